"""Reads meters from the exact plans of their events and gates, from timetables, and from Markov chains."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Container, Sequence
from functools import cached_property

import numpy as np

from ftree.analysis.planning.plan import Plan
from ftree.analysis.planning.planner import Planner, negations
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import Effort, Question, Solved
from ftree.deadline import OutOfTimeError, check_deadline
from ftree.exact.integrate import time_averages
from gates.elements.dependency import CommonCauseLink, Fdep
from gates.elements.duty import SAME_TIME
from gates.elements.events import Event
from gates.elements.maintenance import ProofTest
from gates.elements.starts import StartedEvent, out_until
from gates.errors import AnalysisError, LimitError
from gates.numbers.distributions import Array
from gates.records import known
from gates.structure.rewards import Meter, with_levels
from gates.system import System

OR_SIMULATE = "Use the method auto or simulate."
_MOST_TURNS = 10_000


def turns_by(first: float, period: float, times: Array) -> Array:
    """Return how often a periodic task has been done by each time. One at that very time is still to come."""
    return np.asarray(np.maximum(np.ceil((times * (1 - SAME_TIME) - first) / period), 0))


def punctual_tests(tests: Sequence[ProofTest], times: Array) -> Array:
    """Return how many tests are done by each time, of those that never wait."""
    turns = (turns_by(known(test.first), known(test.period), times) for test in tests if not test.unless)
    return sum(turns, np.zeros(len(times)))


def _can_fail_while_down(event: Event) -> bool:
    """Return whether an event can fail without coming to hold: in an outage, or at a start just after its repair."""
    return bool(event.has_outages or out_until(event) or (event.on_demand and event.is_restored))


class ExactMeters:
    """Finds the means of as many meters as the exact methods can give.

    Attributes
    ----------
    values
        The mean of each meter that was found, at each time.
    reasons
        Why each of the others was not.
    """

    def __init__(self, system: System, meters: Sequence[Meter], times: Array, effort: Effort, solved: Solved) -> None:
        self._system, self._top, self._times, self._solved = system, system.tops[0], times, solved
        self._effort = dataclasses.replace(effort, method="exact")
        self._question = Question.of(FIGURES["failures"], times)
        self._planner = Planner(system, system.tops, self._question, self._effort, needs_data=False, solved=solved)
        self._planners: dict[str, Planner] = {}
        self._unsolved: dict[str, str] = {}
        self._chained: dict[Meter, Array] = {}
        self._chains_tried: set[str] = set()
        fdeps = [gate for gate in system.gates.values() if isinstance(gate, Fdep)]
        self._blocked = {name for gate in fdeps if not isinstance(gate, CommonCauseLink) for name in gate.targets}
        self.values: dict[Meter, Array] = {}
        self.reasons: dict[Meter, str] = {}
        self.methods: dict[str, None] = {}
        self.warnings: list[str] = []
        with contextlib.suppress(OutOfTimeError):
            for meter in meters:
                check_deadline()
                try:
                    self.values[meter] = self._value(meter)
                except (AnalysisError, LimitError) as error:
                    self.reasons[meter] = str(error).removesuffix(f" {OR_SIMULATE}")
        for meter in (meter for meter in meters if meter not in self.values):
            self.reasons.setdefault(meter, "Its exact solution takes longer than the time allowed.")

    def _value(self, meter: Meter) -> Array:
        event = self._system.events.get(meter.name)
        match meter.kind:
            case "downtime":
                return self._read(self._plan(meter.name), "mean_probability") * self._times
            case "failures" if not (event and _can_fail_while_down(event)):
                return self._read(self._plan(meter.name, counting=True), "failures")
            case "failures":
                return self._own_failures(meter.name)
            case "tests" if event and not any(test.unless for test in event.tests):
                return punctual_tests(event.tests, self._times)
            case "replacements" if event and event.replace and not (event.replace.unless or event.replace.stock):
                is_inspected = any(test.replace_above is not None for test in event.tests)
                if event.replace.period and not (is_inspected or meter.name in self._blocked):
                    period = known(event.replace.period)
                    return turns_by(period - getattr(event, "block_lag", 0), period, self._times)
                if event.replace.age and not is_inspected:
                    return self._replacements_by_age(meter.name)
            case "lost":
                return self._lost()
            case "caused":
                return self._caused(meter)
            case "demands" | "shortages" | "waiting":
                users = [name for name, event in self._system.events.items() if meter.name in event.stocks]
                return self._from_chain(meter, users[0])
        raise AnalysisError("Planned work that waits, or goes by age or damage, is counted by simulation.")

    def _plan(self, name: str, *, counting: bool = False) -> Plan:
        """Return the exact plan of a node. What depends on a node without one is not tried."""
        if name not in self._planners:
            self._planners[name] = self._planner.alone(name, needs_data=False)
        planner = self._planners[name]
        for part in (*planner.system.events, *planner.system.gates) if self._unsolved else ():
            if part in self._unsolved:
                raise AnalysisError(self._unsolved[part])
        try:
            state = planner.plan(name)
        except (AnalysisError, LimitError) as error:
            self._unsolved[name] = str(error)
            raise
        return planner.every_failure(state, planner.system) if counting else state

    def _read(self, plan: Plan, figure: str) -> Array:
        values = np.array([answer.estimate.value for answer in plan.evaluate(FIGURES[figure], self._times)])
        self.methods[plan.method] = None
        self.warnings += plan.warnings
        return values

    def _is_overhauled(self, name: str) -> bool:
        """Return whether an event is a lone part that is out only for replacements, in which it cannot fail."""
        event = self._system.events[name]
        return not (event.tests or out_until(event) or self._system.couplings.get(name))

    def _own_failures(self, name: str) -> Array:
        """Return the failures of an event, which are more than its own onsets if it can fail while it holds."""
        event, system = self._system.events[name], self._system.restricted([name])
        if self._is_overhauled(name):
            return self._read(self._plan(name, counting=True), "failures")
        if len(system.events) > 1 or system.gates or not event.has_simple_upkeep or isinstance(event, StartedEvent):
            raise AnalysisError("Failures during outages, or at a start, are counted by simulation.")
        # A lone part's clocks go on during a test, so it fails just as it would without the outages.
        brief = dataclasses.replace(event, tests=[dataclasses.replace(test, duration=0) for test in event.tests])
        planner = Planner(dataclasses.replace(system, events={name: brief}), [name], self._question, self._effort)
        return self._read(planner.every_failure(planner.plan(name), planner.system), "failures")

    def _replacements_by_age(self, name: str) -> Array:
        """Return the replacements of a lone part: each new life leads to k of them if it reaches the age k times."""
        from ftree.exact.parts.maintained import MaintainedUnit
        from ftree.exact.parts.overhauls import OverhauledUnit
        from ftree.exact.parts.upkeep import Upkeep

        event, unit = self._system.events[name], self._plan(name).solution
        age, outage = known(known(event.replace).age), known(known(event.replace).duration)
        if isinstance(unit, OverhauledUnit):
            return turns_by(age, age + outage, self._times)
        is_plain = isinstance(unit, MaintainedUnit) and not (event.has_outages or isinstance(event, StartedEvent))
        if not (unit and is_plain) or self._times[-1] > _MOST_TURNS * age:
            raise AnalysisError("Replacements by age are counted exactly only for a lone, new part without outages.")
        survival, counts = Upkeep.of(event).tails(np.array([age]))[1][0], []
        for time, turns in zip(self._times, turns_by(age, age, self._times), strict=True):
            steps = np.arange(1, turns + 1)
            starts = time - age * steps
            repairs = unit.failures(starts) - unit.probability(starts)[0] if turns else 0.0
            counts.append(np.sum(survival**steps * (1 + repairs)))
        return np.array(counts)

    def _lost(self) -> Array:
        system, always, losses = with_levels(self._system, self._top)
        if losses == {self._top: 1.0}:
            return self._value(Meter("downtime", self._top))
        planner = Planner(system, list(losses), self._question, self._effort, needs_data=False) if losses else None
        means = (loss * self._read(known(planner).plan(gate), "mean_probability") for gate, loss in losses.items())
        return np.asarray((always + sum(means, np.zeros(len(self._times)))) * self._times)

    def _caused(self, meter: Meter) -> Array:
        if meter.name not in self._under_top:
            return np.zeros(len(self._times))
        return self._by_leaves[meter] if self._by_leaves else self._from_chain(meter, self._top)

    @cached_property
    def _under_top(self) -> Container[str]:
        return self._system.restricted([self._top]).events

    @cached_property
    def _by_leaves(self) -> dict[Meter, Array]:
        """For independent events under coherent gates: each one's frequency, times the chance that it decides."""
        plan, times = self._plan(self._top), self._times
        if plan.whole and plan.top in plan.system.events and len(plan.system.events) == 1:
            return {Meter("caused", plan.top): self._read(self._plan(plan.top, counting=True), "failures")}
        is_plain = not (plan.whole or negations(plan.system) or plan.fails_at_set_times)
        names = plan.variables if is_plain else ()
        is_lone = all(name in plan.system.events and not plan.system.couplings.get(name) for name in names)
        if not (is_plain and is_lone) or plan.probability(np.zeros(1))[0][0] > 0:
            return {}

        def flows(at: Array) -> Array:
            deciding = plan.slopes(*plan.chances(at))
            return np.asarray(deciding * np.where(deciding > 0, plan.rates(at), 0))

        means = time_averages(flows, times, plan.jumps(float(times[-1])))
        found = dict(zip(names, np.where(times > 0, means, 0) * times, strict=True))
        return {Meter("caused", name): found.get(name, np.zeros(len(times))) for name in plan.system.events}

    def _from_chain(self, meter: Meter, top: str) -> Array:
        if meter not in self._chained and top not in self._chains_tried:
            from ftree.exact.markov.meters import chain_meters

            self._chains_tried.add(top)
            found = chain_meters(self._system.restricted([top]), self._times)
            self._chained |= {key: row for key, row in found.items() if key.is_of_stock or top == self._top}
            self.methods |= {"markov": None} if found else {}
        if meter not in self._chained:
            raise AnalysisError("It needs a small Markov chain without set times.")
        return self._chained[meter]
