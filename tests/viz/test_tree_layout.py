"""A drawn tree is tidy, and says what the model says."""

import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given, settings, strategies as st
from support.drafts import drafts
from support.geometry import problems

import ftree
from ftree import And, Event, Fdep, Inhibit, KofN, Load, Macc, Model, Or
from ftree.files import example_names
from gates.elements.dependency import Dependency
from viz.scene import Text
from viz.symbols import SYMBOLS, icon_scene
from viz.tree import Overlay, model_svg, tree_scene

CASES = sorted((Path(__file__).parents[1] / "cases").glob("*.toml"))
CORPUS = ["aralia/chinese.xml", "mef/BSCU.xml", "dft/dft-examples/cas.dft", "pwr/LLOCA_et_Grp-1.xml"]


def events(*names):
    return [Event(name, probability=0.1) for name in names]


def texts(scene, element, role):
    return [
        shape.text
        for shape in scene.shapes
        if isinstance(shape, Text) and (shape.element, shape.role) == (element, role)
    ]


def chain(length):
    gates = [Or(f"g{at}", [f"e{at}", f"g{at + 1}" if at + 1 < length else "last"]) for at in range(length)]
    return Model.draft([*gates, *events("last", *(f"e{at}" for at in range(length)))])


@pytest.mark.parametrize(
    "source", [*(f"example:{name}" for name in example_names()), *map(str, CASES)], ids=lambda name: Path(name).stem
)
def test_examples_are_tidy(source):
    model = ftree.load(source)
    assert problems(tree_scene(model)) == []
    assert problems(tree_scene(model, Overlay(dict.fromkeys([*model.gates, *model.events], 1.23e-105)))) == []


@pytest.mark.parametrize("name", CORPUS)
def test_public_models_are_tidy(corpus, name):
    model = ftree.load(corpus / name)
    assert problems(tree_scene(model, tops=model.tops)) == []


@settings(max_examples=150)
@given(drafts(), st.sampled_from([None, None, 1, 2]), st.booleans(), st.sampled_from([(), ("g1", "g2")]))
def test_random_drafts_are_tidy(model, depth, numbered, collapsed):
    assert problems(tree_scene(model, Overlay({} if numbered else None), depth=depth, collapsed=collapsed)) == []


@settings(max_examples=100)
@given(drafts())
def test_every_gate_is_opened_once_with_its_inputs_in_reading_order(model):
    nodes = tree_scene(model).nodes
    assert Counter(node.element for node in nodes if node.kind in ("gate", "dependency")) == Counter(list(model.gates))
    assert set(model.events) <= {node.element.removesuffix("_1") for node in nodes}
    for number, node in enumerate(nodes):
        if node.kind in ("gate", "dependency"):
            gate = model.gates[node.element]
            listed = [gate.trigger] if isinstance(gate, Dependency) else gate.inputs
            expected = [
                (at, it) for at, it in enumerate(listed) if it and getattr(model.gates.get(it), "has_output", True)
            ]
            below = [node for node in nodes if node.parent == number]
            # An inhibit gate's condition stands beside it, and so above its input.
            below.sort(key=lambda it: (it.symbol.y == node.symbol.y, it.symbol.y, it.symbol.x))
            assert [(it.index_in_parent, it.element) for it in below] == expected


def test_a_vote_says_how_many_must_fail():
    parts = events("a", "b", "c", "d")
    model = Model([KofN("works", parts, need="n - 1"), KofN("fails", parts, fail=3)], parameters={"n": 4})
    scene = tree_scene(model)
    assert (texts(scene, "works", "word"), texts(scene, "fails", "word")) == (["≥2"], ["≥3"])
    assert texts(scene, "works", "note") == ["2 of 4", "must fail", "(need 3)"]
    assert texts(scene, "fails", "note") == ["3 of 4", "must fail"]


