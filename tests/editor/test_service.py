"""A system in service, and its upkeep, in the editor."""

import math

import pytest
from playwright.sync_api import expect
from support.editor_commands import analyzed

import ftree
from ftree.editor import jobs
from ftree.editor.document import Document
from ftree.editor.workspace import Workspace
from gates.errors import ModelError

PAIR = """format = 1
time_unit = "h"
mission_time = 2000
gates.top = { type = "and", inputs = ["a", "b"] }
events.a = { life = { type = "uniform", low = 0, high = 4000 }, label = "Pump A" }
events.b.life = { type = "exponential", rate = 1e-3 }
"""


def logged(*steps):
    document = Document(PAIR)
    document.edit([{"op": "paste_log", "text": "Time\tPart\tStatus\n300\tPump A\tfailed\n1000\ta\treplaced"}, *steps])
    return document


def run(kind, document, **options):
    return jobs.run(kind, document.draft.data, options, lambda _: None)


def test_the_past_has_only_what_had_been_seen():
    def pump(at):
        found = run("present", logged(), top="top", at=at, ahead=None)
        return next(part for part in found["parts"] if part["name"] == "a")

    assert pump(200)["median"]["value"] == pytest.approx(1900)
    assert pump(500)["failed"] == 1
    assert pump(None)["median"]["value"] == pytest.approx(2000)


def test_a_first_row_without_a_number_is_not_taken_for_units():
    start = {"op": "put", "path": ["state", "start"], "value": "2026-01-01"}
    rows = "date\tevent\tis\tnote\n2026-03-01\tb\tfailed\t-\n2026-03-02\tb\trenewed\t-"
    state = logged(start, {"op": "paste_log", "text": rows, "now": 1000}).draft.finished().state
    assert ([entry.time for entry in state.log], state.time) == ([300, 1000, 59 * 24, 60 * 24], 60 * 24)


def test_a_growing_log_keeps_its_comments_and_has_a_line_for_each_entry():
    document = Document(PAIR + '[state]\ntime = 9\n[[state.log]]\ntime = 1 # a leak\nevent = "a"\nis = "failed"\n')
    document.edit([{"op": "record", "entry": {"time": time, "event": "a", "is": "renewed"}} for time in (2, 3, 4)])
    text = Document.from_record(document.record()).rewritten()
    assert ("# a leak" in text, text.count("\n  { time")) == (True, 4)


