"""Probabilities when some events are taken to have failed."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from ftree.analysis.planning.nodes import node_probabilities
from ftree.analysis.studies.changes import Change
from ftree.estimate import Estimate
from gates.elements.dynamic import PriorityGate, Restriction
from gates.elements.graph import below
from gates.elements.modes import ModeGate
from gates.errors import AnalysisError
from gates.model import Model


def probabilities_given(
    model: Model, failed: Sequence[str], time: float, *, max_seconds: float | None = None
) -> dict[str, Estimate]:
    """Return the probability of each node at a time, with these events failed from now and for good.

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
    replaced = []
    for name in (copy for given in failed for copy in system.copies_of(given)):
        mode = system.gates.get(name)
        event = system.events[mode.part if isinstance(mode, ModeGate) else name]
        if event.kind == "house":
            replaced.append(dataclasses.replace(event, state=True, profile=None))
        else:
            modes = {event.name: mode.mode} if isinstance(mode, ModeGate) else {}
            replaced.append(Change({event.name: True}, modes=modes).event(event))
    found = node_probabilities(model, time, replaced=replaced, max_seconds=max_seconds)
    return {name: row[0] for name, row in found.items() if name in system.events or name in system.gates}
