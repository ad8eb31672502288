"""Tests, replacements, initiators and repair under dynamic gates, against histories worked out by hand and formulas."""

import math

import pytest
from support.simulated import agrees, exactly, model_of, simulate

import ftree
from ftree.analysis.scenes.what_if import what_if
from ftree.simulation.running.steady import steady_state


def story(gates, events, until, more="", of=None):
    """The steps of a model that leaves nothing to chance, as "time element kind cause"."""
    steps = ftree.replay(model_of(gates, events, more), until=until).steps
    kept = (step for step in steps if of is None or step.element in of.split())
    return [f"{it.time:g} {it.element} {it.kind} {it.cause}".removesuffix(" life").strip() for it in kept]


def gate(name, kind, inputs, more=""):
    return f'{name} = {{ type = "{kind}", inputs = {inputs.split()}{more} }}\n'


def acts(kind, trigger, target):
    return f'{kind} = {{ type = "{kind}", trigger = "{trigger}", targets = ["{target}"] }}\n'


def unit(name, life, repair=None, more=""):
    return f"{name} = {{ life = {life}{'' if repair is None else f', repair.time = {repair}'}{more} }}\n"


def rate(value):
    return f'{{ type = "exponential", rate = {value} }}'


def values(figure):
    return [it.value for it in figure]


def test_a_figure_at_the_instant_of_a_test_is_the_one_just_before():
    model = model_of("", unit("top", 0.25, more=", tests = [{ period = 0.1 }]"))
    sampler = simulate(model, [0.24, 0.3, 0.3 + 1e-9, 0.6], 2)
    assert values(sampler.probability("top")) == [0, 1, 0, 1]
    assert sampler.mean_probability("top")[-1].value == pytest.approx(0.1 / 0.6, rel=1e-9, abs=0)


def test_a_failure_at_the_time_of_a_test_is_found_by_it():
    assert story("", unit("top", 10, 3, ", tests = [{ period = 5 }]"), 14) == [
        "10 top failed",
        "10 top found test",
        "13 top repaired",
    ]


def test_a_figure_at_the_end_of_a_repair_that_began_at_a_test_is_the_one_just_before():
    sampler = simulate(model_of("", unit("top", 50, 8, ", tests = [{ period = 100 }]")), [108, 108.001], 2)
    assert values(sampler.probability("top")) == [1, 0]


def test_times_that_differ_by_rounding_have_one_frequency():
    model = model_of("", unit("top", rate(1), more=", tests = [{ period = 0.7 }]"))
    early, late = simulate(model, [3 * 0.7, 2.1]).frequency("top")
    assert early == late
    assert agrees(late, math.exp(-0.7))


def test_a_detected_failure_that_needs_no_repair_counts_but_lasts_no_time():
    sampler = simulate(model_of("", unit("top", 4, more=", detected = 1, tests = [{ period = 100 }]")), [8, 9], 2)
    assert values(sampler.failures("top")) == [2, 2]
    assert values(sampler.probability("top")) == values(sampler.mean_probability("top")) == [0, 0]


def test_an_outage_holds_but_is_no_failure_and_fires_nothing():
    events = unit("a", 100, more=", tests = [{ period = 10, duration = 2 }]") + "b = {}\n" + unit("c", 1)
    model = model_of(gate("top", "or", "a b c") + acts("fdep", "a", "b") + acts("mact", "a", "c"), events)
    sampler = simulate(model, [10, 11, 30], 2)
    assert values(sampler.probability("top")) == [0, 1, 0]
    assert values(sampler.unreliability("top")) == values(sampler.failures("top")) == [0, 0, 0]
    assert sampler.mean_probability("top")[-1].value == pytest.approx(4 / 30, rel=1e-9, abs=0)


def test_a_failure_during_an_outage_fires_its_dependency_and_waits_for_the_next_test():
    events = unit("a", 11, more=", tests = [{ period = 10, duration = 2 }]") + "top = {}"
    assert story(acts("fdep", "a", "top"), events, 23) == [
        "10 a out",
        "11 a failed",
        "11 top failed fdep",
        "20 a repaired",
        "20 a out",
        "22 a back",
    ]


def test_an_outage_wakes_a_spare_and_shifts_a_load():
    tested = ", tests = [{ period = 10, duration = 2 }]"
    events = unit("a", 100, more=tested) + unit("b", 3, more=", dormancy = 0")
    assert story(gate("top", "spare", "a b"), events, 21.5, of="b") == ["21 b failed"]
    worn = 'b.mechanisms.wear = { life = 15, stress = { type = "power", exponent = 1 } }'
    shared = gate("top", "k-of-n", "a b", ", need = 1, load.total = 2")
    assert story(shared, unit("a", 100, more=tested) + worn, 19, of="b") == ["13 b failed wear"]


