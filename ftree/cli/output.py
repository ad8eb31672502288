"""What commands print: tables for people and JSON on stdout, warnings and progress on stderr."""

from __future__ import annotations

import contextlib
import json
import sys
import threading
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click

from viz.text import format_number, format_percent, moment, printable, with_unit

if TYPE_CHECKING:
    from ftree.analysis.questions.results import PartState, Result, Table
    from ftree.analysis.questions.safety import Safety
    from gates.model import Model

_JSON_FORMAT = 1
_QUIET_SECONDS = 1.5
_MOST_MODULES = 20
_T = TypeVar("_T")


def say(text: str = "", *, bold: bool = False) -> None:
    """Print one line."""
    click.secho(printable(text), bold=bold or None)


def complain(kind: str, text: str) -> None:
    """Print an error or a warning."""
    click.echo(click.style(f"{kind}: ", fg="red" if kind == "Error" else "yellow") + printable(text), err=True)


def warn(warnings: Iterable[str]) -> None:
    """Print each warning, once in a command's run."""
    said: set[str] = click.get_current_context().meta.setdefault("ftree.warnings", set())
    for text in warnings:
        if text not in said:
            said.add(text)
            complain("Warning", text)


def in_wrapper(results: Iterable[dict[str, Any]] | None = None, **more: Any) -> dict[str, Any]:
    """Return a command's results, or other data, in their versioned wrapper."""
    return {"format": _JSON_FORMAT, **(more if results is None else more | {"results": list(results)})}


def print_json(results: Iterable[dict[str, Any]] | None = None, **more: Any) -> None:
    """Print a command's results, or other data, as JSON."""
    click.echo(json.dumps(in_wrapper(results, **more), allow_nan=False))


def print_title(model: Model, tops: Sequence[str]) -> None:
    """Print a model's name and label, but not a name that the top's heading is about to repeat."""
    if lines := [text for text in (model.name, model.label) if text and [text] != list(tops)]:
        for text in [*lines, ""]:
            say(text)


def spaced(items: Iterable[_T]) -> Iterator[_T]:
    """Yield things to be printed, with an empty line between each two."""
    for index, item in enumerate(items):
        if index:
            say()
        yield item


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(sign) else 1 + (unicodedata.east_asian_width(sign) in "WF") for sign in text)


def print_table(headers: Sequence[str], rows: Sequence[Sequence[Any]], most: int | None = None, rest: str = "") -> None:
    """Print an indented table. Nothing is wrapped or cut, so that every digit can be copied.

    Past `most` rows, a line counts the others, and ends in `rest`.
    """
    # Not rich.table: importing it takes 0.06 s, and all of `ftree check` takes 0.4 s.
    cells = [
        [printable("" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else str(cell)) for cell in row]
        for row in [headers, *rows[:most]]
    ]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    for index, row in enumerate(cells):
        line = "   ".join(text + " " * (width - _width(text)) for text, width in zip(row, widths, strict=True))
        if line.strip():
            click.secho(f"  {line}".rstrip(), dim=index == 0 or None)
    if most is not None and len(rows) > most:
        say(f"  and {len(rows) - most} more{rest}")


def with_top(top: str, table: Table) -> Table:
    """Return a table with a column that names its top, so that those of several tops can share a file."""
    headers, rows = table
    return table if "top" in headers else (["top", *headers], [[top, *row] for row in rows])


def save_table(path: str, tables: Sequence[Table]) -> None:
    """Write tables that have the same headers as one CSV or xlsx file. A last column names any --time-unit."""
    from ftree.formats import write_table

    unit = [click.get_current_context().params.get("time_unit")]
    heading, unit = (["time unit"], unit) if unit[0] else ([], [])
    write_table(path, [*tables[0][0], *heading], [[*row, *unit] for _, rows in tables for row in rows])


def _print_bands(safety: Safety) -> None:
    rows = []
    for name, band in safety.bands().items():
        shares = sorted((band.time_shares or {}).items(), reverse=True)
        spent = ", ".join(
            f"{format_percent(share)} in {f'SIL {sil}' if sil else 'none'}" for sil, share in shares if share
        )
        rows.append([name if band is safety.pfd else f"{name}, per h", band.value, band, spent])
    say()
    print_table(["IEC 61508", "value", "band", "share of the time" if any(row[3] for row in rows) else ""], rows)
    say(f"  {safety.note}")


