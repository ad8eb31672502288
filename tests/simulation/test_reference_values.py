"""The simulation against the tables of right values."""

import csv
from pathlib import Path

import pytest
from support.simulated import agrees, simulate

from ftree.formats import load
from ftree.simulation.running.sampler import Sampler
from ftree.simulation.running.steady import steady_state


def rows_of(folder):
    with open(folder / "expected.csv", newline="") as file:
        return list(csv.DictReader(file))


def estimate_for(folder, row, histories):
    settings = dict(word.split("=") for word in row["options"].split() if "=" in word)
    model = load(folder / row["file"], parameters={name: float(value) for name, value in settings.items()})
    top = row["top"] or model.tops[0]
    if row["quantity"] == "steady_state":
        return steady_state(model.system, top, seed=0, precision=0.01, deadline=None)
    if row["quantity"] == "mttf":
        return simulate(model, (), histories, [top], to_failure=True).mttf(top)
    return getattr(simulate(model, [float(row["time"])], histories, [top]), row["quantity"])(top)[0]


def is_simulated(row):
    """Whether plain Monte Carlo gives the row's figure, and can see it."""
    endless = row["quantity"] == "mttf" and row["file"].startswith("rare")
    is_formula = row["file"] in ("weekly_window.toml", "daily_wave.toml")
    if row["set"] in ("units", "state"):
        return False  # These need the analysis to read their times and logs. tests/analysis/test_cases.py has them.
    return (hasattr(Sampler, row["quantity"]) or row["quantity"] == "steady_state") and not (endless or is_formula)


ROWS = list(filter(is_simulated, rows_of(Path(__file__).parents[1] / "cases")))
FEWER_HISTORIES = {"repairable_shocks.toml": 2000, "standby_repair.toml": 20_000}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_case(cases, row):
    estimate = estimate_for(cases, row, FEWER_HISTORIES.get(row["file"], 100_000))
    assert agrees(estimate, float(row["value"]))


@pytest.mark.slow
def test_dynamic_trees_agree_with_storm(corpus):
    rows = [row for row in rows_of(corpus) if row["set"] == "dynamic"]
    assert rows
    assert [row for row in rows if not agrees(estimate_for(corpus, row, 30_000), float(row["value"]))] == []
