"""Finds the rewards that a question asks for: exactly where a module is exact, and else by one simulation."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from time import monotonic
from typing import Any

import numpy as np

from ftree.analysis.planning.answers import Answer, Source
from ftree.analysis.planning.planner import EXACT_SHARE
from ftree.analysis.planning.refine import refine
from ftree.analysis.planning.sampled import SampledModule
from ftree.analysis.questions.request import Clock, Effort, Question
from ftree.analysis.questions.results import Band, CostItem, PartFigures, Point, Result, StockFigures
from ftree.analysis.rewards.exact_meters import OR_SIMULATE, ExactMeters, punctual_tests
from ftree.deadline import until
from ftree.estimate import Estimate
from gates.errors import AnalysisError, Notice
from gates.numbers.distributions import Array
from gates.structure.rewards import Meter, charges
from gates.system import System

_SPREAD = (0.05, 0.95)
_WHOLE_COST = "whole cost"
_MINOR, _MINOR_IF_ASKED = 0.05, 0.002
"""A part's figure need not be precise under this share of the largest of its kind: the second, with a precision."""
_OF_PARTS, _OF_STOCKS = ("failures", "downtime", "caused"), ("demands", "shortages", "waiting")


def _scaled(estimate: Estimate, factor: float, offset: float = 0.0) -> Estimate:
    low, high = sorted(float(offset + factor * end) for end in (estimate.low, estimate.high))
    return Estimate(float(offset + factor * estimate.value), abs(factor) * estimate.stderr, low, high)


def _after_zero(times: Array) -> Array:
    """Return the times with an instant later in place of 0, over which no mean can be taken."""
    return np.where(times > 0, times, 1e-12 * (times.max() or 1.0))


def _with_causes_first(system: System) -> System:
    """Return the system with its first top's events first, as of failures in one instant the first is the cause."""
    if any(event.waits_on for event in system.events.values()):
        return system  # their order settles whose work goes first
    return dataclasses.replace(system, events={**system.restricted(system.tops[:1]).events, **system.events})


class Rewards:
    """The meters behind a question's rewards, and how cost and production are summed from them."""

    def __init__(self, system: System, top: str, question: Question) -> None:
        self.top, self.question = top, question
        later = np.append(question.curve_times, _after_zero(question.times)) if question.production else np.empty(0)
        self.times = np.union1d(question.times, later)
        self.charges = list(charges(system)) if question.cost else []
        self.events = [name for name, event in system.events.items() if question.parts and event.kind != "house"]
        users = {stock: name for name, event in system.events.items() for stock in event.stocks}
        self.stocks = [name for name in system.stocks if name in users and not question.only]
        self.weights: dict[str, dict[Meter, float]] = {}
        if question.cost:
            self.weights["cost"] = {charge.meter: charge.price for charge in self.charges if charge.meter}
        if question.production:
            self.weights["production"] = {Meter("lost", top): 1.0}
        kinds: Any = [(self.events, _OF_PARTS), (self.stocks, _OF_STOCKS)]
        listed = [Meter(kind, name) for names, own in kinds for name in names for kind in own]
        meters = dict.fromkeys([*listed, *(meter for weights in self.weights.values() for meter in weights)])
        # Events come first, as a gate is not tried exactly once an event under it has failed to be.
        self.meters = sorted(meters, key=lambda meter: meter.name not in system.events or meter.kind == "caused")
        self._users = users
        self.system = self.scope(system, self.meters)

    def scope(self, system: System, meters: Sequence[Meter]) -> System:
        """Return the part of a system that some meters read. Its first top is the question's, if they read that."""
        names = [self._users[meter.name] if meter.is_of_stock else meter.name for meter in meters]
        reads_top = not meters or any(meter.kind in ("caused", "lost") for meter in meters)
        return system.restricted(dict.fromkeys([self.top] * reads_top + names))

    def asked_times(self, name: str) -> Array:
        """Return the times at which the cost or the production is read."""
        return _after_zero(self.question.times) if name == "production" else self.question.times

    def figure(self, name: str, totals: Sequence[Estimate]) -> list[Estimate]:
        """Return the cost or the production at each time, from the weighted sum of its meters."""
        if name == "cost":
            purchases = sum(charge.price for charge in self.charges if not charge.meter)
            return [_scaled(total, 1.0, purchases) for total in totals]
        shares = (_scaled(lost, -1 / time if time else 0, 1.0) for lost, time in zip(totals, self.times, strict=True))
        return [
            Estimate(max(share.value, 0.0), share.stderr, max(share.low, 0.0), max(share.high, 0.0)) for share in shares
        ]


