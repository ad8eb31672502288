"""Repairs, and the crews that do them first come, first served."""

from math import inf

from ftree.simulation.kernel.draws import draw_harsh
from ftree.simulation.kernel.memory import NONE, compiled, inlined
from ftree.simulation.kernel.modes import repair_law
from ftree.simulation.kernel.timers import set_timer
from ftree.simulation.kernel.world import DOWN, IN_REPAIR, JUST_AFTER, QUEUED, World


@compiled
def list_as_fleeting(w: World, index: int) -> None:
    """Have an event restored as soon as this instant has been read, so that its failure counts."""
    if not w.jobs[index].listed:
        w.jobs[index].listed, w.fleeting[w.progress.fleeting] = True, index
        w.progress.fleeting += 1


@inlined
def begin_repair(w: World, index: int) -> None:
    upkeep, job = w.upkeeps[index], w.jobs[index]
    end = w.progress.now + draw_harsh(w, repair_law(w, index), upkeep.stream, job.repairs)
    if end > w.progress.now:
        # A repair of a fixed length that begins at a test ends at a set time too, and figures are read just before it.
        set_timer(w, upkeep.task, end * JUST_AFTER if w.progress.now < w.progress.planned_until else end)
    else:
        list_as_fleeting(w, index)
    job.stage, job.repairs = IN_REPAIR, job.repairs + 1


@inlined
def call_for_repair(w: World, index: int) -> None:
    """Begin the repair of an event whose failure is known, or put it in its crew's queue."""
    crew = w.upkeeps[index].crew
    if crew != NONE:
        team = w.teams[crew]
        if team.free == 0:
            if team.head == NONE:
                team.head = index
            else:
                w.jobs[team.tail].behind = index
            team.tail, w.jobs[index].behind, w.jobs[index].stage = index, NONE, QUEUED
            return
        team.free -= 1
    begin_repair(w, index)


@compiled
def leave_queue(w: World, crew: int, index: int) -> None:
    team, ahead = w.teams[crew], NONE
    if team.head == index:
        team.head = w.jobs[index].behind
    else:
        ahead = team.head
        while w.jobs[ahead].behind != index:
            ahead = w.jobs[ahead].behind
        w.jobs[ahead].behind = w.jobs[index].behind
    if team.tail == index:
        team.tail = ahead


@inlined
def release_crew(w: World, index: int) -> None:
    """End an event's repair, done or not, or its wait for one. The crew moves on."""
    upkeep, stage = w.upkeeps[index], w.jobs[index].stage
    w.jobs[index].stage = DOWN
    if stage == QUEUED:
        leave_queue(w, upkeep.crew, index)
    elif stage == IN_REPAIR:
        if w.timers[w.tasks[upkeep.task].timer].key < inf:
            set_timer(w, upkeep.task, inf)
        if upkeep.crew != NONE:
            team = w.teams[upkeep.crew]
            if team.head == NONE:
                team.free += 1
            else:
                begin_repair(w, team.head)
                team.head = w.jobs[team.head].behind
