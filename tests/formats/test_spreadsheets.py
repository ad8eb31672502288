"""Tables as engineers keep them: their headings, units, layouts and notes."""

import datetime
import io
import math
import zipfile

import pytest
from openpyxl.styles import Font
from support.exchange import probability, read, workbook

from ftree.formats import load_bytes
from gates.elements.maintenance import ProofTest, Replacement
from gates.errors import ModelError
from gates.numbers.distributions import Exponential, Gamma

TREE = b"""format = 1
time_unit = "h"
[gates]
top = { type = "or", inputs = ["a"] }
[events]
a = { probability = 0.5 }
"""


def near(value):
    return pytest.approx(value, rel=1e-12, abs=0)


def beside_tree(table, tree=TREE):
    return load_bytes({"tree.toml": tree, "data": table.encode() if isinstance(table, str) else table})


def event(table):
    return beside_tree(table).events["a"]


def warned(model, text):
    return any(text in warning for warning in model.warnings)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((it, "500000") for it in ["MTBF", "MTBF (h)", "M.T.B.F. [hrs]", "MTBF_hours", "MTTF in hours", "MTTFd"]),
        *((it, "500000") for it in ["Mean time between failures (MTBF)", "Mean Time To Failure, h"]),
        *((it, "2000") for it in ["FIT", "FITs", "FIT rate", "λ [FIT]", "Failure rate FIT", "rate (1/10^9 h)"]),
        *((it, "2") for it in ["FPMH", "λ (×10⁻⁶/h)", "rate (per million hours)", "Failures per 10^6 hours"]),
        *((it, "2") for it in ["Failure rate\n(E-6/h)", "lambda (1e-6 h-1)", "rate (failures/1,000,000 h)"]),
        *((it, "2e-6") for it in ["Failure rate λ [1/h]", "Failure rate (λ)", "λ/h", "λD", "rate (h⁻¹)"]),
        *((it, "0.01752") for it in ["Failures per year", "failures/yr", "rate_per_year", "Failure rate (1/a)"]),
        ("rate (%/1000 h)", "0.2"),
        ("rate (%/1000 h)", "0.2 %"),
        ("MTBF (khrs)", "500"),
        ("rate", "2000 FIT"),
        ("rate (1/year)", "2e-6/h"),
    ],
)
def test_a_rate_under_any_usual_heading(heading, cell):
    assert event(f'name,"{heading}"\na,{cell}\n').life.hazard == near(2e-6)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,Reliability\na,0.99\n", "'Reliability' is not understood"),
        ("name,Ausfallrate\na,1e-6\n", "'Ausfallrate' is not understood"),
        ("name,Figure (1/h),label\na,1e-6,Pump\n", r"'Figure \(1/h\)' is not understood"),
        ("name,B10 (cycles)\na,2e6\n", "not understood"),
        ("name,Failures\na,3\n", "'Failures' is not understood"),
        ("name,MTBF\na,unknown\n", "is no number"),
        ("name,MTBF\na,n/a\n", "no failure data"),
        ("name,MTBF (cycles)\na,1000\n", "no unit of time"),
        ("name,rate (x10^6/h)\na,2\n", "no unit of a rate"),
        ("name,rate (per 10e6 h)\na,2\n", "no unit of a rate"),
        ("name,rate\na,5 days\n", "no unit of a rate"),
        ("name,rate (FIT)\n,1/h\na,2\n", "has the unit 1/h below it"),
        ("name,rate\n,[1/cycle]\na,2\n", "no unit of a rate"),
        ("name,type,rate\na,1oo2,1e-6\n", "both ways"),
        ("name,type\na,hose\n", "Did you mean 'house'"),
        ("name,type,inputs\ng,MOV,a\n", "there is no type 'MOV'"),
        ("name,type,mean\na,Weibull,100\n", "mean"),
        ("name,type,inputs\ng,and,a x\ng,and,y z\n", "line 2 too"),
        ("name,probability\na,0.\x011\n", "control character 1"),
        ('name,life,unit\na,"{""type"": ""exponential"", ""rate"": 1}",FIT\n', "unit cannot be applied"),
    ],
)
def test_what_could_be_misread_is_refused(table, message):
    with pytest.raises(ModelError, match=message):
        beside_tree(table)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *[("MTBF", "123"), ("FIT", "5"), ("PFD", "0.3"), ("Reliability", "0.9"), ("frequency", "0.3")],
        *[("Frequency", "monthly"), ("tests", "3"), ("tests", "[1]"), ("Profile", "A")],
        *[("detected", "yes"), ("replace", "2030"), ("On demand", "0.1"), ("on_demand", "1"), ("document", "D-12")],
        *[("switch back", "no"), ("file", "a.pdf"), ("time", "12"), ("SIL", "2"), ("end", "x"), ("sequence", "4")],
        *[("Sources", "x"), ("Test", "x"), ("initiator", "no"), ("Source.File", "x")],
    ],
)
@pytest.mark.parametrize("data", ["rate", "probability"])
def test_a_note_under_a_heading_that_could_be_a_key_changes_nothing(heading, cell, data):
    model = read(f"name,type,inputs,{data},{heading}\ntop,or,a,,{cell}\na,,,0.1,{cell}\n")
    assert model.events["a"].unhandled("life", "probability") == []
    assert model.events["a"].attributes == model.gates["top"].attributes == {heading: cell}
    assert probability(model) == near(0.1 if data == "probability" else -math.expm1(-0.1))
    assert warned(model, heading)


