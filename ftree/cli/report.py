"""ftree report: one file with the answer and all that supports it."""

from __future__ import annotations

import dataclasses
import hashlib
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ftree.cli import options
from ftree.cli.output import print_result, print_table, print_title, say, spaced, warn
from ftree.files import EXAMPLE_PREFIX, example_path
from gates.model import Model

if TYPE_CHECKING:
    from ftree.report.outline import Report

_MOST_TOPS_IN_FULL, _MOST_TOPS = 3, 20
_REPEATED_FLAGS = (
    *("top", "time", "time_unit", "now", "log", "failed", "out", "set"),
    *("method", "samples", "precision", "max_seconds", "seed"),
)


@click.command("report")
@options.files
@click.option(
    "-o", "--output", metavar="FILE", default="report.html", help="An .html or .pdf. By default, report.html."
)
@click.option("--figures", metavar="DIR", help="Also write each figure into this folder, as SVG and PNG.")
@options.tops
@options.times
@options.time_unit
@options.service
@options.settings
@options.effort
def command(
    files: tuple[str, ...],
    output: str,
    figures: str | None,
    tops: tuple[str, ...],
    times: tuple[float | str, ...],
    settings: tuple[str, ...],
    time_unit: str | None,
    **rest: Any,
) -> None:
    """Write one file with the answer, drawings, curves, cut sets, input data and method."""
    from ftree.analysis.questions.request import Effort, checked_times
    from ftree.report.outline import compile_report
    from ftree.report.provenance import Origin
    from ftree.report.writing import FORMATS, check_targets, save

    options.check_outputs([output], [f".{format}" for format in FORMATS], files)
    check_targets(output, figures)
    model = options.load_model(files, settings)
    flags = {"top": tops, "time": times, "set": settings} | {name: [value] for name, value in rest.items()}
    seen = click.get_current_context().meta.get("ftree.state", {})
    flags |= {name: seen.get(name, ()) for name in ("failed", "out")}
    flags |= {"now": [seen.get("now")], "log": [seen.get("log")], "time_unit": [time_unit]}
    origin = Origin(_command_line(files, flags), _hashes([*files, *filter(None, [seen.get("log")])]))
    with options.computing(**rest) as keywords:
        report = compile_report(
            model,
            tops or None,
            checked_times(times, model.time_unit).tolist() or None,
            Effort(**keywords),
            origin,
            time_unit or "",
        )
    warn(report.warnings)
    _print(model, report)
    save(report.document, output, figures)
    say()
    say(f"The report is in {output}.")
    if figures is not None:
        say(f"Its {len(report.document.pictures)} figures are also in {figures}, as SVG and PNG.")


def _command_line(files: Sequence[str], flags: Mapping[str, Sequence[object]]) -> str:
    """Return the command with every flag that can change a number, and none that tells of the user's machines."""
    words = ["ftree", "report", *files]
    for name in _REPEATED_FLAGS:
        for value in (given for given in flags[name] if given is not None and (name, given) != ("method", "auto")):
            words += [f"--{name.replace('_', '-')}", str(value).removesuffix(".0" * isinstance(value, float))]
    return shlex.join(words)


def _hashes(files: Sequence[str]) -> dict[str, str]:
    """Return the SHA-256 of each file. A pipe cannot be read again, so it has none."""
    paths = {name: example_path(name) if name.startswith(EXAMPLE_PREFIX) else Path(name) for name in files}
    return {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in paths.items() if path.is_file()}


def _print(model: Model, report: Report) -> None:
    answers = report.answers
    print_title(model, [answer.top for answer in answers])
    if report.compliance:
        print_table(*report.compliance.table())
        say()
    if report.risk:
        from ftree.figures.event_trees import headline, quantity_of
        from ftree.report.event_trees import main_outcomes

        rows = [
            [one.name, outcome.name, quantity_of(outcome, report.risk.time_unit).lower(), headline(outcome)[1]]
            for one in report.risk.initiators
            for outcome in main_outcomes(model, one)
        ]
        print_table(["initiator", "outcome", "figure", "value"], rows, _MOST_TOPS, " in the report")
        if answers:
            say()
    if len(answers) > (0 if report.risk else _MOST_TOPS_IN_FULL):
        rows = [[answer.top, answer.quantity, answer.shown_value, answer.result.method] for answer in answers]
        print_table(["top event", "figure", "value", "method"], rows, _MOST_TOPS, " in the report")
        return
    for answer in spaced(answers):
        result = dataclasses.replace(answer.result, safety=answer.safety)
        print_result(answer.shown(result), answer.compared and answer.shown(answer.compared))
