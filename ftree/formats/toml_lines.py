"""The line of each key in a TOML text, which the standard parser does not keep."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator, Mapping
from functools import cached_property

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|\'[^\']*\'|\#[^\n]*|[\w-]+|[\n\[\]{}=,]''',
    re.DOTALL,
)
Path = tuple[str, ...]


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
        line, in_key = 1, True
        table: Path = ()
        path: Path = ()
        brackets: list[tuple[str, Path]] = []
        for token in _TOKEN.findall(self._text):
            if token == "\n" and not brackets:
                path, in_key = table, True
            elif token == "=":
                in_key = False
            elif token in "[]" and in_key and not brackets:
                table = path = () if token == "[" else path
            elif token in "[{":
                brackets.append((token, path))
                in_key = token == "{"
            elif token in "]}":
                path, in_key = brackets.pop()[1], False
            elif token == ",":
                path, in_key = brackets[-1][1], brackets[-1][0] == "{"
            elif in_key and token[0] not in "#\n":
                path = (*path, tomllib.loads(f"key = {token}")["key"] if token[0] in "\"'" else token)
                lines.setdefault(path, line)
            line += token.count("\n")
        return lines
