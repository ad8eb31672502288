"""Fits a life, and its stress laws, to life data by maximum likelihood."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ftree.estimate import Z95, Estimate
from ftree.fitting.data import Data, LifeData, LifeTable
from ftree.fitting.goodness import p_value
from ftree.fitting.laws import LIVES, STRESSES
from ftree.fitting.likelihood import Constraints, maximum
from ftree.fitting.result import LOADS, Fit, Stress, estimate_of, slope_names
from gates.elements.mechanisms import ArrheniusStress
from gates.errors import AnalysisError, listed, suggestion
from gates.numbers.distributions import Array
from gates.records import Record
from gates.units import hours_in, quantity
from viz.text import format_number, format_percent

__all__ = ["Fit", "fit"]

_FEW_FAILURES = 10
_CLOSE_AIC = 2.0
_TEST_LEVEL = 0.01


def fit(
    data: Data,
    *,
    life: str | None = None,
    stress: str | Mapping[str, str] | None = None,
    reference: float | str | Mapping[str, float | str] | None = None,
    encoding: str | None = None,
    fix: Mapping[str, float | str] | None = None,
    time_unit: str | None = None,
) -> Fit:
    """Fit a life to failures, survivors and inspection intervals, by maximum likelihood.

    Parameters
    ----------
    data
        The path of a .csv or .xlsx table; its columns by name, as in a dict or a DataFrame; or its rows, as dicts or
        as lists under a header. The columns are `time` and `status`, and optionally `count`, `after`, `entry` and
        stresses.
    life
        "exponential", "weibull", "lognormal", "normal" or "gamma". By default all are tried, and the best is given.
    stress
        "power", "exponential" or "arrhenius", for the table's stress column. Or a law for each of several columns.
    reference
        The stress at which the life is stated, or one for each column. By default 1, or the lowest temperature.
    encoding
        That of a CSV file, where it cannot be told.
    fix
        Parameters to hold, such as ``{"shape": 2}`` or ``{"scale": "5 years"}``. Only the lives that have them are
        tried. A bare number is in the table's unit.
    time_unit
        Give the life in this unit of time, in place of the table's.

    Returns
    -------
    Fit
        The best fit, whose `ranking` has all. If no unit failed, its one free parameter has only a 95 % bound.

    Raises
    ------
    ModelError
        If the table cannot be read, or a row is impossible.
    AnalysisError
        If an argument is wrong, or the data cannot decide the life.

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
    table = LifeTable(data, encoding, by_column)
    laws = {_only_column(table, stress): stress} if isinstance(stress, str) else by_column
    stresses, levels = _stresses(table, laws, reference)
    units = table.life_data(levels)
    held = {name: units.number(value, _dimension_of(name)) for name, value in (fix or {}).items()}
    lives = _lives_to_try(life, stresses, held)
    if time_unit:
        units, held = _in_time_unit(units, held, time_unit)
    covariates = np.array([law.covariate(units.levels[law.column]) for law in stresses]).reshape(-1, len(units.time)).T
    if units.failures:
        free = [index for index, name in enumerate(slope_names(stresses)) if name not in held]
        _check_levels(units, [stresses[index] for index in free], covariates[:, free])
    tried = {name: _fitted(name, units, stresses, covariates, held) for name in lives}
    fits = sorted(filter(None, tried.values()), key=lambda found: found.aic)
    if not fits:
        raise AnalysisError(f"{units.name}: {_why_undecided(units, life)}")
    undecided = [name for name in lives if not tried[name]]
    warnings = (*table.warnings, *_unread(table, levels), *_notes(fits, undecided), *fits[0].warnings)
    return dataclasses.replace(fits[0], others=tuple(fits[1:]), warnings=warnings)


def _dimension_of(parameter: str) -> str:
    """Return the dimension of a parameter of a life or a stress law."""
    name = str(parameter).partition(" of ")[0]
    records: list[type[Record]] = [*(law.record for law in LIVES.values()), ArrheniusStress]
    declared = next((record.specs[name].dimension for record in records if name in record.specs), None)
    return {"variate": "time", "spread": "time", "per variate": "rate", "energy": "energy"}.get(declared or "", "plain")


