"""Finds the header of a model's sheet, and what each column below it holds."""

from __future__ import annotations

import difflib
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ftree.formats.draft import Draft, Place
from ftree.formats.tables import cells, row_types
from ftree.formats.tables.columns import HEADINGS, NAME_HEADINGS, Column, column_of, columns_of, merit
from ftree.formats.tables.fmea_columns import MODE, RATIO
from ftree.formats.tables.fmea_layout import fmea_layout
from ftree.formats.tables.sheets import Cell, Sheet, text_of
from ftree.formats.tables.units import split_heading, unit_of
from gates.errors import LimitError

NOTE = "the column is not understood, and is kept only as a note"
INPUTS, TYPE = ("inputs",), ("type",)

_MOST_TITLE_ROWS = 100
_NUMBERED_INPUT = re.compile(r"(?:inputs?|in|child|children)(?:_?(?:#|no\.?|nr\.?)?_?([0-9]{1,4})|_([a-z]))")
_NO_NAME = re.compile(r"[(\[]?(?:|[-–—]|units?:?|einheit|unités?)[)\]]?|[(\[].*[)\]]", re.IGNORECASE)
_SHARES = (("detected",), ("tests", "coverage"), ("ccf_factor",), ("detected_ccf_factor",), RATIO)
_LOGIC_HEADINGS = ("gate", "logic", "operator", "gate_logic", "logic_gate")


class Layout(NamedTuple):
    """A sheet's columns, and the rows below its header. `order` has the columns' indices, with the inputs in order."""

    columns: list[Column]
    order: list[int]
    body: list[tuple[int, list[Cell]]]


def header_index(sheet: Sheet) -> int | None:
    """The index of the header row, below any title, or None if there is none."""
    merits = [merit(row[: cells.MAX_COLUMNS]) for _, row in sheet.rows[:_MOST_TITLE_ROWS]]
    good = [index for index, value in enumerate(merits) if value > 1] or [i for i, value in enumerate(merits) if value]
    return good[0] if good else None


def layout_of(sheet: Sheet, header: int, draft: Draft) -> Layout:
    """The layout of a sheet. What is wrong with its header goes to the draft."""
    (line, top), body = sheet.rows[header], sheet.rows[header + 1 :]
    if len(top) > cells.MAX_COLUMNS:
        raise LimitError(f"{sheet.name}: it has over {cells.MAX_COLUMNS:,} columns.")
    place, width = (sheet.name, line), min(max(len(row) for _, row in sheet.rows[header:]), cells.MAX_COLUMNS)
    headings, repeated = _padded(top, width), [top]
    if body and _goes_on(columns_of(headings), body[0][1]):
        repeated.append(body[0][1])
        groups = {
            index + offset: index for index in range(width) for offset in range(1, sheet.merged.get((line, index), 1))
        }
        below = _padded(body[0][1], width)
        headings = [
            _joined(headings[groups.get(i, i)], lower, draft, place) if lower else headings[i]
            for i, lower in enumerate(below)
        ]
    body = [numbered for numbered in body if numbered[1] not in repeated]
    for index in (index for index, heading in enumerate(headings) if heading.lower() == "distribution"):
        if not any(cells.is_number(cell) for _, row in body for cell in row[index : index + 1]):
            headings[index] = "law"  # in an FMEA, a "Distribution" of numbers holds the mode ratios
    columns = _with_types(headings, body)
    order = _spread_inputs(columns)
    columns, body = fmea_layout(columns, body, draft, place)
    columns = [_checked(column, draft, place) for column in columns]
    for index, column in enumerate(columns):
        if (
            column.path in _SHARES
            and not column.unit
            and any(_is_percentage(row[index:]) for row in _without_totals(columns, body))
        ):
            draft.warn("the column has numbers over 1, so all of it is read in %", None, place, column.heading)
            columns[index] = column._replace(unit="%")
    counts = Counter(column.path for column in columns if not column.is_optional)
    for path in (path for path, count in counts.items() if count > 1 and path not in ((), INPUTS, TYPE)):
        draft.report(f"two columns give {'.'.join(path)}", "Remove or rename one.", place)
    return Layout(columns, order, body)


def _without_totals(columns: list[Column], body: list[tuple[int, list[Cell]]]) -> Iterator[list[Cell]]:
    """Yield the rows that have a name or a mode. A sum of fractions would look like a percentage."""
    naming = [index for index, column in enumerate(columns) if column.path in (("name",), MODE)]
    for _, row in body:
        names = [text for index in naming for text in map(text_of, row[index : index + 1]) if text]
        if names and not any(map(cells.is_total, names)):
            yield row


