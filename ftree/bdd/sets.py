"""From a circuit to its cut sets, path sets or prime implicants, under cut-offs."""

from __future__ import annotations

from collections.abc import Sequence

from ftree.bdd.build import Limits
from ftree.bdd.circuit import Circuit
from ftree.bdd.family import Family, cost_allowed
from ftree.bdd.graph import to_graph
from ftree.bdd.minimal import sets_of


def find_sets(
    circuit: Circuit, kind: str, costs: Sequence[int], *, max_order: int | None = None, cutoff: float | None = None
) -> Family:
    """The sets of a circuit's one root. `costs` has the `cost` of each literal's probability."""
    family = sets_of(to_graph(circuit, Limits()), kind, monotone=circuit.is_monotone())
    if max_order:
        family = family.within([1] * len(costs), max_order)
    return family.within(costs, cost_allowed(cutoff)) if cutoff else family
