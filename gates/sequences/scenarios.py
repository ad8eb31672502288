"""Event trees in the plain form that analyses and drawings read: for each initiator, every path to its end."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from gates.elements.event_trees import START, Branch, Consequence, EventTree, Path, Rule, Step
from gates.elements.graph import reach
from gates.numbers.expressions import Call, ExpressionError, Node, parse, render
from gates.numbers.parameters import Scope
from gates.sequences.propositions import proposition

SUCCESS, FAILURE = "success", "failure"
"""The states of a heading in a list of sequences."""
STATE_TEST, INITIATOR_TEST = "state", "initiator"
MAX_PATHS = 100_000
_MAX_STEPS = 5_000_000

Pairs: TypeAlias = tuple[tuple[str, str], ...]
Settings: TypeAlias = frozenset[tuple[str, bool]]


class Condition(NamedTuple):
    """A name or a proposition that `holds` or does not, with some house events set."""

    formula: Node
    holds: bool
    settings: Settings = frozenset()


class Factor(NamedTuple):
    """What multiplies a path's probability, the states that led to it, and the number of its step."""

    value: float | str
    after: Pairs
    step: int


class Route(NamedTuple):
    """One path from an initiator to a sequence. `states` has a (heading, state) for each heading that it asks."""

    states: Pairs
    sequence: str
    end: str | None
    conditions: tuple[Condition, ...]
    factors: tuple[Factor, ...]


class Heading(NamedTuple):
    """A column. `gate` is the gate or event whose state it asks, if it plainly is one."""

    name: str
    label: str
    gate: str | None


class Scenario(NamedTuple):
    """All that can follow one initiator, through every link.

    `headings` run from left to right, and `routes` from the top of the drawing down. Several routes may end in one
    sequence. `sequences` has each one's label, and `ends` the sequences of each end state and consequence. `trees` has
    the initiator's tree first, and then those that it links to.
    """

    initiator: str
    trees: tuple[EventTree, ...]
    headings: tuple[Heading, ...]
    routes: tuple[Route, ...]
    sequences: Mapping[str, str]
    ends: Mapping[str, tuple[str, ...]]


class RouteError(Exception):
    """A problem of an event tree that is found only by following its paths."""


def ordered_headings(tree: EventTree) -> list[str]:
    """Return a tree's headings: those that it lists, and then the rest, the most asked first."""
    if tree.branches:
        return list(dict.fromkeys([*tree.headings, *(branch.fork for branch in tree.branches.values() if branch.fork)]))
    asked = Counter(
        name for sequence in tree.sequences.values() for name in dict.fromkeys([*sequence.working, *sequence.failed])
    )
    return list(dict.fromkeys([*tree.headings, *(name for name, _ in asked.most_common())]))


def listed_states(tree: EventTree) -> dict[str, Pairs]:
    """Return the headings' states for each sequence of a list, in the order of a drawing: success at the top."""
    headings, rows = ordered_headings(tree), {}
    for name, sequence in tree.sequences.items():
        rows[name] = dict.fromkeys(sequence.working, SUCCESS) | dict.fromkeys(sequence.failed, FAILURE)
    rank = {SUCCESS: 0, None: 1, FAILURE: 2}
    order = sorted(rows, key=lambda name: [rank[rows[name].get(heading)] for heading in headings])
    return {
        name: tuple((heading, rows[name][heading]) for heading in headings if heading in rows[name]) for name in order
    }


def answered(tree: Node, initiator: str, states: Mapping[str, str]) -> Node:
    """Return the expression with 1 or 0 in place of each test of the initiator or of a heading's state."""
    if not isinstance(tree, Call):
        return tree
    if tree.function not in (STATE_TEST, INITIATOR_TEST):
        return Call(tree.function, tuple(answered(argument, initiator, states) for argument in tree.arguments))
    words = [argument if isinstance(argument, str) else render(argument) for argument in tree.arguments]
    if len(words) != (2 if tree.function == STATE_TEST else 1):
        mend = f"Write {STATE_TEST}(HEADING, STATE) or {INITIATOR_TEST}(NAME)."
        raise ExpressionError(f"{tree.function} cannot take {len(words)} arguments", mend)
    return float(states.get(words[0]) == words[1] if tree.function == STATE_TEST else words[0] == initiator)


class _Walk(NamedTuple):
    """A route so far. `asked` has the states in its present tree, under that tree's own names."""

    tree: EventTree
    asked: Pairs = ()
    states: Pairs = ()
    conditions: tuple[Condition, ...] = ()
    factors: tuple[Factor, ...] = ()
    settings: Settings = frozenset()


