"""Safety data sheets: hidden and detected rates, proof tests, repair times, rates per demand and β."""

import math

import pytest
from support.exchange import probability, read, workbook

from ftree.formats import load_bytes
from gates.errors import ModelError


def near(value):
    return pytest.approx(value, rel=1e-12, abs=0)


def is_the_valve(model):
    """Whether the event a has 100 FIT hidden and 900 FIT detected, a yearly test and a repair of 8 h."""
    event = model.events["a"]
    found = event.life.rate, event.detected, event.tests[0].period, event.repair.time.mean
    return (model.time_unit, found) == ("h", near((1e-6, 0.9, 8760, 8)))


@pytest.mark.parametrize(
    "heading",
    [
        *["λDU (FIT)", "λ_DU [FIT]", "λ du, FIT", "lambda DU (FIT)", "lambda_du_fit", "Ldu (FIT)", "DU (FIT)"],
        *["λ (DU) [FIT]", "λDU in FIT", "FIT DU", "λdu (1e-9/h)", "λDU (×10⁻⁹/h)", "Lamda DU (FIT)", "λD,U (FIT)"],
        *["Dangerous undetected (FIT)", "Fail Dangerous Undetected [FIT]", "DU failure rate (FIT)", "λ.DU (FIT)"],
        *["Dangerous undetected failure rate λDU (FIT)", "Undetected dangerous failures (FIT)", "λDU* (FIT)"],
        *["Dangerous undetected (λDU) [FIT]", "Undetected failure rate (FIT)", "Failure rate DU (per 10^9 h)"],
    ],
)
def test_any_spelling_of_the_two_rates(heading):
    detected = heading
    for old, new in [("DU", "DD"), ("du", "dd"), ("D,U", "D,D"), ("Undet", "Det"), ("undet", "det")]:
        detected = detected.replace(old, new)
    assert is_the_valve(read(f"name;λ (FIT);{heading};{detected};T1 (h);MTTR (h)\na;2000;100;900;8760;8\n"))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *[("T1 (years)", "1"), ("T1 [a]", "1"), ("T₁ (months)", "12"), ("TI (h)", "8760"), ("T_1, days", "365")],
        *[("Proof test interval T1 (yr)", "1"), ("T1", "1 year"), ("Tproof [h]", "8760"), ("τ (h)", "8760")],
        *[("Test interval (TI)", "annual"), ("T1_months", "12"), ("Proof test interval (T1) [h]", "8760")],
    ],
)
def test_any_spelling_of_the_test_interval(heading, cell):
    assert is_the_valve(read(f"name;λDU (FIT);λDD (FIT);{heading};MTTR (h)\na;100;900;{cell};8\n"))


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("λD (FIT),DC,MTTR", "1000,0.9,8"),
        ("λD (FIT),DC (%),MTTR", "1000,90,8"),
        ("λD (FIT),DC,MTTR", "1000,90,8"),
        ("λ (FIT),λS (FIT),λD (FIT),DCavg,MRT", "2500,1500,1000,90 %,8"),
        ("λSD (FIT),λSU (FIT),λDD (FIT),λDU (FIT),SFF,MTTR,MRT", "5,7,900,100,90%,8,8"),
        ("SD,SU,DD,DU,MTBF (years),HFT,Unit,MTTR", "5,7,900,100,112,0,FIT,8"),
        ("Failure rate (1/h),λDU (1/h),λDD (1/h),λD (1/h),DC,PFDavg,MTTR", "3e-6,1e-7,9e-7,1e-6,90%,4e-4,8"),
    ],
)
def test_the_layouts_of_data_sheets(headings, cells):
    assert is_the_valve(read(f"Tag,{headings},T1 (h)\na,{cells},8760\n"))


def test_rates_under_one_merged_heading():
    top = ["Tag", "Failure rates (FIT)", None, None, "T1", "MTTR"]
    rows = [top, [None, "λS", "λDD", "λDU", "years", "h"], ["a", 5, 900, 100, 1, 8]]
    assert is_the_valve(read(workbook(*rows, merged=["A1:A2", "B1:D1"])))


