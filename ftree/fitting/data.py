"""Life data: failures, survivors and inspection intervals, from a table or from Python."""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ftree.files import EXAMPLE_PREFIX, example_path
from ftree.fitting.columns import KNOWN_HEADINGS, find_columns
from ftree.fitting.statuses import RUNNING_HEADINGS, Status, holds_statuses, read_statuses, says_running
from ftree.formats.draft import Refused
from ftree.formats.tables.cells import word_of
from ftree.formats.tables.data import DataColumn, DataTable, read_table
from ftree.formats.tables.sheets import Cell
from ftree.formats.tables.units import conversion, split_heading, temperature_unit
from ftree.formats.text import Source
from gates.errors import AnalysisError, ModelError, listed, suggestion
from gates.numbers.distributions import Array
from gates.units import UnitError, in_model_units, kelvin_scale

Data: TypeAlias = str | os.PathLike[str] | bytes | Mapping[str, Iterable[Any]] | Iterable[Any]

_BLANKS = ("", "*", ".", "•", "na", "n/a", "nan", "-", "–")
"""How Minitab, JMP, R and others write the end of an interval that has none."""
_ENDLESS = {sign + word: float(sign + "inf") for sign in ("", "+", "-") for word in ("inf", "infinity", "∞")}
_SPLIT_COUNTS = r"(number_of_|n_?|no_)?(fail(ed|ures?)|suspen(ded|sions?)|(right_)?censored|surviv(ed|ors)|at_risk)"
_LEAST_UNSTATED_KELVIN = 230
"""Without a unit, a lower temperature is far more likely to be in Celsius."""


@dataclass(frozen=True, eq=False)
class LifeData:
    """Rows of `count` units that `failed` between `after` and `time`, or were running at `time`.

    `after` is `time` for a failure that was seen as it happened, and for a survivor. Each unit was watched from the
    age `entry`. `levels` has the stresses.
    """

    name: str
    after: Array
    time: Array
    failed: NDArray[np.bool_]
    count: Array
    levels: Mapping[str, Array]
    time_unit: str
    entry: Array

    @property
    def units(self) -> int:
        """How many were watched."""
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        """How many of them failed."""
        return int(self.count[self.failed].sum())

    @property
    def timed(self) -> NDArray[np.bool_]:
        """Which rows are failures that were seen as they happened."""
        return np.asarray(self.failed & (self.after == self.time))

    def rows(self, chosen: NDArray[Any]) -> LifeData:
        """Return the chosen rows."""
        columns = {name: vars(self)[name][chosen] for name in ("after", "time", "failed", "count", "entry")}
        return dataclasses.replace(
            self, **columns, levels={name: values[chosen] for name, values in self.levels.items()}
        )

    def in_unit(self, time_unit: str, ratio: float) -> LifeData:
        """Return the same units with their ages in another unit, of which `ratio` make one of their own."""
        ages = {name: vars(self)[name] * ratio for name in ("after", "time", "entry")}
        return dataclasses.replace(self, **ages, time_unit=time_unit)

    def number(self, value: float | str, dimension: str) -> float:
        """Return a number that may have a unit in the data's own units. Raises AnalysisError."""
        try:
            return in_model_units(value, dimension, self.time_unit)
        except UnitError as error:
            unitless = f"the times have no known unit to convert {value} to. Head them with it, as in 'time (h)'."
            raise AnalysisError(f"{self.name}: {unitless if error.code == 'no-time-unit' else error}") from None

    def merged(self) -> LifeData:
        """Return the same units with rows that are alike made one, and rows that tell nothing left out."""
        data = self.rows((self.count > 0) & (self.failed | (self.time > self.entry)))
        table = np.column_stack([data.after, data.time, data.failed, data.entry, *data.levels.values()])
        _, first, group = np.unique(table, axis=0, return_index=True, return_inverse=True)
        return dataclasses.replace(data.rows(first), count=np.bincount(group.ravel(), data.count).astype(float))


