"""What uncertain parameters do to a top's figure, and which of them matter."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from time import monotonic
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ftree.analysis.deviates import BLOCKS, Draws, has_deviate, parameters_under, uncertain_elements
from ftree.analysis.figures import FIGURES
from ftree.analysis.measure import chosen_measure
from ftree.analysis.readings import planner_for, read
from ftree.analysis.request import Effort, Progress, one_top
from ftree.analysis.results import Serializable, Table, html_table
from ftree.analysis.risk_hooks import with_event_trees
from ftree.analysis.uncertainty_leaves import DrawnLeaves
from ftree.bdd.build import Limits
from ftree.deadline import until
from ftree.estimate import Z95, Estimate
from ftree.exact.solve import solve
from gates.distributions import Array, Distribution
from gates.errors import AnalysisError, LimitError, listed
from gates.expressions import render
from gates.model import Model
from gates.parameters import Scope, value_of
from gates.static import StaticView, static_view
from gates.system import System

if TYPE_CHECKING:
    from concurrent.futures import Executor

_QUANTILES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
_BINS = 30
_MOST_SAMPLES = 50_000_000
_CELLS_AT_ONCE = 4_000_000
_MOST_RANKED_DRAWS = 5000
_MOST_DRIVERS = 20
_STUDENT = 2.131
"""The 97.5 % point of Student's law for the blocks of stratified draws."""


@dataclass(frozen=True)
class Histogram:
    """`counts[i]` draws lie from `edges[i]` to `edges[i + 1]`. With `logarithmic`, the edges grow by equal factors."""

    edges: tuple[float, ...]
    counts: tuple[int, ...]
    logarithmic: bool


@dataclass(frozen=True)
class Driver:
    """An uncertain parameter, deviate or event.

    `share` is the part of the variance of the figure's rank that it explains alone. `correlation` is Spearman's: above
    0 where the figure rises with it.
    """

    name: str
    share: float
    correlation: float


@dataclass(frozen=True)
class Uncertainty(Serializable):
    """The distribution of a top's `figure` over the draws. Intervals are those of sampling and simulation, at 95 %.

    Attributes
    ----------
    point, sd
        The figure with every parameter at its mean, and the standard deviation.
    drivers
        What the spread comes from, the largest first. Those that the draws cannot tell from nothing are left out.
    method
        In words, how the figure was found in each draw.
    complete
        False if a limit or an interrupt ended the run short. `samples` is then the number of draws that were made.
    """

    top: str
    time: float
    samples: int
    seed: int
    point: float
    mean: Estimate
    sd: float
    quantiles: Mapping[float, Estimate]
    histogram: Histogram
    warnings: tuple[str, ...] = ()
    figure: str = "probability"
    drivers: tuple[Driver, ...] = ()
    method: str = "exact in each draw"
    complete: bool = True
    time_unit: str = ""

    @property
    def caption(self) -> str:
        """The figure with its time and unit."""
        return FIGURES[self.figure].caption(self.time or None, self.time_unit)

    def table(self) -> Table:
        """Headers and rows, one row for each figure."""
        sampled = {"mean": self.mean} | {f"{100 * share:g} % quantile": it for share, it in self.quantiles.items()}
        rows: list[list[Any]] = [[name, it.value, it.low, it.high] for name, it in sampled.items()]
        rows += [["standard deviation", self.sd, None, None], ["at the parameters' means", self.point, None, None]]
        return ["figure", "value", "low", "high"], rows

    def _repr_html_(self) -> str:
        return html_table(f"{self.top}: {self.caption}, over {self.samples:,} draws", self.table(), self.warnings)


class _Drawn(NamedTuple):
    """The figure in each draw, with any rows below it as in `Runs.values`, and the first draws of the `inputs`."""

    point: float
    values: Array
    inputs: Mapping[str, Array]
    clipped: Mapping[str, float]
    warnings: list[str]
    method: str = Uncertainty.method
    is_stratified: bool = False
    complete: bool = True


