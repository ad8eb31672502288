"""ftree fit: a life and its stress laws from test or field data."""

from __future__ import annotations

import math

import click

import ftree
from ftree.cli import options, saving
from ftree.cli.output import print_json, print_table, say, warn
from ftree.estimate import Estimate
from ftree.fitting.fit import Fit, fit
from ftree.fitting.laws import LIVES
from gates.errors import FtreeError
from gates.units import quantity
from viz.text import format_number


def _stress_laws(texts: tuple[str, ...]) -> str | dict[str, str] | None:
    if len(texts) == 1 and ":" not in texts[0]:
        return texts[0]
    laws = {column: law for law, _, column in (text.partition(":") for text in texts)}
    if "" in laws or len(laws) < len(texts):
        raise FtreeError("Give each stress law a column of its own, as in --stress arrhenius:temperature.")
    return laws or None


def _number(text: str) -> float | str:
    """Return a number, or its text if it has a unit. Raises ValueError for anything else."""
    return text if quantity(text) else float(text)


def _references(texts: tuple[str, ...]) -> float | str | dict[str, float | str] | None:
    try:
        if len(texts) == 1 and "=" not in texts[0]:
            return _number(texts[0])
        return {column: _number(value) for column, _, value in (text.partition("=") for text in texts)} or None
    except ValueError:
        raise FtreeError("--reference takes a number, or with several stresses COLUMN=NUMBER for each.") from None


def _held(texts: tuple[str, ...]) -> dict[str, float | str]:
    try:
        return {name: _number(value) for name, value in options.split_settings(texts, "--fix", "shape=2").items()}
    except ValueError:
        raise FtreeError("--fix takes NAME=NUMBER, as in --fix shape=2.") from None


def _row(name: str, estimate: Estimate, best: Fit) -> list[str | float | None]:
    # A reliability near 1 needs the digits that follow its nines.
    nines = -math.log10(1 - estimate.low) if name not in best.parameters and 0 < estimate.low < 1 else 0
    digits = min(4 + int(nines), 16)
    low, high = (format_number(end, digits) for end in (estimate.low, estimate.high))
    if math.isnan(estimate.value):
        return [name, None, f"below {high}" if math.isnan(estimate.low) else f"above {low}"]
    return [name, f"{estimate.value:.{digits + 2}g}", "held" if name in best.fixed else f"{low} to {high}"]


def _print(best: Fit, times: tuple[float, ...]) -> None:
    figures = best._figures(times)
    data = best.data
    unit = data.time_unit and f", times in {data.time_unit}"
    say(f"{data.name}: {data.units:,} units, {data.failures:,} failed{unit}", bold=True)
    if best.others and data.failures:
        rows = [
            [found.law, f"{found.log_likelihood:.2f}", f"{found.aic:.2f}", "<- best" * (found is best)]
            for found in best.ranking
        ]
        print_table(["life", "log-likelihood", "AIC", ""], rows)
    at = " and ".join(stress.label(stress.reference) for stress in best.stresses)
    say()
    say(f"  {best.law} life{at and f' at {at}'}  (log-likelihood {best.log_likelihood:.2f})", bold=True)
    print_table(["", "value", "95 % interval"], [_row(name, figures[name], best) for name in figures])
    say()
    if len(best.covariance) > 1:
        rows = [[name, *(f"{value:.4g}" for value in row.values())] for name, row in best.covariance.items()]
        print_table(["covariance", *best.covariance], rows)
        say()
    if any(math.isnan(estimate.value) for estimate in best.parameters.values()):
        say("# The life at the bound, not an estimate")
    say(f"# Paste under {'[events.NAME.mechanisms.NAME]' if best.stresses else '[events.NAME]'}")
    for line in best.toml().splitlines():
        say(line)
    for name in (law.of for law in best.mechanism().laws if law.of):
        say(f"# and give the mission's {name} under [profiles.{name}]")


@click.command("fit")
@click.argument("data", metavar="DATA")
@click.option("--life", type=click.Choice(list(LIVES)), help="The law of the life. By default all are ranked.")
@click.option(
    "--stress",
    metavar="LAW[:COLUMN]",
    multiple=True,
    help="power, exponential or arrhenius; repeatable, with a column for each.",
)
@click.option(
    "--reference",
    metavar="[COLUMN=]Z",
    multiple=True,
    help="State the life at this stress. By default 1, or the lowest temperature; a bare one is in kelvin.",
)
@click.option("--fix", metavar="NAME=VALUE", multiple=True, help="Hold a parameter, as in shape=2; repeatable.")
@click.option(
    "--time",
    "times",
    type=options.with_unit,
    metavar="T",
    multiple=True,
    help="Give the reliability then, and B10; repeatable.",
)
@click.option("--encoding", metavar="NAME", help="The encoding of a CSV file, such as cp1252.")
@options.time_unit
@saving.outputs
@options.as_json
def command(
    data: str,
    life: str | None,
    stress: tuple[str, ...],
    reference: tuple[str, ...],
    fix: tuple[str, ...],
    times: tuple[float | str, ...],
    time_unit: str | None,
    encoding: str | None,
    outputs: tuple[str, ...],
    as_json: bool,
) -> None:
    """Fit a life, and a stress law, to test or field data.

    DATA is a .csv or .xlsx table with the columns time and status (failed or running), and optionally count, after
    (the last inspection before a failure), entry (the age at which a unit was first watched), and a stress such as
    load or temperature.
    """
    options.check_outputs(outputs, saving.SUFFIXES, [data])
    best = fit(
        data,
        life=life,
        stress=_stress_laws(stress),
        reference=_references(reference),
        encoding=encoding,
        fix=_held(fix),
        time_unit=time_unit,
    )
    if time_unit and any(isinstance(time, float) for time in times):
        raise FtreeError(f'Beside --time-unit, give each --time its unit, as in --time "2 {time_unit}".')
    ages = tuple(best.data.number(time, "time") for time in times)
    warn(best.warnings)
    if as_json:
        print_json(found.to_json(ages) for found in best.ranking)
    else:
        _print(best, ages)
    saving.save_outputs(outputs, [best.table(ages)], lambda: ftree.plot_fit(best))
