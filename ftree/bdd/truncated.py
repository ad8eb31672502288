"""Minimal cut sets under a cut-off, built gate by gate without a BDD, for coherent trees whose BDD does not fit.

W. Jung, S. Han and J. Ha, "A fast BDD algorithm for large coherent fault trees analysis", Reliability Engineering &
System Safety 83 (2004). A subset of a set within the cut-off is within it too, so no minimal set is lost or gained.
"""

from __future__ import annotations

from collections.abc import Sequence

from ftree.bdd.build import Limits
from ftree.bdd.circuit import FALSE, TRUE, Circuit, vote_steps
from ftree.bdd.family import Family
from ftree.bdd.modules import Part
from ftree.bdd.order import Shape
from ftree.bdd.recursion import deep_recursion
from ftree.bdd.zdd import CHECK_MASK, EMPTY_SET, NONE, Zdd


def truncated_cut_sets(circuit: Circuit, costs: Sequence[int], allowed: int, limits: Limits) -> Family:
    """The minimal cut sets of a monotone circuit whose small whole `costs`, by literal, add up to `allowed` or less."""
    gates = circuit.gates(circuit.uses())
    zdd = _TruncatedZdd(limits, costs)
    leaves = Shape(circuit, Part(gates, [])).heaviest_first() or [circuit.roots[0] >> 1]
    sets = {2 * leaf: zdd.node(2 * leaf, rank, EMPTY_SET, NONE) for rank, leaf in enumerate(leaves)}
    sets |= {FALSE: NONE, TRUE: EMPTY_SET}
    signs = circuit.signs(circuit.roots)
    with deep_recursion(4 * len(leaves) + 100):
        for node in gates:
            negated = signs[node] >> 1
            inputs = sorted((sets[x ^ negated] for x in circuit.inputs[node]), key=lambda family: -zdd.rank[family])
            at_least = [EMPTY_SET] + [NONE] * (threshold := circuit.needed(2 * node + negated))
            for family, counts in zip(inputs, vote_steps(threshold, len(inputs)), strict=True):
                for count in counts:
                    at_least[count] = zdd.either(at_least[count], zdd.both(family, at_least[count - 1], allowed))
            sets[2 * node + negated] = at_least[threshold]
    return Family(zdd, sets[circuit.roots[0]], len(circuit.variables))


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
