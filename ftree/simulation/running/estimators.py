"""From sums over histories to estimates with 95 % intervals."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ftree.estimate import Z95, Estimate
from ftree.simulation.kernel.record import FIRST_BIN, OFFSET_BITS
from gates.numbers.distributions import Array

_TAIL_LIVES = 200
_UNBOUNDED_INDEX = 1.25
"""A tail index under this cannot be told from 1, at which the mean is infinite."""


class Lifetimes(NamedTuple):
    """A histogram of first failure times: the mean and the count of each bin, and the histories that never fail."""

    times: Array
    counts: Array
    never: int


def mean_estimate(total: float, squares: float, histories: int, *, most: float = math.inf) -> Estimate:
    """Return the mean of a quantity that is never negative, from its sum and its sum of squares."""
    if histories < 2 or total == 0:
        bound = Estimate.binomial(0, histories).high if total == 0 else most
        return Estimate(total / max(histories, 1), 0.0 if total == 0 else math.inf, 0.0, bound)
    mean = total / histories
    return _around(mean, math.sqrt(max(squares / histories - mean * mean, 0) / (histories - 1)), histories, most)


def rate_estimate(total: float, squares: float, histories: int, span: float) -> Estimate:
    """Return the mean of a count, per unit of time. For a span of 0 its interval is open."""
    if span <= 0:
        return Estimate(0.0, math.inf, 0.0, math.inf)
    count = mean_estimate(total, squares, histories)
    return Estimate(count.value / span, count.stderr / span, count.low / span, count.high / span)


def _around(mean: float, stderr: float, histories: int, most: float) -> Estimate:
    """Return the mean with an interval that is symmetric on a log scale, as a sum of few terms is skewed.

    Histories that were all alike do not prove that there are no others, so it is never quite a point.
    """
    spread = math.exp(max(Z95 * stderr / mean if mean else 0, Estimate.binomial(0, histories).high))
    return Estimate(min(mean, most), stderr, mean / spread, min(mean * spread, most))


def time_shares(times: Array, firsts: Array, shares: Array, squares: Array) -> tuple[Array, Array]:
    """Return, for a target that cannot recover, the sums of the share of time that it has held, and of its square.

    The arguments have each history only at the first time at which the target holds, so they are carried onward.
    """
    totals, square_totals = np.zeros((2, len(times)))
    failed = total = square = before = 0.0
    for index, time in enumerate(times.tolist()):
        kept = before / time if time > 0 else 1.0
        square = kept**2 * square + 2 * kept * (1 - kept) * total + (1 - kept) ** 2 * failed + squares[index]
        total = kept * total + (1 - kept) * failed + shares[index]
        totals[index], square_totals[index], failed, before = total, square, failed + firsts[index], time
    return totals, square_totals


class Histogram:
    """The first failure times of one target. A history that was cut short stands at the time that it reached."""

    def __init__(self, bins: Array, never: int, censored: int) -> None:
        filled = np.flatnonzero(bins[0])
        self.counts, offsets, squares = bins[:, filled]
        self.never, self.censored = never, censored
        self.histories = int(self.counts.sum()) + never
        self._starts, self._stops = (((filled + FIRST_BIN + edge) << OFFSET_BITS).view(float) for edge in (0, 1))
        self._starts[filled == 0] = self._stops[filled == 0] = 0
        place, grain = offsets / self.counts / 2.0**OFFSET_BITS, 2.0 ** (-OFFSET_BITS // 2)
        self.means = self._starts + place * (self._stops - self._starts)
        # The squares are of offsets rounded down to a grain.
        variances = squares / self.counts * grain**2 - place**2
        self._deviations = np.sqrt(np.maximum(variances, 0)) * (self._stops - self._starts)

    def mean(self) -> Estimate:
        """Return the mean, which is infinite if a history never fails, and only a lower bound if one was cut short."""
        if self.never:
            return Estimate.exact(math.inf)
        if self.histories < 2:
            return Estimate(float(self.means.sum()), math.inf, 0.0, math.inf)
        mean = float(self.counts @ self.means) / self.histories
        scatter = float(self.counts @ ((self.means - mean) ** 2 + self._deviations**2))
        estimate = _around(mean, math.sqrt(scatter / self.histories / (self.histories - 1)), self.histories, math.inf)
        if self.censored or self.tail_index < _UNBOUNDED_INDEX:
            return Estimate(mean, math.inf, estimate.low, math.inf)
        if self.tail_index < 2:
            # With no finite variance, the mean is missed by about what lies beyond the longest life to be expected.
            longest = self._time_of(self.histories - _TAIL_LIVES, 0) * _TAIL_LIVES ** (1 / self.tail_index)
            unseen = longest / self.histories / (self.tail_index - 1)
            return Estimate(mean, math.hypot(estimate.stderr, unseen), estimate.low, estimate.high + 2 * unseen)
        return estimate

    @cached_property
    def tail_index(self) -> float:
        """The power with which the share of long lives falls, by Hill's estimator (1975). Infinite for few histories.

        It is taken at two depths, and the lighter counts, as a second cluster of lives looks heavy only at one.
        """
        if self.histories < 50 * _TAIL_LIVES or self.never:
            return math.inf
        longer, indices = np.cumsum(self.counts[::-1]), []
        for lives in (_TAIL_LIVES, 5 * _TAIL_LIVES):
            bins = int(np.searchsorted(longer, lives)) + 1
            times, counts = self.means[-bins:], self.counts[-bins:]
            excess = float(counts @ np.log(times / times[0])) if times[0] > 0 else 0.0
            indices.append(float(counts.sum()) / excess if excess > 0 else math.inf)
        return max(indices)

    def quantile(self, fraction: float) -> Estimate:
        """Return the time by which a fraction has failed. Its interval lies between two order statistics."""
        rank, reach = fraction * self.histories, Z95 * math.sqrt(self.histories * fraction * (1 - fraction)) + 0.5
        if not self.histories:
            return Estimate(0.0, math.inf, 0.0, math.inf)
        low = self._time_of(rank - reach, -1) if rank > reach else 0.0
        high = self._time_of(rank + reach, 1) if rank + reach < self.histories else math.inf
        # Those that were cut short may fail at any later time.
        later = rank + reach + self.censored
        if self.censored:
            high = self._time_of(later, 1) if later < self.histories else math.inf
        stderr = 0.0 if low == high else (high - low) / (2 * Z95)
        return Estimate(self._time_of(rank, 0), stderr, low, high)

    def _time_of(self, rank: float, side: int) -> float:
        """Return the time by which so many have failed. With a `side`, the earliest or the latest that it can be."""
        reached = np.cumsum(self.counts)
        index = int(np.searchsorted(reached, rank))
        if index == len(reached):
            return math.inf
        count, deviation = self.counts[index], self._deviations[index]
        start, stop = float(self._starts[index]), float(self._stops[index])
        if side and deviation > 0 and count > max(0.05 * self.histories, 10):
            # So full a bin means a law too narrow for the bins, of unknown shape.
            return start if side < 0 else stop
        within = 2 * (rank - reached[index]) / count + 1
        return float(np.clip(self.means[index] + within * math.sqrt(3) * deviation, start, stop))
