"""Lets any analysis answer for a system in service: it runs on the system from now, and its times are shifted."""

from __future__ import annotations

import copy
import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from ftree.analysis.questions.request import Effort, checked_times
from gates.elements.starts import out_until
from gates.errors import AnalysisError, ModelError, Notice, listed
from gates.model import Model, located
from gates.system import System

if TYPE_CHECKING:
    from ftree.analysis.service.present import Present

_F = TypeVar("_F", bound=Callable[..., Any])
_TIMES = ("time", "times", "until", "failed_at")
_HOLDERS_OF_TIMES = ("points", "curve", "safety", "steps", "initiators")
_FEW_EFFECTIVE = 10_000
_JUST_AFTER = 1e-12


def has_past(system: System) -> bool:
    """Return whether a system is not new, and has yet to be replayed."""
    return system.state is not None or any(event.age for event in system.events.values())


def present_of(model: Model, seed: int = 0, *, keep_damage: bool = False, seconds: float | None = None) -> Present:
    """Return a model's system as it stands now. The log is replayed once, unless a sample of it was made in a hurry."""
    kept = vars(model).setdefault("_presents", {})
    present, had = kept.get((seed, keep_damage), (None, 0.0))
    if not present or (had < (seconds or math.inf) and any(start.effective_samples for start in present.starts)):
        now = model.system.state.time if model.system.state else 0.0
        present = next(presents_of(model, [now], seed, keep_damage=keep_damage, seconds=seconds))
        kept[seed, keep_damage] = present, seconds or math.inf
    return cast("Present", present)


def presents_of(model: Model, times: Iterable[Any], seed: int = 0, **options: Any) -> Iterator[Present]:
    """Yield what `presents` does of a model. Raises ModelError if the model cannot give its log."""
    from ftree.analysis.service.present import presents

    try:
        yield from presents(model.system, model.gates, times, seed, **options)
    except ModelError as error:
        raise ModelError(located(error.problems, model.locations)) from None


def from_now(model: Model, seed: int = 0, **options: Any) -> Model:
    """Return the model with the system whose time 0 is now. A model that is new is returned as it is."""
    if not isinstance(model, Model) or "_is_from_now" in vars(model) or not has_past(model.system):
        return model
    return with_present(model, present_of(model, seed, **options))


def with_present(model: Model, present: Present) -> Model:
    """Return a copy of a model that has this system, and warns where its start is a sample or inexact."""
    notes = []
    for start in (start for start in present.starts if start.effective_samples):
        size = start.effective_samples or 0
        text = f"The state of {listed(start.events, 3)} is a weighted sample, with an effective size of {size:,.0f}."
        doubt = " That is small: few pasts fit the log, so do not trust rare figures or their intervals."
        notes.append(Notice(text + doubt, "untrusted") if size < _FEW_EFFECTIVE else Notice(text, "sampled-state"))
    if present.unweighed:
        text = (
            f"The log does not say in which mode {listed(present.unweighed, 3)} failed. Under a crew the length of the "
            "repair is not taken as evidence of that, so the figures may be off. Name the mode in the log."
        )
        notes.append(Notice(text, "unweighed-mode"))
    shifted = copy.copy(model).with_warnings(notes)
    vars(shifted).update(system=present.system, _is_from_now=model, _present=present)
    return shifted


def as_written(model: Model) -> Model:
    """Return the model from which one that counts from now was made, or else the model itself."""
    return cast(Model, vars(model).get("_is_from_now", model))


def present_in(model: Model) -> Present:
    """Return the replay behind a model that counts from now, or else that of a new system."""
    return cast("Present", vars(model).get("_present") or present_of(model))


def time_from_now(system: System, time: float) -> float:
    """Return a system time as a replayed system counts it. Raises AnalysisError if it is before now."""
    if time < system.now * (1 - _JUST_AFTER):
        raise AnalysisError(
            f"The time {time:g} is before now, {system.now:g}. Times count from the system's start, so give a later "
            "one; `ftree monitor` gives the figures of the past.",
            code="before-now",
        )
    # A figure at the instant of an outage's start is the one just before it, but now that outage has begun.
    is_out = any(map(out_until, system.events.values()))
    return max(time - system.now, _JUST_AFTER * (system.now or 1.0) if is_out else 0.0)


def in_service(analysis: _F, *, keep_damage: bool = False) -> _F:
    """Wrap an analysis whose first argument is a model, so that it answers from the model's age and state."""
    signature = inspect.signature(analysis)

    @functools.wraps(analysis)
    def wrapped(model: Model, *arguments: Any, **options: Any) -> Any:
        if not isinstance(model, Model) or "_is_from_now" in vars(model) or not has_past(model.system):
            return analysis(model, *arguments, **options)
        bound = signature.bind(model, *arguments, **options)
        given = bound.arguments
        asked = vars(given["effort"]) if given.get("effort") else options
        effort = Effort(**{name: asked[name] for name in ("seed", "max_seconds") if name in asked})
        shifted = from_now(model, effort.seed, keep_damage=keep_damage, seconds=effort.max_seconds)
        given[next(iter(given))] = shifted
        system, originals = shifted.system, dict[float, float]()

        def forward(time: float) -> float:
            originals[later := time_from_now(system, time)] = time
            return later

        for name in (*_TIMES, "curve"):
            value = given.get(name)
            if value is None or isinstance(value, bool) or given.get("times_matter") is False:
                continue
            times = list(map(forward, checked_times(value, model.time_unit).tolist()))
            given[name] = times if isinstance(value, Iterable) and not isinstance(value, str) else times[0]
        result = analysis(*bound.args, **bound.kwargs)
        back = functools.partial(in_system_time, now=system.now, originals=originals)
        return map(back, result) if isinstance(result, Iterator) else back(result)

    return cast(_F, wrapped)


def in_system_time(result: Any, now: float, originals: dict[float, float]) -> Any:
    """Return a result with its instants counted from the system's start. `originals` has some of those exactly."""
    if isinstance(result, list) or (isinstance(result, tuple) and not hasattr(result, "_fields")):
        return type(result)(in_system_time(part, now, originals) for part in result)
    fields = (
        result._asdict() if hasattr(result, "_fields") else vars(result) if dataclasses.is_dataclass(result) else {}
    )
    changes: dict[str, Any] = {"now": now} if "now" in fields and now else {}
    for name, value in fields.items():
        if name in _TIMES and isinstance(value, float | int | np.ndarray):
            changes[name] = value + now if isinstance(value, np.ndarray) else originals.get(value, value + now)
        elif name in _HOLDERS_OF_TIMES and value is not None:
            changes[name] = in_system_time(value, now, originals)
    if hasattr(result, "_fields"):
        return result._replace(**changes)
    result = copy.copy(result)
    if changes:
        vars(result).update(changes)
    return result
