"""How a maintained unit that is not new stands at the time 0, where the renewal methods can start from that."""

from __future__ import annotations

import dataclasses

import numpy as np

from ftree.exact.parts.upkeep import Opening, Upkeep
from gates.elements.starts import KNOWN, StartedEvent
from gates.numbers.distributions import life_tails

_LEAST_SURVIVAL = 1e-6
"""The methods drop what is far rarer than this among new units, which must not be much of an old one's future."""


def opened(upkeep: Upkeep, event: StartedEvent) -> Upkeep | None:
    """Return the upkeep of a unit with its start, or None if its past has left more than an age and a state."""
    if event.out or (start := event.start) is None:
        return None if event.out else upkeep
    worn = [start.worn.get((event.name, word)) for word in event.mechanisms]
    is_plain = all(wear.stress is None for wear in upkeep.wears) and not (upkeep.inspections or upkeep.by_mode)
    if not is_plain or start.effective_samples or len(start.events) > 1 or any(not one or one.law for one in worn):
        return None
    hidden, known_chance = np.zeros(len(upkeep.coverages)), 0.0
    for chance, scene in zip(start.chances().tolist(), start.scenes, strict=True):
        if (failure := scene.failed.get(event.name)) and failure.depth == KNOWN:
            known_chance += chance
        elif failure:
            hidden[np.searchsorted(upkeep.coverages, min(failure.depth, 1.0))] += chance
    up = float(start.chances() @ np.array([event.name not in scene.failed for scene in start.scenes]))
    age = 0.0 if upkeep.is_memoryless or not up else max(float(one.age[0]) for one in worn if one)
    age = age if age < upkeep.age else 0.0  # it is overdue, and so is replaced at once
    survivals = [upkeep.tails(np.array([age]))[1][0], life_tails(upkeep.repair or np.inf, event.repaired_for)[1]]
    if min(survivals) < _LEAST_SURVIVAL or (up < 1 and upkeep.repair is None):
        return None
    opening = Opening(up, age, tuple(hidden.tolist()), known_chance, event.repaired_for)
    return dataclasses.replace(upkeep, opening=opening)
