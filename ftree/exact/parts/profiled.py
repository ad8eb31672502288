"""A part that is never renewed, and whose mechanisms follow profiles."""

from __future__ import annotations

import numpy as np

from ftree.exact.integrate import time_averages
from ftree.exact.lives import first_density, first_of
from ftree.exact.parts.exposure import ProfiledWear
from ftree.exact.solution import Solution
from gates.elements.events import Event
from gates.elements.mechanisms import Wear
from gates.numbers.distributions import Array, Distribution, Tails
from gates.system import System


class ProfiledPart(Solution):
    """It fails by the first of its wear mechanisms to do so."""

    detail = "one part under profiles"

    def __init__(self, event: Event, system: System) -> None:
        wears = [mechanism for mechanism in event.mechanisms.values() if isinstance(mechanism, Wear)]
        self._wears = [ProfiledWear(event.name, wear, system.profiles) for wear in wears]
        self.fails_at_set_times = not all(isinstance(wear.life, Distribution) for wear in wears)

    def probability(self, times: Array) -> Tails:
        return first_of([wear.tails(times) for wear in self._wears], np.shape(times))

    def frequency(self, times: Array) -> Array:
        pairs = [(wear.density(times), wear.tails(times)[1]) for wear in self._wears]
        return first_density(pairs, np.shape(times))

    def mean_probability(self, times: Array) -> Array:
        # The curve only bends at the profiles' steps, of which there may be millions.
        corners = [time for wear in self._wears for time in wear.corners()]
        return time_averages(lambda at: self.probability(at)[0], times, corners)

    def jumps(self, end: float) -> Array:
        found = np.concatenate(
            [times for wear in self._wears for times in (wear.duty.knots(end)[1:-1], wear.corners())]
        )
        return np.unique(found[found <= end])
