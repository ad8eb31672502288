"""Simulates the meters of a system: what adds up along each history."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ftree.estimate import Z95, Estimate
from ftree.simulation.kernel import accounts
from ftree.simulation.kernel.world import World
from ftree.simulation.running.player import Player
from ftree.simulation.running.sampler import Sampler
from ftree.simulation.tables.layout import Layout
from ftree.waiting import GoesOn
from gates.numbers.distributions import Array
from gates.structure.rewards import Meter, graded_gates
from gates.system import System

_MOST_CELLS, _MOST_ROUNDS, _LARGEST_ORDER = 1_000_000, 1_000_000, 4096
_MOST_KEPT = 1_000_000
"""The histories whose totals are kept, for quantiles."""
_WELL_SEEN, _UNSEEN = 30, -math.log(0.025)
"""If a meter is out of the ordinary in fewer histories than the first, as many as the second may have been missed."""
_COLUMNS = {
    "failures": accounts.FAILURES,
    "downtime": accounts.DOWNTIME,
    "caused": accounts.CAUSED,
    "replacements": accounts.REPLACEMENTS,
    "tests": accounts.TESTS,
    "demands": accounts.DEMANDS,
    "shortages": accounts.SHORTAGES,
    "waiting": accounts.WAITING,
}


class _Reading(NamedTuple):
    """How the kernel's accounts become meters and totals.

    Each meter has its column, and a partner by which it is multiplied for the error of a ratio. `weights` has a row
    for each meter and a column for each total.
    """

    columns: np.ndarray
    partners: np.ndarray
    weights: Array


class _Sums(NamedTuple):
    """Sums over some histories.

    `meters` is for the last time, with rows for the values, their squares, their products with their partners, and the
    histories in which they are not 0. `totals` has values and squares, by time and total. `last` has each history's.
    """

    histories: int
    meters: Array
    totals: Array
    last: Array


_idle: WeakKeyDictionary[World, list[Player]] = WeakKeyDictionary()


def _play(pattern: World, reading: _Reading, first: int, count: int, goes_on: GoesOn) -> _Sums:
    """Return the sums of these histories, or of as many of the first as `goes_on` allows."""
    idle = _idle.setdefault(pattern, [])
    try:
        player = idle.pop()
    except IndexError:
        player = Player(pattern)
    w, done = player.world, 0
    books = np.zeros((count, len(w.times), accounts.lost_column(w) + 1))
    w.attach("accounts", books.ravel())
    w.run.row = 0
    goes_on()  # starts its time, now that the kernel is compiled
    while done < count:
        done += player.play(first + done, count - done)
        if not goes_on():
            break
    if not w.run.paused:
        player.harvest()
        idle.append(player)
    values = books[:done, :, reading.columns]
    adds_up = (reading.columns >= 3 * len(w.targets)) | (reading.columns % 3 != accounts.DOWNTIME)
    values[:, :, adds_up] = values[:, :, adds_up].cumsum(axis=1)
    last, totals = values[:, -1], np.einsum("htm,mk->htk", values, reading.weights)
    meters = np.array([part.sum(axis=0) for part in (last, last**2, last * last[:, reading.partners], last > 0)])
    return _Sums(done, meters, np.array([totals.sum(axis=0), np.square(totals).sum(axis=0)]), totals[:, -1])


class Bookkeeper(Sampler):
    """Simulates some meters up to the last of some times, and some weighted sums of them at each time.

    Histories are played in orders of a fixed size, so the results do not depend on the workers.

    Parameters
    ----------
    system
        Its first top is the one whose production is lost, and whose failures are caused.
    totals
        Each weighted sum by its name, as the weight of each of its meters.
    rounds
        Roughly how many a history has, which sets the size of an order.
    options
        As for `Sampler`.
    """

    def __init__(
        self,
        system: System,
        meters: Sequence[Meter],
        totals: Mapping[str, Mapping[Meter, float]],
        times: Array,
        rounds: float,
        **options: Any,
    ) -> None:
        top = system.tops[0]
        self._graded = graded_gates(system, top) if Meter("lost", top) in meters else []
        super().__init__(system, [top, *(meter.name for meter in meters if not meter.is_of_stock)], times, **options)
        self._meters = {meter: row for row, meter in enumerate(meters)}
        self._totals = {name: column for column, name in enumerate(totals)}
        self._reading = _Reading(
            np.array([self._column(meter) for meter in meters], int),
            np.array(
                [self._meters[meter._replace(kind="demands") if meter.is_of_stock else meter] for meter in meters]
            ),
            np.array([[weights.get(meter, 0.0) for weights in totals.values()] for meter in meters]),
        )
        cells = len(self.times) * (accounts.lost_column(self.layout.world) + 1)
        fitting = min(_MOST_CELLS / cells, _MOST_ROUNDS / rounds)
        self._order_size = int(np.clip(fitting, 1, _LARGEST_ORDER))
        self._sums = _Sums(0, np.zeros((4, len(meters))), np.zeros((2, len(self.times), len(totals))), np.empty(0))
        self._kept: list[Array] = []

    def _laid_out(self, seed: int) -> Layout:
        return Layout(self.system, list(self._targets), self.times, seed=seed, booked=True, graded=self._graded)

    def _column(self, meter: Meter) -> int:
        w = self.layout.world
        if meter.kind == "lost":
            return accounts.lost_column(w) if self._graded else accounts.target_column(0, accounts.DOWNTIME)
        if meter.is_of_stock:
            return accounts.store_column(w, list(self.system.stocks).index(meter.name), _COLUMNS[meter.kind])
        if meter.kind in ("replacements", "tests"):
            return accounts.upkeep_column(w, self.layout.upkeeps[meter.name], _COLUMNS[meter.kind])
        return accounts.target_column(self._targets[meter.name], _COLUMNS[meter.kind])

    @property
    def histories(self) -> int:
        """The number of histories that have been tallied."""
        return self._sums.histories

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that a user should read before trusting the figures."""
        return tuple(self._order_warnings)

    def _orders(self, goal: int, width: int) -> Iterator[Callable[[GoesOn], Any]]:
        self._goal = goal
        for first in range(self.histories, goal, self._order_size):
            yield partial(_play, self.layout.world, self._reading, first, min(self._order_size, goal - first))

    def _add_batches(self, batches: Iterator[Any], report: Callable[[int], None]) -> bool:
        for batch in batches:
            sums, ordered = self._sums, min(self._order_size, self._goal - self.histories)
            self._kept += [batch.last] * (sums.histories < _MOST_KEPT)
            self._sums = _Sums(
                sums.histories + batch.histories, sums.meters + batch.meters, sums.totals + batch.totals, sums.last
            )
            report(batch.histories)
            if batch.histories < ordered:
                return bool(batch.histories)
        return False

    def _unseen(self, span: float) -> Array:
        """Return how far each meter's mean may be off, where too few histories differ for their spread to show."""
        is_time, histories = np.array([meter.is_time for meter in self._meters]), max(self.histories, _UNSEEN)
        total, squares, _, moved = self._sums.meters
        scatter = squares - total**2 / histories
        is_even = np.where(is_time, (moved < _WELL_SEEN) | (scatter <= 1e-9 * squares), scatter < _WELL_SEEN)
        return np.asarray(is_even * np.where(is_time, span, 1.0) * _UNSEEN / histories)

    def _mean(self, total: float, squares: float, unseen: float) -> Estimate:
        mean = total / max(self.histories, 1)
        if self.histories < 2:
            return Estimate(mean, math.inf, 0.0, math.inf)
        plain = Estimate.normal(mean, math.sqrt(max(squares / self.histories - mean**2, 0) / (self.histories - 1)))
        low, high = max(plain.low - float(unseen), 0.0), plain.high + float(unseen)
        return self._with_error_of_start(Estimate(plain.value, plain.stderr, low, high))

    def _with_error_of_start(self, estimate: Estimate, most: float = math.inf) -> Estimate:
        """Return an estimate with the most that a sampled starting state can add to its error."""
        factor = math.sqrt(1 + self.histories / (self.effective_starts or math.inf))
        value, stderr, low, high = vars(estimate).values()
        low, high = max(value - factor * (value - low), 0.0), min(value + factor * (high - value), most)
        return Estimate(value, factor * stderr, low, high)

    def meters(self) -> dict[Meter, Estimate]:
        """Return the mean of each meter at the last time."""
        rows = zip(self._meters, *self._sums.meters[:2], self._unseen(self.times[-1]), strict=True)
        return {meter: self._mean(*sums) for meter, *sums in rows}

    def total(self, name: str) -> list[Estimate]:
        """Return the mean of a weighted sum at each time."""
        column = self._totals[name]
        return [
            self._mean(total, squares, float(self._unseen(span) @ self._reading.weights[:, column]))
            for (total, squares), span in zip(self._sums.totals[:, :, column].T, self.times, strict=True)
        ]

    def quantile_of(self, name: str, share: float) -> Estimate:
        """Return what a weighted sum stays within, at the last time, in this share of the histories."""
        values = np.concatenate(self._kept)[:, self._totals[name]]
        error = Z95 * math.sqrt(share * (1 - share) / len(values))
        shares = [max(share - error, 0), share, min(share + error, 1)]
        low, value, high = np.quantile(values, shares, method="inverted_cdf").tolist()
        return Estimate(value, (high - low) / (2 * Z95), low, high)

    def per_demand(self, meter: Meter) -> Estimate | None:
        """Return a stock's shortages or waiting time for each demand, or None if no history had a demand."""
        row = self._meters[meter]
        total, squares, products, _ = self._sums.meters[:, row]
        demands, demands_squared = self._sums.meters[:2, self._reading.partners[row]]
        if not demands:
            return None
        ratio, most = total / demands, math.inf if meter.is_time else 1.0
        residual = max(squares - 2 * ratio * products + ratio**2 * demands_squared, 0)
        plain = Estimate.normal(ratio, math.sqrt(residual) / demands, most=most)
        high = plain.high + self._unseen(self.times[-1])[row] * self.histories / demands
        return self._with_error_of_start(Estimate(plain.value, plain.stderr, plain.low, float(high)), most)
