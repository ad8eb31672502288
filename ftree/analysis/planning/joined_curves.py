"""Joins the curves of simulated leaves with the exact ones, for a top's means and frequencies.

The time is cut into cells, one for each node of a quadrature rule that resolves the exact leaves, and as wide as the
node's weight. A simulated leaf has its mean chance and its mean rate over each cell. The top is linear in each leaf,
and the leaves are independent, so the sum over the cells is unbiased but for how a leaf and its slope vary together
within one cell. That remainder is estimated from cells three times as wide, and added to the interval.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol, cast

import numpy as np

from ftree.analysis.planning.answers import Answer, Source
from ftree.analysis.planning.sampled import SampledModule
from ftree.estimate import Estimate
from ftree.exact.integrate import Curve, mean_rule
from gates.elements.dependency import Fdep
from gates.elements.dynamic import Spare
from gates.elements.logic import KofN, StaticGate
from gates.elements.mechanisms import Wear
from gates.elements.modes import ModeGate
from gates.errors import LimitError
from gates.numbers.distributions import Array, Distribution, Tails
from gates.system import System

if TYPE_CHECKING:
    from ftree.simulation.running.grouped import GroupedSampler

_MOST_CELLS = 20_000
_FEWEST_PANELS = 40
_MERGED = 3
_TALLIES = {"mean_hidden_frequency": "hidden"}
_STEADY_KEYS = ("mechanisms", "combine", "kind", "state", "probability", "dormancy", "repair", "modes", "frequency")


class _Plan(Protocol):
    """What is needed here of `plan.Plan`."""

    @property
    def variables(self) -> tuple[str, ...]: ...
    def chances(self, times: Array) -> Tails: ...
    def rates(self, times: Array, *, hidden: bool = False) -> Array: ...
    def slopes(self, holds: Array, works: Array) -> Array: ...
    def join(self, holds: Array, works: Array) -> Tails: ...
    def caused(self, slopes: Array, rates: Array) -> Array: ...
    def in_chunks(self, curve: Curve, times: Array) -> Array: ...
    def jumps(self, end: float) -> Array: ...


class Cells(NamedTuple):
    """Stretches of time between `edges`, from 0 on. The exact leaves are read at the `nodes`, one in each."""

    edges: Array
    nodes: Array


def _fails_only_at_random(module: System) -> bool:
    """Return whether it is plain from a module's keys that no instant after 0 has a chance of failure of its own."""
    events, gates = module.events.values(), module.gates.values()
    ways = [way for event in events for way in event.mechanisms.values()]
    if not all(isinstance(way, Wear) and isinstance(way.life, Distribution) for way in ways):
        return False
    if any(isinstance(gate, KofN) and gate.demand for gate in gates) or module.profiles:
        return False
    if not any(event.unhandled(*_STEADY_KEYS, "on_demand") for event in events):
        return True
    # Tests and replacements only mend, unless they set off a demand or change an order of failures.
    only_mends = all(
        isinstance(gate, Spare | Fdep | ModeGate) or (isinstance(gate, StaticGate) and gate.monotone) for gate in gates
    )
    return only_mends and not any(
        event.unhandled(*_STEADY_KEYS, "tests", "detected", "replace") or event.has_outages for event in events
    )


