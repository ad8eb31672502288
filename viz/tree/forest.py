"""Unfolding a model's graph into trees, in which every gate is opened once."""

import math
from collections import deque
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

from gates.elements.dependency import Dependency
from viz.symbols import COPY_STEP, SYMBOLS
from viz.tree.cards import Card, Cards, condition_of
from viz.tree.catalogue import Catalogue

MOST_IN_A_ROW = 8
TRANSFER_OUT_WIDTH = 38.0
ORIGIN_WIDTH = 38.0  # for the pages that a transfer comes from

_RISER = Card(SYMBOLS["transfer"])


@dataclass(slots=True, eq=False)
class Place:
    """One node of a drawn tree.

    Its `kind` is that of a scene's node, or "riser" for the line that carries a gate's inputs down to a further
    row. `left` and `right` say how far it reaches from `x`. `mark` is the number or word of a transfer, and
    `page` says where it leads.
    """

    name: str
    kind: str
    card: Card
    left: float
    right: float
    index: int = 0
    children: list["Place"] = field(default_factory=list)
    side: "Place | None" = None
    mark: str = ""
    page: str = ""
    tags: Sequence[str] = ()
    x: float = 0.0
    row: int = 0

    def become(self, kind: str, notes: tuple[str, ...] = ()) -> None:
        """Show a triangle in place of the gate's own symbol."""
        self.kind = kind
        self.card = replace(self.card, symbol=SYMBOLS["transfer"], words=(), notes=notes, load=())
        self.left, self.right = self.card.width / 2, self.card.reach(notes)

    def receive_transfers(self, mark: str) -> None:
        """Make room for the small triangle that says that transfers lead here."""
        self.mark = mark
        self.left = max(self.left, self.left_when_reached)

    @property
    def left_when_reached(self) -> float:
        """How far it reaches to the left with that triangle, and with the pages that lead here."""
        beside_symbol = self.card.reach(self.card.load, True) if self.card.load else self.card.symbol.half_width
        return max(self.card.width / 2 + TRANSFER_OUT_WIDTH, beside_symbol + ORIGIN_WIDTH)


def new_place(catalogue: Catalogue, cards: Cards, name: str, index: int = 0) -> Place:
    """Return a node with nothing below it."""
    card = cards[name]
    if name in catalogue.gates:
        kind = "dependency" if isinstance(catalogue.gates[name], Dependency) else "gate"
    else:
        kind = "missing" if card.symbol is SYMBOLS["missing"] else "event"
    right = card.reach(card.notes) + 2 * COPY_STEP * card.stacked
    return Place(name, kind, card, card.reach(card.load, True), right, index)


def open_gate(catalogue: Catalogue, cards: Cards, place: Place) -> list[Place]:
    """Put a gate's inputs below it, and an inhibit gate's condition at its side. Return them all."""
    inputs = [new_place(catalogue, cards, name, index) for index, name in catalogue.inputs(place.name)]
    place.children = list(inputs)
    if condition_of(catalogue, place.name):
        place.side = place.children.pop()
    return inputs


def walk(roots: Iterable[Place]) -> list[Place]:
    """Return every place of the trees, each before those below it."""
    places = list(roots)
    for place in places:
        places += place.children
        if place.side:
            places.append(place.side)
    return places


def folded(parent: Place, leaves: list[Place], columns: int) -> list[Place]:
    """Return the first row of the leaves, led by a riser from which the further rows hang."""
    columns = math.ceil(len(leaves) / math.ceil(len(leaves) / columns))
    row: list[Place] = []
    for start in reversed(range(0, len(leaves), columns)):
        riser = [Place(parent.name, "riser", _RISER, 0.0, 0.0, children=row)] if row else []
        row = riser + leaves[start : start + columns]
    return row


class Forest:
    """The trees under some tops, and those of all that acts on them.

    Attributes
    ----------
    tops, actors
        The roots that were asked for, and those of the dependencies, SEQ and MUTEX gates that act on what is drawn.
    first
        Where each element is drawn in full: the highest of its places in the first tree that has it.
    """

    def __init__(
        self, catalogue: Catalogue, cards: Cards, tops: Sequence[str], depth: int | None, collapsed: Collection[str]
    ) -> None:
        self._catalogue, self._cards = catalogue, cards
        self._depth = math.inf if depth is None else depth
        self._collapsed = collapsed
        self.first = {name: new_place(catalogue, cards, name) for name in tops}
        self.tops = list(self.first.values())
        self.actors: list[Place] = []
        self._waiting: deque[str] = deque()
        self._closed: list[Place] = []
        for top in self.tops:
            self._unfold(top)
        while self._waiting:
            if (name := self._waiting.popleft()) not in self.first:
                self.first[name] = new_place(catalogue, cards, name)
                self.actors.append(self.first[name])
                self._unfold(self.first[name])
        self._mark_closed()

    def _unfold(self, root: Place) -> None:
        queue = [(root, 0)]
        for place, level in queue:
            self._waiting += self._catalogue.companions(place.name)
            if place.kind in ("event", "missing"):
                self.first.setdefault(place.name, place)
            elif self._is_hidden(place, level) or self.first.setdefault(place.name, place) is not place:
                self._closed.append(place)
            else:
                queue += [(below, level + 1) for below in open_gate(self._catalogue, self._cards, place)]

    def _is_hidden(self, place: Place, level: int) -> bool:
        asked = level >= self._depth or place.name in self._collapsed
        return asked and place.kind == "gate" and bool(self._catalogue.inputs(place.name))

    def _mark_closed(self) -> None:
        numbers: dict[str, str] = {}
        for place in self._closed:
            opened = self.first.get(place.name)
            if opened is None or place.name in self._collapsed or opened is place:
                place.become("collapsed")
                place.mark = f"+{len(self._catalogue.inputs(place.name))}"
            else:
                place.become("transfer")
                place.mark = numbers.setdefault(place.name, str(len(numbers) + 1))
                opened.receive_transfers(place.mark)


def fold_long_rows(roots: Iterable[Place]) -> None:
    """Set the inputs of each gate that has many, and nothing below them, in several rows."""
    for place in walk(roots):
        leaves = place.children
        if len(leaves) > MOST_IN_A_ROW and not any(leaf.children or leaf.side for leaf in leaves):
            place.children = folded(place, leaves, max(MOST_IN_A_ROW - 2, round(math.sqrt(1.5 * len(leaves)))))
