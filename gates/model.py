"""The model: a system of events and gates, as its author wrote it."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from operator import attrgetter, is_
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, TypeAlias, TypeVar, cast

from gates.building.conversion import Converted, converted, with_unit_problems
from gates.building.flatten import Flattening, flatten, is_flat
from gates.building.migration import migrated
from gates.building.resolve import resolve
from gates.building.scopes import by_table
from gates.elements.contents import Header
from gates.elements.dependency import Dependency, Macc
from gates.elements.event_trees import Alignment, Consequence, EventTree, Rule, Substitution
from gates.elements.events import CommonCause, Event, Shock
from gates.elements.logic import Gate, KofN, inputs_of
from gates.elements.maintenance import Crew, Stock
from gates.elements.profiles import Profile
from gates.elements.requirements import Document, Requirement
from gates.elements.reuse import FILE_TABLES, REUSE_TABLES, EventType, Instance, Subsystem
from gates.elements.service import State
from gates.errors import ModelError, Notice, Problem, listed, notices, suggestion
from gates.numbers.distributions import FrozenScipy
from gates.numbers.parameters import Definition
from gates.records import EMPTY, Element, FrozenDict, Number, Reference
from gates.sequences.propositions import names_of, proposition
from gates.sequences.scenarios import steps_of
from gates.sequences.substitutions import substitution_notes
from gates.system import System

if TYPE_CHECKING:
    import networkx as nx

Locations: TypeAlias = Mapping[Any, tuple[str | None, int | None]]
"""File and line by element name, or by path of keys. The empty path stands for the whole file."""

_E = TypeVar("_E", bound=Element)


def _table(kind: type[_E], doc: str) -> cached_property[Mapping[str, _E]]:
    """Return a property of Model that has its elements of one kind, by name."""

    def by_name(model: Model) -> Mapping[str, _E]:
        elements = (model if kind.table in REUSE_TABLES else model.flat).elements
        return FrozenDict({element.name: cast(_E, element) for element in elements if element.table == kind.table})

    by_name.__doc__ = doc
    return cached_property(by_name)


def _header_key(name: str) -> cached_property[Any]:
    """Return a property of Model that has one key of its header, as written."""
    value = cached_property(attrgetter(f"header.{name}"))
    value.__doc__ = Header.specs[name].doc
    return value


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
        The default time of an analysis, and the unit of bare times and rates. A time such as "6 months" needs it.
    parameters
        Named numbers, expressions or distributions, for use in any number written as a string.
    extras
        Foreign text that an import keeps for export.
    document
        The title block of the report.
    state
        The present time, and what has been seen up to it. Every figure is then conditional on that.

    Notes
    -----
    `elements`, `types`, `subsystems` and `instances` are as written. The other tables, such as `events` and
    `parameters`, are those of the `flat` model.

    Raises
    ------
    ModelError
        If the model is not valid. It has every problem.

    Examples
    --------
    >>> pumps = ft.And("pumps", [ft.Event("pump", probability="q", count=2)])
    >>> model = ft.Model(top=pumps, name="Cooling", parameters={"q": 0.1})
    >>> model
    <Model 'Cooling': 1 gates, 1 events>
    >>> print(ft.analyze(model).points[0].probability)
    0.01
    """

    # Set from above, as this package may not import the one that draws.
    _draw: ClassVar[Callable[[Model], str] | None] = None

    header: Header
    elements: tuple[Element, ...]
    locations: Locations
    _notices: tuple[str, ...]
    _flattening = Flattening()

    events = _table(Event, "The events by name, as written.")
    gates = _table(Gate, "The gates and dependencies by name, as written.")
    shocks = _table(Shock, "The shock sources by name.")
    crews = _table(Crew, "The repair crews by name.")
    stocks = _table(Stock, "The stocks of spare parts by name.")
    ccf = _table(CommonCause, "The common-cause groups by name.")
    profiles = _table(Profile, "The profiles by name.")
    requirements = _table(Requirement, "The requirements by name, as written.")
    event_trees = _table(EventTree, "The event trees by name, as written.")
    rules = _table(Rule, "The rules of the event trees by name.")
    consequences = _table(Consequence, "The consequences and their groups by name.")
    substitutions = _table(Substitution, "The substitutions by name.")
    alignments = _table(Alignment, "The alignments by name, as written.")
    types = _table(EventType, "The types of events by name.")
    subsystems = _table(Subsystem, "The subsystems by name.")
    instances = _table(Instance, "The model's own instances by name.")

    name: cached_property[str] = _header_key("name")
    label: cached_property[str] = _header_key("label")
    attributes: cached_property[Mapping[str, str]] = _header_key("attributes")
    top: cached_property[tuple[str, ...]] = _header_key("top")
    mission_time: cached_property[Number | None] = _header_key("mission_time")
    time_unit: cached_property[str] = _header_key("time_unit")
    extras: cached_property[Mapping[str, str]] = _header_key("extras")
    document: cached_property[Document | None] = _header_key("document")
    state: cached_property[State | None] = _header_key("state")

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
        state: State | None = None,
    ) -> None:
        definitions: Any = parameters
        header = Header(
            name,
            top or (),
            mission_time,
            time_unit,
            definitions,
            extras,
            document,
            state,
            label=label,
            attributes=attributes,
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
        """Return a model that is not validated until its `system` is read. It takes the constructor's arguments."""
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

    @property
    def parameters(self) -> Mapping[str, Definition]:
        """Named numbers for expressions. A distribution makes one uncertain."""
        return self.flat.header.parameters

    @property
    def flat(self) -> Model:
        """The same model with no type or subsystem: each event has its type's keys, and each instance its copies."""
        return self._flat or self

    @cached_property
    def _flat(self) -> Model | None:
        if is_flat(self.elements) and not self.header.include:
            return None
        header, elements, flattening = flatten(self.header, self.elements)
        flat = Model.__new__(Model)
        flat._fill(dataclasses.replace(header, include=()), elements, self.locations, self._notices)
        vars(flat).update(_flattening=flattening, _flat=None)
        return flat

    @cached_property
    def _written(self) -> dict[str, dict[str, Any]]:
        """The elements as written, by table and by name."""
        return by_table(self.elements, FILE_TABLES)

    def _meaning(self, name: str) -> list[str]:
        """Return the flat names that one such as `left` or `left.pump` stands for. Any other stands for itself."""
        scope = self.flat._flattening.model
        return (isinstance(name, str) and scope and scope.find(name)) or [name]

    @cached_property
    def tops(self) -> tuple[str, ...]:
        """The declared tops, else every gate with an output that nothing uses, else every such event."""
        if top := self.flat.top:
            return top
        used = {name for gate in self.gates.values() for name in inputs_of(gate)}
        used.update(gate.trigger for gate in self.gates.values() if isinstance(gate, Dependency))
        gates = [name for name, gate in self.gates.items() if gate.has_output and name not in used]
        used.update(
            [str(name).rpartition(".")[0] for name in used if name not in self.events and name not in self.gates]
        )
        # Beside event trees, a bare event is a heading or an initiator.
        return tuple(gates or [name for name in self.events if name not in used and not self.event_trees])

    @cached_property
    def asked_names(self) -> tuple[str, ...]:
        """The gates and events that a valid model's event trees, substitutions and alignments read or set."""
        parts: list[EventTree | Rule] = [*self.event_trees.values(), *self.rules.values()]
        steps = [step for part in parts for _, step in steps_of(part)]
        names = [name for step in steps for name in (*step.failed, *step.working, *step.set)]
        texts = [
            *(step.formula for step in steps if step.formula),
            *(substitution.hypothesis for substitution in self.substitutions.values()),
        ]
        names += [name for text in texts for name in names_of(proposition(text))]
        names += [
            name
            for substitution in self.substitutions.values()
            for name in (substitution.target, *substitution.source)
            if name
        ]
        names += [
            name for alignment in self.alignments.values() for phase in alignment.phases.values() for name in phase.set
        ]
        return tuple(dict.fromkeys(names))

    @cached_property
    def graph(self) -> nx.DiGraph:
        """The events and gates as a frozen networkx graph.

        Each node has its `element`. Each edge leaves a gate and has a `role`: input (with its `position`), trigger or
        target.
        """
        from gates.elements.graph import model_graph

        return model_graph(self.events, self.gates)

    @cached_property
    def system(self) -> System:
        """The model with every number known and every copy made, as the engines read it. Raises ModelError."""
        if self._flat:
            return self._flat.system
        if problems := self._flattening.problems:
            raise ModelError(located(problems, self.locations))
        header, elements, wrong_units, *_ = self._conversion
        try:
            system = resolve(
                header, elements, self.tops, self._flattening.origins, is_library=self._flattening.is_library
            )
        except ModelError as error:
            raise ModelError(self._placed(with_unit_problems(error.problems, wrong_units))) from None
        if wrong_units:
            raise ModelError(self._placed(wrong_units))
        return system

    def _placed(self, problems: Iterable[Problem]) -> list[Problem]:
        """Return problems of the flat model with the files and lines of what was written."""
        return located(self.flat._flattening.as_written(problems), self.locations)

    @cached_property
    def _conversion(self) -> Converted:
        return self._flat._conversion if self._flat else converted(self.header, self.elements)

    @property
    def _converted(self) -> Model:
        """The same model with its numbers in its own units, and its other expressions as they were written."""
        if self._flat:
            return self._flat._converted
        header, elements, *_ = self._conversion
        if header is self.header and all(map(is_, elements, self.elements)):
            return self
        if "_in_own_units" not in vars(self):
            vars(self)["_in_own_units"] = self.replace(elements, **{key: getattr(header, key) for key in header.specs})
        return cast(Model, vars(self)["_in_own_units"])

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The warnings from reading its file, and those that every result must carry. Each has a `code`."""
        notes = [*self.flat._flattening.warnings, *self._conversion.warnings, *substitution_notes(self.substitutions)]
        if self.alignments:
            text = f"The alignments {listed(self.alignments)} act on sequences and on the results of phases. "
            notes.append(Notice(f"{text}Every other result takes the house events as they are written.", "alignments"))
        return notices([*self._notices, *notes])

    def problems(self) -> tuple[Problem, ...]:
        """Return every problem of a draft. A valid model has none."""
        try:
            self.system  # noqa: B018
        except ModelError as error:
            return error.problems
        return ()

    def replace(self, elements: Iterable[Element] | None = None, **header: Any) -> Model:
        """Return a draft with other elements, or with other values of the constructor's keywords."""
        fields = {field: getattr(self.header, field) for field in Header.specs} | header
        elements = self.elements if elements is None else elements
        model = Model.draft(elements, locations=self.locations, warnings=self._notices, **fields)
        vars(model)["_flattening"] = self._flattening
        return model

    def _without_common_causes(self) -> Model:
        """Return the flat model without its groups, so that each member has its total from all causes."""
        kept = [element for element in self.flat.elements if element.table != "ccf"]
        return self.flat.replace(kept) if self.ccf else self.flat

    def with_warnings(self, warnings: Iterable[str]) -> Model:
        """Return the same model with these warnings added."""
        model = copy.copy(self)
        added = tuple(warnings)
        vars(model)["_notices"] = (*self._notices, *added)
        if flat := vars(self).get("_flat"):
            vars(model)["_flat"] = flat.with_warnings(added)
        return model

    def with_parameters(self, values: Mapping[str, Definition]) -> Model:
        """Return the same model with other values for some of its parameters.

        Parameters
        ----------
        values
            A number, an expression or a distribution for each parameter that changes.

        Returns
        -------
        Model

        Raises
        ------
        ModelError
            If the model has no such parameter, or is not valid with the new values.

        Examples
        --------
        >>> model = ft.Model([ft.Event("pump", probability="q")], parameters={"q": 0.1})
        >>> model.with_parameters({"q": 0.2}).parameters
        {'q': 0.2}
        """
        known = f"It has {', '.join(list(self.parameters)[:20]) or 'none'}."
        mends = {name: suggestion(name, self.parameters) or known for name in values if name not in self.parameters}
        unknown = [
            Problem(f"the model has no parameter '{name}'", mend=mend, code="undefined-parameter")
            for name, mend in mends.items()
        ]
        if unknown:
            raise ModelError(located(unknown, self.locations))
        base = self if values.keys() <= self.header.parameters.keys() else self.flat
        model = base.replace(parameters={**base.header.parameters, **values}) if values else self
        model.system  # noqa: B018
        return model

    def independent(self) -> Model:
        """Return the model with sharing and acceleration off: no MACC acts, and each unit keeps its first share."""
        accelerations = {name for name, gate in self.gates.items() if isinstance(gate, Macc)}

        def switched_off(element: Element) -> Element:
            changes: dict[str, Any] = {}
            if accelerations.intersection(inputs_of(element)):
                changes["inputs"] = [name for name in inputs_of(element) if name not in accelerations]
            if isinstance(element, KofN) and element.load:
                changes["load"] = element.load.fixed(inputs_of(self.system.gates[element.name]))
            return dataclasses.replace(element, **changes) if changes else element

        return self.flat.replace(
            [switched_off(element) for element in self.flat.elements if not isinstance(element, Macc)], top=self.tops
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and (self._own_header, self._written) == (other._own_header, other._written)

    @property
    def _own_header(self) -> Header:
        """The header without `include`, as the file in which a definition stands makes no difference."""
        return dataclasses.replace(self.header, include=())

    def __hash__(self) -> int:
        return hash((self._own_header, frozenset(self.elements)))

    def __repr__(self) -> str:
        title = f" {self.name!r}" if self.name else ""
        return f"<Model{title}: {len(self.gates)} gates, {len(self.events)} events>"

    def _repr_svg_(self) -> str | None:
        return Model._draw(self) if Model._draw else None


def _detached(item: Any) -> Any:
    return dataclasses.replace(item) if "attached" in vars(item) else item


def _collect(given: list[Element]) -> tuple[Element, ...]:
    """Return the elements, and then those passed to them as objects, each once.

    Two that only share a name both stay, for validation to report.
    """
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
    """Return the problems with their files and lines, in the order of the file."""

    def placed(problem: Problem) -> Problem:
        prefixes = [problem.key[:length] for length in range(len(problem.key), 0, -1)]
        place = next((locations[where] for where in [*prefixes, problem.element, ()] if where in locations), None)
        return problem if problem.line or not place else dataclasses.replace(problem, file=place[0], line=place[1])

    return sorted(map(placed, problems), key=lambda problem: (problem.file or "", problem.line or 0))
