"""Plots of results. Each draws on `ax`, or on a new figure, and returns the figure."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import checked_times
from ftree.analysis.questions.results import Band, Curve, Result
from ftree.analysis.questions.safety import PFD_LIMITS
from ftree.figures.hazard import hazard_of
from ftree.figures.overlays import MEASURES
from gates.errors import AnalysisError, listed
from gates.model import Model
from gates.units import in_model_units, quantity
from viz.curves import Damage, Line, mark_level, plot_history, plot_lines, shade_bands
from viz.figure import figure_and_axes
from viz.in_words import in_words
from viz.plot_bars import Bar, plot_bars, plot_histogram
from viz.plot_profiles import plot_profile
from viz.plot_style import number_axis
from viz.plot_sweep import Trial, plot_trials
from viz.plot_upkeep import Design, plot_front
from viz.text import capitalised, format_number, format_percent, format_probability, moment, with_unit

if TYPE_CHECKING:
    from ftree.analysis.contributors.importance import Importance
    from ftree.analysis.studies.sweep import Sweep
    from ftree.analysis.studies.uncertainty import Uncertainty
    from ftree.simulation.running.replay import History

Results: TypeAlias = Result | Iterable[Result] | Mapping[str, Result]

NO_DETAILS = "Analyse it with details=True, and with enough time or samples for some histories to fail."

_WIDE_RANGE = 30.0
_MOST_PROFILES = 8
_HARDLY_MOVES = 0.01
"""A reliability that falls by less than this looks like a flat line, so its complement is plotted instead."""


def plot_reliability(results: Results, *, complement: bool | None = None, ax: Axes | None = None) -> Figure:
    """Plot the chance that the top has not yet failed, with its 95 % band.

    Parameters
    ----------
    results
        A result of ``analyze(..., curve=True)``, several, or several by their names in the legend.
    complement
        Plot the unreliability instead, on a logarithmic axis if it spans decades. By default, that is done if it
        stays below 1 %.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If a result has no curve, or the results differ in their unit of time.

    Examples
    --------
    >>> model = ft.Model([ft.Event("bearing", ft.Weibull(1000, 2))], mission_time=1000)
    >>> figure = ft.plot_reliability(ft.analyze(model, curve=True))
    """
    return _plot_chances(_named(results), "unreliability", ("Reliability", "Unreliability"), complement, ax)


def plot_availability(results: Results, *, complement: bool | None = None, ax: Axes | None = None) -> Figure:
    """Plot the chance that the top does not hold at each time.

    One result of a tested system gives its saw-tooth curve of unavailability, with the mean and the SIL bands.

    Parameters
    ----------
    results
        A result of ``analyze(..., curve=True)``, several, or several by their names in the legend.
    complement
        Plot the unavailability instead, as in `plot_reliability`.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If a result has no curve, or the results differ in their unit of time.

    Examples
    --------
    >>> pump = ft.Event("pump", ft.Exponential(0.01), repair=ft.Repair(ft.Exponential(0.1)))
    >>> figure = ft.plot_availability(ft.analyze(ft.Model(top=pump), times=100, curve=True))
    """
    named = _named(results)
    if complement is not False and (tested := _tested([result for _, result in named])):
        return _plot_saw_tooth(named[0][1], *tested, ax)
    return _plot_chances(named, "probability", ("Availability", "Unavailability"), complement, ax)


def shows_failure(results: Sequence[Result], figure: str) -> bool:
    """Return whether the curves of "probability" or "unreliability" are by default plotted as such, not as 1 less."""
    bands = [band for result in results if (band := getattr(result.curve, figure, None))]
    hardly_moves = 0 < max((float(band.value.max()) for band in bands), default=0) < _HARDLY_MOVES
    return hardly_moves or (figure == "probability" and _tested(results) is not None)


def _tested(results: Sequence[Result]) -> tuple[float, float] | None:
    """Return the mean unavailability and the time up to which it is taken, if this is one tested system."""
    safety, is_tested = results[0].safety, any(point.peak_probability for point in results[0].points)
    if len(results) == 1 and is_tested and safety and safety.pfd and safety.pfd.value.value > 0:
        return safety.pfd.value.value, safety.time
    return None


def _plot_saw_tooth(result: Result, mean: float, time: float, ax: Axes | None) -> Figure:
    curve, (figure, ax) = _curve(result), figure_and_axes(ax)
    # Whole decades, so that each band is seen in full. After a test the curve falls off the lower edge.
    top = min(1.0, 10 ** math.ceil(math.log10(max(mean, curve.probability.high.max()))))
    bottom = 10 ** (math.floor(math.log10(mean)) - 1)
    value, low, high = (np.maximum(values, bottom / 10) for values in astuple(curve.probability))
    line = Line("at each time", curve.times, value, low, high)
    plot_lines([line], xlabel=with_unit("Time", result.time_unit), ylabel="Unavailability (PFD)", log=True, ax=ax)
    ax.set_ylim(bottom, top)
    number_axis(ax.yaxis)
    shade_bands(ax, PFD_LIMITS, ["no SIL", *(f"SIL {sil}" for sil in range(1, len(PFD_LIMITS) + 1))])
    mark_level(ax, mean, f"mean up to {moment(time, result.time_unit)}: {format_probability(mean)}")
    return figure


def plot_profiles(
    model: Model, *, names: Iterable[str] | None = None, until: float | str | None = None, ax: Axes | None = None
) -> Figure:
    """Plot a model's profiles, one above the other.

    Parameters
    ----------
    model
        The model.
    names
        The profiles to plot. By default, all. With `ax`, there must be one.
    until
        The end of the time axis. By default the mission time, or two periods of a profile that repeats.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If there is no profile, a name is not known, or there are too many for one picture.

    Examples
    --------
    >>> heat = ft.Profile("heat", [0, 12], [290, 320], period=24)
    >>> figure = ft.plot_profiles(ft.Model([heat, ft.Event("pump", probability=0.1)]))
    """
    known = model.system.profiles
    chosen = list(known if names is None else [names] if isinstance(names, str) else names)
    if not known or not chosen:
        raise AnalysisError("There is no profile to plot.")
    if missing := next((name for name in chosen if name not in known), None):
        raise AnalysisError(f"The model has no profile '{missing}'. Its profiles are {listed(list(known))}.")
    if len(chosen) > (1 if ax else _MOST_PROFILES):
        raise AnalysisError(f"{len(chosen)} profiles are too many for one picture. Name some (--top).")
    figure, first = figure_and_axes(ax, (7.0, 0.3 + 1.7 * len(chosen)))
    axes = [first]
    if len(chosen) > 1:
        first.remove()
        axes = list(figure.subplots(len(chosen)))
    end = model.system.mission_time if until is None else float(checked_times(until, model.time_unit)[0])
    for name, its_axes in zip(chosen, axes, strict=True):
        plot_profile(known[name], end, model.time_unit, its_axes)
    return figure


def plot_hazard(results: Results, *, ax: Axes | None = None) -> Figure:
    """Plot the rate of the first failure among the systems that have had none, as a mean over short spans.

    It has a 95 % band if plain simulation gave the curve.

    Parameters
    ----------
    results
        A result of ``analyze(..., curve=True)``, several, or several by their names in the legend.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If a result has no curve, or too few systems survive to give a rate.

    Examples
    --------
    >>> model = ft.Model([ft.Event("bearing", ft.Weibull(1000, 2))], mission_time=1000)
    >>> figure = ft.plot_hazard(ft.analyze(model, curve=True))
    """
    named, lines = _named(results), []
    for label, result in named:
        counted = result.histories if result.method == "simulation" else None
        lines.append(Line(label, *hazard_of(_curve(result).times, _unreliability(result), counted)))
    if not any(np.size(line.x) for line in lines):
        raise AnalysisError("Too few systems survive to give a hazard rate. Give an earlier time, or more samples.")
    unit = named[0][1].time_unit
    rate = with_unit("Hazard rate", unit and f"per {unit}")
    return plot_lines(lines, xlabel=with_unit("Time", unit), ylabel=rate, from_zero=True, ax=ax)


def _named(results: Results) -> list[tuple[str, Result]]:
    if isinstance(results, Result):
        return [("", results)]
    named = list(results.items()) if isinstance(results, Mapping) else [(result.top, result) for result in results]
    if not named:
        raise AnalysisError("There is no result to plot.")
    if len(units := {result.time_unit for _, result in named} - {""}) > 1:
        raise AnalysisError(f"The results have different time units: {', '.join(sorted(units))}. Plot them apart.")
    return named


def _curve(result: Result) -> Curve:
    if result.curve is None:
        raise AnalysisError(f"The result for '{result.top}' has no curve. Analyse it with curve=True.")
    if result.curve.times[-1] <= 0:
        raise AnalysisError(f"The curve of '{result.top}' ends at time 0. Give a later time (--time).")
    return result.curve


def _unreliability(result: Result) -> Band:
    band = _curve(result).unreliability
    if band is None:
        raise AnalysisError(f"The result for '{result.top}' says nothing of the first failure. Plot its availability.")
    return band


def _plot_chances(
    named: list[tuple[str, Result]], figure: str, words: tuple[str, str], complement: bool | None, ax: Axes | None
) -> Figure:
    bands = [_curve(result).probability if figure == "probability" else _unreliability(result) for _, result in named]
    if complement is None:
        complement = shows_failure([result for _, result in named], figure)
    lines = [
        Line(label, _curve(result).times, band.value, band.low, band.high)
        if complement
        else Line(label, _curve(result).times, 1 - band.value, 1 - band.high, 1 - band.low)
        for (label, result), band in zip(named, bands, strict=True)
    ]
    xlabel = with_unit("Time", named[0][1].time_unit)
    seen = np.concatenate([band.value[band.value > 0] for band in bands])
    log = complement and seen.size > 0 and bool(seen.max() > _WIDE_RANGE * seen.min())
    return plot_lines(lines, xlabel=xlabel, ylabel=words[complement], log=log, from_zero=complement, ax=ax)


def plot_damage(history: History, *, limit: int = 12, ax: Axes | None = None) -> Figure:
    """Plot the damage over one history, with its failures marked.

    Parameters
    ----------
    history
        A result of `replay`.
    limit
        The most curves to draw. Each mechanism has its own if they fit, and else the most damaged parts do.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If nothing takes damage over time in this history.

    Examples
    --------
    >>> model = ft.Model([ft.Event("bearing", ft.Weibull(1000, 2))], mission_time=1000)
    >>> figure = ft.plot_damage(ft.replay(model, seed=1))
    """
    curves = [curve for curve in _damages(history) if np.any(curve.values)]
    if history.times[-1] <= 0 or not curves:
        raise AnalysisError(f"Nothing takes damage over time in history {history.history}. Try another history.")
    failures = [
        (step.time, step.element) for step in history.steps if step.kind == "failed" and step.element in history.damage
    ]
    shown = [curve for curve in curves if curve.label != curve.part]
    if not 0 < len(shown) <= checked_limit(limit):
        last_failure = {name: time for time, name in failures}
        parts = [curve for curve in curves if curve.label == curve.part]
        parts.sort(key=lambda curve: (-last_failure.get(curve.part, -1.0), -np.max(curve.values)))
        kept = {curve.part for curve in parts[:limit]}
        shown = [curve for curve in curves if curve.label == curve.part and curve.part in kept]
    shown = [curve._replace(label=curve.part) if curve.label == f"{curve.part}.life" else curve for curve in shown]
    # The gate of a mode comes to hold in the instant of its part's failure.
    modes = {
        (step.time, step.element.rpartition(".")[0]): step.element for step in history.steps if step.kind == "failed"
    }
    failures = [(time, modes.get((time, name), name)) for time, name in failures]
    return plot_history(shown, failures, system_failure=history.failed_at, time_unit=history.time_unit, ax=ax)


def _damages(history: History) -> list[Damage]:
    """Return the damage of each mechanism and each part, with gaps while the part is failed."""
    down: dict[str, NDArray[np.bool_]] = {}
    for step in history.steps:
        if step.kind in ("failed", "repaired") and step.element in history.damage:
            later = down.setdefault(step.element, np.zeros(len(history.times), bool))
            later[history.times > step.time] = step.kind == "failed"
    damages, part = [], ""
    for name, values in reversed(list(history.damage.items())):  # A part stands after its mechanisms.
        part = part if part and name.startswith(f"{part}.") else name
        damages.append(Damage(name, part, history.times, np.ma.masked_where(down.get(part, False), values)))
    return damages[::-1]


def plot_causes(result: Result, *, limit: int = 12, ax: Axes | None = None) -> Figure:
    """Plot how often each mechanism's failure was the one that ended the system, with 95 % intervals.

    Parameters
    ----------
    result
        A result of ``analyze(..., details=True)``.
    limit
        How many causes to name. The others share one bar.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If the result has no causes.

    Examples
    --------
    >>> model = ft.Model([ft.Event("bearing", ft.Weibull(1000, 2))], mission_time=1000)
    >>> figure = ft.plot_causes(ft.analyze(model, details=True, samples=1000))
    """
    if not result.causes:
        raise AnalysisError(f"The result for '{result.top}' has no causes. {NO_DETAILS}")
    causes = sorted(result.causes, key=lambda cause: -cause.share.value)
    bars = [
        Bar(
            cause.name.removesuffix(".life"),
            100 * cause.share.value,
            format_percent(cause.share.value),
            (100 * cause.share.low, 100 * cause.share.high),
        )
        for cause in causes[: checked_limit(limit)]
    ]
    if rest := causes[limit:]:
        share = math.fsum(cause.share.value for cause in rest)
        bars.append(Bar(f"{len(rest):,} more", 100 * share, format_percent(share)))
    return plot_bars(bars, xlabel=f"Share of all histories, each followed {followed(result)} (%)", ax=ax)


def followed(result: Result) -> str:
    """Return words that say how far the histories behind a result's causes and sequences ran."""
    if result.mttf:
        return "to system failure"
    end = max([*(point.time for point in result.points), *(result.curve.times[-1:] if result.curve else ())])
    return f"up to {moment(end, result.time_unit)}"