def test_the_slider_begins_now():
    times = run("live", logged(), time=None)["times"]
    assert (times[0], times[len(times) // 2]) == (1000, 2000)


def test_the_log_follows_its_parts():
    renamed = logged({"op": "take_out", "event": "a"}, {"op": "rename", "path": ["events", "a"], "name": "z"})
    state = renamed.draft.finished().state
    assert {entry.event for entry in (*state.log, *state.out)} == {"z"}
    assert not logged({"op": "delete", "table": "events", "name": "a"}).draft.finished().state.log


def test_a_log_with_a_problem_leaves_no_numbers_of_a_new_system():
    with pytest.raises(ModelError):
        run("live", logged({"op": "put", "path": ["state", "time"], "value": 500}), time=None)


def typed(editor, serve, lines):
    editor.open(serve())
    editor.click("Type the tree")
    editor.type(lines)
    editor.tab("Symbols")
    editor.tab("Model")
    editor.fill({"Mission time": 2000})


def enter(panel, editor, values):
    for label, value in values.items():
        panel.get_by_label(label, exact=True).fill(str(value))
        editor.press("Enter")


@pytest.mark.slow
def test_a_system_is_put_into_service_from_an_empty_canvas(editor, serve, tmp_path):
    typed(editor, serve, "No flow AND\tPump A 1e-3/h\nPump <B> 5e-4/h\n")
    panel = editor.tab("In service")
    risk, outage = (panel.locator(f"[data-figure={name}]:not(.stale)") for name in ("risk", "outage"))
    enter(panel, editor, {"Now": 1000})
    panel.get_by_label("Paste a log").focus()
    editor.paste("time\tevent\tis\n300\tPump A\tfailed\n600\tPump A\trenewed")
    expect(risk).to_have_text(f"{1000 + 2000 - 1 / 1.5e-3:g}")
    expect(editor.number("pump_a")).to_have_text(f"{1000 * math.log(2):.0f} h left")
    editor.click("Take out: pump_b")
    expect(outage).to_have_text("1000")
    editor.press("Control+z")

    panel.get_by_label("Time in the past").fill("400")
    expect(risk).to_have_text("2000")
    expect(editor.number("pump_a")).to_have_text("failed")
    editor.click("Back to now")
    editor.select("pump_b")
    expect(panel).to_contain_text("Pump <B> failed")
    expected = -math.expm1(-1)
    expect(editor.answer).to_have_text(f"{expected:g}")
    editor.save_as("m.toml")
    assert analyzed(tmp_path / "m.toml")["probability"]["value"] == pytest.approx(expected)


@pytest.mark.slow
def test_the_cheapest_design_is_applied_from_an_empty_canvas(editor, serve, tmp_path):
    typed(editor, serve, "No flow AND\tPump 1e-4/h\n")
    editor.select("pump")
    editor.fill({"Copies": 1})
    panel = editor.tab("Upkeep")
    enter(panel, editor, {"Cost of purchase of pump": 100, "Cost of failure of no_flow": 10_000})

    def cost(pumps):
        return 100 * pumps + 10_000 * (-math.expm1(-0.2)) ** pumps

    expect(panel.locator("[data-figure=cost]:not(.stale)")).to_have_text(f"{cost(1):g}")
    editor.tab("Cheapest design")
    panel.get_by_label("Vary").select_option(label="Copies of Pump")
    enter(panel, editor, {"Copies of Pump": "1..5"})
    expect(panel.locator("tbody tr")).to_have_count(5)
    panel.locator("tr", has_text="Cheapest").get_by_role("button", name="Apply").click()
    best = min(range(1, 6), key=cost)
    assert editor.data()["events"]["pump"]["count"] == best
    editor.save_as("m.toml")
    assert analyzed(tmp_path / "m.toml", "--cost")["cost"]["value"] == pytest.approx(cost(best))

    editor.tab("Stocks")
    editor.click("Add a stock")
    enter(panel, editor, {"Size of spares1": 2, "Lead time of spares1": "3 months"})
    assert editor.data()["stocks"] == {"spares1": {"size": 2, "lead_time": "3 months"}}


def test_saving_in_another_folder_takes_the_logs_file_along(tmp_path):
    (tmp_path / "log.csv").write_text("time,event,is\n300,pump,failed\n")
    (tmp_path / "m.toml").write_text(
        "format = 1\ntop = 'pump'\nevents.pump.life = { type = 'exponential', rate = 1e-3 }\n"
        "[state]\ntime = 500\nlog = 'log.csv'"
    )
    (tmp_path / "below").mkdir()
    Workspace(str(tmp_path / "m.toml")).save("below/m.toml")
    assert ftree.analyze(ftree.load(tmp_path / "below/m.toml"), times=600).points[0].probability.value == 1


PRICED = """format = 1
time_unit = "h"
mission_time = 1000
parameters.wear = 1e-4
types.make.life = { type = "exponential", rate = "wear" }
types.make.repair.time = { type = "exponential", mean = 1e12 }
types.make.cost.failure = 40
subsystems.skid = { top = "fan", events.fan = { like = "make" } }
instances.skids = { of = "skid", count = 3 }
gates.top = { type = "and", inputs = ["skids"] }
"""


@pytest.mark.slow
def test_stocks_and_the_parts_of_subsystems_are_priced(editor, serve, tmp_path):
    (tmp_path / "m.toml").write_text(PRICED)
    editor.open(serve("m.toml"))
    expect(editor.inspector.get_by_role("group", name="Parameter wear")).to_contain_text("/h")
    panel = editor.tab("Upkeep")
    enter(panel, editor, {"Cost of purchase of fan": 100})
    fans = 3 * (100 - 40 * math.expm1(-0.1))
    expect(panel.locator("tr", has_text="fan, in each skid")).to_contain_text(f"{fans:.4g}")
    editor.tab("Stocks")
    editor.click("Add a stock", "#dock")
    enter(panel, editor, {"Size of spares1": 2, "Cost of purchase of spares1": 70})
    expect(panel).to_contain_text("no work takes from it")
    panel.get_by_label("Add a use of spares1").select_option(label="Repair of every make")
    editor.tab("Costs")
    expect(panel.locator("[data-figure=cost]:not(.stale)")).to_have_text(f"{fans + 140:g}")
    editor.click("Save")
    assert analyzed(tmp_path / "m.toml", "--cost")["cost"]["value"] == pytest.approx(fans + 140)


def test_a_part_that_is_only_renewed_on_a_plan_gets_its_mean_and_no_sil():
    pump = {"life": {"type": "exponential", "rate": 1e-3}, "replace": {"period": 100}}
    data = {"format": 1, "time_unit": "h", "top": "pump", "events": {"pump": pump}}
    (mean,) = jobs.run("safety", data, {"top": "pump", "time": 100}, lambda _: None)["bands"]
    assert (mean["band"], mean["value"]["value"]) == ("", pytest.approx(1 + math.expm1(-0.1) / 0.1))
