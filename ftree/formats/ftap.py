"""Reads FTAP files, as CAFTA writes them."""

from __future__ import annotations

import dataclasses
import re
from typing import NamedTuple

from ftree.formats import notes
from ftree.formats.draft import Draft, Place, Refused
from ftree.formats.text import Source
from gates.building.migration import WRITTEN_VALUE
from gates.elements.events import Event
from gates.elements.graph import fresh_name
from gates.elements.logic import And, KofN, Not, Or
from gates.records import Element

SETTINGS = "ftap"
"""The key in `extras` of the lines that are kept for export."""
SETTING = re.compile(r"\*\*.*|(?:LIMIT|MAXSIZE) [^\s;]+", re.IGNORECASE)
NEGATION = "NOT-"
"""How the name of the gate for -NAME begins."""
COMMANDS = ("ENDTREE", "PROCESS", "IMPORT", "TRUE", "FALSE", "LIMIT", "MAXSIZE", "ENDJOB", "*XEQ")

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[ED][-+]?[0-9]+)?", re.IGNORECASE)


class _Line(NamedTuple):
    name: str
    operator: str
    inputs: list[str]
    indent: int
    place: Place


def read(sources: list[Source], draft: Draft) -> None:
    """Add the files to a draft. They may refer to each other."""
    reader = _Reader(draft)
    for source in sources:
        reader.scan(source)
    reader.finish()


