"""Which figure and which time each command takes where the user names none. Released commands differ in both."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ftree.analysis.questions.figures import FIGURES, Figure, figure_named
from ftree.analysis.questions.request import checked_times
from ftree.analysis.questions.results import Result
from ftree.analysis.questions.schedule import is_tested
from ftree.exact.integrate import first_reached
from gates.elements.logic import KofN
from gates.elements.mechanisms import Impact, Overstress, Wear, source_of
from gates.elements.starts import out_until
from gates.errors import AnalysisError, Notice
from gates.numbers.distributions import Distribution, Law, life_tails
from gates.records import known
from gates.structure.rewards import require_costs
from gates.system import System

_STEPS = (1, 2, 5)


def headline_figure(system: System) -> Figure:
    """Return the figure by which a system is best judged. The report, the editor and `diff` take it."""
    return FIGURES[
        "mean_frequency" if system.initiators else "mean_probability" if is_tested(system) else "probability"
    ]


def chosen_figure(
    system: System, name: str | None, among: tuple[str, ...] = tuple(FIGURES), *, in_sweep: bool = False
) -> tuple[System, Figure, list[str]]:
    """Return the system as a figure reads it, the figure, and a warning if an instant was taken of a tested system.

    Without a `name` it is the probability, or with initiators the mean frequency. A sweep takes the mean probability
    of parts that have `tests`.
    """
    headline = headline_figure(system)
    takes_headline = system.initiators or (in_sweep and any(event.tests for event in system.events.values()))
    figure = figure_named(name or (headline.name if takes_headline else "probability"), among)
    misleads = name is None and figure is not headline
    if figure.name == "cost":
        require_costs(system)
    note = "One instant misleads for a tested system. Take the mean, with --figure mean_probability."
    marked = system.with_marked_initiators() if figure.unit == "rate" else system
    return marked, figure, [Notice(note, "one-instant")] if misleads else []


def chosen_time(system: System, time: float | None, *, comparing: bool = False) -> tuple[float, list[str]]:
    """Return the time that was given, or else the mission time, or else one of `default_times` with a warning.

    That is the last of them. When `comparing` variants it is the middle one, at which few have surely failed.
    """
    if time is not None:
        return float(checked_times([time])[0]), []
    times, note = default_times(system)
    time = times[len(times) // 2 if comparing else -1]
    text = f"{(note or '').partition(',')[0]}, so the time {time + system.now:g} was chosen from its lives."
    return time, [Notice(text, "chosen-time")] if note else []


def slider_time(system: System) -> float:
    """Return the time in the middle of the editor's slider: the mission time, or the last but one of the range."""
    return default_times(system)[0][-2:][0] or 1.0


def report_time(results: Sequence[Result], *, is_given: bool) -> float:
    """Return the latest time. Of a range that nobody asked for, the latest at which no top has most likely failed."""
    times = sorted(point.time for point in results[0].points)
    late = {point.time for result in results for point in result.points if point.probability.value > 0.5}
    return times[-1] if is_given else max(set(times) - late, default=times[0])


def default_times(system: System) -> tuple[list[float], str | None]:
    """Return the mission time, or else a range that suits the model's lives, with a note that says so.

    The range begins now. A mission time that is past is not taken.
    """
    origin = known(system.state.time) if system.state else 0.0
    if system.mission_time is not None and system.mission_time >= origin:
        return [system.mission_time], None
    lack = "The model has no mission_time" + " after now" * bool(system.state or system.in_service)
    if periods := [known(test.period) for event in system.events.values() for test in event.tests]:
        end = 10 * max(periods)
        chosen = f"the time {origin + system.now + end:g} was chosen: ten of its longest test periods"
        return [origin + end], f"{lack}, so {chosen}."
    scales = [scale for scale in _time_scales(system) if 0 < scale < math.inf]
    if not scales:
        if any(isinstance(event.probability, str) for event in system.events.values()):
            raise AnalysisError("The probabilities depend on time. Give a time (--time), or the model a mission_time.")
        return [origin + 1e-12 * any(map(out_until, system.events.values()))], None
    top_rung = round(3 * math.log10(sorted(scales)[(len(scales) - 1) // 2])) + 1
    times = [float(f"{_STEPS[rung % 3]}e{rung // 3}") for rung in range(top_rung - 4, top_rung + 1)]
    first, last = (origin + system.now + time for time in (times[0], times[-1]))
    return [origin + time for time in times], f"{lack}, so the times {first:g} to {last:g} were chosen from its lives."


def _time_scales(system: System) -> Iterator[float]:
    medians: dict[Law, float] = {}

    def median(life: Law) -> float:
        if life not in medians:
            is_law = isinstance(life, Distribution)
            medians[life] = first_reached(lambda t: life_tails(life, t)[0], 0.5) if is_law else known(life)
        return medians[life]

    has_demand = any(isinstance(gate, KofN) and gate.demand for gate in system.gates.values())
    events = [event for event in system.events.values() if event.mechanisms or event.capacity]
    for event in events[:: max(len(events) // 50, 1)]:
        load = system.initial_loads.get(event.name, 1.0)
        for mechanism in event.mechanisms.values():
            gap = _time_between_shocks(system, source_of(mechanism))
            if isinstance(mechanism, Wear):
                speed = float(mechanism.load_speed(load))
                yield median(mechanism.life) / speed if speed else math.inf
            elif isinstance(mechanism, Impact):
                yield median(mechanism.life) * gap
            elif isinstance(mechanism, Overstress):
                yield known(mechanism.fade.at) if mechanism.fade else 10 * gap
        if has_demand and event.capacity and event.capacity.rate and not event.mechanisms:
            yield known(event.capacity.rate) ** (-1 / known(event.capacity.exponent))


def _time_between_shocks(system: System, source: str | None) -> float:
    if source is None:
        return math.inf
    shock = system.shocks[source]
    if shock.rate is not None:
        return 1 / known(shock.rate) if shock.rate else math.inf
    return float(known(shock.period) if shock.period else np.max(known(shock.times)) / len(shock.times))
