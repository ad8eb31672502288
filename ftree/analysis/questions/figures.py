"""Every figure of an analysis, declared once. Results, tables, sweeps, requirements and the editor follow."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from ftree.exact.integrate import first_reached
from gates.errors import AnalysisError, suggestion

if TYPE_CHECKING:
    from ftree.exact.solution import Solution
    from ftree.simulation.running.sampler import Sampler
    from gates.numbers.distributions import Array


class Figure(NamedTuple):
    """One figure. `name` is its field in a Point, or in a Result if it has no `span` of time.

    Attributes
    ----------
    option
        The argument of `analyze` that asks for it.
    needs
        What must be known of the top event: its "state" at a time, its "first failure", or "every failure".
        "rewards" add up along a history, and a `Ledger` gives them from the plans of many events and gates.
    exact, sampled
        Read it from an exact solution at some times, and from a simulation at all of its times. A figure with neither
        is found from the others.
    """

    name: str
    label: str
    span: Literal["at", "up to", ""]
    unit: Literal["probability", "count", "time", "rate", "money", "share"]
    option: str
    needs: Literal["state", "first failure", "every failure", "rewards"]
    exact: Callable[[Solution, Array], Any] | None = None
    sampled: Callable[[Sampler, str], Any] | None = None
    fraction: float | None = None

    @property
    def higher_is_better(self) -> bool:
        """Whether more of it is better, as for a life."""
        return self.unit in ("time", "share")

    @property
    def has_histories(self) -> bool:
        """Whether it is read from plain histories, so that variants can be compared on the same draws."""
        return bool(self.sampled) or self.needs == "rewards"

    def unit_text(self, time_unit: str) -> str:
        """Return what follows a value, such as "h" or "per h"."""
        return {"time": time_unit, "rate": time_unit and f"per {time_unit}"}.get(self.unit, "")

    def caption(self, time: float | None, time_unit: str) -> str:
        """Return the label with its time and unit, such as "mean frequency up to 8760 h, per h"."""
        unit = self.unit_text(time_unit)
        if time is None or not self.span:
            return f"{self.label} in {unit}" if unit and self.unit == "time" else f"{self.label} {unit}".rstrip()
        return f"{self.label} {self.span} {time:.12g} {time_unit}".rstrip() + (unit and f", {unit}")


def _quantile(name: str, label: str, fraction: float) -> Figure:
    return Figure(
        name, label, "", "time", "mttf", "first failure",
        lambda solution, _: first_reached(lambda times: solution.unreliability(times)[0], fraction),
        lambda sampler, top: sampler.quantile(top, fraction),
        fraction,
    )  # fmt: skip


def _direct(name: str, label: str, span: Any, unit: Any, option: str, needs: Any) -> Figure:
    """Return a figure that exact solutions and samplers both give by a method of its name."""

    def exact(solution: Solution, times: Array) -> Any:
        values = getattr(solution, name)(*[times] if span else [])
        # A chance at an instant comes with its complement.
        return np.minimum(values[0], 1) if span == "at" and unit == "probability" else values

    return Figure(name, label, span, unit, option, needs, exact, lambda sampler, top: getattr(sampler, name)(top))


FIGURES = {
    figure.name: figure
    for figure in (
        _direct("probability", "probability", "at", "probability", "", "state"),
        _direct("unreliability", "unreliability", "at", "probability", "", "first failure"),
        _direct("mean_probability", "mean probability", "up to", "probability", "average", "state"),
        Figure("peak_probability", "peak probability", "up to", "probability", "", "state"),
        _direct("failures", "expected failures", "up to", "count", "average", "every failure"),
        _direct("frequency", "frequency", "at", "rate", "frequency", "every failure"),
        _direct("mean_frequency", "mean frequency", "up to", "rate", "frequency", "every failure"),
        _direct(
            "mean_hidden_frequency", "mean frequency of hidden failures", "up to", "rate", "frequency", "every failure"
        ),
        _direct("mttf", "MTTF", "", "time", "mttf", "first failure"),
        _quantile("b10", "B10 life", 0.1),
        _quantile("median", "median life", 0.5),
        Figure("steady_state", "steady state", "", "probability", "average", "state"),
        Figure("cost", "cost", "up to", "money", "cost", "rewards"),
        Figure("production", "mean production", "up to", "share", "production", "rewards"),
    )
}
BY_LABEL = {figure.label: figure for figure in FIGURES.values()}
LEAF_FIGURES = ("probability", "mean_probability", "frequency", "mean_frequency")
"""The figures that follow from those of independent leaves, and so those of cut sets, importance and drawings."""


def figure_named(name: str, among: tuple[str, ...] = tuple(FIGURES)) -> Figure:
    """Return the figure that a user asked for."""
    if name not in among:
        mend = suggestion(str(name), among) if name not in FIGURES else None
        raise AnalysisError(
            f"The figure '{name}' cannot be chosen here. {mend or 'Choose from ' + ', '.join(among) + '.'}"
        )
    return FIGURES[name]
