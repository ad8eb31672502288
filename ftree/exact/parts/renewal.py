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
_REPAIRS = 1 + len(Readings._fields)
_PLACES = np.append(NODES, [1e-9, 1 - 1e-9])  # the ends show what lies outside the nodes
_INTEGRATED = legendre.legint(np.eye(ORDER), lbnd=-1) / 2


class _Panel(NamedTuple):
    """Values at the nodes, and the error as a share of what is allowed."""

    renewals: Array
    repairs: Array  # for each route, the rate at which they start
    readings: Array
    hidden: Array  # for each route, the chance that has gone into hiding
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
        self._upkeep, self._stopped, repairs = upkeep, stopped, [route.repair for route in upkeep.routes]
        self._delays = [None if isinstance(repair, Distribution) else float(known(repair)) for repair in repairs]
        self._repair_corners = [lag for repair in repairs for lag in life_corners(repair)]
        self._followed = np.array([route.followed for route in upkeep.routes])
        self._floor = max(1e-4 * float(upkeep.tails(np.array([earliest]))[0][0]), 1e-25)
        self._life = Kernel(upkeep.densities, upkeep.tails, upkeep.corners, upkeep.age, self._floor)
        self._mendings = list(map(_repair_kernel, repairs))
        self._reaches_age = float(upkeep.tails(np.array([upkeep.age]))[1][0]) if math.isfinite(upkeep.age) else 0.0
        self.end, self._width, self._imbalance = 0.0, earliest, 0.0
        self.corners: list[float] = []
        # The rows of a panel are the rate of renewal, the readings, and each route's rate of repairs.
        self._edges, self._series = (
            np.zeros(_MOST_PANELS + 2),
            np.zeros((_MOST_PANELS + 1, _REPAIRS + len(repairs), ORDER)),
        )
        self._panels = 0
        self._counts = np.zeros(2)
        self._start_afresh(0.0 if upkeep.opening.age else upkeep.opening.up)
        self._open()
        self._maintain()

    def _open(self) -> None:
        """Let a life or a repair that began before the time 0 go on, as an atom at its beginning."""
        upkeep, opening = self._upkeep, self._upkeep.opening
        self._hidden[0] += opening.hidden
        due = []
        if opening.age:
            self._new.append((-opening.age, upkeep.first_mass))
            due += [(corner - opening.age, 0.0, 1) for corner in upkeep.corners]
            due += [(upkeep.age - opening.age, upkeep.first_mass * self._reaches_age, 0)] * math.isfinite(upkeep.age)
        if opening.in_repair:
            repair, spent = upkeep.routes[0].repair, opening.repaired_for
            self._found[0].append((-spent, opening.in_repair / float(life_tails(repair, spent)[1])))
            ending = 0.0 if isinstance(repair, Distribution) else opening.in_repair
            due += [(corner - spent, ending, 0) for corner in life_corners(repair)]
        for corner in (corner for corner in due if corner[0] > 0):
            heapq.heappush(self._due, corner)

    def _start_afresh(self, mass: float) -> None:
        self._first_panel = self._panels
        self._new: list[tuple[float, float]] = []  # atoms of renewal
        self._found: list[list[tuple[float, float]]] = [[] for _ in self._delays]  # atoms of the start of a repair
        self._due = [(self.end, mass, 0)]  # a heap of corners: time, chance of renewal, and how many kinks removed
        self._hidden = np.zeros((len(self._delays), len(self._upkeep.coverages)))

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
        self._series[self._panels] = np.vstack([panel.renewals, panel.readings, panel.repairs]) @ TO_SERIES
        self._panels += 1
        self.end = self._edges[self._panels] = stop
        self._hidden += np.outer(panel.hidden, np.diff(self._upkeep.coverages, prepend=0.0))
        self._counts, self._imbalance = panel.counts, panel.imbalance

    def _maintain(self) -> None:
        """Do all that is due now, and note when its effects will come."""
        upkeep, now = self._upkeep, self.end
        if upkeep.is_replaced_at(now):
            self._start_afresh(float(self._series[self._panels - 1, 1:3].sum()) if self._stopped else 1.0)
            self._imbalance *= self._stopped
        for test in upkeep.tests_at(now):
            found = upkeep.coverages <= known(test.coverage)
            for mass, atoms, delay in zip(self._hidden[:, found].sum(axis=1), self._found, self._delays, strict=True):
                if mass:
                    atoms.append((now, mass))
                if mass and delay is not None:
                    heapq.heappush(self._due, (now + delay, mass, 0))
            self._hidden[:, found] = 0.0
        fresh, removed = 0.0, 0 if upkeep.tests_at(now) or upkeep.has_outages else 9
        while self._due and self._due[0][0] <= now * (1 + SAME_TIME):
            _, mass, order = heapq.heappop(self._due)
            fresh, removed = fresh + mass, min(removed, order)
        if fresh:
            self._new.append((now, fresh))
        if fresh * self._reaches_age > 1e-30:
            heapq.heappush(self._due, (now + upkeep.age, fresh * self._reaches_age, 0))
        if removed < 2:
            for lag in {*self._repair_corners, *upkeep.corners}:
                heapq.heappush(self._due, (now + lag, 0.0, removed + 1))
        if removed < 3 and self._reaches_age > 0 and not fresh:
            heapq.heappush(self._due, (now + upkeep.age, 0.0, removed + 1))
        self._new = [atom for atom in self._new if now - atom[0] < self._life.reach]
        for atoms, mending in zip(self._found, self._mendings, strict=True):
            atoms[:] = [atom for atom in atoms if mending and now - atom[0] < mending.reach]

    def _mended(self, route: int, times: Array, edges: Array) -> tuple[Array, Array, Array, Array]:
        """Return a route's chance to be in repair and the rate at which its repairs end, each as a convolution."""
        kernel, delay = self._mendings[route], self._delays[route]
        started = self._series[self._first_panel : self._panels, _REPAIRS + route]
        mending, matrix = np.zeros((1, len(times))), np.zeros((1, len(times), ORDER))
        if kernel:
            mending = kernel.of_atoms(times, self._found[route])
        if kernel and any(self._upkeep.routes[route].shown):
            convolved, matrix = kernel.convolved(times, edges, started)
            mending += convolved
        if delay is None:
            return mending[-1], matrix[-1], mending[0, :ORDER], matrix[0, :ORDER]
        return mending[-1], matrix[-1], *delayed(times[:ORDER] - delay, edges, started)

    def _solved(self, stop: float) -> _Panel:
        """Return the panel from `end` to `stop`."""
        width = stop - self.end
        times = self.end + width * _PLACES
        times[ORDER:] = np.clip(times[ORDER:], self.end * (1 + 4 * SAME_TIME), stop * (1 - 4 * SAME_TIME))
        polynomials = legendre.legvander(np.append(2 * NODES, 2 * (times[ORDER:] - self.end) / width) - 1, ORDER)
        to_places, to_integrals = TO_SERIES @ polynomials[:, :-1].T, TO_SERIES @ (polynomials @ _INTEGRATED).T * width
        edges = np.append(self._edges[self._first_panel : self._panels + 1], stop)
        renewed, routes, followed = self._series[self._first_panel : self._panels, 0], len(self._delays), self._followed
        counted = not self._upkeep.is_out(times[ORDER // 2 : ORDER // 2 + 1])[0]
        goes_on = not (self._stopped and counted)

        life, life_matrix = self._life.convolved(times, edges, renewed)
        life += self._life.of_atoms(times, self._new)
        mending, mending_matrix, backs, back_matrix = map(
            np.array, zip(*(self._mended(route, times, edges) for route in range(routes)), strict=True)
        )
        back, back_matrix = backs.sum(axis=0), back_matrix * goes_on
        loop = (back_matrix @ life_matrix[:routes, :ORDER]).sum(axis=0)
        if self._reaches_age:
            aged, aged_matrix = delayed(times[:ORDER] - self._upkeep.age, edges, renewed)
            back, loop = back + self._reaches_age * aged, loop + self._reaches_age * aged_matrix
        back = back + (back_matrix @ life[:routes, :ORDER, None]).sum(axis=0)[:, 0]
        renewals = np.linalg.solve(np.eye(ORDER) - loop, back).astype(float)

        life += life_matrix @ renewals
        (shown, unseen), up = life[:-1, :ORDER].reshape(2, routes, ORDER), life[-1]
        repairs = shown * goes_on
        downs = self._hidden.sum(axis=1, keepdims=True) + unseen @ to_integrals * goes_on + mending
        downs += (mending_matrix @ repairs[..., None])[..., 0]
        down, up = downs[followed].sum(axis=0), up + downs[~followed].sum(axis=0)
        rates = np.array([shown + unseen, unseen])[:, followed].sum(axis=1) * counted
        totals = self._counts[:, None] + rates @ to_integrals
        imbalance = up + down + self._stopped * totals[0] - 1

        small = np.abs(down).max() + self._stopped * totals[0, -1] + self._floor
        levels = np.array([down, up])
        misfit = roughness(levels[:, :ORDER]) + np.abs(levels[:, :ORDER] @ to_places - levels).max(axis=1)
        rough = roughness(life[:-1, :ORDER]).sum()
        errors = [
            *(misfit / (2e-8 * np.array([small, np.abs(up).max() + 1e-20]))),
            rough / max(1e-10 * small / width, 1e-9 * np.abs(life[:-1, :ORDER]).max()),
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
        values = np.maximum([(self._series[panel, row] * rows).sum(axis=1) for row in range(1, _REPAIRS)], 0)
        if (start := times == 0).any():
            opening = self._upkeep.opening
            densities = self._upkeep.first_mass * self._upkeep.densities(np.array([opening.age]))
            shown, unseen = densities[:-1, 0].reshape(2, -1)[:, self._followed].sum(axis=1)
            values[:, start] = np.array([[opening.down, opening.up, shown + unseen, unseen, 0, 0]]).T
        return Readings(*values)
