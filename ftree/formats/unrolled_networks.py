"""A network as AND, OR and k-of-n gates, for the formats that have only those."""

from __future__ import annotations

from collections.abc import Container

from ftree.bdd.circuit import AND, TRUE, to_circuit
from gates.elements.events import Event
from gates.elements.graph import fresh_name
from gates.elements.logic import And, Gate, KofN, Or
from gates.elements.networks import ResolvedNetwork


def as_plain_gates(network: ResolvedNetwork, *taken: Container[str]) -> list[Gate | Event]:
    """Return gates that mean just the same, one with its name. Raises LimitError if they are too many.

    A network that always holds, or never does, becomes an event.
    """
    circuit = to_circuit({network.name: network}, [network.name], {})
    (root,), notes = circuit.roots, {"label": network.label, "attributes": network.attributes}
    if root <= TRUE:
        return [Event(network.name, probability=float(root), **notes)]  # type: ignore[arg-type]
    names = {2 * node: name for node, name in enumerate(circuit.variables, 1)}
    if root in names:
        return [Or(network.name, [names[root]], **notes)]  # type: ignore[arg-type]
    names[root], literals, gates = network.name, [root], list[Gate | Event]()
    for literal in literals:  # the list grows as it is read
        # The logic is monotone, so negations pair off on the way down to each variable.
        below = [other ^ literal & 1 for other in circuit.inputs[literal >> 1]]
        for other in (other for other in below if other not in names):
            names[other] = fresh_name(f"{network.name}_{len(literals)}", *taken)
            literals.append(other)
        inputs, own = [names[other] for other in below], notes if literal == root else {}
        if circuit.op[literal >> 1] is AND:
            gates.append((Or if literal & 1 else And)(names[literal], inputs, **own))  # type: ignore[arg-type]
            continue
        # An input that counts twice needs a second name, as no format lists one twice in a vote.
        for place in (place for place, name in enumerate(inputs) if name in inputs[:place]):
            twin = fresh_name(f"{names[literal]}_input_{place + 1}", *taken)
            gates.append(Or(twin, [inputs[place]]))
            inputs[place] = twin
        gates.append(KofN(names[literal], inputs, fail=circuit.needed(literal), **own))  # type: ignore[arg-type]
    return gates
