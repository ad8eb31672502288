"""The Markov chain of a module whose lives and repairs are exponential, or rows of exponential phases."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from ftree.deadline import check_deadline
from ftree.exact.markov.ctmc import Chain
from ftree.exact.markov.explore import explore
from ftree.exact.markov.recognise import PLAIN_KEYS, has_constant_capacities, is_plain
from ftree.exact.markov.rounds import quicken
from ftree.exact.markov.scheduled import states_text
from ftree.exact.markov.solution import ChainSolution
from ftree.exact.markov.space import KEY_BITS, Choice, Clock, Coin, Condition, Move, Search, Space, Unit
from ftree.exact.markov.state_variables import StateVariables
from ftree.exact.memoryless import phases_of, sets_only, wear_phases
from ftree.exact.solution import Solution
from ftree.simulation.kernel.memory import NONE, dtype_of
from ftree.simulation.races import order_warnings
from ftree.simulation.tables.wiring import Wiring, extend
from gates.elements.events import Event
from gates.elements.mechanisms import Wear
from gates.records import known
from gates.system import System

MAX_STATES = 50_000
"""The default budget, which takes about a second to reach."""

_TRANSITIONS_PER_STATE = 16
_WORDS_PER_STATE = 600  # a larger module gets fewer states, as each takes longer
_TINY_EVENTS, _TINY_TRANSITIONS = 12, 1200
_MAX_FORKS = 64
_MAX_STEPS = 1000
_MAX_RATE = 1e200


def markov(system: System, top: str, *, max_states: int = MAX_STATES, horizon: float = math.inf) -> Solution | None:
    """Return the solution of a module by its Markov chain, or None if it has none or the chain passes `max_states`.

    A large chain with repair may mix too slowly to be solved for long times. It too gives None, unless `horizon` says
    that no time so late will be asked for. The MTTF and the steady state need the default.
    """
    if not is_plain(system) or not _is_memoryless(system):
        return None
    most_outcomes = _TRANSITIONS_PER_STATE * max_states
    if 2 ** sum(0 < known(event.probability or 0) < 1 for event in system.events.values()) > most_outcomes:
        return None
    wiring, choices = Wiring(system, keep=system.gates), list[Choice]()
    coins = _coins(wiring, choices)
    outcomes = math.prod(coin.choices_to - coin.choices_from + (coin.chance < 1) for coin in coins)
    if outcomes > most_outcomes or any(wiring.raised_lives.values()):
        return None
    space = _explored(_space(wiring, top, coins, choices), outcomes, max_states)
    chain = _chain(space) if space else None
    if chain is None:
        return None
    solution = ChainSolution(chain, detail=states_text(chain.size))
    solution.warnings = tuple(order_warnings(system))
    return solution if solution.reaches(horizon) else None


def _explored(space: Space, outcomes: int, max_states: int) -> Space | None:
    """The space with all its states, if they fit. A tiny one is done in plain Python sooner than numba can load."""
    if len(space.units) <= _TINY_EVENTS:
        tiny = space.copy()
        _make_room(tiny, max_states, _TINY_TRANSITIONS)
        quicken(tiny)
        with np.errstate(all="ignore"):
            if explore(tiny, outcomes):
                return tiny
    _make_room(space, max_states, _TRANSITIONS_PER_STATE * max_states)
    check_deadline("the search for the states of a Markov chain")
    fits = _compiled_explore()(space, outcomes)
    check_deadline("the search for the states of a Markov chain, whose code is compiled on its first use")
    return space if fits else None


def _is_memoryless(system: System) -> bool:
    return has_constant_capacities(system) and all(0 < _steps(event) <= _MAX_STEPS for event in system.events.values())


def _steps(event: Event) -> int:
    """Return how many phases of life or repair an event can be in, or 0 if its future depends on more than a phase."""
    if isinstance(event.probability, str) or not sets_only(event, *PLAIN_KEYS):
        return 0
    if event.combine != "compete" and len(event.mechanisms) > 1:
        return 0
    steps = 1
    for mechanism in event.mechanisms.values():
        phases = wear_phases(mechanism) if isinstance(mechanism, Wear) else None
        steps *= phases.number if phases else 0
    if event.repair is None or not steps:
        return steps
    repair = phases_of(event.repair.time)
    return max(steps, repair.number) if repair and sets_only(event.repair, "time", "crew") else 0


def _add_choices(choices: list[Choice], shares: Mapping[int, float]) -> tuple[int, int]:
    return extend(choices, (Choice(*pair) for pair in shares.items()))


def _coins(wiring: Wiring, choices: list[Choice]) -> list[Coin]:
    """Return the events that are decided at the time 0. Their modes are added to `choices`."""
    coins = [
        Coin(number, known(event.probability), *_add_choices(choices, wiring.mode_shares(event.name)))
        for number, event in enumerate(wiring.system.events.values())
        if event.probability
    ]
    return sorted(coins, key=lambda coin: coin.chance)


def _unit(wiring: Wiring, event: Event, clocks: list[Clock], choices: list[Choice]) -> Unit:
    """Return an event's row of `units`. Its mechanisms are added to `clocks`, and their modes to `choices`."""
    unit, stride = Unit(clocks_from=len(clocks), steps=_steps(event)), 1
    for name, wear in event.mechanisms.items():
        phases = wear_phases(wear) if isinstance(wear, Wear) else None
        assert phases is not None
        modes = _add_choices(choices, wiring.mode_shares(event.name, name) if event.name in wiring.modes else {})
        clocks.append(Clock(wiring.drives[event.name, name], phases.rate, phases.number, stride, *modes))
        stride *= phases.number
    unit.clocks_to = len(clocks)
    if event.repair and (repair := phases_of(event.repair.time)):
        unit.repair_phases, unit.repair_rate = repair
        if crew := event.repair.crew:
            unit.crew, unit.crew_size = list(wiring.system.crews).index(crew), known(wiring.system.crews[crew].size)
    return unit


