"""What commands print: tables for people and JSON on stdout, warnings and progress on stderr."""

from __future__ import annotations

import contextlib
import json
import re
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from ftree.analysis.results import Result, Table

JSON_FORMAT = 1
_QUIET_SECONDS = 1.0


def _printable(text: str) -> str:
    """A user's text without the characters that would steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def say(text: str = "", *, bold: bool = False) -> None:
    """Print one line."""
    click.secho(_printable(text), bold=bold or None)


def complain(kind: str, text: str) -> None:
    """Print an error or a warning."""
    click.echo(click.style(f"{kind}: ", fg="red" if kind == "Error" else "yellow") + _printable(text), err=True)


def warn(warnings: Iterable[str]) -> None:
    """Print each warning, once in a command's run."""
    said: set[str] = click.get_current_context().meta.setdefault("ftree.warnings", set())
    for text in warnings:
        if text not in said:
            said.add(text)
            complain("Warning", text)


def print_json(results: Iterable[dict[str, Any]], **more: Any) -> None:
    """Print a command's results in their versioned wrapper."""
    click.echo(json.dumps({"format": JSON_FORMAT, **more, "results": list(results)}, allow_nan=False))


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(it) else 1 + (unicodedata.east_asian_width(it) in "WF") for it in text)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print an indented table. Nothing is wrapped or cut, so that every digit can be copied."""
    cells = [
        [_printable("" if it is None else f"{it:.6g}" if isinstance(it, float) else str(it)) for it in row]
        for row in [headers, *rows]
    ]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    for index, row in enumerate(cells):
        line = "   ".join(text + " " * (width - _width(text)) for text, width in zip(row, widths, strict=True))
        if line.strip():
            click.secho(f"  {line}".rstrip(), dim=index == 0 or None)


def save_table(path: str, tables: Sequence[Table]) -> None:
    """Write tables that have the same headers as one CSV or xlsx file."""
    from ftree.formats import write_table

    write_table(path, tables[0][0], [row for _, rows in tables for row in rows])


def _caption(name: str, at: float | None, unit: str, points: int) -> str:
    if at is None:
        return f"{name} in{unit}" if unit and name != "steady state" else name
    if at == 0 and points == 1:
        return name  # as for a model in which time plays no part
    return f"{name} {'at' if name in ('probability', 'unreliability') else 'up to'} {at:g}{unit}"


def print_result(result: Result, beside: Result | None = None) -> None:
    """Print a result's figures, with those of the same model without sharing and acceleration beside them."""
    unit = f" {result.time_unit}" if result.time_unit else ""
    sampled = f", {result.histories:,} histories, seed {result.seed}" if result.histories else ""
    say(f"{result.top}  ({result.method}{sampled})", bold=True)
    others = {(name, at): it for name, at, it in beside.figures()} if beside else {}
    rows: list[list[Any]] = []
    for name, at, estimate in result.figures():
        rows.append([_caption(name, at, unit, len(result.points)), estimate, others.get((name, at))])
    interval = "guaranteed bounds" if result.method == "bounds" else "95 % interval"
    heading = "exact value" if all(row[1].is_exact for row in rows) else f"value ({interval})"
    print_table(["", heading, "without sharing or acceleration" if beside else ""], rows)
    if len(result.modules) > 1 or any(it.effective_samples for it in result.modules):
        say()
        shown = [[it.name, it.method, it.events, it.detail] for it in result.modules[:20]]
        more = [[f"and {len(result.modules) - 20} more", "", "", ""]] if len(result.modules) > 20 else []
        print_table(["module", "method", "events", ""], shown + more)
    for title, shares in (
        ("ended by", [(it.name, it.share) for it in result.causes[:10]]),
        ("failure sequence", [(" > ".join(it.events), it.share) for it in result.sequences]),
    ):
        if shares:
            say()
            print_table([title, "share of histories"], shares)


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A callback that shows a bar on a terminal, once a run has lasted long enough to need one."""
    started = time.monotonic()
    shown: list[tuple[Any, Any]] = []

    with contextlib.ExitStack() as stack:

        def update(done: int, planned: int) -> None:
            if not shown and sys.stderr.isatty() and time.monotonic() - started > _QUIET_SECONDS:
                from rich.console import Console
                from rich.progress import BarColumn, Progress, TimeElapsedColumn

                columns = ("Simulating", BarColumn(), "{task.completed:,.0f} histories", TimeElapsedColumn())
                bar = Progress(*columns, "(Ctrl-C: the estimate so far)", console=Console(stderr=True), transient=True)
                shown.append((stack.enter_context(bar), bar.add_task("")))
            for bar, task in shown:
                bar.update(task, completed=done, total=planned + 1)

        yield update
