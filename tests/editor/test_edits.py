import copy as copying

import pytest
from hypothesis import given, strategies as st

from ftree.editor.document import Document
from ftree.editor.edits import copy
from ftree.editor.errors import Refusal
from ftree.formats import toml

TEXT = """
format = 1
top = "top"
mission_time = "2 * n"
parameters = { n = 2, e = 1e-3, total = "n + 1e0" }
shocks.storm = { rate = "e" }
crews.fitters = {}
ccf.valves = { members = ["v", "w"], model = "beta", factors = [0.1] }

[gates]
top = { type = "or", inputs = ["pumps", "both", "v"] }
both = { type = "and", inputs = ["v", "w"] }
pumps = { type = "k-of-n", need = 1, inputs = ["pump", "big"], load = { total = "total", rule = "weighted", weights = [1, 2, 7] } }
heat = { type = "macc", trigger = "both", targets = ["pump_2.seal", "big"], factor = 2 }

[events]
v = { probability = 0.1, label = "n" }
w = { probability = 0.1 }
pump = { count = "n", mechanisms.seal.life = { type = "exponential", rate = "e * exp(n)" } }
big = { mechanisms.hit = { type = "impact", source = "storm", life = 5 }, repair = { time = 1, crew = "fitters" } }
"""  # noqa: E501


def after(*steps):
    document = Document(TEXT)
    document.edit(steps)
    return document.draft


def rename(path, name):
    return {"op": "rename", "path": path.split("/"), "name": name}


def test_the_model_of_these_tests_is_valid():
    assert after().problems == []


def test_renaming_reaches_every_mention():
    draft = after(
        rename("events/pump/mechanisms/seal", "gasket"),
        rename("events/pump", "P"),
        rename("events/v", "valve"),
        rename("gates/both", "pair"),
        rename("gates/top", "loss"),
        rename("shocks/storm", "gale"),
        rename("crews/fitters", "team"),
        rename("parameters/n", "unit count"),
        rename("parameters/e", "rate"),
    )
    assert draft.problems == []
    assert draft.data["gates"]["heat"] | {"factor": 0} == {
        "type": "macc",
        "trigger": "pair",
        "targets": ["P_2.gasket", "big"],
        "factor": 0,
    }
    assert draft.data["parameters"]["total"] == "`unit count` + 1e0"
    assert draft.data["events"]["P"]["mechanisms"]["gasket"]["life"]["rate"] == "rate * exp(`unit count`)"
    assert draft.data["events"]["valve"]["label"] == "n"
    assert list(draft.data["events"]) == ["valve", "w", "P", "big"]


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (rename("events/v", "both"), "taken"),
        (rename("events/v", " "), "needs at least"),
        (rename("parameters/n", "time"), "taken"),
        ({"op": "connect", "name": "top", "parent": "both"}, "input of itself"),
        ({"op": "connect", "name": "v", "parent": "both"}, "already"),
        ({"op": "connect", "name": "heat", "parent": "both"}, "no output"),
        ({"op": "connect", "name": "v", "parent": "w"}, "not a gate"),
        ({"op": "link", "type": "fdep", "trigger": "v", "target": "both"}, "acts on events"),
        ({"op": "put", "path": ["events", "gone", "label"], "value": "x"}, "no longer"),
        ({"op": "_put", "path": ["top"], "value": "x"}, "no operation"),
    ],
)
def test_a_refused_step_undoes_those_before_it(step, words):
    document = Document(TEXT)
    with pytest.raises(Refusal, match=words):
        document.edit([{"op": "put", "path": ["name"], "value": "x"}, step])
    assert not document.unsaved


