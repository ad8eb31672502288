"""Reads SAPHSOLVE input (.JSInp): fault trees of a SAPHIRE project with their flags applied, and one event tree."""

from __future__ import annotations

import graphlib
import itertools
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from ftree.formats.draft import Draft, Refused
from ftree.formats.text import Source, parse_json
from gates.elements.event_trees import EventTree, Sequence, Step
from gates.elements.events import Event
from gates.elements.graph import fresh_name
from gates.elements.logic import And, KofN, Not, Or, StaticGate
from gates.records import Element

_ROOT = "saphiresolveinput"
_SUCCESS_BIT = 1 << 31
_TREE_BITS = (1 << 17) - 1
_HOUSES = {"T": True, "F": False}
_GATE_KEYS = {"gateid", "gatetype", "numinputs", "gateinput", "eventinput", "compgateinput", "compeventinput"}


def read(sources: list[Source], draft: Draft) -> None:
    """Add one file to a draft."""
    source, *others = sources
    if others:
        cause = "each SAPHSOLVE file has its own flag settings, so several cannot make one model"
        raise others[0].error(cause, "Name one. `ftree risk` takes several, and solves them apart.")
    with source.refusing(mend="Export it from SAPHIRE again."):
        for element in _Reader(_part(parse_json(source.text), _ROOT, dict), source, draft).elements():
            draft.add(element, (source.name, None))


def _wrong(what: str, value: Any) -> Refused:
    return Refused(f"{what} is missing" if value is None else f"{what} cannot be {json.dumps(value)[:40]}")


def _part(holder: Any, key: str, kind: Any, default: Any = None) -> Any:
    value = holder.get(key) if isinstance(holder, dict) else None
    if value is None and default is not None:
        return default
    if not isinstance(value, kind) or isinstance(value, bool):
        raise _wrong(key, value)
    return value


def _whole(value: Any, what: str) -> int:
    """Return an id, which the file spells now as a number and now as text."""
    if type(value) is int or (isinstance(value, str) and re.fullmatch(r"\s*[0-9]{1,18}\s*", value)):
        return int(value)
    raise _wrong(what, value)


def _id(holder: Any, key: str) -> int:
    return _whole(holder.get(key) if isinstance(holder, dict) else None, key)


def _by_id(entries: Iterable[Any], key: str, what: str) -> dict[int, Any]:
    found: dict[int, Any] = {}
    for entry in entries:
        if found.setdefault(_id(entry, key), entry) != entry:
            raise Refused(f"the {what} {entry[key]} is defined twice")
    return found


