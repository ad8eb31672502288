"""Failure modes as static logic.

A part with modes is one leaf with several exclusive outputs. For probabilities, each output is written with independent
conditional choices: the part has failed; if so, in the first mode; if not in that, in the second; and so on. For cut
sets, each mode is a leaf of its own, and sets with two modes of one part are dropped afterwards.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from gates.elements.dependency import Fdep
from gates.elements.events import Event
from gates.elements.graph import below, fresh_name, leaves_first
from gates.elements.logic import And, Gate, InputGate, Nor, Not, Or, StaticGate
from gates.elements.mechanisms import Mechanism
from gates.elements.modes import NO_MODE, ModeGate, target_modes
from gates.records import EMPTY
from gates.system import System

_BLIND_KEYS = (
    "probability",
    "mechanisms",
    "combine",
    "kind",
    "dormancy",
    "capacity",
    "modes",
    "on_demand",
    "frequency",
)
_UPKEEP_KEYS = ("repair", "tests", "detected", "replace")


class Choice(NamedTuple):
    """A leaf that holds if a `part` is in `mode`, given that it is in that or one of the `later` modes.

    `is_steady` if that chance is a constant, which is independent of when the part fails and is restored.
    """

    part: str
    mode: str
    later: tuple[str, ...]
    is_steady: bool

    def chance(self, shares: Mapping[str, float]) -> float:
        """Return its probability, if the part's modes have these shares."""
        return shares.get(self.mode, 0.0) / (sum(shares.get(mode, 0.0) for mode in (self.mode, *self.later)) or 1.0)


def fdeps_on(system: System, part: str) -> list[Fdep]:
    """Return the FDEPs that can fail an event, in the order in which they fire."""
    links = (system.gates.get(link) for link in system.couplings.get(part, ()) if isinstance(link, str))
    return [link for link in links if isinstance(link, Fdep)]


def _own_causes(event: Event) -> list[Mechanism | None]:
    """Return an event's mechanisms, and None if it can fail by itself in another way."""
    return [*event.mechanisms.values(), *[None] * bool(event.on_demand or not event.mechanisms)]


def own_shares(event: Event) -> dict[str, float] | None:
    """Return the shares of an event's modes, if all its own causes of failure have the same."""
    first, *others = map(event.mode_shares, _own_causes(event))
    return first if all(shares == first for shares in others) else None


def drawn_shares(event: Event) -> dict[str, float]:
    """Return the shares of the modes in an event's own failures. Where its mechanisms differ, those of the event."""
    return own_shares(event) or event.mode_shares()


def is_blind_to_modes(event: Event) -> bool:
    """Return whether an event holds only by failures, and is treated alike in every mode. A new key makes it not so."""
    return not (
        event.unhandled(*_BLIND_KEYS, *_UPKEEP_KEYS)
        or event.is_treated_by_mode
        or any(test.unhandled("period", "first", "coverage", "replace_above") for test in event.tests)
        or (event.repair and event.repair.unhandled("time", "crew"))
        or (event.replace and event.replace.unhandled("age", "period"))
    )


def steady_shares(system: System, part: str) -> dict[str, float] | None:
    """Return the shares of a part's modes, if its mode tells nothing of when or why it holds."""
    event, fdeps = system.events[part], fdeps_on(system, part)
    shares = own_shares(event) if is_blind_to_modes(event) else None
    if fdeps and (shares != event.mode_shares() or any(part in target_modes(fdep) for fdep in fdeps)):
        return None
    return shares


def is_settled_at_start(system: System, part: str) -> bool:
    """Return whether a part and the triggers of its FDEPs are all decided at the time 0, and none by another FDEP.

    Its own failure then comes first, and after it the FDEPs in their order.
    """
    causes = below(system.gates, [fdep.trigger for fdep in fdeps_on(system, part)])

    def is_decided(name: str) -> bool:
        if name in system.gates:
            return isinstance(gate := system.gates[name], StaticGate | ModeGate) and not getattr(gate, "demand", None)
        event = system.events[name]
        return not (
            event.unhandled("probability", "kind", "state", "dormancy", "modes") or isinstance(event.probability, str)
        )

    return is_decided(part) and all(is_decided(name) and not fdeps_on(system, name) for name in causes)


def parts_in_order(system: System) -> list[str]:
    """Return the parts whose mode depends on whether an FDEP or their own failure comes first, in time."""
    struck = (part for part in system.modes if fdeps_on(system, part))
    return [part for part in struck if not (steady_shares(system, part) or is_settled_at_start(system, part))]