def _is_percentage(rest: list[Cell]) -> bool:
    """Whether the first of these cells is a bare number that is too large for a fraction."""
    text = text_of(rest[0]).replace(",", ".") if rest and not hasattr(rest[0], "unit") else ""
    return bool(re.fullmatch(r"[0-9]{1,3}(?:\.[0-9]+)?", text)) and 1 < float(text) <= 100


def _padded(row: list[Cell], width: int) -> list[str]:
    return [*map(text_of, row), *[""] * width][:width]


def _goes_on(columns: list[Column], row: list[Cell]) -> bool:
    """Whether the row below the header belongs to it: as a row of units, or since the heading of names spans both."""
    given = {column.path: (column.heading, text_of(cell)) for column, cell in zip(columns, row, strict=False)}
    heading, name = given.get(("name",), (None, ""))
    if name == heading:
        return not any(cells.is_number(cell) for cell in row if not text_of(cell).isdigit()) and all(
            text == upper or _NO_NAME.fullmatch(text) for upper, text in [given.get(TYPE, ("", ""))]
        )
    return all(map(_NO_NAME.fullmatch, [name, given.get(TYPE, ("", ""))[1]])) and cells.are_units(row)


def _joined(upper: str, lower: str, draft: Draft, place: Place) -> str:
    """One heading from those of two rows."""
    unit, column = lower.strip("[]() "), column_of(upper)
    if lower == upper or not upper:
        return lower
    if cells.word_of(upper) in NAME_HEADINGS or (unit_of(unit) == unit_of("") and column.path != INPUTS):
        return upper
    both = f"{upper} {lower}"
    if _NUMBERED_INPUT.fullmatch(cells.word_of(both)) or (unit_of(unit) is None and column_of(both).path):
        return both
    if not column.path and (column_of(lower).path or _NUMBERED_INPUT.fullmatch(cells.word_of(lower))):
        return both if unit_of(unit) else lower
    words, stated = split_heading(upper)
    if stated and column.unit and unit_of(stated) != unit_of(unit):
        draft.report(f"the column '{upper}' has the unit {unit} below it", "Make the two agree.", place)
    return f"{words if column.unit else upper} ({unit})"


def _with_types(headings: list[str], body: list[tuple[int, list[Cell]]]) -> list[Column]:
    """The columns. One that is headed Gate may hold names or types, and only its cells can tell."""
    columns = columns_of(headings)
    is_tree = any(
        column.path in (INPUTS, ("parent",)) or _NUMBERED_INPUT.fullmatch(cells.word_of(column.heading))
        for column in columns
    )
    typed = (
        row[index] for index, column in enumerate(columns) if column.path == TYPE for _, row in body if index < len(row)
    )
    if any((meaning := row_types.meaning_of(text_of(cell))) and meaning[0] == "gates" for cell in typed):
        return columns
    for index in (i for i, heading in enumerate(headings) if is_tree and cells.word_of(heading) in _LOGIC_HEADINGS):
        texts = [text for _, row in body for text in _padded(row[index : index + 1], 1) if not cells.is_dash(text)]
        types = [text for text in texts if row_types.meaning_of(text) or row_types.is_vote(text)]
        others = columns_of([*headings[:index], "", *headings[index + 1 :]])
        if 2 * len(types) >= len(texts) > 0 and any(column.path == ("name",) for column in others):
            others[index] = Column(headings[index], TYPE)
            return others
    return columns


def _spread_inputs(columns: list[Column]) -> list[int]:
    """Make inputs of the columns Input 1, Input 2 and of those without a heading after them. Give their order."""
    ranks: dict[int, int] = {}
    for index, column in enumerate(columns if any(column.path == TYPE for column in columns) else ()):
        numbered = _NUMBERED_INPUT.fullmatch(cells.word_of(column.heading))
        if numbered or column.path == INPUTS or (re.fullmatch("[0-9]*", column.heading) and index - 1 in ranks):
            columns[index] = Column(column.heading, INPUTS)
            ranks[index] = int(numbered[1] or ord(numbered[2])) if numbered else ranks.get(index - 1, 0)
    return sorted(range(len(columns)), key=lambda index: ranks.get(index, 0))


def _checked(column: Column, draft: Draft, place: Place) -> Column:
    """A column that is not understood becomes an attribute, unless it looks like a slip for one that is."""
    if column.path or not column.heading:
        return column
    near = difflib.get_close_matches(column.heading.lower()[:50], HEADINGS, n=1, cutoff=0.85)
    if near and not _NUMBERED_INPUT.fullmatch(cells.word_of(column.heading)):
        draft.report(f"the column '{column.heading}' is not known", f"Did you mean '{near[0]}'?", place)
    else:
        draft.warn(NOTE, None, place, column.heading)
    return Column(column.heading, ("attributes", column.heading))
