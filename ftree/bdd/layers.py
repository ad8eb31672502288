"""A monotone BDD with a layer for every input, as the frontier method makes it, at 8 bytes a node."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ftree.bdd.circuit import FALSE, TRUE
from ftree.bdd.manager import Integers, Table
from ftree.bdd.tally import Array
from ftree.deadline import check_deadline

_CELLS_AT_ONCE, _CELLS_KEPT = 2**17, 2**23


class Layers:
    """The solver of one such BDD. `children[i]` has the low and the high child of each node of input i, (2, nodes).

    A child is 0 for false, 1 for true, or 2 and up for the nodes of the next layer. The first layer is the root.
    """

    method = "bdd"

    def __init__(self, children: Sequence[Integers]) -> None:
        self.children = children
        self.nodes = sum(layer.shape[1] for layer in children)
        self._widest = max(layer.shape[1] for layer in children)

    def tails(self, p: Array, q: Array) -> tuple[Array, Array]:
        """Return the chances that it holds and that it does not, (1, columns)."""
        both = np.empty((2, p.shape[1]))
        for columns in _runs(p.shape[1], _CELLS_AT_ONCE // self._widest):
            both[:, columns] = deque(self._chances(p[:, columns], q[:, columns]), maxlen=1)[0][2]
        return both[:1], both[1:]

    def slopes(self, weights: Array, p: Array, q: Array) -> Array:
        """Return the weighted derivatives, (inputs, columns)."""
        result = np.empty(p.shape)
        for columns in _runs(p.shape[1], min(_CELLS_AT_ONCE // self._widest, _CELLS_KEPT // self.nodes)):
            below = list(self._chances(p[:, columns], q[:, columns]))[:-1]
            width = below[0].shape[2]
            reached: Any = np.ones((1, width))
            for level, layer in enumerate(self.children):
                low, high = (chances := below.pop()).take(layer, axis=0)
                # Of the two ways to write the difference, that between the smaller numbers loses less.
                gain = np.where(low[:, 0] + high[:, 0] < 1, high[:, 0] - low[:, 0], low[:, 1] - high[:, 1])
                result[level, columns] = (reached * np.maximum(gain, 0)).sum(axis=0)
                shares = np.stack([reached * q[level, columns], reached * p[level, columns]])
                cells = layer[:, :, None].astype(np.intp) * width + np.arange(width)
                reached = np.bincount(cells.ravel(), shares.ravel(), len(chances) * width).reshape(-1, width)[2:]
        return weights * result

    def _chances(self, p: Array, q: Array) -> Iterator[Array]:
        """Yield both tails of the terminals, and then of each layer too from the last up: (2 + nodes, 2, columns)."""
        terminals = np.zeros((2, 2, p.shape[1]))
        terminals[0, 1] = terminals[1, 0] = 1
        yield (chances := terminals)
        for level in reversed(range(len(self.children))):
            low, high = chances.take(self.children[level], axis=0)
            chances = np.empty((2 + len(low), *terminals.shape[1:]))
            chances[:2] = terminals
            low *= q[level]
            high *= p[level]
            np.add(low, high, out=chances[2:])
            yield chances

    def table(self) -> Table:
        """Return the reduced BDD, over the positions of the inputs."""
        edges, rows, count = np.array([FALSE, TRUE]), [], 0
        for level in reversed(range(len(self.children))):
            low, high = edges[self.children[level]]
            matters = low != high
            pairs, numbers = np.unique(high[matters] << 32 | low[matters], return_inverse=True)
            low[matters] = 2 * (count + 1 + numbers)
            rows.append(np.array([np.full(len(pairs), level), pairs >> 32, pairs & 2**32 - 1], np.int32))
            edges, count = np.concatenate([edges[:2], low]), count + len(pairs)
        levels, highs, lows = np.concatenate(rows, axis=1)
        return Table(list(range(len(self.children))), levels, highs, lows, [int(edges[2])])


def _runs(columns: int, width: int) -> Iterator[slice]:
    for start in range(0, columns, max(width, 1)):
        if start:
            check_deadline("the exact solution of a network")
        yield slice(start, start + max(width, 1))
