"""What the samplers of rare events share: tuning first, then numbered batches of weighted histories."""

from __future__ import annotations

import contextlib
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

import numpy as np

from ftree.estimate import Estimate
from ftree.simulation.running.player import LONGEST_REMOTE_SECONDS
from ftree.waiting import GoesOn, ordered_results, width_of
from gates.errors import Notice
from gates.numbers.distributions import Array

_FEWEST_EFFECTIVE = 200

Report = Callable[[int], None]
Task = Callable[[int, GoesOn], Array]
"""Gives a numbered batch's sums, sums of squares and largest scores. It raises TimeoutError if it may not go on."""


class WeightedSampler(ABC):
    """Estimates one small figure. It tunes itself, and says when it cannot be trusted.

    The first call of `extend` tunes. Those histories are not used for the estimate, which is therefore unbiased.
    Batches are fixed and numbered, so the result is the same on any workers.
    """

    first_histories = 1
    """How many to begin with, once it is tuned."""

    def __init__(self, name: str, workers: int | None, executor: Executor | None) -> None:
        self.name, self.histories, self.found_nothing, self.compile_seconds = name, 0, False, 0.0
        self._executor, self._width = executor, workers or width_of(executor)
        self._sums, self._scale = np.zeros((3, 1)), 1.0
        self._task: Task | None = None
        self._batches = self._size = 0
        self._refusal: str | None = None

    @abstractmethod
    def _prepare(self) -> None:
        """Compile, which must not count as time spent."""

    @abstractmethod
    def _tune(self, goes_on: GoesOn) -> None:
        """Set the task and its size, or note that nothing was found. It may raise TimeoutError if it may not go on."""

    @abstractmethod
    def estimate(self) -> Estimate:
        """Return the figure, with its standard error."""

    @property
    def gave_up(self) -> bool:
        """Whether the model does not suit the method, or tuning found no failure."""
        return self.found_nothing or self._refusal is not None

    @property
    def is_settled(self) -> bool:
        """Whether more histories cannot help."""
        return self.gave_up

    @property
    def usable(self) -> bool:
        """Whether there is an estimate."""
        return bool(self._sums[1, 0]) and self.histories > 1

    @property
    def effective_samples(self) -> float:
        """How many equally weighted failures the estimate is worth."""
        return float(self._sums[0, 0] ** 2 / self._sums[1, 0]) if self.usable else 0.0

    def _mean(self, column: int, most: float) -> Estimate:
        mean, square = self._sums[:2, column] / self.histories
        # Histories that were all alike do not prove that there are no others.
        stderr = math.sqrt(max(square - mean**2, 0) / (self.histories - 1)) or mean / self.histories
        return Estimate.normal(mean * self._scale, stderr * self._scale, most=most)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why the method was not used, or why its estimate is in doubt."""
        if self._refusal and not self.found_nothing:
            return (f"Importance sampling cannot take {self.name}, as {self._refusal}. Plain sampling was used.",)
        if self.usable and (self.effective_samples < _FEWEST_EFFECTIVE or self._sums[2, 0] > 0.02 * self._sums[0, 0]):
            doubt = (
                f"Do not trust the estimate for {self.name} or its interval: a few histories carry much of its weight "
                f"(effective sample size {self.effective_samples:,.0f}). Allow more time, or ask for more precision."
            )
            return (Notice(doubt, "untrusted"),)
        return ()

    def extend(self, histories: int, *, deadline: float | None = None, progress: Report | None = None) -> None:
        """Play at least that many more histories, or fewer if `time.monotonic` passes the deadline.

        The first call plays `first_histories` at least.
        """
        if self.gave_up:
            return
        began, report = time.monotonic(), progress or (lambda _: None)
        self._prepare()
        self.compile_seconds += (waited := time.monotonic() - began)
        end = (deadline or math.inf) + waited

        def goes_on() -> bool:
            report(0)
            return time.monotonic() < end

        with contextlib.suppress(TimeoutError):
            if self._task is None:
                self._tune(goes_on)
            if self._task and not self.gave_up:
                count = math.ceil(max(histories, self.first_histories - self.histories) / self._size)
                tasks = (partial(self._task, number) for number in range(self._batches, self._batches + count))
                batches = ordered_results(
                    tasks,
                    self._executor,
                    self._width,
                    deadline=end,
                    remote_seconds=LONGEST_REMOTE_SECONDS,
                    while_waiting=goes_on,
                )
                with contextlib.closing(batches):
                    for sums in batches:
                        self._add(sums)
                        report(self._size)

    def _add(self, sums: Array) -> None:
        self._sums = np.vstack([self._sums[:2] + sums[:2], np.maximum(self._sums[2], sums[2])])
        self._batches, self.histories = self._batches + 1, self.histories + self._size
