"""A part that is made new only by a periodic overhaul, which may take time.

In between it stays failed, or each failure is patched at once and leaves it as old as it was. Its failures are then a
Poisson process with the hazard of its life (Barlow and Hunter, Operations Research 8, 1960).
"""

from __future__ import annotations

import math

import numpy as np

from ftree.exact.integrate import mean_life, series_times
from ftree.exact.parts.upkeep import Upkeep
from ftree.exact.solution import Solution
from gates.elements.duty import SAME_TIME
from gates.elements.events import Event
from gates.errors import LimitError
from gates.numbers.distributions import Array, Tails
from gates.records import known


class OverhauledUnit(Solution):
    """Every figure follows from the part's age, which the time alone gives.

    With `of_mode` it does not hold in an outage, which is in no mode.
    """

    detail = "one unit, by its age between overhauls"

    def __init__(self, event: Event, *, of_mode: bool = False) -> None:
        self._of_mode = of_mode
        self._upkeep, self._is_patched = Upkeep.of(event), event.repair is not None
        self._outage = float(known(event.replace.duration)) if event.replace else 0.0
        # A part that is never down works all the time, so it reaches each age at a set time.
        self._first = min(self._upkeep.block, self._upkeep.age)
        self._cycle = self._first + self._outage * math.isfinite(self._upkeep.age)
        self.period = self._cycle if math.isfinite(self._cycle) else None

    @staticmethod
    def fits(event: Event) -> bool:
        """Return whether an event's upkeep is of this kind. Its mechanisms must be wear."""
        repair, replace = event.repair, event.replace
        if event.tests or event.hides_failures or (replace and replace.unhandled("age", "period", "duration")):
            return False
        if repair:
            return repair.time == 0 and repair.restores == 0 and not repair.stock
        return bool(replace and replace.period and replace.duration)

    def _ages(self, times: Array) -> tuple[Array, Array, np.ndarray]:
        """Return how many overhauls have begun before each time, the part's age, and whether it is out."""
        if not np.isfinite(times).all():
            raise LimitError("An overhauled part has no figure at an infinite time. Ask for a time.")
        if self.period is None:
            return np.zeros(len(times)), times, np.zeros(len(times), bool)
        begun = np.maximum(np.ceil((times * (1 - SAME_TIME) - self._first) / self._cycle), 0)
        since = np.where(begun > 0, times - self._first - (begun - 1) * self._cycle - self._outage, times)
        return begun, np.maximum(since, 0), (begun > 0) & (since <= SAME_TIME * times) & (self._outage > 0)

    def _hazards(self, ages: Array) -> Array:
        """Return the cumulative hazard at each age."""
        failed, left = self._upkeep.tails(ages)
        with np.errstate(divide="ignore"):
            return np.asarray(np.where(failed < 0.5, -np.log1p(-failed), -np.log(left)))

    def _summed(self, times: Array, *, as_hazard: bool) -> Array:
        """Return the sum, over the lives up to each time, of their cumulative hazards or their chances of failure."""
        begun, ages, _ = self._ages(times)
        lengths = np.array([self._first, self._cycle - self._outage]) if self.period else np.zeros(2)
        values = np.append(lengths, ages)
        values = self._hazards(values) if as_hazard else self._upkeep.tails(values)[0]
        earlier = np.where(begun > 0, values[0], 0) + np.where(begun > 1, values[1], 0) * np.maximum(begun - 1, 1)
        return np.asarray(earlier + values[2:])

    def reaches(self, time: float) -> bool:
        """Return whether the survival is still large enough, at every age up to this time, to give the hazard."""
        oldest = np.array([min(time, self._first)])
        return not self._is_patched or bool(self._upkeep.tails(oldest)[1][0] > 1e-290)

    def probability(self, times: Array) -> Tails:
        _, ages, is_out = self._ages(times)
        failed, left = (0.0, 1.0) if self._is_patched else self._upkeep.tails(ages)
        is_out &= not self._of_mode
        return np.where(is_out, 1.0, failed), np.where(is_out, 0.0, left)

    def unreliability(self, times: Array) -> Tails:
        if self.period is None:
            return self._upkeep.tails(times)
        hazards = self._summed(np.minimum(times, 1e300), as_hazard=True)
        return -np.expm1(-hazards), np.exp(-hazards)

    def _time_working(self, length: float) -> float:
        return float(mean_life(lambda ages: np.where(ages < length, self._upkeep.tails(ages)[1], 0.0)))

    def mttf(self) -> float:
        if self.period is None:
            return super().mttf()
        later = self._cycle - self._outage
        failed, left = self._upkeep.tails(np.array([self._first, later]))
        if not failed[1] and left[0]:
            return math.inf
        rest = left[0] * (self._outage + self._time_working(later)) / failed[1] if left[0] else 0.0
        return self._time_working(self._first) + float(rest)

    def steady_state(self) -> float | None:
        if self._is_patched:
            return self._outage / self._cycle
        return 1 - self._time_working(self._cycle - self._outage) / self._cycle

    def failures(self, times: Array) -> Array:
        return self._summed(times, as_hazard=self._is_patched)

    def frequency(self, times: Array) -> Array:
        _, ages, is_out = self._ages(times)
        density, _, left = self._upkeep.densities(ages)
        return np.where(is_out, 0.0, density / left if self._is_patched else density)

    def jumps(self, end: float) -> Array:
        corners = np.array(self._upkeep.breakpoints)
        later = [self._first, *(self._first + self._outage + age for age in (0, *corners))]
        series = series_times([(first, self._cycle) for first in later], end) if self.period else np.empty(0)
        return np.union1d(corners[corners <= end], series)
