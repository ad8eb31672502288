"""The set times at which a system changes, and the instants that trace its saw-tooth curve."""

from __future__ import annotations

import numpy as np

from ftree.exact.events import jumps as event_jumps
from ftree.exact.integrate import series_times
from gates.elements.duty import distinct_times
from gates.elements.events import Event
from gates.elements.starts import out_until
from gates.numbers.distributions import Array
from gates.numbers.parameters import Scope
from gates.records import known
from gates.system import System

_JUST_AFTER = 1e-9


def _with_formulas(system: System) -> list[Event]:
    """Return one event for each distinct formula."""
    events = system.events.values()
    return list({event.probability: event for event in events if isinstance(event.probability, str)}.values())


def is_tested(system: System) -> bool:
    """Whether anything in a system is tested or replaced periodically, so that a value at one instant misleads."""
    return any(event.replace and event.replace.period for event in system.events.values()) or has_proof_tests(system)


def has_proof_tests(system: System) -> bool:
    """Whether a system is tested, as a safety function is, and not only renewed on a plan."""
    if any(event.tests for event in system.events.values()):
        return True
    scope = Scope(system.parameters, time=0.0)
    return any(scope.test_schedules(event.probability) for event in _with_formulas(system))


def jump_times(system: System, end: float) -> Array:
    """When tests and outages begin and end, parts are replaced, and house events and formulas switch, up to `end`."""
    series = set()
    for event in system.events.values():
        if event.tests or event.replace:
            from ftree.exact.parts.upkeep import Upkeep

            series.update(Upkeep.of(event).series)
        if event.replace and event.replace.period and event.replace.duration:
            series.add((known(event.replace.period) + known(event.replace.duration), known(event.replace.period)))
        if 0 < out_until(event) <= end:
            series.add((out_until(event), end + 1))
        if event.profile:
            profile = system.profiles[event.profile]
            series |= {(time, known(profile.period or end + 1)) for time in profile.switches()[0].tolist()}
    formulas = [event_jumps(event, end, system) for event in _with_formulas(system)]
    return distinct_times(np.concatenate([series_times(series, end), *formulas]))


def scan_times(jumps: Array, end: float, points: int) -> Array:
    """Both sides of each jump, and about so many points between them, closer together soon after a jump."""
    edges = np.unique(np.concatenate([[0, end], jumps[jumps < end]]))
    shares = np.linspace(0, 1, max(points // len(edges), 1) + 1)[1:-1] ** 2
    after = edges[:-1] + _JUST_AFTER * np.maximum(edges[:-1], np.diff(edges))
    between = edges[:-1, None] + np.diff(edges)[:, None] * shares
    return np.unique(np.minimum(np.concatenate([edges, after, between.ravel()]), end))
