"""Common causes among maintained parts as basic events of their own, which cut sets and importance need.

In the model a shared cause is a stream of instants, so its group is one dynamic module. Hand calculations give each
shared cause a unit of its own, tested and repaired like the members. The two differ only while a member is down twice
over, for its own reason and a shared one.
"""

from __future__ import annotations

import dataclasses
from typing import Any

from gates.elements.dependency import CommonCauseLink, Dependency
from gates.elements.events import Event
from gates.elements.graph import fresh_name, leaves_first, parents_of, reach
from gates.elements.logic import Gate, KofN, Or, StaticGate, inputs_of
from gates.elements.mechanisms import Wear
from gates.elements.modes import NO_MODE, ModeGate, target_modes
from gates.errors import listed
from gates.numbers.distributions import Exponential
from gates.system import System


def with_shared_causes_apart(system: System) -> tuple[System, list[str], list[str]]:
    """Return the system with a unit for each shared cause, its warnings, and the units that can have no numbers."""
    links = [gate for gate in system.gates.values() if isinstance(gate, CommonCauseLink)]
    parents = parents_of(system.gates) if links else {}
    struck = [name for link in links for name in link.targets]
    struck += [gate for name in struck for gate in system.modes.get(name, {}).values()]
    above = [
        system.gates[ancestor]
        for ancestor in reach(struck, lambda name: parents.get(name, ()))
        if ancestor in system.gates and not isinstance(system.gates[ancestor], ModeGate)
    ]
    triggers = {gate.trigger for gate in system.gates.values() if isinstance(gate, Dependency)}
    if not links or not all(_is_plain(gate) for gate in above) or triggers & {*struck, *(gate.name for gate in above)}:
        return system, [], []
    events, unlike = dict(system.events), []
    causes = {name: [name] for name in struck}
    for link in links:
        members = [system.events[name] for name in link.targets]
        mode = target_modes(link).get(members[0].name, NO_MODE)
        events[link.trigger] = _unit(system.events[link.trigger], members[0], link.detected, mode)
        if len({_upkeep(member) for member in members}) > 1 or any(_has_entangled_upkeep(member) for member in members):
            unlike.append(link.trigger)
        for name in link.targets:
            for output in filter(None, [name, system.modes.get(name, {}).get(mode)]):
                causes[output].append(link.trigger)
    alias = {name: fresh_name(f"{name} (any cause)", system.gates, events) for name in causes}
    gates: dict[str, Gate] = {
        name: gate for name, gate in system.gates.items() if not isinstance(gate, CommonCauseLink)
    }
    for gate in above:
        inputs: dict[str, Any] = {"inputs": [alias.get(child, child) for child in inputs_of(gate)]}
        gates[gate.name] = dataclasses.replace(gate, **inputs)
    gates.update((alias[name], Or(alias[name], inputs)) for name, inputs in causes.items())
    tops = tuple(alias.get(top, top) for top in system.tops)
    apart = dataclasses.replace(system, events=events, gates=gates, order=tuple(leaves_first(gates)), tops=tops)
    members = [events[name] for name in causes if name in events]
    overlapping = [one.name for one in members if one.repair or any(test.coverage != 1 for test in one.tests)]
    note = (
        f"Here each common cause of {listed(overlapping, 4)} is a unit of its own, tested and repaired like them. That "
        "is right to first order in the failure rates; the figures of `ftree analyze` do not rest on it."
    )
    return apart, [note] if overlapping else [], unlike


def _is_plain(gate: Gate) -> bool:
    """Return whether a gate means the same with an OR of all causes in place of a member."""
    if isinstance(gate, KofN):
        return not (gate.demand or (gate.load and gate.load.unhandled("total", "rule", "ring", "profile")))
    return isinstance(gate, StaticGate)


def _upkeep(event: Event) -> tuple[object, ...]:
    return tuple(dataclasses.replace(test, duration=0) for test in event.tests), event.repair, event.replace


def _has_entangled_upkeep(event: Event) -> bool:
    if event.stocks or event.waits_on or (event.replace and event.replace.duration):
        return True
    return any(test.replace_above is not None for test in event.tests)


def _unit(stream: Event, member: Event, detected: float | None, mode: str) -> Event:
    """Return a shared cause as a part that is kept like a member, but without the outages of its tests."""
    tests = [dataclasses.replace(test, duration=0) for test in member.tests]
    life = {"life": Wear(Exponential(stream.frequency))}
    if detected is None and member.detected is not None:
        detected = member.detection(None, mode)
    return Event(
        stream.name,
        mechanisms=life,
        tests=tests,
        detected=detected,
        repair=member.repair and dataclasses.replace(member.repair, time=member.repair.time_in(mode)),
        replace=member.replace,
    )
