"""Fits a life, and its stress laws, to life data by maximum likelihood."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ftree.estimate import Z95, Estimate
from ftree.fitting.data import Data, LifeData, LifeTable
from ftree.fitting.laws import LIVES, STRESSES
from ftree.fitting.likelihood import maximum
from ftree.fitting.positions import plotting_positions
from ftree.formats.toml import write
from gates.distributions import Array, Distribution
from gates.errors import AnalysisError, listed, notices, suggestion
from gates.events import Event
from gates.mechanisms import StressLaw, Wear
from gates.model import Model
from gates.records import Element
from viz.text import format_number, format_percent

_FEW_FAILURES = 10
_CLOSE_AIC = 2.0
_MOST_LEVELS = 7
_LOADS = ("load", "stress")
"""A column of one of these names is the load of a model. Any other stress is a profile there."""


class Stress(NamedTuple):
    """A stress law by name, the column that it reads, and the value at which the fitted life holds."""

    law: str
    column: str
    reference: float

    def label(self, value: float) -> str:
        """How to name a level of it."""
        return f"{format_number(value)} K" if self.law == "arrhenius" else f"{self.column} {format_number(value)}"

    def covariate(self, values: Array) -> Array:
        """What the law's parameter multiplies, to give the logarithm of the speed."""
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
    aic
        Akaike's criterion, by which laws are ranked: the lowest is the best, and a gap under 2 decides nothing.
    stresses
        The stress laws. The life is that at their references.
    others
        The other laws that were tried, from the best to the worst.
    """

    law: str
    parameters: Mapping[str, Estimate]
    log_likelihood: float
    aic: float
    stresses: tuple[Stress, ...]
    data: LifeData = field(repr=False)
    others: tuple[Fit, ...] = ()
    warnings: tuple[str, ...] = ()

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
        return float(f"{self.parameters[name].value:.{digits}g}")

    def speed(self, levels: Mapping[str, Any]) -> Any:
        """How many times faster life is used up at these values of the stress columns than at the references."""
        slopes = (self.parameters[name].value for name in _slope_names(self.stresses))
        pairs = zip(slopes, self.stresses, strict=True)
        return np.exp(sum(slope * it.covariate(np.asarray(levels[it.column], float)) for slope, it in pairs))

    def mechanism(self, **profiles: str | Element | None) -> Wear:
        """The life with its stress laws.

        A law over the column `load` reads the event's load, and any other the profile that is named like its column.
        A keyword such as ``temperature="engine_bay"`` names another profile for a column, or with None the load.
        """
        if unknown := profiles.keys() - {it.column for it in self.stresses}:
            raise AnalysisError(f"No stress law of the fit reads the column '{min(unknown)}'.")
        return self._mechanism(17, profiles)

    def _mechanism(self, digits: int, profiles: Mapping[str, str | Element | None]) -> Wear:
        laws: list[StressLaw] = []
        for name, it in zip(_slope_names(self.stresses), self.stresses, strict=True):
            is_load = it.column in _LOADS and it.law != "arrhenius"
            keys: dict[str, Any] = {STRESSES[it.law].key: self._value(name, digits), "reference": it.reference}
            keys["of"] = profiles.get(it.column, None if is_load else it.column)
            laws.append(STRESSES[it.law].record(**keys))
        return Wear(self._life(digits), laws[0] if len(laws) == 1 else laws or None)

    def toml(self) -> str:
        """The lines to paste under an event, or with a stress law under a mechanism."""
        text = write(Model.draft([Event("unit", mechanisms={"wear": self._mechanism(6, {})})]))
        return text.partition("[events.unit.mechanisms.wear]\n")[2].replace('type = "wear"\n', "")

    def plot_levels(self) -> list[PlotLevel]:
        """What a probability plot shows. With over seven levels, all times are converted to the reference."""
        data, life = self.data, self.life

        def level(setting: Iterable[float], units: LifeData, speed: float, note: str = "") -> PlotLevel:
            label = ", ".join(map(Stress.label, self.stresses, setting))
            return PlotLevel(note + label, *plotting_positions(units), lambda times: life.tails(speed * times)[0])

        speeds = self.speed(data.levels) * np.ones(len(data.time))
        stresses = np.column_stack([np.zeros(len(speeds)), *data.levels.values()])
        settings, first, group = np.unique(stresses, axis=0, return_index=True, return_inverse=True)
        if len(settings) > _MOST_LEVELS:
            converted = dataclasses.replace(data, after=data.after * speeds, time=data.time * speeds)
            return [level([it.reference for it in self.stresses], converted, 1.0, "converted to ")]
        return [level(it[1:], data.rows(group.ravel() == row), speeds[first[row]]) for row, it in enumerate(settings)]

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """Headers and rows, one row for each parameter of each law."""
        return ["life", "parameter", "value", "stderr", "low", "high", "log-likelihood", "AIC"], [
            [it.law, name, *vars(estimate).values(), it.log_likelihood, it.aic]
            for it in self.ranking
            for name, estimate in it.parameters.items()
        ]

    def to_json(self) -> dict[str, Any]:
        """This law's fit as plain data."""
        return {
            "life": self.law,
            "parameters": {name: it.to_json() for name, it in self.parameters.items()},
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "stresses": [it._asdict() for it in self.stresses],
            "units": self.data.units,
            "failures": self.data.failures,
            "time_unit": self.data.time_unit,
            "toml": self.toml(),
            "warnings": list(self.warnings),
        }


