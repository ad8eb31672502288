"""The one time limit. A command sets it with `until`, and every long loop calls `check_deadline`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

from gates.errors import LimitError

_DEADLINE: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTimeError(LimitError):
    """The time limit passed before the work was done. With more time the same work may succeed."""


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """Limit the work in a `with` block to `deadline`, a reading of `time.monotonic`. An earlier limit stays in force.

    A new thread or process starts with no limit: hand it `seconds_left()`.
    """
    token = _DEADLINE.set(min(deadline, _DEADLINE.get()))
    try:
        yield
    finally:
        _DEADLINE.reset(token)


def seconds_left() -> float:
    """The seconds until the limit: 0 once it has passed, and infinite if there is none."""
    return max(_DEADLINE.get() - monotonic(), 0.0)


def check_deadline(doing: str = "the exact solution") -> None:
    """Raise OutOfTimeError if the limit has passed. `doing` names the work, for the message."""
    if monotonic() > _DEADLINE.get():
        raise OutOfTimeError(
            f"The time allowed ran out during {doing}. Allow more with --max-seconds, or ask for less."
        )
