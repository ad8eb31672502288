"""The FMEA of a model: a row for each part and mode, with its data and its effect on the tops."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from ftree.analysis.contributors.cutsets import cut_sets, smallest_orders
from ftree.analysis.contributors.importance import importance
from ftree.analysis.questions.request import Clock, Effort, chosen_tops, given_time
from ftree.analysis.questions.results import Serializable, Table, html_table
from ftree.analysis.questions.time_units import time_ratio
from ftree.analysis.studies.sensitivity import sensitivity
from ftree.deadline import seconds_left
from gates.elements.events import Event
from gates.elements.mechanisms import Wear
from gates.elements.modes import NO_MODE
from gates.errors import AnalysisError, Notice, code_of, listed
from gates.model import Model
from gates.numbers.distributions import Exponential
from gates.records import known
from gates.structure.modes import own_shares, steady_shares
from gates.system import System
from gates.units import unit_of

_SECONDS_FOR_SEQUENCES, _MOST_SEQUENCES = 10.0, 100_000
_POWERS = {"part_rate": -1, "frequency": -1, "rate": -1, "test_interval": 1, "repair_time": 1}
"""The power of time in the unit of each of a row's numbers."""


@dataclass(frozen=True)
class FmeaRow:
    """One mode of a part, or a part without modes, whose `mode` is "". What is not known or has no meaning is None.

    Attributes
    ----------
    part, label, count
        The event, its label, and its number of copies.
    part_rate, probability, frequency
        The constant data of one copy, in all its modes and from all causes. A rate is that at speed 1.
    ratio, rate
        The mode's share of the part's failures, and of its rate.
    diagnostic_coverage
        The share of the mode's failures that show at once.
    test_interval, repair_time
        The period of its one plain proof test, and the mean of its exponential repair.
    causes_alone
        The tops for which it is a cut set by itself.
    order
        The number of events in its smallest cut set, of any top.
    importance
        For each top, the share of its figure that goes if one copy never fails so: the measure of Fussell and Vesely.
    """

    part: str
    mode: str
    label: str
    count: int
    part_rate: float | None
    probability: float | None
    frequency: float | None
    ratio: float | None
    rate: float | None
    diagnostic_coverage: float | None
    test_interval: float | None
    repair_time: float | None
    causes_alone: tuple[str, ...]
    order: int | None
    importance: Mapping[str, float | None]


@dataclass(frozen=True)
class Fmea(Serializable):
    """A model's failure modes and their effects.

    Attributes
    ----------
    rows
        One for each part and mode, in the order of the model.
    tops
        The top events that the effects are on.
    figures, time, time_unit
        What the importance is of, for each top that has one; when; and the unit of times and rates.
    warnings
        What to know before the result is trusted. Each has a `code`.

    Examples
    --------
    >>> valve = ft.Event("valve", probability=0.1, modes={"stuck": 0.4, "trips": 0.6})
    >>> [row.mode for row in ft.fmea(ft.Model([valve], top="valve.stuck")).rows]
    ['stuck', 'trips']
    """

    tops: tuple[str, ...]
    rows: tuple[FmeaRow, ...]
    figures: Mapping[str, str]
    time: float | None
    time_unit: str
    warnings: tuple[str, ...] = ()

    def table(self) -> Table:
        """Return headers and rows, in the form in which an FMEA is read. Empty columns of data are left out."""
        unit = unit_of(self.time_unit)
        time, rate = (f" ({self.time_unit})", f" (1/{self.time_unit})") if unit and unit.time else ("", "")
        headings = {
            "part": "Name",
            "label": "Description",
            "count": "Qty",
            "part_rate": f"Failure rate{rate}",
            "probability": "Probability",
            "frequency": f"Frequency{rate}",
            "mode": "Failure mode",
            "ratio": "Mode ratio",
            "rate": f"Mode rate{rate}",
            "diagnostic_coverage": "DC",
            "test_interval": f"Test interval{time}",
            "repair_time": f"MTTR{time}",
        }
        kept = [
            name
            for name in headings
            if name in ("mode", "ratio") or any(getattr(row, name) not in (None, "") for row in self.rows)
        ]
        effects = ["Causes alone", "Smallest cut set", *(f"Importance for {top}" for top in self.tops)]
        return [*(headings[name] for name in kept), *effects], [
            [*(getattr(row, name) for name in kept), ", ".join(row.causes_alone), row.order, *row.importance.values()]
            for row in self.rows
        ]

    def _in_time_unit(self, time_unit: str) -> Fmea:
        """Return the same rows with their times and rates in another unit."""
        ratio = time_ratio(self.time_unit, time_unit)

        def restated(row: FmeaRow) -> FmeaRow:
            known_numbers = {name: number for name in _POWERS if (number := getattr(row, name)) is not None}
            return replace(row, **{name: number * ratio ** _POWERS[name] for name, number in known_numbers.items()})

        rows = tuple(map(restated, self.rows))
        return replace(self, rows=rows, time=self.time and self.time * ratio, time_unit=time_unit)

    def _repr_html_(self) -> str:
        return html_table("FMEA", self.table(), self.warnings)


