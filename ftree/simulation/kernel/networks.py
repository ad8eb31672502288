"""The network gate, which is judged by flooding it from "in"."""

from ftree.simulation.kernel.logic import Logic
from ftree.simulation.kernel.memory import NONE, compiled


@compiled
def is_cut_off(w: Logic, gate: int) -> bool:
    """Whether a network leaves one of its targets unfed while the nodes in `blocked` do not work."""
    first, stop = w.nodes[gate].low, w.nodes[gate].high
    unfed = 0
    for place in range(first + 1, stop):
        w.lacking[place] = w.places[place].need
        unfed += w.places[place].is_target
    w.flood[0], waiting = first, 1
    while waiting > 0 and unfed > 0:
        waiting -= 1
        start = w.places[w.flood[waiting]]
        for index in range(start.arcs_from, start.arcs_to):
            arc = w.arcs[index]
            if (arc.carrier == NONE or not w.blocked[arc.carrier]) and (arc.block == NONE or not w.blocked[arc.block]):
                w.lacking[arc.end] -= 1
                if w.lacking[arc.end] == 0:
                    w.flood[waiting] = arc.end
                    waiting += 1
                    unfed -= w.places[arc.end].is_target
    return unfed > 0


@compiled
def update_network(w: Logic, gate: int) -> bool:
    """Whether a network holds after this pass."""
    for index in range(w.nodes[gate].inputs_from, w.nodes[gate].inputs_to):
        w.blocked[w.inputs[index]] = int(w.state[w.inputs[index]].holds)
    return is_cut_off(w, gate)
