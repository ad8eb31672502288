"""The figures that a report opens with."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from ftree.analysis.questions.defaults import headline_figure, report_time
from ftree.analysis.questions.figures import BY_LABEL, FIGURES, Figure
from ftree.analysis.questions.results import Point, Result
from ftree.analysis.questions.risk_targets import TOTAL
from ftree.analysis.questions.safety import PFD_LIMITS, Safety, SilBand
from ftree.analysis.questions.schedule import has_proof_tests, is_tested
from ftree.analysis.questions.time_units import in_time_unit, time_ratio
from ftree.estimate import Estimate
from ftree.report.document import Block, Grid, Paragraph, Tile, Tiles
from ftree.report.runner import Missing, Runner
from ftree.report.traits import (
    has_damage,
    has_formulas,
    has_lives,
    has_repair,
    has_sharing,
    is_timed,
    label_of,
    outages,
    with_label,
)
from ftree.report.wording import NO_UNIT, in_full, value_and_interval
from gates.errors import AnalysisError
from gates.model import Model
from gates.records import known
from gates.system import System
from viz.text import capitalised, format_number, format_percent, moment, with_unit

WITH, WITHOUT = "as written", "without sharing or acceleration"

_R = TypeVar("_R")
_INSTANT = 1e-11
_MOST_TILES = 4
_OPTIONS = {"frequency": "frequencies", "mttf": "lives", "average": "means over time"}
"""What a report asks for beyond the probability, in the order in which it does without them."""


@dataclass(frozen=True)
class Subject:
    """What a section is about: a top event, or a sequence or an end state, with all that can influence it.

    A section that has only one time and one figure has these. All is computed in the model's unit of time, and is
    `shown` in the `time_unit`, if one was asked for.
    """

    model: Model
    system: System
    top: str
    time: float
    figure: Figure
    time_unit: str = field(default="", kw_only=True)

    @property
    def name(self) -> str:
        """What a sentence calls it."""
        return "the total" if self.top == TOTAL and self.top not in self.system.tops else self.top

    @property
    def is_timed(self) -> bool:
        """Whether anything in it changes with time."""
        return is_timed(self.system)

    @property
    def quantity(self) -> str:
        """The figure with its time and unit, such as "mean probability up to 8760 h"."""
        return self.described(self.figure.name, self.shown_time(self.time))

    @property
    def now(self) -> float:
        """The time of the model's state, or 0."""
        return float(known(self.system.state.time)) if self.system.state else 0.0

    @property
    def unit(self) -> str:
        """The unit of time that results are shown in."""
        return self.time_unit or self.model.time_unit

    def shown(self, result: _R) -> _R:
        """Return a result in the unit of time that is shown."""
        return in_time_unit(result, self.time_unit, own_unit=self.model.time_unit)

    def shown_time(self, time: float) -> float:
        """Return one of the model's times in the unit that is shown."""
        return time * time_ratio(self.model.time_unit, self.time_unit) if self.time_unit else time

    def moment(self, time: float) -> str:
        """Return one of the model's times in words."""
        return moment(self.shown_time(time), self.unit)

    def span(self, word: str, shown_time: float | None) -> str:
        """Return "at", "by" or "up to" with a time that is shown. The last two run from now, and say so."""
        if not (word and shown_time and self.is_timed):
            return ""
        return f"{'from now to' if self.now and word != 'at' else word} {self.instant(shown_time)}"

    def instant(self, shown_time: float) -> str:
        """Return a time that is shown in words. An outage from now is read an instant after now."""
        is_now = self.system.state and abs(shown_time - self.shown_time(self.now)) <= self.shown_time(_INSTANT)
        return "the present time" if is_now else moment(shown_time, self.unit)

    def described(self, name: str, shown_time: float | None, of: str = "") -> str:
        """Return a figure with its time and unit, such as "mean frequency of trip up to 8760 h (per h)"."""
        figure = FIGURES[name]
        words = ["remaining" * bool(self.now and figure.unit == "time"), figure.label, of and f"of {of}"]
        words.append(self.span(figure.span, shown_time))
        return with_unit(" ".join(filter(None, words)), figure.unit_text(self.unit))


