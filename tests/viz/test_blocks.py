"""A block diagram shows each block, in the right place, with nothing on top of anything else."""

import itertools
import random
from pathlib import Path

import networkx as nx
import pytest
from click.testing import CliRunner
from support.geometry import bounds, contains
from support.networks import model_of, random_network

import ftree as ft
from ftree.cli.main import cli
from ftree.figures.blocks import blocks_picture
from viz.scene import Box

CASES = Path(__file__).parents[1] / "cases"


def boxes(scene):
    return {node.element: node.box for node in scene.nodes}


def meets(box, start, end):
    """Whether a line passes through the inside of a box."""
    points = [[a + (b - a) * step / 40 for a, b in zip(start, end, strict=True)] for step in range(41)]
    return any(box.x + 0.5 < x < box.right - 0.5 and box.y + 0.5 < y < box.bottom - 0.5 for x, y in points)


def assert_tidy(scene):
    assert all(contains(Box(0, 0, scene.width, scene.height), bounds(shape)) for shape in scene.shapes)
    for one, other in itertools.combinations([node.box for node in scene.nodes], 2):
        assert one.right < other.x or other.right < one.x or one.bottom < other.y or other.bottom < one.y
    for node in scene.nodes:
        assert all(contains(node.box, bounds(shape)) for shape in scene.shapes[slice(*node.shapes)])
    lines = [line for shape in scene.shapes if shape.role == "wire" for line in itertools.pairwise(shape.points)]
    assert not any(meets(node.box, *line) for node in scene.nodes for line in lines)


def test_a_bridge_runs_from_left_to_right_with_its_numbers():
    scene = blocks_picture(ft.load(CASES / "diagram_bridge.toml"))
    at = boxes(scene)
    assert at["a"].x == at["b"].x < at["e"].x < at["c"].x == at["d"].x
    assert {"no_path (0.0147)", "0.130"} <= set(scene.text.splitlines())
    assert_tidy(scene)


def test_random_networks_are_tidy_as_a_top_and_inside_a_tree():
    for seed in range(12):
        gate, chances = random_network(random.Random(seed), votes=seed % 2, shared=seed % 3 == 0)
        model = model_of(gate, chances, ft.And("top", ["net", ft.Event("spare", probability=0.1)]))
        carried = {name for link in gate.links if link[0] != link[1] for name in link} & chances.keys()
        for top in ("net", "top"):
            assert_tidy(scene := blocks_picture(model, top=top))
            assert carried <= boxes(scene).keys()


def test_a_tree_is_in_series_and_side_by_side_and_marks_what_is_repeated():
    power, pumps = ft.Event("power", ft.Exponential(0.5)), ft.Event("pump", ft.Exponential(0.1), count=3)
    top = ft.Or("top", [ft.KofN("pumps", [pumps], need=2), ft.And("both", [power, "pump_1"])])
    scene = blocks_picture(ft.Model(top=top))
    at = boxes(scene)
    assert at["pump_2"].x == at["pump_3"].x < at["power"].x
    assert [shape.element for shape in scene.shapes if shape.role == "repeated"] == ["pump_1", "pump_1"]
    assert {"2/3", "rate 0.5"} <= set(scene.text.splitlines())
    assert boxes(blocks_picture(ft.Model(top=top), depth=1)).keys() == {"pumps", "both"}
    assert_tidy(scene)


def test_a_long_chain_goes_on_in_further_rows():
    scene = blocks_picture(ft.Model(top=ft.Or("top", [ft.Event("weld", probability=0.01, count=40)])))
    assert scene.width < 1200
    assert_tidy(scene)


def test_what_no_block_diagram_can_show_is_refused():
    parts = [ft.Event(name, ft.Exponential(1)) for name in "ab"]
    for gate in (ft.Xor, ft.Pand):
        with pytest.raises(ft.AnalysisError, match=f"{gate.type} gate"):
            blocks_picture(ft.Model(top=gate("top", parts)))
    nx.set_edge_attributes(graph := nx.grid_2d_graph(20, 20), 0.1, "probability")
    for model in (
        ft.Model(top=ft.Or("top", [ft.Event("weld", probability=0.01, count=3000)])),
        ft.from_networkx(graph, source=(0, 0), to=(19, 19)),
    ):
        with pytest.raises(ft.LimitError, match="block diagram"):
            blocks_picture(model)


def test_the_command_draws_it(tmp_path):
    words = ["draw", "example:water_supply", "--kind", "blocks", "--highlight", "grid", "-o", str(tmp_path / "a.svg")]
    assert CliRunner().invoke(cli, words).exit_code == 0
    assert "pipe_5" in (tmp_path / "a.svg").read_text()
