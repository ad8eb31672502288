"""What each event, mechanism, dependency, shared load and common-cause group does to a top's figure."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ftree.analysis.event_trees.risk_hooks import with_event_trees
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import Effort, given_time, one_top
from ftree.analysis.questions.results import Serializable, Table, html_table
from ftree.analysis.service.entry import in_service
from ftree.analysis.studies.changes import subjects, with_room_for_renewals
from ftree.analysis.studies.groups import group_subjects
from ftree.analysis.studies.measure import chosen_measure
from ftree.analysis.studies.sensitivity_runs import Outcome, Study
from ftree.analysis.studies.variants import is_unseen
from ftree.estimate import Estimate, indistinguishable
from gates.errors import AnalysisError, Notice, listed
from gates.model import Model
from gates.structure.rewards import scope_of
from viz.text import format_number


class Column(NamedTuple):
    """One figure of each element: its `field` in an Effect, its `heading` in a table, and its `series` in a chart."""

    field: str
    heading: str
    series: str

    @property
    def change(self) -> str:
        """The field with the figure's difference from the top's own."""
        return f"change_{self.field}"


COLUMNS = (
    Column("without", "Without it", "without this cause"),
    Column("failed", "With it failed", "with it failed"),
    Column("renewed", "Renewed now", "renewed now"),
)
"""Every table, the chart and the editor follow this list. Elements are ranked by the first."""

KINDS = {
    "event": "event",
    "events": "all copies",
    "mechanism": "mechanism",
    "mechanisms": "mechanism of all copies",
    "mode": "failure mode",
    "modes": "failure mode of all copies",
    "macc": "MACC",
    "mact": "MACT",
    "fdep": "FDEP",
    "load": "shared load",
    "common cause": "common-cause group",
    "type": "type",
    "instance": "instance",
}
"""What each kind of element is called."""


@dataclass(frozen=True)
class Effect:
    """The top's figure without one element, and for an event also with it failed.

    Attributes
    ----------
    name
        That of the event or gate. A mechanism's is "event.mechanism".
    kind
        "event", "mechanism", "mode", "fdep", "macc", "mact", "load" or "common cause". Without a mode, the part still
        fails in it, but no gate that reads the mode takes notice. "events", "mechanisms" and "modes" are those of
        all copies of an event together. In a grouped study it is "type" or "instance".
    without, failed
        The top's figure. `failed` is None for all but events, and for an initiator.
    change_without, change_failed
        The differences from the top's own figure. On common draws their intervals are far narrower than the figures'.
    like
        Another element that is bound to have the same figures, as a copy that plays the same part is.
    renewed, change_renewed
        For an event of a system that is not new, the figure if it were made new now, and the difference.
    """

    name: str
    kind: str
    without: Estimate
    failed: Estimate | None
    change_without: Estimate
    change_failed: Estimate | None
    like: str | None = None
    renewed: Estimate | None = None
    change_renewed: Estimate | None = None


@dataclass(frozen=True)
class Sensitivity(Serializable):
    """A top event's figure as it is, without each element, and with each event failed.

    Attributes
    ----------
    top, figure, time, time_unit
        The top event, the name of its figure, and the figure's time: None for a figure that has none.
    base
        The figure of the model as it is.
    elements
        An Effect for each element, by how much the figure changes without it, the largest first. It has the `name`,
        the `kind`, the figures `without` and `failed`, and their `change_without` and `change_failed`.
    method
        How `base` was found.
    seed, histories
        The seed, and the histories that were simulated for each variant. None if nothing was simulated.
    complete
        False if a limit or an interrupt ended the run short.
    warnings
        What to know before relying on the figures.

    Examples
    --------
    >>> import ftree
    >>> either = ftree.Or("either", [ftree.Event("a", probability=0.1), ftree.Event("b", probability=0.5)])
    >>> study = ftree.sensitivity(ftree.Model(top=either))
    >>> print(study.base, study.verdict)
    0.55 Most costly: the event b (-81.8 % without it).
    """

    top: str
    figure: str
    time: float | None
    base: Estimate
    elements: tuple[Effect, ...]
    method: str
    seed: int | None = None
    histories: int | None = None
    complete: bool = True
    time_unit: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def caption(self) -> str:
        """The figure with its time and unit."""
        return FIGURES[self.figure].caption(self.time or None, self.time_unit)

    @property
    def _columns(self) -> tuple[Column, ...]:
        """The figures that it has. Only a system that is not new has the last."""
        return COLUMNS if any(effect.renewed for effect in self.elements) else COLUMNS[:-1]

    @property
    def distinct(self) -> list[Effect]:
        """The elements that are worth a line: not the top itself, and none that is like another."""
        return [each for each in self.elements if not each.like and (each.name, each.kind) != (self.top, "event")]

    def leaders(self) -> dict[str, list[Effect]]:
        """Return, by kind of element, the most costly one and then those that the intervals cannot tell from it."""
        sign = 1 if FIGURES[self.figure].higher_is_better else -1
        found: dict[str, list[Effect]] = {}
        for effect in self.distinct:
            change = effect.change_without
            # That a system needs one of its like parts to fail is no news.
            if effect.kind != "events" and min(sign * change.low, sign * change.high) > 0:
                group = found.setdefault(KINDS[effect.kind.removesuffix("s")], [])
                if not group or indistinguishable(change, group[0].change_without):
                    group.append(effect)
        return found

    def relative(self, change: Estimate) -> str:
        """Return a change as a share of the base, such as "+12 %", or as a number where the base is 0 or infinite.

        A change that no simulated history showed is given by its bound, such as "none seen (under 1.8e-4)".
        """
        if not math.isfinite(change.value):
            return "to infinity" if change.value > 0 else "from infinity"
        if change.value == 0 and not change.is_exact:
            return f"none seen (under {format_number(max(change.high, -change.low), 2)})"
        sign, base = "+" * (change.value > 0), self.base.value
        if not 0 < base < math.inf:
            return sign + format_number(change.value, 3)
        if change.value > 9 * base:
            return f"x {format_number(1 + change.value / base, 3)}"
        return f"{sign}{format_number(100 * change.value / base, 3)} %"

    @property
    def verdict(self) -> str:
        """A sentence that names the most costly element of each kind."""
        parts = [
            f"the {noun} {first.name} ({self.relative(first.change_without)} without it"
            + (f"; about as much: {listed((effect.name for effect in rest), 3)})" if rest else ")")
            for noun, (first, *rest) in self.leaders().items()
        ]
        label = FIGURES[self.figure].label
        return f"Most costly: {', '.join(parts)}." if parts else f"No element is shown to make the {label} worse."

    def table(self) -> Table:
        """Return the headers and the rows: the base, and then a row for each element."""
        fields = [field for column in self._columns for field in (column.field, column.change)]

        def row(name: str | None, kind: str, estimates: dict[str, Estimate]) -> list[Any]:
            numbers = (getattr(estimates.get(field), end, None) for field in fields for end in ("value", "low", "high"))
            return [self.top, FIGURES[self.figure].label, self.time, name, kind, *numbers]

        headings = (field.replace("_", " ") + end for field in fields for end in ("", " low", " high"))
        rows = [row(effect.name, effect.kind, vars(effect)) for effect in self.elements]
        return ["top", "figure", "time", "element", "kind", *headings], [
            row(None, "base", {fields[0]: self.base}),
            *rows,
        ]

    def _listing(
        self,
        effects: Sequence[Effect],
        figure: Callable[[Estimate], str],
        change: Callable[[Estimate], str] | None = None,
    ) -> Table:
        """Return a table for people to read, with each figure worded by `figure`.

        Each figure is followed by its change as `change` words it. Without that, only the first is, as `relative` does.
        """
        cells: list[tuple[str, str, Callable[[Estimate], str]]] = []
        for column in self._columns:
            cells.append((column.heading, column.field, figure))
            if change or column is COLUMNS[0]:
                cells.append(("Change", column.change, change or self.relative))
        return ["Element", "Kind", *(heading for heading, _, _ in cells)], [
            [effect.name, KINDS[effect.kind]]
            + [word(found) if (found := vars(effect)[field]) else "" for _, field, word in cells]
            for effect in effects
        ]

    def _repr_html_(self) -> str:
        caption = f"{self.top}: {self.caption} is {self.base}. {self.verdict}"
        return html_table(caption, self._listing(self.distinct, str), self.warnings)


@with_event_trees
@in_service
def sensitivity(
    model: Model,
    *,
    top: str | None = None,
    time: float | str | None = None,
    mttf: bool = False,
    figure: str | None = None,
    by: str | None = None,
    **options: Any,
) -> Sensitivity:
    """Return a top's figure without each event, mechanism, dependency, shared load and common-cause group, ranked.

    Parameters
    ----------
    model
        The model to study.
    top
        Any gate or event, static or dynamic. By default, the model's only top.
    time
        By default, the mission time.
    mttf, figure
        Take the mean time to failure, or another figure by its name, such as "mean_probability" or "mean_frequency".
        By default the probability, or with initiators the mean frequency.
    by
        "type" or "instance": rank these groups instead. All events of a group are made perfect, or failed, together.
    options
        As for `analyze`: method, samples, precision, max_seconds, seed, workers, executor and progress.

    Returns
    -------
    Sensitivity
        The top's own figure, and the effect of each element on it.

    Raises
    ------
    AnalysisError
        If an option is wrong, the top has no such figure, or the method "exact" does not fit.
    LimitError
        If the logic is too large, or the figures were not found in the time allowed.

    Examples
    --------
    >>> import ftree
    >>> either = ftree.Or("either", [ftree.Event("a", probability=0.1), ftree.Event("b", probability=0.5)])
    >>> first = ftree.sensitivity(ftree.Model(top=either)).elements[0]
    >>> print(first.name, first.without, first.failed)
    b 0.1 1
    """
    time = given_time(model, time)
    if mttf and figure not in (None, "mttf"):
        raise AnalysisError("A sensitivity study takes one figure. Ask for the MTTF or for another, not both.")
    top, effort = one_top(model, top), Effort(**options)
    roomy = with_room_for_renewals(model.system, top, figure)
    system, measure, warnings = chosen_measure(
        roomy or scope_of(model.system, top, figure), "mttf" if mttf else figure, time
    )
    lines = group_subjects(system, by) if by else subjects(model._converted, system)
    changes = {id(change): change for line in lines for change in (line.without, line.failed) if change}
    changes |= {id(line.renewed): line.renewed for line in lines if line.renewed and line.renewed.names}
    study = Study(system, list(changes.values()), measure, effort, whole=bool(roomy))
    base, outcomes = study.outcomes[0], dict(zip(changes, study.outcomes[1:], strict=True))
    assert base
    effects, missed = [], []
    for line in lines:
        without, failed = outcomes[id(line.without)], outcomes.get(id(line.failed))
        renewed = line.renewed and outcomes.get(id(line.renewed), Outcome(base.figure, Estimate.exact(0)))
        if without is None or (line.failed and failed is None) or (line.renewed and renewed is None):
            missed.append(line.name)
        else:
            figure_failed, change_failed = failed or (None, None)
            figures = without.figure, figure_failed, without.change, change_failed
            effects.append(Effect(line.name, line.kind, *figures, line.like, *(renewed or (None, None))))
    effects.sort(key=lambda each: (-_size(each.change_without), -_size(each.change_failed), bool(each.like), each.name))
    if is_unseen(base.figure):
        text = f"No history failed, so the {measure.figure.label} is only known to be {base.figure}."
        warnings.append(Notice(text, "no-failure"))
    elif unseen := listed(effect.name for effect in effects if is_unseen(effect.without)):
        warnings.append(
            Notice(f"No history failed without {unseen}, so only an upper bound is given there.", "no-failure")
        )
    unranked = missed and f"The run ended before it reached these, which are not ranked: {listed(missed)}."
    shortfalls = [Notice(text, "run-ended") for text in (study.shortfall, unranked) if text]
    return Sensitivity(
        top,
        measure.name,
        measure.time if measure.figure.span else None,
        base.figure,
        tuple(effects),
        study.method,
        effort.seed if study.histories else None,
        study.histories or None,
        not shortfalls,
        model.time_unit,
        tuple(dict.fromkeys([*model.warnings, *warnings, *study.warnings, *study.clock.notes, *shortfalls])),
    )


def _size(change: Estimate | None) -> float:
    """Return a change's size, rounded so that elements which play the same part stay in the order of their names."""
    return float(f"{abs(change.value):.9g}") if change else 0.0
