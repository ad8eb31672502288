"""Turns distributions into rows that the kernel can draw from.

A law whose quantiles have no short formula becomes a line through knots of the logarithm of its cumulative hazard.
Knots are added until the line is within a millionth of that hazard.
"""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ftree.simulation.kernel import world
from ftree.simulation.kernel.draws import GUIDE_DENSITY, GUIDE_START, GUIDES, RUNGS
from ftree.simulation.kernel.logic import Point
from ftree.simulation.kernel.memory import dtype_of
from gates.errors import AnalysisError
from gates.numbers import distributions as laws
from gates.numbers.distributions import Array, Tails
from gates.records import known

_TOLERANCE = 1e-6
_FAR_TOLERANCE = 1e-3
"""Holds where a tail is below 1e-10. Many of scipy's laws have few good digits there."""
_LEAST, _MOST = math.log(1e-40), math.log(690)
_MOST_KNOTS = 100_000
_LEAST_GAP = 1e-11


def _log_hazard(tails: Callable[[Array], Tails], places: Array) -> Array:
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        failed, working = (np.clip(tail, 0, 1) for tail in tails(places))
        return np.asarray(np.log(np.where(failed < 0.5, -np.log1p(-failed), -np.log(working))))


def _knots(tails: Callable[[Array], Tails], places: Array) -> tuple[Array, Array]:
    """Log hazards and their places, both strictly rising, refined from a coarse grid of places."""
    heights = _log_hazard(tails, places)
    places, heights = places[~np.isnan(heights)], heights[~np.isnan(heights)]
    rough = np.arange(len(places) - 1)
    while len(rough) and len(places) < _MOST_KNOTS:
        left, right = places[rough], places[rough + 1]
        wide = right - left > 1e-14 * np.maximum(abs(left), abs(right)) + 1e-200
        rough = rough[wide & (heights[rough + 1] > _LEAST) & (heights[rough] < _MOST)]
        middles = (places[rough] + places[rough + 1]) / 2
        found = _log_hazard(tails, middles)
        with np.errstate(invalid="ignore"):
            rise = heights[rough + 1] - heights[rough]
            error = abs(found - heights[rough] - rise / 2)
            allowed = np.where((found > -23) & (found < 3.1), _TOLERANCE, _FAR_TOLERANCE)
            # A steep piece is split even if it looks straight: it may bend both ways.
            split = ~((error < allowed) & (rise < 0.5)) & ~np.isnan(found)
        rough = rough[split]
        places, heights = np.insert(places, rough + 1, middles[split]), np.insert(heights, rough + 1, found[split])
        rough = ((rough + np.arange(len(rough)))[:, None] + [0, 1]).ravel()
    usable = np.isfinite(heights) & (heights > _LEAST - 1)
    places, heights = places[usable], heights[usable]
    rising = heights > np.concatenate([[-np.inf], np.maximum.accumulate(heights)[:-1]])
    return heights[rising], places[rising]


def _closed(line: tuple[Array, Array], end: float) -> tuple[Array, Array]:
    """The knots, with a last one at the place where the law ends, if they have come as near to it as floats allow.

    Where the density is infinite at that end, much of the law can lie nearer still, and would have no knot.
    """
    heights, places = line
    gap = _LEAST_GAP * max(abs(end), 1)
    if not (len(places) and heights[-1] < _MOST and end - places[-1] < gap < math.inf):
        return line
    apart = places < end - gap
    return np.append(heights[apart], _MOST), np.append(places[apart], end)


@lru_cache(maxsize=64)
def _standard_knots(shape: float | None) -> tuple[Array, Array]:
    """Return the knots of the standard normal law, or of the logarithm of a standard gamma law."""
    if shape is None:
        return _knots(laws.Normal(0, 1).tails, np.linspace(-14, 38, 53))
    return _knots(lambda logs: laws.Gamma(shape, 1).tails(np.exp(logs)), np.linspace(-740, 700, 145))


def support(law: laws.Law) -> tuple[float, float]:
    """Return the least and the greatest value of a law, without the cut at 0."""
    if not isinstance(law, laws.Distribution):
        return known(law), known(law)
    if isinstance(law, laws.Uniform):
        return known(law.low), known(law.high)
    if isinstance(law, laws.Scipy):
        low, high = law.frozen().support()
        return float(low), float(high)
    if isinstance(law, laws.Weibull):
        return known(law.location), math.inf
    never = isinstance(law, laws.Exponential) and law.hazard == 0
    return math.inf if never else -math.inf if isinstance(law, laws.Normal) else 0.0, math.inf


