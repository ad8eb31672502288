"""What is left of a life, and what measurements of its damage say of it.

Both work with h, the cumulative hazard of a life at its end. For a new part h is a unit exponential, whatever the law.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ftree.exact.integrate import first_reached
from ftree.exact.lives import cumulative_hazard, hazard_rate, product
from gates.numbers.distributions import Array, Distribution, Exponential, Law, Lognormal, Tails, Weibull, hazard_tails
from gates.records import key, known, record

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_LATEST_HAZARD = 700.0
_ROUNDING = 1e-9


def hazard_at(life: Law, ages: Any) -> Array:
    """Return the cumulative hazard of a life at some ages. A constant life has none until it has been outlived."""
    ages = np.asarray(ages, float)
    if isinstance(life, Distribution):
        return cumulative_hazard(life, ages.reshape(-1)).reshape(ages.shape)
    return np.where(ages > known(life) * (1 + _ROUNDING), np.inf, 0.0)


def life_at(life: Law, hazards: Array) -> Array:
    """Return the ages at which a life has these cumulative hazards."""
    if not isinstance(life, Distribution):
        return np.full(np.shape(hazards), float(known(life)))
    with np.errstate(divide="ignore", over="ignore"):
        if isinstance(life, Exponential):
            return np.asarray(hazards / life.hazard)
        if isinstance(life, Weibull) and known(life.location) >= 0:
            return np.asarray(known(life.location) + known(life.scale) * hazards ** (1 / known(life.shape)))
    ended, lasts = hazard_tails(hazards)
    if isinstance(life, Lognormal):  # to freeze a law of scipy's takes a millisecond
        from scipy.special import ndtri

        scores = np.where(ended < 0.5, 1, -1) * ndtri(np.minimum(ended, lasts))
        return np.asarray(np.exp(known(life.mu) + known(life.sigma) * scores))
    frozen, (negative, positive) = life.frozen(), life.tails(np.zeros(()))
    early, ages = ended < 0.5, np.empty(np.shape(hazards))
    ages[early], ages[~early] = frozen.ppf(negative + positive * ended[early]), frozen.isf(positive * lasts[~early])
    return ages


class Scale(NamedTuple):
    """How a mechanism's dose stands to its life: the life to a `power`, or with `by_hazard` the cumulative hazard."""

    life: Law
    power: float = 1.0
    by_hazard: bool = False

    def hazard(self, doses: Any) -> Array:
        """Return the cumulative hazard of the life that ends at each dose."""
        return np.asarray(doses, float) if self.by_hazard else hazard_at(self.life, np.power(doses, 1 / self.power))

    def threshold(self, hazards: Array) -> Array:
        """Return the dose at which a life of each cumulative hazard ends."""
        return hazards if self.by_hazard else life_at(self.life, hazards) ** self.power


class Reading(NamedTuple):
    """A measurement of the damage, and the dose at that time."""

    dose: float
    damage: float
    sd: float


