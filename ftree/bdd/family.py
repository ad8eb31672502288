"""Counting, filtering and ranking a family of sets without listing it."""

from __future__ import annotations

import bisect
import heapq
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ftree.bdd.recursion import deep_recursion
from ftree.bdd.zdd import CHECK_MASK, EMPTY_SET, NONE, Zdd
from gates.errors import LimitError

_COST_UNIT = 2**50
_CUTOFF_SLACK = _COST_UNIT // 10**12  # so that 0.1 * 0.1 * 0.1 passes a cut-off of 0.001
_MOST_FILTER_STEPS = 4_000_000


def cost(probability: float) -> int:
    """Minus the logarithm as an integer, so that sums neither round nor underflow. Of equal sets the shorter wins."""
    return 1 + (round(-math.log(probability) * _COST_UNIT) if probability > 0 else _COST_UNIT * 10**9)


def cost_allowed(cutoff: float) -> int:
    """The greatest cost of a set whose probability is at least `cutoff`."""
    return cost(cutoff) + _CUTOFF_SLACK


class Family(NamedTuple):
    """Sets of literals of the variables 1 to `variables`. Children have smaller numbers than their parents."""

    zdd: Zdd
    root: int
    variables: int

    def count_by_order(self) -> dict[int, int]:
        """How many sets there are of each size."""
        # A polynomial in the size, with its coefficients packed into one integer.
        width = max(self._generating_function(0).bit_length(), 1)
        packed, counts = self._generating_function(width), {}
        for order in range(packed.bit_length() // width + 1):
            if count := packed >> order * width & (1 << width) - 1:
                counts[order] = count
        return counts

    def _generating_function(self, shift: int) -> int:
        values = [0, 1]
        for high, low in zip(self.zdd.high[2 : self.root + 1], self.zdd.low[2 : self.root + 1], strict=True):
            values.append((values[high] << shift) + values[low])
        return values[self.root]

    def _cheapest(self, costs: Sequence[int]) -> list[Any]:
        """By node, the cost of the cheapest set."""
        values: list[Any] = [math.inf, 0]
        for item, high, low in itertools.islice(zip(self.zdd.item, self.zdd.high, self.zdd.low, strict=True), 2, None):
            values.append(min(values[high] + costs[item], values[low]))
        return values

    def smallest_with_each(self) -> dict[int, int]:
        """Return, for each item that is in a set, the size of the smallest such set."""
        zdd, sizes = self.zdd, dict[int, int]()
        below = self._cheapest([1] * (max(zdd.item, default=0) + 1))
        above = {self.root: 0}
        for node in range(self.root, EMPTY_SET, -1):
            if (taken := above.get(node)) is None:
                continue
            size = taken + 1 + below[zdd.high[node]]
            sizes[zdd.item[node]] = min(size, sizes.get(zdd.item[node], size))
            for child, count in ((zdd.high[node], taken + 1), (zdd.low[node], taken)):
                above[child] = min(count, above.get(child, count))
        return sizes

    def within(self, costs: Sequence[int], allowed: int) -> Family:
        """The sets whose items' costs add up to `allowed` or less.

        Each result is remembered with the range of allowances for which it stands: S. Minato and others,
        "Interval-memoized backtracking on ZDDs for fast enumeration of all lower cost solutions" (2022).
        """
        old, new, steps = self.zdd, Zdd(self.zdd.limits), itertools.count()
        cheapest = self._cheapest(costs)
        known: dict[int, list[tuple[Any, Any, int]]] = {EMPTY_SET: [(0, math.inf, EMPTY_SET)]}

        def keep(node: int, allowed: int) -> tuple[Any, Any, int]:
            """The dearest set that is kept, the cheapest that is not, and the node of those kept."""
            if allowed < cheapest[node]:
                return -math.inf, cheapest[node], NONE
            ranges = known.setdefault(node, [])
            place = bisect.bisect_left(ranges, (allowed + 1,))
            if place and allowed < ranges[place - 1][1]:
                return ranges[place - 1]
            if next(steps) > _MOST_FILTER_STEPS:
                raise LimitError("Too many sets lie near the cut-off to be counted. Raise it, or leave it out.")
            item = old.item[node]
            high, low = keep(old.high[node], allowed - costs[item]), keep(old.low[node], allowed)
            kept = new.node(item, 0, high[2], low[2])
            ranges.insert(place, (max(high[0] + costs[item], low[0]), min(high[1] + costs[item], low[1]), kept))
            return ranges[place]

        with deep_recursion(2 * self.variables + 100):
            return Family(new, keep(self.root, allowed)[2], self.variables)

    def exclusive(self, groups: Iterable[Sequence[int]]) -> Family:
        """The sets that have at most one item of each group."""
        rivals = {item: sum(1 << other for other in group) for group in groups if len(group) > 1 for item in group}
        if not rivals:
            return self
        old, new = self.zdd, Zdd(self.zdd.limits)
        below = [0, 0]  # by node, a bit for each such item under it
        for item, high, low in itertools.islice(zip(old.item, old.high, old.low, strict=True), 2, self.root + 1):
            below.append(below[high] | below[low] | (item in rivals) << item)
        known: dict[tuple[int, int], int] = {}

        def keep(node: int, banned: int) -> int:
            if node <= EMPTY_SET:
                return node
            if (key := (node, banned & below[node])) not in known:
                item = old.item[node]
                high = NONE if banned >> item & 1 else keep(old.high[node], key[1] | rivals.get(item, 0))
                known[key] = new.node(item, 0, high, keep(old.low[node], key[1]))
                if not len(known) & CHECK_MASK:
                    new.check()
            return known[key]

        with deep_recursion(2 * self.variables + 100):
            return Family(new, keep(self.root, 0), self.variables)

    def cheapest_first(self, costs: Sequence[int]) -> Iterator[list[int]]:
        """The sets by rising cost. Each takes one walk down the diagram, however many tie with it."""
        zdd, cheapest, ticket = self.zdd, self._cheapest(costs), itertools.count(1)
        turnings: list[tuple[Any, int, int, tuple[int, ...]]] = [(cheapest[self.root], 0, self.root, ())]
        while turnings and self.root:
            total, _, node, items = heapq.heappop(turnings)
            while node > EMPTY_SET:
                high, low, taken = zdd.high[node], zdd.low[node], (*items, zdd.item[node])
                by_high = costs[zdd.item[node]] + cheapest[high]
                if by_high > cheapest[node]:
                    heapq.heappush(turnings, (total + by_high - cheapest[node], next(ticket), high, taken))
                    node = low
                    continue
                if low:
                    heapq.heappush(turnings, (total + cheapest[low] - cheapest[node], next(ticket), low, items))
                node, items = high, taken
            yield list(items)
