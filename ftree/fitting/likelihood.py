"""The maximum of the likelihood of censored life data, and its curvature.

The likelihood is that of W. Q. Meeker and L. A. Escobar, "Statistical Methods for Reliability Data" (1998).
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import differentiate, linalg, optimize

from ftree.fitting.data import LifeData
from ftree.fitting.laws import LifeLaw
from gates.numbers.distributions import Array

_STEP = 0.002
"""The step of a numerical derivative, in standard errors."""
_WIDEST_ERROR = 50.0
"""A logarithm with a larger standard error lies on a ridge or a plateau of the likelihood."""
_CHANCE_AT_BOUND = 0.05

Cost = Callable[[Array], float]


class Maximum(NamedTuple):
    """The best fit, or with no failure the bound on it.

    `point` has log(scale) where all covariates are 0, any log(form), and a slope for each covariate. `axes` has a
    column for each free parameter: a step of one standard error, so that the covariance is `axes @ axes.T`. For a
    bound, the one column points to the side that the data allow.
    """

    point: Array
    axes: Array
    log_likelihood: float
    is_bound: bool = False


class Constraints(NamedTuple):
    """The parameters that are held: `weights @ point` must be `values`."""

    weights: Array
    values: Array


def maximum(law: LifeLaw, data: LifeData, covariates: Array, held: Constraints) -> Maximum | None:
    """Return the best fit, or None if no single one is best. `covariates` has a column for each stress law."""
    # About the failures' centre, the slopes hardly move the scale.
    centre = np.average(covariates, axis=0, weights=data.count * (data.failed if data.failures else 1))
    spread = np.where(np.ptp(covariates, axis=0) > 0, covariates.std(axis=0), 1)
    size, slopes = 1 + law.has_form + len(centre), slice(1 + law.has_form, None)
    uncentre = np.eye(size)
    uncentre[0, slopes], uncentre[slopes, slopes] = centre / spread, np.diag(1 / spread)
    start, basis = np.log(data.count @ data.time / max(data.failures, 1)) * np.eye(size)[0], uncentre
    if len(held.values):
        # The first guess of the scale is the only good one, so it gives way last.
        give = uncentre * [1e-3, *[1] * (size - 1)]
        start = start + give @ np.linalg.pinv(held.weights @ give) @ (held.values - held.weights @ start)
        basis = uncentre @ linalg.null_space(held.weights @ uncentre)
    whole_cost = _cost(law, data, covariates)

    def cost(free: Array) -> float:
        return whole_cost(start + basis @ free)

    origin = np.zeros(basis.shape[1])
    with np.errstate(all="ignore"):
        if not len(origin):
            return Maximum(start, basis, -cost(origin)) if np.isfinite(cost(origin)) else None
        found = _minimum(cost, origin) if data.failures else _bound(cost) if len(origin) == 1 else None
    return found and found._replace(point=start + basis @ found.point, axes=basis @ found.axes)


def _minimum(cost: Cost, start: Array) -> Maximum | None:
    if found := _refine_by_newton(cost, optimize.minimize(cost, start, method="BFGS").x):
        return found
    limits = {"xatol": 1e-8, "fatol": 1e-10, "maxfev": 1000 * len(start)}
    simplex = {"initial_simplex": np.vstack([start, start + 0.5 * np.eye(len(start))])}
    return _refine_by_newton(cost, optimize.minimize(cost, start, method="Nelder-Mead", options=limits | simplex).x)


def _bound(cost: Cost) -> Maximum | None:
    """Return the value of the one free parameter at which no failure has a chance of 5 %, if there is just one."""
    grid = np.sinh(np.linspace(-5, 5, 101))[:, None]
    costs = np.array([cost(point) for point in grid])
    allowed = costs < -np.log(_CHANCE_AT_BOUND)
    if len(crossings := np.flatnonzero(np.diff(allowed))) != 1:
        return None
    below, above = grid[crossings[0] : crossings[0] + 2, 0]
    root = optimize.brentq(lambda value: np.exp(-cost(np.array([value]))) - _CHANCE_AT_BOUND, below, above)
    return Maximum(np.array([root]), np.array([[1.0 if allowed[-1] else -1.0]]), 0.0 - round(costs.min(), 9), True)


def _cost(law: LifeLaw, data: LifeData, covariates: Array) -> Cost:
    """Return the negative log-likelihood, as a function of the point."""
    timed, spans, running, late = data.timed, data.after < data.time, ~data.failed, data.entry > 0
    with np.errstate(divide="ignore"):
        log_time, log_after, log_entry = np.log(data.time), np.log(data.after[spans]), np.log(data.entry[late])

    def cost(point: Array) -> float:
        form = law.form(point)
        shift = covariates @ point[1 + law.has_form :] - point[0]
        y = log_time + shift
        failed, working = law.log_tails(y[spans], form)
        # An interval from 0 takes in all that comes before its end, which for a normal law includes lives below 0.
        before = law.log_tails(log_after + shift[spans], form)
        failed_before, working_before = np.where(log_after > -np.inf, before, [[-np.inf], [0.0]])
        # Of the two ways to write the chance of an interval, that between the smaller numbers loses less.
        larger, smaller = np.where(failed < working_before, [failed, failed_before], [working_before, working])
        total = (
            data.count[timed] @ (law.log_density(y[timed], form) - log_time[timed])
            + data.count[running] @ law.log_tails(y[running], form)[1]
            + data.count[spans] @ (larger + np.log(-np.expm1(smaller - larger)))
            - data.count[late] @ law.log_tails(log_entry + shift[late], form)[1]
        )
        return -float(total) if np.isfinite(total) else np.inf

    return cost


def _refine_by_newton(cost: Cost, point: Array) -> Maximum | None:
    """Return the minimum near `point`, by Newton's steps along axes that are one standard error long.

    Under heavy censoring the minimum lies in a narrow, bent valley, where a general optimiser stops short.
    """
    axes = np.eye(len(point)) / 10
    for _ in range(60):
        slope, curvature = _derivatives(cost, point, axes)
        if not np.isfinite(curvature).all():
            return None
        curvatures, directions = np.linalg.eigh(curvature)
        rescale = directions / np.sqrt(np.maximum(np.abs(curvatures), 1e-4))
        axes, step = axes @ rescale, -rescale.T @ slope
        if np.abs(axes).max() > _WIDEST_ERROR:
            return None
        if np.abs(step).max() < 1e-3 and np.allclose(curvatures, 1, atol=0.01):
            point = point + axes @ step
            return Maximum(point, axes, -cost(point))
        step /= max(np.abs(step).max() / 3, 1)
        point = min((point + axes @ step / 4**halvings for halvings in range(5)), key=cost)
    return None


def _derivatives(cost: Cost, point: Array, axes: Array) -> tuple[Array, Array]:
    """Return the gradient and the Hessian of the cost at a point, along the columns of `axes`."""
    # The stencils share most of their points.
    cost_at = functools.cache(lambda steps: cost(point + axes @ steps))

    def along_axes(steps: Array) -> Array:
        return np.apply_along_axis(lambda column: cost_at(tuple(column)), 0, steps)

    origin, stencil = np.zeros(len(point)), {"order": 2, "maxiter": 1, "initial_step": _STEP}
    slope = differentiate.jacobian(along_axes, origin, **stencil).df
    return slope, differentiate.hessian(along_axes, origin, **stencil).ddf
