"""Reads the sheets of an xlsx workbook, as they look to the person who made it."""

from __future__ import annotations

import datetime
import functools
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ftree.formats.tables.cells import MAX_COLUMNS
from ftree.formats.tables.sheets import Cell, Formatted, Sheet, Unreadable, unescaped
from ftree.formats.tables.units import Unit, temperature_unit, unit_of
from ftree.formats.text import MAX_BYTES, Source
from gates.errors import FtreeError, LimitError, Problem, listed

MAX_CELLS = 20_000_000

_MERGED = re.compile(rb"[<:]mergeCell\s[^>]*?ref=[\"']([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})")
_HIDDEN = re.compile(rb"[<:](row|col)(?=\s[^<>]*?\b(?:hidden=.(?:1|true)|(?:ht|width)=.0[\"']))([^<>]*)")
_IF_VOID = "Delete it if it is void."
_AWAITS_CALCULATION = re.compile(rb"fullCalcOnLoad=.(?:1|true)|calc(?:OnSave|Completed)=.(?:0|false)")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')


def read_workbook(source: Source) -> list[Sheet]:
    """The sheets of a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise LimitError(f"{source.name}: unpacked, it is over the limit of {MAX_BYTES // 10**6} MB.")
            parts = {name: archive.read(name) for name in archive.namelist() if name.endswith(".xml")}
        with warnings.catch_warnings(action="ignore"):
            return list(_worksheets(source, parts))
    except FtreeError:
        raise
    except Exception as error:  # openpyxl lets the errors of every layer below it through
        cause = f"it cannot be read as an xlsx workbook ({str(error)[:100] or type(error).__name__})"
        raise source.error(cause, "Save it again as .xlsx or .csv.") from None


def _worksheets(source: Source, parts: dict[str, bytes]) -> Iterator[Sheet]:
    """A formula that was never calculated looks empty or 0 among the values, so formulas are read in a second pass."""
    import openpyxl

    def opened(data_only: bool) -> list[Any]:
        book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=data_only, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()
        return list(book.worksheets)

    has_formulas = any(re.search(rb"[<:]f[\s>/]", part) for part in parts.values())
    # A program that writes formulas without calculating them stores 0, and leaves the rest to the spreadsheet.
    settings = parts.get("xl/workbook.xml", b"")
    cell_of = functools.partial(_cell, b"calcPr" in settings and not _AWAITS_CALCULATION.search(settings))
    sheets, seen = opened(True), 0
    for values, formulas in zip(sheets, opened(False) if has_formulas else sheets, strict=True):
        name = source.name if len(sheets) == 1 else f"{source.name} [{values.title}]"
        part = parts.get(values._worksheet_path, b"")
        rows, struck = [], []
        both = (values.iter_rows(), formulas.iter_rows()) if has_formulas else itertools.tee(values.iter_rows())
        has_struck_font = b"strike" in parts.get("xl/styles.xml", b"")
        for line, pair in enumerate(zip(*both, strict=True), 1):
            seen += len(pair[0]) + 1
            if seen > MAX_CELLS:
                raise LimitError(f"{source.name}: it has over {MAX_CELLS:,} cells.")
            cells = list(map(cell_of, *pair))
            if any(cell != "" for cell in cells):
                rows.append((line, cells))
                if has_struck_font and any(cell.value is not None and cell.font.strike for cell in pair[0]):
                    struck.append(line)
        remarks = list(_remarks(name, rows, struck, part))
        if values.sheet_state != "visible":
            remarks.append(Problem("the sheet is hidden, but is read", None, _IF_VOID, name))
        yield Sheet(name, rows, "", _spread_merged(rows, part), remarks)


def _remarks(name: str, rows: list[tuple[int, list[Cell]]], struck: list[int], part: bytes) -> Iterator[Problem]:
    """A warning for what is read although the author may have meant to remove it."""
    from openpyxl.utils import get_column_letter

    hidden_lines, hidden_columns = set(), set[int]()
    for tag, attributes in _HIDDEN.findall(part):
        numbers = {key: int(value) for key, value in re.findall(rb"\b(r|min|max)=.([0-9]{1,7})", attributes)}
        if tag == b"row":
            hidden_lines.add(numbers.get(b"r"))
        else:
            hidden_columns.update(range(numbers.get(b"min", 1), min(numbers.get(b"max", 0), MAX_COLUMNS) + 1))
    hidden = [line for line, _ in rows if line in hidden_lines]
    for what, lines in (("a cell is struck through", struck), ("the row is hidden", hidden)):
        if lines:
            more = f" (and so in rows {listed(map(str, lines[1:]))})" if lines[1:] else ""
            yield Problem(f"{what}, but is read{more}", None, _IF_VOID, name, lines[0])
    filled = {index for _, cells in rows if hidden_columns for index, cell in enumerate(cells, 1) if cell != ""}
    if columns := sorted(hidden_columns & filled):
        yield Problem("the column is hidden, but is read", listed(map(get_column_letter, columns)), _IF_VOID, name)


def _spread_merged(rows: list[tuple[int, list[Cell]]], part: bytes) -> dict[tuple[int, int], int]:
    """Give a merged cell's value to each of its rows. The result has its width, by its line and first column."""
    import bisect

    from openpyxl.utils import range_boundaries

    lines, widths = [line for line, _ in rows], {}
    for reference in _MERGED.findall(part):
        left, top, right, bottom = range_boundaries(reference.decode())
        covered = rows[bisect.bisect_left(lines, top) : bisect.bisect_right(lines, bottom)]
        if not covered or covered[0][0] != top or len(covered[0][1]) < left:
            continue
        value = covered[0][1][left - 1]
        for line, cells in covered:
            # What stood in the other cells before they were merged may still be stored, unseen.
            cells[left - 1 : right] = [""] * len(cells[left - 1 : right])
            cells += [""] * (left - len(cells))
            cells[left - 1] = value
            widths[line, left - 1] = right - left + 1
    return widths


def _cell(is_calculated: bool, stored: Any, written: Any) -> Cell:
    value = stored.value
    if written.data_type == "f" and (
        stored.data_type not in ("s", "str") if value is None else not is_calculated and value in (0, "0")
    ):
        return Unreadable("a formula that was never calculated", "")
    if value is None:
        return ""
    if stored.data_type == "e":
        return Unreadable(f"the error {value}", str(value))
    if isinstance(value, str | bool):
        return unescaped(value.strip()) if isinstance(value, str) else value
    if isinstance(value, datetime.timedelta):
        return Formatted(value.total_seconds() / 3600, "h")
    if not isinstance(value, int | float):
        return Unreadable(f"the date or time {value}", str(value).removesuffix(" 00:00:00"))
    unit = _unit_shown(stored.number_format)
    return value if unit is None else Formatted(value, unit)


@functools.lru_cache(maxsize=256)
def _unit_shown(number_format: str) -> str | None:
    """The unit that a number format puts after a number. A true percentage is stored as the fraction that it is."""
    if "%" in _LITERAL.sub("", number_format).partition(";")[0]:
        return "1"
    literal = "".join(map("".join, _LITERAL.findall(number_format.partition(";")[0]))).strip()
    return literal if unit_of(literal) not in (None, Unit()) or "°" in temperature_unit(literal) else None
