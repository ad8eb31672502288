"""Reads and writes models in every format. A format's own module is imported only when it is needed."""

from __future__ import annotations

import contextlib
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ftree.files import EXAMPLE_PREFIX, example_path, write_atomically
from ftree.formats.loading import read_sources
from ftree.formats.registry import FORMATS, TABLE_FORMATS, format_to_write
from ftree.formats.text import Source
from gates.errors import FtreeError, ModelError, listed
from gates.model import Model
from gates.numbers.parameters import Definition

__all__ = ["FORMATS", "Export", "export", "load", "load_bytes", "save", "table_bytes", "write_table"]

FilePath: TypeAlias = "str | os.PathLike[str]"


class Export(NamedTuple):
    """A file's content, what was `dropped` from it, and `notes` on what stands there in an equivalent form."""

    data: bytes
    dropped: list[str]
    notes: list[str]


def load(*paths: FilePath, parameters: Mapping[str, Definition] | None = None, encoding: str | None = None) -> Model:
    """Read one model from one or more files, each in any format.

    Parameters
    ----------
    *paths
        The files, or ``example:NAME``. Tables are applied last, so they can hold the failure data of another's tree.
    parameters
        Values that replace those of the model's parameters.
    encoding
        The code page of files that do not mark their own, such as ``"cp1251"``.

    Returns
    -------
    Model
        Its `warnings` hold what the readers found worth saying.

    Raises
    ------
    ModelError
        With every problem that was found, each with its file and line.
    FtreeError
        If no file is given, or one is given twice.

    Examples
    --------
    >>> ft.save(ft.Model([ft.Event("pump", probability="q")], parameters={"q": 0.1}), "pump.toml")
    []
    >>> ft.load("pump.toml", parameters={"q": 0.2}).parameters
    {'q': 0.2}
    """
    if not paths:
        raise FtreeError("No model file was given.")
    names = [os.fspath(path) for path in paths]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise FtreeError(f"{twice[0]}: the file is given twice. Name it once.")
    sources = [
        Source.open(example_path(name) if name.startswith(EXAMPLE_PREFIX) else Path(name), name, encoding)
        for name in names
    ]
    return read_sources(sources, parameters or {})


def load_bytes(files: Mapping[str, bytes]) -> Model:
    """Read one model from the contents of files, by file name. Nothing on the disk is read."""
    return read_sources([Source(name, data) for name, data in files.items()], {})


def export(
    model: Model, format: str, *, lossy: bool = False, part: str = "model", path: FilePath | None = None
) -> Export:
    """Return the content of the file that `save` would write. Only with its `path` can it include libraries."""
    from ftree.formats.losses import Losses

    chosen = format_to_write("", format)
    if part not in chosen.parts:
        able = " or ".join(name for name, entry in FORMATS.items() if part in entry.parts)
        mend = f"Choose {able}." if able else "Choose model, data or bdd."
        raise FtreeError(f"The part '{part}' cannot be written as {chosen.title}. {mend}")
    if problems := model.problems():
        raise ModelError(problems)
    losses, notes = Losses(chosen.title), []
    if chosen.name == "toml" and model.header.include:
        if path and (data := _including(model, Path(path))):
            return Export(data, [], [])
        notes = [f"What {listed(model.header.include)} defined is written into the file itself."]
    elif chosen.name != "toml" and model.flat is not model:
        notes = ["The model is written flat: each event has its type's keys, and each instance its copies."]
        if (model := model.flat)._flattening.is_library:
            losses.drop(None, "a library's types and subsystems")
            if not lossy:
                losses.refuse_any()
    if chosen.name != "toml" and model._converted is not model:
        notes.append("Numbers with a unit are written in the model's own units.")
        model = model._converted
    loses_state = model.state and part == "model" and chosen.name not in ("toml", "dot")
    content = chosen.writer(part)(model.replace(state=None) if loses_state else model, losses)
    if loses_state:
        losses.drop(None, "the state in service", "the system is written as new")
    if not lossy:
        losses.refuse_any()
    return Export(content.encode() if isinstance(content, str) else content, losses.dropped, [*notes, *losses.notes])


def _including(model: Model, path: Path) -> bytes | None:
    """Return a model file that includes the model's libraries, or None if at this path that gives another model."""
    from ftree.formats.toml import beside_libraries

    source = beside_libraries(model, path)
    with contextlib.suppress(FtreeError):
        if read_sources([source], {}) == model:
            return source.data
    return None


def save(
    model: Model, path: FilePath, *, format: str | None = None, lossy: bool = False, part: str = "model"
) -> list[str]:
    """Write a model to a file.

    Parameters
    ----------
    model
        The model.
    path
        The file. It is replaced in one step, or not at all.
    format
        toml, mef, galileo, storm, ftap, csv, xlsx, dot or graphml. By default the file's suffix decides.
    lossy
        Write the file even if the format cannot hold all of the model.
    part
        ``"model"``; ``"data"`` for a table of the failure data alone; or ``"bdd"`` for the graph of the top's BDD.

    Returns
    -------
    list of str
        What was dropped. It is empty unless `lossy` is set.

    Raises
    ------
    ModelError
        Naming each element that the format cannot hold.

    Examples
    --------
    >>> model = ft.load("example:pumps")
    >>> ft.save(model, "pumps.toml")
    []
    >>> ft.load("pumps.toml") == model
    True
    """
    result = export(model, format_to_write(os.fspath(path), format).name, lossy=lossy, part=part, path=path)
    write_atomically(path, result.data)
    return result.dropped


def table_bytes(format: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Return a table as the content of a ``csv`` or ``xlsx`` file. No text in it can become a formula."""
    from ftree.formats.tables import sheets

    if format not in TABLE_FORMATS:
        raise FtreeError(f"A table cannot be written as '{format}'. Choose .csv or .xlsx.")
    return (sheets.xlsx_bytes if format == "xlsx" else sheets.csv_bytes)(headers, rows)


def write_table(path: FilePath, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table, such as any result's ``table()``, to a .csv or .xlsx file."""
    write_atomically(path, table_bytes(Path(path).suffix.lower().removeprefix("."), headers, rows))
