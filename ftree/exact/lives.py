"""The hazard of a life, a life under a steady load, and the first of several lives to end."""

from __future__ import annotations

import functools
from collections.abc import Iterable

import numpy as np

from gates.elements.mechanisms import Wear
from gates.numbers.distributions import (
    Array,
    Distribution,
    Erlang,
    Exponential,
    Gamma,
    Law,
    Scipy,
    Tails,
    Uniform,
    Weibull,
    hazard_tails,
    life_corners,
    life_density,
    life_tails,
)
from gates.records import known


def product(first: Array | float, second: Array) -> Array:
    """Return the product of numbers that are not negative, in which 0 times infinity is 0."""
    with np.errstate(over="ignore"):
        return np.asarray(np.multiply(first, second, out=np.zeros(np.shape(second)), where=(first > 0) & (second > 0)))


def first_of(lives: Iterable[Tails], shape: tuple[int, ...]) -> Tails:
    """Return the chances that one of some independent lives has ended, and that none has."""
    failed, working = np.zeros(shape), np.ones(shape)
    for ended, lasts in lives:
        failed, working = failed + working * ended, working * lasts
    return failed, working


def first_density(lives: Iterable[Tails], shape: tuple[int, ...]) -> Array:
    """Return the density of the first to end, from the density and the survival of each."""
    rate, working = np.zeros(shape), np.ones(shape)
    for density, lasts in lives:
        rate, working = rate * lasts + working * density, working * lasts
    return rate


def wear_density(wear: Wear, times: Array, load: float) -> Array:
    """Return the slope of the first of `wear_tails`."""
    speed = wear.load_speed(load)
    if speed == 0:
        return np.zeros(np.shape(times))
    if wear.history != "hazard" or speed == 1:
        return np.asarray(speed * life_density(wear.life, speed * times))
    assert isinstance(wear.life, Distribution)
    lasts = wear_tails(wear, times, load)[1]
    return product(speed * hazard_rate(wear.life, times), lasts)


def wear_tails(wear: Wear, times: Array, load: float) -> Tails:
    """Return the chances that a mechanism under a steady load has ended its life by each time, and that it has not."""
    if wear.stress is None:
        return life_tails(wear.life, times)
    speed = wear.load_speed(load)
    if wear.history != "hazard" or not isinstance(wear.life, Distribution):
        return life_tails(wear.life, speed * np.where(speed == 0, 0.0, times))
    return hazard_tails(speed * np.where(speed == 0, 0.0, cumulative_hazard(wear.life, times)))


def wear_corners(wear: Wear, load: float) -> list[float]:
    """Return the ages at which a mechanism under a steady load ends for certain, or at which its density may jump."""
    return _when_reached(life_corners(wear.life), wear, load)


def wear_breakpoints(wear: Wear, load: float) -> list[float]:
    """Return the `wear_corners`, and the ages that part a narrow life."""
    return _when_reached(life_breakpoints(wear.life), wear, load)


def _when_reached(ages: list[float], wear: Wear, load: float) -> list[float]:
    speed = 1.0 if wear.history == "hazard" else float(wear.load_speed(load))
    return [age / speed for age in ages] if speed else []


def life_breakpoints(life: Law) -> list[float]:
    """Return the corners of a life and, if it is narrow, ages about its bulk, which an integral might step over."""
    is_broad = isinstance(life, Weibull) and known(life.shape) <= 10 and known(life.location) == 0
    if is_broad or not isinstance(life, Distribution) or isinstance(life, Exponential | Uniform):
        return life_corners(life)
    return [*life_corners(life), *_steep_ages(life)]


@functools.lru_cache(maxsize=4096)
def _steep_ages(life: Distribution) -> tuple[float, ...]:
    """Return the ends of spans, halved until the odds of having failed no longer leap within any."""
    ages, found = 2.0 ** np.arange(-64, 65, 2), set[float]()
    spans = np.stack([ages[:-1], ages[1:]])
    for halvings in range(44):
        with np.errstate(all="ignore"):
            log_odds = np.clip(np.subtract(*np.log(life_tails(life, spans))), -40, 40)
        spans = spans[:, np.diff(np.arcsinh(log_odds), axis=0)[0] > 3.5]
        if not spans.size:
            break
        middles = np.sqrt(spans.prod(axis=0))
        if halvings >= 3:  # a life that takes a fifth of its age to end is not narrow
            found.update(spans.ravel().tolist(), middles.tolist())
        spans = np.hstack([[spans[0], middles], [middles, spans[1]]])
    return tuple(sorted(found))


def cumulative_hazard(life: Distribution, times: Array) -> Array:
    """Minus the logarithm of a life's survival, also where the survival itself is too small for a float."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        if isinstance(life, Exponential):
            return np.asarray(life.hazard * np.where(life.hazard == 0, 0.0, times))
        if isinstance(life, Weibull) and np.all(known(life.location) >= 0):
            return np.asarray((np.maximum(times - known(life.location), 0) / known(life.scale)) ** known(life.shape))
        p, q = life_tails(life, times)
        hazard = np.where(p < 0.5, -np.log1p(-p), -np.log(q))
        far = (q < 1e-280) & np.isfinite(times)
        if far.any():
            hazard[far] = np.log(life.tails(np.zeros(()))[1]) - _log_survival(life, times[far])
        return hazard


def hazard_rate(life: Distribution, times: Array) -> Array:
    """Return the slope of `cumulative_hazard`. It is 0 once the life is over for certain."""
    with np.errstate(all="ignore"):
        if isinstance(life, Exponential):
            return np.full(np.shape(times), float(life.hazard))
        if isinstance(life, Weibull):
            age, shape = (times - known(life.location)) / known(life.scale), known(life.shape)
            return np.asarray(np.where(age < 0, 0.0, shape / known(life.scale) * age ** (shape - 1)))
        lasts = life_tails(life, times)[1]
        rate = life_density(life, times) / lasts
        if (far := lasts < 1e-280).any():
            rate[far] = np.exp(life.frozen().logpdf(times[far]) - _log_survival(life, times[far]))
        return np.where(far & ~np.isfinite(rate), 0.0, rate)


def _log_survival(life: Distribution, times: Array) -> Array:
    if isinstance(life, Scipy):
        return life.far_log_survival(times)
    if not isinstance(life, Gamma | Erlang):
        return np.asarray(life.frozen().logsf(times))
    from scipy.special import gammaln

    # scipy takes the logarithm of a survival that has underflowed, so integrate the density's ratio to its value here.
    shape = known(life.shape if isinstance(life, Gamma) else life.phases)
    x = np.minimum(times * (shape / life.expectation()), 1e300)
    nodes, weights = np.polynomial.laguerre.laggauss(20)
    slope = 1 - (shape - 1) / x
    relative = np.outer(1 / (slope * x), nodes)
    ratio = np.exp((shape - 1) * (np.log1p(relative) - relative)) @ weights / slope
    return np.asarray((shape - 1) * np.log(x) - x - gammaln(shape) + np.log(ratio))
