"""Names that a format allows, in place of those that it forbids."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable


def ascii_word(name: str) -> str:
    """The name without accents, and with an underscore for each run of anything but letters and digits."""
    plain = "".join(it for it in unicodedata.normalize("NFKD", name) if not unicodedata.combining(it))
    word = re.sub(r"[^A-Za-z0-9_]+", "_", plain).strip("_")
    return word if word[:1].isalpha() else f"n{word}"


class Namer:
    """Hands out legal names that no other name has. `fold` gives what a format compares, and `longest` its limit."""

    def __init__(self, legal: Callable[[str], object], *, fold: Callable[[str], str] = str, longest: int = 200) -> None:
        self._legal, self._fold, self._longest = legal, fold, longest
        self._taken: set[str] = set()
        self._serials: dict[str, int] = {}

    def mapping(self, names: Iterable[str]) -> dict[str, str]:
        """A new name for each that needs one. Legal names are served first, so that they stay."""
        wrong = [name for name in names if not self._claim(name)]
        return {name: self.fresh(name) for name in wrong}

    def fresh(self, wanted: str) -> str:
        """An unused legal name that is much like the wanted one."""
        name = base = ascii_word(wanted)[: self._longest]
        while not self._claim(name):
            self._serials[base] = serial = self._serials.get(base, 1) + 1
            name = f"{base[: self._longest - len(str(serial)) - 1]}_{serial}"
        return name

    def _claim(self, name: str) -> bool:
        if len(name) > self._longest or not self._legal(name) or self._fold(name) in self._taken:
            return False
        self._taken.add(self._fold(name))
        return True