def with_mode_top(module: System, part: str, mode: str) -> System:
    """Return a system that has a part, with one mode of that part as its top."""
    name = module.modes.get(part, {}).get(mode) or fresh_name(f"{part}.{mode}", module.events, module.gates)
    gates = {**module.gates, name: ModeGate(name, (part,), mode=mode)}
    return dataclasses.replace(module, gates=gates, order=tuple(leaves_first(gates)), tops=(name,))


def without_idle_modes(system: System) -> System:
    """Return the system without the modes that make no difference in it, which no closed form then needs to know."""
    events = {
        name: dataclasses.replace(
            event,
            modes=EMPTY,
            mechanisms={word: dataclasses.replace(way, modes=EMPTY) for word, way in event.mechanisms.items()},
        )
        for name, event in system.events.items()
        if event.mode_names and name not in system.modes and not event.is_treated_by_mode
    }
    return dataclasses.replace(system, events={**system.events, **events}) if events else system


def possible_modes(event: Event) -> tuple[str, ...]:
    """Return an event's modes, and last NO_MODE unless it is sure to be in one of them whenever it holds."""
    is_always_in_one = not (
        event.has_outages
        or event.unhandled(*_BLIND_KEYS, *_UPKEEP_KEYS)
        or any(NO_MODE in event.mode_shares(cause) for cause in _own_causes(event))
    )
    return event.mode_names if is_always_in_one else (*event.mode_names, NO_MODE)