class Walker:
    """Follows valid trees from one initiator. Nothing recurses, as a tree can be long."""

    def __init__(self, initiator: str, trees: Mapping[str, EventTree], rules: Mapping[str, Rule], scope: Scope) -> None:
        self._initiator, self._trees, self._rules, self._scope = initiator, trees, rules, scope
        self._columns: dict[tuple[str, str], str] = {}
        self._gates: dict[str, set[Node]] = {}
        self._entered: dict[str, EventTree] = {}
        self._names: dict[tuple[str, str], str] = {}
        self._labels: dict[str, str] = {}
        self._routes: list[Route] = []
        self._numbers: dict[int, int] = {}
        self._steps = 0

    def scenario(self, tree: EventTree, consequences: Mapping[str, Consequence]) -> Scenario:
        """Return every route through the tree and those that it links to. Raises RouteError or ExpressionError."""
        stack = self._start(_Walk(tree))[::-1]
        while stack:
            stack += self._onward(*stack.pop())[::-1]
            if len(self._routes) > MAX_PATHS:
                raise RouteError(f"it has over {MAX_PATHS:,} paths")
        ends: dict[str, dict[str, None]] = {}
        for route in (route for route in self._routes if route.end):
            ends.setdefault(route.end or "", {})[route.sequence] = None
        for name, sequences in self._consequences(consequences):
            ends.setdefault(name, {}).update(dict.fromkeys(sequences))
        # The widest end state that has a sequence is the one to show beside it.
        widest = sorted(
            ends, key=lambda name: (len(ends[name]), name in consequences and bool(consequences[name].members))
        )
        shown = {sequence: name for name in widest for sequence in ends[name]}
        routes = tuple(route._replace(end=route.end or shown.get(route.sequence)) for route in self._routes)
        return Scenario(
            self._initiator,
            tuple(self._entered.values()),
            tuple(self._headings()),
            routes,
            self._labels,
            {name: tuple(sequences) for name, sequences in ends.items()},
        )

    def _consequences(self, table: Mapping[str, Consequence]) -> Iterator[tuple[str, list[str]]]:
        for name in table:
            own = [table[member] for member in reach([name], lambda group: table[group].members)]
            if found := [
                consequence.sequence
                for consequence in own
                if consequence.initiator == self._initiator and consequence.sequence in self._labels
            ]:
                yield name, found

    def _headings(self) -> Iterator[Heading]:
        # A tree's columns stand after those of every tree that links to it.
        before: dict[str, set[str]] = {name: set() for name in self._entered}
        home = {column: tree for (tree, _), column in self._columns.items()}
        for passed in {tuple(dict.fromkeys(home[column] for column, _ in route.states)) for route in self._routes}:
            for position, name in enumerate(passed):
                before[name].update(passed[:position])
        for tree in sorted(self._entered.values(), key=lambda entered: len(reach([entered.name], before.__getitem__))):
            for name in ordered_headings(tree):
                column, note = self._columns[tree.name, name], tree.heading_notes.get(name)
                gate, *others = (self._gates.get(column) or {0.0}) if tree.branches else {name}
                yield Heading(
                    column, note.label if note else "", gate if isinstance(gate, str) and not others else None
                )

    def _start(self, walk: _Walk) -> list[tuple[_Walk, Branch | Path]]:
        tree = walk.tree
        if tree.name not in self._entered:
            self._entered[tree.name] = tree
            taken = set(self._columns.values())
            for name in ordered_headings(tree):
                self._columns[tree.name, name] = f"{tree.name}.{name}" if name in taken else name
        if tree.branches:
            return [(walk, tree.branches[START])]
        return [(self._in_states(walk, states), Path(sequence=name)) for name, states in listed_states(tree).items()]

    def _in_states(self, walk: _Walk, states: Pairs) -> _Walk:
        columns = [(self._columns[walk.tree.name, name], state) for name, state in states]
        return walk._replace(asked=(*walk.asked, *states), states=(*walk.states, *columns))

    def _onward(self, walk: _Walk, part: Branch | Path) -> list[tuple[_Walk, Branch | Path]]:
        known = len(walk.conditions)
        walk, link = self._after(walk, part.steps)
        if isinstance(part, Path) and walk.states:
            self._gates.setdefault(walk.states[-1][0], set()).update(
                condition.formula for condition in walk.conditions[known:]
            )
        if not link and part.sequence:
            home = sequence_home(part.sequence, walk.tree, self._trees.values()) or walk.tree
            sequence = home.sequences[part.sequence]
            walk, link = self._after(walk, sequence.all_steps)
            if not link:
                if (name := self._names.get((home.name, part.sequence))) is None:
                    own = home is next(iter(self._entered.values())) or not self._is_shared(part.sequence, home)
                    name = self._names[home.name, part.sequence] = (
                        part.sequence if own else f"{home.name}.{part.sequence}"
                    )
                    self._labels[name] = sequence.label
                self._routes.append(Route(walk.states, name, sequence.end or None, walk.conditions, walk.factors))
                return []
        if link:
            return self._start(walk._replace(tree=self._trees[link], asked=()))
        if not isinstance(part, Branch) or not part.fork:
            return [(walk, walk.tree.branches[part.branch])]
        if part.fork in dict(walk.asked):
            raise RouteError(f"a path of '{walk.tree.name}' forks twice on '{part.fork}'")
        return [(self._in_states(walk, ((part.fork, state),)), path) for state, path in part.paths.items()]

    def _is_shared(self, name: str, home: EventTree) -> bool:
        """Return whether another tree that this initiator may reach has a sequence of the same name."""
        first = next(iter(self._entered))
        linked = reach([first], lambda tree: links_of(self._trees[tree], self._rules))
        return any(name in self._trees[tree].sequences for tree in linked if tree != home.name)

    def _after(self, walk: _Walk, steps: Iterable[Step]) -> tuple[_Walk, str]:
        """Return the route after these steps, and the name of the tree that they link to, or ""."""
        stack = list(steps)[::-1]
        self._steps += 1
        while stack and self._steps <= _MAX_STEPS:
            step, self._steps = stack.pop(), self._steps + 1
            if step.when is not None and not self._scope.evaluate(self._answered(step.when, walk)):
                continue
            settings = frozenset((dict(walk.settings) | dict(step.set)).items()) if step.set else walk.settings
            found = [Condition(name, True, settings) for name in step.failed]
            found += [Condition(name, False, settings) for name in step.working]
            if step.formula:
                found.append(_condition(proposition(step.formula), settings))
            factors = () if step.factor is None else (self._factor(step, step.factor, walk),)
            walk = walk._replace(
                conditions=(*walk.conditions, *found), factors=walk.factors + factors, settings=settings
            )
            if step.rule:
                stack += [Step(link=step.link), *self._rules[step.rule].steps[::-1]]
            elif step.link:
                return walk, step.link
        if self._steps > _MAX_STEPS:
            raise RouteError(f"its paths have over {_MAX_STEPS:,} steps")
        return walk, ""

    def _answered(self, number: float | str, walk: _Walk) -> float | str:
        return render(answered(parse(number), self._initiator, dict(walk.asked))) if isinstance(number, str) else number

    def _factor(self, step: Step, written: float | str, walk: _Walk) -> Factor:
        number = self._answered(written, walk)
        if not self._scope.is_timed(number) and not 0 <= (value := self._scope.evaluate(number)) < math.inf:
            raise RouteError(f"the factor {written} is {value:g}, which is no probability")
        return Factor(number, walk.states, self._numbers.setdefault(id(step), len(self._numbers) + 1))


