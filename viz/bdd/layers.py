"""Placing a decision diagram's nodes in their rows, with few crossings.

After Sugiyama, Tagawa and Toda, "Methods for visual understanding of hierarchical system structures" (1981). A branch
that skips rows gets a bend in each of them, which all branches of its kind to the same node share.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from statistics import fmean
from typing import NamedTuple

FOLD_HALF_WIDTH = 24.0

_SWEEPS = 12
_SETTLING = 24
_NODE_GAP, _BEND_GAP = 22.0, 10.0
_SQUEEZE = 0.5
_SNAP = 9.0


class Branches(NamedTuple):
    """One plain BDD. Nodes 0 and 1 are the terminals; each other node tests the variable of its `row`.

    A node that is `folded` stands in the terminals' row for so many nodes, which are not drawn.
    """

    row: Sequence[int]
    low: Sequence[int]
    high: Sequence[int]
    root: int
    folded: Mapping[int, int] = {}


@dataclass(eq=False)
class Spot:
    """A node of the BDD, or a bend on the way to it. `below` holds each next spot, and whether by a high branch."""

    node: int
    row: int
    half_width: float
    below: list[tuple["Spot", bool]] = field(default_factory=list)
    above: list["Spot"] = field(default_factory=list)
    x: float = 0.0

    @property
    def is_bend(self) -> bool:
        return not self.half_width


def layered(bdd: Branches, rows: int, widths: tuple[float, float], *, near_terminals: bool) -> list[list[Spot]]:
    """Return the spots of each of the variables' `rows` and of the terminals' row, in an order with few crossings.

    `widths` are the half widths of a node and a terminal. With `near_terminals`, a branch to a terminal ends in the
    next row at a copy of it.
    """
    layers: list[list[Spot]] = [[] for _ in range(rows + 1)]
    made: dict[tuple[int, int, object], Spot] = {}
    root = Spot(bdd.root, rows if bdd.root < 2 else bdd.row[bdd.root], widths[bdd.root < 2])
    stack = [root]
    # Depth first with the low branch first, so that a diagram which is a tree starts without crossings.
    while stack:
        spot = stack.pop()
        layers[spot.row].append(spot)
        fresh = []
        for node, high in _onward(bdd, spot):
            row = spot.row + 1
            is_copy = near_terminals and node < 2 and row < rows
            arrived = is_copy or row == (rows if node < 2 else bdd.row[node])
            key = (node, row, spot if is_copy else None if arrived else high)
            if key not in made:
                half_width = FOLD_HALF_WIDTH if node in bdd.folded else widths[node < 2]
                made[key] = Spot(node, row, half_width if arrived else 0.0)
                fresh.append(made[key])
            spot.below.append((made[key], high))
            made[key].above.append(spot)
        stack += reversed(fresh)
    untangle(layers)
    return layers


def _onward(bdd: Branches, spot: Spot) -> list[tuple[int, bool]]:
    if spot.is_bend:
        return [(spot.node, next(high for below, high in spot.above[0].below if below is spot))]
    return (
        [] if spot.node < 2 or spot.node in bdd.folded else [(bdd.low[spot.node], False), (bdd.high[spot.node], True)]
    )


def crossings(layers: Sequence[Sequence[Spot]]) -> int:
    """Count the pairs of branches that cross."""
    count = 0
    for layer in layers:
        edges = [(spot.x, below.x) for spot in layer for below, _ in spot.below]
        count += sum((a - c) * (b - d) < 0 for (a, b), (c, d) in combinations(edges, 2))
    return count


def _number(layer: list[Spot]) -> None:
    for position, spot in enumerate(layer):
        spot.x = position


def untangle(layers: list[list[Spot]]) -> None:
    """Put the spots of each layer in an order with few crossings."""
    for layer in layers:
        _number(layer)
    best, least = [list(layer) for layer in layers], crossings(layers)
    for sweep in range(_SWEEPS):
        if not least:
            break
        for layer in layers[:: -1 if sweep % 2 else 1]:
            pull = {spot: [below for below, _ in spot.below] if sweep % 2 else spot.above for spot in layer}
            movable = iter(sorted(filter(pull.get, layer), key=lambda spot: fmean([other.x for other in pull[spot]])))
            layer[:] = [next(movable) if pull[spot] else spot for spot in layer]
            _number(layer)
        while sum(map(_swap_neighbours, layers)):
            pass
        if (count := crossings(layers)) < least:
            best, least = [list(layer) for layer in layers], count
    layers[:] = best
    for layer in layers:
        _number(layer)


def _swap_neighbours(layer: list[Spot]) -> bool:
    """Swap each two neighbours that cross less the other way round. Return whether any did."""
    swapped = False
    for position in range(len(layer) - 1):
        left, right = layer[position : position + 2]
        pairs = [(a, b) for a in left.above for b in right.above]
        pairs += [(a, b) for a, _ in left.below for b, _ in right.below]
        if sum((a.x > b.x) - (a.x < b.x) for a, b in pairs) > 0:
            layer[position : position + 2] = right, left
            left.x, right.x, swapped = right.x, left.x, True
    return swapped


def settle(layers: Sequence[Sequence[Spot]]) -> float:
    """Give the ordered spots their x, from 0 on, with branches short and long ones straight. Return the width."""
    for layer in layers:
        _nearest_in_order(layer, [(0.0, 1.0)] * len(layer))
    for sweep in range(_SETTLING):
        for layer in layers[:: -1 if sweep % 2 else 1]:
            _nearest_in_order(layer, [_wish(spot) for spot in layer])
    _straighten(layers)
    spots = [spot for layer in layers for spot in layer]
    left = min(spot.x - spot.half_width for spot in spots)
    for spot in spots:
        spot.x -= left
    return max(spot.x + spot.half_width for spot in spots)


def _distance(left: Spot, right: Spot, share: float = 1.0) -> float:
    return left.half_width + share * (_BEND_GAP if left.is_bend and right.is_bend else _NODE_GAP) + right.half_width


def _straighten(layers: Sequence[Sequence[Spot]]) -> None:
    """Make upright each long branch, and each short one that nearly is, as far as the neighbours leave room."""
    beside = {spot: (layer[at - 1 : at], layer[at + 1 : at + 2]) for layer in layers for at, spot in enumerate(layer)}

    def room(spots: Sequence[Spot]) -> tuple[float, float]:
        lows = [left.x + _distance(left, spot, _SQUEEZE) for spot in spots for left in beside[spot][0]]
        highs = [right.x - _distance(spot, right, _SQUEEZE) for spot in spots for right in beside[spot][1]]
        return max(lows, default=-math.inf), min(highs, default=math.inf)

    done: set[Spot] = set()
    for spot in sorted(beside, key=lambda spot: not spot.is_bend):
        run = [] if spot in done else [spot]
        while run and run[-1].below:
            last = run[-1]
            below = min((onward for onward, _ in last.below), key=lambda onward: abs(onward.x - last.x))
            low, high = room([*run, below])
            is_near = below.is_bend if spot.is_bend else abs(below.x - last.x) < _SNAP
            if below in done or not is_near or low > high:
                break
            run.append(below)
        if len(run) > 1:
            low, high = room(run)
            x = min(max(fmean(member.x for member in run), low), high)
            for member in run:
                member.x = x
        done.update(run)


def _wish(spot: Spot) -> tuple[float, float]:
    """Return where the spot's neighbours pull it, and how hard."""
    others = [*spot.above, *(below for below, _ in spot.below)]
    weights = [8.0 if spot.is_bend and other.is_bend else 1.0 for other in others]
    return (fmean([other.x for other in others], weights), sum(weights)) if others else (spot.x, 1.0)


def _nearest_in_order(layer: Sequence[Spot], wishes: Sequence[tuple[float, float]]) -> None:
    """Come as near to the wishes as order and spacing allow, by pooling neighbours that would overlap."""
    offsets = [0.0]
    for left, right in pairwise(layer):
        offsets.append(offsets[-1] + _distance(left, right))
    pools: list[tuple[float, float, int]] = []
    for (wish, weight), offset in zip(wishes, offsets, strict=False):
        x, size = wish - offset, 1
        while pools and pools[-1][0] > x:
            other_x, other_weight, other_size = pools.pop()
            x = (x * weight + other_x * other_weight) / (weight + other_weight)
            weight, size = weight + other_weight, size + other_size
        pools.append((x, weight, size))
    starts = [x for x, _, size in pools for _ in range(size)]
    for spot, start, offset in zip(layer, starts, offsets, strict=False):
        spot.x = start + offset
