"""A plan's leaves as columns of numbers, from which cut sets, importance and the BDD explorer work."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from ftree.analysis.planning.plan import Plan
from ftree.analysis.planning.planner import Planner, negations
from ftree.analysis.planning.refine import refine
from ftree.analysis.questions.figures import Figure
from ftree.analysis.questions.request import Clock, Effort, Question
from ftree.deadline import seconds_left
from ftree.estimate import Estimate
from ftree.exact.integrate import mean_rule
from gates.errors import AnalysisError, LimitError, Notice
from gates.numbers.distributions import Array
from gates.system import System

_MOST_CELLS = 50_000_000
RANK_ANY = "`ftree sensitivity` ranks the parts of any model."


class Readings(NamedTuple):
    """The chances that each leaf `holds` and that it `works`, with a row for each leaf and a column for each time.

    A figure is the sum of its columns times the `weights`. For a frequency, `rates` says how often each leaf fails.
    `simulated` has the estimate behind each row that is not exact.
    """

    times: Array
    weights: Array
    holds: Array
    works: Array
    rates: Array | None = None
    simulated: Mapping[int, Estimate] = {}
    warnings: tuple[str, ...] = ()

    def with_chance(self, row: int, chance: float) -> Readings:
        """Return the readings with another chance, at all times, for one leaf."""
        holds, works = self.holds.copy(), self.works.copy()
        holds[row], works[row] = chance, 1 - chance
        return self._replace(holds=holds, works=works)


def planner_for(system: System, figure: Figure, time: float, effort: Effort, **options: Any) -> Planner:
    """Return a planner for one figure, at one time, of a restricted system's tops. The options are the Planner's."""
    return Planner(system, system.tops, Question.of(figure, time), effort, **options)


def read(planner: Planner, plan: Plan, names: Sequence[str], figure: Figure, *, with_top: bool = False) -> Readings:
    """Return the readings of some leaves that a figure needs. For a mean, `with_top` resolves the top's curve too.

    A leaf without an exact solution is simulated. Raises AnalysisError if more than one number of it is needed.
    """
    times, weights, is_rate = planner.question.times, np.ones(1), figure.unit == "rate"
    unsolved = {row: plan.leaves[name] for row, name in enumerate(names) if not plan.leaves[name].solution}
    if unsolved and figure.name != "probability" and (is_rate or not plan.whole):
        leaf = next(iter(unsolved.values()))
        raise AnalysisError(
            f"The {figure.label} of each part needs an exact method, and none fits '{leaf.name}'. {RANK_ANY}"
        )
    if is_rate and (negations(plan.system) or plan.fails_at_set_times):
        raise AnalysisError(
            f"A frequency is a sum over the parts only without negation or failures at set times. {RANK_ANY}"
        )

    def curves(at: Array) -> Array:
        holds, works = plan.chances(at, names)
        rows = [plan.rates(at, names), holds] if is_rate else [holds]
        if with_top:
            rows.append(plan.join_rates(holds, works, rows[0]) if is_rate else plan.join(holds, works)[0])
        return np.vstack(rows)

    if figure.span == "up to" and names and not unsolved:
        times, weights = mean_rule(curves, float(times[0]), plan.jumps(float(times[0])))
        if len(times) * len(names) > _MOST_CELLS:
            raise LimitError("There are too many tests to average over. Ask for an earlier time.")
    readings = Readings(times, weights, *plan.chances(times, names), plan.rates(times, names) if is_rate else None)
    if readings.rates is not None and not np.isfinite(readings.rates).all():
        raise AnalysisError(
            f"The failure rate of '{names[int(np.isfinite(readings.rates).all(axis=1).argmin())]}' is infinite at "
            f"{planner.question.times[0]:g}, so the parts have no shares of the frequency. Ask for another time."
        )
    leaves = [plan.leaves[name] for name in names if name in plan.view.modules]
    warnings, simulated = [text for leaf in leaves if leaf.solution for text in leaf.warnings], {}
    for done, (row, leaf) in enumerate(unsolved.items()):
        leaf, clock = planner.simulated(leaf, planner.question), Clock(planner.effort, 1)
        assert leaf.simulation
        # The logic still needs time afterwards.
        deadline = min(clock.next_deadline(), monotonic() + seconds_left() / (len(unsolved) - done + 1))
        shortfall = refine([leaf.simulation], lambda: leaf.evaluate(figure, times), planner.effort, clock, deadline)  # noqa: B023
        simulated[row] = estimate = leaf.evaluate(figure, times)[0].estimate
        readings = readings.with_chance(row, estimate.value)
        note = f"The {figure.label} of '{leaf.name}' is simulated, {estimate}. Figures that rest on it share its error."
        warnings += [*leaf.warnings, *filter(None, [shortfall]), Notice(note, "simulated-leaf")]
    return readings._replace(simulated=simulated, warnings=tuple(warnings))
