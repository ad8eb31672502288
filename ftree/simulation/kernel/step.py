"""The discrete step, which the simulation and the Markov chain share.

One instant is: `doom` each event that fails and `set_holds` False on each that is repaired; `strike`; `fire` each
`next_link` until there is none; `start_mechanisms`. The rules are those of Volk, Junges and Katoen, "Fast dynamic
fault tree analysis by model checking techniques" (2018), with dependencies fired in the order written.
"""

from ftree.simulation.kernel.logic import (
    BROKEN,
    COUNTER,
    DEMAND,
    DIAGRAM,
    FDEP,
    FREE,
    INDIRECT,
    MUTEX,
    PAND,
    PARITY,
    POR,
    SEQ,
    SHORTFALL,
    SPARE,
    TRUE,
    Logic,
)
from ftree.simulation.kernel.memory import NONE, choose, compiled, copy_words, inlined, lowest_bit
from ftree.simulation.kernel.speeds import share_load


@inlined
def touch(w: Logic, node: int) -> None:
    """List a change of a watched node."""
    if w.nodes[node].watched and not w.state[node].noted:
        w.state[node].noted = True
        w.touched[w.cursor.touched] = node
        w.cursor.touched += 1


@inlined
def mark_dirty(w: Logic, gate: int) -> None:
    """Have the next pass look at a gate."""
    word = gate >> 5
    w.dirty[word] |= 1 << (gate & 31)
    w.cursor.dirty_from = min(w.cursor.dirty_from, word)
    w.cursor.dirty_to = max(w.cursor.dirty_to, word + 1)


@inlined
def set_holds(w: Logic, node: int, holds: bool) -> None:
    """Change a node, which must be the other way now, and tell the gates that read it."""
    w.state[node].holds = holds
    touch(w, node)
    for index in range(w.nodes[node].edges_from, w.nodes[node].edges_to):
        edge = w.edges[index]
        w.state[edge.gate].count += edge.weight if holds else -edge.weight
        mark_dirty(w, edge.gate)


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


@compiled
def in_order(w: Logic, gate: int, known: int) -> bool:
    """Whether the inputs that hold are the leftmost ones, of which the first `known` are known to."""
    first = w.nodes[gate].inputs_from
    index, stop = first + known, first + w.state[gate].count
    while index < stop and w.state[w.inputs[index]].holds:
        index += 1
    return index >= stop


@compiled
def update_priority(w: Logic, gate: int) -> bool:
    """Whether a PAND or POR holds after this pass."""
    node, state = w.nodes[gate], w.state[gate]
    if state.holds or state.memory == BROKEN or state.count == state.memory:
        return state.holds
    if node.kind == POR:
        fine, enough = w.state[w.inputs[node.inputs_from]].holds, 1
    else:
        fine, enough = in_order(w, gate, state.memory), node.inputs_to - node.inputs_from
    if not fine or (state.count > state.memory + 1 and not node.inclusive):
        state.memory = BROKEN
        touch(w, gate)
        return False
    state.memory = state.count
    return state.count >= enough


@inlined
def wake(w: Logic, gate: int) -> None:
    """Wake the input that a spare gate uses, and in turn those that the spare gates in its module use."""
    w.waking[0] = gate
    waiting = 1
    while waiting > 0:
        waiting -= 1
        spare = w.waking[waiting]
        used = w.inputs[w.nodes[spare].inputs_from + w.state[spare].memory]
        if not (w.state[spare].holds or w.state[used].awake):
            w.state[used].awake = True
            touch(w, used)
            for index in range(w.nodes[used].nested_from, w.nodes[used].nested_to):
                w.waking[waiting] = w.nested[index]
                waiting += 1


@inlined
def update_spare(w: Logic, gate: int) -> bool:
    """Claim a spare if the input in use has failed. Whether the gate holds after this pass."""
    node, state = w.nodes[gate], w.state[gate]
    if state.holds or not w.state[w.inputs[node.inputs_from + state.memory]].holds:
        return state.holds
    for index in range(node.inputs_from + state.memory + 1, node.inputs_to):
        spare = w.state[w.inputs[index]]
        if not (spare.holds or spare.claimed):
            spare.claimed = True
            state.memory = index - node.inputs_from
            touch(w, gate)
            if node.module == NONE or w.state[node.module].awake:
                wake(w, gate)
            return False
    return True


