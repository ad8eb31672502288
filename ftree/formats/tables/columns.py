"""What the columns of a model's table mean. Any key of the model file is a column, with dots between its levels.

A heading that people also put over their own notes, such as "frequency" or "MTBF", is optional: it is read only in a
row that it fits, and is else a note.
"""

from __future__ import annotations

import functools
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ftree.formats.tables.cells import word_of
from ftree.formats.tables.fmea_columns import MODE, fmea_keys, part_columns
from ftree.formats.tables.safety import DANGEROUS_RATES, letters, safety_key
from ftree.formats.tables.units import split_heading, unit_of
from gates.elements.contents import TABLES, Header
from gates.elements.event_trees import Branch, Sequence
from gates.elements.events import Event
from gates.numbers.distributions import DISTRIBUTIONS
from gates.numbers.parameters import Parameter
from gates.records import Spec
from gates.units import hours_in

Path = tuple[str, ...]

LIFE_KEYS = tuple(dict.fromkeys(key for cls in DISTRIBUTIONS if cls.type != "scipy" for key in cls.specs))
"""Keys that may stand for an event's `life.KEY`."""
TREE_PARTS = {"sequences": (Sequence,), "branches": (Branch,)}
"""The parts of an event tree that have rows of their own, with the tree as their parent."""
ROW_CLASSES: dict[str, tuple[Any, ...]] = {**TABLES, **TREE_PARTS, "parameters": (Parameter,), "model": (Header,)}
ROW_TYPES = {
    re.sub("(?<=ch)es$|s$", "", table).replace("_", "-"): table
    for table in ROW_CLASSES
    if table not in ("gates", "events")
}
"""The table that a row belongs to, by its type. Every other row is an event or a gate."""
FAULT_TREE_TABLES = ("gates", "events", "shocks", "crews", "ccf", "parameters", "model")
"""The keys of all other tables are optional headings."""
SEPARATORS = r"[\s,;|]+"

NAME_HEADINGS: tuple[str, ...] = (
    "name",
    "event",
    "basic_event",
    "event_name",
    "event_id",
    "element",
    "gate",
    "id",
    "tag",
    "component",
)
NAME_HEADINGS += ("tag_no", "tag_no.", "tag_number", "device", "equipment")
_SYNONYMS = {
    "type": ("gate_type", "event_type"),
    "inputs": ("children", "input"),
    "parent": ("parents",),
    "label": ("description",),
    "probability": ("prob", "p", "q", "failure_probability", "unavailability"),
    "rate": ("lambda", "λ", "failure_rate"),
    "mean": ("mttf",),
    "scale": ("eta", "η", "weibull_scale"),
    "shape": ("beta", "β", "weibull_shape"),
    "dormancy": ("dorm",),
    "unit": ("units", "rate_unit", "rate_units", "failure_rate_unit", "uom", "unit_of_measure"),
    "distribution": ("law",),
    "repair.time.mean": ("mttr",),
    "repair.time.rate": ("repair_rate",),
    "k": (),
}
_OPTIONAL_KEYS = {"tests", "detected", "replace", "on_demand", "frequency", "profile", "source", "switch_back"}
_OPTIONAL_KEYS |= {"like", "include", "document", "links", "points", "to", "directed"}
_OPTIONAL_KEYS |= {"modes", "cost", "detected_factors", "staggered"}
# Patterns of headings without spaces or signs, in which λ is spelled out.
_OPTIONAL = {
    "rate": r"(?:total)?(?:(?:failure|fail|hazard)rates?|lambda)(?:tot(?:al)?)?|fitrate|failures",
    "mean": r"mtbf|mttfd?|meantime(?:between|to)failures?|meanlife",
    "probability": r"pfd(?:avg)?|(?:failure)?prob|prob(?:ability)?of(?:failure)?",
    "frequency": r"freq|initiat(?:or|ingevent)frequency",
    "repair.time.mean": r"mttr(?:dd)?|meantimeto(?:repair|restor(?:e|ation))|(?:repair|restoration)time",
    "repair_after_test": r"mrt|mttrdu|meanrepairtime",
    "tests.period": r"(?:t[1i])?(?:(?:proof|function(?:al)?)?test(?:ing)?|pt|prüf)(?:int(?:ervall?)?|period)(?:t[1i])?"
    r"|t[1i]|pti|tproof|prooftest|tau|τ",
    "tests.coverage": r"(?:proof)?testcoverage|ptc|cpt",
    "tests.duration": r"(?:proof)?test(?:duration|outage)",
    "tests.first": r"first(?:proof)?test",
    "detected": r"diag(?:nostics?)?cov(?:erage)?(?:factor)?|dc(?:d|avg)?|diagnosedeckungsgrad",
    "replace.age": r"replacementage",
    "replace.period": r"replacement(?:interval|period)",
    "source": r"datasource",
}
_KIND_OF_RATE = r"^(?:part|component|item|device|unit|predicted|base|basic|total)[\s_]+|(?<=λ)_?p\b|(?<=lambda)[\s_]p\b"
WAYS_TO_FAIL = (*DANGEROUS_RATES, "rate", "mean", "scale", "probability")
"""The optional columns that can give a row its failure data, the most telling first."""
_LIKE_FAILURE_DATA = re.compile(
    r"rate|lambda|mtbf|mtt[fr]|mtbur|prob|pf[dh]|freq|fail|avail|reliab|life|hazard|likelihood|chance|ausfall|taux"
    r"|meantime|occurrence|wahrsch|^(?:fits?|fpmh|afr|fr|b10d?|hep|[pqf]t?)$"
)


