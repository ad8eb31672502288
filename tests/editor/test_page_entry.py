"""Building a model quickly, and losing none of it, in a real browser."""

import json
import shutil
import subprocess
import tomllib

import pytest
from playwright.sync_api import expect
from support import editor_trees
from support.editor import FTREE
from support.editor_firefox import firefox_at

SHARED = """\
format = 1
gates.top = { type = "and", inputs = ["left", "right"] }
gates.left = { type = "or", inputs = ["a", "power"] }
gates.right = { type = "or", inputs = ["b", "supply"] }
gates.supply = { type = "or", inputs = ["power"] }
events = { a.probability = 0.1, b.probability = 0.1, power.probability = 0.2 }
ccf.pumps = { members = ["a", "b"], model = "beta", factors = [0.5] }
"""

# Every click counts, and every key but those that type a line of the outline and end it. A value typed into a field,
# with its Enter, counts once.
COUNT_ACTIONS = """() => {
  window.actions = { lines: 0, others: 0 };
  addEventListener("pointerdown", () => actions.others++, true);
  addEventListener("keydown", ({ key, shiftKey, target }) => {
    const endsLine = ["Enter", "Tab"].includes(key) && !shiftKey && target.closest("#outline") && target.value;
    const isTyping = key === "Shift" || (key.length === 1 && target.type === "text");
    if (!isTyping) actions[endsLine ? "lines" : "others"]++;
  }, true);
}"""


@pytest.fixture
def shared(editor, serve, tmp_path):
    (tmp_path / "m.toml").write_text(SHARED)
    editor.open(serve("m.toml"))
    return editor


@pytest.mark.slow
def test_a_tree_of_15_events_takes_a_line_for_each_node_and_15_other_actions(editor, serve):
    editor.open(serve())
    editor.page.evaluate(COUNT_ACTIONS)
    editor.click("Type the tree")
    first, *rest = editor_trees.KEYS.split(editor_trees.OUT)
    editor.type(first)
    for text in rest:
        editor.page.keyboard.press("Shift+Tab")
        editor.type(text)
    editor.select("pump_a_fails", "pump_b_fails")
    editor.click("Common cause")
    editor.type("10 %\n")
    editor.tab("Model").get_by_label("Mission time").click()
    editor.type("1 year\n")
    expect(editor.answer).to_have_text(f"{editor_trees.probability(8760, 0.1):.6g}")
    events, actions = editor.data()["events"], editor.page.evaluate("actions")
    assert (len(events), all(it["label"] for it in events.values())) == (15, True)
    assert actions["lines"] == editor_trees.NODES
    assert actions["others"] <= 15
    expect(editor.page.locator("#groups")).to_contain_text("β 10 %")
    expect(editor.page.locator("#outline")).to_contain_text("2 of 3 must fail")


@pytest.mark.slow
def test_the_same_tree_is_typed_as_quickly_in_firefox(serve, tmp_path):
    path = shutil.which("firefox-esr") or shutil.which("firefox") or pytest.skip("Firefox is not installed")
    with firefox_at(path, tmp_path / "profile") as page:
        page.open(serve().address)
        page.wait_for("document.querySelector('.welcome')")
        page.evaluate(f"({COUNT_ACTIONS})()")
        page.click(".welcome .primary")
        page.type(editor_trees.KEYS)
        page.wait_for("document.querySelector('[data-name=level_switch_fails] [data-role=value]')?.textContent")
        page.click("[data-name=pump_a_fails] [data-role=box]")
        page.click("[data-name=pump_b_fails] [data-role=box]", shift=True)
        page.click(".commands button")
        page.wait_for("document.activeElement.dataset.path === 'ccf/group1/factors'")
        page.type("10 %\n")
        page.click("#inspector [role=tab]")
        page.click("[data-path=mission_time]")
        page.type("1 year\n")
        page.wait_for(f"document.getElementById('answer').textContent === '{editor_trees.probability(8760, 0.1):.6g}'")
        assert (page.evaluate("actions.lines"), page.errors) == (editor_trees.NODES, [])
        assert page.evaluate("actions.others") <= 15


