"""Probabilities and lives of a model's tops."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from time import monotonic
from typing import TYPE_CHECKING, Any

from ftree.analysis.event_trees.risk_hooks import with_event_trees
from ftree.analysis.planning.job import result_of
from ftree.analysis.planning.planner import Planner
from ftree.analysis.questions.defaults import default_times
from ftree.analysis.questions.figures import Figure
from ftree.analysis.questions.request import (
    Clock,
    Effort,
    Progress,
    Question,
    checked_times,
    chosen_tops,
    one_top,
)
from ftree.analysis.questions.results import Result
from ftree.analysis.questions.schedule import is_tested, jump_times, scan_times
from ftree.analysis.service.entry import as_written, in_service
from ftree.estimate import Estimate
from gates.errors import AnalysisError, LimitError
from gates.model import Model
from gates.structure.plausibility import plausibility_warnings
from gates.structure.rewards import require_costs
from gates.system import System

if TYPE_CHECKING:
    from concurrent.futures import Executor

_OPTIONS = ("mttf", "average", "details", "frequency", "cost", "production", "parts")
_SCAN_POINTS, _MOST_SCANNED_JUMPS = 300, 1000


def analyze(
    model: Model,
    *,
    top: str | None = None,
    times: float | str | Iterable[float | str] | None = None,
    mttf: bool = False,
    average: bool = False,
    details: bool = False,
    curve: bool | float | str = False,
    method: str = "auto",
    samples: int | None = None,
    precision: float | None = None,
    max_seconds: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    frequency: bool = False,
    cost: bool = False,
    production: bool = False,
    parts: bool = False,
) -> Result:
    """Return the probability that a top holds at some times, and whatever else is asked for.

    Parameters
    ----------
    model
        The model.
    top
        Any gate or event. By default, the model's only top.
    times
        By default the mission time, or else a range chosen from the model's lives.
    mttf
        Also give the mean, B10 and median time to the first failure.
    average
        Also give the mean probability from 0 (PFDavg), the expected number of failures, and the steady state.
    details
        Also simulate which mechanisms end the system, and in which sequences.
    curve
        Also give the curve from 0 to the latest of `times`, or to this time if it is a number.
    method
        "auto" gives each independent module the best method, "exact" refuses to sample, and "simulate" samples all.
    samples, precision
        Run this many plain histories, or until each interval's half-width is this share of its value (0.01 by default).
    max_seconds
        Stop then, with the estimate so far and `complete` False. By default, 60 for each top unless `samples` is given.
    seed
        The same seed gives the same result, on any number of `workers` and on any `executor`.
    workers
        How many threads simulate.
    executor
        Where to run the histories, such as a Dask client's executor. By default, on threads.
    progress
        Called with the histories done and the histories planned.
    frequency
        Also give how often the top event occurs per unit of time, at each time and as a mean from 0 (PFH).
    cost
        Also give the expected sum of all the model's costs, split by element and kind.
    production
        Also give the mean share of the demand that the top delivers.
    parts
        Also give each event's failures and downtime, and how many of the top's failures it causes. Each of the last
        three options gives the figures of the stocks too.

    Returns
    -------
    Result
        The figures, with their errors and how they were found.

    Raises
    ------
    AnalysisError
        If an option is wrong, the model has no failure data, or no allowed method fits.
    LimitError
        If a limit on size or time is reached before there is any answer.

    Examples
    --------
    >>> import ftree
    >>> both = ftree.And("both", [ftree.Event(name, probability=0.1) for name in "ab"])
    >>> print(ftree.analyze(ftree.Model(top=both)).points[0].probability)
    0.01
    """
    effort = Effort(method, samples, precision, max_seconds, seed, workers, executor, progress)
    asked = dict(zip(_OPTIONS, (mttf, average, details, frequency, cost, production, parts), strict=True))
    return next(results_of(model, [one_top(model, top, outcomes=True)], times, curve, asked, effort, Clock(effort, 1)))


def analyze_all(model: Model, *, top: str | Iterable[str] | None = None, **options: Any) -> list[Result]:
    """Analyse each of several tops.

    Parameters
    ----------
    model
        The model.
    top
        One gate or event, or several. By default, the model's tops.
    options
        Those of `analyze`.

    Returns
    -------
    list of Result
        One for each top, in their order.

    Raises
    ------
    AnalysisError, LimitError
        As for `analyze`.

    Examples
    --------
    >>> top = ft.Or("top", [ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)])
    >>> [result.top for result in ft.analyze_all(ft.Model(top=top), top=["top", "pump"])]
    ['top', 'pump']
    """
    times, curve = options.pop("times", None), options.pop("curve", False)
    asked = {name: options.pop(name, False) for name in _OPTIONS}
    names, effort = chosen_tops(model, top, outcomes=True), Effort(**options)
    return list(results_of(model, names, times, curve, asked, effort, Clock(effort, len(names))))


@with_event_trees
@in_service
def results_of(
    model: Model,
    tops: Sequence[str],
    times: float | str | Iterable[float | str] | None,
    curve: bool | float | str,
    asked: dict[str, Any],
    effort: Effort,
    clock: Clock,
    times_matter: bool = True,
) -> Iterator[Result]:
    """Yield the result of each top in turn."""
    system, note = model.system, None
    at = checked_times([] if times is None else times, model.time_unit)
    if not len(at):
        chosen, note = default_times(system)
        at = checked_times(chosen)
    end = None if curve is False else float(at.max() if curve is True else checked_times(curve, model.time_unit)[0])
    question = Question(at, times_matter=times_matter and not (note and asked.get("mttf")), curve_end=end, **asked)
    if question.cost:
        require_costs(system)
    system = system.restricted(tops)
    question = suited(question, system)
    planner = Planner(system, tops, question, effort, needs_data=question.only != "cost", solved=clock.solved)
    notes = (*model.warnings, *filter(None, [note]), *plausibility_warnings(system))
    for top in tops:
        result = answer(planner, model.system, top, clock, clock.next_deadline(), model.time_unit)
        if question.details and as_written(model) is not model:
            from ftree.analysis.condition.parts import states_under

            result = dataclasses.replace(result, states=states_under(model, [top], effort))
        yield dataclasses.replace(result, warnings=notes + result.warnings)


def answer(planner: Planner, system: System, top: str, clock: Clock, deadline: float, time_unit: str = "") -> Result:
    """Return all that a planner's question asks of a top. Rewards are taken from `system`, also beyond that top."""
    question = planner.question
    if not question.has_rewards:
        return result_of(planner, top, clock, deadline, time_unit)
    from ftree.analysis.rewards.ledger import Ledger, blank_result

    compiling, now = clock.compiling, monotonic()
    ledger = Ledger(system, top, question, planner.effort, clock, deadline if question.only else (now + deadline) / 2)
    if question.only:
        return ledger.added_to(blank_result(top, question, time_unit))
    return ledger.added_to(result_of(planner, top, clock, deadline + clock.compiling - compiling, time_unit))


