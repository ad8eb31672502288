import math

import pytest
from scipy import integrate, optimize, stats

import ftree as ft

LIFE = stats.weibull_min(2)


def spare_pair(name):
    units = [ft.Event(f"{name}{index}", LIFE, dormancy=0) for index in (1, 2)]
    return ft.Spare(name, units)


def pair_failed(time):
    return integrate.quad(lambda s: LIFE.pdf(s) * LIFE.cdf(time - s), 0, time, epsabs=0)[0]


def plant():
    """Two simulated modules in parallel, in series with 200 static parts."""
    parts = ft.Event("part", ft.Exponential(0.0005), count=200)
    return ft.Model(top=ft.Or("top", [ft.And("both", [spare_pair("x"), spare_pair("y")]), parts]))


def plant_works(time):
    return math.exp(-0.1 * time) * (1 - pair_failed(time) ** 2)


def test_only_the_dynamic_modules_are_simulated():
    result = ft.analyze(plant(), times=2, mttf=True, precision=0.005, seed=3)
    assert {(module.name, module.method, module.events) for module in result.modules} == {
        ("top", "bdd", 200),
        ("x", "simulation", 2),
        ("y", "simulation", 2),
    }
    for estimate, right in (
        (result.points[0].probability, 1 - plant_works(2)),
        (result.mttf, integrate.quad(plant_works, 0, 10)[0]),
        (result.b10, optimize.brentq(lambda t: plant_works(t) - 0.9, 0.1, 9)),
        (result.median, optimize.brentq(lambda t: plant_works(t) - 0.5, 0.1, 9)),
    ):
        assert abs(estimate.value - right) < 4 * estimate.stderr
        assert estimate.precision <= 0.005


def covered(estimates, right):
    return sum(estimate.low <= right <= estimate.high for estimate in estimates) / len(estimates)


@pytest.mark.slow
def test_plain_intervals_cover_the_truth():
    model = ft.Model(top=spare_pair("x"))
    results = [ft.analyze(model, times=1.5, mttf=True, samples=3000, seed=seed) for seed in range(200)]
    assert 0.92 <= covered([result.points[0].probability for result in results], pair_failed(1.5)) <= 0.98
    assert 0.92 <= covered([result.mttf for result in results], 2 * LIFE.mean()) <= 0.98


@pytest.mark.slow
def test_joined_intervals_cover_the_truth():
    top = ft.Or("top", [ft.And("both", [spare_pair("x"), spare_pair("y")]), ft.Event("part", ft.Exponential(0.1))])
    results = [ft.analyze(ft.Model(top=top), times=2, mttf=True, samples=3000, seed=seed) for seed in range(200)]
    assert 0.92 <= covered([result.points[0].probability for result in results], 1 - plant_works(2)) <= 0.98
    assert 0.92 <= covered([result.mttf for result in results], integrate.quad(plant_works, 0, 10)[0]) <= 0.98


@pytest.mark.slow
def test_rare_modules_are_joined_too():
    result = ft.analyze(ft.Model(top=ft.And("both", [spare_pair("x"), spare_pair("y")])), times=0.05, precision=0.03)
    estimate = result.points[0].probability
    assert abs(estimate.value - pair_failed(0.05) ** 2) < 4 * estimate.stderr < 0.07 * estimate.value
    assert [module.method for module in result.modules[1:]] == ["importance sampling"] * 2


@pytest.mark.parametrize("top", [spare_pair("x"), ft.And("both", [spare_pair("x"), spare_pair("y")])])
def test_no_failure_gives_an_upper_bound(top):
    estimate = ft.analyze(ft.Model(top=top), times=0.001, samples=1000).points[0].probability
    assert estimate.value == estimate.low == 0 < estimate.high < 0.004
    assert str(estimate).startswith("below ")


