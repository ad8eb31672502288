"""Events that the logic reads one by one, although a crew, a load or a shock ties their fates together.

The logic of a top does not depend on what ties its events. Their numbers do: the chance that several hold together is
no product, so it is the figure of a gate that is made for the purpose and evaluated like any other top.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ftree.analysis.planning.job import result_of
from ftree.analysis.planning.nodes import controlled_together, node_figures, simulated_together
from ftree.analysis.planning.plan import Plan
from ftree.analysis.planning.planner import Planner
from ftree.analysis.questions.figures import Figure
from ftree.analysis.questions.request import Clock, Effort, Question
from ftree.deadline import seconds_left
from ftree.estimate import Estimate
from gates.elements.events import Event
from gates.elements.graph import fresh_name, leaves_first
from gates.elements.logic import And, Gate, Not
from gates.errors import AnalysisError, LimitError, Notice, listed
from gates.numbers.distributions import Array
from gates.structure.modes import parts_in_order
from gates.structure.modules import dynamic_parts
from gates.structure.static import StaticView, static_view
from gates.system import System

LOOK_INSIDE = (
    "`ftree cutsets --kind sequence` gives its minimal cut sequences, and `ftree sensitivity` ranks its parts."
)
_SECONDS = 20.0
"""What each way to the joint figures may take: exact methods, plain histories, and sampling for rare ones."""
_ROUNDS, _FEWEST_HISTORIES, _MOST_HISTORIES = 20_000_000, 20_000, 1_000_000
_VAGUE, _RARE_PRECISION, _MOST_RARE = 0.1, 0.05, 40

Conjunction = tuple[tuple[str, bool], ...]
"""Events or gates, each with whether it is to hold."""


def logic_view(system: System, *, modes_as_leaves: bool = False) -> StaticView:
    """Return the logic of a restricted system's top, whatever ties its events. A dynamic part stands as one event.

    That part is the smallest module around its gates. Where this would be the whole top, it is the dynamic gate itself.
    """
    served = {
        name: event._never_waiting()
        for name, event in system.events.items()
        if (event.repair and event.repair.crew) or event.stocks or event.waits_on
    }
    system = replace(system, events={**system.events, **served}) if served else system
    view = static_view(system, system.tops, logic_only=True, modes_as_leaves=modes_as_leaves)
    if (root := view.roots[system.tops[0]]) not in view.modules or root in system.events:
        return view
    dynamic = dynamic_parts(system, logic_only=True)
    closed = [name for name, gate in system.gates.items() if name in dynamic and gate.has_output]
    if not modes_as_leaves:
        closed += [name for part in parts_in_order(system) for name in system.modes[part].values()]
    gates = {name: gate for name, gate in system.gates.items() if name not in dynamic and name not in closed}
    # Without its repair, a trigger stands beside its targets as any other does.
    events = {name: Event(name) for name in closed}
    events |= {name: _unrepaired(event) for name, event in system.events.items() if name in system.recovering}
    opened = replace(
        system,
        events={**system.events, **events},
        gates=gates,
        order=tuple(leaves_first(gates)),
        tops=(),
        inherited_modules={},
    )
    logic = static_view(opened, system.tops, logic_only=True, modes_as_leaves=modes_as_leaves)
    if logic.modules:
        return view
    return logic._replace(
        events={name: system.events.get(name, event) for name, event in logic.events.items() if name not in closed},
        modules={name: system.restricted([name]) for name in closed if name in logic.events},
    )


def _unrepaired(event: Event) -> Event:
    """Return an event with nothing but its modes, which the logic of its mode gates needs."""
    return (
        Event(event.name, probability=0.5, modes=dict.fromkeys(event.mode_names, 1))
        if event.mode_names
        else Event(event.name)
    )


def exclusive_literals(view: StaticView, names: Sequence[str]) -> list[list[int]]:
    """Return, for each part of a view with modes as leaves, the literals of which a set can have only one."""
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        if name in view.exclusive:
            groups.setdefault(view.exclusive[name], []).append(2 * index + 2)
    return [group for group in groups.values() if len(group) > 1]


def grouping_note(modules: Mapping[str, System], names: Iterable[str]) -> list[str]:
    """Return the warning that some of the names stand for whole modules, if any do."""
    groups = [name for name in names if name in modules and list(modules[name].events) != [name]]
    note = f"Each of these stands as one event for a dynamic part of the model: {listed(groups)}. {LOOK_INSIDE}"
    return [Notice(note, "dynamic-part")] if groups else []


def refuse_if_all_dynamic(view: StaticView, top: str, what: str) -> None:
    """Raise AnalysisError if the top is a dynamic gate itself."""
    root = view.roots[top]
    if root in view.modules and root not in view.modules[root].events:
        raise AnalysisError(
            f"'{top}' has no {what}: it is dynamic as a whole, so its state is not a function of independent events. "
            + LOOK_INSIDE,
            code="dynamic-top",
        )


def owners(plan: Plan, view: StaticView, names: Sequence[str]) -> dict[str, str]:
    """Return, for each of a logic view's leaves that is not one of the plan's, the plan's leaf that holds it."""
    inside = {name: root for root, module in plan.view.modules.items() for name in (*module.events, *module.gates)}
    parts = {name: leaf.part for name, leaf in (*view.modes.items(), *view.choices.items())}  # type: ignore[attr-defined]
    inside |= {name: inside[part] for name, part in parts.items() if part in inside}

    def is_own_leaf(name: str) -> bool:
        # Gates that regroup the inputs of another are named after their first input, so names alone may deceive.
        ours, theirs = view.modules.get(name), plan.view.modules.get(name)
        return name in plan.leaves and not (ours and theirs and ours.gates.get(name) != theirs.gates.get(name))

    tied = {
        name: inside.get(name) or inside[next(iter(view.modules[name].events))]
        for name in names
        if not is_own_leaf(name)
    }
    return tied | {name: name for name in set(tied.values()).intersection(names) - tied.keys()}


