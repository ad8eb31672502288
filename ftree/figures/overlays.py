"""The numbers, colours and highlights that go on a fault tree."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ftree.analysis.questions.defaults import default_times
from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import DEFAULT_SECONDS, Effort, checked_times, one_top
from ftree.analysis.questions.schedule import is_tested
from ftree.estimate import Estimate
from gates.elements.modes import ModeGate
from gates.errors import AnalysisError, FtreeWarning, code_of, listed, suggestion
from gates.model import Model
from gates.sequences.substitutions import substitution_notes
from viz import palette
from viz.text import format_number, moment
from viz.tree import Overlay
from viz.tree.overlay import Value, value_text

MEASURES = {
    "fussell_vesely": "Fussell-Vesely importance",
    "birnbaum": "Birnbaum importance",
    "criticality": "Criticality importance",
    "diagnostic": "Diagnostic importance",
    "raw": "Risk achievement worth",
    "rrw": "Risk reduction worth",
}

_WIDEST_LINEAR_RANGE = 100.0
_MOST_DECADES = 6


def tree_overlay(
    model: Model,
    tops: Sequence[str],
    *,
    names: Iterable[str] | None = None,
    time: float | str | None = None,
    probabilities: bool = False,
    importance: str | None = None,
    highlight: Iterable[str] = (),
    sequence: Iterable[str] = (),
    figure: str | None = None,
    **effort: Any,
) -> Overlay:
    """Compute what `draw_tree` was asked to show. `names` are the elements that need a number; by default all do."""
    highlight, sequence = _names(highlight), _names(sequence)
    if highlight and sequence:
        raise AnalysisError("Give highlight or sequence, not both.")
    if unknown := sorted(effort.keys() - {field.name for field in dataclasses.fields(Effort)}):
        raise TypeError(f"a drawing got an unexpected keyword argument '{unknown[0]}'")
    effort = {name: value for name, value in effort.items() if value is not None}
    numbered = probabilities or time is not None or figure is not None
    if effort and not numbered:
        raise AnalysisError(f"{listed(list(effort))} can only steer the probabilities. Ask for those, or give a time.")
    notes: list[str] = []
    values = scale = None
    colours: dict[str, str] = {}
    holding, badges = _failures(model, highlight or sequence, notes, in_order=bool(sequence))
    if numbered or importance:
        time, when = _chosen_time(model, time)
        if importance:
            colours, scale = _importance(model, tops, importance, figure, time, when, effort)
        if numbered:
            values = _values(model, figure or "probability", time, when, names, effort, notes)
    return Overlay(values, colours, holding, badges, tuple(notes), scale)


def _names(given: Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else [getattr(name, "name", name) for name in given]


def _chosen_time(model: Model, time: float | str | None) -> tuple[float, str]:
    """Return the time to use, and the words for it."""
    if time is None:
        times, note = default_times(model.system)
        if note:
            raise AnalysisError("The model has no mission_time, and its numbers depend on time. Give a time (--time).")
        if not times[0] and model.mission_time is None:
            return 0.0, ""
        time = times[0]
    time = float(checked_times(time, model.time_unit)[0])
    return time, f" at {moment(time, model.time_unit)}"


def _values(
    model: Model,
    figure: str,
    time: float,
    when: str,
    names: Iterable[str] | None,
    effort: Mapping[str, Any],
    notes: list[str],
) -> dict[str, Value]:
    from ftree.analysis.planning.nodes import node_probabilities

    if effort.get("precision") is not None:
        raise AnalysisError("The numbers on a tree share one simulation. Give its size with samples, not a precision.")
    system = model.system
    drawn = [*model.gates, *model.events, *modes_of_copies(model)] if names is None else names
    meant = {name: [copy for flat in model._meaning(name) for copy in system.copies_of(flat)] for name in drawn}
    shown = {name: nodes[0] for name, nodes in meant.items()}
    shown = {name: node for name, node in shown.items() if node in system.events or _has_output(model, node)}
    limit = {} if effort.get("samples") or effort.get("max_seconds") else {"max_seconds": DEFAULT_SECONDS}
    found = node_probabilities(model, time, names=shown.values(), figure=figure, **{**effort, **limit})
    values: dict[str, Estimate] = {name: found[node][0] for name, node in shown.items() if node in found}
    said = (
        f"probability of being failed{when}"
        if figure == "probability"
        else FIGURES[figure].caption(time if when else None, model.time_unit)
    )
    notes += [f"Numbers: the {said}.", *substitution_notes(model.substitutions)]
    if figure == "probability" and is_tested(system):
        notes.append("It rises and falls with the tests, so it is not the mean.")
    elif figure == "probability" and not set(shown.values()).isdisjoint(system.initiators):
        notes.append("An initiator lasts no time, so its probability is 0.")
    if widest := max((estimate.high - estimate.low for estimate in values.values()), default=0.0) / 2:
        seed = effort.get("seed", 0)
        notes.append(f"≈ marks a simulated one (seed {seed}; 95 % interval ±{format_number(widest, 2)} or less).")
    if any(estimate.value in (0, 1) and estimate.low < estimate.high for estimate in values.values()):
        notes.append("Where all histories agreed, < or > gives the end of the interval.")
    if any(name in system.copies or len(meant[name]) > 1 for name in shown):
        notes.append("On a stack it is that of the first copy.")
    if missing := [name for name in shown if name not in values]:
        notes.append("A dash: no method gave a number within the limits.")
        message = f"No {FIGURES[figure].label} was found for {listed(missing)}."
        warnings.warn(f"{message} Allow more time (max-seconds), or draw a lower gate.", FtreeWarning, stacklevel=2)
    is_rate = FIGURES[figure].unit == "rate"
    return {
        **dict.fromkeys(missing, "–"),
        **{name: value_text(estimate, chance=not is_rate) for name, estimate in values.items()},
    }


def modes_of_copies(model: Model) -> dict[str, tuple[str, ...]]:
    """Return the gates that each mode of an event, or of one of its copies, stands for."""
    system = model.system
    names = (
        f"{written}.{mode}"
        for part, modes in system.modes.items()
        for mode in modes
        for written in (part, system.origin[part].element if part in system.origin else part)
    )
    return {name: system.copies_of(name) for name in dict.fromkeys(names)}


def _has_output(model: Model, name: str) -> bool:
    return name in model.system.gates and model.system.gates[name].has_output


def _importance(
    model: Model,
    tops: Sequence[str],
    measure: str,
    figure: str | None,
    time: float,
    when: str,
    effort: Mapping[str, Any],
) -> tuple[dict[str, str], tuple[str, str, str]]:
    from ftree.analysis.contributors.importance import importance

    if measure not in MEASURES:
        raise AnalysisError(f"There is no importance '{measure}'. Choose from {', '.join(MEASURES)}.")
    if len(tops) > 1:
        raise AnalysisError(
            f"Importance is for one top, and there are {len(tops)}: {listed(tops)}. Choose one (--top)."
        )
    options = {name: effort[name] for name in ("max_seconds", "seed", "workers") if name in effort}
    result = importance(model, top=one_top(model, tops[0]), time=time, figure=figure, **options)
    if result.figure != "probability":
        when = f" for the {FIGURES[result.figure].caption(time, model.time_unit)}"
    for message in result.warnings:
        if code_of(message) != "no-unions":  # That measure colours no drawing.
            warnings.warn(str(message), FtreeWarning, stacklevel=2)
    scores = {row.name: float(getattr(row, measure)) for row in result.events}
    scores = {name: score for name, score in scores.items() if not math.isnan(score)}
    for name, copies in {**model.system.copies, **modes_of_copies(model)}.items():
        if known := [scores[copy] for copy in copies if copy in scores]:
            scores[name] = max(known)
    shares, pale, dark, remark = _shares(scores, 1.0 if measure in ("raw", "rrw") else 0.0)
    colours = {name: palette.ramp(share) for name, share in shares.items()}
    return colours, (f"{MEASURES[measure]}{when}{remark}", pale, dark)


def _shares(scores: Mapping[str, float], neutral: float) -> tuple[dict[str, float], str, str, str]:
    """Return each score's place on the ramp, the texts at its two ends, and a remark on its scale."""
    finite = [score for score in scores.values() if math.isfinite(score)] or [neutral]
    least, most = min(finite), max(finite)
    smallest = min((score for score in finite if score > 0), default=most)
    dark = f"{'≥ ' * (math.inf in scores.values())}{format_number(most, 3)}"
    if least >= 0 and most > _WIDEST_LINEAR_RANGE * smallest:
        floor = max(smallest, most / 10**_MOST_DECADES)
        shares = {name: math.log(max(score, floor) / floor) / math.log(most / floor) for name, score in scores.items()}
        return shares, f"{'≤ ' * (least < floor)}{format_number(floor, 3)}", dark, ", on a logarithmic scale"
    floor = min(least, neutral)
    return (
        {name: (score - floor) / (most - floor or 1.0) for name, score in scores.items()},
        format_number(floor, 3),
        dark,
        "",
    )


