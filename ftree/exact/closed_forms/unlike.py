"""Independent units with unlike lives (Sharifi, Masouleh and Shafie, IMECS 2008).

The paper sums over subsets with alternating signs. Counting the failed units one unit at a time gives the same
values from positive terms alone, in n squared steps.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ftree.exact.solution import Solution
from gates.numbers.distributions import Array, Law, Tails, life_tails


class UnlikeUnits(Solution):
    """Fails when `fail` of the units have."""

    detail = "independent unlike units"

    def __init__(self, lives: Sequence[Law], fail: int) -> None:
        self._lives, self._fail = lives, fail

    def probability(self, times: Array) -> Tails:
        exactly, enough = np.zeros((self._fail, len(times))), np.zeros(len(times))
        exactly[0] = 1.0
        for life in self._lives:
            p, q = life_tails(life, times)
            enough += exactly[-1] * p
            exactly[1:] = exactly[1:] * q + exactly[:-1] * p
            exactly[0] *= q
        return enough, exactly.sum(axis=0)


def joint_states(lives: Sequence[Law], times: Array) -> Array:
    """The chance of every state: one axis per unit, with 0 for working and 1 for failed, then the axes of `times`."""
    states = np.ones(times.shape)
    for life in reversed(lives):
        p, q = life_tails(life, times)
        states = np.stack([q * states, p * states])
    return states
