"""Finds the events that are dormant, and become active, together with each input of a spare gate."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from gates.elements.dynamic import Spare
from gates.elements.graph import parents_of, reach
from gates.elements.logic import Gate, inputs_of
from gates.elements.modes import ModeGate


def spare_modules(gates: Mapping[str, Gate], tops: Iterable[str]) -> dict[str, frozenset[str]]:
    """Return, for each input of a spare gate, the events and nested spare gates that are dormant until it is in use.

    A module is all that is tied to the input through ordinary gates, up or down, stopping at spare gates. What is tied
    to a top in that way is active from the start, and is left out. A gate that reads one mode of a part does not
    wake that part.
    """
    spares = [gate for gate in gates.values() if isinstance(gate, Spare)]
    if not spares:
        return {}
    parents = parents_of(
        {name: gate for name, gate in gates.items() if gate.has_output and not isinstance(gate, Spare | ModeGate)}
    )

    def tied(name: str) -> list[str]:
        gate = gates.get(name)
        return [] if isinstance(gate, Spare) else [*parents.get(name, ()), *(inputs_of(gate) if gate else ())]

    active = reach(tops, lambda name: parents.get(name, ()) if isinstance(gates.get(name), ModeGate) else tied(name))
    modules = {}
    for name in dict.fromkeys(name for spare in spares for name in spare.inputs if name not in active):
        members = reach([name], lambda member: () if member in active else tied(member)).keys() - active.keys()
        modules[name] = frozenset(
            member for member in members if member not in gates or isinstance(gates[member], Spare)
        )
    return modules
