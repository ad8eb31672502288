"""Tournaments, which keep the least of some keys at hand, and the timers and stale marks of tasks.

A tournament of n keys from `base` on has its leaves from base + n on, and its winner at base + 1.
"""

from ftree.simulation.kernel.changes import has_failed
from ftree.simulation.kernel.memory import NONE, Table, choose, compiled, inlined
from ftree.simulation.kernel.step import doom
from ftree.simulation.kernel.world import Slot, World


@inlined
def play(slots: Table[Slot], base: int, place: int) -> None:
    """Put the lesser of a place's two children in it. There is no branch, as none could be predicted."""
    left, right = slots[base + 2 * place], slots[base + 2 * place + 1]
    slots[base + place].entrant = choose(right.key < left.key, right.entrant, left.entrant)
    slots[base + place].key = min(right.key, left.key)


@inlined
def set_key(slots: Table[Slot], base: int, leaf: int, key: float) -> None:
    """Change a key, and play its way up anew."""
    entrant = slots[base + leaf].entrant
    slots[base + leaf].key = key
    while leaf > 1:
        rival = slots[base + (leaf ^ 1)]
        entrant = choose(rival.key < key, rival.entrant, entrant)
        key = min(rival.key, key)
        leaf >>= 1
        slots[base + leaf].key, slots[base + leaf].entrant = key, entrant


@inlined
def set_timer(w: World, task: int, time: float) -> None:
    set_key(w.timers, 0, w.tasks[task].timer, time)


@compiled
def set_plan(w: World, plan: int, time: float) -> None:
    set_key(w.agenda, 0, len(w.plans) + plan, time)


@inlined
def plan_time(w: World, plan: int) -> float:
    return w.agenda[len(w.plans) + plan].key


@inlined
def mark_stale(w: World, task: int) -> None:
    """Have a task brought up to date at the end of this round."""
    word = task >> 5
    w.stale[word] |= 1 << (task & 31)
    if word > 0:
        w.progress.stale_from = min(w.progress.stale_from, word)
        w.progress.stale_to = max(w.progress.stale_to, word + 1)


@inlined
def blame(w: World, cause: int) -> None:
    """Name a cause of this round. Of several, the lowest number counts."""
    w.progress.cause = min(w.progress.cause, cause)


@inlined
def condemn(w: World, event: int, cause: int) -> None:
    """Doom an event, unless it has failed or is doomed already."""
    note = w.notes[event]
    if note.stamp != w.run.rounds and not has_failed(w, event):
        note.stamp, note.cause, w.via[event] = w.run.rounds, cause, NONE
        blame(w, cause)
        doom(w, event)
