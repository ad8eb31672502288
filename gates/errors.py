"""Everything that ftree raises on purpose."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

_MOST_SHOWN = 50


class FtreeError(Exception):
    """The root of ftree's errors. Its message is meant for the user, and its `code` for a program."""

    code = "error"

    def __init__(self, *args: object, code: str | None = None) -> None:
        super().__init__(*args)
        if code:
            self.code = code


class AnalysisError(FtreeError):
    """A valid model cannot be treated in the way that was asked."""

    code = "cannot-analyse"


class LimitError(FtreeError):
    """A limit on size, time or memory was reached."""

    code = "limit"


class FtreeWarning(UserWarning):
    """Something that a user should know before trusting a model or a result."""


class Notice(str):
    """The text of a warning, with a `code` that names its kind. It compares, hashes and prints as its text."""

    code: str

    def __new__(cls, text: str, code: str = "general") -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice


def code_of(message: str | BaseException, default: str = "general") -> str:
    """Return the code of a warning or an error, or `default` if it has none."""
    return message.code if isinstance(message, Notice | FtreeError) else default


def notices(warnings: Iterable[str]) -> tuple[Notice, ...]:
    """Return the warnings as notices. Plain text gets the code "general"."""
    return tuple(text if isinstance(text, Notice) else Notice(text) for text in warnings)


@dataclass(frozen=True)
class Problem:
    """One problem of a model: what is wrong, where, and how to mend it.

    `key` is the path to the value in the model file, such as ``("events", "pump", "life", "rate")``.
    `code` names the kind of problem, and stays the same when the wording changes.
    """

    cause: str
    element: str | None = None
    mend: str | None = None
    file: str | None = None
    line: int | None = None
    key: tuple[str, ...] = ()
    code: str = field(default="invalid", compare=False)

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part)
        if self.line and not self.file:
            place = f"line {self.line}"
        text = ": ".join(part for part in (place, self.element, self.cause.rstrip(".")) if part)
        return f"{text}. {self.mend}" if self.mend else f"{text}."


class ModelError(FtreeError):
    """A model or its file is not valid. `problems` holds every problem that was found."""

    code = "invalid-model"

    def __init__(self, problems: Problem | Iterable[Problem]) -> None:
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:_MOST_SHOWN]]
        if len(self.problems) > _MOST_SHOWN:
            lines.append(f"... and {len(self.problems) - _MOST_SHOWN} more.")
        return "\n".join(lines)


def suggestion(word: str, known: Iterable[str]) -> str | None:
    """The sentence that offers the known word nearest to `word`, if one is near."""
    import difflib
    import itertools

    # The cap keeps a huge model with many wrong names from taking quadratic time.
    by_lower = {name.lower(): name for name in itertools.islice(known, 3000)}
    nearest = difflib.get_close_matches(word.lower()[:100], by_lower, n=1)
    return f"Did you mean '{by_lower[nearest[0]]}'?" if nearest else None


def listed(names: Iterable[str], most: int = 8) -> str:
    """Some names for a message."""
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
