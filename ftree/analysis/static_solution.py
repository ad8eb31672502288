"""The exact solution of static logic over leaves that each have one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ftree.exact import events
from ftree.exact.events import chances
from ftree.exact.solution import Solution
from gates.distributions import Array, Tails
from gates.static import StaticView
from gates.system import System

if TYPE_CHECKING:
    pass

_MOST_CELLS = 4_000_000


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

    def frequencies(self, names: Sequence[str], times: Array, *, hidden: bool = False) -> Array:
        """How often each leaf comes to hold, per unit of time. `hidden` leaves out the failures that show at once."""
        rates = np.zeros((len(names), len(times)))
        for row, name in enumerate(names):
            if solution := self.solutions.get(name):
                rates[row] = solution.hidden_frequency(times) if hidden else solution.frequency(times)
            elif not isinstance((event := self.view.events[name]).probability, float):
                rates[row] = (events.hidden_frequency if hidden else events.frequency)(event, times, self.system)
        return rates

    def fail_at_set_times(self) -> bool:
        """Whether a leaf can fail at one particular instant after 0, which no frequency counts."""
        fixed = any(events.fails_at_set_times(it, self.system) for it in self.view.events.values())
        return fixed or any(it.fails_at_set_times for it in self.solutions.values())

    def jumps(self, end: float) -> Array:
        """When the leaves' curves jump or bend."""
        varying = [it for it in self.view.events.values() if not isinstance(it.probability, float)]
        parts = [
            *(events.jumps(it, end, self.system) for it in varying),
            *(it.jumps(end) for it in self.solutions.values()),
        ]
        return np.unique(np.concatenate([np.empty(0), *parts]))
