"""Writes Graphviz DOT of a model or of its BDD."""

from __future__ import annotations

import json
import re
import textwrap
from typing import Any

from ftree.formats.graphs import bdd_graph, to_networkx
from ftree.formats.losses import Losses
from gates.model import Model

_SHAPES = {"basic": "ellipse", "undeveloped": "diamond", "house": "house", "conditioning": "oval"}
_EDGE_STYLES = {"input": {}, "trigger": {"style": "dashed", "dir": "back"}, "target": {"style": "dashed"}}
_EDGE_STYLES["block"] = {}
_SHOWN = ("need", "fail", "demand", "min", "max", "factor", "probability", "frequency", "state", "profile", "count")
# Graphviz reads no quoted string over 16,384 bytes, but joins several with a plus.
_PIECE = 2000


def _quoted(text: str) -> str:
    """A DOT string that shows as this text. Labels know backslash codes and HTML entities, so both are escaped."""
    text = re.sub(r"[\x00-\x09\x0b-\x1f]", " ", text)
    pieces = [text[start : start + _PIECE] for start in range(0, len(text), _PIECE)] or [""]
    codes = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "&": "&amp;"})
    return " + ".join(f'"{piece.translate(codes)}"' for piece in pieces)


def _json(data: dict[str, Any]) -> str:
    """A DOT string whose value is JSON. In it only a backslash before a quote is an escape, so the JSON has none."""
    text = re.sub(r'\\(["\\])', lambda escape: f"\\u{ord(escape[1]):04x}", json.dumps(data))
    return " + ".join('"' + piece.replace('"', '\\"') + '"' for piece in re.findall(rf".{{1,{_PIECE}}}(?<!\\)", text))


def _attributes(values: dict[str, Any]) -> str:
    written = (f"{key}={_quoted(value) if isinstance(value, str) else _json(value)}" for key, value in values.items())
    return f" [{', '.join(written)}]" if values else ""


def _caption(name: str, data: dict[str, Any]) -> str:
    facts = [f"{key} {data[key]}" for key in _SHOWN if key in data]
    if isinstance(life := data.get("life"), dict):
        facts.append(", ".join(str(value) if key == "type" else f"{key} {value}" for key, value in life.items()))
    if isinstance(modes := data.get("modes"), dict):
        facts += [f"mode {mode} {share}" for mode, share in modes.items()]
    kind = [] if data["type"] == "event" else [data["type"].upper()]
    return "\n".join([name, *textwrap.wrap(data.get("label", ""), 30), *kind, *facts])


def write(model: Model, losses: Losses) -> str:
    """The tree. The `comment` of the graph and of each node holds all of its data, as JSON."""
    graph = to_networkx(model)
    ids = {name: f"n{index}" for index, name in enumerate(graph)}
    heading = {"label": model.name, "labelloc": "t", "ordering": "out", "comment": graph.graph}
    lines = [f"graph{_attributes(heading)}"]
    for name, data in graph.nodes(data=True):
        shape = _SHAPES[data.get("kind", "basic")] if data["type"] == "event" else "box"
        values = {"label": _caption(name, data), "shape": shape, "comment": {"name": name} | data}
        lines.append(ids[name] + _attributes(values))
    for gate, name, edge in graph.edges(data=True):
        for role, _, written in edge.get("uses") or [(edge["role"], 0, name)]:
            label = {} if written == name else {"label": written}
            lines.append(f"{ids[gate]} -> {ids[name]}{_attributes(_EDGE_STYLES[role] | label)}")
    return _digraph(lines)


def write_bdd(model: Model, losses: Losses) -> str:
    """The top's BDD, with a row for each variable. A dashed edge is taken while the event works."""
    graph = bdd_graph(model, losses)
    lines = [f"graph{_attributes({'label': graph.name, 'labelloc': 't'})}"]
    rows: dict[str | None, list[str]] = {}
    for node, label in graph.nodes(data="label"):
        lines.append(f"n{node}{_attributes({'label': label, 'shape': 'ellipse' if node > 1 else 'box'})}")
        rows.setdefault(label if node > 1 else None, []).append(f"n{node}")
    for node, child, failed in graph.edges(data="failed"):
        lines.append(f"n{node} -> n{child}{_attributes({} if failed else {'style': 'dashed'})}")
    return _digraph([*lines, *(f"{{rank=same; {'; '.join(row)}}}" for row in rows.values())])


def _digraph(lines: list[str]) -> str:
    return "digraph {\n" + "".join(f"  {line};\n" for line in lines) + "}\n"
