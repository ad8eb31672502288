"""What follows at once from some failures."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ftree.analysis.questions.results import Table, plain
from ftree.analysis.service.entry import from_now
from ftree.simulation.kernel import outages, speeds, step
from ftree.simulation.kernel.memory import NONE
from ftree.simulation.kernel.moves import make_move
from ftree.simulation.tables.modes import modes_by_number
from ftree.simulation.tables.scripts import failures_of, script_of
from ftree.simulation.tables.wiring import Wiring
from gates.elements.dependency import Macc, Mact
from gates.elements.dynamic import Spare
from gates.elements.mechanisms import Overstress, Wear
from gates.elements.modes import ModeGate
from gates.elements.starts import out_until
from gates.errors import AnalysisError, listed, suggestion
from gates.model import Model
from gates.numbers.distributions import Distribution, Law, life_tails
from gates.records import known
from gates.system import System


@dataclass(frozen=True)
class WhatIf:
    """The state of a model after some failures, with no time passing.

    Attributes
    ----------
    holding
        The events and gates that hold.
    causes
        For each failed event: "given", "initial", "out", "overload", "demand", or the name of the FDEP that failed it.
    loads
        The load on each working event under a sharing gate.
    speeds
        For each "event.mechanism" of a working event: the speed of wear, or what multiplies a shock or a stress.
        It is 0 where the clock stands.
    active
        The MACC gates whose trigger holds, and the MACT gates that have started their targets.
    using
        The input that each working spare gate uses.
    dormant, held
        The working events that wait as spares, and those whose failure a SEQ or MUTEX forbids.
    notes
        What was assumed, and which failures could not happen.
    """

    holding: tuple[str, ...]
    causes: Mapping[str, str]
    loads: Mapping[str, float]
    speeds: Mapping[str, float]
    active: tuple[str, ...]
    using: Mapping[str, str]
    dormant: tuple[str, ...]
    held: tuple[str, ...]
    notes: tuple[str, ...]

    def table(self) -> Table:
        """Return headers and rows, one row for each event or gate that holds."""
        return ["holds", "cause"], [[name, self.causes.get(name)] for name in self.holding]

    def to_json(self) -> dict[str, Any]:
        """Return everything as plain data."""
        return dict(plain(self))


def what_if(model: Model, failed: Iterable[str]) -> WhatIf:
    """Fail these events one after another, and follow the gates, spares, dependencies and loads.

    An FDEP with a probability is taken to act, and a spare to start unless it never does. A load breaks a part only if
    its strength is a constant. A MACC that gives a life is taken at the median, and a profile at the time 0. An
    initiator ends as the next failure comes. The name of an event with a `count` stands for all of its copies.
    `valve.stuck` fails a part in that mode. A part that fails with no mode named is taken to be in its likeliest.
    A system in service starts from the likeliest state that its log allows, and its profiles are read now.
    """
    return state_after(from_now(model).system, failed)


def state_after(system: System, failed: Iterable[str]) -> WhatIf:
    """Return what `what_if` does, for a system."""
    with np.errstate(all="ignore"):
        scene = _Scene(Wiring(system, system.gates, at=0.0))
        for name in [failed] if isinstance(failed, str) else failed:
            copies = system.copies_of(name)
            if copies[0] not in system.events and not isinstance(system.gates.get(copies[0]), ModeGate):
                mend = (
                    "Name the events under it."
                    if name in system.gates
                    else suggestion(
                        name, [*system.events, *(gate for modes in system.modes.values() for gate in modes.values())]
                    )
                )
                raise AnalysisError(f"'{name}' is not an event. {mend or ''}".strip())
            for copy in copies:
                mode = system.gates.get(copy)
                scene.fail(*(mode.part, mode.mode) if isinstance(mode, ModeGate) else (copy, None))
        return scene.result()


class _Scene:
    """Runs the simulation's own step, as plain Python: there is too little to do to be worth compiling."""

    def __init__(self, wiring: Wiring) -> None:
        self.wiring, self.system, self.w = wiring, wiring.system, wiring.logic()
        events = self.system.events
        self.causes = {name: "initial" for name, event in events.items() if self._holds(name) or event.probability == 1}
        self.notes = [f"Profiles are read at the time {self.system.now:g}."] if self.system.profiles else []
        self._brittle = [
            (event, self.wiring.drives[event, word], known(mechanism.strength))
            for event, unit in self.system.events.items()
            for word, mechanism in unit.mechanisms.items()
            if isinstance(mechanism, Overstress)
            and mechanism.source is None
            and not isinstance(mechanism.strength, Distribution)
        ]
        self._settle([name for name in self.causes if not self._holds(name)])
        self._take_start()

    def _take_start(self) -> None:
        wiring = self.wiring
        for start in self.system.starts:
            chances = start.chances()
            scene = start.scenes[chances.argmax()]
            for move in script_of(wiring, start, scene):
                make_move(self.w, *move)
            self.causes |= dict.fromkeys(failures_of(wiring, start, scene), "initial")
            if len(chances) > 1:
                names = listed(start.events, 3)
                self.notes.append(f"The log leaves {names} open. The state taken has the chance {chances.max():.3g}.")
        for name in (name for name, event in self.system.events.items() if out_until(event)):
            outages.begin_outage(self.w, wiring.index[name])
            self.causes.setdefault(name, "out")
        self._settle([])

    def _holds(self, name: str) -> bool:
        return name in self.wiring.index and bool(self.w.state[self.wiring.index[name]].holds)

    def fail(self, name: str, mode: str | None) -> None:
        for initiator in [
            earlier
            for earlier in self.causes
            if self.system.events[earlier].frequency is not None and self._holds(earlier)
        ]:
            self.notes.append(f"'{initiator}' lasts no time, so it has ended before '{name}' occurs.")
            outages.restore(self.w, self.wiring.index[initiator])
            self._settle([])
        if self.w.state[self.wiring.index[name]].held:
            self.notes.append(f"'{name}' cannot fail at this point: a seq or mutex gate forbids it.")
        elif not self._holds(name):
            self.causes[name] = "given"
            self._settle([name], mode)
        elif mode and self.w.mode_of[self.wiring.index[name]] != self.wiring.mode_number(name, mode):
            self.notes.append(f"'{name}' has failed in another mode, so it cannot fail as '{mode}'.")

    def _likeliest_mode(self, name: str) -> int:
        """Return the number of the mode with the greatest share in an event's own failures."""
        event = self.system.events[name]
        *others, number = self.wiring.mode_shares(name, None if event.modes else next(iter(event.mechanisms), None))
        if others or len(event.mode_names) > 1:
            mode = modes_by_number(event)[number]
            self.notes.append(f"'{name}' is taken to fail " + (f"as '{mode}'." if mode else "in no mode that is read."))
        return number

    def _settle(self, doomed: list[str], mode: str | None = None) -> None:
        w = self.w
        while True:
            for name in doomed:
                if name in self.wiring.modes:
                    number = self.wiring.mode_number(name, mode) if mode else self._likeliest_mode(name)
                    w.mode_of[self.wiring.index[name]] = number
                step.doom(w, self.wiring.index[name])
            mode = None
            step.strike(w)
            while (link := step.next_link(w)) != NONE:
                self._fire(link)
            step.start_mechanisms(w)
            doomed = list(
                {
                    name: None
                    for name, drive, most in self._brittle
                    if not self._holds(name) and self._stress(drive) > most
                }
            )
            if not doomed:
                return
            self.causes |= dict.fromkeys(doomed, "overload")

    def _fire(self, link: int) -> None:
        row, names = self.w.links[link], self.wiring.names
        if row.target != NONE and row.chance < 1:
            # Of the links for the modes of one failure, only the last, the likeliest, can be certain.
            if row.start and (chance := known(self.system.events[names[row.target]].on_demand)) < 1:
                note = f"'{names[row.target]}' is taken to start; its on_demand is {chance:g}."
            else:
                note = f"'{names[row.target]}' is taken to fail in its likeliest mode."
            if row.mode == NONE or note not in self.notes:
                self.notes.append(note)
            return
        if row.start:
            self.causes[names[row.target]] = "demand"
        elif row.target == NONE:
            self.notes.append(
                f"'{names[row.gate]}' is taken to act, which it does with the probability {row.chance:g}."
            )
        elif row.gate != NONE:
            self.causes[names[row.target]] = names[row.gate]
        step.fire(self.w, link)

    def _stress(self, drive: int) -> float:
        running = speeds.is_running(self.w, drive)
        return float(speeds.load_on(self.w, drive) * speeds.boost(self.w, drive)) if running else 0.0

    def _speed(self, event: str, word: str) -> float:
        drive, mechanism = self.wiring.drives[event, word], self.system.events[event].mechanisms[word]
        if not isinstance(mechanism, Wear) or not speeds.is_running(self.w, drive):
            return self._stress(drive)
        speed = float(speeds.speed(self.w, drive))
        for gate in self.wiring.raised_lives.get((event, word), ()):
            speed *= _median_factor(mechanism, gate) if self._holds(gate.trigger) else 1
        return speed

    def result(self) -> WhatIf:
        w, index, gates = self.w, self.wiring.index, self.system.gates
        working = {name: index[name] for name in self.system.events if not self._holds(name)}
        triggers = {
            name: name if isinstance(gate, Mact) else gate.trigger
            for name, gate in gates.items()
            if isinstance(gate, Macc | Mact)
        }
        outputs = [*self.system.events, *(name for name, gate in gates.items() if gate.has_output)]
        return WhatIf(
            holding=tuple(filter(self._holds, outputs)),
            causes={name: cause for name, cause in self.causes.items() if self._holds(name)},
            loads={name: float(w.loads[self.wiring.channel(name)]) for name in self.system.carriers if name in working},
            speeds={".".join(pair): self._speed(*pair) for pair in self.wiring.drives if pair[0] in working},
            active=tuple(name for name, trigger in triggers.items() if self._holds(trigger)),
            using={
                name: gate.inputs[w.state[index[name]].memory]
                for name, gate in gates.items()
                if isinstance(gate, Spare) and not self._holds(name)
            },
            dormant=tuple(
                name
                for name, node in working.items()
                if (module := w.nodes[node].module) != NONE and not w.state[module].awake
            ),
            held=tuple(name for name, node in working.items() if w.state[node].held),
            notes=tuple(self.notes),
        )


def _median_factor(wear: Wear, gate: Macc) -> float:
    """Return the factor that turns the median life into the median of the MACC's life."""
    assert gate.life is not None
    plain_life, raised = _median(wear.life), _median(gate.life)
    if wear.history != "hazard":
        return plain_life / raised
    return float(np.log(0.5) / np.log(life_tails(wear.life, raised)[1]))


def _median(life: Law) -> float:
    if not isinstance(life, Distribution):
        return float(known(life))
    frozen = life.frozen()
    return float(frozen.isf(frozen.sf(0) / 2))
