"""The changes whose effect a sensitivity study measures: a system without one element, or with an event failed."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ftree.analysis.service.laws import Remaining
from gates.building.resolve import SINGLE_LIFE
from gates.elements.dependency import Dependency, Fdep, Macc
from gates.elements.dynamic import Mutex, Pand, Por, Restriction, Seq, Spare
from gates.elements.events import Event
from gates.elements.graph import below, fresh_name, leaves_first
from gates.elements.logic import And, Gate, InputGate, KofN, StaticGate, inputs_of
from gates.elements.mechanisms import Wear
from gates.elements.modes import ModeGate, target_modes
from gates.elements.networks import ResolvedNetwork
from gates.elements.starts import StartedEvent, decided
from gates.model import Model
from gates.numbers.distributions import Exponential
from gates.records import EMPTY, FrozenDict, known
from gates.structure.modes import fdeps_on, own_shares
from gates.structure.modules import dynamic_parts
from gates.structure.rewards import scope_of
from gates.structure.static import static_view
from gates.system import System


@dataclass(frozen=True)
class Change:
    """What to do to a system. Names that a part of the system lacks are passed over.

    Attributes
    ----------
    fixed
        Events that hold from 0 and for good, or never.
    left_out
        The mechanism to take from each of some events.
    removed
        Dependencies to remove, and k-of-n gates whose inputs keep their first share.
    replaced
        Events to put in the place of those of the same name.
    modes
        The mode in which each of some fixed events holds. Any other draws one, as its failures do.
    harmless
        Gates of modes that never hold, though their parts still fail.
    """

    fixed: Mapping[str, bool] = EMPTY
    left_out: Mapping[str, str] = EMPTY
    removed: tuple[str, ...] = ()
    replaced: tuple[Event, ...] = ()
    modes: Mapping[str, str] = EMPTY
    harmless: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        """The events and gates that it changes."""
        return [*self.fixed, *self.left_out, *self.removed, *self.harmless, *(event.name for event in self.replaced)]

    def event(self, event: Event) -> Event:
        """Return an event as this change leaves it."""
        if event.name in self.fixed:
            modes: Any = (event.mode_names and (own_shares(event) or event.modes)) or EMPTY
            if chosen := self.modes.get(event.name):
                # The other modes stay, as gates read them and an FDEP may name them.
                modes = {mode: float(mode == chosen) for mode in event.mode_names}
            return decided(event, float(self.fixed[event.name]), modes)
        if (word := self.left_out.get(event.name, "")) in event.mechanisms:
            rest = {name: mechanism for name, mechanism in event.mechanisms.items() if name != word}
            never = Wear(Exponential(0.0), modes=event.mechanisms[word].modes)
            # Tables by mode need their modes, even those that no failure has any longer.
            return dataclasses.replace(event, mechanisms=rest if rest and not never.modes else {**rest, word: never})
        return next((other for other in self.replaced if other.name == event.name), event)

    def applied(self, system: System) -> System:
        """Return the changed system, less what can then no longer influence its tops."""
        events = {
            **system.events,
            **{name: self.event(system.events[name]) for name in self.names if name in system.events},
        }
        gates = {name: new for name, gate in system.gates.items() if (new := self._gate(gate, system))}
        for name in (name for name in self.harmless if name in system.gates):
            events[name] = Event(name, probability=0.0, capacity=system.capacity_of(name))
        # A SEQ would hold back an event that is to fail at 0. It cannot hold back a house event.
        for name in below(gates, [name for name, gate in gates.items() if isinstance(gate, Seq)]):
            if self.fixed.get(name):
                events[name] = dataclasses.replace(events[name], probability=None, kind="house", state=True)
        order = tuple(name for name in system.order if name in gates)
        changed = dataclasses.replace(system, events=events, gates=gates, order=order)
        if len(system.tops) == 1 and (state := _settled_state(changed)) is not None:
            (top,) = system.tops
            changed = dataclasses.replace(
                system, events={top: Event(top, probability=float(state))}, gates={}, order=()
            )
        # A restricted system takes itself to be trimmed, unless its tops differ.
        return dataclasses.replace(changed, tops=(), inherited_modules=system.spare_modules).restricted(system.tops)

    def _gate(self, gate: Gate, system: System) -> Gate | None:
        if gate.name in self.harmless:
            return None
        if isinstance(gate, Dependency):
            trigger = getattr(system.gates.get(gate.trigger), "part", gate.trigger)
            is_idle = self.fixed.get(trigger) is False and isinstance(gate, Fdep | Macc)
            if gate.name in self.removed or is_idle:
                return None
            targets = [target for target in gate.targets if self._keeps(gate, target, system)]
            return dataclasses.replace(gate, targets=targets) if targets else None
        if isinstance(gate, Seq):
            inputs = [name for name in gate.inputs if not self.fixed.get(name)]
            return dataclasses.replace(gate, inputs=inputs) if len(inputs) > 1 else None
        if isinstance(gate, KofN) and gate.load and gate.name in self.removed:
            return dataclasses.replace(gate, load=gate.load.fixed(gate.inputs))
        return gate

    def _keeps(self, gate: Dependency, target: str, system: System) -> bool:
        event, mechanism = system.split_target(target)
        if event in self.left_out and not isinstance(gate, Fdep):
            return mechanism != self.left_out[event] and len(system.events[event].mechanisms) > 1
        return event not in self.fixed


def _settled_state(system: System) -> bool | None:
    """Return True if fixed events make the top hold from 0 and for good, False if never, and else None."""
    struck = _struck(system.gates)
    settled = {
        name: False
        for name, event in system.events.items()
        if event.probability == 0 and name not in struck and not event.has_outages
    }
    if not any(isinstance(gate, Restriction) for gate in system.gates.values()):
        settled |= {name: True for name, event in system.events.items() if event.probability == 1}
    for name in system.order:
        gate = system.gates[name]
        states = [settled.get(name) for name in inputs_of(gate)]
        if isinstance(gate, StaticGate) and gate.monotone and getattr(gate, "demand", None) is None:
            least, most = (
                gate._holds([guess if state is None else state for state in states]) for guess in (False, True)
            )
            settled |= {name: least} if least == most else {}
        elif isinstance(gate, Pand | Por | Spare):
            is_blocked = False in (states if isinstance(gate, Pand) else states[:1])
            is_overtaken = not isinstance(gate, Spare) and True in states[1:]
            if is_blocked or (is_overtaken and _works_at_first(gate.inputs[0], system, struck)):
                settled[name] = False
    return settled.get(system.tops[0])


def _works_at_first(name: str, system: System, struck: Container[str]) -> bool:
    """Return whether an event is sure not to hold at the time 0."""
    event = system.events.get(name)
    if isinstance(event, StartedEvent):
        return False
    wears = event.mechanisms.values() if event and name not in struck and not (event.tests or event.on_demand) else ()
    return bool(wears) and all(isinstance(wear, Wear) for wear in wears)


class Subject(NamedTuple):
    """One line of a study. `like` names an earlier line that has the same figures, and the same changes."""

    name: str
    kind: str
    without: Change
    failed: Change | None = None
    like: str | None = None
    renewed: Change | None = None


def subjects(model: Model, system: System) -> list[Subject]:
    """Return a line for each event, mechanism, dependency, shared load and common cause of a restricted system."""
    struck = _struck(system.gates)
    families = {
        name: kept
        for name, copies in system.copies.items()
        if (kept := [copy for copy in copies if copy in system.events])
    }
    twins = _interchangeable(system, families)
    found: list[Subject] = []
    own: dict[str, list[Subject]] = {}
    for name, event in system.events.items():
        if name in twins:
            found += [
                line._replace(name=name + line.name[len(twins[name]) :], like=line.name) for line in own[twins[name]]
            ]
        elif event.kind != "house":
            own[name] = list(_of_events(name, [name], system, name in struck))
            found += own[name]
    for name, copies in families.items():
        if len(copies) > 1 and system.events[copies[0]].kind != "house":
            found += _of_events(name, copies, system, not struck.keys().isdisjoint(copies))
    for name, gate in system.gates.items():
        if isinstance(gate, Dependency) and name in model.gates:
            found.append(Subject(name, gate.type, Change(removed=(name,))))
        elif isinstance(gate, KofN) and gate.load and gate.load.rule != "fixed":
            found.append(Subject(name, "load", Change(removed=(name,))))
    return [*found, *_common_causes(model, system)]


def renewal(names: Sequence[str], system: System) -> Change | None:
    """Return the change that makes some events new now. A system that is new has none."""
    if not (system.in_service or system.as_new):
        return None
    return Change(replaced=tuple(system.as_new[name] for name in names if name in system.as_new))


def with_room_for_renewals(whole: System, top: str, figure: str | None = None) -> System | None:
    """Return the system of a top with all that its parts would feel if they were renewed.

    None if the plan of the top as it stands already has a leaf for each renewed part.
    """
    if not whole.as_new:
        return None
    renewed = scope_of(dataclasses.replace(whole, events={**whole.events, **whole.as_new}), top, figure)
    changed = [name for name in renewed.events if name in whole.as_new and not whole.events[name].mechanisms]
    dynamic = dynamic_parts(renewed)
    if not any(name in dynamic or name in renewed.modes for name in changed):
        return None
    return dataclasses.replace(renewed, events={name: whole.events[name] for name in renewed.events})


def can_be_failed(name: str, system: System) -> bool:
    """Return whether an event has one failed state. An initiator has none, and nor has a part whose mode is open."""
    event = system.events[name]
    return event.frequency is None and bool(name not in system.modes or own_shares(event) or event.modes)


def _of_events(name: str, names: Sequence[str], system: System, is_struck: bool) -> Iterator[Subject]:
    """Yield the line of an event, or of all its copies together, and those of its mechanisms."""
    event, plural = system.events[names[0]], "s" * (len(names) > 1)
    without, failed = (Change(FrozenDict(dict.fromkeys(names, state))) for state in (False, True))
    # An initiator lasts no time, so it has no failed state.
    lasts = event.frequency is None
    yield Subject(
        name,
        f"event{plural}",
        without,
        failed if all(can_be_failed(one, system) for one in names) else None,
        renewed=renewal(names, system),
    )
    for mode in event.mode_names:
        if gates := tuple(gate for part in names if (gate := system.modes.get(part, {}).get(mode))):
            in_mode = dataclasses.replace(failed, modes=FrozenDict(dict.fromkeys(names, mode)))
            yield Subject(f"{name}.{mode}", f"mode{plural}", Change(harmless=gates), in_mode if lasts else None)
    for word in event.mechanisms:
        if len(event.mechanisms) > 1 or is_struck or event.on_demand or event.has_outages:
            yield Subject(
                f"{name}.{word}", f"mechanism{plural}", Change(left_out=FrozenDict(dict.fromkeys(names, word)))
            )
        elif word != SINGLE_LIFE:
            yield Subject(f"{name}.{word}", f"mechanism{plural}", without, like=name)


def _interchangeable(system: System, families: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Return, for each copy that plays the same part as the first of its family, that first one."""
    family_of = {copy: name for name, copies in families.items() for copy in copies}
    modes = {gate: (part, mode) for part, gates in system.modes.items() for mode, gate in gates.items()}

    def output(name: str) -> tuple[str, str | None]:
        return modes.get(name, (name, None))

    awaited = (name for event in system.events.values() for name in event.waits_on)
    apart = {family_of.get(output(name)[0]) for name in (*system.tops, *awaited)}
    for name, copies in families.items():
        pasts = {dataclasses.replace(system.events[copy], name="") for copy in copies} if system.as_new else ()
        if len({system.events[copy].tests for copy in copies}) > 1 or len(pasts) > 1 or _queue(copies[0], system):
            apart.add(name)
    for gate in system.gates.values() if families else ():
        named = [] if isinstance(gate, ModeGate) else list(map(output, inputs_of(gate)))
        if isinstance(gate, Dependency):
            apart.add(family_of.get(output(gate.trigger)[0]))
            named = [
                (name, word or target_modes(gate).get(name)) for name, word in map(system.split_target, gate.targets)
            ]
        uses = Counter(
            (family_of[name], word, times) for (name, word), times in Counter(named).items() if name in family_of
        )
        apart.update(name for (name, *_), count in uses.items() if count < len(families[name]) or _is_ordered(gate))
    return {copy: copies[0] for name, copies in families.items() if name not in apart for copy in copies[1:]}