def test_an_event_shows_its_data():
    tests = [ftree.ProofTest(2190, coverage=0.7), ftree.ProofTest("year", 4380, duration=2)]
    valve = Event("valve", ftree.Exponential(2e-6), detected=0.4, tests=tests, repair=ftree.Repair(8))
    pump = Event("pump", ftree.Weibull(25000, 2.2), replace=ftree.Replacement(9000), on_demand=0.01)
    others = [
        Event("leak", frequency=0.1),
        Event("night", kind="house", profile="day"),
        Event("operator", probability=0.01),
        Event("switch", probability="periodic_test(1e-6, year, 100, time)"),
    ]
    scene = tree_scene(Model.draft([Or("top", [valve, pump, *others])], parameters={"year": 8760}, time_unit="h"))
    assert {node.element: " ".join(texts(scene, node.element, "remark")) for node in scene.nodes[1:]} == {
        "valve": "rate 2e-6/h 40 % detected test every 2190 h, finds 70 % "
        "test every 8760 h, first at 4380 h, outage 2 h repair 8 h",
        "pump": "Weibull, scale 25000, shape 2.2 fails to start 0.01 renewed at age 9000 h",
        "leak": "initiator, 0.1/h",
        "night": "follows day",
        "operator": "p = 0.01",
        "switch": "rate 1e-6/h test every 8760 h first at 100 h",
    }
    assert problems(scene) == []


def test_a_gate_without_a_symbol_is_refused_by_name():
    class Toy(Or):
        type = "toy"

    with pytest.raises(ftree.AnalysisError, match="'top' is a gate of the type 'toy'"):
        tree_scene(Model.draft([Toy("top", events("a"))]))


def test_the_members_of_a_common_cause_group_share_a_colour_that_the_legend_explains():
    group = ftree.CommonCause("valves", ["a", "b"], "beta", [0.1])
    scene = tree_scene(Model([Or("top", events("a", "b", "c")), group]))
    edges = {shape.element: shape.style.stroke for shape in scene.shapes if shape.role == "symbol"}
    assert edges["a"] == edges["b"] != edges["c"]
    assert texts(scene, "a", "remark") == ["CCF valves"] and "common-cause group valves: beta 0.1" in scene.text


def test_a_repeated_event_keeps_its_mark_in_a_subtree():
    a, b, c = events("a", "b", "c")
    model = Model([And("top", [Or("left", [a, b]), Or("right", [a, c])])])
    assert [shape.element for shape in tree_scene(model, tops=["left"]).shapes if shape.role == "repeated"] == ["a"]


def test_copies_are_one_stack_and_count_toward_n():
    cells = Event("cell", probability=0.1, count=20)
    scene = tree_scene(Model([KofN("pack", [cells, *events("spare")], need=18, load=Load(5))]))
    assert [node.element for node in scene.nodes] == ["pack", "cell", "spare"]
    assert texts(scene, "cell", "word") == ["×20"]
    assert {"4 of 21", "(need 18)", "load 5"} <= set(texts(scene, "pack", "note"))


def test_a_repeated_event_is_marked_and_a_repeated_gate_is_a_transfer():
    a, b, c = events("a", "b", "c")
    shared = Or("shared", [a, b])
    scene = tree_scene(Model([And("top", [Or("left", [shared, c]), shared, c])]))
    assert [shape.element for shape in scene.shapes if shape.role == "repeated"] == ["c", "c"]
    assert [(node.kind, scene.nodes[node.parent].element) for node in scene.nodes if node.element == "shared"] == [
        ("gate", "top"),
        ("transfer", "left"),
    ]
    assert texts(scene, "shared", "mark") == ["1"] and texts(scene, "shared", "word") == ["OR", "1"]


def test_an_inhibit_gate_has_its_condition_at_its_side():
    condition = Event("windy", probability=0.5, kind="conditioning")
    gate, below, beside = tree_scene(Model([Inhibit("top", [*events("spark"), condition])])).nodes
    assert beside.symbol.y == gate.symbol.y < below.symbol.y
    assert beside.symbol.x > gate.symbol.right


