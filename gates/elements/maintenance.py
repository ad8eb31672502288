"""How a part is kept working: repair, proof tests and planned replacement."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping

from gates.elements.costs import Cost
from gates.numbers.distributions import DISTRIBUTIONS, FrozenScipy, Law, OptionalLawField, life_problems
from gates.records import FRACTION, NON_NEGATIVE, POSITIVE, Coerced, Element, Name, Number, Record, key, known, record


@record
class Repair(Record):
    """Restores a failed event: to as good as new, unless `restores` is under 1.

    Examples
    --------
    >>> pump = ft.Event("pump", ft.Exponential(1e-3), repair=ft.Repair(ft.Exponential(mean=8)))
    """

    time: Coerced[Law | Mapping[str, Law], Law | FrozenScipy | Mapping[str, Law | FrozenScipy]] = key(
        "distribution",
        "How long the repair takes. With 0 the failure still counts.",
        by_mode=True,
        classes=DISTRIBUTIONS,
        within=NON_NEGATIVE,
        dimension="time",
    )
    crew: Name | None = key(
        "name", "The crew that does it. Without one there is no waiting.", default=None, refers="crews"
    )
    restores: Number = key(
        "number",
        "The share of the wear that it takes away. 0 is minimal repair.",
        default=1,
        kw_only=True,
        within=FRACTION,
        dimension="chance",
    )
    stock: Name | None = key(
        "name", "The stock from which it takes a part.", default=None, kw_only=True, refers="stocks"
    )

    def problems(self) -> Iterable[tuple[str, str]]:
        return (problem for time in self.times for problem in life_problems(time, "time"))

    @property
    def times(self) -> tuple[Law, ...]:
        """Its one time, or that of each mode."""
        return tuple(self.time.values()) if isinstance(self.time, Mapping) else (self.time,)

    def time_in(self, mode: str) -> Law:
        """Return how long the repair of a failure in this mode takes."""
        return self.time[mode] if isinstance(self.time, Mapping) else self.time

    @property
    def is_instant(self) -> bool:
        """Whether it takes no time, in any mode."""
        return 0 in self.times

    @property
    def is_simple(self) -> bool:
        """Whether it takes some time, makes the part new, and waits for nothing but its crew."""
        return not (self.is_instant or self.unhandled("time", "crew"))


@record
class Stock(Element):
    """Spare parts on a shelf. Each demand orders one more, and those who find the shelf empty wait in turn.

    Examples
    --------
    >>> repair = ft.Repair(ft.Exponential(mean=8), stock=ft.Stock("seals", size=1, lead_time=200))
    >>> model = ft.Model(top=ft.And("top", [ft.Event("pump", ft.Exponential(1e-3), repair=repair, count=2)]))
    >>> list(model.stocks)
    ['seals']
    """

    table = "stocks"
    size: Number = key("integer", "How many parts are on the shelf at the time 0.", within=NON_NEGATIVE)
    lead_time: OptionalLawField = key(
        "distribution",
        "How long an order takes. Without it nothing is reordered.",
        default=None,
        classes=DISTRIBUTIONS,
        within=NON_NEGATIVE,
        dimension="time",
    )
    cost: Cost | None = key("record", "What it costs.", default=None, kw_only=True, classes=(Cost,), for_engines=False)

    def problems(self) -> Iterable[tuple[str, str]]:
        yield from life_problems(self.lead_time, "lead_time")
        if self.cost and (extra := self.cost.unhandled("purchase")):
            yield f"a stock has no cost.{extra[0]}", "Give it only a purchase, for each part on its shelf at first."


@record
class Crew(Element):
    """Repairs failed events, first come, first served.

    Examples
    --------
    >>> repair = ft.Repair(ft.Exponential(mean=8), crew=ft.Crew("fitters", size=1))
    >>> model = ft.Model(top=ft.And("top", [ft.Event("pump", ft.Exponential(1e-3), repair=repair, count=2)]))
    >>> list(model.crews)
    ['fitters']
    """

    table = "crews"
    size: Number = key("integer", "How many repairs can run at once.", default=1, within=POSITIVE)


@record
class ProofTest(Record):
    """A periodic test that finds hidden failures.

    Examples
    --------
    >>> valve = ft.Event("valve", ft.Exponential(1e-6), tests=[ft.ProofTest(period=8760)])
    >>> valve.hides_failures
    True
    """

    period: Number = key("number", "The time between tests.", within=POSITIVE, dimension="time")
    first: Number | None = key(
        "number",
        "When the first test is. By default, after one period.",
        default=None,
        within=NON_NEGATIVE,
        dimension="time",
    )
    coverage: Number = key(
        "number",
        "The share of hidden failures that it can find.",
        default=1,
        kw_only=True,
        within=FRACTION,
        dimension="chance",
    )
    duration: Number = key(
        "number",
        "How long the part is out of service for it.",
        default=0,
        kw_only=True,
        within=NON_NEGATIVE,
        dimension="time",
    )
    replace_above: Number | None = key(
        "number",
        "A working part with this much damage is renewed.",
        default=None,
        kw_only=True,
        within=FRACTION,
        dimension="chance",
    )
    stagger: bool = key("flag", "Spread the copies' tests evenly over the period.", default=False, kw_only=True)
    unless: Name | None = key("name", "It waits while this event or gate holds.", default=None, kw_only=True)

    def problems(self) -> Iterable[tuple[str, str]]:
        if known(self.duration) > known(self.period):
            yield (
                f"the outage of {self.duration:g} is longer than the period of {self.period:g}",
                "Shorten duration, and give both in the model's unit of time.",
            )

    def scheduled(self, copy: int, copies: int) -> ProofTest:
        """Return the test of one copy, counted from 0, with its first time filled in."""
        step = known(self.period) / (copies if self.stagger else 1)
        first = step if self.first is None else known(self.first)
        return dataclasses.replace(self, first=first + copy * step * self.stagger, stagger=False)


@record
class Replacement(Record):
    """Renews a part on a plan.

    Examples
    --------
    >>> belt = ft.Event("belt", ft.Weibull(5000, 3), replace=ft.Replacement(age=2000))
    """

    age: Number | None = key(
        "number", "Renew it once it has worked this long.", default=None, within=POSITIVE, dimension="time"
    )
    period: Number | None = key(
        "number",
        "Renew it at every multiple of this, working or not.",
        default=None,
        kw_only=True,
        within=POSITIVE,
        dimension="time",
    )
    duration: Number = key(
        "number",
        "How long the part is out of service for it.",
        default=0,
        kw_only=True,
        within=NON_NEGATIVE,
        dimension="time",
    )
    unless: Name | None = key("name", "It waits while this event or gate holds.", default=None, kw_only=True)
    stock: Name | None = key(
        "name", "The stock from which it takes a part.", default=None, kw_only=True, refers="stocks"
    )

    def problems(self) -> Iterable[tuple[str, str]]:
        yield from self.exactly_one("age", "period")
        if self.period and known(self.duration) >= known(self.period):
            yield (
                f"the outage of {self.duration:g} fills the period of {self.period:g}, so the part never works again",
                "Shorten duration, and give both in the model's unit of time.",
            )
