"""The figures of a module that has to be simulated."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from time import monotonic
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ftree.analysis.planning.answers import Answer, Source, counts_of
from ftree.analysis.planning.control import Control
from ftree.analysis.planning.forecast import Forecast
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import DEFAULT_PRECISION, Effort, Question
from ftree.analysis.questions.results import Module
from ftree.deadline import until
from ftree.estimate import Estimate
from gates.elements.logic import And, KofN, Or
from gates.elements.starts import StartedEvent, out_until
from gates.errors import AnalysisError
from gates.numbers.distributions import Array
from gates.system import System

if TYPE_CHECKING:
    from ftree.simulation.importance.branching.long_run import LongRun
    from ftree.simulation.importance.weighted import WeightedSampler
    from ftree.simulation.running.grouped import GroupedSampler
    from ftree.simulation.running.sampler import Sampler

FIRST_HISTORIES, _FEWEST_FIRST_HISTORIES = 20_000, 200
_FIRST_CONTROLLED_ROUNDS = 500_000
_MOST_GROWTH = 30
_PATIENCE_SECONDS = 5.0
RARE_BELOW = 0.01
_MOST_PLAIN_HISTORIES = 3_000_000
"""A rare figure that would need more plain histories than this is given to importance sampling."""
_MOST_PLAIN_ROUNDS = 10_000_000
"""Or more rounds than this, where histories are long."""
_MOST_FOR_EACH_START = 4
_VAGUEST_QUANTILE = 0.25
_CHANCES = ("probability", "unreliability")


def refuse_formulas(system: System) -> None:
    """Raise if an event's probability is a formula in time, which says nothing of when it fails."""
    if name := next((name for name, event in system.events.items() if isinstance(event.probability, str)), None):
        raise AnalysisError(
            f"The probability of '{name}' is a formula in time, which cannot be simulated or take part in a dynamic "
            f"module such as '{system.tops[0]}'. Give the event a life, or keep it under static gates."
        )


