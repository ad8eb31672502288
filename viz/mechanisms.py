"""The mechanism tree: each part, the mechanisms that wear it out, and what drives them.

After figures 8 to 11 of Chen, Yu and Li (IEEE Access 2018, doi 10.1109/ACCESS.2018.2852730), turned to run from left
to right so that any number of parts fits the width of a page.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gates.elements.dependency import Dependency, Fdep, Macc
from gates.elements.events import Event
from gates.elements.logic import KofN
from gates.elements.mechanisms import Impact, Mechanism, Wear, source_of
from gates.elements.modes import target_modes
from gates.records import known
from gates.system import System
from viz import palette
from viz.cards import MARGIN, NOTE_SIZE, Card, Sheets, add_card, effect_style
from viz.in_words import in_words, keys_in_words
from viz.scene import Box, Path, Rect, Scene, Style, Text, arrowhead, polyline
from viz.text import format_number

_GAP, _BAND_GAP = 6.0, 16.0
_PART, _MECHANISM, _DRIVER = Box(MARGIN, 0, 88, 0), Box(166, 0, 158, 0), Box(366, 0, 140, 0)
_JOINT = Box(102, 0, 46, 15)
_DIGITS = 6
_MOST_DRIVERS = 6
_SHOCK = palette.MUTED


class Driver(NamedTuple):
    """Something that acts on some of a part's mechanisms, which are given by name."""

    card: Card
    targets: tuple[str, ...]


class Part(NamedTuple):
    """An event, or several like copies of one, with its mechanisms by name and their drivers."""

    card: Card
    combine: str
    mechanisms: dict[str, Card]
    drivers: list[Driver]

    @property
    def is_plain(self) -> bool:
        """Whether it has one way to fail, on which nothing acts."""
        return len(self.mechanisms) == 1 and not self.drivers


def parts_of(system: System) -> list[Part]:
    """Return the events that have mechanisms. Copies that look the same are one part."""
    acting: dict[str, list[tuple[Dependency, tuple[str, ...]]]] = defaultdict(list)
    for gate in system.gates.values():
        if isinstance(gate, Dependency):
            touched: dict[str, list[str]] = {system.split_target(target)[0]: [] for target in gate.targets}
            for event, mechanism in [] if isinstance(gate, Fdep) else system.mechanism_targets(gate):
                touched[event].append(mechanism)
            for event, names in touched.items():
                acting[event].append((gate, tuple(names)))
    parts = {name: _part(system, event, acting[name]) for name, event in system.events.items() if event.mechanisms}
    for name, copies in system.copies.items():
        alike = [copy for copy in copies if copy in parts]
        if len(alike) > 1 and all(parts[copy][1:] == parts[alike[0]][1:] for copy in alike):
            first = parts[alike[0]]
            parts[alike[0]] = first._replace(card=first.card._replace(title=f"{name} × {len(alike)}", element=name))
            for copy in alike[1:]:
                del parts[copy]
    return list(parts.values())


def _part(system: System, event: Event, acting: Sequence[tuple[Dependency, tuple[str, ...]]]) -> Part:
    mechanisms = {name: _mechanism(name, mechanism, event) for name, mechanism in event.mechanisms.items()}
    drivers = [*_load(system, event), *_shocks(system, event)]
    drivers += [Driver(_dependency(system, gate), names) for gate, names in acting if not isinstance(gate, Fdep)]
    if len(drivers) > _MOST_DRIVERS:
        rest = drivers[_MOST_DRIVERS - 1 :]
        card = _driver(f"{len(rest)} more act on it", [], palette.MUTED, "")
        drivers[_MOST_DRIVERS - 1 :] = [
            Driver(card, tuple(dict.fromkeys(target for more in rest for target in more.targets)))
        ]
    if fdeps := [gate for gate, _ in acting if isinstance(gate, Fdep)]:
        mechanisms[""] = _forced(system, fdeps, event)
    notes = [event.label, *([f"repair: {keys_in_words(event.repair, digits=_DIGITS)}"] if event.repair else [])]
    card = Card(event.name, notes, _PART.width, Style(palette.GATE), element=event.name)
    return Part(card, event.combine if len(event.mechanisms) > 1 else "compete", mechanisms, drivers)


