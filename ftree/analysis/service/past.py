"""Takes one group through its log and through all that was planned, in the order of time."""

from __future__ import annotations

import heapq
import math
import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ftree.analysis.service.beliefs import Belief, ImpossibleError, NeedsParticlesError
from ftree.analysis.service.clocks import not_replayed
from ftree.analysis.service.groups import Group
from ftree.analysis.service.particles import Particles
from ftree.analysis.service.situations import Instant, Logics, Situations
from ftree.deadline import check_deadline
from ftree.exact.integrate import series_times
from gates.elements.duty import SAME_TIME
from gates.elements.events import Event
from gates.elements.starts import BACK, MEND, OFF, ON, OUT, Move, Start
from gates.errors import AnalysisError, ModelError, Problem, listed
from gates.numbers.distributions import Distribution, life_tails
from gates.records import known
from gates.system import System


class Entry(NamedTuple):
    """An entry of the log, with its `number` there. `word` is the mode or the mechanism that it names."""

    time: float
    event: str
    word: str
    sight: str
    number: int
    damage: float = 0.0
    sd: float = 0.0


class Call(NamedTuple):
    """A repair is called for, or is over."""

    time: float
    event: str
    begins: bool


class Terms(NamedTuple):
    """What a replay is for: the `earliest` time that will be asked for, and the seed and the time of the analysis.

    `logics` has the tables that its groups may share.
    """

    earliest: float
    seed: int
    seconds: float
    logics: Logics


def contradiction(entry: Entry | None, cause: str, mend: str) -> ModelError:
    """Return the error for a log that the model cannot give."""
    place = ("state", "log", str(entry.number)) if entry else ("state",)
    return ModelError(Problem(cause, "log", mend, key=place, code="impossible-log"))


def being_fitted(name: str, time: float) -> AnalysisError:
    """Return the refusal of a present in which a planned replacement has begun and not ended."""
    text = f"'{name}' has a replacement under way at the time {time:g}. Give a now before it begins or after it ends."
    return AnalysisError(text, code="being-fitted")


def last_due(first: float, period: float, time: float) -> float:
    """Return the last of a series of times that is not after `time`, or one period before the first."""
    return first + period * max(math.floor((time * (1 + SAME_TIME) - first) / period), -1)


