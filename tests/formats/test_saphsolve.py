import copy
import csv
import json
import random

import pytest
from click.testing import CliRunner
from support.exchange import read, through

import ftree
from ftree.cli.main import cli
from gates.errors import FtreeError, ModelError

FAILS, WORKS = 1 << 18, 1 << 18 | 1 << 31


def fault_tree(number, *gates, event=0):
    header = {"ftid": number, "gtid": gates[0]["gateid"] if gates else 0, "evid": event}
    return {"ftheader": header, **({"gatelist": list(gates)} if gates else {})}


def gate(number, kind, **inputs):
    return {"gateid": number, "gatetype": kind, **inputs}


def sample(name="LOCA", first=1):
    """The gate 9 means a or b in one tree, and a and not b in another."""
    events = {
        "IE-" + name: (2.0, "N"),
        "A": (0.1, "1"),
        "B": (0.2, "1"),
        "C": (0.3, "3"),
        "ON": (0.5, "T"),
        "OFF": (0.5, "F"),
    }
    trees = [
        fault_tree(1, gate(7, "and", gateinput=[9], eventinput=[4]), gate(9, "or", eventinput=[1, 2, 5])),
        fault_tree(
            2, gate(8, "2/3", gateinput=[9], eventinput=[3, 4]), gate(9, "and", eventinput=[1], compeventinput=[2])
        ),
        fault_tree(3, event=3),
    ]
    logic = [[WORKS + 1, FAILS + 3], [FAILS + 1, WORKS + 2], [FAILS + 1, FAILS + 2]]
    body = {
        "header": {"eventtree": {"name": name, "initevent": 0}},
        "sysgatelist": [{"name": it, "id": at} for at, it in enumerate(["HPI", "LPI", "C"], 1)],
        "faulttreelist": trees,
        "sequencelist": [{"seqid": at, "logiclist": it} for at, it in enumerate(logic, first)],
        "eventlist": [
            {"id": str(at), "name": it, "value": events[it][0], "calctype": events[it][1]}
            for at, it in enumerate(events)
        ],
    }
    return {"saphiresolveinput": body}


EXPECTED = {"S1": 0.72 * 0.3, "S2": 0.2 * 0.7, "S3": 0.08 + 0.2 * 0.3}


def near(value, rel=1e-12):
    return pytest.approx(value, rel=rel, abs=0)


def test_a_gates_id_holds_only_within_its_tree():
    model = read(json.dumps(sample()))
    for result in map(ftree.risk, (model, through(model, "toml"), through(model, "mef"))):
        assert {sequence.name: sequence.frequency.value / 2 for sequence in result.initiators[0].sequences} == near(
            EXPECTED
        )
        assert not result.warnings and result.time_unit == "year"
    assert [heading.name for heading in model.system.scenarios["IE-LOCA"].headings] == ["HPI", "C", "LPI"]


def test_its_fault_trees_are_top_events():
    model = read(json.dumps(sample()))
    assert {it.top: it.points[0].probability.value for it in ftree.analyze_all(model)} == near(
        {"HPI": 0.28, "LPI": 1 - 0.92 * 0.7, "C": 0.3}
    )
    assert ftree.cut_sets(model, top="HPI").count == 2


@pytest.mark.parametrize("workers", ["1", pytest.param("2", marks=pytest.mark.slow)])
def test_files_are_solved_apart_and_summed(tmp_path, workers):
    files = {"a.JSInp": sample(), "b.JSInp": sample(first=4), "c.json": sample("FIRE")}
    for name, data in files.items():
        (tmp_path / name).write_text(json.dumps(data))
    paths = [str(tmp_path / file) for file in files]
    data = json.loads(CliRunner().invoke(cli, ["risk", *paths, "--json", "--workers", workers]).stdout)
    assert [(result["name"], len(result["sequences"])) for result in data["results"]] == [
        ("IE-LOCA", 6),
        ("IE-FIRE", 3),
    ]
    assert data["total"]["frequency"]["value"] == near(6 * sum(EXPECTED.values()))
    one = CliRunner().invoke(cli, ["risk", *paths, "--json", "--workers", "1", "--top", "S4"])
    assert json.loads(one.stdout)["total"]["frequency"]["value"] == near(2 * EXPECTED["S1"])
    assert "given twice" in CliRunner().invoke(cli, ["risk", paths[0], paths[0]]).stderr
    with pytest.raises(ModelError, match="own flag settings"):
        ftree.load(*paths)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"2/3"', '"nand"', "type 'nand'"),
        ("[3, 4]", "[3, 44]", "event 44 is used"),
        ('"eventinput": [1, 2, 5]', '"gateinput": [7]', "in HPI, the gate 7 is its own input"),
        ('"gateinput": [9], "eventinput": [4]', '"gateinput": [6]', "gate 6 is not defined"),
        (str(FAILS + 3), str(FAILS + 5), "asks the fault tree 5"),
        ('"value": 0.1', '"value": 1.5', "A: probability is 1.5"),
        ('"value": 0.1', '"value": "0,1"', "value cannot be"),
        ("}}]", "}]", "not valid JSON"),
    ],
)
def test_problems_are_named(old, new, message):
    with pytest.raises(ModelError, match=message):
        read(json.dumps(sample()).replace(old, new))


