"""The syntax of arithmetic in a model: text to a tree and back. Nothing is ever passed to ``eval``.

Operators become calls, under the names that Open-PSA gives them. A name that is no plain word goes in backquotes.
"""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from gates.errors import FtreeError
from gates.units import unit_of

MAX_LENGTH = 100_000
MAX_DEPTH = 100


class ExpressionError(FtreeError):
    """An expression cannot be read or has no value."""

    def __init__(self, cause: str, mend: str | None = None, code: str = "bad-expression") -> None:
        super().__init__(cause, code=code)
        self.cause, self.mend = cause, mend


class Call(NamedTuple):
    """A function or an operator with its arguments."""

    function: str
    arguments: tuple[Node, ...]


Node: TypeAlias = float | str | Call
"""A constant, a name, or a call."""

_BINARY = {
    **dict.fromkeys(["<", "<=", ">", ">=", "==", "!="], 1),
    **dict.fromkeys("+-", 2),
    **dict.fromkeys("*/", 3),
    "^": 5,
}
_SIGN_BINDING = 4
_FUNCTION_OF = {
    "+": "add",
    "-": "sub",
    "*": "mul",
    "/": "div",
    "^": "pow",
    "<": "lt",
    "<=": "leq",
    ">": "gt",
    ">=": "geq",
    "==": "eq",
    "!=": "df",
}
_OPERATOR_OF = {function: operator for operator, function in _FUNCTION_OF.items()}
_WORD = r"[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<word>{_WORD})|`(?P<quoted>[^`]+)`"
    r"|(?P<sign>\*\*|[<>=!]=|\S))"
)


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = [(match.lastgroup or "", match[match.lastgroup or 0]) for match in _TOKEN.finditer(text.strip())]
        self.tokens.append(("end", ""))
        self.position = 0

    def sign(self) -> str:
        kind, text = self.tokens[self.position]
        return "" if kind != "sign" else "^" if text == "**" else text

    def accept(self, sign: str) -> bool:
        found = self.sign() == sign
        self.position += found
        return found

    def unexpected(self) -> ExpressionError:
        kind, text = self.tokens[self.position]
        bracketed = "In arithmetic, put a number with its unit in brackets, as in 2 * (500 FIT)."
        mends = {",": "Write decimals with a point.", "%": "Write a percentage as a fraction, or in brackets."}
        mends |= {text: bracketed} if kind == "word" and unit_of(text) else {}
        cause = "the expression ends too soon" if kind == "end" else f"'{text}' is not expected there"
        return ExpressionError(cause, mends.get(text, "Use numbers, parameters, + - * / ^, brackets and functions."))

    def expression(self, least: int, depth: int) -> Node:
        left, previous = self.operand(depth), ""
        while _BINARY.get(operator := self.sign(), 0) >= least:
            self.position += 1
            operands = [left]
            binding = _BINARY[operator]
            if binding == 1 and _BINARY.get(previous) == 1:
                raise ExpressionError("comparisons cannot be chained", "Join them with and(...).")
            operands.append(self.expression(_SIGN_BINDING if operator == "^" else binding + 1, depth + 1))
            while operator in "+-*/" and self.accept(operator):
                operands.append(self.expression(binding + 1, depth + 1))
            left, previous, depth = Call(_FUNCTION_OF[operator], tuple(operands)), operator, depth + 1
        return left

    def operand(self, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise ExpressionError(f"the expression nests deeper than {MAX_DEPTH}", "Move parts of it to parameters.")
        if self.accept("-"):
            inner = self.expression(_SIGN_BINDING, depth + 1)
            return -inner if isinstance(inner, float) else Call("neg", (inner,))
        if self.accept("+"):
            return self.expression(_SIGN_BINDING, depth + 1)
        if self.accept("("):
            return self.closed(self.expression(1, depth + 1))
        kind, text = self.tokens[self.position]
        if kind in ("sign", "end"):
            raise self.unexpected()
        self.position += 1
        if kind == "number":
            if math.isinf(value := float(text)):
                raise ExpressionError(f"{text[:40]} is beyond what numbers can hold", "Write a smaller one.")
            return value
        if kind == "quoted" or not self.accept("("):
            return text
        arguments = [] if self.sign() == ")" else [self.expression(1, depth + 1)]
        while self.accept(","):
            arguments.append(self.expression(1, depth + 1))
        return self.closed(Call(text, tuple(arguments)))

    def closed(self, node: Node) -> Node:
        if not self.accept(")"):
            raise self.unexpected()
        return node


@functools.lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    """Read an expression, or raise ExpressionError."""
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"the expression is over {MAX_LENGTH} characters", "Move parts of it to parameters.")
    parser = _Parser(text)
    node = parser.expression(1, 0)
    if parser.tokens[parser.position][0] != "end":
        raise parser.unexpected()
    return node


def render(node: Node) -> str:
    """Return the text that `parse` reads as `node`."""
    if isinstance(node, str):
        return node if re.fullmatch(_WORD, node) else f"`{node}`"
    if not isinstance(node, Call):
        return repr(node).removesuffix(".0")
    if _is_infix(node):
        parts = [
            f"({render(argument)})" if _needs_brackets(argument) else render(argument) for argument in node.arguments
        ]
        return f" {_OPERATOR_OF[node.function]} ".join(parts)
    return f"{node.function}({', '.join(map(render, node.arguments))})"


def _is_infix(call: Call) -> bool:
    operator = _OPERATOR_OF.get(call.function)
    return operator is not None and (len(call.arguments) == 2 or (len(call.arguments) > 2 and operator in "+-*/"))


def _needs_brackets(node: Node) -> bool:
    return _is_infix(node) if isinstance(node, Call) else not isinstance(node, str) and node < 0


def walk(node: Node) -> Iterator[Node]:
    """Yield a node and all below it."""
    stack = [node]
    while stack:
        yield (current := stack.pop())
        if isinstance(current, Call):
            stack.extend(reversed(current.arguments))


def names_in(text: str) -> list[str]:
    """Return the names that an expression reads."""
    return [node for node in walk(parse(text)) if isinstance(node, str)]
