"""Picks a method for each module of a top."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftree.analysis.answers import Answers, ExactAnswers
from ftree.analysis.request import Effort, Question
from ftree.analysis.results import Module
from ftree.analysis.sampled import SampledModule, refuse_formulas
from ftree.analysis.static_solution import FailedFromTheStart, Leaves, SharedDiagram, StaticSolution
from ftree.elimination.choice import Quantifier, quantifier
from ftree.exact.solution import Solution
from ftree.exact.solve import solve
from gates.errors import AnalysisError, LimitError, listed
from gates.graph import below
from gates.logic import StaticGate
from gates.modules import dynamic_parts
from gates.static import StaticView, leaves_of, static_view
from gates.system import System

_MOST_EVENTS_UNASKED = 100
"""The first failure of a larger top that can recover is found only on request, as it takes the whole model at once."""
_MOST_TESTED_EVENTS_UNASKED = 6
_INTEGRAL_COLUMNS = 2000


class Plan(NamedTuple):
    """What answers for the top's state at a time, for its first failure, and for every failure.

    They differ if it can recover. Where one is None, `warnings` say why, if it was asked for.
    """

    state: Answers
    first: Answers | None
    every: Answers | None = None
    warnings: tuple[str, ...] = ()

    def answers(self, needs: str) -> Answers | None:
        """What answers for the figures that need this."""
        return {"state": self.state, "first failure": self.first, "every failure": self.every}[needs]


class Planner:
    """Plans the tops of one call. Static tops share one diagram."""

    def __init__(self, system: System, tops: Sequence[str], question: Question, effort: Effort) -> None:
        self._system, self._question, self._effort = system.restricted(tops), question, effort
        self._system.require_failure_data()
        self._solutions: dict[str, Solution | None] = {}
        self._wholes: dict[str, Answers] = {}
        self._limit = ""
        self.shared: SharedDiagram | None = None
        if (
            len(self._system.tops) > 1
            and effort.method != "simulate"
            and not (question.frequency or dynamic_parts(self._system))
        ):
            view = static_view(self._system, tops)
            if diagram := self._compiled(view, time.monotonic() + (effort.max_seconds or 0) / 2):
                self.shared = SharedDiagram(diagram, Leaves(self._system, view, {}))

    def plan(self, top: str, deadline: float) -> Plan:
        """The methods for one top."""
        system = self._system.restricted([top])
        state = self._whole(system) if self._effort.method == "simulate" else self.state(system, deadline)
        first, notes = self._first_failure(state, system)
        every = None
        if self._question.asks_for("every failure"):
            try:
                every = self._every_failure(state, system, deadline)
            except AnalysisError as error:
                if self._question.frequency or self._question.only:
                    raise
                notes.append(f"'{top}' has no expected number of failures. {error}")
        return Plan(state, first, every, tuple(notes))

    def state(self, system: System, deadline: float) -> Answers:
        """What answers for the state of a restricted system's one top, module by module."""
        (top,) = system.tops
        if self.shared:
            view = self.shared.leaves.view
            solution = StaticSolution(self.shared, list(dict.fromkeys(view.roots.values())).index(view.roots[top]))
            return ExactAnswers(solution, (_static_module(view, top, self.shared.diagram),))
        view = static_view(system, [top])
        if view.roots[top] in view.modules:
            return self._whole(system)
        attempts = {name: self._exact(module) for name, module in view.modules.items()}
        solutions = {name: solution for name, solution in attempts.items() if solution}
        unsolved = [module for name, module in view.modules.items() if name not in solutions]
        if unsolved and self._effort.method == "exact":
            raise _no_exact_method(unsolved[0])
        leaves = Leaves(system, view, solutions)
        diagram = None if unsolved and self._question.has_means else self._compiled(view, deadline)
        modules = (
            _static_module(view, top, diagram),
            *(_module(view.modules[name], it) for name, it in solutions.items()),
        )
        if diagram and not unsolved:
            return ExactAnswers(StaticSolution(SharedDiagram(diagram, leaves), 0), modules)
        if diagram:
            from ftree.analysis.joined import JoinedAnswers

            question = dataclasses.replace(
                self._question, details=False, mttf=self._question.mttf and top not in system.recovering
            )
            sampled = {module.tops[0]: SampledModule(module, question, self._effort) for module in unsolved}
            return JoinedAnswers(diagram, view.roots[top], leaves, sampled, modules)
        if self._effort.method == "exact":
            raise LimitError(f"No exact method fits '{top}' within the budget. {self._limit} Else auto gives bounds.")
        if unsolved or self._question.mttf:
            return self._whole(system, sampled=True)
        from ftree.analysis.bounded import BoundedAnswers

        return BoundedAnswers(leaves, top, self._question, self._effort, deadline)

    def _compiled(self, view: StaticView, deadline: float) -> Quantifier | None:
        """The logic of a view's roots, if it fits. Of a time that was given, some is kept for the bounds."""
        effort, roots = self._effort, list(dict.fromkeys(view.roots.values()))
        share = 1.0 if effort.method == "exact" else 0.6
        seconds = max(deadline - time.monotonic(), 0.1) * share if effort.max_seconds else None
        integrates = self._question.mttf or self._question.has_means
        try:
            return quantifier(
                view.gates,
                roots,
                constants=view.constants,
                max_seconds=seconds,
                workers=effort.workers,
                executor=effort.executor,
                columns=columns_for(view, len(self._question.grid) + _INTEGRAL_COLUMNS * integrates),
            )
        except LimitError as error:
            self._limit = str(error)
            return None

    def _first_failure(self, state: Answers, system: System) -> tuple[Answers | None, list[str]]:
        """A BDD knows the state at one time only, so the first failure of a top that recovers needs more."""
        (top,), question, effort = system.tops, self._question, self._effort
        needed = question.asks_for("first failure")
        if state is self._wholes.get(top):
            return state, []
        if formulas := _formulas(system):
            note = f"'{top}' has no MTTF, as the probability of {listed(formulas, 3)} is a formula in time, not a life."
            return None, [note] if needed else []
        if top not in system.recovering:
            return state, []
        if isinstance(state, ExactAnswers) and state.solution.probability(np.zeros(1))[1][0] == 0:
            return ExactAnswers(FailedFromTheStart(), ()), []
        if question.only and not needed:
            return None, []
        # A safety function is judged by its means, which must not wait for a figure that takes the whole model at once.
        optional = question.tested and not (needed or effort.samples or effort.precision)
        most = (
            _MOST_TESTED_EVENTS_UNASKED
            if optional
            else math.inf
            if needed or question.average
            else _MOST_EVENTS_UNASKED
        )
        if len(system.events) > most or (optional and not self._exact(system)):
            return None, [
                f"'{top}' can recover, so its unreliability is not its probability. Ask for the MTTF to get both."
            ]
        try:
            return self._whole(system), []
        except AnalysisError:
            if needed:
                raise
        return None, [f"'{top}' can recover, and no exact method gives its unreliability."]

    def _every_failure(self, state: Answers, system: System, deadline: float) -> Answers:
        """Under coherent logic the leaves' own frequencies are enough. Anything else takes the whole model at once."""
        (top,) = system.tops
        if self._question.frequency and (marked := with_marked_initiators(system)) is not system:
            question = dataclasses.replace(self._question, only="mean_frequency", mttf=False)
            return Planner(marked, [top], question, self._effort).plan(top, deadline).every or state
        steady = top not in system.recovering and not _formulas(system)
        if state is self._wholes.get(top) or (steady and not self._question.frequency):
            return state
        is_static = isinstance(state, ExactAnswers) and (steady or not state.solution.fails_at_set_times)
        if (is_static and not negations(system)) or state.method == "bounds":
            return state
        if formulas := _formulas(system):
            raise AnalysisError(
                f"The probability of {listed(formulas, 3)} is a formula in time, which has a frequency only among "
                "independent events under coherent gates. Give it a life, with repair or tests."
            )
        return self._whole(system)

    def _exact(self, module: System) -> Solution | None:
        """The best exact method that fits a module as a whole."""
        (top,) = module.tops
        if top not in self._solutions:
            refuse_formulas(module)
            question = self._question
            times = np.append(question.times, question.grid[-1])
            self._solutions[top] = solve(module, question.horizon, times, peak=question.only == "peak_probability")
        return self._solutions[top]

    def _whole(self, system: System, *, sampled: bool = False) -> Answers:
        """One method for all of a top, which every figure that needs one shares."""
        (top,) = system.tops
        if top not in self._wholes:
            if not sampled and self._effort.method != "simulate" and (solution := self._exact(system)):
                self._wholes[top] = ExactAnswers(solution, (_module(system, solution),))
            elif self._effort.method == "exact":
                raise _no_exact_method(system)
            else:
                self._wholes[top] = SampledModule(system, self._question, self._effort)
        return self._wholes[top]


