"""Turns a branch of a tree into a subsystem and one instance of it, which leaves every number as it was."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping

from ftree.editor.inside import PROVIDERS
from ftree.editor.references import GATES, NODE_TABLES, TABLES, Data, below, inputs_in, mentions, names, owner

Entry = tuple[str, str]


def entries_of(data: Data, root: str, types: Mapping[str, Data]) -> list[Entry]:
    """Return the entries that only the branch under `root` uses, with the dependencies and groups among them."""
    bodies = {(table, name): body for table in TABLES for name, body in data.get(table, {}).items()}
    bodies |= {("types", name): body for name, body in types.items()}
    reads = {
        entry: {owner(data, name) for kind, name in mentions(entry[0], body) if kind == "node"}
        for entry, body in bodies.items()
    }
    state = data["state"] if isinstance(data.get("state"), dict) else {}
    rows = [row for key in ("log", "out") if isinstance(state.get(key), list) for row in state[key]]
    logged = [name for row in rows if isinstance(row, dict) for name in names(row.get("event"))]
    pinned = {owner(data, name) for name in (*names(data.get("top")), *logged)} - {root}
    acts_on = {
        (table, name): {owner(data, target) for target in targets}
        for (table, name), body in bodies.items()
        if (targets := _acted_on(table, body))
    }
    branch = set(below(data, [root])) - pinned
    while True:
        own = {entry for entry in bodies if entry[0] in NODE_TABLES and entry[1] in branch}
        own |= {entry for entry, targets in acts_on.items() if targets <= branch}
        shared = {name for entry in bodies.keys() - own for name in reads[entry]} & branch - {root}
        if not shared:
            return [entry for entry in bodies if entry in own]
        branch -= shared


def _acted_on(table: str, body: Data) -> list[str]:
    """Return the members of a group, or what a gate without an output acts on."""
    if table == "ccf":
        return names(body.get("members"))
    gate = GATES.get(str(body.get("type")).lower()) if table == "gates" else None
    return names(body.get("targets")) + inputs_in(body) if gate and not gate.has_output else []


def ports_of(data: Data, own: Collection[Entry]) -> list[str]:
    """Return the nodes outside some entries that those name. A mode goes through its part's port."""
    inner = {name for table, name in own if table in NODE_TABLES}
    read = (name for table, entry in own for kind, name in mentions(table, data[table][entry]) if kind == "node")
    return list(dict.fromkeys(_port(data, name) for name in read if owner(data, name) not in inner))


def _port(data: Data, name: str) -> str:
    found = re.match(rf"{re.escape(owner(data, name))}(_\d+)?", name)
    head = name.partition(".")[0]
    return head if head in names(data.get("ports")) else found[0] if found else name


def providers_of(data: Data, bodies: Iterable[tuple[str, Data]]) -> list[str]:
    """Return the crews, shock sources, stocks and profiles of an opened subsystem that some entries name."""
    read = (mention for table, body in bodies for mention in mentions(table, body))
    return list(
        dict.fromkeys(
            name
            for kind, name in read
            if kind in PROVIDERS and kind != "parameters" and name in (*data.get(kind, {}), *names(data.get("ports")))
        )
    )
