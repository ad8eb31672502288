"""Which wear mechanisms have a failure rate that does not depend on the speeds at which they ran before."""

from __future__ import annotations

from typing import NamedTuple

from gates.distributions import Distribution, Erlang, Exponential, Gamma, Weibull
from gates.mechanisms import Wear
from gates.records import Record, known

UNIT_RATE = Exponential(rate=1.0)


class TamperedForm(NamedTuple):
    """At speed a, the failure rate is rate * a ^ power times the hazard of the baseline."""

    baseline: Distribution
    rate: float
    power: float


def sets_only(record: Record, *fields: str) -> bool:
    """Whether every other field that can change a result is at its default."""
    return set(record.given(*record.specs)) <= {"name", "label", "attributes", *fields}


def constant_rate(law: object) -> float | None:
    """The rate of a law that is exponential, under whichever name."""
    if isinstance(law, Exponential):
        return float(law.hazard)
    if isinstance(law, Weibull) and law.shape == 1 and law.location == 0:
        return float(1 / known(law.scale))
    if (isinstance(law, Gamma) and law.shape == 1) or (isinstance(law, Erlang) and law.phases == 1):
        return float(1 / law.expectation())
    return None


def tampered_form(wear: Wear) -> TamperedForm | None:
    """The mechanism as a tampered failure rate, if it is one.

    The `hazard` history is one by definition. Under `power`, a Weibull life tau of shape theta fails when the sum of
    a ^ theta times the growth of (t / scale) ^ theta reaches (tau / scale) ^ theta. That threshold is exponential with
    mean 1, so the hazard is multiplied by a ^ theta. `exposure` is the case theta = 1.
    """
    life, theta = wear.life, 1.0 if wear.theta is None else known(wear.theta)
    if not isinstance(life, Distribution) or not sets_only(wear, "life", "stress", "history", "theta"):
        return None
    if (rate := constant_rate(life)) is not None:
        return TamperedForm(UNIT_RATE, rate, 1.0) if theta == 1 else None
    if wear.history == "hazard":
        return TamperedForm(life, 1.0, 1.0)
    if isinstance(life, Weibull) and life.shape == theta and life.location == 0:
        return TamperedForm(life, 1.0, theta)
    return None
