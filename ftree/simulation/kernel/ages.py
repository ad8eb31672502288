"""A pool's age, and what goes by it: the scale of a history law, and the fading of a strength."""

from math import inf
from typing import Any

from ftree.simulation.kernel.draws import cumulative_hazard, quantile
from ftree.simulation.kernel.memory import compiled, inlined
from ftree.simulation.kernel.speeds import HUGE
from ftree.simulation.kernel.world import HAZARD, World


@inlined
def age_at(w: World, pool: int, time: float) -> float:
    clock = w.clocks[pool]
    return clock.age + (time - clock.since) if clock.running else clock.age


@compiled
def mark_at(w: World, pool: int, age: float) -> Any:
    """An age on the scale along which the dose grows evenly."""
    it = w.pools[pool]
    if it.kind == HAZARD:
        return cumulative_hazard(w, it.law, age)
    return min((age / it.unit) ** it.exponent, HUGE)


@compiled
def age_of_mark(w: World, pool: int, mark: float) -> Any:
    """The inverse of `mark_at`."""
    it = w.pools[pool]
    return quantile(w, it.law, mark) if it.kind == HAZARD else it.unit * mark ** (1 / it.exponent)


@compiled
def faded(w: World, pool: int, time: float) -> Any:
    """The share of a strength that is left."""
    it = w.pools[pool]
    if it.loss == 0:
        return 1.0
    return max(1 - it.loss * mark_at(w, pool, time + it.lag if it.system_time else age_at(w, pool, time)), 0.0)


@compiled
def fading_time(w: World, pool: int, stress: float, strength: float, earliest: float) -> Any:
    """When, from the earliest time on, a constant stress passes a strength."""
    it, clock = w.pools[pool], w.clocks[pool]
    if stress > strength * faded(w, pool, earliest):
        return earliest
    if it.loss == 0 or stress == 0:
        return inf
    age = age_of_mark(w, pool, (1 - stress / strength) / it.loss)
    return max(age - it.lag if it.system_time else clock.since + (age - clock.age), earliest)
