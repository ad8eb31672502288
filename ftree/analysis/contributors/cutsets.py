"""Minimal cut sets, minimal path sets and prime implicants."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral

from ftree.analysis.contributors.set_values import SetValues, row_of
from ftree.analysis.contributors.shared_causes import with_shared_causes_apart
from ftree.analysis.contributors.tied_events import (
    exclusive_literals,
    grouping_note,
    logic_view,
    owners,
    refuse_if_all_dynamic,
)
from ftree.analysis.contributors.tied_sets import TiedSets
from ftree.analysis.event_trees.risk_hooks import with_event_trees
from ftree.analysis.planning.readings import planner_for, read
from ftree.analysis.questions.defaults import chosen_figure, chosen_time
from ftree.analysis.questions.figures import FIGURES, LEAF_FIGURES, Figure
from ftree.analysis.questions.request import Clock, Effort, checked_times, given_time, one_top
from ftree.analysis.questions.results import Serializable, Table, html_table
from ftree.analysis.questions.set_filter import wanted_events
from ftree.analysis.service.entry import in_service
from ftree.bdd.build import Limits
from ftree.bdd.circuit import to_circuit
from ftree.bdd.family import Family, cost
from ftree.bdd.sets import find_sets
from ftree.deadline import seconds_left
from ftree.estimate import Estimate
from gates.elements.dependency import Fdep
from gates.errors import AnalysisError, LimitError, Notice, listed
from gates.frozen import frozen
from gates.model import Model
from gates.structure.modes import fdeps_on
from gates.structure.plausibility import plausibility_warnings
from gates.structure.static import StaticView
from gates.system import System

TITLES = {"cut": "minimal cut sets", "path": "minimal path sets", "prime": "prime implicants"}
TITLES["sequence"] = "minimal cut sequences"
MOST_LISTED = 1_000_000
_MOST_TIED_SETS = 2000

_NEGATION_NOTES = {
    "cut": "'{}' has negation. Each cut set makes it hold while every other event works, and its probability leaves "
    "those others out. Prime implicants (kind prime) say which events must work.",
    "path": "'{}' has negation. Each path set keeps it from holding while every other event has failed, and its "
    "probability leaves those others out.",
}


@frozen()
class CutSet:
    """One set, with the chance that it is met, or None if that is no product of its events' chances.

    The `events` have all failed, or in a path set all work. A prime implicant also needs those in `working` to work.
    Where a mean was asked for, `probability` and `frequency` are means. `share` is the set's part of the sum over all
    the sets that pass the cut-offs, of the frequency if there is one. In a sum over several event trees, a set has
    its `initiator`. Where a simulation lies behind the figure that was asked for, `estimate` has it with its error.
    """

    events: tuple[str, ...]
    probability: float | None
    working: tuple[str, ...] = ()
    frequency: float | None = None
    share: float | None = None
    initiator: str | None = None
    estimate: Estimate | None = None

    @property
    def order(self) -> int:
        """The number of events in the set."""
        return len(self.events) + len(self.working)

    def __str__(self) -> str:
        events = ", ".join([*self.events, *(f"not {name}" for name in self.working)]) or "(the empty set)"
        return f"{self.initiator}: {events}" if self.initiator else events


@frozen()
class CutSets(Serializable):
    """The minimal cut sets of one top, or its sets of another `kind`.

    Attributes
    ----------
    count, by_order
        How many sets pass the cut-offs: in all, and by their number of events.
    sets
        The first of them, up to the limit that was asked for.
    figure, time, time_unit
        What the sets' numbers are, when they are taken, and the unit of times and frequencies.
    max_order, cutoff
        The cut-offs that were applied, or None.
    warnings
        What to know before the result is trusted. Each has a `code`.

    Examples
    --------
    >>> top = ft.Or("top", [ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)])
    >>> found = ft.cut_sets(ft.Model(top=top))
    >>> found.count, found.sets[0].events
    (2, ('valve',))
    """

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
    time_unit: str = ""

    @property
    def title(self) -> str:
        """How many sets there are, of what kind, and under which cut-offs."""
        limits = [f"of order {self.max_order} or less"] if self.max_order else []
        limits += [f"of {FIGURES[self.figure].label} {self.cutoff:g} or more"] if self.cutoff else []
        noun = TITLES[self.kind].removesuffix("s" if self.count == 1 else "")
        return f"{self.count:,} {noun} {' and '.join(limits)}".rstrip()

    def table(self) -> Table:
        """Return headers and rows, one row for each set that is listed."""
        figure = FIGURES[self.figure]
        rows = [
            [rank, found.frequency if figure.unit == "rate" else found.probability, found.order, str(found)]
            for rank, found in enumerate(self.sets, 1)
        ]
        if self.kind == "sequence":
            return ["rank", "order", "events"], [
                [rank, found.order, " > ".join(found.events) or str(found)] for rank, found in enumerate(self.sets, 1)
            ]
        if not any(found.estimate for found in self.sets):
            return ["rank", figure.label, "order", "events"], rows
        ends = [[found.estimate.low, found.estimate.high] if found.estimate else [None, None] for found in self.sets]
        return ["rank", figure.label, "order", "events", "low", "high"], [
            [*row, *end] for row, end in zip(rows, ends, strict=True)
        ]

    def _repr_html_(self) -> str:
        return html_table(f"{self.top}: {self.title}", self.table(), self.warnings)


@with_event_trees
@in_service
def cut_sets(
    model: Model,
    *,
    top: str | None = None,
    time: float | str | None = None,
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
    model
        The model.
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

    Returns
    -------
    CutSets
        The counts, and the first sets. If the sets can have no numbers, a warning says why.

    Raises
    ------
    AnalysisError
        If an option is wrong, the top is a dynamic gate, or a cut-off lacks the sets' numbers.
    LimitError
        If the sets do not fit in memory, or the time runs out.

    Examples
    --------
    >>> import ftree
    >>> a, b, c = (ftree.Event(name, probability=0.1) for name in "abc")
    >>> ftree.cut_sets(ftree.Model(top=ftree.Or("top", [a, ftree.And("both", [b, c])]))).by_order
    {1: 1, 2: 1}
    """
    time = given_time(model, time)
    _check(time, limit, max_order, cutoff, kind)
    top, effort = one_top(model, top), Effort(max_seconds=max_seconds)
    groups = wanted_events(model, containing)
    if kind == "sequence":
        if cutoff or figure:
            raise AnalysisError("Cut sequences have no probability, so no cut-off and no figure. Give a max_order.")
        return _sequences(model.system.restricted([top]), time, limit, max_order, max_seconds, groups)
    system, wanted, figure_notes = chosen_figure(model.system.restricted([top]), figure, LEAF_FIGURES)
    if wanted.unit == "rate" and kind != "cut":
        if figure:
            raise AnalysisError(f"{TITLES[kind].capitalize()} have no frequency. Ask for minimal cut sets.")
        wanted = FIGURES["probability"]
    system, approximations, unlike = with_shared_causes_apart(system)
    with Clock(effort, 1).limit():
        search = _Search(system, kind, wanted, groups, max_order, cutoff, limit)
        warnings = grouping_note(search.view.modules, search.names)
        if struck := [part for part in system.modes if fdeps_on(system, part)]:
            note = (
                f"An FDEP or a common cause strikes {listed(struck, 4)}. A set takes it to find each part working, "
                "though one that has already failed stays in its own mode."
            )
            warnings.append(Notice(note, "struck-modes"))
        if kind in _NEGATION_NOTES and not search.circuit.is_monotone():
            warnings.append(Notice(_NEGATION_NOTES[kind].format(top), "negation"))
        try:
            if unlike:
                raise AnalysisError(
                    f"The parts that {listed(unlike, 3)} strikes are not restored together, so it has no one number."
                )
            time, time_notes = chosen_time(system, time)
            by_order, sets, notes = search.weighed(time, effort)
            warnings += [*plausibility_warnings(system), *time_notes, *figure_notes, *notes, *approximations]
        except AnalysisError as error:
            if cutoff:
                raise AnalysisError(f"A cut-off needs the sets' probabilities. {error}") from None
            time, (by_order, sets) = None, search.unweighed()
            warnings.append(Notice(f"The sets have no probability, and are listed by order. {error}", "no-numbers"))
    sets.sort(key=lambda one: (-(one.frequency or 0), -(one.probability or 0), one.order, one.events, one.working))
    count = sum(by_order.values())
    asked = time, max_order, cutoff
    return CutSets(top, kind, count, by_order, tuple(sets), *asked, tuple(warnings), wanted.name, model.time_unit)


