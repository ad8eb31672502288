"""A simulation that keeps its histories in groups, and can play a second system on the same draws.

Any weighted sum of the tallies, over times or over the two systems, is worked out for each group, and the spread of
the groups gives its error: the method of batch means.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ftree.estimate import Z95
from ftree.simulation.kernel.memory import dtype_of
from ftree.simulation.kernel.record import SHARE_UNIT
from ftree.simulation.kernel.world import Cell, World
from ftree.simulation.running.player import Batch, Order, kernel, play_order
from ftree.simulation.running.sampler import Sampler
from ftree.waiting import GoesOn
from gates.numbers.distributions import Array
from gates.system import System

GROUPS = 32
UNSEEN = -math.log(0.025)
"""So many histories of a kind may be due, and yet none be seen."""
_LOW_BITS = 31
_FIELDS = dtype_of(Cell).names or ()


class GroupSums:
    """The tallies of one target by group. Each is high * 2^31 + low, so that it does not depend on the workers."""

    def __init__(self, times: Array, *, followed: bool) -> None:
        self._times, self._followed = times, followed
        self._high, self._low = np.zeros((2, GROUPS, len(times) * len(_FIELDS)), np.int64)

    def add(self, group: int, batch: Batch) -> None:
        """Add some histories to a group."""
        for places, values in batch.sums:
            cells = np.searchsorted(places, self._low.shape[1])  # the other tallies come after the cells
            self._high[group, places[:cells]] += values[:cells] >> _LOW_BITS
            self._low[group, places[:cells]] += values[:cells] & (1 << _LOW_BITS) - 1

    def _field(self, name: str) -> Array:
        columns = slice(_FIELDS.index(name), None, len(_FIELDS))
        return np.asarray(self._high[:, columns] * 2.0**_LOW_BITS + self._low[:, columns])

    def totals(self, name: str) -> Array:
        """Return a sum over each group's histories, at or up to each time, as an array (groups, times).

        That is "holding", "firsts", "failures", "onsets" (the failures after 0), "hidden" or "downtime".
        """
        if name == "firsts" or (name in ("holding", "failures") and not self._followed):
            return self._field("firsts").cumsum(axis=1)
        if name != "downtime":
            return self._field(name) if self._followed else self._field(name).cumsum(axis=1)
        downtime = self._field("share") / SHARE_UNIT * self._times
        if self._followed:
            return np.asarray(downtime)
        # A lasting failure is tallied only at the first time after it.
        earlier = self.totals("firsts") - self._field("firsts")
        return np.asarray((downtime + earlier * np.diff(self._times, prepend=0)).cumsum(axis=1))


class Spread(NamedTuple):
    """The standard error of a mean over histories, and half the width of its 95 % interval."""

    stderr: Array
    half: Array


def spread_of(totals: Array, counts: Array, size: Array | float, *, is_count: bool = False) -> Spread:
    """Return the error of the mean of a signed quantity, from its sums (groups, columns) over so many histories.

    A quantity that is 0 in most histories shows too little of its spread. So the interval allows for as many as may
    be unseen, each as large as those that were seen or, while those are few, of the given `size`. For counts that
    `size` always holds.
    """
    histories, freedom = counts.sum(), np.count_nonzero(counts) - 1
    if freedom < 1:
        return Spread(*np.full((2, totals.shape[1]), np.inf))
    scatter = np.square(totals - np.outer(counts, totals.sum(axis=0) / histories)).sum(axis=0)
    stderr = np.sqrt(scatter / (histories**2 - counts @ counts))
    seen = (np.abs(totals) > 1e-6 * np.asarray(size)).sum(axis=0)
    typical = scatter / np.maximum(np.abs(totals).sum(axis=0), 1e-300)
    unseen = UNSEEN / histories * (size if is_count else np.maximum(typical, size * 0.5**seen))
    student = Z95 + 2.4 / freedom + 3 / freedom**2 + 6 / freedom**4  # within 6 % of Student's 97.5 % point
    return Spread(stderr, np.hypot(student * stderr, unseen))


def _play(patterns: list[World], order: Order, goes_on: GoesOn) -> list[Batch]:
    """Return a batch of each system, all of the same histories."""
    first = play_order(patterns[0], order, goes_on)
    same = dataclasses.replace(order, count=first.count, stories=False)
    others = [play_order(pattern, same, lambda: True) for pattern in patterns[1:]]
    first.seconds += sum(batch.seconds for batch in others)
    return [first, *others]


class GroupedSampler(Sampler):
    """A sampler of one top, whose `sums` are also kept by group. `counts` has the histories of each group.

    It takes over the tables of a `plain` sampler that has not run. With a `twin`, that system's top is played on the
    same draws, those of the same `seed`, into `twin_sums`.
    """

    def __init__(self, plain: Sampler, twin: System | None, seed: int) -> None:
        assert not plain.histories
        vars(self).update(vars(plain))
        samplers = [self, *([Sampler(twin, twin.tops, self.times, seed=seed)] if twin else [])]
        self._patterns = [sampler.layout.world for sampler in samplers]
        self._sums = [GroupSums(self.times, followed=bool(sampler.layout.followed)) for sampler in samplers]
        self.sums, self.twin_sums, self.counts = self._sums[0], self._sums[-1], np.zeros(GROUPS)
        self._round_from, self._group_size = 0, 1

    def extend(self, histories: int, **options: Any) -> None:
        """Simulate more histories, as `Sampler.extend` does. Each group gets an equal run of them."""
        self._round_from, self._group_size = self.histories, max(-(-histories // GROUPS), 1)
        super().extend(histories, **options)

    def compile(self) -> float:
        """Have the kernels ready if the histories will run on this machine. Returns the seconds that it took."""
        seconds = super().compile()
        if self._executor is None:
            kernel(self._patterns[-1])
        return seconds

    def note_windowed(self) -> None:
        """Have the warnings say that the frequency at a time is a mean over a span."""
        self._windowed.update(self._targets)

    def _orders(self, goal: int, width: int) -> Iterator[Callable[[GoesOn], Any]]:
        first = self.histories
        while first < goal:
            count = min(
                self._order_size, goal - first, self._group_size - (first - self._round_from) % self._group_size
            )
            stories = self.details and self._tally.story_histories is None
            yield partial(_play, self._patterns, Order(first, count, self._tally.impatient, stories))
            first += count

    def _add_batches(self, batches: Iterator[Any], report: Callable[[int], None]) -> bool:
        def grouped() -> Iterator[Batch]:
            for played in batches:
                group = (played[0].order.first - self._round_from) // self._group_size
                for sums, batch in zip(self._sums, played, strict=True):
                    sums.add(group, batch)
                self.counts[group] += played[0].count
                yield played[0]

        return super()._add_batches(grouped(), report)
