"""Solves or simulates the variants of a sensitivity study until their figures are precise enough."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from time import monotonic
from typing import NamedTuple

import numpy as np

from ftree.analysis.common_draws import COLUMNS, GROUPS, CommonDraws, Part, has_long_histories, summary
from ftree.analysis.measure import Measure, share_of_time
from ftree.analysis.request import DEFAULT_PRECISION, Clock, Effort
from ftree.analysis.sampled import FIRST_HISTORIES
from ftree.analysis.sensitivity_joined import JoinedVariants, can_join
from ftree.analysis.variants import Change
from ftree.estimate import Estimate
from ftree.waiting import WorkersLostError
from gates.distributions import Array
from gates.errors import AnalysisError, LimitError
from gates.static import static_view
from gates.system import System
from viz.text import format_number

_FIRST_WORK = 20_000_000
"""The most histories times events in the first round, so that it reaches every variant."""
_FIRST_SLOW = 50 * GROUPS
_LEAST_SECONDS = 2.0
_MOST_GROWTH = 30
_RARE_BELOW = 0.01
_MOST_PLAIN_HISTORIES = 3_000_000
_MOST_FRUITLESS_HISTORIES = 100_000
_SMALL, _NEGLIGIBLE = 1 / 3, 1 / 20
"""Below the first share of the top's own figure, a variant's gets more histories by itself. Below the second, it
needs no more than the absolute precision at that share."""


class Outcome(NamedTuple):
    """A variant's figure, and by how much that differs from the top's own."""

    figure: Estimate
    change: Estimate


class WholeVariants:
    """Each variant as one part: for a top that is one module, or a figure that its leaves do not give."""

    as_curve = False

    def __init__(self, system: System, changes: Sequence[Change], measure: Measure, effort: Effort) -> None:
        self.measure, self._effort = measure, effort
        self.bases = {0: Part(system)}
        self.rows = [{}, *({0: Part(change.applied(system), self.bases[0])} for change in changes)]
        self.method, self.deadline = "simulation", math.inf

    def solve(self, part: Part, deadline: float) -> None:
        """Give a part its exact figure, if it has one."""
        assert part.system
        if found := self.measure.exact(part.system, self._effort, deadline):
            part.exact, part.warnings = found[0].value, found[1].warnings
            self.method = self.method if part.base else found[1].method

    def suits(self, part: Part) -> bool:
        """Any part does."""
        return True

    def figures(self, rows: Sequence[Mapping[int, Part]], paired: bool) -> tuple[Array, Array]:
        """Each variant's figure and its change from the first, as the COLUMNS."""
        parts = [row.get(0, self.bases[0]) for row in rows]
        values = np.array(
            [
                np.full(COLUMNS, it.exact) if it.is_exact(paired) else it.columns(paired, 0, self.measure)[:, 0]
                for it in parts
            ]
        )
        with np.errstate(invalid="ignore"):
            return values, np.where(values == values[0], 0, values - values[0])


