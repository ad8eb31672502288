"""Finds the times and rates of a library that have no unit, and so mean something else in another unit of time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from gates.building.conversion import of_variate
from gates.building.references import names_read
from gates.elements.graph import reach
from gates.elements.profiles import Profile
from gates.elements.reuse import Subsystem
from gates.model import Model
from gates.numbers.parameters import TIME, expressions_in, value_of
from gates.numbers.values import Path
from gates.records import Record
from gates.units import quantity


def bare_times(library: Model, model: Model) -> Iterator[Path]:
    """Yield the path of each time or rate without a unit in a library, or in its parameters that the model uses so."""
    own, everyone = library.header.parameters, model.header.parameters
    for element in library.elements:
        if isinstance(element, Profile) and element.file:
            yield element.table, element.name, "file"
        defaults = element.parameters if isinstance(element, Subsystem) else {}
        for path, value in _times(element, (element.table, element.name), "plain"):
            names, has_unit = _read_by(value, {**everyone, **defaults})
            if not has_unit and (not names or any(name in own or name in defaults for name in names)):
                yield path
    for user in (model.header, *model.flat.elements):
        for _, value in _times(user, (), "plain"):
            names, has_unit = _read_by(value, model.parameters)
            yield from (("parameters", name) for name in names if name in own and not has_unit)


def _times(value: Any, path: Path, dimension: str) -> Iterator[tuple[Path, float | str]]:
    """Yield each number or expression under a value that is a time, a rate or a formula in time."""
    if isinstance(value, Record):
        for name in value.given(*value.specs):
            if value.specs[name].kind in ("number", "distribution", "record") and name not in ("parameters", "set"):
                field = getattr(value, name)
                for entry, item in field.items() if isinstance(field, Mapping) else [("", field)]:
                    # A lognormal's mu is the logarithm of a time, and so depends on its unit even when it is 0.
                    inner = dimension if name == "mu" else of_variate(value._dimension_of(name, entry), dimension)
                    item = "0" if name == "mu" and item == 0 else item
                    yield from _times(item, (*path, name, entry) if entry else (*path, name), inner)
    elif isinstance(value, tuple):
        for item in value:
            yield from _times(item, path, dimension)
    elif value and (dimension in ("time", "rate") or TIME in names_read(value)):
        yield path, value


def _read_by(value: float | str, parameters: Mapping[str, Any]) -> tuple[list[str], bool]:
    """Return the parameters that a value reads, and whether it or any of them has a unit of time."""

    def texts(name: str) -> list[str]:
        return expressions_in(value_of(parameters[name]))

    def needed(expressions: list[str]) -> list[str]:
        return [name for text in expressions for name in names_read(text) if name in parameters]

    names = list(reach(needed(expressions_in(value)), lambda name: needed(texts(name))))
    written = [*expressions_in(value), *(text for name in names for text in texts(name))]
    pieces = [piece for text in written if not needed([text]) for piece in (text, *_pieces(text))]
    pieces += [piece for text in written if needed([text]) for piece in _pieces(text) if not needed([piece])]
    return names, any((found := quantity(piece)) and found.dimension in ("time", "rate") for piece in pieces)


def _pieces(text: str) -> list[str]:
    """Return what stands between the brackets and commas of an expression."""
    return text.replace("(", ",").replace(")", ",").split(",")
