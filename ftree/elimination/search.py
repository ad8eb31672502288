"""Looks for a cheap way to eliminate a part, in rounds of growing effort, so that the caller can stop at any time."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

from ftree.bdd.circuit import Circuit
from ftree.bdd.modules import Part
from ftree.elimination.network import to_network
from ftree.elimination.order import min_fill
from ftree.elimination.tree import MOVE_COST, Tree

INPUT_COST = 60_000  # of a first tree, for each input of each gate

_MOST_ROOTS = 64
_FIRST_MOVES_AN_INPUT = 6
_UNSLICED_EXCESS = 4
_FROM_HOT, _FROM_WARM = (2.0, 20.0), (6.0, 30.0)


class Group:
    """Outputs that share one tree. `tree` is the best so far, or None while all were hopeless."""

    def __init__(self, circuit: Circuit, part: Part, outputs: Sequence[int], columns: int) -> None:
        self.circuit, self.part, self.outputs, self.columns = circuit, part, outputs, columns
        self.network = to_network(circuit, part, outputs)
        self.rounds = 0
        self.tree: Tree | None = None
        self.cost = self.cost_of_one = math.inf
        self._offer(self._fresh_tree())

    @property
    def moves(self) -> int:
        """The length of the next round's annealing."""
        return _FIRST_MOVES_AN_INPUT * len(self.network.factors) << self.rounds

    @property
    def price(self) -> float:
        """The cost of the next round."""
        return self.moves * MOVE_COST + (INPUT_COST * len(self.network.factors) if self.rounds else 0)

    def _fresh_tree(self) -> Tree | None:
        order = min_fill(self.network, self.rounds)
        return None if order is None else Tree(self.network, order)

    def _offer(self, tree: Tree | None) -> None:
        if tree and (cost := tree.cost(self.columns)) < self.cost:
            self.tree, self.cost, self.cost_of_one = tree, cost, cost if self.columns == 1 else tree.cost()

    def _anneal(self, tree: Tree | None, moves: int, coldness: tuple[float, float]) -> None:
        if tree:
            tree.anneal(moves, self.rounds, coldness=coldness)
            self._offer(tree)

    def improved(self) -> list[Group]:
        """The groups after one more round of search: this one, or two halves in its place."""
        if self.rounds % 2 and len(self.outputs) > 1:
            halves = [Group(self.circuit, self.part, outputs, self.columns) for outputs in self._halves()]
            for half in halves:
                if half.cost > 2 * half.price:
                    half._anneal(half.tree and half.tree.copy(), self.moves // 4, _FROM_HOT)
                    half.rounds = 1
            if sum(half.cost for half in halves) < self.cost or self.tree is None:
                return halves
        if self.rounds > 1:
            self._anneal(self._fresh_tree(), self.moves // 2, _FROM_HOT)
        self._anneal(self.tree and self.tree.copy(), self.moves // (1 + (self.rounds > 1)), _FROM_HOT)
        self.rounds += 1
        return [self]

    def _halves(self) -> list[list[int]]:
        """The outputs in two groups that each need as few gates as can be: those that need some gate, and the rest."""
        users = dict.fromkeys(self.part.gates, 0) | {node: 1 << at for at, node in enumerate(self.outputs)}
        for node in reversed(self.part.gates):
            for literal in self.circuit.inputs[node]:
                if literal >> 1 in users:
                    users[literal >> 1] |= users[node]
        gates, everyone = Counter(users.values()), (1 << len(self.outputs)) - 1

        def burden(side: int) -> float:
            needs = (
                sum(count for needed_by, count in gates.items() if needed_by & group)
                for group in (side, everyone ^ side)
            )
            return sum(
                group.bit_count() * float(count) ** 4
                for group, count in zip((side, everyone ^ side), needs, strict=True)
            )

        side = min(sorted({*gates, (1 << len(self.outputs) // 2) - 1} - {0, everyone}), key=burden)
        return [[node for at, node in enumerate(self.outputs) if side >> at & 1 == bit] for bit in (1, 0)]


class Search:
    """The groups of a part. `spent` is the cost of the search so far."""

    def __init__(self, circuit: Circuit, part: Part, columns: int) -> None:
        starts = range(0, len(part.outputs), _MOST_ROOTS)
        self.groups = [Group(circuit, part, part.outputs[at : at + _MOST_ROOTS], columns) for at in starts]
        self.spent = float(INPUT_COST * sum(len(group.network.factors) for group in self.groups))

    @property
    def cost(self) -> float:
        """The cost of eliminating all columns."""
        return sum(group.cost for group in self.groups)

    @property
    def cost_of_one(self) -> float:
        """The cost of eliminating one column."""
        return sum(group.cost_of_one for group in self.groups)

    @property
    def dearest(self) -> Group:
        """The group with most to gain from its next round."""
        return max(self.groups, key=lambda group: group.cost / group.price)

    def improve(self) -> None:
        """Give the `dearest` group one more round of search."""
        group = self.dearest
        self.spent += group.price
        place = self.groups.index(group)
        self.groups[place : place + 1] = group.improved()


def sliced(tree: Tree, most_cells: float, *, backward: bool) -> Tree | None:
    """A tree whose slices each fit in so many cells. If only ANDs are left to slice, a few times that, or None."""
    tree = tree.copy()
    while tree.memory(backward=backward) > most_cells:
        if not tree.slice_one():
            return tree if tree.memory(backward=backward) <= _UNSLICED_EXCESS * most_cells else None
        annealed = tree.copy()
        annealed.anneal(int(min(tree.cost() / 100, 2e9) / MOVE_COST), len(tree.sliced), coldness=_FROM_WARM)
        tree = min(tree, annealed, key=Tree.cost)
    return tree