@dataclass(frozen=True)
class Answer(Subject):
    """One top's figures, and `beside` them those of the same model without sharing and acceleration, if it has any."""

    result: Result
    beside: Result | Missing | None = None

    @property
    def point(self) -> Point:
        """The figures at `time`."""
        return _point(self.result, self.time)

    @property
    def value(self) -> Estimate:
        """That of its `figure`."""
        return getattr(self.point, self.figure.name) or self.point.probability

    @property
    def shown_value(self) -> Estimate:
        """That of its `figure`, in the unit of time that is shown."""
        return getattr(self.shown(self.point), self.figure.name) or self.point.probability

    @property
    def compared(self) -> Result | None:
        """The figures without sharing and acceleration."""
        return self.beside if isinstance(self.beside, Result) else None

    @property
    def safety(self) -> Safety | None:
        """The SIL bands, if it is a tested system or is required to reach one."""
        wanted = [
            requirement
            for requirement in self.system.requirements.values()
            if requirement.sil and requirement.top in (None, self.top)
        ]
        return self.result.safety if wanted or has_proof_tests(self.system) else None


def find_answers(
    model: Model, tops: Sequence[str], times: Sequence[float] | None, runner: Runner, time_unit: str = ""
) -> tuple[list[Answer], list[str]]:
    """Return the answer for each top, and warnings about figures that could not be had."""
    system, warnings = model.system.restricted(tops), []
    systems = {name: system.restricted([name]) if len(tops) > 1 else system for name in tops}
    shared = [name for name in tops if has_sharing(systems[name])]
    is_safety_function = has_proof_tests(system) or any(requirement.sil for requirement in system.requirements.values())
    wanted = {
        "frequency": is_safety_function and is_timed(system),
        "mttf": has_lives(system) and not has_formulas(system) and (has_damage(system) or not has_proof_tests(system)),
        # A tested system has its mean unasked, and no steady state to ask for.
        "average": any(
            not is_tested(part) and (has_repair(part) or has_formulas(part) or (is_safety_function and is_timed(part)))
            for part in systems.values()
        ),
    }
    asked = [option for option in _OPTIONS if wanted[option]]
    while True:
        options = dict.fromkeys(asked, True)
        try:
            results = runner.answer(model, tops, times, 0.35 if shared else 0.5, **options)
            break
        except AnalysisError as refusal:
            if not asked:
                raise
            warnings.append(f"There are no {_OPTIONS[asked.pop(0)]}. {refusal}")
    besides: dict[str, Result | Missing] = {}
    if shared:
        others = runner.attempt(runner.answer, model.independent(), shared, times, 0.45, **options)
        besides = (
            dict.fromkeys(shared, others) if isinstance(others, Missing) else {other.top: other for other in others}
        )
    time, answers = report_time(results, is_given=bool(times)), []
    for result in results:
        figure = headline_figure(systems[result.top])
        figure = figure if getattr(_point(result, time), figure.name) else FIGURES["probability"]
        top = result.top
        answers.append(Answer(model, systems[top], top, time, figure, result, besides.get(top), time_unit=time_unit))
    return answers, warnings


def _point(result: Result, time: float) -> Point:
    return next(point for point in result.points if point.time == time)


def answer_blocks(answer: Answer, pictures: Sequence[Block] = ()) -> Iterator[Block]:
    """Yield the tiles and the table of one top's figures, with its main pictures."""
    result = answer.result
    unit = f" {NO_UNIT}" * (answer.is_timed and not answer.model.time_unit)
    yield Paragraph(
        f"The top event is {with_label(answer.model, answer.top)}. {_how_sure(result)}{unit}{_since(answer)}"
    )
    yield Tiles(list(_tiles(answer))[:_MOST_TILES])
    if answer.safety:
        yield Paragraph(" ".join(_safety_notes(answer.safety)), "quiet")
        yield from [*_time_shares(answer.safety), *pictures, *_figure_table(answer)]
    else:
        yield from [*_figure_table(answer), *pictures]


def _since(answer: Answer) -> str:
    if not answer.system.state:
        return ""
    return (
        f" Now is {answer.moment(answer.now)}: all is conditional on the log, and lives, means and counts run from now."
    )


def _figure_table(answer: Answer) -> Iterator[Block]:
    result, others = answer.result, _figures(answer, answer.compared)
    rows = [
        [_caption(answer, *key), in_full(estimate), *(_beside(estimate, others.get(key)) if others else ())]
        for key, estimate in _figures(answer, result).items()
    ]
    if others:
        yield Grid(["Figure", WITH.capitalize(), WITHOUT.capitalize(), "Their effect"], rows, numeric=(1, 2, 3))
        yield Paragraph(
            "Without sharing or acceleration, each unit keeps its first share of the load, and no failure changes the "
            "speed at which others wear (MACC). All else is the same.",
            "quiet",
        )
    elif len(rows) > 1:
        yield Grid(["Figure", "Value"], rows, numeric=(1,))
    if isinstance(answer.beside, Missing):
        yield Paragraph(f"The figures {WITHOUT} are left out. {answer.beside.reason}", "quiet")
    if result.mttf and math.isinf(result.mttf.value):
        cause = "the top event may never occur, or a life has so long a tail that it has no mean"
        yield Paragraph(f"The mean time to failure is infinite: {cause}.", "quiet")


