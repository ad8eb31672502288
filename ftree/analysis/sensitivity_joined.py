"""The figures of all variants of a top, from one compiled logic over independent leaves.

The top's probability is linear in each leaf's, with the Birnbaum importance as its slope. So one pass gives every
variant that changes one leaf, and only that leaf is solved again.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from time import monotonic

import numpy as np

from ftree.analysis.common_draws import CELL_EDGES, COLUMNS, Part
from ftree.analysis.many_curves import integrals, life_edges, mean_edges
from ftree.analysis.measure import Measure
from ftree.analysis.planner import Planner, negations
from ftree.analysis.request import Effort
from ftree.analysis.sampled import refuse_formulas
from ftree.analysis.static_solution import Leaves
from ftree.analysis.variants import Change
from ftree.elimination.choice import quantifier
from ftree.exact import events
from ftree.exact.solution import Solution
from ftree.exact.solve import solve
from gates.dependency import Fdep
from gates.distributions import Array, Tails
from gates.errors import AnalysisError, LimitError
from gates.events import Event
from gates.graph import fresh_name, leaves_first
from gates.logic import And, Gate, InputGate
from gates.static import StaticView, static_view
from gates.system import System

_BLURRED_BELOW = 1e-5
_CELLS_AT_ONCE = 2_000_000
_RATES = ("frequency", "mean_frequency", "mean_hidden_frequency")


class _Alone(Solution):
    """An event that depends on no other."""

    def __init__(self, event: Event, system: System) -> None:
        self._event, self._system = event, system

    def probability(self, times: Array) -> Tails:
        return events.chances(self._event, times, self._system)

    def frequency(self, times: Array) -> Array:
        return events.frequency(self._event, times, self._system)

    def hidden_frequency(self, times: Array) -> Array:
        return events.hidden_frequency(self._event, times, self._system)


def can_join(system: System, view: StaticView, measure: Measure) -> bool:
    """Whether the figure follows from the curves of a view's leaves, and the top is more than one module."""
    (top,), leaves = system.tops, Leaves(system, view, {})
    if view.roots[top] in view.modules:
        return False
    if measure.name in _RATES:
        return not negations(system) and not leaves.fail_at_set_times()
    fails_once = top not in system.recovering and not leaves.formulas(view.events)
    return measure.name in ("probability", "mean_probability") or (
        fails_once and measure.name in ("unreliability", "mttf")
    )


