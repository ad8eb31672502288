"""The spans over which failures are counted for the frequency at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ftree.simulation.kernel.world import NUDGE
from gates.numbers.distributions import Array
from gates.records import known
from gates.system import System

_SHARE = 1 / 50


def _jumps(system: System) -> Iterator[tuple[Array, float]]:
    """Yield the times at which a frequency can jump, each with the period after which they come again, or 0."""
    for event in system.events.values():
        for test in event.tests:
            yield from ((np.array([known(test.first) + known(lag)]), known(test.period)) for lag in (0, test.duration))
        if event.replace:
            yield np.zeros(1), known(event.replace.period or event.replace.age)
        if event.replace and event.replace.period and event.replace.duration:
            yield np.array([known(event.replace.duration)]), known(event.replace.period)
    for profile in system.profiles.values():
        yield profile.points[0] if profile.between == "steps" else profile.switches()[0], known(profile.period or 0)


def window_starts(system: System, times: Array) -> Array:
    """Return, for each time, the start of a span that is short against it and every period, and that holds no jump."""
    starts = np.maximum(times * (1 - _SHARE), np.append(0, times)[:-1])
    for jumps, period in {(times.tobytes(), period): (times, period) for times, period in _jumps(system)}.values():
        shift = np.maximum(np.ceil((times * NUDGE - jumps[0]) / period) - 1, 0) * period if period else 0.0
        last = np.append(0, jumps)[np.searchsorted(jumps, times * NUDGE - shift)] + shift
        starts = np.maximum(starts, np.maximum(last / NUDGE, times - _SHARE * period if period else 0))
    return np.asarray(np.minimum(starts, times))