def test_a_demand_finds_a_standby_that_has_failed_unseen():
    events = unit("a", 10, 50) + unit("b", 4, 1, ", tests = [{ period = 100 }]")
    assert story(gate("top", "spare", "a b"), events, 12, of="b top") == [
        "4 b failed",
        "10 top failed",
        "10 b found demand",
        "11 b repaired",
        "11 top claimed b",
        "11 top recovered",
    ]


def test_a_freed_spare_goes_to_the_gate_that_has_gone_without_for_longest():
    gates = gate("top", "and", "x y z") + "".join(gate(g, "spare", f"{p} s") for g, p in zip("xyz", "abc", strict=True))
    events = unit("a", 3, 20) + unit("b", 2, 8) + unit("c", 1, 4) + unit("s", 1000)
    claims = [step for step in story(gates, events, 10.5) if "claimed" in step]
    assert claims == [
        "1 z claimed s",
        "5 z claimed c",
        "5 y claimed s",
        "10 y claimed b",
        "10 x claimed s",
        "10 z claimed c",
    ]


@pytest.mark.parametrize(
    ("switch_back", "expected"), [("true", ["5 top claimed b", "7 top claimed a"]), ("false", ["5 top claimed b"])]
)
def test_switching_back(switch_back, expected):
    events = unit("a", 5, 2, ", dormancy = 0") + unit("b", 100)
    assert story(gate("top", "spare", "a b", f", switch_back = {switch_back}"), events, 11, of="top") == expected


def test_a_failure_to_start_needs_no_repair():
    events = unit("a", 1) + "b.on_demand = 0.3\nc.on_demand = 0.5"
    assert agrees(simulate(model_of(gate("top", "spare", "a b c"), events), [2], 20_000).probability("top")[0], 0.15)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("pand", ["7 top failed", "8 top recovered"]),  # a is down from 4 to 8 and b from 2 to 5, and from 7 on
        ("por", ["12 top failed", "16 top recovered"]),  # at 12 both fail together
    ],
)
def test_priority_gates_go_by_the_present_failures(kind, expected):
    events = unit("a", 4, 4) + unit("b", 2, 3)
    assert story(gate("top", kind, "a b"), events, 16.5 if kind == "por" else 11, of="top") == expected


def test_restrictions_hold_back_failures_and_never_repairs():
    events = unit("a", 2, 3) + unit("b", 1, 10)
    steps = story(gate("top", "and", "a b") + gate("order", "seq", "a b"), events, 8, of="a b")
    assert steps == ["2 a failed", "3 b failed", "5 a repaired", "7 a failed"]
    gates, events = gate("top", "or", "a b") + gate("one", "mutex", "a b"), unit("a", 1.5, 3) + unit("b", 1, 10)
    assert story(gates, events, 12, of="a b") == ["1 b failed", "11 b repaired", "11.5 a failed"]


def test_an_fdep_restarts_a_repair_and_frees_the_crew_meanwhile():
    crewed = ', repair.crew = "crew"'
    events = unit("flood", 3, 2) + unit("a", 1, 2.5, crewed) + unit("b", 2, 1, crewed)
    gates = gate("top", "or", "a b") + acts("fdep", "flood", "a")
    assert story(gates, events, 7.9, "crews.crew = {}", of="a b") == [
        "1 a failed",
        "2 b failed",
        "4 b repaired",
        "6 b failed",
        "7.5 a repaired",
    ]


def test_a_periodic_replacement_ends_a_repair_and_a_place_in_the_queue():
    crewed = ', repair.crew = "crew"'
    events = unit("a", 1, 5, crewed) + unit("b", 2.5, 1, crewed + ", replace.period = 4") + unit("c", 3, 1, crewed)
    steps = story(gate("top", "or", "a b c"), events, 7.2, "crews.crew = {}", of="b c")
    assert steps == ["2.5 b failed", "3 c failed", "4 b repaired", "6.5 b failed", "7 c repaired"]


@pytest.mark.parametrize("lives", [(1, 2, 3), (3, 2, 1), (2, 3, 1)])
def test_failures_that_one_test_finds_queue_in_the_order_written(lives):
    tested = ', repair.crew = "crew", tests = [{ period = 10 }]'
    events = "".join(unit(name, life, 1, tested) for name, life in zip("abc", lives, strict=True))
    steps = story(gate("top", "or", "a b c"), events, 13.5, "crews.crew = {}")
    assert [step for step in steps if "repaired" in step] == ["11 a repaired", "12 b repaired", "13 c repaired"]


