"""Like repairable units under Poisson shocks (Fang, Tao and Tee, 2013, section 3).

The state is the number of failed units. One shock fails each working unit independently, with a chance that is frozen
or that grows as the strength fades.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from ftree.deadline import check_deadline
from ftree.exact.closed_forms.interference import strength_left
from ftree.exact.markov.ctmc import Chain
from ftree.exact.markov.solution import FOREVER, ChainSolution
from ftree.exact.markov.transient import Figures, Transient
from ftree.exact.solution import Solution, per_time
from gates.elements.mechanisms import Fade
from gates.errors import LimitError
from gates.numbers.distributions import Array, Tails, hazard_tails
from gates.records import known

_MAX_EVALUATIONS = 30_000
_MAX_JUMPS = 1e9  # beyond this, rounding keeps the steps short
_FLOOR = 1e-40
_GONE = 745.0  # the cumulative hazard at which survival underflows


@dataclass(frozen=True)
class ShockedUnits:
    """`chances(share)` gives, for each number of failed units, the chances that a shock fails and spares a unit."""

    units: int
    fail: int
    rate: float
    chances: Callable[[float], Tails]
    repair_rate: float = 0.0
    crews: int = 1
    fade: Fade | None = None
    shocks_while_down: bool = True

    def solution(self) -> Solution:
        """Raises LimitError if the strength fades too slowly or too abruptly for the equations to be integrated."""
        return FadingShocks(self) if self.fades else self.frozen_solution(0.0, self.start)

    @property
    def fades(self) -> bool:
        return self.fade is not None and self.fade.to != 1

    @property
    def start(self) -> Array:
        return np.append(1.0, np.zeros(self.units))

    @property
    def faded(self) -> float:
        """When the strength is gone."""
        assert self.fade is not None
        with np.errstate(over="ignore"):
            return float(known(self.fade.at) * np.power(1 - known(self.fade.to), -1 / known(self.fade.exponent)))

    @cached_property
    def _jumps(self) -> tuple[Any, Any, Array]:
        """The states before and after each shock that changes something, and the log of the ways to choose victims."""
        before, after = np.triu_indices(self.units + 1, 1)
        kept = (before < self.fail) | self.shocks_while_down
        before, after = before[kept], after[kept]
        ways = gammaln(self.units - before + 1) - gammaln(after - before + 1) - gammaln(self.units - after + 1)
        return before, after, ways

    def flows(self, time: float) -> Array:
        """Return the rates between different states: equations 12 and 14, with any number of crews."""
        p, q = (np.broadcast_to(tail, self.units) for tail in self.chances(float(strength_left(self.fade, time))))
        before, after, ways = self._jumps
        flows = np.diag(self.repair_rate * np.minimum(np.arange(1.0, self.units + 1), self.crews), -1)
        logarithms = ways + xlogy(after - before, p[before]) + xlogy(self.units - after, q[before])
        flows[before, after] = self.rate * np.exp(logarithms)
        return flows

    def generator(self, time: float) -> Array:
        flows = self.flows(time)
        return np.asarray(flows - np.diag(flows.sum(axis=1)))

    def steady_state(self, time: float) -> Array:
        """Return the long-run chance of each state, from the balance of the flow up and down across each count."""
        flows, chances = self.flows(time), self.start
        for count in range(1, self.units + 1):
            upward, downward = chances[:count] @ flows[:count, count:].sum(axis=1), flows[count, count - 1]
            if upward > 0:
                chances *= downward / (downward + upward)
                chances[count] = upward / (downward + upward)
        return chances

    def frozen_solution(self, time: float, initial: Array) -> ChainSolution:
        """Return the chain with the chance of failure held at its value at one time."""
        flows = self.flows(time)
        before, after = np.nonzero(flows)
        chain = Chain.of(before, after, flows[before, after], initial, np.arange(self.units + 1) >= self.fail)
        return ChainSolution(chain, method="closed form", detail="like units under Poisson shocks")


class FadingShocks(Solution):
    """The forward equations while the strength fades, and a frozen chain once it is gone."""

    detail = "like units under Poisson shocks, with fading strength"

    def __init__(self, group: ShockedUnits) -> None:
        if (group.rate + group.repair_rate) * group.faded > _MAX_JUMPS:
            raise LimitError("The strength fades over too many shocks for the formula. Simulate a model instead.")
        self._group = group
        self._survival, self._course = self._follow_survival(), self._follow_states()

    def probability(self, times: Array) -> Tails:
        if not self._group.repair_rate:
            return self.unreliability(times)
        figures = self._figures(times)
        return figures.failed, figures.working

    def failures(self, times: Array) -> Array:
        return self._figures(times).failures if self._group.repair_rate else super().failures(times)

    def mean_probability(self, times: Array) -> Array:
        return per_time(self._figures(times).time_failed, times, lambda at: self._figures(at).failed)

    def unreliability(self, times: Array) -> Tails:
        path, late = self._survival
        p, q = hazard_tails(_read(path, times)[-2])
        late_p, late_q = late.unreliability(np.maximum(times - path.t_max, 0))
        return p + q * late_p, q * late_q

    def mttf(self) -> float:
        path, late = self._survival
        hazard, time_working = path(path.t_max)[-2:]
        return float(time_working) + (math.exp(-hazard) * late.mttf() if hazard < _GONE - 1 else 0.0)

    def _follow_survival(self) -> tuple[Any, ChainSolution]:
        """The working states' chances given survival, the cumulative hazard and the time survived; then what follows.

        Conditioning keeps all of them within range however small the survival gets.
        """
        group, up = self._group, self._group.fail

        def slope(time: float, values: Array) -> Array:
            flows, states = group.flows(time)[:up], values[:up]
            hazard = states @ flows[:, up:].sum(axis=1) / states.sum()
            change = states @ flows[:, :up] + states * (hazard - flows.sum(axis=1))
            return np.append(change, [hazard, math.exp(-max(values[up], 0))])

        path = _integrate(slope, np.append(group.start[:up], [0, 0]), group.faded, lambda values: values[up] > _GONE)
        states = np.append(_read(path, FOREVER)[:up, 0], np.zeros(group.units + 1 - up))
        return path, group.frozen_solution(np.inf, states / states.sum())

    def _follow_states(self) -> tuple[Any, Transient]:
        """Return each state's chance and the integrals of `Figures`; then what follows."""
        group, up = self._group, self._group.fail

        def slope(time: float, values: Array) -> Array:
            generator, states = group.generator(time), values[:-3]
            failing = states[:up] @ generator[:up, up:].sum(axis=1)
            return np.append(states @ generator, [states[up:].sum(), states[:up].sum(), failing])

        path = _integrate(slope, np.append(group.start, [0, 0, 0]), group.faded, lambda _: False)
        states = _read(path, FOREVER)[:-3, 0]
        return path, Transient(group.frozen_solution(np.inf, states / states.sum()).chain)

    def _figures(self, times: Array) -> Figures:
        (path, late), up = self._course, self._group.fail
        values, after = _read(path, times), np.array(late.at(np.maximum(times - path.t_max, 0)))
        during = np.array([values[up:-3].sum(axis=0), values[:up].sum(axis=0)]) / values[:-3].sum(axis=0)
        fading = (*during, np.full(len(times), np.nan))
        return Figures(*np.where(times > path.t_max, after[:3], fading), *(values[-3:] + after[3:]))

    def frequency(self, times: Array) -> Array:
        (path, _), up = self._course, self._group.fail
        rates, states = self._figures(times).frequency, _read(path, times)[:-3]
        for index in np.flatnonzero(times <= path.t_max):
            rates[index] = states[:up, index] @ self._group.flows(times[index])[:up, up:].sum(axis=1)
        return rates


