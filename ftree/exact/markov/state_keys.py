"""Names a state by only what can still affect the top, so that states which differ in nothing else are one.

The walk starts at the top and goes on through each variable that can still change. Which variable it meets next
depends only on the codes that it has written so far, so equal keys mean equal codes for the same variables. This is the
don't-care propagation of Volk, Junges and Katoen (2018). Like events are written in sorted order, which merges the
states that differ by swapping them.
"""

from ftree.exact.markov.space import AWAKE, CLAIM, GATE, KEY_BITS, OWED, UNITS, Space
from ftree.simulation.kernel.logic import BROKEN, SPARE
from ftree.simulation.kernel.memory import compiled, inlined


@inlined
def _write(w: Space, code: int, bits: int) -> None:
    if w.search.bit + bits > KEY_BITS:
        w.search.word, w.search.bit = w.search.word + 1, 0
    w.key[w.search.word] |= code << w.search.bit
    w.search.bit += bits


@inlined
def _visit(w: Space, variable: int) -> None:
    if w.stamps[variable] != w.search.stamp:
        w.stamps[variable] = w.search.stamp
        w.visited[w.search.visits] = variable
        w.search.visits += 1


@inlined
def _write_units(w: Space, variable: int) -> bool:
    """Write the codes of some like events. Whether any of them can still change."""
    units, changes = w.variables[variable], False
    for index in range(units.members_from, units.members_to):
        event, code = w.members[index], 1
        if not (w.state[event].holds and units.lasting):
            condition, changes = w.condition[event], True
            code = 2 * (condition.place * w.units[event].steps + condition.progress) + int(w.state[event].holds)
        if len(w.mode_of) > 0:
            code += w.mode_of[event] * w.units[event].mode_stride
        w.codes[event] = code
        place = index
        while place > units.members_from and w.codes[w.members[place - 1]] > code:
            w.members[place] = w.members[place - 1]
            place -= 1
        w.members[place] = event
    for index in range(units.members_from, units.members_to):
        _write(w, w.codes[w.members[index]], units.bits)
    return changes


@inlined
def _write_variable(w: Space, variable: int) -> bool:
    """Write a variable's code. Whether it can still change."""
    piece = w.variables[variable]
    if piece.kind == UNITS:
        return _write_units(w, variable)
    if piece.kind == GATE:
        state = w.state[piece.subject]
        _write(w, 1 if state.holds else 2 * (state.memory - BROKEN) if piece.bits > 1 else 0, piece.bits)
        return not piece.lasting if state.holds else state.memory != BROKEN
    done = False
    if piece.kind == CLAIM:
        done = w.state[piece.subject].claimed or w.state[piece.subject].holds
    elif piece.kind == AWAKE:
        done = w.state[piece.subject].awake
    elif piece.kind == OWED:
        done = w.owed[piece.subject >> 5] >> (piece.subject & 31) & 1 == 1
    _write(w, int(done), piece.bits)
    return not done


@compiled
def write_key(w: Space) -> None:
    """Fill `key` for the present state, and `visited` with the variables that matter in it."""
    for word in range(len(w.key)):
        w.key[word] = 0
    w.search.stamp += 1
    w.search.word = w.search.bit = w.search.visits = 0
    _visit(w, 0)
    done = 0
    while done < w.search.visits:
        variable = w.visited[done]
        done += 1
        if _write_variable(w, variable):
            piece = w.variables[variable]
            first, stride = piece.needs_from, 1
            if piece.kind == GATE and w.nodes[piece.subject].kind == SPARE:
                in_use = first + 2 * w.state[piece.subject].memory
                _visit(w, w.needs[in_use])
                first, stride = in_use + 3, 2
            while first < piece.needs_to:
                _visit(w, w.needs[first])
                first += stride


@compiled
def find_bucket(w: Space) -> int:
    """The bucket that holds the state with the present key, or the empty one where it belongs."""
    size, mixed = len(w.key), 0
    for word in range(size):
        mixed = (mixed ^ w.key[word]) * 0x2545F4914F6CDD1D
        mixed ^= mixed >> 29
    bucket = (mixed * 0x2545F4914F6CDD1D >> 32) & (len(w.buckets) - 1)
    while w.buckets[bucket] != 0:
        start, word = (w.buckets[bucket] - 1) * size, 0
        while word < size and w.keys[start + word] == w.key[word]:
            word += 1
        if word == size:
            break
        bucket = (bucket + 1) & (len(w.buckets) - 1)
    return bucket