class Past:
    """The replay of one group. `calls` has every change of the repairs that are called for."""

    def __init__(self, system: System, group: Group, entries: Sequence[Entry], end: float | None, terms: Terms) -> None:
        """With the `end` None nothing has been seen, not even the time 0, and only the parts' ages count."""
        self._system, self._entries, self._end, self._terms = system, entries, end, terms
        renewed = {entry.event for entry in entries if entry.sight == "renewed"}
        self.situations = Situations(system, group, renewed, terms.logics)
        self._events, self._names = self.situations.events, group.events
        self._measurable = {
            (clock.event.name, clock.word): n for n, clock in reversed([*enumerate(self.situations.clocks)])
        }
        for entry in entries:
            if entry.sight == "measured":
                clock = self.situations.clocks[self._clock_of(entry)]
                clock.is_measured, clock.is_memoryless, clock.is_constant = True, False, False
        if self._forgets():
            self._entries = _without_plain_lives(entries, terms.earliest)
        self._agenda = self._all_times()
        self._instants: dict[object, Instant] = {}
        try:
            self._restart(Belief(self.situations))
        except NeedsParticlesError:
            self._restart(self._particles())

    def _forgets(self) -> bool:
        """Return whether this is one part that can fail at any time, and of which nothing outlasts a renewal."""
        event, *others = self._events.values()
        is_alone = not (others or self.situations.causes_of_all or (event.repair and event.repair.crew))
        is_plain = not (event.hides_failures or event.tests or event.replace) and bool(event.mechanisms)
        return is_alone and is_plain and not any(clock.is_bounded or clock.shocks for clock in self.situations.clocks)

    def _particles(self) -> Particles:
        seed = [self._terms.seed, zlib.crc32(self._names[0].encode())]
        return Particles(self.situations, seed, len(self._agenda), self._end or 0.0, self._terms.seconds)

    def _restart(self, tracker: Belief | Particles) -> None:
        self._tracker, self._done = tracker, 0
        self.calls: list[Call] = []
        self.births = {name: -float(event.age) for name, event in self._events.items()}
        self._waiting: frozenset[str] = frozenset()
        self._fitting: set[str] = set()
        self._ageing = [(max(self.births[n] + age, 0.0), n) for n, e in self._events.items() if (age := _age_limit(e))]
        heapq.heapify(self._ageing)

    def _clock_of(self, entry: Entry) -> int:
        return self._measurable[entry.event, entry.word or next(iter(self._events[entry.event].mechanisms))]

    def _all_times(self) -> list[tuple[float, list[Entry], tuple[tuple[str, str, float], ...]]]:
        """Return each time at which something was seen or planned, with the entries and the plans."""
        found: list[tuple[float, Entry | tuple[str, str, float] | None]] = [(0.0, None)]
        found += [(entry.time, entry) for entry in self._entries]
        for name, event in self._events.items() if self._end is not None else ():
            found += [(time, (kind, name, value)) for kind, value, times in self._plans(event) for time in times]
        agenda: list[tuple[float, list[Entry], list[tuple[str, str, float]]]] = []
        for time, item in sorted(found, key=lambda pair: pair[0]):
            if not agenda or time > agenda[-1][0] * (1 + 1e3 * SAME_TIME):
                agenda.append((time, [], []))
            if isinstance(item, Entry):
                agenda[-1][1].append(item)
            elif item:
                agenda[-1][2].append(item)
        return [(time, entries, tuple(plans)) for time, entries, plans in agenda]

    def _plans(self, event: Event) -> list[tuple[str, float, Sequence[float]]]:
        end, plans = known(self._end) * (1 + SAME_TIME), list[tuple[str, float, Sequence[float]]]()

        def series(first: float, period: float) -> list[float]:
            return series_times([(first, period)], end).tolist() if first <= end else []

        for test in event.tests:
            first, period = known(test.first), known(test.period)
            if event.hides_failures:
                plans.append(("test", known(test.coverage), series(first, period)))
            if test.duration and self.situations.interacts:
                plans += [("out", 0, series(first, period)), ("back", 0, series(first + known(test.duration), period))]
            if test.replace_above is not None:
                plans.append(("inspection", known(test.replace_above), series(first, period)))
        if event.replace and (period := event.replace.period):
            dues = series(known(period), known(period))
            plans.append(("block", 0, dues))
            # The new part ages from the end of its fitting, so it is made new again then.
            if duration := known(event.replace.duration):
                kinds = ("block", "back") if self.situations.interacts else ("block",)
                plans += [(kind, 0, series(known(period) + duration, known(period))) for kind in kinds]
                plans += [("out", 0, dues)] * self.situations.interacts
        if event.profile:
            profile = self._system.profiles[event.profile]
            for time, holds in zip(*(column.tolist() for column in profile.switches()), strict=True):
                plans.append(("switch", holds, series(time, known(profile.period or 2 * end + 1))))
        for name in {clock.shocks for clock in self.situations.clocks if clock.event is event and clock.shocks}:
            shock = self._system.shocks[name]
            times = series(known(shock.period), known(shock.period)) if shock.period else map(known, shock.times)
            plans.append(("shock", 0, [time for time in times if time <= end]))
        return plans

    def run_until(self, time: float) -> None:
        """Replay all up to a time, and that time itself. Raises ModelError if the model cannot give the log."""
        try:
            self._run_until(time)
        except NeedsParticlesError:
            self._restart(self._particles())
            self._run_until(time)

    def _run_until(self, end: float) -> None:
        last = end * (1 + SAME_TIME)
        while True:
            time, entries, plans = self._agenda[self._done] if self._done < len(self._agenda) else (math.inf, [], ())
            aged = self._ageing[0][0] if self._ageing and self._end is not None else math.inf
            if min(time, aged) > last:
                break
            is_first, worn_out = not self._done, []
            if aged * (1 + 1e3 * SAME_TIME) < time:
                time, entries, plans = aged, [], ()
            else:
                self._done += 1
            while self._ageing and self._end is not None and self._ageing[0][0] <= time * (1 + 1e3 * SAME_TIME):
                due, name = heapq.heappop(self._ageing)
                worn_out += [name] * (due == max(self.births[name] + _age_limit(self._events[name]), 0.0))
            self._advance(time if not is_first else None)
            self._observe(time, entries, plans, tuple(worn_out), is_first)
        self._advance(end)

    def _advance(self, time: float | None) -> None:
        try:
            if time is not None:
                self._tracker.advance(time)
        except ImpossibleError as error:
            raise self._outlived(error, time or 0.0) from None

    def _outlived(self, error: ImpossibleError, time: float) -> ModelError:
        who = f"'{error.args[0]}'" if error.args[0] else f"one of {listed(self._events, 4)}"
        cause = f"by the model, {who} must have failed by the time {time:g}, and the log has no such failure"
        return contradiction(None, cause, "Log it, or check the life, the age and the unit of time.")

    def _observe(
        self,
        time: float,
        entries: list[Entry],
        plans: tuple[tuple[str, str, float], ...],
        worn_out: tuple[str, ...],
        is_first: bool,
    ) -> None:
        tracker = self._tracker
        failed = {} if is_first else self.situations.failed(tracker.state)
        known_failed = tuple(e.event for e in entries if e.event in failed and not failed[e.event].depth)
        key = tuple([entry[1:4] for entry in entries]), plans, worn_out, known_failed
        if (instant := self._instants.get(key)) is None:
            check_deadline("the replay of the log")
            instant = self._instants[key] = _instant(entries, plans, worn_out, known_failed)
        for name in self._waiting.intersection([*instant.renewed_first, *instant.renewed]):
            self._weigh_modes(name, time)
        try:
            renewed = tracker.begin(instant) if is_first else tracker.observe(instant)
            for entry in entries:
                is_news = entry.sight == "measured" and entry.event not in renewed
                if is_news and entry.event not in self.situations.failed(tracker.state):
                    tracker.measure(self._clock_of(entry), entry.damage, entry.sd)
            for kind, name, limit in plans:
                if kind == "inspection" and limit and name not in renewed:
                    tracker.inspect(name, limit)
        except ImpossibleError as error:
            raise (self._why_not(entries, plans, known_failed) if entries else self._outlived(error, time)) from None
        for name in renewed:
            self._note_birth(name, time, name in worn_out)
        waiting = self.situations.waiting(tracker.state)
        if waiting or self._waiting:
            self.calls += [Call(time, name, False) for name in self._waiting if name in renewed or name not in waiting]
            fresh = [name for name in waiting if name in renewed or name not in self._waiting]
            fresh.sort(key=lambda name: min((e.number for e in entries if e.event == name), default=math.inf))
            self.calls += [Call(time, name, True) for name in fresh]
            self._waiting = waiting

    def _note_birth(self, name: str, time: float, is_worn_out: bool) -> None:
        """Begin the count toward a replacement by age. A part that takes time to fit is made new again at the end."""
        self.births[name], event = time, self._events[name]
        if age := _age_limit(event):
            duration = known(known(event.replace).duration)
            if duration and is_worn_out and name not in self._fitting:
                self._fitting.add(name)
                self.births[name] += duration - age
            else:
                self._fitting.discard(name)
            heapq.heappush(self._ageing, (self.births[name] + age, name))

    def unweighed_modes(self) -> list[str]:
        """Return the parts whose finished repairs under a crew would say something of a mode that acts on others."""
        renewed = {entry.event for entry in self._entries if entry.sight == "renewed"}
        unnamed = (entry.event for entry in self._entries if entry.sight in ("failed", "found") and not entry.word)
        repairs = {name: self._events[name].repair for name in unnamed if name in renewed and len(self._events) > 1}
        return [name for name, repair in repairs.items() if repair and repair.crew and len(set(repair.times)) > 1]

    def _weigh_modes(self, name: str, time: float) -> None:
        """Take in what the length of a repair that ends now says of the mode, which may have acted on other parts."""
        repair, failed = known(self._events[name].repair), self.situations.failed
        if len(set(repair.times)) == 1 or repair.crew:
            return
        begun = next(call.time for call in reversed(self.calls) if call.event == name)
        spent = np.array(0.0 if name in self.situations.held_repairs else time - begun)

        def likelihood(state: int) -> float:
            law = repair.time_in(failed(state)[name].mode)
            # A set time that is met is beyond any density.
            return float(law.density(spent)) if isinstance(law, Distribution) else 1e30 * math.isclose(law, spent)

        self._tracker.weigh(likelihood)

    def _why_not(
        self, entries: list[Entry], plans: Sequence[tuple[str, str, float]], known_failed: Sequence[str]
    ) -> ModelError:
        """Return the error for an instant that the model cannot give, at the entry that is most likely at fault."""
        for entry in entries:
            event, said = self._events[entry.event], f"'{entry.event}' is {_said(entry)} at {entry.time:g}"
            is_failure = entry.sight in ("failed", "found", "supposed")
            if entry.event in known_failed and (is_failure or entry.sight == "working"):
                return contradiction(entry, f"{said}, but it had failed and was not renewed", "Log its renewal before.")
            if is_failure and sum(other[1:2] == entry[1:2] and other.sight == entry.sight for other in entries) > 1:
                return contradiction(entry, f"{said} twice", "Remove one entry.")
            if entry.sight == "found" and not event.hides_failures:
                return contradiction(entry, f"{said}, but its failures show at once", 'Write "failed".')
            if entry.sight == "found" and not any(plan[:2] == ("test", entry.event) for plan in plans):
                tests = [
                    last_due(known(t.first), known(t.period), entry.time + known(t.period) / 2) for t in event.tests
                ]
                nearest = min((time for time in tests if time >= 0), key=lambda t: abs(t - entry.time), default=None)
                mend = "Check the time." if nearest is None else f"The nearest is at {nearest:g}."
                return contradiction(entry, f"{said}, when no test of it was due", mend)
            own = [cause for cause in self.situations.causes if cause.struck[0][0] == entry.event]
            if entry.sight == "failed" and own and not any(cause.detected for cause in own):
                mend = 'Write "found" at the time of the test, or give it a share that is detected.'
                return contradiction(entry, f"{said}, but its failures never show at once", mend)
        entry = min(entries, key=lambda entry: entry.sight in ("renewed", "measured"))
        cause = f"'{entry.event}' is {_said(entry)} at {entry.time:g}, which the model cannot give"
        if entry.sight == "renewed":
            return contradiction(entry, cause, "The trigger of an FDEP that has failed it must clear first.")
        mend = "It cannot have been running then, or its life rules that time out, or what must follow is not logged."
        return contradiction(entry, cause, mend)

    def start(self, repaired_for: Mapping[str, float], *, is_strict: bool) -> Start:
        """Return the group's start at the present time, given how long the repairs under way have lasted."""
        try:
            weights, states, worn, effective = self._tracker.rows()
        except ImpossibleError as error:
            raise self._outlived(error, self._tracker.time) from None
        if self._fitting:
            raise being_fitted(min(self._fitting), self._tracker.time)
        distinct, scene_of = np.unique(states, return_inverse=True)
        scenes = tuple(map(self.situations.scene, distinct.tolist()))
        waiting = set(map(self.situations.waiting, distinct.tolist()))
        if unsure := frozenset.union(*waiting) - frozenset.intersection(*waiting) - self.situations.held_repairs:
            raise not_replayed(min(unsure), "a repair that an unseen failure may hold up, with a crew or a set length")
        for name in repaired_for.keys() & self._waiting - self.situations.held_repairs:
            repair, spent = known(self._events[name].repair), repaired_for[name]
            lasts = np.array([life_tails(repair.time_in(s.failed[name].mode), spent)[1] for s in scenes])[scene_of]
            if (lasts * weights).any():
                weights = weights * lasts / (weights @ lasts)
            elif is_strict:
                entry = max((entry for entry in self._entries if entry.event == name), default=None)
                cause = f"the repair of '{name}' has lasted {spent:g}, which is longer than the model allows"
                raise contradiction(entry, cause, "Log its renewal, or give the repair a distribution.")
        remembers = self.situations.remembers and any(len(scene.moves) > 1 for scene in scenes)
        return Start(self._names, weights, scenes, scene_of, worn, remembers, effective)