class SampledModule:
    """Plain simulation for all figures, with importance sampling for each one that proves too small for it.

    `why` says what keeps it from an exact method. `find_control` may give a control variate, and is called only when
    one is of use. `in_groups` keeps the histories in groups, for joining its curve with others.
    """

    def __init__(
        self,
        system: System,
        question: Question,
        effort: Effort,
        why: str = "",
        *,
        find_control: Callable[[], Control | None] | None = None,
        in_groups: bool = False,
    ) -> None:
        from ftree.simulation.importance.branching.tables import rounds_by

        refuse_formulas(system)
        self.system, self.top, self._effort = system, system.tops[0], effort
        self._options: dict[str, Any] = {"seed": effort.seed, "workers": effort.workers, "executor": effort.executor}
        self._grid, self._details = question.grid, question.details
        self._find_control, self._in_groups = find_control, in_groups
        self._control: Control | None = None
        self._forecast = Forecast(self.top, why)
        self._end = -math.inf
        self.plain = self._plain_sampler(to_failure=question.mttf)
        self._rounds = rounds_by(system, float(self._grid[-1]))
        self.first_histories = int(np.clip(_MOST_PLAIN_ROUNDS / self._rounds, _FEWEST_FIRST_HISTORIES, FIRST_HISTORIES))
        self._rare: dict[tuple[str, float], WeightedSampler] = {}
        self._life: LongRun | None = None
        self._spent, self._compiling = 1e-9, 0.0

    def _plain_sampler(self, *, to_failure: bool) -> Sampler:
        from ftree.simulation.running.sampler import Sampler

        options: dict[str, Any] = self._options | {"to_failure": to_failure, "details": self._details}
        return self._grouped(Sampler(self.system, [self.top], self._grid, **options))

    def _grouped(self, plain: Sampler) -> Sampler:
        """Return the sampler with its histories in groups, if a control variate or a joined curve needs that."""
        if not (self._control or self._in_groups):
            return plain
        from ftree.simulation.running.grouped import GroupedSampler

        return GroupedSampler(plain, self._control.twin if self._control else None, self._effort.seed)

    @cached_property
    def control(self) -> Control | None:
        """The control variate that it will try, if it has one."""
        return self._find_control() if self._find_control else None

    @property
    def is_controlled(self) -> bool:
        """Whether a control variate sharpens its figures."""
        return self._control is not None

    @property
    def histories(self) -> int:
        """All that were run."""
        return self.plain.histories + sum(rare.histories for rare in self._rare.values())

    @property
    def method(self) -> str:
        """Its name in a result."""
        return "importance sampling" if any(rare.usable for rare in self._rare.values()) else "simulation"

    @property
    def module(self) -> Module:
        """The module as a result lists it."""
        sizes = [rare.effective_samples for rare in self._rare.values() if rare.usable]
        detail = f"{self.histories:,} histories" + (f", effective sample size {min(sizes):,.0f}" if sizes else "")
        if start := self.plain.effective_starts:
            detail, sizes = f"{detail}, from a start of the effective sample size {start:,.0f}", [*sizes, start]
        detail += f", {self._control.detail}" if self._control else ""
        effective = min(sizes) if sizes else None
        return Module(self.top, self.method, len(self.system.events), detail, effective)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What its samplers have to say."""
        rare = (text for sampler in self._rare.values() for text in sampler.warnings)
        return (*self.plain.warnings, *(self._control.warnings if self._control else ()), *rare)

    def over_time(self, figure: str, times: Array) -> list[Answer]:
        """Return a figure at each of some times of the question's grid."""
        if figure == "failures" and self.system.in_service:
            return counts_of(self.over_time("mean_frequency", times), times.tolist())
        if figure == "unreliability" and self.top not in self.system.recovering:
            figure = "probability"
        if figure in ("probability", "mean_probability") and self._is_fleeting:
            return [Answer(Estimate.exact(0.0))] * len(times)
        plain = self._plain(figure)
        if self._control:
            plain = self._control.sharpened(figure, cast("GroupedSampler", self.plain), plain)
        figures = []
        for time, index in zip(times.tolist(), np.searchsorted(self._grid, times), strict=True):
            rare = self._rare.get((figure, time))
            estimate = rare.estimate() if rare and rare.usable else plain[index]
            figures.append(self._figure(estimate, Source(self, figure, time)))
        return figures

    @cached_property
    def _is_fleeting(self) -> bool:
        """Whether the top never holds for more than an instant, as every failure under it is repaired in no time."""
        gates, events = self.system.gates.values(), self.system.events.values()
        is_coherent = all(isinstance(gate, And | Or | KofN) and not getattr(gate, "demand", None) for gate in gates)
        return is_coherent and all(
            event.repair
            and not (any(event.repair.times) or event.repair.crew or event.repair.stock)
            and not (event.hides_failures or event.has_outages or out_until(event))
            for event in events
        )

    def life(self, figure: str) -> Answer:
        """Return the mean or a quantile of the time to the first failure."""
        fraction = FIGURES[figure].fraction
        if self._life:
            return self._figure(self._life.life(fraction), Source(self, "mttf"))
        estimate = self._plain(figure)
        if fraction and self.plain.censored(self.top) and estimate.precision > _VAGUEST_QUANTILE:
            raise AnalysisError("Too many histories were cut short before it failed.")
        return self._figure(estimate, Source(self))

    def _plain(self, figure: str) -> Any:
        reader = FIGURES[figure].sampled
        assert reader
        return self.plain.widened(reader(self.plain, self.top))

    def _figure(self, estimate: Estimate, source: Source) -> Answer:
        return Answer(estimate, {} if estimate.is_exact else {source: (estimate.high - estimate.low) / 2})

    def steady_state(self, deadline: float) -> Estimate | None:
        """Simulate the long run, and return the share of it in which the top holds."""
        from ftree.simulation.running.steady import steady_state

        if self._is_fleeting:
            return Estimate.exact(0.0)
        if unfilled := [name for name, stock in self.system.stocks.items() if stock.lead_time is None]:
            raise AnalysisError(f"The stock '{unfilled[0]}' is never refilled, so no steady state is simulated.")
        if worn := [
            name
            for name, event in self.system.events.items()
            if event.repair and event.repair.restores == 0 and not event.replace
        ]:
            raise AnalysisError(f"Minimal repair lets '{worn[0]}' age without end, so no steady state is simulated.")
        precision = self._effort.precision or DEFAULT_PRECISION
        rare = self._long_run("mean_probability", deadline)
        if rare and (estimate := rare.refined(precision, deadline + self.compile_seconds, self._stay_in_touch)):
            self._rare["steady_state", math.inf] = rare
            return estimate
        return steady_state(
            self.system, self.top, precision=precision, deadline=deadline, progress=self._stay_in_touch, **self._options
        )

    def _stay_in_touch(self, _: int) -> None:
        """Let the caller cancel."""
        if self._effort.progress:
            self._effort.progress(self.histories, self.histories + self.first_histories)

    def _long_run(self, figure: str, deadline: float) -> LongRun | None:
        """Return a sampler of the long run, if the top event is too rare for plain histories to reach."""
        if self.top not in self.system.recovering or self._effort.samples or self._is_started:
            return None
        from ftree.simulation.importance.branching.long_run import LongRun, warm_up_if_rare

        self._compile()
        limit = None if deadline == math.inf else (3 * monotonic() + deadline + self.compile_seconds) / 4
        warm_up = warm_up_if_rare(self.system, self.top, limit, self._stay_in_touch, **self._options)
        return None if warm_up is None else LongRun(self.system, self.top, warm_up, figure, **self._options)

    def prepare(self, deadline: float) -> None:
        """Before the first histories: solve the twin, and find the life in another way if they would not see it end."""
        self._end = deadline
        if not self.plain.histories:
            with until((monotonic() + deadline) / 2):
                if self.control and self.control.solve():
                    self._control = self.control
            if self._control:
                self.plain = self._grouped(self.plain)
                fitting = np.clip(_FIRST_CONTROLLED_ROUNDS / self._rounds, FIRST_HISTORIES // 20, FIRST_HISTORIES // 2)
                self.first_histories = min(self.first_histories, int(fitting))
        if self.plain.to_failure and (life := self._long_run("unreliability", deadline)):
            life.extend(1, deadline=(monotonic() + deadline + self.compile_seconds) / 2, progress=self._stay_in_touch)
            if life.usable:
                self._life = self._rare["mttf", 0.0] = life
                self.plain = self._plain_sampler(to_failure=False)

    def extend(self, histories: int, *, deadline: float | None, progress: Callable[[int], None] | None) -> None:
        """Run more plain histories."""
        self._compile()
        began, before = monotonic(), self.plain.histories

        def report(added: int) -> None:
            if added:
                pace = (monotonic() - began + self._spent) / self.plain.histories
                self._forecast.tell(self.plain.histories, before + histories, pace, self._end + self.compile_seconds)
            if progress:
                progress(added)

        self.plain.extend(histories, deadline=deadline, progress=report)
        self._spent += monotonic() - began

    def _compile(self) -> None:
        if self._effort.executor is None:
            from ftree.simulation.running.player import kernel

            began = monotonic()
            kernel(self.plain.layout.world)
            self._compiling += monotonic() - began

    @property
    def compile_seconds(self) -> float:
        """These do not count as time spent."""
        return self._compiling + sum(rare.compile_seconds for rare in self._rare.values())

    def plan(self, growth: Mapping[Source, float], seconds: float) -> Iterator[tuple[Callable[..., None], int]]:
        """Yield the runs, each with its histories, that make the samples behind these figures grow by the factors."""
        plain_growth = 1.0
        rows = {name: self._plain(name) for name in {source.figure for source in growth} if name and name != "mttf"}
        rows["unreliability"] = self._plain("unreliability")
        for source, factor in growth.items():
            sampler = self._sampler_for(source, factor, rows)
            if sampler is self.plain:
                bearable = self._bearable(factor, seconds)
                if bearable > plain_growth:
                    plain_growth = bearable
                    self._forecast.expect(self.plain.histories * bearable, source.figure, self._effort.precision)
            elif sampler is not None:
                yield sampler.extend, math.ceil(sampler.histories * (min(1.05 * factor, _MOST_GROWTH) - 1))
        yield from self._plain_run(plain_growth)

    def _bearable(self, factor: float, seconds: float) -> float:
        """Return the factor of growth, cut down if the precision is far out of reach and no time was given."""
        if not self._effort.max_seconds and self._spent * factor > 10 * seconds:
            return min(_PATIENCE_SECONDS / self._spent, factor, _MOST_GROWTH)
        return factor

    def _plain_run(self, growth: float) -> Iterator[tuple[Callable[..., None], int]]:
        # Many histories from each row of a sampled start add little.
        if growth > 1 and self.plain.histories < _MOST_FOR_EACH_START * (self.plain.effective_starts or math.inf):
            yield self.extend, _more(self.plain.histories, growth)

    def _sampler_for(
        self, source: Source, factor: float, rows: Mapping[str, list[Estimate]]
    ) -> Sampler | WeightedSampler | None:
        """Return the sampler that can best improve a figure, or None. `rows` has the plain estimates so far."""
        if source.figure is None:
            return self.plain
        which = (source.figure, source.time)
        if (rare := self._rare.get(which)) and not rare.gave_up:
            return None if rare.is_settled else rare
        # How likely a history is to count toward the figure.
        index = np.searchsorted(self._grid, source.time)
        chance = rows[source.figure if source.figure in _CHANCES else "unreliability"][index].value
        is_rare = chance < RARE_BELOW or source.figure == "frequency"
        most = min(_MOST_PLAIN_HISTORIES, _MOST_PLAIN_ROUNDS / self._rounds if self._is_maintained else math.inf)
        can_help = (source.figure in _CHANCES or source.time > 0) and not self._is_started
        if not rare and is_rare and can_help and self.plain.histories * factor > most:
            rare = self._rare[which] = self._rare_sampler(source.figure, source.time)
            if not rare.gave_up:
                return rare
        # Where even a search for failures finds none, the top most likely cannot fail by then.
        searched = (rare and rare.found_nothing) or source.figure not in _CHANCES
        return None if searched and chance == 0 and self.plain.histories >= most else self.plain

    @property
    def _is_started(self) -> bool:
        """Whether a part is not as new, which the samplers of rare events take all to be."""
        return any(isinstance(event, StartedEvent) for event in self.system.events.values())

    @property
    def _is_maintained(self) -> bool:
        from ftree.simulation.tables.upkeep import is_renewed

        return any(map(is_renewed, self.system.events.values()))

    def _rare_sampler(self, figure: str, time: float) -> WeightedSampler:
        from ftree.simulation.importance.branching.sampler import BranchingSampler
        from ftree.simulation.importance.sampler import RareSampler

        kind = RareSampler if figure in _CHANCES and not self._is_maintained else BranchingSampler
        return kind(self.system, self.top, time, figure, **self._options)


def _more(histories: int, factor: float) -> int:
    return max(math.ceil(histories * (min(1.05 * factor, _MOST_GROWTH) - 1) / 1000) * 1000, 2000)
