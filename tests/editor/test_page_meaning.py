"""Edits that must not change a model's meaning behind the user's back, in a real browser."""

import math
import subprocess

import pytest
from playwright.sync_api import expect
from support.editor import FTREE
from support.reports import Page

from ftree.files import example_path

pytestmark = pytest.mark.slow

BRANCHES = """\
format = 1
time_unit = "h"
mission_time = 1000
gates.top = { type = "and", inputs = ["left", "right", "third"] }
gates.left = { type = "or", inputs = ["a", "b", "pair"] }
gates.right = { type = "or", inputs = ["c"] }
gates.third = { type = "or", inputs = ["f"] }
gates.pair = { type = "and", inputs = ["d", "e"] }
[events]
""" + "".join(f"{name}.probability = 0.1\n" for name in "abcdef")

HEATED = """\
format = 1
time_unit = "h"
mission_time = 1000
profiles.heat = { times = [0], values = [300] }
gates.top = { type = "or", inputs = ["board"] }
[events.board.mechanisms.wear]
life = { type = "exponential", rate = 1e-4 }
stress = { type = "arrhenius", energy = 0.7, of = "heat", reference = 298.15 }
"""

LINKED = """\
format = 1
mission_time = 10
top = "top"
gates.top = { type = "or", inputs = ["both", "order"] }
gates.both = { type = "and", inputs = ["a", "b"] }
gates.order = { type = "pand", inputs = ["first", "pump"] }
gates.first = { type = "or", inputs = ["c", "d"] }
gates.one = { type = "fdep", trigger = "power", targets = ["a", "b"] }
gates.two = { type = "fdep", trigger = "bus", targets = ["c"] }
[events]
pump = { count = 2, life = { type = "exponential", rate = 0.01 } }
""" + "".join(f'{name}.life = {{ type = "exponential", rate = 0.01 }}\n' for name in [*"abcd", "power", "bus"])


@pytest.fixture
def opened(editor, serve, tmp_path):
    def open_text(text):
        (tmp_path / "m.toml").write_text(text, "utf-8")
        editor.open(serve("m.toml"))
        return editor

    return open_text


def inputs(editor):
    return {name: " ".join(gate["inputs"]) for name, gate in editor.data()["gates"].items() if name != "top"}


def cut(editor, *names):
    editor.select(*names)
    editor.press("Control+x")


def paste_under(editor, gate):
    editor.select(gate)
    editor.press("Control+v")


def test_a_cut_is_pasted_once(opened):
    editor = opened(BRANCHES)
    before = editor.data()
    editor.select("b")
    editor.press("Control+c")
    cut(editor, "a")
    paste_under(editor, "right")
    assert inputs(editor)["right"] == "c a"
    editor.press("Control+z")
    paste_under(editor, "right")
    expect(editor.page.locator("#toast")).to_contain_text("nothing to paste")
    assert editor.data() == before


def test_a_paste_moves_what_was_cut_as_it_now_is(opened):
    editor = opened(BRANCHES)
    cut(editor, "a")
    editor.fill({"Probability": 0.5, "Name": "valve"})
    editor.drag("valve", "third")
    editor.select("third")
    editor.fill({"Name": "other"})
    editor.page.locator("#canvas").focus()
    editor.press("Control+z")
    paste_under(editor, "right")
    assert inputs(editor) == {"left": "b pair", "right": "c valve", "third": "f", "pair": "d e"}
    assert editor.data()["events"]["valve"] == {"probability": 0.5}

    cut(editor, "b")
    editor.press("Delete")
    editor.select("third")
    editor.type("eb p=0.3\n")
    before = editor.data()
    paste_under(editor, "right")
    expect(editor.page.locator("#toast")).to_contain_text("nothing to paste")
    assert editor.data() == before


def test_the_top_of_an_opened_subtree_is_moved_and_not_shared(opened):
    editor = opened(BRANCHES)
    editor.select("pair")
    editor.press("]", "Control+x", "[")
    paste_under(editor, "right")
    assert inputs(editor) == {"left": "a b", "right": "c pair", "third": "f", "pair": "d e"}


