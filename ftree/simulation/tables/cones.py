"""Cuts a system's static logic into pieces, each small enough to be read off one BDD."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from gates.elements.dependency import Dependency
from gates.elements.logic import Gate, KofN, StaticGate, inputs_of
from gates.system import System

MOST_LEAVES = 16
"""Bounds the time to build a piece's BDD, and the time to read it after each failure."""


def _is_plain(gate: Gate) -> bool:
    special = isinstance(gate, KofN) and (gate.load is not None or gate.demand is not None)
    return isinstance(gate, StaticGate) and not special and len(gate.inputs) <= MOST_LEAVES


def static_cones(system: System, keep: Iterable[str]) -> dict[str, list[str]]:
    """Return, for each gate that must have a state of its own, the gates folded into it, with itself last.

    A gate is folded into its parent if both are plain static gates, nothing else reads it, and the piece stays small.
    """
    kept = {*keep, *(name for event in system.events.values() for name in event.waits_on)}
    readers = Counter(name for gate in system.gates.values() for name in inputs_of(gate))
    for gate in system.gates.values():
        if isinstance(gate, Dependency):
            kept.add(gate.trigger)
    cones: dict[str, list[str]] = {}
    leaves: dict[str, int] = {}
    for name in system.order:
        gate = system.gates[name]
        folded: list[str] = []
        leaves[name] = len(inputs_of(gate))
        for child in inputs_of(gate) if _is_plain(gate) else ():
            private = child in cones and readers[child] == 1 and child not in kept and _is_plain(system.gates[child])
            if private and leaves[name] + leaves[child] - 1 <= MOST_LEAVES:
                leaves[name] += leaves[child] - 1
                folded += cones.pop(child)
        cones[name] = [*folded, name]
    return cones
