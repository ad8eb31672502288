"""For each variable, the probability of the union of the minimal cut sets that hold it: Fussell-Vesely's numerator.

A variable's sets are its sets within its module, each joined with each way in which that module takes part in the sets
of the module above, and so on up. These share no variable, so their probabilities multiply.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Callable, Mapping

from numpy.typing import ArrayLike

from ftree.bdd.backend import chosen_name, manager_class
from ftree.bdd.build import Limits, TooLargeError
from ftree.bdd.circuit import FALSE, TRUE, to_circuit
from ftree.bdd.diagram import Array, Diagram
from ftree.bdd.graph import Joiner, to_graph
from ftree.bdd.manager import OVERFLOW, Function, Manager, SmallManager, Table
from ftree.bdd.minimal import MinimalChanges
from ftree.bdd.recursion import deep_recursion
from ftree.bdd.zdd import EMPTY_SET, NONE, Zdd
from gates.elements.logic import Gate

_BUDGET = 1_000_000
_TOO_LARGE = "The unions of the minimal cut sets do not fit in the nodes allowed."


class Unions:
    """`variables` names the rows of both its input and its output."""

    def __init__(self, diagram: Diagram) -> None:
        self.variables, self._diagram = diagram.variables, diagram

    def probability(self, p: ArrayLike, q: ArrayLike) -> Array:
        """Return the chance that a minimal cut set with each variable in it has occurred, (variables, columns)."""
        return self._diagram.probability(p, q)[0]


def cut_set_unions(
    gates: Mapping[str, Gate],
    root: str,
    *,
    constants: Mapping[str, bool] = {},
    max_seconds: float | None = None,
    max_nodes: int = _BUDGET,
) -> Unions:
    """Return the unions of a root, with the arguments of `compile_gates`. Raises LimitError past `max_nodes`."""
    circuit, limits = to_circuit(gates, [root], constants, meshes=True), Limits.of(max_nodes, max_seconds)
    graph, zdd = to_graph(circuit, limits), Zdd(limits._replace(entries=max_nodes))
    sets_of = MinimalChanges(graph, zdd, start_failed=False, monotone=circuit.is_monotone()).of
    joiner, variables = Joiner(circuit, limits, may_tally=False), len(circuit.variables)
    partners: dict[int, dict[int, int]] = {}  # by module and item: the edge "the rest of a set with it has occurred"

    def occurred(item: int) -> int:
        if item >> 1 <= variables:
            return item
        edge, partners[item] = _module(zdd, sets_of(item), occurred, joiner)
        return edge

    with deep_recursion(8 * variables + 100):
        occurred(graph.roots[0])
    unions, stack = [FALSE] * (variables + 1), [(graph.roots[0], TRUE)]
    while stack:
        item, above = stack.pop()
        if item in partners:
            stack += [(below, joiner.add_node(edge, above, FALSE)) for below, edge in partners[item].items()]
        elif not item & 1:
            unions[item >> 1] = joiner.add_node(item, above, FALSE)
    return Unions(Diagram(joiner.graph_of_edges(unions[1:]), circuit.variables))


def _module(zdd: Zdd, root: int, occurred: Callable[[int], int], joiner: Joiner) -> tuple[int, dict[int, int]]:
    """Return the edge "a set of this family has occurred", and for each item that of the rest of a set with it."""
    nodes = zdd.below(root)
    items = list(dict.fromkeys(zdd.item[node] for node in sorted(nodes, key=zdd.rank.__getitem__)))
    edges = [occurred(item) for item in items]  # not by `map`, whose recursion would use the C stack

    def running(edges: list[int], negated: bool = False) -> list[int]:
        """Return the AND of the first 0, 1, 2, ... edges."""
        return list(
            itertools.accumulate(edges, lambda so_far, x: joiner.add_node(x ^ negated, so_far, FALSE), initial=TRUE)
        )

    # A lone gate may be thousands of inputs wide, and a BDD for each would take the square of that.
    if all(zdd.high[node] == EMPTY_SET for node in nodes):
        return running(edges, negated=True)[-1] ^ (root != EMPTY_SET), dict.fromkeys(items, TRUE)
    if all(zdd.low[node] == NONE for node in nodes):
        before, after = running(edges), running(edges[::-1])[-2::-1]
        return before[-1], {item: joiner.add_node(before[at], after[at], FALSE) for at, item in enumerate(items)}
    table = _closures(zdd, nodes, items, joiner.limits)
    whole, *rests = joiner.add_table(table._replace(order=edges))
    return whole, dict(zip(items, rests, strict=True))


def _closures(zdd: Zdd, nodes: list[int], items: list[int], limits: Limits) -> Table:
    budget = limits.nodes or _BUDGET
    if len(nodes) * len(items) < SmallManager.most_nodes and not chosen_name():
        with contextlib.suppress(*OVERFLOW):
            return _build(SmallManager(len(items), min(budget, 4 * SmallManager.most_nodes)), zdd, nodes, items, limits)
    if len(nodes) * len(items) < 4 * budget:
        manager = manager_class()(len(items), budget)
        manager.limit(budget, min(limits.seconds_left(), 1 + 2e-5 * budget))
        with contextlib.suppress(*OVERFLOW):
            return manager.run(functools.partial(_build, manager, zdd, nodes, items, limits))
    limits.seconds_left()
    raise TooLargeError(_TOO_LARGE)


def _build(manager: Manager, zdd: Zdd, nodes: list[int], items: list[int], limits: Limits) -> Table:
    variable, false = dict(zip(items, manager.variables, strict=True)), manager.constant(False)

    def joined(node: int, below: dict[int, Function]) -> Function:
        high, low = below.get(zdd.high[node], false), below.get(zdd.low[node], false)
        return manager.either(manager.both(variable[zdd.item[node]], high), low)

    whole = {EMPTY_SET: manager.constant(True)}
    for node in nodes:
        whole[node] = joined(node, whole)
    outputs = [whole[nodes[-1]]]
    for item in items:
        limits.seconds_left()
        rests: dict[int, Function] = {}
        for node in nodes:
            if zdd.item[node] == item:
                rests[node] = whole[zdd.high[node]]
            elif zdd.high[node] in rests or zdd.low[node] in rests:
                rests[node] = joined(node, rests)
        outputs.append(rests[nodes[-1]])
    return manager.table(outputs)
