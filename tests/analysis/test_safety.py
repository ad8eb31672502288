"""Means, peaks, frequencies, SIL bands and requirements, against closed forms and quadrature."""

import json
import math
import statistics

import pytest
from click.testing import CliRunner
from scipy.integrate import quad

import ftree as ft
from ftree.analysis.planning.nodes import node_probabilities
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.safety import verdict_on
from ftree.cli.main import cli
from gates.elements.requirements import LIMITED_FIGURES

T = 1000


def close(value, rel=1e-7):
    return pytest.approx(value, rel=rel, abs=0)


def unit(name, rate, **more):
    return ft.Event(name, ft.Exponential(rate), tests=[ft.ProofTest(T)], **more)


def down(rate, time):
    return -math.expm1(-rate * time)


def mean(curve):
    return quad(curve, 0, T, epsabs=0)[0] / T


def valve_and_pair(formulas=False):
    """a alone, or b and c together."""
    rates = {"a": 1e-6, "b": 1e-4, "c": 2e-4}
    a, b, c = (
        ft.Event(name, probability=f"periodic_test({rate}, {T}, {T}, time)") if formulas else unit(name, rate)
        for name, rate in rates.items()
    )
    return ft.Model(top=ft.Or("top", [a, ft.And("pair", [b, c])]), mission_time=3 * T, time_unit="h")


def top_at(time, a=None, b=None):
    a, b = (down(1e-6, time) if a is None else a), (down(1e-4, time) if b is None else b)
    return 1 - (1 - a) * (1 - b * down(2e-4, time))


@pytest.mark.parametrize("formulas", [False, True])
def test_a_tested_system_shows_its_mean_and_peak_unasked(formulas):
    point = ft.analyze(valve_and_pair(formulas), times=2.1 * T).points[0]
    expected = (2 * mean(top_at) * T + quad(top_at, 0, 0.1 * T)[0]) / (2.1 * T)
    assert point.probability.value == close(top_at(0.1 * T))
    assert (point.mean_probability.value, point.peak_probability.value) == close((expected, top_at(T)))


@pytest.mark.parametrize("formulas", [False, True])
def test_each_period_holds_at_most_one_failure(formulas):
    point = ft.analyze(valve_and_pair(formulas), frequency=True, average=True).points[0]
    assert (point.failures.value, point.mean_frequency.value) == close((3 * top_at(T), top_at(T) / T))
    assert point.frequency.value == close((top_at(T + 0.01) - top_at(T - 0.01)) / 0.02, 1e-6)


def test_the_time_in_each_band_is_that_of_the_saw_tooth():
    safety = ft.analyze(ft.Model([unit("a", 4e-6)], mission_time=5 * T, time_unit="h"), frequency=True).safety
    reached = [-math.log1p(-limit) / 4e-6 / T for limit in (1e-4, 1e-3)]
    shares = {0: 0, 1: 0, 2: 1 - reached[1], 3: reached[1] - reached[0], 4: reached[0]}
    assert (safety.pfd.sil, safety.pfh.sil) == (2, 1)
    assert safety.pfd.time_shares == pytest.approx(shares, rel=1e-3)
    assert "not a SIL claim" in safety.note


def test_a_pfh_is_per_hour_whatever_the_unit():
    event = ft.Event("a", ft.Exponential(5e-8 * 8760), tests=[ft.ProofTest(1)])
    in_years = ft.analyze(ft.Model([event], mission_time=10, time_unit="y"), frequency=True)
    assert (in_years.safety.pfh.value.value, in_years.safety.pfh.sil) == (close(down(5e-8, 8760) / 8760), 3)
    unitless = ft.analyze(ft.Model([event], mission_time=10), frequency=True)
    assert unitless.safety.pfh is None and any("time_unit" in warning for warning in unitless.warnings)


def test_the_second_pfh_leaves_out_what_diagnostics_show():
    point = ft.analyze(ft.Model([unit("a", 1e-5, detected=0.9)], mission_time=T), frequency=True).points[0]
    hidden = down(1e-6, T) / T
    assert (point.mean_hidden_frequency.value, point.mean_frequency.value) == close((hidden, 10 * hidden))


def test_a_formula_without_a_frequency_is_refused_or_explained():
    model = ft.Model([ft.Event("odd", probability="time / 1e6")], mission_time=T)
    with pytest.raises(ft.AnalysisError, match="odd"):
        ft.analyze(model, frequency=True)
    result = ft.analyze(model, average=True)
    assert result.points[0].failures is None and any(
        "odd" in warning and "failures" in warning for warning in result.warnings
    )


def test_under_negation_a_repair_can_make_the_top_occur():
    a = ft.Event("a", ft.Exponential(1), repair=ft.Repair(ft.Exponential(3)))
    point = ft.analyze(ft.Model(top=ft.Not("top", a)), times=2, frequency=True).points[0]
    assert point.frequency.value == close(3 * down(4, 2) / 4)


