"""What the page's panels ask for, in the terms of the analysis functions. These run in the worker processes.

Each job imports what it needs, so that the server, which only names jobs, starts without the engines.
"""

from __future__ import annotations

import time as clock
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ftree
from ftree.editor import service, studies, upkeep
from ftree.editor.document import Draft
from ftree.editor.exports import export
from ftree.editor.inside import drawn_names, instance_tops, stacks_of
from ftree.editor.references import Data
from ftree.editor.worker import Progress
from ftree.figures.drawings import bdd_picture
from gates.errors import FtreeError
from gates.model import Model

if TYPE_CHECKING:
    from ftree.analysis.explorer.explore import Explorer

_MOST_NODES_FOR_FINE_SLIDER = 150
_MOST_GATES_AT_ONCE = 300
_LIVE_SECONDS = 20.0
_STUDIES = ("cutsets", "importance", "safety", "sensitivity", "uncertainty", "sweep", "risk", "requirements")

# A panel asks about one model many times over.
_latest: list[Draft] = []
_explorers: dict[tuple[str, bool | None], Explorer] = {}


def run(kind: str, data: Data, options: Mapping[str, Any], progress: Progress, folder: Path | None = None) -> Any:
    """Return the result of a job on a model's data, as plain data."""
    if kind == "fit":
        return studies.fit(**options)
    if not _latest or _latest[0].data != data or _latest[0].points or _latest[0].has_log_file or "include" in data:
        _latest[:] = [Draft(data, folder)]
        _explorers.clear()
    draft = _latest[0]
    if kind == "export":
        return export(draft, _counting(progress), **options)
    if kind in ("costs", "designs"):
        return getattr(upkeep, kind)(draft, _counting(progress), **options)
    if kind in _STUDIES:
        return getattr(studies, kind)(draft.finished(), _counting(progress), **options)
    if kind == "live":
        return _live(draft.sound(), draft.model, progress, **options)
    return _JOBS[kind](draft.finished(), progress, **options)


def _counting(progress: Progress) -> Callable[[int, int], None]:
    """Return a simulation's progress callback, which passes on a few reports a second."""
    due = 0.0

    def report(done: int, planned: int) -> None:
        nonlocal due
        if clock.monotonic() >= due:
            due = clock.monotonic() + 0.1
            progress({"histories": int(done), "fraction": done / max(planned, 1)})

    return report


