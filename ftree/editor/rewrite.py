"""Writes changed data into the TOML text that it came from, so that comments, order and spelling survive.

The text is cut into statements, and only those whose value changed go through tomlkit, which would need many seconds
for the whole of a large file.
"""

from __future__ import annotations

import functools
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import tomlkit
from tomlkit.items import Array

from ftree.editor.references import value_at
from ftree.formats.toml import key_text, value_text
from gates.elements.reuse import FILE_TABLES

Key: TypeAlias = tuple[str, ...]
Moves: TypeAlias = tuple[tuple[Key, Key], ...]
"""Renamed keys, old and new, in the order of renaming."""

_PART = r"""(?:[A-Za-z0-9_-]+|"(?:[^"\\]|\\.)*"|'[^']*')"""
_DOTTED = rf"{_PART}(?:[ \t]*\.[ \t]*{_PART})*"
_HEADER = re.compile(rf"([ \t]*\[\[?[ \t]*)({_DOTTED})")
_ASSIGNMENT = re.compile(rf"([ \t]*)({_DOTTED})")
_TOKEN = re.compile(r'''"""(?:[^\\]|\\.)*?"{3,5}|"(?:[^"\\]|\\.)*"|'{3}.*?'{3,5}|'[^']*'|#[^\n]*|[][{}\n]''', re.S)
_LONGEST_LINE = 110
_MISSING: Any = object()
_at = functools.partial(value_at, missing=_MISSING)


@dataclass
class _Statement:
    """A header or an assignment, cut around its key. `above` holds the comments and blank lines before it."""

    above: str
    lead: str
    key: Key
    spelling: str
    rest: str

    def __str__(self) -> str:
        return self.above + self.lead + self.spelling + self.rest

    def rename(self, key: Key) -> None:
        if key != self.key:
            self.key, self.spelling = key, _spell(key)


@dataclass
class _Section:
    header: _Statement
    entries: list[_Statement] = field(default_factory=list)


def rewrite(text: str, data: Mapping[str, Any], moves: Moves = ()) -> str:
    """Return `text`, changed as little as it takes to hold `data`.

    The result is read back before it is returned. Should an odd layout defeat the rewriting, the data is written
    afresh, below all the comments of the text.
    """
    newline = "\r\n" if "\r\n" in text else "\n"
    text = text.replace("\r\n", "\n")
    result = _rewritten(text, data, moves)
    try:
        faithful = _same(tomllib.loads(result), data)
    except tomllib.TOMLDecodeError:
        faithful = False
    if not faithful:
        comments = "".join(f"{token}\n" for token in _TOKEN.findall(text) if token.startswith("#"))
        result = comments + _rewritten("", data, ())
    return result.replace("\n", newline)


def _rewritten(text: str, data: Mapping[str, Any], moves: Moves) -> str:
    sections, tail = _sections(text if text.endswith("\n") or not text else text + "\n")
    for old, new in moves:
        _move(sections, old, new)
    kept, loose = [], ""
    for section in sections:
        section.header.above, loose = loose + section.header.above, ""
        if _still_holds(section, sections, data):
            kept.append(section)
        elif "[[" in section.header.lead and isinstance(_at(data, section.header.key), list):
            # The array is written anew, and what was noted on its rows stays below it.
            tokens = _TOKEN.findall(str(section.header) + "".join(map(str, section.entries)))
            loose = "".join(f"{token}\n" for token in tokens if token.startswith("#"))
        elif "#" in (apart := section.header.above.rpartition("\n\n")[0]):
            # A comment with a blank line below it is about more than the table that is gone.
            loose = apart + "\n"
    for section in kept:
        if "[[" not in section.header.lead:
            _update(section, _at(data, section.header.key))
    _add_missing(kept, data)
    body = "".join(str(section.header) + "".join(map(str, section.entries)) for section in kept)
    return (body if text else body.lstrip("\n")) + loose + tail


def _sections(text: str) -> tuple[list[_Section], str]:
    """Return the sections of valid TOML, the first being the top level, and the comments after the last statement."""
    sections = [_Section(_Statement("", "", (), "", ""))]
    above, start, depth = "", 0, 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] != "\n" or depth:
            continue
        chunk, start = text[start : token.end()], token.end()
        header = _HEADER.match(chunk)
        found = header or _ASSIGNMENT.match(chunk)
        if not found:
            above += chunk
            continue
        statement = _Statement(above, found[1], _parse_key(found[2]), found[2], chunk[found.end() :])
        above = ""
        if len(sections) == 1 and not sections[0].entries:
            # The comments that open the file stay, whatever becomes of its first statement.
            sections[0].header.above, statement.above = statement.above, ""
        if header:
            sections.append(_Section(statement))
        else:
            sections[-1].entries.append(statement)
    return sections, above


def _move(sections: list[_Section], old: Key, new: Key) -> None:
    def moved(key: Key) -> Key:
        return new + key[len(old) :] if key[: len(old)] == old else key

    # Whatever stands under the new name was deleted before the name was taken again.
    sections[1:] = [section for section in sections[1:] if section.header.key[: len(new)] != new]
    for section in sections:
        prefix = section.header.key
        section.entries = [entry for entry in section.entries if (prefix + entry.key)[: len(new)] != new]
        for entry in section.entries:
            # One that moves out of its section is written anew.
            if (key := moved(prefix + entry.key))[: len(moved(prefix))] == moved(prefix):
                entry.rename(key[len(moved(prefix)) :])
        section.header.rename(moved(prefix))


