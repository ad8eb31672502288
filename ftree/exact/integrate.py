"""Integrals and roots of curves over time: the one integrator, adaptive and with error control.

A curve function maps times of shape (n,) to values of shape (n,), or to (rows, n) for many curves that one pass gives
together. It is asked for many times at once, as the pass costs the most.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ftree.deadline import OutOfTimeError, check_deadline
from gates.elements.duty import SAME_TIME, distinct_times
from gates.errors import AnalysisError, LimitError
from gates.numbers.distributions import Array

Curve = Callable[[Array], Array]

_MANY_PANELS, _MOST_PANELS = 1000, 400_000
_CELLS_AT_ONCE, _CELLS_KEPT, _MOST_CELLS = 2_000_000, 4_000_000, 25_000_000
_OFF_CENTRE = math.sqrt(0.23)  # exact halves could put every node at the same point of a cycle
MOST_JUMPS = 200_000
_FAINTEST = 1e-280
_LADDER: Array = np.ldexp(1.0, np.arange(-1000, 964, 2))  # from about 1e-301 to 1e290
_FAR_RUNG, _DOUBTFUL_RUNGS = 160, 50


@functools.cache
def lobatto_rule(points: int) -> tuple[Array, Array]:
    """Nodes and weights on 0..1. The ends are nodes, so that no jump can hide between an end and the first node."""
    legendre = np.polynomial.Legendre.basis(points - 1)
    nodes = np.concatenate([[-1], np.sort(legendre.deriv().roots().real), [1]])
    return (nodes + 1) / 2, 1 / (points * (points - 1) * legendre(nodes) ** 2)


class _Quadrature:
    """Gauss-Lobatto panels, each split until its two parts add up to it in every row.

    A panel may err by `tolerance` times the greatest of: its own size, a hundredth of its row's integral, and `floor`
    times the first row's. Sizes are taken without their signs.
    """

    def __init__(self, curves: Curve, rows: int, tolerance: float, floor: float) -> None:
        self._curves, self._rows, self._tolerance, self._floor = curves, rows, tolerance, floor
        self._nodes, self._weights = lobatto_rule(9 if tolerance < 1e-7 else 4)
        self._accepted: list[tuple[Array, Array]] = []

    def integrals(self, edges: Array, ends: Array) -> Array:
        """Return each row's integral from the first edge to each of the rising `ends`, which are edges too."""
        sums = np.zeros((2, self._rows, len(ends)))
        step = max(_CELLS_KEPT // self._rows, 100)
        for first in range(0, len(edges) - 1, step):
            block = edges[first : first + step + 1]
            sums = self._refined(block[:-1], block[1:], np.searchsorted(ends, block[1:]), sums)
        return np.asarray(sums[0].cumsum(axis=1))

    def rule(self) -> tuple[Array, Array]:
        """Return the rising times and the weights of the panels that `integrals` found to be fine enough."""
        low, high = (np.sort(np.concatenate(side)) for side in zip(*self._accepted, strict=True))
        return self._times(low, high).ravel(), np.outer(high - low, self._weights).ravel()

    def _refined(self, low: Array, high: Array, stretch: NDArray[np.intp], settled: Array) -> Array:
        """`settled` with some panels added. It holds each row's integral and size over each stretch between ends."""
        whole, count = self._panels(low, high), settled.shape[-1]
        for _ in range(60):
            middle = low + (high - low) * _OFF_CENTRE
            parts = self._panels(np.concatenate([low, middle]), np.concatenate([middle, high]))
            pairs = parts.reshape(self._rows, 2, -1).sum(axis=1)
            found = np.stack([pairs, np.abs(pairs)])
            sums = settled + _sums_by(stretch, found, count)
            sizes = sums[1].cumsum(axis=1)
            least = np.maximum(sizes / 100, self._floor * sizes[0])
            errors = pairs - whole
            rough = (np.abs(errors) > self._tolerance * np.maximum(found[1], least[:, stretch])).any(axis=0)
            if rough.sum() > _MANY_PANELS and _ripples_cancel(errors[:, rough], stretch[rough], 100 * least):
                rough[:] = False
            self._accepted.append((low[~rough], high[~rough]))
            if not rough.any():
                return np.asarray(sums)
            if rough.sum() > min(_MOST_PANELS, _MOST_CELLS / self._rows):
                break
            settled = settled + _sums_by(stretch[~rough], found[..., ~rough], count)
            low, high = np.append(low[rough], middle[rough]), np.append(middle[rough], high[rough])
            whole, stretch = parts[:, np.tile(rough, 2)], np.tile(stretch[rough], 2)
        raise AnalysisError(
            f"An integral over time does not settle near the time {low.min():g}. Use the method simulate."
        )

    def _times(self, low: Array, high: Array) -> Array:
        width = (high - low)[:, None]
        # A curve may jump at an edge, so each panel takes its own side of it.
        margin = np.minimum(np.maximum(1e-11 * width, 4 * SAME_TIME * np.abs(low[:, None])), width / 2)
        return np.asarray(low[:, None] + np.clip(width * self._nodes, margin, width - margin))

    def _panels(self, low: Array, high: Array) -> Array:
        times, means = self._times(low, high), []
        for chunk in np.array_split(times, min(1 + times.size * self._rows // _CELLS_AT_ONCE, len(times))):
            check_deadline("an integral over time")
            means.append(self._curves(chunk.ravel()).reshape(self._rows, *chunk.shape) @ self._weights)
        return np.asarray(np.hstack(means) * (high - low))


def _sums_by(group: NDArray[np.intp], values: Array, count: int) -> Array:
    """Return the sums of `values` along their last axis, for each of `count` groups."""
    if count == 1:
        return np.asarray(values.sum(axis=-1, keepdims=True))
    sums = np.zeros((*values.shape[:-1], count))
    np.add.at(sums.T, group, values.T)
    return sums


def _ripples_cancel(errors: Array, stretch: NDArray[np.intp], sizes: Array) -> bool:
    """Whether the errors of very many panels, as a daily cycle leaves over years, add up to nothing that matters."""
    bias, variance = _sums_by(stretch, np.stack([errors, errors**2]), sizes.shape[-1]).cumsum(axis=-1)
    return bool((np.maximum(np.abs(bias), np.sqrt(variance)) <= 1.5e-7 * sizes).all())


def integral(curve: Curve, edges: Array, *, tolerance: float = 1e-10) -> float:
    """Return the integral of one curve from the first edge to the last."""
    return float(_Quadrature(curve, 1, tolerance, 0.0).integrals(edges, edges[-1:])[0, 0])


def last_finite(times: Array) -> float:
    """Return the latest of the times that is finite, or 0."""
    return float(times[np.isfinite(times)].max(initial=0.0))


def series_times(series: Iterable[tuple[float, float]], end: float) -> Array:
    """The rising times up to `end` of some series, each a first time and a period. Raises LimitError if too many."""
    series = {(float(first), float(period)) for first, period in series}
    if sum(end / period for _, period in series) > MOST_JUMPS:
        raise LimitError(f"There are over {MOST_JUMPS:,} tests or steps to follow. Ask for an earlier time.")
    times = [first + period * np.arange((end - first) // period + 1) for first, period in series]
    return distinct_times(np.concatenate([np.empty(0), *times]))


def _first_edges(at_zero: Array, ends: Array, jumps: Iterable[float]) -> Array:
    """The first panels for means up to `ends`. They shrink toward 0, and far more if a curve is infinite there."""
    depth = 12 if np.isfinite(at_zero).all() else 400
    ladder = ends[0] * 4.0 ** np.arange(-depth, math.ceil(math.log(ends[-1] / ends[0], 4)))
    edges = np.concatenate([[0], ladder, ends, np.fromiter(jumps, float)])
    return np.unique(edges[(edges >= 0) & (edges <= ends[-1])])


def time_averages(
    curves: Curve, times: Array, jumps: Iterable[float] = (), *, floor: float = 0.0, tolerance: float = 1e-10
) -> Array:
    """Return the mean of each curve from 0 to each time, of shape (len(times),) or (rows, len(times)).

    At 0 and at infinity the mean is the curve's value. A curve may be signed, and may be infinite at 0, as the density
    of early failures is. `jumps` must hold every time at which a curve jumps, and the ends of every narrow bump.
    A row whose integral is under `floor` times the first row's is held to the `tolerance` of that much.
    Raises AnalysisError if the integral does not settle.
    """
    inner = (times > 0) & np.isfinite(times)
    at_ends = curves(np.append(0.0, times[~inner]))
    means = np.empty((*at_ends.shape[:-1], len(times)))
    means[..., ~inner] = at_ends[..., 1:]
    if inner.any():
        ends, places = np.unique(times[inner], return_inverse=True)
        at_zero = at_ends[..., 0]
        totals = _Quadrature(curves, at_zero.size, tolerance, floor).integrals(_first_edges(at_zero, ends, jumps), ends)
        means[..., inner] = (totals / ends)[:, places]
    return means


def mean_rule(
    curves: Curve, end: float, jumps: Iterable[float] = (), *, floor: float = 0.0, tolerance: float = 1e-10
) -> tuple[Array, Array]:
    """Times and weights such that ``values @ weights`` is the mean from 0 to `end` of any curve as smooth as `curves`.

    They are the nodes on which `time_averages` settles, and the arguments mean the same.
    """
    if end in (0, math.inf):
        return np.array([end], float), np.ones(1)
    at_zero, ends = curves(np.zeros(1)), np.array([end], float)
    quadrature = _Quadrature(curves, at_zero.size, tolerance, floor)
    quadrature.integrals(_first_edges(at_zero, ends, jumps), ends)
    times, weights = quadrature.rule()
    return times, weights / end


def mean_life(
    survivals: Curve, jumps: Callable[[float], Array] | None = None, *, floor: float = 0.0, tolerance: float = 1e-10
) -> Any:
    """Return the integral of each survival curve from 0 to infinity: a float, or an array with one for each row.

    It is infinite for a curve that does not fall to 0, or falls too slowly. `jumps(end)` lists the known jumps up to a
    time; a falling curve needs none, as nothing can hide between two of its values. `floor` and `tolerance` are those
    of `time_averages`. Raises AnalysisError unless every tail is accounted for.
    """
    at_ends = survivals(np.array([0, np.inf]))
    start, limit = np.atleast_2d(at_ends).T
    lives = np.where(limit != 0, np.copysign(np.inf, limit), 0.0)
    if len(ending := np.flatnonzero(limit == 0)):

        def curves(times: Array) -> Array:
            return np.asarray(np.atleast_2d(survivals(times))[ending])

        ladder, left = _survey(curves, np.abs(start[ending]))
        lasts, beyond = _tails(ladder, left)
        cutoffs = np.where(np.isfinite(beyond), ladder[lasts], 0.0)[:, None]
        scales = (np.abs(left) * ladder * (ladder <= cutoffs)).max(axis=1)
        lives[ending] = beyond
        if scales.any():
            end = float(cutoffs[scales > 0].max())
            edges = np.append(0, ladder[ladder >= min(1e-6 * scales[scales > 0].min(), end)])
            edges = np.union1d(edges, _jumps_if_few(jumps, end))
            quadrature = _Quadrature(
                lambda times: np.where(times <= cutoffs, curves(times), 0.0), len(ending), tolerance, floor
            )
            lives[ending] += quadrature.integrals(edges[edges <= end], np.array([end]))[:, 0]
    return lives if at_ends.ndim > 1 else float(lives[0])


def _jumps_if_few(jumps: Callable[[float], Array] | None, end: float) -> Array:
    try:
        return jumps(end) if jumps else np.empty(0)
    except OutOfTimeError:
        raise
    except LimitError:
        return np.empty(0)


def _survey(curves: Curve, start: Array) -> tuple[Array, Array]:
    """Times, each four times the last, and the curves there: from before any has fallen far until all are 0.

    A rare long life may lie far beyond a stretch that adds nothing, so only 0 or the end of numbers stops the search.
    """
    one = int(np.searchsorted(_LADDER, 1.0))
    low, high = one - 12, one + 16
    left = curves(_LADDER[low:high])
    for reach in (32, one):
        check_deadline("an integral over time")
        if (np.abs(left[:, 0]) < start / 2).any():
            left, low = np.hstack([curves(_LADDER[one - reach : low]), left]), one - reach
        if left[:, -1].any():
            left, high = np.hstack([left, curves(_LADDER[high : one + reach])]), one + reach
    if np.isnan(left).any():
        raise _unaccounted_tail()
    return _LADDER[low:high], left


def _tails(ladder: Array, left: Array) -> tuple[NDArray[np.intp], Array]:
    """Return, for each curve, the rung of the ladder up to which to integrate, and the integral beyond that rung."""
    sizes = np.abs(left)
    halved = sizes <= sizes.max(axis=1, keepdims=True) / 2
    spans, top = sizes * ladder, len(ladder) - 1
    weighty = spans > 1e-15 * spans.max(axis=1, keepdims=True)
    lasts = np.minimum((weighty * np.arange(len(ladder))).max(axis=1) + 1, top)
    half_lives, beyond = halved.argmax(axis=1), np.zeros(len(left))
    for row in np.flatnonzero(weighty[:, top] | (lasts - half_lives > _FAR_RUNG)):
        if not halved[row].any():
            beyond[row] = math.inf
        elif lasts[row] - half_lives[row] <= _FAR_RUNG:
            raise _unaccounted_tail()
        elif weighty[row, top] or sizes[row, lasts[row]] < _FAINTEST:
            # The tail still counts where numbers give out, or where a formula overflows. Neither is trusted near there.
            lasts[row] -= _DOUBTFUL_RUNGS
            trusted = slice(half_lives[row], lasts[row] + 1)
            beyond[row] = math.copysign(_power_tail(ladder[trusted], sizes[row, trusted]), left[row, lasts[row]])
    return lasts, beyond


def _power_tail(times: Array, survival: Array) -> float:
    """Return the integral beyond the range of numbers of a survival that falls as a steady power of time there."""
    picked = len(times) - 1 - len(times) // 4 * np.arange(2, -1, -1)
    earlier, power = -np.diff(np.log(survival[picked])) / np.diff(np.log(times[picked]))
    drift = abs(power - earlier)
    if power <= 1 + 1e-12 and power <= earlier + 1e-12:
        return math.inf
    if power <= 1 or drift > 1e-7 * (power - 1):
        raise _unaccounted_tail()
    return float(times[-1] * survival[-1] / (power - 1))


def _unaccounted_tail() -> AnalysisError:
    return AnalysisError(
        "The MTTF rests on lives too long for numbers to hold, so it cannot be given. Use the median or the B10 life."
    )


def first_reached(curve: Curve, level: float) -> float:
    """Return the first time at which a rising curve reaches a level: infinite if it never does."""
    start, limit = curve(np.array([0, np.inf]))
    if start >= level:
        return 0.0
    if limit < level:
        return math.inf
    time = _crossing(curve, level)
    # Rounding lets a curve touch a limit that it only creeps toward. It was then all but there long before.
    creeps = limit < level * (1 + 1e-12) and curve(np.array([0.99 * time]))[0] > level * (1 - 1e-13)
    return math.inf if creeps else time


def _first_power(passed: Callable[[Array], NDArray[np.bool_]]) -> int | None:
    """Return the least even number for which `passed` holds at 2 to that power. The search spreads out from 1."""
    for reach in (24, 64, 1000):
        powers = np.arange(-reach, reach + 1, 2)
        found = passed(np.ldexp(1.0, powers))
        if found[-1] and (not found[0] or reach == 1000):
            return int(powers[np.argmax(found)])
    return None


def _crossing(curve: Curve, level: float) -> float:
    power = _first_power(lambda times: curve(times) >= level)
    if power is None:
        return math.inf
    low, high = 2.0 ** (power - 2), 2.0**power
    while high - low > 1e-10 * high:
        times = np.linspace(low, high, 34)
        index = int(np.argmax(np.append(curve(times[1:-1]) >= level, True)))
        low, high = times[index], times[index + 1]
    return float(high)
