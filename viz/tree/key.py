"""The legend of a fault tree. It explains the marks that are on the drawing and that are not customary."""

from collections.abc import Collection, Iterable

from viz import palette
from viz.legend import SAMPLE_WIDTH, Entry, scale_entry
from viz.scene import Ellipse, Shape, Style, arrowhead, polygon, polyline
from viz.tree.cards import Cards, dependency_kind
from viz.tree.catalogue import Catalogue
from viz.tree.forest import Place
from viz.tree.links import dashed
from viz.tree.overlay import Overlay
from viz.tree.painter import DOT, LOAD_BAR

_DEPENDENCIES = {
    "fails": "FDEP: the trigger fails the target",
    "accelerates": "MACC: speeds damage up while the trigger holds",
    "inhibits": "MACC: slows damage while the trigger holds",
    "changes": "MACC: changes the speed of damage while the trigger holds",
    "starts": "MACT: the trigger starts the damage",
}
_LINE = [(0.0, 0.0), (SAMPLE_WIDTH, 0.0)]
_RING = Ellipse(6, 0, 5, 5, Style(palette.PAPER))
_TRIANGLE = polygon([(6, -5), (12, 4.5), (0, 4.5)], Style(palette.PAPER))


def key_entries(
    catalogue: Catalogue,
    cards: Cards,
    places: Iterable[Place],
    repeated: Collection[str],
    overlay: Overlay,
    transfer: str,
) -> list[Entry]:
    """Return an entry for each kind of mark that the places carry. `transfer` explains a transfer's number."""
    entries: dict[str, Entry] = {}
    for place in places:
        if place.card.load:
            entries["load"] = Entry([polyline(_LINE, LOAD_BAR)], "inputs share a load")
        if place.kind == "event" and place.name in repeated:
            entries["repeated"] = Entry([_RING, Ellipse(6, 0, 1.5, 1.5, DOT)], "repeated event", 12)
        if place.card.stacked:
            entries["copies"] = Entry([_RING._replace(x=11), _RING._replace(x=8.5), _RING], "independent copies", 17)
        if place.kind == "transfer":
            entries["transfer"] = Entry([_TRIANGLE], transfer, 12)
        if place.kind == "collapsed":
            entries["collapsed"] = Entry([_TRIANGLE], "+n: a gate whose n inputs are not shown", 12)
        for name in [place.name] if place.kind == "dependency" else filter(None, place.tags):
            kind = dependency_kind(catalogue, catalogue.gates[name])
            entries[kind] = Entry(_arrow(cards[name].symbol.stroke), _DEPENDENCIES[kind])
    order = ["load", *_DEPENDENCIES, "repeated", "copies", "transfer", "collapsed"]
    return [entries[name] for name in order if name in entries] + (
        [scale_entry(*overlay.scale)] if overlay.scale else []
    )


def _arrow(colour: str) -> list[Shape]:
    return [dashed([_LINE[0], (SAMPLE_WIDTH - 5, 0.0)], colour, ""), arrowhead(_LINE[0], _LINE[1], colour)]
