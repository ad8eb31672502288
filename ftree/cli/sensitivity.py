"""ftree sensitivity: what each part of a model does to its top."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import click

import ftree
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import chosen_tops, shares_of_time
from ftree.analysis.questions.time_units import in_time_unit
from ftree.analysis.studies.sensitivity import Sensitivity, sensitivity
from ftree.cli import options, saving
from ftree.cli.output import print_json, print_table, say, warn
from ftree.estimate import Estimate
from gates.errors import FtreeError, listed
from viz.text import format_number


def _figure(estimate: Estimate) -> str:
    """Return a figure as text, with its interval only where that is wide."""
    if estimate.is_exact:
        return format_number(estimate.value)
    if estimate.precision < 0.05:
        return format_number(estimate.value, 4)
    return f"over {format_number(estimate.low, 3)}" if estimate.high == math.inf else str(estimate)


def _change(result: Sensitivity, change: Estimate) -> str:
    """Return a change as text, with the half-width of its interval."""
    if change.is_exact or change.value == 0:
        return result.relative(change)
    half = max(change.high - change.value, change.value - change.low)
    if half == math.inf:
        return "unknown"
    text, base = result.relative(change), result.base.value
    if 0 < base < half and change.low < 0 < change.high:
        return f"not resolved (under {format_number(max(change.high, -change.low), 2)})"
    scale = 100 / base if text.endswith("%") else 1 / base if text.startswith("x") else 1
    return f"{text.removesuffix(' %')} ± {format_number(half * scale, 2)}{' %' * text.endswith('%')}"


def _print(result: Sensitivity, limit: int) -> None:
    sampled = f", {result.histories:,} histories for each variant, seed {result.seed}" if result.histories else ""
    say(f"{result.top}  ({result.method}{sampled})", bold=True)
    say(f"  {result.caption}: {result.base}")
    if leaders := result.leaders():
        say()
        rows = [
            [noun, first.name, result.relative(first.change_without), listed((tied.name for tied in rest), 4)]
            for noun, (first, *rest) in leaders.items()
        ]
        print_table(["most costly", "", "without it", "about as costly" * any(row[-1] for row in rows)], rows)
    shared = {each.like for each in result.elements if each.like and not each.name.startswith(f"{each.like}.")}
    headings, rows = result._listing(result.distinct[:limit], _figure, partial(_change, result))
    if rows:
        say()
        print_table(
            [heading.lower() + " (95 %)" * bool(result.histories and heading == "Change") for heading in headings],
            [[name, kind + ", like each copy" * (name in shared), *cells] for name, kind, *cells in rows],
        )
    if hidden := len(result.distinct) - len(rows):
        say(f"  and {hidden:,} more; --limit, --json or -o FILE.csv gives them")


@click.command("sensitivity")
@options.files
@options.tops
@options.time
@click.option("--mttf", is_flag=True, help="Take the mean time to failure, not the probability at a time.")
@click.option("--average", is_flag=True, help="Take the mean unavailability (PFDavg).")
@click.option("--frequency", is_flag=True, help="Take the mean frequency of failure (PFH).")
@click.option("--figure", type=click.Choice(list(FIGURES)), metavar="NAME", help="Take any figure of analyze, by name.")
@click.option("--limit", type=click.IntRange(min=1), default=20, metavar="N", help="Print and plot N elements.")
@options.time_unit
@options.by
@options.service
@options.settings
@options.effort
@saving.outputs
@options.as_json
def command(
    files: tuple[str, ...],
    tops: tuple[str, ...],
    time: float | str | None,
    time_unit: str | None,
    mttf: bool,
    average: bool,
    frequency: bool,
    figure: str | None,
    limit: int,
    by: str | None,
    settings: tuple[str, ...],
    outputs: tuple[str, ...],
    as_json: bool,
    **effort: Any,
) -> None:
    """Rank events, mechanisms, dependencies and shared loads by what the top would be without each."""
    options.check_outputs(outputs, saving.SUFFIXES, files)
    asked = {figure, mttf and "mttf", average and "mean_probability", frequency and "mean_frequency"} - {None, False}
    if len(asked) > 1:
        raise FtreeError("A sensitivity study takes one figure. Give one of --mttf, --average, --frequency, --figure.")
    figure = str(asked.pop()) if asked else None
    model = options.load_model(files, settings)
    names = chosen_tops(model, tops, outcomes=True)
    if any(map(saving.is_picture, outputs)) and len(names) > 1:
        raise FtreeError(f"A chart shows one top, and there are {len(names)}. Choose one with --top.")
    with options.computing(**effort) as keywords:
        shares = zip(names, shares_of_time(keywords.pop("max_seconds"), len(names)), strict=True)
        results = [
            in_time_unit(
                sensitivity(model, top=name, time=time, figure=figure, by=by, max_seconds=seconds, **keywords),
                time_unit,
            )
            for name, seconds in shares
        ]
    warn(text for result in results for text in result.warnings)
    if as_json:
        print_json(result.to_json() for result in results)
    for index, result in enumerate(() if as_json else results):
        if index:
            say()
        _print(result, limit)
    tables = [result.table() for result in results]
    saving.save_outputs(outputs, tables, lambda: ftree.plot_sensitivity(results[0], limit=limit))
