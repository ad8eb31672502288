"""The edits of types and subsystems."""

import math
import random
import tomllib

import pytest

import ftree
from ftree.editor import jobs
from ftree.editor.document import Document
from ftree.editor.edits import copy, repeated_in
from ftree.editor.errors import Refusal
from ftree.formats import toml
from gates.schema import from_data

TRAINS = """format = 1
top = "both"
[parameters]
q = 0.5
[types.make]
probability = 0.1
modes = { stuck = 0.25, leaks = 0.75 }
[gates.both]
type = "and"
inputs = ["left", "right.pump.stuck"]
[events.bus]
probability = 0.01
[instances]
left = { of = "train", ports = { power = "bus" }, set = { q = 0.3 } }
right = { of = "train", ports = { power = "bus" } }
[subsystems.train]
top = "lost"
ports = ["power"]
parameters = { q = 0.2 }
gates.lost = { type = "or", inputs = ["wet", "power"] }
gates.wet = { type = "or", inputs = ["pump", "valve"] }
events = { pump = { like = "make" }, valve = { probability = "q" } }
"""
BOTH = (1 - 0.9 * 0.7 * 0.99) * 0.1 * 0.25


def top_of(document):
    saved = toml.read(document.rewritten(), "saved.toml")
    return ftree.analyze(saved, times=1.0).points[0].probability.value


def random_data(rng):
    """Shared gates and events, copies, modes, types, a common cause and an FDEP."""
    events = {f"e{number}": {"probability": rng.uniform(0.05, 0.6)} for number in range(7)}
    events["e0"] = events["e1"] = {"like": "make"}
    events["e2"] |= {"count": 2}
    events["e3"] |= {"modes": {"a": 0.3, "b": 0.7}}
    events["e4"] = {"probability": "q"}
    nodes, gates = ["e0", "e1", "e2", "e2_1", "e3.a", "e3.b", "e4", "e5", "e6"], {}
    for number in range(5):
        inputs = rng.sample(nodes, 2) + ([f"g{number - 1}"] if number else [])
        inputs = [name for name in dict.fromkeys(inputs) if name != "e2_1" or "e2" not in inputs]
        gates[f"g{number}"] = {"type": rng.choice(["and", "or"]), "inputs": inputs}
        nodes.append(f"g{number}")
    data = {"format": 1, "top": "g4", "parameters": {"q": 0.2}, "types": {"make": {"probability": 0.3}}}
    if rng.random() < 0.5:
        gates["link"] = {"type": "fdep", "trigger": "e5", "targets": rng.sample(["e4", "e6"], rng.randint(1, 2))}
    if rng.random() < 0.5:
        data["ccf"] = {"group": {"members": ["e0", "e1"], "model": "beta", "factors": [0.2]}}
    return data | {"gates": gates, "events": events}


@pytest.mark.parametrize("seed", range(40))
def test_making_subsystems_leaves_the_top_as_it_was(seed):
    rng = random.Random(seed)
    document = Document(toml.write(from_data(random_data(rng))[0]))
    before = top_of(document)
    for _ in range(3):
        if gates := [name for name in document.shown.get("gates", {}) if name != "link"]:
            document.edit([{"op": "make_subsystem", "name": (name := rng.choice(gates))}])
            assert top_of(document) == pytest.approx(before, rel=1e-9)
            if rng.random() < 0.5:
                document.enter(document.shown["instances"][name]["of"])


def test_only_what_is_shared_becomes_a_port_and_comments_stay():
    text = """format = 1
    [gates.top]
    type = "and"
    inputs = ["train", "bus"]
    # as built
    [gates.train]
    type = "or"
    inputs = ["pump", "bus"]
    [events]
    pump = { probability = 0.1 }
    bus = { probability = 0.2 }
    """
    document = Document(text)
    document.edit([{"op": "make_subsystem", "name": "train"}])
    assert "# as built" in document.rewritten()
    saved = tomllib.loads(document.rewritten())
    assert saved["instances"] == {"train": {"of": "train", "ports": {"bus": "bus"}}}
    assert (list(saved["events"]), list(saved["subsystems"]["train"]["events"])) == (["bus"], ["pump"])


