"""Says early that a simulation will be long, and what forces it."""

from __future__ import annotations

import math
import sys
from time import monotonic

from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import DEFAULT_PRECISION

LONG_SECONDS = 20.0
_SETTLED_SECONDS = 1.0
"""The pace is not trusted before the histories have taken this long."""


class Forecast:
    """The notice of one module's simulation, which is given at most once. `why` says why the module is not exact."""

    def __init__(self, top: str, why: str) -> None:
        self._top, self._why = top, why
        self._needed, self._purpose, self._is_told = 0.0, "", False

    def expect(self, histories: float, figure: str | None, precision: float | None) -> None:
        """Note that a figure of this name needs about so many histories in all."""
        label = FIGURES[figure].label if figure else "figures"
        self._needed, self._purpose = (
            histories,
            f" to give the {label} to ±{100 * (precision or DEFAULT_PRECISION):g} %",
        )

    def tell(self, done: int, ordered: int, pace: float, end: float) -> None:
        """Print the notice if the rest will be long, at `pace` seconds for a history. The run must stop at `end`."""
        needed = max(self._needed, ordered)
        seconds, allowed = (needed - done) * pace, end - monotonic()
        if self._is_told or done * pace < _SETTLED_SECONDS or min(seconds, allowed) < LONG_SECONDS:
            return
        self._is_told = True
        if math.isinf(needed):
            text = f"will go on for up to {_duration(allowed)}, as no history has yet shown enough{self._purpose}."
        else:
            rounded = float(f"{needed:.2g}")
            text = f"will take about {_duration(seconds)} more, for {rounded:,.0f} histories{self._purpose}."
            text += f" The time limit stops it in {_duration(allowed)}." if allowed < seconds else ""
        print(f"ftree: simulating '{self._top}' {text} {self._why}".rstrip(), file=sys.stderr, flush=True)


def _duration(seconds: float) -> str:
    length, unit = next((pair for pair in ((3600, "h"), (60, "min")) if seconds >= 2 * pair[0]), (1, "s"))
    return f"{seconds / length:,.0f} {unit}"
