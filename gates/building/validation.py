"""Problems in how a model's elements fit together."""

from __future__ import annotations

from collections.abc import Iterator, Set

from gates.building.modes import Finding, misplaced_modes
from gates.building.upkeep import upkeep_problems
from gates.elements.dependency import Dependency, Fdep, Macc
from gates.elements.dynamic import DynamicGate, PriorityGate, Spare
from gates.elements.graph import below, cycles
from gates.elements.logic import KofN, StaticGate, inputs_of
from gates.elements.mechanisms import ArrheniusStress, PowerStress, Wear
from gates.elements.modes import ModeGate
from gates.errors import suggestion
from gates.records import known
from gates.system import System


def structural_problems(system: System, invalid: Set[str]) -> Iterator[tuple[str, Finding]]:
    """Yield each problem with its code. The `invalid` elements have bad values, which are already reported."""
    checks = {
        "cycle": _cycles(system),
        "no-top": _missing_top(system),
        "bad-target": _targets(system, invalid),
        "sharing": _sharing(system, invalid),
        "spares": _spares(system),
        "upkeep": upkeep_problems(system, invalid),
        "misplaced-mode": misplaced_modes(system, invalid),
    }
    if not invalid:
        checks |= {"recovery": _recovery(system), "no-demand": _demands(system), "out-of-range": _profiles(system)}
    return ((code, finding) for code, findings in checks.items() for finding in findings)


def _cycles(system: System) -> Iterator[Finding]:
    for cycle in cycles(system.gates) if len(system.order) < len(system.gates) else ():
        yield ("gates", cycle[0]), f"its inputs form a cycle: {' -> '.join(cycle)}", "Remove one of these links."


def _missing_top(system: System) -> Iterator[Finding]:
    if not (system.tops or system.scenarios) and 0 < len(system.order) == len(system.gates):
        yield ("top", "top"), "every gate is in use, so none is the top", 'Name one: top = "...".'


def _targets(system: System, invalid: Set[str]) -> Iterator[Finding]:
    for gate in (gate for gate in system.gates.values() if isinstance(gate, Dependency)):
        path = ("gates", gate.name, "targets")
        for target in gate.targets:
            if target in system.gates:
                if isinstance(mode := system.gates[target], ModeGate):
                    yield path, f"the target '{target}' is a mode", f"Name '{mode.part}', or one of its mechanisms."
                    continue
                yield path, f"the target '{target}' is a gate", "Name the events under it."
                continue
            name, mechanism = system.split_target(target)
            event = system.events.get(name)
            if event is None or name in invalid:
                continue
            if isinstance(gate, Fdep):
                if event.kind == "house":
                    yield path, f"the target '{name}' is a house event", "Remove it, or make it a basic event."
                elif event.frequency is not None:
                    yield path, f"the target '{name}' is an initiator", "Put both under an or gate instead."
            elif not event.mechanisms:
                yield path, f"the target '{name}' has no life or mechanism to act on", "Give it one, or use an fdep."
            elif mechanism is not None and mechanism not in event.mechanisms:
                mend = suggestion(mechanism, event.mechanisms) or f"It has {', '.join(event.mechanisms)}."
                yield path, f"'{name}' has no mechanism '{mechanism}'", mend
            elif isinstance(gate, Macc) and gate.life is not None:
                acted_on = [event.mechanisms[mechanism]] if mechanism else event.mechanisms.values()
                if not all(isinstance(mechanism, Wear) for mechanism in acted_on):
                    yield path, f"'{target}' is not wear, so no life can replace its own", "Give a factor."


def _sharing(system: System, invalid: Set[str]) -> Iterator[Finding]:
    carrier: dict[str, str] = {}
    for gate in (gate for gate in system.gates.values() if isinstance(gate, KofN)):
        path = ("gates", gate.name)
        for member in gate.inputs:
            if gate.demand is not None and member not in invalid and not system.capacity_of(member):
                mend = "Under a demand, give each input a capacity."
                if isinstance(system.gates.get(member), ModeGate):
                    mend = "Give its part a capacity that does not fade."
                yield path, f"its input '{member}' has no capacity", mend
            for name in below(system.gates, [member]) if gate.load else ():
                if name in carrier and name in system.events:
                    where = "two of its inputs" if carrier[name] == gate.name else f"'{carrier[name]}' too"
                    yield (*path, "load"), f"'{name}' is under {where}", "An event can carry only one share of a load."
                    break
                carrier[name] = gate.name


