"""What happens at set times: tests, their outages, planned replacements, and the switching of house events.

Such a round comes after all else at its time, and figures are read before it. A test that finds nothing, takes no time
and inspects no damage is never on the agenda, so it costs nothing.
"""

from math import inf

from ftree.simulation.kernel.accounts import REPLACEMENTS, book, cell_of, upkeep_column
from ftree.simulation.kernel.changes import has_failed, set_holds, touch
from ftree.simulation.kernel.maintenance import end_fleeting, event_damage, renew_event
from ftree.simulation.kernel.memory import NONE, advanced, compiled, inlined
from ftree.simulation.kernel.outages import begin_outage, end_outage
from ftree.simulation.kernel.production import book_production
from ftree.simulation.kernel.record import observe_recovering
from ftree.simulation.kernel.timers import blame, set_plan
from ftree.simulation.kernel.works import begin_work, demand_for_work, end_work, fall_due, next_work
from ftree.simulation.kernel.world import (
    FINDING,
    INSPECTION,
    NUDGE,
    OUTAGE_END,
    OUTAGE_START,
    REPLACEMENT,
    SWITCH,
    WORK_DUE,
    WORK_END,
    World,
)


@inlined
def end_instant(w: World, due: float) -> float:
    """Read the targets, now that the next timer is `due` later, and give the time of the next round."""
    if w.progress.moved > 0:
        observe_recovering(w)
    w.progress.unseen = False
    if w.progress.fleeting > 0:
        end_fleeting(w)
        return w.progress.now
    if w.progress.waiting > 0 and next_work(w) != NONE:
        w.progress.is_planned, due = True, w.progress.now
    elif len(w.plans) > 0 and w.agenda[1].key < due * NUDGE:
        w.progress.is_planned, due = True, max(w.agenda[1].key, w.progress.now)
    if len(w.trains) > 0:
        book_production(w, due)
    return due


@compiled
def schedule_next(w: World, index: int) -> None:
    """Put a plan's next turn on the agenda, if it has one."""
    plan = w.plans[index]
    size, time = plan.calendar_to - plan.calendar_from, inf
    w.turns[index] += 1
    if size > 0 and (plan.period > 0 or w.turns[index] < size):
        time = w.calendar[plan.calendar_from + w.turns[index] % size] + w.turns[index] // size * plan.period
    set_plan(w, index, time)


@compiled
def renews(w: World, index: int) -> bool:
    """Whether a finding, an inspection or a replacement renews its event now."""
    plan = w.plans[index]
    if plan.kind == FINDING:
        w.state[plan.event].found = True
        touch(w, plan.event)
        return w.upkeeps[plan.upkeep].at_once
    if plan.kind == INSPECTION:
        return not has_failed(w, plan.event) and event_damage(w, plan.upkeep) >= plan.damage * NUDGE
    return plan.kind == REPLACEMENT or not has_failed(w, plan.event)


@compiled
def sort_touched(w: World) -> None:
    """Have the events that one instant's tests find call for their crews in the order written."""
    for row in range(1, w.cursor.touched):
        node, place = w.touched[row], row
        while place > 0 and w.touched[place - 1] > node:
            w.touched[place] = w.touched[place - 1]
            place -= 1
        w.touched[place] = node


@advanced
def follow_agenda(w: World) -> None:
    """Do all that is planned for now."""
    progress, outage, switch = w.progress, False, False
    progress.is_planned, progress.planned_until = False, progress.now / NUDGE + 1e-300
    progress.first_cell = cell_of(w, progress.planned_until / NUDGE)
    # What waits goes after all that is on the agenda for now.
    work = next_work(w) if progress.waiting > 0 and not w.agenda[1].key < progress.planned_until else NONE
    while w.agenda[1].key < progress.planned_until:
        index = w.agenda[1].entrant
        plan = w.plans[index]
        schedule_next(w, index)
        if plan.kind == SWITCH:
            switch = True
            set_holds(w, plan.event, not w.state[plan.event].holds)
            blame(w, len(w.members) + plan.event)
        elif plan.kind == OUTAGE_START:
            outage = True
            begin_outage(w, plan.event)
        elif plan.kind == OUTAGE_END:
            end_outage(w, plan.event)
        elif plan.kind == WORK_DUE:
            fall_due(w, plan.work)
        elif plan.kind == WORK_END:
            end_work(w, plan.work)
        elif renews(w, index) and w.state[plan.event].memory == 0:
            renew_event(w, plan.upkeep)
            if plan.kind != FINDING:
                book(w, upkeep_column(w, plan.upkeep, REPLACEMENTS))
    if len(w.stores) > 0:
        demand_for_work(w)
    if work != NONE:
        outage = w.works[work].ending != NONE
        begin_work(w, work)
    progress.excusing = outage and not switch
    if len(w.teams) > 0 or len(w.stores) > 0:
        sort_touched(w)


@advanced
def excuse_targets(w: World) -> None:
    """Note the targets that have just come to hold by an outage's start, which is no failure."""
    w.progress.excusing = False
    for target in range(len(w.targets)):
        w.tracks[target].excused = w.state[w.targets[target].node].holds and not w.tracks[target].holds
