"""A model reduced to what the exchange formats can hold: exactly where that is possible, and else on record."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Collection, Mapping
from functools import cached_property, partial
from typing import Any, TypeVar

from ftree.formats.draft import some
from ftree.formats.lives import life_of, rate_of, tree_of
from ftree.formats.losses import Losses
from ftree.formats.names import ascii_word
from ftree.formats.plain_modes import ModeWriter
from gates.building.migration import with_factor_as_attributes
from gates.elements.dependency import CommonCauseLink, Fdep
from gates.elements.dynamic import DynamicGate, Mutex, Pand, Por, Restriction, Seq, Spare
from gates.elements.events import Event
from gates.elements.graph import below, fresh_name, leaves_first, parents_of
from gates.elements.logic import And, Cardinality, Gate, InputGate, KofN, Or, StaticGate, inputs_of
from gates.elements.maintenance import ProofTest, Repair
from gates.elements.mechanisms import Wear
from gates.elements.networks import ResolvedNetwork
from gates.errors import LimitError, ModelError, Problem
from gates.model import Model
from gates.numbers.distributions import Erlang, Exponential, Law, Uniform, life_tails
from gates.numbers.expressions import Call, parse, walk
from gates.numbers.functions import FUNCTIONS
from gates.numbers.parameters import Scope, expressions_in, map_expressions
from gates.records import Number, Record

_E = TypeVar("_E", bound=Record)

_GATE_KEYS = ("inputs", "trigger", "targets", "probability", "inclusive", "min", "max", "need", "fail", "demand")
_EVENT_KEYS = ("life", "probability", "mechanisms", "combine", "kind", "state", "dormancy", "repair", "transient")
_LOST = {
    "load": "load sharing",
    "age": "a starting age",
    "tests": "proof tests",
    "detected": "hidden failures (detected)",
    "replace": "planned replacement",
    "restores": "imperfect repair",
    "stock": "waiting for a spare part",
    "cost": "costs",
    "on_demand": "a failure on demand",
    "frequency": "an initiator's frequency",
    "profile": "a house event's profile",
    "switch_back": "switch_back = false",
}


class Plain:
    """The events and gates of a model, with copies made, and with none of the keys that only ftree has.

    Events keep their expressions. Common-cause groups have become FDEPs, but for those named in `kept_groups`. With
    `formulas`, a tested event becomes the formula periodic_test where that is exact. With `flags`, an event keeps
    a `frequency_factor` that FTAP's flag I can hold; without, that becomes attributes. Failure modes become gates,
    with NOT gates among them if the format `has_not`.
    """

    def __init__(
        self,
        model: Model,
        losses: Losses,
        kept_groups: Collection[str] = (),
        *,
        formulas: bool = True,
        flags: bool = False,
        has_not: bool = True,
    ) -> None:
        self.model, self.losses, self.formulas, self.flags = model, losses, formulas, flags
        lost_groups = [name for name in model.ccf if name not in kept_groups and not self._can_share(name)]
        for name in lost_groups:
            losses.drop(name, "a common cause among repaired or tested events", "they fail independently")
        unshared = {*kept_groups, *lost_groups}
        others = [element for element in model.elements if element.table != "ccf" or element.name not in unshared]
        system = (model.replace(others) if unshared else model).system
        self.system = dataclasses.replace(system, parameters=dict(system.parameters))
        self.scope = Scope(self.system.parameters)
        self.events: dict[str, Event] = dict(self.system.written)
        self.gates: dict[str, Gate] = dict(self.system.gates)
        self.tops = list(self.system.tops)
        self.note("copies are written out", self.system.copies)
        self.note("common causes are written as shared events", model.ccf.keys() - unshared)
        self.drop_table("shocks", "a shock source")
        self.drop_table("stocks", "a stock")
        self.drop_table("profiles", "a profile")
        self.drop_table("requirements", "a requirement")
        modes = ModeWriter(self.system, self.events, self.gates, losses, self._drawn_once, has_not=has_not)
        modes.rewrite([*self.tops, *model.asked_names] if self.system.modes else ())
        for how, parts in modes.written_as.items():
            self.note(how, parts)
        for gate in list(self.gates.values()):
            self._plain_gate(gate)
        self._tests_as_formulas()
        for event in list(self.events.values()):
            self._plain_event(event)

    def drop_table(self, table: str, what: str) -> None:
        """Record each element of one of the model's tables as a loss."""
        for name in getattr(self.model, table):
            self.losses.drop(name, what)

    def note(self, what: str, names: Collection[str]) -> None:
        """Record a change to these elements that keeps the model's meaning."""
        if names:
            self.losses.notes.append(f"{some(sorted(names))}: {what}.")

    def change(self, name: str, **fields: Any) -> Event:
        """Give an event other values."""
        self.events[name] = dataclasses.replace(self.events[name], **fields)
        return self.events[name]

    def replace_gate(self, gate: Gate, cls: Any, inputs: Collection[str], **fields: Any) -> None:
        """Put a gate of another type in a gate's place."""
        self.gates[gate.name] = cls(gate.name, inputs, label=gate.label, attributes=gate.attributes, **fields)

    def drop_gate(self, gate: Gate) -> None:
        """Take out a gate of a type that the format lacks."""
        del self.gates[gate.name]
        if gate.has_output:
            self.losses.drop(gate.name, f"a {gate.type} gate", "written as an event that has failed, the worst case")
            self.events[gate.name] = Event(gate.name, probability=1, label=gate.label)
        else:
            self.losses.drop(gate.name, f"a {gate.type} gate")

    def _without(self, element: _E, keys: list[str], owner: str = "") -> _E:
        """Return an element, or a record of the element `owner`, without some keys, each of which is a loss."""
        for key in keys:
            self.losses.drop(owner or vars(element)["name"], _LOST.get(key, f"the key {key}"))
        return dataclasses.replace(element, **{key: element.specs[key].default for key in keys}) if keys else element

    def _unroll(self, network: ResolvedNetwork) -> None:
        from ftree.formats.unrolled_networks import as_plain_gates

        try:
            elements = as_plain_gates(network, self.events, self.gates)
        except LimitError:
            self.drop_gate(network)
            return
        self.note("a network is written as and, or and k-of-n gates", [network.name])
        if any(map(self.scope.is_uncertain, vars(self.model.gates[network.name])["need"].values())):
            self.losses.drop(network.name, "an uncertain need", "that at the mean is written")
        self.gates.update((element.name, element) for element in elements if isinstance(element, Gate))
        if isinstance(elements[0], Event):
            del self.gates[network.name]
            self.events[network.name] = elements[0]

    def _plain_gate(self, gate: Gate) -> None:
        if not isinstance(gate, StaticGate | Pand | Por | Spare | Seq | Mutex | Fdep):
            self.drop_gate(gate)
            return
        if isinstance(gate, Spare) and gate.name not in self.system.recovering:
            gate = dataclasses.replace(gate, switch_back=True)
        priced = ["cost"] if getattr(gate, "cost", None) else []
        if isinstance(gate, ResolvedNetwork):
            self._unroll(self._without(gate, gate.unhandled("inputs", "mesh") + priced))
            return
        # A shared cause is kept only among members all of whose failures are hidden.
        gate = self.gates[gate.name] = self._without(gate, gate.unhandled(*_GATE_KEYS, "detected") + priced)
        if isinstance(gate, KofN | Cardinality):
            written = self.model.gates[self.system.origin[gate.name].element]
            numbers = [getattr(written, key, None) for key in ("min", "max", "need", "fail", "demand")]
            if isinstance(gate, KofN) and gate.demand:
                inputs = (self.system.written.get(name) or self.model.gates.get(name) for name in gate.inputs)
                numbers += [getattr(element, "capacity", None) for element in inputs]
                self.replace_gate(gate, KofN, gate.inputs, fail=self._fewest_failures(gate))
            if any(self.scope.is_uncertain(number) for number in numbers if number):
                self.losses.drop(gate.name, "an uncertain vote", "that at the mean is written")

    def _fewest_failures(self, gate: KofN) -> int:
        """Return how many failures can leave a demand unmet, at the capacities of new units."""
        capacities: list[Any] = [self.system.capacity_of(name) for name in gate.inputs]
        sizes = sorted(float(capacity.initial) for capacity in capacities)
        need = sum(total < float(gate.demand or 0) * (1 - 1e-12) for total in itertools.accumulate(sizes)) + 1
        fail = max(len(sizes) - need + 1, 1)
        if need > len(sizes) or sizes[0] != sizes[-1] or any(capacity.rate for capacity in capacities):
            self.losses.drop(gate.name, "a demand on unequal or fading capacities", f"it fails with {fail} inputs")
        return fail

    def _drawn_once(self, name: str, number: Number) -> Number:
        """A number that may stand in several places. Each place would draw a deviate anew, so it gets a parameter."""
        if not isinstance(number, str) or not any(
            isinstance(node, Call) and FUNCTIONS[node.function].draw for node in walk(parse(number))
        ):
            return number
        parameters: Any = self.system.parameters
        parameter = fresh_name(f"{ascii_word(name)}_deviate", parameters)
        parameters[parameter] = number
        return parameter

    def _is_periodic(self, name: str) -> bool:
        """Whether periodic_test is an event's unavailability: a constant rate, and one perfect test of no length."""
        event, written = self.model.system.events[name], self.model.system.written[name]
        return (
            self.formulas
            and isinstance(written.life, Exponential)
            and len(event.tests) == 1
            and not event.tests[0].unhandled("period", "first")
            and not any(self.model_scope.is_uncertain(number) for number in _imperfections(written))
            and not event.detection()
            and not event.replace
            and event.has_simple_upkeep
            and (not event.repair or (isinstance(event.repair.time, Exponential) and not event.repair.crew))
        )

    @cached_property
    def model_scope(self) -> Scope:
        """The parameters of the model as it was given."""
        return Scope(self.model.system.parameters)

    def _can_share(self, group: str) -> bool:
        """Return whether a group's common causes can be events. Of tested members, one test must renew all at once."""
        system = self.model.system
        names = [name for member in self.model.ccf[group].members for name in system.copies.get(member, [member])]
        members = [system.events[name] for name in names]
        if not any(member.is_restored or member.replace for member in members):
            return True
        return all(
            self._is_periodic(member.name)
            and not member.repair
            and member.tests == members[0].tests
            and not any(map(self.model_scope.is_uncertain, system.written[member.name].tests))
            for member in members
        )

    def _tests_as_formulas(self) -> None:
        tested = [name for name, event in self.events.items() if event.tests and self._is_periodic(name)]
        turns = {name: (turn, len(names)) for names in self.system.copies.values() for turn, name in enumerate(names)}
        schedules = {}
        for name in tested:
            event: Any = self.events[name]
            schedules[name] = schedule = self._schedule(name, event.tests[0], *turns.get(name, (0, 1)))
            rates = [rate_of(law) for law in (event.life, event.repair and event.repair.time) if law]
            formula = f"periodic_test({', '.join(rates)}, {schedule}, time)"
            self.change(name, life=None, tests=(), detected=None, repair=None, probability=formula)
        self.note("tests are written as periodic-test, which gives the same unavailability", tested)
        causes: dict[str, list[str]] = {}
        for link in [gate for gate in self.gates.values() if isinstance(gate, CommonCauseLink)]:
            del self.gates[link.name]
            formula = f"periodic_test({self.events[link.trigger].frequency}, {schedules[link.targets[0]]}, time)"
            self.change(link.trigger, frequency=None, probability=formula)
            for name in link.targets:
                causes.setdefault(name, []).append(link.trigger)
        for name, shared in causes.items():
            own = fresh_name(f"{name}_alone", self.events, self.gates)
            self.events[own] = dataclasses.replace(self.events[name], name=own, label="", attributes={})
            self._as_or_gate(self.events[name], [own, *shared])

    def _schedule(self, name: str, test: ProofTest, turn: int, copies: int) -> str:
        """Return the period and the first time of one copy's test, as arguments."""
        period = self._drawn_once(name, test.period)
        if not test.stagger:
            return f"{period}, {period if test.first is None else test.first}"
        step = f"({period}) / {copies}"
        return f"{period}, {step} * {turn + 1}" if test.first is None else f"{period}, ({test.first}) + {step} * {turn}"

    def _plain_event(self, event: Event) -> None:
        name, resolved = event.name, self.system.events.get(event.name, event)
        if event.profile:
            event = dataclasses.replace(event, state=bool(self.system.profiles[event.profile].values[0]))
        # A capacity is for a gate's demand to account for, and detected says nothing if all is seen.
        idle = {"capacity": None} | ({} if resolved.hides_failures else {"detected": None})
        if event.capacity or (event.detected is not None and "detected" in idle):
            event = dataclasses.replace(event, **idle)  # type: ignore[arg-type]
        as_attributes = with_factor_as_attributes(event)
        lost = event.unhandled(*_EVENT_KEYS) + as_attributes.given("frequency_factor", "cost")
        event = self.events[name] = self._without(event if self.flags else as_attributes, lost)
        self._plain_mechanisms(event)

    def _plain_mechanisms(self, event: Event) -> None:
        name = event.name
        if event.repair and event.repair.is_instant:
            self.losses.drop(name, "a repair that takes no time", "it is written as never repaired")
            event = self.change(name, repair=None)
        elif event.repair and not event.repair.is_simple:
            event = self.change(name, repair=self._without(event.repair, event.repair.unhandled("time", "crew"), name))
        if event.repair and event.repair.crew:
            self.losses.drop(name, f"waiting for the crew {event.repair.crew}")
            self.change(name, repair=Repair(event.repair.time))
        if not event.mechanisms:
            return
        lives = self._lives(event)
        event = self.change(name, mechanisms={}, combine="compete")
        rates = [rate_of(life) for life in lives.values() if isinstance(life, Exponential)]
        if len(lives) <= 1:
            self.change(name, life=next(iter(lives.values()), None))
        elif len(rates) == len(lives):
            self.change(name, life=Exponential(" + ".join(rates)))
        else:
            self._split(event, lives)

    def _lives(self, event: Event) -> dict[str, Law]:
        """Return the life of each wear mechanism."""
        lives = {}
        for name, mechanism in event.mechanisms.items():
            if not isinstance(mechanism, Wear):
                self.losses.drop(event.name, f"the {mechanism.type} mechanism '{name}'")
                continue
            lives[name] = mechanism.life
            if mechanism.stress:
                self.losses.drop(event.name, f"the stress law of '{name}'", "the life is that at speed 1")
            for key in mechanism.unhandled("life", "stress", "history", "theta"):
                self.losses.drop(event.name, f"{_LOST.get(key, f'the key {key}')} of '{name}'")
            if mechanism.history != "exposure" and event.dormancy != 1:
                self.losses.drop(event.name, f"the {mechanism.history} history of '{name}'")
        if event.combine == "accumulate" and len(lives) > 1:
            self.losses.drop(event.name, "damage that accumulates", "the mechanisms compete")
        return lives

    def _split(self, event: Event, lives: Mapping[str, Law]) -> None:
        """Replace an event by an OR gate over one event for each of its competing mechanisms."""
        if event.repair:
            self.losses.drop(event.name, "the repair of several mechanisms at once")
        parts = []
        for mechanism, life in lives.items():
            parts.append(name := fresh_name(f"{event.name}_{mechanism}", self.events, self.gates))
            self.events[name] = Event(name, life, dormancy=event.dormancy, transient=event.transient)
        self._as_or_gate(event, parts)

    def _as_or_gate(self, event: Event, parts: list[str]) -> None:
        """Put an OR in an event's place. What failed the event fails the first of its parts."""
        del self.events[event.name]
        self.gates[event.name] = Or(event.name, parts, label=event.label, attributes=event.attributes)
        for link in self.system.couplings.get(event.name, ()):
            if isinstance(link, str) and isinstance(gate := self.gates.get(link), Fdep):
                targets = [parts[0] if target == event.name else target for target in gate.targets]
                self.gates[link] = dataclasses.replace(gate, targets=targets)

    def drop_transients(self) -> None:
        """Make each transient failure a permanent one, and record that as a loss."""
        for name in [name for name, event in self.events.items() if event.transient]:
            self.losses.drop(name, "a transient failure", "it is permanent")
            self.change(name, transient=False)

    def make_static(self) -> None:
        """Replace every dynamic gate and dependency by static gates, and record what that loses."""
        self.drop_transients()
        for name, event in list(self.events.items()):
            if isinstance(event.life, Erlang | Uniform):
                self.change(name, life=map_expressions(event.life, partial(self._drawn_once, name)))
        claimants = parents_of({name: gate for name, gate in self.gates.items() if isinstance(gate, Spare)})
        for gate in [gate for gate in self.gates.values() if isinstance(gate, DynamicGate)]:
            if isinstance(gate, Restriction):
                self.drop_gate(gate)
                continue
            if len(gate.inputs) > 1 and not self._is_hot(gate, claimants):
                instead = "its first input" if isinstance(gate, Por) else "an and gate"
                self.losses.drop(gate.name, f"a {gate.type} gate", f"written as {instead}")
            self.replace_gate(gate, And, gate.inputs[:1] if isinstance(gate, Por) else gate.inputs)
        if any(isinstance(gate, Fdep) for gate in self.gates.values()):
            self._dependencies_as_gates()

    def _is_hot(self, gate: DynamicGate, claimants: Mapping[str, list[str]]) -> bool:
        """Spares that age as fast while they wait, and that no other gate can claim, make an AND."""
        if not isinstance(gate, Spare) or any(len(claimants[name]) > 1 for name in gate.inputs):
            return False
        # A demand would find a hidden failure.
        if any(
            self.system.events[name].hides_failures
            for name in below(self.system.gates, gate.inputs)
            if name in self.system.events
        ):
            return False
        sleepers = [member for name in gate.inputs[1:] for member in self.system.spare_modules.get(name, ())]
        sleepers = list(below(self.system.gates, sleepers))
        aging = [name for name in sleepers if name in self.system.events and self.system.events[name].mechanisms]
        return all(
            self.system.events[name].dormancy == 1 and not self.scope.is_uncertain(self.system.written[name].dormancy)
            for name in aging
        )

    def _dependencies_as_gates(self) -> None:
        from gates.structure.static import static_view

        for gate in [gate for gate in self.gates.values() if isinstance(gate, Fdep)]:
            if gate.trigger in self.system.recovering:
                self.losses.drop(gate.name, "an fdep whose trigger can recover")
                del self.gates[gate.name]
        links = [name for name, gate in self.gates.items() if isinstance(gate, Fdep)]
        self.note("fdeps are written as or gates above their targets", self.model.gates.keys() & links)
        for link in (gate for gate in self.gates.values() if isinstance(gate, Fdep)):
            for name in (target for target in link.targets if not self.events[target].has_failure_data):
                self.change(name, probability=0)
        order = tuple(leaves_first(self.gates))
        system = dataclasses.replace(self.system, events=self.events, gates=self.gates, order=order)
        wanted = [*self.tops, *(name for name, gate in self.gates.items() if gate.has_output)]
        view = static_view(system, dict.fromkeys(wanted), logic_only=True)
        needed = below(view.gates, view.roots.values())
        self.gates = {name: gate for name, gate in view.gates.items() if name in needed}
        self.tops = [view.roots[top] for top in self.tops]
        for name in (link for link in links if link in view.events):
            written: Any = self.model.gates[name]
            self.events[name] = dataclasses.replace(view.events[name], probability=written.probability)

    def fix_numbers(self) -> None:
        """Put values in place of expressions, for formats that have no parameters."""
        self.note("parameters are replaced by their values", self.model.parameters)
        for name, gate in self.model.gates.items():
            if isinstance(gate, Fdep) and name in self.gates and self.scope.is_uncertain(gate):
                self.losses.drop(name, "an uncertain value", "its mean is written")
        for name, event in list(self.events.items()):
            if not expressions_in(event):
                continue
            if self.scope.is_uncertain(event):
                self.losses.drop(name, "an uncertain value", "its mean is written")
            if life := life_of(tree_of(event.probability), self.scope):
                self.change(name, probability=None, life=life)
            elif self.scope.is_timed(event.probability):
                self.freeze(name, "a probability that is a formula in time")
            self.events[name] = self.scope.substitute(self.events[name])

    def freeze(self, name: str, what: str) -> None:
        """Drop an event's dependence on time, and keep its probability at the mission time."""
        event, time = self.events[name], self.system.mission_time
        if time is None:
            self.losses.drop(name, what, "with no mission time to evaluate it at, the event has no data")
            self.change(name, life=None, probability=None, repair=None)
            return
        if event.life is None:
            value = Scope(self.system.parameters, time=time).evaluate(event.probability or 0)
        else:
            life: Any = self.scope.substitute(Event(name, event.life)).life
            value = life_tails(life, time)[0]
        if not 0 <= value <= 1:
            raise ModelError(Problem(f"probability is {value:g} at the time {time:g}", name, "It must be from 0 to 1."))
        self.losses.drop(name, what, f"written as its probability at the time {time:g}")
        self.change(name, life=None, probability=float(value), repair=None)

    def drop_repair(self, name: str, what: str = "repair") -> None:
        """Make an event one that stays failed."""
        self.losses.drop(name, what)
        self.change(name, repair=None)

    def rename(self, mapping: Mapping[str, str], *, in_labels: bool) -> None:
        """Give events and gates new names. Each old one goes into the label, or else is for the writer's notes."""
        if not mapping:
            return
        kept = "labels" if in_labels else "comments"
        self.note(f"names that {self.losses.title} forbids are changed, and kept in {kept}", mapping)

        def new(name: str) -> str:
            return mapping.get(name, name)

        def renamed(element: Any) -> Any:
            name = new(element.name)
            changes = relabelled(element.name if in_labels else name, name, element.label)
            if isinstance(element, Fdep):
                changes |= {"trigger": new(element.trigger), "targets": list(map(new, element.targets))}
            elif isinstance(element, InputGate):
                changes["inputs"] = list(map(new, inputs_of(element)))
            return dataclasses.replace(element, **changes)

        self.events = {new(name): renamed(event) for name, event in self.events.items()}
        self.gates = {new(name): renamed(gate) for name, gate in self.gates.items()}
        self.tops = list(map(new, self.tops))


def _imperfections(event: Event) -> list[Number]:
    """Return the numbers by which an event's test may be less than perfect."""
    detected = event.detected.values() if isinstance(event.detected, Mapping) else [event.detected or 0]
    return [*detected, *(number for test in event.tests for number in (test.coverage, test.duration))]


def relabelled(old: str, new: str, label: str) -> dict[str, Any]:
    """Return the name and label of something that may have been renamed."""
    return {"name": new, "label": label if old == new else f"{old}: {label}" if label else old}
