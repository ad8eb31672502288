"""A finite continuous-time Markov chain whose states are marked failed or working, and its exact reductions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ftree.deadline import check_deadline
from gates.numbers.distributions import Array

Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]
Sparse = Any  # scipy.sparse carries no types

_MAX_ROUNDS = 200  # a chain that needs more is long and thin, and has little to merge


@dataclass(frozen=True, eq=False)
class Chain:
    """Transitions between distinct states, the distribution at time 0, and the states in which the top holds.

    The transitions are sorted by source and then by target. They are plain arrays, as a small chain is solved sooner
    than scipy is loaded.
    """

    sources: Indices
    targets: Indices
    rates: Array
    initial: Array
    failed: Mask

    @classmethod
    def of(cls, sources: ArrayLike, targets: ArrayLike, rates: ArrayLike, initial: Array, failed: Mask) -> Chain:
        """Build a chain from a list of transitions, adding up parallel ones and dropping those that change nothing."""
        rows, columns, values = np.asarray(sources, np.int64), np.asarray(targets, np.int64), np.asarray(rates, float)
        moves = (rows != columns) & (values > 0)
        pairs, totals = _totals(rows[moves] * len(initial) + columns[moves], values[moves])
        return cls(pairs // len(initial), pairs % len(initial), totals, initial, failed)

    @property
    def size(self) -> int:
        return len(self.initial)

    @cached_property
    def _starts(self) -> Indices:
        """Where the transitions out of each state begin, and at last their number."""
        return np.searchsorted(self.sources, np.arange(self.size + 1))

    def inflows(self, amounts: Array) -> Array:
        """Return the rate at which each state is entered, if the states hold these amounts."""
        return np.bincount(self.targets, self.rates * amounts[self.sources], self.size).astype(float)

    @cached_property
    def exits(self) -> Array:
        """The total rate out of each state."""
        return np.bincount(self.sources, self.rates, self.size).astype(float)

    @cached_property
    def failure_rates(self) -> Array:
        """The rate at which the top fails, from each state."""
        into_failure = np.bincount(self.sources, self.rates * self.failed[self.targets], self.size)
        return np.where(self.failed, 0.0, into_failure)

    @cached_property
    def recovers(self) -> bool:
        """Whether the top can stop holding."""
        return bool(np.any(self.failed[self.sources] & ~self.failed[self.targets]))

    @cached_property
    def levels(self) -> Indices | None:
        """The length of the longest path into each state, or None if the chain has a cycle."""
        starts, targets = self._starts, self.targets
        waiting = np.bincount(targets, minlength=self.size)
        levels = np.full(self.size, -1)
        front, level = np.flatnonzero(waiting == 0), 0
        while front.size:
            check_deadline("the solution of a Markov chain")
            levels[front] = level
            counts = starts[front + 1] - starts[front]
            edges = np.repeat(starts[front] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
            reached, times = np.unique(targets[edges], return_counts=True)
            waiting[reached] -= times
            front, level = reached[waiting[reached] == 0], level + 1
        return None if (levels < 0).any() else levels

    @cached_property
    def can_fail(self) -> Mask:
        """The states from which a failed state can be reached."""
        return _spread(self.targets, self.sources, self.failed)

    @cached_property
    def reachable(self) -> Mask:
        return _spread(self.sources, self.targets, self.initial > 0)

    def until_failure(self) -> Chain:
        """Return the chain stopped when the top first holds."""
        rates = np.where(self.failed[self.sources], 0.0, self.rates)
        return Chain.of(self.sources, self.targets, rates, self.initial, self.failed)

    def reduced(self) -> Chain:
        """Return the chain with states merged wherever that changes nothing about when the top holds.

        States from which the top can never change are merged outright. The rest are merged by ordinary
        lumpability (Kemeny and Snell, Finite Markov Chains, 1960, section 6.3), which is verified, not assumed.
        """
        decided = ~np.where(self.failed, _spread(self.targets, self.sources, ~self.failed), self.can_fail)
        keys = np.where(decided, -1 - self.failed, np.arange(self.size))
        chain = self._merged(np.unique(keys, return_inverse=True)[1], stopped=decided)
        blocks = chain._refined_blocks()
        return chain._merged(blocks) if chain._is_lumpable(blocks) else chain

    def _merged(self, blocks: Indices, stopped: Mask | None = None) -> Chain:
        """Return one state per block, which moves as the block's first member does."""
        first = np.unique(blocks, return_index=True)[1]
        speaks = np.zeros(self.size, bool)
        speaks[first] = True
        kept = (speaks if stopped is None else speaks & ~stopped)[self.sources]
        initial = np.bincount(blocks, self.initial, len(first)).astype(float)
        sources, targets = blocks[self.sources[kept]], blocks[self.targets[kept]]
        return Chain.of(sources, targets, self.rates[kept], initial, self.failed[first])

    def _refined_blocks(self) -> Indices:
        """Split states by a hash of their rates into the other blocks until no block splits."""
        blocks = np.unique(self.failed, return_inverse=True)[1]
        weights = _scramble(self.rates.view(np.uint64)) | np.uint64(1)
        starts, targets = self._starts, self.targets
        for _ in range(_MAX_ROUNDS):
            check_deadline("the solution of a Markov chain")
            codes = _scramble(blocks.astype(np.uint64) + np.uint64(1))
            terms = np.where(blocks[targets] == blocks[self.sources], np.uint64(0), codes[targets] * weights)
            totals = np.concatenate([np.zeros(1, np.uint64), np.cumsum(terms, dtype=np.uint64)])
            refined = np.unique(totals[starts[1:]] - totals[starts[:-1]] + codes, return_inverse=True)[1]
            if refined.max() <= blocks.max():
                return blocks
            blocks = refined
        return np.arange(self.size)

    def _is_lumpable(self, blocks: Indices) -> bool:
        """Return whether each state has the same rate into every other block as its own block's first member."""
        leaves = blocks[self.targets] != blocks[self.sources]
        pairs, into = _totals(self.sources[leaves] * self.size + blocks[self.targets[leaves]], self.rates[leaves])
        states, entered = np.divmod(pairs, self.size)
        speaker, counts = np.unique(blocks, return_index=True)[1][blocks], np.bincount(states, minlength=self.size)
        if not (np.array_equal(self.failed, self.failed[speaker]) and np.array_equal(counts, counts[speaker])):
            return False
        firsts = np.cumsum(counts) - counts
        twins = np.arange(len(pairs)) + (firsts[speaker] - firsts)[states]
        return bool(np.array_equal(entered, entered[twins]) and np.all(abs(into - into[twins]) <= 1e-13 * into))


def _totals(keys: Indices, values: Array) -> tuple[Indices, Array]:
    """Return the distinct keys in rising order, and the sum of the values of each."""
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    is_first = np.diff(keys, prepend=-1) > 0
    return keys[is_first], np.bincount(np.cumsum(is_first) - 1, values[order]).astype(float)


def _spread(tails: Indices, heads: Indices, marked: Mask) -> Mask:
    """Return the marked states, and every state that they lead to along links from `tails` to `heads`."""
    marked = marked.copy()
    while (followed := marked[tails]).any():
        check_deadline("the solution of a Markov chain")
        marked[heads[followed]] = True
        still_open = ~marked[heads]
        tails, heads = tails[still_open], heads[still_open]
    return marked


def _scramble(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Return the SplitMix64 finaliser (Steele, Lea and Flood, 2014)."""
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))
