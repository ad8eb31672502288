"""Random models through every format, and damaged files through every reader."""

import contextlib

import pytest
from hypothesis import assume, given, settings, strategies as st
from support.exchange import by_scram, probability, read, through

from ftree.formats import export
from gates.elements.dependency import Fdep
from gates.elements.dynamic import Mutex, Pand, Por, Seq, Spare
from gates.elements.events import Event
from gates.elements.logic import And, Cardinality, Iff, Imply, Inhibit, KofN, Nand, Nor, Not, Or, Xor
from gates.errors import FtreeError, ModelError
from gates.model import Model
from gates.numbers.distributions import Erlang, Exponential, Lognormal, Weibull

AWKWARD = ["=SUM(A1)", "<b>", "$x_1$", 'a"b', "'q", "a;b,c", "/* x", "// y", "é中😀", "a\nb", "\\", "_x000A_", "a\x01b"]
TEXTS = st.sampled_from(["", "", *AWKWARD])
NOTES = st.fixed_dictionaries(
    {"label": TEXTS, "attributes": st.dictionaries(st.sampled_from(["zone", "a b", "a.b", "ftree"]), TEXTS, max_size=2)}
)
LEGAL_NAMES = [f"{stem}{index}" for index in range(6) for stem in ("g", "E-")]
ANY_NAMES = [*AWKWARD, "a", "A", "1", "-a", "a b", "T.a", "T.c.a", "T.g", "T", "time", "a.", "x" * 50]
POSITIVE = st.floats(0.01, 100)
CHANCES = st.builds(dict, probability=st.floats(0.01, 0.99)) | st.builds(
    dict, kind=st.just("house"), state=st.booleans()
)
LIVES = st.builds(Exponential, POSITIVE) | st.builds(Weibull, POSITIVE, st.floats(0.5, 3))
ALL_LIVES = LIVES | st.builds(Erlang, st.integers(2, 5), POSITIVE) | st.builds(Lognormal, st.floats(-2, 2), POSITIVE)
MONOTONE = [And, Or, KofN, Inhibit]
STATIC = [*MONOTONE, Not, Nand, Nor, Xor, Iff, Imply, Cardinality]
DYNAMIC = [*MONOTONE, Pand, Por, Spare, Seq, Mutex, Fdep]


def with_lives(lives, **more):
    return CHANCES | st.builds(dict, life=lives, kind=st.sampled_from(["basic", "undeveloped"]), **more)


def _gate(draw, cls, name, pool):
    least, most = (getattr(cls, "arity", None) or default for default in (2 if cls is Fdep else 1, 4))
    inputs = draw(st.lists(st.sampled_from(pool), min_size=least, max_size=most, unique=True))
    fields = draw(NOTES)
    if cls is Fdep:
        return Fdep(name, inputs[0], inputs[1:2], probability=draw(st.sampled_from([1, 0.25])), **fields)
    if cls is KofN:
        fields["fail"] = draw(st.integers(1, len(inputs)))
    elif cls is Cardinality:
        fields["min"], fields["max"] = sorted(draw(st.integers(0, len(inputs))) for _ in range(2))
    elif cls in (Pand, Por):
        fields["inclusive"] = draw(st.booleans())
    return cls(name, inputs, **fields)


@st.composite
def drafts(draw, classes, data, names):
    names = draw(st.permutations(names))
    count = draw(st.integers(2, 5))
    elements, pool = [Event(name, **draw(data), **draw(NOTES)) for name in names[:count]], list(names[:count])
    for name in names[count : count + draw(st.integers(1, 5))]:
        elements.append(gate := _gate(draw, draw(st.sampled_from(classes)), name, pool))
        pool += [name] * gate.has_output
    header = {"name": draw(TEXTS), "mission_time": draw(st.sampled_from([None, 2.5, 8760])), **draw(NOTES)}
    return Model.draft(elements, top=pool[-1], time_unit=draw(st.sampled_from(["", "h", "years"])), **header)


def models(classes, data, names=LEGAL_NAMES):
    return drafts(classes, data, names).filter(lambda model: not model.problems())


ANY_MODEL = models([*STATIC, *DYNAMIC], with_lives(ALL_LIVES, dormancy=st.floats(0, 1)), ANY_NAMES)
HELD_BY = {
    "mef": models(STATIC, with_lives(LIVES)),
    "galileo": models(DYNAMIC, with_lives(ALL_LIVES, dormancy=st.floats(0, 1)), ANY_NAMES),
    "storm": models(DYNAMIC, with_lives(ALL_LIVES, transient=st.booleans()), ANY_NAMES),
    "ftap": models([And, Or, KofN, Not], CHANCES, ANY_NAMES),
    "csv": ANY_MODEL,
    "xlsx": ANY_MODEL,
}


@pytest.mark.parametrize("format", HELD_BY)
@settings(max_examples=30)
@given(data=st.data())
def test_a_model_that_a_format_holds_comes_back_equal(format, data):
    model = data.draw(HELD_BY[format])
    assert through(through(model, "toml"), format) == model


@pytest.mark.parametrize("format", ["mef", "ftap"])
@settings(max_examples=40)
@given(model=models([*STATIC, Fdep, Fdep], CHANCES, ANY_NAMES))
def test_an_export_is_refused_or_has_the_same_probability(format, model):
    try:
        back = through(model, format)
    except ModelError as error:
        assert "whose trigger can recover" in str(error)
    else:
        assert probability(back) == pytest.approx(probability(model), rel=1e-9, abs=0)


@settings(max_examples=25)
@given(model=models([*MONOTONE, Fdep], with_lives(LIVES), ANY_NAMES) | models(STATIC, CHANCES, ANY_NAMES))
def test_scram_gives_the_probability_of_a_random_model(scram, tmp_path_factory, model):
    # SCRAM 0.16 miscounts a vote in which two inputs reduce to the same event.
    votes = [gate for gate in model.gates.values() if isinstance(gate, KofN | Cardinality)]
    assume(all(name in model.events for gate in votes for name in gate.inputs))
    model = model.replace([*model.elements, Or("root", model.top)], top="root")
    found = by_scram(scram, tmp_path_factory.mktemp("scram"), export(model, "mef").data, 1)
    assert found["root"] == pytest.approx(probability(model), rel=1e-5, abs=0)


@pytest.mark.parametrize("format", ["mef", "galileo", "storm", "ftap", "csv"])
@settings(max_examples=25)
@given(
    model=ANY_MODEL,
    start=st.floats(0, 1),
    length=st.integers(0, 9),
    insert=st.text('"<>=;,-+*/[]{}. \n01e', max_size=3),
)
def test_a_damaged_file_gives_a_model_or_our_error(format, model, start, length, insert):
    data = export(model, format, lossy=True).data
    assert read(data).tops
    cut = int(start * len(data))
    with contextlib.suppress(FtreeError):
        read(data[:cut] + insert.encode() + data[cut + length :])
