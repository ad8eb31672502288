"""Finds what is valid in a model, but is most likely a mistake that changes its numbers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gates.elements.dependency import Fdep
from gates.elements.dynamic import Mutex
from gates.elements.events import Event
from gates.elements.graph import below
from gates.elements.logic import Gate, KofN, StaticGate
from gates.elements.mechanisms import ArrheniusStress, TableStress, Wear
from gates.elements.networks import ResolvedNetwork
from gates.errors import Notice, listed
from gates.records import known
from gates.system import System

_COLDEST_LIKELY_KELVIN = 200


class Slip(NamedTuple):
    """A warning, and the events, gates and profiles that it is about."""

    text: Notice
    names: list[str]


def plausibility_warnings(system: System) -> Iterator[str]:
    """Yield a warning for each kind of likely mistake that a system has."""
    return (slip.text for slip in slips(system))


def slips(system: System) -> Iterator[Slip]:
    """Yield each kind of likely mistake that a system has, with the names that it is about."""
    struck = {name for gate in system.gates.values() if isinstance(gate, Fdep) for name in gate.targets}
    immortal = [
        name
        for name, event in system.events.items()
        if not (event.has_failure_data or event.kind == "house" or name in struck or name in system.scenarios)
    ]
    if immortal:
        text = f"These have no probability, life or mechanism, and so never fail: {listed(immortal)}."
        yield Slip(Notice(text, "never-fails"), immortal)
    for name, gate in system.gates.items():
        if isinstance(gate, ResolvedNetwork) and gate._holds(nothing := [False] * len(gate.inputs)):
            fed = gate.mesh.fed(nothing)
            unfed = [gate.mesh.names[node] for node in gate.mesh.targets if node not in fed]
            text = f"'{name}' always holds: with nothing failed, it does not feed {listed(unfed)}."
            yield Slip(Notice(f"{text} Check its need, and the way that its links run.", "never-fed"), [name])
    wear = [
        (name, mechanism)
        for name, event in system.events.items()
        for mechanism in event.mechanisms.values()
        if isinstance(mechanism, Wear)
    ]
    if sudden := [name for name, mechanism in wear if isinstance(mechanism.life, float) and mechanism.life < 1]:
        text = (
            f"A bare number as a life is a fixed time of failure, so {listed(dict.fromkeys(sudden))} will surely fail "
            "before the time 1. If it is a rate, give an exponential life; if it is a chance, give a probability."
        )
        yield Slip(Notice(text, "fixed-life"), sudden)
    if unscaled := [
        name for name, mechanism in wear if _lacks_reference(mechanism, system.initial_loads.get(name, 1.0))
    ]:
        text = (
            f"From the start, the load makes {listed(dict.fromkeys(unscaled))} wear over 100 times faster or slower "
            "than the life says. Set the stress law's reference to the load at which the life was measured."
        )
        yield Slip(Notice(text, "stress-reference"), unscaled)
    if coinciding := _needing_two_initiators(system):
        text = f"Two initiators never coincide, so these gates never hold: {listed(coinciding)}."
        yield Slip(Notice(text, "two-initiators"), coinciding)
    votes = [gate for gate in system.gates.values() if isinstance(gate, KofN)]
    loaded = {system.carriers[name][0] for name in system.carriers if system.events[name].feels_load}
    if idle := [gate.name for gate in votes if gate.load and gate.name not in loaded]:
        text = f"The load of {listed(idle)} changes nothing, as no mechanism under it has a stress law."
        yield Slip(Notice(text, "idle-load"), idle)
    if beyond := [name for name in system.carriers if _leaves_its_table(system, name)]:
        text = f"The load on {listed(beyond)} can leave the stress table. There the speed at the table's end is used."
        yield Slip(Notice(text, "beyond-table"), beyond)
    if cold := dict(place for name, mechanism in wear for place in _cold_places(system, name, mechanism)):
        places = [*list(cold)[:4], *[f"{len(cold) - 4} more"] * (len(cold) > 4)]
        text = (
            f"An Arrhenius law reads temperatures in kelvin, and these are under {_COLDEST_LIKELY_KELVIN}: "
            f"{'; '.join(places)}. If they are meant as °C, add 273.15."
        )
        yield Slip(Notice(text, "not-kelvin"), [name for names in cold.values() for name in names])
    if overhauled := [name for name, event in system.events.items() if _is_hidden_by_overhaul(event)]:
        text = (
            f"An overhaul counts as a test, so every failure of {listed(overhauled)} stays hidden, and is not "
            "repaired, until the next one. Set detected = 1 if failures show at once, or detected = 0 if they do not."
        )
        yield Slip(Notice(text, "hidden-by-overhaul"), overhauled)
    if mutexes := [name for name, gate in system.gates.items() if _orders_draws(system, gate)]:
        text = (
            f"Under the mutex {listed(mutexes)}, each probability counts only if the events before it have not "
            "occurred, so the chances do not add up. For exclusive ways in which one part fails, give one event modes."
        )
        yield Slip(Notice(text, "mutex-of-chances"), mutexes)
    if modeless := sorted(system.failing_in_no_mode.intersection(system.modes)):
        text = (
            f"These can fail in none of their modes, by an fdep, a demand or a mechanism that has no modes: "
            f"{listed(modeless)}. Give the event itself modes, or have the fdep name one."
        )
        yield Slip(Notice(text, "no-mode"), modeless)


def _orders_draws(system: System, gate: Gate) -> bool:
    """Whether a gate is a MUTEX over several events that have a probability."""
    names = below(system.gates, gate.inputs) if isinstance(gate, Mutex) else ()
    return sum(name in system.events and bool(system.events[name].probability) for name in names) > 1


def _cold_places(system: System, name: str, wear: Wear) -> Iterator[tuple[str, list[str]]]:
    """Where the Arrhenius laws of an event's mechanism have a temperature that is more likely in °C than in kelvin."""
    for law in wear.laws:
        if isinstance(law, ArrheniusStress):
            key, kelvin = ("reference", law.reference) if law.of else ("ambient", law.ambient)
            if known(kelvin) < _COLDEST_LIKELY_KELVIN:
                yield f"{key} = {kelvin:g} of '{name}'", [name]
            if law.of and (lowest := system.profiles[law.of].points[1].min()) < _COLDEST_LIKELY_KELVIN:
                yield f"the value {lowest:g} of the profile '{law.of}'", [law.of, name]