def _keys(tables: Iterable[str]) -> dict[str, Spec]:
    keys = {key: spec for table in tables for cls in ROW_CLASSES[table] for key, spec in cls.specs.items()}
    return keys | {"state": Event.specs["state"]}  # a table holds no model's state in service


_ALL_KEYS = _keys(ROW_CLASSES)
_KEYS = _keys(FAULT_TREE_TABLES).keys() - _OPTIONAL_KEYS | set(LIFE_KEYS)
HEADINGS = {key: key for key in _KEYS} | {word: key for key, words in _SYNONYMS.items() for word in (key, *words)}
HEADINGS["starting_age"] = HEADINGS.pop("age")  # a column "age" is a note
_NAMED_BY_USERS = {"weights", "table", *(key for key, spec in _ALL_KEYS.items() if spec.many == "table")}
_LAW_KEYS = {"type", *(key for cls in DISTRIBUTIONS for key in cls.specs), "a", "b", "c", "s", "df", "loc"}
_TEXT = Spec("text", "")


class Column(NamedTuple):
    """A heading, its path of keys (empty if it is not understood), and the unit that it states."""

    heading: str
    path: Path
    unit: str = ""
    is_optional: bool = False

    @property
    def is_like_failure_data(self) -> bool:
        """Whether its heading or its unit suggests that it says how likely an event is."""
        words, unit = split_heading(self.heading)
        stated = unit_of(self.unit or unit)
        return bool(_LIKE_FAILURE_DATA.search(letters(words)) or (stated and (stated.time or stated.scale != 1)))


def _is_path(first: str, second: str) -> bool:
    spec = _ALL_KEYS.get(first)
    if first in _KEYS or not spec:
        return first in _KEYS
    inner = [key for cls in spec.classes for key in cls.specs] + ["type"] * (spec.kind == "distribution")
    return spec.many == "table" or spec.by_mode or bool(spec.classes and (second in inner or second.isdigit()))


def mode_level(path: Path) -> int | None:
    """Return the index of the level that names a failure mode, in a path such as repair.time.stuck.mean."""
    start = 2 if path[0] == "mechanisms" else 0
    if path[start : start + 1] in (("modes",), ("detected",)):
        return start + 1 if len(path) > start + 1 else None
    is_by_mode = path[:2] in (("repair", "time"), ("cost", "failure")) and len(path) > 2
    return 2 if is_by_mode and (len(path) > 3 or path[2] not in _LAW_KEYS) else None