def test_each_dependency_of_the_stabilizer_points_at_its_targets(cases):
    scene = tree_scene(ftree.load(cases / "stabilizer_sharing.toml"))

    def pointed_at(dependency):
        tips = [shape.points[0] for shape in scene.shapes if (shape.element, shape.role) == (dependency, "arrow")]
        symbols = [(node.element, node.symbol) for node in scene.nodes]
        return sorted(name for x, y in tips for name, it in symbols if it.x <= x <= it.right and it.y <= y <= it.bottom)

    assert pointed_at("over_voltage") == ["RL"]
    assert pointed_at("voltage_up") == ["F1", "F2", "RL"]
    assert pointed_at("current_down") == ["R1", "R2", "R3"]
    assert sorted(texts(scene, "voltage_up", "factor")) == ["MD ×1.3", "×1.3", "×1.3"]
    assert all(shape.style.dash for shape in scene.shapes if shape.role == "dependency")
    assert {shape.element for shape in scene.shapes if shape.role == "load"} == {"resistors", "regulators"}


def test_many_dependencies_become_tags():
    parts = [Event(f"e{at}", life=100.0) for at in range(8)]
    boosts = [Macc(f"m{at}", parts[at], parts[at + 1 : at + 3], factor=2) for at in range(6)]
    scene = tree_scene(Model([And("top", parts), *boosts]))
    tagged = {
        (shape.element, node.element)
        for node in scene.nodes
        for shape in scene.shapes[slice(*node.shapes)]
        if shape.role == "tag"
    }
    assert tagged == {(boost.name, target) for boost in boosts for target in boost.targets}
    assert "MACC m0: ×2" in texts(scene, "m0", "tag")


def test_a_top_brings_only_the_dependencies_that_act_on_it():
    a, b, c, d = events("a", "b", "c", "d")
    model = Model([And("top", [Or("left", [a]), Or("right", [b])]), Fdep("on_a", c, [a]), Fdep("on_b", d, [b])])
    assert {node.element for node in tree_scene(model, tops=["left"]).nodes} == {"left", "a", "on_a", "c"}


def test_depth_and_collapsed_hide_inputs():
    expected = [("g0", "gate"), ("e0", "event"), ("g1", "gate"), ("e1", "event"), ("g2", "collapsed")]
    for options in ({"depth": 2}, {"collapsed": {"g2"}}):
        assert [(node.element, node.kind) for node in tree_scene(chain(5), **options).nodes] == expected


def test_numbers_do_not_move_the_layout():
    model = chain(4)
    assert tree_scene(model, Overlay({})).nodes == tree_scene(model, Overlay({"g0": 0.123456, "e1": "stale"})).nodes


@pytest.mark.slow
def test_a_chain_of_ten_thousand_gates():
    assert len(tree_scene(chain(10_000)).nodes) == 20_001


@pytest.mark.slow
def test_a_gate_of_ten_thousand_inputs_is_folded_and_a_notebook_gets_a_small_picture():
    model = Model.draft([Or("top", events(*(f"e{at}" for at in range(10_000))))])
    scene = tree_scene(model)
    assert len(scene.nodes) == 10_001
    assert scene.width < 3 * scene.height
    assert len(model_svg(model)) < 200_000 > len(model_svg(chain(2000)))


def test_an_empty_model_is_an_empty_sheet():
    assert tree_scene(Model.draft([])).nodes == []


def test_the_scene_is_plain_data():
    data = json.loads(json.dumps(tree_scene(chain(2)).to_json(), allow_nan=False))
    start, end = data["nodes"][1]["shapes"]
    assert {shape["element"] for shape in data["shapes"][start:end]} == {"e0"}
    assert (data["nodes"][2]["parent"], data["nodes"][2]["index"]) == (0, 1)


def test_every_symbol_looks_different():
    assert len({repr(icon_scene(kind).shapes) for kind in SYMBOLS}) == len(SYMBOLS)


def test_an_svg_needs_no_matplotlib(tmp_path):
    code = (
        "import sys, ftree; ftree.save_tree(ftree.load('example:pumps'), 'a.svg'); print('matplotlib' in sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=tmp_path, check=True)
    assert run.stdout.strip() == "False"


def test_an_instance_is_one_symbol_and_its_subsystem_stands_once():
    names = [node.element for node in tree_scene(ftree.load("example:cooling_trains")).nodes]
    assert {"river", "tower", "subsystem train"} <= set(names)
    assert [name for name in names if name.endswith(".pump")] == ["river_1.pump"]
