"""The one place in which the leaves of a top event are joined through its logic."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ftree.analysis.planning.answers import Answer, counts_of
from ftree.analysis.planning.leaves import Leaf, exact_answers
from ftree.analysis.planning.sampled import SampledModule
from ftree.analysis.questions.figures import FIGURES, Figure
from ftree.analysis.questions.results import Module
from ftree.analysis.questions.schedule import is_tested
from ftree.deadline import check_deadline
from ftree.elimination.choice import Quantifier
from ftree.estimate import Estimate
from ftree.exact.events import LoneEvent
from ftree.exact.integrate import last_finite, time_averages
from ftree.exact.solution import Solution
from gates.errors import AnalysisError
from gates.numbers.distributions import Array, Tails
from gates.structure.modes import Choice
from gates.structure.static import StaticView, leaves_of
from gates.system import System

if TYPE_CHECKING:
    from ftree.analysis.planning.joined_curves import JoinedCurves

_CELLS_AT_ONCE = 4_000_000
_MANY_LEAVES = 20
_PLANT_TOLERANCE = 5e-8
"""Of a panel against its two parts. Those are what is summed, and on a plant's smooth curves they err by 1e-11."""
_ROUNDING = 1e-14
_BLURRED_BELOW = 1e-5
"""A frequency under this share of the terms that it is the sum of has lost too many digits for an integral."""


class Logic:
    """The static function of some top events over their leaves, compiled when it is first needed."""

    def __init__(self, view: StaticView, compile_view: Callable[[StaticView], Quantifier]) -> None:
        self.view, self._compile_view = view, compile_view

    @cached_property
    def compiled(self) -> Quantifier:
        """The BDD or the elimination. Raises LimitError if neither fits."""
        return self._compile_view(self.view)


