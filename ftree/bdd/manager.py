"""What ftree needs of a BDD library, and the least that does it: a store of nodes in plain Python.

K. Brace, R. Rudell and R. Bryant, "Efficient implementation of a BDD package", Design Automation Conference (1990).
"""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ftree.bdd.circuit import FALSE, TRUE

Function = Any  # a library's own handle on a node
Integers = NDArray[np.int32]
Result = TypeVar("Result")

# What an operation raises at a manager's limit.
OVERFLOW = (ValueError, RuntimeError, MemoryError)


class Table(NamedTuple):
    """BDDs as arrays, deepest level first. Row i is node i + 1; an edge is a literal, as in a circuit."""

    order: list[int]  # the variable at each level
    level: Integers
    high: Integers
    low: Integers
    outputs: list[int]


class Manager(ABC):
    """The BDDs of the variables 0 to `count` - 1, in that order. `nodes` is the first limit that it will be given."""

    most_nodes: int  # that fit in 2 GB
    can_sift = False
    capacity: float = math.inf  # a higher limit takes a new manager
    variables: list[Function]

    @abstractmethod
    def __init__(self, count: int, nodes: int, *, sifting: bool = False) -> None: ...

    @classmethod
    def affordable_nodes(cls) -> int:
        """Return `most_nodes`, or fewer if the library must keep within a limit on this process's memory."""
        return cls.most_nodes

    @abstractmethod
    def constant(self, state: bool) -> Function:
        """True or false."""

    @abstractmethod
    def limit(self, nodes: int, seconds: float) -> None:
        """Make operations raise one of OVERFLOW past that many nodes. `seconds` is a last resort."""

    @abstractmethod
    def size(self) -> int:
        """The nodes that count against the limit."""

    @abstractmethod
    def level(self, function: Function) -> int:
        """That of its top variable. A constant lies below all variables."""

    @abstractmethod
    def table(self, functions: Sequence[Function]) -> Table:
        """The functions as arrays."""

    def negation(self, function: Function) -> Function:
        """NOT."""
        return ~function

    def both(self, one: Function, other: Function) -> Function:
        """AND."""
        return one & other

    def either(self, one: Function, other: Function) -> Function:
        """OR."""
        return self.negation(self.both(self.negation(one), self.negation(other)))

    def differ(self, one: Function, other: Function) -> Function:
        """XOR."""
        return self.either(self.both(one, self.negation(other)), self.both(self.negation(one), other))

    def run(self, work: Callable[[], Result]) -> Result:
        """Do some operations where the library has room to recurse through all levels."""
        return work()


class SmallManager(Manager):
    """For a BDD that is built sooner than a library is imported. A function is an edge."""

    most_nodes = 5000

    def __init__(self, count: int, nodes: int, *, sifting: bool = False) -> None:
        self._rows = [(count, FALSE, FALSE)]
        self._edges: dict[tuple[int, int, int], int] = {}
        self._conjunctions: dict[tuple[int, int], int] = {}
        self.variables = [self._node(level, TRUE, FALSE) for level in range(count)]
        self._most = nodes

    def constant(self, state: bool) -> int:
        return int(state)

    def limit(self, nodes: int, seconds: float) -> None:
        self._most = nodes

    def size(self) -> int:
        return len(self._conjunctions)

    def level(self, function: int) -> int:
        return self._rows[function >> 1][0]

    def negation(self, function: int) -> int:
        return function ^ 1

    def _node(self, level: int, high: int, low: int) -> int:
        if high == low:
            return high
        negated = ~high & 1  # as in the libraries, so that all give the same table
        edge = self._edges.setdefault(row := (level, high ^ negated, low ^ negated), 2 * len(self._rows))
        if edge == 2 * len(self._rows):
            self._rows.append(row)
        return edge ^ negated

    def both(self, one: int, other: int) -> int:
        if one > other:
            one, other = other, one
        if one in (TRUE, other):
            return other
        if one in (FALSE, other ^ 1):
            return FALSE
        result = self._conjunctions.get((one, other))
        if result is None:
            if len(self._conjunctions) > self._most:
                raise MemoryError
            top, second = (one, other) if self._rows[one >> 1] < self._rows[other >> 1] else (other, one)
            (level, high, low), (its_level, its_high, its_low) = self._rows[top >> 1], self._rows[second >> 1]
            its_high, its_low = (
                (its_high ^ second & 1, its_low ^ second & 1) if its_level == level else (second, second)
            )
            result = self._node(level, self.both(high ^ top & 1, its_high), self.both(low ^ top & 1, its_low))
            self._conjunctions[one, other] = result
        return result

    def table(self, functions: Sequence[int]) -> Table:
        needed = {edge >> 1 for edge in functions} | {0}
        for node in reversed(range(len(self._rows))):
            if node in needed:
                needed.update(edge >> 1 for edge in self._rows[node][1:])
        nodes = sorted(needed)
        level, high, low = np.array([self._rows[node] for node in nodes]).T[:, 1:]
        edges = (2 * np.searchsorted(nodes, column >> 1) + (column & 1) for column in (high, low, np.array(functions)))
        return sorted_table(list(range(len(self.variables))), level, *edges)


def sorted_table(
    order: list[int], level: NDArray[Any], high: NDArray[Any], low: NDArray[Any], outputs: NDArray[Any]
) -> Table:
    """Number the nodes by level, then by children: the same in every run, wherever they lay in memory."""
    by_level = np.argsort(-level, kind="stable")
    edge = np.arange(2 * len(level) + 2)
    starts = [0, *(np.flatnonzero(np.diff(level[by_level])) + 1).tolist(), len(level)]
    for start, stop in itertools.pairwise(starts):
        rows = by_level[start:stop]
        if stop - start > 1:
            by_level[start:stop] = rows = rows[np.argsort(edge[high[rows]] << 32 | edge[low[rows]])]
        edge[2 * rows + 2] = np.arange(2 * start + 2, 2 * stop + 2, 2)
        edge[2 * rows + 3] = np.arange(2 * start + 3, 2 * stop + 3, 2)
    columns = (level[by_level], edge[high[by_level]], edge[low[by_level]])
    level, high, low = (column.astype(np.int32) for column in columns)
    return Table(order, level, high, low, edge[outputs].tolist())
