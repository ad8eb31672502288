"""The dashed lines from dependencies to their targets.

A dependency that acts on one event hangs below it. A few others stand beside the tree, each with a trunk in the free
corridor next to it, and a lane in the free strip below each row of targets. So no line can meet a symbol. Where
there are more than the eye can follow, each target carries a tag instead.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import fmean

from viz import symbols
from viz.scene import Anchor, Ellipse, Point, Shape, Style, Text, arrowhead, polyline
from viz.symbols import SMALL
from viz.text import shorten, text_width
from viz.tree.band import TREE_GAP, Row, line_up, width_of
from viz.tree.cards import effect
from viz.tree.catalogue import Catalogue
from viz.tree.forest import Forest, Place, walk
from viz.tree.tidy import Tree

DASH = (4.0, 2.5)
TAG_PADDING = 5.0

_MOST_LINES, _MOST_OF_A_COLOUR, _MOST_ARROWS = 4, 2, 24
_MOST_TAGS = 4
_LANE_PITCH, _LABEL_PITCH = 8.0, 10.0
_LABEL_WIDTH = 84.0
_PORT_SPAN = 22.0
_ARROW_ROOM = 10.0
_CORRIDOR = 44.0


@dataclass(eq=False)
class Arrow:
    """The end of a line at one target. It comes from the side, or from below at `port` beside the middle."""

    source: Place
    target: Place
    label: str
    from_side: bool = False
    port: float = 0.0

    @property
    def hangs(self) -> bool:
        return self.source in self.target.children


@dataclass(eq=False)
class Link:
    """The lines of one dependency that stands beside the tree: the x of its trunk, and its lane below each row."""

    source: Place
    arrows: list[Arrow]
    trunk: float = 0.0
    lanes: dict[int, int] = field(default_factory=dict)


class Wiring:
    """Decides how each dependency of a forest reaches its targets, then places and draws the lines."""

    def __init__(self, catalogue: Catalogue, forest: Forest) -> None:
        self._catalogue = catalogue
        self.links: list[Link] = []
        self.hanging: list[Arrow] = []
        self._room: dict[int, float] = defaultdict(float)
        families = defaultdict(list)
        for name, place in forest.first.items():
            if place.kind in ("event", "missing"):
                families[catalogue.family(name)].append(place)
        roots = [root for root in (*forest.tops, *forest.actors) if root.kind == "dependency"]
        links = [link for root in roots if (link := Link(root, self._arrows(root, families))).arrows]
        places = walk([*forest.tops, *forest.actors])
        hangers = _hangers(forest, places, links)
        others = [link for link in links if hangers.get(link.arrows[0].target) is not link]
        if _can_be_followed(others):
            self.links = others
        else:
            hangers = {event: link for event, link in hangers.items() if len(catalogue.actors(event.name)) == 1}
            add_tags(catalogue, [place for place in places if place not in hangers])
        self._hang(forest, hangers.values())
        self._make_room_for_labels()

    def _arrows(self, source: Place, families: dict[str, list[Place]]) -> list[Arrow]:
        catalogue, gate = self._catalogue, self._catalogue.gates[source.name]
        parts: dict[Place, list[str]] = defaultdict(list)
        for event, mechanism in catalogue.targets(gate):
            for place in families.get(catalogue.family(event), ()):
                if catalogue.overlap(event, place.name):
                    copy = event if event not in (place.name, catalogue.family(event)) else ""
                    parts[place].append(".".join(filter(None, [copy, mechanism])))
        return [Arrow(source, place, _label(named, effect(catalogue, gate))) for place, named in parts.items()]

    def _hang(self, forest: Forest, links: Iterable[Link]) -> None:
        for link in links:
            link.arrows[0].target.children = [link.source]
            self.hanging.append(link.arrows[0])
        hung = {arrow.source for arrow in self.hanging}
        forest.actors = [root for root in forest.actors if root not in hung]

    def _by_target(self) -> dict[Place, list[Arrow]]:
        arrows = defaultdict(list)
        for arrow in [*self.hanging, *(arrow for link in self.links for arrow in link.arrows)]:
            if not arrow.from_side:
                arrows[arrow.target].append(arrow)
        return arrows

    def _make_room_for_labels(self) -> None:
        for target, arrows in self._by_target().items():
            widest = max(text_width(arrow.label, SMALL, True) for arrow in arrows)
            target.right = max(target.right, _PORT_SPAN / 2 * (len(arrows) > 1) + 5 + widest)

    def band(self, trees: Sequence[Tree]) -> tuple[list[Tree], float]:
        """Line up the trees that the lines join, from x = 0. Return them and their width."""
        home = {place: tree for tree in trees for place in tree.places}
        beside = {home[link.source]: link for link in self.links}
        joined = {home[arrow.target] for link in self.links for arrow in link.arrows}
        middle = [tree for tree in trees if tree in joined and tree not in beside]
        line_up(middle, 0.0)
        left, right = 0.0, width_of(middle) if middle else 0.0
        centre, settled = right / 2, set(middle)
        for tree, link in beside.items():
            targets = [arrow.target for arrow in link.arrows if home[arrow.target] in settled]
            # Level with its targets, so that it is not taken for a top.
            lowest = max([target.row for target in targets], default=0)
            rows = max(min(lowest, 1), lowest - max(place.row for place in tree.places))
            if targets and fmean(target.x for target in targets) < centre - 1:
                link.trunk, left = left - _CORRIDOR / 2, left - _CORRIDOR - tree.width
                tree.move(left, rows)
            else:
                tree.move(right + _CORRIDOR, rows)
                link.trunk, right = right + _CORRIDOR / 2, right + _CORRIDOR + tree.width
            settled.add(tree)
        band = [*middle, *beside]
        self.shift(band, -left)
        return band, right - left

    def shift(self, trees: Sequence[Tree], dx: float) -> None:
        for tree in trees:
            tree.move(dx)
        for link in self.links:
            link.trunk += dx

    def room_below(self, places: Sequence[Place]) -> dict[int, float]:
        """Choose how each line in this band arrives, and return the room that takes below each row."""
        here = set(places)
        links = [link for link in self.links if link.source in here]
        self._choose_sides(links, places)
        trunks = {link.source: link.trunk for link in links}
        self._room = defaultdict(float)
        for target, arrows in self._by_target().items():
            if target in here:
                _give_ports(arrows, trunks)
                labels = sum(bool(arrow.label) for arrow in arrows)
                self._room[target.row] = max(self._room[target.row], _ARROW_ROOM + _LABEL_PITCH * labels)
        room = defaultdict(float, self._room)
        for row, count in _give_lanes(links).items():
            room[row] += _LANE_PITCH * (count - 0.5)
        return room

    def _choose_sides(self, links: Sequence[Link], places: Sequence[Place]) -> None:
        """A lone target with nothing between it and the trunk is met from the side."""
        taken = [(link.source.row, *sorted((link.source.x, link.trunk))) for link in links]
        for link in links:
            for arrow in link.arrows:
                target = arrow.target
                start, end = sorted((link.trunk, target.x))
                alone = all(other is arrow or other.target.row != target.row for other in link.arrows)
                blocked = any(row == target.row and low < end and start < high for row, low, high in taken)
                blocked = blocked or any(place.row == target.row and start < place.x < end for place in places)
                fits = end - start > target.card.symbol.half_width + 14 + text_width(arrow.label, SMALL, True)
                if alone and fits and not blocked and not target.card.stacked:
                    arrow.from_side = True
                    taken.append((target.row, start, end))

    def shapes(self, places: Sequence[Place], rows: Sequence[Row]) -> list[Shape]:
        """Return the lines of the band for which `room_below` was last asked."""
        here = set(places)
        shapes: list[Shape] = []
        for link in self.links:
            if link.source in here:
                shapes += self._link_shapes(link, rows)
        for arrow in self.hanging:
            if arrow.target in here:
                foot = (arrow.source.x, rows[arrow.source.row].box_top(arrow.source))
                shapes += _arrow_shapes(arrow.source, foot, _port(arrow, rows))
        for target, arrows in self._by_target().items():
            if target in here:
                shapes += _labels_below(target, arrows, rows[target.row])
        return shapes

    def _link_shapes(self, link: Link, rows: Sequence[Row]) -> list[Shape]:
        source, trunk, colour = link.source, link.trunk, link.source.card.symbol.stroke
        start = _flank(source, trunk, rows)
        lines, levels = [[start, (trunk, start[1])]], [start[1]]
        shapes: list[Shape] = []
        for arrow in link.arrows:
            if arrow.from_side:
                tip = _flank(arrow.target, trunk, rows)
                levels.append(tip[1])
                shapes += _arrow_shapes(source, (trunk, tip[1]), tip)
                if arrow.label:
                    x = tip[0] + (10 if trunk > tip[0] else -10)
                    shapes.append(_label_text(arrow, x, tip[1] - 4, "start" if trunk > tip[0] else "end"))
        for row, lane in link.lanes.items():
            y = rows[row].symbol + symbols.HEIGHT + self._room[row] + _LANE_PITCH * (lane + 0.5)
            tips = [_port(arrow, rows) for arrow in link.arrows if arrow.target.row == row and not arrow.from_side]
            xs = [trunk, *(x for x, _ in tips)]
            lines.append([(min(xs), y), (max(xs), y)])
            levels.append(y)
            for tip in tips:
                shapes += _arrow_shapes(source, (tip[0], y), tip)
                if min(xs) < tip[0] < max(xs):  # A dot tells a junction from a crossing.
                    shapes.append(Ellipse(tip[0], y, 1.8, 1.8, Style(colour, None), source.name, "junction"))
        if min(levels) < max(levels):
            lines.append([(trunk, min(levels)), (trunk, max(levels))])
        return [*(dashed(line, colour, source.name) for line in lines), *shapes]


def _can_be_followed(links: Sequence[Link]) -> bool:
    alike = Counter(link.source.card.symbol.stroke for link in links)
    few = len(links) <= _MOST_LINES and sum(len(link.arrows) for link in links) <= _MOST_ARROWS
    return few and max(alike.values(), default=0) <= _MOST_OF_A_COLOUR


def _hangers(forest: Forest, places: Sequence[Place], links: Sequence[Link]) -> dict[Place, Link]:
    """Return, for each event that has one, the first dependency that acts on it alone and may hang below it."""
    conditions = {place.side for place in places}
    # A target that was drawn before the dependency cannot lie below it, so hanging makes no cycle.
    turn = {place: number for number, place in enumerate(forest.first.values())}
    lone = [(link.arrows[0].target, link) for link in reversed(links) if len(link.arrows) == 1]
    return {
        target: link
        for target, link in lone
        if target not in conditions and turn[link.source] >= len(forest.tops) and turn[target] < turn[link.source]
    }


def dashed(points: Sequence[Point], colour: str, element: str) -> Shape:
    """Return a piece of a dependency's line."""
    return polyline(points, Style(None, colour, 1.2, DASH), element, "dependency")


