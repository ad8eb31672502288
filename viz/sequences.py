"""Failure sequences: solid arrows give the order, and dashed ones what each failure does to the survivors.

After figures 13 and 14 of Chen, Yu and Li (IEEE Access 2018, doi 10.1109/ACCESS.2018.2852730).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gates.errors import listed
from viz import palette
from viz.cards import MARGIN, TITLE_SIZE, WIDTH, Card, Sheets, add_card, effect_style
from viz.scene import Box, Point, Rect, Scene, Style, Text, arrowhead, polyline
from viz.text import shorten

_SHARE_WIDTH, _ARROW, _DROP, _ROW_GAP = 62.0, 14.0, 11.0, 16.0
_LEFT = MARGIN + _SHARE_WIDTH + _ARROW
_FEWEST_COLUMNS, _MOST_COLUMNS = 4, 6
_MOST_STEPS = 17
_MOST_AFFECTED = 5
_KEY = "Solid arrows give the order of the failures."
_EFFECTS_KEY = " Dashed arrows show what then wears faster (+), wears slower (−), or fails at once."


class Step(NamedTuple):
    """One failure, and the parts or mechanisms that run `faster` and `slower` after it, or that it `fails`."""

    name: str
    label: str = ""
    faster: Sequence[str] = ()
    slower: Sequence[str] = ()
    fails: Sequence[str] = ()


class Chain(NamedTuple):
    """Failures in order, and the share of the histories that went that way, also as `text` and its `interval`."""

    steps: Sequence[Step]
    share: float
    text: str
    interval: str = ""


_Column = list[Card]
"""A failure's card, with those of its effects under it."""


def sequence_scenes(chains: Sequence[Chain], top: str, *, note: str = "", height: float = math.inf) -> list[Scene]:
    """Lay the chains out, one under another, on as many scenes of at most `height` as they need."""
    count = min(max(_FEWEST_COLUMNS, *(len(chain.steps) + 1 for chain in chains)), _MOST_COLUMNS)
    width = (WIDTH - MARGIN - _LEFT + _ARROW) / count - _ARROW
    largest = max(chain.share for chain in chains) or 1.0
    sheets = Sheets("Failure sequences", {MARGIN: "Share", _LEFT: "Failures, in order"}, height)
    for chain in chains:
        columns = _columns(chain.steps, top, width)
        rows = [columns[start : start + count] for start in range(0, len(columns), count)]
        scene = sheets.begin_band(sum(_row_height(row) + _ROW_GAP for row in rows))
        _add_share(scene, chain, chain.share / largest)
        _add_rows(scene, rows)
    effects = any(step.faster or step.slower or step.fails for chain in chains for step in chain.steps)
    return sheets.finished(f"{_KEY}{_EFFECTS_KEY * effects} {note}")


def _columns(steps: Sequence[Step], top: str, width: float) -> list[_Column]:
    if len(steps) > _MOST_STEPS:
        kept = _MOST_STEPS // 2
        steps = [*steps[:kept], Step("…", f"{len(steps) - 2 * kept:,} more"), *steps[-kept:]]
    words = "system fails"
    if steps and steps[-1].name == top:
        steps, words = steps[:-1], "fails, and so does the system"
    columns = [[Card(step.name, [step.label], width, element=step.name), *_effects(step, width)] for step in steps]
    end = Card(top, [words], width, Style(palette.HIGHLIGHT_FILL, palette.HIGHLIGHT), element=top, kind="gate")
    return [*columns, [end]]


def _effects(step: Step, width: float) -> list[Card]:
    kinds = (
        ("+", step.faster, palette.ACCELERATES),
        ("−", step.slower, palette.INHIBITS),
        ("fails", step.fails, palette.FDEP),
    )
    return [
        Card(f"{sign} {listed(names, _MOST_AFFECTED)}", [], width, effect_style(colour), colour, kind="dependency")
        for sign, names, colour in kinds
        if names
    ]


def _head_height(row: Sequence[_Column]) -> float:
    return max(column[0].height for column in row)


def _row_height(row: Sequence[_Column]) -> float:
    tails = [_DROP + sum(card.height + 2 for card in column[1:]) for column in row if column[1:]]
    return max(_head_height(row) + max(tails, default=0.0), 28.0)


def _add_share(scene: Scene, chain: Chain, length: float) -> None:
    y = scene.height + _ROW_GAP / 2
    interval = shorten(chain.interval, _SHARE_WIDTH + 4, 7.0)
    scene.shapes += [
        Text(MARGIN, y + 8, chain.text, TITLE_SIZE + 1, "start", bold=True, role="value"),
        Text(MARGIN, y + 18, interval, 7.0, "start", palette.MUTED, role="value"),
        Rect(MARGIN, y + 22, max(_SHARE_WIDTH * length, 0.5), 4, Style(palette.BLUE, None), role="bar"),
    ]


def _add_rows(scene: Scene, rows: Sequence[Sequence[_Column]]) -> None:
    last: Box | None = None
    for row in rows:
        y = scene.height + _ROW_GAP / 2
        for position, (card, *effects) in enumerate(row):
            box = add_card(scene, card, _LEFT + position * (card.width + _ARROW), y, _head_height(row))
            if last:
                _add_arrow(scene, _route(last, box, scene.height), Style(), palette.LINE)
            _add_effects(scene, box, effects)
            last = box
        scene.height += _row_height(row) + _ROW_GAP


def _route(start: Box, end: Box, between_rows: float) -> list[Point]:
    tail, tip = (start.right, start.centre[1]), (end.x, end.centre[1])
    if end.x > start.x:
        return [tail, tip]
    right, left = start.right + MARGIN - 1, end.x - 9
    return [tail, (right, tail[1]), (right, between_rows), (left, between_rows), (left, tip[1]), tip]


def _add_effects(scene: Scene, cause: Box, effects: Sequence[Card]) -> None:
    x, y = cause.centre[0], cause.bottom + _DROP
    if effects:
        _add_arrow(scene, [(x, cause.bottom), (x, y)], Style(None, palette.MUTED, 0.8, (2.0, 1.5)), palette.MUTED)
    for card in effects:
        y = add_card(scene, card, cause.x, y).bottom + 2


def _add_arrow(scene: Scene, points: Sequence[Point], style: Style, colour: str) -> None:
    scene.shapes.append(polyline(points, style, role="dependency" if style.dash else "connector"))
    scene.shapes.append(arrowhead(points[-2], points[-1], colour, size=5.0))
