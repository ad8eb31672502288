"""Finds the columns of life data by their headings: ours, and those of Minitab, JMP, Weibull++, R, reliability and
surpyval."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection

from ftree.fitting.statuses import RUNNING_HEADINGS, holds_statuses
from ftree.formats.tables.data import DataColumn, DataTable
from ftree.formats.tables.units import unit_of
from gates.errors import listed

_USAGES = ("cycles", "km", "kilometres", "kilometers", "miles", "revolutions", "operations", "starts", "landings")
_STARTS = ("start", "start_time", "time_start", "time1", "begin")
"""These begin an inspection interval in Minitab and JMP, and the watching of a unit in R."""
_LEFT_ENDS = ("left", "time_left", "left_time", "lower", "lower_time", "xl", "interval_start", "from")
_HEADINGS = {
    "time": (
        *("time", "t", "age", "time_to_failure", "ttf", "life", "lifetime", "duration", "hours", "cycles"),
        *("time_to_f_or_s", "state_end_time", "time_failed", "time_to_event", "end", "end_time", "time_end", "stop"),
        *("tstop", "exit", "right", "time_right", "right_time", "upper", "xr", "interval_end", "to", "x"),
    ),
    "status": (
        *("status", "state", "failed", "event", "f_s", "state_f_or_s", "f_or_s", *RUNNING_HEADINGS),
        *("failure", "fail", "dead", "death", "died", "event_observed", "delta"),
    ),
    "count": (
        *("count", "quantity", "qty", "number_of_units", "number_in_state", "n", "freq", "frequency", "counts"),
        *("number_of_events", "number_in_group"),
        *(f"{number}of_{what}" for number in ("number_", "no_", "") for what in ("units", "items", "parts")),
    ),
    "after": ("after", "last_inspected", "last_inspection", *_LEFT_ENDS, *_STARTS),
    "entry": ("entry", "entry_age", "entry_time", "age_at_entry", "enter", "start_age", "tstart", "tl"),
}
_LOOSE_HEADINGS = {
    "entry": r"(entry|entered)(?!_?#|_(no|nr|number|id|date)\b)|(left_?)?trunc[a-z]*",
    "status": r"status|(un)?censor[a-z]*|(event|fail[a-z]*|susp[a-z]*)_(flag|indicator)",
    "time": r"times?|ages?|life|lives|lifetimes|mileage|runtime|uptime|futime|stime|failures",
}
"""A word anywhere in a heading that gives its role, if no column has one of the usual headings."""
KNOWN_HEADINGS = [word for words in _HEADINGS.values() for word in words if len(word) > 1 or word == "t"]


@dataclasses.dataclass(frozen=True)
class Columns:
    """The column that has each role, and the `others` by name."""

    time: DataColumn
    status: DataColumn | None
    count: DataColumn | None
    after: DataColumn | None
    entry: DataColumn | None
    others: dict[str, DataColumn]

    @property
    def has_left_ends(self) -> bool:
        """Whether an empty `after` means "before `time`", as in the other tools, and not "at `time`"."""
        return self.after is not None and not self.after.word.startswith(("after", "last_"))

    @property
    def has_unclear_start(self) -> bool:
        """Whether `after` has a heading that some tools give to the age at entry."""
        return self.after is not None and self.entry is None and self.after.word in (*_STARTS, "time")


def find_columns(table: DataTable, stresses: Collection[str]) -> Columns:
    """Return the role of each column. Those named in `stresses` have none. Raises ModelError if a role is unclear."""
    columns = [_respelt(column, number) for number, column in enumerate(table.columns, 1)]
    words = [column.word for column in columns]
    if twice := next((word for word in words if words.count(word) > 1), None):
        raise table.error(f"two columns are headed '{twice}'", "Remove one, or rename it.")
    # A frequency in Hz is no count, and a delta in K no status.
    free = {column.word: column for column in columns if column.word not in stresses and not _is_measured(column)}
    roles = {role: next((free.pop(word) for word in known if word in free), None) for role, known in _HEADINGS.items()}

    def take(role: str, found: list[DataColumn]) -> None:
        if roles[role] is None and len(found) > 1:
            headings = listed(column.heading for column in found)
            raise table.error(f"the {role} may be any of {headings}", f"Head the right one '{role}'.")
        if roles[role] is None and found:
            roles[role] = free.pop(found[0].word)

    def loosely_headed(role: str) -> list[DataColumn]:
        pattern = rf"(?<!right_)(?<![a-z])({_LOOSE_HEADINGS[role]})(?![a-z])"
        return [
            column for word, column in free.items() if re.search(pattern, word) or (role == "time" and _unit(column))
        ]

    if "time2" in free and roles["after"] is None:
        roles["after"], roles["time"] = roles["time"], free.pop("time2")
    take("entry", loosely_headed("entry"))
    take("status", loosely_headed("status"))
    take("status", [column for column in free.values() if holds_statuses(table.texts(column))])
    take("time", loosely_headed("time") or [column for column in columns if len(columns) == 1 and not column.heading])
    if (time := roles["time"]) is None:
        raise table.error("there is no column 'time'", "Add one under that heading, with the age of each unit.")
    if time.word == "stop" and roles["status"] and roles["after"] and roles["after"].word == "start":
        roles["entry"], roles["after"] = roles["entry"] or roles["after"], roles["entry"] and roles["after"]
    taken = [column.word for column in roles.values() if column]
    others = {column.word: column for column in columns if column.word not in taken}
    time, after, entry = (
        column and dataclasses.replace(column, unit=column.unit or _unit(column))
        for column in (time, roles["after"], roles["entry"])
    )
    assert time
    return Columns(time, roles["status"], roles["count"], after, entry, others)


def _respelt(column: DataColumn, number: int) -> DataColumn:
    """Return the column with a name that has no punctuation, and without the S of "F or S" as its unit."""
    if re.search(r"(?<![a-z])f( or |_or_| ?/ ?)s$", column.heading, re.IGNORECASE):
        column = dataclasses.replace(column, word=column.heading.lower(), unit="")
    word = re.sub(r"[\W_]+", "_", re.sub("(?<=entry)_?#", "_no", column.word)).strip("_")
    is_known = word in KNOWN_HEADINGS or re.search("|".join(_LOOSE_HEADINGS.values()), word)
    return dataclasses.replace(
        column, word=word if is_known else column.word or f"column_{number}", unit=column.unit.strip("-–—")
    )


def _is_measured(column: DataColumn) -> bool:
    """Return whether a column with the heading of a count or a status has a physical unit."""
    is_physical = re.fullmatch(r"[kmg]?hz|rpm|°?[ck]|%|(1 ?)?/.+|per .+", column.unit.lower())
    return bool(is_physical) and column.word in (*_HEADINGS["count"], *_HEADINGS["status"])


def _unit(column: DataColumn) -> str:
    """Return the unit of age that a heading names, as in "Hours" and "km to failure", or else ""."""
    for word in [
        column.unit.lower(),
        *(word for word in column.word.split("_") if len(word) > 2 or word == column.word),
    ]:
        if word in _USAGES:
            return word
        if (unit := unit_of(word)) and unit.time and not unit.is_rate:
            return unit.time if unit.scale == 1 else word
    return ""
