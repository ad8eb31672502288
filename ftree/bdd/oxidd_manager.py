"""OxiDD, the back end where dd has no CUDD: on Windows and macOS."""

from __future__ import annotations

import contextvars
import math
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from oxidd.bcdd import BCDDManager

from ftree.bdd.limits import TooLargeError
from ftree.bdd.manager import Function, Manager, Result, Table, sorted_table

_HEADROOM = 3
# OxiDD recurses on the stack of the thread that calls it, which may be half a megabyte, and crashes at its end.
_LEVELS_ON_ANY_STACK, _BYTES_A_LEVEL, _LARGEST_STACK = 500, 1024, 255 * 2**20
_stack_lock = threading.Lock()
_STACK_VARIABLE = "OXIDD_STACK_SIZE"

# OxiDD ends the process if it cannot get memory, so we ask first. The bytes of a node are those that it may take later,
# in the unique table and while it is exported, and in all, with its share of the cache.
_BYTES_TO_GROW, _BYTES_TO_EXPORT, _BYTES_A_NODE = 24, 100, 150
_BYTES_A_RESULT = 40
_BYTES_OF_THREADS = 160 * 2**20  # glibc sets 64 MB aside for each of a manager's two


def _free_bytes() -> float:
    """Return the address space that the limits on this process still leave. Only Linux enforces them."""
    if sys.platform != "linux":
        return math.inf
    import resource

    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    if set(limits) == {resource.RLIM_INFINITY}:
        return math.inf
    pages = Path("/proc/self/statm").read_text(encoding="ascii").split()
    used = (int(pages[column]) * resource.getpagesize() for column in (0, 5))
    return min(limit - taken for limit, taken in zip(limits, used, strict=True) if limit != resource.RLIM_INFINITY)


def _require(size: float) -> None:
    if size > _free_bytes():
        raise TooLargeError("The BDD does not fit under the limit on this process's memory (see ulimit -v).")


def _stack_bytes(levels: int) -> int:
    return min((levels * _BYTES_A_LEVEL >> 20) + 16 << 20, _LARGEST_STACK)


def _new_manager(nodes: int, results: int, stack: int) -> BCDDManager:
    """Return a manager whose thread has a stack of this size. By default each would reserve a gigabyte."""
    with _stack_lock:
        usual = os.environ.get(_STACK_VARIABLE)
        os.environ[_STACK_VARIABLE] = str(stack)
        try:
            return BCDDManager(nodes, results, 1)
        finally:
            if usual is None:
                del os.environ[_STACK_VARIABLE]
            else:
                os.environ[_STACK_VARIABLE] = usual


class OxiddManager(Manager):
    """Nothing stops an operation but the capacity, which is fixed. So that is only a few times the first limit."""

    most_nodes = 20_000_000  # each takes about 50 bytes, caches included

    def __init__(self, count: int, nodes: int, *, sifting: bool = False) -> None:
        # An operation that makes few nodes may still need many results, and without room for them takes for ever.
        least_results, stack = 2 ** min(10 + count // 4, 19), _stack_bytes(count)
        fixed = _BYTES_OF_THREADS + 2 * stack + least_results * _BYTES_A_RESULT + 4 * count * _BYTES_A_NODE
        _require(fixed + min(nodes, 1000) * _BYTES_A_NODE)
        wanted = max(min(_HEADROOM * nodes, self.most_nodes), nodes)
        self.capacity = capacity = int(min(wanted, (_free_bytes() - fixed) / _BYTES_A_NODE))
        self._count, self._most = count, nodes
        # It starts to collect garbage when nearly full.
        room = capacity + capacity // 8 + 2 * count + 1000
        self._bdd = _new_manager(room, min(max(capacity, least_results), 2**23), stack)
        self._bdd.add_vars(count)
        self.variables = [self._bdd.var(index) for index in range(count)]

    @classmethod
    def affordable_nodes(cls) -> int:
        return int(min(cls.most_nodes, max((_free_bytes() - _BYTES_OF_THREADS) / _BYTES_A_NODE, 1)))

    def constant(self, state: bool) -> Function:
        return self._bdd.true() if state else self._bdd.false()

    def limit(self, nodes: int, seconds: float) -> None:
        _require((self.capacity - self.size()) * _BYTES_TO_GROW)  # another manager may have taken the room since
        self._most = min(nodes, int(self.capacity))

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
        _require(_stack_bytes(self._count) + 2**20)
        with ThreadPoolExecutor(1, "ftree") as pool:
            with _stack_lock:
                usual = threading.stack_size(_stack_bytes(self._count))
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
        _require(self.size() * _BYTES_TO_EXPORT)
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