def checked_limit(limit: int) -> int:
    """Return a number of things to show, or refuse one that shows none."""
    if limit < 1:
        raise AnalysisError("limit must be 1 or more.")
    return limit


def plot_importance(
    importance: Importance, *, measure: str = "fussell_vesely", limit: int = 12, ax: Axes | None = None
) -> Figure:
    """Plot the events that rank highest by one measure.

    Parameters
    ----------
    importance
        A result of `importance`.
    measure
        "fussell_vesely", "birnbaum", "criticality", "diagnostic", "raw" or "rrw".
    limit
        How many events to show. A negative value, which negation can give, ranks by its size.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If the measure is not known, or no event has a value of it.

    Examples
    --------
    >>> top = ft.Or("top", [ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)])
    >>> model = ft.Model(top=top)
    >>> figure = ft.plot_importance(ft.importance(model), measure="birnbaum")
    """
    if measure not in MEASURES:
        raise AnalysisError(f"There is no importance '{measure}'. Choose from {', '.join(MEASURES)}.")
    scores = [(event.name, getattr(event, measure)) for event in importance.events]
    ranked = sorted(
        (score for score in scores if not math.isnan(score[1])), key=lambda score: -float(f"{abs(score[1]):.10g}")
    )
    if not ranked:
        raise AnalysisError(f"No event under '{importance.top}' has a defined {MEASURES[measure]}.")
    bars = [Bar(name, score, format_number(score, 3)) for name, score in ranked]
    return plot_bars(bars[: checked_limit(limit)], xlabel=MEASURES[measure], ax=ax)


