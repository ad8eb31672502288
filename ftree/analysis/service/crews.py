"""Who is being repaired now and for how long, and who waits, as the log implies: first come, first served."""

from __future__ import annotations

from collections.abc import Iterable

from ftree.analysis.service.past import Call
from gates.records import known
from gates.system import System


class Workshop:
    """`begun` has the time at which each repair that is called for began, or None while it waits, in their order."""

    def __init__(self, system: System) -> None:
        self._system = system
        self.begun: dict[str, float | None] = {}
        self._queues: dict[str | None, dict[str, None]] = {}

    def follow(self, calls: Iterable[Call]) -> None:
        """Take in the calls since the last time."""
        for time, name, begins in sorted(calls, key=lambda call: (call.time, call.begins)):
            crew = known(self._system.events[name].repair).crew
            queue = self._queues.setdefault(crew, {})
            if begins:
                self.begun[name], queue[name] = None if crew else time, None
            else:
                del self.begun[name], queue[name]
            for _, served in zip(range(int(known(self._system.crews[crew].size)) if crew else 0), queue, strict=False):
                if self.begun[served] is None:
                    self.begun[served] = time
