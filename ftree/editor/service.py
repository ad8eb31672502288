"""The jobs of the panel of a system in service."""

from __future__ import annotations

import dataclasses
from typing import Any

import ftree
from ftree.editor.inside import stacks_of
from ftree.editor.worker import Progress
from gates.errors import AnalysisError, LimitError, code_of
from gates.model import Model
from gates.records import known

_SECONDS = 20.0
_POINTS = 60


def _as_it_stood(model: Model, time: float | None) -> Model:
    """Return the model with only what had been seen up to a time of the past. Outages begin now, so it has none."""
    state = known(model.system.state)
    if time is None or time >= known(state.time):
        return model
    log = [entry for entry in state.log if known(entry.time) <= time]
    return model.replace(state=dataclasses.replace(state, time=time, log=log, out=()))


def present(model: Model, progress: Progress, top: str, at: float | None, ahead: float | str | None) -> Any:
    """Return the risk, each part's state and the gates that hold: now, or `at` a time of the past.

    The risk is reported first, as it is soonest known.
    """
    from ftree.analysis.planning.nodes import node_probabilities

    model = _as_it_stood(model, at)
    system, found = model.system, dict[str, Any]()
    try:
        watched = ftree.monitor(model, top=top, ahead=ahead, points=2, max_seconds=_SECONDS, progress=_pulse(progress))
        answer = watched.to_json()
        found |= {"caption": watched.caption, "risk": answer["points"][-1]["estimate"], "outages": answer["outages"]}
        found["warnings"] = [text for text in watched.warnings if code_of(text) != "thinned"]
    except (AnalysisError, LimitError) as error:
        found["warnings"] = [str(error)]
    progress({"partial": found})
    found["parts"] = [dataclasses.asdict(part) for part in ftree.part_states(model, top=top)]
    found["copies"] = stacks_of(model)
    progress({"partial": found})
    gates = [name for name, gate in system.restricted([top]).gates.items() if gate.has_output]
    rows = node_probabilities(model, [known(known(system.state).time)], names=gates, max_seconds=_SECONDS / 4)
    return found | {"holding": [name for name, (estimate,) in rows.items() if estimate.value > 1 - 1e-9]}


def past(model: Model, progress: Progress, top: str, ahead: float | str | None) -> Any:
    """Return the risk along the log."""
    model = model.replace(state=dataclasses.replace(known(model.state), out=()))
    return ftree.monitor(
        model, top=top, ahead=ahead, points=_POINTS, max_seconds=_SECONDS, progress=_pulse(progress)
    ).to_json()


def _pulse(progress: Progress) -> Any:
    """Return a progress callback that only lets a job be cancelled."""
    return lambda *_: progress({})
