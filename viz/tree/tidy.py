"""Placing a tree's nodes from left to right.

After Reingold and Tilford, "Tidier Drawings of Trees" (1981): subtrees are pushed together until their outlines
touch, and a parent stands over the middle of its children. It takes linear time, and does not recurse.
"""

from dataclasses import dataclass
from itertools import pairwise

from viz.tree.forest import Place, walk

GAP = 8.0
_SUBTREE_GAP = 18.0
_SIDE_GAP = 10.0
_SNAP = 24.0


@dataclass(slots=True)
class _Edge:
    """One side of a subtree: for each row from the lowest up, an x that counts from `offset`."""

    xs: list[float]
    offset: float = 0.0

    def covered_by(self, nearer: "_Edge") -> "_Edge":
        """Return this edge with its upper rows replaced by the nearer one's."""
        if len(nearer.xs) >= len(self.xs):
            return nearer
        shift = nearer.offset - self.offset
        self.xs[-len(nearer.xs) :] = [x + shift for x in nearer.xs]
        return self


@dataclass(slots=True, eq=False)
class Tree:
    """A placed tree. Its places have x from 0 to `width`, and rows from 0."""

    root: Place
    places: list[Place]
    width: float

    def move(self, dx: float, rows: int = 0) -> None:
        for place in self.places:
            place.x += dx
            place.row += rows


def arrange(root: Place) -> Tree:
    """Give every place under the root its x and its row."""
    places = walk([root])
    edges: dict[Place, tuple[_Edge, _Edge]] = {}
    for place in reversed(places):
        left, right = _join(place, edges) if place.children else (_Edge([]), _Edge([]))
        reach = place.right
        if place.side:
            place.side.x = reach + _SIDE_GAP + place.side.left
            reach = place.side.x + place.side.right
        left.xs.append(-place.left - left.offset)
        right.xs.append(reach - right.offset)
        edges[place] = left, right
    left, right = edges[root]
    root.x, root.row = -min(left.xs) - left.offset, 0
    for place in places:
        for child in place.children:
            child.x += place.x
            child.row = place.row + 1
        if place.side:
            place.side.x += place.x
            place.side.row = place.row
    return Tree(root, places, root.x + max(right.xs) + right.offset)


def _join(parent: Place, edges: dict[Place, tuple[_Edge, _Edge]]) -> tuple[_Edge, _Edge]:
    """Set each child's x from its parent, and return the two edges of them all."""
    children = parent.children
    left, right = edges.pop(children[0])
    children[0].x = 0.0
    for child in children[1:]:
        child_left, child_right = edges.pop(child)
        clashes = [ours - theirs for ours, theirs in zip(reversed(right.xs), reversed(child_left.xs), strict=False)]
        clashes[0] += GAP - _SUBTREE_GAP
        child.x = max(clashes) + _SUBTREE_GAP + right.offset - child_left.offset
        child_left.offset += child.x
        child_right.offset += child.x
        left, right = child_left.covered_by(left), right.covered_by(child_right)
    _spread_leaves(children)
    middle = _stem(parent)
    for child in children:
        child.x -= middle
    left.offset -= middle
    right.offset -= middle
    return left, right


def _spread_leaves(children: list[Place]) -> None:
    """Share out the room between two subtrees among the leaves that stand between them."""
    subtrees = [position for position, child in enumerate(children) if child.children]
    for start, end in pairwise(subtrees):
        last = children[end - 1]
        slack = children[end].x - children[end].left - GAP - last.x - last.right
        if end - start > 1 and slack > 0 and not last.side:
            for step in range(1, end - start):
                children[start + step].x += slack * step / (end - start)


def _stem(parent: Place) -> float:
    """Return where the parent stands over its children."""
    first, last = parent.children[0], parent.children[-1]
    if parent.kind == "riser":
        return first.x if first.kind == "riser" else first.x - first.left - GAP
    middle = (parent.children[first.kind == "riser"].x + last.x) / 2
    nearest = min([child.x for child in parent.children], key=lambda x: abs(x - middle))
    # A connector that misses a straight line by a little looks like a slip.
    return nearest if abs(nearest - middle) < _SNAP else middle
