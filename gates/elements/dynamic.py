"""Gates for which the order of failures matters."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gates.elements.logic import InputGate
from gates.records import Names, key, record


class DynamicGate(InputGate):
    """A gate with a memory, or one that forbids some orders."""


@record
class PriorityGate(DynamicGate):
    """A gate that fails only if its inputs fail in the right order."""

    if TYPE_CHECKING:
        inputs: Names
    inclusive: bool = key("flag", "Whether a tie counts as the right order.", default=True, kw_only=True)


class Pand(PriorityGate):
    """Fails when all inputs have failed from left to right.

    Examples
    --------
    >>> switch, pump = ft.Event("switch", ft.Exponential(1)), ft.Event("pump", ft.Exponential(3))
    >>> print(ft.analyze(ft.Model(top=ft.Pand("top", [switch, pump])), times=100).points[0].probability)
    0.25
    """

    type = "pand"


class Por(PriorityGate):
    """Fails when its first input fails before any other.

    Examples
    --------
    >>> pump, alarm = ft.Event("pump", ft.Exponential(3)), ft.Event("alarm", ft.Exponential(1))
    >>> print(ft.analyze(ft.Model(top=ft.Por("top", [pump, alarm])), times=100).points[0].probability)
    0.75
    """

    type = "por"


@record
class Spare(DynamicGate):
    """Uses its first input, then claims the next free one, and fails when there is none.

    Examples
    --------
    >>> main = ft.Event("main", ft.Exponential(mean=100))
    >>> standby = ft.Event("standby", ft.Exponential(mean=50), dormancy=0)
    >>> print(ft.analyze(ft.Model(top=ft.Spare("pumps", [main, standby])), mttf=True).mttf)
    150
    """

    type = "spare"
    if TYPE_CHECKING:
        inputs: Names
    switch_back: bool = key(
        "flag", "Whether it goes back to an earlier input that was repaired.", default=True, kw_only=True
    )


class Restriction(DynamicGate):
    """Forbids some failures. It has no output."""

    has_output = False


class Seq(Restriction):
    """Lets its inputs fail only from left to right.

    Examples
    --------
    >>> coating, wall = ft.Event("coating", ft.Exponential(mean=100)), ft.Event("wall", ft.Exponential(mean=50))
    >>> print(ft.analyze(ft.Model([ft.Seq("order", [coating, wall])], top=wall), mttf=True).mttf)
    150
    """

    type = "seq"


class Mutex(Restriction):
    """Lets only one of its inputs fail.

    Examples
    --------
    >>> opened, shorted = ft.Event("opened", ft.Exponential(1)), ft.Event("shorted", ft.Exponential(3))
    >>> model = ft.Model([ft.Mutex("modes", [opened, shorted])], top=shorted)
    >>> print(ft.analyze(model, times=100).points[0].probability)
    0.75
    """

    type = "mutex"


DYNAMIC_GATES = (Pand, Por, Spare, Seq, Mutex)
