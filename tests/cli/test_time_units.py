"""Flags with units, and --time-unit: a model in hours, shown in years, must equal the same model in years."""

import csv
import json
import math

import pytest
from click.testing import CliRunner

import ftree as ft
from ftree.analysis.questions.time_units import in_time_unit
from ftree.cli.main import cli

PLANT = """
format = 1
top = "top"
time_unit = "%s"
mission_time = "2 years"
parameters.rate = { type = "uniform", low = "0.1/year", high = "0.3/year" }
parameters.span = "5 years"
gates.top = { type = "or", inputs = ["a", "b"] }
events.a.life = { type = "exponential", rate = "rate" }
events.b.life = { type = "weibull", scale = "span", shape = 2 }
events.fire.frequency = "0.01/year"
requirements.rare = { figure = "mean_frequency", top = "top", max = "0.5/year" }
requirements.lasting = { figure = "mttf", top = "top", min = "30 months" }
[event_trees.fires]
initiator = "fire"
sequences.safe = { working = ["top"], end = "ok" }
sequences.burnt = { failed = ["top"], end = "loss" }
"""


def run(*words, code=0):
    ran = CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)
    assert ran.exit_code == code, ran.output
    return ran


@pytest.fixture
def plant(tmp_path):
    def written(unit):
        (path := tmp_path / f"{unit}.toml").write_text(PLANT % unit)
        return path

    return written


def leaves(data, path=""):
    if isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from leaves(value, f"{path}/{key}") if key != "warnings" else ()
    else:
        yield path, data


@pytest.mark.parametrize(
    "words",
    [
        ["analyze", "--mttf", "--frequency", "--average", "--time", "18 months"],
        ["analyze", "--importance", "--figure", "frequency", "--uncertainty", "50", "--frequency"],
        ["analyze", "--top", "loss", "--importance", "--figure", "frequency"],
        ["cutsets", "--figure", "frequency"],
        ["cutsets", "--top", "loss"],
        ["risk"],
        ["sensitivity", "--mttf"],
        ["sweep", "--set", "span=2..4 years", "--figure", "mean_frequency", "--target", "0.45/year"],
        ["check", "--requirements"],
        ["diff", "FILE", "--figure", "mttf"],
    ],
    ids=" ".join,
)
def test_hours_shown_in_years_equal_years(plant, words):
    def printed(path, *more):
        flags = [path if word == "FILE" else word for word in words[1:]]
        return dict(leaves(json.loads(run(words[0], path, *flags, "--json", *more).stdout)))

    shown = printed(plant("h"), "--time-unit", "year")
    assert shown == {
        path: pytest.approx(value, rel=1e-6, abs=1e-12) if isinstance(value, float) else value
        for path, value in printed(plant("year")).items()
    }
    assert "year" in [value for path, value in shown.items() if path.endswith("time_unit")]


def test_text_and_tables_name_the_unit(plant, tmp_path):
    ran = run("analyze", plant("h"), "--frequency", "--time-unit", "year", "-o", tmp_path / "out.csv")
    assert "frequency at 2 year, per year" in ran.stdout
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    [row] = [row for row in rows if row["figure"] == "frequency"]
    assert (float(row["time"]), row["time unit"]) == (2, "year")
    assert float(row["value"]) == pytest.approx((0.2 + 2 * 2 / 25) * math.exp(-0.4 - 0.16))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2 years", ["1 years", "2 years"]),
        ("6 months,1 year", ["6 months", "1 year"]),
        ("6..12:3months", ["6 months", "9 months", "12 months"]),
        ("6 months..1 year:3 months", ["6 months", "9 months", "12 months"]),
    ],
)
def test_a_sweep_takes_lists_and_ranges_with_units(plant, text, values):
    cases = json.loads(run("sweep", plant("h"), "--set", f"span={text}", "--json").stdout)["results"][0]["cases"]
    assert [case["values"]["span"] for case in cases] == values
    years = [float(value.split()[0]) / (12 if "month" in value else 1) for value in values]
    assert [case["estimate"]["value"] for case in cases] == pytest.approx(
        [-math.expm1(-0.4 - (2 / span) ** 2) for span in years]
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["analyze", "--time", "3 FIT"], "where a time belongs"),
        (["analyze", "--time", "3 fortnights"], "is no number"),
        (["analyze", "--time-unit", "FIT"], "no unit of time"),
        (["analyze", "--set", "span=3 %"], "where a time belongs"),
        (["sweep", "--set", "span=1 year,2"], "only some values a unit"),
        (["sweep", "--set", "span=1..2 years", "--target", "1/year"], "limit on the probability"),
        (["check", "--time-unit", "year"], "no effect without --requirements"),
    ],
)
def test_a_wrong_unit_in_a_flag_is_refused(plant, words, message):
    assert message in run(words[0], plant("h"), *words[1:], code=2).stderr


def test_a_fit_takes_units_and_gives_another(tmp_path):
    (path := tmp_path / "lives.csv").write_text("time (h),status\n4380,F\n8760,F\n13140,S\n")
    flags = ["--time", "6 months", "--time-unit", "year", "--json"]
    [found] = json.loads(run("fit", path, "--life", "exponential", *flags).stdout)["results"]
    assert (found["parameters"]["rate"]["value"], found["time_unit"]) == (pytest.approx(2 / 3, rel=1e-5), "year")
    assert found["points"][0]["reliability"]["value"] == pytest.approx(math.exp(-1 / 3), rel=1e-5)
    [held] = json.loads(run("fit", path, "--life", "weibull", "--fix", "scale=1 year", "--json").stdout)["results"]
    assert held["parameters"]["scale"]["value"] == pytest.approx(8760)


def test_the_birnbaum_measure_of_a_group_is_a_frequency_too():
    make = ft.EventType("make", life=ft.Exponential("0.1/year"))
    model = ft.Model(
        top=ft.And("both", [ft.Event("a", like=make), ft.Event("b", ft.Exponential("0.5/year"))]), time_unit="h"
    )
    (group,) = in_time_unit(ft.importance(model, time="1 year", figure="frequency", by="type"), "year").events
    assert group.birnbaum == pytest.approx(0.5 * math.exp(-0.5))
