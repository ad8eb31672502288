"""Static gates as a small Boolean circuit over integers, the form that the rest of the package works on.

A *literal* is ``2 * node``, plus 1 if negated. Node 0 is the constant, so literal 0 is false and literal 1 is true.
An OR is a negated AND of negated inputs, which lets every rewriting rule be written once. Inputs always have
smaller numbers than their gate, so a plain loop over the nodes replaces recursion.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from enum import IntEnum

from ftree.bdd.link_order import for_frontier
from ftree.bdd.unroll import unrolled
from gates.elements import logic
from gates.elements.networks import Mesh, ResolvedNetwork
from gates.errors import AnalysisError

FALSE, TRUE = 0, 1
Operation = Callable[[int, int], int]


class Op(IntEnum):
    """What a node computes."""

    LEAF = 0
    AND = 1
    VOTE = 2
    XOR = 3
    MESH = 4


LEAF, AND, VOTE, XOR, MESH = Op


class Circuit:
    """Gates over the variables, which are nodes 1 to `len(variables)`. Equal gates are stored once."""

    def __init__(self, variables: Sequence[str]) -> None:
        self.variables = tuple(variables)
        leaves = len(self.variables) + 1
        self.op: list[Op] = [LEAF] * leaves
        self.inputs: list[tuple[int, ...]] = [()] * leaves
        self.threshold: dict[int, int] = {}
        self.meshes: dict[int, Mesh] = {}
        self.roots: list[int] = []
        self._known: dict[Hashable, int] = {}

    def __len__(self) -> int:
        return len(self.op)

    def all_of(self, literals: Iterable[int]) -> int:
        """Return the literal of an AND."""
        distinct = dict.fromkeys(literals)
        distinct.pop(TRUE, None)
        if len(distinct) < 2:
            return next(iter(distinct), TRUE)
        if FALSE in distinct or len({literal >> 1 for literal in distinct}) < len(distinct):
            return FALSE
        return self._add(frozenset(distinct), AND, tuple(distinct))

    def any_of(self, literals: Iterable[int]) -> int:
        """Return the literal of an OR."""
        return self.all_of([literal ^ 1 for literal in literals]) ^ 1

    def at_least(self, count: int, literals: Sequence[int]) -> int:
        """Return the literal of a vote. An input that is given twice counts twice."""
        count -= literals.count(TRUE)
        voters = tuple(literal for literal in literals if literal > TRUE)
        if count <= 0 or count > len(voters):
            return int(count <= 0)
        if count == 1:
            return self.any_of(voters)
        if count == len(voters):
            return self.all_of(voters)
        literal = self._add((count, *sorted(voters)), VOTE, voters)
        self.threshold[literal >> 1] = count
        return literal

    def parity(self, literals: Iterable[int]) -> int:
        """Return the literal of an XOR."""
        negated = 0
        odd: dict[int, None] = {}
        for literal in literals:
            negated ^= literal & 1
            if literal & ~1 in odd:
                del odd[literal & ~1]
            elif literal > TRUE:
                odd[literal & ~1] = None
        if len(odd) < 2:
            return next(iter(odd), FALSE) ^ negated
        return self._add((-1, *sorted(odd)), XOR, tuple(odd)) ^ negated

    def network(self, mesh: Mesh, literals: Sequence[int]) -> int:
        """Return the literal of a network: one node if the frontier method suits it, and else plain gates."""
        if mesh.is_cut_off([literal == TRUE for literal in literals]):
            return TRUE
        if not mesh.is_cut_off([literal != FALSE for literal in literals]):
            return FALSE
        ordered = for_frontier(mesh, literals)
        return self._mesh(*ordered) if ordered else unrolled(self, mesh, literals)

    def _mesh(self, mesh: Mesh, literals: Sequence[int]) -> int:
        literal = self._add((mesh, *literals), MESH, tuple(literals))
        self.meshes[literal >> 1] = mesh
        return literal

    def without_meshes(self) -> Circuit:
        """Return the same logic with plain gates in the place of each mesh."""
        if not self.meshes:
            return self
        plain = Circuit(self.variables)
        images = {node: 2 * node for node in range(len(self.variables) + 1)}
        for node in self.gates(self.uses()):
            inputs = [images[literal >> 1] ^ literal & 1 for literal in self.inputs[node]]
            mesh = self.meshes.get(node)
            images[node] = unrolled(plain, mesh, inputs) if mesh else plain.like(self, node, inputs)
        plain.roots = [images[root >> 1] ^ root & 1 for root in self.roots]
        return plain

    def like(self, other: Circuit, node: int, literals: Sequence[int]) -> int:
        """Return a gate of the same kind as a node of another circuit, over new inputs."""
        if other.op[node] is MESH:
            return (self._mesh if min(literals) > TRUE else self.network)(other.meshes[node], literals)
        if other.op[node] is AND:
            return self.all_of(literals)
        return self.at_least(other.threshold[node], literals) if other.op[node] is VOTE else self.parity(literals)

    def needed(self, literal: int) -> int:
        """Return, for an AND or a vote, how many inputs must hold for it, or how many must not for its negation."""
        inputs = len(self.inputs[literal >> 1])
        threshold = self.threshold.get(literal >> 1, inputs)
        return inputs - threshold + 1 if literal & 1 else threshold

    def uses(self) -> list[int]:
        """Return how often each node is an input of a gate in use, or a root. Nodes that no root needs have 0."""
        uses = [0] * len(self)
        for root in self.roots:
            uses[root >> 1] += 1
        for node in range(len(self) - 1, len(self.variables), -1):
            if uses[node]:
                for literal in self.inputs[node]:
                    uses[literal >> 1] += 1
        return uses

    def gates(self, uses: Sequence[int]) -> list[int]:
        """Return the gates in use, inputs first."""
        return [node for node in range(len(self.variables) + 1, len(self)) if uses[node]]

    def signs(self, roots: Iterable[int]) -> list[int]:
        """How some literals reach each node: bit 0 is set if they do so plainly, and bit 1 if through a negation."""
        signs = [0] * len(self)
        for root in roots:
            signs[root >> 1] |= 1 << (root & 1)
        for node in range(len(self) - 1, len(self.variables), -1):
            plain = 3 if signs[node] and self.op[node] is XOR else signs[node]
            flipped = (0, 2, 1, 3)[plain]
            for literal in self.inputs[node]:
                signs[literal >> 1] |= flipped if literal & 1 else plain
        return signs

    def is_monotone(self) -> bool:
        """Return whether no root depends on a variable through a negation."""
        return all(sign < 2 for sign in self.signs(self.roots)[1 : len(self.variables) + 1])

    def _add(self, key: Hashable, op: Op, inputs: tuple[int, ...]) -> int:
        literal = self._known.setdefault(key, 2 * len(self.op))
        if literal == 2 * len(self.op):
            self.op.append(op)
            self.inputs.append(inputs)
        return literal


def vote_steps(threshold: int, inputs: int) -> Iterator[range]:
    """Return, for each input in turn, the counts k for which "at least k so far" must be updated, highest first."""
    for seen in range(1, inputs + 1):
        yield range(min(seen, threshold), max(0, threshold - 1 - inputs + seen), -1)


def monotone_gate(
    circuit: Circuit, literal: int, inputs: Sequence[int], known: Mapping[int, int], both: Operation, either: Operation
) -> int:
    """The diagram of a gate's literal by AND and OR alone, from those `known` for the literals of its `inputs`."""
    negated = literal & 1
    if circuit.op[literal >> 1] is XOR:
        odd, even = FALSE, TRUE
        for holds, fails in ((known[below], known[below ^ 1]) for below in inputs):
            odd, even = either(both(holds, even), both(fails, odd)), either(both(holds, odd), both(fails, even))
        return even if negated else odd
    at_least = [TRUE] + [FALSE] * (threshold := circuit.needed(literal))
    for below, counts in zip(inputs, vote_steps(threshold, len(inputs)), strict=True):
        for count in counts:
            at_least[count] = either(at_least[count], both(known[below ^ negated], at_least[count - 1]))
    return at_least[threshold]


