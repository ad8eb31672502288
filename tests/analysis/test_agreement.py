"""The methods against each other, and the simulation against a plain reference, on models that mix many features."""

import math

import numpy as np
import pytest
from support.random_models import random_model
from support.reference import reference

import ftree

STANDARD_ERRORS = 4.5
OVER_TIME = ("probability", "unreliability", "mean_probability", "failures")


def assert_alike(one, other, histories, what):
    """Where no scatter was seen, an outcome may still have been missed: hence the allowance of a few histories."""
    if one and other and not (one.low <= other.high and other.low <= one.high):
        allowed = STANDARD_ERRORS * (math.hypot(one.stderr, other.stderr) + 2 / histories)
        assert abs(one.value - other.value) <= allowed, what


def is_repaired(model):
    return any(event.repair for event in model.system.events.values())


@pytest.mark.parametrize("seed", range(70))
def test_modules_and_exact_methods_agree_with_one_whole_simulation(seed):
    text, model, top = random_model(seed)
    # A repaired top that may never fail takes seconds to give up on.
    asked = {"mttf": not is_repaired(model), "average": seed % 4 == 0}
    options = {"top": top, "times": [0, 0.5, 1.1, 4], "samples": 10_000, "workers": 1, **asked}
    auto, whole = ftree.analyze(model, seed=1, **options), ftree.analyze(model, method="simulate", seed=2, **options)
    for one, other in zip(auto.points, whole.points, strict=True):
        for figure in OVER_TIME:
            assert_alike(getattr(one, figure), getattr(other, figure), 10_000, f"{figure} at {one.time}\n{text}")
    for figure in ("mttf", "b10", "median", "steady_state"):
        assert_alike(getattr(auto, figure), getattr(whole, figure), 10_000, f"{figure}\n{text}")


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_simulation_agrees_with_the_reference(seed):
    text, model, top = random_model(seed)
    histories, samples = 250, 10_000
    options = {"top": top, "times": [1.1], "samples": samples, "workers": 1, "average": not is_repaired(model)}
    point = ftree.analyze(model, method="simulate", **options).points[0]
    for figure, values in reference(model.system, top, 1.1, histories).items():
        if estimate := getattr(point, figure):
            stderr = estimate.stderr * math.sqrt(samples / histories + 1)
            assert abs(np.mean(values) - estimate.value) <= STANDARD_ERRORS * stderr + 2 / histories, (
                f"{figure}\n{text}"
            )
