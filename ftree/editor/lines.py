"""One line of the outline: a label, and after it the failure data or the gate, in an engineer's words."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

from ftree.editor.errors import Refusal
from ftree.editor.references import Data
from ftree.formats.draft import Refused
from ftree.formats.tables import cells
from ftree.formats.tables.units import conversion
from gates.records import Number
from gates.units import HOURS, quantity

WAYS_TO_FAIL = ("life", "probability", "mechanisms", "frequency")

_NUMBER = r"(?P<number>-?(?:\d+(?:[.,]\d+)*|\.\d+)(?:e[-+]?\d+)?)"
_WORD = f"(?:{'|'.join(HOURS)})"
_RATE_UNIT = rf"(?P<unit>fits?|fpmh|(?:1\s*)?/\s*[a-z]+|per\s+million\s+hours|per\s+[a-z]+|{_WORD}(?:\^?-1|⁻¹))"
_RATE, _TIME = rf"{_NUMBER}\s*{_RATE_UNIT}", rf"{_NUMBER}\s*(?P<unit>[a-z]+)?"
_IS = r"\s*[=:]?\s*"
_LONGEST_NAME = 32
_LONGEST_DATA = 80


class Units:
    """Converts what was typed to the model's unit of time. A model that names none takes hours, if it `is_free` to."""

    def __init__(self, unit: str, is_free: bool = False) -> None:
        self.unit, self.is_free = unit, is_free

    def settled(self) -> str:
        """Return the model's unit of time, choosing hours if it is free to. Raises Refusal if it has none."""
        if not self.unit and not self.is_free:
            raise Refusal("The model's numbers have no unit, so none can be converted. Give its Time unit under Model.")
        self.unit = self.unit or "h"
        return self.unit

    def convert(self, number: str, unit: str | None, *, is_rate: bool, among: Sequence[str] = ()) -> Number:
        """Return a rate or a time in the model's unit. The numbers that it is `among` may settle its decimal mark."""
        try:
            value = cells.Numerals(among, "\t").read(number)
            if value is None:
                raise Refused(f"'{number}' is no plain number", "Write one such as 0.001 or 1e-3.")
            return cells.scaled(value, conversion(unit, is_rate, self.settled()) if unit else Decimal(1))
        except Refused as error:
            raise Refusal(f"{error.cause}. {error.mend or ''}".strip()) from None

    def as_written(self, text: str, *, is_rate: bool) -> Number:
        """Return a rate or a time with its unit as it was typed, but for a decimal comma. An expression stays too.

        Raises Refusal if the unit is of the wrong kind.
        """
        typed = re.fullmatch(rf"{_NUMBER}(?P<gap>\s*)(?P<unit>.*)", text.strip(), re.IGNORECASE)
        if not typed or (typed["unit"] and not quantity(f"1 {typed['unit']}")):
            return text
        number = self.convert(typed["number"], None, is_rate=is_rate)
        if not typed["unit"]:
            return number
        self.convert(typed["number"], typed["unit"], is_rate=is_rate)
        return f"{number}{typed['gap']}{typed['unit']}" if "," in typed["number"] else text.strip()


def has_unit(text: str) -> bool:
    """Return whether a text is a rate or a time with its unit."""
    found = quantity(text.replace(",", "."))
    return bool(found and found.dimension in ("rate", "time"))


class Line(NamedTuple):
    """`body` has the keys of an event, or with a `type` those of a gate. `is_bare`: a number came without a unit."""

    label: str
    body: Data
    is_bare: bool = False


def _life(key: str, *, is_rate: bool) -> Callable[[re.Match[str], Units], Data]:
    return lambda found, units: {"life": {"type": "exponential", key: _amount(found, units, is_rate=is_rate)}}


def _amount(found: re.Match[str], units: Units, *, is_rate: bool = False) -> Number:
    return units.convert(found["number"], found.groupdict().get("unit"), is_rate=is_rate)


def _probability(found: re.Match[str], units: Units) -> Data:
    return {"probability": units.convert(found["number"] + (found["percent"] or ""), None, is_rate=False)}


def _vote(found: re.Match[str], _: Units) -> Data:
    # M-out-of-N, as IEC 61508 writes it, counts the channels that must work.
    works = "oo" in found[0].lower() or "work" in found[0].lower()
    return {"type": "k-of-n", "need" if works else "fail": int(found["count"])}


