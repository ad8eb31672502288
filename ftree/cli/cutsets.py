"""ftree cutsets: minimal cut sets, path sets and prime implicants."""

from __future__ import annotations

import dataclasses
from typing import Any

import click

from ftree.analysis.contributors.cutsets import TITLES, CutSets, cut_sets
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import chosen_tops
from ftree.analysis.questions.time_units import in_time_unit
from ftree.cli import options
from ftree.cli.output import print_json, print_table, progress_bar, save_table, say, spaced, warn, with_top
from viz.text import format_percent

_SHOWN, _SAVED = 20, 100_000


def _print(result: CutSets, unit: str, most: int) -> None:
    say(f"{result.top}: {result.title}", bold=True)
    if result.count:
        print_table(["order", "sets"], [[order, f"{count:,}"] for order, count in result.by_order.items()])
    if rows := result.table()[1][:most]:
        figure = FIGURES[result.figure]
        likeliest = "the most frequent" if figure.unit == "rate" else "the most probable"
        first = "the shortest" if result.time is None else likeliest
        when = f", {figure.span} {result.time:g} {unit}".rstrip() if result.time else ""
        say()
        say(f"  {'All' if len(rows) == result.count else f'{len(rows):,}'} listed, {first} first{when}")
        headers = result.table()[0]
        headers[1] += f", {figure.unit_text(unit)}" if figure.unit_text(unit) else ""
        if any(cut_set.share for cut_set in result.sets):
            headers.insert(2, "share")
            for row, cut_set in zip(rows, result.sets, strict=False):
                row.insert(2, format_percent(cut_set.share or 0))
        print_table(headers, rows)


@click.command("cutsets")
@options.files
@options.tops
@options.time
@click.option(
    "--kind",
    type=click.Choice(list(TITLES)),
    default="cut",
    help="Cut sets, path sets, prime implicants or cut sequences.",
)
@click.option(
    "--limit", type=click.IntRange(min=0), metavar="N", help=f"List N sets. By default {_SHOWN}, or {_SAVED:,} with -o."
)
@click.option("--max-order", type=click.IntRange(min=1), metavar="K", help="Leave out sets of more than K events.")
@click.option("--cutoff", type=click.FloatRange(0, 1), metavar="P", help="Leave out sets less probable than P.")
@click.option("--containing", metavar="EVENT", multiple=True, help="Keep only the sets with this event. Repeatable.")
@click.option("--max-seconds", type=float, metavar="S", help="Give up after this long.")
@options.time_unit
@options.service
@options.settings
@click.option("-o", "--output", metavar="FILE", help="Write the sets to .csv or .xlsx.")
@options.as_json
@options.leaf_figure
def command(
    files: tuple[str, ...],
    tops: tuple[str, ...],
    limit: int | None,
    settings: tuple[str, ...],
    output: str | None,
    as_json: bool,
    max_seconds: float | None,
    time_unit: str | None,
    **rest: Any,
) -> None:
    """Count the minimal cut sets by order, and list the most probable."""
    options.check_outputs([output] if output else [], (".csv", ".xlsx"), files)
    model = options.load_model(files, settings)
    if limit is None:
        limit = _SAVED if output else _SHOWN
    with progress_bar():
        results = [
            cut_sets(model, top=top, limit=limit, max_seconds=options.time_left(max_seconds), **rest)
            for top in chosen_tops(model, tops, outcomes=True)
        ]
    results = [in_time_unit(dataclasses.replace(found, time_unit=model.time_unit), time_unit) for found in results]
    warn(text for result in results for text in result.warnings)
    if as_json:
        print_json(result.to_json() for result in results)
    else:
        for result in spaced(results):
            _print(result, result.time_unit, _SHOWN if output else limit)
    if output:
        save_table(output, [with_top(result.top, result.table()) for result in results])
        short = [result for result in results if len(result.sets) < result.count]
        warn(
            f"{output} has the first {len(result.sets):,} of the {result.count:,} sets of '{result.top}'."
            for result in short
        )
