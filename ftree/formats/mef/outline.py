"""The first pass over MEF files: what is defined where, and what each reference therefore means."""

from __future__ import annotations

import copy
from typing import NamedTuple

from lxml import etree

from ftree.formats import notes
from ftree.formats.draft import Draft, Refused
from ftree.formats.mef.document import Documents, Node, required, tag_of
from ftree.formats.mef.expressions import OUTSIDE
from ftree.formats.mef.vocabulary import FOREIGN
from ftree.formats.text import Source
from gates.errors import suggestion
from gates.functions import CONSTANTS
from gates.parameters import TIME

_EVENTS = ("define-gate", "define-basic-event", "define-house-event")
_DEFINITIONS = (*_EVENTS, "define-parameter", "define-ccf-group")
_CONTAINERS = ("define-fault-tree", "define-component")
_FOREIGN = {
    **dict.fromkeys(
        ["event-tree", "initiating-event", "initiating-event-group", "rule", "consequence", "consequence-group"],
        "event trees",
    ),
    "substitution": "substitutions",
    **dict.fromkeys(["alignment", "mission"], "alignments"),
    **dict.fromkeys(["extern-library", "extern-function"], "external libraries"),
}
_KNOWN_ATTRIBUTES = {
    **{tag: {"name", "role"} for tag in (*_EVENTS, *_CONTAINERS)},
    **{tag: {"value"} for tag in ("float", "int", "bool", "constant")},
    **{tag: {"name"} for tag in ("opsa-mef", "gate", "basic-event", "house-event")},
    "define-parameter": {"name", "role", "unit"},
    "define-ccf-group": {"name", "role", "model"},
    "event": {"name", "type"},
    "parameter": {"name", "unit"},
    "system-mission-time": {"unit"},
    "atleast": {"min"},
    "cardinality": {"min", "max"},
    "factor": {"level"},
    "attribute": {"name", "value", "type"},
}
_NOT_IN_HOURS = ("years", "years-1", "fit")


class Definition(NamedTuple):
    """An element that defines something. `name` is its name in the model."""

    node: Node
    tag: str
    name: str
    container: str
    private: bool
    file: str


class Names:
    """One name space. A reference is a path from where it stands, a public name, or a path from the root."""

    def __init__(self) -> None:
        self.by_path: dict[str, str] = {}
        self.known: set[str] = set()

    def declare(self, name: str, container: str, private: bool) -> str:
        """Add a name, and give the one that the model uses."""
        path = f"{container}.{name}" if container else name
        self.by_path[path] = name = path if private else name
        self.known.add(name)
        return name

    def resolve(self, reference: str, container: str) -> str:
        """The model's name for a reference. One that means nothing stays as it is, for validation to report."""
        if container and (found := self.by_path.get(f"{container}.{reference}")):
            return found
        if reference in self.known:
            return reference
        while container:
            container = container.rpartition(".")[0]
            if container and (found := self.by_path.get(f"{container}.{reference}")):
                return found
        return self.by_path.get(reference, reference)


def parameter_name(name: str) -> str:
    """A name that an expression does not take for the time or a constant."""
    return f"{name}_" if name == TIME or name in CONSTANTS else name


