"""What is valid in a model but is most likely a slip, and would change its numbers without a word."""

from __future__ import annotations

from collections.abc import Iterator

from gates.dependency import Fdep
from gates.errors import listed
from gates.logic import KofN
from gates.mechanisms import TableStress, Wear
from gates.records import known
from gates.system import System


def doubts(system: System) -> Iterator[str]:
    """A warning for each kind of slip."""
    struck = {name for gate in system.gates.values() if isinstance(gate, Fdep) for name in gate.targets}
    immortal = [
        name
        for name, event in system.events.items()
        if event.probability is None
        and not (event.mechanisms or event.capacity or event.kind == "house" or name in struck)
    ]
    if immortal:
        yield f"These have no probability, life or mechanism, and so never fail: {listed(immortal)}."
    votes = [gate for gate in system.gates.values() if isinstance(gate, KofN)]
    loaded = {system.carriers[name][0] for name in system.carriers if system.events[name].feels_load}
    if idle := [gate.name for gate in votes if gate.load and gate.name not in loaded]:
        yield f"The load of {listed(idle)} changes nothing, as no mechanism under it has a stress law."
    if beyond := [name for name in system.carriers if _leaves_its_table(system, name)]:
        yield f"The load on {listed(beyond)} can leave the stress table. There the speed at the table's end is used."


def _leaves_its_table(system: System, name: str) -> bool:
    gate = system.gates[system.carriers[name][0]]
    assert isinstance(gate, KofN) and gate.load
    first = most = system.initial_loads[name]
    if gate.load.rule != "fixed":
        fewest_working = 1 if gate.fail is None or gate.load.rule != "equal" else len(gate.inputs) - int(gate.fail) + 1
        most = known(gate.load.total) / fewest_working
    laws = [it.stress for it in system.events[name].mechanisms.values() if isinstance(it, Wear)]
    tables = [known(law.loads) for law in laws if isinstance(law, TableStress)]
    return any(first < loads[0] * (1 - 1e-9) or most > loads[-1] * (1 + 1e-9) for loads in tables)
