"""A graph whose nodes and edges have failure data, as a model with one network gate.

The failure data go through the reader of tables, so an attribute is spelled as a column is, units included.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ftree.formats.draft import Draft, Place
from ftree.formats.tables.columns import LIFE_KEYS, WAYS_TO_FAIL, column_of
from ftree.formats.tables.reader import read_sheets
from ftree.formats.tables.sheets import Cell, Sheet
from ftree.formats.text import Source
from gates.elements.contents import TABLES, Header
from gates.elements.events import Event
from gates.elements.graph import fresh_name
from gates.elements.logic import inputs_of
from gates.elements.networks import SINK, SOURCE
from gates.errors import ModelError, Problem, suggestion
from gates.schema import FORMAT, from_data

_WAYS_TO_FAIL = {*WAYS_TO_FAIL, "life", "mechanisms", "median", "like"}
_EVENT_KEYS = {*_WAYS_TO_FAIL, *Event.specs, *LIFE_KEYS, "distribution", "unit", "repair_after_test"}
_EVENT_KEYS |= {"ccf_factor", "ccf_group"}
_EVENT_KEYS -= {"name", "kind", "state"}
_OWN_KEYS = {"name", "label", "id", "carrier", "need"}


class Item(NamedTuple):
    """A node, with itself as its one end, or an edge. `data` has its attributes, flat."""

    ends: tuple[str, ...]
    data: dict[str, Any]
    line: int = 0
    directed: bool = True


def add_network(
    draft: Draft, settings: Mapping[str, Any], nodes: Sequence[Item], edges: Sequence[Item], source: Source
) -> None:
    """Add a graph to a draft. Its `settings` may have `source`, `to`, `gate`, and any key of a model file."""
    reader = _GraphReader(draft, source.name or None, nodes, edges)
    name, gate = str(settings.get("gate", "no_path")), reader.gate(settings)
    data = {key: value for key, value in settings.items() if key in Header.specs or key in TABLES}
    for key in settings.keys() - data.keys() - {"source", "to", "gate"}:
        draft.warn("the graph's attribute is not used", None, reader.place(), key)
    data |= {"format": FORMAT, "gates": {**data.get("gates", {}), name: gate}}
    model, problems = from_data(data, {(): reader.place(), ("gates", name): reader.place()})
    draft.problems += problems
    draft.absorb(model)
    for block in inputs_of(model.gates[name]) if name in model.gates else ():
        draft.implied.setdefault(block, reader.place())
    if reader.rows:
        headings = list(dict.fromkeys(key for _, row in reader.rows for key in row))
        rows = [(line, [_cell(row.get(key, "")) for key in headings]) for line, row in reader.rows]
        read_sheets([(source, [Sheet(source.name, [(0, list[Cell](headings)), *rows])])], draft)


def _cell(value: Any) -> Cell:
    return value if isinstance(value, bool | float) else str(value)


def _key_of(heading: str) -> str:
    return next(iter(column_of(heading).path), "")


def _is_zero(key: str, value: Any) -> bool:
    return _key_of(key) in ("probability", "rate") and not str(value).strip("0.")


def _can_fail(item: Item) -> bool:
    """Return whether it has failure data, or what looks like them. The table's reader then has the last word."""
    return any(
        _key_of(key) in _WAYS_TO_FAIL or (not _key_of(key) and column_of(key).is_like_failure_data) for key in item.data
    )


