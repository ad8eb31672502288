"""A system as its author wrote it."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, TypeAlias

from gates.contents import TABLES, Header
from gates.dependency import Dependency, Macc
from gates.distributions import FrozenScipy
from gates.errors import ModelError, Notice, Problem, listed, notices, suggestion
from gates.event_trees import Alignment, Consequence, EventTree, Rule, Substitution
from gates.events import CommonCause, Event, Shock
from gates.logic import Gate, KofN, inputs_of
from gates.maintenance import Crew
from gates.migration import migrated
from gates.parameters import Definition
from gates.profiles import Profile
from gates.propositions import names_of, proposition
from gates.records import EMPTY, Element, FrozenDict, Number, Reference
from gates.requirements import Document, Requirement
from gates.resolve import resolve
from gates.scenarios import steps_of
from gates.substitutions import substitution_notes
from gates.system import System

if TYPE_CHECKING:
    import networkx as nx

Locations: TypeAlias = Mapping[Any, tuple[str | None, int | None]]
"""File and line by element name, or by path of keys. The empty path stands for the whole file."""


class Model:
    """An immutable system of events and gates. It is validated when made, and raises ModelError with all its problems.

    Parameters
    ----------
    elements
        Events, gates and the entries of every other table. Those that were passed to another element as objects,
        not by name, are found by themselves.
    top
        What to analyse: one event or gate, or several. By default, every gate with an output that nothing uses.
    name, label, attributes
        A title, a description and free notes.
    mission_time, time_unit
        The default time of an analysis, and the unit to print after times.
    parameters
        Named numbers, expressions or distributions, for use in any number written as a string.
    extras
        Foreign text that an import keeps for export.
    document
        The title block of the report.
    """

    # Set from above, as this package may not import the one that draws.
    _draw: ClassVar[Callable[[Model], str] | None] = None

    header: Header
    elements: tuple[Element, ...]
    locations: Locations
    _notices: tuple[str, ...]

    def __init__(
        self,
        elements: Iterable[Element] = (),
        *,
        top: Reference | Iterable[Reference] | None = None,
        name: str = "",
        mission_time: Number | None = None,
        time_unit: str = "",
        parameters: Mapping[str, Definition | FrozenScipy] = EMPTY,
        label: str = "",
        attributes: Mapping[str, str] = EMPTY,
        extras: Mapping[str, str] = EMPTY,
        document: Document | None = None,
    ) -> None:
        definitions: Any = parameters
        header = Header(
            name, top or (), mission_time, time_unit, definitions, extras, document, label=label, attributes=attributes
        )
        self._fill(header, elements, {}, ())
        self.system  # noqa: B018

    @classmethod
    def draft(
        cls,
        elements: Iterable[Element] = (),
        *,
        locations: Locations | None = None,
        warnings: Iterable[str] = (),
        **header: Any,
    ) -> Model:
        """A model that is not validated until its `system` is read. It takes the constructor's arguments."""
        model = cls.__new__(cls)
        given = {field: value for field, value in header.items() if value is not None}
        model._fill(Header(**given), elements, {} if locations is None else locations, warnings)
        return model

    def _fill(self, header: Header, elements: Iterable[Element], locations: Locations, warnings: Iterable[str]) -> None:
        found = _collect(
            [*([elements] if isinstance(elements, Element) else elements), *vars(header).get("attached", ())]
        )
        found = tuple([migrated(item, header.parameters) if isinstance(item, Event) else item for item in found])
        vars(self).update(header=_detached(header), elements=found, locations=locations, _notices=tuple(warnings))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a model cannot be changed; use replace or with_parameters")

    def _table(self, table: str) -> Mapping[str, Any]:
        return FrozenDict({element.name: element for element in self.elements if element.table == table})

    @cached_property
    def events(self) -> Mapping[str, Event]:
        """The events by name, as written."""
        return self._table("events")

    @cached_property
    def gates(self) -> Mapping[str, Gate]:
        """The gates and dependencies by name, as written."""
        return self._table("gates")

    @cached_property
    def shocks(self) -> Mapping[str, Shock]:
        """The shock sources by name."""
        return self._table("shocks")

    @cached_property
    def crews(self) -> Mapping[str, Crew]:
        """The repair crews by name."""
        return self._table("crews")

    @cached_property
    def ccf(self) -> Mapping[str, CommonCause]:
        """The common-cause groups by name."""
        return self._table("ccf")

    @cached_property
    def profiles(self) -> Mapping[str, Profile]:
        """The profiles by name."""
        return self._table("profiles")

    @cached_property
    def requirements(self) -> Mapping[str, Requirement]:
        """The requirements by name, as written."""
        return self._table("requirements")

    @cached_property
    def event_trees(self) -> Mapping[str, EventTree]:
        """The event trees by name, as written."""
        return self._table("event_trees")

    @cached_property
    def rules(self) -> Mapping[str, Rule]:
        """The rules of the event trees by name."""
        return self._table("rules")

    @cached_property
    def consequences(self) -> Mapping[str, Consequence]:
        """The consequences and their groups by name."""
        return self._table("consequences")

    @cached_property
    def substitutions(self) -> Mapping[str, Substitution]:
        """The substitutions by name."""
        return self._table("substitutions")

    @cached_property
    def alignments(self) -> Mapping[str, Alignment]:
        """The alignments by name, as written."""
        return self._table("alignments")

    @property
    def document(self) -> Document | None:
        """The title block."""
        return self.header.document

    @property
    def name(self) -> str:
        """The title."""
        return self.header.name

    @property
    def label(self) -> str:
        """The description."""
        return self.header.label

    @property
    def attributes(self) -> Mapping[str, str]:
        """Free notes."""
        return self.header.attributes

    @property
    def top(self) -> tuple[str, ...]:
        """The tops that were declared, if any. `tops` has those that count."""
        return self.header.top

    @property
    def mission_time(self) -> Number | None:
        """The default time of an analysis, as written."""
        return self.header.mission_time

    @property
    def time_unit(self) -> str:
        """The unit of every time and rate."""
        return self.header.time_unit

    @property
    def parameters(self) -> Mapping[str, Definition]:
        """The parameters by name, as written."""
        return self.header.parameters

    @property
    def extras(self) -> Mapping[str, str]:
        """Foreign text that an import keeps for export."""
        return self.header.extras

    @cached_property
    def tops(self) -> tuple[str, ...]:
        """The declared tops, else every gate with an output that nothing uses, else every such event."""
        if self.top:
            return self.top
        used = {name for gate in self.gates.values() for name in inputs_of(gate)}
        used.update(gate.trigger for gate in self.gates.values() if isinstance(gate, Dependency))
        gates = [name for name, gate in self.gates.items() if gate.has_output and name not in used]
        # Beside event trees, a bare event is a heading or an initiator.
        return tuple(gates or [name for name in self.events if name not in used and not self.event_trees])

    @cached_property
    def asked_names(self) -> tuple[str, ...]:
        """The gates and events that a valid model's event trees, substitutions and alignments read or set."""
        parts: list[EventTree | Rule] = [*self.event_trees.values(), *self.rules.values()]
        steps = [step for part in parts for _, step in steps_of(part)]
        names = [name for it in steps for name in (*it.failed, *it.working, *it.set)]
        texts = [*(it.formula for it in steps if it.formula), *(it.hypothesis for it in self.substitutions.values())]
        names += [name for text in texts for name in names_of(proposition(text))]
        names += [name for it in self.substitutions.values() for name in (it.target, *it.source) if name]
        names += [name for it in self.alignments.values() for phase in it.phases.values() for name in phase.set]
        return tuple(dict.fromkeys(names))

    @cached_property
    def graph(self) -> nx.DiGraph:
        """The events and gates as a frozen networkx graph.

        Each node has its `element`. Each edge leaves a gate and has a `role`: input (with its `position`), trigger or
        target.
        """
        from gates.graph import model_graph

        return model_graph(self.events, self.gates)

    @cached_property
    def system(self) -> System:
        """The model with every number known and every copy made, as the engines read it. Raises ModelError."""
        try:
            return resolve(self.header, self.elements, self.tops)
        except ModelError as error:
            raise ModelError(located(error.problems, self.locations)) from None

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What the reader of its file found worth saying, and what every result must say of it."""
        notes = substitution_notes(self.substitutions)
        if self.alignments:
            text = f"The alignments {listed(self.alignments)} act on sequences and on the results of phases. "
            notes.append(Notice(f"{text}Every other result takes the house events as they are written.", "alignments"))
        return notices([*self._notices, *notes])

    def problems(self) -> tuple[Problem, ...]:
        """Every problem of a draft."""
        try:
            self.system  # noqa: B018
        except ModelError as error:
            return error.problems
        return ()

    def replace(self, elements: Iterable[Element] | None = None, **header: Any) -> Model:
        """A draft with other elements, or other values of the constructor's keywords."""
        fields = {field: getattr(self.header, field) for field in Header.specs} | header
        elements = self.elements if elements is None else elements
        return Model.draft(elements, locations=self.locations, warnings=self._notices, **fields)

    def with_warnings(self, warnings: Iterable[str]) -> Model:
        """The same model with more to say."""
        model = copy.copy(self)
        vars(model)["_notices"] = (*self._notices, *warnings)
        return model

    def with_parameters(self, values: Mapping[str, Definition]) -> Model:
        """The same model with other values for some of its parameters, validated."""
        known = f"It has {', '.join(list(self.parameters)[:20]) or 'none'}."
        mends = {name: suggestion(name, self.parameters) or known for name in values if name not in self.parameters}
        unknown = [
            Problem(f"the model has no parameter '{name}'", mend=mend, code="undefined-parameter")
            for name, mend in mends.items()
        ]
        if unknown:
            raise ModelError(located(unknown, self.locations))
        model = self.replace(parameters={**self.parameters, **values}) if values else self
        model.system  # noqa: B018
        return model

    def independent(self) -> Model:
        """The same model with sharing and acceleration off: no MACC acts, and each unit keeps its first share."""
        accelerations = {name for name, gate in self.gates.items() if isinstance(gate, Macc)}

        def switched_off(element: Element) -> Element:
            changes: dict[str, Any] = {}
            if accelerations.intersection(inputs_of(element)):
                changes["inputs"] = [name for name in inputs_of(element) if name not in accelerations]
            if isinstance(element, KofN) and element.load:
                changes["load"] = element.load.fixed(inputs_of(self.system.gates[element.name]))
            return dataclasses.replace(element, **changes) if changes else element

        return self.replace([switched_off(it) for it in self.elements if not isinstance(it, Macc)], top=self.tops)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and all(getattr(self, it) == getattr(other, it) for it in ("header", *TABLES))

    def __hash__(self) -> int:
        return hash((self.header, frozenset(self.elements)))

    def __repr__(self) -> str:
        title = f" {self.name!r}" if self.name else ""
        return f"<Model{title}: {len(self.gates)} gates, {len(self.events)} events>"

    def _repr_svg_(self) -> str | None:
        return Model._draw(self) if Model._draw else None


def _detached(item: Any) -> Any:
    return dataclasses.replace(item) if "attached" in vars(item) else item


def _collect(given: list[Element]) -> tuple[Element, ...]:
    """The elements, then those attached to them, each once. Two that only share a name both stay, for validation."""
    seen: set[int] = set()
    found = []
    for element in given:  # the list grows as it is read
        if not isinstance(element, Element):
            mend = "Give events, gates, shocks, crews or groups."
            raise ModelError(Problem(f"{element!r} is no element", mend=mend, code="wrong-type"))
        if id(element) not in seen:
            seen.add(id(element))
            found.append(_detached(element))
            given.extend(vars(element).get("attached", ()))
    return tuple(found)


def located(problems: Iterable[Problem], locations: Locations) -> list[Problem]:
    """The problems with their files and lines, in the order of the file."""

    def placed(problem: Problem) -> Problem:
        prefixes = [problem.key[:length] for length in range(len(problem.key), 0, -1)]
        place = next((locations[it] for it in [*prefixes, problem.element, ()] if it in locations), None)
        return problem if problem.line or not place else dataclasses.replace(problem, file=place[0], line=place[1])

    return sorted(map(placed, problems), key=lambda problem: (problem.file or "", problem.line or 0))
