"""Whether the sequences of an event tree exclude each other, and together cover every case."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ftree.elimination.choice import quantifier
from ftree.formats.mef.vocabulary import NotAnalysed
from gates.elements.graph import below
from gates.elements.logic import KofN, StaticGate, inputs_of
from gates.errors import AnalysisError, LimitError, Problem, listed
from gates.model import Model, located
from gates.numbers.parameters import Scope
from gates.sequences.scenarios import Condition, Route, Scenario
from gates.structure.sequence_logic import SequenceLogic, alternatives, in_phase
from gates.structure.static import static_view

_FIRST_PAIRS, _MOST_PAIRS = 20, 3000
_MOST_GATES_IN_PASSING = 150
_SECONDS = 20.0


class Findings(NamedTuple):
    """What makes the sums of sequences wrong, and what the reader of those sums should know."""

    problems: list[Problem]
    warnings: list[str]


def event_tree_findings(model: Model, *, thorough: bool = True) -> Findings:
    """Unless `thorough`, the logic of a large imported tree is not looked into, as it could only give a warning."""
    system = model.system
    problems: list[Problem] = [
        problem for text in model.warnings if isinstance(text, NotAnalysed) for problem in text.problems
    ]
    warnings: list[str] = []
    phases = [
        in_phase(system, phase) for alignment in system.alignments.values() for phase in alignment.phases.values()
    ]
    for variant in phases or [system]:
        for scenario in system.scenarios.values():
            check = _Check(SequenceLogic(variant), scenario, thorough)
            problems += located(check.overlaps(), model.locations)
            warnings += [*check.warnings, *check.gaps()]
    reached = {tree.name for scenario in system.scenarios.values() for tree in scenario.trees}
    if idle := [name for name in model.event_trees if name not in reached]:
        warnings.append(f"No initiator starts these event trees, so they are not analysed: {listed(idle)}.")
    return Findings(list(dict.fromkeys(problems)), list(dict.fromkeys(warnings)))


class _Check:
    def __init__(self, logic: SequenceLogic, scenario: Scenario, thorough: bool) -> None:
        self.logic, self.scenario, self.tree = logic, scenario, scenario.trees[0].name
        self.lenient = any(tree.may_overlap or tree.branches for tree in scenario.trees)
        self.in_passing = self.lenient and not thorough and len(logic.base.gates) > _MOST_GATES_IN_PASSING
        self.warnings: list[str] = []
        self.certain = True
        self.groups = alternatives(scenario.routes)
        self.divided = not any(next(undivided(group), None) for group in self.groups)

    def overlaps(self) -> Iterator[Problem]:
        suspects = ((a, b) for group in self.groups for a, b in undivided(group) if a.sequence != b.sequence)
        pairs = list(itertools.islice(suspects, _MOST_PAIRS + 1))
        if not pairs:
            return
        found = self._possible(pairs[:_FIRST_PAIRS])
        if found == [] and len(pairs) > _FIRST_PAIRS:
            found = self._possible(pairs[_FIRST_PAIRS:])
        if found is None or (not found and len(pairs) > _MOST_PAIRS):
            found, self.certain = pairs, False
        if not found:
            return
        names = listed(dict.fromkeys(f"{a.sequence} and {b.sequence}" for a, b in found), 3)
        if not self.certain:
            mend = " `ftree check` looks into their logic." if self.in_passing else ""
            self.warnings.append(
                f"In '{self.tree}', no heading tells these sequences apart, so they may overlap: {names}.{mend}"
            )
        elif self.lenient:
            self.warnings.append(f"In '{self.tree}', these sequences overlap, so a sum counts a case twice: {names}.")
        else:
            mend = "Let a heading be failed in the one and working in the other."
            for first, second in found[:10]:
                cause = f"the sequences '{first.sequence}' and '{second.sequence}' overlap: both can occur at once"
                yield Problem(cause, self.tree, mend, key=("event_trees", self.tree, "sequences", second.sequence))

    def _possible(self, pairs: list[tuple[Route, Route]]) -> list[tuple[Route, Route]] | None:
        """Return the pairs that can occur at once, or None if that takes too long to tell."""
        gates = [
            self.logic.all_of("both", [self.logic.route(self.scenario, route) for route in pair]) for pair in pairs
        ]
        chances = self._chances(gates)
        return None if chances is None else [pair for pair, chance in zip(pairs, chances, strict=True) if chance]

    def gaps(self) -> Iterator[str]:
        scenario, logic = self.scenario, self.logic
        if any(tree.partial for tree in scenario.trees):
            return
        if any(route.factors for route in scenario.routes):
            yield from self._factor_gaps()
            return
        possible = [set(route.conditions) for route in scenario.routes]
        possible = [own for own in possible if own.isdisjoint(map(_opposite, own))]
        if self.divided and sum(Fraction(1, 2 ** len(conditions)) for conditions in possible) == 1:
            return
        # What a substitution rules out is no gap.
        left = [logic.negated(logic.route(scenario, route)) for route in scenario.routes]
        chances = self._chances([logic.all_of("uncovered", [*left, *logic.constraints])])
        if chances is None or chances[0]:
            verb = "do not" if chances and self.certain else "may not"
            yield f"The sequences of '{self.tree}' {verb} cover every case. If that is meant, set partial = true."

    def _factor_gaps(self) -> Iterator[str]:
        logic, scope = self.logic, Scope(self.logic.base.parameters, time=self.logic.base.mission_time or 1.0)
        gates = [logic.any_of("any", [logic.route(self.scenario, route) for route in group]) for group in self.groups]
        if chances := self._chances([*gates, logic.all_of("allowed", logic.constraints)]):
            weights = [math.prod(scope.evaluate(factor.value) for factor in group[0].factors) for group in self.groups]
            total = math.fsum(weight * chance for weight, chance in zip(weights, chances, strict=False))
            if not math.isclose(total, chances[-1], rel_tol=1e-9):
                what = "overlap" if total > chances[-1] else "do not cover every case"
                yield f"The factors of '{self.tree}' do not add up to 1, so its sequences {what}."

    def _chances(self, roots: Sequence[str]) -> list[float] | None:
        """Return the share of all states of the events in which each gate holds, or None if that takes too long."""
        if self.in_passing:
            return None
        system = self.logic.system(roots)
        headings = [
            child for gate in self.logic.gates.values() for child in inputs_of(gate) if child not in self.logic.gates
        ]
        headings = list(
            dict.fromkeys(heading for heading in headings if heading in system.gates or heading in system.events)
        )
        try:
            view = static_view(system, headings, logic_only=True)
            gates, constants, stands = dict(view.gates), view.constants, view.roots
        except AnalysisError:
            # Headings that share a dynamic part are taken as free, which allows more than can happen.
            self.certain, stands = False, {}
            static = {name: gate for name, gate in system.gates.items() if isinstance(gate, StaticGate)}
            gates = {name: gate for name, gate in static.items() if not (isinstance(gate, KofN) and gate.demand)}
            constants = {name: event.state for name, event in system.events.items() if event.state is not None}
        for name in below(self.logic.gates, roots).keys() & self.logic.gates.keys():
            inputs = [stands.get(child, child) for child in inputs_of(self.logic.gates[name])]
            gates[name] = dataclasses.replace(self.logic.gates[name], inputs=inputs)  # type: ignore[call-arg]
        try:
            solver = quantifier(
                gates, distinct := list(dict.fromkeys(roots)), constants=constants, max_seconds=_SECONDS
            )
        except LimitError:
            return None
        half = np.full((len(solver.variables), 1), 0.5)
        chances = dict(zip(distinct, solver.probability(half, half)[0][:, 0].tolist(), strict=True))
        return [chances[name] for name in roots]


def _opposite(condition: Condition) -> Condition:
    return condition._replace(holds=not condition.holds)


def undivided(routes: list[Route]) -> Iterator[tuple[Route, Route]]:
    """Yield the pairs of which neither has the opposite of a condition of the other."""
    having: dict[Condition, int] = {}
    for position, route in enumerate(routes):
        rivals = 0
        for condition in route.conditions:
            rivals |= having.get(_opposite(condition), 0)
            having[condition] = having.get(condition, 0) | 1 << position
        left = ~rivals & ((1 << position) - 1)
        while left:
            yield routes[other := left.bit_length() - 1], route
            left ^= 1 << other