def fit(
    data: Data,
    *,
    life: str | None = None,
    stress: str | Mapping[str, str] | None = None,
    reference: float | Mapping[str, float] | None = None,
    encoding: str | None = None,
) -> Fit:
    """Fit a life to failures, survivors and inspection intervals, by maximum likelihood.

    Parameters
    ----------
    data
        The path of a .csv or .xlsx table; its columns by name, as in a dict or a DataFrame; or its rows, as dicts or
        as lists under a header. The columns are `time` and `status`, and optionally `count`, `after` and stresses.
    life
        "exponential", "weibull", "lognormal", "normal" or "gamma". By default all are tried, and the best is given.
    stress
        "power", "exponential" or "arrhenius", for the table's stress column. Or a law for each of several columns.
    reference
        The stress at which the life is stated, or one for each column. By default 1, or the lowest temperature.
    encoding
        That of a CSV file, where it cannot be told.

    Examples
    --------
    >>> import ftree
    >>> ftree.fit({"time": [100, 300, 600], "status": ["F", "F", "S"]}, life="exponential").toml()
    'life = { type = "exponential", rate = 0.002 }\\n'
    """
    by_column = dict(stress) if isinstance(stress, Mapping) else {}
    for name in by_column.values() if by_column else filter(None, [stress]):
        _check_choice(name, STRESSES, "stress law")
    if life is not None:
        _check_choice(life, LIVES, "life")
    table = LifeTable(data, encoding)
    laws = {_only_column(table, stress): stress} if isinstance(stress, str) else by_column
    stresses, levels = _stresses(table, laws, reference)
    units = table.life_data(levels)
    if not units.failures:
        raise AnalysisError(
            f"{units.name}: none of the {units.units:,} units has failed, so the longer a life, the better it fits. "
            "Test for longer, or under a higher stress."
        )
    covariates = np.array([it.covariate(units.levels[it.column]) for it in stresses]).reshape(-1, len(units.time)).T
    _check_levels(units, stresses, covariates)
    tried = {name: _fitted(name, units, stresses, covariates) for name in ([life] if life else LIVES)}
    fits = sorted(filter(None, tried.values()), key=lambda it: it.aic)
    if not fits:
        raise AnalysisError(f"{units.name}: {_why_undecided(units, life)}")
    warnings = [*table.warnings, *_unread(table, levels), *_notes(fits, [name for name, it in tried.items() if not it])]
    return dataclasses.replace(fits[0], others=tuple(fits[1:]), warnings=(*warnings, *fits[0].warnings))


