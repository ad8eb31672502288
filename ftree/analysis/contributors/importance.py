"""How much each event matters to a top.

The measures are those of Y. Dutuit and A. Rauzy, "Efficient algorithms to assess component and gate importance in
fault tree analysis", Reliability Engineering & System Safety 72 (2001).
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields

import numpy as np

from ftree.analysis.contributors.mode_importance import mode_terms
from ftree.analysis.contributors.shared_causes import with_shared_causes_apart
from ftree.analysis.contributors.tied_events import grouping_note, joint_figures, logic_view, refuse_if_all_dynamic
from ftree.analysis.event_trees.risk_hooks import with_event_trees
from ftree.analysis.planning.plan import Plan
from ftree.analysis.planning.readings import RANK_ANY, Readings, planner_for, read
from ftree.analysis.questions.defaults import chosen_figure, chosen_time
from ftree.analysis.questions.figures import FIGURES, LEAF_FIGURES, Figure
from ftree.analysis.questions.request import Clock, Effort, given_time, one_top
from ftree.analysis.questions.results import Serializable, Table, html_table
from ftree.analysis.service.entry import in_service
from ftree.analysis.studies.sensitivity import Sensitivity, sensitivity
from ftree.bdd.build import TooLargeError
from ftree.deadline import check_deadline, seconds_left
from ftree.estimate import Z95, Estimate
from gates.errors import AnalysisError, LimitError, Notice, listed
from gates.model import Model
from gates.numbers.distributions import Array
from gates.structure.plausibility import plausibility_warnings
from gates.structure.static import StaticView, leaves_of

_BLURRED_BELOW = 1e-3
_COLUMNS_AT_ONCE = 256
_OF_ONE_EVENT = ("probability", "diagnostic", "FV by union")
_COLUMNS = {"probability": 10, "mean_probability": 10_000, "frequency": 1000, "mean_frequency": 100_000}
"""About how many passes through the logic the measures of each figure take."""


@dataclass(frozen=True)
class EventImportance:
    """The measures of one event, with P the top's probability, and P1 and P0 the same with the event failed or working.

    Attributes
    ----------
    probability
        The event's own, p.
    birnbaum
        P1 - P0.
    criticality
        p (P1 - P0) / P.
    fussell_vesely
        (P - P0) / P: the share of the risk that goes if the event never fails.
    diagnostic
        p P1 / P: the chance that the event has failed, given the top.
    raw, rrw
        The risk achievement worth P1 / P and the risk reduction worth P / P0.
    fussell_vesely_union
        The chance that a minimal cut set with the event in it is met, over P: Fussell's own definition.
    stderr
        The standard error of each measure, by its name, where a simulation lies behind it. Else it is empty.

    Of events that depend on each other, as through a crew, P1 and P0 are conditional probabilities.
    Of a failure mode, `birnbaum` compares the part in that mode with the part working, and P0 is the top's
    probability if the part works whenever it would be in that mode.
    Of a mean, each of P, P1, P0 and p is a mean. Of a frequency, P, P1 and P0 are frequencies, `birnbaum` is the chance
    that the event decides, and `diagnostic` the share of the top event's occurrences that its failure sets off.
    """

    name: str
    probability: float
    birnbaum: float
    criticality: float
    fussell_vesely: float
    diagnostic: float
    raw: float
    rrw: float
    fussell_vesely_union: float = math.nan
    stderr: Mapping[str, float] = field(default_factory=dict, hash=False)


_MEASURES = [measure.name for measure in fields(EventImportance)][1:-1]


@dataclass(frozen=True)
class Importance(Serializable):
    """The importance measures of the events under one top.

    Attributes
    ----------
    events
        The measures of each event, the most critical first. 0 / 0 is NaN here, and None in JSON and tables.
    figure, time, time_unit
        What the events matter to, when, and the unit of times and frequencies.
    probability, stderr
        The value of that figure, and its standard error.
    by
        What each of the `events` is: an "event", or all those of a "type" or an "instance".
    warnings
        What to know before the result is trusted. Each has a `code`.

    Examples
    --------
    >>> top = ft.Or("top", [ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)])
    >>> first = ft.importance(ft.Model(top=top)).events[0]
    >>> print(first.name, round(first.birnbaum, 6))
    valve 0.9
    """

    top: str
    time: float
    probability: float
    events: tuple[EventImportance, ...]
    warnings: tuple[str, ...] = ()
    figure: str = "probability"
    stderr: float = 0.0
    time_unit: str = ""
    by: str = field(default="event", kw_only=True)

    def table(self) -> Table:
        """Return headers and rows, one row for each event. Simulated measures add the error of the criticality."""
        headers = [self.by, "probability", "Birnbaum", "criticality", "Fussell-Vesely", "diagnostic", "RAW", "RRW"]
        errors = ["criticality"] * any(event.stderr for event in self.events)
        rows = [
            [
                event.name,
                *(getattr(event, name) for name in _MEASURES),
                *(event.stderr.get(name, 0.0) for name in errors),
            ]
            for event in self.events
        ]
        headers += ["FV by union", *(f"stderr of {name}" for name in errors)]
        kept = [column for column, header in enumerate(headers) if self.by == "event" or header not in _OF_ONE_EVENT]
        cells = [[row[column] if row[column] == row[column] else None for column in kept] for row in rows]
        return [headers[column] for column in kept], cells

    def _repr_html_(self) -> str:
        return html_table(f"Importance for {self.top} at {self.time:g}", self.table(), self.warnings)


@with_event_trees
@in_service
def importance(
    model: Model,
    *,
    top: str | None = None,
    time: float | str | None = None,
    max_seconds: float | None = None,
    figure: str | None = None,
    by: str | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Importance:
    """Return the importance measures of every event under a top. A dynamic module counts as one event.

    A module is opened, down to its dynamic gates, if it is the whole top or if a crew or a stock ties it together.

    Parameters
    ----------
    model
        The model.
    top
        Any gate or event. By default, the model's only top.
    time
        By default, the mission time.
    max_seconds
        Raise LimitError if it takes longer. By default only memory sets a limit.
    figure
        What the events matter to: "probability", "mean_probability", "frequency" or "mean_frequency". By default the
        first, or with initiators the last.
    by
        "type" or "instance": measure these groups instead, with all events of a group failed or perfect together.
        A group has no probability of its own, so that measure, the diagnostic one and that by union are NaN.
    seed, workers
        As for `analyze`, where a part has to be simulated.

    Returns
    -------
    Importance
        The measures, exact unless they have a `stderr`.

    Raises
    ------
    AnalysisError
        If the top is a dynamic gate, or the figure is a frequency that is no sum over independent parts.
    LimitError
        If the logic does not fit, or the time runs out.

    Examples
    --------
    >>> import ftree
    >>> both = ftree.And("both", [ftree.Event(name, probability=0.25) for name in "ab"])
    >>> first = ftree.importance(ftree.Model(top=both)).events[0]
    >>> first.name, first.raw, first.rrw
    ('a', 4.0, inf)
    """
    time = given_time(model, time)
    top, effort = one_top(model, top), Effort(max_seconds=max_seconds, seed=seed, workers=workers)
    system, wanted, warnings = chosen_figure(model.system.restricted([top]), figure, LEAF_FIGURES)
    time, time_notes = chosen_time(system, time)
    if by:
        study = sensitivity(
            model, top=top, time=time, figure=figure, by=by, max_seconds=max_seconds, seed=seed, workers=workers
        )
        return _of_groups(study, time, by)
    apart, notes, unlike = with_shared_causes_apart(system)
    system, notes = (system, []) if unlike else (apart, notes)
    warnings = [*notes, *plausibility_warnings(system), *time_notes, *warnings]
    with Clock(effort, 1).limit():
        planner = planner_for(system, wanted, time, effort, columns=_COLUMNS[wanted.name])
        plan = planner.by_modules(system.tops)
        if wanted.name == "mean_probability" and not plan.is_exact:
            plan = planner.plan(plan.top)
        opened = _opened(plan, wanted)
        try:
            names = plan.variables
        except TooLargeError as error:
            raise LimitError(f"{error} Importance needs it. Choose a lower gate as the top (--top).") from None
        readings = read(planner, plan, names, wanted, with_top=True)
        closed = [name for name in names if name not in opened]
        warnings += [*readings.warnings, *grouping_note(plan.view.modules, closed)]
        total, rows = _of_leaves(plan, readings, warnings)
        for name, view in opened.items():
            if name in names:
                del rows[name]
                rows |= _of_tied_events(plan, readings, name, view, wanted, effort, warnings)
    if not total.value:
        warnings.append(
            f"'{top}' has the {wanted.label} 0, so the measures that divide by it are undefined or infinite."
        )
    events = tuple(sorted(rows.values(), key=lambda event: _rank(event, total.value)))
    return Importance(top, time, total.value, events, tuple(warnings), wanted.name, total.stderr, model.time_unit)


def _of_groups(study: Sensitivity, time: float, by: str) -> Importance:
    """Return the measures of each group, from the top's figure with that group perfect and with it failed."""
    rows, unknown = dict[str, EventImportance](), Estimate.exact(math.nan)
    for effect in study.elements:
        figures = [study.base, effect.without, effect.failed or unknown]
        changes = [effect.change_without, effect.change_failed or unknown]
        values, errors = np.array(
            [(one.value, _spread(one) if one.low < one.high else 0.0) for one in (*figures, *changes)]
        ).T

        def measured(numbers: Array) -> Array:
            total, working, failed, lowered, raised = numbers[:, None]
            none = np.full(1, np.nan)
            return np.column_stack([_columns(none, raised - lowered, total, -lowered, none, failed, working), none])

        shifted = [measured(values + shift) for shift in np.diag(errors)] if errors.any() else []
        rows |= _with_errors([effect.name], measured(values), shifted)
    groups = tuple(sorted(rows.values(), key=lambda group: _rank(group, study.base.value)))
    base = study.base
    return Importance(
        study.top, time, base.value, groups, study.warnings, study.figure, base.stderr, study.time_unit, by=by
    )