def _mechanism(name: str, mechanism: Mechanism, event: Event) -> Card:
    kind = "wear" if isinstance(mechanism, Wear) else "impact" if isinstance(mechanism, Impact) else "overstress"
    keys = keys_in_words(mechanism, without=("source", "modes"), digits=_DIGITS, separator="\n")
    if mechanism.modes or event.modes:
        shares = event.mode_shares(mechanism).items()
        named = [mode + f" {format_number(100 * share, 4)} %" * (share < 1) for mode, share in shares]
        keys += f"\nmode{'s' * (len(named) > 1)}: {', '.join(named)}"
    title = kind if name == "life" else f"{name} ({kind})"
    return Card(title, [mechanism.label, *keys.split("\n")], _MECHANISM.width, element=name, kind="mechanism")


def _forced(system: System, fdeps: Sequence[Fdep], event: Event) -> Card:
    notes = [
        f"with {_named(system, gate.trigger)}"
        + ("" if gate.probability == 1 else f", chance {in_words(gate.probability, _DIGITS)}")
        + (f", in the mode {mode}" if (mode := target_modes(gate).get(event.name)) else "")
        for gate in fdeps[:_MOST_DRIVERS]
    ]
    notes += [f"and with {len(fdeps) - _MOST_DRIVERS} more"] * (len(fdeps) > _MOST_DRIVERS)
    return _driver("Fails at once (FDEP)", notes, palette.FDEP, fdeps[0].name)._replace(width=_MECHANISM.width)


def _driver(title: str, notes: Sequence[str], colour: str, element: str) -> Card:
    return Card(title, notes, _DRIVER.width, effect_style(colour), colour, element, "dependency")


def _named(system: System, name: str) -> str:
    label = (system.gates.get(name) or system.events[name]).label
    return f"{name} ({label})" if label else name


def _load(system: System, event: Event) -> Iterator[Driver]:
    loaded = tuple(
        name for name, mechanism in event.mechanisms.items() if not isinstance(mechanism, Wear) or mechanism.stress
    )
    if loaded and event.name in system.carriers:
        gate = system.gates[system.carriers[event.name][0]]
        assert isinstance(gate, KofN) and gate.load
        profile = f" × {gate.load.profile}" * bool(gate.load.profile)
        total = f"total {format_number(known(gate.load.total), 4)}{profile}, rule {gate.load.rule}"
        notes = [total, f"carries {format_number(system.initial_loads[event.name], 4)} at first"]
        yield Driver(_driver(f"Shared load of {gate.name}", notes, palette.LOAD, gate.name), loaded)


def _shocks(system: System, event: Event) -> Iterator[Driver]:
    for source in dict.fromkeys(filter(None, map(source_of, event.mechanisms.values()))):
        shock = system.shocks[source]
        notes = [shock.label, keys_in_words(shock, without=("name",), digits=_DIGITS)]
        struck = tuple(name for name, mechanism in event.mechanisms.items() if source_of(mechanism) == source)
        yield Driver(_driver(f"Shocks: {source}", notes, _SHOCK, source), struck)


def _dependency(system: System, gate: Dependency) -> Card:
    trigger = _named(system, gate.trigger)
    if not isinstance(gate, Macc):
        return _driver("Starts (MACT)", [f"with {trigger}"], palette.MACT, gate.name)
    if gate.factor is None:
        notes = [in_words(gate.life, _DIGITS), f"while {trigger}"]
        return _driver("Another life (MACC)", notes, palette.ACCELERATES, gate.name)
    factor = known(gate.factor)
    sign = "+ Faster" if factor > 1 else "− Slower" if factor < 1 else "Same speed"
    colour = palette.INHIBITS if factor < 1 else palette.ACCELERATES
    return _driver(f"{sign} × {format_number(factor, 4)} (MACC)", [f"while {trigger}"], colour, gate.name)


