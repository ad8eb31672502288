"""State probabilities of a Markov chain over time, with relative precision in both tails.

Time is covered in epochs of uniformisation (Jensen, 1953), which only adds and multiplies positive numbers. Its cost
grows with the largest rate times the time, so a method whose cost grows with the logarithm takes over for long
times: squaring for a small chain, implicit steps for a large one without cycles, and for a large one with cycles
the single exponential that is left once it has mixed.

A vector here holds the state probabilities followed by the integrals named in `Figures`.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ftree.deadline import check_deadline
from ftree.exact.markov.ctmc import Chain, Sparse
from ftree.exact.markov.squaring import Squaring
from gates.errors import LimitError
from gates.numbers.distributions import Array

_INTEGRALS = 3
_SMALL_STATES = 150  # squaring is the cheapest method up to this size
_DENSE_STATES = 900  # and affordable up to this one
_CHEAP_JUMPS = 3000
_MAX_WORK = 4e9  # transitions visited by uniformisation
_STEP_OVERHEAD = 10_000  # what one step costs before any transition, in the same unit
_NEGLIGIBLE = 1e-290


class Figures(NamedTuple):
    """What the chain says about its top, one entry per time."""

    failed: Array
    working: Array
    frequency: Array
    time_failed: Array
    time_working: Array
    failures: Array


class Tail(Protocol):
    def figures(self, spans: Array) -> Array:
        """Return one row of figures for each span of time since the method took over."""


class _Epoch(NamedTuple):
    start: float
    end: float
    readings: Array  # the figures after 0, 1, 2, ... jumps from the start


class Transient:
    """Solves one chain for any times, keeping its work from one call to the next."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._pace = 1.02 * float(chain.exits.max()) or 1.0
        self._vector = np.concatenate([chain.initial, np.zeros(_INTEGRALS)])
        self._epochs: list[_Epoch] = []
        self._reached = 0.0
        self._tail: Tail | None = None
        gains = np.column_stack([chain.failed, ~chain.failed, chain.failure_rates])
        self._flows = _flows(chain, gains)
        self._exits = np.concatenate([chain.exits, np.zeros(_INTEGRALS)])
        self._readout = np.zeros((len(self._vector), len(Figures._fields)))
        self._readout[: chain.size, :_INTEGRALS] = gains
        self._readout[chain.size :, _INTEGRALS:] = np.eye(_INTEGRALS)

    def at(self, times: Array) -> Figures:
        """Return the figures at each of the times, which may be in any order and include 0 and infinity.

        Raises
        ------
        LimitError
            If the chain is large, has cycles, and mixes too slowly for the times asked.
        """
        rows = np.empty((len(times), len(Figures._fields)))
        wanted = np.ones(len(times), bool)
        if np.isinf(times).any() and self._chain.levels is not None:
            wanted = np.isfinite(times)
            rows[~wanted] = self._absorbed
        last = times[wanted].max(initial=0.0)
        while self._tail is None and self._reached <= last:
            self._add_epoch()
        for epoch in self._epochs:
            for index in np.flatnonzero((epoch.start <= times) & (times < epoch.end)):
                check_deadline("the solution of a Markov chain")
                first, weights = _poisson(self._pace * (times[index] - epoch.start))
                weights = weights[: len(epoch.readings) - first]
                rows[index] = weights @ epoch.readings[first : first + len(weights)]
        late = wanted & (times >= self._reached)
        if self._tail is not None and late.any():
            rows[late] = self._tail.figures(times[late] - self._reached)
        rows[:, :2] /= rows[:, :2].sum(axis=1, keepdims=True)
        return Figures(*rows.T)

    def reaches(self, time: float) -> bool:
        """Return whether `at` can answer up to this time. Finding out does the work, which is kept."""
        if self._chain.size > _DENSE_STATES and self._chain.levels is None:
            try:
                self.at(np.array([time]))
            except LimitError:
                return False
        return True

    @cached_property
    def _jump(self) -> Sparse:
        stays = 1 - self._exits / self._pace
        if self._chain.size <= _SMALL_STATES:
            return self._flows.T / self._pace + np.diag(stays)
        from scipy import sparse

        return (self._flows.T / self._pace + sparse.diags_array(stays)).tocsr()

    @cached_property
    def _depth(self) -> int:
        levels = self._chain.levels
        return min(self._chain.size, _DENSE_STATES) if levels is None else int(levels.max())

    @cached_property
    def _absorbed(self) -> Array:
        """The figures at infinity of a chain without cycles, from the chance of visiting each state."""
        chain = self._chain
        stays = np.divide(1.0, chain.exits, out=np.zeros(chain.size), where=chain.exits > 0)
        visits, front = np.zeros(chain.size), chain.initial
        while front.any():
            check_deadline("the solution of a Markov chain")
            visits += front
            front = chain.inflows(front * stays)
        ends = np.where(chain.exits > 0, 0.0, visits) @ self._readout[: chain.size, :2]
        spent = np.where(ends > 0, np.inf, (visits * stays) @ self._readout[: chain.size, :2])
        return np.array([*ends, 0.0, *spent, (visits * stays) @ chain.failure_rates])

    def _add_epoch(self) -> None:
        jumps = max(64.0, self._depth, 2 * self._pace * self._reached)
        if self._chain.levels is None and jumps * (self._flows.size + _STEP_OVERHEAD) > _MAX_WORK:
            raise LimitError(
                f"The Markov chain of {self._chain.size} states has rates too far apart to be solved beyond time "
                f"{self._reached:.3g}. Use the method simulate."
            )
        first, weights = _poisson(jumps)
        readings = np.empty((first + len(weights), len(Figures._fields)))
        before = vector = self._vector
        after = np.zeros_like(vector)
        readout = np.ascontiguousarray(self._readout.T)
        for count in range(len(readings)):
            readings[count] = readout @ vector
            if count >= first and weights[count - first] > _NEGLIGIBLE:
                after += weights[count - first] * vector
            vector = self._jump @ vector
            if count % 16 == 0:
                check_deadline("the solution of a Markov chain")
                vector[vector < 1e-305] = 0.0  # subnormal numbers are slow, and may never decay to zero
        self._epochs.append(_Epoch(self._reached, self._reached + jumps / self._pace, readings))
        self._vector, self._reached = after, self._epochs[-1].end
        self._tail = self._choose_tail(before)

    def _choose_tail(self, before: Array) -> Tail | None:
        size, levels = self._chain.size, self._chain.levels
        costly = self._pace * self._reached > _CHEAP_JUMPS
        if size <= _SMALL_STATES:
            return Squaring(self._flows, size, self._vector, self._readout)
        if self._has_mixed(before):
            return self._mixed_tail()
        if costly and levels is None and size <= _DENSE_STATES:
            return Squaring(self._flows.toarray(), size, self._vector, self._readout)
        if costly and levels is not None:
            from ftree.exact.markov.implicit_steps import ImplicitSteps

            order = np.concatenate([np.argsort(levels, kind="stable"), size + np.arange(_INTEGRALS)])
            flows, exits = self._flows[order][:, order], self._exits[order]
            return ImplicitSteps(flows, exits, self._vector[order], self._readout[order], self._reached, self._depth)
        return None

    def _has_mixed(self, before: Array) -> bool:
        """Return whether the last epoch left the proportions among the states that can still move as they were."""
        old, new = before[self._exits > 0], self._vector[self._exits > 0]
        if new.sum() < _NEGLIGIBLE:
            return True
        return bool(np.allclose(old * (new.sum() / old.sum()), new, rtol=1e-10, atol=_NEGLIGIBLE))

    def _mixed_tail(self) -> Tail:
        """Carry on with all moving states as one, since their proportions no longer change."""
        from scipy import sparse

        moving = self._exits > 0
        count = 1 + int((~moving).sum())
        places = (np.arange(len(moving)), np.where(moving, 0, np.cumsum(~moving)))
        mass = self._vector[moving].sum()
        shares = np.where(moving, self._vector / mass if mass > 0 else moving / moving.sum(), 1.0)
        gather = sparse.csr_array((np.ones(len(moving)), places), shape=(len(moving), count))
        spread = sparse.csr_array((shares, places), shape=gather.shape).T
        flows = (spread @ self._flows @ gather).toarray()
        flows[0, 0] = 0.0
        vector = self._vector @ gather
        vector[0] = mass if mass >= _NEGLIGIBLE else 0.0
        return Squaring(flows, count - _INTEGRALS, vector, spread @ self._readout)


def _flows(chain: Chain, gains: Array) -> Sparse:
    """Return the rates between the states, and their `gains` to the integrals, as a matrix. A small one is dense."""
    states, integrals = np.nonzero(gains)
    places = np.append(chain.sources, states), np.append(chain.targets, chain.size + integrals)
    values, size = np.append(chain.rates, gains[states, integrals]), chain.size + _INTEGRALS
    if chain.size <= _SMALL_STATES:
        flows = np.zeros((size, size))
        flows[places] = values
        return flows
    from scipy import sparse

    return sparse.csr_array((values, (places[0].astype(np.int32), places[1].astype(np.int32))), shape=(size, size))


def _poisson(mean: float) -> tuple[int, Array]:
    """Return the first count whose Poisson probability may be representable, and the probabilities from there on."""
    mode, reach = int(mean), 38 * math.sqrt(mean)
    first = max(0, int(mean - reach))
    below = np.cumprod(np.arange(mode, first, -1) / mean)[::-1] if mode else np.empty(0)
    above = np.cumprod(mean / np.arange(mode + 1, int(mean + reach) + 220))
    weights = np.concatenate([below, [1.0], above])
    return first, weights / weights.sum()