class LifeTable:
    """A table of life data as it was given."""

    def __init__(self, data: Data, encoding: str | None, stresses: Collection[str] = ()) -> None:
        if isinstance(data, str | os.PathLike | bytes):
            source: Any = data
            if isinstance(data, str) and data.startswith(EXAMPLE_PREFIX):
                source = Source.open(example_path(data, ".csv"), data, encoding)
            self.table = read_table(source, KNOWN_HEADINGS, name="the data", encoding=encoding)
        else:
            self.table = _from_python(data)
        self.name, self.warnings = self.table.name, self.table.warnings
        self._columns = find_columns(self.table, [word_of(split_heading(heading)[0]) for heading in stresses])
        self._others = self._columns.others

    def numeric_columns(self) -> dict[str, Array]:
        """Return the other columns that hold numbers, of which any may be a stress."""
        found = {}
        for name, column in self._others.items():
            try:
                found[name] = self.table.numbers(column)
            except ModelError:
                continue
        return {name: values for name, values in found.items() if not np.isnan(values).all()}

    @property
    def other_columns(self) -> list[str]:
        """The columns besides time, status, count, after and entry."""
        return list(self._others)

    def column_named(self, heading: str) -> str:
        """Return the name of one of the other columns, however it is spelt."""
        name = word_of(split_heading(heading)[0])
        if name not in self._others:
            mend = suggestion(name, self._others) or f"It has {listed(self._others) or 'no column of stresses'}."
            raise self.table.error(f"there is no stress column '{heading}'", mend)
        return name

    def stress(self, name: str) -> Array:
        """Return a column of stresses."""
        return self._filled(self._others[name])

    def kelvin(self, name: str) -> Array:
        """Return a column of temperatures, by the unit in its heading."""
        values, unit = self.stress(name), self._others[name].unit
        stated = temperature_unit(unit or self._others[name].heading) or temperature_unit(name.rpartition("_")[2])
        if stated:
            scale, offset = kelvin_scale(stated)
            return values * scale + offset
        if unit or values.min() < _LEAST_UNSTATED_KELVIN:
            cause = f"'{unit}' is no unit of temperature" if unit else f"'{name}' is as low as {values.min():g}"
            raise self.table.error(cause, f"Give its unit in the heading: {name} (K), or {name} (°C).")
        return values

    def life_data(self, levels: Mapping[str, Array]) -> LifeData:
        """Return the units, each at these stresses. Raises ModelError for a row that is impossible or unclear."""
        columns = self._columns
        # R prints a survivor's time as 100+.
        marked = np.array([bool(re.fullmatch(r".*\d ?\+", text)) for text in self.table.texts(columns.time)])
        time, after, entry = map(self._ages, (columns.time, columns.after, columns.entry))
        is_open = ~np.isfinite(time) & np.isfinite(after)
        status = self._statuses(marked | is_open, levels)
        if columns.after and columns.status and columns.has_unclear_start and not is_open.any():
            raise self.table.error(
                f"'{columns.after.heading}' may be the age at which a unit was first watched, or its last inspection",
                "Head it 'entry' for the first, or 'after' for the second, and the end 'time'.",
            )
        self._refuse(marked & (status != Status.RUNNING), "a failure's time ends in +", "That marks a survivor.")
        is_open &= (status == Status.RUNNING) | (time == np.inf)
        failed, time = (status != Status.RUNNING) & ~is_open, np.where(is_open, after, time)
        self._refuse(~np.isfinite(time), f"{columns.time.heading or 'time'} is missing", "Give it, or remove the row.")
        self._refuse((status == Status.FAILED_BETWEEN) & np.isnan(after), "the interval has no start", "Give 'after'.")
        from_new = (after == -np.inf) | (np.isnan(after) & columns.has_left_ends)
        from_new |= (status == Status.FAILED_BEFORE) & ~(after < time)
        after, entry = np.where(from_new, 0, after), np.where(entry > -np.inf, entry, 0)
        count = self._filled(columns.count) if columns.count else np.ones(len(time))
        for values, role, column in ((count, "a number of units", columns.count), (entry, "an age", columns.entry)):
            if column and len(values) > 3 and np.array_equal(values, np.arange(len(values)) + 1):
                self.warnings.append(f"'{column.heading}' is read as {role}. If it numbers the rows, remove it.")
        self._refuse((time < 0) | (after < 0) | (entry < 0), "a time is negative", "Give each unit's age.")
        self._refuse(failed & (time == 0), "a unit failed at the time 0", "A life is above 0: leave the row out.")
        self._refuse(after > time, "after is later than time", "The failure came between after and time.")
        self._refuse(entry > time, "entry is later than time", "Both are ages, counted from when the unit was new.")
        self._refuse(failed & (after > 0) & (after < entry), "after is before entry", "The unit worked at its entry.")
        self._refuse((count < 0) | (count % 1 != 0), "count is no number of units", "Give a whole number, 0 or more.")
        after = np.where(failed & ~np.isnan(after), np.maximum(after, entry), time)
        data = LifeData(self.name, after, time, failed, count, levels, columns.time.unit, entry)
        if not data.count[failed | (time > entry)].any():
            raise self.table.error("no unit was watched for any time", "Give each unit's age, and a count above 0.")
        return data.merged()

    def _statuses(self, running: NDArray[np.bool_], levels: Collection[str]) -> NDArray[np.int_]:
        """Return each row's Status. Without a column for it, the rows that are not `running` have failed."""
        columns, table = self._columns, self.table
        others = {name: column for name, column in self._others.items() if name not in levels}
        if (latest := others.get("tr")) and np.isfinite(self._ages(latest)).any():
            raise table.error("'tr' truncates the lives on the right, which cannot be fitted", "Add the survivors.")
        rivals = [column for name, column in others.items() if re.fullmatch(_SPLIT_COUNTS, name)]
        if columns.status is None and not rivals:
            for column in others.values():
                if any(said := list(map(says_running, table.texts(column)))):
                    running = running | said
                    self.warnings.append(f"Every unit that '{column.heading}' does not call running is a failure.")
            if not running.any():
                self.warnings.append(
                    "There is no column 'status', so all units are taken to have failed. If some had not, add them: "
                    "without them the life is too short."
                )
            if columns.after and columns.has_unclear_start:
                self.warnings.append(
                    f"Each failure is taken to lie between '{columns.after.heading}' and '{columns.time.heading}'. If "
                    "the first is the age at which the unit was first watched, head it 'entry'."
                )
            return np.where(running, Status.RUNNING, Status.FAILED)
        mend = "Give failures and survivors rows of their own, with the columns time, status and count."
        if columns.status is None:
            raise table.error(f"there is no column 'status', and '{rivals[0].heading}' is none", mend)
        status = np.array(read_statuses(table, columns.status))
        for name, column in others.items():
            texts = table.texts(column)
            is_flag = name in ("failed", *RUNNING_HEADINGS) and set(texts) <= {"0", "1"} and name != "c"
            if is_flag or (holds_statuses(texts) and len(set(texts)) > 1):
                differs = (np.array(read_statuses(table, column)) == Status.RUNNING) != (status == Status.RUNNING)
                self._refuse(differs, f"'{columns.status.heading}' and '{column.heading}' disagree", mend)
                del self._others[name]
        return status

    def _filled(self, column: DataColumn) -> Array:
        values = self.table.numbers(column)
        self._refuse(~np.isfinite(values), f"{column.heading} is missing", "Give it, or remove the row.")
        return values

    def _ages(self, column: DataColumn | None) -> Array:
        """Return a column of ages in the unit of the times, with NaN where there is none. An age may be infinite."""
        if column is None:
            return np.full(len(self.table.lines), np.nan)
        unit, texts = self._columns.time.unit, [text.lower() for text in self.table.texts(column)]
        try:
            factor = conversion(column.unit, False, unit) if column.unit and unit else 1
        except Refused as refusal:
            raise self.table.error(refusal.cause, refusal.mend) from None
        if column.unit and not unit:
            self.warnings.append(f"The times have no unit, and are taken to be in that of '{column.heading}'.")
        cells = [
            "" if text in _BLANKS or text in _ENDLESS else cell.rstrip("+ ") if isinstance(cell, str) else cell
            for cell, text in zip(column.cells, texts, strict=True)
        ]
        ages = self.table.numbers(dataclasses.replace(column, cells=cells)) * float(factor)
        return np.array([_ENDLESS.get(text, age) for text, age in zip(texts, ages, strict=True)])

    def _refuse(self, wrong: NDArray[np.bool_], cause: str, mend: str) -> None:
        if wrong.any():
            raise self.table.error(cause, mend, int(np.argmax(wrong)))


