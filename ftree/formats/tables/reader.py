"""Reads CSV and xlsx tables: a whole model, or the failure data for one from another file."""

from __future__ import annotations

import functools
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ftree.formats.draft import OUTER_GATE, Draft, Place
from ftree.formats.tables.columns import TREE_PARTS, merit
from ftree.formats.tables.files import sheets_of
from ftree.formats.tables.fmea_rows import complete_part, with_modes_joined
from ftree.formats.tables.header import header_index
from ftree.formats.tables.optional import FAILURE_KEYS, complete
from ftree.formats.tables.rows import Row, RowReader
from ftree.formats.tables.sheets import Sheet
from ftree.formats.tables.values import Context
from ftree.formats.text import Source
from gates.elements.contents import Header
from gates.elements.events import CommonCause, Event
from gates.elements.logic import inputs_of
from gates.errors import suggestion
from gates.numbers.parameters import Parameter
from gates.origins import copy_of
from gates.records import Element
from gates.schema import FORMAT, from_data, to_data
from gates.units import hours_in


def read(sources: list[Source], draft: Draft) -> None:
    """Add the files to a draft, one after the other. A row on an event that is there already changes that event."""
    read_sheets([(source, sheets_of(source, merit)) for source in sources], draft)


def read_sheets(books: Sequence[tuple[Source, Iterable[Sheet]]], draft: Draft) -> None:
    """Add the sheets of some files to a draft."""
    known = {*(element.name for element in draft.elements), *draft.implied}
    types = {element.name: element for element in draft.elements if element.table == "types"}
    context = Context(draft, {*known, *draft.parameters, *draft.unset}, known, types)
    has_times = "mission_time" in draft.header or any(getattr(element, "life", None) for element in draft.elements)
    earlier_unit = draft.time_unit
    readers = [(source, _readers(source, sheets, context)) for source, sheets in books]
    has_unit = bool(draft.time_unit)
    files = [
        (source, _joined(with_modes_joined([row for sheet in sheets for row in sheet.rows()])))
        for source, sheets in readers
    ]
    for source, rows in sorted(files, key=lambda file: not _has_gates(file[1])):
        _Merger(rows, context).merge(source)
    _ask_for_missing([row for _, rows in files for row in rows], draft, types)
    for heading, place in context.unitless.items() if draft.time_unit and not has_unit else ():
        mend = "State it in the heading, or give the model a time_unit."
        draft.warn(f"the column has no unit, and is taken to count time in {draft.time_unit}", mend, place, heading)
    if has_times:
        _check_unit_is_kept(earlier_unit, draft)
    if stated := {row.name: (row.stated, row.place) for _, rows in files for row in rows if row.stated is not None}:
        from ftree.formats.tables.stated import differences

        draft.reviews.append(functools.partial(differences, stated))


def _ask_for_missing(rows: list[Row], draft: Draft, types: Mapping[str, Element]) -> None:
    """Report a hidden rate without a test, and a β without a group, unless another file has given those."""
    events = {event.name: event for event in draft.elements if isinstance(event, Event)}
    grouped = {name for group in draft.elements if isinstance(group, CommonCause) for name in group.members}
    for row in rows:
        event = events.get(row.name)
        detected = row.data.get("detected", 1)
        hides = any(chance != 1 for chance in (detected.values() if isinstance(detected, dict) else [detected]))
        keys = _inherited(event, types).keys() | event.given("life", "tests", "replace") if event and hides else set()
        if "life" in keys and keys.isdisjoint(("tests", "replace")):
            cause = "it has hidden failures, but no proof test that finds them"
            draft.report(cause, "Give the test interval, in a column such as 'T1 (h)'.", row.place, row.name)
        if any(row.ccf_factors) and not row.ccf_group and row.name in grouped:
            draft.warn("the event is in a common-cause group already, so its β is not used", None, row.place, row.name)
        elif any(row.ccf_factors) and not row.ccf_group:
            cause = "its β is a common-cause factor, but no group is named"
            mend = "Name the group in a column 'CCF group', or remove the β. A Weibull shape needs a scale."
            draft.report(cause, mend, row.place, row.name)


