"""Switches on the kernel's short cuts where they apply: drawing lives in blocks, and recalling known states."""

from __future__ import annotations

from ftree.simulation.kernel.world import PROFILED, SHOCKED, World

_LANES, _MOST_MEMBERS_IN_LANES = 32, 256
_MOST_MOVES, _MOST_CHANGES, _MOST_STATES = 1 << 22, 1 << 19, 1 << 16
_MOST_MEMBERS = 2000


def use_shortcuts(w: World) -> None:
    """Set a pattern up for plain Monte Carlo, in which nobody else supplies or changes the draws."""
    pools = w.arrays["pools"]
    only_listens = len(w.sources) and (pools["kind"] == SHOCKED).all()
    w.run.lanes = 0 if only_listens else _LANES if len(w.members) <= _MOST_MEMBERS_IN_LANES else 1
    by_exposure = (pools["kind"] <= PROFILED) & (pools["curves_to"] <= pools["curves_from"] + 1)
    only_wears = by_exposure.all() and not (len(w.raised) or len(w.joints) or len(w.origins))
    is_simple = len(w.targets) == 1 and len(w.members) <= _MOST_MEMBERS and not (w.run.details or w.run.maintained)
    w.recall.in_use = only_wears and is_simple


def attach_working_space(w: World) -> None:
    """Give a copy of a pattern the tables of its short cuts."""
    members, lanes = len(w.members), int(w.run.lanes)
    moves = members + len(w.mode_choices)
    states = w.recall.most_states = min(_MOST_MOVES // max(moves, 1), _MOST_STATES) if w.recall.in_use else 0
    draws = lanes * members + 1
    w.allocate(block_keys=lanes, block_starts=lanes + 1)
    w.allocate(block_members=draws, block_lives=draws, block_logs=draws, block_scales=draws, first_lives=members)
    w.allocate(buckets=2 << states.bit_length(), moves=(states + 1) * moves, changes=_MOST_CHANGES if states else 0)
    w.allocate(speeds=members, racer_of=members, racers=members + 1)
