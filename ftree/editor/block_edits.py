"""The edits of a block diagram: blocks in series and in parallel, and the links of a network."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from ftree.editor.edits import fresh_name
from ftree.editor.errors import Refusal
from ftree.editor.event_trees import EventTreeEdit
from ftree.editor.references import Data, below, inputs_in, is_network, names, omitting, owner
from gates.elements.networks import SINK, SOURCE

Link = list[str]


class BlockEdit(EventTreeEdit):
    """Adds the operations of block diagrams. A block may be named as it is drawn: one of its copies stands for all."""

    def add(
        self,
        table: str,
        body: Any,
        parent: str | None = None,
        above: str | None = None,
        name: str = "",
        way: str = "",
        beside: Sequence[str] = (),
        link: Sequence[str] = (),
    ) -> None:
        """Make an element. With a `way`, "series" or "parallel", it is a block of `parent`, or of a new network.

        It goes `beside` some blocks or a point, or on a `link`, or else it is joined to the whole diagram.
        """
        if not way and (above is not None or not self._is_network(parent)):
            super().add(table, body, parent, above, name)
            return
        if parent is None:
            parent = fresh_name("no_path", self._taken("gates"))
            super().add("gates", {"type": "network"}, name=parent)
        super().add(table, body, name=name)
        assert self.selected
        made = self.selected
        if not self._has_output(made[1]):
            return
        if not self._is_network(parent):
            self._join_in_tree(made[1], parent, beside, "and" if way == "parallel" else "or")
        else:
            nodes = [self._written(parent, node) for node in beside]
            carried = [other for other in self._links(parent) if len(nodes) == 1 and other[2:] == nodes]
            chosen = [[self._written(parent, end) for end in link]] if link else carried
            join = self._in_parallel if way == "parallel" else self._in_series
            join(made[1], parent, nodes, chosen)
        self.selected = made

    def wire(self, gate: str, start: str, end: str) -> None:
        """Link two nodes of a network, or take away the plain link that they have."""
        links, link = self._links(gate), [self._written(gate, start), self._written(gate, end)]
        is_directed = self._gate(gate).get("directed", True)
        nodes = {SOURCE, SINK, *names(self._gate(gate).get("points")), *(node for old in links for node in old[:2])}
        if carriers := [node for node in link if node not in nodes]:
            raise Refusal(f"{carriers[0]} lies on a link, so no other link can end at it.")
        if link[0] == link[1]:
            raise Refusal("A link joins two different blocks.")
        if link[1] == SOURCE or (link[0] == SINK and self._targets(gate) == [SINK]):
            link.reverse()
        same = [link] if is_directed else [link, link[::-1]]
        rest = [old for old in links if old not in same]
        self._set_links(gate, rest if rest != links else [*links, link])
        self.notice = f"The link from {link[0]} to {link[1]} is taken away." if rest != links else ""

    def unwire(self, gate: str, link: Sequence[str]) -> None:
        """Take a link out of a network."""
        written = [self._written(gate, end) for end in link]
        self._set_links(gate, [old for old in self._links(gate) if old != written])

    def require(self, gate: str, node: str, count: int | str | None) -> None:
        """Say how many of its links must feed a node of a network."""
        self._set_need(gate, self._written(gate, node), None if count == 1 else count)

    def unblock(self, gate: str, node: str) -> None:
        """Take a block or a point out of a network, and delete a block that no other gate has."""
        node = self._written(gate, node)
        if node in (SOURCE, SINK):
            raise Refusal(f"Every network has its {node}.")
        if node in names(self._gate(gate).get("points")):
            self._take_out(node, gate)
        else:
            self.delete("events", node, gate)

    def _is_network(self, name: str | None) -> bool:
        return is_network(self.data.get("gates", {}).get(name))

    def _links(self, gate: str) -> list[Link]:
        if not self._is_network(gate):
            raise Refusal(f"Only a network has links. Change the Type of {gate} to Network first.")
        return links_in(self._gate(gate))

    def _targets(self, gate: str) -> list[str]:
        return names(self._gate(gate).get("to", [SINK]))

    def _written(self, gate: str, drawn: str) -> str:
        """Return the name under which a gate lists a node, which may be drawn as one of its copies."""
        listed = {*inputs_in(self._gate(gate)), *names(self._gate(gate).get("points"))}
        head, dot, mode = drawn.partition(".")
        meanings = (drawn, head.rpartition("_")[0] + dot + mode, head, owner(self.data, drawn))
        return next((name for name in meanings if name in listed), drawn)

    def _set_links(self, gate: str, links: Iterable[Link]) -> None:
        self._put(("gates", gate, "links"), list(links))

    def _set_need(self, gate: str, node: str, count: Any) -> None:
        others = omitting(self._needs(gate), [node])
        self._put(("gates", gate, "need"), (others if count is None else others | {node: count}) or None)

    def _needs(self, gate: str) -> Data:
        return need if isinstance(need := self._gate(gate).get("need"), dict) else {}

    def _in_series(self, block: str, gate: str, nodes: Sequence[str], chosen: Sequence[Link]) -> None:
        links, targets = self._links(gate), self._targets(gate)
        if chosen:
            split = ([[old[0], block, *old[2:]], [block, old[1]]] if old in chosen else [old] for old in links)
            self._set_links(gate, (link for pair in split for link in pair))
        elif not nodes or nodes == [SINK]:
            if SINK not in targets:
                raise Refusal("Select the block or the link that the new block follows.")
            moved = [[block if end == SINK else end for end in link] for link in links] or [[SOURCE, block]]
            self._set_links(gate, [*moved, [block, SINK]])
            self._set_need(gate, block, self._needs(gate).get(SINK))
            self._set_need(gate, SINK, None)
        else:
            leaving = [link for link in links if link[0] in nodes and link[1] not in nodes]
            starts = [link[0] for link in leaving] or nodes
            ends = {link[1] for link in leaving}
            if len(set(starts)) > 1 and (ends & self._needs(gate).keys() or any(link[2:] for link in leaving)):
                raise Refusal(
                    "These blocks feed a vote or have carriers. Select one block, or the node that they feed."
                )
            added = [*([start, block] for start in starts), *([block, *link[1:]] for link in leaving)]
            self._set_links(gate, [*(link for link in links if link not in leaving), *_distinct(added)])
            if len(nodes) == 1 and nodes[0] in targets:
                self._put(("gates", gate, "to"), [block if node in nodes else node for node in targets])

    def _in_parallel(self, block: str, gate: str, nodes: Sequence[str], chosen: Sequence[Link]) -> None:
        links = self._links(gate)
        if chosen:
            added = [[*link[:2], block] if link[2:] else [link[0], block] for link in chosen]
            added += [[block, link[1]] for link in chosen if not link[2:]]
        elif SINK in self._targets(gate) and {SOURCE, SINK}.issuperset(nodes):
            added = [[SOURCE, block], [block, SINK]]
        elif not nodes or SOURCE in nodes or set(nodes) & set(self._targets(gate)):
            raise Refusal("Select the blocks that the new one stands in for. None stands in for one that must be fed.")
        else:
            crossing = (link for link in links if (link[0] in nodes) != (link[1] in nodes))
            added = [[*(block if end in nodes else end for end in link[:2]), *link[2:]] for link in crossing]
            self._set_need(gate, block, self._needs(gate).get(nodes[0]) if len(nodes) == 1 else None)
        self._set_links(gate, [*links, *_distinct(added or [[SOURCE, block]])])

    def _join_in_tree(self, block: str, top: str, beside: Sequence[str], type: str) -> None:
        """Join a block to one of a tree's, or to all of it, under a gate of this type. It is made if need be."""
        gates = [name for name in below(self.data, [top]) if name in self.data.get("gates", {})]
        places = [(self._written(gate, drawn), gate) for drawn in beside for gate in gates]
        places = [(node, gate) for node, gate in places if node in inputs_in(self._gate(gate))]
        if beside and len(places) != 1:
            raise Refusal("Select one block that stands in one place, or none for the whole diagram.")
        node, home = places[0] if places else (top, None)
        if self.data.get("gates", {}).get(home or top, {}).get("type") == type:
            self.connect(block, home or top, self._inputs(home).index(node) + 1 if home else None)
        elif self._is_network(home):
            raise Refusal(f"{node} is in the network {home}. Open that first.")
        elif home is None and any(top in inputs_in(gate) for gate in self.data.get("gates", {}).values()):
            raise Refusal(f"{top} is part of a larger tree. Select one of its blocks.")
        elif self._copies(node) > 1:
            raise Refusal(f"{node} has copies. Change their number in its form, or add the block in the tree.")
        else:
            super().add("gates", {"type": type}, home, above=node)
            assert self.selected
            self.connect(block, self.selected[1])

    def _take_out(self, name: str, gate: str) -> None:
        """Take an input out of a gate. In a network, a gap in a chain is closed, and a branch of its own goes."""
        if not self._is_network(gate):
            super()._take_out(name, gate)
            return
        links, points = self._links(gate), names(self._gate(gate).get("points"))
        sole = [link for link in links if link[2:] == [name] and [old[:2] for old in links].count(link[:2]) == 1]
        links = [link[:2] if link in sole else link for link in links if link in sole or link[2:] != [name]]
        own, rest = [link for link in links if name in link[:2]], [link for link in links if name not in link[:2]]
        starts, ends = {link[0] for link in rest}, {link[1] for link in rest}
        gaps = [
            (before, after)
            for before in own
            for after in own
            if before[1] == name == after[0] and (before[0] not in starts or after[1] not in ends)
        ]
        need, targets = self._needs(gate).get(name), self._targets(gate)
        self._set_need(gate, name, None)
        if gaps and (need or any(before[2:] and after[2:] for before, after in gaps)) and name not in points:
            # No one link can do what a vote or two carriers did, so a point takes the block's place.
            point = fresh_name("point1", [*points, *self._taken("gates")])
            links, points = [[point if end == name else end for end in link] for link in links], [*points, point]
            self._set_need(gate, point, need)
        else:
            closed = ([before[0], after[1], *(before[2:] or after[2:])] for before, after in gaps)
            links = rest + [link for link in _distinct(closed) if link[0] != link[1] and link not in rest]
        self._set_links(gate, [] if links == [[SOURCE, SINK]] else links)
        self._put(("gates", gate, "points"), [point for point in points if point != name] or None)
        if name in targets:
            self._put(("gates", gate, "to"), [node for node in targets if node != name] or None)

    def _forget(self, doomed: Collection[str]) -> None:
        for gate, body in self.data.get("gates", {}).items():
            for block in inputs_in(body) if is_network(body) and gate not in doomed else ():
                if owner(self.data, block) in doomed:
                    self._take_out(block, gate)
        super()._forget(doomed)


def links_in(network: Data) -> list[Link]:
    """Return those links of a network's entry that have two ends."""
    links = network["links"] if isinstance(network.get("links"), list) else []
    return [link for link in map(names, links) if len(link) >= 2]


def _distinct(links: Iterable[Link]) -> list[Link]:
    return [list(link) for link in dict.fromkeys(map(tuple, links))]