@record
class Measured(Distribution):
    """The law of h by Bayes's rule, after measurements with normal errors."""

    scale: Scale = key("text", "The mechanism's scale of dose.")
    readings: tuple[Reading, ...] = key("text", "The measurements.")

    def _log_density(self, hazards: Array) -> Array:
        with np.errstate(all="ignore"):
            thresholds = self.scale.threshold(hazards)
            misfit = sum(((dose / thresholds - damage) / sd) ** 2 for dose, damage, sd in self.readings)
        return np.asarray(np.nan_to_num(-hazards - misfit / 2, nan=-np.inf, neginf=-np.inf))

    def _between(self, low: Array, high: Array, peak: float) -> Array:
        places = low[..., None] + (high - low)[..., None] * (_NODES + 1) / 2
        return np.asarray(np.exp(self._log_density(places) - peak) @ _WEIGHTS * (high - low) / 2)

    @cached_property
    def _panels(self) -> tuple[Array, Array, Array, float]:
        """The edges of the panels of a quadrature, the mass before and after each, and the highest log density."""
        edges = [np.zeros(1), np.geomspace(1e-30, _LATEST_HAZARD, 3000)]
        for dose, damage, sd in self.readings:
            damages = damage + sd * np.linspace(-12, 12, 193)
            edges.append(self.scale.hazard(dose / damages[damages > 0]))
        joined = np.unique(np.minimum(np.concatenate(edges), _LATEST_HAZARD))
        peak = float(self._log_density(joined[1:]).max())
        masses = self._between(joined[:-1], joined[1:], peak)
        return joined, np.append(0, masses.cumsum()), np.append(masses[::-1].cumsum()[::-1], 0), peak

    def tails(self, x: Array) -> Tails:
        edges, before, after, peak = self._panels
        x = np.clip(np.asarray(x, float), 0, edges[-1])
        panel = np.clip(np.searchsorted(edges, x) - 1, 0, len(edges) - 2)
        below = before[panel] + self._between(edges[panel], x, peak)
        above = after[panel + 1] + self._between(x, edges[panel + 1], peak)
        return below / (below + above), above / (below + above)

    def density(self, x: Array) -> Array:
        _, before, _, peak = self._panels
        return np.asarray(np.exp(self._log_density(np.asarray(x, float)) - peak) / before[-1])

    def own_hazard(self, x: Any) -> Array:
        """Return this law's cumulative hazard."""
        below, above = self.tails(x)
        with np.errstate(divide="ignore"):
            return np.where(below < 0.5, -np.log1p(-below), -np.log(above))

    def quantile(self, hazards: Array) -> Array:
        """Return the values at which `own_hazard` is about `hazards`."""
        edges, _, after, _ = self._panels
        kept = after > 0
        return np.asarray(np.interp(hazards, np.log(after[0]) - np.log(after[kept]), edges[kept]))

    def corners(self) -> tuple[float, ...]:
        return (0.0,)


@record
class Remaining(Distribution):
    """What is left of a life that has outlasted the age `used`."""

    type = "remaining"
    life: Distribution = key("text", "The life of a new part.")
    used: float = key("number", "The age that it has reached.", dimension="variate")
    measured: Measured | None = key("text", "The law of h, if its damage was measured.", default=None)

    def _hazard(self, ages: Array) -> Array:
        hazards = hazard_at(self.life, ages)
        return self.measured.own_hazard(hazards) if self.measured else hazards

    def _rate(self, ages: Array) -> Array:
        rates = hazard_rate(self.life, ages.reshape(-1)).reshape(ages.shape)
        if self.measured:
            hazards = hazard_at(self.life, ages)
            with np.errstate(all="ignore"):
                rates = np.nan_to_num(rates * self.measured.density(hazards) / self.measured.tails(hazards)[1])
        return rates

    @cached_property
    def _hazard_so_far(self) -> Array:
        return self._hazard(np.array(self.used))

    def _hazard_from_now(self, x: Array) -> Array:
        x = np.maximum(np.asarray(x, float), 0)
        hazards = np.maximum(self._hazard(self.used + x) - self._hazard_so_far, 0)
        # Just after now that difference has lost its digits.
        if (soon := x < 1e-6 * self.used).any():
            x = np.where(soon, x, 0.0)
            hazards = np.where(soon, product(x, self._rate(self.used + x / 2)), hazards)
        return np.asarray(hazards)

    def tails(self, x: Array) -> Tails:
        return hazard_tails(self._hazard_from_now(x))

    def density(self, x: Array) -> Array:
        return product(self.tails(x)[1] * (x >= 0), self._rate(self.used + np.maximum(np.asarray(x, float), 0)))

    def corners(self) -> tuple[float, ...]:
        return (0.0, *(age - self.used for age in self.life.corners() if age > self.used))

    def expectation(self) -> Any:
        """Return about the mean, by the trapezoidal rule in the logarithm of time. It serves only as a scale."""
        times = self.used * 2.0 ** (np.arange(-160, 240) / 4)
        return float(times @ self.tails(times)[1]) * math.log(2) / 4

    def frozen(self) -> Any:
        """Return the law itself. It has those methods of a frozen scipy law that the engines call."""
        return self

    def sf(self, x: Any) -> Array:
        """Return the chance of lasting beyond x."""
        return self.tails(x)[1]

    def logsf(self, x: Array) -> Array:
        """Return the logarithm of `sf`."""
        return -self._hazard_from_now(x)

    def logpdf(self, x: Array) -> Array:
        """Return the logarithm of the density."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self._rate(self.used + x)) + self.logsf(x))

    def isf(self, chance: float) -> float:
        """Return the time that it outlasts with this chance."""
        return first_reached(self._hazard_from_now, -math.log(chance))
