"""What an analysis was asked for, and how long it may take."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import field
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ftree.analysis.questions.figures import FIGURES, Figure
from ftree.analysis.questions.risk_targets import is_outcome, targets
from ftree.deadline import until
from gates.errors import AnalysisError, Notice, listed, suggestion
from gates.frozen import frozen
from gates.model import Model
from gates.numbers.arrays import distinct
from gates.numbers.distributions import Array
from gates.records import Element
from gates.units import UnitError, in_model_units

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ftree.exact.solution import Solution

METHODS = ("auto", "exact", "simulate")
DEFAULT_PRECISION = 0.01
DEFAULT_SECONDS = 60.0
CURVE_POINTS = 201
_GRACE_SECONDS, _GRACE_SHARE = 0.5, 0.04
"""A simulation runs right up to its deadline, and its figures must then still be joined."""

Solved: TypeAlias = "dict[str, tuple[object, Solution | None]]"
"""By a module's name, all that its exact solution depends on, and that solution."""
Progress: TypeAlias = Callable[[int, int], None]
"""Told the histories done and the histories now planned. It may raise to cancel the run."""


@frozen()
class Effort:
    """How to compute, and how hard to try."""

    method: str = "auto"
    samples: int | None = None
    precision: float | None = None
    max_seconds: float | None = None
    seed: int = 0
    workers: int | None = None
    executor: Executor | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        def whole(number: object, least: int) -> bool:
            return number is None or (isinstance(number, int | np.integer) and least <= int(number) < 2**63)

        checks = [
            (self.method in METHODS, f"There is no method '{self.method}'. Choose from {', '.join(METHODS)}."),
            (self.samples is None or self.precision is None, "Give samples or precision, not both."),
            (whole(self.samples, 1), "samples must be a whole number, 1 or more."),
            (whole(self.workers, 1), "workers must be a whole number, 1 or more."),
            (self.seed is not None and whole(self.seed, 0), "seed must be a whole number, 0 or more."),
            (self.precision is None or 0 < self.precision < 1, "precision must be between 0 and 1; 0.01 is 1 %."),
            (self.max_seconds is None or self.max_seconds > 0, "max_seconds must be above 0."),
        ]
        for holds, message in checks:
            if not holds:
                raise AnalysisError(message)


@frozen(eq=False)
class Question:
    """The figures that are wanted. `times_matter` is False for times that were only chosen to give a picture.

    With `only`, that one figure is all that is wanted. `tested` tops get their mean and peak unasked, and `scan` has
    the instants that trace their saw-tooth curve.
    """

    times: Array
    times_matter: bool = True
    mttf: bool = False
    average: bool = False
    details: bool = False
    curve_end: float | None = None
    frequency: bool = False
    cost: bool = False
    production: bool = False
    parts: bool = False
    only: str | None = None
    tested: bool = False
    scan: Array = field(default_factory=lambda: np.empty(0))
    curve_jumps: Array = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, figure: Figure, times: float | Array) -> Question:
        """Return the question for one figure alone."""
        options: dict[str, Any] = {figure.option: True} if figure.option else {}
        return cls(np.atleast_1d(np.asarray(times, float)), bool(figure.span), only=figure.name, **options)

    def asks_for(self, needs: str) -> bool:
        """Return whether a figure that `needs` this much knowledge of the top was asked for, by name or by option."""
        figures = (
            [FIGURES[self.only]]
            if self.only
            else [figure for figure in FIGURES.values() if vars(self).get(figure.option)]
        )
        return any(figure.needs == needs for figure in figures)

    @property
    def has_rewards(self) -> bool:
        """Whether anything is asked for that adds up along a history."""
        return self.cost or self.production or self.parts

    @property
    def has_means(self) -> bool:
        """Whether any figure is more than a state at some instants or a first failure."""
        return self.average or self.frequency or (self.tested and self.only is None)

    @property
    def horizon(self) -> float:
        """The latest time that any figure looks at."""
        endless = self.mttf or (self.average and not self.tested and self.only in (None, "steady_state"))
        return math.inf if endless else max(float(self.times.max()), self.curve_end or 0)

    @property
    def grid(self) -> Array:
        """Every time that a figure or the curve needs, rising and each once."""
        return distinct(np.concatenate([self.times, self.curve_times, self.scan]))

    @property
    def curve_times(self) -> Array:
        """The grid of the curve, if one is wanted."""
        even = np.empty(0) if self.curve_end is None else np.linspace(0, self.curve_end, CURVE_POINTS)
        return np.union1d(even, self.curve_jumps) if len(self.curve_jumps) else even


