"""Turns a system into the tables of a branching simulation, or says why it does not suit one."""

from __future__ import annotations

import math

import numpy as np

from ftree.bdd import flat_bdd
from ftree.simulation.importance.branching import world
from ftree.simulation.importance.branching.world import LEVELS, SLOTS, STRATA_PER_SPAN, BranchingWorld
from ftree.simulation.importance.guides import likeness
from ftree.simulation.kernel.memory import NONE
from ftree.simulation.kernel.world import CONSTANT, TABULATED, WEIBULL
from ftree.simulation.running.scales import wear_span
from ftree.simulation.tables.layout import Layout
from ftree.simulation.tables.pooling import typical
from ftree.simulation.tables.upkeep import is_renewed
from gates.elements.dependency import Macc, Mact
from gates.elements.dynamic import Spare
from gates.elements.events import Event
from gates.elements.mechanisms import Wear
from gates.errors import LimitError
from gates.numbers.distributions import life_tails
from gates.records import known
from gates.system import System

_MOST_SPLITS = 20_000
_MOST_EVENTS = 1000
_SPANS = 10
_UNLIKELY = 0.1
_LEAST_HIDDEN = 1e-4
_RAREST_MODE = 1e-4


def obstacle(system: System) -> str | None:
    """Why the system does not suit branching, such as a failure that cannot be forced. None if it does."""
    if len(system.events) > _MOST_EVENTS:
        return f"it has over {_MOST_EVENTS:,} basic events"
    for name, event in system.events.items():
        if not all(isinstance(mechanism, Wear) for mechanism in event.mechanisms.values()):
            return f"'{name}' fails by shocks or overstress"
        if not event.has_simple_upkeep:
            return f"'{name}' has an instant or imperfect repair, a stock, or planned work that waits or takes time"
        if event.combine == "accumulate" and event.mechanisms:
            return f"the damages of '{name}' accumulate"
        if any(test.replace_above is not None for test in event.tests):
            return f"a test of '{name}' acts on its damage"
        missed = [1.0, *(1 - known(test.coverage) for test in event.tests)]
        causes = [(way, *mode) for way in [None, *event.mechanisms.values()] for mode in event.mode_shares(way).items()]
        if any(0 < share < _RAREST_MODE * (1 - 1e-9) for *_, share in causes):
            return f"a mode of '{name}' has under {_RAREST_MODE:g} of its failures"
        hidden = [1 - event.detection(way, mode) for way, mode, _ in causes]
        if any(0 < a * b < _LEAST_HIDDEN * (1 - 1e-9) for a in hidden for b in missed):
            return f"under {_LEAST_HIDDEN:g} of the failures of '{name}' escape detection or a test"
    raising = (name for name, gate in system.gates.items() if isinstance(gate, Macc) and gate.life is not None)
    return next((f"'{name}' gives a life and not a factor" for name in raising), None)


def branching_world(system: System, target: str, parts: list[float], score: int, seed: int) -> BranchingWorld:
    """The tables of a branching simulation, not yet tuned. Raises LimitError if the target's logic is too large."""
    horizon = parts[-1]
    layout = Layout(system, [target], np.array([horizon]), seed=seed)
    arrays, index = dict(layout.world.arrays), layout.wiring.index
    arrays["targets"]["recovers"] = arrays["run"]["maintained"] = True
    chances = arrays["chances"]["probability"]
    start_chances, raised = chances.copy(), min(0.25, 1 / max(len(chances), 1))
    chances[(chances > 0) & (chances < raised)] = raised

    tosses = [
        world.Toss(number, chance, 0.5 if 0 < chance < _UNLIKELY else chance)
        for number, chance in enumerate(arrays["links"]["chance"].tolist())
        if arrays["coins"]["stream"][number] != NONE
    ]
    unlikely = [toss.chance for toss in tosses if toss.bold > toss.chance]
    kinds = arrays["laws"]["kind"]
    victims = [
        world.Victim(number, _rarity(_failure_chance(system, name, horizon, way)))
        for number, (name, way) in enumerate(layout.members)
        if kinds[arrays["members"]["law"][number]] != CONSTANT
    ]
    repair_laws = enumerate(arrays["upkeeps"]["law"].tolist())
    stretchable = [number for number, law in repair_laws if law != NONE and kinds[law] in (WEIBULL, TABULATED)]
    remembering = [name for name, gate in system.gates.items() if isinstance(gate, Spare | Mact) and name in index]
    marked = [index[name] for name in (*system.events, *remembering)]
    splits, root = _splits(system, target, index, horizon)
    # For a figure at an instant, a failure counts the more the later it comes.
    is_timed = score == world.HOLDING or (score == world.ONSETS and parts[0] > 0)
    spans = [*(horizon * (1 - 0.25 ** np.arange(1, _SPANS)) if is_timed else ()), horizon]
    return BranchingWorld(
        **arrays,
        levels=[world.Level()] * LEVELS,
        stamps=[NONE] * len(marked),
        repairs_seen=[0] * len(stretchable),
        marked=marked,
        forcible=victims,
        tosses=tosses if unlikely else (),
        start_chances=start_chances,
        stretchable=stretchable,
        splits=splits,
        spans=spans,
        parts=parts,
        aims=np.full(len(spans) * STRATA_PER_SPAN, math.inf),
        tree=[world.Tree(score, root, toss_chance=min(unlikely, default=0.0))],
    )


