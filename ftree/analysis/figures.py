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
    from gates.distributions import Array


class Figure(NamedTuple):
    """One figure. `name` is its field in a Point, or in a Result if it has no `span` of time.

    Attributes
    ----------
    option
        The argument of `analyze` that asks for it.
    needs
        What must be known of the top event: its "state" at a time, its "first failure", or "every failure".
    exact, sampled
        Read it from an exact solution at some times, and from a simulation at all of its times. A figure with neither
        is found from the others.
    """

    name: str
    label: str
    span: Literal["at", "up to", ""]
    unit: Literal["probability", "count", "time", "rate"]
    option: str
    needs: Literal["state", "first failure", "every failure"]
    exact: Callable[[Solution, Array], Any] | None = None
    sampled: Callable[[Sampler, str], Any] | None = None
    fraction: float | None = None

    @property
    def higher_is_better(self) -> bool:
        """Whether more of it is safer, as for a life."""
        return self.unit == "time"

    def unit_text(self, time_unit: str) -> str:
        """What follows a value, such as "h" or "per h"."""
        return {"time": time_unit, "rate": time_unit and f"per {time_unit}"}.get(self.unit, "")

    def caption(self, time: float | None, time_unit: str) -> str:
        """The label with its time and unit, such as "mean frequency up to 8760 h, per h"."""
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


# fmt: off
FIGURES = {it.name: it for it in (
    Figure("probability", "probability", "at", "probability", "", "state",
           lambda it, times: np.minimum(it.probability(times)[0], 1), lambda it, top: it.probability(top)),
    Figure("unreliability", "unreliability", "at", "probability", "", "first failure",
           lambda it, times: np.minimum(it.unreliability(times)[0], 1), lambda it, top: it.unreliability(top)),
    Figure("mean_probability", "mean probability", "up to", "probability", "average", "state",
           lambda it, times: it.mean_probability(times), lambda it, top: it.mean_probability(top)),
    Figure("peak_probability", "peak probability", "up to", "probability", "", "state"),
    Figure("failures", "expected failures", "up to", "count", "average", "every failure",
           lambda it, times: it.failures(times), lambda it, top: it.failures(top)),
    Figure("frequency", "frequency", "at", "rate", "frequency", "every failure",
           lambda it, times: it.frequency(times), lambda it, top: it.frequency(top)),
    Figure("mean_frequency", "mean frequency", "up to", "rate", "frequency", "every failure",
           lambda it, times: it.mean_frequency(times), lambda it, top: it.mean_frequency(top)),
    Figure("mean_hidden_frequency", "mean frequency of hidden failures", "up to", "rate", "frequency", "every failure",
           lambda it, times: it.mean_hidden_frequency(times), lambda it, top: it.mean_hidden_frequency(top)),
    Figure("mttf", "MTTF", "", "time", "mttf", "first failure", lambda it, _: it.mttf(), lambda it, top: it.mttf(top)),
    _quantile("b10", "B10 life", 0.1),
    _quantile("median", "median life", 0.5),
    Figure("steady_state", "steady state", "", "probability", "average", "state"),
)}
# fmt: on
BY_LABEL = {figure.label: figure for figure in FIGURES.values()}
LEAF_FIGURES = ("probability", "mean_probability", "frequency", "mean_frequency")
"""The figures that follow from those of independent leaves, and so those of cut sets, importance and drawings."""


def figure_named(name: str, among: tuple[str, ...] = tuple(FIGURES)) -> Figure:
    """The figure that a user asked for."""
    if name not in among:
        mend = suggestion(str(name), among) if name not in FIGURES else None
        raise AnalysisError(
            f"The figure '{name}' cannot be chosen here. {mend or 'Choose from ' + ', '.join(among) + '.'}"
        )
    return FIGURES[name]