def columns_for(view: StaticView, times: int) -> int:
    """How many different columns of chances so many times make, which decides between the static engines."""
    return times if view.modules or not all(isinstance(it.probability, float) for it in view.events.values()) else 1


def _formulas(system: System) -> list[str]:
    return [name for name, event in system.events.items() if isinstance(event.probability, str)]


def negations(system: System) -> list[str]:
    """The gates through which a failure or a recovery after the time 0 can work the other way."""
    gates = [it for it in system.gates.values() if isinstance(it, StaticGate) and not it.monotone]
    varying = system.varying | set(_formulas(system)) if gates else ()
    return [it.name for it in gates if not below(system.gates, it.inputs).keys().isdisjoint(varying)]


def with_marked_initiators(system: System) -> System:
    """For frequencies, the value of an event that FTAP flags as an initiator is how often it happens."""
    return system.with_marked_initiators()


def _module(system: System, solution: Solution) -> Module:
    return Module(system.tops[0], solution.method, len(system.events), solution.detail)


def _static_module(view: StaticView, top: str, diagram: Quantifier | None) -> Module:
    return Module(
        top, diagram.method if diagram else "bdd", sum(name not in view.modules for name in leaves_of(view, top))
    )


def _no_exact_method(module: System) -> AnalysisError:
    plain = ("probability", "mechanisms", "kind", "state")
    keys = dict.fromkeys(key for event in module.events.values() for key in event.unhandled(*plain))
    parts = listed(module.events, 5) + (f" ({listed(keys)})" if keys else "")
    return AnalysisError(
        f"No exact method fits '{module.tops[0]}', with {parts}: it has no closed form, and no Markov chain within "
        "the budget of states. Use the method auto or simulate."
    )
