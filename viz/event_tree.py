"""An event tree: its headings across the top, success upward, and each sequence's outcome at the right.

Every page draws the paths of its own sequences from the initiator on, under the headings that they ask.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, groupby, pairwise
from statistics import fmean
from typing import NamedTuple

from gates.sequences.scenarios import FAILURE, SUCCESS, Heading, Route
from viz import palette
from viz.legend import heading, legend
from viz.paper import Link
from viz.scene import Box, Point, Rect, Scene, Style, Text, moved, polyline
from viz.symbols import SMALL
from viz.text import at_most, shorten, text_width, wrap

PAGE_NOTE_HEIGHT = 12.0

_PITCH, _AIRY_PITCH = 19.0, 28.0
_LEADING = 10.0
_PADDING = 4.0
_MARGIN = 4.0
_NARROWEST, _USUAL, _WIDEST = 38.0, 84.0, 130.0
_LABELLED_FROM = 56.0
_MOST_LABEL_LINES = 5
_STUB = 6.0
_PATH = Style(None, palette.LINE, 1.1)
_CUT_OFF = Style(None, palette.MUTED, 0.7)
_HEAD = Style(palette.GATE, palette.PAPER, 1.0)


class EventTreeView(NamedTuple):
    """What to draw of one initiator. `values` has each sequence's number as text, under the title `quantity`."""

    title: str
    initiator: Heading
    headings: Sequence[Heading]
    routes: Sequence[Route]
    quantity: str = ""
    values: Mapping[str, str] = {}
    notes: Sequence[str] = ()
    is_partial: bool = False


class _Row(NamedTuple):
    states: Mapping[str, str]
    cells: tuple[str, ...]


