"""The three ways in which a history branches: a forced failure, a coin that is tossed anew, and a long repair.

Where branches are made `boost` times as often as a step happens by itself, both they and the step that happens by
itself are weighted by 1 / (1 + boost). A boost must never depend on a life or a coin that is still to come.
"""

from math import inf
from typing import Any

import numpy as np

from ftree.simulation.importance.branching.strata import (
    boost_for,
    note_flow,
    open_level,
    place_of,
    stratum_at,
)
from ftree.simulation.importance.branching.world import (
    FORCED_FAILURE,
    LONG_REPAIR,
    NEW_TOSS,
    REPAIR_KIND,
    SLOTS,
    STRATA_PER_SPAN,
    TOSS_KIND,
    BranchingWorld,
    Fork,
)
from ftree.simulation.kernel.ages import age_of_mark
from ftree.simulation.kernel.changes import has_failed
from ftree.simulation.kernel.draws import cumulative_hazard, quantile, scramble, to_chance, uniform
from ftree.simulation.kernel.memory import NONE, compiled, inlined
from ftree.simulation.kernel.modes import repair_law
from ftree.simulation.kernel.pools import dose_at, next_member, other_due, threshold_of
from ftree.simulation.kernel.timers import set_timer
from ftree.simulation.kernel.world import EXPONENTIAL, EXPOSURE, HAZARD, IN_REPAIR, POWER

BEFORE, BETWEEN, AFTER = range(SLOTS)
_TAIL, _TAIL_POWER = 0.05, 0.3
"""A long repair is among this share of the longest. Its place among them is drawn as a uniform to 1 / the power."""


@compiled
def save(w: BranchingWorld, slot: int) -> None:
    start = (w.tree.frame * SLOTS + slot) * len(w.words)
    for index in range(len(w.words)):
        w.saved[start + index] = w.words[index]


@compiled
def load(w: BranchingWorld, frame: int, slot: int) -> None:
    start = (frame * SLOTS + slot) * len(w.words)
    for index in range(len(w.words)):
        w.words[index] = w.saved[start + index]


@inlined
def deal(w: BranchingWorld) -> Any:
    """Random bits that no history uses."""
    w.tree.dealt += 1
    return scramble(~w.tree.key, w.tree.dealt)


@compiled
def add_fork(w: BranchingWorld, kind: int, index: int, stratum: int, boost: float, start: float, stop: float) -> bool:
    """Put `boost` branches on each unit from `start` to `stop`, evenly from a random offset. Whether there is any."""
    fork = w.forks[w.tree.forks]
    fork.at = start + to_chance(deal(w)) / boost
    if not fork.at < stop:
        return False
    fork.kind, fork.frame, fork.index, fork.stratum = kind, w.tree.frame, index, stratum
    fork.boost, fork.stride, fork.until = boost, 1 / boost, stop
    w.tree.forks += 1
    return True


@compiled
def hazard_by(w: BranchingWorld, member: int, time: float) -> Any:
    """The cumulative hazard of a mechanism's present life, if its speed stays as it is."""
    mechanism = w.members[member]
    dose, kind = dose_at(w, mechanism.pool, time), w.pools[mechanism.pool].kind
    if kind == HAZARD:
        return dose
    used = age_of_mark(w, mechanism.pool, dose) if kind == POWER else dose
    return (
        used / w.laws[mechanism.law].scale
        if w.laws[mechanism.law].kind == EXPONENTIAL
        else cumulative_hazard(w, mechanism.law, used)
    )


@compiled
def time_of_hazard(w: BranchingWorld, member: int, hazard: float) -> Any:
    """The inverse of `hazard_by`."""
    mechanism = w.members[member]
    threshold = threshold_of(
        w, mechanism.pool, hazard if mechanism.drawn_law == NONE else quantile(w, mechanism.drawn_law, hazard)
    )
    clock = w.clocks[mechanism.pool]
    if w.pools[mechanism.pool].kind == EXPOSURE:
        return clock.since + (threshold - clock.dose) / clock.rate
    return other_due(w, mechanism.pool, threshold)


@compiled
def next_sure_change(w: BranchingWorld) -> float:
    """The next end of a repair or planned action. Unlike the next round, it says nothing of the lives."""
    time = w.agenda[1].key if len(w.plans) > 0 else inf
    for index in range(len(w.upkeeps)):
        if w.upkeeps[index].task != NONE:
            time = min(time, w.timers[w.tasks[w.upkeeps[index].task].timer].key)
    return time


@compiled
def force_failures(w: BranchingWorld, start: float, stop: float, marks: int, nearness: float) -> None:
    """Fork for each mechanism that could fail in a time without rounds, and weight the failure that ends that time."""
    timer, sure = w.timers[1], max(next_sure_change(w), stop)
    failing = next_member(w, timer.entrant) if timer.key <= stop and timer.entrant < len(w.pools) else NONE
    for row in range(len(w.forcible)):
        member = w.forcible[row].member
        event = w.members[member].event
        if has_failed(w, event) or w.clocks[w.members[member].pool].rate == 0:
            continue
        place, early = place_of(marks + 1, nearness + w.slopes[event]) + w.forcible[row].kind, start
        for span in range(len(w.spans)):
            if early >= w.spans[span] or early >= stop:
                continue
            stratum, late = span * STRATA_PER_SPAN + place, min(w.spans[span], stop)
            boost = boost_for(w, stratum)
            if boost > 0 or w.tree.learning:
                before, after = hazard_by(w, member, early), hazard_by(w, member, late)
                note_flow(w, stratum, min(after - before, 50.0))
                utmost = min(w.spans[span], sure)
                room = (after if utmost == late else hazard_by(w, member, utmost)) - before
                boost = min(boost, w.tree.most / room) if room > 0 else 0.0
                if boost > 0 and add_fork(w, FORCED_FAILURE, member, stratum, boost, before, after):
                    w.forks[w.tree.forks - 1].earliest, w.forks[w.tree.forks - 1].latest = early, late
            if member == failing and late == stop:
                w.path.factor, w.path.stratum = 1 / (1 + boost), stratum
            early = late


