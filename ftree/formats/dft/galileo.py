"""Reads Galileo text, as Storm and DFTCalc use it."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ftree.formats import notes
from ftree.formats.dft import common
from ftree.formats.draft import Draft, Place, Refused
from ftree.formats.text import Source, unknown
from gates.elements.dynamic import Spare
from gates.elements.events import Event
from gates.elements.graph import reach
from gates.elements.logic import Gate, KofN
from gates.elements.spares import spare_modules
from gates.errors import suggestion
from gates.records import Element, Number

_TOKEN = re.compile(
    r"""(?P<space>\s+)|(?P<comment>//[^\n]*|/\*.*?\*/)|"(?P<name>[^"\n]*)"|(?P<end>;)|(?P<open>"|/\*)"""
    r"""|(?P<word>(?:[^\s";=/]|/(?![/*]))+|=)""",
    re.DOTALL,
)
_SPARES = {"csp": 0.0, "hsp": 1.0, "wsp": None, "spare": None}
_ATTRIBUTES = (*common.LAW_KEYS, "dorm", "repair", "cov", "res", "repl", "interval")
_MODULES = (
    (r"\d*insp\d*.*", "an inspection module"),
    (r"ru(?:[_-]?(?:f|p|nd|fcfs|prio))?|spu|fcfs|prio", "a repair unit"),
    (r"\d*rep\d*.*", "a replacement module"),
    (r"\d*phase.*|pm", "a phase module"),
)


class _Token(NamedTuple):
    text: str
    quoted: bool
    line: int


def read(sources: list[Source], draft: Draft) -> None:
    """Add the files to a draft."""
    reader = _Reader(draft)
    statements = [(source.name, tokens) for source in sources for tokens in reader.statements(source)]
    if names := notes.original_names(reader.notes):
        for _, tokens in statements:
            tokens[:] = [
                token._replace(text=names.get(token.text, token.text)) if token.quoted else token for token in tokens
            ]
    # Parameters may be declared after their use.
    for file, tokens in sorted(statements, key=lambda statement: not _begins(statement[1], "param")):
        reader.statement(tokens, (file, tokens[0].line))
    if not reader.top and not draft.elements and not draft.problems:
        draft.report("there is no toplevel statement", 'Add toplevel "NAME";', (sources[0].name, None))
    reader.finish()


def _begins(tokens: list[_Token], keyword: str) -> bool:
    return not tokens[0].quoted and tokens[0].text.lower() == keyword


