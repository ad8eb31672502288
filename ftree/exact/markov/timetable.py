"""What happens at set times in a module: tests, outages, replacements, and the steps of profiles."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ftree.exact.integrate import series_times
from ftree.exact.parts.switches import SwitchedHouse
from ftree.simulation.tables.modes import repair_times
from gates.elements.duty import SAME_TIME, DutyCycle, common_period, distinct_times
from gates.elements.events import Event
from gates.elements.logic import KofN
from gates.elements.mechanisms import Wear
from gates.elements.starts import out_until
from gates.numbers.distributions import Array, Distribution
from gates.records import known
from gates.system import System

# Kinds of action, in the order in which those of one instant are done.
REPAIR_END, OUTAGE_END, OUTAGE_START, TEST, REPLACEMENT, HOUSE = range(6)

_MOST_STRETCHES = 20_000
_TAKEN_OUT = 40
"""The number, beside those of its tests, of the outage of an event that is taken out."""


class Action(NamedTuple):
    """Something that is done to an event. `which` is the number of one of its tests, or a house event's state."""

    kind: int
    event: int
    which: int = 0


class Timetable(NamedTuple):
    """Stretches of time. Each begins with one of the `occasions`, and has the profiles at one column of `levels`.

    The stretches from `repeating` on fill one `cycle`, again and again. With no cycle the table ends at `end`.
    """

    starts: Array
    end: float
    repeating: int
    cycle: float | None
    is_periodic: bool  # false where the cycle only stands for a last stretch that never ends
    occasions: list[tuple[Action, ...]]
    occasion_of: list[int]
    levels: dict[str, Array]
    regime_of: list[int]

    def times(self, end: float) -> Array:
        """Return the starts of all stretches up to `end`, but for those that change nothing."""
        found = self.starts[1:]
        if self.is_periodic and self.cycle:
            found = np.append(
                found, series_times(((start, self.cycle) for start in self.starts[self.repeating :]), end)
            )
        return distinct_times(found[(found > 0) & (found <= end * (1 + SAME_TIME))])


def timed_repair(event: Event, test: int, mode: int) -> int | None:
    """Return the `which` of the action that ends a repair which a test starts, for the mode of this number.

    None unless that repair takes a constant time, and is over before the test comes again.
    """
    times = repair_times(event)
    if not times or isinstance(times[mode], Distribution) or known(times[mode]) > known(event.tests[test].period):
        return None
    return test + len(event.tests) * times.index(times[mode])


def _series(system: System) -> list[tuple[float, float, Action]]:
    found = []
    for number, event in enumerate(system.events.values()):
        for which, test in enumerate(event.tests):
            lags = {TEST: 0.0} if event.hides_failures else {}
            if test.duration:
                lags |= {OUTAGE_START: 0.0, OUTAGE_END: known(test.duration)}
            first, period = known(test.first), known(test.period)
            found += [(first + lag, period, Action(kind, number, which)) for kind, lag in lags.items()]
            times = repair_times(event) if event.hides_failures else []
            ends = {
                end: time for mode, time in enumerate(times) if (end := timed_repair(event, which, mode)) is not None
            }
            found += [(first + known(time), period, Action(REPAIR_END, number, end)) for end, time in ends.items()]
        if event.replace and event.replace.period:
            period = known(event.replace.period)
            found.append((period - getattr(event, "block_lag", 0.0), period, Action(REPLACEMENT, number)))
    return sorted(found, key=lambda entry: entry[2])


def _speed_profiles(system: System) -> list[str]:
    wears = [
        mechanism
        for event in system.events.values()
        for mechanism in event.mechanisms.values()
        if isinstance(mechanism, Wear)
    ]
    loads = [gate.load.profile for gate in system.gates.values() if isinstance(gate, KofN) and gate.load]
    return list(filter(None, dict.fromkeys([*(law.of for wear in wears for law in wear.laws), *loads])))


def timetable(system: System, last: float) -> Timetable | None:
    """Return a module's timetable for ever or, if it does not repeat soon enough, up to `last`.

    None if that too is too long, or if a speed follows a sloping line.
    """
    series, speeds = _series(system), [system.profiles[name] for name in _speed_profiles(system)]
    houses = {at: system.profiles[event.profile] for at, event in enumerate(system.events.values()) if event.profile}
    if not DutyCycle(speeds).is_stepped:
        return None
    duty = DutyCycle([*speeds, *houses.values()])
    periods = [period for _, period, _ in series] + [
        known(profile.period) for profile in duty.profiles if profile.period
    ]
    once = [
        (time, Action(kind, number, _TAKEN_OUT))
        for number, until in enumerate(map(out_until, system.events.values()))
        for time, kind in ((0.0, OUTAGE_START), (until, OUTAGE_END))
        if until and time < math.inf
    ]
    start = max([duty.start, *(first for first, _, _ in series), *(1.001 * time or 1.0 for time, _ in once)])
    cycle = common_period(periods) if periods else start or 1.0

    def fits(end: float) -> bool:
        return (
            math.isfinite(end)
            and duty.count(end) + sum(end / period for period in {(a, b): b for a, b, _ in series}.values())
            <= _MOST_STRETCHES
        )

    if cycle is None or not fits(start + cycle):
        cycle = None
    end = start + cycle if cycle else last * 1.001 + 1e-300
    if not fits(end):
        return None
    due = [series_times([(first, period)], end) for first, period, _ in series]
    starts = distinct_times(np.concatenate([duty.knots(end), *due, [start], [time for time, _ in once]]))
    starts = starts[starts < end * (1 - SAME_TIME)]
    middles = (starts + np.append(starts[1:], end)) / 2
    actions: list[list[Action]] = [[] for _ in starts]
    for times, (_, _, action) in zip(due, series, strict=True):
        for stretch in np.searchsorted(starts, times[times < end * (1 - SAME_TIME)] * (1 + SAME_TIME), "right") - 1:
            actions[stretch].append(action)
    for time, action in (pair for pair in once if pair[0] < end * (1 - SAME_TIME)):
        actions[int(np.searchsorted(starts, time * (1 + SAME_TIME), "right")) - 1].append(action)
    for number, profile in houses.items():
        for listed, holds in zip(actions, SwitchedHouse(profile).probability(middles)[0], strict=True):
            listed.append(Action(HOUSE, number, int(holds)))
    occasions: dict[tuple[Action, ...], int] = {}
    occasion_of = [occasions.setdefault(tuple(action), len(occasions)) for action in actions]
    levels, regime_of = np.unique(
        [np.ones(len(starts)), *(speed.at(middles) for speed in speeds)], axis=1, return_inverse=True
    )
    return Timetable(
        starts,
        end,
        int(np.searchsorted(starts, start * (1 - SAME_TIME))) if cycle else len(starts),
        cycle,
        bool(periods),
        list(occasions),
        occasion_of,
        {profile.name: row for profile, row in zip(speeds, levels[1:], strict=True)},
        regime_of.ravel().tolist(),
    )