def suited(question: Question, system: System) -> Question:
    """Return the question with what this kind of system needs unasked."""
    changes: dict[str, Any] = {"tested": is_tested(system)}
    if question.only is None and system.initiators:
        changes["frequency"] = True  # its probability alone would be a misleading 0
    latest = float(question.times.max())
    with contextlib.suppress(LimitError):
        scanned = question.only == "peak_probability" or (changes["tested"] and question.only is None)
        if scanned and len(jumps := jump_times(system, latest)) <= _MOST_SCANNED_JUMPS:
            changes["scan"] = scan_times(jumps, latest, _SCAN_POINTS)
        if question.curve_end and any(
            event.tests or event.replace or event.profile for event in system.events.values()
        ):
            jumps = jump_times(system, question.curve_end)
            if len(jumps) <= _MOST_SCANNED_JUMPS:
                changes["curve_jumps"] = scan_times(jumps, question.curve_end, 0)
    return dataclasses.replace(question, **changes)


def one_figure(
    model: Model, figure: Figure, top: str, time: float | None, effort: Effort, clock: Clock | None = None
) -> tuple[Estimate, Result]:
    """Return one figure, which gets all the effort, and its result. Raises AnalysisError if it cannot be had."""
    asked = {"only": figure.name} | ({figure.option: True} if figure.option else {})
    at = time if figure.span else 0
    result = next(results_of(model, [top], at, False, asked, effort, clock or Clock(effort, 1), bool(figure.span)))
    return figure_in(result, figure), result


def figure_in(result: Result, figure: Figure) -> Estimate:
    """Return one figure of a result, at its last time. Raises AnalysisError, with the reason, if it has none."""
    estimate: Estimate | None = vars(result.points[-1] if figure.span else result)[figure.name]
    if estimate is None:
        raise AnalysisError(result.warnings[-1] if result.warnings else f"'{result.top}' has no {figure.label}.")
    return estimate
