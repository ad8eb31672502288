"""The BDD of a network, built from the top down, one block or link at a time.

The frontier is the nodes that have links both behind and ahead. All that matters of the links behind is how they join
those nodes, so that is a BDD node's state. K. Sekine and H. Imai, "A unified approach via BDD to the network
reliability and path numbers" (1995); G. Hardy, C. Lucet and N. Limnios, "K-terminal network reliability measures with
binary decision diagrams", IEEE Transactions on Reliability 56 (2007).
"""

from __future__ import annotations

import bisect
import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ftree.bdd.layers import Layers
from ftree.bdd.limits import Limits, TooLargeError
from ftree.bdd.link_order import MOST_WIDTH
from ftree.bdd.manager import Integers, Table
from ftree.deadline import until
from gates.elements.networks import SOUND, Mesh

_MOST_NODES = 100_000_000  # 0.8 GB
_DENSEST_WIDTH, _MOST_NODES_IF_WIDER = 14, 3_000_000
"""A wider frontier fits only if few of its states can occur, and that shows early."""
_MOST_STATES = 4_000_000
_MOST_TABLE_NODES = 4_000_000  # whatever reads a table goes through it in Python

Flags = NDArray[np.bool_]


def frontier_bdd(mesh: Mesh, limits: Limits) -> Layers:
    """Return the BDD of a mesh that is in the order of `for_frontier`. Raises TooLargeError if it does not fit."""
    frontier = _Feeders(mesh) if mesh.directed else _Groups(mesh)
    width = frontier.width()
    most = min(limits.nodes or _MOST_NODES, _MOST_NODES if width <= _DENSEST_WIDTH else _MOST_NODES_IF_WIDER)
    too_wide = TooLargeError(f"A network of {len(mesh.links):,} links is too wide for a BDD of {most:,} nodes.")
    if width > MOST_WIDTH:
        raise too_wide
    children, nodes = list[Integers](), 0
    for successors in frontier.levels():
        children.append(successors)
        nodes += len(successors) // 2
        limits.seconds_left()
        if nodes > most or len(successors) > 2 * _MOST_STATES:
            raise too_wide
    return Layers([successors.reshape(2, -1) for successors in children[1:]])


def mesh_table(mesh: Mesh, limits: Limits) -> Table:
    """Return the reduced BDD of a mesh. The last few are kept, as each variable order that is tried asks again."""
    most = min(limits.nodes or _MOST_TABLE_NODES, _MOST_TABLE_NODES)
    with until(limits.deadline):
        return _table(mesh, most)


@functools.lru_cache(maxsize=8)
def _table(mesh: Mesh, most: int) -> Table:
    return frontier_bdd(mesh, Limits(most)).table()


class _Frontier(ABC):
    """All the states of one level: `rows` has a row for each of the `nodes`, and a column for each state."""

    fed: int  # the entry of a node that is fed
    rows: NDArray[Any]

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.targets = mesh, set(mesh.targets) - {0}
        self.last_link = {node: index for index, link in enumerate(mesh.links) for node in link[:2]}
        self.nodes: list[int] = []
        self.lost: Flags = np.zeros(1, bool)  # the states in which a target can no longer be fed

    def width(self) -> int:
        """Return the most nodes that are on the frontier at once."""
        ends = sorted(index for node, index in self.last_link.items() if node)
        return max(max(link[:2]) - bisect.bisect_left(ends, index) for index, link in enumerate(self.mesh.links))

    def levels(self) -> Iterator[Integers]:
        """Yield the root, and then for each input the children of its nodes: if it works, and then if it has failed."""
        entered, last_target = 0, max(self.targets)
        for index, (start, end, carrier) in enumerate(self.mesh.links):
            while entered < max(start, end):
                if varies := self.mesh.blocks[entered + 1] != SOUND:
                    yield self._settle(entered >= last_target, index)
                entered += 1
                self.enter(entered, self._branch(varies))
            if varies := carrier != SOUND:
                yield self._settle(entered >= last_target, index)
            self.link(start, end, self._branch(varies))
            self.leave(index)
        yield self._settle(True, len(self.mesh.links))

    def _branch(self, varies: bool) -> int:
        """Double the states if the next part can fail. Return how many there were: it works in the first so many."""
        count = len(self.lost)
        if varies:
            self.rows, self.lost = np.concatenate([self.rows, self.rows], axis=1), np.zeros(2 * count, bool)
        return count

    def _settle(self, all_entered: bool, next_link: int) -> Integers:
        """Keep each undecided state once. Return what became of each: 0 is fed, 1 is cut off, and 2 the first kept."""
        undecided = self.waits() if all_entered else np.ones(len(self.lost), bool)
        cut_off = self.lost
        if next_link > self.last_link[0]:
            cut_off = cut_off | (undecided & ~(self.rows == self.fed).any(axis=0))
        live = np.flatnonzero(undecided & ~cut_off)
        kept, numbers = _distinct(_keys(self.rows)[live])
        result = cut_off.astype(np.int32)
        result[live] = numbers + 2
        self.rows, self.lost = self.rows.take(live[kept], axis=1), np.zeros(len(kept), bool)
        return result

    @abstractmethod
    def enter(self, node: int, working: int) -> None:
        """Add a node, which works in the first so many states."""

    @abstractmethod
    def link(self, start: int, end: int, working: int) -> None:
        """Add a link, which works in the first so many states."""

    @abstractmethod
    def leave(self, index: int) -> None:
        """Forget what no link after this one can use."""

    @abstractmethod
    def waits(self) -> Flags:
        """Return the states in which a target that has entered is not fed."""