class LawTable:
    """The distinct laws of a system, and their knots."""

    def __init__(self) -> None:
        self.rows: list[world.Law] = []
        self._numbers: dict[tuple[str, bool], int] = {}
        self._lines: list[tuple[Array, Array]] = []
        self._guides: list[np.ndarray] = []
        self._ranges: dict[int, tuple[int, int, int]] = {}
        self._size = 0

    def add(self, law: laws.Law, *, life: bool) -> int:
        """Return the row of a law. A `life` is conditional on being positive."""
        key = (repr(law), life)
        if key not in self._numbers:
            self._numbers[key] = len(self.rows)
            self.rows.append(self._row(law, life))
        return self._numbers[key]

    def tables(self) -> dict[str, Any]:
        """Return the kernel's tables of laws, by name."""
        knots = np.zeros(self._size, dtype_of(Point))
        if self._lines:
            knots["x"], knots["y"] = np.concatenate(self._lines, axis=1)
        ladders = np.full(len(self.rows) * (RUNGS + 1), np.nan)
        return {"laws": self.rows, "knots": knots, "guides": np.ravel(self._guides), "ladders": ladders}

    def _row(self, law: laws.Law, life: bool) -> world.Law:
        low, high = support(law)
        if not isinstance(law, laws.Distribution):
            return world.Law(world.CONSTANT, low)
        if isinstance(law, laws.Exponential):
            return world.Law(world.EXPONENTIAL, scale=float(law.expectation()))
        if isinstance(law, laws.Uniform):
            low = max(low, 0) if life else low
            return world.Law(world.UNIFORM, low, high - low)
        if isinstance(law, laws.Weibull) and (low >= 0 or not life):
            return world.Law(world.WEIBULL, low, known(law.scale), 1 / known(law.shape))
        if isinstance(law, laws.Lognormal):
            return self._line(_standard_knots(None), world.Law(0, known(law.mu), known(law.sigma), logarithmic=True))
        if isinstance(law, laws.Normal) and not life:
            return self._line(_standard_knots(None), world.Law(0, known(law.mean), known(law.sd)))
        if isinstance(law, laws.Gamma | laws.Erlang):
            shape, scale = (law.shape, law.scale) if isinstance(law, laws.Gamma) else (law.phases, 1 / known(law.rate))
            row = world.Law(shift=math.log(known(scale)), logarithmic=True)
            return self._line(_standard_knots(known(shape)), row)
        return self._any_law(law, max(low, 0) if life else low, life)

    def _any_law(self, law: laws.Distribution, floor: float, life: bool) -> world.Law:
        def tails(values: Array) -> Tails:
            return laws.life_tails(law, values) if life else law.tails(values)

        ceiling = support(law)[1]
        if floor == -math.inf:
            powers = 10.0 ** np.arange(-30, 101, 2)
            line, row = _knots(tails, np.concatenate([-powers[::-1], powers])), world.Law()
        else:
            # Nearer to the floor than this, a value has too few digits of its own.
            nearest = math.log(abs(floor) * 1e-9) if floor else -240
            line = _knots(lambda logs: tails(floor + np.exp(logs)), np.linspace(nearest, 240, 97))
            row, ceiling = world.Law(floor=floor, logarithmic=True), math.log(ceiling - floor)
        line = _closed(line, ceiling)
        if len(line[0]) < 2 or line[0][-1] < math.log(12):
            raise AnalysisError(f"The distribution {law!r} cannot be drawn from. Use one with better-behaved tails.")
        return self._line(line, row)

    def _line(self, line: tuple[Array, Array], row: world.Law) -> world.Law:
        if id(line) not in self._ranges:
            self._ranges[id(line)] = self._size, self._size + len(line[0]), len(self._guides) * GUIDES
            places = np.concatenate([[-np.inf], GUIDE_START + np.arange(1, GUIDES - 1) / GUIDE_DENSITY, [np.inf]])
            self._guides.append(self._size + np.searchsorted(line[0][1:-1], places, side="right"))
            self._lines.append(line)
            self._size += len(line[0])
        start, stop, guide = self._ranges[id(line)]
        return dataclasses.replace(row, kind=world.TABULATED, knots_from=start, knots_to=stop, guide=guide)
