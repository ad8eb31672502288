"""Gathers what the readers find in one or more files, and makes one valid model of it."""

from __future__ import annotations

import contextlib
import dataclasses
import gc
from collections import ChainMap
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from ftree.formats.text import Refused as Refused, Source
from gates.elements.contents import Header
from gates.elements.events import Event
from gates.errors import ModelError, Problem, listed, suggestion
from gates.model import Locations, Model
from gates.numbers.parameters import Definition, Parameter, value_of
from gates.origins import copy_of, element_behind
from gates.records import Element
from gates.units import bare_in_place_of

Place: TypeAlias = tuple[str | None, int | None]

MAX_PROBLEMS = 200
OUTER_GATE = "stands for a gate outside the table"


def some(names: Iterable[str], most: int = 6) -> str:
    """Return a list of names without repeats, short enough for a message."""
    return listed(dict.fromkeys(names), most)


class Draft:
    """A model in the making.

    `implied` has the events that a file uses without defining them, which some formats allow. `defaults` has the
    header's values that a format assumes. `unset` has the parameters that were declared without a value.
    `as_text` names Open-PSA's layers, such as event trees, that
    are only to be kept in the extras, and `has_layers` tells whether any other was met. Each of the `reviews`
    gives warnings on the valid model. A row's parent may be one of the `outer_gates`, which then stands in the model
    as an OR gate with the attribute OUTER_GATE.
    """

    def __init__(self, file: str | None = None, as_text: Collection[str] = ()) -> None:
        self.as_text, self.has_layers = as_text, False
        self.elements: list[Element] = []
        self.header: dict[str, Any] = {}
        self.defaults: dict[str, Any] = {}
        self.parameters: dict[str, Definition] = {}
        self.extras: dict[str, str] = {}
        self.implied: dict[str, Place] = {}
        self.outer_gates: Collection[str] = ()
        self.unset: dict[str, Place] = {}
        self.places: dict[Any, Place] = {(): (file, None)}
        self.problems: list[Problem] = []
        self.warnings: list[str] = []
        self.profile_homes: dict[str, Source] = {}
        self.log_home: Source | None = None
        self.reviews: list[Callable[[Model], Iterable[Problem]]] = []
        self._borrowed: list[Locations] = []
        self._remarks: dict[tuple[str, str | None], list[tuple[str, Place]]] = {}

    def add(self, element: Element, place: Place) -> None:
        """Add an element that a file defines."""
        self.elements.append(element)
        self.places[element.table, element.name] = place

    def define(self, name: str, definition: Definition, place: Place) -> None:
        """Add a parameter."""
        if name in self.parameters:
            self.report("the parameter is defined twice", "Rename or remove one.", place, name)
        self.parameters[name] = definition
        self.places["parameters", name] = place

    def set(self, key: str, value: Any, place: Place) -> None:
        """Give a key of the header its value. Files may add tops, and the first one's title holds."""
        if key == "top":
            self.header[key] = tuple(dict.fromkeys([*self.header.get(key, ()), *value]))
        elif key not in self.header:
            self.header[key] = value
        elif self.header[key] != value and key in ("mission_time", "time_unit"):
            self.report(f"{key} is {value!r} here, but {self.header[key]!r} before", "Make them agree.", place)
        elif self.header[key] != value and key == "state":
            self.report("two files have a [state]", "Keep one.", place)
        self.places.setdefault((key,), place)

    def absorb(self, model: Model, home: Source | None = None) -> None:
        """Add all of a draft model, which knows its own lines. Its profiles' tables are sought beside `home`."""
        place = (home.name if home else None, None)
        self.elements += model.elements
        for name in self.parameters.keys() & model.header.parameters.keys():
            self.report("the parameter is defined twice", "Rename or remove one.", place, name)
        self.parameters.update(model.header.parameters)
        self.extras.update(model.extras)
        for key in model.header.given(*(Header.specs.keys() - {"parameters", "extras"})):
            known = self.places.get((key,))
            self.set(key, getattr(model.header, key), place)
            if not known:
                del self.places[key,]
        self.profile_homes |= {
            name: home for name, profile in model._written["profiles"].items() if profile.file and home
        }
        if model.state and model.state.file and self.header["state"] is model.state:
            self.log_home = home
        self._borrowed.append(model.locations)

    @property
    def locations(self) -> Locations:
        """The file and line of all that has been added."""
        chained: list[Any] = [self.places, *self._borrowed]
        return ChainMap(*chained) if self._borrowed else self.places

    @property
    def time_unit(self) -> str:
        """The unit of time that the files so far state, or imply."""
        return str(self.header.get("time_unit") or self.defaults.get("time_unit", ""))

    def report(self, cause: str, mend: str | None, place: Place, element: str | None = None) -> None:
        """Note a problem. So many as a file of another kind would give end the reading."""
        self.problems.append(Problem(cause, element, mend, *place))
        if len(self.problems) >= MAX_PROBLEMS:
            raise ModelError(self.problems)

    @contextlib.contextmanager
    def reading(self, place: Place, element: str | None = None, *, stand_in: bool = False) -> Iterator[None]:
        """Report a statement that is refused, and go on. A stand-in keeps the name defined for those that use it."""
        try:
            yield
        except Refused as refusal:
            self.report(refusal.cause, refusal.mend, (place[0], refusal.line or place[1]), element)
            if stand_in and element:
                self.add(Event(element), place)

    def warn(self, cause: str, mend: str | None, place: Place, element: str | None = None) -> None:
        """Note a warning. Those that differ only in their element become one."""
        self._remarks.setdefault((cause, mend), []).append((element or "", place))

    def finish(self, overrides: Mapping[str, Definition]) -> Model:
        """Return the validated model."""
        if self.problems and not self.elements:
            raise ModelError(self.problems)
        self._override(overrides)
        self._settle_implied()
        for (cause, mend), cases in self._remarks.items():
            names = some(name for name, _ in cases if name)
            self.warnings.append(str(Problem(cause, names or None, mend, *cases[0][1])))
        header = self.defaults | self.header | {"parameters": self.parameters, "extras": self.extras}
        locations = self.locations
        model = Model.draft(self.elements, locations=locations, warnings=self.warnings, **header)
        reported = {problem.element for problem in self.problems}
        problems = [*self.problems, *(problem for problem in model.problems() if problem.element not in reported)]
        if problems:
            raise ModelError(sorted(problems, key=lambda problem: (problem.file or "", problem.line or 0)))
        if remarks := [str(remark) for review in self.reviews for remark in review(model)]:
            return Model.draft(model.elements, locations=locations, warnings=[*self.warnings, *remarks], **header)
        return model

    def _override(self, overrides: Mapping[str, Definition]) -> None:
        known = [*self.parameters, *self.unset]
        for name, value in overrides.items():
            if doubt := bare_in_place_of(value, value_of(self.parameters.get(name, 0))):
                self.warn(*doubt, self.places[()], name)
            if name not in known:
                mend = suggestion(name, known) or f"It has {some(known, 20) or 'none'}."
                if any(
                    name in getattr(element, "parameters", ())
                    for element in self.elements
                    if element.table == "subsystems"
                ):
                    mend = "It is a subsystem's. Give the model a parameter, and hand that on in the instance's set."
                self.report(f"the model has no parameter '{name}'", mend, self.places[()])
            elif isinstance(old := self.parameters.get(name), Parameter) and not isinstance(value, Parameter):
                self.parameters[name] = dataclasses.replace(old, value=value)
            else:
                self.parameters[name] = value
        for name, place in self.unset.items():
            if name not in self.parameters:
                self.report("the parameter has no value", f"Give it one with --set {name}=VALUE.", place, name)
                self.parameters[name] = 1.0

    def _settle_implied(self) -> None:
        """Bare logic may leave its events undefined. Beside events that have data, a missing one is a slip."""
        if not self.implied:
            return
        defined = {element.name for element in self.elements if element.table in ("gates", "events")}
        counted = {event.name for event in self.elements if isinstance(event, Event) and (event.count or event.like)}
        with_modes = {event.name for event in self.elements if isinstance(event, Event) and _may_have_modes(event)}
        quantified = any(isinstance(event, Event) and event.has_failure_data for event in self.elements)
        instances = {element.name for element in self.elements if element.table == "instances"}

        def is_in_an_instance(name: str) -> bool:
            return bool(instances and element_behind(name.partition(".")[0], instances))

        for name, place in self.implied.items():
            part = name.rpartition(".")[0]
            is_mode = part in with_modes or part.rpartition("_")[0] in with_modes
            if is_mode or name in defined or (copy_of(name) or [""])[0] in counted or is_in_an_instance(name):
                continue
            if quantified:
                near = suggestion(name, sorted(defined)) if len(self.problems) < 10 else None
                self.report(f"the event '{name}' is not defined", near or "Give its failure data.", place)
            self.add(Event(name), place)


def _may_have_modes(event: Event) -> bool:
    return bool(event.modes or event.mechanisms or event.like)


@contextlib.contextmanager
def without_collector() -> Iterator[None]:
    """Reading makes many objects and little garbage, so the collector's passes over them are wasted."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
