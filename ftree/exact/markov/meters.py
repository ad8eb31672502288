"""The meters that only a chain's own transitions tell: which event set the top off, and how stocks fare.

Each is a rate in each state, integrated over time: a Markov reward model (Howard, Dynamic Probabilistic Systems, 1971).
"""

from __future__ import annotations

import numpy as np

from ftree.exact.markov.instants import AWAITING_PART
from ftree.exact.markov.recognise import explorer_of
from ftree.exact.markov.squaring import Flow
from gates.numbers.distributions import Array
from gates.structure.rewards import Meter
from gates.system import System

_MOST_STATES = 600


def chain_meters(system: System, times: Array) -> dict[Meter, Array]:
    """Return the mean of each such meter of a restricted system at each time. Raises LimitError if it is too large.

    There are none if the system has no chain, or if anything happens in it at a set time.
    """
    found = explorer_of(system, system.tops[0], float(times[-1]), to_the_end=True)
    if found is None or found[1].occasions != [()] or len(found[1].starts) > 1:
        return {}
    explorer = found[0]
    chain = explorer.explored(1, _MOST_STATES)
    if chain.has_ticks:
        return {}
    flows, size = chain.flows, len(chain.initial)
    weights, states, movers = flows.weight * chain.paces[:, 0], explorer.states, np.array(explorer.movers, int)

    def by_state(counts: Array) -> Array:
        return np.asarray(np.bincount(flows.source, weights * counts, size), float)

    rates: dict[Meter, Array] = {}
    # What fails the top at the time 0, or by a recovery, is left to the simulation.
    if not chain.failed_at_start.any() and not flows.failures[movers < 0].any():
        for number, name in enumerate(system.events):
            twins = explorer.twins_of(number)
            rates[Meter("caused", name)] = by_state(flows.failures * np.isin(movers, twins)) / len(twins)
    for place, name in enumerate(system.stocks):
        users = [number for number, event in enumerate(system.events.values()) if name in event.stocks]
        taken = np.array([state.jobs[len(system.events) + place].detail for state in states])
        waiting = np.array([sum(state.jobs[user].stage == AWAITING_PART for user in users) for state in states])
        if taken @ chain.initial == 0:
            rates[Meter("demands", name)] = by_state(np.maximum(taken[flows.target] - taken[flows.source], 0))
            rates[Meter("shortages", name)] = by_state(np.maximum(waiting[flows.target] - waiting[flows.source], 0))
            rates[Meter("waiting", name)] = 1.0 * waiting
    matrix = np.zeros((size + len(rates), size + len(rates)))
    np.add.at(matrix, (flows.source, flows.target), weights * (flows.source != flows.target))
    for column, rate in enumerate(rates.values(), size):
        matrix[:size, column] = rate
    start = np.tile(np.append(chain.initial, np.zeros(len(rates))), (len(times), 1))
    return dict(zip(rates, Flow(matrix, size).advanced(start, times)[:, size:].T, strict=True))
