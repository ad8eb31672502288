"""The block diagram that the canvas shows. A network is drawn however unfinished it is."""

from __future__ import annotations

import contextlib
import dataclasses
from typing import Any

from ftree.editor.block_edits import links_in
from ftree.editor.document import Document, Draft
from ftree.editor.errors import Refusal
from ftree.editor.inside import PROVIDERS
from ftree.editor.references import Data, inputs_in, is_network, names, omitting, table_of, value_at
from gates.elements.events import Event
from gates.elements.graph import reach
from gates.elements.logic import KofN, Or, StaticGate
from gates.elements.networks import SINK, SOUND, SOURCE, Mesh, ResolvedNetwork
from gates.errors import FtreeError, ModelError
from gates.model import Model
from gates.system import System
from viz.blocks.sheet import canvas_scene
from viz.scene import Path, Scene

_SHAPE_KEYS = ("label", "count", "modes")


def drawing(document: Document, top: str) -> dict[str, Any]:
    """Return a top's blocks as the page paints them, with a network's points and links, or why there are none."""
    try:
        whole = _system(_shown(document), top)
        system = _with_instances_closed(whole, top)
        scene = canvas_scene(system, top)
    except FtreeError as error:
        return {"scene": Scene(1, 1).to_json() | {"reason": str(error)}}
    points = {node.element: node.box for node in scene.nodes if node.kind == "point"}
    scene.nodes = [node for node in scene.nodes if node.kind != "point"]
    drawn = scene.to_json() | {"supply": _supply(system, top), "contents": _contents(whole, scene)}
    if not isinstance(gate := system.gates.get(top), ResolvedNetwork):
        return {"scene": drawn}
    mesh, paths = gate.mesh, dict[str, str]()
    for shape in scene.shapes:
        if isinstance(shape, Path) and shape.role == "wire":
            paths[shape.element] = paths.get(shape.element, "") + shape.d
    links = [
        {
            "names": [mesh.names[start], mesh.names[end], *([] if carrier == SOUND else [gate.inputs[carrier]])],
            "d": paths.get(str(number), ""),
        }
        for number, (start, end, carrier) in enumerate(mesh.links)
    ]
    needs = [[name, need] for name, need in zip(mesh.names, mesh.need, strict=True)]
    network = {"points": list(points.items()), "links": links, "needs": needs, "directed": mesh.directed}
    return {"scene": drawn | {"network": network}}


def _contents(system: System, scene: Scene) -> dict[str, list[str]]:
    """Return all that lies under each block that is a gate."""
    gates = {node.element for node in scene.nodes if node.element in system.gates}
    return {gate: list(reach([gate], lambda name: getattr(system.gates.get(name), "inputs", ()))) for gate in gates}


def _supply(system: System, top: str) -> dict[str, Any]:
    """Return a diagram as one network, through which the page follows the supply from node 0.

    Each node has its block and its need, and each arc its two ends and its carrier. The first nodes are the top's own.
    """
    nodes: list[tuple[str | None, int]] = [(None, 1)]
    arcs: list[tuple[int, int, str | None]] = []

    def passed(name: str, start: int) -> int:
        """Add an element that is fed from a node. Returns the node after it."""
        gate = system.gates.get(name)
        if isinstance(gate, ResolvedNetwork):
            mesh, blocks = gate.mesh, {SOUND: None} | dict(enumerate(gate.inputs))
            places = [start, *range(len(nodes), len(nodes) + len(mesh.names))]
            nodes.extend((blocks[block], need) for block, need in zip(mesh.blocks[1:], mesh.need[1:], strict=True))
            arcs.extend((places[one], places[other], blocks[carrier]) for one, other, carrier in mesh.arcs())
        elif isinstance(gate, StaticGate):
            is_series = isinstance(gate, Or) or (isinstance(gate, KofN) and not gate.demand and gate.vote().least == 1)
            end = start
            for child in gate.inputs:
                end = passed(child, end if is_series else start)
        nodes.append((name, 1))
        arcs.append((start, len(nodes) - 1, None))
        return len(nodes) - 1

    passed(top, 0)
    return {"nodes": nodes, "arcs": arcs}


def _shown(document: Document) -> Draft:
    """Return what the page shows as a model of its own. An opened subsystem has an event for each port."""
    draft, data = document.draft, document.shown
    if not document.opened:
        return draft
    ports = {port: {"probability": 0.5, "label": "Port"} for port in names(data.get("ports"))}
    tables = {table: draft.data.get(table, {}) | data.get(table, {}) for table in PROVIDERS}
    return Draft(omitting(data, ["ports"]) | tables | {"events": ports | data.get("events", {})}, draft.folder)


def _with_instances_closed(system: System, top: str) -> System:
    """Return a system in which the gates of instances are events, so that each instance is one block."""
    depth = len(system.origin[top].instances) if top in system.origin else 0
    closed = [name for name in system.gates if name in system.origin and len(system.origin[name].instances) > depth]
    events = {name: Event(name, probability=0.5, label=system.gates[name].label) for name in closed}
    return dataclasses.replace(system, events={**system.events, **events}, gates=omitting(system.gates, events))


def _system(draft: Draft, top: str) -> System:
    """Return a system with the top's shape. Events that are unfinished have made-up data, which is never shown."""
    data = draft.data
    if not draft.problems:
        return draft.model.system
    broken = {problem.key[1] for problem in draft.problems if problem.key[:1] == ("events",) and problem.key[1:]}
    events = {
        name: {key: body[key] for key in _SHAPE_KEYS if key in body} | {"probability": 0.5} if name in broken else body
        for name, body in data.get("events", {}).items()
    }
    with contextlib.suppress(ModelError):
        system = Draft(data | {"events": events}, draft.folder).sound().system
        if top in system.gates or top in system.events:
            return system
    if not is_network(value_at(data, ("gates", top))):
        raise Refusal("This tree has problems, which its block diagram cannot show. Mend them in the tree.")
    return _as_written(data, top)


def _as_written(data: Data, name: str) -> System:
    """Return a system of one network that does not resolve, with a block for each name in it."""
    body = data["gates"][name]
    blocks, links = inputs_in(body), links_in(body)
    wanted = names(body.get("to", [SINK]))
    nodes = list(dict.fromkeys([SOURCE, *(end for link in links for end in link[:2]), *[SINK] * (SINK in wanted)]))

    def place(block: str) -> int:
        return blocks.index(block) if block in blocks else SOUND

    needs = (value_at(body, ("need", node)) for node in nodes)
    mesh = Mesh(
        tuple(nodes),
        tuple(map(place, nodes)),
        tuple(need if isinstance(need, int) else 1 for need in needs),
        tuple((nodes.index(link[0]), nodes.index(link[1]), place(link[2]) if link[2:] else SOUND) for link in links),
        tuple(nodes.index(node) for node in wanted if node in nodes) or (len(nodes) - 1,),
        body.get("directed") is not False,
    )
    labels = {block: str(value_at(data, (table_of(data, block), block, "label"), "")) for block in blocks}
    events = {block: Event(block, probability=0.5, label=label) for block, label in labels.items()}
    system = Model([Event("block", probability=0.5)]).system
    return dataclasses.replace(system, events=events, gates={name: ResolvedNetwork(name, blocks, mesh=mesh)})
