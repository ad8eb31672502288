"""What uncertain parameters do to a top's figure, and which of them matter."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from ftree.analysis.event_trees.risk_hooks import with_event_trees
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import Effort, Progress, given_time, one_top
from ftree.analysis.questions.results import Serializable, Table, html_table
from ftree.analysis.service.entry import as_written, in_service
from ftree.analysis.studies.deviates import BLOCKS, MOST_RANKED, uncertain_elements
from ftree.analysis.studies.measure import chosen_measure
from ftree.analysis.studies.uncertainty_runs import Runs
from ftree.estimate import Z95, Estimate
from gates.errors import AnalysisError, Notice, listed
from gates.model import Model
from gates.numbers.distributions import Array
from gates.numbers.parameters import Scope
from gates.structure.rewards import scope_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

_QUANTILES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
_BINS = 30
_MOST_SAMPLES = 50_000_000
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
    top, figure, time, time_unit
        The top event, the name of its figure, and the figure's time: 0 for a figure that has none.
    samples, seed
        How many draws were made, and from which seed.
    point
        The figure with every parameter at its mean.
    mean, sd
        The mean over the draws, and their standard deviation.
    quantiles
        The 0.025, 0.05, 0.25, 0.5, 0.75, 0.95 and 0.975 quantiles, by those shares.
    histogram
        The `edges` and `counts` of 30 bins, without infinite values.
    drivers
        What the spread comes from, the largest first. Those that the draws cannot tell from nothing are left out.
    method
        In words, how the figure was found in each draw.
    complete
        False if a limit or an interrupt ended the run short.
    warnings
        What to know before relying on the figures.

    Examples
    --------
    >>> import ftree
    >>> leak = ftree.Event("leak", probability="uniform_deviate(0.1, 0.3)")
    >>> spread = ftree.uncertainty(ftree.Model(top=leak))
    >>> round(spread.point, 2), round(spread.quantiles[0.95].value, 2), spread.drivers[0].name
    (0.2, 0.29, 'leak')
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
        """Return the headers, and a row for each statistic."""
        sampled = {"mean": self.mean} | {f"{100 * share:g} % quantile": at for share, at in self.quantiles.items()}
        rows: list[list[Any]] = [[name, found.value, found.low, found.high] for name, found in sampled.items()]
        rows += [["standard deviation", self.sd, None, None], ["at the parameters' means", self.point, None, None]]
        return ["figure", "value", "low", "high"], rows

    def _repr_html_(self) -> str:
        return html_table(f"{self.top}: {self.caption}, over {self.samples:,} draws", self.table(), self.warnings)


@with_event_trees
@in_service
def uncertainty(
    model: Model,
    *,
    top: str | None = None,
    time: float | str | None = None,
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
    """Return the distribution of a top event's figure over many draws of the model's uncertain numbers.

    Parameters
    ----------
    model
        A model with deviates, or with parameters that are distributions.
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

    Returns
    -------
    Uncertainty
        The mean, the quantiles, a histogram, and the parameters that drive the spread.

    Raises
    ------
    AnalysisError
        If an option is wrong, the top has no such figure, a `count` is uncertain, or a draw is out of its range.
    LimitError
        If the logic is too large, or too few draws were made in the time allowed.

    Examples
    --------
    >>> import ftree
    >>> leak = ftree.Event("leak", probability="uniform_deviate(0.1, 0.3)")
    >>> round(ftree.uncertainty(ftree.Model(top=leak)).quantiles[0.25].value, 2)
    0.15
    """
    time = given_time(model, time)
    if not isinstance(samples, Integral) or not 2 <= samples <= _MOST_SAMPLES:
        raise AnalysisError(f"samples must be a whole number from 2 to {_MOST_SAMPLES:,}.")
    effort = Effort(method, histories, precision, max_seconds, seed, workers, executor, progress)
    top = one_top(model, top)
    system, measure, warnings = chosen_measure(scope_of(model.system, top, figure), figure, time)
    original = as_written(model)
    elements = uncertain_elements(original._converted, scope_of(original.system, top, figure))
    runs = Runs(system, elements, samples, measure, effort, None if original is model else original)
    if original is not model and elements:
        text = "The uncertain numbers are drawn as the model gives them. They are not weighted by the log or the ages."
        warnings.append(Notice(text, "unweighted-parameters"))
    made = runs.values.shape[1]
    warnings += runs.warnings
    if is_short := made < samples or runs.is_short:
        done = f"after {made:,} of {samples:,} draws" if made < samples else "short of its precision"
        warnings.append(Notice(f"The run ended {done}: {runs.why_short}.", "run-ended"))
    if not elements:
        warnings.append(f"Nothing under '{top}' is uncertain, so every draw gives the same {measure.figure.label}.")
    if (
        time is None
        and measure.figure.span
        and Scope(system.parameters).is_uncertain(model._converted.mission_time or 0)
    ):
        warnings.append(f"The mission time is not drawn: every draw is taken at its mean, {measure.time:g}.")
    if shares := [f"{name} ({100 * share:.2g} %)" for name, share in runs.draws.clipped.items()]:
        warnings.append(f"Draws outside 0 to 1 were moved to the nearer end: {listed(shares, 5)}.")
    sample = _Sample(runs.values, measure.most, is_stratified=runs.draws.is_stratified and made == samples)
    return Uncertainty(
        top,
        measure.time,
        made,
        int(seed),
        runs.point,
        *sample.mean_and_sd(),
        {share: sample.quantile(share) for share in _QUANTILES},
        _bins(sample.rising),
        tuple(dict.fromkeys([*warnings, *runs.clock.notes])),
        measure.name,
        _drivers(runs.draws.values, runs.values[0]),
        listed(runs.methods, 3) or Uncertainty.method,
        not is_short,
        model.time_unit,
    )


class _Sample:
    """The statistics of a figure that is at most `most`. `values` are laid out as `Runs.values`."""

    def __init__(self, values: Array, most: float, *, is_stratified: bool) -> None:
        self._drawn, self._others, self.rising, self._most = values[0], values[1:], np.sort(values[0]), most
        self._has_blocks = is_stratified and len(self._drawn) >= 4 * BLOCKS

    def mean_and_sd(self) -> tuple[Estimate, float]:
        """Return the mean and the standard deviation."""
        values, largest = self.rising, float(self.rising[-1])
        if largest in (values[0], math.inf):
            mean, sd = Estimate.exact(largest), 0.0 if largest == values[0] else math.inf
        else:
            sd = float((values / largest).std(ddof=1)) * largest  # scaled, as squares of tiny numbers underflow
            mean = Estimate.normal(values.mean(), sd / math.sqrt(len(values)), most=self._most)
            if self._has_blocks:
                half = _STUDENT * (error := _block_error(self._drawn / largest) * largest)
                mean = Estimate(mean.value, error, max(mean.value - half, 0), min(mean.value + half, self._most))
        return self._widened(mean, self._others.mean(axis=1)), sd

    def quantile(self, share: float) -> Estimate:
        """Return a quantile, with the interval that the error of its rank gives."""
        values = self.rising
        method: Any = "linear" if values[-1] < math.inf else "nearest"
        factor, error = Z95, math.sqrt(share * (1 - share) / len(values))
        if self._has_blocks:
            below = 1.0 * (self._drawn <= np.quantile(values, share, method=method))
            factor, error = _STUDENT, max(_block_error(below), 1 / len(values))
        shares = [max(share - factor * error, 0), share, min(share + factor * error, 1)]
        low, value, high = np.quantile(values, shares, method=method).tolist()
        estimate = Estimate(value, (high - low) / (2 * factor) if low < high else 0.0, low, high)
        return self._widened(estimate, np.array([np.quantile(row, share, method=method) for row in self._others]))

    def _widened(self, estimate: Estimate, others: Array) -> Estimate:
        """Return an estimate with the error of simulating and fitting added, from its values in the other rows."""
        if not len(others) or not np.isfinite(others).all():
            return estimate
        value, error = estimate.value, math.hypot(*(others - estimate.value)) / math.sqrt(len(others))
        below, above = (math.hypot(end - value, _STUDENT * error) for end in (estimate.low, estimate.high))
        return Estimate(
            value, math.hypot(estimate.stderr, error), max(value - below, 0), min(value + above, self._most)
        )


def _block_error(terms: Array) -> float:
    """Return the standard error of a mean over stratified draws, which is less than their spread suggests."""
    return float(np.std([block.mean() for block in np.array_split(terms, BLOCKS)], ddof=1)) / math.sqrt(BLOCKS)


def _bins(values: Array) -> Histogram:
    """Return the histogram of some rising values, without the infinite ones unless all are."""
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
    """Return the inputs between whose slices the figure's mean rank differs the most. Ranks tame heavy tails."""
    count = min(len(values), MOST_RANKED, *map(len, inputs.values()))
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
    return tuple(sorted(found, key=lambda driver: -driver.share)[:_MOST_DRIVERS])
