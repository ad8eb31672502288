"""Open-PSA's event trees, substitutions and alignments, and the types of its references."""

import math
import random
from pathlib import Path

import pytest
from support.event_trees import RandomModel, by_brute_force, by_scram, constant, element, nonzero, values
from support.exchange import probability, read, through

import ftree
from ftree import Event, EventTree, Model, Sequence
from ftree.formats import export, load, load_bytes, toml
from ftree.formats.loading import lifted
from gates.elements.dependency import Fdep
from gates.elements.event_trees import Step
from gates.elements.maintenance import ProofTest
from gates.errors import FtreeError, ModelError

SAVED = Path(__file__).parent / "saved/event_tree_in_extras.toml"


def near(value, rel=1e-12):
    return pytest.approx(value, rel=rel, abs=0)


def number(value):
    return element("float", value=value)


def event(name, value, **attributes):
    return element("define-basic-event", number(value), name=name, **attributes)


def small(*more, collected="", initiator=""):
    """One heading, which a gate over the event a decides."""
    gate = element("gate", name="g")
    paths = [
        element("path", [element("collect-formula", element("not", gate)), element("sequence", name="ok")], state="up"),
        element("path", [collected or element("collect-formula", gate), element("sequence", name="bad")], state="down"),
    ]
    tree = [
        element("define-functional-event", name="F"),
        *(element("define-sequence", name=it) for it in ("ok", "bad")),
    ]
    tree.append(element("initial-state", element("fork", paths, functional_event="F")))
    logic = [element("define-gate", element("basic-event", name="a"), name="g"), event("a", 0.1)]
    parts = [initiator or element("define-initiating-event", name="I", event_tree="T")]
    parts += [element("define-event-tree", tree, name="T"), element("define-fault-tree", logic, name="FT")]
    return element("opsa-mef", "\n".join([*parts, *more]))


@pytest.mark.parametrize("seed", range(100, 112))
def test_random_trees_survive_a_round_trip(seed):
    model = read(text := RandomModel(seed).text)
    assert through(model, "toml") == model
    assert nonzero(values(ftree.risk(through(model, "mef")))) == near(nonzero(by_brute_force(text)))


@pytest.mark.parametrize("seed", range(200, 216))
def test_scram_gets_our_values_from_our_export(seed, scram, tmp_path):
    model = read(RandomModel(seed).text)
    assert nonzero(by_scram(scram, tmp_path, export(model, "mef").data)) == near(
        nonzero(values(ftree.risk(model))), 2e-5
    )


def listed():
    """Lists with names that Open-PSA forbids, a link, a bypass, a setting, and a heading that an FDEP can fail."""
    events = [Event(name, probability=p) for name, p in {"pump a": 0.1, "fan": 0.2, "bus": 0.05}.items()]
    late = ftree.And("late", ["fan", Event("night", kind="house", state=False)])
    first = {"fine": Sequence(working="pump a", end="safe"), "on": Sequence(failed="pump a", link="second tree")}
    dark = [Step(set={"night": True})]
    second = {
        "fine": Sequence(working=late, end="safe", steps=dark),
        "lost": Sequence(late, end="core damage", steps=dark),
    }
    trees = [EventTree("first", Event("big leak", frequency="2 * f"), first), EventTree("second tree", (), second)]
    return Model([*events, Fdep("power", "bus", ["pump a"]), *trees], parameters={"f": 0.25})


def test_a_list_of_sequences_is_written_as_forks(scram, tmp_path):
    lost = (1 - 0.9 * 0.95) * 0.2
    for model in (listed(), through(listed(), "mef")):
        assert ftree.risk(model).end("core damage").frequency.value == near(lost / 2)
        assert ftree.risk(model).end("safe").probability.value == near(1 - lost)
    assert by_scram(scram, tmp_path, export(listed(), "mef").data)["big_leak", None, "lost"] == near(lost, 1e-5)


def test_a_long_list_can_be_read_back():
    events = [Event(f"e{number}", probability=0.5) for number in range(150)]
    sequences = {f"s{at}": Sequence(failed=it, working=events[:at]) for at, it in enumerate(events)}
    model = through(Model([EventTree("t", Event("i"), sequences, headings=events, partial=True)]), "mef")
    assert ftree.risk(model).initiators[0].sequence("s149").probability.value == near(0.5**150)