def smallest_orders(system: System) -> dict[str, int] | None:
    """Return the order of each event's and mode's smallest cut set, or None if the one top has a dynamic part."""
    system = with_shared_causes_apart(system)[0]
    try:
        search = _Search(system, "cut", FIGURES["probability"], [], None, None, None)
    except AnalysisError:
        return None
    return None if grouping_note(search.view.modules, search.names) else search.smallest_orders()


class _Search:
    """Finds the sets of a top's logic. Each way to list them returns their counts by order, and the first of them."""

    def __init__(
        self,
        system: System,
        kind: str,
        figure: Figure,
        groups: Sequence[frozenset[str]],
        max_order: int | None,
        cutoff: float | None,
        limit: int | None,
    ) -> None:
        self._system, self._kind, self._figure = system, kind, figure
        self._max_order, self._cutoff, self._limit = max_order, cutoff, limit
        self.view = view = logic_view(system, modes_as_leaves=True)
        refuse_if_all_dynamic(view, system.tops[0], TITLES[kind])
        self.circuit = to_circuit(
            view.gates, [view.roots[system.tops[0]]], {**_only_struck(system, view), **view.constants}, meshes=True
        )
        self.names = self.circuit.variables
        self._exclusive = exclusive_literals(view, self.names)
        if self._exclusive and kind != "cut":
            first, second = (self.names[row_of(literal)] for literal in self._exclusive[0][:2])
            raise AnalysisError(
                f"{TITLES[kind].capitalize()} are found only where the top reads one mode of each part, and here "
                f"'{first}' and '{second}' exclude each other. Ask for minimal cut sets."
            )
        self._needed = [_literals(group, self.names, view, kind) for group in groups]
        self._even_costs = [1] * (2 * len(self.names) + 2)

    def smallest_orders(self) -> dict[str, int]:
        """Return the order of the smallest set with each leaf in it."""
        sizes = self._family(self._even_costs).smallest_with_each()
        return {self.names[row_of(literal)]: size for literal, size in sizes.items()}

    def unweighed(self) -> tuple[dict[int, int], list[CutSet]]:
        """List the smallest sets, without numbers."""
        family = self._filtered(self._family(self._even_costs))
        by_order = family.count_by_order()
        return by_order, [self._named(one) for one in self._first(by_order, family.cheapest_first(self._even_costs))]

    def weighed(self, time: float, effort: Effort) -> tuple[dict[int, int], list[CutSet], Sequence[str]]:
        """List the largest sets, and also return the warnings of their numbers. Raises AnalysisError without any."""
        planner = planner_for(self._system, self._figure, time, effort, needs_data=bool(self.names))
        plan = planner.with_modes_as_leaves(planner.by_modules(self._system.tops), self.view)
        tied = owners(plan, self.view, self.names)
        if tied or (self._figure.name != "probability" and not plan.is_exact):
            return self._by_tied_events(TiedSets(planner, plan, self.view, self.names, tied, self._figure))
        readings = read(planner, plan, self.names, self._figure)
        return *self._by_products(SetValues(readings, time)), readings.warnings

    def _by_products(self, values: SetValues) -> tuple[dict[int, int], list[CutSet]]:
        cutoff = self._cutoff
        family = self._family(values.costs, min(cutoff * values.scale, 1) if cutoff else None)
        ranked: Iterable[list[int]]
        if cutoff and not values.is_product:
            # The bound that has cut the family lets smaller sets through, so they are weighed one by one.
            passing = list(itertools.takewhile(lambda one: values.value(one) >= cutoff, values.largest_first(family)))
            total, ranked = sum(map(values.value, passing)), list(filter(self._is_wanted, passing))
            by_order = dict(sorted(Counter(map(len, ranked)).items()))
        else:
            total, family = values.total(family), self._filtered(family)
            by_order, ranked = family.count_by_order(), values.largest_first(family)
        return by_order, [
            self._named(
                one,
                values.probability(one),
                values.frequency(one),
                values.value(one) / total if 0 < total < math.inf else None,
                values.estimate(one) if values.simulated else None,
            )
            for one in self._first(by_order, ranked)
        ]

    def _by_tied_events(self, tied: TiedSets) -> tuple[dict[int, int], list[CutSet], Sequence[str]]:
        """No product bounds the figure of such a set, so each is weighed, if they are few enough."""
        family, costs = self._family(self._even_costs), self._even_costs
        if not (are_few := sum(family.count_by_order().values()) <= _MOST_TIED_SETS):
            if self._cutoff or self._figure.unit == "rate" or (self._limit or math.inf) > _MOST_TIED_SETS:
                raise AnalysisError(
                    f"Their events depend on each other, so only {_MOST_TIED_SETS:,} can be weighed. Give max_order."
                )
            alone = tied.estimates([[literal] for literal in range(2, len(costs), 2)])
            family = self._filtered(family)
            costs = [cost(0), cost(1), *(cost(side) for one in alone for side in (one.high, 1 - one.low))]
            tied.warnings.append("The sets are many, so those listed were picked as if their events were independent.")
        sets = list(itertools.islice(family.cheapest_first(costs), None if are_few else self._limit))
        passing = [
            pair for pair in zip(sets, tied.estimates(sets), strict=True) if pair[1].value >= (self._cutoff or 0)
        ]
        total = math.fsum(estimate.value for _, estimate in passing) * are_few
        ranked = sorted((pair for pair in passing if self._is_wanted(pair[0])), key=lambda pair: -pair[1].value)
        by_order = dict(sorted(Counter(len(one) for one, _ in ranked).items())) if are_few else family.count_by_order()
        listing = []
        for one, estimate in ranked[: self._limit]:
            chance, rate = (None, estimate.value) if self._figure.unit == "rate" else (estimate.value, None)
            listing.append(self._named(one, chance, rate, estimate.value / total if total else None, estimate))
        return by_order, listing, tied.warnings

    def _family(self, costs: Sequence[int], cutoff: float | None = None) -> Family:
        family = find_sets(self.circuit, self._kind, costs, self._max_order, cutoff, Limits.of(None, seconds_left()))
        return family.exclusive(self._exclusive)

    def _filtered(self, family: Family) -> Family:
        for literals in self._needed:
            family = family.within([-(literal in literals) for literal in range(len(self._even_costs))], -1)
        return family

    def _is_wanted(self, literals: list[int]) -> bool:
        return not any(needed.isdisjoint(literals) for needed in self._needed)

    def _first(self, by_order: Mapping[int, int], ranked: Iterable[list[int]]) -> Iterable[list[int]]:
        _check_listable(sum(by_order.values()), self._limit)
        return itertools.islice(ranked, self._limit)

    def _named(
        self,
        literals: list[int],
        probability: float | None = None,
        frequency: float | None = None,
        share: float | None = None,
        estimate: Estimate | None = None,
    ) -> CutSet:
        failed, working = (
            tuple(sorted(self.names[row_of(one)] for one in literals if one & 1 == sign)) for sign in (0, 1)
        )
        events, working = (working, ()) if self._kind == "path" else (failed, working)
        simulated = estimate if estimate and not estimate.is_exact else None
        return CutSet(events, probability, working, frequency, share, estimate=simulated)


