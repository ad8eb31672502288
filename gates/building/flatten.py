"""Turns a model with types and subsystems into one with neither, and remembers where everything came from."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gates.building.event_types import staggered
from gates.building.instances import Instances, TooLargeError, Values
from gates.building.references import with_names_replaced
from gates.building.resolve import MAX_INPUTS
from gates.building.scopes import NODE, Level, by_table, splits
from gates.building.twins import twin
from gates.elements.contents import TABLES, Header
from gates.elements.dependency import Dependency
from gates.elements.events import Event
from gates.elements.logic import Gate, inputs_of
from gates.elements.networks import Network
from gates.elements.reuse import FILE_TABLES, REUSE_TABLES
from gates.elements.service import Outage, State
from gates.errors import Notice, Problem, suggestion
from gates.numbers.expressions import Node, render
from gates.numbers.parameters import value_of
from gates.numbers.values import Path
from gates.origins import Origin, Origins
from gates.records import Element
from gates.units import bare_in_place_of


class _Source(NamedTuple):
    """Where an element was written, the copy of a subsystem that it is for, and the type of each inherited key."""

    path: Path
    instance: str = ""
    types: dict[str, str] | None = None


@dataclass
class Flattening:
    """What is known of a flat model beyond its elements.

    Attributes
    ----------
    origins
        Those of the events and gates that a type or a subsystem had a part in.
    model
        What each name means that is not an element's own, such as an instance's.
    """

    origins: Origins = field(default_factory=Origins)
    model: Level | None = None
    is_library: bool = False
    problems: list[Problem] = field(default_factory=list)
    warnings: dict[Notice, None] = field(default_factory=dict)
    sources: dict[Path, _Source] = field(default_factory=dict)

    def as_written(self, problems: Iterable[Problem]) -> list[Problem]:
        """Return a flat model's problems with the keys of what was written. One that many copies have stands once."""
        found: dict[Any, Problem] = {}
        for problem in problems:
            if not (source := self.sources.get(problem.key[:2])):
                found[problem] = problem
                continue
            path, cause, rest = source.path, problem.cause, problem.key[2:]
            if source.types and rest and rest[0] in source.types:
                path = ("types", source.types[rest[0]])
                cause += f", from the type '{path[1]}'"
            elif source.instance:
                cause += f", in the instance '{source.instance}' of '{path[1]}'"
            key = (*path, *rest)
            kind = (key, problem.code, problem.cause.replace(f"{source.instance}.", "") if source.instance else cause)
            found.setdefault(kind, dataclasses.replace(problem, key=key, cause=cause))
        return list(found.values())


def is_flat(elements: Iterable[Element]) -> bool:
    """Return whether there is no type, subsystem or instance among the elements, and none is like a type."""
    return not any(element.table in REUSE_TABLES or getattr(element, "like", None) is not None for element in elements)


def flatten(header: Header, elements: Sequence[Element]) -> tuple[Header, list[Element], Flattening]:
    """Return the header and the elements of the flat model. What has a problem is left out, and the problem noted."""
    return _Flattener(header, elements).result()


class _Names(Values):
    """Gives the names and parameters that are written in one level their flat names."""

    def __init__(self, level: Level, flattener: _Flattener) -> None:
        super().__init__(level)
        self.flattener = flattener

    def names(self, name: str, table: str, path: Path) -> list[str]:
        level, self.flattener.has_named = self.level, True
        if table in REUSE_TABLES:
            return [name]
        found = level.meaning(name, table)
        if len(found) > 1:
            self.flattener.count_inputs(len(found), path)
        # The resolver reports what the model itself lacks.
        if not found and level.design and (table == NODE or name in level.ports):
            own = [*level.tables["events"], *level.tables["gates"], *level.children, *level.ports]
            mend = "Add it to the subsystem's ports, and bind it in each instance." * bool(level.model.find(name))
            mend = mend or suggestion(name, own) or "Define it in the subsystem, or make it a port."
            cause = f"'{name}' is neither the subsystem's own nor a port"
            if name not in level.ports:
                self.flattener.report(level, path, cause, mend, "undefined-name")
        return found or [name]

    def one_name(self, name: str, table: str, path: Path) -> str:
        found = self.names(name, table, path)
        if len(found) > 1:
            cause, mend = f"'{name}' has {len(found)} copies", f"Name one, such as {found[0]}, or a gate."
            self.flattener.report(self.level, path, cause, mend, "ambiguous-name")
        return found[0]

    def links(self, ends: list[list[str]], path: Path) -> list[tuple[str, ...]]:
        if sum(len(names) > 1 for names in ends) > 1:
            cause = f"the link with '{ends[0][0]}' and '{ends[1][0]}' has copies in two places"
            self.flattener.report(self.level, path, cause, "Write a link for each pair of copies.", "ambiguous-name")
            return []
        return super().links(ends, path)


