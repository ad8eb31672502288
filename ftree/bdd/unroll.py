"""A network as plain AND, OR and voting gates.

Nodes outside loops become one gate each. Loops are solved as linear equations over the Boolean algebra, by Gauss's
elimination: R. Tarjan, "A unified approach to path problems", Journal of the ACM 28 (1981).
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence
from typing import Protocol

from ftree.deadline import check_deadline
from gates.elements.networks import SOUND, Mesh
from gates.errors import LimitError

_MOST_GATES = 500_000


class Algebra(Protocol):
    """Makes gates, as a Circuit does."""

    def __len__(self) -> int: ...
    def all_of(self, literals: Iterable[int]) -> int: ...
    def any_of(self, literals: Iterable[int]) -> int: ...
    def at_least(self, count: int, literals: Sequence[int]) -> int: ...


def before_loops(nodes: int, arcs: Iterable[tuple[int, int, int]]) -> list[int]:
    """Return the nodes that no loop leads to, each after all that feed it."""
    onward, waiting = [list[int]() for _ in range(nodes)], [0] * nodes
    for start, end, _ in arcs:
        onward[start].append(end)
        waiting[end] += 1
    order = [node for node in range(nodes) if not waiting[node]]
    for node in order:  # the list grows as it is read
        for end in onward[node]:
            waiting[end] -= 1
            if not waiting[end]:
                order.append(end)
    return order


def unrolled(circuit: Algebra, mesh: Mesh, inputs: Sequence[int]) -> int:
    """Return the literal that holds when a network over these literals does. Raises LimitError if it is too large."""
    return _Unroller(circuit, mesh, inputs).literal()


class _Unroller:
    def __init__(self, circuit: Algebra, mesh: Mesh, inputs: Sequence[int]) -> None:
        self.circuit, self.mesh, self.most = circuit, mesh, len(circuit) + _MOST_GATES
        never = circuit.any_of(())
        self.failed = [never if block == SOUND else inputs[block] for block in mesh.blocks]
        self.feeders = [list[tuple[int, int]]() for _ in mesh.blocks]  # a node, and the literal that breaks its link
        for start, end, carrier in mesh.arcs():
            self.feeders[end].append((start, never if carrier == SOUND else inputs[carrier]))
        self.unfed = {0: never}

    def literal(self) -> int:
        circuit, mesh, unfed = self.circuit, self.mesh, self.unfed
        for node in before_loops(len(mesh.blocks), mesh.arcs())[1:]:
            unfed[node] = self._from_feeders(node)
        rest = [node for node in range(len(mesh.blocks)) if node not in unfed]
        voters, plain = ([node for node in rest if (mesh.need[node] > 1) == votes] for votes in (True, False))
        # Voters start unfed. A round that changes anything feeds one more, so there need be no more rounds than voters.
        unfed |= dict.fromkeys(voters, circuit.all_of(()))
        self._solve(plain)
        for _ in voters:
            unfed |= {node: self._from_feeders(node) for node in voters}
            self._solve(plain)
        return circuit.any_of([unfed[node] for node in mesh.targets])

    def _from_feeders(self, node: int) -> int:
        dry = [self.circuit.any_of([broken, self.unfed[start]]) for start, broken in self.feeders[node]]
        too_few = self.circuit.at_least(len(dry) - self.mesh.need[node] + 1, dry)
        return self.circuit.any_of([self.failed[node], too_few])

    def _solve(self, nodes: Sequence[int]) -> None:
        """Find when each of some nodes that need one link is unfed, given all the others."""
        circuit = self.circuit
        # barred[end][start] holds if there is no way from start to end through the nodes that are eliminated.
        barred = {node: dict[int, int]() for node in nodes}
        onward = {node: dict[int, None]() for node in nodes}

        def add_way(start: int, end: int, *breaks: int) -> None:
            broken = circuit.any_of(breaks)
            barred[end][start] = circuit.all_of([barred[end].get(start, broken), broken])
            if start:
                onward[start][end] = None

        def new_ways(node: int) -> int:
            return len(barred[node]) * len(onward[node])

        for node in nodes:
            for start, broken in self.feeders[node]:
                if start in barred:
                    add_way(start, node, broken, self.failed[node])
                else:
                    add_way(0, node, broken, self.failed[node], self.unfed[start])
        queue, order = sorted((new_ways(node), node) for node in nodes), dict[int, None]()
        while queue:
            ways, node = heapq.heappop(queue)
            if node in order or ways != new_ways(node):
                continue
            order[node] = None
            for start in barred[node].keys() - {0}:
                del onward[start][node]
            for end in onward[node]:
                last = barred[end].pop(node)
                for start, first in barred[node].items():
                    if start != end:
                        add_way(start, end, first, last)
            for other in (barred[node].keys() | onward[node].keys()) - {0}:
                heapq.heappush(queue, (new_ways(other), other))
            check_deadline("the exact solution of a network")
            if len(circuit) > self.most:
                raise LimitError(f"A network of {len(self.mesh.links):,} links makes over {_MOST_GATES:,} gates.")
        for node in reversed(order):
            ways_in = [circuit.any_of([broken, self.unfed[start]]) for start, broken in barred[node].items()]
            self.unfed[node] = circuit.all_of(ways_in)
