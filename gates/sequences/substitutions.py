"""Declarative substitutions as gates: every top event also needs that each hypothesis implies its target."""

from __future__ import annotations

import dataclasses
from collections.abc import Container, Iterable, Mapping

from gates.elements.dependency import Dependency
from gates.elements.event_trees import Substitution
from gates.elements.events import Event
from gates.elements.graph import below, fresh_name
from gates.elements.logic import And, Gate, StaticGate, inputs_of
from gates.errors import AnalysisError, Notice, listed
from gates.numbers.expressions import Call, Node
from gates.sequences.propositions import gate_of, proposition


def constraint(substitution: Substitution) -> Call:
    """Return the proposition that a declarative substitution adds."""
    unmet = Call("not", (proposition(substitution.hypothesis),))
    return Call("or", (unmet, substitution.target)) if substitution.target else unmet


def constrained(
    gates: Mapping[str, Gate], events: Mapping[str, Event], substitutions: Iterable[Substitution], tops: Iterable[str]
) -> tuple[dict[str, Gate], dict[str, Event]]:
    """Return the gates with the declarative substitutions applied, and the house events that this needs.

    They are applied to each of `tops` that is not under another. Raises AnalysisError if one is under a dynamic gate.
    """
    result, constants = dict(gates), dict[str, Event]()
    taken: list[Container[str]] = [result, events, constants]

    def made(tree: Node, wanted: str) -> str:
        if isinstance(tree, str):
            return tree
        gate = gate_of(tree, "", lambda operand: made(operand, f"{wanted}-")) if isinstance(tree, Call) else None
        name = fresh_name(wanted, *taken)
        if gate:
            result[name] = dataclasses.replace(gate, name=name)
        else:
            constants[name] = Event(name, kind="house", state=bool(tree))
        return name

    needed = [
        made(constraint(substitution), substitution.name) for substitution in substitutions if not substitution.source
    ]
    # Under these, the time at which a substitution comes to be met would change the result.
    felt = [gate.trigger for gate in gates.values() if isinstance(gate, Dependency)]
    felt += [
        name
        for gate in gates.values()
        if not isinstance(gate, StaticGate) or getattr(gate, "load", None)
        for name in inputs_of(gate)
    ]
    unfit = below(gates, felt)
    asked = [top for top in dict.fromkeys(tops) if needed and top in gates and gates[top].has_output]
    inner = below(result, [*needed, *(name for top in asked for name in inputs_of(gates[top]))])
    for top in (top for top in asked if top not in inner):
        if top in unfit:
            raise AnalysisError(
                f"The substitutions cannot be applied to '{top}', as it stands under a dynamic gate or a shared load, "
                "or in a trigger. Choose a gate above it."
            )
        name = fresh_name(f"{top} (as written)", *taken)
        result[name] = dataclasses.replace(gates[top], name=name)
        result[top] = And(top, [name, *needed], label=gates[top].label)
    return result, constants


def substitution_notes(substitutions: Mapping[str, Substitution]) -> list[str]:
    """Return the warnings that every result must carry about a model's substitutions."""
    notes: list[str] = []
    if applied := [name for name, substitution in substitutions.items() if not substitution.source]:
        text = f"These substitutions are applied to every top event and sequence: {listed(applied, 20)}."
        notes.append(Notice(text, "substitutions-applied"))
    if rewriting := [name for name, substitution in substitutions.items() if substitution.source]:
        text = f"These substitutions rewrite minimal cut sets, and change no other result: {listed(rewriting, 20)}."
        notes.append(Notice(text, "substitutions-rewrite"))
    return notes
