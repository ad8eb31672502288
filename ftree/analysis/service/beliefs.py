"""The exact chance of each discrete state of a group, given its log: the forward algorithm of a hidden Markov model.

It holds while every dose that matters is the same in all the states. Where it is not, `particles` takes over.
"""

from __future__ import annotations

import contextlib
import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from ftree.analysis.service.clocks import (
    CapacityClock,
    Clock,
    HitClock,
    StrengthClock,
    WearClock,
    not_replayed,
    wear_kept,
)
from ftree.analysis.service.laws import Measured, Reading
from ftree.analysis.service.situations import Instant, Level, Situations, Story, accounts, too_many_states
from gates.elements.starts import Worn
from gates.numbers.distributions import Array

_MOST_OPEN_STATES = 4096
_STILL = (0.0, 0.0, 0.0)


class NeedsParticlesError(Exception):
    """The doses depend on something that the log leaves open."""


class ImpossibleError(Exception):
    """The model cannot give the log. The argument, if any, is an event that cannot have lasted so long."""


class _Dose:
    """One clock's past, which is worked out only as far as it is needed."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.renew(0, 0.0)
        if age := float(clock.event.age):
            levels, span = np.ones((3, 1)), np.array([age])
            self.age = age
            self.dose = float(clock.gains(levels, -span, 0 * span, 0 * span, profiles=False)[0])
            if isinstance(clock, WearClock):  # speed 1, whatever its stress law makes of the load 1
                self.dose = float(clock.marks(span)[0])

    def renew(self, row: int, time: float) -> None:
        self.row, self.time, self.dose, self.age, self.least = row, time, 0.0, 0.0, 0.0
        self.law: Measured | None = None

    def hazard(self, dose: float | None = None) -> float:
        """Return minus the logarithm of the chance of having lasted, on the scale of the present `law`."""
        hazard = max(float(self.clock.hazard(self.dose if dose is None else dose)), self.least)
        return float(self.law.own_hazard(hazard)) if self.law else hazard


class Belief:
    """Follows one group along its log."""

    def __init__(self, situations: Situations) -> None:
        self._situations, clocks = situations, situations.clocks
        self._doses = [_Dose(clock) for clock in clocks]
        self._hiding = [cause for cause in situations.causes if cause.detected < 1]
        self._is_open = bool(self._hiding) or any(event.probability for event in situations.events.values())
        self._bounded = [number for number, clock in enumerate(clocks) if clock.is_bounded]
        self._varying = [
            number
            for number in dict.fromkeys(cause.clock for cause in situations.causes)
            if not clocks[number].is_constant
        ]
        self._times: list[float] = []
        self._levels: list[tuple[Level, ...]] = []
        self.time = 0.0
        self.weights: dict[int, float] = {}
        for method in ("_common_levels", "_transitions"):
            setattr(self, method, functools.cache(getattr(self, method)))
        self._check_fit()

    def _check_fit(self) -> None:
        situations = self._situations
        for event in situations.events.values():
            clocks = [clock for clock in situations.clocks if clock.event is event]
            shocked = [clock for clock in clocks if clock.shocks]
            own_modes = any(way.modes for way in event.mechanisms.values())
            steady = any(isinstance(clock, StrengthClock) and not clock.shocks for clock in clocks)
            if steady and (self._is_open or event.hides_failures):
                raise not_replayed(event.name, "a strength against a steady load, beside failures that go unseen")
            sums = event.combine == "accumulate" and sum(isinstance(c, WearClock | HitClock) for c in clocks) > 1
            if sums or (shocked and (self._is_open or own_modes or not all(c.is_memoryless for c in shocked))):
                raise NeedsParticlesError
            ways = {(event.detection(way), way.modes) for way in event.mechanisms.values()}
            is_constant = all(clock.is_constant or isinstance(clock, CapacityClock) for clock in clocks)
            # Rates that vary can be taken by their integrals only where the order of failures does not matter.
            if self._hiding and not is_constant and (situations.remembers or situations.has_fdeps or len(ways) > 1):
                raise NeedsParticlesError

    @property
    def state(self) -> int:
        """One of the states that are still possible. They all agree on what has shown."""
        return next(iter(self.weights))

    def begin(self, instant: Instant) -> frozenset[str]:
        """Go through the time 0. Returns the events that were renewed in it."""
        situations = self._situations
        firsts = [
            (first, later)
            for way in situations.first()
            for first in accounts(Story(1.0, 0, instant.failures), [way], "")
            for later in situations.stories(first.state, instant._replace(failures=first.left))
        ]
        return self._choose([(first.chance, later) for first, later in firsts], instant)

    def observe(self, instant: Instant) -> frozenset[str]:
        """Go through an instant at the present time. Returns the events that were renewed in it."""
        stories = self._situations.stories
        found = [(weight, story) for state, weight in self.weights.items() for story in stories(state, instant)]
        return self._choose(found, instant)

    def _choose(self, found: list[tuple[float, Story]], instant: Instant) -> frozenset[str]:
        if len(found) == 1 and not self._bounded:
            self.weights, renewed = {found[0][1].state: 1.0}, found[0][1].renewed
        else:
            rate = functools.cache(self._rate)
            rated = [
                (w * story.chance * math.prod(rate(*cause) for cause in story.causes), story) for w, story in found
            ]
            # One cause that explains two failures is infinitely more likely than two that meet in one instant.
            fewest = min((len(story.causes) for weight, story in rated if weight > 0), default=0)
            rated = [(weight, story) for weight, story in rated if weight > 0 and len(story.causes) == fewest]
            self._keep((story.state, weight) for weight, story in rated)
            renewed = frozenset().union(*(story.renewed for _, story in rated))
        self._note_levels()
        for number, dose in enumerate(self._doses) if renewed else ():
            if (clock := dose.clock).event.name not in renewed:
                continue
            left = 0.0, 0.0
            if isinstance(clock, WearClock) and (kept := wear_kept(clock.event)) and not instant.renews(clock.event):
                left = clock.after_repair(self._dose(number).dose, kept), kept * dose.age
            dose.renew(len(self._times) - 1, self.time)
            dose.dose, dose.age = left
        return renewed

    def _keep(self, weights: Iterable[tuple[int, float]], culprit: str = "") -> None:
        merged: dict[int, float] = defaultdict(float)
        for state, weight in weights:
            merged[state] += weight
        if not (total := sum(merged.values())) > 0:
            raise ImpossibleError(culprit)
        self.weights = {state: weight / total for state, weight in merged.items() if weight > 0}

    def _note_levels(self, states: tuple[int, ...] | None = None) -> None:
        self._times.append(self.time)
        self._levels.append(self._common_levels(states or tuple(self.weights)))

    def _common_levels(self, states: tuple[int, ...]) -> tuple[Level, ...]:
        """Return each clock's level in the states in which its event works. A constant rate may differ in them."""
        if len(states) == 1:
            return tuple(level or _STILL for level in self._situations.levels(states[0]))
        found = []
        columns = zip(*map(self._situations.levels, states), strict=True)
        for clock, column in zip(self._situations.clocks, columns, strict=True):
            levels = list(dict.fromkeys(filter(None, column)))
            if len(levels) > 1 and not clock.is_constant:
                raise NeedsParticlesError
            found.append(levels[0] if levels else _STILL)
        return tuple(found)

    def _dose(self, number: int) -> _Dose:
        """Return a clock as it stands at the present time."""
        dose = self._doses[number]
        if self._times and (dose.time < self.time or dose.row < len(self._times) - 1 or dose.clock.is_bounded):
            starts = np.array([dose.time, *self._times[dose.row + 1 :]])
            stops = np.append(starts[1:], self.time)
            levels = np.array([row[number] for row in self._levels[dose.row :]]).T
            ages = dose.age + np.append(0, np.cumsum(levels[0] * (stops - starts)))
            gains = dose.clock.gains(levels, starts, stops, ages[:-1])
            gain = gains.max() if isinstance(dose.clock, StrengthClock) else gains.sum()
            dose.dose, dose.age = float(dose.clock.joined(dose.dose, gain)), float(ages[-1])
            dose.row, dose.time = len(self._times) - 1, self.time
        return dose

    def _rate(self, number: int, state: int) -> float:
        """Return the rate at which a clock fails its event now, up to a factor that all states share."""
        clock, level = self._situations.clocks[number], self._situations.levels(state)[number]
        if number < 0 or not isinstance(clock, WearClock) or level is None:
            return 1.0
        if clock.is_constant:
            return float(clock.speed(*level[1:]) * clock.hazard(1.0))
        dose, step = self._dose(number), 1e-7 * (self.time or 1.0)
        now = np.array([self.time])
        gain = clock.gains(np.array([level]).T, now, now + step, np.array([dose.age]))[0]
        return min(float(np.nan_to_num(dose.hazard(dose.dose + gain) - dose.hazard())) / step, 1e100)

    def advance(self, time: float) -> None:
        """Go on to a later time, with nothing shown meanwhile."""
        if time <= self.time:
            return
        if self._hiding or len(self.weights) > 1:
            self._flow(time)
        self.time = time
        self._check_lasted(self._bounded)

    def _check_lasted(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            name = self._situations.clocks[number].event.name
            if self._dose(number).hazard() == math.inf:
                self._keep_if_failed(name, 0.0)

    def _keep_if_failed(self, name: str, else_weight: float) -> None:
        failed = self._situations.failed
        self._keep(((s, w if name in failed(s) else w * else_weight) for s, w in self.weights.items()), name)

    def _transitions(self, first: tuple[int, ...]) -> tuple[tuple[int, ...], Array, Array]:
        """Return the states that can be reached unseen, and rows of (source, target or -1, clock, weight).

        The last array has, for each row, its rate if that is constant.
        """
        situations, states, rows = self._situations, list(first), []
        places = {state: place for place, state in enumerate(states)}
        for source, state in enumerate(states):
            for cause in (cause for cause in situations.causes if situations.can_act(state, cause)):
                rows.append((source, -1, cause.clock, cause.share))
                for way in situations.strike(state, cause) if cause.detected < 1 else ():
                    if not way.shown:
                        if way.state not in places:
                            places[way.state] = len(states)
                            states.append(way.state)
                        rows.append((source, places[way.state], cause.clock, cause.share * way.chance))
            if len(states) > _MOST_OPEN_STATES:
                raise too_many_states(situations.events)
        rates = [0.0 if clock in self._varying else self._rate(clock, states[source]) for source, _, clock, _ in rows]
        return tuple(states), np.array(rows).reshape(-1, 4).T, np.array(rates)

    def _flow(self, time: float) -> None:
        states, (source, target, clock, share), rates = self._transitions(tuple(sorted(self.weights)))
        self._note_levels(states)
        totals = np.zeros(len(self._doses))
        before, span = [self._dose(number).hazard() for number in self._varying], time - self.time
        self.time = time
        for number, hazard in zip(self._varying, before, strict=True):
            # Beyond this much, a failure is certain to all the digits there are.
            totals[number] = min(np.nan_to_num(self._dose(number).hazard() - hazard), 700.0)
        flows, moves = share * (rates * span + totals[clock.astype(int)]), target >= 0
        source, target = source.astype(int), target.astype(int)
        leaving = np.asarray(np.bincount(source[~moves], flows[~moves], len(states)), float)
        leaving += span * np.array(list(map(self._situations.repair_rate, states)))
        vector = np.array([self.weights.get(state, 0.0) for state in states])
        vector = _flowed(vector, leaving, source[moves], target[moves], flows[moves])
        self._keep(zip(states, vector.tolist(), strict=True))

    def weigh(self, likelihood: Callable[[int], float]) -> None:
        """Take in evidence whose likelihood depends on the state, unless no state can give it."""
        with contextlib.suppress(ImpossibleError):
            self._keep((state, weight * likelihood(state)) for state, weight in self.weights.items())

    def measure(self, number: int, damage: float, sd: float) -> None:
        """Take in a measurement of a clock's damage."""
        dose = self._dose(number)
        assert isinstance(dose.clock, WearClock)
        if not dose.clock.is_random or not dose.dose:
            return
        dose.law = Measured(
            dose.clock.scale, (*(dose.law.readings if dose.law else ()), Reading(dose.dose, damage, sd))
        )

    def inspect(self, name: str, limit: float) -> None:
        """Take in that a part, if it worked, had less damage than a limit."""
        for number, clock in enumerate(self._situations.clocks):
            if clock.event.name == name and isinstance(clock, WearClock):
                dose = self._dose(number)
                before, dose.least = dose.hazard(), max(dose.least, float(clock.hazard(dose.dose / limit)))
                self._keep_if_failed(name, math.exp(before - dose.hazard()))

    def rows(self) -> tuple[Array, list[int], dict[tuple[str, str], Worn], float | None]:
        """Return the weight and the state of each row, the clocks, and None, as the rows are no sample."""
        self._check_lasted(range(len(self._doses)))
        worn = {}
        for dose in self._doses:
            numbers = (np.array([number]) for number in (dose.dose, dose.age, min(dose.hazard(), 1e300)))
            worn[dose.clock.key] = Worn(*numbers, 1.0, dose.law)  # type: ignore[call-arg, arg-type]
        return np.array(list(self.weights.values())), list(self.weights), worn, None


def _flowed(vector: Array, leaving: Array, source: np.ndarray, target: np.ndarray, flows: Array) -> Array:
    """Return a multiple of the vector after the flows, by uniformization, in which small chances keep their digits."""
    most = leaving.max()
    steps = max(math.ceil((most - leaving.min() + flows.max(initial=0.0)) / 30), 1)
    stays, flows = (most - leaving) / steps, flows / steps
    for _ in range(steps):
        term, total, order = vector, vector.copy(), 0
        while (term > 1e-17 * total).any():
            order += 1
            term = (term * stays + np.bincount(target, term[source] * flows, len(term))) / order
            total += term
        vector = total / total.sum()
    return vector
