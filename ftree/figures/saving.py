"""Writing a figure to a file."""

import os
from pathlib import Path

from matplotlib.figure import Figure

from ftree.files import write_atomically
from gates.errors import FtreeError
from viz.figure import FORMATS, figure_bytes


def picture_format(path: str | os.PathLike[str]) -> str:
    """Return the format that a picture's file name asks for."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise FtreeError(f"{path}: a picture's name must end in .svg, .png or .pdf")
    return suffix


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure as SVG, PNG or PDF, with its text kept as text.

    Parameters
    ----------
    figure
        Any matplotlib figure.
    path
        Its suffix chooses the format. An existing file is replaced only once the new one is complete.
    """
    write_atomically(Path(path), figure_bytes(figure, picture_format(path)))