def tag_text(catalogue: Catalogue, dependency: str, event: str) -> str:
    """Return what a dependency's tag on an event says: its name, and what it does there."""
    gate = catalogue.gates[dependency]
    parts = [mechanism for other, mechanism in catalogue.targets(gate) if catalogue.overlap(event, other)]
    does = _label(parts, effect(catalogue, gate))
    return f"{gate.type.upper()} {shorten(dependency, _LABEL_WIDTH, SMALL)}{': ' * bool(does)}{does}"


def add_tags(catalogue: Catalogue, places: Iterable[Place]) -> None:
    """Give each event the dependencies that act on it as tags. The last is "" where there are too many to show."""
    for place in places:
        if place.kind in ("event", "missing"):
            names = [name for name in catalogue.actors(place.name) if catalogue.targets(catalogue.gates[name])]
            if names:
                place.tags = names if len(names) <= _MOST_TAGS else [*names[: _MOST_TAGS - 1], ""]
                widest = max(text_width(tag_text(catalogue, name, place.name), SMALL) for name in place.tags if name)
                half = widest / 2 + TAG_PADDING
                place.left, place.right = max(place.left, half), max(place.right, half)


def _label(parts: Sequence[str], factor: str) -> str:
    named = ", ".join(dict.fromkeys(parts)) if all(parts) else ""
    factor = shorten(factor, _LABEL_WIDTH / 1.5, SMALL, True)
    return f"{shorten(named, _LABEL_WIDTH - text_width(factor, SMALL, True), SMALL, True)} {factor}".strip()


