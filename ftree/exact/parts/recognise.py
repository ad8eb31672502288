"""Finds the method for a module of one event. Each lists the keys that it handles, and passes over the rest."""

from __future__ import annotations

import contextlib
import functools
import math
import threading

import numpy as np

from ftree.exact.parts.cohorts import renews_at_set_times
from ftree.exact.parts.maintained import MaintainedUnit
from ftree.exact.parts.opening import opened
from ftree.exact.parts.overhauls import OverhauledUnit
from ftree.exact.parts.profiled import ProfiledPart
from ftree.exact.parts.switches import Initiator, SwitchedHouse
from ftree.exact.parts.upkeep import Upkeep
from ftree.exact.solution import ShareOf, Solution
from gates.elements.events import Event
from gates.elements.mechanisms import Wear
from gates.elements.starts import STARTED_KEYS, StartedEvent
from gates.errors import LimitError
from gates.numbers.distributions import Array, Distribution
from gates.records import known
from gates.structure.modes import own_shares
from gates.system import System

_WEARING = ("mechanisms", "combine", "kind", "dormancy", "capacity")  # alone, a unit is never dormant and has no demand
_MAINTAINED = ("repair", "tests", "detected", "replace")


def _only_event(module: System) -> Event | None:
    return module.events.get(module.tops[0]) if len(module.events) == 1 and not module.gates else None


def _competing_wears(event: Event, *keys: str) -> list[Wear]:
    """Return the event's mechanisms, if they are all wear, race each other, and have no other keys than these."""
    wears = [mechanism for mechanism in event.mechanisms.values() if isinstance(mechanism, Wear)]
    if len(wears) < len(event.mechanisms) or (len(wears) > 1 and event.combine != "compete"):
        return []
    return [] if any(wear.unhandled("life", "stress", "history", "theta", *keys) for wear in wears) else wears


def unmaintained_part(module: System, times: Array) -> Solution | None:
    """Return the solution of an initiator, a house event with a profile, or a part under profiles up to these times."""
    if (event := _only_event(module)) is None:
        return None
    if event.frequency is not None and not event.unhandled("frequency", "kind"):
        return Initiator(float(known(event.frequency)))
    if event.profile is not None and not event.unhandled("profile", "kind"):
        return SwitchedHouse(module.profiles[event.profile])
    wears = _competing_wears(event)
    if any(wear.laws != wear.load_laws for wear in wears) and not event.unhandled(*_WEARING):
        with contextlib.suppress(LimitError):
            part = ProfiledPart(event, module)
            part.probability(times[-1:])
            return part
    return None


def maintained_part(module: System, times: Array, *, by_sums: bool, mode: str | None = None) -> Solution | None:
    """The solution of a maintained unit up to these times: `by_sums` if it is renewed only at set times, which is
    quick, or else by collocation.

    With a `mode`, it gives that mode's probability and frequencies, but nothing of its first failure.
    """
    event = _only_event(module)
    if (
        event is None
        or event.unhandled("modes", *_WEARING, *_MAINTAINED, *STARTED_KEYS)
        or not (event.is_restored or event.replace)
    ):
        return None
    wears = _competing_wears(event, "detected", "modes")
    if not wears or any(wear.laws != wear.load_laws or not isinstance(wear.life, Distribution) for wear in wears):
        return None
    if OverhauledUnit.fits(event) and not isinstance(event, StartedEvent):
        overhauled, shares = OverhauledUnit(event, of_mode=mode is not None), own_shares(event)
        if not overhauled.reaches(times.max(initial=0.0)):
            return None
        return overhauled if mode is None else ShareOf(overhauled, shares.get(mode, 0.0)) if shares else None
    if (event.repair and event.repair.unhandled("time", "crew")) or (
        event.replace and event.replace.unhandled("age", "period")
    ):
        return None
    if any(test.unhandled("period", "first", "coverage", "duration", "replace_above") for test in event.tests):
        return None
    upkeep = Upkeep.of(event, mode)
    if renews_at_set_times(upkeep) != by_sums or (by_sums and len(set(upkeep.detected)) > 1):
        return None
    if upkeep.is_memoryless and upkeep.ends_down and by_sums:
        return None  # it never repeats, so a chain does better
    if upkeep.inspections and not (by_sums and all(wear.history == "exposure" for wear in wears)):
        return None
    if isinstance(event, StartedEvent):
        if (under_way := opened(upkeep, event)) is None:
            return None
        upkeep = under_way
    positive = times[times > 0]
    # Times round down to a power of two, so that like units and repeated calls share one solution.
    earliest = 2.0 ** math.floor(math.log2(np.min(positive))) if positive.size else 1.0
    try:
        solution = _solution(upkeep, earliest, threading.get_ident())
    except LimitError:
        return None
    return solution if solution.reaches(times.max(initial=0.0)) else None


@functools.lru_cache(maxsize=8)
def _solution(upkeep: Upkeep, earliest: float, _thread: int) -> MaintainedUnit:
    """A solution grows as it is asked, so no two threads may share one."""
    return MaintainedUnit(upkeep, earliest)
