"""What each node says: the lines of its description box, its symbol, and the notes beside that."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from gates.elements.dependency import Dependency, Fdep, Macc
from gates.elements.dynamic import PriorityGate, Spare
from gates.elements.events import Event
from gates.elements.logic import Cardinality, Gate, Inhibit, KofN
from gates.elements.networks import Network
from gates.errors import AnalysisError
from viz import palette
from viz.in_words import in_words
from viz.symbols import SMALL, SYMBOLS, Symbol
from viz.text import at_most, shorten, text_width, wrap_evenly
from viz.tree.catalogue import Catalogue, some_of
from viz.tree.event_data import EventData
from viz.tree.instances import InstanceSymbol, SubsystemHeading

LARGE = 9.0
LEADING = 1.2
PADDING = 5.0
VALUE_HEIGHT = 14.0
NOTE_GAP = 5.0

_WIDTHS = (44.0, 62.0, 76.0, 92.0, 108.0, 124.0)
_WIDEST = 220.0
_USUAL_LINES, _MOST_LINES = 5, 12
_NOTE_WIDTH = 90.0
_NAME_IN_SYMBOL = 25.0  # If all events have names this short, one with a label has its name in its symbol.
_GATE_KEYS = (
    *("inputs", "need", "fail", "demand", "load", "min", "max", "inclusive", "switch_back"),
    *("trigger", "targets", "probability", "factor", "life", "links", "points", "to", "directed"),
)
_INHIBITING = SYMBOLS["macc"]._replace(fill=palette.tint(palette.INHIBITS), stroke=palette.INHIBITS)


class Line(NamedTuple):
    """One line in a description box."""

    text: str
    size: float
    colour: str
    role: str


@dataclass(slots=True)
class Card:
    """The contents of a node. `words` stand in the symbol, `notes` to its right and `load` to its left."""

    symbol: Symbol
    words: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    load: tuple[str, ...] = ()
    lines: tuple[Line, ...] = ()
    width: float = 0.0
    height: float = 0.0
    stacked: bool = False
    has_value: bool = False

    def reach(self, texts: tuple[str, ...], bold: bool = False) -> float:
        """Return how far the node reaches from its middle on the side of these notes."""
        if not texts:
            return max(self.width / 2, self.symbol.half_width)
        widest = max(text_width(text, SMALL, bold) for text in texts)
        return max(self.width / 2, self.symbol.half_width + NOTE_GAP + widest)


class Cards:
    """Makes the cards of one drawing. Gates share one width and events another, chosen to suit the `names`."""

    def __init__(self, catalogue: Catalogue, names: Iterable[str], *, with_values: bool) -> None:
        self._catalogue, self._with_values = catalogue, with_values
        self._made: dict[str, Card] = {}
        self._remarks: dict[str, list[str]] = {}
        # Beside its number a constant would stand twice, and a tree of nothing but constants is left compact.
        mixed = any(event.has_failure_data and not self._is_constant(event) for event in catalogue.events.values())
        self._data = EventData(catalogue, constants=mixed and not with_values)
        self._needs = {name: self._needed_width(name) for name in names}
        events = [name for name in self._needs if name not in catalogue.gates]
        self._names_fit = all(text_width(name, SMALL, True) <= _NAME_IN_SYMBOL for name in events)
        self._widths = {
            False: _common_width([self._needs[name] for name in events]),
            True: _common_width([need for name, need in self._needs.items() if name in catalogue.gates]),
        }

    def __getitem__(self, name: str) -> Card:
        if name not in self._made:
            self._made[name] = self._card(name)
        return self._made[name]

    def _is_constant(self, event: Event) -> bool:
        return event.probability is not None and not isinstance(self._catalogue.number(event.probability), str)

    def _needed_width(self, name: str) -> float:
        element = self._catalogue.element(name)
        label = element.label if element else ""
        remarks = self._event_remarks(name, element) if isinstance(element, Event) else []
        remarks = list(element.remarks) if isinstance(element, InstanceSymbol | SubsystemHeading) else remarks
        is_bare = not remarks and (element.has_output if isinstance(element, Gate) else element is not None)
        least = 0.0 if is_bare and not self._with_values else _WIDTHS[1] - 2 * PADDING
        phrases = [text_width(phrase, SMALL) for remark in remarks for phrase in remark.split(", ")]
        least = max(least, min(max(phrases, default=0.0), _WIDTHS[3] - 2 * PADDING))
        if not label:
            return max(least, text_width(name, LARGE))
        longest_word = max((text_width(word, LARGE) for word in label.split()), default=0.0)
        return max(least, text_width(name, SMALL), longest_word, 5.6 * math.sqrt(2.2 * text_width(label, LARGE)))

    def _card(self, name: str) -> Card:
        element = self._catalogue.element(name)
        if isinstance(element, Gate):
            card, remarks = self._gate(element), self._gate_remarks(element)
        elif element is not None:
            card, remarks = self._event(name, element), self._event_remarks(name, element)
        else:
            card, remarks = Card(SYMBOLS["missing"], ("?",)), ["not defined"]
        if card.words and text_width(card.words[-1], SMALL, True) > card.symbol.room:
            # A number that is cut short would mislead.
            card.words, remarks = card.words[:-1], [*remarks, card.words[-1]]
        card.has_value = self._with_values and (not isinstance(element, Gate) or element.has_output)
        card.has_value &= not isinstance(element, SubsystemHeading)
        label = element.label.strip() if element else ""
        card.width = max(self._widths[isinstance(element, Gate)], _width_for(self._needs.get(name, 0.0)))
        if label and self._names_fit and isinstance(element, Event) and not card.words:
            card.words, name = (name,), ""
        card.lines = _lines(name, label, remarks, card.width)
        while (
            len(card.lines) > _USUAL_LINES + sum(remark.count(", ") + 1 for remark in remarks) and card.width < _WIDEST
        ):
            card.width = min(card.width + 32, _WIDEST)
            card.lines = _lines(name, label, remarks, card.width)
        text_height = sum([line.size for line in card.lines]) * LEADING
        card.height = text_height + 2 * PADDING + VALUE_HEIGHT * card.has_value
        return card

    def _event(self, name: str, event: Event) -> Card:
        kind = "initiator" if event.frequency is not None and event.kind == "basic" else event.kind
        card = Card(SYMBOLS.get(kind, SYMBOLS["basic"]))
        if group := self._catalogue.group_of(name):
            colour = self.group_colour(group)
            card.symbol = card.symbol._replace(fill=palette.mix(palette.PAPER, colour, 0.2), stroke=colour)
        if event.kind == "house" and event.state is not None:
            card.words = ("true" if event.state else "false",)
        if self._catalogue.part_and_mode(name)[0] == event.name and event.count is not None:
            card.stacked = self._catalogue.copies(name) != 1
            card.words = card.words or (f"×{self._catalogue.figure(event.count)}",)
        return card

    def _event_remarks(self, name: str, event: Event) -> list[str]:
        if name not in self._remarks:
            group = self._catalogue.group_of(name)
            self._remarks[name] = self._data.lines(name, event) + [f"CCF {group}"] * bool(group)
        return self._remarks[name]

    def group_colour(self, group: str) -> str:
        """Return the colour that the members of a common-cause group share."""
        return palette.GROUPS[list(self._catalogue.model.ccf).index(group) % len(palette.GROUPS)]

    def _gate(self, gate: Gate) -> Card:
        if gate.type not in SYMBOLS:
            raise AnalysisError(f"'{gate.name}' is a gate of the type '{gate.type}', which has no symbol to draw.")
        symbol, figure = SYMBOLS[gate.type], self._catalogue.figure
        card = Card(symbol, (symbol.word,))
        if isinstance(gate, KofN):
            self._vote(card, gate)
        elif isinstance(gate, InstanceSymbol) and gate.count:
            card.words, card.stacked = (f"×{gate.count}",), gate.count > 1
        elif isinstance(gate, Cardinality):
            span = f"{figure(gate.min)}–{figure(gate.max)}"
            card.words, card.notes = (_if_it_fits(span, symbol),), (f"{span} of {self._size(gate)}", "must fail")
        elif isinstance(gate, Network):
            card.notes = (f"{len(gate.links):,} link{'s' * (len(gate.links) != 1)}",)
        elif isinstance(gate, Dependency):
            card.words += tuple(filter(None, [effect(self._catalogue, gate)]))
            if isinstance(gate, Macc) and dependency_kind(self._catalogue, gate) == "inhibits":
                card.symbol = _INHIBITING
        elif isinstance(gate, PriorityGate) and not gate.inclusive:
            card.notes = ("no ties",)
        elif isinstance(gate, Spare):
            card.notes = ("primary", "first") if gate.switch_back else ("primary first,", "no switch", "back")
        elif isinstance(gate, Inhibit) and condition_of(self._catalogue, gate.name) is None:
            card.notes = ("condition", "second")
        card.notes = tuple([shorten(note, _NOTE_WIDTH, SMALL) for note in card.notes])
        return card

    def _vote(self, card: Card, gate: KofN) -> None:
        figure, size = self._catalogue.figure, self._size(gate)
        if gate.demand is not None:
            card.words, card.notes = ("Σ",), (f"demand {figure(gate.demand)}", "must be met")
        elif gate.fail is not None:
            card.notes = (f"{figure(gate.fail)} of {size}", "must fail")
            card.words = (_if_it_fits(f"≥{figure(gate.fail)}", card.symbol),)
        elif gate.need is not None:
            need = self._catalogue.number(gate.need)
            card.notes = (f"{figure(gate.need)} of {size}", "must work")
            if size.isdecimal() and not isinstance(need, str) and 0 < need <= int(size):
                fail = figure(int(size) - need + 1)
                card.notes = (f"{fail} of {size}", "must fail", f"(need {figure(need)})")
                card.words = (_if_it_fits(f"≥{fail}", card.symbol),)
        if gate.load:
            rule = {"equal": "shared", "table": "shared by table", "neighbours": "to neighbours"}
            lines = [f"load {figure(gate.load.total)}", *[f"× {gate.load.profile}"] * bool(gate.load.profile)]
            lines.append(rule.get(gate.load.rule, gate.load.rule))
            card.load = tuple([shorten(line, _NOTE_WIDTH, SMALL, True) for line in lines])

    def _size(self, gate: Gate) -> str:
        counts = [self._catalogue.copies(name) for _, name in self._catalogue.inputs(gate.name)]
        return "n" if None in counts else str(sum(filter(None, counts)))

    def _gate_remarks(self, gate: Gate) -> list[str]:
        if isinstance(gate, InstanceSymbol | SubsystemHeading):
            return list(gate.remarks)
        remarks = [f"{key} {in_words(getattr(gate, key), 4)}" for key in gate.unhandled(*_GATE_KEYS)]
        if not isinstance(gate, Dependency):
            return remarks
        verb = dependency_kind(self._catalogue, gate)
        remarks += [f"{verb} {some_of(gate.targets, ', ')}" if gate.targets else "no targets yet"]
        return remarks if gate.trigger else [*remarks, "no trigger yet"]


def condition_of(catalogue: Catalogue, name: str) -> tuple[int, str] | None:
    """Return the input of an inhibit gate that is drawn at its side: the second of two, if it is an event."""
    inputs = catalogue.inputs(name)
    if isinstance(catalogue.gates.get(name), Inhibit) and len(inputs) == 2 and inputs[1][1] not in catalogue.gates:
        return inputs[1]
    return None


def dependency_kind(catalogue: Catalogue, gate: Gate) -> str:
    """Return what a dependency does to its targets: "fails", "accelerates", "inhibits", "changes" or "starts"."""
    if not isinstance(gate, Macc):
        return "fails" if isinstance(gate, Fdep) else "starts"
    factor = None if gate.factor is None else catalogue.number(gate.factor)
    if factor is None or isinstance(factor, str) or factor == 1:
        return "changes"
    return "inhibits" if factor < 1 else "accelerates"


def effect(catalogue: Catalogue, gate: Gate) -> str:
    """Return a dependency's factor or chance in a few characters, if it has one."""
    if isinstance(gate, Macc):
        return f"×{catalogue.figure(gate.factor)}" if gate.factor is not None else "new life" if gate.life else "×?"
    return f"p = {catalogue.figure(gate.probability)}" if isinstance(gate, Fdep) and gate.probability != 1 else ""


