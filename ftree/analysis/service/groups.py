"""Splits a system into the groups of events whose pasts depend on each other."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from typing import NamedTuple

from ftree.analysis.service.clocks import not_replayed
from gates.elements.dependency import Fdep
from gates.elements.dynamic import DynamicGate
from gates.elements.events import Event
from gates.elements.graph import reach
from gates.elements.modes import ModeGate
from gates.records import EMPTY
from gates.system import Part, System

_KEYS = {
    "": "probability mechanisms combine kind state dormancy repair capacity tests detected replace on_demand frequency "
    "profile modes age cost",
    "repair": "time crew restores",
    "replace": "age period duration",
    "tests": "period first coverage duration replace_above",
}
"""The keys of an event, and of the records in it, whose effect on the past is known."""


class Group(NamedTuple):
    """Events, the gates through which they act on each other, and the links of their shared causes with a life."""

    events: tuple[str, ...]
    gates: tuple[str, ...]
    shared: tuple[str, ...]


def refuse_unknown_keys(event: Event) -> None:
    """Raise AnalysisError if an event has a key that the replay does not know."""
    for field, keys in _KEYS.items():
        value = getattr(event, field) if field else event
        for part in filter(None, value if isinstance(value, tuple) else [value]):
            if unknown := part.unhandled(*keys.split()):
                raise not_replayed(event.name, f"the key {'.'.join(filter(None, [field, unknown[0]]))}")


def cause_of(system: System, link: Fdep) -> Event | None:
    """Return the event that sets an FDEP off, in any mode or in one, or None if a gate does."""
    gate = system.gates.get(link.trigger)
    return system.events.get(gate.part if isinstance(gate, ModeGate) else link.trigger)


def groups_of(system: System, written_gates: Container[str]) -> Iterator[Group]:
    """Yield the groups, in the order of their first events. An FDEP that nobody has written is a shared cause."""

    def is_tie(part: Part) -> bool:
        event = system.events.get(part) if isinstance(part, str) else None
        # Who waits for a crew follows from the log, and a fixed house event is known.
        return not (isinstance(part, tuple) and part[0] == "crews") and not (event and event.state is not None)

    def onward(part: Part) -> list[Part]:
        return list(filter(is_tie, system.influences(part)))

    seeds = [*system.events, *(name for name, gate in system.gates.items() if isinstance(gate, DynamicGate))]
    neighbours: dict[Part, list[Part]] = defaultdict(list)
    for part in reach(list[Part](seeds), onward):
        for other in onward(part):
            neighbours[part].append(other)
            neighbours[other].append(part)
    places, done = {name: place for place, name in enumerate([*system.events, *system.gates])}, set[Part]()
    for name in (name for name in system.events if name not in done and is_tie(name)):
        parts = reach(list[Part]([name]), neighbours.__getitem__) if name in neighbours else {name: None}
        done.update(parts)
        names = sorted((part for part in parts if isinstance(part, str)), key=places.__getitem__)
        gates = [part for part in names if part in system.gates]
        shared = [
            part
            for part in gates
            if isinstance(link := system.gates[part], Fdep) and part not in written_gates
            if (cause := cause_of(system, link)) and cause.probability is None
        ]
        yield Group(tuple(part for part in names if part in system.events), tuple(gates), tuple(shared))


def subsystem(system: System, group: Group, events: Mapping[str, Event]) -> System:
    """Return the system of a group with other `events`, and without its shared causes, which are left out of those."""
    fixed = [name for gate in group.gates for name in map(str, system.influences(gate)) if name in system.events]
    houses = {name: system.events[name] for name in fixed if system.events[name].state is not None}
    modes = [gate for name in events for gate in system.modes.get(name, {}).values()]
    causes = {gate for name in group.events if name not in events for gate in system.modes.get(name, {}).values()}
    gates = {name: system.gates[name] for name in [*group.gates, *modes] if name not in (*group.shared, *causes)}
    return dataclasses.replace(
        system,
        events={**events, **houses},
        gates=gates,
        order=tuple(sorted(gates, key=system._positions[2].__getitem__)),
        tops=(),
        crews={},
        stocks=EMPTY,
        state=None,
        substitutions=EMPTY,
        inherited_modules={
            name: frozenset(member for member in members if member in gates or member in events or member in houses)
            for name, members in system.spare_modules.items()
            if name in events or name in gates
        },
    )
