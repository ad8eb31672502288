"""Turns the starts of a system that is not new into the rows that `kernel.starts` reads."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ftree.simulation.kernel import world
from ftree.simulation.kernel.memory import NONE, dtype_of
from ftree.simulation.kernel.starts import LEAVE_DOWN
from ftree.simulation.tables.pooling import Group
from ftree.simulation.tables.rows import Rows
from ftree.simulation.tables.scripts import failures_of, script_of
from ftree.simulation.tables.wiring import Wiring
from gates.elements.starts import STRENGTH, Start, StartedEvent, start_of
from gates.numbers.distributions import Array


def add_starts(rows: Rows, wiring: Wiring, groups: Sequence[Group], upkeeps: Mapping[str, int]) -> None:
    """Add the starts, the outages, and the repairs under way, and bring forward the replacements that are due."""
    events = {name: event for name, event in wiring.system.events.items() if isinstance(event, StartedEvent)}
    for plan in rows["plans"] if events else ():
        if event := events.get(wiring.names[plan.event]):
            lead = {world.AGE_LIMIT: event.worked, world.REPLACEMENT: event.block_lag}.get(plan.kind, 0.0)
            if plan.kind == world.WORK_DUE and plan.work == rows["upkeeps"][plan.upkeep].replacing:
                lead = event.worked or event.block_lag
            if lead:
                rows["calendar"][plan.calendar_from] = max(rows["calendar"][plan.calendar_from] - lead, 0.0)
    for name, event in events.items():
        for kind, time in ((world.OUTAGE_START, 0.0), (world.OUTAGE_END, event.out)) if event.out else ():
            if time < math.inf:
                rows.add("plans", world.Plan(kind, wiring.index[name], NONE, *rows.add_all("calendar", [time])))
                rows.add("turns", 0)
    if not (starts := wiring.system.starts):
        return
    for event in sorted((event for event in events.values() if event.turn), key=lambda event: event.turn):
        rows.add("resumed", world.Resumed(upkeeps[event.name], event.repaired_for))
    # A variant that gives an event of a start a probability changes it from now, so it is tossed after the moves.
    late = {wiring.index[name] for start in starts for name in start.events if name in wiring.index}
    rows["late_chances"] = [chance for chance in rows["chances"] if chance.event in late]
    rows["chances"] = [chance for chance in rows["chances"] if chance.event not in late]
    tables = _StartTables(rows, wiring)
    for start in starts:
        tables.add(start, groups)
    joined: Any = {"origin_rows": np.concatenate(tables.origin_rows), "start_values": np.concatenate(tables.values)}
    rows.update(joined)


class _StartTables:
    def __init__(self, rows: Rows, wiring: Wiring) -> None:
        self._rows, self._wiring = rows, wiring
        self.origin_rows: list[Any] = []
        self.values: list[Array] = []
        self._row_count = self._value_count = 0
        self._zeros = self._column(np.zeros(1))

    def _column(self, values: Array) -> int:
        self.values.append(values)
        self._value_count += len(values)
        return self._rows.add("start_columns", world.Column(self._value_count - len(values), int(len(values) > 1)))

    def add(self, start: Start, groups: Sequence[Group]) -> None:
        rows, wiring, ranges = self._rows, self._wiring, []
        for scene in start.scenes:
            moves = [world.StartMove(*move) for move in script_of(wiring, start, scene)]
            failures = failures_of(wiring, start, scene).items()
            moves += [world.StartMove(LEAVE_DOWN, wiring.index[name], 0, fault.depth) for name, fault in failures]
            ranges.append(rows.add_all("start_moves", moves))
        table = np.zeros(len(start.weights), dtype_of(world.OriginRow))
        table["until"], (table["moves_from"], table["moves_to"]) = (
            start.weights.cumsum(),
            np.array(ranges)[start.scene_of].T,
        )
        presets = [
            preset
            for number, group in enumerate(groups)
            if group.owner and start_of(wiring.system.events[group.owner]) is start
            if (preset := self._preset(start, number, group))
        ]
        span = self._row_count, self._row_count + len(table)
        rows.add(
            "origins", world.Origin(rows.stream("start of", start.events[0]), *span, *rows.add_all("presets", presets))
        )
        self.origin_rows.append(table)
        self._row_count += len(table)

    def _preset(self, start: Start, number: int, group: Group) -> world.Preset | None:
        (name, word, _), pool = group.entries[0], group.pool
        strength = start.worn.get((name, word + STRENGTH))
        if (worn := start.worn.get((name, word), strength)) is None:
            return None
        dose = worn.dose / pool.unit**pool.exponent if pool.kind == world.POWER else worn.dose
        return world.Preset(
            number,
            self._zeros if worn is strength else self._column(dose),
            self._column(worn.age),
            self._column(worn.floor),
            self._column(strength.floor) if strength else self._zeros,
            self._rows.laws.add(worn.law, life=True) if worn.law else NONE,
            worn.spread,
        )
