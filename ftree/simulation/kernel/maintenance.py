"""What becomes of a failed event: its failure shows or stays hidden, and once it is known, the event is renewed."""

from math import inf

import numpy as np

from ftree.simulation.kernel.changes import has_failed, mark_dirty
from ftree.simulation.kernel.crews import call_for_repair, release_crew
from ftree.simulation.kernel.draws import uniform
from ftree.simulation.kernel.logic import DEMAND
from ftree.simulation.kernel.memory import NONE, advanced, compiled, inlined
from ftree.simulation.kernel.modes import treatment_of
from ftree.simulation.kernel.outages import restore
from ftree.simulation.kernel.pools import renew
from ftree.simulation.kernel.timers import blame, set_plan
from ftree.simulation.kernel.world import DOWN, FLEETING, NUDGE, WORKING, World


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
    it = w.upkeeps[index]
    link, cause, chance, drawer = w.via[it.event], w.notes[it.event].cause, it.detected, index
    if link != NONE and w.links[link].gate != NONE:
        drawer = index if w.coins[link].common == NONE else w.coins[link].common
        cause = len(w.members) + it.event
    elif cause < len(w.members):
        chance = w.members[cause].detected
    treatment = treatment_of(w, cause, it.event)
    if treatment != NONE:
        chance = w.treatments[treatment].detected
    if drawer != index and w.coins[link].detected >= 0:
        chance = w.coins[link].detected
    draws, count = w.upkeeps[drawer], w.jobs[drawer].renewals
    if chance == 1 or uniform(w, draws.detection_stream, count) >= 1 - chance:
        w.state[it.event].found = True
        return
    w.progress.unseen = True
    if it.finding != NONE:
        set_plan(w, it.finding, next_finding(w, index, 1 - uniform(w, draws.coverage_stream, count)))


@advanced
@inlined
def attend(w: World, index: int) -> None:
    """Do what the state of a maintained event calls for, after any change of it."""
    it, job = w.upkeeps[index], w.jobs[index]
    state = w.state[it.event]
    if not has_failed(w, it.event):
        return
    if job.stage == WORKING:
        job.stage = DOWN
        state.found |= it.detection_stream == NONE
        if not state.found:
            diagnose(w, index)
    if state.memory > 0:
        release_crew(w, index)
    elif state.found and job.stage == DOWN and it.task != NONE:
        call_for_repair(w, index)
    elif state.found and it.at_once:
        job.stage = FLEETING
        if not job.listed:
            job.listed, w.fleeting[w.progress.fleeting] = True, index
            w.progress.fleeting += 1


@inlined
def renew_event(w: World, index: int) -> None:
    """Make an event as good as new, whether it works, waits or is under repair."""
    it, job = w.upkeeps[index], w.jobs[index]
    release_crew(w, index)
    restore(w, it.event)
    blame(w, len(w.members) + it.event)
    job.stage, job.renewals = WORKING, job.renewals + 1
    for pool in range(it.pools_from, it.pools_to):
        renew(w, pool)
    if it.finding != NONE:
        set_plan(w, it.finding, inf)
    if it.ageing != NONE:
        set_plan(w, it.ageing, w.progress.now + it.age)
    for row in range(w.nodes[it.event].edges_from, w.nodes[it.event].edges_to if len(w.stocks) > 0 else 0):
        if w.nodes[w.edges[row].gate].kind == DEMAND:
            mark_dirty(w, w.edges[row].gate)


@advanced
@inlined
def finish_repairs(w: World) -> None:
    """Renew the events whose repair ends now."""
    for row in range(w.progress.mended):
        renew_event(w, w.mended[row])
    w.progress.mended = 0


@advanced
def end_fleeting(w: World) -> None:
    """Have the next round clear the initiators, and renew the events that need no repair."""
    for row in range(w.progress.fleeting):
        index = w.fleeting[row]
        w.jobs[index].listed = False
        if w.jobs[index].stage == FLEETING:
            w.mended[w.progress.mended] = index
            w.progress.mended += 1
    w.progress.fleeting = 0
