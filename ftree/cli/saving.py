"""The -o of a command whose result is both a table and a plot."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ftree.cli.output import save_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ftree.analysis.questions.results import Table

_PICTURES = (".svg", ".png", ".pdf")
SUFFIXES = (".csv", ".xlsx", *_PICTURES)

outputs = click.option(
    "-o", "--output", "outputs", metavar="FILE", multiple=True, help="Write a .csv or .xlsx table, or a plot."
)


def is_picture(path: str) -> bool:
    """Return whether a file's name asks for the plot."""
    return Path(path).suffix.lower() in _PICTURES


def save_outputs(paths: Iterable[str], tables: Sequence[Table], plot: Callable[[], Figure]) -> None:
    """Write the tables or the plot to each file, as its name asks. matplotlib is imported only for a plot."""
    for path in paths:
        if is_picture(path):
            from ftree.figures.saving import save_figure

            save_figure(plot(), path)
        else:
            save_table(path, tables)
