"""Turns the rows of a sheet into data in the shape of the model file."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ftree.formats.draft import Place
from ftree.formats.tables import cells, row_types
from ftree.formats.tables.cells import used_text
from ftree.formats.tables.columns import (
    FAULT_TREE_TABLES,
    LIFE_KEYS,
    ROW_CLASSES,
    SEPARATORS,
    Column,
    Path,
    is_numeric,
    spec_at,
)
from ftree.formats.tables.fmea_columns import MODE
from ftree.formats.tables.header import INPUTS, TYPE, layout_of
from ftree.formats.tables.safety import is_like_hidden_rate
from ftree.formats.tables.sheets import Cell, Sheet, text_of
from ftree.formats.tables.values import Context, ValueReader, put
from ftree.formats.text import Refused
from gates.elements.contents import TABLES
from gates.numbers.distributions import DISTRIBUTIONS
from gates.records import Number

Filled = list[tuple[Column, Cell]]
Fits = Callable[[Cell], object]

_LAWS = [cls.type for cls in DISTRIBUTIONS]
_GATE_KEYS = {cls.type: cls.specs for cls in TABLES["gates"]}
_LINKS = ("inputs", "trigger", "targets", "parent", "members", "top", "initiator", "failed", "working", "to")
_STRUCTURE = ("type", "inputs", "parent", "trigger", "targets", "distribution", "state")
_RESULTS = ("probability", "rate", "mean", "repair")
_EVERY_CLASS = tuple(cls for table in FAULT_TREE_TABLES for cls in ROW_CLASSES[table])


@dataclass
class Row:
    """One element. `table` is that of the model file, and `typed` tells whether the row stated a type.

    `optional` has the cells that are still to be read with `values`. `unread` has what might have been the row's
    failure data, and `stated` a gate's probability as the table's author worked it out. `ccf_group` and
    `ccf_factors` are the common-cause group that an event's row names, and its β and βD. In an FMEA a row may be that
    of one `mode`, and a part has all its rows in `mode_rows`.
    """

    table: str
    name: str
    place: Place
    values: ValueReader
    columns: Sequence[Column] = ()
    data: dict[str, Any] = field(default_factory=dict)
    parents: list[tuple[str, Place]] = field(default_factory=list)
    typed: bool = False
    paths: list[Path] = field(default_factory=list)
    optional: Filled = field(default_factory=list)
    unread: list[Refused] = field(default_factory=list)
    stated: float | None = None
    unread_hidden_rate: str = ""
    ccf_group: str = ""
    ccf_factors: tuple[Number, ...] = ()
    mode: str = ""
    is_of_a_mode: bool = False
    mode_rows: Sequence[Row] = ()

    @property
    def input_name(self) -> str:
        """The name by which its parents list it."""
        return f"{self.name}.{self.mode}" if self.mode else self.name

    def read(self, column: Column, cell: Cell, path: Path | None = None) -> None:
        """Put a cell's value in the data, at its column's path or at another."""
        path = _full_path(self.table, self.data, path or column.path)
        if path == ("life", "rate") and self.values.is_per_demand(cell, column):
            path = ("probability",)
        self.paths.append(path)
        put(self.data, path, self.values.value(cell, spec_at(ROW_CLASSES[self.table], path), path, column))

    def take(self, path: Path, fits: Fits | None = None) -> tuple[Column, Cell] | None:
        """Remove and return the first optional cell of a key that fits: by default, one that is a number."""
        fits = fits or self.values.is_number
        found = next(((column, cell) for column, cell in self.optional if column.path == path and fits(cell)), None)
        if found:
            self.optional.remove(found)
        return found

    def read_optional(self, path: Path, fits: Fits | None = None) -> bool:
        """Read such a cell, and tell whether there was one."""
        if found := self.take(path, fits):
            self.read(*found)
        return bool(found)

    def warn(self, cause: str, mend: str | None = None, about: str = "") -> None:
        """Note a warning at this row, about its element or else about a heading."""
        self.values.draft.warn(cause, mend, self.place, about or self.name)

    def note(self, column: Column, cell: Cell) -> None:
        """Keep a cell as an attribute."""
        if text := text_of(cell):
            put(self.data, ("attributes", column.heading), text)

    def suspect(self, column: Column, cell: Cell) -> None:
        """Remember a cell that is not understood, if it may be the row's failure data."""
        if self.table == "events" and is_like_hidden_rate(column.heading) and cells.is_number(cell):
            self.unread_hidden_rate = column.heading
        if column.is_like_failure_data and (cells.is_number(cell) or cells.lacks_result(cell)):
            cause = f"it has no failure data, and the column '{column.heading}' is not understood"
            self.unread.append(Refused(cause, "Head it probability, rate, MTTF or MTBF, with any unit in brackets."))