def test_another_file_may_give_the_test():
    rates = b"name,lambda DU (FIT),lambda DD (FIT),MTTR (h)\na,100,900,8\n"
    assert is_the_valve(load_bytes({"rates.csv": rates, "tests.csv": b"name,T1 (years)\na,1\n"}))
    tree = b'format = 1\ntime_unit = "h"\n[events]\na = { life = 1, replace = { period = 100 } }\n'
    assert load_bytes({"tree.toml": tree, "rates.csv": b"name,Ldu (FIT)\na,5\n"}).events["a"].detected == 0


def test_each_kind_of_failure_alone_takes_its_own_repair_time():
    events = read("name,λDU (FIT),λDD (FIT),T1 (h),MTTR (h),MRT (h)\na,100,0,8760,8,72\nb,0,900,,8,72\n").events
    assert [(event.detected, event.repair.time.mean) for event in events.values()] == [(0, 72), (1, 8)]


@pytest.mark.parametrize(
    "table",
    [
        *(f"name,rate,unit\na,0.003,{unit}\n" for unit in ["per demand", "/demand", "1/Demand", "on demand", "/dem."]),
        *(f"name,{heading}\na,0.003\n" for heading in ["λ (1/demand)", "Failures per demand", "Rate per demand"]),
        *(f"name,Failure rate\na,{cell}\n" for cell in ["0.003 per demand", "3e-3/demand", "3 per 1000 demands"]),
        "name,rate,Basis\na,0.003,per demand\n",
        "name,rate,Type\na,0.003,per demand\n",
        "name,rate\n,per demand\na,0.003\n",
        "name,Probability of failure on demand,unit\na,0.003,failures/demand\n",
    ],
)
def test_a_rate_per_demand_is_a_probability(table):
    event = read(table).events["a"]
    assert (event.probability, event.life) == (near(0.003), None)


@pytest.mark.parametrize(
    ("heading", "cell"), [("β", "0.1"), ("beta (%)", "10"), ("β", "10"), ("β-factor", "10 %"), ("CCF factor", "0.1")]
)
@pytest.mark.parametrize("group", ["CCF group", "Group", "Common cause group"])
def test_a_beta_beside_rates_is_for_common_cause(heading, cell, group):
    rows = f"top,and,a b\na,,,0.5,{cell},top\nb,,,0.5,{cell},top\n"
    model = read(f"name,type,inputs,λ,{heading},{group}\n{rows}")
    assert probability(model) == near(1 - math.exp(-0.05) * (1 - math.expm1(-0.45) ** 2))


def test_a_beta_beside_a_scale_is_a_shape():
    assert read("name,rate,η,β\na,,100,2\nb,0.1\n").events["a"].life.shape == 2


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,λDU (FIT)\na,100\n", "no proof test"),
        ("name,rate,DC,MTTR\na,1e-6,60 %,8\n", "no proof test"),
        ("name,λDU (FIT),T1 (h)\na,100,0\n", "no proof test"),
        ("name,rate,DC,MTTR\na,1e-6,medium,8\n", "is no number"),
        ("name,λDU,T1\na,100,8760\n", "has no unit"),
        ("name,λDU (FIT),λDD (FIT)\na,,900\n", "no λDU"),
        ("name,λDU (FIT),λDD (FIT)\na,n/a,900\n", "no λDU"),
        ("name,λ (FIT),λDD (FIT)\na,1000,900\n", "no λDU"),
        ("name,λ (FIT),λDU with PST (FIT),MTTR\na,1000,100,8\n", "looks like λDU"),
        ("name,FIT,DC,T1 (h),MTTR (h),MRT (h),FM,FMR\na,100,0.9,8760,8,720,stuck,1\n", "MTTR and its MRT differ"),
        ("name,λDU (FIT),T1 (h),β\na,100,8760,0.1\n", "no group is named"),
        ("name,λDU (FIT),T1 (h),η,β\na,100,8760,,0.1\n", "no Weibull shape"),
        ("name,rate,β,group\na,1,0.1,g\nb,1,0.2,g\n", "same β"),
        ("name,rate,β,group\na,1,0.1,g\nb,1,,g\n", "same β"),
        ("name,rate (1/h),unit\na,0.003,per demand\n", "1/h and per demand"),
        ("name,MTBF,unit\na,300,per demand\n", "no unit of time"),
    ],
)
def test_what_is_missing_or_ambiguous_is_named(table, message):
    with pytest.raises(ModelError, match=message):
        read(table)