def _integrate(slope: Callable[[float, Array], Array], start: Array, end: float, done: Callable[[Array], bool]) -> Any:
    """Return a function of time that follows the slope, with relative precision in every value above 1e-30."""
    from scipy.integrate import LSODA, OdeSolution

    # Where the chance of failure rises very steeply, the rounding of time alone is more than the first tolerance.
    for tolerance in (1e-11, 1e-9):
        solver = LSODA(slope, 0.0, start, end, rtol=tolerance, atol=_FLOOR, first_step=1e-30 * end, max_step=end / 500)
        times, pieces = [0.0], []
        while solver.nfev < _MAX_EVALUATIONS:
            check_deadline("the equations of a fading strength")
            solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                break
            # After a sudden rise, the next steps can be too short to change the time.
            if solver.t > times[-1]:
                times.append(solver.t)
                pieces.append(solver.dense_output())
            if solver.status == "finished" or done(solver.y):
                return OdeSolution(times, pieces)
    raise LimitError("The chance of failure rises too abruptly for the formula. Simulate a model instead.")


def _read(path: Any, times: Array) -> Array:
    if not len(times):
        return np.empty((len(path(0.0)), 0))
    values = path(np.minimum(times, path.t_max))
    return np.where(values > _FLOOR, values, 0.0)