def test_a_fixed_life_counts_in_the_mean_frequency():
    top = ft.Or("top", [ft.Event("timer", 5), ft.Event("b", ft.Exponential(0.01))])
    assert ft.analyze(ft.Model(top=top), times=10, frequency=True).points[0].mean_frequency.value == close(0.1)


def test_ftaps_initiator_counts_only_in_frequencies():
    upset = ft.Event("upset", probability=0.5, attributes={"initiator": "true"})
    model = ft.Model(top=ft.And("top", [upset, ft.Event("guard", probability=0.1)]))
    point = ft.analyze(model, times=4, frequency=True).points[0]
    assert (point.probability.value, point.frequency.value, point.mean_frequency.value) == close((0.05, 0.05, 0.05))


def test_an_and_of_two_initiators_is_warned_of():
    either = ft.Or("either", [ft.Event(name, frequency=1) for name in "ab"])
    model = ft.Model([ft.And("never", [either, ft.Event("c", frequency=1)]), ft.And("fine", [either, "a"])])
    assert any(
        "never hold: never." in warning for warning in ft.analyze(model, top="never", times=1, method="exact").warnings
    )
    assert not any(
        "never hold" in warning for warning in ft.analyze(model, top="fine", times=1, method="exact").warnings
    )


def test_cut_sets_of_the_mean_and_of_the_frequency():
    pair = mean(lambda t: down(1e-4, t) * down(2e-4, t))
    alone = mean(lambda t: down(1e-6, t))
    sets = ft.cut_sets(valve_and_pair(), figure="mean_probability").sets
    assert [(cut_set.events, cut_set.probability) for cut_set in sets] == [
        (("b", "c"), close(pair)),
        (("a",), close(alone)),
    ]
    assert sets[0].share == close(pair / (pair + alone))
    frequent = ft.cut_sets(valve_and_pair(), figure="mean_frequency", cutoff=2e-6)
    assert (frequent.count, frequent.sets[0].frequency) == (1, close(down(1e-4, T) * down(2e-4, T) / T))
    assert [cut_set.events for cut_set in ft.cut_sets(valve_and_pair(), containing=["c"]).sets] == [("b", "c")]


def test_cut_sets_with_initiators_are_ranked_by_frequency():
    paths = [
        ft.And(f"path{index}", [ft.Event(f"i{index}", frequency=rate), ft.Event(f"g{index}", probability=chance)])
        for index, (rate, chance) in enumerate([(0.1, 0.5), (300, 0.01), (2, 0.1)])
    ]
    assert [cut_set.frequency for cut_set in ft.cut_sets(ft.Model(top=ft.Or("top", paths))).sets] == close(
        [3, 0.2, 0.05]
    )


def test_a_tested_common_cause_is_a_cut_set_of_its_own():
    channel = unit("channel", 1e-4, count=2)
    model = ft.Model([ft.And("top", [channel]), ft.CommonCause("c", [channel], "beta", [0.1])], mission_time=T)
    shared, both = ft.cut_sets(model, figure="mean_probability").sets
    assert (shared.events, shared.probability) == (("c[all]",), close(mean(lambda t: down(1e-5, t))))
    assert both.probability == close(mean(lambda t: down(9e-5, t) ** 2))
    exact = mean(lambda t: 1 - (1 - down(1e-5, t)) * (1 - down(9e-5, t) ** 2))
    assert ft.importance(model, figure="mean_probability").probability == close(exact)


def test_importance_of_the_mean():
    b = next(event for event in ft.importance(valve_and_pair(), figure="mean_probability").events if event.name == "b")
    total, failed, working = mean(top_at), mean(lambda t: top_at(t, b=1)), mean(lambda t: top_at(t, b=0))
    assert (b.birnbaum, b.raw, b.rrw) == close((failed - working, failed / total, total / working))
    assert b.fussell_vesely_union == close(mean(lambda t: down(1e-4, t) * down(2e-4, t)) / total)


def test_importance_of_the_frequency():
    found = ft.importance(valve_and_pair(), figure="mean_frequency")
    b = next(event for event in found.events if event.name == "b")
    assert (b.raw, b.rrw) == close((top_at(T, b=1) / top_at(T), top_at(T) / top_at(T, b=0)))
    assert sum(event.diagnostic for event in found.events) == close(1)


def test_nodes_show_the_mean_or_the_frequency():
    means, rates = (node_probabilities(valve_and_pair(), T, figure=it) for it in ("mean_probability", "mean_frequency"))
    assert (means["top"][0].value, rates["b"][0].value) == close((mean(top_at), down(1e-4, T) / T))


