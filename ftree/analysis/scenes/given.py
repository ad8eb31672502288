"""Probabilities when some events are taken to have failed."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from ftree.analysis.planning.nodes import node_probabilities
from ftree.estimate import Estimate
from gates.elements.dependency import Fdep
from gates.elements.dynamic import PriorityGate, Restriction
from gates.elements.events import Event
from gates.elements.graph import below, fresh_name
from gates.elements.modes import ModeGate
from gates.errors import AnalysisError
from gates.model import Model


def probabilities_given(
    model: Model, failed: Sequence[str], time: float, *, max_seconds: float | None = None
) -> dict[str, Estimate]:
    """Return the probability of each node at a time, with these events failed from the start and for good.

    They are failed by hand, which says nothing of a common cause: the other members of a group keep their chances.
    """
    system = model.system
    for name, gate in system.gates.items():
        if isinstance(gate, PriorityGate | Restriction):
            touched = sum(
                not below(system.gates, [child]).keys().isdisjoint(below(system.gates, failed)) for child in gate.inputs
            )
            if touched > 1:
                raise AnalysisError(
                    f"There is no probability for failures that come together, as their order matters to '{name}'."
                )
    houses = {name for name in failed if name in model.events and model.events[name].kind == "house"}
    elements = [
        dataclasses.replace(element, state=True, profile=None)
        if isinstance(element, Event) and element.name in houses
        else element
        for element in model.flat.elements
    ]
    # An FDEP would leave a part in the mode of its own failure, if that came first.
    modes = [
        gate
        for name in failed
        for copy in system.copies_of(name)
        if isinstance(gate := system.gates.get(copy), ModeGate)
    ]
    in_modes = [
        Event(gate.part, probability=1.0, modes=gate.mode, capacity=system.events[gate.part].capacity) for gate in modes
    ]
    if struck := [name for name in failed if name not in houses and system.copies_of(name)[0] not in system.gates]:
        cause = Event(fresh_name("by hand", system.events, system.gates), probability=1)
        elements += [cause, Fdep(fresh_name("failed by hand", system.events, system.gates), cause.name, struck)]
    found = node_probabilities(
        model.flat.replace(elements, top=model.tops), time, replaced=in_modes, max_seconds=max_seconds
    )
    return {name: row[0] for name, row in found.items() if name in system.events or name in system.gates}
