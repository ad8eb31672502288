"""The doses that mechanisms have taken in the past, at the speeds that the log implies."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ftree.analysis.service.laws import Scale, hazard_at, life_at
from ftree.exact.lives import hazard_rate, product
from ftree.exact.parts.exposure import WeightTable
from ftree.simulation.tables.curves import load_profile, wear_factors
from ftree.simulation.tables.laws import support
from gates.elements.duty import DutyCycle
from gates.elements.events import Event
from gates.elements.mechanisms import Impact, Mechanism, Overstress, Wear, source_of
from gates.elements.starts import CAPACITY, STRENGTH
from gates.errors import AnalysisError
from gates.numbers.distributions import Array, Distribution, Exponential
from gates.records import known
from gates.system import System


def not_replayed(name: str, what: str) -> AnalysisError:
    """Return the refusal of something whose past cannot be followed."""
    return AnalysisError(f"'{name}' has {what}, which cannot be combined with an age or a [state].", code="state")


def wear_kept(event: Event) -> float:
    """Return the share of an event's wear that its repair leaves."""
    return 1 - float(known(event.repair.restores)) if event.repair else 0.0


class Clock:
    """Something of an event that remembers the past as one number, its dose.

    A level is what drives it: whether it runs, the product of its MACC factors and dormancy, and its load.
    """

    is_memoryless = False
    """Whether the dose says nothing of the future."""
    is_bounded = False
    """Whether there are doses at which it cannot fail, or which it cannot outlast."""
    is_constant = False
    """Whether it fails at a rate that only its level sets."""
    is_measured = False
    shocks: str | None = None

    def __init__(self, system: System, event: Event, word: str, mechanism: Mechanism | None) -> None:
        self.system, self.event, self.word, self.mechanism = system, event, word, mechanism
        self.key = event.name, word

    def gains(self, levels: Array, start: Array, stop: Array, age: Array, *, profiles: bool = True) -> Array:
        """Return what the dose gains over some spans of time, at whose start the clock has an age."""
        return np.zeros(len(start))

    def joined(self, dose: Any, gain: Any) -> Any:
        """Return the dose after a gain."""
        return dose + gain

    def hazard(self, dose: Any) -> Array:
        """Return minus the logarithm of the chance of outlasting a dose."""
        return np.zeros(np.shape(dose))


