"""Reads the JSON of Storm and of its DFT editor."""

from __future__ import annotations

import dataclasses
import re
from typing import Any

from ftree.formats import notes
from ftree.formats.dft import common
from ftree.formats.draft import Draft, Place, Refused
from ftree.formats.text import Source, parse_json, unknown
from gates.elements.events import Event
from gates.elements.logic import Gate, KofN
from gates.records import Element, Number

POSITION = ("x", "y")
"""The attributes that keep a node's place in the drawing."""

LAWS = {
    "exponential": {"rate": "lambda"},
    "probability": {"prob": "prob"},
    "erlang": {"rate": "lambda", "phases": "phases"},
    "weibull": {"rate": "rate", "shape": "shape"},
    "lognormal": {"mean": "mean", "stddev": "stddev"},
    "const": {},
}
"""For each distribution, Galileo's name for each of its keys."""

_SPELLINGS = {"exp": "exponential", "constant": "const"}
_TYPES = (*common.GATES, "vot", "fdep", "pdep", "be", "be_exp", "compound")
_MEANT = {"id", "name", "type", "children", "label", "distribution", "failed", "dorm", "repair", "transient"}
_MEANT |= {"voting", "probability", "inclusive", notes.MARK, *(key for keys in LAWS.values() for key in keys)}
# The editor's own state, and flags that it derives from the rest.
_OF_THE_EDITOR = {"relevant", "repairable", "parent", "compound", "expanded-collapsed", "collapsedChildren"}


def read(sources: list[Source], draft: Draft) -> None:
    """Add the files to a draft."""
    for source in sources:
        with source.refusing():
            _Reader(source, draft).read()


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        twice = next(key for (key, _), first in zip(pairs, [*found, None], strict=False) if key != first)
        raise Refused(f"the key '{twice}' stands twice in one object", "Remove one.")
    return found


def _identifier(value: Any) -> str:
    return str(common.whole_if_so(value) if isinstance(value, float) else value).strip()


def _flag(data: dict[str, Any], key: str, default: bool | None) -> bool:
    text = str(data.get(key, default)).strip().lower()
    if text not in ("true", "false", "1", "0"):
        raise Refused(f"{key} is {text[:40] if key in data else 'missing'}", "Give true or false.")
    return text in ("true", "1")


