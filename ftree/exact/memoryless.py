"""Which wear mechanisms have a failure rate that does not depend on the speeds at which they ran before."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

from gates.elements.mechanisms import Wear
from gates.numbers.distributions import Distribution, Erlang, Exponential, Gamma, Weibull
from gates.records import Record, known

UNIT_RATE = Exponential(rate=1.0)


class TamperedForm(NamedTuple):
    """At speed a, the failure rate is rate * a ^ power times the hazard of the baseline."""

    baseline: Distribution
    rate: float
    power: float


class Phases(NamedTuple):
    """So many exponential phases, one after another, each at this rate."""

    number: int
    rate: float


def sets_only(record: Record, *fields: str) -> bool:
    """Return whether every other field that can change a result is at its default."""
    return not record.unhandled(*fields)


def _follows_only_load(wear: Wear, *also: str) -> bool:
    return wear.laws == wear.load_laws and sets_only(wear, "life", "stress", "history", "theta", *also)


def phases_of(law: object) -> Phases | None:
    """Return a law as a row of like exponential phases, if it is one under any name."""
    if isinstance(law, Exponential):
        return Phases(1, float(law.hazard))
    if isinstance(law, Weibull) and law.shape == 1 and law.location == 0:
        return Phases(1, 1 / known(law.scale))
    if isinstance(law, Erlang):
        return Phases(int(known(law.phases)), known(law.rate))
    if isinstance(law, Gamma) and known(law.shape) % 1 == 0:
        return Phases(int(known(law.shape)), 1 / known(law.scale))
    return None


def wear_phases(wear: Wear) -> Phases | None:
    """Return the mechanism as exponential phases whose rate is multiplied by its speed, if it is that.

    Exposure only changes the pace of the life's clock, and so of every phase. A multiplied hazard does the same only
    for a single phase.
    """
    phases = phases_of(wear.life)
    if phases is None or wear.theta not in (None, 1) or not _follows_only_load(wear, "modes"):
        return None
    return None if wear.history == "hazard" and phases.number > 1 else phases


def profiled_phases(wear: Wear) -> Phases | None:
    """Return the same, for a chain that itself follows profiles and hidden failures."""
    return wear_phases(dataclasses.replace(wear, stress=None, detected=None))


def tampered_form(wear: Wear) -> TamperedForm | None:
    """Return the mechanism as a tampered failure rate, if it is one.

    The `hazard` history is one by definition. Under `power`, a Weibull life tau of shape theta fails when the sum of
    a ^ theta times the growth of (t / scale) ^ theta reaches (tau / scale) ^ theta. That threshold is exponential with
    mean 1, so the hazard is multiplied by a ^ theta. `exposure` is the case theta = 1.
    """
    life, theta = wear.life, 1.0 if wear.theta is None else known(wear.theta)
    if not isinstance(life, Distribution) or not _follows_only_load(wear):
        return None
    if (phases := wear_phases(wear)) and phases.number == 1:
        return TamperedForm(UNIT_RATE, phases.rate, 1.0)
    if wear.history == "hazard":
        return TamperedForm(life, 1.0, 1.0)
    if isinstance(life, Weibull) and life.shape == theta and life.location == 0:
        return TamperedForm(life, 1.0, theta)
    return None
