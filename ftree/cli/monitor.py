"""ftree monitor: a top's figure along the log."""

from __future__ import annotations

from typing import Any

import click

import ftree
from ftree.analysis.questions.time_units import in_time_unit
from ftree.analysis.studies.monitor import Monitor, monitor
from ftree.cli import options, saving
from ftree.cli.output import print_json, print_table, say, warn
from viz.text import format_number, with_unit


def _print(result: Monitor) -> None:
    say(result.top, bold=True)
    points, rows = result.points, []
    for point, following in zip(points, [*points[1:], None], strict=True):
        is_before = following and following.seen and 0 < following.time - point.time < 1e-6 * following.time
        rows.append([format_number(point.time), point.estimate, "just before" if is_before else point.seen])
    print_table([with_unit("time", result.time_unit), result.caption, ""], rows)
    if result.outages:
        say()
        limited = result.added_risk is not None
        lengths = [with_unit(word, result.time_unit) for word in ("planned", "allowed")]
        rows = [[", ".join(out.events), out.estimate, out.rise, out.planned, out.allowed] for out in result.outages]
        print_table(["taken out", result.caption, "rise", lengths[0], lengths[1] * limited], rows)
        if limited:
            say(f"  An outage of the allowed length adds {result.added_risk:g} to the {result.risk}.")


@click.command("monitor")
@options.files
@options.top
@options.any_figure
@click.option("--ahead", type=options.with_unit, metavar="T", help="How far beyond each time the figure looks.")
@click.option("--added-risk", type=float, metavar="R", help="Give the longest outage that adds no more than this.")
@click.option("--points", type=click.IntRange(min=2), default=100, metavar="N", help="Take at most about N times.")
@click.option("--damage", metavar="FILE", help="Plot each part's damage, before and after now, to .svg, .png or .pdf.")
@click.option("--part", metavar="NAME", multiple=True, help="A part of that plot; repeatable. By default, all.")
@options.service
@options.time_unit
@options.settings
@options.effort
@saving.outputs
@options.as_json
def command(
    files: tuple[str, ...],
    damage: str | None,
    part: tuple[str, ...],
    time_unit: str | None,
    settings: tuple[str, ...],
    outputs: tuple[str, ...],
    as_json: bool,
    **rest: Any,
) -> None:
    """Follow a top's figure along the log, and weigh an outage."""
    options.check_outputs(outputs, saving.SUFFIXES, files)
    options.check_outputs([damage] if damage else [], saving.SUFFIXES[2:], files)
    if not damage:
        options.refuse_unused(["part"], "--damage")
    model = options.load_model(files, settings)
    with options.computing(**rest) as keywords:
        result = in_time_unit(monitor(model, **keywords), time_unit)
    warn(result.warnings)
    if as_json:
        print_json([result.to_json()])
    else:
        _print(result)
    saving.save_outputs(outputs, [result.table()], lambda: ftree.plot_monitor(result))
    if damage:
        shown: dict[str, Any] = {"parts": part or None, "top": rest["top"], "seed": rest["seed"]}
        saving.save_outputs([damage], [], lambda: ftree.plot_state(model, **shown))