def mechanism_scenes(parts: Sequence[Part], *, note: str = "", height: float = math.inf) -> list[Scene]:
    """Lay the parts out, one under another, on as many scenes of at most `height` as they need."""
    headings = {_PART.x: "Part", _MECHANISM.x: "Failure mechanisms", _DRIVER.x: "What drives them"}
    sheets = Sheets("Mechanism tree", headings, height)
    for part in parts:
        _add_band(sheets.begin_band(_band_height(part) + _BAND_GAP), part)
    return sheets.finished(note)


def _stack_height(cards: Sequence[Card]) -> float:
    return sum(card.height + _GAP for card in cards) - _GAP


def _columns(part: Part) -> list[list[Card]]:
    return [[part.card], list(part.mechanisms.values()), [driver.card for driver in part.drivers]]


def _band_height(part: Part) -> float:
    return max(map(_stack_height, _columns(part)))


def _add_band(scene: Scene, part: Part) -> None:
    middle = scene.height + (_BAND_GAP + _band_height(part)) / 2
    (head,), mechanisms, drivers = (
        _add_stack(scene, cards, column.x, middle)
        for cards, column in zip(_columns(part), (_PART, _MECHANISM, _DRIVER), strict=True)
    )
    _join(scene, part, head, mechanisms)
    for name, box in zip(part.mechanisms, mechanisms, strict=True):
        sources = [
            (driver.card, start) for driver, start in zip(part.drivers, drivers, strict=True) if name in driver.targets
        ]
        for position, (card, start) in enumerate(sources, 1):
            _add_arrow(scene, card, start, (box.right, box.y + box.height * position / (len(sources) + 1)))
    scene.height += _band_height(part) + _BAND_GAP


def _add_stack(scene: Scene, cards: Sequence[Card], x: float, middle: float) -> list[Box]:
    boxes, y = [], middle - _stack_height(cards) / 2
    for card in cards:
        boxes.append(add_card(scene, card, x, y))
        y += card.height + _GAP
    return boxes


def _join(scene: Scene, part: Part, head: Box, mechanisms: Sequence[Box]) -> None:
    """Join a part to its mechanisms, through a mark that says how their damages combine."""
    y, bus = head.centre[1], (_JOINT.right + _MECHANISM.x) / 2
    lines = [[(head.right, y), (_MECHANISM.x, y)]]
    if len(mechanisms) > 1:
        lines = [[(head.right, y), (_JOINT.x, y)]]
        lines += [[(_JOINT.right, y), (bus, y), (bus, box.centre[1]), (box.x, box.centre[1])] for box in mechanisms]
        joint = _JOINT._replace(y=y - _JOINT.height / 2)
        word = "compete" if part.combine == "compete" else "add up"
        scene.shapes.append(Rect(*joint, Style(palette.PANEL), joint.height / 2, part.card.element, "symbol"))
        scene.shapes.append(Text(joint.centre[0], y + 2.5, word, NOTE_SIZE, element=part.card.element, role="symbol"))
    scene.shapes.extend(polyline(line, Style(), part.card.element, "connector") for line in lines)


def _add_arrow(scene: Scene, card: Card, start: Box, tip: tuple[float, float]) -> None:
    tail, neck = (start.x, start.centre[1]), (tip[0] + 5, tip[1])
    middle = (tail[0] + neck[0]) / 2
    curve = [tail, (middle, tail[1]), (middle, neck[1]), neck]
    scene.shapes.append(Path("MC", curve, card.style._replace(fill=None), card.element, "dependency"))
    scene.shapes.append(arrowhead(neck, tip, card.colour, card.element, 5.0))