@functools.lru_cache(maxsize=4096)
def column_of(heading: str) -> Column:
    """Return the column that a heading stands for. Only `columns_of` can choose the column of names."""
    first, *deeper = heading.split(".")
    if deeper and all(deeper) and _is_path(word_of(first), word_of(deeper[0])):
        named = not _NAMED_BY_USERS.isdisjoint([word_of(first), *deeper])
        unit = ""
        if word_of(first) not in ("attributes", "extras") and re.search(r"\s[(\[]", deeper[-1]):
            deeper[-1], unit = split_heading(deeper[-1])
        path = [word_of(first), *(level if named else word_of(level) for level in deeper)]
        if level := mode_level(tuple(path)):
            path[level] = deeper[level - 1]
        return Column(heading, tuple(path), unit)
    if safety := safety_key(heading):
        return Column(heading, safety[:1], safety[1], True)
    words, unit = split_heading(heading)
    key = HEADINGS.get(word_of(words))
    if key and (not unit or heading.endswith((")", "]", "%"))):
        return Column(heading, tuple(key.split(".")), "" if _key_of(unit) == key else unit)
    if word_of(heading) in _ALL_KEYS:
        return Column(heading, (word_of(heading),), "", True)
    return _optional(heading)


def _key_of(words: str) -> str | None:
    found = next((key for key, pattern in _OPTIONAL.items() if re.fullmatch(pattern, letters(words))), None)
    return found or HEADINGS.get(word_of(words)) or (word_of(words) if word_of(words) in _ALL_KEYS else None)


def _optional(heading: str) -> Column:
    """Return a heading in freer words, such as "MTBF, hours", "Failure rate λ [1/h]" or "FIT"."""
    words, unit = split_heading(heading)
    # The name may come with its symbol or its abbreviation.
    halves = re.fullmatch(r"(.{1,100}?),?\s+[(\[]?(\w+)[)\]]?\s*([(\[].*)?", " ".join(heading.split()))
    if halves and (key := _key_of(halves[1])) and key == _key_of(halves[2]):
        words, unit = halves[1], (halves[3] or "").strip("[]() ")
    elif unit and _key_of(unit) == _key_of(words):
        unit = ""
    key, stated = _key_of(words), unit_of(heading if not unit or not _key_of(words) else unit)
    if stated and stated.is_rate and (key is None or letters(words) == "fitrate"):
        key, unit = "rate", unit if key else heading
    elif letters(words) == "fitrate":
        unit = unit or "FIT"
    elif letters(words) == "failures" and not (stated and (stated.is_rate or stated.per_demand)):
        key = None  # a count
    if key is None or not (key in _OPTIONAL or key in (*WAYS_TO_FAIL, "repair.time.rate") or key not in HEADINGS):
        return Column(heading, ())
    return Column(heading, tuple(key.split(".")), unit, True)


def columns_of(headings: Iterable[str]) -> list[Column]:
    """Return the columns that a row would be the header of. The likeliest of those that could name a row is `name`."""
    columns = [column_of(heading) if len(heading) < 500 else Column(heading, ()) for heading in headings]
    texts = [column.heading for column in columns]
    for index, (path, unit) in (of_fmea := fmea_keys(texts)).items():
        columns[index] = Column(texts[index], path, unit, True)
    words = [word_of(column.heading) if not column.path or column.path == ("name",) else "" for column in columns]
    if chosen := next((word for word in NAME_HEADINGS if word in words), None):
        columns[words.index(chosen)] = Column(columns[words.index(chosen)].heading, ("name",))
    elif (of_fmea or any(column.path == DANGEROUS_RATES[:1] for column in columns)) and (parts := part_columns(texts)):
        columns[parts[0]] = Column(texts[parts[0]], ("name",))
    return _in_a_data_sheet(_with_rate_of_one_part(columns) if of_fmea else columns)


def _with_rate_of_one_part(columns: list[Column]) -> list[Column]:
    """Return an FMEA's columns with only its most telling rate: a base rate lacks factors, and a total has the Qty."""
    rates: dict[int, tuple[int, Column]] = {}
    for index, column in enumerate(columns):
        plain = column_of(re.sub(_KIND_OF_RATE, "", column.heading[:200], flags=re.IGNORECASE))
        meant = column if column.path else plain._replace(heading=column.heading, is_optional=True)
        if meant.path == ("rate",):
            rates[index] = 2 * ("total" in column.heading.lower()) + ("bas" in column.heading.lower()), meant
    best = min((rank for rank, _ in rates.values()), default=0)
    chosen = {index: meant if rank == best else Column(meant.heading, ()) for index, (rank, meant) in rates.items()}
    return [chosen.get(index, column) for index, column in enumerate(columns)]


