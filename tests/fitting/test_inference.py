"""Held parameters, bounds, what follows from a fit, and the test of its fit."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import optimize, stats

import ftree
from ftree.cli.main import cli
from ftree.fitting.goodness import p_value
from ftree.fitting.laws import LIVES

DATA = Path(__file__).parent / "data"
LAWS = {
    "weibull": (lambda scale, shape: stats.weibull_min(shape, scale=scale), {"scale": 100, "shape": 2}),
    "lognormal": (lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)), {"mu": 4.4, "sigma": 0.6}),
    "normal": (lambda mean, sd: stats.norm(mean, sd), {"mean": 100, "sd": 20}),
    "gamma": (lambda shape, scale: stats.gamma(shape, scale=scale), {"shape": 3, "scale": 33}),
}


def watched(design, lives, rng):
    """The table that a way of watching gives."""
    entry = rng.uniform(0, 100, len(lives)) * ("late" in design)
    lives, entry = lives[lives > entry], entry[lives > entry]
    end = entry + 75 if "late" in design else rng.uniform(20, 200, len(lives))
    table = {"entry": entry, "time": np.minimum(lives, end), "status": lives < end}
    if "inspected" in design:
        after = entry + (lives - entry) // 25 * 25
        end = entry + 25 * np.ceil((end - entry) / 25 - 1e-9)
        table |= {"after": np.minimum(after, end), "time": np.minimum(after + 25, end), "status": lives < end}
    return table


def sample(life, design, size, rng):
    law, truth = LAWS[life]
    return watched(design, law(**truth).rvs(size, random_state=rng), rng)


@pytest.mark.parametrize("life, held", [(life, key) for life in LAWS for key in LAWS[life][1]])
def test_a_held_parameter_leaves_the_maximum_over_the_other(life, held):
    law, truth = LAWS[life]
    table, (free,) = sample(life, "late", 80, np.random.default_rng(1)), truth.keys() - {held}

    def cost(value):
        frozen = law(**{held: truth[held], free: value})
        terms = np.where(table["status"], frozen.logpdf(table["time"]), frozen.logsf(table["time"]))
        return -np.sum(terms - frozen.logsf(table["entry"]))

    right = optimize.minimize_scalar(cost, bounds=(truth[free] / 2, truth[free] * 2))
    found = ftree.fit(table, life=life, fix={held: truth[held]})
    assert (found.parameters[free].value, found.aic) == pytest.approx((right.x, 2 * right.fun + 2), rel=1e-4)
    assert found.parameters[held] == ftree.Estimate.exact(truth[held])


def test_a_held_exponent_needs_only_one_stress_level():
    table = {"time": [10, 30], "status": "FF", "load": [2, 2]}
    found = ftree.fit(table, life="exponential", stress="power", fix={"exponent": 3})
    assert found.parameters["rate"].value == pytest.approx(2 / 40 / 8, rel=1e-6)
    found = ftree.fit(table, stress="power", fix={"exponent": 3, "rate": 0.01})
    assert found.log_likelihood == pytest.approx(2 * math.log(0.08) - 0.08 * 40)


@pytest.mark.parametrize(
    "words", ["--fix shap=2", "--fix shape=0", "--fix shape", "--fix sd=1 --fix sd=2", "--time -1"]
)
def test_a_wrong_flag_is_refused(words):
    ran = CliRunner().invoke(cli, ["fit", str(DATA / "only_times.csv"), *words.split()])
    assert isinstance(ran.exception, ftree.FtreeError) or (ran.exit_code == 2 and "Error: " in ran.stderr)


def test_no_failure_gives_one_sided_bounds():
    path, hazard = str(DATA / "no_failures.csv"), -math.log(0.05) / 12
    words = ["fit", path, "--life", "weibull", "--fix", "shape=2", "--time", "1000"]
    (found,) = json.loads(CliRunner().invoke(cli, [*words, "--json"]).stdout)["results"]
    bound = {"value": None, "stderr": None, "high": None}
    assert found["parameters"]["scale"] == bound | {"low": pytest.approx(2000 / math.sqrt(hazard))}
    assert found["points"][0]["reliability"] == bound | {"low": pytest.approx(math.exp(-hazard / 4))}
    assert found["b10"] == bound | {"low": pytest.approx(2000 * math.sqrt(-math.log(0.9) / hazard))}
    assert "above 4003" in CliRunner().invoke(cli, words).stdout
    assert ftree.fit(path).parameters["rate"].high == ftree.fit(path).life.rate == pytest.approx(hazard / 2000)
    mu = math.log(2000) + 0.5 * stats.norm.ppf(math.exp(-hazard))
    assert ftree.fit(path, fix={"sigma": 0.5}).parameters["mu"].low == pytest.approx(mu)
    with pytest.raises(ftree.AnalysisError, match="No unit has failed"):
        ftree.plot_fit(ftree.fit(path))


def test_the_covariance_the_reliability_and_b10_have_closed_forms():
    lives = np.random.default_rng(2).normal(100, 20, 50)
    found, sd, z = ftree.fit({"time": lives}, life="normal"), lives.std(), stats.norm.ppf(0.1)
    assert found.covariance["mean"] == pytest.approx({"mean": sd**2 / 50, "sd": 0}, rel=1e-4, abs=1e-3)
    assert found.covariance["sd"]["sd"] == pytest.approx(sd**2 / 100, rel=1e-4)
    right = (lives.mean() + z * sd, sd * math.sqrt(1 / 50 + z**2 / 100))
    assert (found.b10.value, found.b10.stderr) == pytest.approx(right, rel=1e-4)
    reliability = ftree.fit({"time": lives}, life="exponential").reliability(30)
    right = np.exp(-30 / lives.mean() * np.exp(np.array([0, 1, -1]) * 1.959964 / math.sqrt(50)))
    assert (reliability.value, reliability.low, reliability.high) == pytest.approx(right, rel=1e-5)


@pytest.mark.parametrize("life", LAWS)
def test_the_reliability_and_b10_are_those_of_the_fitted_law(life):
    found = ftree.fit(sample(life, "censored", 60, np.random.default_rng(3)), life=life)
    law = LAWS[life][0](**{name: estimate.value for name, estimate in found.parameters.items()})
    assert (found.reliability(70).value, found.b10.value) == pytest.approx((law.sf(70), law.ppf(0.1)))


def test_a_weak_batch_and_a_wrong_law_do_not_fit():
    assert "does not fit" in ftree.fit(DATA / "weak_batch.csv", life="weibull").warnings[-1]
    for design in ("censored", "late", "inspected", "late inspected"):
        table = sample("normal", design, 100, np.random.default_rng(4))
        assert "does not fit" in ftree.fit(table, life="exponential").warnings[-1]
        assert not any("does not fit" in warning for warning in ftree.fit(table, life="normal").warnings)


@pytest.mark.parametrize("rounds", [15, pytest.param(125, marks=pytest.mark.slow)])
def test_a_true_law_raises_false_alarms_at_the_stated_rate(rounds):
    rng, chances = np.random.default_rng(5), []
    designs = {"censored": "lognormal", "late": "weibull", "inspected": "weibull", "late inspected": "normal"}
    for design, life in list(designs.items()) * rounds:
        found = ftree.fit(sample(life, design, 120, rng), life=life)
        chances.append(p_value(LIVES[life], found.data, np.zeros((len(found.data.time), 0)), found._maximum))
    for level in (0.01, 0.1, 0.5):
        error = math.sqrt(level * (1 - level) / len(chances))
        assert np.mean(np.array(chances) < level) == pytest.approx(level, abs=3 * error)


def test_the_points_are_those_of_scipys_kaplan_meier():
    table = sample("weibull", "censored", 50, np.random.default_rng(6))
    (level,) = ftree.fit(table, life="weibull").plot_levels()
    share = stats.ecdf(stats.CensoredData.right_censored(table["time"], ~table["status"])).cdf.evaluate
    assert level.shares == pytest.approx((share(level.times) + share(level.times - 1e-9)) / 2)


@pytest.mark.parametrize("inspected", [False, True])
def test_with_late_entry_the_points_lie_on_the_true_law(inspected):
    rng = np.random.default_rng(7)
    lives, entry = 100 * rng.weibull(2, 6000), rng.choice([40.0, 50, 110], 6000)
    lives, entry = lives[lives > entry], entry[lives > entry]
    time = np.ceil(lives / 10) * 10 if inspected else lives
    table = {"entry": entry, "time": np.minimum(time, entry + 40), "status": lives < entry + 40}
    table["after"] = table["time"] - 10 * inspected
    (level,) = ftree.fit(table, life="weibull").plot_levels()
    # The standard error of a share is about 0.01.
    assert level.shares == pytest.approx(-np.expm1(-((level.times / 100) ** 2)), abs=0.04)
    assert level.times.min() <= 50 and level.times.max() > 140
