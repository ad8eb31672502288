"""Paragraphs, tiles and tables as strips across a page. A page may end between any two strips."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from matplotlib.figure import Figure

from ftree.report.document import PAGE_WIDTH, Grid, Paragraph, Tile
from viz import palette
from viz.scene import Anchor, Box, Rect, Scene, Shape, Style, Text, moved, polyline
from viz.text import text_width, wrap

_LEADING = 1.32
_CELL_PADDING = 4.0
_CELL_SIZE = 7.8
_LINES_PER_STRIP = 12
_TILE_GAP, _TILE_PADDING, _TILES_PER_ROW = 8.0, 7.0, 4


class Strip(NamedTuple):
    """Shapes or a picture, measured from the strip's own top left corner."""

    height: float
    shapes: Sequence[Shape] = ()
    picture: tuple[Box, Scene | Figure] | None = None


class Ink(NamedTuple):
    """How text is set."""

    size: float
    colour: str = palette.INK
    bold: bool = False

    def wrap(self, text: str, width: float) -> Sequence[str]:
        return wrap(text, width, self.size, self.bold)

    def write(self, line: str, x: float, top: float, anchor: Anchor = "start") -> Text:
        return Text(x, top + self.size, line, self.size, anchor, self.colour, self.bold)


_TILE_NAME = Ink(8.0)


def text_strips(text: str, ink: Ink, left: float = 0.0, width: float = PAGE_WIDTH) -> list[Strip]:
    """Return one strip for each line."""
    return [Strip(ink.size * _LEADING, [ink.write(line, left, 0)]) for line in ink.wrap(text, width)]


def paragraph_strips(paragraph: Paragraph) -> list[Strip]:
    """Return the lines of a paragraph, in its tone."""
    if paragraph.tone == "plain":
        return text_strips(paragraph.text, Ink(9.0))
    if paragraph.tone == "quiet":
        return text_strips(paragraph.text, Ink(8.0, palette.MUTED))
    lines = text_strips(paragraph.text, Ink(9.0), 10, PAGE_WIDTH - 18)
    if paragraph.tone in ("item", "absent"):
        return [it._replace(shapes=[Ink(9.0).write("•", 1, 0), *it.shapes]) for it in lines[:1]] + lines[1:]
    warning = paragraph.tone == "warning"
    fill, edge = (palette.HIGHLIGHT_FILL, palette.HIGHLIGHT) if warning else (palette.PANEL, palette.PANEL)
    return [_on_panel(strip, fill, edge) for strip in [Strip(4.0), *lines, Strip(4.0)]]


def _on_panel(strip: Strip, fill: str, edge: str) -> Strip:
    # Each panel reaches a little into the next, or viewers show a seam between them.
    panel = Rect(0, 0, PAGE_WIDTH, strip.height + 0.5, Style(fill, None))
    return strip._replace(shapes=[panel, panel._replace(width=3, style=Style(edge, None)), *strip.shapes])


def tile_strips(tiles: Sequence[Tile]) -> list[Strip]:
    """Return rows of tiles."""
    rows = [tiles[start : start + _TILES_PER_ROW] for start in range(0, len(tiles), _TILES_PER_ROW)]
    width = (PAGE_WIDTH + _TILE_GAP) / min(len(tiles), _TILES_PER_ROW) - _TILE_GAP
    return [_tile_row(row, width) for row in rows]


def _tile_row(tiles: Sequence[Tile], width: float) -> Strip:
    room = width - 2 * _TILE_PADDING
    name_lines = max(len(_TILE_NAME.wrap(tile.name, room)) for tile in tiles)
    texts = [_tile_text(tile, room, name_lines) for tile in tiles]
    height = max(text.height for text in texts) + 2 * _TILE_PADDING
    shapes: list[Shape] = []
    for position, text in enumerate(texts):
        panel = Rect(position * (width + _TILE_GAP), 0, width, height, Style(palette.PANEL, None))
        shapes += [panel, panel._replace(height=2, style=Style(palette.BLUE, None))]
        shapes += moved(text.shapes, panel.x + _TILE_PADDING, _TILE_PADDING)
    return Strip(height + 3, shapes)


