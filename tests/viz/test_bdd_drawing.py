"""A drawn BDD, read as a person reads it by following its lines, is the tree's function."""

import random

from hypothesis import given, settings
from support.geometry import problems
from support.logic_trees import events_of, holding, subsets, tangle, top_of, trees

import ftree
from ftree import And, Event, KofN, Model, Not, Or
from ftree.bdd import flat_bdd
from ftree.figures import decisions
from ftree.figures.decisions import readable_bdds
from ftree.figures.drawings import bdd_picture
from gates.structure.static import static_view
from viz.bdd.layers import crossings, layered
from viz.scene import Path


def model_of(gates, top):
    return Model([*gates.values(), *(Event(name, probability=0.1) for name in events_of(gates))], top=top)


def read(scene, failed, node=None):
    """Follow the lines from the highest node: solid where the variable has failed, and else dashed."""
    lines = [shape for shape in scene.shapes if isinstance(shape, Path) and shape.role in ("low", "high")]

    def touches(node, point):
        return (
            node.box.x - 0.1 <= point[0] <= node.box.right + 0.1
            and node.box.y - 0.1 <= point[1] <= node.box.bottom + 0.1
        )

    node = node or min(scene.nodes, key=lambda node: node.box.y)
    while node.kind != "terminal":
        if node.kind == "folded":
            return None
        (line,) = [
            line
            for line in lines
            if touches(node, line.points[0]) and bool(line.style.dash) != (node.element in failed)
        ]
        while not (arrived := [node for node in scene.nodes if touches(node, line.points[-1])]):
            (line,) = [it for it in lines if it.points[0] == line.points[-1] and it.style == line.style]
        (node,) = arrived
    return scene.shapes[node.shapes[1] - 1].text == "1"


@settings(max_examples=60)
@given(trees())
def test_the_lines_of_a_random_bdd_give_its_truth_table(gates):
    top = top_of(gates)
    scene = bdd_picture(model_of(gates, top))
    assert problems(scene) == []
    for failed in subsets(events_of(gates)):
        assert read(scene, failed) == (top in holding(gates, failed))
    rows = {(node.element, node.box.y) for node in scene.nodes if node.kind == "variable"}
    assert len(rows) == len({name for name, _ in rows}) == len({y for _, y in rows})


def test_a_vote_has_no_crossings_and_one_pair_of_terminals():
    model = Model([KofN("top", [Event("e", probability=0.1, count=7)], fail=3)])
    (bdd,), _ = readable_bdds(static_view(model.system, ["top"]), "top")
    assert crossings(layered(bdd.branches, 7, (11, 8), near_terminals=False)) == 0
    kinds = [node.kind for node in bdd_picture(model).nodes]
    assert (kinds.count("variable"), kinds.count("terminal")) == (3 * (7 - 3 + 1), 2)


def test_a_top_that_always_holds_is_one_terminal():
    event = Event("e", probability=0.1)
    scene = bdd_picture(Model([Or("top", [event, Not("not_e", [event])])]))
    assert len(scene.nodes) == 1 and read(scene, ())


def test_the_stabilizer_fails_by_itself_or_through_its_trigger():
    scene = bdd_picture(ftree.load("example:stabilizer"))
    assert problems(scene) == []
    for failed in subsets(["RL", "R1", "R2", "R3", "F1", "F2"]):
        assert read(scene, failed) == (
            "RL" in failed or (len(failed & {"R1", "R2", "R3"}) >= 2 and failed >= {"F1", "F2"})
        )


def test_a_public_tree_is_tidy_with_terminals_near_at_hand(corpus):
    assert problems(bdd_picture(ftree.load(corpus / "aralia/chinese.xml"))) == []


def test_a_large_bdd_is_drawn_by_module():
    votes = [KofN(name, [Event(f"{name}_unit", probability=0.1, count=14)], fail=5) for name in "abc"]
    model = Model([And("top", votes)])
    diagrams, left_over = readable_bdds(static_view(model.system, ["top"]), "top")
    assert sorted(diagrams[0].variables) == sorted(diagram.name for diagram in diagrams[1:]) == ["a", "b", "c"]
    assert not left_over and problems(bdd_picture(model)) == []


def test_a_gate_that_shares_an_event_is_never_set_apart():
    shared = Event("shared", probability=0.1)
    votes = [KofN(name, [Event(f"{name}_unit", probability=0.1, count=14)], fail=5) for name in "abc"]
    model = Model([And("top", [Or("left", [shared, votes[0]]), Or("right", [shared, votes[1]]), votes[2]])])
    diagrams, _ = readable_bdds(static_view(model.system, ["top"]), "top")
    assert sorted(diagrams[0].variables) == ["a", "b", "c", "shared"]


def test_a_large_bdd_shows_its_top_and_counts_the_rest():
    # The BDD of k of n has k (n - k + 1) nodes, and what is left of it below some level is again such a vote.
    n, k = 60, 20
    scene = bdd_picture(Model([KofN("top", [Event("e", probability=0.1, count=n)], fail=k)]))
    levels = len({node.element for node in scene.nodes if node.kind == "variable"})
    counts = [scene.shapes[node.shapes[1] - 1].text for node in scene.nodes if node.kind == "folded"]
    assert sorted(counts) == sorted(f"+{(k - f) * (n - levels - (k - f) + 1)}" for f in range(levels + 1))
    assert f"of {k * (n - k + 1)} nodes" in " ".join(scene.text.split()) and problems(scene) == []


def test_the_top_of_a_tangled_bdd_is_true_to_the_tree():
    gates = tangle(30, 60, seed=1)
    scene, rng = bdd_picture(model_of(gates, "top")), random.Random(1)
    states = [{it for it in sorted(events_of(gates)) if rng.random() < share / 200} for share in range(200)]
    assert {
        read(scene, failed) == ("top" in holding(gates, failed)) for failed in states if read(scene, failed) is not None
    } <= {True}
    assert any(node.kind == "folded" for node in scene.nodes) and problems(scene) == []


def test_a_bdd_that_cannot_be_built_is_drawn_over_gates(monkeypatch):
    monkeypatch.setattr(decisions, "flat_bdd", lambda *given, **more: flat_bdd(*given, **more | {"max_nodes": 200}))
    gates = tangle(30, 60, seed=1)
    scene = bdd_picture(model_of(gates, "top"))
    assert "takes gates for its variables" in " ".join(scene.text.split())
    assert gates.keys() & {node.element for node in scene.nodes} and problems(scene) == []
