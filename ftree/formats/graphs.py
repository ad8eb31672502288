"""Models to and from networkx, and GraphML of a model or of its BDD."""

from __future__ import annotations

import io
import re
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import networkx as nx

from ftree.formats.draft import Draft
from ftree.formats.losses import Losses
from ftree.formats.network_graphs import Item, add_network
from ftree.formats.tables.columns import flattened
from ftree.formats.text import NOT_XML, Source
from gates.elements.contents import TABLES, Header
from gates.elements.events import Event
from gates.elements.logic import inputs_of
from gates.elements.networks import SOURCE
from gates.errors import FtreeError
from gates.model import Model
from gates.origins import element_behind
from gates.records import Element
from gates.schema import FORMAT, from_data, to_data

_ROLES = {"inputs": "input", "trigger": "trigger", "targets": "target"}
_NOWHERE = (None, None)
_GATE_TYPES = {cls.type for cls in TABLES["gates"]}


def _references(data: dict[str, Any]) -> Iterator[tuple[str, int, str]]:
    """Take the names out of a gate's data, each with its role and position."""
    for key, role in _ROLES.items():
        names = data.pop(key, [])
        for position, name in enumerate([names] if isinstance(names, str) else names):
            yield role, position, name


def to_networkx(model: Model) -> nx.DiGraph:
    """Return the model as a graph of plain data that can be changed, and turned back by `from_networkx`.

    Parameters
    ----------
    model
        The model.

    Returns
    -------
    networkx.DiGraph
        A node for each event and gate, with the keys of the model file; an event's `type` is ``"event"``. An edge leads
        from a gate to each input, trigger and target, with that `role` and its `position`. An edge that stands for
        several of these, for one copy, or for one mechanism lists them as `uses`. A network keeps its `links`, and has
        an edge with the role "block" to each of its blocks. All else is in ``graph.graph``.

    Examples
    --------
    >>> graph = ft.to_networkx(ft.Model(top=ft.Or("top", [ft.Event("pump", probability=0.1)])))
    >>> list(graph.edges)
    [('top', 'pump')]
    """
    data = to_data(model.flat)
    gates, events = data.pop("gates", {}), data.pop("events", {})
    uses: dict[tuple[str, str], list[list[Any]]] = {}
    for gate, entry in gates.items():
        blocks = enumerate(inputs_of(model.gates[gate]) if "links" in entry else ())
        for role, position, written in [*_references(entry), *(("block", *block) for block in blocks)]:
            name = element_behind(written, gates, events) or written
            uses.setdefault((gate, name), []).append([role, position, written])
    graph = nx.DiGraph()
    graph.graph.update(data)
    graph.add_nodes_from([*gates.items(), *((name, {"type": "event"} | entry) for name, entry in events.items())])
    for (gate, name), found in uses.items():
        irregular = {"uses": found} if len(found) > 1 or found[0][2] != name else {}
        graph.add_edge(gate, name, role=found[0][0], position=found[0][1], **irregular)
    return graph


