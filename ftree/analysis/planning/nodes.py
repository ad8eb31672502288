"""One figure for many gates and events at once, as drawings and dependent cut sets need it."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Iterable, Sequence
from time import monotonic
from typing import Any

import numpy as np

from ftree.analysis.planning.control import allows_a_twin, corrected, without_crews
from ftree.analysis.planning.planner import Planner, negations
from ftree.analysis.planning.sampled import FIRST_HISTORIES
from ftree.analysis.questions.figures import LEAF_FIGURES, Figure, figure_named
from ftree.analysis.questions.request import Clock, Effort, Question, checked_times
from ftree.analysis.service.entry import in_service
from ftree.deadline import until
from ftree.estimate import Estimate
from ftree.exact.integrate import last_finite, time_averages
from gates.elements.events import Event
from gates.elements.graph import reach
from gates.errors import AnalysisError, LimitError
from gates.model import Model
from gates.numbers.distributions import Array
from gates.records import known
from gates.structure.modes import parts_in_order
from gates.structure.modules import dynamic_parts
from gates.system import Part, System

_MOST_SOLVED_ONE_BY_ONE = 40
_COLUMNS_OF_A_MEAN = 500

Rows = dict[str, list[Estimate]]
"""For each node, a figure at each time."""


@in_service
def node_probabilities(
    model: Model,
    times: float | Iterable[float],
    *,
    names: Iterable[str] | None = None,
    figure: str = "probability",
    replaced: Iterable[Event] = (),
    **options: Any,
) -> Rows:
    """Return one of the LEAF_FIGURES for each gate and event, or for those named, at each time.

    The options are method, samples, max_seconds, seed, workers, executor and progress. What has no exact method shares
    one plain simulation. A node that no method can treat is left out. The events in `replaced` take the place of the
    system's own.
    """
    wanted = figure_named(figure, LEAF_FIGURES)
    system = model.system.with_marked_initiators() if wanted.unit == "rate" else model.system
    if replaced:
        system = dataclasses.replace(system, events={**system.events, **{event.name: event for event in replaced}})
    nodes = [*system.events, *(name for name, gate in system.gates.items() if gate.has_output)]
    chosen = set(nodes if names is None else (copy for name in names for copy in system.copies_of(name)))
    chosen -= _above(system, [name for name, event in system.events.items() if event.transient]).keys()
    return node_figures(
        system, [name for name in nodes if name in chosen], checked_times(times), wanted, Effort(**options)
    )


def node_figures(system: System, names: Sequence[str], times: Array, figure: Figure, effort: Effort) -> Rows:
    """Return a figure of each of some nodes that a method can treat. Those without an exact one share a simulation."""
    found: Rows = {}
    if effort.method != "simulate":
        with Clock(effort, 1).limit():
            found = _exact(system, names, times, figure, effort)
    formulas = _above(system, [name for name, event in system.events.items() if isinstance(event.probability, str)])
    rest = [name for name in names if name not in found and name not in formulas]
    if rest and effort.method != "exact":
        found |= simulated_together(system, rest, times, figure, effort)
    return found


def _above(system: System, names: Iterable[str]) -> dict[Part, None]:
    """Return the parts and all that they can influence."""
    if not (starts := list[Part](names)):
        return {}
    influenced: dict[Part, list[Part]] = {}
    for part in {*system.gates, *system.couplings}:
        for source in system.influences(part):
            influenced.setdefault(source, []).append(part)
    return reach(starts, lambda part: influenced.get(part, ()))


def _exact(system: System, names: Sequence[str], times: Array, figure: Figure, effort: Effort) -> Rows:
    """Return the exact figures: in one pass for all that stand on lone events, and then for a few more one by one."""
    is_rate, exact = figure.unit == "rate", dataclasses.replace(effort, method="exact", samples=None)
    question = Question.of(figure, times)
    passes = {"probability": 1, "mean_probability": _COLUMNS_OF_A_MEAN}.get(
        figure.name, _COLUMNS_OF_A_MEAN * len(names)
    )
    planner = Planner(system, names, question, exact, None if passes == 1 else passes * len(times), needs_data=False)
    tied = dynamic_parts(planner.system)
    for name in [name for name in tied if name in system.events and name not in system.couplings]:
        with contextlib.suppress(AnalysisError, LimitError):
            solution = planner.leaf(planner.system.restricted([name])).solution
            tied -= {name} if solution and not solution.fails_at_set_times else set()
    tied.update(parts_in_order(planner.system))
    dynamic = _above(system, [*tied, *(negations(system) if is_rate else ())])
    found = _together(planner, [name for name in names if name not in dynamic], figure)
    rest = [name for name in names if name in dynamic]
    for name in rest if len(rest) <= _MOST_SOLVED_ONE_BY_ONE else set(system.tops) & set(rest):
        with contextlib.suppress(AnalysisError, LimitError):
            if plan := planner.alone(name).plans(name).of(figure):
                found[name] = [answer.estimate for answer in plan.evaluate(figure, times)]
    return found


def _together(planner: Planner, names: Sequence[str], figure: Figure) -> Rows:
    """Return the figures of nodes that share one logic. If that does not fit, return those of the events alone."""
    if not names:
        return {}
    plan, times = planner.by_modules(names), planner.question.times
    try:
        rows = {root: row for row, root in enumerate(plan.logic.compiled.roots)}
    except LimitError:
        events = [name for name in names if plan.view.roots[name] not in plan.view.gates]
        return _together(planner, events, figure) if len(events) < len(names) else {}
    found: Rows = {}
    with contextlib.suppress(AnalysisError, LimitError):
        if figure.unit == "rate":
            for name in () if plan.fails_at_set_times else names:
                with contextlib.suppress(AnalysisError):
                    found[name] = [answer.estimate for answer in plan.for_top(name).evaluate(figure, times)]
            return found
        if figure.span == "at":
            values = plan.root_chances(times)[0]
        else:
            values = time_averages(lambda at: plan.root_chances(at)[0], times, plan.jumps(last_finite(times)))
        found = {name: list(map(Estimate.exact, values[rows[plan.view.roots[name]]].tolist())) for name in names}
    return found


def simulated_together(system: System, names: Sequence[str], times: Array, figure: Figure, effort: Effort) -> Rows:
    """Return a figure of each of some nodes from one plain simulation. Its time starts once the kernel is compiled."""
    from ftree.simulation.running.player import kernel
    from ftree.simulation.running.sampler import Sampler

    grid, columns = np.unique(times, return_inverse=True)
    sampler = Sampler(
        system.restricted(names), names, grid, seed=effort.seed, workers=effort.workers, executor=effort.executor
    )
    if effort.executor is None:
        kernel(sampler.layout.world)
    histories, progress = effort.samples or 5 * FIRST_HISTORIES, effort.progress
    sampler.extend(
        histories,
        deadline=monotonic() + effort.max_seconds if effort.max_seconds else None,
        progress=progress and (lambda _: progress(sampler.histories, histories)),
    )
    estimates = {}
    for name in names if figure.sampled else ():
        with contextlib.suppress(AnalysisError):
            estimates[name] = sampler.widened(figure.sampled(sampler, name))  # type: ignore[misc]
    return {name: [row[column] for column in columns] for name, row in estimates.items()}


def controlled_together(system: System, times: Array, figure: Figure, effort: Effort) -> Rows:
    """Return a chance of each top, with the system without its crews as a control variate.

    There is none unless that twin is exact within half of the effort's time. The effort must give its `samples`.
    """
    from ftree.simulation.running.grouped import GROUPS
    from ftree.simulation.running.sampler import Sampler

    if not (system.crews and allows_a_twin(system) and figure.unit != "rate" and figure.sampled):
        return {}
    twin, names, seconds = without_crews(system), system.tops, (effort.max_seconds or math.inf) / 2
    (grid, columns), exact = np.unique(times, return_inverse=True), Rows()
    with contextlib.suppress(AnalysisError, LimitError), until(monotonic() + seconds):
        planner = Planner(twin, names, Question.of(figure, grid), Effort("exact"), needs_data=False)
        exact = _together(planner, names, figure)
    if len(exact) < len(names):
        return {}
    options: dict[str, Any] = {"seed": effort.seed, "workers": effort.workers, "executor": effort.executor}
    own, other = (Sampler(variant, names, grid, **options) for variant in (system, twin))
    deadline = own.compile() + other.compile() + monotonic() + seconds
    sums, counts = [np.zeros(len(names) * len(grid))], [0.0]
    while len(counts) <= GROUPS and monotonic() < deadline:
        own.extend(math.ceil(known(effort.samples) / GROUPS), deadline=deadline)
        other.extend(own.histories - other.histories)
        plain, of_twin = ([row for name in names for row in figure.sampled(one, name)] for one in (own, other))
        sums.append(own.histories * (np.array(plain, float) - np.array(of_twin, float)))
        counts.append(own.histories)
    if np.count_nonzero(np.diff(counts)) < 2:
        return {}
    values = np.array([estimate.value for name in names for estimate in exact[name]])
    found = corrected(figure.name, values, np.diff(sums, axis=0), np.diff(counts), plain, np.ones(len(values)))
    return {name: [found[row * len(grid) + column] for column in columns] for row, name in enumerate(names)}