def to_circuit(
    gates: Mapping[str, logic.Gate], roots: Sequence[str], constants: Mapping[str, bool], *, meshes: bool = False
) -> Circuit:
    """Return the circuit of the roots. A name that is neither a constant nor a gate is a variable.

    With `meshes` a large network may stay one node, which only `to_graph` can solve.
    """
    variables, order = _reach(gates, roots, constants)
    circuit = Circuit(variables)
    literals = {name: int(state) for name, state in constants.items()}
    literals.update((name, 2 * node) for node, name in enumerate(variables, 1))
    for name in order:
        gate = gates[name]
        literals[name] = _translate(circuit, gate, [literals[below] for below in logic.inputs_of(gate)])
    circuit.roots = [literals[root] for root in roots]
    return circuit if meshes else circuit.without_meshes()


def _reach(
    gates: Mapping[str, logic.Gate], roots: Sequence[str], constants: Mapping[str, bool]
) -> tuple[list[str], list[str]]:
    """Return the variables as they are met, and the gates with their inputs first."""
    variables: list[str] = []
    order: list[str] = []
    seen = set(constants)
    stack = [("", iter(roots))]
    while stack:
        for name in stack[-1][1]:
            if name in seen:
                continue
            seen.add(name)
            if name in gates:
                stack.append((name, iter(logic.inputs_of(gates[name]))))
                break
            variables.append(name)
        else:
            order.append(stack.pop()[0])
    return variables, order[:-1]


def _translate(circuit: Circuit, gate: logic.Gate, inputs: list[int]) -> int:
    if isinstance(gate, ResolvedNetwork):
        return circuit.network(gate.mesh, inputs)
    if not isinstance(gate, logic.StaticGate):
        raise AnalysisError(f"The gate '{gate.name}' is not a Boolean function of its inputs, so it has no BDD.")
    vote = gate.vote()
    for position in vote.negated:
        inputs[position] ^= 1
    if vote.odd:
        return circuit.parity(inputs) ^ vote.inverted
    enough, too_many = circuit.at_least(vote.least, inputs), circuit.at_least(vote.most + 1, inputs)
    return circuit.all_of([enough, too_many ^ 1]) ^ vote.inverted
