"""Finds what a system's structure alone says is sure to fail."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable

from ftree.simulation.tables.curves import lasting_speed, load_profile, wear_factors
from ftree.simulation.tables.laws import support
from ftree.simulation.tables.upkeep import is_renewed
from gates.elements.dependency import Fdep, Macc, Mact
from gates.elements.dynamic import Mutex, Seq, Spare
from gates.elements.events import Event
from gates.elements.graph import below
from gates.elements.logic import Cardinality, Gate, KofN, inputs_of
from gates.elements.mechanisms import Impact, Mechanism, Overstress, TableStress, Wear, source_of
from gates.elements.networks import ResolvedNetwork
from gates.records import known
from gates.system import System


def sure_to_fail(system: System) -> set[str]:
    """Events and gates that fail sooner or later in every history. One that is left out may still do so."""
    return _Certainty(system).sure


def _is_sudden(mechanism: Mechanism) -> bool:
    """Return whether a mechanism can fail a unit however young it is."""
    return isinstance(mechanism, Wear) and support(mechanism.life)[0] <= 0


class _Certainty:
    """`given` holds what is sure to fail once its spare module is awake, and `sure` what is in any case."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.sure: set[str] = set()
        self.given: set[str] = set()
        self._sleepers = {name for members in system.spare_modules.values() for name in members}
        self._needs: dict[Hashable, list[list[str]]] = defaultdict(list)
        self._strikers: dict[str, list[str]] = defaultdict(list)
        self._ending: dict[str, list[str]] = {}
        for gate in system.gates.values():
            self._note(gate)
        size = -1
        while size < len(self.sure) + len(self.given):
            size = len(self.sure) + len(self.given)
            for name, event in system.events.items():
                self._judge_event(name, event)
            for name in system.order:
                self._judge_gate(system.gates[name])

    def _note(self, gate: Gate) -> None:
        """List what an event or a mechanism needs in order to run: in each list, one name that is sure to fail."""
        if isinstance(gate, Mact) or (isinstance(gate, Macc) and gate.factor == 0):
            for pair in self.system.mechanism_targets(gate):
                self._needs[pair].append([gate.trigger] if isinstance(gate, Mact) else [])
        elif isinstance(gate, Fdep) and gate.probability == 1:
            for name in gate.targets:
                self._strikers[name].append(gate.trigger)
        elif isinstance(gate, Seq | Mutex):
            for position, member in enumerate(gate.inputs):
                for name in below(self.system.gates, [member]) if position or isinstance(gate, Mutex) else ():
                    self._needs[name].append([gate.inputs[position - 1]] if isinstance(gate, Seq) else [])

    def _is_free(self, part: Hashable) -> bool:
        return all(not self.sure.isdisjoint(names) for names in self._needs.get(part, ()))

    def _judge_event(self, name: str, event: Event) -> None:
        if not self._is_free(name):
            return
        if name not in self._ending:
            self._ending[name] = [word for word, mechanism in event.mechanisms.items() if self._ends(name, mechanism)]
        wears_out = any(self._is_free((name, word)) for word in self._ending[name])
        switched = event.profile is not None and self.system.profiles[event.profile].switches()[1].any()
        happens = event.state or event.probability == 1 or event.frequency or switched
        struck = happens or not self.sure.isdisjoint(self._strikers.get(name, ()))
        if wears_out or struck:
            self.given.add(name)
        if struck or (wears_out and (name not in self._sleepers or event.dormancy != 0)):
            self.sure.add(name)

    def _ends(self, event: str, mechanism: Mechanism) -> bool:
        """Return whether a mechanism that runs is sure to fail its event."""
        gate = self.system.gates[self.system.carriers[event][0]] if event in self.system.carriers else None
        load = gate.load if isinstance(gate, KofN) else None
        unloaded = load is not None and 0 in (*load.weights, *(x for row in load.table for x in row.shares.values()))
        unit = self.system.events[event]
        if (unit.replace or any(test.replace_above is not None for test in unit.tests)) and not _is_sudden(mechanism):
            return False
        if isinstance(mechanism, Wear):
            stops = any(0 in law.speeds if isinstance(law, TableStress) else unloaded for law in mechanism.load_laws)
            factors = wear_factors(self.system, event, mechanism, self.system.initial_loads.get(event))
            return (
                support(mechanism.life)[0] < float("inf") and not stops and (not factors or lasting_speed(factors) > 0)
            )
        shock, level = self.system.shocks.get(source_of(mechanism) or ""), 1.0
        if profile := load_profile(self.system, event):
            values = (
                profile.points[1][profile.points[0] < known(profile.period)]
                if profile.period
                else profile.points[1][-1:]
            )
            # Periodic shocks may always come in a lull.
            level = values.min() if shock and shock.period else values.max()
        if unloaded or not level or (shock and not ((shock.rate or shock.period) and support(shock.size)[1] > 0)):
            return False
        if isinstance(mechanism, Impact):
            return support(mechanism.life)[0] < float("inf")
        assert isinstance(mechanism, Overstress)
        if mechanism.fade and known(mechanism.fade.to) < 1:
            return True
        least, most = support(mechanism.strength)
        stress = (support(shock.size)[1] if shock else 1) * self.system.initial_loads.get(event, 1.0) * level
        slowed = event in self._sleepers or any(isinstance(other, Macc) for other in self.system.gates.values())
        return (stress == float("inf") or not slowed) and (
            stress > (least if mechanism.redraw else most) or stress > 1e308
        )

    def _judge_gate(self, gate: Gate) -> None:
        for known_to_fail in (self.sure, self.given):
            if isinstance(gate, ResolvedNetwork):
                if gate._holds([name in known_to_fail for name in gate.inputs]) and self._can_coincide(gate):
                    known_to_fail.add(gate.name)
                continue
            count = sum(name in known_to_fail for name in inputs_of(gate))
            needed = self._needed(gate)
            if isinstance(gate, Spare) and (gate.name not in self._sleepers or known_to_fail is self.given):
                count = sum(name in self.given for name in gate.inputs)
            if needed is not None and count >= needed and (needed <= 1 or self._can_coincide(gate)):
                known_to_fail.add(gate.name)

    def _needed(self, gate: Gate) -> int | None:
        """Return how many inputs' failures are sure to fail a gate."""
        size = len(inputs_of(gate))
        if isinstance(gate, KofN):
            fade = all(self._fades(name) for name in gate.inputs)
            return int(known(gate.fail)) if gate.demand is None else 0 if fade else size
        if isinstance(gate, Cardinality):
            return int(known(gate.min)) if known(gate.max) >= size else None
        return {"or": 1, "and": size, "inhibit": size, "spare": size}.get(gate.type)

    def _fades(self, name: str) -> bool:
        event = self.system.events.get(name)
        if not (event and event.capacity and event.capacity.rate) or is_renewed(event):
            return False
        return not (event.capacity.load_exponent and load_profile(self.system, name))

    def _can_coincide(self, gate: Gate) -> bool:
        """Return whether inputs that recover are sure to be down together some day.

        They are if each can fail at any time or stay down for any time, and at most one of them lasts no time.
        """
        if gate.name not in self.system.recovering:
            return True
        names = below(self.system.gates, [gate.name]).keys() & self.system.recovering
        fleeting = 0
        for event in (self.system.events[name] for name in names if name in self.system.events):
            is_mended_at_once = event.repair.is_instant if event.repair else not event.replace
            fleeting += is_mended_at_once and not event.hides_failures
            lingers = (
                event.repair
                and min(support(time)[1] for time in event.repair.times) == float("inf")
                and not event.replace
            )
            if not (lingers or event.frequency or any(map(_is_sudden, event.mechanisms.values()))):
                return False
        return fleeting <= 1
