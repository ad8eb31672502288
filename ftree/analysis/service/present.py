"""Replays a system's log once, into a system whose time 0 is now and whose parts start as the log leaves them.

Whatever can be said with ordinary keys is: a part that is failed for good has the probability 1, and a survivor has
what is left of its life. Only the rest becomes a StartedEvent, which fewer methods take.
"""

from __future__ import annotations

import dataclasses
import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ftree.analysis.service import coins
from ftree.analysis.service.clocks import Clock, StrengthClock, WearClock, not_replayed, wear_kept
from ftree.analysis.service.crews import Workshop
from ftree.analysis.service.groups import Group, groups_of, refuse_unknown_keys
from ftree.analysis.service.laws import Measured, Remaining
from ftree.analysis.service.past import Entry, Past, Terms
from ftree.analysis.service.shifts import outage_ends, shifted_event, shifted_profile, shifted_shock
from gates.building.service import split_entry
from gates.elements.dependency import Fdep, Macc
from gates.elements.events import Event
from gates.elements.graph import leaves_first
from gates.elements.logic import Gate
from gates.elements.service import SIGHTS, SupposedEntry
from gates.elements.starts import Start, Worn, decided, started
from gates.numbers.distributions import Distribution, Exponential
from gates.records import known
from gates.system import System


class Present(NamedTuple):
    """A system from now, and the start and the clocks of each group that has a past.

    `unweighed` has the parts of which the length of a repair was not taken as evidence of the failure's mode.
    """

    system: System
    starts: tuple[Start, ...]
    clocks: tuple[Clock, ...]
    unweighed: tuple[str, ...]


def presents(
    system: System,
    written_gates: Container[str],
    times: Iterable[float],
    seed: int = 0,
    *,
    keep_damage: bool = False,
    seconds: float | None = None,
) -> Iterator[Present]:
    """Yield a system as it stood at some rising times, each by what had been seen up to it. The log is read once.

    `written_gates` are the model's own gates, which tell its FDEPs from those of its shared causes. With
    `keep_damage` every part is a StartedEvent, whose damage goes on from where it stands. A past that must be sampled
    gets fewer rows where the analysis has few `seconds`.
    """
    if system.alignments and system.state:
        raise not_replayed(next(iter(system.alignments)), "phases of its own")
    replay = None
    for time in times:
        replay = replay or _Replay(system, written_gates, Terms(time, seed, seconds or math.inf, {}))
        yield replay.at(time, keep_damage)


def _entries(system: System) -> list[Entry]:
    log: Sequence[Any] = system.state.log if system.state else ()
    parts, found = {name: split_entry(name, system.events) for name in {entry.event for entry in log}}, []
    for number, entry in enumerate(log):
        sight = "supposed" if isinstance(entry, SupposedEntry) else entry.is_
        found.append(Entry(float(entry.time), *parts[entry.event], sight, number, entry.damage or 0, entry.sd or 0))
    ranks = {sight: rank for rank, sight in enumerate(SIGHTS)} | {"supposed": 0}
    return sorted(found, key=lambda entry: (entry.time, ranks[entry.sight]))


