"""Writes a model, or its failure data alone, as a table with a row for each element."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ftree.formats.losses import Losses
from ftree.formats.tables import sheets
from ftree.formats.tables.columns import LIFE_KEYS, ROW_TYPES, TREE_PARTS, flattened
from gates.elements.contents import TABLES
from gates.model import Model
from gates.numbers.parameters import Parameter
from gates.schema import to_data

_FIRST = ("name", "type", "inputs", "need", "fail", "probability", "distribution", *LIFE_KEYS)
_POINTS_IN_A_ROW = 500
_SHORT = {
    "age": "starting age",
    "life.type": "distribution",
    "repair.time.mean": "mttr",
    **{f"life.{key}": key for key in LIFE_KEYS},
}


def _cells(data: dict[str, Any]) -> dict[str, Any]:
    """Each test gets columns of its own. A list that may also be one value stays JSON, so that it returns as a list."""
    match data.get("tests"):
        case [test]:
            data = data | {"tests": test}
        case [*tests]:
            data = data | {"tests": {str(number): test for number, test in enumerate(tests, 1)}}
    if isinstance(initiators := data.get("initiator"), list):
        data = data | {"initiator": json.dumps(initiators, ensure_ascii=False)}
    return flattened(data)


def _rows_of(name: str, word: str, data: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield an element's row, and further ones for what no cell of a workbook could hold."""
    parts = {table: data.pop(table, {}) for table in TREE_PARTS}
    points = {key: data.pop(key) for key in ("times", "values") if word == "profile"}
    for start in range(0, len(points.get("times", [0])), _POINTS_IN_A_ROW):
        some = {key: numbers[start : start + _POINTS_IN_A_ROW] for key, numbers in points.items()}
        yield {"name": name, "type": word} | _cells(data) | {key: json.dumps(numbers) for key, numbers in some.items()}
    for part_word, table in ROW_TYPES.items():
        for part, entry in parts.get(table, {}).items():
            paths = {"paths": json.dumps(entry.pop("paths"), ensure_ascii=False)} if "paths" in entry else {}
            yield {"name": part, "type": part_word} | flattened({"parent": [name]} | entry) | paths


def _rows(model: Model, whole: bool) -> Iterator[dict[str, Any]]:
    for name, gate in model.gates.items() if whole else ():
        yield {"name": name} | _cells(to_data(gate))
    for name, event in model.events.items():
        cells = {_SHORT.get(key, key): value for key, value in _cells(to_data(event)).items() if key != "kind"}
        yield {"name": name, "type": event.kind} | cells
    for name, definition in model.parameters.items():
        parameter = definition if isinstance(definition, Parameter) else Parameter(definition)
        yield {"name": name, "type": "parameter"} | flattened(to_data(parameter))
    if not whole:
        # Without it, the times would pass for those of any model that the table is given with.
        if model.time_unit:
            yield {"type": "model", "time_unit": model.time_unit}
        return
    for word, table in ROW_TYPES.items():
        for name, element in getattr(model, table).items() if table in TABLES else ():
            yield from _rows_of(name, word, to_data(element))
    if header := {key: value for key, value in to_data(model.header).items() if key != "parameters"}:
        yield {"type": "model"} | flattened(header)


def _write(to_bytes: Callable[..., bytes], whole: bool, model: Model, losses: Losses) -> bytes:
    """The file of the whole model, or of its events and parameters. A table holds everything, so nothing is lost."""
    rows = list(_rows(model, whole))
    used = dict.fromkeys(key for row in rows for key in row)
    # Data for bare logic needs columns to be typed into.
    if not whole and not any(key in used for key in ("probability", "rate")):
        used |= dict.fromkeys(["probability", "rate"])
    headers = [*(key for key in _FIRST if key in used), *(key for key in used if key not in _FIRST)]
    return to_bytes(headers, [[row.get(key) for key in headers] for row in rows])


write_csv = partial(_write, sheets.csv_bytes, True)
write_xlsx = partial(_write, sheets.xlsx_bytes, True)
write_data_csv = partial(_write, sheets.csv_bytes, False)
write_data_xlsx = partial(_write, sheets.xlsx_bytes, False)
