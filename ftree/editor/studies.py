"""The jobs of the panels that only pass a question on to an analysis, and its answer back."""

from __future__ import annotations

import base64
import dataclasses
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

import ftree
from ftree.formats.tables.sheets import csv_bytes
from gates.elements.dependency import Fdep
from gates.model import Model
from gates.schema import to_data
from gates.units import hours_in
from viz.text import with_unit

Counter: TypeAlias = Callable[[int, int], None]

_MOST_LISTED = 200
_MOST_EXPORTED = 100_000
_HEADLINE_SECONDS = 20.0
_STUDY_SECONDS = 120.0


def struck(model: Model) -> dict[str, list[str]]:
    """Return the members that each event of a common-cause group fails. Only results have those events."""
    links = (gate for name, gate in model.system.gates.items() if isinstance(gate, Fdep) and name not in model.gates)
    return {gate.trigger: list(gate.targets) for gate in links}


def cutsets(model: Model, _: Counter, export: bool = False, **options: Any) -> Any:
    """Return the likeliest sets, or with `export` a CSV file of many."""
    result = ftree.cut_sets(model, limit=_MOST_EXPORTED if export else _MOST_LISTED, **options)
    if not export:
        return result.to_json() | {"title": result.title, "struck": struck(model)}
    headers, rows = result.table()
    labels = {name: element.label for name, element in {**model.system.gates, **model.system.events}.items()}
    for row, found in zip(rows, result.sets, strict=True):
        row += [found.share, "; ".join(labels.get(name) or name for name in found.events)]
    content = base64.b64encode(csv_bytes([*headers, "share", "labels"], rows)).decode()
    return {"content": content, "listed": len(rows), "count": result.count}


def importance(model: Model, _: Counter, **options: Any) -> Any:
    """Return each event's measures."""
    return ftree.importance(model, **options).to_json() | {"struck": struck(model)}


def safety(model: Model, counter: Counter, top: str, time: float | None) -> Any:
    """Return PFDavg and PFH with their SIL bands. What is only renewed on a plan gets its mean, and no band."""
    from ftree.analysis.questions.schedule import has_proof_tests

    system = model.system
    has_bands = has_proof_tests(system) or any(requirement.sil for requirement in system.requirements.values())
    options: dict[str, Any] = {"top": top, "times": time, "max_seconds": _HEADLINE_SECONDS, "progress": counter}
    result = ftree.analyze(model, frequency=has_bands, **options)
    if has_bands or not (mean := result.points[-1].mean_probability):
        return safety_of(result)
    return {"bands": [{"name": "Mean probability", "value": mean.to_json(), "band": ""}], "note": "", "top": top}


def safety_of(result: ftree.Result) -> dict[str, Any]:
    """Return a result's top, the name, value and band of each of its safety figures, and the note on them."""
    bands = result.safety.bands() if result.safety else {}
    rows = [{"name": name, "value": band.value.to_json(), "band": str(band)} for name, band in bands.items()]
    return {"bands": rows, "note": result.safety and result.safety.note, "top": result.top}


def sensitivity(model: Model, counter: Counter, **options: Any) -> Any:
    """Return the top event's figure without each element, and with it failed."""
    from ftree.analysis.studies.sensitivity import KINDS

    result = ftree.sensitivity(model, max_seconds=_STUDY_SECONDS, progress=counter, **options)
    rows = [
        dataclasses.asdict(effect) | {"relative": result.relative(effect.change_without)}
        for effect in result.distinct[:_MOST_LISTED]
    ]
    wording = {"columns": {column.field: column.heading for column in result._columns}, "kinds": KINDS}
    return result.to_json() | wording | {"elements": rows, "verdict": result.verdict, "caption": result.caption}


def uncertainty(model: Model, counter: Counter, **options: Any) -> Any:
    """Return the spread of the top event's figure over the uncertain parameters."""
    return ftree.uncertainty(model, max_seconds=_STUDY_SECONDS, progress=counter, **options).to_json()


def sweep(model: Model, counter: Counter, parameter: str, values: list[float], unit: str = "", **options: Any) -> Any:
    """Return one figure for each value of one parameter. The values may be in a `unit`."""
    result = ftree.sweep(
        model, {parameter: [f"{value} {unit}" if unit else value for value in values]}, progress=counter, **options
    )
    name = with_unit(parameter, unit)
    cases = tuple(
        dataclasses.replace(case, values={name: value}) for case, value in zip(result.cases, values, strict=True)
    )
    return dataclasses.replace(result, parameters=(name,), cases=cases).to_json() | {"verdict": result.verdict}


def risk(model: Model, counter: Counter, **options: Any) -> Any:
    """Return the sequences and end states of every event tree."""
    return ftree.risk(model, progress=counter, **options).to_json()


def requirements(model: Model, counter: Counter) -> Any:
    """Return the verdict on each requirement."""
    return ftree.check_requirements(model, progress=counter).to_json()


def fit(text: str, stress: str | None, time_unit: str) -> Any:
    """Return each law's fit to pasted life data, the best first, with its probability plot and its keys."""
    from ftree.fitting.laws import LIVES

    best = ftree.fit(text.encode(), stress=stress)
    theirs, ours = hours_in(best.data.time_unit), hours_in(time_unit)
    is_alike = not best.data.time_unit or not time_unit or best.data.time_unit == time_unit

    def plotted(level: Any) -> dict[str, Any]:
        line = np.geomspace(level.times.min() / 1.5, level.times.max() * 1.5, 40)
        columns = {"times": level.times, "shares": level.shares, "line": line, "fitted": level.fitted(line)}
        return {"label": level.label} | {name: column.tolist() for name, column in columns.items()}

    def described(found: ftree.Fit) -> dict[str, Any]:
        mechanism = to_data(found.mechanism())
        for name, key in LIVES[found.law].keys.items() if theirs and ours else ():
            shift, value = key.of_scale * math.log(theirs / ours), mechanism["life"][name]  # type: ignore[operator]
            mechanism["life"][name] = value * math.exp(shift) if key.logarithmic else value + shift
        usable = mechanism if is_alike or (theirs and ours) else None
        return found.to_json() | {
            "levels": [plotted(level) for level in found.plot_levels() if len(level.times)],
            "mechanism": usable,
        }

    return {"laws": [described(law) for law in best.ranking]}
