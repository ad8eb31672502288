"""An opened subsystem, which the page sees and edits as if it were the whole model."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ftree.editor.references import Data, mentions, omitting, value_at
from ftree.figures.overlays import modes_of_copies
from gates.building.instances import Values
from gates.building.scopes import Level
from gates.elements.events import Event
from gates.elements.reuse import Subsystem
from gates.model import Model
from gates.schema import to_data
from gates.units import UnitError, quantity

DEFINITIONS = ("types", "subsystems")
SHARED = ("format", "time_unit", "include", *DEFINITIONS)
"""The keys of the model that an opened subsystem shows beside its own."""
PROVIDERS = ("parameters", "crews", "shocks", "stocks", "profiles")
"""What a subsystem takes from the model, unless it has its own."""

_MOST_COPIES_OFFERED = 200


class Inside(NamedTuple):
    """A subsystem, and the flat name of the copy whose numbers are shown."""

    subsystem: str
    copy: str = ""


def library_of(data: Data, model: Model) -> dict[str, Data]:
    """Return the types, subsystems and parameters that a model has from its libraries, by table and by name."""
    defined = {"types": model.types, "subsystems": model.subsystems, "parameters": model.header.parameters}
    return {
        table: {name: to_data(entry) for name, entry in omitting(entries, data.get(table, {})).items()}
        for table, entries in defined.items()
    }


def view_of(data: Data, library: Mapping[str, Data], subsystem: str) -> Data | None:
    """Return a subsystem's entry as the data of a model, or None if there is no such subsystem or it has no shape."""
    body = (library.get("subsystems", {}) | data.get("subsystems", {})).get(subsystem)
    if body is None:
        return None
    tables = [body.get(table, {}) for table in Subsystem._tables()]
    entries = (entry for table in tables for entry in table.values())
    if not all(isinstance(part, dict) for parts in (tables, entries, [body.get("parameters", {})]) for part in parts):
        return None
    return {key: data[key] for key in SHARED if key in data} | omitting(body, SHARED)


def copies_in(model: Model) -> list[Level]:
    """Return every copy of a subsystem, the outer ones first."""
    levels = [model.flat._flattening.model] if model.flat._flattening.model else []
    for level in levels:  # the list grows as it is read
        levels += [copy for name in level.tables["instances"] for copy in level.children.get(name, ())]
    return levels[1:]


def instance_tops(model: Model) -> dict[str, str]:
    """Return the flat name of the top of each instance and each copy. A stack has that of its first copy."""
    scope = model.flat._flattening.model
    return {
        level.flat(name): top
        for level in ([scope, *copies_in(model)] if scope else ())
        for name, copies in level.children.items()
        for top in copies[0].find(copies[0].top)[:1]
    }


def stacks_of(model: Model) -> dict[str, Sequence[str]]:
    """Return the flat names for which a drawn node stands: an event's copies, a mode's, or an instance's tops."""
    scope = model.flat._flattening.model
    instances = {name: scope.find(name) for name in scope.children} if scope else {}
    return {**model.system.copies, **modes_of_copies(model), **instances}


def drawn_names(model: Model, copy: str) -> list[str]:
    """Return the nodes of a valid model that the page can show while a copy is opened, or with "" none is."""
    system, levels = model.system, copies_in(model)
    names = [name for name in (*system.events, *system.gates) if system.origin[name].instances[-1:] in ((), (copy,))]
    names += [below for name in names for below in getattr(system.gates.get(name), "inputs", ())]
    for level in levels:
        if level.name == copy or (level.outer and level.outer.name == copy):
            names += [name for own in (level.top, *level.ports) for name in level.find(own)]
    return list(dict.fromkeys([*names, *system.tops]))


