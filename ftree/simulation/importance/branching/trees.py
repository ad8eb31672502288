"""Plays trees of histories, depth first, with the kernel's own rounds.

The trunk is a plain history. A branch ends once nothing is left of the step that made it or of any later failure; from
there the history that it left stands for it, and has its former weight again. That is the rule of RESTART
(Villén-Altamirano and Villén-Altamirano, 1991), and it keeps a long mission from adding noise.
"""

from ftree.simulation.importance.branching.forks import (
    AFTER,
    BEFORE,
    begin_branch,
    force_failures,
    load,
    ready_coins,
    save,
    stretch_repair,
    weigh_tosses,
)
from ftree.simulation.importance.branching.strata import add_score, close_levels, open_level, place_of, survey
from ftree.simulation.importance.branching.world import (
    DOWNTIME,
    FIRST_FAILURE,
    HIDDEN_ONSETS,
    HOLDING,
    ONSETS,
    PARTS,
    RESUME,
    BranchingWorld,
)
from ftree.simulation.kernel.draws import history_key, uniform
from ftree.simulation.kernel.history import GOES_ON, begin_history, play_round
from ftree.simulation.kernel.memory import NONE, compiled, inlined
from ftree.simulation.kernel.timers import condemn
from ftree.simulation.kernel.world import NUDGE


@compiled
def plant(w: BranchingWorld, number: int) -> None:
    """Begin a tree. Its weight makes up for the raised chances of the events that may be failed from the start."""
    w.run.history = number
    w.run.key = w.tree.key = w.path.key = history_key(w, number)
    w.tree.dealt = w.tree.frame = 0
    path, odds = w.path, 1.0
    path.depth = path.born = path.place = 0
    path.origin = path.victim = NONE
    path.factor, path.fresh, w.tree.playing = 1.0, True, True
    for row in range(len(w.chances)):
        true, drawn = w.start_chances[row], w.chances[row].probability
        odds *= true / drawn if uniform(w, w.chances[row].stream, 0) < drawn else (1 - true) / (1 - drawn)
    w.levels[0].weight = odds
    for row in range(len(w.stamps)):
        w.stamps[row] = NONE
    for row in range(len(w.repairs_seen)):
        w.repairs_seen[row] = 0


@compiled
def score_failures(w: BranchingWorld, now: float, failures: int, hidden: int) -> None:
    score, part = w.tree.score, 0
    while part < PARTS - 1 and now > w.parts[part]:
        part += 1
    if score == HIDDEN_ONSETS:
        add_score(w, part, 1.0 * hidden)
    elif score != HOLDING and score != DOWNTIME and (score != ONSETS or now > 0):
        add_score(w, part, 1.0 * failures)


@compiled
def score_downtime(w: BranchingWorld, start: float, stop: float) -> None:
    for part in range(PARTS):
        if start < min(stop, w.parts[part]):
            add_score(w, part, (min(stop, w.parts[part]) - start) / w.run.horizon)
            start = w.parts[part]


@inlined
def advance(w: BranchingWorld) -> bool:
    """Play a round and the quiet time after it, and note their forks. Whether the path goes on."""
    path, track = w.path, w.tracks[0]
    if len(w.tosses) > 0:
        save(w, BEFORE)
    if path.fresh:
        w.run.key = w.tree.key
        begin_history(w)
    ready_coins(w)
    w.run.key, path.fresh = path.key, False
    now, failures, hidden = w.progress.now, track.failures, track.hidden
    if path.factor < 1:
        open_level(w, path.factor, path.stratum)
    if path.victim != NONE:
        condemn(w, w.members[path.victim].event, path.victim)
    path.factor, path.victim = 1.0, NONE
    goes_on, w.run.retossed = play_round(w) == GOES_ON, 0
    if len(w.tosses) > 0 and not weigh_tosses(w, now):
        return False
    marks = close_levels(w)
    if path.depth < path.born:
        return False
    if track.failures > failures:
        score_failures(w, now, track.failures - failures, track.hidden - hidden)
        if w.tree.score == FIRST_FAILURE:
            return False
    nearness = survey(w)
    path.place = place_of(marks, nearness)
    stretch_repair(w, now)
    # Figures are read before what is planned for their time.
    goes_on = goes_on and not (w.progress.is_planned and w.progress.now >= w.run.horizon * NUDGE)
    stop = min(w.progress.now, w.run.horizon) if goes_on else w.run.horizon
    if track.holds and w.tree.score == DOWNTIME:
        score_downtime(w, now, stop)
    if track.holds and w.tree.score == HOLDING and not goes_on:
        add_score(w, PARTS - 1, 1.0)
    if stop > now:
        force_failures(w, now, stop, marks, nearness)
    return goes_on


@inlined
def step(w: BranchingWorld) -> None:
    """Advance the path. If it forks, it waits below its branches."""
    tree, first = w.tree, w.tree.forks
    if w.path.origin == NONE:
        tree.trunk_work += 1
    elif tree.learning:
        w.traffic[w.path.origin].rounds += 1
    tree.forks += 1
    goes_on = advance(w)
    if tree.forks == first + 1:
        tree.forks, tree.playing = first, goes_on
        return
    save(w, AFTER)
    fork = w.forks[first]
    fork.kind, fork.frame, fork.at, fork.until = RESUME, tree.frame, 0.0, 1.0 * goes_on
    tree.playing = False


@compiled
def take_up_next(w: BranchingWorld) -> None:
    """Go on with the last fork, or drop it if it is spent."""
    tree = w.tree
    fork = w.forks[tree.forks - 1]
    if not fork.at < fork.until:
        tree.forks -= 1
    elif fork.kind == RESUME:
        load(w, fork.frame, AFTER)
        tree.forks, tree.frame, tree.playing = tree.forks - 1, fork.frame, True
    else:
        begin_branch(w, fork)
        # Where the stride is lost in rounding, so is the hazard that is left.
        fork.at = fork.at + fork.stride if fork.at + fork.stride > fork.at else fork.until
        tree.frame, tree.playing = fork.frame + 1, True
        if tree.learning:
            w.traffic[fork.stratum].births += 1


def grow(w: BranchingWorld, first: int, count: int) -> int:
    """Play the trees from `first` on until `run.row` is `count`, or the budget is spent. Gives the work done."""
    w.run.work = 0
    while w.run.row < count and w.run.work < w.run.budget:
        if w.tree.playing:
            step(w)
        elif w.tree.forks > 0:
            take_up_next(w)
        else:
            plant(w, first + w.run.row)
        if not w.tree.playing and w.tree.forks == 0:
            w.run.row += 1
    return w.run.work