def _print_upkeep(result: Result) -> None:
    """Print the split of the cost, the largest first, and the figures of parts and stocks."""
    unit = f" in {result.time_unit}" * bool(result.time_unit)
    spread = [(f"{100 * share:g} %", cost) for share, cost in result.cost_quantiles.items()]
    costs = [(item.name, item.kind, item.cost) for item in sorted(result.costs, key=lambda item: -item.cost.value)]
    parts = sorted(result.parts, key=lambda part: (-part.caused.value, -part.downtime.value))
    for headers, rows in (
        (["chance", "that the cost stays within"], spread),
        (["element", "kind", "cost"], costs),
        (["part", "failures", f"downtime{unit}", "top's failures caused"], [[*vars(part).values()] for part in parts]),
        (["stock", "demands", "find it empty", f"mean wait{unit}"], [[*vars(one).values()] for one in result.stocks]),
    ):
        if rows:
            say()
            print_table(headers, rows, _MOST_MODULES * 2, "; --json or -o FILE.csv gives all")


def print_result(result: Result, beside: Result | None = None) -> None:
    """Print a result's figures, with those of the same model without sharing and acceleration beside them."""
    from ftree.analysis.questions.figures import BY_LABEL

    sampled = f", {result.histories:,} histories, seed {result.seed}" if result.histories else ""
    say(f"{result.top}  ({result.method}{sampled})", bold=True)
    if result.now:
        say(f"  Now is {moment(result.now, result.time_unit)}. Lives, means and counts run from now.")
    others = {(name, at): estimate for name, at, estimate in beside.figures()} if beside else {}
    rows: list[list[Any]] = []
    for name, at, estimate in result.figures():
        timeless = at == 0 and len(result.points) == 1
        rows.append(
            [BY_LABEL[name].caption(None if timeless else at, result.time_unit), estimate, others.get((name, at))]
        )
    interval = "guaranteed bounds" if result.method == "bounds" else "95 % interval"
    heading = "exact value" if all(row[1].is_exact for row in rows) else f"value ({interval})"
    print_table(["", heading, "without sharing or acceleration" if beside else ""], rows)
    if result.phases:
        say()
        rows = [
            [
                phase.alignment,
                phase.phase or "weighted mean",
                phase.fraction,
                at.time,
                at.probability,
                at.mean_probability,
            ]
            for phase in result.phases
            for at in phase.points
        ]
        print_table(["alignment", "phase", "fraction", "time", "probability", "mean" if rows[0][-1] else ""], rows)
    _print_upkeep(result)
    if result.safety:
        _print_bands(result.safety)
    if len(result.modules) > 1 or any(module.effective_samples for module in result.modules):
        say()
        rows = [[module.name, module.method, module.events, module.detail] for module in result.modules]
        print_table(["module", "method", "events", ""], rows, _MOST_MODULES)
    for title, shares in (
        ("ended by", [(cause.name, cause.share) for cause in result.causes[:10]]),
        ("failure sequence", [(" > ".join(sequence.events), sequence.share) for sequence in result.sequences]),
    ):
        if shares:
            say()
            print_table([title, "share of histories"], shares)
    if result.states:
        _print_states(result.states, result.time_unit)


def _print_states(states: Sequence[PartState], time_unit: str) -> None:
    def spread(*numbers: float) -> str:
        return "{} ({} to {})".format(*(format_number(number, 3) for number in numbers))

    rows: list[list[Any]] = []
    for state in states:
        is_failed = (state.failed or 0) > 0.5
        lives = [life.value for life in (state.median, state.b5, state.b95) if life and not is_failed]
        word = ", ".join(["failed"] * is_failed + ["out"] * state.out)
        damages = [f"{name} {spread(d.middle, d.low, d.high)}" for name, d in state.damage.items()] or [""]
        rows.append([state.name, word, state.unseen or None, spread(*lives) if lives else "", damages[0]])
        rows += [["", "", None, "", damage] for damage in damages[1:]]
    headers = ["now", "is", "failed unseen", f"{with_unit('remaining life', time_unit)}: median (90 %)", "damage"]
    say()
    print_table(
        [header * any(row[at] for row in rows) for at, header in enumerate(headers)], rows, 60, "; --json gives all"
    )


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A callback that moves a bar. The bar appears on a terminal once the work has lasted long enough to need one."""
    state: dict[str, Any] = {"description": "Working", "total": None, "note": "(Ctrl-C stops it)"}
    finished = threading.Event()

    def update(done: int, planned: int) -> None:
        note = f"{done:,} histories (Ctrl-C: the estimate so far)"
        state.update(description="Simulating", completed=done, total=planned + 1, note=note)

    def show() -> None:
        if not sys.stderr.isatty() or finished.wait(_QUIET_SECONDS):
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TimeElapsedColumn

        columns = ("{task.description}", BarColumn(), TimeElapsedColumn(), "{task.fields[note]}")
        with Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
            task = bar.add_task(**state)
            while not finished.wait(0.2):
                bar.update(task, refresh=True, **state)

    # A thread of its own, as a BDD or a Markov chain reports no progress.
    painter = threading.Thread(target=show, daemon=True)
    painter.start()
    try:
        yield update
    finally:
        finished.set()
        painter.join()
