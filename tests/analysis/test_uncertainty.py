import json
import math
import re
from statistics import NormalDist

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import integrate, stats

import ftree
from ftree.analysis.studies.deviates import Draws, uncertain_elements
from ftree.cli.main import cli
from ftree.formats import toml


def near(estimate, right):
    """Within 4 standard errors, and those small enough to mean something."""
    return abs(estimate.value - right) <= 4 * estimate.stderr < 0.15 * right


def close(estimate, right):
    """Within 4.5 standard errors, which are under 1.5 %."""
    return abs(estimate.value - right) <= 4.5 * estimate.stderr + 1e-6 * right and estimate.stderr < 0.015 * right


def both(probability, **parameters):
    events = [ftree.Event(name, probability=probability) for name in "ab"]
    return ftree.Model(top=ftree.And("top", events), parameters=parameters)


def test_a_parameter_is_drawn_once_and_a_deviate_each_time():
    shared = ftree.uncertainty(both("p", p=ftree.Uniform(0, 1)))
    assert near(shared.mean, 1 / 3) and near(shared.quantiles[0.75], 0.75**2) and shared.point == 0.25
    assert shared.sd == pytest.approx(math.sqrt(1 / 5 - 1 / 9), rel=0.03)
    assert near(ftree.uncertainty(both("uniform_deviate(0, 1)")).mean, 1 / 4)


def test_a_product_of_lognormals_is_lognormal_however_tiny():
    found = ftree.uncertainty(both("lognormal_deviate(-300, 0.5)"), samples=20_000)
    law = NormalDist(-600, 0.5 * math.sqrt(2))
    assert near(found.mean, math.exp(law.mean + law.variance / 2))
    assert all(near(estimate, math.exp(law.inv_cdf(share))) for share, estimate in found.quantiles.items())
    edges, counts = found.histogram.edges, found.histogram.counts
    assert found.histogram.logarithmic and sum(counts) == 20_000
    for start, end, count in zip(edges, edges[1:], counts, strict=False):
        expected = 20_000 * (law.cdf(math.log(end)) - law.cdf(math.log(start)))
        assert abs(count - expected) <= 4 * math.sqrt(expected) + 2


def test_an_uncertain_rate_of_a_life():
    pump = ftree.Event("pump", life=ftree.Exponential("gamma_deviate(2, 0.5)"))
    assert near(ftree.uncertainty(ftree.Model(top=pump), time=3).mean, 1 - (1 + 0.5 * 3) ** -2)


def test_an_uncertain_rate_of_a_repaired_unit():
    pump = ftree.Event(
        "pump", life=ftree.Exponential("uniform_deviate(0, 1)"), repair=ftree.Repair(ftree.Exponential(1))
    )
    assert near(ftree.uncertainty(ftree.Model(top=pump), time=1000).mean, 1 - math.log(2))


def test_an_uncertain_common_cause_factor_and_fdep_coin():
    group = ftree.CommonCause("pair", members=["a", "b"], model="beta", factors=["uniform_deviate(0, 0.2)"])
    model = both(1e-6)
    assert near(ftree.uncertainty(model.replace([*model.elements, group])).quantiles[0.75], 0.15e-6)
    target = ftree.Event("target")
    link = ftree.Fdep("link", ftree.Event("cause", probability=0.5), [target], probability="uniform_deviate(0, 1)")
    assert near(ftree.uncertainty(ftree.Model([link], top=target)).quantiles[0.25], 0.125)


def test_the_seed_decides_the_draws():
    model = both("beta_deviate(2, 5)")
    assert ftree.uncertainty(model, seed=1) == ftree.uncertainty(model, seed=1)
    assert ftree.uncertainty(model, seed=1).mean != ftree.uncertainty(model, seed=2).mean


def test_draws_out_of_range_are_never_silent():
    found = ftree.uncertainty(ftree.Model(top=ftree.Event("a", probability="uniform_deviate(0, 2)")))
    assert near(found.mean, 0.75) and "moved to the nearer end: a (" in found.warnings[0]
    for keys in (
        {"life": ftree.Weibull(1, "normal_deviate(1, 2)")},
        {"probability": "exponential(normal_deviate(1, 2), time)"},
    ):
        with pytest.raises(ftree.AnalysisError, match="a: in some draws"):
            ftree.uncertainty(ftree.Model(top=ftree.Event("a", **keys)), time=1)