def _failures(
    model: Model, failed: Sequence[str], notes: list[str], *, in_order: bool
) -> tuple[set[str], dict[str, str]]:
    """Return all that holds after some failures, and the turn of each if their order is to be shown."""
    if not failed:
        return set(), {}
    from ftree.analysis.scenes.what_if import what_if

    system = model.system
    # A cut set names an FDEP for the chance that it acts, and what_if takes it to act.
    failed = [flat for name in failed for flat in model._meaning(name)]
    events = [_event_of(model, name) for name in failed if name not in system.gates or system.gates[name].has_output]
    state = what_if(model, events)
    holding = {*state.holding, *(cause for cause in state.causes.values() if cause in model.gates)}
    stacks = {gate: name for name, gates in modes_of_copies(model).items() for gate in gates if gate != name}

    def stack_of(name: str) -> str:
        return stacks.get(name) or (system.origin[name].element if name in system.origin else name)

    turns = defaultdict(list)
    for turn, name in enumerate(events if in_order else (), 1):
        for drawn in {name, stack_of(name)}:
            turns[drawn].append(str(turn))
    given = " → ".join(events) if in_order else ", ".join(events)
    notes += [f"Heavy red lines: what holds after the failure of {given}.", *state.notes]
    badges = {name: ",".join(turn) if len(turn) <= 2 else f"{turn[0]}…{turn[-1]}" for name, turn in turns.items()}
    return holding | set(map(stack_of, holding)), badges


def _event_of(model: Model, name: str) -> str:
    """Return the event or the mode that a name in a cut set or a failure sequence stands for."""
    system = model.system
    if isinstance(system.gates.get(system.copies_of(name)[0]), ModeGate):
        return name
    for event in (name, name.rpartition(".")[0]):
        mechanisms = system.events[event].mechanisms if event in system.events else ()
        if (event in system.events or event in system.copies) and (
            event == name or name[len(event) + 1 :] in mechanisms
        ):
            return event
    mend = "Name the events under it." if name in system.gates else suggestion(name, system.events) or ""
    raise AnalysisError(f"'{name}' is not an event, so it cannot be highlighted as failed. {mend}".strip())
