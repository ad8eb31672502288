"""Rows of cells from CSV, and to CSV and xlsx. Text that is written can never become a formula."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

from ftree.formats.text import CONTROL, MAX_BYTES, NOT_XML, Source
from gates.errors import FtreeError, Problem

MAX_CELL = 32_767
MAX_ROWS = 1_048_576

# A spreadsheet takes a cell for a formula by its first sign, and an apostrophe before that for a mark of text.
_GUARDED = r"[=+\-@'\s＝＋－＠]"
_IS_GUARDED = re.compile(rf"'(?:{_GUARDED}|_x00)")
_END = "\ud800"  # no decoded text holds it


class Unreadable(NamedTuple):
    """A cell that holds no value that can be used: `what` it holds, and the `text` that a note may keep."""

    what: str
    text: str
    mend: str = "Type its value, or calculate and save the workbook."


class Formatted(float):
    """A number whose format in a workbook shows its `unit`. That of a percentage is 1, as it is stored."""

    unit: str

    def __new__(cls, value: float, unit: str) -> Formatted:
        number = super().__new__(cls, value)
        number.unit = unit
        return number


Cell: TypeAlias = str | float | bool | Unreadable


class Sheet(NamedTuple):
    """The rows that hold anything, each with its line. An empty cell is an empty text.

    A merged cell's value stands in its first column, in each of its rows. `merged` has its width, by line and column.
    `remarks` are warnings for whoever uses the sheet.
    """

    name: str
    rows: list[tuple[int, list[Cell]]]
    delimiter: str = ""
    merged: Mapping[tuple[int, int], int] = MappingProxyType({})
    remarks: Sequence[Problem] = ()


def _escaped(text: str) -> str:
    """Control characters in the form _x000B_, as xlsx has them. So too a last space, which reading would trim."""
    return re.sub(rf"{NOT_XML}|\r|\s\Z|_(?=x[0-9A-F]{{4}}_)", lambda found: f"_x{ord(found[0]):04X}_", text)


def unescaped(text: str) -> str:
    """The text that a cell stands for."""
    return re.sub(r"_x((?!D[89A-F])[0-9A-F]{4})_", lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def _plain(value: object) -> str | int | float | bool:
    """A value as one of the types that a cell has."""
    if value is None:
        return ""
    if isinstance(value, bool | str):
        return value
    if isinstance(value, Real):
        number = int(value) if isinstance(value, Integral) else float(value)
        return number if isinstance(number, int) or math.isfinite(number) else str(number)
    return " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _csv_text(value: object) -> str:
    cell = _plain(value)
    if not isinstance(cell, str):
        return str(cell).lower()
    return _escaped(f"'{cell}" if re.match(_GUARDED, cell) else cell)


def csv_bytes(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """A CSV file. It has a byte-order mark where Excel would misread it without one."""
    stream = io.StringIO()
    for row in [headers, *rows]:
        texts = [_csv_text(value) for value in row]
        # Where the list separator is a semicolon, an unquoted one would begin a new cell.
        quoted = ['"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\n]', text) else text for text in texts]
        stream.write(",".join(quoted) + "\r\n")
    text = stream.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def xlsx_bytes(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """A workbook of one sheet, with its header in bold and always in view."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    table = [[_plain(value) for value in row] for row in [headers, *rows]]
    table = [[_escaped(cell) if isinstance(cell, str) else cell for cell in row] for row in table]
    if len(table) > MAX_ROWS or any(isinstance(cell, str) and len(cell) > MAX_CELL for row in table for cell in row):
        raise FtreeError(f"A sheet holds {MAX_ROWS:,} rows, and a cell {MAX_CELL:,} characters. Write a .csv file.")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("ftree")
    sheet.freeze_panes = "A2"
    for index in range(len(headers)):
        widest = max(
            len(cell) if isinstance(cell, str) else 11 for row in table[:500] for cell in row[index : index + 1]
        )
        sheet.column_dimensions[get_column_letter(index + 1)].width = min(widest, 60) + 3

    def cell(value: Any, heading: bool) -> Any:
        if value == "" or isinstance(value, bool):
            return None if value == "" else value
        # As text, a number keeps its seventeenth digit, which openpyxl would round away.
        made = WriteOnlyCell(sheet, str(value))
        made.data_type = "s" if isinstance(value, str) else "n"
        if heading:
            made.font = Font(bold=True)
        return made

    for index, row in enumerate(table):
        sheet.append([cell(value, not index) for value in row])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def text_of(cell: Cell) -> str:
    """A cell as it would be typed. A whole number has no decimals."""
    if isinstance(cell, Unreadable):
        return cell.text
    return cell if isinstance(cell, str) else str(cell).lower().removesuffix(".0")


def csv_sheet(source: Source, delimiter: str) -> Sheet:
    """The rows of a text. A control character spoils only its own cell, but a file that is full of them is no text."""
    text = source.decoded
    controls = CONTROL.search(text) and len(CONTROL.findall(text))
    if controls and controls > 5 + len(text) / 50:
        text = source.text
    # A quote that is never closed would swallow the rows after it. It swallows this last line too, and so is found.
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    is_plain = not controls and "'" not in text and "_x" not in text
    limit, line, rows = csv.field_size_limit(MAX_BYTES), 1, list[tuple[int, list[Cell]]]()
    try:
        for row in reader:
            if row and row[-1].endswith(_END):
                if row != [_END]:
                    raise source.error("a quote is never closed", "Close it.", line)
            elif any(cells := [*map(str.strip, row)]):
                rows.append((line, cells if is_plain else [*map(_csv_cell, cells)]))  # type: ignore[arg-type]
            line = reader.line_num + 1
    finally:
        csv.field_size_limit(limit)
    return Sheet(source.name, rows, delimiter)


def _csv_cell(text: str) -> Cell:
    if control := CONTROL.search(text):
        return Unreadable(f"the control character {ord(control[0])}", CONTROL.sub(" ", text).strip(), "Remove it.")
    return unescaped(text[1:] if _IS_GUARDED.match(text) else text)
