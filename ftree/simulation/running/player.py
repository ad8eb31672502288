"""Runs the kernel on a range of histories, in this process or in a worker."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ftree.simulation.kernel import history, lockstep
from ftree.simulation.kernel.memory import dtype_of
from ftree.simulation.kernel.record import BINS, STORY_WIDTH
from ftree.simulation.kernel.world import ENDLESS_INSTANT, SOUND, Bin, Cell, Ending, World
from ftree.simulation.tables.shortcuts import attach_working_space
from ftree.waiting import GoesOn
from gates.errors import AnalysisError, LimitError
from gates.system import System

Integers = NDArray[np.int64]

MOST_WORK = 1 << 29
"""The rounds and hits of one history, beyond which it is taken to have no end."""
_MOST_UNHARVESTED = 1 << 18
"""The most histories between two harvests, which are too few to overflow a tally."""
_STORY_ROWS = 4096
_CALL_SECONDS = 0.02
LONGEST_REMOTE_SECONDS = 600.0
"""A remote worker cannot be told to stop, so it must not be left with endless histories."""

_compiling = threading.Lock()


@cache
def _entry(function: Callable[..., int], purpose: str) -> Callable[..., int]:
    from ftree.simulation.kernel.native import entry

    return entry(function, purpose)


@cache
def _warmed_up(function: Callable[..., int], purpose: str, kind: type, *idle: float) -> Callable[..., int]:
    _entry(function, purpose)(kind(), *idle)
    return _entry(function, purpose)


def compiled_for(function: Callable[..., int], purpose: str, kind: type, *idle: float) -> Callable[..., int]:
    """A function of the kernel, compiled or read from the cache for a kind of bundle.

    It is first called with an empty bundle and the `idle` arguments, with which it does no work.
    """
    with _compiling:
        return _warmed_up(function, purpose, kind, *idle)


def kernel(pattern: World) -> Callable[..., int]:
    """The compiled loop that plays a pattern's histories."""
    loop = lockstep.run if len(pattern.stage_speeds) else history.run
    return compiled_for(loop, "the simulation", type(pattern), 0, 0, 0.0)


def tally_shapes(w: World) -> dict[str, tuple[Any, int]]:
    """The kind of row of each tally, and its rows for each target. The tallies lie end to end, in this order."""
    return {
        "cells": (Cell, len(w.times)),
        "bins": (Bin, BINS if w.run.to_failure else 0),
        "endings": (Ending, 1),
        "causes": (int, len(w.members) + len(w.nodes) + 1 if w.run.details else 0),
    }


class HistoryFault(AnalysisError):
    """A history cannot go on. The kernel knows only the number of the event or the stock at fault."""

    fault: int
    culprit: int

    @classmethod
    def of(cls, fault: int, culprit: int, subject: str = "A part") -> HistoryFault:
        """Return the error for one of the kernel's faults."""
        error = cls(
            f"{subject} fails again in the instant in which it is restored, so its upkeep would loop in no time. Give "
            "its repair a time, or a strength that can bear its load."
            if fault == ENDLESS_INSTANT
            else f"{subject} has too many orders under way at once. Check its lead_time and the rates.",
            code="endless-history",
        )
        error.fault, error.culprit = fault, culprit
        return error

    def named(self, system: System) -> HistoryFault:
        """Return the same error with the name of its event or stock."""
        names = list(system.events if self.fault == ENDLESS_INSTANT else system.stocks)
        return self.of(self.fault, self.culprit, f"'{names[self.culprit]}'")


class Player:
    """A copy of a simulation's tables, with tallies of its own. If `paced`, each call takes some milliseconds."""

    def __init__(self, pattern: World, *, paced: bool = True) -> None:
        self.world = w = pattern.copy()
        self._paced = paced
        attach_working_space(w)
        shapes = tally_shapes(w)
        sizes = [len(w.targets) * rows * dtype_of(row).itemsize // 8 for row, rows in shapes.values()]
        self._sums = np.zeros(sum(sizes), np.int64)
        for (name, (row, _)), part in zip(shapes.items(), np.split(self._sums, np.cumsum(sizes)[:-1]), strict=True):
            w.attach(name, part.view(dtype_of(row)))
        self._run, self._pending_work = kernel(pattern), 0

    def play(self, first: int, count: int) -> int:
        """Work for a short while on these histories. Returns how many were finished."""
        run, began = self.world.run, time.perf_counter()
        done = self._run(self.world, first, count, 0.0)
        if run.fault != SOUND:
            raise HistoryFault.of(int(run.fault), int(run.culprit))
        if self._paced and run.work >= run.budget:
            # The cost of a round differs a thousandfold between models, so the budget follows the clock.
            run.budget = max(int(run.work * min(_CALL_SECONDS / (time.perf_counter() - began + 1e-9), 30)), 1)
        self._pending_work = 0 if done else self._pending_work + int(self.world.run.work)
        if self._pending_work > MOST_WORK:
            raise LimitError(
                f"One history has more than {MOST_WORK:.0e} shocks, failures and repairs by the time "
                f"{self.world.progress.now:g}. Ask for an earlier time, or check the rates."
            )
        return done

    def damage(self, at: float) -> NDArray[np.float64]:
        """Each member's damage at a time before the next round."""
        self.world.attach("readings", readings := np.zeros(len(self.world.members)))
        self._run(self.world, 0, 0, float(at))
        return readings

    def harvest(self) -> tuple[Integers, Integers]:
        """The places and values of the sums that are not 0, which are then cleared."""
        places = np.flatnonzero(self._sums != 0)
        values, self._sums[places] = self._sums[places], 0
        return places, values


@dataclass(frozen=True)
class Order:
    """A range of histories to play: whether with the short patience, and whether to keep their failure sequences."""

    first: int
    count: int
    impatient: bool
    stories: bool


@dataclass
class Batch:
    """The tallies of the first `count` histories of an order."""

    order: Order
    count: int = 0
    seconds: float = 0.0
    impatient: bool = False
    sums: list[tuple[Integers, Integers]] = field(default_factory=list)
    stories: list[Integers] = field(default_factory=list)


_idle: WeakKeyDictionary[World, list[Player]] = WeakKeyDictionary()
"""The players that have finished an order, kept for the moves that they can recall."""


def play_order(pattern: World, order: Order, goes_on: GoesOn) -> Batch:
    """Play an order's histories, or as many of the first as `goes_on` allows."""
    idle = _idle.setdefault(pattern, [])
    try:
        player = idle.pop()
    except IndexError:
        player = Player(pattern)
    w, batch, done, started = player.world, Batch(order, impatient=order.impatient), 0, time.monotonic()
    w.run.patience = pattern.run.short_patience if order.impatient else pattern.run.patience
    stories = np.zeros((_STORY_ROWS + len(w.targets) if order.stories else 0, STORY_WIDTH), np.int64)
    w.attach("stories", stories.ravel())
    late = False
    goes_on()  # starts its time, now that the kernel is compiled
    while done < order.count and not late:
        done += player.play(order.first + done, min(order.count, batch.count + _MOST_UNHARVESTED) - done)
        batch.seconds = time.monotonic() - started
        late = not goes_on()
        # A history under way has already left its marks in the tallies.
        if not w.run.paused and (late or order.stories or done in (order.count, batch.count + _MOST_UNHARVESTED)):
            batch.sums.append(player.harvest())
            batch.stories.append(stories[: w.run.stories].copy())
            batch.count, batch.impatient, w.run.stories = done, bool(w.run.patience == w.run.short_patience), 0
    if not w.run.paused:
        idle.append(player)
    return batch