def test_keys_of_notes_and_of_sharing_rows_can_be_renamed():
    document = Document(TEXT)
    row = ["gates", "pumps", "load", "table"]
    document.edit([{"op": "put", "path": ["attributes"], "value": {"a": "1", "b": "2"}}, rename("attributes/a", "v")])
    document.edit([{"op": "put", "path": row, "value": [{"shares": {"bug": 1}}]}])
    document.edit([{"op": "rename", "path": [*row, 0, "shares", "bug"], "name": "big"}, rename("events/big", "large")])
    with pytest.raises(Refusal):
        document.edit([rename("attributes/v", "b")])
    saved = Document(document.rewritten()).draft.data
    assert saved["attributes"] == {"v": "1", "b": "2"}
    assert saved["gates"]["pumps"]["load"]["table"] == [{"shares": {"large": 1}}]


def test_weights_move_with_their_inputs():
    def weights(*steps):
        return after(*steps).data["gates"]["pumps"]["load"]["weights"]

    assert weights({"op": "connect", "name": "big", "parent": "pumps", "source": "pumps", "index": 0}) == [7, 1, 2]
    assert weights({"op": "delete", "table": "events", "name": "pump"}) == [7]
    assert weights({"op": "add", "table": "gates", "body": {"type": "or"}, "above": "big", "parent": "pumps"}) == [
        1,
        2,
        7,
    ]


def test_the_weight_of_a_new_input_is_asked_for():
    draft = after({"op": "add", "table": "events", "body": {"probability": 0.1}, "parent": "pumps"})
    assert [problem.cause for problem in draft.problems] == ["load.weights needs a value"]


def test_deleting_a_shared_event_under_one_gate_leaves_it_to_the_other():
    data = after({"op": "delete", "table": "events", "name": "v", "parent": "top"}).data
    assert (data["gates"]["top"]["inputs"], data["gates"]["both"]["inputs"]) == (["pumps", "both"], ["v", "w"])


def test_deleting_a_gate_takes_what_only_it_used():
    draft = after({"op": "delete", "table": "gates", "name": "both", "parent": "top"})
    assert list(draft.data["events"]) == ["v", "pump", "big"]
    assert draft.data["ccf"]["valves"]["members"] == ["v"]
    assert ("gates", "heat", "trigger") in [problem.key for problem in draft.problems]


def test_retyping_keeps_the_wiring():
    gates = after(
        {"op": "retype", "name": "both", "type": "fdep"}, {"op": "retype", "name": "heat", "type": "or"}
    ).data["gates"]
    assert gates["both"] == {"type": "fdep", "trigger": "v", "targets": ["w"]}
    assert gates["heat"] == {"type": "or", "inputs": ["both", "pump_2", "big"]}


def test_a_pasted_subtree_is_new_and_keeps_its_dependencies():
    draft = after({"op": "paste", "fragment": copy(after().data, "pumps"), "root": "pumps", "parent": "top"})
    assert draft.problems == []
    assert draft.data["gates"]["top"]["inputs"][-1] == "pumps2"
    assert draft.data["gates"]["pumps2"]["inputs"] == ["pump2", "big2"]
    assert draft.data["gates"]["heat2"] == {
        "type": "macc",
        "trigger": "both",
        "targets": ["pump2_2.seal", "big2"],
        "factor": 2,
    }


def test_pasting_into_another_model_brings_what_the_subtree_needs():
    document = Document()
    document.edit([{"op": "paste", "fragment": copy(after().data, "top"), "root": "top"}])
    assert document.draft.problems == []
    assert document.draft.data["parameters"] == after().data["parameters"]


nodes = st.sampled_from(["top", "both", "pumps", "heat", "v", "w", "pump", "big", "G1", "E1"])
tables = st.sampled_from(["gates", "events"])
types = st.sampled_from(["and", "k-of-n", "fdep", "seq", "spare"])


def step(op, **arguments):
    return st.fixed_dictionaries({"op": st.just(op), **arguments})


