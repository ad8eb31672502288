"""Makes the gates that stand for failure modes, and finds the problems in how a model uses modes."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Set

from gates.elements.dynamic import Restriction, Seq, Spare
from gates.elements.events import Event
from gates.elements.graph import below, fresh_name
from gates.elements.logic import KofN, inputs_of
from gates.elements.modes import ModeGate
from gates.errors import suggestion
from gates.system import System

Finding = tuple[tuple[str, ...], str, str]
"""A path of keys, a cause and a mend."""


def mode_gates(event: Event, *taken: Container[str]) -> list[ModeGate]:
    """Return a gate for each mode of an event. An element that already has such a gate's name keeps it."""
    return [ModeGate(fresh_name(f"{event.name}.{mode}", *taken), (event.name,), mode=mode) for mode in event.mode_names]


def mend_for_unknown_mode(event: Event, mode: str) -> str:
    """Return what to do about a mode that an event does not have."""
    if not event.mode_names:
        return f"Give '{event.name}' its modes, as in modes = {{ {mode} = 0.4, other = 0.6 }}."
    return suggestion(mode, event.mode_names) or f"Its modes are {', '.join(event.mode_names)}."


def tables_by_mode(event: Event) -> Iterator[Finding]:
    """Yield each problem of the values that an event gives by mode."""
    tables = {("detected",): event.detected, ("repair", "time"): getattr(event.repair, "time", None)}
    tables |= {("mechanisms", word, "detected"): way.detected for word, way in event.mechanisms.items()}
    tables["cost", "failure"] = getattr(event.cost, "failure", None)
    for keys, table in tables.items():
        for mode in table if isinstance(table, Mapping) else ():
            if mode not in event.mode_names:
                cause = f"{'.'.join(keys)} names the mode '{mode}', which the event does not have"
                yield ("events", event.name, *keys, mode), cause, mend_for_unknown_mode(event, mode)
    if isinstance(times := tables["repair", "time"], Mapping) and times.keys() <= set(event.mode_names):
        path = ("events", event.name, "repair", "time")
        if missing := [mode for mode in event.mode_names if mode not in times]:
            yield (
                path,
                f"repair.time has none for the mode '{missing[0]}'",
                "Give a time for each mode, or one for all.",
            )
        elif not times:
            yield path, "repair.time is empty", "Give a number or a distribution."


def misplaced_modes(system: System, invalid: Set[str]) -> Iterator[Finding]:
    """Yield each use of a mode that has no defined meaning."""
    for gate in system.gates.values() if system.modes else ():
        path = ("gates", gate.name, "inputs")
        if isinstance(gate, Restriction):
            # Nothing holds back the first input of a SEQ.
            read = list(below(system.gates, gate.inputs[isinstance(gate, Seq) :]))
            cause = f"a {gate.type} gate holds back whole parts"
        elif isinstance(gate, Spare) or (isinstance(gate, KofN) and gate.load):
            read = list(inputs_of(gate))
            cause = f"{'a spare gate' if isinstance(gate, Spare) else 'a shared load'} follows whole parts"
        else:
            continue
        if mode := next((mode for name in read if isinstance(mode := system.gates.get(name), ModeGate)), None):
            yield path, f"{cause}, and '{mode.name}' is a mode", "Name the part here, and its mode under another gate."
    for name, event in system.events.items() if system.modes else ():
        by_mode = name not in invalid and event.repair and isinstance(event.repair.time, Mapping)
        if by_mode and name in system.failing_in_no_mode:
            cause = "it can fail in no mode, for which repair.time has no time"
            yield ("events", name, "repair", "time"), cause, "Give the event itself modes, or one time for all."