class _Reader:
    def __init__(self, data: dict[str, Any], source: Source, draft: Draft) -> None:
        self.data, self.source, self.draft = data, source, draft
        self.listed = _by_id(filter(None, _part(data, "eventlist", list)), "id", "event")
        self.sequences = _by_id(_entries(data, "sequencelist"), "seqid", "sequence")
        self.header = _part(_part(data, "header", dict), "eventtree", dict) if self.sequences else {}
        self.initiator = _id(self.header, "initevent") if self.sequences else None
        self.transfers: dict[int, str] = {}
        self.title = ""
        self.taken: set[str] = set()
        self.events: dict[int, Event] = {}
        self.gates: list[StaticGate] = []
        self.alike: dict[tuple[str, tuple[str, ...]], str] = {}

    def elements(self) -> Iterator[Element]:
        names = _by_id(_entries(self.data, "sysgatelist"), "id", "fault tree")
        trees: dict[int, Any] = {}
        for tree in filter(None, _part(self.data, "faulttreelist", list)):
            number = _id(_part(tree, "ftheader", dict), "ftid")
            if number in trees:
                raise Refused(f"the fault tree {number} is defined twice")
            trees[number] = tree
        titles = {number: _part(names.get(number), "name", str, "").strip() or f"FT{number}" for number in trees}
        tops, transfers = dict.fromkeys(trees, ""), self._transfers(trees)
        for number in _transferred_first(trees, transfers, titles):
            tops[number] = self._fault_tree(trees[number], titles[number])
            if number in transfers:
                self.transfers[transfers[number]] = tops[number]
        event_trees = [self._event_tree(tops)] if self.sequences else []
        self.draft.defaults |= {"time_unit": "year", "top": tuple(dict.fromkeys(tops.values()))}
        if event_trees:
            self.draft.defaults["name"] = event_trees[0].name
        yield from (*self.gates, *self.events.values(), *event_trees)

    def _transfers(self, trees: dict[int, Any]) -> dict[int, int]:
        """For each tree with gates, the id of the event that stands for it. A flag on that event overrules the tree."""
        events = {
            number: _id(tree["ftheader"], "evid")
            for number, tree in trees.items()
            if _entries(tree, "gatelist") and "evid" in tree["ftheader"]
        }
        return {
            number: event
            for number, event in events.items()
            if event != self.initiator and str(self.listed.get(event, {}).get("calctype")).upper() not in _HOUSES
        }

    def _warn(self, cause: str, element: str) -> None:
        self.draft.warn(cause, None, (self.source.name, None), element)

    def _name(self, wanted: str) -> str:
        self.taken.add(name := fresh_name(wanted, self.taken))
        return name

    def _event(self, number: int) -> str:
        if number in self.transfers:
            return self.transfers[number]
        if number not in self.events:
            if number not in self.listed:
                raise Refused(f"the event {number} is used, but is not in eventlist")
            entry = self.listed[number]
            name, calculation = self._name(_part(entry, "name", str).strip()), str(entry.get("calctype")).upper()
            if number == self.initiator:
                self.events[number] = Event(name, frequency=_part(entry, "value", float | int))
            elif calculation in _HOUSES:
                self.events[number] = Event(name, kind="house", state=_HOUSES[calculation])
            else:
                if calculation == "I" or name == "<PASS>":
                    self._warn("SAPHIRE takes it out of its gates, but here it has its value as a probability", name)
                self.events[number] = Event(name, probability=_part(entry, "value", float | int))
        return self.events[number].name

    def _fault_tree(self, tree: dict[str, Any], title: str) -> str:
        """The top's name. A gate's id holds only within its tree, so trees share a gate only if its logic agrees."""
        gates = _by_id(_entries(tree, "gatelist"), "gateid", f"gate of {title} with the id")
        if not gates:
            return self._event(_id(tree["ftheader"], "evid"))
        top, self.title = _id(tree["ftheader"], "gtid"), title
        made: dict[int, str] = {}
        path: dict[int, Iterator[int]] = {-1: iter([top])}
        while path:
            number = next(reversed(path))
            child = next((below for below in path[number] if below not in made), None)
            if child is None:
                del path[number]
                if path:
                    made[number] = self._gate(gates[number], made, number == top)
            elif child in path or child not in gates:
                fault = "is its own input" if child in path else "is not defined"
                raise Refused(f"in {title}, the gate {child} {fault}")
            else:
                path[child] = iter([*_ids(gates[child], "gateinput"), *_ids(gates[child], "compgateinput")])
        return made[top]

    def _gate(self, entry: dict[str, Any], made: dict[int, str], is_top: bool) -> str:
        name, kind = f"G{entry['gateid']}", _part(entry, "gatetype", str).strip().lower()
        if unknown := entry.keys() - _GATE_KEYS:
            self._warn(f"the key '{min(unknown)}' is not understood, and is ignored", name)
        inputs = [made[gate] for gate in _ids(entry, "gateinput")]
        inputs += [self._event(event) for event in _ids(entry, "eventinput")]
        negated = [made[gate] for gate in _ids(entry, "compgateinput")]
        negated += [self._event(event) for event in _ids(entry, "compeventinput")]
        inputs += [self._shared(f"not {operand}", "not", [operand]) for operand in negated]
        if entry.get("numinputs", len(inputs)) != len(inputs):
            self._warn("numinputs is not the number of the inputs that are listed", name)
        if not is_top:
            return self._shared(name, kind, inputs)
        self.gates.append(_made(self._name(self.title), kind, inputs))
        return self.gates[-1].name

    def _shared(self, name: str, kind: str, inputs: list[str]) -> str:
        key = (f"{name} {kind}", tuple(inputs))
        if key not in self.alike:
            self.alike[key] = name = self._name(f"{name} ({self.title})" if name in self.taken else name)
            self.gates.append(_made(name, kind, inputs))
        return self.alike[key]

    def _event_tree(self, tops: dict[int, str]) -> EventTree:
        sequences, orders = {}, []
        for number, entry in self.sequences.items():
            if "initid" in entry and _id(entry, "initid") != self.initiator:
                raise Refused(f"the sequence {number} follows another initiator than the file's")
            logic = [(code & _TREE_BITS, bool(code & _SUCCESS_BIT)) for code in _ids(entry, "logiclist")]
            if missing := [tree for tree, _ in logic if tree not in tops]:
                raise Refused(f"the sequence {number} asks the fault tree {missing[0]}, which is not defined")
            failed, working = ([tops[tree] for tree, works in logic if works == state] for state in (False, True))
            sequences[f"S{number}"] = Sequence(failed, working)
            if set(failed) & set(working):  # A transfer can make a sequence that is impossible.
                sequences[f"S{number}"] = Sequence(failed, steps=[Step(working=working)])
            orders.append([tops[tree] for tree, _ in logic])
        name = _part(self.header, "name", str, "").strip() or "event tree"
        initiator = self._event(_id(self.header, "initevent"))
        return EventTree(name, initiator, sequences, headings=_merged(orders), partial=True, may_overlap=True)


