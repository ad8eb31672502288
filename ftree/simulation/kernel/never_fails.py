"""Finds the targets that can never fail in a history that goes on and on, as one with repair does."""

from ftree.simulation.kernel.logic import BROKEN, COUNTER, DEMAND, DIAGRAM, EVENT, NETWORK, PAND, POR, SPARE
from ftree.simulation.kernel.memory import compiled
from ftree.simulation.kernel.networks import is_cut_off
from ftree.simulation.kernel.record import give_up
from ftree.simulation.kernel.world import World

_BOTH = 3


@compiled
def outcomes_of(w: World, branch: int) -> int:
    return w.outcomes[branch] if branch >= 0 else -branch


@compiled
def diagram_can_change(w: World, gate: int) -> bool:
    for index in range(w.nodes[gate].low, w.nodes[gate].root + 1):
        branch = w.branches[index]
        low, high = outcomes_of(w, branch.low), outcomes_of(w, branch.high)
        taken = high if w.state[branch.node].holds else low
        w.outcomes[index] = low | high if w.notes[branch.node].can_change else taken
    return outcomes_of(w, w.nodes[gate].root) == _BOTH


@compiled
def can_change(w: World, index: int) -> bool:
    """False only if a node is sure to stay as it is. Its inputs have been judged."""
    node, state, note = w.nodes[index], w.state[index], w.notes[index]
    least, most = state.count + note.fall, state.count + note.rise
    if node.kind == EVENT:
        return w.watches[index].can_recover if state.holds else w.watches[index].can_fail
    if node.kind == DIAGRAM:
        return diagram_can_change(w, index)
    if node.kind == NETWORK:
        for row in range(node.inputs_from, node.inputs_to):
            block = w.inputs[row]
            w.blocked[block] = int(not state.holds if w.notes[block].can_change else w.state[block].holds)
        return is_cut_off(w, index) != state.holds
    if node.kind == COUNTER:
        inside = state.holds != node.inverted
        return least < node.low or most > node.high if inside else least <= node.high and most >= node.low
    if node.reversible and (state.holds or (node.kind == SPARE and state.memory > 0)):
        return True
    if PAND <= node.kind <= SPARE:
        if state.holds or state.memory == BROKEN:
            return False
        if node.kind == PAND:
            return most == node.inputs_to - node.inputs_from and least < most
        return w.notes[w.inputs[node.inputs_from + (0 if node.kind == POR else state.memory)]].can_change
    return least < most or node.kind == DEMAND


@compiled
def give_up_on_safe_targets(w: World) -> None:
    """Give up on each target that has not failed and is sure to stay so."""
    for index in range(len(w.nodes)):
        w.notes[index].rise = w.notes[index].fall = 0
    for index in range(len(w.nodes)):
        w.notes[index].can_change = can_change(w, index)
        for row in range(w.nodes[index].edges_from, w.nodes[index].edges_to * w.notes[index].can_change):
            edge = w.edges[row]
            move = -edge.weight if w.state[index].holds else edge.weight
            w.notes[edge.gate].rise += max(move, 0)
            w.notes[edge.gate].fall += min(move, 0)
    for target in range(len(w.targets)):
        node = w.targets[target].node
        if not (w.tracks[target].decided or w.state[node].holds or w.notes[node].can_change):
            give_up(w, target)
