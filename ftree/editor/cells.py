"""Pasted text: whether it is a table, which the reader of files takes, or lines as they are typed into the outline."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable
from typing import NamedTuple

from ftree.editor.lines import label_in
from ftree.formats.pasted import has_header
from ftree.formats.tables.cells import is_number
from ftree.formats.tables.columns import column_of

_BULLET = re.compile(r"(?:[-*•◦▪–]|\d+(?:\.\d+)*[.)])\s+")


class Row(NamedTuple):
    """A line's depth in an outline, and those of its cells that hold anything."""

    indent: int
    cells: list[str]


def cells_of(text: str) -> list[list[str]]:
    """Return the cells that a spreadsheet has put on the clipboard, row by row."""
    try:
        return list(csv.reader(io.StringIO(text, newline=None), delimiter="\t", strict=True))
    except csv.Error:  # Quotes are the text's own: a spreadsheet adds them only around a line break or a tab.
        return [line.split("\t") for line in text.splitlines()]


def outline_rows(text: str) -> list[Row]:
    """Return the rows that hold anything. Empty cells at the left indent a row, as spaces do."""
    lines = ["\t".join(re.sub("[\t\n]", " ", cell) for cell in row) for row in cells_of(text)]
    rows, lines = [], [line for line in lines if line.strip()]
    for line in lines:
        words = line.lstrip()
        indent = len(line.removesuffix(words).expandtabs(8))
        if len(lines) > 1 and (bullet := _BULLET.match(words)):
            words = words[bullet.end() :]
        rows.append(Row(indent, [cell.strip() for cell in words.split("\t") if cell.strip()]))
    return rows


def as_table(text: str, name_for: Callable[[str], str]) -> str | None:
    """Return the text as a table with a column of names, or None if it has no headings.

    A table that has only labels, or a heading over them that is not known, gets its names from `name_for`.
    """
    # Without its indent, a line of an outline such as "Component" is no header.
    if "\n" in text.strip() and has_header("\n".join(line.strip() for line in text.splitlines())):
        return text
    rows = [[cell.strip() for cell in row] for row in cells_of(text) if "".join(row).strip()]
    header = _header_index(rows)
    if header is None:
        return None
    headings, body = rows[header], rows[header + 1 :]
    worded = [index for row in body for index, cell in enumerate(row) if cell and not is_number(cell)]
    labels = next((index for index, cell in enumerate(headings) if _heads_labels(cell)), min(worded, default=0))
    headings[labels] = "label"
    names = [name_for(label) if (label := "".join(row[labels : labels + 1])) else "" for row in body]
    table = io.StringIO()
    named = ([name, *row] for name, row in zip(names, body, strict=True))
    csv.writer(table, delimiter="\t").writerows([["name", *headings], *named])
    return table.getvalue()


def _heads_labels(cell: str) -> bool:
    return column_of(cell[:500]).path == ("label",)


def _header_index(rows: list[list[str]]) -> int | None:
    """Return which row has headings: one with a heading of labels, or with words above the first numbers."""
    if len(rows) > 1 and any(map(_heads_labels, rows[0])):
        return 0
    first = next((index for index, row in enumerate(rows) if any(map(is_number, row[1:]))), 0)
    for index, row in enumerate(rows[:first]):
        pairs = [pair for pair in zip(row, rows[first], strict=False) if any(pair)]
        is_parent = not pairs[0][1]
        above = (upper for upper, lower in pairs[1:] if is_number(lower))
        if not is_parent and any(upper and label_in(upper) == " ".join(upper.split()) for upper in above):
            return index
    return None
