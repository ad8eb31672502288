"""Tests and replacements that do not just happen when they fall due: they may wait, or take the part out for a time.

Work that has fallen due begins once its instant has settled and nothing keeps it waiting, one piece to a round. So
each sees the outages of those before it.
"""

from math import inf

from ftree.simulation.kernel.accounts import REPLACEMENTS, TESTS, book, upkeep_column
from ftree.simulation.kernel.changes import has_failed, touch
from ftree.simulation.kernel.maintenance import event_damage, renew_event
from ftree.simulation.kernel.memory import NONE, advanced, compiled
from ftree.simulation.kernel.outages import begin_outage, end_outage
from ftree.simulation.kernel.stores import demand_part, end_claim
from ftree.simulation.kernel.timers import mark_stale, plan_time, set_plan
from ftree.simulation.kernel.world import IDLE, NUDGE, SERVED, World


@compiled
def is_hindered(w: World, index: int) -> bool:
    """Return whether a replacement's part is in no state for it: an FDEP holds it, or it has failed before its age."""
    work = w.works[index]
    upkeep = w.upkeeps[work.upkeep]
    has_aged_out = upkeep.ageing != NONE and has_failed(w, upkeep.event)
    return upkeep.replacing == index and (w.state[upkeep.event].memory > 0 or has_aged_out)


@compiled
def fall_due(w: World, index: int) -> None:
    """Put a piece of work on the waiting list, unless it is there already or under way."""
    work = w.works[index]
    is_under_way = work.ending != NONE and w.progress.planned_until <= plan_time(w, work.ending) < inf
    if w.due_since[index] < inf or is_under_way or is_hindered(w, index):
        return
    w.due_since[index] = w.progress.now
    w.progress.waiting += 1


@advanced
def demand_for_work(w: World) -> None:
    """Have the replacements that have just fallen due demand their parts, in the order written."""
    for index in range(len(w.works)):
        work = w.works[index]
        is_fresh = work.store != NONE and w.due_since[index] == w.progress.now and not is_hindered(w, index)
        if is_fresh and w.claims[2 * work.upkeep + 1].status == IDLE:
            demand_part(w, work.store, 2 * work.upkeep + 1)


@advanced
def next_work(w: World) -> int:
    """Return the work that has waited longest of those that can begin, or NONE. Of equals it is the first written."""
    first, since = NONE, inf
    for index in range(len(w.works)):
        work = w.works[index]
        if w.due_since[index] < since and (work.unless == NONE or not w.state[work.unless].holds):
            has_part = work.store == NONE or w.claims[2 * work.upkeep + 1].status == SERVED
            if has_part and not is_hindered(w, index):
                first, since = index, w.due_since[index]
    return first


@compiled
def set_halted(w: World, index: int, halted: bool) -> None:
    """Keep a new part from ageing while it is being fitted, or let it begin."""
    upkeep = w.upkeeps[index]
    for pool in range(upkeep.pools_from, upkeep.pools_to):
        w.clocks[pool].halted = halted
        mark_stale(w, pool)
    if upkeep.ageing != NONE:
        set_plan(w, upkeep.ageing, inf if halted else w.progress.now + upkeep.age)


@compiled
def carry_out_test(w: World, index: int) -> None:
    work = w.works[index]
    upkeep = w.upkeeps[work.upkeep]
    state, renews = w.state[upkeep.event], False
    book(w, upkeep_column(w, work.upkeep, TESTS))
    if not has_failed(w, upkeep.event):
        renews = work.damage < inf and event_damage(w, work.upkeep) >= work.damage * NUDGE
        if renews and state.memory == 0:
            book(w, upkeep_column(w, work.upkeep, REPLACEMENTS))
    elif not state.found and work.coverage > w.jobs[work.upkeep].depth:
        state.found, renews = True, upkeep.at_once
        touch(w, upkeep.event)
    if renews and state.memory == 0:
        renew_event(w, work.upkeep)


@compiled
def begin_work(w: World, index: int) -> None:
    work = w.works[index]
    w.due_since[index] = inf
    w.progress.waiting -= 1
    if work.ending != NONE:
        begin_outage(w, w.upkeeps[work.upkeep].event)
        set_plan(w, work.ending, w.progress.now + work.duration)
    if w.upkeeps[work.upkeep].replacing != index:
        carry_out_test(w, index)
        return
    book(w, upkeep_column(w, work.upkeep, REPLACEMENTS))
    if work.store != NONE:
        end_claim(w, work.store, 2 * work.upkeep + 1, True)
    renew_event(w, work.upkeep)
    if work.ending != NONE:
        set_halted(w, work.upkeep, True)


@compiled
def end_work(w: World, index: int) -> None:
    upkeep = w.works[index].upkeep
    end_outage(w, w.upkeeps[upkeep].event)
    if w.upkeeps[upkeep].replacing == index:
        set_halted(w, upkeep, False)
