"""A probability plot: the share that has failed against time, on paper where a law is a straight line."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from viz.figure import figure_and_axes
from viz.plot_style import LegendEntries, add_legend, colour, dashes, finish

Array = NDArray[np.float64]

_MARKERS = "os^DvP<X"
_SHARES = np.array([*10.0 ** np.arange(-9, -1), 0.02, 0.05, 0.1, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999, 0.9999])
_POINTS_PER_UNIT = 100


class Level(NamedTuple):
    """The points of one group of units, and the fitted share that has failed by any times."""

    label: str
    times: Array
    shares: Array
    fitted: Callable[[Array], Array]


def plot_paper(
    levels: Sequence[Level],
    height: Callable[[Array], Array],
    *,
    log: bool,
    xlabel: str,
    ylabel: str,
    ax: Axes | None = None,
) -> Figure:
    """Plot each level's points and line. `height` places a share on the upright axis."""
    figure, ax = figure_and_axes(ax)
    times, shares = (np.concatenate(columns) for columns in zip(*(level[1:3] for level in levels), strict=True))
    low, high = (times.min() / 1.5, times.max() * 1.5) if log else (0.0, times.max() * 1.1)
    grid = (np.geomspace if log else np.linspace)(low, high, 200)
    entries: LegendEntries = []
    for index, level in enumerate(levels):
        marker = _MARKERS[index % len(_MARKERS)]
        line: dict[str, Any] = {"color": colour(index), "linestyle": dashes(index), "linewidth": 1.3}
        # Of points that would lie on top of each other, one is enough.
        kept = np.unique(np.round(height(level.shares) * _POINTS_PER_UNIT), return_index=True)[1]
        ax.plot(level.times[kept], height(level.shares[kept]), marker, color=colour(index), markersize=4, mfc="none")
        with np.errstate(divide="ignore"):
            ax.plot(grid, height(level.fitted(grid)), **line)
        if level.label:
            sample = Line2D([], [], marker=marker, ms=4, mfc="none", **line)
            entries.append((sample, level.label))
    if log:
        ax.set_xscale("log")
    bottom, top = height(np.array([shares.min() / 3, min(3 * shares.max(), (1 + shares.max()) / 2)]))
    ticks = [share for share in _SHARES if bottom <= height(share) <= top]
    ax.set_yticks(height(np.array(ticks)), [f"{100 * share:.7f}".rstrip("0").rstrip(".") for share in ticks])
    ax.set(xlim=(low, high), ylim=(bottom, top))
    add_legend(ax, entries, beside=True)
    finish(ax, xlabel, ylabel)
    return figure
