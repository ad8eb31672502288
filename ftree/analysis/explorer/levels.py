"""A decision diagram as plain columns, and the paths through it."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ftree.bdd.build import Limits
from ftree.bdd.graph import Graph
from ftree.bdd.manager import Table
from ftree.bdd.minimal import sets_of
from gates.numbers.distributions import Array

Indices: TypeAlias = NDArray[np.intp]
Path: TypeAlias = list[tuple[int, bool]]
"""Each node on the way, and whether the path leaves it by its high edge."""


@dataclass(frozen=True, eq=False)
class Levels:
    """Nodes 0 and 1 are the terminals. A node's `level` indexes `variables`; that of a terminal is their number.

    In a diagram `of_sets`, each path to 1 is one set: the variables at whose nodes it takes the high edge.
    """

    variables: tuple[str, ...]
    level: Indices
    low: Indices
    high: Indices
    root: int
    of_sets: bool = False

    @classmethod
    def of_table(cls, table: Table, variables: Sequence[str]) -> Levels:
        """Return the BDD without negated edges: each literal of the table is a node."""
        low, high = (np.append([0, 1], edges[:, None] ^ np.arange(2)) for edges in (table.low, table.high))
        level = np.append([len(variables)] * 2, np.repeat(table.level, 2)).astype(np.intp)
        return cls(tuple(variables), level, low, high, table.outputs[0])

    def cut_sets(self, limits: Limits, *, monotone: bool) -> Levels:
        """Return the zero-suppressed diagram of this BDD's minimal cut sets."""
        count = len(self.variables)
        nodes = np.concatenate([np.zeros(0, np.intp), *reversed(self.layers)])
        edge = np.zeros(len(self.level), np.intp)
        edge[1], edge[nodes] = 1, 2 * (count + 1 + np.arange(len(nodes)))
        columns = (2 * self.level[nodes] + 2, edge[self.high[nodes]], edge[self.low[nodes]], self.level[nodes])
        condition, high, low, level = (np.append([0] * (count + 1), column).astype(np.int32) for column in columns)
        graph = Graph(self.variables, [int(edge[self.root])], condition, high, low, level, level, {})
        zdd, root, _ = sets_of(graph, "cut", limits, monotone=monotone)
        levels = np.append([count] * 2, np.array(zdd.item[2:], np.intp) // 2 - 1)
        return Levels(self.variables, levels, np.array(zdd.low), np.array(zdd.high), root, of_sets=True)

    @cached_property
    def layers(self) -> list[Indices]:
        """The nodes that the root reaches, by level."""
        by_level = np.argsort(self.level, kind="stable")
        bounds = np.searchsorted(self.level[by_level], np.arange(len(self.variables) + 1))
        reached, layers = np.zeros(len(self.level), bool), []
        reached[self.root] = True
        for start, stop in itertools.pairwise(bounds):
            layers.append(nodes := by_level[start:stop][reached[by_level[start:stop]]])
            reached[self.low[nodes]] = reached[self.high[nodes]] = True
        return layers

    def probabilities(self, p: Array, q: Array) -> Array:
        """Return, by node, the chance of going on to 1."""
        values = np.zeros(len(self.level))
        values[1] = 1
        for level, nodes in reversed(list(enumerate(self.layers))):
            values[nodes] = p[level] * values[self.high[nodes]] + q[level] * values[self.low[nodes]]
        return values

    def walk(self, failed: Collection[str]) -> tuple[Path, int]:
        """Return the path that these failures take from the root, and its terminal."""
        path, node = Path(), self.root
        while node > 1:
            path.append((node, is_high := self.variables[self.level[node]] in failed))
            node = self.child(node, is_high)
        return path, node

    def child(self, node: int, is_high: bool) -> int:
        """Where one of a node's edges leads."""
        return int((self.high if is_high else self.low)[node])

    def likeliest(self, start: int, target: int, p: Array, q: Array) -> Iterator[Path]:
        """Yield the paths from one node to another, the likeliest first."""
        # Costs stay finite, so that a path through an event that cannot fail can still be chosen.
        high_cost, low_cost = (
            -np.log(np.maximum(chance, 1e-300)) for chance in (p, np.ones_like(q) if self.of_sets else q)
        )
        best = np.full(len(self.level), np.inf)
        best[target] = 0
        for level in reversed(range(self.level[start], self.level[target])):
            nodes = self.layers[level]
            best[nodes] = np.minimum(high_cost[level] + best[self.high[nodes]], low_cost[level] + best[self.low[nodes]])
        ticket = itertools.count()
        turnings: list[tuple[float, int, int, Path]] = [(best[start], next(ticket), start, [])]
        while turnings and turnings[0][0] < np.inf:
            total, _, node, path = heapq.heappop(turnings)
            while node != target:
                by_high = high_cost[self.level[node]] + best[self.high[node]]
                by_low = low_cost[self.level[node]] + best[self.low[node]]
                is_high = bool(by_high < by_low)
                turning = (self.child(node, not is_high), [*path, (node, not is_high)])
                heapq.heappush(turnings, (total + abs(by_high - by_low), next(ticket), *turning))
                node, path = self.child(node, is_high), [*path, (node, is_high)]
            yield path

    def window(self, starts: Iterable[int], most: int) -> list[int]:
        """Return some nodes, and those below them level by level, until there are `most`."""
        waiting = sorted({(int(self.level[start_node]), int(start_node)) for start_node in starts})
        seen, shown = {node for _, node in waiting}, list[int]()
        while waiting and len(shown) < most:
            shown.append(node := heapq.heappop(waiting)[1])
            for child in {self.child(node, True), self.child(node, False)} - seen:
                seen.add(child)
                heapq.heappush(waiting, (int(self.level[child]), child))
        return [node for node in shown if node > 1]