def test_what_release_1_kept_in_extras_is_analysed():
    # The pump fails and the valve needs the operator; or the bus fails, unless the substitution rules that out.
    melt = 0.99 * 0.1 * 0.2 * 0.5 + 0.01 * (1 - 0.1 * 0.2 * 0.5)
    for model in (load(SAVED), lifted(toml.read(SAVED.read_text())), through(load(SAVED), "mef")):
        assert ftree.risk(model).end("damage").probability.value == near(melt)
        assert "mef" not in model.extras and model.tops == ("feed.top", "no-bleed")


def test_a_table_gives_an_initiator_its_frequency():
    model = load_bytes({"m.xml": small().encode(), "data.csv": b"name,frequency\nI,0.5\n"})
    assert ftree.risk(model).initiators[0].sequence("bad").frequency.value == near(0.05)


def test_groups_of_initiators_and_of_consequences():
    starts = [element("define-initiating-event", element("parameter", name="f"), name=name) for name in "IJ"]
    group = element(
        "define-initiating-event-group",
        [element("initiating-event", name=name) for name in "IJ"],
        name="G",
        event_tree="T",
    )
    ends = [
        element(
            "define-consequence",
            [element("initiating-event", name=name), element("sequence", name="bad")],
            name=f"C{name}",
        )
        for name in "IJ"
    ]
    ends.append(
        element("define-consequence-group", [element("consequence", name=f"C{name}") for name in "IJ"], name="all")
    )
    model = read(small(*ends, element("define-parameter", number(2), name="f"), initiator="".join([*starts, group])))
    for result in map(ftree.risk, (model, through(model, "mef"))):
        assert {end.name: end.frequency.value for end in result.ends} == near({"all": 0.4, "CI": 0.2, "CJ": 0.2})
        assert result.initiators[0].sequence("bad").end == "all"


def test_an_initiator_without_a_tree_is_kept_for_export(scram, tmp_path):
    model = through(read(small(element("define-initiating-event", name="idle"))), "toml")
    assert "idle" not in model.events and not model.warnings
    assert (data := export(model, "mef").data).count(b'<define-initiating-event name="idle"') == 1
    assert by_scram(scram, tmp_path, data)["I", None, "bad"] == near(0.1)


def test_a_tested_heading_is_written_as_a_periodic_test(scram, tmp_path):
    valve = Event("valve", ftree.Exponential(1e-3), tests=[ProofTest(100)])
    model = Model([EventTree("t", Event("i", frequency=1), {"bad": Sequence(valve)}, partial=True)])
    assert by_scram(scram, tmp_path, export(model, "mef").data, 250)["i", None, "bad"] == near(
        1 - math.exp(-0.05), 1e-5
    )


def test_a_parameter_may_test_the_path():
    choice = element("ite", [element("test-functional-event", name="F", state="down"), number(0.3), number(0.9)])
    collected = element("collect-expression", element("parameter", name="p"))
    model = read(small(element("define-parameter", choice, name="p"), collected=collected))
    assert ftree.risk(model).initiators[0].sequence("bad").probability.value == near(0.3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (small().replace('functional-event="F"', 'functional-event="G"'), r":2: T: the heading 'G' is not defined"),
        (small(collected=element("event-tree", name="T")), "links form a cycle"),
        (small(element("define-rule", element("rule", name="R"), name="R")), "rules form a cycle"),
        (small(collected=element("set-gate", name="g")), "<set-gate> is not read"),
        (small(collected=element("set-house-event", constant(True), name="h", direction="both")), "direction 'both'"),
        (small(collected=element("collect-formula", element("gate", name="a"))), "is a basic event"),
        (small().replace('state="down"', 'state="up"'), "'up' is defined twice"),
        (small().replace('event-tree="T"', 'event-tree="U"'), "event tree 'U' is not defined"),
    ],
    ids=range(8),
)
def test_an_invalid_event_tree_stops_risk_but_not_the_fault_trees(text, message):
    model = read(text)
    assert probability(model) == near(0.1) and "event trees are not analysed" in model.warnings[0]
    with pytest.raises(ModelError, match=message):
        ftree.risk(model)
    assert b"<define-event-tree" in export(through(model, "toml"), "mef").data


