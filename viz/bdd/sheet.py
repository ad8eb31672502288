"""Binary decision diagrams as scenes: a row for each variable, solid and dashed branches, terminals 0 and 1."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from viz import palette
from viz.bdd.layers import Branches, Spot, crossings, layered, settle
from viz.legend import SAMPLE_WIDTH, Entry, heading, legend
from viz.scene import Box, Path, Point, Rect, Scene, Shape, Style, Text, moved, paste, polyline
from viz.symbols import SMALL
from viz.text import shorten, text_width, wrap

HIGH = Style(None, palette.INK, 1.1)
LOW = Style(None, palette.BLUE, 1.0, (3.5, 2.5))

_VARIABLE = Style(palette.PAPER, palette.LINE, 1.1)
_MODULE = Style(palette.GATE, palette.LINE, 1.1)
_FOLD = Style(palette.PANEL, palette.MUTED, 0.9, (2.0, 2.0))
_TERMINALS = (Style(palette.PAPER, palette.LINE, 1.1), Style(palette.INK, palette.INK, 1.1))
_RADIUS, _TERMINAL = 11.0, 8.0
_PITCH = 46.0
_MARGIN, _PADDING, _GAP = 16.0, 10.0, 28.0
_NAME_IN_NODE, _NAME_WIDTH = 56.0, 150.0
_LEAST_WIDTH, _BAND_WIDTH = 300.0, 900.0


class Bdd(NamedTuple):
    """The diagram of the gate `name`: the `branches`, whose rows are positions in `variables`.

    If a part is folded, `whole` has the numbers of nodes and of variables in all.
    """

    name: str
    variables: Sequence[str]
    branches: Branches
    whole: tuple[int, int] | None = None


def bdd_scene(
    diagrams: Sequence[Bdd],
    *,
    title: str = "",
    labels: Mapping[str, str] | None = None,
    modules: Collection[str] = (),
    notes: Sequence[str] = (),
) -> Scene:
    """Lay out one BDD, or several side by side.

    Parameters
    ----------
    labels
        A description for the row of each variable that has one.
    modules
        The variables that stand for a whole subtree.
    notes
        Sentences for the legend.
    """
    panels = [_panel(bdd, labels or {}, modules, captioned=len(diagrams) > 1) for bdd in diagrams]
    area = sum(panel.width * panel.height for panel in panels)
    corners = _corners(panels, max(_BAND_WIDTH, math.sqrt(1.5 * area)))
    used = max(x + panel.width for panel, (x, _) in zip(panels, corners, strict=True))
    width = max(used, _LEAST_WIDTH)
    scene = Scene(width + 2 * _MARGIN, 0.0, title=title or "Binary decision diagram")
    scene.shapes, top = heading(title, _MARGIN, _MARGIN, width)
    for panel, (x, y) in zip(panels, corners, strict=True):
        paste(scene, panel, _MARGIN + (width - used) / 2 + x, _MARGIN + top + y)
        scene.height = max(scene.height, _MARGIN + top + y + panel.height + 10)
    line = [(0.0, 0.0), (SAMPLE_WIDTH, 0.0)]
    entries = [Entry([polyline(line, HIGH)], "failed"), Entry([polyline(line, LOW)], "working")]
    entries += [
        Entry(_terminal(1, 6, 0, 6), "the top event occurs", 12),
        Entry(_terminal(0, 6, 0, 6), "it does not", 12),
    ]
    if any(name in modules for bdd in diagrams for name in bdd.variables):
        entries.append(Entry([Rect(0, -5, 16, 10, _MODULE, 5)], "a gate", 16))
    if any(bdd.branches.folded for bdd in diagrams):
        entries.append(Entry([Rect(0, -5, 16, 10, _FOLD, 5)], "+n: n nodes are folded here", 16))
    shapes, height = legend(entries, notes, _MARGIN, scene.height, width)
    scene.shapes += shapes
    scene.height += height + _MARGIN - 4
    return scene


def _corners(panels: Sequence[Scene], room: float) -> list[Point]:
    """Put each panel below the last if the band is high enough, else beside it, else in a new band."""
    corners: list[Point] = []
    x = y = band_top = band_bottom = right = 0.0
    for panel in panels:
        if y + panel.height > band_bottom and corners:
            x, y = right + _GAP, band_top
        if x and x + panel.width > room:
            x, y, right = 0.0, band_bottom + _GAP, 0.0
            band_top = y
        corners.append((x, y))
        right, band_bottom = max(right, x + panel.width), max(band_bottom, y + panel.height)
        y += panel.height + _GAP
    return corners


def _layers(bdd: Bdd, half_width: float) -> list[list[Spot]]:
    """Use one pair of terminals, as is customary, unless the branches to them make a tangle."""
    shape = (bdd.branches, len(bdd.variables), (half_width, _TERMINAL))
    near = layered(*shape, near_terminals=True)
    if len(bdd.branches.low) > 60:
        return near
    shared = layered(*shape, near_terminals=False)
    return shared if crossings(shared) <= crossings(near) + 3 else near


def _panel(bdd: Bdd, labels: Mapping[str, str], modules: Collection[str], *, captioned: bool) -> Scene:
    widest = max((text_width(name, 9) for name in bdd.variables), default=0.0)
    by_number = widest > _NAME_IN_NODE
    layers = _layers(bdd, _RADIUS if by_number else max(_RADIUS, widest / 2 + 5))
    captions = [
        _row_caption(name, labels.get(name, ""), row + 1 if by_number else 0) for row, name in enumerate(bdd.variables)
    ]
    gutter = max((text.box.right + 2 * _PADDING for caption in captions for text in caption), default=_PADDING)
    top = 18.0 * captioned
    needed = gutter + settle(layers) + _PADDING
    width = max(needed, min(text_width(bdd.name, 10, True), _LEAST_WIDTH) if captioned else _LEAST_WIDTH)
    gutter += (width - needed) / 3
    # A wide diagram needs higher rows, or its branches run too flat to follow.
    pitch = _PITCH + min(30.0, max(0.0, width - 400) / 25)
    scene = Scene(width, top + pitch * len(layers))
    if captioned:
        scene.shapes.append(Text(0, 10, shorten(bdd.name, width, 10, True), 10, "start", bold=True, role="title"))
    for row, caption in enumerate(captions):
        if row % 2 == 0:
            scene.shapes.append(Rect(0, top + row * pitch, width, pitch, Style(palette.PANEL, None), 3, role="row"))
        scene.shapes += moved(caption, 0, top + (row + 0.5) * pitch)
    centres = {spot: (gutter + spot.x, top + (spot.row + 0.5) * pitch) for layer in layers for spot in layer}
    scene.shapes += [_branch(spot, below, high, centres) for spot in centres for below, high in spot.below]
    for spot in (spot for spot in centres if not spot.is_bend):
        if spot.node in bdd.branches.folded:
            _add_node(scene, spot, centres[spot], "", f"+{bdd.branches.folded[spot.node]:,}", _FOLD)
        else:
            name = bdd.variables[spot.row] if spot.node > 1 else ""
            word = str(spot.row + 1) if by_number else name
            _add_node(scene, spot, centres[spot], name, word, _MODULE if name in modules else _VARIABLE)
    return scene


def _row_caption(name: str, label: str, number: int) -> list[Text]:
    """Return the name of a row's variable with its description, around y = 0."""
    names = wrap(name, _NAME_WIDTH, 9, True)
    lines = [(text, 9.0, palette.INK, True) for text in names[:2]]
    if len(names) > 2:
        lines[1] = (shorten("…" + "".join(names[1:]), _NAME_WIDTH, 9, True), 9.0, palette.INK, True)
    if label and label != name:
        lines.append((shorten(label, _NAME_WIDTH, SMALL), SMALL, palette.MUTED, False))
    x = _PADDING + 18 * bool(number)
    texts = [
        Text(x, 3.2 + 10.5 * (line - (len(lines) - 1) / 2), text, size, "start", colour, bold, name, "row")
        for line, (text, size, colour, bold) in enumerate(lines)
    ]
    return [*texts, Text(x - 7, 3.2, str(number), 9, "end", palette.MUTED, False, name, "row")] if number else texts


