"""The lives and the stress laws that can be fitted, in the form that the likelihood needs.

Every life has a scale, and all but the exponential a form. A stress divides the scale by its speed, as in a model.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from gates.elements.mechanisms import BOLTZMANN, ArrheniusStress, ExponentialStress, PowerStress, StressLaw
from gates.numbers.distributions import Array, Distribution, Exponential, Gamma, Lognormal, Normal, Weibull

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class Key(NamedTuple):
    """A key of a life, or with `logarithmic` its logarithm, as multiples of log(scale) and log(form)."""

    of_scale: int
    of_form: int
    logarithmic: bool = True


class LifeLaw(NamedTuple):
    """The functions take y = log(time / scale) and the form.

    `log_density` is that of y, and `log_tails` gives the logarithms of the chances to have failed and to work.
    `quantile` takes a share and the form, and gives the time / scale by which that share has failed.
    """

    record: type[Distribution]
    keys: Mapping[str, Key]
    log_density: Callable[[Array, float], Array]
    log_tails: Callable[[Array, float], tuple[Array, Array]]
    quantile: Callable[[float, float], float]

    @property
    def has_form(self) -> bool:
        """Whether it has a second parameter."""
        return len(self.keys) > 1

    def form(self, point: Array) -> float:
        """Return the form at a point of log(scale), any log(form), and the slopes of the stress laws."""
        return np.exp(point[1]) if self.has_form else 1.0

    def cumulative_hazard(self, y: Array, form: float) -> Array:
        """Return -log of the chance to work. It is 0 at the age 0, so a normal law's mass below 0 counts as early."""
        return np.where(y > -np.inf, -self.log_tails(y, form)[1], 0)


def _weibull_density(y: Array, shape: float) -> Array:
    return np.asarray(np.log(shape) + shape * y - np.exp(shape * y))


def _weibull_tails(y: Array, shape: float) -> tuple[Array, Array]:
    hazard = np.exp(shape * y)
    return np.log(-np.expm1(-hazard)), -hazard


def _weibull_quantile(share: float, shape: float) -> float:
    return float((-np.log1p(-share)) ** (1 / shape))


def _normal_density(deviation: Array, sd: float) -> Array:
    return np.asarray(-0.5 * (deviation / sd) ** 2 - np.log(sd) - _LOG_ROOT_TWO_PI)


def _normal_tails(deviation: Array, sd: float) -> tuple[Array, Array]:
    return special.log_ndtr(deviation / sd), special.log_ndtr(-deviation / sd)


def _gamma_density(y: Array, shape: float) -> Array:
    return np.asarray(shape * (y + np.log(shape) - np.exp(y)) - special.gammaln(shape))


def _gamma_tails(y: Array, shape: float) -> tuple[Array, Array]:
    below, above = special.gammainc(shape, shape * np.exp(y)), special.gammaincc(shape, shape * np.exp(y))
    # A million survivors multiply the rounding of a chance that is nearly 1.
    return np.log(below), np.where(below < 0.5, np.log1p(-below), np.log(above))


# The scale of a normal or a gamma life is its mean, which the data tell apart from the form best.
LIVES = {
    "exponential": LifeLaw(Exponential, {"rate": Key(-1, 0)}, _weibull_density, _weibull_tails, _weibull_quantile),
    "weibull": LifeLaw(
        Weibull, {"scale": Key(1, 0), "shape": Key(0, 1)}, _weibull_density, _weibull_tails, _weibull_quantile
    ),
    "lognormal": LifeLaw(
        Lognormal,
        {"mu": Key(1, 0, False), "sigma": Key(0, 1)},
        _normal_density,
        _normal_tails,
        lambda share, sigma: np.exp(sigma * special.ndtri(share)),
    ),
    "normal": LifeLaw(
        Normal,
        {"mean": Key(1, 0), "sd": Key(1, 1)},
        lambda y, form: _normal_density(np.expm1(y), form) + y,
        lambda y, form: _normal_tails(np.expm1(y), form),
        lambda share, form: 1 + form * special.ndtri(share),
    ),
    "gamma": LifeLaw(
        Gamma,
        {"shape": Key(0, 1), "scale": Key(1, -1)},
        _gamma_density,
        _gamma_tails,
        lambda share, shape: special.gammaincinv(shape, share) / shape,
    ),
}


class SpeedLaw(NamedTuple):
    """The logarithm of the speed is the value of `key` times the rise of `covariate` over that of the reference."""

    record: type[StressLaw]
    key: str
    covariate: Callable[[Array], Array]
    needs_positive: bool


STRESSES = {
    "power": SpeedLaw(PowerStress, "exponent", np.log, True),
    "exponential": SpeedLaw(ExponentialStress, "coefficient", np.asarray, False),
    "arrhenius": SpeedLaw(ArrheniusStress, "energy", lambda kelvin: -1 / (BOLTZMANN * kelvin), True),
}
