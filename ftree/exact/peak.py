"""The highest value of an exact curve."""

from __future__ import annotations

import numpy as np

from ftree.deadline import check_deadline
from ftree.exact.integrate import Curve
from gates.numbers.distributions import Array

_PROBES = 64
_BESIDE = 1e-8  # of a time: two that are this close stand for the sides of a jump


def highest(curve: Curve, times: Array, values: Array) -> float:
    """The highest value of a curve, given its `values` at rising `times` that hold both sides of each breakpoint."""
    times, values = _with_waves_traced(curve, times, values)
    best, top = int(values.argmax()), values.max()
    summits = np.union1d(_rival_summits(times, values), best)
    low, high = times[np.maximum(summits - 1, 0)], times[np.minimum(summits + 1, len(times) - 1)]
    for _ in range(4):
        check_deadline("the search for the peak")
        grid = np.linspace(low, high, 25, axis=1)
        heights = curve(grid.ravel()).reshape(grid.shape)
        top, rows, places = max(top, heights.max()), np.arange(len(grid)), heights.argmax(axis=1)
        before, after = (rows, np.maximum(places - 1, 0)), (rows, np.minimum(places + 1, 24))
        kept = 3 * heights[rows, places] - heights[before] - heights[after] > top * (1 + 1e-10)
        kept[heights.max(axis=1).argmax()] = True
        low, high = grid[before][kept], grid[after][kept]
    return float(top)


def _with_waves_traced(curve: Curve, times: Array, values: Array) -> tuple[Array, Array]:
    """Return the same with points in every gap, if a few probes show that the curve rises above both ends of some."""
    gaps = np.flatnonzero(np.diff(times) > _BESIDE * times[1:])
    probed = np.random.default_rng(0).permutation(gaps)[:_PROBES]
    ends = np.maximum(values[probed], values[probed + 1])
    if not gaps.size or (curve((times[probed] + times[probed + 1]) / 2) <= ends * (1 + 1e-9)).all():
        return times, values
    inner = np.linspace(times[gaps], times[gaps + 1], 9)[1:-1].ravel()
    times, order = np.unique(np.append(times, inner), return_index=True)
    return times, np.append(values, curve(inner))[order]


def _rival_summits(times: Array, values: Array) -> Array:
    """Return the places of the points near which a smooth curve may rise above all of them."""
    is_beside = np.diff(times, prepend=-np.inf) <= _BESIDE * times
    places = np.flatnonzero(~(is_beside & np.isclose(values, np.roll(values, 1), rtol=1e-4, atol=0)))
    before, here, after = places[:-2], places[1:-1], places[2:]
    is_summit = (values[here] >= np.maximum(values[before], values[after])) & ~is_beside[here] & ~is_beside[after]
    may_win = 3 * values[here] - values[before] - values[after] > values.max() * (1 + 1e-10)
    return np.asarray(here[is_summit & may_win])
