"""From a circuit to its cut sets, path sets or prime implicants, under cut-offs."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

from ftree.bdd.build import Limits, TooLargeError
from ftree.bdd.circuit import Circuit
from ftree.bdd.family import Family, cost_allowed
from ftree.bdd.graph import to_graph
from ftree.bdd.minimal import sets_of
from ftree.bdd.simplify import simplify
from ftree.bdd.truncated import truncated_cut_sets

# The nodes of the BDD, the entries for its sets, and the entries for the way without it. None is all there may be.
_TURNS = (600_000, 1_000_000, 2_500_000), (None, 4_000_000, None)
_COST_STEPS = 40


def find_sets(
    circuit: Circuit, kind: str, costs: Sequence[int], max_order: int | None, cutoff: float | None, limits: Limits
) -> Family:
    """The sets of a circuit's one root. `costs` has the `cost` of each literal's probability."""
    monotone = circuit.is_monotone()
    can_truncate = kind == "cut" or (monotone and kind == "prime")
    is_cut_off = can_truncate and (max_order or cutoff)
    family = _with_cut_off(circuit, costs, max_order, cutoff, limits) if is_cut_off else None
    try:
        family = family or sets_of(to_graph(circuit, limits), kind, limits, monotone=monotone)
    except TooLargeError as error:
        mend = "Give a tighter --max-order or --cutoff, or choose" if can_truncate else "Choose"
        raise TooLargeError(f"{error} {mend} a lower gate as the top (--top).") from None
    family.zdd.limits = limits
    if max_order:
        family = family.within([1] * len(costs), max_order)
    return family.within(costs, cost_allowed(cutoff)) if cutoff else family


def _with_cut_off(
    circuit: Circuit, costs: Sequence[int], max_order: int | None, cutoff: float | None, limits: Limits
) -> Family | None:
    """At least the cut sets within the cut-offs. The ways with and without a BDD take turns, as either may be hard."""
    choices = [([1] * len(costs), max_order)] if max_order else []
    if cutoff:
        # Costs are rounded down to a few steps, so that results can be reused, and no set is lost.
        allowed = cost_allowed(cutoff)
        choices.append(
            ([min(literal_cost * _COST_STEPS // allowed, _COST_STEPS + 1) for literal_cost in costs], _COST_STEPS)
        )
    tighter = min(choices, key=lambda choice: choice[1] / (1 + sum(choice[0][2::2])))
    simple, monotone = simplify(circuit.without_meshes()), circuit.is_monotone()
    for nodes, entries, entries_without in _TURNS:
        with contextlib.suppress(TooLargeError):
            turn = limits._replace(nodes=nodes or limits.nodes, entries=entries)
            return sets_of(to_graph(circuit, turn), "cut", turn, monotone=monotone)
        with contextlib.suppress(TooLargeError):
            return truncated_cut_sets(simple, *tighter, limits._replace(entries=entries_without or limits.entries))
    return None
