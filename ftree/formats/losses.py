"""The record of what an export could not write as it was."""

from __future__ import annotations

from gates.errors import ModelError, Problem


class Losses:
    """What was `dropped`, which changes the model's meaning, and `notes` on changes that do not."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.clear()

    def clear(self) -> None:
        """Forget all that was recorded, for a writer that starts again."""
        self.dropped: list[str] = []
        self.notes: list[str] = []
        self._problems: list[Problem] = []

    def drop(self, element: str | None, what: str, instead: str = "left out") -> None:
        """Record that the format cannot hold `what`, and what the file has instead."""
        self.dropped.append(f"{element}: {what} ({instead})" if element else f"{what} ({instead})")
        self._problems.append(Problem(f"{self.title} cannot hold {what}", element))

    def refuse_any(self) -> None:
        """Raise ModelError if anything was dropped."""
        if self._problems:
            mend = "Choose a format that holds all of it, such as TOML, or allow the loss with --lossy (lossy=True)."
            raise ModelError([Problem("Nothing was written", mend=mend), *self._problems])
