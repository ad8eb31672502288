"""A fault tree on paper: its pages, followed by an index."""

from collections.abc import Iterator, Sequence

from gates.model import Model
from viz import palette
from viz.paper import PAPERS, Book, Link, Page, fits, single_page, with_footer
from viz.scene import Box, Scene, Text, moved
from viz.symbols import SMALL
from viz.text import alphabetical, text_width, wrap
from viz.tree.overlay import Overlay
from viz.tree.pages import TreePages
from viz.tree.sheet import tree_scene

_PITCH = 10.0
_GUTTER = 14.0
_NUMBERS_WIDTH = 80.0


def tree_book(
    model: Model, overlay: Overlay, *, tops: Sequence[str], depth: int | None = None, paper: str = "a4"
) -> list[Page]:
    """Return the pages of a tree: one if the whole drawing fits, and else its pieces followed by an index."""
    whole = with_footer(tree_scene(model, overlay, tops=tops, depth=depth), model)
    for way_up in (PAPERS[paper], PAPERS[paper][::-1]):
        if fits(whole, way_up):
            return [single_page(whole, way_up)]
    book = Book(model, paper, "Fault tree")
    return book.pages(indexed(TreePages(model, book.width, book.height, overlay=overlay, tops=tops, depth=depth)))


def indexed(pages: TreePages) -> list[tuple[Scene, list[Link]]]:
    """Return every page with its links, and then the index."""
    return [*map(pages.page, pages.numbers), *_index(pages)]


def _index(pages: TreePages) -> Iterator[tuple[Scene, list[Link]]]:
    """Yield every gate and event in alphabetical order, with the page that has it in full first, in bold."""
    names = sorted(pages.mentions, key=alphabetical)
    name_width = min(220.0, max(text_width(name, SMALL) for name in names)) + 1
    columns = max(1, int((pages.width + _GUTTER) // (name_width + _NUMBERS_WIDTH + _GUTTER)))
    pitch = (pages.width + _GUTTER) / columns
    lines = [line for name in names for line in _index_lines(pages, name, name_width, pitch - _GUTTER)]
    per_column = int(pages.height // _PITCH) - 2
    for start in range(0, len(lines), columns * per_column):
        scene, links = Scene(pages.width, pages.height, title="Index"), []
        for position, line in enumerate(lines[start : start + columns * per_column]):
            x, y = position // per_column * pitch, (position % per_column + 1) * _PITCH
            scene.shapes += moved(line, x, y)
            links.append(Link(Box(x, y - 8, pitch - _GUTTER, _PITCH - 1), pages.homes[line[0].element]))
        note = "Index. Bold: the page on which a gate is opened, or an event first stands. Then its other pages."
        scene.shapes.append(Text(0, pages.height - 3, note, SMALL, "start", palette.MUTED, role="legend"))
        yield scene, links


def _index_lines(pages: TreePages, name: str, name_width: float, width: float) -> list[list[Text]]:
    home, x = pages.homes[name], name_width + 20
    others = ", ".join(str(page) for page in pages.mentions[name] if page != home)
    names, numbers = wrap(name, name_width, SMALL) or ("",), wrap(others, width - x - 5, SMALL)
    lines: list[list[Text]] = [[] for _ in range(max(len(names), len(numbers)))]
    for line, text in zip(lines, names, strict=False):
        line.append(Text(0, 0, text, SMALL, "start", element=name, role="index"))
    lines[0].append(Text(x, 0, str(home), SMALL, "end", bold=True, element=name, role="index"))
    for line, text in zip(lines, numbers, strict=False):
        line.append(Text(x + 5, 0, text, SMALL, "start", palette.MUTED, element=name, role="index"))
    return lines
