"""The edits of fast entry: lines that are typed or pasted, and quantities with units."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ftree.editor.cells import Row, as_table, cells_of, outline_rows
from ftree.editor.edits import NO_RATE_YET, Edit, fresh_name, has_times, is_blank
from ftree.editor.errors import Refusal
from ftree.editor.lines import WAYS_TO_FAIL, Line, Units, has_unit, label_in, name_for, parse
from ftree.editor.references import NODE_TABLES, TABLES, Data, map_model, mentions, omitting, table_of, value_at
from ftree.formats.draft import OUTER_GATE
from ftree.formats.pasted import model_from_text, profile_from_text
from ftree.formats.tables.cells import is_number
from gates.errors import listed
from gates.numbers.functions import CONSTANTS
from gates.numbers.parameters import TIME
from gates.schema import to_data

_MOST_LINES = 5000


class OutlineEdit(Edit):
    """Adds the operations that read what a user has typed."""

    def __init__(self, data: Data) -> None:
        super().__init__(data)
        self._units = Units(str(data.get("time_unit", "")), is_free=not has_times(data))
        self._shared: list[str] = []

    def enter(self, text: str, parent: str | None = None, after: str | None = None, update: bool = False) -> None:
        """Make the nodes of a line, an indented list or cells of a spreadsheet, as inputs of `parent`.

        A line that names an existing node shares it. With `update`, it gives that node its data instead.
        """
        if text.strip().count("\n") >= _MOST_LINES:
            raise Refusal(f"Paste at most {_MOST_LINES:,} lines, or open the table as a file.")
        taken = set(self._taken("events"))

        def named(label: str) -> str:
            taken.add(name := self._known(label) or fresh_name(name_for(label) or "E1", taken))
            return name

        if table := as_table(text, named):
            self._merge_table(table, parent)
        else:
            self._enter_rows(outline_rows(text), parent, after, update)
        if self._shared:
            self._say(f"Shared, as one part under several gates: {listed(dict.fromkeys(self._shared))}.")

    def describe(self, name: str, text: str, rename: bool = False, only_data: bool = False) -> None:
        """Give a node the label and the data of a line. With `rename`, it takes its name from the label."""
        table = self._table_of(name)
        label = str(self.data[table][name].get("label", ""))
        # Words of the old label stay words, even if they read like data.
        kept = label_in(label) if label and not re.search(r"\d/\d+$", label) else label
        is_wording = kept != label and text.strip().endswith(label.removeprefix(kept))
        line = Line(text.strip(), {}) if is_wording else parse(text, self._units)
        if only_data and line.label:
            raise Refusal(f"'{line.label}' is no failure data. Write such as 2e-6/h, MTBF 9 years or p=0.01.")
        table = self._give(name, line)
        if line.label and line.label != (label or name):
            self._put((table, name, "label"), line.label)
        self.selected = table, name
        if rename and name_for(line.label) not in ("", name):
            self.rename((table, name), fresh_name(name_for(line.label), self._taken(table)))

    def measure(self, path: Sequence[str | int], text: str, is_rate: bool | None) -> None:
        """Set a rate or a time that may have been typed with a unit, or with None a limit that must have none."""
        is_expression = text.partition("/")[2].strip() in self.data.get("parameters", {})
        if is_rate is None and not is_expression and has_unit(text):
            raise Refusal(f"This figure has no unit, and '{text}' has one. Choose a frequency or a life as the Figure.")
        self.put(path, text if is_expression or is_rate is None else self._units.as_written(text, is_rate=is_rate))

    def fill(self, names: Sequence[str], keys: Sequence[str | int], text: str, is_rate: bool | None) -> None:
        """Paste a column of cells into one field of some events. `is_rate` is as in `measure`."""
        column = [" ".join(" ".join(row).split()) for row in cells_of(text.rstrip())]
        if len(column) > len(names):
            raise Refusal(f"There are {len(column)} cells, and only {len(names)} rows from here on.")
        known = {*self.data.get("parameters", {}), TIME, *CONSTANTS}
        for name, cell in zip(names, column, strict=False):
            path = ("events", name, *keys)
            if keys[0] not in ("label", "count") and value_at(self.data, path) is None:
                raise Refusal(f"{name} has no {keys[-1]}. Change how it fails first.")
            if keys[0] == "label":
                self.put(path, cell or None)
            elif has_unit(cell) and is_rate is not None:
                self.measure(path, cell, is_rate)
            elif is_number(cell):
                self.put(path, self._units.convert(cell, None, is_rate=False, among=column))
            elif known.issuperset(used for _, used in mentions("parameters", cell)):
                self.put(path, cell)
            else:
                raise Refusal(f"'{cell}' is no number. A heading is read only together with a column of names.")

    def tabulate(self, name: str, text: str) -> None:
        """Give a profile the times, the values and the unit of a table of two columns, as a file would."""
        points = profile_from_text(text, self._units.unit)
        keys = {"times": list(points.times), "values": list(points.values), "file": None}
        for key, value in (keys | ({"unit": points.unit} if points.unit else {})).items():
            self.put(("profiles", name, key), value)
        self.notice = " ".join(points.warnings)
        if unit := value_at(self.data, ("profiles", name, "unit")):
            self._say(f"The values are in {unit}.")

    def _open_gate(self, name: str) -> None:
        """Make ready for inputs: an event that has no data yet becomes an OR gate."""
        if self._table_of(name) == "events":
            self._become_gate(name, {"type": "or"})

    def _enter_rows(self, rows: list[Row], parent: str | None, after: str | None, update: bool) -> None:
        above: list[tuple[int, str]] = []
        for number, (indent, row) in enumerate(rows):
            while above and above[-1][0] >= indent:
                above.pop()
            try:
                gate = above[-1][1] if above else parent
                if gate is not None:
                    self._open_gate(gate)
                has_inputs = number + 1 < len(rows) and rows[number + 1][0] > indent
                name = self._node(row, gate, None if above else after, has_inputs=has_inputs, update=update)
            except Refusal as error:
                raise Refusal(f"Line {number + 1}: {error}" if len(rows) > 1 else str(error)) from None
            after = after if above else name
            above.append((indent, name))
        if after is not None:
            self.selected = self._table_of(after), after

    def _node(self, row: list[str], parent: str | None, after: str | None, *, has_inputs: bool, update: bool) -> str:
        given_name, line = self._read_cells(row)
        name = self._known(given_name or line.label)
        table = "gates" if "type" in line.body or (has_inputs and not line.body) else "events"
        if name and update:
            self._give(name, line)
            return name
        if name and not has_inputs and line.body.items() <= self.data[self._table_of(name)][name].items():
            self._shared.append(name)
        else:
            wanted = given_name or name_for(line.label)
            blank = {"type": "or"} if table == "gates" else NO_RATE_YET
            body = {"label": line.label} if line.label not in ("", wanted) else {}
            self.add(table, body | blank, name=wanted and fresh_name(wanted, self._taken(table)))
            assert self.selected
            self._give(name := self.selected[1], line)
        if parent is not None:
            inputs = self._inputs(parent)
            self.connect(name, parent, inputs.index(after) + 1 if after in inputs else None)
        return name

    def _read_cells(self, row: list[str]) -> tuple[str, Line]:
        """Return the name, if a cell gives it, and the line that the other cells make."""
        # The second cell may begin the data, as MTBF does before its number, though alone it is only a word.
        is_named = len(row) > 1 and label_in(row[1]) == row[1] and label_in(" ".join(row[1:])) != ""
        cells = row[is_named:]
        line = parse(" ".join(cells), self._units)
        worded = (cell for index, cell in enumerate(cells) if len(" ".join(cells[:index])) < len(line.label))
        if stray := next(filter(is_number, list(worded)[not is_named :]), None):
            raise Refusal(f"What is {stray}? Give it a unit, as in 500 FIT or MTBF 9 years, or paste the headings too.")
        return row[0] if is_named else "", line

    def _known(self, words: str) -> str | None:
        nodes = {name: body for table in NODE_TABLES for name, body in self.data.get(table, {}).items()}
        labelled = (name for name, body in nodes.items() if str(body.get("label", "")).casefold() == words.casefold())
        return words if words in nodes else next(labelled, None) if words else None

    def _table_of(self, name: str) -> str:
        if name not in self.data.get(table := table_of(self.data, name), {}):
            raise Refusal(f"{name} is no longer in the model.")
        return table

    def _give(self, name: str, line: Line) -> str:
        """Put a line's data on a node, and return the table in which that leaves it."""
        table, body = self._table_of(name), line.body
        if body and table == "instances":
            raise Refusal(f"{name} is an instance, so its data are those of its subsystem. Open it to change them.")
        if "type" in body and table == "events":
            self._become_gate(name, body)
        elif "type" in body:
            self.retype(name, body["type"])
            self._put(("gates", name), omitting(self._gate(name), ("need", "fail", "demand")) | body)
        elif body and table == "gates":
            if self._inputs(name):
                raise Refusal(f"{name} is a gate, so its probability follows from its inputs.")
            self._change_table(name, "gates", "events", body)
        elif body:
            self._replace_data(name, body)
        if line.is_bare:
            unit = f" per {self._units.settled()}" if self._units.unit or self._units.is_free else ""
            self._say(f"A number without a unit is read as a rate{unit}. For a probability, write p=0.01.")
        return self._table_of(name)

    def _replace_data(self, name: str, body: Data) -> None:
        stale = WAYS_TO_FAIL - body.keys() if body.keys() & WAYS_TO_FAIL else set()
        self._put(("events", name), omitting(self.data["events"][name], stale) | body)

    def _become_gate(self, name: str, body: Data) -> None:
        if not is_blank(self.data["events"][name]):
            raise Refusal(f"{name} has failure data, so it takes no inputs.")
        self._change_table(name, "events", "gates", body | {"inputs": []})

    def _change_table(self, name: str, old: str, new: str, body: Data) -> None:
        notes = {key: value for key, value in self.data[old][name].items() if key in ("label", "attributes")}
        self._put((old,), omitting(self.data[old], [name]) or None)
        self._put((new, name), notes | body)

    def _merge_table(self, text: str, parent: str | None) -> None:
        """Add what the reader of files makes of a table. A row that has an event's name or label updates it."""
        gates = self.data.get("gates", {})
        by_words = {str(gate["label"]): name for name, gate in gates.items() if gate.get("label")}
        by_words |= {name: name for name in gates}
        model = model_from_text(text, self._units.unit, by_words)
        outer = [name for name, gate in model.gates.items() if OUTER_GATE in gate.attributes]
        pasted, known = to_data(model), set(self._taken("gates"))
        meant = {name: self._known(name) or name for name in model.events}
        pasted = map_model(pasted, lambda kind, name: meant.get(name, name) if kind == "node" else name)
        for table in filter(pasted.__contains__, TABLES):
            for written, body in omitting(pasted[table], outer).items():
                name = meant[written] if table == "events" else written
                if table == "events" and name in self.data.get("events", {}):
                    self._replace_data(name, body)
                else:
                    self._check_name(table, name)
                    self._put((table, name), body)
        for words in outer:
            for name in pasted["gates"][words]["inputs"]:
                if name not in self._inputs(by_words[words]):
                    self.connect(name, by_words[words])
        for name in model.tops:
            if parent is not None and name not in outer and meant.get(name, name) not in known:
                self._open_gate(parent)
                self.connect(name, parent)
        if model.time_unit and not self._units.unit:
            self._units.settled()
            self._units.unit = model.time_unit
        self.notice = "\n".join(model.warnings)

    def _apply(self, op: str, **arguments: Any) -> None:
        """Do one step, and give the model the unit of time that it has settled."""
        if op.startswith("_") or not hasattr(type(self), op):
            raise Refusal(f"There is no operation {op!r}.")
        getattr(self, op)(**arguments)
        if self._units.unit and not self.data.get("time_unit"):
            self._put(("time_unit",), self._units.unit)
            self._say(f"The model's unit of time is now {self._units.unit}.")
