"""The chance of each failure mode of one part over time, and the conditional choices that follow from them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ftree.exact.events import LoneEvent
from ftree.exact.integrate import last_finite, time_averages
from ftree.exact.lives import first_density, product, wear_density, wear_tails
from ftree.exact.solution import Solution
from gates.elements.events import Event
from gates.elements.mechanisms import Wear
from gates.elements.modes import NO_MODE
from gates.numbers.distributions import Array, Exponential, Tails
from gates.system import System


class ShareOf(Solution):
    """A mode that has a constant share of a part's failures, and of the time in which the part holds."""

    def __init__(self, part: Solution, share: float) -> None:
        self._part, self._share = part, share
        self.fails_at_set_times = part.fails_at_set_times

    def probability(self, times: Array) -> Tails:
        holds, works = self._part.probability(times)
        return self._share * holds, works + (1 - self._share) * holds

    def frequency(self, times: Array) -> Array:
        return product(self._share, self._part.frequency(times))

    def hidden_frequency(self, times: Array) -> Array:
        return product(self._share, self._part.hidden_frequency(times))

    def jumps(self, end: float) -> Array:
        return self._part.jumps(end)


class CompetingMode(Solution):
    """One mode of a part whose mechanisms race, and that is never restored: its cumulative incidence.

    That is the integral of each mechanism's density, times the survival of the others and the mode's share of that
    mechanism (Kalbfleisch and Prentice, The Statistical Analysis of Failure Time Data, 2002, chapter 8).
    """

    def __init__(self, event: Event, mode: str, system: System) -> None:
        self._whole, self._load = LoneEvent(event, system), system.initial_loads.get(event.name, 1.0)
        self._wears = [wear for wear in event.mechanisms.values() if isinstance(wear, Wear)]
        self._shares = [event.mode_shares(wear).get(mode, 0.0) for wear in self._wears]

    @cached_property
    def _last_end(self) -> float:
        """A time after which no life that ever ends is left."""
        ladder = 2.0 ** np.arange(-200, 1000)
        left = self._whole.probability(ladder)[1]
        return float(ladder[np.argmax(left - left[-1] <= 1e-40)])

    def frequency(self, times: Array) -> Array:
        pairs = (
            (product(share, wear_density(wear, times, self._load)), wear_tails(wear, times, self._load)[1])
            for share, wear in zip(self._shares, self._wears, strict=True)
        )
        return first_density(pairs, times.shape)

    def probability(self, times: Array) -> Tails:
        failed, working = self._whole.probability(times)
        if all(isinstance(wear.life, Exponential) for wear in self._wears):
            rate, own = (float(one.frequency(np.zeros(1))[0]) for one in (self._whole, self))
            holds = failed * (own / rate if rate else 0.0)
        else:
            # So early that two lives cannot both have ended, the mechanisms do not yet compete.
            ended = (wear_tails(wear, times, self._load)[0] for wear in self._wears)
            holds, late = np.asarray(self._shares @ np.array(list(ended))), failed > 1e-14
            ends = np.minimum(times[late], self._last_end)
            means = time_averages(self.frequency, ends, self.jumps(last_finite(ends)))
            holds[late] = np.minimum(product(ends, means), failed[late])
        return holds, working + (failed - holds)

    def jumps(self, end: float) -> Array:
        return self._whole.jumps(end)


