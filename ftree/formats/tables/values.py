"""Turns a cell into the value of a key, in the model's units."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from ftree.formats.draft import Draft, Place
from ftree.formats.tables import cells
from ftree.formats.tables.columns import SEPARATORS, Column, Path, is_numeric, mode_level
from ftree.formats.tables.sheets import Cell, text_of
from ftree.formats.tables.units import Unit, conversion, unit_of
from ftree.formats.text import Refused, parse_json
from gates.numbers.expressions import ExpressionError, names_in
from gates.records import Element, Number, Spec
from gates.units import with_unit

FLAGS = {**dict.fromkeys(["true", "yes", "1"], True), **dict.fromkeys(["false", "no", "0"], False)}
_RATES = ("rate", "frequency")
_TIMES = {"mean", "scale", "location", "loc", "sd", "low", "high", "mu", "life", "time", "times", "mission_time"}
_TIMES |= {"period", "first", "duration", "age"}
_UPKEEP = ("repair", "tests", "replace")


def put(data: dict[str, Any], path: Path, value: Any) -> None:
    """Give the key at a path its value."""
    for key in path[:-1]:
        data = data.setdefault(key, {})
        if not isinstance(data, dict):
            raise Refused(f"{key} is given both as one value and in parts", "Keep one.")
    if path[-1] in data and data[path[-1]] != value:
        raise Refused(f"{'.'.join(path)} is given twice", "Keep one.")
    data[path[-1]] = value


@dataclass
class Context:
    """What the rows of all tables need to know of each other.

    `names` has all that the files define, and `mentioned` all that they refer to. `unitless` has the headings of the
    times and rates that had no unit.
    """

    draft: Draft
    names: set[str]
    mentioned: set[str]
    types: dict[str, Element]
    parents: set[str] = field(default_factory=set)
    unitless: dict[str, Place] = field(default_factory=dict)


class ValueReader:
    """Reads the cells of the row at a `place`. `row_unit` is that row's own unit."""

    def __init__(self, numerals: cells.Numerals, context: Context, place: Place) -> None:
        self.numerals, self.place, self.row_unit = numerals, place, ""
        self.draft, self.names, self.unitless = context.draft, context.names, context.unitless
        self.mentioned, self.types = context.mentioned, context.types

    def value(self, cell: Cell, spec: Spec, path: Path, column: Column) -> Any:
        """Return a cell's value for the key at a path, in the model's units."""
        if spec.kind == "text" and (spec.is_note or path[0] == "document") and not spec.many:
            return text_of(cell)
        text = cells.used_text(cell)
        if (spec.classes and text.startswith(("{", "["))) or (spec.by_mode and text.startswith("{")):
            unit = self._unit(path, column, "") or (self.row_unit if path[0] == "mechanisms" else "")
            if (stated := unit_of(unit)) != Unit() and self._factor(
                ("rate" if stated and stated.is_rate else "life",), column, unit
            ) != 1:
                raise Refused(f"a unit cannot be applied to {text[:40]}", "Give each number a column.")
            return _json(text)
        if spec.many == "some" and not text.startswith("["):
            found = [text] if text in self.names else self.names_in(text)
            return found[0] if len(found) == 1 else found
        if spec.many and is_numeric(spec) and not text.startswith("{"):
            items = _json(text) if text.startswith("[") else [word for word in re.split(r",?[\s;|]+", text) if word]
            items = items if isinstance(cell, str) else [cell]
            return [
                self._number(entry, path, column) if isinstance(entry, str | int | float) else entry for entry in items
            ]
        if spec.many:
            return self.names_in(text)
        if spec.kind == "flag":
            return FLAGS.get(text.lower(), text)
        if not is_numeric(spec):
            return text.lower() if spec.choices or (path[-1] == "type" and path[0] != "attributes") else text
        return self._number(cell, path, column)

    def names_in(self, text: str) -> Any:
        """The names in a cell. Where commas or semicolons part them, or it is a row's name, one may hold spaces."""
        if text.startswith(("[", "{")) and text not in self.names:
            return _json(text)
        words = re.split(r"[,;|\n]" if re.search(r"[,;|\n]", text) else SEPARATORS, text)
        words = [word.strip() for word in words if word.strip()]
        return [text] if text in self.names and not all(word in self.names for word in words) else words

    def is_number(self, cell: Cell) -> bool:
        """Return whether a cell is a number or an expression, and not a remark."""
        if not isinstance(cell, str) or cells.is_number(cell):
            return cells.is_number(cell)
        try:
            return all(name in self.names for name in names_in(cell))
        except ExpressionError:
            return False

    def is_per_demand(self, cell: Cell, column: Column) -> bool:
        """Whether a rate is given per demand, by its cell, its column or its row. Raises Refused if those disagree."""
        texts = [self.numerals.quantity(cell)[1], column.unit, self.row_unit]
        units = {text: unit for text in texts if (unit := unit_of(text))}
        per_demand = [text for text, unit in units.items() if unit.per_demand]
        if per_demand and (timed := [text for text, unit in units.items() if unit.time]):
            raise Refused(f"its rate has the units {timed[0]} and {per_demand[0]}", "Keep the one that is meant.")
        if re.fullmatch(r"(?:1? ?/|per) ?d", self.row_unit.lower()):
            cause = f"the unit {self.row_unit} is read as per day"
            self.draft.warn(cause, "Write per day, or per demand.", self.place, column.heading)
        return bool(per_demand)

    def has_unit(self, cell: Cell, column: Column) -> bool:
        """Return whether a cell, its column or its row states a unit."""
        return bool(self.numerals.quantity(cell)[1] or column.unit or self.row_unit)

    def _number(self, cell: Cell, path: Path, column: Column) -> Number:
        number, own = self.numerals.quantity(cell)
        stated = unit_of(own)
        if isinstance(cell, str) and stated and stated.time in self.names and re.fullmatch(r"/ ?\w+", own):
            number, own = None, ""  # it is divided by a parameter
        if number is not None and own == "1" and "%" in self._unit(path, column, ""):
            number, own = number * 100, ""
        if number is not None and (written := self._left_to_the_model(number, own or column.unit, path)):
            return written
        factor = self._factor(path, column, "" if own == "1" and _is_timed(path) else own)
        value = text_of(cell) if number is None else number
        if path[-1] == "mu" and factor != 1:
            shift = math.log(factor)
            return f"({value}) + {shift!r}" if isinstance(value, str) else float(value) + shift
        return cells.scaled(value, factor)

    def _left_to_the_model(self, number: Decimal, unit: str, path: Path) -> str | None:
        """Return a number with its unit, for a key of which only the model knows the dimension, such as a limit."""
        stated = with_unit(number, unit)
        if not stated or stated.dimension == "chance" or _is_timed(path):
            return None
        if (known := unit_of(unit)) and known.time and not self.draft.time_unit:
            self.draft.defaults["time_unit"] = known.time
        return f"{cells.scaled(number, Decimal(1))} {unit}"

    def _unit(self, path: Path, column: Column, own: str) -> str:
        """Return the unit of the cell, else that of its column, else that of its row."""
        is_life = path[0] in ("life", "frequency") or (path[0] == "mechanisms" and path[2:3] == ("life",))
        row = unit_of(self.row_unit)
        if own or column.unit:
            if is_life and _disagree(row, unit_of(own or column.unit)):
                cause = f"the row's unit {self.row_unit} is overruled by {own or column.unit}"
                self.draft.warn(cause, "Make them agree.", self.place, column.heading)
            return own or column.unit
        if path == ("probability",) or (is_life and _is_timed(path)):
            return self.row_unit
        if path[0] not in _UPKEEP or not (_is_timed(path) or len(path) == 1) or not row or not row.time:
            return ""
        is_rate = path[-1] in _RATES
        if row.is_rate and not is_rate and conversion(row.time, False, self.draft.time_unit or row.time) != 1:
            # Repair times in hours beside rates per year are as common as times in years.
            taken = self.draft.header.get("time_unit") or row.time
            cause = f"the time has no unit beside a rate in {self.row_unit}, and is taken in {taken}"
            self.draft.warn(cause, "State it in the heading.", self.place, column.heading)
            return str(taken)
        return f"1/{row.time}" if is_rate else row.time if row.is_rate else self.row_unit

    def _factor(self, path: Path, column: Column, own: str) -> Decimal:
        unit = self._unit(path, column, own)
        stated = unit_of(unit)
        if stated and not stated.time and (stated == Unit() or not _is_timed(path)):
            if _is_timed(path):
                self.unitless.setdefault(column.heading, self.place)
            return stated.scale
        if not _is_timed(path):
            raise Refused(f"{'.'.join(path)} cannot have the unit '{unit[:40]}'", "Remove the unit.")
        if stated and stated.time and not self.draft.time_unit:
            # A model that states no unit of time takes the first that the table uses. Beside a rate that has none, a
            # test's months say nothing of it.
            self.draft.defaults["time_unit"] = "h" if path[0] in _UPKEEP and column.is_optional else stated.time
        return conversion(unit, path[-1] in _RATES, self.draft.time_unit)


def _disagree(first: Unit | None, second: Unit | None) -> bool:
    """Return whether both are units of a rate, and differ."""
    if not (first and second and first.is_rate and second.is_rate):
        return False
    return first.scale * conversion(f"1/{first.time}", True, second.time) != second.scale


def _is_timed(path: Path) -> bool:
    if mode_level(path) == len(path) - 1:  # a mode may be named like a key, as "high" is
        return path[0] == "repair"
    return (path[-1] in _RATES or path[-1] in _TIMES) and not {"strength", "size"}.intersection(path[-2:-1])


def _json(text: str) -> Any:
    try:
        return parse_json(text)
    except Refused:
        raise Refused(f"'{text[:40]}' is not valid JSON", 'Write a list such as ["pump A", "pump B"].') from None
