"""Adds what happens to the targets in one history to the tallies."""

from ftree.simulation.kernel.accounts import DOWNTIME, book_at, book_failure, cell_of, target_column
from ftree.simulation.kernel.logic import BROKEN
from ftree.simulation.kernel.memory import compiled, float_bits, inlined
from ftree.simulation.kernel.world import EARLIEST, LATEST, World

SHARE_UNIT = 2.0**42
OFFSET_BITS = 44
"""A float's bits above these name its bin, so there are 256 bins to a doubling."""
FIRST_BIN = (float_bits(EARLIEST) >> OFFSET_BITS) - 1
BINS = (float_bits(LATEST) >> OFFSET_BITS) - FIRST_BIN + 1
"""Bin 0 has the failures at time 0."""
STORY_HEAD, STORY_WIDTH = 3, 27


@inlined
def add_share(w: World, row: int, share: float) -> None:
    cell, square = w.cells[row], share * share * SHARE_UNIT
    cell.share += int(share * SHARE_UNIT + 0.5)
    cell.square += int(square)
    cell.square_rest += int((square - int(square)) * SHARE_UNIT)


@inlined
def add_lifetime(w: World, target: int, time: float) -> None:
    bits = float_bits(min(time, LATEST)) if time >= EARLIEST else FIRST_BIN << OFFSET_BITS
    tally, offset = w.bins[target * BINS + (bits >> OFFSET_BITS) - FIRST_BIN], bits & ((1 << OFFSET_BITS) - 1)
    tally.count += 1
    tally.offsets += offset
    tally.squares += (offset >> OFFSET_BITS // 2) * (offset >> OFFSET_BITS // 2)
    w.endings[target].censored += time > LATEST


@compiled
def add_details(w: World, target: int) -> None:
    width = len(w.members) + len(w.nodes) + 1
    w.causes[target * width + min(w.progress.cause, width - 1)] += 1
    if len(w.stories) > 0:
        row, length = w.run.stories * STORY_WIDTH, w.progress.trail
        w.stories[row], w.stories[row + 1], w.stories[row + 2] = w.run.history, target, length
        skipped = max(length - (STORY_WIDTH - STORY_HEAD), 0)
        for index in range(length - skipped):
            event = w.trail[skipped + index]
            mode = w.mode_of[event] if len(w.mode_of) > 0 else 0
            w.stories[row + STORY_HEAD + index] = mode * len(w.nodes) + event
        w.run.stories += 1


@inlined
def first_failure(w: World, target: int, time: float, cell: int) -> None:
    if cell < len(w.times):
        w.cells[target * len(w.times) + cell].firsts += 1
    if len(w.bins) > 0:
        add_lifetime(w, target, time)
    if w.run.details:
        add_details(w, target)
    if len(w.firsts) > 0 and (cell < len(w.times) or w.run.to_failure):
        w.firsts[w.run.row * len(w.targets) + target] = time


@inlined
def lasting_failure(w: World, target: int, time: float) -> None:
    """Tally the failure of a target that cannot recover."""
    cell = cell_of(w, time)
    first_failure(w, target, time, cell)
    if cell < len(w.times):
        span = w.times[cell] - w.run.warm_up
        share = max(w.times[cell] - max(time, w.run.warm_up), 0.0) / span if span > 0 else 1.0
        add_share(w, target * len(w.times) + cell, share)
        w.cells[target * len(w.times) + cell].onsets += time > 0
        w.cells[target * len(w.times) + cell].recent += time > w.windows[cell]


@inlined
def decide(w: World, target: int) -> None:
    w.tracks[target].decided = True
    w.progress.undecided -= 1


@compiled
def give_up(w: World, target: int) -> None:
    """Note that a target can never fail."""
    decide(w, target)
    w.progress.open -= 1
    w.endings[target].never += 1


@inlined
def observe_lasting(w: World, target: int) -> None:
    """Look at a target that cannot recover. There is no need to wait for the instant to settle."""
    state = w.state[w.targets[target].node]
    if w.tracks[target].decided:
        return
    if state.holds:
        decide(w, target)
        w.progress.open -= 1
        lasting_failure(w, target, w.progress.now)
    elif state.memory == BROKEN:
        give_up(w, target)


@compiled
def catch_up(w: World, target: int, stop: int) -> None:
    """Tally a target that can recover at the times before `stop`, through which it has not changed."""
    track = w.tracks[target]
    for index in range(track.cell if track.has_held else stop, stop):
        row, span = target * len(w.times) + index, w.times[index] - w.run.warm_up
        cell = w.cells[row]
        cell.holding += track.holds
        cell.failures += track.failures
        cell.failures_squared += track.failures * track.failures
        onsets = track.failures - track.from_start
        cell.onsets, cell.onsets_squared = cell.onsets + onsets, cell.onsets_squared + onsets * onsets
        cell.hidden, cell.hidden_squared = cell.hidden + track.hidden, cell.hidden_squared + track.hidden * track.hidden
        cell.recent, cell.recent_squared = cell.recent + track.recent, cell.recent_squared + track.recent * track.recent
        track.recent = 0
        downtime = track.downtime + track.holds * max(w.times[index] - track.since, 0.0)
        add_share(w, row, downtime / span if span > 0 else 1.0 * track.holds)
        if len(w.accounts) > 0:
            book_at(w, index, target_column(target, DOWNTIME), downtime)
        if len(w.held_at) > 0:
            w.held_at[w.run.row * len(w.cells) + row] = track.holds
    track.cell = stop


@compiled
def count_failure(w: World, target: int, cell: int) -> None:
    track, now = w.tracks[target], w.progress.now
    track.failures += 1
    track.from_start |= now == 0
    track.hidden += w.progress.unseen and now > 0
    track.recent += cell < len(w.times) and now > w.windows[cell]
    if len(w.accounts) > 0:
        book_failure(w, target)
    if not track.decided:
        decide(w, target)
        first_failure(w, target, now, cell)


@compiled
def observe_recovering(w: World) -> None:
    """Look at the targets that can recover and have moved, now that the instant has settled.

    While something holds that lasts no time, a target can fail but not recover.
    """
    cell, now, final = cell_of(w, w.progress.now), max(w.progress.now, w.run.warm_up), w.progress.fleeting == 0
    for row in range(w.progress.moved):
        target = w.moved[row]
        track = w.tracks[target]
        if track.holds != w.state[w.targets[target].node].holds and (final or not track.holds):
            catch_up(w, target, cell)
            track.downtime += track.holds * (now - track.since)
            track.holds, track.since, track.has_held = not track.holds, now, True
            if track.holds and not track.excused:
                count_failure(w, target, cell)
        track.moved, track.excused = not final, False
    if final:
        w.progress.moved = 0


@inlined
def observe(w: World, target: int) -> None:
    """Take note that a target may have changed."""
    if not w.targets[target].recovers:
        observe_lasting(w, target)
    elif not w.tracks[target].moved:
        w.tracks[target].moved = True
        w.moved[w.progress.moved] = target
        w.progress.moved += 1


@compiled
def follow_trail(w: World, event: int) -> None:
    """Keep the list of the failed events up to date."""
    w.state[event].listed = w.state[event].holds
    if w.state[event].holds:
        w.trail[w.progress.trail] = event
        w.progress.trail += 1
        return
    kept = 0
    for index in range(w.progress.trail):
        w.trail[kept] = w.trail[index]
        kept += w.trail[index] != event
    w.progress.trail = kept


@inlined
def close_history(w: World, censored: bool) -> None:
    """Tally the rest of the times, and the targets that have not failed."""
    for target in range(len(w.targets)):
        if w.targets[target].recovers:
            catch_up(w, target, len(w.times))
        if len(w.bins) > 0 and not w.tracks[target].decided:
            w.endings[target].never += not censored
            w.endings[target].censored += censored
            if censored:
                add_lifetime(w, target, min(max(w.progress.now, w.run.horizon), LATEST))
