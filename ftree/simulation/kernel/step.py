"""The discrete step, which the simulation and the Markov chain share.

One instant is: `doom` each event that fails and `restore` each that works again; `strike`; `fire` each `next_link`
until there is none; `start_mechanisms`. The rules are those of Volk, Junges and Katoen, "Fast dynamic fault tree
analysis by model checking techniques" (2018), with dependencies fired in the order written.
"""

from ftree.simulation.kernel.changes import has_failed, set_holds, set_owed, touch
from ftree.simulation.kernel.logic import (
    COUNTER,
    DEMAND,
    DIAGRAM,
    FDEP,
    FREE,
    INDIRECT,
    LINE,
    MODE,
    MUTEX,
    NETWORK,
    PAND,
    PARITY,
    POR,
    SEQ,
    SHORTFALL,
    SPARE,
    TRUE,
    Logic,
)
from ftree.simulation.kernel.memory import NONE, advanced, choose, compiled, copy_words, inlined, lowest_bit
from ftree.simulation.kernel.networks import update_network
from ftree.simulation.kernel.order import update_priority, update_restriction, update_reversible_order
from ftree.simulation.kernel.outages import is_set_off, set_excused
from ftree.simulation.kernel.spares import update_reversible_spare, update_spare
from ftree.simulation.kernel.speeds import share_load


@inlined
def read_diagram(w: Logic, root: int) -> bool:
    at = root
    while at >= 0:
        branch = w.branches[at]
        at = choose(w.state[branch.node].holds, branch.high, branch.low)
    return at == TRUE


@compiled
def falls_short(w: Logic, gate: int) -> bool:
    supply = 0.0
    for index in range(w.nodes[gate].inputs_from, w.nodes[gate].inputs_to):
        if not w.state[w.inputs[index]].holds:
            supply += w.supply[w.inputs[index]]
    return supply < w.nodes[gate].demand * (1 - SHORTFALL)


@advanced
def block_repairs(w: Logic, gate: int, blocking: bool) -> None:
    """Begin or end an FDEP's hold on its targets, which are neither repaired nor renewed meanwhile."""
    if w.state[gate].claimed != blocking:
        w.state[gate].claimed = blocking
        for link in range(w.nodes[gate].links_from, w.nodes[gate].links_to):
            target = w.links[link].target
            if target != NONE:
                w.state[target].memory += 1 if blocking else -1
                touch(w, target)


@compiled
def update_fdep(w: Logic, gate: int) -> bool:
    """An FDEP holds with its trigger, and owes its links each time that it comes to hold."""
    node, state = w.nodes[gate], w.state[gate]
    holds = is_set_off(w, gate, state.count > 0)
    tosses = node.links_to > node.links_from and w.links[node.links_from].target == NONE
    if holds and not state.holds:
        set_owed(w, node.links_from, node.links_from + 1 if tosses else node.links_to, True)
    if node.blocks and not (holds and tosses):
        block_repairs(w, gate, holds)
    return holds


@compiled
def update_special(w: Logic, gate: int) -> bool:
    """Whether a gate of a less common kind holds after this pass."""
    node = w.nodes[gate]
    if node.kind == FDEP:
        return update_fdep(w, gate)
    if node.kind == MODE:
        event = w.inputs[node.inputs_from]
        return w.mode_of[event] == node.high and (has_failed(w, event) or (node.high == 0 and w.state[event].holds))
    if node.kind == PARITY:
        return (w.state[gate].count & 1 == 1) != node.inverted
    if node.kind == NETWORK:
        return update_network(w, gate)
    if node.kind == DEMAND:
        return falls_short(w, gate)
    if node.kind == SPARE:
        return update_reversible_spare(w, gate)
    if node.reversible and (node.kind == PAND or node.kind == POR or node.kind == SEQ or node.kind == MUTEX):
        return update_reversible_order(w, gate)
    if node.kind == PAND or node.kind == POR:
        return update_priority(w, gate)
    if node.kind == SEQ or node.kind == MUTEX:
        update_restriction(w, gate)
        return False
    raise NotImplementedError("the step has no rule for this kind of gate")


@inlined
def update_gate(w: Logic, gate: int) -> None:
    node, state = w.nodes[gate], w.state[gate]
    if node.kind == COUNTER:
        holds = ((node.low <= state.count) & (state.count <= node.high)) != node.inverted
    elif node.kind == DIAGRAM:
        holds = read_diagram(w, node.root)
    elif node.kind == SPARE and not node.reversible:
        holds = update_spare(w, gate)
    else:
        holds = update_special(w, gate)
    # Under the neighbours rule, each input has moved its own load as it changed.
    if node.sharing != NONE and w.sharings[node.sharing].rule < LINE:
        share_load(w, gate)
        touch(w, gate)
    if holds != state.holds:
        set_holds(w, gate, holds)


