"""What uncertain parameters do to a top's probability: each draw of them is one column through the BDD."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from time import monotonic
from typing import Any

import numpy as np

from ftree.analysis.request import Effort, one_top
from ftree.analysis.results import Table, html_table, plain
from ftree.analysis.snapshot import diagram_of, limits_of, snapshot
from ftree.estimate import Z95, Estimate
from ftree.exact.events import RepairableUnit, chances
from gates.dependency import Fdep
from gates.distributions import Array, Tails
from gates.errors import AnalysisError, LimitError, listed
from gates.events import Event
from gates.expressions import ExpressionError
from gates.model import Model
from gates.parameters import Scope
from gates.records import Element
from gates.static import StaticView, static_view
from gates.system import System

_QUANTILES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
_BINS = 30
_MOST_SAMPLES = 50_000_000
_CELLS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Histogram:
    """`counts[i]` draws lie from `edges[i]` to `edges[i + 1]`. With `logarithmic`, the edges grow by equal factors."""

    edges: tuple[float, ...]
    counts: tuple[int, ...]
    logarithmic: bool


@dataclass(frozen=True)
class Uncertainty:
    """The distribution of a top's probability over the draws. Intervals are those of sampling, at 95 %.

    `point` is the probability with every parameter at its mean, and `sd` the standard deviation.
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

    def table(self) -> Table:
        """Headers and rows, one row for each figure."""
        sampled = {"mean": self.mean} | {f"{100 * share:g} % quantile": it for share, it in self.quantiles.items()}
        rows: list[list[Any]] = [[name, it.value, it.low, it.high] for name, it in sampled.items()]
        rows += [["standard deviation", self.sd, None, None], ["at the parameters' means", self.point, None, None]]
        return ["figure", "value", "low", "high"], rows

    def to_json(self) -> dict[str, Any]:
        """Everything as plain data."""
        data: dict[str, Any] = plain(self)
        return data

    def _repr_html_(self) -> str:
        return html_table(f"{self.top} at {self.time:g}, over {self.samples:,} draws", self.table(), self.warnings)


