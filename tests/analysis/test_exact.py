import math

import numpy as np
import pytest

import ftree as ft
from ftree.analysis.planning.nodes import node_probabilities


def exactly(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def at(model, time=1, **options):
    return ft.analyze(model, times=time, **options).points[0]


A, B = ft.Event("a", ft.Exponential(1)), ft.Event("b", ft.Exponential(2))


@pytest.mark.parametrize(("n", "keys", "failures"), [(4, {"need": 2}, 3), (4, {"fail": 2}, 2), (3, {"need": 2}, 2)])
def test_the_threshold_is_not_reversed(n, keys, failures):
    model = ft.Model(top=ft.KofN("g", [ft.Event("e", probability=0.1, count=n)], **keys))
    expected = sum(math.comb(n, k) * 0.1**k * 0.9 ** (n - k) for k in range(failures, n + 1))
    assert at(model).probability.value == exactly(expected)


def test_a_top_that_is_one_event():
    result = ft.analyze(ft.Model([B]), times=1, mttf=True)
    assert result.points[0].probability.value == exactly(-math.expm1(-2))
    assert [result.mttf.value, result.b10.value, result.median.value] == exactly(
        [0.5, -math.log(0.9) / 2, math.log(2) / 2]
    )


def test_a_top_that_is_not_of_one_event_holds_from_the_start():
    result = ft.analyze(ft.Model(top=ft.Not("n", ft.Event("w", ft.Weibull(1, 2)))), times=20, mttf=True, method="exact")
    assert result.points[0].probability.value == exactly(math.exp(-400))
    assert (result.points[0].unreliability.value, result.mttf.value) == (1, 0)


def test_tops_that_always_and_never_hold():
    model = ft.Model(
        [ft.Or("always", [A, ft.Not("n", A)]), ft.And("never", [A, ft.Event("h", kind="house", state=False)])]
    )
    always, never = ft.analyze_all(model, times=1, mttf=True)
    assert (always.points[0].probability.value, always.mttf.value) == (1, 0)
    assert (never.points[0].probability.value, never.mttf.value, never.median.value) == (0, math.inf, math.inf)


def test_a_top_that_has_parents():
    model = ft.Model(top=ft.And("above", [ft.Or("g", [A, B]), ft.Event("c", probability=0.5)]))
    assert at(model, top="g").probability.value == exactly(-math.expm1(-3))


def test_several_tops_need_a_choice_or_analyze_all():
    model = ft.Model([ft.Or("any", [A, B]), ft.And("all", [A, B])])
    with pytest.raises(ft.AnalysisError, match="2 tops: any, all"):
        ft.analyze(model)
    assert [it.mttf.value for it in ft.analyze_all(model, mttf=True)] == exactly([1 / 3, 1 + 1 / 2 - 1 / 3])


@pytest.mark.parametrize("time", [1e-17, 1e-150])
def test_tiny_probabilities_keep_their_digits(time):
    assert at(ft.Model([A]), time).probability.value == exactly(time)
    assert at(ft.Model(top=ft.And("g", [A, B])), time).probability.value == exactly(2 * time**2)


def test_a_normal_life_is_conditional_on_being_positive_even_just_after_zero():
    density = math.exp(-0.5) / math.sqrt(2 * math.pi) / (0.5 + math.erf(2**-0.5) / 2)
    assert at(ft.Model([ft.Event("e", ft.Normal(1, 1))]), 1e-15).probability.value == exactly(density * 1e-15)


@pytest.mark.parametrize(
    ("life", "mean"),
    [
        (ft.Weibull(1e9, 0.3), 1e9 * math.gamma(1 + 1 / 0.3)),
        (ft.Weibull(1e-6, 50, 1e-3), 1e-3 + 1e-6 * math.gamma(1.02)),
        (ft.Lognormal(1, 3), math.exp(5.5)),
        (ft.Uniform(-1, 7.3), 3.65),
        (ft.Erlang(3, 0.5), 6),
        (1234.5, 1234.5),
        (ft.Scipy("pareto", {"b": 1.5}), 3),
        (ft.Scipy("pareto", {"b": 1}), math.inf),
        (ft.Exponential(0), math.inf),
    ],
)
def test_the_mttf_of_awkward_lives(life, mean):
    assert ft.analyze(ft.Model([ft.Event("e", life)]), times=1, mttf=True).mttf.value == exactly(mean, 1e-8)


def test_a_rare_long_life_counts_in_the_mttf():
    quick = ft.And("quick", [A, ft.Event("likely", probability=1 - 2**-30)])
    model = ft.Model(top=ft.Or("g", [quick, ft.Event("slow", ft.Exponential(mean=2**32))]))
    assert ft.analyze(model, times=1, mttf=True).mttf.value == exactly(5, 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_a_chain_of_ten_thousand_gates_and_a_gate_of_ten_thousand_inputs(method):
    gate = ft.Event("e", probability=1e-4)
    for index in range(9999):
        gate = ft.Or(f"g{index}", [gate, ft.Event(f"e{index}", probability=1e-4)])
    for top in (gate, ft.Or("wide", [ft.Event("e", probability=1e-4, count=10_000)])):
        estimate = at(ft.Model(top=top), method=method, samples=2000).probability
        assert abs(estimate.value + math.expm1(1e4 * math.log1p(-1e-4))) <= 1e-10 + 4 * estimate.stderr


def test_xor_has_been_true_more_often_than_it_is():
    point = at(ft.Model(top=ft.Xor("g", [A, B])))
    a, b = -math.expm1(-1), -math.expm1(-2)
    assert [point.probability.value, point.unreliability.value] == exactly([a + b - 2 * a * b, -math.expm1(-3)])


def test_independent_repairable_units_join_through_the_bdd():
    unit = ft.Event("u", ft.Exponential(1), count=2, repair=ft.Repair(ft.Exponential(9)))
    result = ft.analyze(ft.Model(top=ft.And("g", [unit])), times=0.3, mttf=True, average=True)
    assert result.points[0].probability.value == exactly((0.1 * -math.expm1(-3)) ** 2)
    assert [result.steady_state.value, result.mttf.value] == exactly([0.01, (3 + 9) / 2])


def test_pfd_average_of_a_periodically_tested_pair():
    valve = ft.Event("v", count=2, probability="periodic_test(1e-4, 700, 0, time)")
    result = ft.analyze(ft.Model(top=ft.And("g", [valve])), times=7000, average=True, mttf=True)
    x = 0.07
    assert result.points[0].mean_probability.value == exactly(1 + 2 * math.expm1(-x) / x - math.expm1(-2 * x) / (2 * x))
    assert result.mttf is result.points[0].unreliability is None
    assert "no MTTF" in result.warnings[0]


def test_a_formula_that_leaves_zero_to_one_is_refused():
    with pytest.raises(ft.AnalysisError, match="probability is 2 at the time 20"):
        at(ft.Model([ft.Event("e", probability="time / 10")]), 20)


def test_times_are_chosen_from_the_lives_and_said():
    result = ft.analyze(ft.Model([ft.Event("e", ft.Exponential(mean=1500))]))
    assert [point.time for point in result.points] == [100, 200, 500, 1000, 2000]
    assert "chosen from its lives" in result.warnings[0]


def test_the_curve():
    curve = ft.analyze(ft.Model([A]), times=1, curve=3).curve
    assert curve.reliability.value == exactly(np.exp(-np.linspace(0, 3, len(curve.times))))


def test_an_event_that_can_never_fail_is_pointed_out():
    assert (
        "never fail: forgotten"
        in ft.analyze(ft.Model(top=ft.And("g", [A, ft.Event("forgotten")])), times=1).warnings[0]
    )


def test_a_rate_given_as_a_life_is_pointed_out():
    assert "fixed time of failure" in ft.analyze(ft.Model([ft.Event("e", 2e-6)]), times=1).warnings[0]


def test_a_load_far_from_the_reference_is_pointed_out():
    pump = ft.Event("pump", count=2, mechanisms={"wear": ft.Wear(ft.Exponential(1), ft.PowerStress(1.5))})
    model = ft.Model(top=ft.KofN("g", [pump], need=1, load=ft.Load(2000)))
    assert "reference" in ft.analyze(model, times=1).warnings[0]


def test_a_path_in_place_of_a_model_gets_a_hint():
    with pytest.raises(ft.AnalysisError, match=r"ftree\.load"):
        ft.analyze("pumps.toml")


def test_every_node_gets_its_probability():
    model = ft.Model(top=ft.Or("top", [ft.Pand("ordered", [A, B]), ft.Event("c", probability=0.5)]))
    nodes = {name: row[0].value for name, row in node_probabilities(model, [100]).items()}
    assert nodes == exactly({"a": 1, "b": 1, "c": 0.5, "ordered": 1 / 3, "top": 2 / 3})


@pytest.mark.parametrize(
    "options",
    [
        {"times": -1},
        {"times": math.nan},
        {"top": "z"},
        {"method": "fast"},
        {"samples": 0},
        {"samples": 9, "precision": 0.1},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ft.AnalysisError):
        ft.analyze(ft.Model([A]), **options)
