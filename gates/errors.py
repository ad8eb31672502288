"""Everything that ftree raises on purpose."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

_MOST_SHOWN = 50


class FtreeError(Exception):
    """The root of ftree's errors. Its message is meant for the user, and its `code` for a program.

    Attributes
    ----------
    code : str
        The kind of error. It stays the same when the wording changes.

    Examples
    --------
    >>> try:
    ...     ft.Model([ft.Event("pump", probability=2)])
    ... except ft.FtreeError as error:
    ...     print(error.code)
    invalid-model
    """

    code = "error"

    def __init__(self, *args: object, code: str | None = None) -> None:
        super().__init__(*args)
        if code:
            self.code = code


class AnalysisError(FtreeError):
    """A valid model cannot be treated in the way that was asked.

    Examples
    --------
    >>> try:
    ...     ft.analyze(ft.Model([ft.Event("pump")]))
    ... except ft.AnalysisError as error:
    ...     print(error.code)
    no-failure-data
    """

    code = "cannot-analyse"


class LimitError(FtreeError):
    """A limit on size, time or memory was reached.

    Examples
    --------
    >>> try:
    ...     result = ft.cut_sets(ft.Model([ft.Event("pump", probability=0.1)]))
    ... except ft.LimitError as error:
    ...     print("Too large:", error)
    """

    code = "limit"


class FtreeWarning(UserWarning):
    """The category of the warnings that drawings raise. Those of a model or a result are in its `warnings`.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=ft.FtreeWarning):
    ...     figure = ft.draw_tree(ft.Model([ft.Event("pump", probability=0.1)]))
    """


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
    """A model or its file is not valid.

    Attributes
    ----------
    problems : tuple of Problem
        Every problem that was found, each with `file`, `line`, `element`, `cause`, `mend` and `code`.

    Examples
    --------
    >>> try:
    ...     ft.Model([ft.Or("top", ["pump"])])
    ... except ft.ModelError as error:
    ...     print(error.problems[0].element, error.problems[0].code)
    top undefined-name
    """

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
    """Return "Did you mean ...?" with the known word that is nearest to `word`, or None if none is near."""
    import difflib
    import itertools

    # The cap keeps a huge model with many wrong names from taking quadratic time.
    by_lower = {name.lower(): name for name in itertools.islice(known, 3000)}
    nearest = difflib.get_close_matches(word.lower()[:100], by_lower, n=1)
    return f"Did you mean '{by_lower[nearest[0]]}'?" if nearest else None


def listed(names: Iterable[str], most: int = 8) -> str:
    """Return the first `most` names, joined by commas, and the count of the others."""
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
