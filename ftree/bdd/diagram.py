"""Exact probabilities and their derivatives, for many columns of inputs at once.

A. Rauzy, "New algorithms for fault trees analysis", Reliability Engineering & System Safety 40 (1993). Each node
carries both its probability and the complement, each a sum of products, so neither is ever found by subtraction.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ftree.bdd.build import Limits
from ftree.bdd.circuit import to_circuit
from ftree.bdd.graph import Graph, Solved, to_graph
from ftree.deadline import check_deadline
from gates.elements.logic import Gate

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

_CELLS_AT_ONCE = 2**20
_LONG_ROW = 200
"""From so many columns on, adding row by row is quicker than `np.add.at`."""


def compile_gates(
    gates: Mapping[str, Gate],
    roots: Sequence[str],
    *,
    constants: Mapping[str, bool] = {},
    max_seconds: float | None = None,
    max_nodes: int | None = None,
) -> Diagram:
    """Compile static gates to a diagram that gives exact probabilities.

    Parameters
    ----------
    gates : mapping of str to Gate
        Static gates whose numbers are resolved. A name that is neither a gate nor a constant is a variable.
    roots : sequence of str
        The gates, variables or constants whose probability is wanted.
    constants : mapping of str to bool
        Names whose state is fixed.
    max_seconds, max_nodes : optional
        When to give up. By default there is no time limit, and the nodes of one module fit in 2 GB.

    Raises
    ------
    LimitError
        If a module's BDD does not fit.
    """
    limits = Limits.of(max_nodes, max_seconds)
    return Diagram(to_graph(to_circuit(gates, roots, constants, meshes=True), limits, tallies=True), roots)


class _Step(NamedTuple):
    """Nodes that can be worked out together. The arrays have two entries a node: itself, then its negation."""

    edges: slice
    condition: Indices  # one entry in all, if the nodes share it
    high: Indices
    low: Indices


class Diagram:
    """The compiled logic of some roots. `variables` names the rows of its input, and `roots` those of its output.

    `nodes` is the work for one column, in BDD nodes or their like. `method` is "elimination" if any module needs it,
    and else "bdd".
    """

    def __init__(self, graph: Graph, roots: Sequence[str]) -> None:
        self.variables = graph.variables
        self.roots = tuple(roots)
        solvers = [run.solver for run in graph.solved.values()]
        self.method = next((solver.method for solver in solvers if solver.method != "bdd"), "bdd")
        self.nodes = len(graph.stage) - len(self.variables) - 1 + sum(solver.nodes for solver in solvers)
        self._edges = 2 * len(graph.stage)
        stage = 2 * graph.stage.astype(np.intp)
        for first, solved in graph.solved.items():
            stage[first : first + solved.outputs] -= 1
        order = np.argsort(stage, kind="stable")
        # From the graph's numbering to that by stage.
        edge: Indices = (2 * np.argsort(order)[:, None] + np.arange(2)).ravel()
        self._roots = edge[np.array(graph.roots, np.intp)]
        self._steps: list[_Step | tuple[slice, Solved]] = []
        condition = np.repeat(edge[graph.condition[order]], 2)
        high, low = ((edge[column[order], None] ^ [0, 1]).ravel() for column in (graph.high, graph.low))
        starts = (np.flatnonzero(np.diff(stage[order])) + 1).tolist()
        for start, stop in zip(starts, [*starts[1:], len(order)], strict=False):
            if order[start] in graph.solved:
                for node in filter(graph.solved.__contains__, order[start:stop]):
                    solver, inputs, outputs = graph.solved[node]
                    run = slice(edge[2 * node], edge[2 * node] + 2 * outputs)
                    self._steps.append((run, Solved(solver, edge[inputs], outputs)))
            else:
                self._steps.extend(_steps(2 * start, 2 * stop, condition, high, low))

    def probability(self, p: ArrayLike, q: ArrayLike) -> tuple[Array, Array]:
        """Return the chances that each root holds and that it does not, as two arrays (roots, columns).

        `p` and `q` are those chances for the variables, (variables, columns).
        """
        holds, fails = np.empty((2, len(self.roots), np.shape(p)[1]))
        for columns, values in self._values(p, q):
            holds[:, columns], fails[:, columns] = values[self._roots], values[self._roots ^ 1]
        return np.minimum(holds, 1), np.minimum(fails, 1)

    def birnbaum(self, root: str, p: ArrayLike, q: ArrayLike) -> Array:
        """The derivative of a root's probability by that of each variable, (variables, columns), in one pass back."""
        return self.weighted_birnbaum(np.arange(len(self.roots)) == self.roots.index(root), p, q)

    def weighted_birnbaum(self, weights: ArrayLike, p: ArrayLike, q: ArrayLike) -> Array:
        """The derivatives of a weighted sum of the roots' probabilities. `weights` is (roots,) or (roots, columns)."""
        result = np.empty(np.shape(p))
        weights = np.broadcast_to(np.asarray(weights, np.float64).T, (*result.shape[1:], len(self.roots))).T
        for columns, values in self._values(p, q):
            slopes = np.zeros((len(values) // 2, values.shape[1]))
            _add(slopes, self._roots, weights[:, columns])
            for step in reversed(self._steps):
                _pass_back(step, values, slopes)
            result[:, columns] = slopes[1 : len(self.variables) + 1]
        return result

    def _values(self, p: ArrayLike, q: ArrayLike) -> Iterator[tuple[slice, Array]]:
        """Yield the probability of every edge, for as many columns at a time as is quick and fits in memory."""
        p, q = np.asarray(p, np.float64), np.asarray(q, np.float64)
        if p.shape != q.shape or p.ndim != 2 or len(p) != len(self.variables):
            raise ValueError(f"p and q must have the shape ({len(self.variables)}, columns), not {p.shape}, {q.shape}")
        leaves, edges = 2 * len(self.variables) + 2, self._edges
        # A step of a few nodes, as under a wide gate, needs many columns to be worth its calls of numpy.
        worthwhile = 512 if edges < 64 * len(self._steps) else 64
        width = max(1, _CELLS_AT_ONCE // edges, min(16 * _CELLS_AT_ONCE // edges, worthwhile))
        values = np.empty((edges, 0))
        for start in range(0, p.shape[1], width):
            if start:  # a single pass is quick, and may be joining what a simulation found until the limit
                check_deadline("the exact solution of the logic")
            columns = slice(start, min(start + width, p.shape[1]))
            if values.shape[1] != columns.stop - start:
                values = np.empty((edges, columns.stop - start))
            values[0], values[1], values[2:leaves:2], values[3:leaves:2] = 0, 1, p[:, columns], q[:, columns]
            for step in self._steps:
                _work_out(step, values)
            yield columns, values


def _steps(start: int, stop: int, condition: Indices, high: Indices, low: Indices) -> Iterator[_Step]:
    """Yield one stage, cut so that each long run of nodes with one condition is a step of its own."""
    cuts = [start, stop]
    if stop - start > 32:
        runs = np.concatenate([[start], np.flatnonzero(np.diff(condition[start:stop])) + start + 1, [stop]])
        long = np.flatnonzero(np.diff(runs) > 32)
        cuts = sorted({start, stop, *runs[long].tolist(), *runs[long + 1].tolist()})
    for first, last in itertools.pairwise(cuts):
        conditions = condition[first:last]
        shared = last - first == 2 or (last - first > 32 and (conditions == conditions[0]).all())
        yield _Step(slice(first, last), conditions[:1] if shared else conditions, high[first:last], low[first:last])


def _work_out(step: _Step | tuple[slice, Solved], values: Array) -> None:
    if isinstance(step, _Step):
        high, low = values.take(step.high, 0), values.take(step.low, 0)
        high *= values.take(step.condition, 0)
        low *= values.take(step.condition ^ 1, 0)
        np.add(high, low, out=values[step.edges])
        return
    run, (solver, inputs, _) = step
    values[run][::2], values[run][1::2] = solver.tails(values[inputs], values[inputs ^ 1])


def _pass_back(step: _Step | tuple[slice, Solved], values: Array, slopes: Array) -> None:
    """Hand the root's derivative by some nodes on to the nodes that they are made of."""
    if not isinstance(step, _Step):
        run, (solver, inputs, _) = step
        _add(slopes, inputs, solver.slopes(slopes[run.start // 2 : run.stop // 2], values[inputs], values[inputs ^ 1]))
        return
    slope = slopes[step.edges.start // 2 : step.edges.stop // 2]
    high, low = step.high[::2], step.low[::2]
    condition = step.condition[::2] if len(step.condition) > 1 else step.condition.repeat(len(high))
    _add(slopes, high, slope * values[condition])
    _add(slopes, low, slope * values[condition ^ 1])
    # Of the two ways to write the difference, that between the smaller numbers loses less.
    if_holds, if_not = values[high], values[low]
    gain = np.where(if_holds + if_not < 1, if_holds - if_not, values[low ^ 1] - values[high ^ 1])
    _add(slopes, condition, slope * gain)


def _add(slopes: Array, edges: NDArray[np.integer], amounts: Array) -> None:
    """Add each amount to the slope of its edge's node, or take it away if the edge negates."""
    if amounts.shape[1] < _LONG_ROW:
        np.add.at(slopes, edges >> 1, amounts * (1 - 2 * (edges[:, None] & 1)))
        return
    for edge, amount in zip(edges.tolist(), amounts, strict=True):
        if edge > 1:  # else a constant
            row = slopes[edge >> 1]
            (np.subtract if edge & 1 else np.add)(row, amount, out=row)
