"""Reads OpenFTA's trees (.fta), with the trees that they transfer in and their databases of events (.ped)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import NamedTuple

from ftree.formats.draft import Draft, Place
from ftree.formats.text import Refused, Source, unknown
from gates.elements.events import Event
from gates.elements.graph import fresh_name
from gates.elements.logic import And, Inhibit, Or
from gates.numbers.distributions import Exponential

_ITEM = re.compile(r"\s*([A-Z?])D?[\s\x00]+(\S+)\s+([0-9]{1,9})\s*")
_TEXT = re.compile(r"\s*([0-9]{1,9})(?:[ \t](.*))?")
# An id, a group, a type with its dormant flag, a description, a value, and the flag of a rate. An unset flag is a NUL.
_ENTRY = re.compile(r"([^;\n]+);[^;\n]*;([^;\n]*);([^;]*);([^;\n]*);([^;\n]*)(?:;|$)", re.MULTILINE)
_SIGN = re.compile(r"[^\s\x00]")
_KINDS = {"B": "basic", "E": "basic", "U": "undeveloped", "C": "conditioning", "N": "conditioning"}
_GATES = {"A": And, "O": Or, "H": And, "P": And, "X": Or}
_LOOSELY_READ = {"P": "a priority-and gate is read as an and gate", "X": "an exclusive-or gate is read as an or gate"}
_INTERMEDIATE, _TRANSFER_IN, _TRANSFER_OUT, _CONDITION, _REMARK = "MITCN"
_NO_ID = "NULL"
_MOST_FILES = 1000


@dataclass
class _Item:
    """A symbol of the drawing. `name` is that of the event or gate that stands for it."""

    letter: str
    id: str
    count: int
    place: Place
    text: str = ""
    children: list[_Item] = field(default_factory=list)
    name: str = ""


class _Entry(NamedTuple):
    letter: str
    event: Event
    place: Place


def read(sources: list[Source], draft: Draft) -> None:
    """Add the trees to a draft. A file that they name is sought among the others, and then in their folder."""
    trees = [
        file for file in sources if not (_ENTRY.match(file.decoded.lstrip()) or file.name.lower().endswith(".ped"))
    ]
    if not trees:
        raise sources[0].error("this is an OpenFTA database, which holds no tree", "Open the .fta file that uses it.")
    reader = _Reader(sources, draft)
    for source in sources:
        if source not in trees:
            reader.database(source)
    reader.trees(trees)


def _items(source: Source) -> tuple[str, str, list[_Item]]:
    """Return the name of a tree's database, its note, and its symbols from the top down."""
    lines = source.text.split("\n")
    items: list[_Item] = []
    number = next(index for index, line in enumerate(lines) if line.strip()) + 1
    database = lines[number - 1].strip()
    while number < len(lines):
        line, number = lines[number], number + 1
        if not line.strip():
            continue
        if not (match := _ITEM.fullmatch(line)):
            mend = "A symbol's line has its type letter, its id and the number of symbols below it."
            raise source.error(f"'{line.strip()[:40]}' is no symbol", mend, number)
        items.append(item := _Item(match[1], match[2], int(match[3]), (source.name, number)))
        if item.letter in ("S", _INTERMEDIATE):
            item.text, number = _text(source, lines, number)
    note = items.pop(0).text if items and items[0].letter == "S" else ""
    waiting: list[_Item] = []
    for index, item in enumerate(items):
        if index and not waiting:
            raise source.error("a symbol follows the end of the tree", "Check the numbers of inputs.", item.place[1])
        if waiting:
            waiting[-1].children.append(item)
        waiting.append(item)
        while waiting and len(waiting[-1].children) == waiting[-1].count:
            waiting.pop()
    if waiting or not items:
        raise source.error("the tree ends too soon", "Check that the file is whole.", len(lines))
    return database, note, items


def _text(source: Source, lines: list[str], start: int) -> tuple[str, int]:
    """A text that follows its length in bytes, and the next line's index. An editor may have made the length wrong."""
    start = next((index for index in range(start, len(lines)) if lines[index].strip()), len(lines) - 1)
    if not (match := _TEXT.fullmatch(lines[start])):
        raise source.error("a description lacks its length", "Write the length, a space and the text.", start + 1)
    text, end = match[2] or "", start + 1
    while end < len(lines) and len(text) < int(match[1]) and not _ITEM.fullmatch(lines[end]):
        text, end = f"{text}\n{lines[end]}", end + 1
    return " ".join(text.split()), end