def _inherited(element: Element | None, types: Mapping[str, Element]) -> dict[str, Any]:
    """Return the data that an event's types have, those of the nearest first."""
    data, seen = dict[str, Any](), set[str]()
    while (like := str(getattr(element, "like", None))) in types and like not in seen:
        seen.add(like)
        data = to_data(element := types[like]) | data
    return data


def _check_unit_is_kept(earlier: str, draft: Draft) -> None:
    """Warn if a table has given the times of the other files a new unit. Those that had none are likely hours."""
    if hours_in(draft.time_unit) not in (None, hours_in(earlier or "h")):
        had = f"counts time in {earlier}, but" if earlier else "has no time_unit, so"
        cause = f"the model {had} its own times are taken to be in {draft.time_unit}, as the table's are"
        draft.warn(cause, "State the table's unit in its headings." if earlier else "Give it one.", draft.places[()])


def _has_gates(rows: list[Row]) -> bool:
    return any(row.table == "gates" for row in rows)


def _readers(source: Source, book: Iterable[Sheet], context: Context) -> list[RowReader]:
    sheets = [(sheet, header_index(sheet)) for sheet in book if sheet.rows]
    if all(header is None for _, header in sheets):
        mend = "Head the columns: name, and for example type, inputs, probability or rate."
        raise source.error("the table has no header row", mend)
    for sheet, header in sheets:
        if header is None:
            context.draft.warn("the sheet has no header with a column name, and is not read", None, (sheet.name, None))
        else:
            source.warnings += sheet.remarks
    return [RowReader(sheet, header, context) for sheet, header in sheets if header is not None]


def _joined(rows: list[Row]) -> list[Row]:
    """One row for each element. It may have had one for each of its parents, its inputs, or a profile's points."""
    firsts: dict[tuple[str, str], tuple[Row, bool]] = {}
    kept = []
    for row in rows:
        first, is_single = firsts.setdefault((row.table, row.name), (row, len(row.data.get("inputs", ())) == 1))
        if first is row or row.table in TREE_PARTS or not _goes_on(first, row, is_single):
            kept.append(row)
    return kept


def _goes_on(first: Row, row: Row, has_one_input: bool) -> bool:
    """Add a row to the element's first, if it only lengthens a list."""
    lists = ["times", "values"] if row.table == "profiles" else []
    if has_one_input and len(inputs := row.data.get("inputs", ())) == 1 and inputs[0] not in first.data["inputs"]:
        lists.append("inputs")
    parents = [(parent, place) for parent, place in row.parents if (parent, first.place) not in first.parents]
    agrees = all(first.data.get(key) == value for key, value in row.data.items() if key not in lists)
    are_lists = all(isinstance(either.data.get(key), list) for either in (first, row) for key in lists)
    if not (agrees and are_lists and (lists or parents) and all(cell in first.optional for cell in row.optional)):
        return False
    for key in lists:
        first.data[key] += row.data[key]
    first.parents += parents
    return True


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


