"""MEF's stochastic expressions to ours, and back."""

from __future__ import annotations

from collections.abc import Callable

from lxml import etree

from ftree.formats.draft import Refused
from ftree.formats.mef.document import Node, number, required, tag_of, truth
from gates.errors import suggestion
from gates.numbers import expressions
from gates.numbers.expressions import Call
from gates.numbers.functions import FUNCTIONS
from gates.numbers.parameters import TIME
from gates.sequences.scenarios import INITIATOR_TEST, STATE_TEST

_TAGS = {name: name.replace("_", "-") for name in FUNCTIONS} | {"glm": "GLM", "weibull": "Weibull"}
_FUNCTIONS = {tag.lower(): name for name, tag in _TAGS.items()}
_FOLDS = ("add", "sub", "mul", "div", "min", "max", "mean")
_PAIR_TAGS = {"switch": "case", "histogram": "bin"}
EXTERNAL = "extern-function"
PATH_TESTS = {INITIATOR_TEST: "test-initiating-event", STATE_TEST: "test-functional-event"}
"""The expressions that have a value only on a path through an event tree."""


def from_xml(
    node: Node,
    parameter: Callable[[str], expressions.Node],
    check: Callable[[Node, str], None],
    test: Callable[[Node], expressions.Node] | None = None,
) -> expressions.Node:
    """An expression's tree. `parameter` resolves a reference, `check` looks over each element's attributes, and `test`
    reads a test of the path.
    """
    tag = tag_of(node)
    check(node, tag)
    if tag in ("float", "int"):
        return number(node)
    if tag in ("bool", "constant"):
        return float(truth(node))
    if tag == "parameter":
        return parameter(required(node, "name"))
    if tag in ("system-mission-time", "mission-time"):
        return TIME
    if tag == "pi":
        return "pi"
    if test and tag in PATH_TESTS.values():
        return test(node)
    if tag in (EXTERNAL, *PATH_TESTS.values()):
        why = "external code is never run" if tag == EXTERNAL else "it stands on no path of an event tree"
        raise Refused(f"<{tag}> has no value, as {why}", "Put a number in its place.", node.sourceline)
    if tag not in _FUNCTIONS:
        mend = suggestion(tag, [*_FUNCTIONS, "float", "parameter", "system-mission-time"])
        raise Refused(f"<{tag}> is no expression", mend, node.sourceline)
    function = _FUNCTIONS[tag]
    arguments = tuple(
        from_xml(operand, parameter, check, test) for operand in _operands(node, _PAIR_TAGS.get(function))
    )
    if len(arguments) == 1 and function in (*_FOLDS, "switch"):
        return arguments[0]
    return Call("glm" if function == "exponential" and len(arguments) == 4 else function, arguments)


def _operands(node: Node, pair: str | None) -> list[Node]:
    """Return the children, with those of each <case> or <bin> in its place."""
    if pair is None:
        return list(node)
    children = list(node)
    if not children:
        return []
    lone = children.pop(-1 if pair == "case" else 0)
    if wrong := [child for child in children if tag_of(child) != pair or len(child) != 2]:
        raise Refused(f"<{tag_of(node)}> needs a <{pair}> of two expressions here", None, wrong[0].sourceline)
    paired = [operand for child in children for operand in child]
    return [*paired, lone] if pair == "case" else [lone, *paired]


def to_xml(parent: Node, tree: expressions.Node, parameter: Callable[[str], str | None]) -> None:
    """Append an expression. `parameter` gives a parameter's name in the file, and None for any other name."""
    if isinstance(tree, str):
        if name := parameter(tree):
            etree.SubElement(parent, "parameter", name=name)
        else:
            etree.SubElement(parent, "system-mission-time" if tree == TIME else tree)
    elif not isinstance(tree, Call):
        etree.SubElement(parent, "float", value=repr(float(tree)))
    elif tree.function in PATH_TESTS:
        etree.SubElement(
            parent, PATH_TESTS[tree.function], dict(zip(("name", "state"), map(str, tree.arguments), strict=False))
        )
    elif len(tree.arguments) == 1 and tree.function in _FOLDS:
        to_xml(parent, tree.arguments[0], parameter)
    else:
        node = holder = etree.SubElement(parent, _TAGS[tree.function])
        pair, lone = _PAIR_TAGS.get(tree.function), len(tree.arguments) - 1 if tree.function == "switch" else 0
        for position, argument in enumerate(tree.arguments):
            if pair is None or position == lone:
                holder = node
            elif holder is node or len(holder) == 2:
                holder = etree.SubElement(node, pair)
            to_xml(holder, argument, parameter)
