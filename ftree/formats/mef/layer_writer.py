"""Writes event trees, substitutions and alignments."""

from __future__ import annotations

import dataclasses
import json
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

from lxml import etree

from ftree.formats import notes
from ftree.formats.formulas import Compound, Formula, formula_of, without_votes
from ftree.formats.lives import number_of, tree_of
from ftree.formats.mef import vocabulary
from ftree.formats.mef.document import Node
from ftree.formats.mef.layout import describe, is_identifier
from ftree.formats.names import Namer
from ftree.formats.plain import relabelled
from gates.elements.event_trees import START, Branch, EventTree, Path, Step
from gates.elements.graph import fresh_name
from gates.numbers import expressions
from gates.numbers.expressions import Call
from gates.records import Described, Number
from gates.schema import to_data
from gates.sequences.propositions import gate_of, proposition, renamed
from gates.sequences.scenarios import (
    FAILURE,
    INITIATOR_TEST,
    STATE_TEST,
    SUCCESS,
    listed_states,
    ordered_headings,
    sequence_home,
)

if TYPE_CHECKING:
    from ftree.formats.mef.prepare import Prepared

_BYPASS = "bypass"
_DEEPEST_FORK = 60
"""XML parsers limit nesting, so a deeper fork becomes a named branch."""


def as_forks(tree: EventTree) -> EventTree:
    """Return a list of sequences as a tree of forks. A sequence that does not ask a heading bypasses it."""
    if tree.branches:
        return tree
    headings, rows = ordered_headings(tree), {name: dict(states) for name, states in listed_states(tree).items()}
    # A sequence's own steps come before its headings, so then it must collect those itself.
    on_paths = not any(sequence.steps for sequence in tree.sequences.values())
    spare = fresh_name("sequence", headings)
    branches: dict[str, Branch] = {}
    work = [(START, list(rows), 0)]
    for name, group, first in work:  # the list grows as it is read
        asked = {heading for member in group for heading in rows[member]}
        column = next((at for at in range(first, len(headings)) if headings[at] in asked), None)
        if column is None:
            paths = {f"case-{number}": Path(sequence=member) for number, member in enumerate(group, 1)}
            branches[name] = Branch(fork=spare, paths=paths) if len(group) > 1 else Branch(sequence=group[0])
            continue
        heading, paths = headings[column], {}
        collected = {SUCCESS: [Step(working=heading)], _BYPASS: [], FAILURE: [Step(failed=heading)]}
        for state, steps in collected.items():
            if onward := [member for member in group if rows[member].get(heading, _BYPASS) == state]:
                paths[state] = Path(steps if on_paths else (), branch=f"{heading}{vocabulary.UNNAMED_FORK}{len(work)}")
                work.append((paths[state].branch, onward, column + 1))
        branches[name] = Branch(fork=heading, paths=paths)
    sequences = {
        name: dataclasses.replace(sequence, failed=(), working=()) for name, sequence in tree.sequences.items()
    }
    headings += [spare] * any(branch.fork == spare for branch in branches.values())
    return dataclasses.replace(
        tree, branches=branches, headings=headings, sequences=sequences if on_paths else tree.sequences
    )


