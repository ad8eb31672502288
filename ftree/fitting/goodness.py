"""A test of whether a fitted law fits, for data with survivors, inspections, late entry and stresses.

The ages are cut into cells in which the law expects about equally many failures. A wider law multiplies the hazard by
a free factor in each cell, and twice its gain in log-likelihood is chi-squared if the fitted law is true. It is the
likelihood-ratio form of the test in N. L. Hjort, "Goodness of fit tests in models for life history data based on
cumulative hazard rates", Annals of Statistics 18 (1990).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from ftree.fitting.data import LifeData
from ftree.fitting.laws import LifeLaw
from ftree.fitting.likelihood import Maximum
from gates.numbers.distributions import Array

_FEWEST_IN_CELL = 4
_MOST_CELLS = 8
_STEP = 1e-4


def p_value(law: LifeLaw, data: LifeData, covariates: Array, best: Maximum) -> float:
    """Return the chance of data that speak as much against the law if it is true, or 1 if there are too few to tell."""
    if best.is_bound:
        return 1.0
    with np.errstate(all="ignore"):
        shift = covariates @ best.point[1 + law.has_form :] - best.point[0]
        ages = np.log([data.entry, data.after, data.time]) + shift
        cuts, expected = _cuts(law, data, ages, law.form(best.point))
        if not len(cuts):
            return 1.0
        terms = _wider_law(law, data, covariates, best, ages, cuts)
        free = best.axes.shape[1]
        steps = np.eye(free + len(cuts) + 1)
        scores = np.array([terms(_STEP * step) - terms(-_STEP * step) for step in steps]).T / (2 * _STEP)
        scores = np.nan_to_num(scores, posinf=0, neginf=0) * np.sqrt(data.count)[:, None]
        # Some factors only do what the law's own parameters can, or lie between the same two inspections.
        _, sizes, directions = np.linalg.svd(scores, full_matrices=False)
        freedom = np.sum(sizes > 1e-5 * sizes[0]) - free
        if freedom < 1:
            return 1.0
        axes, fitted = directions.T / np.maximum(sizes, 1), terms(0 * steps[0])

        def loss(step: Array) -> float:
            gain = data.count @ (terms(axes @ step) - fitted)
            return -float(gain) if np.isfinite(gain) else 1e12

        gain = -optimize.minimize(loss, np.zeros(len(sizes)), method="BFGS", options={"gtol": 0.01, "maxiter": 40}).fun
    # Bartlett's correction for a Poisson count, without which small cells raise too many alarms.
    return float(special.chdtrc(freedom, 2 * max(gain, 0) / (1 + (len(cuts) + 1) / (3 * expected))))


def _cuts(law: LifeLaw, data: LifeData, ages: Array, form: float) -> tuple[Array, float]:
    """Return the values of log(time / scale) that part the cells, and the number of failures that the law expects."""
    entry, after, time = law.cumulative_hazard(ages, form)
    # A unit that failed between two inspections was at risk for about half of its chance to do so.
    leaving = after - np.log1p(np.expm1(after - time) / 2)
    hazards = np.concatenate([entry, leaving])
    order = np.argsort(hazards)
    at_risk = np.cumsum(np.concatenate([data.count, -data.count])[order])
    expected = np.append(0, np.cumsum(at_risk[:-1] * np.diff(hazards[order])))
    total = expected[-1]
    if not 2 * _FEWEST_IN_CELL - 0.01 < total < np.inf:
        return np.zeros(0), total
    share = total / min((total + 0.01) // _FEWEST_IN_CELL, round(total**0.4) + 1, _MOST_CELLS)
    places = np.unique(ages[np.isfinite(ages)])
    if data.timed.any():
        # Such failures can be counted in any cell. Inspections can only be cut where they were made.
        places = np.interp(np.linspace(0, len(places) - 1, 2000), np.arange(len(places)), places)
    reached = np.interp(law.cumulative_hazard(places, form), hazards[order], expected)
    cuts, last, margin = [], 0.0, 0.1 * share * data.timed.any()
    for place, so_far in zip(places, reached, strict=True):
        if so_far - last >= 0.99 * share and total - so_far >= _FEWEST_IN_CELL / 2 + margin:
            cuts.append(place)
            last = so_far
    return np.array(cuts), total


def _wider_law(
    law: LifeLaw, data: LifeData, covariates: Array, best: Maximum, ages: Array, cuts: Array
) -> Callable[[Array], Array]:
    """Return each row's log-likelihood, as a function of steps along the fit's axes and of the cells' log-factors."""
    free, timed, spans = best.axes.shape[1], data.timed, data.after < data.time
    levels, level = np.unique(np.column_stack([covariates, -np.ones(len(timed))]), axis=0, return_inverse=True)
    level, edges, cell = level.ravel(), np.append(-np.inf, cuts), np.searchsorted(cuts, ages)
    used = np.array([data.entry > 0, spans, np.ones_like(spans)])
    level_used, cell_used = np.broadcast_to(level, ages.shape)[used], cell[used]

    def terms(step: Array) -> Array:
        move, factors = best.axes @ step[:free], np.exp(step[free:])
        form, shifts = law.form(best.point + move), levels @ np.append(move[1 + law.has_form :], move[0])
        at_edges = law.cumulative_hazard(edges + shifts[:, None], form)
        wider_at_edges = np.cumsum(np.diff(at_edges, prepend=0) * np.append(0, factors[:-1]), axis=1)
        plain, wider = np.zeros((2, *ages.shape))
        plain[used] = law.cumulative_hazard(ages[used] + shifts[level_used], form)
        within = plain[used] - at_edges[level_used, cell_used]
        wider[used] = wider_at_edges[level_used, cell_used] + factors[cell_used] * within
        entry, after, time = wider
        found = entry - np.where(spans, after - np.log(-np.expm1(after - time)), time)
        log_hazard = law.log_density(ages[2, timed] + shifts[level[timed]], form) + plain[2, timed]
        found[timed] += log_hazard + step[free:][cell[2, timed]]
        return np.asarray(found)

    return terms
