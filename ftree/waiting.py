"""Runs tasks on threads or on any executor, and waits for their results in order, but never for ever."""

from __future__ import annotations

import contextlib
import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias, TypeVar, cast

from ftree.version import __version__
from gates.errors import AnalysisError, LimitError

if TYPE_CHECKING:
    from concurrent import futures

_T = TypeVar("_T")
GoesOn: TypeAlias = Callable[[], bool]
"""Tells a task whether it may go on. The task's time runs from its first call of this, so it can compile before."""

_POLL_SECONDS = 0.25
_MOST_ATTEMPTS = 5
GRACE_SECONDS = 60.0
"""How long after a deadline to wait for a worker, which may have to compile first."""
PATIENCE_SECONDS = 10.0
"""How long a cluster may be without workers, as it may be starting new ones."""
_STOPPED = "The workers stopped before the work was done."


class WorkersLostError(LimitError):
    """No worker is left to do the work."""


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def width_of(executor: futures.Executor | None) -> int:
    """How many tasks an executor, or else this machine, can work on at once. For an unknown executor it is a guess."""
    if client := getattr(executor, "_client", None):
        return max(sum(client.nthreads().values()), 1)
    return getattr(executor, "_max_workers", None) or usable_cores()


def ordered_results(
    tasks: Iterable[Callable[[GoesOn], _T]],
    executor: futures.Executor | None,
    width: int,
    *,
    deadline: float = math.inf,
    remote_seconds: float = math.inf,
    while_waiting: Callable[[], object] = lambda: None,
) -> Generator[_T, None, None]:
    """The results of some tasks, in their order. They end early with the first that comes after the deadline.

    A task whose result is lost on its way is submitted again. Closing the generator cancels the tasks that are left,
    and tells those on our own threads to stop, so use it with `contextlib.closing` if you may leave it early.

    Parameters
    ----------
    tasks
        Each is called with a `GoesOn`. They are taken only as there is room, so a later one can depend on results.
    executor, width
        Where they run, by default on threads, and how many run at once. As many again are kept waiting.
    deadline
        A reading of `time.monotonic`. A result that has not come `GRACE_SECONDS` after it is given up.
    remote_seconds
        The longest that a task on an executor may go on, as it cannot be told to stop.
    while_waiting
        Called several times a second while no result comes. It may raise, to cancel.

    Raises
    ------
    WorkersLostError
        If the workers or their scheduler are gone. A task's own error is raised as it is.

    Examples
    --------
    >>> list(ordered_results([lambda goes_on: "first", lambda goes_on: "second"], None, 2))
    ['first', 'second']
    """
    from concurrent import futures  # late, as it loads logging, and a small analysis has no tasks

    remaining, stop = iter(tasks), threading.Event()
    room = 2 * width if width > 1 or executor else 1
    waiting: deque[tuple[Callable[[GoesOn], _T], futures.Future[_Outcome[_T]]]] = deque()

    def submitted(task: Callable[[GoesOn], _T]) -> futures.Future[_Outcome[_T]]:
        seconds = min(deadline - time.monotonic(), remote_seconds if executor else math.inf)
        return pool.submit(_outcome_of, task, __version__, seconds, None if executor else stop)

    with contextlib.nullcontext(executor) if executor else futures.ThreadPoolExecutor(width, "ftree") as pool:
        try:
            attempts = 1
            while True:
                while len(waiting) < room and (task := next(remaining, None)):
                    waiting.append((task, submitted(task)))
                if not waiting or not _has_ended(waiting[0][1], executor, deadline, while_waiting):
                    return
                task, future = waiting.popleft()
                if isinstance(future.exception(), Exception) and attempts < _MOST_ATTEMPTS:
                    waiting.appendleft((task, submitted(task)))
                    attempts += 1
                    continue
                result, error = future.result()
                if error is not None:
                    raise error
                yield cast("_T", result)
                if time.monotonic() > deadline:
                    return
                attempts = 1
        except futures.BrokenExecutor as broken:
            raise WorkersLostError(_STOPPED) from broken
        finally:
            stop.set()
            for _, future in waiting:
                future.cancel()


class _Outcome(NamedTuple, Generic[_T]):
    """A task's result or its error. Both travel as a result, so a future that fails is the executor's own failure."""

    result: _T | None
    error: Exception | None


def _outcome_of(
    task: Callable[[GoesOn], _T], version: str, seconds: float, stop: threading.Event | None
) -> _Outcome[_T]:
    """Run a task on a worker, if that has the same version of ftree."""
    end = None

    def goes_on() -> bool:
        nonlocal end
        end = time.monotonic() + seconds if end is None else end
        return time.monotonic() < end and not (stop and stop.is_set())

    try:
        if version != __version__:
            raise AnalysisError(f"A worker has ftree {__version__}, and this is {version}. Install the same on all.")
        return _Outcome(task(goes_on), None)
    except Exception as error:
        return _Outcome(None, error)


def _has_ended(
    future: futures.Future[Any], executor: futures.Executor | None, deadline: float, while_waiting: Callable[[], object]
) -> bool:
    """Wait for a future. False if it is long overdue. Raises WorkersLostError if nobody is left to end it."""
    from concurrent import futures

    client, manned = getattr(executor, "_client", None), time.monotonic()
    overdue = max(deadline, manned) + GRACE_SECONDS
    while not futures.wait([future], _POLL_SECONDS).done and not future.cancelled():
        now = time.monotonic()
        if client is None or _has_workers(client):
            manned = now
        if now - manned > PATIENCE_SECONDS:
            raise WorkersLostError("All workers were lost. Start some with: dask worker ADDRESS")
        if now > overdue:
            return False
        while_waiting()
    if future.cancelled() or isinstance(future.exception(), futures.BrokenExecutor | futures.CancelledError):
        raise WorkersLostError(_STOPPED)
    if type(future.exception()).__name__ == "KilledWorker":
        raise WorkersLostError("Workers keep dying on the same work. Check their memory and logs.")
    return True


def _has_workers(client: Any) -> bool:
    try:
        return client.status == "running" and bool(client.sync(client.scheduler.ncores, callback_timeout=2))
    except (OSError, TimeoutError):
        return False
