"""Plain Monte Carlo simulation of a system."""

from __future__ import annotations

import contextlib
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import cached_property, partial
from typing import Any

import numpy as np

from ftree.estimate import Estimate
from ftree.simulation.kernel.record import SHARE_UNIT, STORY_HEAD
from ftree.simulation.kernel.world import NUDGE
from ftree.simulation.races import order_warnings
from ftree.simulation.running.estimators import Histogram, Lifetimes, mean_estimate, rate_estimate, time_shares
from ftree.simulation.running.player import LONGEST_REMOTE_SECONDS, Batch, HistoryFault, Order, kernel, play_order
from ftree.simulation.running.scales import range_warnings, tail_warnings, unhastened_life
from ftree.simulation.running.tally import Tally
from ftree.simulation.structure import sure_to_fail
from ftree.simulation.tables.layout import Layout
from ftree.simulation.tables.modes import modes_by_number
from ftree.simulation.tables.shortcuts import use_shortcuts
from ftree.simulation.tables.stages import use_lockstep
from ftree.waiting import GoesOn, ordered_results, width_of
from gates.errors import AnalysisError
from gates.numbers.distributions import Array
from gates.system import System

_FIRST_ORDER, _MOST_GROWTH = 2000, 30
_LOCAL_SECONDS, _REMOTE_SECONDS = 0.1, 0.5
"""How long an order should take: long against the cost of sending it, and short against a user's patience."""


