"""The input data of a report: the model as its author wrote it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TypeVar

from ftree.report.answer import has_formulas, has_lives
from ftree.report.document import Block, Grid, Paragraph, Section
from gates.dependency import Dependency
from gates.errors import listed
from gates.events import Event
from gates.expressions import ExpressionError
from gates.logic import Gate, inputs_of
from gates.model import Model
from gates.parameters import Definition, Parameter, Scope, value_of
from gates.records import Element
from viz.in_words import in_words, keys_in_words

MOST_ROWS = 400
_MOST_INPUTS = 60
_T = TypeVar("_T")


def input_section(model: Model, tops: Sequence[str], first: Sequence[str] = ()) -> Section:
    """Return the tables of all that can influence the tops. A table that must be cut keeps the names in `first`."""
    system = model.system.restricted(tops)
    copied = {name for name, copies in system.copies.items() if not system.events.keys().isdisjoint(copies)}
    # A gate that only passes on a load is not in the restricted system, but its numbers count.
    sharing = {gate for event, (gate, _) in model.system.carriers.items() if event in system.events}
    used = {*system.events, *system.gates, *copied, *sharing}
    events = {name: event for name, event in model.events.items() if name in used}
    gates = {name: gate for name, gate in model.gates.items() if name in used}
    if len(events) > MOST_ROWS:
        events = {name: events[name] for name in [*first, *events] if name in events}
    scope = Scope(model.system.parameters, time=model.system.mission_time)
    blocks = [
        *_table("Parameters", ["Value", "Point value"], model.parameters, partial(_parameter, scope)),
        *_table("Events", ["Failure data"], events, _event),
        *_table("Gates", ["Type", "Inputs and keys"], gates, _gate),
        *_table("Shocks", ["Keys"], model.shocks, _element),
        *_table("Repair crews", ["Size"], model.crews, lambda _, crew: [crew.label, in_words(crew.size)]),
        *_table("Common-cause groups", ["Keys"], model.ccf, _element),
    ]
    if idle := [name for name in (*model.events, *model.gates) if name not in used]:
        blocks.append(Paragraph(f"Not listed, as they cannot influence these results: {listed(idle, 12)}.", "quiet"))
    if model.time_unit and (has_lives(system) or has_formulas(system)):
        blocks.insert(0, Paragraph(f"The unit of time, in rates too, is {model.time_unit}.", "quiet"))
    return Section("Input data", blocks)


def _table(
    caption: str, headers: Sequence[str], items: Mapping[str, _T], cells: Callable[[str, _T], list[str]]
) -> Iterator[Block]:
    """Yield a table whose `cells` begin with a description. Columns that would be empty are left out."""
    rows = [[name, *cells(name, items[name])] for name in list(items)[:MOST_ROWS]]
    if rows:
        columns = [it for it in zip(["Name", "Description", *headers], *rows, strict=True) if any(it[1:])]
        head, *body = zip(*columns, strict=True)
        yield Grid(head, body, caption=caption)
    if len(items) > MOST_ROWS:
        whole = "The whole model goes into a spreadsheet with: ftree convert FILE model.xlsx"
        yield Paragraph(f"These are {MOST_ROWS} of the {len(items):,} {caption.lower()}. {whole}", "quiet")


def _parameter(scope: Scope, name: str, definition: Definition) -> list[str]:
    label, unit = (definition.label, definition.unit) if isinstance(definition, Parameter) else ("", "")
    value = value_of(definition)
    point = "" if isinstance(value, int | float) else _point_value(name, scope)
    return [label, f"{in_words(value)} {unit}".rstrip(), point]


def _point_value(name: str, scope: Scope) -> str:
    try:
        return in_words(float(scope.evaluate(f"`{name}`")), 6)
    except ExpressionError:
        return "varies with time"


def _event(_: str, event: Event) -> list[str]:
    lines = keys_in_words(event, without=("name", "mechanisms"), separator="; ").splitlines()
    for name, mechanism in event.mechanisms.items():
        about = ", ".join(filter(None, [mechanism.type, mechanism.label]))
        lines.append(f"{name} ({about}): {keys_in_words(mechanism)}")
    return [event.label, "\n".join(lines) or "fails only through a dependency"]


def _gate(_: str, gate: Gate) -> list[str]:
    keys = keys_in_words(gate, without=("name", "inputs", "trigger", "targets"))
    if isinstance(gate, Dependency):
        links = f"trigger {gate.trigger}\ntargets {listed(gate.targets, _MOST_INPUTS)}"
    else:
        links = listed(inputs_of(gate), _MOST_INPUTS)
    return [gate.label, gate.type, f"{links}\n{keys}".rstrip()]


def _element(_: str, element: Element) -> list[str]:
    return [element.label, keys_in_words(element, without=("name",))]