@pytest.mark.slow
def test_a_1oo2_safety_function_gets_the_command_lines_pfd(editor, serve, tmp_path):
    editor.open(serve())
    editor.fill({"Time unit": "h", "Mission time": "10 years"})
    editor.click("k-of-n", "#palette")
    editor.type("Shutdown fails 1oo2\neValve A 500 FIT\neValve B\n")
    editor.fill({"Rate": "0.00438/year"})
    editor.click("Add a proof test")
    editor.fill({"Period": "1 year"})
    editor.select("valve_b", "valve_a")
    editor.click("Give all the data of Valve B")
    editor.click("Common cause")
    editor.type("2 %\n")
    editor.save_as("sif.toml")
    run = subprocess.run([*FTREE, "analyze", "sif.toml", "--json"], cwd=tmp_path, capture_output=True, check=True)
    value = json.loads(run.stdout)["results"][0]["points"][0]["mean_probability"]["value"]
    # IEC 61508-6, B.3.2.2.2, which is close while the rate times the period is small.
    assert value == pytest.approx((0.98 * 5e-7 * 8760) ** 2 / 3 + 0.02 * 5e-7 * 8760 / 2, rel=0.002, abs=0)
    headline = editor.page.locator("#timebar [data-figure=PFDavg]:not(.stale)")
    expect(headline).to_have_text(f"{value:.3e}".replace("e-0", "e-"))
    expect(editor.page.locator("#timebar")).to_contain_text("SIL 4")
    expect(editor.tab("Curves").locator("[data-figure=PFDavg]")).to_contain_text(f"{value:.5e}"[:5])
    editor.page.get_by_label("Figure on the nodes").select_option("mean_probability")
    expect(editor.number("valve_a")).to_have_text("0.002187")


@pytest.mark.slow
def test_cut_and_paste_is_a_move_and_a_copy_offers_to_keep_parts_shared(shared):
    shared.select("supply")
    shared.press("Control+x")
    shared.select("left")
    shared.press("Control+v")
    written = tomllib.loads(SHARED)
    written["gates"]["left"]["inputs"].append(written["gates"]["right"]["inputs"].pop())
    assert shared.data() == written

    shared.press("Control+z")
    for choice, inputs, members in [
        ("Make independent parts", "power2", "ab"),
        ("Keep them shared", "power", ["a", "b", "a2"]),
    ]:
        shared.select("left")
        shared.press("Control+c")
        shared.select("top")
        shared.page.keyboard.press("Control+v")
        expect(shared.page.get_by_role("dialog")).to_contain_text("Shared between gates: power")
        shared.click(choice)
        data = shared.data()
        assert (data["gates"]["left2"]["inputs"], data["ccf"]["pumps"]["members"]) == (["a2", inputs], list(members))
        shared.press("Control+z")


@pytest.mark.slow
def test_nothing_typed_is_lost_or_taken_for_a_shortcut(shared):
    shared.select("left")
    shared.type("eSeal of main tank leaks 2e-6/h\n")
    data = shared.data()
    assert data["gates"]["left"]["inputs"] == ["a", "power", "seal_of_main_tank_leaks"]
    assert (len(data["gates"]), len(data["events"])) == (4, 4)

    def seal():
        return shared.data()["events"]["seal_of_main_tank_leaks"]

    shared.fill({"Fails by": "MTBF"})
    assert seal()["life"] == {"type": "exponential", "mean": 5e5}
    for way in ("Probability", "Mechanisms", "Life", "Only a dependency", "Rate"):
        shared.fill({"Fails by": way})
    assert seal()["life"] == {"type": "exponential", "rate": 2e-6}

    shared.inspector.get_by_label("Label").fill("Half typ")
    shared.page.reload()
    expect(shared.node("seal_of_main_tank_leaks")).to_contain_text("Half typ")

    shared.click("New")
    shared.click("Not now")
    expect(shared.page.get_by_text("Start with the failure")).to_be_visible()
    shared.click("Open")
    shared.page.get_by_role("button", name="m.toml, ").click()
    expect(shared.node("seal_of_main_tank_leaks")).to_contain_text("Half typ")