def _in_time_unit(data: LifeData, held: Mapping[str, float], time_unit: str) -> tuple[LifeData, dict[str, float]]:
    """Return the data and the parameters that are held in another unit of time."""
    if not hours_in(time_unit):
        raise AnalysisError(f"'{time_unit}' is no unit of time. Choose s, min, h, day, week, month or year.")
    ratio = 1 / data.number(f"1 {time_unit}", "time")
    factors = {"time": ratio, "rate": 1 / ratio}
    return data.in_unit(time_unit, ratio), {
        name: value + math.log(ratio) if name == "mu" else value * factors.get(_dimension_of(name), 1)
        for name, value in held.items()
    }


def _check_choice(name: object, choices: Mapping[str, object], what: str) -> None:
    if not isinstance(name, str) or name not in choices:
        mend = suggestion(str(name), choices) or f"Choose from {', '.join(choices)}."
        raise AnalysisError(f"There is no {what} '{name}' to fit. {mend}")


def _only_column(table: LifeTable, law: str) -> str:
    names = list(table.numeric_columns())
    usual = [name for name in table.other_columns if (name.startswith("temp") if law == "arrhenius" else name in LOADS)]
    if len(usual or names) == 1:
        return (usual or names)[0]
    if not names:
        raise AnalysisError(f"{table.name}: a stress law needs a column of stresses, such as load or temperature.")
    raise AnalysisError(
        f"{table.name}: the stress may be any of {listed(names)}. Name its column, as in --stress {law}:{names[0]}."
    )


def _stresses(
    table: LifeTable, laws: Mapping[str, str], given: float | str | Mapping[str, float | str] | None
) -> tuple[list[Stress], dict[str, Array]]:
    """Return the stress laws, and the column that each reads."""
    if given is not None and not isinstance(given, Mapping) and len(laws) != 1:
        raise AnalysisError("A reference belongs to one stress law. Give that law, or a reference for each column.")
    pairs = given.items() if isinstance(given, Mapping) else () if given is None else [(next(iter(laws)), given)]
    references = {table.column_named(name): value for name, value in pairs}
    stresses, levels = [], {}
    for name, law in laws.items():
        column = table.column_named(name)
        values = levels[column] = table.kelvin(column) if law == "arrhenius" else table.stress(column)
        reference = references.pop(column, values.min() if law == "arrhenius" else 1)
        if law == "arrhenius" and isinstance(reference, str) and (found := quantity(reference)):
            reference = found.to("temperature") if found.dimension == "temperature" else reference
        if not isinstance(reference, float | int | np.number) or not math.isfinite(reference):
            raise AnalysisError(f"The reference of '{column}' must be a finite number, in the unit of its column.")
        if STRESSES[law].needs_positive and min(values.min(), reference) <= 0:
            raise AnalysisError(f"{table.name}: the {law} law needs '{column}' and its reference above 0.")
        if law == "arrhenius" and reference < values.min() / 2:
            raise AnalysisError(f"The reference of '{column}' is {reference:g} K. Give it in kelvin: Celsius + 273.15.")
        stresses.append(Stress(law, column, float(reference)))
    if references:
        raise AnalysisError(f"'{min(references)}' has a reference, but no stress law.")
    return stresses, levels


