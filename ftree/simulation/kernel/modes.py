"""Draws the mode of a failure, and finds the detection and the repair that go with it.

A cause is a member, or the number of members plus an event. Its mode is drawn by a row of coins, the rarest mode
first, so that a small draw leans toward a rare mode as it does toward an early failure.
"""

from ftree.simulation.kernel.draws import uniform
from ftree.simulation.kernel.memory import NONE, compiled, inlined
from ftree.simulation.kernel.world import World


@inlined
def drawn_choice(w: World, cause: int, life: int) -> int:
    """The row of `mode_choices` for a failure by a cause in an event's life of this number. NONE if it has no modes."""
    row, last = w.mode_draws[cause].choices_from, w.mode_draws[cause].choices_to - 1
    while row < last and uniform(w, w.mode_choices[row].stream, life) >= w.mode_choices[row].chance:
        row += 1
    return row if row <= last else NONE


@compiled
def draw_modes(w: World) -> None:
    """Give each doomed event its mode."""
    w.run.key ^= w.run.retossed
    for index in range(w.cursor.doomed):
        event = w.doomed[index]
        upkeep = w.watches[event].upkeep
        row = drawn_choice(w, w.notes[event].cause, 0 if upkeep == NONE else w.jobs[upkeep].renewals)
        if row != NONE:
            w.mode_of[event] = w.mode_choices[row].mode
    w.run.key ^= w.run.retossed


@inlined
def treatment_of(w: World, cause: int, event: int) -> int:
    """The row of `treatments` for the present mode of an event that a cause has failed. NONE if all modes are alike."""
    if len(w.treatments) == 0 or w.mode_draws[cause].treatments_from == NONE:
        return NONE
    return w.mode_draws[cause].treatments_from + w.mode_of[event]


@inlined
def repair_law(w: World, upkeep: int) -> int:
    """The law of a failed event's repair time."""
    event = w.upkeeps[upkeep].event
    row = treatment_of(w, len(w.members) + event, event)
    return w.upkeeps[upkeep].law if row == NONE else w.treatments[row].law
