"""What ftree needs of CUDD that dd does not wrap, called in the very library that dd has loaded.

dd can cap memory alone. That does not stop an operation that thrashes its cache without making nodes, and it is no
repeatable measure of work. Walking nodes from Python also costs more than building them. `attach` checks every
assumption made here, and returns None if one fails; ftree then makes do with dd's own interface.
"""

from __future__ import annotations

import ctypes
import functools
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gates.numbers.arrays import distinct

_POINTER = ctypes.c_void_p
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "Cudd_SetMaxLive": (None, _POINTER, ctypes.c_uint),
    "Cudd_ReadKeys": (ctypes.c_uint, _POINTER),
    "Cudd_ReadDead": (ctypes.c_uint, _POINTER),
    "Cudd_ResetStartTime": (None, _POINTER),
    "Cudd_SetTimeLimit": (None, _POINTER, ctypes.c_ulong),
    "Cudd_ClearErrorCode": (None, _POINTER),
    "Cudd_AutodynEnable": (None, _POINTER, ctypes.c_int),
    "cuddNodeArray": (ctypes.POINTER(ctypes.c_int64), _POINTER, ctypes.POINTER(ctypes.c_int)),
    "free": (None, _POINTER),
}
_PLAIN_SIFTING = 4
# A node is four 64-bit words: the variable (low half) with a reference count, a link, and the two children.
_HIGH_WORD, _LOW_WORD = 2, 3

Addresses = NDArray[np.int64]


class Handle:
    """One CUDD manager. It must not outlive the `dd.cudd.BDD` that it was made from."""

    def __init__(self, library: ctypes.CDLL, pointer: int) -> None:
        self._library, self._pointer = library, pointer

    def live_nodes(self) -> int:
        """The nodes in use."""
        return int(self._library.Cudd_ReadKeys(self._pointer) - self._library.Cudd_ReadDead(self._pointer))

    def limit(self, nodes: int, seconds: float) -> None:
        """Make operations fail past that many live nodes, or that much processor time from now."""
        self._library.Cudd_ClearErrorCode(self._pointer)
        self._library.Cudd_SetMaxLive(self._pointer, min(nodes, 2**31))
        self._library.Cudd_ResetStartTime(self._pointer)
        self._library.Cudd_SetTimeLimit(self._pointer, max(1, int(1000 * seconds)))

    def sift_plainly(self) -> None:
        """Reorder by Rudell's sifting. The group sifting that dd picks is several times slower."""
        self._library.Cudd_AutodynEnable(self._pointer, _PLAIN_SIFTING)

    def nodes(self, functions: Sequence[Any]) -> tuple[Addresses, Addresses, Addresses, Addresses]:
        """The sorted addresses of the nodes below some functions, with their variables and children.

        The terminal is left out. Bit 0 of a child's address negates it.
        """
        found = [self._below(address(function) & ~1) for function in functions]
        nodes = np.sort(found[0]) if len(found) == 1 else distinct(np.concatenate(found))
        if not len(nodes):
            return nodes, nodes, nodes, nodes
        first = (nodes - nodes[0]) // 8
        span: Any = (ctypes.c_int64 * int(first[-1] + 4)).from_address(int(nodes[0]))
        words = np.frombuffer(span, np.int64)  # a view, of which only the nodes' own words are read
        return nodes, words[first] & 0xFFFFFFFF, words[first + _HIGH_WORD], words[first + _LOW_WORD]

    def _below(self, node: int) -> Addresses:
        count = ctypes.c_int()
        array = self._library.cuddNodeArray(node, ctypes.byref(count))
        if not array:
            raise MemoryError
        try:
            # Children come first in this array, so the terminal leads.
            return np.ctypeslib.as_array(array, (count.value,))[1:].copy()
        finally:
            self._library.free(array)


def address(function: Any) -> int:
    """Where the node of a `dd.cudd.Function` lies. dd adds 2 to keep clear of the numbers of the constants."""
    return int(function) - 2


def attach(manager: Any) -> Handle | None:
    """The handle of a `dd.cudd.BDD`, or None if this build of dd is not laid out as expected."""
    library = _library()
    return Handle(library, pointer) if library and (pointer := _manager_pointer(manager)) else None


def _manager_pointer(manager: Any) -> int | None:
    """A function holds its Python manager, its C manager and its node in a row, and the first holds the second."""
    true = manager.true
    words = _words(true)
    for owner, pointer, node in zip(words, words[1:], words[2:], strict=False):
        if owner == id(manager) and node == address(true) and pointer in _words(manager):
            return pointer
    return None


def _words(thing: object) -> list[int]:
    return list((ctypes.c_int64 * (type(thing).__basicsize__ // 8)).from_address(id(thing)))


@functools.cache
def _library() -> ctypes.CDLL | None:
    import dd.cudd

    if sys.implementation.name != "cpython" or sys.maxsize < 2**62 or dd.cudd.__version__ != "3.0.0":
        return None
    try:
        library = ctypes.CDLL(dd.cudd.__file__)
        for name, (result, *arguments) in _SIGNATURES.items():
            function = getattr(library, name)
            function.restype, function.argtypes = result, arguments
    except (OSError, AttributeError):
        return None
    return library if _reads_nodes_rightly(library, dd.cudd.BDD(2**24, 256)) else None


def _reads_nodes_rightly(library: ctypes.CDLL, manager: Any) -> bool:
    pointer = _manager_pointer(manager)
    if pointer is None:
        return False
    manager.declare("a", "b")
    probe = manager.var("b")
    seen = [column.tolist() for column in Handle(library, pointer).nodes([probe])]
    return seen == [[address(probe)], [1], [address(manager.true)], [address(manager.false)]]
