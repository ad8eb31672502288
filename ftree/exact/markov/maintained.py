"""Finds the states of a module with tests, initiators, profiles, or repair under dynamic gates.

A constant repair that starts at a random time lasts for some ticks of a Poisson clock. See `constant_repairs`.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ftree.deadline import check_deadline
from ftree.exact.markov.instants import IN_REPAIR, WORKING, Instants, Outcome, State
from ftree.exact.markov.rounds import Rounds
from ftree.exact.markov.symmetry import like_events
from ftree.exact.markov.timetable import Timetable
from ftree.exact.memoryless import Phases, phases_of, profiled_phases
from ftree.simulation.tables.modes import modes_by_number, repair_times
from ftree.simulation.tables.wiring import Wiring
from gates.elements.logic import KofN
from gates.elements.mechanisms import Wear
from gates.elements.starts import Scene, Start
from gates.errors import LimitError
from gates.numbers.distributions import Array
from gates.records import known

_MOST_MOVES = 60_000
_MOST_RATE = 1e200


class Moves(NamedTuple):
    """Transitions, each with its rate or its chance, and with how often the top fails in it."""

    source: np.ndarray
    target: np.ndarray
    weight: Array
    failures: Array
    hidden: Array


class Explored(NamedTuple):
    """A chain whose rates are the weights of `flows` times one column of `paces`, which has one for each regime."""

    initial: Array
    failed: np.ndarray
    failed_at_start: Array  # the part of `initial` in which the top has failed at the time 0
    flows: Moves
    paces: Array
    jumps: list[Moves]  # for each occasion
    has_ticks: bool
    modes: np.ndarray | None = (
        None  # of a top that is an event with modes: 0 until it fails, then 1 + the mode's number
    )


class _Clock(NamedTuple):
    """A mechanism as exponential phases. Its phase is the digit of the job's detail with the value `stride`."""

    event: int
    wear: Wear
    drive: int
    phases: Phases
    stride: int
    modes: list[tuple[int, float, float]]  # the number of each, its share, and the chance that it shows
    load_profile: str | None