def _opened(plan: Plan, figure: Figure) -> dict[str, StaticView]:
    """Return the logic of each leaf whose events get measures of their own. Raises AnalysisError if none could."""
    opened = {}
    for name, module in plan.view.modules.items():
        if name not in module.events and (plan.whole or ((module.crews or module.stocks) and figure.unit != "rate")):
            view = logic_view(module)
            if plan.whole:
                refuse_if_all_dynamic(view, name, "importance measures")
            if figure.unit == "rate":
                raise AnalysisError(
                    f"The events of '{name}' depend on each other, so its frequency is no sum over them. {RANK_ANY}",
                    code="dynamic-top",
                )
            if view.roots[name] not in view.modules:
                opened[name] = view
    return opened


def _rank(event: EventImportance, total: float) -> tuple[float, float, str]:
    """Rounding keeps events that play the same part in the order of their names."""
    criticality, birnbaum = np.nan_to_num([event.criticality if total else 0, event.birnbaum])
    return -float(f"{criticality:.10g}"), -float(f"{birnbaum:.10g}"), event.name


def _spread(estimate: Estimate) -> float:
    """Return a standard error that is not 0 just because no history, or every one, was a hit."""
    return estimate.stderr or (estimate.high - estimate.low) / Z95


def _with_errors(names: list[str], measures: Array, shifted: list[Array]) -> dict[str, EventImportance]:
    """Return the events' measures. Each of `shifted` has them with one simulated input moved by its standard error."""
    with np.errstate(invalid="ignore"):
        errors = np.sqrt(
            sum((np.where(other == measures, 0, other - measures) ** 2 for other in shifted), 0 * measures)
        )
    return {
        name: EventImportance(
            name,
            **dict(zip(_MEASURES, row, strict=True)),
            stderr=dict(zip(_MEASURES, error, strict=True)) if shifted else {},
        )
        for name, row, error in zip(names, measures.tolist(), errors.tolist(), strict=True)
    }