@pytest.mark.parametrize(("way", "left"), [("v", "b"), ("s", "a b pair"), ("Control+x", "b"), ("drag", "b")])
def test_several_nodes_move_together_and_a_branch_whole(opened, way, left):
    editor = opened(BRANCHES)
    editor.select("a", "d", "pair", "e")
    if way == "drag":
        editor.drag("a", "right")
    else:
        editor.press(way)
        editor.select("right")
        editor.press(*["Control+v"] * (way == "Control+x"))
    assert inputs(editor) == {"left": left, "right": "c a pair", "third": "f", "pair": "d e"}


def test_a_branch_is_reordered_copied_and_grouped_whole(opened):
    editor = opened(BRANCHES)
    editor.select("b", "pair", "d")
    editor.press("Shift+ArrowLeft", "Control+c")
    assert inputs(editor)["left"] == "b pair a"
    editor.click("Group under OR")
    editor.press("Escape")
    paste_under(editor, "right")
    expected = {"left": "G1 a", "G1": "b pair", "right": "c b2 pair2", "third": "f", "pair": "d e", "pair2": "d2 e2"}
    assert inputs(editor) == expected


def test_a_table_from_a_spreadsheet_is_read_as_a_file_is(opened):
    editor = opened(BRANCHES)
    table = editor.tab("Events")
    editor.select("right")
    table.get_by_label("New event").click()
    editor.paste('Component\tFailure rate (per year)\r\nPump\t0,0876\r\n"Fan, 2"" duct"\t1,2E-05\r\n')
    editor.paste("Name\tFailure rate\tUnit\nValve\t0.003\tper demand\n")
    table.get_by_label("a probability").click()
    editor.paste("0,5\r\n2,5E-01\r\n")
    events = editor.data()["events"]
    assert list(events) == [*"abcdef", "Pump", 'Fan, 2" duct', "Valve"]
    rates = [events[name]["life"]["rate"] for name in ("Pump", 'Fan, 2" duct')]
    assert rates == pytest.approx([1e-5, 1.2e-5 / 8760], rel=1e-12, abs=0)
    assert [events[name]["probability"] for name in ("a", "b", "Valve")] == [0.5, 0.25, 0.003]


def test_a_pasted_temperature_is_converted_and_a_bare_one_gets_a_warning(opened):
    editor = opened(HEATED)

    def paste_profile(text):
        editor.tab("Model")
        editor.click("heat", "#inspector")
        editor.inspector.get_by_label("Times and values").click()
        editor.press("Control+a")
        editor.paste(text)

    paste_profile("Time (h)\tTemp °C\r\n0\t25\r\n500\t60,5\r\n")
    faster = math.exp(0.7 / 8.617333262e-5 * (1 / 298.15 - 1 / 333.65))
    expect(editor.number("board")).to_have_text(f"{-math.expm1(-0.05 * (1 + faster)):.4g}")
    editor.fill({"Unit": ""})
    expect(editor.inspector.locator(".problems")).to_contain_text("the value 25 of the profile 'heat'")
    editor.select("board")
    editor.fill({"Reference": 25})
    expect(editor.inspector.locator(".problems")).to_contain_text("reference = 25")
    expect(editor.inspector.get_by_role("group", name="Stress law").locator(".unit")).to_have_text(["eV", "K"])
    expect(editor.inspector).to_contain_text("-248.15 °C")


def test_the_form_says_that_an_overhaul_hides_failures_though_the_model_is_unfinished(opened):
    part = '{ life = { type = "weibull", shape = 2, scale = 900 }, repair.time = 8, tests = [{ period = 100 }] }'
    editor = opened(BRANCHES.replace("a.probability = 0.1", f"a = {part}").replace("f.probability = 0.1", ""))
    editor.select("a")
    expect(editor.inspector).to_contain_text("All failures are hidden")
    editor.inspector.get_by_role("group", name="Proof test 1").get_by_text("More").click()
    editor.fill({"Replace above": 0})
    expect(editor.inspector.locator(".problems")).to_contain_text("stays hidden")
    expect(editor.inspector.locator(".problems")).to_contain_text("detected")
    editor.fill({"Detected": 1})
    expect(editor.inspector.locator(".problems")).to_have_count(0)
    expect(editor.inspector).not_to_contain_text("hidden")


