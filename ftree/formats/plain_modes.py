"""Failure modes in the terms of formats that have none.

Where a part's mode tells nothing of when it fails, the mode is the part and some independent choices. A format with no
NOT gate can hold one such choice, or else an event for each mode under a MUTEX.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Mapping
from typing import Any

from ftree.formats.lives import rate_of
from ftree.formats.losses import Losses
from gates.elements.dependency import CommonCauseLink, Dependency, Fdep
from gates.elements.dynamic import Mutex, Restriction
from gates.elements.events import Event
from gates.elements.graph import below, fresh_name
from gates.elements.logic import And, Gate, InputGate, Not, Or, StaticGate, inputs_of
from gates.elements.mechanisms import Wear
from gates.elements.modes import NO_MODE, FdepInModes, ModeGate, target_modes
from gates.numbers.distributions import Exponential
from gates.numbers.parameters import Scope
from gates.records import EMPTY, Number
from gates.system import System


class ModeWriter:
    """Takes all modes out of `events` and `gates`, which hold a system's elements with their expressions.

    `drawn_once` gives a number that may stand in several places. `has_not` tells whether the format has NOT gates.
    """

    def __init__(
        self,
        system: System,
        events: dict[str, Event],
        gates: dict[str, Gate],
        losses: Losses,
        drawn_once: Callable[[str, Number], Number],
        *,
        has_not: bool,
    ) -> None:
        self._system, self._events, self._gates, self._losses = system, events, gates, losses
        self._drawn_once, self._has_not = drawn_once, has_not
        self._fdeps: dict[str, list[Fdep]] = {}
        for gate in (gate for gate in system.gates.values() if isinstance(gate, Fdep)):
            for target in gate.targets:
                self._fdeps.setdefault(target, []).append(gate)
        self.written_as: dict[str, list[str]] = {}

    def rewrite(self, wanted: Collection[str]) -> None:
        """Rewrite the modes that a gate reads or that are `wanted`, and note in `written_as` how."""
        system, gates = self._system, self._gates
        read = {*wanted, *(gate.trigger for gate in gates.values() if isinstance(gate, Dependency))}
        read.update(name for gate in gates.values() if not isinstance(gate, ModeGate) for name in inputs_of(gate))
        for name, gate in system.gates.items():
            if isinstance(gate, FdepInModes):
                kind = CommonCauseLink if isinstance(gate, CommonCauseLink) else Fdep
                gates[name] = kind(**{key: getattr(gate, key) for key in kind.specs})
        for part, modes in system.modes.items():
            event = self._events[part]
            self._events[part] = self._without_modes(event)
            for name in modes.values():
                del gates[name]
            used = {mode: name for mode, name in modes.items() if name in read}
            how = self._rewrite(event, used) if used else "the modes, which no gate tells apart, are left out"
            if how:
                self.written_as.setdefault(how, []).append(part)
        if system.modes:
            self._drop_unread_gates(wanted)

    def _drop_unread_gates(self, wanted: Collection[str]) -> None:
        """Remove each new gate that nothing reads, which another tool would take for a top."""
        gates, old = self._gates, self._system.gates
        roots = [
            name
            for name, gate in gates.items()
            if not gate.has_output or (name in old and not isinstance(old[name], ModeGate))
        ]
        roots += [gate.trigger for gate in gates.values() if isinstance(gate, Dependency)]
        for name in gates.keys() - below(gates, [*wanted, *roots]):
            del gates[name]

    def _without_modes(self, event: Event) -> Event:
        repair = event.repair
        if repair and isinstance(repair.time, Mapping):
            first, *others = repair.time.values()
            if any(time != first for time in others):
                self._losses.drop(event.name, "a repair time for each mode", "all have that of the first")
            repair = dataclasses.replace(repair, time=first)
        mechanisms = {word: dataclasses.replace(way, modes=EMPTY) for word, way in event.mechanisms.items()}
        return dataclasses.replace(event, modes=EMPTY, mechanisms=mechanisms, repair=repair)

    def _rewrite(self, event: Event, used: Mapping[str, str]) -> str | None:
        """Give a gate or an event to each mode in use, and return how in words. Record a loss if there is no way."""
        shares, fdeps = self._own_shares(event), self._fdeps.get(event.name, [])
        resolved = self._system.events[event.name]
        is_steady = shares and not (fdeps and self._change_the_shares(resolved, fdeps))
        is_lasting = not resolved.is_restored
        if not (self._has_not or fdeps) and is_lasting and self._as_mutex(event, used):
            return "the modes are written as events under a mutex"
        if shares and is_steady and (self._has_not or (len(used) == 1 and is_lasting)):
            for mode, conditions in self._choices(event.name, shares, used).items():
                self._gates[used[mode]] = And(used[mode], [event.name, *conditions])
            return "a mode is written as the part and a choice, which gives the same probability but other cut sets"
        if shares and self._has_not and self._is_settled_at_start(event.name):
            self._by_first_cause(event, shares, used)
            return "a mode is written as that of the first cause, which gives the same probability but other cut sets"
        what = "failure modes " + (
            "that depend on which cause comes first"
            if not is_steady
            else "that a repair draws anew"
            if not is_lasting
            else "of this part that exclude each other"
        )
        self._losses.drop(event.name, what, "each mode holds whenever the part has failed")
        self._gates.update((name, Or(name, [event.name])) for name in used.values())
        return None

    def _name(self, wanted: str) -> str:
        return fresh_name(wanted, self._events, self._gates, self._system.gates)

    def _add(self, kind: type[InputGate], wanted: str, inputs: list[str]) -> str:
        name = self._name(wanted)
        self._gates[name] = kind(name, inputs)
        return name

    def _as_gate(self, event: Event, inputs: list[str]) -> None:
        del self._events[event.name]
        self._gates[event.name] = Or(event.name, inputs, label=event.label, attributes=event.attributes)
        for key in event.given("cost", "frequency_factor"):
            self._losses.drop(event.name, f"the key {key}")

    def _own_shares(self, event: Event) -> dict[str, Number] | None:
        """Return numbers in the ratio of the modes of a part's own failures, unless that changes with its age."""
        ways = [dict(way.modes or event.modes) or {NO_MODE: 1} for way in event.mechanisms.values()]
        first, *others = ways or [dict(event.modes)]
        if all(modes == first for modes in others):
            return {mode: self._drawn_once(event.name, share) for mode, share in first.items()}
        terms: dict[str, list[str]] = {}
        for way, modes in zip(event.mechanisms.values(), ways, strict=True):
            if not (isinstance(way, Wear) and isinstance(way.life, Exponential)):
                return None
            if self._drawn_once(event.name, rate_of(way.life)) != rate_of(way.life):  # it would be drawn twice
                return None
            for mode, share in modes.items():
                terms.setdefault(mode, []).append(f"({self._drawn_once(event.name, share)}) * ({rate_of(way.life)})")
        return {mode: " + ".join(rates) for mode, rates in terms.items()}

    def _change_the_shares(self, part: Event, fdeps: list[Fdep]) -> bool:
        return any(part.name in target_modes(fdep) for fdep in fdeps) or any(
            part.mode_shares(way) != part.mode_shares() for way in part.mechanisms.values()
        )

    def _choices(self, part: str, shares: Mapping[str, Number], used: Collection[str]) -> dict[str, list[str]]:
        """Add events for "this mode, if none of those before", and return what must hold for each mode in use."""
        scope, left = Scope(self._system.parameters), dict(shares)
        conditions, passed = {}, list[str]()
        for position, mode in enumerate(used, 1):
            total, share = " + ".join(f"({share})" for share in left.values()) or "0", left.pop(mode, 0)
            chance: Number = f"({share}) / ({total})" if scope.evaluate(total) else 0
            if not any(isinstance(number, str) for number in shares.values()):
                chance = float(scope.evaluate(chance))
            name = self._name(f"{part}_if_{mode}")
            self._events[name] = Event(name, probability=chance)
            conditions[mode] = [*passed, name]
            if position < len(used):
                passed.append(self._add(Not, f"{part}_not_{mode}", [name]))
        return conditions

    def _is_settled_at_start(self, part: str) -> bool:
        """Return whether a part and the triggers of its FDEPs are decided at the time 0, each by itself."""
        system, fdeps = self._system, self._fdeps[part]

        def is_decided(name: str) -> bool:
            if name in system.gates:
                return isinstance(system.gates[name], StaticGate | ModeGate)
            event = system.events[name]
            return not (event.unhandled("probability", "kind", "state", "modes") or isinstance(event.probability, str))

        causes = below(system.gates, [fdep.trigger for fdep in fdeps])
        is_sure = all(fdep.probability == 1 for fdep in fdeps)
        return is_sure and is_decided(part) and all(is_decided(name) and name not in self._fdeps for name in causes)

    def _by_first_cause(self, event: Event, shares: Mapping[str, Number], used: Mapping[str, str]) -> None:
        """Write a part as an OR of its causes. Its own failure comes first, and then the FDEPs in their order."""
        part, earlier = event.name, self._name(f"{event.name}_alone")
        self._events[earlier] = Event(earlier, probability=event.probability or 0)
        causes: dict[str | None, list[str]] = {None: [earlier]}
        for fdep in self._fdeps[part]:
            unopposed = self._add(Not, f"{part}_working", [earlier])
            first = self._add(And, f"{part}_struck", [fdep.trigger, unopposed])
            causes.setdefault(target_modes(fdep).get(part), []).append(first)
            earlier = self._add(Or, f"{part}_failed", [earlier, fdep.trigger])
            now: Any = self._gates.pop(fdep.name)
            if targets := [name for name in now.targets if name != part]:
                self._gates[fdep.name] = dataclasses.replace(now, targets=targets)
        self._as_gate(event, [earlier])
        drawing = self._add(Or, f"{part}_draws", causes[None])
        for mode, conditions in self._choices(part, shares, used).items():
            drawn = self._add(And, f"{part}_draws_{mode}", [drawing, *conditions])
            self._gates[used[mode]] = Or(used[mode], [drawn, *causes.get(mode, [])])

    def _as_mutex(self, event: Event, used: Mapping[str, str]) -> bool:
        """Write a part as an OR of exclusive events, one for each mode of each life, and return whether it can be."""
        system, part = self._system, event.name
        held_back = [name for gate in system.gates.values() if isinstance(gate, Restriction) for name in gate.inputs]
        held_back += [name for members in system.spare_modules.values() for name in members]
        if event.unhandled("life", "mechanisms", "modes", "kind", "dormancy") or part in below(system.gates, held_back):
            return False
        lives: list[tuple[str, Any]] = []
        for way in event.mechanisms.values() if event.life is None else [Wear(event.life)]:
            modes = way.modes or event.modes or {NO_MODE: 1}
            if not isinstance(way, Wear) or way.unhandled("life", "modes"):
                return False
            if isinstance(way.life, Exponential):
                lives += [(mode, Exponential(f"({share}) * ({rate_of(way.life)})")) for mode, share in modes.items()]
            elif len(modes) == 1:
                lives.append((next(iter(modes)), way.life))
            else:
                return False
        if not lives:
            return False
        names: dict[str, list[str]] = {}
        for mode, life in [*lives, *((mode, Exponential(0)) for mode in used if mode not in dict(lives))]:
            names.setdefault(mode, []).append(name := self._name(f"{part}_{mode or 'other'}"))
            self._events[name] = Event(name, life)
        every = [name for own in names.values() for name in own]
        self._as_gate(event, every)
        self._gates.update((name, Or(name, names[mode])) for mode, name in used.items())
        self._add(Mutex, f"{part}_modes", every)
        return True
