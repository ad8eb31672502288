"""Minimal cut sets under a cut-off, built gate by gate without a BDD, for trees whose BDD does not fit.

W. Jung, S. Han and J. Ha, "A fast BDD algorithm for large coherent fault trees analysis", Reliability Engineering &
System Safety 83 (2004). A subset of a set within the cut-off is within it too, so no minimal set is lost or gained.

A *success*, such as a success branch of an event tree, is a literal that failures can only make false. Each goes into
the sets as an item of no cost. At the end, a set is deleted if its events make one of its successes false. That is
exact: what holds with some events failed still holds with fewer.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

from ftree.bdd.build import Limits
from ftree.bdd.circuit import FALSE, TRUE, XOR, Circuit, monotone_gate
from ftree.bdd.family import Family
from ftree.bdd.modules import Part
from ftree.bdd.order import Shape
from ftree.bdd.recursion import deep_recursion
from ftree.bdd.zdd import CHECK_MASK, EMPTY_SET, NONE, Zdd


def truncated_cut_sets(circuit: Circuit, costs: Sequence[int], allowed: int, limits: Limits) -> Family:
    """The minimal cut sets whose small whole `costs`, by literal, add up to `allowed` or less."""
    gates, (root,) = circuit.gates(circuit.uses()), circuit.roots
    needed, successes = _needed(circuit, gates)
    item_costs = [0 if literal & 1 else cost for literal, cost in enumerate(costs)] + [0] * 2 * len(circuit)
    zdd = _TruncatedZdd(limits, item_costs)
    leaves = Shape(circuit, Part(gates, [])).heaviest_first() or [root >> 1]
    items = [*successes, *(2 * leaf for leaf in leaves)]
    sets = {item: zdd.node(item, rank, EMPTY_SET, NONE) for rank, item in enumerate(items)}
    sets |= {FALSE: NONE, TRUE: EMPTY_SET}
    settled: dict[int, int] = {}

    def settle(node: int) -> int:
        """The sets whose successes, which lie above all events, hold; without those."""
        if zdd.rank[node] >= len(successes):
            return node
        if node not in settled:
            kept = zdd.without(settle(zdd.high[node]), sets[zdd.item[node] ^ 1])
            settled[node] = zdd.either(kept, settle(zdd.low[node]))
        return settled[node]

    both = functools.partial(zdd.both, allowed=allowed)
    with deep_recursion(4 * len(items) + 100):
        for literal in sorted(needed - sets.keys()):
            inputs = sorted(circuit.inputs[literal >> 1], key=lambda below: -zdd.rank[sets[below ^ literal & 1]])
            sets[literal] = monotone_gate(circuit, literal, inputs, sets, both, zdd.either)
        return _alone(zdd, settle(sets[root]), len(circuit.variables))


def _alone(zdd: Zdd, root: int, variables: int) -> Family:
    """A family in a store without the nodes of the steps that led to it."""
    new, images = Zdd(zdd.limits), {NONE: NONE, EMPTY_SET: EMPTY_SET}
    for node in zdd.below(root):
        images[node] = new.node(zdd.item[node], zdd.rank[node], images[zdd.high[node]], images[zdd.low[node]])
    return Family(new, images[root], variables)


def _needed(circuit: Circuit, gates: Sequence[int]) -> tuple[set[int], list[int]]:
    """The literals whose sets the root needs, and the successes among them."""
    can_rise = [False] * 2 + [True, False] * len(circuit.variables) + [False] * 2 * len(circuit)  # with a failure
    for node in gates:
        for negated in (0, 1):
            can_rise[2 * node + negated] = circuit.op[node] is XOR or any(
                can_rise[x ^ negated] for x in circuit.inputs[node]
            )
    needed, successes, stack = {FALSE, TRUE}, [], list(circuit.roots)
    while stack:
        if (literal := stack.pop()) in needed:
            continue
        needed.add(literal)
        if can_rise[literal]:
            signs = (0, 1) if circuit.op[literal >> 1] is XOR else (literal & 1,)
            stack += [x ^ sign for x in circuit.inputs[literal >> 1] for sign in signs]
        else:
            successes.append(literal)
            stack.append(literal ^ 1)
    return needed, successes


class _TruncatedZdd(Zdd):
    def __init__(self, limits: Limits, costs: Sequence[int]) -> None:
        super().__init__(limits)
        self.costs = costs
        self._cheapest, self._dearest = [2**62, 0], [0, 0]
        self._unions: dict[int, int] = {}
        self._products: dict[int, int] = {}

    def node(self, item: int, rank: int, high: int, low: int) -> int:
        node = super().node(item, rank, high, low)
        if node == len(self._cheapest):
            self._cheapest.append(min(self.costs[item] + self._cheapest[high], self._cheapest[low]))
            self._dearest.append(max(self.costs[item] + self._dearest[high], self._dearest[low]))
        return node

    def either(self, one: int, other: int) -> int:
        """The minimal sets of two families."""
        if one <= EMPTY_SET or other <= EMPTY_SET or one == other:
            return EMPTY_SET if EMPTY_SET in (one, other) else one or other
        if (self.rank[one], one) > (self.rank[other], other):
            one, other = other, one
        result = self._unions.get(key := one << 32 | other)
        if result is None:
            high, rank = self.high[one], self.rank[one]
            if self.rank[other] == rank:
                high, other = self.either(high, self.high[other]), self.low[other]
            low = self.either(self.low[one], other)
            self._unions[key] = result = self.node(self.item[one], rank, self.without(high, low), low)
            if not len(self._unions) & CHECK_MASK:
                self.check()
        return result

    def both(self, one: int, other: int, allowed: int) -> int:
        """The minimal unions of a set of each family that cost `allowed` or less."""
        if self._cheapest[one] > allowed or self._cheapest[other] > allowed:
            return NONE
        if (self.rank[one], one) > (self.rank[other], other):
            one, other = other, one
        other = EMPTY_SET if one == other else other
        allowed = min(allowed, self._dearest[one] + self._dearest[other])
        if other == EMPTY_SET and self._dearest[one] == allowed:
            return one
        result = self._products.get(key := (allowed << 32 | one) << 32 | other)
        if result is None:
            item, rank, high = self.item[one], self.rank[one], NONE
            left = allowed - self.costs[item]
            if self.rank[other] == rank:
                high = self.both(self.low[one], self.high[other], left)
                high = self.either(high, self.both(self.high[one], self.high[other], left))
                other = self.low[other]
            high = self.either(high, self.both(self.high[one], other, left))
            low = self.both(self.low[one], other, allowed)
            self._products[key] = result = self.node(item, rank, self.without(high, low), low)
            if not len(self._products) & CHECK_MASK:
                self.check()
        return result