class _TypeNames(_Names):
    """A type means the same wherever it is used, so only what the model lacks is sought in the subsystem."""

    def names(self, name: str, table: str, path: Path) -> list[str]:
        found, self.flattener.has_named = self.level.model.find(name, table), True
        if found and self.level.design and self.level.find(name, table):
            self._warn(name, path)
        return found or super().names(name, table, path)

    def expression(self, text: str, path: Path) -> float | str:
        def meant(name: str) -> Node:
            if name not in self.flattener.header.parameters:
                return self.level.values.get(name, name)
            if self.level.values.get(name, name) != name:
                self._warn(name, path)
            return name

        return with_names_replaced(text, meant)

    def _warn(self, name: str, path: Path) -> None:
        text = f"In the type '{path[1]}', '{name}' is the model's, and not that of the subsystem '{self.level.path[1]}'"
        self.flattener.found.warnings[Notice(f"{text}. Rename one of the two.", "shadowed-name")] = None


class _Flattener:
    def __init__(self, header: Header, elements: Sequence[Element]) -> None:
        self.header, self._written = header, elements
        self._model = Level(by_table(elements, FILE_TABLES))
        self._parameters = header.parameters if isinstance(header.parameters, dict) else {}
        self._instances = Instances(self._model, self._parameters)
        self.found = Flattening(model=self._model)
        self._elements: list[Element] = []
        self._reported: set[tuple[Path, str]] = set()
        self._inputs = 0
        self.has_named = False
        self._first_copies: dict[Any, tuple[Event, tuple[str, ...], dict[str, str] | None]] = {}

    def result(self) -> tuple[Header, list[Element], Flattening]:
        header, instances = self.header, self._instances
        self._check_names()
        trial = Instances(self._model, self._parameters)
        try:
            trial.measure(self._model)
        except TooLargeError:
            instances.problems += trial.problems[-1:]
        else:
            instances.make_all(self._model)
        with contextlib.suppress(TooLargeError):
            self._add(self._model, self._written)
            added = instances.parameters if instances.sources else header.parameters
            header = _Names(self._model, self).record(self._with_each_outage(header), (), parameters=added)
        if self._model.children and not header.top:
            header = dataclasses.replace(header, top=self._unused())
        for name, (path, level) in instances.sources.items():
            self.found.sources["parameters", name] = _Source(path, level.name)
        tables = self._model.tables
        if (tables["types"] or tables["subsystems"]) and not any(map(tables.get, ("events", "gates", "instances"))):
            text = (
                "This is a library, with nothing to analyse. Its types and subsystems are checked where they are used."
            )
            self.found.is_library, self.found.warnings[Notice(text, "library")] = True, None
        self.found.problems = list(dict.fromkeys(instances.problems))
        return header, self._elements, self.found

    def report(self, level: Level, path: Path, cause: str, mend: str, code: str) -> None:
        """Record a problem once, for the first copy that has it."""
        if (path, cause) not in self._reported:
            self._reported.add((path, cause))
            where = f", in the instance '{level.name}' of '{level.path[1]}'" if level.design else ""
            self._instances.report(path, cause + where, mend, code)

    def count_inputs(self, more: int, path: Path) -> None:
        """Note that one name stands for many. Raises TooLargeError."""
        self._inputs += more
        if self._inputs > MAX_INPUTS:
            cause = f"the copies make over {MAX_INPUTS:,} inputs"
            self.report(self._model, path, cause, "Gather them under one gate.", "too-large")
            raise TooLargeError

    def _with_each_outage(self, header: Header) -> Header:
        """Return the header with an outage for each copy, where one is of a part in all copies of an instance."""
        if not (isinstance(header.state, State) and all(isinstance(row, Outage) for row in header.state.out)):
            return header
        rows = [
            dataclasses.replace(row, event=name)
            for row in header.state.out
            for name in self._model.find(str(row.event)) or [row.event]
        ]
        return dataclasses.replace(header, state=dataclasses.replace(header.state, out=rows))

    def _check_names(self) -> None:
        for element in (element for element in self._written if element.table in REUSE_TABLES):
            path = (element.table, str(element.name))
            if not isinstance(element.name, str) or not element.name.strip():
                self.report(self._model, path[:1], f"{element.name!r} is no name", "Give it a name.", "bad-name")
            elif self._model.tables[element.table][element.name] is not element:
                self.report(self._model, path, "the name is defined twice", "Rename or remove one.", "duplicate-name")

    def _add(self, level: Level, elements: Iterable[Element]) -> None:
        names = _Names(level, self)
        for element in elements:
            path = (*level.path, element.table, element.name)
            if element.table in TABLES:
                if level.children and level.hides(element):
                    cause, mend = (
                        "the name is also that of an instance's element",
                        "Rename it, or change the subsystem.",
                    )
                    self.report(level, path, cause, mend, "duplicate-name")
                self._elements.append(self._flat(element, names, path))
            elif element.table == "instances" and element.name in level.children:
                self._check_ports(level, element, path)
                self._check_bare_values(element)
                for copy in level.children[element.name]:
                    assert copy.design
                    _Names(copy, self).one_name(copy.top, NODE, (*copy.path, "top"))
                    self._add(copy, copy.design.elements)

    def _check_ports(self, level: Level, instance: Any, path: Path) -> None:
        for port, bound in instance.ports.items():
            if not any(level.meaning(bound, table) for table in (NODE, *TABLES)):
                own = [*level.tables["events"], *level.tables["gates"], *level.children, *level.ports]
                mend = suggestion(bound, own) or "Bind it to an event or a gate beside the instance."
                cause = f"the port '{port}' is bound to '{bound}', which stands for no element"
                self.report(level, (*path, "ports", port), cause, mend, "undefined-name")

    def _check_bare_values(self, instance: Any) -> None:
        defaults = self._model.tables["subsystems"][instance.of].parameters
        for name, value in instance.set.items():
            if doubt := bare_in_place_of(value, value_of(defaults[name])):
                self.found.warnings[Notice(f"{instance.name}: set.{name}: {'. '.join(doubt)}", "bare-value")] = None

    def _rewritten(self, written: Any, names: _Names, path: Path) -> tuple[Any, tuple[str, ...], dict[str, str] | None]:
        """Return an element in flat names and with its types' keys, those types, and the type that gave each key."""
        level, changes = names.level, dict[str, Any]()
        name, types, sources = level.flat(written.name), tuple[str, ...](), None
        likeness = (path, *level.values.items()) if level.design and isinstance(written, Event) else None
        if first := self._first_copies.get(likeness):
            return twin(first[0], name), first[1], first[2]
        self.has_named = False
        if level.design:
            changes["name"] = name
        if isinstance(written, Event) and written.like is not None:
            types, keys = self._instances.types.inherited(written, path)
            of_types, sources = _TypeNames(level, self), {key: source for key, (source, _) in keys.items()}
            changes["like"] = None
            for key, (source, value) in keys.items():
                changes[key] = of_types.value(Event.specs[key], value, ("types", source, key))
        element = names.record(written, path, **changes)
        # What names no other element is the same in every copy that has the same parameters.
        if likeness and not self.has_named:
            self._first_copies[likeness] = element, types, sources
        return element, types, sources

    def _flat(self, written: Any, names: _Names, path: Path) -> Element:
        level, name = names.level, names.level.flat(written.name)
        if level.design and isinstance(written, Network):
            written = self._network_of_a_copy(written, level)
        element: Element
        element, types, sources = self._rewritten(written, names, path)
        if isinstance(element, Event) and element.tests and element.count is None and level.turn:
            element = staggered(
                element, *level.turn, lambda time: render(self._instances.define(f"{name}.tests", time, path, level))
            )
        if level.design or sources is not None:
            self.found.sources[element.table, name] = _Source(path, level.name, sources)
            if isinstance(element, Event | Gate):
                self.found.origins[name] = Origin(name, level.names, types)
        return element

    def _network_of_a_copy(self, network: Network, level: Level) -> Network:
        """Return the network with a flat name for each point that is named like something outside its subsystem."""
        nodes = [end for link in network.links or () if isinstance(link, tuple) for end in link[:2]]
        meant: dict[str, str] = {}
        for node in (node for node in nodes if isinstance(node, str) and level.ports):
            for other in {meant.setdefault(flat, node) for flat in level.find(node)} - {node}:
                text = (
                    f"In the network '{network.name}' of '{level.path[1]}', '{other}' and '{node}' are one element, "
                    "and so one node, through which a path may cross. To keep them apart, make them carriers."
                )
                self.found.warnings[Notice(text, "joined-nodes")] = None
        points = [point for point in network.points if isinstance(point, str)]
        new = {point: level.flat(point) for point in points if self._model.find(point) and not level.find(point)}
        if not new:
            return network
        renamed = dataclasses.replace(network, points=())._renamed(lambda name: new.get(name, name))
        return dataclasses.replace(renamed, points=[new.get(point, point) for point in points])

    def _unused(self) -> list[str]:
        """Return the model's own gates and instances that nothing uses. Other gates of a subsystem are no tops."""
        gates = {element.name: element for element in self._elements if isinstance(element, Gate)}
        used = {name for gate in gates.values() for name in inputs_of(gate)}
        used.update([head for name in used if isinstance(name, str) and name not in gates for head, _ in splits(name)])
        used.update(gate.trigger for gate in gates.values() if isinstance(gate, Dependency))
        own = [name for name, gate in self._model.tables["gates"].items() if gate.has_output]
        tops = [top for name in self._model.tables["instances"] for top in self._model.find(name)]
        return [name for name in dict.fromkeys([*own, *tops]) if name not in used]
