import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest
from scipy import integrate, stats

import ftree as ft
from ftree.simulation.importance.sampler import RareSampler


def sampled(model, time, histories=40_000, seed=0, **options):
    sampler = RareSampler(model.system, model.tops[0], time, "probability", seed=seed, **options)
    sampler.extend(histories)
    return sampler


def units(name, rate, count):
    return ft.Event(name, ft.Exponential(rate), count=count)


def failed(hazard):
    return -math.expm1(-hazard)


MANY_WAYS = {
    "half of twenty": (ft.KofN("g", units("e", 0.03, 20), fail=10), stats.binom.sf(9, 20, failed(0.03))),
    "thirty triples": (
        ft.Or("g", [ft.And(f"a{i}", units(f"e{i}", 1e-3, 3)) for i in range(30)]),
        30 * failed(1e-3) ** 3,
    ),
    "singles beside a large cut set": (
        ft.Or("g", [units("s", 1e-9, 50), ft.And("a", units("e", 0.1, 7))]),
        5e-8 + failed(0.1) ** 7,
    ),
    "a single beside a long chain of cold spares": (
        ft.Or("g", [units("s", 1e-9, 1), ft.Spare("a", ft.Event("e", ft.Exponential(0.1), count=6, dormancy=0))]),
        1e-9 + stats.poisson.sf(5, 0.1),
    ),
    "an order of failures": (ft.Pand("g", units("e", 1e-40, 3)), 1e-120 / 6),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MANY_WAYS)
def test_no_way_to_fail_is_overlooked(name):
    top, right = MANY_WAYS[name]
    sampler = sampled(ft.Model(top=top), 1)
    estimate = sampler.estimate()
    assert abs(estimate.value - right) < 4 * estimate.stderr < 0.15 * right
    assert not sampler.warnings


@pytest.mark.slow
def test_the_intervals_cover_the_truth():
    life = stats.weibull_min(2.5, scale=1000)
    model = ft.Model(top=ft.Spare("s", [ft.Event("unit", life, count=2, dormancy=0)]))
    right = integrate.quad(lambda s: life.pdf(s) * life.cdf(30 - s), 0, 30, epsabs=0)[0]
    estimates = [sampled(model, 30, 1, seed).estimate() for seed in range(200)]
    assert 0.92 <= sum(it.low <= right <= it.high for it in estimates) / 200 <= 0.98


@pytest.mark.slow
def test_any_workers_give_the_same_bits(cases):
    model = ft.load(cases / "rare_cold_spare.toml")
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        estimates = {
            sampled(model, 200, **it).estimate() for it in ({"workers": 1}, {"workers": 3}, {"executor": pool})
        }
    assert len(estimates) == 1


def test_uneven_weights_are_pointed_out():
    part = ft.Event("e", mechanisms={"m": ft.Impact(ft.Shock("surge", 1), 11.5)})
    assert "Do not trust" in sampled(ft.Model([part]), 1, 1).warnings[0]


def test_a_failed_start_is_not_overlooked():
    standby = ft.Event("b", ft.Exponential(1e-6), dormancy=0, on_demand=1e-6)
    estimate = sampled(ft.Model(top=ft.Spare("g", [units("a", 1e-4, 1), standby])), 1).estimate()
    assert abs(estimate.value - 1.5e-10) < 4 * estimate.stderr < 0.15 * 1.5e-10


def test_renewed_events_are_refused():
    unit = ft.Event("u", ft.Weibull(1e4, 2), count=2, repair=ft.Repair(1))
    sampler = sampled(ft.Model(top=ft.And("g", [unit])), 10)
    assert not sampler.usable and "Importance sampling cannot take" in sampler.warnings[0]


def test_a_top_that_cannot_fail_ends_with_an_upper_bound():
    pair = units("e", 1, 2)
    result = ft.analyze(ft.Model([ft.Mutex("m", pair)], top=ft.And("g", pair)), times=1, method="simulate")
    assert result.points[0].probability.value == 0 < result.points[0].probability.high < 2e-6
    assert "upper bound" in result.warnings[-1]
