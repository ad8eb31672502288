"""Gathers one top event's figures from the methods of its plan."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import time
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from ftree.analysis.planning.answers import Answer
from ftree.analysis.planning.plan import Plan
from ftree.analysis.planning.planner import Planner
from ftree.analysis.planning.refine import refine
from ftree.analysis.planning.sampled import RARE_BELOW, SampledModule
from ftree.analysis.questions.figures import FIGURES, Figure
from ftree.analysis.questions.request import DEFAULT_PRECISION, Clock, Question
from ftree.analysis.questions.results import Band, Cause, Curve, FailureSequence, Point, Result
from ftree.analysis.questions.safety import (
    NO_CLAIM,
    NO_TIME_SHARES,
    PFD_LIMITS,
    PFH_LIMITS,
    Safety,
    band_of,
    exact_peak,
    sampled_peak,
)
from ftree.analysis.questions.schedule import is_tested, scan_times
from ftree.estimate import Z95, Estimate
from gates.errors import AnalysisError, LimitError, Notice
from gates.numbers.distributions import Array
from gates.system import System
from gates.units import hours_in

_DETAIL_HISTORIES = 100_000
_MOST_JOINED_HISTORIES = 10_000_000
_SEQUENCES = 10
_EXACT_SCAN_POINTS = 2000


_COUNTS = {"failures", "mean_frequency"}
_PROBABILITY = FIGURES["probability"]


class _TooRareError(Exception):
    """A simulated leaf fails too seldom for its curve to be joined. The whole top can have importance sampling."""


def result_of(planner: Planner, top: str, clock: Clock, deadline: float, time_unit: str = "") -> Result:
    """Return every figure of one top that the planner's question asks for, having simulated what must be."""
    with clock.limit(deadline):
        job = _Job(planner, top, time_unit)
        job.settle_exact_figures()
    try:
        shortfalls = job.simulate(clock, deadline)
    except _TooRareError:
        compiling = sum(module.compile_seconds for module in job.sampled)
        clock.compiling, planner.joins_curves = clock.compiling + compiling, False
        try:
            return result_of(planner, top, clock, deadline + compiling, time_unit)
        finally:
            planner.joins_curves = True
    with clock.limit(deadline + clock.compiling):
        return job.result(clock, deadline, shortfalls)


def is_wanted(figure: Figure, question: Question, system: System) -> bool:
    """Return whether a question, or the kind of system, calls for a figure of a restricted system's one top."""
    if figure.needs == "rewards":
        return False
    if question.only:
        return figure.name in ("probability", question.only)
    asked, events = vars(question).get(figure.option, True), system.events.values()
    match figure.name:
        case "mean_probability":
            return asked or (question.tested and is_tested(system))
        case "peak_probability":
            return question.tested and is_tested(system)
        case "failures":
            formulas = any(isinstance(event.probability, str) for event in events)
            return asked and (formulas or system.tops[0] in system.recovering)
        case "mean_hidden_frequency":
            return asked and any(
                event.detected or any(way.detected for way in event.mechanisms.values()) for event in events
            )
        case "steady_state":
            return asked and any(event.repair for event in events)
    return bool(asked)