class _Replay:
    def __init__(self, system: System, written_gates: Container[str], terms: Terms) -> None:
        self._system, self._end = system, known(system.state.time) if system.state else None
        self._workshop, self._calls_read = Workshop(system), 0
        self._pasts: list[Past] = []
        self._coin_groups: list[tuple[Group, list[Entry]]] = []
        groups = list(groups_of(system, written_gates))
        group_of = {name: group for group in groups for name in group.events}
        entries: dict[str, list[Entry]] = defaultdict(list)
        for entry in _entries(system):
            entries[group_of[entry.event].events[0]].append(entry)
        for group in groups:
            own, events = entries[group.events[0]], [system.events[name] for name in group.events]
            is_new = not (self._end or any(event.age or event.tests for event in events))
            changes = any(event.mechanisms or event.profile or event.capacity or event.frequency for event in events)
            if not own and (is_new or not changes or (len(events) == 1 and not group.gates and events[0].profile)):
                continue
            if self._end is None and not any(event.age for event in events):
                continue
            if coins.is_coin_group(system, group) and coins.posterior(system, group, own) is not None:
                self._coin_groups.append((group, own))
            else:
                if formula := next((event for event in events if isinstance(event.probability, str)), None):
                    raise not_replayed(formula.name, "a formula in time, and ties to parts with a past")
                self._pasts.append(Past(_with_aged_causes(system, group), group, own, self._end, terms))
        self._unweighed = tuple(name for past in self._pasts for name in past.unweighed_modes())

    def at(self, now: float, keep_damage: bool) -> Present:
        system = self._system
        for past in self._pasts:
            past.run_until(now)
        self._follow_repairs()
        repaired_for = {name: now - begun for name, begun in self._workshop.begun.items() if begun is not None}
        as_new = {name: self._as_new(event, now) for name, event in system.events.items()}
        events, gates, starts = dict(as_new), dict[str, Gate](), []
        for group, entries in self._coin_groups:
            more_events, more_gates = known(coins.posterior(system, group, [e for e in entries if e.time <= now]))
            events, gates = events | more_events, gates | more_gates
        turns = {name: turn for turn, name in enumerate(self._workshop.begun, 1)}
        for past in self._pasts:
            starts.append(start := past.start(repaired_for, is_strict=now == self._end))
            events |= _Starter(system, past, start, now).events(as_new, turns, repaired_for, keep_damage)
        for name, until in self._outages(now).items():
            events[name], as_new[name] = (started(table[name], out=until) for table in (events, as_new))
        changes: dict[str, Any] = {"gates": (joined := {**system.gates, **gates}), "order": tuple(leaves_first(joined))}
        if self._end is not None:
            mission = system.mission_time
            changes = (changes if gates else {}) | {
                "shocks": {name: shifted_shock(shock, now) for name, shock in system.shocks.items()},
                "profiles": {name: shifted_profile(profile, now) for name, profile in system.profiles.items()},
                "mission_time": mission - now if mission is not None and mission >= now else None,
            }
        found = dataclasses.replace(
            system,
            events=events,
            written={name: event for name, event in events.items() if name not in system.written} | {**system.written},
            state=None,
            now=now,
            in_service=self._end is not None,
            as_new={name: event for name, event in as_new.items() if events[name] is not event},
            **(changes if self._end is not None else {}),
        )
        clocks = tuple(clock for past in self._pasts for clock in past.situations.clocks)
        return Present(found, tuple(starts), clocks, self._unweighed)

    def _follow_repairs(self) -> None:
        """A group that has turned to particles has made its calls anew, so all are read from the first if need be."""
        calls = [call for past in self._pasts for call in past.calls]
        if len(calls) != self._calls_read:
            self._workshop, self._calls_read = Workshop(self._system), len(calls)
            self._workshop.follow(calls)

    def _as_new(self, event: Event, now: float) -> Event:
        if event.age:
            event = dataclasses.replace(event, age=0)
        if self._end is None:
            return event
        if event.replace or event.repair or event.waits_on:
            refuse_unknown_keys(event)
        return shifted_event(event, now)

    def _outages(self, now: float) -> dict[str, float]:
        """Return how long each part is out from now: on request, or for a test that is under way."""
        state, found = self._system.state, dict[str, float]()
        for name, event in self._system.events.items() if state else ():
            if event.tests and (ends := outage_ends(event, now)):
                found[name] = max(ends)
        for outage in state.out if state and now == self._end else ():
            until = math.inf if outage.until is None else known(outage.until) - now
            found[outage.event] = max(found.get(outage.event, 0.0), until)
        return found


def _with_aged_causes(system: System, group: Group) -> System:
    """Return the system in which each shared cause with a Weibull life is as old as the members that it strikes."""
    aged = {}
    for link in (gate for name in group.shared if isinstance(gate := system.gates[name], Fdep)):
        ages = {system.events[name].age for name in link.targets}
        cause = system.events.get(link.trigger) or system.events[link.trigger.rpartition(".")[0]]
        if any(ages) and any(not isinstance(getattr(way, "life", 0), Exponential) for way in cause.mechanisms.values()):
            if len(ages) > 1:
                raise not_replayed(cause.name, "a Weibull life, and members of different ages")
            aged[cause.name] = dataclasses.replace(cause, age=ages.pop())
    return dataclasses.replace(system, events={**system.events, **aged}) if aged else system


