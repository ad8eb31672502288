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
    row = w.pools[pool]
    if row.kind == HAZARD:
        return cumulative_hazard(w, row.law, age)
    return min((age / row.unit) ** row.exponent, HUGE)


@compiled
def age_of_mark(w: World, pool: int, mark: float) -> Any:
    """The inverse of `mark_at`."""
    row = w.pools[pool]
    return quantile(w, row.law, mark) if row.kind == HAZARD else row.unit * mark ** (1 / row.exponent)


@compiled
def faded(w: World, pool: int, time: float) -> Any:
    """The share of a strength that is left."""
    row = w.pools[pool]
    if row.loss == 0:
        return 1.0
    return max(1 - row.loss * mark_at(w, pool, time + row.lag if row.system_time else age_at(w, pool, time)), 0.0)


@compiled
def fading_time(w: World, pool: int, stress: float, strength: float, earliest: float) -> Any:
    """When, from the earliest time on, a constant stress passes a strength."""
    row, clock = w.pools[pool], w.clocks[pool]
    if stress > strength * faded(w, pool, earliest):
        return earliest
    if row.loss == 0 or stress == 0:
        return inf
    age = age_of_mark(w, pool, (1 - stress / strength) / row.loss)
    return max(age - row.lag if row.system_time else clock.since + (age - clock.age), earliest)
