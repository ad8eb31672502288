"""What the numbers of a report take for granted, as far as it concerns the model at hand."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from gates.dependency import Fdep, Macc, Mact
from gates.dynamic import PriorityGate, Restriction, Spare
from gates.errors import listed
from gates.logic import KofN
from gates.mechanisms import Impact, Overstress, Wear
from gates.model import Model
from gates.parameters import Scope
from gates.system import System

_HISTORIES = {
    "exposure": "Wear adds up in proportion to speed and time (cumulative exposure, Miner's rule).",
    "power": "Wear grows as a power of time, and a change of speed scales what is added from then on.",
    "hazard": "A speed multiplies the hazard rate from then on (tampered failure rate).",
}


def assumptions(model: Model, system: System) -> list[str]:
    """One sentence or two for each assumption that bears on the part `system` of the model."""
    return [*_independence(model, system), *_events(system), *_mechanisms(system), *_gates(system), *_data(system)]


def has_sharing(system: System) -> bool:
    """Whether switching off load sharing and acceleration would change anything."""
    return any(isinstance(gate, Macc) for gate in system.gates.values()) or bool(_sharing_gates(system))


def is_uncertain(system: System) -> bool:
    """Whether the data of any event has a distribution of its own."""
    scope = Scope(system.parameters)
    return any(scope.is_uncertain(system.written[name]) for name in system.events if name in system.written)


def _sharing_gates(system: System) -> list[str]:
    loaded = {gate for event, (gate, _) in system.carriers.items() if system.events[event].feels_load}
    gates = [(name, gate.load) for name, gate in system.gates.items() if name in loaded and isinstance(gate, KofN)]
    return [name for name, load in gates if load and load.rule != "fixed"]


def _of_type(system: System, kind: type) -> list[str]:
    return [name for name, gate in system.gates.items() if isinstance(gate, kind)]


def _about(names: Iterable[str], sentence: str) -> Iterator[str]:
    if names := list(names):
        yield sentence.replace("{}", listed(names, 5))


def _independence(model: Model, system: System) -> Iterator[str]:
    if system.couplings:
        yield "Events are independent of each other, but for the dependencies that the model states."
    else:
        yield "Events are independent of each other. An event that stands in several places is one event."
    if model.ccf:
        yield from _about(
            model.ccf, "In a common-cause group ({}), a member's own figure is its total from all causes."
        )
    else:
        yield "The model has no common-cause groups: a shared cause counts only where it stands as an event or a shock."


def _events(system: System) -> Iterator[str]:
    events = system.events.values()
    if any(event.mechanisms for event in events):
        repaired = [event.name for event in events if event.repair]
        yield "Parts are new at time 0." + ("" if repaired else " Nothing is repaired.")
        yield from _about(repaired, "Repair ({}) makes a part as good as new. Parts go on failing while the top holds.")
        yield from _about(system.crews, "A crew ({}) serves first come, first served.")
    fixed = [event.name for event in events if isinstance(event.probability, int | float)]
    yield from _about(fixed, "A constant probability ({}) is decided once, at time 0, and does not change with time.")
    formulas = [event.name for event in events if isinstance(event.probability, str)]
    yield from _about(formulas, "A probability that is a formula in time ({}) is read at each time on its own.")
    houses = [f"{event.name} is {str(event.state).lower()}" for event in events if event.kind == "house"]
    yield from _about(houses, "House events stay as set: {}.")
    undeveloped = [event.name for event in events if event.kind == "undeveloped"]
    yield from _about(undeveloped, "The causes of the undeveloped events ({}) are not modelled.")


def _mechanisms(system: System) -> Iterator[str]:
    several = [event for event in system.events.values() if len(event.mechanisms) > 1]
    competing = [event.name for event in several if event.combine == "compete"]
    yield from _about(competing, "Mechanisms compete ({}): the first to reach damage 1 fails the part.")
    adding = [event.name for event in several if event.combine == "accumulate"]
    yield from _about(adding, "The damages of a part's mechanisms add up ({}), and it fails when their sum is 1.")
    mechanisms = [mechanism for event in system.events.values() for mechanism in event.mechanisms.values()]
    if has_sharing(system) or _of_type(system, Spare):
        yield from (_HISTORIES[law] for law in dict.fromkeys(it.history for it in mechanisms if isinstance(it, Wear)))
    if any(isinstance(mechanism, Impact) for mechanism in mechanisms):
        yield "Each shock adds damage to an impact mechanism, by its size and the load just before it."
    if any(isinstance(mechanism, Overstress) for mechanism in mechanisms):
        yield "An overstress mechanism fails when the stress passes its strength, and takes no damage below that."


def _gates(system: System) -> Iterator[str]:
    sentences: dict[type, str] = {
        Macc: "A MACC gate ({}) changes the speed of its targets for as long as its trigger holds.",
        Mact: "The targets of a MACT gate ({}) take no damage until its trigger first holds.",
        Fdep: "A dependency ({}) fails its targets without delay.",
        Spare: "A spare ({}) takes over at once, and the switch cannot fail. While it waits it ages by its dormancy.",
        PriorityGate: "In a priority gate ({}), failures at one instant count as in order unless it is exclusive.",
        Restriction: "A SEQ or MUTEX gate ({}) rules some failures or orders out altogether.",
    }
    yield from _about(_sharing_gates(system), "A shared load ({}) passes from a failed unit to the survivors at once.")
    for kind, sentence in sentences.items():
        yield from _about(_of_type(system, kind), sentence)


def _data(system: System) -> Iterator[str]:
    if is_uncertain(system):
        yield "The answer takes each uncertain parameter at its mean."
    yield "Intervals cover only the error of the computation, not errors in the input data or in the model's logic."
