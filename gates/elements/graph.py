"""Walks over the graph of events and gates. None recurses, as trees can be deep."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping
from typing import TYPE_CHECKING, TypeVar

from gates.elements.dependency import Dependency
from gates.elements.events import Event
from gates.elements.logic import Gate, inputs_of
from gates.origins import element_behind

if TYPE_CHECKING:
    import networkx as nx

_T = TypeVar("_T")


def reach(starts: Iterable[_T], neighbours: Callable[[_T], Iterable[_T]]) -> dict[_T, None]:
    """Return the starts and every node that can be reached from them, as an ordered set."""
    found = dict.fromkeys(starts)
    stack = list(found)
    while stack:
        for node in neighbours(stack.pop()):
            if node not in found:
                found[node] = None
                stack.append(node)
    return found


def below(gates: Mapping[str, Gate], names: Iterable[str]) -> dict[str, None]:
    """Return the names and every event and gate under them, as an ordered set."""
    return reach(names, lambda name: inputs_of(gates[name]) if name in gates else ())


def parents_of(gates: Mapping[str, Gate]) -> dict[str, list[str]]:
    """Return, for each name that is an input, the gates that it is an input of."""
    parents: dict[str, list[str]] = {}
    for name, gate in gates.items():
        for child in inputs_of(gate):
            parents.setdefault(child, []).append(name)
    return parents


def leaves_first(gates: Mapping[str, Gate]) -> list[str]:
    """Return the gates, each after its inputs and otherwise as written. Any on or above a cycle is left out."""
    # graphlib gives the same order, but takes 1.6 times as long: a model of 100,000 gates is built 13 % slower.
    parents = parents_of(gates)
    waiting = {name: sum([child in gates for child in inputs_of(gate)]) for name, gate in gates.items()}
    order = [name for name, count in waiting.items() if not count]
    for name in order:  # the list grows as it is read
        for parent in parents.get(name, ()):
            waiting[parent] -= 1
            if not waiting[parent]:
                order.append(parent)
    return order


def input_graph(gates: Mapping[str, Gate]) -> nx.DiGraph:
    """Return a graph with an edge from each gate to each of its inputs."""
    import networkx as nx

    return nx.DiGraph([(name, child) for name, gate in gates.items() for child in inputs_of(gate)])


def cycles(gates: Mapping[str, Gate]) -> list[list[str]]:
    """Return one cycle of inputs from each strongly connected component, starting at its first gate."""
    import networkx as nx

    graph = input_graph(gates)
    position = {name: index for index, name in enumerate(gates)}
    found = []
    for tangle in nx.strongly_connected_components(graph):
        first = min(tangle, key=lambda name: position.get(name, 0))
        if len(tangle) > 1 or graph.has_edge(first, first):
            onward = next(name for name in graph[first] if name in tangle)
            found.append([first, *nx.shortest_path(graph, onward, first)])
    return found


def model_graph(events: Mapping[str, Event], gates: Mapping[str, Gate]) -> nx.DiGraph:
    """Return the graph that `Model.graph` describes. A name of a copy, mode or mechanism leads to its event."""
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from((name, {"element": element}) for name, element in {**gates, **events}.items())

    def link(gate: str, reference: str, **data: object) -> None:
        if name := element_behind(reference, events, gates):
            graph.add_edge(gate, name, **data)

    for name, gate in gates.items():
        for position, child in enumerate(inputs_of(gate)):
            link(name, child, role="input", position=position)
        if isinstance(gate, Dependency):
            for target in gate.targets:
                link(name, target, role="target")
            link(name, gate.trigger, role="trigger")
    return nx.freeze(graph)


def fresh_name(wanted: str, *taken: Container[str]) -> str:
    """Return `wanted`, with primes added until it is in none of `taken`."""
    while any(wanted in names for names in taken):
        wanted += "'"
    return wanted
