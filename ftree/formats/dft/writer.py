"""Writes Galileo text and Storm JSON."""

from __future__ import annotations

import json
import re
import sys
from typing import Any

from ftree.formats import notes
from ftree.formats.dft.common import whole_if_so
from ftree.formats.dft.storm_json import LAWS, POSITION
from ftree.formats.extras import carried_extras
from ftree.formats.losses import Losses
from ftree.formats.names import Namer
from ftree.formats.plain import Plain
from gates.elements.dependency import Fdep
from gates.elements.dynamic import PriorityGate, Spare
from gates.elements.events import Event
from gates.elements.logic import Gate, KofN, StaticGate, Vote, inputs_of
from gates.errors import FtreeError
from gates.model import Model
from gates.numbers.distributions import Erlang, Exponential, Gamma, Lognormal, Weibull

# Storm splits a line at spaces, takes out comments first, and puts each name into a regular expression.
_GALILEO_NAME = re.compile(r"(?!.*//)[\w\-.'/:,;=#@%&<>~!]+")
_STATIC_TYPES = {"and": "and", "inhibit": "and", "or": "or", "k-of-n": "vot"}


def _prepared(model: Model, losses: Losses, repair: str) -> Plain:
    """The model with monotone gates, the lives that Storm knows, and one top. `repair` is what to say of that key."""
    plain = Plain(model, losses, formulas=False, has_not=False)
    if not plain.tops:
        raise FtreeError(f"{losses.title} needs a top event, and the model has none. Choose one with --top.")
    plain.fix_numbers()
    for gate in [gate for gate in plain.gates.values() if isinstance(gate, StaticGate)]:
        vote, count = gate.vote(), len(gate.inputs)
        if gate.type in _STATIC_TYPES:
            continue
        if vote == Vote(odd=True) and count == 1:
            vote = Vote(1, 1)
        if vote.least > 0 and vote == Vote(vote.least, count):
            plain.replace_gate(gate, KofN, gate.inputs, fail=vote.least)
        else:
            plain.drop_gate(gate)
    for name, event in list(plain.events.items()):
        if event.repair and not isinstance(event.repair.time, Exponential):
            plain.drop_repair(name, "a repair time that is not exponential")
        if _law(event) is None:
            plain.freeze(name, f"this {getattr(event.life, 'type', 'fixed')} life")
    for top in plain.tops[1:]:
        losses.drop(top, "a second top; --top chooses one", f"it stays in the file, but the top is {plain.tops[0]}")
    plain.note(repair, [name for name, event in plain.events.items() if event.repair])
    blank = [name for name, event in plain.events.items() if not event.has_failure_data and event.kind != "house"]
    plain.note("no failure data, which is written as the rate 0", blank)
    exclusive = [name for name, gate in plain.gates.items() if isinstance(gate, PriorityGate) and not gate.inclusive]
    plain.note("Storm reads an exclusive gate, but lets a tie fail it", exclusive)
    above = [name for name, event in plain.events.items() if float(event.dormancy) > 1]
    plain.note("Storm refuses a dormancy above 1, which DFTCalc allows", above)
    return plain


def _law(event: Event) -> tuple[str, dict[str, Any]] | None:
    """Storm's name for an event's distribution, and its values under Galileo's names."""
    match event.life:
        case None if event.kind == "house" or event.probability is not None:
            return "probability", {"prob": float(event.state or event.probability or 0)}
        case None:
            return "exponential", {"lambda": 0}
        case Exponential() as life:
            return "exponential", {"lambda": life.hazard}
        case Erlang(phases=phases, rate=rate):
            return "erlang", {"lambda": rate, "phases": round(float(phases))}
        case Gamma(shape=shape, scale=scale) if float(shape).is_integer():
            return "erlang", {"lambda": 1 / float(scale), "phases": shape}
        case Weibull(scale=scale, shape=shape, location=0):
            return "weibull", {"rate": scale, "shape": shape}
        case Lognormal(mu=mu, sigma=sigma):
            return "lognormal", {"mean": mu, "stddev": sigma}
    return None


def _values(event: Event) -> tuple[str, dict[str, str]]:
    law, values = _law(event) or ("", {})
    values["dorm"] = event.dormancy
    if event.repair and isinstance(event.repair.time, Exponential):
        values["repair"] = event.repair.time.hazard
    return law, {key: _text(value) for key, value in values.items()}


def _text(number: Any) -> str:
    return str(whole_if_so(float(number)))


def _children(gate: Gate) -> tuple[str, ...]:
    return (gate.trigger, *gate.targets) if isinstance(gate, Fdep) else inputs_of(gate)


