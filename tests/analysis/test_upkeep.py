"""Imperfect repair, work that waits, stocks and rewards: by hand, by formulas, and the chain against simulation."""

import dataclasses
import math
import random

import pytest
from scipy import integrate, stats

import ftree as ft

NEVER = 1e9
BOTH = pytest.mark.parametrize("method", ["auto", "simulate"])


def run(model, time, method="auto", samples=20_000, **asked):
    return ft.analyze(model, times=time, method=method, samples=samples, seed=3, **asked)


def agrees(estimate, value):
    """Within 4.5 standard errors, or within the interval where too few histories counted for those."""
    slack = 4.5 * estimate.stderr + 1e-7 * abs(value) + 1e-12
    return abs(estimate.value - value) <= slack or estimate.low <= value <= estimate.high


def part(result, name):
    return next(found for found in result.parts if found.name == name)


def counted(result, name, kind):
    return next(item.cost for item in result.costs if (item.name, item.kind) == (name, kind))


def test_a_repair_waits_for_its_part_and_only_then_for_its_crew():
    # a takes the one part at 10 and works again at 15. b fails at 12, and gets at 40 the part that a ordered.
    repair = ft.Repair(5, ft.Crew("fitter"), stock=ft.Stock("seals", 1, lead_time=30))
    other = ft.Event("c", 20, repair=ft.Repair(22, "fitter"))
    top = ft.Or("any", [ft.Event("a", 10, repair=repair), ft.Event("b", 12, repair=repair), other])
    result = run(ft.Model(top=top), 50, samples=100, parts=True)
    # c has the fitter from 20 to 42, b from 42 to 47, and a, which failed again at 25 and had its part at 42, from 47.
    assert [part(result, name).downtime.value for name in "abc"] == pytest.approx([5 + 25, 35, 22])
    (stock,) = result.stocks
    assert (stock.demands.value, stock.empty.value, stock.mean_wait.value) == pytest.approx((3, 2 / 3, (28 + 17) / 3))


@BOTH
def test_a_stock_that_is_not_refilled_allows_so_many_repairs(method):
    pump = ft.Event("pump", ft.Exponential(0.01), repair=ft.Repair(0, stock=ft.Stock("seals", 2)))
    result = run(ft.Model(top=pump), 200, method)
    assert agrees(result.points[0].probability, stats.poisson.sf(2, 2.0))


@pytest.mark.slow
def test_the_chance_of_an_empty_shelf_follows_palms_theorem():
    # So few of the units are ever down that the demands are all but a Poisson stream.
    stock = ft.Stock("seals", 3, lead_time=ft.Lognormal(3, 0.5))
    units = ft.Event("unit", ft.Exponential(1e-4), count=1000, repair=ft.Repair(0, stock=stock))
    result = run(ft.Model(top=ft.And("all", [units], cost=ft.Cost(failure=1))), 20_000, samples=60, cost=True)
    on_order = 0.1 * math.exp(3.125)
    assert result.stocks[0].empty.value == pytest.approx(stats.poisson.sf(2, on_order), rel=0.02)


def test_a_stock_ties_only_its_users():
    repair = ft.Repair(ft.Exponential(0.1), stock=ft.Stock("seals", 1, ft.Exponential(0.01)))
    pumps = ft.And("pumps", [ft.Event("pump", ft.Exponential(0.01), count=2, repair=repair)])
    lone = ft.Event("lone", ft.Exponential(0.01), repair=ft.Repair(ft.Exponential(0.1)))
    system = ft.Model(top=ft.Or("top", [pumps, lone])).system
    assert set(system.restricted(["pump_1"]).events) == {"pump_1", "pump_2"}
    assert not system.restricted(["lone"]).stocks


def test_a_replacement_waits_for_its_part_and_is_then_done_once():
    # It falls due at 10, 20 and 30, and its part comes at 35. The next is due at 40, and gets no part by 50.
    replace = ft.Replacement(period=10, duration=2, stock=ft.Stock("kits", 0, lead_time=25))
    seal = ft.Event("seal", NEVER, replace=replace, cost=ft.Cost(replace=1, downtime=1))
    result = run(ft.Model(top=seal), 50, samples=100, cost=True)
    assert [item.cost.value for item in result.costs] == pytest.approx([1, 2])
    assert (result.stocks[0].demands.value, result.stocks[0].mean_wait.value) == pytest.approx((2, (25 + 10) / 2))


