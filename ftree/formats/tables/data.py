"""Reads a plain table of columns, such as a load profile or life data, from CSV, xlsx or pasted text."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ftree.formats.draft import MAX_PROBLEMS, Refused, without_collector
from ftree.formats.tables import cells
from ftree.formats.tables.files import sheets_of
from ftree.formats.tables.sheets import Cell, Sheet, text_of
from ftree.formats.tables.units import split_heading, unit_of
from ftree.formats.text import Source
from gates.errors import ModelError, Problem
from gates.numbers.distributions import Array

_MOST_TITLE_ROWS = 100


@dataclass(frozen=True)
class DataColumn:
    """A column's heading as written, its `word` in lower case without the `unit`, and its cells."""

    heading: str
    word: str
    unit: str
    cells: list[Cell]


@dataclass(frozen=True)
class DataTable:
    """The columns that hold anything, and the line of each row. Without a header, every heading is empty."""

    name: str
    columns: list[DataColumn]
    lines: list[int]
    delimiter: str
    warnings: list[str]

    def find(self, *words: str) -> DataColumn | None:
        """Return the column with the first of these headings that the table has."""
        return next((column for word in words for column in self.columns if column.word == cells.word_of(word)), None)

    def error(self, cause: str, mend: str | None = None, row: int | None = None) -> ModelError:
        """Return the error for a problem of the table, or of one row, counted from 0."""
        return ModelError(Problem(cause, mend=mend, file=self.name, line=None if row is None else self.lines[row]))

    def texts(self, column: DataColumn) -> list[str]:
        """Return a column as text. A whole number has no decimals."""
        return list(map(text_of, column.cells))

    def numbers(self, column: DataColumn) -> Array:
        """A column's numbers in its own unit, with NaN for an empty cell. Raises ModelError with each bad line."""
        if (plain := self._numerals.plain(column.cells)) is not None:
            return np.array(plain, float)
        found, problems = np.full(len(column.cells), np.nan), []
        for row, cell in enumerate(column.cells):
            try:
                if cell != "":
                    found[row] = self._numerals.in_unit(cell, column.unit)
            except Refused as refusal:
                problems.append(
                    Problem(refusal.cause, column.heading or None, refusal.mend, self.name, self.lines[row])
                )
                if len(problems) == MAX_PROBLEMS:
                    break
        if problems:
            raise ModelError(problems)
        return found

    @cached_property
    def _numerals(self) -> cells.Numerals:
        return cells.Numerals([cell for column in self.columns for cell in column.cells], self.delimiter)


def read_table(
    table: str | os.PathLike[str] | bytes | Source,
    headings: Collection[str] = (),
    *,
    name: str = "the table",
    encoding: str | None = None,
    entries: Collection[str] = (),
) -> DataTable:
    """Read a file by its path, or a content that messages call `name`.

    `headings` are those that the caller knows. They help to find the header below any title, and the sheet.
    A row with one of the words `entries` is data, even if it has no number and a cell that reads like a unit.
    """
    if isinstance(table, bytes):
        table = Source(name, table, encoding=encoding)
    source = table if isinstance(table, Source) else Source.open(Path(table), os.fspath(table), encoding)
    known = set(map(cells.word_of, headings))
    with without_collector():
        sheets = sheets_of(source, lambda row: _known_in(row, known), "\t;|, ")
        sheets = [sheet._replace(rows=_without_comments(sheet)) for sheet in sheets]
        if not (sheets := [sheet for sheet in sheets if sheet.rows]):
            raise source.error("the table is empty")
        sheet = max(
            sheets, key=lambda candidate: max(_known_in(row, known) for _, row in candidate.rows[:_MOST_TITLE_ROWS])
        )
        remarks = [*source.warnings, *sheet.remarks]
        if len(sheets) > 1:
            remarks.append(Problem("only this sheet of the workbook is read", file=sheet.name))
        return _table(sheet, known, remarks, entries)


