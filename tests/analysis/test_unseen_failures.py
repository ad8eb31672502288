"""A figure toward which no simulated history counted is called a bound, and never 0 with a relative error."""

import math
import re

import pytest
from click.testing import CliRunner

import ftree as ft
from ftree.cli.main import cli

HISTORIES = 3200
BOUND = -math.log(0.025) / HISTORIES
EFFORT = {"method": "simulate", "samples": HISTORIES, "seed": 1}


def rare(other=None):
    race = ft.Pand("race", [ft.Event(name, ft.Exponential("rate")) for name in "ab"])
    top = ft.Or("top", [race, *([ft.Event("c", ft.Exponential(other))] if other else [])])
    return ft.Model(top=top, parameters={"rate": 1e-7}, mission_time=1)


def test_a_sensitivity_without_failures_says_so_and_gives_the_bound():
    found = ft.sensitivity(rare(), **EFFORT)
    assert (found.base.value, found.base.high) == pytest.approx((0, BOUND))
    assert any("No history failed" in text and "below 0.0012" in text for text in found.warnings)
    assert found.relative(found.elements[0].change_without) == "none seen (under 0.0012)"


def test_no_change_has_an_error_of_several_times_the_figure(tmp_path):
    ft.save(rare(other=5e-4), path := tmp_path / "m.toml")
    flags = [f"--{name}={value}" for name, value in EFFORT.items()]
    printed = CliRunner().invoke(cli, ["sensitivity", str(path), *flags]).output
    assert "none seen (under 0.0012)" in printed and "No history failed without c" in printed
    assert not re.search(r"± \d{3,} %", printed)


def test_a_sweep_names_the_cases_without_failures():
    found = ft.sweep(rare(), {"rate": [1e-7, 1.0]}, **EFFORT)
    assert str(found.cases[0].estimate) == "below 0.0012"
    assert "No history failed with rate = 1e-07, so only an upper bound is given there." in found.warnings
