"""What the words and codes in a status column say of each unit."""

from __future__ import annotations

import enum
import re
from collections.abc import Sequence

from ftree.formats.tables.data import DataColumn, DataTable


class Status(enum.IntEnum):
    """What is known of a unit at its time. The values are surpyval's codes."""

    FAILED_BEFORE = -1
    FAILED = 0
    RUNNING = 1
    FAILED_BETWEEN = 2


RUNNING_HEADINGS = (
    *("censor", "censored", "censoring", "cens", "right_censored"),
    *("suspended", "suspension", "susp", "runout", "run_out", "still_running", "running", "survived", "alive", "c"),
)
_WORDS = {
    **dict.fromkeys(["f", "failed", "failure", "fail", "broken", "dead", "died", "death"], Status.FAILED),
    **dict.fromkeys(["event", "exact", "uncensored"], Status.FAILED),
    **dict.fromkeys([*RUNNING_HEADINGS, "s", "survivor", "working", "operating", "ok"], Status.RUNNING),
    **dict.fromkeys(["unfailed", "not_failed", "in_service", "pass", "passed", "rc"], Status.RUNNING),
    "left_censored": Status.FAILED_BEFORE,
    "interval_censored": Status.FAILED_BETWEEN,
}
_SIDES = {"right": Status.RUNNING, "left": Status.FAILED_BEFORE, "interval": Status.FAILED_BETWEEN}
_OPPOSITE = {Status.FAILED: Status.RUNNING, Status.RUNNING: Status.FAILED}
_MEANING = "|".join(word.replace("_", "[ _-]") for word in [*_WORDS, "yes", "no"])
_LINK = r" ?(?:[=:-]|is|if|for|means) ?"
_LEGENDS = (
    re.compile(rf"(?<![^\W_])(?P<code>-?\d){_LINK}(?P<meaning>{_MEANING})\b"),
    re.compile(rf"\b(?P<meaning>{_MEANING}){_LINK}(?P<code>-?\d)\b"),
)


def _spelt(text: str) -> str:
    return re.sub(r"(?<=[a-z])[ -]+", "_", text.lower()).removesuffix(".0")


def holds_statuses(texts: Sequence[str]) -> bool:
    """Return whether most cells are letters or words such as F, C and running. The rest are then slips."""
    return 2 * sum(_spelt(text) in _WORDS for text in texts) > len(texts)


def says_running(text: str) -> bool:
    """Return whether a cell among other words, such as failure modes, says in full that the unit had not failed."""
    return _spelt(text) in ("censored", "right_censored", "suspended", "suspension", "running", "survived")


def read_statuses(table: DataTable, column: DataColumn) -> list[Status]:
    """Return each row's status. Raises ModelError for a cell or a legend in the heading that is not understood."""
    texts = table.texts(column)
    codes = {text: _spelt(text) for text in set(texts)}
    meanings = _WORDS | _SIDES | _codes(table, column, set(codes.values()))
    for row, text in enumerate(texts):
        if codes[text] not in meanings:
            cause = f"the status '{text[:40]}' is not known" if text else "the status is missing"
            raise table.error(cause, "Write failed or running, F or S, or 1 or 0.", row)
    return [meanings[codes[text]] for text in texts]


def _codes(table: DataTable, column: DataColumn, used: set[str]) -> dict[str, Status]:
    """Return the meanings of numbers, and of yes and no, which depend on the heading."""
    name = re.split(r"\d", column.word)[0].strip("_")
    is_censoring = name in RUNNING_HEADINGS or (
        re.search(r"(?<!un)(?<!not_)censor|^susp", name) is not None and not name.startswith("status")
    )
    yes = Status.RUNNING if is_censoring else Status.FAILED
    answers = {"yes": yes, "y": yes, "no": _OPPOSITE[yes], "n": _OPPOSITE[yes]}
    if legend := _legend(table, column, _WORDS | answers, used):
        return legend
    codes = {"1": yes, "true": yes, "0": _OPPOSITE[yes], "false": _OPPOSITE[yes]}
    if name in ("status", "event") and used == {"1", "2"}:
        table.warnings.append(f"'{column.heading}' holds 1 and 2. As in R, 1 is read as running and 2 as failed.")
        return {"1": Status.RUNNING, "2": Status.FAILED}
    if is_censoring:
        codes["-1"] = Status.FAILED_BEFORE
    if name == "c":
        codes["2"] = Status.FAILED_BETWEEN
    return codes if name in ("status", "state") else codes | answers


def _legend(table: DataTable, column: DataColumn, words: dict[str, Status], used: set[str]) -> dict[str, Status]:
    """Return the codes that a heading such as "status (1=censored)" explains."""
    if not any(code.lstrip("-").isdigit() for code in used):
        return {}
    note = f"{column.heading} {column.unit * (column.unit not in column.heading)}".lower().replace("_", " ")
    pattern = max(_LEGENDS, key=lambda pattern: len(pattern.findall(note)))
    legend = {match["code"]: words[_spelt(match["meaning"])] for match in pattern.finditer(note)}
    rest = pattern.sub("", note)
    unexplained = re.search(rf"\b({_MEANING})\b", re.sub(r"^\W*[a-z ]*", "", rest))
    if re.search(r"\d", rest) and (legend or unexplained):
        mend = "Write it as in status (1=failed, 0=running)."
        raise table.error(f"the heading '{column.heading}' does not say plainly what its codes mean", mend)
    if len(legend) == 1 and len(others := used - legend.keys()) == 1 and min(others).isdigit():
        legend[min(others)] = _OPPOSITE.get(min(legend.values()), Status.FAILED)
    return legend
