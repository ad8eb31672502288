"""The duty cycle: how several profiles change and repeat together."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from gates.elements.profiles import Profile
from gates.errors import LimitError
from gates.numbers.distributions import Array
from gates.records import known

SAME_TIME = 1e-12
"""Times that differ by less than this share are one instant, as three times 0.7 and 2.1 are."""

MOST_KNOTS = 5_000_000
_MOST_REPEATS = 100_000


def common_period(periods: Iterable[float]) -> float | None:
    """Return the least common multiple of the periods, or None if there are none or it is too large."""
    distinct = sorted(set(periods))
    if not distinct:
        return None
    from fractions import Fraction

    repeats = 1
    for period in distinct[:-1]:
        ratio = Fraction(distinct[-1] / period).limit_denominator(_MOST_REPEATS)
        repeats = math.lcm(repeats, ratio.denominator)
        if repeats > _MOST_REPEATS or not math.isclose(ratio, distinct[-1] / period, rel_tol=1e-14):
            return None
    return distinct[-1] * repeats


def distinct_times(times: Array) -> Array:
    """Return the times in rising order, with those that differ only by rounding merged into the first."""
    rising = np.unique(times)
    return rising[np.diff(rising, prepend=-np.inf) > SAME_TIME * rising]


class DutyCycle:
    """From `start` on, the profiles either all stay as they are, or repeat together with `period`.

    If their periods have no common one, `start` is infinite.
    """

    def __init__(self, profiles: Iterable[Profile]) -> None:
        self.profiles = list({profile.name: profile for profile in profiles}.values())
        periods = [float(known(profile.period)) for profile in self.profiles if profile.period is not None]
        self.period = common_period(periods)
        self.start = max(
            (float(profile.points[0][-1]) for profile in self.profiles if profile.period is None), default=0.0
        )
        if periods and self.period is None:
            self.start = math.inf
        self.is_stepped = all(profile.between == "steps" for profile in self.profiles)

    def count(self, end: float) -> float:
        """Return about how many times `knots` would give up to `end`."""
        return sum(
            len(profile.times) * (1 if profile.period is None else end / known(profile.period) + 1)
            for profile in self.profiles
        )

    def knots(self, end: float) -> Array:
        """Return the times from 0 to `end`, both included, between which every profile is a straight line."""
        if self.count(end) > MOST_KNOTS:
            names = ", ".join(profile.name for profile in self.profiles)
            raise LimitError(f"The profiles {names} have over {MOST_KNOTS:,} steps to follow. Ask for an earlier time.")
        found = [np.zeros(1)]
        for profile in self.profiles:
            period = profile.period
            starts = np.zeros(1) if period is None else known(period) * np.arange(end // known(period) + 1)
            found.append((starts[:, None] + profile.points[0]).ravel())
        inner = np.concatenate(found)
        return np.append(distinct_times(inner[inner < end * (1 - SAME_TIME)]), end)
