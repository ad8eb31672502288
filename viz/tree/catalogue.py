"""What a drawing needs to know of a model. It takes the model as written, so an unfinished one will do."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from gates.elements.dependency import Dependency
from gates.elements.dynamic import Spare
from gates.elements.events import Event
from gates.elements.logic import Gate, inputs_of
from gates.elements.networks import Network
from gates.errors import FtreeError
from gates.model import Model
from gates.numbers.parameters import Scope
from gates.origins import copy_of
from gates.records import Number
from viz.text import format_number
from viz.tree.instances import Folded, InstanceSymbol, SubsystemHeading

_MOST_LISTED = 6


def some_of(names: Iterable[str], joint: str) -> str:
    """Return the names with `joint` between them, or the first few and how many more there are."""
    listed = list(names)
    if len(listed) <= _MOST_LISTED:
        return joint.join(listed)
    return f"{joint.join(listed[: _MOST_LISTED - 1])} and {len(listed) - _MOST_LISTED + 1} more"


class Target(NamedTuple):
    """An event that a dependency acts on, and the mechanism if it acts on only one."""

    event: str
    mechanism: str = ""


class Catalogue:
    """The elements of a model by name, with what lies below each and what acts on it."""

    def __init__(self, model: Model, subsystems: bool = True) -> None:
        self._draws_subsystems = subsystems
        folded = Folded(model)
        self.model = model = model._converted
        self._folded = folded
        self.gates, self.events = folded.gates, model.events
        self._scope = Scope(model.parameters)
        members = {member: name for name, group in model.ccf.items() for member in group.members}
        self._groups = {self.family(member): name for member, name in members.items()} | members
        self._whole = members.keys()
        self._inputs: dict[str, list[tuple[int, str]]] = {}
        self._actors: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for name, gate in self.gates.items():
            if not gate.has_output:
                acted_on = [target.event for target in self.targets(gate)] or inputs_of(gate)
                for other in acted_on:
                    self._actors[self.family(other)].append((name, other))

    def element(self, name: str) -> Gate | Event | None:
        """Return the gate or event of this name. For one copy of an event, return the event."""
        return self.gates.get(name) or self.events.get(self.family(name))

    def family(self, name: str) -> str:
        """Return the event of which `name` is a copy or a mode, or else the name itself."""
        return self._family(self.part_and_mode(name)[0])

    def part_and_mode(self, name: str) -> tuple[str, str]:
        """Return the event or copy and the mode that a name stands for. Any other name has the mode ""."""
        part, _, mode = name.rpartition(".")
        if not part or self._family(name) in self.events or name in self.gates:
            return name, ""
        event = self.events.get(self._family(part))
        return (part, mode) if event is not None and mode in event.mode_names else (name, "")

    def _family(self, name: str) -> str:
        if name in self.events or name in self.gates:
            return name
        if copy := copy_of(name):
            stem, number = copy
            is_counted = stem in self.events and self.events[stem].count is not None
            if is_counted and ((copies := self.copies(stem)) is None or 1 <= number <= copies):
                return stem
        return name

    def overlap(self, first: str, second: str) -> bool:
        """Return whether two names are the same, or one is a copy or a mode of the other."""
        (first, first_mode), (second, second_mode) = self.part_and_mode(first), self.part_and_mode(second)
        is_one_part = first in (second, self.family(second)) or second == self.family(first)
        return is_one_part and (first_mode == second_mode or not (first_mode and second_mode))

    def copies(self, name: str) -> int | None:
        """Return how many events a name stands for, or None if that is not known yet."""
        if isinstance(symbol := self.gates.get(name), InstanceSymbol):
            return symbol.count or 1
        event = self.events.get(self.part_and_mode(name)[0])
        count = 1 if event is None or event.count is None else self.number(event.count)
        return None if isinstance(count, str) or not 0 < count < 1e9 else round(count)

    def number(self, number: Number) -> Number:
        """Return the value of an expression, or the expression itself if it has none yet."""
        try:
            return float(self._scope.evaluate(number))
        except (FtreeError, ArithmeticError, TypeError, ValueError):
            return str(number)

    def figure(self, number: Number, digits: int = 6) -> str:
        """Return a number or an expression as text."""
        value = self.number(number)
        return value if isinstance(value, str) else format_number(value, digits)

    def inputs(self, name: str) -> list[tuple[int, str]]:
        """Return the position and name of all that is drawn below a gate: its inputs, or its trigger."""
        if name not in self._inputs:
            gate = self.gates.get(name)
            listed = (gate.trigger,) if isinstance(gate, Dependency) else inputs_of(gate) if gate else ()
            # A network may name a part's copies one by one in some links, and all at once in others.
            stacks = set(listed) if isinstance(gate, Network) else ()
            # One without an output is no input, even if it is listed as one.
            self._inputs[name] = [
                (position, below)
                for position, below in enumerate(listed)
                if below and (below not in self.gates or self.gates[below].has_output)
                if self._family(below) == below or self._family(below) not in stacks
            ]
        return self._inputs[name]

    def targets(self, gate: Gate) -> list[Target]:
        """Return what a dependency acts on. Other gates have no targets."""
        return [self._target(text) for text in gate.targets if text] if isinstance(gate, Dependency) else []

    def _target(self, text: str) -> Target:
        # An event's name may hold dots too.
        event, mechanism = text, ""
        while self.element(event) is None and "." in event:
            event = event.rpartition(".")[0]
            mechanism = text[len(event) + 1 :]
        return Target(event, mechanism) if self.element(event) else Target(text)

    def is_spare(self, name: str) -> bool:
        """Return whether an event is a spare or part of one, where its dormancy can matter."""
        return name in self._spares or self.family(name) in self._spares

    @cached_property
    def _spares(self) -> set[str]:
        names = [name for gate in self.gates.values() if isinstance(gate, Spare) for name in gate.inputs[1:]]
        found = set(names)
        for name in names:
            fresh = {below for _, below in self.inputs(name)} - found
            found |= fresh
            names += fresh
        return found.union(map(self.family, names))

    def actors(self, name: str) -> list[str]:
        """Return the dependencies, SEQ and MUTEX gates that act on an element."""
        candidates = self._actors.get(self.family(name)) if self._actors else None
        if not candidates:
            return []
        return list(dict.fromkeys(actor for actor, other in candidates if self.overlap(name, other)))

    def companions(self, name: str) -> list[str]:
        """Return the roots of the trees that are drawn with an element: its actors, or an instance's subsystem."""
        symbol = self.gates.get(name)
        return [symbol.heading] * self._draws_subsystems if isinstance(symbol, InstanceSymbol) else self.actors(name)

    def reach(self, names: Iterable[str], known: dict[str, None] | None = None) -> dict[str, None]:
        """Return the names, all below them and all that acts on those, nearest first, added to those `known`."""
        found = {} if known is None else known
        queue = list(names)
        for name in queue:
            if name not in found:
                found[name] = None
                queue += [below for _, below in self.inputs(name)]
                queue += self.companions(name)
        return found

    def group_of(self, name: str) -> str | None:
        """Return the common-cause group of an event or a copy. A stack is in the group of any of its copies."""
        name = self.part_and_mode(name)[0]
        return self._groups.get(name) or (
            self._groups.get(self.family(name)) if self.family(name) in self._whole else None
        )

    @cached_property
    def repeated(self) -> set[str]:
        """The elements that more than one input stands for, anywhere in the model."""
        real = (name for name, gate in self.gates.items() if not isinstance(gate, InstanceSymbol | SubsystemHeading))
        uses = Counter(below for name in real for _, below in self.inputs(name))
        repeated = {name for name, count in uses.items() if count > 1}
        for name in uses:
            (part, mode), family = self.part_and_mode(name), self.family(name)
            if wider := ({part, family, f"{family}.{mode}" if mode else family} - {name}) & uses.keys():
                repeated.update([name], wider)
        return repeated

    def every_root(self) -> list[str]:
        """Return the tops, then as few other elements as it takes to reach all gates and events."""
        roots = list(dict.fromkeys(self._folded.roots(self.model.tops)))
        reached = self.reach(roots)
        used = {self.family(below) for name in self.gates for _, below in self.inputs(name)}
        used.update(self.family(name) for name in roots if self.part_and_mode(name)[1])
        free = [name for name in (*self.gates, *self.events) if name not in used]
        free.sort(key=lambda name: name in self.gates and not self.gates[name].has_output)
        for name in (*free, *self.gates):
            if name not in reached and name not in self._folded.inside:
                roots.append(name)
                self.reach([name], reached)
        return roots
