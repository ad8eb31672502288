"""The editor keeps a network whole."""

import pytest
from playwright.sync_api import expect

from ftree.editor.document import Document
from ftree.editor.errors import Refusal

TEXT = """format = 1
[gates]
top = { type = "or", inputs = ["net", "vote"] }
vote = { type = "k-of-n", inputs = ["a", "c", "d"], need = 2 }
net = { type = "network", links = [["in", "a"], ["a", "j", "b"], ["j", "a"]], points = ["j"], to = ["a", "j"], need = { a = 1 } }
[events]
""" + "".join(f"{name}.probability = 0.1\n" for name in "abcd")  # noqa: E501


def after(*steps):
    document = Document(TEXT)
    document.edit(steps)
    assert not document.draft.model.problems()
    return document.draft.data


def test_a_block_is_renamed_in_every_key():
    net = after({"op": "rename", "path": ["events", "a"], "name": "z"})["gates"]["net"]
    assert (net["links"], net["to"], net["need"]) == ([["in", "z"], ["z", "j", "b"], ["j", "z"]], ["z", "j"], {"z": 1})


def test_deleting_a_gate_keeps_the_blocks_of_a_network():
    assert after({"op": "delete", "table": "gates", "name": "vote"})["events"].keys() == {"a", "b"}
    assert after({"op": "delete", "table": "gates", "name": "net"})["events"].keys() == {"a", "c", "d"}


def test_a_gate_becomes_a_network_and_back():
    vote = after({"op": "retype", "name": "vote", "type": "network"})["gates"]["vote"]
    assert (len(vote["links"]), vote["need"]) == (6, {"out": 2})
    assert after({"op": "retype", "name": "net", "type": "or"})["gates"]["net"] == {"type": "or", "inputs": ["a", "b"]}


def test_a_network_takes_no_plain_input():
    with pytest.raises(Refusal, match="Change its links"):
        after({"op": "connect", "name": "c", "parent": "net"})


@pytest.mark.slow
def test_links_are_typed_in_the_page(editor, serve, tmp_path):
    (tmp_path / "m.toml").write_text(TEXT, "utf-8")
    editor.open(serve("m.toml"))
    editor.select("net")
    links = editor.inspector.get_by_label("Links")
    expect(links).to_have_value("in, a\na, j, b\nj, a")
    links.fill("in a\na, j, c\n")
    links.blur()
    expect(links).to_have_value("in, a\na, j, c")
    editor.settle()
    assert editor.data()["gates"]["net"]["links"] == [["in", "a"], ["a", "j", "c"]]
    assert not editor.errors
