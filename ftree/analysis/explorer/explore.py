"""One view of a top event's BDD: its size by level, a window of nodes, and the path that some failures take."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ftree.analysis.contributors.shared_causes import with_shared_causes_apart
from ftree.analysis.contributors.tied_events import logic_view, owners
from ftree.analysis.explorer.levels import Levels, Path
from ftree.analysis.explorer.logic import Logic
from ftree.analysis.planning.readings import planner_for, read
from ftree.analysis.questions.defaults import chosen_time
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import Clock, Effort, one_top
from ftree.analysis.scenes.what_if import WhatIf, state_after
from ftree.analysis.service.entry import from_now, time_from_now
from ftree.bdd import compile_gates
from gates.elements.dependency import Fdep
from gates.elements.logic import StaticGate
from gates.errors import AnalysisError, LimitError, listed
from gates.model import Model
from gates.numbers.distributions import Array

_MOST_EVENTS_UNFOLDED = 20
_WHOLE = 64
_WINDOW = 16
_UNFOLDED = 6
_PATHS = 12
_EFFORT = Effort(max_seconds=20)
_NO_DATA = 0.01  # Ranks paths by their number of failures, where there are no probabilities.


class Explorer:
    """Keeps the diagrams of one top event, so that each further view is quick.

    With `modules`, independent subtrees are folded into one variable each. By default, those of a large tree are.
    """

    def __init__(self, model: Model, top: str | None = None, modules: bool | None = None) -> None:
        model = from_now(model)
        self.model, self.top = model, one_top(model, top)
        self.system, self._notes, self._unlike = with_shared_causes_apart(model.system.restricted([self.top]))
        view = logic_view(self.system)
        self.is_folded = len(view.events) > _MOST_EVENTS_UNFOLDED if modules is None else modules
        self.logic = Logic(view, self.system.tops[0], folded=self.is_folded)
        self._chances = functools.lru_cache(4)(self._chances_at)
        self._summary = functools.lru_cache(4)(self._summary_of)
        self._coins = {name for name in self.logic.leaves if isinstance(self.system.gates.get(name), Fdep)}

    def view(
        self,
        *,
        time: float | None = None,
        module: str | None = None,
        order: str | Sequence[str] = "best",
        sets: bool = False,
        failed: Sequence[str] | None = None,
        through: tuple[int, bool] | None = None,
        rank: int | None = None,
        start: int | None = None,
        level: int | None = None,
        unfolded: Sequence[int] = (),
    ) -> dict[str, Any]:
        """Return what the explorer shows, as plain data.

        Parameters
        ----------
        module, order, sets
            Which diagram: that of a module, in a named or a listed variable order, and of the minimal cut sets.
        failed, through, rank
            The path: that of these failures; or the likeliest one by a node's high or low edge; or the likeliest but
            `rank` to 1.
        start, level, unfolded
            The window: it begins at a node or a level, by default the root, and goes on below the unfolded nodes.
        """
        logic, order = self.logic, order if isinstance(order, str) else tuple(order)
        scope = module if module in logic.modules else logic.root
        diagram = (logic.cut_sets if sets else logic.diagram)(scope, order)
        chances, notes = self._chances(time)
        values, paths = self._summary(diagram, time)
        chosen = None
        if rank is not None and rank < len(paths):
            chosen = paths[rank]
        elif through is not None and 1 < through[0] < len(diagram.level):
            chosen = self._path_through(diagram, *through, failed, time)
        if chosen is not None:
            failed = self._failures(diagram, chosen, time)
        traced = None if failed is None else self._traced(diagram, scope, failed, time, by_hand=chosen is None)
        starts = [diagram.root if start is None or start >= len(diagram.level) else start]
        if level is not None and level < len(diagram.layers):
            starts = diagram.layers[level][: _WINDOW // 3].tolist()
        is_whole = sum(map(len, diagram.layers)) <= _WHOLE
        on_path = [node for node, _ in traced["steps"]] if traced and start is None and level is None else []
        shown = dict.fromkeys(
            [*on_path, *diagram.window(starts, 2 * _WHOLE if is_whole else 0 if on_path else _WINDOW)]
        )
        for node in (node for node in unfolded if node < len(diagram.level)):
            shown |= dict.fromkeys(diagram.window([node], _UNFOLDED))
        edge = {child for node in shown for child in (diagram.child(node, False), diagram.child(node, True))}
        return {
            "top": self.top,
            "module": None if scope == logic.root else scope,
            "folded": self.is_folded,
            "sets": sets,
            "root": diagram.root,
            "size": sum(map(len, diagram.layers)),
            "probability": None if values is None else float(values[diagram.root]),
            "variables": [
                self._variable(name, chances) | {"nodes": len(nodes)}
                for name, nodes in zip(diagram.variables, diagram.layers, strict=True)
            ],
            "nodes": [
                {"id": node, "level": int(diagram.level[node]), "open": node in shown}
                | {"low": diagram.child(node, False), "high": diagram.child(node, True)}
                | {"probability": None if values is None else float(values[node])}
                for node in dict.fromkeys([*shown, *sorted(edge), *starts])
            ],
            "paths": [
                {"failed": _high_on(diagram, path), "probability": self._carried(diagram, path, time)} for path in paths
            ],
            "path": traced,
            "warnings": notes,
        }

    def _variable(self, name: str, chances: dict[str, tuple[float, float]] | None) -> dict[str, Any]:
        element = self.system.events.get(name) or self.system.gates.get(name)
        dynamic = self.logic.view.modules.get(name)
        return {
            "name": name,
            "label": element.label if element else "",
            "module": name in self.logic.modules,
            "events": list(dynamic.events) if dynamic else self.logic.leaves_under(name),
            "probability": chances and chances[name][0],
        }

    def _chances_at(self, time: float | None) -> tuple[dict[str, tuple[float, float]] | None, list[str]]:
        """Return the chances that each leaf and module has occurred and has not, or else None; and warnings."""
        logic, leaves = self.logic, self.logic.leaves
        notes = list(self._notes)
        if self.system.initiators:
            notes.append("An initiator lasts no time, so a path on which it occurs has a frequency but no probability.")
        if dynamic := [name for name in leaves if name in logic.view.modules]:
            notes.append(f"The order of failures matters inside {listed(dynamic)}, which a BDD cannot open.")
        try:
            time = time if time is None else time_from_now(self.system, time)
            (time, time_notes), probability = chosen_time(self.system, time), FIGURES["probability"]
            with Clock(_EFFORT, 1).limit():
                planner = planner_for(self.system, probability, time, _EFFORT, needs_data=bool(leaves))
                plan = planner.by_modules(self.system.tops)
                if linked := [*owners(plan, logic.view, leaves), *self._unlike]:
                    raise AnalysisError(
                        f"Through loads, shocks or repair, these depend on others: {listed(linked, 5)}."
                    )
                readings = read(planner, plan, leaves, probability)
        except (AnalysisError, LimitError) as error:
            return None, [*notes, f"The paths have no probability. {error}"]
        chances = {name: (readings.holds.item(row), readings.works.item(row)) for row, name in enumerate(leaves)}
        if modules := sorted(logic.modules):
            compiled = compile_gates(logic.gates, modules, constants=logic.view.constants)
            p, q = compiled.probability(*np.array([chances[name] for name in compiled.variables]).T[..., None])
            chances |= zip(modules, zip(p[:, 0].tolist(), q[:, 0].tolist(), strict=True), strict=True)
        return chances, [*notes, *time_notes, *readings.warnings]

    def _weights(self, diagram: Levels, time: float | None) -> tuple[Array, Array]:
        chances = self._chances(time)[0]
        pairs = [chances[name] if chances else (_NO_DATA, 1 - _NO_DATA) for name in diagram.variables]
        p, q = np.array(pairs).reshape(-1, 2).T
        return p, q

    def _summary_of(self, diagram: Levels, time: float | None) -> tuple[Array | None, list[Path]]:
        """Return each node's probability, and the likeliest paths to 1."""
        p, q = self._weights(diagram, time)
        values = None if diagram.of_sets or self._chances(time)[0] is None else diagram.probabilities(p, q)
        return values, list(itertools.islice(diagram.likeliest(diagram.root, 1, p, q), _PATHS))

    def _carried(self, diagram: Levels, path: Path, time: float | None) -> float | None:
        if (chances := self._chances(time)[0]) is None:
            return None
        steps = [(diagram.variables[diagram.level[node]], is_high) for node, is_high in path]
        return math.prod(chances[name][not is_high] for name, is_high in steps if is_high or not diagram.of_sets)

    def _path_through(
        self, diagram: Levels, node: int, is_high: bool, failed: Sequence[str] | None, time: float | None
    ) -> Path:
        """Return the way to a node, by the present path if that passes it, and the likeliest way on to 1."""
        weights = self._weights(diagram, time)
        present = diagram.walk(self._outcome(failed or [], by_hand=True)[0])[0]
        way = list(itertools.takewhile(lambda step: step[0] != node, present))
        if len(way) == len(present):
            way = next(diagram.likeliest(diagram.root, node, *weights), [])
        return [*way, (node, is_high), *next(diagram.likeliest(diagram.child(node, is_high), 1, *weights), [])]

    def _failures(self, diagram: Levels, path: Path, time: float | None) -> list[str]:
        """Return basic events whose failure takes a path. A module on it occurs, or not, in its likeliest way."""
        failed, at_rest = [], self.logic.holding(())
        for node, is_high in path:
            name = diagram.variables[diagram.level[node]]
            if name not in self.logic.modules:
                failed += [name] * is_high
            elif is_high != (name in at_rest):
                inner = self.logic.diagram(name, "best")
                way = next(inner.likeliest(inner.root, int(is_high), *self._weights(inner, time)), [])
                failed += self._failures(inner, way, time)
        return failed

    def _outcome(self, failed: Sequence[str], *, by_hand: bool) -> tuple[set[str], WhatIf]:
        """Return the leaves and gates of the logic that hold after some failures, and the state of the whole model.

        Failures `by_hand` have all the consequences that `what_if` gives them. Those of a path have only the ones on
        the path, where an FDEP that may not act is a variable of its own.
        """
        system, view = self.model.system, self.logic.view
        if not by_hand and (idle := self._coins.difference(failed)):
            gates = {name: gate for name, gate in system.gates.items() if name not in idle}
            system = dataclasses.replace(system, gates=gates, order=tuple(filter(gates.__contains__, system.order)))
        # An initiator ends with the next failure, so it comes last.
        events = sorted(filter(system.events.__contains__, failed), key=system.initiators.__contains__)
        state = state_after(system, events)
        holding = set(state.holding)
        forbidden = set(events).difference(holding, system.initiators)
        leaves = set(failed) - forbidden
        if by_hand:
            # The logic has an FDEP as a gate above its target, unless its trigger can recover.
            links = {name: gate for name, gate in self.system.gates.items() if isinstance(gate, Fdep)}
            lacking = {name for name, link in links.items() if link.trigger in self.system.recovering}
            leaves |= {name for name, cause in state.causes.items() if cause in lacking or cause not in system.gates}
            leaves |= {name for name in self._coins if getattr(system.gates[name], "trigger", None) in holding}
        for root, part in view.modules.items():
            # A dynamic part may have a top gate of its own, which joins some inputs of one of the model's.
            joint = part.gates.get(root)
            is_made = root not in system.gates
            if is_made and isinstance(joint, StaticGate) and joint._holds([name in holding for name in joint.inputs]):
                leaves.add(root)
        return self.logic.holding(leaves | holding.intersection(view.modules)), state

    def _traced(
        self, diagram: Levels, scope: str, failed: Sequence[str], time: float | None, *, by_hand: bool
    ) -> dict[str, Any]:
        logic, chances = self.logic, self._chances(time)[0]
        holding, state = self._outcome(failed, by_hand=by_hand)
        cut = None
        if scope in holding:
            leaves = [name for name in logic.leaves_under(scope) if name in holding]
            cut = sorted(logic.cut_within(sorted(leaves, key=lambda name: chances[name][0] if chances else 0), scope))
        path, end = diagram.walk(logic.holding(cut) if diagram.of_sets and cut is not None else holding)
        return {
            "failed": list(failed),
            "holding": sorted(holding),
            "marked": sorted(holding.union(set(state.holding) - logic.gates.keys())),
            "state": state.to_json(),
            "steps": path,
            "end": end,
            "probability": self._carried(diagram, path, time) if end or not diagram.of_sets else None,
            "cut_set": cut,
            "minimal": logic.is_monotone,
            "cut_probability": math.prod(chances[name][0] for name in cut) if chances and cut is not None else None,
        }


def _high_on(diagram: Levels, path: Path) -> list[str]:
    return [diagram.variables[diagram.level[node]] for node, is_high in path if is_high]
