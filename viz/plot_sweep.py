"""A figure against the values of a parameter, with the best marked."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from viz import palette
from viz.figure import figure_and_axes
from viz.plot_style import LegendEntries, add_legend, colour, dashes, finish, number_axis

_WIDE = 30.0  # Values that differ by more than this factor get a logarithmic axis.


class Trial(NamedTuple):
    """One run of a sweep. Trials of one `series` are joined by a line. A tie cannot be told from the best."""

    series: str
    x: float
    value: float
    low: float
    high: float
    rank: Literal["best", "tie", "worse", "out"] = "worse"


def plot_trials(
    trials: Sequence[Trial], *, xlabel: str = "", ylabel: str = "", target: float | None = None, ax: Axes | None = None
) -> Figure:
    """Plot the trials with their intervals: a star on the best, and a ring on each that ties with it."""
    figure, ax = figure_and_axes(ax)
    endless = [trial for trial in trials if np.isinf(trial.value)]
    entries: LegendEntries = []
    for index, name in enumerate(dict.fromkeys(trial.series for trial in trials)):
        x, value, low, high = np.array(sorted(trial[1:5] for trial in trials if trial.series == name)).T
        (handle,) = ax.plot(x, value, color=colour(index), linestyle=dashes(index), marker="o", markersize=3.5, lw=1.3)
        ax.vlines(x, low, high, color=colour(index), linewidth=1.1)
        if name:
            entries.append((handle, name))
    marks = (
        ("best", "*", 15, "best"),
        ("tie", "o", 11, "cannot be told from the best"),
        ("out", "x", 8, "outside the limits"),
    )
    for rank, marker, size, label in marks:
        if points := [(trial.x, trial.value) for trial in trials if trial.rank == rank and trial not in endless]:
            fill = palette.ORANGE if rank == "best" else "none"
            (handle,) = ax.plot(*np.array(points).T, marker, markersize=size, mfc=fill, mec=palette.INK, mew=0.8)
            entries.append((handle, label))
    if endless:
        edge, places = ax.get_xaxis_transform(), [trial.x for trial in endless]
        (handle,) = ax.plot(places, [1] * len(places), "^", color=palette.INK, transform=edge, clip_on=False)
        entries.append((handle, "infinite"))
    if target is not None:
        entries.append((ax.axhline(target, color=palette.HIGHLIGHT, linewidth=1.0, linestyle="--"), "target"))
    if is_wide([trial.value for trial in trials]):
        ax.set_yscale("log")
    ax.margins(y=0.08)
    _scale_x(ax, list({trial.x for trial in trials}))
    number_axis(ax.yaxis)
    add_legend(ax, entries, beside=True)  # Inside the axes, its star would pass for a case.
    finish(ax, xlabel, ylabel)
    return figure


def _scale_x(ax: Axes, numbers: Sequence[float]) -> None:
    if is_wide(numbers) and np.median(numbers) < max(numbers) / 5:
        ax.set_xscale("log")
    elif all(float(number).is_integer() for number in numbers):
        ax.xaxis.set_major_locator(MaxNLocator(nbins=12, integer=True, steps=[1, 2, 5, 10]))


def is_wide(values: Sequence[float]) -> bool:
    """Return whether some values call for a logarithmic axis."""
    finite = [value for value in values if np.isfinite(value)]
    return bool(finite) and 0 < _WIDE * min(finite) <= max(finite)