def _sequences(
    system: System,
    time: float | None,
    limit: int | None,
    max_order: int | None,
    max_seconds: float | None,
    needed: Sequence[frozenset[str]],
) -> CutSets:
    from ftree.analysis.contributors.cut_sequences import cut_sequences

    by_order, sequences, whole, notes = cut_sequences(
        system, max_order=max_order, containing=needed, max_seconds=max_seconds
    )
    _check_listable(count := sum(by_order.values()), limit)
    first = (CutSet(sequence, None) for sequence in itertools.islice(sequences, limit))
    sets = tuple(sorted(first, key=lambda found: (found.order, found.events)))
    notes += ["Cut sequences have no probability, so the time plays no part."] * (time is not None)
    return CutSets(system.tops[0], "sequence", count, by_order, sets, max_order=whole, warnings=tuple(notes))


def _check_listable(count: int, limit: int | None) -> None:
    if min(count, count if limit is None else limit) > MOST_LISTED:
        raise LimitError(f"There are {count:,} sets, and at most {MOST_LISTED:,} can be listed. Give a lower limit.")


def _literals(events: frozenset[str], names: Sequence[str], view: StaticView, kind: str) -> set[int]:
    """Return the literals of some events, and of the dynamic parts that hold one of them."""
    leaves = events | {root for root, part in view.modules.items() if not events.isdisjoint(part.events)}
    leaves |= {name for name, mode in view.modes.items() if mode.part in events}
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
    return {event.name: False for event in candidates if not event.has_failure_data}
