"""Finds and changes the names that a model's data mentions. The data is never changed in place."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeAlias

from gates.building.scopes import splits
from gates.elements import contents
from gates.elements.graph import reach
from gates.elements.logic import Gate
from gates.elements.networks import SINK, SOURCE, Network
from gates.elements.reuse import FILE_TABLES
from gates.numbers.expressions import render
from gates.origins import element_behind
from gates.records import Spec
from gates.schema import is_by_mode
from gates.sequences.scenarios import INITIATOR_TEST, STATE_TEST
from gates.units import quantity

Data: TypeAlias = dict[str, Any]
"""A model file as tomllib reads it, or one of its tables."""

Mention: TypeAlias = Callable[[str, str], str]
"""Takes what a name stands for ("node", or else its table) and the name, and gives its replacement."""

GATES = {cls.type: cls for cls in contents.TABLES["gates"] if issubclass(cls, Gate)}
NODE_TABLES = ("gates", "events", "instances")
_CLASSES = FILE_TABLES | {"parameters": contents.Header.specs["parameters"].classes}
TABLES = tuple(_CLASSES)
_TEXT_NAMES = {"link": "event_trees", "rule": "rules"}
_EXPRESSION_PART = re.compile(
    rf"(?P<test>{STATE_TEST}|{INITIATOR_TEST})\((?P<of>(?:`[^`]*`|[^`()])*)\)"
    r"|[0-9.]+(?:[eE][-+]?[0-9]+)?|[^\W\d][\w.]*\s*\(|`(?P<quoted>[^`]+)`|(?P<name>[^\W\d][\w.]*)"
)


def names(value: Any) -> list[str]:
    """Return the names in a value that ought to be a list of names."""
    return [name for name in (value if isinstance(value, list) else [value]) if isinstance(name, str)]


def is_network(gate: Any) -> bool:
    """Return whether an entry of the gates is a network."""
    return isinstance(gate, dict) and str(gate.get("type")).lower() == Network.type


def inputs_in(gate: Any) -> list[str]:
    """Return the inputs of an entry of the gates, which for a network are its blocks."""
    if not is_network(gate):
        return names(value_at(gate, ["inputs"]))
    links = gate["links"] if isinstance(gate.get("links"), list) else []
    return list(Network("", [names(link) for link in links], points=names(gate.get("points"))).inputs)


def omitting(table: Mapping[str, Any], keys: Collection[str]) -> Data:
    """Return a table less some keys."""
    return {key: value for key, value in table.items() if key not in keys}


def value_at(data: Any, path: Iterable[str | int], missing: Any = None) -> Any:
    """Return the value at a path of keys, or `missing` if there is none."""
    for part in path:
        if isinstance(data, list) and isinstance(part, int) and part < len(data):
            data = data[part]
        else:
            data = data.get(part, missing) if isinstance(data, dict) else missing
    return data


def owner(data: Data, name: str) -> str:
    """Return the node behind a name such as pump_2, pump.wear or left_2.rack.fan, or the name if there is none."""
    events = data.get("events", {})
    if name in events or name in data.get("gates", {}):
        return name
    event = element_behind(name, events)
    is_copy = event and not f"{name}.".startswith(f"{event}.")
    if event and (not is_copy or not events[event].keys().isdisjoint(["count", "like"])):
        return event
    heads = (name, *(head for head, _ in splits(name)))
    return next(filter(None, (element_behind(head, data.get("instances", {})) for head in heads)), name)


def table_of(data: Data, name: str) -> str:
    """Return the table of a node. One that is not defined counts as an event."""
    return next((table for table in NODE_TABLES if name in data.get(table, {})), "events")


def owners(data: Data, value: Any) -> list[str]:
    """Return the elements behind a list of names."""
    return [owner(data, name) for name in names(value)]


def map_model(data: Data, mention: Mention) -> Data:
    """Return the model with `mention` applied to every name that it mentions."""
    changed = dict(data)
    for table in data.keys() & TABLES:
        changed[table] = {name: map_entry(table, body, mention) for name, body in data[table].items()}
    for field in data.keys() & {"top", "mission_time", "state"}:
        changed[field] = _map_value(field, contents.Header.specs[field], data[field], mention)
    return changed


def map_entry(table: str, body: Any, mention: Mention) -> Any:
    """Return one entry of a table with `mention` applied to every name in it."""
    points = {SOURCE, SINK, *names(body.get("points"))} if table == "gates" and is_network(body) else ()

    def unless_local(kind: str, name: str) -> str:
        if table == "subsystems" and (kind == "node" or name in (*names(body.get("ports")), *_keys(body.get(kind)))):
            return name  # It is the subsystem's own.
        return name if kind == "node" and name in points else mention(kind, name)

    changed = _map_value("", Spec("distribution", "", classes=_CLASSES[table]), body, unless_local)
    if table == "event_trees" and body.get("branches") and "headings" in body:
        changed["headings"] = body["headings"]  # Those of forks are only titles.
    # Handing back the very same object keeps the undo history small.
    return body if changed == body else changed


def _keys(table: Any) -> Iterable[str]:
    return table if isinstance(table, dict) else ()


def mentions(table: str, body: Any) -> list[tuple[str, str]]:
    """Return each name that an entry mentions, after what it stands for."""
    found = []

    def note(kind: str, name: str) -> str:
        found.append((kind, name))
        return name

    map_entry(table, body, note)
    return found


def below(data: Data, roots: Iterable[str]) -> list[str]:
    """Return the elements behind the roots, and all that their inputs reach."""
    gates = data.get("gates", {})
    return list(reach(owners(data, list(roots)), lambda name: owners(data, inputs_in(gates.get(name)))))


def _map_value(field: str, spec: Spec, value: Any, mention: Mention) -> Any:
    if isinstance(value, list):
        return [_map_value(field, spec, item, mention) for item in value]
    if isinstance(value, str) and spec.or_one_name:
        return value
    if isinstance(value, dict) and (spec.many == "table" or (spec.by_mode and is_by_mode(spec, value))):
        one = spec._replace(many=None, by_mode=False, or_one_name=False)
        return {
            mention("node", name) if spec.keys_are_names else name: _map_value(field, one, item, mention)
            for name, item in value.items()
        }
    if isinstance(value, dict):
        specs = _specs_of(spec, value)
        rest = next((inner_spec for inner_spec in specs.values() if inner_spec.many == "inline"), None)
        return {
            name: _map_value(name, inner, item, mention)
            if name != "type" and (inner := specs.get(name, rest))
            else item
            for name, item in value.items()
        }
    if isinstance(value, str) and spec.kind in ("name", "link"):
        return mention(spec.refers, value)
    if isinstance(value, str) and field in _TEXT_NAMES and not spec.choices:
        return mention(_TEXT_NAMES[field], value)
    if isinstance(value, str) and field in ("formula", "hypothesis"):
        return _map_expression(value, mention, "node")
    return _map_expression(value, mention) if isinstance(value, str) and spec.kind != "text" else value


def _specs_of(spec: Spec, value: Data) -> Mapping[str, Spec]:
    """Return the fields of the record that `value` is. Without a tag it is the untagged kind, or else the first."""
    tagged = (cls for cls in spec.classes if cls.type == value.get("type", ""))
    return next(tagged, spec.classes[0]).specs if spec.classes else {}


def _map_expression(text: str, mention: Mention, kind: str = "parameters") -> str:
    def replaced(found: re.Match[str]) -> str:
        if found["test"]:
            is_node = found["test"] == INITIATOR_TEST
            return f"{found['test']}({_map_expression(found['of'], mention, 'node')})" if is_node else found[0]
        name = found["quoted"] or found["name"]
        return render(new) if name and (new := mention(kind, name)) != name else found[0]

    # The word in "6 months" is no parameter, though that in "0.1/year" may be one.
    return text if quantity(text) and not re.search("[/*]", text) else _EXPRESSION_PART.sub(replaced, text)


def with_mode_renamed(event: Data, old: str, new: str) -> Data:
    """Return an event's entry with a failure mode renamed wherever it stands: in shares and in tables by mode."""

    def renamed(key: str, value: Any) -> Any:
        if key == "modes" and value == old:
            return new
        if not isinstance(value, dict) or key == "attributes":
            return value
        if key == "mechanisms":
            return {name: renamed("", mechanism) for name, mechanism in value.items()}
        if key in ("modes", "detected", "time", "failure") and "type" not in value:
            return {new if mode == old else mode: entry for mode, entry in value.items()}
        return {inner: renamed(inner, entry) for inner, entry in value.items()}

    return dict(renamed("", event))
