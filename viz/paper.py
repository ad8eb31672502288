"""Drawings on paper: numbered pages, each with a footer from the model's title block."""

from collections.abc import Sequence
from typing import NamedTuple

from gates.elements.requirements import Document
from gates.model import Model
from viz import palette
from viz.scene import Box, Scene, Shape, Style, Text, moved, polyline
from viz.symbols import SMALL
from viz.text import shorten, text_width, wrap

PAPERS = {"a4": (841.89, 595.28), "letter": (792.0, 612.0), "a3": (1190.55, 841.89)}
"""Width and height in points, lying."""

SMALLEST_PRINT = 7.0
SCALE = SMALLEST_PRINT / SMALL

_MARGIN = 26.0
_SHEET_MARGIN = 6.0
_FOOTER_PITCH = 11.0
_FOOTER_GAP = 7.0
_NUMBER_WIDTH = 84.0
_LEAST_FOOTER_WIDTH = 300.0


class Link(NamedTuple):
    """A box that leads to a page, counted from 1."""

    box: Box
    page: int


class Page(NamedTuple):
    """A scene to be fitted to `paper`, its links, and its entry among the bookmarks."""

    scene: Scene
    paper: tuple[float, float]
    links: Sequence[Link] = ()
    bookmark: str = ""


def fits(scene: Scene, paper: tuple[float, float]) -> bool:
    """Return whether the scene goes on the paper, this way up, in the smallest print or larger."""
    return _units_per_point(scene, paper) * SCALE <= 1


def _units_per_point(scene: Scene, paper: tuple[float, float]) -> float:
    return max((scene.width + 2 * _SHEET_MARGIN) / paper[0], (scene.height + 2 * _SHEET_MARGIN) / paper[1])


def single_page(scene: Scene, paper: tuple[float, float]) -> Page:
    """Return the scene at the top of a page, shrunk only as far as it must be."""
    units = max(1.0, _units_per_point(scene, paper))
    width, height = paper[0] * units, paper[1] * units
    shapes = moved(scene.shapes, (width - scene.width) / 2, min(_MARGIN, (height - scene.height) / 2))
    return Page(Scene(width, height, shapes, title=scene.title), paper)


def essentials(document: Document | None, *, people: bool = True) -> list[str]:
    """Return what identifies a document on each of its sheets, as far as it is given."""
    if document is None:
        return []
    phrases = {"": document.number, "Rev. ": document.revision}
    if people:
        phrases |= {"prepared: ": document.author, "checked: ": document.checker, "approved: ": document.approver}
    said = [phrase + text if text else "" for phrase, text in phrases.items()]
    return list(filter(None, [document.project, *said[:2], document.date, *said[2:]]))


def _footer(model: Model, title: str, number: str, x: float, y: float, width: float) -> tuple[list[Shape], float]:
    """Return the shapes of a footer whose top is at y, and its height."""
    title = shorten(title, width / 3, SMALL, True)
    start = x + (text_width(title, SMALL, True) + 12) * bool(title)
    lines = wrap(" · ".join(essentials(model.document)), x + width - start - _NUMBER_WIDTH * bool(number), SMALL)
    rule, first = y + _FOOTER_GAP, y + _FOOTER_GAP + _FOOTER_PITCH
    shapes: list[Shape] = [
        polyline([(x, rule), (x + width, rule)], Style(None, palette.MUTED, 0.5)),
        Text(x, first, title, SMALL, "start", bold=True),
        Text(x + width, first, number, SMALL, "end"),
        *(Text(start, first + _FOOTER_PITCH * at, line, SMALL, "start") for at, line in enumerate(lines)),
    ]
    return [shape._replace(role="footer") for shape in shapes], _FOOTER_GAP + _FOOTER_PITCH * max(len(lines), 1)


def with_footer(scene: Scene, model: Model) -> Scene:
    """Return a drawing on one sheet with the essentials of the model's title block under it, if there are any."""
    if not essentials(model.document):
        return scene
    width, inset = max(scene.width, _LEAST_FOOTER_WIDTH), 2 * _SHEET_MARGIN
    shapes, height = _footer(model, "", "", inset, scene.height - _FOOTER_GAP, width - 2 * inset)
    return Scene(width, scene.height + height + _SHEET_MARGIN, [*scene.shapes, *shapes], scene.nodes, scene.title)


class Book:
    """The pages of one model's drawings. `width` and `height` are the room for the contents of each."""

    def __init__(self, model: Model, paper: str, title: str) -> None:
        self._model, self._paper, self._title = model, PAPERS[paper], model.name or title
        self.width = self._paper[0] / SCALE - 2 * _MARGIN
        footer_height = _footer(model, self._title, "Page", 0, 0, self.width)[1]
        self.height = self._paper[1] / SCALE - 2 * _MARGIN - footer_height

    def pages(self, contents: Sequence[tuple[Scene, Sequence[Link]]]) -> list[Page]:
        """Return each scene with its margins and footer. Its title is its bookmark, unless it repeats the last."""
        pages: list[Page] = []
        for number, (scene, links) in enumerate(contents, 1):
            width, bottom = max(scene.width, self.width), _MARGIN + max(scene.height, self.height)
            place = f"Page {number} of {len(contents)}"
            footer, height = _footer(self._model, self._title, place, _MARGIN, bottom, width)
            shapes = moved(scene.shapes, _MARGIN, _MARGIN) + footer
            framed = Scene(width + 2 * _MARGIN, bottom + height + _MARGIN, shapes, title=scene.title)
            shifted = [Link(box._replace(x=box.x + _MARGIN, y=box.y + _MARGIN), page) for box, page in links]
            is_repeated = bool(pages) and pages[-1].scene.title == scene.title
            pages.append(Page(framed, self._paper, shifted, "" if is_repeated else scene.title))
        return pages