@compiled
def owe(w: Logic, first: int, stop: int) -> None:
    """Let these links wait to fire."""
    for link in range(first, stop):
        if not w.owed[link >> 5] >> (link & 31) & 1:
            w.owed[link >> 5] |= 1 << (link & 31)
            w.cursor.owed += 1


@compiled
def update_special(w: Logic, gate: int) -> bool:
    """Whether a gate that is no counter, diagram or spare holds after this pass. An FDEP holds with its trigger."""
    node, state = w.nodes[gate], w.state[gate]
    if node.kind == PAND or node.kind == POR:
        return update_priority(w, gate)
    if node.kind == FDEP:
        if state.count > 0 and not state.holds:
            tosses = node.links_to > node.links_from and w.links[node.links_from].target == NONE
            owe(w, node.links_from, node.links_from + 1 if tosses else node.links_to)
        return state.count > 0
    if node.kind == PARITY:
        return state.count & 1 == 1
    if node.kind == DEMAND:
        return falls_short(w, gate)
    w.cursor.recheck = True
    if state.count > 1 if node.kind == MUTEX else not in_order(w, gate, 0):
        w.cursor.forbidden = True
    return False


@inlined
def update_gate(w: Logic, gate: int) -> None:
    node, state = w.nodes[gate], w.state[gate]
    if node.kind == COUNTER:
        holds = (node.low <= state.count) & (state.count <= node.high)
    elif node.kind == DIAGRAM:
        holds = read_diagram(w, node.root)
    elif node.kind == SPARE:
        holds = update_spare(w, gate)
    else:
        holds = update_special(w, gate)
    if node.sharing != NONE:
        share_load(w, gate)
        touch(w, gate)
    if holds != state.holds:
        set_holds(w, gate, holds)


@inlined
def run_pass(w: Logic) -> None:
    """Fail the doomed events, and update the gates from the leaves up."""
    for index in range(w.cursor.doomed):
        if not w.state[w.doomed[index]].holds:
            set_holds(w, w.doomed[index], True)
    word = w.cursor.dirty_from
    while word < w.cursor.dirty_to:
        bits = w.dirty[word]
        if bits == 0:
            word += 1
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
        kind, count = w.nodes[gate].kind, w.state[gate].count
        if (kind == MUTEX and count > 0) or (kind == SEQ and w.inputs[w.nodes[gate].inputs_from + count] != event):
            return True
    return False


@compiled
def hold_back(w: Logic) -> None:
    """Find the events whose failure a SEQ or MUTEX now forbids."""
    for index in range(len(w.guarded)):
        event = w.guarded[index]
        if not w.cursor.recheck and w.nodes[event].guard != INDIRECT:
            break
        held = not w.state[event].holds and must_wait(w, event)
        if held != w.state[event].held:
            w.state[event].held = held
            touch(w, event)
    w.cursor.recheck = w.cursor.forbidden = False


@compiled
def postpone_forbidden(w: Logic) -> None:
    """If the doomed events may not all fail at once, those under a SEQ or MUTEX fail one by one, when they may."""
    if w.cursor.doomed == 0 or (w.cursor.doomed == 1 and not w.state[w.doomed[0]].held) or not is_forbidden(w):
        return
    count, w.cursor.doomed = w.cursor.doomed, 0
    for index in range(count):
        event = w.doomed[index]
        if w.nodes[event].guard == FREE:
            doom(w, event)
        else:
            owe(w, w.nodes[event].links_from, w.nodes[event].links_to)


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
                if target == NONE or not w.state[target].holds:
                    return (word << 5) + bit
        word += 1
    return NONE


@compiled
def fire(w: Logic, link: int) -> None:
    """Do what a link does. Call it with the link's `chance`, and otherwise do nothing."""
    target = w.links[link].target
    if target == NONE:
        owe(w, link + 1, w.nodes[w.links[link].gate].links_to)
    else:
        w.via[target] = link
        doom(w, target)
        strike(w)


@inlined
def start_mechanisms(w: Logic) -> None:
    """Once no link can fire: a MACT whose trigger holds, holds for good."""
    for index in range(len(w.macts)):
        gate = w.macts[index]
        if w.state[w.inputs[w.nodes[gate].inputs_from]].holds and not w.state[gate].holds:
            w.state[gate].holds = True
            touch(w, gate)
