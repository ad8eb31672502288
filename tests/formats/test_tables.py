import csv
import datetime
import io

import openpyxl
import pytest
from support.exchange import probability, read, through, workbook

from ftree.formats import export, load, load_bytes, table_bytes, write_table
from gates.elements.events import Event
from gates.elements.maintenance import Repair
from gates.errors import FtreeError, ModelError
from gates.model import Model
from gates.numbers.distributions import Exponential, Weibull

TREE = b"""<opsa-mef><define-gate name="top"><and><basic-event name="pump"/><basic-event name="valve"/></and>
</define-gate><define-basic-event name="valve"><label>Inlet</label><float value="0.5"/></define-basic-event>
</opsa-mef>"""


def with_data(table):
    return load_bytes({"data.csv": table.encode() if isinstance(table, str) else table, "tree.xml": TREE})


@pytest.mark.parametrize(
    "table",
    [
        "name,type,inputs,fail,probability\ntop,k-of-n,a b c,2,\na,,,,0.1\nb,,,,0.2\nc,,,,0.3\n",
        'Pumps, rev. 3\n\nID;Type;Children;k;Prob\n;;;;\ntop;ATLEAST;"a; b; c";2\na;;;;0,1\n\nb;;;;20 %\nc;;;;3E-1\n',
        "Name\tParent\tType\tNeed\tProb (%)\ntop\t\tk-of-n\t2\na\ttop\t\t\t10\nb\ttop\t\t\t20%\nc\ttop\t\t\t30\n",
        workbook(
            ["Pumps"],
            [],
            [None, "name", "type", "inputs", "fail", "probability"],
            [None, "top", "k-of-n", "101, b, c", 2],
            *([None, name, "Basic event", None, None, p] for name, p in [(101, 0.1), ("b", "0,2"), ("c", "30%")]),
        ),
    ],
    ids=["plain", "european", "parents", "xlsx"],
)
def test_a_whole_tree(table):
    assert probability(read(table)) == pytest.approx(0.098, rel=1e-12, abs=0)


def test_failure_data_replaces_a_trees_own_and_keeps_the_rest():
    model = with_data("event,failure rate (FIT),scale [years],shape,MTTR\npump,500,,,8\nvalve,,2,1.5,\nfan,1,,,\n")
    assert model.events["pump"] == Event("pump", Exponential(5e-7), repair=Repair(Exponential(mean=8)))
    assert model.events["valve"] == Event("valve", Weibull(17520, 1.5), label="Inlet")
    assert model.warnings == ("data.csv:4: fan: the model has no such event, so the row is not used.",)


def test_failure_data_goes_out_and_back():
    model = with_data("name,rate,unit\npump,876,1/year\n")
    assert model.events["pump"].life == Exponential(0.1)
    for format in ("csv", "xlsx"):
        assert with_data(export(model, format, part="data").data) == model


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,probability\npump,0,5\n", "data.csv:2: pump: it has a value in a column with no heading"),
        ("name;mttf\npump;1.500\nvalve;0,5\n", "thousands separator"),
        ('name,mttf\npump,"1,500"\n', "thousands separator"),
        ("name,probabilty\npump,0.1\n", "Did you mean 'probability'"),
        ("name,probability\n\npump,1.5\n", "data.csv:3: pump: probability is 1.5"),
        ("name,probability\npump,n/a\n", "data.csv:2: pump"),
        ("name,probability\nPump,0.1\nvalve,0.1\n", "Did you mean 'pump'"),
        ("name,probability\nvalve,0.1\n", "'pump' is not defined"),
        ("name,probability\npump,0.1\npump,0.2\n", "line 2 too"),
        ("name,probability\npump,0.1\ntop,0.2\n", "it is a gate"),
        ("name,probability,p\npump,0.1,0.2\n", "two columns"),
        ("name,probability,rate\npump,0.1,0.2\n", "exclude each other"),
        ("name,rate (furlongs)\npump,1\n", "no unit of a rate"),
        ('name,probability,label\npump,0.1,"a\nvalve,0.2,b\n', "never closed"),
        ("name,type,inputs\ng,2of3,a b c\n", "both ways"),
        ("name,type,inputs,k\ng,k-of-n,pump valve,1\n", "need = k"),
        ("pump,0.1\n", "no header"),
        (workbook(["name", "probability"], ["pump", "=1/4"]), "never calculated"),
        (workbook(["name", "probability"], ["pump", datetime.date(2020, 5, 1)]), "date"),
        (b"PK\x03\x04 cut short", "xlsx workbook"),
    ],
    ids=lambda it: it[:40] if isinstance(it, str) else "xlsx",
)
def test_errors(table, message):
    with pytest.raises(ModelError, match=message):
        with_data(table)