@pytest.mark.parametrize("panel", ["What if", "BDD"])
def test_a_trigger_marks_its_targets_and_the_gates_inside_a_pand(opened, panel):
    editor = opened(LINKED)
    editor.tab(panel)

    def expect_failed(names):
        for name in ("top", "both", "order", "first", "power", "bus", *"abcd"):
            marked = editor.page.locator(f'#nodes .failed[data-name="{name}"]')
            expect(marked.first).to_be_attached(attached=name in names.split())

    editor.select("bus")
    expect_failed("bus c first")
    editor.select("power")
    expect_failed("bus c first power a b both top")


def test_the_cut_set_filter_takes_a_counted_event_and_refuses_a_stranger(opened):
    editor = opened(BRANCHES.replace("c.probability = 0.1", "c = { probability = 0.1, count = 2 }"))
    panel = editor.tab("Cut sets")
    for name, shown in [("c", "6 minimal cut sets"), ("c_2", "3 minimal cut sets"), ("nobody", "no such event")]:
        panel.get_by_label("With the event").fill(name)
        editor.press("Enter")
        expect(panel).to_contain_text(shown)


def test_the_report_is_the_commands(opened, tmp_path):
    limit = '\n[requirements.rare]\nend = "rupture"\nmax = 1e-8\n'
    editor = opened(example_path("event_tree").read_text("utf-8") + limit)
    editor.click("Emergency cooling fails", "#event-tree")
    editor.click("Export")
    with editor.page.expect_download() as download:
        editor.click("Report (.html)")
    subprocess.run([*FTREE, "report", "m.toml"], cwd=tmp_path, check=True, capture_output=True)
    ours, theirs = Page(download.value.path().read_bytes()), Page((tmp_path / "report.html").read_bytes())
    assert ours.titles == theirs.titles
    for title in ("Requirements", "Answer", "Input data", "Assumptions and warnings"):
        assert ours.text(title) == theirs.text(title)
    assert "rupture" in ours.text("Answer")


def test_a_limit_shows_its_unit_and_keeps_another(opened):
    editor = opened(example_path("event_tree").read_text("utf-8"))
    editor.tab("Model")
    editor.click("Add a requirement")
    unit = editor.inspector.locator("label.row", has_text="Max").locator(".unit")
    expect(unit).to_have_text("probability")
    editor.fill({"Max": "1e-5/year"})
    expect(editor.page.locator("#toast")).to_contain_text("This figure has no unit")
    editor.fill({"End state": "rupture"})
    expect(unit).to_have_text("/h")
    editor.fill({"Max": "1e-5/year"})
    assert editor.data()["requirements"]["requirement1"]["max"] == "1e-5/year"
    expect(editor.inspector).to_contain_text("= 1.14155e-9 /h")
    expect(editor.tab("Requirements").get_by_role("row", name="requirement1")).to_contain_text("Not met")
    editor.fill({"End state": "", "Top event": "pumps", "Figure": "Mttf", "Max": "2 years"})
    expect(editor.inspector).to_contain_text("= 17520 h")
    assert editor.data()["requirements"]["requirement1"]["max"] == "2 years"


def test_a_form_keeps_a_unit_and_shows_what_it_comes_to(opened):
    editor = opened(
        'format = 1\ntime_unit = "h"\nmission_time = "1 year"\nparameters.span = "5 years"\n'
        '[events.pump]\nlife = { type = "weibull", scale = "2 years", shape = 2 }\nrepair.time = "span"\n'
    )
    editor.select("pump")
    editor.fill({"Scale": "30 months"})
    expect(editor.inspector).to_contain_text("= 21900 h")
    expect(editor.inspector).to_contain_text("Mean 19408")
    assert editor.data()["events"]["pump"]["life"]["scale"] == "30 months"
    editor.fill({"Scale": "500 FIT"})
    expect(editor.page.locator("#toast")).to_contain_text("no unit of time")
