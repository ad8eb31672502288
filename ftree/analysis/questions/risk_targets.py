"""Which sequences a name stands for."""

from __future__ import annotations

from collections.abc import Iterator

from gates.system import System

TOTAL = "total"

Selection = dict[str, list[str]]
"""Some sequences, by initiator."""


def targets(system: System) -> dict[str, Selection]:
    """Return the sequences behind each name: a sequence, an end state or the total, also as INITIATOR/NAME."""
    found: dict[str, Selection] = {}
    for name, initiator, sequences in _names(system):
        found.setdefault(name, {})[initiator] = sequences
    return found


def is_outcome(system: System, name: str) -> bool:
    """Return whether a name stands for sequences. A gate or an event of that name goes first."""
    return name not in system.gates and name not in system.events and name in targets(system)


def _names(system: System) -> Iterator[tuple[str, str, list[str]]]:
    for initiator, scenario in system.scenarios.items():
        # Where names clash, an end state goes before a sequence, and that before the total.
        own = {TOTAL: list(scenario.sequences)} | {name: [name] for name in scenario.sequences}
        own |= {name: list(sequences) for name, sequences in scenario.ends.items()}
        for name, sequences in own.items():
            yield name, initiator, sequences
            yield f"{initiator}/{name}", initiator, sequences
