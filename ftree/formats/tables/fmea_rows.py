"""Joins the rows that an FMEA has for the modes of one part into the data of one event."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

from ftree.formats.tables import cells
from ftree.formats.tables.fmea_columns import MODE, RATIO
from ftree.formats.tables.optional import complete
from ftree.formats.tables.rows import Row
from ftree.formats.tables.sheets import Cell, text_of
from ftree.formats.text import Refused
from gates.records import Spec

_NUMBER = Spec("number", "")
_ROUNDING = 0.0015  # as of three times 33.3 %
_NO_PARENT = ("none", "no effect", "n/a", "na", "n.a.")
_WORDS = {"life": "failure rate", "count": "quantity", "tests": "proof test"}


def with_modes_joined(rows: list[Row]) -> list[Row]:
    """Return the rows with one for each part of an FMEA, which has those of its modes in `mode_rows`."""
    parts: dict[str, list[Row]] = {}
    for row in (row for row in rows if row.table == "events"):
        parts.setdefault(row.name, []).append(row)
        if found := row.take(MODE, _is_given):
            row.mode = " ".join(text_of(found[1]).replace(".", " ").split())
        if row.mode or any(column.path == RATIO and _is_given(cell) for column, cell in row.optional):
            row.is_of_a_mode, names = True, row.values.names
            row.parents = [link for link in row.parents if link[0] in names or str(link[0]).lower() not in _NO_PARENT]
    kept = []
    for row in rows:
        own = parts.get(row.name, []) if row.table == "events" else []
        if not any(other.is_of_a_mode for other in own):
            kept.append(row)
        elif row is own[0]:
            kept.append(dataclasses.replace(row, mode_rows=own, typed=True, data={}, optional=[]))
    return kept


def _is_given(cell: Cell) -> bool:
    return not cells.is_dash(cell)


def _refusal(row: Row, cause: str, mend: str) -> Refused:
    return Refused(cause, mend, row.place[1])


def complete_part(part: Row, old: Mapping[str, Any], has_spares: bool) -> None:
    """Give a part's row the data of all its modes' rows. Raises Refused."""
    rows = part.mode_rows
    shares = _shares(part, [row for row in rows if row.is_of_a_mode])
    has_no_coverage = {row.mode for row in rows if row.take(("detected",), cells.is_not_applicable)}
    for row in rows:
        try:
            complete(row, old, has_spares)
        except Refused as refusal:
            raise _refusal(row, refusal.cause, refusal.mend or "") from None
    first = rows[0]
    part.paths = [("modes",), *(path for row in rows for path in row.paths)]
    part.ccf_group, part.ccf_factors = first.ccf_group, first.ccf_factors
    alike = [_of_the_part(row) for row in rows]
    for row, data in zip(rows, alike, strict=True):
        if key := next((key for key in {**alike[0], **data} if data.get(key) != alike[0].get(key)), None):
            cause = f"its {_WORDS.get(key, key)} differs from that on line {first.place[1]}"
            raise _refusal(row, cause, "Give that of one part in all its modes, on its first row or alike on all.")
    part.data = {key: copy.deepcopy(value) for key, value in first.data.items() if key != "attributes"}
    part.data |= {"modes": shares} | _notes(rows) | _coverage(part, has_no_coverage)
    times = {row.mode: row.data["repair"]["time"] for row in rows if "time" in _repair(row)}
    if any(_repair(row).get("time") != _repair(first).get("time") for row in rows):
        part.data["repair"] = _repair(first) | {"time": {mode: time for mode, time in times.items() if mode}}


def _repair(row: Row) -> dict[str, Any]:
    return repair if isinstance(repair := row.data.get("repair"), dict) else {}


def _of_the_part(row: Row) -> dict[str, Any]:
    """Return what a row says that cannot differ by mode."""
    data = {key: value for key, value in row.data.items() if key not in ("attributes", "label", "source", "detected")}
    repair = {key: value for key, value in _repair(row).items() if key != "time"}
    return data | {"repair": repair, "common cause": (row.ccf_group, row.ccf_factors)}


def _shares(part: Row, rows: Sequence[Row]) -> dict[str, Any]:
    """Return each mode's ratio. A mode may have a row for each of its parents."""
    shares: dict[str, Any] = {}
    firsts: dict[str, Row] = {}
    for row in rows:
        if not row.mode:
            raise _refusal(row, "it has a mode ratio, but no failure mode", "Name the mode.")
        found, first = row.take(RATIO, _is_given), firsts.setdefault(row.mode, row)
        try:
            share = found and row.values.value(found[1], _NUMBER, ("modes",), found[0])
        except Refused as refusal:
            raise _refusal(row, refusal.cause, refusal.mend or "") from None
        if first is row and share is None and len(rows) > 1:
            raise _refusal(row, f"the mode '{row.mode}' has no ratio", "Give its share of the part's failures.")
        if first is row:
            shares[row.mode] = 1 if share is None else share
        elif share not in (None, shares[row.mode]) or {*dict(row.parents)} <= {*dict(first.parents)}:
            cause = f"the mode '{row.mode}' has a row on line {first.place[1]} too"
            raise _refusal(row, cause, "Give each mode a name of its own.")
    if not any(isinstance(share, str) for share in shares.values()):
        total = math.fsum(shares.values())
        if 1e-6 < abs(total - 1) <= _ROUNDING:
            part.warn("the ratios of its modes are rounded, and are scaled to add up to 1")
            return {mode: share / total for mode, share in shares.items()}
    return shares


