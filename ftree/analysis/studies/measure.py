"""One figure at one time, as a sweep, a sensitivity study or an uncertainty analysis takes it of every variant."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic

import numpy as np

from ftree.analysis.analyze import suited
from ftree.analysis.planning.sampled import SampledModule
from ftree.analysis.questions.defaults import chosen_figure, chosen_time
from ftree.analysis.questions.figures import FIGURES, Figure
from ftree.analysis.questions.request import Effort, Question
from ftree.analysis.rewards.ledger import Rewards, SampledRewards
from ftree.exact.integrate import Curve, mean_life, time_averages
from gates.errors import AnalysisError
from gates.numbers.distributions import Array
from gates.structure.plausibility import plausibility_warnings
from gates.system import System


@dataclass(frozen=True)
class Measure:
    """A figure by its name, and its time: 0 for a figure that has none."""

    name: str
    time: float

    @property
    def figure(self) -> Figure:
        """The figure's entry in `FIGURES`."""
        return FIGURES[self.name]

    @property
    def most(self) -> float:
        """The largest value that the figure can have."""
        return 1.0 if self.figure.unit in ("probability", "share") else math.inf

    @property
    def of_leaves(self) -> Measure:
        """What is taken of each leaf. Where a top's unreliability follows from its leaves, it is their probability."""
        return Measure("probability", self.time) if self.name == "unreliability" else self

    def question(self, system: System) -> Question:
        """Return the question that asks a system for this figure alone."""
        return suited(Question.of(self.figure, self.time), system)

    def of_curves(self, curves: Curve, jumps: Callable[[float], Array], **accuracy: float) -> Array:
        """Return the figure for each row of `curves`: its value at the time, its mean, or for the MTTF its integral.

        For the MTTF the curves are survivals. `jumps` and the `accuracy` are those of `mean_life`.
        """
        if self.name == "mttf":
            return np.asarray(mean_life(curves, jumps, **accuracy))
        at = np.array([self.time])
        return (curves(at) if self.figure.span == "at" else time_averages(curves, at, jumps(self.time), **accuracy))[
            :, 0
        ]

    def sampled(self, system: System, effort: Effort) -> tuple[SampledModule, float]:
        """Return a simulation of all of a system, and the seconds spent on compiling for it."""
        from ftree.simulation.running.player import kernel

        question = self.question(system)
        if question.has_rewards:
            module: SampledModule = SampledRewards(Rewards(system, system.tops[0], question), {}, effort)
        else:
            module = SampledModule(system, question, effort)
        began = monotonic()
        kernel(module.plain.layout.world)
        return module, monotonic() - began


def chosen_measure(system: System, name: str | None, time: float | None) -> tuple[System, Measure, list[str]]:
    """Return the system as a figure reads it, the figure with its time, and the warnings about that choice."""
    system.require_failure_data()
    marked, figure, figure_notes = chosen_figure(system, name)
    if time is not None and not figure.span:
        raise AnalysisError(f"The {figure.label} has no time. Give a time or ask for that figure, not both.")
    time, time_notes = chosen_time(system, time if figure.span else 0)
    return marked, Measure(figure.name, time), [*plausibility_warnings(system), *time_notes, *figure_notes]
