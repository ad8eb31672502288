"""Reads the Open-PSA Model Exchange Format."""

from __future__ import annotations

import json
from typing import Any

from ftree.formats import notes
from ftree.formats.draft import Draft, Refused
from ftree.formats.formulas import Compound, Formula, formula_of, without_votes
from ftree.formats.lives import life_of, number_of
from ftree.formats.mef import vocabulary
from ftree.formats.mef.document import Node, only, only_of, required, tag_of, truth, whole
from ftree.formats.mef.expressions import from_xml
from ftree.formats.mef.outline import REFERENCES, Definition, Outline
from ftree.formats.text import Source, unknown
from gates.elements.events import CommonCause, Event
from gates.elements.logic import STATIC_GATES, Cardinality, Iff, KofN, Or, StaticGate
from gates.errors import suggestion
from gates.numbers import expressions
from gates.numbers.parameters import Parameter, Scope
from gates.records import Element, Number

MAX_NESTING = 150

_GATES: dict[str, Any] = {cls.type: cls for cls in STATIC_GATES}
_CONNECTIVES = {name: cls for name, cls in _GATES.items() if name != "k-of-n"} | {"atleast": KofN}
_KINDS = {flavor: kind for kind, flavor in vocabulary.FLAVORS.items()}
_CCF_MODELS = {tag.lower(): model for model, tag in vocabulary.CCF_MODELS.items()}


def read(sources: list[Source], draft: Draft) -> None:
    """Add the files to a draft. They may refer to each other."""
    _Reader(outline := Outline(sources, draft), draft).read(sources[0].name)
    if outline.layers:
        from ftree.formats.mef.layers import read_layers

        read_layers(outline)


