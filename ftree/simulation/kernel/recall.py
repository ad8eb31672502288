"""Remembers what the discrete step has done, so that a history along known states need not take the step again.

Where all that happens is that lives under the exposure law run out, the discrete state decides every speed, and the
state after a failure follows from the one before. The event loop notes each such move and the speeds that it changes. A
later history that makes only known moves is a mere race of its lives, by the event loop's own arithmetic, so its result
is the same to the last bit. At an unknown move, a tie or a coin, it is left to the event loop from its start.
"""

from math import inf

import numpy as np

from ftree.simulation.kernel.curves import curve_due, curve_integral
from ftree.simulation.kernel.draws import scramble, uniform
from ftree.simulation.kernel.memory import NONE, advanced, choose, compiled, inlined
from ftree.simulation.kernel.modes import drawn_choice
from ftree.simulation.kernel.record import lasting_failure
from ftree.simulation.kernel.world import NUDGE, PROFILED, World

UNKNOWN, FAILED, SAFE, FIRST_STATE = range(4)
"""The numbers of states. All in which the target has failed count as one, and so do all in which it never can."""
STATE_BITS, COUNT_BITS = 20, 16
"""A move is one word: the state that it leads to, how many `changes` it makes, and where these start."""
_TRIAL = 4096
"""Once nothing more is learned, recalling is given up if most of so many histories leave the known states."""


@inlined
def start_key(w: World) -> int:
    """Names the state at time 0, by the events that are failed from the start."""
    key = 0
    for index in range(len(w.chances)):
        if uniform(w, w.chances[index].stream, 0) < w.chances[index].probability:
            choice = drawn_choice(w, len(w.members) + w.chances[index].event, 0) if len(w.mode_draws) > 0 else NONE
            key ^= int(np.int64(scramble((1 << 62) + 1 + choice, index)))
    return key


@inlined
def move_row(w: World, state: int, member: int) -> int:
    """The row of `moves` for a member's failure in a known state, in the mode that this history draws for it."""
    choice = drawn_choice(w, member, 0) if len(w.mode_draws) > 0 else NONE
    column = member if choice == NONE else len(w.members) + choice
    return (state - FIRST_STATE) * (len(w.members) + len(w.mode_choices)) + column


@inlined
def state_key(w: World) -> int:
    """64 bits that name the discrete state (Zobrist's hashing). The chance that any two share them is 1e-10."""
    key = 0
    for word in range(len(w.backup)):
        key ^= int(np.int64(scramble(w.words[word], word + 1)))
    return key


@inlined
def bucket_of(w: World, key: int) -> int:
    """The bucket that has this key, or the empty one where it belongs."""
    bucket = key & (len(w.buckets) - 1)
    while w.buckets[bucket].move != UNKNOWN and w.buckets[bucket].key != key:
        bucket = (bucket + 1) & (len(w.buckets) - 1)
    return bucket


@inlined
def state_of(move: int) -> int:
    return move & ((1 << STATE_BITS) - 1)


@inlined
def has_room(w: World) -> bool:
    return w.recall.states < w.recall.most_states and w.recall.changes + len(w.members) <= len(w.changes)


@inlined
def state_number(w: World) -> int:
    """The number of the present state, which is added if it is new."""
    if w.tracks[0].decided:
        return FAILED if w.state[w.targets[0].node].holds else SAFE
    key = state_key(w)
    bucket = w.buckets[bucket_of(w, key)]
    if bucket.move == UNKNOWN:
        bucket.key, bucket.move = key, FIRST_STATE + w.recall.states
        w.recall.states += 1
    return bucket.move


@compiled
def remember(w: World, doomed: int) -> None:
    """Note the round that the event loop has just played, in which so many events failed by themselves.

    The move to time 0 lists every member's speed. A later one lists the leaders whose speeds change, but for the one
    that failed.
    """
    recall, begins = w.recall, w.recall.state == UNKNOWN
    if doomed == 0 and not begins:
        return
    if not has_room(w) or (doomed > 1 and not begins):
        recall.learning = False
        return
    count, failed = 0, NONE if begins else w.members[w.progress.cause].leader
    for member in range(len(w.members)):
        speed = 0.0 if w.state[w.members[member].event].holds else w.clocks[w.members[member].pool].rate
        w.changes[recall.changes + count].member, w.changes[recall.changes + count].speed = member, speed
        count += begins or (speed != w.speeds[member] and member == w.members[member].leader and member != failed)
        w.speeds[member] = speed
    row = 0 if begins else move_row(w, recall.state, w.progress.cause)
    move = w.buckets[bucket_of(w, start_key(w))].move if begins else w.moves[row]
    if move == UNKNOWN:
        move = state_number(w) | count << STATE_BITS | recall.changes << (STATE_BITS + COUNT_BITS)
        recall.changes += count if state_of(move) >= FIRST_STATE else 0
        if begins:
            bucket = w.buckets[bucket_of(w, start_key(w))]
            bucket.key, bucket.move, recall.states = start_key(w), move, recall.states + 1
        else:
            w.moves[row] = move
    recall.state = state_of(move)


