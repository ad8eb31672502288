"""A fitted law: its parameters, what follows from them, and its forms for a model, a table and a plot."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ftree.estimate import Z95, Estimate, json_number
from ftree.fitting.data import LifeData
from ftree.fitting.laws import LIVES, STRESSES
from ftree.fitting.likelihood import Maximum
from ftree.fitting.positions import plotting_positions
from ftree.formats.toml import write
from gates.elements.events import Event
from gates.elements.mechanisms import StressLaw, Wear
from gates.errors import AnalysisError, notices
from gates.model import Model
from gates.numbers.distributions import Array, Distribution
from gates.records import Element
from viz.text import format_number

LOADS = ("load", "stress")
"""A column of one of these names is the load of a model. Any other stress is a profile there."""
_MOST_LEVELS = 7
_STEP = 1e-3
"""The step of the delta method's derivatives, in standard errors."""


class Stress(NamedTuple):
    """A stress law by name, the column that it reads, and the value at which the fitted life holds."""

    law: str
    column: str
    reference: float

    def label(self, value: float) -> str:
        """Return how to name a level of it."""
        return f"{format_number(value)} K" if self.law == "arrhenius" else f"{self.column} {format_number(value)}"

    def covariate(self, values: Array) -> Array:
        """Return what the law's parameter multiplies, to give the logarithm of the speed."""
        covariate = STRESSES[self.law].covariate
        return covariate(values) - covariate(np.array(self.reference))


class PlotLevel(NamedTuple):
    """The units at one stress level: the `shares` that the data show failed by some `times`, and the fitted share."""

    label: str
    times: Array
    shares: Array
    fitted: Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Fit:
    """One law fitted to life data.

    Attributes
    ----------
    law
        The type of the life, such as "weibull".
    parameters
        The keys of the life and of the stress laws, with 95 % intervals from the curvature of the likelihood.
        If no unit failed, the free one has only `low` or `high`, and NaN for the rest. `life`, `mechanism` and `toml`
        then give the life at that bound.
    aic
        Akaike's criterion, by which laws are ranked: the lowest is the best, and a gap under 2 decides nothing.
    stresses
        The stress laws. The life is that at their references.
    others
        The other laws that were tried, from the best to the worst.
    fixed
        The names of the parameters that were held.
    covariance
        That of each pair of free parameters, as in ``covariance["scale"]["shape"]``. Empty if no unit failed.

    Examples
    --------
    >>> import ftree
    >>> best = ftree.fit({"time": [410, 655, 720, 980], "status": "FFFS"}, life="weibull", fix={"shape": 2})
    >>> round(best.parameters["scale"].value), round(best.b10.value)
    (832, 270)
    """

    law: str
    parameters: Mapping[str, Estimate]
    log_likelihood: float
    aic: float
    stresses: tuple[Stress, ...]
    data: LifeData = field(repr=False)
    others: tuple[Fit, ...] = ()
    warnings: tuple[str, ...] = ()
    fixed: tuple[str, ...] = ()
    covariance: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    _maximum: Maximum | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        vars(self)["warnings"] = notices(self.warnings)

    @property
    def ranking(self) -> tuple[Fit, ...]:
        """This fit, and then the others."""
        return (self, *self.others)

    @property
    def life(self) -> Distribution:
        """The life, for an event or a mechanism. With a stress law, it is that at the reference."""
        return self._life(17)

    def _life(self, digits: int) -> Distribution:
        law = LIVES[self.law]
        return law.record(**{key: self._value(key, digits) for key in law.keys})

    def _value(self, name: str, digits: int) -> float:
        estimate = self.parameters[name]
        value = next(number for number in (estimate.value, estimate.low, estimate.high) if not math.isnan(number))
        return float(f"{value:.{digits}g}")

    def reliability(self, time: float | str) -> Estimate:
        """Return the chance that a new unit still works at `time`, at the reference stresses.

        The 95 % interval is that of the logarithm of the cumulative hazard. If no unit failed, there is only a bound.
        Raises AnalysisError unless `time` is above 0. It may have a unit, as in "2 years".

        >>> import ftree
        >>> best = ftree.fit({"time": [100, 300, 600], "status": "FFS"}, life="exponential")
        >>> round(best.reliability(500).value, 4)
        0.3679
        """
        time = self.data.number(time, "time")
        if not 0 < time < math.inf:
            raise AnalysisError(f"The time of a reliability must be finite and above 0, and is {time:g}.")
        law = LIVES[self.law]
        return self._estimate(
            lambda point: np.log(law.cumulative_hazard(np.log(time) - point[0], law.form(point))),
            lambda log_hazard: np.exp(-np.exp(log_hazard)),
        )

    @property
    def b10(self) -> Estimate:
        """The age by which a tenth of the units have failed, at the reference stresses, with its 95 % interval."""
        law = LIVES[self.law]

        def age(point: Array) -> Any:
            return np.exp(point[0]) * law.quantile(0.1, law.form(point))

        # Only a normal law's can be negative.
        return self._estimate(age) if self.law == "normal" else self._estimate(lambda point: np.log(age(point)), np.exp)

    def _estimate(self, *functions: Callable[[Any], Any]) -> Estimate:
        if self._maximum is None:
            raise AnalysisError("Only a result of ftree.fit knows the errors of what follows from its parameters.")
        return estimate_of(self._maximum, *functions)

    def speed(self, levels: Mapping[str, Any]) -> Any:
        """Return how many times faster life is used up at these values of the stress columns than at the references."""
        slopes = (self._value(name, 17) for name in slope_names(self.stresses))
        pairs = zip(slopes, self.stresses, strict=True)
        return np.exp(
            sum(slope * stress.covariate(np.asarray(levels[stress.column], float)) for slope, stress in pairs)
        )

    def mechanism(self, **profiles: str | Element | None) -> Wear:
        """Return the life with its stress laws.

        A law over the column `load` reads the event's load, and any other the profile that is named like its column.
        A keyword such as ``temperature="engine_bay"`` names another profile for a column, or with None the load.
        """
        if unknown := profiles.keys() - {stress.column for stress in self.stresses}:
            raise AnalysisError(f"No stress law of the fit reads the column '{min(unknown)}'.")
        return self._mechanism(17, profiles)

    def _mechanism(self, digits: int, profiles: Mapping[str, str | Element | None]) -> Wear:
        laws: list[StressLaw] = []
        for name, stress in zip(slope_names(self.stresses), self.stresses, strict=True):
            is_load = stress.column in LOADS and stress.law != "arrhenius"
            keys: dict[str, Any] = {STRESSES[stress.law].key: self._value(name, digits), "reference": stress.reference}
            keys["of"] = profiles.get(stress.column, None if is_load else stress.column)
            laws.append(STRESSES[stress.law].record(**keys))
        return Wear(self._life(digits), laws[0] if len(laws) == 1 else laws or None)

    def toml(self) -> str:
        """Return the lines to paste under an event, or with a stress law under a mechanism."""
        text = write(Model.draft([Event("unit", mechanisms={"wear": self._mechanism(6, {})})]))
        return text.partition("[events.unit.mechanisms.wear]\n")[2].replace('type = "wear"\n', "")

    def plot_levels(self) -> list[PlotLevel]:
        """Return what a probability plot shows. With over seven levels, all times are converted to the reference."""
        data, life = self.data, self.life

        def level(setting: Iterable[float], units: LifeData, speed: float, note: str = "") -> PlotLevel:
            label = ", ".join(map(Stress.label, self.stresses, setting))
            points = plotting_positions(units, lambda times: life.tails(speed * times)[1])
            return PlotLevel(note + label, *points, lambda times: life.tails(speed * times)[0])

        speeds = self.speed(data.levels) * np.ones(len(data.time))
        stresses = np.column_stack([np.zeros(len(speeds)), *data.levels.values()])
        settings, first, group = np.unique(stresses, axis=0, return_index=True, return_inverse=True)
        if len(settings) > _MOST_LEVELS:
            converted = dataclasses.replace(
                data, after=data.after * speeds, time=data.time * speeds, entry=data.entry * speeds
            )
            return [level([stress.reference for stress in self.stresses], converted, 1.0, "converted to ")]
        return [
            level(setting[1:], data.rows(group.ravel() == row), speeds[first[row]])
            for row, setting in enumerate(settings)
        ]

    def _figures(self, times: Sequence[float]) -> dict[str, Estimate]:
        """Return the parameters by name, and with any times the reliability at each and B10."""
        reliabilities = {f"reliability at {format_number(time, 12)}": self.reliability(time) for time in times}
        return {**self.parameters, **reliabilities, **({"B10": self.b10} if reliabilities else {})}

    def table(self, times: Sequence[float] = ()) -> tuple[list[str], list[list[Any]]]:
        """Return headers and rows: for each law its parameters, and with `times` the reliability at each and B10."""
        return ["life", "parameter", "value", "stderr", "low", "high", "log-likelihood", "AIC"], [
            [fit.law, name, *estimate.to_json().values(), fit.log_likelihood, fit.aic]
            for fit in self.ranking
            for name, estimate in fit._figures(times).items()
        ]

    def to_json(self, times: Sequence[float] = ()) -> dict[str, Any]:
        """Return this law's fit as plain data, with the reliability at each of `times`."""
        return {
            "life": self.law,
            "parameters": {name: estimate.to_json() for name, estimate in self.parameters.items()},
            "fixed": list(self.fixed),
            "covariance": {
                name: {other: json_number(value) for other, value in row.items()}
                for name, row in self.covariance.items()
            },
            "points": [{"time": time, "reliability": self.reliability(time).to_json()} for time in times],
            **({"b10": self.b10.to_json()} if len(times) else {}),
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "stresses": [stress._asdict() for stress in self.stresses],
            "units": self.data.units,
            "failures": self.data.failures,
            "time_unit": self.data.time_unit,
            "toml": self.toml(),
            "warnings": list(map(str, self.warnings)),
        }


