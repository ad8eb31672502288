"""A model as its drawing shows it: each instance is one symbol, and each subsystem has one tree."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from gates.building.scopes import Level
from gates.elements.logic import Gate, InputGate
from gates.elements.networks import Network
from gates.model import Model
from gates.numbers.parameters import value_of
from gates.records import Names, key, record
from viz.in_words import in_words


@record
class InstanceSymbol(InputGate):
    """Stands for an instance. Its inputs are the events and gates that its ports are bound to."""

    type = "instance"
    if TYPE_CHECKING:
        inputs: Names
    heading: str = key("text", "The heading of its subsystem's tree.", kw_only=True, is_note=True)
    remarks: tuple[str, ...] = key(
        "text", "Its subsystem, ports and parameters.", kw_only=True, many="list", is_note=True
    )
    count: int | None = key("integer", "How many copies it stands for.", default=None, kw_only=True, is_note=True)


@record
class SubsystemHeading(InputGate):
    """Stands above the one copy in which a subsystem is drawn."""

    type = "subsystem"
    if TYPE_CHECKING:
        inputs: Names
    remarks: tuple[str, ...] = key("text", "Which copy that is.", kw_only=True, many="list", is_note=True)


class Folded:
    """The `gates` of a model's drawing. Those `inside` an instance are no roots, but may be reached from one."""

    def __init__(self, model: Model) -> None:
        flat = model._converted
        self.gates: dict[str, Gate] = dict(flat.gates)
        self.inside: set[str] = set()
        self._origins, scope = flat._flattening.origins, flat._flattening.model
        self._events = flat.events
        self._copies_by_top: dict[str, list[str]] = {}
        self._families: dict[str, list[str]] = {}
        if not (model.instances and scope):
            return
        instances = list(_instances(scope))
        for level, instance, copies in instances:
            self._note_tops(level.flat(instance.name), copies)
        for name, gate in flat.gates.items():
            self.gates[name] = self._folded(gate)
        for level, instance, copies in instances:
            self._add_symbols(level, instance, copies)
        self.inside |= {name for name, origin in self._origins.items() if origin.instances}

    def roots(self, tops: Sequence[str]) -> list[str]:
        """Return the symbols for some tops of the flat model."""
        return self._symbols(tops, ())

    def _note_tops(self, name: str, copies: Sequence[Level]) -> None:
        self._families[copies[0].name] = [name, *(copy.name for copy in copies)]
        for copy in copies:
            for top in (tops := copy.find(copy.top)) if copy.top not in copy.ports else ():
                # A top that stands for several inputs is no one symbol.
                if len(tops) == 1 and getattr(self._events.get(top), "count", None) is None:
                    self._copies_by_top.setdefault(top, []).append(copy.name)

    def _symbol(self, name: str, around: Sequence[str]) -> str:
        """Return the outermost instance whose top an element is, seen from within the instances `around`."""
        return next((copy for copy in self._copies_by_top.get(name, ()) if copy not in around), name)

    def _symbols(self, names: Sequence[str], around: Sequence[str]) -> list[str]:
        """Return the symbols for a list of names. All the copies of an instance in a row make one stack."""
        symbols, found, place = [self._symbol(name, around) for name in names], [], 0
        while place < len(symbols):
            family, *copies = self._families.get(symbols[place], [symbols[place]] * 2)
            is_whole = symbols[place : place + len(copies)] == copies
            found.append(family if is_whole else symbols[place])
            place += len(copies) if is_whole else 1
        return found

    def _folded(self, gate: Gate) -> Gate:
        around = self._origins[gate.name].instances
        if isinstance(gate, Network):
            return gate._renamed(lambda name: self._symbol(name, around))
        if isinstance(gate, InputGate) and any(name in self._copies_by_top for name in gate.inputs):
            return dataclasses.replace(gate, inputs=self._symbols(gate.inputs, around))
        return gate

    def _add_symbols(self, level: Level, instance: Any, copies: Sequence[Level]) -> None:
        first, name, heading = copies[0], level.flat(instance.name), f"subsystem {instance.of}"
        assert first.design
        if heading not in self.gates:
            tops = self._symbols(first.find(first.top), first.names)
            self.gates[heading] = SubsystemHeading(
                heading, tops, remarks=(f"as in {first.name}",), label=first.design.label
            )
            self.inside.add(heading)
        bound = [element for port in first.design.ports for element in level.find(instance.ports[port])]
        remarks = [heading, *(f"{port} = {instance.ports[port]}" for port in first.design.ports)]
        remarks += [f"{parameter} = {in_words(value_of(value), 4)}" for parameter, value in instance.set.items()]
        inputs = self._symbols(list(dict.fromkeys(bound)), level.names)
        count = None if instance.count is None else len(copies)
        self.gates[name] = symbol = InstanceSymbol(
            name, inputs, heading=heading, remarks=tuple(remarks), count=count, label=instance.label
        )
        if count is not None:
            for copy in copies:
                self.gates[copy.name] = dataclasses.replace(symbol, name=copy.name, count=None)
                self.inside.add(copy.name)
        if level.design:
            self.inside.add(name)


def _instances(level: Level) -> Iterator[tuple[Level, Any, list[Level]]]:
    """Yield each instance with the level that has it and its copies, the outer ones first."""
    levels = [level]
    for outer in levels:  # the list grows as it is read
        for name, instance in outer.tables["instances"].items():
            if copies := outer.children.get(name):
                yield outer, instance, copies
                levels += copies
