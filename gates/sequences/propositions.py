"""Logic that is written as text, such as ``and(a, not(b))``, in event trees and substitutions.

It has the syntax of an expression. A name is a gate or an event, 1 and 0 are true and false, and the thresholds of
atleast and cardinality come first.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from typing import Any

from gates.elements.logic import And, Cardinality, Iff, Imply, KofN, Nand, Nor, Not, Or, StaticGate, Xor
from gates.errors import suggestion
from gates.numbers.expressions import Call, ExpressionError, Node, parse, walk

_PLAIN: dict[str, Any] = {cls.type: cls for cls in (And, Or, Not, Nand, Nor, Xor, Iff, Imply)}
THRESHOLDS = {**dict.fromkeys(_PLAIN, 0), "atleast": 1, "cardinality": 2}
"""The connectives, and how many numbers each takes before its operands."""


def proposition(text: str) -> Node:
    """Return the syntax tree of a proposition. Raises ExpressionError."""
    stack = [tree := parse(text)]
    while stack:
        node = stack.pop()
        if isinstance(node, Call):
            stack += _operands(node)
        elif node not in (0, 1) and not isinstance(node, str):
            raise ExpressionError(f"{node:g} is no truth value", "Write 1 for true and 0 for false.")
    return tree


def _operands(call: Call) -> tuple[Node, ...]:
    word = call.function
    if word not in THRESHOLDS:
        mend = suggestion(word, THRESHOLDS) or f"Use {', '.join(THRESHOLDS)}, and put a name with signs in backquotes."
        raise ExpressionError(f"there is no connective '{word}'", mend)
    numbers, operands = call.arguments[: THRESHOLDS[word]], call.arguments[THRESHOLDS[word] :]
    if not all(isinstance(number, float) and number.is_integer() and number >= 0 for number in numbers):
        raise ExpressionError(f"{word} begins with no whole number", "Write it as in atleast(2, a, b, c).")
    arity = getattr(_PLAIN.get(word), "arity", None)
    if not operands or len(operands) != (arity or len(operands)):
        raise ExpressionError(f"{word} cannot take {len(operands)} operands", f"Give it {arity or 'some'}.")
    return operands


def names_of(tree: Node) -> list[str]:
    """Return the gates and events that a proposition reads."""
    return list(dict.fromkeys(node for node in walk(tree) if isinstance(node, str)))


def renamed(tree: Node, new: Callable[[str], Node]) -> Node:
    """Return the proposition with `new(name)` in place of each name."""
    if isinstance(tree, Call):
        return Call(tree.function, tuple(renamed(argument, new) for argument in tree.arguments))
    return new(tree) if isinstance(tree, str) else tree


def gate_of(call: Call, name: str, input_for: Callable[[Node], str]) -> StaticGate:
    """Return the gate of the outermost connective. `input_for` returns the name of the input for an operand."""
    count = THRESHOLDS[call.function]
    inputs = [input_for(operand) for operand in call.arguments[count:]]
    if not count:
        gate: StaticGate = _PLAIN[call.function](name, inputs)
        return gate
    bounds: Sequence[Any] = (*call.arguments[:count], len(inputs))
    least, most = int(bounds[0]), min(int(bounds[1]), len(inputs))
    if least > most:
        return Nor(name, [input_for(1.0)])
    if least and most == len(inputs):
        return KofN(name, inputs, fail=least)
    return Cardinality(name, inputs, min=least, max=most)


def holds(tree: Node, failed: Container[str]) -> bool:
    """Return whether a proposition is true when exactly the `failed` names hold."""
    if not isinstance(tree, Call):
        return tree in failed if isinstance(tree, str) else bool(tree)
    gate = gate_of(tree, "", lambda operand: str(holds(operand, failed)))
    return gate.vote().holds([state == "True" for state in gate.inputs])