class _Starter:
    """Gives the events of one group the simplest form that says how they start."""

    def __init__(self, system: System, past: Past, start: Start, now: float) -> None:
        self._system, self._past, self._start, self._now = system, past, start, now
        self._clocks: dict[str, list[Clock]] = defaultdict(list)
        for clock in past.situations.clocks:
            self._clocks[clock.event.name].append(clock)
        gates = past.situations.gates.values()
        self._raised = {
            name
            for gate in gates
            if isinstance(gate, Macc) and gate.life is not None
            for name, word in system.mechanism_targets(gate)
            if {type(gate.life), type(getattr(system.events[name].mechanisms[word], "life", 0))} != {Exponential}
        }

    def events(
        self, as_new: dict[str, Event], turns: dict[str, int], repaired_for: dict[str, float], keep_damage: bool
    ) -> dict[str, Event]:
        start, found = self._start, {}
        is_open = len(start.weights) > 1
        # Any failure that a start holds would set off an FDEP again, unless its trigger is of that start too.
        whole = (
            keep_damage
            or start.remembers
            or (
                self._past.situations.has_fdeps
                and (is_open or any(self._plain(as_new[name]) is None for name in start.scenes[0].failed))
            )
        )
        for name in start.events:
            event = as_new[name]
            if event.kind == "house":
                continue
            is_cause = name in self._past.situations.causes_of_all
            if (is_cause or not whole) and (plain := self._plain(event)):
                found[name] = plain
                continue
            is_aged = event.replace and event.replace.age
            found[name] = started(
                dataclasses.replace(event, probability=None) if event.probability is not None else event,
                start=start,
                part=name,
                worked=is_aged and self._now - self._past.births[name],
                turn=turns.get(name),
                repaired_for=repaired_for.get(name),
            )
        return found

    def _plain(self, event: Event) -> Event | None:
        """Return an ordinary event that starts as this one does, if there is one."""
        start, name = self._start, event.name
        failures = [scene.failed.get(name) for scene in start.scenes]
        is_alone = len(start.events) == 1 or len(start.weights) == 1
        if any(failures):
            lasts = not (event.is_restored or event.replace or event.unhandled(*_LASTING_KEYS))
            is_fixed = lasts and (all(failures) or event.probability is not None)
            if not is_fixed or not (is_alone or (all(failures) and len(set(failures)) == 1)):
                return None
            modes = dict.fromkeys(event.mode_names, 0.0)
            for failure, chance in zip(failures, start.chances().tolist(), strict=True):
                if failure and event.mode_names:
                    modes[failure.mode] = modes.get(failure.mode, 0.0) + chance
            chance = 1.0 if all(failures) else float(start.chances() @ np.array(list(map(bool, failures))))
            if "" in modes:
                return None
            return decided(event, chance, {mode: share / chance for mode, share in modes.items()})
        if event.probability is not None:
            return dataclasses.replace(event, probability=0.0)
        mechanisms = dict(event.mechanisms)
        for clock in self._clocks[name]:
            worn = start.worn[clock.key]
            has_own_age = isinstance(clock, StrengthClock) and clock.fade and clock.fade.clock == "unit"
            is_summed = event.combine == "accumulate" and len(event.mechanisms) > 1
            if clock.is_memoryless and not (has_own_age or is_summed or name in self._raised):
                continue
            if not (worn.dose.any() or worn.age.any()) and worn.spread:
                continue
            # After a minimal repair, what is left of a life goes on.
            is_renewed = event.replace or (event.is_restored and (wear_kept(event) < 1 or event.tests))
            if not isinstance(clock, WearClock) or is_renewed or is_summed or name in self._raised:
                return None
            if len(worn.dose) > 1 or not worn.spread or (life := _remaining(clock, worn)) is None:
                return None
            mechanisms[clock.word] = dataclasses.replace(clock.wear, life=life)
        if event.replace and event.replace.age and self._now > self._past.births[name]:
            return None
        return event if mechanisms == event.mechanisms else dataclasses.replace(event, mechanisms=mechanisms)


_LASTING_KEYS = (
    "probability",
    "mechanisms",
    "combine",
    "kind",
    "dormancy",
    "capacity",
    "on_demand",
    "modes",
    "detected",
)


def _remaining(clock: WearClock, worn: Worn) -> Any:
    """Return the life that, for a new part, gives what is left of this one. None if its history has no such life."""
    life, dose, age = clock.wear.life, float(worn.dose[0]), float(worn.age[0])
    if clock.scale.power != 1 or (clock.scale.by_hazard and (worn.law or len(worn.age) > 1)):
        return None
    if not isinstance(life, Distribution):
        return max(known(life) - dose, 1e-12 * dose)
    assert worn.law is None or isinstance(worn.law, Measured)
    return Remaining(life, age if clock.scale.by_hazard else dose, worn.law)
