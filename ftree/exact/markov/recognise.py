"""Decides whether a module has a Markov chain, and which builder and solver it needs."""

from __future__ import annotations

import math

import numpy as np

from ftree.exact.markov import constant_repairs, scheduled
from ftree.exact.markov.maintained import Explored, Explorer
from ftree.exact.markov.timetable import Timetable, timetable
from ftree.exact.memoryless import phases_of, profiled_phases
from ftree.exact.solution import Solution
from ftree.simulation.kernel.logic import FREE
from ftree.simulation.races import order_warnings
from ftree.simulation.tables.wiring import Wiring
from gates.elements.dependency import CommonCauseLink, Fdep
from gates.elements.dynamic import DynamicGate
from gates.elements.events import Event
from gates.elements.logic import KofN
from gates.elements.maintenance import Repair
from gates.elements.mechanisms import Wear
from gates.elements.starts import STARTED_KEYS, StartedEvent
from gates.errors import LimitError
from gates.numbers.distributions import Array, Distribution, Exponential
from gates.records import known
from gates.system import System

_FEW_STATES, _MOST_STATES = 60, 6000  # with few, dense matrices are done before scipy has loaded
_MOST_WORK = 1e9
PLAIN_KEYS = ("probability", "mechanisms", "combine", "kind", "state", "dormancy", "repair", "capacity", "modes")
_EVENT_KEYS = (*PLAIN_KEYS, "tests", "detected", "replace", "on_demand", "frequency", "profile", *STARTED_KEYS)


def has_constant_capacities(system: System) -> bool:
    """Return whether every gate with a demand depends only on which of its inputs work."""
    inputs = [
        member for gate in system.gates.values() if isinstance(gate, KofN) and gate.demand for member in gate.inputs
    ]
    return all((capacity := system.capacity_of(name)) and capacity.rate == 0 for name in inputs)


def is_plain(system: System) -> bool:
    """Whether a module has no maintenance but random repair times, no profile, and no repair under a dynamic gate."""
    recovering = system.recovering
    for gate in system.gates.values():
        if isinstance(gate, KofN) and gate.load and gate.load.profile:
            return False
        if isinstance(gate, Fdep) and not recovering.isdisjoint(gate.targets):
            return False
        if isinstance(gate, DynamicGate) and not recovering.isdisjoint([gate.name, *gate.inputs]):
            return False
    wears = [
        mechanism
        for event in system.events.values()
        for mechanism in event.mechanisms.values()
        if isinstance(mechanism, Wear)
    ]
    if any(wear.laws != wear.load_laws or wear.detected is not None for wear in wears):
        return False
    events = system.events.values()
    return not any(
        event.unhandled(*PLAIN_KEYS)
        or constant_repair(event)
        or event.is_treated_by_mode
        or not event.has_simple_upkeep
        for event in events
    )


def constant_repair(event: Event) -> float:
    """Return the longest of an event's repair times that is a constant, or else 0."""
    times = event.repair.times if event.repair else ()
    return max((float(known(time)) for time in times if not isinstance(time, Distribution)), default=0.0)


def _has_phases(event: Event) -> bool:
    """Return whether the event's future depends on no more than phases and the time of day."""
    phases = [
        profiled_phases(mechanism) if isinstance(mechanism, Wear) else None for mechanism in event.mechanisms.values()
    ]
    if isinstance(event.probability, str) or event.unhandled(*_EVENT_KEYS) or not all(phases):
        return False
    if (event.combine != "compete" and len(phases) > 1) or not _starts_in_a_phase(event):
        return False
    # Neither a replacement by age nor the wear that a repair leaves changes anything for a unit that does not age.
    harmless = ["age", "restores"] * all(known(row).number == 1 for row in phases)
    if (repair := event.repair) and (
        repair.unhandled("time", "crew", "stock", *harmless) or not _has_phased_time(repair)
    ):
        return False
    if event.replace and (event.replace.unhandled("period", *harmless) or event.stocks):
        return False
    return not any(test.unhandled("period", "first", "coverage", "duration") for test in event.tests)


def _starts_in_a_phase(event: Event) -> bool:
    """Return whether all that the past has left of an event is its discrete state."""
    if not isinstance(event, StartedEvent) or (start := event.start) is None:
        return True
    for word, wear in event.mechanisms.items():
        worn, phases = start.worn.get((event.name, word)), isinstance(wear, Wear) and profiled_phases(wear)
        if worn and (worn.law or (worn.dose.any() and not (phases and phases.number == 1))):
            return False
    times = event.repair.times if event.repair and event.turn else ()
    # A constant repair that is under way ends at a set time, which the ticks of a chain cannot follow so soon.
    is_memoryless = all(
        (phases := phases_of(time)) and (phases.number == 1 or not event.repaired_for) for time in times
    )
    return is_memoryless and start.effective_samples is None


def _has_phased_time(repair: Repair) -> bool:
    """Return whether a repair takes phases or a constant time, or takes none and waits for nothing."""
    if repair.is_instant:
        return not (any(repair.times) or repair.crew or repair.stock)
    return all(phases_of(time) or not isinstance(time, Distribution) for time in repair.times)


