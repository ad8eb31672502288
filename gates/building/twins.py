"""Lets the copies of a subsystem's event share the work of converting and checking it."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from gates.elements.events import Event


def twin_key(element: Any) -> Hashable | None:
    """Return what the events of instances have in common if all their values but the name are the very same objects.

    Any other element has None. A key holds only as long as its event lives.
    """
    if type(element) is not Event or not isinstance(element.name, str) or "." not in element.name:
        return None
    return tuple(map(id, (vars(element) | {"name": None}).values()))


def twin(event: Event, name: str) -> Event:
    """Return the same event under another name."""
    other = object.__new__(type(event))
    vars(other).update(vars(event), name=name)
    return other