class LayerWriter:
    """`formula` and `expression` append those to an element, in the names of the export."""

    def __init__(
        self,
        prepared: Prepared,
        formula: Callable[[Node, Formula], None],
        expression: Callable[[Node, expressions.Node], None],
        house: Callable[[str], str],
    ) -> None:
        self.prepared, self.model = prepared, prepared.written
        self._formula, self._expression, self._house = formula, expression, house
        self.trees = {name: as_forks(tree) for name, tree in self.model.event_trees.items()}
        forks = [branch for tree in self.trees.values() for branch in tree.branches.values()]
        words = [*self.trees, *self.model.rules, *self.model.substitutions, *self.model.alignments]
        words += [
            *self.model.system.scenarios,
            *(name for tree in self.trees.values() for name in ordered_headings(tree)),
        ]
        words += [state for branch in forks for state in branch.paths]
        words += [name for alignment in self.model.alignments.values() for name in alignment.phases]
        self.words = Namer(is_identifier).mapping(dict.fromkeys(words))
        # Open-PSA has one name space for the sequences of all trees.
        namer = Namer(is_identifier)
        self.sequences: dict[tuple[str, str], str] = {}
        for tree in self.trees.values():
            changed = namer.mapping(tree.sequences)
            self.sequences |= {(tree.name, name): changed.get(name, name) for name in tree.sequences}
        moved = [*self.words, *(name for (_, name), new in self.sequences.items() if new != name)]
        prepared.note("these names in event trees are changed for Open-PSA, and kept in labels", moved)

    def write(self, root: Node) -> None:
        """Append every definition."""
        for name, scenario in self.model.system.scenarios.items():
            self._initiator(root, name).set("event-tree", self._word(scenario.trees[0].name))
        for name, rule in self.model.rules.items():
            self._steps(node := self._definition(root, "define-rule", name, rule), rule.steps)
            if not rule.steps:
                etree.SubElement(node, "block")
        for position, tree in enumerate(self.trees.values()):
            self._tree(root, tree, {} if position else self._consequences())
        self._substitutions(root)
        for name, alignment in self.model.system.alignments.items():
            node = self._definition(root, "define-alignment", name, alignment)
            for word, phase in alignment.phases.items():
                child = self._definition(node, "define-phase", word, phase)
                child.set("time-fraction", repr(float(phase.fraction)))
                self._steps(child, [Step(set=phase.set)])
        self._note_limits()

    def _note_limits(self) -> None:
        scenarios = self.model.system.scenarios.values()
        mixed = [
            scenario.initiator
            for scenario in scenarios
            if all(any(getattr(route, key) for route in scenario.routes) for key in ("factors", "conditions"))
        ]
        self.prepared.note("SCRAM reads no event tree that has both factors and logic", mixed)
        has_frequency = any(event.frequency is not None for event in self.prepared.initiators.values())
        if has_frequency or any(scenario.ends for scenario in scenarios):
            self.prepared.losses.notes.append(
                "End states and initiators' frequencies are attributes, which other tools pass over."
            )

    def _word(self, name: str) -> str:
        return self.words.get(name, name)

    def _definition(
        self, parent: Node, tag: str, name: str, item: Described, more: Mapping[str, str] = {}, new: str = ""
    ) -> Node:
        node = etree.SubElement(parent, tag, name=(new := new or self._word(name)))
        noted = Described(label=relabelled(name, new, item.label)["label"], attributes={**item.attributes, **more})
        describe(node, notes.described(noted))
        return node

    def _initiator(self, root: Node, name: str) -> Node:
        event, more = self.prepared.initiators.get(name), {}
        if event and event.frequency is not None:
            tree = renamed(tree_of(event.frequency), lambda old: self.prepared.parameter_names.get(old, old))
            more[vocabulary.FREQUENCY] = str(number_of(tree))
        return self._definition(root, "define-initiating-event", name, event or Described(), more)

    def _consequences(self) -> dict[str, str]:
        table = {name: to_data(consequence) for name, consequence in self.model.consequences.items()}
        for entry in (entry for entry in table.values() if entry.get("initiator")):
            trees, sequence = self.model.system.scenarios[entry["initiator"]].trees, entry["sequence"]
            home = next((tree.name for tree in trees if sequence in tree.sequences), "")
            entry.update(
                initiator=self._word(entry["initiator"]), sequence=self.sequences.get((home, sequence), sequence)
            )
        return {vocabulary.CONSEQUENCES: json.dumps(table)} if table else {}

    def _tree(self, root: Node, tree: EventTree, more: Mapping[str, str]) -> None:
        partial = {vocabulary.PARTIAL: "true"} if tree.partial else {}
        node = self._definition(root, "define-event-tree", tree.name, tree, {**partial, **more})
        for name in ordered_headings(tree):
            self._definition(node, "define-functional-event", name, tree.heading_notes.get(name, Described()))
        for name, sequence in tree.sequences.items():
            end = {vocabulary.END: sequence.end} if sequence.end else {}
            child = self._definition(node, "define-sequence", name, sequence, end, self.sequences[tree.name, name])
            self._steps(child, sequence.all_steps)
        uses = Counter(fork.branch for fork in tree.branches.values())
        uses.update(path.branch for fork in tree.branches.values() for path in fork.paths.values())
        self._namer = Namer(is_identifier)
        own = [
            name
            for name, branch in tree.branches.items()
            if uses[name] != 1 or vocabulary.UNNAMED_FORK not in name or branch.label
        ]
        changed = self._namer.mapping(own)
        self._named = {name: changed.get(name, name) for name in own if name != START or uses[name]}
        self._branch(start := etree.Element("initial-state"), tree, tree.branches[START], 0)
        written = 0
        while written < len(self._named):
            name, new = list(self._named.items())[written]
            branch = tree.branches[name]
            self._branch(self._definition(node, "define-branch", new, branch, new=new), tree, branch, 0)
            written += 1
        node.append(start)

    def _branch(self, parent: Node, tree: EventTree, part: Branch | Path, depth: int) -> None:
        self._steps(parent, part.steps)
        if part.sequence:
            home = sequence_home(part.sequence, tree, self.trees.values()) or tree
            etree.SubElement(parent, "sequence", name=self.sequences[home.name, part.sequence])
        elif isinstance(part, Branch) and part.fork:
            fork = etree.SubElement(parent, "fork", {"functional-event": self._word(part.fork)})
            for state, path in part.paths.items():
                self._branch(etree.SubElement(fork, "path", state=self._word(state)), tree, path, depth + 1)
        elif part.branch in self._named or depth >= _DEEPEST_FORK:
            if part.branch not in self._named:
                self._named[part.branch] = self._namer.fresh(part.branch)
            etree.SubElement(parent, "branch", name=self._named[part.branch])
        else:
            self._branch(parent, tree, tree.branches[part.branch], depth + (not isinstance(part, Path)))

    def _steps(self, parent: Node, steps: Iterable[Step]) -> None:
        for step in steps:
            node = parent
            if step.when is not None:
                self._number(choice := etree.SubElement(parent, "if"), step.when)
                node = etree.SubElement(choice, "block")
            for name, state in step.set.items():
                setting = etree.SubElement(node, "set-house-event", name=self._house(self.prepared.asked[name]))
                etree.SubElement(setting, "constant", value=str(state).lower())
            formulas: list[expressions.Node] = [*step.failed, *(Call("not", (name,)) for name in step.working)]
            for formula in [*formulas, *([proposition(step.formula)] if step.formula else [])]:
                self._formula(etree.SubElement(node, "collect-formula"), without_votes(self._compound(formula)))
            if step.factor is not None:
                self._number(etree.SubElement(node, "collect-expression"), step.factor)
            for tag, name in (("rule", step.rule), ("event-tree", step.link)):
                if name:
                    etree.SubElement(node, tag, name=self._word(name))

    def _number(self, parent: Node, number: Number) -> None:
        def legal(tree: expressions.Node) -> expressions.Node:
            if not isinstance(tree, Call):
                return tree
            if tree.function in (STATE_TEST, INITIATOR_TEST):
                words = (word if isinstance(word, str) else expressions.render(word) for word in tree.arguments)
                return Call(tree.function, tuple(map(self._word, words)))
            return Call(tree.function, tuple(map(legal, tree.arguments)))

        self._expression(parent, legal(tree_of(number)))

    def _compound(self, tree: expressions.Node) -> Formula:
        """Return a proposition in the connectives that every tool has."""
        if not isinstance(tree, Call):
            return self.prepared.asked[tree] if isinstance(tree, str) else Compound(str(bool(tree)).lower(), ())
        operands: dict[Formula, str] = {}
        gate = gate_of(tree, "", lambda operand: operands.setdefault(self._compound(operand), str(len(operands))))

        def filled(formula: Formula) -> Formula:
            if isinstance(formula, str):
                return list(operands)[int(formula)]
            return formula._replace(operands=tuple(map(filled, formula.operands)))

        return filled(formula_of(gate))

    def _substitutions(self, root: Node) -> None:
        for name, substitution in self.model.substitutions.items():
            node = self._definition(root, "define-substitution", name, substitution)
            self._formula(etree.SubElement(node, "hypothesis"), self._compound(proposition(substitution.hypothesis)))
            source = etree.SubElement(node, "source") if substitution.source else None
            for event in substitution.source:
                self._formula(source, self._compound(event))
            target = substitution.target or float(not substitution.delete)
            self._formula(etree.SubElement(node, "target"), self._compound(target))
