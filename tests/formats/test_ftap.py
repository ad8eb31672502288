import pytest
from support.exchange import probability, read, through

from ftree.formats import export
from gates.elements.events import Event
from gates.elements.logic import Or
from gates.errors import ModelError
from gates.model import Model
from gates.numbers.distributions import Exponential

TEXT = """**CHAR32
TOP + G/1 vote ; a comment
G/1 * %IE
      -A
VOTE 2 A B FLAG
endtree
PROCESS TOP
   G/1
IMPORT
   1.0E-01 %IE I
   2.0D-01 A
   .5 B
  -1.000000E+00 FLAG
LIMIT 1E-15
**DBNAME: plant.rr
**FTITLE: A plant
*XEQ
"""


def test_a_file_as_cafta_writes_it():
    model = read(TEXT)
    assert (model.name, model.top) == ("A plant", ("TOP", "G/1"))
    assert probability(model) == pytest.approx(0.6 + 0.4 * 0.1, rel=1e-12, abs=0)
    assert len(model.warnings) == 3
    assert through(through(model, "toml"), "ftap") == model
    assert all(it in export(model, "ftap").data for it in (b"G/1 * %IE -A", b"-1.0 FLAG", b"0.1 %IE I", b"LIMIT 1E-15"))


def test_true_and_false_fix_events_and_gates():
    assert probability(read(TEXT.replace("IMPORT", "FALSE VOTE\nTRUE %IE\nIMPORT"))) == pytest.approx(0.8, rel=1e-12)


def test_a_frequency_above_one_is_kept_and_told_of():
    model = read("T + A\nENDTREE\nIMPORT\n27 A I\n")
    assert "above 1" in model.warnings[0]
    assert b"27.0 A I" in export(model, "ftap").data


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("   .5 B\n", "", "model.ftp:5: the event 'B' is not defined"),
        (".5 B", "0,5 B", "model.ftp:12: .*decimal point"),
        (".5 B", "5 B", "B: probability is 5"),
        (".5 B", ".5 B X", "'X' follows"),
        ("VOTE 2", "VOTE ?", "is no gate"),
        ("-A", "- A", "is no name"),
        ("*XEQ", "*XEQ\nTRUE A", "second run"),
        (TEXT[TEXT.index("endtree") :], "", "no ENDTREE"),
    ],
)
def test_errors(old, new, message):
    with pytest.raises(ModelError, match=message):
        read(TEXT.replace(old, new), "model.ftp")


def test_names_that_differ_only_in_case_or_after_32_letters_stay_apart():
    names = ["a", "A", "x" * 40 + "1", "x" * 40 + "2", "-b", "endtree"]
    data = export(Model([Or("top", [Event(name, probability=0.5) for name in names])]), "ftap").data
    assert list(read(data).events) == names
    without_notes = read(data.replace(b"; ftree", b";"))
    assert len({name.upper()[:32] for name in without_notes.events}) == len(names)


def test_a_life_is_a_loss():
    model = Model([Or("top", [Event("a", Exponential(1e-12))])], mission_time=2)
    with pytest.raises(ModelError, match="a: FTAP cannot hold a life"):
        export(model, "ftap")
    assert through(model, "ftap", lossy=True).events["a"].probability == pytest.approx(2e-12, rel=1e-9, abs=0)