class _Groups(_Frontier):
    """For links that run both ways: a node's entry names the group of nodes that it is joined to.

    The group whose first row is r is 2r + 2 if it has a target, and else 2r + 3. Rows are in the reverse of the order
    in which their nodes leave, so a group is never renamed because a node has left.
    """

    fed, _FAILED, _NO_GROUP = 0, 1, 255

    def __init__(self, mesh: Mesh) -> None:
        super().__init__(mesh)
        self.rows = np.zeros((0, 1), np.uint8)

    def enter(self, node: int, working: int) -> None:
        row = bisect.bisect(self.nodes, -self.last_link[node], key=lambda other: -self.last_link[other])
        self.nodes.insert(row, node)
        self.rows[row:] += (self.rows[row:] >= 2 * row + 2) * np.uint8(2)
        self.rows = np.insert(self.rows, row, self._FAILED, axis=0)
        self.rows[row, :working] = 2 * row + 2 + (node not in self.targets)
        self.lost[working:] |= node in self.targets

    def link(self, start: int, end: int, working: int) -> None:
        rows = self.rows[:, :working]
        one, other = (rows[self.nodes.index(node)] if node else np.zeros(working, np.uint8) for node in (start, end))
        joined = np.minimum(one, other) & 0xFE | one & other & 1
        idle = ((one == self._FAILED) | (other == self._FAILED)) * np.uint8(self._NO_GROUP)
        # Arithmetic is several times quicker than assigning through a mask.
        rows ^= (rows ^ joined) * ((rows == one | idle) | (rows == other | idle))

    def leave(self, index: int) -> None:
        while self.nodes and self.last_link[self.nodes[-1]] <= index:
            self.lost |= self.rows[-1] == 2 * len(self.nodes)
            self.rows = self.rows[:-1]
            self.nodes.pop()

    def waits(self) -> Flags:
        return np.asarray(((self.rows > 0) & (self.rows & 1 == 0)).any(axis=0))


class _Feeders(_Frontier):
    """For links with a direction: a node's entry has a bit for each node that would feed it, were that fed.

    A node has a bit while links to it are to come, and a row while links from it are. A target keeps its row.
    """

    fed = 1

    def __init__(self, mesh: Mesh) -> None:
        super().__init__(mesh)
        self.rows = np.zeros((0, 1), np.uint32)
        self.last_out, self.last_in = ({link[side]: index for index, link in enumerate(mesh.links)} for side in (0, 1))
        self.bits: dict[int, int] = {}

    def enter(self, node: int, working: int) -> None:
        self.bits[node] = next(2 << place for place in range(MOST_WIDTH) if 2 << place not in self.bits.values())
        self.nodes.append(node)
        self.rows = np.insert(self.rows, len(self.rows), 0, axis=0)
        self.rows[-1, :working] = self.bits[node]

    def link(self, start: int, end: int, working: int) -> None:
        rows = self.rows[:, :working]
        rows |= (rows & self.bits[end] > 0) * (rows[self.nodes.index(start)] if start else np.uint32(self.fed))
        rows[rows & self.fed > 0] = self.fed

    def leave(self, index: int) -> None:
        if self.last_in[end := self.mesh.links[index][1]] == index:
            self.rows &= ~np.uint32(self.bits.pop(end))
        self.lost |= (self._target_rows() == 0).any(axis=0)
        needed = [
            self.last_out.get(node, 0) > index or (node in self.targets and (row != self.fed).any())
            for node, row in zip(self.nodes, self.rows, strict=True)
        ]
        self.rows, self.nodes = self.rows[needed], [node for node, kept in zip(self.nodes, needed, strict=True) if kept]

    def waits(self) -> Flags:
        return np.asarray((self._target_rows() != self.fed).any(axis=0))

    def _target_rows(self) -> NDArray[Any]:
        return self.rows[[node in self.targets for node in self.nodes]]


def _keys(rows: NDArray[Any]) -> NDArray[np.int64]:
    """Return a number for each column, the same only for equal columns."""
    keys, span = np.zeros(rows.shape[1], np.int64), 1
    for row, base in zip(rows, (rows.max(axis=1, initial=0).astype(np.int64) + 1).tolist(), strict=True):
        if span * base >= 2**63:
            keys, span = _distinct(keys)[1].astype(np.int64), len(keys)
        keys *= base
        keys += row
        span *= base
    return keys


def _distinct(keys: NDArray[np.int64]) -> tuple[NDArray[np.intp], Integers]:
    """Return where one of each distinct key stands, and each key's rank among those."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits < 64:
        # Sorting the keys with their places in the low bits is three times as quick as argsort.
        packed = np.sort(keys << bits | np.arange(len(keys)))
        order, rising = packed & (1 << bits) - 1, packed >> bits
    else:
        rising = keys[order := keys.argsort()]
    is_new = np.ones(len(keys), bool)
    np.not_equal(rising[1:], rising[:-1], out=is_new[1:])
    ranks = np.empty(len(keys), np.int32)
    ranks[order] = is_new.cumsum(dtype=np.int32) - 1
    return order.compress(is_new), ranks
