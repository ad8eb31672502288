"""Finds the smallest independent parts of a system that hold all of its dynamic behaviour."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

from gates.elements.dependency import Dependency, Fdep
from gates.elements.dynamic import DynamicGate
from gates.elements.graph import fresh_name, leaves_first, reach
from gates.elements.logic import And, KofN, Or
from gates.elements.mechanisms import Mechanism, Wear
from gates.errors import AnalysisError
from gates.numbers.distributions import Distribution
from gates.structure.modes import own_shares
from gates.system import Part, System

# Not networkx, as importing it takes longer than solving a small dynamic tree.
_Graph: TypeAlias = dict[Part, list[Part]]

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


def _influence_graph(system: System) -> _Graph:
    parts = reach(list[Part](system.tops), system.influences)
    return {_ROOT: list(system.tops), **{part: system.influences(part) for part in parts}}


def _postorder(graph: _Graph) -> list[Part]:
    """Return the parts in the order in which a depth-first search from the root leaves them."""
    order, seen = list[Part](), set[Part]([_ROOT])
    path: list[tuple[Part, Iterator[Part]]] = [(_ROOT, iter(graph[_ROOT]))]
    while path:
        for other in path[-1][1]:
            if other not in seen:
                seen.add(other)
                path.append((other, iter(graph[other])))
                break
        else:
            order.append(path.pop()[0])
    return order


def _dominators(graph: _Graph) -> dict[Part, Part]:
    """Return the immediate dominator of each part but the root.

    K. Cooper, T. Harvey and K. Kennedy, "A simple, fast dominance algorithm" (2001).
    """
    order = _postorder(graph)
    number, root = {part: index for index, part in enumerate(order)}, len(order) - 1
    parents: list[list[int]] = [[] for _ in order]
    for part, others in graph.items():
        for other in others:
            parents[number[other]].append(number[part])
    above = {root: root}

    def meeting(one: int, other: int) -> int:
        while one != other:
            one, other = (above[one], other) if one < other else (one, above[other])
        return one

    before = None
    while above != before:
        before = dict(above)
        for index in reversed(range(root)):
            above[index] = functools.reduce(meeting, [parent for parent in parents[index] if parent in above])
    return {order[index]: order[above[index]] for index in range(root)}


def _outermost_modules(system: System, graph: _Graph, dynamic: set[str]) -> list[str]:
    dominator = _dominators(graph)
    tree: _Graph = {part: [] for part in graph}
    for part, above in dominator.items():
        tree[above].append(part)
    downward = _postorder(tree)[::-1]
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
            has_output = part in system.events or (
                isinstance(part, str) and part in system.gates and system.gates[part].has_output
            )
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


def _regrouped(system: System, graph: _Graph, roots: Iterable[str]) -> System:
    """Return the system with each set of linked inputs of these AND and OR gates under a gate of its own."""
    gates = dict(system.gates)
    for root in roots:
        gate = gates.get(root)
        if not isinstance(gate, And | Or):
            continue
        inside = {part: graph[part] for part in reach(graph[root], graph.__getitem__) if part != root}
        if any(root in others for others in inside.values()):
            continue
        groups = _linked_groups(inside, gate.inputs)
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


def _linked_groups(graph: _Graph, inputs: Sequence[str]) -> list[list[str]]:
    """Return the inputs in groups between which the graph has no path, whichever way its edges are followed."""
    neighbours = {part: list(others) for part, others in graph.items()}
    for part, others in graph.items():
        for other in others:
            neighbours[other].append(part)
    group_of: dict[Part, list[str]] = {}
    groups = []
    for name in dict.fromkeys(inputs):
        if name not in group_of:
            groups.append(list[str]())
            group_of |= dict.fromkeys(reach(list[Part]([name]), neighbours.__getitem__), groups[-1])
        group_of[name].append(name)
    return groups
