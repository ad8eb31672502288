"""Numbers and their names, as the report prints them."""

from __future__ import annotations

import math

from ftree.estimate import Estimate
from ftree.report.document import Paragraph
from ftree.report.runner import Missing
from viz.text import format_probability

LIVES = ("MTTF", "B10 life", "median life")


def left_out(what: str, missing: Missing) -> Paragraph:
    """The line that stands for a part which the report does not have."""
    return Paragraph(f"No {what}. {missing.reason}", "absent")


def number(value: float, digits: int = 4) -> str:
    """A number in some significant digits. A large one is written out as far as that is readable."""
    if math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "infinite"
    if 10 ** (digits - 1) <= abs(value) < 1e7:
        return f"{value:.0f}"
    if value and abs(value) < 1e-3:
        return f"{value:.{digits - 1}e}".replace("e-0", "e-")
    return f"{value:.{digits}g}".replace("e+0", "e").replace("e+", "e")


def value_and_interval(estimate: Estimate, *, chance: bool) -> tuple[str, str]:
    """The value in no more digits than its interval supports, and the interval if it has one."""
    if estimate.is_exact:
        near_one = chance and 0.999 < estimate.value < 1
        return format_probability(estimate.value) if near_one else number(estimate.value), ""
    value, _, interval = str(estimate).replace("e-0", "e-").replace("inf", "infinite").partition(" (")
    return value, interval.removesuffix(")")


def in_full(estimate: Estimate) -> str:
    """A value for a table: an exact one in six digits, and any other with its interval."""
    if estimate.is_exact:
        return "> 0.999999" if 1 - 1e-6 < estimate.value < 1 else number(estimate.value, 6)
    return str(estimate).replace("e-0", "e-").replace("inf", "infinite")
