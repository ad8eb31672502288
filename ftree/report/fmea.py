"""The section of a report that lists each part's failure modes with their effects."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ftree.analysis.contributors.fmea import Fmea, FmeaRow, fmea
from ftree.report.answer import Subject
from ftree.report.document import Block, Grid, Paragraph
from ftree.report.inputs import MOST_ROWS
from ftree.report.runner import Missing, Runner
from ftree.report.wording import left_out, remarks
from viz.text import format_number, format_percent, with_unit


def fmea_blocks(subjects: Sequence[Subject], runner: Runner) -> Iterator[Block]:
    """Yield a row for each part and mode, with its effect on each of some tops, by the figure that suits that top."""
    tables: list[Fmea] = []
    for subject in subjects:
        options = {"tops": [subject.top], "time": subject.time, "max_seconds": runner.seconds(0.3)}
        found = runner.attempt(fmea, subject.model, figure=subject.figure.name, **options)
        if isinstance(found, Missing):
            yield left_out(f"FMEA for {subject.top}", found)
        else:
            tables.append(found._in_time_unit(subject.time_unit) if subject.time_unit else found)
    if not tables:
        return
    alike = list(zip(*(table.rows for table in tables), strict=True))
    rows = [
        _row(same, tables[0].time_unit, is_first=not place or same[0].part != alike[place - 1][0].part)
        for place, same in enumerate(alike[:MOST_ROWS])
    ]
    cut = f"The first {MOST_ROWS} of {len(alike):,} rows. For all: ftree fmea FILE -o fmea.xlsx"
    yield Grid.of(rows, range(2, len(rows[0])), cut * (len(alike) > MOST_ROWS))
    figures = "; ".join(f"for {subject.top} the {subject.quantity}" for subject in subjects)
    yield Paragraph(
        "A rate or a probability is that of one copy in that mode. DC is the share of those failures that show at "
        "once. The order is the number of failures in the smallest cut set with the mode, so 1 is a single point of "
        f"failure. The importance is the share of a figure that goes if one copy never fails so: {figures}.",
        "quiet",
    )
    yield from remarks(dict.fromkeys(text for table in tables for text in table.warnings))


def _row(same: Sequence[FmeaRow], time_unit: str, *, is_first: bool) -> dict[str, str]:
    """Return the cells of one mode, from its row for each top. Only a part's first mode names the part."""
    row, per = same[0], time_unit and f"per {time_unit}"
    share = 1.0 if row.ratio is None else row.ratio
    numbers = {
        with_unit("Rate", per): row.rate,
        "Probability": row.probability and row.probability * share,
        with_unit("Frequency", per): row.frequency and row.frequency * share,
    }
    cells = {
        "Part": f"{row.part}{f' × {row.count}' * (row.count > 1)}\n{row.label}".strip() * is_first,
        "Mode": row.mode or "any" * (row.ratio is None) or "none",
        "Share": "" if row.ratio is None else format_percent(row.ratio),
        **{title: "" if number is None else format_number(number, 4) for title, number in numbers.items()},
        "DC": "" if row.diagnostic_coverage is None else f"{100 * row.diagnostic_coverage:.4g} %",
    }
    for own in same:
        ((top, importance),) = own.importance.items()
        of = f" for {top}" * (len(same) > 1)
        cells[f"Order{of}"] = str(own.order or "–")
        cells[f"Importance{of}"] = "" if importance is None else format_number(importance, 3)
    return cells
