"""The BDD explorer, event trees and the studies, in a real browser."""

import math
import re
import shutil

import pytest
from playwright.sync_api import expect

import ftree

pytestmark = pytest.mark.slow

PAIRS = """\
format = 1
mission_time = 100
time_unit = "h"
parameters.rate = { type = "uniform", low = 0.001, high = 0.003 }
gates.top = { type = "or", inputs = ["one", "two"] }
gates.one = { type = "and", inputs = ["a1", "b1"] }
gates.two = { type = "and", inputs = ["a2", "b2"] }

[events]
a1.life = { type = "exponential", rate = "rate" }
b1.probability = 0.5
a2.probability = 0.25
b2.probability = 0.1
"""
A1 = -math.expm1(-0.2)


@pytest.fixture
def pairs(editor, serve, tmp_path):
    (tmp_path / "m.toml").write_text(PAIRS)
    editor.open(serve("m.toml"))
    return editor


def test_a_path_in_the_bdd_of_baobab1_leads_to_a_cut_set(editor, serve, corpus, tmp_path):
    shutil.copy(corpus / "aralia" / "baobab1.xml", tmp_path)
    editor.open(serve("baobab1.xml"))
    panel = editor.tab("BDD")
    panel.locator(".edge.high").first.dispatch_event("click")
    expect(panel.locator(".terminal.end-1")).to_contain_class("taken")
    events = panel.locator("[data-path-info=cut]").inner_text().split(", ")
    model = ftree.load(tmp_path / "baobab1.xml")
    assert set(events) in [
        set(cut_set.events) for cut_set in ftree.cut_sets(model, limit=None, max_order=len(events)).sets
    ]
    expect(editor.node(model.tops[0])).to_contain_class("failed")
    expect(editor.page.locator("#minimap")).to_be_visible()
    panel.get_by_label(f"Fail {events[0]}", exact=True).click()
    expect(panel.locator(".terminal.end-0")).to_contain_class("taken")
    assert "--" not in panel.inner_text()


def test_the_bdd_follows_the_tree_the_order_and_a_history(pairs):
    panel, size = pairs.tab("BDD"), pairs.page.locator("#bdd-size:not(.hint)")
    panel.get_by_label("Order").select_option("tree")
    expect(size).to_have_text("4 nodes")
    pairs.select("a1")
    expect(panel.locator(".decision.lit")).to_have_attribute("data-variable", "a1")
    expect(panel).to_contain_text("To 0")
    pairs.select("b1")
    expect(panel.locator("[data-path-info=carried]")).to_have_text(f"{A1 * 0.5:.4g}")
    heading = panel.locator(".variables > *")
    heading.filter(has_text="a2").drag_to(heading.filter(has_text="b1"))
    expect(size).to_have_text("6 nodes")
    panel.get_by_label("Diagram", exact=True).select_option("sets")
    expect(panel.get_by_role("list", name="Likeliest paths").get_by_role("button")).to_have_text(["a1, b1", "a2, b2"])
    panel.get_by_label("Modules").check()
    pairs.click("Open two")
    expect(heading).to_have_text([re.compile("a2"), re.compile("b2")])
    pairs.click("Leave two")
    pairs.click("Step through a history")
    expect(panel.locator("[data-path-info=failed]")).to_have_text("none")
    pairs.click("Step on")
    expect(pairs.page.locator("#nodes .failed")).to_have_count(1)


def test_an_event_tree_is_edited_on_the_canvas_and_its_frequencies_follow(pairs):
    pairs.click("Add an event tree")
    canvas = pairs.page.locator("#event-tree")
    for label, text in [("Initiator", "Leak 0.5/h"), ("New heading", "two"), ("New heading", "Venting fails p=0.2")]:
        canvas.get_by_label(label, exact=True).click()
        pairs.type(f"{text}\n")
    frequencies = canvas.locator("output:not(.stale)")
    expect(frequencies).to_have_text(["0.4875", "0.0125"])
    pairs.click("Fork S2 on venting_fails")
    expect(frequencies).to_have_text(["0.4875", "0.01", "0.0025"])
    canvas.get_by_label("End state of S3").fill("damage")
    pairs.press("Enter")
    expect(pairs.tab("Risk").get_by_role("row", name="damage").first).to_contain_text("0.0025")

    pairs.click("two", "#event-tree")
    expect(pairs.node("top")).to_have_count(0)
    pairs.select("b2")
    pairs.fill({"Probability": 0.4})
    pairs.click("event_tree1", "#overlay")
    expect(frequencies).to_have_text(["0.45", "0.04", "0.01"])
    pairs.click("Remove the fork of S2 on venting_fails")
    pairs.page.get_by_role("menuitem", name="Keep only what follows failure").click()
    expect(frequencies).to_have_text(["0.45", "0.05"])


