"""Each part's damage through the past, and its spread in the future."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftree.analysis.condition.parts import damage_draws
from ftree.analysis.questions.defaults import default_times
from ftree.analysis.service.entry import presents_of
from ftree.deadline import check_deadline
from gates.errors import AnalysisError
from gates.model import Model
from gates.numbers.distributions import Array
from gates.records import known

SHARES = (0.05, 0.25, 0.5, 0.75, 0.95)
_PAST_POINTS, _MOST_MOMENTS, _FUTURE_POINTS, _DRAWS = 40, 100, 80, 1000
_SECONDS = 2.0
"""What a sampled past may take. A picture needs few rows."""


class Fan(NamedTuple):
    """The damage of one part: a row for each of the SHARES, and a column for each time. It is 1 while it is down."""

    name: str
    times: Array
    levels: Array


def damage_fans(model: Model, names: Sequence[str], until: float | None, histories: int, seed: int) -> list[Fan]:
    """Return the damage of some parts: as it was known at each time up to now, and then in simulated histories."""
    from ftree.simulation.running.replay import replays

    state = model.system.state
    now = float(known(state.time)) if state else 0.0
    moments = sorted({float(known(entry.time)) for entry in state.log} if state else ())[-_MOST_MOMENTS:]
    past = np.unique([*np.linspace(0, now, _PAST_POINTS), *moments, *np.multiply(moments, 1 - 1e-7)])
    levels = np.zeros((len(names), len(SHARES), len(past)))
    for column, present in enumerate(presents_of(model, past.tolist(), seed, keep_damage=True, seconds=_SECONDS)):
        draws = damage_draws(present, names, _DRAWS)
        for row, name in enumerate(names):
            joined = np.sum if present.system.events[name].combine == "accumulate" else np.max
            scenes = [pair for s in present.starts for pair in zip(s.chances(), s.scenes, strict=True)]
            failed = sum(chance for chance, scene in scenes if name in scene.failed)
            own = joined(list(draws[name].values()), axis=0) if name in draws else np.zeros(1)
            shares = np.array(SHARES) / max(1 - failed, 1e-9)
            levels[row, :, column] = np.where(shares < 1, np.quantile(own, np.minimum(shares, 1)), 1.0)
    if until is not None and until <= now:
        raise AnalysisError(f"The plot must end after now, {now:g}.")
    span = until - now if until else default_times(present.system)[0][-2:][0] or now or 1.0
    future, system = np.linspace(0, span, _FUTURE_POINTS), present.system.restricted(names)
    played = replays(system, names[0], seed, range(histories), span, lambda: check_deadline("the histories of damage"))
    curves = np.array([[np.interp(future, one.times, one.damage[name]) for name in names] for one in played])
    ahead = np.quantile(curves, SHARES, axis=0).transpose(1, 0, 2)
    times = np.append(past, now + future[1:])
    return [Fan(name, times, np.hstack([levels[row], ahead[row, :, 1:]])) for row, name in enumerate(names)]
