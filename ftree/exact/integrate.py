"""Integrals and roots of curves over time. A curve is asked for many times at once, as one pass costs the most."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from gates.distributions import Array
from gates.errors import AnalysisError

Curve = Callable[[Array], Array]

_MOST_PANELS = 400_000


def _lobatto_rule(points: int) -> tuple[Array, Array]:
    """Nodes and weights on 0..1. The ends are nodes, so that no jump can hide between an end and the first node."""
    legendre = np.polynomial.Legendre.basis(points - 1)
    nodes = np.concatenate([[-1], np.sort(legendre.deriv().roots().real), [1]])
    return (nodes + 1) / 2, 1 / (points * (points - 1) * legendre(nodes) ** 2)


def integral(curve: Curve, edges: Array, *, points: int = 9, tolerance: float = 1e-10) -> float:
    """The integral of a curve that is not negative, by Gauss-Lobatto panels that are halved until they agree."""
    nodes, weights = _lobatto_rule(points)
    # A curve may jump at an edge, so each panel takes its own side of it.
    nodes = np.clip(nodes, 1e-11, 1 - 1e-11)

    def panels(low: Array, high: Array) -> Array:
        times = low[:, None] + (high - low)[:, None] * nodes
        return np.asarray(curve(times.ravel()).reshape(times.shape) @ weights * (high - low))

    low, high, settled = edges[:-1], edges[1:], 0.0
    whole = panels(low, high)
    for _ in range(60):
        middle = low + (high - low) / 2
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
        halves = panels(low, high)
        pairs = halves.reshape(2, -1).sum(axis=0)
        total = settled + pairs.sum()
        rough = np.abs(pairs - whole) > tolerance * np.maximum(pairs, total / 100)
        settled += pairs[~rough].sum()
        if not rough.any():
            return float(total)
        if rough.sum() > _MOST_PANELS:
            break
        rough = np.tile(rough, 2)
        low, high, whole = low[rough], high[rough], halves[rough]
    raise AnalysisError("An integral over time does not settle. Use the method simulate.")


def time_average(curve: Curve, time: float, jumps: Iterable[float] = ()) -> float:
    """The mean of a curve from 0 to `time`. Known `jumps` become the edges of panels."""
    if time == 0:
        return float(curve(np.zeros(1))[0])
    inner = [jump for jump in jumps if 0 < jump < time]
    return integral(curve, np.unique(np.array([0, *time * 4.0 ** np.arange(-12, 1), *inner], float))) / time


def _first_power(passed: Callable[[Array], NDArray[np.bool_]], step: int) -> int | None:
    """The least multiple of `step` for which `passed` holds at 2 to that power. The search spreads out from 1."""
    for reach in (24, 64, 1000):
        powers = np.arange(-reach, reach + 1, step)
        found = passed(np.ldexp(1.0, powers))
        if found[-1] and (not found[0] or reach == 1000):
            return int(powers[np.argmax(found)])
    return None


def mean_life(survival: Curve) -> float:
    """The integral of a falling survival curve from 0 to infinity."""
    start, end = survival(np.array([0, np.inf]))
    if end > 0:
        return math.inf
    if start == 0:
        return 0.0
    power = _first_power(lambda times: survival(times) <= start / 2, 2)
    if power is None:
        return math.inf
    half_life = 2.0**power
    total = integral(survival, np.concatenate([[0], half_life * 4.0 ** np.arange(-10, 1)]))
    low = half_life
    while low < 1e290:
        edges = low * 2.0 ** np.arange(7)
        tail = integral(lambda times: np.maximum(survival(times), total * 1e-16 / edges[-1]), edges)  # noqa: B023
        total, low = total + tail, edges[-1]
        # A rare long life may lie far beyond a stretch that adds nothing.
        farther = low * 4.0 ** np.arange(0, 40 if low < 1e260 else 1)
        if tail < 1e-13 * total and (survival(farther) * farther).max() < 1e-13 * total:
            return total
    return math.inf


def first_reached(curve: Curve, level: float) -> float:
    """The first time at which a rising curve reaches a level: infinite if it never does."""
    start, limit = curve(np.array([0, np.inf]))
    if start >= level:
        return 0.0
    if limit < level:
        return math.inf
    time = _crossing(curve, level)
    # Rounding lets a curve touch a limit that it only creeps toward. It was then all but there long before.
    creeps = limit < level * (1 + 1e-12) and curve(np.array([0.99 * time]))[0] > level * (1 - 1e-13)
    return math.inf if creeps else time


def _crossing(curve: Curve, level: float) -> float:
    power = _first_power(lambda times: curve(times) >= level, 2)
    if power is None:
        return math.inf
    low, high = 2.0 ** (power - 2), 2.0**power
    while high - low > 1e-10 * high:
        times = np.linspace(low, high, 34)
        index = int(np.argmax(np.append(curve(times[1:-1]) >= level, True)))
        low, high = times[index], times[index + 1]
    return float(high)