class RowReader:
    """Reads the rows below a header. Every sheet's reader is made before any row is read."""

    def __init__(self, sheet: Sheet, header: int, context: Context) -> None:
        self.sheet, self.context, self.draft = sheet, context, context.draft
        self.columns, self.order, self.body = layout_of(sheet, header, self.draft)
        numeric = [column for column in self.columns if column.path and is_numeric(spec_at(_EVERY_CLASS, column.path))]
        certain = [column for column in numeric if not column.is_optional]
        self.numerals = cells.Numerals(self._cells(*certain), sheet.delimiter)
        self.all_numerals = cells.Numerals(self._cells(*numeric), sheet.delimiter)
        context.names.update(self._texts("name"))
        context.mentioned.update(name for text in self._texts("links") for name in re.split(r'-?>|[→\s,;|"\[\]]', text))
        context.mentioned.update(linked := _words(self._texts(*_LINKS)))
        context.mentioned.update([name.rpartition(".")[0] or name for name in context.mentioned])
        modes = set(self._texts(*MODE))
        context.names.update(name for name in linked if name.rpartition(".")[2] in modes)
        context.parents.update(self._texts("parent"))
        # The row of the model may come after the values that are converted to its unit.
        for unit in self._texts("time_unit"):
            self.draft.defaults["time_unit"] = unit

    def _cells(self, *columns: Column) -> list[Cell]:
        indices = [index for index, column in enumerate(self.columns) if column in columns]
        return [row[index] for index in indices for _, row in self.body if index < len(row) and row[index] != ""]

    def _texts(self, *keys: str) -> list[str]:
        columns = [column for column in self.columns if column.path and column.path[0] in keys]
        return list(map(text_of, self._cells(*columns)))

    def rows(self) -> Iterator[Row]:
        """Yield every row that can be understood. The problems of the others go to the draft."""
        for line, given in self.body:
            count = len(given) - given.count("")
            if count == 1 and str(given[0]).startswith("#"):
                continue
            place = (self.sheet.name, line)
            values = ValueReader(self.numerals, self.context, place)
            row = Row("events", "", place, values, self.columns)
            filled = [(self.columns[at], given[at]) for at in self.order if at < len(given) and given[at] != ""]
            is_whole = count == len(filled) and all(column.path for column, _ in filled)
            naming = _take(filled, ("name",))
            row.name = "".join(map(text_of, naming))
            with self.draft.reading(place, row.name or None):
                row.name = "".join(map(used_text, naming))
                if what := self._no_element(row.name, filled, line):
                    self.draft.warn(f"the row is {what}, and is not read", None, place, row.name)
                    continue
                if not is_whole:
                    mend = "Add a heading, or put quotes around a value that holds the delimiter."
                    raise Refused("it has a value in a column with no heading", mend)
                self._fill(row, filled)
                row.values.numerals = self.all_numerals
                yield row
                continue
            if row.name:
                yield Row("events", row.name, place, values)

    def _no_element(self, name: str, filled: Filled, line: int) -> str | None:
        """Return the words "a total" or "a caption" for such a row, and None for that of an element."""
        if name in self.context.mentioned or (name and not cells.is_total(name)):
            return None
        texts = [(column, text_of(cell)) for column, cell in filled]
        if any(
            row_types.meaning_of(text) if column.path == TYPE else column.path in (INPUTS, ("parent",))
            for column, text in texts
        ):
            return None
        if (
            name
            or any(cells.is_total(text) for _, text in texts)
            or (line == self.body[-1][0] and self._adds_up(filled))
        ):
            return "a total"
        return "a caption" if len(filled) == 1 and not cells.is_number(filled[0][1]) else None

    def _adds_up(self, filled: Filled) -> bool:
        """Return whether each cell is the sum of those above it."""
        for column, _ in filled:
            try:
                *terms, total = (self.all_numerals.in_unit(cell, "") for cell in self._cells(column))
            except Refused:
                return False
            if len(terms) < 2 or not math.isclose(sum(terms), total, rel_tol=1e-2):
                return False
        return True

    def _fill(self, row: Row, filled: Filled) -> None:
        names = self.context.names
        filled = [(column, cell) for column, cell in filled if cell in names or not _is_no_structure(column, cell)]
        law = self._set_type(row, filled)
        if row.table not in FAULT_TREE_TABLES:
            row.values.numerals = self.all_numerals
        if not row.name and row.table != "model":
            raise Refused("the row has no name", "Name it, or remove it.")
        row.parents = [(parent, row.place) for parent in _names(row, _take(filled, ("parent",)))]
        if inputs := _take(filled, INPUTS):
            row.paths.append(INPUTS)
            row.data["inputs"] = _names(row, inputs)
        if row.table in ("events", "gates"):
            row.values.row_unit = "".join(map(used_text, _take(filled, ("unit",)))) or _demand_in_a_note(row, filled)
        counted = {
            (*column.path[:2], "life")
            for column, cell in filled
            if column.path[2:] == TYPE and str(cell).lower() == "impact"
        }
        for column, cell in filled:
            # The life under impacts is counted in hits, so the row's unit is not for it.
            self._cell(row, column._replace(unit=column.unit or "-") if column.path[:3] in counted else column, cell)
        if law and ("life" in row.data or any(column.path[0] in LIFE_KEYS for column, _ in row.optional)):
            put(row.data, ("life", "type"), law)
        if row.data.get("type") == "atleast":
            row.data["type"] = "k-of-n"

    def _cell(self, row: Row, column: Column, cell: Cell) -> None:
        key = column.path[0]
        # A data sheet has these on every row, also where they cannot apply.
        is_repair_on_demand = key == "repair" and "probability" in row.data and row.values.row_unit
        is_optional = column.is_optional or (row.table == "events" and (key == "mission_time" or is_repair_on_demand))
        if is_optional and (row.table in FAULT_TREE_TABLES or key not in ROW_CLASSES[row.table][0].specs):
            row.optional.append((column, cell))
        elif row.table == "gates" and key in _RESULTS and key not in _GATE_KEYS.get(row.data["type"], ()):
            self._result(row, column, cell)
        elif (
            cells.is_not_applicable(cell)
            and is_numeric(spec_at(_EVERY_CLASS, column.path))
            and cell not in self.context.names
        ):
            row.unread.append(Refused(f"'{text_of(cell)}' is no number", "Give the value, or leave the cell empty."))
        else:
            row.read(column, cell)
            if column.path == ("attributes", column.heading):
                row.suspect(column, cell)

    def _result(self, row: Row, column: Column, cell: Cell) -> None:
        """A gate's figure is worked out from its inputs, whatever the table says."""
        if column.path == ("probability",) and cells.is_number(cell):
            try:
                row.stated = float(row.values.value(cell, spec_at(_EVERY_CLASS, column.path), column.path, column))
                return
            except (Refused, ValueError):
                pass
        if cells.is_number(cell):
            cause = "a gate's figures follow from its inputs, so this column is ignored in its row"
            self.draft.warn(cause, None, row.place, column.heading)

    def _set_type(self, row: Row, filled: Filled) -> str | None:
        """Give a row its table. A column of types may also hold an event's distribution, which is the result."""
        words = [(column, used_text(cell)) for column, cell in filled if column.path == TYPE]
        _take(filled, TYPE)
        has_inputs = any(column.path[0] in ("inputs", "trigger") for column, _ in filled)
        is_gate = has_inputs or row.name in self.context.parents
        keys = {column.path[0] for column, _ in filled}
        meanings = [meaning for _, text in words if (meaning := row_types.meaning_of(text, keys))]
        others = [word for word in words if not row_types.meaning_of(word[1], keys)]
        if len(meanings) > 1 and any(meaning != meanings[0] for meaning in meanings):
            gates = [meaning for meaning in meanings if meaning[0] == "gates"]
            if len(gates) > 1 or not gates:
                raise Refused(f"it has the types {' and '.join(text for _, text in words)}", "Keep one.")
            # Beside the type of an event, that of a gate is the one of the gate above.
            meanings = gates if is_gate else [meaning for meaning in meanings if meaning not in gates]
        if meanings:
            (row.table, row.data), row.typed = meanings[0], True
        elif others and is_gate:
            raise row_types.unknown_type(min((text for _, text in others), key=row_types.is_any_gate))
        elif has_inputs:
            raise Refused("it has inputs but no type", "Give one, such as and or or.")
        codes = [(column, text) for column, text in others if row.table != "gates" or not row_types.is_any_gate(text)]
        laws = [self._code(row, column, text, filled) for column, text in codes]
        return next(filter(None, laws), None)

    def _code(self, row: Row, column: Column, text: str, filled: Filled) -> str | None:
        """A type that is not one of ours names a kind of component, unless it looks like a slip."""
        word = row_types.type_word(text)
        if law := difflib.get_close_matches(word.replace("-", ""), _LAWS, n=1, cutoff=0.8):
            row.note(column, text)
            return law[0]
        is_slip = not any(cells.is_number(cell) for _, cell in filled) and difflib.get_close_matches(
            word, row_types.KNOWN, cutoff=0.75
        )
        if row_types.is_vote(text) or row_types.is_any_gate(text) or is_slip:
            raise row_types.unknown_type(text)
        self.draft.warn("this is no type of gate or event, and is kept only as a note", None, row.place, text)
        row.note(column, text)
        return None


