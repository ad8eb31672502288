"""One instant in a maintained module, with every outcome: which failures show, and what is done about them.

It follows `ftree.simulation.kernel.maintenance`, with phases and chances where that has times and draws.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ftree.exact.markov import timetable
from ftree.exact.markov.rounds import MOST_WAYS, Change, Round, Rounds, doom_in, switch
from ftree.exact.markov.timetable import Action
from ftree.simulation.kernel.logic import Logic
from ftree.simulation.kernel.memory import NONE
from ftree.simulation.kernel.moves import make_move
from ftree.simulation.kernel.outages import begin_outage, end_outage, restore
from ftree.simulation.kernel.step import run_pass
from ftree.simulation.tables.modes import modes_by_number
from ftree.simulation.tables.scripts import failures_of, script_of
from ftree.simulation.tables.wiring import Wiring
from gates.elements.dependency import CommonCauseLink
from gates.elements.starts import Scene, Start
from gates.errors import LimitError
from gates.records import known

WORKING, HIDDEN, KNOWN, AWAITING_PART, QUEUED, IN_REPAIR, DUE_BACK = range(7)
_MOST_ROUNDS = 200


class Job(NamedTuple):
    """The stage of an event, and a `detail` that depends on it.

    WORKING: the phases of its mechanisms. HIDDEN: the least coverage that finds it. AWAITING_PART and QUEUED: how many
    wait before it. IN_REPAIR: the phase. DUE_BACK: the action that ends its repair at a set time.
    After the events' jobs, each stock has one whose detail counts the demands that no delivery has yet made up for.
    """

    stage: int = WORKING
    detail: float = 0
    outages: int = 0  # a bit for each test


class State(NamedTuple):
    logic: bytes
    jobs: tuple[Job, ...]


class Outcome(NamedTuple):
    """How an instant can end, and how often the top has failed in it: in all, and by a failure that does not show."""

    chance: float
    state: State
    failures: int
    hidden: int


class _Instant(NamedTuple):
    """An instant under way."""

    state: State
    changes: tuple[Change, ...]  # for its next round
    holds: bool  # the top, as last read
    failures: int = 0
    hidden: int = 0


def _make_moves(script: Sequence[tuple[int, int, int]], w: Logic, _: int) -> None:
    run_pass(w)
    for move in script:
        make_move(w, *move)


class Instants:
    """The instants of one module."""

    def __init__(self, wiring: Wiring, rounds: Rounds) -> None:
        system, self._wiring = wiring.system, wiring
        self._events, self._rounds = list(system.events.values()), rounds
        self._links = wiring.tables["links"]
        self._common = {
            wiring.index[gate.name]: gate.detected
            for gate in system.gates.values()
            if isinstance(gate, CommonCauseLink)
        }
        crews = [event.repair.crew if event.repair else None for event in self._events]
        self._mates = [[at for at, other in enumerate(crews) if crew and other == crew] for crew in crews]
        self._hands = [known(system.crews[crew].size) if crew else 1 for crew in crews]
        self._at_once = [
            event.repair.is_instant if event.repair else bool(event.tests or event.frequency is not None)
            for event in self._events
        ]
        self._stocks = list(system.stocks.values())
        self._users = [[at for at, event in enumerate(self._events) if name in event.stocks] for name in system.stocks]
        self._stock_of = {event: place for place, users in enumerate(self._users) for event in users}
        self._coverages = [sorted({float(known(test.coverage)) for test in event.tests}) for event in self._events]
        self._detection = [[event.detection(None, mode) for mode in modes_by_number(event)] for event in self._events]

    def start(self, failed: Sequence[tuple[int, int]], scenes: Mapping[Start, Scene]) -> list[Outcome]:
        """Return the outcomes of the time 0, at which these events fail, each in the mode of a number.

        The events that are not new stand as the `scenes` say.
        """
        wiring, jobs = self._wiring, [Job()] * (len(self._events) + len(self._stocks))
        late = {wiring.index.get(name) for start in scenes for name in start.events}
        changes: list[Change] = [(doom_in(mode), event) for event, mode in failed if event not in late]
        if scenes:
            script = tuple(move for pair in scenes.items() for move in script_of(wiring, *pair))
            changes.append((functools.partial(_make_moves, script), NONE))
        faults = {wiring.index[n]: fault for pair in scenes.items() for n, fault in failures_of(wiring, *pair).items()}
        for event in sorted(faults, key=lambda event: getattr(self._events[event], "turn", 0)):
            jobs[event] = Job(HIDDEN, faults[event].depth) if faults[event].depth else Job(KNOWN)
            if getattr(self._events[event], "turn", 0):
                self._call_for_repair(jobs, event, None, wiring.mode_number(wiring.names[event], faults[event].mode))
        changes += [(doom_in(mode), event) for event, mode in failed if event in late]
        return self._play(_Instant(State(self._rounds.start, tuple(jobs)), tuple(changes), False))

    def fail(self, state: State, event: int, detected: float, mode: int) -> list[Outcome]:
        """Return the outcomes of an event's failure in a mode, which shows with the chance `detected`."""
        return self._play(self._begun(state, state.jobs, [(doom_in(mode), event)]), {event: detected})

    def finish(self, state: State, events: Sequence[int]) -> list[Outcome]:
        """Return the repairs of these events end."""
        jobs = list(state.jobs)
        return self._play(self._begun(state, jobs, [self._renewed(jobs, event) for event in events]))

    def deliver(self, state: State, stock: int) -> Outcome:
        """Return the outcome of a part's arrival: it goes to the event that has waited longest, or on the shelf."""
        jobs, modes = list(state.jobs), self._rounds.view(state.logic).modes
        jobs[len(self._events) + stock] = Job(detail=jobs[len(self._events) + stock].detail - 1)
        for event in [user for user in self._users[stock] if jobs[user].stage == AWAITING_PART]:
            if jobs[event].detail:
                jobs[event] = jobs[event]._replace(detail=jobs[event].detail - 1)
            else:
                self._call_for_repair(jobs, event, None, modes[event])
        return Outcome(1.0, State(state.logic, tuple(jobs)), 0, 0)

    def _take_part(self, jobs: list[Job], event: int) -> bool:
        """Demand the part that a repair needs, and return whether it is at hand."""
        if (stock := self._stock_of.get(event)) is None:
            return True
        taken = jobs[len(self._events) + stock].detail
        jobs[len(self._events) + stock] = Job(detail=taken + 1)
        if (ahead := taken - known(self._stocks[stock].size)) >= 0:
            jobs[event] = Job(AWAITING_PART, ahead, jobs[event].outages)
        return bool(ahead < 0)

    def follow(self, state: State, actions: Sequence[Action]) -> list[Outcome]:
        """Return all that the timetable has for one time. An action that does not fit the state does nothing."""
        jobs, view = list(state.jobs), self._rounds.view(state.logic)
        changes: list[Change] = []
        found: dict[int, int] = {}
        for kind, event, which in actions:
            job = jobs[event]
            if kind == timetable.HOUSE and view.holds[event] != which:
                changes.append((switch, event))
            elif kind == (timetable.OUTAGE_END if job.outages >> which & 1 else timetable.OUTAGE_START):
                changes.append((end_outage if kind == timetable.OUTAGE_END else begin_outage, event))
                jobs[event] = job._replace(outages=job.outages ^ 1 << which)
            elif kind == timetable.TEST and job.stage == HIDDEN:
                if job.detail <= known(self._events[event].tests[which].coverage):
                    jobs[event], found[event] = Job(KNOWN, 0, job.outages), which
                    if self._at_once[event] and not view.blocked[event]:
                        changes.append(self._renewed(jobs, event))
            elif (kind == timetable.REPLACEMENT and not view.blocked[event]) or (
                kind == timetable.REPAIR_END and job[:2] == (DUE_BACK, which)
            ):
                changes.append(self._renewed(jobs, event))
        return self._play(self._begun(state, jobs, changes), found=found)

    def _begun(self, state: State, jobs: Sequence[Job], changes: Sequence[Change]) -> _Instant:
        return _Instant(State(state.logic, tuple(jobs)), tuple(changes), self._rounds.view(state.logic).top)

    def _play(
        self, first: _Instant, detected: dict[int, float] | None = None, found: dict[int, int] | None = None
    ) -> list[Outcome]:
        """Play a round, and then one more for as long as something holds that lasts no time.

        Ways that meet go on as one. A spare that may not start, and is renewed at once, doubles them in each round.
        """
        under_way, ended, ways = {first: 1.0}, defaultdict[_Instant, float](float), 0
        for rounds in range(1, _MOST_ROUNDS):
            going_on = defaultdict[_Instant, float](float)
            for instant, chance in under_way.items():
                for share, later in self._round(instant, detected or {}, found or {}):
                    (going_on if later.changes else ended)[later] += chance * share
                    if (ways := ways + 1) > MOST_WAYS:
                        raise LimitError("An instant can end in too many ways.")
            under_way = {way: chance for way, chance in going_on.items() if rounds < 8 or chance > 1e-30}
            if not under_way:
                return [Outcome(chance, way.state, way.failures, way.hidden) for way, chance in ended.items()]
            detected = found = None
        raise LimitError("An instant does not end.")

    def _round(
        self, instant: _Instant, detected: dict[int, float], found: dict[int, int]
    ) -> Iterator[tuple[float, _Instant]]:
        """Yield each way in which one round can end, with its chance."""
        kinds, jobs = {change for change, _ in instant.changes}, list(instant.state.jobs)
        for played in self._rounds.played(instant.state.logic, instant.changes):
            holds = self._rounds.view(played.logic).top
            excused = played.held_at_once and begin_outage in kinds and switch not in kinds
            fails = holds and not instant.holds and not excused
            for chance, depths in self._diagnoses(played, jobs, detected):
                after, fleeting = self._attended(played, jobs, depths, found)
                changes = tuple(self._renewed(after, event) for event in fleeting)
                later = _Instant(
                    State(played.logic, tuple(after)),
                    changes,
                    holds or (instant.holds and bool(fleeting)),
                    instant.failures + fails,
                    instant.hidden + (fails and bool(depths)),
                )
                yield played.chance * chance, later

    def _diagnoses(
        self, played: Round, jobs: list[Job], detected: dict[int, float]
    ) -> Iterator[tuple[float, dict[int, float]]]:
        """Yield each way in which the new failures can hide, with the least coverage that finds each one that does."""
        draws: dict[int, tuple[float, list[int]]] = {}
        modes = self._rounds.view(played.logic).modes
        for event, link, found, _ in played.touched:
            shows = detected.get(event, self._detection[event][modes[event]])
            gate = NONE if link == NONE else self._links[link].gate
            shows = shows if (shared := self._common.get(gate)) is None else shared
            if jobs[event].stage == WORKING and not found and shows < 1:
                draws.setdefault(gate if gate in self._common else event, (shows, []))[1].append(event)
        for ways in itertools.product(*(self._ways_to_hide(*draw) for draw in draws.values())):
            yield (
                math.prod(chance for chance, _ in ways),
                {event: stage for _, way in ways for event, stage in way.items()},
            )

    def _ways_to_hide(self, shows: float, events: list[int]) -> list[tuple[float, dict[int, float]]]:
        cuts = sorted({0.0, 1.0, *(coverage for event in events for coverage in self._coverages[event])})
        ways: list[tuple[float, dict[int, float]]] = [(shows, {})] if shows else []
        for low, high in itertools.pairwise(cuts):
            least = {
                event: min((coverage for coverage in self._coverages[event] if coverage >= high), default=2.0)
                for event in events
            }
            ways.append(((1 - shows) * (high - low), least))
        return ways

    def _attended(
        self, played: Round, before: list[Job], depths: dict[int, float], found: dict[int, int]
    ) -> tuple[list[Job], list[int]]:
        """Return the jobs after a round, and the events that are renewed within the instant."""
        jobs, fleeting, blocked = list(before), [], self._rounds.view(played.logic).blocked
        demanded = {touch.event: touch.found for touch in played.touched}
        for event in {**{event: False for event in found if jobs[event].stage != WORKING}, **demanded}:
            job = jobs[event]
            if event in depths:
                jobs[event] = Job(HIDDEN, depths[event], job.outages)
            elif job.stage == WORKING or (job.stage == HIDDEN and demanded[event]):
                jobs[event] = Job(KNOWN, 0, job.outages)
            if blocked[event]:
                self._release(jobs, event)
            elif jobs[event].stage == KNOWN and self._at_once[event]:
                fleeting.append(event)
            elif jobs[event].stage == KNOWN and self._events[event].repair and self._take_part(jobs, event):
                self._call_for_repair(jobs, event, found.get(event), self._rounds.view(played.logic).modes[event])
        return jobs, fleeting

    def _call_for_repair(self, jobs: list[Job], event: int, test: int | None, mode: int) -> None:
        ahead = sum(jobs[mate].stage >= QUEUED for mate in self._mates[event]) - int(self._hands[event])
        if ahead >= 0:
            jobs[event] = Job(QUEUED, ahead, jobs[event].outages)
        elif test is not None and (end := timetable.timed_repair(self._events[event], test, mode)) is not None:
            jobs[event] = Job(DUE_BACK, end, jobs[event].outages)
        else:
            jobs[event] = Job(IN_REPAIR, 0, jobs[event].outages)

    def _release(self, jobs: list[Job], event: int) -> None:
        """End an event's repair, done or not, or its wait for one. The queue moves up."""
        job = jobs[event]
        if job.stage < QUEUED:
            return
        jobs[event] = Job(KNOWN, 0, job.outages)
        for mate in self._mates[event]:
            stage, place, outages = jobs[mate]
            if stage == QUEUED and (job.stage != QUEUED or place > job.detail):
                jobs[mate] = Job(QUEUED, place - 1, outages) if place else Job(IN_REPAIR, 0, outages)

    def _renewed(self, jobs: list[Job], event: int) -> Change:
        self._release(jobs, event)
        jobs[event] = Job(outages=jobs[event].outages)
        return restore, event
