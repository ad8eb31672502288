"""ftree risk: the sequences of event trees."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from ftree.analysis.event_trees.risk import risk
from ftree.analysis.event_trees.risk_results import InitiatorRisk, Outcome, Risk, joined, largest_first
from ftree.analysis.questions.risk_targets import targets
from ftree.analysis.questions.time_units import in_time_unit
from ftree.cli import options
from ftree.cli.output import print_json, print_table, save_table, say, warn
from ftree.files import EXAMPLE_PREFIX
from ftree.formats import load
from ftree.formats.registry import TABLE_FORMATS, format_of
from ftree.formats.text import Source
from ftree.waiting import GoesOn, ordered_results
from gates.errors import FtreeError
from gates.model import Model
from viz.text import moment

_MOST_ROWS = 50
_MOST_INITIATORS_IN_FULL = 5
_MOST_PROCESSES = 4
"""By default, so that a machine with many cores does not run out of memory."""


def _format(path: str) -> str:
    if Path(path).suffix.lower() == ".jsinp":
        return "saphsolve"
    is_file = not path.startswith(EXAMPLE_PREFIX) and Path(path).is_file()
    return format_of(Source.open(Path(path), path, None)).name if is_file else ""


def _models(files: Sequence[str]) -> list[list[str]]:
    """Return the files of each model. A SAPHSOLVE file is a model by itself, with any tables of failure data."""
    formats = {path: _format(path) for path in files} if len(files) > 1 else {}
    apart = [path for path, name in formats.items() if name == "saphsolve"]
    if len({Path(path).resolve() for path in apart}) < sum(path in apart for path in files):
        raise FtreeError("A SAPHSOLVE file is given twice, and would count twice. Name it once.")
    rest = [path for path in files if path not in apart]
    if apart and all(formats[path] in TABLE_FORMATS for path in rest):
        return [[path, *rest] for path in apart]
    return [rest, *([path] for path in apart)]


def _solved(paths: Sequence[str], keywords: dict[str, Any], model: Model | None = None, *_: GoesOn) -> Risk | None:
    """Return a model's risk, or None if it lacks what --top names, as another may have it. It keeps its own time."""
    model = model or load(*paths)
    if keywords["top"] not in (None, *targets(model.system), *model.system.scenarios):
        return None
    try:
        return risk(model, **keywords)
    except FtreeError as error:
        raise error if hasattr(error, "problems") else type(error)(f"{paths[0]}: {error}") from None


def _apart(models: list[list[str]], keywords: dict[str, Any]) -> Iterator[Risk | None]:
    """Yield each model's result. Only the results are kept, so memory does not grow with the number of files."""
    executor = keywords.get("executor")
    workers = min(keywords["workers"] or min(os.cpu_count() or 1, _MOST_PROCESSES), len(models))
    seconds = keywords["max_seconds"] and keywords["max_seconds"] * workers / len(models)
    alone = keywords | {"executor": None, "progress": None, "max_seconds": seconds}
    if executor is None and workers == 1:
        yield from (_solved(paths, alone) for paths in models)
        return
    with contextlib.ExitStack() as stack:
        if executor is None:
            from concurrent.futures import ProcessPoolExecutor
            from multiprocessing import get_context

            executor = ProcessPoolExecutor(workers, get_context("spawn"))
            stack.callback(executor.shutdown, cancel_futures=True)
            order = sorted(models, key=lambda paths: -os.path.getsize(paths[0]) if os.path.isfile(paths[0]) else 0)
            read: list[Model | None] = [None] * len(models)
        else:  # A cluster's workers may not see the files.
            order, read = models, [load(*paths) for paths in models]
        alone["workers"] = 1
        tasks = (functools.partial(_solved, paths, alone, model) for paths, model in zip(order, read, strict=True))
        # All are submitted at once, so that no worker idles while the largest is awaited.
        results = dict(zip(map(tuple, order), ordered_results(tasks, executor, len(models)), strict=True))
        yield from (results[tuple(paths)] for paths in models)


