"""One figure over many values of a model's parameters."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ftree.analysis.analyze import figure_in
from ftree.analysis.questions.defaults import chosen_figure, chosen_time
from ftree.analysis.questions.figures import FIGURES, Figure, figure_named
from ftree.analysis.questions.request import Effort, given_time, one_top
from ftree.analysis.questions.results import Result, Serializable, Table, html_table
from ftree.analysis.questions.risk_targets import is_outcome
from ftree.analysis.questions.safety import verdict_on
from ftree.analysis.service.entry import from_now, time_from_now
from ftree.analysis.studies.designs import Limit, Ranking, joint_verdict, pareto_front
from ftree.analysis.studies.variants import Variants, is_unseen
from ftree.deadline import check_deadline
from ftree.estimate import Estimate
from gates.elements.requirements import figure_dimension
from gates.errors import AnalysisError, LimitError, ModelError, Notice, code_of
from gates.model import Model
from gates.records import EMPTY
from gates.structure.rewards import scope_of
from gates.system import System
from gates.units import UnitError, in_model_units

MAX_CASES = 10_000


@dataclass(frozen=True)
class Case:
    """One set of parameter values and its figure. `tied` means that it cannot be told from the best.

    With a target, `target` is "met", "not met" or "not shown", and so is `where` with limits. `others` has the second
    figure and those that are limited. A case is on the `front` if no other beats it in both figures. `difference` is
    the paired difference from the best, if the intervals overlapped. `costs` splits a cost by kind.
    """

    values: Mapping[str, float | str]
    estimate: Estimate
    method: str
    histories: int | None
    best: bool
    tied: bool
    target: str | None = None
    where: str | None = None
    others: Mapping[str, Estimate] = EMPTY
    front: bool = False
    difference: Estimate | None = None
    costs: Mapping[str, float] = EMPTY

    def _standing(self, tied: str, best: str) -> str:
        """Return what a table says of the case."""
        if self.where not in (None, "met"):
            return f"limit {self.where}"
        words = [self.target or (best if self.best else tied * self.tied), "on the front" * self.front]
        return ", ".join(filter(None, words))


@dataclass(frozen=True)
class Sweep(Serializable):
    """One figure for each combination of some parameters' values.

    Attributes
    ----------
    top, figure, time, time_unit
        The top event, the name of its figure, and the figure's time: None for a figure that has none.
    parameters
        The names of the parameters that were varied.
    cases
        For each combination, its `values`, its `estimate`, the `method` and `histories` behind that, and whether it is
        the `best` or `tied` with it. The best has the longest life, the most production, or the lowest of any other
        figure, among those that meet the limits.
    seed
        The seed that all simulated cases share.
    complete
        False if a limit or an interrupt ended any case short.
    warnings
        What to know before relying on the figures.
    target
        The limit that each case was held to, if any. A case's own `target` is then "met", "not met" or "not shown".
    second, where
        The name of the second figure, if there is one, and the limits that the best had to meet.

    Examples
    --------
    >>> import ftree
    >>> pumps = ftree.And("pumps", [ftree.Event("pump", probability=0.1, count="n")])
    >>> swept = ftree.sweep(ftree.Model(top=pumps, parameters={"n": 2}), {"n": [2, 3]})
    >>> print(swept.best.estimate, swept.verdict)
    0.001 Best: n = 3.
    """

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
    second: str | None = None
    where: tuple[str, ...] = ()

    @property
    def best(self) -> Case:
        """The best case: of equals, the first. Raises AnalysisError if none is shown to meet the limits."""
        if best := next((case for case in self.cases if case.best), None):
            return best
        raise AnalysisError(self.verdict)

    @property
    def verdict(self) -> str:
        """A sentence that names the best case, and those that cannot be told from it."""
        allowed = [case for case in self.cases if case.where in (None, "met")]
        if not allowed:
            return f"No case is shown to meet {' and '.join(self.where)}."
        if self.second:
            front = [_named(case.values) for case in allowed if case.front]
            return f"No other case beats these in both figures: {_some(front)}."
        if self.target is not None:
            met = [_named(case.values) for case in allowed if case.target == "met"]
            return f"The target of {self.target:g} is met with {_some(met) or 'no case'}."
        tied = [case for case in self.cases if case.tied]
        if not tied:
            return f"Best: {_named(self.best.values)}."
        others = "; ".join(_named(case.values) for case in tied[:10]) + ("; ..." if len(tied) > 10 else "")
        if all(case.estimate.is_exact for case in [self.best, *tied]):
            return f"Best: {_named(self.best.values)}, equal to {others}."
        judge = "paired differences" if all(case.difference for case in tied) else "intervals"
        return f"Best: {_named(self.best.values)}, but the {judge} cannot tell it from {others}."

    def table(self) -> Table:
        """Return the headers, and a row for each case."""
        figure = self.figure if self.time is None else f"{self.figure} at {self.time:g}"
        others = [f"{name}{end}" for name in self.cases[0].others for end in ("", " low", " high")]
        kinds = list(dict.fromkeys(kind for case in self.cases for kind in case.costs))
        further = [*others, *(f"cost.{kind}" for kind in kinds)]
        return [*self.parameters, figure, "stderr", "low", "high", "method", "verdict", *further], [
            [
                *case.values.values(),
                *vars(case.estimate).values(),
                case.method,
                case._standing("tied", "best"),
                *(number for other in case.others.values() for number in (other.value, other.low, other.high)),
                *(case.costs.get(kind, 0.0) for kind in kinds),
            ]
            for case in self.cases
        ]

    def _repr_html_(self) -> str:
        return html_table(self.verdict, self.table(), self.warnings)


def sweep(
    model: Model,
    values: Mapping[str, Iterable[float | str]],
    *,
    top: str | None = None,
    time: float | str | None = None,
    mttf: bool = False,
    figure: str | Sequence[str] | None = None,
    target: float | str | None = None,
    where: str | Iterable[str] = (),
    **options: Any,
) -> Sweep:
    """Return one figure of a model for every combination of some parameters' values, with the best marked.

    Parameters
    ----------
    model
        A model that has those parameters.
    values
        The values to try for each parameter, such as ``{"n": range(2, 13)}`` or ``{"T": ["6 months", "1 year"]}``.
    top
        Any gate, event, sequence or end state. By default, the model's only top.
    time, mttf
        Compare the unreliability at `time`, by default the mission time, or else the MTTF. With proof tests the
        mean probability is compared, and with initiators the mean frequency.
    figure
        Compare this figure instead: the name of any in a Point or a Result, such as "mean_frequency" or "cost". With
        two, the cases that no other beats in both are marked as the `front`.
    target
        Say which cases keep this limit: the least for a life, and the most for any other figure. It may have a unit.
    where
        Limits such as "mean_probability < 1e-3". Only a case that is shown to meet them all can be the best.
    options
        As for `analyze`: method, samples, precision, max_seconds, seed, workers, executor and progress. All cases are
        simulated on the same random draws, and close ones are told apart by the error of their paired difference.

    Returns
    -------
    Sweep
        The figure of each case.

    Raises
    ------
    ModelError
        If a parameter is unknown, or a combination makes no valid model.
    AnalysisError
        If an option is wrong, there are no values, or a case has no such figure.
    LimitError
        If there are over 10,000 cases, or a case was not solved in the time allowed.

    Examples
    --------
    >>> import ftree
    >>> pumps = ftree.And("pumps", [ftree.Event("pump", probability=0.1, count="n")])
    >>> print(ftree.sweep(ftree.Model(top=pumps, parameters={"n": 2}), {"n": range(2, 5)}, target=0.005).verdict)
    The target of 0.005 is met with n = 3; n = 4.
    """
    time = given_time(model, time)
    named = [figure] if isinstance(figure, str) else list(figure or ())
    if mttf and named not in ([], ["mttf"]):
        raise AnalysisError("A sweep compares one figure. Name a figure or ask for the MTTF, not both.")
    if len(named) > min(len(set(named)), 2):
        raise AnalysisError("A sweep compares one figure, or two different ones. Limit others with where (--where).")
    settings, figure = _settings(values), "mttf" if mttf else next(iter(named), None)
    texts = (where,) if isinstance(where, str) else tuple(where)
    limits = [Limit.of(text, model.time_unit) for text in texts]
    further = list(dict.fromkeys([*map(figure_named, named[1:]), *(limit.figure for limit in limits)]))
    effort = Effort(**options)
    # The last job is the comparison of close cases, which costs as much as those cases did.
    variants = Variants(effort, len(settings) * (1 + len(further)) + 1 + len(settings) // 2)
    with variants.clock.limit():
        models = [_variant(model, setting) for setting in settings]
    name = one_top(models[0], top, outcomes=True)
    _, chosen, warnings = chosen_figure(scope_of(models[0].system, name, figure), figure, in_sweep=True)
    if any(wanted.span for wanted in (chosen, *further)):
        if time is None and len({variant.system.mission_time for variant in models}) > 1:
            raise AnalysisError("The mission time differs between the cases. Give one time (--time).")
        time, notes = chosen_time(models[0].system, time, comparing=True)
        warnings += notes
    elif time is not None:
        raise AnalysisError(f"A sweep compares one figure. Give a time or ask for the {chosen.label}, not both.")
    try:
        target = None if target is None else in_model_units(target, figure_dimension(chosen.name), model.time_unit)
    except UnitError as error:
        raise AnalysisError(f"The target is a limit on the {chosen.label}, but {error}", code=error.code) from None
    # Unasked, the probability gives way to the unreliability where the two differ.
    asked = chosen if figure or chosen.name != "probability" else None
    results = [variants.case(variant, one_top(variant, name, outcomes=True), asked, time) for variant in models]
    points = [] if asked else [result.points[0] for result in results]
    if all(point.unreliability for point in points) and any(each.unreliability != each.probability for each in points):
        chosen = FIGURES["unreliability"]
    estimates = [figure_in(result, chosen) for result in results]
    common = [text for text in results[0].warnings if all(text in result.warnings for result in results)]
    warnings += common
    for setting, result in zip(settings, results, strict=True):
        own = (text for text in result.warnings if text not in common)
        warnings += [Notice(f"{_named(setting)}: {text}", code_of(text)) for text in own]
    if unseen := _some([_named(settings[index]) for index, found in enumerate(estimates) if is_unseen(found)]):
        warnings.append(
            Notice(f"No history failed with {unseen}, so only an upper bound is given there.", "no-failure")
        )
    complete, others = all(result.complete for result in results), [{chosen.name: found} for found in estimates]
    for wanted in (wanted for wanted in further if wanted is not chosen):
        for setting, variant, known in zip(settings, models, others, strict=True):
            result = variants.case(variant, one_top(variant, name, outcomes=True), wanted, time)
            known[wanted.name], complete = figure_in(result, wanted), complete and result.complete
            own = (text for text in result.warnings if text not in common)
            warnings += [Notice(f"{_named(setting)}: {text}", code_of(text)) for text in own]
    verdicts = [joint_verdict([limit.verdict(known[limit.figure.name]) for limit in limits]) for known in others]
    if open_cases := _some([_named(row) for row, word in zip(settings, verdicts, strict=True) if word == "not shown"]):
        warnings.append(f"These are too near a limit to be shown to meet it: {open_cases}. Ask for more precision.")
    allowed = [index for index, verdict in enumerate(verdicts) if verdict in (None, "met")]
    ranking = Ranking(chosen, estimates, allowed)
    if not is_outcome(models[0].system, name):
        ranking.sharpen(results, lambda index: _subject(models[index], name, chosen, time, effort.seed), variants)
    pairs = {index: (ranking.estimates[index], others[index][named[1]]) for index in allowed if named[1:]}
    front = pareto_front(pairs, [chosen, *further[:1]])
    cases = tuple(
        Case(
            setting,
            estimate,
            result.method,
            result.histories,
            index == ranking.best,
            index in ranking.tied,
            None if target is None else verdict_on(estimate, target, least=chosen.higher_is_better),
            verdicts[index],
            {other: found for other, found in others[index].items() if other != chosen.name},
            index in front,
            ranking.differences.get(index),
            _by_kind(result, estimate.value),
        )
        for index, (setting, estimate, result) in enumerate(zip(settings, ranking.estimates, results, strict=True))
    )
    seed, second = effort.seed, next(iter(named[1:]), None)
    return Sweep(
        name,
        chosen.name,
        time,
        tuple(values),
        cases,
        seed,
        complete,
        model.time_unit,
        tuple(dict.fromkeys(warnings)),
        target,
        second,
        texts,
    )


def _subject(model: Model, top: str, figure: Figure, time: float | None, seed: int) -> tuple[System, float]:
    """Return the system whose simulation gives one case's figure, and the time of that figure."""
    system = chosen_figure(scope_of(from_now(model, seed).system, top, figure.name), figure.name)[0]
    return system, time_from_now(system, time or 0.0) if figure.span else 0.0


