"""The moves that lead from a new system to the discrete state of one in service. See `gates.elements.starts`."""

from ftree.simulation.kernel.changes import set_holds, set_owed, touch
from ftree.simulation.kernel.logic import Logic
from ftree.simulation.kernel.memory import compiled
from ftree.simulation.kernel.outages import begin_outage, end_outage, restore
from ftree.simulation.kernel.step import block_repairs, doom, run_pass

FAIL, MEND, OUT, BACK, ON, OFF, BLOCK, BEGIN, PASS, FORGIVE = range(10)
"""The kinds of `gates.elements.starts`, and one that drops the links which the moves have set off."""


@compiled
def make_move(w: Logic, kind: int, node: int, number: int) -> None:
    """Change the discrete state. `number` is a failure's mode, or the end of the links to drop from `node` on."""
    if kind == FAIL:
        if number > 0:
            w.mode_of[node] = number
        doom(w, node)
    elif kind == MEND:
        restore(w, node)
    elif kind == OUT:
        begin_outage(w, node)
    elif kind == BACK:
        end_outage(w, node)
    elif ON <= kind <= OFF:
        if w.state[node].holds != (kind == ON):
            set_holds(w, node, kind == ON)
    elif kind == BLOCK:
        if w.nodes[node].blocks and w.state[node].holds:
            block_repairs(w, node, True)
    elif kind == BEGIN:
        w.state[node].holds = True
        touch(w, node)
    elif kind == PASS:
        run_pass(w)
    else:
        set_owed(w, node, number, False)
