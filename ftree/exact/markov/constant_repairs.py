"""Repairs of a constant length that start at random times, as the limit of Markov chains.

In the chain of order k, such a repair lasts k ticks of a Poisson clock. All repairs of one length share the clock, so
those that start together end together, and every figure is a smooth function of 1 / k. Richardson's extrapolation
takes it to 0, and the change that the last order makes is the estimate of the error. Only for a few repair times after
a sudden change, such as the start, does that converge slowly. So it does where repairs of unlike lengths overlap,
unless they are multiples of one beat and share its clock.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from operator import methodcaller

import numpy as np

from ftree.exact.markov.scheduled import ScheduledSolution
from ftree.exact.solution import Solution
from gates.numbers.distributions import Array, Distribution, Tails, hazard_tails
from gates.records import known
from gates.system import System

FIRST_ORDER, _LAST_ORDER = 2, 8
_MOST_BEATS = 12
_PRECISE, _USABLE = 1e-7, 1e-3  # of the estimate, which may be ten times too low
_FIGURES = ("failures", "mean_probability", "mean_frequency", "mean_hidden_frequency", "frequency")


def common_beat(system: System) -> float:
    """Return the longest time of which a module's unlike constant repairs are all small multiples, or else 0."""
    times = (time for event in system.events.values() if event.repair for time in event.repair.times)
    lengths = np.unique([known(time) for time in times if not isinstance(time, Distribution) and time])
    for beats in range(2, _MOST_BEATS + 1) if len(lengths) > 1 and len(system.events) > 1 else ():
        multiples = lengths / lengths[-1] * beats
        if np.allclose(multiples, np.round(multiples), rtol=1e-12, atol=0):
            return float(lengths[-1] / beats)
    return 0.0


def _weights(orders: Sequence[int]) -> Array:
    return np.array([math.prod(k / (k - other) for other in orders if other != k) for k in orders])


def _hazard(tails: Tails) -> Array:
    failed, working = tails
    with np.errstate(divide="ignore"):
        return np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(working))


class Extrapolated(Solution):
    """The limit of chains of successive orders."""

    method = "markov"

    def __init__(self, chains: Sequence[ScheduledSolution]) -> None:
        self._chains, last = chains, chains[-1]
        self._weights = _weights(range(FIRST_ORDER, FIRST_ORDER + len(chains)))
        self._rougher = np.append(0, _weights(range(FIRST_ORDER + 1, FIRST_ORDER + len(chains))))
        self.detail = f"{last.detail}, extrapolated to constant repair times"
        self.fails_at_set_times, self.period = last.fails_at_set_times, last.period

    def _limit(self, read: Callable[[Solution], Array]) -> Tails:
        """Return a figure, and the estimate of its relative error."""
        values = np.array([read(chain) for chain in self._chains])
        finite = np.isfinite(values).all(axis=0)
        usable = np.where(finite, values, 0.0)
        limit = np.where(finite, np.maximum(self._weights @ usable, 0), values[-1])
        error = np.abs((self._weights - self._rougher) @ usable)
        return limit, np.divide(error, limit, out=np.where(error > 0, np.inf, 0.0), where=limit > 0)

    def errors(self, times: Array, near_jumps: Array, *, for_ever: bool) -> tuple[float, Array]:
        """Return the estimated error of what sums up the whole time, and that of any figure at each time."""
        readers: list[Callable[[Solution], Array]] = [
            lambda chain: _hazard(chain.unreliability(times)),
            *(methodcaller(name, times) for name in _FIGURES),
            lambda chain: chain.probability(times)[0],
        ]
        each = np.array([self._limit(read)[1] for read in readers])
        whole = list(each[:-2, -1])
        values, errors = self._limit(lambda chain: chain.probability(np.append(near_jumps, times))[0])
        if near_jumps.size and values.any():
            whole.append((values * (1 + np.minimum(errors, 1))).max() / values.max() - 1)
        if for_ever:
            whole += list(self._limit(lambda chain: np.array([_rate(chain.mttf()), chain.steady_state()]))[1])
        return max(whole), each.max(axis=0)

    def probability(self, times: Array) -> Tails:
        failed = self._limit(lambda chain: chain.probability(times)[0])[0]
        working = self._limit(lambda chain: chain.probability(times)[1])[0]
        return failed / (failed + working), working / (failed + working)

    def unreliability(self, times: Array) -> Tails:
        return hazard_tails(self._limit(lambda chain: _hazard(chain.unreliability(times)))[0])

    def mttf(self) -> float:
        return _rate(float(self._limit(lambda chain: np.array([_rate(chain.mttf())]))[0][0]))

    def steady_state(self) -> float | None:
        return None if self._chains[0].steady_state() is None else super().steady_state()

    def failures(self, times: Array) -> Array:
        return self._limit(lambda chain: chain.failures(times))[0]

    def mean_probability(self, times: Array) -> Array:
        return self._limit(lambda chain: chain.mean_probability(times))[0]

    def frequency(self, times: Array) -> Array:
        return self._limit(lambda chain: chain.frequency(times))[0]

    def hidden_frequency(self, times: Array) -> Array:
        return self._limit(lambda chain: chain.hidden_frequency(times))[0]

    def mean_frequency(self, times: Array) -> Array:
        return self._limit(lambda chain: chain.mean_frequency(times))[0]

    def mean_hidden_frequency(self, times: Array) -> Array:
        return self._limit(lambda chain: chain.mean_hidden_frequency(times))[0]

    def jumps(self, end: float) -> Array:
        return self._chains[0].jumps(end)


def _rate(time: float) -> float:
    return 1 / time if time else math.inf


def extrapolated(
    top: str,
    first: ScheduledSolution,
    of_order: Callable[[int], ScheduledSolution],
    times: Array,
    repair: float,
    *,
    for_ever: bool,
    peak: bool,
) -> Solution | None:
    """Return the limit of the chains, if it is precise at the last of the rising `times`, and usable at the others.

    `repair` is the longest of the constant times. `for_ever` and `peak` say that the long run, and the highest
    probability, will be asked for.
    """
    chains = [first, of_order(FIRST_ORDER + 1)]
    # A top with jumps is given a peak, which may lie just where the chains are least precise.
    jumps = first.jumps(times[-1])
    jumps = np.append(0, jumps) if jumps.size or peak else jumps
    near_jumps = (np.append(jumps[:20], jumps[-20:])[:, None] + repair * np.arange(0, 4, 0.5)).ravel()
    before = math.inf
    for order in range(FIRST_ORDER + 2, _LAST_ORDER + 1):
        chains.append(of_order(order))
        limit = Extrapolated(list(chains))
        whole, each = limit.errors(times, near_jumps[near_jumps < times[-1]], for_ever=for_ever)
        if whole <= _PRECISE and each.max() <= _USABLE:
            if (rough := times[each > _PRECISE]).size:
                more = f" and {rough.size - 1} more" if rough.size > 1 else ""
                limit.warnings = (
                    f"The figures of '{top}' at the time {rough[0]:g}{more} may be off by {1000 * each.max():.1g} %, "
                    "as a constant repair time is hard to follow so soon after the start or a test.",
                )
            return limit
        # Give up as soon as the orders that are left cannot do it, at twice the pace of the last.
        shortfall = max(whole / _PRECISE, each.max() / _USABLE)
        if not shortfall <= (2 * min(before / shortfall, 10)) ** (_LAST_ORDER - order):
            break
        before = shortfall
    return None