def _space(wiring: Wiring, top: str, coins: list[Coin], choices: list[Choice]) -> Space:
    clocks: list[Clock] = []
    units = [_unit(wiring, event, clocks, choices) for event in wiring.system.events.values()]
    tables = StateVariables(wiring, top, units)
    bits = sum(variable.bits * max(variable.members_to - variable.members_from, 1) for variable in tables.variables)
    widest = max(variable.bits for variable in tables.variables)
    return Space(
        **wiring.logic().arrays,
        condition=[Condition()] * len(units),
        variables=tables.variables,
        needs=tables.needs,
        members=tables.members,
        units=units,
        clocks=clocks,
        coins=coins,
        choices=choices,
        search=[Search(top=wiring.index[top])],
        codes=np.zeros(len(units)),
        stamps=np.zeros(len(tables.variables)),
        visited=np.zeros(len(tables.variables)),
        moves=np.zeros(len(clocks) + len(choices) + len(units), dtype_of(Move)),
        key=np.zeros(bits // (KEY_BITS - widest + 1) + 1),
        forks=np.zeros(_MAX_FORKS),
    )


def _make_room(space: Space, max_states: int, max_transitions: int) -> None:
    """Attach the large tables. Memory that is never written costs nothing."""
    words = len(space.words)
    states = max(1, min(max_states, max_transitions, 4 * max_states * _WORDS_PER_STATE // words))
    pending = max(1, min(states, max_states * _WORDS_PER_STATE // words))
    space.allocate(backup=words, origin=words, forked=_MAX_FORKS * words, saved=pending * words, pending=pending)
    space.allocate(keys=states * len(space.key), buckets=2 << states.bit_length(), failed=states)
    space.allocate(transitions=min(max_transitions, 4 * _TRANSITIONS_PER_STATE * states))


@cache
def _compiled_explore() -> Callable[[Space, int], bool]:
    from ftree.simulation.kernel.native import entry

    return entry(explore, "the builder of Markov chains")


def _chain(space: Space) -> Chain | None:
    states, found = int(space.search.states), space.arrays["transitions"][: space.search.transitions]
    if not (found["rate"] < _MAX_RATE).all():
        return None
    starts, moves = found[found["source"] == NONE], found[found["source"] != NONE]
    initial = np.bincount(starts["target"], starts["rate"], states).astype(float)
    chain = Chain.of(moves["source"], moves["target"], moves["rate"], initial, space.arrays["failed"][:states])
    return chain.reduced()