def _condition(formula: Node, settings: Settings) -> Condition:
    holds = True
    while isinstance(formula, Call) and formula.function == "not":
        formula, holds = formula.arguments[0], not holds
    return Condition(formula, holds, settings)


def sequence_home(name: str, tree: EventTree, trees: Iterable[EventTree]) -> EventTree | None:
    """Return the tree that defines a sequence: `tree`, or else the only other that has the name, or else None."""
    found = [tree] if name in tree.sequences else [other for other in trees if name in other.sequences]
    return found[0] if len(found) == 1 else None


def steps_of(element: EventTree | Rule) -> Iterator[tuple[tuple[str, ...], Step]]:
    """Yield every step of a tree or a rule, with the keys that lead to it."""
    if isinstance(element, Rule):
        yield from ((("steps",), step) for step in element.steps)
        return
    for name, sequence in element.sequences.items():
        yield from ((("sequences", name), step) for step in sequence.all_steps)
    for name, branch in element.branches.items():
        yield from ((("branches", name), step) for step in branch.steps)
        for state, path in branch.paths.items():
            yield from ((("branches", name, "paths", state), step) for step in path.steps)


def links_of(tree: EventTree, rules: Mapping[str, Rule]) -> list[str]:
    """Return the trees that a tree may link to, itself or through rules."""

    def called(element: EventTree | Rule) -> list[str]:
        return [step.rule for _, step in steps_of(element) if step.rule in rules]

    used = [rules[name] for name in reach(called(tree), lambda name: called(rules[name]))]
    parts: list[EventTree | Rule] = [tree, *used]
    return list(dict.fromkeys(step.link for part in parts for _, step in steps_of(part) if step.link))
