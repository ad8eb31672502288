"""The BDD of a top as plain arrays for drawing: whole if that can be read, and else module by module."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import networkx as nx

from ftree.bdd import flat_bdd
from gates.errors import LimitError, listed
from gates.graph import below, input_graph
from gates.logic import Gate, inputs_of
from gates.static import StaticView
from viz.bdd import Bdd, Branches

MOST_NODES, MOST_VARIABLES = 120, 48

_MOST_NODES_IN_ALL = 400
_SURELY_SMALL = 9


def readable_bdds(view: StaticView, top: str) -> tuple[list[Bdd], list[str]]:
    """Return the top's diagram, then those of the modules that stand in it as variables; and the modules left over.

    Raises LimitError if the top's own is too large even so.
    """
    root = view.roots[top]
    modules = _modules(view.gates, root)
    diagrams: list[Bdd] = []
    left_over, queue = [], [root]
    for name in queue:
        has_room = sum(len(it.branches.low) for it in diagrams) < _MOST_NODES_IN_ALL
        bdd = next(_attempts(view, name, modules), None) if has_room else None
        if bdd:
            diagrams.append(bdd)
            queue += [variable for variable in bdd.variables if variable in view.gates]
        elif name == root:
            raise LimitError(_advice(view.gates, top, root))
        else:
            left_over.append(name)
    return [diagrams[0]._replace(name=top), *diagrams[1:]], left_over


def _attempts(view: StaticView, name: str, modules: set[str]) -> Iterator[Bdd]:
    """Yield those diagrams of a gate that can be read: the whole, and that with its modules as variables."""
    for gates in (view.gates, {it: gate for it, gate in view.gates.items() if it == name or it not in modules}):
        names = below(gates, [name])
        if sum(it not in gates and it not in view.constants for it in names) > MOST_VARIABLES:
            continue
        try:
            own = {it: gates[it] for it in names if it in gates}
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


def _advice(gates: Mapping[str, Gate], top: str, root: str) -> str:
    def is_small(name: str) -> bool:
        names = [name]
        for reached in names:
            names += [it for it in inputs_of(gates[reached]) if it not in names] if reached in gates else []
            if sum(it not in gates for it in names) > _SURELY_SMALL or len(names) > 100:
                return False
        return len(names) > 3

    small = [name for name in list(below(gates, [root]))[:500] if name in gates and is_small(name)][:3]
    example = f", such as {listed(small)}" if small else ""
    return (
        f"The BDD of '{top}' has more than {MOST_NODES} nodes or {MOST_VARIABLES} variables, even with its modules "
        f"set apart, and could not be read. Draw that of a lower gate with --top{example}, or list the cut sets."
    )
