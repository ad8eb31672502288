"""What a report says of types, subsystems, modes, networks, a state and costs. Every model here is exact."""

import math

import pytest
from click.testing import CliRunner
from support.reports import Page, page

import ftree as ft
from ftree.cli.main import cli
from ftree.report.assumptions import assumptions
from ftree.report.provenance import model_hash

NEW_SECTIONS = {"Present state", "Failure modes and effects", "Subsystems", "Costs", "Stocks", "Production"}


def table(report, title, caption):
    (found,) = report.section(title).xpath(".//table[starts-with(caption, $caption)]", caption=caption)
    return [[cell.text_content() for cell in row] for row in found.iter("tr")][1:]


def captions(report):
    return [caption.text_content() for caption in report.root.iter("figcaption")]


@pytest.fixture(scope="module")
def plant():
    make = ft.EventType("make", probability="10 %", modes={"stuck": 0.4, "leaks": 0.6}, source="Handbook <b>7</b>")
    links = [("in", "pump"), ("pump", "filter"), ("filter", "power"), ("power", "out")]
    parts = [ft.Event("pump", like=make), ft.Event("filter", probability="q")]
    train = ft.Subsystem("train", ft.Network("lost", links), ports=["power"], parameters={"q": 0.2}, events=parts)
    bus = ft.Event("bus", probability="q")
    left = ft.Instance("left", train, ports={"power": bus}, count=2)
    right = ft.Instance("right", train, ports={"power": bus}, set={"q": 0})
    return page(ft.Model(top=ft.And("none", [left, right]), parameters={"q": 0.01}))


def test_a_type_stands_once_with_its_source_its_units_and_its_parts(plant):
    ((name, data, source, parts),) = table(plant, "Input data", "Types of part")
    assert (name, source, parts) == ("make", "Handbook <b>7</b>", "3: left_1.pump, left_2.pump, right.pump")
    assert "probability 10 % = 0.1" in data and "no source for the data of left_1.filter" in plant.text("Input data")


def test_a_subsystem_stands_once_and_its_parameter_is_not_taken_for_the_models(plant):
    assert table(plant, "Input data", "Basic events") == [["bus", "probability q = 0.01"]]
    assert table(plant, "Input data", "Subsystem train: basic") == [["pump", "like make"], ["filter", "probability q"]]
    assert sum("block diagram" in caption for caption in captions(plant)) == 1


def test_each_copy_of_a_subsystem_has_its_figure(plant):
    found = {row[1]: float(row[-1]) for row in plant.rows("Subsystems")[1:]}
    lost = 1 - 0.9 * 0.8 * 0.99
    assert found == pytest.approx({"left_1": lost, "left_2": lost, "right": 1 - 0.9 * 0.99}, rel=1e-5)


def test_instances_are_ranked_as_wholes(plant):
    shares = {row[0]: float(row[1]) for row in table(plant, "Importance", "By instance")}
    assert shares["right"] == pytest.approx(1 - 0.01 / (0.01 + 0.99 * 0.1 * 0.28**2), rel=1e-3)


def test_the_fmea_has_a_row_for_each_mode(plant):
    rows = plant.rows("Failure modes and effects")
    assert rows[0][:5] == ["Part", "Mode", "Share", "Probability", "Order"]
    place = [row[0] for row in rows].index("right.pump")
    assert [row[1:5] for row in rows[place : place + 2]] == [
        ["stuck", "40.0 %", "0.04", "3"],
        ["leaks", "60.0 %", "0.06", "3"],
    ]


def test_a_subsystem_that_the_tree_does_not_reach_is_drawn_by_itself():
    lost = ft.Or("lost", [ft.Event(name, probability=0.1) for name in ("pump", "valve")])
    deep = ft.Or("deep", [ft.Instance("left", ft.Subsystem("train", lost)), ft.Event("bus", probability=0.1)])
    wide = [ft.Event(f"e{number}", probability=1e-3) for number in range(161)]
    report = page(ft.Model(top=ft.Or("top", [deep, ft.Or("wide", wide)])))
    assert "fault tree of subsystem train" in report.text("Subsystems")


def test_a_plain_model_gets_no_new_section():
    report = page(ft.Model([ft.Event("pump", probability=0.1)]))
    assert NEW_SECTIONS.isdisjoint(report.titles) and "Types of part" not in report.text("Input data")