def _coverage(part: Row, has_none: set[str]) -> dict[str, Any]:
    """Return `detected`: one number, or one for each mode."""
    given = dict.fromkeys(has_none, 0) if any("detected" in row.data for row in part.mode_rows) else {}
    for row in (row for row in part.mode_rows if "detected" in row.data):
        if given.setdefault(row.mode, row.data["detected"]) != row.data["detected"]:
            raise _refusal(row, f"the mode '{row.mode}' has two diagnostic coverages", "Give it one.")
    if not given:
        return {}
    modes = list(dict.fromkeys(row.mode for row in part.mode_rows if row.mode))
    if "" in given:  # on a row of the part itself
        given = {mode: given.get(mode, given[""]) for mode in modes}
    mentioned = part.values.mentioned
    lacking = [
        row
        for row in part.mode_rows
        if row.mode and row.mode not in given and (row.parents or not mentioned.isdisjoint([part.name, row.input_name]))
    ]
    if lacking and list(given) == modes[:1]:
        cause = f"the diagnostic coverage on its first row may be that of the part, or only of the mode '{modes[0]}'"
        raise _refusal(lacking[0], cause, "Give one on each row, and 0 where nothing detects the mode.")
    if lacking:
        part.warn("a mode with no diagnostic coverage, beside others that have one, is taken as hidden")
    given |= {row.mode: 0 for row in lacking}
    is_one = all(mode in given and given[mode] == given.get(modes[0]) for mode in modes)
    return {"detected": given[modes[0]] if is_one else given}


def _notes(rows: Sequence[Row]) -> dict[str, Any]:
    """Return the attributes. One that differs by mode has the mode in its name."""
    by_heading: dict[str, dict[str, Any]] = {}
    for row in rows:
        others = {
            key: row.data[key] for key in ("label", "source") if row.data.get(key) not in (None, rows[0].data.get(key))
        }
        for heading, text in (row.data.get("attributes", {}) | others).items():
            by_heading.setdefault(heading, {})[row.mode] = text
    notes: dict[str, Any] = {}
    for heading, texts in by_heading.items():
        is_alike = len(set(texts.values())) == 1 and len(texts) == len({row.mode for row in rows})
        notes |= {heading if is_alike or not mode else f"{heading} ({mode})": text for mode, text in texts.items()}
    return {"attributes": notes} if notes else {}
