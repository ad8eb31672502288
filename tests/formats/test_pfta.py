"""PFTA's text."""

import math

import numpy as np
import pytest
from support.exchange import read
from support.samples import PFTA

import ftree
from gates.errors import ModelError
from gates.numbers.parameters import Scope

VALVE = "triangular(lower=0.1, upper=0.4, mode=0.1)"
PUMP = 0.1 / 0.3 * -math.expm1(-3)


def changed(old, new):
    assert old in PFTA
    return read(PFTA.replace(old, new))


def test_a_tree():
    model = read(PFTA)
    assert ftree.analyze(model).points[0].probability.value == pytest.approx(1 - 0.8 * (1 - PUMP**2), rel=1e-9, abs=0)
    assert (model.mission_time, model.time_unit, model.gates["TOP"].label) == (10, "h", "No cooling: none at all")
    assert model.events["B"].kind == "undeveloped"


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        ("beta(alpha=1, beta=3)", 0.25),
        ("gamma(alpha=2, lambda=100)", 0.02),
        ("lognormal(mu=-5, sigma=0.5)", math.exp(-4.875)),
        ("loguniform(lower=0.001, upper=0.1)", 0.099 / math.log(100)),
        ("normal(sigma=0.01, mu=0.3)", 0.3),
        ("uniform(lower=0.1, upper=0.2)", 0.15),
        ("triangular(lower=0.1, upper=0.1, mode=0.1)", 0.1),
    ],
)
def test_a_distribution_has_its_mean(law, mean):
    assert changed(VALVE, law).system.events["VALVE-1"].probability == pytest.approx(mean, rel=1e-9, abs=0)


def test_events_of_one_model_are_drawn_apart():
    system = changed("failure_rate: 0.1", "failure_rate: uniform(lower=0, upper=1)").system
    scope = Scope(system.parameters, rng=np.random.default_rng(1), samples=2)
    assert not np.any(scope.evaluate(system.written["A"].life.rate) == scope.evaluate(system.written["B"].life.rate))


@pytest.mark.parametrize("chance", [0, 0.2])
def test_a_fixed_event_keeps_its_probability_and_its_intensity(chance):
    model = changed(f"{VALVE}\n- intensity: 0", f"{chance}\n- intensity: 0.05")
    point = ftree.analyze(model, frequency=True).points[0]
    assert point.probability.value == pytest.approx(1 - (1 - chance) * (1 - PUMP**2), rel=1e-9, abs=0)
    by_pumps = (1 - chance) * 2 * PUMP * 0.1 * (1 - PUMP)
    assert point.frequency.value == pytest.approx(0.05 * (1 - PUMP**2) + by_pumps, rel=1e-6, abs=0)


def test_the_ends_of_repair():
    assert changed("mean_repair_time: 5", "mean_repair_time: inf").events["A"].repair is None
    assert changed("mean_repair_time: 5", "repair_rate: inf").events["A"].frequency == 0.1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (VALVE, "nan", "model:30: VALVE-1: probability is nan"),
        ("intensity: 0", "intensity: inf", "VALVE-1: an infinite intensity cannot be held"),
        ("failure_rate: 0.1", "mean_failure_time: 0", "A: an infinite failure rate"),
        ("- intensity: 0", "", "Fixed cannot be made of probability"),
        ("- intensity: 0", "- intensty: 0", "Did you mean 'intensity'"),
        ("- mean_repair_time: 5", "- mean_failure_time: 5", "cannot be made of"),
        (VALVE, "weibull(k=1)", "no distribution 'weibull'"),
        (VALVE, "uniform(lower=0)", "wrong arguments"),
        ("VOTE(2)", "XOR", "no gate type 'XOR'"),
        ("Model: PUMP", "Model: PUMPS", "the model 'PUMP' is not defined"),
        ("A, B, OFF", "A, B, C", "'C' is not defined"),
        ("Event: OFF", "Event OFF", "model:27: the line"),
    ],
)
def test_errors(old, new, message):
    with pytest.raises(ModelError, match=message):
        changed(old, new)
