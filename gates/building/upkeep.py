"""Problems of imperfect repair, of costs and of gates' capacities."""

from __future__ import annotations

import math
from collections.abc import Iterator, Set

from gates.building.modes import Finding
from gates.elements.events import Event
from gates.elements.logic import InputGate
from gates.elements.mechanisms import Wear
from gates.numbers.distributions import Distribution, Exponential, Law, Lognormal, Weibull
from gates.records import known
from gates.system import System


def upkeep_problems(system: System, invalid: Set[str]) -> Iterator[Finding]:
    """Yield the path of keys, the cause and the mend of each problem."""
    for name, event in system.events.items():
        if name not in invalid and (event.repair or event.cost):
            yield from _imperfect_repair(event)
            yield from _idle_costs(event)
    for name in (name for name, stock in system.stocks.items() if stock.cost and not invalid):
        if not any(name in event.stocks for event in system.events.values()):
            yield ("stocks", name), "it has a cost, but no work takes from it", f'Give a repair stock = "{name}".'
    for name, gate in system.gates.items():
        if name in invalid or not isinstance(gate, InputGate) or (gate.cost is None and gate.capacity is None):
            continue
        if not gate.has_output:
            word = gate.given("cost", "capacity")[0]
            yield ("gates", name, word), f"a {gate.type} gate never holds, so it has no {word}", f"Remove {word}."
        elif gate.cost and (extra := gate.cost.given("purchase", "replace", "test")):
            yield ("gates", name, "cost"), f"a gate has no cost.{extra[0]}", "Give it to an event."
        elif gate.cost and not isinstance(gate.cost.failure, int | float):
            yield ("gates", name, "cost"), "a gate has no modes", "Give one number for cost.failure."


def _has_an_end(life: Law) -> bool:
    if not isinstance(life, Distribution):
        return True
    return not isinstance(life, Exponential | Weibull | Lognormal) and math.isfinite(life.frozen().support()[1])


def _imperfect_repair(event: Event) -> Iterator[Finding]:
    if not event.repair or known(event.repair.restores) == 1:
        return
    path, mend = ("events", event.name, "repair", "restores"), "Remove restores, so that a repair makes it new."
    for word, mechanism in event.mechanisms.items():
        if not isinstance(mechanism, Wear):
            yield path, f"imperfect repair is defined for wear, but '{word}' is {mechanism.type}", mend
        elif _has_an_end(mechanism.life):
            cause = f"'{word}' cannot go on past its greatest value, so repairs that leave wear could loop in no time"
            yield path, cause, "Give a life without an upper limit, such as a Weibull, or remove restores."
    if not event.mechanisms:
        yield path, "it has no wear for a repair to take away", "Give it a life, or remove restores."
    elif event.combine == "accumulate" and len(event.mechanisms) > 1:
        yield path, "imperfect repair is not defined for damages that accumulate", mend
    elif event.capacity and event.capacity.rate:
        yield path, "imperfect repair is not defined for a capacity that fades", mend


def _idle_costs(event: Event) -> Iterator[Finding]:
    path = ("events", event.name, "cost")
    if event.cost and event.cost.test and not event.tests:
        yield (*path, "test"), "it has a cost.test but no tests", "Add tests, or remove the cost."
    inspected = any(test.replace_above is not None for test in event.tests)
    if event.cost and event.cost.replace and not (event.replace or inspected):
        mend = "Add replace = { age = ... }. The cost of a repair belongs in cost.failure."
        yield (*path, "replace"), "it has a cost.replace but is never replaced on a plan", mend
