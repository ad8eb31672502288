"""What adds up along a history, and how cost and production follow from that."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from gates.elements.graph import below, fresh_name, leaves_first
from gates.elements.logic import And, Gate, KofN, Or
from gates.errors import AnalysisError, LimitError
from gates.records import known
from gates.system import System

_MOST_LEVELS, _MOST_LEVEL_GATES = 64, 5000
_DIGITS = 12


class Meter(NamedTuple):
    """One quantity that adds up along a history.

    An event or a gate has `failures` and `downtime`. An event also has `replacements`, `tests`, and the top's failures
    that it `caused`. A stock has `demands`, the `shortages` among them, and their `waiting` time. The top has the
    production that is `lost`, as a time at a full stop.
    """

    kind: Literal["failures", "downtime", "caused", "replacements", "tests", "demands", "shortages", "waiting", "lost"]
    name: str

    @property
    def label(self) -> str:
        """What it measures, as the words before its name."""
        return {"caused": "failures caused by", "lost": "production of"}.get(self.kind, f"{self.kind} of")

    @property
    def is_of_stock(self) -> bool:
        """Whether its name is a stock's."""
        return self.kind in ("demands", "shortages", "waiting")

    @property
    def is_time(self) -> bool:
        """Whether it is a time, and no count."""
        return self.kind in ("downtime", "waiting", "lost")


class Charge(NamedTuple):
    """One kind of cost of one element: the `price` of each unit of a meter or, without one, a price paid once."""

    name: str
    kind: str
    price: float
    meter: Meter | None


def charges(system: System) -> Iterator[Charge]:
    """Yield every cost of a system, but no purchase if it is in service. A cost by mode goes under the mode's name."""
    for name, element in (*system.events.items(), *system.gates.items()):
        if (cost := getattr(element, "cost", None)) is None:
            continue
        # A study may have made an event one that has failed or cannot, which is neither tested nor replaced.
        is_maintained = name in system.events and bool(system.events[name].tests or system.events[name].replace)
        failures = {name: cost.failure}
        if isinstance(cost.failure, Mapping):
            failures = {gate: cost.failure.get(mode, 0) for mode, gate in system.modes.get(name, {}).items()}
        found = [
            Charge(name, "purchase", cost.purchase * (not system.in_service), None),
            *(Charge(node, "failure", price, Meter("failures", node)) for node, price in failures.items()),
            Charge(name, "replace", cost.replace * is_maintained, Meter("replacements", name)),
            Charge(name, "test", cost.test * is_maintained, Meter("tests", name)),
            Charge(name, "downtime", cost.downtime, Meter("downtime", name)),
        ]
        yield from (charge for charge in found if charge.price)
    for name, stock in () if system.in_service else system.stocks.items():
        if price := stock.cost and known(stock.cost.purchase) * known(stock.size):
            yield Charge(name, "purchase", price, None)


def priced(system: System) -> list[str]:
    """Return the events and gates that have a cost, and the users of the stocks that have one."""
    elements = (*system.events.values(), *system.gates.values())
    users = [name for name, event in system.events.items() if any(system.stocks[key].cost for key in event.stocks)]
    return [element.name for element in elements if getattr(element, "cost", None)] + users


def require_costs(system: System) -> None:
    """Raise AnalysisError if nothing in a system has a cost."""
    if not priced(system):
        raise AnalysisError("Nothing in the model has a cost. Give one, such as cost = { failure = 300 }.")


def scope_of(system: System, top: str, figure: str | None) -> System:
    """Return the part of a system that a figure of its top reads. For cost, all that has one is a further top."""
    if figure != "cost":
        return system.restricted([top])
    metered = (charge.name for charge in charges(system) if charge.meter)
    return system.restricted([top, *dict.fromkeys([*priced(system), *metered])])


