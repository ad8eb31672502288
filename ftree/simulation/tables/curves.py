"""Turns profiles into the curves of speeds and loads that pools follow.

A speed in steps is kept exactly. One along straight lines becomes short steps, each with its exact mean, so that the
integral is right at every corner and within a millionth between them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftree.simulation.kernel import world
from ftree.simulation.kernel.memory import dtype_of
from ftree.simulation.kernel.world import Curve, Stretch
from gates.elements.duty import MOST_KNOTS, DutyCycle, distinct_times
from gates.elements.logic import KofN
from gates.elements.mechanisms import Mechanism, PowerStress, StressLaw, TableStress, Wear
from gates.elements.profiles import Profile
from gates.errors import LimitError, listed
from gates.numbers.distributions import Array
from gates.records import known
from gates.system import System

_TOLERANCE = 1e-6
_FASTEST = 1e150
_MOST_LOADS = 4096
_MOST_STRETCHES = 2 * MOST_KNOTS
_NODES, _WEIGHTS = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 18
"""Gauss's rule of three points."""
_STEADY = Profile("", [0.0], [1.0])


class Factor(NamedTuple):
    """A stress law that reads a multiple of a profile. One that heats also reads a `load` times its `load_profile`."""

    law: StressLaw
    profile: Profile
    scale: float = 1.0
    load: float = 1.0
    load_profile: Profile = _STEADY

    @property
    def profiles(self) -> list[Profile]:
        """The profiles that change it."""
        return [profile for profile in (self.profile, self.load_profile) if profile is not _STEADY]

    def speed(self, times: Array) -> Array:
        """Return its value at these times."""
        level = self.scale * self.profile.at(times)
        return np.asarray(self.law._speed_under(level, self.load * self.load_profile.at(times)))


def load_profile(system: System, event: str) -> Profile | None:
    """Return the profile that multiplies an event's load."""
    gate = system.gates[system.carriers[event][0]] if event in system.carriers else None
    return system.profiles[gate.load.profile] if isinstance(gate, KofN) and gate.load and gate.load.profile else None


def wear_factors(system: System, event: str, wear: Wear, load: float | None = None) -> list[Factor]:
    """Return the parts of a speed that follow profiles. Without a `load`, a power law is relative to the profile 1."""
    profile = load_profile(system, event)
    carried = 1.0 if load is None else load
    factors = [
        Factor(law, system.profiles[law.of], load=carried, load_profile=profile if profile and law._heats else _STEADY)
        for law in wear.laws
        if law.of
    ]
    for law in wear.load_laws if profile else ():
        assert profile is not None
        relative = PowerStress(law.exponent) if isinstance(law, PowerStress) and load is None else law
        factors.append(Factor(relative, profile, carried))
    return factors


def lasting_speed(factors: Sequence[Factor]) -> float:
    """About the mean of a product of factors in the long run."""
    duty = DutyCycle(profile for factor in factors for profile in factor.profiles)
    if duty.count(duty.start + (duty.period or 0)) > MOST_KNOTS:
        return math.prod(lasting_speed([factor]) for factor in factors) if len(factors) > 1 else 1.0
    knots = duty.knots(duty.start + duty.period) if duty.period else np.array([2 * duty.start + 1])
    knots = np.append(duty.start, knots[knots > duty.start])
    with np.errstate(all="ignore"):
        speeds = math.prod(factor.speed((knots[:-1] + knots[1:]) / 2) for factor in factors)
    return float(np.average(speeds, weights=np.diff(knots)))