def _give_ports(arrows: list[Arrow], trunks: dict[Place, float]) -> None:
    """Spread the arrows along the underside in the order of their trunks. One that hangs keeps the middle."""
    target = arrows[0].target
    arrows.sort(key=lambda arrow: trunks.get(arrow.source, target.x))
    middle = next((position for position, arrow in enumerate(arrows) if arrow.hangs), (len(arrows) - 1) / 2)
    step = min(10.0, _PORT_SPAN / 2 / max(middle, len(arrows) - 1 - middle, 1))
    for position, arrow in enumerate(arrows):
        arrow.port = (position - middle) * step


def _give_lanes(links: Sequence[Link]) -> dict[int, int]:
    """Give each link the highest free lane below each row of its targets, short ones first. Count each row's lanes."""
    spans = []
    for link in links:
        for row in dict.fromkeys(arrow.target.row for arrow in link.arrows if not arrow.from_side):
            xs = [link.trunk, *(arrow.target.x + arrow.port for arrow in link.arrows if arrow.target.row == row)]
            spans.append((link, row, min(xs), max(xs)))
    lanes: dict[int, list[list[tuple[float, float]]]] = defaultdict(list)
    for link, row, start, end in sorted(spans, key=lambda span: span[3] - span[2]):
        free = [all(end + TREE_GAP < low or high + TREE_GAP < start for low, high in lane) for lane in lanes[row]]
        link.lanes[row] = [*free, True].index(True)
        if not any(free):
            lanes[row].append([])
        lanes[row][link.lanes[row]].append((start, end))
    return {row: len(taken) for row, taken in lanes.items()}