def _from_python(data: Any) -> DataTable:
    """Columns by name, rows as mappings, or rows under a header. Messages count the rows from 1."""
    try:
        if hasattr(data, "keys"):
            columns = {name: list(data[name]) for name in data}
        elif isinstance((rows := list(data))[0], Mapping):
            columns = {
                name: [row.get(name) for row in rows] for name in dict.fromkeys(key for row in rows for key in row)
            }
        else:
            columns = {name: cells for name, *cells in zip(*rows, strict=True)}
        (length,) = set(map(len, columns.values()))
    except (TypeError, ValueError, IndexError, AttributeError):
        length = 0
    if not length:
        raise AnalysisError(
            "Life data is a file's path, columns of one length such as {'time': [...], 'status': [...]}, or rows: "
            "dicts, or lists under a header."
        )
    found = [_column(str(heading), cells) for heading, cells in columns.items()]
    return DataTable("the data", found, list(range(1, length + 1)), ",", [])


def _column(heading: str, values: Sequence[Any]) -> DataColumn:
    def cell(value: Any) -> Cell:
        if isinstance(value, Real | np.bool_):
            return "" if value != value else float(value)
        return "" if value is None else str(value).strip()

    words, unit = split_heading(heading)
    return DataColumn(heading, word_of(words), unit, list(map(cell, values)))