class _GraphReader:
    """Works out a graph's gate. `rows` then has the line and the cells of each part that can fail."""

    def __init__(self, draft: Draft, file: str | None, nodes: Sequence[Item], edges: Sequence[Item]) -> None:
        self.draft, self.file, self.nodes, self.edges = draft, file, nodes, edges
        self.rows: list[tuple[int, dict[str, Any]]] = []
        self._shared: dict[str, dict[str, Any]] = {}

    def place(self, item: Item | None = None) -> Place:
        return self.file, (item.line or None) if item else None

    def _error(self, cause: str, mend: str, item: Item | None = None) -> ModelError:
        return ModelError(Problem(cause, None, mend, *self.place(item)))

    def gate(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        names = self._names(settings.get("source", SOURCE))
        known = set(names.values())
        sources, targets = (
            self._chosen(settings.get(key, default), key, known) for key, default in (("source", SOURCE), ("to", SINK))
        )
        if SOURCE in known and SOURCE not in sources:
            raise self._error('a node is named "in", but is no source', "Rename it.")
        defined = {element.name for element in self.draft.elements if element.table in ("gates", "events")}
        points, need = [], {}
        for node in self.nodes:
            name = names[node.ends[0]]
            if name in (SOURCE, SINK):
                node = node._replace(data={key: value for key, value in node.data.items() if not _is_zero(key, value)})
            if name in (SOURCE, SINK) and _can_fail(node):
                mend = "Rename it, and name it in the graph's attribute source or to."
                raise self._error(
                    f"the node '{name}' has failure data, but a node of that name never fails", mend, node
                )
            if not self._add_part(name, node) and name not in (SOURCE, SINK) and name not in defined:
                points.append(name)
            if "need" in node.data:
                need[name] = node.data["need"]
        directed = any(edge.directed for edge in self.edges)
        links = [[SOURCE, name] for name in sources if name != SOURCE]
        for edge, carrier in zip(self.edges, self._carriers(names), strict=True):
            start, end = (names[node] for node in edge.ends)
            links += [[start, end, *carrier], *[[end, start, *carrier]] * (directed and not edge.directed)]
        keys = {"points": points, "need": need, "to": targets, "directed": directed}
        return {"type": "network", "links": links} | {
            key: value for key, value in keys.items() if value not in ([], {})
        }

    def _names(self, source: Any) -> dict[str, str]:
        """Return each node's name by its id. Many tools number their nodes, and keep names in a name or a label."""
        ids = [node.ends[0] for node in self.nodes]
        by_name, by_label = (
            [str(node.data.get(key, node.ends[0])) for node in self.nodes] for key in ("name", "label")
        )
        names = next((names for names in (by_name, ids, by_label) if _listed(source, names)[0] in names), by_name)
        for some in (ids, names):
            if twice := [name for name, count in Counter(some).items() if count > 1]:
                raise self._error(f"two nodes are named '{twice[0]}'", "Rename one.", self.nodes[some.index(twice[0])])
        named = dict(zip(ids, names, strict=True))
        for edge in self.edges:
            for end in (end for end in edge.ends if end not in named):
                raise self._error(f"an edge ends at '{end}', which is no node", suggestion(end, ids) or "Add it.", edge)
        return named

    def _chosen(self, given: Any, key: str, known: set[str]) -> list[str]:
        names = _listed(given, known)
        for name in (name for name in names if name not in known):
            what = "the supply" if key == "source" else "what must be fed"
            mend = suggestion(name, known) if name not in (SOURCE, SINK) else None
            raise self._error(f"the graph has no node '{name}'", mend or f"Name {what} in the graph's attribute {key}.")
        return names

    def _carriers(self, names: Mapping[str, str]) -> Iterable[list[str]]:
        """Yield the carrier of each edge, if it has one. Only those that the attribute `carrier` names are shared."""
        taken = {*names.values(), *(str(edge.data["carrier"]) for edge in self.edges if "carrier" in edge.data)}
        for edge in self.edges:
            if "carrier" in edge.data:
                self._add_part(name := str(edge.data["carrier"]), edge)
                yield [name]
                continue
            given = (str(edge.data[key]) for key in ("name", "id") if key in edge.data)
            name = next((name for name in given if not name.isdecimal()), "-".join(names[end] for end in edge.ends))
            taken.add(name := fresh_name(name, taken))
            yield [name] if self._add_part(name, edge) else []

    def _add_part(self, name: str, item: Item) -> bool:
        """Give a node or an edge a row if it can fail, and return whether it can."""
        row: dict[str, Any] = {"name": name}
        fails = _can_fail(item)
        for key, value in item.data.items():
            is_outline = key.lower() == "shape" and str(value).isalpha()
            is_data = _key_of(key) in _EVENT_KEYS or (not _key_of(key) and column_of(key).is_like_failure_data)
            if fails and is_data and not is_outline:
                row[key] = value
            elif key not in _OWN_KEYS or (key == "need" and len(item.ends) > 1):
                self.draft.warn("the attribute is not used", None, self.place(), key)
            if key.lower() == "p":
                self.draft.warn("it is read as the probability of failure", "Name it probability.", self.place(), key)
        if fails and self._shared.get(name) != row:
            self._shared[name] = row
            self.rows.append((item.line, row))
        return fails


def _listed(given: Any, known: Iterable[str]) -> list[str]:
    """Return the nodes in a setting: one, a list, or a text with commas."""
    if isinstance(given, list):
        return [str(node) for node in given] or [""]
    return [str(given)] if str(given) in known else [name.strip() for name in str(given).split(",")]
