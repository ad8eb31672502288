"""Each part's present state: its damage, its chance of having failed unseen, and its remaining life."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Sequence
from time import monotonic
from typing import Any

import numpy as np

from ftree.analysis.planning.planner import Planner
from ftree.analysis.planning.sampled import FIRST_HISTORIES
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import DEFAULT_SECONDS, Effort, Question, chosen_tops
from ftree.analysis.questions.results import Damage, PartState
from ftree.analysis.service.clocks import HitClock, WearClock
from ftree.analysis.service.entry import as_written, from_now, present_in
from ftree.analysis.service.laws import Measured
from ftree.analysis.service.present import Present
from ftree.estimate import Estimate
from ftree.exact.integrate import first_reached
from gates.elements.starts import KNOWN, out_until
from gates.errors import AnalysisError, LimitError
from gates.model import Model
from gates.numbers.distributions import Array
from gates.system import System

_DRAWS = 20_000
_MOST_SIMULATED = 100
_FRACTIONS = (0.05, 0.5, 0.95)


def part_states(model: Model, *, top: str | None = None, **options: Any) -> tuple[PartState, ...]:
    """Return the present state of each top, and of each part under it that has a life or has failed.

    Parameters
    ----------
    model
        A model, usually one with an age or a state.
    top
        Any gate or event. By default, the model's tops.
    options
        As for `analyze`: method, samples, max_seconds, seed, workers and executor.

    Returns
    -------
    tuple of PartState
        The tops first, and then the parts in their order.

    Raises
    ------
    ModelError
        If the model cannot give its log.
    AnalysisError
        If an option is wrong, or something in the model cannot be replayed.

    Examples
    --------
    >>> seal = ft.Event("seal", ft.Uniform(0, 1000), age=400)
    >>> (state,) = ft.part_states(ft.Model([seal]))
    >>> print(state.b5, state.median, state.b95, round(state.damage["life"].middle, 2))
    30 300 570 0.57
    """
    tops, effort = chosen_tops(model, None if top is None else [top]), Effort(**options)
    return states_under(from_now(model, effort.seed), tops, effort)


def states_under(model: Model, tops: Sequence[str], effort: Effort) -> tuple[PartState, ...]:
    """Return what `part_states` does, for a model that counts from now."""
    present, system, written = present_in(model), model.system, as_written(model).system
    failed = {name: np.zeros(2) for name in system.events}  # as is known, and unseen
    for start in present.starts:
        for chance, scene in zip(start.chances().tolist(), start.scenes, strict=True):
            for name, failure in scene.failed.items():
                failed[name][int(failure.depth != KNOWN)] += chance
    parts = []
    for name, event in system.restricted(tops).events.items():
        if name in system.as_new and event.probability is not None and not failed[name].any():
            failed[name][int(event.probability != 1)] = event.probability
        if name in written.events and (written.events[name].mechanisms or failed[name].any() or out_until(event)):
            parts.append(name)
    names = list(dict.fromkeys([*tops, *parts]))
    lives, damages = _lives(system, names, effort), damage_draws(present, parts)
    return tuple(
        PartState(
            name,
            min(float(failed[name][0]), 1.0) if name in failed else None,
            min(float(failed[name][1]), 1.0) if name in failed else None,
            name in system.events and out_until(system.events[name]) > 0,
            {word: _summary(draws) for word, draws in damages.get(name, {}).items()},
            *lives.get(name, ()),
        )
        for name in names
    )


def _summary(draws: Array) -> Damage:
    low, middle, high = np.quantile(draws, _FRACTIONS).tolist()
    return Damage(float(draws.mean()), middle, low, high)


def damage_draws(present: Present, names: Sequence[str], count: int = _DRAWS) -> dict[str, dict[str, Array]]:
    """Return joint draws of the damage of each mechanism of some parts, given that the part works."""
    rng, found, wanted = np.random.default_rng(0), dict[str, dict[str, Array]](), set(names)
    starts, shares = (
        {name: start for start in present.starts for name in start.events},
        (np.arange(count) + 0.5) / count,
    )
    for clock in present.clocks:
        name, word = clock.key
        if name not in wanted or not isinstance(clock, WearClock | HitClock) or word not in clock.event.mechanisms:
            continue
        start, worn = starts[name], starts[name].worn[clock.key]
        ends = np.cumsum(start.weights * np.array([name not in s.failed for s in start.scenes])[start.scene_of])
        if not ends[-1]:
            continue
        rows = np.searchsorted(ends, shares * ends[-1])
        dose, floor = (column[rows if len(column) > 1 else 0 * rows] for column in (worn.dose, worn.floor))
        hazards = floor - worn.spread * np.log(rng.permutation(shares))
        thresholds = clock.scale.threshold(worn.law.quantile(hazards) if isinstance(worn.law, Measured) else hazards)
        found.setdefault(name, {})[word] = np.minimum(np.divide(dose, thresholds, out=0 * dose, where=dose > 0), 1)
    return found


def _lives(system: System, names: Sequence[str], effort: Effort) -> dict[str, list[Estimate]]:
    """Return the mean and three quantiles of the time to each node's next failure, where they can be had."""
    found, question = {}, Question.of(FIGURES["mttf"], 0.0)
    exact = dataclasses.replace(effort, method="exact", samples=None)
    planner = Planner(system, names, question, exact, needs_data=False)
    for name in names if effort.method != "simulate" else ():
        with contextlib.suppress(AnalysisError, LimitError):
            if (plan := planner.alone(name).plans(name).first) and (solution := plan.solution):
                ends = (first_reached(lambda at, s=solution: s.unreliability(at)[0], share) for share in _FRACTIONS)  # type: ignore[misc]
                found[name] = [Estimate.exact(value) for value in (solution.mttf(), *ends)]
    rest = [name for name in names if name not in found][:_MOST_SIMULATED]
    if rest and effort.method != "exact":
        from ftree.simulation.running.sampler import Sampler

        with contextlib.suppress(AnalysisError):
            options: Any = {"seed": effort.seed, "workers": effort.workers, "executor": effort.executor}
            sampler = Sampler(system.restricted(rest), rest, np.zeros(1), to_failure=True, **options)
            deadline = monotonic() + (effort.max_seconds or (math.inf if effort.samples else DEFAULT_SECONDS / 4))
            sampler.extend(effort.samples or FIRST_HISTORIES, deadline=deadline)
            for name in rest if sampler.histories else ():
                found[name] = sampler.widened([sampler.mttf(name), *(sampler.quantile(name, f) for f in _FRACTIONS)])
    return found