@inlined
def run_pass(w: Logic) -> None:
    """Fail the doomed events, and update the gates from the leaves up. A freed spare can lead back to a lower gate."""
    for index in range(w.cursor.doomed):
        if not w.state[w.doomed[index]].holds:
            set_holds(w, w.doomed[index], True)
        elif w.state[w.doomed[index]].excused:
            set_excused(w, w.doomed[index], False)
    while w.cursor.dirty_from < w.cursor.dirty_to:
        word = w.cursor.dirty_from
        bits = w.dirty[word]
        if bits == 0:
            w.cursor.dirty_from += 1
        else:
            w.dirty[word] = bits & (bits - 1)
            update_gate(w, (word << 5) + lowest_bit(bits))
    w.cursor.dirty_from, w.cursor.dirty_to, w.cursor.doomed = 1 << 40, 0, 0


@compiled
def is_forbidden(w: Logic) -> bool:
    """Whether the failure of the doomed events would break a SEQ or MUTEX. It is tried, and undone."""
    copy_words(w.backup, w.words, len(w.backup))
    w.cursor.forbidden = False
    run_pass(w)
    forbidden = w.cursor.forbidden
    copy_words(w.words, w.backup, len(w.backup))
    return forbidden


@inlined
def doom(w: Logic, event: int) -> None:
    """Have an event fail in the next pass. Name it once at most."""
    w.doomed[w.cursor.doomed] = event
    w.cursor.doomed += 1


@compiled
def must_wait(w: Logic, event: int) -> bool:
    if w.nodes[event].guard == INDIRECT:
        doom(w, event)
        forbidden = is_forbidden(w)
        w.cursor.doomed = 0
        return forbidden
    for index in range(w.nodes[event].edges_from, w.nodes[event].edges_to):
        gate = w.edges[index].gate
        kind, row = w.nodes[gate].kind, w.nodes[gate].inputs_from
        while kind == SEQ and w.inputs[row] != event and w.state[w.inputs[row]].holds:
            row += 1
        if (kind == SEQ and w.inputs[row] != event) or (kind == MUTEX and w.state[gate].count > w.state[event].holds):
            return True
    return False


@compiled
def hold_back(w: Logic) -> None:
    """Find the events whose failure a SEQ or MUTEX now forbids."""
    for index in range(len(w.guarded)):
        event = w.guarded[index]
        if not w.cursor.recheck and w.nodes[event].guard != INDIRECT:
            break
        held = not has_failed(w, event) and must_wait(w, event)
        if held != w.state[event].held:
            w.state[event].held = held
            touch(w, event)
    w.cursor.recheck = w.cursor.forbidden = False


@compiled
def postpone_forbidden(w: Logic) -> None:
    """If the doomed events may not all fail at once, those under a SEQ or MUTEX fail one by one, when they may."""
    # `held` says whether one event may fail, but it is out of date before the first pass and after a restoration.
    is_known = w.cursor.doomed == 1 and not w.cursor.recheck and w.cursor.dirty_to == 0
    if w.cursor.doomed == 0 or (is_known and not w.state[w.doomed[0]].held) or not is_forbidden(w):
        return
    count, w.cursor.doomed = w.cursor.doomed, 0
    for index in range(count):
        event = w.doomed[index]
        if w.nodes[event].guard == FREE:
            doom(w, event)
        else:
            set_owed(w, w.nodes[event].links_from, w.nodes[event].links_to, True)


@inlined
def strike(w: Logic) -> None:
    """Fail the doomed events together, in one pass."""
    if len(w.guarded) > 0:
        postpone_forbidden(w)
    run_pass(w)
    if len(w.guarded) > 0:
        hold_back(w)


@compiled
def next_link(w: Logic) -> int:
    """Take the first link that can fire off the waiting list, or give NONE."""
    word = 0
    while w.cursor.owed > 0 and word < len(w.owed):
        bits = w.owed[word]
        while bits != 0:
            bit = lowest_bit(bits)
            bits &= bits - 1
            target = w.links[(word << 5) + bit].target
            if target == NONE or not w.state[target].held:
                w.owed[word] ^= 1 << bit
                w.cursor.owed -= 1
                if target == NONE or not has_failed(w, target):
                    return (word << 5) + bit
        word += 1
    return NONE


@compiled
def fire(w: Logic, link: int) -> None:
    """Do what a link does. Call it with the link's `chance`, and otherwise do nothing."""
    gate, target = w.links[link].gate, w.links[link].target
    if target == NONE:
        set_owed(w, link + 1, w.nodes[gate].links_to, True)
        if w.nodes[gate].blocks and w.state[gate].holds:
            block_repairs(w, gate, True)
    else:
        w.via[target], w.state[target].found = link, w.links[link].start
        if w.links[link].mode != NONE:
            w.mode_of[target] = w.links[link].mode
        doom(w, target)
        strike(w)


@inlined
def start_mechanisms(w: Logic) -> None:
    """Once no link can fire: a MACT whose trigger holds, holds for good."""
    for index in range(len(w.macts)):
        gate = w.macts[index]
        if not w.state[gate].holds and is_set_off(w, gate, w.state[w.inputs[w.nodes[gate].inputs_from]].holds):
            w.state[gate].holds = True
            touch(w, gate)