def event_tree_scenes(view: EventTreeView, width: float | None = None, height: float | None = None) -> list[Scene]:
    """Lay the tree out on one scene of the size that it needs, or on as many as it takes of `width` by `height`."""
    titles, rows = _outcomes(view)
    widths = [
        min(_WIDEST, max(text_width(title, SMALL, True), *(text_width(row.cells[at], SMALL, True) for row in rows)))
        + 2 * _PADDING
        for at, title in enumerate(titles)
    ]

    def sheet(part: Sequence[_Row], pitch: float = _PITCH) -> _Sheet:
        return _Sheet(view, part, dict(zip(titles, widths, strict=True)), width, pitch)

    if width is None or height is None:
        return [sheet(rows, _AIRY_PITCH).scene()]
    if len(rows) * _AIRY_PITCH < height and (whole := sheet(rows, _AIRY_PITCH)).fits(width, height):
        return [whole.scene()]
    scenes, start = [], 0
    while start < len(rows):
        count = min(int(height // _PITCH), len(rows) - start)
        while count > 1 and not sheet(rows[start : start + count]).fits(width, height):
            count -= 1
        scenes.append(sheet(rows[start : start + count]).scene())
        start += count
    return scenes


def linked(scene: Scene, pages: Mapping[str, int]) -> tuple[Scene, list[Link]]:
    """Return a page of a tree whose headings lead to the `pages` of their fault trees. It says them at the foot."""
    headings = [node for node in scene.nodes if node.kind == "heading" and node.element in pages]
    foot = max(node.box.bottom for node in scene.nodes) + _STUB
    note = Text(0, foot + 2, "", SMALL, colour=palette.BLUE, role="note")
    texts = [
        note._replace(x=node.box.centre[0], text=f"p.{pages[node.element]}", element=node.element) for node in headings
    ]
    shapes = [shape for old in scene.shapes for shape in moved([old], 0, PAGE_NOTE_HEIGHT * (old.role == "legend"))]
    links = [
        Link(box, pages[node.element])
        for node, text in zip(headings, texts, strict=True)
        for box in (node.box, text.box)
    ]
    return Scene(scene.width, scene.height + PAGE_NOTE_HEIGHT, shapes + texts, scene.nodes, scene.title), links


def _outcomes(view: EventTreeView) -> tuple[list[str], list[_Row]]:
    """Return the titles of the columns at the right, and a row for each path. A sequence has its number only once."""
    first = {route.sequence: route for route in reversed(view.routes)}
    columns = {
        "No.": [str(number) for number in range(1, len(view.routes) + 1)],
        "Sequence": [route.sequence for route in view.routes],
        view.quantity: [
            view.values.get(route.sequence, "") if first[route.sequence] is route else "see above" * bool(view.values)
            for route in view.routes
        ],
        "End state": [route.end or "" for route in view.routes],
    }
    kept = {title: cells for title, cells in columns.items() if any(cells)}
    cells = zip(*kept.values(), strict=True)
    return list(kept), [_Row(dict(route.states), row) for route, row in zip(view.routes, cells, strict=True)]


class _Sheet:
    """Some rows of a tree. Its columns are the initiator, the headings that these rows ask, and the outcomes."""

    def __init__(
        self,
        view: EventTreeView,
        rows: Sequence[_Row],
        outcomes: Mapping[str, float],
        width: float | None,
        pitch: float,
    ) -> None:
        self._view, self._rows, self._outcomes, self._pitch = view, rows, outcomes, pitch
        asked = {name for row in rows for name in row.states}
        self._columns = [view.initiator, *(column for column in view.headings if column.name in asked)]
        least = [self._least_width(column.name) for column in self._columns]
        room = _USUAL * len(least) if width is None else width - 2 * _MARGIN - sum(outcomes.values())
        spare = max(0.0, (room - sum(least)) / len(least))
        widths = [max(narrowest, min(narrowest + spare, _USUAL)) for narrowest in least]
        self._edges = list(accumulate([_MARGIN, *widths, *outcomes.values()]))
        self._width = self._edges[-1] + _MARGIN
        self._heads = [_head_lines(column, own) for column, own in zip(self._columns, widths, strict=True)]
        self._title, title_height = heading(view.title, _MARGIN, _MARGIN, self._width - 2 * _MARGIN)
        self._head = Box(_MARGIN, _MARGIN + title_height, 0, _LEADING * max(map(len, self._heads)) + 2 * _PADDING)
        bottom = self._head.bottom + pitch * len(rows) + _STUB
        reasons = ["is on another page"] * (len(rows) < len(view.routes)) + ["the model leaves out"] * view.is_partial
        notes = [*view.notes, *[f"A stub marks a branch that {' or '.join(reasons)}."] * bool(reasons)]
        self._key, key_height = legend([], notes, _MARGIN, bottom + _PADDING, self._width - 2 * _MARGIN)
        self._height = bottom + _PADDING + key_height

    def _least_width(self, name: str) -> float:
        states = {row.states[name] for row in self._rows if name in row.states}
        longest = max((text_width(state, SMALL) for state in states), default=0.0)
        return min(_WIDEST, max(_NARROWEST, longest + 2 * _PADDING + 2, text_width(name, SMALL, True) / 3))

    def fits(self, width: float, height: float) -> bool:
        return self._width <= width + 1e-6 and self._height <= height

    def scene(self) -> Scene:
        scene = Scene(self._width, self._height, [*self._title, *self._key], title=self._view.title)
        self._add_heads(scene)
        for number, row in enumerate(self._rows):
            self._add_outcome(scene, row, self._level(number))
        level = self._add_paths(scene, range(len(self._rows)), 1)
        scene.shapes.append(polyline([(_MARGIN, level), (self._edges[1], level)], _PATH, role="path"))
        return scene

    def _level(self, row: int) -> float:
        return self._head.bottom + self._pitch * (row + 0.75)

    def _add_heads(self, scene: Scene) -> None:
        heads = [*self._heads, *([(title, True)] for title in self._outcomes)]
        for at, (lines, (left, right)) in enumerate(zip(heads, pairwise(self._edges), strict=True)):
            box = self._head._replace(x=left, width=right - left)
            y = box.bottom - _PADDING - _LEADING * len(lines) + 8
            if at >= len(self._columns):
                title = Text(left + _PADDING, y, lines[0][0], SMALL, "start", bold=True, role="label")
                scene.shapes += [Rect(*box, _HEAD._replace(fill=palette.PANEL), 0, role="box"), title]
                continue
            name = self._columns[at].gate or self._columns[at].name
            texts = [
                Text(box.centre[0], y + _LEADING * line, text, SMALL, bold=bold, element=name, role="label")
                for line, (text, bold) in enumerate(lines)
            ]
            scene.add_node(name, "heading" if at else "initiator", box, [Rect(*box, _HEAD, 0, name, "box"), *texts])
            edge = [(box.right, box.bottom), (box.right, self._level(len(self._rows) - 1) + _STUB)]
            scene.shapes.append(polyline(edge, Style(None, palette.GRID, 0.5), role="rule"))

    def _add_outcome(self, scene: Scene, row: _Row, y: float) -> None:
        edges, name, texts = self._edges[len(self._columns) :], row.cells[1], []
        for text, left, right in zip(row.cells, edges, edges[1:], strict=False):
            text = shorten(text, right - left - 2 * _PADDING + 0.1, SMALL)
            texts.append(Text(left + _PADDING, y + 2.8, text, SMALL, "start", element=name, role="note"))
        scene.add_node(name, "sequence", Box(edges[0], y - _PITCH / 2, edges[-1] - edges[0], _PITCH), texts)

    def _add_paths(self, scene: Scene, rows: Sequence[int], column: int) -> float:
        """Draw some rows from a column on, and return the level at which they enter it. It recurses only at forks."""
        start = column
        while column < len(self._columns) and len(self._branches(rows, column)) == 1:
            column += 1
        if column < len(self._columns):
            branches = self._branches(rows, column)
            levels = [self._add_paths(scene, part, column + 1) for _, part in branches]
            for (state, _), level in zip(branches, levels, strict=True):
                self._add_branch(scene, column, level, state or "any")
        else:
            levels = [self._level(row) for row in rows]
        level, x = fmean([levels[0], levels[-1]]), self._edges[column]
        scene.shapes += [polyline([(x, levels[0]), (x, levels[-1])], _PATH, role="path")] * (len(levels) > 1)
        for straight in range(start, column):
            state = self._rows[rows[0]].states.get(self._columns[straight].name, "")
            self._add_branch(scene, straight, level, state)
            scene.shapes += [
                polyline(stub, _CUT_OFF, role="stub") for stub in _stub(self._edges[straight], level, state)
            ]
        return level

    def _branches(self, rows: Sequence[int], column: int) -> list[tuple[str, list[int]]]:
        name = self._columns[column].name
        return [(state, list(part)) for state, part in groupby(rows, lambda row: self._rows[row].states.get(name, ""))]

    def _add_branch(self, scene: Scene, column: int, y: float, state: str) -> None:
        left, right, name = self._edges[column], self._edges[column + 1], self._columns[column].name
        scene.shapes.append(polyline([(left, y), (right, y)], _PATH, name, "path"))
        if state:
            colour = palette.HIGHLIGHT if state == FAILURE else palette.MUTED
            text = shorten(state, right - left - _PADDING - 2, SMALL)
            scene.shapes.append(Text(left + _PADDING, y - 3, text, SMALL, "start", colour, False, name, "state"))


def _stub(x: float, y: float, state: str) -> Iterator[list[Point]]:
    """Yield the beginning of the other branch, where that is on another page or is not listed."""
    if state in (SUCCESS, FAILURE):
        yield [(x, y), (x, y + (_STUB if state == SUCCESS else -_STUB))]


def _head_lines(column: Heading, width: float) -> list[tuple[str, bool]]:
    """Return the lines of a column's head, and whether each is bold."""
    room = width - _PADDING
    is_labelled = width >= _LABELLED_FROM and column.label != column.name
    label = at_most(wrap(column.label, room, SMALL), _MOST_LABEL_LINES, room, SMALL) if is_labelled else []
    return [*((line, False) for line in label), *((line, True) for line in wrap(column.name, room, SMALL, True))]
