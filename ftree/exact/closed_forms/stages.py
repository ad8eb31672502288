"""Like units that share a load, under the tampered failure rate.

On the clock of the baseline's cumulative hazard every life is exponential, so the time to the system's failure is a
sum of exponential stages (Yang, Zeng and Guo, Mathematical Problems in Engineering, 2015, section 2). The paper's
equation 6 sums terms of alternating sign; the stages are solved here as a chain, which subtracts nothing and needs no
special case for equal or nearly equal rates.
"""

from __future__ import annotations

import math

import numpy as np

from ftree.exact.lives import cumulative_hazard, hazard_rate, life_breakpoints, product
from ftree.exact.markov.ctmc import Chain
from ftree.exact.markov.transient import Transient
from ftree.exact.memoryless import UNIT_RATE
from ftree.exact.solution import Solution
from gates.numbers.distributions import Array, Distribution, Exponential, Tails


class StagedLife(Solution):
    """A life that passes through stages, each ending at its rate times the hazard of the `baseline`."""

    detail = "tampered failure rate"

    def __init__(self, rates: Array, baseline: Distribution = UNIT_RATE) -> None:
        self._rates, self._baseline = rates, baseline
        states = np.arange(len(rates) + 1)
        self._stages = Transient(Chain.of(states[:-1], states[1:], rates, 1.0 * (states == 0), states == len(rates)))

    def probability(self, times: Array) -> Tails:
        return self._stages.at(cumulative_hazard(self._baseline, times))[:2]

    def frequency(self, times: Array) -> Array:
        pace = self._stages.at(cumulative_hazard(self._baseline, times)).frequency
        return product(pace, hazard_rate(self._baseline, times))

    def jumps(self, end: float) -> Array:
        return np.array([age for age in life_breakpoints(self._baseline) if age <= end], float)

    def mttf(self) -> float:
        if not self._rates.all():
            return math.inf
        if isinstance(self._baseline, Exponential):
            return float(np.sum(1 / self._rates) * self._baseline.expectation())
        return super().mttf()


def survivors(units: int, fail: int) -> Array:
    """Return how many units work in each stage before the one in which `fail` have failed."""
    return np.arange(units, units - fail, -1.0)