def fmea(
    model: Model,
    *,
    tops: Iterable[str] | None = None,
    time: float | str | None = None,
    figure: str | None = None,
    max_seconds: float | None = None,
) -> Fmea:
    """Return a row for each part and failure mode, with its rate, its diagnostic coverage and its effect on the tops.

    Parameters
    ----------
    model
        The model.
    tops
        Gates or events. By default, the model's tops.
    time, figure
        When the importance is taken, and of what, as for `importance`.
    max_seconds
        Raise LimitError if it takes longer. By default only memory sets a limit.

    Returns
    -------
    Fmea
        The rows. Where an order or an importance cannot be found it is None, and a warning says why.

    Raises
    ------
    AnalysisError
        If a top is unknown, or the importance cannot be of the `figure` or at the `time` that was asked for.
    LimitError
        If the logic does not fit, or the time runs out.

    Examples
    --------
    >>> valve = ft.Event("valve", probability=0.1, modes={"stuck": 0.4, "trips": 0.6}, count=2)
    >>> model = ft.Model([valve, ft.And("no_trip", ["valve.stuck"]), ft.Or("spurious", ["valve.trips"])])
    >>> [(row.mode, row.order, row.causes_alone) for row in ft.fmea(model).rows]
    [('stuck', 2, ()), ('trips', 1, ('spurious',))]
    """
    names, time = chosen_tops(model, tops), given_time(model, time)
    with Clock(Effort(max_seconds=max_seconds), 1).limit():
        effects = {top: _Effects(model, top, time, figure) for top in names}
    parts = _parts(model)
    rows = [row for name, copies in parts.items() for row in _rows(name, copies, effects)]
    measured = {top: found for top, found in effects.items() if found.is_measured}
    warnings = [*_notes_on_data(model, parts), *(text for found in effects.values() for text in found.warnings)]
    return Fmea(
        tuple(names),
        tuple(rows),
        {top: str(found.figure) for top, found in measured.items()},
        max((found.time for found in measured.values() if found.time is not None), default=None),
        model.time_unit,
        tuple(dict.fromkeys(warnings)),
    )