class _Job:
    """Reads the figures of one top event from its plans."""

    def __init__(self, planner: Planner, top: str, time_unit: str) -> None:
        self.system, self.question, self.effort = planner.system.restricted([top]), planner.question, planner.effort
        self.top, self.time_unit, self.tested = top, time_unit, self.question.tested and is_tested(self.system)
        self.plans = plans = planner.plans(top)
        self.used = list(dict.fromkeys(filter(None, [plans.state, plans.first, plans.every])))
        self.sampled = list(dict.fromkeys(module for plan in self.used for module in plan.sampled))
        self.warnings = list(plans.warnings)
        wanted = (figure for figure in FIGURES.values() if is_wanted(figure, self.question, self.system))
        self.figures = list(filter(plans.of, wanted))
        self.steady_state: Estimate | None = None
        self._has_judged_curves = bool(self.effort.samples)
        self._settled: dict[str, list[Answer]] = {}
        self._scans: dict[str, tuple[Array, list[Estimate]]] = {}

    def _plan(self, figure: Figure) -> Plan:
        plan = self.plans.of(figure)
        assert plan
        return plan

    def settle_exact_figures(self) -> None:
        """Work out the figures that need no simulation, before one takes the rest of the time."""
        names = {figure.name for figure in self.figures}
        if self.plans.every is self.plans.state and "mean_probability" in names and names & _COUNTS:
            with contextlib.suppress(LimitError):  # the figure that is hit then says so
                self.plans.state.integrate_both_means(self.question.times, hidden="mean_hidden_frequency" in names)
        self._settled = self._answers([figure for figure in self.figures if not self._plan(figure).sampled])
        if not self.plans.state.sampled:
            self.steady_state = self._steady_state(math.inf)

    def simulate(self, clock: Clock, deadline: float) -> list[str | None]:
        """Run the simulations, and return why they fall short of the precision, if they do."""
        if self.plans.state.sampled:
            self.steady_state = self._steady_state((time.monotonic() + deadline) / 2)
        shortfalls = [refine(self.sampled, self._answers_asked, self.effort, clock, deadline)] if self.sampled else []
        if self.steady_state and self.steady_state.precision > (self.effort.precision or DEFAULT_PRECISION):
            shortfalls.append("The steady state is less precise than was asked: its time was up.")
        return shortfalls

    def result(self, clock: Clock, deadline: float, shortfalls: list[str | None]) -> Result:
        """Return all the figures as they now stand."""
        question = self.question
        found = {name: [answer.estimate for answer in answers] for name, answers in self._answers(self.figures).items()}
        if FIGURES["peak_probability"] in self.figures and (peaks := self._peaks(found)):
            found["peak_probability"] = peaks
        points = tuple(
            Point(at, **{name: row[index] for name, row in found.items() if FIGURES[name].span})
            for index, at in enumerate(question.times.tolist())
        )
        lives: dict[str, Any] = {name: row[0] for name, row in found.items() if not FIGURES[name].span}
        causes, sequences = self._details(clock, deadline) if question.details else ((), ())
        safety, curve = self._safety(max(points, key=lambda point: point.time)), self._curve()
        warnings = [*self.warnings, *(text for plan in self.used for text in plan.warnings)]
        warnings += [Notice(text, "run-ended") for text in shortfalls if text]
        method = self.plans.state.method
        return Result(
            self.top,
            method if all(plan.method == method for plan in self.used) else "joined",
            points,
            steady_state=self.steady_state,
            curve=curve,
            causes=causes,
            sequences=sequences,
            modules=tuple(dict.fromkeys(module for plan in self.used for module in plan.modules)),
            seed=self.effort.seed if self.sampled or method == "bounds" else None,
            histories=max((module.histories for module in self.sampled), default=None),
            complete=not any(shortfalls),
            time_unit=self.time_unit,
            warnings=tuple(dict.fromkeys([*warnings, *clock.notes])),
            safety=safety,
            **lives,
        )

    def _answers(self, figures: list[Figure]) -> dict[str, list[Answer]]:
        """Return those of the figures that a plan gives directly: at each time, or once."""
        found: dict[str, list[Answer]] = {}
        for figure in [figure for figure in figures if figure.exact]:
            try:
                found[figure.name] = self._settled.get(figure.name) or self._answer(figure, self.question.times)
            except (AnalysisError, LimitError) as error:
                if self._is_essential(figure):
                    raise
                self.figures.remove(figure)
                self.warnings.append(f"'{self.top}' has no {figure.label}. {error}")
        return found

    def _answer(self, figure: Figure, times: Array) -> list[Answer]:
        plan = self._plan(figure)
        lasts = plan is self.plans.state and self.top not in self.system.recovering
        is_chance = figure.name == "unreliability" or (figure.name == "failures" and not self.system.in_service)
        same = lasts and self.plans.first and is_chance
        return plan.evaluate(_PROBABILITY if same else figure, times)

    def _is_essential(self, figure: Figure) -> bool:
        """Return whether the call has failed without it. The lack of any other figure is explained in a warning."""
        if figure.name == "mean_probability":
            return self.question.average
        return figure.name in (self.question.only, "probability", "unreliability", "mean_frequency", "mttf")

    def _answers_asked(self) -> Iterator[Answer]:
        # These take far more histories than the means by which such a system is judged.
        optional = [] if self.effort.precision or self.question.only else ["frequency", *["probability"] * self.tested]
        # Only counts of failures are known of a twin, and they say less of the first one.
        if "probability" in optional and not self.question.mttf and all(run.is_controlled for run in self.sampled):
            optional.append("unreliability")
        for name, answers in self._answers(self.figures).items():
            if (
                name not in optional
                and self.question.only in (None, name)
                and (self.question.times_matter or not FIGURES[name].span)
            ):
                if self._plan(FIGURES[name]).curves and name != "probability" and not self._has_judged_curves:
                    self._judge_curves(answers)
                # A simulation has no span of time at 0 in which to count, so its rate stays open there.
                yield from (
                    answer for answer in answers if FIGURES[name].unit != "rate" or answer.estimate.stderr < math.inf
                )
        self._has_judged_curves = True
        if self.question.only == "peak_probability" and len(self.question.scan):
            yield max(
                self.plans.state.evaluate(_PROBABILITY, self.question.scan), key=lambda answer: answer.estimate.value
            )

    def _judge_curves(self, answers: list[Answer]) -> None:
        """Raise _TooRareError if the first histories show that joined curves would need too many."""
        precision = self.effort.precision or DEFAULT_PRECISION
        for estimate, sources in (answer for answer in answers if answer.sources):
            module = cast("SampledModule", max(sources, key=sources.__getitem__).module)
            # The allowance for unseen failures falls with the histories, and the standard error with their root.
            scatter = Z95 * estimate.stderr / estimate.value if estimate.value else 0.0
            growth = max((scatter / precision) ** 2, estimate.precision / precision)
            is_rare = module.plain.unreliability(module.top)[-1].value < RARE_BELOW
            if is_rare and module.plain.histories * growth > _MOST_JOINED_HISTORIES:
                raise _TooRareError

    def _scan(self, name: str) -> tuple[Array, list[Estimate]]:
        """Return a figure along the saw-tooth curve. A simulation has it only at the times that it was set up for."""
        if name not in self._scans:
            times = self.question.scan
            if solution := self._plan(FIGURES[name]).solution:
                end = float(self.question.times.max())
                times = scan_times(solution.jumps(end), end, _EXACT_SCAN_POINTS)
            self._scans[name] = times, [answer.estimate for answer in self._answer(FIGURES[name], times)]
        return self._scans[name]

    def _peaks(self, found: dict[str, list[Estimate]]) -> list[Estimate]:
        solution, means = self.plans.state.solution, found.get("mean_probability")
        try:
            times, estimates = self._scan("probability")
            if not len(times):
                raise LimitError("There are too many tests to follow by simulation. Ask for an earlier time.")
        except LimitError as error:
            self.warnings.append(f"'{self.top}' has no peak probability. {error}")
            return []
        peaks = []
        for index, (end, last) in enumerate(zip(self.question.times.tolist(), found["probability"], strict=True)):
            before = [*estimates[: np.searchsorted(times, end)], last]
            if solution:
                instants, values = np.append(times[times < end], end), np.array([estimate.value for estimate in before])
                peaks.append(exact_peak(instants, values, lambda at: np.minimum(solution.probability(at)[0], 1)))
            else:
                peaks.append(sampled_peak(before, means[index] if means else None))
        return peaks

    def _safety(self, point: Point) -> Safety | None:
        if self.question.only or not point.time:
            return None

        def curve(name: str) -> tuple[Array, Array] | None:
            if not (self.tested and point.peak_probability and self._plan(FIGURES[name]).solution):
                return None
            times, estimates = self._scan(name)
            return times, np.array([estimate.value for estimate in estimates])

        bands, hours = {}, hours_in(self.time_unit)
        if self.system.with_marked_initiators().initiators:
            return None  # an accident's frequency is not a safety function's
        if point.mean_probability:
            bands["pfd"] = band_of(point.mean_probability, PFD_LIMITS, curve("probability"))
        if point.mean_frequency and hours:
            bands["pfh"] = band_of(point.mean_frequency, PFH_LIMITS, curve("frequency"), hours)
            if point.mean_hidden_frequency:
                bands["hidden_pfh"] = band_of(point.mean_hidden_frequency, PFH_LIMITS, None, hours)
        elif point.mean_frequency and self.tested:
            self.warnings.append('A PFH is per hour, so its SIL band needs the unit of time, such as time_unit = "h".')
        note = f"{NO_TIME_SHARES} {NO_CLAIM}" if self.tested and self.sampled else NO_CLAIM
        return Safety(point.time, **bands, note=note) if bands else None

    def _steady_state(self, deadline: float) -> Estimate | None:
        if FIGURES["steady_state"] not in self.figures:
            return None
        if self.tested and (self.plans.state.sampled or self.plans.state.method == "joined"):
            self.warnings.append(
                f"'{self.top}' follows a schedule, so it has no steady state. Use its mean probability."
            )
            return None
        try:
            estimate = self.plans.state.long_run(deadline)
        except (AnalysisError, LimitError) as error:
            self.warnings.append(str(error))
            return None
        if estimate is None:
            self.warnings.append(f"'{self.top}' has no steady state that its method can give.")
        return estimate

    def _curve(self) -> Curve | None:
        if self.question.curve_end is None:
            return None
        times = self.question.curve_times
        figures = [figure for figure in self.figures if figure.name in ("probability", "unreliability")]
        bands = {
            figure.name: Band.of([answer.estimate for answer in self._answer(figure, times)]) for figure in figures
        }
        return Curve(times, bands["probability"], bands.get("unreliability"))

    def _details(self, clock: Clock, deadline: float) -> tuple[tuple[Cause, ...], tuple[FailureSequence, ...]]:
        """Causes and sequences need whole histories, which the figures may not have needed."""
        whole = next((plan.sampled[0] for plan in self.used if plan.whole and plan.sampled), None)
        if whole is None:
            if self.effort.method == "exact":
                raise AnalysisError("Causes and sequences come from simulation. Use the method auto.")
            try:
                whole = SampledModule(self.system, self.question, self.effort)
            except AnalysisError as error:
                self.warnings.append(f"There are no causes or sequences. {error}")
                return (), ()
            effort = dataclasses.replace(self.effort, samples=self.effort.samples or _DETAIL_HISTORIES, precision=None)
            self.warnings += filter(None, [refine([whole], list, effort, clock, deadline)])
            self.sampled.append(whole)
        causes = tuple(Cause(*cause) for cause in whole.plain.causes(self.top))
        return causes, tuple(FailureSequence(*sequence) for sequence in whole.plain.sequences(self.top, _SEQUENCES))
