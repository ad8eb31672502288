"""Holds the probabilities that a table states for its gates against those that the model gives."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ftree.bdd import compile_gates
from ftree.formats.draft import Place, some
from gates.elements.events import Event
from gates.elements.mechanisms import Wear
from gates.errors import FtreeError, Problem
from gates.model import Model
from gates.numbers.distributions import life_tails
from gates.numbers.parameters import Scope
from gates.structure.static import static_view
from gates.system import System

_MOST_NODES = 200_000
_MOST_SHOWN = 10
_ROUNDING = 0.005  # of a figure with three digits


def differences(stated: Mapping[str, tuple[float, Place]], model: Model) -> Iterator[Problem]:
    """Yield a warning for each that differs, or one for all if it takes a full analysis to tell."""
    ours = _probabilities(model.system, list(stated))
    if ours is None:
        cause = "a gate's probability follows from its inputs, so the one in its row is ignored"
        yield Problem(cause, some(stated), None, *next(iter(stated.values()))[1])
        return
    wrong = [name for name, (value, _) in stated.items() if not math.isclose(value, ours[name], rel_tol=_ROUNDING)]
    for name in wrong[:_MOST_SHOWN]:
        cause = (
            f"the probability {stated[name][0]:.4g} in its row is ignored, and differs from the exact {ours[name]:.4g}"
        )
        yield Problem(cause, name, "A sum or a product is off where events overlap or repeat.", *stated[name][1])
    if rest := wrong[_MOST_SHOWN:]:
        yield Problem("the probability in its row differs too", some(rest), None, *stated[rest[0]][1])


def _probabilities(system: System, gates: list[str]) -> dict[str, float] | None:
    """Return those of static gates at the mission time."""
    if not all(name in system.gates and system.gates[name].has_output for name in gates):
        return None
    try:
        view = static_view(system, gates)
        chances = {name: _chance(event, system) for name, event in view.events.items()}
        if view.modules or None in chances.values() or system.substitutions:
            return None
        roots = list(view.roots.values())
        diagram = compile_gates(view.gates, roots, constants=view.constants, max_nodes=_MOST_NODES)
    except FtreeError:
        return None
    failed = np.array([chances[name] for name in diagram.variables], float).reshape(-1, 1)
    return dict(zip(view.roots, diagram.probability(failed, 1 - failed)[0][:, 0].tolist(), strict=True))


def _chance(event: Event, system: System) -> float | None:
    time, scope = system.mission_time, Scope(system.parameters, time=system.mission_time)
    if event.unhandled("probability", "mechanisms", "kind", "dormancy") or not event.has_failure_data:
        return None
    if event.probability is not None:
        return None if time is None and scope.is_timed(event.probability) else scope.evaluate(event.probability)
    wear, *others = event.mechanisms.values()
    if time is None or others or not isinstance(wear, Wear) or wear.unhandled("life"):
        return None
    return float(life_tails(wear.life, time)[0])