def _queue(name: str, system: System) -> bool:
    """Return whether the copies of an event can call for work in one instant, and then get it in the order written."""
    event = system.events[name]
    waits = event.waits_on or event.stocks or (event.repair and event.repair.crew)
    return bool(waits and (event.tests or event.replace or fdeps_on(system, name)))


def _is_ordered(gate: Gate) -> bool:
    """Return whether it may matter where a name stands in the gate's list."""
    if isinstance(gate, KofN):
        return bool(gate.load and (gate.load.rule not in ("equal", "fixed") or gate.load.weights))
    if isinstance(gate, StaticGate) and not isinstance(gate, ResolvedNetwork):
        return bool(gate.vote().negated)
    return not isinstance(gate, Dependency | Mutex)


def _common_causes(model: Model, system: System) -> Iterator[Subject]:
    """Yield a line for each group. Without it, each member fails alone, with its whole probability or rate."""
    if not model.ccf:
        return
    totals = model._without_common_causes().system.events
    shared: dict[str, list[str]] = {}
    for name, gate in system.gates.items():
        if isinstance(gate, Fdep) and name not in model.gates:
            for target in gate.targets:
                shared.setdefault(target, []).append(getattr(system.gates.get(gate.trigger), "part", gate.trigger))
    for name, group in model.ccf.items():
        members = [
            copy for member in group.members for copy in system.copies.get(member, [member]) if copy in system.events
        ]
        if not members:
            continue
        whole = tuple(_with_total(system, totals[member]) for member in members)
        causes = FrozenDict({cause: False for member in members for cause in shared.get(member, ())})
        yield Subject(name, "common cause", Change(causes, replaced=whole))


