"""Shocks against a strength (Fang, Tao and Tee, 2013, section 2)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ftree.exact.integrate import integral
from gates.elements.mechanisms import Fade
from gates.numbers.distributions import Array, Distribution, Law, Lognormal, Normal, Tails
from gates.records import known

# Edges for integrals over a standard normal score. Beyond them its density underflows.
_SCORES = np.linspace(-37, 37, 75)


def strength_left(fade: Fade | None, times: ArrayLike) -> Array:
    """Return the share of a strength that is left. It stays at 0 once it is gone."""
    if fade is None or fade.to == 1:
        return np.ones(np.shape(times))
    with np.errstate(over="ignore"):
        lost = (1 - known(fade.to)) * np.divide(times, known(fade.at)) ** known(fade.exponent)
    return np.asarray(np.maximum(1 - lost, 0.0))


def has_formula(size: Law, strength: Law) -> bool:
    """Return whether `exceedance` needs no integral."""
    laws = [type(law) for law in (size, strength) if isinstance(law, Distribution)]
    return len(laws) < 2 or laws in ([Normal, Normal], [Lognormal, Lognormal])


def exceedance(size: Law, strength: Law, share: Array) -> Tails:
    """Return the chances that a shock's size is above `share` times the strength, and that it is not."""
    if not isinstance(strength, Distribution):
        if isinstance(size, Distribution):
            return size.tails(share * known(strength))[::-1]
        above = known(size) > share * known(strength)
        return 1.0 * above, 1.0 * ~above
    with np.errstate(divide="ignore"):
        if not isinstance(size, Distribution):
            return strength.tails(known(size) / share if size else np.where(share > 0, 0.0, -np.inf))
        if isinstance(size, Normal) and isinstance(strength, Normal):
            index = safety_index(size, strength, share)
        elif isinstance(size, Lognormal) and isinstance(strength, Lognormal):
            margin = np.log(share) + known(strength.mu) - known(size.mu)
            index = margin / math.hypot(known(size.sigma), known(strength.sigma))
        else:
            return _integrated_exceedance(size, strength, share)
    return ndtr(-index), ndtr(index)


def safety_index(size: Law, strength: Law, share: Array) -> Array:
    """Return the mean margin of the strength over the size, in standard deviations of that margin: equation 9."""
    (size_mean, size_sd), (mean, sd) = _moments(size), _moments(strength)
    return np.asarray((share * mean - size_mean) / np.hypot(share * sd, size_sd))


def _moments(law: Law) -> tuple[float, float]:
    if isinstance(law, Normal):
        return known(law.mean), known(law.sd)
    return (law.expectation(), law.frozen().std()) if isinstance(law, Distribution) else (known(law), 0.0)


def _integrated_exceedance(size: Distribution, strength: Distribution, share: Array) -> Tails:
    law = strength.frozen()

    def chance(side: int, factor: float) -> float:
        def weighted(scores: Array) -> Array:
            return size.tails(factor * _quantiles(law, ndtr(scores), ndtr(-scores)))[side] * _density(scores)

        return integral(weighted, _SCORES)

    values, which = np.unique(share, return_inverse=True)
    above, below = (np.array([chance(side, value) for value in values])[which].reshape(share.shape) for side in (1, 0))
    return above, below


def _quantiles(law: Any, below: Array, above: Array) -> Array:
    return np.asarray(np.nan_to_num(np.where(below < 0.5, law.ppf(below), law.isf(above))))


def _density(scores: Array) -> Array:
    return np.asarray(np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi))


@dataclass(frozen=True)
class LargestShock:
    """The law of the largest of a Poisson number of shocks.

    Attributes
    ----------
    size
        The law of one shock's size.
    count
        The mean number of shocks.

    Examples
    --------
    >>> largest = ft.papers.largest_shock(ft.Normal(10, 2), rate=0.5, time=4)
    >>> print(largest.cdf(10).round(4))
    0.3679
    """

    size: Distribution
    count: float

    def cdf(self, sizes: ArrayLike) -> Array:
        """Return the chance that no shock is above each size, which includes that of no shock at all: equation 3."""
        return np.asarray(np.exp(-self.count * self.size.tails(np.asarray(sizes, float))[1]))

    def mean(self) -> float:
        """Its mean, given that there is a shock."""
        return self._moment(1, 0.0)

    def sd(self) -> float:
        """Its standard deviation, given that there is a shock."""
        return math.sqrt(self._moment(2, self.mean()))

    def _moment(self, power: int, centre: float) -> float:
        law = self.size.frozen()

        def weighted(scores: Array) -> Array:
            above = ndtr(-scores)
            density = _density(scores) * self.count * np.exp(-self.count * above) / -math.expm1(-self.count)
            return np.asarray((_quantiles(law, ndtr(scores), above) - centre) ** power * density)

        return integral(weighted, _SCORES)