def test_a_dynamic_module_may_be_certain_or_not():
    def model(rate):
        ordered = ftree.Pand("ordered", [ftree.Event(name, life=ftree.Exponential(rate)) for name in "ab"])
        return ftree.Model(top=ftree.And("top", [ordered, ftree.Event("c", probability="uniform_deviate(0, 1)")]))

    assert near(ftree.uncertainty(model(1), time=1).mean, math.expm1(-1) ** 2 / 4)
    # Two rates of one law, each drawn by itself: either part is as likely to be the first.
    found = ftree.uncertainty(model("uniform_deviate(1, 2)"), time=1)
    assert close(found.mean, (1 - math.exp(-1) + math.exp(-2)) ** 2 / 4) and found.drivers[0].name.startswith(
        "c: uniform"
    )


def test_the_error_of_a_simulated_part_with_nothing_uncertain_is_in_the_intervals():
    first, second = (ftree.Event(name, ftree.Weibull(1, 2)) for name in "ab")
    valve = ftree.Event("valve", probability="uniform_deviate(0.499, 0.501)")
    model = ftree.Model(top=ftree.And("top", [ftree.Pand("order", [first, second]), valve]))
    found, part = ftree.uncertainty(model, time=1, samples=1000, histories=8000), math.expm1(-1) ** 2 / 2
    assert found.method == "'order' simulated once for all draws" and near(found.mean, part / 2)
    assert found.mean.stderr == pytest.approx(math.sqrt(part * (1 - part) / 8000) / 2, rel=0.2)


def test_a_model_with_nothing_uncertain_says_so():
    found = ftree.uncertainty(both(0.5), samples=10)
    assert found.mean == ftree.Estimate.exact(0.25) and found.histogram.counts == (10,)
    assert "Nothing under 'top' is uncertain" in found.warnings[0]


def test_seeded_draws_of_independent_events_are_those_of_numpy():
    found = ftree.uncertainty(ftree.Model(top=ftree.Event("a", probability="beta_deviate(2, 5)")), seed=7, samples=99)
    assert found.mean.value == pytest.approx(np.random.default_rng(7).beta(2, 5, 99).mean(), rel=1e-12)


def test_drivers_share_the_spread_as_their_variances_do():
    events = [ftree.Event("a", probability="lognormal_deviate(-9, 0.5)"), ftree.Event("b", probability="1e-9 / k")]
    events.append(ftree.Event("c", probability="uniform_deviate(0.5, 0.5001)"))
    found = ftree.uncertainty(ftree.Model(top=ftree.And("top", events), parameters={"k": ftree.Lognormal(0, 1)}))
    # Spearman's correlation of two normal scores follows from Pearson's.
    right = [6 / math.pi * math.asin(it / math.sqrt(1.25) / 2) for it in (-1, 0.5)]
    assert [driver.name for driver in found.drivers] == ["k", "a"]
    assert [driver.correlation for driver in found.drivers] == pytest.approx(right, abs=0.035)
    assert [driver.share for driver in found.drivers] == pytest.approx([0.8, 0.2], abs=0.04)


@pytest.mark.parametrize(
    "mean, law",
    [
        ("normal_deviate(10, 1)", stats.norm(10, 1)),
        ("gamma_deviate(9, 2)", stats.gamma(9, scale=2)),
        ("beta_deviate(9, 3)", stats.beta(9, 3)),
        ("lognormal_deviate(3, 2, 0.95)", stats.lognorm(0.42140357, scale=3 * math.exp(-(0.42140357**2) / 2))),
        ("histogram(1, 2, 1, 4, 3)", stats.rv_histogram(([1, 3], [1, 2, 4]), density=False)),
        ("2 * given", stats.weibull_min(5, scale=6)),
        ("normal_deviate(normal_deviate(20, 1), 1)", stats.norm(20, math.sqrt(2))),
    ],
)
def test_the_mean_life_has_the_law_of_each_deviate(mean, law):
    pump = ftree.Event("pump", life=ftree.Exponential(mean=mean))
    found = ftree.uncertainty(
        ftree.Model(top=pump, parameters={"given": ftree.Weibull(3, 5)}), figure="mttf", samples=2000
    )
    assert close(found.mean, law.mean()) and all(close(found.quantiles[it], law.ppf(it)) for it in (0.05, 0.5, 0.95))


