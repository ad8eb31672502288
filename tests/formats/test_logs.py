"""Maintenance logs as spreadsheets and work-order systems save them."""

import pytest

from ftree.formats.logs import read_log
from ftree.formats.text import Source


@pytest.mark.parametrize(
    "text",
    [
        "Date,Tag no,Status\n05-Jan-26,a,replaced",
        "Date/Time,Asset ID,Status\nMonday 5 January 2026,a,replaced",
        "Days,Part,Is\n4,a,renewed",
        "Operating hours,Part,Is\n96,a,renewed",
        "WO,Date,Part,Action,Status\n1,2026-01-05,a,replaced,OK",
        "Date,Part,Action,Status\n2026-01-05,a,call the vendor,renewed",
    ],
)
def test_a_renewal_after_four_days(text):
    (entry,) = read_log(Source("log.csv", text.encode()), "2026-01-01", "h").entries
    assert entry == type(entry)(96.0, "a", "renewed")
