"""Completes a row with its optional columns. Each is read where it fits the element, and is else kept as a note."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ftree.formats.tables import cells
from ftree.formats.tables.columns import WAYS_TO_FAIL, Column, mode_level
from ftree.formats.tables.fmea_columns import QUANTITY
from ftree.formats.tables.header import NOTE
from ftree.formats.tables.rows import Row
from ftree.formats.tables.safety import DANGEROUS_RATES
from ftree.formats.tables.sheets import Cell, text_of
from ftree.formats.tables.values import FLAGS, put
from ftree.formats.text import Refused, parse_json
from gates.numbers.distributions import DISTRIBUTIONS
from gates.records import REQUIRED, Spec

FAILURE_KEYS = ("probability", "life", "mechanisms", "state", "frequency", "profile")
"""The keys that say how an event fails. It has one of them."""

_PERIODS = {"daily": "1 day", "weekly": "1 week", "monthly": "1 month", "quarterly": "3 months"}
_PERIODS |= dict.fromkeys(["annual", "annually", "yearly"], "1 year")
_PERIODS |= dict.fromkeys(["semi-annual", "semi-annually", "semiannual", "half-yearly"], "6 months")
_OF_EVENTS: tuple[str, ...] = (*WAYS_TO_FAIL, "frequency", "repair", "tests", "detected", "replace", "on_demand")
_OF_EVENTS += ("repair_after_test", "ccf_factor", "ccf_group", "mode_rate")
_BETA_D = ("detected_ccf_factor",)
_SHARE = r"\s*([^=:;|]+?)\s*[=:]\s*([0-9][0-9.,eE+-]*?\s*%?)\s*(?:[;|\n]|,(?![0-9])|$)"
_REPAIR_TIME = ("repair", "time", "mean")
_WHY_A_NOTE = {
    "mode_rate": "this follows from the part's rate, the ratio and the DC, so the column is kept only as a note",
    "mission_time": "a part has no mission time of its own, so the column is kept only as a note",
    "safe_rate": "safe failures do not count toward a dangerous one, so the column is kept only as a note",
    "detected_ccf_factor": "βD counts only beside a β and a rate, so the column is kept only as a note",
}
_LAW_KEYS = {
    cls.type: ({key for key, spec in cls.specs.items() if spec.default is REQUIRED}, cls.specs.keys())
    for cls in DISTRIBUTIONS
}
_NUMBER = Spec("number", "")


def complete(row: Row, old: Mapping[str, Any], has_spares: bool) -> None:
    """Read the rest of a row, given the data of the element that it changes. Raises Refused."""
    if row.table == "events":
        _event(row, old, has_spares)
    elif row.data.get("type") == "spare":
        row.read_optional(("switch_back",), lambda cell: text_of(cell).lower() in FLAGS)
    elif row.data.get("type") == "network":
        _network(row)
    elif row.table == "ccf":
        row.read_optional(("detected_factors",), _is_given)
        row.read_optional(("staggered",), lambda cell: text_of(cell).lower() in FLAGS)
    elif row.table == "model":
        row.read_optional(("document",), _is_json)
    for column, cell in row.optional:
        is_ours = column.path[0] in _OF_EVENTS
        cause = "the column does not apply to this row, and is kept only as a note" if is_ours else NOTE
        row.warn(_WHY_A_NOTE.get(column.path[0], cause), about=column.heading)
        row.note(column, cell)
    if isinstance(tests := row.data.get("tests"), dict) and all(number.isdigit() for number in tests):
        row.data["tests"] = [tests[number] for number in sorted(tests, key=int)]
    if row.table == "events":
        _name_the_laws(row.data)
        _instant_repairs(row.data, is_tested="tests" in row.data or "tests" in old)


def _network(row: Row) -> None:
    """Read a network's keys. Its links are JSON, or as in "in a; a out cable", with or without arrows."""
    for key in ("points", "to", "directed"):
        row.read_optional((key,), text_of)
    if found := row.take(("links",), text_of):
        text = cells.used_text(found[1])
        links = [re.split(r"\s*(?:-?>|→|,)\s*|\s+", link.strip()) for link in re.split(r"[;|\n]", text) if link.strip()]
        put(row.data, ("links",), parse_json(text) if text.startswith("[") else links)
    if str(need := row.data.get("need")).startswith("{") and isinstance(need, str):
        row.data["need"] = parse_json(need)


