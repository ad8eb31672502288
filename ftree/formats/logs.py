"""Reads a maintenance log from a CSV or xlsx table, and adds what a user supposes to a model's state."""

from __future__ import annotations

import contextlib
import dataclasses
import datetime
import math
import os
import re
from collections import ChainMap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ftree.formats.tables.cells import word_of
from ftree.formats.tables.data import DataColumn, DataTable, read_table
from ftree.formats.tables.units import conversion
from ftree.formats.text import Refused, Source
from gates.elements.service import SIGHTS, LogEntry, Outage, State, SupposedEntry
from gates.errors import FtreeError, ModelError, Problem, listed, suggestion
from gates.model import Model, located
from gates.records import known
from gates.units import UnitError, hours_in, in_model_units, quantity, unit_of

_PARTS = ("part", "component", "equipment", "tag", "item", "asset")
_HEADINGS = {
    "time": ("time", "date", "datetime", "date time", "date/time", "timestamp", "when", "hours", "operating", "days"),
    "event": ("event", *(f"{word} {kind}".strip() for word in _PARTS for kind in ("", "id", "tag", "no")), "name"),
    "is": ("is", "status", "state", "action", "what"),
    "damage": ("damage",),
    "sd": ("sd", "standard deviation"),
    "mode": ("mode", "failure mode", "mechanism"),
}
_SIGHTS = {sight: sight for sight in SIGHTS} | {
    **dict.fromkeys(("fail", "failure"), "failed"),
    **dict.fromkeys(("renewal", "replaced", "replacement", "repaired"), "renewed"),
    "found_failed": "found",
    "measurement": "measured",
    "ok": "working",
}
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?:[ T,]+(.+))?")
_YEAR_FIRST = re.compile(r"(\d{4})[./-](\d{1,2})[./-](\d{1,2})(?:[ T]+(.+))?")
_NAMED_MONTH = re.compile(r"(.*[A-Za-z]{3}.*?\d{4}|\d\d?-[A-Za-z]{3}-\d\d)(?:[ ,]+(.+))?")
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?", re.IGNORECASE)


class Log(NamedTuple):
    """The entries of a table, the file and line of each, and what its reader found worth saying."""

    entries: list[LogEntry]
    places: list[tuple[str, int]]
    warnings: list[str]


def read_log(table: Source, start: str, time_unit: str) -> Log:
    """Return the entries of a table, with their times in the model's unit. Raises ModelError with the line at fault."""
    data = read_table(table, [heading for headings in _HEADINGS.values() for heading in headings], entries=_SIGHTS)
    found = {key: data.find(*headings) for key, headings in _HEADINGS.items()}
    if not found["is"] and data.find("event") and (part := data.find(*_HEADINGS["event"][1:])):
        found |= {"is": found["event"], "event": part}  # "Event" is then what happened
    # Beside an "Action", the "Status" may be that of the work order.
    telling = [column for column in map(data.find, ("is", "action")) if column]
    found["is"] = next((column for column in telling if all(map(_sight, data.texts(column)))), found["is"])
    when, parts, sights = found["time"], found["event"], found["is"]
    if when is None or parts is None or sights is None:
        missing = [key for key in ("time", "event", "is") if not found[key]]
        raise data.error(f"the log has no column {listed(missing)}", "Head its columns time, event and is.")
    for column in filter(None, found.values()):
        if sum(other.word == column.word for other in data.columns) > 1:
            raise data.error(f"two columns are headed '{column.heading}'", "Keep one.")
    warnings, times = list(data.warnings), _times(data, when, start, time_unit)
    names, words = data.texts(parts), data.texts(found["mode"]) if found["mode"] else [""] * len(times)
    damages, errors = (_shares(data, found[key]) for key in ("damage", "sd"))
    entries = []
    for row, text in enumerate(data.texts(sights)):
        if (sight := _sight(text)) is None:
            mend = suggestion(text, SIGHTS) or f"Write one of {', '.join(SIGHTS)}, or remove the row."
            raise data.error(f"'{text}' is not something that a log can say" if text else "'is' is missing", mend, row)
        if not names[row]:
            raise data.error("the event is missing", "Name the part, or remove the row.", row)
        is_named = words[row] and sight in ("failed", "found", "measured") and not names[row].endswith(f".{words[row]}")
        name = f"{names[row]}.{words[row]}" if is_named else names[row]
        entries.append(LogEntry(times[row], name, sight, damages[row], errors[row]))
    for key in ("time", "event", "is"):
        rivals = [c for c in map(data.find, _HEADINGS[key]) if c and all(c is not used for used in found.values())]
        if rivals and not (key == "time" and _is_clock(data, when)):
            cause = f"'{key}' is read from the column '{getattr(found[key], 'heading', '')}', not '{rivals[0].heading}'"
            warnings.append(str(Problem(cause, file=data.name)))
    return Log(entries, [(data.name, line) for line in data.lines], warnings)


