"""A file as its readers get it: bytes, text or JSON, and the refusal of what it holds."""

from __future__ import annotations

import codecs
import contextlib
import functools
import json
import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gates.errors import LimitError, ModelError, Problem, suggestion

MAX_BYTES = 200_000_000
NOT_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
"""The pattern of a character that XML cannot hold."""

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
# Given more to choose from, the library garbles the few accents in a Western model more often than not.
_CODE_PAGES = ["cp1252", "latin_1"]
# A declaration that says UTF is often left over from before the file was saved again.
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"'](?!(?i:utf|unicode))([\w.:-]+)[\"']")
CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


class Refused(Exception):
    """A problem in one statement of a file. The reader notes it with its place, and goes on to the next."""

    def __init__(self, cause: str, mend: str | None = None, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.mend, self.line = cause, mend, line


def unknown(what: str, word: str, known: Collection[str]) -> Refused:
    """The refusal of a word that is none of the known ones."""
    return Refused(f"there is no {what} '{word[:40]}'", suggestion(word, known) or f"Choose from {', '.join(known)}.")


def parse_json(text: str, **options: Any) -> Any:
    """The data in a JSON text. Raises Refused, also for half of a surrogate pair, which no file could hold."""
    try:
        data = json.loads(text, **options)
        if "\\u" in text:
            json.dumps(data, ensure_ascii=False).encode()
    except UnicodeError:
        raise Refused("a \\u escape is half of a character", "Remove it.") from None
    except (ValueError, RecursionError) as error:
        cause = f"this is not valid JSON: {getattr(error, 'msg', 'it nests too deeply or has too long a number')}"
        raise Refused(cause, None, getattr(error, "lineno", None)) from None
    return data


@dataclass
class Source:
    """One input file. `path` is None where it came as bytes, and then it can include no other file.

    A file that another names has that one's `warnings`, and in `root` the folder that it must not lead out of.
    """

    name: str
    data: bytes
    path: Path | None = None
    encoding: str | None = None
    warnings: list[Problem] = field(default_factory=list)
    root: Path | None = None

    def __post_init__(self) -> None:
        if len(self.data) > MAX_BYTES:
            raise LimitError(f"{self.name}: the file is over the limit of {MAX_BYTES // 10**6} MB.")

    @classmethod
    def open(cls, path: Path, name: str, encoding: str | None) -> Source:
        """Read a file, or say why that cannot be done."""
        try:
            with path.open("rb") as stream:
                size = path.stat().st_size
                data = stream.read() if 0 < size <= MAX_BYTES else stream.read(MAX_BYTES + 1)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or str(error)
            raise ModelError(Problem(f"the file cannot be read: {cause.lower()}", file=name)) from None
        return cls(name, data, path, encoding)

    def beside(self, reference: str, given: Sequence[Source]) -> Source:
        """The file that this one names, in the model's folder or below. One of the `given` files is not read again."""
        name = (Path(self.name).parent / reference.replace("\\", "/")).as_posix()
        if self.path is None:
            if found := next((source for source in given if source.name == name), None):
                return found
            raise Refused(f"the file '{reference[:80]}' cannot be reached from here", "Open the model from its folder.")
        root = self.root or self.path.parent.resolve()
        try:
            path = (self.path.parent / reference.replace("\\", "/")).resolve()
            exists = path.is_file()
        except (OSError, RuntimeError, ValueError):
            raise Refused(f"the file '{reference[:80]}' cannot be reached", "Check its name.") from None
        if ":" in reference or not path.is_relative_to(root):
            raise Refused(f"'{reference[:80]}' is outside the model's folder", "Copy it into that folder.")
        if not exists:
            mend = "Put it there, or check its name."
            raise Refused(f"there is no file '{reference[:80]}' in the model's folder", mend)
        found = next((source for source in given if source.path and source.path.resolve() == path), None)
        return found or replace(Source.open(path, name, self.encoding), warnings=self.warnings, root=root)

    @property
    def is_workbook(self) -> bool:
        """Whether it is a zip archive, as an xlsx file is."""
        return self.data.startswith(b"PK\x03\x04")

    def error(self, cause: str, mend: str | None = None, line: int | None = None) -> ModelError:
        """The error for a problem that stops the reading of this file."""
        return ModelError(Problem(cause, mend=mend, file=self.name, line=line))

    @contextlib.contextmanager
    def refusing(self, line: int | None = None, mend: str | None = None) -> Iterator[None]:
        """Turn a refusal into such an error, with this line and this mend unless it has its own."""
        try:
            yield
        except Refused as refusal:
            raise self.error(refusal.cause, refusal.mend or mend, refusal.line or line) from None

    @functools.cached_property
    def decoded(self) -> str:
        """The content, without a byte-order mark and with every line ended by a line feed."""
        text = self._decode().lstrip("\ufeff").rstrip("\x1a\x00")
        return re.sub(r"\r\r?\n|\r", "\n", text) if "\r" in text else text

    @functools.cached_property
    def text(self) -> str:
        """The decoded content, which must hold no control character."""
        text = self.decoded
        if control := CONTROL.search(text):
            cause = f"this is not a text file: it holds the control character {ord(control[0])}"
            raise self.error(cause, "Save the model as plain text.", text.count("\n", 0, control.start()) + 1)
        return text

    def _decode(self) -> str:
        declared = _DECLARED.match(self.data[:300])
        named = self.encoding or (declared and declared[1].decode())
        is_marked = self.data.startswith(_MARKS) or (not named and b"\0" in self.data[:4])
        # Plain UTF-8 does without the library, whose import would add 15 ms to every start.
        if not is_marked:
            try:
                return self.data.decode(named or "utf-8")
            except (LookupError, UnicodeError):
                if named:
                    raise self.error(f"the text cannot be read as {named}", "Save the file as UTF-8.") from None
        import charset_normalizer

        choices = _UNICODE if is_marked else _CODE_PAGES
        if not (best := charset_normalizer.from_bytes(self.data, cp_isolation=choices, threshold=math.inf).best()):
            raise self.error("this is not a text file, or it is cut short", "Save the model as UTF-8 text.")
        text = str(best)
        if not is_marked and (word := re.search(r"\w{0,20}[^\x00-\x7f]+\w{0,20}", text)):
            cause = f"the file is not UTF-8, and is read as Windows-1252, which gives '{word[0][:40]}'"
            mend = "If that is wrong, save it as UTF-8, or name its code page in ftree convert --encoding."
            self.warnings.append(Problem(cause, None, mend, self.name, text.count("\n", 0, word.start()) + 1))
        return text
