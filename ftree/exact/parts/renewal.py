"""A unit that may be renewed at any time, by the renewal equation.

The rate of failure is the rate of renewal convolved with the life, and the rate of renewal is the rate at which repairs
start convolved with their time. Both are found by collocation, one panel after another (Brunner, Collocation Methods
for Volterra Integral and Related Functional Equations, 2004). Instants with a chance of their own are kept apart, as
atoms. The chances of being up and of being down come from separate integrals, so their sum checks each panel.
"""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ftree.deadline import check_deadline
from ftree.exact.parts.convolution import NODES, ORDER, TO_SERIES, WEIGHTS, Kernel, basis, delayed, roughness
from ftree.exact.parts.upkeep import Readings, Upkeep
from gates.elements.duty import SAME_TIME
from gates.errors import LimitError
from gates.numbers.distributions import Array, Distribution, Law, life_corners, life_density, life_tails
from gates.records import known

_MOST_PANELS = 1000
_PLACES = np.append(NODES, [1e-9, 1 - 1e-9])  # the ends show what lies outside the nodes
_INTEGRATED = legendre.legint(np.eye(ORDER), lbnd=-1) / 2


class _Panel(NamedTuple):
    """Values at the nodes, and the error as a share of what is allowed."""

    renewals: Array
    repairs: Array  # the rate at which they start
    readings: Array
    hidden: float  # the chance that has gone into hiding
    counts: Array  # all failures and the hidden ones, up to its end
    imbalance: float
    error: float


def _repair_kernel(repair: Law) -> Kernel | None:
    if isinstance(repair, Distribution):
        return Kernel(
            lambda lags: np.array([life_density(repair, lags), life_tails(repair, lags)[1]]),
            lambda lags: life_tails(repair, lags),
            life_corners(repair),
            math.inf,
            0.01,
        )
    if not repair:
        return None
    return Kernel(lambda lags: np.ones((1, *lags.shape)), lambda lags: life_tails(repair, lags), [], known(repair), 1)


