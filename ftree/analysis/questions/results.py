"""What an analysis gives."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import field, fields, is_dataclass
from typing import Any, TypeAlias

import numpy as np

from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.safety import Safety
from ftree.estimate import Estimate, json_number
from gates.errors import Notice, notices
from gates.frozen import frozen
from gates.numbers.distributions import Array

Table: TypeAlias = tuple[list[str], list[list[Any]]]
"""Headers and rows."""


@functools.cache
def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(member.name for member in fields(kind))


def plain(value: Any) -> Any:
    """Return any part of a result as data that JSON can hold."""
    if value is None:
        return None
    if type(value) is Estimate:
        return value.to_json()
    if is_dataclass(value):
        return {name: plain(getattr(value, name)) for name in _field_names(value.__class__)}
    if isinstance(value, dict):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, tuple | list | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, Notice):
        return str(value)
    return json_number(value) if isinstance(value, float) else value


class Serializable:
    """A dataclass that commands print as JSON. Each of its `warnings` has a code."""

    def __post_init__(self) -> None:
        if "warnings" in vars(self):
            vars(self)["warnings"] = notices(vars(self)["warnings"])

    def to_json(self) -> dict[str, Any]:
        """Return everything as plain data."""
        return dict(plain(self))


def html_table(caption: str, table: Table, warnings: Sequence[str] = ()) -> str:
    """Return a table as a notebook shows it."""
    import html

    def row(cells: Sequence[Any], tag: str) -> str:
        texts = ("" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"

    body = row(table[0], "th") + "".join(row(cells, "td") for cells in table[1])
    notes = "".join(f"<p>Warning: {html.escape(warning)}</p>" for warning in warnings)
    return f'<div class="tex2jax_ignore"><table><caption>{html.escape(caption)}</caption>{body}</table>{notes}</div>'


@frozen()
class Point:
    """The figures at one time.

    `probability` is the chance that the top holds then, and `unreliability` the chance that it has held by then. With
    `average`, `mean_probability` is the mean of the first from 0 (PFDavg), and `failures` the expected number of times
    that the top has begun to hold. A tested system also has `peak_probability`, the highest from 0. `frequency` is
    how often per unit of time the top comes to hold, `mean_frequency` its mean from 0 (PFH), and
    `mean_hidden_frequency` that without the failures that show at once.
    `cost` is the expected sum of all the model's costs from 0, and `production` the mean share of the demand that the
    top delivers. A figure that was not asked for, or cannot be had, is None.
    """

    time: float
    probability: Estimate
    unreliability: Estimate | None = None
    mean_probability: Estimate | None = None
    failures: Estimate | None = None
    peak_probability: Estimate | None = None
    frequency: Estimate | None = None
    mean_frequency: Estimate | None = None
    mean_hidden_frequency: Estimate | None = None
    cost: Estimate | None = None
    production: Estimate | None = None


@frozen(eq=False)
class Band:
    """Values over time with their pointwise 95 % intervals."""

    value: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, estimates: Sequence[Estimate]) -> Band:
        """Return the band through a row of estimates."""
        return cls(*np.array([(estimate.value, estimate.low, estimate.high) for estimate in estimates]).T)


@frozen(eq=False)
class Curve:
    """The top's probability and unreliability on an even grid of times from 0, and on both sides of each proof test."""

    times: Array
    probability: Band
    unreliability: Band | None
    production: Band | None = None

    @property
    def reliability(self) -> Band | None:
        """The chance that the top has never held."""
        band = self.unreliability
        return band and Band(1 - band.value, 1 - band.high, 1 - band.low)


@frozen()
class Module:
    """An independent part of the model and its method. Only a weighted sample has `effective_samples`."""

    name: str
    method: str
    events: int
    detail: str = ""
    effective_samples: float | None = None


@frozen()
class Cause:
    """An event or ``event.mechanism`` whose failure ended the system, and in what share of the histories."""

    name: str
    share: Estimate


@frozen()
class FailureSequence:
    """The failures that led to the top's, in order, and the share of the histories that went that way."""

    events: tuple[str, ...]
    share: Estimate


@frozen()
class Damage:
    """The damage of a mechanism whose part works: its mean, its median, and the ends of its 90 % interval."""

    mean: float
    middle: float
    low: float
    high: float


@frozen()
class PartState:
    """How a part or a top stands now.

    Attributes
    ----------
    name
        That of the event or gate.
    failed, unseen
        The chances that it has a failure that is known, and one that is not. They are None for a gate.
    out
        Whether it is taken out.
    damage
        By mechanism, the `mean`, the `middle`, and the `low` and `high` ends of the 90 % interval, if the part works.
    mttf, b5, median, b95
        The mean and the 5, 50 and 95 % points of the time from now to its next failure. None if no method gives them.

    Examples
    --------
    >>> valve = ft.Event("valve", ft.Exponential(1e-4), tests=[ft.ProofTest(1000)])
    >>> (state,) = ft.part_states(ft.Model([valve], state=ft.State(1500)))
    >>> round(state.unseen, 4)
    0.0488
    """

    name: str
    failed: float | None
    unseen: float | None
    out: bool
    damage: dict[str, Damage]
    mttf: Estimate | None = None
    b5: Estimate | None = None
    median: Estimate | None = None
    b95: Estimate | None = None


