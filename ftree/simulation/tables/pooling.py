"""Sorts mechanisms and capacities into pools: those that always run alike share one clock."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ftree.simulation.kernel import world
from ftree.simulation.kernel.world import Pool
from ftree.simulation.tables.curves import wear_factors
from ftree.simulation.tables.upkeep import is_renewed
from ftree.simulation.tables.wiring import Wiring
from gates.elements.events import Capacity
from gates.elements.logic import KofN
from gates.elements.mechanisms import Mechanism, Overstress, TableStress, Wear, source_of
from gates.elements.starts import start_of
from gates.errors import AnalysisError
from gates.numbers.distributions import Distribution, Exponential, Law, Lognormal, Scipy, Weibull
from gates.records import known


class Entry(NamedTuple):
    """A mechanism of an event or, without one, the event's capacity."""

    event: str
    name: str = ""
    mechanism: Mechanism | None = None


@dataclass
class Group:
    """A pool and its entries. One with an `owner` has one entry, as that event is renewed or adds up its damages."""

    pool: Pool
    entries: list[Entry]
    owner: str | None


def typical(life: Law) -> float:
    """Return a time of the order of a life."""
    if not isinstance(life, Distribution):
        return float(known(life))
    if isinstance(life, Weibull):
        return float(known(life.scale) + max(known(life.location), 0))
    if isinstance(life, Lognormal):
        return math.exp(known(life.mu))
    return abs(float(life.frozen().median() if isinstance(life, Scipy) else life.expectation())) or 1.0


def _mechanism_pool(mechanism: Mechanism, drive: int, *, profiled: bool) -> tuple[Pool, Any]:
    """Return a pool that would suit a mechanism, and what else its fellows must have in common."""
    if isinstance(mechanism, Wear):
        if mechanism.history == "power":
            return Pool(world.POWER, drive, exponent=known(mechanism.theta)), None
        # For a constant hazard, the hazard law is the exposure law.
        if mechanism.history == "hazard" and not isinstance(mechanism.life, Exponential):
            return Pool(world.HAZARD, drive), repr(mechanism.life)
        return Pool(world.PROFILED if profiled else world.EXPOSURE, drive), None
    pool = Pool(world.SHOCKED if source_of(mechanism) else world.STEADY, drive)
    if isinstance(mechanism, Overstress) and mechanism.fade:
        pool.loss, pool.unit, pool.exponent = (
            1 - known(mechanism.fade.to),
            known(mechanism.fade.at),
            known(mechanism.fade.exponent),
        )
        pool.system_time, pool.lag = mechanism.fade.clock == "system", getattr(mechanism.fade, "lag", 0.0)
    return pool, source_of(mechanism)


def _capacity_pool(capacity: Capacity, drive: int) -> Pool:
    pool = Pool(world.CAPACITY, drive, exponent=known(capacity.exponent), exponential=capacity.decay == "exponential")
    pool.loss, pool.load_exponent = known(capacity.rate), known(capacity.load_exponent)
    return pool


def pooled(wiring: Wiring) -> list[Group]:
    """Return the pools of a system. Those of one owner stand together."""
    gates = wiring.system.gates.values()
    suppliers = {name for gate in gates if isinstance(gate, KofN) and gate.demand is not None for name in gate.inputs}
    groups: dict[Any, Group] = {}
    for name, event in wiring.system.events.items():
        owner = name if is_renewed(event) or start_of(event) or event.combine == "accumulate" else None
        found: list[tuple[Entry, Pool, Any]] = []
        for word, mechanism in event.mechanisms.items():
            profiled = isinstance(mechanism, Wear) and bool(wear_factors(wiring.system, name, mechanism))
            found.append(
                (
                    Entry(name, word, mechanism),
                    *_mechanism_pool(mechanism, wiring.drives[name, word], profiled=profiled),
                )
            )
        if event.frequency is not None:
            # The wait for an initiator is an exponential life.
            entry = Entry(name, "frequency", Wear(Exponential(event.frequency)))
            found.append((entry, Pool(world.EXPOSURE, wiring.add_drive(name, None)), None))
        if event.capacity and name in suppliers:
            found.append((Entry(name), _capacity_pool(event.capacity, wiring.add_drive(name, None)), None))
        for entry, pool, common in found:
            raised = entry[:2] in wiring.raised_lives
            key = entry[:2] if owner or raised else (*(getattr(pool, field) for field in _POOL_FIELDS), common)
            groups.setdefault(key, Group(pool, [], owner)).entries.append(entry)
            if pool.kind == world.POWER and isinstance(entry.mechanism, Wear):
                unit = typical(entry.mechanism.life)
                if raised and unit == math.inf:
                    raise AnalysisError(
                        f"{name}.{entry.name} never fails, so no factor gives it another life. Use a mact."
                    )
                groups[key].pool.unit = unit if unit < math.inf else groups[key].pool.unit
    return list(groups.values())


_POOL_FIELDS = [field.name for field in dataclasses.fields(Pool)]


def top_speed(wiring: Wiring, group: Group) -> float:
    """Return a speed that a pool of wear never exceeds, but for what its curves multiply it by."""
    drive = wiring.tables["drives"][group.pool.drive]
    boosts = wiring.tables["boosts"][drive.boosts_from : drive.boosts_to]
    fastest = max(drive.dormancy, 1) * math.prod(max(boost.factor, 1) for boost in boosts)
    event, _, wear = group.entries[0]
    gate = wiring.system.gates[wiring.system.carriers[event][0]] if drive.channel else None
    loads = np.array([0.0, known(gate.load.total)] if isinstance(gate, KofN) and gate.load else [1.0])
    has_curve_per_load = group.pool.curves_to > group.pool.curves_from + 1
    for law in wear.load_laws if isinstance(wear, Wear) and not has_curve_per_load else ():
        fastest *= max(known(law.speeds)) if isinstance(law, TableStress) else np.max(law.speed(loads))
    return float(fastest)
