"""Books what adds up along a history: failures, downtime, planned work, demands for parts and lost production.

`accounts` has a row for each history and time, and a column for each meter. Downtime stands there as the total so far,
and all else as what was added since the time before.
"""

from ftree.simulation.kernel.changes import has_failed
from ftree.simulation.kernel.memory import NONE, advanced, compiled, inlined
from ftree.simulation.kernel.world import NUDGE, World

# The columns of each target, of each upkeep, and of each store. Lost production has the last of all.
FAILURES, DOWNTIME, CAUSED = range(3)
REPLACEMENTS, TESTS = range(2)
DEMANDS, SHORTAGES, WAITING = range(3)


@inlined
def cell_of(w: World, time: float) -> int:
    """The first of the times that is not before this one, or their number. A planned round comes after its time."""
    index, span = 0, len(w.times) + 1
    while span > 1:
        half = span >> 1
        index += half * (w.times[index + half - 1] < time * NUDGE)
        span -= half
    return max(index, w.progress.first_cell)


@inlined
def target_column(target: int, meter: int) -> int:
    return 3 * target + meter


@inlined
def upkeep_column(w: World, upkeep: int, meter: int) -> int:
    return 3 * len(w.targets) + 2 * upkeep + meter


@inlined
def store_column(w: World, store: int, meter: int) -> int:
    return upkeep_column(w, len(w.upkeeps), 3 * store + meter)


@inlined
def lost_column(w: World) -> int:
    return store_column(w, len(w.stores), 0)


@compiled
def book_at(w: World, cell: int, column: int, amount: float) -> None:
    if len(w.accounts) > 0 and cell < len(w.times):
        w.accounts[(w.run.row * len(w.times) + cell) * (lost_column(w) + 1) + column] += amount


@advanced
def book(w: World, column: int) -> None:
    """Count one more of something that happens now."""
    if len(w.accounts) > 0:
        book_at(w, cell_of(w, w.progress.now), column, 1.0)


@advanced
def book_failure(w: World, target: int) -> None:
    """Count a target's failure and, for the first target, the event whose own failure set it off.

    A maintained event counts its failures itself, as it can fail while it is out of service.
    """
    if w.run.in_service and w.progress.now == 0:
        return  # it came before now
    if w.watches[w.targets[target].node].upkeep == NONE:
        book(w, target_column(target, FAILURES))
    cause = w.progress.cause
    if target > 0 or cause >= len(w.members) + len(w.nodes):
        return
    event = w.members[cause].event if cause < len(w.members) else cause - len(w.members)
    if w.watches[event].target != NONE and has_failed(w, event):
        book(w, target_column(w.watches[event].target, CAUSED))
