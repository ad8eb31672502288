"""ftree plan: which method each part of a top gets, and what forces a simulation."""

from __future__ import annotations

import click

from ftree.analysis.outline import outline_plans
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import Effort
from ftree.cli import options
from ftree.cli.output import print_json, print_table, progress_bar, say, spaced, warn

_MOST_PARTS = 30


@click.command("plan")
@options.files
@options.tops
@options.time
@click.option("--mttf", is_flag=True, help="Plan for the lives too, as analyze --mttf does.")
@click.option("--average", is_flag=True, help="Plan for the means too.")
@click.option("--frequency", is_flag=True, help="Plan for the frequencies too.")
@click.option("--cost", is_flag=True, help="Plan for the cost too.")
@click.option("--production", is_flag=True, help="Plan for the production too.")
@click.option("--parts", is_flag=True, help="Plan for each part's failures and downtime too.")
@options.service
@options.settings
@options.max_seconds
@options.as_json
def command(
    files: tuple[str, ...],
    tops: tuple[str, ...],
    time: float | str | None,
    settings: tuple[str, ...],
    max_seconds: float | None,
    as_json: bool,
    **asked: bool,
) -> None:
    """Show which parts analyze solves exactly, which it simulates, and why."""
    model = options.load_model(files, settings)
    with progress_bar():
        outlines = outline_plans(model, tops, time, Effort(max_seconds=options.time_left(max_seconds)), **asked)
    warn(text for outline in outlines for text in outline.warnings)
    if as_json:
        print_json(outline.to_json() for outline in outlines)
        return
    for outline in spaced(outlines):
        labels = (FIGURES[name].label if name in FIGURES else name for name in outline.figures)
        say(f"{outline.top}: {', '.join(labels)}", bold=True)
        print_table(*outline.table(), _MOST_PARTS, "; --json gives all")
        for part in [part for part in outline.parts if part.why_not_exact][:_MOST_PARTS]:
            say(f"  '{part.name}' is not exact. {part.why_not_exact}")
