"""Rewriting that keeps the function of every root, makes the circuit smaller and lays modules bare.

The rules are those of I. Niemelä, "On simplification of large fault trees", Reliability Engineering & System
Safety 44 (1994), and of the FAUNET reduction as used by K. Reay and J. Andrews, "A fault tree analysis strategy
using binary decision diagrams", same journal, 78 (2002).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable

from ftree.bdd.circuit import AND, FALSE, TRUE, Circuit
from ftree.bdd.modules import independent_groups

_MOST_ROUNDS = 8


def simplify(circuit: Circuit) -> Circuit:
    """An equivalent circuit over the same variables."""
    circuit = _merge(circuit)
    size = _size(circuit)
    for _ in range(_MOST_ROUNDS):
        circuit = _merge(_factor(circuit))
        size, before = _size(circuit), size
        if size > 0.98 * before:
            break
    return _isolate(_bundle(circuit))


def _size(circuit: Circuit) -> int:
    return sum(circuit.uses())


def _rebuild(old: Circuit, nodes: Iterable[int], make: Callable[[Circuit, int, list[int]], int]) -> Circuit:
    """A new circuit in which `make(new, node, images)` stands for each node; `images` maps literals, old to new."""
    new = Circuit(old.variables)
    images = list(range(2 * len(old)))
    for node in nodes:
        images[2 * node] = literal = make(new, node, images)
        images[2 * node + 1] = literal ^ 1
    new.roots = [images[root] for root in old.roots]
    return new


def _merge(old: Circuit) -> Circuit:
    """Merge each AND into an AND that is its only user, and use what a gate knows in the gates that it alone uses.

    Below ``x AND g``, the gate g matters only when x holds, so x is true in g. That covers absorption too.
    """
    uses = old.uses()
    merged: dict[int, list[int]] = {}
    private = {literal >> 1 for node in old.gates(uses) for literal in old.inputs[node] if uses[literal >> 1] == 1}
    for start in old.gates(uses):
        if start not in private:
            _merge_below(old, start, uses, merged)
    return _rebuild(
        old, sorted(merged), lambda new, node, images: new.like(old, node, [images[x] for x in merged[node]])
    )


def _merge_below(old: Circuit, start: int, uses: list[int], merged: dict[int, list[int]]) -> None:
    """Put the new inputs of a gate, and of the gates that only it leads to, in `merged`."""
    known: dict[int, int] = {}
    stack: list[int | set[int]] = [start]
    while stack:
        node = stack.pop()
        if isinstance(node, set):
            for literal in node:
                known.pop(literal, None)
            continue
        is_and = old.op[node] is AND
        inputs = _conjuncts(old, node, uses) if is_and else old.inputs[node]
        merged[node] = inputs = [known.get(literal, literal) for literal in inputs]
        below = [literal >> 1 for literal in inputs if uses[literal >> 1] == 1 and old.inputs[literal >> 1]]
        if below and is_and:
            facts = [literal for literal in inputs if literal > TRUE and uses[literal >> 1] > 1]
            for literal in facts:
                known[literal], known[literal ^ 1] = TRUE, FALSE
            stack.append({*facts, *(literal ^ 1 for literal in facts)})
        stack.extend(below)


def _conjuncts(circuit: Circuit, node: int, uses: list[int]) -> list[int]:
    found = []
    stack = list(reversed(circuit.inputs[node]))
    while stack:
        literal = stack.pop()
        if not literal & 1 and uses[literal >> 1] == 1 and circuit.op[literal >> 1] is AND:
            stack.extend(reversed(circuit.inputs[literal >> 1]))
        else:
            found.append(literal)
    return found


def _factor(old: Circuit) -> Circuit:
    """Take out common factors: ``(a OR b) AND (a OR c)`` becomes ``a OR (b AND c)``, and dually."""
    uses = old.uses()

    def make(new: Circuit, node: int, images: list[int]) -> int:
        inputs = [images[literal] for literal in old.inputs[node]]
        if old.op[node] is not AND:
            return new.like(old, node, inputs)
        clauses = {
            place: new.inputs[image >> 1]
            for place, (literal, image) in enumerate(zip(old.inputs[node], inputs, strict=True))
            if image & 1 and uses[literal >> 1] == 1 and new.op[image >> 1] is AND
        }
        if len(clauses) > 1:
            _factor_clauses(new, inputs, clauses)
        return new.all_of(inputs)

    return _rebuild(old, old.gates(uses), make)


def _factor_clauses(circuit: Circuit, inputs: list[int], clauses: dict[int, tuple[int, ...]]) -> None:
    """Rewrite `inputs` in place. The input at each key of `clauses` is the negated AND of the key's value."""
    places = defaultdict(list)
    for place, clause in clauses.items():
        for literal in clause:
            places[literal].append(place)
    for holders in sorted(places.values(), key=len, reverse=True):
        holders = [place for place in holders if place in clauses]
        if len(holders) < 2:
            continue
        group = [clauses.pop(place) for place in holders]
        common = set(group[0]).intersection(*group[1:])
        rest = circuit.any_of([circuit.all_of([x for x in clause if x not in common]) for clause in group])
        for place in holders:
            inputs[place] = TRUE
        inputs[holders[0]] = circuit.all_of([*(x for x in group[0] if x in common), rest]) ^ 1


def _bundle(old: Circuit) -> Circuit:
    """Give a gate of their own to inputs that always stand together, in several gates."""
    uses = old.uses()
    gates = old.gates(uses)
    users = defaultdict(list)
    for node in gates:
        if old.op[node] is AND:
            for literal in old.inputs[node]:
                users[literal].append(node)
    bundles = defaultdict(list)
    for literal, nodes in users.items():
        if len(nodes) == uses[literal >> 1] > 1:
            bundles[tuple(nodes)].append(literal)
    bundle_of = {literal: bundle for bundle in bundles.values() if len(bundle) > 1 for literal in bundle}
    if not bundle_of:
        return old

    def make(new: Circuit, node: int, images: list[int]) -> int:
        inputs = []
        for literal in old.inputs[node]:
            if literal not in bundle_of:
                inputs.append(images[literal])
            elif literal == bundle_of[literal][0]:
                inputs.append(new.all_of([images[member] for member in bundle_of[literal]]))
        return new.like(old, node, inputs)

    return _rebuild(old, gates, make)


def _isolate(old: Circuit) -> Circuit:
    """Give a gate of their own to those inputs of an AND that share nothing with the rest of the circuit."""
    groups = independent_groups(old)
    if not groups:
        return old

    def make(new: Circuit, node: int, images: list[int]) -> int:
        inputs = [images[literal] for literal in old.inputs[node]]
        if node not in groups:
            return new.like(old, node, inputs)
        module = new.all_of([new.all_of([inputs[place] for place in group]) for group in groups[node]])
        for group in groups[node]:
            for place in group:
                inputs[place] = module
        return new.all_of(inputs)

    return _rebuild(old, old.gates(old.uses()), make)
