"""Simulates several systems on the same random draws, so that the differences between them are sharp.

The histories are kept in groups. Any figure, or difference of figures, is worked out for each group, and the spread
of the groups gives its error: the method of batch means.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent import futures
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from ftree.analysis.planning.leaves import Leaf
from ftree.analysis.planning.sampled import SampledModule
from ftree.analysis.questions.request import Effort
from ftree.analysis.studies.measure import Measure
from ftree.analysis.studies.variants import Variants
from ftree.estimate import Estimate
from ftree.waiting import GRACE_SECONDS, GoesOn, ordered_results, width_of
from gates.numbers.distributions import Array
from gates.system import System

GROUPS = 32
COLUMNS = GROUPS + 3
"""A figure over all histories, then for each group, and then with what may have been missed, in two ways."""
CELL_EDGES = np.append(0, 2.0 ** (np.arange(-96 * 16, 96 * 16 + 1) / 16))
"""A life is read as the mean share that has failed between each two of these times, and beyond the last."""

_STUDENT = 2.0395
"""The 97.5 % point of Student's law for that many groups."""
_UNSEEN = -math.log(0.025)
"""So many histories of a kind may be due, and yet none be seen."""

_building = threading.Lock()


@dataclass(eq=False)
class StudyLeaf(Leaf):
    """A leaf of a plan, or a changed form of its `base`, with what a study has found out about it.

    Attributes
    ----------
    groups
        What was read from each group of its `histories` on the common draws.
    apart
        Its figure from an analysis of its own, which may be exact or use importance sampling.
    open_ended
        Whether histories were cut short.
    is_reached
        False if the time was up before it could be solved.
    notes
        The warnings of its simulation or its own analysis.
    """

    base: StudyLeaf | None = None
    groups: Array | None = None
    apart: Estimate | None = None
    histories: int = 0
    open_ended: bool = False
    is_reached: bool = True
    notes: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*super().warnings, *self.notes)

    @property
    def is_known(self) -> bool:
        """Whether it has been solved or simulated."""
        return bool(self.solution or self.apart) or self.groups is not None

    @property
    def is_exact(self) -> bool:
        """Whether its curves or its figure are known without an error."""
        return bool(self.solution or (self.apart and self.apart.is_exact))

    @property
    def is_lower_bound(self) -> bool:
        """Whether only a lower bound of its mean life is known."""
        return self.open_ended and not self.is_exact

    def columns(self, paired: bool, number: int, measure: Measure) -> Array:
        """Return the COLUMNS of its figure. `number` tells it from the other leaves that it is joined with.

        For `paired` figures the common draws come before an analysis of its own.
        """
        if self.apart and not (paired and self.groups is not None):
            # Walsh functions stand in for groups: they have the right spread, and no correlation with each other.
            row = GROUPS - 1 if self.base else 1 + number % (GROUPS - 2)
            signs = np.array([(-1) ** (row & group).bit_count() for group in range(GROUPS)])
            value, stderr, _, high = vars(self.apart).values()
            groups = value + signs * (stderr * math.sqrt(GROUPS - 1) if math.isfinite(stderr) else 0)
            mean, missed = np.array([value]), np.array([value if stderr else high])
            return np.vstack([mean, groups[:, None], missed, missed if self.base else mean])
        assert self.groups is not None
        mean, share = self.groups.mean(axis=0), min(_UNSEEN / self.histories, 0.5)
        if len(mean) > 1:
            missed = mean + share * (1 - mean)
        elif measure.figure.unit == "time":
            missed = mean * (1 - share)
        else:
            unit = 1 / measure.time if measure.figure.unit == "rate" and measure.time else 1
            missed = mean + np.where(mean > measure.most / 2, -share, share * unit)
        return np.vstack([mean, self.groups, missed, missed if self.base else mean])


def summary(columns: Array, least: float, most: float, *, open_ended: bool = False) -> Estimate:
    """Return the estimate from a figure's COLUMNS, or from its one exact value."""
    value = min(max(float(columns[0]), least), most) + 0.0
    if not math.isfinite(value) or (columns == columns[0]).all():
        return Estimate.exact(value)
    if open_ended or not np.isfinite(columns).all():
        return Estimate(value, math.inf, value if open_ended and least == 0 else least, most)
    # Scaled, as squares of tiny numbers underflow.
    scale = float(np.abs(columns).max()) or 1.0
    stderr = scale * float((columns[1:-2] / scale).std(ddof=1)) / math.sqrt(GROUPS)
    missed = float(np.abs(columns[-2:] - value).max()) / 2
    half = missed + math.hypot(_STUDENT * stderr, missed)
    if half <= 1e-13 * abs(value):
        return Estimate.exact(value)
    return Estimate(value, stderr, max(value - half, least), min(value + half, most))


class _Order(NamedTuple):
    """All that a worker needs to play one round of one system."""

    system: System
    measure: Measure
    as_curve: bool
    seed: int
    size: int
    seconds: float


class _Played(NamedTuple):
    groups: Array
    open_ended: bool
    warnings: tuple[str, ...]
    compiling: float


