"""Runs histories on draws that the caller supplies, as importance sampling needs."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftree.simulation.kernel.world import NUDGE
from ftree.simulation.running.player import Player, kernel
from ftree.simulation.tables.layout import Layout
from gates.elements.mechanisms import Overstress
from gates.numbers.distributions import Array, Distribution
from gates.system import System


class Column(NamedTuple):
    """One draw of a history: the `number`-th, from 0, of a stream.

    `stream` is ("life", event, mechanism), ("strength", event, mechanism), ("chance", event), ("coin", fdep),
    ("start", event), ("repair", event), ("arrival", shock), ("size", shock) or, for independent sizes,
    ("size", shock, event, mechanism). The coin of a mode is ("mode", event, mode, mechanism), or for a failure within
    an instant ("link mode", event, mode, ...).
    """

    stream: tuple[str, ...]
    number: int


class Outcomes(NamedTuple):
    """Each history's first failure time, infinite if after the last time, and whether the target holds at each time."""

    first: Array
    holds: NDArray[np.bool_]


class SuppliedDraws:
    """A simulation whose first draws are given. It can be pickled, and run by several threads at once.

    Parameters
    ----------
    shocks
        For how many shocks of each source the Poisson gap, the size and the redrawn strengths are given.

    Attributes
    ----------
    columns
        What each column of the draws stands for. Constants have none.
    """

    def __init__(self, system: System, target: str, times: Array, *, seed: int, shocks: int = 0) -> None:
        self._times, self._recovers = np.array(times, dtype=float), target in system.recovering
        layout = Layout(system, [target], self._times, seed=seed)
        self._pattern = layout.world
        self.columns: list[Column] = []
        streams = layout.world.arrays["streams"]
        for words, row in layout.streams.items():
            count = _given(system, words, shocks)
            streams["column"][row], streams["supplied"][row] = len(self.columns), count
            self.columns += [Column(words, number) for number in range(count)]
        self._pattern.run.width = len(self.columns)

    def compile(self) -> None:
        """Have the kernel ready."""
        kernel(self._pattern)

    def run(self, draws: Array, *, first_history: int = 0, goes_on: Callable[[], bool] | None = None) -> Outcomes:
        """Play one history for each row of unit exponentials, of which a small one always leans toward failure.

        A life or a strength is the one with that cumulative hazard, and a Poisson gap is the draw over the rate.
        A chance comes true if 1 - exp(-draw) is below it. A size or a repair time is the one that is exceeded
        with the probability 1 - exp(-draw). Draws that are not given are those of the numbered history.
        Raises TimeoutError once it may not go on.
        """
        count = len(draws)
        if np.shape(draws) != (count, len(self.columns)):
            raise ValueError(f"draws need {len(self.columns)} columns")
        player = Player(self._pattern)
        first, holds = np.full(count, np.inf), np.zeros((count, len(self._times)), bool)
        player.world.attach("draws", np.clip(-np.expm1(-draws), 1e-300, 1 - 2.0**-53).ravel())
        player.world.attach("firsts", first)
        player.world.attach("held_at", holds.ravel())
        done = 0
        while done < count:
            done += player.play(first_history + done, count - done)
            if done < count and goes_on and not goes_on():
                raise TimeoutError
        return Outcomes(first, holds if self._recovers else first[:, None] * NUDGE <= self._times)


def _given(system: System, words: tuple[str, ...], shocks: int) -> int:
    kind, name, *rest = words
    if kind in ("chance", "coin", "start", "mode", "link mode"):
        return 1
    if kind in ("detection", "coverage") or (kind == "life" and system.events[name].frequency is not None):
        return 0
    if kind in ("arrival", "size"):
        return shocks if kind == "arrival" or isinstance(system.shocks[name].size, Distribution) else 0
    event = system.events[name]
    if event.repair and kind == "repair":
        return 1 if any(isinstance(time, Distribution) for time in event.repair.times) else 0
    mechanism = event.mechanisms[rest[0]]
    if not isinstance(getattr(mechanism, kind), Distribution):
        return 0
    return shocks if isinstance(mechanism, Overstress) and mechanism.redraw else 1
