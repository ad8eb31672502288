"""Random static trees, and their truth tables worked out gate by gate."""

import itertools
import math
from fractions import Fraction

from hypothesis import strategies as st

from gates.elements import logic

MONOTONE = ["and", "or", "and", "or", "k-of-n", "inhibit"]
ALL_KINDS = [*MONOTONE, "not", "nand", "nor", "xor", "iff", "imply", "cardinality"]
CLASSES = {kind.type: kind for kind in logic.STATIC_GATES}


@st.composite
def trees(draw, kinds=ALL_KINDS, most_events=7, most_gates=12):
    """Gates g0, g1, ... over events e0, e1, ..., inputs first. The last is the top."""
    names = [f"e{index}" for index in range(draw(st.integers(2, most_events)))]
    unused = list(names)
    gates = {}
    for index in range(draw(st.integers(1, most_gates))):
        kind = CLASSES[draw(st.sampled_from(kinds))]
        count = kind.arity or draw(st.integers(2, min(4, len(names))))
        # Leaning to inputs that nothing uses yet gives deep trees and modules as well as sharing.
        candidates = [*unused[-draw(st.integers(1, 3)) :], *draw(st.permutations(names))]
        inputs = list(dict.fromkeys(candidates))[:count]
        numbers = {}
        if kind is logic.KofN:
            numbers = {draw(st.sampled_from(["fail", "need"])): draw(st.integers(1, count))}
        elif kind is logic.Cardinality:
            least = draw(st.integers(0, count))
            numbers = {"min": least, "max": draw(st.integers(least, count))}
        gates[f"g{index}"] = kind(f"g{index}", inputs, **numbers)
        unused = [name for name in unused if name not in inputs]
        unused.insert(draw(st.integers(0, len(unused))), f"g{index}")
        names.append(f"g{index}")
    return gates


def top_of(gates):
    return list(gates)[-1]


def events_of(gates):
    return sorted({name for gate in gates.values() for name in gate.inputs} - set(gates))


def holding(gates, failed):
    """The names that hold when just the events in `failed` do."""
    held = set(failed)
    for name, gate in gates.items():
        if _holds(gate, [below in held for below in gate.inputs]):
            held.add(name)
    return held


def _holds(gate, inputs):
    count = sum(inputs)
    if gate.type == "k-of-n":
        return count >= gate.fail if gate.fail else len(inputs) - count < gate.need
    if gate.type == "cardinality":
        return gate.min <= count <= gate.max
    return {
        "and": all(inputs),
        "inhibit": all(inputs),
        "or": any(inputs),
        "not": not count,
        "nor": not count,
        "nand": not all(inputs),
        "xor": count % 2 == 1,
        "iff": count != 1,
        "imply": not inputs[0] or inputs[-1],
    }[gate.type]


def subsets(names):
    return [frozenset(some) for size in range(len(names) + 1) for some in itertools.combinations(names, size)]


def exact_probability(gates, root, chances):
    """The sum over the truth table, as a fraction."""
    chances = {name: Fraction(chance) for name, chance in chances.items()}
    return sum(
        math.prod(chance if name in failed else 1 - chance for name, chance in chances.items())
        for failed in subsets(list(chances))
        if root in holding(gates, failed)
    )


def tangle(events, gates, seed):
    """A large coherent tree with so much sharing that no variable order is good."""
    import random

    generator = random.Random(seed)
    names = [f"e{index}" for index in range(events)]
    terms = {f"g{index}": logic.And(f"g{index}", generator.sample(names, 3)) for index in range(gates)}
    return {**terms, "top": logic.Or("top", list(terms))}