def _sight(text: str) -> str | None:
    return _SIGHTS.get(text) or _SIGHTS.get(word_of(text))


def _shares(data: DataTable, column: DataColumn | None) -> list[float | None]:
    if column is None:
        return [None] * len(data.lines)
    scale = 0.01 if column.unit == "%" else 1.0
    return [None if math.isnan(value) else scale * value for value in data.numbers(column).tolist()]


def _is_clock(data: DataTable, column: DataColumn) -> bool:
    """Return whether a column has only the time of day, beside a column of dates."""
    texts = [text for text in data.texts(column) if text]
    return data.find("date") not in (None, column) and all(map(_CLOCK.fullmatch, texts))


def _times(data: DataTable, column: DataColumn, start: str, time_unit: str) -> list[float]:
    texts = data.texts(column)
    if _is_clock(data, column) and (dates := data.find("date")):
        texts = [f"{day} {clock}".strip() for day, clock in zip(data.texts(dates), texts, strict=True)]
    if "" in texts:
        raise data.error("the time is missing", "Give it, or remove the row.", texts.index(""))
    worded = [text for text in texts if not text.replace(".", "", 1).isdigit()]
    if any(map(_is_date, worded)):
        return _dated(data, texts, start, time_unit)
    if column.word == "date":
        raise data.error(f"'{texts[0]}' is no date", "Write it as 2026-01-31, or head the column time.", 0)
    if worded and not column.unit and all(map(quantity, texts)):
        return [_with_unit(data, text, time_unit, row) for row, text in enumerate(texts)]
    unit = column.unit.strip("-–—") or {"hours": "h", "days": "days"}.get(column.word, "")
    if unit and not time_unit and (getattr(unit_of(unit), "time", "")[:1] != "h"):
        raise data.error(f"the times are in {unit}, and the model has no time_unit", 'Give it one, such as "h".')
    try:
        return list(
            (data.numbers(column) * (float(conversion(unit, False, time_unit)) if unit and time_unit else 1)).tolist()
        )
    except Refused as refusal:
        raise data.error(refusal.cause, refusal.mend) from None


def _with_unit(data: DataTable, text: str, time_unit: str, row: int) -> float:
    try:
        return in_model_units(text, "time", time_unit)
    except UnitError as error:
        raise data.error(error.cause, error.mend, row) from None


def _is_date(text: str) -> bool:
    return bool(_YEAR_FIRST.fullmatch(text) or _DAY_AND_MONTH.fullmatch(text) or _NAMED_MONTH.fullmatch(text))


