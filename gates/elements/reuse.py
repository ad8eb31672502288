"""What a model states once and uses many times: types of events, and subsystems with their instances."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from gates.elements.contents import TABLES, Header
from gates.elements.events import Event
from gates.errors import ModelError, Problem
from gates.numbers.parameters import Definition
from gates.records import EMPTY, POSITIVE, Coerced, Element, FrozenDict, Name, Names, Number, Record, key, record

_DEFINITIONS = Header.specs["parameters"].classes


class EventType(Event):
    """Keys that several events have in common, such as the data of one make of pump. An event names it in `like`.

    Examples
    --------
    >>> make = ft.EventType("make", probability=0.1)
    >>> both = ft.And("both", [ft.Event("near", like=make), ft.Event("far", like=make, probability=0.2)])
    >>> print(ft.analyze(ft.Model(top=both)).points[0].probability)
    0.02
    """

    table = "types"


@record
class Instance(Element):
    """An independent copy of a subsystem, or `count` of them. Its name stands for the subsystem's top.

    Examples
    --------
    >>> train = ft.Subsystem("train", ft.Or("lost", [ft.Event("pump", probability=0.1), "power"]), ports=["power"])
    >>> trains = ft.Instance("trains", train, ports={"power": ft.Event("bus", probability=0.01)}, count=2)
    >>> list(ft.Model(top=ft.And("top", [trains])).events)
    ['trains_1.pump', 'trains_2.pump', 'bus']
    """

    table = "instances"
    of: Name = key("name", "The subsystem.", refers="subsystems")
    ports: Coerced[Mapping[str, str], Mapping[str, Any]] = key(
        "name", "The element that each port stands for. It is shared.", default=EMPTY, kw_only=True, many="table"
    )
    set: Mapping[str, Definition] = key(
        "distribution",
        "Values for the subsystem's parameters.",
        default=EMPTY,
        kw_only=True,
        many="table",
        classes=_DEFINITIONS,
        dimension="contextual",
    )
    count: Number | None = key("integer", "Make this many copies.", default=None, kw_only=True, within=POSITIVE)


def _own(table: str, doc: str) -> Any:
    classes = (Instance,) if table == Instance.table else TABLES[table]
    return key("record", doc, default=EMPTY, kw_only=True, many="table", classes=classes)


_Own = Coerced[Mapping[str, Any], Mapping[str, Element] | Iterable[Element]]


@record
class Subsystem(Element):
    """A design of which each instance has its own copy.

    In Python, all that its top or its tables are given as objects becomes its own, but for types, profiles and other
    subsystems. To use a crew or a shock source of the whole model, give its name.

    Examples
    --------
    >>> lost = ft.Or("lost", [ft.Event("pump", probability=0.1), ft.Event("valve", probability="q")])
    >>> train = ft.Subsystem("train", lost, parameters={"q": 0.2})
    >>> both = ft.And("both", [ft.Instance("left", train), ft.Instance("right", train, set={"q": 0})])
    >>> print(ft.analyze(ft.Model(top=both)).points[0].probability)
    0.028
    """

    table = "subsystems"
    top: Name = key("name", "The gate or event that an instance's name stands for.")
    ports: Names = key("name", "The names that each instance binds to outer elements.", default=(), many="list")
    parameters: Mapping[str, Definition] = key(
        "distribution",
        "Its parameters, with their defaults.",
        default=EMPTY,
        kw_only=True,
        many="table",
        classes=_DEFINITIONS,
        dimension="contextual",
    )
    gates: _Own = _own("gates", "Its gates and dependencies.")
    events: _Own = _own("events", "Its events.")
    instances: _Own = _own("instances", "Its instances of other subsystems.")
    ccf: _Own = _own("ccf", "Its common-cause groups.")
    shocks: _Own = _own("shocks", "Its shock sources.")
    crews: _Own = _own("crews", "Its repair crews.")
    stocks: _Own = _own("stocks", "Its stocks of spare parts.")
    profiles: _Own = _own("profiles", "Its profiles.")

    def __post_init__(self) -> None:
        state, given = vars(self), list[Any]()
        for table in self._tables():
            entries = state[table]
            entries = entries if isinstance(entries, Iterable) else [entries]
            given += entries.values() if isinstance(entries, Mapping) else entries
            state[table] = EMPTY
        listed = set(map(id, given))
        super().__post_init__()
        own: dict[str, dict[str, Element]] = {table: {} for table in self._tables()}
        outer, seen = [], set()
        given += state.pop("attached", ())
        for element in given:  # the list grows as it is read
            if not isinstance(element, Element):
                raise ModelError(Problem(f"{element!r} is no element", self.name, code="wrong-type"))
            if id(element) in seen or (id(element) not in listed and element.name in self.ports):
                continue
            seen.add(id(element))
            if element.table not in own or (element.table == "profiles" and id(element) not in listed):
                outer.append(element)
            elif element.name in own[element.table]:
                cause = f"the name '{element.name}' is defined twice"
                raise ModelError(Problem(cause, self.name, "Rename or remove one.", code="duplicate-name"))
            else:
                given += vars(element).get("attached", ())
                own[element.table][element.name] = (
                    dataclasses.replace(element) if "attached" in vars(element) else element
                )
        state.update({table: FrozenDict(entries) for table, entries in own.items() if entries})
        if outer:
            state["attached"] = outer

    @classmethod
    def _tables(cls) -> list[str]:
        return [name for name, spec in cls.specs.items() if spec.kind == "record"]

    @property
    def elements(self) -> list[Element]:
        """Its own elements, of all its tables."""
        return [element for table in self._tables() for element in getattr(self, table).values()]


REUSE_TABLES: dict[str, tuple[type[Record], ...]] = {
    "types": (EventType,),
    "subsystems": (Subsystem,),
    "instances": (Instance,),
}
"""The tables that are gone once a model is flat."""
FILE_TABLES = TABLES | REUSE_TABLES
"""Every table of a model file."""