def plot_uncertainty(uncertainty: Uncertainty, *, ax: Axes | None = None) -> Figure:
    """Plot the histogram of a result of `uncertainty`, with its mean and its 5, 50 and 95 % quantiles.

    Parameters
    ----------
    uncertainty
        A result of `uncertainty`.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If every draw gives the same value.

    Examples
    --------
    >>> model = ft.Model([ft.Event("pump", probability="q")], parameters={"q": ft.Uniform(0.1, 0.2)})
    >>> figure = ft.plot_uncertainty(ft.uncertainty(model, samples=200))
    """
    bins = uncertainty.histogram
    if bins.edges[0] == bins.edges[-1]:
        label = FIGURES[uncertainty.figure].label
        raise AnalysisError(f"Every draw gives '{uncertainty.top}' the same {label}, so there is no histogram.")
    figures = {"mean": uncertainty.mean} | {
        f"{100 * level:g} %": uncertainty.quantiles[level] for level in (0.05, 0.5, 0.95)
    }
    formatted = format_probability if FIGURES[uncertainty.figure].unit == "probability" else format_number
    marks = {
        f"{name}: {formatted(estimate.value, 3)}": estimate.value
        for name, estimate in figures.items()
        if math.isfinite(estimate.value)
    }
    xlabel = capitalised(described(uncertainty.figure, uncertainty.time, uncertainty.time_unit, uncertainty.top))
    return plot_histogram(bins.edges, bins.counts, marks, xlabel=xlabel, log=bins.logarithmic, ax=ax)


