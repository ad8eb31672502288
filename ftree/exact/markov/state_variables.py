"""What each piece of a module's state depends on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ftree.exact.markov.space import AWAKE, CLAIM, GATE, GROUP, OWED, UNITS, Unit, Variable
from ftree.exact.markov.symmetry import gates_acting_on_events, like_events
from ftree.simulation.kernel.memory import NONE
from ftree.simulation.tables.wiring import Wiring, extend
from gates.elements.dependency import Dependency, Fdep, Macc
from gates.elements.dynamic import PriorityGate, Restriction, Spare
from gates.elements.graph import parents_of
from gates.elements.logic import Gate, inputs_of
from gates.elements.modes import ModeGate

_LOAD, _CREW = -1, -2  # two kinds of GROUP
_Piece = tuple[int, int]
"""The kind of a variable, and its subject."""


class StateVariables:
    """The tables `variables`, `needs` and `members` of a Space."""

    def __init__(self, wiring: Wiring, top: str, units: Sequence[Unit]) -> None:
        self._wiring, self._system, self._units = wiring, wiring.system, units
        self._parents = parents_of(self._system.gates)
        self._crews: dict[int, list[int]] = defaultdict(list)
        for event, unit in enumerate(units):
            self._crews[unit.crew].append(event)
        self._acting = gates_acting_on_events(self._system)
        self._alike = self._like_events(top)
        self._links: dict[int, list[int]] = defaultdict(list)
        for number, link in enumerate(wiring.tables["links"]):
            self._links[link.target].append(number)
        self.variables: list[Variable] = []
        self.needs: list[int] = []
        self.members: list[int] = []
        self._add_all(self._value(top))

    def _add_all(self, root: _Piece) -> None:
        pieces, numbers = [root], {root: 0}
        for piece in pieces:
            variable = self._variable(*piece)
            variable.needs_from = len(self.needs)
            for needed in self._needed(*piece):
                if needed not in numbers:
                    numbers[needed] = len(pieces)
                    pieces.append(needed)
                self.needs.append(numbers[needed])
            variable.needs_to = len(self.needs)
            self.variables.append(variable)

    def _like_events(self, top: str) -> dict[int, list[int]]:
        return like_events(self._wiring, top)

    def _value(self, name: str) -> _Piece:
        if isinstance(gate := self._system.gates.get(name), ModeGate):
            name = gate.part  # whose code has its mode
        node = self._wiring.index[name]
        return (UNITS, self._alike[node][0]) if name in self._system.events else (GATE, node)

    def _variable(self, kind: int, subject: int) -> Variable:
        if kind not in (UNITS, GATE):
            return Variable(GROUP) if kind in (_LOAD, _CREW) else Variable(kind, subject, bits=1)
        name = self._wiring.names[subject]
        if kind == UNITS:
            unit = self._units[subject]
            places = 1 if unit.crew == NONE else len(self._crews[unit.crew]) + 1
            codes, modes = 2 * places * unit.steps, 1 + max(self._wiring.modes.get(name, {}).values(), default=0)
            for member in self._alike[subject]:
                self._units[member].mode_stride = codes
            variable = Variable(UNITS, subject, (codes * modes - 1).bit_length())
            variable.lasting = name not in self._system.recovering
            variable.members_from, variable.members_to = extend(self.members, self._alike[subject])
            return variable
        gate = self._system.gates[name]
        bits = (2 * len(gate.inputs) + 2).bit_length() if isinstance(gate, Spare | PriorityGate) else 1
        return Variable(
            GATE, subject, bits, (gate.trigger if isinstance(gate, Fdep) else name) not in self._system.recovering
        )

    def _needed(self, kind: int, subject: int) -> Iterator[_Piece]:
        names = self._wiring.names
        if kind == _CREW:
            yield from dict.fromkeys(self._value(names[event]) for event in self._crews[subject])
        elif kind == UNITS:
            yield from self._needed_by_event(subject)
        elif kind in (GATE, _LOAD):
            yield from self._needed_by_gate(self._system.gates[names[subject]])
        elif kind in (CLAIM, AWAKE):
            if kind == CLAIM:
                yield self._value(names[subject])
            for user in self._parents.get(names[subject], ()):
                if isinstance(self._system.gates[user], Spare):
                    yield self._value(user)
                    module = self._wiring.nodes[self._wiring.index[user]].module
                    if kind == AWAKE and module != NONE:
                        yield AWAKE, module

    def _needed_by_gate(self, gate: Gate) -> Iterator[_Piece]:
        if isinstance(gate, Spare):
            for name in gate.inputs:
                yield from (self._value(name), (CLAIM, self._wiring.index[name]))
        else:
            yield from dict.fromkeys(
                map(self._value, [gate.trigger] if isinstance(gate, Dependency) else inputs_of(gate))
            )

    def _needed_by_event(self, number: int) -> Iterator[_Piece]:
        name, wiring = self._wiring.names[number], self._wiring
        event, acting = self._system.events[name], self._acting[name]
        for gate in acting:
            # A MACC has no state of its own.
            yield self._value(gate.trigger if isinstance(gate, Macc) else gate.name)
        if any(isinstance(gate, Restriction) for gate in acting):
            yield from ((OWED, link) for link in self._links[number])
        if event.mechanisms and event.dormancy != 1 and wiring.nodes[number].module != NONE:
            yield AWAKE, wiring.nodes[number].module
        if event.feels_load and name in self._system.carriers:
            yield _LOAD, wiring.index[self._system.carriers[name][0]]
        if self._units[number].crew != NONE:
            yield _CREW, self._units[number].crew
