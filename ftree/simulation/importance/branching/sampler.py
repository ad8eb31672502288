"""Estimates a small figure of a maintained system from trees of histories, and tunes where they branch."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

import numpy as np

from ftree.estimate import Estimate
from ftree.simulation.importance.branching import trees, world
from ftree.simulation.importance.branching.tables import branching_world, obstacle, working_copy
from ftree.simulation.importance.branching.world import PARTS, BranchingWorld
from ftree.simulation.importance.weighted import WeightedSampler
from ftree.simulation.running.player import compiled_for
from ftree.simulation.tables.windows import window_starts
from ftree.waiting import GoesOn
from gates.errors import LimitError
from gates.numbers.distributions import Array
from gates.system import System

_SCORES = {
    "probability": world.HOLDING,
    "unreliability": world.FIRST_FAILURE,
    "mean_probability": world.DOWNTIME,
    "failures": world.FAILURES,
    "frequency": world.ONSETS,
    "mean_frequency": world.ONSETS,
    "mean_hidden_frequency": world.HIDDEN_ONSETS,
}
_CALL_WORK, _BATCH_WORK = 20_000, 400_000
_TUNING_WORK, _FEWEST_TUNING_TREES, _MOST_TUNINGS = 30_000, 8, 40
_MOST_TUNING_WORK = 1_000_000
_FEWEST_TREES = 300
_LEAST_EFFORT = 1 / 16
"""Of a stratum that seems to lead nowhere, against one that all failures pass through."""
_FIRST_TUNING_TREE = 2**56


def _kernel() -> Callable[..., int]:
    return compiled_for(trees.grow, "the simulation of rare failures", BranchingWorld, 0, 0)


def _play(
    pattern: BranchingWorld, first: int, count: int, goes_on: GoesOn, most_work: float = math.inf
) -> tuple[BranchingWorld, int]:
    """Return a world that has played these trees, and their work. Raises TimeoutError if it may not go on.

    Past `most_work` it stops, as soon as it has finished a few trees.
    """
    w, grow, work = working_copy(pattern, count), _kernel(), 0
    w.run.budget = max(_CALL_WORK * 20 // (20 + len(w.splits) + len(w.forcible)), 1)
    while True:
        work += grow(w, first, count)
        if w.run.row == count or (work > most_work and w.run.row >= _FEWEST_TUNING_TREES):
            return w, work
        if not goes_on():
            raise TimeoutError


def _batch(pattern: BranchingWorld, size: int, number: int, goes_on: GoesOn) -> Array:
    """Return the scores of a numbered batch of trees: before the window, in its halves, and in all of it."""
    scores = _play(pattern, number * size, size, goes_on)[0].arrays["scores"].reshape(size, PARTS)
    scores = np.column_stack([scores[:, 1:].sum(axis=1), scores])
    return np.array([scores.sum(axis=0), np.square(scores).sum(axis=0), scores.max(axis=0)])


class BranchingSampler(WeightedSampler):
    """Estimates any figure over time of a target at one time.

    With `since`, only what happens from then on counts, and a mean is taken over that window.
    """

    def __init__(
        self,
        system: System,
        target: str,
        at: float,
        figure: str,
        *,
        seed: int,
        workers: int | None = None,
        executor: Executor | None = None,
        since: float | None = None,
    ) -> None:
        super().__init__(f"'{target}' at {at:g}", workers, executor)
        if figure == "frequency":
            since = float(window_starts(system, np.array([at]))[0])
        window = at - (since or 0.0)
        self._is_count = _SCORES[figure] >= world.FAILURES
        self._scale = 1 / window if "frequency" in figure else at / window if figure == "mean_probability" else 1.0
        self._refusal = obstacle(system)
        if not self._refusal:
            parts = [-1.0, -1.0, at] if since is None else [since, (since + at) / 2, at]
            try:
                self._pattern = branching_world(system, target, parts, _SCORES[figure], seed)
            except LimitError as error:
                self._refusal = str(error)

    def estimate(self) -> Estimate:
        """Return the figure, with its standard error."""
        return self._mean(0, math.inf if self._is_count else 1.0)

    def parts(self) -> list[Estimate]:
        """Return the score before the window, and in each of its halves."""
        return [self._mean(1 + part, math.inf) for part in range(PARTS)]

    def _prepare(self) -> None:
        _kernel()

    def _tune(self, goes_on: GoesOn) -> None:
        """Aim at as many branches in each stratum, going one step deeper each time; then thin out the idle strata."""
        pattern = self._pattern.copy()
        pattern.tree.learning, pattern.tree.most = True, 200.0
        first, count, settled, level = _FIRST_TUNING_TREE, _FEWEST_TUNING_TREES, 0, 0.0
        flow, effort = np.zeros(len(pattern.aims)), np.ones(len(pattern.aims))
        gain, births, rounds = np.zeros((3, len(flow)))
        for _ in range(_MOST_TUNINGS):
            # Aims that rest on a few trees can be far too low, and then each tree has thousands of branches.
            w, work = _play(pattern, first, count, goes_on, _MOST_TUNING_WORK)
            first, count = first + count, int(w.run.row)
            traffic, score = w.arrays["traffic"], float(w.arrays["scores"].sum()) / count
            seen, level = traffic["flow"] / count, (level + score) / 2 if level else score
            # No stratum can add more to a probability than flows into it.
            is_settled = not (seen > np.maximum(10 * flow, 0.01 * level)).any()
            flow = np.where(flow > 0, np.maximum((flow + seen) / 2, 0.8 * seen), seen)
            gain, births, rounds = gain + traffic["gain"], births + traffic["births"], rounds + traffic["rounds"]
            # A long trunk is worth many short branches.
            effort = np.maximum(w.tree.trunk_work / count / 4 * (births + 1) / (rounds + w.tree.trunk_work / count), 1)
            pattern.attach("aims", _aims(flow / effort, level))
            pattern.tree.most = 200.0 * effort.max()
            per_tree = work / count
            settled = settled + 1 if is_settled and work > _TUNING_WORK / 2 else 0
            count = int(np.clip(_TUNING_WORK * 2**settled / per_tree, _FEWEST_TUNING_TREES, 30 * count))
            if settled > 3:
                break
        self.found_nothing = not level
        if gain.any():
            effort *= np.maximum(np.sqrt(gain / gain.max()), _LEAST_EFFORT)
        pattern.attach("aims", _aims(flow / effort, level))
        pattern.tree.learning = False
        self._size = max(int(_BATCH_WORK / per_tree), 1)
        self.first_histories = max(4 * self._size, _FEWEST_TREES)
        self._task = partial(_batch, pattern, self._size)


def _aims(weights: Array, level: float) -> Array:
    """The weight for each stratum's branches. One that was not seen is entered by force once the figure is known."""
    return np.where(weights > 0, np.maximum(weights, 0.1 * level), level or math.inf)
