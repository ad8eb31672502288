"""Turning placed trees into shapes."""

from collections.abc import Sequence

from viz import palette, symbols
from viz.scene import Box, Ellipse, Node, Path, Point, Rect, Scene, Shape, Style, Text, arrowhead, polygon, polyline
from viz.symbols import COPY_STEP, SMALL
from viz.text import shorten, text_width
from viz.tree.band import STEM, TAG_ARROW, TAG_PITCH, Row
from viz.tree.cards import LARGE, LEADING, NOTE_GAP, PADDING, VALUE_HEIGHT, Cards
from viz.tree.catalogue import Catalogue
from viz.tree.forest import TRANSFER_OUT_WIDTH, Place
from viz.tree.links import DASH, TAG_PADDING, dashed, tag_text
from viz.tree.overlay import Overlay, value_text

CONNECTOR = Style(None, palette.LINE, 0.9)
LOAD_BAR = Style(None, palette.LOAD, 3.0)
STRESSED = Style(None, palette.HIGHLIGHT, 2.2)
DOT = Style(palette.MUTED, None)

_BOX_EDGE = "#8793a0"
_RULE = Style(None, "#c3ccd5", 0.5)


class Painter:
    """Adds the nodes and connectors of placed trees to a scene."""

    def __init__(self, scene: Scene, catalogue: Catalogue, cards: Cards, overlay: Overlay) -> None:
        self._nodes, self._shapes = scene.nodes, scene.shapes
        self._catalogue, self._cards, self._overlay = catalogue, cards, overlay
        self._highlight = frozenset(overlay.highlight)

    def paint(self, places: Sequence[Place], rows: Sequence[Row]) -> None:
        """Paint one band, given each place before those below it."""
        for place in places:
            if place.kind in ("gate", "dependency") and (place.children or place.side):
                self._connect(place, rows)
        parents: dict[Place | None, int] = {}
        for place in places:
            parent = parents.get(place, -1)
            if place.kind != "riser":
                self._node(place, rows[place.row], parent)
                parent = len(self._nodes) - 1
            if place.children or place.side:
                parents.update(dict.fromkeys([*place.children, place.side], parent))

    def _connect(self, gate: Place, rows: Sequence[Row]) -> None:
        row = rows[gate.row]
        start = (gate.x, row.symbol + symbols.HEIGHT)
        trail, place = [start], gate
        stressed: list[list[Point]] = []
        bars: list[Shape] = []
        while place.children:
            bus, below = rows[place.row].bus, rows[place.row + 1]
            trail.append((place.x, bus))
            ends = [(child.x, below.inlet(child)) for child in place.children if child.kind != "riser"]
            xs = [place.x, place.children[0].x, place.children[-1].x]
            points = [trail[-2], trail[-1], (min(xs), bus), (max(xs), bus)]
            points += [point for end in ends for point in ((end[0], bus), end)]
            self._shapes.append(Path("ML" * (len(points) // 2), points, CONNECTOR, gate.name, "connector"))
            if gate.card.load:
                half = 14 if len(gate.children) == 1 else 0
                bar = [(min(*xs, place.x - half) - 1.5, bus), (max(*xs, place.x + half) + 1.5, bus)]
                bars.append(polyline(bar, LOAD_BAR, gate.name, "load"))
            if gate.name in self._highlight:
                failed = [child for child in place.children if child.kind != "riser" and child.name in self._highlight]
                stressed += [[*trail, (child.x, bus), (child.x, below.inlet(child))] for child in failed]
            place = place.children[0]
            if place.kind != "riser":
                break
            trail.append((place.x, bus))
        if gate.side:
            y = row.symbol + symbols.RADIUS
            line = [(gate.x + gate.card.symbol.half_width, y), (gate.side.x - gate.side.card.symbol.half_width, y)]
            self._shapes.append(polyline(line, CONNECTOR, gate.name, "connector"))
            stressed += [line] * self._highlight.issuperset([gate.name, gate.side.name])
        self._shapes += [polyline(line, STRESSED, gate.name, "highlight") for line in stressed] + bars

    def _node(self, place: Place, row: Row, parent: int) -> None:
        card, first = place.card, len(self._shapes)
        top = row.box_top(place)
        box = Box(place.x - card.width / 2, top, card.width, row.symbol - STEM - top)
        self._box(place, box)
        self._symbol(place, row.symbol)
        if card.notes or card.load:
            self._notes(place, row.symbol)
        if place.mark and place.kind == "gate":
            self._transfer_out(place, box)
        if place.kind == "dependency" and place.children:
            y = row.symbol + symbols.HEIGHT + 11
            self._shapes.append(
                Text(place.x + 4, y, "trigger", SMALL, "start", palette.MUTED, False, place.name, "note")
            )
        if place.tags:
            self._tags(place, row.symbol + symbols.HEIGHT)
        half = card.symbol.half_width
        whole = Box(box.x, top, box.width, row.symbol + symbols.HEIGHT - top)
        symbol = Box(place.x - half, row.symbol, 2 * half, symbols.HEIGHT)
        self._nodes.append(Node(place.name, place.kind, whole, symbol, parent, place.index, (first, len(self._shapes))))

    def _style(self, place: Place, fill: str, stroke: str, width: float) -> Style:
        colour = self._overlay.colours.get(place.name)
        if place.name in self._highlight:
            return Style(colour or palette.HIGHLIGHT_FILL, palette.HIGHLIGHT, width + 0.9)
        return Style(colour or fill, stroke, width, DASH if place.kind == "missing" else ())

    def _box(self, place: Place, box: Box) -> None:
        card, name, add = place.card, place.name, self._shapes.append
        edge = _BOX_EDGE if card.symbol.stroke == palette.LINE else card.symbol.stroke
        style = self._style(place, palette.PAPER if place.kind == "event" else palette.PANEL, edge, 0.7)
        stem = STRESSED if name in self._highlight else CONNECTOR
        add(Path("ML", [(place.x, box.bottom), (place.x, box.bottom + STEM)], stem, name, "stem"))
        if card.stacked:
            for step in (2 * COPY_STEP, COPY_STEP):
                add(Rect(box.x + step, box.y - step / 2, box.width, box.height, style, 2.5, name, "copy"))
        add(Rect(box.x, box.y, box.width, box.height, style, 2.5, name, "box"))
        y = box.y + PADDING + (box.height - card.height) / 2
        coloured = name in self._overlay.colours
        for text, size, colour, role in card.lines:
            ink = palette.INK if coloured else colour
            add(Text(place.x, y + 0.93 * size, text, size, colour=ink, element=name, role=role))
            y += size * LEADING
        if card.has_value:
            y = box.bottom - VALUE_HEIGHT
            text = shorten(value_text((self._overlay.values or {}).get(name, "")), box.width - 4, LARGE, True)
            add(Path("ML", [(box.x + PADDING, y), (box.right - PADDING, y)], _RULE, name, "rule"))
            add(Text(place.x, y + 10.2, text, LARGE, "middle", palette.INK, True, name, "value"))

    def _symbol(self, place: Place, y: float) -> None:
        symbol, name, x = place.card.symbol, place.name, place.x
        style = self._style(place, symbol.fill, symbol.stroke, 1.1)
        if place.card.stacked:
            self._shapes += [symbols.outline(symbol, x + n * COPY_STEP, y, style, name, "copy") for n in (2, 1)]
        words = (place.mark,) if place.kind in ("transfer", "collapsed") else place.card.words
        self._shapes += symbols.symbol_shapes(symbol, x, y, style, words, name)
        if place.page:
            self._shapes.append(Text(x + 5.5, y + 4.5, place.page, SMALL, "start", palette.MUTED, False, name, "page"))
        if place.kind == "event" and name in self._catalogue.repeated:
            level = symbols.RADIUS if not words else 11.0 if symbol.baseline > 21 else 25.5  # clear of the word
            self._shapes.append(Ellipse(x, y + level, 2.3, 2.3, DOT, name, "repeated"))
        if badge := self._overlay.badges.get(name):
            half = max(6.0, text_width(badge, SMALL, True) / 2 + 3)
            pill = Style(palette.HIGHLIGHT, palette.PAPER, 1.0)
            self._shapes.append(Rect(x + 14 - half, y - 2, 2 * half, 12, pill, 6, name, "badge"))
            self._shapes.append(Text(x + 14, y + 6.9, badge, SMALL, "middle", palette.PAPER, True, name, "badge"))

    def _notes(self, place: Place, y: float) -> None:
        card, offset = place.card, place.card.symbol.half_width + NOTE_GAP
        right = Text(place.x + offset, 0, "", SMALL, "start", element=place.name, role="note")
        left = right._replace(x=place.x - offset, anchor="end", colour=palette.LOAD, bold=True)
        for side, texts in ((right, card.notes), (left, card.load)):
            self._shapes += side._replace(y=y + 21 - 5 * (len(texts) - 1)).lines(texts, 10)

    def _transfer_out(self, place: Place, box: Box) -> None:
        x, y = box.x - TRANSFER_OUT_WIDTH + 16, box.bottom - 20
        corners = [(x, y), (x + 16, y + 23), (x - 16, y + 23)]
        self._shapes += [
            polyline([(x + 6.3, y + 9), (box.x, y + 9)], CONNECTOR, place.name, "stem"),
            polygon(corners, Style(palette.PAPER), place.name, "transfer"),
            Text(x, y + 20.5, place.mark, SMALL, "middle", palette.INK, True, place.name, "mark"),
        ]

    def _tags(self, place: Place, y: float) -> None:
        first = place.tags[0]
        colour = self._cards[first].symbol.stroke
        self._shapes.append(dashed([(place.x, y + TAG_ARROW), (place.x, y + 5)], colour, first))
        self._shapes.append(arrowhead((place.x, y + TAG_ARROW), (place.x, y), colour, first))
        y += TAG_ARROW
        for name in place.tags:
            text = tag_text(self._catalogue, name, place.name) if name else "and more"
            colour = self._cards[name].symbol.stroke if name else palette.MUTED
            half = text_width(text, SMALL) / 2 + TAG_PADDING
            style = Style(palette.tint(colour), colour, 0.7, (2.5, 1.5))
            self._shapes.append(Rect(place.x - half, y, 2 * half, TAG_PITCH - 2, style, 4, name, "tag"))
            self._shapes.append(Text(place.x, y + 9.3, text, SMALL, "middle", colour, False, name, "tag"))
            y += TAG_PITCH