def slope_names(stresses: Sequence[Stress]) -> list[str]:
    """Return the name of each stress law's parameter. Two laws of one type are told apart by their columns."""
    keys = [STRESSES[stress.law].key for stress in stresses]
    pairs = zip(keys, stresses, strict=True)
    return [key if keys.count(key) == 1 else f"{key} of {stress.column}" for key, stress in pairs]


def estimate_of(
    best: Maximum, figure: Callable[[Array], Any], back: Callable[[Any], Any] = lambda value: value
) -> Estimate:
    """Return `back(figure(point))`, with the interval that the delta method gives to `figure`.

    At a bound, the estimate has one end, and NaN for the rest.
    """
    with np.errstate(all="ignore"):
        middle = figure(best.point)
        slopes = [
            (figure(best.point + _STEP * axis) - figure(best.point - _STEP * axis)) / (2 * _STEP)
            for axis in best.axes.T
        ]
        value, error = float(back(middle)), math.hypot(*slopes) if math.isfinite(middle) else 0.0
        if best.is_bound and error > 1e-9:
            is_least = (slopes[0] > 0) == (back(1.0) > back(0.0))
            return Estimate(math.nan, math.nan, *((value, math.nan) if is_least else (math.nan, value)))
        low, high = sorted(float(back(middle + sign * Z95 * error)) for sign in (-1, 1))
        stderr = abs(back(middle + _STEP * error) - back(middle - _STEP * error)) / (2 * _STEP)
    return Estimate(value, float(stderr), low, high)