def working_copy(pattern: BranchingWorld, trees: int) -> BranchingWorld:
    """A copy with room to play so many trees."""
    w = pattern.copy()
    w.allocate(
        cells=1,
        forks=LEVELS * (len(w.forcible) * len(w.spans) + 4),
        saved=LEVELS * SLOTS * len(w.words),
        tossed=len(w.tosses),
        nearness=len(w.splits),
        reach=len(w.splits),
        slopes=len(w.nodes),
        traffic=len(w.aims) if w.tree.learning else 0,
        scores=trees * world.PARTS,
    )
    w.nearness[1] = 1.0
    return w


def _splits(system: System, target: str, index: dict[str, int], horizon: float) -> tuple[list[world.Split], int]:
    view = likeness(system, target, harsh=False)
    coins = {name: True for name in view.events if name not in system.events}
    try:
        bdd = flat_bdd(view.gates, view.roots[target], constants=coins, max_nodes=_MOST_SPLITS)
    except LimitError:
        raise LimitError("its logic is too large") from None
    leaves = [(index[name], _down_chance(system, name, horizon)) for name in bdd.variables]
    rows = zip(bdd.var[2:].tolist(), bdd.low[2:].tolist(), bdd.high[2:].tolist(), strict=True)
    splits = [world.Split(leaves[variable][0], low, high, leaves[variable][1]) for variable, low, high in rows]
    return [world.Split(), world.Split(), *splits], int(bdd.root)


def _failure_chance(system: System, name: str, horizon: float, way: str) -> float:
    """Roughly how often a mechanism fails by the horizon."""
    event = system.events[name]
    if event.frequency is not None:
        return float(known(event.frequency)) * horizon
    wear = event.mechanisms[way]
    assert isinstance(wear, Wear)
    span = wear_span(system, name, wear)
    lives = horizon / span if span > 0 else 1.0
    return lives if lives > 1 or not lives else float(life_tails(wear.life, lives * typical(wear.life))[0])


def rounds_by(system: System, horizon: float) -> float:
    """Roughly how many rounds a plain history has, as far as wear and plans go."""
    rounds = 1.0
    for name, event in system.events.items():
        ways = [way for way, mechanism in event.mechanisms.items() if isinstance(mechanism, Wear)] + [""] * bool(
            event.frequency
        )
        failures = sum(_failure_chance(system, name, horizon, way) for way in ways)
        rounds += 2 * failures if is_renewed(event) else min(failures, 1)
        periods = [test.period for test in event.tests if test.duration] * 2
        periods += [event.replace.period or event.replace.age or math.inf] if event.replace else []
        rounds += sum(horizon / known(period) for period in periods)
    return rounds


def _rarity(chance: float) -> int:
    return int(np.clip(-math.log10(max(chance, 1e-300)) / 1.5, 0, world.TOSS_KIND - 1))


def _downtime(event: Event, horizon: float) -> float:
    if not event.is_restored:
        return horizon
    periods = [known(plan.period) for plan in (*event.tests, event.replace) if plan and plan.period]
    wait = (1 - event.detection()) * min(periods, default=horizon) / 2 if event.repair else min(periods) / 2
    return min(wait + (max(map(typical, event.repair.times)) if event.repair else 0.0), horizon)


def _down_chance(system: System, name: str, horizon: float) -> float:
    """Roughly the chance that an event is down. It only has to tell near states from far ones."""
    event = system.events[name]
    failures = sum(_failure_chance(system, name, horizon, way) for way in event.mechanisms)
    share = failures * _downtime(event, horizon) / horizon if horizon else 0.0
    if event.frequency is not None or event.profile:
        share = 1e-3 * (1.0 if event.profile else _failure_chance(system, name, horizon, ""))
    return float(np.clip(share + known(event.on_demand or 0), 1e-12, _UNLIKELY))
