"""Minimal cut sequences: the orders of failures after which a top holds, and within which no shorter one does.

Only modules in which the order matters are searched. Above them, a sequence is any interleaving of the sequences of
the leaves in one minimal cut set.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from time import monotonic
from typing import NamedTuple

from ftree.analysis.contributors.cut_sequences_search import Found, Search
from ftree.analysis.contributors.tied_events import exclusive_literals
from ftree.analysis.questions.request import DEFAULT_SECONDS
from ftree.bdd.build import Limits
from ftree.bdd.circuit import to_circuit
from ftree.bdd.sets import find_sets
from gates.elements.dependency import Fdep, Macc
from gates.elements.events import Event
from gates.elements.logic import KofN, StaticGate
from gates.elements.mechanisms import Mechanism, Overstress, TableStress, Wear
from gates.errors import AnalysisError, LimitError, listed
from gates.numbers.distributions import Distribution, Exponential
from gates.structure.static import StaticView, static_view
from gates.system import System

_SOME_DAY = Wear(Exponential(1.0))
_MOST_SETS = 2_000_000
_MAINTENANCE = ("repair", "tests", "detected", "replace")
_KEYS = (
    "probability",
    "mechanisms",
    "combine",
    "kind",
    "state",
    "dormancy",
    "capacity",
    "on_demand",
    "frequency",
    "modes",
)


class CutSequences(NamedTuple):
    """The count for each length up to `max_order`, if there is one, and the sequences, the shortest first."""

    by_order: dict[int, int]
    sequences: Iterator[tuple[str, ...]]
    max_order: int | None
    warnings: list[str]


class _Single:
    """An event that can fail at any time, or only at 0, with the face of a finished search."""

    is_done = can_hold = True
    holds_at_once = False

    def __init__(self, name: str, event: Event) -> None:
        self._found = Found((name,), ()) if event.probability else Found((), (name,))
        self.counts = Counter([(len(self._found.opening), len(self._found.rest))])

    def sequences(self, lengths: tuple[int, int]) -> Iterator[Found]:
        yield self._found


def cut_sequences(
    system: System, *, max_order: int | None, containing: Sequence[frozenset[str]], max_seconds: float | None
) -> CutSequences:
    """Return the minimal cut sequences of a restricted system's top, up to the length that the time allows."""
    deadline = monotonic() + (max_seconds or DEFAULT_SECONDS)
    plain = _without_numbers(system)
    view = _modules(plain)
    owners = {group: _owners(group, view) for group in containing}
    searches = {
        root: Search(part, [group for group in owners if root in owners[group]]) for root, part in view.modules.items()
    }
    reached = _search(list(searches.values()), max_order, monotonic() + 0.8 * (deadline - monotonic()))
    events = {name: event for name, event in view.events.items() if name in plain.events}
    events |= {name: plain.events[mode.part] for name, mode in view.modes.items() if name in view.events}
    leaves: dict[str, Search | _Single] = {
        name: _Single(name, event) for name, event in events.items() if _is_open(event)
    } | searches
    constants = {name: bool(event.probability) for name, event in view.events.items() if name not in leaves}
    constants |= {
        root: search.holds_at_once for root, search in searches.items() if search.holds_at_once or not search.can_hold
    }
    circuit = to_circuit(view.gates, list(view.roots.values()), constants | dict(view.constants))
    parts = [leaves[name] for name in circuit.variables]
    costs = [0, 0, *(min(map(sum, part.counts), default=1) for part in parts for _ in range(2))]
    family = find_sets(circuit, "cut", costs, reached, None, Limits.of(None, max(deadline - monotonic(), 1)))
    family = family.exclusive(exclusive_literals(view, circuit.variables))
    for names in owners.values():
        marks = [0, 0, *(-(name in names) * sign for name in circuit.variables for sign in (1, 0))]
        family = family.within(marks, -1)
    sets = ([parts[(literal >> 1) - 1] for literal in literals] for literals in family.cheapest_first(costs))
    if not searches and len(kinds := {min(part.counts) for part in parts}) <= 1:
        is_timed = kinds == {(0, 1)}
        by_order = {size: count * math.factorial(size * is_timed) for size, count in family.count_by_order().items()}
        sequences = (sequence for leaves in sets for sequence in _interleaved(leaves, len(leaves)))
    else:
        by_order, kept, reached = _counted(sets, reached, deadline)
        sequences = (sequence for length in by_order for leaves in kept for sequence in _interleaved(leaves, length))
    warnings = list(_notes(system))
    if reached != max_order:
        if not reached:
            raise LimitError("Not even the sequences of one event were found in the time allowed. Raise max_seconds.")
        warnings.append(
            f"The search ran out of time or memory, so only the sequences of up to {reached} events are given, and "
            "there may be longer ones. Give --max-order, or raise --max-seconds."
        )
    return CutSequences(by_order, sequences, reached, warnings)