@pytest.mark.parametrize(
    ("text", "value"), [("1.234,5", 1234.5), ("1,234.5", 1234.5), ("1 200", 1200), ("1,2e3", 1200)]
)
def test_grouped_digits(text, value):
    assert with_data(f"name;mttf\npump;{text}\n").events["pump"].life.mean == value


def test_an_unknown_column_is_kept_and_told_of():
    model = with_data("name,probability,Vendor\npump,0.1,Acme\n")
    assert model.events["pump"].attributes == {"Vendor": "Acme"}
    assert "Vendor" in model.warnings[0]


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_a_table_holds_every_case(cases, format):
    for path in cases.glob("*.toml"):
        model = load(path)
        if model.state:
            with pytest.raises(ModelError, match="cannot hold the state in service"):
                export(model, format)
        else:
            assert through(model, format) == model._converted, path.name


ROW = ["=SUM(A1)", "+1", "-x", "@a", "\t=1", 'a"b;=1', -0.1 - 0.2, float("inf"), None, "a\x0bb"]


def test_text_in_csv_is_no_formula():
    rows = list(csv.reader(io.StringIO(table_bytes("csv", ["h"], [ROW]).decode())))
    assert rows[1][:9] == ["'=SUM(A1)", "'+1", "'-x", "'@a", "'\t=1", 'a"b;=1', "-0.30000000000000004", "inf", ""]


def test_text_in_xlsx_is_no_formula(tmp_path):
    write_table(tmp_path / "t.xlsx", ["h"], [ROW])
    row = openpyxl.load_workbook(tmp_path / "t.xlsx").active[2]
    assert [cell.value for cell in row[:9]] == [*ROW[:7], "inf", None]
    assert row[0].data_type == "s"


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_names_that_differ_in_a_last_space_stay_apart(format):
    model = Model([Event("n", probability=0.1), Event("n ", probability=0.2)])
    assert through(model, format) == model


def test_a_cell_too_long_for_xlsx_is_not_cut():
    with pytest.raises(FtreeError, match="32,767"):
        table_bytes("xlsx", ["h"], [["x" * 40_000]])


FORKS = b"""<opsa-mef><define-initiating-event name="leak" event-tree="T"/><define-event-tree name="T">
<define-functional-event name="F"><label>Cooling</label></define-functional-event><define-sequence name="S"/>
<initial-state><fork functional-event="F"><path state="lost"><collect-expression><float value="0.25"/>
</collect-expression><sequence name="S"/></path></fork></initial-state></define-event-tree></opsa-mef>"""


def test_a_table_gives_an_event_trees_initiator_its_frequency_and_holds_the_tree():
    model = load_bytes({"tree.xml": FORKS, "data.csv": b"name,frequency (1/year)\nleak,0.876\n"})
    assert model.events["leak"].frequency == pytest.approx(1e-4, rel=1e-12, abs=0)
    assert through(model, "csv") == through(model, "xlsx") == model


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_a_table_of_data_keeps_its_unit_of_time(format):
    data = export(Model([Event("pump", Exponential(0.5))], time_unit="year"), format, part="data").data
    tree = 'format = 1\ntime_unit = "{}"\n[events.pump]\n'
    assert load_bytes({"tree.toml": tree.format("year").encode(), "data": data}).events["pump"].life == Exponential(0.5)
    with pytest.raises(ModelError, match="time_unit"):
        load_bytes({"tree.toml": tree.format("h").encode(), "data": data})
    in_hours = Model([Event(name, Exponential(1e-3)) for name in ("pump", "valve")], time_unit="h")
    for other in (export(in_hours, "mef"), export(Model(in_hours.events.values()), "toml")):
        assert "its own times are taken to be in year" in load_bytes({"tree": other.data, "data": data}).warnings[0]
