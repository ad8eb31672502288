"""Turns the scenes of a start into moves of the discrete step, for the simulation and the Markov chain alike."""

from __future__ import annotations

from ftree.simulation.kernel import moves
from ftree.simulation.kernel.memory import NONE
from ftree.simulation.tables.wiring import Wiring
from gates.elements.starts import FAIL, MEND, OFF, ON, PASS, Failure, Scene, Start, start_of


def failures_of(wiring: Wiring, start: Start, scene: Scene) -> dict[str, Failure]:
    """Return the failures of a scene that still stand. A variant may have left an event out, or made it new."""
    events = wiring.system.events
    return {name: fault for name, fault in scene.failed.items() if name in events and start_of(events[name]) is start}


def script_of(wiring: Wiring, start: Start, scene: Scene) -> list[tuple[int, int, int]]:
    """Return the arguments of `make_move` that lead from the new system to a scene."""
    index, standing = wiring.index, failures_of(wiring, start, scene)
    script = [
        (kind, index.get(name, NONE), wiring.mode_number(name, mode) if kind == FAIL else 0)
        for kind, name, mode in scene.moves
        if kind == PASS or (name in index and (start.remembers or name in standing))
        if kind not in (ON, OFF) or wiring.system.events[name].profile
    ]
    if start.remembers:
        script += [(MEND, index[name], 0) for name in scene.failed if name in index and name not in standing]
        script.append((PASS, NONE, 0))
    # What the past has set off is among the moves already.
    own, links = {index[name] for name in start.events if name in index}, wiring.tables["links"]
    gates = {link.gate for link in links if link.target in own} - {NONE}
    return script + [
        (moves.FORGIVE, number, number + 1)
        for number, link in enumerate(links)
        if link.target in own or (link.gate in gates and link.target == NONE)
    ]
