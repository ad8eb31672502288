"""Writes the Open-PSA Model Exchange Format, in the part of it that SCRAM reads too."""

from __future__ import annotations

import dataclasses
from typing import Any

from lxml import etree

from ftree.formats import notes
from ftree.formats.draft import Refused
from ftree.formats.formulas import Formula, formula_of, without_votes
from ftree.formats.lives import number_of, tree_of
from ftree.formats.losses import Losses
from ftree.formats.mef import vocabulary
from ftree.formats.mef.document import Node, parse_text
from ftree.formats.mef.expressions import to_xml
from ftree.formats.mef.layer_writer import LayerWriter
from ftree.formats.mef.layout import Shadowed, Space, container_of, containers, describe, is_identifier, is_path
from ftree.formats.mef.outline import kind_of
from ftree.formats.mef.prepare import Prepared
from ftree.formats.mef.vocabulary import CONTAINER, CONTAINER_NOTES
from ftree.formats.names import ascii_word
from gates.elements.events import CommonCause, Event
from gates.elements.logic import KofN, StaticGate, inputs_of
from gates.errors import ModelError
from gates.model import Model
from gates.numbers.parameters import Parameter
from gates.records import Described, Number
from gates.schema import to_data

_UNITS = ("bool", "int", "float", "hours", "hours-1", "years", "years-1", "fit", "demands")


def write(model: Model, losses: Losses) -> bytes:
    """Return the model's XML."""
    try:
        root = _Writer(Prepared(model, losses, private=True)).document()
    except Shadowed:
        losses.clear()
        root = _Writer(Prepared(model, losses, private=False)).document()
    etree.indent(root)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(root, encoding="UTF-8") + b"\n"


