"""OxiDD, the back end where dd has no CUDD: on Windows and macOS."""

from __future__ import annotations

import contextvars
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from oxidd.bcdd import BCDDManager

from ftree.bdd.manager import Function, Manager, Result, Table, sorted_table

_HEADROOM = 3
# OxiDD recurses on the stack of the thread that calls it, which may be half a megabyte, and crashes at its end.
_LEVELS_ON_ANY_STACK, _BYTES_A_LEVEL, _LARGEST_STACK = 500, 1024, 255 * 2**20
_stack_lock = threading.Lock()


class OxiddManager(Manager):
    """Nothing stops an operation but the capacity, which is fixed. So that is only a few times the first limit."""

    most_nodes = 20_000_000  # each takes about 50 bytes, caches included

    def __init__(self, count: int, nodes: int, *, sifting: bool = False) -> None:
        self.capacity = capacity = max(min(_HEADROOM * nodes, self.most_nodes), nodes)
        self._count, self._most = count, nodes
        # An operation that makes few nodes may still need many results, and without room for them takes for ever.
        results = min(max(capacity, 2 ** min(10 + count // 4, 19)), 2**23)
        # It starts to collect garbage when nearly full.
        self._bdd = BCDDManager(capacity + capacity // 8 + 2 * count + 1000, results, 1)
        self._bdd.add_vars(count)
        self.variables = [self._bdd.var(index) for index in range(count)]

    def constant(self, state: bool) -> Function:
        return self._bdd.true() if state else self._bdd.false()

    def limit(self, nodes: int, seconds: float) -> None:
        self._most = nodes

    def size(self) -> int:
        # The exact count visits every level. The other moves in steps of thousands.
        return self._bdd.num_inner_nodes() if self._count <= 2000 else self._bdd.approx_num_inner_nodes()

    def level(self, function: Function) -> int:
        level = function.node_level()
        return self._count if level is None else int(level)

    def both(self, one: Function, other: Function) -> Function:
        if self.size() > self._most + self._count:
            raise MemoryError
        return one & other

    def run(self, work: Callable[[], Result]) -> Result:
        if self._count <= _LEVELS_ON_ANY_STACK:
            return work()
        with ThreadPoolExecutor(1, "ftree") as pool:
            with _stack_lock:
                usual = threading.stack_size(min((self._count * _BYTES_A_LEVEL >> 20) + 16 << 20, _LARGEST_STACK))
                try:
                    future = pool.submit(contextvars.copy_context().run, work)  # with the time limit
                finally:
                    threading.stack_size(usual)
            try:
                return future.result()
            finally:
                if not future.done():
                    self._most = -self._count  # after Ctrl-C, the next operation ends the work

    def table(self, functions: Sequence[Function]) -> Table:
        """By way of a DDDMP file, which is many times quicker than a walk from Python."""
        with tempfile.TemporaryDirectory() as folder:
            self._bdd.export_dddmp(path := Path(folder) / "bdd.dddmp", functions, ascii=True)
            with path.open() as file:
                header = {key: values for key, *values in map(str.split, iter(file.readline, ".nodes\n"))}
                # The terminal, true, is node 1. Each other line is: node, place in the support, high, low.
                file.readline()
                rows = np.fromstring(file.read().removesuffix(".end\n"), np.int64, sep=" ").reshape(-1, 4)

        def edges(nodes: NDArray[Any]) -> NDArray[Any]:
            return np.where(np.abs(nodes) == 1, 1, 2 * np.abs(nodes) - 2) ^ (nodes < 0)

        levels, outputs = (np.array(header[key], np.int64) for key in (".permids", ".rootids"))
        order = list(range(self._count))
        return sorted_table(order, levels[rows[:, 1]], edges(rows[:, 2]), edges(rows[:, 3]), edges(outputs))