def _dated(data: DataTable, texts: list[str], start: str, time_unit: str) -> list[float]:
    """Return dates as times. Which of day and month comes first is taken from a date in which only one can."""
    pairs = {row: (int(m[1]), int(m[3])) for row, text in enumerate(texts) if (m := _DAY_AND_MONTH.fullmatch(text))}
    orders = {first > 12: row for row, (first, second) in pairs.items() if max(first, second) > 12}
    mend = "Write the dates as 2026-01-31."
    if len(orders) > 1:
        cause = f"'{texts[orders[True]]}' has the day first, and '{texts[orders[False]]}' the month"
        raise data.error(cause, mend, max(orders.values()))
    if not orders and (row := next((row for row, pair in pairs.items() if pair[0] != pair[1]), None)) is not None:
        raise data.error(
            f"'{texts[row]}' is ambiguous: no date of the log shows whether the day or the month is first", mend, row
        )
    found = []
    for row, text in enumerate(texts):
        try:
            found.append(time_of_date(text, start, time_unit, day_first=True in orders))
        except Refused as refusal:
            raise data.error(refusal.cause, refusal.mend, row) from None
    return found


def _moment(text: str, day_first: bool) -> datetime.datetime:
    with contextlib.suppress(ValueError):
        return datetime.datetime.fromisoformat(text)
    if parts := _YEAR_FIRST.fullmatch(text):
        day, clock = datetime.datetime(*map(int, parts.groups()[:3])), parts[4]  # type: ignore[arg-type]
    elif parts := _DAY_AND_MONTH.fullmatch(text):
        layout = f"{'%d %m' if day_first else '%m %d'} {'%Y' if len(parts[4]) == 4 else '%y'}"
        day, clock = datetime.datetime.strptime(f"{parts[1]} {parts[3]} {parts[4]}", layout), parts[5]
    elif parts := _NAMED_MONTH.fullmatch(text):
        (*_, month), (number, year) = re.findall("[A-Za-z]{3,}", parts[1]), re.findall(r"\d+", parts[1])
        layout = f"%d %b {'%Y' if len(year) == 4 else '%y'}"
        day, clock = datetime.datetime.strptime(f"{number} {month[:3]} {year}", layout), parts[2]
    else:
        raise ValueError(text)
    if not clock:
        return day
    if not (parts := _CLOCK.fullmatch(clock)):
        raise ValueError(text)
    hour = int(parts[1]) % 12 + 12 * (parts[4].lower() == "pm") if parts[4] else int(parts[1])
    return day.replace(hour=hour, minute=int(parts[2])) + datetime.timedelta(seconds=float(parts[3] or 0))


def time_of_date(text: str, start: str, time_unit: str, *, day_first: bool = True) -> float:
    """Return the system time of a date. Raises Refused."""
    if not start:
        raise Refused(
            f"'{text}' is a date, and [state] has no start", 'Give the date of the time 0: start = "2026-01-31".'
        )
    if (hours := hours_in(time_unit)) is None:
        raise Refused(f"'{text}' is a date, and the model has no time_unit", 'Give it one, such as time_unit = "h".')
    try:
        moment, origin = _moment(text, day_first), datetime.datetime.fromisoformat(start)
    except ValueError:
        raise Refused(f"'{text}' or the start '{start}' is no date", "Write dates as 2026-01-31 08:00.") from None
    if (moment.tzinfo is None) != (origin.tzinfo is None):
        raise Refused(f"only one of '{text}' and the start '{start}' has a time zone", "Give both one, or neither.")
    if moment < origin:
        raise Refused(f"'{text}' is before the start, {start}", "Check both. An earlier past is a part's age.")
    return (moment - origin).total_seconds() / 3600 / hours


def with_log(state: State, log: Log) -> tuple[State, dict[Any, tuple[str, int]]]:
    """Return a state with the entries of a table added, and the file and line of each by its path of keys."""
    places = {("state", "log", str(number)): place for number, place in enumerate(log.places, len(state.log))}
    return dataclasses.replace(state, log=(*state.log, *log.entries), file=""), places


