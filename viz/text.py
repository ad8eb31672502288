"""Text for people: numbers in words and digits, and lines measured by the widths that Arial and Helvetica share."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

# Thousandths of the font size.
_REGULAR = {
    222: "'ijl|",
    278: " !,./:;I[\\]ft·",
    334: "()-`r{}",
    400: '"*°',
    500: "^Jcksvxyz",
    556: "#$0123456789?L_abdeghnopqu–≥≤",
    584: "+<=>~×−µ",
    611: "FTZß",
    667: "&ABEKPSVXY",
    722: "CDHNRUwжмы",
    778: "GOQюФ",
    833: "MmМшщф",
    889: "%æЫ",
    944: "WœШЖЩ",
    1015: "…—→ÆŒЮ@",
}
_BOLD = {
    280: "' ,./I\\ijl·|",
    333: "!()-:;[]`ft",
    400: "*r{}°",
    500: '"z',
    556: "#$0123456789J_aceksvxy–≥≤",
    584: "+<=>^~×−µ",
    611: "?FLTZbdghnopquß",
    667: "EPSVXY",
    722: "&ABCDHKNRUж",
    778: "GOQwм",
    854: "MМшщФюы",
    904: "%mæфЖ",
    944: "Wœ",
    1031: "@Ы…—→ÆŒШЩЮ",
}
_TABLES = [{sign: width for width, signs in table.items() for sign in signs} for table in (_REGULAR, _BOLD)]

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# A line may end after a space or a separator, between small and capital letters, or beside an ideograph.
_BREAKS = r"(?<=[ _\-/])|(?<=\.)(?=\D)|(?<=[a-z]{2})(?=[A-Z][a-z])|(?=[\u3040-\u9fff])"


def printable(text: str) -> str:
    """Return the text with a space for each control character, which neither XML nor a font can hold."""
    return _UNPRINTABLE.sub(" ", text)


def is_right_to_left(text: str) -> bool:
    """Whether the text has letters of a script such as Arabic or Hebrew."""
    return not text.isascii() and any(unicodedata.bidirectional(sign) in ("R", "AL") for sign in text)


def text_width(text: str, size: float, bold: bool = False) -> float:
    """Return the width of one line, in the unit of `size`."""
    return _thousandths(text, bold) * size / 1000


@lru_cache(maxsize=1 << 16)
def _thousandths(text: str, bold: bool) -> int:
    table = _TABLES[bold]
    return sum([table.get(sign) or _estimate(sign, bold) for sign in text])


def _estimate(sign: str, bold: bool) -> int:
    if unicodedata.category(sign) in ("Mn", "Me", "Cf"):
        return 0
    if unicodedata.east_asian_width(sign) in "WF":
        return 1000
    unaccented = _TABLES[bold].get(unicodedata.normalize("NFD", sign)[0])
    return unaccented or (610 if sign.islower() else 800)


@lru_cache(maxsize=1 << 15)
def wrap(text: str, width: float, size: float, bold: bool = False) -> tuple[str, ...]:
    """Return the text as lines no wider than `width`. A word is split only if it is too long for a line."""
    room = width * 1000 / size
    lines: list[str] = []
    for paragraph in text.splitlines():
        line = ""
        for piece in _pieces(" ".join(printable(paragraph).split()), room, bold):
            if line and _thousandths((line + piece).rstrip(), bold) > room:
                lines.append(line.rstrip())
                line = ""
            line += piece
        if line:
            lines.append(line.rstrip())
    return tuple(lines)


@lru_cache(maxsize=1 << 15)
def wrap_evenly(text: str, width: float, size: float) -> tuple[str, ...]:
    """Return as many lines as `wrap` does, but of more even length, so that no word is left alone on the last."""
    lines = wrap(text, width, size)
    if 1 < len(lines) <= 3:
        longest_word = max(text_width(word, size) for word in printable(text).split())
        for share in (0.9, 0.8, 0.7, 0.6):
            if width * share >= longest_word and len(narrower := wrap(text, width * share, size)) == len(lines):
                lines = narrower
    return lines


def _pieces(paragraph: str, room: float, bold: bool) -> list[str]:
    pieces = [paragraph]
    for split in (re.compile("(?<= )(?!%)").split, re.compile(_BREAKS).split, list):
        pieces = [
            part
            for piece in pieces
            for part in (split(piece) if _thousandths(piece.rstrip(), bold) > room else [piece])
        ]
    return pieces


def shorten(text: str, width: float, size: float, bold: bool = False) -> str:
    """Return one line no wider than `width`, ending in an ellipsis if something was cut."""
    text = printable(text)
    if text_width(text, size, bold) <= width:
        return text
    used = text_width("…", size, bold)
    for count, sign in enumerate(text):
        used += text_width(sign, size, bold)
        if used > width:
            return text[:count].rstrip() + "…"
    return text


def at_most(lines: Sequence[str], most: int, width: float, size: float, bold: bool = False) -> Sequence[str]:
    """Return no more than `most` of some wrapped lines. The last holds as much of the rest as fits."""
    if len(lines) <= most:
        return lines
    return [*lines[: most - 1], shorten(" ".join(lines[most - 1 :]), width, size, bold)]


def alphabetical(name: str) -> list[tuple[int, str]]:
    """Return a key that sorts names without regard to case, and g2 before g10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [(len(part) if position % 2 else 0, part) for position, part in enumerate(parts)]


def format_number(value: float, digits: int = 6) -> str:
    """Return at most so many significant digits. A large number is written out as far as that is readable."""
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "infinite" if value > 0 else "-infinite"
    if 10 ** (digits - 1) <= abs(value) < 1e7:
        return f"{value:.0f}"
    if value and abs(value) < 1e-3:
        return short_exponents(re.sub(r"\.?0*e", "e", f"{value:#.{digits - 1}e}"))
    return short_exponents(f"{value:.{digits}g}")


def format_probability(value: float, digits: int = 3) -> str:
    """Return just so many significant digits, and more where rounding would claim certainty."""
    if value in (0, 1) or not math.isfinite(value):
        return format_number(value)
    if 1 - 1e-6 < value < 1:
        return "> 0.999999"
    if 1 - 10**-digits < value < 1:
        return f"{value:.{1 - math.floor(math.log10(1 - value))}f}"
    if abs(value) >= 10 ** (digits - 1):
        return format_number(value, digits)
    return f"{value:#.{digits}g}" if abs(value) >= 1e-3 else short_exponents(f"{value:.{digits - 1}e}")


def format_percent(share: float) -> str:
    """Return a share as a percentage of three digits. Only the whole reads as 100 %."""
    if 0.9995 <= share < 1:
        return "> 99.9 %"
    return short_exponents(f"{100 * share:#.3g}".removesuffix(".")) + " %"


def short_exponents(text: str) -> str:
    """Return text that Python made of numbers, with 1e-05 as 1e-5 and 1e+09 as 1e9."""
    return re.sub(r"(?<=\d)e\+?(-?)0*(?=\d)", r"e\1", text)


def moment(time: float, unit: str) -> str:
    """Return a time with its unit, to follow "at" or "up to"."""
    return f"{time:.10g} {unit}" if unit else f"time {time:.10g}"


def capitalised(text: str) -> str:
    """Return the text with a capital first letter, and its other capitals kept."""
    return text[:1].upper() + text[1:]


def with_unit(quantity: str, unit: str) -> str:
    """Return the caption of an axis or a column."""
    return f"{quantity} ({unit})" if unit else quantity
