"""The mechanism tree and the failure sequences: what they say, and that nothing in them overlaps."""

import pytest
from hypothesis import given, settings, strategies as st
from matplotlib.figure import Figure
from support.geometry import problems

import ftree
from ftree.analysis.questions.results import FailureSequence, Point, Result
from ftree.estimate import Estimate
from ftree.figures.diagrams import mechanism_sheets, mechanisms_picture, sequences_picture
from ftree.files import example_names
from viz.mechanisms import parts_of
from viz.scene import Text
from viz.sequences import Chain, Step, sequence_scenes

words = st.text("aW _.$<泵é\n", max_size=90)
names = st.text("aW_$泵", min_size=1, max_size=40)


@pytest.fixture(scope="module")
def stabilizer():
    return ftree.load("example:stabilizer")


def cards(scene):
    return [
        " ".join(shape.text for shape in scene.shapes[slice(*node.shapes)] if isinstance(shape, Text))
        for node in scene.nodes
    ]


def having(top, *sequences):
    shares = tuple(FailureSequence(tuple(events), Estimate.binomial(10, 100)) for events in sequences)
    return Result(top, "simulation", (Point(50.0, Estimate.exact(0.5)),), sequences=shares, time_unit="h")


def test_each_driver_points_at_the_mechanisms_that_it_acts_on(stabilizer):
    parts = {part.card.title: part for part in parts_of(stabilizer.system)}
    drivers = {name: [(driver.card.title, driver.targets) for driver in part.drivers] for name, part in parts.items()}
    assert drivers["R2"] == [("Shared load of resistors", ("SM", "CD")), ("− Slower × 0.8 (MACC)", ("SM", "CD"))]
    assert drivers["RL"] == [("+ Faster × 1.3 (MACC)", ("MD",))]
    assert [card.title for card in parts["RL"].mechanisms.values()] == ["MD (wear)", "Fails at once (FDEP)"]


def test_copies_are_drawn_once_unless_they_differ():
    pumps = ftree.Event("pump", ftree.Exponential(1.0), count=3)
    model = ftree.Model(top=ftree.And("all", [pumps]))
    assert [part.card.title for part in parts_of(model.system)] == ["pump × 3"]
    strained = model.replace([*model.elements, ftree.Macc("strain", "pump_1", ["pump_2"], factor=2)])
    assert [part.card.title for part in parts_of(strained.system)] == ["pump_1", "pump_2", "pump_3"]


def test_a_long_tree_is_cut_with_a_note_and_keeps_what_is_driven():
    events = [ftree.Event(f"e{index}", ftree.Exponential(1.0)) for index in range(50)]
    model = ftree.Model([ftree.Macc("strain", "e0", ["e49"], factor=2)], top=ftree.And("all", events))
    scene = mechanisms_picture(model, limit=5)
    assert "5 of 50 parts are shown." in scene.text and cards(scene)[0] == "e49"
    sheets = mechanism_sheets(model, None, height=300)
    assert max(sheet.height for sheet in sheets[:-1]) <= 300
    assert [card for sheet in sheets for card in cards(sheet)] == cards(mechanisms_picture(model))


def test_no_mechanism_tree_of_an_example_or_a_case_overlaps(cases):
    models = [ftree.load(it) for it in (*(f"example:{name}" for name in example_names()), *cases.glob("*.toml"))]
    scenes = [mechanisms_picture(model) for model in models if parts_of(model.system)]
    assert len(scenes) > 25
    assert [fault for scene in scenes for fault in problems(scene)] == []


@st.composite
def driven_models(draw):
    kinds = st.sampled_from([ftree.Wear(ftree.Weibull(1e4, 2)), ftree.Impact("hits", 5), ftree.Overstress(3, "hits")])
    events = [
        ftree.Event(name, mechanisms=draw(st.dictionaries(names, kinds, min_size=1, max_size=4)), label=draw(words))
        for name in draw(st.lists(names, min_size=2, max_size=4, unique=True))
    ]
    targets = st.sampled_from([f"{event.name}.{word}" for event in events for word in event.mechanisms])
    drivers = [
        ftree.Macc(f"macc{index}", events[0].name, [draw(targets)], factor=draw(st.sampled_from([0.5, 1, 2])))
        for index in range(draw(st.integers(0, 9)))
    ]
    forced = [ftree.Fdep("fdep", events[0].name, [events[1].name])] * draw(st.booleans())
    return ftree.Model([ftree.Shock("hits", 1.0, label=draw(words)), *drivers, *forced], top=ftree.And("top", events))


@settings(max_examples=25)
@given(driven_models())
def test_no_random_mechanism_tree_overlaps(model):
    assert problems(mechanisms_picture(model)) == []


def test_a_sequence_has_the_signs_of_chens_scenario(stabilizer):
    scene = sequences_picture(stabilizer, having("RL", ["F1", "F2", "R1", "R2", "RL"]))
    assert cards(scene) == [
        *["F1 Regulator 1", "+ F2", "− R1, R2, R3"],
        *["F2 Regulator 2", "+ R1, R2, R3"],
        *["R1 Resistor 1", "+ R2, R3, RL"],
        *["R2 Resistor 2", "fails RL"],
        "RL fails, and so does the system",
    ]
    assert "up to 50 h" in scene.text.replace("\n", " ")
    assert problems(scene) == []


def test_no_effect_is_claimed_once_a_coin_has_decided():
    events = [ftree.Event(name, ftree.Exponential(1.0)) for name in "ab"]
    model = ftree.Model([ftree.Fdep("maybe", "a", ["b"], probability=0.5)], top=ftree.And("both", events))
    assert cards(sequences_picture(model, having("both", "ab", "…b"))) == [
        *["a", "b", "both system fails"],
        *["…", "b", "both system fails"],
    ]


steps = st.builds(Step, names, words, *[st.lists(names, max_size=8)] * 3)
chains = st.builds(
    Chain, st.lists(steps, max_size=22), st.floats(0, 1), st.just("12.3 %"), st.just("1.2e-05 to 13.1 %")
)


@settings(max_examples=25)
@given(st.lists(chains, min_size=1, max_size=3), names, words)
def test_no_random_sequences_overlap(chains, top, note):
    assert [fault for scene in sequence_scenes(chains, top, note=note, height=600) for fault in problems(scene)] == []


def test_both_draw_on_the_given_axes(stabilizer):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert ftree.draw_mechanisms(stabilizer, top="resistors", ax=left) is figure
    assert ftree.draw_sequences(stabilizer, having("RL", ["RL"], ["R1", "RL"]), limit=1, ax=right) is figure
    assert "RL" not in cards(left.artists[0].scene)[-1]
    assert cards(right.artists[0].scene) == ["RL fails, and so does the system"]


def test_what_cannot_be_drawn_is_refused(stabilizer):
    with pytest.raises(ftree.AnalysisError, match="no mechanism tree"):
        ftree.draw_mechanisms(ftree.Model(top=ftree.Event("a", probability=0.1)))
    with pytest.raises(ftree.AnalysisError, match="Did you mean 'resistors'"):
        ftree.draw_mechanisms(stabilizer, top="resistor")
    with pytest.raises(ftree.AnalysisError, match="details=True"):
        ftree.draw_sequences(stabilizer, having("RL"))
