"""Sequences and substitutions as ordinary gates, which every method can solve."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

from gates.elements.event_trees import Phase
from gates.elements.events import Event
from gates.elements.graph import below, fresh_name, reach
from gates.elements.logic import And, Gate, KofN, Not, Or, StaticGate
from gates.errors import AnalysisError
from gates.numbers.expressions import Call, Node, render
from gates.numbers.parameters import Scope
from gates.sequences.propositions import gate_of
from gates.sequences.scenarios import Condition, Factor, Route, Scenario, Settings
from gates.sequences.substitutions import constraint
from gates.system import Part, System


class Term(NamedTuple):
    """A part of a sequence's probability: that of a gate, times some factors that do not depend on time."""

    gate: str
    factors: tuple[Factor, ...]


def in_phase(system: System, phase: Phase) -> System:
    """Return the system with a phase's house events set."""
    houses = {
        name: dataclasses.replace(system.events[name], state=state, profile=None) for name, state in phase.set.items()
    }
    return dataclasses.replace(system, events={**system.events, **houses}, written={**system.written, **houses})


def alternatives(routes: Iterable[Route]) -> list[list[Route]]:
    """Return the routes in groups whose probabilities add up. The routes of a group have the same factors."""
    groups: dict[object, list[Route]] = {}
    for position, route in enumerate(routes):
        groups.setdefault(route.factors if route.conditions or not route.factors else position, []).append(route)
    return list(groups.values())