def _galileo_type(gate: Gate) -> str:
    if isinstance(gate, KofN):
        return f"{gate.fail}of{len(gate.inputs)}"
    if isinstance(gate, Fdep) and gate.probability != 1:
        return f"pdep={_text(gate.probability)}"
    if isinstance(gate, PriorityGate) and not gate.inclusive:
        return f"{gate.type}-excl"
    return "wsp" if isinstance(gate, Spare) else _STATIC_TYPES.get(gate.type, gate.type)


def write_galileo(model: Model, losses: Losses) -> str:
    """Return the model as Galileo text."""
    plain = _prepared(model, losses, "Storm refuses repair, which is DFTCalc's")
    plain.drop_transients()
    renamed = Namer(_GALILEO_NAME.fullmatch).mapping([*plain.gates, *plain.events])
    plain.rename(renamed, in_labels=False)
    lines = [f'toplevel "{plain.tops[0]}";']
    for name, gate in plain.gates.items():
        lines.append(" ".join([f'"{name}"', _galileo_type(gate), *(f'"{child}"' for child in _children(gate))]) + ";")
    for name, event in plain.events.items():
        lines.append(" ".join([f'"{name}"', *(f"{key}={text}" for key, text in _values(event)[1].items())]) + ";")
    header = notes.model_note(model, carried_extras(plain))
    lines += notes.comments("//", header, [*plain.gates.values(), *plain.events.values()], renamed)
    return "\n".join(lines) + "\n"


def _gate_data(gate: Gate, ids: dict[str, str]) -> dict[str, Any]:
    data: dict[str, Any] = {"type": _STATIC_TYPES.get(gate.type, gate.type)}
    if isinstance(gate, KofN):
        data["voting"] = gate.fail
    elif isinstance(gate, Fdep) and gate.probability != 1:
        data = {"type": "pdep", "probability": _text(gate.probability)}
    elif isinstance(gate, PriorityGate):
        data["inclusive"] = gate.inclusive
    return data | {"children": [ids[name] for name in _children(gate)]}


def _event_data(event: Event) -> dict[str, Any]:
    law, values = _values(event)
    data: dict[str, Any] = {"type": "be", "distribution": law}
    if values.get("prob") in ("0", "1"):
        data |= {"distribution": "const", "failed": values.pop("prob") == "1"}
    keys = {word: key for key, word in LAWS[law].items()}
    return data | {keys.get(word, word): text for word, text in values.items()} | {"transient": event.transient}


def _position(attributes: dict[str, str]) -> dict[str, Any] | None:
    """Return the place in the drawing, taken out of the attributes if they hold one."""
    texts = [attributes.get(axis, "") for axis in POSITION]
    if not all(re.fullmatch(r"-?(?:0|[1-9][0-9]{0,15})(?:\.[0-9]+)?(?:e-[0-9]+)?", text) for text in texts):
        return None
    return {axis: json.loads(attributes.pop(axis)) for axis in POSITION}


def write_json(model: Model, losses: Losses) -> str:
    """Return the model as Storm JSON."""
    plain = _prepared(model, losses, "Storm ignores repair without a word, so its results will be those without any")
    # Storm takes a hyphen or a space in a name for an underscore.
    renamed = Namer(bool, fold=lambda name: re.sub("[ -]", "_", name), longest=sys.maxsize).mapping(
        [*plain.gates, *plain.events]
    )
    plain.rename(renamed, in_labels=False)
    originals = {new: {"name": old} for old, new in renamed.items()}
    elements: dict[str, Gate | Event] = {**plain.gates, **plain.events}
    ids = {name: str(index) for index, name in enumerate(elements)}
    nodes = []
    for name, element in elements.items():
        data = {"id": ids[name], "name": name}
        data |= _event_data(element) if isinstance(element, Event) else _gate_data(element, ids)
        node: dict[str, Any] = {"data": data, "group": "nodes", "classes": data["type"]}
        note: notes.Note = originals.get(name, {}) | notes.element_note(element)
        if position := _position(note.get("attributes", {})):
            node["position"] = position
        if note := {key: value for key, value in note.items() if value}:
            node["data"][notes.MARK] = note
        nodes.append(json.dumps(node, ensure_ascii=False))
    lines = [f'"toplevel": "{ids[plain.tops[0]]}"', '"nodes": [\n  ' + ",\n  ".join(nodes) + "\n]"]
    if header := notes.model_note(model, carried_extras(plain)):
        lines.append(f'"{notes.MARK}": {notes.dumps(header)}')
    return "{\n" + ",\n".join(lines) + "\n}\n"