class ModeLogic:
    """Rewrites the mode gates among the `gates` of a static view, whose FDEPs are still there. It changes both tables.

    Attributes
    ----------
    choices
        The conditional choices that it has added to the `events`. One that is not steady has no probability there.
    leaves
        The modes that it has added to the `events`.
    exclusive
        The part of each of those, and of each coin by which an FDEP draws a mode.
    unaliased
        The gates that read a part's own failure, and not that by an FDEP too.
    renamed
        The gate that now stands for each part whose modes have become leaves.
    """

    def __init__(self, system: System, gates: dict[str, Gate], events: dict[str, Event]) -> None:
        self._system, self._gates, self._events = system, gates, events
        self.choices: dict[str, Choice] = {}
        self.leaves: dict[str, ModeGate] = {}
        self.exclusive: dict[str, str] = {}
        self.unaliased: set[str] = set()
        self.renamed: dict[str, str] = {}
        self._read: dict[str, dict[str, str]] = {}
        for name, gate in gates.items() if system.modes else ():
            if isinstance(gate, ModeGate):
                self._read.setdefault(gate.part, {})[gate.mode] = name

    def _name(self, wanted: str) -> str:
        return fresh_name(wanted, self._system.events, self._system.gates, self._gates, self._events)

    def _add(self, kind: type[InputGate], wanted: str, inputs: Sequence[str]) -> str:
        name = self._name(wanted)
        self._gates[name] = kind(name, tuple(inputs))
        return name

    def _possible(self, part: str) -> tuple[str, ...]:
        modes = possible_modes(self._system.events[part])
        return (*modes, NO_MODE) if NO_MODE not in modes and part in self._system.failing_in_no_mode else modes

    def _firing(self, fdep: Fdep) -> list[str]:
        """Return what must hold for an FDEP to act: its trigger, and its coin if it has one."""
        return [fdep.trigger, *[fdep.name] * (fdep.probability != 1)]

    def as_choices(self, modules: Mapping[str, System]) -> None:
        """Write each mode as conditional choices. A part is one of the events, or the top of one of the `modules`."""
        for part, read in self._read.items():
            feeds_back = part in modules and part in modules[part].modes
            shares = None if feeds_back else steady_shares(self._system, part)
            fdeps = [] if shares or part in modules else fdeps_on(self._system, part)
            drawn = self._add_choices(
                part, read, shares or (self._system.events[part].mode_shares() if fdeps else None)
            )
            drawing, given = self._first_causes(part, fdeps) if fdeps else (part, {})
            for mode, name in read.items():
                if mode in given:
                    own = self._add(And, f"{name} (drawn)", [drawing, *drawn[mode]])
                    self._gates[name] = Or(name, (own, *given[mode]))
                else:
                    self._gates[name] = And(name, (drawing, *drawn[mode]))

    def _add_choices(
        self, part: str, read: Mapping[str, str], shares: Mapping[str, float] | None
    ) -> dict[str, list[str]]:
        """Add the choices of a part, and return for each mode that is read the conditions under which it is drawn."""
        # With the rarest mode first no chance is near 1, where its complement would lose digits.
        ordered = sorted(read, key=lambda mode: shares.get(mode, 0.0)) if shares else list(read)
        modes = [*ordered, *(mode for mode in self._possible(part) if mode not in read)]
        conditions, passed = {}, list[str]()
        for position, mode in enumerate(ordered):
            conditions[mode] = list(passed)
            if later := tuple(modes[position + 1 :]):
                name = self._name(f"{read[mode]} (if failed)")
                choice = self.choices[name] = Choice(part, mode, later, bool(shares))
                self._events[name] = Event(name, probability=choice.chance(shares) if shares else None)
                conditions[mode].append(name)
                if position + 1 < len(ordered):
                    passed.append(self._add(Not, f"not {name}", [name]))
        return conditions

    def _first_causes(self, part: str, fdeps: Iterable[Fdep]) -> tuple[str, dict[str, list[str]]]:
        """Return a gate for "its first cause draws a mode", and by mode those for "its first cause names that mode"."""
        earlier = self._add(Or, f"{part} (own cause)", [part])
        self.unaliased.add(earlier)
        drawing, given = [earlier], dict[str, list[str]]()
        for fdep in fdeps:
            fires = self._add(And, f"{fdep.name} (on {part})", self._firing(fdep))
            first = self._add(And, f"{fires} first", [fires, self._add(Nor, f"{fires} unopposed", [earlier])])
            mode = target_modes(fdep).get(part)
            (drawing if mode is None else given.setdefault(mode, [])).append(first)
            earlier = self._add(Or, f"{fires} or earlier", [earlier, fires])
        return self._add(Or, f"{part} (mode drawn)", drawing), given

    def as_leaves(self, tops: Iterable[str]) -> None:
        """Make each mode an event. A part that is also read whole becomes an OR of all its modes."""
        gates = self._gates
        for name in (name for read in self._read.values() for name in read.values()):
            self.leaves[name] = gates.pop(name)  # type: ignore[assignment]
        whole = {*tops, *(name for gate in gates.values() for name in _reads(gate))} if self._read else set()
        for part, read in self._read.items():
            names = dict(read)
            if part in whole:
                # A leaf that never holds by itself takes the FDEPs that fail the part in any mode.
                for mode in (mode for mode in (*self._system.events[part].mode_names, NO_MODE) if mode not in read):
                    known = self._system.modes[part].get(mode)
                    names[mode] = name = known or self._name(f"{part}.{mode}" if mode else f"{part} (in no mode)")
                    self.leaves[name] = ModeGate(name, (part,), mode=mode)
                self.renamed[part] = self._add(Or, f"{part} (any mode)", list(names.values()))
            self._events.pop(part, None)
            self.exclusive |= dict.fromkeys(names.values(), part)
            self._events.update((name, self._leaf(name, part, mode)) for mode, name in names.items())
            for fdep in (fdep for fdep in fdeps_on(self._system, part) if fdep.name in gates):
                self._strike_modes(fdep, part, names)
        for name, gate in gates.items() if self.renamed else ():
            if not self.renamed.keys().isdisjoint(reads := _reads(gate)):
                new = [self.renamed.get(member, member) for member in reads]
                changes: dict[str, Any] = {"trigger": new[0]} if isinstance(gate, Fdep) else {"inputs": new}
                gates[name] = dataclasses.replace(gate, **changes)

    def _leaf(self, name: str, part: str, mode: str) -> Event:
        """Return the event for a part's own failure in a mode. It is a constant if there is no such failure."""
        system, event = self._system, self._system.events[part]
        fdeps = fdeps_on(system, part)
        causes = _own_causes(event)
        is_own = any(event.mode_shares(way).get(mode) for way in causes) or (not mode and mode in possible_modes(event))
        if fdeps and all(fdep.name in self._gates for fdep in fdeps):
            is_own &= event.has_failure_data or not system.has_failure_data
        elif fdeps:
            is_own = mode in self._possible(part)
        return Event(name, label=event.label) if is_own else Event(name, kind="house", state=False)

    def _strike_modes(self, fdep: Fdep, part: str, names: Mapping[str, str]) -> None:
        """Turn an FDEP from a part to its modes. For each mode that is drawn, it gets a coin."""
        given = target_modes(fdep).get(part)
        now = self._gates[fdep.name]
        assert isinstance(now, Fdep)
        struck = [names[mode] for mode in [given or NO_MODE] if mode in names]
        self._gates[fdep.name] = dataclasses.replace(
            now, targets=[*(one for one in now.targets if one != part), *struck]
        )
        for mode, share in self._system.events[part].mode_shares().items() if given is None else ():
            if share and mode in self._read[part]:
                coin, fires = (
                    self._name(f"{fdep.name} gives {names[mode]}"),
                    self._add(And, f"{fdep.name} (on {part})", self._firing(fdep)),
                )
                self._gates[coin] = Fdep(coin, fires, (names[mode],), probability=share)
                self.exclusive[coin] = part


def _reads(gate: Gate) -> Sequence[str]:
    return [gate.trigger] if isinstance(gate, Fdep) else gate.inputs if isinstance(gate, InputGate) else ()
