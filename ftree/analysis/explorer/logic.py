"""A top event's logic, cut into the modules of its tree, each with a BDD in any variable order."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from ftree.analysis.explorer.levels import Levels
from ftree.bdd.build import Attempt, Limits, TooLargeError, build
from ftree.bdd.circuit import TRUE, to_circuit
from ftree.bdd.modules import Part
from ftree.bdd.recursion import deep_recursion
from ftree.bdd.simplify import simplify
from gates.elements.graph import below, leaves_first
from gates.elements.logic import Gate, StaticGate, inputs_of
from gates.errors import AnalysisError, LimitError
from gates.structure.static import StaticView

ORDERS = ("best", "tree", "repeated", "name")
"""The engine's own, as the tree reads from left to right, the most repeated events first, and by name."""

_MOST_NODES_IN_A_CHOSEN_ORDER = 8_000_000
_SECONDS = 120.0


class Logic:
    """With `folded`, each gate that shares nothing with the rest is one variable of the diagram above it."""

    def __init__(self, view: StaticView, top: str, *, folded: bool) -> None:
        self.view, self.root = view, view.roots[top]
        used = below(view.gates, [self.root])
        self.gates = {name: gate for name, gate in view.gates.items() if name in used}
        self._order = leaves_first(self.gates)
        self.leaves = [name for name in used if name not in self.gates and name not in view.constants]
        self.modules = self._modules() if folded else set()
        self.diagram = functools.lru_cache(8)(self._diagram)
        self.cut_sets = functools.lru_cache(2)(self._cut_sets)

    def _modules(self) -> set[str]:
        """Return the gates below which every node is used from inside alone."""
        names = [*self.leaves, *self._order]
        bit = {name: 1 << place for place, name in enumerate(names)}
        users, inside, their_users = dict.fromkeys(names, 0), dict(bit), dict.fromkeys(names, 0)
        inputs = {name: [child for child in inputs_of(self.gates[name]) if child in bit] for name in self._order}
        for name in self._order:
            for child in inputs[name]:
                users[child] |= bit[name]
        for name in self._order:
            for child in inputs[name]:
                inside[name] |= inside[child]
                their_users[name] |= their_users[child] | users[child]
        leaves = (1 << len(self.leaves)) - 1
        closed = (name for name in self._order if not their_users[name] & ~inside[name])
        return {name for name in closed if (inside[name] & leaves).bit_count() > 1} - {self.root}

    def leaves_under(self, name: str) -> list[str]:
        """Return the basic events that a variable stands for."""
        return [
            leaf for leaf in below(self.gates, [name]) if leaf not in self.gates and leaf not in self.view.constants
        ]

    def holding(self, failed: Collection[str]) -> set[str]:
        """Return the leaves and gates that have occurred, when these leaves have and no others."""
        holds = {*failed, *(name for name, state in self.view.constants.items() if state)} - self.gates.keys()
        for name in self._order:
            gate = self.gates[name]
            assert isinstance(gate, StaticGate)
            if gate._holds([child in holds for child in gate.inputs]):
                holds.add(name)
        return holds

    def cut_within(self, failed: Sequence[str], scope: str) -> list[str]:
        """Failures that bring a gate about, with none to spare. Those that come first are the first to be left out."""
        kept, before = list(failed), None
        while kept != before:
            before = kept
            for name in before:
                if scope in self.holding(fewer := [other for other in kept if other != name]):
                    kept = fewer
        return kept

    @functools.cached_property
    def is_monotone(self) -> bool:
        """Whether one more failure can never mend a gate."""
        return all(isinstance(gate, StaticGate) and gate.monotone for gate in self.gates.values())

    def _cut_sets(self, scope: str, order: str | tuple[str, ...]) -> Levels:
        diagram = self.diagram(scope, order)
        try:
            return diagram.cut_sets(Limits.of(None, _SECONDS / 4), monotone=self.is_monotone)
        except LimitError:
            raise LimitError("The diagram of these cut sets is too large. Open a module or a subtree.") from None

    def _diagram(self, scope: str, order: str | tuple[str, ...]) -> Levels:
        """The BDD of the root or of a module, in one of ORDERS or with the variables in the order that is listed."""
        gates = {name: gate for name, gate in self.gates.items() if name == scope or name not in self.modules}
        written = to_circuit(gates, [scope], self.view.constants)
        circuit = simplify(written)
        root, names = circuit.roots[0], circuit.variables
        part = Part(circuit.gates(circuit.uses()), [root >> 1])
        if root <= TRUE or not part.gates:
            return _trivial(() if root <= TRUE else (names[(root >> 1) - 1],), root & 1)
        try:
            if order == "best":
                table = build(circuit, part, {}, Limits.of(None, _SECONDS))
            else:
                node = {
                    name: number
                    for number, (name, uses) in enumerate(zip(names, circuit.uses()[1:], strict=False), 1)
                    if uses
                }
                ranked = [node[name] for name in _ranked(written.variables, gates, order) if name in node]
                attempt = Attempt(circuit, part, ranked, {})
                try:
                    with deep_recursion(2 * len(ranked) + 100):
                        most = min(_MOST_NODES_IN_A_CHOSEN_ORDER, attempt.backend.most_nodes)
                        if not attempt.advance(most, Limits.of(None, _SECONDS / 4)):
                            raise TooLargeError
                        table = attempt.table()
                finally:
                    attempt.close()
        except LimitError:
            mend = "Open a subtree, to see a part of it." if order == "best" else "Choose another order."
            raise LimitError(f"The BDD of {scope} grows too large to be built. {mend}") from None
        table = table._replace(outputs=[table.outputs[0] ^ (root & 1)])
        return Levels.of_table(table, [names[variable - 1] for variable in table.order])


def _trivial(variables: tuple[str, ...], negated: int) -> Levels:
    """Return the diagram of a constant, or of one variable."""
    if not variables:
        return Levels((), np.array([0, 0]), np.array([0, 1]), np.array([0, 1]), negated)
    return Levels(variables, np.array([1, 1, 0]), np.array([0, 1, negated]), np.array([0, 1, 1 - negated]), 2)


def _ranked(variables: Sequence[str], gates: dict[str, Gate], order: str | tuple[str, ...]) -> list[str]:
    if isinstance(order, tuple):
        return list(dict.fromkeys([*order, *variables]))
    if order not in ORDERS:
        raise AnalysisError(f"There is no variable order '{order}'. Choose from {', '.join(ORDERS)}.")
    uses = Counter(name for gate in gates.values() for name in inputs_of(gate))
    if order == "repeated":
        return sorted(variables, key=lambda name: -uses[name])
    return sorted(variables) if order == "name" else list(variables)
