"""What the numbers of a report take for granted, as far as it concerns the model at hand."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from ftree.report.traits import has_repair, has_sharing, is_uncertain, outages, sharing_gates
from gates.elements.dependency import Fdep, Macc, Mact
from gates.elements.dynamic import PriorityGate, Restriction, Spare
from gates.elements.events import Event
from gates.elements.mechanisms import Impact, Overstress, Wear
from gates.elements.networks import ResolvedNetwork
from gates.errors import listed
from gates.model import Model
from gates.numbers.parameters import Scope
from gates.system import System

_HISTORIES = {
    "exposure": "Wear adds up in proportion to speed and time (cumulative exposure, Miner's rule).",
    "power": "Wear grows as a power of time, and a change of speed scales what is added from then on.",
    "hazard": "A speed multiplies the hazard rate from then on (tampered failure rate).",
}
_ABOUT_EVENTS: dict[str, Callable[[Event], object]] = {
    "A failure that is not detected at once ({}) counts from the moment it happens, but stays hidden until a test, "
    "a demand or a replacement ends it.": lambda event: event.hides_failures,
    "Proof tests ({}) are done on time, and cause no failure themselves.": lambda event: any(
        not test.unless for test in event.tests
    ),
    "Planned work ({}) waits while the element that it names holds, and is then done once.": lambda event: (
        event.waits_on
    ),
    "What a partial test ({}) misses once, it misses each time. It takes a fuller test to find that failure.": (
        lambda event: any(test.coverage != 1 for test in event.tests)
    ),
    "During a test's outage ({}) the part counts as unavailable.": lambda event: any(
        test.duration for test in event.tests
    ),
    "An inspection ({}) sees a part's damage without error, and renews it at or above the set level.": lambda event: (
        any(test.replace_above is not None for test in event.tests)
    ),
    "Repair ({}) makes a part as good as new. Other parts go on failing meanwhile, also after the top event.": (
        lambda event: event.repair and event.repair.restores == 1
    ),
    "Imperfect repair ({}) takes away only a share of all the wear that the part has (Kijima's second model).": (
        lambda event: event.repair and event.repair.restores != 1
    ),
    "Work that needs a spare part ({}) waits for it, first come, first served.": lambda event: event.stocks,
    "With no repair time given ({}), a part is as good as new as soon as its failure is found.": (
        lambda event: event.tests and not event.repair
    ),
    "A planned replacement ({}) takes no time, and gives a new part.": (
        lambda event: event.replace and not event.replace.duration
    ),
    "During a planned replacement ({}) the part counts as unavailable. The new one ages from its end.": (
        lambda event: event.replace and event.replace.duration
    ),
    "A standby part ({}) may fail to start each time that it is called on.": lambda event: event.on_demand,
    "An initiator ({}) occurs at random at a constant rate, and lasts no time. Two never coincide.": (
        lambda event: event.frequency is not None
    ),
    "A constant probability ({}) is decided once, at time 0, and does not change with time.": (
        lambda event: isinstance(event.probability, int | float)
    ),
    "A house event that follows a profile ({}) is true while the profile is not 0.": lambda event: event.profile,
    "The causes of the undeveloped events ({}) are not modelled.": lambda event: event.kind == "undeveloped",
    "Mechanisms compete ({}): the first to reach damage 1 fails the part.": (
        lambda event: len(event.mechanisms) > 1 and event.combine == "compete"
    ),
    "The damages of a part's mechanisms add up ({}), and it fails when their sum is 1.": (
        lambda event: len(event.mechanisms) > 1 and event.combine == "accumulate"
    ),
}


def assumptions(model: Model, system: System) -> list[str]:
    """Return one sentence or two for each assumption that bears on the part `system` of the model."""
    unweighted = ", whatever the log says of it" * bool(system.state)
    return [
        *_service(system),
        *_independence(model, system),
        *_events(model, system),
        *_mechanisms(system),
        *_gates(model, system),
        *_about(
            [scenario.trees[0].name for scenario in system.scenarios.values() if scenario.initiator in system.tops],
            "The headings of an event tree ({}) are all read at one time, so their order changes no result.",
        ),
        *[f"The results take each uncertain parameter at its mean{unweighted}."] * is_uncertain(model, system),
        "Intervals cover only the error of the computation, not errors in the input data or in the model's logic.",
    ]


def _about(names: Iterable[str], sentence: str) -> Iterator[str]:
    if names := list(names):
        yield sentence.replace("{}", listed(names, 5))


def _service(system: System) -> Iterator[str]:
    if system.state and system.state.time:
        yield "The system is in service. Lives, means and counts run from now, and all is conditional on the log."
        yield (
            "The log is complete for all that shows: a part with no entry has had no failure that shows at once, and a "
            "test with no entry found nothing. What was not seen is weighted by Bayes's rule."
        )
    yield from _about(
        (outage.event for outage in outages(system)), "A part that is taken out ({}) counts as unavailable meanwhile."
    )


def _independence(model: Model, system: System) -> Iterator[str]:
    if system.couplings or system.modes:
        yield "Basic events are independent of each other, but for the dependencies that the model states."
    else:
        yield "Basic events are independent of each other. An event that stands in several places is one event."
    yield from _about(
        (name for name, event in system.events.items() if event.mode_names),
        "A part with failure modes ({}) is in at most one of them at a time, and stays in it until it is restored.",
    )
    yield from _about(
        dict.fromkeys(copy for name in system.events for copy in system.origin[name].instances[:1]),
        "Instances of a subsystem ({}) have copies of its parts, and share what their ports are bound to.",
    )
    groups = [
        name
        for name, group in model.ccf.items()
        if any(copy in system.events for member in group.members for copy in system.copies.get(member, [member]))
    ]
    yield from _about(groups, "In a common-cause group ({}), a member's failure data are its total from all causes.")
    yield from _about(
        (name for name in groups if model.ccf[name].detected_factors),
        "Hidden and detected failures have common-cause factors of their own ({}).",
    )
    yield from _about(
        (name for name in groups if model.ccf[name].staggered), "The alpha factors are for staggered testing ({})."
    )
    if groups and any(isinstance(gate, Macc) or getattr(gate, "load", None) for gate in system.gates.values()):
        yield "A load or an acceleration acts on a member's own failures. A shared cause keeps its rate."
    if not groups:
        yield "No common-cause group applies: a shared cause counts only where it is an event or a shock."


def _events(model: Model, system: System) -> Iterator[str]:
    # The shared events of a common-cause group are ours, not the author's.
    events = [
        (system.origin[name].element, event)
        for name, event in system.events.items()
        if system.origin[name].element in model.events
    ]

    def those(holds: Callable[[Event], object]) -> dict[str, None]:
        return dict.fromkeys(name for name, event in events if holds(event))

    formulas, scope = those(lambda event: isinstance(event.probability, str)), Scope(system.parameters, time=0.0)
    if those(lambda event: event.mechanisms):
        aged = those(lambda event: event.age)
        yield from _about(
            aged, "A part with an age ({}) has worked that long at time 0, at speed 1, without a failure."
        )
        yield from [f"{'Other parts' if aged else 'Parts'} are new at time 0."] * bool(
            those(lambda event: event.mechanisms and not event.age)
        )
        if has_repair(system) or formulas:
            never = f"These are never repaired{' from now on' * bool(system.state)}: {{}}."
            yield from _about(those(lambda event: event.mechanisms and not event.is_restored), never)
        else:
            yield f"Nothing is repaired{' from now on' * bool(system.state)}."
    yield from _about(
        (name for name, stock in system.stocks.items() if stock.lead_time is not None),
        "Each demand on a stock ({}) orders one more part at once.",
    )
    yield from _about(
        (name for name, stock in system.stocks.items() if stock.lead_time is None), "A stock ({}) is never refilled."
    )
    for sentence, holds in _ABOUT_EVENTS.items():
        yield from _about(those(holds), sentence)
    yield from _about(system.crews, "A repair crew ({}) serves first come, first served.")
    tested = those(lambda event: isinstance(event.probability, str) and scope.test_schedules(event.probability))
    yield from _about(tested, "A periodic test's formula ({}) includes the tests and the repair that follows them.")
    others = [name for name in formulas if name not in tested]
    yield from _about(others, "A probability that is a formula in time ({}) includes any repair that the formula does.")
    houses = [f"{name} is {str(event.state).lower()}" for name, event in events if event.state is not None]
    if not model.event_trees and not model.alignments:
        yield from _about(houses, "House events stay as set: {}.")
    else:
        yield from _about(houses, "House events are as set, unless a path or a phase sets them otherwise: {}.")


def _mechanisms(system: System) -> Iterator[str]:
    mechanisms = [mechanism for event in system.events.values() for mechanism in event.mechanisms.values()]
    wears = [mechanism for mechanism in mechanisms if isinstance(mechanism, Wear)]
    profiles = [law.of for wear in wears for law in wear.laws if law.of]
    profiles += filter(None, (getattr(getattr(gate, "load", None), "profile", None) for gate in system.gates.values()))
    yield from _about(dict.fromkeys(profiles), "A profile ({}) is the same in every mission, whatever has failed.")
    if profiles or has_sharing(system):
        yield from (_HISTORIES[law] for law in dict.fromkeys(wear.history for wear in wears))
    if any(isinstance(mechanism, Impact) for mechanism in mechanisms):
        yield "Each shock adds damage to an impact mechanism, by its size and the load just before it."
    if any(isinstance(mechanism, Overstress) for mechanism in mechanisms):
        yield "An overstress mechanism fails when the stress passes its strength, and takes no damage below that."


def _gates(model: Model, system: System) -> Iterator[str]:
    gates = [gate for name, gate in system.gates.items() if name in model.gates]

    def of_type(kind: type) -> list[str]:
        return [gate.name for gate in gates if isinstance(gate, kind)]

    starts = any(event.on_demand for event in system.events.values())
    sentences: dict[type, str] = {
        Macc: "A MACC gate ({}) changes the speed of its targets for as long as its trigger holds.",
        Mact: "The targets of a MACT gate ({}) take no damage until its trigger first holds.",
        Fdep: "A functional dependency ({}) acts on its targets without delay.",
        Spare: f"In a spare gate ({{}}), the next unit takes over at once{'' if starts else ' and always starts'}. "
        "While it waits it ages by its dormancy. A switch can fail only where the model has an event for it.",
        PriorityGate: "In a priority gate ({}), failures at one instant count as in order unless it is exclusive.",
        ResolvedNetwork: "In a network ({}), links have no limit of capacity, and a loop does not feed itself.",
        Restriction: "A SEQ or MUTEX gate ({}) rules some failures or orders out altogether.",
    }
    yield from _about(sharing_gates(system), "A shared load ({}) passes from a failed unit to the survivors at once.")
    for kind, sentence in sentences.items():
        yield from _about(of_type(kind), sentence)
    spares = [gate for gate in gates if isinstance(gate, Spare) and gate.name in system.recovering]
    yield from _about(
        (spare.name for spare in spares if spare.switch_back), "A spare gate ({}) goes back to a repaired unit."
    )
    staying = (spare.name for spare in spares if not spare.switch_back)
    yield from _about(staying, "A spare gate ({}) keeps a working unit, and a repaired one waits as a spare.")
    restored = {name for name, event in system.events.items() if event.is_restored}
    held = (gate.name for gate in gates if isinstance(gate, Fdep) and not restored.isdisjoint(gate.targets))
    yield from _about(held, "While the trigger of a dependency ({}) holds, its targets are not repaired.")
