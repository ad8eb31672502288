"""A fault tree on paper: numbered pages with a running head, and an index."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gates.model import Model
from viz import palette
from viz.scene import Box, Scene, Shape, Style, Text, moved, polyline
from viz.symbols import SMALL
from viz.text import shorten, text_width, wrap
from viz.tree.overlay import Overlay
from viz.tree.pages import Link, TreePages
from viz.tree.sheet import overlaid_scene

PAPERS = {"a4": (841.89, 595.28), "letter": (792.0, 612.0), "a3": (1190.55, 841.89)}
"""Width and height in points, lying."""

SMALLEST_PRINT = 7.0
SCALE = SMALLEST_PRINT / SMALL

_MARGIN = 30.0
_SHEET_MARGIN = 6.0
_HEAD = 24.0
_PITCH = 11.0
_GUTTER = 20.0


class Page(NamedTuple):
    """A scene to be fitted to `paper`, its links, and its entry among the bookmarks."""

    scene: Scene
    paper: tuple[float, float]
    links: Sequence[Link] = ()
    bookmark: str = ""


def fits(scene: Scene, paper: tuple[float, float]) -> bool:
    """Whether the scene goes on the paper, this way up, in the smallest print or larger."""
    return (scene.width + 2 * _SHEET_MARGIN) * SCALE <= paper[0] and (
        scene.height + 2 * _SHEET_MARGIN
    ) * SCALE <= paper[1]


def tree_book(
    model: Model, overlay: Overlay, *, tops: Sequence[str], depth: int | None = None, paper: str = "a4"
) -> list[Page]:
    """Return the pages of a tree: one if the whole drawing fits, and else its pieces followed by an index."""
    size = PAPERS[paper]
    whole = overlaid_scene(model, overlay, tops=tops, depth=depth)
    for way_up in (size, size[::-1]):
        if fits(whole, way_up):
            return [Page(_centred(whole, way_up), way_up)]
    width, height = size[0] / SCALE - 2 * _MARGIN, size[1] / SCALE - 2 * _MARGIN - _HEAD
    pages = TreePages(model, width, height, overlay=overlay, tops=tops, depth=depth)
    contents = [*map(pages.page, range(1, len(pages) + 1)), *_index(pages)]
    book = []
    for number, (scene, links) in enumerate(contents, 1):
        framed = _framed(scene, model.name or "Fault tree", f"Page {number} of {len(contents)}")
        shifted = [Link(box._replace(x=box.x + _MARGIN, y=box.y + _MARGIN + _HEAD), page) for box, page in links]
        book.append(Page(framed, size, shifted, scene.title if number <= len(pages) + 1 else ""))
    return book


def _centred(scene: Scene, paper: tuple[float, float]) -> Scene:
    """Return the scene at the top of a sheet in the paper's shape, shrunk only as far as it must be."""
    padding = 2 * _SHEET_MARGIN
    units = max(1.0, (scene.width + padding) / paper[0], (scene.height + padding) / paper[1])
    width, height = paper[0] * units, paper[1] * units
    shapes = moved(scene.shapes, (width - scene.width) / 2, min(_MARGIN, (height - scene.height) / 2))
    return Scene(width, height, shapes, title=scene.title)


def _framed(scene: Scene, title: str, number: str) -> Scene:
    left, right, y = _MARGIN, _MARGIN + scene.width, _MARGIN + 8
    title = shorten(title, scene.width / 2, 10, True)
    after_title = left + text_width(title, 10, True) + 12
    subject = shorten(scene.title, right - after_title - 110, 9)
    head: list[Shape] = [
        Text(left, y, title, 10, "start", palette.INK, True, role="title"),
        Text(after_title, y, subject, 9, "start", palette.MUTED, role="title"),
        Text(right, y, number, 9, "end", palette.INK, role="title"),
        polyline([(left, y + 6), (right, y + 6)], Style(None, palette.MUTED, 0.5), role="title"),
    ]
    shapes = head + moved(scene.shapes, _MARGIN, _MARGIN + _HEAD)
    return Scene(scene.width + 2 * _MARGIN, scene.height + 2 * _MARGIN + _HEAD, shapes, title=scene.title)


def _index(pages: TreePages) -> Iterator[tuple[Scene, list[Link]]]:
    """Yield every gate and event in alphabetical order, with the page that has it in full first, in bold."""
    names = sorted(pages.mentions, key=_natural)
    name_width = min(220.0, max(text_width(name, SMALL) for name in names)) + 1
    columns = max(1, int((pages.width + _GUTTER) // (name_width + 120 + _GUTTER)))
    pitch = (pages.width + _GUTTER) / columns
    lines = [line for name in names for line in _index_lines(pages, name, name_width, pitch - _GUTTER)]
    per_column = int(pages.height // _PITCH) - 2
    for start in range(0, len(lines), columns * per_column):
        scene, links = Scene(pages.width, pages.height, title="Index"), []
        for position, line in enumerate(lines[start : start + columns * per_column]):
            x, y = position // per_column * pitch, (position % per_column + 1) * _PITCH
            scene.shapes += moved(line, x, y)
            links.append(Link(Box(x, y - 8, pitch - _GUTTER, _PITCH - 1), pages.homes[line[0].element]))
        note = "Bold: the page on which a gate is opened, or an event first stands. Then the other pages that have it."
        scene.shapes.append(Text(0, pages.height - 3, note, SMALL, "start", palette.MUTED, role="legend"))
        yield scene, links


def _index_lines(pages: TreePages, name: str, name_width: float, width: float) -> list[list[Text]]:
    home, x = pages.homes[name], name_width + 26
    others = ", ".join(str(page) for page in pages.mentions[name] if page != home)
    names, numbers = wrap(name, name_width, SMALL) or ("",), wrap(others, width - x - 6, SMALL)
    lines: list[list[Text]] = [[] for _ in range(max(len(names), len(numbers)))]
    for line, text in zip(lines, names, strict=False):
        line.append(Text(0, 0, text, SMALL, "start", element=name, role="index"))
    lines[0].append(Text(x, 0, str(home), SMALL, "end", bold=True, element=name, role="index"))
    for line, text in zip(lines, numbers, strict=False):
        line.append(Text(x + 6, 0, text, SMALL, "start", palette.MUTED, element=name, role="index"))
    return lines


def _natural(name: str) -> list[tuple[int, str]]:
    """Sort g2 before g10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [(len(part) if position % 2 else 0, part) for position, part in enumerate(parts)]