def from_networkx(graph: nx.Graph, *, source: Hashable | None = None, to: Any = None) -> Model:
    """Return the model that a graph describes: a fault tree, or a network whose nodes and edges can fail.

    Parameters
    ----------
    graph
        A fault tree is as `to_networkx` gives it. A node without a `type` is an event. An edge without a `role` leads
        to an input, and those without a `position` keep the order in which they were added. Keys that a model does not
        have, such as a colour, become attributes, with a warning.

        A graph is a network if it is undirected, has a `source` or `to`, or has a node "in" and no gate. Its nodes and
        edges fail by their attributes, which are an event's keys or a table's columns, such as `probability`, `life`,
        `rate` or `mttr`. Those without any never fail. The model's top is the network gate "no_path".
    source
        The node of a network that is the supply, or a list of such. By default ``graph.graph["source"]``, or "in".
    to
        The node that must be fed, or a list of those that all must. By default ``graph.graph["to"]``, or "out".

    Returns
    -------
    Model

    Raises
    ------
    ModelError
        With every problem of the model.

    Examples
    --------
    >>> graph = ft.to_networkx(ft.Model(top=ft.Or("top", [ft.Event("pump", probability=0.1)])))
    >>> graph.nodes["pump"]["probability"] = 0.2
    >>> ft.from_networkx(graph).events["pump"].probability
    0.2
    >>> import networkx as nx
    >>> ring = nx.cycle_graph(4)
    >>> nx.set_edge_attributes(ring, 0.1, "probability")
    >>> print(ft.analyze(ft.from_networkx(ring, source=0, to=2)).points[0].probability)
    0.0361
    """
    if not isinstance(graph, nx.Graph):
        raise FtreeError(f"A {type(graph).__name__} is no networkx graph.")
    settings = graph.graph | {key: value for key, value in (("source", source), ("to", to)) if value is not None}
    has_gates = any(kind in _GATE_TYPES for _, kind in graph.nodes(data="type") if isinstance(kind, str))
    is_tree = "format" in settings or has_gates or any(element for _, element in graph.nodes(data="element"))
    if not graph.is_directed() or source is not None or to is not None:
        return _network(graph, settings)
    if not is_tree and (SOURCE in graph or "source" in settings):
        return _network(graph, settings)
    draft = Draft()
    data = _known(dict(graph.graph), {*Header.specs, *TABLES, "format"}, draft, None)
    data |= {"format": data.get("format", FORMAT), "gates": {}, "events": {}}
    for node, given in graph.nodes(data=True):
        name, table, entry = str(node), *_node_data(given, draft, str(node))
        if name in data["gates"] or name in data["events"]:
            draft.report("two nodes have this name", "Rename one.", _NOWHERE, name)
        if table == "events" and graph.out_degree(node):
            draft.report("it has edges to inputs, but no gate type", 'Give it one, such as type="or".', _NOWHERE, name)
        elif graph.out_degree(node) and not isinstance(given.get("element"), Element):
            entry |= _links(graph, node, draft)
        data[table][name] = entry
    model, draft.problems[:0] = from_data(data)
    draft.absorb(model)
    return draft.finish({})


def _network(graph: nx.Graph, settings: dict[str, Any]) -> Model:
    def name_of(node: Any) -> str:
        return "_".join(map(str, node)) if isinstance(node, tuple) else str(node)

    def named(chosen: Any) -> Any:
        if chosen in graph or not isinstance(chosen, Iterable) or isinstance(chosen, str):
            return str(graph.nodes.get(chosen, {}).get("name", name_of(chosen)))
        return [named(node) for node in chosen]

    def data_of(given: dict[Any, Any], kind: str) -> dict[str, Any]:
        given = graph.graph.get(f"{kind}_default", {}) | given  # where networkx puts the defaults of GraphML
        cells = {str(key): value for key, value in given.items() if value is not None and value == value}
        laws = {key: Event.specs["life"].classes[0].adopted(law) for key, law in cells.items() if hasattr(law, "dist")}
        return flattened({key: _plain(value) for key, value in (cells | laws).items()})

    nodes = [Item((name_of(node),), data_of(data, "node")) for node, data in graph.nodes(data=True)]
    edges = [
        Item((name_of(start), name_of(end)), data_of(data, "edge"), directed=graph.is_directed())
        for start, end, data in graph.edges(data=True)
    ]
    settings = {
        key: named(value) if key in ("source", "to") else _plain(value)
        for key, value in settings.items()
        if key not in ("node_default", "edge_default")
    }
    add_network(draft := Draft(), settings, nodes, edges, Source("", b""))
    return draft.finish({})


def _known(given: dict[Any, Any], keys: set[str], draft: Draft, name: str | None) -> dict[str, Any]:
    entry = {key: _plain(value) for key, value in given.items() if key in keys}
    for key in (word for word in given if word not in keys):
        draft.warn(f"'{key}' is not understood, and is kept only as a note", None, _NOWHERE, name)
        entry["attributes"] = {**entry.get("attributes", {}), str(key): str(given[key])}
    return entry


