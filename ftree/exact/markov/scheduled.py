"""A small Markov chain that jumps at set times, and whose rates change in steps.

A vector here holds the state probabilities followed by the integrals named in `Figures`. Whole cycles of the timetable
are skipped by squaring, so a million of them cost little more than one.
"""

from __future__ import annotations

import functools
import math
from collections import deque
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ftree.deadline import check_deadline
from ftree.exact.markov.maintained import Explored, Moves
from ftree.exact.markov.squaring import Flow, Powers
from ftree.exact.markov.timetable import Timetable
from ftree.exact.solution import Solution, per_time
from gates.elements.duty import SAME_TIME
from gates.errors import LimitError
from gates.numbers.distributions import Array, Tails
from gates.records import known

MOST_STATES = 500
_INTEGRALS = 4
_MOST_CELLS = 4_000_000


class Figures(NamedTuple):
    """What the chain says about its top, one entry per time. At infinity, the first four are long-run means."""

    failed: Array
    working: Array
    frequency: Array
    hidden_frequency: Array
    time_failed: Array
    time_working: Array
    failures: Array
    hidden_failures: Array


def work(states: int, table: Timetable) -> float:
    """Return what it takes a chain of this size to follow the timetable. A billion is a few seconds."""
    lengths = np.diff(np.append(table.starts, table.end)).astype(np.float32)
    kinds = len(set(zip(table.regime_of, lengths.tolist(), strict=True)))
    return math.inf if states > MOST_STATES else (states**3 + 1e5) * (kinds + len(lengths) / 20)


