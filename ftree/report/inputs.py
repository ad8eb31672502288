"""The input data of a report: the model as its author wrote it."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import TypeVar

from ftree.figures.plots import plot_profiles
from ftree.report.document import Block, Grid, Paragraph, Picture, Section
from ftree.report.notation import Notation
from ftree.report.traits import is_timed
from ftree.report.wording import NO_UNIT
from gates.elements.contents import TABLES
from gates.elements.dependency import Dependency
from gates.elements.events import Event
from gates.elements.logic import Gate, inputs_of
from gates.errors import listed
from gates.model import Model
from gates.numbers.parameters import Definition, Parameter, value_of
from gates.records import Element
from viz.in_words import in_words, shown_keys
from viz.text import alphabetical, capitalised, format_number

MOST_ROWS = 400
_MOST_INPUTS = 60
_MOST_UNSORTED = 40  # rows
_MOST_PROFILES = 4
_TITLES = {"crews": "Repair crews", "stocks": "Stocks of spare parts", "ccf": "Common-cause groups"}
_OF_RISK = ("event_trees", "rules", "consequences", "alignments")
_T = TypeVar("_T")


def input_section(model: Model, tops: Sequence[str], first: Sequence[str] = (), *, risk: bool = False) -> Section:
    """Return the tables of all that can influence the tops. A table that must be cut keeps the names in `first`.

    With `risk`, the event trees are listed too.
    """
    system = model.system.restricted(tops)
    copied = {name for name, copies in system.copies.items() if not system.events.keys().isdisjoint(copies)}
    # A gate that only passes on a load is not in the restricted system, but its numbers count.
    sharing = {gate for event, (gate, _) in model.system.carriers.items() if event in system.events}
    used = {*system.events, *system.gates, *copied, *sharing}
    events = {name: event for name, event in model.events.items() if name in used}
    gates = {name: gate for name, gate in model.gates.items() if name in used}
    if len(events) > MOST_ROWS:
        events = {name: events[name] for name in [*first, *events] if name in events}
    notation = Notation(model)
    blocks = [
        *_table("Parameters", ["Value", "Point value"], model.parameters, partial(_parameter, notation)),
        *_table("Basic events", ["Data", "Source"], events, partial(_event, notation)),
        *_table("Gates", ["Type", "Inputs and data"], gates, partial(_gate, notation, model)),
    ]
    blocks += _table("Types", ["Events"], _members(model, used), partial(_type, model))
    blocks += _table("Instances", ["Data"], model.instances, partial(_element, notation))
    for table in [name for name in TABLES if name not in ("gates", "events", "requirements", *_OF_RISK * (not risk))]:
        title = _TITLES.get(table, capitalised(table.replace("_", " ")))
        blocks += _table(title, ["Data"], getattr(model, table), partial(_element, notation))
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
        facts.append(f"The mission time is {format_number(system.mission_time, 10)} {model.time_unit}".rstrip() + ".")
    unsourced = [name for name, event in events.items() if event.has_failure_data and not event.source]
    if unsourced and any(event.source for event in events.values()):
        facts.append(f"The model gives no source for the data of {listed(unsourced, 8)}.")
    return Section("Input data", [*[Paragraph(" ".join(facts), "quiet")] * bool(facts), *blocks])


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
    """Return the events of each type."""
    members: dict[str, list[str]] = {}
    for name in filter(used.__contains__, model.events):
        for kind in model.system.origin[name].types:
            members.setdefault(kind, []).append(name)
    return members


def _type(model: Model, name: str, members: list[str]) -> list[str]:
    return [model.types[name].label if name in model.types else "", listed(members, _MOST_INPUTS)]


def _parameter(notation: Notation, name: str, definition: Definition) -> list[str]:
    label, unit = (definition.label, definition.unit) if isinstance(definition, Parameter) else ("", "")
    value = value_of(definition)
    point = (
        ""
        if isinstance(value, int | float)
        else notation.point_value(f"`{name}`", at_mission_time=True) or "varies with time"
    )
    return [label, f"{in_words(value)} {unit}".rstrip(), point]


def _event(notation: Notation, _: str, event: Event) -> list[str]:
    if event.state is not None:
        return [event.label, f"house event, {in_words(event.state)}", event.source]
    lines = _key_lines(notation, event, "mechanisms", "source")
    for name, mechanism in event.mechanisms.items():
        about = ", ".join(filter(None, [mechanism.type, mechanism.label]))
        lines.append(f"{name} ({about}): {notation.keys(mechanism)}")
    return [event.label, "\n".join(lines) or "none", event.source]


def _key_lines(notation: Notation, element: Element, *without: str) -> list[str]:
    """Return a line for each key that is set, and for each record in a list or a table."""
    lines = []
    for key in shown_keys(element, ("name", *without)):
        value, spec = getattr(element, key), element.specs[key]
        if spec.kind == "record" and spec.many:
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


def _gate(notation: Notation, model: Model, _: str, gate: Gate) -> list[str]:
    keys, copies = notation.keys(gate, "name", "inputs", "trigger", "targets"), model.system.copies
    if isinstance(gate, Dependency):
        links = f"trigger {gate.trigger}\ntargets {listed(gate.targets, _MOST_INPUTS)}"
    else:
        links = listed(
            (f"{name} × {len(copies[name])}" if name in copies else name for name in inputs_of(gate)), _MOST_INPUTS
        )
    return [gate.label, notation.term(gate.type), f"{links}\n{keys}".rstrip()]


def _element(notation: Notation, _: str, element: Element) -> list[str]:
    return [element.label, "\n".join(_key_lines(notation, element, "heading_notes"))]