def has_long_histories(system: System) -> bool:
    """Return whether one history can hold any number of shocks or repairs."""
    return bool(system.shocks) or any(event.is_restored or event.frequency for event in system.events.values())


class _LateError(Exception):
    pass


class _ThisThread(futures.Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> futures.Future[Any]:
        future: futures.Future[Any] = futures.Future()
        future.set_result(fn(*args, **kwargs))
        return future


def _play(order: _Order, goes_on: GoesOn) -> _Played | None:
    """Return what each group reads, or None if the time is up before the last."""
    measure = order.measure
    # A thread for each group costs more than its histories, unless one of those can last too long to wait for.
    here = None if has_long_histories(order.system) else _ThisThread()
    with _building:
        module, compiling = measure.sampled(order.system, Effort(seed=order.seed, workers=1, executor=here))
    end = monotonic() + order.seconds

    def check(_: int) -> None:
        if not goes_on() or monotonic() > end:
            raise _LateError

    totals = []
    for group in range(1, GROUPS + 1):
        try:
            check(0)
            module.extend(order.size, deadline=None, progress=check)
        except _LateError:
            return None
        totals.append(group * _reading(module, measure, order.as_curve))
    with np.errstate(invalid="ignore"):
        groups = np.where(np.isinf(totals[-1]), np.inf, np.diff(np.nan_to_num(totals, posinf=0), axis=0, prepend=0))
    open_ended = measure.name == "mttf" and module.life("mttf").estimate.precision == math.inf
    return _Played(groups, open_ended, module.warnings, compiling)


def _reading(module: SampledModule, measure: Measure, as_curve: bool) -> Array:
    if not as_curve:
        at = np.array([measure.time])
        answer = module.over_time(measure.name, at)[0] if measure.figure.span else module.life(measure.name)
        return np.array([answer.estimate.value])
    times, counts = module.plain.lifetimes(module.top)[:2]
    cells = np.searchsorted(CELL_EDGES, times, side="right") - 1
    widths = np.diff(CELL_EDGES, append=2 * CELL_EDGES[-1])
    before = np.bincount(cells, counts * (times - CELL_EDGES[cells]) / widths[cells], len(CELL_EDGES))
    return np.asarray((np.cumsum(np.bincount(cells, counts, len(CELL_EDGES))) - before) / module.plain.histories)


class CommonDraws:
    """Plays rounds of histories for some leaves. With `as_curve` it reads their whole lives, and else the measure."""

    def __init__(self, leaves: Sequence[StudyLeaf], measure: Measure, study: Variants, *, as_curve: bool) -> None:
        self.leaves, self._measure, self._study, self._as_curve = list(leaves), measure, study, as_curve
        self.histories = self._rounds = self._done = self._planned = 0
        self.seconds_per_history = 0.0
        if first := self.leaves[0].system:
            study.compile_for(first, measure)

    def extend(self, histories: int, overtime: float) -> bool:
        """Give each leaf that many more histories, and return whether the study's time, plus `overtime`, did for all.

        A later round counts for all or none. Leaves that the first does not reach are dropped.
        """
        size, played, clock = math.ceil(histories / GROUPS), [], self._study.clock
        began = monotonic() - clock.compiling
        self._planned += len(self.leaves) * size * GROUPS
        rounds = self._results(size, overtime)
        try:
            for one_round in rounds:
                played.append(one_round)
                clock.compiling += one_round.compiling
                self._done += size * GROUPS
                self._report()
        finally:
            rounds.close()
            is_whole = len(played) == len(self.leaves)
            if is_whole or not self._rounds:
                self._add(played, size * GROUPS)
        self.seconds_per_history = (monotonic() - clock.compiling - began) / size / GROUPS
        return is_whole

    def _add(self, played: Sequence[_Played], histories: int) -> None:
        del self.leaves[len(played) :]
        self._rounds, self.histories = self._rounds + 1, self.histories + histories
        share = histories / self.histories
        for leaf, latest in zip(self.leaves, played, strict=True):
            leaf.groups = latest.groups if leaf.groups is None else share * latest.groups + (1 - share) * leaf.groups
            leaf.histories, leaf.notes = self.histories, latest.warnings
            leaf.open_ended |= latest.open_ended

    def _results(self, size: int, overtime: float) -> Generator[_Played, None, None]:
        """Yield one round of each leaf in turn, until the time is up."""
        study, effort = self._study, self._study.effort
        seed = int(np.random.default_rng([effort.seed, self._rounds]).integers(2**62))
        order = partial(_Order, measure=self._measure, as_curve=self._as_curve, seed=seed, size=size)
        # Each order has its own seconds, because a worker that must compile puts off the study's deadline.
        tasks = (
            partial(_play, order(leaf.system, seconds=study.deadline + overtime - monotonic()))
            for leaf in self.leaves
            if leaf.system
        )
        width, overdue = effort.workers or width_of(effort.executor), study.deadline + GRACE_SECONDS
        results = ordered_results(tasks, effort.executor, width, deadline=overdue, while_waiting=self._report)
        with contextlib.closing(results):
            yield from filter(None, itertools.takewhile(bool, results))

    def _report(self) -> None:
        if progress := self._study.effort.progress:
            progress(self._done, self._planned)
