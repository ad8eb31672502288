"""The section of a report on money and output: costs, stocks of spare parts, and production."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

from ftree.analysis.questions.results import Result
from ftree.figures.upkeep_plots import plot_production
from ftree.report.answer import Answer, Subject, estimate_tile
from ftree.report.document import Block, Grid, Paragraph, Picture, Section, Tiles
from ftree.report.runner import Missing, Runner
from ftree.report.traits import label_of
from ftree.report.wording import in_full, remarks
from gates.structure.rewards import graded_gates, priced
from viz.figure import figure_and_axes
from viz.plot_bars import Bar, plot_bars
from viz.text import capitalised, format_number, format_percent, with_unit

_HISTORIES = 20_000
_MOST_ROWS, _MOST_BARS, _MOST_EVENTS = 30, 10, 200
_PLOT_SIZE = (7.0, 2.25)
_KINDS = {"failure": "failures", "replace": "planned replacements", "test": "tests"}


def upkeep_sections(whole: Subject, answers: Sequence[Answer], runner: Runner) -> list[Section]:
    """Return one section on all the costs, stocks and production that a model has, or none."""
    producers = [answer for answer in answers if graded_gates(answer.system, answer.top) and answer.time > answer.now]
    has_costs, has_stocks = bool(priced(whole.model.system)), bool(whole.system.stocks)
    words = ["costs"] * has_costs + ["stocks"] * has_stocks + ["production"] * bool(producers)
    if not words:
        return []
    subjects: Sequence[Subject] = producers or answers
    first, *others = subjects or [whole]
    blocks = list(
        _blocks(first, runner, cost=has_costs, production=bool(producers), with_parts=has_costs or has_stocks)
    )
    for number, other in enumerate(others if producers else (), 2):
        blocks += _blocks(other, runner, cost=False, production=True, with_parts=False, suffix=f"-{number}")
    return [Section(capitalised(" and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))), blocks)]


def _blocks(
    subject: Subject, runner: Runner, *, cost: bool, production: bool, with_parts: bool, suffix: str = ""
) -> Iterator[Block]:
    model, top, times = subject.model, subject.top, [subject.time]
    notes: list[str] = []
    main: Result | None = None
    if cost or production:
        found = runner.attempt(runner.answer, model, [top], times, 0.3, cost=cost, production=production)
        if isinstance(found, Missing):
            yield Paragraph(f"The {'cost' if cost else 'production'} could not be found. {found.reason}", "warning")
            return
        main = subject.shown(found[0])
        yield from _totals(subject, main)
        yield from _costs(subject, main)
        notes += main.warnings
    is_small = len(model.system.events) <= _MOST_EVENTS
    asked: dict[str, Any] = {
        "parts": with_parts and (is_small or not main),
        "production": production,
        "curve": production,
    }
    side = (
        runner.attempt(runner.side, model, top, times, histories=_HISTORIES, **asked) if any(asked.values()) else None
    )
    if isinstance(side, Missing):
        yield Paragraph(
            f"The {'figures of the parts are' if with_parts else 'curve is'} left out. {side.reason}", "quiet"
        )
    detail = subject.shown(side) if isinstance(side, Result) else None
    if detail and production:
        figure, ax = figure_and_axes(None, _PLOT_SIZE)
        plot_production(detail, ax=ax)
        ax.set_ylabel("Share of the demand")
        yield Picture(f"production{suffix}", figure, f"The share of the demand that {top} delivers.")
    if with_parts and (stocked := main or detail):
        yield from _stocks(subject, stocked)
    if detail:
        yield from _parts(subject, detail)
        notes += detail.warnings
    said = subject.result.warnings if isinstance(subject, Answer) else model.warnings
    yield from remarks(text for text in dict.fromkeys(notes) if text not in said)


def _totals(subject: Subject, result: Result) -> Iterator[Block]:
    point, span = result.points[0], subject.span("up to", result.points[0].time)
    tiles = []
    if point.cost:
        tile = estimate_tile(f"Expected cost {span}".strip(), point.cost, result.method, chance=False)
        ends = " to ".join(format_number(end.value, 3) for end in result.cost_quantiles.values())
        tiles.append(tile._replace(notes=[*tile.notes, *[f"in nine cases of ten: {ends}"] * bool(ends)]))
    if point.production:
        name = f"Mean share of the demand that {subject.top} delivers {span}"
        tiles.append(estimate_tile(name, point.production, result.method, chance=True))
    yield Tiles(tiles)
    if point.cost:
        notes = ["The cost is that of the whole model, in the currency of its data, and is not discounted."]
        notes += ["Purchases are past, and are left out."] * bool(subject.system.state)
        yield Paragraph(" ".join(notes), "quiet")


def _costs(subject: Subject, result: Result) -> Iterator[Block]:
    items = sorted(result.costs, key=lambda item: -item.cost.value)
    total = math.fsum(item.cost.value for item in items)
    if not total:
        return
    by_element: dict[str, float] = {}
    for item in items:
        name = f"{subject.system.origin[item.name].element}: {_KINDS.get(item.kind, item.kind)}"
        by_element[name] = by_element.get(name, 0.0) + item.cost.value
    if len(by_element) > 2:
        largest = sorted(by_element.items(), key=lambda pair: -pair[1])[:_MOST_BARS]
        bars = [Bar(name, cost, format_percent(cost / total)) for name, cost in largest]
        caption = "The largest costs, with their shares. The copies of a part stand together."
        yield Picture("costs", plot_bars(bars, xlabel="Expected cost"), caption)
    rows = [
        {
            "Element": item.name,
            "Description": label_of(subject.model, item.name)
            or getattr(subject.model.stocks.get(item.name), "label", ""),
            "Cost of": _KINDS.get(item.kind, item.kind),
            "Expected cost": in_full(item.cost),
            "Share": format_percent(item.cost.value / total),
        }
        for item in items[:_MOST_ROWS]
    ]
    yield Grid.of(rows, (3, 4), "Costs" + f", the {len(rows)} largest of {len(items):,}" * (len(rows) < len(items)))


def _stocks(subject: Subject, result: Result) -> Iterator[Block]:
    stocks = subject.model.system.stocks
    rows = [
        {
            "Stock": stock.name,
            "Description": stocks[stock.name].label,
            "Size": str(stocks[stock.name].size),
            "Expected demands": in_full(stock.demands),
            "Share that find it empty": in_full(stock.empty) if stock.empty else "",
            with_unit("Mean wait", subject.unit): in_full(stock.mean_wait) if stock.mean_wait else "",
        }
        for stock in result.stocks
    ]
    if rows:
        yield Grid.of(rows, (2, 3, 4, 5), f"Stocks {subject.span('up to', result.points[0].time)}")
        yield Paragraph("The mean wait is of all demands, also those that are met at once.", "quiet")


def _parts(subject: Subject, result: Result) -> Iterator[Block]:
    has_top = isinstance(subject, Answer)
    parts = sorted(result.parts, key=lambda part: (-part.caused.value * has_top, -part.downtime.value))
    rows = [
        {
            "Part": part.name,
            "Description": label_of(subject.model, part.name),
            "Expected failures": in_full(part.failures),
            with_unit("Downtime", subject.unit): in_full(part.downtime),
            f"Failures of {subject.top} that it sets off": in_full(part.caused) * has_top,
        }
        for part in parts[:_MOST_ROWS]
    ]
    if rows:
        cut = f", the first {len(rows)} of {len(parts):,}" * (len(rows) < len(parts))
        yield Grid.of(rows, (2, 3, 4), f"Parts {subject.span('up to', result.points[0].time)}".strip() + cut)
        source = f" These are from {result.histories:,} histories of their own." if result.histories else ""
        yield Paragraph(f"Downtime includes outages, and any wait for a part or a crew.{source}", "quiet")