def test_a_repair_takes_over_the_part_that_a_replacement_by_age_waits_for():
    stock = ft.Stock("kits", 0, lead_time=8)
    seal = ft.Event("seal", 12, repair=ft.Repair(1, stock=stock), replace=ft.Replacement(10, stock="kits"))
    result = run(ft.Model(top=seal), 25, samples=100, parts=True)
    assert (result.parts[0].downtime.value, result.stocks[0].demands.value) == pytest.approx((7, 1))


@pytest.mark.parametrize(("first", "second"), ["ab", "ba"])
def test_of_work_that_is_due_together_the_first_written_goes_first(first, second):
    events = [
        ft.Event(name, NEVER, replace=ft.Replacement(period=100, duration=10, unless=other))
        for name, other in ((first, second), (second, first))
    ]
    result = run(ft.Model([*events, ft.And("both", ["a", "b"])]), 114, samples=100, parts=True, average=True)
    assert (part(result, first).downtime.value, part(result, second).downtime.value) == pytest.approx((10, 4))
    assert result.points[0].mean_probability.value == result.points[0].failures.value == 0


def test_a_test_waits_while_the_other_train_is_down():
    # b is down from 95 to 125, so a's failure at 50 is found at 125. The next test is still at 200.
    a = ft.Event("a", 50, tests=ft.ProofTest(100, unless="b"), cost=ft.Cost(test=1))
    b = ft.Event("b", 95, repair=ft.Repair(30))
    result = run(ft.Model(top=ft.And("both", [a, b])), 210, samples=100, parts=True, cost=True)
    assert (part(result, "a").downtime.value, result.points[0].cost.value) == pytest.approx((75 + 25, 2))


@BOTH
@pytest.mark.parametrize("history", ["exposure", "hazard"])
def test_minimal_repair_fails_at_the_hazard_of_the_life(method, history):
    wears = {"wear": ft.Wear(ft.Weibull(100, 2), history=history), "crack": ft.Wear(ft.Lognormal(5, 0.5))}
    pump = ft.Event("pump", mechanisms=wears, repair=ft.Repair(0, restores=0), replace=ft.Replacement(150))

    def hazard(age):
        return (age / 100) ** 2 - stats.lognorm.logsf(age, 0.5, scale=math.exp(5))

    model = ft.Model(top=dataclasses.replace(pump, cost=ft.Cost(failure=1, replace=10)))
    result = run(model, 400, method, cost=True, average=True)
    assert agrees(result.points[0].cost, 2 * hazard(150) + hazard(100) + 20)
    assert agrees(result.points[0].failures, 2 * hazard(150) + hazard(100))
    assert result.points[0].probability == ft.Estimate.exact(0)


def test_imperfect_repair_under_a_shared_load_agrees_with_a_plain_loop():
    wear = {"wear": ft.Wear(ft.Weibull(100, 3), ft.PowerStress(2))}
    pumps = ft.Event("pump", mechanisms=wear, count=2, repair=ft.Repair(20, restores=0.5))
    result = run(ft.Model(top=ft.KofN("flow", [pumps], need=1, load=ft.Load(2))), 400, parts=True)
    rng, counts = random.Random(1), []

    def life(age):
        return 100 * ((age / 100) ** 3 + rng.expovariate(1)) ** (1 / 3)

    for _ in range(3000):
        now, ages, lives, back, count = 0.0, [0.0, 0.0], [life(0), life(0)], [None, None], 0
        while True:
            speed = 1 if back == [None, None] else 4
            dues = [now + (lives[n] - ages[n]) / speed if back[n] is None else back[n] for n in (0, 1)]
            if (due := min(dues)) > 400:
                break
            ages = [age + speed * (due - now) * (end is None) for age, end in zip(ages, back, strict=True)]
            now, n = due, dues.index(due)
            if back[n] is None:
                back[n], ages[n], count = now + 20, ages[n] / 2, count + 1
            else:
                back[n], lives[n] = None, life(ages[n])
        counts.append(count / 2)
    found = result.parts[0].failures
    assert abs(found.value - sum(counts) / len(counts)) < 4.5 * math.hypot(found.stderr, stats.sem(counts))


