"""Variable orders to try. No one rule wins on all trees, so the builder races several."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ftree.bdd.circuit import Circuit
from ftree.bdd.modules import Part

_FORCE_ROUNDS = 200
_MOST_RESORTED = 64


class Shape:
    """The graph of one part, with the measures that the orders go by."""

    def __init__(self, circuit: Circuit, part: Part) -> None:
        self.inputs = {node: [literal >> 1 for literal in circuit.inputs[node]] for node in part.gates}
        self.meshes = [node for node in part.gates if node in circuit.meshes]
        self.users = Counter(below for inputs in self.inputs.values() for below in inputs)
        self.leaves = [node for node in self.users if node not in self.inputs]
        self.tops = [node for node in part.gates if node not in self.users]
        self.weight = dict.fromkeys(self.leaves, 1.0)  # the leaves below, counted once for each path
        for node, inputs in self.inputs.items():
            self.weight[node] = sum([self.weight[below] for below in inputs])

    def depth_first(self, key: Callable[[int], Any], starts: list[int] | None = None) -> list[int]:
        """The leaves as a walk from the tops meets them, if it takes each gate's inputs in the order of `key`."""
        order, seen = [], set()
        stack = sorted(starts or self.tops, key=key)[::-1]
        while stack:
            node = stack.pop()
            if node not in seen:
                seen.add(node)
                if node in self.inputs:
                    stack.extend(sorted(self.inputs[node], key=key)[::-1])
                else:
                    order.append(node)
        return order

    def heaviest_first(self, starts: list[int] | None = None) -> list[int]:
        """The depth-first order that takes the largest input first."""
        return self.depth_first(lambda node: -self.weight[node], starts)

    def side_branches_first(self) -> list[int]:
        """The heaviest-first order, with the leaves that only light branches off the trunk use moved to the front.

        Left at the end, they make the BDD of the trunk carry what those branches need to know all the way down.
        """
        heaviest = max(self.weight[top] for top in self.tops)
        trunk = {node for node, weight in self.weight.items() if weight >= heaviest / 10}
        boughs = [node for node in trunk if trunk.isdisjoint(self.inputs.get(node, ()))]
        main = set(self.heaviest_first(sorted(boughs)))
        return sorted(self.heaviest_first(), key=main.__contains__)

    def familiar_first(self) -> list[int]:
        """The depth-first order that always turns to the input with the smallest share of leaves not yet met."""
        support = {leaf: 1 << place for place, leaf in enumerate(self.leaves)}
        for node, inputs in self.inputs.items():
            support[node] = 0
            for below in inputs:
                support[node] |= support[below]
        size = {node: leaves.bit_count() for node, leaves in support.items()}
        order, unmet, stack = [], (1 << len(self.leaves)) - 1, [list(self.tops)]

        def key(node: int) -> tuple[float, int, int]:
            return (support[node] & unmet).bit_count() / size[node], size[node], -self.users[node]

        while stack:
            waiting = stack.pop()
            if len(waiting) <= _MOST_RESORTED:
                waiting.sort(key=key)
            node = waiting.pop(0)
            stack += [waiting] if waiting else []
            if support[node] & unmet and node in self.inputs:
                stack.append(sorted(self.inputs[node], key=key))
            elif support[node] & unmet:
                order.append(node)
                unmet ^= support[node]
        return order

    def forced(self, order: list[int], *, by_users: bool) -> list[int]:
        """An order drawn together by FORCE: each node moves, again and again, to the mean centre of its nets.

        A net is a gate with its inputs or, `by_users`, a node with the gates that use it. F. Aloul, I. Markov and
        K. Sakallah, "FORCE: a fast and easy-to-implement variable-ordering heuristic", GLSVLSI (2003).
        """
        index = {node: place for place, node in enumerate([*order, *self.inputs])}
        start = [float(place) for place in range(len(order))]
        nets = defaultdict(list)
        for node, inputs in self.inputs.items():
            start.append(sum([start[index[below]] for below in inputs]) / len(inputs))
            for below in inputs:
                nets[below if by_users else node].append(index[node if by_users else below])
        pins = np.array([pin for hub, others in nets.items() for pin in (index[hub], *others)])
        sizes = np.array([len(others) + 1 for others in nets.values()])
        net_of = np.repeat(np.arange(len(nets)), sizes)
        pull = 1 / sizes[net_of] if by_users else np.ones(len(pins))
        totals, places, ranks = np.bincount(pins, pull), np.array(start), np.arange(len(start))
        ranking = ranks[:0]
        for _ in range(_FORCE_ROUNDS):
            centres = np.bincount(net_of, places[pins]) / sizes
            ranking, before = (np.bincount(pins, centres[net_of] * pull) / totals).argsort(kind="stable"), ranking
            if ranking.tobytes() == before.tobytes():
                break
            places[ranking] = ranks
        return [order[place] for place in ranking.tolist() if place < len(order)]


def orders(shape: Shape) -> Iterator[list[int]]:
    """Orders of the leaves, the cheapest and likeliest first. FORCE cannot tell an order from its reverse."""
    if shape.meshes:  # their inputs are in a good order as they stand
        yield shape.depth_first(lambda _: 0, [*shape.meshes, *shape.tops])
    yield shape.depth_first(lambda node: (-shape.users[node], shape.weight[node]))
    yield (familiar := shape.familiar_first())
    yield (by_users := shape.forced(familiar, by_users=True))
    shared = shape.depth_first(lambda node: (-shape.users[node], -shape.weight[node]))
    yield shape.forced(shared, by_users=False)[::-1]
    yield (by_gates := shape.forced(familiar, by_users=False))[::-1]
    yield by_users[::-1]
    yield shape.forced(shared, by_users=True)
    yield shape.side_branches_first()
    yield by_gates