def with_log_file(model: Model, home: Source, given: list[Source]) -> tuple[State, dict[Any, Any], list[str]]:
    """Return a draft's state with the entries of the file that it names, their places, and warnings.

    The file is sought beside `home`, and is taken out of the `given` tables. Raises ModelError.
    """
    state = model.state
    assert state
    try:
        table = home.beside(state.file, given)
    except Refused as refusal:
        problem = Problem(refusal.cause, "log", refusal.mend, key=("state", "log"))
        raise ModelError(located([problem], model.locations)) from None
    given[:] = [source for source in given if source is not table]
    log = read_log(table, state.start, model.time_unit)
    return *with_log(state, log), log.warnings


def with_log_data(model: Model, folder: Path | None) -> tuple[Model, list[Problem]]:
    """Return a draft whose state has the entries of its file, which lies in `folder`, and the problems of that file."""
    try:
        state, places, warnings = with_log_file(model, Source("", b"", folder / "model" if folder else None), [])
    except ModelError as error:
        unread = [dataclasses.replace(problem, element="log", key=("state", "log")) for problem in error.problems]
        return model.replace(state=dataclasses.replace(known(model.state), file="")), unread
    return _placed(model.replace(state=state).with_warnings(warnings), places), []


def _placed(model: Model, places: dict[Any, Any]) -> Model:
    vars(model)["locations"] = ChainMap(places, model.locations)  # type: ignore[arg-type]
    return model


def with_state(
    model: Model,
    *,
    now: float | str | None = None,
    log: str | os.PathLike[str] | None = None,
    failed: Iterable[str] = (),
    out: Iterable[str] | Mapping[str, float | str | None] = (),
) -> Model:
    """Return a model with more of what has been seen in service.

    Parameters
    ----------
    model
        The model. What its own state has is kept.
    now
        The present time, or its date. By default, that of the model's state, and without one 0.
    log
        A CSV or xlsx table with the columns time, event and is.
    failed
        Parts that have just failed.
    out
        Parts that are taken out from now: for good, or each until a time.

    Returns
    -------
    Model

    Raises
    ------
    ModelError
        If the table cannot be read, or an entry names no part or is after now.
    FtreeError
        If there is a log, but no time for now.

    Examples
    --------
    >>> pumps = ft.And("pumps", [ft.Event("pump", ft.Exponential(1e-3), count=2)])
    >>> running = ft.with_state(ft.Model(top=pumps), now=500, failed=["pump_1"])
    >>> print(ft.analyze(running, mttf=True).mttf)
    1000
    """
    if log is not None and now is None and model.state is None:
        raise FtreeError("A log needs the time up to which it is complete. Give now (--now), or the model a [state].")
    state, places, warnings = model.state or State(0.0), dict[Any, Any](), list[str]()

    def timed(value: Any) -> Any:
        if not (isinstance(value, str) and _is_date(value)):
            return value
        if (parts := _DAY_AND_MONTH.fullmatch(value)) is not None:
            raise FtreeError(f"In '{parts[0]}' the day or the month may be first. Write it as 2026-01-31.")
        try:
            return time_of_date(value, state.start, model.time_unit)
        except Refused as refusal:
            raise ModelError(Problem(refusal.cause, mend=refusal.mend)) from None

    if log is not None:
        read = read_log(Source.open(Path(log), os.fspath(log), None), state.start, model.time_unit)
        (state, places), warnings = with_log(state, read), read.warnings
    time = state.time if now is None else timed(now)
    names = [
        copy for name in ([failed] if isinstance(failed, str) else failed) for copy in model.system.copies_of(name)
    ]
    ends = out if isinstance(out, Mapping) else dict.fromkeys([out] if isinstance(out, str) else out)
    places |= {("state", "log", str(len(state.log) + number)): (None, None) for number in range(len(names))}
    places |= {("state", "out", str(len(state.out) + number)): (None, None) for number in range(len(ends))}
    state = dataclasses.replace(
        state,
        time=time,
        log=(*state.log, *(SupposedEntry(time, name, "failed") for name in names)),
        out=(*state.out, *(Outage(name, timed(until)) for name, until in ends.items())),
    )
    changed = _placed(model.replace(state=state).with_warnings(warnings), places)
    changed.system  # noqa: B018
    return changed
