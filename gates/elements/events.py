"""Events, and what acts on them from outside the tree: shocks and common causes."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable, Mapping
from typing import ClassVar

from gates.elements.costs import Cost
from gates.elements.maintenance import ProofTest, Repair, Replacement
from gates.elements.mechanisms import MECHANISMS, Mechanism, Wear
from gates.elements.modes import NO_MODE, share_problems
from gates.errors import Notice, code_of
from gates.numbers.distributions import DISTRIBUTIONS, LawField, OptionalLawField, life_problems
from gates.records import (
    EMPTY,
    FRACTION,
    NON_NEGATIVE,
    POSITIVE,
    Coerced,
    Dimension,
    Element,
    Like,
    Name,
    Names,
    Number,
    Numbers,
    Record,
    key,
    known,
    record,
)


@record
class Capacity(Record):
    """What a working unit gives toward a gate's demand, and how that fades at the rate rate * load ^ load_exponent.

    Examples
    --------
    >>> panels = ft.Event("panel", ft.Exponential(1e-5), count=10, capacity=ft.Capacity(250, rate=1e-6))
    >>> model = ft.Model(top=ft.KofN("array", [panels], demand=2000))
    """

    initial: Number = key("number", "The capacity of a new unit.", within=NON_NEGATIVE, dimension="plain")
    decay: str = key(
        "text", "exp(-r t), or 1 - r t ^ exponent.", default="exponential", choices=("exponential", "power")
    )
    rate: Number = key(
        "number", "The rate of fading at load 1.", default=0, within=NON_NEGATIVE, dimension="contextual"
    )
    load_exponent: Number = key("number", "The power of the load in the rate.", default=0, dimension="plain")
    exponent: Number = key(
        "number", "The power of time, for the power decay.", default=1, within=POSITIVE, dimension="plain"
    )

    def _dimension_of(self, name: str, entry: str = "") -> Dimension:
        # Under another power of time it is no rate.
        return "rate" if name == "rate" and self.exponent == 1 else "plain"

    def problems(self) -> Iterable[tuple[str, str]]:
        if self.decay != "power" and self.exponent != 1:
            yield "exponent has no effect on an exponential decay", 'Set decay = "power", or remove exponent.'


@record
class Event(Element):
    """A leaf of the tree: a part that can fail, or a condition.

    It has a `probability`, a `life`, `mechanisms` or a `frequency`. With none, it fails only through a dependency.

    Examples
    --------
    >>> pump = ft.Event("pump", ft.Exponential(mean=90), repair=ft.Repair(ft.Exponential(mean=10)))
    >>> print(ft.analyze(ft.Model(top=pump), times=1000).points[0].probability)
    0.1
    """

    table = "events"
    life: OptionalLawField = key(
        "distribution", "The time to failure.", classes=DISTRIBUTIONS, within=POSITIVE, default=None, dimension="time"
    )
    probability: Number | None = key(
        "number",
        "The chance of being failed. It may be a formula in `time`.",
        default=None,
        kw_only=True,
        within=FRACTION,
        dimension="chance",
    )
    mechanisms: Mapping[str, Mechanism] = key(
        "record", "The ways in which it takes damage.", default=EMPTY, kw_only=True, many="table", classes=MECHANISMS
    )
    combine: str = key(
        "text", "Whether damages race or add.", default="compete", kw_only=True, choices=("compete", "accumulate")
    )
    kind: str = key(
        "text",
        "Its symbol. A house is a switch.",
        default="basic",
        kw_only=True,
        choices=("basic", "undeveloped", "conditioning", "house"),
    )
    state: bool | None = key("flag", "Whether a house event holds.", default=None, kw_only=True)
    count: Number | None = key("integer", "Make this many copies.", default=None, kw_only=True, within=POSITIVE)
    dormancy: Number = key(
        "number", "Its speed as a dormant spare.", default=1, kw_only=True, within=NON_NEGATIVE, dimension="chance"
    )
    repair: Repair | None = key("record", "How it is repaired.", default=None, kw_only=True, classes=(Repair,))
    capacity: Coerced[Capacity | None, Capacity | Number | None] = key(
        "record",
        "What it gives toward a gate's demand. A number is a capacity that does not fade.",
        default=None,
        kw_only=True,
        classes=(Capacity,),
        or_number=True,
    )
    transient: bool = key(
        "flag", "Storm's transient failure: kept for export, but not analysed.", default=False, kw_only=True
    )
    tests: Coerced[tuple[ProofTest, ...], Iterable[ProofTest] | ProofTest] = key(
        "record",
        "The proof tests that find its hidden failures.",
        default=(),
        kw_only=True,
        many="list",
        classes=(ProofTest,),
    )
    detected: Number | Mapping[str, Number] | None = key(
        "number",
        "The chance that a failure shows at once. By default 0 with tests, and else 1.",
        default=None,
        kw_only=True,
        within=FRACTION,
        by_mode=True,
        dimension="chance",
    )
    replace: Replacement | None = key(
        "record", "When it is renewed on a plan.", default=None, kw_only=True, classes=(Replacement,)
    )
    on_demand: Number = key(
        "number",
        "The chance that it fails to start when it is woken as a spare.",
        default=0,
        kw_only=True,
        within=FRACTION,
        dimension="chance",
    )
    frequency: Number | None = key(
        "number",
        "Makes it an initiator: it happens at this rate, and lasts no time.",
        default=None,
        kw_only=True,
        within=NON_NEGATIVE,
        dimension="rate",
    )
    profile: Name | None = key(
        "name", "A house event holds while this profile is not 0.", default=None, kw_only=True, refers="profiles"
    )
    source: str = key("text", "Where its data come from.", default="", kw_only=True, is_note=True)
    frequency_factor: Number | None = key(
        "number",
        "Makes it an initiator in the figures of frequency only, at its probability times this. FTAP's flag I is 1.",
        default=None,
        kw_only=True,
        within=NON_NEGATIVE,
        for_engines=False,
        dimension="rate",
    )
    modes: Coerced[Mapping[str, Number], Mapping[str, Number] | str] = key(
        "number",
        "The exclusive ways in which it fails, each with its share of the failures.",
        default=EMPTY,
        kw_only=True,
        many="table",
        within=FRACTION,
        or_one_name=True,
        dimension="chance",
    )
    age: Number = key(
        "number",
        "How long it has already worked at the time 0, at speed 1 and without failing.",
        default=0,
        kw_only=True,
        within=NON_NEGATIVE,
        dimension="time",
    )
    like: Name | None = key(
        "name", "A type whose keys it has, unless it gives its own.", default=None, kw_only=True, refers="types"
    )

    def given(self, *names: str) -> list[str]:
        """Return those of the named fields that differ from their defaults, or that replace a type's."""
        differing = super().given(*names)
        if not isinstance(self.like, Like):
            return differing
        return [name for name in names if name in differing or name in self.like.restated]

    def _values(self) -> tuple[object, ...]:
        return (*super()._values(), self.like.restated) if isinstance(self.like, Like) else super()._values()

    cost: Cost | None = key("record", "What it costs.", default=None, kw_only=True, classes=(Cost,), for_engines=False)

    def problems(self) -> Iterable[tuple[str, str]]:
        ways = self.given("probability", "life", "mechanisms", "frequency")
        upkeep = self.given("repair", "tests", "detected", "replace")
        if len(ways) > 1:
            yield f"{' and '.join(ways)} exclude each other", "Keep one, or make two events under an or gate."
        if self.kind == "house":
            if extra := ways + upkeep + self.given("capacity", "on_demand", "modes"):
                yield f"a house event takes no {extra[0]}", "Give it only a state."
            if self.state is None and self.profile is None:
                yield "the house event has no state", "Add state = true or state = false."
            elif self.state is not None and self.profile is not None:
                yield "state and profile exclude each other", "Keep one."
        elif extra := self.given("state", "profile"):
            yield f"only a house event has a {extra[0]}", f'Add kind = "house", or remove {extra[0]}.'
        if self.probability is not None and upkeep:
            cause = "cannot be repaired" if self.repair else f"takes no {upkeep[0]}"
            yield f"an event with a probability {cause}", f"Give it a life, or remove {upkeep[0]}."
        elif self.frequency is not None and (extra := upkeep + self.given("capacity", "on_demand", "dormancy")):
            yield f"an initiator lasts no time, so it takes no {extra[0]}", f"Give it a life, or remove {extra[0]}."
        elif self.hides_failures and not (self.tests or self.replace):
            yield "nothing finds the failures that are not detected", "Add tests = [{ period = ... }], or replace."
        if self.frequency_factor is not None and not isinstance(self.probability, int | float):
            yield "frequency_factor needs a constant probability", "Give one, or give a frequency in place of both."
        if self.age and self.life is None and not (self.mechanisms or self.capacity):
            yield "age has no effect without a life", "Give it a life or mechanisms, or remove age."
        if self.life is not None:
            yield from life_problems(self.life, "life")
        yield from share_problems(self.modes)
        for word, mechanism in self.mechanisms.items():
            yield from (
                (Notice(f"in mechanisms.{word}, {cause}", code_of(cause)), mend)
                for cause, mend in share_problems(mechanism.modes)
            )
            if word in self.mode_names:
                yield f"'{word}' names both a mode and a mechanism", "Rename one."

    @property
    def mode_names(self) -> tuple[str, ...]:
        """Its failure modes: its own, and then those that only its mechanisms have."""
        return tuple(dict.fromkeys([*self.modes, *(mode for way in self.mechanisms.values() for mode in way.modes)]))

    @property
    def is_treated_by_mode(self) -> bool:
        """Whether its mode decides if a failure shows, or how long the repair takes."""
        values = [self.detected, self.repair and self.repair.time, *(way.detected for way in self.mechanisms.values())]
        return any(isinstance(value, dict) for value in values)

    def mode_shares(self, mechanism: Mechanism | None = None) -> dict[str, float]:
        """Return each mode's share of the failures by `mechanism`, or else of those by any other cause.

        Where no modes are given, the one mode is "".
        """
        modes = (mechanism and mechanism.modes) or self.modes or {NO_MODE: 1.0}
        total = sum(map(known, modes.values()))
        return {mode: known(share) / total for mode, share in modes.items()}

    def detection(self, mechanism: Mechanism | None = None, mode: str | None = None) -> float:
        """Return the chance that a failure shows at once: one by `mechanism`, or else by an FDEP or a common cause.

        That is for a failure in `mode` or, without one, the mean over the modes.
        """
        for given in (getattr(mechanism, "detected", None), self.detected):
            if isinstance(given, Mapping) and mode is None:
                shares = self.mode_shares(mechanism).items()
                return 1 - sum(share * (1 - self.detection(mechanism, one)) for one, share in shares)
            if (chance := given.get(mode or NO_MODE) if isinstance(given, Mapping) else given) is not None:
                return float(known(chance))
        return float(not self.tests)

    @property
    def hides_failures(self) -> bool:
        """Whether a failure can go unseen."""
        ways = [(way, way.modes or self.modes or [NO_MODE]) for way in self.mechanisms.values()]
        causes = [(None, self.mode_names or [NO_MODE]), *ways]
        return any(self.detection(mechanism, mode) < 1 for mechanism, modes in causes for mode in modes)

    @property
    def is_restored(self) -> bool:
        """Whether it can work again after a failure. A replacement by age renews only a unit that works."""
        return bool(self.repair or self.tests or (self.replace and self.replace.period))

    @property
    def stocks(self) -> tuple[str, ...]:
        """The stocks from which its repair and its replacement take parts."""
        return tuple(dict.fromkeys(work.stock for work in (self.repair, self.replace) if work and work.stock))

    @property
    def waits_on(self) -> tuple[str, ...]:
        """The events and gates that put off its tests and its replacement while they hold."""
        return tuple(dict.fromkeys(work.unless for work in (*self.tests, self.replace) if work and work.unless))

    @property
    def has_outages(self) -> bool:
        """Whether a test or a replacement takes it out of service."""
        return any(work and work.duration for work in (*self.tests, self.replace))

    @property
    def has_simple_upkeep(self) -> bool:
        """Whether its repair is simple, its replacement takes no time, and no planned work ever waits."""
        is_planned_simply = not (self.waits_on or (self.replace and self.replace.unhandled("age", "period")))
        return is_planned_simply and (self.repair is None or self.repair.is_simple)

    def _never_waiting(self) -> Event:
        """Return the same event with work that waits for no crew, part or other element."""
        return dataclasses.replace(
            self,
            repair=self.repair and dataclasses.replace(self.repair, crew=None, stock=None),
            replace=self.replace and dataclasses.replace(self.replace, unless=None, stock=None),
            tests=[dataclasses.replace(test, unless=None) for test in self.tests],
        )

    @property
    def has_failure_data(self) -> bool:
        """Whether it says how likely it is to fail. A house event's state is a setting, not data."""
        given = (self.probability, self.life, self.frequency, self.capacity)
        return any(value is not None for value in given) or bool(self.mechanisms or self.on_demand)

    @property
    def feels_load(self) -> bool:
        """Whether its share of a load changes how it fails or fades."""
        fades = self.capacity is not None and self.capacity.load_exponent != 0
        return fades or any(
            not isinstance(mechanism, Wear) or mechanism._feels_load for mechanism in self.mechanisms.values()
        )


