"""What becomes of a failed event: its failure shows or stays hidden, and once it is known, the event is renewed."""

from math import inf

import numpy as np

from ftree.simulation.kernel.accounts import FAILURES, book, target_column
from ftree.simulation.kernel.ages import age_at
from ftree.simulation.kernel.changes import has_failed, mark_dirty
from ftree.simulation.kernel.crews import call_for_repair, list_as_fleeting, release_crew
from ftree.simulation.kernel.draws import uniform
from ftree.simulation.kernel.logic import DEMAND
from ftree.simulation.kernel.memory import NONE, advanced, compiled, inlined
from ftree.simulation.kernel.modes import treatment_of
from ftree.simulation.kernel.outages import restore
from ftree.simulation.kernel.pools import damage_at, effective_age_at, renew, set_age
from ftree.simulation.kernel.stores import claim_for_repair, end_claim
from ftree.simulation.kernel.timers import blame, plan_time, set_plan
from ftree.simulation.kernel.world import CAPACITY, DOWN, ENDLESS_INSTANT, FLEETING, IN_REPAIR, NUDGE, WORKING, World

_MOST_FLEETING_ROUNDS = 100_000


@compiled
def next_finding(w: World, index: int, depth: float) -> float:
    """The time of the next test whose coverage is above the depth at which a failure lies hidden."""
    earliest, soonest = max(w.progress.now * NUDGE, w.progress.planned_until), inf
    for row in range(w.upkeeps[index].tests_from, w.upkeeps[index].tests_to):
        test = w.tests[row]
        if test.coverage > depth:
            soonest = min(soonest, test.first + max(np.ceil((earliest - test.first) / test.period), 0.0) * test.period)
    return soonest


@compiled
def diagnose(w: World, index: int) -> None:
    """Draw whether a new failure shows and, if not, which test will find it. A common cause draws once for all."""
    upkeep = w.upkeeps[index]
    link, cause, chance, drawer = w.via[upkeep.event], w.notes[upkeep.event].cause, upkeep.detected, index
    if link != NONE and w.links[link].gate != NONE:
        drawer = index if w.coins[link].common == NONE else w.coins[link].common
        cause = len(w.members) + upkeep.event
    elif cause < len(w.members):
        chance = w.members[cause].detected
    treatment = treatment_of(w, cause, upkeep.event)
    if treatment != NONE:
        chance = w.treatments[treatment].detected
    if drawer != index and w.coins[link].detected >= 0:
        chance = w.coins[link].detected
    draws, count = w.upkeeps[drawer], w.jobs[drawer].renewals
    if chance == 1 or uniform(w, draws.detection_stream, count) >= 1 - chance:
        w.state[upkeep.event].found = True
        return
    w.progress.unseen = True
    w.jobs[index].depth = 1 - uniform(w, draws.coverage_stream, count)
    if upkeep.finding != NONE:
        set_plan(w, upkeep.finding, next_finding(w, index, w.jobs[index].depth))


@compiled
def event_damage(w: World, index: int) -> float:
    """Return the largest damage of a maintained event's mechanisms, or their sum where they accumulate."""
    damage = 0.0
    for pool in range(w.upkeeps[index].pools_from, w.upkeeps[index].pools_to):
        if w.pools[pool].kind != CAPACITY:
            own = damage_at(w, w.pools[pool].members_from, w.progress.now)
            damage = damage + own if w.pools[pool].joint >= 0 else max(damage, own)
    return damage


@compiled
def note_wear(w: World, index: int) -> None:
    """At a failure, note the wear that an imperfect repair will leave, and stop the count toward a replacement."""
    upkeep, now = w.upkeeps[index], w.progress.now
    for pool in range(upkeep.pools_from, upkeep.pools_to):
        if w.pools[pool].kind != CAPACITY:
            w.scars[pool].effective_age = upkeep.kept * effective_age_at(w, pool, now)
            w.scars[pool].age = upkeep.kept * age_at(w, pool, now)
    if upkeep.ageing != NONE:
        w.jobs[index].age_left = plan_time(w, upkeep.ageing) - now
        set_plan(w, upkeep.ageing, inf)


