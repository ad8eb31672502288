"""The network gate in every engine, against enumeration and closed forms."""

import dataclasses
import math
import random

import networkx as nx
import pytest
from support.networks import grid, is_cut_off, model_of, random_network, states

import ftree as ft
from ftree.bdd import frontier, link_order

BRIDGE = [("in", "a"), ("in", "b"), ("a", "c"), ("b", "d"), ("a", "e"), ("b", "e"), ("e", "c"), ("e", "d")]
BRIDGE += [("c", "out"), ("d", "out")]


def probability(model, **options):
    return ft.analyze(model, **options).points[0].probability


def assert_within_error(found, expected):
    assert found.stderr < 0.05 * expected
    assert found.value == pytest.approx(expected, abs=4.5 * found.stderr)


def minimal(sets):
    return {one for one in sets if not any(one - {name} in sets for name in one)}


@pytest.fixture(params=["unrolled", "frontier"])
def each_method(request, monkeypatch):
    monkeypatch.setattr(link_order, "FEWEST_LINKS", 0 if request.param == "frontier" else math.inf)


@pytest.mark.usefixtures("each_method")
@pytest.mark.parametrize(("votes", "shared"), [(False, False), (False, True), (True, True)])
def test_random_networks_agree_with_enumeration(votes, shared):
    for seed in range(40):
        gate, chances = random_network(random.Random(seed), votes=votes, shared=shared)
        model, every = model_of(gate, chances), dict(states(chances))
        cuts = {failed for failed in every if is_cut_off(gate, failed)}
        assert probability(model).value == pytest.approx(sum(every[failed] for failed in cuts), rel=1e-12), seed
        if seed % 4 or len(cuts) in (0, len(every)):
            continue
        paths = {frozenset(chances) - failed for failed in every.keys() - cuts}
        for kind, sets in (("cut", cuts), ("path", paths)):
            assert {frozenset(one.events) for one in ft.cut_sets(model, kind=kind, limit=None).sets} == minimal(sets)
        short = {frozenset(one.events) for one in ft.cut_sets(model, max_order=2, limit=None).sets}
        assert short == {one for one in minimal(cuts) if len(one) <= 2}
        for row in ft.importance(model).events:
            decides = [failed for failed in cuts if row.name in failed and failed - {row.name} not in cuts]
            expected = sum(every[failed] for failed in decides) / chances[row.name]
            assert row.birnbaum == pytest.approx(expected, rel=1e-9, abs=1e-15), seed


@pytest.mark.usefixtures("each_method")
def test_a_network_over_gates_and_under_gates_that_share_its_blocks():
    for seed in range(20):
        gate, chances = random_network(random.Random(seed), votes=False, shared=False)
        first, second, third, *_ = chances
        chances = {name: chance for name, chance in chances.items() if name not in (first, second)} | {"own": 0.2}
        others = [ft.Or(first, ["own", third]), ft.Event(second, kind="house", state=bool(seed % 2))]
        model = model_of(gate, chances, *others, ft.Xor("top", ["net", "own"]))
        expected = sum(
            chance
            for failed, chance in states(chances)
            if is_cut_off(gate, failed | set([first] * bool(failed & {"own", third}) + [second] * (seed % 2)))
            != ("own" in failed)
        )
        assert probability(model).value == pytest.approx(expected, rel=1e-12), seed


def test_random_networks_are_simulated_rightly():
    for seed in range(12):
        gate, chances = random_network(random.Random(seed), votes=seed % 2, shared=True)
        chances = dict.fromkeys(chances, 0.3)
        expected = sum(chance for failed, chance in states(chances) if is_cut_off(gate, failed))
        found = probability(model_of(gate, chances), method="simulate", samples=4000, seed=seed)
        assert found.value == pytest.approx(expected, abs=4.5 * math.sqrt(abs(expected * (1 - expected)) / 4000) + 1e-9)


