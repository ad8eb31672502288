"""The analyses of one top event, for a model with event trees or alignments. Each gets the ordinary one as `solve`."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ftree.analysis.event_trees.risk import risk
from ftree.analysis.event_trees.risk_cut_sets import cut_sets
from ftree.analysis.event_trees.risk_focus import Focus, Target, with_notes
from ftree.analysis.event_trees.risk_results import one_method, weighted_sum
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import Clock, Effort, checked_times, one_top
from ftree.analysis.questions.results import PhaseResult, Point, Result
from ftree.analysis.questions.risk_targets import is_outcome
from ftree.estimate import Estimate
from gates.errors import AnalysisError
from gates.model import Model
from gates.structure.sequence_logic import in_phase

Solve = Callable[..., Any]

_STATE_FIGURES = ("probability", "mean_probability")
_OUTCOME_FIGURES = (*_STATE_FIGURES, "frequency", "mean_frequency")


def _times(value: Any, scale: float) -> Any:
    """Return a number or an estimate, multiplied. None stays None."""
    return value and (weighted_sum([(scale, value)]) if isinstance(value, Estimate) else scale * value)


def _scaled(item: Any, focus: Focus, *names: str, **fields: Any) -> Any:
    """Return a part of a result with the fields of some `names` times the focus's scale, and others replaced."""
    return dataclasses.replace(item, **{name: _times(getattr(item, name), focus.scale) for name in names}, **fields)


def _importance(result: Any, focus: Focus) -> Any:
    def rescaled(event: Any) -> Any:
        errors = {name: error * (focus.scale if name == "birnbaum" else 1) for name, error in event.stderr.items()}
        return _scaled(event, focus, "birnbaum", stderr=errors)

    events = tuple(rescaled(event) for event in result.events if event.name not in focus.helpers)
    return _scaled(result, focus, "probability", "stderr", events=events)


def _sensitivity(result: Any, focus: Focus) -> Any:
    effects = tuple(
        _scaled(effect, focus, *(field for field, value in vars(effect).items() if isinstance(value, Estimate)))
        for effect in result.elements
        if effect.name not in focus.helpers
    )
    return _scaled(result, focus, "base", elements=effects)


def _uncertainty(result: Any, focus: Focus) -> Any:
    histogram = _scaled(result.histogram, focus, edges=tuple(focus.scale * edge for edge in result.histogram.edges))
    quantiles = {share: _times(quantile, focus.scale) for share, quantile in result.quantiles.items()}
    return _scaled(result, focus, "point", "mean", "sd", quantiles=quantiles, histogram=histogram)


def _study(focused: Callable[[Target], Focus], rescaled: Callable[[Any, Focus], Any]) -> Solve:
    """Return the analysis that makes a sequence or an end state a top event by `focused`, and rescales the result."""

    def study(solve: Solve, model: Model, *, top: str | None = None, **options: Any) -> Any:
        if not is_outcome(model.system, top := one_top(model, top, outcomes=True)):
            return with_notes(solve(model, top=top, **options), model)
        figure = options.pop("figure", None)
        focus = focused(target := Target(model, top, "mttf" if options.get("mttf") else figure))
        result = rescaled(solve(focus.model, top=focus.top, figure=target.chance, **options), focus)
        warnings = target.worded(focus, result.warnings)
        return dataclasses.replace(result, top=target.name, figure=target.figure, warnings=warnings)

    return study


def _results_of(
    solve: Solve,
    model: Model,
    tops: Sequence[str],
    times: Any,
    curve: bool | float,
    asked: dict[str, Any],
    effort: Effort,
    clock: Clock,
    times_matter: bool = True,
) -> Iterator[Result]:
    ordinary = [top for top in tops if not is_outcome(model.system, top)]
    # Substitutions act on the topmost gates of a group, so there each top goes by itself.
    groups = [[top] for top in ordinary] if model.substitutions else [ordinary]
    results = (one for group in groups for one in solve(model, group, times, curve, asked, effort, clock, times_matter))
    for top in tops:
        if top not in ordinary:
            yield _of_outcome(model, top, times, asked | {"curve": curve is not False}, effort)
        elif model.alignments and not asked.get("only"):
            yield _with_phases(solve, model, next(results), effort)
        else:
            yield next(results)


