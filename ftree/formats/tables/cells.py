"""Numbers as people type them into tables: decimal commas, grouped digits, percent signs and units."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal, DecimalException
from typing import Any

from ftree.formats.draft import Refused
from ftree.formats.tables.sheets import Cell, Unreadable, text_of
from ftree.formats.tables.units import Unit, conversion, temperature_unit, unit_of
from gates.records import Number

MAX_COLUMNS = 1000

_GROUPING = r"[ '’\u00a0\u202f\u2009]"
_NUMERAL = re.compile(rf"([-+]?)((?:[0-9]|[.,]|{_GROUPING}(?=[0-9]))+)([eE][-+]?[0-9]{{1,5}})?\s*(%?)")
_TO_ASCII = {code: code - 0xFEE0 for code in range(ord("！"), ord("～") + 1)} | {ord("−"): ord("-")}
_RAISED = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
# A power that was raised in the spreadsheet is saved as 2*10-6, which as arithmetic would be 14.
_POWER_OF_TEN = r"(?<=[0-9]) ?(?:[x×·∙⋅] ?10(?:\^|(?=[-+]))|\* ?10(?=-)| [eE](?=[-+]))(?=[-+]?[0-9]{1,2}$)"
_PLACEHOLDER = re.compile(r"nan|-?inf(?:inity)?|n[/.]?a\.?|none|null|tbd|unknown|[-–—?]+|#.*", re.IGNORECASE)
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")

_WITH_UNIT = re.compile(r"([-+]?[0-9.,' ]*[0-9.](?:[eE][-+]?[0-9]+)?)\s*([^0-9.,\s].*|1/.*)")
_TOTAL = re.compile(
    r"(?:(?:grand|sub|system)[ -]?)?(?:totals?|totaal|totale|sum|summe|somme|gesamt|σ|∑)"
    r"(?:\s*[:(\[].{0,40}|\s+(?:failure )?(?:rate|fit|probability|λ|lambda)\b.{0,20})?",
    re.IGNORECASE,
)


def word_of(heading: str) -> str:
    """A heading in lower case, with underscores between its words."""
    return re.sub(r"[\s_-]+", "_", heading.strip().lower())


def is_number(cell: Cell) -> bool:
    """Whether a cell looks like a number, perhaps with a unit."""
    if isinstance(cell, str):
        return bool(_match(_apart(cell)[0]))
    return not isinstance(cell, bool | Unreadable)


def is_total(text: str) -> bool:
    """Whether a text is the caption of a sum."""
    return bool(_TOTAL.fullmatch(text))


def is_dash(cell: Cell) -> bool:
    """Whether a cell is empty but for dashes."""
    return isinstance(cell, str) and not cell.strip("-–—")


def is_not_applicable(cell: Cell) -> bool:
    """Whether a cell says that no value belongs there, rather than that it is not known."""
    return is_dash(cell) or text_of(cell).lower() in ("n/a", "na", "n.a.", "none")


def lacks_result(cell: Cell) -> bool:
    """Whether a cell holds a formula that failed, or that was never calculated."""
    return text_of(cell).startswith("#") or (isinstance(cell, Unreadable) and not cell.text)


def are_units(row: Iterable[Cell]) -> bool:
    """Whether a row holds no numbers but units: known ones, or others in brackets."""
    texts = [text_of(cell) for cell in row if cell != ""]
    return any(map(_is_unit, texts)) and not any(_match(text) and text != "1" for text in texts)


def _is_unit(text: str) -> bool:
    is_temperature = len(text) > 1 and temperature_unit(text) and not re.search("[0-9]", text)
    return bool(is_temperature or unit_of(text) not in (None, Unit()) or re.fullmatch(r"[(\[][^\"]*[)\]]|[-–—]", text))


def _apart(text: str) -> tuple[str, str]:
    """The number and the unit of a text such as "500 FIT". Any other text has no unit."""
    parts = _WITH_UNIT.fullmatch(text) if len(text) < 100 and not _match(text) else None
    unit = unit_of(parts[2]) if parts else None
    return (parts[1].strip(), parts[2]) if parts and unit and (unit.time or unit.per_demand) else (text, "")


def _match(text: str) -> re.Match[str] | None:
    if len(text) >= 100:
        return None
    plain = text.translate(_TO_ASCII)
    if not (match := _NUMERAL.fullmatch(plain)) and plain[:1].isdigit():
        plain = re.sub("[⁻⁺⁰¹²³⁴-⁹]+", lambda power: f"^{power[0].translate(_RAISED)}", plain)
        match = _NUMERAL.fullmatch(re.sub(_POWER_OF_TEN, "e", plain))
    return match if match and re.search("[0-9]", match[2]) else None


def _decimal_mark(match: re.Match[str]) -> str | None:
    """The decimal mark of a numeral, if it has one and leaves no doubt."""
    digits = match[2]
    marks = re.findall("[.,]", digits)
    if not marks or marks.count(marks[-1]) > 1 or (_EITHER.fullmatch(digits) and not match[3]):
        return None
    return str(marks[-1])


class Numerals:
    """Reads the numbers of one sheet. What its plain cases show of the decimal mark settles the doubtful ones."""

    def __init__(self, cells: Iterable[Cell], delimiter: str) -> None:
        texts = [cell for cell in cells if isinstance(cell, str)]

        def shows(mark: str) -> bool:
            matches = (_match(_apart(text)[0]) for text in texts if mark in text and not _EITHER.fullmatch(text))
            return any(match and _decimal_mark(match) == mark for match in matches)

        shown = list(filter(shows, ".,"))
        self._mark = shown[0] if len(shown) == 1 else None if shown or delimiter == ";" else "."

    def plain(self, cells: Sequence[Any]) -> list[float] | None:
        """The numbers of many cells at once, if all of them are plain ones."""
        try:
            if set(map(type, cells)) <= {int, float}:
                return list(map(float, cells))
            joined = "\n".join(cells)
            if re.search(rf"[^-+0-9eE\n{self._mark or ''}]|[eE]\+?[0-9]{{3}}|[0-9]{{99}}", joined):
                return None
            return [float(cell.replace(",", ".")) for cell in cells]
        except (TypeError, ValueError, OverflowError):
            return None

    def quantity(self, cell: Cell) -> tuple[Decimal | None, str]:
        """A cell's number, or None for other text, and the unit that the cell itself states."""
        if not isinstance(cell, str | bool):
            return Decimal(used_text(cell)), getattr(cell, "unit", "")
        text, unit = _apart(text_of(cell))
        return self.read(text), "1" if text.endswith(("%", "％")) else unit

    def in_unit(self, cell: Cell, unit: str) -> float:
        """A cell's number in the unit of its column. Under the heading %, both 5 and 5 % are 5."""
        number, own = self.quantity(cell)
        if number is None or not math.isfinite(number):
            raise Refused(f"'{text_of(cell)[:40]}' is no number", "Write one such as 0.001 or 1e-3.")
        stated, wanted = unit_of(own) or Unit(), unit_of(unit) or Unit()
        if stated.per_demand or (stated.time and not wanted.time):
            raise Refused(f"'{text_of(cell)[:40]}' has the unit {own}", "State the unit in the heading.")
        if stated.time:
            number *= conversion(own, wanted.is_rate, wanted.time)
        elif own:
            number *= stated.scale
        return float(number / wanted.scale if own else number)

    def read(self, text: str) -> Decimal | None:
        """The number that a text is, or None if it is something else, such as an expression."""
        match = _match(text)
        if _PLACEHOLDER.fullmatch(text):
            raise Refused(f"'{text[:40]}' is no number", "Give the value, or leave the cell empty.")
        if not match:
            return None
        sign, digits, exponent, percent = match.groups()
        mark = _decimal_mark(match)
        if mark is None and _EITHER.fullmatch(digits):
            mark = digits[-4]
            if mark != self._mark:
                whole, part = digits.split(mark)
                mend = f"Write {whole}{part}, or {whole}{mark}{part}0."
                raise Refused(f"'{text}' may hold a decimal mark or a thousands separator", mend)
        whole, part = digits.rsplit(mark, 1) if mark else (digits, "")
        groups = re.split(rf"[.,]|{_GROUPING}", whole)
        if not re.fullmatch("[0-9]*", part) or (groups[1:] and not _are_thousands(groups)):
            raise Refused(f"'{text}' is no number", "Write one such as 0.001 or 1e-3.")
        try:
            return Decimal(f"{sign}{''.join(groups) or 0}.{part}{exponent or ''}") / (100 if percent else 1)
        except DecimalException:
            raise Refused(f"'{text}' is beyond what numbers can hold") from None


def _are_thousands(groups: list[str]) -> bool:
    return bool(re.fullmatch("[1-9][0-9]{0,2}", groups[0])) and all(len(group) == 3 for group in groups[1:])


def used_text(cell: Cell) -> str:
    """The text of a cell that a result depends on. Raises Refused if the cell holds no value."""
    if isinstance(cell, Unreadable):
        raise Refused(f"a cell holds {cell.what}", cell.mend)
    return text_of(cell)


def scaled(value: Decimal | str, factor: Decimal) -> Number:
    """A number or an expression times a factor. Decimal arithmetic keeps 5 % equal to 0.05."""
    if isinstance(value, str):
        return value if factor == 1 else f"({value}) * {float(factor)!r}"
    number = float(value * factor)
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
