"""The figures of many variants of one plan, each of which replaces a few of its leaves.

The top's probability is linear in each leaf's, with the Birnbaum importance as its slope. So one pass gives every
variant that replaces one leaf.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ftree.analysis.planning.plan import Plan
from ftree.analysis.studies.common_draws import CELL_EDGES, COLUMNS, StudyLeaf
from ftree.analysis.studies.measure import Measure
from ftree.analysis.studies.variants import RATES
from ftree.deadline import check_deadline
from gates.numbers.distributions import Array

Replacement = Mapping[str, StudyLeaf]
"""The leaves that a variant puts in the place of the plan's own, by name."""

_BLURRED_BELOW = 1e-5
"""A figure under this share of the top's own has lost too many digits to be found by a subtraction."""
_CELLS_AT_ONCE = 2_000_000


class ReplacedLeaves:
    """Evaluates the `variants` of a plan together. The first is the plan as it is, with the `modules` among its leaves.

    With `paired`, a leaf that was simulated on the common draws counts with those, even if it has a better figure.
    """

    def __init__(
        self, plan: Plan, modules: Replacement, variants: Sequence[Replacement], measure: Measure, *, paired: bool
    ) -> None:
        self._plan, self._modules, self._variants, self._measure = plan, modules, variants, measure
        leaves = [*modules.values(), *(leaf for variant in variants for leaf in variant.values())]
        self._simulated = {
            leaf: leaf.columns(paired, number, measure)
            for number, leaf in enumerate(leaves)
            if not leaf.solution or (paired and leaf.groups is not None)
        }
        self._new = dict.fromkeys(leaves[len(modules) :])
        self._is_life, self._is_hidden = measure.name == "mttf", measure.name == "mean_hidden_frequency"

    def figures(self) -> tuple[Array, Array]:
        """Return each variant's figure and its change from the first, as one exact column or as the COLUMNS."""
        count = len(self._variants)
        if self._plan.whole:
            top, base = self._plan.top, self._modules[self._plan.top]
            values = np.array([self._simulated[variant.get(top, base)][:, 0] for variant in self._variants])
            return values, _differences(values)
        if self._simulated and not self._is_life:
            found = self._curves(np.array([self._measure.time]), COLUMNS)
        else:
            tolerance, floor = (1e-5, 1.0) if self._simulated else (1e-10, 1e-4)
            found = self._measure.of_curves(self._curves, self._jumps, tolerance=tolerance, floor=floor)[:, None]
            found = found + self._life_errors(found[:count, 0]) if self._simulated else found
        values, changes = found[:count], found[count:]
        return values, np.where(np.isinf(values) | np.isinf(values[0]), _differences(values), changes)

    def _jumps(self, end: float) -> Array:
        changed = [leaf.solution.jumps(end) for leaf in self._new if leaf.solution]
        return np.concatenate([self._plan.jumps(end), *changed, self._steps[self._steps < end]])

    @functools.cached_property
    def _steps(self) -> Array:
        """The times at which the simulated lives rise by enough to matter."""
        shares = (columns[0] for columns in self._simulated.values())
        steps = (CELL_EDGES[1:][(np.diff(share) > 0) & (share[1:] > 1e-3 * share[-1])] for share in shares)
        return np.concatenate([np.empty(0), *steps])

    def _life_errors(self, lives: Array) -> Array:
        """Return how far each of the COLUMNS of each life and change is from the first. A midpoint rule will do."""
        scales = lives[(lives > 0) & (lives < np.inf)]
        doubling = CELL_EDGES[1::16]
        spanned = (doubling > 1e-4 * scales.min(initial=np.inf)) & (doubling < 1e4 * scales.max(initial=0))
        edges = np.unique(np.concatenate([[0], doubling[spanned], self._steps]))
        middles, widths, rough = (edges[:-1] + edges[1:]) / 2, np.diff(edges), np.zeros((2 * len(lives), COLUMNS))
        step = max(_CELLS_AT_ONCE // rough.size, 1)
        for some in (slice(start, start + step) for start in range(0, len(middles), step)):
            rough += self._curves(middles[some], COLUMNS).reshape(*rough.shape, -1) @ widths[some]
        errors = rough - rough[:, :1]
        return np.where(np.abs(errors) > 1e-13 * scales[:1].sum(), errors, 0)

    def _states(self, leaf: StudyLeaf, times: Array, columns: int) -> Array:
        """Return a leaf's chances to hold and not to, and for a frequency its rate, at each time of each column."""
        if leaf in self._simulated:
            cells = np.searchsorted(CELL_EDGES, times, side="right") - 1 if self._is_life else [0]
            holds = self._simulated[leaf][:columns, cells].ravel()
            return np.array([holds, 1 - holds])
        assert leaf.solution
        check_deadline()
        states = list(leaf.solution.probability(times))
        if self._measure.name in RATES:
            states.append((leaf.solution.hidden_frequency if self._is_hidden else leaf.solution.frequency)(times))
        return np.tile(states, columns)

    def _curves(self, times: Array, columns: int = 1) -> Array:
        """Return what is to be integrated: a row for each variant, and then one for the change in each."""
        plan, variants, is_rate = self._plan, self._variants, self._measure.name in RATES
        place = {name: row for row, name in enumerate(plan.variables)}
        leaves = np.tile(
            [*plan.chances(times), *([plan.rates(times, hidden=self._is_hidden)] if is_rate else [])], columns
        )
        for name, module in self._modules.items():
            if module in self._simulated:
                leaves[:, place[name]] = self._states(module, times, columns)
        states = {leaf: self._states(leaf, times, columns) for leaf in self._new}
        base = self._top(leaves)
        changes = np.zeros((len(variants), len(base)))
        single = [number for number, variant in enumerate(variants) if len(variant) == 1 and not is_rate]
        if single:
            names, replacing = zip(*(item for number in single for item in variants[number].items()), strict=True)
            rows = [place[name] for name in names]
            new, old = np.stack([states[leaf] for leaf in replacing], 1), leaves[:, rows]
            rise = np.where(old[0] < 0.5, new[0] - old[0], old[1] - new[1])
            changes[single] = plan.slopes(*leaves)[rows] * (-rise if self._is_life else rise)
        values = base + changes
        afresh = np.zeros(values.shape, bool)
        afresh[single] = values[single] < _BLURRED_BELOW * base
        if len(times) > 1 and afresh.sum() > 16 * len(base):
            # Many variants that lose all of a curve, as under a wide OR. What subtraction leaves of it is rounding.
            values[afresh & (values < 1e-12 * base)], afresh[:] = 0, False
        several = [number for number, variant in enumerate(variants) if len(variant) > (not is_rate)]
        afresh[several] = True
        self._fill(
            values, afresh, leaves, lambda n: [(place[name], states[leaf]) for name, leaf in variants[n].items()]
        )
        changes[several] = values[several] - base
        return np.vstack([values, changes])

    def _fill(
        self,
        values: Array,
        chosen: NDArray[np.bool_],
        leaves: Array,
        replaced: Callable[[int], list[tuple[int, Array]]],
    ) -> None:
        """Fill the chosen cells by passes of their own. `replaced` gives a variant's new states, each with its row."""
        numbers, columns = np.nonzero(chosen)
        step = max(_CELLS_AT_ONCE // max(leaves.shape[1], 1), 1)
        for start in range(0, len(numbers), step):
            check_deadline("the sensitivity study")
            some, at = numbers[start : start + step], columns[start : start + step]
            changed = leaves.take(at, axis=2)
            for number, first, count in zip(*np.unique(some, return_index=True, return_counts=True), strict=True):
                for row, states in replaced(number):
                    changed[:, row, first : first + count] = states[:, at[first : first + count]]
            values[some, at] = self._top(changed)

    def _top(self, leaves: Array) -> Array:
        """Return the top's probability, its survival or its frequency."""
        return self._plan.join(*leaves)[self._is_life] if len(leaves) == 2 else self._plan.join_rates(*leaves)


def _differences(values: Array) -> Array:
    """Return each row less the first, with 0 between two infinite lives."""
    with np.errstate(invalid="ignore"):
        return np.where(values == values[0], 0, values - values[0])
