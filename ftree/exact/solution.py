"""What every exact method gives for one module."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ftree.exact.integrate import mean_life, time_average
from gates.distributions import Array, Tails


class Solution(ABC):
    """The exact behaviour of a module's top. `times` may hold 0 and infinity, in any order.

    The defaults are right for a top that never recovers. A method for one that can must override them all.
    """

    method: str = "closed form"
    detail: str = ""
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def probability(self, times: Array) -> Tails:
        """The chances that the top holds at each time and that it does not, both to full relative precision."""

    def unreliability(self, times: Array) -> Tails:
        """The chances that the top has held at some time up to each, and that it has not."""
        return self.probability(times)

    def mttf(self) -> float:
        """The mean time until the top first holds: infinite if it may never."""
        return mean_life(lambda times: self.unreliability(times)[1])

    def steady_state(self) -> float | None:
        """The long-run chance that the top holds, or None where the method cannot give it."""
        return float(self.probability(np.array([np.inf]))[0][0])

    def failures(self, times: Array) -> Array:
        """How often the top is expected to have begun to hold by each time."""
        return self.unreliability(times)[0]

    def mean_probability(self, times: Array) -> Array:
        """The average of `probability` from 0 to each time."""
        return np.array([time_average(lambda at: self.probability(at)[0], time) for time in times])
