"""Boxes of wrapped text, from which the mechanism tree and the failure sequences are built."""

from collections.abc import Sequence
from typing import NamedTuple

from viz import palette
from viz.scene import Box, Node, Rect, Scene, Style, Text
from viz.text import shorten, wrap

TITLE_SIZE = 8.5
NOTE_SIZE = 7.5
PADDING = 5.0
_LEADING = 1.22
_MOST_LINES = 5


class Card(NamedTuple):
    """A bold `title` over some `notes`, in a box of the given `width`."""

    title: str
    notes: Sequence[str]
    width: float
    style: Style = Style(palette.PAPER)
    colour: str = palette.INK
    element: str = ""
    kind: str = "event"

    @property
    def lines(self) -> list[Text]:
        """The text, placed in a box whose corner is at the origin."""
        rows = [(line, TITLE_SIZE, self.colour, True) for line in self._wrapped(self.title, TITLE_SIZE, True)]
        rows += [(line, NOTE_SIZE, palette.INK, False) for it in self.notes for line in self._wrapped(it, NOTE_SIZE)]
        texts, y = [], PADDING - 2
        for line, size, colour, bold in rows:
            y += size * _LEADING
            texts.append(Text(PADDING, y, line, size, "start", colour, bold, self.element, "label"))
        return texts

    @property
    def height(self) -> float:
        """The height that the text needs."""
        return max((text.y for text in self.lines), default=PADDING) + PADDING + 1

    def _wrapped(self, text: str, size: float, bold: bool = False) -> Sequence[str]:
        room = self.width - 2 * PADDING
        lines = wrap(text, room, size, bold)
        if len(lines) <= _MOST_LINES:
            return lines
        return [*lines[: _MOST_LINES - 1], shorten(" ".join(lines[_MOST_LINES - 1 :]) + " …", room, size, bold)]


def add_card(scene: Scene, card: Card, x: float, y: float, height: float | None = None) -> Box:
    """Paint a card with its top left corner at (x, y), and return its box."""
    box, first = Box(x, y, card.width, height or card.height), len(scene.shapes)
    top = y + (box.height - card.height) / 2
    scene.shapes.append(Rect(*box, card.style, 3.0, card.element, "box"))
    scene.shapes.extend(text._replace(x=text.x + x, y=text.y + top) for text in card.lines)
    scene.nodes.append(Node(card.element, card.kind, box, shapes=(first, len(scene.shapes))))
    return box


def add_note(scene: Scene, text: str, x: float, y: float) -> float:
    """Write a quiet note across the scene, below `y`, and return where it ends."""
    for line in wrap(text, scene.width - 2 * x, NOTE_SIZE):
        y += NOTE_SIZE * _LEADING
        scene.shapes.append(Text(x, y, line, NOTE_SIZE, "start", palette.MUTED, role="note"))
    return y + 2


def effect_style(colour: str) -> Style:
    """Return the look of a card that says how one thing acts on another."""
    return Style(palette.tint(colour), colour, 0.8, (3.0, 2.0))
