"""Gates through which one failure acts on other parts."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from gates.elements.logic import Gate
from gates.numbers.distributions import DISTRIBUTIONS, OptionalLawField, life_problems
from gates.records import FRACTION, NON_NEGATIVE, POSITIVE, Name, Names, Number, key, record


@record
class Dependency(Gate):
    """Acts on its targets when its trigger holds. It has no output."""

    has_output = False
    trigger: Name = key("name", "The event or gate that sets it off.")
    targets: Names = key("name", "The events acted on; for macc and mact also event.mechanism.", many="list")


@record
class Fdep(Dependency):
    """Functional dependency: the targets fail when the trigger does.

    Examples
    --------
    >>> power, pump = ft.Event("power", probability=0.1), ft.Event("pump", probability=0.2)
    >>> print(ft.analyze(ft.Model([ft.Fdep("supply", power, [pump])], top=pump)).points[0].probability)
    0.28
    """

    type = "fdep"
    if TYPE_CHECKING:
        trigger: Name
        targets: Names
    probability: Number = key(
        "number",
        "The chance that it acts: one coin for all targets.",
        default=1,
        kw_only=True,
        within=FRACTION,
        dimension="chance",
    )


@record
class CommonCauseLink(Fdep):
    """The FDEP of a common-cause group whose members are maintained.

    Its trigger is an initiator. One draw of detection, and one of test coverage, serve all the targets that it fails.
    """

    if TYPE_CHECKING:
        trigger: Name
        targets: Names
    detected: float | None = key(
        "number",
        "The chance that the failures show at once. By default, the targets'.",
        default=None,
        kw_only=True,
        dimension="chance",
    )


@record
class Macc(Dependency):
    """Mechanism acceleration: the targets run faster, or slower, while the trigger holds.

    Examples
    --------
    >>> fan, chip = ft.Event("fan", ft.Exponential(mean=100)), ft.Event("chip", ft.Weibull(900, 2))
    >>> model = ft.Model([ft.Macc("overheating", fan, [chip], factor=3)], top=chip)
    """

    type = "macc"
    if TYPE_CHECKING:
        trigger: Name
        targets: Names
    factor: Number | None = key(
        "number",
        "Multiplies the speed; under 1 it inhibits.",
        default=None,
        kw_only=True,
        within=NON_NEGATIVE,
        dimension="chance",
    )
    life: OptionalLawField = key(
        "distribution",
        "In place of factor: the life under the raised load.",
        classes=DISTRIBUTIONS,
        within=POSITIVE,
        default=None,
        kw_only=True,
        dimension="time",
    )

    def problems(self) -> Iterable[tuple[str, str]]:
        yield from self.exactly_one("factor", "life")
        yield from life_problems(self.life, "life")


class Mact(Dependency):
    """Mechanism activation: the targets' clocks start when the trigger first holds.

    Examples
    --------
    >>> seal, shaft = ft.Event("seal", ft.Exponential(mean=100)), ft.Event("shaft", ft.Weibull(900, 2))
    >>> model = ft.Model([ft.Mact("corrosion", seal, [shaft])], top=shaft)
    """

    type = "mact"


DEPENDENCIES = (Fdep, Macc, Mact)
