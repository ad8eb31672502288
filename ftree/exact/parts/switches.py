"""Events that have no life: an initiator, and a house event that follows a profile."""

from __future__ import annotations

import numpy as np

from ftree.exact.integrate import series_times
from ftree.exact.solution import Solution, per_time
from gates.elements.duty import SAME_TIME
from gates.elements.profiles import Profile
from gates.numbers.distributions import Array, Tails, hazard_tails
from gates.records import known


class Initiator(Solution):
    """A Poisson stream of failures that last no time."""

    detail = "initiator"

    def __init__(self, rate: float) -> None:
        self._rate = rate

    def probability(self, times: Array) -> Tails:
        return np.zeros(len(times)), np.ones(len(times))

    def unreliability(self, times: Array) -> Tails:
        return hazard_tails(self.failures(times))

    def mttf(self) -> float:
        return 1 / self._rate if self._rate else np.inf

    def failures(self, times: Array) -> Array:
        return self._rate * times if self._rate else np.zeros(len(times))

    def frequency(self, times: Array) -> Array:
        return np.full(len(times), self._rate)


class SwitchedHouse(Solution):
    """Holds while a profile is not 0."""

    detail = "house event with a profile"

    def __init__(self, profile: Profile) -> None:
        self._times, self._on = profile.switches()
        self.period = None if profile.period is None else float(known(profile.period))
        self._rises = np.cumsum(self._on)  # every second switch is a rise
        self._rises_again = int(self._rises[-1] - (self._on[0] and self._on[-1])) if self.period else 0
        self.fails_at_set_times = bool(self._on[1:].any() or self._rises_again)
        self._time_on = np.concatenate([[0], np.cumsum(np.diff(self._times) * self._on[:-1])])
        self._share = float(self._on[-1])
        if self.period:
            self._share = (self._time_on[-1] + self._on[-1] * (self.period - self._times[-1])) / self.period

    def _places(self, times: Array) -> tuple[Array, Array, np.ndarray]:
        """Return, for each finite time, the whole periods before it, the rest of it, and the last switch before it."""
        times = np.where(np.isfinite(times), times, 0.0)
        periods = np.maximum(np.ceil(times * (1 - SAME_TIME) / (self.period or np.inf)) - 1, 0)
        rest = times - periods * (self.period or 0)
        return periods, rest, np.maximum(np.searchsorted(self._times, rest - SAME_TIME * times) - 1, 0)

    def probability(self, times: Array) -> Tails:
        holds = np.where(np.isfinite(times), self._on[self._places(times)[2]], self._share)
        return holds, 1 - holds

    def unreliability(self, times: Array) -> Tails:
        held = np.minimum(self.failures(times), 1)
        return held, 1 - held

    def mttf(self) -> float:
        return float(self._times[self._on].min(initial=np.inf))

    def failures(self, times: Array) -> Array:
        periods, _, last = self._places(times)
        in_all = np.inf if self._rises_again else self._rises[-1]
        return np.where(np.isfinite(times), periods * self._rises_again + self._rises[last], in_all)

    def frequency(self, times: Array) -> Array:
        return np.where(np.isfinite(times), 0.0, self._rises_again / (self.period or np.inf))

    def mean_probability(self, times: Array) -> Array:
        periods, rest, last = self._places(times)
        held = periods * (self.period or 0) * self._share + self._time_on[last]
        held += self._on[last] * (rest - self._times[last])
        return per_time(held, times, lambda at: self.probability(at)[0])

    def jumps(self, end: float) -> Array:
        if self.period is None:
            return self._times[self._times <= end]
        return series_times(((time, self.period) for time in self._times), end)
