"""Proposals that are read off the model's logic, so that no cut set of a large tree is overlooked.

A guide is the true law of the draws, given that a static likeness of the top fails. Its likelihood ratio is one
constant. For a static tree it is the ideal proposal; for a dynamic one it only has to be near.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftree.bdd import FlatBdd, flat_bdd
from ftree.simulation.importance.given_draws import Column
from gates.elements.dependency import Fdep, Macc
from gates.elements.dynamic import Pand, Por, Spare
from gates.elements.events import Event
from gates.elements.graph import below, fresh_name, leaves_first
from gates.elements.logic import And, Gate, KofN, Or, StaticGate
from gates.elements.mechanisms import Wear
from gates.elements.modes import ModeGate
from gates.errors import LimitError
from gates.numbers.distributions import Array, life_tails
from gates.records import known
from gates.structure.static import StaticView, static_view
from gates.system import System

_MOST_NODES = 300_000


class Guide(NamedTuple):
    """A BDD whose variable v holds when the draw `columns[v]` has a quantile below `chances[v]`."""

    bdd: FlatBdd
    columns: NDArray[np.intp]
    chances: Array
    node_chances: Array

    def sample(self, rng: np.random.Generator, histories: int, width: int) -> Array:
        """Draws for which the BDD holds."""
        quantiles = 1 - rng.random((histories, width)) * (1 - 2e-16) - 1e-16
        rows, nodes = np.arange(histories), np.full(histories, self.bdd.root)
        while (going := nodes > 1).any():
            rows, nodes = rows[going], nodes[going]
            column, chance = self.columns[self.bdd.var[nodes]], self.chances[self.bdd.var[nodes]]
            early = rng.random(len(rows)) * self.node_chances[nodes] < chance * self.node_chances[self.bdd.high[nodes]]
            free = quantiles[rows, column]
            quantiles[rows, column] = np.where(early, chance * free, chance + (1 - chance) * free)
            nodes = np.where(early, self.bdd.high[nodes], self.bdd.low[nodes])
        return np.asarray(-np.log1p(-np.minimum(quantiles, 1 - 1e-16)))

    def log_ratios(self, draws: Array) -> Array:
        """Return the logarithm of its density over the true one."""
        nodes = np.full(len(draws), self.bdd.root)
        while len(rows := np.flatnonzero(nodes > 1)):
            variable = self.bdd.var[nodes[rows]]
            early = -np.expm1(-draws[rows, self.columns[variable]]) <= self.chances[variable]
            nodes[rows] = np.where(early, self.bdd.high[nodes[rows]], self.bdd.low[nodes[rows]])
        return np.where(nodes == 1, -math.log(self.node_chances[self.bdd.root]), -np.inf)


def failing_chances(system: System, columns: Sequence[Column], at: float, *, fastest: bool = False) -> Array:
    """The chance that each draw fails its event by a time, at its first speed or its fastest. NaN where not known."""
    factors: dict[tuple[str, str], float] = {}
    for gate in (gate for gate in system.gates.values() if fastest and isinstance(gate, Macc)):
        for pair in system.mechanism_targets(gate):
            factors[pair] = factors.get(pair, 1.0) * max(known(gate.factor or 1), 1)

    def chance(kind: str, name: str, *rest: str) -> float:
        if kind in ("chance", "coin"):
            return float(vars(system.events[name] if kind == "chance" else system.gates[name])["probability"])
        if kind == "mode":
            event = system.events[name]
            return event.mode_shares(event.mechanisms.get(rest[1])).get(rest[0], math.nan)
        if kind == "link mode" and rest[1] == "start":
            return float(system.events[name].on_demand) * system.events[name].mode_shares().get(rest[0], 1.0)
        if kind == "start":
            return float(known(system.events[name].on_demand or 0))
        if kind != "life" or not isinstance(wear := system.events[name].mechanisms[rest[0]], Wear):
            return math.nan
        loads = [system.initial_loads.get(name, 1.0), *(_heaviest_load(system, name) if fastest else ())]
        speed = max(map(wear.load_speed, loads)) if wear.stress else 1.0
        speed *= factors.get((name, rest[0]), 1.0) * (max(known(system.events[name].dormancy), 1) if fastest else 1)
        if wear.history == "hazard":
            return -math.expm1(speed * math.log1p(-min(float(life_tails(wear.life, at)[0]), 1 - 1e-16)))
        return float(life_tails(wear.life, at * speed)[0])

    return np.array([chance(*column.stream) for column in columns])


def _heaviest_load(system: System, name: str) -> Iterator[float]:
    gate = system.gates[system.carriers[name][0]] if name in system.carriers else None
    if isinstance(gate, KofN) and gate.load and gate.load.rule != "fixed":
        yield known(gate.load.total) / (len(gate.inputs) - int(gate.fail or len(gate.inputs)) + 1)


def guides(system: System, target: str, columns: Sequence[Column], at: float) -> Iterator[Guide]:
    """Yield a guide that takes the dynamic parts at their mildest, and one at their harshest, where their BDDs fit."""
    for harsh in (False, True):
        chances = failing_chances(system, columns, at, fastest=harsh)
        try:
            bdd = _likeness_bdd(system, target, columns, chances, at, harsh)
        except LimitError:
            return
        picked = np.array([int(name.rpartition("\0")[2]) for name in bdd.variables], dtype=int)
        by_node, by_variable = [0.0, 1.0], chances[picked].tolist()
        for variable, low, high in zip(bdd.var[2:].tolist(), bdd.low[2:].tolist(), bdd.high[2:].tolist(), strict=True):
            by_node.append(by_variable[variable] * by_node[high] + (1 - by_variable[variable]) * by_node[low])
        if bdd.root > 1 and by_node[bdd.root] > 1e-300:
            yield Guide(bdd, picked, chances[picked], np.array(by_node))


def likeness(system: System, target: str, *, harsh: bool) -> StaticView:
    """Return the target with static gates for the dynamic ones, and no maintenance. It may raise LimitError."""
    static = {gate.name: gate for gate in _static_gates(system, harsh)}
    plain = {name: Event(name, probability=0.5) for name in [*system.events, *map(_coin_of, _mode_gates(system))]}
    order = tuple(leaves_first(static))
    view = static_view(
        dataclasses.replace(system, events=plain, gates=static, order=order, inherited_modules={}), [target]
    )
    if view.modules:
        raise LimitError("an FDEP remembers a trigger that can recover")
    return view


def _mode_gates(system: System) -> list[str]:
    return [name for modes in system.modes.values() for name in modes.values()]


def _coin_of(mode_gate: str) -> str:
    """Return the name of the event that stands, in a likeness, for the draw of a mode."""
    return f"{mode_gate}\0drawn"


def _likeness_bdd(
    system: System, target: str, columns: Sequence[Column], chances: Array, at: float, harsh: bool
) -> FlatBdd:
    view = likeness(system, target, harsh=harsh)
    draws: dict[str, list[str]] = {}
    for number in np.flatnonzero(chances > 0).tolist():
        kind, name, *rest = columns[number].stream
        if kind == "mode":
            name = _coin_of(system.modes.get(name, {}).get(rest[0], ""))
        draws.setdefault(name, []).append(f"{name}\0{number}")
    gates = {**view.gates, **{name: Or(name, draws[name]) for name in view.events if name in draws}}
    constants = {name: _surely_failed(system.events.get(name), at) for name in view.events if name not in draws}
    # The commonest mode needs no coin.
    constants |= dict.fromkeys(constants.keys() & map(_coin_of, _mode_gates(system)), True)
    return flat_bdd(gates, view.roots[target], constants=constants, max_nodes=_MOST_NODES)


def _surely_failed(event: Event | None, at: float) -> bool:
    lives = [mechanism.life for mechanism in event.mechanisms.values() if isinstance(mechanism, Wear)] if event else []
    return bool(event and (event.state or event.profile or event.probability == 1)) or any(
        isinstance(life, float) and life <= at for life in lives
    )


def _static_gates(system: System, harsh: bool) -> Iterator[Gate]:
    claimants: dict[str, list[Spare]] = {}
    spares = {name: gate for name, gate in system.gates.items() if isinstance(gate, Spare)}
    # A primary with a spare gate in it could come to stand under itself.
    for spare in (
        spare for spare in spares.values() if spares.keys().isdisjoint(below(system.gates, spare.inputs[:1]))
    ):
        for name in spare.inputs[1:]:
            claimants.setdefault(name, []).append(spare)
    for name, gate in system.gates.items():
        if isinstance(gate, KofN):
            yield KofN(name, gate.inputs, fail=gate.fail or (1 if harsh else len(gate.inputs)))
        elif isinstance(gate, ModeGate):
            yield And(name, [gate.part, _coin_of(name)])
        elif isinstance(gate, StaticGate | Fdep):
            yield gate
        elif isinstance(gate, Pand | Por):
            yield And(name, gate.inputs[: 1 if isinstance(gate, Por) else None])
        elif isinstance(gate, Spare):
            # At its harshest, a spare is gone as soon as the primary of another gate that may claim it has failed.
            lost = [
                Or(
                    fresh_name(f"{name} lacks {member}", system.gates, system.events),
                    [member, *(other.inputs[0] for other in claimants.get(member, ()) if harsh and other is not gate)],
                )
                for member in gate.inputs[1:]
            ]
            yield from lost
            yield And(name, [gate.inputs[0], *(lack.name for lack in lost)])
