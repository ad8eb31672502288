"""Holds simulated lives against the times that the model names, to find what a sample cannot show."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ftree.simulation.kernel.world import EARLIEST, LATEST
from ftree.simulation.running.estimators import Histogram
from ftree.simulation.tables.curves import lasting_speed, load_profile, wear_factors
from ftree.simulation.tables.pooling import typical
from gates.elements.dependency import Fdep
from gates.elements.logic import KofN, inputs_of
from gates.elements.mechanisms import Wear
from gates.errors import Notice
from gates.records import known
from gates.system import System

_FEWEST_JUDGED = 1000
_HEAVY_SHARE = 0.03


def wear_span(system: System, event: str, wear: Wear) -> float:
    """Return a time of the order of a life under the event's first load."""
    speed = float(wear.load_speed(system.initial_loads.get(event, 1.0)))
    if factors := wear_factors(system, event, wear, system.initial_loads.get(event)):
        speed = lasting_speed(factors) * (1.0 if load_profile(system, event) else speed)
    return typical(wear.life) / (speed or 1.0)


def unhastened_life(system: System, target: str) -> float:
    """The order of a target's life if nothing that is left to chance hastens it, or 0 where that is not known."""
    spans = {}
    for name, event in system.events.items():
        own = [
            wear_span(system, name, mechanism)
            if isinstance(mechanism, Wear) and not wear_factors(system, name, mechanism)
            else 0.0
            for mechanism in event.mechanisms.values()
        ]
        own += [1 / known(event.frequency)] if event.frequency else []
        spans[name] = 0.0 if event.state or event.profile or event.probability == 1 else min(own, default=math.inf)
    for fdep in (gate for gate in system.gates.values() if isinstance(gate, Fdep) and gate.probability == 1):
        spans |= {name: min(spans[name], spans.get(fdep.trigger, 0.0)) for name in fdep.targets}
    for gate in (system.gates[name] for name in system.order):
        inputs = sorted(spans[name] for name in inputs_of(gate))
        ranks = {"or": 1} | dict.fromkeys(("and", "inhibit", "pand", "spare"), len(inputs))
        rank = int(gate.fail or 0) if isinstance(gate, KofN) else ranks.get(gate.type)
        spans[gate.name] = inputs[rank - 1] if rank else 0.0
    return spans[target]


def range_warnings(target: str, span: float, last_time: float) -> Iterator[str]:
    """Yield a warning if the life of a target lies outside the times that the kernel tells apart."""
    if 0 < span < 1000 * EARLIEST or (last_time > LATEST and LATEST / 1000 < span < math.inf):
        yield Notice(
            f"Do not trust the figures of '{target}': its life is of the order of {span:.0e}, and a simulation knows "
            f"only times from {EARLIEST:.0e} to {LATEST:.0e}. Choose another unit of time.",
            "untrusted",
        )


def tail_warnings(target: str, span: float, lives: Histogram) -> Iterator[str]:
    """Yield a warning if lives too rare for the sample may make up much of the mean."""
    total = float(lives.counts @ lives.means)
    if lives.histories < _FEWEST_JUDGED or not total:
        return
    if (share := lives.means[-1] / total) > _HEAVY_SHARE:
        yield Notice(
            f"Do not trust the MTTF of '{target}' or its interval: the longest of {lives.histories} histories makes up "
            f"{100 * share:.0f} % of it. The true mean may be far higher, or infinite. The median is not touched.",
            "untrusted",
        )
    elif lives.tail_index < 2:
        yield (
            f"The life of '{target}' has a heavy tail: the share that lasts beyond t falls only as t ^ "
            f"-{lives.tail_index:.2g}. Lives too rare to be seen raise its MTTF, so the interval was widened upward. "
            "The median is not touched."
        )
    elif max(_HEAVY_SHARE * total, 10 * lives.means[-1]) < span < math.inf:
        yield (
            f"No history of '{target}' lasted beyond {lives.means[-1]:.3g}, but its parts' own lives allow about "
            f"{span:.1g}. If it ever lasts so long, however rarely, its MTTF is higher than its interval says."
        )