def test_an_interrupt_gives_the_estimate_so_far():
    def interrupt(done, planned):
        if done > 50_000:
            raise KeyboardInterrupt

    result = ft.analyze(ft.Model(top=spare_pair("x")), times=1.5, samples=10**10, progress=interrupt)
    estimate = result.points[0].probability
    assert not result.complete and "interrupted" in result.warnings[-1]
    assert abs(estimate.value - pair_failed(1.5)) < 4 * estimate.stderr


def test_a_run_that_ends_short_says_so():
    result = ft.analyze(ft.Model(top=spare_pair("x")), times=1.5, precision=1e-7, max_seconds=0.2)
    assert not result.complete and "short of the precision" in result.warnings[-1]


def test_the_method_exact_refuses_to_sample():
    with pytest.raises(ft.AnalysisError, match="No exact method fits 'x'"):
        ft.analyze(plant(), times=1, method="exact")


def test_causes_come_with_an_exact_answer_too():
    part = ft.Event("e", mechanisms={"slow": ft.Wear(ft.Exponential(1)), "fast": ft.Wear(ft.Exponential(3))})
    result = ft.analyze(ft.Model([part]), times=1, mttf=True, details=True)
    assert result.mttf.is_exact and result.causes[0].name == "e.fast"
    assert abs(result.causes[0].share.value - 0.75) < 4 * result.causes[0].share.stderr


def test_without_sharing_the_stabilizer_has_the_papers_mean_life():
    result = ft.analyze(ft.load("example:stabilizer").independent(), mttf=True)
    assert result.mttf.value == pytest.approx(6025.397749, rel=1e-8)


def test_without_sharing_each_unit_keeps_its_first_share(cases):
    model = ft.load(cases / "engine_cluster.toml", parameters={"spare": 0}).independent()
    assert ft.analyze(model, mttf=True).mttf.value == pytest.approx(1 / (4 * 0.02 * 0.25**0.8), rel=1e-8)


def test_a_sweep_finds_that_more_engines_help_only_when_delta_is_above_one(cases):
    for delta, best in ((0.8, 2), (1.3, 6)):
        model = ft.load(cases / "engine_cluster.toml", parameters={"spare": 0, "delta": delta})
        result = ft.sweep(model, {"n": range(2, 7)}, time=5)
        right = [-math.expm1(-0.02 * n ** (1 - delta) * 5) for n in range(2, 7)]
        assert [case.estimate.value for case in result.cases] == pytest.approx(right, rel=1e-9)
        assert result.verdict == f"Best: n = {best}."


def test_a_sweep_says_when_it_cannot_tell():
    units = [ft.Event(name, ft.Weibull(scale, 2), dormancy=0) for name, scale in (("a", "first"), ("b", "second"))]
    model = ft.Model(top=ft.Spare("s", units), parameters={"first": 1, "second": "2 - first"})
    # The two lives add up, so only the sum of their scales matters to the mean.
    result = ft.sweep(model, {"first": [0.9, 1.1]}, mttf=True, samples=2000)
    assert sorted((case.best, case.tied) for case in result.cases) == [(False, True), (True, False)]
    assert "cannot tell it from first = " in result.verdict


def endless(kind):
    """One history of it has about a billion rounds."""
    if kind == "shocks":
        parts = [ft.Shock("hail", 1e9), ft.Event("a", mechanisms={"dent": ft.Impact("hail", ft.Weibull(1e13, 2))})]
    else:
        parts = [ft.Event("a", ft.Weibull(1e-6, 2), repair=ft.Repair(ft.Weibull(1e-6, 2)))]
    return ft.Model(parts, mission_time=1000)


@pytest.mark.parametrize("kind", ["shocks", "repairs"])
def test_the_time_limit_ends_a_history_that_is_under_way(kind):
    with pytest.raises(ft.LimitError, match="Not one history"):
        ft.analyze(endless(kind), method="simulate", max_seconds=0.2)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, ZeroDivisionError])
def test_ctrl_c_and_a_cancel_reach_a_history_that_is_under_way(stop):
    def cancel(done, planned):
        raise stop

    with pytest.raises(stop):
        ft.analyze(endless("shocks"), method="simulate", samples=100, progress=cancel)
