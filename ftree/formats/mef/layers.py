"""Reads what lies over the fault trees: event trees, substitutions and alignments."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import Any

from ftree.formats.draft import Draft, Refused
from ftree.formats.lives import number_of
from ftree.formats.mef import vocabulary
from ftree.formats.mef.document import Node, grandchildren, misplaced, number, only, only_of, required, tag_of, truth
from ftree.formats.mef.instructions import Instructions
from ftree.formats.mef.outline import REFERENCES, Definition, Outline
from ftree.formats.text import parse_json
from gates.elements.event_trees import (
    START,
    Alignment,
    Branch,
    Consequence,
    EventTree,
    Path,
    Phase,
    Rule,
    Sequence,
    Step,
    Substitution,
)
from gates.elements.events import Event
from gates.elements.graph import fresh_name, reach
from gates.numbers.expressions import Call, render
from gates.records import Described, Element
from gates.schema import FORMAT, from_data
from gates.sequences.scenarios import INITIATOR_TEST

_INITIATORS = ("define-initiating-event", "define-initiating-event-group")


def lift(draft: Draft) -> None:
    """Make elements of the layers that a draft's extras hold as text."""
    read_layers(Outline.of_extras(draft))


def read_layers(outline: Outline) -> None:
    """Add an outline's layers to its draft."""
    _Reader(outline).read()
    outline.keep_foreign()


def _put(table: dict[str, Any], name: str, value: Any, node: Node) -> None:
    if name in table:
        raise Refused(f"'{name}' is defined twice", "Rename or remove one.", node.sourceline)
    table[name] = value


