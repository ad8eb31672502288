"""Numbers with units, as people write them: 500 FIT, 0.02/year, 6 months, 0.1 %, 60 °C, 0.7 eV.

This is the one parser of units, for model files, tables, flags and the editor. It works in decimals, so that 5 % is
0.05. Its patterns are compiled on first use, as most models have no unit.
"""

from __future__ import annotations

import functools
import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from gates.errors import FtreeError

_SPELLINGS = {"secs": "s", "mins": "min", "wk": "week", "wks": "week", "mo": "month", "yrs": "y", "annum": "y"}
HOURS = {
    "ms": Decimal(1) / 3_600_000,
    **dict.fromkeys(["s", "sec", "second", "seconds"], Decimal(1) / 3600),
    **dict.fromkeys(["min", "minute", "minutes"], Decimal(1) / 60),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], Decimal(1)),
    **dict.fromkeys(["d", "day", "days"], Decimal(24)),
    **dict.fromkeys(["week", "weeks"], Decimal(168)),
    **dict.fromkeys(["month", "months"], Decimal(730)),
    **dict.fromkeys(["y", "yr", "a", "year", "years"], Decimal(8760)),
}
"""The hours in each unit, by its name in lower case."""
HOURS |= {word: HOURS[usual] for word, usual in _SPELLINGS.items()}
_NAMED = {"fit": "/1e9 h", "fits": "/1e9 h", "fpmh": "/1e6 h", "fpy": "/year", "p.a.": "/year", "pa": "/year"}
_NAMED |= {"percent": "%", "per cent": "%", **dict.fromkeys(["-", "–", "—", "1", "none", "fraction"], "")}
_FACTORS = {"": "1", "1": "1", "%": "0.01", "ppm": "1e-6", "k": "1e3", "thousand": "1e3", "million": "1e6"}
_FACTORS |= {"billion": "1e9"}
# 10e6 is left out: it is written for a million, and means ten.
_FACTOR = r"(?:[x×*] ?)?(1?e[-+]?\d\d?|10\^[-+]?\d\d?|10-\d\d?|1(?:[, ]?000){1,4}|%|ppm|k|thousand|[mb]illion|1|)"
_WORD = f"({'|'.join(sorted(HOURS, key=len, reverse=True))})\\.?"
_RATE = rf"{_FACTOR} ?(?:failures?|fails|f|events?|occurrences?)? ?(?:/|per) ?{_FACTOR} ?{_WORD}"
_INVERSE = rf"{_FACTOR} ?(){_WORD}\^?-1"
_DEMAND = r"(?:demands?|dem\.?|dmd|starts?|anforderung)"
_PER_DEMAND = (
    rf"{_FACTOR} ?(?:failures?|fails|f|prob(?:ability)?)? ?(?:/|per|pro|(?:up)?on(?=.demand))[ -]?{_FACTOR} ?{_DEMAND}"
    r"|demands?(?:\^?-1)?"
)
_TIME = rf"{_FACTOR} ?(?:(?:operating )?{_WORD})?"
_DEGREES = r"(?:[°º˚∘⁰\u030a\ufffd?*^]|(?<![a-z])(?:o(?=c)|deg(?:rees?|rés?|s)?|grad(?:os|i|en)?)[ ._-]{0,2})"
_TEMPERATURE = (
    rf"(celsius|celcius|centigrade|fahrenheit|farenheit|kelvin)|{_DEGREES} ?([cfk])(?![a-z])"
    # A lone letter is a unit only in brackets or after a word for temperature, and not in "Sensor C".
    r"|(?:^|[(\[] ?|^t[ _,/-]+|^t(?:[jac]|amb|case)[ _,/-]*|(?:ambient|junction|oven|chamber)[ _,/-]+|"
    r"temp(?:[eé]ratur[ea]?)?(?:[^a-z]+(?:[ie]n[ _])?)?)"
    r"([cfk])°? ?(?:[)\]]|$)"
)
_NUMBER = r"[-+−]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]{1,4})?"
_KELVIN = {
    "K": (Decimal(1), Decimal(0)),
    "°C": (Decimal(1), Decimal("273.15")),
    "°F": (Decimal(5) / 9, Decimal("459.67") * 5 / 9),
}
"""The kelvin in one degree of each unit of temperature, and at its zero."""
_ELECTRONVOLTS = {"eV": Decimal(1), "ev": Decimal(1), "meV": Decimal("1e-3"), "kJ/mol": 1 / Decimal("96.4853321233")}
_OTHER_UNITS = ("A", "kA", "Pa", "mS")
"""Amperes, pascals and siemens, which in lower case would be times or rates."""
_NOUNS = {"chance": "a chance or a share", "energy": "an energy", "plain": "a plain number"}
_EXAMPLES = {
    "time": '"8 h" or "6 months"',
    "rate": '"500 FIT" or "0.02/year"',
    "chance": '"0.1 %" or "3e-3 per demand"',
    "temperature": '"60 °C" or "333 K"',
    "temperature difference": '"20 K"',
    "energy": '"0.7 eV"',
}