class _Effects:
    """What the failure of each event and mode does to one top."""

    def __init__(self, model: Model, top: str, time: float | None, figure: str | None) -> None:
        self._system = model.system.restricted([top])
        self.warnings: list[str] = []
        self._orders = self._smallest_orders(model, top)
        self._shares: dict[str, float] = {}
        self.figure, self.time = figure, time
        try:
            self._measure(model, top)
        except AnalysisError as error:
            if figure or (time is not None and not 0 <= time < math.inf):
                raise
            self.warnings.append(Notice(f"Importance for '{top}' is left out. {error}", "no-numbers"))
        self.is_measured = bool(self._shares)

    def _measure(self, model: Model, top: str) -> None:
        """Find the importance measures and, inside dynamic parts, which have none, the same share by sensitivity."""
        is_simulated, is_dynamic, warnings = False, True, list[str]()
        try:
            found = importance(model, top=top, time=self.time, figure=self.figure, max_seconds=_seconds())
        except AnalysisError as error:
            if error.code != "dynamic-top":
                raise
        else:
            self.figure, self.time, warnings = found.figure, found.time, list(found.warnings)
            self._shares = {event.name: event.fussell_vesely for event in found.events}
            is_simulated = any(event.stderr for event in found.events)
            is_dynamic = "dynamic-part" in map(code_of, warnings)
        if is_dynamic:
            study = sensitivity(model, top=top, time=self.time, figure=self.figure, max_seconds=_seconds())
            self.figure, self.time = study.figure, study.time
            for effect in (effect for effect in study.elements if study.base.value):
                self._shares.setdefault(effect.name, -effect.change_without.value / study.base.value)
            is_simulated |= not all(effect.change_without.is_exact for effect in study.elements)
            warnings += study.warnings
        self.warnings += [text for text in warnings if code_of(text) not in ("no-unions", "dynamic-part")]
        if is_simulated:
            command = "sensitivity" if is_dynamic else "analyze --importance"
            note = f"The importance for '{top}' is simulated. `ftree {command}` gives its errors."
            self.warnings.append(Notice(note, "simulated"))

    def _smallest_orders(self, model: Model, top: str) -> dict[str, int]:
        if (orders := smallest_orders(self._system)) is not None:
            return orders
        try:
            seconds = min(_SECONDS_FOR_SEQUENCES, seconds_left() / 2)
            found = cut_sets(model, top=top, kind="sequence", limit=_MOST_SEQUENCES, max_seconds=seconds)
        except AnalysisError as error:
            self.warnings.append(Notice(f"The effects on '{top}' are left out. {error}", "no-sets"))
            return {}
        self.warnings += found.warnings
        if len(found.sets) < found.count:
            note = f"The orders for '{top}' are from its {_MOST_SEQUENCES:,} shortest cut sequences."
            self.warnings.append(Notice(note, "no-sets"))
        return {name: sequence.order for sequence in reversed(found.sets) for name in sequence.events}

    def _name(self, part: str, mode: str) -> str:
        return self._system.modes.get(part, {}).get(mode, f"{part}.{mode}")

    def order(self, part: str, mode: str) -> int | None:
        """Return the order of the smallest cut set with a mode in it, or with its part in any mode."""
        names = [part, self._name(part, mode)] if mode else [part]
        return min((self._orders[name] for name in names if name in self._orders), default=None)

    def importance(self, part: str, mode: str) -> float | None:
        """Return a mode's importance. That of a part which the top reads whole is split by the modes' shares."""
        if part not in self._system.events:
            return 0.0
        value = self._shares.get(self._name(part, mode) if mode else part)
        if value is None and part in self._shares and part not in self._system.modes:
            shares = steady_shares(self._system, part)
            value = shares.get(mode, 0.0) * self._shares[part] if shares else None
        return value if value == value else None


def _seconds() -> float | None:
    return None if math.isinf(seconds_left()) else max(seconds_left(), 1e-3)


def _parts(model: Model) -> dict[str, list[Event]]:
    """Return the copies of each event, with their totals from all causes."""
    system: System = model._without_common_causes().system
    return {
        name: [system.events[copy] for copy in system.copies_of(name)]
        for name, event in model.events.items()
        if event.kind != "house"
    }


def _rates(event: Event) -> list[float] | None:
    """Return the rate of each mechanism at speed 1, if all are constant and they compete."""
    lives = [way.life if isinstance(way, Wear) else None for way in event.mechanisms.values()]
    rates = [float(life.hazard) for life in lives if isinstance(life, Exponential)]
    return rates if rates and len(rates) == len(lives) and (event.combine == "compete" or len(rates) == 1) else None