def _of_leaves(plan: Plan, readings: Readings, warnings: list[str]) -> tuple[Estimate, dict[str, EventImportance]]:
    """Return the top's figure, and the measures of each independent leaf."""
    coherent = all(getattr(gate, "monotone", False) for gate in plan.view.gates.values())
    unions = _unions(plan, coherent and readings.rates is None, warnings)
    kept = [name not in plan.view.choices for name in plan.variables]
    names = list(itertools.compress(plan.variables, kept))

    def measured(readings: Readings) -> tuple[float, Array]:
        total, columns = (
            _of_probability(plan, readings, coherent) if readings.rates is None else _of_frequency(plan, readings)
        )
        modes = sorted(mode_terms(plan, readings))
        names[sum(kept) :] = [mode.name for mode in modes]
        own, birnbaum, removed, both, failed = np.array([mode[2:] for mode in modes]).reshape(-1, 5).T
        left = np.where(np.abs(total - removed) > 1e-12 * total, total - removed, 0)
        columns = np.vstack([columns[kept], _columns(own, birnbaum, total, removed, both, failed, left)])
        met = unions(readings)
        met = np.append(met[kept], [np.nan if mode.choice is None else met[mode.choice] for mode in modes])
        with np.errstate(divide="ignore", invalid="ignore"):
            return total, np.column_stack([columns, met / total])

    total, measures = measured(readings)
    shifted = [
        measured(readings.with_chance(row, estimate.value + math.copysign(_spread(estimate), 0.5 - estimate.value)))
        for row, estimate in readings.simulated.items()
    ]
    stderr = math.hypot(*(other - total for other, _ in shifted))
    return Estimate.normal(total, stderr), _with_errors(names, measures, [row for _, row in shifted])


