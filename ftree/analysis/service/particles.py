"""A weighted sample of a group's past, where doses depend on what the log leaves open: a particle filter.

Each row has its own shocks and unseen failures. What has shown is never drawn: the row is weighted by its likelihood.
Lives stay undrawn too, as the chance of outlasting a dose is known, except where damages add up or were measured.
See Doucet, de Freitas and Gordon, Sequential Monte Carlo Methods in Practice (2001).
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftree.analysis.service.beliefs import ImpossibleError
from ftree.analysis.service.clocks import CapacityClock, HitClock, StrengthClock, WearClock, not_replayed, wear_kept
from ftree.analysis.service.situations import Instant, Situations, Story, accounts
from ftree.deadline import check_deadline
from ftree.simulation.tables.curves import load_profile
from gates.elements.events import Shock
from gates.elements.starts import Worn
from gates.numbers.distributions import Array, Distribution
from gates.records import known

Rows = NDArray[np.intp]
_MOST_ROWS, _FEWEST_ROWS, _WORK = 1 << 19, 2000, 2e7
_WORK_PER_SECOND = 5e5
"""Of rows times clocks times steps, for each second that an analysis may take. It is a small share of that second."""
_BISECTIONS = 24
_HIDDEN_SHARE = 0.3
"""Unseen failures are made so likely that about this share of the rows has one, and the weights make up for it."""


class _Channel(NamedTuple):
    """A clock that can end its event, and the others whose damage is added to its own."""

    clock: int
    others: tuple[int, ...]
    hides: bool


class Particles:
    """Follows one group along its log, with the methods of `Belief`. `instants` is a guess at the work ahead."""

    def __init__(self, situations: Situations, seed: Sequence[int], instants: int, end: float, seconds: float) -> None:
        self._situations, self._clocks = situations, situations.clocks
        if worn := next((event for event in situations.events.values() if end and wear_kept(event)), None):
            raise not_replayed(worn.name, "imperfect repair, and a past that must be sampled")
        self._rng, system = np.random.default_rng(seed), situations.system
        self._shocks = {clock.shocks: system.shocks[clock.shocks] for clock in self._clocks if clock.shocks}
        self._oldest = max(float(clock.event.age) for clock in self._clocks)
        steps = 2 + instants + sum(known(shock.rate or 0) * (end + self._oldest) for shock in self._shocks.values())
        work = min(_WORK, _WORK_PER_SECOND * seconds)
        self._size = size = int(np.clip(work / steps / len(self._clocks), _FEWEST_ROWS, _MOST_ROWS))
        self._channels = list(self._all_channels())
        periods = [known(test.period) for event in situations.events.values() for test in event.tests]
        self._hiding_span = min([end, *periods]) * max(sum(channel.hides for channel in self._channels), 1)
        self._states, self._weights = np.zeros(size, np.intp), np.ones(size)
        self._doses, self._ages, self._least = np.zeros((3, len(self._clocks), size))
        self._hazards = np.full((len(self._clocks), size), np.nan)  # of the lives that have been drawn
        self._thresholds = self._hazards.copy()
        self._drawn: set[int] = set()
        self._table = np.zeros((0, len(self._clocks), 3))
        self._births = dict.fromkeys(situations.events, -math.inf)
        self._stages: list[tuple[float, float]] = []
        self.time = 0.0
        for channel in self._channels:
            for number in channel.others:
                self._draw_life(number, np.arange(size))

    def _all_channels(self) -> Iterator[_Channel]:
        situations = self._situations
        hiding = {cause.clock for cause in situations.causes if cause.detected < 1}
        for event in [*situations.events.values(), *situations.causes_of_all.values()]:
            own = [n for n, clock in enumerate(self._clocks) if clock.event is event]
            own = [number for number in own if not isinstance(self._clocks[number], CapacityClock)]
            summed = [
                n for n in own if event.combine == "accumulate" and not isinstance(self._clocks[n], StrengthClock)
            ]
            if len(summed) > 1:
                if len({(event.detection(way), way.modes) for way in event.mechanisms.values()}) > 1:
                    raise not_replayed(event.name, "damages that add up, but differ in detected or modes")
                last = min(summed, key=self._rank)
                own = [number for number in own if number not in summed]
                yield _Channel(last, tuple(number for number in summed if number != last), last in hiding)
            yield from (_Channel(number, (), number in hiding) for number in own)

    def _rank(self, number: int) -> tuple[bool, ...]:
        """Of damages that add up, the life of the first by this order stays undrawn."""
        clock = self._clocks[number]
        is_random = isinstance(getattr(clock, "scale").life, Distribution)  # noqa: B009
        return clock.is_measured, not is_random, not isinstance(clock, WearClock)

    @property
    def state(self) -> int:
        """One of the states that are still possible."""
        return int(self._states[self._weights.argmax()])

    def _levels(self, rows: Rows, number: int) -> Array:
        """Return a clock's level in some rows. Before the time 0, a part that is old enough runs at speed 1."""
        if len(self._table) < len(self._situations):
            states = range(len(self._table), len(self._situations))
            new = [[level or (0.0, 0.0, 0.0) for level in self._situations.levels(state)] for state in states]
            self._table = np.concatenate([self._table, new])
        if self.time < 0:
            return np.full((3, len(rows)), float(known(self._clocks[number].event.age) >= -self.time))
        return np.asarray(self._table[:, number].T[:, self._states[rows]])

    def _draw_life(self, number: int, rows: Rows, floor: Array | float = 0.0) -> None:
        clock = self._clocks[number]
        assert isinstance(clock, WearClock | HitClock)
        self._hazards[number, rows] = hazards = floor + self._rng.standard_exponential(len(rows))
        self._thresholds[number, rows] = clock.scale.threshold(hazards)
        self._drawn.add(number)

    def _hazard(self, channel: _Channel, rows: Rows, doses: dict[int, Array], limit: float = 1.0) -> Array:
        """Return minus the logarithm of the chance that the damage is under a limit, at some changed doses."""

        def dose(number: int) -> Array:
            return doses[number] if number in doses else self._doses[number, rows]

        with np.errstate(divide="ignore", invalid="ignore"):
            room = limit - sum(dose(number) / self._thresholds[number, rows] for number in channel.others)
            own = (
                np.where(room > 0, dose(channel.clock) / room, np.inf) if channel.others else dose(channel.clock) / room
            )
            if channel.clock in self._drawn:
                return np.where(own >= self._thresholds[channel.clock, rows], np.inf, 0.0)
            hazards = np.where(own < np.inf, self._clocks[channel.clock].hazard(np.where(own < np.inf, own, 0)), np.inf)
        return np.asarray(np.maximum(hazards, self._least[channel.clock, rows]))

    def _rise(self, channel: _Channel, rows: Rows, doses: dict[int, Array]) -> Array:
        with np.errstate(invalid="ignore"):
            rise = self._hazard(channel, rows, doses) - self._hazard(channel, rows, {})
        return np.asarray(np.nan_to_num(rise, nan=0.0, posinf=np.inf))

    def _worn(self, numbers: Sequence[int], rows: Rows, start: Array, stop: Array) -> dict[int, Array]:
        """Return the doses of some clocks at the end of a span."""
        found = {}
        for number in numbers:
            clock, levels, ages = self._clocks[number], self._levels(rows, number), self._ages[number, rows]
            if self.time < 0 and isinstance(clock, WearClock):
                gains = clock.marks(ages + levels[0] * (stop - start)) - clock.marks(ages)
            else:
                gains = clock.gains(levels, start, stop, ages, profiles=self.time >= 0)
            found[number] = clock.joined(self._doses[number, rows], gains)
        return found

    def begin(self, instant: Instant) -> frozenset[str]:
        """Go through the parts' ages and the time 0. Returns the events that were renewed in it."""
        ages = sorted({-float(clock.event.age) for clock in self._clocks} | {0.0})
        self.time = ages[0]
        for age in ages[1:]:
            for time, name in self._scheduled(self.time, age):
                self._advance(time)
                self._shock(name, np.arange(len(self._weights)), ())
            self._advance(age)
        self.time, situations = 0.0, self._situations
        stories = [
            later._replace(chance=first.chance * later.chance)
            for way in situations.first()
            for first in accounts(Story(1.0, 0, instant.failures), [way], "")
            for later in situations.stories(first.state, instant._replace(failures=first.left))
        ]
        return self._choose({0: stories})

    def _scheduled(self, start: float, stop: float) -> list[tuple[float, str]]:
        """Return the periodic shocks after one time before 0, and up to another."""
        return sorted(
            (known(shock.period) * count, name)
            for name, shock in self._shocks.items()
            if shock.period
            for count in range(math.floor(start / known(shock.period)) + 1, math.floor(stop / known(shock.period)) + 1)
        )

    def observe(self, instant: Instant) -> frozenset[str]:
        """Go through an instant at the present time. Returns the events that were renewed in it."""
        return self._choose({s: self._situations.stories(s, instant) for s in np.unique(self._states).tolist()})

    def _choose(self, stories: dict[int, list[Story]]) -> frozenset[str]:
        """Give each row a copy for each account of the instant, and keep those with the fewest coincidences."""
        parts = [(np.flatnonzero(self._states == state), story) for state, own in stories.items() for story in own]
        if not parts:
            raise ImpossibleError("")
        if (total := sum(len(rows) for rows, _ in parts)) > 4 * self._size:
            share = 4 * self._size / total
            parts = [(self._rng.permutation(rows)[: math.ceil(share * len(rows))], story) for rows, story in parts]
            sizes = np.bincount(self._states)
            parts = [
                (rows, s._replace(chance=s.chance * sizes[self._states[rows[0]]] / len(rows))) for rows, s in parts
            ]
        self._take(np.concatenate([rows for rows, _ in parts]))
        ends = np.cumsum([len(rows) for rows, _ in parts])
        copies = [(np.arange(end - len(rows), end), story) for end, (rows, story) in zip(ends, parts, strict=True)]
        orders = [self._weigh(rows, story) for rows, story in copies]
        alive = [order for order, (rows, _) in zip(orders, copies, strict=True) if self._weights[rows].any()]
        renewed: set[str] = set()
        for order, (rows, story) in zip(orders, copies, strict=True):
            self._weights[rows] *= order == min(alive, default=0)
            renewed.update(story.renewed if self._weights[rows].any() else ())
        for number, clock in enumerate(self._clocks):
            if clock.event.name in renewed:
                self._renew(number)
        self._thin()
        return frozenset(renewed)

    def _weigh(self, rows: Rows, story: Story) -> int:
        """Weight some rows by the likelihood of a story, and move them on. Returns how many causes met by chance."""
        self._weights[rows] *= story.chance
        struck: dict[str, list[int]] = {name: [] for name, shock in self._shocks.items() if self._is_due(shock)}
        order, first_state = 0, self._states[rows]
        for number, state in story.causes:
            if number >= 0 and (source := self._clocks[number].shocks):
                struck.setdefault(source, []).append(number)
                continue
            order += 1
            if number >= 0:
                self._states[rows] = state
                self._weights[rows] *= self._rate(number, rows)
        self._states[rows] = first_state
        for name, failing in struck.items():
            if not self._is_due(self._shocks[name]):
                order += 1
                self._weights[rows] *= known(self._shocks[name].rate or 0)
            hidden = self._shock(name, rows, failing, moves_on=False)
            self._states[rows] = first_state
            struck[name] = hidden  # type: ignore[assignment]
        self._states[rows] = story.state
        for channel, some in (pair for hidden in struck.values() for pair in hidden):  # type: ignore[misc]
            self._fail_unseen(channel, some)  # type: ignore[has-type]
        return order

    def _is_due(self, shock: Shock) -> bool:
        if shock.period:
            count = self.time / known(shock.period)
            return round(count) > 0 and math.isclose(count, round(count), rel_tol=1e-11)
        return any(math.isclose(known(time), self.time, rel_tol=1e-11) for time in shock.times)

    def _rate(self, number: int, rows: Rows) -> Array | float:
        channel = next((channel for channel in self._channels if channel.clock == number), None)
        if channel is None:
            return 0.0  # the failure counts with the last of the damages that add up
        if isinstance(self._clocks[number], StrengthClock):
            return 1.0
        if number in self._drawn:
            raise not_replayed(self._clocks[number].event.name, "a measurement, shocks or unseen loads, and a failure")
        now, step = np.full(len(rows), self.time), 1e-7 * (self.time or 1.0)
        doses = self._worn((number, *channel.others), rows, now, now + step)
        return np.minimum(self._rise(channel, rows, doses) / step, 1e100)

    def _renew(self, number: int) -> None:
        self._doses[number] = self._ages[number] = self._least[number] = 0.0
        self._births[self._clocks[number].event.name] = self.time
        self._drawn.discard(number)
        if any(number in channel.others for channel in self._channels):
            self._draw_life(number, np.arange(len(self._weights)))

    def _take(self, rows: Rows) -> None:
        if len(rows) != len(self._weights) or (np.diff(rows) != 1).any():
            for name in ("_states", "_weights", "_doses", "_ages", "_least", "_hazards", "_thresholds"):
                setattr(self, name, getattr(self, name)[..., rows])

    @property
    def _effective(self) -> float:
        return float(self._weights.sum() ** 2 / (self._weights**2).sum())

    def _thin(self) -> None:
        """Drop the rows that the log rules out, and draw anew from the rest if few carry the weight."""
        if not self._weights.max() > 0:
            raise ImpossibleError("")
        self._weights /= self._weights.max()
        self._take(np.flatnonzero(self._weights > 1e-100))
        if len(self._weights) > 2 * self._size or self._effective < self._size / 8:
            self._stages.append((self.time, self._effective))
            ends = np.cumsum(self._weights)
            self._take(np.searchsorted(ends, (np.arange(self._size) + self._rng.random()) * ends[-1] / self._size))
            self._weights = np.ones(self._size)

    def advance(self, time: float) -> None:
        """Go on to a later time, with nothing shown meanwhile."""
        self._advance(max(time, self.time))
        self._thin()

    def _advance(self, time: float) -> None:
        rows, start = np.arange(len(self._weights)), np.full(len(self._weights), self.time)
        sources = [(name, known(shock.rate)) for name, shock in self._shocks.items() if shock.rate]
        rate, wearing = sum(own for _, own in sources), [n for n, c in enumerate(self._clocks) if not c.shocks]
        channels = [c for c in self._channels if not {c.clock, *c.others}.isdisjoint(wearing)]
        while len(rows):
            check_deadline("the replay of the log")
            waits = self._rng.standard_exponential(len(rows)) / rate if rate else math.inf
            stop = np.minimum(start + waits, time)
            failing, boosts = np.full(len(rows), -1), {}
            for index, channel in enumerate(channels):
                if channel.hides and self.time >= 0:
                    boosts[channel] = self._hasten(channel, rows, start, stop, failing, index)
            doses = self._worn(wearing, rows, start, stop)
            for index, channel in enumerate(channels):
                rise = self._rise(channel, rows, doses)
                if (boost := boosts.get(channel)) is not None:
                    rise = -np.where(boost > 1, (boost - 1) * np.minimum(rise, 700 / boost), 0.0)
                    self._weights[rows] /= np.where(failing == index, boost, 1.0)
                self._weights[rows] *= np.exp(-rise)
            if self._situations.held_repairs:
                self._weights[rows] *= np.exp(self._by_state(self._situations.repair_rate)[rows] * (start - stop))
            for number in range(len(self._clocks)):
                self._ages[number, rows] += self._levels(rows, number)[0] * (stop - start)
            for number, dose in doses.items():
                self._doses[number, rows] = dose
            for index, channel in enumerate(channels):
                self._fail_unseen(channel, rows[failing == index])
            shocked = (failing < 0) & (stop < time)
            which = self._rng.choice(len(sources), shocked.sum(), p=[r / rate for _, r in sources]) if rate else []
            for index, (name, _) in enumerate(sources):
                self._shock(name, rows[shocked][which == index], (), stop[shocked][which == index])
            going = (stop < time) & (self._weights[rows] > 0)
            rows, start = rows[going], stop[going]
        self.time = time

    def _hasten(self, channel: _Channel, rows: Rows, start: Array, stop: Array, failing: Rows, index: int) -> Array:
        """Draw a channel's failures at a raised rate, and end those rows' spans there. Returns the factor."""
        numbers = [number for number in (channel.clock, *channel.others) if not self._clocks[number].shocks]
        rise = self._rise(channel, rows, self._worn(numbers, rows, start, stop))
        with np.errstate(all="ignore"):
            boost = np.clip(np.nan_to_num(_HIDDEN_SHARE * (stop - start) / self._hiding_span / rise), 1, 1e9)
        needed = self._rng.standard_exponential(len(rows)) / boost
        ends = np.flatnonzero(rise > needed)
        if self._clocks[channel.clock].is_constant and not channel.others:
            stop[ends] = start[ends] + (stop - start)[ends] * needed[ends] / rise[ends]
        elif len(ends):
            (failed := copy.copy(self))._take(rows[ends])
            stop[ends] = failed._time_of_rise(channel, numbers, start[ends], stop[ends], needed[ends])
        failing[ends] = index
        return np.asarray(boost)

    def _time_of_rise(self, channel: _Channel, numbers: Sequence[int], start: Array, stop: Array, rise: Array) -> Array:
        """Return the time by which a channel's hazard has risen by so much in each row."""
        rows: Any = slice(None)
        goal, low, high = self._hazard(channel, rows, {}) + rise, start, stop
        levels = {number: self._levels(rows, number) for number in numbers}
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            doses = {
                n: self._doses[n] + self._clocks[n].gains(levels[n], start, middle, self._ages[n]) for n in numbers
            }
            passed = self._hazard(channel, rows, doses) > goal
            low, high = np.where(passed, low, middle), np.where(passed, middle, high)
        return high

    def _fail_unseen(self, channel: _Channel, rows: Rows) -> None:
        """Fail a channel's events in some rows, which keep the weight of the ways in which nothing shows."""
        situations, states = self._situations, self._states[rows]
        for state in np.unique(states).tolist():
            own = rows[states == state]
            causes = [cause for cause in situations.causes if cause.clock == channel.clock]
            if all(name in situations.failed(state) for cause in causes for name, _ in cause.struck):
                continue
            ways = [(c.share * w.chance, w.state) for c in causes for w in situations.strike(state, c) if not w.shown]
            self._weights[own] *= (total := sum(chance for chance, _ in ways))
            if total:
                self._states[own] = self._rng.choice([s for _, s in ways], len(own), p=[c / total for c, _ in ways])

    def _sizes(self, shock: Shock, count: int) -> Array:
        if not isinstance(shock.size, Distribution):
            return np.full(count, float(known(shock.size)))
        return np.asarray(shock.size.frozen().rvs(count, random_state=self._rng))

    def _shock(
        self, name: str, rows: Rows, failing: Sequence[int], times: Array | None = None, *, moves_on: bool = True
    ) -> list[tuple[_Channel, Rows]]:
        """Deliver one shock to some rows, which shows as the failure of some clocks. Returns the unseen failures."""
        shock, doses, chances = self._shocks[name], {}, {}
        times = np.full(len(rows), self.time) if times is None else times
        common, sizes = self._sizes(shock, len(rows)), dict[tuple[str, str], Array]()
        for number, clock in ((n, clock) for n, clock in enumerate(self._clocks) if clock.shocks == name):
            if (listener := (clock.event.name, clock.word)) not in sizes:
                sizes[listener] = self._sizes(shock, len(rows)) if shock.independent else common
            _, factor, load = self._levels(rows, number)
            felt = np.maximum(sizes[listener], 0) * factor * load
            if self.time >= 0 and (profile := load_profile(self._situations.system, clock.event.name)):
                felt = felt * profile.at(times)
            if isinstance(clock, HitClock):
                doses[number] = self._doses[number, rows] + np.where(felt > 0, felt**clock.exponent, 0.0)
            elif isinstance(clock, StrengthClock):
                borne = clock.against_fade(felt, times, self._ages[number, rows])
                if clock.is_memoryless:
                    chances[number] = clock.hazard(borne)
                else:
                    doses[number] = np.maximum(self._doses[number, rows], borne)
        hidden = []
        for channel in self._channels:
            numbers = {channel.clock, *channel.others}
            if numbers.isdisjoint([*doses, *chances]):
                continue
            if shock.victims == "weakest" and (failing or channel.hides):
                raise not_replayed(name, 'victims = "weakest", and a failure in its past that may be one of them')
            rise = chances[channel.clock] if channel.clock in chances else self._rise(channel, rows, doses)
            if not numbers.isdisjoint(failing):
                # Every clock of a sum has an account of its own, and they share the chance.
                self._weights[rows] *= -np.expm1(-rise) / len(numbers.intersection([*doses, *chances]))
            elif channel.hides and self.time >= 0:
                hidden.append((channel, rows[self._rng.standard_exponential(len(rows)) < rise]))
            elif not self._fails_earlier(channel, failing):
                self._weights[rows] *= np.exp(-rise)
        for number, dose in doses.items():
            self._doses[number, rows] = dose
        for channel, some in hidden if moves_on else ():
            self._fail_unseen(channel, some)
        return hidden

    def _fails_earlier(self, channel: _Channel, failing: Sequence[int]) -> bool:
        """Whether an earlier clock fails the same event in this shock. The first that does counts as the cause."""
        event = self._clocks[channel.clock].event
        return any(number < channel.clock and self._clocks[number].event is event for number in failing)

    def _by_state(self, value: Callable[[int], float]) -> Array:
        distinct, places = np.unique(self._states, return_inverse=True)
        return np.array(list(map(value, distinct.tolist())), float)[places]

    def weigh(self, likelihood: Callable[[int], float]) -> None:
        """Take in evidence whose likelihood depends on the state, unless no state can give it."""
        if (weights := self._weights * self._by_state(likelihood)).any():
            self._weights = weights
            self._thin()

    def measure(self, number: int, damage: float, sd: float) -> None:
        """Take in a measurement of a clock's damage, for which its life is drawn."""
        rows = np.arange(len(self._weights))
        if number not in self._drawn:
            channel = next(channel for channel in self._channels if channel.clock == number)
            self._draw_life(number, rows, np.minimum(self._hazard(channel, rows, {}), 700))
            self._least[number] = 0.0
        misfit = ((self._doses[number] / self._thresholds[number] - damage) / sd) ** 2 / 2
        self._weights *= np.exp(misfit.min() - misfit)
        self._thin()

    def inspect(self, name: str, limit: float) -> None:
        """Take in that a part, if it worked, had less damage than a limit."""
        failed = [state for state in np.unique(self._states).tolist() if name in self._situations.failed(state)]
        rows = np.flatnonzero(~np.isin(self._states, failed))
        for channel in self._channels:
            clock = self._clocks[channel.clock]
            if clock.event.name == name and not isinstance(clock, StrengthClock):
                least = self._hazard(channel, rows, {}, limit)
                self._weights[rows] *= np.exp(np.nan_to_num(self._hazard(channel, rows, {}) - least))
                self._least[channel.clock, rows] = least
        self._thin()

    def rows(self) -> tuple[Array, list[int], dict[tuple[str, str], Worn], float | None]:
        """Return the weight and the state of each row, the clocks, and the effective sample size."""
        rows, worn = np.arange(len(self._weights)), {}
        floors = {c.clock: np.minimum(self._hazard(c, rows, {}), 700) for c in self._channels}
        for number, clock in enumerate(self._clocks):
            is_drawn = number in self._drawn
            floor = self._hazards[number] if is_drawn else floors.get(number, np.zeros(1))
            columns = (self._doses[number], self._ages[number], floor)
            dose, age, floor = (column[:1].copy() if np.ptp(column) == 0 else column.copy() for column in columns)
            worn[clock.key] = Worn(dose, age, floor, float(not is_drawn))
        # Each resampling since the oldest part was new has added its own error.
        sizes = [self._effective, *(size for time, size in self._stages if time >= min(self._births.values()))]
        return self._weights / self._weights.sum(), self._states.tolist(), worn, 1 / sum(1 / size for size in sizes)
