"""One history of a simulation, in full."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ftree.simulation.kernel import logic
from ftree.simulation.kernel.memory import NONE
from ftree.simulation.kernel.world import LATEST, NUDGE
from ftree.simulation.running.player import Player
from ftree.simulation.tables.curves import load_profile
from ftree.simulation.tables.layout import Layout
from gates.errors import LimitError
from gates.numbers.distributions import Array
from gates.system import System

_EVEN_POINTS = 200
_MOST_STEPS = 10_000
"""Beyond one for each event and gate."""
_MOST_ROUNDS = 200_000
_MOST_READINGS = 2_000_000
"""Beyond so many numbers in all, the curves are read only at evenly spaced times."""


class Step(NamedTuple):
    """Something that happened to an event or a gate.

    For a basic event, `kind` is "failed", "found" when a test or a demand finds a hidden failure, "repaired",
    "replaced" while it still worked, or "out" and "back" around a test's outage. For a gate, a house event or an
    initiator it is "failed" or "recovered". It is "claimed" for a spare gate that takes the input named in `cause`, and
    "started" for a MACT. The `cause` of an event's failure is its mechanism, an FDEP's name, "probability", "demand"
    or "frequency".
    """

    time: float
    element: str
    kind: str
    cause: str = ""


@dataclass(frozen=True, eq=False)
class History:
    """What happened in one simulated history.

    Attributes
    ----------
    times
        Rising. A time at which something happens stands twice: before and after.
    damage
        At each time, by "event.mechanism", and by "event" for the greatest of these or their sum where they
        accumulate. It stands still while the event is failed, when that of the event is 1.
    loads
        At each time, for each event under a sharing gate. A failed event carries none.
    failed_at
        When the top first failed, or None.

    Examples
    --------
    >>> history = ft.replay(ft.Model([ft.Event("timer", 5)]))
    >>> print(history.failed_at)
    5.0
    """

    top: str
    seed: int
    history: int
    times: Array
    damage: Mapping[str, Array]
    loads: Mapping[str, Array]
    steps: tuple[Step, ...]
    failed_at: float | None
    time_unit: str = ""

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """Return headers and rows, one row for each step."""
        return list(Step._fields), [list(step) for step in self.steps]

    def to_json(self) -> dict[str, Any]:
        """Return everything as plain data."""
        return {
            **vars(self),
            "times": self.times.tolist(),
            "damage": {name: values.tolist() for name, values in self.damage.items()},
            "loads": {name: values.tolist() for name, values in self.loads.items()},
            "steps": [step._asdict() for step in self.steps],
        }


def _failed(state: Any) -> Any:
    return state["holds"] & ~state["excused"]


class _Recorder:
    """Plays one history round by round, and notes what changes."""

    def __init__(self, layout: Layout, history: int, check: Callable[[], None]) -> None:
        self.layout, self._history, self._check = layout, history, check
        self.player = Player(layout.world, paced=False)
        self.w = self.player.world
        self.w.run.budget = 1
        self.steps: list[Step] = []
        self.rounds, self.ended = 0, False
        self._state = self.w.arrays["state"]
        self._was = np.zeros_like(self._state)
        self._events = self.w.arrays["members"]["event"]
        self._frozen = np.zeros(len(self._events))
        self._renewals = self.w.arrays["jobs"]["renewals"].copy()
        self.w.attach("firsts", np.full(1, math.inf))

    @property
    def next_time(self) -> float:
        return math.inf if self.ended else float(self.w.progress.now)

    def play_round(self) -> None:
        self._check()
        now, planned = self.next_time, bool(self.w.progress.is_planned)
        self.ended = self.player.play(self._history, 1) == 1
        renewals = self.w.arrays["jobs"]["renewals"]
        renewed = self.w.arrays["upkeeps"]["event"][renewals != self._renewals].tolist()
        if self.w.run.last_touched or renewed or not self.rounds:
            self._note_changes(now, renewed, "test" if planned else "demand")
        self._renewals[:] = renewals
        self.rounds += 1

    def _note_changes(self, now: float, renewed: list[int], finder: str) -> None:
        touched = self.w.arrays["touched"][: self.w.run.last_touched].tolist()
        # Before the first round, house events and negations came to hold without being touched.
        initial = () if self.rounds else np.flatnonzero(self._state["holds"]).tolist()
        for node in dict.fromkeys([*touched, *renewed, *initial]):
            is_event = self.w.nodes[node].kind == logic.EVENT
            steps = self._event_steps(node, node in renewed, finder) if is_event else self._gate_steps(node)
            self.steps += [Step(now, self.layout.wiring.names[node], *step) for step in steps]
        fresh = (_failed(self._state) & ~_failed(self._was))[self._events]
        for event in renewed:
            self._frozen[self._events == event] = 0
        self._frozen[fresh] = self.player.damage(now)[fresh]
        for member in np.flatnonzero(fresh).tolist():
            event, pool = self._events[member], self.w.pools[self.w.members[member].pool]
            if self.w.via[event] == NONE and self.w.notes[event].cause == member and pool.joint == NONE:
                self._frozen[member] = 1
        self._was = self._state.copy()

    def _gate_steps(self, gate: int) -> Iterator[tuple[str, str]]:
        node, state, was = self.w.nodes[gate], self._state[gate], self._was[gate]
        if node.kind == logic.SPARE:
            waited = node.reversible and was["holds"]
            if (waited or state["memory"] != was["memory"]) and not (node.reversible and state["holds"]):
                yield "claimed", self.layout.wiring.names[self.w.inputs[node.inputs_from + state["memory"]]]
        if state["holds"] != was["holds"] and node.kind != logic.FDEP:
            yield "started" if node.kind == logic.MACT else "failed" if state["holds"] else "recovered", ""

    def _event_steps(self, node: int, renewed: bool, finder: str) -> Iterator[tuple[str, str]]:
        event = self.layout.system.events[self.layout.wiring.names[node]]
        state, was = self._state[node], self._was[node]
        if _failed(was) and (renewed or not _failed(state)):
            yield "repaired" if event.is_restored else "recovered", ""
        elif renewed:
            yield "replaced", ""
        if _failed(state) and (renewed or not _failed(was)):
            yield "failed", "house" if event.kind == "house" else self._cause(node)
        elif _failed(state) and state["found"] and not was["found"]:
            yield "found", finder
        if state["excused"] != was["excused"] and not _failed(state):
            yield "out" if state["excused"] else "back", ""

    def _cause(self, event: int) -> str:
        link, cause = self.w.via[event], self.w.notes[event].cause
        if link != NONE and self.w.links[link].gate != NONE:
            return self.layout.wiring.names[self.w.links[link].gate]
        if link != NONE and self.w.links[link].start:
            return "demand"
        return self.layout.members[cause][1] if cause < len(self.layout.members) else "probability"

    def damage(self, time: float) -> Array:
        """Return each member's damage at a time up to the next round."""
        if not self.rounds:
            return np.zeros(len(self._events))
        return np.clip(np.where(_failed(self._was)[self._events], self._frozen, self.player.damage(time)), 0, 1)

    def reading(self, time: float) -> tuple[float, Array, Array, Any, Any]:
        """Return the time, the damages, the loads, and whether each node holds and has failed."""
        return time, self.damage(time), self.w.arrays["loads"].copy(), self._was["holds"], _failed(self._was)


