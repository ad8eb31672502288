"""Guaranteed bounds on a probability, and a sampled estimate between them, for logic that no exact engine fits.

Modules that fit are solved exactly. The other gates are built twice from pruned BDDs, once from above and once from
below, in rounds that prune less and less. The estimate samples only states in which an upper BDD holds.
"""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ftree.bdd.build import Limits, build
from ftree.bdd.circuit import AND, FALSE, TRUE, XOR, Circuit, monotone_gate, to_circuit, vote_steps
from ftree.bdd.diagram import Array, Diagram
from ftree.bdd.graph import Engine, Joiner
from ftree.bdd.modules import Part, split
from ftree.bdd.order import Shape
from ftree.bdd.pruned import PrunedBdd
from ftree.bdd.simplify import simplify
from ftree.deadline import seconds_left
from gates.elements.logic import Gate
from gates.errors import LimitError

_EASY_NODES = 100_000
_MOST_STEPS, _MOST_STEPS_A_BUILD = 2_000_000, 1_000_000
_CLOSE_ENOUGH = 1e-3
_SAMPLES, _FEWEST_SAMPLES = 50_000, 1000
_GUESSES = 4096
_ROUNDING = 1e-11


class Bounds(NamedTuple):
    """By column: the probability is sure to lie from `low` to `high`; `value` is sampled, with its `stderr`."""

    low: Array
    high: Array
    value: Array
    stderr: Array


