"""Every case against its known value, through the command line. A simulated figure may be 4.5 standard errors off."""

import csv
import functools
import json
import math
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from ftree.cli.main import cli

CASES = Path(__file__).parents[1] / "cases"
WHOLE_RESULT = {"mttf": "analyze:0/mttf", "steady_state": "analyze:0/steady_state", "cutsets": "cutsets:0/count"}
SIMULATED_SETS = {"core", "papers", "dynamic", "rare", "maintenance", "missions", "units", "modes", "costs", "state"}


def rows_of(folder):
    return list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))


@functools.cache
def results_of(*words):
    ran = CliRunner().invoke(cli, [*words, "--json"], catch_exceptions=False)
    assert ran.exit_code == 0, ran.output
    return json.loads(ran.stdout)["results"]


def assert_agrees(row, folder, method, precision):
    quantity = row["quantity"]
    verb, path = (quantity if ":" in quantity else WHOLE_RESULT.get(quantity, f"analyze:0/points/0/{quantity}")).split(
        ":"
    )
    words = [verb, *(str(folder / name) for name in row["file"].split()), *shlex.split(row["options"])]
    words += ["--top", row["top"]] * bool(row["top"])
    if verb not in ("fit", "cutsets"):
        words += ["--mttf"] if quantity == "mttf" else ["--time", row["time"]] * bool(row["time"])
        words += ["--method", method, "--precision", str(precision), "--seed", "1"]
    found = results_of(*words)
    for step in path.split("/"):
        if isinstance(found, list) and not step.isdigit():
            found = {it["name"]: it for it in found}
        found = found[int(step) if isinstance(found, list) else step]
    right, value = float(row["value"]), float(found["value"] if isinstance(found, dict) else found)
    sampled = isinstance(found, dict) and verb != "fit" and right and math.isfinite(right)
    stderr = found["stderr"] if sampled else 0
    assert value == right or abs(value - right) <= float(row["tolerance"]) * abs(right) + 4.5 * stderr, row
    assert not sampled or (float(found["high"]) - found["low"]) / 2 <= precision * value, row


def case(row, method):
    is_long = row["file"].startswith(("replace_deferred", "crew_cut_sets"))
    if method == "simulate":
        is_long |= row["set"] in ("rare", "maintenance", "modes", "costs")
        is_long |= row["file"].startswith(("rare", "voting", "repairable_shocks"))
    name = f"{row['file']}-{row['quantity']}-{row['time']}-{method}"
    return pytest.param(row, method, id=name, marks=[pytest.mark.slow] * is_long)


@pytest.mark.parametrize(
    ("row", "method"),
    [case(row, it) for row in rows_of(CASES) for it in ["auto", "simulate"][: 1 + (row["set"] in SIMULATED_SETS)]],
)
def test_case(row, method):
    assert_agrees(row, CASES, method, 0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("group", "method"), [("formats", "auto"), ("dynamic", "auto"), ("rare", "auto"), ("rare", "simulate")]
)
def test_public_models(corpus, group, method):
    rows = [row for row in rows_of(corpus) if row["set"] == group]
    assert rows
    for row in rows:
        assert_agrees(row, corpus, method, 0.03)
