"""The commonest part of a safety system: an exponential life, one full proof test, and an exponential repair.

Its Markov chain has three states: working, failed unseen, and in repair. A test moves the second to the third. A plant
has thousands of such parts and asks each for thousands of times, so the chain's curves are written out here.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ftree.deadline import check_deadline
from ftree.exact.integrate import series_times
from ftree.exact.solution import Solution
from gates.elements.duty import SAME_TIME
from gates.elements.mechanisms import Wear
from gates.errors import LimitError
from gates.numbers.distributions import Array, Exponential, Tails
from gates.records import known
from gates.system import System

Solver = Callable[[], Solution | None]
MOST_TESTS = 10_000
"""Beyond so many, the chain skips whole cycles."""


class ProofTestedUnit(Solution):
    """The curves of one such part. Every other figure comes from `chain`, which is called only if one is asked for."""

    method, detail = "markov", "3 states, with jumps at set times"
    _keys: tuple[str, ...] = ()
    """The further keys of an event and its mechanism that it handles."""

    def __init__(self, event: Any, chain: Solver) -> None:
        (wear,), (test,) = event.mechanisms.values(), event.tests
        self._failure_rate: float = wear.life.hazard
        self._repair_rate: float = event.repair.time.hazard
        self._first, self._period, self._solve = float(test.first), float(test.period), chain
        self.period, self._in_repair = self._period, np.zeros(1)

    @classmethod
    def of(cls, system: System, chain: Solver) -> ProofTestedUnit | None:
        """Return the solution, if the system is exactly that."""
        event = system.events.get(system.tops[0])
        if event is None or event.repair is None or system.gates or len(system.events) > 1 or len(event.tests) != 1:
            return None
        if event.unhandled("mechanisms", "combine", "kind", "dormancy", "capacity", "repair", "tests", *cls._keys):
            return None
        wear, test = next(iter(event.mechanisms.values()), None), event.tests[0]
        if len(event.mechanisms) > 1 or not isinstance(wear, Wear) or wear.unhandled("life", *cls._keys):
            return None
        life, repair = wear.life, event.repair.time
        if event.repair.unhandled("time", "crew") or test.unhandled("period", "first") or not event.hides_failures:
            return None
        if not (isinstance(life, Exponential) and isinstance(repair, Exponential)):
            return None
        first, period = known(test.first), known(test.period)
        # The formulas keep their digits for a part that mostly works until its next test, and is mended sooner.
        is_usual = 0 < life.hazard * period < 1 and 2 * life.hazard < repair.hazard < 1e100
        return cls(event, chain) if is_usual and first <= period else None

    @cached_property
    def _chain(self) -> Solution:
        if (chain := self._solve()) is None:
            check_deadline()
            raise LimitError("The Markov chain of a tested part is beyond its limits. Use the method simulate.")
        return chain

    def _after(self, spans: Array) -> tuple[Array, Array, Array]:
        """Return the chances that a life has ended after each span and that it has not, and what a repair changes.

        The last is the chance to be down for a part that began the span in repair, less that for one that worked.
        """
        failure_rate, gap = self._failure_rate, self._repair_rate - self._failure_rate
        ended = -np.expm1(-failure_rate * spans)
        lasts = 1 - ended
        # The limit of 700 is there because exp is slow where it underflows.
        return ended, lasts, lasts * (self._repair_rate * np.exp(-np.minimum(gap * spans, 700)) - failure_rate) / gap

    def _found(self, tests: int) -> Array:
        """Return the chance to be in repair just after 0, 1, 2, ... tests, up to this many."""
        ended, _, kept = (float(value[0]) for value in self._after(np.array([self._period])))
        earlier = np.arange(tests)
        if kept > 0.5:
            lost = -math.expm1(-self._repair_rate * self._period) + self._failure_rate * self._overlap()
            powers = np.exp(earlier * math.log1p(-lost))
            sums = -np.expm1(earlier * math.log1p(-lost)) / lost
        else:
            powers = kept**earlier
            sums = (1 - powers) / (1 - kept)
        return np.append(0, ended * sums - powers * math.expm1(-self._failure_rate * self._first))

    def _overlap(self) -> float:
        """Return the convolution, over one period, of the survivals of the life and of the repair."""
        gap = self._repair_rate - self._failure_rate
        return -math.exp(-self._failure_rate * self._period) * math.expm1(-gap * self._period) / gap

    def probability(self, times: Array) -> Tails:
        if not times.max(initial=0.0) < MOST_TESTS * self._period:
            return self._chain.probability(times)
        tests, spans = since_last_test(self._first, self._period, times.astype(float).tobytes())
        ended, lasts, kept = self._after(spans)
        in_repair = self._in_repair
        if (most := int(tests.max(initial=0))) >= len(in_repair):
            in_repair = self._in_repair = self._found(most)
        kept *= in_repair[tests]
        return ended + kept, lasts - kept

    def frequency(self, times: Array) -> Array:
        return self._failure_rate * self.probability(times)[1]

    def hidden_frequency(self, times: Array) -> Array:
        return self.frequency(times)

    def jumps(self, end: float) -> Array:
        found = _test_times(self._first, self._period, end * (1 + SAME_TIME))
        return found[found > 0]

    def unreliability(self, times: Array) -> Tails:
        return self._chain.unreliability(times)

    def mttf(self) -> float:
        return self._chain.mttf()

    def steady_state(self) -> float | None:
        return self._chain.steady_state()

    def failures(self, times: Array) -> Array:
        return self._chain.failures(times)

    def mean_probability(self, times: Array) -> Array:
        return self._chain.mean_probability(times)

    def mean_frequency(self, times: Array) -> Array:
        return self._chain.mean_frequency(times)

    def mean_hidden_frequency(self, times: Array) -> Array:
        return self._chain.mean_hidden_frequency(times)


@lru_cache(maxsize=16)
def _test_times(first: float, period: float, end: float) -> Array:
    return series_times([(first, period)], end)


@lru_cache(maxsize=16)
def since_last_test(first: float, period: float, packed_times: bytes) -> tuple[np.ndarray, Array]:
    """Return the number of tests before each time, and the time since the last. Most parts share a few schedules."""
    times = np.frombuffer(packed_times)
    tests = np.maximum(np.ceil((times * (1 - SAME_TIME) - first) / period), 0)
    return tests.astype(np.intp), np.where(tests > 0, times - first - (tests - 1) * period, times)
