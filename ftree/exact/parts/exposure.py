"""What a wear mechanism has used of its life by each time, when profiles set its speed.

Every history is the integral of a weight over a clock: the speed over time (exposure), the speed to the power theta
over time to that power (power), or the speed over the life's cumulative hazard (hazard).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from ftree.deadline import check_deadline
from ftree.exact.integrate import Curve, first_reached, last_finite
from ftree.exact.lives import cumulative_hazard, hazard_rate, life_breakpoints, product
from gates.elements.duty import MOST_KNOTS, DutyCycle
from gates.elements.mechanisms import Wear
from gates.elements.profiles import Profile
from gates.errors import AnalysisError
from gates.numbers.distributions import (
    Array,
    Distribution,
    Tails,
    Weibull,
    hazard_tails,
    life_corners,
    life_density,
    life_tails,
)
from gates.records import known

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_AT_ONCE = 200_000
_MANY_PERIODS = 20_000  # after these, a smooth clock is so steady within one that averaging errs by 1e-9


class WeightTable:
    """The integral of a weight over a clock, up to the last of some knots between which the weight is smooth."""

    def __init__(self, weight: Curve, clock: Curve, pace: Curve, knots: Array, *, stepped: bool) -> None:
        self._weight, self._clock, self._pace, self._stepped = weight, clock, pace, stepped
        self.knots = knots if stepped else self._refined(knots)
        self.totals = np.concatenate([[0], np.cumsum(self._between(self.knots[:-1], self.knots[1:]))])

    def at(self, times: Array) -> Array:
        index = np.maximum(np.searchsorted(self.knots, times) - 1, 0)
        return np.asarray(self.totals[index] + self._between(self.knots[index], times))

    def _between(self, low: Array, high: Array) -> Array:
        if len(low) > _AT_ONCE:
            starts = range(0, len(low), _AT_ONCE)
            return np.concatenate(
                [self._between(low[start : start + _AT_ONCE], high[start : start + _AT_ONCE]) for start in starts]
            )
        check_deadline("the integral of a profile")
        mean = self._weight((low + high) / 2)
        with np.errstate(all="ignore"):
            if not self._stepped:
                times = low[:, None] + (high - low)[:, None] * (_NODES + 1) / 2
                shares = self._pace(times) * _WEIGHTS
                weighted = (self._weight(times) * shares).sum(axis=1) / shares.sum(axis=1)
                mean = np.where(np.isfinite(weighted), weighted, mean)
            return product(mean, np.nan_to_num(self._clock(high) - self._clock(low), posinf=np.inf))

    def _refined(self, knots: Array) -> Array:
        low, high, found = knots[:-1], knots[1:], [knots]
        whole = self._between(low, high)
        # Only what comes first is followed down to its own size, so that early chances keep their digits.
        allowed = 1e-10 * np.append(0, np.cumsum(whole[:-1])) / np.arange(1, len(knots)) if len(whole) else whole
        for _ in range(40):
            middle = (low + high) / 2
            left, right = self._between(low, middle), self._between(middle, high)
            with np.errstate(invalid="ignore"):
                rough = np.abs(left + right - whole) > allowed + 1e-10 * whole
            if not rough.any():
                break
            found.append(middle[rough])
            low, high = np.concatenate([low[rough], middle[rough]]), np.concatenate([middle[rough], high[rough]])
            whole, allowed = np.concatenate([left[rough], right[rough]]), np.tile(allowed[rough], 2)
        return np.unique(np.concatenate(found))


def _itself(times: Array) -> Array:
    return times


class ProfiledWear:
    """One mechanism of the event `owner`, at the load 1 and under profiles."""

    def __init__(self, owner: str, wear: Wear, profiles: Mapping[str, Profile]) -> None:
        self._owner, self._wear = owner, wear
        self._laws = [(law, profiles[law.of]) for law in wear.laws if law.of]
        self.duty = DutyCycle(profile for _, profile in self._laws)
        self._theta = float(known(wear.theta or 1))
        self._hazardous = wear.life if wear.history == "hazard" and isinstance(wear.life, Distribution) else None
        self._table = self._tabulated(0.0)

    def tails(self, times: Array) -> Tails:
        """Return the chances that the mechanism has failed the event by each time, and that it has not."""
        return self._tails(self._integral(times))

    def density(self, times: Array) -> Array:
        """Return the density of failure by this mechanism at each time."""
        finite = np.where(np.isfinite(times), times, 0.0)
        total = self._integral(finite)
        with np.errstate(all="ignore"):
            if self._hazardous:
                slope = product(np.exp(-total), product(self._weight(finite), self._pace(finite)))
            else:
                age, speed = total ** (1 / self._theta), self._weight(finite) ** (1 / self._theta)
                lead = np.where(age > 0, finite * speed / age, 1.0) ** (self._theta - 1)
                slope = product(speed * lead, life_density(self._wear.life, age))
        return np.where(np.isfinite(times), slope, 0.0)

    def corners(self) -> list[float]:
        """When the life ends for certain, or its density jumps or peaks sharply, apart from the profiles' own steps."""
        ages = life_breakpoints(self._wear.life)
        return ages if self._hazardous else [first_reached(self._integral, age**self._theta) for age in ages]

    def _tails(self, total: Array) -> Tails:
        return hazard_tails(total) if self._hazardous else life_tails(self._wear.life, total ** (1 / self._theta))

    def _weight(self, times: Array) -> Array:
        speed = np.full(np.shape(times), float(self._wear.load_speed(1.0)))
        with np.errstate(all="ignore"):
            for law, profile in self._laws:
                speed = speed * law._speed_under(profile.at(times), 1.0)
        if (wrong := ~(speed >= 0)).any():
            raise AnalysisError(
                f"The stress laws of '{self._owner}' give no speed at the time {times[wrong][0]:g}. "
                "Check the values of their profiles there."
            )
        return np.asarray(np.minimum(speed, 1e300 ** (1 / max(self._theta, 1))) ** self._theta)

    def _clock(self, times: Array) -> Array:
        with np.errstate(over="ignore"):
            return cumulative_hazard(self._hazardous, times) if self._hazardous else times**self._theta

    def _pace(self, times: Array) -> Array:
        with np.errstate(over="ignore", divide="ignore"):
            return hazard_rate(self._hazardous, times) if self._hazardous else self._theta * times ** (self._theta - 1)

    def _tabulated(self, end: float) -> WeightTable:
        return WeightTable(self._weight, self._clock, self._pace, self.duty.knots(end), stepped=self.duty.is_stepped)

    @cached_property
    def _regular_from(self) -> float:
        """The time from which `_beyond` holds."""
        start, period, life = self.duty.start, self.duty.period, self._hazardous
        if period is None or (life is None and self._theta == 1):
            return start
        rough = [2 * age for age in life_corners(life)] if life else []
        if life and not isinstance(life, Weibull):
            early, late = (first_reached(lambda at: life_tails(life, at)[0], level) for level in (0.25, 0.75))
            rough += [20 * late] * (late - early < _MANY_PERIODS * period / 4)
        return start + period * math.ceil(max(_MANY_PERIODS, max(rough, default=0) / period))

    def _integral(self, times: Array) -> Array:
        needed = min(last_finite(times) if np.isfinite(times).all() else math.inf, self._regular_from)
        while (end := self._table.knots[-1]) < needed and self._tails(self._table.totals[-1:])[1][0] > 0:
            longest = max(float(known(profile.period or 0)) for profile in self.duty.profiles)
            further = min(max(4 * end, longest) if longest else math.inf, self._regular_from)
            self._table = self._tabulated(further if self.duty.count(further) < MOST_KNOTS else min(further, needed))
        early = times <= end
        totals = np.full(len(times), np.inf)
        totals[early] = self._table.at(times[early])
        if end >= self._regular_from and not early.all():
            totals[~early] = self._table.totals[-1] + self._beyond(times[~early])
        return totals

    @cached_property
    def _cycle(self) -> tuple[float, Callable[[Array], Array]]:
        """The mean weight of a period, and by how much its integral is ahead of the mean at each time."""
        start, period = self.duty.start, self.duty.period
        assert period is not None
        knots = self.duty.knots(start + period)
        knots = np.append(start, knots[knots > start])
        table = WeightTable(self._weight, _itself, np.ones_like, knots, stepped=self.duty.is_stepped)
        mean = float(table.totals[-1]) / period

        def lead(times: Array) -> Array:
            within = np.mod(np.where(np.isfinite(times), times, start) - start, period)
            return np.asarray(table.at(start + within) - mean * within)

        if self._hazardous is None and self._theta == 1:
            return mean, lead
        # Under a clock that is not steady, only a lead whose own mean is 0 leaves an error of the second order.
        edges = table.knots
        offset = float(lead((edges[:-1] + edges[1:]) / 2) @ np.diff(edges)) / period
        return mean, lambda times: lead(times) - offset

    def _beyond(self, times: Array) -> Array:
        """Return the integral from `_regular_from`: at the last weight, or with whole periods skipped."""
        start = np.array([self._regular_from])
        with np.errstate(invalid="ignore"):
            span = self._clock(times) - self._clock(start)
            if self.duty.period is None:
                return product(self._weight(2 * start + 1)[0], span)
            mean, lead = self._cycle
            ripple = lead(times) * self._pace(times) - lead(start) * self._pace(start)
        return np.asarray(np.maximum(product(mean, span) + np.where(np.isfinite(ripple), ripple, 0.0), 0))