class _Reader:
    at: Definition

    def __init__(self, outline: Outline, draft: Draft) -> None:
        self.outline, self.draft = outline, draft
        self.scope = Scope(draft.parameters)
        self.home = ""
        self.serial = 0
        known = outline.events.known
        hidden = {name.rpartition(".")[2] for name in known if "." in name}
        spaces = {**outline.kinds, "event": outline.events}
        self.plain_names = {
            tag: {name for name in space.known if "." not in name} - hidden for tag, space in spaces.items()
        }

    def read(self, file: str) -> None:
        self._header(file)
        build = {
            "define-gate": self._gate,
            "define-basic-event": self._basic_event,
            "define-house-event": self._house_event,
            "define-parameter": self._parameter,
            "define-ccf-group": self._group,
        }
        # Parameters come first, as whether a formula is a life depends on them.
        for at in sorted(self.outline.definitions, key=lambda definition: definition.tag != "define-parameter"):
            self.at = (
                at._replace(name=self.outline.renamed.get(at.name, at.name)) if at.tag == "define-parameter" else at
            )
            node, tag, name, _, _, file = self.at
            with self.draft.reading((file, node.sourceline), name, stand_in=tag.endswith(("gate", "event"))):
                build[tag](*self.outline.body(node, file))
            if tag == "define-parameter":
                # One that was refused gets a stand-in too.
                self.draft.parameters.setdefault(name, 1.0)

    def _header(self, file: str) -> None:
        containers = self.outline.containers
        note = containers.pop("", {})
        trees = [path for path in containers if "." not in path]
        title = self.outline.title or (trees[0] if len(trees) == 1 else "")
        self.home = title or vocabulary.UNNAMED_TREE
        self.draft.defaults |= {"name": title, "mission_time": vocabulary.MISSION_TIME}
        self.draft.defaults["time_unit"] = vocabulary.TIME_UNIT
        notes.restore_model(self.draft, note, (file, None))
        if described := {path: note for path, note in containers.items() if note}:
            self.draft.extras[vocabulary.CONTAINER_NOTES] = json.dumps(described, ensure_ascii=False, sort_keys=True)

    def _described(self, note: notes.Note) -> dict[str, Any]:
        """The label and attributes of what is being defined. They tell its container, unless export can infer it."""
        at = self.at
        fields = {key: note[key] for key in ("label", "attributes") if note.get(key)} if note else {}
        # Event trees may name even a public event by its path, so with them every container matters.
        usual = at.container == self.home and (at.tag == "define-gate" or not self.outline.has_foreign)
        if at.container and not at.private and not usual:
            fields["attributes"] = fields.get("attributes", {}) | {vocabulary.CONTAINER: at.container}
        return fields

    def _add(self, element: Element, node: Node) -> None:
        self.draft.add(element, (self.at.file, node.sourceline))

    def _check(self, node: Node, tag: str) -> None:
        self.outline.check(node, tag, self.at.file)

    def _gate(self, children: list[Node], note: notes.Note) -> None:
        formula, name, fields = only(children, "formula"), self.at.name, self._described(note)
        self.serial = 0
        gate = self._noted_gate(note["gate"], formula, fields) if "gate" in note else None
        self._add(gate or self._compound(name, formula, fields), self.at.node)

    def _compound(self, name: str, node: Node, fields: dict[str, Any]) -> StaticGate:
        tag = tag_of(node)
        if tag in REFERENCES or tag == "constant":
            return Or(name, [self._operand(node)], **fields)
        if tag not in _CONNECTIVES:
            mend = suggestion(tag, [*_CONNECTIVES, *REFERENCES])
            raise Refused(f"<{tag}> is no connective or event", mend, node.sourceline)
        self._check(node, tag)
        inputs = self._operands(node)
        if tag == "cardinality":
            return Cardinality(name, inputs, min=whole(node, "min"), max=whole(node, "max"), **fields)
        if tag == "atleast":
            if least := whole(node, "min"):
                return KofN(name, inputs, fail=least, **fields)
            return Cardinality(name, inputs, min=0, max=len(inputs), **fields)
        if tag == "iff" and len(inputs) == 1:
            return Or(name, inputs, **fields)
        while tag == "iff" and len(inputs) > 2:
            self._add(pair := Iff(self._inner_name(), inputs[-2:]), node)
            inputs[-2:] = [pair.name]
        gate: StaticGate = _CONNECTIVES[tag](name, inputs, **fields)
        return gate

    def _inner_name(self) -> str:
        """Return a name for a formula within a formula, after the gate that holds it."""
        known = self.outline.events.known
        while True:
            self.serial += 1
            if (name := f"{self.at.name}-{self.serial}") not in known:
                known.add(name)
                return name

    def _operands(self, node: Node) -> list[str]:
        """Most of a large file is plain references to public names, so those take a short cut."""
        plain = self.plain_names
        return [
            name
            if len(items := child.items()) == 1
            and items[0][0] == "name"
            and (name := items[0][1]) in plain.get(child.tag, ())
            and not len(child)
            else self._operand(child)
            for child in node
        ]

    def _operand(self, node: Node) -> str:
        if (tag := tag_of(node)) in REFERENCES:
            return self.outline.event(node, tag, self.at)
        name = self._inner_name()
        if tag == "constant":
            self._add(Event(name, kind="house", state=truth(node)), node)
        elif sum(1 for _ in node.iterancestors()) > MAX_NESTING:
            cause = f"the formula nests deeper than {MAX_NESTING}"
            raise Refused(cause, "Define inner formulas as gates.", node.sourceline)
        else:
            self._add(self._compound(name, node, {}), node)
        return name

    def _noted_gate(self, noted: dict[str, Any], node: Node, fields: dict[str, Any]) -> StaticGate | None:
        """Return the gate that ftree wrote in other connectives, if the formula is still what it wrote."""
        numbers = {key: value for key, value in noted.items() if key not in ("type", "inputs")}
        try:
            gate: StaticGate = _GATES[noted["type"]](self.at.name, noted["inputs"], **numbers, **fields)
            return gate if self._formula(node) in (formula := formula_of(gate), without_votes(formula)) else None
        except (LookupError, TypeError, ValueError, OverflowError):
            return None

    def _formula(self, node: Node) -> Formula:
        tag = tag_of(node)
        if tag in REFERENCES:
            return self.outline.event(node, tag, self.at)
        return Compound(tag, tuple(map(self._formula, node)), whole(node, "min") if tag == "atleast" else 0)

    def _expression(self, children: list[Node]) -> expressions.Node:
        def resolve(reference: str) -> str:
            return self.outline.parameter(reference, self.at.container)

        return from_xml(only(children, "expression"), resolve, self._check)

    def _event(self, name: str, note: notes.Note, **fields: Any) -> Event:
        fields |= self._described(note)
        attributes = dict(fields.get("attributes", ()))
        if attributes.get("flavor") in _KINDS and "flavor.type" not in attributes:
            fields |= {"kind": _KINDS[attributes.pop("flavor")], "attributes": attributes}
        return Event(name, source=note.get("source", ""), **fields)

    def _basic_event(self, children: list[Node], note: notes.Note) -> None:
        data: dict[str, Any] = {}
        if children:
            formula = self._expression(children)
            life = life_of(formula, self.scope)
            data = {"life": life} if life else {"probability": number_of(formula)}
        self._add(self._event(self.at.name, note, **data), self.at.node)

    def _house_event(self, children: list[Node], note: notes.Note) -> None:
        constant = only(children, "constant") if children else None
        if constant is not None and tag_of(constant) not in ("constant", "bool"):
            raise Refused(f"a house event cannot hold <{tag_of(constant)}>", 'Give <constant value="true"/> or false.')
        state = constant is not None and truth(constant)
        fields = {"state": state, "source": note.get("source", ""), **self._described(note)}
        self._add(Event(self.at.name, kind="house", **fields), self.at.node)

    def _parameter(self, children: list[Node], note: notes.Note) -> None:
        value, fields = number_of(self._expression(children)), self._described(note)
        if unit := self.at.node.get("unit", "").strip() or note.get("unit"):
            fields["unit"] = unit
        place = (self.at.file, self.at.node.sourceline)
        self.draft.define(self.at.name, Parameter(value, **fields) if fields else value, place)

    def _group(self, children: list[Node], note: notes.Note) -> None:
        node = self.at.node
        model = _CCF_MODELS.get(required(node, "model").lower())
        if model is None:
            raise unknown("model", node.get("model"), vocabulary.CCF_MODELS.values())
        parts: dict[str, list[Node]] = {"members": [], "distribution": [], "factors": []}
        for child in only_of(children, *parts, "factor"):
            parts.get(tag_of(child), parts["factors"]).extend([child] if tag_of(child) == "factor" else child)
        # The total stays a formula: Open-PSA splits the probability, where the split of a life would be its rate's.
        total = number_of(self._expression(parts["distribution"]))
        members = [self.outline.event(member, tag_of(member), self.at) for member in parts["members"]]
        member_notes = note.get("members", {})
        for name, member in zip(members, parts["members"], strict=True):
            event = Event(name, probability=total)
            self._add(notes.restored(event, notes.checked(member_notes.get(name, {}))), member)
        factors = self._factors(parts["factors"], model, len(members))
        self._add(CommonCause(self.at.name, members, model, factors, **self._described(note)), node)

    def _factors(self, nodes: list[Node], model: str, members: int) -> list[Number]:
        """Return the factors in the order of their levels. One without a level follows the one before."""
        first = vocabulary.first_level(model, members)
        by_level: dict[int, Number] = {}
        level = first - 1
        for node in only_of(nodes, "factor"):
            self._check(node, "factor")
            # Files give the lone beta factor the level 2 or the group's size, and mean the same.
            level = level + 1 if node.get("level") is None or model == "beta" else whole(node, "level")
            if level in by_level:
                raise Refused(f"the level {level} has two factors", "Remove one.", node.sourceline)
            by_level[level] = number_of(self._expression(list(node)))
        if sorted(by_level) != list(range(first, first + len(by_level))):
            levels = ", ".join(map(str, sorted(by_level)))
            raise Refused(f"the factors have the levels {levels}", f"They must run from {first} without a gap.")
        return [by_level[level] for level in sorted(by_level)]
