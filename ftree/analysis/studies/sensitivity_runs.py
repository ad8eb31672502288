"""Solves or simulates the variants of a sensitivity study until their figures are precise enough."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from time import monotonic
from typing import NamedTuple

import numpy as np

from ftree.analysis.planning.plan import Plan
from ftree.analysis.planning.sampled import FIRST_HISTORIES
from ftree.analysis.questions.request import Effort
from ftree.analysis.studies.changes import Change, with_switches
from ftree.analysis.studies.common_draws import GROUPS, CommonDraws, StudyLeaf, has_long_histories, summary
from ftree.analysis.studies.measure import Measure
from ftree.analysis.studies.replaced_leaves import ReplacedLeaves
from ftree.analysis.studies.variants import RATES, Variants, can_join, passed_on
from ftree.deadline import OutOfTimeError
from ftree.estimate import Estimate
from ftree.exact.events import LoneEvent
from ftree.waiting import WorkersLostError
from gates.elements.events import Event
from gates.errors import LimitError
from gates.numbers.distributions import Array
from gates.system import System
from viz.text import format_number

_FIRST_WORK = 20_000_000
"""The most histories times events in the first round, so that it reaches every variant."""
_FIRST_SLOW = 50 * GROUPS
_LEAST_SECONDS = 0.4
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


def _keeps_choices(change: Change, plan: Plan, switches: Mapping[str, str]) -> bool:
    """Return whether new leaves can stand for a change, although the logic reads some parts by mode."""
    for part, choices in plan.choices_by_part.items() if plan.view.choices else ():
        module = plan.view.modules.get(part)
        names = {part, *(module.events if module else ()), *(module.gates if module else ())}
        is_steady = next(iter(choices.values())).is_steady
        if part in change.fixed:
            if part in switches:  # an FDEP could still give it a mode
                return False
        elif not is_steady and not names.isdisjoint(change.names):
            return False
    return all(name in switches or name not in plan.view.gates for name in change.harmless)


class Study(Variants):
    """Finds the `outcomes`: that of the top as it is, then that of each change, or None where the time was up.

    `method` is that of the top's own figure, and `histories` were simulated for each variant.
    """

    def __init__(
        self, system: System, changes: Sequence[Change], measure: Measure, effort: Effort, *, whole: bool = False
    ) -> None:
        super().__init__(effort)
        self.outcomes: list[Outcome | None] = []
        self.histories, self.method, self._measure = 0, "simulation", measure
        switched, switches = (system, {}) if measure.figure.needs == "rewards" else with_switches(system, changes)
        columns = (100 if measure.figure.span == "at" else 3000) * (len(changes) if measure.name in RATES else 1)
        self._plan = self.plan(switched, measure, columns)
        if whole or self._plan.whole or not self._replace_leaves(changes, switches):
            self._replace_whole(system, changes)
        if all(leaf.is_exact for leaf in self._leaves):
            self._evaluate()
        else:
            self._simulate()

    @property
    def _leaves(self) -> list[StudyLeaf]:
        """The modules of the top as it is, and then their changed forms that there was time for."""
        changed = (leaf for variant in self._variants for leaf in variant.values() if leaf.base and leaf.is_reached)
        return [*self._modules.values(), *changed]

    @property
    def warnings(self) -> list[str]:
        """Those of the top's own methods, and the reasons to doubt any variant's."""
        return [text for leaf in self._leaves for text in passed_on(leaf.warnings, is_base=not leaf.base)]

    @property
    def shortfall(self) -> str | None:
        """Why the figures are less precise than was asked, if they are."""
        reason = self.why_short
        if samples := self.effort.samples:
            is_short = 0 < self.histories < samples
            return f"The run ended after {self.histories:,} of {samples:,} histories: {reason}." if is_short else None
        worst = math.sqrt(max(self._growths(_NEGLIGIBLE))) * self.precision
        if worst <= self.precision:
            return None
        if self._base == 0:
            return "The run ended with no failure to rank by. Raise max_seconds (--max-seconds), or take a later time."
        if not self.clock.interrupted and monotonic() < self.deadline - 0.3 * self.clock.seconds:
            reason = "more histories would not help in the time allowed"
        if worst > 1:
            return f"Some figures are only bounds, which their intervals in a table or in JSON give: {reason}."
        reached, asked = (f"±{format_number(100 * share, 2)} %" for share in (worst, self.precision))
        return f"The run ended at {reached}, short of the precision of {asked}: {reason}."

    @property
    def _base(self) -> float:
        """The top's own figure as it stands."""
        return self.outcomes[0].figure.value if self.outcomes[0] else 0

    def _replace_leaves(self, changes: Sequence[Change], switches: Mapping[str, str]) -> bool:
        """Make each change a replacement of some leaves, and return whether all of those can be joined."""
        plan, measure = self._plan, self._measure.of_leaves
        with self.clock.limit():
            used = set(plan.variables)
        if not all(_keeps_choices(change, plan, switches) for change in changes):
            return False
        modules = {name: plan.view.modules[name] for name in plan.view.modules if name in used}
        owner = {name: root for root, module in modules.items() for name in (*module.events, *module.gates)}
        self._modules = {name: StudyLeaf(name, module, plan.leaves[name].solution) for name, module in modules.items()}

        choices = plan.choices_by_part

        def lone(event: Event) -> StudyLeaf:
            return StudyLeaf(event.name, None, LoneEvent(event, plan.system))

        fixed = [lone(Event("fixed", probability=chance)) for chance in (0.0, 1.0)]

        def replacements(change: Change) -> Iterator[tuple[str, StudyLeaf]]:
            for name in dict.fromkeys(owner.get(name, name) for name in change.names):
                if name in switches and (
                    name in change.removed or name in change.harmless or change.fixed.get(name) is False
                ):
                    yield switches[name], fixed[False]
                elif name in change.fixed:
                    yield name, fixed[change.fixed[name]]
                    for leaf, choice in choices.get(name, {}).items() if change.fixed[name] else ():
                        shares = change.event(plan.system.events[name]).mode_shares()
                        yield leaf, lone(Event(leaf, probability=choice.chance(shares)))
                elif name in modules:
                    yield name, StudyLeaf(name, change.applied(modules[name]), None, base=self._modules[name])
                elif name in used:
                    yield name, lone(change.event(plan.view.events[name]))

        self._variants = [{}, *({name: leaf for name, leaf in replacements(one) if name in used} for one in changes)]
        self._try_exactly(self._leaves[len(modules) :])
        if not can_join((leaf.solution for leaf in self._leaves), measure):
            return False
        self.method, self._measure = plan.method, measure
        return True

    def _replace_whole(self, system: System, changes: Sequence[Change]) -> None:
        """Make the top one leaf, which each change replaces: it is one module, or its leaves do not give the figure."""
        self._plan = self.planner(system, self._measure).unsolved(system)
        top, base = self._plan.top, StudyLeaf(self._plan.top, system, None)
        self._modules = {top: base}
        self._variants = [{}, *({top: StudyLeaf(top, change.applied(system), None, base=base)} for change in changes)]
        self._try_exactly(self._leaves)

    def _solve(self, leaf: StudyLeaf, deadline: float) -> None:
        """Give a leaf its exact curves or, if it is the whole top, its exact figure."""
        assert leaf.system
        if not self._plan.whole:
            leaf.solution = self.solution(leaf.system, self._measure.of_leaves, deadline)
        elif found := self.exact(leaf.system, self._measure, deadline):
            leaf.apart, leaf.notes = found[0], found[1].warnings
            self.method = self.method if leaf.base else found[1].method

    def _try_exactly(self, leaves: Sequence[StudyLeaf]) -> None:
        """Try the exact methods on some leaves, and mark those that there is no time for."""
        # Some time is kept for joining the leaves.
        deadline = self.share(0.85) if self.effort.max_seconds else math.inf
        # Where the top's own module is too large for exact methods, they may take long to fail on each variant.
        patience = self.share(0.25)
        for leaf in leaves if self.effort.method != "simulate" else ():
            if self.effort.progress:
                self.effort.progress(0, 0)
            if not leaf.base:
                self._solve(leaf, self.deadline)
            elif leaf.base.is_exact or monotonic() < patience:
                with contextlib.suppress(OutOfTimeError):
                    if monotonic() < deadline:
                        self._solve(leaf, deadline)
                leaf.is_reached = leaf.is_exact or monotonic() < deadline

    def _simulate(self) -> None:
        leaves = self._leaves
        wanted = {leaf.base or leaf for leaf in leaves if not leaf.is_exact}
        # A leaf with an exact figure is simulated too, where it is to be compared with one that has none.
        compared = [leaf for leaf in leaves if leaf in wanted or not (leaf.base or leaf).is_exact or not leaf.is_exact]
        common = [leaf for leaf in compared if not leaf.is_exact or (leaf.system and leaf.system.varying)]
        try:
            if self._measure.figure.has_histories:
                self._rounds(CommonDraws(common, self._measure, self, as_curve=self._reads_lives))
            else:
                self._run_apart(dict.fromkeys(leaves, self.precision))
        except (KeyboardInterrupt, WorkersLostError) as error:
            self.clock.interrupted, self.clock.workers_lost = True, isinstance(error, WorkersLostError)
            if not all(module.is_known for module in self._modules.values()):
                raise
            self.outcomes = []
        if not self.outcomes:
            self._evaluate()

    @property
    def _reads_lives(self) -> bool:
        """Whether each simulated leaf must give its whole life, to be joined with the others."""
        return self._measure.name == "mttf" and not self._plan.whole

    def _rounds(self, draws: CommonDraws) -> None:
        """Each round's size follows from the figures of the last, so a run that is not cut short is reproducible."""
        samples, systems = self.effort.samples, [leaf.system for leaf in draws.leaves if leaf.system]
        most = _FIRST_SLOW if any(map(has_long_histories, systems)) else FIRST_HISTORIES
        more = min(
            max(_FIRST_WORK // sum(len(system.events) for system in systems), 10 * GROUPS), most, samples or most
        )
        # However short the time, the top's own figure needs one round.
        overtime = max(monotonic() + _LEAST_SECONDS - self.deadline, 0)
        while more and draws.extend(more, overtime):
            overtime, self.histories = 0, draws.histories
            self._evaluate()
            if not samples and self.histories >= FIRST_HISTORIES and self._run_apart(self._rare_leaves()):
                self._evaluate()
            more = self._next_round(draws.seconds_per_history)
        self.histories = draws.histories
        if self.outcomes and not samples and not self._reads_lives and self._run_apart(self._small_leaves()):
            self._evaluate()

    def _next_round(self, seconds_per_history: float) -> int:
        """Return how many more histories the precision needs, as far as the time allows."""
        done = self.histories
        growths = [
            growth
            for variant, growth in zip(self._variants, self._growths(_SMALL), strict=True)
            if growth > 1 and not all(leaf.solution or leaf.apart for leaf in (self._modules | variant).values())
        ]
        # A figure of 0, or a life that was cut short, may well stay so.
        growth = max((growth for growth in growths if growth < math.inf or done < _MOST_FRUITLESS_HISTORIES), default=0)
        wanted = self.effort.samples or max(done * min(1.1 * growth, _MOST_GROWTH) * (growth > 1), FIRST_HISTORIES)
        affordable = 0.8 * (self.deadline - monotonic()) / seconds_per_history
        if wanted <= done or self.clock.interrupted or affordable < min(wanted - done, done / 10):
            return 0
        # A power of 2 seldom changes with the pace of the machine.
        return math.ceil(wanted - done if wanted - done <= affordable else 2 ** math.floor(math.log2(affordable)))

    def _growths(self, share: float) -> list[float]:
        """Return by what factor each figure's histories must grow. None is held to less than a share of the first."""
        least, growths = share * self._base if math.isfinite(self._base) else 0, []
        for figure in (outcome.figure if outcome else Estimate.exact(0) for outcome in self.outcomes):
            allowed = self.precision * max(figure.value, least)
            growth = ((figure.high - figure.low) / 2 / allowed) ** 2 if allowed else math.inf
            growths.append(0.0 if figure.is_exact else growth)
        return growths

    def _rare_leaves(self) -> dict[StudyLeaf, float]:
        """Return the leaves that fail too seldom for plain histories, each with the precision that it needs."""
        return {
            leaf: self.precision
            for variant, growth in zip(self._variants, self._growths(_SMALL), strict=True)
            if self._measure.of_leaves.name == "probability" and growth * self.histories > _MOST_PLAIN_HISTORIES
            for leaf in (self._modules | variant).values()
            if leaf.groups is not None and leaf.groups.mean() < _RARE_BELOW
        }

    def _small_leaves(self) -> dict[StudyLeaf, float]:
        """Return the changed leaves whose small figures need more histories than the others, each with a precision."""
        return {
            leaf: min(0.85 * self.precision * max(_NEGLIGIBLE * self._base / outcome.figure.value, 1), 0.5)
            for variant, outcome, growth in zip(self._variants, self.outcomes, self._growths(_NEGLIGIBLE), strict=True)
            if outcome and 1 < growth < math.inf and 0 < outcome.figure.value < _SMALL * self._base < math.inf
            for leaf in variant.values()
        }

    def _run_apart(self, precisions: Mapping[StudyLeaf, float]) -> bool:
        """Give some leaves an analysis of their own, on other draws, and return whether any needed one."""
        waiting = [leaf for leaf in precisions if not (leaf.solution or leaf.apart)]
        numbers = {leaf: number for number, leaf in enumerate(self._leaves)}
        for done, leaf in enumerate(waiting):
            if self.clock.interrupted or (monotonic() > self.deadline and (leaf.base or leaf.is_known)):
                break
            assert leaf.system
            seed = int(np.random.default_rng([self.effort.seed, numbers[leaf], 1]).integers(2**62))
            deadline, precision = self.share(min(2 / (len(waiting) - done), 0.9)), 0.9 * precisions[leaf]
            estimate, result = self.analysed(leaf.system, self._measure, deadline, seed=seed, precision=precision)
            plain = summary(leaf.columns(True, 0, self._measure)[:, 0], 0, math.inf) if leaf.is_known else None
            if plain is None or estimate.high - estimate.low < plain.high - plain.low:
                leaf.apart, leaf.notes = estimate, result.warnings
                self.histories = self.histories or result.histories or 0
            else:
                leaf.apart = plain
        return bool(waiting)

    def _evaluate(self) -> None:
        """Work out the `outcomes` from what is known of the leaves by now."""
        modules, most = self._modules, self._measure.most
        if not all(module.is_known for module in modules.values()):
            raise LimitError("Not even the top's own figure was found in the time allowed. Raise max_seconds.")
        known = {
            n: variant for n, variant in enumerate(self._variants) if all(leaf.is_known for leaf in variant.values())
        }

        def figures(*, paired: bool) -> tuple[Array, Array]:
            with self.clock.limit():
                return ReplacedLeaves(self._plan, modules, [*known.values()], self._measure, paired=paired).figures()

        values, changes = figures(paired=False)
        has_pairs = any(leaf.groups is not None and (leaf.solution or leaf.apart) for leaf in self._leaves)
        paired_changes = figures(paired=True)[1] if has_pairs else changes
        base_is_open = any(module.is_lower_bound for module in modules.values())
        self.outcomes = [None] * len(self._variants)
        for (number, variant), value, change, paired in zip(
            known.items(), values, changes, paired_changes, strict=True
        ):
            is_open = any(leaf.is_lower_bound for leaf in (modules | variant if base_is_open else variant).values())
            difference = summary(change, -most, most, open_ended=bool(variant) and (is_open or base_is_open))
            if has_pairs and math.isfinite(difference.stderr) and math.isfinite(paired[0]):
                sharper = summary(paired, -most, most)
                if sharper.high - sharper.low < 0.7 * (difference.high - difference.low):
                    difference = sharper
            self.outcomes[number] = Outcome(summary(value, 0, most, open_ended=is_open), difference)
