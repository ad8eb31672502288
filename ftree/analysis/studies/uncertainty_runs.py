"""Any figure of any top in each draw of its parameters, with as few analyses as will do."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from time import monotonic

import numpy as np

from ftree.analysis.planning.leaves import Leaf
from ftree.analysis.planning.plan import Plan
from ftree.analysis.questions.request import Effort
from ftree.analysis.studies.deviates import Draws, PlainDraws
from ftree.analysis.studies.measure import Measure
from ftree.analysis.studies.surrogate import Surrogate, scaled_inputs
from ftree.analysis.studies.variants import Variants, passed_on
from ftree.deadline import OutOfTimeError, check_deadline, until
from ftree.estimate import Estimate
from ftree.exact.events import RepairableUnit
from gates.elements.dependency import Fdep
from gates.elements.events import Event
from gates.errors import AnalysisError, LimitError
from gates.model import Model
from gates.numbers.distributions import Array
from gates.numbers.parameters import Scope
from gates.records import Element
from gates.structure.static import StaticView
from gates.system import System
from viz.text import format_number

COPIES = 12
_FEWEST_DRAWS = 20
_FIRST_RUNS = 48
_ALL_EXACTLY = 200
"""Up to so many draws, an exact method solves each."""
_ROUGH = 4
"""A draw aims at twice the precision. At this many times, it has fallen short."""
_MOST_FITTED = 1000
_CELLS_AT_ONCE = 4_000_000


class Runs(Variants):
    """Draws the uncertain `elements` of a system `count` times, and finds a figure in each draw.

    Attributes
    ----------
    values
        A column for each draw, or for the first ones if the time was up. The first row is the figure. Any further
        rows are what it might be, given the errors of simulation and of fitting.
    point
        The figure with every parameter at its mean.
    methods
        In words, how each module was solved.
    is_short
        Whether a simulation ended short of its precision.
    """

    def __init__(
        self,
        system: System,
        elements: list[Element],
        count: int,
        measure: Measure,
        effort: Effort,
        in_service: Model | None = None,
    ) -> None:
        """A model `in_service` has its log replayed with the numbers of each draw."""
        super().__init__(effort)
        self._in_service = in_service
        self._rng, self._histories, self.is_short = np.random.default_rng([effort.seed, 1]), 0, False
        self.methods: list[str] = []
        self.warnings: list[str] = []
        if in_service:
            self.draws: PlainDraws = Draws(in_service.system, elements, count, effort.seed)
            self.point, self.values = self._of_module(system, measure, self.draws, self.deadline)
            return
        # The probability of independent events is exact in each draw, whatever the method.
        method = "auto" if (measure.name, effort.method) == ("probability", "simulate") else None
        plan = self.plan(system, measure, count * (1 if measure.figure.span == "at" else 500), method)
        if _has_uncertain_modes(plan, elements):
            plan = self.planner(system, measure).unsolved(system)
        events, others = _uncertain_leaves(plan.view, elements)
        if measure.name == "probability" and plan.is_exact and not others:
            self.draws = PlainDraws(system, count, effort.seed)
            self.point, self.values = self._through_leaves(plan, events, measure, {})
            return
        self.draws = draws = Draws(system, elements, count, effort.seed)
        events, others = _uncertain_leaves(plan.view, draws.elements.values())
        if effort.method == "simulate" or plan.whole or not self._can_join(plan, events, others, measure, draws):
            self.point, self.values = self._of_module(system, measure, draws, self.deadline)
            return
        # Each module is solved for its own parameters alone, which are few.
        waiting = {
            name: leaf.system
            for name in self._variables(plan)
            if (leaf := plan.leaves[name]).system and name not in events
            if not leaf.solution or draws.sources_of(leaf.system)
        }
        modules = {
            name: self._of_module(module, measure.of_leaves, draws, self.share(0.9 / (len(waiting) - done)))
            for done, (name, module) in enumerate(waiting.items())
        }
        self.point, self.values = self._through_leaves(plan, events, measure, modules)

    def _variables(self, plan: Plan) -> tuple[str, ...]:
        with self.clock.limit():
            return plan.variables

    def _can_join(
        self, plan: Plan, events: Mapping[str, Event], others: list[Element], measure: Measure, draws: Draws
    ) -> bool:
        """Return whether all draws can go through the plan's logic at once."""
        if measure.of_leaves.name == "probability":
            inner = {name for module in plan.view.modules.values() for name in module.gates}
            return all(element.table != "gates" or element.name in inner for element in others)
        if others or not plan.is_exact or measure.figure.unit == "rate":
            return False
        names = events.keys() & plan.view.events.keys() & plan.system.events.keys()

        def jumps_in(number: int) -> Array:
            check_deadline("the draws")
            drawn = draws.system(plan.system, number)
            return plan.replaced({name: Leaf.of_event(drawn.events[name], drawn) for name in names}).jumps(end)

        with self.clock.limit():
            if not 0 < (end := 100 * plan.mttf() if measure.name == "mttf" else measure.time) < math.inf:
                return False
            # All draws are integrated on the same times, so their curves must jump at the same.
            jumps = plan.jumps(end)
            return all(np.array_equal(jumps_in(number), jumps) for number in range(min(draws.count, _FEWEST_DRAWS)))

    def _through_leaves(
        self, plan: Plan, events: Mapping[str, Event], measure: Measure, modules: Mapping[str, tuple[float, Array]]
    ) -> tuple[float, Array]:
        """Return the figure at the means and in the draws, each of which is one column through the plan's logic.

        The uncertain `events` get their chances here. Those of the `modules` are given, as `_of_module` returns them.
        """
        names, side = self._variables(plan), int(measure.name == "mttf")
        drawn_events = {row: events[name] for row, name in enumerate(names) if name in events}
        drawn_modules = {row: modules[name] for row, name in enumerate(names) if name in modules}
        count = min((values.shape[1] for _, values in modules.values()), default=self.draws.count)
        copies = max((len(values) for _, values in modules.values()), default=1)
        self.warnings += [text for name in names if name not in modules for text in plan.leaves[name].warnings]

        def curves(times: Array, chosen: slice | None) -> Array:
            """Return a row for each copy of each chosen draw, or one row with every parameter at its mean."""
            check_deadline("the draws")
            size = chosen.stop - chosen.start if chosen else 1
            holds, works = (np.repeat(tail[:, :, None], size, axis=2) for tail in plan.chances(times))
            if chosen:
                self.draws.fill(drawn_events, chosen, times, holds, works)
            rows = []
            for copy in range(copies if chosen else 1):
                for row, (point, values) in drawn_modules.items():
                    holds[row] = values[copy % len(values), chosen] if chosen else point
                    works[row] = 1 - holds[row]
                top = plan.join(*(tail.reshape(len(names), size * len(times)) for tail in (holds, works)))[side]
                rows.append(top.reshape(len(times), size).T)
            return np.vstack(rows)

        def figures(chosen: slice | None) -> Array:
            step = max(_CELLS_AT_ONCE // (1 + len(names)) // (size if chosen else 1), 1)

            def in_chunks(times: Array) -> Array:
                return np.hstack([curves(times[start : start + step], chosen) for start in range(0, len(times), step)])

            with self.clock.limit():
                return measure.of_curves(in_chunks, plan.jumps, tolerance=1e-8 if chosen else 1e-10)

        if measure.figure.span == "at":
            size = max(_CELLS_AT_ONCE // (1 + len(names) + plan.logic.compiled.nodes // 20), 1)
        else:
            size = int(np.clip(20_000 // (1 + len(names)), 4, 500))
        point, found = float(figures(None)[0]), list[Array]()
        for start in range(0, count, size):
            self._report(0, 0)
            may_stop = start >= _FEWEST_DRAWS and self.draws.is_stratified
            try:
                with until(self.deadline if may_stop else math.inf):
                    found.append(figures(slice(start, min(start + size, count))).reshape(copies, -1))
            except OutOfTimeError:
                if not may_stop:
                    raise
                break
        return point, np.hstack(found)

    def _report(self, done: int, planned: int) -> None:
        if self.effort.progress:
            self.effort.progress(self._histories + done, self._histories + planned)

    def _run(self, system: System, measure: Measure, deadline: float, *, left: int = 0) -> tuple[Estimate, bool]:
        """Return one figure, on random numbers of its own, and whether it reached its precision.

        With draws `left` to come it is one of them, and needs only half of the precision.
        """
        self._report(0, 0)
        estimate, result = self.analysed(
            system,
            measure,
            deadline,
            seed=int(self._rng.integers(2**62)),
            precision=min(self.precision * (2 if left else 1), 0.5),
            progress=lambda done, planned: self._report(done, planned * max(left, 1)),
        )
        self._histories += result.histories or 0
        self.warnings += passed_on(result.warnings, is_base=not left)
        return estimate, result.complete

    def _drawn(self, draws: Draws, system: System, number: int) -> System:
        """Return a part of the system with the numbers of one draw."""
        if not (model := self._in_service):
            return draws.system(system, number)
        from ftree.analysis.service.present import presents

        # Each draw has a sample of pasts of its own, so their errors average out.
        seed, drawn = self.effort.seed + number, draws.system(model.system, number)
        now = presents(drawn, model.gates, [system.now], seed, seconds=1.0)
        found = next(now).system.restricted(system.tops)
        return found.with_marked_initiators() if len(system.initiators) > len(found.initiators) else found

    def _of_module(self, system: System, measure: Measure, draws: Draws, deadline: float) -> tuple[float, Array]:
        """Return the figure of a module, or of a whole top, at the parameters' means and in the draws."""
        name, sources = system.tops[0], draws.sources_of(self._in_service.system if self._in_service else system)
        self._report(0, 0)
        if exact := self.exact(system, measure, deadline):
            point, is_precise = exact[0], True
            self.warnings += passed_on(exact[1].warnings, is_base=True)
        else:
            deadline += self.compile_for(system, measure) if measure.figure.has_histories else 0
            point, is_precise = self._run(system, measure, self.share(0.2 if sources else 1, deadline))
        if not sources:
            self.is_short |= not is_precise
            self.methods += [f"'{name}' simulated once for all draws"] * (not point.is_exact)
            errors = np.append(0, point.stderr * self._rng.choice([-1, 1], COPIES * (not point.is_exact)))
            values = np.clip(point.value + errors, 0, measure.most)
            return point.value, np.broadcast_to(values[:, None], (len(errors), draws.count))
        inputs = scaled_inputs([draws.values[source] for source in sources])
        known: dict[int, Estimate] = {}
        size = draws.count if point.is_exact and draws.count <= _ALL_EXACTLY else max(_FIRST_RUNS, 4 * len(sources))
        verb, tolerance = ("solved", self.precision / 10) if point.is_exact else ("simulated", self.precision / 2)
        while True:
            wanted = [n for n in dict.fromkeys([*range(min(size, draws.count)), *_tails(inputs)]) if n not in known]
            try:
                for left, number in zip(range(len(wanted), 0, -1), wanted, strict=True):
                    if self.clock.interrupted or monotonic() > deadline:
                        break
                    end = deadline if exact else self.share(2 / (min(left, _FIRST_RUNS) + 10), deadline)
                    known[number], _ = self._run(self._drawn(draws, system, number), measure, end, left=left)
            except (KeyboardInterrupt, OutOfTimeError) as error:
                self.clock.interrupted |= isinstance(error, KeyboardInterrupt)
            numbers, estimates = sorted(known), [known[number] for number in sorted(known)]
            is_finite = all(math.isfinite(estimate.high) for estimate in estimates)
            fit = Surrogate(inputs[numbers], estimates, measure.most, tolerance) if is_finite and known else None
            rough = sum(estimate.precision > _ROUGH * self.precision for estimate in estimates)
            self.is_short |= rough > len(estimates) / 10 and not self.effort.samples
            is_all_exact = all(estimate.is_exact for estimate in estimates)
            if fit and fit.fits and len(known) >= _FIRST_RUNS and not (is_all_exact and len(known) == draws.count):
                within = format_number(100 * max(fit.misfit, tolerance), 2)
                self.methods.append(
                    f"'{name}' {verb} in {len(known):,} draws, and a smooth fit good to {within} % in the rest"
                )
                return point.value, fit.predicted(inputs, COPIES, self._rng)
            if self.clock.interrupted or not known.keys() >= set(wanted) or size >= draws.count:
                break
            size = 2 * size if size < _MOST_FITTED else draws.count
        # The draws in the tails were picked, so only those from the first on are a fair sample.
        fair = np.flatnonzero(np.array(numbers, int) == np.arange(len(numbers)))
        if len(fair) < min(_FEWEST_DRAWS, draws.count):
            raise LimitError(f"Only {len(fair):,} of {draws.count:,} draws were made: {self.why_short}.")
        if any(estimate.high == math.inf > estimate.value for estimate in estimates):
            raise AnalysisError(
                f"In some draws the {measure.figure.label} of '{name}' is only a lower bound, with no distribution."
            )
        self.methods.append(f"'{name}' {verb} in each draw")
        raw = np.array([estimates[number].value for number in fair])
        return point.value, (fit.without_noise(fair) if fit and not is_all_exact else raw)[None]


def _has_uncertain_modes(plan: Plan, elements: Sequence[Element]) -> bool:
    """Return whether a draw can change the chance of a choice between modes, which is no leaf that is drawn."""
    scope, choices = Scope(plan.system.parameters), plan.choices_by_part
    for element in elements if choices else ():
        ways = [element, *element.mechanisms.values()] if isinstance(element, Event) and element.name in choices else []
        if any(scope.is_uncertain(share) for way in ways for share in getattr(way, "modes", {}).values()):
            return True
    return bool(elements) and not all(choice.is_steady for choice in plan.view.choices.values())


def _uncertain_leaves(view: StaticView, elements: Iterable[Element]) -> tuple[dict[str, Event], list[Element]]:
    """Return the elements that are leaves with a closed form, as events by their names, and the other elements."""
    events, others = {}, []
    for element in elements:
        name = element.name
        is_leaf = name in view.events or (name in view.modules and RepairableUnit.of(view.modules[name]))
        if is_leaf and isinstance(element, Event | Fdep):
            events[name] = element if isinstance(element, Event) else Event(name, probability=element.probability)
        else:
            others.append(element)
    return events, others


def _tails(inputs: Array) -> list[int]:
    """Return the draws at the ends of each parameter's range, where a polynomial strays first."""
    count, size = inputs.shape
    ranks = [rank for rank in ((0, 2, 8, 32) if size <= 3 else (0,) if size <= 30 else ()) if rank < count]
    return np.argsort(inputs, axis=0)[[*ranks, *(-1 - rank for rank in ranks)]].ravel().tolist() if ranks else []
