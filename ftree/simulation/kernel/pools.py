"""Damage under changing speeds. Failure times come from inverting the history law, never from time steps.

The members of a pool take the same dose, and each fails when the dose reaches its own threshold. So a change of speed
costs the same for one member as for a thousand. The power law is equation 8 of Chen, Yu and Li (2018).
"""

from math import inf
from typing import Any

import numpy as np

from ftree.simulation.kernel.ages import age_at, age_of_mark, faded, fading_time, mark_at
from ftree.simulation.kernel.changes import has_failed
from ftree.simulation.kernel.curves import value_before
from ftree.simulation.kernel.draws import cumulative_hazard, draw_weak, quantile, uniform, unit_exponential
from ftree.simulation.kernel.memory import NONE, advanced, compiled, inlined
from ftree.simulation.kernel.profiled import curve_for_load, profiled_dose, profiled_due
from ftree.simulation.kernel.speeds import HUGE, boost, is_running, load_on, speed
from ftree.simulation.kernel.timers import condemn, mark_stale, play, set_key, set_timer
from ftree.simulation.kernel.world import CAPACITY, EXPOSURE, HAZARD, POWER, PROFILED, SHOCKED, STEADY, World


@compiled
def dose_at(w: World, pool: int, time: float) -> Any:
    """The dose of wear, or the share of a capacity that is lost, if the rate stays as it is until then."""
    row, clock = w.pools[pool], w.clocks[pool]
    if clock.rate == 0:
        return clock.dose
    if row.kind == EXPOSURE:
        return clock.dose + clock.rate * (time - clock.since)
    if row.curves_to > row.curves_from:
        return clock.dose + profiled_dose(w, pool, time)
    if row.exponential:
        return clock.dose - np.exp(-clock.rate * clock.age) * np.expm1(-clock.rate * (time - clock.since))
    return clock.dose + clock.rate * (mark_at(w, pool, age_at(w, pool, time)) - clock.mark)


@inlined
def stress_now(w: World, pool: int) -> float:
    """The steady load that a pool feels, which also multiplies its shocks."""
    row, rate = w.pools[pool], w.clocks[pool].rate
    return rate * value_before(w, row.curves_from, w.progress.now) if row.curves_to > row.curves_from else rate


@compiled
def draw_raised(w: World, pool: int, hazard: float) -> float:
    """Set the factors that would give the lives under raised load at this quantile. Give the plain life."""
    row = w.pools[pool]
    life: float = min(quantile(w, w.members[row.members_from].law, hazard), HUGE)
    for index in range(row.raised_from, row.raised_to):
        raised = quantile(w, w.raised[index].law, hazard)
        factor = hazard / cumulative_hazard(w, row.law, raised) if row.kind == HAZARD else life / raised
        w.raised[index].factor = min(factor, 1e308)
    return life


@inlined
def threshold_of(w: World, pool: int, value: float) -> Any:
    """The dose at which a member fails, from the value of its `drawn_law` or, without one, its cumulative hazard."""
    row = w.pools[pool]
    life = draw_raised(w, pool, value) if row.raised_to > row.raised_from else value
    return value if row.kind == HAZARD else mark_at(w, pool, life) if row.kind == POWER else life


@inlined
def draw_life(w: World, member: int, renewals: int) -> Any:
    """What `threshold_of` needs, or minus infinity for a life that cannot end within the horizon."""
    if renewals == 0 and w.run.lanes > 0:
        return w.first_lives[member]
    row = w.members[member]
    chance = uniform(w, row.stream, renewals)
    if chance > row.cutoff:
        return -inf
    hazard = unit_exponential(chance)
    return hazard if row.drawn_law == NONE else quantile(w, row.drawn_law, hazard)