@advanced
@inlined
def attend(w: World, index: int) -> None:
    """Do what the state of a maintained event calls for, after any change of it."""
    upkeep, job = w.upkeeps[index], w.jobs[index]
    state = w.state[upkeep.event]
    if not has_failed(w, upkeep.event):
        return
    if job.stage == WORKING:
        job.stage = DOWN
        state.found |= upkeep.detection_stream == NONE
        if not state.found:
            diagnose(w, index)
        if upkeep.kept > 0:
            note_wear(w, index)
        is_past = w.run.in_service and w.progress.now == 0
        if len(w.accounts) > 0 and w.watches[upkeep.event].target != NONE and not is_past:
            book(w, target_column(w.watches[upkeep.event].target, FAILURES))
    has_part = upkeep.store == NONE or (state.found and claim_for_repair(w, index))
    if state.memory > 0:
        release_crew(w, index)
    elif state.found and job.stage == DOWN and upkeep.task != NONE:
        if has_part:
            call_for_repair(w, index)
    elif state.found and upkeep.at_once:
        job.stage = FLEETING
        list_as_fleeting(w, index)


@inlined
def reinstate(w: World, index: int) -> None:
    """Have an event work with new clocks, whether it works, waits or is under repair."""
    upkeep, job = w.upkeeps[index], w.jobs[index]
    release_crew(w, index)
    restore(w, upkeep.event)
    blame(w, len(w.members) + upkeep.event)
    job.stage, job.renewals = WORKING, job.renewals + 1
    for pool in range(upkeep.pools_from, upkeep.pools_to):
        renew(w, pool)
    if upkeep.finding != NONE:
        set_plan(w, upkeep.finding, inf)
    if upkeep.store != NONE:
        end_claim(w, upkeep.store, 2 * index, True)
    for row in range(w.nodes[upkeep.event].edges_from, w.nodes[upkeep.event].edges_to if len(w.stocks) > 0 else 0):
        if w.nodes[w.edges[row].gate].kind == DEMAND:
            mark_dirty(w, w.edges[row].gate)


@compiled
def restart_age(w: World, index: int) -> None:
    """Have a part that is new again count toward its replacement by age afresh, even if that was waiting."""
    upkeep = w.upkeeps[index]
    set_plan(w, upkeep.ageing, w.progress.now + upkeep.age)
    if upkeep.replacing != NONE and w.due_since[upkeep.replacing] < inf:
        w.due_since[upkeep.replacing] = inf
        w.progress.waiting -= 1
        if w.works[upkeep.replacing].store != NONE:
            end_claim(w, w.works[upkeep.replacing].store, 2 * index + 1, False)


@compiled
def renew_event(w: World, index: int) -> None:
    """Make an event as good as new."""
    reinstate(w, index)
    if w.upkeeps[index].ageing != NONE:
        restart_age(w, index)


@compiled
def keep_wear(w: World, index: int) -> None:
    """After an imperfect repair, have each mechanism go on from what is left of its wear (Kijima's second model)."""
    upkeep = w.upkeeps[index]
    for pool in range(upkeep.pools_from, upkeep.pools_to):
        if w.pools[pool].kind != CAPACITY:
            set_age(w, pool, w.scars[pool].effective_age, w.scars[pool].age)
    if upkeep.ageing != NONE:
        set_plan(w, upkeep.ageing, w.progress.now + w.jobs[index].age_left)


@advanced
@inlined
def finish_repairs(w: World) -> None:
    """Renew the events whose repair ends now."""
    for row in range(w.progress.mended):
        index = w.mended[row]
        reinstate(w, index)
        if w.upkeeps[index].kept > 0:
            keep_wear(w, index)
        elif w.upkeeps[index].ageing != NONE:
            restart_age(w, index)
    w.progress.mended = 0


@advanced
def end_fleeting(w: World) -> None:
    """Have the next round clear the initiators, and restore the events whose repair takes no time."""
    progress = w.progress
    progress.fleeting_rounds = progress.fleeting_rounds + 1 if progress.fleeting_at == progress.now else 0
    progress.fleeting_at = progress.now
    if progress.fleeting_rounds > _MOST_FLEETING_ROUNDS:
        w.run.fault, w.run.culprit = ENDLESS_INSTANT, w.upkeeps[w.fleeting[0]].event
    for row in range(progress.fleeting):
        index = w.fleeting[row]
        job = w.jobs[index]
        job.listed = False
        is_done = job.stage == IN_REPAIR and w.timers[w.tasks[w.upkeeps[index].task].timer].key == inf
        if is_done or job.stage == FLEETING:
            w.mended[progress.mended] = index
            progress.mended += 1
    progress.fleeting = 0