class Renewals:
    """A `Course`. Chances far below that of failing by the time `earliest` keep only their absolute precision."""

    def __init__(self, upkeep: Upkeep, earliest: float, *, stopped: bool) -> None:
        assert upkeep.repair is not None
        self._upkeep, self._stopped, self._repair = upkeep, stopped, upkeep.repair
        self._delay = None if isinstance(upkeep.repair, Distribution) else float(known(upkeep.repair))
        self._floor = max(1e-4 * float(upkeep.tails(np.array([earliest]))[0][0]), 1e-25)
        self._life = Kernel(upkeep.densities, upkeep.tails, upkeep.corners, upkeep.age, self._floor)
        self._mending = _repair_kernel(upkeep.repair)
        self._reaches_age = float(upkeep.tails(np.array([upkeep.age]))[1][0]) if math.isfinite(upkeep.age) else 0.0
        self.end, self._width, self._imbalance = 0.0, earliest, 0.0
        self.corners: list[float] = []
        self._edges, self._series = np.zeros(_MOST_PANELS + 2), np.zeros((_MOST_PANELS + 1, 2 + 6, ORDER))
        self._panels = 0
        self._counts = np.zeros(2)
        self._start_afresh(1.0)
        self._maintain()

    def _start_afresh(self, mass: float) -> None:
        self._first_panel = self._panels
        self._new: list[tuple[float, float]] = []  # atoms of renewal
        self._found: list[tuple[float, float]] = []  # atoms of the start of a repair
        self._due = [(self.end, mass, 0)]  # a heap of corners: time, chance of renewal, and how many kinks removed
        self._hidden = np.zeros(len(self._upkeep.coverages))

    @property
    def spent(self) -> float:
        return self._panels / _MOST_PANELS

    def advance(self, end: float) -> None:
        while self.end < end * (1 - SAME_TIME) or not self._panels:
            check_deadline("the renewal equation")
            if self.spent >= 1 or abs(self._imbalance) > 1e-7:
                raise LimitError(f"The renewal equation cannot be followed beyond the time {self.end:.3g}.")
            corner = min([self._upkeep.next_instant(self.end), *(due[0] for due in self._due[:1])])
            least = 1e-10 * self.end + 1e-250
            width = max(min(self._width, self._upkeep.age), least)
            while True:
                stop = corner if self.end + 1.1 * width >= corner else self.end + width
                panel, width = self._solved(stop), stop - self.end
                if panel.error <= 1 or width <= 2 * least:
                    break
                width /= 2 if panel.error < 1e3 else 6
            grown = width * (8 if panel.error < 1e-4 else 2.5 if panel.error < 0.1 else 1.3)
            self._width = max(grown, self._width) if stop == corner else grown
            self._keep(panel, stop)
            # The failures of a narrow life come in bursts, which only the panels trace.
            if stop == corner or self._upkeep.breakpoints != self._upkeep.corners:
                self.corners.append(stop)
            if stop == corner:
                self._maintain()

    def _keep(self, panel: _Panel, stop: float) -> None:
        self._series[self._panels] = np.vstack([panel.renewals, panel.repairs, panel.readings]) @ TO_SERIES
        self._panels += 1
        self.end = self._edges[self._panels] = stop
        self._hidden += panel.hidden * np.diff(self._upkeep.coverages, prepend=0.0)
        self._counts, self._imbalance = panel.counts, panel.imbalance

    def _maintain(self) -> None:
        """Do all that is due now, and note when its effects will come."""
        upkeep, now = self._upkeep, self.end
        if upkeep.is_replaced_at(now):
            self._start_afresh(float(self._series[self._panels - 1, 2:4].sum()) if self._stopped else 1.0)
            self._imbalance *= self._stopped
        for test in upkeep.tests_at(now):
            found = upkeep.coverages <= known(test.coverage)
            if mass := self._hidden[found].sum():
                self._found.append((now, mass))
                if self._delay is not None:
                    heapq.heappush(self._due, (now + self._delay, mass, 0))
            self._hidden[found] = 0.0
        fresh, removed = 0.0, 0 if upkeep.tests_at(now) or upkeep.has_outages else 9
        while self._due and self._due[0][0] <= now * (1 + SAME_TIME):
            _, mass, order = heapq.heappop(self._due)
            fresh, removed = fresh + mass, min(removed, order)
        if fresh:
            self._new.append((now, fresh))
        if fresh * self._reaches_age > 1e-30:
            heapq.heappush(self._due, (now + upkeep.age, fresh * self._reaches_age, 0))
        if removed < 2:
            for lag in {*life_corners(self._repair), *upkeep.corners}:
                heapq.heappush(self._due, (now + lag, 0.0, removed + 1))
        if removed < 3 and self._reaches_age > 0 and not fresh:
            heapq.heappush(self._due, (now + upkeep.age, 0.0, removed + 1))
        self._new = [atom for atom in self._new if now - atom[0] < self._life.reach]
        self._found = [atom for atom in self._found if self._mending and now - atom[0] < self._mending.reach]

    def _solved(self, stop: float) -> _Panel:
        """Return the panel from `end` to `stop`."""
        width = stop - self.end
        times = self.end + width * _PLACES
        times[ORDER:] = np.clip(times[ORDER:], self.end * (1 + 4 * SAME_TIME), stop * (1 - 4 * SAME_TIME))
        polynomials = legendre.legvander(np.append(2 * NODES, 2 * (times[ORDER:] - self.end) / width) - 1, ORDER)
        to_places, to_integrals = TO_SERIES @ polynomials[:, :-1].T, TO_SERIES @ (polynomials @ _INTEGRATED).T * width
        edges = np.append(self._edges[self._first_panel : self._panels + 1], stop)
        renewed, started = (self._series[self._first_panel : self._panels, row] for row in (0, 1))
        counted = not self._upkeep.is_out(times[ORDER // 2 : ORDER // 2 + 1])[0]
        goes_on = not (self._stopped and counted)

        life, life_matrix = self._life.convolved(times, edges, renewed)
        life += self._life.of_atoms(times, self._new)
        mending, mending_matrix = np.zeros((1, len(times))), np.zeros((1, len(times), ORDER))
        if self._mending:
            mending = self._mending.of_atoms(times, self._found)
        if self._mending and any(self._upkeep.detected):
            convolved, mending_matrix = self._mending.convolved(times, edges, started)
            mending += convolved
        if self._delay is None:
            back, back_matrix = mending[0, :ORDER], mending_matrix[0, :ORDER]
        else:
            back, back_matrix = delayed(times[:ORDER] - self._delay, edges, started)
        back_matrix = back_matrix * goes_on
        loop = back_matrix @ life_matrix[0, :ORDER]
        if self._reaches_age:
            aged, aged_matrix = delayed(times[:ORDER] - self._upkeep.age, edges, renewed)
            back, loop = back + self._reaches_age * aged, loop + self._reaches_age * aged_matrix
        renewals = np.linalg.solve(np.eye(ORDER) - loop, back + back_matrix @ life[0, :ORDER]).astype(float)

        life += life_matrix @ renewals
        (shown, unseen), up = life[:2, :ORDER], life[2]
        repairs = shown * goes_on
        down = self._hidden.sum() + unseen @ to_integrals * goes_on + mending[-1] + mending_matrix[-1] @ repairs
        rates = np.array([shown + unseen, unseen]) * counted
        totals = self._counts[:, None] + rates @ to_integrals
        imbalance = up + down + self._stopped * totals[0] - 1

        small = np.abs(down).max() + self._stopped * totals[0, -1] + self._floor
        levels = np.array([down, up])
        misfit = roughness(levels[:, :ORDER]) + np.abs(levels[:, :ORDER] @ to_places - levels).max(axis=1)
        rough = roughness(life[:2, :ORDER]).sum()
        errors = [
            *(misfit / (2e-8 * np.array([small, np.abs(up).max() + 1e-20]))),
            rough / max(1e-10 * small / width, 1e-9 * np.abs(life[:2, :ORDER]).max()),
            roughness(renewals) * width / 1e-9,
            np.abs(imbalance - self._imbalance).max() / 1e-9,
        ]
        readings = np.vstack([levels[:, :ORDER], rates, totals[:, :ORDER]])
        hidden, counts = unseen @ WEIGHTS * width * goes_on, self._counts + rates @ WEIGHTS * width
        return _Panel(
            renewals, repairs, readings, hidden, counts, imbalance[-1], np.nan_to_num(np.max(errors), nan=1e9)
        )

    def at(self, times: Array) -> Readings:
        edges = self._edges[: self._panels + 1]
        panel = np.clip(np.searchsorted(edges, times * (1 - SAME_TIME)) - 1, 0, self._panels - 1)
        rows = basis((times - edges[panel]) / np.diff(edges)[panel])
        values = np.maximum([(self._series[panel, row] * rows).sum(axis=1) for row in range(2, 8)], 0)
        if (start := times == 0).any():
            shown, unseen, _ = self._upkeep.densities(np.zeros(1))[:, 0]
            values[:, start] = np.array([[0, 1, shown + unseen, unseen, 0, 0]]).T
        return Readings(*values)
