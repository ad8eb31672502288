"""A large fault tree on as many pages as it needs, joined by transfers."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable

from gates.errors import listed
from gates.model import Model
from viz import palette
from viz.legend import Entry, legend
from viz.paper import Link
from viz.scene import Box, Scene, Text
from viz.symbols import SMALL
from viz.text import wrap
from viz.tree.band import rows_of
from viz.tree.cards import Cards
from viz.tree.catalogue import Catalogue
from viz.tree.forest import ORIGIN_WIDTH, Forest, Place
from viz.tree.key import key_entries
from viz.tree.overlay import Overlay
from viz.tree.packing import packed
from viz.tree.painter import Painter
from viz.tree.pieces import Pieces

_INSET = 4.0
_KEY_GAP = 6.0
_ORIGIN_LINES = 2


class TreePages:
    """A tree cut into pages of `width` by `height` points. Making it is cheap: a page is painted when asked for.

    Parameters
    ----------
    tops, depth
        What to draw, as in `tree_scene`. By default, the model's tops.
    noun
        What the transfers call a page.
    first
        The number of the first page.

    Attributes
    ----------
    homes, mentions
        For each element, the page that has it in full, and every page that has it.
    """

    def __init__(
        self,
        model: Model,
        width: float,
        height: float,
        *,
        overlay: Overlay | None = None,
        tops: Iterable[str] | None = None,
        depth: int | None = None,
        noun: str = "page",
        first: int = 1,
    ) -> None:
        self.width, self.height, self._noun = width, height, noun
        self._overlay = overlay or Overlay()
        self._catalogue = catalogue = Catalogue(model)
        roots = list(model.tops if tops is None else tops)
        reached = catalogue.reach(roots)
        self._cards = Cards(catalogue, reached, with_values=self._overlay.values is not None)
        forest = Forest(catalogue, self._cards, roots, depth, ())
        self._room = height - self._key_height(forest) - _KEY_GAP - _INSET
        pieces = Pieces(catalogue, self._cards, forest, width - 2 * _INSET, self._room)
        self._leads = pieces.leads
        self._pages = packed(pieces.trees, width - 2 * _INSET, self._room)
        self.numbers = range(first, first + len(self._pages))
        self._page_of: dict[Place, int] = {}
        self._callers: dict[Place, dict[int, None]] = defaultdict(dict)
        self.mentions: dict[str, dict[int, None]] = defaultdict(dict)
        self._number()
        # A gate that `depth` keeps closed is at home where it first stands.
        self.homes = {name: min(pages) for name, pages in self.mentions.items()}
        self.homes |= {name: self._page_of[place] for name, place in forest.first.items()}

    def __len__(self) -> int:
        return len(self._pages)

    def _key_height(self, forest: Forest) -> float:
        """Return the room for the longest legend that a page can have."""
        spare = Place("", "transfer", self._cards[""], 0, 0)
        entries = self._entries([*forest.first.values(), spare, Place("", "collapsed", spare.card, 0, 0)])
        return legend(entries, self._overlay.notes, 0, 0, self.width - _INSET)[1]

    def _entries(self, places: Iterable[Place]) -> list[Entry]:
        transfer = f"continued at the triangle with the same number ({self._noun[0]}.2: on {self._noun} 2)"
        return key_entries(self._catalogue, self._cards, places, self._overlay, transfer)

    def _number(self) -> None:
        """Centre each page, and number the trees that transfers lead to, in the order of the pages."""
        reached, marks = set(self._leads.values()), itertools.count(1)
        for number, page in zip(self.numbers, self._pages, strict=True):
            for tree in sorted(page.trees, key=lambda tree: (tree.root.row, tree.root.x)):
                tree.move(max(_INSET, (self.width - page.used_width) / 2))
                tree.root.mark = str(next(marks)) if tree.root in reached else ""
            for place in page.places:
                self._page_of[place] = number
                self.mentions[place.name][number] = None
        for place, number in self._page_of.items():
            if root := self._leads.get(place):
                place.mark, place.page = root.mark, f"{self._noun[0]}.{self._page_of[root]}"
                self._callers[root][number] = None

    def roots(self, page: int) -> list[str]:
        """Return the names at the top of the trees on a page."""
        return [tree.root.name for tree in self._pages[page - self.numbers[0]].trees]

    def page(self, page: int, *, trimmed: bool = False) -> tuple[Scene, list[Link]]:
        """Return a page, by its number, and its links. Only labels of extreme length make it larger than asked.

        One that is `trimmed` is no taller than it needs to be.
        """
        contents = self._pages[page - self.numbers[0]]
        places, rows = contents.places, rows_of(contents.places, _INSET)
        width = max(self.width, contents.used_width + 2 * _INSET)
        height = self.height + max(-math.inf if trimmed else 0.0, rows[-1].floor - _INSET - self._room)
        scene = Scene(width, height, title=listed(self.roots(page)))
        Painter(scene, self._catalogue, self._cards, self._overlay).paint(places, rows)
        links = [link for tree in contents.trees for link in self._origin(scene, tree.root, rows[tree.root.row].symbol)]
        drawn = [place for place in places if place.kind != "riser"]
        links += [
            Link(node.box, self._page_of[self._leads[place]])
            for place, node in zip(drawn, scene.nodes, strict=True)
            if place in self._leads
        ]
        tags = [
            shape
            for shape in scene.shapes
            if isinstance(shape, Text) and shape.role == "tag" and shape.element in self.homes
        ]
        links += [Link(tag.box, self.homes[tag.element]) for tag in tags]
        entries, notes = self._entries(places), self._overlay.notes
        key_height = legend(entries, notes, 0, 0, self.width - _INSET)[1]
        scene.shapes += legend(entries, notes, _INSET, scene.height - key_height, self.width - _INSET)[0]
        return scene, links

    def _origin(self, scene: Scene, root: Place, y: float) -> list[Link]:
        """Say under a tree's small triangle which pages lead to it."""
        callers = list(self._callers.get(root, ()))
        if not callers:
            return []
        lists = (
            wrap(", ".join(map(str, callers[:count])) + "…" * (count < len(callers)), ORIGIN_WIDTH - 3, SMALL)
            for count in range(min(len(callers), 8), 0, -1)
        )
        lines = [f"from {self._noun[0]}.", *next(wrapped for wrapped in lists if len(wrapped) <= _ORIGIN_LINES)]
        x = root.x - root.left_when_reached + (ORIGIN_WIDTH - 3) / 2
        texts = Text(x, y + 7, "", SMALL, colour=palette.MUTED, element=root.name, role="from").lines(lines, 9)
        scene.shapes += texts
        return [Link(Box(x - ORIGIN_WIDTH / 2, y, ORIGIN_WIDTH, 9.0 * len(texts)), callers[0])]
