"""What the analysis of event trees gives, and how its parts add up."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any

from ftree.analysis.questions.results import Serializable, Table, html_table
from ftree.analysis.questions.risk_targets import TOTAL
from ftree.estimate import Estimate
from gates.errors import AnalysisError, listed, suggestion
from gates.frozen import frozen

_FIGURES = ("probability", "frequency", "mean_probability", "mean_frequency")


def weighted_sum(parts: Iterable[tuple[float, Estimate]]) -> Estimate:
    """Errors and bounds add up in full, as simulations with one seed are not independent."""
    rows = [[weight * number for number in dataclasses.astuple(estimate)] for weight, estimate in parts if weight]
    return Estimate(*map(math.fsum, zip([0.0] * 4, *rows, strict=True)))


@frozen()
class Outcome:
    """A sequence, an end state or a total.

    `probability` is the chance once the initiator has occurred, so a sum over several initiators has none. `frequency`
    is None where an initiator has none. The means from 0 are given with `average`, and for a tested model.
    """

    name: str
    end: str | None
    probability: Estimate | None
    frequency: Estimate | None
    mean_probability: Estimate | None = None
    mean_frequency: Estimate | None = None
    label: str = ""

    @property
    def rank(self) -> tuple[float, ...]:
        """Sorts the largest first. Rounding keeps equals in the order of the tree."""
        figures = (self.mean_frequency or self.frequency, self.mean_probability or self.probability)
        return tuple(-float(f"{estimate.value:.12g}") if estimate else 1 for estimate in figures)


def summed(name: str, outcomes: Sequence[Outcome], weights: Sequence[float] = ()) -> Outcome:
    """Return the sum of each figure that all the outcomes have."""
    figures: dict[str, Any] = {}
    for figure in _FIGURES:
        parts = [vars(outcome)[figure] for outcome in outcomes]
        figures[figure] = weighted_sum(zip(weights or [1.0] * len(parts), parts, strict=True)) if all(parts) else None
        if "probability" in figure and (chance := figures[figure]) and chance.low <= 1 < chance.high:
            figures[figure] = dataclasses.replace(chance, value=min(chance.value, 1.0), high=1.0)
    return Outcome(name, None, **figures)


def largest_first(outcomes: Iterable[Outcome]) -> tuple[Outcome, ...]:
    """In the order of frequency, or else of probability."""
    return tuple(sorted(outcomes, key=lambda outcome: outcome.rank))


@frozen()
class PhaseRisk:
    """One initiator's outcomes in a phase, or with `phase` None their mean over an alignment's phases."""

    alignment: str
    phase: str | None
    fraction: float
    sequences: tuple[Outcome, ...]
    ends: tuple[Outcome, ...]
    total: Outcome


@frozen()
class InitiatorRisk(Serializable):
    """All that follows one initiator, the largest first. With alignments, these are the first one's weighted means."""

    name: str
    tree: str
    frequency: float | None
    time: float
    method: str
    sequences: tuple[Outcome, ...]
    ends: tuple[Outcome, ...]
    total: Outcome
    phases: tuple[PhaseRisk, ...] = ()
    histories: int | None = None

    def sequence(self, name: str) -> Outcome:
        """Return a sequence by its name."""
        return _named(name, self.sequences, "sequence")


