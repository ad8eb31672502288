"""The line of each key in a TOML text, which the standard parser does not keep."""

from __future__ import annotations

import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|\'[^\']*\'|\#[^\n]*|[\w-]+|[\n\[\]{}=,]''',
    re.DOTALL,
)
Path = tuple[str, ...]
_NUMBERED = (("state", "log"), ("state", "out"))
"""The lists whose rows each have a line, by their numbers from 0."""


class KeyLines(Mapping[Path, tuple[str | None, int | None]]):
    """File and line by path of keys, for a text that is valid TOML. The text is scanned only if a line is asked for."""

    def __init__(self, text: str, file: str | None) -> None:
        self._text, self._file = text, file

    def __getitem__(self, path: Path) -> tuple[str | None, int | None]:
        return self._file, self._lines[path]

    def __iter__(self) -> Iterator[Path]:
        return iter(self._lines)

    def __len__(self) -> int:
        return len(self._lines)

    @cached_property
    def _lines(self) -> dict[Path, int | None]:
        lines: dict[Path, int | None] = {(): None}
        line, in_key, last_bracket = 1, True, ""
        table: Path = ()
        path: Path = ()
        brackets: list[tuple[str, Path]] = []
        rows: Counter[Path] = Counter()
        for token in _TOKEN.findall(self._text):
            if token == "\n" and not brackets:
                path, in_key, last_bracket = table, True, ""
            elif token == "=":
                in_key = False
            elif token in "[]" and in_key and not brackets:
                table = path = () if token == "[" else path
                last_bracket += token
            elif token in "[{":
                if token == "{" and path in _NUMBERED:
                    lines[*path, str(rows[path])] = line
                    rows[path] += 1
                brackets.append((token, path))
                in_key = token == "{"
            elif token in "]}":
                path, in_key = brackets.pop()[1], False
            elif token == ",":
                path, in_key = brackets[-1][1], brackets[-1][0] == "{"
            elif in_key and token[0] not in "#\n":
                path = (*path, tomllib.loads(f"key = {token}")["key"] if token[0] in "\"'" else token)
                lines.setdefault(path, line)
                if path in _NUMBERED and not table:
                    lines[*path, str(rows[path])] = line  # the heading of a row, as in [[state.log]]
                    rows[path] += last_bracket == "[["
            line += token.count("\n")
        return lines
