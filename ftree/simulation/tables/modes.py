"""Turns failure modes into the numbers and rows of the kernel.

A mode's number is 1 plus its place in `Event.mode_names`. The number 0 stands for no mode, and for every mode that
makes no difference, so that states which differ only in such modes are one.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from gates.elements.events import Event
from gates.elements.mechanisms import Mechanism
from gates.elements.modes import NO_MODE
from gates.numbers.distributions import Law
from gates.system import System


def mode_numbers(system: System) -> dict[str, dict[str, int]]:
    """Return, for each event whose mode makes a difference, the number of each mode that does."""
    numbers = {}
    for name, event in system.events.items():
        read = system.modes.get(name, {})
        if read or event.is_treated_by_mode:
            modes = event.mode_names if event.is_treated_by_mode or NO_MODE in read else read
            numbers[name] = {mode: number for number, mode in enumerate(event.mode_names, 1) if mode in modes}
    return numbers


def numbered_shares(event: Event, numbers: Mapping[str, int], mechanism: Mechanism | None = None) -> dict[int, float]:
    """Return the share of each mode that a cause can give, by its number, the rarest first."""
    shares: dict[int, float] = {}
    for mode, share in event.mode_shares(mechanism).items():
        if share:
            shares[numbers.get(mode, 0)] = shares.get(numbers.get(mode, 0), 0.0) + share
    return dict(sorted(shares.items(), key=lambda item: item[1]))


def coin_chances(shares: Mapping[int, float], total: float = 1.0) -> Iterator[tuple[int, float]]:
    """Yield each mode with its chance if none before it was drawn. `total` is the chance that any is."""
    left = list(shares.values())
    for position, (mode, share) in enumerate(shares.items()):
        yield mode, total * share / (1 - total + total * sum(left[position:]))


def modes_by_number(event: Event) -> list[str]:
    """Return the mode that each number stands for."""
    return [NO_MODE, *event.mode_names]


def repair_times(event: Event) -> list[Law]:
    """Return the repair time for each number of a mode. Where they differ, no failure has the number 0."""
    repair = event.repair
    return [repair.times[0], *map(repair.time_in, event.mode_names)] if repair else []
