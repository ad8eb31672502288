"""dd behind one small interface: CUDD where it is installed, else dd's pure-Python BDDs."""

from __future__ import annotations

import functools
import itertools
import os
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftree.bdd import cudd_library
from gates.errors import AnalysisError, FtreeWarning

Function = Any  # dd's node type: it has & and ~ and a level
Integers = NDArray[np.int32]

# What an operation raises at a manager's limit.
OVERFLOW = (ValueError, RuntimeError)


class Table(NamedTuple):
    """BDDs as arrays, deepest level first. Row i is node i + 1; an edge is a literal, as in a circuit."""

    order: list[int]  # the variable at each level
    level: Integers
    high: Integers
    low: Integers
    outputs: list[int]


class Manager:
    """A pure-Python manager of the variables 0 to `count` - 1, in that order."""

    most_nodes = 1_500_000  # each takes up to 1,000 bytes, caches included
    can_sift = False
    bdd: Any

    def __init__(self, count: int, *, sifting: bool = False) -> None:
        self.count = count
        self.bdd = self._start(sifting)
        self.bdd.declare(*map(str, range(count)))
        self.variables: list[Function] = [self.bdd.var(str(index)) for index in range(count)]

    def _start(self, sifting: bool) -> Any:
        import dd.autoref

        bdd = dd.autoref.BDD()
        bdd._bdd._ite_table = self._computed = _CappedCache()
        return bdd

    def limit(self, nodes: int, seconds: float) -> None:
        """Make operations raise one of OVERFLOW past that many nodes. `seconds` is a last resort, for CUDD."""
        self._computed.capacity = 2 * (nodes + self.count)

    def size(self) -> int:
        """The nodes that count against the limit."""
        return len(self._computed) // 2

    def table(self, functions: Sequence[Function]) -> Table:
        """The functions as arrays."""
        edges = {int(self.bdd.true): 1, int(self.bdd.false): 0}
        rows: list[tuple[int, int, int]] = []
        outputs = [_walk(function, edges, rows) for function in functions]
        level, high, low = np.array(rows, np.int64).reshape(-1, 3).T
        return self._sorted(level, high, low, np.array(outputs))

    def _sorted(self, level: NDArray[Any], high: NDArray[Any], low: NDArray[Any], outputs: NDArray[Any]) -> Table:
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
        order = [int(self.bdd.var_at_level(place)) for place in range(self.count)]
        columns = (level[by_level], edge[high[by_level]], edge[low[by_level]])
        level, high, low = (column.astype(np.int32) for column in columns)
        return Table(order, level, high, low, edge[outputs].tolist())


class CuddManager(Manager):
    """The same on CUDD."""

    most_nodes = 20_000_000  # each takes about 60 bytes, caches included
    can_sift = True

    def _start(self, sifting: bool) -> Any:
        import dd.cudd

        bdd = dd.cudd.BDD(memory_estimate=2**26, initial_cache_size=2**10)
        bdd.configure(reordering=sifting, max_cache_hard=2**23, loose_up_to=2**22, min_hit=1)
        self._handle = cudd_library.attach(bdd)
        if self._handle and sifting:
            self._handle.sift_plainly()
        return bdd

    def limit(self, nodes: int, seconds: float) -> None:
        self._most = nodes
        if self._handle:
            self._handle.limit(nodes + self.count, seconds)
        else:
            self.bdd.configure(max_memory=100 * nodes + 4000 * self.count + 2**20)

    def size(self) -> int:
        # dd's own count walks every node, so without the handle the limit has to stand for it.
        return self._handle.live_nodes() if self._handle else self._most

    def table(self, functions: Sequence[Function]) -> Table:
        if not self._handle or len(functions) > 64:
            return super().table(functions)
        nodes, variable, high, low = self._handle.nodes(functions)
        true = cudd_library.address(self.bdd.true)

        def edges(addresses: NDArray[np.int64]) -> Any:
            plain = addresses & ~1
            return np.where(plain == true, 1, 2 * np.searchsorted(nodes, plain) + 2) ^ (addresses & 1)

        levels = np.array([function.level for function in self.variables])
        outputs = np.array([cudd_library.address(function) for function in functions])
        return self._sorted(levels[variable], edges(high), edges(low), edges(outputs))


class _CappedCache(dict[Any, Any]):
    """dd's table of results, with a cap. That caps nodes too, and dd's own cap on them leaves its tables broken."""

    capacity = 0

    def __setitem__(self, key: Any, value: Any) -> None:
        if len(self) > self.capacity:
            raise RuntimeError("the table of results is full")
        dict.__setitem__(self, key, value)


def _walk(function: Function, edges: dict[int, int], rows: list[tuple[int, int, int]]) -> int:
    edge = edges.get(int(function))
    if edge is None:
        # dd's high and low are those of the plain node, whether or not the function negates it.
        rows.append((function.level, _walk(function.high, edges, rows), _walk(function.low, edges, rows)))
        edges[int(function)] = edge = 2 * len(rows) + function.negated
        edges[int(~function)] = edge ^ 1
    return edge


def manager_class() -> type[Manager]:
    """The back end in use. The environment variable FTREE_BDD may name one: cudd or autoref."""
    wanted = os.environ.get("FTREE_BDD", "")
    if wanted not in ("", "cudd", "autoref"):
        raise AnalysisError(f"FTREE_BDD is '{wanted}'. Set it to cudd or autoref, or unset it.")
    if wanted == "autoref":
        return Manager
    if _has_cudd():
        return CuddManager
    if wanted == "cudd":
        raise AnalysisError("FTREE_BDD is 'cudd', but this installation of dd has no CUDD. Unset it.")
    _give_notice()
    return Manager


@functools.cache
def _has_cudd() -> bool:
    try:
        import dd.cudd  # noqa: F401
    except ImportError:
        return False
    return True


@functools.cache
def _give_notice() -> None:
    message = "This installation of dd has no CUDD, so BDDs are built in pure Python: the same results, more slowly."
    warnings.warn(message, FtreeWarning, stacklevel=2)