def test_damage_gives_a_model_or_one_of_our_errors():
    rng, outcomes = random.Random(1), set()
    for seed in range(30):
        tags = RandomModel(seed).text.replace("><", ">\n<").split("\n")
        tags = [tag for tag in tags if tag]
        at = rng.choice(
            [at for at, it in enumerate(tags[:-1]) if not it.startswith("</") and tags[at + 1].startswith("</")]
        )
        tags[at : at + 2] = rng.choice(
            [[], tags[at : at + 2] * 2, [element("fork")], [tags[at].replace('="', '="x'), tags[at + 1]]]
        )
        try:
            outcomes.add(bool(ftree.risk(read("".join(tags))).initiators))
        except FtreeError:
            outcomes.add(False)
    assert outcomes == {True, False}


def fault_tree(formula, *rest):
    logic = element("define-fault-tree", [element("define-gate", formula, name="top"), *rest], name="T")
    return element("opsa-mef", [logic, element("model-data", event("x", 0.6))])


@pytest.mark.parametrize(
    "reference", [element("basic-event", name="x"), element("event", name="x", type="basic-event")]
)
def test_a_typed_reference_passes_over_a_private_name_of_another_kind(reference):
    private = element("define-house-event", constant(False), name="x", role="private")
    model = read(fault_tree(element("or", [reference, element("house-event", name="x")]), private))
    assert probability(model) == probability(through(model, "mef")) == near(0.6)


@pytest.mark.parametrize(
    "reference", [element("gate", name="x"), element("house-event", name="x"), element("event", name="x", type="gate")]
)
def test_a_reference_of_the_wrong_type_is_refused(reference):
    with pytest.raises(ModelError, match=r"'x' is used as a .*, but is a basic event"):
        read(fault_tree(element("and", [reference, element("event", name="x")])))


def test_parameters_may_have_the_names_that_expressions_reserve():
    given = {"time": 0.5, "time_": 0.4, "time__": 0.3, "pi": 0.2, "pi_": 0.1}
    parameters = [element("define-parameter", number(it), name=name) for name, it in given.items()]
    product = element("define-basic-event", element("mul", [element("parameter", name=it) for it in given]), name="y")
    model = read(fault_tree(element("basic-event", name="y"), product, *parameters))
    assert probability(model) == probability(through(model, "mef")) == near(0.0012)


@pytest.mark.parametrize("arguments", [(0.1, 1, 0.95), (0, 3, 0.95), (0, 1, 0.95)])
def test_a_lognormal_without_spread_is_a_constant(arguments):
    law = element("define-basic-event", element("lognormal-deviate", map(number, arguments)), name="y")
    result = ftree.uncertainty(read(fault_tree(element("basic-event", name="y"), law)), samples=50)
    assert (result.mean.value, result.sd) == (near(arguments[0]), 0)


@pytest.mark.parametrize(
    "life",
    [
        ftree.Erlang(3, "uniform_deviate(0.1, 1)"),
        ftree.Uniform("uniform_deviate(0, 1)", 2),
        ftree.Exponential(mean="uniform_deviate(1, 9)"),
    ],
)
def test_an_export_draws_each_deviate_once(life):
    assert export(Model(top=Event("a", life), mission_time=1), "mef").data.count(b"<uniform-deviate") == 1


def test_the_public_event_trees_keep_their_values_in_our_export(plant, scram, tmp_path):
    groups = [["attack"], ["gas_leak", "gas_leak_reactive"], ["ThreeMotor-event_tree", "ThreeMotor-three_motor"]]
    for paths in [
        *([plant / f"mef/{name}.xml" for name in names] for names in groups),
        [plant / "saphsolve/FRI-MCR-1.JSInp"],
    ]:
        model = load(*paths)
        assert by_scram(scram, tmp_path, export(model, "mef").data) == near(values(ftree.risk(model)), 1e-5)


@pytest.mark.parametrize("name", ["I", "trip"])
def test_an_initiator_counts_with_the_gate_that_it_collects(name):
    either = element("or", [element("basic-event", name=name) for name in "ab"])
    logic = element("define-fault-tree", [element("define-gate", either, name="trip"), event("b", 0.2)], name="IE")
    initiator = element("define-initiating-event", element("gate", name="trip"), name=name, event_tree="T")
    other = element("define-initiating-event", name="J", event_tree="T")
    model = read(small(logic, other, initiator=initiator))
    for variant in (model, through(model, "mef"), through(model, "toml")):
        result = ftree.risk(variant)
        found = {one.name: [one.sequence(end).probability.value for end in ("ok", "bad")] for one in result.initiators}
        assert found == {name: near([0.9 * 0.2, 0.1]), "J": near([0.9, 0.1])}
        assert not any("not counted" in warning for warning in result.warnings)
