"""The functions that an expression may call. They are those of Open-PSA, and all work on arrays."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gates.numbers.distributions import Weibull
from gates.numbers.expressions import ExpressionError

_ANY = range(1, 10**9)


class Function(NamedTuple):
    """How many arguments a function takes and what it gives. A deviate gives its mean, and can also be drawn.

    One that stands for a part's unavailability at the time in its last argument has that part's failure `frequency`.
    """

    arities: range | tuple[int, ...]
    value: Callable[..., Any]
    draw: Callable[..., Any] | None = None
    frequency: Callable[..., Any] | None = None


def _fold(operation: Callable[[Any, Any], Any]) -> Function:
    return Function(_ANY, lambda *values: functools.reduce(operation, values))


def _require(condition: Any, cause: str) -> None:
    if not np.all(condition):
        raise ExpressionError(cause, "Check its arguments and their order.")


def _switch(*values: Any) -> Any:
    """Return the value after the first condition that holds, from pairs of a condition and a value, then a default."""
    return np.select([np.not_equal(condition, 0) for condition in values[:-1:2]], values[1::2], values[-1])


def _failed_by(rate: Any, time: Any) -> Any:
    return -np.expm1(-rate * time)


def _exponential(rate: Any, time: Any) -> Any:
    _require(rate >= 0, "exponential has a negative rate")
    return _failed_by(rate, time)


def _weibull(scale: Any, shape: Any, location: Any, time: Any) -> Any:
    _require((scale > 0) & (shape > 0), "weibull needs a scale and a shape above 0")
    return _failed_by(1, (np.maximum(time - location, 0) / scale) ** shape)


def _glm(on_demand: Any, rate: Any, repair_rate: Any, time: Any) -> Any:
    _require((rate >= 0) & (repair_rate >= 0), "glm has a negative rate")
    total = rate + repair_rate
    return on_demand * np.exp(-total * time) + rate / np.where(total > 0, total, 1) * _failed_by(total, time)


def _since_test(period: Any, first: Any, time: Any) -> tuple[Any, Any]:
    """Whole periods since the first test, and the time into the next. A test takes effect just after its instant."""
    _require((period > 0) & (first >= 0), "periodic_test needs a period above 0 and a first test at 0 or later")
    periods = np.maximum(np.ceil((time - first) / period) - 1, 0)
    return periods, time - first - periods * period


def _tested_instant_repair(rate: Any, period: Any, first: Any, time: Any) -> Any:
    return _failed_by(rate, np.where(time <= first, time, _since_test(period, first, time)[1]))


def _back_and_working(rate: Any, repair_rate: Any, span: Any) -> Any:
    """Return the chance that a repair ends within a span, and that the unit does not fail again in the rest of it."""
    gap = np.abs(repair_rate - rate)
    overlap = np.where(gap > 0, _failed_by(gap, span) / np.where(gap > 0, gap, 1), span)
    return repair_rate * np.exp(-np.minimum(rate, repair_rate) * span) * overlap


def _tested_with_repair(rate: Any, repair_rate: Any, period: Any, first: Any, time: Any) -> Any:
    """Return the unavailability if a failure stays hidden until the next test, where its exponential repair begins."""
    _require(repair_rate >= 0, "periodic_test has a negative repair rate")
    periods, since = _since_test(period, first, time)
    # The chance r of being in repair just after a test follows r' = fresh + kept * r.
    fresh = _failed_by(rate, period)
    gone = fresh + _back_and_working(rate, repair_rate, period)
    limit = fresh / np.where(gone > 0, gone, 1)
    kept = (1 - gone) ** periods
    in_repair = limit * (1 - kept) + _failed_by(rate, first) * kept
    still_down = 1 - _back_and_working(rate, repair_rate, since)
    after_first = (1 - in_repair) * _failed_by(rate, since) + in_repair * still_down
    return np.where(time <= first, _failed_by(rate, time), after_first)


def _matrix(*rows: tuple[Any, Any, Any]) -> Any:
    """Chances of moving between working, failed unseen and in repair. The last two axes are from and to."""
    entries = np.broadcast_arrays(*(entry for row in rows for entry in row))
    return np.stack(entries, axis=-1).reshape(*entries[0].shape, 3, 3)


def _tested_in_full(*arguments: Any) -> Any:
    """Return the unavailability if a test takes time and can cause or miss a failure, and a repair can be botched."""
    rate, test_rate, repair_rate, period, first, caused, duration, available, found, botched, time = arguments
    _require((test_rate >= 0) & (repair_rate >= 0), "periodic_test has a negative rate")
    _require((duration >= 0) & (duration <= period), "periodic_test needs a test no longer than its period")
    for chance in (caused, found, botched):
        _require((chance >= 0) & (chance <= 1), "periodic_test has a chance outside 0 to 1")

    def from_repair(span: Any) -> tuple[Any, Any, Any]:
        working = (1 - botched) * _back_and_working(rate, repair_rate, span)
        return working, np.maximum(_failed_by(repair_rate, span) - working, 0), np.exp(-repair_rate * span)

    def in_service(span: Any) -> Any:
        return _matrix((np.exp(-rate * span), _failed_by(rate, span), 0), (0, 1, 0), from_repair(span))

    def in_test(span: Any, usable: Any) -> Any:
        sound = (1 - caused) * np.exp(-test_rate * span)
        broken = caused + (1 - caused) * _failed_by(test_rate, span)
        from_working = (sound * usable, broken * (1 - found) + sound * (1 - usable), broken * found)
        return _matrix(from_working, (0, 1 - found, found), from_repair(span))

    periods, since = _since_test(period, first, time)
    moves, cycle = in_service(first), in_test(duration, 1) @ in_service(period - duration)
    periods = np.where(np.isfinite(periods), periods, 0)
    while np.any(periods):
        moves = np.where((periods % 2 == 1)[..., None, None], moves @ cycle, moves)
        periods, cycle = np.floor(periods / 2), cycle @ cycle
    usable = np.where((available != 0) | (since > duration), 1.0, 0.0)
    moves = moves @ in_test(np.clip(since, 0, duration), usable) @ in_service(np.maximum(since - duration, 0))
    return np.where(time <= first, _failed_by(rate, time), np.minimum(moves[..., 0, 1] + moves[..., 0, 2], 1))


_PERIODIC_TESTS: dict[int, Callable[..., Any]] = {
    4: _tested_instant_repair,
    5: _tested_with_repair,
    11: _tested_in_full,
}


def _periodic_test(*arguments: Any) -> Any:
    _require(arguments[0] >= 0, "periodic_test has a negative rate")
    return _PERIODIC_TESTS[len(arguments)](*arguments)


def _periodic_test_frequency(*arguments: Any) -> Any:
    """Return the frequency of failure of a tested unit, without the failures that a test causes at its start."""
    rate = arguments[0]
    if len(arguments) == 11:
        _, test_rate, _, period, first, _, duration, *_, time = arguments
        rate = np.where((time > first) & (_since_test(period, first, time)[1] <= duration), test_rate, rate)
    return rate * (1 - _periodic_test(*arguments))


def causes_failures(arguments: list[Any]) -> bool:
    """Return whether the tests of a call of periodic_test can fail the unit at their start."""
    return len(arguments) == 11 and bool(np.any(arguments[5] > 0))


def test_schedule(arguments: list[Any]) -> list[tuple[Any, Any]]:
    """Return the first time and the period of each series of jumps that a call of periodic_test makes."""
    if len(arguments) == 11:
        period, first, duration = (arguments[index] for index in (3, 4, 6))
        return [(first, period), (first + duration, period)]
    period, first = arguments[-3:-1]
    return [(first, period)]


def _lognormal_sigma(error_factor: Any, level: Any) -> Any:
    from statistics import NormalDist

    return np.log(error_factor) / np.vectorize(NormalDist().inv_cdf)(level)


def _lognormal_mean(*arguments: Any) -> Any:
    """Return the mean of a lognormal law given by mu and sigma, or by its mean, error factor and confidence level."""
    if len(arguments) == 2:
        _require(arguments[1] >= 0, "lognormal_deviate needs a sigma of 0 or more")
        return np.exp(arguments[0] + arguments[1] ** 2 / 2)
    mean, error_factor, level = arguments
    _require(
        (mean >= 0) & (error_factor >= 1) & (level > 0.5) & (level < 1),
        "lognormal_deviate needs a mean of 0 or more, an error factor of 1 or more, and a level between 0.5 and 1",
    )
    return mean


def _draw_lognormal(rng: np.random.Generator, size: int, *arguments: Any) -> Any:
    if len(arguments) == 2:
        return rng.lognormal(arguments[0], arguments[1], size)
    sigma = _lognormal_sigma(*arguments[1:])
    return arguments[0] * rng.lognormal(-(sigma**2) / 2, sigma, size)


def _bins(arguments: tuple[Any, ...]) -> tuple[Any, Any]:
    """Return the edges and chances of a histogram given as its lowest edge, then each bin's upper edge and weight."""
    _require(all(np.ndim(argument) == 0 for argument in arguments), "a histogram's edges and weights must be constants")
    edges, weights = np.array([arguments[0], *arguments[1::2]]), np.array(arguments[2::2])
    _require((np.diff(edges) > 0) & (weights >= 0) & (weights.sum() > 0), "histogram needs rising edges and weights")
    return edges, weights / weights.sum()


