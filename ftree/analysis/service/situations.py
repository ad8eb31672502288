"""The discrete states that a group can have been in, and how an instant of its log leads from one to the next.

They are found with the simulation's own step, so the past and the future cannot disagree on what a gate means.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ftree.analysis.service.clocks import Clock, HitClock, StrengthClock, WearClock, clocks_of, not_replayed, wear_kept
from ftree.analysis.service.groups import Group, cause_of, refuse_unknown_keys, subsystem
from ftree.exact.markov.rounds import quicken
from ftree.simulation.kernel import speeds, step
from ftree.simulation.kernel.changes import has_failed
from ftree.simulation.kernel.logic import Logic
from ftree.simulation.kernel.memory import NONE
from ftree.simulation.kernel.moves import make_move
from ftree.simulation.tables.modes import modes_by_number
from ftree.simulation.tables.wiring import Wiring
from gates.elements.dependency import Fdep, Macc, Mact
from gates.elements.dynamic import DynamicGate
from gates.elements.events import Event
from gates.elements.graph import below
from gates.elements.logic import KofN
from gates.elements.maintenance import Repair
from gates.elements.mechanisms import Wear
from gates.elements.modes import ModeGate, target_modes
from gates.elements.starts import (
    BACK,
    BEGIN,
    BLOCK,
    FAIL,
    KNOWN,
    MEND,
    OFF,
    ON,
    PASS,
    UNSEEN,
    Failure,
    Move,
    Scene,
)
from gates.errors import AnalysisError, listed
from gates.numbers.distributions import Distribution, Exponential, Lognormal, Weibull
from gates.records import known
from gates.system import System

MOST_STATES = 50_000
_MOST_COINS = 12
_MOST_ROUNDS = 30

Sight = tuple[str, str, str]
"""A failure in the log: the event, its mode or "", and "failed", "found" or, if a user only supposes it, "supposed"."""
Logics = dict[object, tuple[Logic, bytes]]
Level = tuple[float, float, float]
"""Whether a clock runs, the product of its MACC factors and dormancy, and its load."""


class Cause(NamedTuple):
    """A way in which a clock fails some events, each in a mode: its share of the failures, and how many show."""

    clock: int
    struck: tuple[tuple[str, str], ...]
    share: float
    detected: float


class Way(NamedTuple):
    """How an instant can end. `shown` has the failures that a log would hold, and those in `implied` need no entry."""

    chance: float
    state: int
    shown: tuple[Sight, ...] = ()
    implied: frozenset[str] = frozenset()
    renewed: frozenset[str] = frozenset()


class Story(NamedTuple):
    """An account of an instant of the log. Its likelihood is `chance` times the rates of some clocks in some states.

    The clock NONE stands for a failure that is only supposed.
    """

    chance: float
    state: int
    left: tuple[Sight, ...]
    causes: tuple[tuple[int, int], ...] = ()
    renewed: frozenset[str] = frozenset()


class Instant(NamedTuple):
    """All that the log has, and all that was planned, for one time."""

    failures: tuple[Sight, ...] = ()
    renewed_first: tuple[str, ...] = ()
    examined: tuple[str, ...] = ()
    tests: tuple[tuple[str, float], ...] = ()
    planned: tuple[Move, ...] = ()
    worn_out: tuple[str, ...] = ()  # replaced if they work
    renewed: tuple[str, ...] = ()
    working: tuple[str, ...] = ()

    def renews(self, event: Event) -> bool:
        """Return whether the log or a plan makes an event new, as a repair that takes no time need not."""
        named = (*self.renewed_first, *self.worn_out, *self.renewed)
        return event.name in named or Move(MEND, event.name) in self.planned


class _State(NamedTuple):
    logic: bytes
    failed: tuple[tuple[str, Failure], ...]


class Situations:
    """The states of one group, by number. State 0 is the new system, before the time 0."""

    def __init__(self, whole: System, group: Group, renewed: set[str], logics: Logics) -> None:
        links = [link for name in group.shared if isinstance(link := whole.gates[name], Fdep)]
        self.causes_of_all = {cause.name: cause for link in links if (cause := cause_of(whole, link))}
        self.events = {name: whole.events[name] for name in group.events if name not in self.causes_of_all}
        # An age alone has no past in which upkeep could have acted.
        for event in self.events.values():
            refuse_unknown_keys(event if whole.state else event._never_waiting())
        system = self.system = subsystem(whole, group, {n: _wired(e, n in renewed) for n, e in self.events.items()})
        self.gates = system.gates
        self.remembers = any(
            isinstance(gate, DynamicGate | Mact) or (isinstance(gate, Fdep) and gate.probability != 1)
            for gate in system.gates.values()
        )
        self.interacts = self.remembers or any(
            isinstance(gate, Macc) or (isinstance(gate, KofN) and gate.load) for gate in system.gates.values()
        )
        self._struck = {name for gate in system.gates.values() if isinstance(gate, Fdep) for name in gate.targets}
        self.has_fdeps = bool(self._struck)
        self.held_repairs = {name for name in self._struck if _has_steady_repair(self.events[name])}
        """The repairs that an unseen trigger may hold up. That they go on is evidence, taken in along the way."""
        self._refuse_fading_triggers()
        for event in self.events.values() if whole.state else ():
            self._refuse_open_upkeep(event)
        wiring = self._wiring = Wiring(system, system.gates)
        self.clocks = [clock for event in self.events.values() for clock in clocks_of(system, event)]
        self._drives = [
            wiring.drives[clock.event.name, clock.word]
            if clock.word in clock.event.mechanisms
            else wiring.add_drive(clock.event.name, None)
            for clock in self.clocks
        ]
        self.causes = [cause for number, clock in enumerate(self.clocks) for cause in _own_causes(number, clock)]
        self._add_shared_causes(whole, links)
        self._w, new = _logic_of(wiring, logics)
        self._bytes = self._w.arrays["words"].view(np.uint8).data
        self._states: list[_State] = [_State(new, ())]
        self._numbers = {self._states[0]: 0}
        self._origins: list[tuple[int, tuple[Move, ...]]] = [(0, ())]
        self._brittle = [
            number
            for number, clock in enumerate(self.clocks)
            if isinstance(clock, StrengthClock) and clock.is_memoryless and not (clock.shocks or clock.fade)
            if not system.profiles
        ]
        self._by_target: dict[str, list[Cause]] = {}
        for source in self.causes:
            for name, _ in source.struck:
                self._by_target.setdefault(name, []).append(source)
        for method in ("failed", "levels", "waiting", "repair_rate", "strike", "stories", "_explained", "_blocked"):
            setattr(self, method, functools.cache(getattr(self, method)))

    def __len__(self) -> int:
        return len(self._states)

    def _refuse_open_upkeep(self, event: Event) -> None:
        by_age = event.replace and event.replace.age
        if wear_kept(event) and (event.hides_failures or event.name in self._struck or by_age):
            raise not_replayed(event.name, "imperfect repair, with hidden failures, an FDEP or replacement by age")
        is_tied = event.name in self._struck or (by_age and self.interacts)
        if event.replace and event.replace.duration and is_tied:
            raise not_replayed(event.name, "a replacement that takes time, and ties to other parts")

    def _refuse_fading_triggers(self) -> None:
        system = self.system
        readers = [getattr(gate, "trigger", name) for name, gate in system.gates.items() if not isinstance(gate, KofN)]
        for name in below(system.gates, readers):
            gate = system.gates.get(name)
            if isinstance(gate, KofN) and gate.demand is not None:
                capacities = (system.events[member].capacity for member in gate.inputs if member in system.events)
                if any(getattr(capacity, "rate", 0) for capacity in capacities):
                    raise not_replayed(name, "fading capacities, and acts on other parts")

    def _add_shared_causes(self, whole: System, links: Sequence[Fdep]) -> None:
        """In the past a shared cause is a stream: it strikes the members that work, and leaves no other trace."""
        numbers = {}
        for name, event in self.causes_of_all.items():
            for clock in clocks_of(self.system, event):
                numbers[name] = len(self.clocks)
                self.clocks.append(clock)
        for link in links:
            event, gate = known(cause_of(whole, link)), whole.gates.get(link.trigger)
            if event.name in numbers:
                share = event.mode_shares()[gate.mode] if isinstance(gate, ModeGate) else 1.0
                struck = tuple((name, target_modes(link).get(name, "")) for name in link.targets)
                detected = getattr(link, "detected", None)
                if detected is None:
                    detected = self.events[struck[0][0]].detection(None, struck[0][1] or None)
                self.causes.append(Cause(numbers[event.name], struck, share, float(detected)))

    def is_unwatched(self, name: str) -> bool:
        """Return whether an event's failure is no sight in itself, so that the log need not have it."""
        event = self.events[name]
        return not (event.mechanisms or event.on_demand or event.frequency is not None or event.is_restored)

    def failed(self, state: int) -> dict[str, Failure]:
        """Return the failed events of a state."""
        return dict(self._states[state].failed)

    def _blocked(self, state: int) -> frozenset[str]:
        self._bytes[:] = self._states[state].logic
        return frozenset(name for name in self.failed(state) if self._w.state[self._wiring.index[name]].memory > 0)

    def waiting(self, state: int) -> frozenset[str]:
        """Return the events whose repair has been called for."""
        known_failures = (name for name, failure in self.failed(state).items() if failure.depth == KNOWN)
        return frozenset(name for name in known_failures if self.events[name].repair) - self._blocked(state)

    def repair_rate(self, state: int) -> float:
        """Return the rate at which one of the `held_repairs` would end in a state."""
        repairs = ((known(self.events[name].repair), name) for name in self.waiting(state) & self.held_repairs)
        return sum(float(repair.time_in(self.failed(state)[name].mode).hazard) for repair, name in repairs)

    def levels(self, state: int) -> tuple[Level | None, ...]:
        """Return the level of each clock, or None where its event has failed."""
        self._bytes[:] = self._states[state].logic
        failed = self.failed(state)
        own = (
            None if clock.event.name in failed else self._level(clock, drive)
            for clock, drive in zip(self.clocks, self._drives, strict=False)
        )
        return (*own, *[(1.0, 1.0, 1.0)] * (len(self.clocks) - len(self._drives)))

    def _level(self, clock: Clock, drive: int) -> Level:
        w = self._w
        running = float(speeds.is_running(w, drive))
        factor = running * speeds.boost(w, drive)
        for gate in self._wiring.raised_lives.get(clock.key, ()):
            if factor and w.state[self._wiring.index[gate.trigger]].holds:
                factor *= _steady_factor(known(clock.mechanism), gate)
        return running, factor, float(speeds.load_on(w, drive))

    def can_act(self, state: int, cause: Cause) -> bool:
        """Return whether a cause can fail anything in a state."""
        level, clock = self.levels(state)[cause.clock], self.clocks[cause.clock]
        if not level or level[1] == 0 or all(name in self.failed(state) for name, _ in cause.struck):
            return False
        return not isinstance(clock, WearClock) or clock.has_profiles or clock.speed(*level[1:]) != 0

    def first(self) -> list[Way]:
        """Return the states of the time 0, at which the events with a probability are decided."""
        coins = [_sides(event) for event in self.events.values() if isinstance(event.probability, float)]
        if sum(math.log2(len(sides)) for sides in coins) > _MOST_COINS:
            names = [name for name, event in self.events.items() if event.probability]
            raise not_replayed(names[0], f"over {_MOST_COINS} events with a probability tied to it, {listed(names, 3)}")
        houses = [
            Move(ON if self.system.profiles[event.profile].switches()[1][0] else OFF, name)
            for name, event in self.events.items()
            if event.profile
        ]
        return [
            way._replace(chance=way.chance * math.prod(chance for chance, _ in sides))
            for sides in itertools.product(*coins)
            for way in self._played(0, (*houses, *(move for _, moves in sides for move in moves)))
        ]

    def strike(self, state: int, cause: Cause) -> list[Way]:
        """Return the ways in which a failure by a cause can end."""
        moves = tuple(Move(FAIL, *pair) for pair in cause.struck if pair[0] not in self.failed(state))
        return self._played(state, moves, cause.detected)

    def _played(self, state: int, moves: tuple[Move, ...], detected: float | None = None, rounds: int = 0) -> list[Way]:
        """Play a round, and more while some part breaks or is renewed within the instant."""
        ways = []
        for way in self._round(state, moves, detected):
            if rounds > _MOST_ROUNDS or not (following := self._at_once(way.state)):
                ways.append(way)
                continue
            broken = {move.name for move in following if move.kind == FAIL}
            ways += [
                _followed(way, later._replace(implied=later.implied | broken))
                for later in self._played(way.state, following, None, rounds + 1)
                if way.chance * later.chance > 1e-12 or rounds < 4
            ]
        return ways

    def _at_once(self, state: int) -> tuple[Move, ...]:
        levels = self.levels(state) if self._brittle else ()
        broken = [
            self.clocks[number]
            for number in self._brittle
            if (level := levels[number]) and self.clocks[number].hazard(level[1] * level[2]) > 0
        ]
        if broken:
            names = {clock.event.name: next(iter(clock.event.mode_shares(clock.mechanism))) for clock in broken}
            return tuple(Move(FAIL, *pair) for pair in names.items())
        return tuple(
            Move(MEND, name)
            for name, failure in self.failed(state).items()
            if failure.depth == KNOWN and _is_renewed_at_once(self.events[name], failure.mode)
            if name not in self._blocked(state)
        )

    def _round(self, state: int, moves: tuple[Move, ...], detected: float | None) -> Iterator[Way]:
        w, wiring, before = self._w, self._wiring, self.failed(state)
        self._bytes[:] = self._states[state].logic
        w.arrays["via"][:] = NONE
        for kind, name, mode in moves:
            make_move(w, kind, wiring.index[name], wiring.mode_number(name, mode) if mode else 0)
        step.strike(w)
        renewed = frozenset(move.name for move in moves if move.kind == MEND)
        kept = {name: failure for name, failure in before.items() if name not in renewed}
        for chance, logic, script, touched in list(self._settled(1.0, (*moves, Move(PASS)))):
            fresh = {name: row for name, row in touched.items() if name not in kept}
            found = [name for name, row in touched.items() if row[2] and name in kept and kept[name].depth != KNOWN]
            implied = frozenset(name for name, (_, link, _) in fresh.items() if self._is_certain(name, link))
            for share, depths in self._diagnoses(fresh, detected):
                failed = kept | {name: Failure(kept[name].mode, KNOWN) for name in found}
                failed |= {name: Failure(fresh[name][0], depth) for name, depth in depths.items()}
                shown = [(name, kept[name].mode, "either") for name in found]
                shown += [
                    (name, mode, "either" if started else "failed")
                    for name, (mode, _, started) in fresh.items()
                    if depths[name] == KNOWN
                ]
                yield Way(chance * share, self._number(logic, failed, state, script), tuple(shown), implied, renewed)

    def _settled(
        self, chance: float, script: tuple[Move, ...]
    ) -> Iterator[tuple[float, bytes, tuple[Move, ...], dict[str, tuple[str, int, bool]]]]:
        """Yield each way in which the links can fire, with each failed event that was touched: mode, link, found."""
        w, names = self._w, self._wiring.names
        while (number := step.next_link(w)) != NONE:
            link = w.links[number]
            if link.chance < 1:
                saved = [(w.arrays[name], w.arrays[name].copy()) for name in ("words", "via", "touched")]
                yield from self._settled(chance * (1 - link.chance), script)
                for array, copy in saved:
                    array[:] = copy
            chance *= link.chance
            step.fire(w, number)
            if link.target == NONE:
                script += (Move(BLOCK, names[link.gate]),)
            else:
                script += (Move(FAIL, names[link.target], self._mode(link.target)), Move(PASS))
        idle = [gate for gate in w.arrays["macts"].tolist() if not w.state[gate].holds]
        step.start_mechanisms(w)
        script += tuple(Move(BEGIN, names[gate]) for gate in idle if w.state[gate].holds)
        if w.cursor.owed:
            raise not_replayed(names[0], "a failure in its past that a seq or mutex gate holds back")
        touched = {}
        for event in w.arrays["touched"][: w.cursor.touched].tolist():
            if has_failed(w, event) and self.system.events[names[event]].kind != "house":
                touched[names[event]] = self._mode(event), int(w.via[event]), w.state[event].found
            w.state[event].noted = w.state[event].found = False
        w.cursor.touched = 0
        yield chance, bytes(self._bytes), script, touched

    def _mode(self, event: int) -> str:
        number = self._w.mode_of[event] if len(self._w.mode_of) else 0
        return modes_by_number(self.system.events[self._wiring.names[event]])[number]

    def _is_certain(self, name: str, link: int) -> bool:
        if link == NONE:
            return False
        if (row := self._w.links[link]).gate == NONE:
            return self.events[name].on_demand == 1
        gate = self.gates[self._wiring.names[row.gate]]
        return isinstance(gate, Fdep) and gate.probability == 1 and self.events[name].detection() == 1

    def _diagnoses(
        self, fresh: dict[str, tuple[str, int, bool]], detected: float | None
    ) -> Iterator[tuple[float, dict[str, float]]]:
        """Yield each way in which new failures can show or hide. Those of one cause share their draws."""
        draws: dict[str, tuple[float, list[str]]] = {}
        for name, (mode, link, started) in fresh.items():
            if link == NONE and detected is not None:
                draws.setdefault("", (detected, []))[1].append(name)
            else:
                draws[name] = 1.0 if started else self.events[name].detection(None, mode or None), [name]
        for ways in itertools.product(*(self._depths(*draw) for draw in draws.values())):
            yield math.prod(share for share, _ in ways), {name: depth for _, way in ways for name, depth in way.items()}

    def _depths(self, shows: float, names: list[str]) -> list[tuple[float, dict[str, float]]]:
        if self.is_unwatched(names[0]):
            return [(1.0, dict.fromkeys(names, UNSEEN))]
        coverages = {name: [float(known(test.coverage)) for test in self.events[name].tests] for name in names}
        ways = [(shows, dict.fromkeys(names, KNOWN))]
        for low, high in itertools.pairwise(sorted({0.0, 1.0, *itertools.chain(*coverages.values())})):
            least = {name: min((c for c in coverages[name] if c >= high), default=UNSEEN) for name in names}
            ways.append(((1 - shows) * (high - low), least))
        return [way for way in ways if way[0] > 0]

    def _number(self, logic: bytes, failed: dict[str, Failure], origin: int, moves: tuple[Move, ...]) -> int:
        state = _State(logic, tuple(sorted(failed.items())))
        if state not in self._numbers:
            if len(self._states) == MOST_STATES:
                raise too_many_states(self.events)
            self._numbers[state] = len(self._states)
            self._states.append(state)
            self._origins.append((origin, moves))
        return self._numbers[state]

    def stories(self, state: int, instant: Instant) -> list[Story]:
        """Return every account of an instant that agrees with the log."""
        seen = tuple(sight for sight in instant.failures if self.is_unwatched(sight[0]))
        stories = [Story(1.0, state, tuple(sight for sight in instant.failures if sight not in seen))]
        for name in instant.renewed_first:
            stories = [later for story in stories for later in self._renewed(story, name)]
        stories = [story for story in self._with_failures(stories) if self._agrees(story.state, seen, instant.examined)]
        if instant.tests or instant.planned or instant.worn_out:
            stories = [later for story in stories for later in self._planned(story, instant)]
        for name in instant.renewed:
            stories = [later for story in stories for later in self._renewed(story, name)]
        return [
            story
            for story in self._with_failures(stories)
            if not story.left and self.failed(story.state).keys().isdisjoint(instant.working)
        ]

    def _agrees(self, state: int, seen: Iterable[Sight], examined: Iterable[str]) -> bool:
        failed = self.failed(state)
        return all(name in failed and mode in ("", failed[name].mode) for name, mode, _ in seen) and all(
            name not in failed or failed[name].depth == KNOWN for name in examined
        )

    def _with_failures(self, stories: list[Story]) -> list[Story]:
        return [
            later._replace(
                chance=story.chance * later.chance,
                causes=story.causes + later.causes,
                renewed=story.renewed | later.renewed,
            )
            for story in stories
            for later in self._explained(story.state, story.left)
        ]

    def _explained(self, state: int, left: tuple[Sight, ...]) -> list[Story]:
        """Return the ways in which logged failures can have come about. One that nothing explains yet is left."""
        if not left:
            return [Story(1.0, state, ())]
        name, mode, kind = first = left[0]
        causes = self._by_target.get(name, [])
        if name in self._struck or self.events[name].on_demand or self._brittle:
            causes = self.causes
        found: list[tuple[Story, tuple[tuple[int, int], ...]]] = [
            (told, ((cause.clock, state),))
            for cause in (causes if kind != "found" else ())
            if self.can_act(state, cause)
            for told in accounts(Story(cause.share, state, left), self.strike(state, cause), cause.struck[0][0])
            if first not in told.left
        ]
        failed = self.failed(state)
        if kind == "supposed" and name in failed and failed[name].depth != KNOWN and self._only_hides(name):
            seen = failed | {name: Failure(failed[name].mode, KNOWN)}
            if mode in ("", failed[name].mode):
                ways = self._played(self._number(self._states[state].logic, seen, state, ()), ())
                found = [(told, ()) for told in accounts(Story(1.0, state, left[1:]), ways)]
        elif kind == "supposed" and not found and name not in failed:
            modes = {mode: 1.0} if mode else self.events[name].mode_shares()
            for one, share in modes.items():
                ways = self._played(state, (Move(FAIL, name, one),), 1.0)
                found += [(told, ((NONE, state),)) for told in accounts(Story(share, state, left), ways)]
        if not found:
            return [story._replace(left=(first, *story.left)) for story in self._explained(state, left[1:])]
        return self._with_failures([told._replace(causes=used) for told, used in found])

    def _only_hides(self, name: str) -> bool:
        return not any(cause.detected for cause in self._by_target.get(name, ()))

    def _planned(self, story: Story, instant: Instant) -> Iterator[Story]:
        failed, left = self.failed(story.state), story.left
        found = {
            name: Failure(failed[name].mode, KNOWN)
            for name, coverage in instant.tests
            if name in failed and KNOWN < failed[name].depth <= coverage
        }
        for name, failure in found.items():
            if not (sights := [s for s in left if s[0] == name and s[1] in ("", failure.mode) and s[2] != "failed"]):
                return
            left = tuple(sight for sight in left if sight != sights[0])
        state = self._number(self._states[story.state].logic, failed | found, story.state, ())
        blocked = self._blocked(state)
        moves = [move for move in instant.planned if move.kind != MEND or move.name not in blocked]
        moves += [Move(MEND, name) for name in instant.worn_out if name not in failed]
        yield from accounts(story._replace(left=left), self._played(state, tuple(moves)))

    def _renewed(self, story: Story, name: str) -> Iterator[Story]:
        event = self.events[name]
        if name in self._blocked(story.state):
            # What holds an event with a probability down was there from the start, and stays.
            yield from [story] if event.probability is not None else []
            return
        for later in accounts(story, self._played(story.state, (Move(MEND, name),))):
            for chance, moves in _sides(event) if isinstance(event.probability, float) else [(1.0, ())]:
                tossed = later._replace(chance=later.chance * chance)
                yield from accounts(tossed, self._played(later.state, moves), name) if moves else [tossed]

    def scene(self, state: int) -> Scene:
        """Return a state in the terms of a Start."""
        failed, moves = self.failed(state), list[Move]()
        if self.remembers:
            # An outage under way ends here. It begins anew at the time 0, so that it counts as no failure.
            self._bytes[:] = self._states[state].logic
            for name in self.events:
                moves += [Move(PASS), Move(BACK, name)] * self._w.state[self._wiring.index[name]].count
            if moves and any(event.on_demand for event in self.events.values()):
                raise not_replayed(moves[1].name, "a test's outage under way, beside spares that may not start")
            while state:
                state, earlier = self._origins[state]
                moves += reversed(earlier)
            return Scene(failed, tuple(reversed(moves)))
        return Scene(failed, (*(Move(FAIL, name, failure.mode) for name, failure in failed.items()), Move(PASS)))


