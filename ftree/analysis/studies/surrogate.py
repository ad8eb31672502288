"""A polynomial through a figure's values at some draws, which stands in for the analysis at all the others.

Each value was simulated on random numbers of its own, so the fit averages their noise away. It is trusted only if it
predicts each value from the others as well as that value's noise and a tolerance allow.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ftree.estimate import Z95, Estimate
from gates.numbers.distributions import Array

_MOST_TERMS = 300
_MOST_DEGREE = 10
_ROWS_AT_ONCE = 10_000

Terms = list[tuple[int, ...]]
"""Each term names its inputs, as often as their degree."""


def scaled_inputs(draws: Sequence[Array]) -> Array:
    """Return a column from -1 to 1 for each parameter that varies, of its logarithm where that is no more skewed."""
    columns = []
    for values in (column for column in draws if np.ptp(column) > 0):
        if values.min() > 0:
            # Most figures are nearly powers of their parameters.
            logs = np.log(values)
            values = logs if _skew(logs) < _skew(values / values.max()) + 1 else values
        columns.append(2 * (values - values.min()) / np.ptp(values) - 1)
    return np.array(columns).reshape(len(columns), len(draws[0])).T


def _skew(values: Array) -> float:
    return float(abs(np.mean(((values - values.mean()) / values.std()) ** 3)))


def _candidates(inputs: int, most: int) -> Iterator[Terms]:
    """Yield whole polynomials of rising degree, and those that mix their inputs only up to the first or second."""
    seen = set()
    # A constant would claim that there is no spread, where the noise only hides it.
    for degree in range(0 < inputs < most, _MOST_DEGREE + 1):
        for mixed in {min(degree, cap) for cap in (1, 2, degree)}:
            size = math.comb(inputs + mixed, mixed) + inputs * (degree - mixed)
            if size <= most and size not in seen:
                seen.add(size)
                whole = (
                    term
                    for power in range(mixed + 1)
                    for term in itertools.combinations_with_replacement(range(inputs), power)
                )
                yield [
                    *whole,
                    *((column,) * power for column in range(inputs) for power in range(mixed + 1, degree + 1)),
                ]


def _design(inputs: Array, terms: Terms) -> Array:
    powers = np.polynomial.legendre.legvander(inputs, max(map(len, terms)))
    design = np.ones((len(inputs), len(terms)))
    for place, term in enumerate(terms):
        for column in set(term):
            design[:, place] *= powers[:, column, term.count(column)]
    return design


class Surrogate:
    """The best polynomial for some estimates, on a scale where errors are relative.

    Attributes
    ----------
    fits
        Whether it has passed its check.
    misfit
        The root mean square of what it misses, beyond the noise.
    """

    def __init__(self, inputs: Array, estimates: Sequence[Estimate], most: float, tolerance: float) -> None:
        values = np.array([estimate.value for estimate in estimates])
        errors = np.array([(estimate.high - estimate.low) / 2 / Z95 for estimate in estimates])
        self._most, self._unit = most, values.mean() or 1.0
        self._scale = "plain" if values.min() <= 0 else "hazard" if most == 1 and values.max() < 0.99 else "log"
        self._targets, self._noise = self._forward(values), errors / (self._unit if self._scale == "plain" else values)
        if self._scale == "hazard":
            self._noise *= values / (values - 1) / np.log1p(-values)
        self._weights = 1 / np.hypot(self._noise, tolerance)
        terms = _candidates(inputs.shape[1], min(max(len(values) // 3, 1), _MOST_TERMS))
        self._terms = min(terms, key=lambda candidate: self._solve(_design(inputs, candidate)))
        design = _design(inputs, self._terms)
        self._solve(design)
        self._residuals = self._targets - design @ self._coefficients
        left_out, noise = (self._residuals / self._kept) ** 2, self._noise**2 / self._kept
        allowed = 1 + 2 * math.sqrt(2 / len(values)) * bool(errors.any())
        self.fits = bool(np.mean(left_out / (noise + tolerance**2)) <= allowed)
        self.misfit = math.sqrt(max(np.average(left_out - noise, weights=self._weights**2), 0))

    def _solve(self, design: Array) -> float:
        """Fit by weighted least squares, and return the mean square error of each value when it is left out."""
        left, sizes, right = np.linalg.svd(design * self._weights[:, None], full_matrices=False)
        rank = np.count_nonzero(sizes > 1e-9 * sizes[0])
        self._inverse = right[:rank].T / sizes[:rank] @ left[:, :rank].T * self._weights
        self._coefficients = self._inverse @ self._targets
        self._kept = np.maximum(1 - np.square(left[:, :rank]).sum(axis=1), 1e-9)
        return float(np.mean(((self._targets - design @ self._coefficients) * self._weights / self._kept) ** 2))

    def _forward(self, values: Array) -> Array:
        if self._scale == "plain":
            return np.asarray(values / self._unit)
        return np.log(-np.log1p(-values) if self._scale == "hazard" else values)

    def _back(self, scaled: Array) -> Array:
        values = scaled * self._unit if self._scale == "plain" else np.exp(scaled)
        return np.asarray(np.clip(-np.expm1(-values) if self._scale == "hazard" else values, 0, self._most))

    def predicted(self, inputs: Array, copies: int, rng: np.random.Generator) -> Array:
        """Return the figure at each draw, and below it some copies as they might be, given the noise and the misfit."""
        noise = self._noise[:, None] * rng.standard_normal((len(self._noise), copies))
        coefficients = self._coefficients[:, None] + np.pad(self._inverse @ noise, ((0, 0), (1, 0)))
        coefficients[0, 1:] += self.misfit * rng.choice([-1, 1], copies)
        pieces = np.array_split(inputs, 1 + len(inputs) // _ROWS_AT_ONCE)
        return self._back(np.vstack([_design(piece, self._terms) @ coefficients for piece in pieces]).T)

    def without_noise(self, chosen: NDArray[np.intp]) -> Array:
        """Return some of the estimates, drawn toward the polynomial by as much as their noise has spread them."""
        spread = np.mean(self._residuals[chosen] ** 2 / self._kept[chosen])
        share = math.sqrt(max(1 - np.mean(self._noise[chosen] ** 2) / spread, 0)) if spread else 1
        return self._back((self._targets - (1 - share) * self._residuals)[chosen])