@pytest.fixture(scope="module")
def in_service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    pumps = ft.And("both", [ft.Event("pump", ft.Exponential(1 / 2400), count=2, cost=ft.Cost(purchase=9, failure=50))])
    ft.save(ft.Model(top=pumps, mission_time=4800, time_unit="h"), folder / "pumps.toml")
    (folder / "log.csv").write_text("time,event,is\n1200,pump_1,failed\n")
    flags = ["--now", "2400", "--log", str(folder / "log.csv"), "--time-unit", "day", "--samples", "100"]
    done = CliRunner().invoke(cli, ["report", str(folder / "pumps.toml"), "-o", str(folder / "r.html"), *flags])
    assert done.exit_code == 0, done.output
    return Page((folder / "r.html").read_bytes())


@pytest.mark.slow
def test_the_answer_of_a_state_runs_from_now_in_the_unit_asked_for(in_service):
    figures = {name: float(value) for name, (value,) in list(in_service.figures().items())[1:]}
    assert figures["Mean time from now to failure (day)"] == pytest.approx(100)
    assert figures["Probability of failure by 200 day"] == pytest.approx(-math.expm1(-1), rel=1e-5)
    assert "Now is 100 day" in in_service.text("Answer")
    assert table(in_service, "Input data", "Log") == [["1200", "pump_1", "failed"]]
    repeated = in_service.text("Method and reproduction")
    assert "--time-unit day --now 2400 --log" in repeated and "log.csv SHA-256" in repeated


@pytest.mark.slow
def test_the_present_state_has_remaining_lives_and_what_to_renew_first(in_service):
    states = {row[0]: row[1:] for row in table(in_service, "Present state", "Remaining lives")}
    assert states["pump_1"][0] == "failed" and states["pump_2"][-1] == "69.3 (5.13 to 300)"
    ((name, renewed, change),) = table(in_service, "Present state", "What to renew")
    assert (name, change) == ("pump_1", "-36.8 %") and float(renewed) == pytest.approx(math.expm1(-1) ** 2, rel=1e-5)


@pytest.mark.slow
def test_the_costs_of_a_state_leave_out_the_past(in_service):
    (row,) = [row for row in table(in_service, "Costs", "Costs") if float(row[2])]
    assert row[:2] == ["pump_2", "failures"] and float(row[2]) == pytest.approx(-50 * math.expm1(-1), rel=1e-5)


def test_costs_and_production_are_given_with_their_parts():
    pump = ft.Event("pump", probability=0.1, count=2, capacity=50, cost=ft.Cost(purchase=100, downtime=2))
    shelf = ft.Event("shelf", kind="house", state=False, cost=ft.Cost(purchase=7))
    report = page(ft.Model([shelf], top=ft.KofN("short", [pump], demand=100), mission_time=10, time_unit="h"))
    tiles = [float(tile[0].text) for tile in report.section("Costs and production").find_class("tile")]
    assert tiles == pytest.approx([2 * (100 + 2 * 0.1 * 10) + 7, 0.9])
    assert ["shelf", "purchase", "7"] in [row[:3] for row in table(report, "Costs and production", "Costs")]
    assert "shelf" in [row[0] for row in table(report, "Input data", "Basic events")]


def test_a_frequency_is_restated_in_every_section_of_a_report():
    top = ft.And("fire", [ft.Event("spark", frequency=1e-4), ft.Event("leak", probability=0.5)])
    report = page(ft.Model(top=top, mission_time=8760, time_unit="h"), time_unit="year", samples=100)
    assert float(report.figures()["Mean frequency up to 1 year (per year)"][0]) == pytest.approx(0.438)
    headers, row = report.rows("Cut sets")
    assert dict(zip(headers, row, strict=True))["Mean frequency up to 1 year (per year)"] == "0.438"


def test_the_assumptions_allow_for_an_age_a_log_and_a_stock():
    repair = ft.Repair(8, stock=ft.Stock("seals", size=1))
    old = ft.Model([ft.Event("seal", ft.Weibull(100, 2), age=50, repair=repair)])
    said = " ".join(assumptions(old, old.system))
    assert "are new" not in said and "has worked that long" in said and "(seals) is never refilled" in said
    logged = ft.Model([ft.Event("seal", ft.Weibull(100, 2))], state=ft.State(9, [ft.LogEntry(5, "seal", "renewed")]))
    assert "Nothing is repaired from now on." in assumptions(logged, logged.system)


def test_a_model_has_one_hash_whether_or_not_it_holds_its_library_itself(tmp_path):
    model = ft.load("example:cooling_trains")
    ft.save(model, tmp_path / "whole.toml")
    assert model_hash(ft.load(tmp_path / "whole.toml")) == model_hash(model)
