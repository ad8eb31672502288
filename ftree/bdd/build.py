"""The BDDs of one part: several variable orders race under growing budgets of nodes.

Budgets count nodes, not seconds, so the same order wins on every machine and in every run.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Mapping

from ftree.bdd.backend import chosen_name, manager_class
from ftree.bdd.circuit import AND, MESH, XOR, Circuit, vote_steps
from ftree.bdd.limits import Limits as Limits, TooLargeError as TooLargeError
from ftree.bdd.manager import OVERFLOW, Function, Manager, SmallManager, Table
from ftree.bdd.modules import Part
from ftree.bdd.order import Shape, orders
from ftree.bdd.recursion import deep_recursion

_FIRST_BUDGET = 6000
_GROWTH = 1.5
_WORST_HANDICAP = 25
# Sifting moves every variable past every node, so its cost goes by their product.
_SIFTING_COST = 40_000_000


class Attempt:
    """A build in one variable order, which stops at a budget and can go on from there.

    `costs` has the nodes that it had used when each gate was done, and `budget` the most that it was allowed so far.
    """

    manager: Manager

    def __init__(
        self,
        circuit: Circuit,
        part: Part,
        order: list[int],
        constants: Mapping[int, int],
        *,
        sifting: bool = False,
        backend: type[Manager] | None = None,
    ) -> None:
        self.circuit, self.part, self.order, self.constants = circuit, part, order, constants
        self.backend = backend or manager_class()
        self.functions: dict[int, Function] = {}
        self.costs: list[int] = []
        self.budget = 0
        # Holding on to every partial result makes the count of live nodes a count of the work done.
        self._held: list[Function] = []
        # Sifting, though, should see only what is still needed.
        needed = [literal >> 1 for node in part.gates for literal in circuit.inputs[node]] if sifting else []
        self._needs = Counter([*needed, *part.outputs]) if sifting else None

    def advance(self, budget: int, limits: Limits) -> bool:
        """Build on until that many nodes are in use. Tells whether all gates are built."""
        if not self.budget or budget > self.manager.capacity:
            self._start(budget)
        # The seconds are some 20 times what the nodes should take. They stop an operation that churns without end.
        self.budget, seconds = budget, 1 + budget * (1e-6 * len(self.order) if self._needs else 2e-5)
        self.manager.limit(budget, min(limits.seconds_left(), seconds))
        return self.manager.run(lambda: self._build_on(limits))

    def _start(self, budget: int) -> None:
        self.close()
        self.costs.clear()
        self.manager = self.backend(len(self.order), budget, sifting=self._needs is not None)
        self.functions = dict(zip(self.order, self.manager.variables, strict=True))
        for leaf in self.functions.keys() & self.constants.keys():
            self.functions[leaf] = self.manager.constant(bool(self.constants[leaf]))

    def _build_on(self, limits: Limits) -> bool:
        for node in self.part.gates[len(self.costs) :]:
            try:
                self.functions[node] = self._gate(node, limits)
            except OVERFLOW:
                limits.seconds_left()
                return False
            self.costs.append(self.manager.size())
            self._release_inputs(node)
            limits.seconds_left()
        return True

    def _release_inputs(self, node: int) -> None:
        if self._needs:
            self._held.clear()
            for literal in self.circuit.inputs[node]:
                self._needs[literal >> 1] -= 1
                if not self._needs[literal >> 1]:
                    del self.functions[literal >> 1]

    def close(self) -> None:
        """Let go of all nodes."""
        self.functions.clear()
        self._held.clear()
        if self.budget:
            self.manager.variables.clear()

    def table(self) -> Table:
        """The outputs as arrays, over the leaves of the part."""
        table = self.manager.run(lambda: self.manager.table([self.functions[node] for node in self.part.outputs]))
        return table._replace(order=[self.order[index] for index in table.order])

    def _gate(self, node: int, limits: Limits) -> Function:
        manager, functions = self.manager, self.functions
        inputs = [
            manager.negation(functions[x >> 1]) if x & 1 else functions[x >> 1] for x in self.circuit.inputs[node]
        ]
        if self.circuit.op[node] is MESH:
            from ftree.bdd.frontier import mesh_table

            return self._composed(mesh_table(self.circuit.meshes[node], limits), inputs)
        # Deepest first: each step then adds nodes above what is built, and does not copy it.
        inputs.sort(key=manager.level, reverse=True)
        op = self.circuit.op[node]
        if op is AND or op is XOR:
            result = inputs[0]
            for function in inputs[1:]:
                result = manager.both(function, result) if op is AND else manager.differ(function, result)
                self._held.append(result)
            return result
        threshold = self.circuit.threshold[node]
        at_least = [manager.constant(True)] + [manager.constant(False)] * threshold
        for function, counts in zip(inputs, vote_steps(threshold, len(inputs)), strict=True):
            for count in counts:
                at_least[count] = manager.either(at_least[count], manager.both(function, at_least[count - 1]))
                self._held.append(at_least[count])
        return at_least[threshold]

    def _composed(self, table: Table, inputs: list[Function]) -> Function:
        """Return a monotone BDD that has no negated edge, with functions in the place of its variables."""
        manager = self.manager
        if 2 * len(table.level) > self.budget:
            raise MemoryError
        built = [manager.constant(False), manager.constant(True)]  # by edge
        for level, high, low in zip(table.level.tolist(), table.high.tolist(), table.low.tolist(), strict=True):
            built += [manager.either(built[low], manager.both(inputs[level], built[high])), None]
        self._held += built
        return built[table.outputs[0]]


def build(circuit: Circuit, part: Part, constants: Mapping[int, int], limits: Limits) -> Table:
    """The BDDs of a part's outputs. `constants` holds the leaves that turned out always true or always false."""
    steps = build_in_steps(circuit, part, constants, limits)
    return small_table(circuit, part, constants, limits) or next(step for step in steps if isinstance(step, Table))


