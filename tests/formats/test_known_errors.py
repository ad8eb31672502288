"""Small files of kinds that are easily misread, each with its value from a closed form or a word of its refusal."""

import csv
from pathlib import Path

import pytest

import ftree

FOLDER = Path(__file__).parent.parent / "faults"
ROWS = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))


def analysed(row):
    options = {"times": float(row["time"])} if row["time"] else {"mttf": True}
    options |= {"average": True} if "--average" in row["options"] else {}
    return ftree.analyze(ftree.load(FOLDER / row["file"]), top=row["top"] or None, **options)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_the_file_gives_its_value_or_is_refused(row):
    if row["quantity"] == "refusal":
        with pytest.raises(ftree.FtreeError, match=row["value"]):
            analysed(row)
    elif row["quantity"].startswith("risk:"):
        position, _, name, figure = row["quantity"].removeprefix("risk:").split("/")
        found = getattr(ftree.risk(ftree.load(FOLDER / row["file"])).initiators[int(position)].sequence(name), figure)
        assert found.value == pytest.approx(float(row["value"]), rel=float(row["tolerance"]), abs=0)
    else:
        result = analysed(row)
        found = getattr(result.points[0] if row["time"] else result, row["quantity"])
        assert found.value == pytest.approx(float(row["value"]), rel=float(row["tolerance"]), abs=0)
