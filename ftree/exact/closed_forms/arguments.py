"""Checks what a script hands to the papers' formulas, by the same rules as a model's fields."""

from __future__ import annotations

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gates.elements.mechanisms import Fade, Overstress, Wear
from gates.errors import AnalysisError
from gates.numbers.distributions import Array, Distribution, Law
from gates.numbers.parameters import Scope
from gates.numbers.values import ValueChecker, shown
from gates.records import Range, Record


def number(value: object, name: str, within: Range) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not within.holds(float(value)):
        raise AnalysisError(f"{name} is {shown(value)}. It must be {within.words}.")
    return float(value)


def count(value: object, name: str, *, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise AnalysisError(f"{name} is {shown(value)}. It must be a whole number, {least} or more.")
    return int(value)


def failures_to_fail(n: object, need: object) -> int:
    """Return how many failures leave fewer than `need` of `n` units."""
    fail = count(n, "the number of units") - count(need, "need") + 1
    if fail < 1:
        raise AnalysisError(f"need is {need}, but there are only {n} units.")
    return fail


def time(value: object) -> float:
    return number(value, "time", Range(lambda x: x >= 0, "0 or more"))


def times(values: ArrayLike) -> Array:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not (array >= 0).all():
        raise AnalysisError("Each time must be a number, 0 or more.")
    return array


def record(value: object, name: str, kind: type[Record]) -> Any:
    """Return a record of one kind, with its numbers known and valid."""
    if not isinstance(value, kind):
        raise AnalysisError(f"{name} is {shown(value)}. It must be a {kind.__name__}.")
    checker = ValueChecker(Scope({}))
    checked = checker.checked(value, ("", name))
    if checker.problems:
        raise AnalysisError("\n".join(map(str, checker.problems)))
    return checked


def life(value: Any) -> Law:
    checked: Law = record(Wear(value), "life", Wear).life
    return checked


def baseline(value: Any) -> Distribution:
    checked: Distribution = record(life(value), "life", Distribution)
    return checked


def law(value: Any, name: str) -> Law:
    checked: Law = record(Overstress(value), name, Overstress).strength
    return checked


def interference(size: Any, strength: Any, fade: Any) -> tuple[Law, Law, Fade | None]:
    return law(size, "size"), law(strength, "strength"), None if fade is None else record(fade, "fade", Fade)