class Sampler:
    """Simulates histories, and keeps sums whose size does not grow with their number.

    History i depends only on the seed, on i and on the names of the mechanisms. So the results are the same, bit for
    bit, however the work is split, and two variants of a model are compared on the same draws.

    Parameters
    ----------
    targets
        The gates and events to give figures for.
    times
        When, in rising order.
    to_failure
        Run each history until every target has failed once or never can, for `mttf`, `quantile` and `lifetimes`.
    details
        Count `causes` and `sequences`.
    workers, executor
        The number of threads, by default one for each core. Or an executor, and how many orders it can take at once.
    """

    def __init__(
        self,
        system: System,
        targets: Sequence[str],
        times: Array,
        *,
        seed: int,
        to_failure: bool = False,
        details: bool = False,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> None:
        self.system, self.times = system, np.array(times, dtype=float)
        self.to_failure, self.details = to_failure, details
        if not (np.isfinite(self.times).all() and (np.diff(self.times, prepend=0) >= 0).all()):
            raise AnalysisError("The times of a simulation must be finite, rising and not negative.")
        self._targets = {name: number for number, name in enumerate(dict.fromkeys(targets))}
        self.layout = self._laid_out(seed)
        use_shortcuts(self.layout.world)
        use_lockstep(self.layout)
        if workers is not None and workers < 1:
            raise AnalysisError("workers must be at least 1.")
        self._workers, self._executor = workers, executor
        self._tally, self._order_size = Tally(), _FIRST_ORDER
        self._windowed: set[str] = set()

    def _laid_out(self, seed: int) -> Layout:
        targets = list(self._targets)
        return Layout(self.system, targets, self.times, seed=seed, to_failure=self.to_failure, details=self.details)

    @property
    def histories(self) -> int:
        """The number of histories that have been tallied."""
        return self._tally.histories

    def extend(
        self, histories: int, *, deadline: float | None = None, progress: Callable[[int], None] | None = None
    ) -> None:
        """Simulate that many more histories, or fewer if `time.monotonic` passes the deadline.

        `progress` is told how many each batch has added. After an exception from it, or a KeyboardInterrupt, the
        figures are those of the histories so far.
        """
        goal, report, executor = self.histories + histories, progress or (lambda _: None), self._executor
        end = (math.inf if deadline is None else deadline) + self.compile()
        width, must_restart = self._workers or width_of(executor), True
        while must_restart:
            batches = ordered_results(
                self._orders(goal, width),
                executor,
                width,
                deadline=end,
                remote_seconds=LONGEST_REMOTE_SECONDS,
                while_waiting=partial(report, 0),
            )
            try:
                with contextlib.closing(batches):
                    must_restart = self._add_batches(batches, report) and time.monotonic() <= end
            except HistoryFault as fault:
                raise fault.named(self.system) from None

    def compile(self) -> float:
        """Have the kernel ready if the histories will run on this machine. Returns the seconds that it took."""
        began = time.monotonic()
        if self._executor is None or isinstance(self._executor, ProcessPoolExecutor):
            kernel(self.layout.world)  # Here Ctrl-C can reach the compiler, and local processes find its cache.
        return time.monotonic() - began

    def _orders(self, goal: int, width: int) -> Iterator[Callable[[GoesOn], Batch]]:
        """Tasks for the histories up to `goal`. Their size follows the pace so far, and never changes a result."""
        first = self.histories
        while first < goal:
            count = min(self._order_size, goal - first, max(-(-(goal - first) // width), self._order_size // 8, 1))
            stories = self.details and self._tally.story_histories is None
            yield partial(play_order, self.layout.world, Order(first, count, self._tally.impatient, stories))
            first += count

    def _add_batches(self, batches: Iterator[Batch], report: Callable[[int], None]) -> bool:
        """Tally batches. True if the orders under way would leave a gap, or be more patient than one long run."""
        for batch in batches:
            self._tally = self._tally.plus(batch)
            report(batch.count)
            if not batch.count:
                break
            fitting = batch.count * (_REMOTE_SECONDS if self._executor else _LOCAL_SECONDS) / max(batch.seconds, 1e-6)
            self._order_size = max(int(min(fitting, _MOST_GROWTH * self._order_size)), 1)
            if batch.impatient != batch.order.impatient or batch.count < batch.order.count:
                return True
        return False

    @cached_property
    def _order_warnings(self) -> list[str]:
        return order_warnings(self.system)

    @cached_property
    def _sure_to_fail(self) -> set[str]:
        return sure_to_fail(self.system)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that a user should read before trusting the figures."""
        found = list(self._order_warnings)
        found += [
            f"The simulated frequency of '{name}' at a time is the mean over a span just before it, of up to 2 % of "
            "that time or of the shortest period. It lags where the frequency changes quickly."
            for name in sorted(self._windowed)
        ]
        spans = {name: unhastened_life(self.system, name) for name in self._targets}
        for name, span in spans.items():
            found += range_warnings(name, span, self.times.max(initial=0))
        for name in self._targets if self.to_failure and self.histories else ():
            never, censored = self._read("endings", name)[:, 0]
            if censored and not never:
                found.append(
                    f"{censored:.0f} of {self.histories} histories were cut short before '{name}' failed, as their "
                    "shocks or repairs went on and on. Its MTTF is only a lower bound, and may be infinite."
                )
            elif not never and name not in self._sure_to_fail:
                found.append(
                    f"'{name}' failed in all {self.histories} histories, but the model may let it work for ever. "
                    "If it does, however rarely, its MTTF is infinite."
                )
            if not (never or censored):
                found += tail_warnings(name, spans[name], self._histogram(name))
        return tuple(found)

    @cached_property
    def effective_starts(self) -> float | None:
        """The effective size of the sample of starting states. None where the start is known exactly."""
        sizes = [start.effective_samples for start in self.system.starts if start.effective_samples]
        return min(sizes, default=None)

    def widened(self, figures: Any) -> Any:
        """Return an estimate, or a list of them, with the most that a sampled start can add to its error."""
        if isinstance(figures, list):
            return list(map(self.widened, figures)) if self.effective_starts else figures
        if not self.effective_starts or figures.is_exact:
            return figures
        growth = 1 + self.histories / self.effective_starts
        value, stderr, low, high = vars(figures).values()
        factor = math.sqrt(growth) if stderr else growth
        most = 1.0 if high <= 1 else math.inf
        low, high = max(value - factor * (value - low), 0.0), min(value + factor * (high - value), most)
        return Estimate(value, factor * stderr, low, high)

    def _read(self, tally: str, target: str) -> Array:
        return self._tally.read(self.layout.world, tally, self._targets[target])

    def _shares(self, counts: Array) -> list[Estimate]:
        return [Estimate.binomial(count, self.histories) for count in counts.tolist()]

    def unreliability(self, target: str) -> list[Estimate]:
        """Return the chance that the target has held at some time up to each time."""
        return self._shares(np.cumsum(self._read("cells", target)[0]))

    def probability(self, target: str) -> list[Estimate]:
        """Return the chance that the target holds at each time."""
        if target not in self.layout.followed:
            return self.unreliability(target)
        return self._shares(self._read("cells", target)[1])

    def failures(self, target: str) -> list[Estimate]:
        """Return the mean number of times that the target has begun to hold by each time."""
        if target not in self.layout.followed:
            return self.unreliability(target)
        sums = self._read("cells", target)[2:4].T.tolist()
        return [mean_estimate(total, squares, self.histories) for total, squares in sums]

    def mean_probability(self, target: str) -> list[Estimate]:
        """Return the mean share of the time up to each time in which the target holds."""
        cells = self._read("cells", target)
        share, square, square_rest = cells[4:7] / SHARE_UNIT
        sums = share, square + square_rest / SHARE_UNIT
        if target not in self.layout.followed:
            sums = time_shares(self.times, cells[0], *sums)
        return [mean_estimate(a, b, self.histories, most=1.0) for a, b in np.transpose(sums).tolist()]

    def mean_frequency(self, target: str) -> list[Estimate]:
        """Return the mean number of failures after 0 and up to each time, over that time."""
        sums, squares = self._read("cells", target)[7:9]
        if target not in self.layout.followed:
            sums = squares = np.cumsum(sums)
        return self._rates(sums, squares, self.times)

    def mean_hidden_frequency(self, target: str) -> list[Estimate]:
        """Like `mean_frequency`, of only those failures in whose instant a basic event fails unseen."""
        sums, squares = self._read("cells", target)[9:11]
        return self._rates(sums, squares, self.times)

    def frequency(self, target: str) -> list[Estimate]:
        """Return the mean frequency over a short span that ends at each time."""
        self._windowed.add(target)
        # Of times that are one instant, the first has the failures.
        firsts = np.searchsorted(self.times, self.times * NUDGE)
        sums, squares = self._read("cells", target)[11:13, firsts]
        spans = (self.times - self.layout.world.arrays["windows"])[firsts]
        return self._rates(sums, squares if target in self.layout.followed else sums, spans)

    def _rates(self, sums: Array, squares: Array, spans: Array) -> list[Estimate]:
        rows = zip(sums.tolist(), squares.tolist(), spans.tolist(), strict=True)
        return [rate_estimate(total, square, self.histories, span) for total, square, span in rows]

    def _histogram(self, target: str) -> Histogram:
        if not self.to_failure:
            raise ValueError("lifetimes need to_failure=True")
        never, censored = self._read("endings", target)[:, 0]
        return Histogram(self._read("bins", target), int(never), int(censored))

    def censored(self, target: str) -> int:
        """Return how many histories were cut short before the target failed."""
        return int(self._read("endings", target)[1, 0])

    def mttf(self, target: str) -> Estimate:
        """Return the mean time to the first failure. If histories were cut short, a lower bound with no upper one."""
        return self._histogram(target).mean()

    def quantile(self, target: str, fraction: float) -> Estimate:
        """Return the time by which this fraction of the histories has failed."""
        return self._histogram(target).quantile(fraction)

    def lifetimes(self, target: str) -> Lifetimes:
        """The first failure times, in bins about 0.3 % wide. A history that was cut short stands where it ended."""
        histogram = self._histogram(target)
        return Lifetimes(histogram.means, histogram.counts, histogram.never)

    def causes(self, target: str) -> list[tuple[str, Estimate]]:
        """Return what set off the target's first failure, as "event.mechanism", with its share of all histories."""
        self._need_details()
        counts, names = self._read("causes", target)[0], self.layout.cause_names
        found = sorted(np.flatnonzero(counts), key=lambda cause: -counts[cause])
        return list(zip((names[cause] for cause in found), self._shares(counts[found]), strict=True))

    def sequences(self, target: str, limit: int) -> list[tuple[tuple[str, ...], Estimate]]:
        """The most frequent lists of the events that were failed at the target's first failure, in order of failure.

        A very long list keeps its end, after "…". A mode that the target reads stands for its part.
        """
        self._need_details()
        stories, wiring, relevant = self._tally.stories, self.layout.wiring, self.system.restricted([target])
        names = {}
        for name, event in relevant.events.items():
            for number, mode in enumerate(modes_by_number(event)):
                mode_gate = relevant.modes.get(name, {}).get(mode) if number else None
                names[number * len(wiring.names) + wiring.index[name]] = mode_gate or name
        counts: Counter[tuple[str, ...]] = Counter()
        for length, *steps in stories[stories[:, 1] == self._targets[target], STORY_HEAD - 1 :].tolist():
            cut = ("…",) if length > len(steps) else ()
            counts[(*cut, *(names[step] for step in steps[:length] if step in names))] += 1
        histories = self._tally.story_histories or self.histories
        return [(events, Estimate.binomial(count, histories)) for events, count in counts.most_common(limit)]

    def _need_details(self) -> None:
        if not self.details:
            raise ValueError("causes and sequences need details=True")
