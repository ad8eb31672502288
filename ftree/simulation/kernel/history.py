"""The event loop. A history is a series of rounds, and the rounds at one time are an instant.

In a round, all timers that are due act together, the discrete step settles, and what has changed is brought up to
date. So each round of a cascade goes by the loads of the round before.
"""

from math import inf

from ftree.simulation.kernel.agenda import end_instant, excuse_targets, follow_agenda
from ftree.simulation.kernel.blocks import lane_of, take_first_lives
from ftree.simulation.kernel.changes import touch
from ftree.simulation.kernel.draws import history_key, uniform
from ftree.simulation.kernel.logic import EVENT
from ftree.simulation.kernel.maintenance import attend, finish_repairs
from ftree.simulation.kernel.memory import NONE, advanced, compiled, copy_words, inlined, lowest_bit
from ftree.simulation.kernel.modes import draw_modes
from ftree.simulation.kernel.never_fails import give_up_on_safe_targets
from ftree.simulation.kernel.pools import damage_at, expire_pool, refresh_pool
from ftree.simulation.kernel.recall import remember, try_recall
from ftree.simulation.kernel.record import (
    STORY_WIDTH,
    close_history,
    follow_trail,
    observe,
)
from ftree.simulation.kernel.shocks import expire_source, next_arrival
from ftree.simulation.kernel.starts import take_start
from ftree.simulation.kernel.step import fire, next_link, start_mechanisms, strike
from ftree.simulation.kernel.stores import book_open_waits, deliver
from ftree.simulation.kernel.sums import expire_joint, expire_shortage, next_crossing, update_supply
from ftree.simulation.kernel.timers import condemn, mark_stale, set_timer
from ftree.simulation.kernel.world import DELIVERY, JOINT, NO_CAUSE, NUDGE, SHORTAGE, SOUND, SOURCE, World

GOES_ON, ENDED, CENSORED = range(3)


@advanced
@inlined
def expire_other(w: World, task: int) -> None:
    kind, index = w.tasks[task].kind, w.tasks[task].index
    if kind == JOINT:
        expire_joint(w, index)
    elif kind == SHORTAGE:
        expire_shortage(w, task)
    elif kind == SOURCE:
        expire_source(w, index)
    elif kind == DELIVERY:
        deliver(w, index)
    else:
        w.mended[w.progress.mended] = index
        w.progress.mended += 1


@inlined
def expire_timers(w: World) -> None:
    while w.timers[1].key <= w.progress.now:
        task = w.timers[1].entrant
        set_timer(w, task, inf)
        if task < len(w.pools):
            expire_pool(w, task)
        else:
            expire_other(w, task)
    if w.progress.is_planned:
        follow_agenda(w)
    if w.progress.mended > 0:
        finish_repairs(w)
    if len(w.stocks) > 0:
        update_supply(w)


@compiled
def fire_dependencies(w: World) -> None:
    link = next_link(w)
    while link != NONE:
        coin, heads = w.coins[link], True
        if coin.stream != NONE:
            heads = uniform(w, coin.stream, w.counters[coin.counter]) < w.links[link].chance
            w.counters[coin.counter] += 1
            w.recall.learning = False
        if heads:
            fire(w, link)
        link = next_link(w)


@inlined
def react(w: World) -> None:
    """Follow up the changes of the watched nodes."""
    for row in range(w.cursor.touched):
        node = w.touched[row]
        watch = w.watches[node]
        if w.run.details and w.nodes[node].kind == EVENT and w.state[node].holds != w.state[node].listed:
            follow_trail(w, node)
        w.state[node].noted = False
        for index in range(watch.effects_from, watch.effects_to):
            mark_stale(w, w.effects[index])
        if watch.upkeep != NONE:
            attend(w, watch.upkeep)
    for row in range(w.cursor.touched):
        if w.watches[w.touched[row]].target != NONE:
            observe(w, w.watches[w.touched[row]].target)
    w.run.last_touched, w.cursor.touched = w.cursor.touched, 0


@advanced
@inlined
def refresh_other(w: World, task: int) -> None:
    if w.tasks[task].kind != SOURCE:
        set_timer(w, task, next_crossing(w, task))
    elif w.timers[w.tasks[task].timer].key == inf:
        set_timer(w, task, next_arrival(w, w.tasks[task].index))