def _tile_text(tile: Tile, width: float, name_lines: int) -> Strip:
    large = Ink(min(17.0, 0.99 * width / text_width(tile.value, 1.0, True)), bold=True)
    parts = [(tile.name, _TILE_NAME), (tile.value, large), *((note, Ink(7.5, palette.MUTED)) for note in tile.notes)]
    shapes, y = [], 0.0
    for text, ink in parts:
        for line in ink.wrap(text, width):
            shapes.append(ink.write(line, 0, y))
            y += ink.size * _LEADING
        y = max(y, name_lines * _TILE_NAME.size * _LEADING)  # The values of a row stand on one line.
    return Strip(y, shapes)


def grid_strips(grid: Grid) -> tuple[list[Strip], list[Strip]]:
    """Return the strips of a table's head, and those of its rows."""
    widths = _column_widths(grid)
    head = []
    if grid.headers:
        for strip in _row(grid, grid.headers, widths, len(widths), palette.LINE):
            panel = Rect(0, 0, PAGE_WIDTH, strip.height, Style(palette.PANEL, None))
            head.append(strip._replace(shapes=[panel, *strip.shapes]))
    bold_columns = 0 if grid.headers else 1
    return head, [strip for row in grid.rows for strip in _row(grid, row, widths, bold_columns, palette.GRID)]


def _column_widths(grid: Grid) -> list[float]:
    """Give narrow columns all that they need, and the wide ones equal shares of the rest."""

    def needed(column: int) -> float:
        bold = not grid.headers and column == 0
        widths = [text_width(line, _CELL_SIZE, bold) for row in grid.rows for line in row[column].splitlines()]
        widths += [text_width(grid.headers[column], _CELL_SIZE, True)] if grid.headers else []
        return max(widths, default=0.0) + 2 * _CELL_PADDING + 1

    widths = [needed(column) for column in range(len(grid.headers or grid.rows[0]))]
    room = PAGE_WIDTH
    for done, column in enumerate(sorted(range(len(widths)), key=widths.__getitem__)):
        widths[column] = min(widths[column], room / (len(widths) - done))
        room -= widths[column]
    return [width * PAGE_WIDTH / (PAGE_WIDTH - room) for width in widths]


def _row(grid: Grid, cells: Sequence[str], widths: Sequence[float], bold_columns: int, rule: str) -> list[Strip]:
    """Return one row. A tall one comes in several strips, so that it can run on to the next page."""
    inks = [Ink(_CELL_SIZE, bold=column < bold_columns) for column in range(len(cells))]
    lines = [ink.wrap(cell, width - 2 * _CELL_PADDING) for ink, cell, width in zip(inks, cells, widths, strict=True)]
    count, step = max(1, *map(len, lines)), _CELL_SIZE * _LEADING
    strips = []
    for start in range(0, count, _LINES_PER_STRIP):
        shapes: list[Shape] = []
        for column, right in enumerate(accumulate(widths)):
            numeric = column in grid.numeric
            x = right - _CELL_PADDING if numeric else right - widths[column] + _CELL_PADDING
            for index, line in enumerate(lines[column][start : start + _LINES_PER_STRIP]):
                shapes.append(inks[column].write(line, x, 2 + index * step, "end" if numeric else "start"))
        strips.append(Strip(min(_LINES_PER_STRIP, count - start) * step, shapes))
    bottom = strips[-1].height + 4
    line_under = polyline([(0, bottom), (PAGE_WIDTH, bottom)], Style(None, rule, 0.5))
    return [*strips[:-1], Strip(bottom, [*strips[-1].shapes, line_under])]
