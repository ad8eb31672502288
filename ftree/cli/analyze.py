"""ftree analyze: probabilities and lives."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import click

from ftree.analysis.analyze import analyze_all
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import chosen_tops
from ftree.analysis.questions.results import Result, Table
from ftree.analysis.questions.risk_targets import is_outcome
from ftree.analysis.questions.time_units import in_time_unit
from ftree.cli import options
from ftree.cli.output import print_json, print_result, print_table, print_title, save_table, say, spaced, warn, with_top
from gates.errors import FtreeError
from gates.model import Model
from viz.text import moment

_MOST_ROWS = 20


def _extras(
    model: Model,
    result: Result,
    with_importance: bool,
    samples: int | None,
    flags: Callable[[], dict[str, Any]],
    figure: str | None,
    by: str | None,
) -> dict[str, Any]:
    """Return the further analyses of one top, at the latest time. `flags` gives the keywords of each in turn."""
    extras: dict[str, Any] = {}
    if with_importance:
        from ftree.analysis.contributors.importance import importance

        effort = {key: value for key, value in flags().items() if key in ("max_seconds", "seed", "workers")}
        time = max(point.time for point in result.points)
        extras["importance"] = importance(model, top=result.top, time=time, figure=figure, by=by, **effort)
    if samples:
        from ftree.cli.uncertainty import Spreads

        extras["uncertainty"] = Spreads(model, result, samples, flags() | {"figure": figure})
    return extras


def _shown(model: Model, result: Result, extras: dict[str, Any], unit: str | None) -> tuple[Result, dict[str, Any]]:
    """Return a top's result and its further analyses in the unit of time that was asked for."""
    # For a sequence or an end state, Birnbaum's measure includes the initiator's frequency.
    further = ["birnbaum"] if is_outcome(model.system, result.top) else []
    return in_time_unit(result, unit), {
        name: extra.shown_in(unit) if name == "uncertainty" else in_time_unit(extra, unit, like_the_figure=further)
        for name, extra in extras.items()
    }


def _print(result: Result, extras: dict[str, Any]) -> None:
    print_result(result, extras.get("independent"))
    if importance := extras.get("importance"):
        figure = FIGURES[importance.figure]
        when = f"{figure.span} {moment(importance.time, result.time_unit)}" if importance.time else ""
        when = when if figure.name == "probability" else f"for the {figure.label} {when}"
        say()
        say(f"  Importance {when}".rstrip(), bold=True)
        headers, rows = importance.table()
        print_table(headers, rows, _MOST_ROWS, "; --json or -o FILE.csv gives all")
    if "uncertainty" in extras:
        extras["uncertainty"].print()


@click.command("analyze")
@options.files
@options.tops
@options.times
@click.option("--mttf", is_flag=True, help="Add the mean, B10 and median time to the first failure.")
@click.option("--average", is_flag=True, help="Add the mean unavailability (PFDavg), failures and steady state.")
@click.option("--details", is_flag=True, help="Add which mechanisms end the system, and in which sequences.")
@click.option("--compare", is_flag=True, help="Add the same model without load sharing and acceleration.")
@click.option("--importance", is_flag=True, help="Add each event's importance, at the latest time.")
@click.option(
    "--uncertainty", type=click.IntRange(min=2), metavar="N", help="Draw uncertain numbers N times, for each figure."
)
@options.time_unit
@options.service
@options.settings
@options.effort
@click.option("-o", "--output", metavar="FILE", help="Write the figures, importance or uncertainty to .csv or .xlsx.")
@options.as_json
@click.option("--frequency", is_flag=True, help="Add how often the top event occurs, and the mean of that (PFH).")
@click.option("--cost", is_flag=True, help="Add the expected cost of the whole model, by element and kind.")
@click.option("--production", is_flag=True, help="Add the mean share of the demand that is delivered.")
@click.option("--parts", is_flag=True, help="Add each event's failures and downtime, and the failures that it causes.")
@options.leaf_figure
@options.by
def command(
    files: tuple[str, ...],
    tops: tuple[str, ...],
    compare: bool,
    importance: bool,
    uncertainty: int | None,
    settings: tuple[str, ...],
    output: str | None,
    as_json: bool,
    figure: str | None,
    time_unit: str | None,
    by: str | None,
    **rest: Any,
) -> None:
    """Give the probability of failure, and on request lives, causes, importance and uncertainty."""
    options.check_outputs([output] if output else [], (".csv", ".xlsx"), files)
    if output and importance and uncertainty:
        raise FtreeError("One file holds one table. With -o, ask for --importance or --uncertainty, not both.")
    if not importance:
        options.refuse_unused(["figure", "by"], "--importance")
    model = options.load_model(files, settings)
    with options.computing(**rest) as keywords:
        count = len(chosen_tops(model, tops, outcomes=True))
        jobs_left = itertools.count(1 + compare + count * (importance + bool(uncertainty)), -1)

        def flags() -> dict[str, Any]:
            return keywords | {"max_seconds": options.time_left(rest["max_seconds"], next(jobs_left))}

        results = analyze_all(model, top=tops, **flags())
        extras = [_extras(model, result, importance, uncertainty, flags, figure, by) for result in results]
        if compare:
            if model.independent().gates == model.gates:
                warn(["The model has no shared load and no MACC, so --compare gives the same figures twice."])
            same = {"times": [point.time for point in results[0].points], "details": False}
            for extra, other in zip(extras, analyze_all(model.independent(), top=tops, **flags() | same), strict=True):
                extra["independent"] = other
    pairs = [_shown(model, result, extra, time_unit) for result, extra in zip(results, extras, strict=True)]
    warn(text for result, extra in pairs for part in [result, *extra.values()] for text in part.warnings)
    if as_json:
        print_json(
            result.to_json() | {name: analysis.to_json() for name, analysis in extra.items()} for result, extra in pairs
        )
    else:
        print_title(model, [result.top for result in results])
        for result, extra in spaced(pairs):
            _print(result, extra)
    if output:
        save_table(output, [table for result, extra in pairs for table in _tables(result, extra)])


def _tables(result: Result, extras: dict[str, Any]) -> list[Table]:
    if special := extras.get("importance") or extras.get("uncertainty"):
        return [with_top(result.top, special.table())]
    if "independent" not in extras:
        return [result.table()]
    variants = {"as written": result.table(), "independent": extras["independent"].table()}
    return [([*headers, "model"], [[*row, name] for row in rows]) for name, (headers, rows) in variants.items()]