@inlined
def refresh_stale(w: World) -> None:
    """Bring the stale tasks up to date: the pools first, and then the tasks that follow from them."""
    word = 0
    while word < w.progress.stale_to:
        bits = w.stale[word]
        if bits == 0:
            word = max(word + 1, w.progress.stale_from)
            continue
        w.stale[word] = bits & (bits - 1)
        task = (word << 5) + lowest_bit(bits)
        if task < len(w.pools):
            refresh_pool(w, task)
        else:
            refresh_other(w, task)
    if w.progress.stale_to > 1:
        w.progress.stale_from, w.progress.stale_to = 1 << 40, 1


@inlined
def begin_history(w: World) -> None:
    copy_words(w.words, w.start, len(w.start))
    if w.run.lanes > 0:
        take_first_lives(w, w.run.history - w.run.block_from)
    for index in range(len(w.chances)):
        chance = w.chances[index]
        if uniform(w, chance.stream, 0) < chance.probability:
            condemn(w, chance.event, len(w.members) + chance.event)
    if len(w.origins) > 0:
        take_start(w)
    for target in range(len(w.targets)):
        if w.state[w.targets[target].node].holds:
            touch(w, w.targets[target].node)


@advanced
def work_overtime(w: World, work: int) -> int:
    """Whether to go on beyond the horizon, toward the first failures that are still to come."""
    w.progress.overtime += work
    if w.progress.overtime >= w.progress.next_review:
        w.progress.next_review = 4 * w.progress.overtime
        give_up_on_safe_targets(w)
    if w.progress.undecided == 0:
        return ENDED
    if w.progress.overtime <= w.run.patience:
        return GOES_ON
    w.run.patience = w.run.short_patience
    return CENSORED


@inlined
def play_round(w: World) -> int:
    """Play one round, and move the time on to the next. Whether the history goes on."""
    work = w.run.work
    w.run.work += 1
    expire_timers(w)
    doomed = w.cursor.doomed
    if len(w.mode_draws) > 0:
        draw_modes(w)
    strike(w)
    if w.progress.excusing:
        excuse_targets(w)
    if w.cursor.owed > 0:
        fire_dependencies(w)
    start_mechanisms(w)
    react(w)
    w.run.rounds += 1
    if w.progress.open > 0:
        refresh_stale(w)
    if w.recall.learning:
        remember(w, doomed)
    if w.progress.open == 0:
        return ENDED
    due = w.timers[1].key
    if due > w.progress.now and w.run.maintained:
        due = end_instant(w, due)
        if w.run.fault != SOUND:
            return ENDED
    if due * NUDGE > w.run.horizon:
        if due == inf or not w.run.to_failure or w.progress.undecided == 0:
            return ENDED
        if w.run.endless:
            outcome = work_overtime(w, w.run.work - work)
            if outcome != GOES_ON:
                return outcome
    w.progress.now, w.progress.cause = due, NO_CAUSE
    return GOES_ON


@compiled
def play_on(w: World) -> int:
    """Play a history until it ends, or until it has used up the budget of one call by itself."""
    limit = w.run.work + w.run.budget
    while True:
        outcome = play_round(w)
        if outcome != GOES_ON or w.run.work >= limit:
            return outcome


@compiled
def read_damage(w: World, time: float) -> None:
    for member in range(len(w.members)):
        w.readings[member] = damage_at(w, member, time)


def run(w: World, first: int, count: int, reading_time: float) -> int:
    """Play histories from `first` on, and give the number finished. With `count` 0, fill `readings` instead.

    It returns early when the budget is spent or `stories` is full. If `paused` is then set, a history is under way,
    and the next call goes on with it.
    """
    if count == 0:
        read_damage(w, reading_time)
    w.run.work = done = 0
    while done < count and w.run.work < w.run.budget:
        if not w.run.paused:
            if 0 < len(w.stories) < (w.run.stories + len(w.targets)) * STORY_WIDTH:
                break
            w.run.history, w.run.key = first + done, history_key(w, first + done)
            lane = lane_of(w, first + done) if w.run.lanes > 0 else NONE
            if w.recall.in_use and try_recall(w, lane):
                w.run.row, done = w.run.row + 1, done + 1
                continue
            begin_history(w)
        outcome = play_on(w)
        w.run.paused = outcome == GOES_ON
        if not w.run.paused:
            close_history(w, outcome == CENSORED)
            if len(w.stores) > 0:
                book_open_waits(w)
            if w.run.fault != SOUND:
                break
            w.run.row, w.recall.learning, done = w.run.row + 1, False, done + 1
    return done
