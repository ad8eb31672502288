"""A figure along a log, and the damage of parts before and after now."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from viz import palette
from viz.figure import figure_and_axes
from viz.plot_style import LegendEntries, add_legend, annotate, colour, finish, number_axis, short_name

Array = NDArray[np.float64]
_MOST_LABELS = 8
_PANEL_HEIGHT = 1.25


def plot_course(
    rows: Array,
    marks: Sequence[tuple[float, str]],
    outages: Sequence[tuple[float, str]],
    *,
    xlabel: str,
    ylabel: str,
    ax: Axes | None = None,
) -> Figure:
    """Plot `rows` of times, values, lows and highs. `marks` name times, and `outages` are values at the last time."""
    figure, ax = figure_and_axes(ax)
    times, values, lows, highs = np.where(np.isfinite(rows), rows, np.nan)
    ax.fill_between(times, lows, highs, color=colour(0), alpha=0.18, linewidth=0)
    ax.plot(times, values, color=colour(0), linewidth=1.5, marker="o" if len(times) == 1 else "")
    entries: LegendEntries = []
    for index, (value, name) in enumerate(outages, 1):
        (handle,) = ax.plot(times[-1:], [value], "D^sv"[index % 4], color=colour(index), markersize=6, clip_on=False)
        entries.append((handle, name))
    shown = np.array([*values, *(value for value, _ in outages)])
    if np.isfinite(shown).any() and 0 < 100 * np.nanmin(shown) < np.nanmax(shown):
        ax.set_yscale("log")
    else:
        ax.set_ylim(bottom=0)
    last = -np.inf
    for time, text in marks:
        ax.axvline(time, color=palette.MUTED, linewidth=0.6, linestyle=":", zorder=1)
        if len(marks) <= _MOST_LABELS:
            side = 2 if time - last < 0.04 * times[-1] else -11
            # The text stands at that end of the line from which the curve is farther.
            bottom, top = ax.get_ylim()
            is_high = ax.get_yscale() == "linear" and np.interp(time, times, values) > top / 2
            end, offset, align = (bottom, 3, "bottom") if is_high else (top, -3, "top")
            annotate(ax, short_name(text), (time, end), (side, offset), rotation=90, va=align, color=palette.MUTED)
            last = time
    number_axis(ax.yaxis)
    add_legend(ax, entries, above=len(entries) < 3, beside=len(entries) > 2)
    finish(ax, xlabel, ylabel)
    return figure


def plot_fans(fans: Sequence[tuple[str, Array, Array]], now: float, *, xlabel: str) -> Figure:
    """Plot one panel for each name, times and five rising rows of levels, of which the third is the median."""
    figure, first = figure_and_axes(None)
    first.remove()
    figure.set_figheight(0.9 + _PANEL_HEIGHT * len(fans) + 1.2 * (len(fans) == 1))
    axes = figure.subplots(len(fans), 1, sharex=True, squeeze=False)[:, 0]
    for ax, (name, times, levels) in zip(axes, fans, strict=True):
        outer = ax.fill_between(times, levels[0], levels[4], color=colour(0), alpha=0.15, linewidth=0)
        inner = ax.fill_between(times, levels[1], levels[3], color=colour(0), alpha=0.3, linewidth=0)
        (median,) = ax.plot(times, levels[2], color=colour(0), linewidth=1.4)
        present = ax.axvline(now, color=palette.HIGHLIGHT, linewidth=1.0, linestyle="--")
        ax.set(xlim=(0, times[-1]), ylim=(0, 1.04), yticks=[0, 0.5, 1])
        number_axis(ax.yaxis)
        if ax is axes[0]:
            entries: LegendEntries = [(median, "median damage"), (inner, "50 %"), (outer, "90 %"), (present, "now")]
            add_legend(ax, entries, above=True)
        finish(ax, xlabel if ax is axes[-1] else "", short_name(name))
    return figure
