"""Failures that come of a sum: damages that accumulate in one event, and capacities that fade below a demand."""

from math import inf
from typing import Any

from ftree.simulation.kernel.changes import has_failed, mark_dirty
from ftree.simulation.kernel.logic import SHORTFALL
from ftree.simulation.kernel.memory import NONE, advanced, compiled
from ftree.simulation.kernel.pools import damage_at, dose_at
from ftree.simulation.kernel.speeds import HUGE
from ftree.simulation.kernel.timers import blame, condemn, mark_stale
from ftree.simulation.kernel.world import CAPACITY, JOINT, World


@compiled
def total_damage(w: World, joint: int, time: float) -> float:
    total = 0.0
    for pool in range(w.joints[joint].pools_from, w.joints[joint].pools_to):
        if w.pools[pool].kind != CAPACITY:
            total += damage_at(w, w.pools[pool].members_from, time)
    return total


@compiled
def capacity_left(w: World, stock: int, time: float) -> Any:
    return 1.0 if w.stocks[stock].pool == NONE else max(1 - dose_at(w, w.stocks[stock].pool, time), 0.0)


@compiled
def excess(w: World, task: int, time: float) -> float:
    """How far a sum is past failure at a time, if the rates stay as they are. It rises with time."""
    index = w.tasks[task].index
    if w.tasks[task].kind == JOINT:
        return min(total_damage(w, index, time), HUGE) - 1
    shortage, supply = w.shortages[index], 0.0
    for stock in range(shortage.stocks_from, shortage.stocks_to):
        supply += w.stocks[stock].initial * capacity_left(w, stock, time)
    # Twice the allowance for rounding, so that the gate agrees when it adds the capacities up in its own way.
    return 1 - 2 * SHORTFALL - supply / w.nodes[shortage.gate].demand


@compiled
def narrow_down(w: World, task: int, early: float, below: float, late: float, above: float) -> float:
    """The root between two times, by the Illinois method (Dowell and Jarratt, 1971) with some bisection for safety."""
    side = steps = 0
    while late - early > 1e-14 * late and steps < 4000:
        steps += 1
        time = early + (late - early) * (below / (below - above))
        if (steps > 4 and steps & 3 == 0) or not early < time < late:
            time = early + (late - early) / 2
        found = excess(w, task, time)
        if abs(found) < 1e-14:
            return time
        if found < 0:
            early, below, above, side = time, found, above / 2 if side < 0 else above, -1
        else:
            late, above, below, side = time, found, below / 2 if side > 0 else below, 1
    return late


@compiled
def crossing(w: World, task: int) -> float:
    """When a sum reaches failure, if the rates stay as they are and that is within the time that matters."""
    early = w.progress.now
    below = excess(w, task, early)
    if below >= 0:
        return early
    # To follow a profile to the end of time costs more than to search toward it.
    far = 1e100 if w.run.to_failure else max(w.run.horizon, early)
    if not (w.run.to_failure and len(w.curves) > 0) and excess(w, task, far) < 0:
        return inf
    span = early if early > 0 else 1.0
    above = excess(w, task, early + span)
    while above < 0:
        if early > far:
            return inf
        early, below, span = early + span, above, span * 8
        above = excess(w, task, early + span)
    return narrow_down(w, task, early, below, early + span, above)


@compiled
def next_crossing(w: World, task: int) -> float:
    """When an event's damages add up to 1, or a gate's supply falls below its demand."""
    index = w.tasks[task].index
    if w.tasks[task].kind == JOINT:
        event = w.joints[index].event
        return inf if has_failed(w, event) or w.state[event].held else crossing(w, task)
    shortage = w.shortages[index]
    if w.state[shortage.gate].holds:
        return inf
    for stock in range(shortage.stocks_from, shortage.stocks_to):
        w.stocks[stock].initial = 0.0
    for row in range(shortage.holdings_from, shortage.holdings_to):
        holding = w.holdings[row]
        if not w.state[holding.event].holds:
            w.stocks[holding.stock].initial += holding.initial
    return crossing(w, task)


@compiled
def expire_joint(w: World, joint: int) -> None:
    """Doom the event, and blame the mechanism that did the most damage."""
    worst, most = 0, -1.0
    for pool in range(w.joints[joint].pools_from, w.joints[joint].pools_to):
        if w.pools[pool].kind != CAPACITY:
            damage = damage_at(w, w.pools[pool].members_from, w.progress.now)
            if damage > most:
                worst, most = w.pools[pool].members_from, damage
    condemn(w, w.joints[joint].event, worst)


@compiled
def expire_shortage(w: World, task: int) -> None:
    gate = w.shortages[w.tasks[task].index].gate
    mark_dirty(w, gate)
    mark_stale(w, task)
    blame(w, len(w.members) + gate)


@advanced
def update_supply(w: World) -> None:
    """Tell the discrete step what capacity each event has now."""
    for stock in range(len(w.stocks)):
        w.stocks[stock].left = capacity_left(w, stock, w.progress.now)
    for row in range(len(w.holdings)):
        holding = w.holdings[row]
        w.supply[holding.event] = holding.initial * w.stocks[holding.stock].left
