"""The legend of a fault tree. It explains the marks that are on the drawing and that are not customary."""

from collections.abc import Iterable, Mapping

from viz import palette
from viz.legend import SAMPLE_WIDTH, Entry, scale_entry
from viz.scene import Ellipse, Shape, Style, arrowhead, polygon, polyline
from viz.symbols import SMALL
from viz.text import shorten
from viz.tree.cards import Cards, dependency_kind
from viz.tree.catalogue import Catalogue
from viz.tree.forest import Place
from viz.tree.instances import InstanceSymbol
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
_LONGEST_ENTRY = 255.0
_LINE = [(0.0, 0.0), (SAMPLE_WIDTH, 0.0)]
_RING = Ellipse(6, 0, 5, 5, Style(palette.PAPER))
_INSTANCE: list[Shape] = [polygon([(x, -5), (14 - x, -5), (14 - x, 5), (x, 5)], Style(palette.GATE)) for x in (0, 2.5)]
_TRIANGLE = polygon([(6, -5), (12, 4.5), (0, 4.5)], Style(palette.PAPER))


def key_entries(
    catalogue: Catalogue,
    cards: Cards,
    places: Iterable[Place],
    overlay: Overlay,
    transfer: str,
) -> list[Entry]:
    """Return an entry for each kind of mark that the places carry. `transfer` explains a transfer's number."""
    entries: dict[str, Entry] = {}
    groups: dict[str, Style] = {}
    for place in places:
        if place.card.load:
            entries["load"] = Entry([polyline(_LINE, LOAD_BAR)], "inputs share a load")
        if place.kind == "event" and place.name in catalogue.repeated:
            entries["repeated"] = Entry([_RING, Ellipse(6, 0, 1.5, 1.5, DOT)], "repeated event", 12)
        if place.kind == "event" and place.card.symbol.marks:
            entries["initiator"] = Entry([_RING, _RING._replace(rx=3.3, ry=3.3)], "initiator: lasts no time", 12)
        if place.kind == "event" and (group := catalogue.group_of(place.name)):
            groups[group] = Style(place.card.symbol.fill, place.card.symbol.stroke)
        if place.card.stacked and place.kind == "event":
            entries["copies"] = Entry([_RING._replace(x=11), _RING._replace(x=8.5), _RING], "copies of one part", 17)
        if isinstance(catalogue.gates.get(place.name), InstanceSymbol):
            entries["instance"] = Entry(
                _INSTANCE, "instance of a subsystem, with what its ports are bound to below it", 14
            )
        if place.kind == "transfer":
            entries["transfer"] = Entry([_TRIANGLE], transfer, 12)
        if place.kind == "collapsed":
            entries["collapsed"] = Entry([_TRIANGLE], "+n: a gate whose n inputs are not shown", 12)
        for name in [place.name] if place.kind == "dependency" else filter(None, place.tags):
            kind = dependency_kind(catalogue, catalogue.gates[name])
            entries[kind] = Entry(_arrow(cards[name].symbol.stroke), _DEPENDENCIES[kind])
    order = ["load", *_DEPENDENCIES, "initiator", "repeated", "copies", "instance", "transfer", "collapsed"]
    found = [entries[name] for name in order if name in entries] + _group_entries(catalogue, groups)
    return found + ([scale_entry(*overlay.scale)] if overlay.scale else [])


def _group_entries(catalogue: Catalogue, groups: Mapping[str, Style]) -> list[Entry]:
    if len(groups) > len(palette.GROUPS):
        return [Entry([_RING._replace(style=next(iter(groups.values())))], "CCF: in that common-cause group", 12)]
    entries = []
    for name, style in groups.items():
        group = catalogue.model.ccf[name]
        factors = ", ".join(catalogue.figure(factor, 4) for factor in group.factors)
        if group.detected_factors:
            factors += " hidden, " + ", ".join(catalogue.figure(one, 4) for one in group.detected_factors) + " detected"
        model = "staggered " * group.staggered + group.model
        text = shorten(f"common-cause group {name}: {model} {factors}", _LONGEST_ENTRY, SMALL)
        entries.append(Entry([_RING._replace(style=style)], text, 12))
    return entries


def _arrow(colour: str) -> list[Shape]:
    return [dashed([_LINE[0], (SAMPLE_WIDTH - 5, 0.0)], colour, ""), arrowhead(_LINE[0], _LINE[1], colour)]
