"""Finds every state and transition of a module by taking the simulation's own step from each state."""

from ftree.exact.markov.space import UNITS, Space
from ftree.exact.markov.state_keys import find_bucket, write_key
from ftree.simulation.kernel.changes import set_holds
from ftree.simulation.kernel.memory import NONE, compiled, copy_words, inlined
from ftree.simulation.kernel.speeds import is_running, speed
from ftree.simulation.kernel.step import doom, fire, next_link, start_mechanisms, strike


@compiled
def _record(w: Space, source: int, rate: float) -> None:
    """Add a transition into the present state, and that state if it is new."""
    search = w.search
    write_key(w)
    bucket = find_bucket(w)
    is_new = w.buckets[bucket] == 0
    no_room = search.states == len(w.failed) or search.pending == len(w.pending)
    if search.transitions == len(w.transitions) or (is_new and no_room):
        search.full = True
        return
    if is_new:
        for word in range(len(w.key)):
            w.keys[search.states * len(w.key) + word] = w.key[word]
        for word in range(len(w.origin)):
            w.saved[search.pending * len(w.origin) + word] = w.words[word]
        w.failed[search.states], w.pending[search.pending] = w.state[search.top].holds, search.states
        search.states, search.pending = search.states + 1, search.pending + 1
        w.buckets[bucket] = search.states
    transition = w.transitions[search.transitions]
    transition.source, transition.target, transition.rate = source, w.buckets[bucket] - 1, rate
    search.transitions += 1


@compiled
def _settle(w: Space, source: int, rate: float) -> None:
    """Run the instant to its end, once for each way in which the FDEPs' coins can fall."""
    search, size = w.search, len(w.origin)
    strike(w)
    while not search.full:
        link = next_link(w)
        if link == NONE:
            start_mechanisms(w)
            _record(w, source, rate)
            if search.forks == 0:
                return
            search.forks -= 1
            rate = w.forks[search.forks]
            for word in range(size):
                w.words[word] = w.forked[search.forks * size + word]
        elif search.forks == len(w.forks):
            search.full = True
        else:
            chance = w.links[link].chance
            if chance < 1:
                for word in range(size):
                    w.forked[search.forks * size + word] = w.words[word]
                w.forks[search.forks] = rate * (1 - chance)
                search.forks += 1
            rate *= chance
            fire(w, link)


@inlined
def _add_move(w: Space, event: int, progress: int, rate: float, mode: int) -> None:
    if rate != 0:
        move = w.moves[w.search.moves]
        move.event, move.progress, move.rate, move.mode = event, progress, rate, mode
        w.search.moves += 1


@inlined
def _add_moves(w: Space, event: int, alike: int) -> None:
    """List what can happen next to an event, which stands for `alike` events in the same condition."""
    unit, progress = w.units[event], w.condition[event].progress
    if w.state[event].holds:
        if w.condition[event].place == 0:
            following = progress + 1 if progress + 1 < unit.repair_phases else NONE
            _add_move(w, event, following, alike * unit.repair_rate, 0)
        return
    failing = 0.0
    for index in range(unit.clocks_from, unit.clocks_to):
        clock = w.clocks[index]
        if is_running(w, clock.drive):
            rate = alike * clock.rate * speed(w, clock.drive)
            if progress // clock.stride % clock.phases + 1 < clock.phases:
                _add_move(w, event, progress + clock.stride, rate, 0)
            elif clock.choices_to == clock.choices_from:
                failing += rate
            else:
                for row in range(clock.choices_from, clock.choices_to):
                    _add_move(w, event, NONE, rate * w.choices[row].share, w.choices[row].mode)
    _add_move(w, event, NONE, failing, 0)


@compiled
def _list_moves(w: Space) -> None:
    write_key(w)
    w.search.moves = 0
    for visit in range(w.search.visits):
        variable = w.variables[w.visited[visit]]
        alike = 0
        for index in range(variable.members_from, variable.members_to if variable.kind == UNITS else 0):
            alike += 1
            if index + 1 == variable.members_to or w.codes[w.members[index + 1]] != w.codes[w.members[index]]:
                _add_moves(w, w.members[index], alike)
                alike = 0


@compiled
def _change(w: Space, event: int, mode: int) -> None:
    """Fail a working event, which joins its crew's queue, or return a repaired one, so that the queue moves up."""
    crew, repaired, ahead = w.units[event].crew, w.state[event].holds, 0
    for other in range(0 if crew == NONE else len(w.units)):
        if w.units[other].crew == crew and w.state[other].holds:
            ahead += 1
            if repaired and w.condition[other].place > 0:
                w.condition[other].place -= 1
    w.condition[event].progress = 0
    if len(w.mode_of) > 0:
        w.mode_of[event] = mode
    if repaired:
        set_holds(w, event, False)
    else:
        w.condition[event].place = 0 if crew == NONE else max(ahead + 1 - w.units[event].crew_size, 0)
        doom(w, event)


@compiled
def _start(w: Space, outcomes: int) -> None:
    """Go through time 0 for each outcome of the events that are decided then. Each digit is a mode, or last none."""
    copy_words(w.origin, w.words, len(w.origin))
    outcome = 0
    while outcome < outcomes and not w.search.full:
        copy_words(w.words, w.origin, len(w.origin))
        chance, digits = 1.0, outcome
        for index in range(len(w.coins)):
            coin = w.coins[index]
            sides = coin.choices_to - coin.choices_from + (coin.chance < 1)
            row, digits = coin.choices_from + digits % sides, digits // sides
            chance *= coin.chance * w.choices[row].share if row < coin.choices_to else 1 - coin.chance
            if row < coin.choices_to:
                doom(w, coin.event)
                if len(w.mode_of) > 0:
                    w.mode_of[coin.event] = w.choices[row].mode
        _settle(w, NONE, chance)
        outcome += 1


def explore(w: Space, outcomes: int) -> bool:
    """Fill `failed` and `transitions`. Whether there was room for all of them."""
    search, size = w.search, len(w.origin)
    _start(w, outcomes)
    while search.pending > 0 and not search.full:
        search.pending -= 1
        source = w.pending[search.pending]
        for word in range(size):
            w.origin[word] = w.saved[search.pending * size + word]
        copy_words(w.words, w.origin, size)
        _list_moves(w)
        for index in range(search.moves):
            move = w.moves[index]
            copy_words(w.words, w.origin, size)
            if move.progress == NONE:
                _change(w, move.event, move.mode)
            else:
                w.condition[move.event].progress = move.progress
            _settle(w, source, move.rate)
    return not search.full
