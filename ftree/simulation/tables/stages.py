"""Recognises the systems whose histories can be played in lockstep."""

from __future__ import annotations

import math

import numpy as np

from ftree.simulation.kernel.lockstep import LANES
from ftree.simulation.tables.laws import support
from ftree.simulation.tables.layout import Layout
from gates.elements.events import Event
from gates.elements.logic import KofN
from gates.elements.mechanisms import Wear
from gates.numbers.distributions import Array, Exponential
from gates.records import known

_MOST_STAGES = 32
"""The cost of lockstep grows with the units times the failures, so the event loop overtakes it."""


def _only_wears(event: Event) -> bool:
    return bool(event.mechanisms and not event.repair and event.combine == "compete") and all(
        isinstance(mechanism, Wear)
        and (
            mechanism.history == "exposure"
            or (mechanism.history == "hazard" and isinstance(mechanism.life, Exponential))
        )
        and support(mechanism.life)[0] < math.inf
        for mechanism in event.mechanisms.values()
    )


def _stage_speeds(layout: Layout) -> Array | None:
    """Return each mechanism's speed after each number of failures, if the system is one group that shares equally."""
    events, gates = layout.system.events, list(layout.system.gates.values())
    gate, targets = gates[0] if len(gates) == 1 else None, layout.world.arrays["targets"]["node"].tolist()
    if not isinstance(gate, KofN) or gate.fail is None or targets != [len(events)] or set(gate.inputs) != set(events):
        return None
    if (gate.load and gate.load.rule != "equal") or not all(map(_only_wears, events.values())):
        return None
    if not 0 < known(gate.fail) <= min(_MOST_STAGES, len(events)):
        return None
    survivors = len(events) - np.arange(int(known(gate.fail)))
    ones = np.ones(len(survivors))
    loads = known(gate.load.total) / survivors if gate.load else ones
    wears = (events[event].mechanisms[name] for event, name in layout.members)
    with np.errstate(all="ignore"):
        speeds = np.transpose([wear.load_speed(loads) * ones for wear in wears if isinstance(wear, Wear)])
    return speeds if ((speeds > 1e-100) & (speeds < 1e100)).all() else None


def use_lockstep(layout: Layout) -> None:
    """Have the kernel play in lockstep, if the system allows it and that is faster."""
    w, speeds = layout.world, _stage_speeds(layout)
    if speeds is None or w.run.details or w.run.maintained or len(w.curves) or len(w.origins):
        return
    # Where few lives end within the horizon, the event loop has next to nothing to do.
    if w.arrays["members"]["cutoff"].sum() < speeds.size / 200:
        return
    w.attach("stage_speeds", speeds.ravel())
    w.allocate(remaining=LANES * len(layout.members), lane_keys=LANES, victims=LANES, waits=LANES, elapsed=LANES)
