"""The chances of a top's independent leaves at one time, as cut sets, importance and uncertainty need them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftree.analysis.figures import FIGURES, Figure, figure_named
from ftree.analysis.plan import Planner, negations, with_marked_initiators
from ftree.analysis.refine import refine
from ftree.analysis.request import Clock, Effort, Question, checked_times
from ftree.analysis.schedule import is_tested, mean_nodes
from ftree.analysis.static_solution import Leaves
from ftree.analysis.times import default_times
from ftree.bdd.build import Limits, TooLargeError
from ftree.elimination.choice import Quantifier, quantifier
from ftree.estimate import Estimate
from ftree.exact.solve import solve
from gates.distributions import Array
from gates.errors import AnalysisError, LimitError, listed
from gates.plausibility import plausibility_warnings
from gates.static import StaticView
from gates.system import System

LEAF_FIGURES = ("probability", "mean_probability", "frequency", "mean_frequency")
"""The figures that follow from those of independent leaves."""
LOOK_INSIDE = (
    "`ftree cutsets --kind sequence` gives its minimal cut sequences, and `ftree sensitivity` ranks its parts."
)
_MOST_CELLS = 50_000_000


class Snapshot(NamedTuple):
    """`p` and `q` have a row for each leaf. They have one column, or for a mean several, to be summed with `weights`.

    For a frequency, `rates` says how often each leaf fails.
    """

    time: float
    p: Array
    q: Array
    warnings: tuple[str, ...]
    weights: Array = np.ones(1)
    rates: Array | None = None


def leaf_figure(system: System, name: str | None) -> tuple[System, Figure]:
    """The figure that was asked for, and the system as that figure reads it. With initiators it is a frequency."""
    figure = figure_named(name or ("mean_frequency" if system.initiators else "probability"), LEAF_FIGURES)
    return with_marked_initiators(system) if figure.unit == "rate" else system, figure


def limits_of(max_seconds: float | None) -> Limits:
    """The limits of a call that starts now."""
    return Limits.of(None, Effort(max_seconds=max_seconds).max_seconds)


def diagram_of(view: StaticView, top: str, what: str, limits: Limits, columns: int = 1) -> Quantifier:
    """The compiled logic of a top. Bounds cannot stand in for it in the analysis that `what` names."""
    try:
        return quantifier(
            view.gates, [view.roots[top]], constants=view.constants, max_seconds=limits.seconds_left(), columns=columns
        )
    except TooLargeError as error:
        raise LimitError(f"{error} {what} needs it. Choose a lower gate as the top (--top).") from None


def snapshot(
    system: System,
    view: StaticView,
    names: Sequence[str],
    time: float | None,
    limits: Limits,
    *,
    seed: int = 0,
    figure: Figure = FIGURES["probability"],
) -> Snapshot:
    """The chances of some leaves of a view. A dynamic module gets its best method, which may be simulation."""
    if names:
        system.require_failure_data()
    warnings = list(plausibility_warnings(system))
    if time is None:
        times, note = default_times(system)
        time = times[-1]
        warnings += [f"The model has no mission_time, so the time {time:g} was chosen from its lives."] if note else []
    at = checked_times([time])
    if figure.name != "probability":
        return _over_time(system, view, names, at, figure, warnings)
    if is_tested(system):
        warnings.append("One instant misleads for a tested system. Take the mean with --figure mean_probability.")
    p, q = Leaves(system, view, {}).chances(names, at)
    for row, name in enumerate(names):
        if name in view.modules:
            estimate, notes = _module_probability(view.modules[name], at, _effort(limits, seed))
            p[row], q[row] = estimate.value, 1 - estimate.value
            warnings += notes
    return Snapshot(float(at[0]), p, q, tuple(warnings))


def _over_time(
    system: System, view: StaticView, names: Sequence[str], at: Array, figure: Figure, warnings: list[str]
) -> Snapshot:
    """Whole curves and frequencies need an exact solution of each module."""
    end, solutions = float(at[0]), {}
    for name in (it for it in names if it in view.modules):
        if (solution := solve(view.modules[name], end, at)) is None:
            raise AnalysisError(
                f"The {figure.label} of each part needs an exact method, and none fits '{name}'. `ftree sensitivity` "
                "ranks the parts of any model."
            )
        solutions[name] = solution
        warnings += solution.warnings
    leaves, is_rate = Leaves(system, view, solutions), figure.unit == "rate"
    if is_rate and (negations(system) or leaves.fail_at_set_times()):
        raise AnalysisError(
            "A frequency is a sum over the parts only without negation, and where nothing fails at a set time. "
            "`ftree sensitivity` ranks the parts of any model."
        )
    times, weights = mean_nodes(leaves.jumps(end), end) if figure.span == "up to" else (at, np.ones(1))
    if len(times) * len(names) > _MOST_CELLS:
        raise LimitError("There are too many tests to average over. Ask for an earlier time.")
    rates = leaves.frequencies(names, times) if is_rate else None
    if rates is not None and not np.isfinite(rates).all():
        raise AnalysisError(
            f"The failure rate of '{names[np.argmin(np.isfinite(rates).all(axis=1))]}' is infinite at {end:g}, "
            "so the parts have no shares of the frequency. Ask for another time."
        )
    return Snapshot(end, *leaves.chances(names, times), tuple(warnings), weights, rates)


def _effort(limits: Limits, seed: int) -> Effort:
    """A simulation may take half of the time that is left."""
    left = limits.seconds_left()
    return Effort(seed=seed, max_seconds=left / 2 if math.isfinite(left) else None)


def _module_probability(module: System, at: Array, effort: Effort) -> tuple[Estimate, list[str]]:
    name, clock = module.tops[0], Clock(effort, 1)
    deadline = clock.next_deadline()
    state = Planner(module, [name], Question(at), effort).state(module, deadline)
    notes: list[str | None] = []
    if state.sampled:
        notes.append(refine(list(state.sampled), lambda: state.over_time("probability", at), effort, clock, deadline))
    estimate = state.over_time("probability", at)[0].estimate
    if state.sampled:
        notes.append(f"The probability of '{name}' is simulated, {estimate}. Figures that rest on it share its error.")
    return estimate, [*state.warnings, *filter(None, notes)]


def grouping_note(view: StaticView, names: Sequence[str]) -> list[str]:
    """The warning that some of the leaves are whole modules, if any are."""
    groups = [name for name in names if name in view.modules and list(view.modules[name].events) != [name]]
    note = f"Each of these stands as one event for a dynamic part of the model: {listed(groups)}. {LOOK_INSIDE}"
    return [note] if groups else []


def refuse_if_all_dynamic(view: StaticView, top: str, what: str) -> None:
    """Raise AnalysisError if the top is a dynamic module itself, and more than one event."""
    root = view.roots[top]
    if root in view.modules and root not in view.modules[root].events:
        raise AnalysisError(
            f"'{top}' has no {what}: it is dynamic as a whole, so its state is not a function of independent events. "
            + LOOK_INSIDE
        )
