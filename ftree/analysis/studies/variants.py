"""The one way to take a figure of many variants of a model: a sweep's cases, a study's changes, or draws."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator
from time import monotonic
from typing import Any

from ftree.analysis.analyze import answer, figure_in, one_figure, results_of
from ftree.analysis.planning.plan import Plan
from ftree.analysis.planning.planner import EXACT_SHARE, Planner, negations
from ftree.analysis.questions.figures import Figure
from ftree.analysis.questions.request import DEFAULT_PRECISION, Clock, Effort
from ftree.analysis.questions.results import Result
from ftree.analysis.studies.measure import Measure
from ftree.estimate import Estimate
from ftree.exact.solution import Solution
from gates.errors import AnalysisError, LimitError, code_of
from gates.model import Model
from gates.system import System

RATES = ("frequency", "mean_frequency", "mean_hidden_frequency")
_LIVES = ("unreliability", "mttf")
_JOINABLE = ("probability", "mean_probability", *RATES, *_LIVES)


class Variants:
    """Plans and analyses variants within one allowance of time. A module that they share is solved only once."""

    def __init__(self, effort: Effort, cases: int = 1) -> None:
        self.effort, self.precision = effort, effort.precision or DEFAULT_PRECISION
        self.clock = Clock(effort, cases)
        self._end = monotonic() + self.clock.seconds

    @property
    def deadline(self) -> float:
        """When the time is up, on the scale of `time.monotonic`. Compiling puts it off."""
        return self._end + self.clock.compiling

    def share(self, fraction: float, deadline: float | None = None) -> float:
        """Return the deadline of a task that may take a fraction of the time that is left, or left until `deadline`."""
        now = monotonic()
        return now + max((deadline or self.deadline) - now, 0) * fraction

    @property
    def why_short(self) -> str:
        """The reason to give if the run has ended short."""
        if self.clock.workers_lost:
            return "its workers were lost"
        return "it was interrupted" if self.clock.interrupted else "its time was up; raise max_seconds (--max-seconds)"

    def plan(self, system: System, measure: Measure, columns: int, method: str | None = None) -> Plan:
        """Return the plan by modules if the figure follows from its leaves' curves, and else one with a single leaf.

        `columns` is a guess at the passes through the logic. No leaf has a simulation yet.
        """
        planner = self.planner(system, measure, columns, method=method or self.effort.method)
        if planner.effort.method != "simulate" and measure.name in _JOINABLE:
            with self.clock.limit():
                plan = planner.by_modules(system.tops)
            suits = not negations(system) if measure.name in RATES else measure.name not in _LIVES or plan.fails_once
            if plan.whole or (suits and can_join((leaf.solution for leaf in plan.leaves.values()), measure)):
                return plan
        return planner.unsolved(system)

    def solution(self, system: System, measure: Measure, deadline: float) -> Solution | None:
        """Return the exact solution of a changed module, which may have fallen into smaller ones, if it has one."""
        with self._trying_exactly(deadline) as end, self.clock.limit(end):
            return self.planner(system, measure, method="exact").plan(system.tops[0]).solution
        return None

    def exact(self, system: System, measure: Measure, deadline: float) -> tuple[Estimate, Result] | None:
        """Return what `analysed` does if an exact method gives it. Raises why not, if the effort allows no other."""
        if self.effort.method != "simulate":
            with self._trying_exactly(deadline) as end:
                return self.analysed(system, measure, end, method="exact")
        return None

    def analysed(self, system: System, measure: Measure, deadline: float, **effort: Any) -> tuple[Estimate, Result]:
        """Return the figure of a restricted system's top, and the result that holds it. `effort` amends the study's."""
        result = answer(self.planner(system, measure, **effort), system, system.tops[0], self.clock, deadline)
        return figure_in(result, measure.figure), result

    def case(self, model: Model, top: str, figure: Figure | None, time: float | None) -> Result:
        """Return the result of the next of the `cases`, each a model of its own: one figure, or the usual ones."""
        if figure:
            return one_figure(model, figure, top, time, self.effort, self.clock)[1]
        return next(results_of(model, [top], time, False, {}, self.effort, self.clock))

    def compile_for(self, system: System, measure: Measure) -> float:
        """Compile the simulation here, where Ctrl-C can reach it, and return the seconds that it took."""
        seconds = 0.0 if self.effort.executor else measure.sampled(system, self.effort)[1]
        self.clock.compiling += seconds
        return seconds

    def planner(self, system: System, measure: Measure, columns: int | None = None, **effort: Any) -> Planner:
        """Return a planner for one variant, which knows the modules solved so far. `effort` amends the study's."""
        if self.effort.samples:
            effort["precision"] = None
        amended = dataclasses.replace(self.effort, **effort)
        return Planner(system, system.tops, measure.question(system), amended, columns, solved=self.clock.solved)

    @contextlib.contextmanager
    def _trying_exactly(self, deadline: float) -> Iterator[float]:
        """Give an exact method's deadline. Where simulation may follow, it is earlier, and a refusal is no error."""
        if self.effort.method == "exact":
            yield deadline
        else:
            with contextlib.suppress(AnalysisError, LimitError):
                yield self.share(EXACT_SHARE, deadline)


def can_join(solutions: Iterable[Solution | None], measure: Measure) -> bool:
    """Return whether leaves with these solutions give a top's figure. None stands for a simulated leaf.

    A simulated curve of a tested part would lose its phase in a mean, and no frequency counts a failure at a set time.
    """
    if measure.name in RATES:
        return all(solution and not solution.fails_at_set_times for solution in solutions)
    return measure.name != "mean_probability" or all(solutions)


def passed_on(warnings: Iterable[str], *, is_base: bool) -> list[str]:
    """Return the warnings of one analysis that a study repeats. Of a variant, those are only the reasons for doubt."""
    own = ("run-ended", "compiling")  # the study says these of itself
    return [text for text in warnings if (code_of(text) not in own if is_base else code_of(text) == "untrusted")]


def is_unseen(estimate: Estimate) -> bool:
    """Return whether no simulated history counted toward a figure, so that only its upper bound is known."""
    return estimate.value == 0 < estimate.high