class UnitError(FtreeError):
    """A number cannot be converted. It has the `cause` and a `mend`."""

    def __init__(self, cause: str, mend: str, code: str = "wrong-unit") -> None:
        super().__init__(f"{cause}. {mend}", code=code)
        self.cause, self.mend = cause, mend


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
    """Return the unit of a time, a rate or a chance that a text names, or None. FIT gives ("h", True, 1e-9)."""
    text = unicodedata.normalize("NFKC", re.sub("([⁻⁰¹²³⁴-⁹]+)", r"^\1", text[:80])).replace("−", "-")
    text = " ".join(text.lower().strip("[]() ").split()).removeprefix("in ")
    text = _NAMED.get(text, text)
    if rate := re.fullmatch(_RATE, text) or re.fullmatch(_INVERSE, text):
        above, below = _factor(rate[1]), _factor(rate[2])
        # "x 10^6 / h" may say what was done to the numbers, or what is to be done.
        return Unit(_SPELLINGS.get(rate[3], rate[3]), True, above / below) if above <= 1 <= below else None
    if demands := re.fullmatch(_PER_DEMAND, text):
        above, below = _factor(demands[1] or ""), _factor(demands[2] or "")
        return Unit(scale=above / below, per_demand=True) if above <= 1 <= below else None
    if time := re.fullmatch(_TIME, text):
        scale = _factor(time[1])
        return (
            Unit(_SPELLINGS.get(time[2], time[2] or ""), False, scale)
            if (scale >= 1 if time[2] else scale <= 1)
            else None
        )
    return None


def temperature_unit(text: str) -> str:
    """Return the unit of temperature that a heading or a cell states: "°C", "°F", "K", or "" for none."""
    plain = re.sub(r"℉|\boF\b", "°F", re.sub("℃|°\N{CYRILLIC CAPITAL LETTER ES}", "°C", text[:200]))
    stated = re.search(_TEMPERATURE, " ".join(plain.lower().split()))
    return {"c": "°C", "f": "°F", "k": "K"}[stated[stated.lastindex or 0][0]] if stated else ""


def level_unit(text: str) -> str:
    """Return "°C", "°F", "K" or "%" for the unit of a profile's values, however it is spelt, and "" for any other."""
    return "%" if "%" in text or text.lower() in ("percent", "per cent") else temperature_unit(text)


def _hours(time_unit: str) -> Decimal | None:
    unit = unit_of(time_unit)
    return HOURS[unit.time] * unit.scale if unit and unit.time and not unit.is_rate else None


def hours_in(time_unit: object) -> float | None:
    """Return the hours in a unit of time, or None if it is not a known one."""
    hours = _hours(time_unit) if isinstance(time_unit, str) and time_unit else None
    return None if hours is None else float(hours)


def time_factor(unit: Unit, time_unit: str) -> Decimal:
    """Return the factor that takes a time or a rate from its unit to a model's. Raises UnitError."""
    if (hours := _hours(time_unit)) is None:
        cause = f"the time_unit '{time_unit[:40]}' is no known time" if time_unit else "the model has no time_unit"
        mend = 'Give the unit of its bare numbers, such as time_unit = "h".'
        raise UnitError(f"{cause}, so a unit cannot be converted", mend, "no-time-unit")
    return unit.scale * hours / HOURS[unit.time] if unit.is_rate else unit.scale * HOURS[unit.time] / hours


