"""One unit's life and maintenance, in the form that the renewal methods read."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ftree.exact.lives import first_density, first_of, product, wear_breakpoints, wear_corners, wear_density, wear_tails
from ftree.exact.memoryless import profiled_phases
from gates.elements.duty import SAME_TIME, common_period
from gates.elements.events import Event
from gates.elements.maintenance import ProofTest
from gates.elements.mechanisms import Wear
from gates.numbers.distributions import Array, Law, Tails
from gates.records import known


class Readings(NamedTuple):
    """A unit at some times. `down` and `up` leave outages out. The rest count no failure during an outage."""

    down: Array
    up: Array
    frequency: Array
    hidden_frequency: Array
    failures: Array
    hidden_failures: Array


class Course(Protocol):
    """A unit followed from 0 to `end`. One that is stopped loses every history at its first failure that counts."""

    end: float
    corners: list[float]

    @property
    def spent(self) -> float:
        """The share of its budget of work that it has used."""

    def advance(self, end: float) -> None:
        """Follow it at least this far, or raise LimitError."""

    def at(self, times: Array) -> Readings:
        """Return the unit just before each time up to `end`."""


class Route(NamedTuple):
    """Some failures that have one repair: for each mechanism, the share of its failures that are `shown` or `unseen`.

    The unit counts as down only by the routes that are `followed`.
    """

    shown: tuple[float, ...]
    unseen: tuple[float, ...]
    repair: Law
    followed: bool = True


class Opening(NamedTuple):
    """A unit at the time 0: the chances that it is `up`, has failed unseen by coverage, and is `in_repair`."""

    up: float = 1.0
    age: float = 0.0
    hidden: tuple[float, ...] = (0.0,)
    in_repair: float = 0.0
    repaired_for: float = 0.0

    @property
    def down(self) -> float:
        """The chance that it has failed."""
        return sum(self.hidden) + self.in_repair


@dataclasses.dataclass(frozen=True)
class Upkeep:
    """Wear mechanisms, the chance that a failure by each shows at once, and all that renews the unit.

    A failure that is found is over after `repair`, or with None never. `age` and `block` are those of a replacement.
    Where failure modes matter, `by_mode` has the routes that stand in for `detected` and `repair`. With `of_mode`, the
    subject is one mode, which an outage neither sets nor hides.
    """

    wears: tuple[Wear, ...]
    detected: tuple[float, ...]
    tests: tuple[ProofTest, ...]
    repair: Law | None
    age: float
    block: float
    by_mode: tuple[Route, ...] = ()
    of_mode: bool = False
    block_lag: float = 0.0
    opening: Opening = Opening()  # noqa: RUF009

    @classmethod
    def of(cls, event: Event, mode: str | None = None) -> Upkeep:
        """Return the upkeep of an event, or of one of its modes."""
        wears = tuple(wear for wear in event.mechanisms.values() if isinstance(wear, Wear))
        repair = event.repair.times[0] if event.repair else 0.0 if event.tests else None
        plan = (event.replace.age, event.replace.period) if event.replace else (None, None)
        age, block = (math.inf if time is None else float(known(time)) for time in plan)
        has_routes = mode is not None or (event.repair and len(set(event.repair.times)) > 1)
        routes = _routes(event, wears, mode) if has_routes else ()
        return cls(
            wears,
            tuple(map(event.detection, wears)),
            event.tests,
            repair,
            age,
            block,
            routes,
            mode is not None,
            getattr(event, "block_lag", 0.0),
        )

    @cached_property
    def routes(self) -> tuple[Route, ...]:
        """The ways of its failures. Without modes that is one."""
        return self.by_mode or (Route(self.detected, tuple(1 - share for share in self.detected), self.repair or 0.0),)

    def tails(self, ages: Array) -> Tails:
        """Return the chances that a life has ended at each age, and that it has not."""
        return first_of((wear_tails(wear, ages, 1.0) for wear in self.wears), ages.shape)

    @cached_property
    def first_mass(self) -> float:
        """How many units must have been new at its birth for the one that is up at the time 0 to be left."""
        return self.opening.up / float(self.tails(np.array([self.opening.age]))[1][0])

    def densities(self, ages: Array) -> Array:
        """Return each route's density of a failure that shows at once, then of one that does not, and the survival."""
        pairs = [(wear_density(wear, ages, 1.0), wear_tails(wear, ages, 1.0)[1]) for wear in self.wears]
        split = (
            first_density(
                ((product(share, f), lasts) for share, (f, lasts) in zip(shares, pairs, strict=True)), ages.shape
            )
            for shares in (*(route.shown for route in self.routes), *(route.unseen for route in self.routes))
        )
        return np.array([*split, math.prod(lasts for _, lasts in pairs)])

    @cached_property
    def corners(self) -> list[float]:
        return sorted({age for wear in self.wears for age in wear_corners(wear, 1.0) if age < self.age})

    @cached_property
    def breakpoints(self) -> list[float]:
        """The `corners`, and the ages that part a narrow life."""
        return sorted({age for wear in self.wears for age in wear_breakpoints(wear, 1.0) if age < self.age})

    @cached_property
    def is_memoryless(self) -> bool:
        """Whether a unit that works is as good as new."""
        phases = [profiled_phases(wear) for wear in self.wears]
        return not self.inspections and all(chain and chain.number == 1 for chain in phases)

    @cached_property
    def inspections(self) -> list[ProofTest]:
        return [test for test in self.tests if test.replace_above is not None]

    @cached_property
    def has_outages(self) -> bool:
        return any(test.duration for test in self.tests)

    @cached_property
    def ends_down(self) -> bool:
        """Whether some failures are sure to last for ever, so that one of them comes in the end."""
        missed = max(self.detected) < 1 and all(known(test.coverage) < 1 for test in self.tests)
        can_fail = self.tails(np.array([self.age]))[0][0] > 0 and not self.inspections
        return bool(math.isinf(self.block) and (self.repair is None or missed) and can_fail)

    @cached_property
    def coverages(self) -> Array:
        """The tops of the ranges into which the tests' coverages part the draws of hidden failures."""
        return np.unique([1.0, *(float(test.coverage) for test in self.tests if test.coverage)])

    @cached_property
    def series(self) -> list[tuple[float, float]]:
        """The first time and the period of each test, each end of an outage, and the periodic replacement."""
        found = [
            (known(test.first) + known(lag), known(test.period)) for test in self.tests for lag in {0, test.duration}
        ]
        return found + [(self.block - self.block_lag, self.block)] * math.isfinite(self.block)

    @cached_property
    def period(self) -> float | None:
        return common_period(period for _, period in self.series)

    def next_instant(self, time: float) -> float:
        """Return the first time of any series after this one."""
        later = time * (1 + SAME_TIME)
        times = (first + period * max((later - first) // period + 1, 0) for first, period in self.series)
        return min(times, default=math.inf)

    def tests_at(self, time: float) -> list[ProofTest]:
        return [test for test in self.tests if _is_due(time, known(test.first), known(test.period))]

    def is_replaced_at(self, time: float) -> bool:
        return math.isfinite(self.block) and _is_due(time, self.block - self.block_lag, self.block)

    def is_out(self, times: Array) -> np.ndarray:
        """Return whether the unit is out for a test just before each time."""
        out = np.zeros(times.shape, bool)
        for test in (test for test in self.tests if test.duration and not self.of_mode):
            since = times * (1 - SAME_TIME) - known(test.first)
            out |= (since > 0) & (np.mod(since, known(test.period)) < known(test.duration))
        return out


def _routes(event: Event, wears: Sequence[Wear], followed: str | None) -> tuple[Route, ...]:
    """Return a route for each repair time, and one apart for a mode that is followed alone."""
    shares: dict[tuple[Law, bool], Array] = {}
    for position, wear in enumerate(wears):
        for mode, share in event.mode_shares(wear).items():
            # A failure that nothing repairs lasts as one that no test finds.
            shows = event.detection(wear, mode) if event.repair or event.tests else 0.0
            kind = (event.repair.time_in(mode) if event.repair else 0.0, followed in (None, mode))
            shares.setdefault(kind, np.zeros((2, len(wears))))[:, position] += share * shows, share * (1 - shows)
    return tuple(Route(tuple(shown), tuple(unseen), *kind) for kind, (shown, unseen) in shares.items())


def _is_due(time: float, first: float, period: float) -> bool:
    return abs(first + period * max(round((time - first) / period), 0) - time) <= 2 * SAME_TIME * time