def _spares(system: System) -> Iterator[Finding]:
    primaries: dict[str, str] = {}
    owners: dict[str, str] = {}
    for gate in (gate for gate in system.gates.values() if isinstance(gate, Spare) and gate.inputs):
        path = ("gates", gate.name, "inputs")
        if (other := primaries.setdefault(gate.inputs[0], gate.name)) != gate.name:
            yield path, f"its primary '{gate.inputs[0]}' is also that of '{other}'", "Give each spare gate its own."
        for name in gate.inputs:
            members = sorted(system.spare_modules.get(name, ()))
            if shared := next((member for member in members if owners.setdefault(member, name) != name), None):
                cause = f"the spare modules of '{name}' and '{owners[shared]}' overlap in '{shared}'"
                yield path, cause, "Separate them, and model what they share with an fdep."


def _recovery(system: System) -> Iterator[Finding]:
    """Yield each input that can stop holding in a way for which its dynamic gate or shared load has no rule."""
    for gate in system.gates.values():
        shares = isinstance(gate, KofN) and gate.load is not None
        if not (shares or isinstance(gate, DynamicGate)) or not system.recovering:
            continue
        sleepers = [member for name in inputs_of(gate) for member in sorted(system.spare_modules.get(name, ()))]
        suspects = [*inputs_of(gate), *(sleepers if isinstance(gate, Spare) else ())]
        for name in below(system.gates, [suspect for suspect in suspects if suspect in system.recovering]):
            event, inner, what = system.events.get(name), system.gates.get(name), None
            if isinstance(inner, StaticGate) and not inner.monotone and name in system.varying and not shares:
                what = "can recover by negation", "Remove the negation, or use a static gate."
            elif event and event.frequency is not None and not isinstance(gate, PriorityGate):
                what = "is an initiator, and lasts no time", "Let it trigger an fdep on an event with a repair."
            elif event and event.profile is not None and not (shares or isinstance(gate, PriorityGate)):
                what = "follows a profile", "Keep it under static gates, or let it trigger a macc."
            if what:
                under = "a shared load" if shares else f"a {gate.type} gate"
                yield ("gates", gate.name), f"'{name}' {what[0]}, which has no defined meaning under {under}", what[1]
                break


def _demands(system: System) -> Iterator[Finding]:
    starters = [name for name, event in system.events.items() if event.on_demand]
    spares = [system.gates[name] for name in reversed(system.order)] if starters else []
    dormant: set[str] = set()
    for gate in (gate for gate in spares if isinstance(gate, Spare)):
        waits = gate.name in dormant or (not gate.switch_back and gate.inputs[0] in system.recovering)
        for name in gate.inputs[0 if waits else 1 :]:
            dormant |= system.spare_modules.get(name, frozenset())
    # Copies share their keys, so one of them may be the primary that is never demanded.
    dormant |= {name for names in system.copies.values() if not dormant.isdisjoint(names) for name in names}
    for name in (starter for starter in starters if starter not in dormant):
        mend = "Put it under an or gate with an event that has this probability."
        yield ("events", name, "on_demand"), "it is never a dormant spare, so it is never demanded", mend


def _profiles(system: System) -> Iterator[Finding]:
    least = {name: profile.points[1].min() for name, profile in system.profiles.items()}
    for name, gate in system.gates.items() if least else ():
        if isinstance(gate, KofN) and gate.load and least.get(gate.load.profile or "", 0) < 0:
            yield ("gates", name, "load"), f"the profile '{gate.load.profile}' is negative", "A load is 0 or more."
    for name, event in system.events.items() if least else ():
        for word, wear in event.mechanisms.items():
            for law in wear.laws if isinstance(wear, Wear) else ():
                value, path = least.get(law.of or "", 1), ("events", name, "mechanisms", word, "stress")
                if isinstance(law, ArrheniusStress) and value <= 0:
                    yield path, f"the profile '{law.of}' falls to {value:g}", "Give temperatures in kelvin."
                if isinstance(law, PowerStress) and (value < 0 or (value == 0 and known(law.exponent) < 0)):
                    yield path, f"the profile '{law.of}' falls to {value:g}", "A power law needs values above 0."
