"""Common causes as the standards have them, against closed forms."""

import math
from pathlib import Path

import pytest

import ftree as ft

CASES = Path(__file__).parents[1] / "cases"


def proof_tested_pair(group, **keys):
    unit = ft.Event("unit", ft.Exponential(2e-4), count=2, tests=[ft.ProofTest(1000)], **keys)
    return ft.Model([ft.CommonCause("units", [unit], "beta", [0.1], **group)], top=ft.And("both", [unit]))


@pytest.mark.parametrize("method", ["auto", "simulate"])
def test_hidden_failures_take_the_factors_and_detected_ones_their_own(method):
    # A detected failure is renewed at once, so only hidden ones count before the first test.
    model, hidden = proof_tested_pair({"detected_factors": [0.9]}, detected=0.25), 0.75 * 2e-4 * 900
    shared, own = -math.expm1(-0.1 * hidden), -math.expm1(-0.9 * hidden)
    found = ft.analyze(model, times=900, method=method, precision=0.02, seed=1).points[0].probability
    assert found.value == pytest.approx(shared + (1 - shared) * own**2, rel=1e-6, abs=4.5 * found.stderr)


def test_each_portion_of_a_shared_cause_is_a_cut_set():
    found = ft.cut_sets(ft.load(CASES / "ccf_detected.toml"), time=4000)
    chances = {frozenset(cut.events): cut.probability for cut in found.sets}
    assert chances[frozenset(["units[all] hidden"])] == pytest.approx(-math.expm1(-0.1 * 2e-6 * 4000))
    assert chances[frozenset(["units[all] detected"])] == pytest.approx(9e-7 / (9e-7 + 0.01))


def test_the_rates_of_each_mode_add_up_to_the_total():
    shares, shown = {"stuck": 0.4, "trips": 0.6}, {"stuck": 0.5, "trips": 1}
    system = proof_tested_pair({"detected_factors": [0.02]}, modes=shares, detected=shown).system
    shared = {name: event.frequency for name, event in system.events.items() if event.frequency}
    assert shared == pytest.approx(
        {"units[all].stuck hidden": 4e-6, "units[all].stuck detected": 8e-7, "units[all].trips": 2.4e-6}
    )
    unit = system.events["unit_1"]
    wear = unit.mechanisms["life"]
    assert wear.life.rate * unit.mode_shares(wear)["stuck"] == pytest.approx(4e-5 * (0.9 + 0.98))
    assert unit.detection(wear, "stuck") == pytest.approx(0.98 / (0.9 + 0.98))


def test_a_macc_speeds_only_the_own_part():
    unit = ft.Event("unit", count=2, mechanisms={"wear": ft.Wear(ft.Weibull(1000, 2))})
    heat = ft.Macc("heat", ft.Event("hot", kind="house", state=True), [unit], factor=3)
    model = ft.Model([heat, ft.CommonCause("units", [unit], "beta", [0.2])], top=ft.And("both", [unit]))
    shared, own = -math.expm1(-0.2 * 0.2**2), -math.expm1(-0.8 * 0.6**2)
    found = ft.analyze(model, times=200, precision=0.01, seed=1).points[0].probability
    assert found.value == pytest.approx(shared + (1 - shared) * own**2, rel=1e-6, abs=4.5 * found.stderr)


def test_staggered_factors_are_exported_as_shared_events(tmp_path):
    ft.save(ft.load(CASES / "ccf_staggered.toml"), tmp_path / "model.xml")
    assert ft.analyze(ft.load(tmp_path / "model.xml")).points[0].probability.value == pytest.approx(0.0002051971604)


@pytest.mark.parametrize(
    ("model", "factors", "keys", "words"),
    [
        ("beta", [0.1], {"staggered": True}, "staggered has no effect"),
        ("alpha", [0.9, 0.05], {"staggered": True}, "add up to 0.95"),
        ("beta", [0.1], {"detected_factors": [0.05]}, "needs members with a life"),
    ],
)
def test_factors_without_a_meaning_are_refused(model, factors, keys, words):
    unit = ft.Event("unit", probability=0.1, count=2)
    with pytest.raises(ft.ModelError, match=words):
        ft.Model([ft.CommonCause("units", [unit], model, factors, **keys)], top=ft.And("both", [unit]))
