"""Numbers the nodes and links of a network, and finds its problems."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

from gates.elements.networks import SINK, SOUND, SOURCE, Mesh, Network, ResolvedNetwork
from gates.errors import suggestion
from gates.numbers.values import Checker, Path, shown

Lookup = Callable[[str, Path, str], Sequence[str]]
"""Takes a name, where it stands and its role. Gives the events and gates that it means, or reports that none is."""


def resolved_network(
    gate: Network, checker: Checker, lookup: Lookup, is_taken: Callable[[str], bool]
) -> ResolvedNetwork:
    """Return a network whose values are valid as a System has it, and report its problems to the checker.

    A link that names an element with copies is made once for each copy.
    """
    path, points = ("gates", gate.name), dict.fromkeys((SOURCE, SINK, *gate.points))
    nodes, inputs, links = {SOURCE: 0}, dict[str, int](), []
    meanings: dict[str, Sequence[str]] = {point: [point] for point in points}

    def meaning(name: str, key: str, role: str) -> Sequence[str]:
        if name not in meanings:
            meanings[name] = lookup(name, (*path, key), role)
        return meanings[name]

    for link in gate.links:
        named = [meaning(name, "links", role) for name, role in zip(link, ("node", "node", "carrier"), strict=False)]
        if link[2:] and link[2] in points:
            cause = f"the carrier '{link[2]}' is a point, which never fails"
            checker.report((*path, "links"), cause, "Name an event or a gate, or leave it out.", "network")
        elif sum(len(names) > 1 for names in named) > 1:
            cause = f"the link {shown(list(link))} has copies in two places"
            checker.report((*path, "links"), cause, "Write a link for each pair of copies.", "ambiguous-name")
        else:
            for start, end, *carrier in itertools.product(*named):
                for node in (start, end):
                    nodes.setdefault(node, len(nodes))
                for name in (*(node for node in (start, end) if node not in points), *carrier):
                    inputs.setdefault(name, len(inputs))
                links.append((nodes[start], nodes[end], inputs[carrier[0]] if carrier else SOUND))
    written = {name for link in gate.links for name in link[:2]}

    def linked(name: str, key: str) -> list[int]:
        found = meaning(name, key, "node")
        if any(node not in nodes for node in found) and name not in written:
            mend = suggestion(name, nodes) or f"Link it, or change {key}."
            checker.report((*path, key), f"{key} has '{name}', which is the end of no link", mend, "network")
        return [nodes[node] for node in found if node in nodes]

    targets = dict.fromkeys(node for name in gate.to for node in linked(name, "to"))
    need = {node: int(count) for name, count in gate.need.items() for node in linked(name, "need")}
    for name in filter(is_taken, (point for point in points if point in written)):
        cause = f"'{name}' is both an event or gate and a node that never fails"
        mend = "Rename the element." if name in (SOURCE, SINK) else "Take it out of points, or rename one."
        checker.report((*path, "links" if name in (SOURCE, SINK) else "points"), cause, mend, "duplicate-name")
    if SOURCE not in written:
        checker.report((*path, "links"), 'no link starts at "in"', 'Add ["in", ...] for each supply.', "network")
    if 0 in need:
        checker.report((*path, "need"), '"in" is always fed', "Take it out of need.", "network")
    if not gate.to:
        checker.report((*path, "to"), "to is empty", "Name the nodes that must be fed.", "missing-value")
    if not gate.inputs:
        checker.report((*path, "links"), "nothing in it can fail", "Make an event a node or a carrier.", "network")
    mesh = Mesh(
        tuple(nodes),
        tuple(SOUND if name in points else inputs[name] for name in nodes),
        tuple(need.get(node, 1) for node in range(len(nodes))),
        tuple(links),
        tuple(targets),
        gate.directed,
    )
    return ResolvedNetwork(
        gate.name,
        inputs,
        mesh=mesh,
        capacity=gate.capacity,
        cost=gate.cost,
        label=gate.label,
        attributes=gate.attributes,
    )
