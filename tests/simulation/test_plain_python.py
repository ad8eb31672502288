"""The kernel as plain Python, where every index is checked, plays the same histories as the compiled one."""

import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from support.mixed_models import models

import ftree
from ftree.analysis.service.entry import from_now
from ftree.simulation.kernel import history, lockstep
from ftree.simulation.kernel.world import World
from ftree.simulation.running.player import Player, kernel
from ftree.simulation.running.sampler import Sampler

CASES = Path(__file__).parents[1] / "cases"
HISTORIES, WORK = 3, 120


def timed_cases():
    """Each reference model that has a top, with a time that is asked of it."""
    with open(CASES / "expected.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if hasattr(Sampler, row["quantity"]) and " " not in row["time"]]
    formulas = ("weekly_window.toml", "daily_wave.toml")
    return {row["file"]: float(row["time"] or 1) for row in rows if row["file"] not in formulas}


def assert_same_histories(model, time, **options):
    pattern = Sampler(model.system, model.tops[:1], np.array([time]), seed=0, **options).layout.world
    pattern.run.lanes, pattern.run.budget = min(pattern.run.lanes, 2), WORK
    outcomes = []
    for run in ((lockstep if len(pattern.stage_speeds) else history).run, kernel(pattern)):
        w = Player(pattern).world
        w.attach("firsts", np.full(HISTORIES, np.inf))
        with np.errstate(all="ignore"):
            done = run(w, 0, HISTORIES, 0.0)
        outcomes.append([done, w.progress.now, *w.arrays["firsts"], *w.arrays["cells"]["failures"]])
    assert outcomes[0] == pytest.approx(outcomes[1], rel=1e-9, abs=0)


@pytest.mark.parametrize(("name", "time"), timed_cases().items())
def test_reference_cases(name, time):
    assert_same_histories(from_now(ftree.load(CASES / name)), time, to_failure=True)


@pytest.mark.parametrize("examples", [8, pytest.param(60, marks=pytest.mark.slow)])
def test_random_models(examples):
    @settings(max_examples=examples)
    @given(models())
    def check(model):
        assert_same_histories(model, 4.0, details=True)

    check()


def test_a_wrong_index_is_an_error():
    w = World(times=[1.0, 2.0])
    for index in (-1, np.int64(-1), 2):
        with pytest.raises(IndexError):
            w.times[index]
        with pytest.raises(IndexError):
            w.times[index] = 0.0
