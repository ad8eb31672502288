"""A bundle of like fibres under a steady load (Daniels, Proceedings of the Royal Society A 183, 1945)."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln, xlogy

from ftree.deadline import check_deadline
from ftree.exact.closed_forms.stages import survivors
from ftree.exact.solution import Solution
from gates.numbers.distributions import Array, Distribution, Tails


class Bundle(Solution):
    """Fails at time 0 if the cascade breaks `fail` fibres, and otherwise never.

    It does so exactly when, for each i up to `fail`, at least i fibres are weaker than the load that the i-th break
    takes. The strengths are counted as a Poisson process conditional on its total, which needs no subtraction.
    """

    detail = "Daniels' bundle"

    def __init__(self, fibres: int, fail: int, load: float, strength: Distribution) -> None:
        weaker, stronger = strength.tails(load / survivors(fibres, fail))
        steps = np.where(weaker < 0.5, np.diff(weaker, prepend=0.0), -np.diff(stronger, prepend=1.0))
        counts = np.arange(fibres + 1, dtype=np.float64)
        chances, holds = 1.0 * (counts == 0), 0.0
        for broken, step in enumerate(np.maximum(steps, 0)):
            check_deadline("the formula of a bundle")
            arrivals = np.trim_zeros(_poisson(counts, fibres * step), "b")
            chances = np.convolve(chances, arrivals)[: fibres + 1] if arrivals.size else 0 * chances
            holds += chances[broken] * float(_poisson(fibres - broken, fibres * stronger[broken]))
            chances[broken] = 0.0
        breaks = float(chances @ _poisson(fibres - counts, fibres * stronger[-1]))
        self._p, self._q = breaks / (breaks + holds), holds / (breaks + holds)

    def probability(self, times: Array) -> Tails:
        return np.full(len(times), self._p), np.full(len(times), self._q)

    def frequency(self, times: Array) -> Array:
        return np.zeros(len(times))


def _poisson(counts: Array | int, mean: float) -> Array:
    return np.asarray(np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1)))
