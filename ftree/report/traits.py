"""What kind of system a report is about. Each section and each sentence asks here whether it applies."""

from __future__ import annotations

from ftree.analysis.contributors.shared_causes import with_shared_causes_apart
from ftree.analysis.studies.deviates import uncertain_elements
from gates.building.scopes import Level
from gates.elements.dependency import Macc, Mact
from gates.elements.logic import KofN
from gates.elements.mechanisms import Wear
from gates.elements.modes import ModeGate
from gates.elements.service import Outage
from gates.errors import AnalysisError
from gates.model import Model
from gates.structure.static import static_view
from gates.system import System


def has_lives(system: System) -> bool:
    """Return whether any part wears or fades."""
    return any(event.mechanisms or (event.capacity and event.capacity.rate) for event in system.events.values())


def has_formulas(system: System) -> bool:
    """Return whether any probability is a formula in time."""
    return any(isinstance(event.probability, str) for event in system.events.values())


def is_timed(system: System) -> bool:
    """Return whether any figure changes with time."""
    events = system.events.values()
    return (
        has_lives(system)
        or has_formulas(system)
        or any(event.profile or event.frequency is not None for event in events)
        or any(outage.until is not None for outage in outages(system))
    )


def outages(system: System) -> list[Outage]:
    """Return the outages from now of the events in a system."""
    taken = system.state.out if system.state else ()
    return [outage for outage in taken if not system.events.keys().isdisjoint(system.copies_of(outage.event))]


def subsystem_copies(model: Model) -> dict[str, list[Level]]:
    """Return the copies of each subsystem that has any, the outer ones first."""
    copies: dict[str, list[Level]] = {}
    levels = [scope] if (scope := model.flat._flattening.model) else []
    for level in levels:  # the list grows as it is read
        for name, instance in level.tables["instances"].items():
            levels += (children := level.children.get(name, []))
            copies.setdefault(instance.of, []).extend(children)
    return copies


def has_repair(system: System) -> bool:
    """Return whether any part can work again after a failure."""
    return any(event.is_restored for event in system.events.values())


def has_closed_modules(system: System) -> bool:
    """Return whether its minimal cut sets have to take a module of several events for one."""
    apart = with_shared_causes_apart(system)[0]
    return any(len(module.events) > 1 for module in static_view(apart, apart.tops, logic_only=True).modules.values())


def has_damage(system: System) -> bool:
    """Whether how a part fails matters, and not only when: it has several mechanisms, or something drives one."""
    for event in system.events.values():
        driven = any(not isinstance(mechanism, Wear) or mechanism.laws for mechanism in event.mechanisms.values())
        if driven or len(event.mechanisms) > 1 or any(test.replace_above is not None for test in event.tests):
            return True
    return any(isinstance(gate, Macc | Mact) for gate in system.gates.values()) or bool(sharing_gates(system))


def has_sharing(system: System) -> bool:
    """Return whether switching off load sharing and acceleration would change anything."""
    return any(isinstance(gate, Macc) for gate in system.gates.values()) or bool(sharing_gates(system))


def sharing_gates(system: System) -> list[str]:
    """Return the gates whose load moves when an input fails, and is felt."""
    loaded = {gate for event, (gate, _) in system.carriers.items() if system.events[event].feels_load}
    gates = [(name, gate.load) for name, gate in system.gates.items() if name in loaded and isinstance(gate, KofN)]
    return [name for name, load in gates if load and load.rule != "fixed"]


def is_uncertain(model: Model, system: System) -> bool:
    """Return whether any number in this part of a model has a distribution of its own."""
    try:
        return bool(uncertain_elements(model, system))
    except AnalysisError:
        return True  # It has one that cannot be drawn.


def label_of(model: Model, name: str) -> str:
    """Return the description of a gate, an event, or a mode's part. That of a common cause says what it is."""
    element = model.system.events.get(name) or model.system.gates.get(name)
    if isinstance(element, ModeGate):
        return label_of(model, element.part)
    group = name.partition("[")[0]
    if name not in model.events and group != name and group in model.ccf:
        return f"common-cause failure{': ' * bool(model.ccf[group].label)}{model.ccf[group].label}"
    return element.label if element and element.label != name else ""


def with_label(model: Model, name: str) -> str:
    """Return a name with its description in brackets, if it has one."""
    return f"{name} ({label})" if (label := label_of(model, name)) else name