def bound_probability(
    gates: Mapping[str, Gate],
    root: str,
    p: Mapping[str, ArrayLike],
    q: Mapping[str, ArrayLike],
    *,
    constants: Mapping[str, bool] = {},
    max_seconds: float | None = None,
    seed: int = 0,
    engine: Engine = build,
) -> Bounds:
    """Bound the probability of a root. `p` and `q` give each variable's chances of holding and not, by column.

    The work is capped in steps, so the result is the same in every run that `max_seconds` does not cut short.
    The `engine` solves the modules that it can with little work.
    """
    seconds = min(math.inf if max_seconds is None else max_seconds, seconds_left())
    started = time.monotonic()
    circuit = simplify(to_circuit(gates, [root], constants))
    core, easy = _hard_core(circuit, Limits(_EASY_NODES, started + 0.2 * seconds), engine)
    columns = max(map(np.size, p.values()), default=1)
    rows = (np.reshape([given[name] for name in circuit.variables], (-1, columns)) for given in (p, q))
    distinct, where = np.unique(np.vstack(easy.probability(*rows)), axis=1, return_inverse=True)
    brackets = [_Bracket(core, *column.reshape(2, -1).tolist()) for column in distinct.T]
    budget = _Budget(started + 0.8 * seconds)
    with contextlib.suppress(LimitError):
        while unfinished := [bracket for bracket in brackets if not bracket.finished]:
            before, bracket = budget.steps, min(reversed(unfinished), key=lambda bracket: bracket.steps)
            bracket.narrow(budget)
            bracket.steps += 1 + budget.steps - before
    samples, rng = max(_SAMPLES // len(brackets), _FEWEST_SAMPLES), np.random.default_rng(seed)
    figures = np.array([bracket.figures(samples, rng, started + seconds) for bracket in brackets])
    return Bounds(*figures[where.ravel()].T)


class _Core(NamedTuple):
    """The gates that are too hard, and their leaves in the order of the BDD."""

    circuit: Circuit
    gates: list[int]
    leaves: list[int]


def _hard_core(circuit: Circuit, limits: Limits, engine: Engine) -> tuple[_Core, Diagram]:
    """Return the hard gates, and the exact diagram of their leaves."""
    joiner, hard = Joiner(circuit, limits, may_tally=True, engine=engine), set[int]()
    for part in split(circuit):
        if hard.isdisjoint(literal >> 1 for node in part.gates for literal in circuit.inputs[node]):
            with contextlib.suppress(LimitError):
                joiner.add(part)
                continue
        hard.update(part.gates)
    shape = Shape(circuit, Part(sorted(hard), []))
    leaves = shape.heaviest_first() or [circuit.roots[0] >> 1]
    easy = Diagram(joiner.graph([2 * leaf for leaf in leaves]), list(map(str, leaves)))
    return _Core(circuit, sorted(hard), leaves), easy


class _Budget:
    def __init__(self, deadline: float) -> None:
        self.deadline, self.steps, self.steps_at_start = deadline, 0, 0

    def spend(self, steps: int) -> None:
        self.steps += steps
        is_spent = self.steps > min(_MOST_STEPS, self.steps_at_start + _MOST_STEPS_A_BUILD)
        if is_spent or time.monotonic() > self.deadline:
            raise LimitError("The budget for bounds is spent.")


class _Bracket:
    """What is known so far of the probability for one column."""

    def __init__(self, core: _Core, p: list[float], q: list[float]) -> None:
        self.core, self.p, self.q = core, p, q
        self.low, self.high, self.tolerance = 0.0, 1.0, 1e-3
        self.chances: dict[int, float] = {}  # by literal; a guess that steers the pruning and proves nothing
        self.cover = PrunedBdd(p, q, 0, lambda _: None, may_slip=False), TRUE
        self.steps = self.cover_steps = 0

    @property
    def finished(self) -> bool:
        is_close = self.high - self.low <= _CLOSE_ENOUGH * min(self.low, 1 - self.high) + 4 * _ROUNDING * self.high
        return is_close or not self.tolerance

    def narrow(self, budget: _Budget) -> None:
        """Tighten the bounds by one more round. Raises LimitError when the budget ends, and keeps what it has found."""
        if not self.chances:
            self._guess_chances()
        weights = self._weights()
        bdd, edge = self._build(weights, budget, upper=True, may_slip=True)
        self.high = min(self.high, (bdd.chance[edge] + bdd.slack) * (1 + _ROUNDING))
        bdd, edge = self._build(weights, budget, upper=False, may_slip=True)
        self.low = max(self.low, bdd.chance[edge] * (1 - _ROUNDING) - bdd.slack * (1 + _ROUNDING))
        bdd, edge = self.cover
        if bdd.chance[edge] > 3 * self.high and self.cover_steps < _MOST_STEPS // 50:
            self.cover = self._build(weights, budget, upper=True, may_slip=False)
            self.cover_steps = budget.steps - budget.steps_at_start
        self.tolerance = min(self.tolerance / 5, 1e-2 * min(self.high, 1 - self.low))

    def _guess_chances(self) -> None:
        bdd, _ = self.cover
        states = dict(zip(self.core.leaves, bdd.draw(TRUE, _GUESSES, np.random.default_rng(0)), strict=True))
        _outcomes(self.core, states)
        for node, bits in states.items():
            share = (int(np.bitwise_count(bits).sum()) + 0.5) / (_GUESSES + 1)
            self.chances[2 * node], self.chances[2 * node + 1] = share, 1 - share

    def _weights(self) -> dict[int, float]:
        """Return, for each gate, a guess at the chance that the top hangs on it."""
        circuit = self.core.circuit
        weights = dict.fromkeys([*self.core.leaves, *self.core.gates], 0.0)
        weights[circuit.roots[0] >> 1] = 1.0
        for node in reversed(self.core.gates):
            chances = [self.chances[x] if circuit.op[node] is AND else 1.0 for x in circuit.inputs[node]]
            rarest, next_rarest = sorted(chances)[:2]
            for literal, chance in zip(circuit.inputs[node], chances, strict=True):
                others = next_rarest if chance == rarest else rarest
                weights[literal >> 1] = min(1.0, weights[literal >> 1] + weights[node] * others)
        return weights

    def _build(
        self, weights: Mapping[int, float], budget: _Budget, *, upper: bool, may_slip: bool
    ) -> tuple[PrunedBdd, int]:
        circuit, budget.steps_at_start = self.core.circuit, budget.steps
        bdd = PrunedBdd(self.p, self.q, self.tolerance, budget.spend, may_slip=may_slip)
        above: dict[int, int] = {}  # by literal, an edge that holds wherever it does
        for level, leaf in enumerate(self.core.leaves):
            above[2 * leaf], above[2 * leaf + 1] = bdd.node(level, TRUE, FALSE), bdd.node(level, FALSE, TRUE)
        root = circuit.roots[0] ^ (not upper)
        signs = circuit.signs([root])
        for node in self.core.gates:
            for negated in (0, 1):
                if signs[node] >> negated & 1:
                    above[2 * node + negated] = _gate_from_above(bdd, circuit, 2 * node + negated, above, weights[node])
        self.chances.update((x, min(self.chances[x], bdd.chance[edge])) for x, edge in above.items())
        return bdd, above[root] ^ (not upper)

    def figures(self, samples: int, rng: np.random.Generator, deadline: float) -> tuple[float, float, float, float]:
        """Return the bounds, the estimate and its standard error."""
        bdd, edge = self.cover
        gap = self.high - self.low
        if gap <= 4 * _ROUNDING * self.high or time.monotonic() > deadline + 1:
            return self.low, self.high, self.low + gap / 2, gap / 2
        states = dict(zip(self.core.leaves, bdd.draw(edge, samples, rng), strict=True))
        hits = int(np.unpackbits(_outcomes(self.core, states), count=samples).sum())
        share = (hits + 1) / (samples + 2)  # never quite 0 or 1, which would claim no error
        stderr = bdd.chance[edge] * math.sqrt(share * (1 - share) / samples)
        return self.low, self.high, min(max(bdd.chance[edge] * hits / samples, self.low), self.high), min(stderr, gap)


def _gate_from_above(bdd: PrunedBdd, circuit: Circuit, literal: int, above: Mapping[int, int], weight: float) -> int:
    """Return an edge that holds wherever the literal of a gate does."""

    def both(one: int, other: int) -> int:
        return bdd.both(one, other, upper=True, weight=weight)

    def either(one: int, other: int) -> int:
        return bdd.both(one ^ 1, other ^ 1, upper=False, weight=weight) ^ 1

    inputs = sorted(circuit.inputs[literal >> 1], key=lambda below: -bdd.level[above[below ^ literal & 1]])
    if circuit.op[literal >> 1] is not XOR:
        bdd.spend(sum(map(len, vote_steps(circuit.needed(literal), len(inputs)))))
    return monotone_gate(circuit, literal, inputs, above, both, either)


def _outcomes(core: _Core, states: dict[int, NDArray[np.uint8]]) -> NDArray[np.uint8]:
    """Return the root's state in each sample, from those of the leaves. All are packed bits."""
    circuit = core.circuit

    def state(literal: int) -> NDArray[np.uint8]:
        return ~states[literal >> 1] if literal & 1 else states[literal >> 1]

    for node in core.gates:
        inputs = [state(literal) for literal in circuit.inputs[node]]
        if node in circuit.threshold:
            counts = sum(np.unpackbits(bits).astype(np.int32) for bits in inputs)
            states[node] = np.packbits(counts >= circuit.threshold[node])
        else:
            states[node] = (np.bitwise_and if circuit.op[node] is AND else np.bitwise_xor).reduce(inputs)
    return state(circuit.roots[0])
