"""The probability and the frequency of each sequence of the event trees."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from time import monotonic
from typing import TYPE_CHECKING

from ftree.analysis.event_trees.risk_checks import event_tree_findings
from ftree.analysis.event_trees.risk_results import (
    InitiatorRisk,
    Outcome,
    PhaseRisk,
    Risk,
    joined,
    largest_first,
    one_method,
    summed,
    weighted_sum,
)
from ftree.analysis.planning.answers import Answer
from ftree.analysis.planning.plan import Plan
from ftree.analysis.planning.planner import Planner
from ftree.analysis.planning.refine import refine
from ftree.analysis.questions.defaults import chosen_time
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import Clock, Effort, Progress, Question, checked_times, given_time
from ftree.analysis.questions.risk_targets import TOTAL, Selection, targets
from ftree.analysis.questions.schedule import is_tested
from ftree.analysis.service.entry import in_service
from ftree.estimate import Estimate
from gates.errors import AnalysisError, ModelError, listed, suggestion
from gates.model import Model
from gates.sequences.scenarios import Scenario
from gates.structure.modules import dynamic_parts
from gates.structure.plausibility import plausibility_warnings
from gates.structure.sequence_logic import SequenceLogic, Term, in_phase
from gates.system import System

if TYPE_CHECKING:
    from concurrent.futures import Executor

__all__ = ["Risk", "risk"]

_STATIC_SECONDS = 300.0
"""How long the static sequences of one initiator may take by default, before and with their bounds."""


def risk(
    model: Model | Iterable[Model],
    *,
    top: str | None = None,
    time: float | str | None = None,
    average: bool = False,
    method: str = "auto",
    samples: int | None = None,
    precision: float | None = None,
    max_seconds: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Risk:
    """Return each sequence's probability and frequency, and their sums by end state, by initiator and in all.

    Parameters
    ----------
    model
        A model with event trees. Several, such as one for each SAPHSOLVE file, are solved one by one and summed.
    top
        Solve only this sequence, end state or initiator.
    time
        When the headings are read. By default, the mission time.
    average
        Give each figure as its mean from 0 to that time.
    method, samples, precision, max_seconds, seed, workers, executor, progress
        As for `analyze`.

    Returns
    -------
    Risk
        The outcomes of each initiator, and their sums.

    Raises
    ------
    AnalysisError
        If there is no event tree to solve, or an option is wrong.
    ModelError
        If the sequences of a tree overlap.
    LimitError
        If a limit on size or time is reached before there is any answer.

    Examples
    --------
    >>> import ftree
    >>> leak, valve = ftree.Event("leak", frequency=0.5), ftree.Event("valve", probability=0.1)
    >>> outcomes = {"held": ftree.Sequence(working=valve), "spill": ftree.Sequence(failed=valve, end="release")}
    >>> print(ftree.risk(ftree.Model([ftree.EventTree("response", leak, outcomes)])).end("release").frequency)
    0.05
    """
    effort = Effort(method, samples, precision, max_seconds, seed, workers, executor, progress)
    models = model if isinstance(model, Iterable) and not isinstance(model, str) else [model]
    results = [_risk_of(one_model, top, time, average, effort) for one_model in models]
    if not results:
        raise AnalysisError("No model was given.")
    return joined(results)


@in_service
def _risk_of(model: Model, top: str | None, time: float | str | None, average: bool, effort: Effort) -> Risk:
    return _Analysis(model, time, average, effort).result(top)


def _selection(system: System, top: str | None) -> Selection:
    known = targets(system)
    known |= {
        name: {name: list(scenario.sequences)} for name, scenario in system.scenarios.items() if name not in known
    }
    if top is None:
        return {name: list(scenario.sequences) for name, scenario in system.scenarios.items()}
    if top not in known:
        mend = suggestion(top, known) or f"There are {listed(name for name in known if '/' not in name)}."
        raise AnalysisError(f"The model has no sequence, end state or initiator '{top}'. {mend}")
    return known[top]


class _Analysis:
    def __init__(self, model: Model, time: float | str | None, average: bool, effort: Effort) -> None:
        if not isinstance(model, Model):
            raise AnalysisError(f"A {type(model).__name__} is no Model. Make one with ftree.load(path).")
        time = given_time(model, time)
        self.model, self.system, self.average, self.effort = model, model.system, average, effort
        problems, notes = event_tree_findings(model, thorough=False)
        if problems:
            raise ModelError(problems)
        if not self.system.scenarios:
            cause = "No initiator starts an event tree" if model.event_trees else "The model has no event tree"
            raise AnalysisError(f"{cause}. Add [event_trees.NAME] with an initiator, or use `ftree analyze`.")
        self.warnings = [*model.warnings, *notes]
        if time is None and self.system.mission_time is None:
            routes = (route for scenario in self.system.scenarios.values() for route in scenario.routes)
            factors = {factor.value for route in routes for factor in route.factors}
            if any(map(SequenceLogic(self.system).scope.is_timed, factors)):
                raise AnalysisError("The factors depend on time. Give a time (--time), or the model a mission_time.")
        self.time, time_notes = chosen_time(self.system, time)
        self.warnings += time_notes
        self.tested = is_tested(self.system)
        self.complete = True

    def result(self, top: str | None) -> Risk:
        selection, alignments = _selection(self.system, top), self.system.alignments
        phases = sum(len(alignment.phases) for alignment in alignments.values())
        self.clock = Clock(self.effort, len(selection) * max(phases, 1))
        initiators = [self._initiator(self.system.scenarios[name], names) for name, names in selection.items()]
        if alignments:
            self.warnings.append(f"The figures are weighted means over the phases of '{next(iter(alignments))}'.")
        if (
            len(lacking := [initiator.name for initiator in initiators if initiator.frequency is None])
            < len(initiators)
            and lacking
        ):
            self.warnings.append(
                f"These initiators have no frequency, so no sum that needs one is given: {listed(lacking)}."
            )
        return Risk.of(
            initiators,
            average=self.average,
            seed=self.effort.seed
            if any(initiator.histories or initiator.method == "bounds" for initiator in initiators)
            else None,
            complete=self.complete,
            time_unit=self.model.time_unit,
            warnings=tuple(dict.fromkeys([*self.warnings, *self.clock.notes])),
        )

    def _initiator(self, scenario: Scenario, names: Sequence[str]) -> InitiatorRisk:
        event = self.system.events.get(scenario.initiator)
        frequency = None if event is None or event.frequency is None else float(event.frequency)
        is_counted = all(
            any(condition.holds and condition.formula == scenario.initiator for condition in route.conditions)
            for route in scenario.routes
        )
        if frequency is None and (event is None or event.has_failure_data) and not is_counted:
            self.warnings.append(
                f"The initiator '{scenario.initiator}' has no frequency, and its own chance is not counted."
            )
        self.methods: list[str] = []
        self.histories: list[int] = []
        phases, means = [], []
        for alignment in self.system.alignments.values():
            fractions, parts = [float(phase.fraction) for phase in alignment.phases.values()], []
            for (word, phase), fraction in zip(alignment.phases.items(), fractions, strict=True):
                parts.append(self._sequences(in_phase(self.system, phase), scenario, names, frequency, fraction))
                phases.append(PhaseRisk(alignment.name, word, fraction, *_with_sums(scenario, parts[-1])))
            means.append(
                [
                    dataclasses.replace(
                        summed(by_phase[0].name, by_phase, fractions), end=by_phase[0].end, label=by_phase[0].label
                    )
                    for by_phase in zip(*parts, strict=True)
                ]
            )
            phases.append(PhaseRisk(alignment.name, None, 1.0, *_with_sums(scenario, means[-1])))
        sequences = means[0] if means else self._sequences(self.system, scenario, names, frequency, 1.0)
        return InitiatorRisk(
            scenario.initiator,
            scenario.trees[0].name,
            frequency,
            self.time,
            one_method(self.methods),
            *_with_sums(scenario, sequences),
            phases=tuple(phases),
            histories=max(self.histories, default=None),
        )

    def _sequences(
        self, system: System, scenario: Scenario, names: Sequence[str], frequency: float | None, fraction: float
    ) -> list[Outcome]:
        logic = SequenceLogic(system)
        terms = logic.terms(scenario)
        figures = ["mean_probability"] if self.average else ["probability", *["mean_probability"] * self.tested]
        gates = [term.gate for name in names for term in terms[name]]
        values = self._solved(logic.system(gates), figures, self.time * fraction)
        ends = {route.sequence: route.end for route in scenario.routes}

        def figure(name: str, own: list[Term]) -> tuple[Estimate, Estimate | None]:
            weights = [math.prod(logic.scope.evaluate(factor.value) for factor in term.factors) for term in own]
            chance = weighted_sum(zip(weights, [values[term.gate][name] for term in own], strict=True))
            return chance, None if frequency is None else weighted_sum([(frequency, chance)])

        outcomes = []
        for name in names:
            chance, rate = figure(figures[0], terms[name])
            mean_chance, mean_rate = figure(figures[-1], terms[name]) if self.average or self.tested else (None, None)
            outcomes.append(Outcome(name, ends[name], chance, rate, mean_chance, mean_rate, scenario.sequences[name]))
        return outcomes

    def _solved(self, system: System, figures: list[str], time: float) -> dict[str, Mapping[str, Estimate]]:
        """Return some figures of each top."""
        effort, at, constant = self.effort, checked_times([time]), _is_constant(system)
        if effort.max_seconds:
            effort = dataclasses.replace(effort, max_seconds=max(self.clock.next_deadline() - monotonic(), 0.01))
        elif effort.method == "auto" and not dynamic_parts(system):
            effort = dataclasses.replace(effort, max_seconds=_STATIC_SECONDS)
        mean = "mean_probability" in figures and not constant
        question = Question(at, average=mean, only="mean_probability" if mean else "probability", tested=self.tested)
        clock = Clock(effort, len(system.tops))
        clock.interrupted = self.clock.interrupted
        values: dict[str, Mapping[str, Estimate]] = {}
        self.warnings += plausibility_warnings(system)
        planner, asked = Planner(system, system.tops, question, effort), figures if mean else ["probability"]
        for top in system.tops:
            # The first plan compiles the logic of all the tops, so it may take more than its share of the time.
            deadline = clock.next_deadline()
            with clock.limit(deadline if values else math.inf):
                state = planner.plan(top)

            def answers(state: Plan = state) -> list[Answer]:
                return [state.evaluate(FIGURES[name], at)[0] for name in asked]

            if state.sampled and (shortfall := refine(list(state.sampled), answers, effort, clock, deadline)):
                self.complete = False
                self.warnings.append(f"{top}: {shortfall}")
            with clock.limit(deadline if state.method == "bounds" else math.inf):
                values[top] = {name: answer.estimate for name, answer in zip(figures, itertools.cycle(answers()))}
            self.warnings += state.warnings
            self.methods.append(state.method)
            self.histories += [module.histories for module in state.sampled]
        self.clock.interrupted = clock.interrupted
        self.clock.compiling += clock.compiling
        return values


def _is_constant(system: System) -> bool:
    return not system.varying and not any(isinstance(event.probability, str) for event in system.events.values())


def _with_sums(
    scenario: Scenario, sequences: list[Outcome]
) -> tuple[tuple[Outcome, ...], tuple[Outcome, ...], Outcome]:
    """Return the sequences, the end states that they make up in full, and their total."""
    own = {sequence.name: sequence for sequence in sequences}
    ends = [
        summed(end, [own[name] for name in names]) for end, names in scenario.ends.items() if own.keys() >= set(names)
    ]
    return largest_first(sequences), largest_first(ends), summed(TOTAL, sequences)