def _still_holds(section: _Section, sections: list[_Section], data: Mapping[str, Any]) -> bool:
    """Return whether the section's table is still there. An array of tables is kept only if none of it changed."""
    key = section.header.key
    array = next((key[:end] for end in range(1, len(key) + 1) if isinstance(_at(data, key[:end]), list)), None)
    if array is None:
        return "[[" not in section.header.lead and isinstance(_at(data, key), dict)
    rows = [other for other in sections if other.header.key[: len(array)] == array]
    written = tomllib.loads("".join(str(row.header) + "".join(map(str, row.entries)) for row in rows))
    return _same(_at(written, array), _at(data, array))


def _update(section: _Section, table: Any) -> None:
    if table is _MISSING:
        return
    section.entries = [entry for entry in section.entries if _at(table, entry.key) is not _MISSING]
    for entry in section.entries:
        value = _at(table, entry.key)
        if not _same(tomllib.loads("x" + entry.rest)["x"], value):
            document = tomlkit.parse("x" + entry.rest)
            item = document.item("x")
            if isinstance(item, Array) and isinstance(value, list) and "\n" in item.as_string():
                _update_rows(item, value)
            else:
                document["x"] = tomlkit.value(_in_rows(value))
            entry.rest = document.as_string()[1:]


def _update_rows(array: Array, values: list[Any]) -> None:
    """Change an array of several lines in place, as its rows may carry comments."""
    for index, value in enumerate(values):
        while index < len(array) and len(array) > len(values) and array.unwrap()[index] not in values:
            del array[index]
        if index < len(array) and _same(array.unwrap()[index], value):
            continue
        if len(array) < len(values):
            array.insert(index, tomlkit.value(value_text(value)))
        else:
            array[index] = tomlkit.value(value_text(value))
    while len(array) > len(values):
        del array[len(array) - 1]


def _add_missing(sections: list[_Section], data: Mapping[str, Any]) -> None:
    by_key = {section.header.key: section for section in sections}
    assigned = {holder.header.key + entry.key for holder in sections for entry in holder.entries}
    assigned |= {holder.header.key for holder in sections if "[[" in holder.header.lead}
    begun = {key[:end] for key in [*assigned, *by_key] for end in range(len(key) + 1)}
    # TOML lets no header reopen a table that dotted keys have made, so such a table grows where it began.
    dotted = {
        holder.header.key + entry.key[:end]: holder
        for holder in sections
        for entry in holder.entries
        for end in range(1, len(entry.key))
    }
    for key, value in list(_missing(data, (), assigned, begun)):
        parent = key[:-1]
        if _wants_header(key, value) and (value or len(key) > 1):
            for new in _new_sections(key, value):
                sections.insert(_place(sections, new.header.key), new)
            continue
        section = dotted.get(parent) or by_key.get(parent)
        if section is None:
            section = by_key[parent] = _Section(_header(parent))
            first = next(index for index, other in enumerate(sections) if other.header.key[: len(parent)] == parent)
            section.header.above, sections[first].header.above = sections[first].header.above, "\n"
            sections.insert(first, section)
        section.entries.append(_assignment(key[len(section.header.key) :], value))


def _missing(table: Mapping[str, Any], prefix: Key, assigned: set[Key], begun: set[Key]) -> Iterator[tuple[Key, Any]]:
    for name, value in table.items():
        key = (*prefix, name)
        if key not in begun:
            yield key, value
        elif key not in assigned and isinstance(value, dict):
            yield from _missing(value, key, assigned, begun)


def _wants_header(key: Key, value: Any) -> bool:
    """Tables of the top level, elements and mechanisms get headers. Smaller things stay on their line."""
    if key[0] == "subsystems" and key[2:] and key[2] in FILE_TABLES:
        return _wants_header(key[2:], value)
    in_mechanisms = len(key) in (3, 4) and key[0] == "events" and key[2] == "mechanisms"
    is_inner = in_mechanisms or (len(key) == 3 and key[::2] == ("event_trees", "sequences"))
    return isinstance(value, dict) and (len(key) == 1 or (len(key) == 2 and key[0] in FILE_TABLES) or is_inner)


def _new_sections(key: Key, table: Mapping[str, Any]) -> Iterator[_Section]:
    below = {name: value for name, value in table.items() if _wants_header((*key, name), value)}
    entries = [_assignment((name,), value) for name, value in table.items() if name not in below]
    if entries or not below:
        yield _Section(_header(key), entries)
    for name, value in below.items():
        yield from _new_sections((*key, name), value)


def _place(sections: list[_Section], key: Key) -> int:
    """Return the index after the last section whose key shares the longest prefix with `key`."""
    for length in range(len(key) - 1, 0, -1):
        for index in range(len(sections), 0, -1):
            if sections[index - 1].header.key[:length] == key[:length]:
                return index
    return 1 if key[0] == "parameters" else len(sections)


def _header(key: Key) -> _Statement:
    return _Statement("\n", "[", key, _spell(key), "]\n")


def _assignment(key: Key, value: Any) -> _Statement:
    return _Statement("", "", key, _spell(key), f" = {_in_rows(value)}\n")


def _in_rows(value: Any) -> str:
    """Return a value's TOML. A long list of tables, such as a log, has a line for each."""
    text = value_text(value)
    if len(text) > _LONGEST_LINE and isinstance(value, list) and all(isinstance(row, dict) for row in value):
        return "[\n" + "".join(f"  {value_text(row)},\n" for row in value) + "]"
    return text


def _spell(key: Key) -> str:
    return ".".join(map(key_text, key))


def _parse_key(spelling: str) -> Key:
    parts = re.findall(_PART, spelling)
    return tuple(tomllib.loads(f"x = {part}")["x"] if part[0] in "\"'" else part for part in parts)


def _same(a: Any, b: Any) -> bool:
    """Equality under which true is not 1, and nan is nan."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_same(value, b[name]) for name, value in a.items())
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_same, a, b))
    return isinstance(a, bool) == isinstance(b, bool) and bool(a == b or (a != a and b != b))