def _safety_notes(safety: Safety) -> Iterator[str]:
    if safety.pfd and safety.pfh:
        yield "The PFDavg is for low demand, and the PFH for high or continuous demand."
    if safety.hidden_pfh:
        yield (
            "The PFH of hidden failures leaves out those that show at once: it holds only if such a failure trips the "
            "plant, as the tables of IEC 61508-6 assume."
        )
    if not all(band.value.is_exact for band in safety.bands().values()):
        yield "The band of an estimate is that of its interval's worse end."
    yield safety.note


def _time_shares(safety: Safety) -> Iterator[Block]:
    bands = {"Unavailability (PFD)": safety.pfd, "Failure frequency": safety.pfh}
    levels = range(len(PFD_LIMITS) + 1)
    rows = [
        [name, *(format_percent(share) if (share := band.time_shares.get(sil)) else "–" for sil in levels)]
        for name, band in bands.items()
        if band and band.time_shares
    ]
    if rows:
        headers = ["Share of the time in each band", "No SIL", *(f"SIL {sil}" for sil in levels[1:])]
        yield Grid(headers, rows, range(1, len(headers)))


def overview_blocks(answers: Sequence[Answer]) -> Iterator[Block]:
    """Yield one table for several tops. Each is given by the figure that suits it."""
    columns = {
        "Top event": [answer.top for answer in answers],
        "Description": [label_of(answer.model, answer.top) for answer in answers],
    }
    # A constant shares the column of a figure that changes with time.
    quantities = {
        answer.figure.name: answer.quantity for answer in sorted(answers, key=lambda earlier: earlier.is_timed)
    }
    for name, quantity in quantities.items():
        columns[capitalised(quantity)] = [
            in_full(answer.shown_value) * (answer.figure.name == name) for answer in answers
        ]
    others = [
        getattr(answer.shown(_point(answer.compared, answer.time)), answer.figure.name) if answer.compared else None
        for answer in answers
    ]
    lives = [answer.shown(answer.result).mttf if answer.is_timed else None for answer in answers]
    for title, estimates in ((WITHOUT.capitalize(), others), (capitalised(answers[0].described("mttf", None)), lives)):
        columns[title] = [in_full(estimate) if estimate else "" for estimate in estimates]
    numeric = range(2, len(columns))
    columns["Band of the PFDavg"] = [str(answer.safety.pfd or "") if answer.safety else "" for answer in answers]
    columns["Method"] = [answer.result.method for answer in answers]
    exact = all(_is_exact(answer.result) for answer in answers)
    sure = "All figures are exact." if exact else "Brackets hold a 95 % interval, or the limits of the method bounds."
    yield Paragraph(f"There are {len(answers):,} top events. " * (len(answers) > 1) + sure + _since(answers[0]))
    yield Grid(list(columns), list(zip(*columns.values(), strict=True)), numeric).without_empty_columns()
    yield from (Paragraph(note, "quiet") for note in {answer.safety.note for answer in answers if answer.safety})


def _is_exact(result: Result) -> bool:
    return all(estimate.is_exact for _, _, estimate in result.figures())


def _how_sure(result: Result) -> str:
    if _is_exact(result):
        return "The figures are exact for the model."
    if result.method == "bounds":
        return "No exact method ended in the time allowed, so the value is an estimate between guaranteed bounds."
    source = f"from {result.histories:,} Monte Carlo histories" if result.histories else "that are not exact"
    if any(estimate.is_exact for _, _, estimate in result.figures()):
        return f"Figures with a 95 % interval are estimates {source}; the others are exact for the model."
    return f"The figures are estimates {source}, with 95 % intervals."


def _figures(answer: Answer, result: Result | None) -> dict[tuple[str, float | None], Estimate]:
    """Return each figure of a result by its name and time, as they are shown."""
    figures = answer.shown(result).figures() if result else []
    return {(BY_LABEL[label].name, time): estimate for label, time, estimate in figures}


