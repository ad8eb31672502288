"""A gate or a key that is added to the model is handled or refused by name everywhere, and never ignored."""

import math

import pytest

import ftree as ft
from ftree.analysis.scenes.what_if import what_if
from ftree.formats import FORMATS, export, load_bytes
from gates.elements.logic import StaticGate, Vote
from gates.records import key, record

LIFE = ft.Exponential(1)
P = -math.expm1(-1)


class Toy(StaticGate):
    """It does not say what it means."""

    type = "toy"


class AllButOne(StaticGate):
    """It says what it means, in one place."""

    type = "all-but-one"

    def vote(self):
        return Vote(len(self.inputs) - 1, len(self.inputs) - 1)


@record
class ToyEvent(ft.Event):
    sparkle: float = key("number", "A key that no engine knows.", default=0, kw_only=True)


def with_gate(gate):
    return ft.Model(top=gate("top", [ft.Event(name, LIFE) for name in "abc"]), mission_time=1)


def with_key(gate):
    return ft.Model(top=gate("top", [ToyEvent("a", LIFE, sparkle=2), ft.Event("b", LIFE)]), mission_time=1)


def under_a_chain(model):
    """The same logic in a module that only a Markov chain or a simulation can take."""
    return ft.Model([*model.elements, ft.Macc("idle", "top", ["a"], factor=1)], top="top", mission_time=1)


ENGINES = {
    "bdd": lambda model: ft.analyze(model),
    "chain": lambda model: ft.analyze(under_a_chain(model), method="exact"),
    "simulation": lambda model: ft.analyze(model, method="simulate", samples=40_000),
}
OTHER_USES = {
    "importance": ft.importance,
    "sensitivity": ft.sensitivity,
    "uncertainty": lambda model: ft.uncertainty(model, samples=10),
    "replay": ft.replay,
}
WRITTEN = [name for name, it in FORMATS.items() if "model" in it.parts]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_gate_with_a_vote_is_handled(engine):
    found = ENGINES[engine](with_gate(AllButOne)).points[0].probability
    assert found.value == pytest.approx(3 * P**2 * (1 - P), rel=1e-9 + 4.5 * found.stderr / found.value)


@pytest.mark.parametrize("use", [*ENGINES, *OTHER_USES, "cut sets", "what if", "drawing"])
def test_a_gate_without_a_meaning_is_refused_by_name(use):
    more = {"cut sets": ft.cut_sets, "what if": lambda model: what_if(model, ["a"]), "drawing": ft.draw_tree}
    with pytest.raises(ft.FtreeError, match="toy"):
        (ENGINES | OTHER_USES | more)[use](with_gate(Toy))


@pytest.mark.parametrize("gate", [ft.Or, ft.Pand])
@pytest.mark.parametrize("use", [*ENGINES, *OTHER_USES])
def test_an_unknown_key_is_refused_by_name(use, gate):
    with pytest.raises(ft.FtreeError, match=r"sparkle|dynamic as a whole"):
        (ENGINES | OTHER_USES)[use](with_key(gate))


@pytest.mark.parametrize("format", WRITTEN)
@pytest.mark.parametrize(
    ("model", "word"), [(with_gate(Toy), "toy"), (with_key(ft.Or), "sparkle")], ids=["gate", "key"]
)
def test_a_format_writes_what_is_new_or_refuses_it_by_name(format, model, word):
    try:
        outcome = repr(export(model, format))
    except ft.FtreeError as refusal:
        outcome = str(refusal)
    assert word in outcome.lower() or format == "xlsx"  # that is compressed, and has the rows of csv


@pytest.mark.parametrize("format", ["mef", "ftap"])
def test_a_format_of_formulas_writes_a_gate_from_its_vote(format):
    model = ft.Model(top=AllButOne("top", [ft.Event(name, probability=P) for name in "abc"]))
    read = load_bytes({f"model{FORMATS[format].suffixes[0]}": export(model, format)[0]})
    assert ft.analyze(read).points[0].probability.value == pytest.approx(3 * P**2 * (1 - P), rel=1e-9)
