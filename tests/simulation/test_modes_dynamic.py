"""Failure modes under spares, loads, dependencies and maintenance: in chains, simulation and rare events."""

import math
import random

import pytest
from scipy import integrate

import ftree as ft

MODES = {"short": 0.3, "open": 0.7}


def both_ways(model, time, figure="probability", samples=100_000, **asked):
    """Return the exact figure, having checked that a simulation agrees with it."""
    exact, simulated = (
        getattr(ft.analyze(model, times=time, **asked, **options).points[0], figure)
        for options in ({"method": "exact"}, {"method": "simulate", "samples": samples, "workers": 1})
    )
    assert abs(simulated.value - exact.value) <= 4.5 * (simulated.stderr or 1 / samples)
    return exact.value


def part(name, rate=1.0, **keys):
    return ft.Event(name, ft.Exponential(rate), **{"modes": MODES} | keys)


def test_a_gate_that_reads_a_mode_of_a_cold_spare_does_not_wake_it():
    standby = part("standby", dormancy=0, on_demand=0.1)
    model = ft.Model(
        top=ft.Or(
            "top",
            [
                "standby.short",
                ft.And("never", [ft.Spare("pumps", [part("main"), standby]), ft.Event("no", probability=0)]),
            ],
        )
    )
    one, two = 1 - math.exp(-2), 1 - 3 * math.exp(-2)
    assert both_ways(model, 2) == pytest.approx(0.3 * (0.1 * one + 0.9 * two), rel=1e-9)


def test_an_fdep_gives_its_mode_only_to_a_part_that_still_works():
    model = ft.Model([ft.Fdep("surge", part("supply", 2), [part("diode")])], top="diode")
    named = model.replace([*model.events.values(), ft.Fdep("surge", "supply.open", ["diode.short"])], top="diode.short")
    # The supply leaves at the rate 2, and 0.7 of that strikes. If it shorts first, the diode is on its own.
    first = integrate.quad(lambda t: math.exp(-3 * t) * (0.3 + 1.4 + 0.6 * 0.3 * -math.expm1(t - 1)), 0, 1)[0]
    assert both_ways(named, 1) == pytest.approx(first, rel=1e-9)


def test_an_outage_is_in_no_mode_and_hides_none():
    valve = part(
        "valve",
        detected={"short": 0, "open": 1},
        tests=ft.ProofTest(1, duration=0.5),
        repair=ft.Repair(ft.Exponential(1e-9)),
    )
    model = ft.Model([valve], top="valve.short")
    assert both_ways(model, 1.2) == pytest.approx(0.3 * -math.expm1(-1.2), rel=1e-6)
    out = ft.Model([valve], top=ft.And("top", ["valve", ft.Or("some", ["valve", "valve.short"])]))
    found = {one.events: one.probability for one in ft.cut_sets(out, time=1.2).sets}
    assert found[("valve (in no mode)",)] == pytest.approx(math.exp(-1.2), rel=1e-6)


@pytest.mark.slow
def test_like_parts_with_modes_keep_a_small_chain():
    module = ft.Event(
        "module", count=30, modes=MODES, mechanisms={"wear": ft.Wear(ft.Exponential(0.01), ft.PowerStress(1))}
    )
    top = ft.Or(
        "top", [ft.KofN("shorts", ["module.short"], fail=3), ft.KofN("few", [module], fail=6, load=ft.Load(30))]
    )
    # The load keeps the total rate at 0.3, so the failures are Poisson, and each is a short with the chance 0.3.
    safe = sum(
        math.exp(-3) * 0.9**s * 2.1**o / math.factorial(s) / math.factorial(o) for s in range(3) for o in range(6 - s)
    )
    assert both_ways(ft.Model(top=top), 10) == pytest.approx(1 - safe, rel=1e-9)


def random_model(seed):
    rng = random.Random(seed)
    times = {"short": ft.Exponential(rng.uniform(1, 3)), "open": ft.Exponential(rng.uniform(3, 6))}
    keys = rng.choice(
        [
            {},
            {"repair": ft.Repair(ft.Exponential(2), crew=ft.Crew("crew"))},
            {"repair": ft.Repair(times, crew=ft.Crew("crew"))},
            {
                "repair": ft.Repair(times),
                "tests": ft.ProofTest(0.7, duration=rng.choice([0, 0.1])),
                "detected": {"open": 0.8},
            },
        ]
    )
    pair, other = part("pair", 0.6, count=2, **keys), part("other", 0.8, dormancy=0.3, **keys)
    ties = [
        ft.CommonCause("design", ["pair"], "beta", [0.3]),
        ft.Macc("heat", "other.short", ["pair"], factor=3),
        ft.Fdep("surge", "other.open", ["pair_1.short", "pair_2"], probability=0.6),
        ft.Spare("standby", ["pair_1", "other"]),
        ft.Pand("order", ["other.open", "pair_2.short"]),
    ]
    tie = ties[seed % len(ties)]
    inputs = [ft.And("shorts", ["pair.short"]), ft.And("mixed", ["other", ft.Or("opens", ["pair.open"])])]
    inputs += [tie] * isinstance(tie, ft.Spare | ft.Pand)
    return ft.Model([pair, other, tie], top=ft.Or("top", inputs))


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 10)) for seed in range(30)])
def test_chains_and_simulation_agree_on_random_models(seed):
    assert 0 < both_ways(random_model(seed), 2.0, "mean_probability", 30_000, average=True) < 1