def _of_probability(plan: Plan, readings: Readings, coherent: bool) -> tuple[float, Array]:
    """Return the top's probability, and a row of measures for each leaf."""
    holds, works, weights = readings.holds, readings.works, readings.weights
    top = plan.join(holds, works)[0]
    total, birnbaum = float(top @ weights), plan.slopes(holds, works)
    if coherent:
        birnbaum = np.maximum(birnbaum, 0)  # anything less is rounding
    # P - P0 is p (P1 - P0), and that form does not cancel.
    removed, added = (holds * birnbaum) @ weights, (works * birnbaum) @ weights
    failed = _sharpened(total + added, 1.0, total, plan, readings)
    working = _sharpened(total - removed, 0.0, total, plan, readings)
    both = holds[:, 0] * failed if len(weights) == 1 else (holds * (top + works * birnbaum)) @ weights
    return total, _columns(holds @ weights, birnbaum @ weights, total, removed, both, failed, working)


def _of_frequency(plan: Plan, readings: Readings) -> tuple[float, Array]:
    """Return the same for the top's frequency. It is not linear in a leaf's probability, so each is fixed in turn."""
    assert readings.rates is not None
    weights, slopes = readings.weights, plan.slopes(readings.holds, readings.works)
    birnbaum, terms = np.maximum(slopes, 0), plan.caused(slopes, readings.rates) @ weights
    # The choices of a part's modes count with that part.
    rows, choices = {name: row for row, name in enumerate(plan.variables)}, plan.view.choices
    owner = np.array([rows.get(choices[name].part, row) if name in choices else row for name, row in rows.items()], int)
    caused, fixed = np.bincount(owner, terms, len(terms)).astype(float), np.zeros((2, len(terms)))
    for state, row in np.ndindex(fixed.shape):
        check_deadline("the importance of a frequency")
        changed, rates = readings.with_chance(row, state), readings.rates.copy()
        rates[owner == row] = 0
        fixed[state, row] = plan.join_rates(changed.holds, changed.works, rates) @ weights
    total = float(caused.sum())
    own = readings.holds @ weights
    return total, _columns(own, birnbaum @ weights, total, total - fixed[0], caused, fixed[1], fixed[0])


