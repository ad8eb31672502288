"""The edits that the page can ask for. Each makes new data, which shares all that is unchanged with the old."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from ftree.editor.errors import Refusal
from ftree.editor.references import (
    GATES,
    NODE_TABLES,
    TABLES,
    Data,
    below,
    inputs_in,
    is_network,
    map_entry,
    map_model,
    mentions,
    names,
    omitting,
    owner,
    owners,
    table_of,
    value_at,
    with_mode_renamed,
)
from ftree.editor.rewrite import Key
from gates.errors import FtreeError
from gates.numbers.functions import CONSTANTS
from gates.numbers.parameters import TIME, Scope
from gates.units import hours_in

_NAMED_APART = ("parameters", "types", "subsystems")
_STEMS = {"gates": "G", "events": "E", "ccf": "group", "parameters": "p"}
# No number: a new input's weight shows as a problem until the user gives it, and is never guessed.
UNKNOWN_WEIGHT = "?"
NO_RATE_YET = {"life": {"type": "exponential", "rate": ""}}
"""The body of a new event. It shows as unfinished, and never counts as one that cannot fail."""


class Edit:
    """One step of the undo history in the making. Its public methods, and no others, are the page's operations.

    Afterwards `data` is the new model, `moves` the keys that were renamed, `selected` the table and name that the page
    should show, and `notice` anything that the user should be told.
    """

    def __init__(self, data: Data) -> None:
        self.data = data
        self.moves: list[tuple[Key, Key]] = []
        self.selected: tuple[str, str] | None = None
        self.notice = ""

    def put(self, path: Sequence[str | int], value: Any = None) -> None:
        """Set the value at a path, or remove it if the value is None."""
        if path[0] in TABLES and (len(path) < 2 or path[1] not in self.data.get(str(path[0]), {})):
            raise Refusal("That element is no longer in the model.")
        if path[0] in TABLES and path[0] != "parameters" and len(path) == 2 and not isinstance(value, dict):
            raise Refusal("An element must be a table.")
        if list(path) == ["time_unit"] and value and self.data.get("time_unit") not in (None, value):
            self.notice = f"No number was converted: every time is now read in {value}, and every rate per that."
        if path[0] == "gates" and list(path[2:]) == ["inputs"]:
            self._set_inputs(str(path[1]), names(value))
        elif list(path) == ["top"]:
            self._set_tops(names(value))
        else:
            self._put(path, value)

    def add(self, table: str, body: Any, parent: str | None = None, above: str | None = None, name: str = "") -> None:
        """Make an element: free, as the last input of `parent`, or in the place of `above`, which becomes its input."""
        if table not in TABLES or (table != "parameters" and not isinstance(body, dict)):
            raise Refusal("There is no such kind of element.")
        if name:
            self._check_name(table, name)
        name = name or fresh_name(f"{_STEMS.get(table, table.removesuffix('s'))}1", self._taken(table))
        if table == "gates":
            body = body | {key: [] for key in ("inputs", "targets", "links") if key in GATES[body["type"]].specs}
        self._put((table, name), body)
        # The comments on a deleted element of this name must not pass to the new one.
        self.moves.append(((table, name), (table, "")))
        if above is not None:
            self._insert_above(name, above, parent)
        elif parent is not None and self._has_output(name):
            self.connect(name, parent)
        self.selected = table, name

    def connect(self, name: str, parent: str | None, index: int | None = None, source: str | None = None) -> None:
        """Make `name` an input of `parent`, before the input at `index`. With `source`, take it away from that gate."""
        if source is not None and name not in self._inputs(source):
            raise Refusal(f"{name} is no longer an input of {source}.")
        if parent is not None:
            inputs = self._inputs(parent)
            if not self._has_output(name):
                raise Refusal(f"{name} has no output, so it cannot be an input.")
            if parent in below(self.data, [name]):
                raise Refusal(f"That would make {name} an input of itself.")
            if name in inputs and source != parent:
                raise Refusal(f"{name} is already an input of {parent}.")
            place = len([other for other in inputs[:index] if other != name])
            others = [other for other in inputs if other != name]
            self._set_inputs(parent, [*others[:place], name, *others[place:]])
            if name in names(self.data.get("top")) and self._has_output(parent):
                self.notice = f"{name} is still the top event. The Model tab changes that."
        if source is not None and source != parent:
            self._take_out(name, source)

    def group(self, nodes: Sequence[Sequence[str | None]], body: Data) -> None:
        """Put nodes, each given with the gate that has it, under a new gate in the place of the first."""
        first, home = nodes[0]
        self.add("gates", body, home, above=first)
        assert self.selected
        for name, parent in nodes[1:]:
            if name not in self._inputs(self.selected[1]):
                self.connect(str(name), self.selected[1], source=parent)

    def link(self, type: str, trigger: str, target: str) -> None:
        """Make a dependency. If `trigger` is itself a dependency, give it one more target."""
        if owner(self.data, target) not in self.data.get("events", {}):
            raise Refusal(f"A dependency acts on events, and {target} is none.")
        gate = self.data.get("gates", {}).get(trigger, {})
        if gate.get("type") in ("fdep", "macc", "mact"):
            name = trigger
        elif self._has_output(trigger):
            name, gate = fresh_name(f"{type}1", self._taken("gates")), {"type": GATES[type].type, "trigger": trigger}
        else:
            raise Refusal(f"{trigger} has no output, so it cannot be a trigger.")
        self._put(("gates", name), gate | {"targets": list(dict.fromkeys([*names(gate.get("targets")), target]))})
        self.selected = "gates", name

    def retype(self, name: str, type: str) -> None:
        """Change a gate's type, keeping what the new type can use."""
        gate, specs = self._gate(name), GATES[type].specs
        if is_network(gate) != (type == "network"):
            gate = self._as_network(gate) if type == "network" else self._as_list(gate)
        kept = {key: value for key, value in gate.items() if key in specs}
        if "inputs" in specs and "inputs" not in gate:
            wired = names(gate.get("trigger")) + names(gate.get("targets"))
            # A copy stays a copy, and a mechanism gives way to its event.
            whole = (wire.rpartition(".")[0] if self._is_within_event(wire) else wire for wire in wired)
            kept["inputs"] = list(dict.fromkeys(whole))
        elif "targets" in specs and "targets" not in gate:
            wired = names(gate.get("inputs"))
            kept |= {"trigger": wired[0], "targets": wired[1:]} if wired else {"targets": []}
        if dropped := [key for key in gate if key not in (*specs, "type", "inputs", "trigger", "targets")]:
            self.notice = f"{type} has no {' or '.join(dropped)}. Undo brings it back."
        self._put(("gates", name), {"type": type} | kept)

    def _is_within_event(self, name: str) -> bool:
        """Return whether a name is that of a mode or a mechanism."""
        event = owner(self.data, name)
        return event in self.data.get("events", {}) and "." in name.removeprefix(event)

    def _as_network(self, gate: Data) -> Data:
        """Return a gate with links for its inputs: in series for an OR, and else side by side."""
        blocks = inputs_in(gate)
        paths = [blocks] if gate.get("type") == "or" and blocks else [[block] for block in blocks]
        links = [list(link) for path in paths for link in itertools.pairwise(["in", *path, "out"])]
        need = {"need": {"out": gate["need"]}} if "need" in gate else {}
        return omitting(gate, ["inputs"]) | {"links": links} | need

    def _as_list(self, network: Data) -> Data:
        return omitting(network, ["need"]) | {"inputs": inputs_in(network)}

    def rename(self, path: Sequence[str], name: str) -> None:
        """Rename an element, a parameter, a mechanism or a failure mode, and every mention of it."""
        table, old, before = path[0], path[-1], self.data
        siblings = value_at(before, path[:-1], {})
        if old not in siblings:
            raise Refusal(f"{old} is no longer in the model.")
        if name == old:
            return
        is_element = table in TABLES and len(path) == 2
        if is_element:
            self._check_name(table, name)
            self.selected = table, name
        elif not name or name in siblings or (path[-2] in ("mechanisms", "modes") and "." in name):
            raise Refusal(f"Choose another name than '{name}'.")

        def renamed(kind: str, mentioned: str) -> str:
            # Through an instance, one may also name its crews, stocks and the like.
            is_within = kind == "node" or (table == "instances" and kind not in _NAMED_APART)
            if not is_within or table not in NODE_TABLES:
                return name if (kind, mentioned) == tuple(path) else mentioned
            if owner(before, mentioned) != path[1]:
                return mentioned
            if is_element:
                return name + mentioned.removeprefix(old)
            is_named = path[-2] in ("mechanisms", "modes") and mentioned != path[1] and mentioned.endswith(f".{old}")
            return mentioned.removesuffix(old) + name if is_named else mentioned

        self._put(path[:-1], {name if key == old else key: value for key, value in siblings.items()})
        if table in ("events", "types") and path[-2] == "modes" and not is_element:
            self._put(path[:2], with_mode_renamed(self.data[table][path[1]], old, name))
        self.data = map_model(self.data, renamed)
        self.moves.append((tuple(path), (*path[:-1], name)))
        if is_element and old in str(before.get("extras", "")):
            self.notice = f"The parts kept from another format still say {old}."

    def delete(self, table: str, name: str, parent: str | None = None) -> None:
        """Delete an element, and what only it used. With `parent`, one that other gates use only leaves that gate."""
        if table not in NODE_TABLES:
            self._put((table, name), None)
            return
        gates = self.data.get("gates", {})
        if parent is not None and parent not in gates:
            return  # It went with its gate, in an earlier step of this edit.
        if parent is not None:
            self.selected = "gates", parent
            users = [user for user, gate in gates.items() if name in owners(self.data, inputs_in(gate))]
            if users != [parent] or name in self._headings():
                self._take_out(name, parent)
                return
        doomed = self._only_used_by(name)
        self._forget(doomed)
        for part in self.data.keys() & NODE_TABLES:
            self._put((part,), omitting(self.data[part], doomed) or None)

    def paste(self, fragment: Data, root: str, parent: str | None = None, share: bool = False) -> None:
        """Add what `copy` gave, under new names where the old are taken.

        With `share`, its repeated parts are not copied, and the copy of a common-cause group's member joins the group.
        """
        self._take_unit_of(fragment)
        if share:
            fragment = _without(fragment, repeated_in(self.data, root))
        taken, new_names = set(self._taken("gates")), {}
        for name in (name for table in NODE_TABLES for name in fragment.get(table, {})):
            new_names[name] = fresh_name(name, taken)
            taken.add(new_names[name])

        def renamed(kind: str, mentioned: str) -> str:
            element = owner(fragment, mentioned) if kind == "node" else ""
            return new_names[element] + mentioned.removeprefix(element) if element in new_names else mentioned

        for table in TABLES:
            for name, body in fragment.get(table, {}).items():
                if table in NODE_TABLES:
                    self._put((table, new_names[name]), map_entry(table, body, renamed))
                elif name not in self._defined(table):
                    self._put((table, name), body)
                elif self._defined(table)[name] != body:
                    self._say(f"This model has a {name} of its own, which the pasted part now uses.")
        for group, body in self.data.get("ccf", {}).items() if share else ():
            members = names(body.get("members"))
            copies = [renamed("node", member) for member in members if owner(fragment, member) in new_names]
            self._put(("ccf", group, "members"), members + copies)
        pasted = renamed("node", root)
        if parent is not None and self._has_output(pasted):
            self.connect(pasted, parent)
        self.selected = table_of(self.data, owner(self.data, pasted)), pasted

    def _take_unit_of(self, fragment: Data) -> None:
        """Give a model without times the unit of what is pasted. Raises Refusal if it has another unit."""
        theirs, ours = fragment.get("time_unit"), self.data.get("time_unit")
        if not theirs or not has_times(fragment) or theirs == ours:
            return
        if not ours and not has_times(self.data):
            self._put(("time_unit",), theirs)
        elif not ours:
            self._say(f"The pasted times are in {theirs}. This model names no Time unit, so none was converted.")
        elif hours_in(theirs) is None or hours_in(theirs) != hours_in(ours):
            raise Refusal(
                f"What you copied has its times in {theirs}, and this model in {ours}. Type its data anew, with units."
            )

    def embed(self, definitions: Mapping[str, Data]) -> None:
        """Put what the libraries define, by table and by name, in place of `include`."""
        for table in (table for table in TABLES if definitions.get(table)):
            self._put((table,), definitions[table] | self.data.get(table, {}))
        self._put(("include",), None)
        self.notice = "The libraries are not in that folder, so what they define is now in the model."

    def _put(self, path: Sequence[str | int], value: Any) -> None:
        self.data = _with(self.data, path, value)

    def _say(self, text: str) -> None:
        self.notice = self.notice if text in self.notice else f"{self.notice}\n{text}".strip()

    def _defined(self, table: str) -> Data:
        """Return the entries of a table that can be named here."""
        return dict(self.data.get(table, {}))

    def _count_of(self, table: str, name: str) -> Any:
        return value_at(self.data, (table, name, "count"), 1)

    def _gate(self, name: str) -> Data:
        if name not in self.data.get("gates", {}):
            raise Refusal(f"{name} is not a gate.")
        gate: Data = self.data["gates"][name]
        return gate

    def _inputs(self, name: str) -> list[str]:
        if self._gate(name).get("type") in ("fdep", "macc", "mact"):
            raise Refusal(f"{name} takes a trigger and targets, not inputs.")
        if is_network(self._gate(name)):
            raise Refusal(f"{name} is a network. Change its links, in its form.")
        return names(self._gate(name).get("inputs"))

    def _has_output(self, name: str) -> bool:
        gate = GATES.get(str(self.data.get("gates", {}).get(name, {}).get("type")))
        return gate is None or gate.has_output

    def _taken(self, table: str) -> Collection[str]:
        """Return the names in use. Parameters, types and subsystems each have their own, and the rest share theirs."""
        tables = [table] if table in _NAMED_APART else [other for other in TABLES if other not in _NAMED_APART]
        return {name for other in tables for name in self.data.get(other, {})}

    def _check_name(self, table: str, name: str) -> None:
        if not name.strip() or not name.isprintable():
            raise Refusal("A name needs at least one letter, and no line breaks.")
        if name in self._taken(table) or (table == "parameters" and name in (TIME, *CONSTANTS)):
            raise Refusal(f"The name {name} is taken.")

    def _insert_above(self, name: str, child: str, parent: str | None) -> None:
        if not (self._has_output(name) and self._has_output(child)):
            raise Refusal("Only a gate with an output can stand above a node, and only above one with an output.")
        self._put(("gates", name, "inputs"), [child])
        if parent is not None:
            inputs = self._inputs(parent)
            # One for one keeps the place's load weight. A stack of copies gives up its weights.
            write = self._put if self._copies(child) == 1 else self.put
            write(("gates", parent, "inputs"), [name if other == child else other for other in inputs])
        else:
            self._set_tops([name if other == child else other for other in names(self.data.get("top"))])

    def _take_out(self, name: str, gate: str) -> None:
        self._set_inputs(gate, [other for other in self._inputs(gate) if other != name])

    def _set_tops(self, tops: list[str]) -> None:
        if tops != names(self.data.get("top")):
            self._put(("top",), tops[0] if len(tops) == 1 else tops or None)

    def _set_inputs(self, name: str, inputs: list[str]) -> None:
        """Replace a gate's inputs. Load weights go by position, so they must move with their inputs."""
        gate = self._gate(name)
        if is_network(gate):
            raise Refusal(f"{name} is a network. Change its links, in its form.")
        weights = value_at(gate, ("load", "weights"))
        if isinstance(weights, list) and weights:
            remaining = iter(weights)
            by_input = {
                held: list(itertools.islice(remaining, self._copies(held))) for held in names(gate.get("inputs"))
            }
            moved = [weight for held in inputs for weight in by_input.get(held, [UNKNOWN_WEIGHT] * self._copies(held))]
            self._put(("gates", name, "load", "weights"), moved)
        self._put(("gates", name, "inputs"), inputs)

    def _copies(self, name: str) -> int:
        node = owner(self.data, name)
        is_all = f"{name}.".startswith(f"{node}.")
        count = self._count_of(table_of(self.data, node), node) if is_all else 1
        plain = {
            key: definition.get("value", "") if isinstance(definition, dict) else definition
            for key, definition in self._defined("parameters").items()
        }
        try:
            return max(1, min(10_000, round(Scope(plain).evaluate(count))))
        except (FtreeError, TypeError, ValueError, OverflowError):
            raise Refusal(f"Mend the count of {name} first: the load weights depend on it.") from None

    def _only_used_by(self, name: str) -> set[str]:
        """Return the element, and all below it that nothing else needs as an input, a trigger or the top."""
        candidates = set(below(self.data, [name]))
        needed = names(self.data.get("top")) + self._headings()
        for other, gate in self.data.get("gates", {}).items():
            if other not in candidates:
                needed += inputs_in(gate) + names(gate.get("trigger"))
        without = _with(self.data, ("gates", name), None)
        return candidates - set(below(without, needed)) | {name}

    def _headings(self) -> list[str]:
        """Return the nodes that event trees, requirements and their like name."""
        tables = [table for table in TABLES if table not in (*NODE_TABLES, "ccf", "parameters")]
        entries = [(table, body) for table in tables for body in self.data.get(table, {}).values()]
        return [name for entry in entries for kind, name in mentions(*entry) if kind == "node"]

    def _forget(self, doomed: Collection[str]) -> None:
        """Take the mentions of elements out of the rest of the model."""

        def stays(name: str) -> bool:
            return owner(self.data, name) not in doomed

        for table, field in (("gates", "inputs"), ("gates", "targets"), ("ccf", "members"), ("gates", "trigger")):
            for name, body in self.data.get(table, {}).items():
                if name not in doomed and not all(map(stays, listed := names(body.get(field)))):
                    self.put((table, name, field), None if field == "trigger" else list(filter(stays, listed)))
        self._set_tops(list(filter(stays, names(self.data.get("top")))))


