"""The share that has failed by each time, as the data show it: the points of a probability plot."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ftree.fitting.data import LifeData
from gates.numbers.distributions import Array

_MOST_ROUNDS = 2000
_FEWEST_WATCHED = 5


def plotting_positions(data: LifeData, fitted_survival: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Return times and shares. A failure at a known time stands halfway up its step, and an inspection at the top.

    With late entry, the data say nothing of the ages at which hardly any unit was watched. There the fitted law stands
    in, as in Meeker and Escobar, "Statistical Methods for Reliability Data" (1998), section 11.6.
    """
    ends = np.unique(data.time[data.failed])
    if not len(ends):
        return ends, ends
    ages = np.unique([0, *data.entry, *data.time])
    watched = _total_from(data.time, data.count, ages[1:]) - _total_from(data.entry, data.count, ages[1:])
    unseen = (watched < min(_FEWEST_WATCHED, watched.max() / 2)) & (ages[1:] <= data.entry.max())
    survival = np.maximum(fitted_survival(ages), 1e-300)
    place = np.searchsorted(ages, ends) - 1
    through_unseen = np.cumprod(np.where(unseen, survival[1:] / survival[:-1], 1))[place]
    hazards = np.where(unseen[place], 0, _hazards(data, ends))
    before = through_unseen * np.cumprod(np.append(1, 1 - hazards[:-1]))
    failed = 1 - before * (1 - np.where(np.isin(ends, data.time[data.timed]), hazards / 2, hazards))
    shown = (hazards > 1e-3 / data.units) & (failed < 1 - 1e-9)
    return ends[shown], failed[shown]


def _total_from(ages: Array, count: Array, limits: Array) -> Array:
    """Return, for each of the sorted `limits`, the count of the units whose age is that or more."""
    passed = np.bincount(np.searchsorted(limits, ages, side="right"), count, len(limits) + 1)
    return np.cumsum(passed[::-1], dtype=float)[::-1][1:]


def _hazards(data: LifeData, ends: Array) -> Array:
    """Return the share of the units at risk that fail at each of `ends`.

    This is Turnbull's estimate: each failure is spread over the times at which it can have come, until the shares
    settle. Without inspections its first round is Kaplan and Meier's. scipy.stats.ecdf takes no intervals, no late
    entry and no counts, so a million survivors would need a million rows.
    """
    failures, running = data.rows(data.failed), data.rows(~data.failed)
    stop = np.searchsorted(ends, failures.time, side="right")
    first = np.where(failures.timed, stop - 1, np.searchsorted(ends, failures.after, side="right"))
    # A unit that fails at its entry was at risk then.
    to_come = _total_from(np.minimum(data.entry, np.nextafter(data.time, 0)), data.count, ends)
    others_at_risk = _total_from(running.time, running.count, ends) - to_come
    spans = stop - first > 1
    certain = np.bincount(first[~spans], failures.count[~spans], len(ends))
    first, stop, count = first[spans], stop[spans], failures.count[spans]
    hazards = 1 / np.arange(len(ends) + 1, 1, -1)
    for _ in range(_MOST_ROUNDS):
        survival = np.cumprod(np.append(1, 1 - hazards))
        weights = count / np.maximum(survival[first] - survival[stop], 1e-12 * survival[first] + 1e-290)
        reach = np.cumsum(np.bincount(first, weights, len(survival)) - np.bincount(stop, weights, len(survival)))
        failing = certain + survival[:-1] * hazards * reach[:-1]
        at_risk = np.cumsum(failing[::-1])[::-1] + others_at_risk
        # While units are still to enter, the estimate must not fall to 0.
        before, hazards = hazards, failing / np.maximum(at_risk, failing + np.where(to_come > 0, 0.5, 1e-290))
        if np.abs(hazards - before).max() < 1e-6 / data.units:
            break
    return np.asarray(hazards)
