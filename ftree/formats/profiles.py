"""Reads the table that a profile names as its `file`. The profile then holds the data, so no export can lose it."""

from __future__ import annotations

import dataclasses
import functools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ftree.formats.tables.cells import is_number
from ftree.formats.tables.data import DataColumn, DataTable, read_table
from ftree.formats.tables.units import conversion, temperature_unit, unit_of
from ftree.formats.text import Refused, Source
from gates.elements.profiles import Profile
from gates.errors import ModelError, Problem
from gates.model import Model, located
from gates.records import Element
from gates.units import level_unit

_TEMPERATURES = ("°C", "°F", "K")


class Points(NamedTuple):
    """The times and values of a profile's table, and what its reader found worth saying.

    `unit` is that of the values, if they are temperatures or percentages.
    """

    times: tuple[float, ...]
    values: tuple[float, ...]
    unit: str
    warnings: tuple[str, ...]


def points_of(table: Source, time_unit: str = "") -> Points:
    """Return the points in a table of two columns, with the times in the model's unit. Raises ModelError."""
    data = read_table(table, ("time", "t", "times", "value", "values"))
    columns = [_with_temperature_unit(column, data) for column in data.columns]
    if len(columns) > 2:
        columns = [column for column in columns if any(map(is_number, column.cells))]
    if len(columns) != 2:
        raise data.error(
            f"a profile has two columns of numbers, and this table {len(columns)}", "Give times, then values."
        )
    when, what = sorted(
        columns, key=lambda column: (column.unit in _TEMPERATURES, column.word not in ("time", "times"))
    )
    times, values = data.numbers(when), data.numbers(what)
    _check(data, np.isnan(times), "the time is missing", "Give it, or remove the row.")
    _check(data, np.isnan(values), "the value is missing", "Give it, or remove the row.")
    _check(data, times[:1] != 0, "the times do not begin at 0", "Count them from the start of the mission.")
    _check(data, np.diff(times, prepend=-1) <= 0, "the time does not rise", "List each once, from first to last.")
    unit = when.unit or (when.word if (named := unit_of(when.word)) and named.time else "")
    warnings = list(data.warnings)
    if unit and time_unit:
        with table.refusing():
            times = times * float(conversion(unit, False, time_unit))
    elif unit and (not (stated := unit_of(unit)) or not stated.time.startswith("h") or stated.scale != 1):
        cause = f"the times are in {unit}, and are taken as they stand, since the model has no time_unit"
        warnings.append(str(Problem(cause, mend="Give it one.", file=data.name)))
    unit = what.unit if what.unit in _TEMPERATURES or "%" in what.unit else ""
    return Points(tuple(times.tolist()), tuple(values.tolist()), unit, tuple(warnings))


def _with_temperature_unit(column: DataColumn, data: DataTable) -> DataColumn:
    """The column with the unit of temperature that its heading or its cells state, and without it in the cells."""
    cells, units = list(column.cells), {temperature_unit(column.unit), temperature_unit(column.heading)}
    for row, cell in enumerate(cells):
        if not isinstance(cell, str):
            units.add(temperature_unit(shown) if (shown := getattr(cell, "unit", "")) else "")
        elif not cell[-1:].isdigit() and (parts := re.fullmatch(r"(.{0,40}[0-9])(.{1,30})", cell)):
            units.add(unit := temperature_unit(parts[2]))
            cells[row] = parts[1] if unit else cell
    if len(units := units - {""}) > 1:
        raise data.error(f"one column has temperatures in {' and '.join(sorted(units))}", "Give all in one unit.")
    return dataclasses.replace(column, unit=units.pop(), cells=cells) if units else column


def _check(data: DataTable, wrong: np.typing.NDArray[np.bool_], cause: str, mend: str) -> None:
    if wrong.any():
        raise data.error(cause, mend, int(wrong.argmax()))


@functools.lru_cache(maxsize=8)
def _points_in(content: bytes, name: str, encoding: str | None, time_unit: str) -> Points:
    """Return the points in a file's content. They are cached, as the editor reads the model after every change."""
    return points_of(Source(name, content, encoding=encoding), time_unit)


def with_profile_data(model: Model, folder: Path | None) -> tuple[Model, list[Problem]]:
    """A draft in which each profile has its times and values in place of a `file`, and the problems of those files.

    A file must lie in `folder` or below. A profile whose file has a problem is given a constant value.
    """
    home = Source("", b"", folder / "model" if folder else None)
    if not any(profile.file for profile in model.profiles.values()):
        return model, []
    elements, problems, warnings = read_profiles(model, dict.fromkeys(model.profiles, home), [])
    header = {key: getattr(model.header, key) for key in model.header.specs}
    return Model.draft(elements, locations=model.locations, warnings=[*model.warnings, *warnings], **header), problems


def read_profiles(
    model: Model, homes: Mapping[str, Source], given: list[Source]
) -> tuple[list[Element], list[Problem], list[str]]:
    """Return the model's elements, in which each profile has the data of its file; the problems; and the warnings.

    `homes` has the file that defines each. A table that is among the `given` files is taken out of that list.
    """
    profiles, problems, warnings, used = {}, list[Problem](), list[str](), []
    for name, profile in model._written["profiles"].items():
        if not profile.file:
            continue
        key, unit = ("profiles", name, "file"), profile.unit
        times, values = tuple[float, ...]([0.0]), tuple[float, ...]([1.0])
        try:
            if profile.times or profile.values:
                raise Refused("file and times exclude each other", "Keep one.")
            used.append(table := homes[name].beside(profile.file, given))
            points = _points_in(table.data, table.name, table.encoding, model.time_unit)
            if points.unit and unit and level_unit(unit) != level_unit(points.unit):
                raise Refused(f"its unit is {unit}, but its file has values in {points.unit}", "Make them agree.")
            times, values, unit = points.times, points.values, unit or points.unit
            warnings += points.warnings
        except Refused as refusal:
            problems += located([Problem(refusal.cause, name, refusal.mend, key=key)], model.locations)
        except ModelError as error:
            problems += [dataclasses.replace(problem, element=name, key=key) for problem in error.problems]
        profiles[name] = dataclasses.replace(profile, times=times, values=values, file="", unit=unit)
    given[:] = [source for source in given if not any(source is table for table in used)]
    elements = [profiles.get(part.name, part) if isinstance(part, Profile) else part for part in model.elements]
    return elements, problems, warnings
