"""When to give up on an exact solution of static logic."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

from ftree.deadline import check_deadline, seconds_left, until
from gates.errors import LimitError


class TooLargeError(LimitError):
    """The limit on nodes was reached. More time would not help."""


class Limits(NamedTuple):
    """When to give up. `deadline` is a reading of time.monotonic, and `entries` are those of a ZDD's tables."""

    nodes: int | None = None
    deadline: float = math.inf
    entries: int = 14_000_000  # about 2 GB

    @classmethod
    def of(cls, nodes: int | None, seconds: float | None) -> Limits:
        """Limits that start now."""
        return cls(nodes, math.inf if seconds is None else time.monotonic() + seconds)

    def seconds_left(self) -> float:
        """The time that remains, under this limit and the command's. Raises OutOfTimeError if there is none."""
        with until(self.deadline):
            check_deadline("the exact solution of the logic")
            return seconds_left()
