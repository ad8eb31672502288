"""The symbols of a fault tree, after NUREG-0492 and IEC 61025, and Dugan's for the dynamic gates.

Each is drawn around x = 0 from y = 0 down to y = HEIGHT, so that a connector meets it at both ends.
"""

import math
import re
from typing import NamedTuple

from viz import palette
from viz.scene import Ellipse, Path, Point, Scene, Shape, Style, Text
from viz.text import shorten

HEIGHT = 32.0
RADIUS = HEIGHT / 2
SMALL = 8.0  # The smallest text of any drawing.
COPY_STEP = 3.5


class Symbol(NamedTuple):
    """An `outline` with `marks` on it, and the `word` that it carries at `baseline`, at most `room` wide."""

    outline: Path | None
    half_width: float
    word: str = ""
    baseline: float = 21.0
    room: float = 28.0
    marks: Path | None = None
    fill: str = palette.GATE
    stroke: str = palette.LINE


def _path(d: str) -> Path:
    numbers = [float(number) for number in re.findall(r"-?[\d.]+", d)]
    return Path("".join(re.findall("[MLCZ]", d)), list(zip(numbers[::2], numbers[1::2], strict=True)))


_AND = _path("M-17 32 L-17 17 C-17 7.6 -9.4 0 0 0 C9.4 0 17 7.6 17 17 L17 32 Z")
_OR = _path("M-17 32 L-17 21 C-17 11 -9 4 0 0 C9 4 17 11 17 21 L17 32 C8 25.5 -8 25.5 -17 32 Z")
_XOR = _path("M-17 28 L-17 20 C-17 10 -9 4 0 0 C9 4 17 10 17 20 L17 28 C8 22 -8 22 -17 28 Z")
_BUBBLE = "M0 0 C4 0 4 6 0 6 C-4 6 -4 0 0 0 Z"
_NAND = _path(f"{_BUBBLE} M-17 32 L-17 21 C-17 12.7 -9.4 6 0 6 C9.4 6 17 12.7 17 21 L17 32 Z")
_NOR = _path(f"{_BUBBLE} M-17 32 L-17 24 C-17 15 -9 9.5 0 6 C9 9.5 17 15 17 24 L17 32 C8 26.5 -8 26.5 -17 32 Z")
_NOT = _path(f"{_BUBBLE} M0 6 L21 32 L-21 32 Z")
_HEXAGON = _path("M0 0 L15 8 L15 24 L0 32 L-15 24 L-15 8 Z")
_BLOCK = _path("M-21 0 L21 0 L21 32 L-21 32 Z")
_POINTER = _path("M-27 16 L-19 0 L19 0 L27 16 L19 32 L-19 32 Z")
_TRIANGLE = _path("M0 0 L21 32 L-21 32 Z")

_OR_STEM = _path("M0 27.1 L0 32")
_XOR_ARC = _path("M-17 32 C-8 26 8 26 17 32 M0 27.5 L0 32")
_AND_BAR = _path("M-17 26 L17 26")
_OR_BAR = _path("M-17 23 L17 23 M0 27.1 L0 32")
_SPARE_CELLS = _path("M-21 18 L21 18 M-8 18 L-8 32 M-5 18 L-5 32 M8 18 L8 32")
_SEQ_ARROW = _path("M-12 23 L12 23 M8 20 L12 23 L8 26")
_MUTEX_SIGN = _path("M-13 23 L-3 23 M-3 19 L-3 27 M3 19 L3 27 M3 23 L13 23")
_BRIDGE = _path("M-17 22 L-11 22 L0 15.5 L11 22 L17 22 M-11 22 L0 28.5 L11 22 M0 15.5 L0 28.5")
_SIDE_BARS = _path("M-16 0 L-16 32 M16 0 L16 32")
_RING = _path(
    "M0 2.5 C7.5 2.5 13.5 8.5 13.5 16 C13.5 23.5 7.5 29.5 0 29.5"
    " C-7.5 29.5 -13.5 23.5 -13.5 16 C-13.5 8.5 -7.5 2.5 0 2.5 Z"
)
_DYNAMIC = palette.DYNAMIC_GATE