def _if_it_fits(word: str, symbol: Symbol) -> str:
    return word if text_width(word, SMALL, True) <= symbol.room else symbol.word


def _common_width(needs: list[float]) -> float:
    """Return a width that suits all, unless a few need far more than the rest."""
    usual = sorted(needs)[len(needs) * 3 // 4] if needs else 0.0
    return _width_for(max([need for need in needs if need <= 1.4 * usual], default=0.0))


def _width_for(need: float) -> float:
    return next((width for width in _WIDTHS if need <= width - 2 * PADDING), _WIDTHS[-1])


def _lines(name: str, label: str, remarks: list[str], width: float) -> tuple[Line, ...]:
    room = width - 2 * PADDING
    if label and label != name:
        lines = _paragraph(label, room, LARGE, palette.INK, "label")
        lines += _paragraph(name, room, SMALL, palette.MUTED, "name")
    else:
        lines = _paragraph(name, room, LARGE, palette.INK, "name")
    for remark in remarks:
        # A line ends after a comma if it can, so that no number is parted from its word.
        whole = text_width(remark, SMALL) <= room or remark.count(", ") > _USUAL_LINES
        lines += _paragraph(remark if whole else remark.replace(", ", ",\n"), room, SMALL, palette.MUTED, "remark")
    return tuple(lines)


def _paragraph(text: str, room: float, size: float, colour: str, role: str) -> list[Line]:
    most = _MOST_LINES if role in ("label", "remark") else _USUAL_LINES + 1
    return [Line(line, size, colour, role) for line in at_most(wrap_evenly(text, room, size), most, room, size)]
