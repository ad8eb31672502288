"""What has been counted over the histories so far. Sums are exact, so they do not depend on how the work was split."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from ftree.simulation.kernel.memory import dtype_of
from ftree.simulation.kernel.record import STORY_WIDTH
from ftree.simulation.kernel.world import World
from ftree.simulation.running.player import Batch, Integers, tally_shapes
from gates.numbers.distributions import Array

MOST_STORIES = 100_000
"""Failure sequences are counted over the histories that hold the first so many failures."""
_LOW_BITS = 31


def _nothing() -> Integers:
    return np.zeros(0, np.int64)


@dataclass(frozen=True)
class Tally:
    """The sums that are not 0, each as high * 2^31 + low, and the first failure sequences."""

    histories: int = 0
    impatient: bool = False
    places: Integers = field(default_factory=_nothing)
    high: Integers = field(default_factory=_nothing)
    low: Integers = field(default_factory=_nothing)
    stories: Integers = field(default_factory=lambda: np.zeros((0, STORY_WIDTH), np.int64))
    story_histories: int | None = None

    def plus(self, batch: Batch) -> Tally:
        """Return this tally with the next histories added."""
        parts = [self.places, *(places for places, _ in batch.sums)]
        merged = np.sort(np.concatenate(parts), kind="stable")
        places = merged[np.diff(merged, prepend=-1) != 0]
        high, low = np.zeros((2, len(places)), np.int64)
        rows = np.searchsorted(places, self.places)
        high[rows], low[rows] = self.high, self.low
        for where, values in batch.sums:
            rows = np.searchsorted(places, where)
            low[rows] += values
            high += low >> _LOW_BITS
            low &= (1 << _LOW_BITS) - 1
        summed = dataclasses.replace(
            self, histories=self.histories + batch.count, impatient=batch.impatient, places=places, high=high, low=low
        )
        return summed._with_stories(batch) if self.story_histories is None and any(map(len, batch.stories)) else summed

    def _with_stories(self, batch: Batch) -> Tally:
        stories = np.concatenate([self.stories, *batch.stories])
        if len(stories) <= MOST_STORIES:
            return dataclasses.replace(self, stories=stories)
        histories = int(stories[MOST_STORIES, 0])
        return dataclasses.replace(self, stories=stories[stories[:, 0] < histories], story_histories=histories)

    def read(self, w: World, name: str, target: int) -> Array:
        """Return one target's part of a tally, with a row for each of the tally's fields."""
        start = 0
        for other, (row, rows) in tally_shapes(w).items():
            width = dtype_of(row).itemsize // 8
            if other == name:
                break
            start += len(w.targets) * rows * width
        start += target * rows * width
        within = slice(*np.searchsorted(self.places, [start, start + rows * width]))
        sums = np.zeros(rows * width)
        sums[self.places[within] - start] = self.high[within] * 2.0**_LOW_BITS + self.low[within]
        return sums.reshape(rows, width).T
