"""A risk monitor: a top's figure along the log, and what an outage adds to it."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from time import monotonic
from typing import Any

import numpy as np

from ftree.analysis.analyze import one_figure
from ftree.analysis.questions.figures import FIGURES, Figure, figure_named
from ftree.analysis.questions.request import DEFAULT_SECONDS, Clock, Effort, given_time, one_top
from ftree.analysis.questions.results import Serializable, Table, html_table
from ftree.analysis.questions.risk_targets import is_outcome
from ftree.analysis.questions.schedule import is_tested, jump_times
from ftree.analysis.service.entry import presents_of, time_from_now, with_present
from ftree.analysis.service.present import Present
from ftree.deadline import OutOfTimeError
from ftree.estimate import Estimate
from gates.elements.starts import started
from gates.errors import AnalysisError, LimitError, Notice, code_of, listed
from gates.model import Model
from gates.records import known
from gates.system import System
from viz.text import with_unit

_JUST_BEFORE = 1 - 1e-7
_EVEN_POINTS = 20
_MOST_WIDENINGS, _MOST_NARROWINGS, _NEAR_ENOUGH = 8, 10, 0.15
_PRECISION, _LEAST_SECONDS, _WORTH_SECONDS = 0.03, 0.05, 0.5
_SEARCH_SHARES = 10
_MORE_TIME = "Raise max_seconds (--max-seconds)."
_ADDED = {"rate": "mean_frequency", "probability": "mean_probability"}
"""The figure that, times the length of an outage, is the risk that adds up in it."""


@dataclass(frozen=True)
class Stand:
    """The figure as it stood at a time. `seen` has what happened then, and is "" for a time just before or between."""

    time: float
    estimate: Estimate
    seen: str = ""


@dataclass(frozen=True)
class OutageRisk:
    """What taking some `events` out does: the figure, its `rise`, and the longest outage that is `allowed`."""

    events: tuple[str, ...]
    estimate: Estimate
    rise: Estimate
    planned: float
    allowed: float | None = None


@dataclass(frozen=True)
class Monitor(Serializable):
    """A top's figure at each time of the past, by what had been seen up to then.

    Attributes
    ----------
    top, figure, ahead, time_unit
        The top event, the name of its figure, and how far beyond each time that figure looks.
    now
        The time of the model's state.
    points
        For each time, its `time`, the `estimate`, and what was `seen` then. The last is now, before any outage.
    outages
        For each part that is taken out, and for all together: the `events`, the `estimate` of the figure and its
        `rise`, and the lengths of the outage that is `planned` and that is `allowed`.
    added_risk, risk
        The limit that `allowed` keeps, if any, and in words what it limits.
    warnings
        What to know before relying on the figures.

    Examples
    --------
    >>> pumps = ft.And("pumps", [ft.Event("pump", ft.Exponential(1e-3), count=2)])
    >>> watched = ft.monitor(ft.Model(top=pumps, state=ft.State(500, [ft.LogEntry(300, "pump_1", "failed")])))
    >>> print(watched.figure, watched.points[0].estimate, watched.points[-1].estimate)
    mttf 1500 1000
    """

    top: str
    figure: str
    ahead: float
    now: float
    points: tuple[Stand, ...]
    outages: tuple[OutageRisk, ...] = ()
    added_risk: float | None = None
    risk: str = ""
    time_unit: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def caption(self) -> str:
        """The figure in words, with its unit."""
        figure = FIGURES[self.figure]
        if figure.unit == "time":
            return f"remaining {figure.caption(None, self.time_unit)}"
        span = f"{self.ahead:g} {self.time_unit}".rstrip()
        when = f" {span} later" if figure.span == "at" and figure.name != "unreliability" else f" in the next {span}"
        unit = figure.unit_text(self.time_unit)
        return figure.label + when * bool(self.ahead) + (unit and f", {unit}")

    def table(self) -> Table:
        """Return the headers, and a row for each time."""
        rows = [[point.time, *vars(point.estimate).values(), point.seen] for point in self.points]
        rows += [[self.now, *vars(out.estimate).values(), f"{', '.join(out.events)} out"] for out in self.outages]
        return ["time", self.caption, "stderr", "low", "high", "seen"], rows

    def _repr_html_(self) -> str:
        return html_table(self.top, self.table(), self.warnings)


def monitor(
    model: Model,
    *,
    top: str | None = None,
    figure: str | None = None,
    ahead: float | str | None = None,
    added_risk: float | None = None,
    points: int = 100,
    **options: Any,
) -> Monitor:
    """Return a top's figure along the log, and the rise and the allowed length of each outage.

    Parameters
    ----------
    model
        A model with a state.
    top
        Any gate, event, sequence or end state. By default, the model's only top.
    figure
        Its name in the JSON of `analyze`. By default it is the frequency where there are initiators, the unreliability
        if `ahead` is given, the probability where failures can go unseen, and else the remaining MTTF.
    ahead
        How far beyond each time the figure looks.
    added_risk
        The most that an outage may add: to the expected number of occurrences for a frequency, to the expected
        downtime for a probability, and else to the chance that the top fails during the outage.
    points
        About the most times to take.
    options
        As for `analyze`. The precision is 0.03 by default, and `max_seconds` is for all times together.

    Returns
    -------
    Monitor

    Raises
    ------
    ModelError
        If the model cannot give its log.
    AnalysisError
        If the model has no state, an option is wrong, or the top has no such figure.

    Examples
    --------
    >>> diesels = ft.And("blackout", [ft.Event("storm", frequency=1e-3), ft.Event("diesel", probability=0.1, count=2)])
    >>> model = ft.Model(top=diesels, state=ft.State(0, out=[ft.Outage("diesel_1")]))
    >>> (outage,) = ft.monitor(model, added_risk=0.0009).outages
    >>> print(outage.rise, round(outage.allowed, 3))
    9e-05 10.0
    """
    top, state = one_top(model, top, outcomes=True), model.system.state
    if state is None or model.state is None:
        raise AnalysisError("A monitor follows a log. Give the model a [state], or give --now and --log.")
    if added_risk is not None and not (added_risk > 0 and state.out):
        raise AnalysisError("An added risk must be above 0, and needs a part that is taken out (--out).")
    if not points >= 2:
        raise AnalysisError("points must be 2 or more.")
    span = given_time(model, ahead) or 0.0
    chosen = _chosen_figure(model.system, top, figure, span)
    if not options.get("samples"):
        options |= {
            name: options.get(name) or usual
            for name, usual in (("precision", _PRECISION), ("max_seconds", DEFAULT_SECONDS))
        }
    effort, now = Effort(**options), float(known(state.time))
    times, notes = _times(model.system, now, points)
    lengths = {out.event: math.inf if out.until is None else known(out.until) - now for out in state.out}
    cases = [{name: length} for name, length in lengths.items()] + [lengths] * (len(lengths) > 1)
    reader = _Reader(model, top, effort, [*model.warnings, *notes])
    stands, present = reader.stands(times, chosen, span, len(cases) * (1 + _SEARCH_SHARES * (added_risk is not None)))
    outages, added = [], FIGURES[_ADDED.get(chosen.unit if chosen.name != "unreliability" else "", "unreliability")]
    estimates = [reader.read(present, chosen, span, case) for case in cases]
    for case, estimate in zip(cases, estimates, strict=True):
        guess = next((time for time in (*case.values(), span) if 0 < time < math.inf), now / 100 or 1.0)
        allowed = None if added_risk is None else reader.allowed(present, case, added, added_risk, guess)
        rise = _difference(estimate, stands[-1].estimate)
        outages.append(OutageRisk(tuple(case), estimate, rise, min(case.values()), allowed))
    risk = {"rate": "expected occurrences", "probability": with_unit("expected downtime", model.time_unit)}[added.unit]
    risk = "" if added_risk is None else "chance of failure" if added.span == "at" else risk
    found = tuple(stands), tuple(outages), added_risk, risk, model.time_unit, _briefly(reader.warnings)
    return Monitor(top, chosen.name, span, now, *found)


class _Reader:
    """Reads figures of a top as it stood at some times, all within one allowance of time."""

    def __init__(self, model: Model, top: str, effort: Effort, warnings: list[str]) -> None:
        self._model, self._top, self._effort, self.warnings = model, top, effort, warnings
        self._seconds = effort.max_seconds or math.inf
        self._end, self._shares = monotonic() + self._seconds, 1
        self._latest, self._fittings = 0.0, 0

    @property
    def _left(self) -> float:
        return self._end - monotonic()

    def read(self, present: Present, figure: Figure, later: float, out: Mapping[str, float] = {}) -> Estimate:
        """Return a figure with some parts out. It takes one share of the time that is left."""
        events = {name: started(present.system.events[name], out=length) for name, length in out.items()}
        system = dataclasses.replace(present.system, events={**present.system.events, **events})
        shifted = with_present(self._model, present._replace(system=system))
        at = max(later, time_from_now(system, system.now))
        share = max(self._left / max(self._shares, 1), min(self._left / 4, _WORTH_SECONDS), _LEAST_SECONDS)
        effort = dataclasses.replace(self._effort, max_seconds=self._effort.max_seconds and share)
        clock, self._shares = Clock(effort, 1), self._shares - 1
        estimate, result = one_figure(shifted, figure, self._top, at, effort, clock)
        if clock.interrupted:
            raise KeyboardInterrupt
        self._end += clock.compiling
        is_now = system.now == known(self._model.system.state).time
        self.warnings += [text for text in result.warnings if is_now or code_of(text) != "sampled-state"]
        return estimate

    def stands(self, times: dict[float, str], figure: Figure, later: float, kept: int) -> tuple[list[Stand], Present]:
        """Return the figure at those times that can be afforded, and the last present. `kept` shares are left over."""
        *past, now = times
        count = len(past)
        for_past = min(count / (count + 1 + kept), 0.5 if kept else 0.8)

        def affordable() -> Iterator[float]:
            # Each time has its slot, and is passed over if the earlier ones have used that up.
            for place, time in enumerate(past, 1):
                if self._seconds == math.inf or self._left >= self._seconds * (1 - for_past * place / count):
                    self._shares, self._latest = count - place + 2 + kept, time
                    yield time
            self._shares, self._latest = 1 + kept, now
            yield now

        stands = []
        for present in self._presents(affordable(), now):
            time = present.system.now
            with contextlib.suppress(*[OutOfTimeError] * (time < now)):
                stands.append(Stand(time, self.read(present, figure, later), times[time]))
        if len(stands) < (possible := len(times) - self._fittings):
            text = f"There was time for only {len(stands):,} of {possible:,} points. {_MORE_TIME}"
            self.warnings.append(Notice(text, "thinned"))
        return stands, present

    def _presents(self, times: Iterator[float], now: float) -> Iterator[Present]:
        """Yield the system at each time, without its outages. A past time within a replacement is passed over."""
        model = self._model.replace(state=dataclasses.replace(known(self._model.state), out=()))
        for first in times:
            try:
                yield from presents_of(model, chain([first], times), self._effort.seed, seconds=self._seconds / 4)
            except AnalysisError as error:
                if error.code != "being-fitted" or self._latest == now:
                    raise
                self._fittings += 1

    def allowed(self, present: Present, parts: Iterable[str], added: Figure, most: float, guess: float) -> float | None:
        """Return the longest outage that adds at most some risk. Short of time, the longest that was shown to."""
        out, safe = dict.fromkeys(parts, math.inf), list[float]()

        def excess(length: float) -> float:
            if self._left < 0:
                raise OutOfTimeError
            rise = _difference(self.read(present, added, length, out), self.read(present, added, length))
            share = rise.high * (length if added.span == "up to" else 1) / most - 1
            safe.extend([length] * (share <= 0))
            # A simulated risk is taken at the upper end of its interval, and cannot be met to many digits.
            return 0.0 if not rise.is_exact and -_NEAR_ENOUGH < share < 0 else share

        try:
            # An outage that makes the top hold is no failure of it, but no length of it is safe.
            if added.span == "at" and self._left > 0 and self.read(present, FIGURES["probability"], 0, out).value == 1:
                return 0.0
            return _longest(excess, guess)
        except OutOfTimeError:
            found = "may be too short" if safe else "was not found"
            text = f"The time ran out, so the allowed outage of {listed(out, 3)} {found}. {_MORE_TIME}"
            self.warnings.append(Notice(text, "outage-search"))
            return max(safe, default=None)


def _briefly(warnings: list[str]) -> tuple[str, ...]:
    """Return the warnings without repeats, and with only the first of those that differ from time to time."""
    kinds: dict[str, str] = {}
    for text in warnings:
        kinds.setdefault(code_of(text) if code_of(text) in ("run-ended", "untrusted") else text, text)
    return tuple(kinds.values())


def _chosen_figure(system: System, top: str, name: str | None, ahead: float) -> Figure:
    if name is None:
        is_rate = is_outcome(system, top) or (system := system.restricted([top])).initiators
        is_unseen = is_tested(system) or any(event.probability is not None for event in system.events.values())
        has_rate = any(event.frequency is not None for event in system.events.values())
        if is_rate:
            name = ("mean_" if ahead else "") + ("frequency" if has_rate else "probability")
        else:
            name = "unreliability" if ahead else "probability" if is_unseen else "mttf"
    figure = figure_named(name)
    if ahead < 0 or (not figure.span and ahead):
        raise AnalysisError(f"The {figure.label} cannot look {ahead:g} ahead. Remove ahead (--ahead), or mend it.")
    if not ahead and (figure.span == "up to" or figure.name == "unreliability"):
        raise AnalysisError(f"The {figure.label} needs a span of time. Give ahead (--ahead).")
    return figure


def _times(system: System, now: float, most: int) -> tuple[dict[float, str], list[Notice]]:
    """Return the rising times to take, each with what happened then, and a warning if some are left out."""
    seen: dict[float, list[str]] = defaultdict(list)
    for entry in known(system.state).log:
        seen[float(entry.time)].append(f"{entry.event} {entry.is_}")
    with contextlib.suppress(LimitError):
        for time in jump_times(system, now).tolist():
            seen.setdefault(time, ["planned"] * bool(time))
    moments, notes = sorted(seen), []
    if len(moments) > (room := max((most - _EVEN_POINTS) // 2, most // 4, 1)):
        text = f"Only {room:,} of the {len(moments):,} times at which something happened are shown. Raise points."
        moments = [moments[round(place)] for place in np.linspace(len(moments) - 1, 0, room)]
        notes.append(Notice(text, "thinned"))
    even = np.linspace(0, now, min(_EVEN_POINTS, most // 2) + 1).tolist()
    times = dict.fromkeys([*even, *(time * _JUST_BEFORE for time in moments)], "")
    times |= {time: ", ".join(seen[time]) for time in moments}
    return dict(sorted((times | {now: ", ".join([*seen.get(now, ()), "now"])}).items())), notes


def _difference(one: Estimate, other: Estimate) -> Estimate:
    """Return one estimate less another, as if their errors were independent, which overstates the error."""
    if one.value == other.value and one.is_exact:
        return Estimate.exact(0.0)
    value = one.value - other.value
    if not math.isfinite(value):
        return Estimate.exact(value)
    below = math.hypot(one.value - one.low, other.high - other.value)
    above = math.hypot(one.high - one.value, other.value - other.low)
    return Estimate(value, math.hypot(one.stderr, other.stderr), value - below, value + above)


def _longest(excess: Callable[[float], float], guess: float) -> float:
    """Return the length at which `excess` passes 0: bracketed by factors of 8, and found by the Illinois method."""
    low = high = guess
    below = above = excess(guess)
    for _ in range(_MOST_WIDENINGS):
        if not (below and above):
            return high if below else low
        if below > 0:
            low, high, above, below = low / 8, low, below, excess(low / 8)
        elif above <= 0:
            low, high, below, above = high, high * 8, above, excess(high * 8)
    if below > 0 or above <= 0:
        return 0.0 if below > 0 else math.inf
    was_low = None
    for _ in range(_MOST_NARROWINGS):
        middle = low + (high - low) * below / (below - above)
        if abs(value := excess(middle)) < 1e-7:
            return middle
        share, was_low = 0.5 if was_low == (value < 0) else 1.0, value < 0
        low, below, high, above = (
            (middle, value, high, above * share) if was_low else (low, below * share, middle, value)
        )
    return low