class PartModes:
    """The exact solutions of a `whole` part and of each of its `modes`. Their curves at the last times are kept.

    In what it returns, NO_MODE has what is left of the part's own curve. Its rate may be negative: a part that fails
    during an outage leaves that state.
    """

    def __init__(self, whole: Solution, modes: Mapping[str, Solution]) -> None:
        self.whole, self.modes = whole, modes
        self._last: dict[str, tuple[bytes, dict[str, Array]]] = {}
        self._choices: dict[tuple[str, tuple[str, ...]], Solution] = {}

    def chances(self, times: Array) -> dict[str, Array]:
        """Return the chance that the part is in each mode."""
        chances = self._curves("chances", times, lambda solution: solution.probability(times)[0])
        return chances | {NO_MODE: np.maximum(chances[NO_MODE], 0)}

    def rates(self, times: Array, *, hidden: bool = False) -> dict[str, Array]:
        """Return how often the part fails in each mode. `hidden` leaves out what shows at once."""
        if hidden:
            return self._curves("hidden", times, lambda solution: solution.hidden_frequency(times))
        return self._curves("rates", times, lambda solution: solution.frequency(times))

    def _curves(self, kind: str, times: Array, read: Callable[[Solution], Array]) -> dict[str, Array]:
        last = self._last.get(kind)
        if last is None or last[0] != times.tobytes():
            curves = {mode: read(solution) for mode, solution in self.modes.items()}
            with np.errstate(invalid="ignore"):
                rest = np.nan_to_num((whole := read(self.whole)) - sum(curves.values()), posinf=math.inf)
            curves[NO_MODE] = np.where(np.abs(rest) > 1e-7 * whole, rest, 0.0)
            last = self._last[kind] = times.tobytes(), curves
        return last[1]

    def choice(self, mode: str, later: tuple[str, ...]) -> Solution:
        """Return the leaf that holds if the part is in a mode, given that it is in that or a later one."""
        return self._choices.setdefault((mode, later), _ModeChoice(self, mode, later))

    def mode(self, mode: str) -> Solution:
        """Return the leaf that holds while the part is in a mode, or with NO_MODE while it holds in none."""
        return self.modes.get(mode) or _Rest(self)


def conditional_chance(
    mode: str, later: Sequence[str], chances: Mapping[str, Array], rates: Callable[[], Mapping[str, Array]]
) -> Tails:
    """Return the chances of a choice and of its complement. Where the part is in none of its modes, it takes the limit.

    That limit is the share of the rates, and so the top's frequency is right at the time 0 and just after a test.
    """
    own, others = chances[mode], sum((chances[one] for one in later), np.zeros(1))
    if (empty := own + others <= 0).any():
        flows = {one: np.clip(rate, 0, 1e300) for one, rate in rates().items()}
        own, others = np.where(empty, flows[mode], own), np.where(empty, sum(flows[one] for one in later), others)
        others = np.where(own + others > 0, others, 1.0)
    return own / (own + others), others / (own + others)


def conditional_rate(
    mode: str, later: Sequence[str], chances: Mapping[str, Array], rates: Mapping[str, Array]
) -> Array:
    """Return how fast the chance of a choice would change if the part only failed, and were never restored.

    The top is linear in each leaf's chance, so with these signed rates Vesely's sum gives its frequency.
    """
    others, inflow = (sum((curves[one] for one in later), np.zeros(1)) for curves in (chances, rates))
    total = chances[mode] + others
    with np.errstate(all="ignore"):
        change = (rates[mode] * (others / total) - inflow * (chances[mode] / total)) / total
    return np.where(np.isfinite(change), change, 0.0)


class _OfPart(Solution):
    """A leaf that is read off the curves of a part's modes."""

    def __init__(self, part: PartModes) -> None:
        self._part, self._solutions = part, [part.whole, *part.modes.values()]
        self.fails_at_set_times = any(solution.fails_at_set_times for solution in self._solutions)

    def jumps(self, end: float) -> Array:
        return np.unique(np.concatenate([solution.jumps(end) for solution in self._solutions]))


class _ModeChoice(_OfPart):
    def __init__(self, part: PartModes, mode: str, later: tuple[str, ...]) -> None:
        super().__init__(part)
        self._mode, self._later = mode, later

    def probability(self, times: Array) -> Tails:
        return conditional_chance(self._mode, self._later, self._part.chances(times), lambda: self._part.rates(times))

    def frequency(self, times: Array) -> Array:
        return conditional_rate(self._mode, self._later, self._part.chances(times), self._part.rates(times))

    def hidden_frequency(self, times: Array) -> Array:
        rates = self._part.rates(times, hidden=True)
        return conditional_rate(self._mode, self._later, self._part.chances(times), rates)


class _Rest(_OfPart):
    def probability(self, times: Array) -> Tails:
        holds = self._part.chances(times)[NO_MODE]
        return holds, 1 - holds

    def frequency(self, times: Array) -> Array:
        return np.maximum(self._part.rates(times)[NO_MODE], 0)

    def hidden_frequency(self, times: Array) -> Array:
        return np.maximum(self._part.rates(times, hidden=True)[NO_MODE], 0)
