"""An FMEA is read as a model, however it is laid out, and modes survive a table."""

import dataclasses

import openpyxl
import pytest

import ftree as ft

HEAD = "Name,Type,Parent,Qty,Failure rate (FIT),Failure mode,Mode ratio (%)\ntop,OR,,,,,\n"


def load(tmp_path, text, *others):
    (path := tmp_path / "fmea.csv").write_text(text, encoding="utf-8")
    return ft.load(*others, path)


def assert_is_the_capacitor(model):
    part = model.events["C1"]
    assert (part.count, part.life.rate, dict(part.modes)) == (4, pytest.approx(5e-9), {"short": 0.3, "open": 0.7})
    assert model.gates["top"].inputs == ("C1.short",)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "C1,,top,4,5,short,30\nC1,,,,,open,70\n",
        HEAD + "C1,,top,4,5,short,30\nC1,,-,4,5.0,open,70\n",
        HEAD + "C1,,top,4,5,short,30 %\n,,none,,,open,70 %\n,,,,,Total,100 %\n",
        HEAD + "C1,,,4,5,,\n,,top,,,short,30\n,,,,,open,70\n",
        HEAD + "C1,,top,4,5,short,30\nditto,,,ditto,ditto,open,70\n",
        "Ref des;Type;Parent;Quantity;λ [FIT];Mode;α\ntop;or\nC1;;top;4;5;short;0,3\n;;;;;open;0,7\n",
        "ID,Part,Type,Parent,Qty.,FIT,Potential failure mode,FMD,Effect\n1,top,or\n2,C1,,top,4,5,short,30,fire\n"
        "3,C1,,,4,5,open,70,ripple\n",
        "Item,Type,Inputs,Qty,Failure rate (1/h),Failure Modes,Distribution,Mode rate\ntop,or,C1.short\n"
        "C1,,,4,5e-9,short,30,1.5e-9\n,,,,,open,70,3.5e-9\n",
    ],
)
def test_layouts(tmp_path, text):
    assert_is_the_capacitor(load(tmp_path, text))


def test_merged_cells(tmp_path):
    book = openpyxl.Workbook()
    for line in (HEAD + "C1,,top,4,5,short,30\n,,,,,open,70").splitlines():
        book.active.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    for column in "ADE":
        book.active.merge_cells(f"{column}3:{column}4")
    book.save(tmp_path / "fmea.xlsx")
    assert_is_the_capacitor(ft.load(tmp_path / "fmea.xlsx"))


def test_an_fmea_gives_the_data_of_a_tree_in_another_file(tmp_path):
    (tree := tmp_path / "tree.csv").write_text("name,type,inputs\ntop,or,C1.short\n")
    assert_is_the_capacitor(load(tmp_path, "Part,Qty,FIT,Failure mode,Mode ratio\nC1,4,5,short,0.3\n,,,open,0.7", tree))


def test_coverage_and_repair_may_differ_by_mode(tmp_path):
    text = "Part,FIT,Failure mode,Mode ratio,DC,T1 (h),MTTR (h),λDU\nV,9,high,40,90,720,8,0.36\n,,low,60,0,,24,5.4\n"
    part = load(tmp_path, text).events["V"]
    assert (part.detected, part.life.rate) == ({"high": 0.9, "low": 0}, pytest.approx(9e-9))
    assert part.repair.time == {"high": ft.Exponential(mean=8), "low": ft.Exponential(mean=24)}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("C1,,top,4,5,short,30\nC1,,,,,open,60\n", r"fmea.csv:3.*add up to 0.9"),
        ("C1,,top,4,1.5,short,30\nC1,,,,3.5,open,70\n", r"fmea.csv:4.*failure rate differs"),
        ("C1,,top,4,5,short,30\nC1,,,2,,open,70\n", "quantity differs"),
        ("C1,,top,4,5,short,30\nC1,,,,,open,\n", "'open' has no ratio"),
        ("C1,,top,4,5,short,30\nC1,,,,,,70\n", "no failure mode"),
        ("C1,,top,4,5,short,50\nC1,,top,,,short,50\n", "has a row on line 3 too"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, rows, words):
    with pytest.raises(ft.ModelError, match=words):
        load(tmp_path, HEAD + rows)


def test_a_coverage_on_the_first_row_alone_is_ambiguous(tmp_path):
    with pytest.raises(ft.ModelError, match="may be that of the part"):
        load(tmp_path, "name,type,parent,FIT,Mode,Ratio,DC,T1\nt,or\nV,,t,9,a,0.4,0.9,720\n,,t,,b,0.6\n")


