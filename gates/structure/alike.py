"""Tells which modules are the same but for their names, so that one solution serves them all."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Mapping

from gates.building.references import Rewriter
from gates.building.scopes import NODE, splits
from gates.elements.contents import TABLES
from gates.elements.networks import ResolvedNetwork
from gates.numbers.values import Path
from gates.records import Element
from gates.system import System

_OF_THE_WHOLE = ("profiles", "requirements", "substitutions", "alignments")
"""The tables that a restricted system has in full."""


class _Numbers(Rewriter):
    """Puts an element's number in place of its name. Any other name stays, and so keeps modules apart."""

    def __init__(self, numbers: Mapping[tuple[str, str], str]) -> None:
        self._numbers = numbers

    def names(self, name: str, table: str, path: Path) -> list[str]:
        parts = ((head, f".{rest}") for head, rest in splits(name))
        found = (
            self._numbers[table, head] + rest for head, rest in [(name, ""), *parts] if (table, head) in self._numbers
        )
        return [next(found, name)]


def likeness(module: System) -> Hashable:
    """Return a key that two restricted parts of one system share only if they behave alike."""
    tables = {
        table: getattr(module, table) for table in TABLES if table not in _OF_THE_WHOLE and hasattr(module, table)
    }
    entries = [
        (NODE if table in ("events", "gates") else table, element)
        for table, elements in tables.items()
        for element in elements.values()
    ]
    numbers = _Numbers({(table, element.name): f"\0{place}" for place, (table, element) in enumerate(entries)})

    def nameless(element: Element) -> Element:
        if isinstance(element, ResolvedNetwork):
            element = dataclasses.replace(element, mesh=element.mesh._replace(names=()))
        return numbers.record(element, (), name="", label="")

    def number(name: str) -> str:
        return numbers.one_name(name, NODE, ())

    spares = frozenset(
        (number(name), frozenset(map(number, members))) for name, members in module.spare_modules.items()
    )
    return tuple(nameless(element) for _, element in entries), tuple(map(number, (*module.tops, *module.order))), spares
