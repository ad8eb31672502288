"""Plots of amounts: ranked bars, and a histogram."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from viz import palette
from viz.figure import figure_and_axes
from viz.plot_style import (
    LegendEntries,
    add_legend,
    annotate,
    colour,
    dashes,
    finish,
    name_rows,
)

_FILL = palette.mix(palette.PAPER, palette.BLUE, 0.6)


class Bar(NamedTuple):
    """One bar, the `text` at its end, and the ends of its interval if it has one."""

    name: str
    value: float
    text: str
    interval: tuple[float, float] | None = None


def plot_bars(bars: Sequence[Bar], *, xlabel: str = "", ax: Axes | None = None) -> Figure:
    """Plot named bars from the top down. An infinite one is hatched and runs to the edge."""
    figure, ax = figure_and_axes(ax, (7.0, 0.75 + 0.23 * max(len(bars), 2)))
    ends = [end for bar in bars for end in (bar.value, *(bar.interval or ())) if np.isfinite(end)]
    least, most = min([0.0, *ends]), max([0.0, *ends])
    span = most - least or 1.0
    for row, bar in enumerate(bars):
        endless = bool(np.isinf(bar.value))
        length = float(np.clip(np.nan_to_num(bar.value), least, least + 1.1 * span))
        ax.barh(row, length, 0.66, color=_FILL, hatch="//" if endless else None, edgecolor=palette.PAPER, linewidth=0)
        if bar.interval and bar.interval[0] < bar.interval[1]:
            ax.plot(bar.interval, [row, row], color=palette.INK, linewidth=0.9, marker="|", markersize=5)
        annotate(ax, bar.text, (max(0.0, length, *(bar.interval or ())), row), (4, 0), va="center")
    name_rows(ax, [bar.name for bar in bars])
    ax.set_xlim(least, least + 1.2 * span)
    ax.locator_params(axis="x", nbins=6)
    # The room past the longest bar is for its text. A tick there could read as 120 %.
    ax.set_xticks([tick for tick in ax.get_xticks() if least <= tick <= least + 1.15 * span])
    finish(ax, xlabel, "", grid="x")
    return figure


def plot_histogram(
    edges: ArrayLike,
    counts: ArrayLike,
    marks: Mapping[str, float],
    *,
    xlabel: str = "",
    log: bool = False,
    ax: Axes | None = None,
) -> Figure:
    """Plot the share of the samples in each bin, with an upright line for each of the named `marks`."""
    figure, ax = figure_and_axes(ax, (7.0, 2.8))
    shares = np.asarray(counts, dtype=float)
    ax.stairs(100 * shares / (shares.sum() or 1), edges, fill=True, color=palette.mix(palette.PAPER, palette.BLUE, 0.4))
    if log:
        ax.set_xscale("log")
    entries: LegendEntries = [
        (ax.axvline(value, color=colour(index + 1), linestyle=dashes(index), linewidth=1.4), name)
        for index, (name, value) in enumerate(marks.items())
    ]
    add_legend(ax, entries, beside=True)
    finish(ax, xlabel, "Share of the samples (%)", grid="y")
    return figure
