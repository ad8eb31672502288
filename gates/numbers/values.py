"""Checks each field of a record against its declaration, and puts in the values of its expressions."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, TypeVar

from gates.errors import Problem, code_of, suggestion
from gates.numbers.expressions import ExpressionError
from gates.numbers.parameters import Scope
from gates.records import REQUIRED, Record, Spec

_R = TypeVar("_R", bound=Record)
Path = tuple[str, ...]

_EXPECTED = {
    "number": "a number or an expression",
    "integer": "a whole number or an expression",
    "text": "text in quotes",
    "flag": "true or false",
    "name": "a name in quotes",
    "link": 'each link as ["from", "to"] or ["from", "to", "carrier"]',
    "record": "a table",
    "distribution": "a number or a distribution",
}


def misfit(spec: Spec, value: object) -> str | None:
    """Return the words for the expected type if the value has another type, and else None."""
    numeric = isinstance(value, float | int | str) and not isinstance(value, bool)
    if spec.kind in ("text", "name"):
        fits = isinstance(value, str)
    elif spec.kind == "link":
        fits = isinstance(value, list | tuple) and len(value) in (2, 3) and all(isinstance(end, str) for end in value)
    elif spec.kind == "flag":
        fits = isinstance(value, bool)
    else:
        fits = isinstance(value, spec.classes) or (numeric and spec.kind != "record")
    if not fits and spec.kind == "record" and len(spec.classes) == 1:
        return f"a table, such as {{ {next(iter(spec.classes[0].specs))} = ... }}"
    return None if fits else _EXPECTED[spec.kind]


def field_name(path: Path) -> str:
    """Return the name that a message gives to the value at a path, such as "life.rate"."""
    return ".".join(path[2:]).removesuffix("_") or (path[0] if len(path) == 1 else "the value")


def shown(value: object) -> str:
    """Return a value as a message quotes it, cut to 60 characters."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


class Checker:
    """Collects the problems of a model."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []

    def report(self, path: Path, cause: str, mend: str | None, code: str) -> None:
        """Record a problem at a path of keys, such as ``("events", "pump", "life")``."""
        self.problems.append(Problem(cause, path[1] if len(path) > 1 else None, mend, key=path, code=code))

    def report_type(self, path: Path, value: object, expected: str) -> None:
        """Record that a value is not of the expected type."""
        self.report(path, f"{field_name(path)} is {shown(value)}", f"Give {expected}.", "wrong-type")


class ValueChecker(Checker):
    """Checks the values of records, and evaluates their expressions."""

    def __init__(self, scope: Scope) -> None:
        super().__init__()
        self.scope = scope

    def checked(self, item: _R, path: Path, *, skip: tuple[str, ...] = ()) -> _R:
        """Return the record with each valid expression replaced by its value, and report each problem."""
        before = len(self.problems)
        state, changes = vars(item), {}
        for name, spec in item.specs.items():
            value = state[name]
            if (
                value is spec.default
                or name in skip
                or (spec.kind == "text" and not spec.choices and type(value) is str)
            ):
                continue
            if spec.default is REQUIRED and (value is None or value in ("", ())):
                cause = f"{field_name((*path, name))} is missing or empty"
                self.report((*path, name), cause, f"Give it. {spec.doc}", "missing-value")
            elif (result := self._field(spec, value, (*path, name))) is not value:
                changes[name] = result
        item = dataclasses.replace(item, **changes) if changes else item
        if len(self.problems) == before:
            self._check_keys_together(item, path)
        return item

    def _check_keys_together(self, item: Record, path: Path) -> None:
        where = f"in {field_name(path)}, " if path[2:] else ""
        for cause, mend in item.faults():
            self.report(path, where + cause, mend, code_of(cause, "inconsistent-keys"))

    def _field(self, spec: Spec, value: Any, path: Path) -> Any:
        if spec.by_mode and isinstance(value, Mapping):
            spec = spec._replace(many="table")
        if spec.many is None or (spec.many == "some" and not isinstance(value, tuple)):
            return self.value(spec, value, path)
        if spec.many in ("list", "some"):
            # A measured profile can have a million numbers.
            if spec.kind == "number" and set(map(type, value)) == {float} and all(map(spec.within.holds, value)):
                return value
            if spec.kind == "name" and set(map(type, value)) <= {str}:
                return value
            return tuple(self.value(spec, item, path) for item in value)
        if not isinstance(value, Mapping) or not all(isinstance(name, str) and name for name in value):
            self.report_type(path, value, "a table from names to values")
            return spec.default
        base = path[:-1] if spec.many == "inline" else path
        return {name: self.value(spec, item, (*base, name)) for name, item in value.items()}

    def value(self, spec: Spec, value: Any, path: Path) -> Any:
        """Return one value, evaluated if it is an expression, and report its problem if it has one."""
        if expected := misfit(spec, value):
            self.report_type(path, value, expected)
        elif isinstance(value, Record):
            return self.checked(value, path)
        elif spec.kind in ("number", "integer", "distribution"):
            return self._number(spec, value, path)
        elif spec.choices and value not in spec.choices:
            mend = suggestion(value, spec.choices) or f"Choose from {', '.join(spec.choices)}."
            self.report(path, f"{field_name(path)} cannot be {shown(value)}", mend, "unknown-choice")
        return value

    def _number(self, spec: Spec, value: Any, path: Path) -> Any:
        try:
            number = float(self.scope.evaluate(value))
        except ExpressionError as error:
            self.report(path, f"in {field_name(path)} = {shown(value)}, {error.cause}", error.mend, error.code)
            return value
        except OverflowError:
            number = math.inf
        whole = spec.kind == "integer"
        if not spec.within.holds(number) or (whole and not math.isclose(number, round(number), abs_tol=1e-9)):
            stated = f"{shown(value)} = {number:g}" if isinstance(value, str) else f"{number:g}"
            wanted = f"a whole number, {spec.within.words}" if whole else spec.within.words
            self.report(path, f"{field_name(path)} is {stated}", f"It must be {wanted}.", "out-of-range")
            return value
        if whole:
            return round(number)
        return value if type(value) is float else number
