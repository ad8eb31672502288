"""A top event as a block diagram on one sheet, with its title and its key."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from gates.elements.logic import And, Gate, Inhibit, KofN, Or, StaticGate, inputs_of
from gates.elements.networks import SOUND, ResolvedNetwork
from gates.errors import AnalysisError, LimitError
from gates.system import System
from viz import palette
from viz.blocks.network import MOST_LINKS, MUST_BE_FED, ends_in_one_point, network_piece, with_one_end
from viz.blocks.pieces import Piece, framed, in_series, side_by_side
from viz.legend import Entry, heading, least_width, legend, scale_entry
from viz.scene import Box, Ellipse, Rect, Scene, Shape, Style, Text, paste, polygon
from viz.symbols import SMALL
from viz.text import at_most, format_number, shorten, text_width, wrap
from viz.tree.overlay import Overlay, value_text

_MOST_BLOCKS, _DEEPEST = 2000, 200
_MARGIN, _NARROWEST_SHEET = 14.0, 380.0
_NARROWEST, _WIDEST, _PADDING, _PITCH = 40.0, 120.0, 6.0, 10.5
_NAME_SIZE, _MOST_LINES = 9.0, 3


class _Part(NamedTuple):
    """An element in one place of the diagram. If it is `opened`, it is drawn as its `parts`, and else as a block."""

    name: str
    opened: bool = False
    parts: Sequence[_Part] = ()

    def walk(self) -> Iterator[_Part]:
        stack = [self]
        while stack:
            yield (part := stack.pop())
            stack += reversed(part.parts)


def _outline(system: System, top: str, depth: int | None) -> _Part:
    drawn = 0

    def part(name: str, level: int) -> _Part:
        nonlocal drawn
        gate = system.gates.get(name)
        if (drawn := drawn + 1) > _MOST_BLOCKS or level > _DEEPEST:
            raise LimitError(f"'{top}' is too large for one block diagram. Draw a part with --top or --depth.")
        if not isinstance(gate, StaticGate) or level == depth:
            return _Part(name)
        if isinstance(gate, ResolvedNetwork):
            if len(gate.mesh.links) > MOST_LINKS:
                raise LimitError(
                    f"'{name}' has {len(gate.mesh.links):,} links, and a block diagram {MOST_LINKS} at most."
                )
            places = (*gate.mesh.blocks, *(carrier for start, end, carrier in gate.mesh.links if start != end))
            drawn += len(places) * bool(level)
            return _Part(name, True, [_Part(gate.inputs[place]) for place in places if place != SOUND])
        if not isinstance(gate, And | Or | KofN | Inhibit):
            mend = "Draw its tree" + f", or keep it closed with --depth {level}" * bool(level)
            raise AnalysisError(f"'{name}' is a {gate.type} gate, which no block diagram can show. {mend}.")
        return _Part(name, True, [part(child, level + 1) for child in gate.inputs])

    if (gate := system.gates.get(top)) and len(inputs_of(gate)) > 1 and not isinstance(gate, StaticGate):
        raise AnalysisError(f"'{top}' is a {gate.type} gate, which no block diagram can show. Draw its tree.")
    return part(top, 0)


def block_names(system: System, top: str, depth: int | None = None) -> list[str]:
    """Return the events and gates that `blocks_scene` draws, as a block or a frame. It raises the same errors."""
    return list(dict.fromkeys(part.name for part in _outline(system, top, depth).walk()))


def blocks_scene(
    system: System,
    top: str,
    overlay: Overlay,
    *,
    depth: int | None = None,
    title: str = "",
    data: Mapping[str, Sequence[str]] = {},
) -> Scene:
    """Return a top's block diagram, with a node of the scene for each block. `data` has lines for some blocks.

    Raises AnalysisError for a gate that is not coherent, and LimitError if there are too many blocks.
    """
    outline = _outline(system, top, depth)
    painter = _Painter(system, outline, overlay, data)
    body = painter.piece(outline, is_top=True)
    if not (outline.opened and isinstance(system.gates[top], ResolvedNetwork)):
        body = in_series([_end("in"), body, _end("out")], wraps=False)
    width = max(body.scene.width, _NARROWEST_SHEET, least_width(painter.key()))
    shapes, height = heading(title, _MARGIN, _MARGIN, width)
    scene = Scene(width + 2 * _MARGIN, 0, shapes, title=title)
    if outline.opened:
        caption = shorten(painter.caption(top), width, _NAME_SIZE)
        scene.shapes.append(Text(_MARGIN, _MARGIN + height + 1, caption, _NAME_SIZE, "start", element=top, role="top"))
        height += 14
    paste(scene, body.scene, _MARGIN + (width - body.scene.width) / 2, _MARGIN + height)
    bottom = _MARGIN + height + body.scene.height + 14
    key, key_height = legend(painter.key(), [*painter.notes(), *overlay.notes], _MARGIN, bottom, width)
    scene.shapes += key
    scene.height = bottom + key_height + _MARGIN
    return scene


def canvas_scene(system: System, top: str) -> Scene:
    """Return a top's blocks alone, each with room for a number, and a network with its handles.

    It raises the errors of `blocks_scene`.
    """
    outline, gate = _outline(system, top, None), system.gates.get(top)
    room = {part.name: "8.888e-88 room" for part in outline.walk() if not part.opened}
    painter = _Painter(system, outline, Overlay(room), {})
    if isinstance(gate, ResolvedNetwork):
        body = network_piece(gate, painter.block, named_ends=True, handles=True)
    else:
        body = in_series([_end("in"), painter.piece(outline, is_top=True), _end("out")], wraps=False)
    scene = Scene(body.scene.width + 2 * _MARGIN, body.scene.height + 4 * _MARGIN)
    paste(scene, body.scene, _MARGIN, _MARGIN)
    return scene


def _end(name: str) -> Piece:
    """Return a dot with its name on the outer side."""
    width = text_width(name, SMALL, True) + 10
    dot, text = (width - 2.8, 0.0) if name == "in" else (2.8, 10.0)
    shapes: list[Shape] = [Ellipse(dot, 6, 2.8, 2.8, Style(palette.LINE, None))]
    return Piece(Scene(width, 12, [*shapes, Text(text, 8.8, name, SMALL, "start", bold=True, role="point")]), 6, 6)


def _corner(x: float, y: float, element: str = "") -> Shape:
    """Return the mark of a repeated block, for its top right corner."""
    return polygon([(x - 8, y), (x, y), (x, y + 8)], Style(palette.VERMILION, None), element, "repeated")


class _Painter:
    def __init__(self, system: System, outline: _Part, overlay: Overlay, data: Mapping[str, Sequence[str]]) -> None:
        self.system, self.overlay, self.data = system, overlay, data
        self.uses = Counter(part.name for part in outline.walk() if not part.opened)
        self.opened: list[Gate] = [system.gates[part.name] for part in outline.walk() if part.opened]
        networks = (gate for gate in self.opened if isinstance(gate, ResolvedNetwork))
        self.networks = [(gate if gate.name == outline.name else with_one_end(gate)).mesh for gate in networks]
        self.closed = {name for name in self.uses if name in system.gates and system.gates[name].type != "mode"}
        # For the nodes that need several links, and for targets that are marked: whether each is a block.
        self.voters = {
            mesh.blocks[node] != SOUND for mesh in self.networks for node, need in enumerate(mesh.need) if need > 1
        }
        open_ended = (mesh for mesh in self.networks if not ends_in_one_point(mesh))
        self.targets = {mesh.blocks[node] != SOUND for mesh in open_ended for node in mesh.targets}
        texts = [(name, _NAME_SIZE, True) for name in self.uses]
        texts += [(line, SMALL, False) for name in self.uses for line in (*self._remarks(name), self._value(name))]
        texts += [("needs 9 of 9", SMALL, False)] * (True in self.voters | self.targets)
        marked = 6.0 * (max(self.uses.values(), default=1) > 1)
        self.width = min(max([_NARROWEST, *(text_width(*text) + 2 * _PADDING + marked for text in texts)]), _WIDEST)

    def _value(self, name: str) -> str:
        return value_text((self.overlay.values or {}).get(name, ""))

    def _remarks(self, name: str) -> list[str]:
        gate = self.system.gates.get(name)
        label = (gate or self.system.events[name]).label
        kind = [f"{gate.type} gate"] if gate and name in self.closed else []
        return [*filter(None, [label]), *kind, *self.data.get(name, ())]

    def caption(self, name: str) -> str:
        """Return the words for a gate that is drawn as its parts."""
        gate, value = self.system.gates[name], self._value(name)
        shares = ", sharing a load" * (isinstance(gate, KofN) and gate.load is not None)
        return name + f" ({value})" * bool(value) + shares + f": {gate.label}" * bool(gate.label)

    def piece(self, part: _Part, *, is_top: bool = False) -> Piece:
        if not part.opened:
            return self.block(part.name, "")
        gate = self.system.gates[part.name]
        if isinstance(gate, ResolvedNetwork):
            inner = network_piece(gate if is_top else with_one_end(gate), self.block, named_ends=is_top)
        else:
            pieces = [self.piece(child) for child in part.parts]
            need = 1 if isinstance(gate, And | Inhibit) else len(pieces)
            if isinstance(gate, KofN):
                need = 0 if gate.demand else len(pieces) - gate.vote().least + 1
            vote = f"{need}/{len(pieces)}" if need else f"Σ ≥ {format_number(vars(gate)['demand'], 4)}"
            inner = in_series(pieces) if need == len(pieces) else side_by_side(pieces, vote * (need != 1), gate.name)
        return inner if is_top else framed(inner, self.caption(part.name), part.name)

    def block(self, name: str, remark: str) -> Piece:
        room, middle = self.width - 2 * _PADDING, self.width / 2
        rows = [(line, _NAME_SIZE, palette.INK, True, "name") for line in _lines(name, room, _NAME_SIZE, True)]
        remarks = [line for text in (*self._remarks(name), remark) if text for line in _lines(text, room, SMALL)]
        rows += [(line, SMALL, palette.MUTED, False, "label") for line in remarks]
        rows += [(self._value(name), SMALL, palette.INK, False, "value")] * bool(self._value(name))
        box = Box(0, 0, self.width, max(len(rows), 1.6) * _PITCH + 8)
        is_stressed, fill = name in self.overlay.highlight, palette.GATE if name in self.closed else palette.PAPER
        fill = self.overlay.colours.get(name, palette.HIGHLIGHT_FILL if is_stressed else fill)
        style = Style(fill, palette.HIGHLIGHT, 2.0) if is_stressed else Style(fill, palette.LINE, 1.0)
        shapes: list[Shape] = [Rect(*box, style, 0.0, name, "box")]
        shapes += [_corner(box.right - 0.5, 0.5, name)] * (self.uses[name] > 1)
        first = (box.height - len(rows) * _PITCH) / 2 + 8.2
        for number, (text, size, colour, bold, role) in enumerate(rows):
            shapes.append(Text(middle, first + number * _PITCH, text, size, "middle", colour, bold, name, role))
        scene = Scene(box.width, box.height)
        scene.add_node(name, "collapsed" if name in self.closed else "event", box, shapes, box)
        return Piece(scene, box.height / 2, box.height / 2)

    def key(self) -> list[Entry]:
        entries = []
        if max(self.uses.values(), default=1) > 1:
            sample = [Rect(0, -5.5, 22, 11), _corner(22, -5.5)]
            entries.append(Entry(sample, "repeated: one part, which fails in all its places at once"))
        votes = [gate for gate in self.opened if isinstance(gate, KofN)]
        if False in self.voters or any(not gate.demand and 1 < gate.vote().least < len(gate.inputs) for gate in votes):
            entries.append(Entry([Text(11, 2.8, "k/n", SMALL, bold=True)], "k of the n ways in must work"))
        if any(gate.demand for gate in votes):
            entries.append(Entry([Text(11, 2.8, "Σ", SMALL, bold=True)], "the working capacities must meet the demand"))
        if False in self.targets:
            entries.append(Entry([Ellipse(11, 0, 5, 5, MUST_BE_FED)], "must be fed"))
        return entries + ([scale_entry(*self.overlay.scale)] if self.overlay.scale else [])

    def notes(self) -> Iterator[str]:
        end = "all that must be fed" if self.targets else "the right-hand end"
        yield f"The system works while a path of working blocks leads from in to {end}."
        if any(not mesh.directed for mesh in self.networks):
            yield "A network's links without an arrow run both ways."
        if self.closed:
            yield "A block that is a gate may share parts with other blocks."


def _lines(text: str, room: float, size: float, bold: bool = False) -> Sequence[str]:
    return at_most(wrap(text, room + 0.1, size, bold), _MOST_LINES, room, size, bold)