@with_event_trees
def uncertainty(
    model: Model,
    *,
    top: str | None = None,
    time: float | None = None,
    samples: int = 10_000,
    seed: int = 0,
    max_seconds: float | None = None,
    figure: str | None = None,
    method: str = "auto",
    precision: float | None = None,
    histories: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Uncertainty:
    """Draw the uncertain numbers of a model many times, and give the distribution of a top's figure.

    Parameters
    ----------
    top
        Any gate or event. By default, the model's only top.
    time
        By default, the mission time.
    samples, seed
        How many draws to make. The same seed gives the same result.
    max_seconds
        For the probability of independent events, raise LimitError if it takes longer. Otherwise stop then, by
        default after 60, with the draws so far.
    figure
        Any figure of `analyze` by its name, such as "mttf" or "mean_probability". By default the probability, or with
        initiators the mean frequency.
    method, precision, histories, workers, executor, progress
        As for `analyze`, where `histories` is called samples. They apply wherever more than the probability of
        independent events is uncertain, or a part must be simulated.

    Examples
    --------
    >>> import ftree
    >>> leak = ftree.Event("leak", probability="uniform_deviate(0.1, 0.3)")
    >>> round(ftree.uncertainty(ftree.Model(top=leak)).quantiles[0.25].value, 2)
    0.15
    """
    if not isinstance(samples, Integral) or not 2 <= samples <= _MOST_SAMPLES:
        raise AnalysisError(f"samples must be a whole number from 2 to {_MOST_SAMPLES:,}.")
    effort = Effort(method, histories, precision, max_seconds, seed, workers, executor, progress)
    top = one_top(model, top)
    system, measure, warnings = chosen_measure(model.system.restricted([top]), figure, time)
    elements, view = uncertain_elements(model, system), static_view(system, [top])
    leaves = DrawnLeaves(system, view, elements)
    exact_modules = (solve(it, measure.time, np.array([measure.time])) for it in view.modules.values())
    if measure.name == "probability" and not leaves.others and all(exact_modules):
        drawn = _of_leaves(system, view, leaves, measure.time, samples, effort)
    else:
        from ftree.analysis.uncertainty_runs import Runs

        draws = Draws(system, elements, samples, seed)
        runs = Runs(system, draws, measure, effort)
        made, how = runs.values.shape[1], listed(runs.methods, 3) or Uncertainty.method
        if made < samples or runs.is_short:
            done = f"after {made:,} of {samples:,} draws" if made < samples else "short of its precision"
            runs.warnings.append(f"The run ended {done}: {runs.reason}.")
        complete = made == samples and not runs.is_short
        drawn = _Drawn(
            runs.point, runs.values, draws.values, runs.clipped, runs.warnings, how, made == samples, complete
        )
    warnings += drawn.warnings
    if not elements:
        warnings.append(f"Nothing under '{top}' is uncertain, so every draw gives the same {measure.figure.label}.")
    if time is None and measure.figure.span and Scope(system.parameters).is_uncertain(model.mission_time or 0):
        warnings.append(f"The mission time is not drawn: every draw is taken at its mean, {measure.time:g}.")
    if shares := [
        f"{name} ({100 * it:.2g} %)" for name, it in sorted(drawn.clipped.items(), key=lambda it: -it[1]) if it
    ]:
        warnings.append(f"Draws outside 0 to 1 were moved to the nearer end: {listed(shares, 5)}.")
    values = np.sort(drawn.values[0])
    mean, sd = _moments(drawn, values, measure.most)
    return Uncertainty(
        top,
        measure.time,
        len(values),
        int(seed),
        drawn.point,
        mean,
        sd,
        {share: _quantile(drawn, values, share, measure.most) for share in _QUANTILES},
        _bins(values),
        tuple(dict.fromkeys(warnings)),
        measure.name,
        _drivers(drawn.inputs, drawn.values[0]),
        drawn.method,
        drawn.complete,
        model.time_unit,
    )


def _of_leaves(
    system: System, view: StaticView, leaves: DrawnLeaves, time: float, samples: int, effort: Effort
) -> _Drawn:
    """The probability where only independent events are uncertain: each draw is one column through the logic."""
    limits, rng = Limits.of(None, effort.max_seconds), np.random.default_rng(effort.seed)
    planner = planner_for(system, FIGURES["probability"], time, Effort(), columns=samples)
    plan = planner.by_modules(system.tops)
    with until(limits.deadline):
        diagram, names = plan.logic.compiled, plan.variables
    moment = read(planner, plan, names, FIGURES["probability"])
    events = {row: leaves.events[name] for row, name in enumerate(names) if name in leaves.events}
    definitions = {it: value_of(system.parameters[it]) for it in parameters_under(events.values(), system.parameters)}
    parameters = [name for name, it in definitions.items() if isinstance(it, Distribution) or has_deviate(it)]
    rows = [row for row, event in events.items() if has_deviate(event)]
    ranked = min(max(_CELLS_AT_ONCE // max(len(parameters) + len(rows), 1), 1000), _MOST_RANKED_DRAWS)
    step, parts, inputs = max(_CELLS_AT_ONCE // (1 + len(names) + diagram.nodes // 20), 1), [], []
    for start in range(0, samples, step):
        if monotonic() > limits.deadline:
            raise LimitError(f"Only {start:,} of {samples:,} draws were made in the time allowed. Ask for fewer.")
        size = min(step, samples - start)
        p, q = (np.tile(column, size) for column in (moment.holds, moment.works))
        scope = Scope(system.parameters, time=time, rng=rng, samples=size)
        leaves.fill(names, scope, np.full(size, time), p, q)
        parts.append(diagram.probability(p, q)[0][0])
        if start < ranked:
            inputs.append(np.vstack([*(scope.evaluate(render(it)) for it in parameters), p[rows]])[:, : ranked - start])
    return _Drawn(
        float(diagram.probability(moment.holds, moment.works)[0][0, 0]),
        np.concatenate(parts)[None],
        dict(zip([*parameters, *(names[row] for row in rows)], np.hstack(inputs), strict=True)),
        {name: count / samples for name, count in leaves.clipped.items()},
        [it for it in moment.warnings if "instant misleads" not in it],
    )


def _block_error(drawn: _Drawn, terms: Array) -> float | None:
    """The standard error of a mean over stratified draws, which is less than their spread suggests."""
    if not drawn.is_stratified or len(terms) < 4 * BLOCKS:
        return None
    return float(np.std([it.mean() for it in np.array_split(terms, BLOCKS)], ddof=1)) / math.sqrt(BLOCKS)


def _widened(estimate: Estimate, others: Array, most: float) -> Estimate:
    """An estimate with the error of simulating and fitting added, from what the figure is in the other rows."""
    if not len(others) or not np.isfinite(others).all():
        return estimate
    value, error = estimate.value, math.hypot(*(others - estimate.value)) / math.sqrt(len(others))
    below, above = (math.hypot(it - value, _STUDENT * error) for it in (estimate.low, estimate.high))
    return Estimate(value, math.hypot(estimate.stderr, error), max(value - below, 0), min(value + above, most))


def _moments(drawn: _Drawn, values: Array, most: float) -> tuple[Estimate, float]:
    if values[0] == values[-1] or values[-1] == math.inf:
        mean, sd = Estimate.exact(values[-1]), 0.0 if values[0] == values[-1] else math.inf
    else:
        sd = float((values / values[-1]).std(ddof=1) * values[-1])  # scaled, as squares of tiny numbers underflow
        mean = Estimate.normal(values.mean(), sd / math.sqrt(len(values)), most=most)
        if (error := _block_error(drawn, drawn.values[0] / values[-1])) is not None:
            half = _STUDENT * (error := error * float(values[-1]))
            mean = Estimate(mean.value, error, max(mean.value - half, 0), min(mean.value + half, most))
    return _widened(mean, drawn.values[1:].mean(axis=1), most), sd


def _quantile(drawn: _Drawn, values: Array, share: float, most: float) -> Estimate:
    """A quantile, with the interval that the error of its rank gives."""
    method: Any = "linear" if values[-1] < math.inf else "nearest"
    factor, error = Z95, math.sqrt(share * (1 - share) / len(values))
    if drawn.is_stratified:
        stratified = _block_error(drawn, 1.0 * (drawn.values[0] <= np.quantile(values, share, method=method)))
        factor, error = (factor, error) if stratified is None else (_STUDENT, max(stratified, 1 / len(values)))
    shares = [max(share - factor * error, 0), share, min(share + factor * error, 1)]
    low, value, high = np.quantile(values, shares, method=method).tolist()
    estimate = Estimate(value, (high - low) / (2 * factor) if low < high else 0.0, low, high)
    return _widened(estimate, np.array([np.quantile(it, share, method=method) for it in drawn.values[1:]]), most)


def _bins(values: Array) -> Histogram:
    """That of the finite values, if there are any."""
    values = values[: np.searchsorted(values, np.inf) or None]
    least, most = float(values[0]), float(values[-1])
    logarithmic = 0 < 20 * least < most
    edges = (
        np.array([least, most])
        if least == most
        else (np.geomspace if logarithmic else np.linspace)(least, most, _BINS + 1)
    )
    counts = np.diff([0, *np.searchsorted(values, edges[1:-1]), len(values)])
    return Histogram(tuple(edges.tolist()), tuple(counts.tolist()), logarithmic)


def _drivers(inputs: Mapping[str, Array], values: Array) -> tuple[Driver, ...]:
    """How much the mean rank of the figure differs between slices of each input. Ranks tame heavy tails."""
    count = min(len(values), _MOST_RANKED_DRAWS, *map(len, inputs.values()))
    _, places, ties = np.unique(values[:count], return_inverse=True, return_counts=True)
    if len(ties) < 2 or count < 10:
        return ()
    ranks = (np.cumsum(ties) - ties / 2)[places]
    ranks = (ranks - ranks.mean()) / ranks.std()
    slices, line = int(np.clip(math.isqrt(count) // 2, 2, 40)), np.arange(count) - (count - 1) / 2
    starts = np.arange(slices) * count // slices
    chance = (slices - 1) / (count - 1)  # what an input without effect explains
    found = []
    for name, drawn in inputs.items():
        ordered = ranks[np.argsort(drawn[:count])]
        explained = np.sum(np.add.reduceat(ordered, starts) ** 2 / np.diff(starts, append=count)) / count
        if explained - chance > 5 * chance * math.sqrt(2 / (slices - 1)):
            found.append(
                Driver(name, float((explained - chance) / (1 - chance)), float(ordered @ line / count / line.std()))
            )
    return tuple(sorted(found, key=lambda it: -it.share)[:_MOST_DRIVERS])