@record
class Shock(Element):
    """A source of shocks, which arrive at a `rate`, every `period`, or at given `times`.

    Examples
    --------
    >>> surge = ft.Shock("surge", rate=0.01, size=ft.Lognormal(0, 0.5))
    >>> model = ft.Model([ft.Event("relay", mechanisms={"burn": ft.Overstress(3, surge)})])
    """

    table = "shocks"
    rate: Number | None = key(
        "number", "Poisson arrivals per unit of time.", default=None, within=NON_NEGATIVE, dimension="rate"
    )
    period: Number | None = key(
        "number", "The time between arrivals.", default=None, kw_only=True, within=POSITIVE, dimension="time"
    )
    times: Numbers = key(
        "number", "The arrival times.", default=(), kw_only=True, many="list", within=NON_NEGATIVE, dimension="time"
    )
    size: LawField = key(
        "distribution",
        "The size of a shock.",
        classes=DISTRIBUTIONS,
        within=NON_NEGATIVE,
        default=1,
        kw_only=True,
        dimension="plain",
    )
    independent: bool = key("flag", "Draw a size for each listener, not one for all.", default=False, kw_only=True)
    victims: str = key(
        "text",
        "Which of those that a shock would break do fail.",
        default="all",
        kw_only=True,
        choices=("all", "weakest"),
    )

    def problems(self) -> Iterable[tuple[str, str]]:
        yield from self.exactly_one("rate", "period", "times")
        if any(known(a) >= known(b) for a, b in itertools.pairwise(self.times)):
            yield "the times do not rise", "List them from the first to the last."