def _owners(events: frozenset[str], view: StaticView) -> set[str]:
    """Return the leaves that are or hold some events. Each search filters alone, so it must have all of them."""
    roots = {root for root, part in view.modules.items() if not events.isdisjoint([*part.events, *_mode_names(part)])}
    leaves = (
        roots | events.intersection(view.events) | {name for name, mode in view.modes.items() if mode.part in events}
    )
    if roots and len(leaves) > 1:
        raise AnalysisError(f"{listed(sorted(events))} lie in different dynamic parts. Filter by one of them.")
    return leaves


def _mode_names(system: System) -> list[str]:
    return [f"{part}.{mode}" for part in system.modes for mode in system.events[part].mode_names]


def _search(searches: Sequence[Search], max_order: int | None, deadline: float) -> int | None:
    """Lengthen all searches in step. Gives the length up to which they are whole, or None for any."""
    for order in itertools.count(1) if max_order is None else range(1, max_order + 1):
        waiting = [search for search in searches if not search.is_done]
        if not waiting:
            break
        if not all(search.extend(deadline, is_last=order == max_order) for search in waiting):
            return order - 1
    return max_order


def _modules(system: System) -> StaticView:
    """Return the view that joins the modules. Where a failure can be undone, the order matters everywhere."""
    (top,) = system.tops
    # The modes of a part that is not on its own, or is sure to fail, are searched with it.
    tied = [
        name
        for part, modes in system.modes.items()
        for name in modes.values()
        if part in system.couplings
        or part in system.recovering
        or system.events[part].probability == 1
        or not all(isinstance(way, Wear) for way in system.events[part].mechanisms.values())
    ]
    view = static_view(system, [top], modes_as_leaves=True, tied=tied)
    if top in system.recovering or not all(
        isinstance(gate, StaticGate) and gate.monotone for gate in view.gates.values()
    ):
        return StaticView({}, {top: top}, {}, {}, {top: system})
    return view


def _is_open(event: Event) -> bool:
    """Return whether an event may fail by itself, and may also not."""
    return event.probability not in (None, 0, 1) or any(_can_end(mechanism) for mechanism in event.mechanisms.values())


def _can_end(mechanism: Mechanism) -> bool:
    life = getattr(mechanism, "life", None)
    return not (isinstance(life, Exponential) and life.hazard == 0)


def _counted(
    sets: Iterator[list[Search | _Single]], reached: int | None, deadline: float
) -> tuple[dict[int, int], list[list[Search | _Single]], int | None]:
    """Return the count for each length, the sets that were counted, and the length up to which the counts are whole."""
    by_order: Counter[int] = Counter()
    kept: list[list[Search | _Single]] = []
    for leaves in sets:
        counts = Counter({(0, 0): 1})
        for leaf in leaves:
            before, counts = counts, Counter()
            for ((opening, rest), orders), ((more, later), own) in itertools.product(
                before.items(), leaf.counts.items()
            ):
                counts[opening + more, rest + later] += orders * own * math.comb(rest + later, later)
        if counts and (len(kept) >= _MOST_SETS or (len(kept) > 1000 and monotonic() > deadline)):
            reached = min(min(map(sum, counts)) - 1, math.inf if reached is None else reached)  # type: ignore[assignment]
            break
        kept.append(leaves)
        for lengths, orders in counts.items():
            by_order[sum(lengths)] += orders
    return {size: by_order[size] for size in sorted(by_order) if reached is None or size <= reached}, kept, reached


