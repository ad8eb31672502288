"""Reads the text of PFTA, the Public Fault Tree Analyser."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from ftree.formats.draft import Draft, Place
from ftree.formats.names import ascii_word
from ftree.formats.text import Refused, Source, unknown
from gates.elements.events import Event
from gates.elements.graph import fresh_name
from gates.elements.logic import And, Cardinality, Gate, KofN, Or
from gates.elements.maintenance import Repair
from gates.errors import suggestion
from gates.numbers.distributions import Distribution, Exponential, Gamma, Lognormal, Normal, Scipy, Uniform
from gates.records import Number

_NOTES = ("label", "comment")
_FAILURE = ("failure_rate", "mean_failure_time")
_REPAIR = ("repair_rate", "mean_repair_time")
_MODELS: dict[str, list[tuple[str, ...]]] = {
    "fixed": [("probability",), ("intensity",)],
    "constantrate": [_FAILURE, _REPAIR],
    "true": [],
    "false": [],
}
_DATA = ("model_type", "probability", "intensity", *_FAILURE, *_REPAIR)
_TRUNCATIONS = ("computational_order", "computational_tolerance", "tolerance")
_SETTINGS = ("times", "time", "time_unit", "seed", "sample_size", "significant_figures", "scientific_exponent")
_KEYS = {
    "": (*_SETTINGS, *_TRUNCATIONS),
    "Model": (*_NOTES, *_DATA),
    "Event": (*_NOTES, *_DATA, "model", "appearance"),
    "Gate": (*_NOTES, "type", "inputs", "is_paged"),
}
_LAWS: dict[str, tuple[tuple[str, ...], Callable[..., Distribution]]] = {
    "beta": (("alpha", "beta"), lambda a, b: Scipy("beta", {"a": a, "b": b})),
    "gamma": (("alpha", "lambda"), lambda shape, rate: Gamma(shape, 1 / rate)),
    "lognormal": (("mu", "sigma"), Lognormal),
    "loguniform": (("lower", "upper"), lambda a, b: Scipy("loguniform", {"a": a, "b": b})),
    "normal": (("mu", "sigma"), Normal),
    "triangular": (
        ("lower", "upper", "mode"),
        lambda low, high, mode: Scipy("triang", {"c": (mode - low) / (high - low), "loc": low, "scale": high - low}),
    ),
    "uniform": (("lower", "upper"), Uniform),
}


class _Paragraph(NamedTuple):
    """An object, or with no `kind` the tree's own properties."""

    kind: str
    name: str
    values: dict[str, str]
    place: Place


def read(sources: list[Source], draft: Draft) -> None:
    """Add the files to a draft."""
    paragraphs = [paragraph for source in sources for paragraph in _paragraphs(source, draft)]
    models: dict[str, _Paragraph] = {}
    for model in (paragraph for paragraph in paragraphs if paragraph.kind == "Model"):
        if models.setdefault(model.name, model) is not model:
            draft.report("the model is defined twice", "Rename or remove one.", model.place, model.name)
    for paragraph in paragraphs:
        with draft.reading(paragraph.place, paragraph.name or None, stand_in=True):
            if paragraph.kind == "Gate":
                draft.add(_gate(paragraph), paragraph.place)
            elif paragraph.kind == "Event":
                draft.add(_event(paragraph, models, draft), paragraph.place)
            elif not paragraph.kind:
                _settings(paragraph, draft)


def _paragraphs(source: Source, draft: Draft) -> Iterator[_Paragraph]:
    paragraph = _Paragraph("", "", {}, (source.name, 1))
    for number, line in enumerate(source.text.split("\n"), 1):
        place, (head, colon, text) = (source.name, number), map(str.strip, line.partition(":"))
        key = head.removeprefix("-").strip()
        if not line.strip() or head.startswith("#"):
            continue
        if not (colon and text and (head.startswith("-") or (head and head in _KEYS))):
            mend = "Write 'Gate: NAME', 'Event: NAME', 'Model: NAME' or '- key: value'."
            draft.report(f"the line '{line.strip()[:40]}' is not understood", mend, place)
        elif not head.startswith("-"):
            yield paragraph
            paragraph = _Paragraph(head, text, {}, place)
        elif key not in (keys := _KEYS[paragraph.kind]):
            mend = suggestion(key, keys) or f"The keys here are {', '.join(keys)}."
            draft.report(f"the key '{key[:40]}' is not known", mend, place, paragraph.name or None)
        elif key in paragraph.values:
            draft.report(f"{key} is given twice", "Remove one.", place, paragraph.name or None)
        else:
            paragraph.values[key] = text
    yield paragraph


def _listed(text: str) -> list[str]:
    return [entry.strip() for entry in text.removesuffix(",").split(",")]


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise Refused(f"'{text[:40]}' is no number", "Write one such as 1.5e-3.") from None


def _settings(paragraph: _Paragraph, draft: Draft) -> None:
    values, place = paragraph.values, paragraph.place
    if "time_unit" in values:
        draft.set("time_unit", values["time_unit"], place)
    times = [_float(text) for text in _listed(values.get("times") or values.get("time", "nan"))]
    if finite := [time for time in times if math.isfinite(time)]:
        draft.set("mission_time", max(finite), place)
    if len(set(finite)) > 1:
        draft.warn(f"of its times, {max(finite):g} is the mission time", "Ask for the others with --time.", place)
    if math.inf in times:
        draft.warn("the time inf is not read", "Ask for it with --steady-state.", place)
    for key in (key for key in _TRUNCATIONS if key in values and _float(values[key])):
        draft.warn("nothing is truncated, so results may differ from PFTA's", None, place, key)


