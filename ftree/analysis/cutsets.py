"""Minimal cut sets, minimal path sets and prime implicants."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

from ftree.analysis.figures import FIGURES, Figure
from ftree.analysis.request import checked_times, one_top
from ftree.analysis.results import Serializable, Table, html_table
from ftree.analysis.risk_hooks import with_event_trees
from ftree.analysis.set_filter import wanted_events
from ftree.analysis.set_values import SetValues
from ftree.analysis.shared_causes import with_shared_causes_apart
from ftree.analysis.snapshot import Snapshot, grouping_note, leaf_figure, limits_of, refuse_if_all_dynamic, snapshot
from ftree.bdd.build import Limits
from ftree.bdd.circuit import to_circuit
from ftree.bdd.sets import find_sets
from gates.dependency import Fdep
from gates.errors import AnalysisError, LimitError, listed
from gates.model import Model
from gates.static import StaticView, static_view
from gates.system import System

TITLES = {"cut": "minimal cut sets", "path": "minimal path sets", "prime": "prime implicants"}
TITLES["sequence"] = "minimal cut sequences"
MOST_LISTED = 1_000_000

_NEGATION_NOTES = {
    "cut": "'{}' has negation. Each cut set makes it hold while every other event works, and its probability leaves "
    "those others out. Prime implicants (kind prime) say which events must work.",
    "path": "'{}' has negation. Each path set keeps it from holding while every other event has failed, and its "
    "probability leaves those others out.",
}


@dataclass(frozen=True)
class CutSet:
    """One set, with the chance that it is met, or None if that is no product of its events' chances.

    The `events` have all failed, or in a path set all work. A prime implicant also needs those in `working` to work.
    Where a mean was asked for, `probability` and `frequency` are means. `share` is the set's part of the sum over all
    the sets that pass the cut-offs, of the frequency if there is one. In a sum over several event trees, a set has
    its `initiator`.
    """

    events: tuple[str, ...]
    probability: float | None
    working: tuple[str, ...] = ()
    frequency: float | None = None
    share: float | None = None
    initiator: str | None = None

    @property
    def order(self) -> int:
        """The number of events in the set."""
        return len(self.events) + len(self.working)

    def __str__(self) -> str:
        events = ", ".join([*self.events, *(f"not {name}" for name in self.working)]) or "(the empty set)"
        return f"{self.initiator}: {events}" if self.initiator else events


@dataclass(frozen=True)
class CutSets(Serializable):
    """The sets of one top. `count` and `by_order` cover all that pass the cut-offs; `sets` has the first of them."""

    top: str
    kind: str
    count: int
    by_order: Mapping[int, int]
    sets: tuple[CutSet, ...]
    time: float | None = None
    max_order: int | None = None
    cutoff: float | None = None
    warnings: tuple[str, ...] = ()
    figure: str = "probability"

    @property
    def title(self) -> str:
        """How many sets there are, of what kind, and under which cut-offs."""
        limits = [f"of order {self.max_order} or less"] if self.max_order else []
        limits += [f"of {FIGURES[self.figure].label} {self.cutoff:g} or more"] if self.cutoff else []
        noun = TITLES[self.kind].removesuffix("s" if self.count == 1 else "")
        return f"{self.count:,} {noun} {' and '.join(limits)}".rstrip()

    def table(self) -> Table:
        """Headers and rows, one row for each set that is listed."""
        figure = FIGURES[self.figure]
        rows = [
            [rank, it.frequency if figure.unit == "rate" else it.probability, it.order, str(it)]
            for rank, it in enumerate(self.sets, 1)
        ]
        if self.kind == "sequence":
            return ["rank", "order", "events"], [
                [rank, it.order, " > ".join(it.events) or str(it)] for rank, it in enumerate(self.sets, 1)
            ]
        return ["rank", figure.label, "order", "events"], rows

    def _repr_html_(self) -> str:
        return html_table(f"{self.top}: {self.title}", self.table(), self.warnings)


@with_event_trees
def cut_sets(
    model: Model,
    *,
    top: str | None = None,
    time: float | None = None,
    limit: int | None = 20,
    max_order: int | None = None,
    cutoff: float | None = None,
    kind: str = "cut",
    max_seconds: float | None = None,
    figure: str | None = None,
    containing: Iterable[str] = (),
) -> CutSets:
    """Count a top's minimal cut sets by order, and list the most probable.

    Parameters
    ----------
    top
        Any gate or event. By default, the model's only top.
    time
        When the probabilities are taken. By default, the mission time.
    limit
        How many sets to list, or None for all. It does not change the counts.
    max_order, cutoff
        Leave out, of the counts too, sets with more events than `max_order` or a probability below `cutoff`.
    kind
        "cut" for minimal cut sets, "path" for minimal path sets, "prime" for prime implicants, or "sequence" for
        minimal cut sequences. Those have their events in order and no probability, and the shortest come first.
    max_seconds
        Raise LimitError if it takes longer. By default only memory sets a limit. Sequences stop then, or by default
        after 60, at the length that was finished, which is the result's `max_order`.
    figure
        What the sets are ranked and cut off by: "probability", "mean_probability", "frequency" or "mean_frequency". By
        default the first, or with initiators the last.
    containing
        Keep only the sets with all of these events. An event with a `count` stands for any of its copies, and one
        inside a dynamic part for that part. An unknown name raises AnalysisError.

    Examples
    --------
    >>> import ftree
    >>> a, b, c = (ftree.Event(name, probability=0.1) for name in "abc")
    >>> ftree.cut_sets(ftree.Model(top=ftree.Or("top", [a, ftree.And("both", [b, c])]))).by_order
    {1: 1, 2: 1}
    """
    _check(time, limit, max_order, cutoff, kind)
    top, limits = one_top(model, top), limits_of(max_seconds)
    groups = wanted_events(model.system, containing)
    if kind == "sequence":
        if cutoff or figure:
            raise AnalysisError("Cut sequences have no probability, so no cut-off and no figure. Give a max_order.")
        return _sequences(model.system.restricted([top]), time, limit, max_order, max_seconds, groups)
    system, wanted = leaf_figure(model.system.restricted([top]), figure)
    if wanted.unit == "rate" and kind != "cut":
        if figure:
            raise AnalysisError(f"{TITLES[kind].capitalize()} have no frequency. Ask for minimal cut sets.")
        wanted = FIGURES["probability"]
    system, approximations, unlike = with_shared_causes_apart(system)
    view = static_view(system, system.tops, logic_only=True)
    refuse_if_all_dynamic(view, system.tops[0], TITLES[kind])
    circuit = to_circuit(view.gates, [view.roots[system.tops[0]]], {**_only_struck(system, view), **view.constants})
    names = circuit.variables
    warnings = grouping_note(view, names)
    if kind in _NEGATION_NOTES and not circuit.is_monotone():
        warnings.append(_NEGATION_NOTES[kind].format(top))
    moment, notes = _chances(system, names, time, limits, wanted, unlike, needed=bool(cutoff))
    values = SetValues(moment) if moment else None
    costs = values.costs if values else [1] * (2 * len(names) + 2)
    family = find_sets(
        circuit, kind, costs, max_order, min(cutoff * values.scale, 1) if cutoff and values else None, limits
    )
    total = values.total(family) if values else 0.0
    needed = [_literals(group, names, view, kind) for group in groups]
    ranked: Iterable[list[int]]
    if cutoff and values and not values.is_product:
        # The bound that has cut the family lets smaller sets through, so they are weighed one by one.
        passing = list(itertools.takewhile(lambda it: values.value(it) >= cutoff, values.largest_first(family)))
        total = sum(map(values.value, passing))
        ranked = [found for found in passing if not any(literals.isdisjoint(found) for literals in needed)]
        by_order = dict(sorted(Counter(map(len, ranked)).items()))
    else:
        for literals in needed:
            family = family.within([-(literal in literals) for literal in range(len(costs))], -1)
        by_order = family.count_by_order()
        ranked = values.largest_first(family) if values else family.cheapest_first(costs)
    count = sum(by_order.values())
    _check_listable(count, limit)
    sets = [_named(it, names, values, total, kind) for it in itertools.islice(ranked, limit)]
    sets.sort(key=lambda it: (-(it.frequency or 0), -(it.probability or 0), it.order, it.events, it.working))
    at, notes = (moment.time, [*notes, *approximations]) if moment else (None, notes)
    return CutSets(top, kind, count, by_order, tuple(sets), at, max_order, cutoff, (*warnings, *notes), wanted.name)


def _sequences(
    system: System,
    time: float | None,
    limit: int | None,
    max_order: int | None,
    max_seconds: float | None,
    needed: Sequence[frozenset[str]],
) -> CutSets:
    from ftree.analysis.cut_sequences import cut_sequences

    by_order, sequences, whole, notes = cut_sequences(
        system, max_order=max_order, containing=needed, max_seconds=max_seconds
    )
    _check_listable(count := sum(by_order.values()), limit)
    first = (CutSet(it, None) for it in itertools.islice(sequences, limit))
    sets = tuple(sorted(first, key=lambda it: (it.order, it.events)))
    notes += ["Cut sequences have no probability, so the time plays no part."] * (time is not None)
    return CutSets(system.tops[0], "sequence", count, by_order, sets, max_order=whole, warnings=tuple(notes))


def _check_listable(count: int, limit: int | None) -> None:
    if min(count, count if limit is None else limit) > MOST_LISTED:
        raise LimitError(f"There are {count:,} sets, and at most {MOST_LISTED:,} can be listed. Give a lower limit.")


def _literals(events: frozenset[str], names: Sequence[str], view: StaticView, kind: str) -> set[int]:
    """Return the literals of some events, and of the dynamic parts that hold one of them."""
    leaves = events | {root for root, part in view.modules.items() if not events.isdisjoint(part.events)}
    return {2 * index + 2 + (kind == "path") for index, name in enumerate(names) if name in leaves}


def _check(time: float | None, limit: int | None, max_order: int | None, cutoff: float | None, kind: str) -> None:
    checked_times([] if time is None else [time])
    if kind not in TITLES:
        raise AnalysisError(f"There is no kind '{kind}'. Choose from {', '.join(TITLES)}.")
    for name, number, least in (("limit", limit, 0), ("max_order", max_order, 1)):
        if number is not None and not (isinstance(number, Integral) and least <= number < 2**63):
            raise AnalysisError(f"{name} must be a whole number, {least} or more.")
    if cutoff is not None and not 0 <= cutoff <= 1:
        raise AnalysisError("cutoff must be from 0 to 1.")


def _only_struck(system: System, view: StaticView) -> dict[str, bool]:
    """Events that can fail only through an FDEP. Their triggers stand for them in the sets."""
    struck = {name for gate in system.gates.values() if isinstance(gate, Fdep) for name in gate.targets}
    candidates = [view.events[name] for name in struck & view.events.keys()] if system.has_failure_data else []
    return {it.name: False for it in candidates if not it.has_failure_data}


def _chances(
    system: System,
    names: Sequence[str],
    time: float | None,
    limits: Limits,
    figure: Figure,
    unlike: Sequence[str],
    *,
    needed: bool,
) -> tuple[Snapshot | None, Sequence[str]]:
    """The chances of the leaves and their warnings, or else None and the reason."""
    try:
        if unlike:
            raise AnalysisError(
                f"The parts that {listed(unlike, 3)} strikes are not restored together, so no one number is its own."
            )
        view = static_view(system, system.tops)
        if linked := [name for name in names if name not in view.events and name not in view.modules]:
            raise AnalysisError(
                f"Through loads, acceleration, shocks or repair, these events depend on others: {listed(linked, 5)}. "
                "A product of their probabilities would be wrong. `ftree sensitivity` ranks them."
            )
        moment = snapshot(system, view, names, time, limits, figure=figure)
    except AnalysisError as error:
        if needed:
            raise AnalysisError(f"A cut-off needs the sets' probabilities. {error}") from None
        return None, [f"The sets have no probability, and are listed by order. {error}"]
    return moment, moment.warnings


def _named(literals: list[int], names: Sequence[str], values: SetValues | None, total: float, kind: str) -> CutSet:
    failed, working = (tuple(sorted(names[(x >> 1) - 1] for x in literals if x & 1 == sign)) for sign in (0, 1))
    events, working = (working, ()) if kind == "path" else (failed, working)
    if values is None:
        return CutSet(events, None, working)
    share = values.value(literals) / total if 0 < total < math.inf else None
    return CutSet(events, values.probability(literals), working, values.frequency(literals), share)
