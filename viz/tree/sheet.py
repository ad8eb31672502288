"""A fault tree on one sheet of whatever size it needs."""

import math
from collections.abc import Collection, Iterable, Sequence

from gates.model import Model
from viz.legend import heading, least_width, legend
from viz.scene import Scene
from viz.svg import scene_svg
from viz.text import text_width
from viz.tree.band import BAND_GAP, height_of, into_bands, line_up, rows_of, width_of
from viz.tree.cards import Cards
from viz.tree.catalogue import Catalogue
from viz.tree.forest import Forest, fold_long_rows, walk
from viz.tree.key import key_entries
from viz.tree.links import Wiring
from viz.tree.overlay import Overlay
from viz.tree.painter import Painter
from viz.tree.tidy import Tree, arrange

MARGIN = 16.0

_LEAST_BAND_WIDTH = 900.0
_LEAST_TEXT_WIDTH = 280.0
_GLANCE = 60


def tree_scene(
    model: Model,
    overlay: Overlay | None = None,
    *,
    tops: Iterable[str] | None = None,
    depth: int | None = None,
    collapsed: Collection[str] = (),
    framed: bool = True,
    subsystems: bool = True,
) -> Scene:
    """Return a fault tree, laid out. The model may be a draft with any number of problems.

    Parameters
    ----------
    overlay
        The numbers, colours and highlight to show.
    tops
        The gates or events to draw, with all that acts on them. By default, every gate and event of the model.
    depth
        How many levels to draw below each top and each dependency.
    collapsed
        Gates whose inputs are hidden.
    framed
        Whether to add the model's name above, and a key to the marks below.
    subsystems
        Whether to draw the tree of each subsystem that an instance is of.
    """
    overlay = overlay or Overlay()
    catalogue = Catalogue(model, subsystems)
    roots = catalogue.every_root() if tops is None else list(tops)
    cards = Cards(catalogue, catalogue.reach(roots), with_values=overlay.values is not None)
    forest = Forest(catalogue, cards, roots, depth, frozenset(collapsed))
    wiring = Wiring(catalogue, forest)
    fold_long_rows([*forest.tops, *forest.actors])
    trees = [arrange(root) for root in (*forest.tops, *forest.actors)]
    places = [place for tree in trees for place in tree.places]
    entries = key_entries(catalogue, cards, places, overlay, "continued at the triangle with the same number")
    least = (
        _LEAST_TEXT_WIDTH if entries or overlay.notes else min(_LEAST_TEXT_WIDTH, text_width(model.name, 13.5, True))
    )
    bands, width = _bands(trees, wiring, max(least, least_width(entries)) if framed else 0.0)

    scene = Scene(width + 2 * MARGIN, 0.0, title=model.name or "Fault tree")
    scene.shapes, title_height = heading(model.name if framed else "", MARGIN, MARGIN, width)
    painter = Painter(scene, catalogue, cards, overlay)
    bottom = MARGIN + title_height - BAND_GAP * bool(bands)
    for band in bands:
        places = [place for tree in band for place in tree.places]
        rows = rows_of(places, bottom + BAND_GAP, wiring.room_below(places))
        scene.shapes += wiring.shapes(places, rows)
        painter.paint(places, rows)
        bottom = rows[-1].floor
    if framed and (entries or overlay.notes):
        shapes, height = legend(entries, overlay.notes, MARGIN, bottom + MARGIN, width)
        scene.shapes += shapes
        bottom += MARGIN + height - 4
    scene.height = bottom + MARGIN
    return scene


def _bands(trees: Sequence[Tree], wiring: Wiring, least_width: float) -> tuple[list[list[Tree]], float]:
    """Put the trees that dashed lines join into one band, and the others into bands of about a screen's shape."""
    wired, wired_width = wiring.band(trees)
    others = [tree for tree in trees if tree not in wired]
    area = sum(tree.width * height_of([tree]) for tree in others) if len(others) > 1 else 0.0
    room = max(_LEAST_BAND_WIDTH, wired_width, math.sqrt(2 * area), *(tree.width for tree in others))
    bands = into_bands(others, room)
    width = max(least_width, wired_width, *map(width_of, bands))
    for band in bands:
        line_up(band, MARGIN + (width - width_of(band)) / 2)
    wiring.shift(wired, MARGIN + (width - wired_width) / 2)
    if wired:
        bands.insert(0 if trees[0] in wired else 1, wired)
    return bands, width


def drawn_names(model: Model, tops: Sequence[str], depth: int | None) -> list[str]:
    """Return the elements that a drawing of these tops shows."""
    catalogue = Catalogue(model)
    forest = Forest(catalogue, Cards(catalogue, (), with_values=False), tops, depth, ())
    return list(dict.fromkeys(place.name for place in walk([*forest.tops, *forest.actors])))


def glance_depth(model: Model, tops: Sequence[str], most: int = _GLANCE) -> int | None:
    """Return the greatest depth at which about `most` nodes are drawn, or None if the whole tree has no more."""
    catalogue = Catalogue(model)
    level, seen, count, depth = list(tops), set(tops), len(tops), 0
    while level:
        below = [name for gate in level for _, name in catalogue.inputs(gate)]
        below += [actor for name in level for actor in catalogue.companions(name) if actor not in seen]
        count += len(below)
        if count > most:
            return max(depth, 1)
        level = [name for name in dict.fromkeys(below) if name not in seen]
        seen.update(level)
        depth += 1
    return None


def model_svg(model: Model) -> str:
    """Return a picture of a model for a notebook: the whole of a small one, and the upper levels of a large one."""
    catalogue = Catalogue(model)
    tops = catalogue.every_root()
    shown = tops[: _GLANCE // 5]
    depth = glance_depth(model, shown)
    crowded = [name for name in model.gates if len(catalogue.inputs(name)) > _GLANCE]
    notes = (f"{len(shown)} of {len(tops)} trees are shown.",) if len(shown) < len(tops) else ()
    scene = tree_scene(model, Overlay(notes=notes), tops=shown, depth=depth, collapsed=crowded)
    if len(scene.nodes) > 5 * _GLANCE:  # Dependencies bring trees of their own.
        scene = tree_scene(model, Overlay(notes=notes), tops=shown, collapsed=model.gates)
    return scene_svg(scene, fit=True)
