"""Lives from given draws, against scipy's quantiles and against a slow simulation that shares no code."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import integrate, optimize, stats
from support.simulated import agrees, model_of, simulate

import ftree
from ftree.simulation.importance.given_draws import SuppliedDraws

LIVES = [
    ftree.Exponential(2),
    ftree.Weibull(3, 0.7, 1),
    ftree.Weibull(3, 2, -1),
    ftree.Lognormal(1, 0.5),
    ftree.Normal(1, 2),
    ftree.Normal(1000, 3),
    ftree.Gamma(0.3, 2),
    ftree.Erlang(40, 2),
    ftree.Uniform(-1, 3),
    ftree.Scipy("gumbel_r", {"loc": 5}),
    ftree.Scipy("triang", {"c": 0.3, "loc": 2}),
    ftree.Scipy("pareto", {"b": 1.5}),
    ftree.Scipy("beta", {"a": 0.5, "b": 2}),
    ftree.Scipy("invgauss", {"mu": 0.4}),
]
HAZARDS = np.geomspace(1e-7, 15, 200)


def first_failures(model, draws, horizon=1e20):
    return SuppliedDraws(model.system, model.tops[0], np.array([horizon]), seed=0).run(draws).first


@pytest.mark.parametrize("life", LIVES, ids=repr)
def test_a_life_is_drawn_at_its_cumulative_hazard(life):
    lives = first_failures(ftree.Model([ftree.Event("a", life)], top="a"), HAZARDS[:, None])
    law = life.frozen()
    assert law.logsf(0) - law.logsf(lives) == pytest.approx(HAZARDS, rel=5e-6, abs=0)


@pytest.mark.parametrize("life", LIVES, ids=repr)
def test_the_hazard_law_works_for_any_life(life):
    law = life.frozen()
    change = float(law.isf(law.sf(0) * np.exp(-0.5)))
    unit = ftree.Event("a", mechanisms={"m": ftree.Wear(life, history="hazard")})
    model = ftree.Model([unit, ftree.Event("fan", change), ftree.Macc("hot", "fan", ["a"], factor=4)], top="a")
    reached = law.logsf(0) - law.logsf(first_failures(model, HAZARDS[:, None]))
    assert reached == pytest.approx(np.minimum(HAZARDS, 0.5 + (HAZARDS - 0.5) / 4), rel=5e-6, abs=0)


@pytest.mark.parametrize(
    "life",
    [
        ftree.Scipy("beta", {"a": 0.4, "b": 0.3, "scale": 12}),
        ftree.Scipy("beta", {"a": 0.05, "b": 0.05, "scale": 1}),
        ftree.Scipy("beta", {"a": 0.1, "b": 0.1, "loc": 3, "scale": 9}),
        ftree.Scipy("beta", {"a": 0.3, "b": 0.2, "loc": -3, "scale": 15}),
        ftree.Scipy("beta", {"a": 2, "b": 0.02, "loc": 1000}),
        ftree.Scipy("genpareto", {"c": -4, "scale": 48}),
        ftree.Scipy("weibull_max", {"c": 0.2, "loc": 12}),
        ftree.Scipy("dgamma", {"a": 0.2, "loc": 6}),
    ],
    ids=repr,
)
def test_a_life_with_an_infinite_density_is_drawn_at_its_quantiles(life):
    hazards, law = HAZARDS[HAZARDS > 1e-3], life.frozen()
    lives = first_failures(ftree.Model([ftree.Event("a", life)], top="a"), hazards[:, None])
    assert lives == pytest.approx(law.isf(law.sf(0) * np.exp(-hazards)), rel=1e-4, abs=0)
    assert lives.max() <= law.support()[1] * (1 + 1e-15)


def test_a_u_shaped_life_under_a_spare_gate():
    life = ftree.Scipy("beta", {"a": 0.4, "b": 0.3, "scale": 12})
    parts = [ftree.Event("first", life), ftree.Event("second", ftree.Exponential(mean=5), dormancy=0)]
    model = ftree.Model([ftree.Spare("top", ["first", "second"]), *parts])
    expected = integrate.quad(lambda spare: life.frozen().cdf(9 - spare) * np.exp(-spare / 5) / 5, 0, 9)[0]
    assert agrees(simulate(model, [9]).probability("top")[0], expected)


def test_a_size_without_a_lower_bound():
    size = 'size = { type = "scipy", name = "t", df = 3 }'
    model = model_of(
        "",
        'top.mechanisms.m = { type = "overstress", source = "s", strength = 1 }',
        f"shocks.s = {{ times = [1], {size} }}",
    )
    assert agrees(simulate(model, [1]).probability("top")[0], stats.t.sf(1, 3))


def loads_by_rule(rule, working):
    """The shares of a total of len(working)."""
    size, alive = len(working), np.flatnonzero(working)
    weights = np.arange(1.0, size + 1) if rule in ("weighted", "fixed") else np.ones(size)
    if rule not in ("line", "ring"):
        return size * weights / (weights.sum() if rule == "fixed" else weights[alive].sum())
    loads = np.ones(size)
    for unit in np.flatnonzero(~working):
        left, right = alive[alive < unit][-1:], alive[alive > unit][:1]
        if rule == "ring":
            left, right = left if len(left) else alive[-1:], right if len(right) else alive[:1]
        np.add.at(loads, [*left, *right], 1 / (len(left) + len(right)))
    return loads


def damage_added(wear, hazard, speed, start, stop):
    scale, shape = wear.life.scale, wear.life.shape
    life = scale * hazard ** (1 / shape)
    if wear.history == "hazard":
        return speed * ((stop / scale) ** shape - (start / scale) ** shape) / hazard
    theta = wear.theta or 1
    return (speed / life) ** theta * (stop**theta - start**theta)


def slow_lifetime(wears, hazards, rule, fail):
    working, damage, now = np.ones(len(wears), bool), np.zeros(len(wears)), 0.0
    for _ in range(fail):
        speeds = loads_by_rule(rule, working) ** 1.5

        def damages(time, speeds=speeds, now=now, damage=damage):
            added = [damage_added(*unit, now, time) for unit in zip(wears, hazards, speeds, strict=True)]
            return (damage + added) * working

        now = optimize.brentq(lambda time: damages(time).max() - 1, now, 1e4, xtol=1e-14)
        damage = damages(now)
        working[damage.argmax()] = False
    return now


@settings(max_examples=60)
@given(st.data())
def test_shared_wear_agrees_with_a_slow_simulation(data):
    size, rule = (
        data.draw(st.integers(2, 6)),
        data.draw(st.sampled_from(["equal", "weighted", "fixed", "line", "ring"])),
    )
    laws = st.sampled_from([{"history": "exposure"}, {"history": "hazard"}, {"history": "power", "theta": 1.7}])
    lives = st.sampled_from([ftree.Weibull(1, 2), ftree.Weibull(2, 0.8)])
    wears = [ftree.Wear(data.draw(lives), ftree.PowerStress(1.5), **data.draw(laws)) for _ in range(size)]
    if rule in ("line", "ring"):
        load = ftree.Load(size, "neighbours", ring=rule == "ring")
    else:
        load = ftree.Load(size, rule, weights=() if rule == "equal" else range(1, size + 1))
    units = [ftree.Event(f"u{number}", mechanisms={"m": wear}) for number, wear in enumerate(wears)]
    gate = ftree.KofN("top", [unit.name for unit in units], fail=data.draw(st.integers(1, size)), load=load)
    draws = np.random.default_rng(data.draw(st.integers(0, 999))).exponential(size=(3, size))
    expected = np.array([slow_lifetime(wears, row, rule, gate.fail) for row in draws])
    # A horizon among the lifetimes also tries the cutting off of draws that cannot matter.
    for horizon in (1e9, np.median(expected) * 1.001):
        simulation = SuppliedDraws(ftree.Model([gate, *units]).system, "top", np.array([horizon]), seed=0)
        found = simulation.run(draws[:, [int(column.stream[1][1:]) for column in simulation.columns]]).first
        assert found == pytest.approx(np.where(expected <= horizon, expected, np.inf), rel=1e-9, abs=0)


def test_supplied_draws_cover_shocks_coins_and_repairs():
    model = model_of(
        'top = { type = "and", inputs = ["a", "b", "c"] }\n'
        'cut = { type = "fdep", trigger = "a", targets = ["b"], probability = 0.1 }',
        'a = { repair.time = { type = "exponential", mean = 1 }, '
        'mechanisms.m = { type = "overstress", source = "s", strength = 2 } }\n'
        "b = {}\nc.probability = 0.1",
        'shocks.s = { rate = 0.5, size = { type = "exponential", mean = 1 } }',
    )
    simulation = SuppliedDraws(model.system, "top", np.array([0.1, 1, 4]), seed=0, shocks=1)
    assert {column.stream[0] for column in simulation.columns} == {"arrival", "size", "coin", "chance", "repair"}
    outcomes = simulation.run(np.full((1, 5), 0.1))
    # The shock comes at 0.2 with the size 2.35, and the repair takes as long.
    assert outcomes.first == pytest.approx([0.2], rel=1e-12, abs=0)
    assert outcomes.holds.tolist() == [[False, True, False]]


def test_a_repaired_u_shaped_life_is_left_to_the_simulation():
    """The renewal equation cannot resolve it. In the long run a part is down for its repair's share of a cycle."""
    life = ftree.Scipy("beta", {"a": 0.4, "b": 0.3, "scale": 7})
    model = ftree.Model([ftree.Event("top", life, repair=ftree.Repair(ftree.Exponential(mean=1)))], top="top")
    assert agrees(ftree.analyze(model, times=[200], samples=20_000).points[0].probability, 1 / (1 + 4))
