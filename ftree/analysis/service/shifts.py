"""Schedules, profiles and shocks as they look from a later time."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ftree.analysis.service.past import being_fitted, last_due
from gates.elements.duty import SAME_TIME
from gates.elements.events import Event, Shock
from gates.elements.mechanisms import Overstress
from gates.elements.profiles import Profile
from gates.elements.starts import LaggedFade, LaggedShock, started
from gates.records import Record, known


def _keys(record: Record) -> dict[str, Any]:
    return {name: getattr(record, name) for name in record.specs}


def _lag(period: Any, now: float) -> float:
    lag = now - last_due(0.0, known(period), now)
    return lag if lag > 1e3 * SAME_TIME * now else 0.0


def shifted_event(event: Event, now: float) -> Event:
    """Return an event whose tests, replacements and fades count from now. What was due now has happened."""
    changes: dict[str, Any] = {}
    if event.tests:
        lasts = (last_due(known(test.first), known(test.period), now) for test in event.tests)
        changes["tests"] = [
            dataclasses.replace(test, first=last + known(test.period) - now)
            for test, last in zip(event.tests, lasts, strict=True)
        ]
    faded = {
        word: dataclasses.replace(way, fade=LaggedFade(**_keys(way.fade), lag=now))
        for word, way in event.mechanisms.items()
        if now and isinstance(way, Overstress) and way.fade and way.fade.clock == "system"
    }
    if faded:
        changes["mechanisms"] = {**event.mechanisms, **faded}
    event = dataclasses.replace(event, **changes) if changes else event
    if not (event.replace and (period := event.replace.period)):
        return event
    if now >= known(period) * (1 - SAME_TIME) and _lag(period, now) < known(event.replace.duration) * (1 - 1e-9):
        raise being_fitted(event.name, now)
    return started(event, block_lag=_lag(period, now))


def outage_ends(event: Event, now: float) -> tuple[float, ...]:
    """Return how long each outage of a test that is under way still lasts."""
    ends = [
        last + known(test.duration) - now
        for test in event.tests
        if (last := last_due(known(test.first), known(test.period), now)) >= known(test.first)
    ]
    return tuple(end for end in ends if end > SAME_TIME * now)


def shifted_shock(shock: Shock, now: float) -> Shock:
    """Return a source with only the shocks that are still to come."""
    if shock.period and (lag := _lag(shock.period, now)):
        return LaggedShock(**_keys(shock), lag=lag)
    if not shock.times:
        return shock
    times = [known(time) - now for time in shock.times if known(time) > now * (1 + SAME_TIME)]
    return dataclasses.replace(shock, times=times, rate=None if times else 0.0)


def shifted_profile(profile: Profile, now: float) -> Profile:
    """Return a profile whose time 0 is now."""
    (times, values), is_linear = profile.points, profile.between == "linear"
    if period := known(profile.period or 0.0):
        if not (now := _lag(period, now)):
            return profile
        if is_linear and values[-1] != values[0]:  # the jump at the end of a period becomes a very steep line
            kept = times < period * (1 - 1e-9)
            times, values = np.append(times[kept], period * (1 - 1e-9)), np.append(values[kept], values[-1])
        kept = times < period
        times, values = np.append(times[kept], times[kept] + period), np.tile(values[kept], 2)
        times, values = np.append(times, 2 * period), np.append(values, values[0])
    later = (times > now * (1 + SAME_TIME)) & (times < (now + period) * (1 - SAME_TIME) if period else True)
    first = np.interp(now, times, values) if is_linear else values[times <= now * (1 + SAME_TIME)][-1]
    closing = [(period, float(first))] * bool(period and is_linear)
    points = [(0.0, float(first)), *zip((times[later] - now).tolist(), values[later].tolist(), strict=True), *closing]
    return dataclasses.replace(profile, times=[time for time, _ in points], values=[value for _, value in points])