class Outline:
    """The definitions, containers and foreign parts of a set of files."""

    def __init__(self, sources: list[Source], draft: Draft) -> None:
        self.draft = draft
        self.events, self.parameters = Names(), Names()
        self.definitions: list[Definition] = []
        self.containers: dict[str, notes.Note] = {}
        self.has_foreign = False
        self.title = ""
        self._foreign: dict[str, list[str]] = {}
        self._kinds: dict[str, tuple[str, int]] = {}
        self._documents = Documents(draft)
        for source in sources:
            root = self._documents.root(source)
            self.title = self.title or root.get("name", "").strip()
            self._container(root, "", False, source.name)
        self._keep_foreign()

    def check(self, node: Node, tag: str, file: str) -> None:
        """Warn of XML attributes that are not understood, and of what a user may expect to be read otherwise."""
        if tag == "histogram":
            cause = "a histogram's bins are read as upper edges and weights, as SCRAM reads them"
            self.draft.warn(cause, "Open-PSA 2.0d has a value in place of the weight.", (file, node.sourceline))
        for attribute in node.keys():  # noqa: SIM118
            if attribute not in _KNOWN_ATTRIBUTES.get(tag, ()) and not attribute.startswith("{"):
                cause = f"the XML attribute '{attribute}' of <{tag}> is not understood, and is ignored"
                self.draft.warn(cause, None, (file, node.sourceline), node.get("name"))
            elif attribute == "unit" and node.get("unit") in _NOT_IN_HOURS:
                cause = f"the unit {node.get('unit')} is only a note, and nothing is converted"
                self.draft.warn(cause, "Check that times and rates agree.", (file, node.sourceline), node.get("name"))

    def body(self, node: Node, file: str) -> tuple[list[Node], notes.Note]:
        """An element's children, apart from its label and attributes, which come as a note."""
        children, note = [], notes.Note()
        for child in node:
            tag = tag_of(child)
            if tag == "label":
                if label := "".join(child.itertext()).strip():
                    note["label"] = label
            elif tag == "attributes":
                note.setdefault("attributes", {}).update(self._attributes(child, file))
            else:
                children.append(child)
        if "attributes" in note and notes.MARK in note["attributes"]:
            own = notes.loads(note["attributes"].pop(notes.MARK))
            note = note | own | {"attributes": note["attributes"] | own.get("attributes", {})}
        return children, note

    def _attributes(self, node: Node, file: str) -> dict[str, str]:
        found = {}
        for child in node:
            if tag_of(child) != "attribute":
                raise Refused(f"<{tag_of(child)}> cannot stand in <attributes>", None, child.sourceline)
            self.check(child, "attribute", file)
            name = required(child, "name")
            found[name] = child.get("value", "")
            if child.get("type"):
                found[f"{name}.type"] = child.get("type")
        return found

    def _container(self, node: Node, path: str, private: bool, file: str) -> None:
        self.check(node, tag_of(node), file)
        try:
            children, note = self.body(node, file)
        except Refused as refusal:
            self.draft.refuse(refusal, (file, node.sourceline), path or None)
            return
        self.containers.setdefault(path, {}).update({key: it for key, it in note.items() if it != {}})
        for child in children:
            origin = self._documents.file_of(child, file)
            try:
                self._member(child, path, private, origin)
            except Refused as refusal:
                self.draft.refuse(refusal, (origin, child.sourceline))

    def _member(self, node: Node, path: str, private: bool, file: str) -> None:
        tag = tag_of(node)
        if tag in _DEFINITIONS:
            self._define(node, tag, path, _is_private(node, private), file)
        elif tag in _CONTAINERS:
            name = required(node, "name")
            self._container(node, f"{path}.{name}" if path else name, _is_private(node, private), file)
        elif tag in ("model-data", "opsa-mef"):
            self._container(node, path, private, file)
        elif kind := tag.startswith("define-") and _FOREIGN.get(tag.removeprefix("define-")):
            self._set_aside(node, path, kind, file)
        else:
            mend = suggestion(tag, [*_DEFINITIONS, *_CONTAINERS, "model-data", *(f"define-{it}" for it in _FOREIGN)])
            raise Refused(f"<{tag}> is not a part of an Open-PSA model", mend or "Remove it.")

    def _define(self, node: Node, tag: str, path: str, private: bool, file: str) -> None:
        name = required(node, "name")
        if tag in _EVENTS:
            name = self.events.declare(name, path, private)
        elif tag == "define-parameter":
            if any(tag_of(it) in OUTSIDE for it in node.iter()):
                self._set_aside(node, path, "parameters that depend on event trees or external code", file)
                return
            name = parameter_name(self.parameters.declare(name, path, private))
        else:
            for member in (it for child in node if tag_of(child) == "members" for it in child):
                self.events.declare(required(member, "name"), path, private)
            name = f"{path}.{name}" if private and path else name
        self.definitions.append(Definition(node, tag, name, path, private and bool(path), file))

    def _set_aside(self, node: Node, path: str, kind: str, file: str) -> None:
        part = copy.deepcopy(node)
        etree.cleanup_namespaces(part)
        etree.indent(part)
        self._foreign.setdefault(path, []).append(etree.tostring(part, encoding="unicode", with_tail=False))
        self._kinds.setdefault(kind, (file, node.sourceline))

    def _keep_foreign(self) -> None:
        for path, parts in self._foreign.items():
            self.draft.extras[f"{FOREIGN} {path}".strip()] = "\n".join(parts)
            self.has_foreign = True
        if self._kinds:
            cause = f"{' and '.join(self._kinds)} are not analysed: results are those of the fault trees alone"
            self.draft.warn(cause, "They are kept for export to MEF.", next(iter(self._kinds.values())))


def _is_private(node: Node, inherited: bool) -> bool:
    role = node.get("role")
    if role is None:
        return inherited
    if (role := role.strip().lower()) not in ("private", "public"):
        raise Refused(f"the role '{role[:40]}' is not known", "Write private or public.")
    return bool(role == "private")