def small_table(circuit: Circuit, part: Part, constants: Mapping[int, int], limits: Limits) -> Table | None:
    """The BDDs of a part's outputs if the first order makes them so small that no library is needed, and else None."""
    budget = min(SmallManager.most_nodes, limits.nodes or SmallManager.most_nodes)
    if chosen_name() or sum(len(circuit.inputs[node]) for node in part.gates) > budget // 5:
        return None
    attempt = Attempt(circuit, part, next(orders(Shape(circuit, part))), constants, backend=SmallManager)
    with deep_recursion(len(attempt.order) + 100):
        return attempt.table() if attempt.advance(budget, limits) else None


def build_in_steps(
    circuit: Circuit, part: Part, constants: Mapping[int, int], limits: Limits
) -> Generator[int | Table, None, None]:
    """Before each step, the nodes that it may add; at last the BDDs. Raises TooLargeError if they do not fit."""
    shape, attempts = Shape(circuit, part), list[Attempt]()
    affordable = manager_class().affordable_nodes()
    most = min(limits.nodes or affordable, affordable)
    table = None
    try:
        for attempt, budget in _turns(
            shape, attempts, lambda order, sifting: Attempt(circuit, part, order, constants, sifting=sifting), most
        ):
            yield budget - attempt.budget
            with deep_recursion(2 * len(shape.leaves) + 100):
                if attempt.advance(budget, limits):
                    attempts[:] = [attempt]
                    table = attempt.table()
                    break
    finally:
        # dd complains if a manager goes before its nodes, as it may when a traceback keeps both alive.
        for attempt in attempts:
            attempt.close()
    if not table:
        raise TooLargeError(f"The BDD of a module with {len(shape.leaves):,} inputs does not fit in {most:,} nodes.")
    yield table


def _turns(
    shape: Shape, attempts: list[Attempt], start: Callable[[list[int], bool], Attempt], most: int
) -> Iterator[tuple[Attempt, int]]:
    """Each attempt to continue, with its budget of nodes: the most promising one, at last the leader, sifted or not."""
    first = min(_FIRST_BUDGET + 4 * sum(shape.users.values()), most // 4 + 1)
    entrants = orders(shape)
    while sum(attempt.budget for attempt in attempts) < most / 3:
        claims = [attempt.budget * _handicap(attempt, attempts, first) for attempt in attempts]
        is_time = min(claims, default=math.inf) > first * (1 + len(attempts))
        if is_time and (order := next(entrants, None)):
            attempts.append(attempt := start(order, False))
        else:
            attempt = attempts[claims.index(min(claims))]
        yield attempt, min(max(first, int(_GROWTH * attempt.budget)), most // 2 + 1)
    attempts[:] = [leader := min(attempts, key=lambda attempt: (-len(attempt.costs), attempt.costs[-1:]))]
    if manager_class().can_sift:
        attempts.append(start(leader.order, True))
        yield attempts[-1], int(min(most / 100, _SIFTING_COST / len(shape.leaves))) or 1
    # A BDD grows most in its last gates, so an order that is stuck well before them will not get there.
    if len(leader.costs) >= 0.7 * len(shape.inputs) - 10:
        yield leader, most


def _handicap(attempt: Attempt, attempts: list[Attempt], first: int) -> float:
    """The square of how many times more nodes an attempt has needed than the best one, for the same gates."""
    done, ratio = len(attempt.costs), 1.0
    if ahead := [other.costs[done] for other in attempts if len(other.costs) > done]:
        ratio = max(ratio, attempt.budget / max(min(ahead), 1))
    if done:
        best = min(other.costs[done - 1] for other in attempts if len(other.costs) >= done)
        ratio = max(ratio, (attempt.costs[-1] + first / 4) / (best + first / 4))
    return min(ratio**2, _WORST_HANDICAP)
