"""Shocks: their arrivals, and what they do to impact and overstress mechanisms.

A source that can harm nobody sleeps, without a timer, until one of its listeners changes. So a history ends when
nothing more can fail.
"""

from math import inf
from typing import Any

import numpy as np

from ftree.simulation.kernel.ages import faded
from ftree.simulation.kernel.changes import has_failed
from ftree.simulation.kernel.curves import peak_after
from ftree.simulation.kernel.draws import RUNGS, draw_harsh, draw_weak, rung, uniform, unit_exponential
from ftree.simulation.kernel.memory import NONE, compiled, inlined
from ftree.simulation.kernel.pools import stress_now
from ftree.simulation.kernel.speeds import HUGE
from ftree.simulation.kernel.sums import total_damage
from ftree.simulation.kernel.timers import condemn, mark_stale
from ftree.simulation.kernel.world import World

_ALMOST = 1 - 1e-12
"""So that ten hits of 0.1 use up a life of 1, whatever the rounding."""


@inlined
def next_arrival(w: World, index: int) -> Any:
    """The time of a source's next shock. Its counter becomes that shock's number, from 1."""
    source, now, count = w.sources[index], w.progress.now, w.counters[index]
    if source.period > 0:
        count = max(count, int(min(now / source.period, 2.0**62)) - 1) + 1
        while count * source.period - source.lag <= now and count < 1 << 53:
            count += 1
        w.counters[index] = count
        return max(count * source.period - source.lag, now)
    if source.rate > 0:
        w.counters[index] = count + 1
        return now + unit_exponential(uniform(w, source.arrival_stream, count)) / source.rate
    for row in range(source.calendar_from + count, source.calendar_to):
        if w.calendar[row] > now or now == 0:
            w.counters[index] = row - source.calendar_from + 1
            return w.calendar[row]
    return inf


@compiled
def hit_size(w: World, member: int, felt: float) -> Any:
    """What a hit adds to an impact mechanism, in hits of size 1."""
    if w.members[member].law == NONE or felt <= 0:
        return 0.0
    exponent = w.listeners[member].exponent
    return felt if exponent == 1 else felt**exponent


@compiled
def overload(w: World, member: int, felt: float, hit: float, number: int) -> Any:
    """0 if a mechanism bears a shock. If not, how many times what it can bear the shock is."""
    listener, drawn, pool = w.listeners[member], w.drawn[member], w.members[member].pool
    ratio = 0.0
    if listener.strength_law != NONE:
        strength = drawn.strength
        if listener.redraw:
            strength = draw_weak(w, listener.strength_law, listener.strength_stream, number)
        if w.pools[pool].loss > 0:
            strength *= faded(w, pool, w.progress.now)
        if felt > strength:
            ratio = felt / strength if strength > 0 else HUGE
    if hit > 0:
        joint = w.pools[pool].joint
        taken = drawn.hits if joint == NONE else drawn.threshold * total_damage(w, joint, w.progress.now)
        if taken + hit >= drawn.threshold * _ALMOST:
            ratio = max(ratio, hit / np.abs(drawn.threshold - taken))
    return ratio


@inlined
def surely_bears(w: World, index: int, member: int, rate: float) -> bool:
    """Whether rough bounds on a shock and a strength already show that it does nothing, as most shocks do."""
    listener, drawn, number = w.listeners[member], w.drawn[member], w.counters[index] - 1
    if w.members[member].law != NONE:
        return False
    if w.progress.now > drawn.fade_until:
        pool = w.members[member].pool
        drawn.fade_until = w.progress.now + w.pools[pool].unit / 256
        drawn.least_fade = faded(w, pool, drawn.fade_until)
    most = rung(w, w.sources[index].size_law, RUNGS - int(uniform(w, listener.size_stream, number) * RUNGS))
    least = drawn.strength
    if listener.redraw:
        least = rung(w, listener.strength_law, int(uniform(w, listener.strength_stream, number) * RUNGS))
    return least > 0 and most * rate < least * drawn.least_fade


@inlined
def is_at_risk(w: World, member: int, largest: float) -> bool:
    """Whether a later shock could harm a mechanism, if nothing else changes."""
    pool = w.members[member].pool
    worn = w.members[member].law != NONE and w.drawn[member].threshold < inf
    felt = largest * w.clocks[pool].rate
    if w.pools[pool].curves_to > w.pools[pool].curves_from:
        felt *= peak_after(w, w.pools[pool].curves_from, w.progress.now)
    return felt > w.drawn[member].strength or (felt > 0 and (worn or w.pools[pool].loss > 0))


@compiled
def take_hit(w: World, member: int, hit: float) -> None:
    w.drawn[member].hits += hit
    joint = w.pools[w.members[member].pool].joint
    if joint != NONE:
        mark_stale(w, w.joints[joint].task)


@compiled
def expire_source(w: World, index: int) -> None:
    """Deliver a shock. Where only the weakest fails, the others that it would break are spared it."""
    source, number = w.sources[index], w.counters[index] - 1
    weakest, worst, worst_hit = NONE, 0.0, 0.0
    size, sized = 0.0, False
    for row in range(source.audience_from, source.audience_to):
        member = w.audience[row]
        event, pool = w.members[member].event, w.members[member].pool
        if w.clocks[pool].rate == 0 or has_failed(w, event):
            continue
        if is_at_risk(w, member, source.largest):
            mark_stale(w, source.task)
        rate = stress_now(w, pool)
        if rate == 0 or surely_bears(w, index, member, rate):
            continue
        if source.independent or not sized:
            size, sized = draw_harsh(w, source.size_law, w.listeners[member].size_stream, number), True
        hit = hit_size(w, member, size * rate)
        ratio = overload(w, member, size * rate, hit, number)
        if ratio == 0 or not source.weakest:
            take_hit(w, member, hit)
            if ratio > 0:
                condemn(w, event, member)
        elif ratio > worst:
            weakest, worst, worst_hit = member, ratio, hit
    if weakest != NONE:
        take_hit(w, weakest, worst_hit)
        condemn(w, w.members[weakest].event, weakest)
    w.run.work += source.audience_to - source.audience_from
