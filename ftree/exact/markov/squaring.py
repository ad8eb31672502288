"""Long times for a small Markov chain, by repeated squaring of its transition matrix.

Every entry is a sum of products of positive numbers, so small probabilities keep their digits (Xue and Ye,
Mathematics of Computation 82, 2013). Rows are scaled back to a sum of 1 after each squaring; without that, rounding
would double each time and swamp a slow rate beside a fast one.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ftree.deadline import check_deadline
from gates.numbers.distributions import Array

_TERMS = 24
_MAX_SQUARINGS = 1020  # 2 to this power is near the largest float


class Powers:
    """Repeats a matrix that moves a vector of `states` probabilities and adds to the integrals after them."""

    def __init__(self, matrix: Array, states: int) -> None:
        self._states, self._converged = states, False
        self._powers = [self._tidied(matrix)]

    def applied(self, vectors: Array, counts: Array) -> Array:
        """Return each row after its whole number of repeats. After infinitely many, an integral may be infinite."""
        while not self._converged and self._most <= counts.max(initial=0):
            self._square()
        left = within = np.minimum(counts, self._most)
        vectors = vectors.copy()
        for power in self._powers:
            check_deadline("the solution of a Markov chain")
            halves = np.floor(left / 2)
            odd, left = np.flatnonzero(left > 2 * halves), halves
            vectors[odd] = vectors.take(odd, axis=0) @ power
            if not left.any():
                break
        if (counts > within).any():
            gains = self.gains(vectors)
            with np.errstate(over="ignore"):
                grown = np.multiply((counts - within)[:, None], gains, out=np.zeros_like(gains), where=gains > 0)
            vectors[:, self._states :] += grown
        return vectors

    def gains(self, vectors: Array) -> Array:
        """Return what a repeat adds to the integrals on average, for rows that have been through infinitely many."""
        return vectors[:, : self._states] @ self._powers[-1][: self._states, self._states :] / self._most

    @property
    def _most(self) -> float:
        return 2.0 ** (len(self._powers) - 1)

    def _square(self) -> None:
        check_deadline("the solution of a Markov chain")
        last, states = self._powers[-1], self._states
        square = self._tidied(last @ last)
        self._powers.append(square)
        unchanged = np.allclose(square[:states, :states], last[:states, :states], rtol=1e-12, atol=0.0)
        self._converged = unchanged or len(self._powers) > _MAX_SQUARINGS or square.max() > 1e304

    def _tidied(self, matrix: Array) -> Array:
        states = self._states
        matrix[matrix < 1e-305] = 0.0
        matrix[:states] /= matrix[:states, :states].sum(axis=1, keepdims=True)
        matrix[states:, states:] = np.eye(len(matrix) - states)
        return matrix


class Flow:
    """Advances vectors of `states` probabilities and some integrals, given the off-diagonal flows between them."""

    def __init__(self, flows: Array, states: int) -> None:
        exits = flows[:, :states].sum(axis=1)
        pace = float(exits.max()) or 1.0
        self._states, self._step = states, 0.5 / pace
        self._jump = flows / pace + np.diag(1 - exits / pace)

    @cached_property
    def _steps(self) -> Powers:
        size = len(self._jump)
        return Powers(self._advanced_briefly(np.eye(size), np.ones(size)), self._states)

    def advanced(self, vectors: Array, spans: Array) -> Array:
        """Return each row after its span of time, which may be infinite."""
        steps, fractions = self._split(spans)
        return self._stepped(self._advanced_briefly(vectors, fractions), steps)

    def read(self, vectors: Array, spans: Array, readout: Array) -> Array:
        """`advanced(vectors, spans) @ readout`, at less cost for many rows and few columns. Spans must be finite."""
        steps, fractions = self._split(spans)
        terms = [readout]
        for count in range(1, _TERMS):
            terms.append(self._jump @ terms[-1] / count)
        vectors, means = self._stepped(vectors, steps), 0.5 * fractions
        weights = np.empty((_TERMS, len(spans)))
        weights[0] = np.exp(-means)
        for count in range(1, _TERMS):
            np.multiply(weights[count - 1], means, out=weights[count])
        if len(readout) < _TERMS:  # with few states, it is less work to sum the terms first
            readouts = (weights.T @ np.reshape(terms, (_TERMS, -1))).reshape(len(spans), *readout.shape)
            return np.asarray((vectors[:, None] @ readouts)[:, 0])
        parts = (vectors @ np.hstack(terms)).reshape(len(spans), _TERMS, -1)
        return np.asarray((weights.T[:, None] @ parts)[:, 0])

    def _split(self, spans: Array) -> tuple[Array, Array]:
        with np.errstate(over="ignore"):
            fractions, steps = np.modf(spans / self._step)
        return steps, fractions

    def _stepped(self, vectors: Array, steps: Array) -> Array:
        return self._steps.applied(vectors, steps) if steps.any() else vectors

    def _advanced_briefly(self, vectors: Array, fractions: Array) -> Array:
        """Advance each row by its fraction of one step, by uniformisation."""
        means = 0.5 * fractions[:, None]
        term = total = vectors
        for count in range(1, _TERMS):
            check_deadline("the solution of a Markov chain")
            term = (term @ self._jump) * (means / count)
            total = total + term
        advanced: Array = total * np.exp(-means)
        return advanced


class Squaring:
    """The figures that `readout` takes from one vector as it flows. Its last ones are the integrals."""

    def __init__(self, flows: Array, states: int, vector: Array, readout: Array) -> None:
        self._flow, self._states, self._vector, self._readout = Flow(flows, states), states, vector, readout

    def figures(self, spans: Array) -> Array:
        """Return one row of figures for each span of time, which may be infinite."""
        vectors, states = self._flow.advanced(np.tile(self._vector, (len(spans), 1)), spans), self._states
        figures: Array = vectors[:, :states] @ self._readout[:states]
        figures[:, states - len(self._vector) :] += vectors[:, states:]
        return figures