def _logic_of(wiring: Wiring, logics: Logics) -> tuple[Logic, bytes]:
    """Return a group's tables, and their state before the time 0.

    Lone parts that are wired alike share them, as every use begins by setting the state.
    """
    system = wiring.system
    is_lone = len(wiring.names) == 1 and not system.capacity_of(wiring.names[0])
    key = repr((wiring.nodes, wiring.tables)) if is_lone else wiring
    if key not in logics:
        w = wiring.logic()
        w.arrays["nodes"]["watched"][: len(system.events)] = True
        quicken(w)
        logics[key] = w, w.arrays["words"].tobytes()
    return logics[key]


def too_many_states(events: Iterable[str]) -> AnalysisError:
    """Return the refusal of a group whose past has too many possibilities."""
    return AnalysisError(
        f"The log leaves too many possibilities open for {listed(events, 4)}, which are tied together and can fail "
        "unseen. Test or log more of them, or split what ties them.",
        code="state",
    )


def accounts(story: Story, ways: Iterable[Way], culprit: str | None = None) -> Iterator[Story]:
    """Yield a story continued by each way whose failures are in the log. What an unseen `culprit` causes must be."""
    for way in ways:
        left = list(story.left)
        is_seen = culprit is None or any(name == culprit for name, _, _ in way.shown)
        for name, mode, kind in way.shown:
            fits = (s for s in left if s[0] == name and s[1] in ("", mode) and (kind == "either" or s[2] != "found"))
            if sight := next(fits, None):
                left.remove(sight)
            elif not (is_seen and name in way.implied):
                break
        else:
            yield Story(story.chance * way.chance, way.state, tuple(left), story.causes, story.renewed | way.renewed)


