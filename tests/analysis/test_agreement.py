"""The methods against each other, and against a plain reference, on models that mix many features."""

import math
import random

import numpy as np
import pytest
from support.maintained_models import maintained_model
from support.random_models import random_model
from support.reference import History
from support.reference_maintained import MaintainedHistory

import ftree
from ftree.analysis.analyze import one_figure
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import Effort
from ftree.formats import toml

STANDARD_ERRORS = 4.5
OVER_TIME = ("probability", "unreliability", "mean_probability", "failures")
TIME = 1.1


def seeds(numbers, quick):
    return [pytest.param(seed, marks=[pytest.mark.slow] * (index >= quick)) for index, seed in enumerate(numbers)]


def assert_alike(one, other, histories, what):
    """Where no scatter was seen, an outcome may still have been missed: hence the allowance of a few histories."""
    assert (one is None) == (other is None), what
    if one and not (one.low <= other.high and other.low <= one.high):
        allowed = STANDARD_ERRORS * (math.hypot(one.stderr, other.stderr) + 2 / histories)
        assert abs(one.value - other.value) <= allowed, what


def is_repaired(model):
    return any(event.repair for event in model.system.events.values())


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(range(70), 16))
def test_modules_and_exact_methods_agree_with_one_whole_simulation(seed):
    text, model, top = random_model(seed)
    # A repaired top that may never fail takes seconds to give up on.
    asked = {"mttf": not is_repaired(model), "average": seed % 4 == 0}
    options = {"top": top, "times": [0, 0.5, TIME, 4], "samples": 10_000, "workers": 1, **asked}
    auto, whole = ftree.analyze(model, seed=1, **options), ftree.analyze(model, method="simulate", seed=2, **options)
    for one, other in zip(auto.points, whole.points, strict=True):
        for figure in OVER_TIME:
            assert_alike(getattr(one, figure), getattr(other, figure), 10_000, f"{figure} at {one.time}\n{text}")
    for figure in ("mttf", "b10", "median"):
        assert_alike(getattr(auto, figure), getattr(whole, figure), 10_000, f"{figure}\n{text}")
    if auto.steady_state and whole.steady_state:
        assert_alike(auto.steady_state, whole.steady_state, 10_000, f"steady state\n{text}")


def figure_of(model, top, name, **options):
    return one_figure(model, FIGURES[name], top, TIME, Effort(workers=1, **options))[0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(range(80), 12))
def test_maintained_models_agree_between_the_exact_methods_and_the_simulation(seed):
    model = maintained_model(seed)
    for name in (*OVER_TIME, "mean_frequency", "mean_hidden_frequency"):
        auto = figure_of(model, model.tops[0], name, samples=100_000, seed=1)
        whole = figure_of(model, model.tops[0], name, samples=100_000, seed=2, method="simulate")
        assert_alike(auto, whole, 100_000, f"{name}\n{toml.write(model)}")


def outcome(history):
    changes = history.changes
    failures = getattr(history, "failures", len(changes[::2]))
    down = sum(changes[1::2]) + len(changes) % 2 * TIME - sum(changes[::2])
    return len(changes) % 2, failures > 0, down / TIME, failures


def assert_agrees_with_reference(kind, model, top, text, resolution):
    """The reference runs until four standard errors of each chance are at most `resolution`."""
    rng, system, rows = random.Random(0), model.system, []
    while not rows or 4 * np.std(rows, axis=0)[:3].max() / math.sqrt(len(rows)) > resolution:
        rows += [outcome(kind(system, top, TIME, rng)) for _ in range(math.ceil(12 / resolution))]
    for name, values in zip(OVER_TIME, np.transpose(rows), strict=True):
        estimate = figure_of(model, top, name, method="simulate", samples=20 * len(rows))
        stderr = estimate.stderr * math.sqrt(20 + 1)
        assert abs(values.mean() - estimate.value) <= 4 * stderr + 2 / len(rows), f"{name}\n{text}"


def resolutions(numbers):
    """Every model finely enough to see an error of two points, and the first few coarsely, for a quick run."""
    return [
        *((number, 0.08) for number in numbers[:3]),
        *(pytest.param(number, 0.017, marks=pytest.mark.slow) for number in numbers),
    ]


@pytest.mark.parametrize(("seed", "resolution"), resolutions(range(100, 130)))
def test_the_simulation_agrees_with_the_reference(seed, resolution):
    text, model, top = random_model(seed)
    assert_agrees_with_reference(History, model, top, text, resolution)


@pytest.mark.parametrize(("seed", "resolution"), resolutions(range(16)))
def test_maintained_models_agree_with_the_reference(seed, resolution):
    model = maintained_model(seed)
    assert_agrees_with_reference(MaintainedHistory, model, model.tops[0], toml.write(model), resolution)
