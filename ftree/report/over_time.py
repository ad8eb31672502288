"""The sections of a report that follow a system through time: its curves, and the ways in which it fails."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ftree.analysis.questions.results import Band, Curve, Point, Result
from ftree.analysis.questions.schedule import is_tested
from ftree.analysis.scenes.history import replay
from ftree.estimate import Estimate
from ftree.figures import plots
from ftree.figures.diagrams import sequence_sheets, sequences_picture
from ftree.report.answer import WITH, WITHOUT, Answer
from ftree.report.document import UPRIGHT, Block, Paragraph, Picture
from ftree.report.runner import Missing, Runner
from ftree.report.traits import has_damage, has_formulas, has_lives, has_repair
from ftree.report.wording import NO_DAMAGE, left_out
from gates.elements.dependency import Fdep
from gates.elements.dynamic import DynamicGate
from gates.elements.mechanisms import Overstress
from gates.errors import AnalysisError
from gates.model import Model
from viz.curves import mark_time
from viz.figure import figure_and_axes
from viz.text import moment

_PLOT_SIZE = (7.0, 2.25)
_WITHIN_REACH = 10.0
"""Curves show the whole life if the median is at most this many missions."""

_VISIBLE = 0.01
_TOO_ROUGH = 0.3
_RARE_POINTS, _RARE_PRECISION = 6, 0.1
_SEEN_OFTEN = 1e-3
_FEWEST_HISTORIES = 300
_HISTORIES_TRIED = 12
_MOST_REPAIRS = 10
_CHANCES = {
    "unreliability": (
        "reliability",
        plots.plot_reliability,
        "has never occurred up to",
        "has occurred at least once by",
    ),
    "probability": ("availability", plots.plot_availability, "is absent at", "is present at"),
}
"""For each curve its picture's name, its plot, and its meaning if that shows working and if it shows failure."""


def _horizon(answer: Answer) -> float:
    """Return the end of the curves: the latest time, or the end of most lives if the answer can still be read there."""
    end = time = max(point.time for point in answer.result.points)
    if is_tested(answer.system) or (time > answer.now and _first_failure(answer.point).value < _VISIBLE):
        return end
    for result in filter(None, [answer.result, answer.compared]):
        if result.median and result.b10 and result.median.value <= (_WITHIN_REACH * (time - answer.now) or math.inf):
            most_lives = answer.now + 4 * result.median.value - 3 * result.b10.value
            end = max(end, float(f"{1.05 * most_lives:.2g}")) if math.isfinite(most_lives) else end
    return end


def _first_failure(point: Point) -> Estimate:
    return point.unreliability or point.probability


def curve_blocks(answer: Answer, runner: Runner) -> Iterator[Block]:
    """Yield reliability, availability and hazard, as far as each applies."""
    end = _horizon(answer)
    has_span = end > answer.now and not math.isclose(end, answer.now, abs_tol=1e-11 * bool(answer.system.state))
    instant = "The time is now." if answer.system.state else "The time is 0."
    timeless = Missing(instant if answer.is_timed else "Nothing in the model changes with time.")
    curves = runner.attempt(_curves, answer, end, runner) if answer.is_timed and has_span else timeless
    if isinstance(curves, Missing):
        yield left_out("curves", curves)
        return
    first = next(iter(curves.values()))
    assert first.curve
    marked = answer.shown_time(answer.time) if answer.now < answer.time < end else None
    first_failure = first.curve.unreliability
    pictures = [_chance_plot("unreliability", curves, marked, curves)] if first_failure else []
    is_ever_down = first.curve.probability.high.any()  # A top that an initiator sets off lasts no time.
    if is_tested(answer.system) and is_ever_down:
        # The bands and the mean are those of the answer, which had more effort.
        safety = answer.safety and answer.shown(answer.safety)
        shown = {"": dataclasses.replace(first, safety=safety)} if safety or len(curves) == 1 else curves
        pictures.insert(0, _chance_plot("probability", shown, marked, curves))
    elif (not first_failure or answer.top in answer.system.recovering) and is_ever_down:
        pictures.append(_chance_plot("probability", curves, marked, curves))
    yield from pictures
    if not first_failure:
        yield left_out("reliability curve and hazard rate", Missing("The method gives only the state at each time."))
    elif not first_failure.value.any():
        yield left_out("hazard rate", Missing("No failure was found."))
    elif len(first.curve.times) <= _RARE_POINTS + 1:
        yield left_out("hazard rate", Missing("Failures are too rare for simulation to give one."))
    elif not is_tested(answer.system):
        caption = "The hazard rate: first failures among the systems that have had none, as a mean over short spans."
        yield _plot("hazard", plots.plot_hazard, curves, marked, caption)
    yield from _shortfalls(*curves.values())


