"""The look that all plots share. It is set on each axes, never on matplotlib's global settings."""

from collections.abc import Sequence
from typing import Literal

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from viz import palette
from viz.figure import as_typed
from viz.fonts import font_families
from viz.text import shorten

TEXT_SIZE = 9.0
LineStyle = Literal["-", "--", "-.", ":"]
LegendEntries = list[tuple[Artist, str]]
_DASHES: tuple[LineStyle, ...] = ("-", "--", "-.", ":")
_LONGEST_NAME = 170.0


def _family() -> list[str]:
    # The generic name lets an SVG file find a like font on another machine.
    return [*font_families(), "sans-serif"]


def colour(index: int) -> str:
    """Return the colour of the n-th series."""
    return palette.SERIES[index % len(palette.SERIES)]


def dashes(index: int) -> LineStyle:
    """Return the line style of the n-th series, which tells it from the others in grey print."""
    return _DASHES[index % len(_DASHES)]


def short_name(name: str) -> str:
    """Return a name that leaves room for the plot beside it."""
    return shorten(name, _LONGEST_NAME, TEXT_SIZE)


def _tick_text(value: float, size: float) -> str:
    """Return a tick's whole value, so that no reader can overlook an offset or a factor in the axis's corner.

    The `size` of the numbers around it decides whether it has an exponent.
    """
    if value in (0, 1) or 1e-3 <= size < 1e6:
        return f"{value:.9f}".rstrip("0").rstrip(".")
    digits, exponent = f"{value:.9e}".split("e")
    return f"{digits.rstrip('0').rstrip('.')}e{int(exponent)}"


def number_axis(axis: Axis) -> None:
    """Give an axis plain numbers for ticks. Its limits and its scale must have been set."""
    low, high = sorted(axis.get_view_interval())
    if is_log := axis.get_scale() == "log":
        if high < 100 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_minor_formatter(NullFormatter())
    size = 10 * low if is_log and high < 1e6 else max(-low, high)
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick_text(value, size)))


def add_legend(ax: Axes, entries: Sequence[tuple[Artist, str]], *, beside: bool = False, above: bool = False) -> None:
    """Add a legend that also keeps earlier plots' entries and names which begin with an underscore."""
    if earlier := ax.get_legend():
        texts = [text.get_text() for text in earlier.get_texts()]
        entries = [
            *((handle, text) for handle, text in zip(earlier.legend_handles, texts, strict=True) if handle),
            *entries,
        ]
    if not entries:
        return
    legend = ax.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        loc="upper left" if beside else "lower right" if above else "best",
        bbox_to_anchor=(1.0, 1.0) if beside or above else None,
        ncols=len(entries) if above else 1,
        borderaxespad=0.0 if above else None,
        prop={"family": _family(), "size": TEXT_SIZE - 0.5},
        labelcolor=palette.INK,
        facecolor=palette.PAPER,
        edgecolor="none",
        framealpha=0.85,
    )
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(short_name(label))


def annotate(ax: Axes, text: str, point: tuple[float, float], offset: tuple[float, float], **style: object) -> None:
    """Write a small note, `offset` points from a point of the data."""
    look = {"fontsize": TEXT_SIZE - 0.5, "fontfamily": _family(), "color": palette.INK, **style}
    ax.annotate(text, point, offset, textcoords="offset points", annotation_clip=False).update(look)


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Make the upright axis a list of names from the top down, for bars at 0, 1, 2 and so on."""
    ax.set_yticks(range(len(names)), list(map(short_name, names)))
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def finish(ax: Axes, xlabel: str, ylabel: str, grid: Literal["x", "y", "both"] = "both") -> None:
    """Add the grid, the numbers along x and the captions, quieten the frame, and make every text print as typed."""
    ax.grid(axis=grid, color=palette.GRID, linewidth=0.6)
    number_axis(ax.xaxis)
    family = _family()
    ax.set_xlabel(xlabel, fontsize=TEXT_SIZE, color=palette.INK, fontfamily=family)
    ax.set_ylabel(ylabel, fontsize=TEXT_SIZE, color=palette.INK, fontfamily=family)
    ax.tick_params(which="both", color=palette.MUTED, labelcolor=palette.INK)
    ax.tick_params(labelsize=TEXT_SIZE - 0.5, labelfontfamily=family)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(palette.MUTED)
    ax.set_axisbelow(True)
    as_typed(ax)
