"""Means and peaks of curves that a fixed grid would miss, against closed forms."""

import math

import numpy as np
import pytest
from scipy.special import i0e

import ftree
from ftree.exact import events
from ftree.exact.integrate import mean_life, mean_rule, time_averages
from ftree.exact.solve import solve
from gates.errors import AnalysisError, LimitError

ROOT_PI = math.sqrt(math.pi)
PARAMETERS = {"hour": "mod(time, 24)", "day": "floor(time / 24)", "weekend": "mod(day, 7) >= 5", "clock": "time"}

MEANS = [
    ("ite(mod(time, 168) < 8, 0.1, 0.001)", 8736, (0.8 + 0.16) / 168),
    ("ite(mod(time, 24) < 0.001, 1, 0)", 87600, 0.001 / 24),
    ("ite(mod(time + 3, 730) > 729.99, 1, 0)", 7300, 0.01 / 730),
    ("ite(and(weekend, hour > 22, hour <= 22.5), 1, 0)", 1680, 1 / 168),
    ("ite(time - 24 * floor(time / 24) < 0.01, 1, 0)", 2400, 0.01 / 24),
    ("ite(ceil(time / 10) == 77, 1, 0)", 1e5, 1e-4),
    ("switch(time < 500, 0, time < 500.01, 1, 0)", 1000, 1e-5),
    ("ite(abs(time - 333) < 0.005, 1, 0)", 1000, 1e-5),
    ("ite((time - 333)^2 < 1e-4, 1, 0)", 1000, 2e-5),
    ("ite(time * time - 666 * time + 110889 < 0.01, 1, 0)", 1000, 2e-4),
    ("ite(sin(2 * pi * time / 24) > 0.99999, 1, 0)", 2400, math.acos(0.99999) / math.pi),
    ("ite(cos(2 * pi * time) < 1, 0.5, 1)", 10, 0.5),
    ("ite(mod(time^2, 100) < 1, 1, 0)", 100, sum((100 * n + 1) ** 0.5 - (100 * n) ** 0.5 for n in range(100)) / 100),
    ("ite(mod(mod(time, 168), 24) < 0.1, 1, 0)", 1680, 0.1 / 24),
    ("ite(time > 100, min(1, sqrt(time - 100)), 0)", 200, (100 - 1 / 3) / 200),
    ("ite(time < 1e-6, 1, 0)", 1e6, 1e-12),
    ("not(max(0, abs(time - 40) - 0.01))", 100, 2e-4),
    ("max(0, 1 - abs(time - 777) * 100)", 1000, 1e-5),
    ("max(0, 1 - ((time - 777) * 100)^2)", 1000, 4 / 3 * 1e-5),
    ("min(1, sin(time)^2 + cos(time)^2)", 100, 1),
    ("max(time, min(time, 100)) / 1000", 1000, 0.5),
    ("0.1 * (1 + cos(2 * pi * time / 24))^4 / 16", 8760, 0.1 * 35 / 128),
    ("sin(2 * pi * time)^2", 4096, 0.5),
    ("abs(sin(pi * time))", 1000, 2 / math.pi),
    ("cos(pi * time / 24)^10000", 2400, math.comb(10000, 5000) / 2**10000),
    ("exp(1e5 * (cos(2 * pi * time / 24) - 1))", 240, i0e(1e5)),
    ("0.001 + 0.5 * exp(-((time - 613) / 0.01)^2)", 1000, 0.001 + 0.5e-5 * ROOT_PI),
    ("time / 2000 + 0.01 * exp(-((time - 613) / 0.1)^2)", 1000, 0.25 + 1e-6 * ROOT_PI),
    ("exp(-((hour - 7) / 0.01)^2)", 2400, 0.01 * ROOT_PI / 24),
    ("exp(-((time - 512) / 0.01)^8)", 1024, 0.02 * math.gamma(9 / 8) / 1024),
    ("2^(-abs(time - 613) * 100)", 1000, 2e-5 / math.log(2)),
    ("1 / (1 + ((time - 613) * 1e4)^2)", 1000, (math.atan(613e4) + math.atan(387e4)) * 1e-7),
    ("(1 + ((time - 613) * 100)^2)^-2", 1000, math.pi / 2 * 1e-5),
    ("1 / cosh(100 * (time - 613))", 1000, math.pi * 1e-5),
    ("(tanh(1000 * (time - 613)) - tanh(1000 * (time - 613.1))) / 2", 1000, 1e-4),
    ("weibull(0.01, 2, 613, time) * (1 - weibull(0.01, 2, 613.1, time))", 1000, 1e-4),
    ("exponential(1e3, max(time - 613, 0)) * exp(-1e3 * max(time - 613, 0))", 1000, 0.5e-6),
    ("periodic_test(0.01, 10, 10, 3 * clock)", 1000, 1 + math.expm1(-0.1) / 0.1),
    ("periodic_test(0.01, 10, 10, time) > 0.095", 1000, 1 + math.log1p(-0.095) / 0.1),
]