def kelvin_scale(unit: str) -> tuple[float, float]:
    """Return the kelvin in one degree of "K", "°C" or "°F", and the kelvin at its zero."""
    return float(_KELVIN[unit][0]), float(_KELVIN[unit][1])


def described(dimension: str) -> str:
    """Return a dimension as a message names it, such as "a rate"."""
    return _NOUNS.get(dimension, f"a {dimension}")


def how_to_write(dimension: str | None) -> str:
    """Return a mend that shows numbers of a dimension, or with None of any, with their units."""
    if dimension is None:
        return 'Write a number, or one with its unit, such as "500 FIT", "6 months", "0.1 %" or "60 °C".'
    examples = _EXAMPLES.get(dimension)
    return f"Write {described(dimension)}, such as {examples}." if examples else "Write it without a unit."


class Quantity(NamedTuple):
    """A number with its unit. The `dimension` is time, rate, chance, temperature or energy."""

    number: Decimal
    unit: str
    dimension: str

    def to(self, dimension: str, time_unit: str = "") -> float:
        """Return the number in the model's unit of time, as a fraction, in kelvin or in eV. Raises UnitError."""
        if self.dimension != dimension.removesuffix(" difference"):
            cause = f"it is {described(self.dimension)}, where {described(dimension)} belongs"
            raise UnitError(cause, how_to_write(dimension))
        if self.dimension == "temperature":
            degree, zero = _KELVIN[self.unit]
            return float(self.number * degree + (zero if dimension == "temperature" else 0))
        if self.dimension == "energy":
            return float(self.number * _ELECTRONVOLTS[self.unit])
        unit = unit_of(self.unit) or Unit()
        return float(self.number * (time_factor(unit, time_unit) if unit.time else unit.scale))


def with_unit(number: Decimal, unit: str) -> Quantity | None:
    """Return a number with a unit that is given apart from it, or None if that is no known unit."""
    if unit in _ELECTRONVOLTS:
        return Quantity(number, unit, "energy")
    if not unit or unit in _OTHER_UNITS:
        return None
    if (known := unit_of(unit)) and known != Unit():
        return Quantity(number, unit, "rate" if known.is_rate else "time" if known.time else "chance")
    # A heading may say more than its unit, but a number may not: "5 K/W" is no temperature.
    is_alone = re.fullmatch(
        rf"[℃℉]|(?:{_DEGREES} ?)?(?:[cfk]|cel[sc]ius|centigrade|fah?renheit|kelvins?)", unit.lower()
    )
    return Quantity(number, temperature_unit(unit), "temperature") if is_alone and temperature_unit(unit) else None


def split_unit(text: str) -> tuple[str, str] | None:
    """Return the number that begins a short text and all that follows it, or None if none begins it."""
    parts = re.fullmatch(rf"\s*((?>{_NUMBER}))\s*(.*?)\s*", text) if len(text) < 100 else None
    return (parts[1].replace("−", "-"), parts[2]) if parts else None


@functools.lru_cache(maxsize=4096)
def quantity(text: str) -> Quantity | None:
    """Return the number and the unit that a text is, or None if it is anything else, such as a bare number."""
    parts = split_unit(text)
    return with_unit(Decimal(parts[0]), parts[1]) if parts else None


def bare_in_place_of(value: object, written: object) -> tuple[str, str] | None:
    """Return a doubt and its mend, if a bare number takes the place of one that was written with a unit."""
    if not (isinstance(value, int | float) and value and isinstance(written, str) and (found := quantity(written))):
        return None
    cause = f"it is written in {found.unit}, but the bare {value:g} that it is set to has the model's units"
    return cause, f"Write {value:g} {found.unit} if that is meant."


def in_model_units(value: float | str, dimension: str, time_unit: str = "") -> float:
    """Return a number, which may be a text with a unit, in the units of a model. Raises UnitError."""
    if not isinstance(value, str):
        return value
    if found := quantity(value):
        try:
            return found.to(dimension, time_unit)
        except UnitError as error:
            raise UnitError(f"in '{value}', {error.cause}", error.mend, error.code) from None
    try:
        return float(value)
    except ValueError:
        raise UnitError(f"'{value[:40]}' is not {described(dimension)}", how_to_write(dimension)) from None
