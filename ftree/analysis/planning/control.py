"""Sharpens a simulation by a control variate: a simpler twin of the system, whose figures are known exactly.

Both are played on the same draws, so their histories agree until a repair first waits for its crew. The estimate is
the twin's exact figure plus the mean difference. Its coefficient is fixed before any history is played, so it is
unbiased however little the two agree (Asmussen and Glynn, Stochastic Simulation, 2007, section V.2).
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Container, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ftree.analysis.questions.request import Question
from ftree.estimate import Estimate
from ftree.exact.memoryless import phases_of
from ftree.exact.solution import Solution
from gates.elements.events import Event
from gates.elements.starts import StartedEvent
from gates.errors import AnalysisError, LimitError
from gates.numbers.distributions import Array, Distribution, Exponential, Law
from gates.records import known
from gates.system import System

if TYPE_CHECKING:
    from ftree.simulation.running.grouped import GroupedSampler

_TALLIES = {
    "probability": ("holding", "holding"),
    "mean_probability": ("downtime", "downtime"),
    "failures": ("failures", "failures"),
    "unreliability": ("firsts", "failures"),
    "mean_frequency": ("onsets", "onsets"),
    "mean_hidden_frequency": ("hidden", "hidden"),
}
"""For each figure, the tally of the system and that of its twin. Only counts of failures are known of the twin."""


def allows_a_twin(system: System) -> bool:
    """Return whether a system has no stock and only new parts, so that a twin can be played on its draws."""
    return not (system.stocks or any(isinstance(event, StartedEvent) for event in system.events.values()))


def without_crews(system: System) -> System:
    """Return the system in which no repair waits for a crew."""
    events = {
        name: dataclasses.replace(event, repair=dataclasses.replace(event.repair, crew=None))
        for name, event in system.events.items()
        if event.repair and event.repair.crew
    }
    return _with_events(dataclasses.replace(system, crews={}), events) if events else system


def with_exponential_repairs(system: System, names: Container[str]) -> System:
    """Return the system in which these events' repairs are exponential, of the same means, if any was not."""

    def exponential(time: Law) -> Law:
        mean = time.expectation() if isinstance(time, Distribution) else known(time)
        return Exponential(mean=float(mean)) if 0 < mean < math.inf and not phases_of(time) else time

    events = {}
    for name, event in system.events.items():
        if name in names and (repair := event.repair):
            time = repair.time
            simpler = (
                {mode: exponential(time[mode]) for mode in time} if isinstance(time, Mapping) else exponential(time)
            )
            if simpler != time:
                events[name] = dataclasses.replace(event, repair=dataclasses.replace(repair, time=simpler))
    return _with_events(system, events) if events else system


def _with_events(system: System, events: Mapping[str, Event]) -> System:
    return dataclasses.replace(system, events={**system.events, **events}, tops=()).restricted(system.tops)


class _Plan(Protocol):
    """What is needed here of `plan.Plan`."""

    system: System

    @property
    def solution(self) -> Solution | None: ...
    def integrate_both_means(self, times: Array) -> None: ...


class Control:
    """The exact plan of a twin, and the estimates that it sharpens.

    `change` says in words how the twin differs. Unless it `counts_failures`, only its probabilities are known.
    """

    def __init__(self, plan: _Plan, change: str, question: Question, *, counts_failures: bool) -> None:
        self.twin, self._plan, self._question, self._counts_failures = plan.system, plan, question, counts_failures
        self.detail = f"with a control variate: the same {change}, solved exactly"
        self._known: dict[str, dict[float, float]] = {}

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the twin's exact methods have to say."""
        return self._plan.solution.warnings if self._plan.solution and self._known else ()

    def solve(self) -> bool:
        """Work out those figures of the twin that the question needs and the time allows. Returns whether any is."""
        question, solution, only = self._question, self._plan.solution, self._question.only
        assert solution
        if self._known:
            return True
        times = np.union1d(question.times, question.curve_times)
        wanted = {
            "mean_probability": only == "mean_probability" if only else question.average or question.tested,
            "failures": self._counts_failures and only in (None, "failures", "unreliability"),
            "mean_frequency": self._counts_failures and question.frequency,
            "mean_hidden_frequency": self._counts_failures and question.frequency,
        }
        with contextlib.suppress(AnalysisError, LimitError):
            self._learn("probability", question.grid, solution.probability(question.grid)[0])
            if wanted["mean_probability"] and wanted["failures"]:
                self._plan.integrate_both_means(times)
            for figure in filter(wanted.get, wanted):
                self._learn(figure, times, getattr(solution, figure)(times))
        return bool(self._known)

    def _learn(self, figure: str, times: Array, values: Array) -> None:
        usable = (times > 0) & np.isfinite(values)
        self._known[figure] = dict(zip(times[usable].tolist(), values[usable].tolist(), strict=True))

    def sharpened(self, figure: str, sampler: GroupedSampler, plain: list[Estimate]) -> list[Estimate]:
        """Return a figure at each of the sampler's times: the `plain` estimate wherever the twin's is not known."""
        exact = self._known.get("failures" if figure == "unreliability" else figure, {})
        columns = np.flatnonzero(np.isin(sampler.times, list(exact)))
        if not columns.size or np.count_nonzero(sampler.counts) < 2:
            return plain
        times = sampler.times[columns]
        known_values = np.array([exact[time] for time in times.tolist()])
        unit = 1 / times if figure.startswith("mean_") else np.ones(len(times))
        own, twin = (
            sums.totals(tally)[:, columns] * unit
            for sums, tally in zip((sampler.sums, sampler.twin_sums), _TALLIES[figure], strict=True)
        )
        # This is the best coefficient of a count of failures for the chance of any, if the count is Poisson.
        weight = np.exp(-known_values) if figure == "unreliability" else 1.0
        own_plain = [plain[column] for column in columns]
        found = corrected(figure, weight * known_values, own - weight * twin, sampler.counts, own_plain, unit)
        by_column = dict(zip(columns.tolist(), found, strict=True))
        return [by_column.get(column, estimate) for column, estimate in enumerate(plain)]


def corrected(
    figure: str, exact: Array, differences: Array, counts: Array, plain: Sequence[Estimate], unit: Array
) -> list[Estimate]:
    """Return some exact figures of a twin, each plus the mean difference that the histories show.

    `differences` has the sums (groups, figures) over `counts` histories. `plain` has the estimates without the twin,
    and `unit` what one failure adds to each.
    """
    from ftree.simulation.running.grouped import spread_of

    histories, is_share = counts.sum(), figure == "mean_probability"
    size = np.array([_typical_share(estimate, histories) for estimate in plain]) if is_share else unit
    spread = spread_of(differences, counts, size, is_count=not is_share)
    values = exact + differences.sum(axis=0) / histories
    most = 1.0 if figure in ("probability", "mean_probability", "unreliability") else math.inf
    value, low, high = np.clip([values, values - spread.half, np.maximum(values, 0) + spread.half], 0, most)
    return [Estimate(*numbers) for numbers in np.column_stack([value, spread.stderr, low, high]).tolist()]


def _typical_share(plain: Estimate, histories: float) -> float:
    """Return the share of the time that a history is down if it ever is, or up to 1 while few such were seen."""
    if not plain.value:
        return 1.0
    share = plain.value + plain.stderr**2 * histories / plain.value
    return float(min(max(share, 0.5 ** (plain.value * histories / share)), 1.0))
