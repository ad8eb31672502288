"""A first order in which to sum the legs out: always the one that ties the fewest others together (min-fill).

U. Kjærulff, "Triangulation of graphs: algorithms giving small total state space", Aalborg University (1990).
"""

from __future__ import annotations

import heapq
import random
from collections import defaultdict

from ftree.deadline import check_deadline
from ftree.elimination.network import ROOT, Network

_WIDEST = 64
_MOST_BITS, _FEWEST_FOR_BITS = 10_000, 10  # many neighbours among few legs are quicker to compare as bits


def min_fill(network: Network, seed: int) -> list[int] | None:
    """The legs in order, or None if a table would be hopelessly wide. The seed breaks ties."""
    neighbours: defaultdict[int, set[int]] = defaultdict(set)
    for factor in network.factors:
        for leg in factor.legs:
            neighbours[leg].update(factor.legs)
    del neighbours[ROOT]
    for leg, others in neighbours.items():
        others -= {leg, ROOT}
    has_bits = max(neighbours, default=0) <= _MOST_BITS
    bits = {leg: sum([1 << other for other in others]) for leg, others in neighbours.items()} if has_bits else {}
    noise = random.Random(seed).random

    def fill(leg: int) -> float:
        others = neighbours[leg]
        if len(others) > _WIDEST:
            linked = 0
        elif has_bits and len(others) >= _FEWEST_FOR_BITS:
            own = bits[leg]
            linked = sum([(own & bits[other]).bit_count() for other in others])
        else:
            linked = sum([len(others & neighbours[other]) for other in others])
        return (len(others) * (len(others) - 1) - linked) / 2 + 2 * noise()

    scores = {leg: fill(leg) for leg in neighbours}
    queue, order = sorted((score, leg) for leg, score in scores.items()), list[int]()
    while queue:
        score, leg = heapq.heappop(queue)
        if scores.get(leg) != score:
            continue
        del scores[leg]
        order.append(leg)
        others = neighbours.pop(leg)
        if len(others) > _WIDEST:
            return None
        check_deadline("variable elimination")
        for other in others:
            neighbours[other] |= others
            neighbours[other] -= {leg, other}
            if has_bits:
                bits[other] = (bits[other] | bits[leg]) ^ (1 << leg | 1 << other)
        for other in others:
            scores[other] = fill(other)
            heapq.heappush(queue, (scores[other], other))
    return order
