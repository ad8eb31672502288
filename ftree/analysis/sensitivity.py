"""What each event, mechanism, dependency, shared load and common-cause group does to a top's figure."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ftree.analysis.figures import FIGURES
from ftree.analysis.measure import chosen_measure, is_unseen
from ftree.analysis.request import Effort, one_top
from ftree.analysis.results import Serializable, Table, html_table
from ftree.analysis.risk_hooks import with_event_trees
from ftree.analysis.sensitivity_runs import Study
from ftree.analysis.variants import subjects
from ftree.estimate import Estimate, indistinguishable
from gates.errors import AnalysisError, listed
from gates.model import Model
from viz.text import format_number

_NOUNS = {
    "event": "event",
    "mechanism": "mechanism",
    "mechanisms": "mechanism",
    "macc": "MACC",
    "mact": "MACT",
    "fdep": "FDEP",
    "load": "shared load",
    "common cause": "common-cause group",
}


@dataclass(frozen=True)
class Effect:
    """The top's figure without one element, and for an event also with it failed.

    Attributes
    ----------
    kind
        "event", "mechanism", "fdep", "macc", "mact", "load" or "common cause". "events" and "mechanisms" are those of
        all copies of an event together.
    change_without, change_failed
        The differences from the top's own figure. On common draws their intervals are far narrower than the figures'.
    like
        Another element that is bound to have the same figures, as a copy that plays the same part is.
    """

    name: str
    kind: str
    without: Estimate
    failed: Estimate | None
    change_without: Estimate
    change_failed: Estimate | None
    like: str | None = None


@dataclass(frozen=True)
class Sensitivity(Serializable):
    """A top's `figure`, which is `base`, and the `elements` by how much it changes without each, the largest first.

    `histories` were simulated for each variant. `complete` is False if a limit or an interrupt ended the run short.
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
    def distinct(self) -> list[Effect]:
        """The elements that are worth a line: not the top itself, and none that is like another."""
        return [it for it in self.elements if not it.like and (it.name, it.kind) != (self.top, "event")]

    def leaders(self) -> dict[str, list[Effect]]:
        """For each kind of element, the one that costs the most, then those that the intervals cannot tell from it."""
        sign = 1 if FIGURES[self.figure].higher_is_better else -1
        found: dict[str, list[Effect]] = {}
        for it in self.distinct:
            change = it.change_without
            # That a system needs one of its like parts to fail is no news.
            if it.kind != "events" and min(sign * change.low, sign * change.high) > 0:
                group = found.setdefault(_NOUNS.get(it.kind, it.kind), [])
                if not group or indistinguishable(change, group[0].change_without):
                    group.append(it)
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
            + (f"; about as much: {listed((it.name for it in rest), 3)})" if rest else ")")
            for noun, (first, *rest) in self.leaders().items()
        ]
        label = FIGURES[self.figure].label
        return f"Most costly: {', '.join(parts)}." if parts else f"No element is shown to make the {label} worse."

    def table(self) -> Table:
        """Headers and rows: the base, and then a row for each element."""

        def cells(estimate: Estimate | None) -> list[float | None]:
            return [estimate.value, estimate.low, estimate.high] if estimate else [None] * 3

        columns = ("without", "change without", "failed", "change failed")
        headers = [
            "top",
            "figure",
            "time",
            "element",
            "kind",
            *(it + end for it in columns for end in ("", " low", " high")),
        ]
        start: list[Any] = [self.top, FIGURES[self.figure].label, self.time]
        return headers, [[*start, None, "base", *cells(self.base), *[None] * 9]] + [
            [*start, it.name, it.kind]
            + [cell for part in (it.without, it.change_without, it.failed, it.change_failed) for cell in cells(part)]
            for it in self.elements
        ]

    def _repr_html_(self) -> str:
        rows = [[it.name, it.kind, it.without, self.relative(it.change_without), it.failed] for it in self.distinct]
        caption = f"{self.top}: {self.caption} is {self.base}. {self.verdict}"
        return html_table(caption, (["element", "kind", "without", "change", "failed"], rows), self.warnings)


@with_event_trees
def sensitivity(
    model: Model,
    *,
    top: str | None = None,
    time: float | None = None,
    mttf: bool = False,
    figure: str | None = None,
    **options: Any,
) -> Sensitivity:
    """A top's figure without each event, mechanism, dependency, shared load and common-cause group, ranked.

    Parameters
    ----------
    top
        Any gate or event, static or dynamic. By default, the model's only top.
    time
        By default, the mission time.
    mttf, figure
        Take the mean time to failure, or another figure by its name, such as "mean_probability" or "mean_frequency".
        By default the probability, or with initiators the mean frequency.
    options
        As for `analyze`: method, samples, precision, max_seconds, seed, workers, executor and progress.

    Examples
    --------
    >>> import ftree
    >>> either = ftree.Or("either", [ftree.Event("a", probability=0.1), ftree.Event("b", probability=0.5)])
    >>> first = ftree.sensitivity(ftree.Model(top=either)).elements[0]
    >>> print(first.name, first.without, first.failed)
    b 0.1 1
    """
    if mttf and figure not in (None, "mttf"):
        raise AnalysisError("A sensitivity study takes one figure. Ask for the MTTF or for another, not both.")
    top, effort = one_top(model, top), Effort(**options)
    system, measure, warnings = chosen_measure(model.system.restricted([top]), "mttf" if mttf else figure, time)
    lines = subjects(model, system)
    changes = {id(change): change for it in lines for change in (it.without, it.failed) if change}
    study = Study(system, list(changes.values()), measure, effort)
    base, outcomes = study.outcomes[0], dict(zip(changes, study.outcomes[1:], strict=True))
    assert base
    effects, missed = [], []
    for it in lines:
        without, failed = outcomes[id(it.without)], outcomes.get(id(it.failed))
        if without is None or (it.failed and failed is None):
            missed.append(it.name)
        else:
            figure_failed, change_failed = failed or (None, None)
            effects.append(
                Effect(it.name, it.kind, without.figure, figure_failed, without.change, change_failed, it.like)
            )
    effects.sort(key=lambda it: (-_size(it.change_without), -_size(it.change_failed), bool(it.like), it.name))
    unseen = [effect.name for effect in effects if is_unseen(effect.without)]
    if is_unseen(base.figure):
        warnings.append(f"No history failed, so the {measure.figure.label} is only known to be {base.figure}.")
    elif unseen:
        warnings.append(f"No history failed without {listed(unseen)}, so only an upper bound is given there.")
    shortfalls = list(filter(None, [study.shortfall]))
    if missed:
        shortfalls.append(f"The run ended before it reached these, which are not ranked: {listed(missed)}.")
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
        tuple(dict.fromkeys([*model.warnings, *warnings, *study.warnings, *shortfalls])),
    )


def _size(change: Estimate | None) -> float:
    """Rounding keeps elements that play the same part in the order of their names."""
    return float(f"{abs(change.value):.9g}") if change else 0.0