def _has_memoryless_stocks(system: System) -> bool:
    """Return whether lead times are exponential, and no FDEP can make a repair that has its part start again."""
    fdeps = (gate for gate in system.gates.values() if isinstance(gate, Fdep) and not isinstance(gate, CommonCauseLink))
    leads = (phases_of(stock.lead_time) for stock in system.stocks.values() if stock.lead_time is not None)
    is_struck = any(system.events[name].stocks for gate in fdeps for name in gate.targets)
    return not is_struck and all(lead and lead.number == 1 for lead in leads)


def explorer_of(
    system: System, top: str, last: float, *, to_the_end: bool = False
) -> tuple[Explorer, Timetable] | None:
    """Return the explorer of a module's chain up to the time `last`, with its timetable, or None if it has no chain."""
    if not (all(map(_has_phases, system.events.values())) and has_constant_capacities(system)):
        return None
    table = timetable(system, last) if _has_memoryless_stocks(system) else None
    if table is None:
        return None
    wiring = Wiring(system, keep=system.gates)
    lifeless = [name for name, event in system.events.items() if event.profile or event.frequency is not None]
    if any(wiring.raised_lives.values()) or any(wiring.nodes[wiring.index[name]].guard != FREE for name in lifeless):
        return None
    return Explorer(wiring, top, table, to_the_end=to_the_end), table


def _unlike_free_parts(system: System) -> int:
    """Return how many kinds of part can each be down whatever else is, so that each doubles the states of a chain."""
    rates = set()
    for name, event in system.events.items():
        is_free = all(link[0] == "crews" for link in system.couplings.get(name, ()))
        if is_free and event.repair and event.repair.is_simple and not event.unhandled("mechanisms", "repair", "tests"):
            wears = [way for way in event.mechanisms.values() if isinstance(way, Wear) and not way.unhandled("life")]
            if wears and isinstance(life := wears[0].life, Exponential) and life.hazard > 0:
                rates.add(life.hazard)
    return len(rates)


def maintained_chain(system: System, top: str, horizon: float, times: Array, *, peak: bool = False) -> Solution | None:
    """Return a module's solution by a chain that may jump at set times, or None if it has none within the budget."""
    if top in system.recovering and 2 ** _unlike_free_parts(system) > _MOST_STATES:
        return None
    try:
        found = explorer_of(system, top, float(times.max(initial=0.0)))
        solution = found and _solution(*found, system, horizon, times, peak)
    except LimitError:
        return None
    if solution:
        solution.warnings += tuple(order_warnings(system))
    return solution


def _solution(
    explorer: Explorer, table: Timetable, system: System, horizon: float, times: Array, peak: bool
) -> Solution | None:
    repair = max(map(constant_repair, system.events.values()))
    is_steady = table.occasions == [()] and len(table.starts) == 1 and not repair
    chain = explorer.explored(constant_repairs.FIRST_ORDER, _MOST_STATES if is_steady else scheduled.MOST_STATES)
    if is_steady and len(chain.initial) > _FEW_STATES and _fails_only_for_a_while(chain):
        return _steady(chain, horizon)

    spent = []

    def solved(chain: Explored) -> scheduled.ScheduledSolution:
        spent.append(scheduled.work(len(chain.initial), table))
        if sum(spent) > _MOST_WORK / (2 if chain.has_ticks else 1):
            raise LimitError("The Markov chain has too many states.")
        return scheduled.ScheduledSolution(chain, table)

    if not chain.has_ticks:
        return solved(chain)

    def limit(first: Explored, beat: float) -> Solution | None:
        return constant_repairs.extrapolated(
            explorer.top,
            solved(first),
            lambda ticks: solved(explorer.explored(ticks, scheduled.MOST_STATES, beat)),
            times if times.size else np.zeros(1),
            repair,
            for_ever=math.isinf(horizon) and table.cycle is not None,
            peak=peak,
        )

    if (found := limit(chain, 0.0)) or not (beat := constant_repairs.common_beat(system)):
        return found
    return limit(explorer.explored(constant_repairs.FIRST_ORDER, scheduled.MOST_STATES, beat), beat)


def _fails_only_for_a_while(chain: Explored) -> bool:
    """Return whether the states alone tell when the top fails: no failure of it is over at once, or hidden."""
    flows = chain.flows
    enters = ~chain.failed[flows.source] & chain.failed[flows.target]
    at_start = np.array_equal(chain.failed_at_start, chain.initial * chain.failed)
    return at_start and np.array_equal(flows.failures, enters) and not flows.hidden.any()


def _steady(chain: Explored, horizon: float) -> Solution | None:
    from ftree.exact.markov.ctmc import Chain
    from ftree.exact.markov.solution import ChainSolution

    flows = chain.flows
    reduced = Chain.of(
        flows.source, flows.target, flows.weight * chain.paces[:, 0], chain.initial, chain.failed
    ).reduced()
    solution = ChainSolution(reduced, detail=scheduled.states_text(reduced.size))
    return solution if solution.reaches(horizon) else None
