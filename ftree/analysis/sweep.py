"""One figure over many values of a model's parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ftree.analysis.analyze import one_figure, results_of
from ftree.analysis.defaults import default_times, headline_figure
from ftree.analysis.figures import FIGURES, figure_named
from ftree.analysis.measure import is_unseen
from ftree.analysis.request import Clock, Effort, checked_times, one_top
from ftree.analysis.results import Serializable, Table, html_table
from ftree.analysis.safety import verdict_on
from ftree.estimate import Estimate, indistinguishable
from gates.errors import AnalysisError, LimitError, ModelError, Problem
from gates.model import Model

MAX_CASES = 10_000


@dataclass(frozen=True)
class Case:
    """One set of parameter values and its figure. `tied` means that the intervals cannot tell it from the best.

    With a target, `target` is "met", "not met" or "not shown".
    """

    values: Mapping[str, float]
    estimate: Estimate
    method: str
    histories: int | None
    best: bool
    tied: bool
    target: str | None = None


@dataclass(frozen=True)
class Sweep(Serializable):
    """A `figure` for each case. The best has the longest life, or the lowest of any other figure."""

    top: str
    figure: str
    time: float | None
    parameters: tuple[str, ...]
    cases: tuple[Case, ...]
    seed: int
    complete: bool = True
    time_unit: str = ""
    warnings: tuple[str, ...] = ()
    target: float | None = None

    @property
    def best(self) -> Case:
        """The best case: of equals, the first."""
        return next(case for case in self.cases if case.best)

    @property
    def verdict(self) -> str:
        """A sentence that names the best case, and those that cannot be told from it."""
        if self.target is not None:
            met = [_named(case.values) for case in self.cases if case.target == "met"]
            return f"The target of {self.target:g} is met with {_some(met) or 'no case'}."
        tied = [case for case in self.cases if case.tied]
        if not tied:
            return f"Best: {_named(self.best.values)}."
        others = "; ".join(_named(case.values) for case in tied[:10]) + ("; ..." if len(tied) > 10 else "")
        if all(case.estimate.is_exact for case in [self.best, *tied]):
            return f"Best: {_named(self.best.values)}, equal to {others}."
        return f"Best: {_named(self.best.values)}, but the intervals cannot tell it from {others}."

    def table(self) -> Table:
        """Headers and rows, one row for each case."""
        figure = self.figure if self.time is None else f"{self.figure} at {self.time:g}"
        return [*self.parameters, figure, "stderr", "low", "high", "method", "verdict"], [
            [
                *it.values.values(),
                *vars(it.estimate).values(),
                it.method,
                it.target or ("best" if it.best else "tied" if it.tied else ""),
            ]
            for it in self.cases
        ]

    def _repr_html_(self) -> str:
        return html_table(self.verdict, self.table(), self.warnings)


def sweep(
    model: Model,
    values: Mapping[str, Iterable[float]],
    *,
    top: str | None = None,
    time: float | None = None,
    mttf: bool = False,
    figure: str | None = None,
    target: float | None = None,
    **options: Any,
) -> Sweep:
    """Analyse a model for every combination of some parameters' values, and find the best.

    Parameters
    ----------
    values
        The values to try for each parameter, such as ``{"n": range(2, 13)}``.
    time, mttf
        Compare the unreliability at `time`, by default the mission time, or else the MTTF. With proof tests the
        mean probability is compared, and with initiators the mean frequency.
    figure
        Compare this figure instead: the name of any in a Point or a Result, such as "mean_frequency".
    target
        Say which cases keep this limit: the least for a life, and the most for any other figure.
    options
        As for `analyze`: method, samples, precision, max_seconds, seed, workers, executor and progress. All cases are
        simulated on the same random draws.
    """
    if mttf and figure not in (None, "mttf"):
        raise AnalysisError("A sweep compares one figure. Name a figure or ask for the MTTF, not both.")
    settings = _settings(values)
    variants = [_variant(model, setting) for setting in settings]
    name, effort = one_top(variants[0], top, outcomes=True), Effort(**options)
    system, warnings = variants[0].system.restricted([name]), list[str]()
    chosen = figure_named("mttf" if mttf else figure) if mttf or figure else None  # type: ignore[arg-type]
    if chosen is None and (system.initiators or any(it.tests for it in system.events.values())):
        chosen = headline_figure(system)
    elif chosen is None and headline_figure(system).name != "probability":
        warnings.append(
            "One instant misleads for a tested system. Compare its mean with figure (--figure mean_probability)."
        )
    if chosen is None or chosen.span:
        time, notes = _common_time(variants, time)
        warnings += notes
    elif time is not None:
        raise AnalysisError(f"A sweep compares one figure. Give a time or ask for the {chosen.label}, not both.")
    clock = Clock(effort, len(variants))
    if chosen:
        estimates, results = zip(
            *(one_figure(it, chosen, one_top(it, name, outcomes=True), time, effort, clock) for it in variants),
            strict=True,
        )
    else:
        results = tuple(
            next(results_of(it, [one_top(it, name, outcomes=True)], time, False, {}, effort, clock)) for it in variants
        )
        points = [result.points[0] for result in results]
        differs = all(it.unreliability for it in points) and any(it.unreliability != it.probability for it in points)
        chosen = FIGURES["unreliability" if differs else "probability"]
        estimates = tuple(vars(point)[chosen.name] for point in points)
    common = [text for text in results[0].warnings if all(text in result.warnings for result in results)]
    warnings += common
    for setting, result in zip(settings, results, strict=True):
        warnings += [f"{_named(setting)}: {text}" for text in result.warnings if text not in common]
    if unseen := [_named(setting) for setting, found in zip(settings, estimates, strict=True) if is_unseen(found)]:
        warnings.append(f"No history failed with {_some(unseen)}, so only an upper bound is given there.")
    best = (max if chosen.higher_is_better else min)(range(len(estimates)), key=lambda index: estimates[index].value)
    cases = tuple(
        Case(
            setting,
            it,
            result.method,
            result.histories,
            index == best,
            index != best and indistinguishable(it, estimates[best]),
            None if target is None else verdict_on(it, target, least=chosen.higher_is_better),
        )
        for index, (setting, it, result) in enumerate(zip(settings, estimates, results, strict=True))
    )
    complete = all(result.complete for result in results)
    return Sweep(
        name, chosen.name, time, tuple(values), cases, effort.seed, complete, model.time_unit, tuple(warnings), target
    )


def _settings(values: Mapping[str, Iterable[float]]) -> list[dict[str, float]]:
    columns = [[_plain_number(it) for it in itertools.islice(column, MAX_CASES + 1)] for column in values.values()]
    if not columns or not all(columns):
        raise AnalysisError("A sweep needs at least one parameter with at least one value, such as n=2..12.")
    if math.prod(map(len, columns)) > MAX_CASES:
        raise LimitError(f"The sweep has over {MAX_CASES:,} cases. Take fewer values.")
    return [dict(zip(values, row, strict=True)) for row in itertools.product(*columns)]


def _plain_number(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value


def _variant(model: Model, setting: Mapping[str, float]) -> Model:
    try:
        return model.with_parameters(setting)
    except ModelError as error:
        problems = [Problem(**{**vars(it), "cause": f"with {_named(setting)}, {it.cause}"}) for it in error.problems]
        raise ModelError(problems) from None


def _common_time(variants: list[Model], time: float | None) -> tuple[float, list[str]]:
    if time is not None:
        return float(checked_times(time)[0]), []
    if len({variant.system.mission_time for variant in variants}) > 1:
        raise AnalysisError("The mission time differs between the cases. Give one time (--time).")
    times, note = default_times(variants[0].system)
    middle = times[len(times) // 2]
    return middle, [f"The model has no mission_time, so the time {middle:g} was chosen from its lives."] if note else []


def _some(cases: list[str]) -> str:
    return "; ".join(cases if len(cases) <= 6 else [*cases[:2], "...", *cases[-2:]])


def _named(values: Mapping[str, float]) -> str:
    return ", ".join(
        f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}" for name, value in values.items()
    )
