"""Counter-based random numbers, and the laws that turn them into lives.

A number depends only on the seed, the history, the stream's name and its place in the stream. The mixing function is
that of SplitMix64 (Steele, Lea and Flood, "Fast splittable pseudorandom number generators", 2014).
"""

from typing import Any

import numpy as np

from ftree.simulation.kernel.memory import choose, compiled, inlined
from ftree.simulation.kernel.speeds import HUGE
from ftree.simulation.kernel.world import CONSTANT, EXPONENTIAL, TABULATED, UNIFORM, WEIBULL, World

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_12, _27, _30, _31 = (np.uint64(bits) for bits in (12, 27, 30, 31))
_GRAIN = 2.0**-52

GUIDE_START, GUIDE_DENSITY, GUIDES = -8.0, 128.0, 1536
RUNGS = 64


@inlined
def scramble(key: int, count: int) -> Any:
    """64 random bits: those at this place in the sequence that the key names."""
    bits = np.uint64(np.int64(key)) + np.uint64(count) * _STRIDE
    bits = (bits ^ (bits >> _30)) * _FIRST
    bits = (bits ^ (bits >> _27)) * _SECOND
    return bits ^ (bits >> _31)


@inlined
def history_key(w: World, history: int) -> int:
    return int(np.int64(scramble(w.run.seed, history)))


@inlined
def to_chance(bits: Any) -> float:
    return (float(np.int64(bits >> _12)) + 0.5) * _GRAIN


@inlined
def uniform(w: World, stream: int, count: int) -> float:
    """A stream's draw of this number, strictly between 0 and 1. A small one always leans toward failure."""
    source = w.streams[stream]
    if count < source.supplied:
        return w.draws[w.run.row * w.run.width + source.column + count]
    return to_chance(scramble(w.run.key ^ source.key, count))


@inlined
def unit_exponential(chance: float) -> Any:
    """-log(1 - chance), at half the cost of log1p."""
    return chance + chance * chance / 2 if chance < 1e-6 else -np.log(1 - chance)


@inlined
def knot_before(w: World, index: int, span: int, at: float, backward: bool) -> int:
    """Among `span` knots from `index` on, the last whose x, or backward whose y, is not beyond `at`; else the first."""
    while True:
        # Two halvings nearly always do, and one too many changes nothing. So the processor foresees the loop's end.
        for _ in range(2):
            half = span >> 1
            knot = w.knots[index + half]
            index = choose((knot.y if backward else knot.x) <= at, index + half, index)
            span -= half
        if span <= 1:
            return index


@inlined
def knot_value(w: World, law: int, x: float) -> float:
    """The y at an x of a law's knots. The lines at the ends go on."""
    guide = w.laws[law].guide + int(min(max((x - GUIDE_START) * GUIDE_DENSITY, 0.0), GUIDES - 2.0))
    index = knot_before(w, w.guides[guide], w.guides[guide + 1] - w.guides[guide] + 1, x, False)
    left, right = w.knots[index], w.knots[index + 1]
    return left.y + (x - left.x) * (right.y - left.y) / (right.x - left.x)


@inlined
def knot_place(w: World, law: int, y: float) -> float:
    """The inverse of `knot_value`."""
    index = knot_before(w, w.laws[law].knots_from, w.laws[law].knots_to - w.laws[law].knots_from - 1, y, True)
    left, right = w.knots[index], w.knots[index + 1]
    return left.x + (y - left.y) * (right.x - left.x) / (right.y - left.y)


@compiled
def other_quantile(w: World, law: int, hazard: float) -> Any:
    row = w.laws[law]
    if row.kind == CONSTANT:
        return row.shift
    if row.kind == UNIFORM:
        return row.shift - row.scale * np.expm1(-hazard)
    value = row.shift + row.scale * knot_value(w, law, np.log(hazard))
    return row.floor + np.exp(value) if row.logarithmic else value


@inlined
def quantile(w: World, law: int, hazard: float) -> Any:
    """The value at which a law's cumulative hazard is `hazard`."""
    row = w.laws[law]
    if row.kind == EXPONENTIAL:
        return row.scale * hazard
    if row.kind == WEIBULL:
        return row.shift + row.scale * hazard**row.power
    return other_quantile(w, law, hazard)


@compiled
def cumulative_hazard(w: World, law: int, time: float) -> Any:
    """The cumulative hazard of a life."""
    row = w.laws[law]
    if row.kind == CONSTANT:
        return HUGE if time >= row.shift else 0.0
    if row.kind != TABULATED:
        scaled = max(time - row.shift, 0.0) / row.scale
        if row.kind == UNIFORM:
            return -np.log1p(-scaled) if scaled < 1 else HUGE
        return min(scaled ** (1 / row.power), HUGE)
    if time <= row.floor:
        return 0.0
    return min(np.exp(knot_place(w, law, (np.log(time - row.floor) - row.shift) / row.scale)), HUGE)


@compiled
def draw_weak(w: World, law: int, stream: int, count: int) -> Any:
    """Draw a value of which a small one leans toward failure, such as a strength."""
    if w.laws[law].kind == CONSTANT:
        return w.laws[law].shift
    return quantile(w, law, unit_exponential(uniform(w, stream, count)))


@inlined
def draw_harsh(w: World, law: int, stream: int, count: int) -> Any:
    """Draw a value of which a large one leans toward failure: a shock's size, or a repair time."""
    if w.laws[law].kind == CONSTANT:
        return w.laws[law].shift
    return quantile(w, law, -np.log(uniform(w, stream, count)))


@inlined
def rung(w: World, law: int, number: int) -> float:
    """A law's value at the probability number / RUNGS. It bounds a draw at a fraction of the draw's cost."""
    row = law * (RUNGS + 1) + number
    if w.ladders[row] != w.ladders[row]:
        w.ladders[row] = find_rung(w, law, number)
    return w.ladders[row]


@compiled
def find_rung(w: World, law: int, number: int) -> Any:
    if w.laws[law].kind == CONSTANT or 0 < number < RUNGS:
        return quantile(w, law, unit_exponential(min(number / RUNGS, 1 - _GRAIN)))
    return HUGE if number else -HUGE