@inlined
def draw_lives(w: World, pool: int) -> None:
    """Draw the members' thresholds, and hold a tournament of those that may be reached within the horizon."""
    row, clock = w.pools[pool], w.clocks[pool]
    base, size = 2 * row.members_from, 0
    if row.members_to == row.members_from + 1:
        value = draw_life(w, row.members_from, clock.renewals)
        threshold = w.drawn[row.members_from].threshold = threshold_of(w, pool, value) if value > -inf else inf
        w.queue[base + 1].key, w.queue[base + 1].entrant = threshold, 1 + (row.members_from << 32)
        return
    for member in range(row.members_from, row.members_to):
        value = draw_life(w, member, clock.renewals)
        w.queue[base + size].key, w.queue[base + size].entrant = value, member
        size += value > -inf
    for index in range(size):
        member = w.queue[base + index].entrant
        threshold = threshold_of(w, pool, w.queue[base + index].key)
        w.drawn[member].threshold = w.queue[base + size + index].key = threshold
        w.queue[base + size + index].entrant = size + index + (member << 32)
    for place in range(size - 1, 0, -1):
        play(w.queue, base, place)
    if size == 0:
        w.queue[base + 1].key = inf


@advanced
def draw_listeners(w: World, pool: int) -> None:
    renewals = w.clocks[pool].renewals
    for index in range(w.pools[pool].members_from, w.pools[pool].members_to):
        member, listener, drawn = w.members[index], w.listeners[index], w.drawn[index]
        drawn.hits, drawn.threshold, drawn.strength = 0.0, inf, listener.least_strength
        drawn.least_fade, drawn.fade_until = 1.0, inf if w.pools[pool].loss == 0 else -inf
        if member.law != NONE:
            drawn.threshold = draw_weak(w, member.law, member.stream, renewals)
        if listener.strength_law != NONE and not listener.redraw:
            drawn.strength = draw_weak(w, listener.strength_law, listener.strength_stream, renewals)


@compiled
def other_rate(w: World, pool: int) -> Any:
    row = w.pools[pool]
    if row.kind == CAPACITY:
        return min(row.loss * load_on(w, row.drive) ** row.load_exponent, HUGE) if row.loss > 0 else 0.0
    if row.kind >= STEADY:
        return load_on(w, row.drive) * boost(w, row.drive)
    # A curve that was made for one share of a load has the stress laws in it.
    rate = boost(w, row.drive) if row.curves_to > row.curves_from + 1 else speed(w, row.drive)
    for index in range(row.raised_from, row.raised_to):
        if w.state[w.raised[index].trigger].holds:
            rate *= w.raised[index].factor
    return min(rate**row.exponent if row.kind == POWER else rate, 1e308)


@compiled
def bring_forward(w: World, pool: int) -> None:
    row, clock, now = w.pools[pool], w.clocks[pool], w.progress.now
    age = age_at(w, pool, now)
    if row.kind != STEADY and row.kind != SHOCKED:
        mark = 0.0 if row.exponential or row.kind == PROFILED else mark_at(w, pool, age)
        even = row.curves_to == row.curves_from and not row.exponential
        clock.dose = clock.dose + clock.rate * (mark - clock.mark) if even else dose_at(w, pool, now)
        clock.mark = mark
    clock.age, clock.since = age, now


@advanced
def change_curve(w: World, pool: int) -> None:
    curve = curve_for_load(w, pool)
    if curve != w.clocks[pool].curve:
        bring_forward(w, pool)
        w.clocks[pool].curve = curve


@inlined
def change_rate(w: World, pool: int, rate: float, running: bool) -> None:
    clock, now = w.clocks[pool], w.progress.now
    if w.pools[pool].kind == EXPOSURE:
        clock.dose += clock.rate * (now - clock.since)
    elif clock.running:
        bring_forward(w, pool)
    clock.rate, clock.running, clock.since = rate, running, now


@compiled
def other_due(w: World, pool: int, threshold: float) -> Any:
    row, clock = w.pools[pool], w.clocks[pool]
    if row.curves_to > row.curves_from:
        return profiled_due(w, pool, threshold)
    if row.kind == STEADY:
        return fading_time(w, pool, clock.rate, threshold, w.progress.now)
    mark = clock.mark + max(threshold - clock.dose, 0.0) / clock.rate
    return clock.since + (age_of_mark(w, pool, mark) - clock.age)


@inlined
def next_member(w: World, pool: int) -> int:
    return w.queue[2 * w.pools[pool].members_from + 1].entrant >> 32


@inlined
def next_threshold(w: World, pool: int) -> float:
    return w.queue[2 * w.pools[pool].members_from + 1].key


@inlined
def drop_next(w: World, pool: int) -> None:
    base = 2 * w.pools[pool].members_from
    set_key(w.queue, base, w.queue[base + 1].entrant & 0xFFFFFFFF, inf)