def _check_choice(name: object, choices: Mapping[str, object], what: str) -> None:
    if not isinstance(name, str) or name not in choices:
        mend = suggestion(str(name), choices) or f"Choose from {', '.join(choices)}."
        raise AnalysisError(f"There is no {what} '{name}' to fit. {mend}")


def _only_column(table: LifeTable, law: str) -> str:
    names = list(table.numeric_columns())
    usual = [it for it in table.other_columns if (it.startswith("temp") if law == "arrhenius" else it in _LOADS)]
    if len(usual or names) == 1:
        return (usual or names)[0]
    if not names:
        raise AnalysisError(f"{table.name}: a stress law needs a column of stresses, such as load or temperature.")
    raise AnalysisError(
        f"{table.name}: the stress may be any of {listed(names)}. Name its column, as in --stress {law}:{names[0]}."
    )


def _stresses(
    table: LifeTable, laws: Mapping[str, str], given: float | Mapping[str, float] | None
) -> tuple[list[Stress], dict[str, Array]]:
    """The stress laws, and the column that each reads."""
    if given is not None and not isinstance(given, Mapping) and len(laws) != 1:
        raise AnalysisError("A reference belongs to one stress law. Give that law, or a reference for each column.")
    pairs = given.items() if isinstance(given, Mapping) else () if given is None else [(next(iter(laws)), given)]
    references = {table.column_named(name): value for name, value in pairs}
    stresses, levels = [], {}
    for name, law in laws.items():
        column = table.column_named(name)
        values = levels[column] = table.kelvin(column) if law == "arrhenius" else table.stress(column)
        reference = references.pop(column, values.min() if law == "arrhenius" else 1)
        if not isinstance(reference, float | int | np.number) or not math.isfinite(reference):
            raise AnalysisError(f"The reference of '{column}' must be a finite number.")
        if STRESSES[law].needs_positive and min(values.min(), reference) <= 0:
            raise AnalysisError(f"{table.name}: the {law} law needs '{column}' and its reference above 0.")
        if law == "arrhenius" and reference < values.min() / 2:
            raise AnalysisError(f"The reference of '{column}' is {reference:g} K. Give it in kelvin: Celsius + 273.15.")
        stresses.append(Stress(law, column, float(reference)))
    if references:
        raise AnalysisError(f"'{min(references)}' has a reference, but no stress law.")
    return stresses, levels


def _check_levels(table: LifeData, stresses: Sequence[Stress], covariates: Array) -> None:
    for it in stresses:
        key, levels = STRESSES[it.law].key, table.levels[it.column]
        if len(failed := np.unique(levels[table.failed])) < 2:
            who = "all units were tested" if np.ptp(levels) == 0 else "units failed only"
            raise AnalysisError(
                f"{table.name}: {who} at one stress level, {it.column} = {failed[0]:g}, so the data cannot decide the "
                f"{key}. It takes failures at two levels or more. Or fit that level alone, without a stress law."
            )
    centred = covariates[table.failed] - covariates[table.failed].mean(axis=0)
    if stresses and np.linalg.matrix_rank(centred / np.linalg.norm(centred, axis=0), tol=1e-8) < len(stresses):
        raise AnalysisError(
            f"{table.name}: among the failures, {listed(it.column for it in stresses)} rise together, so the data "
            "cannot tell their effects apart. It takes failures at a level where only one of them differs."
        )


def _slope_names(stresses: Sequence[Stress]) -> list[str]:
    keys = [STRESSES[it.law].key for it in stresses]
    return [key if keys.count(key) == 1 else f"{key} of {it.column}" for key, it in zip(keys, stresses, strict=True)]


