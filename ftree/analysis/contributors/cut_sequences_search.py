"""Finds the minimal cut sequences of one module, by taking the simulation's own step from each state.

With each order of failures go the states that all shorter orders within it lead to. Once the top holds in one of
those, nothing that follows can be minimal. Orders that agree in all their states are followed as one.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from time import monotonic
from typing import NamedTuple

import numpy as np

from ftree.simulation.kernel import outages, speeds, step
from ftree.simulation.kernel.logic import Logic
from ftree.simulation.kernel.memory import NONE
from ftree.simulation.tables.modes import modes_by_number
from ftree.simulation.tables.wiring import Wiring
from gates.elements.mechanisms import Overstress, Wear
from gates.elements.modes import NO_MODE
from gates.elements.starts import out_until
from gates.errors import AnalysisError
from gates.numbers.distributions import Exponential
from gates.records import known
from gates.structure.modes import with_mode_top
from gates.system import System

_MOST_BYTES = 1_000_000_000
_HOLDS = -1
"""Stands for every state in which the top holds."""


class Found(NamedTuple):
    """A sequence: the events that are failed from the time 0, and then the others in order."""

    opening: tuple[str, ...]
    rest: tuple[str, ...]


class _State(NamedTuple):
    """`opening` has the events that were decided at the time 0, until any other fails."""

    words: bytes
    opening: tuple[str, ...] | None
    can_fail: frozenset[str]


class _Steps:
    """Numbers the states of a module, and knows where each failure leads. An FDEP's coin may fall either way.

    A failure is named by its event or, where the modes of that event are read, by its mode.
    """

    def __init__(self, system: System) -> None:
        tops = system.tops
        down = [name for start in system.starts for scene in start.scenes for name in scene.failed]
        down += [name for start in system.starts if start.remembers for name in start.events]
        if down := down + [name for name, event in system.events.items() if out_until(event)]:
            raise AnalysisError(
                f"Cut sequences start from a system in which all works, and the [state] of '{down[0]}' is otherwise. "
                "`ftree analyze --details` gives the sequences from now.",
                code="state",
            )
        for part in list(system.modes):
            system = with_mode_top(system, part, NO_MODE)  # so that no two modes count as one
        self._wiring = wiring = Wiring(system, tops)
        self.failures: dict[str, tuple[str, int]] = {}
        self._events, self._w, self._top = system.events, _quick(wiring.logic()), wiring.index[tops[0]]
        mechanisms = [
            (self._named(name, word), system.events[name].mechanisms[word], row)
            for (name, word), row in wiring.drives.items()
        ]
        self._brittle = [
            (names, row, known(mechanism.strength))
            for names, mechanism, row in mechanisms
            if isinstance(mechanism, Overstress)
        ]
        self._wears = [
            (name, row)
            for names, mechanism, row in mechanisms
            if isinstance(mechanism, Wear) and mechanism.life != Exponential(0)
            for name in names
        ]
        own = {name: self._named(name) for name in system.events}
        chances = {name: known(event.probability) for name, event in system.events.items() if event.probability}
        self._certain = [own[name][0] for name, chance in chances.items() if chance == 1 and len(own[name]) == 1]
        self.decided = sorted({failure for name in chances for failure in own[name]}.difference(self._certain))
        self._initiators = [
            failure for name, event in system.events.items() if event.frequency for failure in own[name]
        ]
        self._words = self._w.arrays["words"]
        self._origin = self._words.tobytes()
        self.states: list[_State] = []
        self._numbers: dict[tuple[bytes, tuple[str, ...] | None], int] = {}
        self._known: dict[tuple[int, str], frozenset[int]] = {}
        self.start = self._opened(())

    def _named(self, event: str, mechanism: str | None = None) -> list[str]:
        """Return the names of the failures that a cause can give, and note the event and the mode of each."""
        modes = modes_by_number(self._events[event])
        numbers = self._wiring.mode_shares(event, mechanism)
        names = {f"{event}.{modes[number]}" if number else event: (event, number) for number in numbers}
        self.failures |= names
        return list(names)

    def _node(self, failure: str) -> int:
        return self._wiring.index[self.failures[failure][0]]

    def after(self, number: int, event: str) -> frozenset[int]:
        """Return the states that an event's failure can lead to: none if it cannot fail now."""
        if event not in (state := self.states[number]).can_fail:
            return frozenset()
        if (number, event) not in self._known:
            if state.opening is not None and event in self.decided:
                found = self._opened((*state.opening, event))
            else:
                found = frozenset(self._struck(state.words, event))
            self._known[number, event] = found
        return self._known[number, event]

    @property
    def size(self) -> int:
        """About how many bytes it has taken."""
        return len(self.states) * (len(self._origin) + 1000) + 300 * len(self._known)

    def _opened(self, opening: tuple[str, ...]) -> frozenset[int]:
        return frozenset(self._number(opening) for _ in self._settled(self._origin, [*self._certain, *opening]))

    def _struck(self, words: bytes, event: str) -> Iterator[int]:
        for _ in self._settled(words, [event]):
            if event in self._initiators and not self._w.state[self._top].holds:
                outages.restore(self._w, self._node(event))
                yield from (self._number(None) for _ in self._settled(self._words.tobytes(), []))
            else:
                yield self._number(None)

    def _settled(self, words: bytes, doomed: list[str]) -> Iterator[None]:
        """Bring the tables into each state in which the instant can end."""
        w, forks = self._w, [(words, doomed)]
        while forks:
            words, doomed = forks.pop()
            self._words[:] = np.frombuffer(words, np.int64)
            for name in doomed:
                if number := self.failures[name][1]:
                    w.mode_of[self._node(name)] = number
                step.doom(w, self._node(name))
            step.strike(w)
            while (link := step.next_link(w)) != NONE:
                if w.links[link].chance < 1:
                    forks.append((self._words.tobytes(), []))
                step.fire(w, link)
            step.start_mechanisms(w)
            if overloaded := self._overloaded():
                forks += [(self._words.tobytes(), list(way)) for way in itertools.product(*overloaded)]
            else:
                yield

    def _is_free(self, event: str) -> bool:
        state = self._w.state[self._node(event)]
        return not (state.holds or state.held)

    def _overloaded(self) -> list[list[str]]:
        """Return, for each event that its load breaks now, the failures that this can be."""
        w = self._w
        running = [
            brittle for brittle in self._brittle if self._is_free(brittle[0][0]) and speeds.is_running(w, brittle[1])
        ]
        return list(
            {
                self._node(names[0]): names
                for names, row, most in running
                if speeds.load_on(w, row) * speeds.boost(w, row) > most
            }.values()
        )

    def _number(self, opening: tuple[str, ...] | None) -> int:
        w = self._w
        if w.state[self._top].holds:
            return _HOLDS
        key = (self._words.tobytes(), opening)
        if key not in self._numbers:
            free = [(name, row) for name, row in self._wears if self._is_free(name)]
            runs = {row: speeds.is_running(w, row) and speeds.speed(w, row) > 0 for row in {row for _, row in free}}
            can_fail = [name for name, row in free if runs[row]] + list(filter(self._is_free, self._initiators))
            if opening is not None:
                failed = set(map(self._node, opening))
                later = (name for name in self.decided if not opening or name > opening[-1])
                can_fail += [name for name in later if self._node(name) not in failed]
            self._numbers[key] = len(self.states)
            self.states.append(_State(*key, frozenset(can_fail)))
        return self._numbers[key]


