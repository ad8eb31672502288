"""The headings of an FMEA. They have their meaning only in a table that has both a failure mode and its ratio."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ftree.formats.tables.safety import letters
from ftree.formats.tables.units import split_heading

MODE, RATIO, QUANTITY = ("failure_mode",), ("mode_ratio",), ("quantity",)

_MODE = r"(?:(?:potential|part|component|item)?(?:failure|fail|fault))?modes?|fm"
_SHARE = r"(?:ratio|share|fraction|dist(?:ribution|r)?|percent(?:age)?|pct|split|apportionment|proportion|alpha|α)"
# Patterns of headings as `letters` gives them.
_HEADINGS = {
    MODE: rf"(?:{_MODE})(?:name|description)?|ausfall(?:art|modus)|fehler(?:art|modus)|modededéfaillance",
    RATIO: rf"(?:{_MODE}|failure)(?:{_SHARE}+|prob(?:ability)?|weight)|{_SHARE}+(?:of(?:failures|failurerate|{_MODE}))?"
    r"|fm[rd]|(?:ausfall(?:art)?|fehler)?(?:anteil|verteilung)|répartition",
    QUANTITY: r"q(?:uanti)?ty(?:n|used|persystem)?|(?:part|component)(?:count|qty|quantity)|n|pcs|anzahl|menge|quantité"
    r"|(?:number|no)of(?:parts|components|items|units)",
}
_BESIDE_PERCENT = rf"(?:of)?(?:failures?|failurerate|{_MODE})?"
_PART = (
    r"ref(?:erence)?(?:des(?:ignators?)?)?|designators?",
    r"(?:part|component|item|device|equipment|instrument|subsystem)(?:id|name|ref|tag)?|bauteil|composant",
)


def fmea_keys(headings: Sequence[str]) -> dict[int, tuple[tuple[str, ...], str]]:
    """Return the key and the unit of each of an FMEA's own columns, by index. Any other table has none."""
    found: dict[int, tuple[tuple[str, ...], str]] = {}
    for index, heading in enumerate(headings):
        words = split_heading(re.sub(r"\s*[(\[](?:α|alpha|FM[RD]?|N)[)\]]", "", heading[:200]))[0]
        is_percent = "%" in heading or bool(re.search("percent|pct", letters(heading)))
        key = next((key for key, pattern in _HEADINGS.items() if re.fullmatch(pattern, letters(words))), None)
        if is_percent and (key == MODE or re.fullmatch(_BESIDE_PERCENT, letters(heading))):
            key = RATIO
        if key and letters(heading) != "modes":  # that is the key of the model file
            found[index] = key, "%" if is_percent else ""
    keys = [key for key, _ in found.values()]
    # A bare "Distribution" or "Ratio" gives way to a heading that names the mode, and "Mode" to "Failure mode".
    for key, telling in ((RATIO, "mode|fm"), (MODE, "fa[iu]l"), (QUANTITY, "q")):
        rivals = [index for index in found if found[index][0] == key]
        if best := [index for index in rivals if re.search(telling, letters(headings[index]))]:
            found = {index: value for index, value in found.items() if index in best or index not in rivals}
    return found if MODE in keys and RATIO in keys else {}


def part_columns(headings: Sequence[str]) -> list[int]:
    """Return the indices of the columns by which an FMEA may name its parts, the likeliest first."""
    return [
        index for pattern in _PART for index, heading in enumerate(headings) if re.fullmatch(pattern, letters(heading))
    ]