@advanced
@inlined
def set_profiled_speed(w: World, row: int, curve: int, speed: float, now: float) -> None:
    racer = w.racers[row]
    if racer.speed != 0:
        racer.dose += racer.speed * (curve_integral(w, curve, now) - curve_integral(w, curve, racer.since))
    racer.speed, racer.since = speed, now
    racer.due = curve_due(w, curve, now, (racer.life - racer.dose) / speed) if speed > 0 else inf


@inlined
def set_speed(w: World, row: int, speed: float, now: float) -> None:
    racer = w.racers[row]
    if len(w.curves) > 0 and row > 0 and w.pools[w.members[racer.member].pool].kind == PROFILED:
        set_profiled_speed(w, row, w.pools[w.members[racer.member].pool].curves_from, speed, now)
        return
    racer.dose += racer.speed * (now - racer.since)
    racer.speed, racer.since = speed, now
    racer.due = choose(speed > 0, now + (racer.life - racer.dose) / speed, inf)


@inlined
def race(w: World, move: int, racers: int) -> bool:
    """Follow known moves from that to time 0 on, and tally the history's end. Whether it was reached."""
    now = 0.0
    while state_of(move) >= FIRST_STATE:
        winner, due, second = 0, inf, inf
        for row in range(1, racers + 1):
            time = w.racers[row].due
            winner, second, due = choose(time < due, row, winner), min(second, max(time, due)), min(due, time)
        if due >= 1e250 or (due * NUDGE > w.run.horizon and not w.run.to_failure):
            w.endings[0].never += w.run.to_failure
            return True
        if not now < due < second:
            return False
        now, w.racers[winner].due = due, inf
        move = w.moves[move_row(w, state_of(move), w.racers[winner].member)]
        first, count = move >> (STATE_BITS + COUNT_BITS), move >> STATE_BITS & ((1 << COUNT_BITS) - 1)
        for row in range(first, first + count * (state_of(move) >= FIRST_STATE)):
            set_speed(w, w.racer_of[w.changes[row].member], w.changes[row].speed, now)
    if state_of(move) == FAILED:
        lasting_failure(w, 0, now)
    w.endings[0].never += state_of(move) == SAFE
    return move != UNKNOWN


@inlined
def recall_history(w: World, lane: int) -> bool:
    """Play and tally a history of the block by known moves. Whether that could be done.

    Each life that can end within the horizon gets a racer, from 1 on. The others share the racer 0, which never wins.
    Members with one leader always run at one speed, so only the shortest of their lives takes part.
    """
    move, racers, leader, is_tied = w.buckets[bucket_of(w, start_key(w))].move, 0, NONE, False
    for draw in range(w.block_starts[lane], w.block_starts[lane + 1] if state_of(move) >= FIRST_STATE else 0):
        member, life = w.block_members[draw], w.block_lives[draw]
        if w.members[member].leader == leader:
            rival = w.racers[racers]
            is_tied |= life == rival.life
            member, life = choose(life < rival.life, member, rival.member), min(life, rival.life)
        else:
            racers, leader = racers + 1, w.members[member].leader
        w.racers[racers].member, w.racers[racers].life, w.racer_of[leader] = member, life, racers
    for row in range(1, racers + 1):
        w.racers[row].dose = w.racers[row].speed = 0.0
        set_speed(w, row, w.changes[(move >> (STATE_BITS + COUNT_BITS)) + w.racers[row].member].speed, 0.0)
    recalled = not is_tied and race(w, move, racers)
    for row in range(1, racers + 1):
        w.racer_of[w.members[w.racers[row].member].leader] = 0
    w.run.work += 1 + (len(w.members) >> 3)
    return recalled


@compiled
def try_recall(w: World, lane: int) -> bool:
    """Recall a history or, if that fails, have the event loop note its moves. Whether the history is done."""
    recall = w.recall
    recalled = recall_history(w, lane)
    recall.tries, recall.misses = recall.tries + 1, recall.misses + (not recalled)
    if recall.tries == _TRIAL:
        is_learning = recall.changes + recall.states > recall.learned and has_room(w)
        recall.in_use = is_learning or 2 * recall.misses < _TRIAL
        recall.tries, recall.misses, recall.learned = 0, 0, recall.changes + recall.states
    recall.state, recall.learning = UNKNOWN, not recalled
    return recalled