def _check_levels(table: LifeData, stresses: Sequence[Stress], covariates: Array) -> None:
    for stress in stresses:
        key, levels = STRESSES[stress.law].key, table.levels[stress.column]
        if len(failed := np.unique(levels[table.failed])) < 2:
            who = "all units were tested" if np.ptp(levels) == 0 else "units failed only"
            raise AnalysisError(
                f"{table.name}: {who} at one stress level, {stress.column} = {failed[0]:g}, so the data cannot "
                f"decide the {key}. It takes failures at two levels or more. Or hold it (--fix), or fit that level "
                "without a stress law."
            )
    centred = covariates[table.failed] - covariates[table.failed].mean(axis=0)
    if stresses and np.linalg.matrix_rank(centred / np.linalg.norm(centred, axis=0), tol=1e-8) < len(stresses):
        raise AnalysisError(
            f"{table.name}: among the failures, {listed(stress.column for stress in stresses)} rise together, so "
            "the data cannot tell their effects apart. It takes failures at a level where only one of them differs."
        )


def _lives_to_try(life: str | None, stresses: Sequence[Stress], fix: Mapping[str, float]) -> list[str]:
    """Return the lives that have all the parameters that are held. Raises AnalysisError if none has."""
    keys = {name: [*LIVES[name].keys, *slope_names(stresses)] for name in ([life] if life else LIVES)}
    for name, value in fix.items():
        if not isinstance(value, float | int | np.number) or not math.isfinite(value):
            raise AnalysisError(f"The {name} must be held at a finite number.")
        if value <= 0 and any(name in law.keys and law.keys[name].logarithmic for law in LIVES.values()):
            raise AnalysisError(f"The {name} must be held at a number above 0.")
    if lives := [name for name in keys if fix.keys() <= set(keys[name])]:
        return lives
    choices = "; ".join(f"{name} has {listed(keys[name])}" for name in keys)
    raise AnalysisError(f"No life to be fitted has {listed(fix)} to hold: {choices}.")


def _fitted(
    name: str, data: LifeData, stresses: Sequence[Stress], covariates: Array, fix: Mapping[str, float]
) -> Fit | None:
    """Return one law's fit with its own warnings, or None if the data cannot decide it."""
    law = LIVES[name]
    unit = np.eye(len(law.keys) + len(stresses))
    # Each parameter, or its logarithm, is these multiples of the point's coordinates.
    weights = {key: of.of_scale * unit[0] + of.of_form * unit[int(law.has_form)] for key, of in law.keys.items()}
    weights |= zip(slope_names(stresses), unit[len(law.keys) :], strict=True)
    logarithmic = [key for key in law.keys if law.keys[key].logarithmic]
    values = [math.log(value) if key in logarithmic else value for key, value in fix.items()]
    best = maximum(law, data, covariates, Constraints(np.array([weights[key] for key in fix]), np.array(values)))
    if best is None:
        return None
    parameters, steps = {}, {}
    for key, weight in weights.items():
        if key in fix:
            parameters[key] = Estimate.exact(fix[key])
            continue
        if key in logarithmic and abs(weight @ best.point) + Z95 * np.linalg.norm(weight @ best.axes) > 700:
            raise AnalysisError(
                f"{data.name}: the life at the reference is beyond what numbers can hold. Give a reference "
                "(--reference) near the stresses of the test."
            )
        parameters[key] = estimate_of(best, weight.dot, np.exp if key in logarithmic else float)
        if not best.is_bound:
            steps[key] = weight @ best.axes * (parameters[key].value if key in logarithmic else 1)
    with np.errstate(over="ignore", invalid="ignore"):
        covariance = {key: {other: float(steps[key] @ steps[other]) for other in steps} for key in steps}
    aic = 2 * (len(weights) - len(fix) - best.log_likelihood)
    found = Fit(name, parameters, best.log_likelihood, aic, tuple(stresses), data, (), (), tuple(fix), covariance, best)
    return dataclasses.replace(found, warnings=tuple(_cautions(found, p_value(law, data, covariates, best))))


