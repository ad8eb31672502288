"""What the log says of events that have a probability, and whose only ties are causes with a probability.

Their posterior is again made of independent events and static gates, so every exact method takes it. Causes that the
log has made dependent are decided one after another, each by a coin for every set of failures still unexplained.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence

from ftree.analysis.service.groups import Group
from ftree.analysis.service.past import Entry, contradiction
from gates.elements.dependency import Fdep
from gates.elements.events import Event
from gates.elements.graph import fresh_name
from gates.elements.logic import And, Gate, Not, Or
from gates.records import known
from gates.system import System


def is_coin_group(system: System, group: Group) -> bool:
    """Return whether a group has only events with a probability, some of which fail others for certain."""
    events, gates = [system.events[name] for name in group.events], [system.gates[name] for name in group.gates]
    if not all(isinstance(event.probability, float) and not (event.modes or event.on_demand) for event in events):
        return False
    links = [gate for gate in gates if isinstance(gate, Fdep) and gate.probability == 1]
    triggers = {link.trigger for link in links}
    return len(links) == len(gates) and triggers <= {*group.events} and not any(triggers & {*k.targets} for k in links)


def posterior(
    system: System, group: Group, entries: Sequence[Entry]
) -> tuple[dict[str, Event], dict[str, Gate]] | None:
    """Return the events and the gates that replace or join the group's, or None if a cause has been renewed."""
    causes: dict[str, set[str]] = {name: set() for name in group.events}
    for link in (gate for name in group.gates if isinstance(gate := system.gates[name], Fdep)):
        for name in link.targets:
            causes[name].add(link.trigger)
    shared = [name for name in group.events if any(name in own for own in causes.values())]
    if any(entry.sight == "renewed" and entry.event in shared for entry in entries):
        return None
    chances = {name: float(known(system.events[name].probability)) for name in group.events}
    seen: dict[str, Entry] = {}  # of each part's present life
    failures: list[Entry] = []
    for entry in entries:
        earlier = seen.pop(entry.event, None)
        if entry.sight == "renewed":
            continue
        if earlier and (earlier.sight != "working" or entry.sight != "working"):
            cause = f"'{entry.event}' is {entry.sight} at {entry.time:g}, but it was {earlier.sight} and not renewed"
            mend = (
                "Log its renewal before."
                if earlier.sight != "working"
                else "A probability is decided once. Give a life."
            )
            raise contradiction(entry, cause.replace("supposed", "failed"), mend)
        seen[entry.event] = entry
        if entry.sight != "working":
            failures.append(entry)
        elif 1 in [chances[name] for name in (entry.event, *causes[entry.event])]:
            raise contradiction(
                entry, f"'{entry.event}' is working, but is sure to have failed", "Check its probability."
            )
        else:
            chances |= dict.fromkeys(causes[entry.event], 0.0)
    own = {entry: 0.0 if entry.event in shared else chances[entry.event] for entry in failures}
    chances |= {name: 0.0 for name, entry in seen.items() if entry.sight == "working"}
    explains = {name: frozenset(e for e in failures if name in causes[e.event] or name == e.event) for name in shared}
    order = [name for name in shared if explains[name] and chances[name]]

    @functools.cache
    def likelihood(done: int, open_failures: frozenset[Entry]) -> float:
        """The chance that the causes from this one on, and the parts' own failures, explain these."""
        if done == len(order) or not open_failures:
            return functools.reduce(lambda total, entry: total * own[entry], open_failures, 1.0)
        chance, rest = chances[order[done]], open_failures - explains[order[done]]
        return chance * likelihood(done + 1, rest) + (1 - chance) * likelihood(done + 1, open_failures)

    if failures and not likelihood(0, frozenset(failures)):
        entry = next((entry for entry in failures if not likelihood(0, frozenset([entry]))), failures[-1])
        if entry.sight != "supposed":
            raise contradiction(entry, f"'{entry.event}' is {entry.sight}, but cannot fail", "Check its probability.")
        order = []
    builder, contexts = _Builder(system), {frozenset(failures): list[str]()}
    for done, name in enumerate(order):
        chance, later = chances[name], dict[frozenset[Entry], list[str]]()
        shares = {
            left: min(chance * likelihood(done + 1, left - explains[name]) / likelihood(done, left), 1.0)
            for left in contexts
        }
        reached = {left: builder.gate(Or, ways) if len(contexts) > 1 else "" for left, ways in contexts.items()}
        # The least of the chances is the cause's own, and each context adds a coin for the rest of its chance.
        least = chances[name] = min(shares.values())
        extras = [
            builder.gate(And, [reached[left], builder.coin(name, (share - least) / (1 - least))])
            for left, share in shares.items()
            if share > least * (1 + 1e-12) and least < 1
        ]
        cause = name
        if extras:
            # Later contexts negate the cause, so it must be a gate over coins, and no target of an FDEP.
            cause, chances[name] = builder.gate(Or, [builder.coin(name, least), *extras]), 0.0
            builder.link(cause, name)
        for left, share in shares.items() if done + 1 < len(order) else ():
            for after, holds, possible in ((left - explains[name], True, share > 0), (left, False, share < 1)):
                if possible:
                    side = cause if holds else builder.gate(Not, [cause])
                    later.setdefault(after, []).append(builder.gate(And, [reached[left], side]))
        contexts = later
    chances |= {name: 1.0 for name, entry in seen.items() if entry.sight != "working"}
    changed = (system.events[name] for name, chance in chances.items() if chance != system.events[name].probability)
    events = {event.name: dataclasses.replace(event, probability=chances[event.name]) for event in changed}
    return events | builder.events, builder.gates


class _Builder:
    """Makes the coins and gates, under names that the system does not have."""

    def __init__(self, system: System) -> None:
        self.events: dict[str, Event] = {}
        self.gates: dict[str, Gate] = {}
        self._taken = (system.events, system.gates, self.events, self.gates)

    def coin(self, cause: str, chance: float) -> str:
        name = fresh_name(f"{cause} (by the log)", *self._taken)
        self.events[name] = Event(name, probability=chance)
        return name

    def gate(self, kind: type[And | Or | Not], inputs: list[str]) -> str:
        inputs = list(filter(None, inputs))
        if len(inputs) == 1 and kind is not Not:
            return inputs[0]
        name = fresh_name(f"{inputs[0]} ({kind.type} {len(self.gates)})"[-80:], *self._taken)
        self.gates[name] = kind(name, inputs)
        return name

    def link(self, trigger: str, target: str) -> None:
        name = fresh_name(f"{target} (implied by the log)", *self._taken)
        self.gates[name] = Fdep(name, trigger, [target])
