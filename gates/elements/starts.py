"""How parts stand at the time 0 of a system that is not new. Only a System has these; no file can hold them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gates.elements.events import Event, Shock
from gates.elements.mechanisms import Fade
from gates.frozen import frozen
from gates.numbers.distributions import Array, Distribution
from gates.records import EMPTY, key, record

# Kinds of move. OUT and BACK begin and end a test's outage, and ON and OFF switch a house event. BLOCK is an FDEP's
# coin that falls heads, and BEGIN starts a MACT. PASS updates the gates.
FAIL, MEND, OUT, BACK, ON, OFF, BLOCK, BEGIN, PASS = range(9)

KNOWN, UNSEEN = 0.0, 2.0
"""The depths of a failure that has shown, and of one that no test looks for."""

CAPACITY, STRENGTH = "", " strength"
"""What follows an event's name in the key of its capacity, and what follows a mechanism's in that of its strength."""


class Move(NamedTuple):
    """One change of the discrete state."""

    kind: int
    name: str = ""
    mode: str = ""


class Failure(NamedTuple):
    """The mode of a failed event, and the least coverage of a test that would find it."""

    mode: str
    depth: float


class Scene(NamedTuple):
    """One discrete state that the log allows: the `failed` events, and the moves that lead there from a new system."""

    failed: Mapping[str, Failure]
    moves: tuple[Move, ...]


class Worn(NamedTuple):
    """How far a mechanism has got, with one value for all rows of a Start or one for each.

    Its life has the cumulative hazard `floor` plus `spread` times a unit exponential draw. Where measurements have
    given that hazard a `law` of its own, the sum is the cumulative hazard of this law.
    """

    dose: Array
    age: Array
    floor: Array
    spread: float = 1.0
    law: Distribution | None = None


@frozen(eq=False)
class Start:
    """The joint state of some events whose pasts depend on each other, as rows with `weights` that add up to 1.

    The rows are all the possibilities or, if there are `effective_samples`, a weighted sample of them. `worn` is by
    (event, mechanism). `remembers` says that a gate's state depends on more than which events have failed.
    """

    events: tuple[str, ...]
    weights: Array
    scenes: tuple[Scene, ...]
    scene_of: NDArray[np.intp]
    worn: Mapping[tuple[str, str], Worn]
    remembers: bool = False
    effective_samples: float | None = None

    def chances(self) -> Array:
        """Return the chance of each scene."""
        return np.asarray(np.bincount(self.scene_of, self.weights, len(self.scenes)), float)


@record
class StartedEvent(Event):
    """An event that is not as new at the time 0. An engine that does not know these keys refuses it."""

    start: Start | None = key("text", "Its damage, and whether it has failed.", default=None, kw_only=True)
    part: str = key("text", "Its name in that start, so that like parts stay apart.", default="", kw_only=True)
    out: float = key("number", "It is out of service until this time.", default=0, kw_only=True, dimension="time")
    worked: float = key(
        "number", "The time that counts toward replacement by age.", default=0, kw_only=True, dimension="time"
    )
    block_lag: float = key(
        "number", "The time since its last periodic replacement.", default=0, kw_only=True, dimension="time"
    )
    turn: int = key("integer", "Its place, from 1, among the repairs called for.", default=0, kw_only=True)
    repaired_for: float = key("number", "How long its repair has lasted.", default=0, kw_only=True, dimension="time")

    @property
    def has_outages(self) -> bool:
        return self.out > 0 or super().has_outages

    @property
    def has_failure_data(self) -> bool:
        return self.start is not None or super().has_failure_data


STARTED_KEYS = tuple(name for name in StartedEvent.specs if name not in Event.specs)


def start_of(event: Event) -> Start | None:
    """Return the start of an event, if it has one."""
    return event.start if isinstance(event, StartedEvent) else None


def out_until(event: Event) -> float:
    """Return the time until which an event is taken out, or 0."""
    return event.out if isinstance(event, StartedEvent) else 0.0


def started(event: Event, **keys: Any) -> Event:
    """Return the event with those of these keys of a StartedEvent that are set."""
    keys = {name: value for name, value in keys.items() if value}
    return StartedEvent(**{name: getattr(event, name) for name in event.specs} | keys) if keys else event


def decided(event: Event, chance: float, modes: Any = EMPTY) -> Event:
    """Return an event that has failed for good with a chance, in these modes, and otherwise never fails.

    This is what "it has failed" means in a log, in the editor's What if and in a sensitivity study.
    """
    return Event(
        event.name, probability=chance, capacity=event.capacity, modes=modes, label=event.label, cost=event.cost
    )


@record
class LaggedShock(Shock):
    """Periodic shocks, of which the last came before the time 0."""

    lag: float = key("number", "The time since the last.", default=0, kw_only=True, dimension="time")


@record
class LaggedFade(Fade):
    """A fade on the clock of a system that is not new."""

    lag: float = key("number", "The system time at the time 0.", default=0, kw_only=True, dimension="time")
