"""Decides where the tasks of variable elimination run: here, on threads or on an executor."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from ftree.bdd.build import Limits
from ftree.bdd.diagram import Array
from ftree.waiting import GoesOn, ordered_results, usable_cores, width_of
from gates.errors import LimitError

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_BYTES = 3 * 2**30  # of all threads together
_MOST_UNASKED = 1e12
_WORTH_A_THREAD, _WORTH_AN_EXECUTOR = 2e7, 2e8  # in the units of a tree's cost


class Workers(NamedTuple):
    """Where tasks run, and how long those of one call may take."""

    threads: int | None = None
    executor: Executor | None = None
    seconds: float | None = None

    @property
    def cores(self) -> int:
        """How many tasks can make progress at once."""
        there = width_of(self.executor)
        return min(self.threads or there, there)

    def results(self, tasks: Iterable[Callable[[], Array]], cost: float, bytes_each: float) -> Iterator[Array]:
        """The tasks' results, in order. `cost` is that of all. Raises LimitError when the time is up."""
        limits = Limits.of(None, self.seconds)
        if self.seconds is None and cost > _MOST_UNASKED * self.cores:
            raise LimitError(
                f"Variable elimination would take about {cost / 1e9 / self.cores:,.0f} s for so many times or draws. "
                "Ask for fewer, or allow that with --max-seconds."
            )
        executor = self.executor if cost > _WORTH_AN_EXECUTOR else None
        width = self.cores if executor else min(self.threads or usable_cores(), int(_MOST_BYTES / bytes_each))
        if executor or (width > 1 and cost > _WORTH_A_THREAD):
            whole = (functools.partial(_to_its_end, task) for task in tasks)
            results = ordered_results(whole, executor, width, while_waiting=limits.seconds_left)
        else:
            results = (task() for task in tasks)
        limits.seconds_left()
        with contextlib.closing(results):
            for result in results:
                limits.seconds_left()
                yield result


def _to_its_end(task: Callable[[], Array], _goes_on: GoesOn) -> Array:
    return task()