class _Reader:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.top: list[str] = []
        self.elements: list[tuple[Element, Place]] = []
        self.notes: dict[str, notes.Note] = {}
        self.keywords: dict[str, str] = {}
        self.without_dorm: set[str] = set()

    def statements(self, source: Source) -> Iterator[list[_Token]]:
        tokens: list[_Token] = []
        line = 1
        for match in _TOKEN.finditer(source.text):
            kind, text = match.lastgroup, match[0]
            if kind in ("name", "word"):
                tokens.append(_Token(match[kind], kind == "name", line))
            elif kind == "open":
                what = "comment" if text == "/*" else "quote"
                raise source.error(f"the {what} is never closed", "Close it.", line)
            elif kind == "end" and tokens:
                yield tokens
                tokens = []
            else:
                if text.startswith("//"):
                    notes.read_comment(text[2:], self.draft, (source.name, line), self.notes)
                line += text.count("\n")
        if tokens:
            cause = f"the statement on '{tokens[0].text[:40]}' has no end"
            raise source.error(cause, "End it with a semicolon, or check that the file is whole.", tokens[0].line)

    def statement(self, tokens: list[_Token], place: Place) -> None:
        declares = _begins(tokens, "toplevel") or _begins(tokens, "param")
        with self.draft.reading(place, None if declares else tokens[0].text[:200], stand_in=True):
            if declares:
                self._declare(tokens, place)
            else:
                self.elements.append((self._element(tokens[0].text, tokens[1:], place), place))

    def _declare(self, tokens: list[_Token], place: Place) -> None:
        if len(tokens) != 2:
            raise Refused(f"{tokens[0].text} takes one name", "Check for a missing semicolon.")
        name = tokens[1].text
        if _begins(tokens, "param"):
            self.draft.unset[name] = place
        elif self.top and self.top != [name]:
            raise Refused("there is a second toplevel statement", "Remove one.")
        else:
            self.top = [name]
            self.draft.set("top", self.top, place)

    def _element(self, name: str, rest: list[_Token], place: Place) -> Element:
        if not rest:
            raise Refused("it has no gate type and no attribute", "Add one, such as lambda=0.001.")
        word = rest[0].text.lower()
        assigns = len(rest) > 1 and _is_sign(rest[1])
        if assigns and word == "pdep" and len(rest) > 2:
            return common.dependency(name, _names(rest[3:]), common.number(rest[2].text, word, self.draft.unset))
        if assigns and word in ("pand<", "por<"):
            return common.GATES[word[:-1]](name, _names(rest[2:]))  # type: ignore[no-any-return]
        if assigns:
            return self._event(name, _assignments(rest), place)
        return self._gate(name, word, _names(rest[1:]))

    def _gate(self, name: str, word: str, inputs: list[str]) -> Gate:
        gate: Gate
        if word in _SPARES:
            self.keywords[name] = word
            gate = Spare(name, inputs)
        elif word == "fdep":
            gate = common.dependency(name, inputs)
        elif word in common.GATES:
            gate = common.GATES[word](name, inputs)
        elif priority := re.fullmatch(r"(pand|por)(-incl|-excl|<)", word):
            gate = common.GATES[priority[1]](name, inputs, inclusive=priority[2] == "-incl")
        elif vote := re.fullmatch(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})", word):
            if vote[3] and int(vote[3]) != len(inputs):
                raise Refused(f"it is {word}, but has {len(inputs)} inputs", "Make the two agree.")
            gate = KofN(name, inputs, fail=int(vote[1] or vote[2]))
        elif module := next((what for pattern, what in _MODULES if re.fullmatch(pattern, word)), None):
            raise Refused(f"'{word[:40]}' is {module} of DFTCalc, which is not supported", "Remove it.")
        else:
            raise unknown("gate type", word, [*common.GATES, *_SPARES, "fdep", "pdep=P", "KofN", "votK"])
        return gate

    def _event(self, name: str, texts: dict[str, str], place: Place) -> Event:
        values = {key: common.number(text, key, self.draft.unset) for key, text in texts.items()}
        self._unused(name, values, place)
        if "dorm" not in values and "prob" not in values:
            self.without_dorm.add(name)
        return common.basic_event(name, values)

    def _unused(self, name: str, values: dict[str, Number], place: Place) -> None:
        """Warn of the coverage model, and refuse the other attributes that have no meaning here."""
        uncovered = values.get("cov", 1) != 1
        if uncovered:
            # Beside cov, res is the share of failures that are transient: a part of the same model.
            what = "cov and res are" if values.get("res", 0) != 0 else "cov is"
            self.draft.warn(f"{what} ignored, as in Storm: coverage is taken as perfect", None, place, name)
        elif values.get("res", 0) != 0:
            raise Refused(f"res={values['res']} (restoration) is not supported", "Remove it.")
        if values.get("repl", 1) != 1:
            raise Refused(f"repl={common.whole_if_so(values['repl'])} is not supported", "Write out each copy.")
        if "interval" in values and (values["interval"], values.get("phases", 1)) != (1, 1):
            cause = "interval, the phase at which an inspection finds wear, is supported only as 1 with phases=1"
            raise Refused(cause, "Remove it.")

    def finish(self) -> None:
        elements = common.without_listed_dependencies(self.elements, self.draft)
        keywords = self._keywords_above({gate.name: gate for gate, _ in elements if isinstance(gate, Gate)})
        for element, place in elements:
            name = element.name
            if name in self.without_dorm and name in keywords and isinstance(element, Event):
                element = dataclasses.replace(element, dormancy=self._dormancy(name, keywords[name], place))
            self.draft.add(notes.restored(element, self.notes[name]) if name in self.notes else element, place)

    def _keywords_above(self, gates: dict[str, Gate]) -> dict[str, set[str]]:
        """Return, for each event that can be dormant, the keywords of the spare gates that would wake it."""
        modules = spare_modules(gates, self.top)
        spares = {name: gate.inputs for name, gate in gates.items() if isinstance(gate, Spare)}

        def members(units: Iterable[str]) -> list[str]:
            return [member for unit in units for member in modules.get(unit, ())]

        waiting = members(unit for inputs in spares.values() for unit in inputs[1:])
        dormant = reach(waiting, lambda name: members(spares.get(name, ())))
        keywords: dict[str, set[str]] = {}
        for name, inputs in spares.items():
            for member in members(inputs if name in dormant else inputs[1:]):
                keywords.setdefault(member, set()).add(self.keywords[name])
        return keywords

    def _dormancy(self, name: str, keywords: set[str], place: Place) -> float:
        factors = {_SPARES[keyword] for keyword in keywords}
        if len(factors) == 1 and (factor := factors.pop()) is not None:
            return factor
        cause = "a spare has no dorm, and is taken to age as fast dormant as in use (Storm does so; DFTCalc takes 0)"
        self.draft.warn(cause, "Add dorm=.", place, name)
        return 1


def _is_sign(token: _Token) -> bool:
    return token.text == "=" and not token.quoted


def _names(tokens: list[_Token]) -> list[str]:
    if sign := next(filter(_is_sign, tokens), None):
        raise Refused("a gate takes only inputs, but here stands a value", "Check for a missing semicolon.", sign.line)
    return [token.text for token in tokens]


def _assignments(tokens: list[_Token]) -> dict[str, str]:
    """Return the text of each value. Arithmetic may hold spaces, so a value runs up to the next key."""
    keys = [index - 1 for index, token in enumerate(tokens) if _is_sign(token) and index]
    texts: dict[str, str] = {}
    for start, end in zip(keys, [*keys[1:], len(tokens)], strict=True):
        key, line, value = tokens[start].text.lower(), tokens[start].line, tokens[start + 2 : end]
        if key not in _ATTRIBUTES:
            mend = suggestion(key, _ATTRIBUTES) or f"The attributes are {', '.join(_ATTRIBUTES)}."
            raise Refused(f"the attribute '{key[:40]}' is not supported", mend, line)
        if key in texts:
            raise Refused(f"{key} is given twice", "Remove one, or check for a missing semicolon.", line)
        if len(value) > 1 and any(token.quoted for token in value):
            raise Refused(f"a name follows the value of {key}", "Check for a missing semicolon.", line)
        texts[key] = " ".join(token.text for token in value)
    return texts