@frozen()
class CostItem:
    """One element's expected cost of one `kind`: purchase, failure, replace, test or downtime."""

    name: str
    kind: str
    cost: Estimate


@frozen()
class PartFigures:
    """An event's expected failures, its downtime with any waiting, and the top's failures that its own set off."""

    name: str
    failures: Estimate
    downtime: Estimate
    caused: Estimate


@frozen()
class StockFigures:
    """A stock's expected demands, the chance that one finds the shelf `empty`, and the mean wait of all of them.

    The last two are None if there is no demand.
    """

    name: str
    demands: Estimate
    empty: Estimate | None
    mean_wait: Estimate | None


@frozen()
class PhaseResult:
    """The figures in one phase of an alignment, at its `fraction` of each time, or with `phase` None their mean."""

    alignment: str
    phase: str | None
    fraction: float
    points: tuple[Point, ...]


@frozen()
class Result(Serializable):
    """The answers for one top, and how they were found.

    Attributes
    ----------
    method
        "bdd", "closed form", "markov", "simulation", "importance sampling", "bounds", or "joined" where `modules`
        were solved apart and joined through the BDD.
    points
        The figures at each time.
    mttf, b10, median
        The mean, the 10 % point and the 50 % point of the time to the first failure.
    steady_state
        The long-run chance that a repaired top holds.
    seed, histories
        What reproduces a simulation. Both are None if nothing was sampled.
    complete
        False if a limit or an interrupt ended the run short of the precision or the histories asked for.
    safety
        The SIL bands of the means at the latest time.
    phases
        The probabilities in each phase of the model's alignments, and their weighted means.
    now
        The time of the model's state, from which lives, means and counts run.
    states
        With `details`, for a system that is not new: how the top and each of its parts stand now.
    costs, cost_quantiles
        The cost at the latest time by element and kind and, if it was simulated, its 5 % and 95 % points by 0.05 and
        0.95.
    parts, stocks
        The figures of each event and each stock, up to the latest time.

    Examples
    --------
    >>> top = ft.Or("top", [ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)])
    >>> result = ft.analyze(ft.Model(top=top))
    >>> print(result.method, result.points[0].probability)
    bdd 0.28
    """

    top: str
    method: str
    points: tuple[Point, ...]
    mttf: Estimate | None = None
    b10: Estimate | None = None
    median: Estimate | None = None
    steady_state: Estimate | None = None
    curve: Curve | None = None
    causes: tuple[Cause, ...] = ()
    sequences: tuple[FailureSequence, ...] = ()
    modules: tuple[Module, ...] = ()
    seed: int | None = None
    histories: int | None = None
    complete: bool = True
    time_unit: str = ""
    warnings: tuple[str, ...] = ()
    safety: Safety | None = None
    phases: tuple[PhaseResult, ...] = ()
    now: float = 0.0
    states: tuple[PartState, ...] = ()
    costs: tuple[CostItem, ...] = ()
    cost_quantiles: dict[float, Estimate] = field(default_factory=dict, hash=False)
    parts: tuple[PartFigures, ...] = ()
    stocks: tuple[StockFigures, ...] = ()

    def figures(self) -> list[tuple[str, float | None, Estimate]]:
        """Return the label, time and estimate of each figure, but no unreliability that equals the probability."""
        return [
            (figure.label, time, estimate)
            for time, holder in [*((point.time, vars(point)) for point in self.points), (None, vars(self))]
            for figure in FIGURES.values()
            if (estimate := holder.get(figure.name)) is not None
            and not (figure.name == "unreliability" and estimate == holder["probability"])
        ]

    def _breakdown(self) -> list[tuple[str, float | None, Estimate]]:
        """Return the label, time and estimate of each share of the cost, and of each figure of a part or a stock."""
        rows = [(f"cost, {100 * share:g} % point", cost) for share, cost in self.cost_quantiles.items()]
        rows += [(f"{item.name}: cost.{item.kind}", item.cost) for item in self.costs]
        subjects: list[PartFigures | StockFigures] = [*self.parts, *self.stocks]
        rows += [
            (f"{subject.name}: {name}", estimate)
            for subject in subjects
            for name, estimate in vars(subject).items()
            if isinstance(estimate, Estimate)
        ]
        return [(label, max(point.time for point in self.points), estimate) for label, estimate in rows]

    def table(self) -> Table:
        """Return headers and rows, one row for each figure."""
        headers = ["top", "figure", "time", "value", "stderr", "low", "high", "method"]
        return headers, [
            [self.top, name, time, estimate.value, estimate.stderr, estimate.low, estimate.high, self.method]
            for name, time, estimate in self.figures() + self._breakdown()
        ] + [
            row
            for phase in self.phases
            for row in Result(
                f"{self.top} ({phase.alignment}: {phase.phase or 'mean'})", self.method, phase.points
            ).table()[1]
        ]

    def _repr_html_(self) -> str:
        rows = [[name, time, str(estimate)] for name, time, estimate in self.figures() + self._breakdown()]
        return html_table(f"{self.top} ({self.method})", (["figure", "time", "value"], rows), self.warnings)