@pytest.mark.parametrize("seed", [0, 1, 2, 5, 9])
def test_tied_modes_have_cut_sets_importance_and_sensitivity(seed):
    model = random_model(seed)
    names = {name for one in ft.cut_sets(model, time=2, limit=None).sets for name in one.events}
    assert {"pair_1.short", "pair_2.short"} <= names
    assert "pair_1.short" in {row.name for row in ft.importance(model, time=2).events}
    study = ft.sensitivity(model, time=2, figure="probability", method="exact")
    harmless = model.replace(
        [ft.And("shorts", [ft.Event("no", probability=0)]) if one.name == "shorts" else one for one in model.elements]
    )
    if seed % 5 != 4:
        line = next(line for line in study.elements if line.name == "pair.short")
        assert line.without.value == pytest.approx(ft.analyze(harmless, times=2).points[0].probability.value, rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("repaired", [False, True])
def test_a_rare_mode_is_found_by_importance_sampling(repaired):
    keys = {"repair": ft.Repair({"short": ft.Exponential(0.5), "open": ft.Exponential(5)})} if repaired else {}
    shares = {"short": 0.01, "open": 0.99} if repaired else {"short": 1e-5, "open": 1 - 1e-5}
    standby = part("standby", 1e-3, modes=shares, dormancy=0.5, on_demand=1e-3, **keys)
    pumps = ft.Spare("pumps", [part("main", 1e-3, modes=shares, **keys), standby])
    model = ft.Model(top=ft.And("top", [pumps, ft.Or("shorts", ["main.short", "standby.short"])]))
    exact = ft.analyze(model, times=10, method="exact").points[0].unreliability.value
    result = ft.analyze(model, times=10, method="simulate", precision=0.05, workers=1, max_seconds=40)
    found = result.points[0].unreliability
    assert result.method == "importance sampling" and found.stderr < 0.05 * exact
    assert abs(found.value - exact) <= 4.5 * found.stderr


@pytest.mark.parametrize("rule", ["equal", "table"])
def test_a_load_under_a_gate_of_modes_follows_the_whole_parts(rule):
    table = [ft.Shares(shares={"unit_1.open": 0.5, "unit_2.open": 0.5})] * (rule == "table")
    units = ft.Event("unit", mechanisms={"wear": ft.Wear(ft.Exponential(1), ft.PowerStress(2))}, modes=MODES, count=2)
    model = ft.Model([units], top=ft.KofN("top", ["unit.open"], fail=1, load=ft.Load(2, rule, table=table)))
    # The first failure comes at the rate 2 and, whatever its mode, the second at 4.
    one, two = 1 - math.exp(-1), 1 - 2 * math.exp(-1) + math.exp(-2)
    assert both_ways(model, 0.5) == pytest.approx(0.7 * one + 0.3 * 0.7 * two, rel=1e-9)


def test_a_mode_under_a_demand_has_the_capacity_of_its_part():
    parts = [part("big", capacity=60), part("small", capacity=50)]
    model = ft.Model(parts, top=ft.KofN("top", ["big.open", "small.open"], demand=55))
    lost = 0.7 * -math.expm1(-1)
    assert both_ways(model, 1) == pytest.approx(lost, rel=1e-9)
    short = integrate.quad(lambda t: (q := 0.7 * -math.expm1(-t)) * (q + (1 - q) / 11), 0, 1)[0]
    assert both_ways(model, 1, "production", production=True) == pytest.approx(1 - short, rel=1e-7)


def test_a_mutex_over_the_modes_of_one_part_changes_nothing():
    model = ft.Model([part("diode"), ft.Mutex("one", ["diode.short", "diode.open"])], top="diode.open")
    assert both_ways(model, 1) == pytest.approx(0.7 * -math.expm1(-1), rel=1e-9)


def test_a_shared_cause_gives_its_mode_before_an_fdep_between_its_members():
    group, spreads = ft.CommonCause("design", ["a", "b"], "beta", [1]), ft.Fdep("spreads", "a.open", ["b.short"])
    model = ft.Model([part("a"), part("b"), spreads, group], top="b.open")
    assert both_ways(model, 1) == pytest.approx(0.7 * -math.expm1(-1), rel=1e-9)


def test_a_load_among_modes_is_exported_with_a_loss_and_is_not_drawn(tmp_path):
    units = ft.Event("unit", mechanisms={"wear": ft.Wear(ft.Exponential(1), ft.PowerStress(2))}, modes=MODES, count=2)
    model = ft.Model([units], top=ft.KofN("top", ["unit.open"], fail=1, load=ft.Load("uniform_deviate(1, 2)")))
    with pytest.raises(ft.FtreeError, match="load"):
        ft.save(model, tmp_path / "model.xml")
    with pytest.raises(ft.AnalysisError, match="a gate of its own"):
        ft.uncertainty(model, time=1)