def _with_total(system: System, total: Event) -> Event:
    """Return a member of a group with the whole of its probability or life, and with the past that it has."""
    event = system.events[total.name]
    if total.name in system.as_new and not event.mechanisms:
        return event
    mechanisms = dict(total.mechanisms)
    for word, wear in mechanisms.items():
        if isinstance(life := getattr(event.mechanisms.get(word), "life", None), Remaining) and isinstance(wear, Wear):
            mechanisms[word] = dataclasses.replace(wear, life=dataclasses.replace(life, life=known(wear.life)))
    return dataclasses.replace(event, probability=total.probability, mechanisms=mechanisms)


def with_switches(system: System, changes: Sequence[Change]) -> tuple[System, dict[str, str]]:
    """Return a system in which static FDEPs and their targets can be turned off, and the switch of each by its name.

    A switch is an event of probability 1. Set to 0, it keeps its FDEP from firing, or its target from holding.
    A mode that some change makes harmless has one too.
    """
    fdeps = {name: gate for name, gate in system.gates.items() if isinstance(gate, Fdep)}
    harmless = dict.fromkeys(name for change in changes for name in change.harmless)
    modules = static_view(system, system.tops).modules.values() if fdeps or harmless else ()
    inner = {name for module in modules for name in module.gates}
    fdeps = {name: gate for name, gate in fdeps.items() if name not in inner}
    if not (fdeps or harmless.keys() - inner):
        return system, {}
    removed = [name for change in changes for name in change.removed if name in fdeps]
    taken = (system.events, system.gates)
    switched_names = [*_struck(fdeps), *removed, *(name for name in harmless if name not in inner)]
    switches = {name: fresh_name(f"{name} (switch)", *taken) for name in switched_names}
    guarded = {name: fresh_name(f"{name} (switched)", *taken) for name in switches}

    def read(name: str) -> str:
        return guarded.get(name, name)

    gates: dict[str, Gate] = dict(system.gates)
    for name, gate in system.gates.items():
        if (
            isinstance(gate, InputGate)
            and not isinstance(gate, ModeGate)
            and not guarded.keys().isdisjoint(gate.inputs)
        ):
            gates[name] = dataclasses.replace(gate, inputs=list(map(read, gate.inputs)))
    for name, fdep in fdeps.items():
        gates[name] = dataclasses.replace(fdep, trigger=guarded.get(name, read(fdep.trigger)))
    for name, switch in switches.items():
        gates[guarded[name]] = And(guarded[name], [read(fdeps[name].trigger) if name in fdeps else name, switch])
    switched = dataclasses.replace(
        system,
        events={**system.events, **{name: Event(name, probability=1.0) for name in switches.values()}},
        gates=gates,
        order=tuple(leaves_first(gates)),
        tops=tuple(map(read, system.tops)),
    )
    return switched, switches


def _struck(gates: Mapping[str, Gate]) -> dict[str, None]:
    """Return the targets of the FDEPs among some gates, in their order."""
    return dict.fromkeys(name for gate in gates.values() if isinstance(gate, Fdep) for name in gate.targets)