def _histogram_mean(*arguments: Any) -> Any:
    edges, chances = _bins(arguments)
    return chances @ (edges[:-1] + edges[1:]) / 2


def _draw_histogram(rng: np.random.Generator, size: int, *arguments: Any) -> Any:
    edges, chances = _bins(arguments)
    chosen = rng.choice(len(chances), size, p=chances)
    return rng.uniform(edges[chosen], edges[chosen + 1])


def _deviate(name: str, valid: Callable[[Any, Any], Any], mean: Callable[[Any, Any], Any]) -> Function:
    def value(a: Any, b: Any) -> Any:
        _require(valid(a, b), f"{name}_deviate has arguments out of range")
        return mean(a, b)

    return Function((2,), value, lambda rng, size, a, b: getattr(rng, name)(a, b, size))


_UNARY = {
    **{name: getattr(np, name) for name in "abs cos sin tan cosh sinh tanh exp log log10 sqrt ceil floor".split()},  # noqa: SIM905
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan": np.arctan,
    "neg": np.negative,
    "not": np.logical_not,
}
_BINARY: dict[str, Callable[..., Any]] = {
    "pow": np.power,
    "mod": np.fmod,
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "leq": np.less_equal,
    "gt": np.greater,
    "geq": np.greater_equal,
}
_FOLDED: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "min": np.minimum,
    "max": np.maximum,
    "and": np.logical_and,
    "or": np.logical_or,
}

