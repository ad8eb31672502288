"""Finds the events that can be swapped without changing the model, so that states which differ by a swap are one."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

from ftree.simulation.tables.wiring import Wiring
from gates.elements.dependency import CommonCauseLink, Dependency, Fdep
from gates.elements.dynamic import Restriction
from gates.elements.graph import below, parents_of
from gates.elements.logic import And, Cardinality, Gate, KofN, Nand, Nor, Or, Xor, inputs_of
from gates.elements.modes import ModeGate, target_modes
from gates.system import System


def gates_acting_on_events(system: System) -> dict[str, list[Gate]]:
    """Return, for each event, the dependencies that have it as a target and the restrictions that it lies under."""
    acting: dict[str, list[Gate]] = defaultdict(list)
    for gate in system.gates.values():
        if isinstance(gate, Dependency):
            for target in gate.targets:
                acting[system.split_target(target)[0]].append(gate)
        elif isinstance(gate, Restriction):
            for name in below(system.gates, gate.inputs):
                acting[name].append(gate)
    return acting


def _only_counts(gate: Gate) -> bool:
    """Return whether a gate treats all its inputs alike."""
    if isinstance(gate, KofN):
        return gate.demand is None and (gate.load is None or gate.load.rule == "equal")
    return isinstance(gate, And | Or | Nand | Nor | Xor | Cardinality)


def like_events(wiring: Wiring, top: str) -> dict[int, list[int]]:
    """Return, for each event, those with which it can be swapped, itself included.

    They are defined alike, run at the same speeds, and are read, in each mode, only by the same gates, which only
    count them. An FDEP takes its targets in order, so they are left out, but for the members of a common-cause group
    that it treats alike.
    """
    system, classes = wiring.system, defaultdict[Hashable, list[int]](list)
    parents, acting = parents_of(system.gates), gates_acting_on_events(system)
    singled_out = {top, *(gate.trigger for gate in system.gates.values() if isinstance(gate, Dependency))}
    for number, (name, event) in enumerate(system.events.items()):
        outputs = {"": name, **system.modes.get(name, {})}
        readers = [
            (mode, system.gates[reader])
            for mode in sorted(outputs)
            for reader in sorted(parents.get(outputs[mode], ()))
        ]
        readers = [(mode, gate) for mode, gate in readers if not isinstance(gate, ModeGate)]
        counted = singled_out.isdisjoint(outputs.values()) and all(_only_counts(gate) for _, gate in readers)
        ordered = any(
            isinstance(gate, Fdep | Restriction) and not isinstance(gate, CommonCauseLink) for gate in acting[name]
        )
        signature: Hashable = name
        if counted and event.mechanisms and not ordered:
            signature = (
                tuple(getattr(event, key) for key, spec in event.specs.items() if key != "name" and not spec.is_note),
                tuple((mode, gate.name, inputs_of(gate).count(outputs[mode])) for mode, gate in readers),
                tuple(sorted(outputs)),
                tuple((mechanism, wiring.drives[name, mechanism]) for mechanism in event.mechanisms),
                tuple(sorted(len(gate.targets) for gate in acting[name] if isinstance(gate, CommonCauseLink))),
            )
        classes[signature].append(number)
    alike = {}
    for members in classes.values():
        names = [wiring.names[member] for member in members]
        links = {gate.name: gate for name in names for gate in acting[name] if isinstance(gate, CommonCauseLink)}
        fair = _struck_alike(system, names, list(links.values()))
        alike.update({member: members if fair else [member] for member in members})
    return alike


def _struck_alike(system: System, names: Sequence[str], links: Sequence[CommonCauseLink]) -> bool:
    """Return whether common causes strike only these events, and each set of them as often as any other of its size."""
    if any(link.trigger not in system.events or not set(link.targets) <= set(names) for link in links):
        return False

    def strikes(swap: dict[str, str]) -> Counter[Hashable]:
        return Counter(
            (
                frozenset((swap.get(name, name), target_modes(link).get(name)) for name in link.targets),
                system.events[link.trigger].frequency,
                link.probability,
                link.detected,
            )
            for link in links
        )

    return all(strikes({a: b, b: a}) == strikes({}) for a, b in itertools.pairwise(names))