def cells_for(plan: _Plan, simulated: Sequence[str], ends: Array, jumps: Array) -> Cells:
    """Return cells that resolve a plan's top, and the slopes of the leaves that will be simulated.

    The `ends` and the simulated leaves' own `jumps` are among the edges. Raises LimitError if it takes too many.
    """
    rows, end = [plan.variables.index(name) for name in simulated], float(ends.max())

    def curves(times: Array) -> Array:
        holds, works = plan.chances(times)
        top, frequency = plan.join(holds, works)[0], plan.caused(plan.slopes(holds, works), plan.rates(times))
        holds[rows], works[rows] = 1e-3, 1 - 1e-3
        return np.vstack([top, frequency.sum(axis=0), plan.slopes(holds, works)[rows]])

    edges = np.unique(np.concatenate([[0], ends, jumps, plan.jumps(end)]))
    if 18 * len(edges) > _MOST_CELLS:
        raise LimitError("There are too many tests to follow by simulation.")
    parts = max(2, _FEWEST_PANELS // len(edges))
    edges = np.append(np.linspace(edges[:-1], edges[1:], parts, endpoint=False).ravel(), end)
    nodes, weights = mean_rule(lambda times: plan.in_chunks(curves, times), end, edges, tolerance=5e-8)
    if len(nodes) > _MOST_CELLS:
        raise LimitError("The curves change too often to follow by simulation.")
    # The sums of a rule's weights fall between its nodes, and on the ends of its panels but for rounding.
    found = np.append(0, np.cumsum(weights) * end)
    edges = np.append(edges, ends)  # Of two edges that differ by rounding, the later in this list is taken.
    after = np.clip(np.searchsorted(found, edges), 1, len(nodes))
    found[after - (edges - found[after - 1] < found[after] - edges)] = edges
    kept = np.diff(found := np.maximum.accumulate(found)) > 0
    return Cells(np.append(0, found[1:][kept]), nodes[kept])


class _Leaf(NamedTuple):
    """A simulated leaf's row of the plan, and its downtime and failures in each group of histories and each cell."""

    row: int
    module: SampledModule
    counts: Array
    downtime: Array
    failures: Array


class JoinedCurves:
    """The means and the frequencies of a top over leaves that are each simulated on the edges of the cells."""

    def __init__(self, plan: _Plan, simulations: Mapping[str, SampledModule], cells: Cells) -> None:
        self._plan, self._cells = plan, cells
        self._modules = {row: simulations[name] for row, name in enumerate(plan.variables) if name in simulations}
        self._last: dict[tuple[str, bytes], tuple[list[int], list[Answer]]] = {}

    @property
    def count_failures(self) -> bool:
        """Whether the top's failures are a sum over the simulated leaves' own, as none of those fails at set times."""
        return all(_fails_only_at_random(module.system) for module in self._modules.values())

    def over_time(self, figure: str, times: Array) -> list[Answer]:
        """Return a mean or a frequency at each of some times, which the cells were made for."""
        histories, asked = [module.plain.histories for module in self._modules.values()], (figure, times.tobytes())
        if asked not in self._last or self._last[asked][0] != histories:
            answers = self._frequencies(times) if figure == "frequency" else self._means(figure, times)
            self._last[asked] = histories, answers
        return self._last[asked][1]

    def _leaves(self, figure: str, starts: Array, stops: Array) -> list[_Leaf]:
        """Return what each simulated leaf has tallied between each start and its stop."""
        leaves = []
        for row, module in self._modules.items():
            sampler = cast("GroupedSampler", module.plain)
            first, last = np.searchsorted(sampler.times, [starts, stops])
            totals = (sampler.sums.totals(tally) for tally in ("downtime", _TALLIES.get(figure, "onsets")))
            leaves.append(_Leaf(row, module, sampler.counts, *(sums[:, last] - sums[:, first] for sums in totals)))
        return leaves

    def _means(self, figure: str, times: Array) -> list[Answer]:
        edges, nodes = self._cells
        widths, leaves = np.diff(edges), self._leaves(figure, edges[:-1], edges[1:])
        curves, answers = self._curves(figure, leaves, nodes, widths), []
        if figure == "failures":
            # A top that holds at 0 has failed once, so its probability then is one more cell, of the width 1.
            at_zero = [_holding_at_zero(leaf) for leaf in leaves]
            curves = np.hstack([self._curves("mean_probability", at_zero, np.zeros(1), np.ones(1)), curves])
            leaves = [
                leaf._replace(
                    downtime=np.hstack([start.downtime, leaf.downtime]),
                    failures=np.hstack([start.failures, leaf.failures]),
                )
                for start, leaf in zip(at_zero, leaves, strict=True)
            ]
            widths = np.append(1, widths)
        for time in times.tolist():
            weights = 1.0 * (edges <= time) if figure == "failures" else (edges[1:] <= time) / time
            answers.append(_answer(curves, leaves, widths, weights, is_chance=figure == "mean_probability"))
        return answers

    def _frequencies(self, times: Array) -> list[Answer]:
        """Return the frequency at each time, with each simulated leaf's means over the last cells before it."""
        from ftree.simulation.tables.windows import window_starts

        edges, answers = self._cells.edges, []
        for time in np.reshape(times, (-1, 1)):
            earliest = max(window_starts(module.system, time)[0] for module in self._modules.values())
            start = edges[np.minimum(np.searchsorted(edges, earliest * (1 - 1e-9)), np.searchsorted(edges, time) - 1)]
            leaves, width = self._leaves("frequency", start, time), time - start
            curves = self._curves("frequency", leaves, time, width)
            answers.append(_answer(curves, leaves, width, 1 / width, is_chance=False))
        for module in self._modules.values():
            cast("GroupedSampler", module.plain).note_windowed()
        return answers

    def _curves(self, figure: str, leaves: Sequence[_Leaf], nodes: Array, widths: Array) -> Array:
        """Return rows with a column for each cell: the figure, and its derivatives by the simulated leaves' numbers.

        These are by each leaf's chance, then by each one's rate, and both again with all chances as high as they may be
        unseen, as two leaves that never failed under one AND both have the slope 0.
        """
        from ftree.simulation.running.grouped import UNSEEN

        plan, rows = self._plan, [leaf.row for leaf in leaves]
        histories = np.array([[max(leaf.counts.sum(), 1)] for leaf in leaves])
        chances = np.clip([leaf.downtime.sum(axis=0) for leaf in leaves] / histories / widths, 0, 1)
        own_rates = [leaf.failures.sum(axis=0) for leaf in leaves] / histories / widths

        def curves(numbers: Array) -> Array:
            cells = numbers.astype(np.intp)
            holds, works = plan.chances(nodes[cells])
            is_chance, found = figure == "mean_probability", []
            if not is_chance:
                rates = plan.rates(nodes[cells], hidden=figure == "mean_hidden_frequency")
                rates[rows] = own_rates[:, cells]
            for unseen in (0, UNSEEN) if len(rows) > 1 else (0,):
                holds[rows] = np.minimum(chances[:, cells] + unseen / histories, 1)
                works[rows] = 1 - holds[rows]
                slopes = plan.slopes(holds, works)
                if is_chance:
                    value, by_chance, by_rate = plan.join(holds, works)[0], slopes[rows], 0 * slopes[rows]
                else:
                    # A frequency is the derivative of the top along the rates, so one step gives its own derivatives.
                    step = 1e-4 / np.maximum(np.abs(rates).sum(axis=0), 1e-250)
                    by_chance = (plan.slopes(holds + step * rates, works - step * rates)[rows] - slopes[rows]) / step
                    value, by_rate = plan.caused(slopes, rates).sum(axis=0), slopes[rows]
                found.append([value, by_chance, by_rate])
            return np.vstack([*found[0], *found[-1][1:]])

        return plan.in_chunks(curves, np.arange(len(nodes), dtype=float))


def _holding_at_zero(leaf: _Leaf) -> _Leaf:
    holding = cast("GroupedSampler", leaf.module.plain).sums.totals("holding")[:, :1]
    return leaf._replace(downtime=holding, failures=0 * holding)


def _answer(curves: Array, leaves: Sequence[_Leaf], widths: Array, weights: Array, *, is_chance: bool) -> Answer:
    """Return the weighted integral of the first of the curves, with the error that each leaf gives it."""
    from ftree.simulation.running.grouped import spread_of

    value, stderr, remainder = max(float(curves[0] @ (widths * weights)), 0.0), 0.0, 0.0
    sources: dict[Source, float] = {}
    slopes = (curves[1:] * weights).reshape(4, len(leaves), -1).transpose(1, 0, 2)
    for leaf, (by_chance, by_rate, far_by_chance, far_by_rate) in zip(leaves, slopes, strict=True):
        influence = leaf.downtime @ by_chance + leaf.failures @ by_rate
        size = np.abs(far_by_chance) @ widths + np.abs(far_by_rate).max()
        spread = spread_of(influence[:, None], leaf.counts, size)
        stderr = math.hypot(stderr, spread.stderr[0])
        if spread.half[0]:
            sources[Source(leaf.module)] = float(spread.half[0])
        coarse = leaf.downtime @ _merged(by_chance, widths) + leaf.failures @ _merged(by_rate, widths)
        # The remainder grows as the square of the width. Twice its estimate is allowed.
        remainder += 2 * abs((coarse - influence).sum()) / max(leaf.counts.sum(), 1) / (_MERGED**2 - 1)
    half, most = math.hypot(*sources.values()) + float(remainder), 1.0 if is_chance else math.inf
    return Answer(Estimate(min(value, most), stderr, max(value - half, 0.0), min(value + half, most)), sources)


def _merged(curve: Array, widths: Array) -> Array:
    """Return the curve with its mean over each few neighbouring cells, counted from the last."""
    groups = np.arange(len(curve))[::-1] // _MERGED
    return np.asarray((np.bincount(groups, curve * widths) / np.bincount(groups, widths))[groups])