@dataclass(frozen=True)
class Opened:
    """What the page is told of an opened subsystem. `data` is its `view_of`."""

    model: Model
    inside: Inside
    data: Data

    @cached_property
    def _copies(self) -> list[Level]:
        return [level for level in copies_in(self.model) if level.path[1] == self.inside.subsystem]

    @cached_property
    def _level(self) -> Level | None:
        wanted = (level for level in self._copies if level.name == self.inside.copy)
        return next(wanted, self._copies[0] if self._copies else None)

    @property
    def copy(self) -> str:
        """The copy whose numbers are shown: the one that was asked for, or else the first. Empty if there is none."""
        return self._level.name if self._level else ""

    @property
    def tops(self) -> list[str]:
        """The flat names of that copy's top."""
        return self._level.find(self._level.top) if self._level else []

    @cached_property
    def _ports(self) -> dict[str, list[str]]:
        """The flat names behind each port, and behind each mode or part of one that a gate reads."""
        ports = self.model.subsystems[self.inside.subsystem].ports
        read = (name for gate in self.data.get("gates", {}).values() for _, name in mentions("gates", gate))
        read_ports = [name for name in read if name in ports or name.partition(".")[0] in ports]
        unread = [port for port in ports if not any(f"{name}.".startswith(f"{port}.") for name in read_ports)]
        return {name: self._level.find(name) if self._level else [] for name in (*read_ports, *unread)}

    @cached_property
    def drawn(self) -> Model:
        """The subsystem as a draft of its own, with that copy's parameters, and an event for each port."""
        model, level = self.model, self._level
        design = model.subsystems[self.inside.subsystem]
        own = [Values(level).record(element, ()) if level else element for element in design.elements]
        ports = [
            Event(name, kind="undeveloped", label=f"Port to {', '.join(bound[:2])}" if bound else "Port")
            for name, bound in self._ports.items()
        ]
        return Model.draft(
            [*own, *ports, *model.types.values(), *model.subsystems.values()],
            top=design.top or None,
            time_unit=model.time_unit,
            parameters={**model.parameters, **({} if level else design.parameters)},
        )

    def to_json(self) -> dict[str, Any]:
        """Return the copies, the way back, and the names that come from outside."""
        trail, level = list[Inside](), self._level
        while level and (level := level.outer) and level.design:
            trail.insert(0, Inside(level.design.name, level.name))
        header = self.model.header
        return {
            "subsystem": self.inside.subsystem,
            "copy": self.copy,
            "copies": [level.name for level in self._copies[:_MOST_COPIES_OFFERED]],
            "count": len(self._copies),
            "trail": trail,
            "ports": self._ports,
            "outer": {
                table: list(header.parameters if table == "parameters" else self.model._written[table])
                for table in PROVIDERS
            },
        }

    def problem(self, row: dict[str, Any]) -> dict[str, Any]:
        """Return a row of the list of problems in the subsystem's own names. One from elsewhere marks no node."""
        key, prefix = tuple(row["key"]), f"{self.copy}."
        if key[:2] == ("subsystems", self.inside.subsystem):
            return row | {"key": key[2:], "element": key[3] if key[3:] else None}
        about = [name.removeprefix(prefix) for name in row.get("about", ()) if name.startswith(prefix)]
        if key[:1] and key[0] in DEFINITIONS:
            return row | {"element": None, "text": f"{key[:2][-1]}: {row['text']}"}
        text = f"Outside this subsystem, {row['element']}: {row['text']}" if row["element"] else row["text"]
        return row | {"key": (), "element": None, "about": about, "text": text}


def converted_numbers(model: Model, data: Data, library: Mapping[str, Data], copy: str | None) -> dict[str, float]:
    """Return what each number with a unit comes to, under its path in `data` and its text.

    `copy` is the copy that `data` shows, or None for the whole model.
    """
    found: dict[str, float] = {}
    definitions = {"types": library.get("types", {}) | data.get("types", {}), "instances": data.get("instances", {})}
    # The flat model has no types or instances, nor a subsystem's parameters, and of an unused subsystem nothing.
    for path, text in _texts(data | definitions if copy is not None else definitions, ()):
        is_expression = text.partition("/")[2].strip() in model.parameters
        if path[-1] not in ("heating", "sd") and not is_expression and (number := quantity(text)):
            with contextlib.suppress(UnitError):
                found[f"{'/'.join(path)}={text}"] = number.to(number.dimension, model.time_unit)
    for key, value in model._conversion.numbers.items():
        table, _, rest = key.partition("/")
        if copy is None:
            element = rest.partition("/")[0]
            if "." not in element or table not in Subsystem.specs or value_at(data, (table, element)) is not None:
                found[key] = value
        elif rest.startswith(f"{copy}."):
            found[f"{table}/{rest.removeprefix(f'{copy}.')}"] = value
    return found


def _texts(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    if isinstance(value, str):
        yield path, value
    elif isinstance(value, list):
        yield from (found for item in value for found in _texts(item, path))
    elif isinstance(value, dict) and path != ("subsystems",):
        yield from (found for key, item in value.items() for found in _texts(item, (*path, key)))