def test_a_frequency_makes_an_initiator_only_of_an_event_without_other_data():
    table = "name,Frequency (per year),Source\na,0.876,Handbook\n"
    assert (event(table).probability, event(table).frequency, event(table).source) == (0.5, None, "Handbook")
    assert beside_tree(table, TREE.replace(b"probability = 0.5", b"")).events["a"].frequency == near(1e-4)


def test_the_data_of_a_safety_function():
    found = event("Tag,λDU (FIT),λDD (FIT),DC,Proof test interval (months),PTC (%),MTTR (h)\na,100,300,75%,6,90,8\n")
    assert (found.life.rate, found.detected) == (near(4e-7), near(0.75))
    assert (found.tests, found.repair.time) == ((ProofTest(4380, coverage=0.9),), Exponential(mean=8))
    found = event("name,rate,diagnostic coverage,test interval,replacement age (years)\na,1e-6,60 %,annual,10\n")
    assert (found.detected, found.tests, found.replace) == (0.6, (ProofTest(8760),), Replacement(87600))
    found = event("name,rate,tests.1.period,tests.1.coverage,tests.2.period (years)\na,1e-6,730,0.7,1\n")
    assert found.tests == (ProofTest(730, coverage=0.7), ProofTest(8760))


def test_a_row_keeps_what_it_does_not_give_of_a_repair_and_a_test():
    upkeep = b'life = 9, repair = { time = 1, crew = "c" }, tests = [{ period = 5, coverage = 0.5 }]'
    tree = TREE.replace(b"probability = 0.5", upkeep) + b"[crews.c]\n"
    found = beside_tree("name,mttr,test interval\na,3,7\n", tree).events["a"]
    assert (found.repair.crew, found.repair.time.mean, found.tests) == ("c", 3, (ProofTest(7, coverage=0.5),))


def test_a_rows_unit_reaches_each_of_its_times():
    found = event("name,mttf,mttr,test interval,unit\na,100,2,30,days\n")
    assert (found.life.mean, found.repair.time.mean, found.tests[0].period) == (2400, 48, 720)
    assert event("name,rate,repair rate,unit\na,1,24,1/day\n").repair.time.rate == near(1)
    assert event("name,rate,repair rate,unit\na,500,0.125,FIT\n").repair.time.rate == 0.125
    assert event("name,distribution,mu,sigma,unit\na,lognormal,0,1,days\n").life.mu == near(math.log(24))
    assert event("name,mechanisms.wear.life,unit\na,2,days\n").mechanisms["wear"].life == 48
    model = beside_tree("name,rate,mttr,unit\na,1,8,1/year\n")
    assert model.events["a"].repair.time.mean == 8
    assert warned(model, "is taken in h")


def test_values_are_converted_to_the_unit_that_a_later_row_states():
    model = read("name,type,rate (1/h),times (days),time_unit\na,,1e-4,,\ns,shock,,365 730,\n,model,,,years\n")
    assert (model.events["a"].life.rate, model.shocks["s"].times) == (near(0.876), (1, 2))


