"""Rewrites the names and the expressions in a record, as its fields' declarations show them."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from gates.numbers.expressions import ExpressionError, Node, names_in, parse, render
from gates.numbers.values import Path
from gates.records import Record, Spec
from gates.sequences.propositions import renamed

_R = TypeVar("_R", bound=Record)


def with_names_replaced(text: str, new: Callable[[str], Node]) -> float | str:
    """Return an expression with `new(name)` for each name. Text that is no expression, such as "5 FIT", stays."""
    try:
        if all(new(name) == name for name in names_in(text)):
            return text
    except ExpressionError:
        return text
    tree = renamed(parse(text), new)
    return tree if isinstance(tree, float) else render(tree)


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
            elif (result := self.value(spec, value, (*path, field), reserved)) != value:
                changes[field] = result
        return dataclasses.replace(item, **changes) if changes else item

    def value(self, spec: Spec, value: Any, path: Path, reserved: Collection[str] = ()) -> Any:
        """Return the value of one field, rewritten."""
        if isinstance(value, Record):
            return self.record(value, path, reserved)
        if isinstance(value, Mapping):
            key_spec = Spec("name" if spec.keys_are_names else "text", "")
            return {
                self.value(key_spec, name, path, reserved): self.value(spec, item, (*path, name), reserved)
                for name, item in value.items()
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
        found = []
        for item in items:
            if spec.kind == "name" and spec.many and isinstance(item, str) and item and item not in reserved:
                found += self.names(item, spec.refers, path)
            else:
                # In a list within a list, such as a link, each place has a meaning of its own.
                found.append(self.value(spec._replace(many=None), item, path, reserved))
        return tuple(found)

    def _logic(self, text: str, path: Path) -> float | str:
        return with_names_replaced(text, lambda name: self.one_name(name, "node", path))
