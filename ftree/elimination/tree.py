"""The order in which a network's tables are joined in pairs, what that will cost, and how to make it cheaper.

Costs are in about nanoseconds, but are counted and never timed, so every run and every machine makes the same choice.
"""

from __future__ import annotations

import copy
import random
from collections import Counter, defaultdict
from collections.abc import Iterable

from ftree.deadline import check_deadline
from ftree.elimination.network import ROOT, Network, legs_in

STEP_COST = 8000  # of a call to numpy
MOVE_COST = 1800  # of one trial in `anneal`

_CELL_COST = 2.0
_PRODUCTS_A_CELL = 32  # BLAS multiplies that many times faster than numpy copies
_BATCH_COST = 30
_SMALL_TABLE = 4
_POWERS = [2.0**exponent for exponent in range(1000)]


class Tree:
    """Nodes are the network's factors, then the tables that join two children. Sets of legs are written as bits.

    The `sliced` legs are in no table: the tree is worked out once for each of their values.
    """

    def __init__(self, network: Network, order: Iterable[int]) -> None:
        """The tree that sums the legs out in this order."""
        self.network, self.sliced = network, list[int]()
        self.legs = [sum(1 << leg for leg in factor.legs) for factor in network.factors]
        self.conditions = [factor.condition for factor in network.factors]
        self.children: list[tuple[int, ...]] = [()] * len(self.legs)
        self._variants = {0: 1}
        holders: defaultdict[int, set[int]] = defaultdict(set)
        for node, factor in enumerate(network.factors):
            for leg in factor.legs:
                holders[leg].add(node)
        for leg in [*order, ROOT]:
            tables = sorted(holders[leg], key=lambda node: (self.legs[node].bit_count(), self.legs[node]))
            for index, other in enumerate(tables[1:]):
                one, kept = len(self.legs) - 1 if index else tables[0], 0
                for touched in legs_in(self.legs[one] | self.legs[other]):
                    holders[touched] -= {one, other}
                    if holders[touched] or touched == ROOT:
                        holders[touched].add(len(self.legs))
                        kept |= 1 << touched
                self.legs.append(kept)
                self.conditions.append(self.conditions[one] | self.conditions[other])
                self.children.append((one, other))

    def copy(self) -> Tree:
        """A tree that can be changed without changing this one."""
        twin = copy.copy(self)
        twin.legs, twin.conditions, twin.children = self.legs[:], self.conditions[:], self.children[:]
        twin.sliced = self.sliced[:]
        return twin

    def variants(self, conditions: int) -> int:
        """How many versions of a table the roots need, as they differ in some of the conditions below it."""
        count = self._variants.get(conditions)
        if count is None:
            count = self._variants[conditions] = len({root & conditions for root in self.network.roots})
        return count

    def joins(self) -> list[int]:
        """The nodes that have children, each after them."""
        found, stack = [], [len(self.legs) - 1]
        while stack:
            if self.children[node := stack.pop()]:
                found.append(node)
                stack += self.children[node]
        return found[::-1]

    def _join_cost(self, one: int, other: int, kept: int, conditions: int) -> float:
        """An AND that passes through both tables doubles the smaller, which takes on its truth table."""
        both = one & other & kept
        ands, x, y = (both & self.network.ands).bit_count(), one.bit_count(), other.bit_count()
        cells = _POWERS[kept.bit_count()] + (
            _POWERS[x + ands] + _POWERS[y] if x < y else _POWERS[y + ands] + _POWERS[x]
        )
        cells += _POWERS[(one | other).bit_count() + ands] / _PRODUCTS_A_CELL
        cells += _POWERS[both.bit_count() - ands] * _BATCH_COST
        return cells * self.variants(conditions) if conditions else cells

    def _cost_of(self, node: int) -> float:
        one, other = self.children[node]
        return self._join_cost(self.legs[one], self.legs[other], self.legs[node], self.conditions[node])

    def cost(self, columns: int = 1) -> float:
        """Of all slices."""
        joins = self.joins()
        return (columns * _CELL_COST * sum(map(self._cost_of, joins)) + STEP_COST * len(joins)) * 2.0 ** len(
            self.sliced
        )

    def _cells(self, node: int) -> float:
        return _POWERS[self.legs[node].bit_count()] * self.variants(self.conditions[node])

    def _working_cells(self, node: int) -> float:
        """A join's result, and the copies of its two tables."""
        small, large = sorted((self.legs[child] for child in self.children[node]), key=int.bit_count)
        ands = (small & large & self.legs[node] & self.network.ands).bit_count()
        copies = 2 * _POWERS[small.bit_count() + ands] + _POWERS[large.bit_count()]
        return self._cells(node) + copies * self.variants(self.conditions[node])

    def memory(self, *, backward: bool) -> float:
        """The most cells held at once, for one slice and one column. A pass `backward` needs every table again."""
        held = most = 0.0
        for node in self.joins():
            working = self._working_cells(node)
            most = max(most, held + working * (1 + backward))
            held += working if backward else self._cells(node)
            held -= sum(self._cells(child) for child in self.children[node] if self.children[child])
        return most

    def slice_one(self) -> bool:
        """Slice the variable of the largest join that has most to do with the cost. Tells if there was one."""
        joins = self.joins()
        one, other = self.children[max(joins, key=self._working_cells)]
        variables = (self.legs[one] | self.legs[other]) & ~self.network.ands
        shares: Counter[int] = Counter()
        for node in joins:
            one, other = self.children[node]
            if touched := (self.legs[one] | self.legs[other]) & variables:
                shares.update(dict.fromkeys(legs_in(touched), int(self._cost_of(node))))
        for leg, _ in shares.most_common(1):
            self.sliced.append(leg)
            self.legs = [legs & ~(1 << leg) for legs in self.legs]
        return bool(shares)

    def anneal(self, moves: int, seed: int, *, coldness: tuple[float, float]) -> None:
        """Swap tables with their uncles at random, and keep a dearer tree ever more rarely.

        G. Kalachev, P. Panteleev and M.-H. Yung, "Multi-tensor contraction for XEB verification of quantum circuits"
        (2021). Libraries for tensor networks cannot do this for us: they do not know the cost of an AND or a variant.
        """
        legs, conditions, children, join_cost = self.legs, self.conditions, self.children, self._join_cost
        costs = dict[int, float]()  # of the joins that matter: those with a large table in or below them
        for node in self.joins():
            if legs[node].bit_count() > _SMALL_TABLE or not costs.keys().isdisjoint(children[node]):
                costs[node] = self._cost_of(node)
        nodes, chance = list(costs)[::-1], random.Random(seed).random
        sweeps = moves // max(len(nodes), 1)
        for sweep in range(sweeps):
            check_deadline("variable elimination")
            temperature = 1 / (coldness[0] + (coldness[1] - coldness[0]) * sweep / sweeps)
            for node in nodes:
                child, uncle = children[node]
                if child not in costs or (uncle in costs and chance() < 0.5):
                    child, uncle = uncle, child
                    if child not in costs:
                        continue
                stays, rises = children[child]
                if chance() < 0.5:
                    stays, rises = rises, stays
                kept, below = (
                    (legs[stays] | legs[uncle]) & (legs[rises] | legs[node]),
                    conditions[stays] | conditions[uncle],
                )
                lower = join_cost(legs[stays], legs[uncle], kept, below)
                allowed = (costs[child] + costs[node]) / (1 - chance()) ** temperature - lower
                if allowed > 0 and (upper := join_cost(kept, legs[rises], legs[node], conditions[node])) <= allowed:
                    children[child], children[node] = (stays, uncle), (child, rises)
                    legs[child], conditions[child], costs[child], costs[node] = kept, below, lower, upper