@pytest.mark.slow
def test_what_the_panels_mark_on_the_tree(shared):
    panel = shared.tab("Cut sets")
    panel.get_by_role("button", name="Common cause of a + b").click()
    for name in "ab":
        expect(shared.node(name)).to_contain_class("highlighted")
    # The sets are power, the common cause, and the pumps' own failures.
    expect(panel.get_by_role("row", name="power")).to_contain_text(f"{20 / 0.2525:.3g} %")
    with shared.page.expect_download() as download:
        shared.click("Export CSV")
    assert download.value.path().read_text("utf-8-sig").splitlines()[1].startswith("1,0.2,1,power,0.792")
    panel.get_by_label("With the event").fill("a")
    shared.press("Enter")
    expect(panel.get_by_role("row")).to_have_text(
        ["RankEventsOrderProbabilityShare of the total", "1a, b20.00250.99 %"]
    )

    shared.tab("What if")
    shared.select("a")
    for shown in (shared.number("top"), shared.answer):
        expect(shown).to_have_text(f"{1 - 0.8 * 0.95**2:.4g}")


@pytest.mark.slow
def test_a_repeated_event_keeps_its_mark_in_a_subtree_and_hebrew_its_order(shared):
    def shapes(name):
        shared.settle()
        return shared.node(name).locator("[data-role]").evaluate_all("(all) => all.map((it) => it.dataset.role)")

    marked = shapes("power")
    shared.select("supply")
    shared.press("]")
    expect(shared.node("top")).to_have_count(0)
    assert shapes("power") == marked
    shared.select("power")
    shared.fill({"Label": "כשל A1 חמור"})
    left = "(it) => [0, 4, 7].map((index) => it.getExtentOfChar(index).x)"
    first, middle, last = shared.node("power").locator("[data-role=label]").evaluate(left)
    assert first > middle > last


@pytest.mark.slow
def test_paste_the_menu_and_several_nodes_at_once(editor, serve):
    editor.open(serve())
    editor.click("Type the tree")
    editor.paste("Top\n  Pump p=0.1\n  Fan p=0.2\n  Spare train AND\n    Valve p=0.3")
    editor.type("\t")
    editor.page.get_by_role("treeitem", name="Valve").click()
    editor.type("\nPum")
    editor.press("ArrowDown", "Enter")
    assert editor.data()["gates"]["spare_train"]["inputs"] == ["valve", "pump"]

    editor.select("pump", "fan")
    editor.page.mouse.click(*editor.point("fan"), button="right")
    editor.page.get_by_role("menuitem", name="Group under AND").click()
    editor.type("Both\n")
    assert editor.data()["gates"]["top"]["inputs"] == ["both", "spare_train"]
    expect(editor.answer).to_have_text(f"{0.1 * (1 - 0.8 * 0.7):.4g}")

    table = editor.tab("Events")
    table.get_by_label("pump probability").click()
    editor.paste("0.5\n0.25\n")
    table.get_by_label("New event").click()
    editor.paste("Name\tProbability\nvalve\t0.75\n")
    assert [it["probability"] for it in editor.data()["events"].values()] == [0.5, 0.25, 0.75]

    editor.select("fan", "valve")
    editor.fill({"Data for all": "p=1%"})
    assert [it["probability"] for it in editor.data()["events"].values()] == [0.5, 0.01, 0.01]
    editor.press("Escape", "Delete")
    assert list(editor.data()["events"]) == ["pump"]