def _flank(place: Place, toward: float, rows: Sequence[Row]) -> Point:
    half = place.card.symbol.half_width
    return place.x + (half if toward > place.x else -half), rows[place.row].symbol + symbols.RADIUS


def _port(arrow: Arrow, rows: Sequence[Row]) -> Point:
    dx, dy = symbols.underside(arrow.target.card.symbol, arrow.port)
    return arrow.target.x + dx, rows[arrow.target.row].symbol + dy


def _arrow_shapes(source: Place, tail: Point, tip: Point) -> list[Shape]:
    colour = source.card.symbol.stroke
    head = arrowhead(tail, tip, colour, source.name, 7.0)
    (x1, y1), (x2, y2) = head.points[1:]
    neck = (tip[0], (y1 + y2) / 2) if tail[0] == tip[0] else ((x1 + x2) / 2, tip[1])
    return [dashed([tail, neck], colour, source.name), head]


def _label_text(arrow: Arrow, x: float, y: float, anchor: Anchor = "start") -> Text:
    return Text(x, y, arrow.label, SMALL, anchor, arrow.source.card.symbol.stroke, True, arrow.source.name, "factor")


def _labels_below(target: Place, arrows: Sequence[Arrow], row: Row) -> list[Shape]:
    x = target.x + max(arrow.port for arrow in arrows) + 5
    y = row.symbol + symbols.HEIGHT + _ARROW_ROOM + 3
    labelled = [arrow for arrow in arrows if arrow.label]
    return [_label_text(arrow, x, y + _LABEL_PITCH * line) for line, arrow in enumerate(labelled)]
