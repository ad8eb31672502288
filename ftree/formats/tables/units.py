"""Units of time and of rates as people write them: FIT, per year, 1/10^6 h, khrs."""

from __future__ import annotations

import functools
import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from ftree.formats.text import Refused
from gates.units import HOURS

_SPELLINGS = {"secs": "s", "mins": "min", "wk": "week", "wks": "week", "mo": "month", "yrs": "y", "annum": "y"}
_HOURS = HOURS | {word: HOURS[usual] for word, usual in _SPELLINGS.items()} | {"ms": HOURS["s"] / 1000}
_NAMED = {"fit": "/1e9 h", "fits": "/1e9 h", "fpmh": "/1e6 h", "fpy": "/year", "p.a.": "/year", "pa": "/year"}
_NAMED |= {"percent": "%", "per cent": "%", **dict.fromkeys(["-", "–", "—", "1", "none", "fraction"], "")}
_FACTORS = {"": "1", "1": "1", "%": "0.01", "ppm": "1e-6", "k": "1e3", "thousand": "1e3", "million": "1e6"}
_FACTORS |= {"billion": "1e9"}
# 10e6 is left out: it is written for a million, and means ten.
_FACTOR = r"(?:[x×*] ?)?(1?e[-+]?\d\d?|10\^[-+]?\d\d?|10-\d\d?|1(?:[, ]?000){1,4}|%|ppm|k|thousand|[mb]illion|1|)"
_WORD = f"({'|'.join(sorted(_HOURS, key=len, reverse=True))})\\.?"
_RATE = re.compile(rf"{_FACTOR} ?(?:failures?|fails|f|events?|occurrences?)? ?(?:/|per) ?{_FACTOR} ?{_WORD}")
_INVERSE = re.compile(rf"{_FACTOR} ?(){_WORD}\^?-1")
_DEMAND = r"(?:demands?|dem\.?|dmd|starts?|anforderung)"
_PER_DEMAND = re.compile(
    rf"{_FACTOR} ?(?:failures?|fails|f|prob(?:ability)?)? ?(?:/|per|pro|(?:up)?on(?=.demand))[ -]?{_FACTOR} ?{_DEMAND}"
    r"|demands?(?:\^?-1)?"
)
_TIME = re.compile(rf"{_FACTOR} ?(?:(?:operating )?{_WORD})?")
_DEGREES = r"(?:[°º˚∘⁰\u030a\ufffd?*^]|(?<![a-z])(?:o(?=c)|deg(?:rees?|rés?|s)?|grad(?:os|i|en)?)[ ._-]{0,2})"
_TEMPERATURE = re.compile(
    rf"(celsius|celcius|centigrade|fahrenheit|farenheit|kelvin)|{_DEGREES} ?([cfk])(?![a-z])"
    # A lone letter is a unit only in brackets or after a word for temperature, and not in "Sensor C".
    r"|(?:^|[(\[] ?|^t[ _,/-]+|^t(?:[jac]|amb|case)[ _,/-]*|temp(?:[eé]ratur[ea]?)?(?:[^a-z]+(?:[ie]n[ _])?)?)"
    r"([cfk])°? ?(?:[)\]]|$)"
)


class Unit(NamedTuple):
    """A multiple of a unit of `time`, or of its inverse. A pure number, such as a percentage, has no `time`.

    Nor has a number `per_demand`, which makes a probability of a rate.
    """

    time: str = ""
    is_rate: bool = False
    scale: Decimal = Decimal(1)
    per_demand: bool = False


def _factor(text: str) -> Decimal:
    return Decimal(_FACTORS.get(text) or re.sub(r"^(?:1?e|10\^|10(?=-))", "1e", re.sub("[, ]", "", text)))


@functools.lru_cache(maxsize=256)
def unit_of(text: str) -> Unit | None:
    """What a text means as a unit, if it is one: FIT gives ("h", True, 1e-9)."""
    text = unicodedata.normalize("NFKC", re.sub("([⁻⁰¹²³⁴-⁹]+)", r"^\1", text[:80])).replace("−", "-")
    text = " ".join(text.lower().strip("[]() ").split()).removeprefix("in ")
    text = _NAMED.get(text, text)
    if rate := _RATE.fullmatch(text) or _INVERSE.fullmatch(text):
        above, below = _factor(rate[1]), _factor(rate[2])
        # "x 10^6 / h" may say what was done to the numbers, or what is to be done.
        return Unit(_SPELLINGS.get(rate[3], rate[3]), True, above / below) if above <= 1 <= below else None
    if demands := _PER_DEMAND.fullmatch(text):
        above, below = _factor(demands[1] or ""), _factor(demands[2] or "")
        return Unit(scale=above / below, per_demand=True) if above <= 1 <= below else None
    if time := _TIME.fullmatch(text):
        scale = _factor(time[1])
        return (
            Unit(_SPELLINGS.get(time[2], time[2] or ""), False, scale)
            if (scale >= 1 if time[2] else scale <= 1)
            else None
        )
    return None


def temperature_unit(text: str) -> str:
    """The unit of temperature that a heading or a cell states: "°C", "°F" or "K". It is empty if there is none."""
    plain = re.sub(r"℉|\boF\b", "°F", re.sub("℃|°\N{CYRILLIC CAPITAL LETTER ES}", "°C", text[:200]))
    stated = _TEMPERATURE.search(" ".join(plain.lower().split()))
    return {"c": "°C", "f": "°F", "k": "K"}[stated[stated.lastindex or 0][0]] if stated else ""


def conversion(unit: str, is_rate: bool, model_unit: str) -> Decimal:
    """The factor that takes a rate or a time from a unit to the model's."""
    if unit.lower() in ([f"{sign}{model_unit.lower()}" for sign in ("1/", "/")] if is_rate else [model_unit.lower()]):
        return Decimal(1)
    known = unit_of(unit)
    if not known or not known.time or known.is_rate != is_rate:
        examples = "1/h, 1/year, FIT or FPMH" if is_rate else "h, days or years"
        raise Refused(f"'{unit[:40]}' is no unit of {'a rate' if is_rate else 'time'}", f"Write {examples}.")
    if model_unit.lower() not in _HOURS:
        raise Refused(
            f"{unit} cannot be converted to the model's unit, {model_unit}", "Convert it, and remove the unit."
        )
    ratio = _HOURS[known.time] / _HOURS[model_unit.lower()]
    return known.scale / ratio if is_rate else known.scale * ratio


def split_heading(heading: str) -> tuple[str, str]:
    """A heading's words and the unit after them, as in "rate [1/h]", "MTBF, hours" and "failures_per_year"."""
    heading = " ".join(heading.split())
    if stated := re.fullmatch(r"([^(\[%]{1,100})(?:[(\[]([^)\]]*)[)\]]|(%))", heading):
        return stated[1].strip(), (stated[2] or stated[3] or "").strip()
    for gap in re.finditer(r"[ ,_]+|(?=/)", heading[:100]):
        tail = heading[gap.end() :].replace("_", " ")
        # The letters in "Pump A" and "lambda D" are no units.
        if gap.start() and (unit := unit_of(tail)) and unit != Unit() and tail.lower() not in ("a", "d", "y"):
            return heading[: gap.start()], tail
    return heading, ""