def test_edits_inside_keep_the_instances_right_and_undo_shows_where():
    document = Document(TRAINS)
    document.enter("train", "right")
    renamings = [(["events", "pump"], "motor"), (["ports", "power"], "feed"), (["parameters", "q"], "chance")]
    steps = [{"op": "rename", "path": path, "name": name} for path, name in renamings]
    for step in steps:
        document.edit([step])
        assert top_of(document) == pytest.approx(BOTH)
    assert document.to_json()["inside"]["ports"] == {"feed": ["bus"]}
    with pytest.raises(Refusal, match="A subsystem has no mission time"):
        document.edit([{"op": "put", "path": ["mission_time"], "value": 5}])
    assert Document.from_record(document.record()).draft.data == document.draft.data
    document.enter(None)
    document.travel(-1)
    assert document.shown["parameters"] == {"q": 0.2}


def test_a_subsystem_in_a_subsystem_gets_the_parameters_around_it():
    document = Document(TRAINS.replace("right.pump.stuck", "right"))
    before = top_of(document)
    document.enter("train")
    document.edit([{"op": "make_subsystem", "name": "wet"}])
    assert top_of(document) == pytest.approx(before)


def test_a_problem_in_one_part_leaves_the_numbers_that_it_cannot_reach():
    document = Document(TRAINS)
    document.edit([{"op": "put", "path": ["instances", "right", "set", "q"], "value": 7}])
    values = jobs.run("live", document.draft.data, {"time": None}, lambda _: None)["values"]
    assert values["left"] == pytest.approx([1 - 0.9 * 0.7 * 0.99])
    assert values.keys().isdisjoint(["right", "right.valve", "right.wet"])


def test_a_copied_instance_is_independent_and_shares_its_ports():
    document = Document(TRAINS.replace(', "right.pump.stuck"', ""))
    document.edit([{"op": "paste", "fragment": copy(document.shown, "left"), "root": "left", "parent": "both"}])
    assert top_of(document) == pytest.approx(0.01 + 0.99 * (1 - 0.9 * 0.7) ** 2)
    document.edit([{"op": "delete", "table": "instances", "name": "left", "parent": "both"}])
    assert top_of(document) == pytest.approx(1 - 0.99 * 0.9 * 0.7)


def test_a_pasted_fmea_puts_its_modes_under_the_gates_that_are_there():
    document = Document(TRAINS)
    rows = ["Part\tParent\tProbability\tFailure mode\tMode ratio", "relay\tboth\t0.5\twelded\t0.4", "\t\t\topen\t0.6"]
    document.edit([{"op": "enter", "text": "\n".join(rows)}])
    assert top_of(document) == pytest.approx(BOTH * 0.2)


def test_a_value_of_a_type_is_replaced_whole_and_reset():
    document = Document(TRAINS)
    document.enter("train")
    document.edit([{"op": "put", "path": ["events", "pump", "modes", "stuck"], "value": 0.5}])
    assert document.shown["events"]["pump"]["modes"] == {"stuck": 0.5, "leaks": 0.75}
    assert [problem["element"] for problem in document.to_json()["problems"]] == ["pump"]
    document.edit([{"op": "reset", "path": ["events", "pump", "modes"]}])
    assert top_of(document) == pytest.approx(BOTH)


def pasted(document, root, parent, source=None, **options):
    fragment = copy((source or document).shown, root)
    return document.edit([{"op": "paste", "fragment": fragment, "root": root, "parent": parent, **options}])


def test_a_copied_instance_keeps_the_dependency_that_acts_within_it():
    fdep = (
        '[gates.flood]\ntype = "fdep"\ntrigger = "water"\ntargets = ["left.valve"]\n[events.water]\nprobability = 0.5'
    )
    document = Document(TRAINS.replace(', "right.pump.stuck"', "") + fdep)
    pasted(document, "left", "both")
    assert top_of(document) == pytest.approx(1 - 0.99 * 0.5 * (1 - (1 - 0.9 * 0.7) ** 2))


def test_a_part_that_a_port_is_bound_to_counts_as_shared():
    data = tomllib.loads(TRAINS + '[gates.dark]\ntype = "or"\ninputs = ["bus"]')
    assert repeated_in(data, "dark") == ["bus"]


def test_a_copied_mode_is_pasted_as_that_mode():
    document = Document(TRAINS.replace('"left", "right.pump.stuck"', '"tap.stuck"') + '[events.tap]\nlike = "make"')
    pasted(document, "tap.stuck", "both")
    assert top_of(document) == pytest.approx(0.025**2)


