"""One plain BDD, without modules or negated edges: what a simulation kernel walks and a drawing shows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ftree.bdd.build import Limits
from ftree.bdd.circuit import FALSE, TRUE, to_circuit
from ftree.bdd.graph import Graph, to_graph
from ftree.bdd.manager import Integers
from ftree.bdd.recursion import deep_recursion
from gates.elements.logic import Gate
from gates.errors import LimitError


class FlatBdd(NamedTuple):
    """A reduced ordered BDD as columns by node. Nodes 0 and 1 are false and true; children come before parents.

    `variables` holds, from the top down, those that the function depends on. `var` indexes it, and is
    `len(variables)` for the two terminals.
    """

    variables: tuple[str, ...]
    var: Integers
    low: Integers
    high: Integers
    root: int


def flat_bdd(
    gates: Mapping[str, Gate], root: str, *, constants: Mapping[str, bool] = {}, max_nodes: int = 1_000_000
) -> FlatBdd:
    """Return the BDD of one root, with the arguments of `compile_gates`. Raises LimitError past `max_nodes` nodes."""
    # Building takes more nodes than the result has.
    limits = Limits(min(10 * max_nodes + 100_000, 10_000_000))
    graph = to_graph(to_circuit(gates, [root], constants, meshes=True), limits)
    flattener = _Flattener(graph, max_nodes)
    with deep_recursion(3 * len(graph.variables) + 100):
        top = flattener.expand(graph.roots[0], TRUE, FALSE)
    order = variable_order(graph, graph.roots[0])
    place = {variable: index for index, variable in enumerate(order)}
    rows = [(len(order), 0, 0), (len(order), 1, 1), *((place[leaf], low, high) for leaf, low, high in flattener.nodes)]
    var, low, high = np.array(rows, np.int32).T.copy()
    return FlatBdd(tuple(graph.variables[variable - 1] for variable in order), var, low, high, top)


def variable_order(graph: Graph, root: int) -> list[int]:
    """Return the variables below an edge, by node number, with each module's own order in the place of the module."""
    condition, high, low, level = (column.tolist() for column in (graph.condition, graph.high, graph.low, graph.level))
    order = []
    modules = [root >> 1] if root > TRUE else []
    while modules:
        module = modules.pop()
        if module <= len(graph.variables):
            order.append(module)
            continue
        seen, stack, leaves = {0, module}, [module], {}
        while stack:
            node = stack.pop()
            leaves[level[node]] = condition[node] >> 1
            for child in (high[node] >> 1, low[node] >> 1):
                if child not in seen:
                    seen.add(child)
                    stack.append(child)
        modules.extend(leaves[place] for place in sorted(leaves, reverse=True))
    return order


class _Flattener:
    def __init__(self, graph: Graph, max_nodes: int) -> None:
        self.variables, self.max_nodes = len(graph.variables), max_nodes
        self.condition, self.high, self.low = graph.condition.tolist(), graph.high.tolist(), graph.low.tolist()
        self.nodes: dict[tuple[int, int, int], int] = {}
        self.known: dict[tuple[int, int, int], int] = {}

    def expand(self, edge: int, then: int, otherwise: int) -> int:
        """Return the plain node that goes on to `then` if the edge holds, and to `otherwise` if not."""
        if edge & 1:
            then, otherwise = otherwise, then
        node = edge >> 1
        if not node or then == otherwise:
            return otherwise
        if node <= self.variables:
            if len(self.nodes) >= self.max_nodes and (node, otherwise, then) not in self.nodes:
                raise LimitError(f"The BDD has more than {self.max_nodes:,} nodes.")
            return self.nodes.setdefault((node, otherwise, then), len(self.nodes) + 2)
        result = self.known.get((node, then, otherwise))
        if result is None:
            high, low = self.expand(self.high[node], then, otherwise), self.expand(self.low[node], then, otherwise)
            self.known[node, then, otherwise] = result = self.expand(self.condition[node], high, low)
        return result