def test_a_grid_of_sound_cables_keeps_its_digits():
    """Only the two corners have a cut of two cables."""
    model = ft.Model([grid(6), ft.Event("cable", probability=1e-12, count=60)])
    assert probability(model).value == pytest.approx(2e-24, rel=1e-10)


def test_a_mesh_with_a_link_each_way_has_the_chance_of_the_undirected_one():
    """McDiarmid (1981): for one source, it makes no difference whether the two ways of a link fail together."""
    both = grid(5)
    links = [*both.links, *((end, start, cable.replace("cable", "back")) for start, end, cable in both.links)]
    events = [ft.Event(name, probability=0.1, count=40) for name in ("cable", "back")]
    model = ft.Model([dataclasses.replace(both, links=links, directed=True), *events])
    assert probability(model).value == pytest.approx(0.02444341049, rel=1e-9)


def test_a_large_radial_network_is_exact():
    """All of a tree is fed if none of its cables has failed."""
    graph = nx.random_labeled_tree(1500, seed=1)
    nx.set_edge_attributes(graph, 1e-5, "probability")
    model = ft.from_networkx(graph, source=0, to=list(graph))
    assert probability(model, method="exact").value == pytest.approx(-math.expm1(1499 * math.log1p(-1e-5)), rel=1e-9)


def test_a_common_cause_of_all_cables():
    group = ft.CommonCause("storm", ["cable"], "beta", [0.1])
    alone = probability(ft.Model([grid(5), ft.Event("cable", probability=0.09, count=40)])).value
    model = ft.Model([grid(5), ft.Event("cable", probability=0.1, count=40), group])
    assert probability(model).value == pytest.approx(0.01 + 0.99 * alone, rel=1e-9)


def test_a_mesh_that_is_too_wide_is_simulated_with_a_notice(monkeypatch):
    monkeypatch.setattr(frontier, "_MOST_NODES", 100)
    model = ft.Model([grid(5, "wide"), ft.Event("wire", probability=0.1), ft.Event("cable", probability=0.1, count=40)])
    model = model.replace([*model.elements, ft.Or("top", ["wide", "wire"])])
    result = ft.analyze(model, samples=20_000)
    assert "wide-network" in [warning.code for warning in result.warnings]
    assert_within_error(result.points[0].probability, 0.1 + 0.9 * 0.02444341049)
    with pytest.raises(ft.LimitError, match="too wide"):
        ft.analyze(model, method="exact")


def test_the_life_of_a_mesh():
    """A ring of 20 alike cables, fed at one place, loses a node at the second failure."""
    nodes = ["in", *(f"p{number}" for number in range(19))]
    links = [(nodes[at - 1], nodes[at], f"cable_{at + 1}") for at in range(20)]
    ring = ft.Network("ring", links, points=nodes[1:], to=nodes[1:], directed=False)
    model = ft.Model([ring, ft.Event("cable", ft.Exponential(1), count=20)], mission_time=0.1)
    result = ft.analyze(model, mttf=True, frequency=True)
    assert result.mttf.value == pytest.approx(1 / 20 + 1 / 19, rel=1e-7)
    assert result.points[0].frequency.value == pytest.approx(20 * 19 * math.exp(-1.9) * -math.expm1(-0.1), rel=1e-9)
    assert_within_error(ft.analyze(model, mttf=True, method="simulate", samples=2000).mttf, 1 / 20 + 1 / 19)


