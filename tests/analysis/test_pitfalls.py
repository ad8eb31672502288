"""Models on which a method could give a wrong number without a word."""

import math

import pytest
from support.simulated import agrees, model_of

import ftree

STRESS = 'stress = { type = "power", exponent = 1 }'
WEIBULL = '{ type = "weibull", scale = 1, shape = 2 }'
REPAIRED = f"a = {{ life = {WEIBULL}, repair.time = 0.1 }}"
EITHER = 'top = { type = "or", inputs = ["a", "b"] }'
SPARE = 'top = { type = "spare", inputs = ["a", "b"] }'


def rate(value):
    return f'{{ type = "exponential", rate = {value} }}'


def warns(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["auto", "simulate"])
def test_a_fixed_share_outlasts_the_member_gate(method):
    model = model_of(
        'g = { type = "or", inputs = ["a", "b"] }\n'
        'k = { type = "k-of-n", fail = 2, inputs = ["g", "c"], load = { total = 2, rule = "fixed" } }\n'
        'top = { type = "and", inputs = ["k", "b"] }',
        f"a.life = {rate(3)}\nb.mechanisms.m = {{ life = {rate(1)}, {STRESS} }}\nc.life = {rate(2)}",
    )
    found = ftree.analyze(model, times=1, method=method, samples=20_000).points[0].probability
    assert found.value == pytest.approx(math.expm1(-1) * math.expm1(-2), rel=1e-12, abs=4 * found.stderr)


@pytest.mark.parametrize("method", ["auto", "simulate"])
def test_a_constant_life_under_load_ends_at_its_time_despite_rounding(method):
    model = model_of(
        'top = { type = "k-of-n", fail = 1, inputs = ["a"], load = { total = 3, rule = "fixed" } }',
        f"a.mechanisms.m = {{ life = 2.1, {STRESS} }}",
    )
    result = ftree.analyze(model, times=[0.699, 0.7], method=method, samples=100)
    assert [point.probability.value for point in result.points] == [0, 1]


@pytest.mark.parametrize(("life", "median"), [(rate(1), math.inf), ('{ type = "uniform", low = 0, high = 2 }', 2)])
def test_a_level_that_is_only_approached_is_never_reached(life, median):
    model = model_of('top = { type = "and", inputs = ["a", "b"] }', f"a.life = {life}\nb.probability = 0.5")
    assert ftree.analyze(model, times=1, mttf=True).median.value == pytest.approx(median, rel=1e-9, abs=0)


def slowed(factor):
    macc = f'm = {{ type = "macc", trigger = "on", targets = ["b"], factor = {factor} }}'
    return model_of(f"{EITHER}\n{macc}", f'{REPAIRED}\nb.life = {WEIBULL}\non = {{ kind = "house", state = true }}')


def test_the_steady_state_waits_for_a_slow_lasting_failure():
    assert agrees(ftree.analyze(slowed(3e-3), times=1, average=True, samples=100).steady_state, 1)


def test_the_steady_state_is_refused_where_a_lasting_failure_is_out_of_reach():
    result = ftree.analyze(slowed(1e-7), times=1, average=True, samples=100)
    assert result.steady_state is None
    assert warns(result, "b must fail for good")


@pytest.mark.parametrize(("life", "heavy"), [('{ type = "lognormal", mu = 0, sigma = 6 }', True), (WEIBULL, False)])
def test_a_heavy_tail_is_named(life, heavy):
    model = model_of(SPARE, f"a.life = {life}\nb = {{ life = {WEIBULL}, dormancy = 0 }}")
    assert warns(ftree.analyze(model, times=1, mttf=True, samples=20_000), "Do not trust the MTTF") == heavy


@pytest.mark.parametrize(("chance", "doubtful"), [(1 - 1e-8, True), (1, False), (0.5, False)])
def test_a_long_life_that_no_history_saw_is_named(chance, doubtful):
    model = model_of(
        f'{SPARE}\nf = {{ type = "fdep", trigger = "a", targets = ["b"], probability = {chance} }}',
        f"a.life = {WEIBULL}\nb = {{ life = {rate(1e-10)}, dormancy = 0 }}",
    )
    assert warns(ftree.analyze(model, times=1, mttf=True, samples=5000), "own lives allow") == doubtful


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_lives_beyond_the_range_of_a_simulation_are_named(scale):
    model = model_of(EITHER, f"a.life = {rate(1 / scale)}\nb.life = {rate(1 / scale)}")
    assert warns(ftree.analyze(model, times=scale, method="simulate", samples=100), "another unit of time")


def test_importance_sampling_takes_nested_spare_gates_that_share_a_spare():
    model = model_of(
        'g = { type = "spare", inputs = ["a", "s"] }\ntop = { type = "spare", inputs = ["g", "b", "s"] }',
        "\n".join(f"{name} = {{ life = {rate(1)}, dormancy = 0 }}" for name in "abs"),
    )
    result = ftree.analyze(model, times=0.001, method="simulate", precision=0.05)
    assert result.method == "importance sampling"
    three_in_a_row = sum(math.exp(-0.001) * 0.001**count / math.factorial(count) for count in range(3, 9))
    assert agrees(result.points[0].probability, three_in_a_row)
