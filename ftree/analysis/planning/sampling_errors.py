"""Carries the errors of a plan's simulated leaves to its top.

The top's chance is linear in each module's, with the Birnbaum importance as its slope, and the modules are independent.
Each side of the interval therefore adds the modules' own in quadrature (Zou and Donner, Stat. Med. 27, 2008).
Alike modules that share one simulation share its error too, so their slopes are added first.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from ftree.analysis.planning.answers import Answer, Source
from ftree.analysis.planning.sampled import SampledModule
from ftree.analysis.questions.figures import Figure
from ftree.estimate import Z95, Estimate
from ftree.exact.integrate import Curve, first_reached, integral, mean_life
from gates.numbers.distributions import Array, Tails


class _Plan(Protocol):
    """What is needed here of `plan.Plan`."""

    @property
    def variables(self) -> tuple[str, ...]: ...
    def chances(self, times: Array) -> Tails: ...
    def slopes(self, holds: Array, works: Array) -> Array: ...
    def join(self, holds: Array, works: Array) -> Tails: ...
    def in_chunks(self, curve: Curve, times: Array) -> Array: ...


class _Steps(NamedTuple):
    """A module's simulated lives: the share of its histories that fails at each of some times."""

    times: Array
    shares: Array
    never: float
    histories: int

    def tails(self, times: Array) -> Tails:
        passed = np.searchsorted(self.times, times, side="right")
        remaining = np.append(np.cumsum(self.shares[::-1])[::-1], 0)
        return np.append(0, np.cumsum(self.shares))[passed], remaining[passed] + self.never

    def smoothed(self) -> _Steps:
        """Ten steps for each that has a close neighbour, so that a quantile does not snap to the histogram's bins."""
        gaps = np.diff(self.times, prepend=-np.inf, append=np.inf)
        width = np.minimum(gaps[:-1], gaps[1:])
        spread = np.outer(np.where(width < 0.01 * self.times, width, 0), np.linspace(-0.45, 0.45, 10))
        return self._replace(times=(self.times[:, None] + spread).ravel(), shares=np.repeat(self.shares / 10, 10))

    def merged(self) -> _Steps:
        """Fewer steps, each at the mean of those that it replaces. The bias is far below the sampling error."""
        with np.errstate(divide="ignore"):
            _, group = np.unique(np.floor(np.log(self.times) * self.histories**0.25 / 0.4), return_inverse=True)
        shares = np.bincount(group, self.shares).astype(float)
        return self._replace(times=np.bincount(group, self.shares * self.times) / shares, shares=shares)


