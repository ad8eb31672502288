"""Reads pasted text with the readers of files, so that a paste and a file cannot mean different things."""

from __future__ import annotations

from collections.abc import Collection

from ftree.formats.draft import Draft
from ftree.formats.profiles import Points, points_of
from ftree.formats.tables import reader
from ftree.formats.tables.columns import merit
from ftree.formats.tables.files import sheets_of
from ftree.formats.tables.header import header_index
from ftree.formats.text import Source
from gates.errors import ModelError
from gates.model import Model


def _source(text: str) -> Source:
    return Source("The table", text.encode(errors="replace"), encoding="utf-8")


def has_header(text: str) -> bool:
    """Return whether a text is a table with a header row that `model_from_text` understands."""
    try:
        return header_index(sheets_of(_source(text), merit)[0]) is not None
    except ModelError:
        return False


def model_from_text(text: str, time_unit: str = "", gates: Collection[str] = ()) -> Model:
    """Return the model in a table with headings, with its times in `time_unit` if one is given. Raises ModelError.

    A row may name one of the `gates` as its parent. See `Draft.outer_gates`.
    """
    draft = Draft((source := _source(text)).name)
    draft.outer_gates = gates
    if time_unit:
        draft.set("time_unit", time_unit, (source.name, None))
    reader.read([source], draft)
    return draft.finish({})


def profile_from_text(text: str, time_unit: str = "") -> Points:
    """Return the points of a profile in a table of two columns, as a file's are read. Raises ModelError."""
    return points_of(_source(text), time_unit)