def _in_a_data_sheet(columns: list[Column]) -> list[Column]:
    """The columns as they are meant beside rates: β is for common cause, and beside λDU a total is only a fallback."""
    keys = {column.path[0] for column in columns if column.path}
    has_dangerous = not keys.isdisjoint(DANGEROUS_RATES)
    has_rates = has_dangerous or not keys.isdisjoint(("rate", "probability", "ccf_group"))

    def meant(column: Column) -> Column:
        words, unit = split_heading(column.heading)
        if letters(words) in ("beta", "β") and has_rates and keys.isdisjoint(("scale", "distribution")):
            return Column(column.heading, ("ccf_factor",), unit, True)
        if has_dangerous and column.path == ("sd",) and "distribution" not in keys:
            return column._replace(path=("safe_rate",), is_optional=True)
        # Read after λDU, an MTTR in days does not give the model its unit of time.
        is_later = column.path in (("rate",), ("mean",)) or (
            column.path == ("repair", "time", "mean") and hours_in(unit) not in (None, 1)
        )
        return column._replace(is_optional=True) if has_dangerous and is_later else column

    return list(map(meant, columns))


def merit(cells: Iterable[object]) -> int:
    """Return how well a row serves as a header: 0 without a column of names, else the number of columns understood."""
    columns = columns_of(map(str, cells))
    understood = [
        column.path
        for column in columns
        if column.path and (not column.is_optional or column.path[0] in (*WAYS_TO_FAIL, *MODE))
    ]
    return len(understood) + (len(columns) > 1) - 1 if ("name",) in understood else 0


@functools.lru_cache(maxsize=1024)
def spec_at(classes: tuple[Any, ...], path: Path) -> Spec:
    """What the field at a path holds. An unknown one is taken for a number, and reported when the row is built."""
    specs = [cls.specs[path[0]] for cls in classes if path[0] in cls.specs]
    if not specs:
        return _TEXT if path[0] == "type" else Spec("number", "")
    spec, rest = specs[0], path[1:]
    if rest and (spec.many == "table" or (spec.many and rest[0].isdigit())):
        spec, rest = spec._replace(many=None), rest[1:]
    elif rest and spec.by_mode and (len(rest) > 1 or not spec.classes or rest[0] not in _LAW_KEYS):
        spec, rest = spec._replace(by_mode=False), rest[1:]
    inner: tuple[Any, ...] = tuple(cls for found in specs for cls in found.classes)
    return spec_at(inner, rest) if rest else spec


def is_numeric(spec: Spec) -> bool:
    """Return whether a field holds numbers."""
    return spec.kind in ("number", "integer", "distribution")


def flattened(data: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested data as cells, by dotted key. What would not read back the same in plain words is JSON."""
    cells: dict[str, Any] = {}
    for key, value in data.items():
        if (
            isinstance(value, Mapping)
            and value
            and not _is_by_mode(f"{prefix}{key}", value)
            and all(re.fullmatch(r"[\w-]+", inner) and _fits(value[inner]) for inner in value)
        ):
            cells |= flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list) and all(isinstance(name, str) and _is_word(name) for name in value):
            cells[prefix + key] = " ".join(value)
        else:
            cells[prefix + key] = json.dumps(value, ensure_ascii=False) if isinstance(value, Mapping | list) else value
    return cells


def _is_by_mode(heading: str, table: Mapping[str, Any]) -> bool:
    """Return whether a table's keys are failure modes. As columns, they would lose their order."""
    path = tuple(heading.split("."))
    return "type" not in table and mode_level((*path, "")) == len(path)


def _fits(value: object) -> bool:
    return not isinstance(value, str) or value == value.strip() != ""


def _is_word(text: str) -> bool:
    return not re.search(SEPARATORS, text) and not text.startswith(("[", "{"))
