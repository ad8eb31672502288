"""The life and the steady state of a system that is renewed many times over before it fails.

Such a system forgets how it began, and from then on fails at a constant rate (Keilson, "Markov chain models: rarity and
exponentiality", 1979). That rate is measured in a window long after the start, whose halves must agree.
"""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np

from ftree.estimate import Z95, Estimate
from ftree.simulation.importance.branching.sampler import BranchingSampler
from ftree.simulation.importance.branching.tables import obstacle, rounds_by
from ftree.simulation.importance.weighted import Report
from ftree.simulation.running.sampler import Sampler
from ftree.simulation.running.steady import slowest_time, whole_periods
from ftree.simulation.tables.pooling import typical
from gates.elements.dependency import Mact
from gates.elements.dynamic import Spare
from gates.elements.mechanisms import Wear
from gates.errors import Notice
from gates.numbers.distributions import Exponential
from gates.system import System

_WARM_UP_LIVES, _LIFE_IN_REPAIRS = 10, 100
_MOST_ROUNDS, _PILOT_ROUNDS = 3e6, 2e7
_RARE_BELOW = 0.1
_DISAGREEMENT = 4.0
"""In standard errors."""


def warm_up_if_rare(
    system: System, target: str, deadline: float | None, progress: Report | None, **options: Any
) -> float | None:
    """The time in which the system forgets its start, if it does, and if the target rarely fails in thrice that."""
    lasting = (event for event in system.events.values() if not event.is_restored and event.frequency is None)
    remembers = any(event.kind != "house" for event in lasting) or any(
        isinstance(gate, Mact) for gate in system.gates.values()
    )
    left_to_chance = any(event.probability is not None for event in system.events.values())
    if target not in system.recovering or remembers or left_to_chance or obstacle(system):
        return None
    warm_up = whole_periods(system, _WARM_UP_LIVES * _memory(system))
    if (rounds := rounds_by(system, 3 * warm_up)) > _MOST_ROUNDS:
        return None
    pilot = Sampler(system, [target], np.array([3 * warm_up]), **options)
    for histories in (8, int(min(_PILOT_ROUNDS / rounds, 200))):
        pilot.extend(histories, deadline=deadline, progress=progress)
        if not pilot.histories or pilot.unreliability(target)[0].low > _RARE_BELOW:
            return None
    return warm_up if pilot.unreliability(target)[0].value <= _RARE_BELOW else None


def _memory(system: System) -> float:
    """Return the slowest process that leaves a trace. Exponential lives leave none."""
    events = system.events.values()
    ages = any(not isinstance(wear.life, Exponential) or wear.history == "power" for wear in _wears(system))
    scheduled = system.profiles or any(
        event.tests or event.replace or event.hides_failures or event.capacity for event in events
    )
    if ages or scheduled or any(isinstance(gate, Spare) for gate in system.gates.values()):
        return slowest_time(system)
    repairs = max((typical(time) for event in events if event.repair for time in event.repair.times), default=0.0)
    return min(slowest_time(system), _LIFE_IN_REPAIRS * repairs or math.inf)


def _wears(system: System) -> list[Wear]:
    return [
        mechanism
        for event in system.events.values()
        for mechanism in event.mechanisms.values()
        if isinstance(mechanism, Wear)
    ]


class LongRun(BranchingSampler):
    """Estimates the "unreliability" or the "mean_probability" in a window from `warm_up` to thrice that."""

    def __init__(self, system: System, target: str, warm_up: float, figure: str, **options: Any) -> None:
        super().__init__(system, target, 3 * warm_up, figure, since=warm_up, **options)
        self.name, self._warm_up = f"the long run of '{target}'", warm_up

    def _is_steady(self) -> bool:
        """Return whether the halves of the window agree, but for the few that fail in the first."""
        _, first, second = self.parts()
        allowed = _DISAGREEMENT * math.hypot(first.stderr, second.stderr) + 2 * first.value**2 / self._scale
        return abs(first.value - second.value) <= allowed

    def estimate(self) -> Estimate:
        """Return the figure of the window. If its halves disagree, it may go anywhere from there."""
        found = super().estimate()
        return found if self._is_steady() else Estimate(found.value, math.inf, 0.0, math.inf)

    @property
    def is_settled(self) -> bool:
        """Whether more histories cannot help."""
        return self.gave_up or (self.usable and not self._is_steady() and super().estimate().precision < 0.02)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Also whether the approximation has failed its check."""
        if self.usable and not self._is_steady():
            doubt = (
                f"Do not trust the figures for {self.name}: it still changes between the times {self._warm_up:g} and "
                f"{3 * self._warm_up:g}, so their intervals are open. Ask for figures at the end of the mission."
            )
            return (Notice(doubt, "untrusted"),)
        return super().warnings

    def life(self, fraction: float | None) -> Estimate:
        """Return the mean life, or the time by which a fraction has failed."""
        window, early, start = self.estimate(), self.parts()[0], self._warm_up

        def life(before: float, within: float, lost: float) -> float:
            """Return those that fail before the window lose the share `lost` of the time until then."""
            if fraction is not None and before >= fraction:
                return start * (1 - lost)
            share = within / (1 - before) if before < 1 else 1.0
            mean = 0.0 if share >= 1 else -2 * start / math.log1p(-share) if share > 0 else math.inf
            if fraction is None:
                return start * (1 - before * lost) + (1 - before) * mean
            return start + mean * math.log((1 - before) / (1 - fraction))

        low, high = life(early.high, window.high, 1.0), life(early.low, window.low, 0.0)
        return Estimate(life(early.value, window.value, 0.5), (high - low) / 2 / Z95, low, high)

    def refined(self, precision: float, deadline: float, progress: Report | None) -> Estimate | None:
        """Return the figure of the window, to this precision if there is time."""
        more = 1
        while not self.is_settled and time.monotonic() < deadline + self.compile_seconds:
            self.extend(more, deadline=deadline + self.compile_seconds, progress=progress)
            if not self.usable or (excess := (self.estimate().precision / precision) ** 2) <= 1:
                break
            more = math.ceil(self.histories * min(1.05 * excess - 1, 8))
        return self.estimate() if self.usable else None