SYMBOLS = {
    "and": Symbol(_AND, 17, "AND", 22),
    "or": Symbol(_OR, 17, "OR", 20, marks=_OR_STEM),
    "k-of-n": Symbol(_OR, 17, "k/n", 21, 31, marks=_OR_STEM),
    "cardinality": Symbol(_OR, 17, "m–n", 21, 31, marks=_OR_STEM),
    "xor": Symbol(_XOR, 17, "XOR", 18.5, marks=_XOR_ARC),
    "not": Symbol(_NOT, 21, "NOT", 29.5),
    "nand": Symbol(_NAND, 17, "NAND", 25),
    "nor": Symbol(_NOR, 17, "NOR", 23, marks=_path("M0 27.9 L0 32")),
    "iff": Symbol(_BLOCK, 21, "IFF", 19),
    "imply": Symbol(_BLOCK, 21, "IMPLY", 19),
    "inhibit": Symbol(_HEXAGON, 15, "INH", 19),
    "network": Symbol(_BLOCK, 21, "NET", 11, 38, _BRIDGE),
    "instance": Symbol(_BLOCK, 21, "SUB", 19, 30, _SIDE_BARS),
    "subsystem": Symbol(_BLOCK, 21, "SUB", 19, 30, _SIDE_BARS, palette.PAPER),
    "pand": Symbol(_AND, 17, "PAND", 20, marks=_AND_BAR, fill=_DYNAMIC),
    "por": Symbol(_OR, 17, "POR", 18.5, marks=_OR_BAR, fill=_DYNAMIC),
    "spare": Symbol(_BLOCK, 21, "SPARE", 12, 38, _SPARE_CELLS, _DYNAMIC),
    "seq": Symbol(_BLOCK, 21, "SEQ", 13, 38, _SEQ_ARROW, _DYNAMIC),
    "mutex": Symbol(_BLOCK, 21, "MUTEX", 13, 38, _MUTEX_SIGN, _DYNAMIC),
    "fdep": Symbol(_POINTER, 27, "FDEP", 19, 40, None, palette.tint(palette.FDEP), palette.FDEP),
    "macc": Symbol(_POINTER, 27, "MACC", 19, 40, None, palette.tint(palette.ACCELERATES), palette.ACCELERATES),
    "mact": Symbol(_POINTER, 27, "MACT", 19, 40, None, palette.tint(palette.MACT), palette.MACT),
    "basic": Symbol(None, RADIUS, baseline=19, fill=palette.PAPER),
    "initiator": Symbol(None, RADIUS, baseline=19, marks=_RING, fill=palette.PAPER),
    "conditioning": Symbol(None, 26, baseline=19, room=44, fill=palette.PAPER),
    "undeveloped": Symbol(_path("M0 0 L24 16 L0 32 L-24 16 Z"), 24, baseline=19, fill=palette.PAPER),
    "house": Symbol(_path("M0 0 L16 11 L16 32 L-16 32 L-16 11 Z"), 16, baseline=24, fill=palette.PAPER),
    "transfer": Symbol(_TRIANGLE, 21, baseline=28, room=27, fill=palette.PAPER),
    "missing": Symbol(None, RADIUS, "?", 19, fill=palette.PAPER, stroke=palette.HIGHLIGHT),
}


def outline(symbol: Symbol, x: float, y: float, style: Style, element: str = "", role: str = "symbol") -> Shape:
    """Return the symbol's outline, with its tip at (x, y)."""
    if symbol.outline is None:
        return Ellipse(x, y + RADIUS, symbol.half_width, RADIUS, style, element, role)
    return _placed(symbol.outline, x, y, style, element, role)


def _placed(path: Path, x: float, y: float, style: Style, element: str, role: str) -> Path:
    return Path(path.commands, [(x + dx, y + dy) for dx, dy in path.points], style, element, role)


def symbol_shapes(
    symbol: Symbol, x: float, y: float, style: Style, words: tuple[str, ...], element: str
) -> list[Shape]:
    """Return the whole symbol, with up to two `words` in it, one above the other."""
    shapes = [outline(symbol, x, y, style, element)]
    if symbol.marks:
        shapes.append(_placed(symbol.marks, x, y, Style(None, style.stroke, style.width), element, "mark"))
    baseline = y + symbol.baseline - 5.5 * (len(words) - 1)
    colour = palette.INK if symbol.stroke == palette.LINE else symbol.stroke
    first = Text(x, baseline, "", SMALL, "middle", colour, True, element, "word")
    return [*shapes, *first.lines((shorten(word, symbol.room, SMALL, True) for word in words), 11)]


def underside(symbol: Symbol, dx: float) -> Point:
    """Return where a line that rises `dx` beside the middle of an event's symbol meets it."""
    share = abs(dx) / symbol.half_width
    if symbol.outline is None:
        return dx, RADIUS * (1 + math.sqrt(1 - share**2))
    return dx, HEIGHT - RADIUS * share * (symbol.outline is SYMBOLS["undeveloped"].outline)


def icon_scene(kind: str) -> Scene:
    """Return one symbol alone, by a gate's type, an event's kind, or "transfer"."""
    symbol = SYMBOLS[kind]
    words = (symbol.word,) if symbol.word else ()
    return Scene(58, HEIGHT + 4, symbol_shapes(symbol, 29, 2, Style(symbol.fill, symbol.stroke, 1.1), words, ""))
