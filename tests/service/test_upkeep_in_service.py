"""Repairs, replacements and their costs from an age or a log, against closed forms."""

import math

import pytest
from scipy import integrate

import ftree as ft
from gates.errors import AnalysisError, ModelError

WEIBULL = ft.Weibull(1000, 2.5)
METHODS = pytest.mark.parametrize("method", ["auto", "simulate"])


def hazard(age):
    return (age / 1000) ** 2.5


def ended(age, span):
    return -math.expm1(hazard(age) - hazard(age + span))


def state(now, *entries):
    return ft.State(now, [ft.LogEntry(*entry) for entry in entries])


def assert_figure(model, time, name, right, method="auto", **options):
    options |= {"samples": 20_000} if method == "simulate" else {}
    estimate = getattr(ft.analyze(model, times=time, method=method, workers=1, **options).points[0], name)
    assert abs(estimate.value - right) <= 4.5 * estimate.stderr + 1e-6 * right, (estimate, right)


@METHODS
def test_the_failure_that_is_past_is_not_counted(method):
    pump = ft.Event("pump", ft.Exponential(0.01), repair=ft.Repair(ft.Exponential(0.04)))
    working = 0.8 * (50 + math.expm1(-0.05 * 50) / 0.05)
    model = ft.Model([pump], state=state(100, (90, "pump", "failed")))
    assert_figure(model, 150, "failures", 0.01 * working, method, average=True)


@METHODS
def test_minimal_repair_goes_on_from_the_age(method):
    pump = ft.Event("pump", WEIBULL, age=200, repair=ft.Repair(0, restores=0))
    assert_figure(ft.Model([pump]), 700, "failures", hazard(900) - hazard(200), method, average=True)
    model = ft.Model([pump], state=state(400, (100, "pump", "failed"), (300, "pump", "failed")))
    assert_figure(model, 700, "failures", hazard(900) - hazard(600), method, average=True)


@pytest.mark.parametrize("history", ["exposure", "hazard"])
def test_each_imperfect_repair_of_the_log_leaves_its_wear(history):
    wear = {"wear": ft.Wear(WEIBULL, history=history)}
    pump = ft.Event("pump", mechanisms=wear, repair=ft.Repair(0, restores=0.6))
    failures = (100, "pump", "failed"), (300, "pump", "failed")
    assert_figure(ft.Model([pump], state=state(600, *failures)), 900, "unreliability", ended(396, 300), "simulate")
    renewed = ft.Model([pump], state=state(600, *failures, (300, "pump", "renewed")))
    assert_figure(renewed, 900, "unreliability", ended(300, 300), "simulate")


def test_an_imperfect_repair_under_way_leaves_its_wear():
    pump = ft.Event("pump", WEIBULL, repair=ft.Repair(500, restores=0.25))
    model = ft.Model([pump], state=state(900, (800, "pump", "failed")))
    assert_figure(model, 1600, "probability", ended(600, 300), "simulate")


def test_an_overhauled_part_has_its_age():
    seal = ft.Event("seal", WEIBULL, age=300, replace=ft.Replacement(period=500, duration=20))
    assert_figure(ft.Model([seal]), 400, "probability", ended(300, 400))


@pytest.mark.parametrize(("plan", "age"), [({"period": 500}, 180), ({"age": 500}, 160)])
def test_a_new_part_has_aged_from_the_end_of_its_fitting(plan, age):
    seal = ft.Event("seal", WEIBULL, replace=ft.Replacement(duration=20, **plan))
    assert_figure(ft.Model([seal], state=state(1200)), 1490, "probability", ended(age, 290))
    with pytest.raises(AnalysisError, match="'seal' has a replacement under way"):
        ft.analyze(ft.Model([seal], state=state(510)), times=600)


def test_an_age_brings_the_cost_of_a_replacement_forward():
    seal = ft.Event("seal", WEIBULL, age=350, replace=ft.Replacement(age=500), cost=ft.Cost(replace=3))
    assert_figure(ft.Model([seal]), 400, "cost", 3 * (1 - ended(350, 150)), cost=True)