def _notes(paragraph: _Paragraph) -> dict[str, Any]:
    values = paragraph.values
    return {"label": values.get("label", ""), "attributes": {key: values[key] for key in ["comment"] if key in values}}


def _gate(paragraph: _Paragraph) -> Gate:
    if missing := [key for key in ("type", "inputs") if key not in paragraph.values]:
        raise Refused(f"{missing[0]} is missing", "Give it.")
    name, kind, inputs = paragraph.name, paragraph.values["type"].upper(), _listed(paragraph.values["inputs"])
    if vote := re.fullmatch(r"VOTE\s*\(\s*([0-9]{1,9})\s*\)", kind):
        if int(vote[1]):
            return KofN(name, inputs, fail=int(vote[1]), **_notes(paragraph))
        return Cardinality(name, inputs, min=0, max=len(inputs), **_notes(paragraph))
    if kind not in ("AND", "OR", "NULL"):
        raise Refused(f"there is no gate type '{kind[:40]}'", "Choose from AND, OR, NULL and VOTE(K).")
    if kind == "NULL" and len(inputs) > 1:
        raise Refused(f"a NULL gate cannot have {len(inputs)} inputs", "Give it one.")
    return (And if kind == "AND" else Or)(name, inputs, **_notes(paragraph))


def _event(paragraph: _Paragraph, models: dict[str, _Paragraph], draft: Draft) -> Event:
    name, values, notes = paragraph.name, paragraph.values, _notes(paragraph)
    if model := values.get("model"):
        if model not in models or values.keys() & _DATA:
            cause = "it has a model and data of its own" if model in models else f"the model '{model}' is not defined"
            raise Refused(cause, "Keep one." if model in models else suggestion(model, models))
        values, notes["attributes"]["model"] = models[model].values, model
    kind, given = values.get("model_type", "").lower(), [key for key in _DATA[1:] if key in values]
    if kind not in _MODELS:
        cause = f"the model_type '{values['model_type'][:40]}' is not supported" if kind else "model_type is missing"
        raise Refused(cause, "Choose from Fixed, ConstantRate, True and False.")
    wanted = _MODELS[kind]
    if len(given) != len(wanted) or not all(key in keys for key, keys in zip(given, wanted, strict=True)):
        mend = f"Give {', and '.join(map(' or '.join, wanted)) or 'none'}."
        raise Refused(f"{values['model_type']} cannot be made of {' and '.join(given) or 'nothing'}", mend)
    if not wanted:
        return Event(name, kind="house", state=kind == "true", **notes)
    numbers = {key: _number(name, key, values[key], paragraph.place, draft) for key in given}
    symbol = "undeveloped" if paragraph.values.get("appearance", "").lower() == "undeveloped" else "basic"
    return Event(name, kind=symbol, **notes, **(_fixed(**numbers) if kind == "fixed" else _constant_rates(numbers)))


def _number(event: str, key: str, text: str, place: Place, draft: Draft) -> Number:
    """Return a number, or a parameter for a distribution. Events that share a model are drawn independently."""
    if not (call := re.fullmatch(r"(\w+)\s*\((.*)\)", text)):
        if math.isnan(value := _float(text)):
            raise Refused(f"{key} is nan, which no result can be made of", "Give a number.")
        return value
    if call[1] not in _LAWS:
        raise unknown("distribution", call[1], _LAWS)
    (keys, law), pairs = _LAWS[call[1]], [argument.partition("=") for argument in _listed(call[2].strip())]
    arguments = {word.strip(): _float(value) for word, _, value in pairs}
    if len(pairs) != len(keys) or arguments.keys() != set(keys):
        raise Refused(f"{call[1]} has the wrong arguments", f"Give {', '.join(f'{key}=...' for key in keys)}.")
    if arguments.get("lower") == arguments.get("upper", math.nan):
        return arguments["lower"]
    if arguments.get("lambda") == 0:
        raise Refused("lambda is 0", "It must be above 0.")
    name = fresh_name(f"{ascii_word(event)}_{key}", draft.parameters)
    draft.define(name, law(*map(arguments.get, keys)), place)
    return name


def _fixed(probability: Number, intensity: Number) -> dict[str, Any]:
    if intensity == 0:
        return {"probability": probability}
    if intensity == math.inf or probability == 1:
        cause = "an infinite intensity" if intensity == math.inf else "an intensity beside the probability 1"
        raise Refused(f"{cause} cannot be held", "Give a finite one, or 0.")
    if probability == 0:
        return {"frequency": intensity}
    # A repaired part in its steady state has just this constant probability and this constant frequency.
    q, w = probability, intensity
    return {"probability": f"glm({q}, {w} / (1 - {q}), {w} / {q}, time)"}


def _constant_rates(numbers: dict[str, Number]) -> dict[str, Any]:
    (failure, failure_rate), (repair, repair_rate) = (_exponential(key, number) for key, number in numbers.items())
    if failure_rate == math.inf:
        raise Refused("an infinite failure rate cannot be held", "Use the model_type True.")
    if repair_rate == math.inf:
        return {"frequency": failure_rate}
    return {"life": failure, "repair": Repair(repair) if repair_rate != 0 else None}


def _exponential(key: str, number: Number) -> tuple[Exponential, Number]:
    """Return a time to failure or to repair, and its rate."""
    if key.endswith("rate"):
        return Exponential(number), number
    rate = f"1 / {number}" if isinstance(number, str) else 1 / number if number else math.inf
    return Exponential(mean=number) if rate != 0 else Exponential(0), rate