@compiled
def ready_coins(w: BranchingWorld) -> None:
    for row in range(len(w.tosses)):
        toss = w.tosses[row]
        w.tossed[row] = w.counters[w.coins[toss.link].counter]
        w.links[toss.link].chance = toss.bold if w.tree.tossing > 0 else toss.chance


@compiled
def weigh_tosses(w: BranchingWorld, now: float) -> bool:
    """Weight a round in which an unlikely coin fell heads, and fork to toss anew. False for a new toss in vain."""
    any_tossed, heads, odds = False, False, 1.0
    for row in range(len(w.tosses)):
        toss = w.tosses[row]
        coin = w.coins[toss.link]
        for count in range(w.tossed[row], w.counters[coin.counter]):
            any_tossed = True
            if uniform(w, coin.stream, count) < w.links[toss.link].chance:
                heads, odds = heads or toss.bold > toss.chance, odds * toss.bold / toss.chance
            else:
                odds *= (1 - toss.bold) / (1 - toss.chance)
    branches, stratum, is_new = w.tree.tossing, w.tree.toss_stratum, w.tree.tossing > 0
    w.tree.tossing = 0.0
    if any_tossed and not is_new:
        stratum = stratum_at(w, now, TOSS_KIND)
        note_flow(w, stratum, w.tree.toss_chance)
        branches = min(boost_for(w, stratum) * w.tree.toss_chance, w.tree.most)
        if branches > 0:
            add_fork(w, NEW_TOSS, NONE, stratum, branches, 0.0, 1.0)
    if heads and branches > 0:
        open_level(w, 1 / (1 + branches * odds), stratum)
    if is_new:
        w.path.born = w.path.depth
    return heads or not is_new


@compiled
def weigh_long_repair(w: BranchingWorld, upkeep: int, rank: float, branches: float, stratum: int) -> None:
    """`rank` is the share of repairs that are longer. The weight lasts while the event is down."""
    open_level(w, 1 / (1 + branches * _TAIL_POWER / _TAIL * (rank / _TAIL) ** (_TAIL_POWER - 1)), stratum)
    for row in range(len(w.marked)):
        if w.marked[row] == w.upkeeps[upkeep].event:
            w.stamps[row] = w.path.depth


@compiled
def stretch_repair(w: BranchingWorld, now: float) -> None:
    """Fork on the length of a repair that has just begun, as the longest ones make most overlaps."""
    begun = NONE
    for row in range(len(w.stretchable)):
        job = w.jobs[w.stretchable[row]]
        if job.repairs != w.repairs_seen[row] and job.stage == IN_REPAIR:
            begun = w.stretchable[row]
        w.repairs_seen[row] = job.repairs
    if begun == NONE:
        return
    stratum = stratum_at(w, now, REPAIR_KIND)
    note_flow(w, stratum, _TAIL)
    branches = min(boost_for(w, stratum) * _TAIL, w.tree.most)
    if branches == 0:
        return
    if add_fork(w, LONG_REPAIR, begun, stratum, branches, 0.0, 1.0):
        w.forks[w.tree.forks - 1].earliest = now
        save(w, BETWEEN)
    rank = uniform(w, w.upkeeps[begun].stream, w.jobs[begun].repairs - 1)
    if rank < _TAIL:
        weigh_long_repair(w, begun, rank, branches, stratum)


@compiled
def begin_branch(w: BranchingWorld, fork: Fork) -> None:
    """Make the state that of a fork's next branch."""
    load(w, fork.frame, BEFORE if fork.kind == NEW_TOSS else BETWEEN if fork.kind == LONG_REPAIR else AFTER)
    path = w.path
    first_key = path.key
    path.key, path.origin = int(np.int64(deal(w))), fork.stratum
    if fork.kind == NEW_TOSS:
        # Which coins are tossed may depend on the modes of this round, so those must stay as they were.
        w.tree.tossing, w.tree.toss_stratum, w.run.retossed = fork.boost, fork.stratum, first_key ^ path.key
        return
    w.progress.is_planned, path.born = False, path.depth + 1
    if fork.kind == FORCED_FAILURE:
        w.progress.now = min(max(time_of_hazard(w, fork.index, fork.at), fork.earliest), fork.latest)
        path.victim, path.factor, path.stratum = fork.index, 1 / (1 + fork.boost), fork.stratum
    else:
        rank, upkeep = _TAIL * fork.at ** (1 / _TAIL_POWER), w.upkeeps[fork.index]
        w.progress.now = fork.earliest
        set_timer(w, upkeep.task, fork.earliest + quantile(w, repair_law(w, fork.index), -np.log(rank)))
        weigh_long_repair(w, fork.index, rank, fork.boost, fork.stratum)
