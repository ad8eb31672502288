"""What every exact method gives for one module."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ftree.exact.integrate import Curve, last_finite, mean_life, time_averages
from ftree.exact.lives import product
from gates.errors import AnalysisError
from gates.numbers.distributions import Array, Tails


class Solution(ABC):
    """The exact behaviour of a module's top. `times` may hold 0 and infinity, in any order.

    The defaults are right for a top that never recovers and whose failures all show at once. A method for any other
    must override them. A figure at the very instant of a test or a step is the one just before it.
    """

    method: str = "closed form"
    detail: str = ""
    warnings: tuple[str, ...] = ()
    fails_at_set_times: bool = False
    """Whether some instant after 0 has a chance of failure of its own, which no integral of `frequency` holds."""
    period: float | None = None
    """The time after which the curves repeat in the long run. None if they settle instead."""

    @abstractmethod
    def probability(self, times: Array) -> Tails:
        """Return the chances that the top holds at each time and that it does not, both to full relative precision."""

    def unreliability(self, times: Array) -> Tails:
        """Return the chances that the top has held at some time up to each, and that it has not."""
        return self.probability(times)

    def mttf(self) -> float:
        """Return the mean time until the top first holds: infinite if it may never."""
        return float(mean_life(lambda times: self.unreliability(times)[1]))

    def steady_state(self) -> float | None:
        """Return the long-run share of time in which the top holds, or None where the method cannot give it."""
        return float(self.probability(np.array([np.inf]))[0][0])

    def failures(self, times: Array) -> Array:
        """Return how often the top is expected to have begun to hold by each time."""
        return self.unreliability(times)[0]

    def mean_probability(self, times: Array) -> Array:
        """Return the average of `probability` from 0 to each time."""
        return time_averages(lambda at: self.probability(at)[0], times, self.jumps(last_finite(times)))

    def jumps(self, end: float) -> Array:
        """Return the times up to `end` at which the curves are known to jump or to kink."""
        return np.empty(0)

    def frequency(self, times: Array) -> Array:
        """The rate at which the top comes to hold at each time, if only for an instant. An outage is no failure."""
        raise AnalysisError(f"The method '{self.detail or self.method}' gives no frequency. Use the method simulate.")

    def hidden_frequency(self, times: Array) -> Array:
        """Return the part of `frequency` that is due to failures which do not show at once."""
        return np.zeros(len(times))

    def mean_frequency(self, times: Array) -> Array:
        """Return how often the top is expected to fail after 0 and up to each time, divided by that time."""
        return per_time(self.failures(times) - self.failures(np.zeros(1)), times, self.frequency)

    def mean_hidden_frequency(self, times: Array) -> Array:
        """Return the part of `mean_frequency` that is due to failures which do not show at once."""
        return np.zeros(len(times))


def per_time(totals: Array, times: Array, rate: Curve) -> Array:
    """Return what has added up by each time, divided by that time. At 0 and at infinity it is the `rate` there."""
    ends = (times == 0) | np.isinf(times)
    means = np.divide(totals, times, out=np.zeros(len(times)), where=~ends)
    if ends.any():
        means[ends] = rate(times[ends])
    return means


class ShareOf(Solution):
    """A mode that has a constant share of a part's failures, and of the time in which the part holds."""

    def __init__(self, part: Solution, share: float) -> None:
        self._part, self._share = part, share
        self.fails_at_set_times = part.fails_at_set_times

    def probability(self, times: Array) -> Tails:
        holds, works = self._part.probability(times)
        return self._share * holds, works + (1 - self._share) * holds

    def frequency(self, times: Array) -> Array:
        return product(self._share, self._part.frequency(times))

    def hidden_frequency(self, times: Array) -> Array:
        return product(self._share, self._part.hidden_frequency(times))

    def jumps(self, end: float) -> Array:
        return self._part.jumps(end)