def test_a_column_without_a_unit_beside_one_with_is_told_of():
    assert warned(read("name,rate,mttr (days)\na,1e-4,2\n"), "rate: the column has no unit")
    model = read("name,rate,test interval (months)\na,1e-6,12\n")
    assert (model.time_unit, model.events["a"].tests[0].period) == ("h", 8760)


LAYOUTS = {
    "numbered inputs": "ID,Gate,Input 2,Input 1,P\ntop,OR,c,both,\nboth,AND gate,b,a,\na,,,,0.1\nb,,,,0.2\nc,,,,0.3\n",
    "unheaded inputs": "name,p,type,inputs\ntop,,or,both,c\nboth,,and,a,b\na,0.1\nb,0.2\nc,0.3\n",
    "names with spaces": "name,type,In1,In2,p\ntop,or,a and b,c\na and b,and,a,b\na,,,,0.1\nb,,,,0.2\nc,,,,0.3\n",
    "a row for each input": "gate,type,input,p\ntop,or,g\ntop,or,c\ng,and,a\ng,and,b\na,,,0.1\nb,,,0.2\nc,,,0.3\n",
    "repeated rows": "name,type,parent,p\ntop,and\ng,or,top\nh,or,top\na,,g,0.1\nc,,g,0.3\nb,,h,0.2\nc,,h,0.3\n",
    "two columns of types": "name,Type,Gate,inputs,p\ntop,Top event,OR,g c,-\ng,Gate,AND,a b,n/a\n"
    "a,Basic,-,-,0.1\nb,Basic,-,-,0.2\nc,Undeveloped,,,0.3\n",
    "noted gates": "name,type,parent,Gate,p\ntop,or\ng,and,top,OR\na,,g,AND,0.1\nb,,g,AND,0.2\nc,,top,OR,0.3\n",
    "codes": "name,type,inputs,p\ntop,or,g c\ng,and,a b\na,MOV,,0.1\nb,PORV,,0.2\nc,Pump,,0.3\n",
    "units and total": "name,type,inputs,p\nUnit,,,[%]\ntop,or,g c\ng,and,a b\na,,,10\nb,,,20\nc,,,30\nSum:,,,160\n",
    "a sum without a name": "name,type,inputs,p\ntop,or,g c\ng,and,a b\n,,,\na,,,0.1\nb,,,0.2\nc,,,0.3\n,,,0.6\n",
    "an event named total": "name,type,inputs,p\ntop,or,g Total\ng,and,a b\na,,,0.1\nb,,,0.2\nTotal,,,0.3\n",
    "control codes": "name,type,inputs,p,note\ntop,or,g c,,\x01\ng,and,a b\na,,,0.1,x\x00y\nb,,,0.2\nc,,,0.3,\x1b\n",
    "computed gates": "name,type,inputs,p,MTTF\ntop,or,g c,0.314,5\ng,and,a b,2 %\na,,,0.1\nb,,,0.2\nc,,,0.3\n",
    "merged cells": workbook(
        ["Cooling"],
        ["Name", "Type", "Inputs", None, "Failure data", None],
        [None, None, 1, 2, "Probability", "Source"],
        ["top", "or", "g", "c"],
        ["g", "and", "a"],
        [None, None, "b"],
        *([name, None, None, None, p, "Handbook"] for name, p in zip("abc", [0.1, 0.2, 0.3], strict=True)),
        merged=["A1:F1", "A2:A3", "B2:B3", "C2:D2", "E2:F2", "A5:A6", "B5:B6"],
    ),
    "odd cells in notes": workbook(
        ["name", "type", "inputs", "p", "Reviewed"],
        ["top", "or", "g c", "=1-(1-D3)*(1-D6)", datetime.date(2020, 5, 1)],
        ["g", "and", "a b", "#REF!", "#N/A"],
        *([name, None, None, p, "=A1"] for name, p in zip("abc", [0.1, 0.2, 0.3], strict=True)),
        ["Total", None, None, "=SUM(D4:D6)"],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_ordinary_layout(layout):
    model = read(LAYOUTS[layout])
    assert model.tops == ("top",)
    assert probability(model) == near(1 - 0.98 * 0.7)
    assert not warned(model, "differs")


def test_numbered_inputs_keep_their_numbers_order():
    assert read("name,type,Input 10,Input 2,Input 1\ng,pand,c,b,a\n").gates["g"].inputs == ("a", "b", "c")


def test_a_type_may_name_the_distribution():
    assert event("name,type,shape,scale\na,Gamma,2,100\n").life == Gamma(2, 100)


def test_a_gates_own_probability_is_compared_and_an_fdeps_is_kept():
    rows = "name,type,inputs,trigger,targets,p\ntop,and,a b,,,{}\nd,fdep,,a,b,0.5\na,,,,,0.1\nb,,,,,0.2\n"
    assert read(rows.format(0.06)).warnings == ()
    model = read(rows.format(0.02))
    assert probability(model) == near(0.06)
    assert warned(model, "model:2: top: the probability 0.02 in its row is ignored, and differs from the exact 0.06")
    assert warned(read("name,type,inputs,p,rate\ntop,pand,a b,0.1\na,,,,1\nb,,,,1\n"), "is ignored")


def test_an_event_that_has_lost_its_parent_is_told_of():
    assert warned(read("name,type,parent,p\ntop,or\na,,top,0.1\nb,,,0.2\n"), "b: the event has no parent")


@pytest.mark.parametrize(
    ("heading", "value", "format"),
    [("p (%)", 0.05, "0.0%"), ("p", 0.05, "0%"), ("p (%)", 5, "0.0"), ("p", 5, '0.0" %"'), ("p (%)", 5, r"0\%")],
)
def test_a_percentage_is_divided_once(heading, value, format):
    assert event(workbook(["name", heading], ["a", value], formats={"B2": format})).probability == 0.05
    assert event(workbook(["name", "p", "unit"], ["a", 0.05, "%"], formats={"B2": "0%"})).probability == 0.05


def test_a_unit_in_a_cells_format_counts():
    found = event(workbook(["name", "rate", "mttr"], ["a", 50, datetime.timedelta(1.5)], formats={"B2": '0 "FIT"'}))
    assert (found.life.rate, found.repair.time.mean) == (5e-8, near(36))


def test_a_merged_number_counts_for_each_of_its_rows():
    model = read(workbook(["name", "rate", "mttr"], ["a", 1e-3, 8], ["b", 2e-3], merged=["C2:C3"]))
    assert model.events["b"].repair.time.mean == 8


def with_result(result, *, calculated):
    """A workbook whose one formula has a stored result."""
    source, stream = zipfile.ZipFile(io.BytesIO(workbook(["name", "p"], ["a", "=1-1"]))), io.BytesIO()
    with zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            part = source.read(name).replace(b"<v></v>", b"<v/>").replace(b"<v/>", b"<v>%g</v>" % result)
            target.writestr(name, part.replace(b'fullCalcOnLoad="1"', b"") if calculated else part)
    return stream.getvalue()


def test_a_formulas_0_counts_only_if_it_was_calculated():
    assert event(with_result(0, calculated=True)).probability == 0
    assert event(with_result(0.25, calculated=False)).probability == 0.25
    with pytest.raises(ModelError, match="never calculated"):
        event(with_result(0, calculated=False))


@pytest.mark.parametrize("heading", ["MTBF", "frequency", "Reliability"])
@pytest.mark.parametrize("cell", ["=1/4", "#DIV/0!"])
def test_a_formula_without_a_value_is_no_missing_datum(heading, cell):
    with pytest.raises(ModelError):
        read(workbook(["name", "p", heading], ["a", 0.1], ["b", None, cell]))


def test_hidden_sheets_rows_and_columns_and_struck_cells_are_told_of():
    def edit(book):
        book.active["A2"].font = Font(strike=True)
        book.active.row_dimensions[3].hidden = book.active.row_dimensions[9].hidden = True
        book.active.column_dimensions["B"].hidden = book.active.column_dimensions["F"].hidden = True
        hidden = book.create_sheet("old")
        hidden.sheet_state = "hidden"
        hidden.append(["name", "p"])
        hidden.append(["b", 0.2])

    model = read(workbook(["name", "p"], ["a", 0.1], ["c", 0.3], edit=edit))
    assert warned(model, "[old]: the sheet is hidden")
    assert warned(model, ":2: a cell is struck through")
    assert warned(model, ":3: the row is hidden, but is read. ")
    assert warned(model, "]: B: the column is hidden")