@pytest.mark.parametrize(
    "upkeep",
    [
        {"repair": ft.Repair(0)},
        {"repair": ft.Repair(ft.Exponential(0.1)), "replace": ft.Replacement(70)},
        {"replace": ft.Replacement(period=80, duration=15)},
        {"repair": ft.Repair(0, restores=0), "replace": ft.Replacement(80, duration=15)},
        {"repair": ft.Repair(4), "tests": ft.ProofTest(60, duration=20)},
    ],
)
def test_the_methods_for_a_lone_part_agree_with_simulation(upkeep):
    cost = ft.Cost(failure=1, downtime=1, replace=int("replace" in upkeep), test=int("tests" in upkeep))
    model = ft.Model(top=ft.Event("seal", ft.Weibull(100, 2), cost=cost, **upkeep))
    exact, sampled = (run(model, 330, method, cost=True, mttf=True) for method in ("exact", "simulate"))
    for known, found in zip(exact.costs, sampled.costs, strict=True):
        assert agrees(found.cost, known.cost.value), known
    assert agrees(sampled.mttf, exact.mttf.value)
    assert agrees(sampled.points[0].unreliability, exact.points[0].unreliability.value)


@BOTH
def test_cost_takes_in_what_the_top_does_not_reach_and_goes_by_mode(method):
    modes, cost = {"stuck": 0.25, "leaks": 0.75}, ft.Cost(purchase=7, failure={"stuck": 100, "leaks": 4})
    valve = ft.Event("valve", ft.Exponential(0.01), modes=modes, repair=ft.Repair(0), cost=cost)
    model = ft.Model([valve], top=ft.Event("pump", probability=0.1, cost=ft.Cost(failure=10, downtime=1)))
    result = run(model, 200, method, cost=True)
    assert agrees(result.points[0].cost, 7 + 2 * (25 + 3) + 0.1 * (10 + 200))
    assert agrees(counted(result, "valve.stuck", "failure"), 50)


def test_a_simulated_cost_has_its_spread():
    pump = ft.Event("pump", ft.Exponential(0.1), repair=ft.Repair(0), cost=ft.Cost(purchase=5, failure=2))
    spread = run(ft.Model(top=pump), 120, "simulate", cost=True).cost_quantiles
    assert {share: cost.value for share, cost in spread.items()} == {
        share: 5 + 2 * stats.poisson.ppf(share, 12) for share in (0.05, 0.95)
    }


def test_a_large_cost_that_no_history_met_widens_the_interval():
    pump = ft.Event("pump", ft.Exponential(0.1), repair=ft.Repair(0), cost=ft.Cost(failure=1))
    fire = ft.Event("fire", probability=1e-6, cost=ft.Cost(failure=1e9))
    assert run(ft.Model([fire], top=pump), 100, "simulate", cost=True).points[0].cost.high > 1010


def test_rewards_do_not_depend_on_the_workers():
    pump = ft.Event("pump", ft.Weibull(10, 2), repair=ft.Repair(1, restores=0.5), cost=ft.Cost(downtime=0.1))
    one, two = (run(ft.Model(top=pump), 50, cost=True, parts=True, workers=workers) for workers in (1, 2))
    assert one == two


@BOTH
def test_a_static_tree_has_a_production_at_the_time_0(method):
    pumps = ft.Event("pump", probability=0.1, count=3, capacity=40)
    result = run(ft.Model(top=ft.KofN("short", [pumps], demand=100)), 0, method, production=True)
    assert agrees(result.points[0].production, 0.729 + 0.243 * 0.8 + 0.027 * 0.4)


def test_production_follows_capacities_that_fade():
    panels = ft.Event("panel", ft.Exponential(0.002), count=2, capacity=ft.Capacity(70, rate=0.004))
    grid = ft.Or("grid", [ft.Event("line", ft.Exponential(0.01))], capacity=10)

    def share(time):
        left, works, fed = 70 * math.exp(-0.004 * time), math.exp(-0.002 * time), math.exp(-0.01 * time)
        return sum(
            stats.binom.pmf(count, 2, works) * chance * min((count * left + extra) / 100, 1)
            for count in range(3)
            for chance, extra in ((fed, 10), (1 - fed, 0))
        )

    result = run(ft.Model(top=ft.KofN("short", [panels, grid], demand=100)), 200, production=True)
    assert agrees(result.points[0].production, integrate.quad(share, 0, 200, limit=20, epsabs=1e-5)[0] / 200)


