"""The ways in which a part takes damage, and the laws that turn its load into their speed."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gates.errors import AnalysisError, Notice
from gates.numbers.distributions import DISTRIBUTIONS, Distribution, LawField, OptionalLawField, life_problems
from gates.records import (
    EMPTY,
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    Coerced,
    Described,
    Dimension,
    Name,
    Number,
    Numbers,
    Record,
    key,
    known,
    record,
)

BOLTZMANN = 8.617333262e-5  # eV per kelvin


@record
class StressLaw(Record):
    """How fast a mechanism runs under a load, or under a profile."""

    of: Name | None = key(
        "name", "A profile that it reads in place of the load.", default=None, kw_only=True, refers="profiles"
    )

    def speed(self, load: Any) -> Any:
        """Return the speed at a load, or at an array of loads."""
        raise NotImplementedError

    @property
    def _heats(self) -> bool:
        """Whether it reads the load as well as its profile."""
        return False

    def _speed_under(self, level: Any, load: Any) -> Any:
        """Return the speed of a law with `of`, at a value of its profile and a load."""
        return self.speed(level)


@record
class PowerStress(StressLaw):
    """Speed (load / reference) ^ exponent.

    Examples
    --------
    >>> print(ft.PowerStress(exponent=3, reference=10).speed(20))
    8.0
    """

    type = "power"
    exponent: Number = key("number", "The power of the load.", dimension="plain")
    reference: Number = key(
        "number", "The load at which the life was measured.", default=1, within=POSITIVE, dimension="contextual"
    )

    def speed(self, load: Any) -> Any:
        return np.float_power(load / known(self.reference), known(self.exponent))


@record
class ExponentialStress(StressLaw):
    """Speed exp(coefficient * (load - reference)).

    Examples
    --------
    >>> print(ft.ExponentialStress(coefficient=0.5).speed(3).round(3))
    2.718
    """

    type = "exponential"
    coefficient: Number = key("number", "The rise of the speed's logarithm per unit of load.", dimension="plain")
    reference: Number = key("number", "The load at which the life was measured.", default=1, dimension="contextual")

    def speed(self, load: Any) -> Any:
        return np.exp(known(self.coefficient) * (load - known(self.reference)))


@record
class ArrheniusStress(StressLaw):
    """Speed exp(energy / k * (1 / T(reference) - 1 / T(load))), at the temperature T(z) = ambient + heating * z.

    With `of`, that profile is the ambient temperature, and `reference` is the part's own, at which its life holds.

    Examples
    --------
    >>> print(ft.ArrheniusStress(energy=0.7, ambient=290, heating=10).speed(2).round(1))
    2.4
    """

    type = "arrhenius"
    energy: Number = key("number", "The activation energy in eV.", within=POSITIVE, dimension="energy")
    ambient: Number | None = key(
        "number", "The temperature at no load, in kelvin.", default=None, within=POSITIVE, dimension="temperature"
    )
    heating: Number | None = key(
        "number",
        "The rise in kelvin per unit of load.",
        default=None,
        within=NON_NEGATIVE,
        dimension="temperature difference",
    )
    reference: Number = key(
        "number",
        "The load, or with `of` the kelvin, at which the life was measured.",
        default=1,
        within=NON_NEGATIVE,
        dimension="contextual",
    )

    def _dimension_of(self, name: str, entry: str = "") -> Dimension:
        return "temperature" if name == "reference" and self.of else super()._dimension_of(name)

    def problems(self) -> Iterable[tuple[str, str]]:
        given = self.given("ambient", "heating")
        if self.of is None and len(given) < 2:
            missing = "heating" if "ambient" in given else "ambient"
            yield Notice(f"{missing} is missing", "missing-key"), "Give ambient and heating, or of."
        if self.of is not None and "ambient" in given:
            yield "ambient has no meaning beside of, which is the ambient temperature", "Remove ambient."
        if self.of is not None and known(self.reference) <= 1:
            cause = Notice("reference is missing or no temperature", "missing-key")
            yield cause, "Give the kelvin at which the life was measured."

    @property
    def _heats(self) -> bool:
        return self.of is not None and bool(self.heating)

    def _speed_under(self, level: Any, load: Any) -> Any:
        if not self._heats:
            return self.speed(level)
        return dataclasses.replace(self, heating=None).speed(level + known(self.heating) * load)

    def speed(self, load: Any) -> Any:
        if self._heats:
            raise AnalysisError(f"With heating, the speed depends on both the load and the profile '{self.of}'.")
        ambient, heating = (0, 1) if self.of else (known(self.ambient), known(self.heating))
        rated, actual = (ambient + heating * z for z in (known(self.reference), load))
        return np.exp(known(self.energy) / BOLTZMANN * (1 / rated - 1 / actual))


@record
class TableStress(StressLaw):
    """Speeds at given loads, joined by straight lines. Beyond the ends, the end's speed holds.

    Examples
    --------
    >>> print(ft.TableStress(loads=[1, 2], speeds=[1, 5]).speed(1.5))
    3.0
    """

    type = "table"
    loads: Numbers = key("number", "Loads, rising.", many="list", dimension="contextual")
    speeds: Numbers = key("number", "The speed at each load.", many="list", within=NON_NEGATIVE, dimension="chance")

    def problems(self) -> Iterable[tuple[str, str]]:
        if len(self.loads) != len(self.speeds):
            yield f"{len(self.loads)} loads have {len(self.speeds)} speeds", "Give one speed for each load."
        if any(known(a) >= known(b) for a, b in itertools.pairwise(self.loads)):
            yield "the loads do not rise", "List them from the lowest to the highest."

    def speed(self, load: Any) -> Any:
        return np.interp(load, known(self.loads), known(self.speeds))


STRESS_LAWS = (PowerStress, ExponentialStress, ArrheniusStress, TableStress)


@record
class Mechanism(Described):
    """One way in which an event takes damage. The event fails at damage 1."""

    detected: Number | Mapping[str, Number] | None = key(
        "number",
        "The chance that a failure by it shows at once. By default, the event's.",
        default=None,
        kw_only=True,
        within=FRACTION,
        by_mode=True,
        dimension="chance",
    )
    modes: Coerced[Mapping[str, Number], Mapping[str, Number] | str] = key(
        "number",
        "The modes in which it fails its event, with their shares. By default, the event's.",
        default=EMPTY,
        kw_only=True,
        many="table",
        within=FRACTION,
        or_one_name=True,
        dimension="chance",
    )


@record
class Wear(Mechanism):
    """Continuous degradation.

    Examples
    --------
    >>> bearing = ft.Event("bearing", mechanisms={"fatigue": ft.Wear(ft.Weibull(9000, 2), ft.PowerStress(3))})
    """

    type = "wear"
    life: LawField = key(
        "distribution", "The life at speed 1.", classes=DISTRIBUTIONS, within=POSITIVE, dimension="time"
    )
    stress: Coerced[StressLaw | tuple[StressLaw, ...] | None, StressLaw | Iterable[StressLaw] | None] = key(
        "record",
        "How the load or a profile sets the speed. The speeds of several laws multiply.",
        default=None,
        many="some",
        classes=STRESS_LAWS,
    )
    history: str = key(
        "text",
        "How damage adds up when the speed changes.",
        default="exposure",
        choices=("exposure", "power", "hazard"),
    )
    theta: Number | None = key(
        "number", "The power of time, for the power history.", default=None, within=POSITIVE, dimension="plain"
    )

    @property
    def laws(self) -> tuple[StressLaw, ...]:
        """Its stress laws: none, one or several."""
        return self.stress if isinstance(self.stress, tuple) else (self.stress,) if self.stress else ()

    @property
    def load_laws(self) -> tuple[StressLaw, ...]:
        """Those of its stress laws that read the load, not a profile."""
        return tuple(law for law in self.laws if law.of is None)

    @property
    def _feels_load(self) -> bool:
        """Whether the load changes its speed, by a law of its own or by heating."""
        return any(law.of is None or law._heats for law in self.laws)

    def load_speed(self, load: Any) -> Any:
        """Return the product of the speeds of `load_laws`."""
        return math.prod(law.speed(load) for law in self.load_laws)

    def problems(self) -> Iterable[tuple[str, str]]:
        yield from life_problems(self.life, "life")
        if (self.history == "power") != (self.theta is not None):
            yield 'history = "power" and theta belong together', "Give both or neither."
        if self.history == "hazard" and not isinstance(self.life, Distribution):
            yield "a constant life has no hazard to multiply", 'Give a distribution, or use history = "exposure".'


@record
class Impact(Mechanism):
    """Compound point degradation: each shock adds damage.

    Examples
    --------
    >>> starts = ft.Shock("starts", period=24)
    >>> motor = ft.Event("motor", mechanisms={"cycling": ft.Impact(starts, life=ft.Weibull(3000, 4))})
    """

    type = "impact"
    source: Name = key("name", "The shock source.", refers="shocks")
    life: LawField = key(
        "distribution",
        "The life, counted in hits of size 1.",
        classes=DISTRIBUTIONS,
        within=POSITIVE,
        dimension="plain",
    )
    exponent: Number = key(
        "number", "A hit adds felt ^ exponent / life.", default=1, within=NON_NEGATIVE, dimension="plain"
    )
    strength: OptionalLawField = key(
        "distribution",
        "A hit above this fails the event.",
        classes=DISTRIBUTIONS,
        within=NON_NEGATIVE,
        default=None,
        dimension="plain",
    )

    def problems(self) -> Iterable[tuple[str, str]]:
        return life_problems(self.life, "life")


@record
class Fade(Record):
    """A strength that is multiplied by 1 - (1 - to) * (t / at) ^ exponent.

    Examples
    --------
    >>> rupture = ft.Overstress(strength=ft.Normal(3, 0.2), fade=ft.Fade(to=0.5, at=10_000))
    """

    to: Number = key(
        "number", "The share of the strength that is left at the time `at`.", within=NON_NEGATIVE, dimension="chance"
    )
    at: Number = key("number", "The time at which `to` is reached.", within=POSITIVE, dimension="time")
    exponent: Number = key("number", "The power of time.", default=1, within=POSITIVE, dimension="plain")
    clock: str = key("text", "The unit's age, or the system's time.", default="unit", choices=("unit", "system"))

    def problems(self) -> Iterable[tuple[str, str]]:
        if known(self.to) > 1:
            yield f"to is {self.to}, so the strength would grow", "Give a share from 0 to 1."


@record
class Overstress(Mechanism):
    """Sudden failure when the stress that is felt passes the strength.

    Examples
    --------
    >>> gusts = ft.Shock("gusts", rate=0.1, size=ft.Weibull(20, 2))
    >>> mast = ft.Event("mast", mechanisms={"buckling": ft.Overstress(ft.Normal(60, 5), gusts)})
    """

    type = "overstress"
    strength: LawField = key(
        "distribution",
        "The stress that the part can bear.",
        classes=DISTRIBUTIONS,
        within=NON_NEGATIVE,
        dimension="plain",
    )
    source: Name | None = key(
        "name", "The shock source. Without one, the steady load is the stress.", default=None, refers="shocks"
    )
    redraw: bool = key("flag", "Draw the strength anew for every shock.", default=False)
    fade: Fade | None = key("record", "How the strength fades with time.", default=None, classes=(Fade,))

    def problems(self) -> Iterable[tuple[str, str]]:
        if self.redraw and self.source is None:
            yield "redraw needs shocks", "Give a source, or remove redraw."


MECHANISMS = (Wear, Impact, Overstress)


def source_of(mechanism: Mechanism) -> str | None:
    """Return the shock source that a mechanism listens to."""
    source: str | None = getattr(mechanism, "source", None)
    return source
