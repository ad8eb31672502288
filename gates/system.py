"""A valid model in the plain form that the engines read."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from gates.elements.dependency import CommonCauseLink, Dependency, Fdep
from gates.elements.dynamic import Restriction, Spare
from gates.elements.event_trees import Alignment, Substitution
from gates.elements.events import Capacity, Event, Shock
from gates.elements.graph import below, leaves_first, reach
from gates.elements.logic import Gate, KofN, StaticGate, inputs_of
from gates.elements.maintenance import Crew, Stock
from gates.elements.mechanisms import source_of
from gates.elements.modes import ModeGate, target_modes
from gates.elements.profiles import Profile
from gates.elements.requirements import Requirement
from gates.elements.service import State
from gates.elements.spares import spare_modules
from gates.elements.starts import Start, StartedEvent, start_of
from gates.errors import AnalysisError, listed
from gates.numbers.parameters import Definition
from gates.origins import Origin, Origins
from gates.records import EMPTY, known
from gates.sequences.scenarios import Scenario
from gates.sequences.substitutions import constrained

Part: TypeAlias = str | tuple[str, str]
"""An event or a gate by its name, or a shock source, a crew or a stock as (table, name)."""


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """A model with every number known.

    Copies are made and common causes are FDEPs. A `life` is a Wear named "life". A k-of-n gate has `fail` or `demand`.
    Each mode of an event is a ModeGate, named like `valve.stuck`, and an FDEP's targets are whole events.
    Every test has its `first` time. Every input has an output.
    Only an event's `probability` can still be text: a formula in time.

    `order` has the gates leaves first. `written` has each event with its expressions, for drawing uncertain
    `parameters`. `copies` names the copies of each event that had a count.
    `scenarios` has the event trees, by initiator. `origin` tells where any event or gate came from.
    """

    events: Mapping[str, Event]
    gates: Mapping[str, Gate]
    order: tuple[str, ...]
    tops: tuple[str, ...]
    shocks: Mapping[str, Shock]
    crews: Mapping[str, Crew]
    copies: Mapping[str, tuple[str, ...]]
    parameters: Mapping[str, Definition]
    written: Mapping[str, Event]
    mission_time: float | None
    inherited_modules: Mapping[str, frozenset[str]] | None = None
    profiles: Mapping[str, Profile] = EMPTY
    requirements: Mapping[str, Requirement] = EMPTY
    scenarios: Mapping[str, Scenario] = EMPTY
    substitutions: Mapping[str, Substitution] = EMPTY
    alignments: Mapping[str, Alignment] = EMPTY
    stocks: Mapping[str, Stock] = EMPTY
    origin: Mapping[str, Origin] = dataclasses.field(default_factory=Origins)
    state: State | None = None
    """What has been seen in service. No engine takes it: `ftree.analysis.service` replays it into the next three."""
    now: float = 0.0
    """The system time that this system's time 0 stands for."""
    in_service: bool = False
    as_new: Mapping[str, Event] = EMPTY
    """For each part that the past has changed, what it would be if it were renewed now."""

    @cached_property
    def starts(self) -> tuple[Start, ...]:
        """The starts of the events that are not as new."""
        return tuple(dict.fromkeys(filter(None, map(start_of, self.events.values()))))

    def require_replayed(self) -> None:
        """Raise AnalysisError if the system has a past that has not been replayed, which an engine would pass over."""
        if self.state is not None:
            raise AnalysisError("This analysis cannot start from a [state]. Remove that table.", code="state")

    @property
    def has_failure_data(self) -> bool:
        """Whether any basic event says how likely it is."""
        return any(event.has_failure_data for event in self.events.values())

    @cached_property
    def initiators(self) -> tuple[str, ...]:
        """The events that were given a frequency. The streams of a common-cause group are not among them."""
        shared = {gate.trigger for gate in self.gates.values() if isinstance(gate, CommonCauseLink)}
        return tuple(name for name, event in self.events.items() if event.frequency is not None and name not in shared)

    @cached_property
    def modes(self) -> Mapping[str, Mapping[str, str]]:
        """For each event with modes, the gate of each mode. A restricted system has only those that it reads."""
        modes: dict[str, dict[str, str]] = {}
        for name, gate in self.gates.items():
            if isinstance(gate, ModeGate):
                modes.setdefault(gate.part, {})[gate.mode] = name
        return modes

    @cached_property
    def failing_in_no_mode(self) -> frozenset[str]:
        """The events that have modes only on mechanisms, and can also fail by a cause that has none."""
        fdeps = [gate for gate in self.gates.values() if isinstance(gate, Fdep)]
        struck = {name for gate in fdeps for name in gate.targets if name not in target_modes(gate)}
        return frozenset(
            name
            for name, event in self.events.items()
            if event.mode_names
            and not event.modes
            and (name in struck or event.on_demand or not all(way.modes for way in event.mechanisms.values()))
        )

    def copies_of(self, name: str) -> tuple[str, ...]:
        """Return the copies of an event that had a count, or one mode of each copy, or else just the name."""
        event, _, mode = name.rpartition(".")
        if name in self.copies or name in self.events or name in self.gates or event not in self.copies:
            return self.copies.get(name, (name,))
        return tuple(gate for copy in self.copies[event] if (gate := self.modes.get(copy, {}).get(mode))) or (name,)

    def with_marked_initiators(self) -> System:
        """Return the system that figures of frequency use: each event with a `frequency_factor` is an initiator.

        If no event has one, that is this system itself.
        """
        marked = {
            name: dataclasses.replace(
                event, probability=None, frequency_factor=None, frequency=event.probability * known(factor)
            )
            for name, event in self.events.items()
            if (factor := event.frequency_factor) is not None and isinstance(event.probability, float)
        }
        return dataclasses.replace(self, events={**self.events, **marked}) if marked else self

    def require_failure_data(self) -> None:
        """Raise AnalysisError if no probability can be had: an event is transient, or no basic event has data."""
        if name := next((name for name, event in self.events.items() if event.transient), None):
            raise AnalysisError(
                f"'{name}' is a transient event, which ftree does not analyse. Convert the model to TOML and remove "
                "transient to treat it as a lasting failure.",
                code="transient",
            )
        if not self.has_failure_data and (
            basic := [name for name, event in self.events.items() if event.kind != "house"]
        ):
            raise AnalysisError(
                f"No event has failure data: {listed(basic, 5)}. Give each a probability or a life, or name the file "
                "that holds them too.",
                code="no-failure-data",
            )

    @cached_property
    def spare_modules(self) -> Mapping[str, frozenset[str]]:
        """See `gates.elements.spares.spare_modules`. A restricted system keeps those of the whole."""
        return spare_modules(self.gates, self.tops) if self.inherited_modules is None else self.inherited_modules

    @cached_property
    def carriers(self) -> Mapping[str, tuple[str, int]]:
        """For each event under a sharing gate: that gate, and the position of the input whose share it carries."""
        return {
            event: (name, position)
            for name, gate in self.gates.items()
            if isinstance(gate, KofN) and gate.load
            for position, member in enumerate(gate.inputs)
            for event in below(self.gates, [member])
            if event in self.events
        }

    @cached_property
    def initial_loads(self) -> Mapping[str, float]:
        """The load on each event under a sharing gate while nothing has failed. Every other event's load is 1."""
        shares = {
            name: [float(gate.load.total) * share for share in gate.load.initial_shares(gate.inputs)]
            for name, gate in self.gates.items()
            if isinstance(gate, KofN) and gate.load
        }
        return {event: shares[gate][position] for event, (gate, position) in self.carriers.items()}

    @cached_property
    def varying(self) -> frozenset[str]:
        """The events and gates whose state can change after the time 0."""
        restricted = [name for gate in self.gates.values() if isinstance(gate, Restriction) for name in gate.inputs]
        varying = {name for gate in self.gates.values() if isinstance(gate, Fdep) for name in gate.targets}
        varying.update(below(self.gates, restricted))
        varying.update(name for name, event in self.events.items() if isinstance(event, StartedEvent))
        varying.update(
            name for name, event in self.events.items() if event.mechanisms or event.on_demand or _recovers(event)
        )
        for name in self.order:
            gate = self.gates[name]
            if not varying.isdisjoint(inputs_of(gate)) or (isinstance(gate, KofN) and gate.demand):
                varying.add(name)
        return frozenset(varying)

    @cached_property
    def recovering(self) -> frozenset[str]:
        """The events and gates that might stop holding.

        They can through maintenance, a profile, an initiator's end, or the negation of something that varies.
        """
        recovering = {name for name, event in self.events.items() if _recovers(event)}
        renewed = {name for name, event in self.events.items() if event.replace}
        spares = [gate for gate in self.gates.values() if isinstance(gate, Spare)]
        while True:
            for name in self.order:
                gate = self.gates[name]
                causes = self.varying if isinstance(gate, StaticGate) and not gate.monotone else recovering
                refilled = isinstance(gate, KofN) and gate.demand and not renewed.isdisjoint(gate.inputs)
                if gate.has_output and (refilled or not causes.isdisjoint(inputs_of(gate))):
                    recovering.add(name)
            # A gate that goes back to its repaired primary frees a spare for another gate.
            freed = {name for gate in spares if gate.name in recovering for name in gate.inputs}
            rivals = {gate.name for gate in spares if not freed.isdisjoint(gate.inputs)} - recovering
            if not rivals:
                return frozenset(recovering)
            recovering |= rivals

    def capacity_of(self, name: str) -> Capacity | None:
        """Return what an event or a gate gives toward a demand, if that is stated.

        A mode gives what its part does, unless that fades.
        """
        if name in self.events:
            return self.events[name].capacity
        if isinstance(mode := self.gates.get(name), ModeGate):
            return None if (whole := self.events[mode.part].capacity) is None or whole.rate else whole
        capacity = getattr(self.gates.get(name), "capacity", None)
        return None if capacity is None else Capacity(capacity)

    def split_target(self, target: str) -> tuple[str, str | None]:
        """Return the event that a dependency's target names, and its mechanism or None."""
        if target in self.events:
            return target, None
        event, _, mechanism = target.rpartition(".")
        return event, mechanism

    def mechanism_targets(self, gate: Dependency) -> list[tuple[str, str]]:
        """Return the (event, mechanism) pairs that a MACC or a MACT acts on, each once."""
        pairs = [
            (event, name)
            for event, mechanism in map(self.split_target, gate.targets)
            for name in (self.events[event].mechanisms if mechanism is None else [mechanism])
        ]
        return list(dict.fromkeys(pairs))

    @cached_property
    def couplings(self) -> Mapping[Part, list[Part]]:
        """For each part, the other parts on which its state depends, besides its inputs."""
        links: dict[Part, list[Part]] = {}

        def link(parts: Iterable[Part], source: Part) -> None:
            for part in parts:
                links.setdefault(part, []).append(source)

        for name, gate in self.gates.items():
            if isinstance(gate, Dependency):
                link([name], gate.trigger)
                link([self.split_target(target)[0] for target in gate.targets], name)
            elif isinstance(gate, Restriction):
                link([member for member in below(self.gates, gate.inputs) if member in self.events], name)
            elif isinstance(gate, Spare):
                for member in gate.inputs:
                    link([("claims", member)], name)
                    link([name, *sorted(self.spare_modules.get(member, ()))], ("claims", member))
        for name, event in self.events.items():
            sources = [source for source in map(source_of, event.mechanisms.values()) if source]
            for source in sources:
                link([name], ("shocks", source))
                if source in self.shocks and self.shocks[source].victims == "weakest":
                    link([("shocks", source)], name)
            for stock in event.stocks:
                link([name], ("stocks", stock))
                link([("stocks", stock)], name)
            for other in event.waits_on:
                link([name], other)
            if event.repair and event.repair.crew:
                link([name], ("crews", event.repair.crew))
                link([("crews", event.repair.crew)], name)
            if (start := start_of(event)) and len(start.events) > 1:
                link([name], ("starts", start.events[0]))
            if name in self.carriers and event.feels_load:
                link([name], self.carriers[name][0])
        return links

    def influences(self, part: Part) -> list[Part]:
        """Return the parts on which a part's state depends directly: its inputs and its couplings."""
        inputs = inputs_of(self.gates[part]) if isinstance(part, str) and part in self.gates else ()
        return [*inputs, *self.couplings.get(part, ())]

    @cached_property
    def _positions(self) -> list[dict[str, int]]:
        """The place of each name among the events, among the gates, and in the order."""
        return [{name: place for place, name in enumerate(names)} for names in (self.events, self.gates, self.order)]

    def restricted(self, names: Iterable[str]) -> System:
        """Return the part of the system that can influence these events and gates, which become its tops.

        Declarative substitutions are applied to those gates.
        """
        tops = tuple(names)
        if tops == self.tops and self.inherited_modules is not None:
            return self
        if self.substitutions and self.inherited_modules is None:
            gates, constants = constrained(self.gates, self.events, self.substitutions.values(), tops)
            events, written = {**self.events, **constants}, {**self.written, **constants}
            whole = dataclasses.replace(self, gates=gates, events=events, written=written, substitutions=EMPTY)
            order = tuple(leaves_first(gates))
            whole = dataclasses.replace(whole, order=order, tops=(), inherited_modules=self.spare_modules)
            return whole.restricted(tops)
        kept = reach(list[Part](tops), self.influences)

        def trimmed(gate: Gate) -> Gate:
            if not isinstance(gate, Dependency):
                return gate
            return dataclasses.replace(
                gate, targets=[target for target in gate.targets if self.split_target(target)[0] in kept]
            )

        # A large model has many small modules, so none may cost a pass over all of it.
        event_names, gate_names, kept_order = (
            sorted((name for name in kept if isinstance(name, str) and name in positions), key=positions.__getitem__)
            for positions in self._positions
        )
        return dataclasses.replace(
            self,
            events={name: self.events[name] for name in event_names},
            gates={name: trimmed(self.gates[name]) for name in gate_names},
            order=tuple(kept_order),
            tops=tops,
            shocks={name: shock for name, shock in self.shocks.items() if ("shocks", name) in kept},
            crews={name: crew for name, crew in self.crews.items() if ("crews", name) in kept},
            stocks={name: stock for name, stock in self.stocks.items() if ("stocks", name) in kept},
            inherited_modules={
                name: frozenset(member for member in members if member in kept)
                for name, members in self.spare_modules.items()
                if ("claims", name) in kept
            },
        )


def _recovers(event: Event) -> bool:
    return event.is_restored or event.has_outages or event.frequency is not None or event.profile is not None
