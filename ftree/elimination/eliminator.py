"""The solver of a part by variable elimination: its groups of outputs, their slices and the columns make the tasks."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Callable, Iterator
from time import monotonic
from typing import NamedTuple

import numpy as np

from ftree.bdd.build import TooLargeError
from ftree.bdd.diagram import Array
from ftree.deadline import until
from ftree.elimination.program import Program
from ftree.elimination.search import Search, sliced
from ftree.elimination.tree import Tree
from ftree.elimination.workers import Workers

MOST_CELLS = 2**24
"""What one task may hold at once: 128 MB. Larger slices would be no faster, as they leave the processor's cache."""

MOST_CELLS_BACKWARD = 2**26
_CELLS_FOR_COLUMNS = 2**20
_ROUNDING = 4e-15
_NODE_COST = 10  # of a BDD node for one column, in the units of a tree's cost


class _Job(NamedTuple):
    """A group of outputs, ready to run."""

    rows: list[int]
    tree: Tree
    program: Program
    cost: float
    cells: float


def _job(rows: list[int], tree: Tree | None, *, backward: bool) -> _Job:
    tree = tree and sliced(tree, MOST_CELLS_BACKWARD if backward else MOST_CELLS, backward=backward)
    if not tree:
        raise TooLargeError("The tables of variable elimination do not fit in memory.")
    return _Job(rows, tree, Program(tree), tree.cost(), tree.memory(backward=backward))


def _backward(job: _Job) -> _Job:
    cells = job.tree.memory(backward=True)
    return job._replace(cells=cells) if cells <= MOST_CELLS_BACKWARD else _job(job.rows, job.tree, backward=True)


class Eliminator:
    """A `ftree.bdd.graph.Solver`. `cost` is that of one column. Raises TooLargeError if the tables cannot fit."""

    method = "elimination"

    def __init__(self, search: Search, outputs: list[int]) -> None:
        row = {node: index for index, node in enumerate(outputs)}
        self._outputs, self._workers = len(outputs), Workers()
        self._jobs = [
            _job([row[node] for node in group.outputs], group.tree, backward=False) for group in search.groups
        ]
        self.cost = sum(job.cost for job in self._jobs)
        self.nodes = int(sum(job.tree.cost(2) - job.cost for job in self._jobs) / _NODE_COST)
        # Both are shared with the copies that `run_by` makes.
        self._backward_jobs: list[_Job] = []
        self._latest: list[tuple[Array, Array]] = []

    def run_by(self, workers: Workers) -> Eliminator:
        """The same solver on other workers."""
        twin = copy.copy(self)
        twin._workers = workers
        return twin

    def tails(self, p: Array, q: Array) -> tuple[Array, Array]:
        """The chances that each output holds and that it does not, (outputs, columns)."""
        result = self._tails(_chances(p, q))
        return result[..., 1], result[..., 0]

    def _tails(self, chances: Array) -> Array:
        for asked, result in self._latest[:]:
            if np.array_equal(asked, chances):
                return result
        # Events that do not change with time give many equal columns.
        place: dict[bytes, int] = {}
        places = [place.setdefault(column.tobytes(), len(place)) for column in chances.swapaxes(0, 1)]
        distinct = chances[:, np.unique(places, return_index=True)[1]]
        result = np.zeros((self._outputs, len(place), 2))
        for job, columns, share in self._run(
            self._jobs, distinct, lambda job, at, number: functools.partial(job.program.tails, distinct[:, at], number)
        ):
            result[job.rows, columns] += share
        self._latest[:] = [(chances, result := result[:, places])]
        return result

    def slopes(self, weights: Array, p: Array, q: Array) -> Array:
        """The derivatives of a weighted sum of the outputs' probabilities, (inputs, columns).

        Each is a difference of two sums. It is taken in the smaller tail, and is 0 if rounding could explain it.
        """
        chances = _chances(p, q)
        fails, holds = np.moveaxis(self._tails(chances), 2, 0)
        seeds = np.stack([-weights * (holds > fails), weights * (holds <= fails)], axis=2)
        if not self._backward_jobs:
            with until(monotonic() + (self._workers.seconds or math.inf)):
                self._backward_jobs[:] = [_backward(job) for job in self._jobs]
        result = np.zeros_like(chances)
        for _, columns, share in self._run(
            [job for job in self._backward_jobs if seeds[job.rows].any()],
            chances,
            lambda job, at, number: functools.partial(job.program.slopes, chances[:, at], number, seeds[job.rows, at]),
        ):
            result[:, columns] += share
        slopes = result[1:, :, 1] - result[1:, :, 0]
        return np.where(np.abs(slopes) <= _ROUNDING * np.abs(result[1:]).max(axis=2), 0.0, slopes)

    def _run(
        self, jobs: list[_Job], chances: Array, task: Callable[[_Job, slice, int], Callable[[], Array]]
    ) -> Iterator[tuple[_Job, slice, Array]]:
        """The result of a task for each job, run of columns and slice, in an order that no worker changes."""
        count = chances.shape[1]

        def pieces() -> Iterator[tuple[_Job, slice, int]]:
            for job in jobs:
                width = max(int(_CELLS_FOR_COLUMNS / job.cells), 1)
                for start in range(0, count, width):
                    yield from ((job, slice(start, start + width), number) for number in range(job.program.slices))

        cost, cells = sum(job.tree.cost(count) for job in jobs), max((job.cells for job in jobs), default=1)
        results = self._workers.results((task(*piece) for piece in pieces()), cost, 8 * max(cells, _CELLS_FOR_COLUMNS))
        for result, (job, columns, _) in zip(results, pieces(), strict=True):
            yield job, columns, result


def _chances(p: Array, q: Array) -> Array:
    """The array (inputs + 1, columns, 2) of q and p that a program takes. Its first row is the constant false."""
    chances = np.empty((len(p) + 1, p.shape[1], 2))
    chances[0], chances[1:, :, 0], chances[1:, :, 1] = (1, 0), q, p
    return chances