def _rows(name: str, copies: Sequence[Event], effects: Mapping[str, _Effects]) -> Iterator[FmeaRow]:
    event = copies[0]
    rates = _rates(event)
    part_rate = None if rates is None else math.fsum(rates)
    ways = list(event.mechanisms.values())
    has_unnamed = any(NO_MODE in event.mode_shares(way) for way in ways)
    for mode in [*event.mode_names, *[NO_MODE] * has_unnamed] or [NO_MODE]:
        shares = [event.mode_shares(way).get(mode, 0.0) for way in ways]
        weights = [share * rate for share, rate in zip(shares, rates, strict=True)] if rates else None
        ratio = math.fsum(weights) / part_rate if weights and part_rate else None
        if alike := own_shares(event):
            ratio = alike.get(mode, 0.0)
        orders = {top: _least(found.order(copy.name, mode) for copy in copies) for top, found in effects.items()}
        yield FmeaRow(
            name,
            mode,
            event.label,
            len(copies),
            part_rate,
            None if isinstance(event.probability, str) else event.probability,
            None if event.frequency is None else known(event.frequency),
            ratio if event.mode_names else None,
            None if weights is None else float(f"{math.fsum(weights):.15g}"),
            _coverage(event, mode, weights),
            *_upkeep(event, mode),
            tuple(top for top, order in orders.items() if order == 1),
            _least(orders.values()),
            {top: _greatest([found.importance(copy.name, mode) for copy in copies]) for top, found in effects.items()},
        )


def _least(orders: Iterable[int | None]) -> int | None:
    return min(filter(None, orders), default=None)


def _greatest(values: Sequence[float | None]) -> float | None:
    numbers = [value for value in values if value is not None]
    return max(numbers, key=abs) if len(numbers) == len(values) else None


def _coverage(event: Event, mode: str, weights: Sequence[float] | None) -> float | None:
    """Return a mode's diagnostic coverage, if the event says anything of it. `weights` has its rate by mechanism."""
    ways = list(event.mechanisms.values())
    if not event.tests and event.detected is None and all(way.detected is None for way in ways):
        return None
    chances = [event.detection(way, mode) for way in ways]
    causing = {chance for way, chance in zip(ways, chances, strict=True) if mode in event.mode_shares(way)}
    if len(causing) <= 1:
        return causing.pop() if causing else event.detection(None, mode)
    if not weights or not any(weights):
        return None
    return math.fsum(weight * chance for weight, chance in zip(weights, chances, strict=True)) / math.fsum(weights)


def _upkeep(event: Event, mode: str) -> tuple[float | None, float | None]:
    """Return the test interval and the mean repair time, each only where it says all."""
    test, repair = event.tests[0] if len(event.tests) == 1 else None, event.repair
    is_plain = test and not test.unhandled("period", "first") and test.first == test.period
    time = repair.time_in(mode) if repair and not repair.unhandled("time") else None
    return (
        known(test.period) if test and is_plain else None,
        (known(time.mean or 0) or 1 / time.hazard) if isinstance(time, Exponential) else None,
    )


def _notes_on_data(model: Model, parts: Mapping[str, Sequence[Event]]) -> Iterator[str]:
    if ageing := [name for name, (event, *_) in parts.items() if event.mechanisms and _rates(event) is None]:
        yield Notice(f"These parts have no constant rate, so none is given: {listed(ageing)}.", "no-rate")
    stressed = [
        name
        for name, (event, *_) in parts.items()
        if _rates(event) and any(getattr(way, "stress", None) for way in event.mechanisms.values())
    ]
    if stressed:
        yield Notice(
            f"The rates of these parts are those at speed 1, without stress: {listed(stressed)}.", "rated-life"
        )
    if model.ccf:
        yield Notice(
            f"A member of a common-cause group ({listed(model.ccf)}) has its total rate here, but the order and the "
            "importance of its own failures. `ftree cutsets` lists the shared causes.",
            "common-cause",
        )
