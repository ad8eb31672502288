"""The probability, mean or frequency of each set of events, and the sets in that order."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ftree.analysis.planning.readings import Readings
from ftree.bdd.family import Family, cost
from ftree.estimate import Estimate
from gates.errors import LimitError
from gates.numbers.distributions import Array

_MOST_WEIGHED = 300_000
_CELLS_AT_ONCE = 20_000_000


class SetValues:
    """Values by literal: the constant's two places, then each variable's failing and its working.

    A mean or a frequency is no product over the set's events, but `costs` give a product that bounds it from above.
    """

    def __init__(self, readings: Readings, time: float) -> None:
        rates = readings.rates
        self._weights, self.is_product = readings.weights, rates is None and len(readings.weights) == 1
        self._chances, self.simulated = _by_literal(readings.holds, readings.works), readings.simulated
        self._rates = None if rates is None else _by_literal(rates, 0 * readings.works)
        bounds, self.scale = self._chances, 1.0
        if self._rates is not None and rates is not None:
            # The product of p + rate * span holds the set's frequency times the span among its terms.
            leaving = (rates > 0) & (readings.works > 0)
            span = float((readings.works[leaving] / rates[leaving]).min(initial=1e300))
            span = min(span, time / 100 or 1e-6 * span)
            bounds, self.scale = bounds + span * self._rates, span
        self._bounds = np.minimum(bounds.max(axis=1), 1)
        self.costs = [cost(bound) for bound in self._bounds.tolist()]

    def probability(self, literals: list[int]) -> float:
        """Return the chance that the set is met, at the time or as a mean."""
        if self.is_product:
            return math.prod(sorted(self._chances[literals, 0].tolist()), start=1.0)
        return float(self._chances[literals].prod(axis=0) @ self._weights)

    def frequency(self, literals: list[int]) -> float | None:
        """Return how often the set comes to be met: each event in turn is the last to fail."""
        if self._rates is None:
            return None
        chance, rate = np.ones(len(self._weights)), np.zeros(len(self._weights))
        for literal in literals:
            chance, rate = (
                chance * self._chances[literal],
                rate * self._chances[literal] + chance * self._rates[literal],
            )
        return float(rate @ self._weights)

    def value(self, literals: list[int]) -> float:
        """Return the figure that was asked for."""
        return self.probability(literals) if self._rates is None else self.frequency(literals) or 0.0

    def estimate(self, literals: list[int]) -> Estimate:
        """Return the set's probability with the error of its simulated leaves."""
        factors = [Estimate.exact(self.probability([one for one in literals if row_of(one) not in self.simulated]))]
        for literal in (literal for literal in literals if row_of(literal) in self.simulated):
            own = self.simulated[row_of(literal)]
            factors.append(Estimate(1 - own.value, own.stderr, 1 - own.high, 1 - own.low) if literal & 1 else own)
        return product(factors)

    def total(self, family: Family) -> float:
        """Return the sum over all the sets, without listing them."""
        zdd, end = family.zdd, family.root + 1
        nodes = list(zip(zdd.item[2:end], zdd.high[2:end], zdd.low[2:end], strict=True))
        if self.is_product:
            chances, sums = self._chances[:, 0].tolist(), [0.0, 1.0]
            for item, high, low in nodes:
                sums.append(chances[item] * sums[high] + sums[low])
            return sums[family.root]
        total, step = 0.0, max(_CELLS_AT_ONCE // (end + 2), 1)
        for columns in (slice(start, start + step) for start in range(0, len(self._weights), step)):
            p, weights = self._chances[:, columns], self._weights[columns]
            chance, rate = np.zeros((2, end + 2, len(weights)))
            chance[1] = 1
            for node, (item, high, low) in enumerate(nodes, 2):
                chance[node] = p[item] * chance[high] + chance[low]
                if self._rates is not None:
                    rate[node] = p[item] * rate[high] + self._rates[item, columns] * chance[high] + rate[low]
            total += float((chance if self._rates is None else rate)[family.root] @ weights)
        return total

    def largest_first(self, family: Family) -> Iterator[list[int]]:
        """Yield the sets by falling value. One is given out once no set still to come can be larger."""
        if self.is_product:
            yield from family.cheapest_first(self.costs)
            return
        waiting: list[tuple[float, list[int]]] = []
        for count, literals in enumerate(family.cheapest_first(self.costs)):
            if count > _MOST_WEIGHED:
                raise LimitError(
                    "Too many sets are alike in size to be ranked. Give a --max-order or a higher --cutoff."
                )
            bound = math.prod(self._bounds[literals].tolist()) / self.scale
            while waiting and -waiting[0][0] >= bound:
                yield heapq.heappop(waiting)[1]
            heapq.heappush(waiting, (-self.value(literals), literals))
        yield from (literals for _, literals in sorted(waiting))


def row_of(literal: int) -> int:
    """Return the row of a literal's variable. An odd literal says that the variable works."""
    return (literal >> 1) - 1


def product(factors: Sequence[Estimate]) -> Estimate:
    """Return the product of independent estimates. Its interval is that of the products of their ends."""
    values = [factor.value for factor in factors]
    errors = (factor.stderr * math.prod(values[:index] + values[index + 1 :]) for index, factor in enumerate(factors))
    low, high = math.prod(factor.low for factor in factors), math.prod(factor.high for factor in factors)
    return Estimate(math.prod(values, start=1.0), math.hypot(*errors), low, high)


def _by_literal(failing: Array, working: Array) -> Array:
    columns = failing.shape[1]
    return np.vstack([np.zeros(columns), np.ones(columns), np.stack([failing, working], axis=1).reshape(-1, columns)])