class Study:
    """The outcome of the top as it is, and of each change. That of a change which the time did not reach is None."""

    def __init__(self, system: System, changes: Sequence[Change], measure: Measure, effort: Effort) -> None:
        self._effort, self._precision = effort, effort.precision or DEFAULT_PRECISION
        self._clock = Clock(effort, 1)
        self._deadline = self._clock.next_deadline()
        self.outcomes: list[Outcome | None] = []
        self.histories = 0
        self._unreached: set[Part] = set()
        self._variants: JoinedVariants | WholeVariants
        view = None if effort.method == "simulate" else static_view(system, system.tops)
        joins = view is not None and can_join(system, view, measure)
        if view and joins:
            self._variants = JoinedVariants(system, view, changes, measure, effort)
        if not (joins and self._solved_exactly()):
            self._variants = WholeVariants(system, changes, measure, effort)
            self._solved_exactly()
        if any(it.exact is None for it in self._parts):
            self._simulate()
        else:
            self._variants.deadline = (
                max(self._deadline, monotonic() + _LEAST_SECONDS) if effort.max_seconds else math.inf
            )
            self._evaluate()

    @property
    def _parts(self) -> list[Part]:
        changed = (part for row in self._variants.rows for part in row.values() if part.base)
        return [*self._variants.bases.values(), *(it for it in changed if it not in self._unreached)]

    @property
    def method(self) -> str:
        """That of the top's own figure."""
        return self._variants.method

    @property
    def warnings(self) -> list[str]:
        """Those of the top's own methods, and why to doubt any variant's."""
        doubts = (text for it in self._parts for text in it.warnings if not it.base or "not trust" in text)
        return list(dict.fromkeys(doubts))

    @property
    def shortfall(self) -> str | None:
        """Why the figures are less precise than was asked, if they are."""
        reason = (
            "it was interrupted" if self._clock.interrupted else "its time was up; raise max_seconds (--max-seconds)"
        )
        reason = "its workers were lost" if self._clock.workers_lost else reason
        if samples := self._effort.samples:
            is_short = 0 < self.histories < samples
            return f"The run ended after {self.histories:,} of {samples:,} histories: {reason}." if is_short else None
        worst = math.sqrt(max(self._growths(_NEGLIGIBLE))) * self._precision
        if worst <= self._precision:
            return None
        if self.outcomes[0] and self.outcomes[0].figure.value == 0:
            return (
                "The run ended with no failure to rank by. Raise max_seconds (--max-seconds), or ask for a later time."
            )
        if not self._clock.interrupted and monotonic() < self._deadline - 0.3 * self._clock.seconds:
            reason = "more histories would not help in the time allowed"
        if worst > 1:
            return f"Some figures are only bounds, which their intervals in a table or in JSON give: {reason}."
        reached, asked = (f"±{format_number(100 * it, 2)} %" for it in (worst, self._precision))
        return f"The run ended at {reached}, short of the precision of {asked}: {reason}."

    def _solved_exactly(self) -> bool:
        """Try the exact methods on each part, and say whether the parts suit the way in which they are joined."""
        variants, method = self._variants, self._effort.method
        deadline = self._deadline if self._effort.max_seconds else math.inf
        # Where the top's own module is too large for them, they may take long to fail on each variant.
        patience = share_of_time(self._deadline, 0.25)
        for part in self._parts if method != "simulate" else ():
            if part.base and part.base.exact is None and monotonic() > patience:
                continue
            if part.base and monotonic() > deadline:
                self._unreached.add(part)
                continue
            if self._effort.progress:
                self._effort.progress(0, 0)
            variants.solve(part, self._deadline)
            if not variants.suits(part):
                return False
            if part.exact is None and method == "exact":
                assert part.system
                raise AnalysisError(
                    f"No exact method fits '{part.system.tops[0]}'{' with each change' * bool(part.base)}. Use the "
                    "method auto or simulate."
                )
        return all(map(variants.suits, self._parts))

    def _simulate(self) -> None:
        parts, measure = self._parts, self._variants.measure
        wanted = {it.base or it for it in parts if it.exact is None}
        # Parts with an exact figure are simulated too, where they are to be compared with one that has none.
        common = [it for it in parts if it.exact is None or it in wanted or (it.base and it.base.exact is None)]
        common = [it for it in common if it.exact is None or (it.system and it.system.varying)]
        try:
            if measure.figure.sampled:
                self._rounds(CommonDraws(common, measure, self._effort, as_curve=self._variants.as_curve))
            else:
                self._run_apart({it: self._precision for it in parts if it.exact is None})
        except (KeyboardInterrupt, WorkersLostError) as error:
            self._clock.interrupted, self._clock.workers_lost = True, isinstance(error, WorkersLostError)
            if not all(it.is_known for it in self._variants.bases.values()):
                raise
            self.outcomes = []
        if not self.outcomes:
            self._evaluate()

    def _rounds(self, draws: CommonDraws) -> None:
        """Each round's size follows from the figures of the last, so a run that is not cut short is reproducible."""
        samples = self._effort.samples
        events = sum(len(it.system.events) for it in draws.parts if it.system)
        is_slow = any(has_long_histories(it.system) for it in draws.parts if it.system)
        more = min(max(_FIRST_WORK // events, 10 * GROUPS), _FIRST_SLOW if is_slow else FIRST_HISTORIES)
        more = min(more, samples or more)
        # However short the time, the top's own figure needs one round.
        given, deadline = self._deadline, max(self._deadline, draws.now() + _LEAST_SECONDS)
        while more and draws.extend(more, deadline):
            deadline, self._deadline, self.histories = given, given + draws.compiling, draws.histories
            self._evaluate()
            if not samples and self.histories >= FIRST_HISTORIES and self._run_apart(self._rare_parts()):
                self._evaluate()
            more = self._next_round(draws.seconds_per_history)
        self.histories = draws.histories
        if self.outcomes and not samples and not self._variants.as_curve and self._run_apart(self._small_parts()):
            self._evaluate()

    def _next_round(self, seconds_per_history: float) -> int:
        """How many more histories the precision needs, as far as the time allows."""
        done, bases = self.histories, self._variants.bases
        growths = [
            growth
            for row, growth in zip(self._variants.rows, self._growths(_SMALL), strict=True)
            if growth > 1 and any(it.exact is None and it.apart is None for it in (bases | row).values())
        ]
        # A figure of 0, or a life that was cut short, may well stay so.
        growth = max((it for it in growths if it < math.inf or done < _MOST_FRUITLESS_HISTORIES), default=0.0)
        wanted = self._effort.samples or max(done * min(1.1 * growth, _MOST_GROWTH) * (growth > 1), FIRST_HISTORIES)
        affordable = 0.8 * (self._deadline - monotonic()) / seconds_per_history
        if wanted <= done or self._clock.interrupted or affordable < min(wanted - done, done / 10):
            return 0
        # A power of 2 seldom changes with the pace of the machine.
        return math.ceil(wanted - done if wanted - done <= affordable else 2 ** math.floor(math.log2(affordable)))

    def _growths(self, share: float) -> list[float]:
        """By what factor the histories behind each figure must grow. None is held to less than a share of the first."""
        base = self.outcomes[0].figure.value if self.outcomes[0] else 0
        growths = []
        for figure in (it.figure if it else None for it in self.outcomes):
            if figure is None or figure.is_exact:
                growths.append(0.0)
                continue
            allowed = self._precision * max(figure.value, share * base if math.isfinite(base) else 0)
            growths.append(((figure.high - figure.low) / 2 / allowed) ** 2 if allowed else math.inf)
        return growths

    def _rare_parts(self) -> dict[Part, float]:
        """The parts that fail too seldom for plain histories to give the precision."""
        found: dict[Part, float] = {}
        if self._variants.measure.name in ("probability", "unreliability"):
            for row, growth in zip(self._variants.rows, self._growths(_SMALL), strict=True):
                if growth * self.histories > _MOST_PLAIN_HISTORIES:
                    found |= dict.fromkeys((self._variants.bases | row).values(), self._precision)
        return {
            it: precision for it, precision in found.items() if it.groups is not None and it.groups.mean() < _RARE_BELOW
        }

    def _small_parts(self) -> dict[Part, float]:
        """The changed parts whose figures are small, and so need more histories than the others, with a precision."""
        found: dict[Part, float] = {}
        base = self.outcomes[0].figure.value if self.outcomes[0] else 0
        for row, outcome, growth in zip(self._variants.rows, self.outcomes, self._growths(_NEGLIGIBLE), strict=True):
            if outcome and 1 < growth < math.inf and 0 < outcome.figure.value < _SMALL * base < math.inf:
                precision = 0.85 * self._precision * max(_NEGLIGIBLE * base / outcome.figure.value, 1)
                found |= dict.fromkeys(row.values(), min(precision, 0.5))
        return found

    def _run_apart(self, precisions: Mapping[Part, float]) -> bool:
        """Give parts an analysis of their own, on other draws. Whether there were any."""
        waiting = {it: precision for it, precision in precisions.items() if it.exact is None and it.apart is None}
        numbers = {part: number for number, part in enumerate(self._parts)}
        for done, (part, precision) in enumerate(waiting.items()):
            if self._clock.interrupted or (monotonic() > self._deadline and (part.base or part.is_known)):
                break
            assert part.system
            seed = int(np.random.default_rng([self._effort.seed, numbers[part], 1]).integers(2**62))
            effort = dataclasses.replace(
                self._effort, seed=seed, precision=None if self._effort.samples else 0.9 * precision
            )
            deadline = share_of_time(self._deadline, min(2 / (len(waiting) - done), 0.9))
            estimate, result = self._variants.measure.estimate(part.system, effort, self._clock, deadline)
            plain = summary(part.columns(True, 0, self._variants.measure)[:, 0], 0, math.inf) if part.is_known else None
            if plain is None or estimate.high - estimate.low < plain.high - plain.low:
                part.apart, part.warnings = estimate, tuple(it for it in result.warnings if "The run ended" not in it)
                self.histories = self.histories or result.histories or 0
            else:
                part.apart = plain
        return bool(waiting)

    def _evaluate(self) -> None:
        variants, most = self._variants, self._variants.measure.most
        if not all(it.is_known for it in variants.bases.values()):
            raise LimitError("Not even the top's own figure was found in the time allowed. Raise max_seconds.")
        known = {number: row for number, row in enumerate(variants.rows) if all(it.is_known for it in row.values())}
        rows = list(known.values())
        values, changes = variants.figures(rows, False)
        has_pairs = any(it.groups is not None and (it.exact is not None or it.apart) for it in self._parts)
        paired = variants.figures(rows, True)[1] if has_pairs else changes
        base_is_open = any(it.open_ended and it.exact is None for it in variants.bases.values())
        self.outcomes = [None] * len(variants.rows)
        for (number, row), value, change, other in zip(known.items(), values, changes, paired, strict=True):
            is_open = any(it.open_ended and it.exact is None for it in (variants.bases | row).values())
            difference = summary(change, -most, most, open_ended=bool(row) and (is_open or base_is_open))
            if has_pairs and math.isfinite(difference.stderr) and math.isfinite(other[0]):
                sharper = summary(other, -most, most)
                difference = (
                    sharper if sharper.high - sharper.low < 0.7 * (difference.high - difference.low) else difference
                )
            self.outcomes[number] = Outcome(summary(value, 0, most, open_ended=is_open), difference)
