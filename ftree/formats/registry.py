"""The known formats, and telling which one a file is in."""

from __future__ import annotations

import importlib
import re
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

from ftree.formats.text import Source
from gates.errors import FtreeError, suggestion

TABLE_FORMATS = ("csv", "xlsx")
_GRAPHML = r"\A(?=\s*<)(?s:.{0,3000})<(?:\w+:)?graphml[\s>]"


class Format(NamedTuple):
    """A file format. `mark` is a pattern that its text holds. Functions are named as ``module:function``.

    The reader takes all the sources in this format and a Draft. Each of the `parts` has a writer, which takes a model
    and a Losses.
    """

    name: str
    title: str
    suffixes: tuple[str, ...]
    mark: str | None
    read: str | None
    parts: Mapping[str, str]

    def reader(self) -> Callable[..., Any]:
        """The function that reads it."""
        return _imported(self.read or "")

    def writer(self, part: str) -> Callable[..., Any]:
        """The function that writes a part of a model."""
        return _imported(self.parts[part])


def _imported(address: str) -> Callable[..., Any]:
    module, _, name = address.partition(":")
    function: Callable[..., Any] = getattr(importlib.import_module(f"ftree.formats.{module}"), name)
    return function


FORMATS = {
    format.name: format
    for format in (
        Format(
            "toml",
            "ftree TOML",
            (".toml",),
            r"(?m)^[ \t]*(?:[\"']?format[\"']?[ \t]*=|\[(?:gates|events)[.\]])",
            "toml:read_files",
            {"model": "toml:write"},
        ),
        Format(
            "mef",
            "Open-PSA MEF",
            (".xml", ".opsa"),
            rf"(?!{_GRAPHML})\A\s*<",
            "mef.reader:read",
            {"model": "mef.writer:write"},
        ),
        Format(
            "saphsolve", "SAPHSOLVE", (".jsinp",), r'(?i)\A\s*\{(?s:.*?)"saphiresolveinput"\s*:', "saphsolve:read", {}
        ),
        Format(
            "storm", "Storm JSON", (".json",), r"\A\s*\{", "dft.storm_json:read", {"model": "dft.writer:write_json"}
        ),
        Format(
            "galileo",
            "Galileo",
            (".dft",),
            r"(?im)(?:^|;|\*/)[ \t]*toplevel[\s\"]",
            "dft.galileo:read",
            {"model": "dft.writer:write_galileo"},
        ),
        Format(
            "ftap", "FTAP", (".ftp", ".ftap"), r"(?im)^[ \t]*endtree\b", "ftap:read", {"model": "ftap_writer:write"}
        ),
        Format(
            "openfta",
            "OpenFTA",
            (".fta", ".ped"),
            r"\A\s*(?:[^\n]*\n\s*S\s+NULL\s+0\s|[^;\n]+;[^;\n]*;[BEUCN][D\x00 ]?;[^;]*;[-+.0-9eE]+;)",
            "openfta:read",
            {},
        ),
        Format("pfta", "PFTA", (), r"(?m)^(?:Gate|Event|Model):.*\n(?:[ \t]*(?:#.*)?\n){0,20}- \w+:", "pfta:read", {}),
        Format(
            "csv",
            "CSV",
            (".csv", ".tsv"),
            r"(?im)(?:^|[,;\t|])[ \"]{0,4}"
            r"(?:(?:basic[ _-])?event|(?:event[ _])?(?:name|id)|element|gate|tag|component)[ \"]{0,4}(?:[,;\t|]|$)",
            "tables.reader:read",
            {"model": "tables.writer:write_csv", "data": "tables.writer:write_data_csv"},
        ),
        Format(
            "xlsx",
            "an Excel workbook",
            (".xlsx",),
            None,
            "tables.reader:read",
            {"model": "tables.writer:write_xlsx", "data": "tables.writer:write_data_xlsx"},
        ),
        Format("dot", "DOT", (".dot", ".gv"), None, None, {"model": "dot:write", "bdd": "dot:write_bdd"}),
        Format(
            "graphml",
            "GraphML",
            (".graphml",),
            _GRAPHML,
            "graphml:read",
            {"model": "graphs:write_graphml", "bdd": "graphs:write_bdd_graphml"},
        ),
    )
}
WRITTEN = [name for name, format in FORMATS.items() if format.parts]
"""The names of the formats that can be written."""


def _by_suffix(name: str) -> Format | None:
    suffix = PurePath(name).suffix.lower()
    return next((format for format in FORMATS.values() if suffix in format.suffixes), None)


def format_to_write(name: str, chosen: str | None) -> Format:
    """The format that was chosen, else the one that a file's name stands for."""
    if chosen is not None and chosen not in FORMATS:
        mend = suggestion(chosen, WRITTEN) or f"Choose from {', '.join(WRITTEN)}."
        raise FtreeError(f"There is no format '{chosen}'. {mend}")
    found = _by_suffix(name) if chosen is None else FORMATS[chosen]
    if found and not found.parts:
        raise FtreeError(f"{found.title} is read, but not written. Choose from {', '.join(WRITTEN)}.")
    if found:
        return found
    suffixes = ", ".join(FORMATS[name].suffixes[0] for name in WRITTEN)
    raise FtreeError(f"{name}: the name does not tell the format. End it in one of {suffixes}, or name the format.")


def format_of(source: Source) -> Format:
    """The format of a file. Its content decides; its name only breaks a tie, or stands in where nothing fits."""
    if source.is_workbook:
        return FORMATS["xlsx"]
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("this is an old or encrypted Office file", "Save it as .xlsx or .csv, with no password.")
    if not source.decoded.strip():
        raise source.error("the file is empty")
    named = _by_suffix(source.name)
    if named and not named.read:
        raise source.error(f"{named.title} is written, but not read", "Open the model that it was made from.")
    # Any JSON has the mark of Storm's.
    for candidate in [None if named is FORMATS["storm"] else named, *FORMATS.values()]:
        if candidate and candidate.mark and re.search(candidate.mark, source.decoded):
            return candidate
    if named and named.name in ("csv", "openfta"):
        return named
    if source.text and named:
        return named
    readable = ", ".join(format.title for format in FORMATS.values() if format.read)
    raise source.error("the format is not recognised", f"ftree reads {readable}.")
