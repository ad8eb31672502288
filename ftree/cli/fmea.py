"""ftree fmea: a row for each part and failure mode."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import click

from ftree.analysis.contributors.fmea import Fmea, fmea
from ftree.analysis.questions.figures import FIGURES
from ftree.cli import options
from ftree.cli.output import in_wrapper, print_json, print_table, progress_bar, say, warn
from ftree.files import write_atomically
from ftree.formats import write_table

_SHOWN = 200
_ONLY_IN_FILES = ("Description", "Failure rate", "Test interval", "MTTR")


def _print(result: Fmea) -> None:
    headers, rows = result.table()
    shown = [index for index, header in enumerate(headers) if not header.startswith(_ONLY_IN_FILES)]
    cells = [[row[index] for index in shown] for row in rows]
    print_table([headers[index] for index in shown], cells, _SHOWN, ": -o writes them all")
    for top, figure in result.figures.items():
        caption = FIGURES[figure].caption(result.time or None, result.time_unit)
        say(f"  The importance for {top} is Fussell-Vesely's, of the {caption}.")


@click.command("fmea")
@options.files
@options.tops
@options.time
@options.leaf_figure
@click.option("--max-seconds", type=float, metavar="S", help="Give up after this long.")
@options.time_unit
@options.settings
@click.option("-o", "--output", "outputs", metavar="FILE", multiple=True, help="Write a .csv, .xlsx or .json file.")
@options.as_json
def command(
    files: tuple[str, ...],
    settings: tuple[str, ...],
    outputs: tuple[str, ...],
    as_json: bool,
    max_seconds: float | None,
    time_unit: str | None,
    **rest: Any,
) -> None:
    """List each part's failure modes, with their rates and their effects."""
    options.check_outputs(outputs, (".csv", ".xlsx", ".json"), files)
    model = options.load_model(files, settings)
    with progress_bar():
        result = fmea(model, max_seconds=options.time_left(max_seconds), **rest)
    result = result._in_time_unit(time_unit) if time_unit else result
    warn(result.warnings)
    if as_json:
        print_json([result.to_json()])
    else:
        _print(result)
    for path in outputs:
        if Path(path).suffix.lower() == ".json":
            write_atomically(path, json.dumps(in_wrapper([result.to_json()]), allow_nan=False, indent=1) + "\n")
        else:
            write_table(path, *result.table())
