"""The edits of modes, types and subsystems, and every edit that is made inside a subsystem."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from ftree.editor import branches
from ftree.editor.edits import fresh_name, has_times
from ftree.editor.errors import Refusal
from ftree.editor.inside import DEFINITIONS, PROVIDERS, SHARED, view_of
from ftree.editor.log_edits import LogEdit
from ftree.editor.references import (
    NODE_TABLES,
    TABLES,
    Data,
    map_model,
    mentions,
    names,
    omitting,
    owner,
    value_at,
    with_mode_renamed,
)
from gates.building.scopes import splits
from gates.elements.events import Event
from gates.elements.reuse import Subsystem
from gates.errors import listed
from gates.units import quantity

_WAYS_TO_FAIL = {"probability", "life", "mechanisms"}
_OF_ONE_PART = ("label", "attributes", "count", "age")
"""The keys that stay with an event when its data become a type."""


class ReuseEdit(LogEdit):
    """Adds the operations of the library. `library` is what the included files define, and `inside` a subsystem."""

    def __init__(self, data: Data, library: Mapping[str, Data] | None = None, inside: str | None = None) -> None:
        super().__init__(data)
        self._library, self._inside = library or {}, inside
        self._outer: Data | None = None

    def put(self, path: Sequence[str | int], value: Any = None) -> None:
        """Set or remove a value. A key that comes from a type first becomes the event's own."""
        self._check_own(path)
        self._take_over(path)
        key = str(path[-1])
        is_removed = value is None and len(path) == 3 and key not in (*_WAYS_TO_FAIL, "frequency", "label")
        if is_removed and key in self._inherited(path[:2]):
            value = self._taken_back(path)
        super().put(path, value)

    def reset(self, path: Sequence[str | int]) -> None:
        """Remove an own key, so that the type's holds again."""
        self._check_own(path)
        super().put(path, None)

    def rename(self, path: Sequence[str], name: str) -> None:
        """Rename an element, a port, or anything in an element, and every mention of it."""
        self._check_own(path)
        if path[0] == "ports":
            self._rename_port(path[1], name)
            return
        self._take_over(path)
        if path[0] in PROVIDERS and not path[2:]:
            self._check_unhidden(path[0], path[1], name)
        if path[0] == "types" and path[3:] and path[-2] in ("modes", "mechanisms"):
            self._rename_in_parts(path, name)
        super().rename(path, name)

    def describe(self, name: str, text: str, rename: bool = False, only_data: bool = False) -> None:
        """Give a node the label and the data of a line. An instance takes only a label."""
        if name in self.data.get("instances", {}):
            self._put(("instances", name, "label"), text.strip())
            self.selected = "instances", name
        else:
            super().describe(name, text, rename, only_data)

    def connect(self, name: str, parent: str | None, index: int | None = None, source: str | None = None) -> None:
        """Make `name` an input of `parent`. A mode takes the place of its whole part there."""
        part, _, mode = name.rpartition(".")
        inputs = self._inputs(parent) if parent is not None else []
        if part in inputs and self._is_within_event(name) and name not in inputs and source is None:
            self._set_inputs(str(parent), [name if other == part else other for other in inputs])
            self._say(f"{parent} now reads only the mode {mode}, in place of every failure of {part}.")
        else:
            super().connect(name, parent, index, source)

    def use(self, table: str, name: str, parent: str | None = None) -> None:
        """Make an event of a type, or an instance of a subsystem. A port is bound to the node of its name."""
        body = self._defined(table).get(name) if table in DEFINITIONS else None
        if body is None:
            raise Refusal(f"{name} is no longer in the library.")
        if self._units.is_free and has_times(dict(self._library)):
            self._units.settled()
        own = fresh_name(name, self._taken("events"))
        if table == "types":
            self.add("events", {"like": name}, parent, name=own)
            return
        known = omitting(dict.fromkeys(self._taken("events")), self._outer_names())
        ports = {port: port for port in names(body.get("ports")) if port in known}
        keys = {"label": body.get("label"), "of": name, "ports": ports}
        self.add("instances", {key: value for key, value in keys.items() if value}, parent, name=own)
        if ports:
            self._say(f"It shares {listed(ports)}. Its ports change that.")

    def duplicate(self, table: str, name: str) -> None:
        """Give the model a copy of a type or a subsystem, which can be changed."""
        self.add(table, self._defined(table)[name], name=fresh_name(name, self._taken(table)))

    def make_type(self, name: str) -> None:
        """Move an event's data into a new type, which the event is then like."""
        event, made = self.data["events"][name], fresh_name(name, self._taken("types"))
        label = {"label": event["label"]} if "label" in event else {}
        self._put(("types", made), label | omitting(event, _OF_ONE_PART))
        self._put(("events", name), {key: event[key] for key in _OF_ONE_PART if key in event} | {"like": made})
        self._say(f"The type {made} is now in the library.")

    def make_subsystem(self, name: str) -> None:
        """Turn the branch under a gate into a subsystem, and put an instance of the gate's name in its place."""
        label = {"label": gate["label"]} if "label" in (gate := self._gate(name)) else {}
        if not self._has_output(name):
            raise Refusal(f"{name} has no output, so it cannot be the top of a subsystem.")
        types, made = self._defined("types"), fresh_name(name, self._taken("subsystems"))
        own = branches.entries_of(self.data, name, types)
        ports, design, parameters = branches.ports_of(self.data, own), Data(), Data()
        if self._outer is not None:
            # A subsystem sees the model's names, but not those of a subsystem around it.
            bodies = [(table, self.data[table][entry]) for table, entry in own]
            ports += branches.providers_of(self.data, [*bodies, *(("types", body) for body in types.values())])
            parameters = self.data.get("parameters", {})
        for table, entry in own:
            design.setdefault(table, {})[entry] = self.data[table][entry]
            self.moves += [((table, entry), ("subsystems", made, table, entry))] * (self._outer is None)
        for table, entries in design.items():
            self._put((table,), omitting(self.data[table], entries) or None)
        keys = {"top": name, "ports": ports, "parameters": parameters}
        self._put(("subsystems", made), label | {key: value for key, value in keys.items() if value} | design)
        keys = {"of": made, "ports": {port: port for port in ports}, "set": {key: f"`{key}`" for key in parameters}}
        self._put(("instances", name), label | {key: value for key, value in keys.items() if value})
        self.selected = "instances", name
        shares = f" It shares {listed(ports)}, through ports." if ports else ""
        self._say(f"The subsystem {made} is now in the library.{shares}")

    def _defined(self, table: str) -> Data:
        outer = (self._outer or {}).get(table, {}) if table in PROVIDERS else {}
        return {**self._library.get(table, {}), **outer, **self.data.get(table, {})}

    def _count_of(self, table: str, name: str) -> Any:
        return value_at(self.data, (table, name, "count"), self._inherited((table, name)).get("count", 1))

    def _check_name(self, table: str, name: str) -> None:
        super()._check_name(table, name)
        if table == "parameters" and quantity(f"1/{name}"):
            entries = ((kind, body) for kind in TABLES for body in self._defined(kind).values())
            if any(("parameters", name) in mentions(*entry) for entry in entries):
                raise Refusal(f"The model has rates per {name}, which would be divided by a parameter of that name.")

    def _check_unhidden(self, table: str, old: str, new: str) -> None:
        """Refuse a new name by which a subsystem that uses the model's entry would mean its own."""
        for name, design in self._defined("subsystems").items() if self._outer is None else ():
            is_own = new in _listed(design.get(table)) or new in names(design.get("ports"))
            if is_own and (table, old) in mentions("subsystems", design):
                raise Refusal(f"The subsystem {name} uses {old}, and has a {new} of its own. Choose another name.")

    def _rename_in_parts(self, path: Sequence[str], new: str) -> None:
        """Carry the new name of a type's mode or mechanism over to what reads it of the parts of that type."""
        key, old, written = path[2], path[-1], value_at(self.data, path[:3])
        for place in [(), *(("subsystems", name) for name in self.data.get("subsystems", {}))]:
            user = value_at(self.data, place)
            parts = {
                name: with_mode_renamed(body, old, new) if path[-2] == "modes" else body
                for name, body in user.get("events", {}).items()
                if key not in body and self._of_type(body.get("like")).get(key) is written
            }

            def followed(kind: str, name: str, user: Data = user, parts: Data = parts) -> str:
                is_meant = kind == "node" and name.endswith(f".{old}") and owner(user, name) in parts.keys() - {name}
                return name.removesuffix(old) + new if is_meant else name

            if parts:
                self._put(place, map_model(user | {"events": user["events"] | parts}, followed))

    def _check_own(self, path: Sequence[str | int]) -> None:
        if path[1:] and path[0] in DEFINITIONS and path[1] in self._library.get(str(path[0]), {}):
            raise Refusal(f"{path[1]} belongs to an included file. Make a copy of it in the library, and use that.")

    def _inherited(self, path: Sequence[str | int]) -> Data:
        """Return the keys that the types of the event or type at a path have, whether or not it replaces them."""
        return self._of_type(value_at(self.data, (*path, "like"))) if path[-2] in ("events", "types") else {}

    def _of_type(self, like: Any) -> Data:
        """Return the keys of a type, with those of the types that it is like."""
        types, keys = self._defined("types"), Data()
        while isinstance(like, str) and (body := types.pop(like, None)) is not None:
            keys = omitting(body, ["like", *(_WAYS_TO_FAIL if keys.keys() & _WAYS_TO_FAIL else ())]) | keys
            like = body.get("like")
        return keys

    def _take_over(self, path: Sequence[str | int]) -> None:
        """Make a type's key the event's own, if the path leads into that key."""
        depth = 4 if path[0] == "subsystems" else 2
        if path[depth + 1 :] and value_at(self.data, path[: depth + 1]) is None:
            self._put(path[: depth + 1], self._inherited(path[:depth]).get(str(path[depth])))

    def _taken_back(self, path: Sequence[str | int]) -> Any:
        """Return the value that undoes a key of the type, or None if removing the own key is all that can be done."""
        spec = Event.specs.get(str(path[2]))
        if spec and spec.many:
            return {} if spec.many == "table" else []
        if spec and spec.default is None and value_at(self.data, path) is None:
            raise Refusal(f"The {path[2]} comes from its type, and a part can only replace it. Change the type.")
        return spec and spec.default

    def _outer_names(self) -> list[str]:
        return [name for table in PROVIDERS if table != "parameters" for name in (self._outer or {}).get(table, {})]

    def _taken(self, table: str) -> Collection[str]:
        if table in (*DEFINITIONS, "parameters"):
            return self._defined(table).keys()
        return {*super()._taken(table), *names(self.data.get("ports")), *self._outer_names()}

    def _rename_port(self, old: str, new: str) -> None:
        if new != old:
            self._check_name("events", new)
            self.data = map_model(self.data, lambda kind, name: _renamed(name, old, new) if kind == "node" else name)
            self._put(("ports",), [new if port == old else port for port in names(self.data.get("ports"))])
            self.moves.append((("ports", old), ("ports", new)))

    def _apply(self, op: str, **arguments: Any) -> None:
        """Do one step: in the opened subsystem, unless it is about what the whole model shares."""
        subject = arguments["path"][0] if "path" in arguments else arguments.get("table")
        if self._inside is None or (subject in SHARED and op != "use"):
            super()._apply(op, **arguments)
            return
        subsystem, whole, first_move = self._inside, self.data, len(self.moves)
        self._check_own(("subsystems", subsystem))
        self._outer, self.data = whole, (before := view_of(whole, {}, subsystem) or {})
        super()._apply(op, **arguments)
        view, self.data, self._outer = self.data, whole, None
        if foreign := sorted(view.keys() - before.keys() - {*SHARED, *Subsystem.specs}):
            raise Refusal(f"A subsystem has no {foreign[0].replace('_', ' ')}. Go back to the whole model for that.")
        self._put(("time_unit",), view.get("time_unit"))
        for table in DEFINITIONS:
            for name, body in omitting(view.get(table, {}), self._defined(table)).items():
                self._put((table, name), body)
        self._put(("subsystems", subsystem), {key: part for key, part in omitting(view, SHARED).items() if part != {}})
        moves = self.moves[first_move:]
        self._update_instances(before, view, {old: new[1] for old, new in moves if len(old) == 2 and new[1]})
        place = ("subsystems", subsystem)
        self.moves[first_move:] = [((*place, *old), (*place, *new)) for old, new in moves if old[0] != "ports"]

    def _update_instances(self, before: Data, after: Data, renamed: Mapping[tuple[str, ...], str]) -> None:
        """Carry the opened subsystem's new and lost names over to its instances, and to what reaches into those."""
        lost = {
            key: [name for name in _listed(before.get(key)) if name not in _listed(after.get(key))]
            for key in ("ports", "parameters")
        }
        if not (renamed or any(lost.values())):
            return
        for place in [(), *(("subsystems", name) for name in self.data["subsystems"])]:
            user = value_at(self.data, place)
            instances = {
                name: body for name, body in user.get("instances", {}).items() if body.get("of") == self._inside
            }
            for name, body in instances.items():
                for field, key in (("ports", "ports"), ("set", "parameters")):
                    if isinstance(given := body.get(field), dict):
                        kept = {
                            renamed.get((key, old), old): value
                            for old, value in given.items()
                            if old not in lost[key] or (key, old) in renamed
                        }
                        self._put((*place, "instances", name, field), kept or None)
            if instances and renamed:
                user = value_at(self.data, place)
                followed = map_model(user, _following(user, instances, before, renamed))
                self._put(place, followed)


def _following(
    user: Data, instances: Collection[str], design: Data, renamed: Mapping[tuple[str, ...], str]
) -> Callable[[str, str], str]:
    """Return what gives a mention such as left.pump the new name of the design's pump."""

    def followed(kind: str, name: str) -> str:
        if kind != "node" or owner(user, name) not in instances:
            return name
        head, rest = next(reversed(list(splits(name))), (name, ""))
        old = owner(design, rest)
        new = next(filter(None, (renamed.get((table, old)) for table in NODE_TABLES)), None)
        return f"{head}.{new}{rest.removeprefix(old)}" if new else name

    return followed


def _listed(value: Any) -> list[str]:
    return list(value) if isinstance(value, dict) else names(value)


def _renamed(name: str, old: str, new: str) -> str:
    return new + name.removeprefix(old) if f"{name}.".startswith(f"{old}.") else name
