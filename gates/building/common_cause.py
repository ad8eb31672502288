"""Splits the total figure of a common-cause group into each member's own part and shared events.

The models are those of NUREG/CR-5485, and the factors for detected failures are the β_D of IEC 61508-6, Annex D.
The split is made of expressions, so that an uncertain total or factor carries through.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from gates.elements.dependency import CommonCauseLink, Fdep, Macc
from gates.elements.events import CommonCause, Event
from gates.elements.graph import fresh_name
from gates.elements.logic import Gate
from gates.elements.mechanisms import Wear
from gates.elements.modes import NO_MODE, CommonCauseInModes, FdepInModes
from gates.errors import ModelError, Problem
from gates.numbers.distributions import Exponential, Weibull
from gates.numbers.parameters import Scope
from gates.records import Number

MAX_SHARED_EVENTS = 20_000
_ROUNDING = 2e-3  # of the sum of published alpha factors


class _Portion(NamedTuple):
    """The failures of one mode that are all `detected` (1), all hidden (0), or as the members say (None).

    `weight` is their share of the total, and `shares` has the part of that for one set of members of each size.
    """

    mode: str
    detected: int | None
    weight: Number
    shares: dict[int, str]


def apply_common_cause(
    group: CommonCause,
    members: Sequence[str],
    written: Mapping[str, Event],
    events: Mapping[str, Event],
    gates: Mapping[str, Gate],
    parameters: dict[str, Any],
) -> tuple[list[Event], list[Fdep]]:
    """Return the members with their own parts, the shared events, and the FDEPs by which those fail their members.

    `written` has the events with their expressions, and `events` with every number known. What must be drawn only once
    in an uncertainty analysis is added to `parameters`. Raises ModelError if the members cannot form the group.
    """
    _check_members(group, members, written, events, gates)
    _check_factors(group, len(members), Scope(parameters))
    split = _Split(group, [written[name] for name in members], parameters, (events, gates))
    split_events = [split.own_part(written[name], events[name]) for name in members]
    links: list[Fdep] = []
    for size in sorted({size for portion in split.portions for size in portion.shares} - {1}):
        for struck in itertools.combinations(members, size):
            name = fresh_name(f"{group.name}[{'all' if size == len(members) else ' '.join(struck)}]", events, gates)
            for shared, own_links in split.streams(name, struck) if split.recurs else [split.once(name, struck)]:
                split_events.append(shared)
                links += own_links
    return split_events, links


class _Split:
    """The total of one group, in portions that each have their own factors."""

    def __init__(
        self, group: CommonCause, members: Sequence[Event], parameters: dict[str, Any], taken: Sequence[Any]
    ) -> None:
        self._group, self._parameters, self._taken, self._count = group, parameters, taken, len(members)
        # A member that is renewed can be struck again, so the shared causes must come again too.
        self.recurs = any(member.is_restored or member.replace for member in members)
        first = members[0]
        life = _life(first)
        shares = self._shares(group.factors, "factor")
        if isinstance(life, Weibull):
            texts = {word: text for word in ("shape", "location") if isinstance(text := getattr(life, word), str)}
            life = dataclasses.replace(life, **{word: self._hoisted(word, text) for word, text in texts.items()})
        if isinstance(life, Exponential):
            self._total = self._hoisted("total", f"1 / ({life.mean})" if life.rate is None else life.rate)
        else:
            self._total = self._hoisted("total", life.scale if isinstance(life, Weibull) else first.probability)
        self._life = life
        self._modes = next((way.modes for way in first.mechanisms.values() if way.modes), first.modes)
        self.portions = list(self._portions(members, shares))

    def _hoisted(self, word: str, number: Any) -> str:
        name = fresh_name(f"{self._group.name} {word}".replace("`", "'"), self._parameters)
        self._parameters[name] = number
        return f"`{name}`"

    def _is_zero(self, expression: str) -> bool:
        return not Scope(self._parameters).evaluate(expression)

    def _shares(self, factors: Sequence[Number], word: str) -> dict[int, str]:
        names = [self._hoisted(f"{word} {index}", factor) for index, factor in enumerate(factors)]
        return _shares(self._group, self._count, names)

    def _portions(self, members: Sequence[Event], shares: dict[int, str]) -> Iterator[_Portion]:
        factors = self._group.detected_factors
        detected_shares = self._shares(factors, "detected factor") if factors else shares
        if not self.recurs:  # nothing finds a hidden failure, so there is none
            yield _Portion(NO_MODE, None, 1, detected_shares)
            return
        by_detection = factors or any(way.detected is not None for one in members for way in one.mechanisms.values())
        for mode, weight in (self._modes or {NO_MODE: 1}).items():
            if isinstance(weight, str):
                weight = self._hoisted(f"share {mode}", weight)
            if not by_detection:
                yield _Portion(mode, None, weight, shares)
                continue
            if isinstance(chance := _written_detection(members[0], mode), str):
                chance = self._hoisted(f"detected {mode}".strip(), chance)
            if chance != 1:
                yield _Portion(mode, 0, f"{weight} * (1 - {chance})", shares)
            if chance != 0:
                yield _Portion(mode, 1, f"{weight} * {chance}", detected_shares)

    def _part(self, share: str) -> dict[str, Any]:
        """Return the failure data of an event that has this share of the total."""
        life = self._life
        if isinstance(life, Exponential):
            return {"life": Exponential(f"{share} * {self._total}")}
        if isinstance(life, Weibull):
            scale = f"{self._total} / ({share}) ^ (1 / ({life.shape}))"
            return {"life": None if self._is_zero(share) else dataclasses.replace(life, scale=scale)}
        return {"probability": f"{share} * {self._total}"}

    def own_part(self, member: Event, resolved: Event) -> Event:
        """Return a member with only the failures that it has alone."""
        is_even = len({portion.shares[1] for portion in self.portions}) == 1
        share = self.portions[0].shares[1] if is_even else _alone(self.portions)
        data = self._part(share)
        if not member.mechanisms and is_even:
            return dataclasses.replace(member, **data)
        if not is_even and not self._is_zero(share):
            if resolved.hides_failures and resolved.detection() == 1 and self._is_zero(self.portions[0].shares[1]):
                cause = f"every hidden failure of '{member.name}' is shared, and only its mechanism has detected"
                raise _refusal(cause, "Give detected on the event.")
            data |= self._own_modes(share)
        (word,) = resolved.mechanisms
        wear = member.mechanisms.get(word, Wear(member.life or 0))
        mechanisms = {word: dataclasses.replace(wear, **data)} if data["life"] else {}
        return dataclasses.replace(member, life=None, mechanisms=mechanisms)

    def _own_modes(self, total: str) -> dict[str, Any]:
        """Return `detected` and `modes` for a member's own failures, of which unequal factors leave another mixture."""
        modes, detected = {}, dict[str, Number]()
        for mode, grouped in itertools.groupby(self.portions, lambda portion: portion.mode):
            portions = list(grouped)
            share = _alone(portions)
            modes[mode] = f"{share} / {total}"
            is_mixed = len(portions) > 1 and not self._is_zero(share)
            detected[mode] = f"{_alone(portions[1:])} / {share}" if is_mixed else portions[0].detected or 0
        return {"modes": modes, "detected": detected} if self._modes else {"detected": detected[NO_MODE]}

    def once(self, name: str, struck: Sequence[str]) -> tuple[Event, list[Fdep]]:
        """Return a shared cause that comes at most once, and a link for each of its modes."""
        shared = Event(name, modes=self._modes, **self._part(self.portions[0].shares[len(struck)]))
        links: list[Fdep] = []
        for mode in self._modes:
            trigger = fresh_name(f"{name}.{mode}", *self._taken)
            links.append(FdepInModes(self._link_name(trigger), trigger, struck, modes=dict.fromkeys(struck, mode)))
        return shared, links or [Fdep(self._link_name(name), name, struck)]

    def streams(self, name: str, struck: Sequence[str]) -> Iterator[tuple[Event, list[Fdep]]]:
        """Yield an initiator, with its link, for each portion of a shared cause that comes again and again."""
        for mode, detected, weight, shares in self.portions:
            if len(struck) not in shares:
                continue
            trigger = f"{name}.{mode}" if mode else name
            if sum(portion.mode == mode for portion in self.portions) > 1:
                trigger += " detected" if detected else " hidden"
            trigger = fresh_name(trigger, *self._taken)
            frequency = f"{weight} * " * (weight != 1) + f"{shares[len(struck)]} * {self._total}"
            fields: Any = (self._link_name(trigger), trigger, struck)
            link = (
                CommonCauseInModes(*fields, detected=detected, modes=dict.fromkeys(struck, mode))
                if mode
                else CommonCauseLink(*fields, detected=detected)
            )
            yield Event(trigger, frequency=frequency), [link]

    def _link_name(self, trigger: str) -> str:
        return fresh_name(f"{trigger} strikes", *self._taken)


