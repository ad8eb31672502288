"""A document flowed onto A4 pages."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from matplotlib.figure import Figure

from ftree.report.document import (
    LYING,
    PAGE_WIDTH,
    UPRIGHT,
    Block,
    Document,
    Grid,
    Heading,
    Paragraph,
    Tiles,
    scale_to_fit,
    size_of,
)
from ftree.report.strips import Ink, Strip, grid_strips, paragraph_strips, text_strips, tile_strips
from viz import palette
from viz.scene import Box, Scene, Style, Text, moved, polyline
from viz.text import shorten
from viz.tree.book import SCALE

A4 = (595.28, 841.89)
_LEFT, _TOP, _BOTTOM = (A4[0] - PAGE_WIDTH) / 2, 44.0, 54.0
_BLOCK_GAP = 8.0
_FOOT_SIZE = 7.0
_CONTENTS_PITCH = 12.5
_SHORT_TABLE = 8  # rows that are never parted
_CAPTION = Ink(8.0, palette.MUTED)


@dataclass
class Page:
    """The text and rules of one page, the pictures on it, and the headings that begin on it with their heights."""

    sheet: Scene
    pictures: list[tuple[Box, Scene | Figure]] = field(default_factory=list)
    headings: list[tuple[Heading, float]] = field(default_factory=list)


class _Flow(NamedTuple):
    """A block as strips. The first `kept` stay on one page, and those in `again` begin each further page."""

    strips: Sequence[Strip]
    kept: int = 2
    again: Sequence[Strip] = ()
    lying: bool = False
    gap: float = _BLOCK_GAP

    @property
    def opening(self) -> float:
        return sum(strip.height for strip in self.strips[: self.kept])


def paginate(document: Document) -> list[Page]:
    """Return the pages. No heading is parted from what follows it, nor a picture from its caption."""
    # The first pass finds the page numbers for the contents, which take the same room with any numbers.
    trial = _set(document, {})
    pages = _set(document, {it.number: number for number, page in enumerate(trial, 1) for it, _ in page.headings})
    for number, page in enumerate(pages, 1):
        _add_foot(page.sheet, document, f"Page {number} of {len(pages)}")
    return pages


def _set(document: Document, page_of: Mapping[str, int]) -> list[Page]:
    setter = _Setter()
    setter.add(_Flow(_title(document)))
    waiting: list[Heading] = []
    for heading in document.headings:
        if heading.number == "2":
            setter.add(_Flow([_contents(document, page_of)]))
        waiting.append(heading)
        flows = [it for block in heading.section.blocks for it in _flows(document, block)]
        for flow in flows:
            heads = [_Flow([_heading(it, flow.lying)], lying=flow.lying) for it in waiting]
            is_preface = heads and isinstance(heading.section.blocks[0], Paragraph)
            together = [*heads, *(flows[:2] if is_preface else [flow])]
            setter.make_room(sum(it.opening + it.gap for it in together) - flow.gap, flow.lying)
            for opened, lines in zip(waiting, heads, strict=True):
                setter.pages[-1].headings.append((opened, _TOP + setter.used))
                setter.add(lines)
            waiting.clear()
            setter.add(flow)
    return setter.pages


class _Setter:
    def __init__(self) -> None:
        self.pages = [Page(Scene(*A4))]
        self.used = 0.0

    def make_room(self, height: float, lying: bool) -> bool:
        """Turn the page if this much does not fit on it that way up, and say whether it was turned."""
        sheet, paper = self.pages[-1].sheet, A4[::-1] if lying else A4
        if sheet.width == paper[0] and (not self.used or _TOP + self.used + height <= sheet.height - _BOTTOM):
            return False
        self.pages.append(Page(Scene(*paper)))
        self.used = 0.0
        return True

    def add(self, flow: _Flow) -> None:
        for strip in flow.strips:
            for placed in [*flow.again, strip] if self.make_room(strip.height, flow.lying) else [strip]:
                self._place(placed)
        self.used += flow.gap

    def _place(self, strip: Strip) -> None:
        page, y = self.pages[-1], _TOP + self.used
        page.sheet.shapes += moved(strip.shapes, _LEFT, y)
        if strip.picture:
            box, content = strip.picture
            page.pictures.append((box._replace(x=box.x + _LEFT, y=box.y + y), content))
        self.used += strip.height


def _flows(document: Document, block: Block) -> list[_Flow]:
    if isinstance(block, Paragraph):
        return [_Flow(paragraph_strips(block), 4, gap=2.0 if block.tone in ("item", "absent") else _BLOCK_GAP)]
    if isinstance(block, Tiles):
        return [_Flow(tile_strips(block.tiles))]
    if isinstance(block, Grid):
        caption = text_strips(block.caption, Ink(8.5, bold=True))
        head, rows = grid_strips(block)
        kept = len(rows) if len(rows) <= _SHORT_TABLE else 3
        return [_Flow([*caption, *head, *rows], len(caption) + len(head) + kept, head)]
    return [_picture(*it) for it in document.captioned(block)]


def _picture(picture: Scene | Figure, caption: str) -> _Flow:
    """Return a picture with its caption. It gets a lying page if its print would be too small on an upright one."""
    lying = scale_to_fit(picture, UPRIGHT) < min(SCALE, scale_to_fit(picture, LYING))
    room = LYING if lying else UPRIGHT
    width, height = (scale_to_fit(picture, room) * length for length in size_of(picture))
    placed = Strip(height + 6, picture=(Box((room[0] - width) / 2, 4.0, width, height), picture))
    strips = [placed, *text_strips(caption, _CAPTION, width=room[0])]
    return _Flow(strips, len(strips), lying=lying)


def _title(document: Document) -> list[Strip]:
    return [
        *text_strips("Reliability report", Ink(9.0, palette.BLUE, True)),
        *text_strips(document.title, Ink(20.0, bold=True)),
        *text_strips(document.label, Ink(9.5)),
    ]


def _contents(document: Document, page_of: Mapping[str, int]) -> Strip:
    headings, ink = [heading for heading in document.headings if heading.level == 1], Ink(8.5)
    rows, width = (len(headings) + 1) // 2, PAGE_WIDTH / 2 - 15
    shapes = [Ink(10.5, bold=True).write("Contents", 0, 8)]
    for index, heading in enumerate(headings):
        x, y = index // rows * (PAGE_WIDTH - width), 26 + index % rows * _CONTENTS_PITCH
        shapes += [
            ink.write(heading.number, x, y),
            ink.write(shorten(heading.section.title, width - 45, ink.size), x + 20, y),
            ink.write(str(page_of.get(heading.number, "")), x + width, y, "end"),
        ]
    return Strip(26 + rows * _CONTENTS_PITCH, shapes)


def _heading(heading: Heading, lying: bool) -> Strip:
    ink = Ink(13.0 if heading.level == 1 else 10.5, bold=True)
    title = shorten(f"{heading.number}  {heading.section.title}", PAGE_WIDTH, ink.size, True)
    y = ink.size + 9
    rule = [polyline([(0, y + 5), (LYING[0] if lying else PAGE_WIDTH, y + 5)], Style())] if heading.level == 1 else []
    return Strip(y + (6 if rule else 0), [Text(0, y, title, ink.size, "start", bold=True), *rule])


def _add_foot(sheet: Scene, document: Document, number: str) -> None:
    y, right = sheet.height - 30, sheet.width - _LEFT
    words = f"{shorten(document.title, 190, _FOOT_SIZE)} · {document.stamp}"
    sheet.shapes += [
        polyline([(_LEFT, y - 11), (right, y - 11)], Style(None, palette.GRID)),
        Text(_LEFT, y, words, _FOOT_SIZE, "start", palette.MUTED),
        Text(right, y, number, _FOOT_SIZE, "end", palette.MUTED),
    ]
