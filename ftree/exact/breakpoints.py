"""Where a formula in time jumps, bends or changes quickly, so that an integral or a peak misses nothing.

The calls of a formula are taken from the inside out. Between the breakpoints found so far a call's arguments are
smooth, so a few samples, widened by their second differences, bound them. A call that switches adds the times at which
an argument crosses its threshold. A smooth one adds times until no argument sweeps over more than a small part of its
shape, such as two thirds of a wave.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ftree.deadline import check_deadline
from ftree.exact.integrate import MOST_JUMPS, Curve, series_times
from gates.elements.duty import SAME_TIME, distinct_times
from gates.elements.events import Event
from gates.errors import LimitError
from gates.numbers.distributions import Array
from gates.numbers.expressions import Call, Node
from gates.numbers.functions import test_schedule
from gates.numbers.parameters import TIME, Scope
from gates.system import System

_SHARES = np.linspace(0, 1, 9)
_LADDER = 2.0 ** np.arange(-66, 1)  # what is slow on this scale needs no breakpoint, as the integrator starts likewise
_WIDEST_SWEEP = 4.0
_FINEST = 4e-15  # of a time


class _Feature(NamedTuple):
    """A quantity on which a call depends, and a rising `scale` on which to measure it.

    If the call `switches`, it does so wherever the scale changes at all.
    """

    quantity: Any
    scale: Curve
    switches: bool = False


def _saturating(values: Array) -> Array:
    """Return a scale for a function that changes most near 0, as exp and tanh do."""
    return np.arcsinh(np.clip(values, -750, 750))


def _relative(values: Array) -> Array:
    """Return a scale for a divisor or under a logarithm, where only ratios count."""
    return np.arcsinh(np.clip(values, -1e26, 1e26) * 1e26)


def _sign_of(quantity: Any) -> _Feature:
    return _Feature(quantity, np.sign, switches=True)


def _features(function: str, arguments: list[Any]) -> Iterator[_Feature]:
    """Yield what makes one call jump or change quickly. Sums and products are as smooth as their terms."""
    first, last = arguments[0], arguments[-1]
    match function:
        case "lt" | "leq" | "gt" | "geq" | "eq" | "df":
            yield _sign_of(first - last)
        case "ite" | "switch":
            yield from map(_sign_of, arguments[:-1:2])
        case "and" | "or" | "not" | "abs":
            yield from map(_sign_of, arguments)
        case "min" | "max":
            leaders = itertools.accumulate(arguments, np.minimum if function == "min" else np.maximum)
            for leader, rival in zip(leaders, arguments[1:], strict=False):
                # Terms that are equal but for rounding make no kink.
                yield _sign_of(np.where(np.isclose(leader, rival, rtol=1e-14, atol=0), 0.0, leader - rival))
        case "floor" | "ceil":
            yield _Feature(first, np.floor if function == "floor" else np.ceil, switches=True)
        case "mod":
            yield _Feature(first / last, np.trunc, switches=True)
        case "tan":
            yield _Feature(first / np.pi, np.round, switches=True)
        case "sin" | "cos":
            yield _Feature(first, np.positive)
        case "exp" | "sinh" | "cosh" | "tanh" | "atan":
            yield _Feature(first, _saturating)
        case "div" | "log" | "log10":
            yield from (_Feature(argument, _relative) for argument in arguments[function == "div" :])
        case "pow" if np.ndim(last) or not 0 <= last <= 8:
            yield _Feature(np.where(last < 0, first, 1.0), _relative)
            yield _Feature(np.maximum(last * np.log(np.abs(first)), -750), _saturating)
        case "exponential" | "glm":
            yield _Feature(sum(arguments[function == "glm" : -1]) * last, _saturating)
        case "weibull":
            age = (last - arguments[2]) / first
            yield _sign_of(age)
            yield _Feature(np.clip(arguments[1] * np.log(np.maximum(age, 0)), -40, 7), _saturating)
        case "periodic_test":
            for start, period in test_schedule(arguments):
                yield _Feature(np.maximum((last - start) / period, -0.5), np.ceil, switches=True)


def formula_jumps(event: Event, end: float, system: System) -> Array:
    """Return the rising times up to `end` between which an event's formula is smooth and has no narrow bump.

    A jump is listed by the last instant before it. Raises LimitError if there are too many.
    """
    scope, found = Scope(system.parameters, time=_SHARES), np.empty(0)
    multiples: set[Node] = {TIME}  # of the time, by a constant
    for call, timed in scope.timed_calls(str(event.probability)).items():
        moving = list(itertools.compress(call.arguments, timed))
        is_steady = len(moving) == 1 and moving[0] in multiples
        if is_steady and (call.function in ("mul", "neg") or (call.function == "div" and timed[0])):
            multiples.add(call)
        elif is_steady and call.function == "periodic_test" and call.arguments[-1] == TIME:
            found = np.append(found, series_times(test_schedule(scope.arguments(call)), end))
        elif end > 0 and not (is_steady and call.function in ("exp", "exponential", "glm")):
            with np.errstate(all="ignore"):
                for index, feature in enumerate(_features(call.function, scope.arguments(call))):
                    if np.ndim(feature.quantity):
                        search = _Search(event.name, _quantity(system, call, index), feature.scale)
                        edges = np.union1d(end * _LADDER, found[found < end])
                        found = np.append(found, search.switches(edges) if feature.switches else search.sweeps(edges))
    return distinct_times(found)


def _quantity(system: System, call: Call, index: int) -> Curve:
    """One of a call's features as a function of time. Where it has no value, as in a branch not taken, it is 0."""

    def at(times: Array) -> Array:
        features = _features(call.function, Scope(system.parameters, time=times).arguments(call))
        return np.asarray(np.nan_to_num(next(itertools.islice(features, index, None)).quantity).clip(-1e300, 1e300))

    return at