def copy(data: Data, root: str) -> Data:
    """Return a subtree, with the dependencies that act on it and the parameters and other entries that it needs."""
    inside = dict.fromkeys(below(data, [root]))
    fragment = {
        table: {name: data[table][name] for name in inside if name in data.get(table, {})} for table in NODE_TABLES
    }
    outside = {name: gate for name, gate in data.get("gates", {}).items() if name not in inside}
    fragment["gates"] |= _acting_on(outside, lambda target: owner(data, target) in inside)
    pending = [(table, body) for table in NODE_TABLES for body in fragment[table].values()]
    while pending:
        for table, name in mentions(*pending.pop()):
            if name in data.get(table, {}) and name not in fragment.setdefault(table, {}):
                fragment[table][name] = data[table][name]
                pending.append((table, data[table][name]))
    return fragment | {"time_unit": data.get("time_unit")}


def repeated_in(data: Data, root: str) -> list[str]:
    """Return the nodes of a subtree that several gates or instances use, with all below them."""
    lists = [inputs_in(gate) for gate in data.get("gates", {}).values()]
    lists += [[name for _, name in mentions("instances", body)] for body in data.get("instances", {}).values()]
    uses = Counter(name for used in lists for name in set(owners(data, used)))
    return below(data, [name for name in below(data, [root]) if uses[name] > 1])


