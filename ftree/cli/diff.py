"""ftree diff: what changed between two revisions of a model."""

from __future__ import annotations

import textwrap
from typing import Any

import click

from ftree.analysis.diff import Diff, diff
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.time_units import in_time_unit
from ftree.cli import options
from ftree.cli.output import print_json, print_table, save_table, say, warn

_WIDEST = 70


def _print(result: Diff) -> None:
    count = len(result.changes)
    say(f"{count:,} change{'s' * (count != 1)}" if count else "The models are the same.", bold=True)
    if count:
        headers, rows = result.table()
        print_table(
            headers,
            [
                [textwrap.shorten(cell, _WIDEST, placeholder=" ...") if " " in cell else cell for cell in row]
                for row in rows[:count]
            ],
        )
    if result.effects:
        say()
        print_table(
            ["result", "figure", "old", "new", "change"],
            [
                [
                    effect.name,
                    FIGURES[effect.figure].caption(effect.time, result.time_unit),
                    effect.old,
                    effect.new,
                    effect.verdict,
                ]
                for effect in result.effects
            ],
        )


@click.command("diff")
@click.argument("old", metavar="OLD")
@click.argument("new", metavar="NEW")
@options.tops
@options.time
@options.any_figure
@options.time_unit
@options.settings
@options.effort
@click.option("-o", "--output", metavar="FILE", help="Write the changes and their effects to .csv or .xlsx.")
@options.as_json
def command(
    old: str,
    new: str,
    tops: tuple[str, ...],
    time: float | str | None,
    time_unit: str | None,
    figure: str | None,
    settings: tuple[str, ...],
    output: str | None,
    as_json: bool,
    **effort: Any,
) -> None:
    """List what changed between two revisions of a model, and what that did to each top event."""
    options.check_outputs([output] if output else [], (".csv", ".xlsx"), [old, new])
    models = [options.load_model([path], settings) for path in (old, new)]
    with options.computing(**effort) as keywords:
        result = diff(models[0], models[1], top=tops, time=time, figure=figure, **keywords)
    result = in_time_unit(result, time_unit)
    warn(result.warnings)
    if as_json:
        print_json([result.to_json()])
    else:
        _print(result)
    if output:
        save_table(output, [result.table()])
