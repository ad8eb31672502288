"""Restates a result in another unit of time. Nothing is solved again, so every chance stays as it was."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

import numpy as np

from ftree.analysis.questions.figures import FIGURES
from ftree.estimate import Estimate
from gates.errors import AnalysisError
from gates.units import hours_in

_R = TypeVar("_R")
_POWERS = {"time": 1, "rate": -1}
_TIMES = ("time", "times", "now", "ahead", "planned", "allowed", "b5", "b95", "downtime", "mean_wait")
_LIKE_THE_FIGURE = ("point", "sd", "edges", "target", "limit", "cutoff")
"""The bare numbers that have the unit of a result's `figure`, as each of its estimates has."""


def time_ratio(own_unit: str, time_unit: str) -> float:
    """Return how many of `time_unit` make one of a model's own unit. Raises AnalysisError unless both are known."""
    own, wanted = hours_in(own_unit), hours_in(time_unit)
    if wanted is None:
        raise AnalysisError(f"'{time_unit}' is no unit of time. Choose s, min, h, day, week, month or year.")
    if own is None:
        cause = f"The time_unit '{own_unit}' is no known time" if own_unit else "The model has no time_unit"
        raise AnalysisError(f'{cause}, so nothing can be shown in {time_unit}. Give one, such as time_unit = "h".')
    return own / wanted


def in_time_unit(result: _R, time_unit: str | None, *, like_the_figure: Collection[str] = (), own_unit: str = "") -> _R:
    """Return a result with its times and frequencies in `time_unit`, or with None as it is.

    `like_the_figure` names any further fields that have the unit of the result's figure. A part of a result does not
    name its unit, and needs `own_unit`.
    """
    if not time_unit:
        return result
    ratio = time_ratio(own_unit or vars(result)["time_unit"], time_unit)

    def restated(value: Any, power: int, figure_power: int) -> Any:
        if isinstance(value, Estimate):
            return Estimate(*(number * ratio**power for number in vars(value).values()))
        if isinstance(value, Mapping) and all(name in FIGURES and isinstance(value[name], Estimate) for name in value):
            return {name: restated(member, _POWERS.get(FIGURES[name].unit, 0), 0) for name, member in value.items()}
        if isinstance(value, Mapping):
            return {name: restated(member, power, figure_power) for name, member in value.items()}
        if isinstance(value, tuple):
            return tuple(restated(member, power, figure_power) for member in value)
        if not dataclasses.is_dataclass(value) or isinstance(value, type):
            return value * ratio**power if power and isinstance(value, float | int | np.ndarray) else value
        if figure := FIGURES.get(vars(value).get("figure", "")):
            figure_power = _POWERS.get(figure.unit, 0)
        changes: dict[str, Any] = {}
        for name, member in ((field.name, getattr(value, field.name)) for field in dataclasses.fields(value)):
            # Importance keeps the value of its figure, whichever that is, as `probability`.
            is_the_figure = name in like_the_figure or (figure and name in ("probability", "stderr"))
            if is_the_figure or name in _LIKE_THE_FIGURE:
                own = figure_power
            elif name in _TIMES or name in FIGURES:
                own = 1 if name in _TIMES else _POWERS.get(FIGURES[name].unit, 0)
            else:
                own = figure_power if isinstance(member, Estimate) or name == "quantiles" else 0
            changes[name] = time_unit if name == "time_unit" else restated(member, own, figure_power)
        # A group has no probability, and its Birnbaum measure is a difference of the figure.
        if "birnbaum" in changes and math.isnan(changes["probability"]):
            errors = {
                name: error * ratio ** (figure_power * (name == "birnbaum"))
                for name, error in changes["stderr"].items()
            }
            changes |= {"birnbaum": changes["birnbaum"] * ratio**figure_power, "stderr": errors}
        return dataclasses.replace(value, **changes)

    converted: _R = restated(result, 0, 0)
    return converted
