"""The headings of a safety data sheet, in the terms of IEC 61508: λDU, λDD, λD, β and their kin."""

from __future__ import annotations

import re
import unicodedata

from ftree.formats.tables.units import split_heading, unit_of

DANGEROUS_RATES = ("undetected_rate", "detected_rate", "dangerous_rate")
"""The keys of the columns λDU, λDD and λD. Beside one of them, a total rate is not used."""

_RATE = r"(?:lamb?da|l|fail(?:ures?)?|rates?|of|ausfallrate)"
_DANGEROUS = rf"(?:dang(?:erous)?|gefährliche?){_RATE}*"
_HIDDEN = rf"(?:undet(?:ected|ectable)?|unrevealed|hidden|unerkannte?|unentdeckte?){_RATE}*"
_SHOWN = rf"(?:det(?:ected|ectable)?|revealed|erkannte?|entdeckte?){_RATE}*"
_BETA = r"(?:beta|β)"
_COMMON_CAUSE = r"(?:ccf?|commoncause(?:failure)?)"


def _kind_of_rate(symbol: str, state: str) -> str:
    """The pattern of a rate that is named by its symbol, in words, or both. "Detected" alone is no rate."""
    named = rf"{symbol}{_RATE}*|{_DANGEROUS}{state}|{state}{_DANGEROUS}"
    return rf"{_RATE}*(?:{named})(?:{_RATE}*(?:{named}))?|(?=.*(?:rate|lambda)){_RATE}*{state}"


# Patterns of headings as `letters` gives them.
_HEADINGS = {
    "undetected_rate": _kind_of_rate("du", _HIDDEN),
    "detected_rate": _kind_of_rate("dd", _SHOWN),
    "dangerous_rate": rf"(?=.*(?:rate|lamb?da))(?:total)?{_RATE}*(?:d|{_DANGEROUS})(?:{_RATE}*(?:d|{_DANGEROUS}))?",
    "safe_rate": rf"(?:{_RATE}*lamb?das|{_RATE}+s[du]|su|{_RATE}*safe(?:{_HIDDEN}|{_SHOWN})?{_RATE}*(?:s[du]?)?)",
    "ccf_factor": rf"{_BETA}(?:du|(?:factor|faktor|{_COMMON_CAUSE})+){_BETA}?|{_COMMON_CAUSE}(?:{_BETA}|factor)+",
    "detected_ccf_factor": rf"{_BETA}(?:factor)?dd?(?:factor)?",
    "ccf_group": rf"(?:{_COMMON_CAUSE}(?:component)?|{_BETA}|voting|redundancy)?group(?:name|id)?|cccg",
}


def letters(words: str) -> str:
    """A heading in lower case without spaces or signs, and with λ spelled out."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", words).lower().replace("λ", "lambda"))


def safety_key(heading: str) -> tuple[str, str] | None:
    """The key and the unit of such a heading. The unit may stand anywhere, as in "Failure rates (FIT) λDU"."""
    words, unit = split_heading(heading)
    readings = [(words, unit)] if unit_of(unit) else [(heading, ""), (words, unit)]
    for inner in re.finditer(r"[(\[]([^()\[\]]+)[)\]]|(?<![a-z])(fits?)(?![a-z])", heading, re.IGNORECASE):
        if unit_of(inner[1] or inner[2]):
            readings.append((heading.replace(inner[0], " "), inner[1] or inner[2]))
    for words, unit in readings:
        for key, pattern in _HEADINGS.items() if len(words) < 100 else ():
            if re.fullmatch(pattern, letters(words)):
                return key, unit
    return None


def is_like_hidden_rate(heading: str) -> bool:
    """Whether a heading that is not understood seems to give λDU, which no total rate may stand in for."""
    return bool(re.search(r"lamb?dadu|dangerous(?:failures?)?undet|undetecteddang", letters(heading)))
