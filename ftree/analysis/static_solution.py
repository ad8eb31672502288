"""The exact solution of static logic over leaves that each have one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ftree.exact.events import chances
from ftree.exact.integrate import time_average
from ftree.exact.solution import Solution
from gates.distributions import Array, Tails
from gates.errors import LimitError
from gates.parameters import Scope
from gates.static import StaticView
from gates.system import System

if TYPE_CHECKING:
    from ftree.bdd import Diagram

_MOST_CELLS = 4_000_000
_MOST_JUMPS = 200_000


class Leaves:
    """The chances of a static view's events, and of those of its modules that have a solution."""

    def __init__(self, system: System, view: StaticView, solutions: Mapping[str, Solution]) -> None:
        self.system, self.view, self.solutions = system, view, solutions

    def chances(self, names: Sequence[str], times: Array) -> Tails:
        """Two arrays of a row for each name. The row of a module without a solution is left for the caller."""
        p, q = np.zeros((len(names), len(times))), np.ones((len(names), len(times)))
        for row, name in enumerate(names):
            event = self.view.events.get(name)
            if event is not None and isinstance(event.probability, float):
                p[row], q[row] = event.probability, 1 - event.probability
            elif event is not None:
                p[row], q[row] = chances(event, times, self.system)
            elif name in self.solutions:
                p[row], q[row] = self.solutions[name].probability(times)
        return p, q

    def formulas(self, names: Iterable[str]) -> list[str]:
        """Those of the leaves whose probability is a formula in time."""
        return [it for it in names if it in self.view.events and isinstance(self.view.events[it].probability, str)]

    def test_times(self, names: Iterable[str], end: float) -> list[float]:
        """When the periodic tests of these leaves take place."""
        scope = Scope(self.system.parameters, time=0.0)
        series = {
            it for name in self.formulas(names) for it in scope.test_schedules(self.view.events[name].probability)
        }
        if sum(end / period for _, period in series) > _MOST_JUMPS:
            raise LimitError(f"There are over {_MOST_JUMPS:,} tests to average over. Ask for an earlier time.")
        return [time for first, period in series for time in np.arange(first, end, period)]


def in_chunks(times: Array, variables: int) -> Iterator[Array]:
    """The times, in pieces small enough to hold every variable's chance at each."""
    step = max(_MOST_CELLS // max(variables, 1), 1)
    return (times[start : start + step] for start in range(0, max(len(times), 1), step))


class SharedDiagram:
    """A diagram of several roots. It keeps its last answer, as each top asks for the same times in turn."""

    def __init__(self, diagram: Diagram, leaves: Leaves) -> None:
        self.diagram, self.leaves = diagram, leaves
        self._last: dict[bytes, Tails] = {}

    def probability(self, times: Array) -> Tails:
        """The chances of each root, a row for each."""
        if times.tobytes() not in self._last:
            variables = self.diagram.variables
            parts = [
                self.diagram.probability(*self.leaves.chances(variables, it)) for it in in_chunks(times, len(variables))
            ]
            self._last = {times.tobytes(): (np.hstack([p for p, _ in parts]), np.hstack([q for _, q in parts]))}
        return self._last[times.tobytes()]


class StaticSolution(Solution):
    """One root of a diagram. What concerns its first failure is right only if it cannot recover."""

    def __init__(self, shared: SharedDiagram, row: int) -> None:
        self._shared, self._row = shared, row
        solutions = shared.leaves.solutions
        self.method = "joined" if solutions else "bdd"
        self.warnings = tuple(text for solution in solutions.values() for text in solution.warnings)

    def probability(self, times: Array) -> Tails:
        p, q = self._shared.probability(times)
        return p[self._row], q[self._row]

    def mean_probability(self, times: Array) -> Array:
        jumps = self._shared.leaves.test_times(self._shared.diagram.variables, times.max())
        return np.array([time_average(lambda at: self.probability(at)[0], time, jumps) for time in times])

    def steady_state(self) -> float | None:
        leaves, variables = self._shared.leaves, self._shared.diagram.variables
        if leaves.formulas(variables):
            return None
        p, q = Leaves(leaves.system, leaves.view, {}).chances(variables, np.array([np.inf]))
        for row, name in enumerate(variables):
            if name in leaves.solutions:
                if (limit := leaves.solutions[name].steady_state()) is None:
                    return None
                p[row], q[row] = limit, 1 - limit
        return float(self._shared.diagram.probability(p, q)[0][self._row, 0])


class FailedFromTheStart(Solution):
    """The first failure of a top that is sure to hold at the time 0."""

    method = "bdd"

    def probability(self, times: Array) -> Tails:
        return np.ones(len(times)), np.zeros(len(times))