@frozen()
class Risk(Serializable):
    """The sequences of every initiator, and their sums.

    Attributes
    ----------
    initiators
        The outcomes of each, the largest total first.
    ends, total
        Each end state, and all sequences, summed over the initiators.
    average
        Whether each probability and frequency is the mean from 0.
    complete
        False if a limit or an interrupt ended a simulation short of what was asked.

    Examples
    --------
    >>> leak, valve = ft.Event("leak", frequency=0.5), ft.Event("valve", probability=0.1)
    >>> outcomes = {"held": ft.Sequence(working=valve), "spill": ft.Sequence(failed=valve, end="release")}
    >>> print(ft.risk(ft.Model([ft.EventTree("response", leak, outcomes)])).end("release").frequency)
    0.05
    """

    initiators: tuple[InitiatorRisk, ...]
    ends: tuple[Outcome, ...]
    total: Outcome
    average: bool = False
    seed: int | None = None
    complete: bool = True
    time_unit: str = ""
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, initiators: Sequence[InitiatorRisk], **fields: Any) -> Risk:
        """Return the result with its sums."""

        def overall(name: str, parts: list[Outcome]) -> Outcome:
            whole = summed(name, parts)
            return (
                whole if len(initiators) == 1 else dataclasses.replace(whole, probability=None, mean_probability=None)
            )

        ends = [overall(name, parts) for name, parts in _by_name(end for one in initiators for end in one.ends).items()]
        total = overall(TOTAL, [initiator.total for initiator in initiators])
        return cls(
            tuple(sorted(initiators, key=lambda initiator: initiator.total.rank)), largest_first(ends), total, **fields
        )

    def end(self, name: str) -> Outcome:
        """Return an end state by its name, summed over the initiators."""
        return _named(name, self.ends, "end state")

    def table(self) -> Table:
        """Return headers and rows: one for each sequence, end state and total."""
        rows: list[tuple[str | None, str | None, str, Outcome]] = []
        for one in self.initiators:
            parts: list[InitiatorRisk | PhaseRisk] = [one, *one.phases]
            for part in parts:
                phase = f"{part.alignment}: {part.phase or 'mean'}" if isinstance(part, PhaseRisk) else None
                kinds = {"sequence": part.sequences, "end state": part.ends, TOTAL: [part.total]}
                rows += [(one.name, phase, kind, outcome) for kind, outcomes in kinds.items() for outcome in outcomes]
        if len(self.initiators) > 1:
            rows += [*((None, None, "end state", end) for end in self.ends), (None, None, TOTAL, self.total)]
        figures = [
            name for name in _FIGURES[: 2 if self.average else 4] if any(vars(outcome)[name] for *_, outcome in rows)
        ]
        exact = all(estimate.is_exact for *_, outcome in rows for name in figures if (estimate := vars(outcome)[name]))
        columns = [(name, side) for name in figures for side in (["value"] if exact else ["value", "low", "high"])]
        words = [
            f"{'mean ' * self.average}{name} {side}".replace("_", " ").removesuffix(" value") for name, side in columns
        ]
        return ["initiator", "phase", "kind", "name", "end", *words], [
            [*row, outcome.name, outcome.end, *(getattr(vars(outcome)[name], side, None) for name, side in columns)]
            for *row, outcome in rows
        ]

    def _repr_html_(self) -> str:
        return html_table("Sequences and end states", self.table(), self.warnings)


def joined(risks: Sequence[Risk]) -> Risk:
    """Return one result from those of models that were solved apart, which may share initiators."""
    if len(risks) == 1:
        return risks[0]
    if len(units := dict.fromkeys(risk.time_unit for risk in risks if risk.time_unit)) > 1:
        raise AnalysisError(f"Frequencies in different units of time cannot be added: {listed(units)}.")
    groups: dict[object, list[InitiatorRisk]] = {}
    for one in (one for risk in risks for one in risk.initiators):
        groups.setdefault(id(one) if one.phases else (one.name, one.frequency, one.time), []).append(one)
    initiators = list(map(_merged, groups.values()))
    warnings = [text for risk in risks for text in risk.warnings]
    for one in initiators:
        if twice := [name for name, parts in _by_name(one.sequences).items() if len(parts) > 1]:
            warnings.append(f"These sequences of '{one.name}' are in several files, and each counts: {listed(twice)}.")
    return Risk.of(
        initiators,
        average=risks[0].average,
        seed=next((risk.seed for risk in risks if risk.seed is not None), None),
        complete=all(risk.complete for risk in risks),
        time_unit=next(iter(units), ""),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _merged(parts: list[InitiatorRisk]) -> InitiatorRisk:
    ends = _by_name(end for part in parts for end in part.ends)
    return dataclasses.replace(
        parts[0],
        method=one_method(part.method for part in parts),
        sequences=largest_first(sequence for part in parts for sequence in part.sequences),
        ends=largest_first(summed(name, outcomes) for name, outcomes in ends.items()),
        total=summed(TOTAL, [part.total for part in parts]),
    )


def one_method(methods: Iterable[str]) -> str:
    """Return what to call the methods of several sequences."""
    found = set(methods)
    return "bounds" if "bounds" in found else found.pop() if len(found) == 1 else "joined"


def _by_name(outcomes: Iterable[Outcome]) -> dict[str, list[Outcome]]:
    found: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        found.setdefault(outcome.name, []).append(outcome)
    return found


def _named(name: str, outcomes: Sequence[Outcome], what: str) -> Outcome:
    found = _by_name(outcomes)
    if name not in found:
        mend = suggestion(name, found) or f"There is {listed(found) or 'none'}."
        raise AnalysisError(f"There is no {what} '{name}'. {mend}")
    return found[name][0]
