"""Splits each top event into independent leaves, and picks a method for each."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Hashable, Sequence
from functools import cached_property, partial
from time import monotonic

import numpy as np

from ftree.analysis.planning.control import Control, allows_a_twin, with_exponential_repairs, without_crews
from ftree.analysis.planning.leaves import Leaf, why_not_exact
from ftree.analysis.planning.plan import Logic, Plan, Plans
from ftree.analysis.planning.sampled import SampledModule, refuse_formulas
from ftree.analysis.questions.request import Effort, Question, Solved
from ftree.analysis.questions.schedule import is_tested, jump_times
from ftree.bdd.link_order import FEWEST_LINKS
from ftree.deadline import OutOfTimeError, seconds_left, until
from ftree.elimination.choice import Quantifier, quantifier
from ftree.exact.events import LoneEvent
from ftree.exact.modes import CompetingModes, JointModes, MemorylessModes, PartModes
from ftree.exact.parts.diagnosed import DiagnosedUnit
from ftree.exact.solution import ShareOf, Solution
from ftree.exact.solve import solve, solve_mode
from gates.elements.events import Event
from gates.elements.graph import below
from gates.elements.logic import StaticGate
from gates.elements.networks import ResolvedNetwork
from gates.errors import AnalysisError, LimitError, Notice, listed
from gates.records import known
from gates.structure.alike import likeness
from gates.structure.modes import drawn_shares, with_mode_top
from gates.structure.modules import dynamic_parts
from gates.structure.static import StaticView, static_view
from gates.system import System

_MOST_EVENTS_UNASKED = 100
"""The first failure of a larger top that can recover is found only on request, as it takes the whole model at once."""
_MOST_TESTED_EVENTS_UNASKED = 6
_INTEGRAL_COLUMNS = 2000
_JOINED = ("mean_probability", "failures", "frequency", "mean_frequency", "mean_hidden_frequency")
_MOST_SIMULATED_SHARE = 0.5
"""If more of a top's events than this have to be simulated, so are the rest."""
_FEWEST_EVENTS_CONTROLLED = 10
"""Without a crew, a smaller top is simulated sooner than its twin is solved."""
EXACT_SHARE = 0.6
"""Of the time that is left, what an exact method may take where simulation or bounds can follow it."""