def _is_json(cell: Cell) -> bool:
    return bool(re.match(r'\[?\s*\{\s*"', text_of(cell)))


def _is_given(cell: Cell) -> bool:
    return not cells.is_not_applicable(cell)


def _event(row: Row, old: Mapping[str, Any], has_spares: bool) -> None:
    data = row.data
    row.read_optional(("source",), text_of)
    row.read_optional(("like",), lambda cell: text_of(cell) in row.values.types)
    if data.get("kind", old.get("kind")) == "house":
        if "state" not in data and "state" not in old:
            row.read_optional(("profile",), text_of)
        return
    _of_a_parts_list(row)
    life = data.get("life", {})
    lacks_scale = isinstance(life, dict) and life.keys() <= {"type", "shape", "sd", "phases"}
    if lacks_scale and not data.keys() & {*FAILURE_KEYS} - {"life"}:
        _way_to_fail(row)
    if not data.keys() & FAILURE_KEYS and not old.keys() & {*FAILURE_KEYS} - {"frequency"}:
        row.read_optional(("frequency",), lambda cell: row.values.is_number(cell) or cells.lacks_result(cell))
    if group := row.take(("ccf_group",), _is_given):
        row.ccf_group = text_of(group[1])
    if factor := row.take(("ccf_factor",), _is_given):
        shown = None if "probability" in (data if data.keys() & FAILURE_KEYS else old) else row.take(_BETA_D, _is_given)
        factors = [factor, shown] if shown else [factor]
        row.ccf_factors = tuple(row.values.value(cell, _NUMBER, ("factors",), column) for column, cell in factors)
    elif group:
        row.optional.append(group)
    if has_spares and any(column.heading == "on_demand" for column, _ in row.optional):
        row.read_optional(("on_demand",))
    failure = data if data.keys() & FAILURE_KEYS else old
    for column, cell in row.optional:
        if column.path[0] not in _OF_EVENTS:
            row.suspect(column, cell)
    if row.unread_hidden_rate and "detected" not in data:
        mend = "Head it λDU, with any unit in brackets, or remove it."
        raise Refused(f"the column '{row.unread_hidden_rate}' looks like λDU, but is not understood", mend)
    if failure is old and row.unread and "on_demand" not in data:
        raise row.unread[0]
    if not row.optional:
        return
    may_have_life = not failure.keys() & FAILURE_KEYS and (row.typed or "like" in data or "like" in old)
    if "life" in failure or "mechanisms" in failure or may_have_life:
        _upkeep(row, old)


def _of_a_parts_list(row: Row) -> None:
    """Read the columns that people also head their notes with, where they can mean nothing else."""
    if "cost" not in row.data and (price := row.take(("cost",), cells.is_number)):
        row.read(*price, ("cost", "purchase"))
    if quantity := row.take(QUANTITY, _is_given):
        count = row.values.value(quantity[1], _NUMBER, ("count",), quantity[0])
        if count != 1 or "count" in row.data:
            if any(column.path == ("rate",) and "total" in column.heading.lower() for column in row.columns):
                row.warn("its total rate is read as that of one part", "If it is that of all, divide it by the Qty.")
            row.paths.append(("count",))
            put(row.data, ("count",), count)
    elif row.is_of_a_mode and "count" not in row.data and any(column.path == QUANTITY for column in row.columns):
        row.warn("the part has no quantity, so there is one of it")
    if not row.is_of_a_mode and not row.read_optional(("modes",), _is_json):
        listing = row.take(("modes",), lambda cell: text_of(cell) and not re.sub(_SHARE, "", text_of(cell)[:2000]))
        for mode, share in re.findall(_SHARE, text_of(listing[1])) if listing else ():
            row.read(Column("modes", ("modes", mode)), share)


