"""The part of an unfinished model that none of its problems can reach, so that its numbers can stand."""

from __future__ import annotations

from collections.abc import Iterable

from ftree.editor.references import GATES, TABLES, Data, below, mentions, names, owner, table_of
from gates.elements.graph import reach
from gates.elements.logic import StaticGate
from gates.elements.networks import Network
from gates.errors import Problem

_Entry = tuple[str, str]


def without_problems(data: Data, problems: Iterable[Problem]) -> Data:
    """Return the model less every entry that has a problem, and less all whose numbers such an entry could change."""
    keys = [problem.key for problem in problems]
    entries = [(table, name) for table in TABLES for name in data.get(table, {})]
    spoils: dict[_Entry, list[_Entry]] = {entry: [] for entry in entries}
    spares = [name for name, gate in data.get("gates", {}).items() if str(gate.get("type")).lower() == "spare"]
    standing_by = set(below(data, spares)).difference(spares)
    for entry in entries:
        body = data[entry[0]][entry[1]]
        for kind, name in mentions(entry[0], body):
            used = _entry(data, kind, name)
            spoils.setdefault(used, []).append(entry)
            # Those that share a crew or a shock compete for it, and a gate's use of a spare can wake it.
            if kind in ("crews", "shocks", "stocks") or (entry[0] == "gates" and used[1] in standing_by):
                spoils[entry].append(used)
        spoils[entry] += [_entry(data, "node", name) for name in _acted_on(data, entry[0], body)]
    broken = [(key[0], key[1]) for key in keys if key[1:] and key[0] in TABLES]
    spoilt = reach(broken, lambda source: spoils.get(source, ()))
    dropped = {"top", *(key[0] for key in keys if key and key[0] not in TABLES)}
    return {
        key: {name: body for name, body in value.items() if (key, name) not in spoilt} if key in TABLES else value
        for key, value in data.items()
        if key not in dropped
    }


def _entry(data: Data, kind: str, name: str) -> _Entry:
    return (table_of(data, owner(data, name)), owner(data, name)) if kind == "node" else (kind, name)


def _acted_on(data: Data, table: str, body: Data) -> list[str]:
    """Return the events and gates whose fate an entry changes, other than by being their input."""
    if table == "ccf":
        return names(body.get("members"))
    if table in ("substitutions", "alignments"):
        return [name for kind, name in mentions(table, body) if kind == "node"]
    if table != "gates":
        return []
    gate = GATES.get(str(body.get("type")).lower())
    is_plain = gate is not None and issubclass(gate, StaticGate | Network) and "load" not in body
    return names(body.get("targets")) + ([] if is_plain else below(data, names(body.get("inputs"))))