def _acting_on(gates: Data, is_wanted: Callable[[str], bool]) -> Data:
    """Return the dependencies among some gates that have a wanted target, each with only those targets."""
    targets = {name: list(filter(is_wanted, names(gate.get("targets")))) for name, gate in gates.items()}
    return {name: gate | {"targets": targets[name]} for name, gate in gates.items() if targets[name]}


def _without(fragment: Data, shared: Collection[str]) -> Data:
    """Return a fragment less the nodes that stay shared. What acts on those does so already, and must not twice."""
    gates, events, instances = (omitting(fragment.get(table, {}), shared) for table in NODE_TABLES)
    links = _acting_on(gates, lambda target: owner(fragment, target) not in shared)
    logic = {name: gate for name, gate in gates.items() if "targets" not in gate}
    return fragment | {"gates": logic | links, "events": events, "instances": instances}


def has_times(data: Data) -> bool:
    """Return whether a model holds a rate or a time already, whose unit would be a guess."""
    designs = data.get("subsystems", {}).values()
    timed = (
        event.keys() & {"life", "mechanisms", "frequency"} and not is_blank(event)
        for table in (data.get("events"), data.get("types"), *(value_at(design, ["events"]) for design in designs))
        for event in (table.values() if isinstance(table, dict) else ())
        if isinstance(event, dict)
    )
    return "mission_time" in data or any(timed)


def is_blank(event: Data) -> bool:
    """Return whether an event is as it was made, but for its notes."""
    return omitting(event, ("label", "attributes")) in (NO_RATE_YET, {"probability": ""})


def fresh_name(name: str, taken: Collection[str]) -> str:
    """Return `name`, or the first free one that counts on from it: R1, R2, or pump, pump2."""
    stem = re.sub(r"\d{1,9}$", "", name)
    later = (f"{stem}{number}" for number in itertools.count(int(name.removeprefix(stem) or 1) + 1))
    return next(candidate for candidate in itertools.chain([name], later) if candidate not in taken)


def _with(container: Any, path: Sequence[str | int], value: Any) -> Any:
    """Return a copy of a table or list with a new value at the path. None removes the value."""
    if not path:
        return value
    step = path[0]
    if isinstance(step, int):
        item = _with(container[step], path[1:], value)
        return [*container[:step], *([] if item is None else [item]), *container[step + 1 :]]
    if value is None and not (isinstance(container, dict) and step in container):
        return container
    table = dict(container) if isinstance(container, dict) else {}
    table[step] = _with(table.get(step), path[1:], value)
    if table[step] is None:
        del table[step]
    return table