def _interleaved(leaves: Sequence[Search | _Single], length: int) -> Iterator[tuple[str, ...]]:
    """Yield each sequence of this length that is made of one of every leaf."""

    def chosen(index: int, left: int) -> Iterator[tuple[Found, ...]]:
        if index == len(leaves):
            yield from [()] * (left == 0)
            return
        for lengths in sorted(leaves[index].counts):
            if sum(lengths) <= left and any(True for _ in chosen(index + 1, left - sum(lengths))):
                for found in leaves[index].sequences(lengths):
                    yield from ((found, *others) for others in chosen(index + 1, left - sum(lengths)))

    for parts in chosen(0, length):
        opening = sorted(name for part in parts for name in part.opening)
        yield from ((*opening, *order) for order in _shuffles(sorted(part.rest for part in parts if part.rest)))


def _shuffles(rows: list[tuple[str, ...]]) -> Iterator[tuple[str, ...]]:
    if not rows:
        yield ()
    for index, row in enumerate(rows):
        others = [*rows[:index], *[row[1:]] * (len(row) > 1), *rows[index + 1 :]]
        yield from ((row[0], *order) for order in _shuffles(others))


def _without_numbers(system: System) -> System:
    """Return the system with only what decides whether a failure can come: no lives, repair or mere speeds."""
    struck = {name for gate in system.gates.values() if isinstance(gate, Fdep) for name in gate.targets}
    raised = {
        pair
        for gate in system.gates.values()
        if isinstance(gate, Macc) and gate.life
        for pair in system.mechanism_targets(gate)
    }
    has_data, events = system.has_failure_data, {}
    for name, event in system.events.items():
        if keys := event.unhandled(*_KEYS, *_MAINTENANCE):
            raise AnalysisError(f"'{name}' has the key {keys[0]}, which cut sequences cannot take into account.")
        is_idle = system.initial_loads.get(name) == 0
        mechanisms = {
            word: dataclasses.replace(
                _SOME_DAY if (name, word) in raised else _plain(mechanism, is_idle), modes=mechanism.modes
            )
            for word, mechanism in event.mechanisms.items()
        }
        changes: dict[str, object] = {key: event.specs[key].default for key in (*_MAINTENANCE, "on_demand", "combine")}
        is_blank = event.kind != "house" and not event.has_failure_data and not (has_data and name in struck)
        if isinstance(event.probability, str) or is_blank:
            mechanisms, changes["probability"] = {"life": _SOME_DAY}, None
        elif event.on_demand and not any(map(_can_end, mechanisms.values())):
            mechanisms, changes["dormancy"] = {**mechanisms, "(start)": _SOME_DAY}, 0.0
        events[name] = dataclasses.replace(event, mechanisms=mechanisms, **changes)  # type: ignore[arg-type]
    gates = {
        name: gate
        for name, gate in system.gates.items()
        if not isinstance(gate, Macc) or _decides(gate, events, system)
    }
    order = tuple(name for name in system.order if name in gates)
    return dataclasses.replace(system, events=events, gates=gates, order=order, tops=()).restricted(system.tops)


def _plain(mechanism: Mechanism, is_idle: bool) -> Mechanism:
    if isinstance(mechanism, Overstress):
        is_sure = not (mechanism.source or mechanism.fade or isinstance(mechanism.strength, Distribution))
        return Overstress(mechanism.strength) if is_sure else _SOME_DAY
    if not _can_end(mechanism):
        return Wear(Exponential(0.0))
    laws = mechanism.load_laws if isinstance(mechanism, Wear) else ()
    stopping = [law for law in laws if is_idle or (isinstance(law, TableStress) and 0 in law.speeds)]
    return Wear(_SOME_DAY.life, stopping) if stopping else _SOME_DAY


def _decides(gate: Macc, events: Mapping[str, Event], system: System) -> bool:
    """Return whether a MACC can stop a mechanism, or bring a load above a strength."""
    targets = (events[event].mechanisms[word] for event, word in system.mechanism_targets(gate))
    return gate.factor == 0 or any(isinstance(target, Overstress) for target in targets)


def _notes(system: System) -> Iterator[str]:
    events = system.events
    if restored := [name for name, event in events.items() if event.is_restored]:
        yield f"In a sequence nothing is repaired or out for a test, though the model lets {listed(restored, 3)} be."
    if system.shocks:
        yield "A shock is no event of a sequence, though one shock can fail several of its events at once."
    demands = [gate for gate in system.gates.values() if isinstance(gate, KofN) and gate.demand]
    if fading := [
        gate.name for gate in demands if any(getattr(system.capacity_of(name), "rate", 0) for name in gate.inputs)
    ]:
        yield f"The sequences take capacities as new. As they fade, {listed(fading, 3)} can hold after fewer failures."
