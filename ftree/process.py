"""What the command line may do because the process is its own, and a library may not."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections.abc import Iterator

_is_ours = threading.Event()


def claim() -> None:
    """Note that no other program runs in this process."""
    _is_ours.set()


@contextlib.contextmanager
def hiding(module: str) -> Iterator[None]:
    """If the process is ours, have a module seem absent, so that a library that can do without it does not load it."""
    hides = _is_ours.is_set() and threading.current_thread() is threading.main_thread() and module not in sys.modules
    if hides:
        sys.modules[module] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        if hides:
            del sys.modules[module]
