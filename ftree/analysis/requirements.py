"""Whether a model keeps the limits that it states."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from ftree.analysis.analyze import one_figure
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import Clock, Effort, one_top
from ftree.analysis.questions.results import Serializable, Table, html_table
from ftree.analysis.questions.safety import NO_CLAIM, PFD_LIMITS, PFH_LIMITS, verdict_on
from ftree.analysis.questions.schedule import is_tested
from ftree.analysis.questions.time_units import in_time_unit
from ftree.estimate import Estimate
from gates.elements.requirements import Requirement
from gates.errors import AnalysisError, LimitError
from gates.model import Model
from gates.records import known
from gates.units import hours_in
from viz.text import format_number


@dataclass(frozen=True)
class Verdict:
    """One requirement: "met", "not met", or "not shown" if the interval straddles the limit or there is no figure.

    `limit` is in the figure's own unit. `margin` is the factor by which the value may worsen before it reaches the
    limit: under 1 it is beyond it. `reason` says why there is no figure.
    """

    name: str
    subject: str
    figure: str
    time: float | None
    statement: str
    limit: float | None
    estimate: Estimate | None
    verdict: str
    margin: float | None
    label: str = ""
    reason: str = ""


@dataclass(frozen=True)
class Compliance(Serializable):
    """The verdict on each of a model's requirements.

    Attributes
    ----------
    verdicts
        One for each requirement.
    met
        Whether every requirement is shown to be met.
    warnings
        What to know before the result is trusted. Each has a `code`.
    time_unit
        The unit of the times, and of the limits and figures that are times or frequencies.

    Examples
    --------
    >>> model = ft.Model([ft.Requirement("rare", max=0.01), ft.Event("pump", probability=0.1)])
    >>> len(ft.check_requirements(model).verdicts)
    1
    """

    verdicts: tuple[Verdict, ...]
    warnings: tuple[str, ...] = ()
    time_unit: str = ""

    @property
    def met(self) -> bool:
        """Whether every one is shown to be met."""
        return all(verdict.verdict == "met" for verdict in self.verdicts)

    def table(self) -> Table:
        """Return headers and rows, one row for each requirement."""
        rows = [
            [
                verdict.name,
                verdict.statement,
                verdict.estimate and str(verdict.estimate),
                verdict.margin and f"× {format_number(verdict.margin, 3)}",
                verdict.verdict,
            ]
            for verdict in self.verdicts
        ]
        return ["requirement", "limit", "value", "margin", "verdict"], rows

    def _repr_html_(self) -> str:
        return html_table("Requirements", self.table(), self.warnings)


def check_requirements(model: Model, **options: Any) -> Compliance:
    """Judge each of a model's requirements.

    Parameters
    ----------
    model
        The model.
    options
        Those of `analyze` that say how to compute, such as `method` and `max_seconds`.

    Returns
    -------
    Compliance
        The verdict on each.

    Raises
    ------
    AnalysisError
        If the model states no requirement.

    Examples
    --------
    >>> model = ft.Model([ft.Requirement("rare", max=0.01), ft.Event("pump", probability=0.1)])
    >>> ft.check_requirements(model).met
    False
    """
    requirements, effort = model.system.requirements.values(), Effort(**options)
    if not requirements:
        raise AnalysisError("The model states no requirement. Add one, such as [requirements.trip] with sil = 2.")
    clock = Clock(effort, len(requirements))
    warnings: list[str] = [NO_CLAIM] if any(requirement.sil for requirement in requirements) else []
    verdicts = tuple(_judged(model, requirement, effort, clock, warnings) for requirement in requirements)
    return Compliance(verdicts, tuple(dict.fromkeys(warnings)), model.time_unit)


def restated(compliance: Compliance, model: Model, time_unit: str | None) -> Compliance:
    """Return the same verdicts with their numbers and statements in another unit of time."""
    shown = in_time_unit(compliance, time_unit)
    verdicts = (_stated(one, model.system.requirements[one.name], shown.time_unit) for one in shown.verdicts)
    return dataclasses.replace(shown, verdicts=tuple(verdicts))


def _stated(verdict: Verdict, wanted: Requirement, time_unit: str) -> Verdict:
    """Return a verdict with its requirement put into words."""
    side = "at least" if wanted.min is not None else "under" if wanted.sil else "at most"
    words = [f"{verdict.subject}: {FIGURES[verdict.figure].caption(verdict.time, time_unit)}:"]
    words += [] if verdict.limit is None else [side, format_number(verdict.limit)]
    return dataclasses.replace(verdict, statement=" ".join(words + [f"(SIL {wanted.sil})"] * bool(wanted.sil)))


def _judged(model: Model, wanted: Requirement, effort: Effort, clock: Clock, warnings: list[str]) -> Verdict:
    figure, system = FIGURES[wanted.limited], model.system
    time = None if not figure.span else system.mission_time if wanted.time is None else known(wanted.time)
    subject, limit, estimate, reason = wanted.end or wanted.top or "", None, None, ""
    try:
        subject = subject or one_top(model, None)
        limit = _limit(wanted, model.time_unit)
        if figure.span and time is None and _changes_with_time(model):
            raise AnalysisError("It names no time, and the model has no mission_time. Give one of them.")
        if wanted.end:
            estimate, notes = _of_end_state(model, wanted.end, figure.name, time, effort)
        else:
            estimate, result = one_figure(model, figure, subject, time or 0, effort, clock)
            notes = result.warnings
        warnings += notes
    except (AnalysisError, LimitError) as error:
        reason = str(error)
        warnings.append(f"The requirement '{wanted.name}' is not shown. {reason}")
    least = wanted.min is not None
    verdict, margin = "not shown", None
    if estimate and limit is not None:
        verdict = verdict_on(estimate, limit, least=least, strict=bool(wanted.sil))
        above, below = (estimate.value, limit) if least else (limit, estimate.value)
        margin = above / below if below else math.inf if above else 1.0
    judged = Verdict(
        wanted.name, subject, figure.name, time, "", limit, estimate, verdict, margin, wanted.label, reason
    )
    return _stated(judged, wanted, model.time_unit)


def _limit(wanted: Requirement, time_unit: str) -> float:
    if not wanted.sil:
        return float(known(wanted.min if wanted.max is None else wanted.max))
    if wanted.limited == "mean_probability":
        return PFD_LIMITS[int(wanted.sil) - 1]
    if (hours := hours_in(time_unit)) is None:
        raise AnalysisError('A PFH is per hour, so it needs the unit of time, such as time_unit = "h".')
    return PFH_LIMITS[int(wanted.sil) - 1] * hours


def _changes_with_time(model: Model) -> bool:
    events = model.system.events.values()
    return any(
        event.mechanisms or event.capacity or event.profile or isinstance(event.probability, str) for event in events
    )


def _of_end_state(
    model: Model, end: str, figure: str, time: float | None, effort: Effort
) -> tuple[Estimate, tuple[str, ...]]:
    from ftree.analysis.event_trees.risk import risk

    result = risk(model, top=end, time=time, average=is_tested(model.system), **vars(effort))
    outcome = result.end(end)
    if (estimate := outcome.frequency if figure == "frequency" else outcome.probability) is None:
        raise AnalysisError(f"'{end}' has no {figure}. Give each initiator that leads to it a frequency.")
    return estimate, result.warnings
