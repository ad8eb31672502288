"""Estimates and their intervals, and what holds however the work is split."""

import math
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats
from support.simulated import agrees, exactly, model_of, simulate

import ftree
from ftree.simulation.running import player, tally
from ftree.simulation.running.sampler import Sampler
from ftree.simulation.running.steady import steady_state
from ftree.simulation.tables import layout

WEIBULL = 'top.life = { type = "weibull", scale = 10, shape = 2 }'
UNIT = '{ life = { type = "exponential", rate = 1 }, repair.time = { type = "exponential", rate = 9 } }'


def figures(sampler, top):
    over_time = (sampler.probability, sampler.unreliability, sampler.failures, sampler.mean_probability)
    details = (sampler.causes(top), sampler.sequences(top, 50)) if sampler.details else ()
    return [figure(top) for figure in over_time], sampler.mttf(top), sampler.quantile(top, 0.1), details


@pytest.mark.parametrize("name", ["stabilizer_sharing", "repair_one_crew", "share_unequal_units"])
def test_results_do_not_depend_on_the_split(cases, name, monkeypatch):
    monkeypatch.setattr(tally, "MOST_STORIES", 7000)
    model = ftree.load(cases / f"{name}.toml")
    top, times = model.tops[0], [50, 1000]
    options = {"to_failure": True, "details": name != "share_unequal_units"}
    expected = figures(simulate(model, times, 20_000, workers=1, **options), top)
    in_parts = simulate(model, times, 1, workers=3, **options)
    for histories in (6999, 0, 13_000):
        in_parts.extend(histories)
    assert figures(in_parts, top) == expected
    with ThreadPoolExecutor(2) as pool:
        assert figures(simulate(model, times, 20_000, executor=pool, **options), top) == expected
    assert figures(simulate(model, times, 20_000, seed=1, **options), top) != expected


def test_processes_give_the_same_results(cases):
    model = ftree.load(cases / "stabilizer_sharing.toml")
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        remote = simulate(model, [4000], 9000, to_failure=True, executor=pool)
    assert figures(remote, "RL") == figures(simulate(model, [4000], 9000, to_failure=True), "RL")


def test_a_variant_of_a_model_runs_on_the_same_draws():
    alone = simulate(model_of("", WEIBULL), [5], 5000, to_failure=True)
    among_others = simulate(model_of("", f"first.life = 3\nunit = {UNIT}\n{WEIBULL}"), [5], 5000, to_failure=True)
    assert figures(alone, "top") == figures(among_others, "top")


def test_lockstep_and_the_event_loop_play_the_same_histories():
    lives = [
        '"weibull", scale = 3, shape = 0.5, location = 1',
        '"exponential", rate = 0.3',
        '"lognormal", mu = 1, sigma = 1',
    ]
    events = "\n".join(
        f'{name}.mechanisms.m{n} = {{ life = {{ type = {life} }}, stress = {{ type = "power", exponent = {power} }} }}'
        for power, name in enumerate("abcd")
        for n, life in enumerate(lives)
    )
    model = model_of('top = { type = "k-of-n", need = 2, inputs = ["a", "b", "c", "d"], load.total = 5 }', events)
    fast, plain = (simulate(model, [1], 5001, to_failure=True, details=details) for details in (False, True))
    assert len(fast.layout.world.stage_speeds) > len(plain.layout.world.stage_speeds) == 0
    assert fast.probability("top") == plain.probability("top")
    assert fast.mttf("top").value == pytest.approx(plain.mttf("top").value, rel=1e-13, abs=0)


@pytest.mark.slow
def test_intervals_cover_the_truth():
    model, law = model_of("", WEIBULL), stats.weibull_min(2, scale=10)
    truths = [law.cdf(5), law.mean(), law.ppf(0.1), 1 - 2 * math.sqrt(math.pi) / 2 * math.erf(0.5)]
    covered = np.zeros(len(truths))
    for seed in range(400):
        it = simulate(model, [1, 5], 500, seed=seed, to_failure=True, workers=1)
        found = [it.probability("top")[1], it.mttf("top"), it.quantile("top", 0.1), it.mean_probability("top")[1]]
        covered += [estimate.low <= truth <= estimate.high for estimate, truth in zip(found, truths, strict=True)]
    assert covered / 400 == pytest.approx([0.95] * 4, abs=3 * math.sqrt(0.95 * 0.05 / 400))


