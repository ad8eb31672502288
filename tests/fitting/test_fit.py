import json
import math
import tomllib

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import ftree
from ftree.cli.main import cli
from ftree.figures.study_plots import plot_fit
from ftree.fitting.positions import plotting_positions
from gates.elements.mechanisms import BOLTZMANN

PEER_KEYS = {
    "exponential": ("Exponential", lambda rate: {"rate": rate}),
    "weibull": ("Weibull", lambda scale, shape: {"scale": scale, "shape": shape}),
    "lognormal": ("LogNormal", lambda mu, sigma: {"mu": mu, "sigma": sigma}),
    "normal": ("Normal", lambda mean, sd: {"mean": mean, "sd": sd}),
    "gamma": ("Gamma", lambda shape, rate: {"shape": shape, "scale": 1 / rate}),
}


def values(found):
    return {name: it.value for name, it in found.parameters.items()}


def censored(lives, end, **stresses):
    return {"time": np.minimum(lives, end), "status": lives <= end, **stresses}


@pytest.mark.parametrize("life", PEER_KEYS)
def test_a_fit_of_failures_survivors_and_intervals_agrees_with_surpyval(life):
    surpyval = pytest.importorskip("surpyval")
    lives = 100 * np.random.default_rng(1).weibull(3.5, 90)
    time, failed = np.minimum(lives, 110), lives <= 110
    inspected = failed & (np.arange(90) % 3 == 0)
    after, time = np.where(inspected, time // 15 * 15, time), np.where(inspected, time // 15 * 15 + 15, time)
    found = ftree.fit({"after": after, "time": time, "status": failed}, life=life)
    name, keys = PEER_KEYS[life]
    peer = getattr(surpyval, name).fit(x=np.column_stack([after, time]), c=np.where(inspected, 2, ~failed))
    assert values(found) == pytest.approx(keys(*peer.params), rel=1e-4)
    assert found.log_likelihood == pytest.approx(-peer.neg_ll(), rel=1e-8)
    assert next(iter(found.parameters.values())).stderr == pytest.approx(math.sqrt(peer.hess_inv[0, 0]), rel=2e-3)


def test_an_accelerated_fit_agrees_with_surpyval(cases):
    surpyval = pytest.importorskip("surpyval")
    found = ftree.fit(cases / "fit_accelerated.csv", life="weibull", stress="power")
    data = found.data
    peer = surpyval.WeibullAFT.fit(
        x=data.time, Z=np.log(data.levels["load"])[:, None], c=1 - data.failed, n=data.count.astype(int)
    )
    assert list(values(found).values()) == pytest.approx(np.abs(peer.params), rel=1e-3)


def test_the_exponential_and_the_lognormal_have_closed_forms():
    found = ftree.fit(
        [("time", "status", "count"), (100, "F", 3), (700, "failed", 1), (1000, "S", 9)], life="exponential"
    )
    rate = found.parameters["rate"]
    assert (rate.value, rate.stderr) == pytest.approx((4e-4, 4e-4 / 2), rel=1e-5)
    assert (rate.low, rate.high) == pytest.approx(4e-4 * np.exp([-1.959964 / 2, 1.959964 / 2]), rel=1e-5)
    for scale, sigma in ((1e-9, 5), (1e12, 1e-4)):
        logs = np.random.default_rng(2).normal(math.log(scale), sigma, 50)
        found = ftree.fit([{"time": math.exp(log), "status": 1} for log in logs], life="lognormal")
        assert values(found) == pytest.approx({"mu": logs.mean(), "sigma": logs.std()}, rel=1e-6)


@pytest.mark.parametrize("shape, survivors", [(0.3, 10**6), (1.7, 10**7), (40, 1000)])
def test_heavy_censoring_solves_the_weibull_likelihood_equations(shape, survivors):
    failures = 1000 * np.random.default_rng(3).random(6) ** (1 / shape)
    time, count = np.append(failures, 1000), np.array([1] * 6 + [survivors])
    data = {"time": time, "status": [1] * 6 + [0], "count": count}
    scale, k = values(ftree.fit(data, life="weibull")).values()
    hazards = count * (time / scale) ** k
    assert hazards.sum() == pytest.approx(6, rel=1e-5)
    assert hazards @ np.log(time) / hazards.sum() - np.log(failures).mean() == pytest.approx(1 / k, rel=1e-5)
    assert {"weibull", "lognormal", "gamma", "exponential"} <= {it.law for it in ftree.fit(data).ranking}


def test_intervals_cover_the_truth():
    rng, load, hits = np.random.default_rng(4), np.repeat([1.0, 2, 4], 40), []
    for _ in range(60):
        data = censored(500 * rng.weibull(2, 120) / load**1.5, 400, load=load)
        found = ftree.fit(data, life="weibull", stress="power").parameters.values()
        hits += [it.low < right < it.high for it, right in zip(found, (500, 2, 1.5), strict=True)]
    assert np.mean(hits) == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / 180))


