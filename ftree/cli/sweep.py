"""ftree sweep: compare a model over values of its parameters."""

from __future__ import annotations

from decimal import Decimal, InvalidOperation
from typing import Any

import click

import ftree
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.studies.sweep import MAX_CASES, Sweep, sweep
from ftree.cli import options, saving
from ftree.cli.output import print_json, print_table, say, warn
from gates.errors import FtreeError, LimitError

_TIED = "cannot be told from the best"


def _values(name: str, text: str) -> list[Any]:
    """Return the values of 2..12, 0..1:0.25, 1,2,5 or any mix of those."""
    values = []
    for part in text.split(","):
        first, dots, rest = part.partition("..")
        last, _, step = rest.partition(":")
        try:
            low, high, stride = Decimal(first), Decimal(last if dots else first), Decimal(step or 1)
            count = int((high - low) / stride) + 1 if stride > 0 and high >= low else 0
        except (InvalidOperation, OverflowError, ValueError):
            count = 0
        if not count or (dots and not step and (low % 1 or high % 1)):
            raise FtreeError(f"--set {name}={text} cannot be read. Write 2..12, 0..1:0.25 with a step, or 1,2,5.")
        if count > MAX_CASES:
            raise LimitError(f"--set {name}={text} has over {MAX_CASES:,} values. Take a larger step.")
        values += [options.number_or_text(str(low + index * stride)) for index in range(count)]
    return values


def _print(result: Sweep) -> None:
    figure = FIGURES[result.figure].caption(result.time, result.time_unit)
    say(result.top, bold=True)
    print_table(
        [*result.parameters, figure, "method", ""],
        [
            [
                *case.values.values(),
                case.estimate,
                case.method,
                case.target or ("<- best" if case.best else _TIED * case.tied),
            ]
            for case in result.cases
        ],
    )
    say(result.verdict)


@click.command("sweep")
@options.files
@click.option(
    "--set",
    "settings",
    metavar="NAME=VALUES",
    multiple=True,
    required=True,
    help="Values to try: 2..12, 0..1:0.25 or 1,2,5. Every combination is run.",
)
@options.top
@options.time
@click.option("--mttf", is_flag=True, help="Compare the mean time to failure, not the probability at a time.")
@options.effort
@saving.outputs
@options.as_json
@options.any_figure
@click.option("--target", type=float, metavar="X", help="Say which cases keep this limit.")
def command(
    files: tuple[str, ...],
    settings: tuple[str, ...],
    top: str | None,
    time: float | None,
    mttf: bool,
    outputs: tuple[str, ...],
    as_json: bool,
    figure: str | None,
    target: float | None,
    **effort: Any,
) -> None:
    """Compare a model over values of its parameters, and mark the best."""
    options.check_outputs(outputs, saving.SUFFIXES, files)
    values = {name: _values(name, text) for name, text in options.split_settings(settings).items()}
    model = options.load_model(files, [f"{name}={column[0]}" for name, column in values.items()])
    swept = {name: column for name, column in values.items() if len(column) > 1} or values
    with options.computing(**effort) as keywords:
        result = sweep(model, swept, top=top, time=time, mttf=mttf, figure=figure, target=target, **keywords)
    warn(result.warnings)
    if as_json:
        print_json([result.to_json()])
    else:
        _print(result)
    saving.save_outputs(outputs, [result.table()], lambda: ftree.plot_sweep(result))
