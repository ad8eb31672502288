"""Writing a figure or a scene to a file. matplotlib is imported only if it is needed."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ftree.files import write_atomically
from gates.errors import FtreeError, LimitError
from viz.paper import Page
from viz.scene import Scene
from viz.svg import scene_svg

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".svg", ".png", ".pdf")

_LEAST_DPI = 70
_LONGEST_PDF_SIDE = 14400


def picture_format(path: str | os.PathLike[str]) -> str:
    """Return the format that a picture's file name asks for."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise FtreeError(f"{path}: a picture's name must end in .svg, .png or .pdf.")
    return suffix[1:]


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure as SVG, PNG or PDF, with its text kept as text.

    Parameters
    ----------
    figure
        Any matplotlib figure.
    path
        Its suffix chooses the format. An existing file is replaced only once the new one is complete.

    Raises
    ------
    FtreeError
        If the suffix is not .svg, .png or .pdf, or the file cannot be written.

    Examples
    --------
    >>> model = ft.load("example:pumps")
    >>> ft.save_figure(ft.draw_tree(model), "pumps.svg")
    """
    from viz.figure import figure_bytes

    write_atomically(Path(path), figure_bytes(figure, picture_format(path)))


class Drawing:
    """A scene whose numbers are computed once, however many formats it is written in. As a PDF it may be a book."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.title, self.pages = scene, scene.title, 1

    def book(self) -> list[Page]:
        """Return the pages of its PDF, or none if that is one sheet cut to the scene's size."""
        return []

    def to_bytes(self, format: str) -> bytes:
        """Return an "svg", "png" or "pdf" file. Afterwards `pages` says how many it has."""
        book = self.book() if format == "pdf" else []
        self.pages = len(book) or 1
        if not book:
            return scene_bytes(self.scene, format)
        from viz.pdf import pdf_bytes

        return pdf_bytes(book, self.title)


def scene_bytes(scene: Scene, format: str) -> bytes:
    """Return a scene as an "svg", "png" or "pdf" file. Raises LimitError if it is too large for the format."""
    if format == "svg":
        return scene_svg(scene).encode()
    from viz.figure import figure_bytes, png_dpi
    from viz.render import scene_figure

    if format == "pdf" and max(scene.width, scene.height) <= _LONGEST_PDF_SIDE:
        from viz.pdf import scene_pdf

        return scene_pdf(scene)
    if format == "png" and png_dpi(figure := scene_figure(scene)) >= _LEAST_DPI:
        return figure_bytes(figure, format)
    metres = " by ".join(f"{points * 0.0254 / 72:.1f}" for points in (scene.width, scene.height))
    raise LimitError(
        f"The drawing would be {metres} m, too large for one {format.upper()} sheet. Write it as .svg, draw a "
        "part with --top or --depth, or write a tree as a paged .pdf."
    )