def _way_to_fail(row: Row) -> None:
    """Read the most telling column of failure data."""
    if not _hidden_and_detected(row) and not any(row.read_optional((key,), _is_given) for key in WAYS_TO_FAIL[2:]):
        row.unread += [
            Refused(f"it has no failure data but '{text_of(cell)}' under '{column.heading}'", "Give its rate.")
            for column, cell in row.optional
            if column.path[0] in WAYS_TO_FAIL
        ]


def _hidden_and_detected(row: Row) -> bool:
    """Read λDU and λDD, and tell whether the row has either."""
    parts = [row.take((key,), _is_given) for key in DANGEROUS_RATES[:2]]
    if not any(parts):
        return False
    if "shape" in row.data.get("life", {}):
        mend = "Head a common-cause factor 'β factor', and name its group in a column 'CCF group'."
        raise Refused("λDU and λDD are constant rates, which have no Weibull shape", mend)
    hidden, shown = (_dangerous_rate(row, *part) if part else 0 for part in parts)
    if not parts[0] and not row.take(("undetected_rate",), cells.is_dash):
        if any(column.path[0] in ("undetected_rate", "dangerous_rate", "rate", "mean") for column in row.columns):
            raise Refused("it has λDD but no λDU", "Give λDU, which is 0 if no failure is hidden.")
        row.warn("the row has λDD but no λDU, so none of its failures is hidden")
    if shown and (isinstance(hidden, str) or isinstance(shown, str)):
        raise Refused("λDU and λDD must be plain numbers", "Give a rate and detected in their place.")
    put(row.data, ("life", "rate"), hidden + shown if shown else hidden)
    put(row.data, ("detected",), 1 if not hidden else shown and shown / (hidden + shown or 1))
    # The diagnostic coverage is in these rates already.
    if coverage := row.take(("detected",), text_of):
        row.note(*coverage)
        if not parts[1]:
            row.warn("beside λDU the DC is not used", "Give λDD to count detected failures.")
    while total := next(filter(None, (row.take((key,), text_of) for key in WAYS_TO_FAIL[2:5])), None):
        row.note(*total)
        row.warn("beside λDU and λDD the column is not used", about=total[0].heading)
    return True


def _dangerous_rate(row: Row, column: Column, cell: Cell) -> Any:
    rate = row.values.value(cell, _NUMBER, ("life", "rate"), column)
    if not isinstance(rate, str) and rate >= 1 and not row.values.has_unit(cell, column):
        mend = f"State it in the heading, as in '{column.heading} (FIT)'."
        raise Refused(f"{column.heading} is {rate:g}, and has no unit", mend)
    return rate


def _upkeep(row: Row, old: Mapping[str, Any]) -> None:
    data, is_number = row.data, row.values.is_number

    def is_time(cell: Cell) -> bool:
        is_zero = re.fullmatch(r"0+(?:[.,]0*)?", text_of(cell))
        return cells.lacks_result(cell) or (is_number(cell) and not is_zero)

    row.optional = [
        (column, _period(cell) if column.path == ("tests", "period") else cell) for column, cell in row.optional
    ]
    lacks_repair = isinstance(repair := data.get("repair", {}), dict) and "time" not in repair
    if lacks_repair and not row.read_optional(_REPAIR_TIME, is_time):
        row.read_optional(("repair", "time", "rate"), is_time)
    if "tests" not in data and not row.read_optional(("tests",), _is_json):
        row.read_optional(("tests", "period"), is_time)
    if isinstance(data.get("tests"), dict) or ("tests" not in data and len(old.get("tests", ())) == 1):
        for key in ("coverage", "duration", "first"):
            row.read_optional(("tests", key))
    if "replace" not in data and not row.read_optional(("replace",), _is_json):
        for key in ("age", "period"):
            row.read_optional(("replace", key), is_time)
    row.read_optional(("detected",), lambda cell: is_number(cell) or cells.lacks_result(cell) or _is_json(cell))
    if grade := row.take(("detected",), lambda cell: text_of(cell).lower() in ("low", "medium", "high")):
        raise Refused(f"the diagnostic coverage '{text_of(grade[1])}' is no number", "Give it as one, such as 90 %.")
    # A lone 0 in these columns often stands for "none". Beside the other repair time of a tested part, it is a time.
    is_tested = "tests" in data or "tests" in old
    zero_counts = is_tested and "repair" in data
    if after_test := row.take(("repair_after_test",), lambda cell: is_time(cell) or (zero_counts and is_number(cell))):
        if is_tested and "repair" not in data:
            row.read_optional(_REPAIR_TIME, is_number)
        _repair_after_test(row, *after_test, old)


