"""A log's posterior against Bayes's rule worked by hand, and the exact methods against the simulation."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import ftree as ft
from ftree.analysis.service import particles
from gates.errors import AnalysisError, ModelError

WEIBULL = ft.Weibull(1000, 2.5)


def hazard(age):
    return (age / 1000) ** 2.5


def state(now, *entries, out=()):
    return ft.State(now, [ft.LogEntry(*entry) for entry in entries], out)


def chance(model, time, **options):
    return ft.analyze(model, times=time, **options).points[0].probability


def assert_near(estimate, right):
    assert abs(estimate.value - right) <= 4.5 * estimate.stderr + 1e-6 * right, (estimate, right)
    assert estimate.stderr < 0.03 * right


@pytest.fixture(autouse=True)
def fewer_particles(monkeypatch):
    monkeypatch.setattr(particles, "_MOST_ROWS", 30_000)


@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_shared_causes_of_four_members_against_enumeration(method):
    pumps = ft.Event("p", probability=0.2, count=4)
    parts = [pumps, ft.CommonCause("g", [pumps], "mgl", [0.5, 0.6, 0.5]), ft.And("top", ["p_3", "p_4"])]
    system = ft.Model(parts, top="top").system
    struck = {name: {name} for name in system.copies["p"]} | {
        g.trigger: set(g.targets) for g in system.gates.values() if g.type == "fdep"
    }
    seen = both = 0.0
    for sides in itertools.product([0, 1], repeat=len(struck)):
        failed = set().union(*itertools.compress(struck.values(), sides))
        if {"p_1", "p_2"} <= failed:
            chances = (system.events[name].probability for name in struck)
            weight = math.prod(p if side else 1 - p for p, side in zip(chances, sides, strict=True))
            seen, both = seen + weight, both + weight * ({"p_3", "p_4"} <= failed)
    model = ft.Model(parts, top="top", state=state(5, (1, "p_1", "failed"), (2, "p_2", "found")))
    assert_near(chance(model, 5, method=method), both / seen)


def test_a_twin_that_works_rules_the_shared_cause_out():
    pumps = ft.Event("p", probability=0.1, count=2)
    model = ft.Model(
        [pumps, ft.CommonCause("g", [pumps], "beta", [0.3])], top="p_2", state=state(0, (0, "p_1", "working"))
    )
    assert chance(model, 0).value == pytest.approx(0.07)


def test_a_found_failure_speaks_against_the_twin_that_is_tested_later():
    valves = [
        ft.Event(n, ft.Exponential(1e-3), tests=[ft.ProofTest(1000, first)]) for n, first in (("a", 400), ("b", 900))
    ]
    model = ft.Model(
        [*valves, ft.CommonCause("g", valves, "beta", [0.2])], top="b", state=state(400, (400, "a", "found"))
    )
    own, shared = math.exp(-0.8 * 0.4), math.exp(-0.2 * 0.4)
    assert chance(model, 400, method="exact").value == pytest.approx(1 - shared * own * (1 - own) / (1 - shared * own))


def test_failures_that_would_have_shown_are_ruled_out():
    valve = ft.Event("valve", WEIBULL, detected=0.6, tests=[ft.ProofTest(500)])
    lost = 0.4 * -math.expm1(hazard(500) - hazard(900))
    right = lost / (lost + math.exp(hazard(500) - hazard(900)))
    assert chance(ft.Model([valve], state=state(900)), 900, method="exact").value == pytest.approx(right)


def test_an_unseen_failure_has_loaded_the_survivor():
    wear = {"wear": ft.Wear(WEIBULL, ft.PowerStress(1))}
    units = [ft.Event("hidden", ft.Exponential(2e-3), tests=[ft.ProofTest(1e6)]), ft.Event("shown", mechanisms=wear)]
    model = ft.Model([*units, ft.KofN("pair", units, need=1, load=ft.Load(2))], top="shown", state=state(500))

    def survival(time):
        loaded = integrate.quad(lambda at: 2e-3 * math.exp(-2e-3 * at - hazard(2 * time - at)), 0, time)[0]
        return loaded + math.exp(-2e-3 * time - hazard(time))

    result = ft.analyze(model, times=700, samples=50_000)
    assert_near(result.points[0].probability, 1 - survival(700) / survival(500))
    assert 10_000 < result.modules[0].effective_samples <= 30_000


def test_a_twin_that_a_shock_has_failed_tells_of_the_shocks():
    relays = ft.Event("relay", count=2, mechanisms={"hit": ft.Impact("surge", ft.Uniform(0, 10))})
    model = ft.Model(
        [ft.Shock("surge", rate=0.01), relays], top="relay_2", state=state(300, (300, "relay_1", "failed"))
    )
    before, later = np.arange(9)[:, None], np.arange(40)
    weights = stats.poisson.pmf(before, 3) * stats.poisson.pmf(later, 2)
    right = 1 - (weights * np.maximum(9 - before - later, 0)).sum() / (weights * (9 - before)).sum()
    assert_near(chance(model, 500, samples=50_000), right)


def test_an_age_under_shocks():
    relay = ft.Event("relay", age=4000, mechanisms={"hit": ft.Impact(ft.Shock("surge", rate=1e-3), 4.5)})
    assert_near(chance(ft.Model([relay]), 800, samples=50_000), 1 - stats.poisson.cdf(4, 4.8) / stats.poisson.cdf(4, 4))


def test_a_measurement_of_a_part_that_is_repaired():
    seal = ft.Event("seal", WEIBULL, repair=ft.Repair(1e9))
    model = ft.Model([seal], state=state(500, (400, "seal", "measured", 0.6, 0.08)))

    def lasting(age):
        return integrate.quad(lambda t: WEIBULL.frozen().pdf(t) * stats.norm.pdf(0.6, 400 / t, 0.08), age, 5000)[0]

    assert_near(chance(model, 650, samples=50_000), 1 - lasting(650) / lasting(500))


def test_a_cold_spare_has_aged_only_since_it_was_woken():
    units = ft.Event("unit", WEIBULL, count=2, dormancy=0)
    model = ft.Model(top=ft.Spare("top", [units]), state=state(900, (600, "unit_1", "failed")))
    assert_near(chance(model, 1400, samples=50_000), -math.expm1(hazard(300) - hazard(800)))


def test_a_broken_order_stays_broken():
    model = ft.Model(
        top=ft.Pand("top", [ft.Event(n, ft.Exponential(1e-2)) for n in "ab"]), state=state(50, (20, "b", "failed"))
    )
    assert chance(model, 500).value == 0


def test_the_second_in_a_queue_is_repaired_from_the_end_of_the_first():
    pumps = ft.Event("p", ft.Exponential(1e-9), count=2, repair=ft.Repair(30, crew=ft.Crew("fitter")))
    log = state(45, (10, "p_1", "failed"), (20, "p_2", "failed"), (40, "p_1", "renewed"))
    points = ft.analyze(ft.Model([pumps], top="p_2", state=log), times=[69, 71], samples=100).points
    assert [point.probability.value for point in points] == [1, 0]


def test_a_failure_of_unknown_mode_goes_by_the_rates_at_its_time():
    ways = {"wear": ft.Wear(WEIBULL, modes="open"), "luck": ft.Wear(ft.Exponential(1e-3), modes="short")}
    model = ft.Model([ft.Event("diode", mechanisms=ways)], top="diode.open", state=state(900, (600, "diode", "failed")))
    rate = 2.5 * hazard(600) / 600
    assert chance(model, 900).value == pytest.approx(rate / (rate + 1e-3), rel=1e-5)


def test_a_profile_goes_on_from_its_phase():
    heat = ft.Profile("heat", [0, 100], [1, 3], period=300)
    board = ft.Event("board", mechanisms={"wear": ft.Wear(WEIBULL, ft.PowerStress(1, of=heat))})
    assert chance(ft.Model([board], state=state(350)), 450).value == pytest.approx(
        -math.expm1(hazard(750) - hazard(950))
    )


def test_a_capacity_has_faded():
    panels = ft.Event("panel", count=2, capacity=ft.Capacity(1, rate=1e-3))
    model = ft.Model(top=ft.KofN("top", [panels], demand=1), state=state(300))
    assert ft.analyze(model, mttf=True, samples=10).mttf.value == pytest.approx(1000 * math.log(2) - 300)


def test_a_formula_keeps_system_time():
    model = ft.Model([ft.Event("valve", probability="exponential(1e-3, time)")], state=state(300))
    assert chance(model, 500).value == pytest.approx(-math.expm1(-0.5))


TEST, MENDING = ft.ProofTest(500), ft.Repair(ft.Exponential(mean=40))
AGREEING = {
    "age limit": ({"age": 400, "replace": ft.Replacement(age=600), "repair": MENDING}, None),
    "overdue": ({"age": 900, "replace": ft.Replacement(age=600)}, None),
    "partial test": ({"tests": [ft.ProofTest(2000), ft.ProofTest(200, coverage=0.6)]}, state(1300)),
    "in repair": ({"tests": [TEST], "repair": ft.Repair(400)}, state(1300, (1000, "p", "found"))),
    "block": ({"replace": ft.Replacement(period=800)}, state(1300)),
    "out": ({"life": ft.Exponential(1e-3), "tests": [TEST]}, state(1300, out=[ft.Outage("p", 1450)])),
}


@pytest.mark.parametrize("name", AGREEING)
def test_the_exact_start_of_a_unit_agrees_with_the_simulation(name):
    keys, now = AGREEING[name]
    model = ft.Model([ft.Event("p", **{"life": WEIBULL} | keys)], state=now)
    exact, sampled = (
        ft.analyze(model, times=1900, **how).points[0]
        for how in ({"method": "exact"}, {"method": "simulate", "samples": 100_000})
    )
    assert_near(sampled.probability, exact.probability.value)
    assert_near(sampled.unreliability, exact.unreliability.value)


@pytest.mark.parametrize(
    ("keys", "log", "words"),
    [
        ({}, [(1, "q", "failed")], "no event 'q'"),
        ({}, [(2000, "p", "failed")], "after now"),
        ({}, [(1, "p", "failed"), (2, "p", "working")], "was not renewed"),
        ({}, [(1, "p", "found")], "show at once"),
        ({}, [(1, "p", "measured")], "needs damage and sd"),
        ({"tests": [TEST]}, [(480, "p", "found")], "nearest is at 500"),
        ({"tests": [TEST]}, [(480, "p", "failed")], "never show at once"),
        ({"repair": ft.Repair(8)}, [(480, "p", "failed")], "longer than the model allows"),
        ({"life": ft.Uniform(0, 900)}, [], "must have failed"),
        ({"life": ft.Weibull(100, 2, 500)}, [(100, "p", "failed")], "cannot give"),
    ],
)
def test_a_log_that_the_model_cannot_give(keys, log, words):
    with pytest.raises(ModelError, match=words):
        ft.analyze(ft.Model([ft.Event("p", **{"life": WEIBULL} | keys)], state=state(1000, *log)), times=1000)


def test_a_time_before_now_is_refused():
    with pytest.raises(AnalysisError, match="before now"):
        chance(ft.Model([ft.Event("p", WEIBULL)], state=state(1000)), 999)


def test_what_cannot_be_replayed_is_refused_by_name():
    parts = [
        ft.Event("fan", ft.Exponential(1e-3)),
        ft.Event("p", WEIBULL),
        ft.Macc("hot", "fan", ["p"], life=ft.Weibull(500, 1.2)),
    ]
    with pytest.raises(AnalysisError, match=r"p\.life.*MACC"):
        chance(ft.Model(parts, top="p", state=state(500, (100, "fan", "failed"))), 600)
