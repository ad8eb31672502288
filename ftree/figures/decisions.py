"""The BDD of a top as plain arrays for drawing: whole if that can be read, else module by module, else its top."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

import networkx as nx
import numpy as np

from ftree.bdd import FlatBdd, flat_bdd
from gates.elements.graph import below, input_graph
from gates.elements.logic import Gate, inputs_of
from gates.errors import LimitError
from gates.structure.static import StaticView
from viz.bdd import Bdd, Branches

MOST_NODES, MOST_VARIABLES = 120, 48

_MOST_NODES_IN_ALL = 400
_TOP_NODES, _TOP_VARIABLES, _TOP_FOLDS = 60, 20, 16


def readable_bdds(view: StaticView, top: str) -> tuple[list[Bdd], list[str]]:
    """Return the top's diagram, then those of the modules that stand in it as variables; and the modules left over.

    If the top's own is too large even so, only its upper levels are returned.
    """
    root = view.roots[top]
    modules = _modules(view.gates, root)
    diagrams: list[Bdd] = []
    left_over, queue = [], [root]
    for name in queue:
        has_room = sum(len(diagram.branches.low) for diagram in diagrams) < _MOST_NODES_IN_ALL
        bdd = next(_attempts(view, name, modules), None) if has_room else None
        if bdd:
            diagrams.append(bdd)
            queue += [variable for variable in bdd.variables if variable in view.gates]
        elif name == root:
            return [_upper_levels(_buildable(view, root), top)], []
        else:
            left_over.append(name)
    return [diagrams[0]._replace(name=top), *diagrams[1:]], left_over


def _attempts(view: StaticView, name: str, modules: set[str]) -> Iterator[Bdd]:
    """Yield those diagrams of a gate that can be read: the whole, and that with its modules as variables."""
    for gates in (
        view.gates,
        {inner: gate for inner, gate in view.gates.items() if inner == name or inner not in modules},
    ):
        names = below(gates, [name])
        if sum(leaf not in gates and leaf not in view.constants for leaf in names) > MOST_VARIABLES:
            continue
        try:
            own = {inner: gates[inner] for inner in names if inner in gates}
            flat = flat_bdd(own, name, constants=view.constants, max_nodes=2 * MOST_NODES)
        except LimitError:
            continue
        if len(flat.var) - 2 <= MOST_NODES:
            tested = sorted(set(flat.var[2:].tolist()))
            rows = [0, 0, *map(tested.index, flat.var[2:].tolist())]
            branches = Branches(rows, flat.low.tolist(), flat.high.tolist(), int(flat.root))
            yield Bdd(name, [flat.variables[position] for position in tested], branches)


def _modules(gates: Mapping[str, Gate], root: str) -> set[str]:
    """Return the gates through which every path from the root to anything below them leads."""
    if root not in gates:
        return set()
    graph = input_graph({name: gates[name] for name in below(gates, [root]) if name in gates})
    dominator = nx.immediate_dominators(graph, root)
    modules = {name for name in graph if name in gates}
    for gate, child in graph.edges:
        while gate != dominator[child]:
            modules.discard(gate)
            gate = dominator[gate]
    return modules


def _buildable(view: StaticView, root: str) -> FlatBdd:
    """Return the BDD over the basic events, or if that cannot be built, one whose variables are the nearest gates."""
    try:
        return flat_bdd(view.gates, root, constants=view.constants)
    except LimitError:
        opened, seen = [root], {root, *inputs_of(view.gates[root])}
    for name in opened:
        for gate in (
            view.gates[child] for child in inputs_of(view.gates[name]) if child in view.gates and child not in opened
        ):
            if len(seen.union(inputs_of(gate))) - len(opened) <= _TOP_VARIABLES:
                seen.update(inputs_of(gate))
                opened.append(gate.name)
    return flat_bdd({name: view.gates[name] for name in opened}, root, constants=view.constants)


def _upper_levels(flat: FlatBdd, name: str) -> Bdd:
    """Return as many levels as can be read. Each node at which a branch leaves them stands for all below it."""
    shown, folds = list[int](), [int(flat.root)] * (flat.root > 1)
    for level in np.unique(flat.var[2:]).tolist()[:_TOP_VARIABLES]:
        row = [node for node in folds if flat.var[node] == level]
        onward = {*folds, *flat.low[row].tolist(), *flat.high[row].tolist()} - {0, 1, *row}
        if shown and (len(shown) + len(row) > _TOP_NODES or len(onward) > _TOP_FOLDS):
            break
        shown, folds = shown + row, sorted(onward)
    levels = sorted(set(flat.var[shown].tolist()))
    place = {node: index for index, node in enumerate([0, 1, *shown, *folds])}
    low, high = (
        [0, 1, *(place[node] for node in side[shown].tolist()), *[0] * len(folds)] for side in (flat.low, flat.high)
    )
    rows = [0, 0, *map(levels.index, flat.var[shown].tolist()), *[len(levels)] * len(folds)]
    folded = {place[node]: size for node, size in zip(folds, _sizes(flat, folds), strict=True)}
    branches = Branches(rows, low, high, place[int(flat.root)], folded)
    return Bdd(name, [flat.variables[level] for level in levels], branches, (len(flat.var) - 2, len(flat.variables)))


def _sizes(flat: FlatBdd, nodes: list[int]) -> list[int]:
    """Return how many nodes can be reached from each of some, itself included."""
    low, high, reached_by = flat.low.tolist(), flat.high.tolist(), [0] * len(flat.var)
    for bit, node in enumerate(nodes):
        reached_by[node] = 1 << bit
    for node in range(len(low) - 1, 1, -1):
        reached_by[low[node]] |= reached_by[node]
        reached_by[high[node]] |= reached_by[node]
    counts = Counter(reached_by[2:])
    return [sum(count for bits, count in counts.items() if bits >> bit & 1) for bit in range(len(nodes))]