def test_a_sweep_finds_the_periods_that_meet_a_target():
    event = ft.Event("a", ft.Exponential(1e-6), tests=[ft.ProofTest("period")])
    model = ft.Model([event], parameters={"period": 1}, mission_time=12000)
    swept = ft.sweep(model, {"period": [1000, 2000, 3000]}, target=1e-3)
    assert swept.figure == "mean_probability"
    assert [case.estimate.value for case in swept.cases] == close(
        [1 - down(1e-6, t) / (1e-6 * t) for t in (1e3, 2e3, 3e3)]
    )
    assert [case.target for case in swept.cases] == ["met", "met", "not met"]


@pytest.mark.parametrize(
    ("low", "high", "least", "verdict"),
    [
        (1, 2, False, "met"),
        (2, 4, False, "not shown"),
        (4, 5, False, "not met"),
        (2, 4, True, "not shown"),
        (4, 5, True, "met"),
    ],
)
def test_an_interval_that_straddles_the_limit_is_not_shown(low, high, least, verdict):
    assert verdict_on(ft.Estimate(low, 0.1, low, high), 3, least=least) == verdict


@pytest.mark.parametrize(("sil", "code", "verdict"), [(2, 0, "met"), (3, 4, "not met")])
def test_check_gives_the_verdict_as_its_exit_code(tmp_path, sil, code, verdict):
    wanted = [ft.Requirement("band", sil=sil), ft.Requirement("life", "mttf", min=1e5)]
    ft.save(ft.Model([unit("a", 4e-6), *wanted], mission_time=T), path := tmp_path / "m.toml")
    ran = CliRunner().invoke(cli, ["check", str(path), "--requirements", "--json"])
    band, life = json.loads(ran.stdout)["requirements"]
    assert (ran.exit_code, band["verdict"], life["verdict"]) == (code, verdict, "met")
    assert (band["margin"], life["margin"]) == close((10**-sil / mean(lambda t: down(4e-6, t)), 2.5))


def test_a_requirement_without_its_figure_is_never_met():
    found = ft.check_requirements(ft.Model([unit("a", 1e-9), ft.Requirement("r", sil=1)]))
    assert not found.met and "mission_time" in found.verdicts[0].reason


def test_a_requirement_may_limit_every_figure():
    assert set(LIMITED_FIGURES) == set(FIGURES)


@pytest.mark.parametrize(("fail", "count", "printed"), [(1, 1, 2.2e-3), (2, 2, 5.0e-5), (2, 3, 6.2e-5), (3, 3, 4.4e-5)])
def test_the_tables_of_iec_61508_6(fail, count, printed):
    channel = ft.Event(
        "channel",
        ft.Exponential(5e-7),
        count=count,
        tests=[ft.ProofTest(8760)],
        repair=ft.Repair(ft.Exponential(mean=8)),
    )
    group = [ft.CommonCause("c", [channel], "beta", [0.02])] if count > 1 else []
    model = ft.Model([ft.KofN("top", [channel], fail=fail), *group], mission_time=87600)
    assert ft.analyze(model, method="exact").points[0].mean_probability.value == close(printed, 0.012)


def crewed_pair():
    """Either of two parts whose failures show at once: flat at 2 x 1e-4 x 4 h, as a wait for the crew is rare."""
    repair = ft.Repair(ft.Uniform(2, 6), crew="crew")
    parts = [
        ft.Event("a", ft.Exponential(1e-4), repair=repair, tests=[ft.ProofTest(T)], detected=1),
        ft.Event("b", ft.Exponential(1e-4), repair=repair),
    ]
    return ft.Model([ft.Or("top", parts), ft.Crew("crew", 1)], mission_time=10 * T, time_unit="h")


def test_a_simulation_gives_no_time_shares_and_says_why(tmp_path):
    ft.save(crewed_pair(), path := tmp_path / "m.toml")
    command = ["analyze", str(path), "--samples", "20000"]
    safety = json.loads(CliRunner().invoke(cli, [*command, "--json"]).stdout)["results"][0]["safety"]
    assert safety["pfd"]["time_shares"] is None and "only for an exact curve" in safety["note"]
    printed = " ".join(CliRunner().invoke(cli, command).stdout.split())
    assert "% in SIL" not in printed and "only for an exact curve" in printed


@pytest.mark.parametrize("flat", [True, False])
def test_a_simulated_peak_is_not_biased_upward_and_its_interval_covers(flat):
    model, true = (crewed_pair(), 8e-4) if flat else (valve_and_pair(), top_at(T))
    runs = [ft.analyze(model, method="simulate", samples=20_000, seed=seed) for seed in range(20)]
    peaks = [run.points[0].peak_probability for run in runs]
    values = [peak.value for peak in peaks]
    assert 0.85 * true < statistics.mean(values) < true + 3 * statistics.stdev(values) / math.sqrt(len(values))
    assert sum(peak.low <= true <= peak.high for peak in peaks) >= 18
