"""What a name means in the model itself, and inside each copy of a subsystem."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from gates.elements.reuse import Instance, Subsystem
from gates.numbers.expressions import Node
from gates.numbers.values import Path
from gates.origins import copy_of
from gates.records import Element

NODE = "node"
"""The table of a name that stands for an event or a gate."""


class Level:
    """The model itself, or one copy of a subsystem.

    Attributes
    ----------
    name, names
        The copy's flat name, such as "racks_1.upper", and those of all the copies from the outermost down to it.
    path
        Where its design stands in the file.
    turn
        Which copy it is, from 0, and of how many. Without a count of its own, that of the copy around it.
    values
        What stands in an expression for each of its parameters.
    children
        Its instances' copies, by the name of an instance and by that of each copy.
    """

    def __init__(self, tables: Mapping[str, Mapping[str, Any]]) -> None:
        self.tables = tables
        self.name, self.names, self.path = "", tuple[str, ...](), Path()
        self.outer: Level | None = None
        self.design: Subsystem | None = None
        self.ports: Mapping[str, str] = {}
        self.turn: tuple[int, int] | None = None
        self.values: dict[str, Node] = {}
        self.children: dict[str, list[Level]] = {}
        self._asked: set[tuple[str, str]] = set()

    def inner(self, name: str, instance: Instance, design: Subsystem) -> Level:
        """Return a new copy of a subsystem within this level."""
        level = Level(vars(design))
        level.name, level.path, level.turn = self.flat(name), ("subsystems", design.name), self.turn
        level.names, level.outer, level.design, level.ports = (*self.names, level.name), self, design, instance.ports
        return level

    def flat(self, name: str) -> str:
        """Return the name that one of its own elements has in the flat model."""
        return f"{self.name}.{name}" if self.name else name

    def owns(self, name: str, table: str) -> bool:
        """Return whether it has an element of this name, or an event with a count of which this is a copy."""
        if table != NODE:
            return name in self.tables.get(table, ())
        events = self.tables["events"]
        if name in events or name in self.tables["gates"]:
            return True
        stem, _ = copy_of(name) or ("", 0)
        # The count may come from the event's type. The resolver knows which copies there are.
        return stem in events and (events[stem].count or events[stem].like) is not None

    def find(self, name: str, table: str = NODE) -> list[str]:
        """Return the flat names that a name stands for here, or none. The model around a subsystem is not searched."""
        if name not in self.children and name not in self.ports and self.owns(name, table):
            return [self.flat(name)]
        if (name, table) in self._asked:  # A port is bound to itself.
            return []
        self._asked.add((name, table))
        try:
            return self._find_elsewhere(name, table)
        finally:
            self._asked.remove((name, table))

    def _find_elsewhere(self, name: str, table: str) -> list[str]:
        if name in self.ports and self.outer:
            return self.outer.meaning(self.ports[name], table)
        if name in self.children and table == NODE:
            return _joined(child.find(child.top) for child in self.children[name])
        for head, rest in splits(name):
            if head in self.children:
                children = self.children[head]
                if found := _joined(child.find(rest, table) for child in children):
                    return found
                return _joined(child.find(f"{child.top}.{rest}", table) for child in children)
            # What follows an event is a mode or a mechanism.
            if head in self.ports and self.outer:
                return self.outer.meaning(f"{self.ports[head]}.{rest}", table)
            if table == NODE and head not in self.tables["gates"] and self.owns(head, table):
                return [self.flat(name)]
        return []

    def hides(self, element: Element) -> bool:
        """Return whether one of its own elements has a name such as `left.pump`, which means an instance's too."""
        table = NODE if element.table in ("events", "gates") else element.table
        heads = ((self.children.get(head), rest) for head, rest in splits(str(element.name)))
        return any(children[0].find(rest, table) for children, rest in heads if children)

    def meaning(self, name: str, table: str) -> list[str]:
        """Return `find`, and else what the model has of this name, unless it is an event or a gate."""
        found = self.find(name, table)
        return found if found or table == NODE or not self.outer else self.model.find(name, table)

    @property
    def top(self) -> str:
        """The top of its design, as written."""
        return self.design.top if self.design else ""

    @property
    def model(self) -> Level:
        """The outermost level."""
        return self.outer.model if self.outer else self


def splits(name: str) -> Iterator[tuple[str, str]]:
    """Yield the parts before and after each dot of a name, the last dot first."""
    return ((name[:place], name[place + 1 :]) for place in reversed(range(len(name))) if name[place] == ".")


def by_table(elements: Iterable[Element], tables: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Return elements by table and by name."""
    found: dict[str, dict[str, Any]] = {table: {} for table in tables}
    for element in elements:
        if isinstance(element.name, str):
            found[element.table].setdefault(element.name, element)
    return found


def _joined(lists: Iterable[list[str]]) -> list[str]:
    return list(dict.fromkeys(name for names in lists for name in names))