def _alone(portions: Sequence[_Portion]) -> str:
    """Return the share of the total that these portions give to one member alone."""
    return f"({' + '.join(f'{portion.weight} * {portion.shares[1]}' for portion in portions)})"


def _life(event: Event) -> Any:
    """Return an event's life, or that of its one wear mechanism. Any other event has None."""
    ways = list(event.mechanisms.values())
    return ways[0].life if len(ways) == 1 and isinstance(ways[0], Wear) else event.life


def _written_detection(event: Event, mode: str) -> Number:
    """Return the chance that a member's failure in a mode shows at once, as it was written."""
    for given in (*(way.detected for way in event.mechanisms.values()), event.detected):
        if (chance := given.get(mode) if isinstance(given, Mapping) else given) is not None:
            return chance
    return int(not event.tests)


def _shares(group: CommonCause, count: int, factors: list[str]) -> dict[int, str]:
    """Return, for each size, the share of the total that goes to one particular set of members."""
    if group.model == "beta":
        return {1: f"(1 - {factors[0]})", count: factors[0]}
    if group.model == "phi":
        return dict(enumerate(factors, 1))
    if group.staggered:
        levels = factors
    elif group.model == "alpha":
        weight = " + ".join(f"{size} * {factor}" for size, factor in enumerate(factors, 1))
        levels = [f"{size} * {factor} / ({weight})" for size, factor in enumerate(factors, 1)]
    else:
        levels = [" * ".join([*factors[:i], f"(1 - {stop})"]) for i, stop in enumerate([*factors, "0"])]
    return {size: f"{level} / {math.comb(count - 1, size - 1)}" for size, level in enumerate(levels, 1)}


