"""Finds the modules that a paper's formula fits.

Each check lists the fields that it has accounted for, and a module with any other field set is passed over. A field
added to the model later is therefore refused here until someone has thought about it.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from ftree.exact.closed_forms.stages import StagedLife, survivors
from ftree.exact.memoryless import sets_only, tampered_form
from ftree.exact.solution import Solution
from gates.elements.events import Event
from gates.elements.logic import And, KofN, Or
from gates.elements.mechanisms import Overstress, Wear
from gates.errors import LimitError
from gates.numbers.distributions import Array, Distribution, Exponential, Scipy, Tails
from gates.records import known
from gates.system import System

_MAX_STAGES = 3000
_MAX_SHOCKED = 300
_MAX_FADING = 30
_HARMLESS = ("kind", "dormancy", "capacity")  # without a spare gate or a demand these change nothing


class _Group(NamedTuple):
    """Like units of which `fail` fail the top. They share `load` equally, if there is one."""

    unit: Event
    units: int
    fail: int
    load: float | None

    def loads(self, stages: int) -> Array:
        return np.ones(stages) if self.load is None else self.load / survivors(self.units, stages)


def closed_form(system: System, top: str) -> Solution | None:
    """Return the solution of a module by one of the papers' formulas, or None if none of them fits it exactly."""
    group = _like_units(system, top)
    if group is None or not group.unit.mechanisms or group.units > _MAX_STAGES:
        return None
    if group.unit.combine != "compete" and len(group.unit.mechanisms) > 1:
        return None
    return _tampered(group) or _bundle(group) or _shocked(group, system)


def _like_units(system: System, top: str) -> _Group | None:
    if top in system.events:
        return _Group(system.events[top], 1, 1, None) if len(system.events) == 1 and not system.gates else None
    gate = system.gates[top]
    if len(system.gates) > 1 or not isinstance(gate, KofN | And | Or) or sorted(gate.inputs) != sorted(system.events):
        return None
    unit, *others = system.events.values()
    fields = [name for name in unit.specs if name not in ("name", "label", "attributes")]
    if any(getattr(other, name) != getattr(unit, name) for other in others for name in fields):
        return None
    units = len(gate.inputs)
    if not isinstance(gate, KofN):
        return _Group(unit, units, units if isinstance(gate, And) else 1, None)
    if not sets_only(gate, "inputs", "fail", "load") or (gate.load and not sets_only(gate.load, "total")):
        return None
    return _Group(unit, units, int(known(gate.fail)), known(gate.load.total) if gate.load else None)


def _tampered(group: _Group) -> Solution | None:
    if not sets_only(group.unit, "mechanisms", "combine", *_HARMLESS):
        return None
    loads, factors, baselines = group.loads(group.fail), np.zeros(group.fail), set()
    for wear in group.unit.mechanisms.values():
        if not isinstance(wear, Wear) or not (form := tampered_form(wear)):
            return None
        factors += form.rate * wear.load_speed(loads) ** form.power
        baselines.add(form.baseline)
    rates, baseline = survivors(group.units, group.fail) * factors, baselines.pop()
    if baselines or not np.isfinite(rates).all():
        return None
    solution = StagedLife(rates, baseline)
    # scipy may lose a law's cumulative hazard beyond 700, so the system must have failed by then.
    if isinstance(baseline, Scipy) and StagedLife(rates).probability(np.array([700.0]))[1][0] > 1e-30:
        return None
    return solution


def _only_overstress(unit: Event) -> Overstress | None:
    mechanism, *others = unit.mechanisms.values()
    return mechanism if isinstance(mechanism, Overstress) and not others else None


def _bundle(group: _Group) -> Solution | None:
    snap = _only_overstress(group.unit)
    if not snap or not sets_only(snap, "strength") or not sets_only(group.unit, "mechanisms", "combine", *_HARMLESS):
        return None
    if group.load is None or not isinstance(snap.strength, Distribution):
        return None
    from ftree.exact.closed_forms.bundle import Bundle  # late, as it loads scipy

    return Bundle(group.units, group.fail, group.load, snap.strength)


def _shocked(group: _Group, system: System) -> Solution | None:
    unit, burst = group.unit, _only_overstress(group.unit)
    if not burst or burst.source is None or not sets_only(burst, "strength", "source", "redraw", "fade"):
        return None
    if group.units > _MAX_SHOCKED or not sets_only(unit, "mechanisms", "combine", "repair", *_HARMLESS):
        return None
    shock, repair, fade = system.shocks[burst.source], unit.repair, burst.fade
    random_size, random_strength = (isinstance(law, Distribution) for law in (shock.size, burst.strength))
    if not shock.rate or not sets_only(shock, "rate", "size", "independent"):
        return None
    if (random_strength and not burst.redraw) or (random_size and not shock.independent and group.units > 1):
        return None
    repair_rate, crews = 0.0, group.units
    if repair:
        if not sets_only(repair, "time", "crew") or not isinstance(repair.time, Exponential):
            return None
        repair_rate = repair.time.hazard
        crews = int(known(system.crews[repair.crew].size)) if repair.crew else crews
    from ftree.exact.closed_forms.interference import exceedance, has_formula  # late, as they load scipy
    from ftree.exact.closed_forms.shocks import ShockedUnits

    loads = group.loads(group.units)

    @functools.lru_cache(maxsize=1)
    def chances(share: float) -> Tails:
        return exceedance(shock.size, burst.strength, share / loads)

    shocked = ShockedUnits(group.units, group.fail, known(shock.rate), chances, repair_rate, crews, fade)
    if fade and shocked.fades:
        smooth = (random_size or random_strength) and has_formula(shock.size, burst.strength)
        one_clock = fade.clock == "system" or not repair
        affordable = group.units <= _MAX_FADING
        if not (smooth and one_clock and affordable and sets_only(fade, "to", "at", "exponent", "clock")):
            return None
    try:
        return shocked.solution()
    except LimitError:
        return None