class SampledRewards(SampledModule):
    """One simulation for all the meters that are not `known`. It also follows the whole cost, for its spread."""

    def __init__(self, rewards: Rewards, known: Mapping[Meter, Array], effort: Effort) -> None:
        self._rewards, self._known = rewards, known
        self._minor = _MINOR_IF_ASKED if effort.precision else _MINOR
        self._open = [meter for meter in rewards.meters if meter not in known]
        costs = rewards.weights.get("cost", {})
        formulas = any(isinstance(event.probability, str) for event in rewards.system.events.values())
        self.has_spread = not (rewards.question.only or formulas or costs.keys() <= known.keys())
        self._meters = list(dict.fromkeys([*self._open, *(costs if self.has_spread else ())]))
        system = rewards.scope(rewards.system, self._meters)
        system = _with_causes_first(system) if rewards.events else system
        super().__init__(system, Question(rewards.times), effort)
        # The kernel counts only the tests that it has on its waiting list.
        self._in_turn = any(event.waits_on for event in system.events.values())

    def _plain_sampler(self, *, to_failure: bool) -> Any:
        from ftree.simulation.importance.branching.tables import rounds_by
        from ftree.simulation.running.bookkeeper import Bookkeeper

        weights = self._rewards.weights
        totals = {name: {meter: own[meter] for meter in self._open if meter in own} for name, own in weights.items()}
        totals[_WHOLE_COST] = weights["cost"] if self.has_spread else {}
        meters = self._meters or [Meter("downtime", self.top)]
        rounds = rounds_by(self.system, float(self._grid[-1]))
        self.books = Bookkeeper(self.system, meters, totals, self._grid, rounds, **self._options)
        return self.books

    def _uncounted(self, meter: Meter) -> Array:
        """Return the tests that never were on the kernel's waiting list, and 0 for any other meter."""
        if meter.kind != "tests":
            return np.zeros(len(self._grid))
        event = self.system.events[meter.name]
        return punctual_tests([test for test in event.tests if not (self._in_turn and test.duration)], self._grid)

    def _offset(self, name: str, known: Mapping[Meter, Array]) -> Array:
        weights = self._rewards.weights[name].items()
        parts = (weight * (known[meter] if meter in known else self._uncounted(meter)) for meter, weight in weights)
        return sum(parts, np.zeros(len(self._grid)))

    def over_time(self, figure: str, times: Array) -> list[Answer]:
        """Return the cost or the production at each of some times."""
        times = _after_zero(times) if figure == "production" and not times[1:].size else times
        pairs = zip(self.books.total(figure), self._offset(figure, self._known), strict=True)
        estimates = self._rewards.figure(figure, [_scaled(total, 1.0, offset) for total, offset in pairs])
        return [self._figure(estimates[index], Source(self)) for index in np.searchsorted(self._grid, times)]

    def meters(self) -> dict[Meter, Estimate]:
        """Return the mean of each simulated meter at the last time."""
        found = self.books.meters()
        return {meter: _scaled(found[meter], 1.0, self._uncounted(meter)[-1]) for meter in self._open}

    def spread(self) -> dict[float, Estimate]:
        """Return the costs that a history stays within with the chances 5 % and 95 %."""
        offset = self._offset("cost", {})[-1] + sum(
            charge.price for charge in self._rewards.charges if not charge.meter
        )
        return {share: _scaled(self.books.quantile_of(_WHOLE_COST, share), 1.0, offset) for share in _SPREAD}

    def answers(self) -> Iterator[Answer]:
        """Yield the figures that are to be precise."""
        for name in self._rewards.weights:
            yield from self.over_time(name, self._rewards.asked_times(name))
        found = {meter: mean for meter, mean in self.meters().items() if self._rewards.events and not meter.is_of_stock}
        for kind in _OF_PARTS:
            means = [mean for meter, mean in found.items() if meter.kind == kind]
            least = self._minor * max((mean.value for mean in means), default=0)
            yield from (self._figure(mean, Source(self)) for mean in means if mean.value > least)

    def plan(self, growth: Mapping[Source, float], seconds: float) -> Iterator[tuple[Callable[..., None], int]]:
        """Yield the run that makes the sample grow by the largest of the factors."""
        return self._plain_run(max((self._bearable(factor, seconds) for factor in growth.values()), default=1.0))


