"""The arguments that commands share, so that each idea has one flag."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar

import click

from ftree.cli.output import progress_bar, warn
from ftree.files import check_writable
from gates.errors import FtreeError
from gates.model import Model
from gates.units import how_to_write, quantity

_F = TypeVar("_F", bound=Callable[..., Any])


class _NumberWithUnit(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    """A number, or the text of one with its unit, which is converted once the model is known."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float | str:
        with contextlib.suppress(ValueError):
            return float(value)
        if not quantity(value):
            self.fail(f"'{value}' is no number, with or without a known unit. {how_to_write(None)}", param, ctx)
        return str(value)


with_unit = _NumberWithUnit()

files = click.argument("files", metavar="FILE...", nargs=-1, required=True)
top = click.option("--top", metavar="NAME", help="The gate or event to look at. By default, the model's top.")
tops = click.option(
    "--top", "tops", metavar="NAME", multiple=True, help="A gate or event; repeatable. By default, all tops."
)
time = click.option(
    "--time", type=with_unit, metavar="T", help='The time, such as 8760 or "1 year". By default, the mission time.'
)
time_unit = click.option("--time-unit", metavar="UNIT", help="Show times in this unit, and frequencies per it.")
times = click.option(
    "--time",
    "times",
    type=with_unit,
    metavar="T",
    multiple=True,
    help='A time, such as 8760 or "1 year"; repeatable. By default, the mission time.',
)
settings = click.option("--set", "settings", metavar="NAME=VALUE", multiple=True, help="Override a parameter.")
by = click.option(
    "--by", type=click.Choice(["type", "instance"]), help="Rank groups of events, each made perfect or failed together."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for programs.")
seed = click.option("--seed", type=int, default=0, metavar="S", help="The seed of a simulation. By default, 0.")
max_seconds = click.option("--max-seconds", type=float, metavar="S", help="Stop then, with the answer so far.")

leaf_figure = click.option(
    "--figure",
    type=click.Choice(["probability", "mean_probability", "frequency", "mean_frequency"]),
    help="What cut sets or importance are of. By default the probability, or with initiators the mean frequency.",
)

any_figure = click.option(
    "--figure",
    metavar="NAME",
    help="The figure, by its name in the JSON of analyze, such as mean_frequency.",
)

_EFFORT = (
    click.option(
        "--method",
        type=click.Choice(["auto", "exact", "simulate"]),
        default="auto",
        help="auto gives each module the best method; exact refuses to sample.",
    ),
    click.option("--samples", type=click.IntRange(min=1), metavar="N", help="Run this many plain histories."),
    click.option("--precision", type=float, metavar="P", help="The relative error to reach. By default, 0.01."),
    max_seconds,
    seed,
    click.option("--workers", type=click.IntRange(min=1), metavar="N", help="Threads to use. By default, all cores."),
    click.option("--scheduler", metavar="ADDRESS", help="Simulate on the Dask cluster at this address."),
)


def effort(function: _F) -> _F:
    """Add the flags that say how to compute. Hand their values to `computing`."""
    for option in reversed(_EFFORT):
        function = option(function)
    return function


def _keep_for_loading(context: click.Context, flag: click.Parameter, value: Any) -> None:
    if value not in (None, ()):
        context.meta.setdefault("ftree.state", {})[flag.name] = value


def service(function: _F) -> _F:
    """Add the flags that say what has been seen in service. `load_model` applies them."""
    for flag, metavar, text in (
        ("--out", "NAME[=UNTIL]", "A part that is taken out from now, for good or until a time; repeatable."),
        ("--failed", "NAME", "A part that has just failed; repeatable."),
        ("--log", "FILE", "A CSV or xlsx table of what has been seen, with the columns time, event and is."),
        ("--now", "T", "The present time, or its date. Every figure then runs from now."),
    ):
        keys: dict[str, Any] = {"multiple": "NAME" in metavar, "expose_value": False, "callback": _keep_for_loading}
        function = click.option(flag, metavar=metavar, help=text, **keys)(function)
    return function


def _in_service(model: Model) -> Model:
    context = click.get_current_context(silent=True)
    if not (flags := dict(context.meta.get("ftree.state", {})) if context else {}):
        return model
    from ftree.formats.logs import with_state

    outages = (text.partition("=") for text in flags.pop("out", ()))
    out = {name.strip(): number_or_text(until.strip()) if until else None for name, _, until in outages}
    if "now" in flags:
        flags["now"] = number_or_text(flags["now"])
    return with_state(model, out=out, **flags)


@contextlib.contextmanager
def computing(*, scheduler: str | None = None, **options: Any) -> Iterator[dict[str, Any]]:
    """The keywords of an analysis for the effort flags, with a progress bar and any cluster open meanwhile."""
    with contextlib.ExitStack() as stack:
        if scheduler:
            from ftree.simulation.running.cluster import dask_executor

            options["executor"] = stack.enter_context(dask_executor(scheduler))
        if "max_seconds" in options:
            options["max_seconds"] = time_left(options["max_seconds"])
        yield options | {"progress": stack.enter_context(progress_bar())}


def time_left(max_seconds: float | None, jobs: int = 1) -> float | None:
    """Return the next job's share of what --max-seconds still allows, counted from the command's start.

    Compiling may have overrun the limit, so a tenth of the job's share of the whole is always left.
    """
    if max_seconds is None or max_seconds <= 0:
        return max_seconds
    spent = monotonic() - click.get_current_context().meta["ftree.started"]
    return float(max(max_seconds - spent, max_seconds / 10) / jobs)


def refuse_unused(names: Iterable[str], needed: str) -> None:
    """Raise if any of these flags was given, as they act only together with another."""
    context = click.get_current_context()
    for name in names:
        if context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
            raise FtreeError(f"--{name.replace('_', '-')} has no effect without {needed}. Add that, or remove it.")


def split_settings(texts: Iterable[str], flag: str = "--set", example: str = "n=4") -> dict[str, str]:
    """Return the names and values that a repeated `flag` gives as NAME=VALUE."""
    found: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise FtreeError(f"{flag} {text} is not NAME=VALUE. Write it as in {flag} {example}.")
        if name in found:
            raise FtreeError(f"{flag} gives {name} twice. Remove one.")
        found[name] = value
    return found


def number_or_text(text: str) -> float | str:
    """A flag's value as a number if it is one, and else as an expression."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return text


def load_model(paths: Sequence[str], texts: Iterable[str] = (), *, encoding: str | None = None) -> Model:
    """The model in some files, with the --set flags applied and its reader's warnings shown."""
    from ftree.formats import load

    for path in paths[1:]:
        if not isinstance(number_or_text(path), str) and not Path(path).exists():
            raise FtreeError(f"{path} is no file. A flag takes one value: repeat it, as in --time 10 --time 20.")
    parameters = {name: number_or_text(text) for name, text in split_settings(texts).items()}
    model = _in_service(load(*paths, parameters=parameters, encoding=encoding))
    warn(model.warnings)
    check_time_unit(model.time_unit)
    return model


def check_time_unit(own_unit: str) -> None:
    """Refuse, before any long work, a --time-unit that results cannot be shown in. Warn of a bare --time beside it."""
    flags = click.get_current_context().params
    if not flags.get("time_unit"):
        return
    from ftree.analysis.questions.time_units import time_ratio

    is_bare = any(isinstance(time, float) and time for time in [flags.get("time"), *flags.get("times", ())])
    if time_ratio(own_unit, flags["time_unit"]) != 1 and is_bare:
        warn([f"A bare --time counts in {own_unit}, whatever --time-unit shows. Write its unit to mean another."])


def check_outputs(paths: Iterable[str], suffixes: Sequence[str], inputs: Iterable[str]) -> None:
    """Refuse, before any long work, an output that has the wrong ending, is not writable, or would replace an input."""
    for path in map(Path, paths):
        if path.suffix.lower() not in suffixes:
            raise FtreeError(f"{path}: this command cannot write such a file. End its name in {', '.join(suffixes)}.")
        check_writable(path)
        if path.resolve() in [Path(source).resolve() for source in inputs]:
            raise FtreeError(f"{path}: that is the model's own file. Choose another name for the output.")
