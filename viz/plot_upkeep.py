"""Costs by kind as stacked bars, designs in the plane of two figures, and production over time."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from viz import palette
from viz.figure import figure_and_axes
from viz.plot_style import LegendEntries, add_legend, annotate, colour, finish, number_axis, short_name
from viz.plot_sweep import is_wide

_HATCHES = ("", "////", "....", "\\\\\\\\", "xxxx")
_MOST_LABELS, _MOST_UPRIGHT_LETTERS, _MOST_NAMED = 40, 60, 12


class Design(NamedTuple):
    """One case in the plane of two figures, each given as its value and the ends of its interval."""

    name: str
    x: tuple[float, float, float]
    y: tuple[float, float, float]
    is_on_front: bool
    is_allowed: bool


def plot_stacks(
    names: Sequence[str],
    layers: Mapping[str, Sequence[float]],
    intervals: Sequence[tuple[float, float]],
    best: int | None,
    allowed: Sequence[bool],
    *,
    xlabel: str,
    ylabel: str,
    target: float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Plot a bar for each name, made of the layers, with the interval of its total. Those not allowed are pale."""
    figure, ax = figure_and_axes(ax)
    places, total = np.arange(len(names)), np.zeros(len(names))
    entries: LegendEntries = []
    for index, (layer, heights) in enumerate(layers.items()):
        hatch = _HATCHES[index % len(_HATCHES)]
        bars = ax.bar(places, heights, 0.7, bottom=total, color=colour(index), hatch=hatch, ec=palette.PAPER, lw=0)
        for bar, is_allowed in zip(bars, allowed, strict=True):
            bar.set_alpha(1.0 if is_allowed else 0.35)
        entries.insert(0, (bars[int(np.argmax(allowed))], layer))
        total = total + heights
    lows, highs = np.transpose(intervals)
    ax.vlines(places, lows, highs, color=palette.INK, linewidth=1.1)
    if best is not None:
        height = highs[best] + 0.05 * highs.max()
        (star,) = ax.plot(best, height, "*", markersize=15, mfc=palette.ORANGE, mec=palette.INK, mew=0.8)
        entries.append((star, "best"))
    if not all(allowed):
        entries.append((ax.plot([], [], "s", color=palette.MUTED, alpha=0.35, mew=0)[0], "pale: outside the limits"))
    if target is not None:
        entries.append((ax.axhline(target, color=palette.HIGHLIGHT, linewidth=1.0, linestyle="--"), "target"))
    ax.set_ylim(0, 1.12 * max(highs.max(), target or 0) or 1)
    number_axis(ax.yaxis)
    add_legend(ax, entries, beside=True)
    finish(ax, xlabel, ylabel, grid="y")
    step = -(-len(names) // _MOST_LABELS)
    is_crowded = len(names[::step]) * max(map(len, names)) > _MOST_UPRIGHT_LETTERS
    ax.set_xticks(places[::step], list(map(short_name, names[::step])), rotation=90 * is_crowded)
    return figure


def plot_front(designs: Sequence[Design], *, xlabel: str, ylabel: str, ax: Axes | None = None) -> Figure:
    """Plot the designs with their intervals, and join and number those that no other beats in both figures."""
    figure, ax = figure_and_axes(ax)
    front = sorted((design for design in designs if design.is_on_front), key=lambda design: design.x)
    beaten = [design for design in designs if design.is_allowed and not design.is_on_front]
    groups = (
        (front, "beaten by none", palette.ORANGE, "o-"),
        (beaten, "beaten in both", colour(0), "o"),
        ([design for design in designs if not design.is_allowed], "outside the limits", palette.MUTED, "x"),
    )
    entries: LegendEntries = []
    for group, label, ink, style in (group for group in groups if group[0]):
        (x, left, right), (y, low, high) = np.transpose([(design.x, design.y) for design in group], (1, 2, 0))
        ax.hlines(y, left, right, color=ink, linewidth=0.9)
        ax.vlines(x, low, high, color=ink, linewidth=0.9)
        entries.append((ax.plot(x, y, style, color=ink, markersize=5, linewidth=1.2)[0], label))
    if is_wide([design.x[0] for design in designs]):
        ax.set_xscale("log")
    if is_wide([design.y[0] for design in designs]):
        ax.set_yscale("log")
    ax.margins(0.12)
    number_axis(ax.yaxis)
    # The front's own side of the plane is empty, so its numbers go there.
    lie = np.array([(design.x[0], design.y[0]) for design in designs])
    for number, design in enumerate(front[:: -(-len(front) // _MOST_NAMED) or 1], 1):
        point = (design.x[0], design.y[0])
        across, up = np.where(np.mean([(one.x[0], one.y[0]) for one in front], axis=0) > lie.mean(axis=0), 9, -9)
        annotate(ax, str(number), point, (across, up), ha="center", va="center")
        entries.append((ax.plot([], [], " ")[0], f"{number}: {design.name}"))
    add_legend(ax, entries, beside=True)
    finish(ax, xlabel, ylabel)
    return figure


def plot_shares(
    times: NDArray[np.float64],
    means: Sequence[NDArray[np.float64]],
    *,
    xlabel: str,
    ylabel: str,
    ax: Axes | None = None,
) -> Figure:
    """Plot a mean from the start, given with the ends of its interval, and the share in each step that it implies."""
    figure, ax = figure_and_axes(ax)
    # Two times on either side of a jump are too close for a difference.
    apart = np.diff(times, prepend=-np.inf) > 1e-6 * (times[-1] - times[0])
    times, (value, low, high) = times[apart], (row[apart] for row in means)
    shares = np.clip(np.diff(value * (times - times[0])) / np.diff(times), 0, 1)
    (steps,) = ax.step(times, [shares[0], *shares], color=colour(0), linewidth=1.1)
    (mean,) = ax.plot(times, value, color=colour(1), linewidth=1.6, linestyle="--")
    ax.fill_between(times, low, high, color=colour(1), alpha=0.2, linewidth=0)
    ax.set_xlim(times[0], times[-1])
    number_axis(ax.yaxis)
    add_legend(ax, [(steps, "at the time"), (mean, "mean so far")], above=True)
    finish(ax, xlabel, ylabel)
    return figure
