import json

import pytest
from support.exchange import read, through

import ftree
from ftree.formats import export, load
from gates.elements.dependency import Fdep, Macc
from gates.elements.dynamic import Pand, Por
from gates.elements.events import Event
from gates.elements.logic import KofN, Or
from gates.elements.maintenance import Repair
from gates.errors import ModelError
from gates.model import Model
from gates.numbers.distributions import Erlang, Exponential, Lognormal, Weibull

TEXT = """/* two
lines */ TopLevel "the top; really"; // a comment
"the top; really" OR vote
   late "//" ;  vote 2of4 A B C link; late pand< A B; "//" por<= B C;
link pdep = 1/4 A D E;
A Lambda = 1/200 phases=3 dorm=2; B shape=2 rate=50; C mean=-1 stddev=0.5; D prob=.25; E lambda=0;
F lambda=1 repair=2;"""


def test_galileo_is_read_by_tokens():
    model = read(TEXT)
    assert model.top == ("the top; really",)
    assert [model.gates[name] for name in ("vote", "late", "//", "link")] == [
        KofN("vote", ["A", "B", "C"], fail=2),
        Pand("late", ["A", "B"], inclusive=False),
        Por("//", ["B", "C"]),
        Fdep("link", "A", ["D", "E"], probability=0.25),
    ]
    assert list(model.events.values()) == [
        Event("A", Erlang(3, 0.005), dormancy=2),
        Event("B", Weibull(scale=50, shape=2)),
        Event("C", Lognormal(-1, 0.5)),
        Event("D", probability=0.25),
        Event("E", Exponential(0)),
        Event("F", Exponential(1), repair=Repair(Exponential(2))),
    ]
    assert through(model, "storm") == model


def test_all_of_a_list_with_a_dependency_is_all_of_the_rest():
    assert read("toplevel T; T 3of3 A B F; F fdep A B; A lambda=1; B lambda=1;").gates["T"].fail == 2


@pytest.mark.parametrize(
    ("keyword", "attribute", "dormancy", "warned"),
    [("csp", "", 0, False), ("hsp", "", 1, False), ("wsp", "", 1, True), ("csp", "dorm=0.3", 0.3, False)],
)
def test_default_dormancy(keyword, attribute, dormancy, warned):
    model = read(f"toplevel T; T {keyword} P M; M or S; P lambda=1; S lambda=1 {attribute};")
    assert model.events["S"].dormancy == dormancy
    assert bool(model.warnings) == warned
    assert f'"S" lambda=1 dorm={dormancy};' in export(model, "galileo").data.decode()


def test_parameters_take_their_values_from_the_caller(tmp_path):
    (path := tmp_path / "m.dft").write_text("toplevel A; A lambda=2 * x dorm=0; param x;")
    assert load(path, parameters={"x": 0.25}).system.events["A"].mechanisms["life"].life == Exponential(0.5)
    with pytest.raises(ModelError, match="x: the parameter has no value"):
        load(path)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("A lambda=1 repl=2;", "repl=2 is not supported"),
        ("A lambda=1 res=0.5;", "res=0.5"),
        ("A lambda=1 phases=2 interval=1;", "interval"),
        ("A lambda=1 lamda=2;", "Did you mean 'lambda'"),
        ("A lambda=1 prob=0.5;", "no one distribution"),
        ("A lambda=0,5;", "decimals with a point"),
        ("A lambda=1/0;", "no number"),
        ("A lambda=-1;", "m.dft:2: A: life.rate is -1"),
        ("A lambda=1 B lambda=2;", "semicolon"),
        ("A 2insp4 B;", "inspection module"),
        ("A 2of3 B C;", "has 2 inputs"),
        ("A or A;", "cycle"),
        ('A or "B;', "never closed"),
        ("A lambda=1", "has no end"),
        ("A = = =;", "A: "),
    ],
)
def test_galileo_errors(statement, message):
    with pytest.raises(ModelError, match=message):
        read(f"toplevel A;\n{statement}", "m.dft")


