"""One simulated history, in full."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import time
from typing import TYPE_CHECKING

from ftree.analysis.planning.sampled import refuse_formulas
from ftree.analysis.questions.request import Effort, Progress, checked_times, one_top
from ftree.analysis.service.entry import in_service
from gates.errors import AnalysisError, LimitError
from gates.model import Model

if TYPE_CHECKING:
    from ftree.simulation.running.replay import History


@functools.partial(in_service, keep_damage=True)
def replay(
    model: Model,
    *,
    top: str | None = None,
    seed: int = 0,
    history: int = 0,
    until: float | str | None = None,
    max_seconds: float | None = None,
    progress: Progress | None = None,
) -> History:
    """Return every part's damage and load over one history of a simulation.

    Parameters
    ----------
    model
        The model.
    top
        Any gate or event. By default, the model's only top.
    seed, history
        The simulation's seed, and the history's number in it, from 0.
    until
        The time at which to stop. By default, the top's first failure.
    max_seconds
        The time after which to give up, with a LimitError.
    progress
        Called now and then with the rounds played so far, twice. An exception from it stops the replay.

    Returns
    -------
    History
        The damages, the loads and each step.

    Raises
    ------
    AnalysisError
        If `history` is negative, or the model cannot be simulated.
    LimitError
        If the time is up before the history ends.

    Examples
    --------
    >>> print(ft.replay(ft.Model([ft.Event("timer", 5)])).failed_at)
    5.0
    """
    from ftree.simulation.running.replay import replay as replayed

    if history < 0:
        raise AnalysisError("Histories are numbered from 0.")
    name = one_top(model, top)
    system = model.system.restricted([name])
    refuse_formulas(system)
    end = None if until is None else float(checked_times(until, model.time_unit)[0])
    effort, rounds = Effort(seed=seed, max_seconds=max_seconds), itertools.count()
    # The first round starts the clock, so that compiling does not count.
    deadline = functools.cache(lambda: time.monotonic() + (effort.max_seconds or math.inf))

    def check() -> None:
        if time.monotonic() > deadline():
            raise LimitError("The time was up before the history's end. Give an earlier end, or raise max_seconds.")
        if (count := next(rounds)) % 256 == 0 and progress:
            progress(count, count)

    played = replayed(system, name, seed=effort.seed, history=history, until=end, check=check)
    return dataclasses.replace(played, time_unit=model.time_unit)
