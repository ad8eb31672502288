"""Plots of cost and production. Each draws on `ax`, or on a new figure, and returns the figure."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ftree.analysis.questions.results import Result
from ftree.analysis.studies.sweep import Sweep
from ftree.figures.plots import described
from gates.elements.costs import Cost
from gates.errors import AnalysisError
from viz.in_words import in_words
from viz.plot_upkeep import plot_shares, plot_stacks
from viz.text import capitalised, with_unit


def plot_costs(sweep: Sweep, *, ax: Axes | None = None) -> Figure:
    """Plot each case of a sweep as a bar of its costs by kind, with a star on the best.

    Parameters
    ----------
    sweep
        A result of `sweep`, whose figure is the cost.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If the sweep has another figure.

    Examples
    --------
    >>> pumps = ft.Event("pump", probability=0.1, count="n", cost=ft.Cost(purchase=5))
    >>> model = ft.Model(top=ft.And("none", [pumps], cost=ft.Cost(failure=900)), parameters={"n": 2})
    >>> figure = ft.plot_costs(ft.sweep(model, {"n": [1, 2, 3]}, figure="cost"))
    """
    if sweep.figure != "cost":
        raise AnalysisError('This sweep has no costs. Make it with figure="cost".')
    cases = sweep.cases
    layers = {kind: [case.costs.get(kind, 0.0) for case in cases] for kind in Cost.specs}
    return plot_stacks(
        [", ".join(in_words(value, 6) for value in case.values.values()) for case in cases],
        {kind: costs for kind, costs in layers.items() if any(costs)},
        [(case.estimate.low, case.estimate.high) for case in cases],
        next((index for index, case in enumerate(cases) if case.best), None),
        [case.where in (None, "met") for case in cases],
        xlabel=", ".join(sweep.parameters),
        ylabel=capitalised(described("cost", sweep.time, sweep.time_unit)),
        target=sweep.target,
        ax=ax,
    )


def plot_production(result: Result, *, ax: Axes | None = None) -> Figure:
    """Plot the expected share of the demand that is delivered over time, and its mean so far.

    Parameters
    ----------
    result
        A result of `analyze` with `production` and `curve`.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If the result has no curve of production.

    Examples
    --------
    >>> pump = ft.Event("pump", ft.Exponential(mean=90), repair=ft.Repair(ft.Exponential(mean=10)))
    >>> figure = ft.plot_production(ft.analyze(ft.Model(top=pump), times=100, production=True, curve=True))
    """
    if not (result.curve and (band := result.curve.production)):
        raise AnalysisError("The result has no curve of production. Ask for production and a curve, to a time after 0.")
    xlabel, ylabel = with_unit("Time", result.time_unit), "Share of the demand that is delivered"
    return plot_shares(result.curve.times, (band.value, band.low, band.high), xlabel=xlabel, ylabel=ylabel, ax=ax)
