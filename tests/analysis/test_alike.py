"""Alike instances are solved once, and events are ranked by type and by instance."""

import json
import math
from pathlib import Path

import pytest
from click.testing import CliRunner

import ftree as ft
from ftree.analysis.planning import planner
from ftree.cli.main import cli

CASES = Path(__file__).parents[1] / "cases"


def spared(life):
    pumps = [ft.Event("duty", life), ft.Event("standby", life, dormancy=0)]
    return ft.Subsystem("pair", ft.Spare("lost", pumps), parameters={"rate": 1})


def test_alike_instances_have_one_exact_solution_and_others_their_own(monkeypatch):
    solved, solve = [], planner.solve
    monkeypatch.setattr(planner, "solve", lambda module, *a, **k: solved.append(module) or solve(module, *a, **k))
    pair = spared(ft.Exponential("rate"))
    top = ft.Or("top", [ft.Instance("many", pair, count=30), ft.Instance("fast", pair, set={"rate": 2})])
    found = ft.analyze(ft.Model(top=top), times=0.1).points[0].probability.value
    assert found == pytest.approx(1 - (1.1 * math.exp(-0.1)) ** 30 * 1.2 * math.exp(-0.2), rel=1e-9)
    assert len(solved) == 2


def test_alike_instances_share_one_simulation_and_its_error(monkeypatch):
    monkeypatch.setattr(planner, "solve", lambda *_, **__: None)
    model = ft.Model(top=ft.Or("top", [ft.Instance("many", spared(ft.Exponential(1)), count=16)]))
    result = ft.analyze(model, times=0.3, mttf=True, samples=20_000, seed=1)
    works, found = 1.3 * math.exp(-0.3), result.points[0].probability
    # Sixteen simulations of their own would have a quarter of this error.
    assert found.stderr == pytest.approx(16 * works**15 * math.sqrt(works * (1 - works) / 20_000), rel=0.1)
    assert abs(found.value - (1 - works**16)) < 4.5 * found.stderr
    life = sum(math.comb(16, k) * math.factorial(k) / 16 ** (k + 1) for k in range(17))
    assert abs(result.mttf.value - life) < 4.5 * result.mttf.stderr < 0.1 * life
    assert len({module.name for module in result.modules}) == 17


def test_a_group_is_made_perfect_or_failed_together():
    make = ft.EventType("make", probability=0.1)
    train = ft.Subsystem("train", ft.Or("lost", [ft.Event("pump", like=make), ft.Event("valve", probability=0.2)]))
    model = ft.Model(top=ft.And("top", [ft.Instance("a", train), ft.Instance("b", train)]))
    (pumps,) = ft.sensitivity(model, by="type").elements
    assert (pumps.name, pumps.kind) == ("make", "type")
    assert (pumps.without.value, pumps.failed.value) == pytest.approx((0.04, 1))
    (pumps,) = ft.importance(model, by="type").events
    assert (pumps.birnbaum, pumps.fussell_vesely, pumps.raw) == pytest.approx((0.96, 1 - 0.04 / 0.28**2, 1 / 0.28**2))
    trains = ft.importance(model, by="instance").events
    assert [(train.name, train.birnbaum) for train in trains] == [(name, pytest.approx(0.28)) for name in "ab"]
    with pytest.raises(ft.AnalysisError, match="like a type"):
        ft.sensitivity(ft.Model([ft.Event("pump", probability=0.1)]), by="type")


def test_a_perfect_instance_escapes_a_common_cause():
    """With left_1 perfect, two of three trains are lost by bus_a, or else by both of the others."""
    ran = CliRunner().invoke(cli, ["sensitivity", str(CASES / "subsystems.toml"), "--by", "instance", "--json"])
    effects = {effect["name"]: effect for effect in json.loads(ran.stdout)["results"][0]["elements"]}
    own, shared = 0.036, 0.004
    both = shared + (1 - shared) * (1 - (1 - own) * 0.98) * (1 - (1 - own) * 0.95 * 0.97)
    assert effects["left_1"]["without"]["value"] == pytest.approx(0.01 + 0.99 * both, rel=1e-9)
    ran = CliRunner().invoke(cli, ["analyze", str(CASES / "subsystems.toml"), "--importance", "--by", "instance"])
    assert "left_2" in ran.stdout


def test_a_log_keeps_an_instance_apart_from_its_twins():
    state = ft.State(1, log=[ft.LogEntry(0.5, "many_2.duty", "failed")])
    model = ft.Model(top=ft.Or("top", [ft.Instance("many", spared(ft.Exponential(1)), count=3)]), state=state)
    found = ft.analyze(model, times=1.1).points[0].probability
    assert abs(found.value - (1 - 1.1**2 * math.exp(-0.3))) <= 4.5 * found.stderr + 1e-9


def test_cut_sets_can_be_filtered_by_all_copies():
    sets = ft.cut_sets(ft.load(CASES / "subsystems.toml"), containing=["left.valve"]).sets
    assert {name for found in sets for name in found.events} >= {"left_1.valve", "left_2.valve"}
    assert all({"left_1.valve", "left_2.valve"} & set(found.events) for found in sets)
