"""The probability of a static top event that fits neither a BDD nor variable elimination."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ftree.analysis.planning.answers import Answer
from ftree.analysis.planning.leaves import Leaf
from ftree.analysis.planning.plan import Plan
from ftree.analysis.questions.figures import Figure
from ftree.deadline import seconds_left
from ftree.elimination.choice import Cheaper
from ftree.estimate import Estimate
from gates.errors import LimitError
from gates.numbers.distributions import Array
from gates.structure.static import leaves_of

_DEFAULT_SECONDS, _SECONDS_A_MODULE = 30.0, 1.0


class BoundedPlan(Plan):
    """Gives guaranteed bounds as `low` and `high`, around a sampled value, at the times of a `grid`."""

    method = logic_method = "bounds"
    is_exact = False

    def __init__(self, plan: Plan, grid: Array, seed: int) -> None:
        super().__init__(plan.system, plan.top, plan.logic, plan.leaves)
        self._grid, self._seed = grid, seed

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        return (
            *super().warnings,
            f"The BDD of '{self.top}' does not fit the budget, nor does variable elimination. Its interval is a pair "
            "of guaranteed bounds, not a 95 % interval, and its value is a sampled estimate, kept within them.",
        )

    def evaluate(self, figure: Figure, times: Array, replace: Mapping[str, Leaf] = {}) -> list[Answer]:
        if replace or figure.name not in ("probability", "unreliability"):
            raise LimitError("No exact method fits the budget, so only probabilities at single times can be bounded.")
        return [Answer(Estimate(*self._bounds[index].tolist())) for index in np.searchsorted(self._grid, times)]

    @cached_property
    def _bounds(self) -> Array:
        """A row for each time of the grid, with the fields of an Estimate."""
        from ftree.bdd.bounds import bound_probability

        names = [name for name in leaves_of(self.view, self.top) if name in self.leaves]
        holds, works = (dict(zip(names, rows, strict=True)) for rows in self.chances(self._grid, names))
        bounds = bound_probability(
            self.view.gates,
            self.root,
            holds,
            works,
            constants=self.view.constants,
            max_seconds=max(0.8 * seconds_left(), 0.1) if seconds_left() < math.inf else _DEFAULT_SECONDS,
            seed=self._seed,
            engine=Cheaper(len(self._grid), _SECONDS_A_MODULE, cores=1),
        )
        return np.column_stack([bounds.value, bounds.stderr, bounds.low, bounds.high])
