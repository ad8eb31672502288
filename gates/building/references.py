"""Rewrites the names and the expressions in a record, as its fields' declarations show them."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import re
from collections.abc import Callable, Collection, Container, Mapping
from typing import Any, TypeVar

from gates.numbers.expressions import ExpressionError, Node, parse, render, walk
from gates.numbers.values import Path
from gates.records import Record, Spec
from gates.sequences.propositions import renamed
from gates.units import Quantity, quantity

_R = TypeVar("_R", bound=Record)
_UNIT_MARK = "\N{INVISIBLE TIMES}"


def parse_with_units(text: str) -> Node:
    """Return `parse(text)`, in which a bracket or an argument such as 500 FIT is a name that nothing has."""
    try:
        return parse(text)
    except ExpressionError:
        marked = re.sub(
            r"(?<=[(,])[^(),`]+(?=[,)])",
            lambda part: f"`{_UNIT_MARK}{part[0].strip()}`" if quantity(part[0]) else part[0],
            text,
        )
        return parse(marked)


def unit_marked(name: str) -> Quantity | None:
    """Return the number with a unit that a name from `parse_with_units` stands for, if it stands for one."""
    return quantity(name[1:]) if name.startswith(_UNIT_MARK) else None


def operand(text: str, parameters: Container[str]) -> Node | None:
    """Return the node that can stand for a text within any expression, or None if there is none."""
    names = names_read(text)
    if (found := quantity(text)) and not (names and all(name in parameters for name in names)):
        # In arithmetic, degrees could be a temperature or a difference.
        return None if found.dimension == "temperature" else _UNIT_MARK + text.strip()
    try:
        return parse_with_units(text)
    except ExpressionError:
        return None


def render_with_units(node: Node) -> str:
    """Return the text that `parse_with_units` reads as `node`."""
    if isinstance(node, str) and node.startswith(_UNIT_MARK):
        return node.removeprefix(_UNIT_MARK)
    text = re.sub(rf"(\(|, )`{_UNIT_MARK}([^`]*)`(?=[,)])", r"\1\2", render(node))
    return re.sub(rf"`{_UNIT_MARK}([^`]*)`", r"(\1)", text)


def names_read(text: object) -> list[str]:
    """Return the names that an expression reads. Anything else reads none."""
    return list(_names_in_text(text)) if isinstance(text, str) else []


@functools.lru_cache(maxsize=4096)
def _names_in_text(text: str) -> tuple[str, ...]:
    try:
        return tuple(node for node in walk(parse_with_units(text)) if isinstance(node, str))
    except ExpressionError:
        return ()


def with_names_replaced(text: str, new: Callable[[str], Node]) -> float | str:
    """Return an expression with `new(name)` for each name. Text that is no expression, such as "5 FIT", stays."""
    if all(new(name) == name for name in names_read(text)):
        return text
    tree = renamed(parse_with_units(text), new)
    return tree if isinstance(tree, float) else render_with_units(tree)


class Rewriter:
    """Changes nothing by itself. A subclass says what becomes of a name and of an expression."""

    def names(self, name: str, table: str, path: Path) -> list[str]:
        """Return all that a name of an entry of `table` stands for. Events and gates have the table "node"."""
        return [name]

    def one_name(self, name: str, table: str, path: Path) -> str:
        """Return what a name stands for where there is no list."""
        return self.names(name, table, path)[0]

    def expression(self, text: str, path: Path) -> float | str:
        """Return what becomes of an expression."""
        return text

    def record(self, item: _R, path: Path, reserved: Collection[str] = (), **changes: Any) -> _R:
        """Return the record with its names and expressions rewritten at any depth, and with the given `changes`."""
        state, reserved = vars(item), {*reserved, *item._reserved_names}
        for field, spec in item.specs.items():
            value = state[field]
            if value is spec.default or field in changes or (spec.kind == "text" and type(value) is str):
                if spec.is_logic and value:
                    changes[field] = self._logic(value, (*path, field))
            elif (result := self.value(spec, value, (*path, field), reserved)) is not value and result != value:
                changes[field] = result
        return dataclasses.replace(item, **changes) if changes else item

    def value(self, spec: Spec, value: Any, path: Path, reserved: Collection[str] = ()) -> Any:
        """Return the value of one field, rewritten."""
        if isinstance(value, Record):
            return self.record(value, path, reserved)
        if isinstance(value, Mapping):
            return {
                new: self.value(spec, item, (*path, name), reserved)
                for name, item in value.items()
                for new in (self._all(name, "node", path, reserved) if spec.keys_are_names else [name])
            }
        if isinstance(value, tuple | list):
            return self._list(spec, value, path, reserved)
        if not isinstance(value, str) or not value or spec.kind in ("text", "flag", "record"):
            return value
        if spec.kind == "name":
            return value if value in reserved else self.one_name(value, spec.refers, path)
        return self.expression(value, path)

    def _list(self, spec: Spec, items: Any, path: Path, reserved: Collection[str]) -> Any:
        if set(map(type, items)) <= {float, int}:
            return items
        found: list[Any] = []
        for item in items:
            if spec.kind == "name":
                found += self._all(item, spec.refers, path, reserved)
            elif spec.kind == "link" and isinstance(item, tuple):
                found += self.links([self._all(end, "node", path, reserved) for end in item], path)
            else:
                found.append(item if spec.kind == "link" else self.value(spec, item, path, reserved))
        return tuple(found)

    def _all(self, name: Any, table: str, path: Path, reserved: Collection[str]) -> list[Any]:
        return self.names(name, table, path) if isinstance(name, str) and name and name not in reserved else [name]

    def links(self, ends: list[list[str]], path: Path) -> list[tuple[str, ...]]:
        """Return the links that one stands for, given all that each of its names does."""
        return list(itertools.product(*ends))

    def _logic(self, text: str, path: Path) -> float | str:
        return with_names_replaced(text, lambda name: self.one_name(name, "node", path))