def _by_kind(result: Result, total: float) -> dict[str, float]:
    """Return a result's costs by kind. All but purchases are scaled to a total that a later run may have given."""
    costs: dict[str, float] = {}
    for item in result.costs:
        costs[item.kind] = costs.get(item.kind, 0.0) + item.cost.value
    running = sum(costs.values()) - (purchases := costs.get("purchase", 0.0))
    scale = (total - purchases) / running if running > 0 else 1.0
    return {kind: cost if kind == "purchase" else scale * cost for kind, cost in costs.items()}


def _settings(values: Mapping[str, Iterable[float | str]]) -> list[dict[str, float | str]]:
    """Return every combination of the values, as plain numbers."""
    columns = [list(map(_plain_number, itertools.islice(column, MAX_CASES + 1))) for column in values.values()]
    if not columns or not all(columns):
        raise AnalysisError("A sweep needs at least one parameter with at least one value, such as n=2..12.")
    if math.prod(map(len, columns)) > MAX_CASES:
        raise LimitError(f"The sweep has over {MAX_CASES:,} cases. Take fewer values.")
    return [dict(zip(values, row, strict=True)) for row in itertools.product(*columns)]


def _plain_number(value: Any) -> Any:
    return value.item() if hasattr(value, "item") else value


def _variant(model: Model, setting: Mapping[str, float | str]) -> Model:
    check_deadline("the making of the sweep's cases")
    try:
        return model.with_parameters(setting)
    except ModelError as error:
        causes = ((problem, f"with {_named(setting)}, {problem.cause}") for problem in error.problems)
        raise ModelError([dataclasses.replace(problem, cause=cause) for problem, cause in causes]) from None


def _some(cases: list[str]) -> str:
    return "; ".join(cases if len(cases) <= 6 else [*cases[:2], "...", *cases[-2:]])


def _named(values: Mapping[str, float | str]) -> str:
    return ", ".join(
        f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}" for name, value in values.items()
    )
