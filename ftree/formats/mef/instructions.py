"""Reads the instructions, formulas and expressions that stand in event trees, substitutions and alignments."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping

from ftree.formats.draft import Refused
from ftree.formats.lives import number_of
from ftree.formats.mef.document import Node, only, required, tag_of, truth, whole
from ftree.formats.mef.expressions import from_xml
from ftree.formats.mef.outline import REFERENCES, Definition, Outline
from gates.elements.event_trees import Step
from gates.errors import suggestion
from gates.numbers import expressions
from gates.numbers.expressions import Call, render, walk
from gates.numbers.functions import FUNCTIONS
from gates.sequences.propositions import THRESHOLDS
from gates.sequences.scenarios import INITIATOR_TEST, STATE_TEST

_INSTRUCTIONS = ("collect-formula", "collect-expression", "set-house-event", "rule", "event-tree", "block", "if")
_NOT_HELD = ("set-gate", "set-basic-event", "set-parameter")


class Instructions:
    """Reads within one definition. `groups` has the initiators that a name may stand for."""

    def __init__(self, outline: Outline, at: Definition, groups: Mapping[str, list[str]]) -> None:
        self.outline, self.at, self.groups = outline, at, groups

    def steps(self, nodes: Iterable[Node], when: tuple[expressions.Node, ...] = ()) -> Iterator[Step]:
        """Blocks and branches of an <if> are laid flat, each step under all the conditions that lead to it."""
        condition = None if not when else number_of(when[0] if len(when) == 1 else Call("and", when))
        for node in nodes:
            tag = tag_of(node)
            if tag in _NOT_HELD:
                raise Refused(
                    f"<{tag}> is not read", "Switch between alternatives with a house event.", node.sourceline
                )
            if tag not in _INSTRUCTIONS:
                raise Refused(f"<{tag}> is no instruction", suggestion(tag, _INSTRUCTIONS), node.sourceline)
            self.outline.check(node, tag, self.at.file)
            if tag == "block":
                yield from self.steps(node, when)
            elif tag == "if":
                if len(node) not in (2, 3):
                    raise Refused("<if> needs a condition, and one or two instructions", None, node.sourceline)
                test = self.expression(node[0])
                yield from self.steps(node[1:2], (*when, test))
                yield from self.steps(node[2:], (*when, Call("not", (test,))))
            elif tag == "set-house-event":
                yield Step(condition, set=self.setting(node))
            elif tag == "collect-expression":
                yield Step(condition, factor=number_of(self.expression(only(node, "expression"))))
            elif tag == "collect-formula":
                yield _collecting(condition, self.formula(only(node, "formula")))
            elif tag == "rule":
                yield Step(condition, rule=required(node, "name"))
            else:
                yield Step(condition, link=required(node, "name"))

    def setting(self, node: Node) -> dict[str, bool]:
        """Return the house event and the state of a <set-house-event>."""
        if node.get("direction", "forward") != "forward":
            cause = f"the direction '{node.get('direction')[:40]}' is not read"
            raise Refused(cause, "Set the house event before the formulas that it is to change.", node.sourceline)
        return {self.outline.event(node, "house-event", self.at): truth(only(node, "constant"))}

    def formula(self, node: Node) -> expressions.Node:
        """Return the tree of a proposition."""
        tag = tag_of(node)
        if tag in REFERENCES:
            return self.outline.event(node, tag, self.at)
        self.outline.check(node, tag, self.at.file)
        if tag == "constant":
            return float(truth(node))
        if tag not in THRESHOLDS:
            raise Refused(
                f"<{tag}> is no connective or event", suggestion(tag, [*THRESHOLDS, *REFERENCES]), node.sourceline
            )
        operands = list(map(self.formula, node))
        if tag == "iff" and operands:
            return functools.reduce(lambda left, right: Call(tag, (left, right)), operands)
        return Call(tag, (*(float(whole(node, end)) for end in ("min", "max")[: THRESHOLDS[tag]]), *operands))

    def expression(self, node: Node, within: tuple[Definition, ...] = ()) -> expressions.Node:
        """Return the tree of an expression. A parameter that tests the path has no one value, so it is written out."""
        at = within[-1] if within else self.at

        def parameter(reference: str) -> expressions.Node:
            name = self.outline.parameter(reference, at.container)
            if (inner := self.outline.path_parameters.get(name)) is None:
                return name
            if inner in within:
                raise Refused(f"the parameter '{name}' reads itself", "Give it a number.", node.sourceline)
            tree = self.expression(only(self.outline.body(inner.node, inner.file)[0], "expression"), (*within, inner))
            if any(
                isinstance(part, Call) and part.function in FUNCTIONS and FUNCTIONS[part.function].draw
                for part in walk(tree)
            ):
                raise Refused(f"the parameter '{name}' both tests the path and is uncertain", "Make two parameters.")
            return tree

        return from_xml(node, parameter, lambda child, tag: self.outline.check(child, tag, at.file), self._test)

    def _test(self, node: Node) -> expressions.Node:
        name = required(node, "name")
        if tag_of(node) == "test-functional-event":
            return Call(STATE_TEST, (name, required(node, "state")))
        tests = tuple(Call(INITIATOR_TEST, (member,)) for member in self.groups.get(name, [name]))
        return tests[0] if len(tests) == 1 else Call("or", tests)


def _collecting(when: float | str | None, formula: expressions.Node) -> Step:
    if isinstance(formula, str):
        return Step(when, failed=[formula])
    if isinstance(formula, Call) and formula.function == "not" and [*map(type, formula.arguments)] == [str]:
        return Step(when, working=[str(formula.arguments[0])])
    return Step(when, formula=render(formula))
