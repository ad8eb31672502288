"""The plan: what it prints, that variants leave other leaves alone, and the one time limit."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner

import ftree
from ftree import Exponential, Weibull
from ftree.analysis.planning.leaves import Leaf
from ftree.analysis.planning.planner import Planner
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import Effort, Question
from ftree.cli.main import cli
from ftree.deadline import OutOfTimeError

MIXED = """
format = 1
mission_time = 100
[crews.shop]
[gates]
top = { type = "or", inputs = ["pumps", "standby", "leak"] }
pumps = { type = "and", inputs = ["pump"] }
standby = { type = "spare", inputs = ["duty", "spare"] }
[events]
leak = { probability = 0.01 }
pump = { count = 2, life = { type = "weibull", scale = 90, shape = 2 }, repair = { time = 5, crew = "shop" } }
duty = { life = { type = "exponential", rate = 0.01 } }
spare = { life = { type = "exponential", rate = 0.02 }, dormancy = 0.3 }
"""


def planned(tmp_path, *flags):
    (path := tmp_path / "mixed.toml").write_text(MIXED)
    ran = CliRunner().invoke(cli, ["plan", str(path), *flags])
    assert ran.exit_code == 0, ran.output
    return ran.stdout


def test_the_plan_says_what_forces_a_simulation(tmp_path):
    state, first_failure = json.loads(planned(tmp_path, "--json"))["results"]
    parts = {part["name"]: part for part in state["parts"]}
    assert {name: part["method"] for name, part in parts.items()} == {
        "top": "bdd",
        "standby": "markov",
        "pumps": "simulation",
    }
    assert all(words in parts["pumps"]["why_not_exact"] for words in ("crew 'shop'", "lives that age (pump_1, pump_2)"))
    assert (state["figures"], first_failure["figures"]) == (["probability"], ["unreliability"])
    assert [part["events"] for part in first_failure["parts"]] == [5]


def test_the_plan_of_a_mean_names_the_leaf_that_takes_the_whole_top_with_it(tmp_path):
    assert "need the curve of 'pumps'" in planned(tmp_path, "--average")


def test_a_variant_replaces_one_leaf():
    a, b = (ftree.Event(name, life=Exponential(1)) for name in "ab")
    system = ftree.Model(
        top=ftree.And("top", [ftree.Pand("ordered", [a, b]), ftree.Event("c", probability=0.5)])
    ).system
    figure, times = FIGURES["probability"], np.ones(1)
    plan = Planner(system, ["top"], Question.of(figure, times), Effort()).plan("top")
    likelier = Leaf.of_event(ftree.Event("c", probability=0.75), system)
    ordered = math.expm1(-1) ** 2 / 2
    assert plan.evaluate(figure, times, {"c": likelier})[0].estimate.value == pytest.approx(0.75 * ordered, rel=1e-8)
    assert plan.evaluate(figure, times)[0].estimate.value == pytest.approx(0.5 * ordered, rel=1e-8)


def test_an_exact_method_ends_with_an_error_once_its_time_is_up(monkeypatch):
    monkeypatch.setattr("ftree.deadline.monotonic", lambda: math.inf)
    valve = ftree.Event("valve", life=Weibull(1000, 2), tests=[ftree.ProofTest(period=100)])
    model = ftree.Model(top=ftree.Or("top", [valve, ftree.Event("leak", life=Exponential(1e-5))]))
    with pytest.raises(OutOfTimeError, match="--max-seconds"):
        ftree.analyze(model, times=1000, max_seconds=5)


def test_the_plan_says_which_rewards_are_simulated(tmp_path):
    rewards = json.loads(planned(tmp_path, "--parts", "--json"))["results"][-1]
    parts = {part["name"]: part for part in rewards["parts"]}
    assert parts["downtime of leak"]["method"] == "exact"
    assert "the crew 'shop'" in parts["downtime of pump_1"]["why_not_exact"]
