"""A scene on a matplotlib axes."""

from functools import lru_cache
from typing import cast

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D

from viz import palette
from viz.figure import NotebookFigure, figure_and_axes
from viz.fonts import font_families, has_expected_widths
from viz.scene import ANCHOR_SHARE, Ellipse, Path, Rect, Scene, Text
from viz.text import printable, text_width

_CODES = {"M": [Outline.MOVETO], "L": [Outline.LINETO], "C": [Outline.CURVE4] * 3, "Z": [Outline.CLOSEPOLY]}


def scene_figure(scene: Scene, *, ax: Axes | None = None) -> Figure:
    """Paint a scene on `ax`, scaled to fit with its text, or on a new figure of the scene's own size."""
    if ax is None:
        sheet = NotebookFigure(figsize=(scene.width / 72, scene.height / 72), facecolor=palette.PAPER)
        sheet.set_layout_engine("none")
        ax = sheet.add_axes((0, 0, 1, 1))
    figure, ax = figure_and_axes(ax)
    ax.set(xlim=(0, scene.width), ylim=(scene.height, 0), aspect="equal")
    ax.set_axis_off()
    ax.add_artist(SceneArtist(scene))
    return figure


class SceneArtist(Artist):
    """A whole scene as one artist, so that text and line widths follow the scale of the axes."""

    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self.scene = scene
        self.set_in_layout(False)

    def get_text(self) -> str:
        """Return all that the scene says."""
        return self.scene.text

    def draw(self, renderer: RendererBase) -> None:
        if not self.get_visible():
            return
        (left, _), (right, _) = self.get_transform().transform([(0, 0), (1, 0)])
        scale = float(abs(right - left)) / _pixels_per_point(renderer)
        for shape in self.scene.shapes:
            context = renderer.new_gc()
            context.set_clip_rectangle(self.get_clip_box())
            if isinstance(shape, Text):
                self._write(renderer, context, shape, scale)
            else:
                self._paint(renderer, context, shape, scale)
            context.restore()
        self.stale = False

    def _paint(
        self, renderer: RendererBase, context: GraphicsContextBase, shape: Rect | Ellipse | Path, scale: float
    ) -> None:
        style = shape.style
        context.set_foreground(style.stroke or "none")
        context.set_linewidth(style.width * scale if style.stroke else 0)
        context.set_joinstyle("round")
        context.set_snap(False)
        if style.dash:
            context.set_dashes(0, [length * scale for length in style.dash])
        fill = to_rgba(style.fill) if style.fill else None
        renderer.draw_path(context, _outline(shape), self.get_transform(), fill)

    def _write(self, renderer: RendererBase, context: GraphicsContextBase, shape: Text, scale: float) -> None:
        text, size = printable(shape.text), round(shape.size * scale, 3)
        # matplotlib enlarges anything smaller to one point, which would spill over its neighbours.
        if not text.strip() or size < 1:
            return
        font = _font(font_families(text), size, shape.bold)
        width = text_width(text, size, shape.bold) * _pixels_per_point(renderer)
        # Measuring is slow, and needless unless another font steps in or letters are fitted to pixels.
        if isinstance(renderer, RendererAgg) or not (text.isascii() and has_expected_widths()):
            room = width + 0.4 * size * _pixels_per_point(renderer)
            width = renderer.get_text_width_height_descent(text, font, False)[0]
            if width > room:  # Wider than the layout reckoned.
                font, width = _font(font_families(text), size * room / width, shape.bold), room
        x, y = self.get_transform().transform((shape.x, shape.y))
        if renderer.flipy():
            y = renderer.get_canvas_width_height()[1] - y
        context.set_foreground(shape.colour)
        renderer.draw_text(context, x - width * ANCHOR_SHARE[shape.anchor], y, text, font, 0, ismath=False)


def _pixels_per_point(renderer: RendererBase) -> float:
    return cast(float, renderer.points_to_pixels(1.0))


@lru_cache(maxsize=256)
def _font(families: tuple[str, ...], size: float, bold: bool) -> FontProperties:
    return FontProperties(family=list(families), size=size, weight="bold" if bold else "normal", style="normal")


def _outline(shape: Rect | Ellipse | Path) -> Outline:
    if isinstance(shape, Ellipse):
        return Outline.unit_circle().transformed(Affine2D().scale(shape.rx, shape.ry).translate(shape.x, shape.y))
    path = _rounded(shape) if isinstance(shape, Rect) else shape
    codes = [code for command in path.commands for code in _CODES[command]]
    points = iter(path.points)
    return Outline([path.points[0] if code == Outline.CLOSEPOLY else next(points) for code in codes], codes)


def _rounded(rect: Rect) -> Path:
    left, top, right, bottom = rect.x, rect.y, rect.x + rect.width, rect.y + rect.height
    radius = min(rect.radius, rect.width / 2, rect.height / 2)
    if not radius:
        return Path("MLLLZ", [(left, top), (right, top), (right, bottom), (left, bottom)])
    pull = 0.448 * radius  # A cubic with handles this far from the corner is a quarter circle.
    points = [
        *[(right - radius, top), (right - pull, top), (right, top + pull), (right, top + radius)],
        *[(right, bottom - radius), (right, bottom - pull), (right - pull, bottom), (right - radius, bottom)],
        *[(left + radius, bottom), (left + pull, bottom), (left, bottom - pull), (left, bottom - radius)],
        *[(left, top + radius), (left, top + pull), (left + pull, top), (left + radius, top)],
    ]
    return Path("MCLCLCLCZ", points)