def test_damage_gives_a_model_or_one_of_our_errors():
    rng, outcomes = random.Random(1), set()
    for _ in range(300):
        holder = data = copy.deepcopy(sample())
        while True:
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not isinstance(holder[key], dict | list) or rng.random() < 0.1:
                break
            holder = holder[key]
        holder[key] = rng.choice([None, [], {}, "", -1, 1.5, True, [[]], "\ud800", 10**400])
        try:
            outcomes.add(bool(ftree.risk(read(json.dumps(data))).initiators))
        except FtreeError:
            outcomes.add(False)
    assert outcomes == {True, False}


@pytest.mark.parametrize("name", ["XLOCA-1", "ISL-RHR-HL-1", "FRI-MCR-1", "MLOCA-1"])
def test_the_public_plant(plant, name):
    with (plant / "expected.csv").open() as file:
        rows = [it for it in csv.DictReader(file) if name in it["file"]]
    result = ftree.risk(ftree.load(plant / rows[0]["file"])).initiators[0]
    for row in rows:
        *_, sequence, figure = row["quantity"].split("/")
        assert getattr(result.sequence(sequence), figure).value == near(float(row["value"]), float(row["tolerance"]))


def with_transfer(calctype="1"):
    """The tree HPI is A and not LPI, and LPI is B or C."""
    data = sample()
    body = data["saphiresolveinput"]
    body["eventlist"].append({"id": "20", "name": "LPI-FT", "value": 1.0, "calctype": calctype})
    body["faulttreelist"] = [
        fault_tree(1, gate(7, "and", eventinput=[1], compeventinput=[20]), None, {}, event=21),
        fault_tree(2, gate(7, "or", eventinput=[2, 3], gateinput=None), {"gateid": 0, "gatetype": ""}, event=20),
    ]
    del body["sequencelist"], body["header"]
    return data


@pytest.mark.parametrize(("calctype", "expected"), [("1", 0.1 * 0.8 * 0.7), ("F", 0.1)])
def test_a_transfer_is_the_other_trees_top_unless_it_is_flagged(calctype, expected):
    model = read(json.dumps(with_transfer(calctype)))
    assert (model.tops, dict(model.event_trees)) == (("HPI", "LPI"), {})
    assert ftree.analyze(model, top="HPI", times=1).points[0].probability.value == near(expected)


def test_transfers_in_a_circle_are_refused():
    data = with_transfer()
    data["saphiresolveinput"]["faulttreelist"][1]["gatelist"][0]["eventinput"] = [21]
    with pytest.raises(ModelError, match="transfers to itself"):
        read(json.dumps(data))


def test_transfers_may_be_chained_and_repeated():
    """HPI is A and LPI and a third tree. LPI is B or that tree, which is C. So HPI is A and C."""
    data = with_transfer()
    data["saphiresolveinput"]["faulttreelist"] = [
        fault_tree(1, gate(7, "and", eventinput=[1, 20, None, 22]), event=21),
        fault_tree(2, gate(7, "or", eventinput=[2, "", 22]), event=20),
        fault_tree(9, gate(7, "or", eventinput=[3]), event=22),
    ]
    assert ftree.analyze(read(json.dumps(data)), top="HPI", times=1).points[0].probability.value == near(0.1 * 0.3)
