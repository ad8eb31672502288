"""Means and quantiles of lives whose far tail matters."""

import math

import numpy as np
import pytest
from scipy import special

import ftree
from ftree.exact.integrate import first_reached, mean_life
from gates.errors import AnalysisError
from gates.numbers.distributions import Lognormal, Scipy, life_tails


def log_logistic(shape, scale=20.0):
    return Scipy("fisk", {"c": shape, "scale": scale})


def log_logistic_mean(shape, scale=20.0):
    return scale * (math.pi / shape) / math.sin(math.pi / shape)


@pytest.mark.parametrize(
    ("life", "mean"),
    [
        (log_logistic(1.1), log_logistic_mean(1.1)),
        (log_logistic(1.01), log_logistic_mean(1.01)),
        (log_logistic(1.0), math.inf),
        (log_logistic(0.9), math.inf),
        (Scipy("lomax", {"c": 1.001}), 1000.0),
        (Scipy("burr", {"c": 1.2, "d": 3.0}), 3 * special.beta(3 + 1 / 1.2, 1 - 1 / 1.2)),
        (Scipy("mielke", {"k": 3.6, "s": 1.2}), 3 * special.beta(3 + 1 / 1.2, 1 - 1 / 1.2)),
        (Scipy("invgauss", {"mu": 0.5}), 0.5),
        (Scipy("invweibull", {"c": 1.05}), math.gamma(1 - 1 / 1.05)),
        (Scipy("alpha", {"a": 3.0}), math.inf),
        (Scipy("skewcauchy", {"a": 0.5}), math.inf),
        (Scipy("levy", {}), math.inf),
        (Lognormal(0.0, 12.0), math.exp(72)),
    ],
)
def test_a_mean_life_holds_its_whole_tail(life, mean):
    assert mean_life(lambda times: life_tails(life, times)[1]) == pytest.approx(mean, rel=1e-7)


def test_a_tail_beyond_the_range_of_numbers_is_refused():
    with pytest.raises(AnalysisError, match="too long for numbers"):
        mean_life(lambda times: life_tails(Lognormal(0.0, 30.0), times)[1])


def test_far_tails_and_quantiles_keep_their_digits():
    times = np.array([1e-30, 1e3, 1e20, 1e100])
    failed, working = log_logistic(1.5, 1.0).tails(times)
    assert working == pytest.approx(1 / (1 + times**1.5), rel=1e-9, abs=0)
    assert failed == pytest.approx(1 / (1 + times**-1.5), rel=1e-9, abs=0)
    folded = Scipy("foldnorm", {"c": 2.0})
    density = 2 * math.exp(-2) / math.sqrt(2 * math.pi)
    assert first_reached(lambda at: life_tails(folded, at)[0], 1e-15) == pytest.approx(1e-15 / density, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("shape", "fail", "mean"),
    [
        (0.55, 1, 20 / 0.55 * special.beta(1 / 0.55, 2 - 1 / 0.55)),
        (0.5, 1, math.inf),
        (1.1, 2, 2 * log_logistic_mean(1.1) - 20 / 1.1 * special.beta(1 / 1.1, 2 - 1 / 1.1)),
        (0.95, 2, math.inf),
    ],
)
def test_heavy_tails_under_gates(shape, fail, mean):
    model = ftree.Model([ftree.KofN("top", ["part"], fail=fail), ftree.Event("part", log_logistic(shape), count=2)])
    assert ftree.analyze(model, mttf=True).mttf.value == pytest.approx(mean, rel=1e-7)