def _find_end(recorder: _Recorder, until: float | None) -> tuple[float, int, set[float]]:
    """Return the time at which the replay ends, how many rounds it has, and the times of its steps."""
    layout, end = recorder.layout, 0.0
    while recorder.next_time < math.inf and (until is None or recorder.next_time * NUDGE <= until):
        if until is None and recorder.next_time > end and recorder.w.tracks[0].decided:
            break
        if recorder.rounds > _MOST_ROUNDS or len(recorder.steps) > _MOST_STEPS + len(layout.wiring.names):
            raise LimitError(f"This history has too many steps to replay. Give an end before the time {end:g}.")
        end = recorder.next_time
        recorder.play_round()
    return end if until is None else until, recorder.rounds, {step.time for step in recorder.steps}


def replay(
    system: System,
    target: str,
    *,
    seed: int,
    history: int,
    until: float | None = None,
    check: Callable[[], None] = lambda: None,
) -> History:
    """History number `history` of the simulation with this seed, up to `until` or the target's first failure.

    A history in which the target never fails ends when nothing more can happen. `check` is called before each round,
    and may raise to stop the replay.
    """
    return next(replays(system, target, seed, [history], until, check))


def replays(
    system: System, target: str, seed: int, histories: Iterable[int], until: float | None, check: Callable[[], None]
) -> Iterator[History]:
    """Yield what `replay` gives for each of some histories. The tables are made once."""
    layout = Layout(system, [target], np.array([LATEST if until is None else until]), seed=seed, whole=True)
    for history in histories:
        readings, recorder = _readings(layout, history, until, check)
        first = float(recorder.w.firsts[0])
        yield _history(layout, (target, seed, history), readings, recorder.steps, first if first < math.inf else None)


def _readings(
    layout: Layout, history: int, until: float | None, check: Callable[[], None]
) -> tuple[list[Any], _Recorder]:
    end, rounds, eventful = _find_end(_Recorder(layout, history, check), until)
    most = _MOST_READINGS // (2 * len(layout.members) + len(layout.wiring.names))
    every_round = rounds <= min(most, 5 * _EVEN_POINTS)
    eventful = eventful if len(eventful) <= most else {end}
    even = np.unique(np.linspace(0, end, _EVEN_POINTS + 1)).tolist()[::-1]
    recorder, readings = _Recorder(layout, history, check), []
    while recorder.rounds < rounds or even:
        now = recorder.next_time if recorder.rounds < rounds else math.inf
        if even and even[-1] < now:
            readings.append(recorder.reading(even.pop()))
            continue
        noted = every_round or now in eventful
        readings += [recorder.reading(now)] if noted and now > 0 else []
        while recorder.next_time == now and recorder.rounds < rounds:
            recorder.play_round()
        if noted:
            readings.append(recorder.reading(now))
            even = even[:-1] if even and even[-1] == now else even
    return readings, recorder


def _history(
    layout: Layout, identity: tuple[str, int, int], readings: list[Any], steps: list[Step], failed_at: float | None
) -> History:
    times, members, channels, holding, failed = (np.array(column).T for column in zip(*readings, strict=True))
    system, wiring, rows = layout.system, layout.wiring, dict(zip(layout.members, members, strict=True))
    damage: dict[str, Array] = {}
    for name, event in system.events.items():
        parts = {f"{name}.{word}": rows[name, word] for word in event.mechanisms}
        combined = (np.sum if event.combine == "accumulate" else np.max)(
            [np.zeros(len(times)), *parts.values()], axis=0
        )
        damage |= {**parts, name: np.where(failed[wiring.index[name]], 1.0, np.minimum(combined, 1))}
    loads = {name: channels[wiring.channel(name)] * ~holding[wiring.index[name]] for name in system.carriers}
    for name in loads:
        if profile := load_profile(system, name):
            loads[name] *= profile.at(times)
    return History(*identity, times, damage, loads, tuple(steps), failed_at)