def formula_model(formula):
    return ftree.Model([ftree.Event("a", probability=formula)], top="a", parameters=PARAMETERS)


def curve_and_jumps(model, end):
    system = model.system
    event = system.events["a"]
    return lambda times: events.chances(event, times, system)[0], events.jumps(event, end, system)


@pytest.mark.parametrize(("formula", "end", "mean"), MEANS)
def test_the_mean_of_a_formula(formula, end, mean):
    curve, jumps = curve_and_jumps(formula_model(formula), end)
    assert time_averages(curve, np.array([float(end)]), jumps)[0] == pytest.approx(mean, rel=2e-7, abs=0)
    times, weights = mean_rule(curve, end, jumps)
    assert curve(times) @ weights == pytest.approx(mean, rel=2e-7, abs=0)


@pytest.mark.parametrize("formula", ["1 - exp(-0.01 * time)", "exponential(3, time)", "weibull(50, 3, 0, time)"])
def test_a_slow_formula_has_no_breakpoints(formula):
    assert not len(curve_and_jumps(formula_model(formula), 1000)[1])


@pytest.mark.parametrize("formula", ["sin(1e6 * time)^2", "mod(time, 1e-4)"])
def test_a_formula_that_cannot_be_followed_is_refused_by_name(formula):
    with pytest.raises(LimitError, match="formula of 'a'"):
        curve_and_jumps(formula_model(formula), 1000)


@pytest.mark.parametrize(
    ("formula", "peak"),
    [
        ("ite(abs(time - 333) < 0.005, 0.7, 0.1)", 0.7),
        ("mod(time, 168) / 200", 0.84),
        ("0.1 + 0.5 * exp(-((time - 613) / 0.01)^2)", 0.6),
        ("sin(pi * time)^2 * exp(-((time - 613.5) / 300)^2)", 1.0),
    ],
)
def test_the_peak_of_a_formula(formula, peak):
    result = ftree.analyze(formula_model(f"{formula} + periodic_test(0, 500, 500, time)"), times=1000)
    assert result.points[0].peak_probability.value == pytest.approx(peak, rel=1e-7)


@pytest.mark.parametrize(
    "life",
    [
        lambda mean: ftree.Normal(mean, 0.001),
        lambda mean: ftree.Uniform(mean - 0.001, mean + 0.001),
        lambda mean: ftree.Weibull(0.001, 2, mean),
        lambda mean: ftree.Weibull(mean, 1e6),
        lambda mean: ftree.Lognormal(math.log(mean), 1e-6),
        lambda mean: mean,
    ],
)
def test_the_short_time_between_two_sharp_lives(life):
    first, second = ftree.Event("a", life=life(613)), ftree.Event("b", life=life(613.1))
    system = ftree.Model(top=ftree.And("top", [first, second])).system

    def only_first(times):
        (failed, _), (_, working) = (events.chances(system.events[name], times, system) for name in "ab")
        return failed * working

    jumps = np.concatenate([events.jumps(event, 1000, system) for event in system.events.values()])
    assert time_averages(only_first, np.array([1000.0]), jumps)[0] == pytest.approx(1e-4, rel=1e-5)


def test_many_signed_rows_are_averaged_in_chunks():
    paces, sizes = np.linspace(0.1, 3, 5000)[:, None], []

    def waves(times):
        sizes.append(len(times))
        return np.sin(paces * times)

    ends = np.array([30.0, 7.0])
    means = time_averages(waves, ends, np.arange(30))
    assert means == pytest.approx((1 - np.cos(paces * ends)) / (paces * ends), abs=1e-10)
    assert max(sizes) * len(paces) < 3e6


def test_a_row_of_rounding_errors_needs_a_floor():
    def rows(times):
        return np.stack([np.exp(-times), np.exp(-times) - np.exp(-times / 3) ** 3])

    assert time_averages(rows, np.ones(1), floor=1e-4)[:, 0] == pytest.approx([1 - 1 / math.e, 0], abs=1e-12)
    with pytest.raises(AnalysisError, match="does not settle"):
        time_averages(rows, np.ones(1))


def test_mean_lives_of_many_scales_at_once():
    def survivals(times):
        return np.stack([np.exp(-times * 1e9), np.exp(-times / 1e12), (1 + times) ** -1.5, 0.5 + np.exp(-times) / 2])

    assert mean_life(survivals) == pytest.approx([1e-9, 1e12, 2, math.inf], rel=1e-8, abs=0)


@pytest.mark.parametrize("upkeep", [{"tests": [ftree.ProofTest(100)]}, {"repair": ftree.Repair(39)}])
def test_the_bursts_of_failure_of_a_maintained_narrow_life(upkeep):
    system = ftree.Model(top=ftree.Event("a", life=ftree.Normal(61, 0.2), **upkeep)).system
    end = np.array([200.0])
    solution = solve(system, 200.0, end)
    assert time_averages(solution.frequency, end, solution.jumps(200))[0] == pytest.approx(2 / 200, rel=1e-6)
