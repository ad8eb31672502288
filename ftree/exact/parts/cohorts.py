"""A unit that is renewed only at set times, by sums over the times at which it may last have been new."""

from __future__ import annotations

import heapq
import math

import numpy as np

from ftree.deadline import check_deadline
from ftree.exact.parts.upkeep import Readings, Upkeep
from gates.elements.duty import SAME_TIME
from gates.errors import LimitError
from gates.numbers.distributions import Array, Distribution, Tails
from gates.records import known

_MOST_STRETCHES, _MOST_CELLS = 8000, 1_000_000
_AT_ONCE = 1_000_000
_BIRTH, _MASS, _LEAST_LIFE, _ENDED, _LASTS = range(5)
"""The rows of a table of cohorts: when it was new, the chance of that, the life that inspections have shown it to
have, and the tails of a life at that or at its age."""


def renews_at_set_times(upkeep: Upkeep) -> bool:
    """Return whether no repair starts or ends at a random time."""
    if upkeep.by_mode:
        return False  # sums do not tell the routes apart
    return upkeep.repair is None or not (any(upkeep.detected) or isinstance(upkeep.repair, Distribution))


def _lost(before: Tails, after: Tails) -> Array:
    """Return the chance of a life between two ages, from whichever tail is the smaller."""
    return np.asarray(np.maximum(np.where(after[0] < 0.5, after[0] - before[0], before[1] - after[1]), 0))


