"""The one face that every method shows to the analysis."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ftree.analysis.results import Module
from ftree.estimate import Estimate
from ftree.exact.integrate import first_reached
from ftree.exact.solution import Solution
from gates.distributions import Array

if TYPE_CHECKING:
    from ftree.analysis.sampled import SampledModule, Source


class Figure(NamedTuple):
    """An estimate, and how much of its interval's half-width comes from each simulation."""

    estimate: Estimate
    sources: Mapping[Source, float] = {}


class Answers(ABC):
    """The figures of one top, as they stand now."""

    method: str
    modules: tuple[Module, ...]
    sampled: tuple[SampledModule, ...] = ()
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def over_time(self, figure: str, times: Array) -> list[Figure]:
        """One of probability, unreliability, mean_probability and failures, at each time."""

    @abstractmethod
    def life(self, fraction: float | None) -> Figure:
        """The time by which a fraction has failed for the first time, or with None the mean of that time."""

    def steady_state(self, deadline: float) -> Estimate | None:
        """The long-run chance that the top holds."""
        return None


class ExactAnswers(Answers):
    """The figures of an exact solution."""

    def __init__(self, solution: Solution, modules: tuple[Module, ...]) -> None:
        self.solution, self.method, self.modules, self.warnings = solution, solution.method, modules, solution.warnings

    def over_time(self, figure: str, times: Array) -> list[Figure]:
        values = getattr(self.solution, figure)(times)
        values = np.minimum(values[0], 1) if isinstance(values, tuple) else values
        return [Figure(Estimate.exact(value)) for value in values]

    def life(self, fraction: float | None) -> Figure:
        if fraction is None:
            return Figure(Estimate.exact(self.solution.mttf()))
        return Figure(Estimate.exact(first_reached(lambda times: self.solution.unreliability(times)[0], fraction)))

    def steady_state(self, deadline: float) -> Estimate | None:
        value = self.solution.steady_state()
        return None if value is None else Estimate.exact(value)
