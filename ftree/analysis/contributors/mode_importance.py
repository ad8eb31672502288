"""The importance of each failure mode of a part, from the slopes of its conditional choices.

A mode is compared with the working part: to take a mode away is to give its chance to "works". So the criticalities
of a part's modes add up to that of the part.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ftree.analysis.planning.plan import Plan
from ftree.analysis.planning.readings import Readings
from ftree.deadline import check_deadline
from ftree.exact.modes import conditional_chance, conditional_rate
from gates.elements.modes import NO_MODE
from gates.numbers.distributions import Array
from gates.structure.modes import Choice, drawn_shares

_ROUNDING = 1e-11


class ModeTerms(NamedTuple):
    """What the measures of one mode are made of: see `importance._columns`. `choice` is its row of the readings."""

    name: str
    choice: int | None
    own: float
    birnbaum: float
    removed: float
    both: float
    failed: float


def mode_terms(plan: Plan, readings: Readings) -> Iterator[ModeTerms]:
    """Yield the terms of every mode of each part that the plan's logic reads by mode."""
    rows = {name: row for row, name in enumerate(plan.variables)}
    parts = [
        part
        for part, gates in plan.system.modes.items()
        if part in rows and any(map(plan.view.gates.__contains__, gates.values()))
    ]
    if not parts:
        return
    slopes, top = plan.slopes(readings.holds, readings.works), plan.join(readings.holds, readings.works)[0]
    for part in parts:
        check_deadline("the importance of the modes")
        yield from _Part(plan, readings, part, plan.choices_by_part.get(part, {}), rows).terms(slopes, top)


class _Part:
    """One part among a plan's readings, with the chance and the rate of each of its modes."""

    def __init__(
        self, plan: Plan, readings: Readings, part: str, choices: Mapping[str, Choice], rows: Mapping[str, int]
    ) -> None:
        self._plan, self._readings, self._part, self._row = plan, readings, part, rows[part]
        self._choices = [(rows.get(name), choice) for name, choice in choices.items()]
        self._event = plan.system.events[part]
        curves, no_rate = plan.leaves[part].modes, np.zeros(len(readings.times))
        if curves:
            self._chances = curves.chances(readings.times)
            self._rates = (
                dict.fromkeys(self._chances, no_rate) if readings.rates is None else curves.rates(readings.times)
            )
        else:
            shares = drawn_shares(self._event)
            rate = no_rate if readings.rates is None else readings.rates[self._row]
            modes = [*self._event.mode_names, NO_MODE]
            self._chances = {mode: shares.get(mode, 0.0) * readings.holds[self._row] for mode in modes}
            self._rates = {mode: shares.get(mode, 0.0) * rate for mode in modes}

    def terms(self, slopes: Array, top: Array) -> Iterator[ModeTerms]:
        """Yield the terms of each mode, given the slopes of all leaves and the top's probability."""
        readings, weights = self._readings, self._readings.weights
        working = np.maximum(top - readings.holds[self._row] * slopes[self._row], 0)
        rows = {choice.mode: row for row, choice in self._choices}
        gates = self._plan.system.modes[self._part]
        for mode, birnbaum in self._birnbaums(slopes).items():
            chance = self._chances[mode]
            if readings.rates is None:
                curves = [chance * birnbaum, chance * (working + birnbaum), working + birnbaum]
            else:
                never = dict.fromkeys(self._chances, 0 * chance)
                without = self._frequency(self._chances | {mode: 0 * chance}, self._rates | {mode: 0 * chance})
                total = self._plan.join_rates(readings.holds, readings.works, readings.rates)
                caused = birnbaum * np.where(birnbaum > 0, self._rates[mode], 0)
                curves = [total - without, caused, self._frequency(never | {mode: np.ones(len(chance))}, never)]
            name = gates.get(mode, f"{self._part}.{mode}")
            yield ModeTerms(name, rows.get(mode), *(float(curve @ weights) for curve in (chance, birnbaum, *curves)))

    def _birnbaums(self, slopes: Array) -> dict[str, Array]:
        """Return, for each mode, the top's probability with the part in that mode, less that with the part working.

        A choice's slope is the chance of reaching it, times the difference between its mode and the later ones.
        """
        holds, works = self._readings.holds, self._readings.works
        later, reach, found = slopes[self._row], holds[self._row], {}
        for row, choice in self._choices:
            if row is not None and not reach.all():
                return {
                    mode: self._plan.slope_in_mode(holds, works, self._part, mode) for mode in self._event.mode_names
                }
            found[choice.mode] = later
            if row is not None:
                gap = slopes[row] / reach
                found[choice.mode], later, reach = (
                    later + works[row] * gap,
                    later - holds[row] * gap,
                    reach * works[row],
                )
        birnbaums = {mode: found.get(mode, later) for mode in self._event.mode_names}
        least = _ROUNDING * np.abs(list(birnbaums.values())).max(axis=0)
        return {mode: np.where(np.abs(curve) > least, curve, 0.0) for mode, curve in birnbaums.items()}

    def _frequency(self, chances: Mapping[str, Array], rates: Mapping[str, Array]) -> Array:
        """Return the top's frequency, if the part's modes had these chances and rates."""
        assert self._readings.rates is not None
        holds, works, flows = (
            table.copy() for table in (self._readings.holds, self._readings.works, self._readings.rates)
        )
        holds[self._row], flows[self._row] = sum(chances.values()), sum(rates.values())
        works[self._row] = np.maximum(1 - holds[self._row], 0)
        for row, (_, mode, later, _) in self._choices:
            if row is not None:
                holds[row], works[row] = conditional_chance(mode, later, chances, lambda: rates)
                flows[row] = conditional_rate(mode, later, chances, rates)
        return self._plan.join_rates(holds, works, flows)