CONSTANTS = {"pi": math.pi}
FUNCTIONS: dict[str, Function] = {
    **{name: Function((1,), operation) for name, operation in _UNARY.items()},
    **{name: Function((2,), operation) for name, operation in _BINARY.items()},
    **{name: _fold(operation) for name, operation in _FOLDED.items()},
    "mean": Function(_ANY, lambda *values: sum(values) / len(values)),
    "ite": Function((3,), _switch),
    "switch": Function(range(3, 10**9, 2), _switch),
    "exponential": Function((2,), _exponential, frequency=lambda rate, time: rate * np.exp(-rate * time)),
    "weibull": Function((4,), _weibull, frequency=lambda *arguments: Weibull(*arguments[:3]).density(arguments[3])),
    "glm": Function((4,), _glm, frequency=lambda *arguments: arguments[1] * (1 - _glm(*arguments))),
    "periodic_test": Function(tuple(_PERIODIC_TESTS), _periodic_test, frequency=_periodic_test_frequency),
    "uniform_deviate": _deviate("uniform", lambda low, high: low <= high, lambda low, high: (low + high) / 2),
    "normal_deviate": _deviate("normal", lambda _, sd: sd >= 0, lambda mean, _: mean),
    "gamma_deviate": _deviate("gamma", lambda shape, scale: (shape > 0) & (scale > 0), np.multiply),
    "beta_deviate": _deviate("beta", lambda a, b: (a > 0) & (b > 0), lambda a, b: a / (a + b)),
    "lognormal_deviate": Function((2, 3), _lognormal_mean, _draw_lognormal),
    "histogram": Function(range(3, 10**9, 2), _histogram_mean, _draw_histogram),
}
