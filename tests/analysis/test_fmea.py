"""The FMEA of a model, against closed forms and the listed cut sets."""

import json
import math
import random

import pytest
from click.testing import CliRunner

import ftree as ft
from ftree.cli.main import cli


def by_name(result):
    return {f"{row.part}.{row.mode}".rstrip("."): row for row in result.rows}


def test_each_mode_has_its_effects():
    valve = ft.Event("valve", probability=0.1, modes={"stuck": 0.4, "trips": 0.5, "drips": 0.1}, count=2)
    power = ft.Event("power", probability=0.01, modes={"low": 0.25, "off": 0.75})
    no_trip = ft.Or("no_trip", [ft.And("both", ["valve.stuck"]), power])
    rows = by_name(ft.fmea(ft.Model([valve, no_trip, ft.Or("spurious", ["valve.trips", "power.off"])])))
    assert {name: (row.order, row.causes_alone) for name, row in rows.items()} == {
        "valve.stuck": (2, ()),
        "valve.trips": (1, ("spurious",)),
        "valve.drips": (None, ()),
        "power.low": (1, ("no_trip",)),
        "power.off": (1, ("no_trip", "spurious")),
    }
    top = 1 - (1 - 0.04**2) * 0.99
    assert rows["valve.stuck"].importance == pytest.approx({"no_trip": 1 - 0.01 / top, "spurious": 0})
    assert rows["power.low"].importance["no_trip"] == pytest.approx(0.0025 * (1 - 0.04**2) / top)


def test_rates_and_coverage_are_weighted_over_the_mechanisms():
    ways = {
        "arc": ft.Wear(ft.Exponential(1e-6), modes="short", detected=1),
        "crack": ft.Wear(ft.Exponential(4e-6), modes={"short": 0.5, "open": 0.5}, detected=0.25),
    }
    result = ft.fmea(ft.Model([ft.Event("part", mechanisms=ways, tests=[ft.ProofTest(720)])], top="part.short"))
    short = result.rows[0]
    assert (short.part_rate, short.rate, short.ratio) == pytest.approx((5e-6, 3e-6, 0.6))
    assert (short.diagnostic_coverage, short.test_interval) == (pytest.approx(0.5), 720)


def test_a_dynamic_top_has_orders_and_importance_too():
    first = ft.Event("first", ft.Exponential(1), modes={"open": 0.5, "short": 0.5})
    top = ft.Or("top", [ft.Pand("order", ["first.open", ft.Event("second", ft.Exponential(1))]), "first.short"])
    rows = by_name(ft.fmea(ft.Model([first], top=top), time=1))
    failed = -math.expm1(-1)
    assert [row.order for row in rows.values()] == [2, 1, 2]
    assert rows["second"].importance["top"] == pytest.approx(failed**2 / 4 / (failed**2 / 4 + failed / 2))


@pytest.mark.parametrize("seed", range(10))
def test_the_order_is_that_of_the_smallest_listed_set(seed):
    draw = random.Random(seed)
    parts = [ft.Event(name, probability=0.1, modes={"x": 0.5, "y": 0.5}) for name in "abcde"]
    modes = [f"{name}.{mode}" for name in "abcde" for mode in "xy"]
    terms = [ft.And(f"g{number}", draw.sample(modes, draw.randint(1, 4))) for number in range(5)]
    model = ft.Model(parts, top=ft.Or("top", terms))
    sets = ft.cut_sets(model, limit=None).sets
    for name, row in by_name(ft.fmea(model)).items():
        assert row.order == min((found.order for found in sets if name in found.events), default=None)


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_the_output_is_read_back(tmp_path, ending):
    table, data = tmp_path / f"fmea.{ending}", tmp_path / "fmea.json"
    ran = CliRunner().invoke(cli, ["fmea", "example:spurious_trips", "-o", str(table), "-o", str(data)])
    assert ran.exit_code == 0, ran.output
    assert json.loads(data.read_text())["results"][0]["rows"][2]["causes_alone"] == ["no_trip"]
    model, back = ft.load("example:spurious_trips")._converted, ft.load(table)
    for key in ("life", "count", "modes", "detected", "tests", "repair", "label"):
        assert getattr(back.events["transmitter"], key) == getattr(model.events["transmitter"], key)