def test_columns_that_are_named_like_keys_stay_notes(tmp_path):
    headings = ["like", "modes", "cost", "Qty", "links", "to", "points", "age", "staggered", "Failure mode"]
    notes = ["pump B", "leak, stuck", "high", "2", "see wiki", "tank", "3", "10", "yes", "leak"]
    model = load(tmp_path, f"name;type;rate;{';'.join(headings)}\nswitch;stock;1e-5;{';'.join(notes)}\n")
    event = model.events["switch"]
    assert event.given(*event.specs) == event.given("name", "life", "attributes")
    assert dict(event.attributes) == dict(zip(headings, notes, strict=True)) | {"type": "stock"}


def test_such_columns_are_read_where_they_can_mean_nothing_else(tmp_path):
    (tree := tmp_path / "tree.toml").write_text("format = 1\n[types.pump]\nprobability = 0.1\n[events.a]\n")
    event = load(tmp_path, 'name,like,modes\na,pump,"stuck = 40 %, leaks out = 0.6"\n', tree).system.events["a"]
    assert (event.probability, event.modes) == (0.1, {"stuck": 0.4, "leaks out": 0.6})
    assert load(tmp_path, "name,rate,Cost\na,1,250\n").events["a"].cost == ft.Cost(purchase=250)
    text = "name,rate,modes.high (%),modes.Low,detected.Low,repair.time.high,repair.time.Low.mean\na,1,40,0.6,1,2,3\n"
    event = load(tmp_path, text).events["a"]
    assert (event.modes, event.detected) == ({"high": 0.4, "Low": 0.6}, {"Low": 1})
    assert event.repair.time == {"high": 2, "Low": ft.Exponential(mean=3)}


def test_a_data_sheet_has_two_betas_and_two_repair_times(tmp_path):
    rows = "".join(f"{name},100,900,8760,8,720,10,5,pair\n" for name in "ab")
    model = load(tmp_path, "name,λDU (FIT),λDD (FIT),T1 (h),MTTR (h),MRT (h),β (%),βD (%),CCF group\n" + rows)
    assert (model.ccf["pair"].factors, model.ccf["pair"].detected_factors) == ((0.1,), (0.05,))
    shared = {name: event.frequency for name, event in model.system.events.items() if event.frequency}
    assert shared == pytest.approx({"pair[all].hidden": 1e-8, "pair[all].detected": 4.5e-8})


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_modes_survive_a_table(tmp_path, ending):
    repair = ft.Repair({"Stuck-on": ft.Exponential(mean=8), "low": 4, "no effect": ft.Lognormal(1, 0.5)})
    modes = {"low": 0.5, "Stuck-on": 0.25, "no effect": 0.25}
    valve = ft.Event("valve", ft.Exponential(1e-4), modes=modes, detected={"low": 1}, repair=repair, count=2)
    valve = dataclasses.replace(valve, cost=ft.Cost(purchase=3, failure=dict.fromkeys(modes, 7)))
    wear = {"a": ft.Wear(9, modes="short", detected={"short": 1}), "b": ft.Wear(8, modes={"high": 0.5, "short": 0.5})}
    group = ft.CommonCause("valves", [valve], "alpha", [0.9, 0.1], detected_factors=[0.95, 0.05], staggered=True)
    top = ft.Or("top", ["valve.no effect", "valve.Stuck-on", "chip.short"])
    model = ft.Model([valve, ft.Event("chip", mechanisms=wear), group], top=top)
    model = model.replace([*model.elements, ft.Stock("shelf", 2, lead_time=ft.Exponential(mean=9))])
    ft.save(model, path := tmp_path / f"model.{ending}")
    assert ft.load(path) == model
    assert list(ft.load(path).events["valve"].modes) == list(modes)


@pytest.mark.parametrize(
    ("headings", "rates"),
    [
        ("λp (FIT)", "5"),
        ("Part failure rate (FIT)", "5"),
        ("Base failure rate (FIT)", "5"),
        ("Total λ (FIT),FIT", "20,5"),
        ("Total FIT,Unit FIT", "20,5"),
        ("Base failure rate (FIT),Predicted failure rate (FIT)", "1,5"),
    ],
)
def test_the_rate_is_that_of_one_part(tmp_path, headings, rates):
    head = f"Name,Type,Parent,Failure mode,Mode ratio,Qty,{headings}\ntop,OR\n"
    assert_is_the_capacitor(load(tmp_path, f"{head}C1,,top,short,0.3,4,{rates}\nC1,,,open,0.7\n"))


def test_a_lone_total_rate_beside_a_quantity_is_doubted(tmp_path):
    model = load(tmp_path, HEAD.replace("Failure rate", "Total failure rate") + "C1,,top,4,5,short,100\n")
    assert "that of one part" in model.warnings[0]
