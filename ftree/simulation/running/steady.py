"""The long-run share of time in which a target holds."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from ftree.estimate import Estimate
from ftree.simulation.running.sampler import Sampler
from ftree.simulation.running.scales import wear_span
from ftree.simulation.structure import sure_to_fail
from ftree.simulation.tables.pooling import typical
from gates.elements.duty import common_period
from gates.elements.events import Event
from gates.elements.mechanisms import Impact, Mechanism, Overstress, Wear, source_of
from gates.errors import AnalysisError, listed
from gates.records import known
from gates.system import System

_FIRST_SPAN = 20
"""In units of the slowest process that is known."""
_UNALIGNED_PERIODS = 200
_FIRST_HISTORIES = 200
_MOST_STAGES = 12
_MOST_STRETCHES = 7
_RARE_SECONDS = 30
"""Without a deadline, how long to go on while no downtime is seen at all."""

Progress = Callable[[int], None] | None


def _periods(system: System) -> list[float]:
    """Return those of the tests, the replacements and the profiles."""
    periods = [test.period for event in system.events.values() for test in event.tests]
    periods += [event.replace.period or event.replace.age or 0 for event in system.events.values() if event.replace]
    return [known(period) for period in (*periods, *(profile.period for profile in system.profiles.values())) if period]


def _never_found(event: Event, mechanism: Mechanism) -> float:
    """Return the share of a mechanism's failures that stay hidden for good."""
    if event.replace and event.replace.period:
        return 0.0
    return (1 - event.detection(mechanism)) * (1 - max((known(test.coverage) for test in event.tests), default=0.0))


def whole_periods(system: System, span: float) -> float:
    """At least this span, and such that its last three quarters do not favour one part of a period."""
    periods = _periods(system)
    if (common := common_period(periods)) and common <= span:
        return 4 * common * math.ceil(span / (4 * common))
    return max(span, _UNALIGNED_PERIODS * max(periods, default=0.0))


def slowest_time(system: System) -> float:
    """The longest time that the model names: a life at its first speed, a repair, a wait, a period, or a fading."""
    spans = [*_periods(system), *(float(profile.points[0][-1]) for profile in system.profiles.values())]
    spans += [1 / known(rate) for name in system.initiators if (rate := system.events[name].frequency)]
    spans += [typical(stock.lead_time) for stock in system.stocks.values() if stock.lead_time is not None]
    for name, event in system.events.items():
        spans += map(typical, event.repair.times if event.repair else ())
        spans += [1 / known(event.capacity.rate)] if event.capacity and event.capacity.rate else []
        for mechanism in event.mechanisms.values():
            if isinstance(mechanism, Wear):
                spans.append(wear_span(system, name, mechanism) / (_never_found(event, mechanism) or 1.0))
            if shock := system.shocks.get(source_of(mechanism) or ""):
                gap = 1 / known(shock.rate) if shock.rate else known(shock.period or max(shock.times, default=0))
                spans.append(gap * (max(typical(mechanism.life), 1) if isinstance(mechanism, Impact) else 1))
            if isinstance(mechanism, Overstress) and mechanism.fade and known(mechanism.fade.to) < 1:
                spans.append(
                    known(mechanism.fade.at) * (1 - known(mechanism.fade.to)) ** (-1 / known(mechanism.fade.exponent))
                )
    return max((span for span in spans if 0 < span < math.inf), default=1.0)


def _first_span(system: System, seed: int, deadline: float | None, progress: Progress) -> float:
    """Return a length of history in whose first quarter all that is sure to fail for good has done so.

    Rare shocks, a low factor or dormancy make a part far slower than any time that the model names. The result would
    then stay put for a while, long before it has settled.
    """
    spans = _FIRST_SPAN * slowest_time(system) * 3.0 ** np.arange(_MOST_STRETCHES)
    lasting = sorted(sure_to_fail(system).intersection(system.events) - system.recovering)
    if not lasting:
        return float(spans[0])
    # The first stage is only a yardstick, so it is the second, three times as long, whose first quarter counts.
    sampler = Sampler(system.restricted(lasting), lasting, 3 * spans / 4, seed=seed, workers=1)
    sampler.extend(_FIRST_HISTORIES, deadline=deadline, progress=progress)
    if not sampler.histories:
        raise AnalysisError("There was no time for a history long enough to show the steady state. Allow more.")
    over = {name: [estimate.value == 1 for estimate in sampler.probability(name)] for name in lasting}
    if slow := [name for name in lasting if not over[name][-1]]:
        raise AnalysisError(
            f"There is no steady state within reach of a simulation: {listed(slow, 3)} must fail for good some day, "
            "but too slowly. Ask for the mean probability over the mission."
        )
    return float(spans[max(row.index(True) for row in over.values())])


def _refined(
    sampler: Sampler, target: str, precision: float, deadline: float | None, progress: Progress
) -> Estimate | None:
    """Return the mean over the sampler's window, to this precision if there is time."""
    more, began = _FIRST_HISTORIES, time.monotonic()
    while True:
        goal = sampler.histories + more
        sampler.extend(more, deadline=deadline, progress=progress)
        if sampler.histories < 2:
            return None
        estimate = sampler.mean_probability(target)[0]
        hopeless = estimate.value == 0 and deadline is None and time.monotonic() > began + _RARE_SECONDS
        if estimate.precision <= precision or sampler.histories < goal or hopeless:
            return estimate
        more = math.ceil(sampler.histories * min(max(1.1 * (estimate.precision / precision) ** 2 - 1, 0.2), 8))


def steady_state(
    system: System,
    target: str,
    *,
    seed: int,
    precision: float,
    deadline: float | None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> Estimate:
    """The long-run unavailability, with its 95 % interval. Under tests or profiles it is the mean over their periods.

    Independent histories are averaged over their later three quarters, so the interval holds also where histories end
    up in different ways. Their length is tripled until that no longer moves the result. If the deadline comes first,
    the interval is widened to take in the last two results. `progress` is as for `Sampler.extend`.
    """
    system = system.restricted([target])
    span, last = whole_periods(system, _first_span(system, seed, deadline, progress)), None
    for stage in range(_MOST_STAGES):
        times = np.array([span * 3**stage])
        sampler = Sampler(system, [target], times, seed=seed, workers=workers, executor=executor)
        sampler.layout.world.run.warm_up = times[0] / 4
        # The first stage is only a yardstick, so it gets a part of the time.
        until = deadline if last or deadline is None else (2 * time.monotonic() + deadline) / 3
        estimate = _refined(sampler, target, precision, until, progress)
        if estimate is None:
            break
        if last:
            if abs(estimate.value - last.value) <= 1.5 * math.hypot(
                *((figure.high - figure.low) / 2 for figure in (estimate, last))
            ):
                return estimate
            if deadline is not None and time.monotonic() > deadline:
                low, high = min(estimate.low, last.low), max(estimate.high, last.high)
                return Estimate(estimate.value, estimate.stderr, low, high)
        last = estimate
    raise AnalysisError(
        f"The steady state of '{target}' did not settle within the time allowed. Allow more, or ask for the mean "
        "probability over a long mission."
    )
