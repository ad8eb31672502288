"""Tasks on workers: their order, their deadline, cancelling, and results that get lost."""

import contextlib
import functools
import itertools
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor

import pytest

import ftree
from ftree import waiting
from ftree.waiting import ordered_results


def squares(count):
    return (functools.partial(lambda number, goes_on: number**2, number) for number in range(count))


def endless(goes_on):
    while goes_on():
        time.sleep(0.001)
    return "stopped"


class Losing(ThreadPoolExecutor):
    """Fails to deliver the results of these submissions, as Dask does when it loses a worker at the wrong moment."""

    def __init__(self, lost):
        super().__init__(2)
        self.lost, self.submissions = lost, 0

    def submit(self, *arguments):
        self.submissions += 1
        if self.submissions not in self.lost:
            return super().submit(*arguments)
        future = Future()
        future.set_exception(TypeError("cannot unpack"))
        return future


def test_results_keep_their_order_when_a_later_task_ends_first():
    second_is_done = threading.Event()
    tasks = [lambda goes_on: second_is_done.wait(30) and "first", lambda goes_on: second_is_done.set() or "second"]
    assert list(ordered_results(tasks, None, 2)) == ["first", "second"]


def test_a_lost_task_is_submitted_again():
    with Losing({1, 3, 5, 8}) as executor:
        assert list(ordered_results(squares(6), executor, 2)) == [0, 1, 4, 9, 16, 25]
    assert executor.submissions == 6 + 4


def test_a_task_that_is_always_lost_ends_in_the_executors_error():
    with Losing(range(100)) as executor, pytest.raises(TypeError, match="cannot unpack"):
        list(ordered_results(squares(1), executor, 1))


def test_a_tasks_own_error_is_raised_without_a_second_attempt():
    with Losing(()) as executor, pytest.raises(ValueError, match="invalid literal"):
        list(ordered_results([lambda goes_on: int("x")], executor, 1))
    assert executor.submissions == 1


def test_the_results_end_with_the_first_after_the_deadline():
    assert list(ordered_results(itertools.repeat(endless), None, 2, deadline=time.monotonic() + 0.02)) == ["stopped"]


def test_a_task_on_an_executor_has_a_limit_of_its_own():
    with ThreadPoolExecutor(1) as executor:
        assert list(ordered_results([endless] * 3, executor, 1, remote_seconds=0.01)) == ["stopped"] * 3


def test_a_result_that_is_long_overdue_is_given_up(monkeypatch):
    monkeypatch.setattr(waiting, "GRACE_SECONDS", 0.0)
    released = threading.Event()
    with ThreadPoolExecutor(1) as executor:
        assert list(ordered_results([lambda goes_on: released.wait(30)], executor, 1, deadline=0.0)) == []
        released.set()


def test_leaving_early_stops_the_threads():
    def cancel():
        raise KeyboardInterrupt

    with contextlib.closing(ordered_results([*squares(1), endless], None, 2)) as results:
        assert next(results) == 0
    with pytest.raises(KeyboardInterrupt):
        list(ordered_results([endless], None, 2, while_waiting=cancel))
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("ftree")]


def test_a_worker_with_another_version_is_refused():
    class Older(ThreadPoolExecutor):
        def submit(self, function, task, version, *limits):
            return super().submit(function, task, "0.1", *limits)

    with Older(1) as executor, pytest.raises(ftree.AnalysisError, match="Install the same"):
        list(ordered_results(squares(1), executor, 1))
