"""A picture as plain shapes and text, with no back end.

Lengths are in points, x runs to the right and y runs down from the top left corner. Shapes are painted in order.
Each carries the name of the `element` that it belongs to (or "") and a `role` that says what part of it it is.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from typing import Any, Literal, NamedTuple

from viz import palette
from viz.text import is_right_to_left, text_width

Point = tuple[float, float]
Anchor = Literal["start", "middle", "end"]


class Box(NamedTuple):
    """An upright rectangle, by its top left corner and its size."""

    x: float
    y: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.x + self.width

    @property
    def bottom(self) -> float:
        return self.y + self.height

    @property
    def centre(self) -> Point:
        return self.x + self.width / 2, self.y + self.height / 2


class Style(NamedTuple):
    """How a shape is painted. A colour is ``#rrggbb``, or None for no paint; `dash` alternates ink and gap."""

    fill: str | None = None
    stroke: str | None = palette.LINE
    width: float = 0.9
    dash: tuple[float, ...] = ()


class Rect(NamedTuple):
    """A rectangle whose corners are rounded by `radius`."""

    x: float
    y: float
    width: float
    height: float
    style: Style = Style()
    radius: float = 0.0
    element: str = ""
    role: str = ""


class Ellipse(NamedTuple):
    """An ellipse around (x, y)."""

    x: float
    y: float
    rx: float
    ry: float
    style: Style = Style()
    element: str = ""
    role: str = ""


class Path(NamedTuple):
    """Lines and curves. Of the `commands`, M (move) and L (line) take one point, C (cubic) three, Z (close) none."""

    commands: str
    points: Sequence[Point]
    style: Style = Style()
    element: str = ""
    role: str = ""

    @property
    def d(self) -> str:
        """The path as SVG spells it."""
        return _template(self.commands) % tuple(chain.from_iterable(self.points))


POINTS_TAKEN = {"M": 1, "L": 1, "C": 3, "Z": 0}


@lru_cache(maxsize=256)
def _template(commands: str) -> str:
    return "".join(command + " ".join(["%.7g %.7g"] * POINTS_TAKEN[command]) for command in commands)


class Text(NamedTuple):
    """One line of plain text whose baseline is at y."""

    x: float
    y: float
    text: str
    size: float = 9.0
    anchor: Anchor = "middle"
    colour: str = palette.INK
    bold: bool = False
    element: str = ""
    role: str = ""

    @property
    def box(self) -> Box:
        """The room that the text takes."""
        width = text_width(self.text, self.size, self.bold)
        return Box(self.x - width * ANCHOR_SHARE[self.anchor], self.y - 0.78 * self.size, width, self.size)

    def lines(self, texts: Iterable[str], pitch: float) -> list["Text"]:
        """Return a line in this one's style for each text, from its place downward and `pitch` apart."""
        return [self._replace(y=self.y + pitch * number, text=text) for number, text in enumerate(texts)]


ANCHOR_SHARE = {"start": 0.0, "middle": 0.5, "end": 1.0}

Shape = Rect | Ellipse | Path | Text


class Node(NamedTuple):
    """One place where an element is drawn. An element that several gates use has several nodes.

    Attributes
    ----------
    element, kind
        The element's name, and what is drawn for it: "gate", "event", "dependency", "transfer" (the gate is drawn
        elsewhere), "collapsed" (its inputs are hidden) or "missing" (the name is not defined).
    box, symbol
        The room that the whole node takes, and the part of it that the symbol takes.
    parent, index_in_parent
        The position in `Scene.nodes` of the node above (-1 for none), and which of its inputs this is.
    shapes
        The start and the end of the slice of `Scene.shapes` that paints this node.
    """

    element: str
    kind: str
    box: Box
    symbol: Box | None = None
    parent: int = -1
    index_in_parent: int = 0
    shapes: tuple[int, int] = (0, 0)


@dataclass
class Scene:
    """Shapes on a sheet of `width` by `height` points, and where the elements are among them."""

    width: float
    height: float
    shapes: list[Shape] = field(default_factory=list)
    nodes: list[Node] = field(default_factory=list)
    title: str = ""

    @property
    def text(self) -> str:
        """All that the scene says, a line for each text."""
        return "\n".join(shape.text for shape in self.shapes if isinstance(shape, Text))

    def add_node(self, element: str, kind: str, box: Box, shapes: Iterable[Shape], symbol: Box | None = None) -> None:
        """Add a node that has no parent, with the shapes that paint it."""
        first = len(self.shapes)
        self.shapes += shapes
        self.nodes.append(Node(element, kind, box, symbol, shapes=(first, len(self.shapes))))

    def to_json(self) -> dict[str, Any]:
        """Return plain data. Each shape is an SVG `tag` with its `attributes`, and a text has its `text`."""
        return {
            "width": self.width,
            "height": self.height,
            "title": self.title,
            "font": FONT_FAMILY,
            "shapes": [_shape_json(shape) for shape in self.shapes],
            "nodes": [_node_json(node) for node in self.nodes],
        }


