"""Probability laws of lives, strengths, shock sizes, repair times and uncertain parameters.

A bare number stands for a constant. The methods need known numbers, which may be arrays that broadcast.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gates.errors import ModelError, Problem, suggestion
from gates.numbers import far_tails
from gates.records import EMPTY, NON_NEGATIVE, POSITIVE, Coerced, Dimension, Number, Record, key, known, record

Array: TypeAlias = NDArray[np.float64]
Tails: TypeAlias = tuple[Array, Array]
"""A probability and its complement, each to full relative precision."""


class Distribution(Record):
    """A continuous probability law."""

    @staticmethod
    def adopted(foreign: Any) -> Distribution:
        return from_scipy(foreign)

    def tails(self, x: Array) -> Tails:
        """Return P(X <= x) and P(X > x). Unlike `life_tails`, it is not conditional on X > 0."""
        frozen = self.frozen()
        return frozen.cdf(x), frozen.sf(x)

    def density(self, x: Array) -> Array:
        """Return the density at x, not conditional on X > 0."""
        return np.asarray(self.frozen().pdf(x))

    def corners(self) -> tuple[float, ...]:
        """Return the finite ends of the range, where the density may jump."""
        return tuple(float(end) for end in self.frozen().support() if math.isfinite(end))

    def expectation(self) -> Any:
        """Return the mean, not conditional on X > 0."""
        return self.frozen().mean()

    def frozen(self) -> Any:
        """Return the same law as a frozen scipy.stats distribution."""
        import scipy.stats

        name, arguments = self._scipy_form()
        return getattr(scipy.stats, name)(**{word: known(value) for word, value in arguments.items()})

    def _scipy_form(self) -> tuple[str, Mapping[str, Any]]:
        raise NotImplementedError


class _FromZero(Distribution):
    """A law whose range is from 0 to infinity."""

    def corners(self) -> tuple[float, ...]:
        return (0.0,)


class FrozenScipy(Protocol):
    """A frozen scipy.stats distribution."""

    dist: Any


Law: TypeAlias = Distribution | Number
LawField: TypeAlias = "Coerced[Law, Law | FrozenScipy]"
OptionalLawField: TypeAlias = "Coerced[Law | None, Law | FrozenScipy | None]"


def hazard_tails(hazard: ArrayLike) -> Tails:
    """Return the chances of failure and of survival at a cumulative hazard."""
    return -np.expm1(np.negative(hazard)), np.exp(np.negative(hazard))


def _normal_tails(score: Array) -> Tails:
    from scipy.special import ndtr

    return ndtr(score), ndtr(-score)


def _normal_density(x: Array, mean: Any, sd: Any) -> Array:
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(-np.square((x - mean) / sd) / 2) / (sd * math.sqrt(2 * math.pi)))


def _gamma_density(shape: Any, x: Array) -> Array:
    from scipy.special import gammaln, xlogy

    return np.where(x < 0, 0.0, np.exp(xlogy(shape - 1, np.abs(x)) - np.abs(x) - gammaln(shape)))


def _gamma_tails(shape: Any, x: Array) -> Tails:
    from scipy.special import gammainc, gammaincc

    return gammainc(shape, np.maximum(x, 0)), gammaincc(shape, np.maximum(x, 0))


@record
class Exponential(_FromZero):
    """A constant failure rate, given as `rate` or as `mean`.

    Examples
    --------
    >>> ft.Exponential(mean=500).hazard
    0.002
    """

    type = "exponential"
    rate: Number | None = key(
        "number", "Per unit of time; 0 never fails.", default=None, within=NON_NEGATIVE, dimension="per variate"
    )
    mean: Number | None = key("number", "The mean, 1 / rate.", default=None, within=POSITIVE, dimension="variate")

    @property
    def hazard(self) -> Any:
        """The rate, whichever way it was given."""
        return 1 / known(self.mean) if self.rate is None else known(self.rate)

    def problems(self) -> Iterable[tuple[str, str]]:
        return self.exactly_one("rate", "mean")

    def tails(self, x: Array) -> Tails:
        with np.errstate(over="ignore"):
            return hazard_tails(self.hazard * np.where(self.hazard == 0, 0.0, np.maximum(x, 0)))

    def density(self, x: Array) -> Array:
        return np.asarray(np.where(x < 0, 0.0, self.hazard * self.tails(x)[1]))

    def expectation(self) -> Any:
        with np.errstate(divide="ignore"):
            return np.divide(1.0, self.hazard)

    def _scipy_form(self) -> tuple[str, Mapping[str, Any]]:
        return "expon", {"scale": self.expectation()}


@record
class Weibull(Distribution):
    """Survival exp(-((t - location) / scale) ^ shape).

    Examples
    --------
    >>> print(ft.Weibull(scale=1000, shape=0.5).expectation())
    2000.0
    """

    type = "weibull"
    scale: Number = key("number", "The characteristic life.", within=POSITIVE, dimension="spread")
    shape: Number = key("number", "Above 1 the hazard rises with age.", within=POSITIVE, dimension="plain")
    location: Number = key("number", "The time before which nothing fails.", default=0, dimension="variate")

    def tails(self, x: Array) -> Tails:
        with np.errstate(over="ignore"):
            return hazard_tails((np.maximum(x - known(self.location), 0) / known(self.scale)) ** known(self.shape))

    def density(self, x: Array) -> Array:
        age, shape, survival = (x - known(self.location)) / known(self.scale), known(self.shape), self.tails(x)[1]
        with np.errstate(all="ignore"):
            return np.where((age < 0) | (survival == 0), 0.0, shape / known(self.scale) * age ** (shape - 1) * survival)

    def corners(self) -> tuple[float, ...]:
        return (known(self.location),)

    def _scipy_form(self) -> tuple[str, Mapping[str, Any]]:
        return "weibull_min", {"c": self.shape, "scale": self.scale, "loc": self.location}


@record
class Lognormal(_FromZero):
    """A quantity whose natural logarithm is normal.

    Examples
    --------
    >>> print(ft.Lognormal(mu=0, sigma=0.5).frozen().median())
    1.0
    """

    type = "lognormal"
    mu: Number = key("number", "The mean of the natural logarithm.", dimension="plain")
    sigma: Number = key(
        "number", "The standard deviation of the natural logarithm.", within=POSITIVE, dimension="plain"
    )

    def tails(self, x: Array) -> Tails:
        with np.errstate(divide="ignore"):
            return _normal_tails((np.log(np.maximum(x, 0)) - known(self.mu)) / known(self.sigma))

    def density(self, x: Array) -> Array:
        logarithm = np.log(np.where(x > 0, x, 1.0))
        return np.where(x > 0, _normal_density(logarithm, known(self.mu), known(self.sigma)) / np.exp(logarithm), 0.0)

    def expectation(self) -> Any:
        return np.exp(known(self.mu) + np.square(known(self.sigma)) / 2)

    def problems(self) -> Iterable[tuple[str, str]]:
        if abs(known(self.mu)) > 700:
            yield f"mu is {self.mu}, beyond what numbers can hold", "Give the mean of the logarithm: log(median)."

    def _scipy_form(self) -> tuple[str, Mapping[str, Any]]:
        return "lognorm", {"s": self.sigma, "scale": np.exp(known(self.mu))}


@record
class Normal(Distribution):
    """The normal law. As a life it is conditional on being positive.

    Examples
    --------
    >>> print(ft.Normal(mean=1000, sd=50).frozen().cdf(1000))
    0.5
    """

    type = "normal"
    mean: Number = key("number", "The mean.", dimension="variate")
    sd: Number = key("number", "The standard deviation.", within=POSITIVE, dimension="spread")

    def tails(self, x: Array) -> Tails:
        return _normal_tails((x - known(self.mean)) / known(self.sd))

    def density(self, x: Array) -> Array:
        return _normal_density(x, known(self.mean), known(self.sd))

    def corners(self) -> tuple[float, ...]:
        return ()

    def expectation(self) -> Any:
        return known(self.mean)

    def _scipy_form(self) -> tuple[str, Mapping[str, Any]]:
        return "norm", {"loc": self.mean, "scale": self.sd}


@record
class Gamma(_FromZero):
    """The gamma law, with mean shape * scale.

    Examples
    --------
    >>> ft.Gamma(shape=2, scale=500).expectation()
    1000
    """

    type = "gamma"
    shape: Number = key("number", "The shape.", within=POSITIVE, dimension="plain")
    scale: Number = key("number", "The scale.", within=POSITIVE, dimension="spread")

    def tails(self, x: Array) -> Tails:
        return _gamma_tails(known(self.shape), x / known(self.scale))

    def density(self, x: Array) -> Array:
        return np.asarray(_gamma_density(known(self.shape), x / known(self.scale)) / known(self.scale))

    def expectation(self) -> Any:
        return known(self.shape) * known(self.scale)

    def _scipy_form(self) -> tuple[str, Mapping[str, Any]]:
        return "gamma", {"a": self.shape, "scale": self.scale}


@record
class Erlang(_FromZero):
    """The sum of exponential phases.

    Examples
    --------
    >>> print(ft.Erlang(phases=3, rate=0.5).expectation())
    6.0
    """

    type = "erlang"
    phases: Number = key("integer", "The number of phases.", within=POSITIVE)
    rate: Number = key("number", "The rate of each phase.", within=POSITIVE, dimension="per variate")

    def tails(self, x: Array) -> Tails:
        return _gamma_tails(known(self.phases), x * known(self.rate))

    def density(self, x: Array) -> Array:
        return np.asarray(_gamma_density(known(self.phases), x * known(self.rate)) * known(self.rate))

    def _scipy_form(self) -> tuple[str, Mapping[str, Any]]:
        return "gamma", {"a": self.phases, "scale": 1 / known(self.rate)}


@record
class Uniform(Distribution):
    """Equally likely anywhere from `low` to `high`.

    Examples
    --------
    >>> ft.Uniform(low=2, high=8).expectation()
    5.0
    """

    type = "uniform"
    low: Number = key("number", "The least value.", dimension="variate")
    high: Number = key("number", "The greatest value.", dimension="variate")

    def problems(self) -> Iterable[tuple[str, str]]:
        if known(self.low) >= known(self.high):
            yield "low is not below high", "For a constant, give a bare number."

    def tails(self, x: Array) -> Tails:
        low, high = known(self.low), known(self.high)
        return np.clip((x - low) / (high - low), 0, 1), np.clip((high - x) / (high - low), 0, 1)

    def expectation(self) -> Any:
        return (known(self.low) + known(self.high)) / 2

    def _scipy_form(self) -> tuple[str, Mapping[str, Any]]:
        return "uniform", {"loc": self.low, "scale": known(self.high) - known(self.low)}


@record
class Scipy(Distribution):
    """Any continuous distribution of scipy.stats, by name.

    Examples
    --------
    >>> print(ft.Scipy("pareto", {"b": 2, "scale": 100}).expectation())
    200.0
    """

    type = "scipy"
    name: str = key("text", "Its name in scipy.stats, such as gumbel_r.")
    arguments: Mapping[str, Number] = key(
        "number", "Its shapes, loc and scale.", default=EMPTY, many="inline", dimension="contextual"
    )

    def _dimension_of(self, name: str, entry: str = "") -> Dimension:
        return "variate" if entry == "loc" else "spread" if entry == "scale" else "plain"

    def problems(self) -> Iterable[tuple[str, str]]:
        import scipy.stats

        families = {name: law for name, law in vars(scipy.stats).items() if isinstance(law, scipy.stats.rv_continuous)}
        if self.name not in families:
            mend = suggestion(self.name, families) or "Name one of its continuous distributions."
            yield f"scipy.stats has no continuous distribution '{self.name}'", mend
            return
        shapes = _shape_names(families[self.name])
        mend = f"{self.name} takes {', '.join([*shapes, 'loc', 'scale'])}."
        if not set(shapes) <= set(self.arguments) <= {*shapes, "loc", "scale"}:
            yield f"the arguments do not fit {self.name}", mend
        elif np.isnan(self.frozen().support()).any():
            yield f"the arguments are out of range for {self.name}", mend

    def tails(self, x: Array) -> Tails:
        import scipy.stats

        return far_tails.tails(getattr(scipy.stats, self.name), dict(self.arguments), x)

    def density(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(np.nan_to_num(np.exp(self.frozen().logpdf(x)), posinf=np.inf))

    def far_log_survival(self, x: Array) -> Array:
        """Return the logarithm of P(X > x), where that is too small for a float."""
        frozen = self.frozen()
        if np.isfinite(frozen.support()[1]).any():
            return np.asarray(frozen.logsf(x))
        return np.asarray(far_tails.log_tail(frozen.dist, dict(self.arguments), x, upper=True))

    def _scipy_form(self) -> tuple[str, Mapping[str, Any]]:
        return self.name, self.arguments


DISTRIBUTIONS = (Exponential, Weibull, Lognormal, Normal, Gamma, Erlang, Uniform, Scipy)


def _shape_names(family: Any) -> list[str]:
    return [name.strip() for name in family.shapes.split(",")] if family.shapes else []


def from_scipy(frozen: Any) -> Distribution:
    """Our form of a frozen scipy.stats distribution: one of the named laws where it is one, as those run faster."""
    import scipy.stats

    name = getattr(frozen.dist, "name", "")
    if type(getattr(scipy.stats, name, None)) is not type(frozen.dist):
        cause, mend = "a distribution of your own cannot be saved", "Use one that scipy.stats names."
        raise ModelError(Problem(cause, mend=mend, code="wrong-type"))
    given = dict(zip([*_shape_names(frozen.dist), "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    given = {word: float(value) for word, value in given.items()}
    location, scale = given.get("loc", 0), given.get("scale", 1.0)
    if name == "weibull_min":
        return Weibull(scale, given["c"], location)
    if name == "norm":
        return Normal(location, scale)
    if name == "uniform":
        return Uniform(location, location + scale)
    if location == 0 and name == "expon":
        return Exponential(mean=scale)
    if location == 0 and name == "lognorm" and scale > 0:
        return Lognormal(math.log(scale), given["s"])
    if location == 0 and name == "gamma":
        return Gamma(given["a"], scale)
    return Scipy(name, given)


def life_tails(life: Law, times: ArrayLike) -> Tails:
    """Return the chances that a life has ended by `times` and that it has not, given that it is positive."""
    t = np.asarray(times, dtype=float)
    if not isinstance(life, Distribution):
        # Three times 0.7 has used up a life of 2.1, whatever the rounding.
        ended = t >= known(life) * (1 - 1e-12)
        return ended.astype(float), (~ended).astype(float)
    below, above = life.tails(t)
    negative, positive = life.tails(np.zeros(()))
    if not np.any(negative):
        return below, above
    between = np.where(negative < 0.5, below - negative, positive - above)
    # Just after 0 that difference has lost its digits, so integrate the density there.
    blurred = (between < 1e-3 * np.minimum(negative, positive)) & np.isfinite(t)
    if np.any(blurred):
        density, span = life.frozen().pdf, np.where(blurred, t, 0)
        nodes, weights = np.polynomial.legendre.leggauss(8)
        mean_density = sum(w / 2 * density(span * (x + 1) / 2) for x, w in zip(nodes, weights, strict=True))
        between = np.where(blurred, span * mean_density, between)
    return between / positive, above / positive


def life_density(life: Law, times: ArrayLike) -> Array:
    """Return the density of a life, given that it is positive. A constant life has none but at its one instant."""
    t = np.asarray(times, dtype=float)
    if not isinstance(life, Distribution):
        return np.zeros(t.shape)
    finite = np.isfinite(t)
    return np.where(finite, life.density(np.where(finite, t, 1.0)), 0.0) / life.tails(np.zeros(()))[1]


def life_corners(life: Law) -> list[float]:
    """Return the ages above 0 at which a life ends for certain, or at which its density may jump."""
    return [age for age in (life.corners() if isinstance(life, Distribution) else [known(life)]) if age > 0]


def life_problems(life: Law | None, field: str) -> Iterable[tuple[str, str]]:
    """Yield a cause and a mend if the distribution is almost never positive."""
    if isinstance(life, Distribution) and not life.tails(np.zeros(()))[1] > 1e-12:
        yield f"{field} is almost never positive", "Move the distribution above 0."