def possible_loads(system: System, event: str) -> list[float]:
    """Return every load that an event under a sharing gate can carry while the profile is 1, rising."""
    name, position = system.carriers[event]
    gate = system.gates[name]
    assert isinstance(gate, KofN) and gate.load is not None
    load, size = gate.load, len(gate.inputs)
    shares = {0.0, load.initial_shares(gate.inputs)[position]}
    if load.rule in ("equal", "table"):
        shares |= {1 / survivors for survivors in range(1, size + 1)}
        rows = (row.shares for row in load.table if gate.inputs[position] in row.shares)
        shares |= {known(row[gate.inputs[position]]) / sum(map(known, row.values())) for row in rows}
    elif load.rule == "neighbours":
        shares |= {halves / (2 * size) for halves in range(2, 2 * size + 1)}
    elif load.rule == "weighted":
        weights = list(map(known, load.weights))
        totals = np.array([own := weights.pop(position)])
        for weight in weights:
            totals = distinct_times(np.append(totals, totals + weight))[: _MOST_LOADS + 1]
        shares |= set((own / totals).tolist())
    if len(shares) > _MOST_LOADS:
        raise LimitError(
            f"'{event}' can carry too many different shares of the load of '{name}' to follow its profile. Use a "
            "power law as its stress, or fewer different weights."
        )
    return sorted(known(load.total) * share for share in shares)


class CurveTable:
    """The distinct curves of a system. `horizon` is the last time that matters."""

    def __init__(self, system: System, horizon: float) -> None:
        self._system, self._horizon = system, horizon
        self.rows: list[Curve] = []
        self._stretches: list[NDArray[Any]] = []
        self._size = 0
        self._ranges: dict[Hashable, tuple[int, int]] = {}

    def tables(self) -> dict[str, Any]:
        """Return the kernel's tables of curves, by name."""
        return {"curves": self.rows, "stretches": np.concatenate(self._stretches) if self.rows else ()}

    def add(self, pool: world.Pool, event: str, mechanism: Mechanism | None) -> tuple[int, int]:
        """Return the rows of the curves that a mechanism or, without one, a capacity follows."""
        system, profile = self._system, load_profile(self._system, event)
        if isinstance(mechanism, Wear):
            power = pool.exponent if pool.kind == world.POWER else 1.0
            # Only a power law is the product of a part for the share and a part for the profile.
            heats = event in system.carriers and any(law._heats for law in mechanism.laws)
            if heats or (profile and not all(isinstance(law, PowerStress) for law in mechanism.load_laws)):
                # A curve for each load is the whole speed, so it takes in the laws of a steady load too.
                steady = () if profile else mechanism.load_laws
                by_load = {
                    load: [
                        *wear_factors(system, event, mechanism, load),
                        *(Factor(law, _STEADY, load) for law in steady),
                    ]
                    for load in possible_loads(system, event)
                }
                return self._speeds(by_load, power)
            factors = wear_factors(system, event, mechanism)
            return self._speeds({1.0: factors}, power) if factors else (0, 0)
        if profile and mechanism:
            if profile.name not in self._ranges:
                self._add_load(profile)
                self._ranges[profile.name] = len(self.rows) - 1, len(self.rows)
            return self._ranges[profile.name]
        if profile and pool.load_exponent and pool.loss:
            return self._speeds({1.0: [Factor(PowerStress(pool.load_exponent), profile)]}, 1.0)
        return 0, 0

    def _speeds(self, by_load: dict[float, list[Factor]], power: float) -> tuple[int, int]:
        laws = next(iter(by_load.values()))
        key = power, *by_load, *((repr(factor.law), factor.profile.name, factor.load_profile.name) for factor in laws)
        if key not in self._ranges:
            for load, factors in by_load.items():
                self._add_speed(factors, power, load)
            self._ranges[key] = len(self.rows) - len(by_load), len(self.rows)
        return self._ranges[key]

    def _add_load(self, profile: Profile) -> None:
        times, values = profile.points
        period = known(profile.period or 0.0)
        slopes = np.append(np.diff(values) / np.diff(times), 0) * (profile.between == "linear")
        kept = times < (period or math.inf)
        peak = values.max() if profile.between == "linear" else values[kept].max()
        curve = Curve(start=0.0 if period else times[-1], period=period, peak=peak)
        self._append(curve, np.append(times[kept], period or math.inf), values[kept])["slope"] = slopes[kept]

    def _add_speed(self, factors: Sequence[Factor], power: float, load: float) -> None:
        def speed(times: Array) -> Array:
            with np.errstate(all="ignore"):
                product = math.prod(np.minimum(factor.speed(times), _FASTEST) for factor in factors)
                return np.asarray(np.minimum(np.nan_to_num(product) ** power, _FASTEST))

        duty = DutyCycle(profile for factor in factors for profile in factor.profiles)
        start, period = duty.start, duty.period or 0.0
        if duty.count(start + period) > MOST_KNOTS:
            start, period = self._horizon, 0.0
        if start >= world.LATEST:
            raise LimitError(
                f"The profiles {listed([profile.name for profile in duty.profiles])} have no common period within "
                "reach, so they "
                "can be followed only up to a given time. Round their periods, or ask for no MTTF."
            )
        knots = duty.knots(start + period)
        start = float(knots[np.abs(knots - start).argmin()])
        if duty.is_stepped or len(knots) < 2:
            values = speed((knots[:-1] + knots[1:]) / 2)
        else:
            knots, values = _in_steps(speed, _with_corners(knots, factors))
        integrals = np.append(0, np.cumsum(values * np.diff(knots)))
        before = float(np.interp(start, knots, integrals))
        curve = Curve(0, 0, start, period, before, integrals[-1] - before, load=load)
        if not period:
            knots, values = np.append(knots, math.inf), np.append(values, speed(np.array([2 * start + 1])))
        curve.peak = values.max()
        self._append(curve, knots, values)["integral"] = integrals[: len(values)]

    def _append(self, curve: Curve, knots: Array, values: Array) -> NDArray[Any]:
        stretches = np.zeros(len(values), dtype_of(Stretch))
        stretches["time"], stretches["end"], stretches["value"] = knots[:-1], knots[1:], values
        curve.stretches_from, curve.stretches_to = self._size, self._size + len(values)
        self._size += len(values)
        if self._size > _MOST_STRETCHES:
            raise LimitError(
                f"The profiles make over {_MOST_STRETCHES:,} steps for all the stress laws that read them. Use fewer "
                "rows, or give like parts the same law."
            )
        self.rows.append(curve)
        self._stretches.append(stretches)
        return stretches


