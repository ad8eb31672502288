"""The edits of a system in service: its log, and the parts that are taken out."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from ftree.editor.block_edits import BlockEdit
from ftree.editor.errors import Refusal
from ftree.editor.references import Data, owner, value_at
from ftree.formats.text import Source
from gates.schema import to_data


class LogEdit(BlockEdit):
    """Adds the operations on [state]. The first of them puts a model into service."""

    def record(self, entry: Data) -> None:
        """Add what was seen to the log."""
        if entry in self._entries("log"):
            raise Refusal(f"The log already says that {entry['event']} is {entry['is']} then.")
        self._extend_log([entry], entry["time"])
        self._say(f"The log now has {entry['event']} {entry['is']} at {entry['time']:g}. Undo takes it back.")

    def paste_log(self, text: str, now: float | None = None) -> None:
        """Add the rows of a table to the log, but for those that it has. Now moves on to the last, if need be."""
        from ftree.formats.logs import read_log

        start, unit = str(value_at(self.data, ("state", "start"), "")), str(self.data.get("time_unit", ""))
        log = read_log(Source("The pasted log", text.encode()), start, unit)
        entries: list[Data] = [to_data(entry) for entry in log.entries]
        entries = [entry | {"event": self._known(entry["event"]) or entry["event"]} for entry in entries]
        old = self._entries("log")
        new = [entry for entry in entries if entry not in old]
        self._say(f"The log has {len(new)} more {'entry' if len(new) == 1 else 'entries'}.")
        if len(new) < len(entries):
            self._say(f"It had the other {len(entries) - len(new)} already.")
        last = max((entry["time"] for entry in entries), default=0)
        self._extend_log(new, last)
        if last > (now or 0):
            self._put(("state", "time"), last)
            self._say(f"Now is {last:g}, the time of the last. Set it to the time up to which the log is complete.")
        for warning in log.warnings:
            self._say(warning)

    def take_out(self, event: str) -> None:
        """Take a part out of service from now on, or put it back."""
        out = self._entries("out")
        rest = [outage for outage in out if value_at(outage, ["event"]) != event]
        self._put(("state", "time"), value_at(self.data, ("state", "time"), 0))
        self._put(("state", "out"), (rest if rest != out else [*out, {"event": event}]) or None)

    def _entries(self, key: str) -> list[Any]:
        return entries if isinstance(entries := value_at(self.data, ("state", key)), list) else []

    def _extend_log(self, entries: Sequence[Data], now: float) -> None:
        self._put(("state", "time"), value_at(self.data, ("state", "time"), now))
        if isinstance(file := value_at(self.data, ("state", "log")), str):
            self._put(("state", "file"), file)
        self._put(("state", "log"), [*self._entries("log"), *entries])

    def _forget(self, doomed: Collection[str]) -> None:
        for key in ("log", "out"):
            entries = self._entries(key)
            kept = [entry for entry in entries if owner(self.data, str(value_at(entry, ["event"]))) not in doomed]
            if kept != entries:
                self._put(("state", key), kept or None)
                self._say("What the log said of it is deleted too.")
        super()._forget(doomed)