class _Writer:
    def __init__(self, prepared: Prepared) -> None:
        self.prepared, self.model, self.losses = prepared, prepared.model, prepared.losses
        name = self.model.name
        self.home = name if is_identifier(name) else ascii_word(name) if name else vocabulary.UNNAMED_TREE
        self.foreign = {key: text for key, text in self.model.extras.items() if vocabulary.is_foreign(key)}
        self.members = {name: group for group in prepared.groups for name in group.members}
        # The members of a common-cause group stand where the group does.
        self.events = Space(containers(prepared.gates, self.home) | containers(prepared.events | self.members, ""))
        self.parameters = Space(containers(prepared.parameters, ""))
        routes = [route for scenario in prepared.written.system.scenarios.values() for route in scenario.routes]
        self.has_settings = any(condition.settings for route in routes for condition in route.conditions)
        self.described = self._container_notes()
        self.root = etree.Element("opsa-mef")
        self.containers = {"": self.root}
        self.data = etree.Element("model-data")

    def _container_notes(self) -> dict[str, notes.Note]:
        try:
            found = notes.loads(f'{{"members": {self.model.extras.get(CONTAINER_NOTES, "{}")}}}')["members"]
            return {path: notes.checked(note) for path, note in found.items() if is_path(path)}
        except Refused:
            self.losses.drop(CONTAINER_NOTES, "this damaged entry of extras")
            return {}

    def document(self) -> Node:
        for gate in self.prepared.gates.values():
            if isinstance(gate, StaticGate):
                self._gate(gate)
        for group in self.prepared.groups:
            self._group(group)
        for event in self.prepared.events.values():
            if event.name not in self.members:
                self._event(event)
        for name, parameter in self.prepared.parameters.items():
            self._parameter(name, parameter)
        for path in self.described:
            self._container(path)
        for key, text in self.foreign.items():
            self._foreign(key, text)
        LayerWriter(
            self.prepared,
            lambda parent, formula: self._formula(parent, formula, ""),
            lambda parent, tree: self._expression(parent, number_of(tree), ""),
            lambda name: self.events.reference(name, ""),
        ).write(self.root)
        if len(self.data):
            self.root.append(self.data)
        self._header()
        return self.root

    def _header(self) -> None:
        model, time = self.model, self.model.system.mission_time
        carried = {key: text for key, text in model.extras.items() if key not in (*self.foreign, CONTAINER_NOTES)}
        note = notes.model_note(model, carried) | {"mission_time": time, "time_unit": model.time_unit}
        named = model.name or sum("." not in path for path in self.containers if path) == 1
        if named:
            self.root.set("name", self.home)
        note["name"] = model.name
        gates, tops = self.prepared.gates, self.prepared.tops
        used = {name for gate in gates.values() for name in inputs_of(gate)}
        if gates and (model.top or tops != [name for name in gates if name not in used]):
            note["top"] = tops
        usual = {"name": self.home if named else "", "mission_time": vocabulary.MISSION_TIME}
        usual["time_unit"] = vocabulary.TIME_UNIT
        unusual = dict(entry for entry in note.items() if entry not in usual.items())
        describe(heading := etree.Element("heading"), unusual)
        self.root[:0] = list(heading)
        if time not in (None, vocabulary.MISSION_TIME):
            self.losses.notes.append(f"Other tools do not read the mission time, {time:g}, from the file.")
        if model.time_unit.lower() not in ("", "h", "hour", "hours"):
            self.losses.notes.append(f"Times stay in {model.time_unit}, though other tools will call them hours.")

    def _container(self, path: str) -> Node:
        if path not in self.containers:
            parent, _, name = path.rpartition(".")
            node = etree.SubElement(self._container(parent), "define-component" if parent else "define-fault-tree")
            node.set("name", name)
            describe(node, self.described.get(path, {}))
            self.containers[path] = node
        return self.containers[path]

    def _definition(self, tag: str, name: str, item: Described, container: str, note: notes.Note) -> Node:
        parent = self._container(container) if container or tag == "define-CCF-group" else self.data
        node = etree.SubElement(parent, tag, name=name.rpartition(".")[2])
        if "." in name:
            node.set("role", "private")
        attributes = dict(item.attributes) | note.get("attributes", {})
        inferred = "." not in name and (container != self.home or (tag != "define-gate" and self.foreign))
        if inferred and attributes.get(CONTAINER) == container != "":
            del attributes[CONTAINER]
        describe(node, notes.described(item) | note | {"attributes": attributes})
        return node

    def _gate(self, gate: StaticGate) -> None:
        formula, container = formula_of(gate), self.events.containers[gate.name]
        if self.has_settings:
            formula = without_votes(formula)
        connective = "atleast" if isinstance(gate, KofN) else gate.type
        as_written = ("or", (formula,)) if isinstance(formula, str) else formula[:2]
        bare = dataclasses.replace(gate, label="", attributes={})
        note = {} if as_written == (connective, gate.inputs) else {"gate": to_data(bare)}
        self._formula(self._definition("define-gate", gate.name, gate, container, note), formula, container)

    def _formula(self, parent: Node, formula: Formula, container: str) -> None:
        if isinstance(formula, str):
            tag = kind_of(self.prepared.events.get(formula))
            etree.SubElement(parent, tag, name=self.events.reference(formula, container))
            return
        if not formula.operands:
            etree.SubElement(parent, "constant", value=formula.connective)
            return
        node = etree.SubElement(parent, formula.connective, {"min": str(formula.least)} if formula.least else {})
        for operand in formula.operands:
            self._formula(node, operand, container)

    def _expression(self, parent: Node, number: Number | None, container: str) -> None:
        def reference(name: str) -> str | None:
            new = self.prepared.parameter_names.get(name)
            return new and self.parameters.reference(new, container)

        to_xml(parent, tree_of(number), reference)

    def _event(self, event: Event) -> None:
        container = self.events.containers[event.name]
        note: notes.Note = {"source": event.source} if event.source else {}
        if event.kind == "house":
            node = self._definition("define-house-event", event.name, event, container, note)
            etree.SubElement(node, "constant", value=str(event.state).lower())
            return
        note |= {"attributes": {"flavor": vocabulary.FLAVORS[event.kind]}} if event.kind != "basic" else {}
        node = self._definition("define-basic-event", event.name, event, container, note)
        if event.probability is not None:
            self._expression(node, event.probability, container)

    def _parameter(self, name: str, parameter: Parameter) -> None:
        container, unit = self.parameters.containers[name], parameter.unit
        note = {"unit": unit} if unit and unit not in _UNITS else {}
        node = self._definition("define-parameter", name, parameter, container, note)
        if unit in _UNITS:
            node.set("unit", unit)
        value: Any = parameter.value
        self._expression(node, value, container)

    def _group(self, group: CommonCause) -> None:
        container = container_of(group.name, group, "")
        described = {name: note for name in group.members if (note := notes.element_note(self.prepared.events[name]))}
        note = {"members": described} if described else {}
        node = self._definition("define-CCF-group", group.name, group, container, note)
        node.set("model", vocabulary.CCF_MODELS[group.model])
        members = etree.SubElement(node, "members")
        for name in group.members:
            etree.SubElement(members, "basic-event", name=name)
        total = self.prepared.events[group.members[0]].probability
        self._expression(etree.SubElement(node, "distribution"), total, container)
        factors = etree.SubElement(node, "factors")
        for level, factor in enumerate(group.factors, vocabulary.first_level(group.model, len(group.members))):
            self._expression(etree.SubElement(factors, "factor", level=str(level)), factor, container)

    def _foreign(self, key: str, text: str) -> None:
        path = key.partition(" ")[2]
        try:
            parts = parse_text(f"<parts>{text}</parts>", None)
        except ModelError:
            parts = None
        if parts is None or (path and not is_path(path)):
            self.losses.drop(key, "this damaged entry of extras")
        else:
            self._container(path).extend(parts)