class _Reader:
    def __init__(self, given: list[Source], draft: Draft) -> None:
        self.known, self.draft = list(given), draft
        self.entries: dict[str, _Entry] = {}
        self.tops: dict[str, _Item] = {}
        self.transfers: dict[int, str] = {}
        self._names: set[str] = set()

    def database(self, source: Source) -> None:
        text, end, line = source.decoded, 0, 1
        while first_sign := _SIGN.search(text, end):
            start = first_sign.start()
            place = (source.name, line := line + text.count("\n", end, start))
            if not (match := _ENTRY.match(text, start)):
                mend = (
                    "An event's line has its id, group, type, description, value and flag, each ended by a semicolon."
                )
                raise source.error("the line is no event", mend, line)
            end, line = match.end(), line + match[0].count("\n")
            name, letters, label, value, flag = (field.replace("\0", " ").strip() for field in match.groups())
            with self.draft.reading(place, name):
                entry = _Entry(letters[:1], self._event(name, letters, label, value, flag, place), place)
                first = self.entries.setdefault(name, entry)
                if _data(first) != _data(entry):
                    cause = f"it has other data on line {first.place[1]} of {first.place[0]}"
                    raise Refused(cause, "Make them agree, or rename one.")

    def _event(self, name: str, letters: str, label: str, text: str, flag: str, place: Place) -> Event:
        if letters[:1] not in _KINDS or letters[1:] not in ("", "D"):
            raise unknown("type of event", letters, _KINDS)
        if not re.fullmatch(r"[-+]?(?:[0-9]*[.,])?[0-9]+(?:[eE][-+]?[0-9]+)?|[-+]?[0-9]+\.(?:[eE][-+]?[0-9]+)?", text):
            raise Refused(f"'{text[:40]}' is no number", "Write one such as 1.5e-3.")
        if flag not in ("", "L", "\x01"):
            raise Refused(f"the flag '{flag[:10]}' is not known", "Write L for a rate, or nothing for a probability.")
        if flag == "\x01":
            cause = "it is marked as a rate and is read so, though some builds of OpenFTA take it for a probability"
            self.draft.warn(cause, None, place, name)
        value, label = float(text.replace(",", ".")), " ".join(label.split())
        attributes = {"dormant": "true"} if letters[1:] else {}
        if letters[0] == "E" and value in (0, 1) and not flag:
            return Event(name, kind="house", state=bool(value), label=label, attributes=attributes)
        life, probability = (Exponential(value), None) if flag else (None, value)
        return Event(name, life, probability=probability, kind=_KINDS[letters[0]], label=label, attributes=attributes)

    def _file(self, home: Source, reference: str) -> tuple[Source, bool]:
        """A file that a tree names, and whether it is new. Windows wrote whole paths, and minded no letter's case."""
        last = PureWindowsPath(reference).name
        matches = [known for known in self.known if PureWindowsPath(known.name).name.lower() == last.lower()]
        try:
            found = home.beside(reference, self.known)
        except Refused:
            beside = home.path.parent.iterdir() if home.path and not matches else ()
            spelled = next((path.name for path in beside if path.name.lower() == last.lower()), None)
            if not spelled and not matches:
                raise
            found = home.beside(spelled, self.known) if spelled else matches[0]
        if is_new := not any(known is found for known in self.known):
            self.known.append(found)
        if len(self.known) > _MOST_FILES:
            raise home.error(f"it transfers in over {_MOST_FILES:,} files")
        return found, is_new

    def trees(self, sources: list[Source]) -> None:
        items: list[_Item] = []
        for source in sources:  # the list grows with each tree that is transferred in
            database, note, found = _items(source)
            items += found
            self.tops[source.name] = found[0]
            if note:
                self.draft.defaults.setdefault("label", note)
            try:
                if database != _NO_ID and (file := self._file(source, database))[1]:
                    self.database(file[0])
            except Refused as refusal:
                mend = "Give the .ped file too, or a table of failure data."
                self.draft.warn(f"its database is not read: {refusal.cause}", mend, (source.name, 1))
            for item in (item for item in found if item.letter == _TRANSFER_IN):
                with source.refusing(item.place[1]):
                    tree, is_new = self._file(source, item.id)
                self.transfers[id(item)] = tree.name
                sources += [tree] * is_new
        self._define(items)

    def _define(self, items: list[_Item]) -> None:
        events = [item for item in items if item.letter in _KINDS]
        for item in events:
            # The database has the last word on an event's type.
            item.name, item.letter = item.id, self.entries[item.id].letter if item.id in self.entries else item.letter
        self._names.update(event.id for event in events)
        named = list(self._gates(items))
        for symbol, gate in named:
            with self.draft.reading(gate.place, symbol.name, stand_in=True):
                self._gate(symbol, gate)
        for item in {event.id: event for event in events if event.letter != _REMARK}.values():
            if item.id == _NO_ID or item.count:
                cause = "an event has symbols below it" if item.count else "an event has no id"
                self.draft.report(cause, "Finish the tree in OpenFTA, or edit the line.", item.place, item.id)
            if entry := self.entries.get(item.id):
                self.draft.add(entry.event, entry.place)
            else:
                self.draft.implied.setdefault(item.id, item.place)

    def _gates(self, items: list[_Item]) -> Iterator[tuple[_Item, _Item]]:
        """Name each gate. An intermediate event and the gate below it are one. Their ids are only captions."""
        for number, item in enumerate(items):
            item.children = [child for child in item.children if child.letter != _TRANSFER_OUT]
            if item.name or item.letter in (_TRANSFER_IN, _TRANSFER_OUT):
                continue
            below = item.children[0] if len(item.children) == 1 and item.letter == _INTERMEDIATE else item
            gate = below if below.letter in _GATES else item
            ids = [symbol.id for symbol in (item, gate) if symbol.id != _NO_ID]
            wanted = ids[0] if ids else f"G{number}" if number else "top"
            item.name = gate.name = fresh_name(wanted, self._names, self.draft.implied)
            self._names.add(item.name)
            yield item, gate

    def _input(self, item: _Item) -> str:
        top = self.tops.get(self.transfers.get(id(item), ""), item)
        if not top.name:
            raise Refused(f"'{item.id}' holds no tree", "Check its name.")
        return top.name

    def _gate(self, symbol: _Item, gate: _Item) -> None:
        if gate.letter not in (*_GATES, _INTERMEDIATE):
            raise Refused(f"there is no type of symbol '{gate.letter}'")
        inputs = [self._input(child) for child in gate.children if child.letter not in (_CONDITION, _REMARK)]
        conditions = [child.name for child in gate.children if child.letter == _CONDITION]
        if not inputs or (gate.letter == _INTERMEDIATE and len(gate.children) > 1):
            cause = "an intermediate event has several inputs and no gate" if inputs else "it has no inputs"
            raise Refused(cause, "Finish the tree in OpenFTA, or edit the line.")
        remarks = " ".join(child.id for child in gate.children if child.letter == _REMARK)
        attributes = {"condition not analysed": remarks} if remarks else {}
        if loose := _LOOSELY_READ.get(gate.letter):
            self.draft.warn(f"{loose}, as OpenFTA analyses it", None, gate.place, symbol.name)
            attributes["drawn as"] = "pand" if gate.letter == "P" else "xor"
        cls = _GATES.get(gate.letter, Or)
        if conditions and cls is Or and len(inputs) > 1:
            self._names.add(either := fresh_name(f"{symbol.name}-any", self._names))
            self.draft.add(Or(either, inputs), gate.place)
            inputs = [either]
        if conditions:
            cls = Inhibit if len(inputs) == len(conditions) == 1 else And
        self.draft.add(cls(symbol.name, [*inputs, *conditions], label=symbol.text, attributes=attributes), symbol.place)


def _data(entry: _Entry) -> tuple[object, ...]:
    return entry.letter == _REMARK, entry.event.life, entry.event.probability, entry.event.state
