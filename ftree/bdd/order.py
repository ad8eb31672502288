"""Variable orders to try. No one rule wins on all trees, so the builder races several."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ftree.bdd.circuit import Circuit
from ftree.bdd.modules import Part


class Shape:
    """The graph of one part, with the measures that the orders go by."""

    def __init__(self, circuit: Circuit, part: Part) -> None:
        self.inputs = {node: [literal >> 1 for literal in circuit.inputs[node]] for node in part.gates}
        self.users = Counter(below for inputs in self.inputs.values() for below in inputs)
        self.leaves = [node for node in self.users if node not in self.inputs]
        self.tops = [node for node in part.gates if node not in self.users]
        self.weight = dict.fromkeys(self.leaves, 1.0)  # the leaves below, counted once for each path
        for node, inputs in self.inputs.items():
            self.weight[node] = sum([self.weight[below] for below in inputs])

    def depth_first(self, key: Callable[[int], Any]) -> list[int]:
        """The leaves as a walk meets them, if it takes each gate's inputs in the order of `key`."""
        order, seen = [], set()
        stack = sorted(self.tops, key=key)[::-1]
        while stack:
            node = stack.pop()
            if node not in seen:
                seen.add(node)
                if node in self.inputs:
                    stack.extend(sorted(self.inputs[node], key=key)[::-1])
                else:
                    order.append(node)
        return order

    def forced(self, order: list[int], rounds: int) -> list[int]:
        """An order drawn together by FORCE: each node moves to the mean centre of the gates that it takes part in.

        F. Aloul, I. Markov and K. Sakallah, "FORCE: a fast and easy-to-implement variable-ordering heuristic",
        Great Lakes Symposium on VLSI (2003).
        """
        index = {node: place for place, node in enumerate([*order, *self.inputs])}
        nets = [[index[node], *(index[below] for below in inputs)] for node, inputs in self.inputs.items()]
        start = [float(place) for place in range(len(order))]
        for net in nets:
            start.append(sum([start[pin] for pin in net[1:]]) / (len(net) - 1))
        sizes = np.array([len(net) for net in nets])
        pins, net_of = np.concatenate(nets), np.repeat(np.arange(len(nets)), sizes)
        degrees, places, ranks = np.bincount(pins), np.array(start), np.arange(len(start))
        for _ in range(rounds):
            centres = np.bincount(net_of, places[pins]) / sizes
            places[np.argsort(np.bincount(pins, centres[net_of]) / degrees, kind="stable")] = ranks
        return [order[place] for place in np.argsort(places[: len(order)])]


def orders(shape: Shape) -> Iterator[list[int]]:
    """Orders of the leaves, the likeliest first."""
    yield (light := shape.depth_first(lambda node: (-shape.users[node], shape.weight[node])))
    yield (heavy := shape.depth_first(lambda node: (-shape.users[node], -shape.weight[node])))
    for start in (heavy, light):
        forced = shape.forced(start, 20)
        yield forced[::-1]
        yield forced
    yield shape.depth_first(lambda node: -shape.weight[node])