def _followed(way: Way, later: Way) -> Way:
    return Way(
        way.chance * later.chance,
        later.state,
        way.shown + later.shown,
        way.implied | later.implied,
        way.renewed | later.renewed,
    )


def _wired(event: Event, is_renewed: bool) -> Event:
    """Return an event as the step needs it. One that the log renews can recover, whether it has a repair or not."""
    unused = {name: event.specs[name].default for name in ("age", "cost") if name in event.specs}
    event = event._never_waiting() if event.repair or event.replace or event.tests else event
    repair = event.repair or (Repair(1.0) if is_renewed else None)
    return dataclasses.replace(event, repair=repair, **unused)


def _sides(event: Event) -> list[tuple[float, tuple[Move, ...]]]:
    chance = float(known(event.probability))
    failing = [(chance * share, (Move(FAIL, event.name, mode),)) for mode, share in event.mode_shares().items()]
    return [side for side in [(1 - chance, ()), *failing] if side[0] > 0]


def _own_causes(number: int, clock: Clock) -> Iterator[Cause]:
    if isinstance(clock, WearClock | HitClock | StrengthClock):
        event = clock.event
        mechanism = event.mechanisms.get(clock.word)
        for mode, share in event.mode_shares(mechanism).items():
            if share:
                yield Cause(number, ((event.name, mode),), share, event.detection(mechanism, mode))


def _has_steady_repair(event: Event) -> bool:
    repair = event.repair
    return bool(repair and not repair.crew and all(isinstance(time, Exponential) for time in repair.times))


def _is_renewed_at_once(event: Event, mode: str) -> bool:
    if event.repair:
        return event.repair.time_in(mode) == 0
    return bool(event.tests or event.frequency is not None)


def _steady_factor(wear: Wear, gate: Macc) -> float:
    """Return the factor that turns a life into a MACC's at every quantile, or NaN if no one factor does."""
    life, raised = wear.life, gate.life
    if isinstance(life, Weibull) and isinstance(raised, Weibull) and life.shape == raised.shape:
        power = known(life.shape) if wear.history == "hazard" else 1
        return math.nan if life.location or raised.location else (known(life.scale) / known(raised.scale)) ** power
    if isinstance(life, Lognormal) and isinstance(raised, Lognormal) and life.sigma == raised.sigma:
        return math.nan if wear.history == "hazard" else math.exp(known(life.mu) - known(raised.mu))
    if isinstance(life, Distribution) or isinstance(raised, Distribution):
        return math.nan
    return float(known(life) / known(raised))