class Planner:
    """Makes the plans of some top events for one question. No module is solved twice.

    `columns` is a guess at how many passes through the logic the caller will make, which decides between the BDD and
    variable elimination. By default it follows from the question. Call the methods within `Clock.limit`.
    Planners that are given the same `solved` share the solutions of the modules that they have in common.
    """

    def __init__(
        self,
        system: System,
        tops: Sequence[str],
        question: Question,
        effort: Effort,
        columns: int | None = None,
        *,
        needs_data: bool = True,
        solved: Solved | None = None,
    ) -> None:
        system.require_replayed()
        self.system, self.question, self.effort = system.restricted(tops), question, effort
        if needs_data:
            self.system.require_failure_data()
        self._columns, self._earlier = columns, {} if solved is None else solved
        self._leaves: dict[str, Leaf] = {}
        self._alike: dict[Hashable, Solution | None] = {}
        self._alike_modes: dict[tuple[Event, float] | str, PartModes | None] = {}
        self._wholes: dict[str, Plan] = {}
        self.joins_curves = True
        """Whether `plans` may join simulated leaves for means and frequencies, which takes no importance sampling."""

    def alone(self, top: str, *, needs_data: bool = True) -> Planner:
        """Return a planner for just one of the tops, which shares the modules that either solves."""
        other = Planner(self.system, [top], self.question, self.effort, needs_data=needs_data)
        other._earlier = self._earlier
        other._leaves, other._alike, other._alike_modes = self._leaves, self._alike, self._alike_modes
        return other

    def plans(self, top: str) -> Plans:
        """Return the plans for every figure of a top that the question asks for."""
        system = self.system.restricted([top])
        state = self.plan(top, joins_curves=self.joins_curves)
        first, notes = self._first_failure(state, system)
        every = None
        if self.question.asks_for("every failure"):
            try:
                every = self.every_failure(state, system)
            except AnalysisError as error:
                if self.question.frequency or self.question.only:
                    raise
                notes.append(f"'{top}' has no expected number of failures. {error}")
        return Plans(state, first, every, tuple(notes))

    def plan(self, top: str, *, joins_curves: bool = False) -> Plan:
        """Return the plan for the state of a top: by modules if it can be, else whole, and else with bounds."""
        if self.effort.method == "simulate":
            return self.whole(top)
        if self._shared:
            plan = self._shared.for_top(top)
            return self.whole(top) if plan.whole else plan
        plan = self.by_modules([top])
        if plan.whole:
            return self.whole(top)
        unsolved = [leaf for leaf in plan.dynamic_leaves if not leaf.solution]
        if unsolved and self.question.has_means:
            if joins_curves and (joined := self._with_joined_curves(plan, unsolved)):
                return joined
            why = f"Means and frequencies need the curve of '{unsolved[0].name}'. {unsolved[0].why_not_exact}"
            return self.whole(top, why)
        try:
            self._compile(plan, 1.0 if self.effort.method == "exact" else EXACT_SHARE)
        except LimitError as error:
            if self.effort.method == "exact":
                instead = "simulates it" if _meshes(plan.view) else "gives bounds"
                raise LimitError(
                    f"No exact method fits '{top}' within the budget. {error} Else auto {instead}."
                ) from None
            if meshes := _meshes(plan.view):
                why = f"'{top}' is simulated, as no exact method fits it with the network {listed(meshes, 3)}. {error}"
                return self.whole(top, Notice(why, "wide-network"))
            if unsolved or self.question.mttf:
                return self.whole(top, "Its logic fits neither a BDD nor variable elimination.")
            from ftree.analysis.planning.bounded import BoundedPlan

            return BoundedPlan(plan, self.question.grid, self.effort.seed)
        question = dataclasses.replace(self.question, details=False, mttf=self.question.mttf and plan.fails_once)
        return plan.replaced(self._simulated_once(unsolved, question))

    def _with_joined_curves(self, plan: Plan, unsolved: Sequence[Leaf]) -> Plan | None:
        """Return the plan in which only these leaves are simulated for the means, or None if the whole top must be."""
        from ftree.analysis.planning.joined_curves import JoinedCurves, cells_for

        question, modules = self.question, [leaf.system for leaf in unsolved if leaf.system]
        # An untested top is also asked for its first failure and its steady state, which take all of it at once.
        is_enough = question.only in _JOINED if question.only else is_tested(plan.system)
        if not is_enough or plan.top not in plan.system.recovering or question.times.min() == 0:
            return None
        if any(start.effective_samples for module in modules for start in module.starts):
            return None
        if sum(len(module.events) for module in modules) > _MOST_SIMULATED_SHARE * len(plan.system.events):
            return None
        try:
            self._compile(plan, EXACT_SHARE)
            unsolved = [leaf for leaf in unsolved if leaf.name in plan.variables]
            jumps = [jump_times(module, float(question.times.max())) for module in modules]
            with until(monotonic() + seconds_left() * EXACT_SHARE):
                cells = cells_for(plan, [leaf.name for leaf in unsolved], question.times, np.concatenate(jumps))
        except (AnalysisError, LimitError):
            return None
        on_cells = dataclasses.replace(question, details=False, mttf=False, scan=np.union1d(question.scan, cells.edges))
        # Alike leaves share no simulation here: the square of a cell's few hits would be biased.
        simulations = {
            leaf.name: SampledModule(known(leaf.system), on_cells, self.effort, leaf.why_not_exact, in_groups=True)
            for leaf in unsolved
        }
        joined = plan.replaced(
            {leaf.name: dataclasses.replace(leaf, simulation=simulations[leaf.name]) for leaf in unsolved}
        )
        joined.curves = JoinedCurves(joined, simulations, cells) if simulations else None
        return joined if simulations else None

    def _control(self, system: System, question: Question) -> Control | None:
        """Return the control variate of a module's simulation, if a twin of it falls into leaves that are exact."""
        if not allows_a_twin(system) or not (system.crews or len(system.events) >= _FEWEST_EVENTS_CONTROLLED):
            return None

        def split(twin: System) -> Plan:
            asked = dataclasses.replace(question, mttf=False, average=False)
            planner = Planner(twin, twin.tops, asked, self.effort, needs_data=False)
            planner._alike = self._alike if question.horizon == self.question.horizon == asked.horizon else {}
            return planner.by_modules(twin.tops)

        twin, changes = without_crews(system), ["without crews"] * bool(system.crews)
        with contextlib.suppress(AnalysisError, LimitError):
            if not changes and system.tops[0] in static_view(system, system.tops).modules:
                return None
            plan = split(twin)
            if unsolved := {
                name for leaf in plan.dynamic_leaves if not leaf.solution for name in known(leaf.system).events
            }:
                if (simpler := with_exponential_repairs(twin, unsolved)) is twin:
                    return None
                plan, changes = split(simpler), [*changes, "with exponential repair times"]
            if changes and plan.is_exact:
                self._compile(plan, 0.5)
                counts = bool(plan.whole) or not (plan.fails_at_set_times or negations(plan.system))
                return Control(plan, " and ".join(changes), question, counts_failures=counts)
        return None

    def _simulated_once(self, leaves: Sequence[Leaf], question: Question) -> dict[str, Leaf]:
        """Return the leaves with their simulations. Those of alike instances share one."""
        first: dict[Hashable, Leaf] = {}
        found = {}
        for leaf in leaves:
            assert leaf.system
            kind = likeness(leaf.system) if leaf.system.origin[leaf.name].instances else leaf.name
            if kind not in first:
                first[kind] = self.simulated(leaf, question)
            found[leaf.name] = dataclasses.replace(leaf, simulation=first[kind].simulation)
        return found

    def by_modules(self, tops: Sequence[str]) -> Plan:
        """Return the plan of the first of some tops, whose logic serves them all and is not yet compiled.

        A leaf without an exact solution has no simulation yet. Raises AnalysisError if the tops share a dynamic part.
        """
        system = self.system.restricted(tops)
        view = static_view(system, tops)
        varying = dict.fromkeys(choice.part for choice in view.choices.values() if not choice.is_steady)
        parts = {part: self._part_modes(part, view, system) for part in varying}
        if unsolved := [gate for part, curves in parts.items() if not curves for gate in system.modes[part].values()]:
            # One simulation must give all the modes of such a part, so the gates that read them are in its module.
            view = static_view(system, tops, tied=unsolved)
        leaves = {name: Leaf.of_event(event, system) for name, event in view.events.items()}
        leaves |= {name: self.leaf(module) for name, module in view.modules.items()}
        for name, (part, mode, later, is_steady) in view.choices.items():
            if not is_steady and (curves := parts[part]):
                leaves[part] = dataclasses.replace(leaves[part], modes=curves)
                leaves[name] = Leaf(name, None, curves.choice(mode, later))
        return Plan(system, tops[0], Logic(view, self._compiled), leaves)

    def with_modes_as_leaves(self, plan: Plan, view: StaticView) -> Plan:
        """Return the plan with more leaves, which its logic does not read: the modes and coins of a view of them.

        A mode gets none if its part is tied to other events, or has no exact solution.
        """
        coins = view.exclusive.keys() - view.modes.keys()
        leaves = {name: Leaf.of_event(view.events[name], plan.system) for name in coins}
        for name, gate in view.modes.items():
            whole = plan.leaves.get(gate.part)
            if whole and whole.solution and len(whole.system.events if whole.system else ()) <= 1:
                shares = drawn_shares(plan.system.events[gate.part])
                own = whole.modes.mode(gate.mode) if whole.modes else ShareOf(whole.solution, shares.get(gate.mode, 0))
                leaves[name] = Leaf(name, None, own)
        return plan.replaced(leaves)

    def _part_modes(self, part: str, view: StaticView, system: System) -> PartModes | None:
        """Return the exact curves of the modes of a view's leaf, if it has such. Alike parts share them."""
        event, module = system.events[part], view.modules.get(part)
        is_alone = module is None or (len(module.events) == 1 and not module.gates)
        kind = (
            (dataclasses.replace(event, name="", label=""), system.initial_loads.get(part, 1.0)) if is_alone else part
        )
        if kind in self._alike_modes:
            return self._alike_modes[kind]
        curves = self._solved_modes(module) if module else JointModes(event, CompetingModes(event, system))
        self._alike_modes[kind] = curves
        return curves

    def _solved_modes(self, module: System) -> PartModes | None:
        """Return the exact curves of each mode of a module's top, which is an event, if all have such."""
        from ftree.exact.markov.scheduled import ScheduledSolution

        (part,), whole, question = module.tops, self.leaf(module).solution, self.question
        event, is_alone = module.events[part], len(module.events) == 1 and not module.gates
        if whole is None:
            return None
        is_alone &= whole.period is None or bool(np.isfinite(question.times).all())
        if isinstance(whole, ScheduledSolution | DiagnosedUnit) and is_alone and MemorylessModes.fits(event):
            return JointModes(event, MemorylessModes(event, whole))
        times, solved = [*question.times, question.grid[-1]], {}
        for mode in event.mode_names:
            solution = solve_mode(module, mode, times) or self.leaf(with_mode_top(module, part, mode)).solution
            if solution is None:
                return None
            solved[mode] = solution
        return PartModes(whole, solved)

    def whole(self, top: str, why_not_exact: str = "") -> Plan:
        """Return the plan in which one method takes all of a top. With a reason against exact methods, it simulates."""
        if top not in self._wholes:
            system = self.system.restricted([top])
            leaf = Leaf(top, system, None, why_not_exact) if why_not_exact else self.leaf(system)
            self._wholes[top] = self._one_leaf(leaf if leaf.solution else self.simulated(leaf, self.question))
        return self._wholes[top]

    def leaf(self, module: System) -> Leaf:
        """Return a module as a leaf, with the best exact method that fits it as a whole, if the effort allows one."""
        (name,) = module.tops
        if name not in self._leaves:
            solution, why = None, "The method simulate was asked for."
            if self.effort.method != "simulate":
                try:
                    solution = self._solved(module)
                    why = "" if solution else why_not_exact(module)
                except OutOfTimeError:
                    if self.effort.method == "exact" or not seconds_left():
                        raise
                    why = "Its exact solution takes longer than the time allowed."
            self._leaves[name] = Leaf(name, module, solution, why)
        if self.effort.method == "exact" and not self._leaves[name].solution:
            raise AnalysisError(
                f"No exact method fits '{name}', with {listed(module.events, 5)}. {self._leaves[name].why_not_exact} "
                "Use the method auto or simulate.",
                code="no-exact-method",
            )
        return self._leaves[name]

    def simulated(self, leaf: Leaf, question: Question) -> Leaf:
        """Return a leaf with a simulation that is set up for a question, and has not yet run."""
        assert leaf.system
        is_plain = self.effort.samples or self.effort.method == "simulate" or not question.times_matter
        control = None if is_plain else partial(self._control, leaf.system, question)
        module = SampledModule(leaf.system, question, self.effort, leaf.why_not_exact, find_control=control)
        return dataclasses.replace(leaf, simulation=module)

    def _solved(self, module: System) -> Solution | None:
        refuse_formulas(module)
        event = module.events.get(module.tops[0])
        is_alone = event and len(module.events) == 1 and not module.gates
        kind: Hashable = dataclasses.replace(event, name="", label="") if event and is_alone else None
        if kind is None and module.origin[module.tops[0]].instances:
            kind = likeness(module)
        if kind not in self._alike:
            solution = self._solved_once(module)
            if kind is None:
                return solution
            self._alike[kind] = solution
        return self._alike[kind]

    def _solved_once(self, module: System) -> Solution | None:
        """Solve a module, unless another variant had just the same. Only the first of each name is remembered."""
        question, (name,) = self.question, module.tops
        times, peak = [*question.times.tolist(), float(question.grid[-1])], question.only == "peak_probability"
        # A module's numbers are all known, so how they were written does not matter.
        asked = vars(dataclasses.replace(module, parameters={}, written={}, origin={})), question.horizon, times, peak
        if name in self._earlier and self._earlier[name][0] == asked:
            return self._earlier[name][1]
        with until(monotonic() + seconds_left() * (1.0 if self.effort.method == "exact" else EXACT_SHARE)):
            solution = solve(module, question.horizon, times, peak=peak)
        self._earlier.setdefault(name, (asked, solution))
        return solution

    def unsolved(self, system: System) -> Plan:
        """Return the plan whose one leaf is all of a system's top, with no method chosen for it yet."""
        return self._one_leaf(Leaf(system.tops[0], system, None))

    def _one_leaf(self, leaf: Leaf) -> Plan:
        assert leaf.system
        view = StaticView({}, {leaf.name: leaf.name}, {}, {}, {leaf.name: leaf.system})
        return Plan(leaf.system, leaf.name, Logic(view, self._compiled), {leaf.name: leaf})

    @cached_property
    def _shared(self) -> Plan | None:
        """The plan of all the tops at once, if their logic fits and every module under them is exact."""
        question, system = self.question, self.system
        # Tops that each need many figures of their modules are quicker apart.
        if len(system.tops) > 1 and not question.frequency and (question.only or not dynamic_parts(system)):
            with contextlib.suppress(AnalysisError, LimitError):
                plan = self.by_modules(self.system.tops)
                if all(leaf.solution for leaf in plan.leaves.values()):
                    self._compile(plan, 0.5)
                    return plan
        return None

    def _compile(self, plan: Plan, share: float) -> Quantifier:
        """Compile a plan's logic within a share of the time that is left."""
        with until(monotonic() + seconds_left() * share):
            return plan.logic.compiled

    def _compiled(self, view: StaticView) -> Quantifier:
        question, effort = self.question, self.effort
        varies = view.modules or not all(isinstance(event.probability, float) for event in view.events.values())
        times = len(question.grid) + _INTEGRAL_COLUMNS * (question.mttf or question.has_means)
        return quantifier(
            view.gates,
            list(dict.fromkeys(view.roots.values())),
            constants=view.constants,
            max_seconds=max(seconds_left(), 0.01),
            workers=effort.workers,
            executor=effort.executor,
            columns=self._columns or (times if varies else 1),
        )

    def _first_failure(self, state: Plan, system: System) -> tuple[Plan | None, list[str]]:
        """Static logic knows the state at one time only, so the first failure of a top that recovers needs more."""
        top, question, effort = state.top, self.question, self.effort
        needed = question.asks_for("first failure")
        if state.whole:
            return state, []
        if formulas := _formulas(system):
            note = f"'{top}' has no MTTF, as the probability of {listed(formulas, 3)} is a formula in time, not a life."
            return None, [note] if needed else []
        if top not in system.recovering:
            return state, []
        if state.is_exact and state.probability(np.zeros(1))[1][0] == 0:
            failed = LoneEvent(Event(top, probability=1.0), system)
            failed.method = "bdd"
            return self._one_leaf(Leaf(top, system, failed)), []
        if question.only and not needed:
            return None, []
        # A safety function is judged by its means, which must not wait for a figure that takes the whole model at once.
        optional = question.tested and not (needed or effort.samples or effort.precision)
        most = math.inf if needed or question.average else _MOST_EVENTS_UNASKED
        note = f"'{top}' can recover, so its unreliability is not its probability. Ask for the MTTF to get both."
        unasked: list[str] = [Notice(note, "first-failure-unasked")]
        if len(system.events) > (_MOST_TESTED_EVENTS_UNASKED if optional else most):
            return None, unasked
        try:
            return (None, unasked) if optional and not self.leaf(system).solution else (self.whole(top), [])
        except AnalysisError:
            if needed:
                raise
        return None, unasked if optional else [f"'{top}' can recover, and no exact method gives its unreliability."]

    def every_failure(self, state: Plan, system: System) -> Plan:
        """Under coherent logic the leaves' own frequencies are enough. Anything else takes the whole model at once."""
        top = state.top
        if self.question.frequency and (marked := system.with_marked_initiators()) is not system:
            question = dataclasses.replace(self.question, only="mean_frequency", mttf=False)
            planner = Planner(marked, [top], question, self.effort)
            planner.joins_curves = self.joins_curves
            return planner.plans(top).every or state
        if state.whole or (state.fails_once and not self.question.frequency) or state.method == "bounds":
            return state
        if state.is_exact and (state.fails_once or not state.fails_at_set_times) and not negations(system):
            return state
        if state.curves and state.curves.count_failures and not (state.fails_at_set_times or negations(system)):
            return state
        if formulas := _formulas(system):
            raise AnalysisError(
                f"The probability of {listed(formulas, 3)} is a formula in time, which has a frequency only among "
                "independent events under coherent gates. Give it a life, with repair or tests."
            )
        return self.whole(top)


def _meshes(view: StaticView) -> list[str]:
    """Return the networks that are so large that bounds on their unrolled gates would say little."""
    networks = (gate for gate in view.gates.values() if isinstance(gate, ResolvedNetwork))
    return [gate.name for gate in networks if len(gate.mesh.links) >= FEWEST_LINKS]


def _formulas(system: System) -> list[str]:
    return [name for name, event in system.events.items() if isinstance(event.probability, str)]


def negations(system: System) -> list[str]:
    """Return the gates through which a failure or a recovery after the time 0 can work the other way."""
    gates = [gate for gate in system.gates.values() if isinstance(gate, StaticGate) and not gate.monotone]
    varying = system.varying | set(_formulas(system)) if gates else ()
    return [gate.name for gate in gates if not below(system.gates, gate.inputs).keys().isdisjoint(varying)]
