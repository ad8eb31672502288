"""Lays a network out in columns, from "in" on the left, by Sugiyama's method. A carrier is a block on its link."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gates.elements.graph import reach
from gates.elements.networks import SINK, SOUND, SOURCE, Mesh, ResolvedNetwork
from gates.errors import LimitError
from viz import palette
from viz.bdd.layers import Spot, untangle
from viz.blocks.alignment import align
from viz.blocks.pieces import Piece, vote_radius, vote_shapes, wire
from viz.scene import Box, Ellipse, Point, Scene, Shape, Style, Text, arrowhead, paste
from viz.symbols import SMALL
from viz.text import shorten, text_width

MUST_BE_FED = Style(None, palette.GREEN, 1.6)

MOST_LINKS = 600

_MOST_SPOTS = 6000
_DOT, _LONGEST_NAME = 2.8, 70.0
_COLUMN_GAP, _WIDEST_GAP = 24.0, 90.0


class _Step(NamedTuple):
    """The part of a link that lies between two columns. If it is `backward`, it feeds from right to left."""

    left: Spot
    right: Spot
    backward: bool
    link: int


def network_piece(
    gate: ResolvedNetwork, block: Callable[[str, str], Piece], *, named_ends: bool, handles: bool = False
) -> Piece:
    """Return a network's drawing, which is left at its first target. `block` draws an input with a remark.

    With `handles`, each point is a node of the scene, and the element of each wire is its link's number.
    """
    return _Layout(gate, block, named_ends, handles).piece()


def ends_in_one_point(mesh: Mesh) -> bool:
    """Return whether a network has one target that never fails, so that it can stand in a larger diagram."""
    return len(mesh.targets) == 1 and mesh.targets[0] != 0 and mesh.blocks[mesh.targets[0]] == SOUND


def with_one_end(gate: ResolvedNetwork) -> ResolvedNetwork:
    """Return the same network, but ending in one point, which needs all of its targets."""
    mesh, end = gate.mesh, len(gate.mesh.blocks)
    if ends_in_one_point(mesh):
        return gate
    links = (*mesh.links, *((target, end, SOUND) for target in mesh.targets))
    nodes = (*mesh.names, SINK), (*mesh.blocks, SOUND), (*mesh.need, len(mesh.targets))
    return dataclasses.replace(gate, mesh=Mesh(*nodes, links, (end,), mesh.directed))


def _left_to_right(mesh: Mesh) -> list[int]:
    """Return the nodes in an order that few links run against."""
    onward = [list[int]() for _ in mesh.blocks]
    for start, end, _ in mesh.links:
        onward[start].append(end)
        onward[end] += [start] * (not mesh.directed)
    nearest = [0]
    for node in nearest:  # the list grows as it is read
        nearest += [end for end in dict.fromkeys(onward[node]) if end not in nearest]
    nearest += [node for node in range(len(onward)) if node not in nearest]
    if mesh.directed:
        order = _depth_first(onward, nearest)
    else:
        # The voltages of the nodes, were each link a resistor, rise along every path that matters.
        last = max(mesh.targets, key=nearest.index)
        conductance = np.diag([len(ends) + 1e-9 for ends in onward])
        for start, ends in enumerate(onward):
            np.subtract.at(conductance[start], ends, 1)
        conductance[[0, last]] = np.eye(len(onward))[[0, last]]
        voltages = np.linalg.solve(conductance, np.eye(len(onward))[last]).round(5)
        order = sorted(nearest, key=lambda node: voltages[node])
    return sorted(order, key=lambda node: (node != 0, ends_in_one_point(mesh) and node in mesh.targets))


def _depth_first(onward: Sequence[Sequence[int]], starts: Sequence[int]) -> list[int]:
    """Return the nodes as a walk finishes them, reversed. Only links that close a loop run against that order."""
    finished, seen, stack = [], set[int](), [(-1, iter(starts))]
    while stack:
        if (node := next((end for end in stack[-1][1] if end not in seen), None)) is None:
            finished.append(stack.pop()[0])
        else:
            seen.add(node)
            stack.append((node, iter(onward[node])))
    return finished[-2::-1]


class _Layout:
    """A spot's `node` is a node of the mesh, or else -1: it is then a carrier if it has a piece, or a bend."""

    def __init__(
        self, gate: ResolvedNetwork, block: Callable[[str, str], Piece], named_ends: bool, handles: bool
    ) -> None:
        self.handles = handles
        self.gate, self.mesh, self.block, self.named_ends = gate, gate.mesh, block, named_ends
        self.pieces: dict[Spot, Piece] = {}
        self.points: set[Spot] = set()
        self.steps: list[_Step] = []
        self.feeds = Counter(end for _, end, _ in self.mesh.arcs())
        self.layers = self._layers()
        untangle(self.layers)
        self.height = align(self.layers)

    def _layers(self) -> list[list[Spot]]:
        mesh = self.mesh
        place = {node: index for index, node in enumerate(_left_to_right(mesh))}
        links = [
            (*sorted((start, end), key=place.__getitem__), carrier, mesh.directed and place[start] > place[end], index)
            for index, (start, end, carrier) in enumerate(mesh.links)
            if start != end
        ]
        links.sort(key=lambda link: place[link[0]])
        columns = {node: min(index, 1) for node, index in place.items()}
        for left, right, carrier, *_ in links:
            columns[right] = max(columns[right], columns[left] + 1 + (carrier != SOUND))
        if ends_in_one_point(mesh):
            others = (column + 1 for node, column in columns.items() if node not in mesh.targets)
            columns[mesh.targets[0]] = max(columns[mesh.targets[0]], *others)
        if sum(columns[right] - columns[left] for left, right, *_ in links) > _MOST_SPOTS:
            raise LimitError(f"The links of '{self.gate.name}' are too tangled for a block diagram.")
        layers = [list[Spot]() for _ in range(max(columns.values()) + 1)]

        def add(node: int, column: int, piece: Piece | None) -> Spot:
            layers[column].append(spot := Spot(node, column, piece.scene.height / 2 if piece else 0.0))
            self.pieces |= {spot: piece} if piece else {}
            return spot

        self.spots = {node: add(node, columns[node], self._node(node)) for node in sorted(place)}
        self.points = {spot for node, spot in self.spots.items() if mesh.blocks[node] == SOUND}
        for left, right, carrier, backward, index in links:
            between = range(columns[left] + 1, columns[right])
            carried = between[(len(between) - 1) // 2] if carrier != SOUND else None
            way = [add(-1, at, self.block(self.gate.inputs[carrier], "") if at == carried else None) for at in between]
            for one, other in pairwise([self.spots[left], *way, self.spots[right]]):
                one.below.append((other, False))
                other.above.append(one)
                self.steps.append(_Step(one, other, bool(backward), int(index)))
        return layers

    def _node(self, node: int) -> Piece:
        mesh = self.mesh
        name, need, is_marked = mesh.names[node], mesh.need[node], node in mesh.targets and not ends_in_one_point(mesh)
        if mesh.blocks[node] != SOUND:
            remarks = [f"needs {need} of {self.feeds[node]}"] * (need > 1) + ["must be fed"] * is_marked
            return self.block(self.gate.inputs[mesh.blocks[node]], ", ".join(remarks))
        is_end = name in (SOURCE, SINK)
        text = shorten(name, _LONGEST_NAME, SMALL, is_end) if self.named_ends or not is_end else ""
        vote = f"{need}/{self.feeds[node]}" if need > 1 else ""
        radius = vote_radius(vote) if vote else _DOT
        reach_of_mark = radius + 3 * is_marked
        scene = Scene(max(text_width(text, SMALL, is_end) + 6, 2 * reach_of_mark), 2 * (reach_of_mark + 11))
        x, y = scene.width / 2, scene.height / 2
        scene.shapes += vote_shapes(x, y, vote) if vote else [Ellipse(x, y, _DOT, _DOT, Style(palette.LINE, None))]
        scene.shapes += [Ellipse(x, y, reach_of_mark, reach_of_mark, MUST_BE_FED, role="target")] * is_marked
        scene.shapes += [Text(x, y - reach_of_mark - 3.5, text, SMALL, bold=is_end, role="point")] * bool(text)
        if self.handles:
            scene.add_node(name, "point", Box(x - max(x, 8), 0, 2 * max(x, 8), scene.height), [])
        return Piece(scene, y, y)

    def _half(self, spot: Spot) -> float:
        """Return how far from its middle a spot is entered."""
        if spot in self.points:
            mark = self.pieces[spot].scene.shapes[0]
            assert isinstance(mark, Ellipse)
            return mark.rx
        return self.pieces[spot].scene.width / 2 if spot in self.pieces else 0.0

    def piece(self) -> Piece:
        scene, lefts = Scene(0, self.height), []
        widths = [
            max((self.pieces[spot].scene.width for spot in layer if spot in self.pieces), default=0.0)
            for layer in self.layers
        ]
        gaps = [list[_Step]() for _ in self.layers]
        for step in self.steps:
            gaps[step.left.row].append(step)
        for column, steps in enumerate(gaps):
            lefts.append(scene.width)
            scene.width += widths[column]
            if column + 1 < len(gaps):
                groups = list(self._groups(steps))
                slanting = (step for is_rail, group in groups if not is_rail for step in group)
                drop = max((abs(step.left.x - step.right.x) for step in slanting), default=0)
                gap = min(_COLUMN_GAP + 0.3 * drop, _WIDEST_GAP)
                middles = scene.width - widths[column] / 2, scene.width + gap + widths[column + 1] / 2
                for is_rail, group in groups:
                    scene.shapes += self._wires(group, is_rail, middles, (scene.width, scene.width + gap))
                scene.width += gap
        first, last = self.spots[0], self.spots[self.mesh.targets[0]]
        if not self.named_ends:
            scene.shapes += [wire((0, first.x), (widths[0] / 2, first.x))]
            scene.shapes += [wire((scene.width - widths[-1] / 2, last.x), (scene.width, last.x))]
        for spot, piece in self.pieces.items():
            left = lefts[spot.row] + (widths[spot.row] - piece.scene.width) / 2
            paste(scene, piece.scene, left, spot.x - spot.half_width)
        return Piece(scene, first.x, last.x)

    def _groups(self, steps: Sequence[_Step]) -> Iterator[tuple[bool, list[_Step]]]:
        """Yield the steps of a gap that hang together, and whether one upright rail would say just what they do."""
        at: dict[Spot, list[_Step]] = {}
        for step in steps:
            for spot in step[:2]:
                at.setdefault(spot, []).append(step)
        groups, seen = [], set[Spot]()
        for step in steps:
            if step.left not in seen:
                spots = reach([step.left], lambda spot: [end for other in at[spot] for end in other[:2]])
                seen.update(spots)
                groups.append([other for other in steps if other.left in spots])
        heights = [[spot.x for step in group for spot in step[:2]] for group in groups]
        spans = [(min(own) - 2, max(own) + 2) for own in heights]
        for group, (top, bottom) in zip(groups, spans, strict=True):
            lefts, rights = {step.left for step in group}, {step.right for step in group}
            is_complete = len(lefts) * len(rights) == len(group) == len({step[:2] for step in group})
            if self.mesh.directed:
                is_junction = not any(step.backward for step in group)
            else:
                is_junction = any(len(side) == 1 and self._is_junction(*side) for side in (lefts, rights))
            is_clear = sum(low < bottom and high > top for low, high in spans) == 1
            yield is_complete and is_clear and (is_junction or len(group) == 1), group

    def _is_junction(self, spot: Spot) -> bool:
        return spot in self.points and self.mesh.need[spot.node] == 1

    def _wires(self, group: Sequence[_Step], is_rail: bool, middles: Point, gap: Point) -> list[Shape]:
        shapes, heights = list[Shape](), [step.left.x + step.right.x for step in group]
        for index, step in enumerate(group):
            ports = [step.left.x, step.right.x]
            for side, spot in enumerate(() if is_rail else step[:2]):
                if spot in self.pieces and spot not in self.points:
                    # Links that met at one port would seem to be joined outside the block.
                    sharing = sorted(
                        (heights[place], place) for place, other in enumerate(group) if other[side] is spot
                    )
                    turn = sharing.index((heights[index], index)) - (len(sharing) - 1) / 2
                    ports[side] += turn * min(9.0, 1.6 * spot.half_width / len(sharing))
            start, end = (middles[0] + self._half(step.left), ports[0]), (middles[1] - self._half(step.right), ports[1])
            bends = (sum(gap) / 2 - 2 * self.mesh.directed,) * 2 if is_rail else (gap[0] + 6, gap[1] - 7)
            way = [start, (bends[0], ports[0]), (bends[1], ports[1]), end][:: -1 if step.backward else 1]
            shapes.append(wire(*way)._replace(element=str(step.link) if self.handles else ""))
            if self.mesh.directed and step[not step.backward] in self.pieces:
                shapes.append(arrowhead(way[-2], way[-1], palette.LINE, size=5.5))
        return shapes
