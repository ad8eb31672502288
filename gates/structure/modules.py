"""Finds the smallest independent parts of a system that hold all of its dynamic behaviour."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from gates.elements.dependency import Dependency, Fdep
from gates.elements.dynamic import DynamicGate
from gates.elements.graph import fresh_name, leaves_first, reach
from gates.elements.logic import And, KofN, Or
from gates.elements.mechanisms import Mechanism, Wear
from gates.errors import AnalysisError
from gates.numbers.distributions import Distribution
from gates.structure.modes import own_shares
from gates.system import Part, System

if TYPE_CHECKING:
    import networkx as nx

_ROOT = ("tops", "")
_STATIC_KEYS = ("probability", "mechanisms", "combine", "kind", "state", "dormancy", "capacity", "transient", "modes")
"""An event with any other key is dynamic, so a new key reaches only the methods that say they handle it."""


def dynamic_parts(system: System, *, logic_only: bool = False) -> set[str]:
    """Return the events and gates whose state is no Boolean function of independent events with a closed form.

    With `logic_only`, return only those for which even the logic depends on more than the set of failed events.
    """
    found = set()
    for name, gate in system.gates.items():
        if isinstance(gate, DynamicGate) or (isinstance(gate, KofN) and gate.demand):
            found.add(name)
        elif isinstance(gate, Dependency):
            remembers = gate.trigger in system.recovering if isinstance(gate, Fdep) else not logic_only
            found.update(system.split_target(target)[0] for target in (gate.targets if remembers else ()))
    if logic_only:
        return found
    for name, event in system.events.items():
        mechanisms = event.mechanisms.values()
        if (
            event.unhandled(*_STATIC_KEYS, *["out"] * (name not in system.modes))
            or not all(map(_is_steady_wear, mechanisms))
            or (name in system.modes and not own_shares(event) and not all(map(_has_density, mechanisms)))
        ):
            found.add(name)
        elif mechanisms:
            group = system.gates[system.carriers[name][0]] if name in system.carriers else None
            load = group.load if isinstance(group, KofN) and event.feels_load else None
            if (load and (load.rule != "fixed" or load.profile)) or (
                event.combine == "accumulate" and len(mechanisms) > 1
            ):
                found.add(name)
    return found


def _is_steady_wear(mechanism: Mechanism) -> bool:
    return isinstance(mechanism, Wear) and mechanism.laws == mechanism.load_laws


def _has_density(mechanism: Mechanism) -> bool:
    return isinstance(mechanism, Wear) and isinstance(mechanism.life, Distribution)


def find_modules(system: System, dynamic: set[str]) -> tuple[System, list[str]]:
    """Return the system, regrouped where that makes modules smaller, and the roots of its dynamic modules.

    Nothing outside a module depends on anything in it but its root. That holds when no edge of the graph of influence
    leaves the root's subtree in the dominator tree.
    """
    while True:
        graph = _influence_graph(system)
        roots = _outermost_modules(system, graph, dynamic)
        regrouped = _regrouped(system, graph, [root for root in roots if root not in dynamic])
        if regrouped is system:
            return system, roots
        system = regrouped


def _influence_graph(system: System) -> nx.DiGraph:
    import networkx as nx

    graph = nx.DiGraph([(_ROOT, top) for top in system.tops])
    parts = reach(list[Part](system.tops), system.influences)
    graph.add_edges_from((part, other) for part in parts for other in system.influences(part))
    return graph


def _outermost_modules(system: System, graph: nx.DiGraph, dynamic: set[str]) -> list[str]:
    import networkx as nx

    dominator = {part: above for part, above in nx.immediate_dominators(graph, _ROOT).items() if part != _ROOT}
    downward = list(nx.dfs_preorder_nodes(nx.DiGraph((above, part) for part, above in dominator.items()), _ROOT))
    first = {part: index for index, part in enumerate(downward)}
    last, lowest, highest = dict(first), dict(first), dict(first)
    unplaced: set[Part] = set(dynamic)
    roots = set()
    for part in reversed(downward[1:]):
        reached = [first[other] for other in graph[part]]
        lowest[part], highest[part] = min(lowest[part], *reached, first[part]), max(highest[part], *reached, 0)
        above = dominator[part]
        last[above] = max(last[above], last[part])
        lowest[above], highest[above] = min(lowest[above], lowest[part]), max(highest[above], highest[part])
        if part in unplaced:
            has_output = part in system.events or (part in system.gates and system.gates[part].has_output)
            if has_output and first[part] <= lowest[part] and highest[part] <= last[part]:
                roots.add(part)
            else:
                unplaced.add(above)
    if _ROOT in unplaced:
        raise AnalysisError("These tops share a dynamic part. Take them one at a time.")
    outermost, covered = set(), 0
    for part in downward:
        if part in roots and first[part] > covered:
            outermost.add(part)
            covered = last[part]
    return [name for name in [*system.order, *system.events] if name in outermost]


def _regrouped(system: System, graph: nx.DiGraph, roots: Iterable[str]) -> System:
    """Return the system with each set of linked inputs of these AND and OR gates under a gate of its own."""
    import networkx as nx

    gates = dict(system.gates)
    for root in roots:
        gate = gates.get(root)
        if not isinstance(gate, And | Or):
            continue
        inside = nx.descendants(graph, root)
        if any(graph.has_edge(part, root) for part in inside):
            continue
        groups = _linked_groups(graph.subgraph(inside).copy(), gate.inputs)
        if len(groups) > 1 and any(len(group) > 1 for group in groups):
            inputs = []
            for group in groups:
                name = group[0]
                if len(group) > 1:
                    name = fresh_name(f"{root} ({name}, ...)", gates, system.events)
                    gates[name] = type(gate)(name, group)
                inputs.append(name)
            gates[root] = dataclasses.replace(gate, inputs=inputs)
    if len(gates) == len(system.gates):
        return system
    return dataclasses.replace(
        system, gates=gates, order=tuple(leaves_first(gates)), inherited_modules=system.spare_modules
    )


def _linked_groups(graph: nx.DiGraph, inputs: Sequence[str]) -> list[list[str]]:
    import networkx as nx

    component = {part: index for index, parts in enumerate(nx.weakly_connected_components(graph)) for part in parts}
    groups: dict[int, list[str]] = {}
    for name in dict.fromkeys(inputs):
        groups.setdefault(component[name], []).append(name)
    return list(groups.values())