@BOTH
def test_from_a_state_neither_purchases_nor_past_failures_are_paid(method):
    cost = ft.Cost(purchase=1000, failure=50, downtime=1)
    pumps = ft.Event("pump", ft.Exponential(0.01), count=2, cost=cost)
    state = ft.State(100, [ft.LogEntry(40, "pump_1", "failed")])
    result = run(ft.Model(top=ft.Or("any", [pumps], cost=ft.Cost(failure=9)), state=state), 200, method, cost=True)
    assert agrees(result.points[0].cost, 100 + 50 * -math.expm1(-1) + 100 * math.exp(-1))


def test_an_age_counts_toward_a_replacement_that_takes_time():
    seal = ft.Event("seal", NEVER, age=70, replace=ft.Replacement(100, duration=5, stock=ft.Stock("kits", 1)))
    assert run(ft.Model(top=seal), 33, samples=100, parts=True).parts[0].downtime.value == pytest.approx(3)


def test_a_state_refuses_a_stock_by_name():
    pump = ft.Event("pump", ft.Exponential(0.01), repair=ft.Repair(5, stock=ft.Stock("seals", 1)))
    with pytest.raises(ft.FtreeError, match=r"repair\.stock"):
        ft.analyze(ft.Model(top=pump, state=ft.State(100)), times=200)


def random_model(seed):
    rng = random.Random(seed)
    stock = ft.Stock("spares", rng.randrange(3), rng.choice([None, *[ft.Exponential(rng.uniform(0.01, 0.1))] * 3]))
    crew, events = ft.Crew("crew"), []
    for name in "abc":
        stocked = name == "a" or rng.random() < 0.6
        repair = ft.Repair(
            ft.Exponential(rng.uniform(0.05, 0.3)), rng.choice([None, crew]), stock=stock if stocked else None
        )
        wear = ft.Wear(ft.Exponential(rng.uniform(0.005, 0.03)), ft.PowerStress(rng.randrange(2)))
        cost = ft.Cost(purchase=rng.randrange(9), failure=rng.uniform(1, 9), downtime=rng.random())
        repair = repair if stocked or rng.random() < 0.6 else ft.Repair(0)
        capacity = rng.choice([40, 60, 100])
        events.append(ft.Event(name, mechanisms={"wear": wear}, repair=repair, cost=cost, capacity=capacity))
    cost = ft.Cost(failure=rng.uniform(5, 50), downtime=rng.uniform(0, 5))
    tops = [
        ft.KofN("top", events, demand=100, cost=cost),
        ft.KofN("top", events, need=2, load=ft.Load(3), cost=cost),
        ft.Or("top", [events[0], ft.Spare("pair", events[1:], cost=cost)]),
        ft.Or("top", [events[2], ft.KofN("pair", events[:2], demand=80)], cost=cost),
    ]
    return ft.Model(top=tops[seed % 4])


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 40))])
def test_the_chain_agrees_with_simulation_on_random_models_with_stocks_and_costs(seed):
    asked = {"cost": True, "production": True, "parts": True}
    exact, sampled = (
        run(random_model(seed), [60, 300], method, **asked).table()[1] for method in ("exact", "simulate")
    )
    found = {(row[1], row[2]): ft.Estimate(*row[3:7]) for row in sampled}
    assert len(exact) > 25
    for _, label, time, value, stderr, *_ in exact:
        assert stderr == 0
        # A table leaves out an unreliability that equals the probability.
        estimate = found.get((label, time)) or found[label.replace("unreliability", "probability"), time]
        assert agrees(estimate, value), (label, time, value, estimate)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"cost": ft.Cost(failure=-1)}, "cost.failure is -1"),
        ({"cost": ft.Cost(test=1)}, "no tests"),
        ({"cost": ft.Cost(failure={"stuck": 1})}, "names the mode 'stuck'"),
        ({"repair": ft.Repair(1, stock="seals")}, "the stock 'seals' is not defined"),
        ({"repair": ft.Repair(1, stock=ft.Stock("seals", -1))}, "size is -1"),
        ({"repair": ft.Repair(0, restores=0), "life": ft.Uniform(0, 9)}, "loop in no time"),
        ({"repair": ft.Repair(1, restores=0), "life": None, "mechanisms": {"snap": ft.Overstress(2)}}, "'snap'"),
        ({"replace": ft.Replacement(period=5, duration=5)}, "never works again"),
        ({"replace": ft.Replacement(5, unless="nobody")}, "'nobody' is not defined"),
    ],
)
def test_bad_upkeep_is_named(keys, words):
    with pytest.raises(ft.ModelError, match=words):
        ft.Model(top=ft.Event("pump", **{"life": ft.Weibull(9, 2), **keys}))


