"""BDDs that stay small because they are wrong, in a known direction, on paths that hardly ever occur.

An AND works breadth first (H. Ochi, K. Yasuoka and S. Yajima, "Breadth-first manipulation of very large
binary-decision diagrams", ICCAD 1993). So the chance of reaching a pair of nodes is known before the pair is
expanded, and a pair that cannot matter much is replaced by one of its two nodes, or by false.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ftree.bdd.circuit import FALSE, TRUE

_PAIR = 2**32  # a pair of edges is one integer, and is larger than any edge


class PrunedBdd:
    """A store of nodes over variables with the chances `p` and `q`, by level. `chance` has that of each edge.

    `spend` is told of the work done, and may raise to end it. Pruning may err by `tolerance` on each pair. Where
    `may_slip`, it may also err against its direction; `slack` then bounds the chance that this touches any result.
    """

    def __init__(
        self, p: Sequence[float], q: Sequence[float], tolerance: float, spend: Callable[[int], None], *, may_slip: bool
    ) -> None:
        self.p, self.q, self.tolerance, self.spend, self.may_slip = p, q, tolerance, spend, may_slip
        self.level, self.high, self.low, self.chance = [len(p)] * 2, [FALSE, TRUE], [FALSE, TRUE], [0.0, 1.0]
        self.slack = 0.0
        self._edges: dict[int, int] = {}

    def node(self, level: int, high: int, low: int) -> int:
        """The edge to a node, which is made if it is new."""
        if high == low:
            return high
        negated = low & 1
        high, low, chance = high ^ negated, low ^ negated, self.chance
        edge = self._edges.setdefault((level * _PAIR + high) * _PAIR + low, len(chance))
        if edge == len(chance):
            p, q = self.p[level], self.q[level]
            self.level += level, level
            self.high += high, high ^ 1
            self.low += low, low ^ 1
            chance += p * chance[high] + q * chance[low], p * chance[high ^ 1] + q * chance[low ^ 1]
        return edge ^ negated

    def both(self, one: int, other: int, *, upper: bool, weight: float) -> int:
        """A function above the AND of two edges, or below it. `weight` is how much an error here harms the top."""
        root = _pair(one, other)
        if root < _PAIR:
            return root
        results: dict[int, int] = {}
        for pair, level, high, low in reversed(self._expand(root, upper, weight, results)):
            results[pair] = self.node(level, results.get(high, high), results.get(low, low))
        return results[root]

    def _expand(self, root: int, upper: bool, weight: float, pruned: dict[int, int]) -> list[tuple[int, int, int, int]]:
        """The pairs that are worth expanding, from the top down, each with its level and its two branches."""
        levels, expanded = self.level, []
        due = [min(levels[root // _PAIR], levels[root % _PAIR])]
        waiting = {due[0]: {root: 1.0}}
        while due:
            level = heapq.heappop(due)
            self.spend(len(waiting[level]))
            for pair, reach in waiting.pop(level).items():
                one, other = divmod(pair, _PAIR)
                if (stand_in := self._stand_in(one, other, reach, upper, weight)) is not None:
                    pruned[pair] = stand_in
                    continue
                one_high, one_low = (self.high[one], self.low[one]) if levels[one] == level else (one, one)
                other_high, other_low = (self.high[other], self.low[other]) if levels[other] == level else (other,) * 2
                high, low = _pair(one_high, other_high), _pair(one_low, other_low)
                expanded.append((pair, level, high, low))
                for branch, share in (high, self.p[level]), (low, self.q[level]):
                    if branch >= _PAIR:
                        below = min(levels[branch // _PAIR], levels[branch % _PAIR])
                        if below not in waiting:
                            waiting[below] = {}
                            heapq.heappush(due, below)
                        waiting[below][branch] = waiting[below].get(branch, 0.0) + reach * share
        return expanded

    def _stand_in(self, one: int, other: int, reach: float, upper: bool, weight: float) -> int | None:
        chance = self.chance
        if chance[one] > chance[other] or chance[one ^ 1] < chance[other ^ 1]:
            one, other = other, one
        # The AND lies between false and the rarer edge, and differs from that edge only where the other fails.
        excess = reach * min(chance[one], chance[other ^ 1])
        if upper:
            return one if excess * weight <= self.tolerance else None
        loss = reach * chance[one] * weight
        if self.may_slip and excess < loss and excess <= self.tolerance:
            self.slack += excess
            return one
        return FALSE if loss <= self.tolerance else None

    def draw(self, edge: int, samples: int, rng: np.random.Generator) -> list[NDArray[np.uint8]]:
        """The variables' states by level, as packed bits, drawn on the condition that the edge holds."""
        levels, high, low, chance = map(np.array, (self.level, self.high, self.low, self.chance))
        edges, states = np.full(samples, edge), []
        for level, p in enumerate(self.p):
            uniform = rng.random(samples)
            failed, here = uniform < p, np.flatnonzero(levels[edges] == level)
            deciding = edges[here]
            failed[here] = uniform[here] * chance[deciding] < p * chance[high[deciding]]
            edges[here] = np.where(failed[here], high[deciding], low[deciding])
            states.append(np.packbits(failed))
        return states


def _pair(one: int, other: int) -> int:
    """The AND of two edges if it is plain to see, and else the pair."""
    if one > other:
        one, other = other, one
    if one in (TRUE, other):
        return other
    return FALSE if one in (FALSE, other ^ 1) else one * _PAIR + other
