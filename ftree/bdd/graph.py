"""The BDDs of all modules, joined in one graph of if-then-else nodes.

A node's condition is a variable or the root of another module's BDD. Modules share no variable, so a condition is
independent of both branches, and one pass over the graph gives exact probabilities.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ftree.bdd.backend import chosen_name
from ftree.bdd.build import Limits, TooLargeError, build
from ftree.bdd.circuit import AND, FALSE, MESH, TRUE, VOTE, XOR, Circuit, vote_steps
from ftree.bdd.manager import Integers, Table
from ftree.bdd.modules import Part, split
from ftree.bdd.simplify import simplify
from ftree.bdd.tally import Array, Tally

_LARGEST_VOTE_GRID = 50_000
_MOST_VOTE_NODES = 2_000_000


class Solver(Protocol):
    """Stands for BDDs too large to store. `p` and `q` are the chances of its independent inputs, (inputs, columns)."""

    method: str
    nodes: int  # as many as would take the same time

    def tails(self, p: Array, q: Array) -> tuple[Array, Array]:
        """The chances that each output holds and that it does not, (outputs, columns)."""

    def slopes(self, weights: Array, p: Array, q: Array) -> Array:
        """The derivatives of a weighted sum of the outputs' probabilities, (inputs, columns)."""


class Solved(NamedTuple):
    """A run of nodes that a solver works out from some edges."""

    solver: Solver
    inputs: NDArray[np.integer]
    outputs: int


Engine = Callable[[Circuit, Part, Mapping[int, int], Limits], Table | Solver]
"""Solves a part, as `build` does. A solver's inputs are the part's leaves."""


class Graph(NamedTuple):
    """Columns by node. Node 0 is the terminal and the variables follow. An edge is a literal, as in a circuit."""

    variables: tuple[str, ...]
    roots: list[int]
    condition: Integers
    high: Integers
    low: Integers
    level: Integers  # of the condition, within its module
    stage: Integers  # above that of every node that this one needs
    solved: dict[int, Solved]  # by the first node of the run


# Probability, importance and cut sets, or the points of a sweep, ask for the same logic one after another.
_latest: list[tuple[object, Graph | str]] = []


def to_graph(circuit: Circuit, limits: Limits, *, tallies: bool = False, engine: Engine = build) -> Graph:
    """Simplify a circuit, and build the BDD of each module. With `tallies`, a huge vote or a mesh stays one node."""
    votes = (_grid(count, circuit.inputs[node]) for node, count in circuit.threshold.items())
    tallies = tallies and (bool(circuit.meshes) or max(votes, default=0) > _LARGEST_VOTE_GRID)
    question = (circuit.variables, circuit.op, circuit.inputs, circuit.threshold, circuit.meshes, circuit.roots)
    settings = (tallies, limits.nodes, chosen_name(), engine)
    answer = next((answer for asked, answer in list(_latest) if asked == (question, settings)), None)
    if answer is None:
        _latest.clear()
        try:
            answer = _joined(simplify(circuit), limits, tallies, engine)
        except TooLargeError as error:
            answer = str(error)
        _latest[:] = [((question, settings), answer)]
    if isinstance(answer, str):
        raise TooLargeError(answer)
    return answer


def _joined(circuit: Circuit, limits: Limits, tallies: bool, engine: Engine) -> Graph:
    joiner = Joiner(circuit, limits, may_tally=tallies, engine=engine)
    for part in split(circuit):
        joiner.add(part)
    return joiner.graph(circuit.roots)


def _grid(threshold: int, inputs: Sequence[int]) -> int:
    """The nodes in the BDD of a vote."""
    return threshold * (len(inputs) - threshold + 1)