class Cohorts:
    """A `Course` in stretches, within each of which units only age and fail."""

    def __init__(self, upkeep: Upkeep, *, stopped: bool) -> None:
        self._upkeep, self._stopped = upkeep, stopped
        self.end = 0.0
        self.corners: list[float] = []
        self._cohorts = np.empty((5, 0))
        self._hidden = np.zeros(len(upkeep.coverages))
        self._repairs: list[tuple[float, float]] = []  # a heap of when each ends, and its chance
        self._failures, self._cells = 0.0, 0
        self._tables: list[Array] = []
        self._stretches: list[tuple[float, float, float, bool]] = []  # start, down, failures, whether in service
        self._joined: tuple[Array, Array, np.ndarray] | None = None
        opening = upkeep.opening
        if opening.up:
            ended, lasts = (float(tail[0]) for tail in upkeep.tails(np.array([opening.age])))
            self._cohorts = np.array([[-opening.age, upkeep.first_mass, 0.0, ended, lasts]]).T
        self._hidden += opening.hidden
        if opening.in_repair:
            self._repairs.append((known(upkeep.repair) - opening.repaired_for, opening.in_repair))

    @property
    def spent(self) -> float:
        return max(len(self._stretches) / _MOST_STRETCHES, math.sqrt(self._cells / _MOST_CELLS))

    def advance(self, end: float) -> None:
        while self.end < end * (1 - SAME_TIME) or not self._stretches:
            check_deadline("the renewal equation")
            if self.spent > 1:
                raise LimitError(f"A unit is renewed too often to be followed beyond the time {self.end:.3g}.")
            self._maintain()
            self._age(max(end, math.ulp(0)))
            self._joined = None

    def _renew(self, mass: float) -> None:
        if self._upkeep.is_memoryless:
            mass, self._cohorts = mass + self._cohorts[_MASS] @ self._cohorts[_LASTS], np.empty((5, 0))
        if mass > 0:
            self._cohorts = np.column_stack([self._cohorts, [self.end, mass, 0.0, 0.0, 1.0]])

    def _maintain(self) -> None:
        """Do all that is due now."""
        upkeep, now, cohorts, fresh = self._upkeep, self.end, self._cohorts, 0.0
        alive = cohorts[_MASS] * cohorts[_LASTS]
        replaced = cohorts[_BIRTH] + upkeep.age <= now * (1 + SAME_TIME)
        if upkeep.is_replaced_at(now):
            fresh = self._hidden.sum() + sum(mass for _, mass in self._repairs)
            replaced[:], self._hidden[:], self._repairs = True, 0.0, []
        fresh += alive[replaced].sum()
        cohorts = cohorts[:, ~replaced & (alive > 1e-30 * alive.sum())]
        for test in upkeep.tests_at(now):
            found = upkeep.coverages <= known(test.coverage)
            if mass := self._hidden[found].sum():
                heapq.heappush(self._repairs, (now + known(upkeep.repair), mass))
            self._hidden[found] = 0.0
            if test.replace_above is not None:
                # The damage is the age over the life, so only the longer lives stay.
                least = (now - cohorts[_BIRTH]) / test.replace_above if test.replace_above else math.inf
                cohorts[_LEAST_LIFE] = np.maximum(cohorts[_LEAST_LIFE], least)
                kept = upkeep.tails(np.maximum(cohorts[_LEAST_LIFE], now - cohorts[_BIRTH]))
                fresh += cohorts[_MASS] @ _lost((cohorts[_ENDED], cohorts[_LASTS]), kept)
                cohorts[_ENDED:] = kept
        while self._repairs and self._repairs[0][0] <= now * (1 + SAME_TIME):
            fresh += heapq.heappop(self._repairs)[1]
        self._cohorts = cohorts
        self._renew(fresh)

    def _age(self, end: float) -> None:
        """Go on to the next time at which something is due, or else to `end`."""
        upkeep, start, cohorts = self._upkeep, self.end, self._cohorts
        oldest = cohorts[_BIRTH].min(initial=math.inf)
        stop = min(upkeep.next_instant(start), oldest + upkeep.age, *(time for time, _ in self._repairs[:1]))
        stop = stop if math.isfinite(stop) else end
        counts = not upkeep.is_out(np.array([(start + stop) / 2]))[0]
        self._stretches.append(
            (start, self._hidden.sum() + sum(mass for _, mass in self._repairs), self._failures, counts)
        )
        self._tables.append(cohorts.copy())
        self._cells += cohorts.shape[1]
        corners = [cohorts[_BIRTH] + age for age in upkeep.breakpoints] + [cohorts[_BIRTH] + cohorts[_LEAST_LIFE]]
        self.corners += [*(time for row in corners for time in row[(row > start) & (row < stop)]), stop]
        after = upkeep.tails(np.maximum(stop - cohorts[_BIRTH], cohorts[_LEAST_LIFE]))
        lost = cohorts[_MASS] @ _lost((cohorts[_ENDED], cohorts[_LASTS]), after)
        cohorts[_ENDED:], self.end = after, stop
        self._failures += lost * counts
        if not (self._stopped and counts):
            self._hidden += lost * np.diff(upkeep.coverages, prepend=0.0)

    def at(self, times: Array) -> Readings:
        if self._joined is None:
            sizes = [table.shape[1] for table in self._tables]
            self._joined = np.array(self._stretches).T, np.hstack(self._tables), np.cumsum([0, *sizes])
        (starts, down, failures, counts), _, offsets = self._joined
        stretch = np.maximum(np.searchsorted(starts, times * (1 - SAME_TIME)) - 1, 0)
        step = max(_AT_ONCE // max(int(np.diff(offsets).max()), 1), 1)
        parts = [
            self._sums(times[first : first + step], stretch[first : first + step])
            for first in range(0, len(times) or 1, step)
        ]
        lost, up, rate = np.hstack(parts)
        counted, hidden = counts[stretch], 1 - self._upkeep.detected[0]
        total = failures[stretch] + counted * lost
        down = down[stretch] + lost * (1 - self._stopped * counted)
        rate = np.where(counted, rate, 0.0)
        return Readings(down, up, rate, rate * hidden if hidden else np.zeros(len(times)), total, hidden * total)

    def _sums(self, times: Array, stretch: np.ndarray) -> Array:
        """At each time: what has failed since its stretch began, what works, and the rate of failure."""
        check_deadline("the renewal equation")
        assert self._joined is not None
        _, table, offsets = self._joined
        sizes = offsets[stretch + 1] - offsets[stretch]
        owner = np.repeat(np.arange(len(times)), sizes)
        cohorts = table[:, (offsets[stretch] - np.cumsum(sizes) + sizes)[owner] + np.arange(len(owner))]
        ages = times[owner] - cohorts[_BIRTH]
        after = self._upkeep.tails(np.maximum(ages, cohorts[_LEAST_LIFE]))
        rates = np.where(
            ages >= cohorts[_LEAST_LIFE] * (1 + 1e3 * SAME_TIME), self._upkeep.densities(ages)[:2].sum(axis=0), 0.0
        )
        terms = (_lost((cohorts[_ENDED], cohorts[_LASTS]), after), after[1], rates)
        return np.array([np.bincount(owner, cohorts[_MASS] * term, len(times)) for term in terms], float)
