"""The simulation's discrete step in plain Python, on states that are values, with every outcome of its coins."""

from __future__ import annotations

import ctypes
import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ftree.deadline import check_deadline
from ftree.simulation.kernel import speeds, step
from ftree.simulation.kernel.changes import has_failed, set_holds
from ftree.simulation.kernel.logic import Logic
from ftree.simulation.kernel.memory import NONE, Bundle
from ftree.simulation.tables.wiring import Wiring
from gates.errors import LimitError

MOST_WAYS = 20_000  # in which one instant can go

Change = tuple[Callable[[Logic, int], None], int]
"""What to do to an event before a round."""


def switch(w: Logic, event: int) -> None:
    """Turn a house event the other way."""
    set_holds(w, event, not w.state[event].holds)


@functools.cache
def doom_in(mode: int) -> Callable[[Logic, int], None]:
    """Return the change that fails an event in the mode of this number."""

    def doom(w: Logic, event: int) -> None:
        if mode:
            w.mode_of[event] = mode
        step.doom(w, event)

    return doom


@functools.cache
def _row_type(dtype: np.dtype[Any]) -> Any:
    members = [(name, np.ctypeslib.as_ctypes_type(dtype[name])) for name in dtype.names or ()]
    return type("Row", (ctypes.Structure,), {"_fields_": members})


def quicken(bundle: Bundle) -> None:
    """Let plain Python reach a bundle's rows through ctypes, which is some thirty times as fast as through numpy."""
    for field in bundle.fields():
        array = bundle.arrays[field.name]
        if array.dtype.names and len(array):
            rows = (_row_type(array.dtype) * len(array)).from_buffer(array)
            setattr(bundle, field.name, rows[0] if field.single else list(rows))


class Touched(NamedTuple):
    """An event that has failed and of which something has changed in a round."""

    event: int
    link: int  # that has just failed it
    found: bool  # by a demand
    blocked: bool  # an FDEP keeps it from being renewed


class Round(NamedTuple):
    """One way in which a round can end."""

    chance: float
    logic: bytes
    touched: tuple[Touched, ...]
    held_at_once: bool  # the top, before any link fired


class View(NamedTuple):
    """What can be read off a state of the logic."""

    top: bool
    holds: tuple[bool, ...]  # of each event
    blocked: tuple[bool, ...]
    paces: tuple[tuple[float, float], ...]  # of each drive: its factor, 0 if it stands still, and its load
    rows: tuple[bytes, ...]  # all that is so of each event
    modes: tuple[int, ...]


class Rounds:
    """Plays rounds of one module's logic. Many states of a chain share one of the logic, so the answers are kept."""

    def __init__(self, wiring: Wiring, top: str) -> None:
        self._events, self._top = len(wiring.system.events), wiring.index[top]
        w = self._w = wiring.logic()
        w.arrays["nodes"]["watched"][: self._events] = True
        self._bytes = w.arrays["words"].view(np.uint8).data
        self._places = [_places_of(w, wiring, name) for name in wiring.system.events]
        quicken(w)
        self.start = bytes(self._bytes)
        self.played = functools.cache(self._played)
        self.view = functools.cache(self._view)

    def _played(self, logic: bytes, changes: tuple[Change, ...]) -> list[Round]:
        w = self._w
        self._bytes[:] = logic
        w.arrays["via"][:] = NONE
        for change, event in changes:
            change(w, event)
        step.strike(w)
        ways = list(itertools.islice(self._settled(1.0, w.state[self._top].holds), MOST_WAYS + 1))
        if len(ways) > MOST_WAYS:
            raise LimitError("An instant can end in too many ways.")
        return ways

    def _settled(self, chance: float, held: bool) -> Iterator[Round]:
        w = self._w
        while (link := step.next_link(w)) != NONE:
            if (heads := w.links[link].chance) < 1:
                saved = [(w.arrays[name], w.arrays[name].copy()) for name in ("words", "via", "touched")]
                yield from self._settled(chance * (1 - heads), held)
                for array, copy in saved:
                    array[:] = copy
            chance *= heads
            step.fire(w, link)
        check_deadline("the search for the states of a Markov chain")
        step.start_mechanisms(w)
        touched = []
        for event in w.arrays["touched"][: w.cursor.touched].tolist():
            state = w.state[event]
            if has_failed(w, event):
                touched.append(Touched(event, int(w.via[event]), state.found, state.memory > 0))
            state.noted = state.found = False
        w.cursor.touched = 0
        yield Round(chance, bytes(self._bytes), tuple(touched), held)

    def _view(self, logic: bytes) -> View:
        w, events = self._w, range(self._events)
        self._bytes[:] = logic
        paces = (
            (speeds.boost(w, drive) * speeds.is_running(w, drive), float(speeds.load_on(w, drive)))
            for drive in range(len(w.drives))
        )
        return View(
            w.state[self._top].holds,
            tuple(w.state[event].holds for event in events),
            tuple(w.state[event].memory > 0 for event in events),
            tuple(paces),
            tuple(b"".join([logic[place] for place in places]) for places in self._places),
            tuple(w.arrays["mode_of"].tolist()) or (0,) * self._events,
        )

    def with_rows(self, logic: bytes, rows: Sequence[bytes]) -> bytes:
        """The state with the events' rows replaced."""
        changed = bytearray(logic)
        for places, row, old in zip(self._places, rows, self.view(logic).rows, strict=True):
            for place in places if row != old else ():
                changed[place], row = row[: place.stop - place.start], row[place.stop - place.start :]
        return bytes(changed)


def _places_of(w: Logic, wiring: Wiring, event: str) -> list[slice]:
    """Return where a state has the bytes of an event: its own row, its mode, and the rows of its modes' gates."""
    gates = [name for _, name in sorted(wiring.system.modes.get(event, {}).items())]
    rows = [("state", wiring.index[name]) for name in (event, *gates)]
    rows += [("mode_of", wiring.index[event])] * (event in wiring.modes)
    places = []
    for table, row in rows:
        size = w.arrays[table].itemsize
        start = w.arrays[table].ctypes.data - w.arrays["words"].ctypes.data + row * size
        places.append(slice(start, start + size))
    return places