class Plan(Solution):
    """How one top event is evaluated: its logic, and a method for each of its independent leaves.

    A top that must be solved whole is a plan with one leaf. Over several leaves, the figures of the first failure are
    right only if the top cannot recover, and the frequencies only if no failure can mend it and no leaf fails at a set
    time. `Planner` sees to that. Where every leaf is exact, the plan is itself an exact `Solution`.
    """

    def __init__(self, system: System, top: str, logic: Logic, leaves: Mapping[str, Leaf]) -> None:
        self.system, self.top, self.logic, self.leaves = system, top, logic, leaves
        self._last_roots: dict[bytes, Tails] = {}
        self._means: dict[bytes, Array] = {}
        self.curves: JoinedCurves | None = None
        """What gives the means and frequencies over simulated leaves, if they were set up for that."""

    def for_top(self, top: str) -> Plan:
        """Return the plan of another top of the same logic. Each pass through that logic then serves both."""
        other = Plan(self.system, top, self.logic, self.leaves)
        other._last_roots = self._last_roots
        return other

    def replaced(self, leaves: Mapping[str, Leaf]) -> Plan:
        """Return a variant in which these leaves take the place of those of the same names. Nothing is solved again."""
        return Plan(self.system, self.top, self.logic, {**self.leaves, **leaves}) if leaves else self

    @property
    def view(self) -> StaticView:
        """The static gates over the leaves."""
        return self.logic.view

    @property
    def root(self) -> str:
        """The gate or leaf of the view that stands for the top."""
        return self.view.roots[self.top]

    @property
    def variables(self) -> tuple[str, ...]:
        """The leaves that the logic reads, in the order of the rows that it takes and gives."""
        return self.logic.compiled.variables

    @cached_property
    def choices_by_part(self) -> dict[str, dict[str, Choice]]:
        """For each leaf that the logic reads by mode, the choices that tell its modes apart, in their order."""
        choices: dict[str, dict[str, Choice]] = {}
        for name, choice in self.view.choices.items():
            choices.setdefault(choice.part, {})[name] = choice
        return choices

    @property
    def whole(self) -> Leaf | None:
        """The one leaf, if the top is a dynamic module itself."""
        return self.leaves[self.root] if self.root in self.view.modules else None

    @cached_property
    def dynamic_leaves(self) -> list[Leaf]:
        """The modules under this top, the exact ones first."""
        own = set(leaves_of(self.view, self.top)) if self.view.modules else ()
        leaves = [self.leaves[name] for name in self.view.modules if name in own]
        return sorted(leaves, key=lambda leaf: leaf.solution is None)

    @property
    def is_exact(self) -> bool:
        """Whether every figure comes without an error."""
        return all(leaf.solution for leaf in self.dynamic_leaves)

    @cached_property
    def sampled(self) -> tuple[SampledModule, ...]:
        """The simulations that the figures rest on."""
        return tuple(dict.fromkeys(self._simulations.values()))

    @cached_property
    def _simulations(self) -> dict[str, SampledModule]:
        """The simulation of each leaf that needs one. Alike leaves may have the same."""
        leaves = [leaf for leaf in self.dynamic_leaves if leaf.simulation and not leaf.solution]
        used = self.leaves if self.whole or not leaves else set(self.variables)
        return {leaf.name: leaf.simulation for leaf in leaves if leaf.simulation and leaf.name in used}

    @property
    def logic_method(self) -> str:
        """The engine of the static gates."""
        return self.logic.compiled.method

    @property
    def method(self) -> str:  # type: ignore[override]
        return self.whole.method if self.whole else "joined" if self.dynamic_leaves else self.logic_method

    @property
    def modules(self) -> tuple[Module, ...]:
        """The static logic and each module, as a result lists them."""
        if self.whole:
            return (self.whole.module,)
        events = sum(
            name not in self.view.modules and name not in self.view.choices for name in leaves_of(self.view, self.top)
        )
        used = (leaf for leaf in self.dynamic_leaves if leaf.solution or leaf.name in self._simulations)
        return (Module(self.top, self.logic_method, events), *(leaf.module for leaf in used))

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        used = (leaf for leaf in self.dynamic_leaves if leaf.solution or leaf.name in self._simulations)
        return tuple(text for leaf in used for text in leaf.warnings)

    @property
    def solution(self) -> Solution | None:
        """The exact solution of the top, if it has one."""
        return self.whole.solution if self.whole else self if self.is_exact else None

    def evaluate(self, figure: Figure, times: Array, replace: Mapping[str, Leaf] = {}) -> list[Answer]:
        """Return a figure as it stands now: one answer for each time, or just one if the figure has no time.

        Leaves in `replace` take the place of the plan's own. A simulated figure has as many histories as `refine` ran.
        """
        plan = self.replaced(replace)
        if figure.name == "failures" and self.system.in_service:
            return counts_of(plan.evaluate(FIGURES["mean_frequency"], times), times.tolist())
        if plan.whole:
            return plan.whole.evaluate(figure, times)
        if not plan.sampled:
            return exact_answers(plan, figure, times)
        if plan.curves and figure.span and figure.name != "probability":
            return plan.curves.over_time(figure.name, times)
        from ftree.analysis.planning.sampling_errors import SimulatedLeaves

        simulated = SimulatedLeaves(plan, plan._simulations)
        return simulated.probability(times) if figure.span else [simulated.life(figure)]

    def long_run(self, deadline: float) -> Estimate | None:
        """Return the long-run share of time in which the top holds, or None if its method cannot give it."""
        if self.whole and self.sampled:
            return self.sampled[0].steady_state(deadline)
        value = self.solution.steady_state() if self.solution else None
        return None if value is None else Estimate.exact(value)

    def chances(self, times: Array, names: Sequence[str] | None = None) -> Tails:
        """Return the chances that each leaf holds and that it does not, as two arrays (leaves, times).

        The leaves are `names`, by default the `variables`. The row of a leaf that has no exact solution is left at 0.
        """
        names = self.variables if names is None else names
        holds, works = np.zeros((len(names), len(times))), np.ones((len(names), len(times)))
        for solution, rows in self._rows_by_solution(names).items():
            if isinstance(solution, LoneEvent) and solution.constant is not None:
                holds[rows[0]], works[rows[0]] = solution.constant, 1 - solution.constant
            else:
                check_deadline()
                place = rows if len(rows) > 1 else rows[0]
                holds[place], works[place] = solution.probability(times)
        return holds, works

    def rates(self, times: Array, names: Sequence[str] | None = None, *, hidden: bool = False) -> Array:
        """Return how often each leaf comes to hold per unit of time. `hidden` leaves out what shows at once."""
        names = self.variables if names is None else names
        rates = np.zeros((len(names), len(times)))
        for solution, rows in self._rows_by_solution(names).items():
            check_deadline()
            rates[rows] = solution.hidden_frequency(times) if hidden else solution.frequency(times)
        return rates

    def _rows_by_solution(self, names: Sequence[str]) -> dict[Solution, list[int]]:
        """Alike parts share one solution, whose curve is then worked out once."""
        rows: dict[Solution, list[int]] = {}
        firsts: dict[object, Solution] = {}
        for row, name in enumerate(names):
            if solution := self.leaves[name].solution:
                first = firsts.setdefault(solution.likeness, solution) if type(solution) is LoneEvent else solution
                rows.setdefault(first, []).append(row)
        return rows

    def slopes(self, holds: Array, works: Array) -> Array:
        """Return the Birnbaum importance of each of the `variables`, for their chances as `chances` gives them."""
        return self.logic.compiled.birnbaum(self.root, holds, works)

    def join(self, holds: Array, works: Array) -> Tails:
        """Return the chances that the top holds and that it does not, for each column of the leaves' chances."""
        compiled = self.logic.compiled
        top_holds, top_works = compiled.probability(holds, works)
        return top_holds[compiled.roots.index(self.root)], top_works[compiled.roots.index(self.root)]

    def join_rates(self, holds: Array, works: Array, rates: Array) -> Array:
        """Return the top's frequency for each column of the leaves' chances and rates.

        That is each leaf's own frequency, times the chance that the leaf decides (Vesely, Nucl. Eng. Des. 13, 1970).
        """
        return _net(self.caused(self.slopes(holds, works), rates))

    def caused(self, slopes: Array, rates: Array) -> Array:
        """Return each leaf's term of the top's frequency. That of the choice of a mode may be negative."""
        counts = slopes > 0
        if self.view.choices:
            counts[[name in self.view.choices for name in self.variables]] = True
        return np.asarray(slopes * np.where(counts, rates, 0))

    def slope_in_mode(self, holds: Array, works: Array, part: str, mode: str) -> Array:
        """Return the top's probability with a part failed in a mode, less that with the part working."""
        holds, works = holds.copy(), works.copy()
        for row, name in enumerate(self.variables):
            if (choice := self.view.choices.get(name)) and choice.part == part:
                holds[row], works[row] = choice.mode == mode, choice.mode != mode
        return np.asarray(self.slopes(holds, works)[self.variables.index(part)])

    def in_chunks(self, curve: Callable[[Array], Any], times: Array) -> Array:
        """Return a curve over the times, asking it for so few at once that every leaf's chance at each fits memory."""
        step = max(_CELLS_AT_ONCE // max(len(self.leaves), 1), 1)
        return np.concatenate([curve(times[start : start + step]) for start in range(0, len(times) or 1, step)], -1)

    def root_chances(self, times: Array) -> Tails:
        """Return the chances that each root of the logic holds and that it does not, as two arrays (roots, times)."""
        if times.tobytes() not in self._last_roots:
            holds, works = self.in_chunks(lambda at: self.logic.compiled.probability(*self.chances(at)), times)
            self._last_roots.clear()
            self._last_roots[times.tobytes()] = holds, works
        return self._last_roots[times.tobytes()]

    def probability(self, times: Array) -> Tails:
        (holds, works), row = self.root_chances(times), self.logic.compiled.roots.index(self.root)
        return holds[row], works[row]

    def jumps(self, end: float) -> Array:
        return np.unique(np.concatenate([np.empty(0), *(solution.jumps(end) for solution in self._solutions)]))

    @property
    def _solutions(self) -> Iterable[Solution]:
        return dict.fromkeys(leaf.solution for leaf in self.leaves.values() if leaf.solution)

    @property
    def fails_at_set_times(self) -> bool:  # type: ignore[override]
        return any(solution.fails_at_set_times for solution in self._solutions)

    @property
    def fails_once(self) -> bool:
        """Whether the top, once it holds, holds for good, so that its probability is its unreliability."""
        return self.top not in self.system.recovering and not self._has_formulas

    @cached_property
    def _has_formulas(self) -> bool:
        formulas = {name for name, event in self.view.events.items() if isinstance(event.probability, str)}
        return bool(formulas) and not formulas.isdisjoint(leaves_of(self.view, self.top))

    def frequency(self, times: Array, *, hidden: bool = False) -> Array:
        return np.asarray(self.in_chunks(lambda at: self._frequencies(at, *self.chances(at), [hidden]), times)[0])

    def _frequencies(self, times: Array, holds: Array, works: Array, hidden: Sequence[bool]) -> list[Array]:
        slopes = self.slopes(holds, works)
        return [self._frequency(times, holds, works, slopes, is_hidden) for is_hidden in hidden]

    def _frequency(self, times: Array, holds: Array, works: Array, slopes: Array, hidden: bool) -> Array:
        rates = self.rates(times, hidden=hidden)
        terms = self.caused(slopes, rates)
        frequency = _net(terms)
        parts = {name: curves for name in self.variables if (curves := self.leaves[name].modes)}
        if not parts:
            return frequency
        # The terms of a part and of its choices cancel. Where little is left, each mode is taken by itself.
        is_choice = np.array([name in self.view.choices for name in self.variables])
        size = np.abs(terms).sum(axis=0) + self.join(holds, works)[0] * np.abs(rates[is_choice]).sum(axis=0)
        blurred = (frequency < _BLURRED_BELOW * size) & ((frequency > 0) | (size > 100 * np.abs(terms).sum(axis=0)))
        if blurred.any():
            others = ~is_choice & [name not in parts for name in self.variables]
            frequency[blurred] = terms[others][:, blurred].sum(axis=0)
            for part, curves in parts.items():
                for mode, rate in curves.rates(times, hidden=hidden).items():
                    check_deadline()
                    if rate[blurred].any():
                        slope = self.slope_in_mode(holds[:, blurred], works[:, blurred], part, mode)
                        frequency[blurred] += slope * np.where(slope > 0, rate[blurred], 0)
        return np.maximum(frequency, 0)

    def hidden_frequency(self, times: Array) -> Array:
        return self.frequency(times, hidden=True)

    def integrate_both_means(self, times: Array, *, hidden: bool = False) -> None:
        """Find the mean probability and the mean frequency in one pass over the leaves, if there are many of those.

        With `hidden`, find the mean frequency of hidden failures too.
        """

        def both(at: Array) -> Array:
            holds, works = self.chances(at)
            return np.array(
                [self.join(holds, works)[0], *self._frequencies(at, holds, works, [False] + [True] * hidden)]
            )

        if len(self.leaves) >= _MANY_LEAVES and self.is_exact and not self.fails_once:
            with contextlib.suppress(AnalysisError):  # each is then tried by itself
                jumps = self.jumps(last_finite(times))
                means = time_averages(partial(self.in_chunks, both), times, jumps, tolerance=_PLANT_TOLERANCE)
                self._means = {times.tobytes(): means}

    def mean_probability(self, times: Array) -> Array:
        means = self._means.get(times.tobytes())
        return super().mean_probability(times) if means is None else means[0]

    def mean_frequency(self, times: Array) -> Array:
        if (means := self._means.get(times.tobytes())) is not None:
            return np.asarray(means[1])
        if self.fails_once:
            # The rise of the probability is enough, unless it is lost beside the probability at 0.
            start = self.probability(np.zeros(1))[0]
            if self.fails_at_set_times or np.all((self.probability(times)[0] - start >= 1e-4 * start) | (times == 0)):
                return super().mean_frequency(times)
        return time_averages(self.frequency, times, self.jumps(last_finite(times)))

    def mean_hidden_frequency(self, times: Array) -> Array:
        if (means := self._means.get(times.tobytes())) is not None and len(means) > 2:
            return np.asarray(means[2])
        return time_averages(self.hidden_frequency, times, self.jumps(last_finite(times)))

    def failures(self, times: Array) -> Array:
        if self.fails_once:
            return self.probability(times)[0]
        return np.asarray(self.probability(np.zeros(1))[0] + np.where(times > 0, self.mean_frequency(times), 0) * times)

    def steady_state(self) -> float | None:
        # Under tests, the mean of a product is no product of means.
        if self._has_formulas or is_tested(self.system.restricted([self.top])):
            return None
        if sum(bool(leaf.solution and leaf.solution.period) for leaf in self.dynamic_leaves) > 1:
            return None
        holds, works = np.zeros((len(self.variables), 1)), np.ones((len(self.variables), 1))
        own = set(leaves_of(self.view, self.top))
        for row, leaf in enumerate(self.leaves[name] for name in self.variables):
            if leaf.solution and leaf.name in own:
                if leaf.system is None:
                    holds[row], works[row] = leaf.solution.probability(np.array([np.inf]))
                elif (limit := leaf.solution.steady_state()) is None:
                    return None
                else:
                    holds[row], works[row] = limit, 1 - limit
        return float(self.join(holds, works)[0][0])


def _net(terms: Array) -> Array:
    """Return the sum of each column, or 0 where the terms cancel but for rounding."""
    total = terms.sum(axis=0)
    return np.where(total >= _ROUNDING * np.abs(terms).sum(axis=0), total, np.where(np.isnan(total), total, 0.0))


class Plans(NamedTuple):
    """The plans of one top event: for its unavailability, its first failure, and its count of failures.

    They differ if the top can recover. Where one is None, `warnings` say why, if it was asked for.
    """

    state: Plan
    first: Plan | None
    every: Plan | None = None
    warnings: tuple[str, ...] = ()

    def of(self, figure: Figure) -> Plan | None:
        """Return the plan that gives a figure."""
        return {"state": self.state, "first failure": self.first, "every failure": self.every}[figure.needs]
