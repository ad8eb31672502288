"""Finds where the order in which dependencies fire can change a result."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping

from gates.elements.dependency import Fdep
from gates.elements.dynamic import Mutex, PriorityGate, Spare
from gates.elements.graph import below, reach
from gates.elements.logic import StaticGate, inputs_of
from gates.elements.mechanisms import source_of
from gates.errors import listed
from gates.system import System

Side = tuple[str, int]
"""A place where order matters, and one of the parties that race there."""


def _races(system: System, fdeps: list[Fdep]) -> Iterator[tuple[str, list[list[str]]]]:
    """Yield each gate or shared spare at which order matters, with the names under each party."""
    triggering = below(system.gates, [gate.trigger for gate in fdeps])
    claimants: dict[str, list[Spare]] = defaultdict(list)
    for name, gate in system.gates.items():
        flickers = isinstance(gate, StaticGate) and name in triggering and name in system.recovering
        if isinstance(gate, PriorityGate | Mutex) or flickers:
            yield name, [[child] for child in inputs_of(gate)]
        for spare in gate.inputs[1:] if isinstance(gate, Spare) else ():
            claimants[spare].append(gate)  # type: ignore[arg-type]
    for spare, gates in claimants.items():
        if len(gates) > 1:
            yield spare, [list(gate.inputs[: gate.inputs.index(spare)]) for gate in gates]


def _forks(system: System, set_off: Mapping[str, list[Fdep]]) -> Iterable[dict[str, Fdep]]:
    """Return the sets of FDEP gates that one pass can set off together."""
    together: dict[Hashable, dict[str, Fdep]] = defaultdict(dict)
    for name, gates in set_off.items():
        event = system.events[name]
        sources = [("shock", source) for source in map(source_of, event.mechanisms.values()) if source]
        for occasion in [name, *sources, *[("start",)] * (event.probability is not None)]:
            together[occasion].update((gate.name, gate) for gate in gates)
    return {frozenset(gates): gates for gates in together.values()}.values()


def order_warnings(system: System) -> list[str]:
    """Return a warning if the result can depend on the order in which dependencies fire."""
    fdeps = [gate for gate in system.gates.values() if isinstance(gate, Fdep)]
    sides: dict[str, set[Side]] = defaultdict(set)
    for place, parties in _races(system, fdeps) if fdeps else ():
        for number, party in enumerate(parties):
            for name in below(system.gates, party):
                sides[name].add((place, number))
    set_off: dict[str, list[Fdep]] = defaultdict(list)
    for gate in fdeps if sides else ():
        for name in (part for part in below(system.gates, [gate.trigger]) if part in system.events):
            set_off[name].append(gate)

    def onward(name: str) -> Iterator[str]:
        return (target for gate in set_off.get(name, ()) for target in gate.targets)

    culprits: dict[str, None] = {}
    places: dict[str, None] = {}
    for fork in _forks(system, set_off):
        entrants: dict[str, set[tuple[str, int]]] = defaultdict(set)
        for target in {name for gate in fork.values() for name in gate.targets}:
            for place, number in (side for name in reach([target], onward) for side in sides.get(name, ())):
                entrants[place].add((target, number))
        for place, pairs in sorted(entrants.items()):
            if all(len(set(column)) > 1 for column in zip(*pairs, strict=True)):
                culprits.update(dict.fromkeys(fork))
                places[place] = None
    if not places:
        return []
    return [
        f"The targets of {listed(list(culprits))} fail one by one in the order written, and another order could change "
        f"what happens at {listed(list(places))}. Check that the written order is the real one."
    ]
