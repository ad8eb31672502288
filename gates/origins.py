"""Where each element of a flat model came from, so that no code need take a name apart."""

from __future__ import annotations

from collections.abc import Container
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


def copy_of(name: str) -> tuple[str, int] | None:
    """Return the event and the number of a name such as `pump_2`, if it has that form.

    This is for a model that may be unfinished. With a System, ask its `origin`.
    """
    stem, _, number = name.rpartition("_")
    return (stem, int(number)) if stem and number.isdecimal() and len(number) < 10 else None


def element_behind(name: str, *tables: Container[str]) -> str | None:
    """Return the element of some tables that a name, or that of its copy, mode or mechanism, stands for."""
    for whole in (name, name.rpartition(".")[0]):
        for meant in (whole, *(copy_of(whole) or ())[:1]):
            if any(meant in table for table in tables):
                return str(meant)
    return None


class Origins(dict[str, Origin]):
    """Origins by name. An element that stands just as it was written needs no entry."""

    def __missing__(self, name: str) -> Origin:
        return Origin(name)
