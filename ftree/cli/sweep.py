"""ftree sweep: compare a model over values of its parameters."""

from __future__ import annotations

from decimal import Decimal, InvalidOperation
from typing import Any

import click

import ftree
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.time_units import in_time_unit
from ftree.analysis.studies.sweep import MAX_CASES, Sweep, sweep
from ftree.cli import options, saving
from ftree.cli.output import print_json, print_table, say, warn
from ftree.estimate import Estimate
from gates.errors import FtreeError, LimitError
from gates.units import UnitError, in_model_units, quantity, split_unit

_TIED = "cannot be told from the best"


def _range(text: str) -> tuple[list[Decimal], str]:
    """Return the first value, the last and the step of a range, or a lone value; and the one unit of them all."""
    first, dots, rest = text.partition("..")
    ends = [split_unit(end) or ("", "") for end in [first, *(rest.split(":", 1) if dots else ())]]
    unit = next((own for _, own in ends if own), "")
    numbers = [Decimal(number) for number, _ in ends]
    for index, (_, own) in enumerate(ends):
        if own not in ("", unit):
            # Only times and rates are multiples of each other.
            dimension = "rate" if (found := quantity(f"1 {unit}")) and found.dimension == "rate" else "time"
            size, one = (in_model_units(f"1 {word}", dimension, "h") for word in (own, unit))
            numbers[index] = Decimal(f"{float(numbers[index]) * size / one:.12g}")
    return numbers, unit


def _values(name: str, text: str) -> list[Any]:
    """Return the values of 2..12, 0..1:0.25, 1,2,5 or any mix of those. A unit at the end serves for all."""
    values: list[tuple[Decimal, str]] = []
    for part in text.split(","):
        try:
            (low, *rest), unit = _range(part)
            high, stride = rest[0] if rest else low, rest[1] if rest[1:] else Decimal(1)
            count = int((high - low) / stride + Decimal("1e-9")) + 1 if stride > 0 and high >= low else 0
        except (InvalidOperation, OverflowError, ValueError, UnitError):
            count = 0
        if not count or (len(rest) == 1 and (low % 1 or high % 1)) or (unit and not quantity(f"1 {unit}")):
            raise FtreeError(
                f"--set {name}={text} cannot be read. Write 2..12, 0..1:0.25 with a step, 1,2,5, or 3..12:3 months."
            )
        if count > MAX_CASES:
            raise LimitError(f"--set {name}={text} has over {MAX_CASES:,} values. Take a larger step.")
        values += [(low + index * stride, unit) for index in range(count)]
    units = {unit for _, unit in values}
    if "" in units and len(units) > 1 and (len(units) > 2 or not values[-1][1]):
        raise FtreeError(f"--set {name}={text} gives only some values a unit. Give each one, or one at the end.")
    return [options.number_or_text(f"{number} {unit or values[-1][1]}".strip()) for number, unit in values]


def _print(result: Sweep) -> None:
    figure = FIGURES[result.figure].caption(result.time, result.time_unit)
    say(result.top, bold=True)
    others = [FIGURES[name].caption(result.time, result.time_unit) for name in result.cases[0].others]
    paired = "paired difference from the best" * any(case.difference for case in result.cases)
    print_table(
        [*result.parameters, figure, *others, *[paired] * bool(paired), "method", ""],
        [
            [
                *case.values.values(),
                case.estimate,
                *case.others.values(),
                *[_difference(case.difference)] * bool(paired),
                case.method,
                case._standing(_TIED, "<- best"),
            ]
            for case in result.cases
        ],
    )
    say(result.verdict)


def _difference(estimate: Estimate | None) -> str:
    return f"{estimate.value:+.3g} ± {(estimate.high - estimate.low) / 2:.2g}" if estimate else ""


@click.command("sweep")
@options.files
@click.option(
    "--set",
    "settings",
    metavar="NAME=VALUES",
    multiple=True,
    required=True,
    help="Values to try: 2..12, 0..1:0.25, 1,2,5 or 3..12:3months. Every combination is run.",
)
@options.top
@options.time
@options.time_unit
@click.option("--mttf", is_flag=True, help="Compare the mean time to failure, not the probability at a time.")
@options.service
@options.effort
@saving.outputs
@options.as_json
@click.option(
    "--figure",
    multiple=True,
    metavar="NAME",
    help="The figure to compare, by its name in the JSON of analyze, such as cost. Two give the Pareto front.",
)
@click.option(
    "--where", multiple=True, metavar="LIMIT", help='Keep to cases that meet, say, "mean_probability < 1e-3".'
)
@click.option("--target", type=options.with_unit, metavar="X", help="Say which cases keep this limit.")
def command(
    files: tuple[str, ...],
    settings: tuple[str, ...],
    top: str | None,
    time: float | str | None,
    time_unit: str | None,
    mttf: bool,
    outputs: tuple[str, ...],
    as_json: bool,
    figure: tuple[str, ...],
    where: tuple[str, ...],
    target: float | str | None,
    **effort: Any,
) -> None:
    """Compare a model over values of its parameters, and mark the best."""
    options.check_outputs(outputs, saving.SUFFIXES, files)
    values = {name: _values(name, text) for name, text in options.split_settings(settings).items()}
    model = options.load_model(files, [f"{name}={column[0]}" for name, column in values.items()])
    swept = {name: column for name, column in values.items() if len(column) > 1} or values
    with options.computing(**effort) as keywords:
        figures = [name.strip() for names in figure for name in names.split(",")]
        result = sweep(
            model, swept, top=top, time=time, mttf=mttf, figure=figures, target=target, where=where, **keywords
        )
    result = in_time_unit(result, time_unit)
    warn(result.warnings)
    if as_json:
        print_json([result.to_json()])
    else:
        _print(result)
    by_kind = result.figure == "cost" and not result.second
    saving.save_outputs(outputs, [result.table()], lambda: (ftree.plot_costs if by_kind else ftree.plot_sweep)(result))