class SequenceLogic:
    """Adds the `gates` and `events` that stand for sequences to a system, each after its inputs.

    `settings` are the states of house events at the start of every path.
    """

    def __init__(self, system: System) -> None:
        self.base, self.scope = system, Scope(system.parameters)
        self.gates: dict[str, Gate] = {}
        self.events: dict[str, Event] = {}
        self.settings: Settings = frozenset()
        self._serials: Counter[str] = Counter()
        self._made: dict[object, str] = {}
        self._dependents: dict[str, Mapping[Part, None]] = {}

    def system(self, tops: Iterable[str]) -> System:
        """Return the part of the system, with the added gates and events, that can influence `tops`."""
        base = self.base
        return dataclasses.replace(
            base,
            events={**base.events, **self.events},
            written={**base.written, **self.events},
            gates={**base.gates, **self.gates},
            order=(*base.order, *self.gates),
            tops=(),
            # A gate that only looks at a spare must not wake it.
            inherited_modules=base.spare_modules,
        ).restricted(dict.fromkeys(tops))

    def name(self, wanted: str) -> str:
        """Return a name like `wanted` that no element has."""
        self._serials[wanted] += 1
        wanted += f" #{self._serials[wanted]}" * (self._serials[wanted] > 1)
        return fresh_name(wanted, self.base.events, self.base.gates, self.base.copies, self.events, self.gates)

    def add(self, element: Gate | Event) -> str:
        """Add an element whose name is not in use, and return that name."""
        if isinstance(element, Event):
            self.events[element.name] = element
        else:
            self.gates[element.name] = element
        return element.name

    def all_of(self, name: str, inputs: Iterable[str]) -> str:
        """Add an AND gate, and return its name."""
        return self.add(And(self.name(name), list(dict.fromkeys(inputs)) or [self.constant(True)]))

    def any_of(self, name: str, inputs: Iterable[str]) -> str:
        """Add an OR gate, and return its name. With one input, return that input."""
        names = list(dict.fromkeys(inputs))
        return names[0] if len(names) == 1 else self.add(Or(self.name(name), names))

    def negated(self, name: str) -> str:
        """Return the name of a NOT gate over `name`, which is added if it is new."""
        if (key := ("not", name)) not in self._made:
            self._made[key] = self.add(Not(self.name(f"not {name}"), [name]))
        return self._made[key]

    def constant(self, state: bool) -> str:
        """Return the name of a house event in this state, which is added if it is new."""
        if state not in self._made:
            self._made[state] = self.add(Event(self.name(str(state).lower()), kind="house", state=state))
        return self._made[state]

    @cached_property
    def constraints(self) -> list[str]:
        """The gates that the declarative substitutions add to every top event and sequence."""
        return [
            self._node(constraint(substitution), frozenset())
            for substitution in self.base.substitutions.values()
            if not substitution.source
        ]

    def terms(self, scenario: Scenario) -> dict[str, list[Term]]:
        """Return the terms whose sum is each sequence's probability, once the initiator has occurred."""
        routes: dict[str, list[Route]] = {name: [] for name in scenario.sequences}
        for route in scenario.routes:
            routes[route.sequence].append(route)
        return {name: [self.term(scenario, group) for group in alternatives(own)] for name, own in routes.items()}

    def term(self, scenario: Scenario, routes: list[Route]) -> Term:
        """Return the term of a group of `alternatives`."""
        name, factors = routes[0].sequence, routes[0].factors
        gate = self.any_of(name, [self.route(scenario, route) for route in routes])
        if timed := [factor for factor in factors if self.scope.is_timed(factor.value)]:
            formula = " * ".join(f"({factor.value})" for factor in timed)
            gate = self.all_of(name, [gate, self.add(Event(self.name(f"factor of {name}"), probability=formula))])
        return Term(gate, tuple(factor for factor in factors if factor not in timed))

    def route(self, scenario: Scenario, route: Route) -> str:
        """Return the gate that holds when a route's conditions are met."""
        inputs = [*(self.condition(scenario, condition) for condition in route.conditions), *self.constraints]
        if (key := ("route", frozenset(inputs))) not in self._made:
            self._made[key] = self.all_of(route.sequence, inputs)
        return self._made[key]

    def condition(self, scenario: Scenario, condition: Condition) -> str:
        """Return the gate or event that holds when a condition is met."""
        if (key := (scenario.initiator, condition, self.settings)) not in self._made:
            states = dict(self.settings) | dict(condition.settings)
            if self._occurs(scenario.initiator):
                states[scenario.initiator] = True
            name = self._node(condition.formula, frozenset(states.items()))
            self._made[key] = name if condition.holds else self.negated(name)
        return self._made[key]

    def _occurs(self, initiator: str) -> bool:
        """Return whether an initiator counts as holding in its own tree, as it has no probability or life."""
        event = self.base.events.get(initiator)
        return (
            event is not None and event.kind != "house" and (event.frequency is not None or not event.has_failure_data)
        )

    def _node(self, formula: Node, settings: Settings) -> str:
        if isinstance(formula, str):
            return self._with_settings(formula, settings)
        if not isinstance(formula, Call):
            return self.constant(bool(formula))
        if (key := (formula, settings)) not in self._made:
            gate = gate_of(formula, "", lambda operand: self._node(operand, settings))
            self._made[key] = self.add(dataclasses.replace(gate, name=self.name(render(formula)[:60])))
        return self._made[key]

    @cached_property
    def _users(self) -> Mapping[Part, list[Part]]:
        users: dict[Part, list[Part]] = {}
        for part in dict.fromkeys([*self.base.gates, *self.base.couplings]):
            for used in self.base.influences(part):
                users.setdefault(used, []).append(part)
        return users

    def _changes(self, name: str, settings: Settings) -> Settings:
        """Return the settings that make a difference to an event or a gate."""
        for house, _ in settings:
            if house not in self._dependents:
                self._dependents[house] = reach(list[Part]([house]), lambda part: self._users.get(part, ()))
        return frozenset(
            setting
            for setting in settings
            if name in self._dependents[setting[0]] and self.base.events[setting[0]].state != setting[1]
        )

    def _with_settings(self, top: str, settings: Settings) -> str:
        """Return the name of a copy of `top` in which the house events are set, or `top` if they change nothing."""

        def copy_of(name: str) -> str:
            return self._made[name, changes] if (changes := self._changes(name, settings)) else name

        if (changes := self._changes(top, settings)) and (top, changes) not in self._made:
            under = below(self.base.gates, [top])
            for name in (node for node in [*self.base.events, *self.base.order] if node in under):
                if (own := self._changes(name, settings)) and (name, own) not in self._made:
                    gate, states = self.base.gates.get(name), dict(own)
                    if name in states:
                        self._made[name, own] = self.constant(states[name])
                    elif not isinstance(gate, StaticGate) or (isinstance(gate, KofN) and (gate.load or gate.demand)):
                        raise _acts_dynamically(min(states), name)
                    else:
                        words = ", ".join(f"{house} {str(state).lower()}" for house, state in sorted(own))
                        fields = {"name": self.name(f"{name} ({words})"), "inputs": list(map(copy_of, gate.inputs))}
                        self._made[name, own] = self.add(dataclasses.replace(gate, **fields))  # type: ignore[arg-type]
        return copy_of(top)


def _acts_dynamically(cause: str, name: str) -> AnalysisError:
    return AnalysisError(
        f"The event tree sets '{cause}', which acts on '{name}' through a dependency or a dynamic gate. An initiator "
        "or a house event that a path sets can stand only under static gates: put it under an or gate instead."
    )
