"""A figure with its uncertainty."""

from __future__ import annotations

import math
from dataclasses import dataclass

Z95 = 1.959963984540054


def json_number(value: float) -> float | str | None:
    """A float as JSON can hold it: infinity as "inf", and no value as null."""
    return float(value) if math.isfinite(value) else None if math.isnan(value) else str(float(value))


@dataclass(frozen=True)
class Estimate:
    """A figure, with its error.

    Attributes
    ----------
    value
        The best estimate.
    stderr
        Its standard error, or 0 if nothing was sampled.
    low, high
        The ends of its 95 % interval. An exact value is its own interval.

    Examples
    --------
    >>> estimate = ft.analyze(ft.Model([ft.Event("pump", probability=0.1)])).points[0].probability
    >>> float(estimate), estimate.is_exact
    (0.1, True)
    """

    value: float
    stderr: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> Estimate:
        """A value without sampling error."""
        return cls(float(value), 0.0, float(value), float(value))

    @classmethod
    def normal(cls, value: float, stderr: float, *, least: float = 0.0, most: float = math.inf) -> Estimate:
        """A value with a normal error, its interval kept within what is possible."""
        value, stderr = float(value), float(stderr)
        return cls(value, stderr, max(value - Z95 * stderr, least), min(value + Z95 * stderr, most))

    @classmethod
    def binomial(cls, count: float, trials: float) -> Estimate:
        """A share of trials with Wilson's interval, or Clopper and Pearson's where none or all were hits."""
        if trials <= 0:
            return cls(0.0, 0.5, 0.0, 1.0)
        count, trials = float(count), float(trials)
        share, stderr = count / trials, math.sqrt(count * (trials - count) / trials**3)
        if count in (0, trials):
            bound = -math.expm1(math.log(0.025) / trials)
            return cls(share, 0.0, 0.0, bound) if count == 0 else cls(share, 0.0, 1 - bound, 1.0)
        scale = 1 + Z95**2 / trials
        middle = (share + Z95**2 / (2 * trials)) / scale
        half = Z95 * math.hypot(stderr, Z95 / (2 * trials)) / scale
        return cls(share, stderr, middle - half, middle + half)

    @property
    def is_exact(self) -> bool:
        """Whether the interval is a single point."""
        return self.low == self.high

    @property
    def precision(self) -> float:
        """The interval's half-width relative to the value."""
        if self.is_exact:
            return 0.0
        return (self.high - self.low) / 2 / self.value if 0 < self.value < math.inf else math.inf

    def to_json(self) -> dict[str, float | str | None]:
        """The four numbers as plain data."""
        return {name: json_number(number) for name, number in vars(self).items()}

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        if self.is_exact:
            return f"{self.value:.6g}"
        if self.value == 0:
            return f"below {self.high:.2g}"
        # Enough digits to show the interval's width to two of its own.
        digits = min(max(2 - math.floor(math.log10(self.precision)), 2), 9) if self.precision < math.inf else 3
        return "{} ({} to {})".format(*(_rounded(number, digits) for number in (self.value, self.low, self.high)))


def indistinguishable(one: Estimate, other: Estimate) -> bool:
    """Whether the intervals overlap, or the values differ only by rounding."""
    return (one.low <= other.high and other.low <= one.high) or math.isclose(one.value, other.value, rel_tol=1e-9)


def _rounded(number: float, digits: int) -> str:
    return f"{number:.0f}" if 10**digits <= number < 1e7 else f"{number:#.{digits}g}".removesuffix(".")
