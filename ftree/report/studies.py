"""The sections of a report that vary the model: sensitivity and uncertainty."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.service.entry import has_past
from ftree.analysis.studies.sensitivity import Sensitivity, sensitivity
from ftree.analysis.studies.uncertainty import uncertainty
from ftree.figures.plots import plot_uncertainty
from ftree.figures.study_plots import plot_sensitivity
from ftree.report.answer import Answer, Subject
from ftree.report.document import Block, Grid, Paragraph, Picture
from ftree.report.runner import Missing, Runner
from ftree.report.traits import has_damage, is_uncertain, with_label
from ftree.report.wording import in_full, left_out, remarks
from gates.errors import AnalysisError
from viz.figure import figure_and_axes
from viz.text import format_number, format_percent

_HISTORIES = 8_000  # for each variant. On common draws, a difference needs far fewer than a figure does.
_MOST_BARS = 8
_CHART_SIZE = (7.0, 2.2)
_MOST_ROWS = 30
_MOST_EVENTS = 200
_MOST_DRIVERS = 10
_TOO_ROUGH = 0.3


def _studied(subject: Subject) -> dict[str, Any]:
    """Return the figure to vary, and its time: the mean life of a system that wears out, and else the subject's own."""
    life = subject.result.mttf if isinstance(subject, Answer) and has_damage(subject.system) else None
    if life and 0 < life.value < math.inf and subject.figure.name == "probability":
        return {"figure": "mttf"}
    return {"figure": subject.figure.name, "time": subject.time}


def study_of(subject: Subject, runner: Runner) -> Sensitivity | Missing:
    """Return a subject's sensitivity study, in the unit of time that is shown. It is made only once."""
    if subject.top not in runner.studies:
        runner.studies[subject.top] = _sensitivity(subject, runner)
    found: Sensitivity | Missing = runner.studies[subject.top]
    return found if isinstance(found, Missing) else subject.shown(found)


def _sensitivity(answer: Subject, runner: Runner) -> Sensitivity | Missing:
    if len(answer.system.events) > _MOST_EVENTS:
        return Missing("The model is large. Run: ftree sensitivity FILE")
    effort = runner.side_effort(_HISTORIES)
    if has_past(answer.system):
        effort["max_seconds"] = runner.seconds(0.4)  # It also says what to renew first.
    found = runner.attempt(sensitivity, answer.model, top=answer.top, **_studied(answer), **effort)
    if isinstance(found, Missing):
        return found
    if found.base.high == 0:
        return Missing("The figure is 0 as it is.")
    if found.base.precision > _TOO_ROUGH:
        unseen = f"No history failed, so the figure is {in_full(found.base)}. " * (found.base.value == 0)
        return Missing(
            f"{unseen}The top event is too rare for a short simulation to rank its parts. Run: ftree sensitivity FILE"
        )
    return found


def sensitivity_blocks(answer: Answer, runner: Runner) -> Iterator[Block]:
    """Yield the tornado chart and its table."""
    found = study_of(answer, runner)
    if not isinstance(found, Missing) and not found.distinct:
        found = Missing("Nothing is under the top event.")
    if isinstance(found, Missing):
        yield left_out("sensitivity study", found)
        return
    quantity = answer.described(found.figure, found.time)
    caption = f"The {quantity} without each cause of failure in turn. {found.verdict}"
    caption += " The time ran out, so some causes may be missing." * (not found.complete)
    if found.histories:
        caption += f" It is from {found.histories:,} histories of its own, so its base may differ from the answer."
    chart = plot_sensitivity(found, limit=_MOST_BARS, failed=False, ax=figure_and_axes(None, _CHART_SIZE)[1])
    yield Picture("sensitivity", chart, caption)
    source = f" All rows are from the same {found.histories:,} simulated histories." if found.histories else ""
    yield Paragraph(f"As the model stands, the {quantity} is {in_full(found.base)}.{source}")
    headings, rows = found._listing(found.distinct[:_MOST_ROWS], in_full)
    rows = [[with_label(answer.model, name), *cells] for name, *cells in rows]
    cut = f"The first {len(rows)} of {len(found.distinct):,} elements" * (len(rows) < len(found.distinct))
    yield Grid(headings, rows, range(2, len(headings)), cut).without_empty_columns()
    yield Paragraph(
        "Without an event, its part is still there and never fails. Without a mechanism (part.mechanism), the part "
        "fails only in its other ways. Without a dependency or a shared load, that has no effect. "
        "The changes do not add up." + " Each acts from now, and the past stays as it was logged." * bool(answer.now),
        "quiet",
    )
    yield from remarks(text for text in found.warnings if text not in answer.result.warnings)


def uncertainty_blocks(subject: Subject, runner: Runner) -> Iterator[Block]:
    """Yield the distribution of the figure over the uncertain parameters, and those that drive it."""
    if not is_uncertain(subject.model, subject.system):
        yield left_out("uncertainty analysis", Missing("No number in the model has a distribution of its own."))
        return
    options = vars(runner.effort) | {"max_seconds": runner.seconds(0.3)}
    options["histories"] = options.pop("samples")
    found = runner.attempt(uncertainty, subject.model, top=subject.top, **_studied(subject), **options)
    if isinstance(found, Missing):
        yield left_out("uncertainty analysis", found)
        return
    found = subject.shown(found)
    quantity = subject.described(found.figure, found.time, subject.name)
    low, high = (format_number(found.quantiles[share].value, 3) for share in (0.05, 0.95))
    yield Paragraph(
        f"Over {found.samples:,} draws of the uncertain parameters, the {quantity} "
        f"lies between {low} and {high} in nine cases of ten."
    )
    try:
        yield Picture("uncertainty", plot_uncertainty(found), f"The {quantity} over the draws.")
    except AnalysisError as refusal:
        yield left_out("histogram", Missing(str(refusal)))
    rows = [["Mean", in_full(found.mean)], ["Standard deviation", format_number(found.sd, 3)]]
    rows += [[f"{100 * share:g} % quantile", in_full(found.quantiles[share])] for share in (0.05, 0.5, 0.95)]
    yield Grid(["Figure", "Value (95 % interval of the sampling)"], rows, (1,))
    if drivers := found.drivers[:_MOST_DRIVERS]:
        rows = [
            [
                with_label(subject.model, driver.name),
                format_percent(driver.share),
                "rises" if driver.correlation > 0 else "falls",
            ]
            for driver in drivers
        ]
        yield Grid(
            ["What drives the spread", "Share of it", f"With more of it, the {FIGURES[found.figure].label}"], rows, (1,)
        )
    yield Paragraph(f"Method: {found.method}.", "quiet")
    yield from remarks(found.warnings)