def _curves(answer: Answer, end: float, runner: Runner) -> dict[str, Result]:
    models = {WITH: answer.model, WITHOUT: answer.model.independent()} if answer.compared else {"": answer.model}
    return {label: answer.shown(_curve(model, answer.top, answer.now, end, runner)) for label, model in models.items()}


def _curve(model: Model, top: str, now: float, end: float, runner: Runner) -> Result:
    """Return a result with a curve. Where plain simulation sees too few failures, it joins a few refined points."""
    result = runner.side(model, top, [end], curve=True)
    if is_tested(model.system.restricted([top])):
        return result  # A few points cannot trace a saw-tooth.
    if not result.histories or _first_failure(result.points[0]).precision <= _TOO_ROUGH or runner.effort.samples:
        return result
    times = np.linspace(now, end, _RARE_POINTS + 1)[1:]
    result = runner.side(model, top, times.tolist(), precision=_RARE_PRECISION)
    firsts = [point.unreliability for point in result.points if point.unreliability]
    curve = Curve(times, Band.of([point.probability for point in result.points]), Band.of(firsts) if firsts else None)
    return dataclasses.replace(result, curve=curve)


def _source(curves: Mapping[str, Result], figure: str) -> str:
    """Say how sure the curves of one figure are. One result may have an exact curve beside a simulated one."""
    bands = [band for result in curves.values() if (band := getattr(result.curve, figure, None))]
    counts = [result.histories for result in curves.values() if result.histories]
    if any(result.method == "bounds" for result in curves.values()):
        return "The band holds guaranteed bounds."
    if not counts or all(np.array_equal(band.low, band.high) for band in bands):
        return "The curve is exact."
    return f"It is simulated ({max(counts):,} histories). Shading along a curve is its 95 % interval."


def _shortfalls(*results: Result) -> Iterator[Block]:
    if not all(result.complete for result in results):
        yield Paragraph("The simulation for this section was cut short. Its intervals allow for that.", "quiet")


def _chance_plot(figure: str, shown: Mapping[str, Result], marked: float | None, curves: Mapping[str, Result]) -> Block:
    """Return the plot of the curves `shown`, with a caption on what it means and on how sure the `curves` are."""
    name, plot, working, failed = _CHANCES[figure]
    meaning = failed if plots.shows_failure(list(shown.values()), figure) else working
    first = next(iter(shown.values()))
    since = ", counting from now" * bool(first.now and figure == "unreliability")
    caption = f"The probability that {first.top} {meaning} each time{since}. {_source(curves, figure)}"
    return _plot(name, plot, shown, marked, caption)


def _plot(
    name: str, plot: Callable[..., Figure], curves: Mapping[str, Result], marked: float | None, caption: str
) -> Block:
    figure, ax = figure_and_axes(None, _PLOT_SIZE)
    try:
        plot(curves, ax=ax)
    except AnalysisError as refusal:
        return left_out(f"{name} plot", Missing(str(refusal)))
    first = next(iter(curves.values()))
    if marked:
        mark_time(ax, marked, moment(marked, first.time_unit))
    return Picture(name, figure, caption)


def failure_blocks(answer: Answer, runner: Runner) -> Iterator[Block]:
    """Yield the causes of failure, the failure sequences, and the damage over one history."""
    system, what = answer.system, "causes, failure sequences and damage curves"
    if not has_lives(system) or has_formulas(system):
        yield left_out(what, Missing("They need parts with lives, and no probability that is a formula in time."))
    elif not (has_damage(system) or any(isinstance(gate, DynamicGate) for gate in system.gates.values())):
        yield left_out(what, Missing("The order of failures does not matter here: see the minimal cut sets."))
    else:
        yield from _causes(answer, runner)
        damage = runner.attempt(_damage, answer, runner) if has_damage(system) else NO_DAMAGE
        yield left_out("damage curves", damage) if isinstance(damage, Missing) else damage


