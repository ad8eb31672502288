import io
import itertools

import networkx as nx
import pytest
from support.exchange import probability

from ftree.formats import export, load
from ftree.formats.graphs import from_networkx, to_networkx
from gates.elements.events import Event
from gates.elements.logic import KofN, Or
from gates.errors import ModelError
from gates.model import Model


def test_every_case_goes_to_networkx_and_back(cases):
    for path in cases.glob("*.toml"):
        model = load(path)
        assert from_networkx(to_networkx(model)) == model.flat, path.name
        graph = nx.read_graphml(io.BytesIO(export(model, "graphml", lossy=bool(model.state)).data))
        assert set(graph) == {*model.gates, *model.events}


def test_a_graph_made_by_hand():
    graph = nx.DiGraph([("top", 1), ("top", 2)])
    graph.add_node("top", type="imply", colour="red")
    nx.set_node_attributes(graph, {1: 0.1, 2: 0.2}, "probability")
    model = from_networkx(graph)
    assert probability(model) == pytest.approx(0.92, rel=1e-12, abs=0)
    assert "'colour'" in model.warnings[0]
    assert from_networkx(model.graph) == model
    graph.add_edge(1, 2)
    with pytest.raises(ModelError, match="1: it has edges to inputs, but no gate type"):
        from_networkx(graph)


def test_labels_stay_text():
    label = 'a"b\\N <b>&amp;'
    model = Model([Or("top", [Event("x\\", probability=0.1, label=label)])])
    assert r'label="x\\\na\"b\\N <b>&amp;amp;\nprobability 0.1"' in export(model, "dot").data.decode()
    assert nx.read_graphml(io.BytesIO(export(model, "graphml").data)).nodes["x\\"]["label"] == label


def test_the_bdd_decides_as_the_tree_does():
    model = Model([KofN("top", [Event(name, probability=0.1) for name in "abc"], fail=2)])
    graph = nx.read_graphml(io.BytesIO(export(model, "graphml", part="bdd").data), node_type=int)
    for states in itertools.product([False, True], repeat=3):
        node, failed = graph.graph["root"], dict(zip("abc", states, strict=True))
        while node > 1:
            node = next(it for it in graph[node] if graph[node][it]["failed"] == failed[graph.nodes[node]["label"]])
        assert node == (sum(states) >= 2)
    assert export(model, "dot", part="bdd").data.count(b"->") == 8
