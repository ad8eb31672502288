"""Every exact method stops at the time limit. A clock that ticks at each reading stands for real time."""

import itertools
import math

import numpy as np
import pytest

import ftree
from ftree import deadline
from ftree.bdd import compile_gates
from ftree.deadline import OutOfTimeError, check_deadline, seconds_left, until
from ftree.exact.integrate import mean_life, time_averages
from ftree.exact.solve import solve


@pytest.fixture(autouse=True)
def _ticking_clock(monkeypatch):
    monkeypatch.setattr(deadline, "monotonic", itertools.count().__next__)


def test_limits_nest_by_the_earliest_and_end_with_their_block():
    with until(10), until(100):
        assert seconds_left() == 10
        with until(0), pytest.raises(OutOfTimeError, match="--max-seconds"):
            check_deadline()
        check_deadline()
    assert seconds_left() == math.inf


def test_integrals_stop():
    with until(3), pytest.raises(OutOfTimeError):
        time_averages(np.floor, np.array([9.5]))
    with until(0), pytest.raises(OutOfTimeError):
        mean_life(lambda times: np.exp(-times))


def crewed(count, **keys):
    repair = ftree.Repair(ftree.Exponential(1), crew="crew")
    parts = [ftree.Event(f"p{n}", life=ftree.Exponential(0.01 * (n + 1)), repair=repair, **keys) for n in range(count)]
    return [*parts, ftree.Crew("crew", 1), ftree.And("top", [part.name for part in parts])]


MODULES = {
    "renewal": [ftree.Event("top", life=ftree.Weibull(101, 2), repair=ftree.Repair(ftree.Lognormal(1, 0.5)))],
    "sums": [ftree.Event("top", life=ftree.Weibull(1003, 2), tests=[ftree.ProofTest(10)])],
    "chain": crewed(3),
    "tested chain": crewed(2, tests=[ftree.ProofTest(10)]),
}


@pytest.mark.parametrize("name", MODULES)
def test_a_method_that_is_cut_short_says_so_and_can_be_asked_again(name):
    system, times = ftree.Model(MODULES[name], top="top").system, np.array([500.0])
    with until(4), pytest.raises(OutOfTimeError):
        solve(system, 500.0, times).probability(times)
    failed, working = solve(system, 500.0, times).probability(times)
    assert 0 < failed[0] < 1
    assert failed + working == pytest.approx(1)


def test_a_bdd_obeys_the_limit_of_its_command():
    gates = {f"g{n}": ftree.And(f"g{n}", [f"late{n}", f"late{n + 1}"]) for n in range(9)}
    gates["top"] = ftree.Or("top", list(gates))
    with until(1), pytest.raises(OutOfTimeError):
        compile_gates(gates, ["top"])
