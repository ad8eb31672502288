"""A proof-tested part some of whose failures show at once, as IEC 61508 has it, and the modes of such a part.

Between two tests it works, has failed unseen, or is in repair, after a test or after a failure that showed. The chance
that it works is then a sum of two exponentials, and the others are convolutions of that.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, cast

import numpy as np

from ftree.exact.parts.tested import MOST_TESTS, ProofTestedUnit, Solver, since_last_test
from gates.elements.events import Event
from gates.numbers.distributions import Array, Tails


def _spread(rate: float, spans: Array) -> Array:
    """Return the integral of exp(-rate t) over each span."""
    return np.asarray(np.expm1(-rate * spans) / -rate) if rate else spans


class DiagnosedUnit(ProofTestedUnit):
    """The curves of one such part."""

    _keys = ("detected", "modes")

    def __init__(self, event: Event, chain: Solver) -> None:
        super().__init__(event, chain)
        (wear,) = event.mechanisms.values()
        shares = event.mode_shares(wear)
        shows = np.array([event.detection(wear, mode) for mode in shares])
        flows = self._failure_rate * np.array([*shares.values()]) * [1 - shows, shows]
        self._unseen_rate, self._shown_rate = totals = flows.sum(axis=1).tolist()
        by_mode = dict(zip(shares, flows.T / [total or 1 for total in totals], strict=True))
        self._mode_shares = np.reshape([by_mode.get(mode, (0, 0)) for mode in event.mode_names], (-1, 2))
        half, product = (self._failure_rate + self._repair_rate) / 2, self._unseen_rate * self._repair_rate
        self._fast = half + math.sqrt(half**2 - product)
        self._slow = product / self._fast
        self._last: tuple[bytes, Array] | None = None

    def _advanced(self, opening: Array, spans: Array) -> Array:
        """Return the chances that it works, is down by a failure that was hidden, and by one that showed.

        `opening` has them just after a test, at the start of each span.
        """
        (works, found, shown), slow, fast, repair_rate = opening, self._slow, self._fast, self._repair_rate
        # The limit of 700 is there because exp is slow where it underflows.
        lasts, unmended = np.exp(-slow * spans), np.exp(-np.minimum(repair_rate * spans, 700))
        both = lasts * _spread(fast - slow, spans)
        mending = repair_rate * (found + shown)
        weight = works * (repair_rate - slow) + mending
        worked = works * _spread(fast, spans) + weight / fast * (_spread(slow, spans) - both)
        twice = lasts * _spread(repair_rate - slow, spans) - unmended * _spread(fast - repair_rate, spans)
        return np.array(
            [
                works * np.exp(-np.minimum(fast * spans, 700)) + weight * both,
                found * unmended + self._unseen_rate * worked,
                shown * unmended + self._shown_rate * (works * both + mending * twice / (fast - slow)),
            ]
        )

    @cached_property
    def _steps(self) -> Array:
        """The chances at the first test, and then for each state after a test those at the next."""
        return self._advanced(np.eye(3)[:, [0, 0, 1, 2]], np.array([self._first, *[self._period] * 3]))

    def _states(self, times: Array) -> Array:
        packed = times.astype(float).tobytes()
        if (last := self._last) is None or last[0] != packed:
            tests, spans = since_last_test(self._first, self._period, packed)
            openings, power = self._steps[:, :1], self._steps[:, 1:]
            while openings.shape[1] < tests.max(initial=0):
                openings, power = np.hstack([openings, power @ openings]), power @ power
            openings = np.hstack([np.eye(3, 1), openings / openings.sum(axis=0)])
            last = self._last = packed, self._advanced(openings[:, tests], spans)
        return last[1]

    def probability(self, times: Array) -> Tails:
        if not times.max(initial=0.0) < MOST_TESTS * self._period:
            return self._chain.probability(times)
        works, hidden, shown = self._states(times)
        return hidden + shown, works

    def hidden_frequency(self, times: Array) -> Array:
        return np.asarray(self._unseen_rate * self.probability(times)[1])

    def mode_chances(self, times: Array) -> Array:
        """Return the chance that it works, that it has failed in no mode, and then that of each mode."""
        if not times.max(initial=0.0) < MOST_TESTS * self._period:
            return np.asarray(cast(Any, self._chain).mode_chances(times))
        states = self._states(times)
        return np.vstack([states[0], np.zeros(len(times)), self._mode_shares @ states[1:]])