class _Merger:
    """Puts the rows of one file into a draft."""

    def __init__(self, rows: list[Row], context: Context) -> None:
        self.rows, self.context, self.draft = rows, context, context.draft
        draft = self.draft
        self.existing = {element.name: element for element in draft.elements if element.table in ("gates", "events")}
        self.known = {_composed(name): name for name in [*self.existing, *draft.implied]}
        self.with_modes = {name.rpartition(".")[0] for name in draft.implied}
        self.is_data = bool(self.known) and not any(row.table in ("gates", "event_trees") for row in rows)
        types = {element.type for element in draft.elements} | {row.data.get("type") for row in rows}
        self.has_spares, self.types = "spare" in types, context.types
        self.data: dict[str, Any] = {"format": FORMAT}
        self.places: dict[Any, Place] = {(): rows[0].place if rows else draft.places[()]}
        self.replaced: set[int] = set()
        self.strangers: list[Row] = []

    def merge(self, source: Source) -> None:
        """Add the rows."""
        draft, used = self.draft, self.context.mentioned
        for row in sorted(self.rows, key=lambda row: row.table in TREE_PARTS):
            if row.typed or row.data or row.optional or row.unread or row.parents or row.name in used:
                self._row(row)
            else:
                draft.warn("the row has only a name that nothing uses, and is not read", None, row.place, row.name)
        self._link()
        self._group()
        self._report_strangers()
        model, problems = from_data(self.data, self.places)
        for problem in problems:
            draft.report(problem.cause, problem.mend, (problem.file, problem.line), problem.element)
        draft.elements = [*(element for element in draft.elements if id(element) not in self.replaced), *model.elements]
        for name, definition in model.parameters.items():
            bare = isinstance(definition, Parameter) and not definition.given("unit", "label", "attributes")
            draft.parameters[name] = definition.value if isinstance(definition, Parameter) and bare else definition
        draft.extras.update(model.extras)
        draft.profile_homes |= {name: source for name, profile in model.profiles.items() if profile.file}
        for key in model.header.given(*(Header.specs.keys() - {"parameters", "extras"})):
            draft.set(key, getattr(model.header, key), self.places[key,])
        draft.places.update({key: place for key, place in self.places.items() if key})
        for gate in model.gates.values():
            for name in inputs_of(gate):
                draft.implied.setdefault(name, self.places["gates", gate.name])

    def _row(self, row: Row) -> None:
        name, draft = self.known.get(_composed(row.name), row.name), self.draft
        if not row.typed and "value" in row.data and (name in draft.parameters or name in draft.unset):
            row.table = "parameters"
        element = self.existing.get(name) if row.table == "events" else None
        is_wanted = name in draft.implied or name in self.with_modes
        if row.table == "events" and not element and self.is_data and not is_wanted:
            self.strangers.append(row)
            return
        old = to_data(element) if element else {}
        upkeep = {key: data for key, data in _inherited(element, self.types).items() if key in ("repair", "tests")}
        reported = len(draft.problems)
        with draft.reading(row.place, row.name):
            (complete_part if row.mode_rows else complete)(row, upkeep | old, self.has_spares)
        if len(draft.problems) > reported:
            row.data = {}
        if row.table == "model":
            self.data |= {key: value for key, value in (row.data | {"name": row.name}).items() if key != "parameters"}
            self.places |= {(key,): row.place for key in Header.specs}
        elif row.table in TREE_PARTS:
            self._part_of_tree(row)
        elif element:
            # An MTTR must not drop the crew of the event's type, nor an interval the coverage.
            old = {key: data for key, data in upkeep.items() if key in row.data} | old
            self._enter((element.table,), name, self._changed(element, old, row), row)
        else:
            self._enter((row.table,), name, row.data, row)

    def _enter(self, table: tuple[str, ...], name: str, data: dict[str, Any], row: Row) -> None:
        entries = functools.reduce(lambda within, key: within.setdefault(key, {}), table, self.data)
        if name in entries:
            first = self.places.get((*table, name), row.place)[1]
            self.draft.report(f"it has a row on line {first} too", "Remove one.", row.place, name)
            return
        entries[name] = data
        self.places |= {(*table, name, *path[:end]): row.place for path in [(), *row.paths] for end in range(4)}

    def _part_of_tree(self, row: Row) -> None:
        trees = self.data.get("event_trees", {})
        owners = [parent for parent, _ in row.parents] or list(trees)
        if len(owners) == 1 and isinstance(trees.get(str(owners[0]), {row.table: None}).get(row.table, {}), dict):
            self._enter(("event_trees", owners[0], row.table), row.name, row.data, row)
        else:
            mend = "Give it a row of the type event-tree, and name that in the column parent."
            self.draft.report("it belongs to no one event tree of this table", mend, row.place, row.name)

    def _changed(self, element: Element, old: dict[str, Any], row: Row) -> dict[str, Any]:
        """Return an element's data with a row's values in it. Any way to fail replaces the one that it had."""
        new = dict(row.data)
        self.replaced.add(id(element))
        if element.table == "gates" and (row.typed or new.keys() & FAILURE_KEYS):
            self.draft.report("it is a gate, so it takes no failure data", "Remove the row.", row.place, row.name)
            return old
        if new.keys() & FAILURE_KEYS:
            old = {key: value for key, value in old.items() if key not in FAILURE_KEYS}
        elif (
            element.table == "events"
            and old.keys() & FAILURE_KEYS
            and not any(row.ccf_factors)
            and new.keys() <= {"kind", "label", "attributes"}
        ):
            self.draft.warn("the row has no failure data, so the model's own stands", None, row.place, row.name)
        for key in ("attributes", "repair"):
            if isinstance(new.get(key), dict):
                new[key] = old.get(key, {}) | new[key]
        match old.get("tests"), new.get("tests"):
            case [dict() as before], [dict() as after]:
                new["tests"] = [before | after]
        return old | new

    def _link(self) -> None:
        """Make each row an input of its parents, in the order of the rows."""
        rows = [row for row in self.rows if row.table not in TREE_PARTS]
        outer = set(self.draft.outer_gates) - {row.name for row in rows}
        sheets = list(dict.fromkeys(row.place[0] for row in rows))
        links = [
            (own, parent, place) for row in rows for own in row.mode_rows or [row] for parent, place in own.parents
        ]
        for row, parent, place in sorted(links, key=lambda link: (sheets.index(link[0].place[0]), link[2][1])):
            if parent in outer and parent not in self.data.get("gates", {}):
                self._enter(("gates",), str(parent), {"type": "or", "attributes": {OUTER_GATE: "yes"}}, row)
            gate = self.data.get("gates", {}).get(str(parent))
            if gate is None or not isinstance(gate.setdefault("inputs", []), list):
                mend = suggestion(str(parent), self.data.get("gates", {})) if len(self.draft.problems) < 5 else None
                self.draft.report(f"its parent '{parent}' is no gate of this table", mend or "Add it.", place, row.name)
            elif row.input_name not in gate["inputs"]:
                gate["inputs"].append(row.input_name)
        for row in rows if links else ():
            has_parent = any(own.parents for own in row.mode_rows or [row])
            if row.table == "events" and row.data and not has_parent and row.name not in self.context.mentioned:
                self.draft.warn("the event has no parent, so no gate counts it", "Name one.", row.place, row.name)

    def _group(self) -> None:
        """Make a common-cause group of the events whose rows name the same one, and give a β."""
        groups: dict[str, list[Row]] = {}
        for row in (row for row in self.rows if row.ccf_group):
            groups.setdefault(row.ccf_group, []).append(row)
        for name, rows in groups.items():
            first = next((row for row in rows if any(row.ccf_factors)), None)
            if first and (other := next((row for row in rows if row.ccf_factors != first.ccf_factors), None)):
                word = "β" if other.ccf_factors[:1] != first.ccf_factors[:1] else "βD"
                cause = f"its {word} is missing or differs from that of '{first.name}' in the group '{name}'"
                self.draft.report(cause, f"Give all members the same {word}.", other.place, other.name)
            elif first:
                members = [self.known.get(_composed(row.name), row.name) for row in rows]
                factors = zip(("factors", "detected_factors"), ([factor] for factor in first.ccf_factors), strict=False)
                self._enter(("ccf",), name, {"model": "beta", "members": members, **dict(factors)}, first)

    def _report_strangers(self) -> None:
        """A database may list more events than a tree has. A row that nearly names one without a row is a slip."""
        missed = [name for name in self.known.values() if name not in self.data.get("events", {})]
        missed = [name for name in missed if name not in self.existing or self.existing[name].table == "events"]
        by_letters = {name.casefold(): name for name in missed}
        instances = {element.name for element in self.draft.elements if element.table == "instances"}
        for index, row in enumerate(self.strangers):
            owner = row.name.partition(".")[0]
            if row.name in self.types or ("." in row.name and {owner, (copy_of(owner) or (owner,))[0]} & instances):
                cause = "a table cannot change a type, or an event within an instance"
                mend = "Change it in the model, or give the table beside the flat model that convert writes as CSV."
                self.draft.report(cause, mend, row.place, row.name)
            elif meant := by_letters.get(row.name.casefold()):
                self.draft.report("the model has no such event", f"Did you mean '{meant}'?", row.place, row.name)
            else:
                near = suggestion(row.name, missed) if index < 5 else None
                self.draft.warn("the model has no such event, so the row is not used", near, row.place, row.name)
        if self.strangers and len(self.strangers) == len(self.rows):
            cause = "no row names an event of the model"
            self.draft.report(cause, "Check the column of names.", self.strangers[0].place)
