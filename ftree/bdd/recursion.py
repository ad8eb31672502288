"""Room for recursion as deep as a diagram has levels. Calls between Python functions use no C stack."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_earlier_limits: list[int] = []


@contextmanager
def deep_recursion(depth: int) -> Iterator[None]:
    """Raise the interpreter's limit by `depth` until the last thread that asked for it is done."""
    with _lock:
        _earlier_limits.append(sys.getrecursionlimit())
        sys.setrecursionlimit(max(_earlier_limits[-1], _earlier_limits[0] + depth))
    try:
        yield
    finally:
        with _lock:
            limit = _earlier_limits.pop()
            if not _earlier_limits:
                sys.setrecursionlimit(limit)
