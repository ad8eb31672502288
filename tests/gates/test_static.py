import itertools
import math

import pytest
from hypothesis import given, strategies as st

import ftree as ft
from gates.structure.static import static_view


def probability(model, **options):
    return ft.analyze(model, **options).points[0].probability.value


@given(st.data())
def test_fdeps_with_cycles_and_coins_agree_with_brute_force(data):
    chances = {"a": 0.1, "b": 0.2, "c": 0.3, "d": 0.4}
    some = st.lists(st.sampled_from(sorted(chances)), min_size=1, max_size=3, unique=True)
    votes = {name: (inputs := data.draw(some), data.draw(st.integers(1, len(inputs)))) for name in "gh"}
    links = data.draw(st.lists(st.tuples(st.sampled_from("abcdgh"), some, st.sampled_from([1, 0.5])), max_size=4))
    top = data.draw(st.sampled_from("abgh"))

    def holds(name, failed):
        return name in failed or (name in votes and len(failed.intersection(votes[name][0])) >= votes[name][1])

    odds, expected = [*chances.values(), *(link[2] for link in links)], 0
    for outcome in itertools.product([False, True], repeat=len(odds)):
        failed = set(itertools.compress(chances, outcome))
        for _, ((trigger, targets, _), fires) in itertools.product(chances, zip(links, outcome[4:], strict=True)):
            failed.update(targets if fires and holds(trigger, failed) else ())
        expected += holds(top, failed) * math.prod(p if hit else 1 - p for p, hit in zip(odds, outcome, strict=True))
    model = ft.Model(
        [
            *(ft.Event(name, probability=p) for name, p in chances.items()),
            *(ft.KofN(name, inputs, fail=k) for name, (inputs, k) in votes.items()),
            *(ft.Fdep(f"f{i}", trigger, targets, probability=p) for i, (trigger, targets, p) in enumerate(links)),
        ],
        top=top,
    )
    assert probability(model) == pytest.approx(expected, rel=1e-12, abs=0)


def test_only_the_linked_inputs_of_a_wide_gate_form_a_module():
    a, b, spare = (ft.Event(name, ft.Exponential(1), dormancy=0) for name in ("a", "b", "spare"))
    plant = ft.Event("part", probability=1e-3, count=1000)
    model = ft.Model(top=ft.Or("top", [ft.Spare("left", [a, spare]), plant, ft.Spare("right", [b, spare])]))
    view = static_view(model.system, ["top"])
    assert [set(module.events) for module in view.modules.values()] == [{"a", "b", "spare"}]
    assert len(view.events) == 1000


def test_listeners_of_one_shock_are_one_module():
    surge = ft.Shock("surge", 1)
    a, b = (ft.Event(name, mechanisms={"hit": ft.Impact(surge, 3)}) for name in "ab")
    view = static_view(ft.Model(top=ft.And("top", [a, b, ft.Event("c", 1)])).system, ["top"])
    assert [set(module.events) for module in view.modules.values()] == [{"a", "b"}]


def test_a_trigger_that_can_recover_is_no_plain_or():
    a, b, c = (ft.Event(name, ft.Exponential(1)) for name in "abc")
    model = ft.Model([ft.Fdep("f", ft.Xor("one", [a, b]), [c])], top=c)
    assert probability(model, times=1) == pytest.approx(-math.expm1(-3), rel=1e-9)


@pytest.mark.parametrize(
    ("model", "factors", "parts"),
    [
        ("beta", [0.2], (0.8, 0, 0.2)),
        ("mgl", [0.2, 0.1], (0.8, 0.2 * 0.9 / 2, 0.2 * 0.1)),
        ("alpha", [0.7, 0.2, 0.1], (0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4)),
        ("phi", [0.7, 0.2, 0.1], (0.7, 0.2, 0.1)),
    ],
)
@pytest.mark.parametrize(
    "figure", [{"probability": 0.1}, {"life": ft.Exponential(mean=10)}, {"life": ft.Weibull(10**0.5, 2)}]
)
def test_common_cause_of_three_in_parallel(model, factors, parts, figure):
    one, two, three = (0.1 * part if "probability" in figure else -math.expm1(-0.1 * part) for part in parts)
    without_triple = (1 - two) ** 3 * one**3 + 3 * two * (1 - two) ** 2 * one + 3 * two**2 * (1 - two) + two**3
    pump = ft.Event("pump", count=3, **figure)
    system = ft.Model([ft.CommonCause("pumps", [pump], model, factors)], top=ft.And("all", [pump]))
    assert probability(system, times=1) == pytest.approx(three + (1 - three) * without_triple, rel=1e-12)