def _without_comments(sheet: Sheet) -> list[tuple[int, list[Cell]]]:
    """Return a line that begins with # and a space is a comment, but among the first ones it may be the header."""
    head, rest = sheet.rows[:_MOST_TITLE_ROWS], sheet.rows[_MOST_TITLE_ROWS:]
    start = next((index for index, (_, row) in enumerate(head) if any(map(cells.is_number, row))), len(head))
    body = [(line, row) for line, row in head[start:] + rest if str(row[0])[:2] not in ("#", "# ")]
    return head[:start] + body


def _known_in(row: list[Cell], known: set[str]) -> int:
    return sum(_words(cell)[0] in known for cell in row[:200] if isinstance(cell, str) and cell)


def _words(heading: str) -> tuple[str, str]:
    words, unit = split_heading(heading.lstrip("# "))
    return cells.word_of(words), unit


def _header(rows: list[list[Cell]], known: set[str]) -> tuple[int | None, int]:
    """Which of the first rows is the header, if one is, and which is the first of the data."""
    scores = [_known_in(row, known) * (not any(map(cells.is_number, row))) for row in rows]
    if max(scores):
        # Of a title and a header that have the same known word, the header is the wider.
        header = max(range(len(rows)), key=lambda index: (scores[index], len(rows[index]) - rows[index].count("")))
        return header, header + 1
    # Data is told from a title such as "Run, 3" by having a number wherever most rows have one.
    numeric = [frozenset(index for index, cell in enumerate(row) if cells.is_number(cell)) for row in rows]
    usual = Counter(places for places in reversed(numeric) if places).most_common(1)
    if not usual:
        return 0, 1
    wanted = usual[0][0]
    filled = [{index for index in wanted if row[index : index + 1] not in ([], [""])} for row in rows]
    start = next(index for index, places in enumerate(filled) if places and places <= numeric[index])
    while start and len(rows[start - 1]) > 1 and min(wanted) in numeric[start - 1]:
        start -= 1  # a row of data with a slip in it
    header = start - 1 - (start > 1 and cells.are_units(rows[start - 1]) and filled[start - 2] == wanted)
    return (header, header + 1) if header >= 0 else (None, 0)


def _table(sheet: Sheet, known: set[str], remarks: list[Problem], entries: Collection[str]) -> DataTable:
    header, start = _header([row for _, row in sheet.rows[:_MOST_TITLE_ROWS]], known)
    headings = [] if header is None else list(map(text_of, sheet.rows[header][1]))
    if sheet.delimiter == " " and headings:
        headings = re.findall(r"[^\s#]\S*(?: [(\[][^)\]]*[)\]])?", " ".join(headings))
    body, units = sheet.rows[start:], list[str]()
    is_entry = body and entries and any(cells.word_of(text_of(cell)) in entries for cell in body[0][1])
    if header is not None and body and cells.are_units(body[0][1]) and not is_entry:
        units = [text_of(cell).strip("[]() ") for cell in body.pop(0)[1]]
    if body and any(isinstance(cell, str) and cells.is_total(cell) for cell in body[-1][1]):
        remarks.append(Problem("the row is a total, and is not read", file=sheet.name, line=body.pop()[0]))
    if not body:
        raise ModelError(Problem("the table has no rows of data", file=sheet.name))
    width = max(len(row) for _, row in body)
    if sheet.delimiter == "," and 1 < len(headings) < width:
        for line, row in body:
            if any(row[len(headings) :]):
                mend = "Add a heading, or put quotes around a value that holds the delimiter."
                raise ModelError(Problem("it has a value in a column with no heading", None, mend, sheet.name, line))
    columns = []
    for index in range(min(max(width, len(headings)), cells.MAX_COLUMNS)):
        heading, below = ("".join(texts[index : index + 1]) for texts in (headings, units))
        values = [row[index] if index < len(row) else "" for _, row in body]
        word, unit = _words(heading)
        if heading or values.count("") < len(values):
            stated = below or unit
            if (rate := unit_of(stated)) and rate.is_rate and re.match("/", stated) and word in ("t", "time"):
                stated = stated[1:].strip()
            columns.append(DataColumn(heading, word, stated, values))
    return DataTable(sheet.name, columns, [line for line, _ in body], sheet.delimiter, list(map(str, remarks)))