class _Course:
    """One chain along its timetable."""

    def __init__(self, chain: Explored, table: Timetable) -> None:
        self._chain, self._table, self._size = chain, table, len(chain.initial)
        self._lengths = np.diff(np.append(table.starts, table.end))
        self._jumps = [self._matrix(moves, moves.weight) for moves in chain.jumps]
        for jump in self._jumps:
            jump[self._size :, self._size :] = np.eye(_INTEGRALS)
        kept = max(_MOST_CELLS // (self._size + 100) ** 2, 8)
        self._regime = functools.lru_cache(kept)(self._new_regime)
        self._passage = functools.lru_cache(kept)(self._new_passage)
        self._initial = np.concatenate([chain.initial, np.zeros(_INTEGRALS)])
        self._last: tuple[bytes, Figures, Array] | None = None
        self._in_mode = np.zeros((len(self._initial), 0 if chain.modes is None else chain.modes.max() + 1))
        if chain.modes is not None:
            self._in_mode[np.arange(self._size), chain.modes] = 1

    @property
    def _columns(self) -> int:
        return len(Figures._fields) + int(self._in_mode.shape[1])

    def _matrix(self, moves: Moves, weights: Array) -> Array:
        size = self._size
        matrix = np.zeros((size + _INTEGRALS, size + _INTEGRALS))
        np.add.at(matrix, (moves.source, moves.target), weights)
        matrix[:size, -2] = np.bincount(moves.source, weights * moves.failures, size)
        matrix[:size, -1] = np.bincount(moves.source, weights * moves.hidden, size)
        return matrix

    def _new_regime(self, regime: int) -> tuple[Flow, Array]:
        """Return how vectors flow, and the matrix that reads their figures."""
        chain, size = self._chain, self._size
        flows = self._matrix(chain.flows, chain.flows.weight * chain.paces[:, regime])
        np.fill_diagonal(flows, 0.0)
        flows[:size, size], flows[:size, size + 1] = chain.failed, ~chain.failed
        return Flow(flows, size), np.hstack([flows[:, size:], np.eye(len(flows))[:, size:], self._in_mode])

    def _new_passage(self, regime: int, length: float) -> Array:
        rows = len(self._initial)
        return self._regime(regime)[0].advanced(np.eye(rows), np.full(rows, length))

    def _openings(self, vectors: Array, stretches: range) -> Iterator[tuple[int, Array]]:
        """Yield the vectors just after the jump that opens each of some stretches, and last those at their end."""
        for stretch in stretches:
            check_deadline("the solution of a Markov chain")
            vectors = vectors @ self._jumps[self._table.occasion_of[stretch]]
            yield stretch, vectors
            # Lengths that differ only by rounding share a matrix.
            vectors = vectors @ self._passage(self._table.regime_of[stretch], float(f"{self._lengths[stretch]:.12g}"))
        yield stretches.stop, vectors

    @cached_property
    def _lead_in(self) -> Array:
        """The openings of the stretches before the first cycle, and last the vector with which that begins."""
        return np.array([vector for _, vector in self._openings(self._initial, range(self._table.repeating))])

    @property
    def _cycle(self) -> range:
        return range(self._table.repeating, len(self._table.starts))

    @cached_property
    def _cycles(self) -> Powers:
        ((_, matrix),) = deque(self._openings(np.eye(len(self._initial)), self._cycle), maxlen=1)
        return Powers(matrix, self._size)

    @cached_property
    def _long_run(self) -> Array:
        limit = self._cycles.applied(self._lead_in[-1:], np.array([np.inf]))
        means = self._cycles.gains(limit)[0] / known(self._table.cycle)
        return np.concatenate([means, limit[0, self._size :], limit[0, : self._size] @ self._in_mode[: self._size]])

    def at(self, times: Array) -> Figures:
        """Return the figures just before each time."""
        return self.read(times)[0]

    def read(self, times: Array) -> tuple[Figures, Array]:
        """Return the figures just before each time, and a row with the chance of each value of the chain's `modes`."""
        if self._last is None or self._last[0] != times.tobytes():
            if self._table.cycle is None and times.max(initial=0.0) > self._table.end:
                raise LimitError(
                    "The tests and profiles of a Markov chain repeat too seldom to follow it beyond the time "
                    f"{self._table.end:.3g}. Give them periods with a common multiple, or use the method simulate."
                )
            rows, finite = np.empty((len(times), self._columns)), np.flatnonzero(np.isfinite(times))
            if len(finite) < len(times):
                rows[:] = self._long_run
            step = _MOST_CELLS // (self._size + 200)
            for start in range(0, len(finite), step):
                rows[finite[start : start + step]] = self._rows(times[finite[start : start + step]])
            rows[:, :2] /= rows[:, :2].sum(axis=1, keepdims=True)
            figures, modes = np.split(rows.T, [len(Figures._fields)])
            self._last = times.tobytes(), Figures(*figures), modes
        return self._last[1:]

    def _rows(self, times: Array) -> Array:
        table, cycles, slack = self._table, np.zeros(len(times)), SAME_TIME * times
        if table.cycle:
            cycles = np.maximum(np.ceil((times - slack - table.starts[table.repeating]) / table.cycle) - 1, 0)
        within = times - cycles * (table.cycle or 0)
        stretch = np.maximum(
            np.searchsorted(table.starts, within - slack) - 1, np.where(cycles > 0, table.repeating, 0)
        )
        vectors = self._lead_in[np.minimum(stretch, table.repeating)]
        if (late := np.flatnonzero(stretch >= table.repeating)).size:
            counts, row = np.unique(cycles[late], return_inverse=True)
            begun = np.tile(self._lead_in[-1], (len(counts), 1))
            begun = self._cycles.applied(begun, counts) if counts.any() else begun
            order = np.argsort(stretch[late])
            bounds = np.searchsorted(stretch[late][order], np.arange(len(table.starts) + 2))
            for number, opened in self._openings(begun, range(table.repeating, stretch.max() + 1)):
                chosen = order[bounds[number] : bounds[number + 1]]
                vectors[late[chosen]] = opened[row[chosen]]
        vectors[times == 0] = self._initial
        spans = np.clip(within - table.starts[stretch], 0, self._lengths[stretch])
        rows, regimes = np.empty((len(times), self._columns)), np.array(table.regime_of)[stretch]
        for regime in np.unique(regimes).tolist():
            check_deadline("the solution of a Markov chain")
            (flow, readout), chosen = self._regime(regime), regimes == regime
            rows[chosen] = flow.read(vectors[chosen], spans[chosen], readout)
        return rows


def _until_failure(chain: Explored) -> Explored:
    """Return the chain with one more state, the only failed one, into which every failure of the top leads."""
    sink = len(chain.initial)

    def stopped(moves: Moves) -> Moves:
        return moves._replace(target=np.where(moves.failures > 0, sink, moves.target))

    stays = Moves(np.array([sink]), np.array([sink]), np.ones(1), np.zeros(1), np.zeros(1))
    return chain._replace(
        initial=np.append(np.maximum(chain.initial - chain.failed_at_start, 0), chain.failed_at_start.sum()),
        failed=np.arange(sink + 1) == sink,
        flows=stopped(chain.flows),
        modes=None,
        jumps=[Moves(*map(np.concatenate, zip(stopped(moves), stays, strict=True))) for moves in chain.jumps],
    )


class ScheduledSolution(Solution):
    """Every figure of such a chain. Those of the first failure come from the chain stopped there."""

    method = "markov"

    def __init__(self, chain: Explored, table: Timetable) -> None:
        self._chain, self._table = chain, table
        self._whole = _Course(chain, table)
        self.detail = states_text(len(chain.initial)) + ", with jumps at set times" * (len(table.starts) > 1)
        self.fails_at_set_times = any(moves.failures.any() for moves in chain.jumps)
        self.period = table.cycle if table.is_periodic else None

    @cached_property
    def _stopped(self) -> _Course:
        return _Course(_until_failure(self._chain), self._table)

    def probability(self, times: Array) -> Tails:
        return self._whole.at(times)[:2]

    def mode_chances(self, times: Array) -> Array:
        """Return, for a top that is an event with modes, the chance that it has not failed, and then of each mode.

        There is a row for each number of a mode, up to the last that occurs. Infinity needs a chain with no period.
        """
        return self._whole.read(times)[1]

    def unreliability(self, times: Array) -> Tails:
        return self._stopped.at(times)[:2]

    def mttf(self) -> float:
        return float(self._stopped.at(np.array([math.inf])).time_working[0])

    def steady_state(self) -> float | None:
        return super().steady_state() if self._table.cycle else None

    def failures(self, times: Array) -> Array:
        return self._whole.at(times).failures + float(self._chain.failed_at_start.sum())

    def mean_probability(self, times: Array) -> Array:
        return per_time(self._whole.at(times).time_failed, times, lambda at: self.probability(at)[0])

    def frequency(self, times: Array) -> Array:
        return self._whole.at(times).frequency

    def hidden_frequency(self, times: Array) -> Array:
        return self._whole.at(times).hidden_frequency

    def mean_frequency(self, times: Array) -> Array:
        return per_time(self._whole.at(times).failures, times, self.frequency)

    def mean_hidden_frequency(self, times: Array) -> Array:
        return per_time(self._whole.at(times).hidden_failures, times, self.hidden_frequency)

    def jumps(self, end: float) -> Array:
        return self._table.times(end)


def states_text(count: int) -> str:
    """Return the size of a chain in words."""
    return f"{count:,} state{'s' * (count != 1)}"