@pytest.mark.parametrize("rate", ["1*10-7", "1×10-7", "1.0 x 10^-7", "1·10⁻⁷", "1 E-07", "1,0×10−7"])
def test_a_power_of_ten_as_people_type_it(rate):
    assert is_the_valve(read(f"name;λDU (1/h);λDD (FIT);T1 (h);MTTR (h)\na;{rate};900;8760;8\n"))


@pytest.mark.parametrize(
    "text",
    [
        "Instrument,λDU (FIT),λDD (FIT),Test int. (h),MTTR (h)\na,100,900,8760,8\n",
        "name,λDU (FIT),λDD (FIT),T1,MTTR (min)\na,100,900,every 12 months,480\n",
        "name,λDU (FIT),λDD (FIT),T1,MTTR (h),Mission time (y)\na,100,900,12-monthly,8,15\n",
    ],
)
def test_other_sheets_of_the_valve(text):
    assert is_the_valve(load_bytes({"sheet.csv": text.encode()}))


def test_a_repair_time_beside_a_rate_per_demand_is_a_note():
    model = read("name,Failure rate,Unit,MTTR (h)\na,3e-3,per demand,8\n")
    assert (model.events["a"].probability, model.events["a"].repair) == (0.003, None)
    assert "MTTR" in model.warnings[0]


@pytest.mark.parametrize("total", ["Total", ""])
def test_a_total_of_fractions_makes_no_percentages_of_them(total):
    rows = f"a,1000,0.9,8760,8\nb,1000,0.6,8760,8\n{total},2000,1.5,17520,16\n"
    assert is_the_valve(read(f"name,λ (FIT),DC,T1 (h),MTTR (h)\n{rows}"))


TYPED = b"""format = 1
time_unit = "h"
crews.fitters.size = 1
types.make = { life = { type = "exponential", rate = 1e-6 } }
types.kept = { like = "make", repair = { time = 4, crew = "fitters" }, tests = [{ period = 100, coverage = 0.9 }] }
events = { a = { like = "kept" }, b = { like = "make" } }
subsystems.train = { top = "pump", events.pump.like = "make" }
instances.left = { of = "train", count = 2 }
"""


def test_a_row_keeps_the_rest_of_a_types_upkeep():
    event = load_bytes({"plant.toml": TYPED, "data.csv": b"name,T1 (h),MTTR (h)\na,200,8"}).events["a"]
    assert (event.repair.crew, event.repair.time.mean) == ("fitters", 8)
    assert (event.tests[0].period, event.tests[0].coverage) == (200, 0.9)


def test_a_types_test_finds_hidden_failures():
    assert load_bytes({"plant.toml": TYPED, "data.csv": b"name,lambda DU (FIT)\na,100"}).events["a"].tests
    with pytest.raises(ModelError, match="no proof test"):
        load_bytes({"plant.toml": TYPED, "data.csv": b"name,DC\nb,0.5"})


@pytest.mark.parametrize("name", [b"make", b"left.pump", b"left_2.pump"])
def test_a_row_for_a_type_or_within_an_instance_is_refused(name):
    with pytest.raises(ModelError, match="cannot change a type"):
        load_bytes({"plant.toml": TYPED, "data.csv": b"name,rate\na,1e-3\n%s,1e-3" % name})


@pytest.mark.parametrize(
    ("headings", "cells", "hidden", "detected"),
    [
        ("MTTR", "0", 0, 0),
        ("MTTR,MRT", "0,0", 0, 0),
        ("MTTR,MRT", "0,8", 8, 0),
        ("MTTR,MRT", "8,0", 0, 8),
        ("MTTR (days),MRT (h)", "0,8", 8, 0),
    ],
)
def test_a_tested_part_may_have_a_repair_time_of_zero(headings, cells, hidden, detected):
    repair = read(f"name,λDU (FIT),λDD (FIT),T1 (h),{headings}\na,100,900,8760,{cells}\n").events["a"].repair
    times = [repair.time_in(mode) for mode in ("hidden", "detected")]
    assert [time and time.mean for time in times] == [hidden, detected]


def test_an_mttr_of_zero_does_not_make_an_untested_part_perfect():
    with pytest.raises(ModelError, match="may mean no repair"):
        read("name,rate,MTTR\na,1e-3,0\n")
