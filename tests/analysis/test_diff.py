import json
import math

import pytest
from click.testing import CliRunner

import ftree as ft
from ftree.cli.main import cli

A, B, C = (ft.Event(name, probability=0.1) for name in "abc")


def changes(old, new):
    return [(change.name, change.kind, change.key, change.old, change.new) for change in ft.diff(old, new).changes]


def test_changes_are_listed_by_element_with_their_effect():
    old = ft.Model(top=ft.And("top", [A, B]))
    new = ft.Model(top=ft.Or("top", [C, ft.Event("a", probability=0.2)]))
    assert sorted(changes(old, new)) == [
        ("a", "changed", "probability", "0.1", "0.2"),
        ("b", "removed", "", "probability = 0.1", ""),
        ("c", "added", "", "", "probability = 0.1"),
        ("top", "changed", "inputs", "with b", "with c"),
        ("top", "changed", "type", "and", "or"),
    ]
    (effect,) = ft.diff(old, new).effects
    assert (effect.old.value, effect.new.value, effect.verdict) == (
        pytest.approx(0.01),
        pytest.approx(0.28),
        "worse, × 28",
    )


def test_the_order_of_inputs_counts_only_where_it_has_a_meaning():
    assert not changes(*(ft.Model(top=ft.And("top", it)) for it in ([A, B], [B, A])))
    assert changes(*(ft.Model(top=ft.Imply("top", it)) for it in ([A, B], [B, A]))) == [
        ("top", "changed", "inputs", "[a, b]", "[b, a]")
    ]


def test_one_changed_row_of_a_long_profile_is_named():
    old, new = (ft.Model([A, ft.Profile("p", range(500), [1] * 499 + [last])]) for last in (1, 7))
    assert changes(old, new) == [("p", "changed", "values[500]", "1", "7")]


def test_a_top_that_is_only_in_one_revision_has_one_figure():
    effects = ft.diff(ft.Model(top=A), ft.Model(top=B)).effects
    assert [(effect.name, effect.old is None, effect.new is None) for effect in effects] == [
        ("b", True, False),
        ("a", False, True),
    ]


def test_two_formats_of_one_model_do_not_differ(tmp_path):
    paths = [str(tmp_path / name) for name in ("m.toml", "m.xml")]
    for path in paths:
        ft.save(ft.Model(top=ft.Or("top", [A, ft.And("both", [B, C])]), name="m"), path)
    (result,) = json.loads(CliRunner().invoke(cli, ["diff", *paths, "--json"]).stdout)["results"]
    assert not [change for change in result["changes"] if change["table"] != "model"]
    assert result["effects"][0]["old"] == result["effects"][0]["new"]


@pytest.mark.parametrize("time", [None, "2 years"])
@pytest.mark.parametrize(("figure", "right"), [("probability", -math.expm1(-0.2)), ("mttf", 10)])
def test_another_unit_of_time_changes_no_figure(time, figure, right):
    pump = ft.Event("pump", ft.Exponential("0.1/year"))
    found = ft.diff(
        *(ft.Model(top=pump, mission_time="2 years", time_unit=unit) for unit in "hy"), time=time, figure=figure
    )
    assert (found.effects[0].old.value, found.effects[0].verdict, found.warnings) == (pytest.approx(right), "same", ())