def plot_sweep(sweep: Sweep, *, ax: Axes | None = None) -> Figure:
    """Plot a sweep's figure against the parameter that has the most values, with a line for each set of the others.

    A star marks the best case, and a ring each case that cannot be told from it. A sweep of two figures is plotted in
    their plane instead, with a line through the cases that no other beats in both.

    Parameters
    ----------
    sweep
        A result of `sweep`.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Examples
    --------
    >>> model = ft.Model([ft.Event("pump", probability="q")], parameters={"q": 0.1})
    >>> figure = ft.plot_sweep(ft.sweep(model, {"q": [0.1, 0.2, 0.3]}))
    """
    if sweep.second:
        designs = [
            Design(
                ", ".join(f"{name} = {in_words(value, 6)}" for name, value in case.values.items()),
                (case.estimate.value, case.estimate.low, case.estimate.high),
                ((second := case.others[sweep.second]).value, second.low, second.high),
                is_on_front=case.front,
                is_allowed=case.where in (None, "met"),
            )
            for case in sweep.cases
        ]
        xlabel, ylabel = (
            capitalised(described(name, sweep.time, sweep.time_unit)) for name in (sweep.figure, sweep.second)
        )
        return plot_front(designs, xlabel=xlabel, ylabel=ylabel, ax=ax)
    across = max(sweep.parameters, key=lambda name: len({case.values[name] for case in sweep.cases}))
    others = [name for name in sweep.parameters if name != across]
    positions, unit = _on_one_axis([case.values[across] for case in sweep.cases], sweep.time_unit)
    trials = [
        Trial(
            ", ".join(f"{name} = {in_words(case.values[name], 6)}" for name in others),
            position,
            case.estimate.value,
            case.estimate.low,
            case.estimate.high,
            "best" if case.best else "tie" if case.tied else "worse" if case.where in (None, "met") else "out",
        )
        for case, position in zip(sweep.cases, positions, strict=True)
    ]
    ylabel = capitalised(described(sweep.figure, sweep.time, sweep.time_unit))
    return plot_trials(trials, xlabel=with_unit(across, unit), ylabel=ylabel, target=sweep.target, ax=ax)


def _on_one_axis(values: Sequence[float | str], time_unit: str) -> tuple[list[float], str]:
    """Return a parameter's values as numbers, and their unit: the one that all are written in, or the model's."""
    written = [found for value in values if isinstance(value, str) and (found := quantity(value))]
    if len(written) == len(values) and len({found.unit for found in written}) == 1:
        return [float(found.number) for found in written], written[0].unit
    dimension = written[0].dimension if written else "plain"
    units = {"time": time_unit, "rate": f"per {time_unit}", "temperature": "K", "energy": "eV"}
    return [in_model_units(value, dimension, time_unit) for value in values], units.get(dimension, "")


def described(name: str, time: float | None, time_unit: str, subject: str = "") -> str:
    """Return a figure with its time and unit, such as "mean frequency of trip up to 8760 h (per h)"."""
    figure = FIGURES[name]
    when = f" {figure.span} {moment(time, time_unit)}" if time and figure.span else ""
    return with_unit(figure.label + f" of {subject}" * bool(subject) + when, figure.unit_text(time_unit))
