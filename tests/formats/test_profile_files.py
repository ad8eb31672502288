"""A profile's table, and the reader of plain columns behind it."""

import math

import pytest
from support.exchange import workbook

from ftree.formats import load, load_bytes, save
from ftree.formats.profiles import with_profile_data
from ftree.formats.tables.data import read_table
from ftree.formats.toml import read_draft
from gates.errors import ModelError

MODEL = """format = 1
time_unit = "h"
[profiles.duty]
file = "{file}"
[events.gear.mechanisms.wear]
life = 1000
stress = {{ of = "duty", {law} }}
"""
POWER = 'type = "power", exponent = 2'


def loaded(folder, table, file="duty.csv", law=POWER):
    (folder / "duty.csv").write_bytes(table.encode() if isinstance(table, str) else table)
    (folder / "m.toml").write_text(MODEL.format(file=file, law=law))
    return load(folder / "m.toml")


@pytest.mark.parametrize(
    "table",
    [
        "0,1.5\n24,2\n",
        "0 1.5\n24   2\n",
        "# bench 3\n# time load\n0 1.5\n# night\n24 2\n",
        "Run,3\n\nZeit,Last\n0,1.5\n24,2\n",
        "Duty cycle\nt;load\n[min];[kN]\n0;1,5\n1 440;2\n".encode("utf-16"),
        "load\ttime (days)\n1,5\t0\n2\t1\n",
        "time / d,load\n0,150 %\n24 h,2\n",
        "Values,,\ntime,load,remark\n0,1.5,start\n24,2,\n",
        workbook(["Duty"], [], [None, "hours", "load"], [None, 0, 1.5], [None, 24, "2"]),
    ],
    ids=range(9),
)
def test_a_profile_is_read_like_every_table(tmp_path, table):
    profile = loaded(tmp_path, table).profiles["duty"]
    assert (profile.times, profile.values) == ((0, 24), (1.5, 2))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("t,z\n0,1\n5,x\n", "duty.csv:3: duty: 'x' is no number"),
        ("t,z\n0,1\n5,nan\n", "duty.csv:3"),
        ("t,z\n0,1\n5,1e999\n", "duty.csv:3"),
        ("0,x\n5,1\n6,1\n", "duty.csv:1"),
        ("t,z\n0,1\n5,\n", "duty.csv:3: duty: the value is missing"),
        ("t,z\n0,1\n\n5,1\n5,2\n", "duty.csv:5: duty: the time does not rise"),
        ("t,z\n1,1\n", "do not begin at 0"),
        ("t,z\n0,1,5\n", "duty.csv:2: duty: it has a value in a column with no heading"),
        ("t;z\n0;1,5\n1.500;2\n", "thousands separator"),
        ("t,y,z\n0,1,2\n", "two columns"),
        ("t (cycles),z\n0,1\n", "no unit of time"),
        ("t,z\n", "no rows"),
        ("", "empty"),
    ],
)
def test_a_problem_has_its_line(tmp_path, table, message):
    with pytest.raises(ModelError, match=message):
        loaded(tmp_path, table)


def test_an_arrhenius_law_gets_kelvin(tmp_path):
    law = 'type = "arrhenius", energy = 0.7, reference = 300'
    assert loaded(tmp_path, "t,T (°C)\n0,25\n", law=law).system.profiles["duty"].values == (298.15,)
    assert loaded(tmp_path, "t,T (°C)\n0,25\n").profiles["duty"].values == (25,)


def test_the_file_must_lie_in_the_models_folder(tmp_path):
    (outside := tmp_path / "outside.csv").write_text("0,1\n")
    (folder := tmp_path / "model").mkdir()
    (folder / "link.csv").symlink_to(outside)
    for file in ["../outside.csv", "link.csv", outside.as_posix()]:
        with pytest.raises(ModelError, match=r"m\.toml:4: duty: .* is outside the model's folder"):
            loaded(folder, "0,1\n", file)
    with pytest.raises(ModelError, match="there is no file"):
        loaded(folder, "0,1\n", "other.csv")


@pytest.mark.parametrize("suffix", ["toml", "csv", "xlsx"])
def test_a_model_saved_elsewhere_keeps_its_profile(tmp_path, suffix):
    model = loaded(tmp_path, "".join(f"{time / 7},{math.sin(time) + 2}\n" for time in range(2500)))
    (tmp_path / "other").mkdir()
    save(model, path := tmp_path / "other" / f"m.{suffix}")
    assert len(model.profiles["duty"].times) == 2500
    assert load(path) == model


def test_the_table_may_be_given_beside_the_model(tmp_path):
    model = loaded(tmp_path, "time,z\n0,3\n")
    assert load(tmp_path / "duty.csv", tmp_path / "m.toml") == model
    assert load_bytes({path.name: path.read_bytes() for path in tmp_path.iterdir()}) == model
    with pytest.raises(ModelError, match="cannot be reached from here"):
        load_bytes({"m.toml": (tmp_path / "m.toml").read_bytes()})


def test_a_draft_gets_its_data(tmp_path):
    model = loaded(tmp_path, "0,3\n")
    draft, _ = read_draft((tmp_path / "m.toml").read_text())
    assert with_profile_data(draft, tmp_path) == (model, [])
    assert [it.element for it in with_profile_data(draft, None)[1]] == ["duty"]


def test_plain_columns():
    table = read_table(b"Field data, 2019\nStatus;Time (h);After\nF;1,5;\nS;2;1\nTotal;3,5\n", ["time", "status"])
    assert table.texts(table.find("state", "status")) == ["F", "S"]
    assert (table.numbers(table.find("time")).tolist(), table.find("time").unit) == ([1.5, 2], "h")
    assert math.isnan(table.numbers(table.find("after"))[0])
    assert table.lines == [3, 4]
    single = read_table(b"time\n100,5\n200,25\n", ["time"])
    assert single.numbers(single.columns[0]).tolist() == [100.5, 200.25]


def test_a_table_of_a_model_may_name_the_file(tmp_path):
    (tmp_path / "duty.csv").write_text("0,1\n5,0\n")
    (tmp_path / "m.csv").write_text("name,type,file,profile\nduty,profile,duty.csv\non,house,,duty\n")
    assert load(tmp_path / "m.csv").profiles["duty"].values == (1, 0)


@pytest.mark.parametrize(
    "text",
    [
        "time,load,note\n0,1.5,seal;2\n10,2,\n",
        'time,load,note\n0,1.5,"1;2"\n10,2,"3;4"\n',
        "when,what,why\n0,1.5,seal;2\n10,2,\n",
        "0,1.5,a|3\n10,2,\n",
        "Run, 3\n0;1,5\n10;2,0\n",
        "when\twhat\twhy\n0\t1,5\ta;1\n10\t2\tb;2\n",
        "0 1.5\n10   2\n",
    ],
)
def test_another_sign_in_a_cell_is_not_taken_for_the_separator(text):
    table = read_table(text.encode(), ["time"])
    assert [table.numbers(column).tolist() for column in table.columns[:2]] == [[0, 10], [1.5, 2]]
