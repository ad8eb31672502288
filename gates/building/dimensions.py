"""Follows the units of time through arithmetic, to find a rate that is used as a chance, or a time added to a rate."""

from __future__ import annotations

import math
from collections.abc import Callable

from gates.numbers.expressions import Call, Node
from gates.units import Quantity, unit_of

POWERS = {"time": 1, "rate": -1, "chance": 0}
"""The power of time in each dimension."""
UNKNOWN = math.nan

_KEEPING = ("add", "sub", "neg", "abs", "min", "max", "mean")
_DEEPEST = 100


class MixedDimensionsError(Exception):
    """Terms of different dimensions are added or compared."""


def power_of(written: Quantity | None) -> float | None:
    """Return the power of time in a number with a unit. A percentage has None, as a bare number does."""
    if not written or written.dimension not in POWERS:
        return UNKNOWN
    is_bare = written.dimension == "chance" and not getattr(unit_of(written.unit), "per_demand", False)
    return None if is_bare else POWERS[written.dimension]


def time_power(node: Node, of_name: Callable[[str, int], float | None], depth: int = 0) -> float | None:
    """Return the power of time in an expression: None if it has only bare numbers, UNKNOWN if it cannot be told.

    A bare factor counts as a pure number, and a bare term as having the dimension of the others. `of_name` takes a
    name and the depth reached. Raises MixedDimensionsError.
    """
    if depth > _DEEPEST:
        return UNKNOWN
    if not isinstance(node, Call):
        return of_name(node, depth + 1) if isinstance(node, str) else None
    powers = [time_power(argument, of_name, depth + 1) for argument in node.arguments]
    stated = {power for power in powers if power is not None and not math.isnan(power)}
    if all(power is None for power in powers):
        return None
    if node.function in ("mul", "div"):
        first, *others = (power or 0 for power in powers)
        return first + sum(others) * (1 if node.function == "mul" else -1)
    if node.function not in _KEEPING:
        return UNKNOWN
    if len(stated) > 1:
        raise MixedDimensionsError
    return stated.pop() if stated else UNKNOWN
