"""matplotlib figures that need no display and no pyplot, and their bytes."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from viz import palette
from viz.fonts import font_families, is_truetype
from viz.text import printable

FORMATS = ("svg", "png", "pdf")

_DPI = 200.0
_MOST_PIXELS = 60e6
_LONGEST_SIDE = 32000
_NO_DATE: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_SAVING = threading.RLock()


class NotebookFigure(Figure):
    """A figure that shows itself in Jupyter although pyplot does not know it."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png", dpi=min(110.0, png_dpi(self)))


def figure_and_axes(ax: Axes | None, size: tuple[float, float] = (7.0, 4.2)) -> tuple[Figure, Axes]:
    """Return `ax` with its figure, or a new figure of `size` inches with one axes."""
    if ax is not None:
        root = ax.figure.figure
        assert isinstance(root, Figure)
        return root, ax
    figure = NotebookFigure(figsize=size, facecolor=palette.PAPER, layout="constrained")
    return figure, figure.add_subplot()


def as_typed(figure: Figure | Axes) -> None:
    """Make the texts of a figure or an axes print as typed: `$` starts no formula, and other scripts find a font."""
    for text in figure.findobj(Text):
        content = text.get_text()
        # A logarithmic axis writes its own ticks as formulas.
        if "$" in content and not content.startswith(r"$\mathdefault{"):
            text.set_parse_math(False)
        if (clean := "\n".join(map(printable, content.split("\n")))) != content:
            text.set_text(clean)
        if fallbacks := font_families(content)[1:]:
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *fallbacks])))


def png_dpi(figure: Figure) -> float:
    """Return the finest resolution at which the figure stays a picture that viewers open."""
    width, height = map(float, figure.get_size_inches())
    return float(min(_DPI, (_MOST_PIXELS / (width * height)) ** 0.5, _LONGEST_SIDE / max(width, height)))


@contextmanager
def text_kept(text: str = "") -> Iterator[None]:
    """While saving, keep text as text. matplotlib has only global switches for it, so they are put back after.

    `text` is all that will be printed. If it needs a font that is not TrueType, which matplotlib would embed under the
    wrong type, a PDF gets outlines of its letters. They can still be searched and copied.
    """
    font_type = 42 if all(map(is_truetype, font_families("".join(sorted(set(text)))))) else 3
    settings: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "ftree", "pdf.fonttype": font_type}
    with _SAVING, matplotlib.rc_context(settings | {"savefig.bbox": None}):
        yield


def figure_bytes(figure: Figure, format: str, *, dpi: float | None = None) -> bytes:
    """Return the figure as a file of one of the `FORMATS`. The same figure gives the same bytes."""
    as_typed(figure)
    buffer = io.BytesIO()
    writers: list[Any] = figure.findobj(lambda artist: hasattr(artist, "get_text"))
    with text_kept("".join(artist.get_text() for artist in writers)):
        figure.savefig(buffer, format=format, dpi=dpi or png_dpi(figure), metadata=_NO_DATE[format])
    return buffer.getvalue()
