"""One figure at one time, taken of many systems in turn, as sensitivity and uncertainty studies do."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from time import monotonic

import numpy as np

from ftree.analysis.analyze import suited
from ftree.analysis.defaults import default_times
from ftree.analysis.figures import FIGURES, Figure, figure_named
from ftree.analysis.job import result_of
from ftree.analysis.planner import Planner
from ftree.analysis.request import Clock, Effort, Question, checked_times
from ftree.analysis.results import Result
from ftree.analysis.sampled import SampledModule
from ftree.analysis.schedule import is_tested
from ftree.estimate import Estimate
from gates.errors import AnalysisError, LimitError
from gates.plausibility import plausibility_warnings
from gates.system import System


@dataclass(frozen=True)
class Measure:
    """A figure by its name, and its time: 0 for a figure that has none."""

    name: str
    time: float

    @property
    def figure(self) -> Figure:
        """Its declaration."""
        return FIGURES[self.name]

    @property
    def most(self) -> float:
        """The largest value that it can have."""
        return 1.0 if self.figure.unit == "probability" else math.inf

    def question(self, system: System) -> Question:
        """What asks a system for this figure alone."""
        options = {self.figure.option: True} if self.figure.option else {}
        question = Question(np.array([self.time]), bool(self.figure.span), only=self.name, **options)  # type: ignore[arg-type]
        return suited(question, system)

    def estimate(self, system: System, effort: Effort, clock: Clock, deadline: float) -> tuple[Estimate, Result]:
        """The figure of a restricted system's top by the best method, and the result that holds it."""
        (top,), question = system.tops, self.question(system)
        result = result_of(Planner(system, [top], question, effort), top, clock, deadline)
        estimate: Estimate | None = vars(result.points[-1] if self.figure.span else result)[self.name]
        if estimate is None:
            raise AnalysisError(result.warnings[-1] if result.warnings else f"'{top}' has no {self.figure.label}.")
        return estimate, result

    def exact(self, system: System, effort: Effort, deadline: float) -> tuple[Estimate, Result] | None:
        """The same if an exact method gives it. Raises the reason why none does, if the effort allows no other."""
        if effort.method == "simulate":
            return None
        try:
            return self.estimate(system, dataclasses.replace(effort, method="exact"), Clock(effort, 1), deadline)
        except (AnalysisError, LimitError):
            if effort.method == "exact":
                raise
        return None

    def sampled(self, system: System, effort: Effort) -> tuple[SampledModule, float]:
        """A simulation of all of a system, and the seconds spent on compiling for it, which no deadline counts."""
        from ftree.simulation.running.player import kernel

        module, began = SampledModule(system, self.question(system), effort), monotonic()
        kernel(module.plain.layout.world)
        return module, monotonic() - began


def chosen_measure(system: System, figure: str | None, time: float | None) -> tuple[System, Measure, list[str]]:
    """The system as a figure reads it, the figure with its time, and what the user should know of the choice."""
    system.require_failure_data()
    chosen = figure_named(figure or ("mean_frequency" if system.initiators else "probability"))
    warnings = list(plausibility_warnings(system))
    if time is not None and not chosen.span:
        raise AnalysisError(f"The {chosen.label} has no time. Give a time or ask for that figure, not both.")
    if time is None and chosen.span:
        times, note = default_times(system)
        time = times[-1]
        warnings += [f"The model has no mission_time, so the time {time:g} was chosen from its lives."] if note else []
    if figure is None and chosen.name == "probability" and is_tested(system):
        warnings.append("One instant misleads for a tested system. Take the mean, with --average.")
    measure = Measure(chosen.name, float(checked_times([time or 0])[0]))
    return system.with_marked_initiators() if chosen.unit == "rate" else system, measure, warnings


def is_unseen(estimate: Estimate) -> bool:
    """Return whether no simulated history counted toward a figure, so that only its upper bound is known."""
    return estimate.value == 0 < estimate.high


def share_of_time(deadline: float, share: float) -> float:
    """The deadline for a task that may take a share of the time that is left."""
    now = monotonic()
    return now + max(deadline - now, 0) * share
