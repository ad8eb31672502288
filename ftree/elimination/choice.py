"""The one way to exact probabilities of static logic. It picks an engine for each module."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from ftree.bdd.build import Limits, small_table
from ftree.bdd.circuit import Circuit, to_circuit
from ftree.bdd.diagram import Diagram
from ftree.bdd.graph import Solver, to_graph
from ftree.bdd.manager import Table
from ftree.bdd.modules import Part
from ftree.deadline import until
from ftree.elimination.workers import Workers

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from gates.elements.logic import Gate

_UNASKED_SECONDS = 128
"""Without `max_seconds`, an elimination that is predicted to take one core longer than this is not begun."""


Quantifier: TypeAlias = Diagram
"""What `quantifier` returns: a diagram some of whose modules may be solved by elimination."""


def quantifier(
    gates: Mapping[str, Gate],
    roots: Sequence[str],
    *,
    constants: Mapping[str, bool] = {},
    max_seconds: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    columns: int = 1,
) -> Quantifier:
    """Compile static gates, with the arguments of `compile_gates`. Raises LimitError if neither engine fits.

    `columns` is a guess at how many will be asked for in all. A BDD is dear to build and cheap for each column, and
    elimination is the reverse. `max_seconds` limits the compiling, and then each call that has tables to eliminate.
    """
    max_seconds = None if max_seconds == math.inf else max_seconds
    pool = Workers(workers, executor, None if max_seconds is None else max(max_seconds, 1))
    engine = Cheaper(max(columns, 1), math.inf if max_seconds else _UNASKED_SECONDS, pool.cores)
    graph = to_graph(
        to_circuit(gates, roots, constants, meshes=True), Limits.of(None, max_seconds), tallies=True, engine=engine
    )
    solved = {
        node: run._replace(solver=run.solver.run_by(pool)) if hasattr(run.solver, "run_by") else run
        for node, run in graph.solved.items()
    }
    return Diagram(graph._replace(solved=solved), roots)


@dataclass(frozen=True)
class Cheaper:
    """The engine that takes whichever is cheaper for so many columns. Elimination may cost `most_seconds`."""

    columns: int
    most_seconds: float
    cores: int = field(compare=False)

    def __call__(self, circuit: Circuit, part: Part, constants: Mapping[int, int], limits: Limits) -> Table | Solver:
        if table := small_table(circuit, part, constants, limits):
            return table
        from ftree.elimination.contest import contest

        with until(limits.deadline):
            return contest(circuit, part, constants, limits, self.columns, self.most_seconds, self.cores)
