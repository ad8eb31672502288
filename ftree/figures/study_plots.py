"""Plots of a fit and of a sensitivity study. Each draws on `ax`, or on a new figure, and returns the figure."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ftree.analysis.studies.sensitivity import KINDS, Sensitivity
from ftree.estimate import Estimate
from ftree.figures.plots import checked_limit
from gates.errors import AnalysisError
from gates.numbers.distributions import Array
from viz.plot_paper import Level, plot_paper
from viz.plot_tornado import Row, Swing, plot_tornado
from viz.text import format_number, with_unit

if TYPE_CHECKING:
    from ftree.fitting.fit import Fit

_SUFFIXES = {"event": "", "mechanism": "", "mode": ""} | {"events": " (all)", "mechanisms": " (all)", "modes": " (all)"}


def plot_sensitivity(
    sensitivity: Sensitivity, *, limit: int = 15, failed: bool = True, ax: Axes | None = None
) -> Figure:
    """Plot a tornado chart: the top's figure without each element, and with each event failed.

    Parameters
    ----------
    sensitivity
        A result of `sensitivity`. A black line on a bar is the 95 % interval of its change.
    limit
        How many elements to show. The most costly of each kind is among them.
    failed
        Whether to show the events failed too. Those bars are often far longer than the others.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the chart.

    Raises
    ------
    AnalysisError
        If the top has nothing under it, its figure is infinite, or `limit` is not a whole number above 0.

    Examples
    --------
    >>> import ftree
    >>> either = ftree.Or("either", [ftree.Event("a", probability=0.1), ftree.Event("b", probability=0.5)])
    >>> ftree.plot_sensitivity(ftree.sensitivity(ftree.Model(top=either))).savefig("tornado.svg")
    """
    base, leaders = sensitivity.base.value, [group[0] for group in sensitivity.leaders().values()]
    if not sensitivity.distinct:
        raise AnalysisError(f"'{sensitivity.top}' has nothing under it to rank.")
    if base == math.inf:
        raise AnalysisError(f"The {sensitivity.caption} of '{sensitivity.top}' is infinite, so no bar can start there.")
    chosen = list(dict.fromkeys([*leaders, *sensitivity.distinct]))[: checked_limit(limit)]

    def swing(change: Estimate | None) -> Swing | None:
        if change is None:
            return None
        return Swing(base + change.value, base + change.low, base + change.high, sensitivity.relative(change))

    columns = [
        column
        for column in sensitivity._columns
        if (failed or column.field != "failed") and any(vars(effect)[column.change] for effect in chosen)
    ]
    rows = [
        Row(
            effect.name + _SUFFIXES.get(effect.kind, f" ({KINDS[effect.kind]})"),
            tuple(swing(vars(effect)[column.change]) for column in columns),
        )
        for effect in sorted(chosen, key=sensitivity.elements.index)
    ]
    xlabel = f"{sensitivity.top}: {sensitivity.caption} (as it is, {format_number(base, 4)})"
    return plot_tornado(rows, base, [column.series for column in columns], xlabel=xlabel, ax=ax)


def plot_fit(fit: Fit, *, ax: Axes | None = None) -> Figure:
    """Plot life data on probability paper, with the fitted line for each stress level.

    The points are Kaplan and Meier's estimate, or Turnbull's for inspections. With over seven levels, each time is
    converted to the reference stress, and all share one line. With late entry, the fitted law stands in at the ages
    at which hardly any unit was watched.

    Parameters
    ----------
    fit
        A result of `fit`.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If there is no point to plot, as when no unit has failed.

    Examples
    --------
    >>> import ftree
    >>> figure = ftree.plot_fit(ftree.fit({"time": [410, 655, 720, 980], "status": "FFFS"}, life="weibull"))
    """
    from scipy.special import ndtri

    levels = [Level(level.label, level.times, level.shares, level.fitted) for level in fit.plot_levels()]
    if not fit.data.failures:
        raise AnalysisError("No unit has failed, so there is no point to plot.")
    if not any(len(level.times) for level in levels):
        raise AnalysisError(
            "All units had failed by the first inspection that found any, so there is no point to plot."
        )
    is_normal = fit.law in ("normal", "lognormal")
    return plot_paper(
        levels,
        ndtri if is_normal else _log_hazard,
        log=fit.law != "normal",
        xlabel=with_unit("Time", fit.data.time_unit),
        ylabel=f"Failed (%), with the fitted {fit.law.replace('weibull', 'Weibull')} life",
        ax=ax,
    )


def _log_hazard(shares: Array) -> Array:
    return np.log(-np.log1p(-shares))
