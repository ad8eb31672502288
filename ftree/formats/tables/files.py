"""Opens a table's file, be it a model, a profile or life data: a workbook, or text whose separator is guessed."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable

from ftree.formats.tables.cells import is_number
from ftree.formats.tables.sheets import Cell, Sheet, csv_sheet
from ftree.formats.tables.workbooks import read_workbook
from ftree.formats.text import Source

Merit = Callable[[list[Cell]], int]

_LONGEST_LINE = 20_000


def sheets_of(source: Source, merit: Merit, separators: str = "\t;|,") -> list[Sheet]:
    """The sheets of a file. `merit` tells how well a row serves as a header, and the first separator wins a tie."""
    if source.is_workbook:
        return read_workbook(source)
    # csv.Sniffer would take a decimal comma for the separator, and gives up on a title above the header.
    lines = [line[:_LONGEST_LINE] for line in source.decoded[: 10 * _LONGEST_LINE].split("\n")[:200]]
    return [csv_sheet(source, max(separators, key=lambda separator: _evidence(lines, separator, merit)))]


def _evidence(lines: list[str], separator: str, merit: Merit) -> tuple[int, int, int]:
    """The merit of a separator's best header, how many rows of numbers it parts cleanly, and how many at all."""
    parted = (next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in lines)
    rows: list[list[Cell]] = [[cell.strip() for cell in row[:200]] for row in parted]
    # A space may stand within a heading, and a comma within a number, so they need more than one heading to show.
    headers = [row for row in rows if separator != " " and (separator != "," or len(row) > 1)]
    data = [row for row in rows if any(map(is_number, row))]
    wide = [row for row in data if len(row) > 1]
    wide = wide if 2 * len(wide) > len(data) else []
    clean = [row for row in wide if not re.search(r"[\t;|]", "".join(map(str, row)))]
    return max(map(merit, headers), default=0), len(clean), len(wide)
