"""Valid files, damaged at random: each gives a model or one of our errors, never a traceback or a hang."""

import contextlib
import io
import os
import random
import re
import zipfile

import pytest
from support.exchange import read, workbook
from support.samples import OPENFTA, PFTA

from ftree.formats import export, load_bytes
from ftree.formats.profiles import points_of
from ftree.formats.text import Source
from gates.errors import FtreeError
from gates.numbers.expressions import ExpressionError
from gates.numbers.parameters import Scope

ROUNDS = 300 if os.environ.get("FTREE_SLOW") else 50
SIGNS = [
    *"\"'<>=;,-+*/^%()[]{}.#|:` \t\n\r\0\x01",
    "0",
    "1",
    "9" * 30,
    "1e999",
    "nan",
    "inf",
    "λ",
    "²",
    "٣",
    "/*",
    "//",
]
MODEL = """format = 1
mission_time = 10
parameters = { r = 0.1 }
document = { number = "7" }
[gates]
top = { type = "or", inputs = ["vote", "spares", "h"], label = "Top" }
vote = { type = "k-of-n", inputs = ["a", "c"], need = 2 }
spares = { type = "spare", inputs = ["b", "d"] }
link = { type = "fdep", trigger = "c", targets = ["b"], probability = 0.5 }
[events]
a = { life = { type = "weibull", scale = 9, shape = 2 }, count = 2 }
b = { life = { type = "exponential", rate = "2 * r" }, tests = [{ period = 2, coverage = 0.5 }, { period = 4 }] }
c = { probability = 0.1 }
d = { life = { type = "erlang", phases = 2, rate = 1 }, dormancy = 0.5 }
h = { kind = "house", profile = "p" }
i = { frequency = 1 }
[profiles]
p = { times = [0, 1], values = [0, 1] }
[event_trees.t]
initiator = "i"
sequences = { s = { failed = ["c"], end = "x" }, u = { working = ["c"] } }
"""
SHEET = """Pumps
Name;Gate;Type;Input 1;Input 2;Parent;Probability;MTBF;λDU (FIT);Test interval;DC;MTTR;Unit;Frequency;Remark
;;;;;;[%];;;months;;;;1/year;
top;OR;Gate;a;b;;12,5
a;;MOV;;;;1,5;;;;;;;3;x
b;;Weibull;;;;0,5
c;;;;;top;-;1 200;;6;60 %;2;days
d;;;;;top;;;300;annual;;8 h
e;;;;;top;;;;;;;;0,1
Total;;;;;;2
"""


def damaged(text, rng):
    """The text with a few words or lines removed, replaced, repeated or swapped."""
    parts = rng.choice([re.findall(r"\w+|\W", text), text.splitlines(keepends=True), re.findall(r"\w+|\W", text)])
    for _ in range(rng.randint(1, 3)):
        here, there = rng.randrange(len(parts)), rng.randrange(len(parts))
        sign = rng.choice(SIGNS)
        parts[here] = rng.choice(["", sign, parts[here] + sign, parts[there], parts[here] * 2])
    return "".join(parts[: rng.choice([None] * 9 + [here])])


def files_of(kind):
    written = {"galileo", "ftap", "storm", "csv"}
    if kind in written:
        return {"model": export(read(MODEL), kind, lossy=True).data.decode("utf-8-sig")}
    return {"openfta": OPENFTA, "pfta": {"model": PFTA}, "sheet": {"model.csv": SHEET}}[kind]


@pytest.mark.parametrize("kind", ["galileo", "ftap", "storm", "csv", "sheet", "openfta", "pfta"])
def test_a_damaged_file(kind):
    rng, files = random.Random(1), files_of(kind)
    assert load_bytes({name: text.encode() for name, text in files.items()}).tops
    for _ in range(ROUNDS):
        victim = rng.choice(list(files))
        with contextlib.suppress(FtreeError):
            load_bytes({name: (damaged(it, rng) if name == victim else it).encode() for name, it in files.items()})


def test_a_damaged_workbook():
    rng, rows = random.Random(1), [line.split(";") for line in SHEET.splitlines()]
    whole = zipfile.ZipFile(io.BytesIO(workbook(*rows, [None, 0.5], formats={"B11": "0%"}, merged=["F7:F9", "A1:C1"])))
    for _ in range(ROUNDS // 5):
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
            for name in whole.namelist():
                text = whole.read(name).decode()
                archive.writestr(name, damaged(text, rng) if "sheet1" in name else text)
        with contextlib.suppress(FtreeError):
            assert read(stream.getvalue()).tops


def test_a_damaged_profile():
    rng = random.Random(1)
    for _ in range(ROUNDS):
        text = damaged(rng.choice(["Duty\ntime;load\n[h];[%]\n0;1,5\n2;3\nSum;4,5\n", "0 1.5\n2 3\n"]), rng)
        with contextlib.suppress(FtreeError):
            points = points_of(Source("duty", text.encode()), "h")
            assert len(points.times) == len(points.values) > 0


def test_a_damaged_expression():
    rng, scope = random.Random(1), Scope({"r": 0.1, "a b": 2}, time=3.0)
    whole = "ite(time < 2 * `a b`, periodic_test(r, 2, 1, time), -1.5e-3 ^ 2 / histogram(0, 1, 2) + glm(0, r, 1, time))"
    assert 0 < scope.evaluate(whole) < 1
    for _ in range(5 * ROUNDS):
        with contextlib.suppress(ExpressionError):
            assert isinstance(scope.evaluate(damaged(whole, rng)), float)
