"""Sets the heights of a network's spots so that a chain of blocks and bends lies on one straight line.

After U. Brandes and B. Köpf, "Fast and simple horizontal coordinate assignment", Graph Drawing (2001).
"""

from __future__ import annotations

from collections.abc import Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from statistics import fmean

from viz.bdd.layers import Spot

_ROUNDS = 40
_GAP, _GAP_BETWEEN_BENDS = 16.0, 10.0


def align(layers: Sequence[Sequence[Spot]]) -> float:
    """Give each of some ordered spots its height as `x`, from 0 on, and return the height of the whole."""
    head = _chains(layers)
    chains = list(dict.fromkeys(head.values()))
    linked = {chain: list[Spot]() for chain in chains}
    above, below = ({chain: list[tuple[Spot, float]]() for chain in chains} for _ in range(2))
    for layer in layers:
        for upper, lower in pairwise(layer):
            gap = _GAP_BETWEEN_BENDS if upper.is_bend and lower.is_bend else _GAP
            above[head[lower]].append((head[upper], upper.half_width + gap + lower.half_width))
            below[head[upper]].append((head[lower], upper.half_width + gap + lower.half_width))
        for spot in layer:
            others = (head[other] for other in (*spot.above, *(onward for onward, _ in spot.below)))
            linked[head[spot]] += [other for other in others if other is not head[spot]]
    order = list(TopologicalSorter({chain: [upper for upper, _ in above[chain]] for chain in chains}).static_order())
    heights = dict.fromkeys(chains, 0.0)
    for _ in range(_ROUNDS):
        wishes = {chain: fmean([heights[other] for other in (chain, *linked[chain])]) for chain in chains}
        # Pushing overlaps down keeps the spacing, as does pushing them up, and so does the mean of the two.
        down, up = dict(wishes), dict(wishes)
        for chain in order:
            down[chain] = max([down[chain], *(down[upper] + room for upper, room in above[chain])])
        for chain in reversed(order):
            up[chain] = min([up[chain], *(up[lower] - room for lower, room in below[chain])])
        heights = {chain: (down[chain] + up[chain]) / 2 for chain in chains}
    for chain in chains:
        # A step that is only a few points high looks like a slip.
        near = [heights[other] for other in linked[chain] if abs(heights[other] - heights[chain]) < _GAP / 4]
        heights[chain] = near[0] if near else heights[chain]
    top = min(heights[chain] - spot.half_width for spot, chain in head.items())
    for spot, chain in head.items():
        spot.x = heights[chain] - top
    return max(spot.x + spot.half_width for spot in head)


def _chains(layers: Sequence[Sequence[Spot]]) -> dict[Spot, Spot]:
    """Return the first spot of each spot's chain. Chains neither branch nor cross."""
    head = {spot: spot for layer in layers for spot in layer}
    for layer, following in pairwise(layers):
        places, last = {spot: place for place, spot in enumerate(following)}, -1
        for spot in layer:
            if len(spot.below) == 1 and len((onward := spot.below[0][0]).above) == 1 and places[onward] > last:
                head[onward], last = head[spot], places[onward]
    return head
