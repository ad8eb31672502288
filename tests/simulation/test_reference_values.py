"""The simulation against the tables of right values."""

import csv
from pathlib import Path

import pytest
from support.simulated import agrees, simulate

from ftree.formats import load


def rows_of(folder):
    with open(folder / "expected.csv", newline="") as file:
        return list(csv.DictReader(file))


def estimate_for(folder, row, histories):
    settings = dict(word.split("=") for word in row["options"].split() if "=" in word)
    model = load(folder / row["file"], parameters={name: float(value) for name, value in settings.items()})
    top = row["top"] or model.tops[0]
    if row["quantity"] == "mttf":
        return simulate(model, (), histories, [top], to_failure=True).mttf(top)
    return getattr(simulate(model, [float(row["time"])], histories, [top]), row["quantity"])(top)[0]


@pytest.mark.parametrize("row", rows_of(Path(__file__).parents[1] / "cases"), ids=lambda row: row["file"])
def test_case(cases, row):
    estimate = estimate_for(cases, row, 2000 if row["file"] == "repairable_shocks.toml" else 100_000)
    assert agrees(estimate, float(row["value"]))


def test_dynamic_trees_agree_with_storm(corpus):
    rows = [row for row in rows_of(corpus) if row["set"] == "dynamic"]
    assert rows
    assert [row for row in rows if not agrees(estimate_for(corpus, row, 30_000), float(row["value"]))] == []
