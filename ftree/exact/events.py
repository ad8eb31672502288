"""Closed forms for one event on its own."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ftree.exact.breakpoints import formula_jumps
from ftree.exact.formulas import PartFormula, formula_value
from ftree.exact.lives import first_density, first_of, wear_breakpoints, wear_density, wear_tails
from ftree.exact.solution import Solution
from gates.elements.events import Event
from gates.elements.mechanisms import Wear
from gates.elements.starts import out_until
from gates.numbers.distributions import (
    Array,
    Distribution,
    Exponential,
    Tails,
    hazard_tails,
)
from gates.records import known
from gates.system import System


def chances(event: Event, times: Array, system: System) -> Tails:
    """Return the chances that an event of a StaticView has failed by itself at each time, and that it has not.

    The event's numbers may be arrays that broadcast against `times`, as they are in an uncertainty analysis.
    """
    if event.probability is not None:
        p = (
            formula_value(event, times + system.now, system)
            if isinstance(event.probability, str)
            else event.probability
        )
        failed = np.zeros(np.shape(times)) + p
        return failed, 1 - failed
    load = system.initial_loads.get(event.name, 1.0)
    return first_of((wear_tails(wear, times, load) for wear in _wears(event)), np.shape(times))


def frequency(event: Event, times: Array, system: System) -> Array:
    """Return the rate at which an event of a StaticView fails by itself at each time."""
    if isinstance(event.probability, str):
        return PartFormula.of(event, system).frequency(times + system.now)
    load = system.initial_loads.get(event.name, 1.0)
    pairs = ((wear_density(wear, times, load), wear_tails(wear, times, load)[1]) for wear in _wears(event))
    return first_density(pairs, np.shape(times))


def hidden_frequency(event: Event, times: Array, system: System) -> Array:
    """The part of `frequency` that does not show at once. In a StaticView, that is the failures of a periodic_test."""
    hidden = isinstance(event.probability, str) and PartFormula.of(event, system).is_hidden
    return frequency(event, times, system) if hidden else np.zeros(np.shape(times))


def fails_at_set_times(event: Event, system: System) -> bool:
    """Return whether an event of a StaticView has failures after 0 that `frequency` leaves out."""
    if isinstance(event.probability, str):
        return PartFormula.of(event, system).fails_at_set_times
    return any(not isinstance(wear.life, Distribution) for wear in _wears(event))


def jumps(event: Event, end: float, system: System) -> Array:
    """Return the times up to `end` at which the curves of an event of a StaticView jump, kink or change quickly."""
    if isinstance(event.probability, str):
        found = formula_jumps(event, end + system.now, system) - system.now
        return found[found >= 0]
    load = system.initial_loads.get(event.name, 1.0)
    return np.array([time for wear in _wears(event) for time in wear_breakpoints(wear, load) if time <= end], float)


def _wears(event: Event) -> list[Wear]:
    mechanisms = event.mechanisms.values() if event.life is None else [Wear(event.life)]
    wears = [mechanism for mechanism in mechanisms if isinstance(mechanism, Wear)]
    assert len(wears) == len(mechanisms)
    return wears


class LoneEvent(Solution):
    """An event of a StaticView, which depends on no other. `constant` is its probability, if that is a number."""

    def __init__(self, event: Event, system: System) -> None:
        self.event, self._system = event, system
        self._out = out_until(event)
        self.constant = event.probability if isinstance(event.probability, float) and not self._out else None

    @property
    def likeness(self) -> Hashable:
        """What those have in common whose curves are surely the same, as the copies of a part's are."""
        event = self.event
        if event.probability is not None or event.life is not None:
            return self
        return id(event.mechanisms), self._system.initial_loads.get(event.name), self._out

    def probability(self, times: Array) -> Tails:
        holds, works = chances(self.event, times, self._system)
        if self._out:
            return np.where(self._is_out(times), 1.0, holds), np.where(self._is_out(times), 0.0, works)
        return holds, works

    def _is_out(self, times: Array) -> Array:
        return np.asarray((times > 0) & (times <= self._out))

    def frequency(self, times: Array) -> Array:
        return np.where(self._is_out(times), 0.0, frequency(self.event, times, self._system))

    def hidden_frequency(self, times: Array) -> Array:
        return np.where(self._is_out(times), 0.0, hidden_frequency(self.event, times, self._system))

    def jumps(self, end: float) -> Array:
        found = jumps(self.event, end, self._system) if self.constant is None else np.empty(0)
        return np.append(found, self._out) if 0 < self._out <= end else found

    @property
    def fails_at_set_times(self) -> bool:  # type: ignore[override]
        return fails_at_set_times(self.event, self._system)


class RepairableUnit(Solution):
    """One event with an exponential life and an exponential repair: the two-state Markov chain."""

    detail = "one repairable unit"

    def __init__(self, failure_rate: float, repair_rate: float) -> None:
        self._up, self._down = repair_rate, failure_rate
        self._total = failure_rate + repair_rate

    @classmethod
    def of(cls, system: System) -> RepairableUnit | None:
        """Return the solution, if the system is exactly that."""
        event = system.events.get(system.tops[0])
        if event is None or event.repair is None or system.gates or len(system.events) > 1:
            return None
        if event.unhandled("mechanisms", "combine", "kind", "dormancy", "capacity", "repair"):
            return None
        wear = next(iter(event.mechanisms.values()), None)
        if len(event.mechanisms) > 1 or not isinstance(wear, Wear) or wear.unhandled("life"):
            return None
        life, repair = wear.life, event.repair.time
        if not event.repair.is_simple:
            return None
        if isinstance(life, Exponential) and isinstance(repair, Exponential) and life.hazard > 0:
            return cls(known(life.hazard), known(repair.hazard))
        return None

    def probability(self, times: Array) -> Tails:
        settled, unsettled = hazard_tails(np.minimum(self._total * times, 700))  # exp is slow where it underflows
        return self._down / self._total * settled, (self._up + self._down * unsettled) / self._total

    def unreliability(self, times: Array) -> Tails:
        return hazard_tails(self._down * times)

    def mttf(self) -> float:
        return 1 / self._down

    def failures(self, times: Array) -> Array:
        time_up = (self._up * times + self.probability(times)[0]) / self._total
        return np.asarray(self._down * time_up)

    def frequency(self, times: Array) -> Array:
        return self._down * self.probability(times)[1]