@inlined
def next_failure(w: World, pool: int) -> Any:
    """When the next member fails, if the rate stays as it is."""
    clock = w.clocks[pool]
    if clock.rate == 0:
        return inf
    while next_threshold(w, pool) < inf and has_failed(w, w.members[next_member(w, pool)].event):
        drop_next(w, pool)
    threshold = next_threshold(w, pool)
    if threshold == inf:
        return inf
    if w.pools[pool].kind == EXPOSURE:
        due = clock.since + (threshold - clock.dose) / clock.rate
    else:
        due = other_due(w, pool, threshold)
    return max(due, w.progress.now) if due < 1e250 else inf


@inlined
def refresh_pool(w: World, pool: int) -> None:
    """Take on the present speed, and set the timer or tell those that follow."""
    row, clock = w.pools[pool], w.clocks[pool]
    running, rate = is_running(w, row.drive) and not clock.halted, 0.0
    if running:
        if not clock.drawn and row.kind <= STEADY:
            draw_lives(w, pool)
        elif not clock.drawn and row.kind == SHOCKED:
            draw_listeners(w, pool)
        clock.drawn = True
        plain = row.kind == EXPOSURE and row.raised_to == row.raised_from
        rate = speed(w, row.drive) if plain else other_rate(w, pool)
    if row.curves_to > row.curves_from + 1:
        change_curve(w, pool)
    if rate != clock.rate or running != clock.running:
        change_rate(w, pool, rate, running)
    if w.tasks[pool].timer != NONE:
        set_timer(w, pool, next_failure(w, pool))
    for index in range(row.effects_from, row.effects_to):
        mark_stale(w, w.effects[index])


@inlined
def expire_pool(w: World, pool: int) -> None:
    """Doom the next member, those that tie with it, and all whose strength is below the steady load."""
    threshold = next_threshold(w, pool)
    while True:
        member = next_member(w, pool)
        condemn(w, w.members[member].event, member)
        drop_next(w, pool)
        following = next_threshold(w, pool)
        if following != threshold and not (
            w.pools[pool].kind == STEADY and stress_now(w, pool) > following * faded(w, pool, w.progress.now)
        ):
            break
    if following < inf:
        mark_stale(w, pool)


@compiled
def damage_at(w: World, member: int, time: float) -> Any:
    """A mechanism's damage, which is 1 at its failure. Overstress has none before."""
    pool = w.members[member].pool
    kind = w.pools[pool].kind
    if not w.clocks[pool].drawn or kind == STEADY:
        return 0.0
    return (w.drawn[member].hits if kind == SHOCKED else dose_at(w, pool, time)) / w.drawn[member].threshold


@compiled
def effective_age_at(w: World, pool: int, time: float) -> Any:
    """Return the time in which a pool of wear would have taken its dose at the speed 1."""
    dose = dose_at(w, pool, time)
    return dose if w.pools[pool].kind <= PROFILED or dose == 0 else age_of_mark(w, pool, dose)


@compiled
def set_age(w: World, pool: int, effective_age: float, age: float) -> None:
    """Have a new pool of one wear mechanism go on from an age, with a life drawn given that it outlasts that."""
    number, clock = w.pools[pool].members_from, w.clocks[pool]
    member = w.members[number]
    clock.dose, clock.age, clock.drawn = effective_age, age, True
    if w.pools[pool].kind > PROFILED:
        clock.dose, clock.mark = mark_at(w, pool, effective_age), mark_at(w, pool, age)
    hazard = cumulative_hazard(w, member.law, effective_age)
    hazard += unit_exponential(uniform(w, member.stream, clock.renewals))
    threshold = threshold_of(w, pool, hazard if member.drawn_law == NONE else quantile(w, member.drawn_law, hazard))
    w.drawn[number].threshold = w.queue[2 * number + 1].key = threshold
    w.queue[2 * number + 1].entrant = 1 + (number << 32)


@compiled
def renew(w: World, pool: int) -> None:
    """Make a pool as good as new."""
    clock = w.clocks[pool]
    clock.rate = clock.age = clock.mark = clock.dose = 0.0
    clock.running = clock.drawn = False
    clock.renewals += 1
    mark_stale(w, pool)
