"""Splits the total figure of a common-cause group into each member's own part and shared events.

The models are those of NUREG/CR-5485, with the alpha factors for non-staggered testing, as Open-PSA defines them.
The split is made of expressions, so that an uncertain total or factor carries through.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from gates.elements.dependency import CommonCauseLink, Fdep
from gates.elements.events import CommonCause, Event
from gates.elements.graph import fresh_name
from gates.elements.logic import Gate
from gates.errors import ModelError, Problem
from gates.numbers.distributions import Exponential, Weibull
from gates.numbers.parameters import Scope

MAX_SHARED_EVENTS = 20_000


def apply_common_cause(
    group: CommonCause,
    members: Sequence[str],
    events: Mapping[str, Event],
    gates: Mapping[str, Gate],
    parameters: dict[str, Any],
) -> tuple[list[Event], list[Fdep]]:
    """Return the members with their own parts, the shared events, and the FDEPs by which those fail their members.

    What must be drawn only once in an uncertainty analysis is added to `parameters`.
    """

    def hoisted(word: str, number: Any) -> str:
        name = fresh_name(f"{group.name} {word}".replace("`", "'"), parameters)
        parameters[name] = number
        return f"`{name}`"

    _check(group, members, events, Scope(parameters))
    shares = _shares(
        group.model, len(members), [hoisted(f"factor {i}", factor) for i, factor in enumerate(group.factors)]
    )
    first = events[members[0]]
    life = first.life
    if isinstance(life, Weibull):
        drawn = {
            word: hoisted(word, text) for word in ("shape", "location") if isinstance(text := getattr(life, word), str)
        }
        life = dataclasses.replace(life, **drawn)
    if isinstance(life, Exponential):
        total = hoisted("total", f"1 / ({life.mean})" if life.rate is None else life.rate)
    else:
        total = hoisted("total", life.scale if isinstance(life, Weibull) else first.probability)

    def part(share: str) -> dict[str, Any]:
        if isinstance(life, Exponential):
            return {"life": Exponential(f"{share} * {total}")}
        if isinstance(life, Weibull):
            scale = f"{total} / ({share}) ^ (1 / ({life.shape}))"
            return {"life": dataclasses.replace(life, scale=scale) if Scope(parameters).evaluate(share) else None}
        return {"probability": f"{share} * {total}"}

    # A member that is renewed can be struck again, so the shared causes must come again too.
    recurs = any(events[name].is_restored or events[name].replace for name in members)
    link = CommonCauseLink if recurs else Fdep
    own = part(shares.pop(1))
    split = [dataclasses.replace(events[name], **own) for name in members]
    links: list[Fdep] = []
    for size, share in shares.items():
        shared = {"frequency": f"{share} * {total}"} if recurs else part(share)
        for struck in itertools.combinations(members, size):
            name = fresh_name(f"{group.name}[{'all' if size == len(members) else ' '.join(struck)}]", events, gates)
            split.append(Event(name, **shared))
            links.append(link(fresh_name(f"{name} strikes", events, gates), name, struck))
    return split, links


def _shares(model: str, count: int, factors: list[str]) -> dict[int, str]:
    """Return, for each size, the share of the total that goes to one particular set of members."""
    if model == "beta":
        return {1: f"(1 - {factors[0]})", count: factors[0]}
    if model == "phi":
        return dict(enumerate(factors, 1))
    if model == "alpha":
        weight = " + ".join(f"{size} * {factor}" for size, factor in enumerate(factors, 1))
        levels = [f"{size} * {factor} / ({weight})" for size, factor in enumerate(factors, 1)]
    else:
        levels = [" * ".join([*factors[:i], f"(1 - {stop})"]) for i, stop in enumerate([*factors, "0"])]
    return {size: f"{level} / {math.comb(count - 1, size - 1)}" for size, level in enumerate(levels, 1)}


def _check(group: CommonCause, members: Sequence[str], events: Mapping[str, Event], scope: Scope) -> None:
    def refuse(cause: str, mend: str) -> ModelError:
        return ModelError(Problem(cause, mend=mend))

    count, given = len(members), len(group.factors)
    if count < 2 or len(set(members)) < count or not all(name in events for name in members):
        raise refuse("a group needs two or more different events", "List events, each once.")
    first = events[members[0]]
    for event in (events[name] for name in members):
        if (event.probability, event.life) != (first.probability, first.life):
            raise refuse(f"'{event.name}' and '{first.name}' differ", "Give all members the same probability or life.")
        if (event.is_restored or event.replace) and not isinstance(event.life, Exponential):
            raise refuse(f"'{event.name}' is maintained, and its life is not exponential", "Give the members a rate.")
        if event.life and scope.substitute(event).detection() != scope.substitute(first).detection():
            raise refuse(f"'{event.name}' and '{first.name}' differ in detected", "Give all members the same.")
    if first.probability is None and not isinstance(first.life, Exponential | Weibull):
        raise refuse(
            "the members' total cannot be split", "Give them a probability, or an exponential or Weibull life."
        )
    most = {"beta": 1, "mgl": count - 1}.get(group.model, count)
    if given > most:
        raise refuse(f"{given} factors are too many for {group.model} with {count} members", f"Give at most {most}.")
    total = sum(scope.evaluate(factor) for factor in group.factors)
    if (group.model == "phi" and not math.isclose(total, 1, abs_tol=1e-4)) or (group.model == "alpha" and not total):
        raise refuse(f"the factors add up to {total:g}", "They must add up to 1.")
    sizes = range(2, given + 1 + (group.model == "mgl")) if group.model != "beta" else ()
    if any(math.comb(count, size) > MAX_SHARED_EVENTS for size in sizes):
        raise refuse(f"it would make over {MAX_SHARED_EVENTS:,} shared events", "Use fewer factors, or the beta model.")
