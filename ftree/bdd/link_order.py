"""The order in which the frontier method takes a network's nodes and links. It decides how wide the BDD gets."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterable, Sequence

from ftree.bdd.unroll import before_loops
from gates.elements.graph import reach
from gates.elements.networks import SOUND, Mesh

FEWEST_LINKS = 16
"""A smaller network is unrolled into gates, which every method for static logic can then rearrange."""
MOST_WIDTH = 30
_STATES_A_NODE = 3.0  # about how much one more node on the frontier multiplies its states
_COST_OF_A_TRY = 1000  # for each link, in states; ten times the truth, so that a tenth of the time goes to the order
_MOST_LINKS_TRIED = 100_000
_NEVER, _ALWAYS = 0, 1  # a circuit's constants

Arc = tuple[int, int, int]


def for_frontier(mesh: Mesh, inputs: Sequence[int]) -> tuple[Mesh, list[int]] | None:
    """Return an equivalent mesh and its inputs in a good order, or None if plain gates suit the network better.

    The inputs are a circuit's literals, with which the network is not constant. In the result none is constant, each
    block and carrier has an input of its own, and a link comes when the later of its nodes has.
    """
    if max(mesh.need) > 1 or len(mesh.links) < FEWEST_LINKS:
        return None
    blocks = [_NEVER if block == SOUND else inputs[block] for block in mesh.blocks]
    last = mesh.targets[0] if len(mesh.targets) == 1 else None
    arcs = _in_use(
        [
            (start, end, literal)
            for start, end, carrier in mesh.arcs()
            if _ALWAYS not in (literal := _NEVER if carrier == SOUND else inputs[carrier], blocks[end])
            and start != last
        ],
        mesh.targets,
    )
    if len(before_loops(len(blocks), arcs)) == len(blocks):
        return None
    one_way = {arc for arc in arcs if (arc[1], arc[0], arc[2]) not in arcs}
    directed = any(start and end != last for start, end, _ in one_way)
    links = [arc for arc in arcs if directed or arc in one_way or arc[0] < arc[1]]
    order = [0, *_node_order(links, mesh.targets)]
    number = {node: place for place, node in enumerate(order)}
    arriving = [list[Arc]() for _ in order]
    for start, end, literal in links:
        arriving[max(number[start], number[end])].append((number[start], number[end], literal))
    literals, new_blocks, new_links = list[int](), list[int](), list[Arc]()

    def position(literal: int) -> int:
        if literal == _NEVER:
            return SOUND
        literals.append(literal)
        return len(literals) - 1

    for node, own in zip(order, arriving, strict=True):
        new_blocks.append(position(blocks[node]))
        new_links += [(start, end, position(literal)) for start, end, literal in sorted(own)]
    targets = tuple(number[node] for node in mesh.targets)
    return Mesh((), tuple(new_blocks), (1,) * len(order), tuple(new_links), targets, directed), literals


def _in_use(arcs: Sequence[Arc], targets: Iterable[int]) -> dict[Arc, None]:
    """Return the arcs that lie on a walk from "in" to a target, each once."""
    onward, back = dict[int, list[int]](), dict[int, list[int]]()
    for start, end, _ in arcs:
        onward.setdefault(start, []).append(end)
        back.setdefault(end, []).append(start)
    fed, feeding = reach([0], lambda node: onward.get(node, ())), reach(targets, lambda node: back.get(node, ()))
    return dict.fromkeys(arc for arc in arcs if arc[0] in fed and arc[1] in feeding)


def _node_order(links: Sequence[Arc], targets: Sequence[int]) -> list[int]:
    """Return the best of some greedy orders. "in" is left out, as it takes no place on the frontier."""
    neighbours: dict[int, dict[int, None]] = {node: {} for link in links for node in link[:2] if node}
    for start, end, _ in links:
        if start:
            neighbours[start][end] = neighbours[end][start] = None
    by_degree = sorted(neighbours, key=lambda node: len(neighbours[node]))
    starts = [[end for start, end, _ in links if not start], *([node] for node in (*targets[:1], *by_degree) if node)]
    best, least = _greedy_order(neighbours, starts[0], 0, 1, math.inf, _small_branches_first(neighbours, starts[0]))
    for tries, (first, (greed, age)) in enumerate(itertools.product(starts, ((0, 1), (1, 1), (1, -1)))):
        if tries >= 3 and tries * len(links) > min(least / _COST_OF_A_TRY, _MOST_LINKS_TRIED):
            break
        order, cost = _greedy_order(neighbours, first, greed, age, least, {})
        if cost < least:
            best, least = order, cost
    return best or by_degree


def _small_branches_first(neighbours: dict[int, dict[int, None]], roots: Sequence[int]) -> dict[int, int]:
    """Return each node's turn in a walk down a spanning tree, which keeps a radial network's frontier narrow."""
    nearest, branches = list(dict.fromkeys(roots)), {node: list[int]() for node in roots}
    for node in nearest:  # the list grows as it is read
        branches[node] = [other for other in neighbours[node] if other not in branches]
        branches |= {other: [] for other in branches[node]}
        nearest += branches[node]
    sizes: dict[int, int] = {}
    for node in reversed(nearest):
        sizes[node] = 1 + sum(sizes[branch] for branch in branches[node])
    turns, stack = dict[int, int](), list(dict.fromkeys(roots))
    while stack:
        turns[node := stack.pop()] = len(turns)
        stack += sorted(branches[node], key=sizes.__getitem__, reverse=True)
    return turns


def _greedy_order(
    neighbours: dict[int, dict[int, None]], first: Sequence[int], greed: int, age: int, most: float, met: dict[int, int]
) -> tuple[list[int], float]:
    """Return an order and a guess at its states, which is infinite if it passes `most`.

    With `greed`, the next node is the one that widens the frontier least. Ties go to the one that was met first, or
    with a negative `age` last. `met` has the turns of the nodes that count as met already.
    """
    unplaced = {node: len(others) for node, others in neighbours.items()}  # among its neighbours
    frees = dict.fromkeys(neighbours, 0)  # the nodes on the frontier that wait for it alone
    order, queue = dict[int, None](), list[tuple[int, int, int]]()
    width, cost, unmet = 0, 0.0, iter(neighbours)

    def offer(node: int) -> None:
        growth = bool(unplaced[node]) - frees[node]
        heapq.heappush(queue, (greed * growth, age * met.setdefault(node, len(met)), node))

    for node in first:
        offer(node)
    while len(order) < len(neighbours):
        node = heapq.heappop(queue)[2] if queue else next(unmet)
        if node in order:
            continue
        order[node] = None
        cost += (1 + len(neighbours[node]) - unplaced[node]) * _STATES_A_NODE ** (width + 1)
        width += bool(unplaced[node]) - frees[node]
        if cost > most or width >= MOST_WIDTH:
            return [], math.inf
        for other in neighbours[node]:
            unplaced[other] -= 1
            if other not in order:
                offer(other)
        for placed in (node, *neighbours[node]):
            if placed in order and unplaced[placed] == 1:
                awaited = next(other for other in neighbours[placed] if other not in order)
                frees[awaited] += 1
                offer(awaited)
    return list(order), cost
