"""The events that cut sets are filtered by."""

from __future__ import annotations

from collections.abc import Iterable

from gates.elements.graph import below
from gates.elements.logic import StaticGate
from gates.elements.modes import ModeGate
from gates.errors import AnalysisError, suggestion
from gates.model import Model
from gates.system import System


def wanted_events(model: Model, containing: Iterable[str | frozenset[str]]) -> list[frozenset[str]]:
    """Return, for each name, the events of which a set must have one: the event itself, or its copies.

    What an earlier call returned passes unchanged, as a model derived from an event tree lacks some events.
    Raises AnalysisError for a name that no set can have.
    """
    names = [containing] if isinstance(containing, str) else containing

    def events(name: str) -> frozenset[str]:
        return frozenset(event for flat in model._meaning(name) for event in _standing_for(model.system, flat))

    return [name if isinstance(name, frozenset) else events(name) for name in names]


def _standing_for(system: System, name: str) -> frozenset[str]:
    if isinstance(system.gates.get(system.copies_of(name)[0]), ModeGate):
        return frozenset(system.copies_of(name))
    if name in system.gates:
        gates = (system.gates[inner] for inner in below(system.gates, [name]) if inner in system.gates)
        if all(isinstance(gate, StaticGate | ModeGate) for gate in gates):
            raise AnalysisError(f"'{name}' is a gate, and the sets are made of events. Name an event under it.")
    elif name not in system.events and name not in system.copies:
        mend = suggestion(str(name), [*system.copies, *system.events]) or ""
        raise AnalysisError(f"The sets cannot be filtered by '{name}', as there is no such event. {mend}".strip())
    return frozenset(system.copies.get(name, [name]))