def test_a_repair_that_loops_in_no_time_is_named():
    pump = ft.Event("pump", mechanisms={"snap": ft.Overstress(0.5)}, repair=ft.Repair(0))
    with pytest.raises(ft.AnalysisError, match=r"'pump' fails again .* loop in no time"):
        run(ft.Model(top=pump), 10, average=True)


def plant(**parameters):
    repair = ft.Repair(ft.Exponential(0.02))
    cost = ft.Cost(purchase=5000, failure="mend")
    pumps = ft.Event("pump", ft.Exponential(0.002), count="n", repair=repair, cost=cost)
    top = ft.And("no_flow", [pumps], cost=ft.Cost(failure=2000, downtime=400))
    return ft.Model(top=top, parameters={"n": 2, "mend": 300} | parameters, mission_time=8760)


def test_a_sweep_keeps_to_its_limits_and_marks_the_front():
    values = {"n": range(1, 6)}
    assert ft.sweep(plant(), values, figure="cost").best.values == {"n": 3}
    limited = ft.sweep(plant(), values, figure="cost", where="mean_probability < 1e-4")
    assert [case.where for case in limited.cases] == ["not met"] * 3 + ["met"] * 2
    assert limited.best.values == {"n": 4}
    assert limited.best.costs["purchase"] == 20_000
    both = ft.sweep(plant(), values, figure=["cost", "production"])
    assert [case.front for case in both.cases] == [False, False, True, True, True]
    assert "No case" in ft.sweep(plant(), values, figure="cost", where="cost < 5").verdict
    with pytest.raises(ft.AnalysisError, match="cannot be read"):
        ft.sweep(plant(), values, where="cheap")


def test_a_sweep_tells_close_crews_apart_by_their_paired_difference():
    repair = ft.Repair(ft.Exponential(0.1), ft.Crew("crew", "hands"))
    pumps = ft.Event("pump", ft.Exponential(0.001), count=3, repair=repair)
    model = ft.Model(top=ft.Or("any", [pumps]), parameters={"hands": 1})
    options = {"time": 2000, "figure": "mean_probability"}
    exact = [case.estimate.value for case in ft.sweep(model, {"hands": [1, 3]}, **options).cases]
    one, three, four = ft.sweep(model, {"hands": [1, 3, 4]}, method="simulate", samples=8000, **options).cases
    assert one.estimate.low < three.estimate.high
    assert (three.best, one.tied, four.tied) == (True, False, True)
    assert agrees(one.difference, exact[0] - exact[1])


def test_a_sensitivity_study_of_cost_takes_parts_that_a_stock_ties():
    repair = ft.Repair(0, stock=ft.Stock("seals", 1, cost=ft.Cost(purchase=3)))
    a, b = (ft.Event(name, life, repair=repair, cost=ft.Cost(downtime=1)) for name, life in (("a", 30), ("b", 40)))
    study = ft.sensitivity(ft.Model(top=ft.And("both", [a, b])), time=70, figure="cost", samples=64)
    assert study.base.value == pytest.approx(3 + 10 + 30)
    assert {effect.name: effect.without.value for effect in study.elements} == pytest.approx({"a": 3, "b": 13})


@pytest.mark.slow
@BOTH
def test_studies_take_the_cost(method):
    fan = ft.Event("fan", ft.Exponential(0.01), repair=ft.Repair(0), cost=ft.Cost(purchase=5, failure="mend"))
    limit = ft.Requirement("budget", "cost", max=50)
    top = ft.Event("pump", probability=0.5, cost=ft.Cost(failure=8))
    model = ft.Model([fan, limit], top=top, parameters={"mend": ft.Uniform(10, 30)}, mission_time=300)
    study = ft.sensitivity(model, figure="cost", method=method, samples=6400)
    assert agrees(study.base, 5 + 60 + 4)
    assert study.elements[0].name == "fan"
    assert agrees(study.elements[0].without, 5 + 4)
    assert not ft.check_requirements(model, method=method).met
    assert agrees(ft.diff(model, model.with_parameters({"mend": 10}), figure="cost", method=method).effects[0].new, 39)
    if method == "auto":
        spread = ft.uncertainty(model, figure="cost", samples=200)
        assert spread.quantiles[0.25].value == pytest.approx(9 + 3 * 15, rel=0.03)


