"""Reads the libraries that a model file names under `include`."""

from __future__ import annotations

import dataclasses
import os
from collections import ChainMap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ftree.formats.bare_times import bare_times
from ftree.formats.text import Refused, Source
from gates.elements.contents import Header
from gates.elements.profiles import Profile
from gates.errors import ModelError, Problem
from gates.model import Model, located
from gates.units import hours_in

LIBRARY_TABLES = ("parameters", "types", "subsystems", "profiles")
_KEYS = ("parameters", "include", "time_unit", "mission_time", "name", "label", "attributes", "document")
"""What a library may have at its top. Only its parameters become the model's."""


def with_includes(
    model: Model,
    home: Source,
    read: Callable[[str, str], Model],
    given: Sequence[Source] = (),
    seen: set[Any] | None = None,
) -> tuple[Model, list[Problem]]:
    """Return a draft that also has what the model's libraries define, and the problems of those files.

    `home` is the model's own file, and `read` makes a draft of a file's text and name. A library that is among the
    `given` files, or has been `seen`, is not read again.
    """
    if not model.header.include:
        return model, []
    seen = set() if seen is None else seen
    seen.update(map(_identity, [home, *given]))
    libraries, problems, parts = list[Model](), list[Problem](), [(model, home)]
    for part, source in parts:  # the list grows as it is read
        for reference in part.header.include:
            try:
                found = source.beside(reference, given)
                if _identity(found) not in seen:
                    seen.add(_identity(found))
                    parts.append((library := read(found.text, found.name), found))
                    libraries.append(_with_files_named_from(library, found, home))
            except Refused as refusal:
                problem = Problem(refusal.cause, mend=refusal.mend, key=("include",), code="unread-include")
                problems += located([problem], part.locations)
            except ModelError as error:
                problems += error.problems
    joined, clashes = _joined(model, libraries)
    return joined, problems + clashes + _in_other_units(joined, libraries)


def _identity(source: Source) -> Any:
    return source.path.resolve() if source.path else os.path.normpath(source.name)


def _with_files_named_from(library: Model, source: Source, home: Source) -> Model:
    """Return a library whose profiles name their tables from the model's folder, and not from its own."""
    if source.path and home.path:
        folder = Path(os.path.relpath(source.path.parent, home.path.parent.resolve()))
    else:
        folder = Path(os.path.relpath(Path(source.name).parent, Path(home.name).parent))
    return library.replace(
        dataclasses.replace(element, file=(folder / element.file).as_posix())
        if isinstance(element, Profile) and element.file
        else element
        for element in library.elements
    )


def _joined(model: Model, libraries: Sequence[Model]) -> tuple[Model, list[Problem]]:
    elements, parameters, problems = list(model.elements), dict(model.header.parameters), list[Problem]()
    homes = {(element.table, element.name): model for element in elements}
    homes |= {("parameters", name): model for name in parameters}
    for library in libraries:
        entries: list[tuple[str, str, Any]] = [(element.table, element.name, element) for element in library.elements]
        found = [
            Problem(f"a library cannot have {name}", mend="Move it to the model.", key=(name,), code="not-in-library")
            for name in library.header.given(*(Header.specs.keys() - _KEYS))
        ]
        entries += [("parameters", name, value) for name, value in library.header.parameters.items()]
        for table, name, entry in entries:
            if table not in LIBRARY_TABLES:
                mend = "Move it to the model, or make it a type or a part of a subsystem."
                found.append(
                    Problem(f"a library cannot have {table}", name, mend, key=(table, name), code="not-in-library")
                )
            elif (other := homes.setdefault((table, name), library)) is not library:
                place = ":".join(str(part) for part in other.locations.get((table, name), ()) if part) or "the model"
                cause = f"the name is defined twice, here and in {place}"
                found.append(Problem(cause, name, "Rename or remove one.", key=(table, name), code="duplicate-name"))
            elif table == "parameters":
                parameters[name] = entry
            else:
                elements.append(entry)
        problems += located(found, library.locations)
    header = {name: getattr(model.header, name) for name in Header.specs} | {"parameters": parameters}
    places: list[Any] = [part.locations for part in (model, *libraries)]
    return Model.draft(elements, locations=ChainMap(*places), warnings=model._notices, **header), problems


def _in_other_units(model: Model, libraries: Sequence[Model]) -> list[Problem]:
    """Return a problem for each library that has bare times, and another unit of time than the model."""
    unit, problems = next((part.time_unit for part in (model, *libraries) if part.time_unit), ""), []
    for library in libraries:
        own = library.time_unit
        is_alike = not own or own == unit or (hours_in(own) and hours_in(own) == hours_in(unit))
        if not is_alike and (path := next(bare_times(library, model), None)):
            cause = (
                f"{'.'.join(path[2:]) or 'it'} has no unit, and time_unit is '{own}' here, but '{unit}' in the model"
            )
            mend = f'Write each time and rate of the library with its unit, as in "8 {own}", or make the two agree.'
            problems += located([Problem(cause, path[1], mend, key=path, code="other-time-unit")], library.locations)
    return problems


def without_included(model: Model, home: Source, read: Callable[[str, str], Model]) -> Model:
    """Return a draft of the model less all that the libraries beside `home` define."""
    libraries = with_includes(Model.draft(include=model.header.include), home, read)[0]
    supplied = {(element.table, element.name) for element in libraries.elements}
    return model.replace(
        [element for element in model.elements if (element.table, element.name) not in supplied],
        parameters={
            name: value for name, value in model.header.parameters.items() if name not in libraries.header.parameters
        },
    )
