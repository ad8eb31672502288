"""Notes: the JSON that carries what a format has no place for, such as a label in Galileo.

Other tools see a comment or an attribute. A note on an element never overrules the file's own logic or numbers, as
someone may have edited those since.
"""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Iterable, Mapping
from typing import Any

from ftree.formats.draft import Draft, Place, Refused
from ftree.formats.text import parse_json
from gates.elements.events import Event
from gates.elements.logic import And, Inhibit
from gates.model import Model
from gates.numbers.distributions import Exponential
from gates.records import Described, Element
from gates.schema import FORMAT, from_data, to_data

MARK = "ftree"
Note = dict[str, Any]

_TYPES: dict[str, Any] = {
    **dict.fromkeys(["element", "name", "label", "kind", "time_unit", "unit", "source"], str),
    **dict.fromkeys(["attributes", "extras", "gate", "members", "document"], dict),
    "top": list,
    "blank": bool,
    "mission_time": float | int | str | None,
}


def dumps(note: Note) -> str:
    """Return one line of ASCII, without the slashes that could start or end a comment."""
    return json.dumps(note).replace("/", "\\u002f").replace("\x7f", "\\u007f")


def loads(text: str) -> Note:
    """Return a note from its text."""
    try:
        return checked(parse_json(text))
    except Refused:
        return checked(None)


def checked(note: Any) -> Note:
    """Return the note itself. Raises Refused if its keys or their types are wrong."""
    if (
        isinstance(note, dict)
        and all(key in _TYPES and isinstance(value, _TYPES[key]) for key, value in note.items())
        and all(isinstance(text, str) for key in ("attributes", "extras") for text in note.get(key, {}).values())
        and all(isinstance(name, str) for name in note.get("top", ()))
    ):
        return note
    raise Refused(f"the {MARK} note is damaged", "Remove it. It holds only labels and settings.")


def described(item: Described) -> Note:
    """Return the note of a label and attributes."""
    return {key: value for key, value in (("label", item.label), ("attributes", dict(item.attributes))) if value}


def element_note(element: Element) -> Note:
    """Return the note of an event or a gate: its label, attributes, kind and source."""
    note = described(element)
    if isinstance(element, Inhibit):
        note["kind"] = "inhibit"
    elif isinstance(element, Event):
        if element.kind != "basic":
            note["kind"] = element.kind
        if element.kind != "house" and not element.has_failure_data:
            note["blank"] = True
        if element.source:
            note["source"] = element.source
    return note


def comments(opening: str, header: Note, elements: Iterable[Element], renamed: Mapping[str, str]) -> list[str]:
    """The notes of a model and its elements, as lines of comment. `renamed` leads from old names to those written."""
    old = {new: {"name": name} for name, new in renamed.items()}
    noted = [(element.name, old.get(element.name, {}) | element_note(element)) for element in elements]
    found = [{"element": name} | note for name, note in noted if note]
    return [f"{opening} {MARK} {dumps(note)}" for note in [header, *found] if note]


def original_names(by_element: dict[str, Note]) -> dict[str, str]:
    """The names that an export had to change, by those in the file. The notes are put under the original ones."""
    names = {written: note["name"] for written, note in by_element.items() if "name" in note}
    by_element.update({name: by_element.pop(written) for written, name in names.items()})
    return names


def read_comment(text: str, draft: Draft, place: Place, by_element: dict[str, Note]) -> None:
    """Take the note from what follows a comment's opening sign, if it holds one."""
    if text.startswith(f" {MARK} {{"):
        with draft.reading(place):
            if "element" in (note := loads(text.removeprefix(f" {MARK} "))):
                by_element[note["element"]] = note
            else:
                restore_model(draft, note, place)


def restored(element: Element, note: Note) -> Element:
    """Return an element with what its note says, as far as that still fits."""
    changes: Note = {key: note[key] for key in ("label", "attributes") if key in note}
    kind = note.get("kind")
    if kind == "inhibit" and isinstance(element, And) and len(set(element.inputs)) == len(element.inputs) == 2:
        element = Inhibit(element.name, element.inputs)
    if isinstance(element, Event):
        changes["source"] = note.get("source", element.source)
        if note.get("blank") and element.life == Exponential(0):
            changes["life"] = None
        if kind == "house" and element.probability in (0, 1):
            changes |= {"kind": kind, "state": bool(element.probability), "probability": None}
        elif kind in ("undeveloped", "conditioning") and element.kind == "basic":
            changes["kind"] = kind
    return dataclasses.replace(element, **changes)


def model_note(model: Model, extras: Mapping[str, str]) -> Note:
    """Return the header's titles and settings, with the extras that are to be carried."""
    given = {
        "name": model.name,
        "time_unit": model.time_unit,
        "extras": dict(extras),
        "document": to_data(model.document),
    }
    time = model.system.mission_time
    note = {key: value for key, value in given.items() if value} | described(model.header)
    return note if time is None else note | {"mission_time": time}


def restore_model(draft: Draft, note: Note, place: Place) -> None:
    """Put a model's note into a draft."""
    draft.extras.update(note.get("extras", {}))
    for key in ("name", "label", "attributes", "time_unit", "mission_time", "top"):
        if key in note:
            draft.set(key, note[key], place)
    if "document" in note:
        titled, problems = from_data({"format": FORMAT, "document": note["document"]})
        if problems:
            draft.report(f"the {MARK} note is damaged", "Remove it. It holds only labels and settings.", place)
        draft.set("document", titled.document, place)
