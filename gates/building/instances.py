"""Makes the copies of a model's subsystems, and gives each its parameters."""

from __future__ import annotations

import contextlib
import functools
import graphlib
import math
from collections.abc import Mapping
from typing import Any

from gates.building.event_types import Types, has_deviate
from gates.building.references import Rewriter, names_read, operand, render_with_units, with_names_replaced
from gates.building.resolve import MAX_EVENTS, MAX_INPUTS
from gates.building.scopes import Level
from gates.elements.graph import fresh_name
from gates.elements.logic import inputs_of
from gates.elements.reuse import Instance, Subsystem
from gates.errors import FtreeError, listed, suggestion
from gates.numbers.expressions import Node
from gates.numbers.parameters import TIME, Definition, Scope, expressions_in, value_of
from gates.numbers.values import Checker, Path, ValueChecker, misfit
from gates.records import Element, Record

MAX_DEPTH = 50
_LONGEST_COPIED = 80
"""A longer value becomes a parameter, so that expressions do not grow with each level."""


class TooLargeError(Exception):
    """The model would be past a limit. The problem has been reported."""


class Values(Rewriter):
    """Puts a level's parameters into expressions."""

    def __init__(self, level: Level) -> None:
        self.level = level

    def expression(self, text: str, path: Path) -> float | str:
        values = self.level.values
        return with_names_replaced(text, lambda name: values.get(name, name)) if values else text


def _each_after_those_it_reads(parameters: Mapping[str, Definition]) -> list[str]:
    reads = {
        name: [other for text in expressions_in(value_of(value)) for other in names_read(text) if other in parameters]
        for name, value in parameters.items()
    }
    return list(graphlib.TopologicalSorter(reads).static_order()) if any(reads.values()) else list(reads)