@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_blocks_that_share_a_load_and_a_crew_act_as_in_the_same_tree(method):
    wear = {"wear": ft.Wear(ft.Exponential(0.3), ft.PowerStress(2))}
    repair = ft.Repair(ft.Exponential(1), crew="crew")
    parts = [*(ft.Event(name, mechanisms=wear, repair=repair) for name in "abcde"), ft.Crew("crew")]
    parts += [ft.KofN("pumps", ["a", "b"], need=1, load=ft.Load(2)), ft.Event("alarm", ft.Exponential(1))]
    parts += [ft.Pand("top", ["alarm", "net"])]
    cuts = [ft.And(cut, list(cut)) for cut in ("ab", "cd", "aed", "bec")]
    tree = ft.Model([*parts, *cuts, ft.Or("net", [cut.name for cut in cuts])], top="top", mission_time=2)
    expected = ft.analyze(tree, method="exact").points[0].unreliability.value
    model = ft.Model([*parts, ft.Network("net", BRIDGE)], top="top", mission_time=2)
    found = ft.analyze(model, method=method, **{"samples": 3000} if method == "simulate" else {})
    found = found.points[0].unreliability
    assert found.value == pytest.approx(expected, rel=1e-8, abs=4.5 * found.stderr)


def test_a_link_is_made_for_each_copy():
    links = [("in", "pump"), ("pump", "header"), ("header", "out")]
    gate = ft.Network("net", links, points=["header"], need={"header": "k"})
    model = ft.Model([gate, ft.Event("pump", probability=0.1, count=3)], parameters={"k": 2})
    assert probability(model).value == pytest.approx(0.028, rel=1e-12)


def test_an_uncertain_need():
    """It is 1 or 2, with equal chances."""
    gate = ft.Network("net", [("in", "pump"), ("pump", "out")], need={"out": "ceil(k)"})
    model = ft.Model([gate, ft.Event("pump", probability=0.1, count=3)], parameters={"k": ft.Uniform(0, 2)})
    assert_within_error(ft.uncertainty(model, samples=1000).mean, (0.001 + 0.028) / 2)


def test_sensitivity_tells_the_copies_in_a_network_apart():
    links = [("in", "pump_1"), ("pump_1", "pump_2"), ("pump_1", "pump_3"), ("pump_2", "out"), ("pump_3", "out")]
    model = ft.Model([ft.Network("net", links), ft.Event("pump", probability=0.1, count=3)])
    without = {row.name: row.without.value for row in ft.sensitivity(model).elements}
    assert (without["pump_1"], without["pump_2"]) == pytest.approx((0.01, 0.1), rel=1e-9)


def test_a_network_that_can_feed_nothing_has_a_warning():
    result = ft.analyze(model_of(ft.Network("net", [("in", "a"), ("out", "a")]), {"a": 0.1}))
    assert result.points[0].probability.value == 1
    assert [warning.code for warning in result.warnings] == ["never-fed"]


@pytest.mark.parametrize(
    ("links", "keys", "words"),
    [
        ([], {}, "links is missing"),
        (["in", "a"], {}, "Give each link as"),
        ([("in", "a", "b", "out")], {}, "Give each link as"),
        ([("in", "pumq"), ("pumq", "out")], {}, "the node 'pumq' is not defined"),
        ([("in", "out", "pipe")], {}, "the carrier 'pipe' is not defined"),
        ([("in", "a"), ("a", "out", "in")], {}, "the carrier 'in' is a point"),
        ([("in", "a")], {}, "to has 'out', which is the end of no link"),
        ([("in", "a")], {"to": ["b"]}, "to has 'b'"),
        ([("in", "a")], {"to": []}, "to is empty"),
        ([("a", "out")], {}, 'no link starts at "in"'),
        ([("in", "out")], {}, "nothing in it can fail"),
        ([("in", "a"), ("a", "b"), ("b", "out")], {"points": ["a"]}, "'a' is both"),
        ([("in", "a"), ("a", "out")], {"need": {"b": 2}}, "need has 'b'"),
        ([("in", "a"), ("a", "out")], {"need": {"out": 0}}, "need.out is 0"),
        ([("in", "pump"), ("pump", "pump"), ("pump", "out")], {}, "copies in two places"),
        ([("in", "net"), ("net", "out")], {}, "cycle"),
    ],
)
def test_a_bad_network_is_refused(links, keys, words):
    with pytest.raises(ft.ModelError, match=words):
        model_of(ft.Network("net", links, **keys), {"a": 0.1, "b": 0.1}, ft.Event("pump", probability=0.1, count=2))