@pytest.mark.parametrize("keys", [{"probability": "periodic_test(1e-3, period, period, time)"}, {"tests": True}])
def test_an_uncertain_test_period_gives_the_mean_unavailability_its_distribution(keys):
    def mean(period):
        whole, rest = divmod(1000, period)
        return (1000 + (whole * math.expm1(-1e-3 * period) + math.expm1(-1e-3 * rest)) / 1e-3) / 1000

    if "tests" in keys:
        keys = {"life": ftree.Exponential(1e-3), "tests": [ftree.ProofTest("period")]}
    model = ftree.Model(top=ftree.Event("valve", **keys), parameters={"period": "uniform_deviate(50, 150)"})
    found = ftree.uncertainty(model, time=1000, figure="mean_probability", samples=160)
    assert close(found.quantiles[0.75], mean(125)) and close(
        found.mean, np.mean([mean(it) for it in np.linspace(50, 150, 2001)])
    )


def test_a_figure_that_jumps_is_solved_in_each_draw():
    units = ftree.Event("unit", count=3, probability=0.1)
    vote = ftree.KofN("top", [units], need="1 + floor(uniform_deviate(0, 2))")
    found = ftree.uncertainty(ftree.Model(top=vote), samples=320)
    assert [found.quantiles[it].value for it in (0.25, 0.75)] == pytest.approx([0.001, 0.028])
    assert found.mean.value == pytest.approx(0.0145) and "in each draw" in found.method
    with pytest.raises(ftree.AnalysisError, match="count of 'unit' is uncertain"):
        ftree.uncertainty(
            ftree.Model(top=ftree.Or("top", [ftree.Event("unit", probability=0.1, count="uniform_deviate(1, 3)")]))
        )


def test_an_uncertain_exponent_of_a_shared_load():
    pump = ftree.Event("pump", count=2, mechanisms={"seal": ftree.Wear(ftree.Exponential(1), ftree.PowerStress("n"))})
    pair = ftree.KofN("pair", [pump], need=1, load=ftree.Load(2))
    found = ftree.uncertainty(ftree.Model(top=pair, parameters={"n": "normal_deviate(2, 0.5)"}), figure="mttf")
    assert all(close(it, 0.5 + 2 ** -stats.norm(2, 0.5).isf(share)) for share, it in found.quantiles.items())
    assert found.point == pytest.approx(0.75) and found.drivers[0].correlation < -0.99 and "smooth fit" in found.method


def board(factor):
    part = ftree.Event("board", life=ftree.Weibull(1.5, 2.5))
    return ftree.Model(
        [ftree.Macc("hot", ftree.Event("fan", life=ftree.Exponential(1)), [part], factor=factor)], top=part
    )


def board_fails(factor):
    after = integrate.quad(lambda s: math.exp(-s - ((s + factor * (1 - s)) / 1.5) ** 2.5), 0, 1)[0]
    return 1 - math.exp(-1 - 1.5**-2.5) - after


def test_the_noise_of_simulation_stays_out_of_the_spread():
    # Each run's own noise is 0.008, more than the true spread.
    found = ftree.uncertainty(board("uniform_deviate(2.85, 3.15)"), time=1, samples=2000, histories=4000)
    values = [board_fails(it) for it in np.linspace(2.85, 3.15, 41)]
    assert found.sd == pytest.approx(np.std(values), abs=4.5 * 0.008 / math.sqrt(56)) and found.sd < 0.008
    assert close(found.mean, np.mean(values)) and found.mean.stderr > 0.5 * 0.008 / math.sqrt(56)


@pytest.mark.slow
def test_the_intervals_of_a_simulated_distribution_cover_the_truth():
    runs = [
        ftree.uncertainty(board("uniform_deviate(1, 5)"), time=1, samples=1000, histories=4000, seed=number)
        for number in range(20)
    ]
    for share in (0.05, 0.5, 0.95):
        right = board_fails(1 + 4 * share)
        assert (
            sum(run.quantiles[share].low <= right <= run.quantiles[share].high for run in runs) >= 16
        )  # 95 % less 3 errors


