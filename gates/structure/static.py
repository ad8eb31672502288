"""A system as plain Boolean logic over independent leaves."""

from __future__ import annotations

import dataclasses
from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple

from gates.elements.dependency import Fdep
from gates.elements.events import Event
from gates.elements.graph import below, fresh_name, input_graph, leaves_first, reach
from gates.elements.logic import And, Gate, Or, StaticGate, inputs_of
from gates.elements.modes import ModeGate
from gates.errors import LimitError
from gates.records import EMPTY
from gates.structure.modes import Choice, ModeLogic, parts_in_order
from gates.structure.modules import dynamic_parts, find_modules
from gates.system import System

MAX_UNROLLED_GATES = 300_000


class StaticView(NamedTuple):
    """Static gates whose leaves are independent of each other.

    A leaf is one of the `constants` (house events), one of the `events` (which fail for their own reasons alone), or
    the one top of one of the dynamic `modules`. `roots` gives the gate or leaf that stands for each top.

    A failure mode is a gate over its part and some `choices`, which are among the events. Where each mode is an event
    instead, `modes` has it, and `exclusive` has the part of each leaf that excludes the others of that part.
    """

    gates: Mapping[str, Gate]
    roots: Mapping[str, str]
    constants: Mapping[str, bool]
    events: Mapping[str, Event]
    modules: Mapping[str, System]
    choices: Mapping[str, Choice] = EMPTY
    modes: Mapping[str, ModeGate] = EMPTY
    exclusive: Mapping[str, str] = EMPTY


def static_view(
    system: System,
    tops: Iterable[str],
    *,
    logic_only: bool = False,
    modes_as_leaves: bool = False,
    tied: Iterable[str] = (),
) -> StaticView:
    """Return the Boolean logic of some events and gates. Tops that share a dynamic part must be taken one at a time.

    An FDEP whose trigger cannot recover becomes an OR above each target, and its coin an event with the FDEP's name.
    With `logic_only`, loads, acceleration, shocks and repair are overlooked: the logic is right, but the `events` may
    depend on each other. So they may with `modes_as_leaves`. The gates in `tied` are put into dynamic modules.
    """
    system = system.restricted(tops)
    dynamic = dynamic_parts(system, logic_only=logic_only)
    dynamic.update(tied, () if modes_as_leaves else parts_in_order(system))
    roots: list[str] = []
    if dynamic:
        system, roots = find_modules(system, dynamic)
    modules = {root: system.restricted([root]) for root in roots}

    def onward(name: str) -> Iterable[str]:
        if name in modules:
            return ()
        if name in system.events:
            return [link for link in system.couplings.get(name, ()) if isinstance(link, str) and _is_fdep(system, link)]
        gate = system.gates[name]
        return [gate.trigger] if isinstance(gate, Fdep) else inputs_of(gate)

    outside = reach(system.tops, onward).keys() - modules.keys()
    events = {name: event for name, event in system.events.items() if name in outside}
    gates = {name: gate for name, gate in system.gates.items() if name in outside}
    modes, alias = ModeLogic(system, gates, events), dict[str, str]()
    if modes_as_leaves:
        modes.as_leaves(system.tops)
        opened = set(modes.exclusive.values())
        modules = {root: module for root, module in modules.items() if root not in opened}
    else:
        modes.as_choices(modules)
    if any(isinstance(gate, Fdep) for gate in gates.values()):
        gates, alias = _without_fdeps(gates, events, {*system.gates, *system.events}, modes.unaliased)
    constants = {name: bool(event.state) for name, event in events.items() if event.kind == "house"}
    events = {name: event for name, event in events.items() if name not in constants}
    stands = {top: modes.renamed.get(top) or alias.get(top, top) for top in system.tops}
    return StaticView(gates, stands, constants, events, modules, modes.choices, modes.leaves, modes.exclusive)


def _is_fdep(system: System, name: str) -> bool:
    return isinstance(system.gates.get(name), Fdep)


def _without_fdeps(
    gates: dict[str, Gate], events: dict[str, Event], taken: set[str], unaliased: Container[str]
) -> tuple[dict[str, Gate], dict[str, str]]:
    """Static gates with the same meaning, and the OR that stands for each target. Coins are added to `events`."""
    fdeps = [gate for gate in gates.values() if isinstance(gate, Fdep)]
    targets = dict.fromkeys(name for fdep in fdeps for name in fdep.targets if name in events)
    alias = {name: fresh_name(f"{name} (any cause)", taken) for name in targets}
    static: dict[str, Gate] = {
        name: gate if name in unaliased else _with_inputs(gate, [alias.get(member, member) for member in gate.inputs])
        for name, gate in gates.items()
        if isinstance(gate, StaticGate)
    }
    causes = {name: [name] for name in targets}
    for fdep in fdeps:
        cause = alias.get(fdep.trigger, fdep.trigger)
        if fdep.probability != 1:
            events[fdep.name] = Event(fdep.name, probability=fdep.probability, label=fdep.label)
            fires = And(fresh_name(f"{fdep.name} (fires)", taken), [cause, fdep.name])
            static[fires.name], cause = fires, fires.name
        for name in (target for target in fdep.targets if target in causes):
            causes[name].append(cause)
    static.update((alias[name], Or(alias[name], inputs)) for name, inputs in causes.items())
    if len(leaves_first(static)) == len(static):
        return static, alias
    import networkx as nx

    graph = input_graph(static)
    for tangle in nx.strongly_connected_components(graph):
        if len(tangle) > 1 or graph.has_edge(*[next(iter(tangle))] * 2):
            _unroll(static, sorted(tangle), tangle.intersection(alias.values()), taken)
    return static, alias


def _with_inputs(gate: Gate, inputs: list[str], name: str | None = None) -> Gate:
    changes: dict[str, object] = {"inputs": inputs, "name": name or gate.name}
    return gate if name is None and tuple(inputs) == inputs_of(gate) else dataclasses.replace(gate, **changes)  # type: ignore[arg-type]


def _unroll(gates: dict[str, Gate], tangle: list[str], targets: set[str], taken: set[str]) -> None:
    """Replace a cycle of FDEPs by its least fixed point. Each round can fail one more target, so that many suffice."""
    rounds = len(targets)
    if rounds * len(tangle) > MAX_UNROLLED_GATES:
        raise LimitError(f"A cycle of FDEPs through {rounds} events is too large for a BDD. Use the method simulate.")
    original = {name: gates[name] for name in tangle}

    def at(name: str, round_: int) -> str:
        return fresh_name(f"{name} (round {round_})", taken) if name in original and round_ < rounds else name

    for round_ in range(rounds + 1):
        for name, gate in original.items():
            if name in targets:
                inputs = [at(member, round_ - 1) for member in inputs_of(gate) if round_ or member not in original]
            else:
                inputs = [at(member, round_) for member in inputs_of(gate)]
            gates[at(name, round_)] = _with_inputs(gate, inputs, at(name, round_))


def leaves_of(view: StaticView, top: str) -> list[str]:
    """Return the leaves under one of a view's tops."""
    return [name for name in below(view.gates, [view.roots[top]]) if name not in view.gates]
