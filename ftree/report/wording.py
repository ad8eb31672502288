"""Numbers and their names, as the report prints them."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ftree.estimate import Estimate
from ftree.report.document import Block, Paragraph
from ftree.report.runner import Missing
from viz.text import capitalised, format_number, format_probability, short_exponents

NO_UNIT = "The model names no unit of time: times are in the unit that its rates and lives have."
NO_DAMAGE = Missing("No part has several mechanisms, or a load, shock or stress to drive one.")


def left_out(what: str, missing: Missing) -> Paragraph:
    """Return the line that stands for a part which the report does not have."""
    return Paragraph(f"{capitalised(what)}. {missing.reason}", "absent")


def in_place(blocks: Iterable[Block]) -> list[Block]:
    """Return the blocks of a section that itself says what it leaves out."""
    return [
        Paragraph(f"Left out: {block.text}", "quiet")
        if isinstance(block, Paragraph) and block.tone == "absent"
        else block
        for block in blocks
    ]


def value_and_interval(estimate: Estimate, *, chance: bool) -> tuple[str, str]:
    """Return the value in no more digits than its interval supports, and the interval if it has one."""
    if estimate.is_exact:
        near_one = chance and 0.999 < estimate.value < 1
        return format_probability(estimate.value) if near_one else format_number(estimate.value, 4), ""
    value, _, interval = _with_interval(estimate).partition(" (")
    return value, interval.removesuffix(")")


def in_full(estimate: Estimate) -> str:
    """Return a value for a table: an exact one in six digits, and any other with its interval."""
    if estimate.is_exact:
        return "> 0.999999" if 1 - 1e-6 < estimate.value < 1 else format_number(estimate.value)
    return _with_interval(estimate)


def _with_interval(estimate: Estimate) -> str:
    """As an estimate prints itself, but with small numbers in the form that exact ones have."""
    text = re.sub(r"\b0\.000+([1-9]\d*)", lambda small: f"{float(small[0]):.{len(small[1]) - 1}e}", str(estimate))
    return short_exponents(text).replace("inf", "infinite")


def remarks(warnings: Iterable[str]) -> list[Paragraph]:
    """Return the warnings of one section's own analysis, for a reader who has no command line."""
    texts = (re.sub(r" `ftree .*", "", text.replace("`ftree analyze`", "the answer")) for text in warnings)
    return [Paragraph(text, "quiet") for text in texts]