def _caption(answer: Answer, name: str, time: float | None) -> str:
    """Return a figure in an engineer's words, where those differ from its label."""
    figure, unit = FIGURES[name], answer.unit
    at = answer.instant(time or 0.0)
    by, up_to = (answer.span(word, time) or f"{word} {at}" for word in ("by", "up to"))
    recovers = answer.top in answer.system.recovering or has_formulas(answer.system) or bool(outages(answer.system))
    if name == "probability" and not answer.is_timed:
        return "Probability"
    is_pfh = answer.safety and answer.safety.pfh and unit == "h"
    words = {
        "probability": f"Probability of being failed at {at}" if recovers else f"Probability of failure by {at}",
        "unreliability": f"Probability of a {'first ' * (not answer.now)}failure {by}",
        "mean_probability": f"Mean unavailability{' (PFDavg)' * bool(answer.safety)} {up_to}",
        "mean_frequency": f"Mean {'failure frequency (PFH)' if is_pfh else 'frequency'} {up_to}",
        "peak_probability": f"Peak unavailability {up_to}",
        "mttf": "Mean time from now to failure" if answer.now else f"Mean time to {'first ' * recovers}failure",
        "b10": f"{'Remaining ' * bool(answer.now)}B10 life, by which 10 % fail",
        "median": "Remaining median life" if answer.now else "Median life",
        "steady_state": "Unavailability in the long run",
    }.get(name, capitalised(figure.label) + {"at": f" at {at}", "up to": f" {up_to}", "": ""}[figure.span])
    return with_unit(words, figure.unit_text(unit))


def _beside(estimate: Estimate, other: Estimate | None) -> list[str]:
    if other is None:
        return ["", ""]
    if estimate.is_exact and other.is_exact and math.isclose(estimate.value, other.value, rel_tol=1e-9):
        effect = "none"
    elif estimate.low <= other.high and other.low <= estimate.high:
        effect = "within the intervals"
    elif not (0 < estimate.value < math.inf and 0 < other.value < math.inf):
        effect = "higher" if estimate.value > other.value else "lower"
    else:
        ratio = estimate.value / other.value
        effect = (
            f"{100 * (ratio - 1):+.2g} %".replace("-", "−") if 0.5 < ratio < 1.99 else f"× {format_number(ratio, 2)}"
        )
    return [in_full(other), effect]


def _tiles(answer: Answer) -> Iterator[Tile]:
    """Yield the figures that suit the kind of system, the most telling first."""
    figures, others = _figures(answer, answer.result), _figures(answer, answer.compared)
    names = ["probability", "unreliability", "mean_probability", "mttf", "b10"]
    if answer.safety:
        yield from (_band_tile(answer, name, band) for name, band in answer.safety.bands().items())
        names = ["peak_probability", "mttf"]
    elif answer.figure.unit == "rate":
        names = [answer.figure.name, "failures", "unreliability", "mttf"]
    elif answer.figure.name == "mean_probability":
        names = ["mean_probability", "peak_probability", "unreliability", "mttf"]
    for name in names:
        key = name, answer.shown_time(answer.time) if FIGURES[name].span else None
        if key in figures and figures[key].value < math.inf:
            is_chance = FIGURES[name].unit == "probability"
            tile = estimate_tile(_caption(answer, *key), figures[key], answer.result.method, chance=is_chance)
            beside = [f"{WITHOUT}: {value_and_interval(others[key], chance=is_chance)[0]}"] if key in others else []
            yield tile._replace(notes=[*tile.notes, *beside])


def _band_tile(answer: Answer, name: str, band: SilBand) -> Tile:
    is_rate, end = (
        bool(answer.safety and band is not answer.safety.pfd),
        max(point.time for point in answer.result.points),
    )
    caption = f"{name} (per h)" if is_rate else f"{name} {answer.span('up to', answer.shown_time(end))}".strip()
    tile = estimate_tile(caption, band.value, answer.result.method, chance=not is_rate)
    return tile._replace(notes=[f"in the band of {band}" if band.sil else "in no SIL band", *tile.notes])


def estimate_tile(name: str, estimate: Estimate, method: str, *, chance: bool) -> Tile:
    """Return a figure with a note on how sure it is."""
    value, interval = value_and_interval(estimate, chance=chance)
    kind = "guaranteed bounds" if method == "bounds" else "95 % interval"
    return Tile(
        name, value, [f"{kind}: {interval}" if interval else "exact" if estimate.is_exact else f"the top of its {kind}"]
    )