def _quick(w: Logic) -> Logic:
    """Return the same tables through ctypes, whose rows plain Python reads twenty times faster than numpy's.

    Those that take part in arithmetic stay, as Python's floats refuse to divide by 0.
    """
    for name in ("cursor", "state", "dirty", "owed", "nodes", "inputs", "edges", "links", "doomed", "branches"):
        array = w.arrays[name]
        rows = (np.ctypeslib.as_ctypes_type(array.dtype) * len(array)).from_buffer(array.view(np.uint8))
        setattr(w, name, rows[0] if name == "cursor" else rows)
    return w


@dataclass(eq=False)
class _Node:
    """Some orders of the same events. Each is one of a parent's, followed by that parent's event."""

    orders: int = 0
    parents: list[tuple[_Node, str]] = field(default_factory=list)

    def sequences(self) -> Iterator[tuple[str, ...]]:
        if not self.parents:
            yield ()
        for parent, event in self.parents:
            yield from ((*sequence, event) for sequence in parent.sequences())


class Search:
    """The minimal cut sequences of a system's top that hold an event of each group in `needed`, by length.

    Attributes
    ----------
    counts
        How many there are, by the lengths of their opening and of their rest.
    order
        The length up to which all have been found.
    """

    def __init__(self, system: System, needed: list[frozenset[str]]) -> None:
        with np.errstate(all="ignore"):
            self._steps = _Steps(system)
        self._needed, self.order = needed, 0
        self.counts: Counter[tuple[int, int]] = Counter()
        self._ends: dict[tuple[int, int], list[_Node]] = {}
        self._open: dict[tuple[frozenset[str], frozenset[int], frozenset[int]], _Node] = {}
        self.holds_at_once = _HOLDS in self._steps.start
        self.can_hold = self.holds_at_once
        if self.holds_at_once:
            self._note(frozenset(), _Node(1))
        else:
            self._open[frozenset(), self._steps.start, frozenset()] = _Node(1)

    @property
    def is_done(self) -> bool:
        """Whether no longer one can be minimal."""
        return not self._open

    def extend(self, deadline: float, *, is_last: bool) -> bool:
        """Find those that are one event longer. Whether the time and the memory were enough."""
        steps, size = self._steps, 0
        longer: dict[tuple[frozenset[str], frozenset[int], frozenset[int]], _Node] = {}
        ends: dict[frozenset[str], _Node] = {}
        for (failed, states, shorter), parent in self._open.items():
            if monotonic() > deadline or size + steps.size > _MOST_BYTES:
                return False
            for event in sorted(frozenset().union(*(steps.states[state].can_fail for state in states)) - failed):
                with np.errstate(all="ignore"):
                    within = frozenset().union(*(steps.after(state, event) for state in shorter))
                    if _HOLDS in within:
                        continue
                    reached = frozenset().union(*(steps.after(state, event) for state in states))
                if _HOLDS in reached:
                    node = ends.setdefault(failed | {event}, _Node())
                elif is_last:
                    continue
                else:
                    key = (failed | {event}, reached, within | shorter | states)
                    size += 100 if key in longer else 1000 + 50 * len(key[2])
                    node = longer.setdefault(key, _Node())
                node.orders += parent.orders
                node.parents.append((parent, event))
        for failed, node in ends.items():
            self._note(failed, node)
        self._open, self.order = longer, self.order + 1
        return True

    def _note(self, failed: frozenset[str], node: _Node) -> None:
        self.can_hold = True
        named = failed | {self._steps.failures[name][0] for name in failed}
        if not any(group.isdisjoint(named) for group in self._needed):
            opening = len(failed.intersection(self._steps.decided))
            self.counts[opening, len(failed) - opening] += node.orders
            self._ends.setdefault((opening, len(failed) - opening), []).append(node)

    def sequences(self, lengths: tuple[int, int]) -> Iterator[Found]:
        """Yield the sequences that have these lengths."""
        for node in self._ends[lengths]:
            yield from (Found(sequence[: lengths[0]], sequence[lengths[0] :]) for sequence in node.sequences())