def test_deleting_a_branch_spares_an_instance_that_is_read_elsewhere():
    document = Document(TRAINS + '[gates.other]\ntype = "or"\ninputs = ["right"]')
    document.edit([{"op": "delete", "table": "gates", "name": "other"}])
    assert top_of(document) == pytest.approx(BOTH)


def test_what_is_pasted_into_a_subsystem_keeps_the_models_crew_and_parameter():
    fan = "[events.fan]\nlife = { type = 'exponential', rate = 'r' }\nrepair = { time = 8, crew = 'team' }\n"
    text = TRAINS.replace("q = 0.5", "r = 0.5") + fan + "[crews.team]\nsize = 1"
    document = Document(text)
    document.enter("train")
    pasted(document, "fan", "wet", source=Document(text))
    assert (document.shown["parameters"], document.shown.get("crews")) == ({"q": 0.2}, None)
    assert document.draft.finished().events["left.fan"].repair.crew == "team"


def test_times_are_not_pasted_into_a_model_of_another_unit():
    hourly, yearly = (
        Document(f"format = 1\ntime_unit = '{unit}'\nevents.fan.life = {{ type = 'exponential', rate = 0.1 }}")
        for unit in ("h", "years")
    )
    with pytest.raises(Refusal, match="its times in years, and this model in h"):
        pasted(hourly, "fan", None, source=yearly)
    pasted(empty := Document(), "fan", None, source=yearly)
    assert empty.shown["time_unit"] == "years"


def test_a_parameter_takes_no_name_that_would_change_what_a_number_means():
    document = Document(TRAINS.replace("q = 0.5", "r = 0.5").replace('{ like = "make" }', '{ probability = "r" }'))
    with pytest.raises(Refusal, match="train uses r, and has a q of its own"):
        document.edit([{"op": "rename", "path": ["parameters", "r"], "name": "q"}])
    document.edit([{"op": "add", "table": "events", "body": {"life": {"type": "exponential", "rate": "2e-5/h"}}}])
    with pytest.raises(Refusal, match="rates per h"):
        document.edit([{"op": "rename", "path": ["parameters", "r"], "name": "h"}])


def test_renaming_a_mode_of_a_type_renames_it_for_its_parts():
    text = TRAINS.replace('"left", "right.pump.stuck"', '"left", "tap.stuck"').replace('["pump",', '["pump.stuck",')
    document = Document(text + '[events.tap]\nlike = "make"')
    document.edit([{"op": "rename", "path": ["types", "make", "modes", "stuck"], "name": "jams"}])
    assert top_of(document) == pytest.approx((1 - 0.975 * 0.7 * 0.99) * 0.025)


def test_load_weights_move_with_copies_that_a_type_gives():
    document = Document("""format = 1
    types.pair = { count = 2, probability = 0.1 }
    events = { fans = { like = "pair" }, blower = { probability = 0.1 } }
    gates.top = { type = "and", inputs = ["fans", "blower"], load = { total = 1, weights = [1, 2, 5] } }
    """)
    document.edit([{"op": "connect", "name": "blower", "parent": "top", "index": 0, "source": "top"}])
    assert document.shown["gates"]["top"]["load"]["weights"] == [5, 1, 2]


def test_a_typed_line_shares_an_instance():
    document = Document(TRAINS)
    document.edit([{"op": "enter", "text": "right", "parent": "both"}])
    assert document.shown["gates"]["both"]["inputs"][-1] == "right"


def test_what_if_fails_one_mode_of_a_member_of_a_group():
    data = tomllib.loads("""format = 1
    events.tap = { count = 2, life = { type = "exponential", rate = 0.1 }, modes = { low = 0.6, high = 0.4 } }
    ccf.taps = { members = ["tap"], model = "beta", factors = [0.2] }
    gates = { dry = { type = "and", inputs = ["tap.low"] }, wet = { type = "and", inputs = ["tap.high"] } }
    """)
    answer = jobs.run("whatif", data, {"failed": ["tap_1.low"], "time": 3.0}, lambda _: None)
    assert answer["copies"]["tap.low"] == ("tap_1.low", "tap_2.low")
    assert answer["given"]["values"]["dry"] == pytest.approx([0.6 * -math.expm1(-0.3)])
    assert answer["given"]["values"]["wet"] == [0]
