"""The pieces of a block diagram, and how they are joined in series and side by side."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from viz import palette
from viz.scene import Ellipse, Point, Rect, Scene, Shape, Style, Text, paste, polyline
from viz.symbols import SMALL
from viz.text import shorten, text_width

WIRE = Style(None, palette.LINE, 1.0)
GAP = 16.0

_ROW_GAP, _WIDEST_ROW = 12.0, 1000.0
_FRAME = Style(None, "#b4bfca", 0.7, (3.0, 2.5))
_FRAME_PADDING, _CAPTION_HEIGHT = 8.0, 13.0


class Piece(NamedTuple):
    """A scene that is entered at its left edge and left at its right, at these heights."""

    scene: Scene
    entry: float
    exit: float


def wire(*points: Point) -> Shape:
    """Return a line through the points."""
    return polyline(points, WIRE, role="wire")


def vote_radius(text: str) -> float:
    """Return the radius of the circle that holds such a text."""
    return max(text_width(text, SMALL, True) / 2 + 4, 11.0)


def vote_shapes(x: float, y: float, text: str, element: str = "") -> list[Shape]:
    """Return a circle that says how many of the ways into it must work."""
    return [
        Ellipse(x, y, vote_radius(text), vote_radius(text), Style(palette.GATE), element, "symbol"),
        Text(x, y + 2.8, text, SMALL, bold=True, element=element, role="word"),
    ]


def in_series(pieces: Sequence[Piece], *, wraps: bool = True) -> Piece:
    """Return the pieces one after the other. If it `wraps`, a long chain goes on in further rows."""
    rows, used = [list[Piece]()], 0.0
    for piece in pieces:
        if wraps and rows[-1] and used + piece.scene.width > _WIDEST_ROW:
            rows, used = [*rows, []], 0.0
        rows[-1].append(piece)
        used += piece.scene.width + GAP
    lines = [_row(row) for row in rows]
    if len(lines) == 1:
        return lines[0]
    scene = Scene(max(line.scene.width for line in lines) + 2 * GAP, 0)
    right, top = scene.width - GAP / 2, 0.0
    scene.shapes.append(wire((0, lines[0].entry), (GAP, lines[0].entry)))
    for line, following in pairwise(lines):
        paste(scene, line.scene, GAP, top)
        leaving, between = top + line.exit, top + line.scene.height + GAP
        top = between + GAP
        way = [(GAP + line.scene.width, leaving), (right, leaving), (right, between), (GAP / 2, between)]
        scene.shapes.append(wire(*way, (GAP / 2, top + following.entry), (GAP, top + following.entry)))
    last = lines[-1]
    paste(scene, last.scene, GAP, top)
    scene.shapes.append(wire((GAP + last.scene.width, top + last.exit), (scene.width, top + last.exit)))
    scene.height = top + last.scene.height
    return Piece(scene, lines[0].entry, top + last.exit)


def _row(pieces: Sequence[Piece]) -> Piece:
    tops = [0.0]
    for piece, following in pairwise(pieces):
        tops.append(tops[-1] + piece.exit - following.entry)
    scene, highest = Scene(-GAP, 0), min(tops)
    for piece, top in zip(pieces, (top - highest for top in tops), strict=True):
        if scene.width > 0:
            scene.shapes.append(wire((scene.width, top + piece.entry), (scene.width + GAP, top + piece.entry)))
        paste(scene, piece.scene, scene.width + GAP, top)
        scene.width, scene.height = scene.width + GAP + piece.scene.width, max(scene.height, top + piece.scene.height)
    return Piece(scene, pieces[0].entry - highest, tops[-1] + pieces[-1].exit - highest)


def side_by_side(pieces: Sequence[Piece], vote: str = "", element: str = "") -> Piece:
    """Return the pieces in parallel. With a `vote`, they end in a circle that holds it."""
    right = max(piece.scene.width for piece in pieces) + 2 * GAP
    scene, entries, exits = Scene(right, -_ROW_GAP), [], []
    for piece in pieces:
        left, top = (right - piece.scene.width) / 2, scene.height + _ROW_GAP
        entries.append(top + piece.entry)
        exits.append(top + piece.exit)
        scene.shapes += [wire((0, entries[-1]), (left, entries[-1]))]
        scene.shapes += [wire((left + piece.scene.width, exits[-1]), (right, exits[-1]))]
        paste(scene, piece.scene, left, top)
        scene.height = top + piece.scene.height
    scene.shapes += [wire((0, entries[0]), (0, entries[-1])), wire((right, exits[0]), (right, exits[-1]))]
    entry, leaving = (_middle(heights) for heights in (entries, exits))
    if vote:
        scene.width += 8 + 2 * vote_radius(vote)
        scene.shapes += [wire((right, leaving), (right + 8, leaving))]
        scene.shapes += vote_shapes(right + 8 + vote_radius(vote), leaving, vote, element)
    return Piece(scene, entry, leaving)


def _middle(heights: Sequence[float]) -> float:
    """Return the middle of a rail, or a branch that is so near it that the step would look like a slip."""
    middle = (heights[0] + heights[-1]) / 2
    nearest = min(heights, key=lambda height: abs(height - middle))
    return nearest if abs(nearest - middle) < 10 else middle


def framed(piece: Piece, caption: str, element: str) -> Piece:
    """Return a piece in a dashed frame that names its gate."""
    top = _CAPTION_HEIGHT + _FRAME_PADDING / 2
    scene = Scene(piece.scene.width + 2 * _FRAME_PADDING, piece.scene.height + top + _FRAME_PADDING)
    entry, leaving = top + piece.entry, top + piece.exit
    text = shorten(caption, scene.width - 10, SMALL)
    scene.shapes += [
        Rect(0, 0, scene.width, scene.height, _FRAME, 4.0, element, "frame"),
        Text(5, 10.5, text, SMALL, "start", palette.MUTED, element=element, role="caption"),
        wire((0, entry), (_FRAME_PADDING, entry)),
        wire((scene.width - _FRAME_PADDING, leaving), (scene.width, leaving)),
    ]
    paste(scene, piece.scene, _FRAME_PADDING, top)
    return Piece(scene, entry, leaving)
