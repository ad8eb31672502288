"""Every case against its known value. A simulated figure may be 4.5 standard errors off."""

import csv
from pathlib import Path

import pytest

import ftree as ft

CASES = Path(__file__).parents[1] / "cases"
ROWS = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))


def assert_agrees(row, folder, method, precision):
    settings = dict(word.split("=") for word in row["options"].split()[1::2])
    model = ft.load(*(folder / name for name in row["file"].split()), parameters=settings)
    asked = {"mttf": True} if row["quantity"] == "mttf" else {"times": float(row["time"])}
    result = ft.analyze(model, top=row["top"] or None, method=method, precision=precision, seed=1, **asked)
    estimate, right = getattr(result if "mttf" in asked else result.points[0], row["quantity"]), float(row["value"])
    allowed = float(row["tolerance"]) * right + 4.5 * estimate.stderr
    assert estimate.value == right or abs(estimate.value - right) <= allowed, row
    assert estimate.precision <= precision or right == 0, row


@pytest.mark.parametrize("method", ["auto", "simulate"])
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']}-{row['quantity']}")
def test_case(row, method):
    assert_agrees(row, CASES, method, 0.02)


@pytest.mark.parametrize(
    ("group", "method"), [("formats", "auto"), ("dynamic", "auto"), ("rare", "auto"), ("rare", "simulate")]
)
def test_public_models(corpus, group, method):
    rows = [row for row in csv.DictReader((corpus / "expected.csv").read_text().splitlines()) if row["set"] == group]
    assert rows
    for row in rows:
        assert_agrees(row, corpus, method, 0.03)