def _of_outcome(model: Model, top: str, times: Any, asked: dict[str, Any], effort: Effort) -> Result:
    only = asked.get("only")
    if any(map(asked.get, ("cost", "production", "parts"))):
        raise AnalysisError(f"'{top}' stands for sequences, which have no cost, production or parts. Name a gate.")
    if any(map(asked.get, ("mttf", "details", "curve"))) or only not in (None, *_OUTCOME_FIGURES):
        raise AnalysisError(f"'{top}' has a probability and a frequency, but no life, curve or failure sequences.")
    if only in _OUTCOME_FIGURES[2:] or (asked.get("frequency") and not only):
        Target(model, top, "frequency")
    Target(model, top, only)
    points, risks = [], []
    for time in checked_times([] if times is None else times, model.time_unit).tolist() or [None]:
        risks.append(whole := risk(model, top=top, time=time, **vars(effort)))
        means = whole
        if (
            not whole.total.mean_frequency
            and not whole.total.mean_probability
            and (asked.get("average") or only in _OUTCOME_FIGURES[1::2])
        ):
            risks.append(means := risk(model, top=top, time=time, average=True, **vars(effort)))
        figures = {name: vars((means if name.startswith("mean") else whole).total)[name] for name in _OUTCOME_FIGURES}
        if len(whole.initiators) > 1:
            # Of several initiators, the probability is that given any one of them.
            rate = sum(initiator.frequency or 0 for initiator in whole.initiators) or 1
            for chance, frequency in zip(_STATE_FIGURES, _OUTCOME_FIGURES[2:], strict=True):
                figures[chance] = _times(figures[frequency], 1 / rate)
        points.append(Point(whole.initiators[0].time, **figures))
    parts = [part for found in risks for part in found.initiators]
    return Result(
        top,
        one_method(part.method for part in parts),
        tuple(points),
        seed=next((found.seed for found in risks if found.seed is not None), None),
        histories=max((part.histories for part in parts if part.histories), default=None),
        complete=all(found.complete for found in risks),
        time_unit=model.time_unit,
        warnings=tuple(dict.fromkeys(text for found in risks for text in found.warnings)),
    )


def _with_phases(solve: Solve, model: Model, result: Result, effort: Effort) -> Result:
    """Return the result with the probability in each phase, which lasts its share of the time, and their mean."""
    times, phases = [point.time for point in result.points], []
    figures = [name for name in _STATE_FIGURES if vars(result.points[0])[name]]
    asked = {"only": figures[-1]} | ({FIGURES[figures[-1]].option: True} if len(figures) > 1 else {})
    warnings = list(result.warnings)
    for alignment in model.system.alignments.values():
        own = []
        for name, phase in alignment.phases.items():
            houses, fraction = in_phase(model.system, phase).written, float(phase.fraction)
            switched = {("events", house): houses[house] for house in phase.set if house in houses}
            variant = model.flat.replace(
                [switched.get((element.table, element.name), element) for element in model.flat.elements]
            )
            part = next(
                solve(
                    variant, [result.top], [fraction * time for time in times], False, asked, effort, Clock(effort, 1)
                )
            )
            own.append(PhaseResult(alignment.name, name, fraction, part.points))
            warnings += part.warnings
        means = [
            Point(
                time,
                **{
                    name: weighted_sum((one.fraction, vars(one.points[index])[name]) for one in own) for name in figures
                },
            )
            for index, time in enumerate(times)
        ]
        phases += [*own, PhaseResult(alignment.name, None, 1.0, tuple(means))]
    return dataclasses.replace(result, phases=tuple(phases), warnings=tuple(dict.fromkeys(warnings)))


STUDIES: dict[str, Solve] = {
    "results_of": _results_of,
    "cut_sets": cut_sets,
    "importance": _study(Target.whole, _importance),
    "sensitivity": _study(Target.whole, _sensitivity),
    "uncertainty": _study(Target.drawn, _uncertainty),
}