def test_replacement_by_age_and_by_inspection():
    assert story("", unit("top", 10, more=", replace.age = 4"), 9) == ["4 top replaced", "8 top replaced"]
    inspected = unit("top", 10, more=", tests = [{ period = 3, replace_above = 0.6 }]")
    assert story("", inspected, 13) == ["6 top replaced", "12 top replaced"]
    sampler = simulate(model_of("", unit("top", 10, more=", replace.age = 4")), (), 1, to_failure=True)
    assert sampler.mttf("top").high == math.inf


def test_a_replacement_refills_a_capacity():
    events = 'a = { capacity = { initial = 1, decay = "power", rate = 0.1 }, replace.period = 8 }'
    steps = story(gate("top", "k-of-n", "a", ", demand = 0.5"), events, 14, of="top")
    assert steps == ["5 top failed", "8 top recovered", "13 top failed"]


def test_a_partial_test_never_finds_what_it_has_missed():
    sampler = simulate(model_of("", unit("top", 7, 1000, ", tests = [{ period = 10, coverage = 0.6 }]")), [1012], 5000)
    assert agrees(sampler.probability("top")[0], 0.4)


def test_each_mechanism_has_its_own_chance_to_show():
    events = f"""top.tests = [{{ period = 1000 }}]
        top.mechanisms.loud = {{ life = {rate(3)}, detected = 1 }}
        top.mechanisms.quiet = {{ life = {rate(1)} }}"""
    sampler = simulate(model_of("", events), [2], 20_000)
    hidden = -math.expm1(-2)
    assert agrees(sampler.probability("top")[0], hidden)
    assert agrees(sampler.mean_hidden_frequency("top")[0], hidden / 2)
    assert agrees(sampler.mean_frequency("top")[0], 4 * hidden / 2)


def test_a_common_cause_draws_one_coverage_for_all_its_members():
    events = f"a = {{ count = 2, life = {rate(100)}, tests = [{{ period = 1, coverage = 0.5 }}], repair.time = 0.5 }}"
    model = model_of(gate("top", "xor", "a"), events, 'ccf.both = { members = ["a"], model = "beta", factors = [1] }')
    assert values(simulate(model, [1.2, 1.501], 2000).unreliability("top")) == [0, 0]


def test_an_initiator_fails_the_top_for_an_instant():
    model = model_of(gate("top", "and", "upset barrier"), "upset.frequency = 2\nbarrier.probability = 0.25")
    sampler = simulate(model, [3], 40_000)
    assert sampler.probability("top")[0].value == 0
    assert agrees(sampler.unreliability("top")[0], 0.25 * -math.expm1(-6))
    assert agrees(sampler.mean_frequency("top")[0], 0.5)
    assert not sampler.warnings
    assert agrees(sampler.frequency("top")[0], 0.5)
    assert "span just before" in sampler.warnings[0]


def test_a_top_that_holds_from_the_start_has_no_frequency():
    model = model_of(gate("top", "or", "a b"), f"a.probability = 0.5\nb.life = {rate(1)}")
    sampler = simulate(model, [1], 40_000)
    assert agrees(sampler.mean_frequency("top")[0], 0.5 * -math.expm1(-1))
    assert agrees(sampler.frequency("top")[0], 0.5 * math.exp(-0.99))


def test_the_steady_state_of_a_tested_unit_is_its_long_run_mean():
    model = model_of("", unit("top", rate(0.5), more=", tests = [{ period = 1 }]"))
    assert agrees(steady_state(model.system, "top", seed=0, precision=0.01, deadline=None), 1 + math.expm1(-0.5) / 0.5)
    partial = model_of("", unit("top", rate(0.5), more=", tests = [{ period = 1, coverage = 0.99 }]"))
    assert steady_state(partial.system, "top", seed=0, precision=0.01, deadline=None).value > 0.999


def test_the_cause_of_a_failure_and_its_time_in_a_replay():
    model = model_of(gate("top", "and", "upset barrier"), "upset.frequency = 2\nbarrier.life = 1")
    sampler = simulate(model, (), 1, to_failure=True, details=True)
    assert sampler.causes("top")[0][0] == "upset.frequency"
    assert ftree.replay(model).failed_at == exactly(sampler.mttf("top").value)


def test_what_if_follows_failures_to_start_and_initiators():
    gates = gate("top", "spare", "a b c") + acts("fdep", "upset", "a")
    model = model_of(gates, unit("a", 1, 1) + "b.on_demand = 1\nc.on_demand = 0.1\nupset.frequency = 1")
    state = what_if(model, ["upset"])
    assert (state.causes, state.using) == ({"upset": "given", "a": "fdep", "b": "demand"}, {"top": "c"})
    assert what_if(model, ["upset", "c"]).holding == ("a", "b", "c", "top")