def _print_outcomes(title: str, outcomes: Sequence[Outcome], result: Risk, *, total: Outcome | None = None) -> None:
    per = f" (per {result.time_unit})" if result.time_unit else ""
    words = {"mean_frequency": f"mean frequency{per}", "mean_probability": "mean probability"}
    if not result.average:
        words |= {"frequency": f"frequency{per}", "probability": "probability"}
    shown = [*outcomes[:_MOST_ROWS], *([total] if total and len(outcomes) > 1 else [])]
    columns = {
        name: word
        for name, word in (words | {"end": "end state"}).items()
        if any(vars(outcome)[name] for outcome in shown)
    }
    if columns:
        rows = [[outcome.name, *(vars(outcome)[name] for name in columns), outcome.label] for outcome in shown]
        if len(outcomes) > _MOST_ROWS:
            rows.insert(_MOST_ROWS, [f"and {len(outcomes) - _MOST_ROWS} more", *[None] * (len(columns) + 1)])
        say()
        print_table([title, *columns.values(), ""], rows)


def _print_initiator(one: InitiatorRisk, result: Risk) -> None:
    facts = [one.method, *([f"{one.histories:,} histories, seed {result.seed}"] if one.histories else [])]
    if one.time:
        facts.append(f"{'up to' if result.average else 'at'} {moment(one.time, result.time_unit)}")
    rate = "" if one.frequency is None else f", {one.frequency:.6g} per {result.time_unit or 'unit of time'}"
    say(f"{one.name}{rate}  ({', '.join(facts)})", bold=True)
    _print_outcomes("sequence", one.sequences, result, total=one.total)
    _print_outcomes("end state", one.ends, result)
    # The tables above are the first alignment's mean.
    for part in (phase for phase in one.phases if phase.phase or phase.alignment != one.phases[0].alignment):
        name = f"{part.phase}, {100 * part.fraction:g} % of the time" if part.phase else "weighted mean"
        _print_outcomes(f"{part.alignment}: {name}", part.ends or part.sequences, result)


def _print(result: Risk) -> None:
    initiators = result.initiators
    if len(initiators) <= _MOST_INITIATORS_IN_FULL or not result.total.frequency:
        for position, one in enumerate(initiators):
            if position:
                say()
            _print_initiator(one, result)
        if len(initiators) == 1 or not any(outcome.frequency for outcome in [result.total, *result.ends]):
            return
        say()
    say(f"All {len(initiators)} initiators", bold=True)
    _print_outcomes(
        "initiator", [_renamed(initiator.total, initiator.name) for initiator in initiators], result, total=result.total
    )
    _print_outcomes("end state", result.ends, result)
    if len(initiators) > _MOST_INITIATORS_IN_FULL and result.total.frequency:
        named = [_renamed(sequence, f"{one.name}/{sequence.name}") for one in initiators for sequence in one.sequences]
        _print_outcomes("sequence", largest_first(named), result)


def _renamed(outcome: Outcome, name: str) -> Outcome:
    return dataclasses.replace(outcome, name=name)


@click.command("risk")
@options.files
@click.option("--top", metavar="NAME", help="Solve only this sequence, end state or initiator.")
@options.time
@click.option("--average", is_flag=True, help="Give the means from 0, as tested headings need.")
@options.time_unit
@options.service
@options.settings
@options.effort
@click.option("-o", "--output", metavar="FILE", help="Write every sequence and sum to .csv or .xlsx.")
@options.as_json
def command(
    files: tuple[str, ...],
    settings: tuple[str, ...],
    output: str | None,
    as_json: bool,
    time_unit: str | None,
    **rest: Any,
) -> None:
    """Give the frequency of each sequence and end state of the event trees."""
    options.check_outputs([output] if output else [], (".csv", ".xlsx"), files)
    first, *others = models = _models(files)
    with options.computing(**rest) as keywords:
        if others and not settings:
            results = list(_apart(models, keywords))
        else:  # Only the first can have parameters.
            results = [
                risk(options.load_model(first, settings), **keywords),
                *(_apart(others, keywords) if others else ()),
            ]
    if not any(results):
        raise FtreeError(f"No file has a sequence, an end state or an initiator '{rest['top']}'.")
    result = in_time_unit(joined([solved for solved in results if solved]), time_unit)
    warn(result.warnings)
    if as_json:
        data = result.to_json()
        print_json([initiator | {"warnings": data["warnings"]} for initiator in data.pop("initiators")], **data)
    else:
        _print(result)
    if output:
        save_table(output, [result.table()])