class SimulatedLeaves:
    """The figures of a top over simulated modules. What concerns its first failure needs a top that cannot recover."""

    def __init__(self, plan: _Plan, simulations: Mapping[str, SampledModule]) -> None:
        self._plan = plan
        rows: dict[SampledModule, list[int]] = {}
        for row, name in enumerate(plan.variables):
            if name in simulations:
                rows.setdefault(simulations[name], []).append(row)
        # Each simulation goes by the first of the rows that it serves.
        self._rows = {served[0]: module for module, served in rows.items()}
        self._served = {served[0]: served for served in rows.values()}

    def _slopes(self, holds: Array, works: Array) -> Array:
        """Return the slopes, in which the first row of each simulation has the sum of all that it serves."""
        slopes = np.array(self._plan.slopes(holds, works))
        for row, served in self._served.items():
            slopes[row] = slopes[served].sum(axis=0)
        return slopes

    def probability(self, times: Array) -> list[Answer]:
        """Return the top's probability at each time."""
        return self._joined(times, {row: module.over_time("probability", times) for row, module in self._rows.items()})

    def _joined(self, times: Array, own: Mapping[int, list[Answer]]) -> list[Answer]:
        p, q = self._plan.chances(times)

        def put(side: str) -> None:
            for row, figures in own.items():
                p[self._served[row]] = [getattr(answer.estimate, side) for answer in figures]
                q[self._served[row]] = 1 - p[row]

        # Two modules without a failure under one AND both have the slope 0, so the slope at their bounds counts too.
        put("high")
        far_slopes = self._slopes(p, q)
        put("value")
        slopes, values = self._slopes(p, q), self._plan.join(p, q)[0]
        joined = []
        for column, value in enumerate(values.tolist()):
            stderr = below = above = 0.0
            sources: dict[Source, float] = {}
            for row, figures in own.items():
                estimate, slope, far = figures[column].estimate, slopes[row, column], far_slopes[row, column]
                down, up = estimate.value - estimate.low, estimate.high - estimate.value
                if (slope or far) < 0:
                    down, up = up, down
                down, up = down * abs(slope), up * max(abs(slope), abs(far))
                stderr = math.hypot(stderr, slope * estimate.stderr)
                below, above = math.hypot(below, down), math.hypot(above, up)
                sources |= dict.fromkeys(figures[column].sources if up else (), (down + up) / 2)
            joined.append(Answer(Estimate(value, stderr, max(value - below, 0), min(value + above, 1)), sources))
        return joined

    def life(self, figure: Figure) -> Answer:
        """Return the mean or a quantile of the time to the top's first failure."""
        fraction, steps = figure.fraction, {}
        for row, module in self._rows.items():
            times, counts, never = module.plain.lifetimes(module.top)[:3]
            histories = module.plain.histories
            steps[row] = _Steps(times, counts / histories, never / histories, histories)
        return (
            self._mean({row: lives.merged() for row, lives in steps.items()})
            if fraction is None
            else self._quantile({row: lives.smoothed() for row, lives in steps.items()}, fraction)
        )

    def _chances(self, steps: Mapping[int, _Steps], times: Array) -> Tails:
        p, q = self._plan.chances(times)
        for row, lives in steps.items():
            p[self._served[row]], q[self._served[row]] = lives.tails(times)
        return p, q

    def _curve(self, steps: Mapping[int, _Steps], times: Array, side: int) -> Array:
        return self._plan.in_chunks(lambda at: self._plan.join(*self._chances(steps, at))[side], times)

    def _mean(self, steps: Mapping[int, _Steps]) -> Answer:
        def survival(times: Array) -> Array:
            return self._curve(steps, times, 1)

        edges = np.unique(np.concatenate([[0], *(lives.times for lives in steps.values())]))
        mean = mean_life(lambda times: survival(edges[-1] + times))
        if mean == math.inf or len(edges) == 1:
            return Answer(Estimate.exact(mean))
        edges = np.unique(np.concatenate([edges, edges[1] * 0.5 ** np.arange(30)]))
        mean += integral(survival, edges, tolerance=1e-6)
        middles = (edges[:-1] + edges[1:]) / 2
        slopes = self._plan.in_chunks(lambda at: self._slopes(*self._chances(steps, at))[list(steps)], middles)
        errors = {}
        for slope, (row, own) in zip(slopes, steps.items(), strict=True):
            # What one history adds to the mean is the integral of its module's slope up to its failure.
            gain = np.append(0, np.cumsum(slope * np.diff(edges)))
            gains = np.append(
                gain[np.searchsorted(edges, own.times)], gain[-1] + self._gain_beyond(steps, row, edges[-1])
            )
            shares = np.append(own.shares, own.never)
            variance = shares @ (gains - shares @ gains) ** 2 / max(own.histories - 1, 1)
            errors[Source(self._rows[row])] = math.sqrt(variance)
        estimate = Estimate.normal(mean, math.hypot(*errors.values()))
        if any(module.life("mttf").estimate.precision == math.inf for module in self._rows.values()):
            # Histories were cut short, so the mean is only a lower bound.
            return Answer(dataclasses.replace(estimate, high=math.inf))
        return Answer(estimate, {source: Z95 * error for source, error in errors.items()})

    def _gain_beyond(self, steps: Mapping[int, _Steps], row: int, end: float) -> float:
        """Return what a module that never fails adds to the mean after the last simulated failure."""
        if not steps[row].never:
            return 0.0
        sure = [steps[row]._replace(times=np.zeros(1), shares=np.array([1.0 - works]), never=works) for works in (1, 0)]
        if len(self._served[row]) > 1:
            # With several rows the mean is not linear in their share, so the slope is taken where that stands.
            return float(mean_life(lambda t: self._slopes(*self._chances(steps, end + t))[row]))
        working, failed = (mean_life(lambda t: self._curve({**steps, row: lives}, end + t, 1)) for lives in sure)  # noqa: B023
        return float(working - failed)

    def _quantile(self, steps: Mapping[int, _Steps], fraction: float) -> Answer:
        def reached(level: float) -> float:
            return first_reached(lambda times: self._curve(steps, times, 0), level)

        value = reached(fraction)
        own = {
            row: [
                Answer(
                    Estimate.binomial(round(lives.tails(np.array([value]))[0][0] * lives.histories), lives.histories)
                )
            ]
            for row, lives in steps.items()
        }
        chance = self._joined(np.array([value]), own)[0].estimate
        low, high = reached(fraction - (chance.high - chance.value)), reached(fraction + (chance.value - chance.low))
        stderr = (high - low) / 2 / Z95 if low < high else 0.0
        return Answer(
            Estimate(value, stderr, low, high),
            {Source(module): Z95 * stderr for module in self._rows.values() if stderr},
        )
