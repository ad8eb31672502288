"""The BDDs of one part: several variable orders race under a growing budget of nodes.

Budgets count nodes, not seconds, so the same order wins on every machine and in every run.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ftree.bdd.backend import OVERFLOW, Function, Manager, Table, manager_class
from ftree.bdd.circuit import AND, XOR, Circuit
from ftree.bdd.modules import Part
from ftree.bdd.order import Shape, orders
from ftree.bdd.recursion import deep_recursion
from gates.errors import LimitError

_FIRST_BUDGET = 10_000


class Limits(NamedTuple):
    """When to give up. `deadline` is a reading of time.monotonic."""

    nodes: int | None = None
    deadline: float = math.inf

    @classmethod
    def of(cls, nodes: int | None, seconds: float | None) -> Limits:
        """Limits that start now."""
        return cls(nodes, math.inf if seconds is None else time.monotonic() + seconds)

    def seconds_left(self) -> float:
        """The time that remains. Raises LimitError if there is none."""
        left = self.deadline - time.monotonic()
        if left <= 0:
            raise LimitError("The BDD could not be built in the time allowed.")
        return left


class Attempt:
    """A build in one variable order, which stops at a budget and can go on from there."""

    def __init__(
        self, circuit: Circuit, part: Part, order: list[int], constants: Mapping[int, int], *, sifting: bool = False
    ) -> None:
        self.circuit, self.part, self.order = circuit, part, order
        self.manager = manager_class()(len(order), sifting=sifting)
        self.functions = dict(zip(order, self.manager.variables, strict=True))
        for leaf in self.functions.keys() & constants.keys():
            self.functions[leaf] = self.manager.bdd.true if constants[leaf] else self.manager.bdd.false
        self.done = 0
        # Holding on to every partial result makes the count of live nodes a count of the work done.
        self._held: list[Function] = []

    def advance(self, budget: int, limits: Limits) -> bool:
        """Build on until the budget is spent. Tells whether all gates are built."""
        self.manager.limit(budget, min(limits.seconds_left(), 1 + 2e-5 * budget))
        for node in self.part.gates[self.done :]:
            try:
                self.functions[node] = self._gate(node)
            except OVERFLOW:
                return False
            self.done += 1
            limits.seconds_left()
        return True

    def table(self) -> Table:
        """The outputs as arrays, over the leaves of the part."""
        table = self.manager.table([self.functions[node] for node in self.part.outputs])
        return table._replace(order=[self.order[index] for index in table.order])

    def _gate(self, node: int) -> Function:
        bdd, functions = self.manager.bdd, self.functions
        inputs = [~functions[x >> 1] if x & 1 else functions[x >> 1] for x in self.circuit.inputs[node]]
        # Deepest first: each step then adds nodes above what is built, and does not copy it.
        inputs.sort(key=lambda function: function.level, reverse=True)
        op = self.circuit.op[node]
        if op is AND or op is XOR:
            result = inputs[0]
            for function in inputs[1:]:
                result = function & result if op is AND else bdd.ite(function, ~result, result)
                self._held.append(result)
            return result
        threshold = self.circuit.threshold[node]
        at_least = [bdd.true] + [bdd.false] * threshold
        for seen, function in enumerate(inputs, 1):
            for count in range(min(seen, threshold), max(0, threshold - 1 - len(inputs) + seen), -1):
                at_least[count] = at_least[count] | (function & at_least[count - 1])
                self._held.append(at_least[count])
        return at_least[threshold]


def build(circuit: Circuit, part: Part, constants: Mapping[int, int], limits: Limits) -> Table:
    """The BDDs of a part's outputs. `constants` holds the leaves that turned out always true or always false."""
    shape = Shape(circuit, part)
    most = limits.nodes or manager_class().most_nodes
    with deep_recursion(2 * len(shape.leaves) + 100):
        attempts: list[Attempt] = []
        budget = min(most, _FIRST_BUDGET + 4 * sum(shape.users.values()))
        for order in orders(shape):
            attempts.append(Attempt(circuit, part, order, constants))
            if attempts[-1].advance(budget, limits):
                return attempts[-1].table()
        while budget < most:
            budget = min(2 * budget, most)
            attempts.sort(key=lambda attempt: -attempt.done)
            del attempts[most // budget :]
            for attempt in attempts:
                if attempt.advance(budget, limits):
                    return attempt.table()
    raise LimitError(f"The BDD of a module with {len(shape.leaves):,} inputs does not fit in {most:,} nodes.")
