"""Long times for a large Markov chain without cycles, by implicit steps that grow with time.

A step multiplies by the (7, 8) Padé approximant of the exponential, which has order 15 and damps fast rates
(Ehle, SIAM Journal on Mathematical Analysis 4, 1973). With the states in topological order each of its four
quadratic factors is one pass over the transitions, and a pass treats each state on its own scale, so small
probabilities keep their digits.
"""

from __future__ import annotations

import bisect
import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ftree.deadline import check_deadline
from ftree.exact.markov.ctmc import Sparse
from gates.numbers.distributions import Array

_MAX_CHANGE = 2.0  # of the logarithm of a probability in one step; the approximant is then good to 1e-12
_STORED_NUMBERS = 2e7


class _Factors(NamedTuple):
    """Factor i is constants[i] + Re(residues[i] / (z - poles[i]))."""

    constants: Array
    residues: NDArray[np.complex128]
    poles: NDArray[np.complex128]


class _Point(NamedTuple):
    span: float
    step: float
    vector: Array


class ImplicitSteps:
    """Advances a vector from time `start`, given upper triangular flows whose longest path has `depth` steps."""

    def __init__(self, flows: Sparse, exits: Array, vector: Array, readout: Array, start: float, depth: int) -> None:
        inflows = flows.T.tocsr()
        self._inflows = (inflows.indptr.astype(np.int64), inflows.indices.astype(np.int32), inflows.data)
        self._exits, self._readout, self._start = exits, readout, start
        self._gains = flows[:, -(readout.shape[1] // 2) :]
        # No probability grows faster than t ** depth, and one that is still above 1e-300 decays at under 700 / t.
        self._growth = min(1 / 8, _MAX_CHANGE / depth)
        self._points = [_Point(0.0, start * min(self._growth, _MAX_CHANGE / 700), vector)]

    def figures(self, spans: Array) -> Array:
        """Return one row of figures for each finite span of time."""
        rows = np.empty((len(spans), self._readout.shape[1]))
        point = self._points[0]
        for index in np.argsort(spans):
            span = float(spans[index])
            stored = self._points[bisect.bisect_right(self._points, span, key=lambda each: each.span) - 1]
            point = stored if stored.span > point.span else point
            while point.span + point.step <= span and self._is_moving(point):
                point = self._next(point)
            if self._is_moving(point):
                rows[index] = self._advanced(point.vector, span - point.span) @ self._readout
            else:
                rows[index] = point.vector @ self._readout
                rows[index, rows.shape[1] // 2 :] += (span - point.span) * (point.vector @ self._gains)
        return rows

    def _is_moving(self, point: _Point) -> bool:
        return bool(point.vector @ self._exits > 0)

    def _next(self, point: _Point) -> _Point:
        vector = self._advanced(point.vector, point.step)
        old, new = (np.maximum(each @ self._readout[:, :2], 1e-280) for each in (point.vector, vector))
        decay = max(float(np.log(old / new).max()), _MAX_CHANGE / 2)
        span = point.span + point.step
        following = _Point(span, min(point.step * _MAX_CHANGE / decay, (self._start + span) * self._growth), vector)
        if span > self._points[-1].span:
            self._points.append(following)
            if len(self._points) * len(vector) > _STORED_NUMBERS:
                self._points = self._points[::2]
        return following

    def _advanced(self, vector: Array, step: float) -> Array:
        advanced: Array = _multiply(self._inflows, self._exits, tuple(_factors()), vector, step)
        check_deadline("the solution of a large Markov chain, whose code is compiled on its first use")
        return advanced


@cache
def _factors() -> _Factors:
    def roots(degree: int, sign: int) -> Any:
        found = np.roots([sign**k * math.comb(degree, k) / math.perm(15, k) for k in range(degree, -1, -1)])
        return found[np.argsort(-found.imag)][:4]

    constants, residues, poles = np.zeros(4), np.zeros(4, complex), roots(8, -1)
    for index, (zero, pole) in enumerate(zip(roots(7, 1), poles, strict=True)):
        # The numerator has three pairs of roots, and one real root that goes with the last pair of poles.
        paired = index < 3
        numerator = (1 - pole / zero) * (1 - pole / zero.conjugate() if paired else 1)
        constants[index] = abs(pole / zero) ** 2 if paired else 0.0
        residues[index] = numerator * abs(pole) ** 2 / (1j * pole.imag)
    return _Factors(constants, residues, poles)


@njit(cache=True, nogil=True, error_model="numpy")
def _multiply(inflows: Any, exits: Array, factors: Any, vector: Array, step: float) -> Array:
    starts, sources, rates = inflows
    constants, residues, poles = factors
    result = vector.copy()
    real, imaginary = np.empty(len(vector)), np.empty(len(vector))
    for factor in range(len(poles)):
        pole, residue = poles[factor], residues[factor]
        for state in range(len(vector)):
            x, y = 0.0, 0.0
            for edge in range(starts[state], starts[state + 1]):
                x += rates[edge] * real[sources[edge]]
                y += rates[edge] * imaginary[sources[edge]]
            x, y, shift = step * x - result[state], step * y, step * exits[state] + pole.real
            scale = 1.0 / (shift * shift + pole.imag * pole.imag)
            real[state] = (x * shift + y * pole.imag) * scale
            imaginary[state] = (y * shift - x * pole.imag) * scale
            result[state] *= constants[factor]
            result[state] += residue.real * real[state] - residue.imag * imaginary[state]
    for state in range(len(vector)):
        if result[state] < 1e-295:
            result[state] = 0.0
    return result