@pytest.mark.slow
@pytest.mark.parametrize("law", [stats.weibull_min(2.5), stats.lognorm(0.8), stats.gamma(3), stats.norm(10, 1.5)])
def test_the_true_law_ranks_first(law):
    found = ftree.fit(censored(law.rvs(3000, random_state=5), law.ppf(0.98)))
    assert found.life.frozen().dist.name == law.dist.name
    assert [it.aic for it in found.ranking] == sorted(it.aic for it in found.ranking) and len(found.ranking) == 5


def test_two_stresses_give_a_mechanism_that_fails_as_the_test_did():
    celsius, current = np.repeat([85.0, 125, 85, 125], 100), np.repeat([1.0, 1, 3, 3], 100)
    speeds = np.exp(0.7 / BOLTZMANN * (1 / 358.15 - 1 / (celsius + 273.15))) * current**2
    lives = np.random.default_rng(6).lognormal(8, 0.5, 400) / speeds
    data = censored(lives, 4000, **{"Temperature (°C)": celsius, "current": current})
    found = ftree.fit(data, life="lognormal", stress={"temperature": "arrhenius", "current": "power"})
    for name, right in {"mu": 8, "sigma": 0.5, "energy": 0.7, "exponent": 2}.items():
        assert abs(found.parameters[name].value - right) < 4 * found.parameters[name].stderr < 0.2 * right
    hot, loaded = found.mechanism(current=None).laws
    assert (hot.of, loaded.of) == ("temperature", None)
    assert hot.speed(398.15) * loaded.speed(3) == pytest.approx(speeds[-1], rel=0.2)


def test_the_lines_to_paste_make_the_fitted_model(cases, tmp_path):
    found = ftree.fit(cases / "fit_accelerated.csv", life="weibull", stress="exponential", reference=2)
    gate = "[gates.top]\ntype = 'k-of-n'\nneed = 1\ninputs = ['unit']\nload = { total = 3, rule = 'fixed' }\n"
    (tmp_path / "m.toml").write_text(f"format = 1\n{gate}[events.unit.mechanisms.wear]\n{found.toml()}")
    scale, shape, coefficient = values(found).values()
    chance = ftree.analyze(ftree.load(tmp_path / "m.toml"), times=500).points[0].probability.value
    assert chance == pytest.approx(-math.expm1(-((500 * math.exp(coefficient) / scale) ** shape)), rel=1e-4)


