"""The network gate: a block diagram or a mesh, which holds when something that needs a supply is cut off."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from gates.elements.costs import Cost
from gates.elements.logic import Gate, StaticGate
from gates.records import EMPTY, NON_NEGATIVE, POSITIVE, Coerced, Names, Number, Reference, Spec, key, record

SOURCE, SINK = "in", "out"
SOUND = -1
"""Stands in a `Mesh` for the input of a node or a link that never fails."""


@record
class Network(Gate):
    """Holds when a node that must be fed has no working path from "in".

    Examples
    --------
    >>> pump, valve = ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)
    >>> no_flow = ft.Network("no_flow", [("in", pump), (pump, valve), (valve, "out")])
    >>> print(ft.analyze(ft.Model(top=no_flow)).points[0].probability)
    0.28
    """

    type = "network"
    links: Coerced[tuple[tuple[str, ...], ...], Iterable[Sequence[Reference]]] = key(
        "link", "Each is [from, to], or [from, to, carrier] if an event or a gate can break it.", many="list"
    )
    points: Names = key("text", "Further nodes, which never fail.", default=(), many="list", kw_only=True)
    need: Mapping[str, Number] = key(
        "integer",
        "For a node that needs more than one: how many of its links must feed it.",
        default=EMPTY,
        many="table",
        kw_only=True,
        within=POSITIVE,
        keys_are_names=True,
    )
    to: Names = key("name", "The nodes that must all be fed.", default=(SINK,), many="list", kw_only=True)
    directed: bool = key("flag", "Whether a link runs only from its first node.", default=True, kw_only=True)
    capacity: Number | None = key(
        "number",
        "What it gives toward the demand of a gate above it.",
        default=None,
        kw_only=True,
        within=NON_NEGATIVE,
        dimension="plain",
        for_engines=False,
    )
    cost: Cost | None = key("record", "What it costs.", default=None, kw_only=True, classes=(Cost,), for_engines=False)

    def _coerce(self, spec: Spec, value: Any) -> Any:
        if spec.kind == "link" and isinstance(value, list | tuple):
            return tuple([self._coerce(spec._replace(kind="name"), end) for end in value])
        return super()._coerce(spec, value)

    @property
    def _reserved_names(self) -> Iterable[str]:
        return (SOURCE, SINK, *(point for point in self.points if isinstance(point, str)))

    @property
    def inputs(self) -> tuple[str, ...]:
        """The events and gates that are its nodes and carriers, each once."""
        links = [link for link in self.links or () if isinstance(link, tuple)]
        names = dict.fromkeys(name for link in links for name in link if isinstance(name, str))
        for point in self._reserved_names:
            names.pop(point, None)
        return tuple(names)

    def _renamed(self, new_name: Callable[[str], str]) -> Network:
        """Return the network with a new name for each event or gate that it mentions."""
        points = set(self._reserved_names)

        def new(node: Any) -> Any:
            return new_name(node) if isinstance(node, str) and node not in points else node

        return dataclasses.replace(
            self,
            links=[tuple(map(new, link)) if isinstance(link, tuple) else link for link in self.links or ()],
            need={new(node): count for node, count in self.need.items()} if self.need else EMPTY,
            to=[new(node) for node in self.to],
        )


class Mesh(NamedTuple):
    """A network in numbers. Node 0 is "in". A block or a carrier is a position among the gate's inputs, or SOUND."""

    names: tuple[str, ...]
    blocks: tuple[int, ...]
    need: tuple[int, ...]
    links: tuple[tuple[int, int, int], ...]  # from, to, carrier
    targets: tuple[int, ...]
    directed: bool

    def arcs(self) -> list[tuple[int, int, int]]:
        """Return the links that can feed a node, once for each way that they run."""
        back = () if self.directed else ((end, start, carrier) for start, end, carrier in self.links)
        return [(start, end, carrier) for start, end, carrier in (*self.links, *back) if end not in (0, start)]

    def fed(self, failed: Sequence[bool]) -> set[int]:
        """Return the nodes that are fed while these inputs hold."""
        onward: list[list[int]] = [[] for _ in self.blocks]
        for start, end, carrier in self.arcs():
            if not any(failed[position] for position in (carrier, self.blocks[end]) if position != SOUND):
                onward[start].append(end)
        lacking, fed = list(self.need), [0]
        for node in fed:  # the list grows as it is read
            for end in onward[node]:
                lacking[end] -= 1
                if not lacking[end]:
                    fed.append(end)
        return set(fed)

    def is_cut_off(self, failed: Sequence[bool]) -> bool:
        """Return whether a target is not fed while these inputs hold."""
        return not self.fed(failed).issuperset(self.targets)


@record
class ResolvedNetwork(StaticGate):
    """A network as a System has it. Its mesh names inputs by position, so they can be renamed like any gate's."""

    type = "network"
    monotone = True
    if TYPE_CHECKING:
        inputs: Names
    mesh: Mesh = key("record", "Its nodes and links.", kw_only=True)

    def _holds(self, inputs: Sequence[bool]) -> bool:
        return self.mesh.is_cut_off(inputs)
