"""Begins a history of a system that is not new: draws one row of each start, and sets its state and its clocks."""

from math import inf

import numpy as np

from ftree.simulation.kernel.ages import mark_at
from ftree.simulation.kernel.changes import has_failed
from ftree.simulation.kernel.draws import cumulative_hazard, quantile, uniform, unit_exponential
from ftree.simulation.kernel.maintenance import attend, next_finding, note_wear
from ftree.simulation.kernel.memory import NONE, advanced, compiled
from ftree.simulation.kernel.modes import draw_modes, repair_law
from ftree.simulation.kernel.moves import FORGIVE, make_move
from ftree.simulation.kernel.pools import draw_listeners, threshold_of
from ftree.simulation.kernel.step import run_pass
from ftree.simulation.kernel.timers import condemn, set_plan, set_timer
from ftree.simulation.kernel.world import (
    CAPACITY,
    DOWN,
    HAZARD,
    IN_REPAIR,
    JUST_AFTER,
    POWER,
    PROFILED,
    SHOCKED,
    World,
)

LEAVE_DOWN = FORGIVE + 1
"""The kind of move that says how a failure stands: known, or hidden at a depth."""


@compiled
def start_value(w: World, column: int, row: int) -> float:
    return w.start_values[w.start_columns[column].first + w.start_columns[column].step * row]


@compiled
def draw_row(w: World, index: int) -> int:
    """One row of a start, by its weight."""
    origin = w.origins[index]
    low, high, chance = origin.rows_from, origin.rows_to - 1, uniform(w, origin.stream, 0)
    while low < high:
        middle = (low + high) >> 1
        if w.origin_rows[middle].until < chance:
            low = middle + 1
        else:
            high = middle
    return low


@compiled
def leave_down(w: World, event: int, depth: float) -> None:
    w.via[event], w.notes[event].cause = NONE, len(w.members) + event
    index = w.watches[event].upkeep
    if index != NONE:
        w.jobs[index].stage, w.state[event].found = DOWN, depth == 0
        if depth > 0 and w.upkeeps[index].finding != NONE:
            set_plan(w, w.upkeeps[index].finding, next_finding(w, index, depth * (1 - 1e-12)))


@compiled
def preset_clock(w: World, index: int, row: int) -> None:
    """Give a pool its dose and its age, and its one member a life that outlasts them."""
    preset = w.presets[index]
    pool, clock = w.pools[preset.pool], w.clocks[preset.pool]
    dose, clock.age = start_value(w, preset.dose, row), start_value(w, preset.age, row)
    if pool.kind == POWER or pool.kind == HAZARD or pool.kind == CAPACITY:
        clock.mark = mark_at(w, preset.pool, clock.age)
    if pool.kind <= HAZARD or pool.kind == CAPACITY:
        clock.dose = dose
    if pool.kind == CAPACITY:
        return
    member, listener, drawn = w.members[pool.members_from], w.listeners[pool.members_from], w.drawn[pool.members_from]
    clock.drawn, floor, hazard = True, start_value(w, preset.floor, row), 0.0
    if pool.kind <= PROFILED and preset.law == NONE:
        # The tables of a law are a millionth off, and a variant may have changed the law.
        floor = max(floor, cumulative_hazard(w, member.law, dose))
    if member.law != NONE:
        hazard = floor + preset.spread * unit_exponential(uniform(w, member.stream, 0))
        hazard = hazard if preset.law == NONE else quantile(w, preset.law, hazard)
    if pool.kind == SHOCKED:
        draw_listeners(w, preset.pool)
        drawn.hits, drawn.threshold = dose, inf if member.law == NONE else quantile(w, member.law, hazard)
        if listener.strength_law != NONE and not listener.redraw:
            hazard = start_value(w, preset.strength, row) + unit_exponential(uniform(w, listener.strength_stream, 0))
            drawn.strength = quantile(w, listener.strength_law, hazard)
        return
    value = hazard if member.drawn_law == NONE else quantile(w, member.drawn_law, hazard)
    slot = w.queue[2 * pool.members_from + 1]
    slot.key = drawn.threshold = threshold_of(w, preset.pool, value)
    slot.entrant = 1 + (pool.members_from << 32)


@compiled
def resume_repair(w: World, index: int, spent: float) -> None:
    """Call for a repair that was called for before, and draw its time on the condition that it has lasted so long."""
    if has_failed(w, w.upkeeps[index].event):
        if w.upkeeps[index].kept > 0:
            note_wear(w, index)
        attend(w, index)
        if spent > 0 and w.jobs[index].stage == IN_REPAIR:
            law, draw = repair_law(w, index), -np.log(uniform(w, w.upkeeps[index].stream, 0))
            left = quantile(w, law, min(cumulative_hazard(w, law, spent), 1e100) + draw) - spent
            set_timer(w, w.upkeeps[index].task, max(left, 1e-9 * spent) * JUST_AFTER)


@advanced
def take_start(w: World) -> None:
    """Bring a history that has just begun into its starting state."""
    if len(w.mode_draws) > 0:
        draw_modes(w)
    run_pass(w)
    for index in range(len(w.origins)):
        origin, row = w.origins[index], draw_row(w, index)
        for number in range(w.origin_rows[row].moves_from, w.origin_rows[row].moves_to):
            move = w.start_moves[number]
            if move.kind == LEAVE_DOWN:
                leave_down(w, move.node, move.depth)
            else:
                make_move(w, move.kind, move.node, move.number)
        for preset in range(origin.presets_from, origin.presets_to):
            preset_clock(w, preset, row - origin.rows_from)
    for index in range(len(w.resumed)):
        resume_repair(w, w.resumed[index].upkeep, w.resumed[index].spent)
    for index in range(len(w.late_chances)):
        chance = w.late_chances[index]
        if uniform(w, chance.stream, 0) < chance.probability:
            condemn(w, chance.event, len(w.members) + chance.event)