def test_no_failure_gives_an_upper_bound():
    sampler = simulate(model_of("", WEIBULL), [1e-6], 1000)
    for figure in (sampler.probability, sampler.mean_probability, sampler.failures):
        assert (figure("top")[0].value, figure("top")[0].high) == (0, exactly(1 - 0.025 ** (1 / 1000)))


def test_lifetimes_keep_a_constant_and_a_narrow_law():
    constant = simulate(model_of("", "top.life = 123.456"), (), 100, to_failure=True)
    assert (constant.mttf("top").value, constant.quantile("top", 0.5).value) == exactly((123.456, 123.456))
    narrow = simulate(model_of("", 'top.life = { type = "normal", mean = 1001, sd = 0.1 }'), to_failure=True)
    assert narrow.mttf("top").stderr == pytest.approx(0.1 / math.sqrt(100_000), rel=0.02, abs=0)
    assert narrow.quantile("top", 0.1).low <= stats.norm.ppf(0.1, 1001, 0.1) <= narrow.quantile("top", 0.1).high


@pytest.mark.parametrize(
    ("gates", "events", "more"),
    [
        ('top = { type = "and", inputs = ["a", "b"] }', f"a.probability = 0.4\nb = {UNIT}", ""),
        (
            'top = { type = "or", inputs = ["g", "c"] }\ng = { type = "and", inputs = ["a", "b"] }',
            f"a.probability = 0.4\nb = {UNIT}\nc = {{}}",
            "",
        ),
        (
            "",
            'top.mechanisms.m = { type = "overstress", source = "s", '
            'strength = { type = "uniform", low = 0, high = 2.5 } }',
            "shocks.s.rate = 1",
        ),
    ],
)
def test_a_history_that_can_never_fail_ends_and_makes_the_mttf_infinite(gates, events, more):
    sampler = simulate(model_of(gates, events, more), (), 10_000, to_failure=True)
    lifetimes = sampler.lifetimes("top")
    assert sampler.mttf("top") == ftree.Estimate.exact(math.inf)
    assert agrees(ftree.Estimate.binomial(lifetimes.never, 10_000), 0.6)
    assert lifetimes.counts.sum() + lifetimes.never == 10_000
    assert sampler.quantile("top", 0.1).high < sampler.quantile("top", 0.5).value == math.inf
    assert sampler.warnings == ()


def test_an_unseen_way_to_last_for_ever_is_warned_of():
    sampler = simulate(
        model_of('top = { type = "and", inputs = ["a", "b"] }', "a.probability = 0.999999999\nb.life = 1"),
        (),
        100,
        to_failure=True,
    )
    assert "infinite" in sampler.warnings[0]


def test_the_cases_that_are_sure_to_fail_get_no_warning(cases):
    for name in ("stabilizer_sharing", "cold_spare_weibull", "impact_sharing", "repair_one_crew", "mact_start"):
        assert simulate(ftree.load(cases / f"{name}.toml"), (), 100, to_failure=True).warnings == ()


def test_endless_shocks_are_cut_short_and_said_to_be(cases, monkeypatch):
    monkeypatch.setattr(layout, "PATIENCE", 100_000)
    model = ftree.load(cases / "overstress_fixed_strength.toml")
    one, three = (simulate(model, [1000], 5000, to_failure=True, workers=workers) for workers in (1, 3))
    assert "lower bound" in one.warnings[0]
    assert one.mttf("unit").high == one.quantile("unit", 0.5).high == math.inf
    assert agrees(one.probability("unit")[0], 0.0402089116)
    assert figures(one, "unit") == figures(three, "unit")