@record
class CommonCause(Element):
    """A group of like events that can also fail together. The members' own figure is the total for one of them.

    Examples
    --------
    >>> pumps = ft.Event("pump", probability=0.1, count=2)
    >>> group = ft.CommonCause("design", [pumps], "beta", [0.2])
    >>> print(ft.analyze(ft.Model([group], top=ft.And("top", [pumps]))).points[0].probability)
    0.026272
    """

    table = "ccf"
    models: ClassVar[tuple[str, ...]] = ("beta", "mgl", "alpha", "phi")
    members: Names = key("name", "The events, all with the same probability or life.", many="list")
    model: str = key("text", "How the total is split.", choices=models)
    factors: Numbers = key(
        "number",
        "beta: one factor. mgl: one for each level from 2. alpha and phi: one for each level from 1.",
        many="list",
        within=FRACTION,
        dimension="chance",
    )
    detected_factors: Numbers = key(
        "number",
        "The factors for failures that show at once, as IEC 61508's beta D. Then factors is for the hidden ones.",
        default=(),
        kw_only=True,
        many="list",
        within=FRACTION,
        dimension="chance",
    )
    staggered: bool = key("flag", "The alpha factors are for staggered testing.", default=False, kw_only=True)

    def problems(self) -> Iterable[tuple[str, str]]:
        if self.staggered and self.model != "alpha":
            yield f"staggered has no effect on the {self.model} model", 'Set model = "alpha", or remove staggered.'
