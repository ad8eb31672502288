"""Which of the machine's fonts matplotlib needs in order to print a text."""

from functools import cache, lru_cache

from matplotlib.font_manager import FontProperties, findfont, fontManager
from matplotlib.ft2font import FT2Font

_SAME_WIDTHS = ("Arial", "Liberation Sans", "Arimo")
_ALWAYS_THERE = "DejaVu Sans"
_WIDE_COVER = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")


@lru_cache(maxsize=4096)
def font_families(text: str = "") -> tuple[str, ...]:
    """Return the drawings' font, followed by the installed fonts that hold the characters which it lacks."""
    families = [_main_family()]
    for sign in dict.fromkeys("" if text.isascii() else text):
        if not any(ord(sign) in _characters(family) for family in families) and (family := _family_with(sign)):
            families.append(family)
    return tuple(families)


@cache
def _installed() -> list[str]:
    # "Last Resort" answers for every character, with a placeholder.
    names = {font.name for font in fontManager.ttflist if "last resort" not in font.name.lower()}
    return sorted(names, key=lambda name: ("Sans" not in name, "Mono" in name, name))


@cache
def _main_family() -> str:
    return next((family for family in _SAME_WIDTHS if family in _installed()), _ALWAYS_THERE)


@cache
def _family_with(sign: str) -> str | None:
    likely = [family for family in (_ALWAYS_THERE, *_WIDE_COVER) if family in _installed()]
    return next((family for family in [*likely, *_installed()] if ord(sign) in _characters(family)), None)


@cache
def _characters(family: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(findfont(FontProperties(family=[family]), fallback_to_default=False)).get_charmap())
    except (OSError, RuntimeError, ValueError):
        return frozenset()