def uncertainty(
    model: Model,
    *,
    top: str | None = None,
    time: float | None = None,
    samples: int = 10_000,
    seed: int = 0,
    max_seconds: float | None = None,
) -> Uncertainty:
    """Draw the uncertain parameters many times, and give the distribution of the top's exact probability.

    Parameters
    ----------
    top
        Any gate or event. By default, the model's only top.
    time
        By default, the mission time.
    samples, seed
        How many draws to make. The same seed gives the same result.
    max_seconds
        Raise LimitError if it takes longer. By default only memory sets a limit.

    Examples
    --------
    >>> import ftree
    >>> leak = ftree.Event("leak", probability="uniform_deviate(0.1, 0.3)")
    >>> round(ftree.uncertainty(ftree.Model(top=leak)).quantiles[0.25].value, 2)
    0.15
    """
    if not isinstance(samples, Integral) or not 2 <= samples <= _MOST_SAMPLES:
        raise AnalysisError(f"samples must be a whole number from 2 to {_MOST_SAMPLES:,}.")
    Effort(seed=seed)
    top, limits = one_top(model, top), limits_of(max_seconds)
    system = model.system.restricted([top])
    view = static_view(system, [top])
    drawer = _Drawer(system, view, _uncertain_leaves(model, system, view), seed)
    diagram = diagram_of(view, top, "An uncertainty analysis", limits)
    moment = snapshot(system, view, diagram.variables, time, limits, seed=seed)
    step, parts = max(_CELLS_AT_ONCE // (1 + len(diagram.variables) + diagram.nodes // 20), 1), []
    for start in range(0, samples, step):
        if monotonic() > limits.deadline:
            raise LimitError(f"Only {start:,} of {samples:,} draws were made in the time allowed. Ask for fewer.")
        p, q = (np.tile(column, min(step, samples - start)) for column in (moment.p, moment.q))
        drawer.fill(diagram.variables, moment.time, p, q)
        parts.append(diagram.probability(p, q)[0][0])
    values = np.sort(np.concatenate(parts))
    point = float(diagram.probability(moment.p, moment.q)[0][0, 0])
    warnings = (*moment.warnings, *drawer.warnings(top, samples))
    quantiles = {share: _quantile(values, share) for share in _QUANTILES}
    mean, sd = _moments(values)
    return Uncertainty(top, moment.time, int(samples), int(seed), point, mean, sd, quantiles, _bins(values), warnings)


def _uncertain_leaves(model: Model, system: System, view: StaticView) -> dict[str, Event]:
    """The leaves that must be drawn, as written. Anything else that is uncertain is refused, not taken at its mean."""
    scope = Scope(system.parameters)
    tables: list[tuple[Mapping[str, Element], Mapping[str, Element]]] = [
        (system.written, system.events),
        (model.gates, system.gates),
        (model.shocks, system.shocks),
        (model.crews, system.crews),
    ]
    uncertain = [it for table, used in tables for name, it in table.items() if name in used and scope.is_uncertain(it)]
    leaves, refused = {}, []
    for element in uncertain:
        name = element.name
        is_leaf = name in view.events or (name in view.modules and RepairableUnit.of(view.modules[name]))
        if isinstance(element, Event) and is_leaf:
            leaves[name] = element
        elif isinstance(element, Fdep) and is_leaf:
            leaves[name] = Event(name, probability=element.probability)
        else:
            refused.append(name)
    if refused:
        raise AnalysisError(
            f"The uncertainty of {listed(refused, 5)} cannot be propagated: only that of independent events can, not "
            "that of a gate or of a dynamic part. Sweep over its parameters, or fix them with --set."
        )
    return leaves


class _Drawer:
    def __init__(self, system: System, view: StaticView, leaves: Mapping[str, Event], seed: int) -> None:
        self.system, self.view, self.leaves = system, view, leaves
        self.rng = np.random.default_rng(seed)
        self.clipped: Counter[str] = Counter()

    def fill(self, names: tuple[str, ...], time: float, p: Array, q: Array) -> None:
        """Overwrite the rows of the uncertain leaves, with one draw in each column."""
        scope = Scope(self.system.parameters, time=time, rng=self.rng, samples=p.shape[1])
        for row, name in enumerate(names):
            if name in self.leaves:
                try:
                    with np.errstate(all="ignore"):
                        p[row], q[row] = self._chances(scope.substitute(self.leaves[name]), np.full(p.shape[1], time))
                    cause = None if np.all((p[row] >= 0) & (q[row] >= 0)) else "it has no valid probability"
                except ExpressionError as error:
                    cause = error.cause
                if cause:
                    raise AnalysisError(f"{name}: in some draws, {cause}. Use distributions that stay in range.")

    def _chances(self, event: Any, times: Array) -> Tails:
        if event.probability is not None:
            p = np.clip(event.probability, 0, 1)
            self.clipped[event.name] += int(np.sum(p != event.probability))
            return p, 1 - p
        lives = [event.life] if event.life is not None else [it.life for it in event.mechanisms.values()]
        for life in [*lives, *([event.repair.time] if event.repair else [])]:
            _check_range(life)
        if event.repair:
            return RepairableUnit(lives[0].hazard, event.repair.time.hazard).probability(times)
        return chances(event, times, self.system)

    def warnings(self, top: str, samples: int) -> list[str]:
        if not self.leaves:
            return [f"Nothing under '{top}' is uncertain, so every draw gives the same probability."]
        shares = [f"{name} ({100 * count / samples:.2g} %)" for name, count in self.clipped.most_common() if count]
        return [f"Draws outside 0 to 1 were moved to the nearer end: {listed(shares, 5)}."] if shares else []


def _check_range(law: Any) -> None:
    """Hold the drawn arguments of a distribution to the ranges that its written ones must keep."""
    for field, spec in getattr(law, "specs", {}).items():
        drawn = getattr(law, field)
        if (
            isinstance(drawn, np.ndarray)
            and spec.within
            and not all(map(spec.within.holds, (drawn.min(), drawn.max())))
        ):
            raise ExpressionError(f"its {field} is out of range")


def _moments(values: Array) -> tuple[Estimate, float]:
    if values[0] == values[-1]:
        return Estimate.exact(values[0]), 0.0
    sd = float((values / values[-1]).std(ddof=1) * values[-1])  # scaled, as squares of tiny numbers underflow
    return Estimate.normal(values.mean(), sd / math.sqrt(len(values)), most=1), sd


def _quantile(values: Array, share: float) -> Estimate:
    """A quantile, with the interval that the binomial error of its rank gives."""
    spread = Z95 * math.sqrt(share * (1 - share) / len(values))
    low, value, high = np.quantile(values, [max(share - spread, 0), share, min(share + spread, 1)]).tolist()
    return Estimate(value, (high - low) / (2 * Z95), low, high)


def _bins(values: Array) -> Histogram:
    least, most = float(values[0]), float(values[-1])
    logarithmic = 0 < 20 * least < most
    edges = (np.geomspace if logarithmic else np.linspace)(least, most, 2 if least == most else _BINS + 1)
    counts = np.diff([0, *np.searchsorted(values, edges[1:-1]), len(values)])
    return Histogram(tuple(edges.tolist()), tuple(counts.tolist()), logarithmic)