@pytest.mark.parametrize(
    "data, options, reason",
    [
        ({"time": [5, 6], "status": "SS"}, {"life": "weibull"}, "none of the 2 units has failed"),
        ({"time": [5, 6], "status": "FF", "load": [2, 2]}, {"stress": "power"}, "tested at one stress level"),
        ({"time": [5, 6, 9], "status": "FFS", "load": [2, 2, 1]}, {"stress": "power"}, "failed only at one stress"),
        ({"time": [5, 5, 3], "status": "FFS"}, {"life": "weibull"}, "all failures are at one time"),
        ({"after": [0, 0], "time": [5, 9], "status": "FF"}, {}, "failed by its first inspection"),
        ({"after": [0, None], "time": [5, 5], "status": "FS"}, {"life": "lognormal"}, "in one interval"),
        ({"after": [1, 4], "time": [5, 9], "status": "FF"}, {"life": "gamma"}, "no single maximum"),
        ({"time": [5, 9], "status": "FF", "load": [2, 1]}, {"life": "weibull", "stress": "power"}, "no single max"),
        (
            {"time": [5, 9], "status": "FF", "a": [1, 2], "b": [1, 4]},
            {"stress": dict.fromkeys("ab", "power")},
            "rise tog",
        ),
        ({"time": [5, 9], "status": "FF", "a": [1, 2], "b": [1, 4]}, {"stress": "power"}, "may be any of a, b"),
        ({"time": [5, 9], "status": "FF", "temp": [85, 125]}, {"stress": "arrhenius"}, "unit in the heading"),
        ({"time": [5, 9], "status": "FF", "load": [0, 1]}, {"stress": "power"}, "above 0"),
        ({"time": [5, 9], "status": "FF"}, {"reference": 2}, "belongs to one stress law"),
        ({"time": [5, 9], "status": "FX"}, {}, "2: the status 'X' is not known"),
        ({"time": [5, None], "status": "FF"}, {}, "2: time is missing"),
        ({"time": [5], "after": [6], "status": "F"}, {}, "after is later than time"),
        ({"time": [5], "count": [0.5], "status": "F"}, {}, "no number of units"),
        ({"status": "F"}, {}, "no column 'time'"),
        ([1, 2, 3], {}, "Life data is"),
    ],
)
def test_data_that_cannot_decide_is_refused_with_the_reason(data, options, reason):
    with pytest.raises(ftree.FtreeError, match=reason):
        ftree.fit(data, **options)


def test_what_may_mislead_is_said(cases):
    assert "'load' goes from" in ftree.fit(cases / "fit_accelerated.csv").warnings[0]
    assert "below 0" in ftree.fit(cases / "fit_field.csv", life="normal").warnings[0]
    lone = ftree.fit({"time": [5, 3], "status": "FS"})
    assert lone.law == "exponential" and "left out: weibull" in lone.warnings[0] and "few failures" in lone.warnings[1]


def test_plotting_positions_are_those_of_kaplan_meier_and_of_the_inspections(cases):
    data = ftree.fit({"time": [1, 2, 3, 4], "status": "FSFS"}, life="exponential").data
    assert np.array(plotting_positions(data, np.ones_like)) == pytest.approx(
        np.array([[1, 3], [1 / 8, (1 / 4 + 5 / 8) / 2]])
    )
    shares = plotting_positions(ftree.fit(cases / "fit_inspected.csv", life="exponential").data, np.ones_like)[1]
    assert shares == pytest.approx(np.cumsum([5, 23, 38, 68, 43]) / 200)


def test_the_plot_has_a_line_for_each_level(cases):
    found = ftree.fit(cases / "fit_accelerated.csv", life="weibull", stress="power")
    lines = plot_fit(found).axes[0].lines[1::2]
    scale, shape, exponent = values(found).values()
    for line, load in zip(lines, np.unique(found.data.levels["load"]), strict=True):
        assert line.get_ydata()[0] == pytest.approx(shape * math.log(line.get_xdata()[0] * load**exponent / scale))


def test_the_command_prints_ranks_and_writes(cases, tmp_path):
    words = ["fit", str(cases / "fit_accelerated.csv"), "--stress", "power:load", "--reference", "load=2"]
    ran = CliRunner().invoke(cli, [*words, "-o", str(tmp_path / "fit.csv")])
    assert tomllib.loads(ran.stdout[ran.stdout.index("# Paste") :])["stress"]["reference"] == 2
    results = json.loads(CliRunner().invoke(cli, [*words, "--json"]).stdout)["results"]
    weibull = next(result["parameters"] for result in results if result["life"] == "weibull")
    assert weibull["scale"]["value"] == pytest.approx(9888.338362 / 2**2.712694764, rel=1e-5)
    assert (tmp_path / "fit.csv").read_text().count("exponent,") == len(results) == 5


def test_usual_headings_are_read_and_others_are_never_passed_over():
    plain = ftree.fit(b"time,status,after,count\n5,F,1,2\n9,F,6,1\n12,S,,3", life="weibull")
    for text in (
        b"TTF,Failed,Last inspected,Qty\n5,yes,1,2\n9,yes,6,1\n12,no,,3",
        b"t,status,after,count\n5,1.0,1,2\n9,1.0,6,1\n12,0.0,,3",
    ):
        assert values(ftree.fit(text, life="weibull")) == values(plain)
    assert "'seen' goes from 1 to 11" in ftree.fit(b"time,status,seen\n5,F,1\n9,F,6\n12,S,11").warnings[0]