def _refusal(cause: str, mend: str) -> ModelError:
    return ModelError(Problem(cause, mend=mend))


def _detection_by_mode(event: Event) -> dict[str, tuple[float, float]]:
    """Return the share of each mode of a member's total, and the chance that it shows at once."""
    way = next(iter(event.mechanisms.values()), None)
    return {mode: (share, event.detection(way, mode)) for mode, share in event.mode_shares(way).items()}


def _check_members(
    group: CommonCause,
    members: Sequence[str],
    written: Mapping[str, Event],
    events: Mapping[str, Event],
    gates: Mapping[str, Gate],
) -> None:
    if len(members) < 2 or len(set(members)) < len(members) or not all(name in written for name in members):
        raise _refusal("a group needs two or more different events", "List events, each once.")
    first, modes = written[members[0]], _detection_by_mode(events[members[0]])
    for event in (written[name] for name in members):
        pair, own = f"'{event.name}' and '{first.name}'", _detection_by_mode(events[event.name])
        if (event.probability, _life(event)) != (first.probability, _life(first)):
            raise _refusal(f"{pair} differ", "Give all members the same probability or life.")
        if event.probability is None and not isinstance(_life(event), Exponential | Weibull):
            mend = "Give them a probability, or an exponential or Weibull life, such as that of one wear mechanism."
            raise _refusal("the members' total cannot be split", mend)
        if (event.is_restored or event.replace) and not isinstance(_life(event), Exponential):
            cause = f"'{event.name}' is maintained, and its life is not exponential"
            raise _refusal(cause, "Give the members a rate.")
        if own.keys() != modes.keys() or any(own[mode][0] != modes[mode][0] for mode in modes):
            raise _refusal(f"{pair} differ in their modes", "Give all members the same modes and shares.")
        if own != modes:
            raise _refusal(f"{pair} differ in detected", "Give all members the same.")
    if group.detected_factors and first.probability is not None:
        cause = "detected_factors needs members with a life, as a probability is neither hidden nor detected"
        raise _refusal(cause, "Give them a rate and detected, or remove detected_factors.")
    worn = {target for name in members for word in written[name].mechanisms for target in (name, f"{name}.{word}")}
    for gate in gates.values() if worn else ():
        if isinstance(gate, Macc) and gate.life is not None and not worn.isdisjoint(gate.targets):
            cause = f"the life of the macc '{gate.name}' may be a member's total or its own part"
            raise _refusal(cause, "Give the macc a factor, which acts on the own part.")


def _check_factors(group: CommonCause, count: int, scope: Scope) -> None:
    most = {"beta": 1, "mgl": count - 1}.get(group.model, count)
    for word, factors in (("factors", group.factors), ("detected_factors", group.detected_factors)):
        if (given := len(factors)) > most:
            cause = f"{given} {word} are too many for {group.model} with {count} members"
            raise _refusal(cause, f"Give at most {most}.")
        total = sum(scope.evaluate(factor) for factor in factors)
        tolerance = _ROUNDING if group.staggered else 1e-4 if group.model == "phi" else math.inf
        if factors and (abs(total - 1) > tolerance or (group.model == "alpha" and not total)):
            raise _refusal(f"the {word} add up to {total:g}", "They must add up to 1.")
        sizes = range(2, given + 1 + (group.model == "mgl")) if group.model != "beta" and factors else ()
        if any(math.comb(count, size) > MAX_SHARED_EVENTS for size in sizes):
            cause = f"it would make over {MAX_SHARED_EVENTS:,} shared events"
            raise _refusal(cause, "Use fewer factors, or the beta model.")
