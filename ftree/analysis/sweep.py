"""One figure over many values of a model's parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ftree.analysis.analyze import results_of
from ftree.analysis.request import Clock, Effort, checked_times, one_top
from ftree.analysis.results import Table, html_table, plain
from ftree.analysis.times import default_times
from ftree.estimate import Estimate
from gates.errors import AnalysisError, LimitError, ModelError, Problem
from gates.model import Model

MAX_CASES = 10_000


@dataclass(frozen=True)
class Case:
    """One set of parameter values and its figure. `tied` means that the intervals cannot tell it from the best."""

    values: Mapping[str, float]
    estimate: Estimate
    method: str
    histories: int | None
    best: bool
    tied: bool


@dataclass(frozen=True)
class Sweep:
    """A `figure` for each case. The best has the lowest probability or unreliability at `time`, or the highest mttf."""

    top: str
    figure: str
    time: float | None
    parameters: tuple[str, ...]
    cases: tuple[Case, ...]
    seed: int
    complete: bool = True
    time_unit: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def best(self) -> Case:
        """The best case: of equals, the first."""
        return next(case for case in self.cases if case.best)

    @property
    def verdict(self) -> str:
        """A sentence that names the best case, and those that cannot be told from it."""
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
                "best" if it.best else "tied" if it.tied else "",
            ]
            for it in self.cases
        ]

    def to_json(self) -> dict[str, Any]:
        """Everything as plain data."""
        data: dict[str, Any] = plain(self)
        return data

    def _repr_html_(self) -> str:
        return html_table(self.verdict, self.table(), self.warnings)


def sweep(
    model: Model,
    values: Mapping[str, Iterable[float]],
    *,
    top: str | None = None,
    time: float | None = None,
    mttf: bool = False,
    **options: Any,
) -> Sweep:
    """Analyse a model for every combination of some parameters' values, and find the best.

    Parameters
    ----------
    values
        The values to try for each parameter, such as ``{"n": range(2, 13)}``.
    time, mttf
        Compare the unreliability at `time`, by default the mission time, or else the MTTF.
    options
        As for `analyze`: method, samples, precision, max_seconds, seed, workers, executor and progress. All cases are
        simulated on the same random draws.
    """
    if mttf and time is not None:
        raise AnalysisError("A sweep compares one figure. Give a time or ask for the MTTF, not both.")
    settings = _settings(values)
    variants = [_variant(model, setting) for setting in settings]
    name, effort = one_top(variants[0], top), Effort(**options)
    warnings: list[str] = []
    if not mttf:
        time, warnings = _common_time(variants, time)
    clock, results = Clock(effort, len(variants)), []
    asked = {"mttf": mttf, "average": False, "details": False}
    for variant in variants:
        results.append(
            next(results_of(variant, [one_top(variant, name)], time or 0, False, asked, effort, clock, not mttf))
        )
    common = [text for text in results[0].warnings if all(text in result.warnings for result in results)]
    warnings += common
    for setting, result in zip(settings, results, strict=True):
        warnings += [f"{_named(setting)}: {text}" for text in result.warnings if text not in common]
    points = [result.points[0] for result in results]
    differs = all(it.unreliability for it in points) and any(it.unreliability != it.probability for it in points)
    figure = "mttf" if mttf else "unreliability" if differs else "probability"
    estimates = [getattr(it, figure) for it in (results if mttf else points)]
    if None in estimates:
        raise AnalysisError(results[estimates.index(None)].warnings[-1])
    best = min(range(len(estimates)), key=lambda index: -estimates[index].value if mttf else estimates[index].value)
    cases = tuple(
        Case(setting, it, result.method, result.histories, index == best, index != best and _alike(it, estimates[best]))
        for index, (setting, it, result) in enumerate(zip(settings, estimates, results, strict=True))
    )
    complete = all(result.complete for result in results)
    return Sweep(name, figure, time, tuple(values), cases, effort.seed, complete, model.time_unit, tuple(warnings))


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


def _alike(one: Estimate, other: Estimate) -> bool:
    return (one.low <= other.high and other.low <= one.high) or math.isclose(one.value, other.value, rel_tol=1e-9)


def _named(values: Mapping[str, float]) -> str:
    return ", ".join(
        f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}" for name, value in values.items()
    )
