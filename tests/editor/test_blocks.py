"""Block diagrams in the editor."""

import pytest
from playwright.sync_api import expect
from support.editor_commands import analyzed

import ftree
from ftree.editor.blocks import drawing
from ftree.editor.document import Document
from ftree.editor.errors import Refusal

CHANCES = {"a": 0.1, "b": 0.2, "c": 0.3, "d": 0.4}


def block(name, way="series", *beside, parent="no_path", **more):
    body = {"probability": CHANCES[name]}
    step = {"op": "add", "table": "events", "name": name, "body": body}
    return step | {"parent": parent, "way": way, "beside": beside} | more


def built(*steps):
    document = Document()
    document.edit([block("a", parent=None), *steps])
    return document


def chance(document):
    return ftree.analyze(document.draft.finished()).points[0].probability.value


def without(node):
    return {"op": "unblock", "gate": "no_path", "node": node}


VOTE = [block("b", "parallel"), block("c", "parallel"), {"op": "require", "gate": "no_path", "node": "out", "count": 2}]
TWO_FAIL = 0.02 + 0.03 + 0.06 - 2 * 0.006


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([block("b", "parallel", "a"), block("c", "series", "a")], 0.2 * (1 - 0.9 * 0.7)),
        ([block("b", "parallel", "a"), block("c")], 1 - 0.98 * 0.7),
        ([block("b", "parallel", "a"), block("c", "series", "a", "b")], 1 - 0.98 * 0.7),
        ([block("b"), block("c", "parallel", "a", "b")], 0.3 * (1 - 0.9 * 0.8)),
        ([block("b", "parallel"), block("c", link=["in", "b"])], 0.1 * (1 - 0.8 * 0.7)),
        ([block("b"), block("c", "parallel"), without("a")], 0.2 * 0.3),
        ([block("b"), block("c", "parallel"), without("c")], 1 - 0.9 * 0.8),
        ([block("b"), {"op": "delete", "table": "events", "name": "a"}], 0.2),
        ([without("a"), block("b", "parallel")], 0.2),
        ([*VOTE, block("d")], 1 - (1 - TWO_FAIL) * 0.6),
        ([*VOTE, block("d"), without("d")], TWO_FAIL),
    ],
)
def test_blocks_join_as_their_formulas_say(steps, expected):
    assert chance(built(*steps)) == pytest.approx(expected)


def test_a_tree_is_edited_as_blocks():
    as_tree = {"op": "retype", "name": "no_path", "type": "or"}
    document = built(as_tree, block("b", "series", "a"), block("c", "parallel", "b"))
    assert chance(document) == pytest.approx(1 - 0.9 * 0.94)
    assert [node["element"] for node in drawing(document, "no_path")["scene"]["nodes"]] == ["a", "b", "c"]
    with pytest.raises(Refusal, match="Only a network"):
        document.edit([{"op": "wire", "gate": "no_path", "start": "a", "end": "c"}])
    document.edit([{"op": "retype", "name": "no_path", "type": "xor"}])
    assert "no block diagram" in drawing(document, "no_path")["scene"]["reason"]


@pytest.mark.parametrize("links", [[], [["in", "out"]], [["a", "lost"]], [["a"], ["in", "a", "in"]], "text"])
def test_an_unfinished_network_is_drawn(links):
    document = built({"op": "put", "path": ["gates", "no_path", "links"], "value": links})
    assert {"in", "out"} == dict(drawing(document, "no_path")["scene"]["network"]["points"]).keys()


@pytest.mark.slow
def test_a_bridge_is_drawn_from_an_empty_canvas(editor, serve, tmp_path):
    editor.open(serve())
    editor.click("Draw blocks")
    editor.type("a p=0.1\n")
    editor.type("p<b> p=0.2\n")
    editor.type("sd p=0.4\n")
    editor.select("a")
    editor.type("sc p=0.3\n")
    expect(editor.answer).to_have_text(f"{0.37 * 0.52:g}")
    expect(editor.node("b")).to_contain_text("<b>")
    editor.drag("a", "d")
    editor.select("b")
    editor.press("w", "ArrowRight", "ArrowUp", "Enter")
    links = editor.data()["gates"]["no_path"]["links"]
    assert ["a", "d"] in links
    assert ["b", "c"] in links
    expect(editor.answer).to_have_text(f"{1 - 0.98 * 0.88:g}")
    editor.press("Control+z")
    expected = 0.9 * 0.12 + 0.1 * 0.52
    expect(editor.answer).to_have_text(f"{expected:g}")

    editor.tab("Cut sets").get_by_role("button", name="a, <b>").or_(editor.page.get_by_text("<b>, a")).click()
    expect(editor.page.locator("#nodes .highlighted")).to_have_count(2)
    editor.tab("What if")
    editor.select("a")
    expect(editor.node("c")).to_contain_class("unfed")
    expect(editor.node("d")).to_contain_class("fed")
    editor.tab("History").get_by_label("Time in the history").fill("1000")
    expect(editor.page.locator("#wiring [data-point=in]")).to_contain_class("fed")
    failed = set(editor.page.locator("#nodes .failed").evaluate_all("all => all.map((node) => node.dataset.name)"))
    expect(editor.node("c")).to_contain_class("unfed" if failed & {"a", "c"} else "fed")

    editor.save_as("m.toml")
    assert analyzed(tmp_path / "m.toml")["probability"]["value"] == pytest.approx(expected)
