"""Turns a system into the tables of the discrete step."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ftree.simulation.kernel import changes, logic, neighbours, spares, step
from ftree.simulation.kernel.logic import (
    Boost,
    Branch,
    Drive,
    Edge,
    Link,
    Logic,
    Neighbours,
    Node,
    Point,
    Seat,
    Sharing,
    State,
    Stress,
)
from ftree.simulation.kernel.memory import NONE
from ftree.simulation.tables.cones import static_cones
from ftree.simulation.tables.handled import refuse_unhandled
from ftree.simulation.tables.modes import coin_chances, mode_numbers, numbered_shares
from gates.elements.dependency import CommonCauseLink, Dependency, Fdep, Macc, Mact
from gates.elements.dynamic import Mutex, Pand, Por, PriorityGate, Restriction, Seq, Spare
from gates.elements.events import Event
from gates.elements.graph import below, parents_of, reach
from gates.elements.logic import Gate, KofN, StaticGate, inputs_of
from gates.elements.mechanisms import (
    BOLTZMANN,
    ArrheniusStress,
    ExponentialStress,
    PowerStress,
    StressLaw,
    TableStress,
    Wear,
)
from gates.elements.modes import ModeGate, target_modes
from gates.elements.networks import SOUND, ResolvedNetwork
from gates.elements.profiles import Profile
from gates.numbers.distributions import Exponential
from gates.records import known
from gates.system import System

_KINDS = {
    Pand: logic.PAND,
    Por: logic.POR,
    Spare: logic.SPARE,
    Seq: logic.SEQ,
    Mutex: logic.MUTEX,
    Fdep: logic.FDEP,
    Mact: logic.MACT,
}
_RULES = {"equal": logic.EQUAL, "weighted": logic.WEIGHTED, "fixed": logic.FIXED_SHARES, "table": logic.LISTED}


def extend(table: list[Any], rows: Iterable[Any]) -> tuple[int, int]:
    """Add rows to a table, and give their range."""
    start = len(table)
    table.extend(rows)
    return start, len(table)


def has_outages(event: Event) -> bool:
    """Return whether the event is ever taken out of service."""
    return event.has_outages


class Wiring:
    """The tables of a system's logic, and the names of their rows.

    Parameters
    ----------
    system
        What to wire.
    keep
        The gates whose state will be read. Other static gates may vanish into a BDD.
    at
        The time at which profiles are read. Without one, loads and speeds leave them out, and houses are as at 0.

    Attributes
    ----------
    names, index
        Each node's name, and each name's node. Events come first, as written.
    modes
        For each event whose mode makes a difference, the numbers of the modes that do.
    raised_lives
        For each (event, mechanism), the MACC gates that give it a life and that come to no constant factor.
        The speeds of the step leave them out.
    """

    def __init__(self, system: System, keep: Iterable[str], *, at: float | None = None) -> None:
        self.system, self._at = system, at
        system.require_replayed()
        refuse_unhandled(system)
        self._cones = static_cones(system, keep)
        self.names = [*system.events, *self._gates_by_rank()]
        self.index = {name: number for number, name in enumerate(self.names)}
        self.nodes = [Node() for _ in self.names]
        self.tables: dict[str, list[Any]] = defaultdict(list, loads=[1.0])
        self.modes = mode_numbers(system)
        self.tables["mode_of"] = [0] * len(system.events) if self.modes else []
        self._readers: list[list[Edge]] = [[] for _ in self.names]
        self._channels: dict[str, Sharing] = {}
        for name in self.names[len(system.events) :]:
            self._add_gate(system.gates[name])
        for node, edges in zip(self.nodes, self._readers, strict=True):
            node.edges_from, node.edges_to = extend(self.tables["edges"], edges)
        self._add_guards()
        self._add_modules()
        self._add_links()
        self._add_rivals()
        self._add_dependents()
        self.raised_lives: dict[tuple[str, str], list[Macc]] = defaultdict(list)
        self._drives: dict[Any, int] = {}
        self._stresses: dict[str, tuple[int, int]] = {}
        self._acting: dict[tuple[str, str], list[Dependency]] = defaultdict(list)
        for gate in system.gates.values():
            if isinstance(gate, Macc | Mact):
                for pair in system.mechanism_targets(gate):
                    self._acting[pair].append(gate)
        self.drives = {
            (name, mechanism): self.add_drive(name, mechanism)
            for name, event in system.events.items()
            for mechanism in event.mechanisms
        }

    def _gates_by_rank(self) -> list[str]:
        """Lower gates first, and those of one height as written: the order in which spare gates claim."""
        gates, height = self.system.gates, dict.fromkeys(self.system.events, 0)
        for name in self.system.order:
            height[name] = 1 + max((height[child] for child in inputs_of(gates[name])), default=0)
        wired = [name for name, gate in gates.items() if name in self._cones and not isinstance(gate, Macc)]
        return sorted(wired, key=lambda name: math.inf if isinstance(gates[name], Dependency) else height[name])

    def _add_gate(self, gate: Gate) -> None:
        number = self.index[gate.name]
        node = self.nodes[number]
        inputs: Sequence[str] = [gate.trigger] if isinstance(gate, Dependency) else inputs_of(gate)
        negated: Sequence[int] = ()
        if len(self._cones[gate.name]) > 1:
            inputs = self._add_diagram(node, gate.name)
        elif isinstance(gate, ResolvedNetwork):
            self._add_network(node, gate)
        elif isinstance(gate, ModeGate):
            node.kind, node.high = logic.MODE, self.modes[gate.part].get(gate.mode, NONE if gate.mode else 0)
        elif isinstance(gate, KofN) and gate.demand is not None:
            node.kind, node.demand = logic.DEMAND, known(gate.demand)
        elif isinstance(gate, StaticGate):
            # A negated input counts as -1 when it holds, so all counts are lower by the number of such inputs.
            least, most, odd, inverted, negated = gate.vote()
            node.kind, node.inverted = (logic.PARITY if odd else logic.COUNTER), inverted != (odd and len(negated) % 2)
            node.low, node.high = least - len(negated), most - len(negated)
        else:
            self._add_dynamic(node, gate)
        node.inputs_from, node.inputs_to = extend(self.tables["inputs"], (self.index[child] for child in inputs))
        if isinstance(gate, Mact):
            self.tables["macts"].append(number)
            return
        for position, name in enumerate(inputs):
            self._readers[self.index[name]].append(Edge(number, -1 if position in negated else 1))
        if isinstance(gate, KofN) and gate.load:
            node.sharing = self._add_sharing(gate)

    def _add_dynamic(self, node: Node, gate: Gate) -> None:
        node.kind = next(kind for declared, kind in _KINDS.items() if isinstance(gate, declared))
        node.reversible = not self.system.recovering.isdisjoint([gate.name, *inputs_of(gate)])
        node.reversible |= any(start.remembers for start in self.system.starts)  # the past may have had recoveries
        if isinstance(gate, PriorityGate):
            node.inclusive = gate.inclusive
        if isinstance(gate, Spare):
            node.switch_back = gate.switch_back
        elif node.reversible:
            node.seen_from = extend(self.tables["seen"], [0] * len(inputs_of(gate)))[0]
        if isinstance(gate, Fdep) and not isinstance(gate, CommonCauseLink):
            node.blocks = any(self.system.events[name].is_restored for name in gate.targets)

    def _add_diagram(self, node: Node, root: str) -> Sequence[str]:
        from ftree.bdd import flat_bdd

        bdd = flat_bdd({name: self.system.gates[name] for name in self._cones[root]}, root)
        branches = self.tables["branches"]
        node.low = len(branches)
        place = [logic.FALSE, logic.TRUE, *range(len(branches), len(branches) + len(bdd.var) - 2)]
        for variable, low, high in zip(bdd.var[2:], bdd.low[2:], bdd.high[2:], strict=True):
            branches.append(Branch(self.index[bdd.variables[variable]], place[low], place[high]))
        node.kind, node.root = logic.DIAGRAM, place[bdd.root]
        return bdd.variables

    def _add_network(self, node: Node, gate: ResolvedNetwork) -> None:
        mesh, first, targets = gate.mesh, len(self.tables["places"]), set(gate.mesh.targets)
        numbers = {SOUND: NONE} | {position: self.index[name] for position, name in enumerate(gate.inputs)}
        onward = [list[logic.Arc]() for _ in mesh.blocks]
        for start, end, carrier in mesh.arcs():
            onward[start].append(logic.Arc(first + end, numbers[carrier], numbers[mesh.blocks[end]]))
        places = [
            logic.Place(min(need, len(mesh.links) + 1), place in targets, *extend(self.tables["arcs"], onward[place]))
            for place, need in enumerate(mesh.need)
        ]
        node.kind, (node.low, node.high) = logic.NETWORK, extend(self.tables["places"], places)

    def _add_sharing(self, gate: KofN) -> int:
        load = gate.load
        assert load is not None
        rule = _RULES.get(load.rule, logic.RING if load.ring else logic.LINE)
        total, events = known(load.total) * self._level(load.profile), self.system.events
        sharing = self._channels[gate.name] = Sharing(rule, total, len(self.tables["loads"]))
        # What runs on while its input holds carries no load, so it needs a channel of its own.
        sharing.common = rule == logic.EQUAL and all(
            child in events and not has_outages(events[child]) for child in gate.inputs
        )
        self.tables["loads"] += [0.0] * (1 if sharing.common else len(gate.inputs))
        if load.rule == "neighbours":
            self._add_seats(gate, ring=load.ring)
        listed = [row.shares.get(name, -1) for row in load.table for name in gate.inputs]
        weights = [*(load.weights or [1] * len(gate.inputs)), *listed]
        sharing.shares_from, sharing.shares_to = extend(self.tables["shares"], map(known, weights))
        return extend(self.tables["sharings"], [sharing])[0]

    def _add_seats(self, gate: KofN, *, ring: bool) -> None:
        seats = (Seat(self.index[gate.name], place, self.index[name]) for place, name in enumerate(gate.inputs))
        first, stop = extend(self.tables["seats"], seats)
        row = [stop - 1 if ring else NONE, *range(first, stop), first if ring else NONE]
        self.tables["neighbours"] += map(Neighbours, row, row[2:])
        for seat, name in enumerate(gate.inputs, first):
            self.nodes[self.index[name]].seat = seat

    def _level(self, profile: str | None) -> float:
        return 1.0 if profile is None or self._at is None else float(self.system.profiles[profile].at(self._at))

    def _add_guards(self) -> None:
        events, gates = self.system.events, self.system.gates
        for gate in (gate for gate in gates.values() if isinstance(gate, Restriction)):
            simple = all(name in events and not events[name].state for name in gate.inputs)
            for name in below(gates, gate.inputs):
                if name in events:
                    node = self.nodes[self.index[name]]
                    node.guard = max(node.guard, logic.DIRECT if simple else logic.INDIRECT)
        guarded = (number for number, node in enumerate(self.nodes) if node.guard != logic.FREE)
        self.tables["guarded"] = sorted(guarded, key=lambda number: -self.nodes[number].guard)

    def _add_links(self) -> None:
        links = self.tables["links"]
        for number in sorted(self.tables["guarded"]):
            self.nodes[number].links_from, self.nodes[number].links_to = extend(links, [Link(NONE, number)])
        for gate in (gate for gate in self.system.gates.values() if isinstance(gate, Fdep)):
            number, chance = self.index[gate.name], known(gate.probability)
            coin, modes = [Link(number, NONE, chance)] if chance < 1 else [], target_modes(gate)
            targets = [link for name in gate.targets for link in self._links_to(name, number, mode=modes.get(name))]
            node = self.nodes[number]
            node.links_from, node.links_to = extend(links, coin + targets if chance > 0 else [])

    def _links_to(self, target: str, gate: int, chance: float = 1.0, mode: str | None = None) -> list[Link]:
        """Return the links by which an FDEP, or without one a demand, fails an event: one for each mode it can give."""
        if target not in self.modes:
            return [Link(gate, self.index[target], chance, gate == NONE)]
        shares = self.mode_shares(target) if mode is None else {self.mode_number(target, mode): 1.0}
        coins = coin_chances(shares, chance)
        return [Link(gate, self.index[target], heads, gate == NONE, number) for number, heads in coins]

    def mode_number(self, event: str, mode: str) -> int:
        """Return what `mode_of` holds for an event that has failed in a mode."""
        return self.modes.get(event, {}).get(mode, 0)

    def mode_shares(self, event: str, mechanism: str | None = None) -> dict[int, float]:
        """Return the share of each mode, by its number, in the failures by a mechanism or else by any other cause."""
        unit = self.system.events[event]
        return numbered_shares(unit, self.modes.get(event, {}), unit.mechanisms.get(mechanism or ""))

    def _add_modules(self) -> None:
        events = self.system.events
        for name, members in self.system.spare_modules.items():
            if name in self.index:
                numbers = sorted(self.index[member] for member in members)
                for number in numbers:
                    self.nodes[number].module = self.index[name]
                node = self.nodes[self.index[name]]
                nested = (number for number in numbers if self.nodes[number].kind == logic.SPARE)
                node.nested_from, node.nested_to = extend(self.tables["nested"], nested)
                chances = (
                    (self.index[member], known(events[member].on_demand)) for member in members if member in events
                )
                starts = [
                    link
                    for number, chance in sorted(chances)
                    if chance
                    for link in self._links_to(self.names[number], NONE, chance)
                ]
                node.starts_from, node.starts_to = extend(self.tables["links"], starts)

    def _add_rivals(self) -> None:
        """For the spare gates under repair: who competes for spares, and whose hidden failures a demand finds."""
        events, gates = self.system.events, self.system.gates
        spares = [
            gate for gate in gates.values() if isinstance(gate, Spare) and self.nodes[self.index[gate.name]].reversible
        ]
        users = parents_of({gate.name: gate for gate in spares})
        for name in users:
            hiders = [
                self.index[part] for part in below(gates, [name]) if part in events and events[part].hides_failures
            ]
            node = self.nodes[self.index[name]]
            node.hiders_from, node.hiders_to = extend(self.tables["hiders"], hiders)
        for gate in (spare for spare in spares if not self.nodes[self.index[spare.name]].rivals_to):
            joined = reach(
                [gate.name], lambda name: [user for child in inputs_of(gates[name]) for user in users[child]]
            )
            rows = extend(self.tables["rivals"], (self.index[name] for name in joined))
            for node in (self.nodes[self.index[name]] for name in joined):
                node.rivals_from, node.rivals_to = rows

    def _add_dependents(self) -> None:
        dependents: dict[str, list[int]] = {
            name: [] for name, event in self.system.events.items() if has_outages(event)
        }
        for gate in (gate for gate in self.system.gates.values() if dependents and isinstance(gate, Fdep | Mact)):
            for name in dependents.keys() & below(self.system.gates, [gate.trigger]):
                dependents[name].append(self.index[gate.name])
        for name, gates in dependents.items():
            node = self.nodes[self.index[name]]
            node.dependents_from, node.dependents_to = extend(self.tables["dependents"], gates)

    def channel(self, event: str) -> int:
        """Return the row of `loads` that an event carries."""
        if event not in self.system.carriers:
            return 0
        gate, position = self.system.carriers[event]
        return self._channels[gate].channel + (0 if self._channels[gate].common else position)

    def add_drive(self, event: str, mechanism: str | None) -> int:
        """Return the row of `drives` for a mechanism or, without one, for the event's own clock and load."""
        unit, node = self.system.events[event], self.nodes[self.index[event]]
        acted_on = unit.mechanisms[mechanism] if mechanism else None
        laws = acted_on.laws if isinstance(acted_on, Wear) else ()
        acting = self._acting.get((event, mechanism or ""), ())
        starters = tuple(self.index[gate.name] for gate in acting if isinstance(gate, Mact))
        boosts = tuple(self._boosts(event, mechanism or "", acting))
        sleeps = node.module != NONE and known(unit.dormancy) != 1
        basics = (
            0 if isinstance(acted_on, Wear) and not acted_on._feels_load else self.channel(event),
            node.module if sleeps else NONE,
            known(unit.dormancy) if sleeps else 1.0,
            NONE if node.guard == logic.FREE else self.index[event],
        )
        key = (*basics, repr(laws), starters, boosts)
        if key not in self._drives:
            drive = Drive()
            if (text := repr(laws)) not in self._stresses:
                stresses = [self._stress(law) for law in laws if law.of is None or self._at is not None]
                self._stresses[text] = extend(self.tables["stresses"], stresses)
            drive.stresses_from, drive.stresses_to = self._stresses[text]
            drive.channel, drive.module, drive.dormancy, drive.guarded = basics
            drive.starters_from, drive.starters_to = extend(self.tables["starters"], starters)
            drive.boosts_from, drive.boosts_to = extend(self.tables["boosts"], (Boost(*pair) for pair in boosts))
            self._drives[key] = extend(self.tables["drives"], [drive])[0]
        return self._drives[key]

    def _boosts(self, event: str, mechanism: str, acting: Iterable[Dependency]) -> Iterable[tuple[int, float]]:
        for gate in (gate for gate in acting if isinstance(gate, Macc)):
            life = getattr(self.system.events[event].mechanisms[mechanism], "life", None)
            if gate.factor is not None:
                yield self.index[gate.trigger], known(gate.factor)
            elif isinstance(life, Exponential) and isinstance(gate.life, Exponential) and life.hazard > 0:
                yield self.index[gate.trigger], gate.life.hazard / life.hazard
            else:
                self.raised_lives[event, mechanism].append(gate)

    def _stress(self, law: StressLaw) -> Stress:
        if isinstance(law, ArrheniusStress) and law._heats:
            # At one instant it is a law of the load alone, whose reference is the load that gives that temperature.
            ambient = self._level(law.of)
            rated = (known(law.reference) - ambient) / known(law.heating)
            law = ArrheniusStress(law.energy, ambient, law.heating, rated)
        if law.of is not None:
            return Stress(logic.CONSTANT_STRESS, float(law.speed(self._level(law.of))))
        if isinstance(law, PowerStress):
            return Stress(logic.POWER_STRESS, known(law.exponent), known(law.reference))
        if isinstance(law, ExponentialStress):
            return Stress(logic.EXPONENTIAL_STRESS, known(law.coefficient), known(law.reference))
        if isinstance(law, ArrheniusStress):
            figures = known(law.energy) / BOLTZMANN, known(law.reference), known(law.ambient), known(law.heating)
            return Stress(logic.ARRHENIUS_STRESS, *figures)
        assert isinstance(law, TableStress)
        start, stop = extend(self.tables["points"], map(Point, known(law.loads), known(law.speeds)))
        return Stress(logic.TABLE_STRESS, points_from=start, points_to=stop)

    def logic(self) -> Logic:
        """Return the tables, in the state just before the first pass of time 0.

        House events hold, and static gates are up to date. Doom the events that are failed from the start, if any,
        and go through one instant as `step` describes.
        """
        size = len(self.names)
        capacities = (known(given.initial) if given else 0.0 for given in map(self.system.capacity_of, self.names))
        w = Logic(
            **self.tables,
            nodes=self.nodes,
            state=[State()] * size,
            dirty=[0] * (size // 32 + 1),
            owed=[0] * (len(self.tables["links"]) // 32 + 1),
            supply=capacities,
            blocked=[0] * size,
            **{name: [0] * len(self.tables["places"]) for name in ("lacking", "flood")},
            stress_values=[logic.StressValue()] * logic.STRESS_VALUES,
            **{name: np.full(size + 1, NONE) for name in ("doomed", "touched", "via", "waking")},
        )
        w.attach("backup", np.zeros(len(w.words), np.int64))
        with np.errstate(all="ignore"):
            self._set_up(w)
        return w

    def _set_up(self, w: Logic) -> None:
        for number, event in enumerate(self.system.events.values()):
            if event.state or (event.profile and self._starts_on(self.system.profiles[event.profile])):
                changes.set_holds(w, number, True)
        for seat in range(len(w.seats)):
            neighbours.set_seat_load(w, seat)
        for number, node in enumerate(self.nodes):
            if logic.EVENT < node.kind < logic.PAND:
                step.update_gate(w, number)
                w.dirty[number >> 5] &= ~(1 << (number & 31))
        for node in (node for node in self.nodes if node.kind == logic.SPARE):
            w.state[w.inputs[node.inputs_from]].claimed = True
            if node.module == NONE:
                spares.set_awake(w, w.inputs[node.inputs_from], True)
        # To be in use from the start is no demand.
        changes.set_owed(w, 0, len(w.links), False)
        w.cursor.recheck = len(w.guarded) > 0

    def _starts_on(self, profile: Profile) -> bool:
        return bool(profile.at(self._at) if self._at else profile.switches()[1][0])