def _demand_in_a_note(row: Row, filled: Filled) -> str:
    """Return a note that reads just "per demand" is the row's unit, whatever its column is called."""
    notes = [text_of(cell) for column, cell in filled if column.path == ("attributes", column.heading)]
    notes += row.data.get("attributes", {}).values()
    return next((note for note in notes if re.fullmatch(r"(?:1? ?/|per) ?demand", note.lower())), "")


def _is_no_structure(column: Column, cell: Cell) -> bool:
    """Return whether a cell is a dash where a type, a name or a state would stand."""
    return column.path[0] in _STRUCTURE and cells.is_dash(cell)


def _names(row: Row, listing: list[Cell]) -> list[Any]:
    """Return all the names in these cells."""
    lists = (row.values.names_in(used_text(cell)) for cell in listing)
    return [name for names in lists for name in (names if isinstance(names, list) else [names])]


def _words(texts: list[str]) -> set[str]:
    """Return every name that these cells could hold, however they are split."""
    patterns = (SEPARATORS, r"[,;|\n]")
    names = {name.strip('[]" ') for text in texts for pattern in patterns for name in re.split(pattern, text)}
    return {*texts, *names} - {""}


def _take(filled: Filled, path: Path) -> list[Cell]:
    """Remove the cells of a key."""
    found = [cell for column, cell in filled if column.path == path]
    if found:
        filled[:] = [entry for entry in filled if entry[0].path != path]
    return found


def _full_path(table: str, data: dict[str, Any], path: Path) -> Path:
    if data.get("type") == "atleast" and path in (("k",), ("min",)):
        return ("fail",)
    if path == ("dangerous_rate",):
        return "life", "rate"
    if table in ("events", "gates", "parameters") and path[0] in (*LIFE_KEYS, "distribution") and len(path) == 1:
        return "value" if table == "parameters" else "life", "type" if path[0] == "distribution" else path[0]
    if path[0] == "tests" and len(path) == 2 and not path[1].isdigit():
        return "tests", "1", path[1]
    return path