def _live(
    model: Model, whole: Model, progress: Progress, time: float | None, figure: str = "probability", copy: str = ""
) -> Any:
    """Return a figure for each node at each stop of the slider. A large model reports its events and tops first.

    `model` is the sound part of `whole`, and `copy` the instance that is opened.
    """
    from ftree.analysis.planning.nodes import node_probabilities
    from ftree.analysis.questions.schedule import is_tested

    times = _slider_times(model, time)
    numbers: dict[str, Any] = {"times": times, "start": len(times) // 2, "values": {}, "errors": {}}
    numbers |= {"figure": figure, "tested": is_tested(model.system), "usual": _usual_figures(model)}

    def compute(names: Any = None, max_seconds: float | None = _LIVE_SECONDS) -> dict[str, Any]:
        found = node_probabilities(
            model, times, names=names, figure=figure, max_seconds=max_seconds, progress=_counting(progress)
        )
        return _with_rows(numbers, {**found, **_of_instances(whole, found)})

    if model.instances and len(names := drawn_names(model, copy)) <= 3 * _MOST_GATES_AT_ONCE:
        return compute(names)
    if len(model.gates) <= _MOST_GATES_AT_ONCE:
        return compute()
    progress({"partial": compute(model.events)})
    progress({"partial": compute(model.tops, 6 * _LIVE_SECONDS)})
    return compute([name for name in model.gates if name not in numbers["values"]])


def _of_instances(model: Model, rows: Mapping[str, Sequence[ftree.Estimate]]) -> dict[str, Sequence[ftree.Estimate]]:
    """Return the rows of the instances' symbols. That of a stack is its first copy's."""
    tops = instance_tops(model)
    return {name: rows[top] for name, top in tops.items() if top in rows}


def _usual_figures(model: Model) -> dict[str, str]:
    """Return the figure by which each top event is best judged, where any may be another than the probability."""
    from ftree.analysis.questions.defaults import headline_figure

    system = model.system
    if headline_figure(system).name == "probability":
        return {}
    return {top: headline_figure(system.restricted([top])).name for top in system.tops[:_MOST_GATES_AT_ONCE]}


def _with_rows(numbers: dict[str, Any], rows: Mapping[str, Sequence[ftree.Estimate]]) -> dict[str, Any]:
    """Add each node's values to `numbers`, and the margins of those that were sampled. Returns `numbers`."""
    for name, row in rows.items():
        numbers["values"][name] = [estimate.value for estimate in row]
        if any(estimate.low != estimate.high for estimate in row):
            numbers["errors"][name] = [max(one.high - one.value, one.value - one.low) for one in row]
    return numbers


def _slider_times(model: Model, middle: float | None) -> list[float]:
    from ftree.analysis.questions.defaults import slider_time

    system = model.system
    events = system.events.values()
    changing = (
        event.mechanisms or event.capacity or event.profile or isinstance(event.probability, str) for event in events
    )
    now = float(system.state.time) if system.state else 0.0
    if not any(changing):
        return [now]
    if middle and middle < now:
        return [middle]  # The analysis says why it has no figure then.
    middle = middle or slider_time(system)
    middle = middle if middle > now else 2 * now
    # Every stop costs a number for every node, after every edit.
    half = 20 if len(system.events) + len(system.gates) <= _MOST_NODES_FOR_FINE_SLIDER else 10
    times = [float(f"{now + (middle - now) * step / half:.10g}") for step in range(2 * half + 1)]
    times[0], times[half] = now, middle
    return times


def _curves(model: Model, progress: Progress, time: float | None, end: float, compare: bool, **options: Any) -> Any:
    from ftree.analysis.planning.nodes import node_probabilities
    from ftree.analysis.questions.results import Band
    from ftree.analysis.questions.schedule import is_tested, jump_times, scan_times

    options |= {"times": time, "curve": end or False, "progress": _counting(progress)}
    result = ftree.analyze(model, **options)
    warnings, curves, without = list(result.warnings), [], []

    def add(name: str, times: Any, band: Band) -> None:
        columns = {"x": times, "y": band.value, "low": band.low, "high": band.high}
        curves.append({"name": name} | {key: column.tolist() for key, column in columns.items()})

    system = model.system.restricted([result.top])
    if result.curve and is_tested(system) and not any(event.tests or event.replace for event in system.events.values()):
        # The curve of a formula's tests is on an even grid, which would cut the teeth off.
        times = scan_times(jump_times(system, end), end, 200)
        row = node_probabilities(model, times, names=[result.top]).get(result.top)
        add("Probability", *((times, Band.of(row)) if row else (result.curve.times, result.curve.probability)))
    elif curve := result.curve:
        add("Probability", curve.times, curve.probability)
        if curve.unreliability and not result.safety and (curve.unreliability.value != curve.probability.value).any():
            add("Unreliability", curve.times, curve.unreliability)
    if compare:
        alone = ftree.analyze(model.independent(), **options)
        without = [row for row in _figures(alone) if row[0] in ("probability", "MTTF")]
        warnings += [warning for warning in alone.warnings if warning not in warnings]
        if alone.curve:
            add("Without sharing and acceleration", alone.curve.times, alone.curve.probability)
    about = studies.safety_of(result) | {name: getattr(result, name) for name in ("method", "histories", "complete")}
    return about | {"figures": _figures(result), "without": without, "curves": curves, "warnings": warnings}


def _figures(result: ftree.Result) -> list[tuple[str, float | None, Any]]:
    return [(name, at, estimate.to_json()) for name, at, estimate in result.figures()]


def _plan(model: Model, _: Progress, top: str, time: float | None, **asked: bool) -> Any:
    from ftree.analysis.outline import outline_plans
    from ftree.analysis.questions.request import Effort

    outlines = outline_plans(model, [top], time, Effort(max_seconds=3 * _LIVE_SECONDS), **asked)
    return {"plans": [outline.to_json() for outline in outlines]}


def _bdd(model: Model, _: Progress, top: str) -> Any:
    return bdd_picture(model, top=top).to_json()


def _explore(model: Model, _: Progress, top: str, modules: bool | None = None, **options: Any) -> Any:
    from ftree.analysis.explorer.explore import Explorer

    if (top, modules) not in _explorers:
        _explorers.clear()
        _explorers[top, modules] = Explorer(model, top, modules)
    view = _explorers[top, modules].view(**options)
    return view | {"copies": stacks_of(model), "struck": studies.struck(model)}


def _what_if(model: Model, progress: Progress, failed: list[str], time: float | None = None) -> Any:
    from ftree.analysis.scenes.given import probabilities_given
    from ftree.analysis.scenes.what_if import what_if

    state = what_if(model, failed).to_json() | {"copies": stacks_of(model), "parts": list(model.system.events)}
    if not failed or time is None:
        return state
    progress({"partial": state})
    try:
        found = probabilities_given(model, failed, time, max_seconds=_LIVE_SECONDS)
    except FtreeError as error:
        return state | {"notes": [*state["notes"], str(error)]}
    rows = {name: [found[name]] for name in found}
    return state | {"given": _with_rows({"values": {}, "errors": {}}, {**rows, **_of_instances(model, rows)})}


def _history(model: Model, progress: Progress, **options: Any) -> Any:
    history = ftree.replay(model, max_seconds=_LIVE_SECONDS, progress=_counting(progress), **options)
    return history.to_json() | {"copies": stacks_of(model)}


_JOBS: dict[str, Callable[..., Any]] = {
    "curves": _curves,
    "plan": _plan,
    "bdd": _bdd,
    "explore": _explore,
    "whatif": _what_if,
    "history": _history,
    "present": service.present,
    "past": service.past,
}