def _of_tied_events(
    plan: Plan, readings: Readings, leaf: str, view: StaticView, figure: Figure, effort: Effort, warnings: list[str]
) -> dict[str, EventImportance]:
    """Return the measures of the events in one leaf, from the chances that each holds, with the leaf and without it.

    The top is linear in the leaf's state, so nothing outside the leaf needs to be solved again.
    """
    module, row = plan.view.modules[leaf], plan.variables.index(leaf)
    # The coin of an FDEP is no event, and a house event has no importance.
    names = [
        name for name in leaves_of(view, leaf) if name in view.modules or name in view.events.keys() & module.events
    ]
    names += [gate for part in names for gate in module.modes.get(part, {}).values() if gate not in names]
    cases = [[((name, True),), ((leaf, True), (name, True)), ((leaf, True), (name, False))] for name in names]
    asked = dict.fromkeys((case for three in cases for case in three), bool(plan.leaves[leaf].solution))
    is_curve = len(readings.times) > 1
    found = joint_figures(module, view, asked, FIGURES["probability"] if is_curve else figure, readings.times, effort)
    values, spreads = (
        np.array([[list(map(read_out, found[case])) for case in three] for three in cases]).transpose(1, 0, 2)
        for read_out in (float, _spread)
    )
    top_with, top_without = (plan.join(*readings.with_chance(row, state)[2:4])[0] for state in (1, 0))

    def measured(alone: Array, with_leaf: Array, leaf_alone: Array) -> Array:
        own, weights = alone @ readings.weights, readings.weights
        both = (with_leaf * top_with + np.maximum(alone - with_leaf, 0) * top_without) @ weights
        without = (leaf_alone * top_with + np.maximum(1 - alone - leaf_alone, 0) * top_without) @ weights
        with np.errstate(divide="ignore", invalid="ignore"):
            failed, working = both / own, without / (1 - own)
            removed = both - own * working
        columns = _columns(own, failed - working, both + without, removed, both, failed, working)
        return np.column_stack([columns, np.full(len(names), np.nan)])

    shifted = [measured(*(values + spreads * (np.arange(3) == which)[:, None, None])) for which in range(3)]
    note = (
        f"These events depend on each other: {listed(names, 5)}. Their measures compare the top's {figure.label} given "
        f"that each has failed and given that it works, and they have none by the union of cut sets. {RANK_ANY}"
    )
    warnings += [Notice(note, "tied-events"), *grouping_note(view.modules, names)]
    return _with_errors(names, measured(*values), shifted if spreads.any() else [])


def _columns(
    own: Array, birnbaum: Array, total: float | Array, removed: Array, both: Array, failed: Array, working: Array
) -> Array:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        shares = [removed / total, removed / total, np.minimum(both / total, 1), failed / total, total / working]
    return np.asarray(np.column_stack([own, birnbaum, *shares]) + 0.0)


def _sharpened(given: Array, state: float, total: float, plan: Plan, readings: Readings) -> Array:
    """Return the top's probability with each leaf in turn fixed, worked out afresh where subtraction has blurred it."""
    blurred, width = np.flatnonzero(given < _BLURRED_BELOW * total), len(readings.weights)
    step = max(_COLUMNS_AT_ONCE // width, 1)
    for rows in (blurred[start : start + step] for start in range(0, len(blurred), step)):
        holds, works = np.tile(readings.holds, len(rows)), np.tile(readings.works, len(rows))
        cells = np.repeat(rows, width), np.arange(len(rows) * width)
        holds[cells], works[cells] = state, 1 - state
        given[rows] = plan.join(holds, works)[0].reshape(-1, width) @ readings.weights
    return given


def _unions(plan: Plan, is_defined: bool, warnings: list[str]) -> Callable[[Readings], Array]:
    """Return what gives, for each leaf, the chance that one of its minimal cut sets is met, or else NaN."""
    reason = "It is defined for probabilities under coherent gates."
    reason += " Two modes of one part exclude each other, as under a negation." * bool(plan.view.choices)
    if is_defined:
        try:
            from ftree.bdd.unions import cut_set_unions

            view = plan.view
            unions = cut_set_unions(view.gates, plan.root, constants=view.constants, max_seconds=0.7 * seconds_left())
            return lambda readings: np.asarray(unions.probability(readings.holds, readings.works) @ readings.weights)
        except LimitError as error:
            reason = str(error)
    warnings.append(Notice(f"There is no Fussell-Vesely measure by the union of cut sets. {reason}", "no-unions"))
    return lambda readings: np.full(len(readings.holds), np.nan)
