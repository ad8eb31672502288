"""A temperature, a load or any other quantity over system time."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gates.errors import Notice
from gates.numbers.distributions import Array
from gates.records import NON_NEGATIVE, POSITIVE, Element, Number, Numbers, key, known, record


@record
class Profile(Element):
    """One quantity over system time, in steps or straight lines, once or repeating.

    Examples
    --------
    >>> print(ft.Profile("heat", times=[0, 12], values=[290, 320], period=24).at([6, 18, 30]))
    [290. 320. 290.]
    """

    table = "profiles"
    times: Numbers = key("number", "Rising from 0.", default=(), many="list", within=NON_NEGATIVE, dimension="time")
    values: Numbers = key(
        "number", "The value at each time. The last one holds.", default=(), many="list", dimension="contextual"
    )
    between: str = key(
        "text", "How it goes from one time to the next.", default="steps", kw_only=True, choices=("steps", "linear")
    )
    period: Number | None = key(
        "number", "It repeats after this time.", default=None, kw_only=True, within=POSITIVE, dimension="time"
    )
    file: str = key("text", "A table of times and values, in the model's folder or below.", default="", kw_only=True)
    unit: str = key(
        "text",
        "The unit of the values. °C and °F become kelvin for an Arrhenius law, and % a factor for a load.",
        default="",
        kw_only=True,
        for_engines=False,
    )

    def problems(self) -> Iterable[tuple[str, str]]:
        if self.file and not self.times:
            cause = Notice(f"the file '{self.file}' has not been read", "unread-file")
            yield cause, "Open the model from its folder, or give times and values."
        elif not self.times or len(self.times) != len(self.values):
            yield f"{len(self.times)} times have {len(self.values)} values", "Give one value for each time, or a file."
        elif self.times[0] != 0:
            yield f"the times begin at {self.times[0]:g}", "Begin them at 0."
        elif (back := np.flatnonzero(np.diff(self.points[0]) <= 0)).size:
            yield f"the times do not rise after {self.times[back[0]]:g}", "List each once, from the first to the last."
        elif self.period is not None and known(self.period) < known(self.times[-1]):
            yield f"the time {self.times[-1]:g} is beyond the period of {self.period:g}", "Lengthen the period."

    @cached_property
    def points(self) -> tuple[Array, Array]:
        """The times and the values, once they are numbers."""
        return np.array(self.times, float), np.array(self.values, float)

    def at(self, times: ArrayLike) -> Array:
        """Return the value at each time. At the instant of a step, it is the one just before."""
        knots, values = self.points
        within = np.asarray(times, float)
        if self.period is not None:
            within = within - known(self.period) * np.maximum(np.ceil(within / known(self.period)) - 1, 0)
        if self.between == "linear":
            return np.asarray(np.interp(within, knots, values))
        return values[np.maximum(np.searchsorted(knots, within) - 1, 0)]

    def switches(self) -> tuple[Array, NDArray[np.bool_]]:
        """When, within one period, it becomes 0 or stops being 0, from the time 0 on; and whether it is then not 0."""
        knots, values = self.points
        on = values != 0
        if self.between == "linear":
            on = on | np.append(on[1:], False)
        changes = np.append(True, on[1:] != on[:-1]) & (knots < known(self.period or np.inf))
        return knots[changes], on[changes]
