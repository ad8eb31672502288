"""Chooses among a sweep's cases: by limits, by paired differences on common draws, and by the Pareto front."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import re
from collections.abc import Callable, Mapping, Sequence
from time import monotonic
from typing import NamedTuple

import numpy as np

from ftree.analysis.questions.figures import Figure, figure_named
from ftree.analysis.questions.results import Result
from ftree.analysis.questions.safety import verdict_on
from ftree.analysis.studies.common_draws import GROUPS, CommonDraws, StudyLeaf, summary
from ftree.analysis.studies.measure import Measure
from ftree.analysis.studies.variants import Variants
from ftree.estimate import Estimate, indistinguishable
from gates.elements.requirements import figure_dimension
from gates.errors import AnalysisError, LimitError
from gates.system import System
from gates.units import UnitError, in_model_units

_LIMIT = re.compile(r"\s*(\w+)\s*(<=|>=|<|>|≤|≥)\s*(\S.*?)\s*")
_NOT_MUCH_WIDER = 1.5


class Limit(NamedTuple):
    """A limit on a figure, such as "mean_probability < 1e-3"."""

    figure: Figure
    value: float
    is_least: bool
    is_strict: bool

    @classmethod
    def of(cls, text: str, time_unit: str) -> Limit:
        """Return the limit that a text states. Raises AnalysisError if it states none."""
        example = 'Write a figure, < or >, and a number, as in "mean_probability < 1e-3".'
        if not (found := _LIMIT.fullmatch(text)):
            raise AnalysisError(f"The limit '{text}' cannot be read. {example}")
        figure, value = figure_named(found[1]), math.nan
        with contextlib.suppress(ValueError):
            value = float(found[3])
        try:
            value = in_model_units(found[3], figure_dimension(figure.name), time_unit) if math.isnan(value) else value
        except UnitError as error:
            raise AnalysisError(f"In the limit '{text}', {error} {example}", code=error.code) from None
        return cls(figure, value, found[2][0] in ">≥", found[2] in "<>")

    def verdict(self, estimate: Estimate) -> str:
        """Return "met" or "not met" if the whole interval says so, and else "not shown"."""
        return verdict_on(estimate, self.value, least=self.is_least, strict=self.is_strict)


def joint_verdict(verdicts: Sequence[str]) -> str | None:
    """Return the worst of some verdicts, or None if there are none."""
    return next((verdict for verdict in ("not met", "not shown", "met") if verdict in verdicts), None)


def pareto_front(points: Mapping[int, Sequence[Estimate]], figures: Sequence[Figure]) -> set[int]:
    """Return the cases that no other beats: none is better in one figure and at least as good in the other."""
    signs = [-1 if figure.higher_is_better else 1 for figure in figures]
    # Rounding, so that no case beats its equal by the last digit.
    rows = [[float(f"{estimate.value:.10g}") for estimate in estimates] for estimates in points.values()]
    values = np.reshape(rows, (-1, len(figures))) * signs
    beaten = (((values <= row).all(axis=1) & (values < row).any(axis=1)).any() for row in values)
    return {case for case, is_beaten in zip(points, beaten, strict=True) if not is_beaten}


class Ranking:
    """The best of some cases, and those that cannot be told from it.

    Attributes
    ----------
    estimates
        Each case's figure. Where close cases were simulated again side by side, it is the figure of that run.
    differences
        For those cases, the paired difference from the best.
    """

    def __init__(self, figure: Figure, estimates: Sequence[Estimate], candidates: Sequence[int]) -> None:
        self._figure, self.estimates, self._sign = figure, list(estimates), -1 if figure.higher_is_better else 1
        self.best = min(candidates, key=lambda case: self._sign * estimates[case].value, default=None)
        others = (case for case in candidates if case != self.best)
        self.tied = {case for case in others if indistinguishable(estimates[case], estimates[self.best or 0])}
        self.differences: dict[int, Estimate] = {}

    def sharpen(
        self, results: Sequence[Result], subject_of: Callable[[int], tuple[System, float]], variants: Variants
    ) -> None:
        """Judge the ties anew by simulating those cases on the same draws. `subject_of` gives a system and its time."""
        if self.best is None or not self.tied or not self._figure.has_histories or variants.clock.interrupted:
            return
        cases = [self.best, *sorted(self.tied)]
        is_plain = all(results[case].method not in ("importance sampling", "bounds") for case in cases)
        histories = max((results[case].histories or 0) * (not self.estimates[case].is_exact) for case in cases)
        subjects = [subject_of(case) for case in cases]
        # More histories do not lessen the error of a sampled starting state.
        is_plain &= not any(start.effective_samples for system, _ in subjects for start in system.starts)
        if not (is_plain and histories >= GROUPS) or len({time for _, time in subjects}) > 1:
            return
        leaves = {case: StudyLeaf("", system, None) for case, (system, _) in zip(cases, subjects, strict=True)}
        measure, effort = Measure(self._figure.name, subjects[0][1]), variants.effort
        seconds = effort.max_seconds and max(variants.clock.next_deadline() - monotonic(), 0.01)
        study = Variants(dataclasses.replace(effort, max_seconds=seconds))
        try:
            if CommonDraws(list(leaves.values()), measure, study, as_curve=False).extend(histories, 0.0):
                self._judge(leaves, measure)
        except (AnalysisError, LimitError):
            return  # what cannot be simulated whole keeps the verdict of its intervals
        except KeyboardInterrupt:
            variants.clock.interrupted = True

    def _judge(self, leaves: Mapping[int, StudyLeaf], measure: Measure) -> None:
        columns = {case: leaf.columns(True, 0, measure)[:, 0] for case, leaf in leaves.items()}
        if any(leaf.open_ended or not np.isfinite(columns[case]).all() for case, leaf in leaves.items()):
            return

        def difference(case: int, other: int) -> Estimate:
            return summary(columns[case] - columns[other], -measure.most, measure.most)

        def width(estimate: Estimate) -> float:
            return estimate.high - estimate.low

        assert self.best is not None
        anew = {case: summary(own, 0, measure.most) for case, own in columns.items()}
        leader = min(leaves, key=lambda case: self._sign * anew[case].value)
        lead = difference(leader, self.best)
        if all(width(anew[case]) <= _NOT_MUCH_WIDER * width(self.estimates[case]) for case in leaves):
            self.estimates, self.best = [anew.get(case, old) for case, old in enumerate(self.estimates)], leader
        elif not lead.low <= 0 <= lead.high:
            self.best = leader
        self.differences = {case: difference(case, self.best) for case in leaves if case != self.best}
        self.tied = {case for case, found in self.differences.items() if found.low <= 0 <= found.high}