def _is_hidden_by_overhaul(event: Event) -> bool:
    """Whether a repaired event's failures are hidden only because `tests`, all of them overhauls, change a default."""
    only_overhauls = bool(event.tests) and all(test.replace_above is not None for test in event.tests)
    unstated = event.detected is None and all(mechanism.detected is None for mechanism in event.mechanisms.values())
    return event.repair is not None and only_overhauls and unstated


def _needing_two_initiators(system: System) -> list[str]:
    # For what holds only for an instant: the initiators during one of which it must be.
    during = {name: {name} for name in system.initiators}
    found = []
    for name in system.order if during else ():
        gate = system.gates[name]
        if isinstance(gate, ResolvedNetwork):
            starts = {initiator for member in gate.inputs for initiator in during.get(member, ())}
            if not gate._holds([member not in during for member in gate.inputs]):
                during[name] = {
                    initiator
                    for initiator in starts
                    if gate._holds([initiator in during.get(member, [initiator]) for member in gate.inputs])
                }
                found += [name] if starts and not during[name] else []
        elif isinstance(gate, StaticGate) and gate.monotone and not (isinstance(gate, KofN) and gate.demand):
            lasting = sum(member not in during for member in gate.inputs)
            counts = Counter(initiator for member in gate.inputs for initiator in during.get(member, ()))
            if lasting < gate.vote().least:
                during[name] = {
                    initiator for initiator, count in counts.items() if lasting + count >= gate.vote().least
                }
                found += [name] if counts and not during[name] else []
    return found


def _lacks_reference(wear: Wear, load: float) -> bool:
    with np.errstate(all="ignore"):
        laws = [law for law in wear.load_laws if load and vars(law).get("reference") == 1]
        return any(not 0.01 < law.speed(load) < 100 for law in laws)


def _leaves_its_table(system: System, name: str) -> bool:
    gate = system.gates[system.carriers[name][0]]
    assert isinstance(gate, KofN) and gate.load
    first = most = system.initial_loads[name]
    if gate.load.rule != "fixed":
        fewest_working = 1 if gate.fail is None or gate.load.rule != "equal" else len(gate.inputs) - int(gate.fail) + 1
        most = known(gate.load.total) / fewest_working
    if gate.load.profile:
        levels = system.profiles[gate.load.profile].points[1]
        first, most = first * levels.min(), most * levels.max()
    laws = [
        law
        for mechanism in system.events[name].mechanisms.values()
        if isinstance(mechanism, Wear)
        for law in mechanism.load_laws
    ]
    tables = [known(law.loads) for law in laws if isinstance(law, TableStress)]
    return any(first < loads[0] * (1 - 1e-9) or most > loads[-1] * (1 + 1e-9) for loads in tables)
