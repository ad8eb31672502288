"""Brings the rows of an FMEA into one form, in which each mode's row has all the cells of its part."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from ftree.formats.draft import Draft, Place
from ftree.formats.tables import cells
from ftree.formats.tables.columns import NAME_HEADINGS, Column
from ftree.formats.tables.fmea_columns import MODE, RATIO, part_columns
from ftree.formats.tables.safety import DANGEROUS_RATES
from ftree.formats.tables.sheets import Cell, text_of
from ftree.formats.text import Refused

Body = list[tuple[int, list[Cell]]]

_NAME = ("name",)
_DITTO = ('"', "''", "〃", "”", "″", "ditto", "dito")
_OF_ONE_MODE = (MODE[0], RATIO[0], "parent", "detected", "attributes", "safe_rate", "mode_rate", "source")


def fmea_layout(columns: list[Column], body: Body, draft: Draft, place: Place) -> tuple[list[Column], Body]:
    """Return the columns and rows of a sheet, which change only if it is an FMEA."""
    paths = [column.path for column in columns]
    if MODE not in paths or RATIO not in paths or _NAME not in paths:
        return columns, body
    mode, ratio = paths.index(MODE), paths.index(RATIO)
    body = _without_dittos([(line, row + [""] * (len(columns) - len(row))) for line, row in body])
    for line, row in body:
        if cells.is_total(text_of(row[mode])):
            draft.warn("the row is a total, and is not read", None, (place[0], line))
    body = [(line, row) for line, row in body if not cells.is_total(text_of(row[mode]))]
    headings = [column.heading for column in columns]
    others = [index for index, heading in enumerate(headings) if cells.word_of(heading) in NAME_HEADINGS]
    # "ID" may number the rows, and "Component" may be a kind of part. Only the ratios can tell.
    name = min(
        [paths.index(_NAME), *(index for index in [*part_columns(headings), *others] if not paths[index])],
        key=lambda index: sum(not _add_up([row[ratio] for row in rows]) for rows in _parts(body, index, mode).values()),
    )
    columns = [Column(column.heading, ()) if column.path == _NAME else column for column in columns]
    columns[name] = Column(headings[name], _NAME)
    columns = _without_derived_rates(columns, draft, place)
    shared = [index for index, column in enumerate(columns) if column.path and column.path[0] not in _OF_ONE_MODE]
    for rows in _parts(body, name, mode).values():
        for index in shared if any(row[mode] != "" for row in rows) else ():
            if len(given := {row[index] for row in rows} - {""}) == 1:
                (cell,) = given
                for row in rows:
                    row[index] = cell
    return columns, body


def _without_dittos(body: Body) -> Body:
    for (_, above), (_, row) in itertools.pairwise(body):
        row[: len(above)] = [
            old if text_of(new).lower() in _DITTO else new for old, new in zip(above, row, strict=False)
        ]
    return body


def _parts(body: Body, name: int, mode: int) -> dict[str, list[list[Cell]]]:
    """Return the rows of each part. A mode's row without a name belongs to the last name above it."""
    parts, last = dict[str, list[list[Cell]]](), ""
    for _, row in body:
        last = text_of(row[name]) or last
        if last and (row[name] != "" or row[mode] != ""):
            parts.setdefault(last, []).append(row)
    return parts


def _add_up(ratios: Sequence[Cell]) -> bool:
    """Return whether some ratios make about 1 or 100, or there is none."""
    numerals = cells.Numerals(ratios, "")
    try:
        total = sum(numerals.in_unit(cell, "") for cell in ratios if cells.is_number(cell))
    except Refused:
        return False
    return any(math.isclose(total, whole, rel_tol=0.02) for whole in (0, 1, 100))


def _without_derived_rates(columns: list[Column], draft: Draft, place: Place) -> list[Column]:
    """Make notes of an FMEDA's λDU and λDD, which it works out for each mode from the part's rate and the DC."""
    keys = {column.path[0] for column in columns if column.path}
    derived = [column for column in columns if column.path and column.path[0] in DANGEROUS_RATES]
    if not derived or keys.isdisjoint(("rate", "mean")):
        return columns
    if "detected" not in keys and any(column.path != DANGEROUS_RATES[2:] for column in derived):
        cause = f"beside a part's rate and its modes, '{derived[0].heading}' is not read, and nothing gives a DC"
        draft.report(cause, "Add a column DC, with each mode's diagnostic coverage.", place)
    return [Column(column.heading, ("mode_rate",), "", True) if column in derived else column for column in columns]
