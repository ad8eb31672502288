"""The input data of a report: the model as its author wrote it."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from ftree.figures.plots import plot_profiles
from ftree.report.document import Block, Grid, Paragraph, Picture, Section
from ftree.report.notation import Notation
from ftree.report.traits import is_timed, subsystem_copies
from ftree.report.wording import NO_UNIT
from gates.elements.contents import TABLES
from gates.elements.dependency import Dependency
from gates.elements.events import Event
from gates.elements.logic import Gate, inputs_of
from gates.elements.reuse import Instance, Subsystem
from gates.elements.service import SupposedEntry
from gates.errors import listed
from gates.model import Model
from gates.numbers.parameters import Definition, Parameter, value_of
from gates.records import Element, Number, known
from gates.system import System
from viz.in_words import in_words, shown_keys
from viz.text import alphabetical, capitalised, format_number, moment, with_unit

MOST_ROWS = 400
_MOST_INPUTS, _MOST_MEMBERS = 60, 12
_MOST_UNSORTED = 40  # rows
_MOST_PROFILES = 4
_TITLES = {
    "events": "Basic events",
    "crews": "Repair crews",
    "stocks": "Stocks of spare parts",
    "ccf": "Common-cause groups",
}
_OF_RISK = ("event_trees", "rules", "consequences", "alignments")
_T = TypeVar("_T")


def input_section(model: Model, tops: Sequence[str], first: Sequence[str] = (), *, risk: bool = False) -> Section:
    """Return the tables of all that can influence the tops. A table that must be cut keeps the names in `first`.

    With `risk`, the event trees are listed too.
    """
    system = model.system.restricted(tops)
    used = used_names(model, system)
    events = {name: event for name, event in model.events.items() if name in used}
    notation, copies = Notation(model), subsystem_copies(model)
    # What a subsystem holds is listed once, as it is written, and not for each instance.
    own = {table: dict(elements) for table, elements in model._written.items()}
    own["gates"] = {name: gate for name, gate in own["gates"].items() if name in used}
    ranked = [*first, *own["events"]] if len(own["events"]) > MOST_ROWS else own["events"]
    own["events"] = {name: own["events"][name] for name in ranked if name in used and name in own["events"]}
    skipped = ("requirements", *_OF_RISK * (not risk))
    blocks = [
        *_table("Parameters", ["Value", "Point value"], model.header.parameters, partial(_parameter, notation)),
        *_table("Types of part", ["Data", "Source", "Parts"], _members(model, used), partial(_type, notation, model)),
        *_element_tables(notation, model, {table: own[table] for table in own if table not in skipped}),
    ]
    for name, design in model.subsystems.items():
        if name in copies:
            blocks += _subsystem(notation, model, design, copies[name][0].name)
    blocks += _state(model)
    if terms := notation.terms():
        blocks.append(Grid((), terms, caption="Terms in these tables"))
    if model.profiles:
        names = list(model.profiles)[:_MOST_PROFILES]
        which = "The profiles" if len(names) == len(model.profiles) else f"The first {len(names)} profiles"
        blocks.append(Picture("profiles", plot_profiles(model, names=names), f"{which} over time."))
    if idle := [name for name in (*model.events, *model.gates) if name not in used]:
        blocks.append(Paragraph(f"Not listed, as they cannot influence these results: {listed(idle, 12)}.", "quiet"))
    unit = f"The unit of time, in rates too, is {model.time_unit}." if model.time_unit else NO_UNIT
    facts = [unit] * is_timed(system)
    if system.mission_time is not None and is_timed(system):
        written = f"{model.mission_time} = " * isinstance(model.mission_time, str)
        facts.append(
            f"The mission time is {written}{format_number(system.mission_time, 10)} {model.time_unit}".rstrip() + "."
        )
    facts += [f"Now is {moment(known(system.state.time), model.time_unit)}."] if system.state else []
    unsourced = [name for name, event in events.items() if event.has_failure_data and not event.source]
    if unsourced and any(event.source for event in events.values()):
        facts.append(f"The model gives no source for the data of {listed(unsourced, 8)}.")
    return Section("Input data", [*[Paragraph(" ".join(facts), "quiet")] * bool(facts), *blocks])


def used_names(model: Model, system: System) -> set[str]:
    """Return the events and gates of the flat model whose data can influence the part `system` of it."""
    copied = {name for name, copies in system.copies.items() if not system.events.keys().isdisjoint(copies)}
    # A gate that only passes on a load is not in the restricted system, but its numbers count.
    sharing = {gate for event, (gate, _) in model.system.carriers.items() if event in system.events}
    return {*system.events, *system.gates, *copied, *sharing}


def _element_tables(
    notation: Notation, model: Model, tables: Mapping[str, Mapping[str, Any]], copy: str = "", title: str = ""
) -> Iterator[Block]:
    """Yield the tables of the model's own elements, or of a subsystem's, of which `copy` is the first copy."""

    def caption(table: str) -> str:
        name = _TITLES.get(table, capitalised(table.replace("_", " ")))
        return f"{title}: {name.lower()}" if copy else name

    yield from _table(caption("events"), ["Data", "Source"], tables["events"], partial(_event, notation))
    yield from _table(
        caption("gates"), ["Type", "Inputs and data"], tables["gates"], partial(_gate, notation, model, copy)
    )
    for table in ("instances", *TABLES):
        if table in tables and table not in ("events", "gates"):
            yield from _table(caption(table), ["Data"], tables[table], partial(_element, notation))


def _subsystem(notation: Notation, model: Model, design: Subsystem, copy: str) -> Iterator[Block]:
    title = f"Subsystem {design.name}"
    facts = {"Description": design.label, "Top": design.top, "Ports": ", ".join(design.ports)}
    facts["Parameters, with their defaults"] = "\n".join(
        f"{name} = {_definition(definition)}" for name, definition in design.parameters.items()
    )
    yield Grid.of([facts], caption=title)
    notation.open_names = design.parameters.keys()
    yield from _element_tables(
        notation, model, {table: getattr(design, table) for table in design._tables()}, copy, title
    )
    notation.open_names = ()


def _state(model: Model) -> Iterator[Block]:
    if not (state := model.system.state):
        return

    def time(value: Number | None) -> str:
        return "never" if value is None else format_number(known(value), 10)

    entries = sorted(state.log, key=lambda entry: known(entry.time))
    rows = [
        {
            with_unit("Time", model.time_unit): time(entry.time),
            "Part": entry.event,
            "Seen": entry.is_ + ", as supposed" * isinstance(entry, SupposedEntry),
            "Damage": "" if entry.damage is None else f"{in_words(entry.damage, 6)}, sd {in_words(entry.sd, 6)}",
        }
        for entry in entries[-MOST_ROWS:]
    ]
    if rows:
        start = f". The time 0 is {state.start}" * bool(state.start)
        cut = f", the last {len(rows)} of {len(entries):,} entries" * (len(rows) < len(entries))
        yield Grid.of(rows, caption=f"Log{cut}{start}")
    if out := [[outage.event, time(outage.until)] for outage in state.out]:
        yield Grid(["Part", with_unit("Back at", model.time_unit)], out, caption="Taken out from now")


def _table(
    caption: str, headers: Sequence[str], items: Mapping[str, _T], cells: Callable[[str, _T], list[str]]
) -> Iterator[Block]:
    """Yield a table whose `cells` begin with a description. Columns that would be empty are left out."""
    names = sorted(items, key=alphabetical) if _MOST_UNSORTED < len(items) <= MOST_ROWS else list(items)[:MOST_ROWS]
    if rows := [[name, *cells(name, items[name])] for name in names]:
        yield Grid(["Name", "Description", *headers], rows, caption=caption).without_empty_columns()
    if len(items) > MOST_ROWS:
        whole = "The whole model goes into a spreadsheet with: ftree convert FILE model.xlsx"
        yield Paragraph(f"These are {MOST_ROWS} of the {len(items):,} {caption.lower()}. {whole}", "quiet")


def _members(model: Model, used: Container[str]) -> dict[str, list[str]]:
    """Return the events of each type that is used. A type that others are like has theirs too."""
    members: dict[str, list[str]] = {name: [] for name in model.types}
    for name in filter(used.__contains__, model.events):
        copies = model.system.copies_of(name)
        for kind in model.system.origin[copies[0]].types if copies else ():
            members[kind] += copies
    return {name: parts for name, parts in members.items() if parts}


def _type(notation: Notation, model: Model, name: str, members: list[str]) -> list[str]:
    count = f"{len(members):,}: " * (len(members) > 1)
    return [*_event(notation, name, model.types[name]), count + listed(members, _MOST_MEMBERS)]


def _definition(definition: Definition) -> str:
    return f"{in_words(value_of(definition))} {definition.unit if isinstance(definition, Parameter) else ''}".rstrip()


def _parameter(notation: Notation, name: str, definition: Definition) -> list[str]:
    value, point = value_of(definition), ""
    if not isinstance(value, int | float):
        point = notation.with_conversion(value) or notation.point_value(f"`{name}`", at_mission_time=True)
        point = point or "varies with time"
    return [definition.label if isinstance(definition, Parameter) else "", _definition(definition), point]


def _event(notation: Notation, _: str, event: Event) -> list[str]:
    if event.state is not None:
        return [event.label, f"house event, {in_words(event.state)}", event.source]
    lines = sorted(_key_lines(notation, event, "mechanisms", "source"), key=lambda line: not line.startswith("like "))
    for name, mechanism in event.mechanisms.items():
        about = ", ".join(filter(None, [mechanism.type, mechanism.label]))
        lines.append(f"{name} ({about}): {notation.keys(mechanism)}")
    return [event.label, "\n".join(lines) or "none", event.source]


def _key_lines(notation: Notation, element: Element, *without: str) -> list[str]:
    """Return a line for each key that is set, and for each record in a list or a table."""
    lines = []
    for key in shown_keys(element, ("name", *without)):
        value, spec = getattr(element, key), element.specs[key]
        if value is None or (spec.many and not value):  # It takes back a key of its type.
            lines.append(f"no {key}")
        elif spec.kind == "record" and spec.many:
            entries = value.items() if isinstance(value, Mapping) else [("", record) for record in value]
            said = [
                f"{key} {name}".rstrip() + f": {notation.keys(record)}"
                for name, record in islice(entries, _MOST_INPUTS)
            ]
            lines += said + [f"and {len(value) - len(said):,} more {key}"] * (len(value) > len(said))
        elif isinstance(value, tuple) and len(value) > _MOST_INPUTS:
            lines.append(f"{key} {in_words(value[:_MOST_INPUTS])} and {len(value) - _MOST_INPUTS:,} more")
        else:
            lines.append(f"{key}: {notation.keys(value)}" if spec.kind == "record" else notation.key(element, key))
    return lines


def _gate(notation: Notation, model: Model, copy: str, _: str, gate: Gate) -> list[str]:
    def counted(name: str) -> str:
        flat = model._meaning(f"{copy}.{name}" if copy else name)
        count = sum(len(model.system.copies_of(element)) for element in flat)
        return f"{name} × {count}" if count > 1 else name

    keys = notation.keys(gate, "name", "inputs", "trigger", "targets")
    if isinstance(gate, Dependency):
        links = f"trigger {gate.trigger}\ntargets {listed(gate.targets, _MOST_INPUTS)}"
    else:
        links = listed(map(counted, inputs_of(gate)), _MOST_INPUTS)
    return [gate.label, notation.term(gate.type), f"{links}\n{keys}".rstrip()]


def _element(notation: Notation, _: str, element: Element) -> list[str]:
    if isinstance(element, Instance):
        lines = [f"of {element.of}", *(f"{port} = {bound}" for port, bound in element.ports.items())]
        lines += [f"{name} = {_definition(value)}" for name, value in element.set.items()]
        return [element.label, "\n".join(lines + [notation.key(element, key) for key in element.given("count")])]
    return [element.label, "\n".join(_key_lines(notation, element, "heading_notes"))]