def test_all_errors_come_at_once():
    with pytest.raises(ModelError) as caught:
        read("toplevel T;\nT or A B C;\nA lambda=x;\nB prob=2;")
    assert [problem.line for problem in caught.value.problems] == [2, 3, 4]


def test_coverage_and_a_seq_as_input_get_a_word():
    warnings = " ".join(read("toplevel T; T and A S; S seq A B; A lambda=1 cov=0.9; B lambda=1;").warnings)
    assert "A: cov is ignored" in warnings and "S: a seq is listed as an input" in warnings


def storm(*nodes):
    return json.dumps(
        {"toplevel": 0, "nodes": [{"data": node, "position": {"x": 1, "y": 2.5}} for node in nodes]}, indent=1
    )


def test_storm_json():
    model = read(
        storm(
            {"id": "0", "name": "T", "type": "vot", "voting": "2", "children": [1, "2"], "label": "T"},
            {"id": 1, "name": "A", "type": "be_exp", "rate": "0.5", "dorm": 0, "transient": True, "hue": 1},
            {"id": "2", "name": "B", "type": "be", "distribution": "constant", "failed": True, "label": "Valve"},
            {"id": "3", "name": "box", "type": "compound"},
        )
    )
    place = {"x": "1", "y": "2.5"}
    assert model.elements == (
        KofN("T", ["A", "B"], fail=2, attributes=place),
        Event("A", Exponential(0.5), dormancy=0, transient=True, attributes=place),
        Event("B", probability=1, label="Valve", attributes=place),
    )
    assert "'hue'" in model.warnings[0]
    assert json.loads(export(model, "storm").data)["nodes"][0]["position"] == {"x": 1, "y": 2.5}
    with pytest.raises(ModelError, match="A: Galileo cannot hold a transient failure"):
        export(model, "galileo")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (storm({"id": 0, "name": "T", "type": "or", "children": [7]}), "model:5: T: the child 7 is the id of no node"),
        (storm({"id": 0, "name": "T", "type": "be"}), "rate is missing"),
        ('{"toplevel": 0,\n "nodes": [}', "model:2: this is not valid JSON"),
        ('{"toplevel": 0, "toplevel": 1}', "stands twice"),
        ('{"a": ' + "[" * 100_000, "nests too deeply"),
        ("{}", "no fault tree"),
    ],
    ids=range(6),
)
def test_storm_errors(text, message):
    with pytest.raises(ModelError, match=message):
        read(text)


@pytest.mark.parametrize("format", ["galileo", "storm"])
def test_a_macc_is_refused_or_listed(format):
    pump, fan = Event("pump", Exponential(1)), Event("fan", Exponential(1))
    model = Model([Or("top", [pump, fan]), Macc("heat", fan, [pump], factor=2)])
    with pytest.raises(ModelError, match=r"heat: .* cannot hold a macc gate"):
        export(model, format)
    assert export(model, format, lossy=True).dropped == ["heat: a macc gate (left out)"]


def test_storm_loads_mapped_names_and_notes(stormpy, tmp_path):
    event = Event('a "b" [1]', Exponential(2), label="/* x\n// y")
    model = Model([Or("the top", [event])], name="m /* n", mission_time=2)
    (path := tmp_path / "m.dft").write_bytes(export(model, "galileo").data)
    assert stormpy.dft.load_dft_galileo_file(str(path)).nr_elements() == 2
    assert load(path).elements == model.elements


def test_repair_under_a_spare_gate_is_analysed():
    model = read("toplevel T; T csp A B; A lambda=1 repair=2; B lambda=1 repair=2;")
    # With none, one and two failed, the chances are as 1 : 1/2 : 1/8.
    assert ftree.analyze(model, times=1, average=True).steady_state.value == pytest.approx(1 / 13, rel=1e-9, abs=0)