def test_the_plots_of_upkeep_show_their_figures():
    swept = ft.sweep(plant(), {"n": [2, 3]}, figure="cost")
    bars = ft.plot_costs(swept).axes[0].patches
    assert sum(bar.get_height() for bar in bars) == pytest.approx(sum(case.estimate.value for case in swept.cases))
    assert ft.plot_sweep(ft.sweep(plant(), {"n": [2, 3]}, figure=["cost", "probability"])).axes[0].texts
    result = ft.analyze(plant(n=1), times=2000, production=True, curve=True)
    assert ft.plot_production(result).axes[0].lines[0].get_ydata()[-1] == pytest.approx(1 / 1.1)


@BOTH
def test_a_mode_of_an_overhauled_part_has_its_share_and_no_outage(method):
    plan = ft.Replacement(period=500, duration=20)
    seal = ft.Event("seal", ft.Weibull(1000, 2.5), modes={"leaks": 0.3, "binds": 0.7}, replace=plan)
    model = ft.Model([seal], top=ft.Or("top", ["seal.leaks"]))
    during, after = run(model, [510, 920], method).points
    assert agrees(during.probability, 0)
    assert agrees(after.probability, 0.3 * -math.expm1(-(0.4**2.5)))


@BOTH
def test_the_modes_of_a_patched_part_split_its_failures_and_their_cost(method):
    repair, cost = ft.Repair(0, restores=0), ft.Cost(failure={"leaks": 10, "binds": 100})
    pump = ft.Event("pump", ft.Weibull(1000, 2), modes={"leaks": 0.3, "binds": 0.7}, repair=repair, cost=cost)
    assert agrees(run(ft.Model(top=pump), 2000, method, cost=True).points[0].cost, 4 * (3 + 70))


@pytest.mark.parametrize("copies", [2, 3, 5])
def test_replacements_that_fall_due_together_take_parts_in_the_order_written(copies):
    plan = ft.Replacement(period=100, stock=ft.Stock("seals", 2, lead_time=1000))
    seals = ft.Event("seal", NEVER, count=copies + 1, replace=plan, cost=ft.Cost(replace=1))
    result = run(ft.Model(top=ft.Or("any", [seals])), 150, samples=10, cost=True)
    assert [item.cost.value for item in result.costs] == [1, 1, *[0] * (copies - 1)]


def test_an_event_that_the_top_does_not_reach_causes_none_of_its_failures():
    aside, own = ft.Event("aside", probability=0.9), ft.Event("own", probability=0.3)
    result = run(ft.Model([aside, own], top=ft.Or("top", ["own"])), 1, "simulate", parts=True)
    assert part(result, "aside").caused.value == 0
    assert agrees(part(result, "own").caused, 0.3)


def test_copies_that_queue_for_their_work_are_not_taken_as_alike():
    plan = ft.Replacement(period=100, duration=20, stock=ft.Stock("seals", 1, lead_time=1000))
    model = ft.Model(top=ft.Or("any", [ft.Event("seal", NEVER, count=2, replace=plan, cost=ft.Cost(replace=1))]))
    study = ft.sensitivity(model, time=150, figure="cost", samples=64, workers=1)
    assert not any(effect.like for effect in study.elements if effect.kind == "event")


def test_a_draw_keeps_what_unless_stands_for():
    life = ft.Exponential("uniform_deviate(1e-12, 2e-12)")
    first = ft.Event("first", life, count=1, replace=ft.Replacement(period=100, duration=20))
    second = ft.Event("second", life, replace=ft.Replacement(period=110, duration=20, unless="first"))
    model = ft.Model(top=ft.Or("any", [first, second]))
    drawn = ft.uncertainty(model, time=150, figure="mean_probability", samples=32, histories=64, workers=1)
    assert drawn.mean.value == pytest.approx(40 / 150)