class _Reader:
    at: Definition

    def __init__(self, outline: Outline) -> None:
        self.outline, self.draft = outline, outline.draft
        self.starters = [layer for layer in outline.layers if layer.tag in _INITIATORS]
        for tree in (layer for layer in outline.layers if layer.tag == "define-event-tree"):
            for node in (child for child in tree.node if tag_of(child) in _INITIATORS):
                self.starters.append(tree._replace(node=node, tag=tag_of(node), name=node.get("name", "").strip()))
        members = {
            group.name: [
                child.get("name", "").strip() for child in group.node if tag_of(child).startswith("initiating-event")
            ]
            for group in self.starters
            if group.tag == _INITIATORS[1]
        }
        self.groups = {
            name: [member for member in reach([name], lambda group: members.get(group, ())) if member not in members]
            for name in members
        }
        self.initiators: dict[str, list[str]] = {}
        for at in self.starters:
            holder = at.node.getparent()
            if started := at.node.get("event-tree") or (tag_of(holder) == "define-event-tree" and holder.get("name")):
                self.initiators.setdefault(started.strip(), []).extend(self.groups.get(at.name, [at.name]))
        self.collected: dict[str, str] = {}
        self.defined = {element.name for element in self.draft.elements if element.table in ("gates", "events")}

    def read(self) -> None:
        build = {
            **dict.fromkeys(_INITIATORS, self._initiator),
            **dict.fromkeys(["define-alignment", "define-mission"], self._alignment),
            **dict.fromkeys(["define-consequence", "define-consequence-group"], self._consequence),
            "define-event-tree": self._tree,
            "define-rule": self._rule,
            "define-substitution": self._substitution,
        }
        for self.at in [*self.starters, *(layer for layer in self.outline.layers if layer.tag not in _INITIATORS)]:  # noqa: B020
            self.instructions = Instructions(self.outline, self.at, self.groups)
            with self.draft.reading(self._place(self.at.node), self.at.name):
                for element in build[self.at.tag](*self._body(self.at.node)):
                    self.draft.add(element, self._place(self.at.node))
        trees = {layer.name for layer in self.outline.layers if layer.tag == "define-event-tree"}
        for at in self.starters:
            if (tree := at.node.get("event-tree", "").strip()) and tree not in trees:
                place = (at.file, at.node.sourceline)
                self.draft.report(f"the event tree '{tree}' is not defined", "Name its file too.", place, at.name)

    def _place(self, node: Node) -> tuple[str, int | None]:
        return self.at.file, node.sourceline

    def _body(self, node: Node) -> tuple[list[Node], dict[str, Any]]:
        """Return an element's children, and its label and attributes."""
        children, note = self.outline.body(node, self.at.file)
        return children, {"label": note.get("label", ""), "attributes": dict(note.get("attributes", {}))}

    def _initiator(self, children: list[Node], fields: dict[str, Any]) -> Iterator[Element]:
        name, node = required(self.at.node, "name"), self.at.node
        if name in self.groups:
            return
        if not any(name in names for names in self.initiators.values()):
            self.outline.set_aside(node, self.at.container, vocabulary.EVENT_TREES, self.at.file)
            return
        frequency = fields["attributes"].pop(vocabulary.FREQUENCY, None)
        if children:
            frequency = self._collect(name, only(children, "gate, basic event or parameter"))
        if name not in self.defined:
            yield Event(name, frequency=_plain_number(frequency), **fields)
        elif frequency is not None:
            raise Refused("an event or a gate has its name, so it can have no frequency", "Rename one.")

    def _collect(self, initiator: str, node: Node) -> float | str | None:
        """The frequency of an initiator that collects something. A gate becomes a condition of all its sequences."""
        if (tag := tag_of(node)) == "parameter":
            return number_of(self.instructions.expression(node))
        if tag not in REFERENCES:
            cause = f"an initiating event that collects a <{tag}> is not read"
            raise Refused(cause, "Give its frequency as a parameter, or in a table.", node.sourceline)
        self.collected[initiator] = self.outline.event(node, tag, self.at)
        if initiator in self.defined:
            return None
        cause = "it collects a gate or an event, whose probability is part of each sequence's, so its frequency is 1"
        self.draft.warn(cause, None, self._place(node), initiator)
        return 1.0

    def _collect_first(self, initiators: list[str]) -> None:
        """Begin the tree with what its initiators collect, so that events which they share with it count once."""
        steps = [
            Step(render(Call(INITIATOR_TEST, (name,))), failed=[self.collected[name]])
            for name in initiators
            if name in self.collected
        ]
        if start := self.branches[START]:
            self.branches[START] = dataclasses.replace(start, steps=(*steps, *start.steps))

    def _rule(self, children: list[Node], fields: dict[str, Any]) -> Iterator[Element]:
        yield Rule(self.at.name, self.instructions.steps(children), **fields)

    def _tree(self, children: list[Node], fields: dict[str, Any]) -> Iterator[Element]:
        headings: dict[str, Described] = {}
        sequences: dict[str, Sequence] = {}
        self.branches: dict[str, Branch | None] = {}
        named = [child.get("name", "").strip() for child in children if tag_of(child) == "define-branch"]
        self.branch_names = {START: fresh_name(START, named)} if START in named else {}
        for child in sorted(children, key=lambda child: tag_of(child) != "initial-state"):
            tag = tag_of(child)
            if tag in _INITIATORS:
                continue
            inner, described = self._body(child)
            if tag == "define-functional-event":
                _put(headings, required(child, "name"), Described(**described), child)
            elif tag == "define-sequence":
                _put(sequences, name := required(child, "name"), self._sequence(inner, described), child)
                self.draft.places["event_trees", self.at.name, "sequences", name] = self._place(child)
            elif tag in ("define-branch", "initial-state"):
                self._branch(self._branch_name(child) if tag == "define-branch" else START, child, inner, described)
            else:
                raise misplaced(child)
        if START not in self.branches:
            raise Refused("it has no <initial-state>", "Add one.")
        if forks := [branch.fork for branch in self.branches.values() if branch and branch.fork and not headings]:
            raise Refused(f"the heading '{forks[0]}' is not defined", "Add a <define-functional-event>.")
        partial = fields["attributes"].pop(vocabulary.PARTIAL, "") == "true"
        yield from self._noted_consequences(fields["attributes"].pop(vocabulary.CONSEQUENCES, "{}"))
        initiators = list(dict.fromkeys(self.initiators.get(self.at.name, ())))
        self._collect_first(initiators)
        yield EventTree(
            self.at.name,
            initiators[0] if len(initiators) == 1 else initiators,
            sequences,
            headings=headings,
            branches={name: branch for name, branch in self.branches.items() if branch},
            heading_notes={name: heading for name, heading in headings.items() if heading.label or heading.attributes},
            partial=partial or not self.collected.keys().isdisjoint(initiators),
            **fields,
        )

    def _sequence(self, children: list[Node], fields: dict[str, Any]) -> Sequence:
        steps, end = list(self.instructions.steps(children)), fields["attributes"].pop(vocabulary.END, "")
        link = steps.pop().link if steps and steps[-1].link and steps[-1].when is None else ""
        return Sequence(end=end, steps=steps, link=link, **fields)

    def _branch_name(self, node: Node) -> str:
        return self.branch_names.get(name := required(node, "name"), name)

    def _branch(self, name: str, node: Node, children: list[Node], fields: dict[str, Any]) -> None:
        _put(self.branches, name, None, node)  # It keeps its place before the forks within it.
        self.draft.places["event_trees", self.at.name, "branches", name] = self._place(node)
        *steps, last = self._ending(node, children)
        if tag_of(last) != "fork":
            self.branches[name] = Branch(self.instructions.steps(steps), **self._target(last), **fields)
            return
        self.outline.check(last, "fork", self.at.file)
        paths: dict[str, Path] = {}
        for child in only_of(last, "path"):
            *own, end = self._ending(child, self._body(child)[0])
            path = Path(self.instructions.steps(own), **self._target(end))
            _put(paths, state := required(child, "state"), path, child)
            self.draft.places["event_trees", self.at.name, "branches", name, "paths", state] = self._place(child)
        self.branches[name] = Branch(
            self.instructions.steps(steps), required(last, "functional-event"), paths, **fields
        )

    @staticmethod
    def _ending(node: Node, children: list[Node]) -> list[Node]:
        if not children or tag_of(children[-1]) not in ("fork", "sequence", "branch"):
            raise Refused(
                f"<{tag_of(node)}> leads nowhere", "End it in a fork, a sequence or a branch.", node.sourceline
            )
        return children

    def _target(self, node: Node) -> dict[str, Any]:
        if tag_of(node) != "fork":
            return {tag_of(node): self._branch_name(node) if tag_of(node) == "branch" else required(node, "name")}
        name = f"{required(node, 'functional-event')}{vocabulary.UNNAMED_FORK}{len(self.branches)}"
        self._branch(name, node, [node], {})
        return {"branch": name}

    def _consequence(self, children: list[Node], fields: dict[str, Any]) -> Iterator[Element]:
        is_group = self.at.tag.endswith("group")
        allowed = ("consequence", "consequence-group") if is_group else ("initiating-event", "sequence")
        only_of(children, *allowed)
        if is_group:
            yield Consequence(self.at.name, members=[required(child, "name") for child in children], **fields)
            return
        initiator, sequence = (
            required(only([child for child in children if tag_of(child) == tag], tag), "name") for tag in allowed
        )
        yield Consequence(self.at.name, initiator, sequence, **fields)

    @staticmethod
    def _noted_consequences(text: str) -> tuple[Element, ...]:
        with contextlib.suppress(Refused):
            model, problems = from_data({"format": FORMAT, "consequences": parse_json(text)})
            if not problems:
                return model.elements
        raise Refused(f"the attribute {vocabulary.CONSEQUENCES} is damaged", "Export the model again.")

    def _substitution(self, children: list[Node], fields: dict[str, Any]) -> Iterator[Element]:
        parts = grandchildren(children, "hypothesis", "source", "target")
        hypothesis = render(self.instructions.formula(only(parts["hypothesis"], "hypothesis formula")))
        source = [self.outline.event(child, tag_of(child), self.at) for child in parts["source"]]
        if tag_of(target := only(parts["target"], "target")) == "constant":
            yield Substitution(self.at.name, hypothesis, source=source, delete=not truth(target), **fields)
        else:
            added = self.outline.event(target, tag_of(target), self.at)
            yield Substitution(self.at.name, hypothesis, added, source=source, **fields)

    def _alignment(self, children: list[Node], fields: dict[str, Any]) -> Iterator[Element]:
        phases: dict[str, Phase] = {}
        for child in only_of(children, "define-phase"):
            inner, described = self._body(child)
            settings = dict(
                pair for node in only_of(inner, "set-house-event") for pair in self.instructions.setting(node).items()
            )
            _put(phases, required(child, "name"), Phase(number(child, "time-fraction"), settings, **described), child)
        yield Alignment(self.at.name, phases, **fields)


def _plain_number(value: float | str | None) -> float | str | None:
    try:
        return float(value or "")
    except ValueError:
        return value
