"""Makes the gates that stand for failure modes, and finds the problems in how a model uses modes."""

from __future__ import annotations

import dataclasses
from collections.abc import Container, Iterable, Iterator, Mapping, Set

from gates.elements.dynamic import Mutex, Restriction, Seq, Spare
from gates.elements.events import Event
from gates.elements.graph import below, fresh_name
from gates.elements.logic import Gate, KofN
from gates.elements.modes import ModeGate
from gates.elements.sharing import Load, Shares
from gates.errors import suggestion
from gates.system import System

Finding = tuple[tuple[str, ...], str, str]
"""A path of keys, a cause and a mend."""


def mode_gates(event: Event, *taken: Container[str]) -> list[ModeGate]:
    """Return a gate for each mode of an event. An element that already has such a gate's name keeps it."""
    return [ModeGate(fresh_name(f"{event.name}.{mode}", *taken), (event.name,), mode=mode) for mode in event.mode_names]


def with_loads_on_parts(gate: Gate, gates: Mapping[str, Gate], events: Container[str]) -> list[Gate]:
    """Return a gate that shares a load among modes as two: one counts the modes, and one shares among the whole parts.

    For any other gate, return none.
    """
    if not (isinstance(gate, KofN) and isinstance(load := gate.load, Load)):
        return []
    parts = {name: mode.part for name in gate.inputs if isinstance(mode := gates.get(name), ModeGate)}
    if not parts:
        return []

    def whole(names: Iterable[str]) -> list[str]:
        return [parts.get(name, name) for name in names]

    table = [
        Shares(failed=whole(row.failed), shares=dict(zip(whole(row.shares), row.shares.values(), strict=True)))
        for row in load.table
    ]
    name, load = fresh_name(f"{gate.name} (load)", gates, events), dataclasses.replace(load, table=table)
    return [dataclasses.replace(gate, load=None), KofN(name, whole(gate.inputs), fail=len(gate.inputs), load=load)]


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
        read: Iterable[str] = ()
        if isinstance(gate, Spare):
            read, cause = gate.inputs, "a spare gate follows whole parts"
            mend = "Name the part here. For a loss in this mode alone, put this gate and the mode under an and gate."
        elif isinstance(gate, Restriction) and not _has_one_part(system, gate):
            # Nothing holds back the first input of a SEQ.
            read = below(system.gates, gate.inputs[isinstance(gate, Seq) :])
            cause = f"a {gate.type} gate holds back whole parts"
            mend = "Name the part here, or give the mode a mechanism of its own and start that with a mact."
        if mode := next((name for name in read if isinstance(system.gates.get(name), ModeGate)), None):
            yield ("gates", gate.name, "inputs"), f"{cause}, and '{mode}' is a mode", mend
    for name, event in system.events.items() if system.modes else ():
        by_mode = name not in invalid and event.repair and isinstance(event.repair.time, Mapping)
        if by_mode and name in system.failing_in_no_mode:
            cause = "it can fail in no mode, for which repair.time has no time"
            yield ("events", name, "repair", "time"), cause, "Give the event itself modes, or one time for all."


def _has_one_part(system: System, gate: Restriction) -> bool:
    """Return whether a gate is a MUTEX over modes of one part, which exclude each other anyway."""
    parts = {mode.part if isinstance(mode := system.gates.get(name), ModeGate) else None for name in gate.inputs}
    return isinstance(gate, Mutex) and len(parts) == 1 and None not in parts