def _add_node(scene: Scene, spot: Spot, centre: Point, name: str, word: str, style: Style) -> None:
    (x, y), half_height = centre, _TERMINAL if spot.node < 2 else _RADIUS
    box = Box(x - spot.half_width, y - half_height, 2 * spot.half_width, 2 * half_height)
    if spot.node < 2:
        scene.add_node(name, "terminal", box, _terminal(spot.node, x, y, _TERMINAL), box)
    else:
        outline, text = Rect(*box, style, _RADIUS, name, "symbol"), Text(x, y + 3.2, word, 9, element=name, role="word")
        scene.add_node(name, "folded" if style is _FOLD else "variable", box, [outline, text], box)


def _terminal(value: int, x: float, y: float, half: float) -> list[Shape]:
    colour = palette.PAPER if value else palette.INK
    return [
        Rect(x - half, y - half, 2 * half, 2 * half, _TERMINALS[value], 1.5, role="symbol"),
        Text(x, y + 3.2, str(value), 9, colour=colour, bold=True, role="word"),
    ]


def _branch(start: Spot, end: Spot, high: bool, centres: Mapping[Spot, Point]) -> Path:
    """Return a curve that keeps to the strip between two rows, and runs straight through the row of a bend."""
    (x0, y0), (x1, y1) = centres[start], centres[end]
    lean = max(-1.0, min(1.0, (x1 - x0) / 30))
    leave = _rim(start, x0, y0, lean, 1)
    arrive = _rim(end, x1, y1, -lean, -1)
    rise = (y1 - y0) / 2 - _RADIUS
    handles = [
        (leave[0] + (0 if start.is_bend else lean * rise * 0.7), y0 + _RADIUS + rise * 0.8),
        (arrive[0] - (0 if end.is_bend else lean * rise * 0.7), y1 - _RADIUS - rise * 0.8),
    ]
    commands, points = "MC", [leave, *handles, arrive]
    if start.is_bend:
        commands, points = "MLC", [(x0, y0 - _RADIUS / 2), *points]
    return Path(commands, points, HIGH if high else LOW, role="high" if high else "low")


def _rim(spot: Spot, x: float, y: float, lean: float, down: int) -> Point:
    """Return the point at which a branch that leans left (-1) to right (1) meets the spot's lower or upper edge."""
    if spot.is_bend:
        return x, y + down * _RADIUS / 2
    if spot.node < 2:
        return x + 4 * lean, y + down * _TERMINAL
    angle = 0.55 * lean
    straight = spot.half_width - _RADIUS
    if abs(lean) < 1 and straight:
        return x + lean * straight, y + down * _RADIUS
    return x + lean * straight + _RADIUS * math.sin(angle), y + down * _RADIUS * math.cos(angle)
