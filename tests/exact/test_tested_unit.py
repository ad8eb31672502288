"""The written-out curves of a proof-tested part, against its Markov chain."""

import numpy as np
import pytest

import ftree as ft
from ftree.exact.markov.recognise import maintained_chain
from ftree.exact.parts.tested import ProofTestedUnit
from ftree.exact.solve import solve


def module(rate, repair_rate, test, **keys):
    repair = ft.Repair(ft.Exponential(rate=repair_rate))
    part = ft.Event("valve", ft.Exponential(rate=rate), repair=repair, tests=[test], **keys)
    return ft.Model([part]).system.restricted(["valve"])


MODES = {"stuck": 0.3, "leaks": 0.2, "trips": 0.5}


@pytest.mark.parametrize(
    "keys", [{}, {"detected": 0.9}, {"detected": 0.99999}, {"modes": MODES, "detected": {"leaks": 0.4, "trips": 1}}]
)
@pytest.mark.parametrize("first", [None, 0, 30])
@pytest.mark.parametrize(
    ("rate", "repair_rate"), [(2e-6, 0.125), (1e-13, 0.5), (9e-3, 0.02), (1e-9, 1e-5), (1e-4, 1e-3), (1e-3, 1e4)]
)
def test_the_curves_are_those_of_the_chain(rate, repair_rate, first, keys):
    system = module(rate, repair_rate, ft.ProofTest(100, first=first), **keys)
    times = np.array([0, 1e-6, 5, 30, 30.001, 100, 100.0001, 103, 130, 200, 777.7, 5000, 5000.5, 90_030])
    solution, chain = solve(system, 1e5, times), maintained_chain(system, "valve", 1e5, times)
    assert isinstance(solution, ProofTestedUnit)
    for name in ("probability", "frequency", "hidden_frequency"):
        np.testing.assert_allclose(getattr(solution, name)(times), getattr(chain, name)(times), rtol=1e-9)
    if "modes" in keys:
        np.testing.assert_allclose(solution.mode_chances(times), chain.mode_chances(times), rtol=1e-9)
    np.testing.assert_allclose(solution.jumps(1000), chain.jumps(1000))
    assert (solution.period, solution.fails_at_set_times) == (chain.period, chain.fails_at_set_times)
    assert solution.mttf() == pytest.approx(1 / rate)


@pytest.mark.parametrize(
    ("test", "keys"),
    [
        (ft.ProofTest(100, coverage=0.9), {}),
        (ft.ProofTest(100, duration=2), {}),
        (ft.ProofTest(100), {"detected": 1}),
    ],
)
def test_any_other_part_is_left_to_the_chain(test, keys):
    assert not isinstance(solve(module(1e-4, 0.1, test, **keys), 1e3, [1e3]), ProofTestedUnit)