def _causes(answer: Answer, runner: Runner) -> Iterator[Block]:
    """Count over whole lives, unless those are far longer than the mission and enough fail within it."""
    point, median = answer.point, answer.result.median
    far_off = median is None or median.value > _WITHIN_REACH * (point.time - answer.now)
    seen = _first_failure(point).value >= _SEEN_OFTEN
    whole_life = median is not None and not (far_off and (seen or has_repair(answer.system)))
    result = runner.attempt(runner.side, answer.model, answer.top, [point.time], details=True, mttf=whole_life)
    if not isinstance(result, Missing) and not result.sequences:
        result = Missing(f"None of {result.histories or 0:,} simulated histories failed.")
    if not isinstance(result, Missing) and not result.complete and (result.histories or 0) < _FEWEST_HISTORIES:
        result = Missing("Too few histories were finished in the time allowed. Raise max_seconds (--max-seconds).")
    if isinstance(result, Missing):
        yield left_out("causes and failure sequences", result)
        return
    result, mission = answer.shown(result), answer.moment(point.time)
    caveat = f" Among the failures up to {mission} alone, the shares may differ." if whole_life and point.time else ""
    yield Paragraph(f"Each of {result.histories:,} simulated histories was followed {plots.followed(result)}.{caveat}")
    yield Picture("causes", plots.plot_causes(result), " ".join(_about_causes(answer)))
    yield _sequences(answer.model, result)
    yield from _shortfalls(result)


def _about_causes(answer: Answer) -> Iterator[str]:
    yield f"The failure that first brought {answer.top} about, with 95 % intervals."
    if any(event.on_demand for event in answer.system.events.values()):
        yield "If a spare fails to start, the failure that called on it counts."
    if any(isinstance(answer.model.gates.get(name), Fdep) for name in answer.system.gates):
        yield "If a dependency (FDEP) passes a failure on, the failure that set it off counts."


def _sequences(model: Model, result: Result) -> Picture:
    if len(result.sequences) > 1 and result.sequences[0].share.precision > _TOO_ROUGH:
        caption = "One failure sequence, as an example. No order was seen often enough to rank them."
        return Picture("sequences", sequences_picture(model, result, limit=1), caption)
    whole = sequences_picture(model, result)
    sheets = sequence_sheets(model, result, height=UPRIGHT[1]) if whole.height > UPRIGHT[1] else ()
    return Picture("sequences", whole, "The most frequent failure sequences.", sheets)


def _damage(answer: Answer, runner: Runner) -> Picture | Missing:
    model, system, seed = answer.model, answer.system, runner.effort.seed
    if all(
        isinstance(mechanism, Overstress) for event in system.events.values() for mechanism in event.mechanisms.values()
    ):
        return Missing("No mechanism gathers damage before it fails.")
    play = partial(replay, model, top=answer.top, seed=seed)
    tried = 1 if has_repair(system) or len(system.events) > 100 else _HISTORIES_TRIED
    histories = [play(history=number, until=answer.time if has_repair(system) else None) for number in range(tried)]
    history = max(histories, key=lambda played: (played.failed_at is not None, len(played.steps)))
    if late_repairs := [step.time for step in history.steps if step.kind == "repaired"][_MOST_REPAIRS:]:
        history = play(history=history.history, until=late_repairs[0])
    steps = tuple(step._replace(time=answer.shown_time(step.time)) for step in history.steps)
    failed_at = history.failed_at and answer.shown_time(history.failed_at)
    times = history.times * answer.shown_time(1.0)
    history = dataclasses.replace(history, times=times, steps=steps, failed_at=failed_at, time_unit=answer.unit)
    figure = plots.plot_damage(history, ax=figure_and_axes(None, (7.0, 3.6))[1])
    chosen = f", the most eventful of the first {tried}" if tried > 1 else ""
    caption = f"Damage in history {history.history} of seed {seed}{chosen}. Dots mark failures. It is an example only."
    return Picture("damage", figure, caption)
