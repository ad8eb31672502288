"""What stands in for a library, to start sooner, behaves as the library does."""

import dataclasses
import inspect
import math
import os
import pickle
import subprocess
import sys

import networkx as nx
import pytest

from gates.frozen import frozen
from gates.structure import modules


@frozen()
class Reading:
    value: float
    notes: dict = dataclasses.field(default_factory=dict, hash=False)


def test_a_frozen_class_is_a_frozen_dataclass():
    assert list(inspect.signature(Reading).parameters) == ["value", "notes"]
    reading = Reading(1.0)
    assert repr(reading) == "Reading(value=1.0, notes={})"
    assert pickle.loads(pickle.dumps(reading)) == reading != dataclasses.replace(reading, value=2.0)
    assert hash(reading) == hash(Reading(1.0, {"by": "hand"}))
    with pytest.raises(dataclasses.FrozenInstanceError):
        reading.value = 2.0
    timed = dataclasses.make_dataclass("Timed", [("time", float, 0.0)], bases=(Reading,), frozen=True)
    assert dataclasses.asdict(timed(1.0)) == {"value": 1.0, "notes": {}, "time": 0.0}


@pytest.mark.parametrize("seed", range(20))
def test_dominators_are_those_of_networkx(seed):
    root, graph = modules._ROOT, nx.gnm_random_graph(30, 60, seed, directed=True)
    graph.add_edges_from([(root, 0), (root, 1)])
    graph = graph.subgraph({root, *nx.descendants(graph, root)})
    right = {node: above for node, above in nx.immediate_dominators(graph, root).items() if node != root}
    assert modules._dominators(nx.to_dict_of_lists(graph)) == right


def test_a_small_chain_loads_no_heavy_library():
    script = """
import sys
import ftree as ft
a, b, c = (ft.Event(name, ft.Exponential(rate)) for name, rate in zip("abc", (1, 2, 3)))
print(ft.analyze(ft.Model(top=ft.Or("top", [ft.Pand("pair", [a, b]), c])), times=[1]).points[0].probability.value)
print(*{"networkx", "numba", "scipy"}.intersection(sys.modules))
"""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    value, *loaded = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True).split()
    pair = (1 - math.exp(-2)) - 2 / 3 * (1 - math.exp(-3))
    assert float(value) == pytest.approx(1 - (1 - pair) * math.exp(-3), rel=1e-12)
    assert not loaded