class Joiner:
    """Gathers the BDDs of a circuit's parts."""

    def __init__(self, circuit: Circuit, limits: Limits, *, may_tally: bool, engine: Engine = build) -> None:
        self.circuit, self.limits, self.may_tally, self.engine = circuit, limits, may_tally, engine
        leaves = len(circuit.variables) + 1
        self.rows = array("i", [0] * 5 * leaves)
        self.edges = {node: 2 * node for node in range(leaves)}
        self.constants: dict[int, int] = {}
        self.solved: dict[int, Solved] = {}

    def graph(self, roots: Sequence[int]) -> Graph:
        """All that was added, with some outputs or variables as its roots."""
        return self.graph_of_edges([self._edge(root) for root in roots])

    def graph_of_edges(self, edges: list[int]) -> Graph:
        """The same with some edges as its roots."""
        condition, high, low, level, stage = np.frombuffer(self.rows, np.int32).reshape(-1, 5).T
        return Graph(self.circuit.variables, edges, condition, high, low, level, stage, self.solved)

    def _edge(self, literal: int) -> int:
        return self.edges[literal >> 1] ^ (literal & 1)

    def add(self, part: Part) -> None:
        """Build a part, once those that it uses are in."""
        inputs = [self._edge(literal) for literal in self.circuit.inputs[part.gates[0]]]
        if len(part.gates) == 1 and min(inputs) > TRUE and len({edge >> 1 for edge in inputs}) == len(inputs):
            outputs = [self._lone_gate(part.gates[0], inputs)]
        elif isinstance(found := self.engine(self.circuit, part, self.constants, self.limits), Table):
            outputs = self.add_table(found._replace(order=[self.edges[leaf] for leaf in found.order]))
        else:
            outputs = self._solved(found, [self.edges[leaf] for leaf in part.leaves(self.circuit)], len(part.outputs))
        for node, edge in zip(part.outputs, outputs, strict=True):
            self.edges[node] = edge
            if edge <= TRUE:
                self.constants[node] = edge

    def _stage(self, edge: int) -> int:
        return self.rows[5 * (edge >> 1) + 4]

    def add_node(self, condition: int, high: int, low: int, level: int = 0) -> int:
        """The edge of a new node."""
        stage = max(self._stage(condition), self._stage(high), self._stage(low)) + 1
        self.rows.extend((condition, high, low, level, stage))
        return 2 * (len(self.rows) // 5 - 1)

    def _solved(self, solver: Solver, inputs: Sequence[int], outputs: int) -> list[int]:
        self.solved[len(self.rows) // 5] = Solved(solver, np.array(inputs, np.int32), outputs)
        latest = max(inputs, key=self._stage)
        return [self.add_node(latest, FALSE, FALSE) for _ in range(outputs)]

    def _lone_gate(self, node: int, inputs: Sequence[int]) -> int:
        """A gate over independent inputs has a BDD that is known beforehand."""
        op = self.circuit.op[node]
        if op is MESH:
            from ftree.bdd.frontier import frontier_bdd, mesh_table

            if self.may_tally:
                return self._solved(frontier_bdd(self.circuit.meshes[node], self.limits), inputs, 1)[0]
            return self.add_table(mesh_table(self.circuit.meshes[node], self.limits)._replace(order=list(inputs)))[0]
        if op is VOTE:
            return self._vote(self.circuit.threshold[node], inputs)
        edge = TRUE if op is AND else FALSE
        for level in reversed(range(len(inputs))):
            high, low = (edge ^ 1, edge) if op is XOR else (edge, FALSE)
            edge = self.add_node(inputs[level], high, low, level)
        return edge

    def _vote(self, threshold: int, inputs: Sequence[int]) -> int:
        size = _grid(threshold, inputs)
        if self.may_tally and size > _LARGEST_VOTE_GRID:
            return self._solved(Tally(threshold), inputs, 1)[0]
        if size > (self.limits.nodes or _MOST_VOTE_NODES):
            raise TooLargeError(
                f"The BDD of a vote of {threshold:,} in {len(inputs):,} needs {size:,} nodes: too many."
            )
        at_least = [TRUE] + [FALSE] * threshold
        for level, counts in zip(reversed(range(len(inputs))), vote_steps(threshold, len(inputs)), strict=True):
            for count in counts:
                at_least[count] = self.add_node(inputs[level], at_least[count - 1], at_least[count], level)
        return at_least[threshold]

    def add_table(self, table: Table) -> list[int]:
        """The edges of the outputs of a table whose variables are edges."""
        conditions = table.order
        shift = 2 * (len(self.rows) // 5 - 1)
        stage = max(map(self._stage, conditions)) + len(conditions) - table.level
        high, low = (np.where(edges > TRUE, edges + shift, edges) for edges in (table.high, table.low))
        columns = [np.array(conditions, np.int32)[table.level], high, low, table.level, stage]
        self.rows.frombytes(np.stack(columns, axis=1, dtype=np.int32).tobytes())
        return [edge + shift if edge > TRUE else edge for edge in table.outputs]