class Clock:
    """Shares the time that is allowed between the jobs of one call, and remembers an interrupt.

    `compiling` has the seconds that numba took, which are added to the time that was allowed. `solved` has the
    modules that need not be solved again in this call.
    """

    def __init__(self, effort: Effort, jobs: int) -> None:
        # A given number of samples is run to its end, unless a time was given too.
        self.seconds = effort.max_seconds or (math.inf if effort.samples else DEFAULT_SECONDS)
        self._shared = effort.max_seconds is not None
        self._end = time.monotonic() + self.seconds
        self._jobs = jobs
        self.interrupted = self.workers_lost = False
        self.compiling = 0.0
        self.solved: Solved = {}

    def next_deadline(self) -> float:
        """Return the deadline of the next job, on the scale of time.monotonic. The default time is each job's own."""
        now, jobs = time.monotonic(), max(self._jobs, 1)
        self._jobs -= 1
        if self.interrupted:
            return now
        return now + (max(self._end + self.compiling - now, 0) / jobs if self._shared else self.seconds)

    def limit(self, deadline: float = math.inf) -> AbstractContextManager[None]:
        """Return a context in which exact methods give up soon after a job's deadline, if a time was given."""
        end = min(deadline, self._end + self.compiling) if self._shared else math.inf
        return until(end + max(_GRACE_SECONDS, _GRACE_SHARE * self.seconds))

    @property
    def notes(self) -> list[str]:
        """The warning that compiling overran the time that was given, if it did."""
        note = f"Compiling took {self.compiling:.0f} s beyond the time limit. It is needed only once."
        return [Notice(note, "compiling")] if self._shared and self.compiling > 2 * _GRACE_SECONDS else []


def shares_of_time(max_seconds: float | None, calls: int) -> Iterator[float | None]:
    """Yield the `max_seconds` of each of some calls in turn: an equal share of what the earlier ones have left."""
    clock = Clock(Effort(max_seconds=max_seconds), calls)
    for _ in range(calls):
        yield max_seconds and max(clock.next_deadline() - time.monotonic(), 0.01)


def given_time(model: Model, time: float | str | None) -> float | None:
    """Return a time that may have a unit, such as "6 months", in the model's unit. None stays None."""
    if isinstance(time, str):
        return float(checked_times(time, getattr(model, "time_unit", ""))[0])
    return time


def checked_times(times: float | str | Iterable[float | str], time_unit: str = "") -> Array:
    """Return one time or several as an array. Those with a unit are converted to `time_unit`."""
    given = list(times) if isinstance(times, Iterable) and not isinstance(times, str) else [times]
    try:
        array = np.array([in_model_units(time, "time", time_unit) for time in given], float)
    except UnitError as error:
        cause = error.cause[0].upper() + error.cause[1:]
        raise AnalysisError(f"{cause}. {error.mend}", code=error.code) from None
    except (TypeError, ValueError):
        raise AnalysisError(f"{times!r} is not a time. Give a number or a list of numbers.") from None
    if array.ndim != 1 or not np.all((array >= 0) & np.isfinite(array)):
        raise AnalysisError("A time must be a finite number, 0 or more.")
    return array


def chosen_tops(model: Model, tops: Iterable[str] | None, *, outcomes: bool = False) -> list[str]:
    """Return the tops that were asked for, or else those of the model. With `outcomes`, sequences may be named."""
    if not isinstance(model, Model):
        raise AnalysisError(
            f"A {type(model).__name__} is no Model. Make one with ftree.load(path) or ftree.Model(top=gate)."
        )
    system = model.system
    given = [tops] if isinstance(tops, str | Element) else tops or system.tops
    names = [name for top in given for name in model._meaning(top.name if isinstance(top, Element) else top)]
    if not names and not system.scenarios:
        raise AnalysisError("This is a library, with nothing to analyse. Include it in a model.", code="library")
    if not names:
        raise AnalysisError(
            "The model has only event trees. Use `ftree risk`, or name a sequence, an end state or total with --top."
        )
    for name in names:
        if is_outcome(system, name):
            if outcomes:
                continue
            raise AnalysisError(f"'{name}' stands for sequences of an event tree. Name a gate or an event here.")
        if isinstance(name, str) and (first := system.copies_of(name)[0]) != name:
            raise AnalysisError(f"'{name}' has copies. Name one of them, such as {first}.")
        if name in system.gates and not system.gates[name].has_output:
            raise AnalysisError(
                f"'{name}' has no output: it only acts on others. Name an event or a gate that can fail."
            )
        if name not in system.gates and name not in system.events:
            mend = (
                suggestion(name, [*system.gates, *system.events, *targets(system)])
                or f"The tops are {listed(system.tops)}."
            )
            raise AnalysisError(f"The model has no event or gate '{name}'. {mend}")
    return names


def one_top(model: Model, top: str | None, *, outcomes: bool = False) -> str:
    """Return the top that was asked for, or the model's only one."""
    names = chosen_tops(model, None if top is None else [top], outcomes=outcomes)
    if len(names) > 1:
        raise AnalysisError(f"The model has {len(names)} tops: {listed(names)}. Choose one with top (--top).")
    return names[0]