class WearClock(Clock):
    """Wear, whose dose is the sum in the history law, without the life."""

    def __init__(self, system: System, event: Event, word: str, wear: Wear) -> None:
        super().__init__(system, event, word, wear)
        self.wear, is_exponential = wear, isinstance(wear.life, Exponential)
        self.scale = Scale(wear.life, float(known(wear.theta or 1)), wear.history == "hazard" and not is_exponential)
        self.is_memoryless = is_exponential and self.scale.power == 1
        self.is_bounded = not is_exponential and support(wear.life) not in ((0, math.inf), (-math.inf, math.inf))
        self.has_profiles = event.name in system.events and bool(wear_factors(system, event.name, wear))
        self.is_memoryless &= all(test.replace_above is None for test in event.tests)
        self.is_constant = self.is_memoryless and not self.has_profiles
        self.is_random = isinstance(wear.life, Distribution) and self.hazard(math.inf) > 0
        self._tables: dict[float, WeightTable] = {}

    def hazard(self, dose: Any) -> Array:
        return self.scale.hazard(dose)

    def speed(self, factor: Any, load: Any) -> Any:
        """Return the speed at a level, but for what follows profiles."""
        with np.errstate(all="ignore"):
            return factor * np.minimum(self.wear.load_speed(np.asarray(load, float)), 1e150)

    def marks(self, ages: Array) -> Array:
        """Return the dose at each age of a part that runs at speed 1."""
        return hazard_at(self.wear.life, ages) if self.scale.by_hazard else ages**self.scale.power

    def after_repair(self, dose: float, kept: float) -> float:
        """Return the dose at a share of the age in which the speed 1 gives this one."""
        age = life_at(self.wear.life, np.array([dose])) if self.scale.by_hazard else dose ** (1 / self.scale.power)
        return float(self.marks(np.reshape(kept * age, 1))[0])

    def gains(self, levels: Array, start: Array, stop: Array, age: Array, *, profiles: bool = True) -> Array:
        running, factor, load = levels
        if np.isnan(factor).any():
            raise not_replayed(".".join(self.key), "run under a MACC whose life is no multiple of its own")
        if not (self.has_profiles and profiles):
            with np.errstate(invalid="ignore"):
                marks = np.nan_to_num(self.marks(age + running * (stop - start)) - self.marks(age), posinf=np.inf)
            return product(self.speed(factor, load) ** self.scale.power, marks)
        if not load_profile(self.system, self.event.name):
            factor = self.speed(factor, load)
        found = np.zeros(len(start))
        for one_load in np.unique(load[factor > 0]).tolist():
            rows = (load == one_load) & (factor > 0)
            found[rows] = self._profiled(one_load, start[rows], stop[rows], age[rows])
        return product(factor**self.scale.power, found)

    def _profiled(self, load: float, start: Array, stop: Array, age: Array) -> Array:
        if self.scale.power == 1 and not self.scale.by_hazard:
            if load not in self._tables or self._tables[load].knots[-1] < stop.max():
                self._tables[load] = self._table(load, 0.0, 2 * float(stop.max()) + 1e-9)
            return self._tables[load].at(stop) - self._tables[load].at(start)
        # The origin of the clock is rounded so that spans which share it share a table.
        origins, found = np.round(start - age, 9), np.zeros(len(start))
        if len(distinct := np.unique(origins)) > 500:
            raise not_replayed(".".join(self.key), f"the history {self.wear.history}, a profile and an unknown age")
        for origin in distinct.tolist():
            rows = origins == origin
            table = self._table(load, origin, float(stop[rows].max()) + 1e-9)
            found[rows] = table.at(stop[rows]) - table.at(start[rows])
        return found

    def _table(self, load: float, origin: float, end: float) -> WeightTable:
        factors, power = wear_factors(self.system, self.event.name, self.wear, load), self.scale.power
        duty = DutyCycle(profile for factor in factors for profile in factor.profiles)

        def weight(times: Array) -> Array:
            with np.errstate(all="ignore"):
                speeds = np.nan_to_num(math.prod(factor.speed(times) for factor in factors))
                return np.asarray(np.minimum(speeds, 1e100) ** power)

        def pace(times: Array) -> Array:
            ages = np.maximum(times - origin, 1e-300)
            return hazard_rate(known(self.wear.life), ages) if self.scale.by_hazard else ages ** (power - 1)

        knots = np.union1d(duty.knots(end), [min(max(origin, 0.0), end)])
        return WeightTable(
            weight, lambda at: self.marks(np.maximum(at - origin, 0)), pace, knots, stepped=duty.is_stepped
        )


class HitClock(Clock):
    """Impact damage, whose dose is in hits of size 1."""

    def __init__(self, system: System, event: Event, word: str, impact: Impact) -> None:
        super().__init__(system, event, word, impact)
        self.shocks, self.scale, self.exponent = impact.source, Scale(impact.life), float(known(impact.exponent))

    def hazard(self, dose: Any) -> Array:
        # The hit that just uses up a constant life ends it.
        return self.scale.hazard(dose * (1 if isinstance(self.scale.life, Distribution) else 1 + 2e-9))


