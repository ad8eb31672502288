"""Units in tables: those of headings, and their conversion. `gates.units` parses them."""

from __future__ import annotations

import re
from decimal import Decimal

from ftree.formats.text import Refused
from gates.units import Unit as Unit, UnitError, temperature_unit as temperature_unit, time_factor, unit_of as unit_of


def conversion(unit: str, is_rate: bool, model_unit: str) -> Decimal:
    """Return the factor that takes a rate or a time from a unit to the model's."""
    if unit.lower() in ([f"{sign}{model_unit.lower()}" for sign in ("1/", "/")] if is_rate else [model_unit.lower()]):
        return Decimal(1)
    known = unit_of(unit)
    if not known or not known.time or known.is_rate != is_rate:
        examples = "1/h, 1/year, FIT or FPMH" if is_rate else "h, days or years"
        raise Refused(f"'{unit[:40]}' is no unit of {'a rate' if is_rate else 'time'}", f"Write {examples}.")
    try:
        return time_factor(known, model_unit)
    except UnitError:
        raise Refused(
            f"{unit} cannot be converted to the model's unit, {model_unit}", "Convert it, and remove the unit."
        ) from None


def split_heading(heading: str) -> tuple[str, str]:
    """Return a heading's words and its unit, as in "rate [1/h]", "MTBF, hours" and "failures_per_year"."""
    heading = " ".join(heading.split())
    if stated := re.fullmatch(r"([^(\[%]{1,100})(?:[(\[]([^)\]]*)[)\]]|(%))", heading):
        return stated[1].strip(), (stated[2] or stated[3] or "").strip()
    for gap in re.finditer(r"[ ,_]+|(?=/)", heading[:100]):
        tail = heading[gap.end() :].replace("_", " ")
        # The letters in "Pump A" and "lambda D" are no units.
        if gap.start() and (unit := unit_of(tail)) and unit != Unit() and tail.lower() not in ("a", "d", "y"):
            return heading[: gap.start()], tail
    return heading, ""