def test_the_studies_a_requirement_and_the_title_block(pairs):
    def top(a1):
        return 1 - (1 - 0.5 * a1) * 0.975

    panel = pairs.tab("Studies")
    expect(panel.get_by_role("row", name="b2")).to_contain_text(f"{0.5 * A1:.6g}")
    pairs.tab("Uncertainty")
    expect(panel.get_by_role("img", name="Histogram")).to_be_visible()
    expect(panel).to_contain_text(f"At the parameters' means{top(A1):.3g}")
    pairs.tab("Sweep")
    for label, text in [("From", "0.001"), ("To", "0.008")]:
        panel.get_by_label(label, exact=True).fill(text)
        pairs.press("Enter")
    expect(panel).to_contain_text(f"rate = 0.004{top(-math.expm1(-0.4)):.6g}")

    pairs.tab("Fit a life")
    panel.get_by_label("Life data").click()
    pairs.paste("time (days)\tstatus\n10\tF\n30\tF\n25\tF\n60\tS\n")
    panel.get_by_label("Life", exact=True).select_option("exponential")
    expect(panel.get_by_role("img", name="Probability plot")).to_be_visible()
    pairs.select("b1")
    pairs.click("Give it to b1")
    assert pairs.data()["events"]["b1"]["life"]["rate"] == pytest.approx(3 / 125 / 24, rel=1e-6, abs=0)
    pairs.press("Control+z")

    pairs.tab("Model")
    pairs.fill({"Title block": True, "Project": "Plant"})
    pairs.click("Add a requirement")
    pairs.fill({"Max": 0.1})
    expect(pairs.tab("Requirements").get_by_role("row", name="requirement1")).to_contain_text("Not met")
    assert pairs.data()["document"] == {"project": "Plant"}


def test_life_data_without_a_failure_shows_its_bound(pairs):
    pairs.tab("Studies")
    pairs.tab("Fit a life")
    panel = pairs.page.locator("#dock")
    panel.get_by_label("Life data").click()
    pairs.paste("entry\ttime\tstatus\tn\n50\t150\tS\t10\n")
    expect(panel).to_contain_text(f"below {-math.log(0.05) / 1000:.4g}")
    pairs.select("b1")
    pairs.click("Give the bound to b1")
    assert pairs.data()["events"]["b1"]["life"]["rate"] == pytest.approx(-math.log(0.05) / 1000)


def test_no_message_advises_a_flag(pairs):
    pairs.tab("Studies")
    panel = pairs.page.locator("#dock")
    pairs.tab("Fit a life")
    panel.get_by_label("Life data").click()
    pairs.paste("time\tstatus\tload\n10\tF\t1\n30\tF\t1\n5\tF\t2\n7\tF\t2\n")
    expect(panel).to_contain_text("The column 'load'")
    assert "--" not in panel.inner_text()


def test_a_profile_is_pasted_plotted_and_drives_a_stress_law(pairs):
    pairs.select("a1")
    pairs.fill({"Fails by": "Mechanisms", "Stress law": "Power", "Exponent": 2, "Driven by": "New profile…"})
    pairs.tab("Model")
    pairs.click("profile1", "#inspector")
    pairs.inspector.get_by_label("Times and values").click()
    pairs.paste("0\t1\n50\t3\n")
    expect(pairs.inspector.get_by_role("img", name="The profile over time")).to_be_visible()
    expect(pairs.number("a1")).to_have_text(f"{-math.expm1(-0.002 * (50 + 9 * 50)):.4g}")
