"""The cut sets of sequences, and the substitutions that rewrite cut sets."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ftree.analysis.event_trees.risk_focus import Target, with_notes
from ftree.analysis.event_trees.risk_results import weighted_sum
from ftree.analysis.questions.request import one_top
from ftree.analysis.questions.risk_targets import is_outcome
from ftree.analysis.questions.set_filter import wanted_events
from ftree.estimate import Estimate
from gates.elements.event_trees import Substitution
from gates.errors import AnalysisError, LimitError, code_of
from gates.model import Model
from gates.sequences.propositions import holds, proposition

Find = Callable[..., Any]
"""`cut_sets`, for an ordinary top."""


def cut_sets(find: Find, model: Model, *, top: str | None = None, **options: Any) -> Any:
    """Return the sets of a top event, a sequence, an end state or the total."""
    top = one_top(model, top, outcomes=True)
    options["containing"] = wanted_events(model, options.get("containing", ()))
    rewriting = [substitution for substitution in model.substitutions.values() if substitution.source]
    if rewriting and options.get("kind", "cut") == "cut":
        find = functools.partial(_rewritten, find, rewriting)
    if not is_outcome(model.system, top):
        return with_notes(find(model, top=top, **options), model)
    kind = options.get("kind", "cut")
    target = Target(model, top, None if kind == "sequence" else options.pop("figure", None))
    if kind not in ("path", "sequence"):
        return _of_sequences(find, target, **options)
    if len(target.shares) > 1:
        raise AnalysisError(f"'{top}' is a weighted sum, which has no such sets. Name one sequence of one initiator.")
    focus = target.whole()
    result = find(focus.model, top=focus.top, **options | ({"figure": target.chance} if kind == "path" else {}))
    return dataclasses.replace(result, top=top, warnings=target.worded(focus, result.warnings))


def _of_sequences(
    find: Find, target: Target, *, cutoff: float | None = None, limit: int | None = 20, **options: Any
) -> Any:
    """Return each initiator's sets, weighed. A set that is in several of its shares counts as one."""
    found: list[tuple[float | None, Any]] = []
    orders: Counter[int] = Counter()
    warnings, total, parts = list[str](), 0.0, target.apart()
    for initiator in target.selection:
        shares = [(share, focus) for share, focus in parts if share.initiator == initiator]
        weight, values = math.fsum(share.weight for share, _ in shares), dict[Any, float | None]()
        least, simulated = cutoff and (cutoff / weight if cutoff < weight else 1), dict[Any, list[Any]]()
        containing = [group for group in options["containing"] if initiator not in group]
        for share, focus in shares:
            asked = {"figure": target.chance, "cutoff": least, "limit": limit if len(shares) == 1 else None}
            result = find(focus.model, top=focus.top, **asked, **options | {"containing": containing})
            warnings += target.worded(focus, result.warnings)
            total += share.weight * next(
                (cut_set.probability / cut_set.share for cut_set in result.sets if cut_set.share), 0.0
            )
            for own_set in result.sets:
                bare = dataclasses.replace(own_set, probability=None, share=None, estimate=None)
                if own_set.estimate:
                    simulated.setdefault(bare, []).append((share.weight, own_set.estimate))
                values[bare] = own_set.probability and (values.get(bare) or 0) + share.weight * own_set.probability
        if cutoff and (len(shares) > 1 or cutoff > weight):
            total -= math.fsum(value or 0 for value in values.values() if (value or 0) < cutoff)
            values = {cut_set: value for cut_set, value in values.items() if (value or 0) >= cutoff}
        orders.update(
            result.by_order if len(shares) == 1 and (cutoff or 0) <= weight else (cut_set.order for cut_set in values)
        )
        for bare, value in values.items():
            estimate = None
            if terms := simulated.get(bare):
                exact_part = Estimate.exact(max((value or 0) - weighted_sum(terms).value, 0))
                estimate = weighted_sum([*terms, (1, exact_part)])
            found.append((value, _weighed(dataclasses.replace(bare, estimate=estimate), value, initiator, target)))
    found.sort(key=lambda row: (-(row[0] or 0), row[1].order, row[1].events, row[1].working))
    sets = [
        dataclasses.replace(cut_set, share=value / total if value is not None and total > 0 else None)
        for value, cut_set in found[:limit]
    ]
    return dataclasses.replace(
        result,
        top=target.name,
        count=orders.total(),
        by_order=dict(sorted(orders.items())),
        sets=tuple(sets),
        cutoff=cutoff,
        figure=target.figure,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _weighed(bare: Any, value: float | None, initiator: str, target: Target) -> Any:
    """Return a set whose figure has this value."""
    named = dataclasses.replace(bare, initiator=initiator if len(target.selection) > 1 else None)
    if target.figure == target.chance:
        return dataclasses.replace(named, probability=value)
    rate = target.logic.scope.evaluate(target.frequencies[initiator] or 0.0)
    return dataclasses.replace(named, probability=value / rate if value is not None and rate else None, frequency=value)


def _rewritten(
    find: Find,
    substitutions: Sequence[Substitution],
    model: Model,
    *,
    top: str,
    limit: int | None = 20,
    max_order: int | None = None,
    cutoff: float | None = None,
    containing: Sequence[frozenset[str]] = (),
    **options: Any,
) -> Any:
    """Return the sets, rewritten and made minimal again. The cut-offs come last, as a new set may be likelier."""
    if (limit or 0) < 0 or not 0 <= (cutoff or 0) <= 1 or (max_order is not None and max_order < 1):
        return find(model, top=top, limit=limit, max_order=max_order, cutoff=cutoff)  # It says what is wrong.
    notes = []
    try:
        result = find(model, top=top, limit=None, **options)
    except LimitError as error:
        if not (max_order or cutoff):
            raise LimitError(
                f"Substitutions rewrite the sets one by one, so give a cut-off or an order. {error}"
            ) from None
        result = find(model, top=top, limit=None, max_order=max_order, cutoff=cutoff, **options)
        notes.append("The sets are too many, so the cut-offs come before the substitutions as well as after them.")
    if any(code_of(warning) == "tied-events" for warning in result.warnings):
        unweighed = tuple(dataclasses.replace(one, probability=None, share=None, estimate=None) for one in result.sets)
        if cutoff:
            raise AnalysisError("Substitutions rewrite sets of independent events only, so these take no cut-off.")
        notes.append("The sets have no probability: substitutions rewrite them, and their events depend on each other.")
        result = dataclasses.replace(result, sets=unweighed, time=None)
    if result.figure != "probability":
        raise AnalysisError("Substitutions rewrite sets by their probabilities at one time. Ask for that figure.")

    @functools.cache
    def chance(name: str) -> float:
        own = find(model, top=name, time=result.time, limit=None, figure=result.figure).sets
        return next((cut_set.probability or 0.0 for cut_set in own if cut_set.events in ((name,), ())), 0.0)

    known = {frozenset(cut_set.events): cut_set for cut_set in result.sets}
    sets = []
    for events in _minimal(new for old in known if (new := _substituted(old, substitutions)) is not None):
        value = (
            None
            if result.time is None
            else math.prod(map(chance, sorted(events)))
            if events not in known
            else known[events].probability
        )
        made = dataclasses.replace(result.sets[0], events=tuple(sorted(events)), probability=value, estimate=None)
        sets.append(known.get(events, made))
    sets = [
        cut_set
        for cut_set in sets
        if cut_set.order <= (max_order or cut_set.order) and (not cutoff or cut_set.probability >= cutoff)
    ]
    total = math.fsum(cut_set.probability or 0 for cut_set in sets)
    sets = [found for found in sets if not any(group.isdisjoint(found.events) for group in containing)]
    sets.sort(key=lambda found: (-(found.probability or 0), found.order, found.events))
    return dataclasses.replace(
        result,
        count=len(sets),
        by_order=dict(sorted(Counter(cut_set.order for cut_set in sets).items())),
        sets=tuple(
            dataclasses.replace(cut_set, share=cut_set.probability / total if total else None)
            for cut_set in sets[:limit]
        ),
        max_order=max_order,
        cutoff=cutoff,
        warnings=(*result.warnings, *notes),
    )


def _substituted(events: frozenset[str], substitutions: Sequence[Substitution]) -> frozenset[str] | None:
    """Return the rewritten set, or None if it is deleted. Every hypothesis is judged on the set as it was."""
    met = [substitution for substitution in substitutions if holds(proposition(substitution.hypothesis), events)]
    if any(substitution.delete for substitution in met):
        return None
    return events.difference(*(substitution.source for substitution in met)).union(
        substitution.target for substitution in met if substitution.target
    )


def _minimal(sets: Iterable[frozenset[str]]) -> list[frozenset[str]]:
    by_first: dict[str, list[frozenset[str]]] = {}
    for events in sorted(set(sets), key=len):
        if not any(other <= events for name in ("", *events) for other in by_first.get(name, ())):
            by_first.setdefault(min(events, default=""), []).append(events)
    return [events for group in by_first.values() for events in group]