_BARE = r"(?P<number>0?\.\d+|0,\d+|\d+(?:[.,]\d+)?e-\d+)"
_PHRASES: list[tuple[str, Callable[[re.Match[str], Units], Data]]] = [
    (rf"(?:mtbf|mttf){_IS}{_TIME}", _life("mean", is_rate=False)),
    (
        rf"(?:mttr|repair(?:ed)?(?:\s+in)?){_IS}{_TIME}",
        lambda found, units: {"repair": {"time": _amount(found, units)}},
    ),
    (
        rf"test(?:ed)?(?:\s+every)?{_IS}{_NUMBER}\s*(?P<unit>[a-z]+)",
        lambda found, units: {"tests": [{"period": _amount(found, units)}]},
    ),
    (
        r"tested\s+(?:yearly|annually)",
        lambda _, units: {"tests": [{"period": units.convert("1", "year", is_rate=False)}]},
    ),
    (rf"(?:frequency|f(?=\s*=)){_IS}{_RATE}", lambda found, units: {"frequency": _amount(found, units, is_rate=True)}),
    (rf"(?:probability|prob|[pq](?=\s*[=:]|\s+0?[.,]|\s+[\d.]+e-)){_IS}{_NUMBER}\s*(?P<percent>%)?", _probability),
    (rf"{_NUMBER}\s*(?P<percent>%)?\s*(?:/|per|on)\s*demand", _probability),
    (rf"(?:(?:rate|lambda|λ){_IS})?{_RATE}", _life("rate", is_rate=True)),
    (rf"(?:rate|lambda|λ){_IS}{_NUMBER}", _life("rate", is_rate=True)),
    (r"(?P<count>\d{1,6})(?:\s+(?:out\s+)?of\s+\d+(?:\s+(?:must\s+)?(?:fail|work))?|\s*oo\s*\d+)", _vote),
    (
        r"\(?(?P<type>and|or|xor|(?-i:NOT|NAND|NOR|PAND|POR|SPARE|INHIBIT))\)?",
        lambda found, _: {"type": found["type"].lower()},
    ),
    (_BARE, _life("rate", is_rate=True)),
]
_ENDINGS = [
    (re.compile(rf"(?:^|(?<=[\s,;]))(?<!\d,)(?:{pattern})$", re.IGNORECASE), read) for pattern, read in _PHRASES
]


def parse(text: str, units: Units) -> Line:
    """Return a line's data, which are the phrases at its end, and its label, which is the rest."""
    label, body, is_bare = " ".join(text.split()), Data(), False
    while phrase := _last_phrase(label):
        found, read = phrase
        given = read(found, units)
        if given.keys() & body.keys() or len(given.keys() & WAYS_TO_FAIL) + len(body.keys() & WAYS_TO_FAIL) > 1:
            if "type" in given:
                break
            raise Refusal(f"'{text.strip()}' gives the failure data twice. Keep one rate, MTBF or probability.")
        if body and ("type" in given or "type" in body):
            break
        body = given | body
        is_bare |= found.re is _ENDINGS[-1][0]
        label = label[: found.start()].rstrip(" ,;:=–-")
    if re.search(r"(?:^|\s)\d+/\d+$", label) and not body:
        raise Refusal(f"'{label}' could count failures or survivors. Write 2 of 3 must fail, or 2 of 3 must work.")
    return Line(label, body, is_bare)


def label_in(text: str) -> str:
    """Return a line less the data at its end."""
    return parse(text, Units("h")).label


def _last_phrase(text: str) -> tuple[re.Match[str], Callable[[re.Match[str], Units], Data]] | None:
    start = max(len(text) - _LONGEST_DATA, 0)
    return next(((found, read) for pattern, read in _ENDINGS if (found := pattern.search(text, start))), None)


def name_for(label: str) -> str:
    """Return a name made of a label's first words, or an empty text if it has none."""
    plain = "".join(
        letter for letter in unicodedata.normalize("NFKD", label.lower()) if not "\u0300" <= letter <= "\u036f"
    )
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFC", plain))
    while len(words) > 1 and len("_".join(words)) > _LONGEST_NAME:
        words.pop()
    return "_".join(words)[:_LONGEST_NAME]