steps = st.one_of(
    step("add", table=st.just("gates"), body=st.fixed_dictionaries({"type": types}), parent=st.none() | nodes),
    step("add", table=st.just("events"), body=st.just({"probability": ""}), parent=st.none() | nodes),
    step("connect", name=nodes, parent=nodes, index=st.integers(0, 3), source=st.none() | nodes),
    step("link", type=st.just("macc"), trigger=nodes, target=nodes),
    step("retype", name=nodes, type=types),
    step("rename", path=st.tuples(tables, nodes), name=nodes),
    step("delete", table=tables, name=nodes, parent=st.none() | nodes),
)


@given(st.lists(steps, max_size=8))
def test_any_edits_can_be_saved_reopened_undone_and_redone(edits):
    document = Document(TEXT)
    seen = [copying.deepcopy(document.draft.data)]
    for edit in edits:
        try:
            document.edit([edit])
        except Refusal:
            continue
        if document.draft.data != seen[-1]:
            seen.append(copying.deepcopy(document.draft.data))
    assert Document(document.rewritten()).draft.data == seen[-1]
    assert toml.read_draft(document.rewritten())[0] == document.draft.model
    assert document.to_json()["data"] == seen[-1]
    for way, expected in [*((-1, it) for it in seen[-2::-1]), *((1, it) for it in seen[1:])]:
        document.travel(way)
        assert document.draft.data == expected


def test_a_copy_can_keep_its_repeated_parts_shared_and_join_their_groups():
    fragment = copy(after().data, "both")
    data = after({"op": "paste", "fragment": fragment, "root": "both", "parent": "top", "share": True}).data
    assert data["gates"]["both2"]["inputs"] == ["v", "w2"]
    assert data["ccf"]["valves"]["members"] == ["v", "w", "w2"]


def test_several_nodes_go_under_a_new_gate():
    gates = after({"op": "group", "nodes": [["both", "top"], ["v", "top"]], "body": {"type": "and"}}).data["gates"]
    assert (gates["top"]["inputs"], gates["G1"]["inputs"]) == (["pumps", "G1"], ["both", "v"])


def test_profiles_and_requirements_are_renamed_copied_and_saved():
    document = Document(TEXT)
    law = {"type": "power", "exponent": "n", "of": "profile1"}
    document.edit(
        [
            {"op": "add", "table": "profiles", "body": {"times": [0], "values": [1]}},
            {"op": "add", "table": "requirements", "body": {"top": "both", "max": "e"}},
            {"op": "put", "path": ["events", "pump", "mechanisms", "seal", "stress"], "value": [law, law]},
            {"op": "put", "path": ["gates", "pumps", "load", "profile"], "value": "profile1"},
            *(rename("profiles/profile1", "day"), rename("gates/both", "pair"), rename("parameters/e", "limit")),
        ]
    )
    data = document.draft.data
    assert document.draft.problems == []
    assert data["events"]["pump"]["mechanisms"]["seal"]["stress"] == [law | {"of": "day"}] * 2
    assert list(copy(data, "pumps")["profiles"]) == ["day"]
    assert '[requirements.requirement1]\ntop = "pair"\nmax = "limit"' in document.rewritten()


def test_renaming_reaches_failure_modes_and_their_tables():
    document = Document("""format = 1
parameters.hours = 8
gates.top = { type = "or", inputs = ["valve.stuck", "valve_2.trips"] }
[events.valve]
count = 2
modes = { stuck = 0.4, trips = 0.6 }
repair.time = { stuck = "hours", trips = { type = "exponential", mean = "hours" } }
mechanisms.rust = { life = 5, modes = "stuck" }
""")
    document.edit(
        [rename("events/valve/modes/stuck", "seized"), rename("parameters/hours", "h"), rename("events/valve", "v")]
    )
    data = document.draft.data
    assert document.draft.problems == [] and data["gates"]["top"]["inputs"] == ["v.seized", "v_2.trips"]
    assert data["events"]["v"]["repair"]["time"] == {"seized": "h", "trips": {"type": "exponential", "mean": "h"}}
