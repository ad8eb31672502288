"""A tornado chart: how far each of some things can move a figure from its base, the farthest on top."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from viz import palette
from viz.figure import figure_and_axes
from viz.plot_style import LegendEntries, add_legend, annotate, finish, name_rows

_FILLS = (
    palette.mix(palette.PAPER, palette.BLUE, 0.75),
    palette.mix(palette.PAPER, palette.VERMILION, 0.3),
    palette.mix(palette.PAPER, palette.GREEN, 0.5),
)
_WIDE = 30.0
_ROOM = 0.17
"""The share of the bars' span that is kept at each side for their texts."""


class Swing(NamedTuple):
    """Where one bar ends, the ends of its interval, and the text beside it."""

    value: float
    low: float
    high: float
    text: str


class Row(NamedTuple):
    """A name, and its bar in each series."""

    name: str
    swings: tuple[Swing | None, ...]


def _alongside(row: Row, bar: Swing, base: float) -> list[int]:
    """Return the series whose bars in a row go the same way as one of them."""
    return [
        index
        for index, swing in enumerate(row.swings)
        if swing is bar or (swing and (swing.value - base) * (bar.value - base) > 0)
    ]


def plot_tornado(
    rows: Sequence[Row], base: float, series: Sequence[str], *, xlabel: str = "", ax: Axes | None = None
) -> Figure:
    """Plot bars from the base, for up to three series. One that leaves the axis is hatched, and runs to its edge."""
    # Bars on one side of the base share their row, and each needs the height of its text.
    lanes = max((len(_alongside(row, swing, base)) for row in rows for swing in row.swings if swing), default=1)
    figure, ax = figure_and_axes(ax, (7.0, 0.8 + max(0.25, 0.18 * lanes) * max(len(rows), 3)))
    values = np.array([base, *(swing.value for row in rows for swing in row.swings if swing)])
    positive = values[np.isfinite(values) & (values > 0)]
    log = base > 0 and bool(positive.max() > _WIDE * base)
    shown = np.log10(positive) if log else values[np.isfinite(values)]
    least, most = shown.min(), shown.max()
    span = most - least or abs(most) or 1.0
    least, most = least - 0.08 * span * (log and values.min() <= 0), most + 0.08 * span * np.isinf(values.max())
    edges = np.array(
        [least, most, least - _ROOM * span * (values.min() < base), most + _ROOM * span * (values.max() > base)]
    )
    least, most, left, right = 10**edges if log else edges
    for place, row in enumerate(rows):
        for index, bar in ((index, swing) for index, swing in enumerate(row.swings) if swing):
            sharing = _alongside(row, bar, base)
            lane, height = 0.84 / len(sharing), min(0.8 / len(sharing), 0.66)
            end, y = float(np.clip(bar.value, least, most)), place + lane * (sharing.index(index) + 0.5) - 0.42
            hatch = "//" if abs(end - bar.value) > 1e-9 * end else None
            ax.barh(y, end - base, height, base, color=_FILLS[index], linewidth=0, hatch=hatch, edgecolor=palette.PAPER)
            low, high = np.clip([bar.low, bar.high], least, most)
            if low < high:
                ax.plot([low, high], [y, y], color=palette.INK, linewidth=0.9)
            side = 1 if bar.value > base or (bar.value == base and right > most and index) else -1
            anchor = (high if side > 0 else low, y)
            annotate(ax, bar.text, anchor, (4 * side, 0), va="center", ha="left" if side > 0 else "right", fontsize=7.5)
    ax.axvline(base, color=palette.INK, linewidth=0.9)
    if log:
        ax.set_xscale("log")
    name_rows(ax, [row.name for row in rows])
    ax.set_xlim(left, right)
    if not log:
        ax.locator_params(axis="x", nbins=7)
        ax.set_xticks([tick for tick in ax.get_xticks() if max(left, 0) <= tick <= most + 0.05 * span])
    entries: LegendEntries = [(Patch(color=fill), name) for fill, name in zip(_FILLS, series, strict=False)]
    add_legend(ax, entries, beside=True)
    finish(ax, xlabel, "", grid="x")
    return figure