class Ledger:
    """The rewards of one top. `simulation` is None if all are exact."""

    def __init__(self, system: System, top: str, question: Question, effort: Effort, clock: Clock, end: float) -> None:
        system.require_failure_data()
        self._rewards = rewards = Rewards(system, top, question)
        self._effort, self._exact, self._known = effort, None, dict[Meter, Array]()
        if effort.method != "simulate":
            share = 1.0 if effort.method == "exact" else EXACT_SHARE
            with clock.limit(end), until(monotonic() + share * (end - monotonic())):
                self._exact = ExactMeters(rewards.system, rewards.meters, rewards.times, effort, clock.solved)
            self._known = self._exact.values
        missing = [meter for meter in rewards.meters if meter not in self._known]
        if missing and effort.method == "exact":
            assert self._exact
            raise AnalysisError(
                f"No exact method gives the {missing[0].label} '{missing[0].name}'. "
                f"{self._exact.reasons[missing[0]]} {OR_SIMULATE}",
                code="no-exact-method",
            )
        self.simulation = simulation = SampledRewards(rewards, self._known, effort) if missing else None
        self._shortfall = simulation and refine([simulation], simulation.answers, effort, clock, end)

    def _figure(self, name: str, times: Array) -> list[Estimate]:
        rewards = self._rewards
        if self.simulation and not rewards.weights[name].keys() <= self._known.keys():
            found = [answer.estimate for answer in self.simulation.over_time(name, rewards.times)]
        else:
            parts = (weight * self._known[meter] for meter, weight in rewards.weights[name].items())
            found = rewards.figure(name, list(map(Estimate.exact, sum(parts, np.zeros(len(rewards.times))))))
        return [found[index] for index in np.searchsorted(rewards.times, times)]

    def _stock(self, name: str, means: Mapping[Meter, Estimate]) -> StockFigures:
        demands = means[Meter("demands", name)]

        def per_demand(meter: Meter) -> Estimate | None:
            if meter not in self._known:
                assert self.simulation
                return self.simulation.books.per_demand(meter)
            return Estimate.exact(means[meter].value / demands.value) if demands.value else None

        return StockFigures(name, demands, per_demand(Meter("shortages", name)), per_demand(Meter("waiting", name)))

    def added_to(self, result: Result) -> Result:
        """Return a result of the same top and times, with the rewards in it."""
        rewards, simulation, exact = self._rewards, self.simulation, self._exact
        points, curve = list(result.points), result.curve
        for name in rewards.weights:
            for index, estimate in enumerate(self._figure(name, rewards.asked_times(name))):
                points[index] = dataclasses.replace(points[index], **{name: estimate})  # type: ignore[arg-type]
        if curve and rewards.question.production and curve.times[-1]:
            shares = self._figure("production", curve.times)
            curve = dataclasses.replace(curve, production=Band.of([*shares[1:2], *shares[1:]]))
        means = {meter: Estimate.exact(values[-1]) for meter, values in self._known.items()}
        means |= simulation.meters() if simulation else {}
        costs = (
            CostItem(name, kind, _scaled(means[meter], price) if meter else Estimate.exact(price))
            for name, kind, price, meter in rewards.charges
        )
        methods = {*(exact.methods if exact else ()), *["simulation"] * bool(simulation), result.method} - {""}
        method = min(methods, default="closed form") if len(methods) < 2 else "joined"
        own = [dataclasses.replace(simulation.module, name="cost, production and parts")] if simulation else []
        notes = [*(exact.warnings if exact else ()), *(simulation.warnings if simulation else ())]
        notes += [Notice(self._shortfall, "run-ended")] if self._shortfall else []
        return dataclasses.replace(
            result,
            method=method if simulation else result.method or method,
            points=tuple(points),
            curve=curve,
            costs=tuple(costs),
            cost_quantiles=simulation.spread() if simulation and simulation.has_spread else {},
            parts=tuple(
                PartFigures(name, *(means[Meter(kind, name)] for kind in _OF_PARTS))  # type: ignore[arg-type]
                for name in rewards.events
            ),
            stocks=tuple(self._stock(name, means) for name in rewards.stocks),
            modules=(*result.modules, *own),
            seed=self._effort.seed if simulation else result.seed,
            histories=max(result.histories or 0, simulation.histories if simulation else 0) or None,
            complete=result.complete and not self._shortfall,
            warnings=tuple(dict.fromkeys([*result.warnings, *notes])),
        )


def blank_result(top: str, question: Question, time_unit: str) -> Result:
    """Return a result that says nothing of the top's probability, for a question that asks only for a reward."""
    unknown = Estimate(0.5, 0.5, 0.0, 1.0)
    return Result(top, "", tuple(Point(time, unknown) for time in question.times.tolist()), time_unit=time_unit)