class _Reader:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.section = "TREE"
        self.gates: list[_Line] = []
        self.events: list[tuple[Event, Place]] = []
        self.listed: dict[str, list[tuple[str, Place]]] = {"PROCESS": [], "TRUE": [], "FALSE": []}
        self.settings: list[str] = []
        self.notes: dict[str, notes.Note] = {}
        self.spellings: dict[str, str] = {}
        self.originals: dict[str, str] = {}
        self.defined: set[str] = set()
        self.negations: dict[str, str] = {}

    def scan(self, source: Source) -> None:
        self.section, before = "TREE", len(self.gates)
        for number, line in enumerate(source.text.split("\n"), 1):
            place = (source.name, number)
            if line.lstrip().startswith("**"):
                self._heading(line.strip())
                continue
            statement, _, comment = line.partition(";")
            notes.read_comment(comment, self.draft, place, self.notes)
            with self.draft.reading(place):
                if words := statement.split():
                    self._statement(words, len(line) - len(line.lstrip()), place)
        if self.section == "TREE" and len(self.gates) > before:
            self.draft.report("the tree has no ENDTREE", "Check that the file is whole.", (source.name, None))

    def _heading(self, line: str) -> None:
        word, _, text = line.partition(":")
        if word.upper() == "**FTITLE":
            self.draft.defaults["name"] = text.strip()
        elif line.upper() != "**CHAR32":
            self.settings.append(line)

    def _statement(self, words: list[str], indent: int, place: Place) -> None:
        keyword = words[0].upper()
        if self.section == "*XEQ" and keyword not in ("ENDJOB", "*XEQ"):
            raise Refused("a second run follows *XEQ", "Put each run in a file of its own.")
        if self.section == "TREE" and self._is_gate(words, indent):
            self.gates.append(_Line(words[0], words[1], words[2:], indent, place))
        elif keyword in COMMANDS and (self.section != "TREE" or keyword == "ENDTREE" or not self._continues(indent)):
            self._command(keyword, words[1:], place)
        elif self.section == "TREE" and self._continues(indent):
            self.gates[-1].inputs.extend(words)
        elif self.section == "TREE":
            mend = "Write NAME + INPUTS (or), NAME * INPUTS (and) or NAME K INPUTS, and indent further lines."
            raise Refused(f"the line that begins '{words[0][:40]}' is no gate", mend)
        elif self.section == "IMPORT":
            self.events.append((self._event(words, place), place))
        elif self.section in self.listed:
            self.listed[self.section] += [(word, place) for word in words]
        else:
            raise Refused(f"the command '{words[0][:40]}' is not supported", f"Those read are {', '.join(COMMANDS)}.")

    def _continues(self, indent: int) -> bool:
        return bool(self.gates) and indent > self.gates[-1].indent

    def _is_gate(self, words: list[str], indent: int) -> bool:
        if len(words) < 2 or words[1] in ("+", "*"):
            return len(words) > 1
        # An input may be named by a number too, but then its line is indented.
        return len(words) > 2 and bool(re.fullmatch(r"[0-9]{1,9}", words[1])) and not self._continues(indent)

    def _command(self, keyword: str, rest: list[str], place: Place) -> None:
        if keyword in self.listed:
            self.listed[keyword] += [(word, place) for word in rest]
        elif keyword in ("LIMIT", "MAXSIZE"):
            if len(rest) != 1 or not _NUMBER.fullmatch(rest[0]):
                raise Refused(f"{keyword} takes one number")
            self.settings.append(f"{keyword} {rest[0]}")
            self.draft.warn("the cut-off is kept for export, but not applied", None, place, keyword)
            if self.section == "TREE":
                return
        elif rest:
            raise Refused(f"'{rest[0][:40]}' follows {keyword}", f"Put {keyword} on a line of its own.")
        self.section = "*XEQ" if keyword == "ENDJOB" else keyword

    def _event(self, words: list[str], place: Place) -> Event:
        if len(words) < 2 or not _NUMBER.fullmatch(words[0]):
            mend = "Write the number with a decimal point, then the name."
            raise Refused(f"'{' '.join(words)[:60]}' is neither a value with its event nor a command", mend)
        name, value = words[1], float(words[0].upper().replace("D", "E"))
        if [word.upper() for word in words[2:]] not in ([], ["I"]):
            raise Refused(f"'{' '.join(words[2:])[:40]}' follows the event {name[:40]}", "Only the flag I may.")
        factor = max(value, 1) if words[2:] else None
        if value == -1:
            self.draft.warn("the value -1 is read as a flag that is set: probability 1", None, place, name)
            return Event(name, probability=1.0, frequency_factor=factor, attributes={WRITTEN_VALUE: repr(value)})
        if factor and value > 1:
            cause = "an initiator's frequency above 1 is read as probability 1, so results are per occurrence"
            self.draft.warn(cause, "Multiply those that need it by the frequency.", place, name)
        elif factor:
            self.draft.warn("an initiator's frequency is read as a probability", None, place, name)
        return Event(name, probability=min(value, 1.0) if factor else value, frequency_factor=factor)

    def _spelled(self, name: str) -> str:
        """Return the model's name for one in the file. CAFTA ignores case, so it may be defined in other letters."""
        name = name if name in self.defined else self.spellings.setdefault(name.upper(), name)
        return self.originals.get(name, name)

    def _input(self, word: str, place: Place, *, bare: bool = False) -> str:
        name = word.removeprefix("-")
        if name in ("", "+", "*") or name.startswith("-"):
            raise Refused(f"'{word}' is no name", "A gate has one operator, and a minus stands right before a name.")
        name = self._spelled(name)
        self.draft.implied.setdefault(name, place)
        if bare or not word.startswith("-"):
            return name
        if name not in self.negations:
            self.negations[name] = fresh_name(NEGATION + name, self.defined, self.draft.implied)
            self._add(Not(self.negations[name], [name]), place)
        return self.negations[name]

    def _gate(self, line: _Line) -> Element:
        name, operator, words, _, place = line
        if len(words) == 1 and words[0].startswith("-") and operator in "+*":
            return Not(name, [self._input(words[0], place, bare=True)])
        inputs = [self._input(word, place) for word in words]
        if operator in "+*":
            return (Or if operator == "+" else And)(name, inputs)
        return KofN(name, inputs, fail=int(operator))

    def _add(self, element: Element, place: Place) -> None:
        if note := self.notes.pop(element.name, None):
            attributes = note.get("attributes", {}) | dict(element.attributes)
            element = notes.restored(element, note | {"attributes": attributes})
        self.draft.add(element, place)

    def _switches(self) -> dict[str, tuple[bool, Place]]:
        """Return the gates and events that TRUE and FALSE fix."""
        switches: dict[str, tuple[bool, Place]] = {}
        for keyword in ("TRUE", "FALSE"):
            for word, place in self.listed[keyword]:
                name = self._spelled(word)
                if switches.setdefault(name, (keyword == "TRUE", place))[0] != (keyword == "TRUE"):
                    self.draft.report("it is set both TRUE and FALSE", "Remove one.", place, name)
        return switches

    def finish(self) -> None:
        names = [*(line.name for line in self.gates), *(event.name for event, _ in self.events)]
        self.defined = set(names)
        self.spellings = {name.upper(): name for name in reversed(names)}
        self.originals = notes.original_names(self.notes)
        self.gates = [line._replace(name=self._spelled(line.name)) for line in self.gates]
        self.defined.update(self.originals.values())
        switches = self._switches()
        for line in (gate for gate in self.gates if gate.name not in switches):
            with self.draft.reading(line.place, line.name, stand_in=True):
                self._add(self._gate(line), line.place)
        for event, place in self.events:
            if (name := self._spelled(event.name)) not in switches:
                self._add(event if name == event.name else dataclasses.replace(event, name=name), place)
        for name, (state, place) in switches.items():
            if name not in self.defined and name not in self.draft.implied:
                self.draft.report("it is set, but is not in the tree", "Check its name.", place, name)
            self._add(Event(name, kind="house", state=state), place)
        for name in [name for name, note in self.notes.items() if note.get("blank")]:
            self._add(Event(name), self.draft.implied.get(name, self.draft.places[()]))
        if tops := self.listed["PROCESS"]:
            self.draft.set("top", [self._spelled(word) for word, _ in tops], tops[0][1])
        if self.settings:
            self.draft.extras[SETTINGS] = "\n".join(self.settings)
