"""Where each element of a flat model came from, so that no code need take a name apart."""

from __future__ import annotations

from typing import NamedTuple


class Origin(NamedTuple):
    """Where an event or a gate of a System came from.

    Attributes
    ----------
    element
        Its name in the model's tables. For one copy of an event with a count, that event's.
    instances
        The copies of subsystems that it lies in, the outermost first, such as ``("racks_1", "racks_1.upper")``.
    types
        The types that it is like, the nearest first.
    """

    element: str
    instances: tuple[str, ...] = ()
    types: tuple[str, ...] = ()


class Origins(dict[str, Origin]):
    """Origins by name. An element that stands just as it was written needs no entry."""

    def __missing__(self, name: str) -> Origin:
        return Origin(name)