def _without_plain_lives(entries: Sequence[Entry], before: float) -> list[Entry]:
    """Return one part's entries, less its lives that only ended in a failure. One of each mode stays, to be checked."""
    kept, place, checked = list[Entry](), 0, set[str]()
    while place + 2 < len(entries) and entries[place + 2].time < before:
        renewal, failure, following = entries[place : place + 3]
        is_plain = renewal.sight == following.sight == "renewed" and failure.sight == "failed"
        if is_plain and renewal.time < failure.time < following.time:
            if failure.word not in checked:
                checked.add(failure.word)
                kept += [renewal, failure]
            place += 2
        else:
            kept.append(renewal)
            place += 1
    return [*kept, *entries[place:]]


def _said(entry: Entry) -> str:
    return "failed" if entry.sight == "supposed" else entry.sight


def _age_limit(event: Event) -> float:
    return float(known(event.replace.age)) if event.replace and event.replace.age else 0.0


def _instant(
    entries: list[Entry], plans: Sequence[tuple[str, str, float]], worn_out: tuple[str, ...], down: Sequence[str]
) -> Instant:
    def named(*sights: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(entry.event for entry in entries if entry.sight in sights))

    failures = tuple(entry[1:4] for entry in entries if entry.sight in ("failed", "found", "supposed"))
    # A part that was down, and both fails and is renewed at one time, must have been renewed first.
    first = tuple(name for name in named("renewed") if name in down and name in named("failed", "supposed"))
    kinds = {"out": OUT, "back": BACK, "block": MEND}
    planned = [Move(ON if value else OFF, name) for kind, name, value in plans if kind == "switch"]
    planned += [Move(kinds[kind], name) for kind, name, _ in plans if kind in kinds]
    return Instant(
        failures,
        first,
        named("measured"),
        tuple((name, coverage) for kind, name, coverage in plans if kind == "test"),
        tuple(planned),
        (*worn_out, *(name for kind, name, limit in plans if kind == "inspection" and not limit)),
        tuple(name for name in named("renewed") if name not in first),
        named("working"),
    )