def test_a_history_without_end_is_refused_or_stopped_by_the_deadline(monkeypatch):
    sampler = Sampler(model_of("", f"top = {UNIT}").system, ["top"], np.array([1e15]), seed=0)
    sampler.extend(10, deadline=time.monotonic() + 0.1)
    assert sampler.histories == 0
    assert (sampler.probability("top")[0].low, sampler.probability("top")[0].high) == (0, 1)
    monkeypatch.setattr(player, "MOST_WORK", 1_000_000)
    with pytest.raises(ftree.LimitError, match="earlier time"):
        sampler.extend(10)


def test_an_interrupt_leaves_the_figures_of_the_histories_so_far():
    def interrupt(added):
        raise KeyboardInterrupt

    model = model_of("", WEIBULL)
    sampler = simulate(model, [5], 0, to_failure=True)
    with pytest.raises(KeyboardInterrupt):
        sampler.extend(10**12, progress=interrupt)
    assert figures(sampler, "top") == figures(simulate(model, [5], sampler.histories, to_failure=True), "top")


def test_causes_and_sequences():
    rates = {"a.mechanisms.x": 1, "a.mechanisms.y": 2, "b": 1, "elsewhere": 5}
    events = "\n".join(f'{name}.life = {{ type = "exponential", rate = {rate} }}' for name, rate in rates.items())
    sampler = simulate(model_of('top = { type = "and", inputs = ["a", "b"] }', events), to_failure=True, details=True)
    for found, expected in (
        (sampler.causes("top"), {"b.life": 3 / 4, "a.y": 1 / 6, "a.x": 1 / 12}),
        (sampler.sequences("top", 5), {("a", "b"): 3 / 4, ("b", "a"): 1 / 4}),
    ):
        assert [name for name, _ in found] == list(expected)
        assert all(agrees(share, expected[name]) for name, share in found)


def test_the_steady_state_with_a_crew(cases):
    model = ftree.load(cases / "repair_one_crew.toml")
    estimate = steady_state(model.system, "plant", seed=0, precision=0.01, deadline=None)
    assert agrees(estimate, 0.288 / 1.888)  # the birth-death weights are 1, 0.6, 0.24, 0.048
    assert estimate.precision <= 0.01


def test_the_steady_state_of_any_laws_and_of_histories_that_end_differently():
    unit = '{ life = { type = "weibull", scale = 2, shape = 2 }, repair.time = 1 }'
    model = model_of('top = { type = "or", inputs = ["a", "b"] }', f"a = {unit}\nb.probability = 0.2")
    estimate = steady_state(model.system, "top", seed=0, precision=0.01, deadline=None)
    assert agrees(estimate, 0.2 + 0.8 / (1 + math.sqrt(math.pi)))


@pytest.mark.parametrize(("shape", "widened", "unbounded"), [(0.9, True, True), (1.5, True, False), (4, False, False)])
def test_a_heavy_tail_is_warned_of_and_widens_the_mttf(shape, widened, unbounded):
    model = model_of("", f'top.life = {{ type = "scipy", name = "fisk", c = {shape} }}')
    mean = math.pi / shape / math.sin(math.pi / shape) if shape > 1 else math.inf
    for seed in range(5):
        sampler = simulate(model, (), to_failure=True, seed=seed)
        mttf = sampler.mttf("top")
        assert (bool(sampler.warnings), mttf.high == math.inf) == (widened, unbounded)
        assert mean <= mttf.high if widened else agrees(mttf, mean)


def test_a_replay_and_a_steady_state_can_be_stopped():
    def cancel(*_):
        raise KeyboardInterrupt

    model = model_of("", f"top = {UNIT}")
    with pytest.raises(KeyboardInterrupt):
        ftree.replay(model, until=1e9, progress=cancel)
    with pytest.raises(ftree.LimitError, match="time was up"):
        ftree.replay(model, until=1e9, max_seconds=1e-3)
    with pytest.raises(KeyboardInterrupt):
        steady_state(model.system, "top", seed=0, precision=0.01, deadline=None, progress=cancel)