FONT_FAMILY = "Arial, 'Liberation Sans', Helvetica, sans-serif"


def polyline(points: Sequence[Point], style: Style, element: str = "", role: str = "") -> Path:
    """Return straight lines through the points."""
    return Path("M" + "L" * (len(points) - 1), points, style, element, role)


def polygon(points: Sequence[Point], style: Style, element: str = "", role: str = "") -> Path:
    """Return a closed outline through the points."""
    return Path("M" + "L" * (len(points) - 1) + "Z", points, style, element, role)


def arrowhead(tail: Point, tip: Point, colour: str, element: str = "", size: float = 6.0) -> Path:
    """Return the head of an arrow that comes from `tail` and ends at `tip`."""
    direction = complex(*tip) - complex(*tail)
    direction *= size / (abs(direction) or 1.0)
    corners = [complex(*tip) - direction * complex(1, side) for side in (-0.42, 0.42)]
    points = [tip, *((corner.real, corner.imag) for corner in corners)]
    return polygon(points, Style(colour, None), element, "arrow")


def moved(shapes: Iterable[Shape], dx: float, dy: float) -> list[Shape]:
    """Return the shapes, shifted."""
    return [
        shape._replace(points=[(x + dx, y + dy) for x, y in shape.points])
        if isinstance(shape, Path)
        else shape._replace(x=shape.x + dx, y=shape.y + dy)
        for shape in shapes
    ]


def paste(scene: Scene, part: Scene, x: float, y: float) -> None:
    """Add a scene whose nodes have no parents to another, with its top left corner at (x, y)."""
    first = len(scene.shapes)
    scene.shapes += moved(part.shapes, x, y)
    for node in part.nodes:
        box, shapes = (
            node.box._replace(x=node.box.x + x, y=node.box.y + y),
            (first + node.shapes[0], first + node.shapes[1]),
        )
        scene.nodes.append(node._replace(box=box, symbol=node.symbol and box, shapes=shapes))


def stacked(parts: Sequence[Scene], margin: float = 12.0) -> Scene:
    """Return scenes one above the other, under the first one's title."""
    scene = Scene(max(part.width for part in parts) + 2 * margin, margin, title=parts[0].title)
    for part in parts:
        paste(scene, part, margin, scene.height)
        scene.height += part.height + margin
    return scene


def svg_element(shape: Shape) -> tuple[str, dict[str, str | float]]:
    """Return the SVG tag and attributes that paint a shape."""
    attributes: dict[str, str | float]
    if isinstance(shape, Text):
        attributes = {"x": round(shape.x, 2), "y": round(shape.y, 2), "font-size": shape.size}
        attributes |= {"text-anchor": shape.anchor, "fill": shape.colour}
        if is_right_to_left(shape.text):
            attributes["unicode-bidi"] = "plaintext"
        return "text", attributes | {"font-weight": "bold"} if shape.bold else attributes
    if isinstance(shape, Path):
        return "path", {"d": shape.d, **_paint(shape.style)}
    x, y = round(shape.x, 2), round(shape.y, 2)
    if isinstance(shape, Ellipse):
        return "ellipse", {"cx": x, "cy": y, "rx": shape.rx, "ry": shape.ry, **_paint(shape.style)}
    attributes = {"x": x, "y": y, "width": round(shape.width, 2), "height": round(shape.height, 2), "rx": shape.radius}
    return "rect", attributes | _paint(shape.style)


def _paint(style: Style) -> dict[str, str | float]:
    paint: dict[str, str | float] = {"fill": style.fill or "none"}
    if style.stroke:
        paint["stroke"] = style.stroke
        paint["stroke-width"] = style.width
        if style.dash:
            paint["stroke-dasharray"] = " ".join(map(str, style.dash))
    return paint


def _shape_json(shape: Shape) -> dict[str, Any]:
    tag, attributes = svg_element(shape)
    data = {"tag": tag, "attributes": attributes, "element": shape.element, "role": shape.role}
    return data | {"text": shape.text} if isinstance(shape, Text) else data


def _node_json(node: Node) -> dict[str, Any]:
    return {
        "element": node.element,
        "kind": node.kind,
        "box": [round(length, 2) for length in node.box],
        "symbol": node.symbol and [round(length, 2) for length in node.symbol],
        "parent": node.parent,
        "index": node.index_in_parent,
        "shapes": list(node.shapes),
    }