def test_an_uncertain_shock_rate_and_profile():
    hit = ftree.Event("hit", mechanisms={"snap": ftree.Overstress(0.5, ftree.Shock("blow", "uniform_deviate(1, 2)"))})
    found = ftree.uncertainty(ftree.Model(top=hit), time=1, samples=500, histories=4000)
    assert close(found.quantiles[0.25], -math.expm1(-1.25))
    duty = ftree.Profile("duty", [0, 1], [1, "uniform_deviate(1, 3)"])
    worn = ftree.Event("worn", mechanisms={"wear": ftree.Wear(ftree.Exponential(0.1), ftree.PowerStress(1, of=duty))})
    assert close(ftree.uncertainty(ftree.Model(top=worn), time=2, samples=500).quantiles[0.75], -math.expm1(-0.35))


def test_a_run_that_is_cut_short_keeps_its_first_draws():
    calls = iter(range(40))

    def interrupt(*_):
        if next(calls, None) is None:
            raise KeyboardInterrupt

    vote = ftree.KofN("top", [ftree.Event("unit", count=3, probability=0.1)], need="1 + floor(uniform_deviate(0, 2))")
    found = ftree.uncertainty(ftree.Model(top=vote), progress=interrupt)
    assert not found.complete and 20 <= found.samples < 40 and "interrupted" in found.warnings[-1]


def test_the_command_gives_each_figure_its_distribution(tmp_path):
    (tmp_path / "m.toml").write_text(
        "format = 1\n[events.a]\nlife = { type = 'exponential', mean = 'uniform_deviate(1, 3)' }"
    )
    words = ["analyze", str(tmp_path / "m.toml"), "--time", "1", "--mttf", "--average", "--uncertainty", "640"]
    found = json.loads(CliRunner().invoke(cli, [*words, "--json"]).stdout)["results"][0]["uncertainty"]
    medians = [it["quantiles"]["0.5"]["value"] for it in (found, found["mttf"], found["mean_probability"])]
    assert medians == pytest.approx([-math.expm1(-0.5), 2, 1 + 2 * math.expm1(-0.5)], rel=0.07)
    printed = CliRunner().invoke(cli, [*words, "-o", str(tmp_path / "u.csv")]).stdout
    assert "Uncertainty of the MTTF" in printed and "MTTF: mean," in (tmp_path / "u.csv").read_text()


def test_the_command_gives_an_end_state_the_distribution_of_its_frequency(cases, tmp_path):
    text = (
        (cases / "event_tree_sharing.toml")
        .read_text()
        .replace("frequency = 0.2", "frequency = 'uniform_deviate(0, 0.4)'")
    )
    (tmp_path / "m.toml").write_text(text)
    words = ["analyze", str(tmp_path / "m.toml"), "--top", "damage", "--time", "72", "--uncertainty", "10000", "--json"]
    found = json.loads(CliRunner().invoke(cli, words).stdout)["results"][0]["uncertainty"]
    assert found["figure"] == "frequency" and close(ftree.Estimate(**found["quantiles"]["0.75"]), 0.3 * 0.2942309003)


def test_a_draw_of_any_number_gives_the_system_that_was_written_with_it(cases):
    """Every number becomes a deviate that can take only its own value."""
    for path in sorted(cases.glob("*.toml")):
        written = toml.read(path.read_text())
        if written.problems() or written.ccf or written.event_trees or "_deviate" in path.read_text():
            continue
        number = r"\b(?!format|count)(\w+) = (\d[\d.e+-]*)"
        model = toml.read(re.sub(number, r'\1 = "uniform_deviate(\2, \2)"', toml.write(written)))
        counted = any(isinstance(event.count, str) for event in model.events.values())
        if not counted and not any(isinstance(event.probability, str) for event in written.events.values()):
            system = model.system.restricted(model.system.tops)
            drawn = Draws(system, uncertain_elements(model, system), 2, 0).system(system, 1)
            right = written.system.restricted(system.tops)
            for table in ("events", "gates", "shocks", "crews", "profiles"):
                assert getattr(drawn, table) == getattr(right, table), path.name


def test_the_share_of_draws_out_of_range_is_the_same_for_a_mean():
    top = ftree.And(
        "top", [ftree.Event("a", probability="uniform_deviate(0, 2)"), ftree.Event("b", ftree.Exponential(1))]
    )
    found = ftree.uncertainty(ftree.Model(top=top), time=1, figure="mean_probability", samples=320)
    assert "moved to the nearer end: a (50 %)" in found.warnings[0]
