"""The keys that the kernel's tables express. Any other is refused by name, so that a new key is never ignored."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from gates.elements.dependency import CommonCauseLink, Fdep, Macc, Mact
from gates.elements.dynamic import Mutex, Pand, Por, Seq, Spare
from gates.elements.events import Capacity, Event, Shock
from gates.elements.logic import KofN, StaticGate
from gates.elements.maintenance import Crew, ProofTest, Repair, Replacement, Stock
from gates.elements.mechanisms import (
    ArrheniusStress,
    ExponentialStress,
    Fade,
    Impact,
    Overstress,
    PowerStress,
    TableStress,
    Wear,
)
from gates.elements.modes import CommonCauseInModes, FdepInModes, ModeGate
from gates.elements.profiles import Profile
from gates.elements.sharing import Load, Shares
from gates.elements.starts import STARTED_KEYS, LaggedFade, LaggedShock, StartedEvent
from gates.errors import AnalysisError
from gates.numbers.distributions import Distribution
from gates.records import Record
from gates.system import System

_HANDLED: dict[type, str] = {
    Event: "probability mechanisms combine kind state dormancy repair capacity tests detected replace on_demand "
    "frequency modes profile",
    ProofTest: "period first coverage duration replace_above unless",
    Replacement: "age period duration unless stock",
    Capacity: "initial decay rate load_exponent exponent",
    Repair: "time crew restores stock",
    Crew: "size",
    Stock: "size lead_time",
    Profile: "times values between period file",
    Shock: "rate period times size independent victims",
    Wear: "life stress history theta detected modes",
    Impact: "source life exponent strength detected modes",
    Overstress: "strength source redraw fade detected modes",
    Fade: "to at exponent clock",
    PowerStress: "exponent reference of",
    ExponentialStress: "coefficient reference of",
    ArrheniusStress: "energy ambient heating reference of",
    TableStress: "loads speeds of",
    KofN: "inputs fail demand load",
    Load: "total rule weights ring table profile",
    Shares: "failed shares",
    Pand: "inputs inclusive",
    Por: "inputs inclusive",
    Spare: "inputs switch_back",
    Seq: "inputs",
    Mutex: "inputs",
    ModeGate: "inputs mode",
    FdepInModes: "trigger targets probability modes",
    Fdep: "trigger targets probability",
    CommonCauseLink: "trigger targets probability detected",
    CommonCauseInModes: "trigger targets probability detected modes",
    Macc: "trigger targets factor life",
    Mact: "trigger targets",
}
_HANDLED[StartedEvent] = " ".join([_HANDLED[Event], *STARTED_KEYS])
_HANDLED |= {LaggedShock: f"{_HANDLED[Shock]} lag", LaggedFade: f"{_HANDLED[Fade]} lag"}


def _unhandled(record: Record) -> Iterator[str]:
    """Yield what a record, or one within it, has that the tables cannot express."""
    keys = next((_HANDLED[kind].split() for kind in type(record).__mro__ if kind in _HANDLED), None)
    if keys is None:
        # A static gate says all through its vote, and a distribution through its tails.
        if not isinstance(record, StaticGate | Distribution):
            yield f"the type '{record.type}'"
        return
    yield from (f"the key '{name}'" for name in record.unhandled(*keys))
    for value in (getattr(record, name) for name in keys if record.specs[name].classes):
        parts = value.values() if isinstance(value, Mapping) else value if isinstance(value, tuple) else [value]
        for part in (part for part in parts if isinstance(part, Record)):
            yield from _unhandled(part)


def refuse_unhandled(system: System) -> None:
    """Raise AnalysisError if the system has a kind of gate, or a key, that the kernel does not know."""
    for table in (system.events, system.gates, system.shocks, system.crews, system.stocks, system.profiles):
        for name, element in table.items():
            if getattr(element, "transient", False):
                raise AnalysisError(f"'{name}' is transient, which cannot be analysed. Remove transient.")
            if what := next(_unhandled(element), None):
                raise AnalysisError(f"'{name}' has {what}, which neither a simulation nor a Markov chain can handle.")
