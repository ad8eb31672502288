"""How an event comes back into service, and how it is taken out for a test.

An event that holds only by an outage is `excused`. So is an FDEP or MACT whose trigger came to hold by that outage's
start: it acts only if the trigger still holds once no event under it is excused.
"""

from ftree.simulation.kernel.changes import has_failed, mark_dirty, set_holds, set_owed, touch
from ftree.simulation.kernel.logic import FDEP, MODE, Logic
from ftree.simulation.kernel.memory import advanced, compiled, inlined


@advanced
def set_excused(w: Logic, event: int, excused: bool) -> None:
    w.state[event].excused = excused
    w.cursor.recheck |= len(w.guarded) > 0
    touch(w, event)
    for index in range(w.nodes[event].edges_from, w.nodes[event].edges_to if len(w.mode_of) > 0 else 0):
        if w.nodes[w.edges[index].gate].kind == MODE:
            mark_dirty(w, w.edges[index].gate)
    for index in range(w.nodes[event].dependents_from, w.nodes[event].dependents_to):
        gate = w.dependents[index]
        w.state[gate].memory += 1 if excused else -1
        w.state[gate].excused |= excused and not w.state[gate].holds
        if w.nodes[gate].kind == FDEP:
            mark_dirty(w, gate)


@inlined
def is_set_off(w: Logic, gate: int, triggered: bool) -> bool:
    """Whether an FDEP or a MACT acts, given whether its trigger holds."""
    state = w.state[gate]
    state.excused &= triggered and state.memory > 0
    return triggered and not state.excused


@inlined
def restore(w: Logic, event: int) -> None:
    """Have an event work again, if it has failed, and drop a failure that a SEQ or MUTEX has postponed."""
    if w.cursor.owed > 0:
        set_owed(w, w.nodes[event].links_from, w.nodes[event].links_to, False)
    if len(w.mode_of) > 0:
        w.mode_of[event] = 0
    if has_failed(w, event):
        w.state[event].found = False
        if w.state[event].count > 0:
            set_excused(w, event, True)
        else:
            set_holds(w, event, False)


@compiled
def begin_outage(w: Logic, event: int) -> None:
    """Take an event out of service. Outages may overlap."""
    w.state[event].count += 1
    if w.state[event].count > 0 and not w.state[event].holds:
        set_holds(w, event, True)
        set_excused(w, event, True)


@compiled
def end_outage(w: Logic, event: int) -> None:
    w.state[event].count -= 1
    if w.state[event].count == 0 and w.state[event].excused:
        set_excused(w, event, False)
        set_holds(w, event, False)