def _entries(holder: Any, key: str) -> list[Any]:
    """Return a list that may be missing, without the empty entries that SAPHIRE leaves in it."""
    entries = _part(holder, key, list, [])
    return [entry for entry in entries if (any(entry.values()) if isinstance(entry, dict) else entry)]


def _transferred_first(trees: dict[int, Any], transfers: dict[int, int], titles: dict[int, str]) -> list[int]:
    """Return the numbers of the trees, each after those that it transfers to."""
    owners: dict[int, list[int]] = {}
    for number, event in transfers.items():
        owners.setdefault(event, []).append(number)
    order = graphlib.TopologicalSorter[int](dict.fromkeys(trees, ()))
    for number, tree in trees.items():
        for gate in (gate for gate in _entries(tree, "gatelist") if isinstance(gate, dict)):
            for event in owners.keys() & {*_ids(gate, "eventinput"), *_ids(gate, "compeventinput")}:
                if len(owners[event]) > 1:
                    raise Refused(f"the event {event} stands for several fault trees")
                order.add(number, *owners[event])
    try:
        return list(order.static_order())
    except graphlib.CycleError as cycle:
        raise Refused(f"the fault tree {titles[cycle.args[1][0]]} transfers to itself") from None


def _ids(entry: dict[str, Any], key: str) -> list[int]:
    """Return the ids in a list. A gate's lists may be missing or have empty entries, and a sequence's logic may not."""
    listed = _part(entry, key, list, None if key == "logiclist" else [])
    kept = (number for number in listed if number not in (None, "") or key == "logiclist")
    return [_whole(number, f"an entry of {key}") for number in kept]


def _made(name: str, kind: str, inputs: list[str]) -> StaticGate:
    if kind in ("and", "or", "not"):
        gate: StaticGate = {"and": And, "or": Or, "not": Not}[kind](name, inputs)
        return gate
    if vote := re.fullmatch(r"([0-9]{1,6}) */ *[0-9]+", kind):
        return KofN(name, inputs, fail=int(vote[1]))
    raise Refused(f"the gate {name} has the type '{kind[:40]}'", "Only and, or and votes such as 3/4 are read.")


def _merged(orders: list[list[str]]) -> list[str]:
    """Return one order of headings that keeps each sequence's own, as far as those agree."""
    before: dict[str, set[str]] = {name: set() for order in orders for name in order}
    for first, second in (pair for order in orders for pair in itertools.pairwise(order)):
        before[second].add(first)
    merged = []
    while before:
        merged.append(name := min(before, key=lambda heading: len(before[heading] & before.keys())))
        del before[name]
    return merged
