"""Parts, the plan, the library and subsystems, each from an empty canvas to the command line."""

import json
import math
import re
import subprocess

import pytest
from playwright.sync_api import expect
from support.editor import FTREE

pytestmark = pytest.mark.slow

FMEA = """Part\tQty\tFailure rate (FIT)\tFailure mode\tMode ratio (%)
capacitor\t4\t5\tshort\t30
\t\t\topen\t70
"""
LIBRARY = """format = 1
[types."<i>pump"]
label = "<img src=x onerror=alert(1)>"
life = { type = "exponential", rate = "30 FPMH" }
source = "Handbook"
[subsystems.skid]
top = "lost"
ports = ["power"]
parameters = { q = "1 %" }
gates.lost = { type = "or", inputs = ["valve", "power"] }
events.valve = { probability = "q" }
"""


def type_tree(editor, serve, text):
    editor.open(server := serve())
    editor.click("Type the tree")
    editor.type(text)
    editor.press("Escape")
    return server


def agrees(editor, folder, expected):
    """The page and the command line both give the expected number."""
    expect(editor.answer).to_have_text(f"{expected:.6g}")
    editor.save_as("m.toml")
    run = subprocess.run([*FTREE, "analyze", "m.toml", "--json"], cwd=folder, capture_output=True, check=True)
    assert json.loads(run.stdout)["results"][0]["points"][0]["probability"]["value"] == pytest.approx(
        expected, rel=1e-9
    )


def drop(editor, source, gate):
    source.hover()
    editor.page.mouse.down()
    editor.page.mouse.move(*editor.point(gate), steps=3)
    editor.page.mouse.up()
    editor.settle()


def test_parts_with_units_modes_and_an_fmea(editor, serve, tmp_path):
    type_tree(editor, serve, "Lost OR\tValve 1e-6/h\n")
    editor.select("valve")
    editor.fill({"Rate": "0.1/year", "Add a mode": "stuck", "Share of stuck": "40 %"})
    expect(editor.inspector).to_contain_text("= 1.14155e-5 /h")
    expect(editor.inspector).to_contain_text("The shares come to 40 %")
    editor.fill({"Add a mode": "trips", "Share of trips": "60 %"})
    drop(editor, editor.inspector.get_by_label("Put stuck under a gate"), "lost")
    editor.select("lost")
    editor.tab("Events").get_by_label("New event").focus()
    editor.paste(FMEA)
    editor.select("capacitor")
    editor.inspector.get_by_label("Put short under a gate").focus()
    editor.press("Enter", "ArrowUp", "Enter")
    assert editor.data()["gates"]["lost"]["inputs"] == ["valve.stuck", "capacitor.short"]
    editor.tab("Model")
    editor.fill({"Mission time": "2 years"})
    expect(editor.number("capacitor.short")).to_have_text("2.628e-5")
    short = 0.3 * -math.expm1(-5e-9 * 17520)
    agrees(editor, tmp_path, 1 - (1 + 0.4 * math.expm1(-0.2)) * (1 - short) ** 4)
    editor.page.locator("#timebar").get_by_role("textbox").fill("1 year")
    editor.press("Enter")
    expect(editor.page.locator("#timebar").get_by_role("textbox")).to_have_value("8760")


def test_the_plan_says_what_is_simulated_and_why(editor, serve):
    type_tree(editor, serve, "Lost OR\tValve p=0.01\nPumps SPARE\tMain 1e-4/h, repair 8 h\nBackup 1e-4/h\n")
    plan = editor.tab("Plan")
    expect(plan.get_by_role("row").filter(has_text="Pumps").first).to_contain_text("Exact")
    editor.select("main")
    editor.fill({"Restores": "0.5", "Fails by": "Life", "Life": "Weibull", "Shape": "2"})
    expect(plan.get_by_role("row").filter(has_text="Simulated").first).to_contain_text(re.compile("Pumps.*main"))
    expect(plan.get_by_role("row").filter(has_text="Lost").first).to_contain_text("Exact")


def test_the_library_and_inherited_values(editor, serve, tmp_path):
    (tmp_path / "parts.toml").write_text(LIBRARY)
    type_tree(editor, serve, "Lost OR\tBus p=0.02\n")
    editor.press("y")
    editor.click("Include a file")
    editor.click("parts.toml", "#dialog")
    drop(editor, editor.page.locator('[data-entry="types/<i>pump"]'), "lost")
    expect(editor.inspector.locator(".inherited").first).to_contain_text("From the type <i>pump")
    editor.fill({"Rate": "50 FPMH"})
    assert editor.data()["events"]["<i>pump"]["life"] == {"type": "exponential", "rate": "50 FPMH"}
    editor.click("Reset Life")
    editor.click("Use skid")
    editor.type("bus\n")
    editor.fill({"Value of q": "3 %"})
    editor.click("Open subsystem")
    editor.select("valve")
    editor.fill({"Probability": "0.5"})
    expect(editor.page.locator("#toast")).to_contain_text("belongs to an included file")
    editor.click("Whole model")
    editor.fill({"Mission time": "1000 h"})
    assert editor.page.locator("body i:not(.unit), #library img, #inspector img").count() == 0
    agrees(editor, tmp_path, 1 - 0.98 * 0.97 * math.exp(-0.03))


def test_a_branch_becomes_a_subsystem_which_is_edited_once_for_all(editor, serve, tmp_path):
    server = type_tree(editor, serve, "Lost AND\tTrain\tPump p=0.1\nBus p=0.2\n\nReserve\tTank p=0.5\nBus\n")
    expect(editor.answer).to_have_text("0.24")
    editor.select("train")
    editor.press("u")
    assert editor.data()["instances"]["train"]["ports"] == {"bus": "bus"}
    expect(editor.answer).to_have_text("0.24")
    editor.fill({"Copies": "2"})
    editor.page.mouse.dblclick(*editor.point("train"))
    expect(editor.page.locator("#inside")).to_contain_text("An edit here changes all 2 instances")
    editor.page.get_by_label("Numbers of").select_option("train_2")
    expect(editor.page.locator("#timebar")).to_contain_text("train_2")
    editor.select("pump")
    editor.fill({"Probability": "0.3"})
    expect(editor.number("train")).to_have_text("0.44")
    expect(editor.number("bus")).to_have_text("0.2")
    editor.press("Escape", "[", "Control+z")
    expect(editor.number("train")).to_have_text("0.28")
    editor.press("Control+y", "[")
    expect(editor.answer).to_have_text("0.236")
    editor.page.goto("about:blank")
    server.kill()
    editor.open(serve())
    agrees(editor, tmp_path, 0.2 + 0.8 * 0.09 * 0.5)


def test_what_if_and_the_log_reach_the_parts_of_an_instance(editor, serve):
    editor.open(serve("example:cooling_trains"))
    editor.select("river")
    expect(editor.inspector).to_contain_text(f"= {2 / 8760 * 1e4:.5f}e-4 /h")
    editor.tab("What if")
    expect(editor.page.locator("#dock progress")).to_have_count(0)
    editor.select("river")
    editor.page.get_by_role("menuitem", name="river_2.pump").click()
    expect(editor.number("river")).to_have_text("1 of 2 failed")
    panel = editor.tab("In service")
    panel.get_by_label("Now", exact=True).fill("1000")
    editor.press("Enter")
    expect(panel).to_contain_text("tower.pump")
    editor.select("tower")
    editor.page.get_by_role("menuitem", name="tower.pump").click()
    expect(editor.number("tower")).to_have_text("failed")
