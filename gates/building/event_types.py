"""Gives each event the keys of the type that it is `like`."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from gates.building.references import Rewriter, parse_with_units, render_with_units
from gates.elements.events import Event
from gates.errors import suggestion
from gates.numbers.expressions import Call, ExpressionError, Node, walk
from gates.numbers.functions import FUNCTIONS
from gates.numbers.values import Checker, Path, shown

_WAYS_TO_FAIL = {"probability", "life", "mechanisms"}


def is_deviate(node: Node) -> bool:
    """Return whether a node of an expression draws a random number."""
    return isinstance(node, Call) and node.function in FUNCTIONS and bool(FUNCTIONS[node.function].draw)


def has_deviate(text: str) -> bool:
    """Return whether a deviate is written in an expression itself."""
    try:
        return any(map(is_deviate, walk(parse_with_units(text))))
    except ExpressionError:
        return False


class Inheritance(NamedTuple):
    """What an event takes from its `types`, the nearest first: for each key, the type that has it and its value."""

    types: tuple[str, ...]
    keys: dict[str, tuple[str, Any]]


class Types(Rewriter):
    """The types of a model. Each deviate in one is made a parameter by `define`, so that it is drawn only once."""

    def __init__(self, types: Mapping[str, Any], checker: Checker, define: Callable[[str, str, Path], str]) -> None:
        self._checker, self._define, self._written = checker, define, types
        self._drawn_once: dict[str, Event] = {}
        for name, event_type in types.items():
            self._chain(event_type, ("types", name))

    def inherited(self, event: Event, path: Path) -> Inheritance:
        """Return what the event at a path takes from its types. Report a type that is not defined."""
        chain, stated = self._chain(event, path), _stated(event)
        keys: dict[str, tuple[str, Any]] = {}
        for name in chain:
            if name not in self._drawn_once:
                self._drawn_once[name] = self.record(self._written[name], ("types", name))
            event_type = self._drawn_once[name]
            keys |= {key: (name, getattr(event_type, key)) for key in event_type.given(*Event.specs.keys() - stated)}
            stated |= _stated(event_type)
        return Inheritance(tuple(chain), dict(sorted(keys.items())))

    def _chain(self, event: Event, path: Path) -> list[str]:
        chain: dict[str, None] = {}
        while (like := event.like) is not None:
            if not isinstance(like, str) or like not in self._written:
                mend = suggestion(str(like), self._written) or f"Define it under [types.{like}], or include its file."
                self._checker.report((*path, "like"), f"the type {shown(like)} is not defined", mend, "undefined-name")
                break
            if like in chain:
                cause = f"types form a cycle: {' -> '.join([*chain, like])}"
                self._checker.report((*path, "like"), cause, "Remove one like.", "cycle")
                break
            chain[str(like)] = None
            event, path = self._written[like], ("types", like)
        return list(chain)

    def expression(self, text: str, path: Path) -> float | str:
        def named(node: Node) -> Node:
            if is_deviate(node):
                return self._define(".".join(path[1:]), render_with_units(node), path)
            return Call(node.function, tuple(map(named, node.arguments))) if isinstance(node, Call) else node

        return render_with_units(named(parse_with_units(text))) if has_deviate(text) else text


def _stated(event: Event) -> set[str]:
    stated = {"name", "like", *event.given(*Event.specs)}
    return stated | _WAYS_TO_FAIL if stated & _WAYS_TO_FAIL else stated


def staggered(event: Event, turn: int, turns: int, named: Callable[[str], str]) -> Event:
    """Return the event of one copy of a subsystem, counted from 0, with its staggered tests at their own times.

    `named` makes a parameter of a number that is text, which may have a unit.
    """

    def scheduled(test: Any) -> Any:
        if not getattr(test, "stagger", False) or test.period is None:
            return test
        period, first = (named(time) if isinstance(time, str) else time for time in (test.period, test.first))
        if isinstance(period, str) or isinstance(first, str):
            time = f"{first or 0} + {turn + (first is None)} * {period} / {turns}"
            return dataclasses.replace(test, period=period, first=time, stagger=False)
        return test.scheduled(turn, turns)

    return dataclasses.replace(event, tests=[scheduled(test) for test in event.tests])