def _why_undecided(table: LifeData, life: str | None) -> str:
    what = f"a {life} life" if life and life != "exponential" else "the life"
    if not table.failures:
        return (
            f"none of the {table.units:,} units has failed, so the longer a life, the better it fits. For a bound on "
            "the scale, hold every other parameter (--fix), such as a Weibull life's shape."
        )
    if np.all(table.failed & (table.after == table.entry) & ~table.timed):
        return f"every unit had failed by its first inspection, so the data cannot decide {what}. Inspect earlier."
    mend = "Add failures at other times" + (", or fit an exponential life." if what != "the life" else ".")
    if len(np.unique(table.time[table.failed])) == 1:
        return (
            f"all failures are at one time or in one interval, so the data cannot decide the spread of {what}. {mend}"
        )
    return f"the data cannot decide {what}: its likelihood has no single maximum. {mend}"


def _cautions(found: Fit, chance: float) -> list[str]:
    """Return what speaks against one law's fit. `chance` is the p-value of the test of its fit."""
    cautions = []
    if chance < _TEST_LEVEL:
        cautions.append(
            f"The {found.law} law does not fit: the failures come at other ages than it expects (p "
            f"{'< 0.0001' if chance < 1e-4 else f'= {chance:.2g}'}), so its figures and intervals may be far off. Look "
            "at the plot for a weak batch or a second mechanism, or try another law."
        )
    for name, stress in zip(slope_names(found.stresses), found.stresses, strict=True):
        slope = found.parameters[name]
        if name in found.fixed:
            continue
        if slope.value <= 0:
            refusal = " A model refuses an energy that is not above 0." * (stress.law == "arrhenius")
            cautions.append(
                f"The {name} is negative: by these data, a higher {stress.column} gives a longer life.{refusal}"
            )
        elif slope.value < Z95 * slope.stderr:
            cautions.append(
                f"The interval of the {name} includes 0: the data do not show that {stress.column} matters."
            )
    negative = float(found.life.tails(np.zeros(()))[0])
    if negative > 1e-3 * max(found.data.failures, 1) / found.data.units:
        cautions.append(
            f"The {found.law} law puts {format_percent(negative)} of the lives below 0. A model cuts those off, and so "
            "has fewer early failures than were fitted. Prefer another law."
        )
    return cautions


def _notes(fits: Sequence[Fit], undecided: Sequence[str]) -> list[str]:
    """Return what the reader of a ranking should know."""
    best, notes = fits[0], []
    table = best.data
    if undecided:
        notes.append(f"The data cannot decide these lives, which are left out: {listed(undecided)}.")
    if close := [other.law for other in fits[1:] if other.aic - best.aic < _CLOSE_AIC]:
        notes.append(f"The data hardly tell {best.law} from {listed(close)}. Beyond the data, they may differ widely.")
    if not table.failures and len(best.fixed) < len(best.parameters):
        notes.append(
            "No unit has failed, so there is only a bound: the life under which that has a chance of 5 %. It rests on "
            f"the {best.law} law{' and the values held' * bool(best.fixed)}, which these data cannot check."
        )
    elif table.failures < _FEW_FAILURES and len(best.fixed) < len(best.parameters):
        notes.append(
            f"With so few failures ({table.failures}) the intervals are rough, and a shape tends to be too high."
        )
    return notes


def _unread(table: LifeTable, used: Mapping[str, Array]) -> Iterator[str]:
    """Yield a warning for each other column of numbers, unless it numbers the rows or is one stress level."""
    for name, values in table.numeric_columns().items():
        least, most = map(format_number, (np.nanmin(values), np.nanmax(values)))
        is_label = re.search(r"(^|_)(id|no|nr|serial|unit|item|row|obs|index|sample|specimen|column)(\b|_)|#", name)
        is_serial = np.all(np.diff(values) == 1) and name not in LOADS and len(values) > (1 if is_label else 20)
        is_one_level = np.nanmin(values) == np.nanmax(values) and (
            least in ("0", "1") or name in LOADS or name.startswith("temp")
        )
        if name not in used and not is_serial and not is_one_level:
            yield (
                f"The column '{name}' {f'holds {least}' if least == most else f'goes from {least} to {most}'}, but is "
                "not read. If it is a stress, give its law (--stress). Head a number of units 'count', the last "
                "inspection before a failure 'after', and the age at which a unit was first watched 'entry'."
            )
