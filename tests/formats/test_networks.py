"""Networks from graphs, GraphML and tables, and to every format."""

import math
import random
from pathlib import Path

import networkx as nx
import pytest
from scipy import stats
from support.networks import is_cut_off, model_of, random_network, states

import ftree as ft
from ftree.formats import FORMATS, export, load_bytes

RING = Path(__file__).parents[1] / "cases" / "network_ring.graphml"


def probability(model):
    return ft.analyze(model).points[0].probability.value


def read(text, name="net.graphml"):
    return load_bytes({name: text.encode()})


@pytest.mark.parametrize("format", ["toml", "csv", "xlsx", "mef", "galileo", "storm", "ftap"])
def test_a_network_is_written_exactly(format):
    for seed in range(4 if format == "xlsx" else 16):
        gate, chances = random_network(random.Random(seed), votes=seed % 2, shared=seed % 4 > 1)
        model = model_of(gate, chances, top="net")
        again = load_bytes({f"model{FORMATS[format].suffixes[0]}": export(model, format).data})
        expected = sum(chance for failed, chance in states(chances) if is_cut_off(gate, failed))
        assert probability(again) == pytest.approx(expected, rel=1e-9), seed
        assert again == model or format not in ("toml", "csv", "xlsx")


def test_the_graph_of_a_model_keeps_a_network():
    model = ft.load(RING.with_suffix(".toml"))
    graph = ft.to_networkx(model)
    assert ft.from_networkx(graph) == model
    assert set(graph["no_path"]) == set(model.events)
    assert b"NETWORK" in export(model, "dot").data


def test_links_are_typed_in_a_table():
    table = (
        'name,type,links,need,probability\nnet,network,"in > a; in b; a -> out; b, out",{"out":2},\na,,,,0.1\nb,,,,0.2'
    )
    assert probability(read(table, "net.csv")) == pytest.approx(0.28)


def test_a_table_without_links_keeps_its_notes():
    model = read("name,type,inputs,probability,to\ntop,or,lan,,\nlan,network,,0.1,plant room", "old.csv")
    assert model.events["lan"].attributes == {"type": "network", "to": "plant room"}


def test_graphml_has_the_value_of_the_same_model():
    assert probability(ft.load(RING)) == pytest.approx(0.04062918598, rel=1e-9)
    assert probability(ft.from_networkx(nx.read_graphml(RING))) == pytest.approx(0.04062918598, rel=1e-9)
    assert probability(read(RING.read_text(), "ring.xml")) == pytest.approx(0.04062918598, rel=1e-9)


def test_graphml_has_defaults_units_and_edges_of_both_kinds():
    model = read(
        """<graphml><key id="r" for="edge" attr.name="Failure rate (FIT)"><default>1e5</default></key>
        <key id="t" for="graph" attr.name="mission_time"/><key id="x" for="node" attr.name="x"/>
        <graph edgedefault="directed"><data key="t">1000</data>
        <node id="in"/><node id="out"/><node id="a"><data key="x">4</data></node>
        <edge source="in" target="a"/><edge source="out" target="a" directed="false"/><edge source="out" target="in"/>
        </graph></graphml>"""
    )
    assert probability(model) == pytest.approx(-math.expm1(-0.2))
    assert any("x: the attribute is not used" in warning for warning in model.warnings)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('source="x" target="y"', 'source="x" target="yy"', r"net.graphml:\d+.*'yy', which is no node"),
        ('attr.name="probability"', 'attr.name="reliability"', "'reliability' is not understood"),
        (">0.07<", ">1.7<", r"net.graphml:\d+.*k2.*from 0 to 1"),
        (">y, z<", ">w<", "no node 'w'"),
        ('<node id="y"/>', '<node id="y"/><node id="y"/>', "two nodes are named 'y'"),
        ('<node id="in"/>', '<node id="in"><data key="q">0.1</data></node>', "never fails"),
        ('<node id="y"/>', '<node id="y"><graph/></node>', "2 graphs"),
        (' edgedefault="undirected"', "", "no edgedefault"),
    ],
)
def test_bad_graphml_is_refused(old, new, words):
    assert old in RING.read_text()
    with pytest.raises(ft.ModelError, match=words):
        read(RING.read_text().replace(old, new))


def test_the_graphml_of_a_tree_is_not_read():
    with pytest.raises(ft.ModelError, match="written, but not read"):
        load_bytes({"tree.graphml": export(ft.load("example:pumps"), "graphml").data})


def test_a_grid_from_networkx():
    graph = nx.grid_2d_graph(5, 5)
    nx.set_edge_attributes(graph, 0.1, "probability")
    assert probability(ft.from_networkx(graph, source=(0, 0), to=(4, 4))) == pytest.approx(0.02444341049, rel=1e-9)


def test_parallel_edges_a_source_that_fails_and_lives_as_objects():
    graph = nx.MultiDiGraph(mission_time=1)
    graph.add_node("plant", life=ft.Weibull(2, 2))
    graph.add_edges_from([("plant", "town", {"rate": 0.5}), ("plant", "town", {"life": stats.expon(scale=2)})])
    expected = 1 - math.exp(-0.25) * (1 - math.expm1(-0.5) ** 2)
    assert probability(ft.from_networkx(graph, source="plant", to=["town"])) == pytest.approx(expected)


def test_edges_share_a_carrier():
    graph = nx.Graph([("a", "out")])
    graph.add_edges_from([("in", "a"), ("in", "out")], carrier="duct", probability=0.1)
    assert probability(ft.from_networkx(graph)) == pytest.approx(0.1)


@pytest.mark.parametrize("own", ["", '<data key="p">0.0</data>'])
def test_the_supply_takes_no_default_and_may_have_a_zero(own):
    model = read(
        f"""<graphml><key id="p" for="node" attr.name="probability"><default>0.1</default></key>
        <graph edgedefault="directed"><node id="in">{own}</node><node id="a"/><node id="out"/>
        <edge source="in" target="a"/><edge source="a" target="out"/></graph></graphml>"""
    )
    assert probability(model) == pytest.approx(0.1)