def _with_corners(knots: Array, factors: Sequence[Factor]) -> Array:
    """Return the knots, and the times between them at which a profile passes a corner of a table of speeds."""
    found, widths = [knots], np.diff(knots)
    for factor in factors:
        if isinstance(factor.law, TableStress):
            early, late = (factor.scale * factor.profile.at(knots[:-1] + share * widths) for share in (0.25, 0.75))
            with np.errstate(all="ignore"):
                shares = (0.25 + 0.5 * (known(corner) - early) / (late - early) for corner in factor.law.loads)
                found += [(knots[:-1] + share * widths)[(share > 0) & (share < 1)] for share in shares]
    return np.unique(np.concatenate(found))


def _in_steps(speed: Callable[[Array], Array], knots: Array) -> tuple[Array, Array]:
    """Finer knots, and the mean speed between each two."""
    samples = speed(knots[:-1, None] + np.diff(knots)[:, None] * _NODES)
    while True:
        widths, means = np.diff(knots), samples @ _WEIGHTS
        reached = np.cumsum(means * widths)
        allowed = _TOLERANCE * np.maximum(reached, 1e-12 * reached[-1]) + 1e-300
        pieces = np.clip(np.ceil(np.sqrt(np.ptp(samples, axis=1) * widths / 6 / allowed)), 1, 16).astype(int)
        pieces[widths < 1e-9 * knots[1:]] = 1
        if pieces.max() == 1 or pieces.sum() > MOST_KNOTS:
            return knots, means
        owner = np.repeat(np.arange(len(pieces)), pieces)
        within = np.arange(len(owner)) - (np.cumsum(pieces) - pieces)[owner]
        knots = np.append(knots[owner] + within * (widths / pieces)[owner], knots[-1])
        samples, split = samples[owner], pieces[owner] > 1
        samples[split] = speed(knots[:-1][split, None] + np.diff(knots)[split, None] * _NODES)
