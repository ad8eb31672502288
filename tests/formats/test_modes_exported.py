"""Failure modes in formats that have none: exact, or refused by name. Each right value is a closed form."""

import math

import pytest
from support.exchange import by_scram, probability, through

import ftree as ft
from ftree.formats import export

SHARES = {"stuck": 0.3, "trips": 0.6, "leaks": 0.1}
FAILED = -math.expm1(-1e-4 * 8760)


def pair(*others, **keys):
    """One valve is stuck and the other has tripped."""
    valve = ft.Event("valve", count=2, modes=SHARES, **keys)
    top = ft.And("top", [ft.Or("a_stuck", ["valve.stuck"]), ft.Or("a_trip", ["valve.trips"])])
    return ft.Model([valve, *others], top=top)


def raced(life):
    ways = {"arc": ft.Wear(life(1), modes="short"), "crack": ft.Wear(life(3), modes="open")}
    return ft.Model([ft.Event("part", mechanisms=ways)], top=ft.Or("top", ["part.short"]))


CONSTANT = pair(probability=0.2), 2 * 0.06 * 0.12
AGEING = pair(life=ft.Exponential(1e-4)), 2 * 0.3 * 0.6 * FAILED**2
REPAIRED = pair(life=ft.Exponential(1e-2), repair=ft.Repair(ft.Exponential(0.04))), 2 * 0.3 * 0.6 * 0.2**2
RACED = raced(lambda weight: ft.Exponential(weight * 2.5e-5)), FAILED / 4
WEIBULLS = raced(lambda weight: ft.Weibull(2e4 / weight**0.5, 2)), -math.expm1(-4 * (8760 / 2e4) ** 2) / 4
# Each valve has failed alone with 0.1, and the shared cause, of 0.1 too, strikes the other in one mode.
SHARED = (
    pair(ft.CommonCause("both", ["valve"], "beta", [0.5]), probability=0.2),
    2 * 0.3 * 0.6 * (0.01 + 2 * 0.1 * 0.9 * 0.1),
)
LONE = ft.Model([ft.Event("valve", probability=0.2, modes=SHARES)], top="valve.stuck"), 0.06


@pytest.mark.parametrize(("model", "right"), [CONSTANT, AGEING, REPAIRED, RACED, SHARED, LONE])
def test_scram_agrees(scram, tmp_path, model, right):
    assert list(by_scram(scram, tmp_path, export(model, "mef").data).values()) == pytest.approx([right], rel=1e-5)


@pytest.mark.parametrize(
    ("model", "right", "format"), [(*CONSTANT, "mef"), (*CONSTANT, "ftap"), (*LONE, "galileo"), (*LONE, "storm")]
)
def test_static_modes_are_read_back(model, right, format):
    assert probability(through(model, format)) == pytest.approx(right)


@pytest.mark.parametrize(("model", "right"), [AGEING, WEIBULLS])
def test_modes_become_a_mutex(model, right):
    back = through(model, "galileo")
    assert any(gate.type == "mutex" for gate in back.gates.values())
    found = ft.analyze(back, times=8760, precision=0.02, seed=1).points[0].probability
    assert found.value == pytest.approx(right, rel=1e-6, abs=4.5 * found.stderr)


@pytest.mark.parametrize(
    ("model", "format", "words"),
    [
        (WEIBULLS[0], "mef", "part: .* failure modes that depend on which cause comes first"),
        (CONSTANT[0], "galileo", "valve_1: .* failure modes of this part that exclude each other"),
        (REPAIRED[0], "storm", "valve_1: .* failure modes that a repair draws anew"),
        (pair(life=9, repair=ft.Repair({"stuck": 1, "trips": 2, "leaks": 3})), "mef", "a repair time for each mode"),
    ],
)
def test_the_rest_is_refused(model, format, words):
    with pytest.raises(ft.ModelError, match=words):
        export(model, format)


def test_graphs_keep_the_modes():
    model = REPAIRED[0]
    assert ft.from_networkx(ft.to_networkx(model)) == model
    assert b'{"stuck": 0.3, "trips": 0.6, "leaks": 0.1}' in export(model, "graphml").data
    assert b'[label="valve.stuck"]' in export(model, "dot").data