class JoinedVariants:
    """`rows` has for each variant the parts that take the place of some leaves. The first is the top as it is."""

    def __init__(
        self, system: System, view: StaticView, changes: Sequence[Change], measure: Measure, effort: Effort
    ) -> None:
        self._system, self._measure, self._effort = system, measure, effort
        self.measure = Measure("probability", measure.time) if measure.name == "unreliability" else measure
        self._view, self._switches = _with_switches(system, view, changes)
        self._diagram = quantifier(
            self._view.gates,
            list(self._view.roots.values()),
            constants=self._view.constants,
            max_seconds=effort.max_seconds,
            columns=(100 if measure.figure.span == "at" else 3000) * (len(changes) if measure.name in _RATES else 1),
            workers=effort.workers,
            executor=effort.executor,
        )
        self._index = {name: row for row, name in enumerate(self._diagram.variables)}
        modules = {root: it for root, it in self._view.modules.items() if root in self._index}
        for module in modules.values():
            refuse_formulas(module)
        self._owner = {name: root for root, it in modules.items() for name in (*it.events, *it.gates)}
        self._leaves = Leaves(system, self._view, {})
        self._fixed = [Part(None, exact=_Alone(Event("fixed", probability=it), system)) for it in (0.0, 1.0)]
        self.bases = {self._index[root]: Part(module) for root, module in modules.items()}
        self.rows = [{}, *(dict(self._replacements(change)) for change in changes)]
        self.method = "joined" if modules else self._diagram.method
        self.as_curve = measure.name == "mttf"
        self.deadline = math.inf

    def _replacements(self, change: Change) -> Iterator[tuple[int, Part]]:
        for leaf in dict.fromkeys(self._owner.get(name, name) for name in change.names):
            if leaf in self._switches and (leaf in change.removed or change.fixed.get(leaf) is False):
                if self._switches[leaf] in self._index:
                    yield self._index[self._switches[leaf]], self._fixed[False]
            elif (row := self._index.get(leaf)) is None:
                continue
            elif leaf in change.fixed:
                yield row, self._fixed[change.fixed[leaf]]
            elif base := self.bases.get(row):
                yield row, Part(change.applied(self._view.modules[leaf]), base)
            else:
                yield row, Part(None, exact=_Alone(change.event(self._view.events[leaf]), self._system))

    def solve(self, part: Part, deadline: float) -> None:
        """Give a part its exact solution, if it has one. A changed module may have fallen into smaller ones."""
        assert part.system
        question = self.measure.question(part.system)
        if part.base is None:
            part.exact = solve(part.system, question.horizon, question.grid)
        else:
            effort = dataclasses.replace(self._effort, method="exact")
            try:
                state = Planner(part.system, part.system.tops, question, effort).plan(part.system.tops[0])
            except (AnalysisError, LimitError):
                return
            part.exact = state.solution
        part.warnings = part.exact.warnings if part.exact else ()

    def suits(self, part: Part) -> bool:
        """Whether a part can be joined. Simulated curves of tested parts would lose their phases in a mean."""
        if self.measure.name in _RATES:
            return part.exact is not None and not part.exact.fails_at_set_times
        return part.exact is not None or self.measure.name != "mean_probability"

    def figures(self, rows: Sequence[Mapping[int, Part]], paired: bool) -> tuple[Array, Array]:
        """Each variant's figure and its change from the first, as one exact column or as the COLUMNS."""
        parts = [*self.bases.values(), *(part for row in rows for part in row.values())]
        simulated = {
            it: it.columns(paired, number, self.measure) for number, it in enumerate(parts) if not it.is_exact(paired)
        }

        def curves(times: Array, columns: int = 1) -> Array:
            return self._curves(rows, simulated, times, columns)

        end = self.measure.time
        if self.measure.name == "mttf":
            found = self._lives(rows, simulated)
        elif self.measure.figure.span == "at" or end == 0:
            found = curves(np.array([end]), COLUMNS if simulated else 1)
        else:
            found = integrals(curves, mean_edges(curves, end, self._jumps(end)), floor=1e-4)[:, None] / end
        return found[: len(rows)], found[len(rows) :]

    def _jumps(self, end: float) -> Array:
        known = [it.exact.jumps(end) for it in self.bases.values() if it.exact]
        return np.concatenate([self._leaves.jumps(end), *known])

    def _lives(self, rows: Sequence[Mapping[int, Part]], simulated: Mapping[Part, Array]) -> Array:
        edges, finite = life_edges(lambda times: self._curves(rows, simulated, times, 1)[: len(rows)])
        kept = np.concatenate([finite, finite * finite[0]])[:, None]
        steps = [CELL_EDGES[1:][(np.diff(it[0]) > 0) & (it[0, 1:] > 1e-3 * it[0, -1])] for it in simulated.values()]
        inner = np.concatenate([self._jumps(edges[-1]), *steps])
        edges = np.unique(np.concatenate([edges, inner[inner < edges[-1]]]))
        found = integrals(
            lambda times: kept * self._curves(rows, simulated, times, 1),
            edges,
            tolerance=1e-5 if simulated else 1e-10,
            floor=1.0 if simulated else 1e-4,
        )[:, None]
        if simulated:
            # An error needs no fine rule of integration.
            middles, widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
            pieces = np.array_split(np.arange(len(middles)), 1 + len(middles) * COLUMNS * len(rows) // _CELLS_AT_ONCE)
            rough = sum(
                self._curves(rows, simulated, middles[it], COLUMNS).reshape(len(kept), COLUMNS, -1) @ widths[it]
                for it in pieces
            )
            errors = rough - np.asarray(rough)[:, :1]
            found = found + np.where(np.abs(errors) > 1e-13 * found[0], errors, 0)
        values, changes = found[: len(rows)], found[len(rows) :]
        values[finite == 0] = np.inf
        changes[finite != finite[0]] = np.inf if finite[0] else -np.inf
        changes[finite + finite[0] == 0] = 0
        return found

    def _states(self, part: Part, simulated: Mapping[Part, Array], times: Array, columns: int) -> Array:
        """A part's chances to hold and not to, and for a frequency its rate, at each time of each column."""
        if part in simulated:
            cells = np.searchsorted(CELL_EDGES, times, side="right") - 1 if self.as_curve else [0]
            p = simulated[part][:columns, cells].ravel()
            return np.array([p, 1 - p])
        states = list(part.exact.probability(times))
        if self.measure.name in _RATES:
            states.append((part.exact.hidden_frequency if self._is_hidden else part.exact.frequency)(times))
        return np.tile(states, columns)

    @property
    def _is_hidden(self) -> bool:
        return self.measure.name == "mean_hidden_frequency"

    def _curves(
        self, rows: Sequence[Mapping[int, Part]], simulated: Mapping[Part, Array], times: Array, columns: int
    ) -> Array:
        """What is to be integrated: a row for each variant, and then one for the change in each."""
        names = self._diagram.variables
        leaves = np.array(self._leaves.chances(names, times))
        if self.measure.name in _RATES:
            plain = [row for row in range(len(names)) if row not in self.bases]
            leaves = np.append(leaves, np.zeros_like(leaves[:1]), axis=0)
            leaves[2, plain] = self._leaves.frequencies([names[it] for it in plain], times, hidden=self._is_hidden)
        leaves = np.tile(leaves, columns)
        parts = {*self.bases.values(), *(part for row in rows for part in row.values())}
        states = {part: self._states(part, simulated, times, columns) for part in parts}
        for row, part in self.bases.items():
            leaves[:, row] = states[part]
        base = self._top(leaves)
        changes = np.zeros((len(rows), len(base)))
        single = [number for number, row in enumerate(rows) if len(row) == 1 and len(leaves) == 2]
        if single:
            places = [next(iter(rows[number])) for number in single]
            new, old = (
                np.stack([states[rows[it][at]] for it, at in zip(single, places, strict=True)], 1),
                leaves[:, places],
            )
            rise = np.where(old[0] < 0.5, new[0] - old[0], old[1] - new[1])
            slopes = self._diagram.birnbaum(self._diagram.roots[0], *leaves)[places]
            changes[single] = -slopes * rise if self.as_curve else slopes * rise
        values = base + changes
        afresh = np.zeros(values.shape, bool)
        afresh[single] = values[single] < _BLURRED_BELOW * base
        if len(times) > 1 and afresh.sum() > 16 * len(base):
            # Many variants that lose all of a curve, as under a wide OR. What subtraction leaves of it is rounding.
            values[afresh & (values < 1e-12 * base)], afresh[:] = 0, False
        several = [number for number, row in enumerate(rows) if len(row) > 1 or (row and len(leaves) > 2)]
        afresh[several] = True
        self._work_out(values, afresh, rows, leaves, states)
        changes[several] = values[several] - base
        return np.vstack([values, changes])

    def _work_out(
        self,
        values: Array,
        chosen: np.typing.NDArray[np.bool_],
        rows: Sequence[Mapping[int, Part]],
        leaves: Array,
        states: Mapping[Part, Array],
    ) -> None:
        """Fill the chosen cells by a pass of their own."""
        numbers, columns = np.nonzero(chosen)
        step = max(_CELLS_AT_ONCE // max(leaves.shape[1], 1), 1)
        for start in range(0, len(numbers), step):
            if monotonic() > self.deadline:
                raise LimitError("The sensitivities were not found in the time allowed. Raise max_seconds.")
            some, at = numbers[start : start + step], columns[start : start + step]
            changed = leaves.take(at, axis=2)
            for number, first, count in zip(*np.unique(some, return_index=True, return_counts=True), strict=True):
                for row, part in rows[number].items():
                    changed[:, row, first : first + count] = states[part][:, at[first : first + count]]
            values[some, at] = self._top(changed)

    def _top(self, leaves: Array) -> Array:
        """The top's probability, its survival or its frequency."""
        if len(leaves) == 2:
            return self._diagram.probability(*leaves)[int(self.as_curve)].ravel()
        deciding = self._diagram.birnbaum(self._diagram.roots[0], *leaves[:2])
        return np.asarray((deciding * np.where(deciding > 0, leaves[2], 0)).sum(axis=0))


def _with_switches(system: System, view: StaticView, changes: Sequence[Change]) -> tuple[StaticView, dict[str, str]]:
    """The view with a leaf of probability 1 for each static FDEP and each of their targets, which turns it off at 0."""
    inner = {name for module in view.modules.values() for name in module.gates}
    fdeps = {name: gate for name, gate in system.gates.items() if isinstance(gate, Fdep) and name not in inner}
    if not fdeps:
        return view, {}
    struck = dict.fromkeys(target for gate in fdeps.values() for target in gate.targets)
    removed = [name for change in changes for name in change.removed if name in fdeps]
    taken = (system.events, system.gates)
    switches = {name: fresh_name(f"{name} (switch)", *taken) for name in [*struck, *removed]}
    guarded = {name: fresh_name(f"{name} (switched)", *taken) for name in switches}

    def read(name: str) -> str:
        return guarded.get(name, name)

    gates: dict[str, Gate] = dict(system.gates)
    for name, gate in system.gates.items():
        if isinstance(gate, InputGate) and not guarded.keys().isdisjoint(gate.inputs):
            gates[name] = dataclasses.replace(gate, inputs=list(map(read, gate.inputs)))
    for name, fdep in fdeps.items():
        gates[name] = dataclasses.replace(fdep, trigger=guarded.get(name, read(fdep.trigger)))
    for name, switch in switches.items():
        gates[guarded[name]] = And(guarded[name], [read(fdeps[name].trigger) if name in fdeps else name, switch])
    switched = dataclasses.replace(
        system,
        events={**system.events, **{name: Event(name, probability=1.0) for name in switches.values()}},
        gates=gates,
        order=tuple(leaves_first(gates)),
        tops=tuple(map(read, system.tops)),
    )
    return static_view(switched, switched.tops), switches