def _period(cell: Cell) -> Cell:
    """Return an interval in words, such as "annual", "every 2 years" or "3-monthly", as a number with its unit."""
    text = text_of(cell).lower()
    counted = re.fullmatch(r"(?:every )?(\d{1,3})[ -]?(day|week|month|year)(?:s|ly)?", text)
    return f"{counted[1]} {counted[2]}" if counted else _PERIODS.get(text, cell)


def _repair_after_test(row: Row, column: Column, cell: Cell, old: Mapping[str, Any]) -> None:
    """Read the MRT, which is for failures that a test finds. The MTTR is for those that show at once."""
    event, mean = {**old, **row.data}, row.values.value(cell, _NUMBER, _REPAIR_TIME, column)
    repair = event.get("repair", {})
    other = repair.get("time") if isinstance(repair, dict) else repair
    detected = event.get("detected", "tests" not in event)
    if other in ({"mean": mean}, {"type": "exponential", "mean": mean}):
        return
    if other is None or (detected == 0 and isinstance(repair, dict)):
        row.data["repair"] = repair | {"time": {"mean": mean}}
    elif detected == 1:
        row.optional.append((column, cell))
    elif row.is_of_a_mode or "modes" in event or "mechanisms" in row.data or not isinstance(repair, dict):
        cause = "its MTTR and its MRT differ, and a mode has one repair time for its detected and its hidden failures"
        raise Refused(cause, "Split the mode in two, with a DC of 1 and of 0.")
    else:
        hidden = f"1 - ({detected})" if isinstance(detected, str) else 1 - detected
        row.data["modes"] = {"hidden": hidden, "detected": detected}
        row.data["detected"] = {"hidden": 0, "detected": 1}
        row.data["repair"] = repair | {"time": {"hidden": {"mean": mean}, "detected": other}}


def _name_the_laws(data: dict[str, Any]) -> None:
    """Give a life or a repair time that has no type the one that its keys leave."""
    repair = data.get("repair")
    time = repair.get("time") if isinstance(repair, dict) else None
    is_by_mode = (
        isinstance(time, dict)
        and "type" not in time
        and any(
            isinstance(law, dict) or mode_level(("repair", "time", key)) or key in data.get("modes", ())
            for key, law in time.items()
        )
    )
    for law in (data.get("life"), *(time.values() if isinstance(time, dict) and is_by_mode else [time])):
        if not isinstance(law, dict) or "type" in law:
            continue
        fitting = [name for name, (needed, allowed) in _LAW_KEYS.items() if needed <= law.keys() <= allowed]
        if not fitting:
            mend = "Give a rate, a mean, or scale and shape; or name the law in a column distribution."
            raise Refused(f"no one distribution is made of {' and '.join(law)}", mend)
        law["type"] = fitting[0]


def _instant_repairs(data: dict[str, Any], *, is_tested: bool) -> None:
    """Make a mean repair time of 0 an instant repair. An untested part would then never be down, so that is refused."""
    repair, zero = data.get("repair"), {"type": "exponential", "mean": 0}
    if not isinstance(repair, dict) or not isinstance(time := repair.get("time"), dict):
        return
    if not is_tested and zero in (time, *time.values()):
        mend = "Leave the cell empty for no repair. For an instant one, write 0 in a column repair.time."
        raise Refused("an MTTR of 0 may mean no repair, or one that takes no time", mend)
    repair["time"] = 0 if time == zero else {mode: 0 if law == zero else law for mode, law in time.items()}