class Explorer:
    """Explores one module, if need be several times. With `to_the_end` it goes on after the top has failed for good.

    After each exploration, `states` has its states, and `movers` the event whose failure is each flow, or else -1.
    """

    def __init__(self, wiring: Wiring, top: str, table: Timetable, *, to_the_end: bool = False) -> None:
        system = wiring.system
        self.top, self._events, self._table = top, list(system.events.values()), table
        self._rounds = Rounds(wiring, top)
        self._instants = Instants(wiring, self._rounds)
        self._starts = system.starts
        self._modal_top = wiring.index[top] if top in wiring.modes else None
        self._lasting = top not in system.recovering and not to_the_end
        leads = (None if stock.lead_time is None else phases_of(stock.lead_time) for stock in system.stocks.values())
        self._delivery_rates = [lead.rate if lead else 0.0 for lead in leads]
        # Events that change in one instant do so as written, so only neighbours may be swapped.
        alike = like_events(wiring, top)
        runs = (list(run) for _, run in itertools.groupby(range(len(self._events)), lambda event: alike[event][0]))
        self._alike = [slice(run[0], run[-1] + 1) for run in runs if len(run) > 1]
        self._has_twin_before = [
            any(run.start < event < run.stop for run in self._alike) for event in range(len(alike))
        ]
        self._clocks: list[list[_Clock]] = []
        for number, (name, event) in enumerate(system.events.items()):
            gate = system.gates[system.carriers[name][0]] if name in system.carriers else None
            profile = gate.load.profile if isinstance(gate, KofN) and gate.load else None
            clocks, stride = [], 1
            for key, wear in event.mechanisms.items():
                assert isinstance(wear, Wear)
                phases = known(profiled_phases(wear))
                modes = [
                    (mode, share, event.detection(wear, modes_by_number(event)[mode]))
                    for mode, share in wiring.mode_shares(name, key).items()
                ]
                clocks.append(_Clock(number, wear, wiring.drives[name, key], phases, stride, modes, profile))
                stride *= phases.number
            self._clocks.append(clocks)
        self._repairs = [repair_times(event) for event in self._events]
        self._shares = [wiring.mode_shares(name) for name in system.events]
        self._paces = [np.ones(max(table.regime_of) + 1)]
        self._pace_numbers: dict[tuple[int, int, float], int] = {}

    def twins_of(self, event: int) -> range:
        """Return the events that the states do not tell from this one, itself included."""
        runs = (range(run.start, run.stop) for run in self._alike)
        return next((run for run in runs if event in run), range(event, event + 1))

    def explored(self, ticks: int, most_states: int, beat: float = 0.0) -> Explored:
        """Return the chain in which a constant repair takes so many ticks. Raises LimitError if it is too large.

        With a `beat`, of which every constant repair is a multiple, all share one clock, and a beat takes those ticks.
        """
        self._beat = beat
        self._ticks, self._most_states, self._has_ticks = ticks, most_states, False
        self._numbers: dict[State | None, int] = {}
        self.states: list[State] = []
        self._flows: list[tuple[float, ...]] = []
        self.movers: list[int] = []
        starts = [
            (self._number(outcome.state), share * chance * outcome.chance, outcome.failures)
            for share, scenes in self._scenes()
            for chance, failed in self._coin_tosses()
            for outcome in self._instants.start(failed, scenes)
        ]
        jumps: list[list[tuple[float, ...]]] = [[] for _ in self._table.occasions]
        failed = []
        for source, state in enumerate(self.states):
            check_deadline("the search for the states of a Markov chain")
            failed.append(self._rounds.view(state.logic).top)
            is_over = failed[-1] and self._lasting
            if not is_over:
                self._add_lives(source, state)
                self._add_repairs(source, state)
                self._add_deliveries(source, state)
                self.movers += [-1] * (len(self._flows) - len(self.movers))
            for rows, actions in zip(jumps, self._table.occasions, strict=True):
                outcomes = (
                    self._instants.follow(state, actions) if actions and not is_over else [Outcome(1.0, state, 0, 0)]
                )
                rows += [
                    (source, self._number(outcome.state), outcome.chance, outcome.failures, outcome.hidden)
                    for outcome in outcomes
                ]
            if len(self._flows) + sum(map(len, jumps)) > _MOST_MOVES:
                raise LimitError("The Markov chain has too many transitions.")
        target, chance, failures = np.array(starts).T
        initial, at_start = (
            np.bincount(target.astype(int), weights, len(failed)).astype(float)
            for weights in (chance, chance * (failures > 0))
        )
        flows = np.array(self._flows).reshape(-1, 6)
        paces = np.array(self._paces)[flows[:, 5].astype(int)]
        if not (flows[:, 2:3] * paces < _MOST_RATE).all():
            raise LimitError("A rate of the Markov chain is beyond what numbers can hold.")
        return Explored(
            initial,
            np.array(failed),
            at_start,
            _moves(flows),
            paces,
            [_moves(np.array(rows)) for rows in jumps],
            self._has_ticks,
            self._modes_of_top(),
        )

    def _scenes(self) -> Iterable[tuple[float, dict[Start, Scene]]]:
        """Yield each way in which the events that are not new can stand, with its chance."""
        if math.prod(len(start.scenes) for start in self._starts) > self._most_states:
            raise LimitError("The Markov chain has too many states.")
        options = (zip(start.chances().tolist(), start.scenes, strict=True) for start in self._starts)
        for chosen in itertools.product(*options):
            scenes = {start: scene for start, (_, scene) in zip(self._starts, chosen, strict=True)}
            yield math.prod(chance for chance, _ in chosen), scenes

    def _modes_of_top(self) -> np.ndarray | None:
        if (top := self._modal_top) is None:
            return None
        modes = np.array([1 + self._rounds.view(state.logic).modes[top] for state in self.states])
        return np.asarray(modes * [state.jobs[top].stage != WORKING for state in self.states])

    def _coin_tosses(self) -> Iterable[tuple[float, list[tuple[int, int]]]]:
        """Yield each set of events that may be failed from the start, each with its mode, and the set's chance."""
        chances = [(at, known(event.probability)) for at, event in enumerate(self._events) if event.probability]
        coins = [
            [(p * share, [(at, mode)]) for mode, share in self._shares[at].items()] + [(1 - p, [])] * (p < 1)
            for at, p in chances
        ]
        if math.prod(map(len, coins)) > self._most_states:
            raise LimitError("The Markov chain has too many states.")
        for sides in itertools.product(*coins):
            yield math.prod(p for p, _ in sides), [at for _, failed in sides for at in failed]

    def _number(self, state: State) -> int:
        """Return the number of a state, which is added if it is new."""
        if (number := self._numbers.get(state)) is not None:
            return number
        view = self._rounds.view(state.logic)
        units = list(zip(state.jobs, view.rows, strict=False))
        for run in self._alike:
            units[run] = sorted(units[run])
        jobs, rows = zip(*units, strict=True)
        plain = State(self._rounds.with_rows(state.logic, rows), jobs + state.jobs[len(jobs) :])
        number = self._numbers[state] = self._numbers.setdefault(
            None if view.top and self._lasting else plain, len(self.states)
        )
        if number == len(self.states):
            if number == self._most_states:
                raise LimitError("The Markov chain has too many states.")
            self.states.append(plain)
        return number

    def _add(self, source: int, outcomes: Iterable[Outcome], rate: float, pace: int = 0) -> None:
        self._flows += [
            (source, self._number(outcome.state), rate * outcome.chance, outcome.failures, outcome.hidden, pace)
            for outcome in outcomes
        ]

    def _counted(self, state: State) -> Iterable[tuple[int, int]]:
        """Yield each event that stands for some like ones in the same condition, and their number."""
        rows, count = self._rounds.view(state.logic).rows, 0
        for event in reversed(range(len(rows))):
            count += 1
            if not (
                self._has_twin_before[event]
                and (state.jobs[event], rows[event]) == (state.jobs[event - 1], rows[event - 1])
            ):
                yield event, count
                count = 0

    def _add_lives(self, source: int, state: State) -> None:
        paces = self._rounds.view(state.logic).paces
        for event, count in self._counted(state):
            job = state.jobs[event]
            if job.stage != WORKING:
                continue
            if rate := self._events[event].frequency:
                for mode, share in self._shares[event].items():
                    self._add(source, self._instants.fail(state, event, 1.0, mode), count * known(rate) * share)
            for clock in self._clocks[event]:
                factor, load = paces[clock.drive]
                if not (rate := count * clock.phases.rate * factor) or (pace := self._pace(clock, load)) is None:
                    continue
                if job.detail // clock.stride % clock.phases.number + 1 < clock.phases.number:
                    self._add(source, [Outcome(1.0, _advanced(state, [event], clock.stride), 0, 0)], rate, pace)
                else:
                    for mode, share, detected in clock.modes:
                        self._add(source, self._instants.fail(state, event, detected, mode), rate * share, pace)
            self.movers += [event] * (len(self._flows) - len(self.movers))

    def _add_deliveries(self, source: int, state: State) -> None:
        for stock, (rate, job) in enumerate(zip(self._delivery_rates, state.jobs[len(self._events) :], strict=True)):
            if rate and job.detail:
                self._add(source, [self._instants.deliver(state, stock)], rate * job.detail)

    def _pace(self, clock: _Clock, load: float) -> int | None:
        """The row of `_paces` with the speed of a mechanism's stress laws in each regime, unless that is always 0."""
        key, levels = (clock.event, id(clock.wear), load), self._table.levels
        if key not in self._pace_numbers:
            with np.errstate(all="ignore"):
                carried = load * levels.get(clock.load_profile or "", self._paces[0])
                profiled = (law._speed_under(levels[law.of], carried) for law in clock.wear.laws if law.of)
                speed = self._paces[0] * clock.wear.load_speed(carried) * math.prod(profiled)
            self._pace_numbers[key] = len(self._paces) if speed.any() else 0
            self._paces.append(speed)
        return self._pace_numbers[key] or None

    def _add_repairs(self, source: int, state: State) -> None:
        modes = self._rounds.view(state.logic).modes
        for event, count in self._counted(state):
            if state.jobs[event].stage == IN_REPAIR and (phases := phases_of(self._repairs[event][modes[event]])):
                self._add_repair_phase(source, state, {event: phases.number}, count * phases.rate)
        ticking: dict[float, dict[int, int]] = {}
        for event, job in enumerate(state.jobs):
            if job.stage == IN_REPAIR and not phases_of(time := self._repairs[event][modes[event]]):
                beat = self._beat or known(time)
                ticking.setdefault(beat, {})[event] = self._ticks * round(known(time) / beat)
        for beat, phases_by_event in ticking.items():
            self._has_ticks = True
            self._add_repair_phase(source, state, phases_by_event, self._ticks / beat)

    def _add_repair_phase(self, source: int, state: State, phases: dict[int, int], rate: float) -> None:
        done = [event for event, number in phases.items() if state.jobs[event].detail + 1 == number]
        state = _advanced(state, list(phases), 1)
        self._add(source, self._instants.finish(state, done) if done else [Outcome(1.0, state, 0, 0)], rate)


def _advanced(state: State, events: list[int], amount: int) -> State:
    jobs = list(state.jobs)
    for event in events:
        jobs[event] = jobs[event]._replace(detail=jobs[event].detail + amount)
    return State(state.logic, tuple(jobs))


def _moves(rows: Array) -> Moves:
    return Moves(rows[:, 0].astype(int), rows[:, 1].astype(int), *rows.T[2:5])