class StrengthClock(Clock):
    """A strength, whose dose is the most that it has borne, as a share of what fading had left of it."""

    def __init__(self, system: System, event: Event, word: str, mechanism: Impact | Overstress) -> None:
        super().__init__(system, event, word, mechanism)
        self.key = event.name, word + STRENGTH
        self.shocks, self.strength = source_of(mechanism), known(mechanism.strength)
        self.fade, self.redraws = getattr(mechanism, "fade", None), getattr(mechanism, "redraw", False)
        self.is_memoryless = self.redraws or not isinstance(self.strength, Distribution)
        self.is_bounded = not self.shocks

    def hazard(self, dose: Any) -> Array:
        dose = np.asarray(dose, float)
        if not isinstance(self.strength, Distribution):
            return np.where(dose > self.strength, np.inf, 0.0)
        below, above = self.strength.tails(dose)
        with np.errstate(divide="ignore"):
            return np.where(dose > 0, np.where(below < 0.5, -np.log1p(-below), -np.log(above)), 0.0)

    def joined(self, dose: Any, gain: Any) -> Any:
        return np.maximum(dose, gain)

    def against_fade(self, felt: Array, times: Array, age: Array) -> Array:
        """Return the least strength of a new part that bears what is felt."""
        if not (fade := self.fade):
            return felt
        spent = np.maximum(times if fade.clock == "system" else age, 0) / known(fade.at)
        return np.asarray(felt / np.maximum(1 - (1 - known(fade.to)) * spent ** known(fade.exponent), 1e-300))

    def gains(self, levels: Array, start: Array, stop: Array, age: Array, *, profiles: bool = True) -> Array:
        if self.shocks:
            return np.zeros(len(start))
        running, factor, load = levels
        felt = factor * load
        if profiles and (profile := load_profile(self.system, self.event.name)):
            if self.fade:
                raise not_replayed(".".join(self.key), "a fading strength against a load with a profile")
            spans, places = np.unique(np.stack([start, stop]), axis=1, return_inverse=True)
            knots, peaks = DutyCycle([profile]).knots(float(stop.max())), []
            for low, high in spans.T.tolist():
                inner = knots[np.searchsorted(knots, low, "right") : np.searchsorted(knots, high)]
                peaks.append(profile.at([low + 1e-12 * high, *inner, high]).max())
            felt = felt * np.array(peaks)[places.ravel()]
        return self.against_fade(felt, stop, age + running * (stop - start))


class CapacityClock(Clock):
    """A capacity that fades. Its dose is the share that is lost."""

    def __init__(self, system: System, event: Event) -> None:
        super().__init__(system, event, CAPACITY, None)
        self.capacity = known(event.capacity)
        if self.capacity.load_exponent and load_profile(system, event.name):
            raise not_replayed(event.name, "a capacity that fades under a load with a profile")

    @cached_property
    def _is_exponential(self) -> bool:
        return bool(self.capacity.decay == "exponential")

    def gains(self, levels: Array, start: Array, stop: Array, age: Array, *, profiles: bool = True) -> Array:
        running, _, load = levels
        with np.errstate(divide="ignore"):
            rate = np.minimum(self.capacity.rate * load**self.capacity.load_exponent, 1e150)
        span, power = running * (stop - start), self.capacity.exponent
        if self._is_exponential:
            return np.asarray(-np.exp(-rate * age) * np.expm1(-rate * span))
        return np.asarray(rate * ((age + span) ** power - age**power))


def clocks_of(system: System, event: Event) -> list[Clock]:
    """Return the clocks of an event."""
    found: list[Clock] = []
    for word, mechanism in event.mechanisms.items():
        if isinstance(mechanism, Wear):
            found.append(WearClock(system, event, word, mechanism))
        elif isinstance(mechanism, Impact):
            found.append(HitClock(system, event, word, mechanism))
        if isinstance(mechanism, Impact | Overstress) and mechanism.strength is not None:
            found.append(StrengthClock(system, event, word, mechanism))
    if event.frequency is not None:
        found.append(WearClock(system, event, "frequency", Wear(Exponential(event.frequency))))
    if event.capacity and bool(getattr(event.capacity, "rate", 0)):
        found.append(CapacityClock(system, event))
    return found
