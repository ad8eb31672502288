"""The figures of a module, read from its Markov chain."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ftree.exact.markov.ctmc import Chain
from ftree.exact.markov.transient import Transient
from ftree.exact.solution import Solution, per_time
from gates.numbers.distributions import Array, Tails

FOREVER = np.array([np.inf])


class ChainSolution(Solution):
    """Every figure of a chain. Those of the first failure come from the chain stopped there."""

    def __init__(self, chain: Chain, *, method: str = "markov", detail: str = "") -> None:
        self.chain, self.method, self.detail = chain, method, detail
        self._whole = Transient(chain)

    @cached_property
    def _stopped_chain(self) -> Chain:
        return self.chain.until_failure().reduced() if self.chain.recovers else self.chain

    @cached_property
    def _stopped(self) -> Transient:
        return Transient(self._stopped_chain) if self.chain.recovers else self._whole

    def reaches(self, time: float) -> bool:
        """Return whether every figure can be had up to this time. The MTTF and the steady state need infinity."""
        return self._whole.reaches(time) and self._stopped.reaches(time)

    def probability(self, times: Array) -> Tails:
        return self._whole.at(times)[:2]

    def unreliability(self, times: Array) -> Tails:
        return self._stopped.at(times)[:2]

    def mttf(self) -> float:
        chain = self._stopped_chain
        if not chain.can_fail[chain.reachable].all():
            return np.inf
        return float(self._stopped.at(FOREVER).time_working[0])

    def failures(self, times: Array) -> Array:
        return self._whole.at(times).failures + float(self.chain.initial @ self.chain.failed)

    def mean_probability(self, times: Array) -> Array:
        return per_time(self._whole.at(times).time_failed, times, lambda at: self.probability(at)[0])

    def frequency(self, times: Array) -> Array:
        return self._whole.at(times).frequency

    def mean_frequency(self, times: Array) -> Array:
        return per_time(self._whole.at(times).failures, times, self.frequency)
