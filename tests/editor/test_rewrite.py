import tomllib

import pytest
from hypothesis import given, strategies as st

from ftree.editor.document import Document
from ftree.editor.rewrite import rewrite

TEXT = """\
# Two pumps. Checked against the 2019 data sheet.
format = 1
top = "loss"  # the feared event

[gates.loss]
type = 'and'
inputs = [
    "a",  # duty
    "b",  # standby
]

# ---- Parts ----

# From the vendor.
[events.a]
life = {type="exponential", rate=1.0e-3}  # per hour

# From our own records.
[events.b.mechanisms.seal]
life.type = "weibull"
life.scale = 1_000  # hours
life.shape = 2
# The end.
"""


def edited(*steps, text=TEXT):
    document = Document(text)
    for step in steps:
        document.edit([step])
    result = document.rewritten()
    assert tomllib.loads(result) == document.draft.data
    return result


def put(path, value):
    return {"op": "put", "path": path.split("/"), "value": value}


def test_unchanged_files_are_rewritten_byte_for_byte(cases):
    for text in [TEXT, TEXT.replace("\n", "\r\n"), *(path.read_text() for path in cases.glob("*.toml"))]:
        assert rewrite(text, tomllib.loads(text)) == text


def test_a_new_value_changes_only_its_own_line():
    assert edited(put("events/b/mechanisms/seal/life/scale", 900)) == TEXT.replace("1_000", "900")


def test_a_renamed_element_keeps_its_place_and_comments():
    expected = TEXT.replace('"b",', '"spare pump",').replace("events.b.", 'events."spare pump".')
    assert edited({"op": "rename", "path": ["events", "b"], "name": "spare pump"}) == expected


def test_a_deleted_element_takes_only_its_own_comment():
    result = edited({"op": "delete", "table": "events", "name": "a"})
    assert [line for line in TEXT.splitlines() if "#" in line and line not in result] == [
        '    "a",  # duty',
        "# From the vendor.",
        'life = {type="exponential", rate=1.0e-3}  # per hour',
    ]


def test_a_new_element_does_not_inherit_the_comments_of_a_deleted_one():
    added = {"op": "add", "table": "events", "name": "a", "body": {"probability": 0.1}}
    assert "vendor" not in edited({"op": "delete", "table": "events", "name": "a"}, added)


def test_new_things_go_beside_their_kin():
    result = edited(
        {"op": "add", "table": "gates", "body": {"type": "or"}},
        put("events/b/label", "Standby"),
        put("events/b/mechanisms/seal/life/location", 5),
    )
    assert ']\n\n[gates.G1]\ntype = "or"\ninputs = []\n\n# ---- Parts' in result
    assert '# From our own records.\n[events.b]\nlabel = "Standby"\n\n[events.b.mechanisms.seal]' in result
    assert result.endswith("life.shape = 2\nlife.location = 5\n# The end.\n")


@pytest.mark.parametrize(
    "text",
    [
        "format = 1\n[events]\na = { probability = 0.1 }  # kept\nb.probability = 0.2\n",
        'format = 1\nevents.a.probability = 0.1  # kept\nlabel = """\n[events.x]\n# text"""\n',
        "format = 1\nevents = { a = { probability = 0.1 } }  # kept",
        "format = 1\n[events.a] # kept\n[gates.g]\ntype = 'k-of-n'\n[[gates.g.load.table]]\nfailed = ['a']\n",
    ],
)
def test_other_layouts(text):
    renamed = {"op": "rename", "path": ["events", "a"], "name": "c"}
    result = edited(renamed, put("events/c/label", "x"), {"op": "add", "table": "events", "body": {}}, text=text)
    assert "# kept" in result


words = st.text(st.characters(codec="utf-8"), max_size=4)
scalars = st.one_of(words, st.booleans(), st.integers(-99, 99), st.floats(allow_nan=False))
keys = st.sampled_from(["gates", "events", "a", "b", "loss", "life", "inputs", "mechanisms", "seal"]) | words
values = st.recursive(scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3))


@given(st.dictionaries(keys, values, max_size=4), st.dictionaries(keys, values, max_size=4))
def test_any_data_comes_back(first, second):
    text = rewrite(TEXT, first)
    assert tomllib.loads(text) == first
    assert tomllib.loads(rewrite(text, second)) == second
    assert text.startswith("# Two pumps.")
