"""Boxes of wrapped text, from which the mechanism tree and the failure sequences are built."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from viz import palette
from viz.scene import Box, Rect, Scene, Style, Text, moved, polyline
from viz.text import at_most, wrap

WIDTH, MARGIN = 510.0, 4.0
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
        rows += [
            (line, NOTE_SIZE, palette.INK, False) for note in self.notes for line in self._wrapped(note, NOTE_SIZE)
        ]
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
        return at_most(wrap(text, room, size, bold), _MOST_LINES, room, size, bold)


def add_card(scene: Scene, card: Card, x: float, y: float, height: float | None = None) -> Box:
    """Paint a card with its top left corner at (x, y), and return its box."""
    box = Box(x, y, card.width, height or card.height)
    lines = moved(card.lines, x, y + (box.height - card.height) / 2)
    scene.add_node(card.element, card.kind, box, [Rect(*box, card.style, 3.0, card.element, "box"), *lines])
    return box


class Sheets:
    """Bands of cards under some column `headings`, by their x, on as many scenes of at most `height` as they need."""

    def __init__(self, title: str, headings: Mapping[float, str], height: float) -> None:
        self._title, self._height = title, height
        self._headings = [
            Text(x, 11, text, NOTE_SIZE, "start", palette.MUTED, True, role="note") for x, text in headings.items()
        ]
        self._scenes: list[Scene] = []

    def begin_band(self, height: float) -> Scene:
        """Return the scene that has room for a band, with a rule at its end. The caller then adds to its height."""
        if not self._scenes or self._scenes[-1].height + height > self._height:
            self._scenes.append(Scene(WIDTH, 16.0, list(self._headings), title=self._title))
        scene = self._scenes[-1]
        rule = [(MARGIN, scene.height), (WIDTH - MARGIN, scene.height)]
        scene.shapes.append(polyline(rule, Style(None, palette.GRID), role="rule"))
        return scene

    def finished(self, note: str) -> list[Scene]:
        """Return the scenes, with a quiet note across the foot of the last."""
        scene, pitch = self._scenes[-1], NOTE_SIZE * _LEADING
        if lines := wrap(note, WIDTH - 2 * MARGIN, NOTE_SIZE):
            first = Text(MARGIN, scene.height + pitch, "", NOTE_SIZE, "start", palette.MUTED, role="note")
            scene.shapes += first.lines(lines, pitch)
            scene.height += pitch * len(lines) + 2 + MARGIN
        return self._scenes


def effect_style(colour: str) -> Style:
    """Return the look of a card that says how one thing acts on another."""
    return Style(palette.tint(colour), colour, 0.8, (3.0, 2.0))
