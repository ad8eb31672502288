"""Plots over time: curves with their bands, and the damage of one history."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from gates.numbers.distributions import Array
from viz import palette
from viz.figure import figure_and_axes
from viz.plot_style import (
    LegendEntries,
    add_legend,
    annotate,
    colour,
    dashes,
    finish,
    number_axis,
    short_name,
)
from viz.text import with_unit

_MOST_DECADES = 8
_MOST_NAMED_FAILURES = 14
_NAME_SPACING = 0.03  # of the time axis


class Line(NamedTuple):
    """One curve, with the edges of its band if it has one. An empty label stays out of the legend."""

    label: str
    x: ArrayLike
    y: ArrayLike
    low: ArrayLike | None = None
    high: ArrayLike | None = None


class Damage(NamedTuple):
    """The damage of one mechanism over time. The mechanisms of one `part` share a colour."""

    label: str
    part: str
    times: ArrayLike
    values: ArrayLike


def plot_lines(
    lines: Sequence[Line],
    *,
    xlabel: str = "",
    ylabel: str = "",
    log: bool = False,
    from_zero: bool = False,
    ax: Axes | None = None,
) -> Figure:
    """Plot curves with their bands, each in its own colour and dashes.

    Parameters
    ----------
    log
        Use a logarithmic y axis, if any value is above 0.
    from_zero
        Let a linear y axis begin at 0, so that a constant does not show its rounding errors.
    """
    figure, ax = figure_and_axes(ax)
    log = log and any(np.any(_floats(line.y) > 0) for line in lines)
    entries: LegendEntries = []
    for index, line in enumerate(lines, len(ax.lines)):
        x, y = _floats(line.x), _floats(line.y)
        shown = np.where(y > 0, y, np.nan) if log else y
        (handle,) = ax.plot(x, shown, color=colour(index), linestyle=dashes(index), linewidth=1.6, label=line.label)
        if line.low is not None and line.high is not None and np.any(_floats(line.low) < _floats(line.high)):
            ax.fill_between(x, _floats(line.low), _floats(line.high), color=colour(index), alpha=0.2, linewidth=0)
        if line.label:
            entries.append((handle, line.label))
    ax.margins(x=0)
    if log:
        _log_scale(ax)
    elif from_zero:
        ax.set_ylim(0, 1.08 * ax.dataLim.y1 or 1.0)
    number_axis(ax.yaxis)
    add_legend(ax, entries, beside=len(entries) > 6)
    finish(ax, xlabel, ylabel)
    return figure


def _floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=float)


def _log_scale(ax: Axes) -> None:
    """Show the largest values in detail: near time 0 a probability falls through any number of decades."""
    ax.set_yscale("log")
    curves = [y[y > 0] for y in (_floats(line.get_ydata()) for line in ax.lines)]
    peaks = [float(y.max()) for y in curves if y.size]
    least = max(min(float(y.min()) for y in curves if y.size), min(peaks) / 10.0**_MOST_DECADES)
    ax.set_ylim(least / 1.5, max(max(peaks), ax.dataLim.y1) * 1.5)


def mark_time(ax: Axes, time: float, text: str) -> None:
    """Mark a time, such as the end of the mission, with a named upright line."""
    ax.axvline(time, color=palette.MUTED, linewidth=0.7, linestyle=":")
    annotate(ax, text, (time, ax.get_ylim()[1]), (0, 2), ha="center", va="bottom", color=palette.MUTED)


def mark_level(ax: Axes, level: float, text: str) -> None:
    """Mark a level, such as a mean, with a line across and an entry in the legend."""
    line = ax.axhline(level, color=palette.VERMILION, linewidth=1.2, linestyle="--")
    add_legend(ax, [(line, text)], above=True)


def shade_bands(ax: Axes, limits: Sequence[float], names: Sequence[str]) -> None:
    """Show, on a logarithmic axis, the bands between falling `limits`, and name each. There is one more name."""
    low, high = ax.get_ylim()
    for index, (name, top, bottom) in enumerate(zip(names, [high, *limits], [*limits, low], strict=True)):
        top, bottom = min(top, high), max(bottom, low)
        if bottom < top:
            ax.axhspan(
                bottom, top, color=palette.GATE if index % 2 else palette.PAPER, alpha=0.6, linewidth=0, zorder=0
            )
            annotate(ax, name, (ax.get_xlim()[1], (top * bottom) ** 0.5), (4, 0), va="center", color=palette.MUTED)


def plot_history(
    damages: Sequence[Damage],
    failures: Sequence[tuple[float, str]],
    *,
    system_failure: float | None = None,
    time_unit: str = "",
    ax: Axes | None = None,
) -> Figure:
    """Plot damage over one history, with the time and the name of each failure marked, as in Chen's figure 15."""
    figure, ax = figure_and_axes(ax)
    parts = list(dict.fromkeys(damage.part for damage in damages))
    entries: LegendEntries = []
    for index, damage in enumerate(damages):
        paint = colour(parts.index(damage.part))
        style = dashes(sum(colour(parts.index(earlier.part)) == paint for earlier in damages[:index]))
        (handle,) = ax.plot(damage.times, damage.values, color=paint, linestyle=style, lw=1.4, label=damage.label)
        entries.append((handle, damage.label))
    ax.axhline(1, color=palette.MUTED, linewidth=0.8)
    if system_failure is not None:
        entries.append((ax.axvline(system_failure, color=palette.HIGHLIGHT, linewidth=1.2), "system fails"))
    end = max(
        [*(time for time, _ in failures), *(float(np.max(damage.times)) for damage in damages), system_failure or 0.0]
    )
    ax.set(xlim=(0, 1.03 * end or 1.0), ylim=(0, 1.04))
    _mark_failures(ax, failures, parts)
    add_legend(ax, entries, beside=True)
    finish(ax, with_unit("Time", time_unit), "Damage (fails at 1)", grid="y")
    return figure


def _mark_failures(ax: Axes, failures: Sequence[tuple[float, str]], parts: Sequence[str]) -> None:
    times = [time for time, _ in failures]
    failed = [name if name in parts else name.rpartition(".")[0] for _, name in failures]  # it may name a mode
    paints = [colour(parts.index(name)) if name in parts else palette.MUTED for name in failed]
    ax.vlines(times, 0, 1, color=palette.MUTED, linewidth=0.5, linestyle=":")
    ax.scatter(times, np.ones(len(times)), s=26, c=paints or None, edgecolors=palette.PAPER, linewidths=0.5, zorder=3)
    named = sorted(failures, key=lambda failure: failure[0])[-_MOST_NAMED_FAILURES:]
    end = ax.get_xlim()[1]
    for (time, name), place in zip(named, spread([time for time, _ in named], _NAME_SPACING * end, end), strict=True):
        ax.plot([time, place], [1, 1.07], color=palette.MUTED, linewidth=0.5, clip_on=False, scalex=False, scaley=False)
        text = short_name(name) if len(name) <= 16 else f"{name[:7]}…{name[-8:]}"
        annotate(ax, text, (place, 1.07), (0, 2), rotation=90, ha="center", va="bottom")


def spread(places: Sequence[float], gap: float, end: float) -> list[float]:
    """Return rising places, moved so that they are `gap` apart and none lies past `end`."""
    moved = list(places)
    for index in range(1, len(moved)):
        moved[index] = max(moved[index], moved[index - 1] + gap)
    for index in reversed(range(len(moved))):
        end = moved[index] = min(moved[index], end)
        end -= gap
    return moved
