"""Reads GraphML whose nodes or edges have failure data.

networkx's reader is not used: it knows no lines, leaves defaults unapplied, and makes a node of a misspelt end.
"""

from __future__ import annotations

from ftree.formats.draft import Draft
from ftree.formats.mef.document import Node, parse_text, tag_of
from ftree.formats.network_graphs import Item, add_network
from ftree.formats.text import Source
from gates.elements.networks import SINK, SOURCE


def read(sources: list[Source], draft: Draft) -> None:
    """Add the network of each file to a draft."""
    for source in sources:
        _read(source, draft)


def _read(source: Source, draft: Draft) -> None:
    root = parse_text(source.decoded, source.name)
    graphs, keys = list(root.iter("{*}graph")), {key.get("id"): key for key in root.iter("{*}key")}
    if len(graphs) != 1:
        line = graphs[1].sourceline if graphs else None
        raise source.error(f"it has {len(graphs)} graphs", "Give it one, with no groups in it.", line)
    for hyperedge in root.iter("{*}hyperedge"):
        raise source.error("a hyperedge is not read", "Write a node, with an edge to each end.", hyperedge.sourceline)
    defaults = [(key, key.findtext("{*}default")) for key in keys.values() if key.findtext("{*}default")]

    def data_of(element: Node) -> dict[str, str]:
        texts = {key: text for key, text in defaults if key.get("for", "all") in ("all", tag_of(element))}
        # yEd keeps a label among its drawing's data.
        label = element.findtext("{*}data/*/{*}NodeLabel", "").strip()
        if tag_of(element) == "node" and {label, element.get("id")} & {SOURCE, SINK}:
            texts = {}  # these never fail, so the defaults are for the others
        for data in element.iterfind("{*}data"):
            if data.get("key") not in keys:
                raise source.error(f"the key '{data.get('key')}' is not declared", "Add a <key>.", data.sourceline)
            texts[keys[data.get("key")]] = data.text or ""
        found = {key.get("attr.name") or key.get("id"): text.strip() for key, text in texts.items() if text.strip()}
        return {"label": label} | found if label else found

    (graph,) = graphs
    settings = data_of(graph)
    if "format" in settings or "root" in settings:
        cause = "this is the graph of a fault tree or a BDD, which is written, but not read"
        raise source.error(cause, "Open the model that it was made from.")
    if (direction := graph.get("edgedefault")) not in ("directed", "undirected"):
        raise source.error("the graph has no edgedefault", "Give it directed or undirected.", graph.sourceline)
    nodes = [Item((node.get("id", ""),), data_of(node), node.sourceline) for node in graph.iterfind("{*}node")]
    edges = [
        Item(
            (edge.get("source", ""), edge.get("target", "")),
            ({"id": edge.get("id")} if edge.get("id") else {}) | data_of(edge),
            edge.sourceline,
            edge.get("directed", str(direction == "directed")).lower() in ("true", "1"),
        )
        for edge in graph.iterfind("{*}edge")
    ]
    add_network(draft, settings, nodes, edges, source)
