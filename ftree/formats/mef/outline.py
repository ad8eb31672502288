"""The first pass over MEF files: what is defined where, and what each reference therefore means."""

from __future__ import annotations

import copy
from typing import NamedTuple

from lxml import etree

from ftree.formats import notes
from ftree.formats.draft import Draft, Refused
from ftree.formats.mef import vocabulary
from ftree.formats.mef.document import Documents, Node, only_of, parse_text, required, tag_of
from ftree.formats.mef.expressions import EXTERNAL, PATH_TESTS
from ftree.formats.text import Source
from gates.elements.events import CommonCause, Event
from gates.errors import ModelError, suggestion
from gates.numbers.functions import CONSTANTS
from gates.numbers.parameters import TIME, Parameter
from gates.records import Element

KINDS = ("gate", "basic-event", "house-event")
REFERENCES = (*KINDS, "event")

_EVENTS = tuple(f"define-{kind}" for kind in KINDS)
_DEFINITIONS = (*_EVENTS, "define-parameter", "define-ccf-group")
_CONTAINERS = ("define-fault-tree", "define-component")
_FOREIGN = {
    **dict.fromkeys(
        ["event-tree", "initiating-event", "initiating-event-group", "rule", "consequence", "consequence-group"],
        vocabulary.EVENT_TREES,
    ),
    "substitution": vocabulary.SUBSTITUTIONS,
    **dict.fromkeys(["alignment", "mission"], vocabulary.ALIGNMENTS),
    **dict.fromkeys(["extern-library", "extern-function"], "external libraries"),
}
_FOREIGN_TAGS = [f"define-{word}" for word in _FOREIGN]
_KNOWN_ATTRIBUTES = {
    **{tag: {"name", "role"} for tag in (*_EVENTS, *_CONTAINERS)},
    **{tag: {"value"} for tag in ("float", "int", "bool", "constant")},
    **{tag: {"name"} for tag in ("opsa-mef", "gate", "basic-event", "house-event")},
    **{tag: {"name"} for tag in ("rule", "event-tree", "test-initiating-event", "define-functional-event")},
    **{tag: {"name"} for tag in ("define-sequence", "define-branch", *_FOREIGN_TAGS)},
    **{f"define-initiating-event{suffix}": {"name", "event-tree"} for suffix in ("", "-group")},
    "define-substitution": {"name", "type"},
    "define-phase": {"name", "time-fraction"},
    "set-house-event": {"name", "direction"},
    "test-functional-event": {"name", "state"},
    "fork": {"functional-event"},
    "path": {"state"},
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
        """Return the model's name for a reference. One that means nothing stays as it is, for validation to report."""
        if container and (found := self.by_path.get(f"{container}.{reference}")):
            return found
        if reference in self.known:
            return reference
        while container:
            container = container.rpartition(".")[0]
            if container and (found := self.by_path.get(f"{container}.{reference}")):
                return found
        return self.by_path.get(reference, reference)


class Outline:
    """The definitions, containers and foreign parts of a set of files.

    `layers` has the definitions of event trees, substitutions and alignments, and `path_parameters` the parameters
    that test a path. `events` has every name, and `kinds` those of gates, basic events and house events apart.
    """

    def __init__(self, sources: list[Source], draft: Draft) -> None:
        self.draft = draft
        self.events, self.parameters = Names(), Names()
        self.kinds = {kind: Names() for kind in KINDS}
        self.layers: list[Definition] = []
        self.path_parameters: dict[str, Definition] = {}
        self.definitions: list[Definition] = []
        self.containers: dict[str, notes.Note] = {}
        self.has_foreign = False
        self.title = ""
        self._foreign: dict[str, list[str]] = {}
        self._unread: dict[str, tuple[str, int]] = {}
        self._documents = Documents()
        for source in sources:
            root = self._documents.root(source)
            self.title = self.title or root.get("name", "").strip()
            self._container(root, "", False, source.name)
        self.keep_foreign()
        # An expression would take these for the time or a constant.
        reserved = [name for name in (TIME, *CONSTANTS) if name in self.parameters.known]
        self.renamed = {name: _with_underscores(name, self.parameters.known) for name in reserved}

    @classmethod
    def of_extras(cls, draft: Draft) -> Outline:
        """Return the outline of the parts that a draft holds as text, among the draft's own elements."""
        outline = cls([], draft)
        outline._adopt_names()
        for key in list(filter(vocabulary.is_foreign, draft.extras)):
            file = draft.places[()][0] or ""
            try:
                parts = parse_text(f"<parts>{draft.extras[key]}</parts>", file)
            except ModelError:
                draft.warn(f"the entry '{key}' of extras is damaged, and is not analysed", None, (file, None))
                continue
            del draft.extras[key]
            for node in parts.iter():
                node.sourceline = 0
            outline._container(parts, key.partition(" ")[2], False, file)
        outline.keep_foreign()
        return outline

    def _adopt_names(self) -> None:
        draft = self.draft
        home = draft.header.get("name") or draft.defaults.get("name") or vocabulary.UNNAMED_TREE
        groups = {name: group for group in draft.elements if isinstance(group, CommonCause) for name in group.members}
        for element in (element for element in draft.elements if element.table in ("gates", "events")):
            kind = kind_of(element)
            noted = groups.get(element.name, element).attributes
            container, _, word = element.name.rpartition(".")
            container = container or noted.get(vocabulary.CONTAINER, home if kind == "gate" else "")
            self._declare(kind, word, container, word != element.name)
        for name, value in draft.parameters.items():
            container, _, word = name.rpartition(".")
            within = value.attributes.get(vocabulary.CONTAINER, "") if isinstance(value, Parameter) else ""
            self.parameters.declare(word, container or within, word != name)
        self.renamed = {name: f"{name}_" for name in (TIME, *CONSTANTS) if name not in draft.parameters}

    def _declare(self, kind: str, name: str, path: str, private: bool) -> str:
        self.kinds[kind].declare(name, path, private)
        return self.events.declare(name, path, private)

    def parameter(self, reference: str, container: str) -> str:
        """Return the model's name for a reference to a parameter."""
        name = self.parameters.resolve(reference, container)
        return self.renamed.get(name, name)

    def event(self, node: Node, tag: str, at: Definition) -> str:
        """The model's name for a reference to a gate or an event. A type is looked for among its own kind alone."""
        if len(node.keys()) > 1 and tag_of(node) == tag:
            self.check(node, tag, at.file)
        if len(node) and tag_of(node) == tag:
            raise Refused(f"<{tag}> is a reference, and can hold nothing", "Close it with />.", node.sourceline)
        kind, reference = node.get("type", tag).strip().lower() if tag == "event" else tag, required(node, "name")
        if kind not in REFERENCES:
            raise Refused(f"'{kind[:40]}' is no kind of event", f"Choose from {', '.join(KINDS)}.", node.sourceline)
        names = self.kinds.get(kind, self.events)
        name = names.resolve(reference, at.container)
        if name in names.known:
            return name
        other = self.events.resolve(reference, at.container)
        if actual := next((word for word, space in self.kinds.items() if other in space.known), None):
            cause = f"'{reference}' is used as a {kind.replace('-', ' ')}, but is a {actual.replace('-', ' ')}"
            raise Refused(cause, f"Write <{actual}>, or correct the name.", node.sourceline)
        if kind in ("basic-event", "event"):
            self.draft.implied.setdefault(name, (at.file, node.sourceline))
        else:
            self.draft.places.setdefault(("gates", at.name, "inputs"), (at.file, node.sourceline))
        return name

    def check(self, node: Node, tag: str, file: str) -> None:
        """Warn of XML attributes that are not understood, and of what a user may expect to be read otherwise."""
        if tag == "histogram":
            cause = "a histogram's bins are read as upper edges and weights, as SCRAM reads them"
            self.draft.warn(cause, "Open-PSA 2.0d has a value in place of the weight.", (file, node.sourceline))
        for attribute in node.keys():  # noqa: SIM118
            if attribute not in _KNOWN_ATTRIBUTES.get(tag, ()) and not attribute.startswith("{"):
                cause = f"the XML attribute '{attribute}' of <{tag}> is not understood, and is ignored"
                self.draft.warn(cause, None, (file, node.sourceline), node.get("name"))
            elif attribute == "unit" and tag != "define-parameter" and node.get("unit") in _NOT_IN_HOURS:
                cause = f"the unit {node.get('unit')} is only a note, and nothing is converted"
                self.draft.warn(cause, "Check that times and rates agree.", (file, node.sourceline), node.get("name"))

    def body(self, node: Node, file: str) -> tuple[list[Node], notes.Note]:
        """Return an element's children, apart from its label and attributes, which come as a note."""
        self.check(node, tag_of(node), file)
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
        for child in only_of(node, "attribute"):
            self.check(child, "attribute", file)
            name = required(child, "name")
            found[name] = child.get("value", "")
            if child.get("type"):
                found[f"{name}.type"] = child.get("type")
        return found

    def _container(self, node: Node, path: str, private: bool, file: str) -> None:
        with self.draft.reading((file, node.sourceline), path or None):
            children, note = self.body(node, file)
            self.containers.setdefault(path, {}).update({key: value for key, value in note.items() if value != {}})
            for child in children:
                origin = self._documents.file_of(child, file)
                with self.draft.reading((origin, child.sourceline)):
                    self._member(child, path, private, origin)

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
            if kind in vocabulary.LAYERS and kind not in self.draft.as_text:
                unnamed = f"substitution-{len(self.layers) + 1}" if kind == vocabulary.SUBSTITUTIONS else None
                name = required(node, "name") if node.get("name") or not unnamed else unnamed
                self.draft.has_layers = True
                self.layers.append(Definition(node, tag, name, path, False, file))
            else:
                self.set_aside(node, path, kind, file)
        else:
            mend = suggestion(tag, [*_DEFINITIONS, *_CONTAINERS, "model-data", *_FOREIGN_TAGS])
            raise Refused(f"<{tag}> is not a part of an Open-PSA model", mend or "Remove it.")

    def _define(self, node: Node, tag: str, path: str, private: bool, file: str) -> None:
        name = required(node, "name")
        if tag in _EVENTS:
            name = self._declare(tag.removeprefix("define-"), name, path, private)
        elif tag == "define-parameter":
            outside = {tag_of(inner) for inner in node.iter()} & {EXTERNAL, *PATH_TESTS.values()}
            if EXTERNAL in outside or (outside and vocabulary.EVENT_TREES in self.draft.as_text):
                kind = "parameters that depend on external code" if EXTERNAL in outside else vocabulary.EVENT_TREES
                self.set_aside(node, path, kind, file)
                return
            name = self.parameters.declare(name, path, private)
            if outside:
                self.path_parameters[name] = Definition(node, tag, name, path, private, file)
                return
        else:
            for member in (member for child in node if tag_of(child) == "members" for member in child):
                self._declare("basic-event", required(member, "name"), path, private)
            name = f"{path}.{name}" if private and path else name
        self.definitions.append(Definition(node, tag, name, path, private and bool(path), file))

    def set_aside(self, node: Node, path: str, kind: str, file: str) -> None:
        """Note a part that is only to be kept as text."""
        part = copy.deepcopy(node)
        etree.cleanup_namespaces(part)
        etree.indent(part)
        self._foreign.setdefault(path, []).append(etree.tostring(part, encoding="unicode", with_tail=False))
        if kind not in vocabulary.LAYERS:
            self._unread.setdefault(kind, (file, node.sourceline))

    def keep_foreign(self) -> None:
        """Put the parts that were set aside into the draft's extras."""
        for path, parts in self._foreign.items():
            self.draft.extras[f"{vocabulary.FOREIGN} {path}".strip()] = "\n".join(parts)
            self.has_foreign = True
        if self._unread:
            cause = f"{' and '.join(self._unread)} are not analysed"
            self.draft.warn(cause, "They are kept for export to MEF.", next(iter(self._unread.values())))


def kind_of(element: Element | None) -> str:
    """Return the tag by which Open-PSA refers to an event, or to anything else as a gate."""
    return ("house-event" if element.kind == "house" else "basic-event") if isinstance(element, Event) else "gate"


def _is_private(node: Node, inherited: bool) -> bool:
    role = node.get("role")
    if role is None:
        return inherited
    if (role := role.strip().lower()) not in ("private", "public"):
        raise Refused(f"the role '{role[:40]}' is not known", "Write private or public.")
    return bool(role == "private")


def _with_underscores(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name