def joint_figures(
    system: System,
    view: StaticView,
    conjunctions: Mapping[Conjunction, bool],
    figure: Figure,
    times: Array,
    effort: Effort,
) -> dict[Conjunction, list[Estimate]]:
    """Return the figure of each conjunction at each time. Exact methods are tried on those that are mapped to True.

    The effort gives the seed and the workers. Raises AnalysisError if one can be neither solved nor simulated.
    """
    system, names = _with_gates(system, view, conjunctions)
    solvable = [names[conjunction] for conjunction, is_solvable in conjunctions.items() if is_solvable]
    exact = replace(effort, method="exact", max_seconds=_seconds())
    found = node_figures(system.restricted(solvable), solvable, times, figure, exact) if solvable else {}
    if rest := [name for name in names.values() if name not in found]:
        found |= _simulated(system.restricted(rest), figure, times, effort)
    return {conjunction: found[name] for conjunction, name in names.items()}


def _seconds() -> float:
    return max(min(_SECONDS, seconds_left() / 3), 0.01)


def _with_gates(
    system: System, view: StaticView, conjunctions: Iterable[Conjunction]
) -> tuple[System, dict[Conjunction, str]]:
    """Return the system with a gate for each conjunction, and the names of those gates."""
    gates: dict[str, Gate] = {name: gate for module in view.modules.values() for name, gate in module.gates.items()}
    gates |= {**view.modes, **system.gates}
    names = {}

    def added(kind: type[And | Not], words: str, inputs: Sequence[str]) -> str:
        name = fresh_name(words, system.gates, system.events)
        gates[name] = kind(name, inputs)
        return name

    for conjunction in conjunctions:
        inputs = [name if holds else added(Not, f"not {name}", [name]) for name, holds in conjunction]
        names[conjunction] = added(And, " and ".join(inputs), inputs) if len(inputs) > 1 else inputs[0]
    return replace(system, gates=gates, order=tuple(leaves_first(gates))), names


def _simulated(system: System, figure: Figure, times: Array, effort: Effort) -> dict[str, list[Estimate]]:
    """Return the figures of all the tops from the same histories. If all are too rare for that, a few get their own."""
    from ftree.analysis.planning.sampled import refuse_formulas
    from ftree.simulation.importance.branching.tables import rounds_by

    refuse_formulas(system)
    histories = int(np.clip(_ROUNDS / rounds_by(system, float(times.max())), _FEWEST_HISTORIES, _MOST_HISTORIES))
    found = controlled_together(system, times, figure, replace(effort, samples=histories // 2, max_seconds=_seconds()))
    if not found:
        plain = replace(effort, samples=histories, max_seconds=_seconds())
        found = simulated_together(system, system.tops, times, figure, plain)
    if len(found) < len(system.tops):
        raise AnalysisError(f"The {figure.label} of these events together cannot be simulated.")
    vague = [name for name, row in found.items() if row[0].precision > _VAGUE]
    joint = [name for name in found if name in system.gates and isinstance(system.gates[name], And)]
    if len(times) == 1 and len(vague) <= _MOST_RARE and set(joint) <= set(vague):
        effort = replace(effort, method="simulate", precision=_RARE_PRECISION, max_seconds=_seconds())
        question, clock = Question.of(figure, float(times[0])), Clock(effort, len(vague))
        for name in vague:
            with contextlib.suppress(AnalysisError, LimitError):
                result = result_of(Planner(system, [name], question, effort), name, clock, clock.next_deadline())
                own: Estimate = getattr(result.points[0], figure.name) or found[name][0]
                found[name] = [min(own, found[name][0], key=lambda estimate: estimate.high - estimate.low)]
    return found
