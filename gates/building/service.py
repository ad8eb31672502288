"""Checks a model's state against its parts. Whether the model can give the log is found when that is replayed."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Iterator, Mapping

from gates.elements.events import Event
from gates.elements.mechanisms import Impact, Wear
from gates.elements.service import LogEntry, Outage, State
from gates.errors import suggestion
from gates.numbers.values import ValueChecker
from gates.records import known
from gates.system import System

_MOST_PROBLEMS = 50


def split_entry(name: str, events: Mapping[str, Event]) -> tuple[str, str]:
    """Return the event that a log's entry names, and the mode or mechanism after it, or ""."""
    event, _, word = name.rpartition(".")
    return (name, "") if name in events or event not in events else (event, word)


def resolved_state(state: State, system: System, checker: ValueChecker) -> State:
    """Return the state with every number known, and one outage for each copy. Problems go to the checker."""
    before = len(checker.problems)
    if not isinstance(state, State):
        checker.report_type(("state",), state, "a table with a time")
        return state
    state = checker.checked(state, ("state",), skip=("log", "out"))
    if len(checker.problems) > before:
        return state

    def report(path: tuple[str, ...], cause: str, mend: str) -> None:
        checker.report(("state", *path), cause, mend, "state")

    if state.file:
        mend = "Open the model from its folder, or list the entries."
        checker.report(("state", "log"), f"the file '{state.file}' has not been read", mend, "unread-file")
    try:
        datetime.datetime.fromisoformat(state.start or "2000-01-01")
    except ValueError:
        report(("start",), f"start is '{state.start}', which is no date", "Write it as 2026-01-31 08:00.")
    rows: dict[str, list[LogEntry | Outage]] = {"log": [], "out": []}
    now, sound = known(state.time), set[tuple[str, str]]()
    for word, kept in rows.items():
        for number, written in enumerate(getattr(state, word)):
            # A log can be long, and most of its entries differ from an earlier one only in their time.
            said = _said(written, now) if word == "log" else None
            if said in sound:
                kept.append(written)
                continue
            count = len(checker.problems)
            row = checker.value(state.specs[word], written, ("state", word))
            if found := checker.problems[count:]:
                place = ("state", word, str(number))
                checker.problems[count:] = [dataclasses.replace(problem, key=place) for problem in found]
            else:
                for cause, mend in _problems(row, now, system):
                    report((word, str(number)), cause, mend)
            if len(checker.problems) > before + _MOST_PROBLEMS:
                return state
            kept.append(row)
            if said and len(checker.problems) == count:
                sound.add(said)
    if len(checker.problems) > before:
        return state
    outages = [
        dataclasses.replace(row, event=name)
        for row in rows["out"]
        for name in system.copies.get(row.event, [row.event])
    ]
    return dataclasses.replace(state, log=rows["log"], out=outages)  # type: ignore[arg-type]


def _said(row: object, now: float) -> tuple[str, str] | None:
    """Return the event and the sight of an entry that has nothing else but a valid time."""
    if type(row) is LogEntry and type(row.time) in (float, int) and 0 <= known(row.time) <= now:
        is_bare = row.damage is None and row.sd is None and type(row.event) is type(row.is_) is str
        return (row.event, row.is_) if is_bare else None
    return None


def _problems(row: LogEntry | Outage, now: float, system: System) -> Iterator[tuple[str, str]]:
    """Yield a cause and a mend for each problem of one entry or outage."""
    name, word = split_entry(row.event, system.events)
    if isinstance(row, Outage):
        name, word = system.copies.get(row.event, [row.event])[0], ""
        if row.until is not None and known(row.until) <= now:
            yield f"'{row.event}' is out until {row.until:g}, and now is {now:g}", "Give a later time, or remove it."
    elif known(row.time) > now:
        yield f"'{row.event}' is {row.is_} at {row.time:g}, which is after now, {now:g}", "Mend it, or raise the time."
    if (event := system.events.get(name)) is None:
        if copies := system.copies.get(name) or system.copies.get(name.rpartition(".")[0]):
            yield f"'{name}' has {len(copies)} copies", f"Name one, such as {copies[0]}."
        elif name in system.gates:
            yield f"'{name}' is a gate", "Name the events under it."
        else:
            yield f"the model has no event '{name}'", suggestion(name, system.events) or "Name one of its events."
    elif event.kind == "house" or isinstance(event.probability, str):
        what = "a house event" if event.kind == "house" else "a formula in time"
        if event.kind == "house" or isinstance(row, LogEntry):
            yield f"'{name}' is {what}, so it has no past of its own", "Give it a life, or a constant probability."
    elif isinstance(row, Outage):
        if event.frequency is not None:
            yield f"'{name}' is an initiator, which cannot be out", "Name a part."
    elif row.is_ == "measured":
        wearing = [key for key, mechanism in event.mechanisms.items() if isinstance(mechanism, Wear | Impact)]
        if not wearing:
            yield f"'{name}' takes no damage that could be measured", "Give it a life, or remove the entry."
        elif word not in wearing and (word or len(event.mechanisms) > 1):
            yield f"'{row.event}' names no mechanism that takes damage", f"Name one, such as {name}.{wearing[0]}."
    elif word and (row.is_ not in ("failed", "found") or word not in event.mode_names):
        modes = event.mode_names if row.is_ in ("failed", "found") else ()
        yield f"'{row.event}' cannot be {row.is_}", f"Name {' or '.join([name, *(f'{name}.{m}' for m in modes)])}."
