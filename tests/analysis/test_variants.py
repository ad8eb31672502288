"""Sweeps, sensitivity studies and uncertainty analyses share their solved modules and one allowance of time."""

import math
from collections import Counter
from types import SimpleNamespace

import pytest

import ftree as ft
from ftree.analysis.planning import planner
from ftree.analysis.questions import request
from gates.errors import code_of


def standby(name, rate):
    duty, cold = (
        ft.Event(f"{name}_duty", ft.Exponential(rate)),
        ft.Event(f"{name}_cold", ft.Exponential(rate), dormancy=0),
    )
    return ft.Spare(name, [duty, cold])


def survival(rate):
    return (1 + rate) * math.exp(-rate)


def plant(rate=1.0):
    top = ft.Or("top", [standby("fixed", 0.5), standby("varied", "rate")])
    return ft.Model(top=top, parameters={"rate": rate}, mission_time=1)


@pytest.fixture
def solved(monkeypatch):
    """Counts the exact solutions by the module's name and its events."""
    counts, real = Counter(), planner.solve

    def counting(module, *arguments, **options):
        counts[module.tops[0], tuple(module.events.values())] += 1
        return real(module, *arguments, **options)

    monkeypatch.setattr(planner, "solve", counting)
    return counts


def test_a_sweep_solves_only_the_module_that_changes_again(solved):
    rates = [1.0, 2.0, 3.0]
    found = [case.estimate.value for case in ft.sweep(plant(), {"rate": rates}).cases]
    assert found == pytest.approx([1 - survival(0.5) * survival(rate) for rate in rates], rel=1e-9)
    assert sorted(name for name, _ in solved.elements()) == ["fixed", "varied", "varied", "varied"]


@pytest.mark.parametrize("figure", ["probability", "mean_probability", "mean_frequency", "b10"])
def test_no_study_solves_a_module_twice(solved, figure):
    ft.sensitivity(plant(), figure=figure)
    assert set(solved.values()) == {1}
    solved.clear()
    ft.uncertainty(plant("uniform_deviate(1, 2)"), figure=figure, samples=3)
    assert set(solved.values()) == {1} and len(solved) == 2 + 3


@pytest.mark.parametrize(
    "study",
    [
        lambda model, **options: ft.sensitivity(model, figure="mean_probability", **options),
        lambda model, **options: ft.uncertainty(model, figure="mean_probability", **options),
        lambda model, **options: ft.sweep(model, {"rate": [1, 2]}, figure="mean_probability", **options),
    ],
    ids=["sensitivity", "uncertainty", "sweep"],
)
def test_the_time_limit_holds_in_exact_methods(monkeypatch, study):
    monkeypatch.setattr(request, "_GRACE_SECONDS", 0)
    with pytest.raises(ft.LimitError, match=r"max[-_]seconds"):
        study(plant("uniform_deviate(1, 2)"), method="exact", max_seconds=1e-9)


def test_a_doubt_about_a_variant_reaches_the_study_with_its_code():
    part = ft.Event("part", ft.Lognormal(0, 4))
    model = ft.Model(top=ft.Or("top", [part, ft.Event("other", ft.Exponential(1))]))
    found = ft.sensitivity(model, mttf=True, method="simulate", samples=3200)
    assert "untrusted" in map(code_of, found.warnings)
    assert "untrusted" not in map(code_of, ft.analyze(model, mttf=True, method="simulate", samples=3200).warnings)


def test_each_call_of_a_command_gets_its_share_of_what_the_earlier_ones_left(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(request, "time", SimpleNamespace(monotonic=lambda: now[0]))
    shares = request.shares_of_time(9, 3)
    for expected, spent in [(3, 1), (4, 6), (2, 0)]:
        assert next(shares) == expected
        now[0] += spent
    assert list(request.shares_of_time(None, 2)) == [None, None]