def _fitted(name: str, table: LifeData, stresses: Sequence[Stress], covariates: Array) -> Fit | None:
    law = LIVES[name]
    if (best := maximum(law, table, covariates)) is None:
        return None
    axes = np.eye(len(best.point))

    def estimate(weights: Array, logarithmic: bool) -> Estimate:
        found = Estimate.normal(
            float(weights @ best.point), math.sqrt(weights @ best.covariance @ weights), least=-math.inf
        )
        if not logarithmic:
            return found
        if max(-found.low, found.high) > 700:
            raise AnalysisError(
                f"{table.name}: the life at the reference is beyond what numbers can hold. Give a reference "
                "(--reference) near the stresses of the test."
            )
        value = math.exp(found.value)
        return Estimate(value, value * found.stderr, math.exp(found.low), math.exp(found.high))

    parameters = {
        key: estimate(it.of_scale * axes[0] + it.of_form * axes[int(law.has_form)], it.logarithmic)
        for key, it in law.keys.items()
    }
    for key, axis in zip(_slope_names(stresses), axes[len(law.keys) :], strict=True):
        parameters[key] = estimate(axis, False)
    found = Fit(name, parameters, best.log_likelihood, 2 * (len(axes) - best.log_likelihood), tuple(stresses), table)
    return dataclasses.replace(found, warnings=tuple(_cautions(found)))


def _why_undecided(table: LifeData, life: str | None) -> str:
    what = f"a {life} life" if life and life != "exponential" else "the life"
    if np.all(table.failed & (table.after == 0)):
        return f"every unit had failed by its first inspection, so the data cannot decide {what}. Inspect earlier."
    mend = "Add failures at other times" + (", or fit an exponential life." if what != "the life" else ".")
    if len(np.unique(table.time[table.failed])) == 1:
        return (
            f"all failures are at one time or in one interval, so the data cannot decide the spread of {what}. {mend}"
        )
    return f"the data cannot decide {what}: its likelihood has no single maximum. {mend}"


def _cautions(found: Fit) -> list[str]:
    """What speaks against one law's fit."""
    cautions = []
    for name, it in zip(_slope_names(found.stresses), found.stresses, strict=True):
        slope = found.parameters[name]
        if slope.value <= 0:
            refusal = " A model refuses an energy that is not above 0." * (it.law == "arrhenius")
            cautions.append(
                f"The {name} is negative: by these data, a higher {it.column} gives a longer life.{refusal}"
            )
        elif slope.value < Z95 * slope.stderr:
            cautions.append(f"The interval of the {name} includes 0: the data do not show that {it.column} matters.")
    negative = float(found.life.tails(np.zeros(()))[0])
    if negative > 1e-3 * found.data.failures / found.data.units:
        cautions.append(
            f"The {found.law} law puts {format_percent(negative)} of the lives below 0. A model cuts those off, and so "
            "has fewer early failures than were fitted. Prefer another law."
        )
    return cautions


def _notes(fits: Sequence[Fit], undecided: Sequence[str]) -> list[str]:
    """What the reader of a ranking should know."""
    best, notes = fits[0], []
    table = best.data
    if undecided:
        notes.append(f"The data cannot decide these lives, which are left out: {listed(undecided)}.")
    if close := [it.law for it in fits[1:] if it.aic - best.aic < _CLOSE_AIC]:
        notes.append(f"The data hardly tell {best.law} from {listed(close)}. Beyond the data, they may differ widely.")
    if table.failures < _FEW_FAILURES:
        notes.append(
            f"With so few failures ({table.failures}) the intervals are rough, and a shape tends to be too high."
        )
    return notes


def _unread(table: LifeTable, used: Mapping[str, Array]) -> Iterator[str]:
    """A warning for each other column of numbers that differ, unless it only numbers the rows."""
    for name, values in table.numeric_columns().items():
        distinct = np.unique(values[~np.isnan(values)])
        is_serial = len(values) > 5 and np.all(np.diff(values) == 1) and name not in _LOADS
        if name not in used and len(distinct) > 1 and not is_serial:
            yield (
                f"The column '{name}' goes from {format_number(distinct[0])} to {format_number(distinct[-1])}, but is "
                "not read. If it is a stress, give its law (--stress). Head a number of units 'count', and the last "
                "inspection before a failure 'after'."
            )