class Instances(Checker):
    """Makes the levels under a model.

    Attributes
    ----------
    parameters
        The model's, and those that stand for a deviate or an expression of a type or a subsystem.
    sources
        Where each of the latter was written, and the level that it is for.
    """

    def __init__(self, model: Level, parameters: Mapping[str, Definition]) -> None:
        super().__init__()
        self.model, self.parameters = model, dict(parameters)
        self.sources: dict[str, tuple[Path, Level]] = {}
        self.types = Types(model.tables["types"], self, functools.partial(self.define, level=model))
        self._scope = Scope(self.parameters)
        self._certain: dict[Any, str] = {}
        self._sizes: dict[Any, tuple[int, int]] = {}
        self._broken = {name for name, design in model.tables["subsystems"].items() if not self._is_sound(design)}

    def define(self, wanted: str, definition: Definition, path: Path, level: Level) -> str:
        """Add a parameter, and return its name."""
        name = wanted.replace("`", "'")
        if name in self.parameters:
            name = fresh_name(f"{name} {len(self.parameters)}", self.parameters)
        self.parameters[name], self.sources[name] = definition, (path, level)
        return name

    def make_all(self, level: Level) -> None:
        """Give a level its children, and those theirs."""
        for instance in level.tables["instances"].values():
            if not (design := self._design(level, instance)):
                continue
            count, given = self._count(level, instance), self._set(level, instance)
            names = [instance.name] if count is None else [f"{instance.name}_{copy + 1}" for copy in range(count)]
            copies = level.children[instance.name] = []
            for turn, name in enumerate(names):
                copies.append(copy := self._copy(level, name, instance, design, given))
                if count is not None:
                    copy.turn, level.children[name] = (turn, count), [copy]
                self.make_all(copy)
            for name in {instance.name, *names}:
                is_taken = name != instance.name and name in level.tables["instances"]
                if is_taken or name in level.ports or any(name in level.tables[table] for table in ("events", "gates")):
                    path = (*level.path, "instances", instance.name)
                    self.report(path, f"the name '{name}' is defined twice", "Rename one.", "duplicate-name")

    def measure(self, level: Level) -> tuple[int, int]:
        """Return how many elements and inputs a level will have, from one copy of each instance.

        Raises TooLargeError.
        """
        elements = level.design.elements if level.design else [*level.tables["events"].values()]
        size = sum(self._copies_of(level, element) for element in elements)
        inputs = sum(len(inputs_of(element) or ()) for element in elements)
        for instance in level.tables["instances"].values():
            if not (design := self._design(level, instance)):
                continue
            count = self._count(level, instance) or 1
            copy = self._copy(level, instance.name, instance, design, self._set(level, instance))
            kind = (design.name, *(self._number(render_with_units(node)) for node in copy.values.values()))
            if kind not in self._sizes:
                self._sizes[kind] = self.measure(copy)
            size, inputs = size + count * max(self._sizes[kind][0], 1), inputs + count * self._sizes[kind][1]
            if size > MAX_EVENTS or inputs > MAX_INPUTS:
                made = f"{size:,} elements" if size > MAX_EVENTS else f"{inputs:,} inputs"
                mend = f"The limits are {MAX_EVENTS:,} elements and {MAX_INPUTS:,} inputs. Lower a count."
                self.report(
                    (*level.path, "instances", instance.name), f"it would make {made} or more", mend, "too-large"
                )
                raise TooLargeError
        return size, inputs

    def _copies_of(self, level: Level, element: Any) -> int:
        if element.table != "events":
            return int(element.table != "instances")
        count = element.count
        if element.like is not None:
            count = self.types.inherited(element, level.path).keys.get("count", ("", count))[1]
        number = self._number(Values(level).expression(count, ()) if isinstance(count, str) else count)
        return round(number) if number and 1 <= number < math.inf else 1

    def _number(self, value: Any) -> float | None:
        """Return the value of an expression, or None if it has none."""
        with contextlib.suppress(FtreeError, ArithmeticError, TypeError, ValueError):
            return float(self._scope.evaluate(value))
        return None

    def _has_its_types(self, item: Element, path: Path) -> bool:
        """Return whether a record's own fields have the types that they declare, and report those that do not."""
        before = len(self.problems)
        for field, spec in item.specs.items():
            value = getattr(item, field)
            if spec.many == "table" and not isinstance(value, Mapping):
                self.report_type((*path, field), value, "a table from names to values")
            elif value is not spec.default:
                for one in value.values() if spec.many == "table" else value if spec.many else [value]:
                    if expected := misfit(spec, one):
                        self.report_type((*path, field), one, expected)
        return len(self.problems) == before

    def _is_sound(self, design: Subsystem) -> bool:
        path, before = ("subsystems", design.name), len(self.problems)
        if not self._has_its_types(design, path):
            return False
        if not design.top:
            self.report((*path, "top"), "top is missing", "Name the gate that an instance stands for.", "missing-value")
        for port in design.ports:
            if any(element.name == port for element in design.elements):
                cause = f"the port '{port}' has the name of one of its elements"
                self.report((*path, "ports"), cause, "Rename or remove one.", "duplicate-name")
        for name in (name for name, profile in design.profiles.items() if profile.file):
            mend = "Define the profile in the model or in a library, or give its times and values."
            self.report((*path, "profiles", name, "file"), "a subsystem's profile cannot name a file", mend, "invalid")
        if TIME in design.parameters:
            self.report((*path, "parameters"), f"a parameter cannot be named '{TIME}'", "Rename it.", "bad-name")
        return len(self.problems) == before

    def _design(self, level: Level, instance: Instance) -> Subsystem | None:
        """Return the subsystem of an instance, or None if they do not fit each other."""
        path, before = (*level.path, "instances", instance.name), len(self.problems)
        designs = self.model.tables["subsystems"]
        if not self._has_its_types(instance, path) or instance.of in self._broken:
            return None
        if instance.of not in designs:
            mend = suggestion(instance.of, designs) or "Define it under [subsystems.NAME], or include its file."
            cause = f"the subsystem '{instance.of}' is not defined" if instance.of else "of is missing"
            self.report((*path, "of"), cause, mend, "undefined-name")
            return None
        design: Subsystem = designs[instance.of]
        around, outer = [design.name], level
        while outer.design and outer.outer:
            around, outer = [outer.design.name, *around], outer.outer
        if design.name in around[:-1]:
            cause = f"a subsystem cannot hold itself: {' -> '.join(around[around.index(design.name) :])}"
            self.report(path, cause, "Remove one of these instances.", "cycle")
            raise TooLargeError
        if len(around) > MAX_DEPTH:
            self.report(path, f"subsystems nest deeper than {MAX_DEPTH}", "Join some of them.", "too-large")
            raise TooLargeError
        for port in (port for port in design.ports if not instance.ports.get(port)):
            mend = f'Add ports = {{ {port} = "ELEMENT" }}.'
            self.report((*path, "ports"), f"the port '{port}' of '{design.name}' is not bound", mend, "unbound-port")
        for field, word, known in (("ports", "port", design.ports), ("set", "parameter", design.parameters)):
            for name in (name for name in getattr(instance, field) if name not in known):
                mend = suggestion(str(name), known) or f"It has {listed(known) or 'none'}."
                self.report((*path, field, name), f"'{design.name}' has no {word} '{name}'", mend, "undefined-name")
        return design if len(self.problems) == before else None

    def _count(self, level: Level, instance: Instance) -> int | None:
        if instance.count is None:
            return None
        path, spec = (*level.path, "instances", instance.name, "count"), Instance.specs["count"]
        checker, written = ValueChecker(self._scope), Values(level).value(spec, instance.count, path)
        count = checker.value(spec, written, path)
        if not checker.problems and self._scope.is_uncertain(written):
            checker.report(path, "the count is uncertain", "Give it a fixed value, and sweep over that.", "invalid")
        self.problems += checker.problems
        return 1 if checker.problems else int(count)

    def _set(self, level: Level, instance: Instance) -> dict[str, Node]:
        path = (*level.path, "instances", instance.name, "set")
        return {
            name: self._operand(value, level, (*path, name), level.flat(instance.name))
            for name, value in instance.set.items()
        }

    def _copy(self, level: Level, name: str, instance: Instance, design: Subsystem, given: dict[str, Node]) -> Level:
        copy = level.inner(name, instance, design)
        copy.values = dict(given)
        defaults = {name: value for name, value in design.parameters.items() if name not in given}
        try:
            order = _each_after_those_it_reads(defaults)
        except graphlib.CycleError as error:
            cause = f"parameters form a cycle: {' -> '.join(error.args[1])}"
            self.report((*copy.path, "parameters"), cause, "Give one of them a number.", "bad-expression")
            order = list(defaults)
        for parameter in order:
            path = (*copy.path, "parameters", parameter)
            copy.values[parameter] = self._operand(defaults[parameter], copy, path, copy.name)
        return copy

    def _operand(self, definition: Definition, level: Level, path: Path, owner: str) -> Node:
        """Return what stands for a definition in the flat model.

        Copies with the same certain value get the same text, so that a common-cause group can see that they are alike.
        """
        value = Values(level).value(Instance.specs["set"], value_of(definition), path)
        if isinstance(value, int | float):
            return float(value)
        if isinstance(value, Record) or has_deviate(value):
            return self.define(f"{owner}.{path[-1]}", value, path, level)
        if len(value) < _LONGEST_COPIED and (node := operand(value, self.parameters)) is not None:
            return node
        if value not in self._certain:
            self._certain[value] = self.define(f"{owner}.{path[-1]}", value, path, level)
        return self._certain[value]