def _plain(value: Any) -> Any:
    return value.item() if hasattr(value, "item") and not getattr(value, "ndim", 0) else to_data(value)


def _node_data(given: dict[Any, Any], draft: Draft, name: str) -> tuple[str, dict[str, Any]]:
    if isinstance(element := given.get("element"), Element):
        return element.table, to_data(element)
    if given.get("type", "event") == "event":
        return "events", _known({k: value for k, value in given.items() if k != "type"}, set(Event.specs), draft, name)
    # A bare k passes, so that it gets the error that explains it.
    return "gates", _known(given, {"type", "k", *(key for cls in TABLES["gates"] for key in cls.specs)}, draft, name)


def _links(graph: nx.DiGraph, node: Any, draft: Draft) -> dict[str, Any]:
    uses = [
        use
        for _, child, edge in graph.out_edges(node, data=True)
        for use in edge.get("uses") or [(edge.get("role", "input"), edge.get("position", float("inf")), str(child))]
    ]
    for role in {use[0] for use in uses} - {*_ROLES.values(), "block"}:
        draft.report(f"an edge has the role '{role}'", "Choose input, trigger or target.", _NOWHERE, str(node))
    uses.sort(key=lambda use: use[1])
    links: dict[str, Any] = {key: [use[2] for use in uses if use[0] == role] for key, role in _ROLES.items()}
    if len(links["trigger"]) == 1:
        links["trigger"] = links["trigger"][0]
    return {key: names for key, names in links.items() if names}


def bdd_graph(model: Model, losses: Losses) -> nx.DiGraph:
    """The BDD of the model's top. Each node has a `label`: its event, or 0 or 1. Each edge is `failed` or not."""
    from ftree.bdd import flat_bdd
    from gates.structure.static import static_view

    tops = model.system.tops
    if len(tops) != 1:
        raise FtreeError(f"A BDD is of one top, and the model has {len(tops)}. Choose one with --top.")
    view = static_view(model.system, tops, logic_only=True)
    for name in model.substitutions:
        losses.drop(name, "a substitution in a BDD")
    for name in view.modules:
        losses.notes.append(f"{name}: this dynamic part is one variable of the BDD.")
    bdd = flat_bdd(view.gates, view.roots[tops[0]], constants=view.constants)
    graph = nx.DiGraph(name=tops[0], root=int(bdd.root))
    graph.add_node(int(bdd.root))
    for node in range(int(bdd.root), -1, -1):
        if node in graph:
            graph.nodes[node]["label"] = bdd.variables[bdd.var[node]] if node > 1 else str(node)
            for child, failed in ((bdd.low[node], False), (bdd.high[node], True)) if node > 1 else ():
                graph.add_edge(node, int(child), failed=failed)
    return graph


def _graphml(graph: nx.DiGraph) -> bytes:
    """GraphML holds only scalars, so nested data goes under dotted keys."""

    def legal(value: Any) -> Any:
        return re.sub(NOT_XML, lambda found: f"\\u{ord(found[0]):04x}", value) if isinstance(value, str) else value

    def scalars(data: dict[str, Any]) -> dict[str, Any]:
        return {key: legal(value) for key, value in flattened(data).items()}

    flat = nx.DiGraph()
    flat.graph.update(scalars(graph.graph))
    flat.add_nodes_from((legal(node), scalars(data)) for node, data in graph.nodes(data=True))
    flat.add_edges_from((legal(a), legal(b), scalars(data)) for a, b, data in graph.edges(data=True))
    nx.write_graphml_xml(flat, stream := io.BytesIO(), infer_numeric_types=True)
    return stream.getvalue()


def write_graphml(model: Model, losses: Losses) -> bytes:
    """Return the graph of `to_networkx`."""
    return _graphml(to_networkx(model))


def write_bdd_graphml(model: Model, losses: Losses) -> bytes:
    """Return the graph of the top's BDD."""
    return _graphml(bdd_graph(model, losses))