def graded_gates(system: System, top: str) -> list[str]:
    """Return the gates that pass a share between 0 and 1 up to the top, leaves first.

    Every other element delivers nothing while it holds, and else all.
    """
    has_demand = {name for name, gate in system.gates.items() if isinstance(gate, KofN) and gate.demand}
    graded: dict[str, Gate] = {}
    for name in system.order if has_demand else ():
        gate = system.gates[name]
        if name in has_demand or (isinstance(gate, And | Or) and not graded.keys().isdisjoint(gate.inputs)):
            graded[name] = gate
    reached = below(graded, [top])
    return [name for name in graded if name in reached]


def with_levels(system: System, top: str) -> tuple[System, float, dict[str, float]]:
    """Return a system with a static gate for each level of production, which holds while the top delivers less.

    Also return the share that is always lost, and the further share that is lost while each of those gates holds.
    Raises LimitError if the levels are too many, or a capacity fades.
    """
    builder = _Levels(system)
    for name in graded_gates(system, top):
        builder.add(system.gates[name])
    levels = builder.of(top)
    losses: dict[str, float] = {}
    for lower, (level, gate) in zip([0.0, *levels], levels.items(), strict=False):
        losses[gate] = losses.get(gate, 0.0) + level - lower
    extended = dataclasses.replace(system, gates=builder.gates, order=tuple(leaves_first(builder.gates)))
    return extended, 1 - max(levels, default=0.0), losses


class _Levels:
    """For each quantity: the values above 0 that it can take, rising, each with a gate that holds while it is less."""

    def __init__(self, system: System) -> None:
        self._system, self.gates = system, dict(system.gates)
        self._levels: dict[str, dict[float, str]] = {}

    def of(self, name: str) -> dict[float, str]:
        return self._levels.get(name, {1.0: name})

    def add(self, gate: Gate) -> None:
        assert isinstance(gate, And | Or | KofN)
        inputs = [self.of(name) for name in gate.inputs]
        if isinstance(gate, KofN):
            total: dict[float, str] = {}
            for name, levels in zip(gate.inputs, inputs, strict=True):
                capacity = known(self._system.capacity_of(name))
                if capacity.rate:
                    raise LimitError(f"The capacity of '{name}' fades.")
                total = self._sum(total, levels, capacity.initial / known(gate.demand))
            self._levels[gate.name] = total
            return
        values = sorted({value for levels in inputs for value in levels})
        joined = {value: self._joined(type(gate), [_less(levels, value) for levels in inputs]) for value in values}
        self._levels[gate.name] = {value: name for value, name in joined.items() if isinstance(name, str)}

    def _sum(self, total: dict[float, str], levels: dict[float, str], size: float) -> dict[float, str]:
        """Return the levels of a total, up to 1, once an input of this size is added."""
        values = {min(round(old + size * new, _DIGITS), 1.0) for old in (0, *total) for new in (0, *levels)} - {0}
        if len(values) > _MOST_LEVELS or len(self.gates) > len(self._system.gates) + _MOST_LEVEL_GATES:
            raise LimitError("The production has too many levels.")
        # The sum is less than a value if, for each level of the input, the input or the rest falls short.
        gates = {
            value: self._joined(
                And, [self._joined(Or, [_less(levels, new), _less(total, value - size * new)]) for new in (0, *levels)]
            )
            for value in sorted(values)
        }
        return {value: name for value, name in gates.items() if isinstance(name, str)}

    def _joined(self, kind: type[And | Or], inputs: list[str | bool]) -> str | bool:
        deciding = kind is Or
        names = list(dict.fromkeys(name for name in inputs if isinstance(name, str)))
        if deciding in inputs or not names:
            return (deciding in inputs) == deciding
        if len(names) == 1:
            return names[0]
        name = fresh_name(f"production level {len(self.gates)}", self.gates, self._system.events)
        self.gates[name] = kind(name, names)
        return name


def _less(levels: Mapping[float, str], value: float) -> str | bool:
    """Return the gate that holds while a quantity is less than a value, or whether it always or never is."""
    least = value - 100 * math.pow(10, -_DIGITS)
    return least > 0 and next((gate for level, gate in levels.items() if level >= least), True)