class _Search(NamedTuple):
    """Finds the breakpoints of one feature, which is smooth between the `edges` that it is given."""

    owner: str
    quantity: Curve
    scale: Curve

    def switches(self, edges: Array) -> Array:
        """Return the last instant before each change of the scale."""
        (low, high), found = _insides(edges), [np.empty(0)]
        while low.size:
            times, levels, least, most = self._bounded(low, high, 2 * low.size // 3)
            is_fine = np.diff(times) <= _FINEST * times[:, 1:]
            found.append(times[:, 1:][is_fine & (np.diff(levels) != 0)])
            doubtful = (least != most) & ~is_fine
            low, high = times[:, :-1][doubtful], times[:, 1:][doubtful]
        return np.concatenate(found) * (1 - SAME_TIME)

    def sweeps(self, edges: Array) -> Array:
        """Return the ends of panels over each of which the scale changes little."""
        (low, high), found = _insides(edges), [np.empty(0)]
        while low.size:
            _, _, least, most = self._bounded(low, high, sum(map(len, found)))
            wide = (most.max(axis=1) - least.min(axis=1) > _WIDEST_SWEEP) & (high - low > 100 * SAME_TIME * high)
            if len(found) == 1:
                stretch = np.searchsorted(edges, low[wide])
                found.append(np.append(edges[stretch - 1], edges[stretch]))
            found.append(middle := (low + high)[wide] / 2)
            low, high = np.append(low[wide], middle), np.append(middle, high[wide])
        return np.concatenate(found)

    def _bounded(self, low: Array, high: Array, count: int) -> tuple[Array, Array, Array, Array]:
        """Times across each panel, the scale at each, and its least and greatest value from each time to the next."""
        check_deadline(f"the search for the jumps of '{self.owner}'")
        if count > MOST_JUMPS:
            raise LimitError(
                f"The formula of '{self.owner}' jumps or swings too often to be followed: over {MOST_JUMPS:,} times. "
                "Ask for an earlier time, or give the event its mean probability."
            )
        times = low[:, None] + (high - low)[:, None] * _SHARES
        values = self.quantity(times)
        bends = np.abs(np.diff(values, 2))[:, [0, *range(7), 6]]
        # A smooth curve turns between two samples only if it bends by more than it moves, and then by less than that.
        margin = np.maximum(np.maximum(bends[:, :-1], bends[:, 1:]) - np.abs(np.diff(values)), 0)
        least, most = np.minimum(values[:, :-1], values[:, 1:]), np.maximum(values[:, :-1], values[:, 1:])
        return times, self.scale(values), self.scale(least - margin), self.scale(most + margin)


def _insides(edges: Array) -> tuple[Array, Array]:
    """Return the ends of the panels between edges, each on its own side of any jump there."""
    low, high = np.maximum(edges[:-1] * (1 + 4 * SAME_TIME), 1e-300), edges[1:] * (1 - 4 * SAME_TIME)
    return low[low < high], high[low < high]
