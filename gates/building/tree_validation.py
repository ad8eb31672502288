"""Problems in how event trees, substitutions and alignments fit the rest of a model."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from gates.elements.event_trees import Alignment, Branch, Consequence, EventTree, Path, Rule, Step, Substitution
from gates.elements.events import Event
from gates.elements.graph import cycles, leaves_first
from gates.elements.logic import Or
from gates.errors import listed, suggestion
from gates.numbers.expressions import Call, ExpressionError, parse, render, walk
from gates.numbers.parameters import Definition, Scope
from gates.numbers.values import Path as Keys, ValueChecker, shown
from gates.sequences.propositions import names_of, proposition
from gates.sequences.scenarios import (
    FAILURE,
    INITIATOR_TEST,
    STATE_TEST,
    SUCCESS,
    RouteError,
    Scenario,
    Walker,
    answered,
    links_of,
    ordered_headings,
    sequence_home,
    steps_of,
)

RISK_TABLES = ("event_trees", "rules", "consequences", "substitutions", "alignments")


class TreeChecker(ValueChecker):
    """Checks event trees, rules, consequences, substitutions and alignments.

    `one(name, path, role)` returns the one event or gate that a name stands for, and reports any other case.
    """

    def __init__(
        self,
        tables: Mapping[str, Mapping[str, Any]],
        events: Mapping[str, Event],
        parameters: Mapping[str, Definition],
        one: Callable[[str, Keys, str], str],
    ) -> None:
        super().__init__(Scope(parameters))
        self._events, self._one, self._timed = events, one, Scope(parameters, time=1.0)
        self._unknown = False
        self._headings: set[str] = set()
        self._initiators: dict[str, str] = {}
        checked = {
            table: {name: self.checked(element, (table, name)) for name, element in tables[table].items()}
            for table in RISK_TABLES
        }
        self.trees: dict[str, EventTree] = checked["event_trees"]
        self.rules: dict[str, Rule] = checked["rules"]
        self.consequences: dict[str, Consequence] = checked["consequences"]
        self.substitutions: dict[str, Substitution] = checked["substitutions"]
        self.alignments: dict[str, Alignment] = checked["alignments"]

    def _number(self, spec: Any, value: Any, path: Keys) -> Any:
        # A step's expression has a value only on a path.
        return value if isinstance(value, str) and path[0] != "alignments" else super()._number(spec, value, path)

    def scenarios(self) -> dict[str, Scenario]:
        """Return the scenario of each initiator, or an empty table if the trees have a problem."""
        if not self.problems:
            self._check_names()
        if not self.problems:
            self._check_cycles()
        found = {}
        for tree, initiator in [] if self.problems or self._unknown else self._starts():
            try:
                found[initiator] = Walker(initiator, self.trees, self.rules, self.scope).scenario(
                    tree, self.consequences
                )
            except RouteError as error:
                self.report(("event_trees", tree.name), str(error), "Check its forks, rules and links.", "bad-path")
            except ExpressionError as error:
                self.report(("event_trees", tree.name), error.cause, error.mend, error.code)
        for name, consequence in self.consequences.items():
            if consequence.initiator in found and not self.problems:
                known = [sequence for tree in self.trees.values() for sequence in tree.sequences]
                self._defined(consequence.sequence, known, ("consequences", name), "sequence")
        return found

    def _starts(self) -> list[tuple[EventTree, str]]:
        return [(tree, name) for tree in self.trees.values() for name in tree.initiators]

    def _defined(self, name: str, known: Collection[str], path: Keys, role: str) -> None:
        if name and name not in known:
            mend = suggestion(name, known) or f"There is {listed(known) or 'none'}."
            self.report(path, f"the {role} '{name}' is not defined", mend, "undefined-name")

    def _node(self, name: str, path: Keys, role: str) -> None:
        if not self._one(name, path, role):
            self._unknown = True

    def _check_names(self) -> None:
        started = self._initiators
        for tree, name in self._starts():
            path = ("event_trees", tree.name, "initiator")
            self._node(name, path, "initiator")
            if name in started:
                self.report(
                    path, f"'{name}' starts '{started[name]}' too", "Give each initiator one tree.", "shared-initiator"
                )
            started[name] = tree.name
        self._headings = {name for tree in self.trees.values() for name in ordered_headings(tree)}
        for tree in self.trees.values():
            self._check_tree(tree)
        parts: list[EventTree | Rule] = [*self.trees.values(), *self.rules.values()]
        for part in parts:
            for keys, step in steps_of(part):
                self._check_step(step, (part.table, part.name, *keys))
        for name, consequence in self.consequences.items():
            self._defined(consequence.initiator or "", started, ("consequences", name), "initiator")
            for member in consequence.members:
                self._defined(member, self.consequences, ("consequences", name), "consequence")
        for name, substitution in self.substitutions.items():
            self._check_formula(substitution.hypothesis, ("substitutions", name, "hypothesis"), "event")
            for event in filter(None, [substitution.target, *substitution.source]):
                self._node(event, ("substitutions", name), "event")
        for name, alignment in self.alignments.items():
            for word, phase in alignment.phases.items():
                self._check_houses(phase.set, ("alignments", name, "phases", word))

    def _check_tree(self, tree: EventTree) -> None:
        home = ("event_trees", tree.name)
        for name in () if tree.branches else tree.headings:
            self._node(name, (*home, "headings"), "heading")
        for name, branch in tree.branches.items():
            path = (*home, "branches", name)
            self._defined(branch.fork if tree.headings else "", tree.headings, path, "heading")
            parts: list[Branch | Path] = [branch, *branch.paths.values()]
            for part in parts:
                self._defined(part.branch, tree.branches, path, "branch")
                if not sequence_home(part.sequence, tree, self.trees.values()):
                    self._defined(part.sequence, tree.sequences, path, "sequence")

    def _check_step(self, step: Step, path: Keys) -> None:
        for name in [*step.failed, *step.working]:
            self._node(name, path, "heading")
        if step.formula:
            self._check_formula(step.formula, path, "heading")
        self._check_houses(step.set, path)
        self._defined(step.rule, self.rules, path, "rule")
        self._defined(step.link, self.trees, path, "event tree")
        for text, scope in ((step.when, self.scope), (step.factor, self._timed)):
            if isinstance(text, str):
                self._check_expression(text, scope, path)

    def _check_expression(self, text: str, scope: Scope, path: Keys) -> None:
        tests: dict[str, tuple[Collection[str], str]] = {
            STATE_TEST: (self._headings, "heading"),
            INITIATOR_TEST: (self._initiators, "initiator"),
        }
        try:
            scope.evaluate(render(answered(parse(text), "", {})))
        except ExpressionError as error:
            self.report(path, f"in {shown(text)}, {error.cause}", error.mend, error.code)
            return
        for call in (node for node in walk(parse(text)) if isinstance(node, Call) and node.function in tests):
            known, role = tests[call.function]
            name, *states = (argument if isinstance(argument, str) else render(argument) for argument in call.arguments)
            self._defined(name, known, path, role)
            for state in states if name in known else ():
                forks = [
                    branch for tree in self.trees.values() for branch in tree.branches.values() if branch.fork == name
                ]
                self._defined(
                    state, [word for fork in forks for word in fork.paths] or [SUCCESS, FAILURE], path, "state"
                )

    def _check_formula(self, text: str, path: Keys, role: str) -> None:
        try:
            for name in names_of(proposition(text)):
                self._node(name, path, role)
        except ExpressionError as error:
            self.report(path, f"in {shown(text)}, {error.cause}", error.mend, error.code)

    def _check_houses(self, settings: Iterable[str], path: Keys) -> None:
        for name in settings:
            if name not in self._events or self._events[name].kind != "house":
                houses = [event.name for event in self._events.values() if event.kind == "house"]
                self.report(
                    path,
                    f"'{name}' is no house event",
                    suggestion(name, houses) or "Only those can be set.",
                    "not-a-house",
                )

    def _check_cycles(self) -> None:
        calls = {name: [step.rule for step in rule.steps] for name, rule in self.rules.items()}
        self._report_cycles(calls, "rules", ("rules",))
        links = {name: links_of(tree, self.rules) for name, tree in self.trees.items()}
        self._report_cycles(links, "links", ("event_trees",))
        self._report_cycles(
            {name: group.members for name, group in self.consequences.items()}, "groups", ("consequences",)
        )
        for tree in self.trees.values():
            onward = {
                name: [branch.branch, *(path.branch for path in branch.paths.values())]
                for name, branch in tree.branches.items()
            }
            self._report_cycles(onward, "branches", ("event_trees", tree.name, "branches"))

    def _report_cycles(self, onward: Mapping[str, Iterable[str]], what: str, path: Keys) -> None:
        graph = {name: Or(name, [successor for successor in names if successor]) for name, names in onward.items()}
        for cycle in cycles(graph) if len(leaves_first(graph)) < len(graph) else ():
            self.report(
                (*path, cycle[0]), f"its {what} form a cycle: {' -> '.join(cycle)}", "Remove one of these.", "cycle"
            )
