"""The BDD against elimination, for one part.

What elimination will cost is known from its tree, and what a BDD will cost only once it is built. So the search for a
tree and the building of the BDD take turns, until the best tree is cheaper than the BDD's turns have come to. Costs are
in about nanoseconds, as a tree's are.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping

from ftree.bdd.build import Limits, TooLargeError, build_in_steps
from ftree.bdd.circuit import Circuit
from ftree.bdd.manager import Table
from ftree.bdd.modules import Part
from ftree.deadline import check_deadline, seconds_left
from ftree.elimination.eliminator import Eliminator
from ftree.elimination.search import INPUT_COST, Search
from gates.errors import LimitError

_SECOND = 1e9
_NODE_COST = 700
_LIBRARY_COST = 0.15 * _SECOND  # of importing one, and of the first variable orders
_SEARCH_SHARE = 0.4  # of what the BDD has cost
_MOST_INPUTS = 200_000
_LEAST_COLUMN_COST = 150  # for each input, however narrow the tables
_MOST_GAIN = 30  # that a search of one second is still likely to make; a longer one has less to come
_TIME_MARGIN = 3  # a busy or slow machine may take this many times the predicted cost
_HOPELESS = 1e5 * _SECOND


def contest(
    circuit: Circuit,
    part: Part,
    constants: Mapping[int, int],
    limits: Limits,
    columns: int,
    most_seconds: float,
    cores: int,
) -> Table | Eliminator:
    """The cheaper solution. Raises LimitError if the BDD does not fit, and elimination costs or takes too much."""
    elimination = _Elimination(circuit, part, columns, most_seconds * _SECOND, cores)
    spent = _LIBRARY_COST
    if found := elimination.within(spent, effort=2 * spent):
        return found
    try:
        with contextlib.closing(build_in_steps(circuit, part, constants, limits)) as steps:
            while not isinstance(step := next(steps), Table):
                spent += step * _NODE_COST
                if found := elimination.within(spent, effort=_SEARCH_SHARE * spent):
                    return found
            return step
    except TooLargeError as error:
        no_bdd = str(error)
    if found := elimination.within(math.inf, effort=math.inf):
        return found
    check_deadline("the exact solution of the logic")
    if elimination.needs > _HOPELESS:
        raise TooLargeError(f"{no_bdd} It is too large for variable elimination too.")
    seconds = math.ceil(_TIME_MARGIN * elimination.needs / _SECOND / cores)
    # Without a deadline the answer would be the same next time, and so is worth remembering.
    kind = TooLargeError if seconds_left() == math.inf else LimitError
    raise kind(
        f"{no_bdd} Variable elimination may take {seconds:,} s: allow that with --max-seconds {2 * seconds + 60}."
    )


class _Elimination:
    """The search for an elimination tree, and whether its best tree is affordable."""

    def __init__(self, circuit: Circuit, part: Part, columns: int, most_cost: float, cores: int) -> None:
        self._start = lambda: Search(circuit, part, columns)
        self._outputs, self._most_cost, self._cores = part.outputs, most_cost, cores
        self._inputs = sum(len(circuit.inputs[node]) * _links(circuit, node) for node in part.gates)
        has_mesh = not circuit.meshes.keys().isdisjoint(part.gates)
        self._least_cost = self._inputs * columns * _LEAST_COLUMN_COST
        self._is_possible = self._inputs <= _MOST_INPUTS and not has_mesh
        self._search: Search | None = None
        self._sliced: dict[float, float] = {}  # by the cost of a search's best, what slicing made of it

    @property
    def needs(self) -> float:
        """The cost that must be allowed. The number of columns is only a guess, so it does not count in full."""
        if not (search := self._search):
            return math.inf
        return max(search.cost_of_one, search.cost / 8, self._sliced.get(search.cost, 0))

    @property
    def _allowed(self) -> float:
        return min(self._most_cost, seconds_left() * _SECOND * self._cores / _TIME_MARGIN, _HOPELESS)

    def within(self, cost: float, effort: float) -> Eliminator | None:
        """A solver that costs no more than that, if a search of this effort in all finds one."""
        if self._search is None:
            if not self._is_possible or self._inputs * INPUT_COST > effort or self._least_cost > cost:
                return None
            self._search = self._start()
        search = self._search
        while self._pays(search) and search.spent + search.dearest.price <= effort:
            search.improve()
        is_early = self._pays(search) and search.cost > max(2 * search.spent, cost / 4)
        if search.cost > cost or is_early or self.needs > self._allowed:
            return None
        try:
            solver = Eliminator(search, self._outputs)
        except TooLargeError:
            self._sliced[search.cost] = math.inf
            return None
        self._sliced[search.cost] = solver.cost
        return solver if solver.cost <= self._allowed else None

    def _pays(self, search: Search) -> bool:
        """Whether one more round is likely to save more than it costs, and to end within reach."""
        gain = max(_MOST_GAIN * _SECOND / search.spent, 2)
        in_reach = search.spent < _SECOND or self.needs < gain * self._allowed
        return in_reach and search.dearest.cost > 3 * search.dearest.price and search.spent < self._allowed / 4


def _links(circuit: Circuit, node: int) -> int:
    """About how many inputs each input of a gate turns into: a vote is a grid of ANDs and ORs."""
    threshold = circuit.threshold.get(node)
    return 2 * min(threshold, len(circuit.inputs[node]) - threshold + 1) if threshold else 1