def test_a_long_repair_speaks_of_a_hidden_trigger_that_holds_it_up():
    supply = ft.Event("supply", ft.Exponential(1e-3), tests=[ft.ProofTest(1e6)])
    pump = ft.Event("pump", ft.Exponential(2e-3), repair=ft.Repair(ft.Exponential(0.02)))
    parts = [supply, pump, ft.Fdep("loss", supply, [pump])]
    model = ft.Model(parts, top="supply", state=state(300, (100, "pump", "failed")))
    failed = 1 / 3 + 2 / 3 * integrate.quad(lambda at: 1e-3 * math.exp(-0.021 * at), 0, 200)[0]
    assert_figure(model, 300, "probability", failed / (failed + 2 / 3 * math.exp(-0.021 * 200)))


def test_the_length_of_a_repair_speaks_of_the_mode_of_a_shared_cause():
    repair = ft.Repair({"slow": ft.Exponential(0.01), "quick": ft.Exponential(0.1)})
    pumps = ft.Event("p", ft.Exponential(1e-3), count=2, modes={"slow": 0.3, "quick": 0.7}, repair=repair)
    log = state(120, (100, "p_1", "failed"), (100, "p_2", "failed"), (115, "p_1", "renewed"))
    model = ft.Model([pumps, ft.CommonCause("g", [pumps], "beta", [0.2])], top="p_2.slow", state=log)
    slow, quick = (share * rate * math.exp(-35 * rate) for share, rate in ((0.3, 0.01), (0.7, 0.1)))
    assert_figure(model, 120, "probability", slow / (slow + quick))


@pytest.mark.parametrize(("failed", "is_warned"), [("p_1", True), ("p_1.slow", False)])
def test_under_a_crew_an_unnamed_mode_gets_a_warning(failed, is_warned):
    repair = ft.Repair({"slow": ft.Exponential(0.01), "quick": ft.Exponential(0.1)}, ft.Crew("team"))
    pumps = ft.Event("p", ft.Exponential(1e-3), count=2, modes={"slow": 0.3, "quick": 0.7}, repair=repair)
    log = state(120, (100, failed, "failed"), (100, "p_2", "failed"), (115, "p_1", "renewed"))
    model = ft.Model([pumps, ft.CommonCause("g", [pumps], "beta", [0.2])], top="p_2.slow", state=log)
    warnings = ft.analyze(model, times=120).warnings
    assert any("in which mode p_1 failed" in warning for warning in warnings) == is_warned


def test_a_fault_deep_in_a_long_log_is_found():
    pump = ft.Event("pump", WEIBULL, modes={"stuck": 1, "trips": 0})
    log = [(10 + 10 * number, "pump", "renewed" if number % 2 else "failed") for number in range(40)]
    assert_figure(ft.Model([pump], state=state(500, *log)), 700, "probability", ended(100, 200))
    for wrong in ((210, "pump.trips", "failed"), (210, "pump", "found"), (205, "pump", "failed")):
        entries = [*log[:20], wrong, *log[20 + (wrong[0] == 210) :]]
        with pytest.raises(ModelError, match="at 210"):
            ft.analyze(ft.Model([pump], state=state(500, *entries)), times=700)


def test_a_monitor_that_is_short_of_time_keeps_now_and_says_so():
    model = ft.Model([ft.Event("pump", WEIBULL)], state=ft.State(500, out=[ft.Outage("pump", 600)]))
    watched = ft.monitor(model, figure="probability", added_risk=5, max_seconds=1e-9)
    assert [point.time for point in watched.points] == [500]
    assert watched.outages[0].allowed is None
    assert {"thinned", "outage-search"} <= {warning.code for warning in watched.warnings}


def test_a_monitor_passes_over_a_replacement_under_way():
    seal = ft.Event("seal", WEIBULL, replace=ft.Replacement(period=500, duration=20))
    watched = ft.monitor(ft.Model([seal], state=state(600)), figure="probability", points=8, samples=100, workers=1)
    times = [point.time for point in watched.points]
    assert times[-1] == 600 and 450 in times and not any(500 <= time < 520 for time in times)