class _Reader:
    def __init__(self, source: Source, draft: Draft) -> None:
        self.source, self.draft = source, draft
        self.names: dict[str, str] = {}
        self.has_spares = False

    def read(self) -> None:
        document = parse_json(self.source.text, object_pairs_hook=_object, strict=False)
        nodes = document.get("nodes") if isinstance(document, dict) else None
        if not isinstance(nodes, list) or "toplevel" not in document:
            raise Refused("this is no fault tree of Storm's", "Such a file has the keys toplevel and nodes.")
        self._header(document)
        placed = list(zip(nodes, self._places(len(nodes)), strict=True))
        for node, place in placed:
            self._name(node, place)
        elements = [(element, place) for node, place in placed if (element := self._node(node, place))]
        for element, place in common.without_listed_dependencies(elements, self.draft):
            self.draft.add(element, place)
        self.draft.set("top", [self._named(document["toplevel"], "toplevel")], (self.source.name, None))

    def _header(self, document: dict[str, Any]) -> None:
        place = (self.source.name, None)
        for key in sorted(document.keys() - {"toplevel", "nodes", "parameters", notes.MARK}):
            self.draft.warn(f"the key '{key}' is not understood, and is ignored", None, place)
        parameters = document.get("parameters") or ()
        if not isinstance(parameters, list | dict | tuple):
            raise Refused("parameters is no list of names")
        self.draft.unset.update(dict.fromkeys(map(str, parameters), place))
        notes.restore_model(self.draft, notes.checked(document.get(notes.MARK, {})), place)

    def _places(self, count: int) -> list[Place]:
        """Return the line of each node's data. The parser keeps no lines, so the key is sought in the text."""
        text, line, start, places = self.source.text, 1, 0, list[Place]()
        for match in re.finditer(r'"data"\s*:', text):
            line, start = line + text.count("\n", start, match.start()), match.start()
            places.append((self.source.name, line))
        return places if len(places) == count else [(self.source.name, None)] * count

    def _name(self, node: Any, place: Place) -> None:
        data = node.get("data") if isinstance(node, dict) else None
        if not isinstance(data, dict) or "id" not in data or "type" not in data:
            raise Refused("a node lacks data with an id and a type", None, place[1])
        self.has_spares |= data["type"] == "spare"
        identifier = _identifier(data["id"])
        if identifier in self.names:
            raise Refused(f"two nodes have the id {identifier}", "Give each its own.", place[1])
        note = data.get(notes.MARK)
        name = note.get("name", data.get("name")) if isinstance(note, dict) else data.get("name")
        self.names[identifier] = identifier if name is None else str(name)

    def _named(self, identifier: Any, role: str) -> str:
        if (key := _identifier(identifier)) not in self.names:
            raise Refused(f"the {role} {key[:40]} is the id of no node", "Correct the id.")
        return self.names[key]

    def _node(self, node: dict[str, Any], place: Place) -> Element | None:
        data = node["data"]
        name, kind = self.names[_identifier(data["id"])], str(data["type"]).strip().lower()
        if kind == "compound":
            return None
        for key in sorted(data.keys() - _MEANT - _OF_THE_EDITOR):
            self.draft.warn(f"the key '{key}' is not understood, and is ignored", None, place, name)
        with self.draft.reading(place, name, stand_in=True):
            element = self._event(name, data, place) if kind in ("be", "be_exp") else self._gate(name, kind, data)
            return notes.restored(element, _note(name, node))
        return None

    def _number(self, data: dict[str, Any], key: str) -> Number:
        if data.get(key) is None:
            raise Refused(f"{key} is missing", "Give it.")
        return common.number(str(data[key]).strip(), key, self.draft.unset)

    def _gate(self, name: str, kind: str, data: dict[str, Any]) -> Gate:
        if kind not in _TYPES:
            raise unknown("type", kind, _TYPES)
        if not isinstance(data.get("children"), list):
            raise Refused("it has no list of children", "Give their ids.")
        inputs = [self._named(child, "child") for child in data["children"]]
        if kind == "vot":
            return KofN(name, inputs, fail=common.whole_if_so(self._number(data, "voting")))
        if kind in ("fdep", "pdep"):
            by_chance = kind == "pdep" or "probability" in data
            return common.dependency(name, inputs, self._number(data, "probability") if by_chance else 1)
        options = {"inclusive": _flag(data, "inclusive", True)} if kind in ("pand", "por") else {}
        gate: Gate = common.GATES[kind](name, inputs, **options)
        return gate

    def _event(self, name: str, data: dict[str, Any], place: Place) -> Event:
        law = str(data.get("distribution", "exponential")).strip().lower()
        law = _SPELLINGS.get(law, law)
        if law not in LAWS:
            raise unknown("distribution", law, LAWS)
        if data.get("children"):
            raise Refused("a basic event cannot have children", "Make it a gate.")
        # The editor writes a rate on every event, whatever its distribution.
        for key in sorted(data.keys() & {*common.LAW_KEYS, "failed"} - {*LAWS[law], "rate"}):
            if (key, law) != ("failed", "const"):
                self.draft.warn(f"the distribution {law} takes no {key}, which is ignored", None, place, name)
        if self.has_spares and "dorm" not in data and law not in ("const", "probability"):
            self.draft.warn("dorm is missing, and is taken as 1", "Add it.", place, name)
        values = {word: self._number(data, key) for key, word in LAWS[law].items()}
        if law == "const":
            values["prob"] = float(_flag(data, "failed", None))
        values |= {key: self._number(data, key) for key in ("dorm", "repair") if key in data}
        event = common.basic_event(name, values)
        return dataclasses.replace(event, transient=True) if _flag(data, "transient", False) else event


def _note(name: str, node: dict[str, Any]) -> notes.Note:
    data, position = node["data"], node.get("position")
    note = dict(notes.checked(data.get(notes.MARK, {})))
    label = data.get("label")
    # The editor makes up a label from the name and the numbers.
    if isinstance(label, str) and label != name and not label.startswith(f"{name} ("):
        note.setdefault("label", label)
    if isinstance(position, dict) and all(isinstance(position.get(axis), float | int) for axis in POSITION):
        note["attributes"] = note.get("attributes", {}) | {axis: str(position[axis]) for axis in POSITION}
    return note
